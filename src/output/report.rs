//! Answers as a table for a terminal, JSON, CSV, LaTeX or Markdown.
//!
//! Each kind of answer has a file, named after its command, that implements [`Render`]: it builds either a JSON value or
//! a [`Sheet`], which is a table with a heading and notes and no format yet. `sheet.rs`, `terminal.rs` and `latex.rs`
//! then write a sheet in each format. `stream.rs` writes a sweep while its points are still being computed.
//!
//! Read this file first, then `sheet.rs`, and `values.rs` as the simplest answer.

mod claims;
mod codes;
mod dimension;
mod formulas;
mod heading;
mod json;
mod latex;
mod panels;
mod rates;
mod region;
mod search;
mod sheet;
mod solutions;
mod stream;
mod table1;
mod terminal;
mod values;
mod wrap;

use std::time::{Duration, Instant};

use num_rational::BigRational;
use rayon::prelude::*;
use serde::{Serialize, Serializer};

#[cfg(feature = "plot")]
pub(crate) use dimension::is_in_the_unit;

#[cfg(feature = "plot")]
pub(crate) use latex::latex_expression;
pub(crate) use sheet::{Datum, Sheet};
pub use stream::Streamed;

use crate::base::error::Error;
use crate::base::run::Run;
use crate::codec::{Codes, Pmf};
use crate::exact::{Real, parse_number, show_decimal, show_rational};
use crate::proof::{Checked, Extremum, Formula, Solution};
use crate::search::{Regions, Searched};
use crate::study::Heading;
use crate::study::answer::{AtPoint, Counts, RateTable, Swept, Value};

/// The default number of significant digits.
const DIGITS: usize = 12;
/// The default number of significant digits in a table's secondary columns, such as the gain.
const FEWER_DIGITS: usize = 6;

/// A way to write an answer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Format {
    /// Aligned columns for a terminal
    #[default]
    Table,
    /// Every field, for programs
    Json,
    /// For spreadsheets and pgfplots
    Csv,
    /// A table to \input, within an article's text width
    Latex,
    /// A table for a web page
    Markdown,
}

/// How an answer is written. The default is a table with 12 digits.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Style {
    /// The format.
    pub format: Format,
    /// Significant digits.
    pub digits: Option<usize>,
    /// Whether a table of rates shows every row in detail, and not only an overview of those that matter.
    pub all_rows: bool,
    /// How long the points of a sweep may take to get their digits once its run is cancelled. Those not reached are
    /// left out. By default all are written.
    pub grace: Option<Duration>,
    /// The columns of the terminal that a table must fit. By default its lines may have any length.
    pub width: Option<usize>,
    /// The width that a LaTeX table must fit, in TeX points.
    text_width: Option<f64>,
}

impl From<Format> for Style {
    fn from(format: Format) -> Self {
        Self { format, ..Self::default() }
    }
}

/// An answer that can be written as the command prints it. It also serialises, to the same JSON.
pub trait Report: Serialize + sealed::Sealed {
    /// The answer as text.
    fn write(&self, style: Style) -> String;

    /// Why parts of the answer are missing: each point that was too large, and a cancellation. Empty if none is.
    fn unfinished(&self) -> &[Error];

    /// The lines that say how the source was read, which every format but CSV starts with.
    fn heading(&self) -> Vec<String>;
}

mod sealed {
    /// Only this crate makes reports, so that the trait can grow.
    pub trait Sealed {}
}

/// The part of [`Report`] that differs between the kinds of answer.
trait Render: Sync {
    /// The answer as a JSON document.
    fn json(&self, style: Style) -> serde_json::Value;

    /// The answer in the style's format, which is not JSON.
    fn text(&self, style: Style) -> String;

    /// The description of the source. A file of claims has none, since each claim has its own source.
    fn source(&self) -> Option<&Heading>;
}

/// The run that computed an answer. Its threads also compute the answer's digits.
fn run_of(answer: &impl Render) -> Run {
    answer.source().map(|heading| heading.study.run.clone()).unwrap_or_default()
}

