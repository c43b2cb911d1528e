//! Answering a question at each point of a [`Sweep`], in such a way that finished work is never lost.
//!
//! The work runs on the run's threads, and delivers each row of each point as soon as it is done. The caller gathers
//! those into a [`Swept`]. So a point that is too large costs only its own rows, and a cancelled run has all that was
//! finished before.
//!
//! The questions are in `values.rs` (expressions), `rates.rs` (schemes and converses) and `table1.rs`. `batches.rs`
//! answers them without keeping the results, and `tasks.rs` has the points computed by other processes.

mod batches;
mod rates;
mod table1;
mod tasks;
mod values;

use std::collections::BTreeMap;
use std::sync::Arc;

pub(crate) use rates::RatesQuestion;
pub use rates::{RateTable, Rows};
pub use table1::Counts;
pub use tasks::perform;
pub(crate) use values::Expressions;
pub use values::Value;

use super::sweep::NumberedPoint;
use super::{Case, Heading, Point, Sweep};
use crate::base::error::{Error, ErrorKind, Result};
use crate::exact::Real;

/// An answer at each point of a [`Sweep`].
#[derive(Clone)]
#[non_exhaustive]
pub struct Swept<T> {
    /// The points that are done. The last parameter changes fastest.
    pub points: Vec<AtPoint<T>>,
    /// Why each missing part is missing.
    pub(crate) unfinished: Vec<Error>,
    pub(crate) heading: Heading,
}

/// What was computed at one point.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AtPoint<T> {
    /// The answer there.
    pub results: T,
    /// The value of every parameter, including defaults.
    pub(crate) point: Point,
    /// The factor from the study's unit to q-ary digits, if a table should show both.
    pub(crate) to_digits: Option<Real>,
    /// The parameters that the user set, by which a message names the point.
    pub(crate) given: Point,
}

impl<T> AtPoint<T> {
    /// Each parameter with its value, the sizes first. One that is symbolic in a formula is not among them.
    pub fn parameters(&self) -> Vec<(&str, Real)> {
        self.point.iter().map(|(name, value)| (name.as_str(), Real::rational(value.clone()))).collect()
    }

    /// The same point with its results converted.
    pub(crate) fn map<U>(self, convert: impl FnOnce(T) -> U) -> AtPoint<U> {
        AtPoint { results: convert(self.results), point: self.point, to_digits: self.to_digits, given: self.given }
    }
}

impl<R> AtPoint<Vec<R>> {
    /// The point of a case, before any of its rows is done.
    fn empty(case: &Case, given: &Point) -> Self {
        Self { results: Vec::new(), point: case.parameters.clone(), to_digits: case.to_digits(), given: given.clone() }
    }
}

impl<T> Swept<T> {
    /// The same answer with the results at each point converted.
    pub(crate) fn map<U>(self, mut convert: impl FnMut(T) -> U) -> Swept<U> {
        let points = self.points.into_iter().map(|point| point.map(&mut convert)).collect();
        Swept { points, unfinished: self.unfinished, heading: self.heading }
    }
}

/// A question whose points can be computed apart from each other: the values of expressions, or a table of rates.
pub(crate) trait Question: Send + Sync + 'static {
    /// The smallest part of the answer that is kept if the run is cancelled.
    type Row: Send + 'static;
    /// The answer at one point.
    type Results: Send + Sync;
    /// What must be remembered of the points so far, in order to judge the answer as a whole.
    type Review: Default + Send;

    /// Computes the rows at one case, and delivers each as soon as it is done.
    fn compute(&self, case: &Case, deliver: &dyn Fn(Self::Row)) -> Result<()>;

    /// The answer at a point from its rows. After a cancellation the last rows are missing, and are marked so.
    fn assemble(&self, rows: Vec<Self::Row>) -> Self::Results;

    /// Adds a finished point to the review, and says whether the point has any number to show.
    fn review(&self, review: &mut Self::Review, sweep: &Sweep, point: &AtPoint<Self::Results>) -> bool;

    /// Gives the notices on the whole answer, and adds the failures of its rows to those of its points, `unfinished`.
    /// It is an error if the answer has nothing to show.
    fn conclude(&self, review: Self::Review, sweep: &Sweep, unfinished: Vec<Error>) -> Result<Vec<Error>>;

    /// The question in the form that is sent to worker processes.
    fn for_workers(&self) -> tasks::TaskQuestion;

    /// Unwraps a row that a worker returned. `None` if it belongs to another kind of question.
    fn row_of_worker(row: tasks::TaskRow) -> Option<Self::Row>;
}

/// What the work on a sweep reports to its caller. `position` is that of a point in the parameter grid.
enum Event<R> {
    Heading(Box<Heading>),
    /// The work on a point has begun, or a worker has returned it with all its rows.
    Point {
        position: usize,
        point: AtPoint<Vec<R>>,
    },
    Row {
        position: usize,
        row: R,
    },
    /// One row has no result, but its point keeps the others.
    RowFailed(Error),
    /// A point has no result, and loses the rows that it had.
    PointFailed {
        position: usize,
        error: Error,
    },
}

/// The results that some events add up to.
struct Gathered<R> {
    heading: Option<Heading>,
    /// The points that have at least one row, by their positions.
    points: BTreeMap<usize, AtPoint<Vec<R>>>,
    unfinished: Vec<Error>,
}

