//! Handing tasks to other processes, and making sure that each has exactly one reply.
//!
//! The client serialises a job, which consists of numbered tasks, and passes it to the user's [`Executor`] in a
//! [`TaskBatch`]. A worker performs one task and returns a reply that names the job, by its digest, and the task. The
//! batch merges a reply only if it is intact, belongs to this job and is the first for its task.

use std::fmt::Display;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::wire::{self, Digest};
use super::{Role, Run, Steps, lock};
use crate::base::error::{Error, ErrorKind, Result};

/// What gets tasks done in other processes, or on other machines. Scheduling and retrying are its job.
///
/// Its tasks are the points of [`Sweep::eval`](crate::Sweep::eval) and [`Sweep::rates`](crate::Sweep::rates), and
/// shards of any long enumeration by the sliced engine. The values are those of a local run.
///
/// ```
/// use sumrate::{TaskBatch, Executor, Run, Source, Study};
///
/// struct Backwards;
///
/// impl Executor for Backwards {
///     fn execute(&self, batch: &mut TaskBatch) -> Result<(), Box<dyn std::error::Error>> {
///         for task in (0..batch.tasks()).rev() {
///             // This line is the one that another machine would run.
///             let reply = sumrate::perform(batch.job(), task, &Run::new())?;
///             batch.receive(&reply)?;
///         }
///         Ok(())
///     }
/// }
///
/// let study = Study::new(Source::builtin("crossed")?).run(&Run::new().executor(Backwards));
/// let values = study.sweep(&["m=2,4", "p=1/2"])?.eval(&["H(A,B)"])?;
/// assert_eq!(values.points[1].results[0].value.clone()?.exact().as_deref(), Some("8"));
/// # Ok::<(), sumrate::Error>(())
/// ```
pub trait Executor: Send + Sync {
    /// Has [`perform`](crate::perform) called for each task of the batch, and gives it each reply, in any order.
    ///
    /// An error stops the whole run, as does a reply that is missing when this returns.
    fn execute(&self, batch: &mut TaskBatch<'_>) -> std::result::Result<(), Box<dyn std::error::Error>>;
}

/// The tasks of one job, and the place for their replies.
pub struct TaskBatch<'a> {
    job: Vec<u8>,
    digest: Digest,
    kind: TaskKind,
    is_answered: Vec<bool>,
    /// Takes the number of a task and the content of its reply.
    merge: &'a mut dyn FnMut(usize, &[u8]) -> Result<()>,
    /// The error of the first bad reply. It is kept here because the executor may ignore what `receive` returns.
    fault: Option<Error>,
    steps: Steps<'a>,
    run: &'a Run,
}

/// What each task of a job computes.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum TaskKind {
    /// A part of one long enumeration by the sliced engine.
    Shard,
    /// Some points of a sweep.
    Points,
}

/// A job as every worker receives it. The format of `content` depends on `kind`.
#[derive(Serialize, Deserialize)]
pub struct WorkOrder<'a> {
    pub kind: TaskKind,
    pub tasks: usize,
    pub content: &'a [u8],
}

/// A worker's result for one task.
#[derive(Serialize, Deserialize)]
struct Reply<'a> {
    job: Digest,
    task: usize,
    content: &'a [u8],
}

fn fault(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Executor, message)
}

impl TaskBatch<'_> {
    /// What to send with each task.
    pub fn job(&self) -> &[u8] {
        &self.job
    }

    /// The number of tasks. They are numbered from 0.
    pub fn tasks(&self) -> usize {
        self.is_answered.len()
    }

    /// Whether the run was cancelled, so that no more replies are wanted.
    pub fn is_cancelled(&self) -> bool {
        self.run.is_cancelled()
    }

    /// Takes the reply to one task. One that is damaged, doubled, or from another job or version stops the run.
    pub fn receive(&mut self, reply: &[u8]) -> Result<()> {
        if let Err(error) = self.check_and_merge(reply) {
            self.fault.get_or_insert(error);
        }
        match &self.fault {
            Some(error) => Err(error.clone()),
            None => self.steps.advance(),
        }
    }

    fn check_and_merge(&mut self, reply: &[u8]) -> Result<()> {
        let Reply { job, task, content } = wire::unseal(reply, "a reply of the executor")?;
        if job != self.digest || task >= self.tasks() {
            return Err(fault("a reply of the executor is from another job"));
        }
        if self.is_answered[task] {
            return Err(fault(format!("the executor gave {} twice", self.name(task))));
        }
        self.is_answered[task] = true;
        (self.merge)(task, content)
    }

    /// How a message refers to a task.
    fn name(&self, task: usize) -> impl Display {
        let noun = if matches!(self.kind, TaskKind::Shard) { "shard" } else { "task" };
        format!("{noun} {} of {}", task + 1, self.tasks())
    }

    /// Runs the executor, and checks that it returned one good reply for every task.
    fn complete_with(mut self, executor: &dyn Executor) -> Result<()> {
        let outcome = executor.execute(&mut self);
        self.run.checkpoint()?;
        if let Some(error) = self.fault {
            return Err(error);
        }
        outcome.map_err(|cause| fault(format!("the executor failed: {cause}")))?;
        match self.is_answered.iter().position(|is_answered| !is_answered) {
            Some(task) => Err(fault(format!("{} is missing from the replies of the executor", self.name(task)))),
            None => Ok(()),
        }
    }
}

impl<'a> WorkOrder<'a> {
    /// A worker's side: checks and decodes the `job`, lets `work` compute the task's result, and seals that as a reply.
    pub fn answer(job: &'a [u8], task: usize, work: impl FnOnce(Self) -> Result<Vec<u8>>) -> Result<Vec<u8>> {
        let order: Self = wire::unseal(job, "the job")?;
        if task >= order.tasks {
            return Err(fault(format!("the job has {} tasks, and no task {task}", order.tasks)));
        }
        wire::seal(&Reply { job: wire::digest(job), task, content: &work(order)? })
    }
}

impl Run {
    /// Has the points of sweeps, and the shards of long enumerations, done by an executor. The rest is done here.
    #[must_use]
    pub fn executor(self, executor: impl Executor + 'static) -> Self {
        let role = Role::Client { executor: AssertUnwindSafe(Box::new(executor)), counted: Default::default() };
        Self { role: Arc::new(role), ..self }
    }

    pub(crate) fn has_executor(&self) -> bool {
        matches!(*self.role, Role::Client { .. })
    }

    /// Has the tasks of a job done, and passes each reply to `merge`, once.
    ///
    /// A failure cancels the whole run. Returning an error would not be enough, because a caller may treat an error as
    /// "too large to compute" and go on to a weaker result.
    pub(crate) fn distribute<T: DeserializeOwned>(
        &self,
        kind: TaskKind,
        content: &impl Serialize,
        tasks: usize,
        mut merge: impl FnMut(usize, T) -> Result<()>,
    ) -> Result<()> {
        let Role::Client { executor, .. } = &*self.role else { return Err(Error::internal("there is no executor")) };
        let job = wire::seal(&WorkOrder { kind, tasks, content: &wire::encode(content)? })?;
        let batch = TaskBatch {
            digest: wire::digest(&job),
            job,
            kind,
            is_answered: vec![false; tasks],
            merge: &mut |task, content| merge(task, wire::decode(content)?),
            fault: None,
            steps: self.steps(tasks),
            run: self,
        };
        let outcome = batch.complete_with(executor.as_ref());
        if let Err(error) = &outcome
            && !self.is_cancelled()
        {
            lock(&self.shared.fault).get_or_insert(error.clone());
            self.cancel();
        }
        outcome.and(self.checkpoint())
    }
}