/// Implements [`Report`] and `Serialize` for types that implement [`Render`].
macro_rules! reports {
    ($($answer:ty),*) => { $(
        impl sealed::Sealed for $answer {}

        impl Report for $answer {
            fn write(&self, style: Style) -> String {
                run_of(self).on_threads(|| match style.format {
                    Format::Json => format!("{:#}\n", self.json(style)),
                    _ => style.fit_if_table(self.text(style)),
                })
            }

            fn unfinished(&self) -> &[Error] {
                &self.unfinished
            }

            fn heading(&self) -> Vec<String> {
                self.source().map(Heading::lines).unwrap_or_default()
            }
        }

        impl Serialize for $answer {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                run_of(self).on_threads(|| self.json(Format::Json.into())).serialize(serializer)
            }
        }
    )* };
}

reports!(Swept<Regions>, Swept<Solution>, Swept<Extremum>, Codes, Pmf);
reports!(Swept<Vec<Value>>, Swept<RateTable>, Swept<Vec<Formula>>, Swept<Vec<Counts>>, Regions, Searched, Checked);

impl<T: Sync> Swept<T> {
    /// Applies `write` to each point in parallel, since finding digits can take long. If the run is cancelled, it stops
    /// when the style's grace is used up.
    fn each_point<U: Send>(&self, style: Style, write: impl Fn(&AtPoint<T>) -> U + Sync) -> Vec<U> {
        const POINTS_PER_THREAD: usize = 8;
        let (mut written, mut cancelled_at) = (Vec::new(), None);
        for points in self.points.chunks(POINTS_PER_THREAD * rayon::current_num_threads()) {
            if let Some(grace) = style.grace
                && self.heading.study.run.is_cancelled()
                && cancelled_at.get_or_insert_with(Instant::now).elapsed() > grace
            {
                break;
            }
            written.par_extend(points.par_iter().map(&write));
        }
        written
    }
}

impl Style {
    /// The width that a LaTeX table must fit, such as `3.5in` or `252pt`. By default it is that of an article's text.
    pub fn text_width(self, width: &str) -> Result<Self, Error> {
        Ok(Self { text_width: Some(crate::base::tex::side(width)?), ..self })
    }

    /// Breaks the lines of a text that are longer than the style's width.
    pub fn fit(self, text: &str) -> String {
        self.width.map_or_else(|| text.to_owned(), |width| wrap::fitted(text, width))
    }

    /// Like [`Self::fit`], but leaves the formats alone in which a line break has a meaning.
    fn fit_if_table(self, text: String) -> String {
        if self.format == Format::Table { self.fit(&text) } else { text }
    }

    fn is_csv(self) -> bool {
        self.format == Format::Csv
    }

    /// The certain digits of a value, or `None` if its enclosure is too wide for any.
    fn decimal(self, value: &Real) -> Option<String> {
        value.decimal(self.digits.unwrap_or(DIGITS))
    }

    /// A value as an entry of a sheet.
    fn number(self, value: Option<&Real>) -> Datum {
        value.map_or(Datum::Empty, |value| self.decimal(value).map_or_else(|| Datum::text("unknown"), Datum::Number))
    }

    /// The style of a secondary column, which has fewer digits unless the user chose the number or the format is CSV.
    fn brief(self) -> Self {
        if self.is_csv() { self } else { Self { digits: self.digits.or(Some(FEWER_DIGITS)), ..self } }
    }

    /// A rational as a decimal if that is exact, and otherwise as a fraction. CSV always gets a decimal, since programs
    /// that read it do not understand fractions.
    fn rational(self, value: &BigRational) -> Datum {
        let decimal = show_decimal(value, self.digits.unwrap_or(0).max(20));
        let is_exact = || parse_number(&decimal).is_ok_and(|read| read == *value);
        Datum::Number(if self.is_csv() || is_exact() { decimal } else { show_rational(value) })
    }
}
