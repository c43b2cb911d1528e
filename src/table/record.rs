//! Rows of text cells: what every format turns its bytes into.

use std::ops::Range;

use num_rational::BigRational;
use serde::{Deserialize, Serialize};

use crate::base::error::{Error, Result};

/// One row of a file. Its cells are trimmed, and without quotes. A row of empty cells is there only if gaps are
/// counted.
#[derive(Clone, Debug, Default)]
pub struct Record {
    pub line: usize,
    pub is_comment: bool,
    text: String,
    spans: Vec<Range<u32>>,
}

impl Record {
    pub fn new(line: usize, cells: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let mut record = Self { line, ..Self::default() };
        cells.into_iter().for_each(|cell| record.push(cell.as_ref()));
        record
    }

    /// Makes it a row without cells, and keeps its memory. [`Self::push_part`] takes its cells from `text`.
    pub fn restart(&mut self, line: usize, text: &str) {
        (self.line, self.is_comment) = (line, false);
        self.text.clear();
        self.text.push_str(text);
        self.spans.clear();
    }

    /// Adds a cell that is a part of the text given to [`Self::restart`].
    #[inline]
    pub fn push_part(&mut self, part: Range<usize>) {
        self.spans.push(part.start as u32..part.end as u32);
    }

    pub fn push(&mut self, cell: &str) {
        self.text.push_str(cell);
        self.push_part(self.text.len() - cell.len()..self.text.len());
    }

    /// Moves the cells to the right by some empty ones.
    pub fn indent(&mut self, count: usize) {
        self.spans.splice(..0, std::iter::repeat_n(0..0, count));
    }

    /// Empty beyond the last cell.
    #[inline]
    pub fn cell(&self, column: usize) -> &str {
        self.spans.get(column).map_or("", |span| &self.text[span.start as usize..span.end as usize])
    }

    pub fn cells(&self) -> impl DoubleEndedIterator<Item = &str> + ExactSizeIterator + Clone {
        (0..self.width()).map(|column| self.cell(column))
    }

    pub fn width(&self) -> usize {
        self.spans.len()
    }

    /// The cells up to the last that is not empty.
    pub fn filled(&self) -> usize {
        self.spans.iter().rposition(|span| !span.is_empty()).map_or(0, |last| last + 1)
    }

    /// Whether it is neither a comment nor empty.
    pub fn is_data(&self) -> bool {
        !self.is_comment && self.filled() > 0
    }

    /// Approximately the memory that it takes.
    pub fn bytes(&self) -> usize {
        size_of::<Self>() + self.text.len() + size_of_val(self.spans.as_slice())
    }

    pub fn place(&self, column: usize) -> Place {
        Place { line: self.line, column: column + 1 }
    }
}

/// Rows that come one at a time, so that a long file is never held whole.
pub trait Records {
    /// Overwrites `record` with the next row. False at the end.
    fn read(&mut self, record: &mut Record) -> Result<bool>;
}

impl<I: Iterator<Item = Record>> Records for I {
    fn read(&mut self, record: &mut Record) -> Result<bool> {
        Ok(self.next().map(|next| *record = next).is_some())
    }
}

/// How many lines of some kind there are, and where the first is.
#[derive(Clone, Copy, Default)]
pub struct LineCount {
    pub count: usize,
    pub first: usize,
}

impl LineCount {
    pub fn of_comments(records: &[Record]) -> Self {
        let mut lines = Self::default();
        records.iter().filter(|record| record.is_comment).for_each(|comment| lines.add(comment.line));
        lines
    }

    pub fn add(&mut self, line: usize) {
        if self.count == 0 {
            self.first = line;
        }
        self.count += 1;
    }

    /// The notice that these lines look like rows, but were left out as comments.
    pub fn notice_of_comments(self) -> Option<String> {
        let Self { count, first } = self;
        let lines = match count {
            0 => return None,
            1 => format!("line {first} looks like a row, but is a comment, and was left out"),
            _ => format!("{count} lines from line {first} on look like rows, but are comments, and were left out"),
        };
        Some(format!("{lines}; a first cell that starts with #, % or // needs quotes"))
    }
}

/// A cell of a table, counted from 1.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Place {
    pub line: usize,
    pub column: usize,
}

impl std::fmt::Display for Place {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "line {}, column {}", self.line, self.column)
    }
}

impl Place {
    pub fn locate(self, error: Error) -> Error {
        error.context(self)
    }

    pub fn error(self, message: impl Into<String>) -> Error {
        self.locate(Error::input(message))
    }
}

/// How the cells of a line were told apart, which says what a ragged line or a `.` can mean.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Separator {
    Mark(char),
    Space,
    /// A workbook, an array or a literal: the decimal mark is a point.
    #[default]
    Cells,
}

/// What a format knows about its cells, beyond their text.
#[derive(Clone, Default)]
pub struct Dialect {
    pub separator: Separator,
    /// In an unknown code page, a character that looks like a space may be a letter.
    pub is_code_page: bool,
    /// An array of numbers has no labels, whatever its first row looks like.
    pub is_array: bool,
    /// A literal or an array does not show whether its first words are headings.
    pub is_literal: bool,
    /// Named vectors side by side are no grid.
    pub are_columns: bool,
    /// Line 1 is known to hold headings, and so is never a sample or a row of weights.
    pub is_headed: bool,
    /// How far the format's floating-point type may move a sum.
    pub slack: BigRational,
}
