//! Rows and columns, written for a terminal, for LaTeX, for Markdown or as CSV. Users' text stays text in each.

use itertools::Itertools;

use super::panels::Panel;
use super::{Format, Style};
use crate::base::error::printable;
use crate::exact::{ClosedForm, Notation};

#[derive(Clone)]
pub enum Datum {
    Empty,
    Text(String),
    /// Digits that sumrate wrote, perhaps with a mark after them.
    Number(String),
    Math {
        plain: String,
        latex: String,
    },
}

impl Datum {
    pub fn text(text: impl ToString) -> Self {
        Self::Text(text.to_string())
    }

    pub fn math(formula: &ClosedForm) -> Self {
        Self::Math { plain: formula.write(Notation::Plain), latex: formula.write(Notation::LatexInline) }
    }

    pub fn plain(&self) -> &str {
        match self {
            Self::Empty => "",
            Self::Text(text) | Self::Number(text) | Self::Math { plain: text, .. } => text,
        }
    }
}

/// A row without cells is a rule between two groups of rows.
pub struct Sheet {
    /// How the source was read. LaTeX has it as comments.
    pub heading: Vec<String>,
    pub columns: Vec<String>,
    /// How many of the first columns say what a row is about. A table that is split repeats them.
    pub keys: usize,
    pub rows: Vec<Vec<Datum>>,
    pub notes: Vec<String>,
    /// The texts that LaTeX sets as mathematics, wherever they stand.
    pub expressions: Vec<String>,
}

impl Sheet {
    pub fn new<S: Into<String>>(columns: impl IntoIterator<Item = S>) -> Self {
        let columns = columns.into_iter().map(Into::into).collect();
        Self { heading: Vec::new(), columns, keys: 1, rows: Vec::new(), notes: Vec::new(), expressions: Vec::new() }
    }

    /// Drops the columns that no row fills.
    pub fn without_empty_columns(mut self) -> Self {
        for column in (0..self.columns.len()).rev() {
            if self.rows.iter().all(|row| row.get(column).is_none_or(|cell| cell.plain().is_empty())) {
                self.columns.remove(column);
                self.keys -= usize::from(column < self.keys);
                self.rows.iter_mut().filter(|row| column < row.len()).for_each(|row| drop(row.remove(column)));
            }
        }
        self
    }

    /// Adds a column that names the unit, for CSV, which has no heading.
    pub fn with_unit(mut self, unit: &str) -> Self {
        self.columns.push("unit".to_owned());
        self.rows.iter_mut().filter(|row| !row.is_empty()).for_each(|row| row.push(Datum::text(unit)));
        self
    }

    pub fn write(&self, style: impl Into<Style>) -> String {
        let style = style.into();
        match style.format {
            Format::Csv => self.csv(),
            Format::Latex => self.latex(style.text_width),
            Format::Markdown => self.markdown(),
            Format::Table | Format::Json => self.table(style.width),
        }
    }

    pub(super) fn header(&self) -> Vec<Datum> {
        self.columns.iter().map(Datum::text).collect()
    }

    /// Whether a row is worth a line in a further panel. A rule is.
    pub(super) fn has_more_than_keys(&self, row: &[Datum], panel: &Panel) -> bool {
        let is_filled = |column: usize| row.get(column).is_some_and(|cell| !cell.plain().is_empty());
        row.is_empty() || panel.iter().any(|&(column, _)| column >= self.keys && is_filled(column))
    }

    fn csv(&self) -> String {
        // A spreadsheet would run text that starts like a formula.
        let field = |cell: &Datum| match (cell, printable(cell.plain())) {
            (Datum::Text(_) | Datum::Math { .. }, text) if text.trim_start().starts_with(['=', '+', '-', '@']) => {
                format!("'{text}")
            }
            (_, text) => text,
        };
        let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(Vec::new());
        for row in std::iter::once(&self.header()).chain(&self.rows).filter(|row| !row.is_empty()) {
            writer.write_record(row.iter().map(field)).expect("writing to memory cannot fail");
        }
        String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
    }

    fn markdown(&self) -> String {
        let line =
            |row: &Vec<Datum>| format!("| {} |\n", row.iter().map(|cell| markdown_text(cell.plain())).join(" | "));
        let body: String = self.rows.iter().filter(|row| !row.is_empty()).map(line).collect();
        let table = format!("{}|{}\n{body}", line(&self.header()), "---|".repeat(self.columns.len()));
        let paragraph = |line: &String| markdown_text(line) + "\n";
        self.heading.iter().map(paragraph).chain([table]).chain(self.notes.iter().map(paragraph)).join("\n")
    }
}

fn markdown_text(text: &str) -> String {
    printable(text).chars().flat_map(|c| r"\`*_[]<|".contains(c).then_some('\\').into_iter().chain([c])).collect()
}
