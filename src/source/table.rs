//! Tables: PMFs as lists of outcomes or as grids, from text, xlsx and npy files.
//!
//! A format turns bytes into [`Record`]s of text. `list` reads those under a header; without one, `guess` finds the
//! layout and `grid` reads it. Both fill a [`Builder`], which checks and normalises the probabilities.

mod builder;
mod cells;
mod grid;
mod guess;
mod header;
mod list;
mod npy;
mod number;
mod text;
mod xlsx;

use std::sync::Arc;

use num_bigint::BigInt;

use super::layout::{Cells, whole};
use super::{Block, Law, Layout};
use crate::error::{Error, Result};
use crate::exact::Real;
use crate::expr::{Atom, Numbers};
use crate::field::Field;
use crate::file;
use builder::Builder;
use header::Header;

/// How to read a table where the file alone does not settle it. The default settles nothing.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Scale the probabilities to sum to 1, however far they miss.
    pub normalize: bool,
    /// What a table without a header is.
    pub layout: Option<TableLayout>,
    /// The decimal mark; the other mark then groups thousands.
    pub decimal: Option<DecimalMark>,
    /// Whether words that differ only in case are one symbol.
    pub letter_case: Option<LetterCase>,
    /// The sheet of a workbook.
    pub sheet: Option<String>,
}

impl ReadOptions {
    /// As options of the command line.
    pub(crate) fn flags(&self) -> Vec<String> {
        fn flag(name: &str, value: Option<impl clap::ValueEnum>) -> Option<String> {
            Some(format!("--{name}={}", value?.to_possible_value()?.get_name()))
        }
        let choices =
            [flag("layout", self.layout), flag("decimal", self.decimal), flag("letter-case", self.letter_case)];
        let others = [
            self.normalize.then(|| "--normalize".to_owned()),
            self.sheet.as_ref().map(|sheet| format!("--sheet={sheet}")),
        ];
        choices.into_iter().chain(others).flatten().collect()
    }
}

/// What the rows and columns of a table are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum TableLayout {
    /// Columns a, b and the probability
    List,
    /// Probabilities only, with rows for A
    Grid,
    /// A grid with labels in its first row and first column
    #[value(alias = "labeled-grid")]
    LabelledGrid,
    /// A grid with labels in its first column
    RowLabels,
    /// A grid with labels in its first row
    ColumnLabels,
}

/// The mark between the whole part of a number and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum DecimalMark {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

/// Whether `Rain` and `rain` are one symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum LetterCase {
    /// They are one symbol
    Same,
    /// They are two symbols
    Distinct,
}

/// One line of a file that is not empty.
#[derive(Clone, Debug, Default)]
struct Record {
    line: usize,
    /// Trimmed, and without quotes.
    cells: csv::StringRecord,
    is_comment: bool,
}

impl Record {
    fn cell(&self, column: usize) -> &str {
        self.cells.get(column).unwrap_or_default()
    }

    /// The cells up to the last that is not empty.
    fn filled(&self) -> usize {
        (0..self.cells.len()).rfind(|&column| !self.cell(column).is_empty()).map_or(0, |last| last + 1)
    }

    fn place(&self, column: usize) -> Place {
        Place { line: self.line, column: column + 1 }
    }
}

/// A cell of a table, counted from 1.
#[derive(Clone, Copy)]
struct Place {
    line: usize,
    column: usize,
}

impl Place {
    fn locate(self, error: Error) -> Error {
        error.context(format!("line {}, column {}", self.line, self.column))
    }

    fn error(self, message: impl Into<String>) -> Error {
        self.locate(Error::input(message))
    }
}

/// How the cells of a line were told apart, which says what a ragged line or a `.` can mean.
#[derive(Clone, Copy, PartialEq)]
enum Separator {
    Comma,
    Space,
    Other(u8),
    /// A workbook or an array: numbers are in Rust's notation.
    Cells,
}

/// The lines among which a list's header is looked for.
const PREAMBLE_LINES: usize = 200;

pub struct Table {
    law: Arc<Law>,
    weights: Arc<Vec<BigInt>>,
    arrangement: Arrangement,
    /// `None` if a symbol of A or B is a label.
    largest_symbol: Option<u32>,
    /// The largest value of the column `f`, where there is one.
    largest_function_value: Option<u32>,
    words: Arc<Vec<String>>,
    pub notices: Vec<String>,
}

#[derive(Clone, Copy)]
enum Arrangement {
    List {
        rows: usize,
        columns: usize,
    },
    /// With its numbers of rows and columns, and whether it has a row and a column of labels.
    Grid {
        size: [usize; 2],
        labels: [bool; 2],
    },
}

impl Table {
    pub fn read(name: &str, bytes: &[u8], options: &ReadOptions) -> Result<Self> {
        Self::read_unnamed(bytes, options).map_err(|error| error.in_file(name))
    }

    fn read_unnamed(bytes: &[u8], options: &ReadOptions) -> Result<Self> {
        if bytes.starts_with(b"PK\x03\x04") {
            return Self::from_records(
                xlsx::records(bytes, options.sheet.as_deref())?.into_iter().map(Ok),
                Separator::Cells,
                options,
            );
        } else if options.sheet.is_some() {
            return Err(Error::input("--sheet is for xlsx workbooks, and this is none"));
        } else if bytes.starts_with(b"\xD0\xCF\x11\xE0")
            || bytes.starts_with(b"MATLAB ")
            || bytes.starts_with(b"\x1f\x8b")
        {
            return Err(Error::input("this is an xls, MAT or compressed file, which sumrate does not read")
                .help("save it as CSV or xlsx"));
        } else if bytes.starts_with(npy::MAGIC) {
            let options = ReadOptions { layout: options.layout.or(Some(TableLayout::Grid)), ..options.clone() };
            let (records, slack) = npy::records(bytes)?;
            return guess::read(records, Builder::new(&options, Separator::Cells).with_slack(slack));
        }
        let text = text::prepare(&file::decode(bytes)?);
        if text.lines().take(PREAMBLE_LINES).any(|line| line.trim() == "[[block]]") {
            return Err(Error::input("this is a model, and not a table")
                .help("a model is read from a file whose name ends in .toml"));
        }
        let separator = text::separator(&text);
        Self::from_records(text::records(&text, separator), separator, options)
    }