impl<R> Gathered<R> {
    /// `outcome` is how the work that reported the events ended.
    fn new(events: Vec<Event<R>>, outcome: Result<()>) -> Self {
        let (mut heading, mut points, mut unfinished) = (None, BTreeMap::new(), Vec::new());
        for event in events {
            match event {
                Event::Heading(first) => heading = Some(*first),
                Event::Point { position, point } => drop(points.insert(position, point)),
                Event::Row { position, row } => {
                    if let Some(point) = points.get_mut(&position) {
                        point.results.push(row);
                    }
                }
                Event::RowFailed(error) => unfinished.push(error),
                Event::PointFailed { position, error } => {
                    points.remove(&position);
                    unfinished.push(error);
                }
            }
        }
        unfinished.extend(outcome.err());
        points.retain(|_, point| !point.results.is_empty());
        Self { heading, points, unfinished }
    }

    /// It is an error if no point has a row.
    fn into_swept(self) -> Result<Swept<Vec<R>>> {
        let Self { heading, points, unfinished } = self;
        match heading {
            Some(heading) if !points.is_empty() => {
                Ok(Swept { points: points.into_values().collect(), unfinished, heading })
            }
            _ => Err(cause_of_nothing(unfinished)),
        }
    }
}

/// Whether an error concerns only its own point, so that a sweep can go on to the others.
pub(crate) fn is_local(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::TooLarge | ErrorKind::Undefined)
}

/// The error to report when some errors have left no result: the one that stopped the work, or else the first.
pub(crate) fn cause_of_nothing(mut errors: Vec<Error>) -> Error {
    match errors.iter().position(|error| !is_local(error)) {
        Some(index) => errors.swap_remove(index),
        None => errors.into_iter().next().unwrap_or_else(|| Error::internal("a question has no answer")),
    }
}

impl Sweep {
    /// Answers a question at every point. The points go to the run's executor, if it has one.
    fn answer<Q: Question>(&self, question: Q) -> Result<Swept<Q::Results>> {
        let question = Arc::new(question);
        let rows = match tasks::rows_from_workers(self, question.for_workers())? {
            Some(rows) => rows.map(|rows| rows.into_iter().filter_map(Q::row_of_worker).collect()),
            None => {
                let question = question.clone();
                self.rows_at_each_point(move |case, deliver| question.compute(case, deliver))?
            }
        };
        self.finish(&*question, rows)
    }

    /// Turns the rows of all points into the answer to a question.
    fn finish<Q: Question>(&self, question: &Q, rows: Swept<Vec<Q::Row>>) -> Result<Swept<Q::Results>> {
        let (swept, mut review) = (rows.map(|rows| question.assemble(rows)), Q::Review::default());
        for point in &swept.points {
            question.review(&mut review, self, point);
        }
        Ok(Swept { unfinished: question.conclude(review, self, swept.unfinished)?, ..swept })
    }

    /// The rows that `compute` delivers for the case at each point. After a cancellation, the last point that was
    /// reached may have only its first rows.
    fn rows_at_each_point<R: Send + 'static>(
        &self,
        compute: impl Fn(&Case, &dyn Fn(R)) -> Result<()> + Send + 'static,
    ) -> Result<Swept<Vec<R>>> {
        let study = self.study.clone();
        self.rows_at(
            self.clone(),
            move |point| study.case_at(point, None),
            move |case, _, deliver| compute(case, &|row| deliver(Ok(row))),
        )
    }

    /// The rows that `compute` delivers at each point of `part`.
    ///
    /// `part` is this sweep, perhaps without the parameters that a formula leaves symbolic, and `case_at` makes the case
    /// for one of its points. An error that `compute` delivers loses one row, and one that it returns loses the point.
    pub(crate) fn rows_at<R: Send + 'static>(
        &self,
        part: Self,
        case_at: impl Fn(&Point) -> Result<Case> + Send + 'static,
        compute: impl Fn(&Case, &Point, &dyn Fn(Result<R>)) -> Result<()> + Send + 'static,
    ) -> Result<Swept<Vec<R>>> {
        let sweep = self.clone();
        let (events, outcome) = self.study.run.collect(move |report| {
            let visit = Visit { sweep: &sweep, case_at: &case_at, compute: &compute, needs_heading: true };
            visit.each(part.points_in_working_order(), report)
        });
        Gathered::new(events, outcome).into_swept()
    }
}

/// Computes the rows at a case and its point, and delivers each row or the reason why it is missing.
type Compute<'a, R> = dyn Fn(&Case, &Point, &dyn Fn(Result<R>)) -> Result<()> + 'a;

/// The work of computing some points of a sweep, one after another.
struct Visit<'a, R> {
    sweep: &'a Sweep,
    case_at: &'a dyn Fn(&Point) -> Result<Case>,
    compute: &'a Compute<'a, R>,
    /// Whether the answer still lacks its heading, which the first case that can be built supplies.
    needs_heading: bool,
}

impl<R> Visit<'_, R> {
    /// Computes the points in order. It stops at an error that is not local, since the others would fail too.
    fn each(mut self, points: Vec<NumberedPoint>, report: &dyn Fn(Event<R>)) -> Result<()> {
        let steps = self.sweep.study.run.steps(points.len());
        for NumberedPoint { position, point } in points {
            if let Err(error) = self.one(position, &point, report) {
                let can_go_on = is_local(&error);
                report(Event::PointFailed { position, error: self.sweep.placed(error, &point) });
                if !can_go_on {
                    break;
                }
            }
            steps.advance()?;
        }
        Ok(())
    }

    fn one(&mut self, position: usize, given: &Point, report: &dyn Fn(Event<R>)) -> Result<()> {
        let case = (self.case_at)(given)?;
        if self.needs_heading {
            report(Event::Heading(Box::new(Heading::new(&case, &self.sweep.grid)?)));
            self.needs_heading = false;
        }
        report(Event::Point { position, point: AtPoint::empty(&case, given) });
        (self.compute)(&case, given, &|row| match row {
            Ok(row) => report(Event::Row { position, row }),
            Err(error) => report(Event::RowFailed(self.sweep.placed(error, given))),
        })
    }
}
