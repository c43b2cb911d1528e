//! Computing the points of a sweep in other processes, through the run's executor.
//!
//! The client sends the study, the question and the points as a job, and each worker calls [`perform`] for some of its
//! tasks. A worker does not start a long enumeration, since every worker with a point of that size would repeat it.
//! It returns such points undone. The client then computes one point of each size itself, which splits the enumeration
//! over the workers, and sends the other points out again together with the enumeration's result.

use std::cell::RefCell;
use std::collections::BTreeMap;

use itertools::Itertools;
use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use super::rates::{TablePart, compute_rows};
use super::values::Expressions;
use super::{AtPoint, Event, Gathered, Question, Rows, Swept, Value, is_local};
use crate::base::error::{Error, Result, StoredError};
use crate::base::run::{Notice, Run, TaskKind, WorkOrder, wire};
use crate::bounds::StoredRate;
use crate::engine::count_shard;
use crate::exact::{Real, StoredReals};
use crate::expr::parse_text;
use crate::study::sweep::NumberedPoint;
use crate::study::{Case, Heading, Point, StoredStudy, Study, Sweep};

const MAX_TASKS: usize = 4096;
/// The limit on tasks × points. Every task receives the whole job with all its points, so a long sweep gets fewer tasks.
const MAX_POINTS_SENT: usize = 1 << 24;

/// A question in the form that is sent to workers.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum TaskQuestion {
    /// The texts of the expressions to evaluate.
    Values(Vec<String>),
    /// The fields of [`Rows`], with the id of every row in `only`.
    Rates { only: Vec<String>, why: Vec<String>, leaks: bool },
}

/// A row of the answer to a [`TaskQuestion`].
pub(crate) enum TaskRow {
    Value(Value),
    Table(TablePart),
}

impl TaskQuestion {
    /// Computes the rows at one case, and delivers each as soon as it is done.
    fn compute(&self, case: &Case, deliver: &dyn Fn(TaskRow)) -> Result<()> {
        match self.clone() {
            Self::Values(texts) => {
                let expressions = Expressions(texts.iter().map(|text| parse_text(text)).try_collect()?);
                expressions.compute(case, &|value| deliver(TaskRow::Value(value)))
            }
            Self::Rates { only, why, leaks } => {
                let rows = Rows { only, why, leaks, ..Rows::default() };
                compute_rows(case, &rows, &|part| deliver(TaskRow::Table(part)))
            }
        }
    }

    /// All the rows at one point.
    fn answer(&self, study: &Study, given: &Point) -> Result<AtPoint<Vec<TaskRow>>> {
        let (case, rows) = (study.case_at(given, None)?, RefCell::new(Vec::new()));
        self.compute(&case, &|row| rows.borrow_mut().push(row))?;
        Ok(AtPoint { results: rows.into_inner(), ..AtPoint::empty(&case, given) })
    }
}

/// The content of a job whose tasks are points of a sweep.
#[derive(Serialize, Deserialize)]
struct PointsJob {
    study: StoredStudy,
    question: TaskQuestion,
    /// The points of each task. They stay encoded, so that a worker decodes only its own.
    tasks: Vec<Vec<u8>>,
}

/// A worker's result for one point. The reply to a task lists these, and ends before the first point left undone.
#[derive(Serialize, Deserialize)]
struct PointReply {
    outcome: std::result::Result<StoredPoint, StoredError>,
    notices: Vec<Notice>,
}

/// Does one task of a [`TaskBatch`](crate::TaskBatch), and gives the reply for it. It needs no file, and changes nothing.
///
/// `run` sets the threads and can cancel the task. All else comes with the job, which must be from the same version.
pub fn perform(job: &[u8], task: usize, run: &Run) -> Result<Vec<u8>> {
    run.install(|| {
        WorkOrder::answer(job, task, |order| match order.kind {
            TaskKind::Shard => count_shard(order.content, task, run),
            TaskKind::Points => answer_points(wire::decode(order.content)?, task, run),
        })
    })
}

/// A worker's side of a task of points.
fn answer_points(PointsJob { study, question, tasks }: PointsJob, task: usize, host: &Run) -> Result<Vec<u8>> {
    let (study, mut replies) = (study.restore(host)?, Vec::new());
    for given in wire::decode::<Vec<Point>>(&tasks[task])? {
        let outcome = question.answer(&study, &given);
        // The engine cancels a worker's run when a point needs a long enumeration.
        if study.run.is_cancelled() {
            break;
        }
        let outcome = match outcome {
            Ok(point) => Ok(StoredPoint::of(point)?),
            Err(error) => Err(error.into()),
        };
        replies.push(PointReply { outcome, notices: study.run.take_keyed_notices() });
    }
    wire::encode(&replies)
}

