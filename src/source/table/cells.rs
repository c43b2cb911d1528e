//! The rectangle of cells that is left of a file without a list's header, once titles and margins are cut off.

use itertools::Itertools;
use num_rational::BigRational;

use super::number::{self, looks_numeric};
use super::{Builder, Place, Record, Separator};
use crate::error::{Error, Result};

/// Rows of equal width, from the cell `first` on.
pub struct Cells {
    pub rows: Vec<Record>,
    pub first: usize,
    pub width: usize,
}

pub fn is_word(cell: &str) -> bool {
    !is_blank(cell) && !looks_numeric(cell)
}

/// Textbooks leave an impossible outcome empty, or put a dash.
pub fn is_blank(cell: &str) -> bool {
    ["", "-", "–", "—"].contains(&cell)
}

/// Whether a cell is a whole number, as a label or a count is. `1,200` is one unless the comma is a decimal mark.
pub fn is_whole(cell: &str) -> bool {
    let is_grouped = || {
        cell.contains(',')
            && number::parse(cell).is_ok_and(|number| number.is_some_and(|number| number.may_group_thousands()))
    };
    !cell.ends_with('%')
        && (cell.parse::<u64>().is_ok() || value(cell).is_some_and(|value| value.is_integer()) || is_grouped())
}

pub fn value(cell: &str) -> Option<BigRational> {
    number::parse(cell).ok()?.map(|number| number.written.value())
}

/// Whether a cell is the name that R, MATLAB or a spreadsheet makes up for the column at `index`.
pub fn is_default_name(cell: &str, index: usize) -> bool {
    let number = (index + 1).to_string();
    ["V", "Var", "X", "Column", "[,"]
        .iter()
        .any(|prefix| cell.trim_end_matches(']').strip_prefix(prefix) == Some(&number))
}

fn is_title(row: &Record, next: &Record, width: usize) -> bool {
    let filled = row.cells.iter().filter(|cell| !cell.is_empty()).collect_vec();
    let words = filled.iter().filter(|cell| is_word(cell)).count();
    let heads_a_grid = next.cell(0).contains('\\') || next.cell(0).is_empty() && words > 1;
    let is_prose = words == filled.len()
        && filled.iter().any(|cell| cell.contains(' '))
        && (row.cells.len() != width || filled.len() + 1 < width);
    filled.first().is_some_and(|cell| is_word(cell))
        && (filled.len() == 1 || heads_a_grid || is_prose || !(width - 1..=width).contains(&row.cells.len()))
}

impl Cells {
    pub fn new(records: Vec<Record>, builder: &mut Builder) -> Result<Self> {
        let (comments, mut rows): (Vec<_>, Vec<_>) = records.into_iter().partition(|record| record.is_comment);
        let Some(last) = rows.last().map(|last| last.cells.len()) else {
            return Err(Error::input("the file holds no table")
                .help("give a header such as a,b,p and a row for each outcome, or a grid"));
        };
        let is_like_a_row = |comment: &&Record| {
            last > 1 && comment.cells.len() == last && comment.cells.iter().skip(1).all(looks_numeric)
        };
        builder.notices.extend(
            comments
                .iter()
                .find(is_like_a_row)
                .map(|comment| format!("line {} looks like a row, but is a comment, and was left out", comment.line)),
        );
        let titles = rows.iter().tuple_windows().take_while(|(row, next)| is_title(row, next, last)).count();
        if let Some(title) = rows.drain(..titles).find(|title| title.cells.iter().any(looks_numeric)) {
            builder.notices.push(format!("line {} was read as a title", title.line));
        }
        // R and pandas print no corner above the row labels.
        let is_one_longer =
            |row: &Record| row.cells.len() == rows[0].cells.len() + 1 && row.filled() == row.cells.len();
        if rows.len() > 1 && rows[1..].iter().all(is_one_longer) {
            rows[0].cells = std::iter::once("").chain(&rows[0].cells.clone()).collect();
        }
        let end = rows.iter().map(Record::filled).max().unwrap_or(0);
        if let Some(short) = rows.iter().find(|row| row.cells.len() < end && builder.separator != Separator::Cells) {
            let error = short
                .place(short.cells.len())
                .error(format!("this row ends after cell {}, but others have {end}", short.cells.len()));
            return Err(error.help("a grid needs every cell, and a list needs a header such as a,b,p"));
        }
        let first = (0..end).find(|&column| rows.iter().any(|row| !row.cell(column).is_empty())).unwrap_or(0);
        super::builder::check_size(rows.len() * (end - first), 2)?;
        Ok(Self { rows, first, width: end - first })
    }

    pub fn at(&self, row: usize, column: usize) -> &str {
        self.rows[row].cell(self.first + column)
    }

    pub fn place(&self, row: usize, column: usize) -> Place {
        self.rows[row].place(self.first + column)
    }

    pub fn row(&self, row: usize, skip: usize) -> impl Iterator<Item = &str> + Clone {
        (skip..self.width).map(move |column| self.at(row, column))
    }

    pub fn column(&self, column: usize, skip: usize) -> impl Iterator<Item = &str> + Clone {
        (skip..self.rows.len()).map(move |row| self.at(row, column))
    }
}
