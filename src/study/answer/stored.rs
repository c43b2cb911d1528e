//! A question for another process, and the rows that it sends back.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::rates::{self, TablePart};
use super::{AtPoint, Rows, Value, values};
use crate::base::error::{Error, Result, StoredError};
use crate::base::run::{Run, lock};
use crate::bounds::scheme::StoredRate;
use crate::exact::{Real, StoredReals};
use crate::expr::parse_text;
use crate::study::Point;
use crate::study::{Case, Study};

/// What is asked at each point.
#[derive(Clone, Serialize, Deserialize)]
pub enum PointQuestion {
    Values(Vec<String>),
    Rates { only: Vec<String>, why: Vec<String>, leaks: bool },
}

/// One piece of the answer to either question.
pub enum AnswerRow {
    Value(Value),
    Table(TablePart),
}

impl PointQuestion {
    pub fn answer(&self, study: &Study, given: &Point) -> Result<AtPoint<Vec<AnswerRow>>> {
        let (case, rows) = (study.case_at(given, None)?, std::sync::Mutex::new(Vec::new()));
        self.compute(&case, &|row| lock(&rows).push(row))?;
        let results = std::mem::take(&mut *lock(&rows));
        Ok(AtPoint { results, ..AtPoint::empty(&case, given) })
    }

    /// Hands in each row as it is done.
    pub fn compute(&self, case: &Case, hand_in: &dyn Fn(AnswerRow)) -> Result<()> {
        match self.clone() {
            Self::Values(texts) => {
                let parsed: Vec<_> = texts.iter().map(|text| parse_text(text)).try_collect()?;
                values::compute(case, &parsed, &|value| hand_in(AnswerRow::Value(value)))
            }
            Self::Rates { only, why, leaks } => {
                let rows = Rows { only, why, leaks, ..Rows::default() };
                rates::compute(case, &rows, false, &|part| hand_in(AnswerRow::Table(part)))
            }
        }
    }
}

/// The rows at one point. Values are positions among `reals`.
#[derive(Serialize, Deserialize)]
pub struct StoredPoint {
    reals: StoredReals,
    rows: Vec<StoredRow>,
    point: Point,
    to_digits: Option<usize>,
    given: Point,
}

#[derive(Serialize, Deserialize)]
enum StoredRow {
    Value(String, std::result::Result<usize, StoredError>),
    Rate(StoredRate),
    Confusion(String, Option<[String; 2]>),
    Leak(String, Option<usize>),
    Baseline(Option<usize>),
}

fn position(value: Option<Real>, reals: &mut StoredReals) -> Result<Option<usize>> {
    value.map(|value| reals.add(&value)).transpose()
}

impl StoredRow {
    fn of(row: AnswerRow, reals: &mut StoredReals) -> Result<Self> {
        Ok(match row {
            AnswerRow::Value(Value { id, value: Ok(value) }) => Self::Value(id, Ok(reals.add(&value)?)),
            AnswerRow::Value(Value { id, value: Err(error) }) => Self::Value(id, Err(error.into())),
            AnswerRow::Table(TablePart::Rate(rate)) => Self::Rate(StoredRate::of(rate, reals)?),
            AnswerRow::Table(TablePart::Confusion(id, outcomes)) => Self::Confusion(id, outcomes),
            AnswerRow::Table(TablePart::Leak(id, leak)) => Self::Leak(id, position(leak, reals)?),
            AnswerRow::Table(TablePart::Baseline(sum)) => Self::Baseline(position(sum, reals)?),
        })
    }

    fn restore(self, reals: &[Real], run: &Run) -> AnswerRow {
        let at = |position: usize| reals[position].clone();
        match self {
            Self::Value(id, value) => {
                let value = value.map(at).map_err(|error| Error::from(error).spelled(run.spelling));
                AnswerRow::Value(Value { id, value })
            }
            Self::Rate(rate) => AnswerRow::Table(TablePart::Rate(rate.restore(reals, run))),
            Self::Confusion(id, outcomes) => AnswerRow::Table(TablePart::Confusion(id, outcomes)),
            Self::Leak(id, leak) => AnswerRow::Table(TablePart::Leak(id, leak.map(at))),
            Self::Baseline(sum) => AnswerRow::Table(TablePart::Baseline(sum.map(at))),
        }
    }
}

impl StoredPoint {
    pub fn of(AtPoint { results, point, to_digits, given }: AtPoint<Vec<AnswerRow>>) -> Result<Self> {
        let mut reals = StoredReals::default();
        let rows = results.into_iter().map(|row| StoredRow::of(row, &mut reals)).try_collect()?;
        Ok(Self { to_digits: position(to_digits, &mut reals)?, reals, rows, point, given })
    }

    pub fn restore(self, run: &Run) -> Result<AtPoint<Vec<AnswerRow>>> {
        let reals = self.reals.restore()?;
        Ok(AtPoint {
            results: self.rows.into_iter().map(|row| row.restore(&reals, run)).collect(),
            point: self.point,
            to_digits: self.to_digits.map(|position| reals[position].clone()),
            given: self.given,
        })
    }
}
