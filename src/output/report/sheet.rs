//! The [`Sheet`]: a table of output with its heading and notes, before it has a format.
//!
//! This file writes it as CSV and as Markdown; `terminal.rs` and `latex.rs` have the other formats. Every format escapes
//! users' text, so that it cannot become a formula or markup.

use itertools::Itertools;

use super::panels::Panel;
use super::{Format, Style};
use crate::base::error::printable;
use crate::exact::{ClosedForm, Notation};

/// The content of one cell of a [`Sheet`].
#[derive(Clone)]
pub enum Datum {
    Empty,
    Text(String),
    /// Digits that sumrate wrote, perhaps followed by a space and a mark such as `(x)`. They need no escaping.
    Number(String),
    /// A formula in both notations.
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

    /// The content as plain text.
    pub fn plain(&self) -> &str {
        match self {
            Self::Empty => "",
            Self::Text(text) | Self::Number(text) | Self::Math { plain: text, .. } => text,
        }
    }
}

/// A table of output.
pub struct Sheet {
    /// The lines above the table, which say how the source was read. LaTeX has them as comments.
    pub heading: Vec<String>,
    /// The title of each column.
    pub columns: Vec<String>,
    /// The number of key columns: the first ones, which identify a row. A table that is split into panels repeats them.
    pub keys: usize,
    /// A row without cells stands for a rule between two groups of rows.
    pub rows: Vec<Vec<Datum>>,
    /// The lines below the table.
    pub notes: Vec<String>,
    /// The texts that LaTeX sets as mathematics, wherever they stand.
    pub expressions: Vec<String>,
}

impl Sheet {
    pub fn new<S: Into<String>>(columns: impl IntoIterator<Item = S>) -> Self {
        let columns = columns.into_iter().map(Into::into).collect();
        Self { heading: Vec::new(), columns, keys: 1, rows: Vec::new(), notes: Vec::new(), expressions: Vec::new() }
    }

    /// Ends a group of rows with a rule, unless there is no row yet.
    pub(super) fn add_rule(&mut self) {
        if !self.rows.is_empty() {
            self.rows.push(Vec::new());
        }
    }

    /// Adds a note on how to use the command. In LaTeX it becomes a comment, which a paper's reader does not see.
    pub(super) fn add_note_for_the_author(&mut self, note: String, style: Style) {
        if style.format == Format::Latex {
            self.heading.push(note);
        } else {
            self.notes.push(note);
        }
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
            Format::Csv => csv(std::iter::once(&self.header()).chain(&self.rows)),
            Format::Latex => self.latex(style.text_width),
            Format::Markdown => self.markdown(),
            Format::Table | Format::Json => self.table(style.width),
        }
    }

    pub(super) fn header(&self) -> Vec<Datum> {
        self.columns.iter().map(Datum::text).collect()
    }

    /// Whether a row belongs in a panel after the first: it is a rule, or it has content there outside the key columns.
    pub(super) fn has_more_than_keys(&self, row: &[Datum], panel: &Panel) -> bool {
        let is_filled = |column: usize| row.get(column).is_some_and(|cell| !cell.plain().is_empty());
        row.is_empty() || panel.iter().any(|column| column.index >= self.keys && is_filled(column.index))
    }

    /// The rows alone as CSV, to continue a table whose header is written already.
    pub(super) fn csv_without_header(&self) -> String {
        csv(self.rows.iter())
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

fn csv<'a>(rows: impl Iterator<Item = &'a Vec<Datum>>) -> String {
    // A spreadsheet would run text that starts like a formula, so such text gets an apostrophe before it.
    let field = |cell: &Datum| match (cell, printable(cell.plain())) {
        (Datum::Text(_) | Datum::Math { .. }, text) if text.trim_start().starts_with(['=', '+', '-', '@']) => {
            format!("'{text}")
        }
        (_, text) => text,
    };
    let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(Vec::new());
    for row in rows.filter(|row| !row.is_empty()) {
        writer.write_record(row.iter().map(field)).expect("writing to memory cannot fail");
    }
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
}

/// Escapes the characters that Markdown would take for markup.
fn markdown_text(text: &str) -> String {
    let mut escaped = String::new();
    for c in printable(text).chars() {
        if r"\`*_[]<|".contains(c) {
            escaped.push('\\');
        }
        escaped.push(c);
    }
    escaped
}