/// The client's side: the rows at each point of a sweep, from the run's executor. `None` if the points must be computed
/// locally, because there is no executor, there is only one point, or the study cannot be sent.
pub(super) fn rows_from_workers(sweep: &Sweep, question: TaskQuestion) -> Result<Option<Swept<Vec<TaskRow>>>> {
    let run = &sweep.study.run;
    if !run.has_executor() || sweep.varying().next().is_none() || !sweep.study.can_be_stored() {
        return Ok(None);
    }
    let for_heading = sweep.clone();
    let Some(heading) = run.wait_for(move || first_heading(&for_heading))? else { return Ok(None) };
    let sweep = sweep.clone();
    let (events, outcome) = run.collect(move |report| {
        report(Event::Heading(Box::new(heading)));
        let (points, failures, notices) = (sweep.points_in_working_order(), BTreeMap::new(), BTreeMap::new());
        let mut dispatch = Dispatch { sweep: &sweep, question: &question, points, report, failures, notices };
        let outcome = dispatch.compute_all();
        dispatch.report_notices_and_failures();
        outcome
    });
    Gathered::new(events, outcome).into_swept().map(Some)
}

/// The heading from the first point that has a case. `None` if an error prevents it, which a local run then reports.
fn first_heading(sweep: &Sweep) -> Result<Option<Heading>> {
    for NumberedPoint { point, .. } in sweep.points_in_working_order() {
        sweep.study.run.checkpoint()?;
        match sweep.study.case_at(&point, None).and_then(|case| Heading::new(&case, &sweep.grid)) {
            Err(error) if is_local(&error) => {}
            heading => return Ok(heading.ok()),
        }
    }
    Ok(None)
}

/// The client's state while the points of a sweep are computed. It refers to a point by its index in `points`.
struct Dispatch<'a> {
    sweep: &'a Sweep,
    question: &'a TaskQuestion,
    /// In working order.
    points: Vec<NumberedPoint>,
    report: &'a dyn Fn(Event<TaskRow>),
    /// Failures and notices are held back until the end, so that their order does not depend on the executor.
    failures: BTreeMap<usize, Error>,
    notices: BTreeMap<usize, Vec<Notice>>,
}

impl Dispatch<'_> {
    /// Gets every point computed, in the rounds that the top of this file describes.
    fn compute_all(&mut self) -> Result<()> {
        let undone = self.send(&(0..self.points.len()).collect_vec())?;
        let mut sizes = FxHashSet::default();
        let (first_of_each_size, mut others): (Vec<_>, Vec<_>) =
            undone.into_iter().partition(|&index| sizes.insert(self.sweep.study.size_at(&self.points[index].point)));
        self.compute_locally(&first_of_each_size)?;
        if !others.is_empty() {
            others = self.send(&others)?;
        }
        self.compute_locally(&others)
    }

    /// Sends some points to the workers, and returns those that came back undone.
    fn send(&mut self, indices: &[usize]) -> Result<Vec<usize>> {
        let study = &self.sweep.study;
        let max_tasks = MAX_TASKS.min(MAX_POINTS_SENT / indices.len());
        let chunks = indices.chunks(indices.len().div_ceil(max_tasks)).collect_vec();
        let encode =
            |chunk: &&[usize]| wire::encode(&chunk.iter().map(|&index| &self.points[index].point).collect_vec());
        let tasks = chunks.iter().map(encode).try_collect()?;
        let job = PointsJob { study: StoredStudy::of(study), question: self.question.clone(), tasks };
        let mut undone = Vec::new();
        study.run.distribute(TaskKind::Points, &job, chunks.len(), |task, replies: Vec<PointReply>| {
            undone.extend(chunks[task].iter().skip(replies.len()));
            for (&index, PointReply { outcome, notices }) in chunks[task].iter().zip(replies) {
                match outcome.map_err(Error::from).and_then(|point| point.restore(&study.run)) {
                    Ok(point) => (self.report)(Event::Point { position: self.points[index].position, point }),
                    Err(error) => drop(self.failures.insert(index, error)),
                }
                self.notices.insert(index, notices);
            }
            Ok(())
        })?;
        undone.sort_unstable();
        Ok(undone)
    }

    /// Computes some points in this process. Their long enumerations still go to the executor.
    fn compute_locally(&mut self, indices: &[usize]) -> Result<()> {
        let study = &self.sweep.study;
        let steps = study.run.steps(indices.len());
        for &index in indices {
            let NumberedPoint { position, point: ref given } = self.points[index];
            let outcome = study.case_at(given, None).and_then(|case| {
                (self.report)(Event::Point { position, point: AtPoint::empty(&case, given) });
                self.question.compute(&case, &|row| (self.report)(Event::Row { position, row }))
            });
            if let Err(error) = outcome {
                self.failures.insert(index, error);
            }
            steps.advance()?;
        }
        Ok(())
    }

    /// Passes on what was held back. Like a local run, it reports no failure after the first that is not local.
    fn report_notices_and_failures(self) {
        for Notice { key, text } in self.notices.into_values().flatten() {
            self.sweep.study.run.notice_once(&key, || text);
        }
        for (index, error) in self.failures.into_iter().take_while_inclusive(|(_, error)| is_local(error)) {
            let NumberedPoint { position, point } = &self.points[index];
            (self.report)(Event::PointFailed { position: *position, error: self.sweep.placed(error, point) });
        }
    }
}