    fn from_records(
        mut records: impl Iterator<Item = Result<Record>>,
        separator: Separator,
        options: &ReadOptions,
    ) -> Result<Self> {
        let builder = Builder::new(options, separator);
        let mut preamble: Vec<Record> = records.by_ref().take(PREAMBLE_LINES).collect::<Result<_>>()?;
        if options.layout.is_none_or(|layout| layout == TableLayout::List)
            && let Some((index, header)) = Header::find(&preamble)?
        {
            return list::read(&header, preamble.drain(index + 1..).map(Ok).chain(records), builder);
        }
        guess::read(preamble.into_iter().map(Ok).chain(records).collect::<Result<_>>()?, builder)
    }

    pub fn settle(&self, given: &Numbers) -> Result<Numbers> {
        let [q, m, l] = [whole(given, "q")?, whole(given, "m")?, whole(given, "l")?];
        let (rows, columns) = match self.arrangement {
            Arrangement::List { rows, columns } => (rows as u64, columns as u64),
            Arrangement::Grid { .. } => (m.unwrap_or(1), l.unwrap_or(1)),
        };
        if m.is_some_and(|m| m != rows) || l.is_some_and(|l| l != columns) {
            return Err(Error::input(format!("its columns give m={rows} and l={columns}")).help("leave m= and l= out"));
        }
        let numbers = given.with("m", Real::integer(rows)).with("l", Real::integer(columns));
        let digits = self.digits_per_symbol(Layout::shape(&numbers)?.entries());
        let Some(largest) = self.largest_symbol else {
            let has_field = q.is_some() || digits > 1;
            return if has_field {
                Err(Error::input("its symbols are labels, so q=, m= and l= do not apply")
                    .help("write the symbols as 0, 1, 2, ..., or leave the labels of a grid out"))
            } else {
                Ok(numbers)
            };
        };
        let q = match q {
            Some(q) => q,
            None if digits == 1 => Field::smallest_prime_above(largest)?.order().into(),
            None => (2..=u64::from(largest) + 1)
                .find(|q| q.saturating_pow(digits) > largest.into())
                .filter(|q| q.checked_pow(digits) == Some(u64::from(largest) + 1))
                .ok_or_else(|| {
                    Error::input(format!("its {} indices are not q^{digits} for any q", largest + 1))
                        .help("check m= and l=, or give q=")
                })?,
        };
        let count = u64::from(Field::new(q)?.order()).saturating_pow(digits);
        match self.arrangement {
            Arrangement::Grid { size: [height, width], labels }
                if digits > 1 && labels != [true; 2] && [height, width].map(|n| n as u64) != [count; 2] =>
            {
                Err(Error::input(format!(
                    "the grid is {height}×{width}, but q, m and l call for {q}^{digits} rows and columns"
                )))
            }
            _ if u64::from(largest) >= count => {
                Err(Error::input(format!("it has the symbol {largest}, which q={q} does not allow"))
                    .help("symbols run from 0 to q − 1"))
            }
            _ => Ok(numbers.with("q", Real::integer(q))),
        }
    }

    /// How the file was read.
    pub fn description(&self) -> String {
        let Arrangement::Grid { size: [rows, columns], labels } = self.arrangement else { return "a list".to_owned() };
        let labels = [["no labels", "labelled rows"], ["labelled columns", "labelled rows and columns"]]
            [usize::from(labels[0])][usize::from(labels[1])];
        format!("a {rows}×{columns} grid with {labels}")
    }

    /// How many entries one symbol of the file stands for.
    fn digits_per_symbol(&self, entries: usize) -> u32 {
        if matches!(self.arrangement, Arrangement::Grid { .. }) { entries as u32 } else { 1 }
    }

    pub fn layout(&self, numbers: &Numbers) -> Result<Layout> {
        let shape = Layout::shape(numbers)?;
        shape.field.require_multiplication()?;
        let mut law = self.law.clone();
        if self.digits_per_symbol(shape.entries()) > 1 {
            builder::check_size(law.size(), 2 * shape.entries())?;
            let (mut symbols, mut cells) = (vec![0; law.size() * 2 * shape.entries()], Vec::new());
            for (index, outcome) in symbols.chunks_mut(2 * shape.entries()).enumerate() {
                let mut pair = [0; 2];
                cells.push(law.outcome(index, &mut pair));
                outcome
                    .chunks_mut(shape.entries())
                    .zip(pair)
                    .for_each(|(matrix, index)| shape.field.write_digits(index.into(), matrix));
            }
            law = Arc::new(Law::listed(2 * shape.entries(), symbols, cells));
        }
        let is_symbol = |value: u32| value < shape.field.order().min(Layout::FIRST_WORD);
        Ok(Layout {
            shape,
            blocks: vec![Block { entries: (0..law.width as Atom).collect(), law: 0 }],
            laws: vec![law],
            function_column: self
                .largest_function_value
                .map(|value| if is_symbol(value) { shape.field } else { Field::LABELS }),
            words: self.words.clone(),
            cells: Cells::Known(self.weights.clone()),
        })
    }
}
