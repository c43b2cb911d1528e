//! Answering a question a few points at a time, so that the results of a long sweep need not be kept.
//!
//! Points are computed in the order that reuses the most work, but must be passed on in the order of the parameter
//! grid. So the grid is taken in windows of consecutive points. Within a window the points are computed in working
//! order, and a point that is done waits, already converted to text, until all before it are done too.
//!
//! The points of a window are computed in batches, each of which is one round trip to the run's threads. The length of
//! a batch adapts to the time that its points take. It decides only when output appears, and never changes a result.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use itertools::Itertools;
use rayon::prelude::*;

use super::{AtPoint, Gathered, Question, Visit, cause_of_nothing, is_local};
use crate::base::error::{Error, Result};
use crate::study::sweep::NumberedPoint;
use crate::study::{Heading, Sweep};

/// The points of a window, which bounds how many wait at one time.
const WINDOW_POINTS: usize = 4096;
/// The most points of a batch, which bounds how many have their exact results in memory at one time.
const MAX_BATCH_POINTS: usize = 256;
/// A batch that takes less time than this is followed by a longer one, and any other by a shorter one.
const BATCH_TIME: Duration = Duration::from_millis(100);

impl Sweep {
    /// Answers a question at every point, and returns the heading and the reasons for all that is missing.
    ///
    /// `convert` turns a finished point into something small, such as its text; it is called in parallel. `accept` gets
    /// the converted points in the order of the grid, a few at a time. After a cancellation, or an error that stops the
    /// sweep, it gets all points that are finished. If the result is an error of the question, it has got none.
    pub(crate) fn answer_in_batches<Q: Question, T: Send>(
        &self,
        question: Q,
        convert: impl Fn(&AtPoint<Q::Results>, &Heading) -> T + Sync,
        mut accept: impl FnMut(Vec<T>, &Heading) -> Result<()>,
    ) -> Result<(Heading, Vec<Error>)> {
        let mut state = Batches::new(self, question);
        let steps = self.study.run.steps(self.numbered_points().count());
        'sweep: for window in &self.numbered_points().chunks(WINDOW_POINTS) {
            for group in self.grouped_by_size(window) {
                // Points of another size may be far slower, so each group starts with a single point.
                let (mut remaining, mut batch_length) = (&group[..], 1);
                while !remaining.is_empty() {
                    let (batch, rest) = remaining.split_at(batch_length.min(remaining.len()));
                    let start = Instant::now();
                    if !state.compute(batch, &convert) {
                        break 'sweep;
                    }
                    batch_length = next_batch_length(batch_length, start.elapsed());
                    remaining = rest;
                    // A cancellation is noticed by the next batch.
                    batch.iter().for_each(|_| drop(steps.advance()));
                    let ready = state.take_ready();
                    if let Some(heading) = &state.heading
                        && !ready.is_empty()
                    {
                        accept(ready, heading)?;
                    }
                }
            }
        }
        let Batches { question, heading, review, unfinished, waiting, has_a_point, .. } = state;
        let (Some(heading), true) = (heading, has_a_point) else { return Err(cause_of_nothing(unfinished)) };
        let unfinished = question.conclude(review, self, unfinished)?;
        accept(waiting.into_values().flatten().collect(), &heading)?;
        Ok((heading, unfinished))
    }
}

fn next_batch_length(length: usize, time_taken: Duration) -> usize {
    if time_taken < BATCH_TIME { (2 * length).min(MAX_BATCH_POINTS) } else { length.div_ceil(2) }
}

/// The state between two batches. `T` is a converted point.
struct Batches<Q: Question, T> {
    sweep: Arc<Sweep>,
    question: Arc<Q>,
    heading: Option<Heading>,
    review: Q::Review,
    unfinished: Vec<Error>,
    /// The points that were visited but not yet passed on, by position. One that failed is `None`.
    waiting: BTreeMap<usize, Option<T>>,
    /// The position of the next point to pass on.
    next_position: usize,
    /// Whether any point has rows.
    has_a_point: bool,
    /// Whether any point has a number. Until then the answer may turn out to be an error, so nothing is passed on.
    has_a_number: bool,
}

impl<Q: Question, T: Send> Batches<Q, T> {
    fn new(sweep: &Sweep, question: Q) -> Self {
        Self {
            sweep: Arc::new(sweep.clone()),
            question: Arc::new(question),
            heading: None,
            review: Q::Review::default(),
            unfinished: Vec::new(),
            waiting: BTreeMap::new(),
            next_position: 0,
            has_a_point: false,
            has_a_number: false,
        }
    }

    /// Computes and converts the points of a batch. Returns whether the sweep can go on.
    fn compute(
        &mut self,
        batch: &[NumberedPoint],
        convert: &(impl Fn(&AtPoint<Q::Results>, &Heading) -> T + Sync),
    ) -> bool {
        let Gathered { heading, points, unfinished } = self.gather(batch.to_vec());
        let can_go_on = unfinished.iter().all(is_local);
        self.unfinished.extend(unfinished);
        self.waiting.extend(batch.iter().map(|point| (point.position, None)));
        self.heading = self.heading.take().or(heading);
        let Self { sweep, question, heading: Some(heading), review, has_a_number, .. } = self else { return can_go_on };
        let converted: Vec<_> = sweep.study.run.on_threads(|| {
            let assemble =
                |(position, point): (usize, AtPoint<_>)| (position, point.map(|rows| question.assemble(rows)));
            let points = points.into_iter().map(assemble).collect_vec();
            for (_, point) in &points {
                *has_a_number |= question.review(review, sweep, point);
            }
            points.into_par_iter().map(|(position, point)| (position, Some(convert(&point, heading)))).collect()
        });
        self.has_a_point |= !converted.is_empty();
        self.waiting.extend(converted);
        can_go_on
    }

    /// The rows at some points, from the run's threads.
    fn gather(&self, points: Vec<NumberedPoint>) -> Gathered<Q::Row> {
        let (sweep, question, needs_heading) = (self.sweep.clone(), self.question.clone(), self.heading.is_none());
        let (events, outcome) = self.sweep.study.run.collect(move |report| {
            let visit = Visit {
                sweep: &sweep,
                case_at: &|point| sweep.study.case_at(point, None),
                compute: &|case, _, deliver| question.compute(case, &|row| deliver(Ok(row))),
                needs_heading,
            };
            visit.each(points, report)
        });
        Gathered::new(events, outcome)
    }

    /// Removes and returns the waiting points that no unvisited point precedes.
    fn take_ready(&mut self) -> Vec<T> {
        let mut ready = Vec::new();
        while self.has_a_number
            && let Some(point) = self.waiting.remove(&self.next_position)
        {
            ready.extend(point);
            self.next_position += 1;
        }
        ready
    }
}
