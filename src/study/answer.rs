//! The questions that a [`Sweep`] answers, and going through its points so that finished work is kept.

mod counts;
mod rates;
mod stored;
mod tasks;
mod values;

use std::collections::BTreeMap;

pub use counts::Counts;
pub use rates::{RateTable, Rows};
pub use tasks::perform;
pub use values::Value;

use crate::base::error::{Error, ErrorKind, Result};
use crate::exact::Real;
use crate::study::{Case, Heading, Sweep};
use crate::study::{Point, show_point};

/// An answer at each point of a [`Sweep`].
#[derive(Clone)]
#[non_exhaustive]
pub struct Swept<T> {
    /// The points that are done. The last parameter changes fastest.
    pub points: Vec<AtPoint<T>>,
    pub(crate) unfinished: Vec<Error>,
    pub(crate) heading: Heading,
}

/// What was computed at one point.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AtPoint<T> {
    /// The answer there.
    pub results: T,
    pub(crate) point: Point,
    /// The q-ary digits in one unit, where a table should show those too.
    pub(crate) to_digits: Option<Real>,
    /// The parameters that were given, to name the point by.
    pub(crate) given: Point,
}

impl<T> AtPoint<T> {
    /// Each parameter with its value, the sizes first. One that a formula leaves open is not among them.
    pub fn parameters(&self) -> Vec<(&str, Real)> {
        self.point.iter().map(|(name, value)| (name.as_str(), Real::rational(value.clone()))).collect()
    }
}

impl<R> AtPoint<Vec<R>> {
    fn empty(case: &Case, given: &Point) -> Self {
        let to_digits = case.digit_to_show().map(|digit| case.unit.over(&digit));
        Self { results: Vec::new(), point: case.parameters.clone(), to_digits, given: given.clone() }
    }
}

impl<T> Swept<T> {
    pub(crate) fn map<U>(self, mut convert: impl FnMut(T) -> U) -> Swept<U> {
        let points = self.points.into_iter().map(|AtPoint { results, point, to_digits, given }| AtPoint {
            results: convert(results),
            point,
            to_digits,
            given,
        });
        Swept { points: points.collect(), unfinished: self.unfinished, heading: self.heading }
    }
}

/// What the work hands in as it goes. The numbers are the positions of points.
enum Piece<R> {
    Heading(Box<Heading>),
    Start(usize, AtPoint<Vec<R>>),
    Row(usize, R),
    /// Why one row is missing from a point that keeps its others.
    NoRow(Error),
    Failure(usize, Error),
}

/// Whether an error at one point says nothing of the others.
pub(crate) fn is_local(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::TooLarge | ErrorKind::Undefined)
}

impl Sweep {
    /// The error with the name of its point, if there are several.
    pub(crate) fn placed(&self, error: Error, point: &Point) -> Error {
        let error = error.spelled(self.study.run.spelling);
        if self.varying().any(|name| point.iter().any(|(given, _)| given == name)) {
            error.context(format!("at {}", show_point(point)))
        } else {
            error
        }
    }

    /// The rows that `compute` hands in for the case at each point. After a cancellation, a point may have only its
    /// first rows.
    pub(crate) fn rows_at_each_point<R: Send + 'static>(
        &self,
        compute: impl Fn(&Case, &dyn Fn(R)) -> Result<()> + Send + 'static,
    ) -> Result<Swept<Vec<R>>> {
        let study = self.study.clone();
        self.rows_at(
            self.clone(),
            move |point| study.case_at(point, None),
            move |case, _, hand_in| compute(case, &|row| hand_in(Ok(row))),
        )
    }

    /// The same at the points of `part`, a sweep with some of the parameters, where `case_at` sets the others. An error
    /// that is handed in loses one row, and one that is returned loses the point.
    pub(crate) fn rows_at<R: Send + 'static>(
        &self,
        part: Self,
        case_at: impl Fn(&Point) -> Result<Case> + Send + 'static,
        compute: impl Fn(&Case, &Point, &dyn Fn(Result<R>)) -> Result<()> + Send + 'static,
    ) -> Result<Swept<Vec<R>>> {
        let sweep = self.clone();
        let (pieces, ending) = self.study.run.collect(move |hand_in| {
            let (points, mut has_heading) = (part.points_in_working_order(), false);
            let steps = sweep.study.run.steps(points.len());
            for (index, given) in points {
                let outcome = case_at(&given).and_then(|case| {
                    if !has_heading {
                        hand_in(Piece::Heading(Box::new(Heading::new(&case, &sweep.grid)?)));
                        has_heading = true;
                    }
                    hand_in(Piece::Start(index, AtPoint::empty(&case, &given)));
                    compute(&case, &given, &|row| match row {
                        Ok(row) => hand_in(Piece::Row(index, row)),
                        Err(error) => hand_in(Piece::NoRow(sweep.placed(error, &given))),
                    })
                });
                if let Err(error) = outcome {
                    let goes_on = is_local(&error);
                    hand_in(Piece::Failure(index, sweep.placed(error, &given)));
                    if !goes_on {
                        break;
                    }
                }
                steps.advance()?;
            }
            Ok(())
        });
        assemble(pieces, ending)
    }
}

fn assemble<R>(pieces: Vec<Piece<R>>, ending: Result<()>) -> Result<Swept<Vec<R>>> {
    let (mut heading, mut points, mut unfinished) = (None, BTreeMap::new(), Vec::new());
    for piece in pieces {
        match piece {
            Piece::Heading(first) => heading = Some(*first),
            Piece::Start(index, start) => drop(points.insert(index, start)),
            Piece::Row(index, row) => {
                if let Some(point) = points.get_mut(&index) {
                    point.results.push(row);
                }
            }
            Piece::NoRow(error) => unfinished.push(error),
            Piece::Failure(index, error) => {
                points.remove(&index);
                unfinished.push(error);
            }
        }
    }
    unfinished.extend(ending.err());
    let points: Vec<_> = points.into_values().filter(|point| !point.results.is_empty()).collect();
    match heading {
        Some(heading) if !points.is_empty() => Ok(Swept { points, unfinished, heading }),
        _ => Err(cause_of_nothing(unfinished)),
    }
}

/// Of the errors that left no result, the one to report.
pub(crate) fn cause_of_nothing(mut errors: Vec<Error>) -> Error {
    match errors.iter().position(|error| !is_local(error)) {
        Some(index) => errors.swap_remove(index),
        None => errors.into_iter().next().unwrap_or_else(|| Error::internal("a question has no answer")),
    }
}
