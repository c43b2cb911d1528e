//! Answers as a table, JSON, CSV, LaTeX or Markdown.

mod claims;
mod counts;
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
mod summary;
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

use crate::base::error::Error;
use crate::base::run::Run;
use crate::exact::{Real, parse_number, show_decimal, show_rational};
use crate::proof::Checked;
use crate::proof::{Extremum, Formula, Solution};
use crate::search::Regions;
use crate::search::Searched;
use crate::study::Heading;
use crate::study::answer::{AtPoint, Counts, RateTable, Swept, Value};

const DIGITS: usize = 12;
/// For values that stand beside the main one in a table.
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
    /// Whether a table of rates also shows rows that do not apply, or that repeat another.
    pub all_rows: bool,
    /// How long the points of a sweep may take to get their digits once its run is cancelled. Those not reached are
    /// left out. By default all are written.
    pub grace: Option<Duration>,
    /// The columns of the terminal that a table must fit. By default its lines may have any length.
    pub width: Option<usize>,
    /// In points.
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

/// What each kind of answer writes for itself.
trait Render: Sync {
    fn json(&self, style: Style) -> serde_json::Value;

    /// In any format but JSON.
    fn text(&self, style: Style) -> String;

    fn source(&self) -> Option<&Heading>;
}

fn run_of(answer: &impl Render) -> Run {
    answer.source().map(|heading| heading.study.run.clone()).unwrap_or_default()
}

macro_rules! reports {
    ($($answer:ty),*) => { $(
        impl sealed::Sealed for $answer {}

        impl Report for $answer {
            fn write(&self, style: Style) -> String {
                run_of(self).on_threads(|| match style.format {
                    Format::Json => format!("{:#}\n", self.json(style)),
                    Format::Table => style.fit(&self.text(style)),
                    _ => self.text(style),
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

reports!(Swept<Regions>, Swept<Solution>, Swept<Extremum>);
reports!(Swept<Vec<Value>>, Swept<RateTable>, Swept<Vec<Formula>>, Swept<Vec<Counts>>, Regions, Searched, Checked);

impl<T: Sync> Swept<T> {
    /// Writes each point, side by side, or as many as the style's grace allows.
    fn each_point<U: Send>(&self, style: Style, write: impl Fn(&AtPoint<T>) -> U + Sync) -> Vec<U> {
        const POINTS_FOR_A_THREAD: usize = 8;
        let (mut written, mut cancelled_at) = (Vec::new(), None);
        for points in self.points.chunks(POINTS_FOR_A_THREAD * rayon::current_num_threads()) {
            if let Some(grace) = style.grace.filter(|_| self.heading.study.run.is_cancelled())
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
    /// A text with the lines broken that are longer than the style's width.
    pub fn fit(self, text: &str) -> String {
        self.width.map_or_else(|| text.to_owned(), |width| wrap::fitted(text, width))
    }
    fn is_csv(self) -> bool {
        self.format == Format::Csv
    }

    fn decimal(self, value: &Real) -> Option<String> {
        value.decimal(self.digits.unwrap_or(DIGITS))
    }

    fn number(self, value: Option<&Real>) -> Datum {
        value.map_or(Datum::Empty, |value| self.decimal(value).map_or_else(|| Datum::text("unknown"), Datum::Number))
    }

    /// The style of a value that matters less.
    fn brief(self) -> Self {
        if self.is_csv() { self } else { Self { digits: self.digits.or(Some(FEWER_DIGITS)), ..self } }
    }

    /// A decimal where that is exact, and in CSV always, since programs read no fractions.
    fn rational(self, value: &BigRational) -> Datum {
        let decimal = show_decimal(value, self.digits.unwrap_or(0).max(20));
        let is_exact = || parse_number(&decimal).is_ok_and(|read| read == *value);
        Datum::Number(if self.is_csv() || is_exact() { decimal } else { show_rational(value) })
    }
}
