//! Rows and columns, written for a terminal, for LaTeX, for Markdown or as CSV. Users' text stays text in each.

use itertools::Itertools;

use super::Format;
use crate::error::printable;
use crate::exact::{ClosedForm, Notation, latex_text};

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
        Self::Math { plain: formula.write(Notation::Plain), latex: formula.write(Notation::Latex) }
    }

    pub fn plain(&self) -> &str {
        match self {
            Self::Empty => "",
            Self::Text(text) | Self::Number(text) | Self::Math { plain: text, .. } => text,
        }
    }
}

/// A row without cells is a rule between two groups of rows.
#[derive(Default)]
pub struct Sheet {
    pub heading: Vec<String>,
    pub columns: Vec<String>,
    pub rows: Vec<Vec<Datum>>,
    pub notes: Vec<String>,
}

impl Sheet {
    pub fn new<S: Into<String>>(columns: impl IntoIterator<Item = S>) -> Self {
        Self { columns: columns.into_iter().map(Into::into).collect(), ..Self::default() }
    }

    /// Drops the columns that no row fills.
    pub fn without_empty_columns(mut self) -> Self {
        for column in (0..self.columns.len()).rev() {
            if self.rows.iter().all(|row| row.get(column).is_none_or(|cell| cell.plain().is_empty())) {
                self.columns.remove(column);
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

    pub fn write(&self, format: Format) -> String {
        match format {
            Format::Csv => self.csv(),
            Format::Latex => self.latex(),
            Format::Markdown => self.markdown(),
            Format::Table | Format::Json => self.table(),
        }
    }

    fn header(&self) -> Vec<Datum> {
        self.columns.iter().map(Datum::text).collect()
    }

    fn table(&self) -> String {
        let header = self.header();
        let rows = std::iter::once(&header)
            .chain(&self.rows)
            .map(|row| row.iter().map(|cell| printable(cell.plain())).collect_vec())
            .collect_vec();
        let width = |column: usize| {
            rows.iter().filter_map(|row| row.get(column)).map(|text| text.chars().count()).max().unwrap_or(0)
        };
        let widths = (0..self.columns.len()).map(width).collect_vec();
        let padded = |(text, width): (&String, &usize)| text.clone() + &" ".repeat(width - text.chars().count());
        let body = rows
            .iter()
            .map(|row| row.iter().zip(&widths).map(padded).join("  ").trim_end().to_owned())
            .filter(|_| !self.rows.is_empty())
            .join("\n");
        let [heading, notes] =
            [&self.heading, &self.notes].map(|lines| lines.iter().map(|line| printable(line)).join("\n"));
        [heading, body, notes].iter().filter(|part| !part.is_empty()).join("\n\n") + "\n"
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

    fn latex(&self) -> String {
        let cell = |cell: &Datum| match cell {
            Datum::Math { latex, .. } => format!("${latex}$"),
            Datum::Number(number) => {
                let (digits, mark) = number.split_once(' ').unwrap_or((number, ""));
                let digits = digits.split_once('e').map_or_else(
                    || digits.to_owned(),
                    |(mantissa, exponent)| format!(r"{mantissa}\times 10^{{{exponent}}}"),
                );
                format!("${digits}$ {}", latex_text(mark)).trim_end().to_owned()
            }
            _ => latex_text(cell.plain()),
        };
        let line = |row: &Vec<Datum>| {
            if row.is_empty() { "\\hline\n".to_owned() } else { row.iter().map(cell).join(" & ") + " \\\\\n" }
        };
        let [heading, notes] = [&self.heading, &self.notes]
            .map(|lines| lines.iter().map(|line| format!("% {}\n", printable(line))).collect::<String>());
        let (columns, header, body) = (
            "l".repeat(self.columns.len().max(1)),
            line(&self.header()),
            self.rows.iter().map(line).collect::<String>(),
        );
        format!(
            "{heading}\\begin{{tabular}}{{{columns}}}\n\\hline\n{header}\\hline\n{body}\\hline\n\\end{{tabular}}\n{notes}"
        )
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