/// The serialisable form of an [`AtPoint`]. Each real number in it is a position in `reals`.
#[derive(Serialize, Deserialize)]
struct StoredPoint {
    reals: StoredReals,
    rows: Vec<StoredRow>,
    point: Point,
    to_digits: Option<usize>,
    given: Point,
}

/// The serialisable form of a [`TaskRow`].
#[derive(Serialize, Deserialize)]
enum StoredRow {
    Value(String, std::result::Result<usize, StoredError>),
    Rate(StoredRate),
    Confusion(String, Option<[String; 2]>),
    Leak(String, Option<usize>),
    Baseline(Option<usize>),
}

/// Adds a value, if there is one, to `reals`, and returns its position there.
fn position(value: Option<Real>, reals: &mut StoredReals) -> Result<Option<usize>> {
    value.map(|value| reals.add(&value)).transpose()
}

impl StoredRow {
    fn of(row: TaskRow, reals: &mut StoredReals) -> Result<Self> {
        Ok(match row {
            TaskRow::Value(Value { id, value: Ok(value) }) => Self::Value(id, Ok(reals.add(&value)?)),
            TaskRow::Value(Value { id, value: Err(error) }) => Self::Value(id, Err(error.into())),
            TaskRow::Table(TablePart::Rate(rate)) => Self::Rate(StoredRate::of(rate, reals)?),
            TaskRow::Table(TablePart::Confusion(id, outcomes)) => Self::Confusion(id, outcomes),
            TaskRow::Table(TablePart::Leak(id, leak)) => Self::Leak(id, position(leak, reals)?),
            TaskRow::Table(TablePart::Baseline(sum)) => Self::Baseline(position(sum, reals)?),
        })
    }

    fn restore(self, reals: &[Real], run: &Run) -> TaskRow {
        let at = |position: usize| reals[position].clone();
        match self {
            Self::Value(id, value) => {
                let value = value.map(at).map_err(|error| Error::from(error).spelled(run.spelling));
                TaskRow::Value(Value { id, value })
            }
            Self::Rate(rate) => TaskRow::Table(TablePart::Rate(rate.restore(reals, run))),
            Self::Confusion(id, outcomes) => TaskRow::Table(TablePart::Confusion(id, outcomes)),
            Self::Leak(id, leak) => TaskRow::Table(TablePart::Leak(id, leak.map(at))),
            Self::Baseline(sum) => TaskRow::Table(TablePart::Baseline(sum.map(at))),
        }
    }
}

impl StoredPoint {
    fn of(AtPoint { results, point, to_digits, given }: AtPoint<Vec<TaskRow>>) -> Result<Self> {
        let mut reals = StoredReals::default();
        let rows = results.into_iter().map(|row| StoredRow::of(row, &mut reals)).try_collect()?;
        Ok(Self { to_digits: position(to_digits, &mut reals)?, reals, rows, point, given })
    }

    fn restore(self, run: &Run) -> Result<AtPoint<Vec<TaskRow>>> {
        let reals = self.reals.restore()?;
        Ok(AtPoint {
            results: self.rows.into_iter().map(|row| row.restore(&reals, run)).collect(),
            point: self.point,
            to_digits: self.to_digits.map(|position| reals[position].clone()),
            given: self.given,
        })
    }
}
