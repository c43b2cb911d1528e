//! The points of a sweep as tasks of an executor, and a worker's side of every task.
//!
//! A task gives its points back if they need a long enumeration. The client then does one point of each size, which
//! shares that enumeration out, and sends the other points again with its counts.

use std::collections::BTreeMap;

use itertools::Itertools;
use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use super::stored::{AnswerRow, PointQuestion, StoredPoint};
use super::{AtPoint, Piece, Swept, assemble, is_local};
use crate::base::error::{Error, Result, StoredError};
use crate::base::run::{Notice, Run, TaskKind, WorkOrder, wire};
use crate::engine::count_share;
use crate::study::Point;
use crate::study::{Case, Heading, StoredStudy, Sweep};

/// Each task gets a list of all points, so a long sweep has fewer tasks, each with several points.
const MOST_TASKS: usize = 4096;
const MOST_POINTS_SENT: usize = 1 << 24;

#[derive(Serialize, Deserialize)]
struct SharedPoints {
    study: StoredStudy,
    question: PointQuestion,
    /// The points of each task, as bytes that the other tasks need not read.
    tasks: Vec<Vec<u8>>,
}

/// For each of a task's points, up to the first that it gives back: the rows or the error, and the notices.
type PointsReply = Vec<(std::result::Result<StoredPoint, StoredError>, Vec<Notice>)>;

/// Does one task of a [`TaskBatch`](crate::TaskBatch), and gives the reply for it. It needs no file, and changes nothing.
///
/// `run` sets the threads and can cancel the task. All else comes with the job, which must be from the same version.
pub fn perform(job: &[u8], task: usize, run: &Run) -> Result<Vec<u8>> {
    run.install(|| {
        WorkOrder::answer(job, task, |order| match order.kind {
            TaskKind::Share => count_share(order.content, task, run),
            TaskKind::Points => answer_points(wire::decode(order.content)?, task, run),
        })
    })
}

fn answer_points(SharedPoints { study, question, tasks }: SharedPoints, task: usize, host: &Run) -> Result<Vec<u8>> {
    let (study, mut reply) = (study.restore(host)?, PointsReply::new());
    for given in wire::decode::<Vec<Point>>(&tasks[task])? {
        let outcome = question.answer(&study, &given);
        if study.run.is_cancelled() {
            break;
        }
        let stored = match outcome {
            Ok(point) => Ok(StoredPoint::of(point)?),
            Err(error) => Err(error.into()),
        };
        reply.push((stored, study.run.take_keyed_notices()));
    }
    wire::encode(&reply)
}

/// A client's way through the points. It knows each by its place in the working order.
struct Dispatch<'a> {
    sweep: &'a Sweep,
    question: &'a PointQuestion,
    points: Vec<(usize, Point)>,
    hand_in: &'a dyn Fn(Piece<AnswerRow>),
    /// These wait until the end, so that their order does not depend on the executor.
    failures: BTreeMap<usize, Error>,
    notices: BTreeMap<usize, Vec<Notice>>,
}

impl Dispatch<'_> {
    fn record(&mut self, place: usize, outcome: Result<AtPoint<Vec<AnswerRow>>>) {
        match outcome {
            Ok(point) => (self.hand_in)(Piece::Start(self.points[place].0, point)),
            Err(error) => drop(self.failures.insert(place, error)),
        }
    }

    /// Gives the points that came back undone.
    fn send(&mut self, places: &[usize]) -> Result<Vec<usize>> {
        let study = &self.sweep.study;
        let most_tasks = MOST_TASKS.min(MOST_POINTS_SENT / places.len());
        let chunks = places.chunks(places.len().div_ceil(most_tasks)).collect_vec();
        let encode = |chunk: &&[usize]| wire::encode(&chunk.iter().map(|&place| &self.points[place].1).collect_vec());
        let tasks = chunks.iter().map(encode).try_collect()?;
        let shared = SharedPoints { study: StoredStudy::of(study), question: self.question.clone(), tasks };
        let mut undone = Vec::new();
        study.run.distribute(TaskKind::Points, &shared, chunks.len(), |task, reply: PointsReply| {
            undone.extend(chunks[task].iter().skip(reply.len()));
            for (&place, (outcome, notices)) in chunks[task].iter().zip(reply) {
                self.record(place, outcome.map_err(Error::from).and_then(|point| point.restore(&study.run)));
                self.notices.insert(place, notices);
            }
            Ok(())
        })?;
        undone.sort_unstable();
        Ok(undone)
    }

    fn do_here(&mut self, places: &[usize]) -> Result<()> {
        let study = &self.sweep.study;
        let steps = study.run.steps(places.len());
        for &place in places {
            let (index, given) = &self.points[place];
            let outcome = study.case_at(given, None).and_then(|case| {
                (self.hand_in)(Piece::Start(*index, AtPoint::empty(&case, given)));
                self.question.compute(&case, &|row| (self.hand_in)(Piece::Row(*index, row)))
            });
            self.failures.extend(outcome.err().map(|error| (place, error)));
            steps.advance()?;
        }
        Ok(())
    }

    fn do_all(&mut self) -> Result<()> {
        let undone = self.send(&(0..self.points.len()).collect_vec())?;
        let mut sizes = FxHashSet::default();
        let (first_of_each_size, mut others): (Vec<_>, Vec<_>) =
            undone.into_iter().partition(|&place| sizes.insert(self.sweep.study.size_at(&self.points[place].1)));
        self.do_here(&first_of_each_size)?;
        if !others.is_empty() {
            others = self.send(&others)?;
        }
        self.do_here(&others)
    }

    fn finish(self) {
        for (key, text) in self.notices.into_values().flatten() {
            self.sweep.study.run.notice_once(&key, || text);
        }
        for (place, error) in self.failures.into_iter().take_while_inclusive(|(_, error)| is_local(error)) {
            let (index, given) = &self.points[place];
            (self.hand_in)(Piece::Failure(*index, self.sweep.placed(error, given)));
        }
    }
}

impl Sweep {
    /// The rows at each point: from the executor's tasks if there is one, or else from `compute`, which must agree with
    /// `question`. `pick` takes a row of the right kind.
    pub(super) fn rows_from_anywhere<R: Send + 'static>(
        &self,
        question: PointQuestion,
        pick: fn(AnswerRow) -> Option<R>,
        compute: impl Fn(&Case, &dyn Fn(R)) -> Result<()> + Send + 'static,
    ) -> Result<Swept<Vec<R>>> {
        let Some(heading) = self.heading_for_tasks()? else { return self.rows_at_each_point(compute) };
        let sweep = self.clone();
        let (pieces, ending) = self.study.run.collect(move |hand_in| {
            hand_in(Piece::Heading(Box::new(heading)));
            let (points, failures, notices) = (sweep.points_in_working_order(), BTreeMap::new(), BTreeMap::new());
            let mut dispatch = Dispatch { sweep: &sweep, question: &question, points, hand_in, failures, notices };
            let ending = dispatch.do_all();
            dispatch.finish();
            ending
        });
        Ok(assemble(pieces, ending)?.map(|rows| rows.into_iter().filter_map(pick).collect()))
    }

    /// `None` if the points stay here: there is no executor, or only one point, or none that the source allows.
    fn heading_for_tasks(&self) -> Result<Option<Heading>> {
        if !self.study.run.has_executor() || self.varying().next().is_none() || !self.study.can_be_stored() {
            return Ok(None);
        }
        let sweep = self.clone();
        self.study.run.wait_for(move || {
            for (_, given) in sweep.points_in_working_order() {
                sweep.study.run.checkpoint()?;
                match sweep.study.case_at(&given, None).and_then(|case| Heading::new(&case, &sweep.grid)) {
                    Err(error) if is_local(&error) => {}
                    heading => return Ok(heading.ok()),
                }
            }
            Ok(None)
        })
    }
}
