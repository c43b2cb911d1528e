//! A run as Python controls it, and the queue through which the run's tasks reach a Python executor.

use std::collections::VecDeque;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;
use sumrate::{Executor, Run, TaskBatch};

use crate::call::{Call, lock};
use crate::failure::{Outcome, as_keyword, choice};

const POLL_INTERVAL: Duration = Duration::from_millis(25);

type ReplyOrCause = Result<Vec<u8>, String>;

#[pyclass(frozen, module = "sumrate._native")]
pub struct Session {
    pub run: Run,
    threads: usize,
    queue: TaskQueue,
}

/// The run's executor. It queues each batch of tasks for Python to collect, and waits for the replies.
#[derive(Clone, Default)]
struct TaskQueue(Arc<Mutex<VecDeque<Tasks>>>);

/// The tasks of one job, and the channel for their replies. Closing it tells the run that no more replies will come.
#[pyclass(frozen, module = "sumrate._native")]
pub struct Tasks {
    job: Vec<u8>,
    #[pyo3(get)]
    count: usize,
    replies: Mutex<Option<Sender<ReplyOrCause>>>,
}

impl Executor for TaskQueue {
    fn execute(&self, batch: &mut TaskBatch<'_>) -> Result<(), Box<dyn std::error::Error>> {
        let (sender, replies) = mpsc::channel();
        let tasks = Tasks { job: batch.job().to_vec(), count: batch.tasks(), replies: Mutex::new(Some(sender)) };
        lock(&self.0).push_back(tasks);
        while !batch.is_cancelled() {
            match replies.recv_timeout(POLL_INTERVAL) {
                Ok(reply) => batch.receive(&reply?)?,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        Ok(())
    }
}

impl Tasks {
    fn send(&self, message: ReplyOrCause) {
        if let Some(replies) = &*lock(&self.replies) {
            // A run that has stopped takes no more.
            drop(replies.send(message));
        }
    }
}

#[pymethods]
impl Tasks {
    fn job<'py>(&self, py: Python<'py>) -> Bound<'py, PyBytes> {
        PyBytes::new(py, &self.job)
    }

    fn reply(&self, reply: &[u8]) {
        self.send(Ok(reply.to_vec()));
    }

    fn fail(&self, cause: String) {
        self.send(Err(cause));
    }

    fn close(&self) {
        lock(&self.replies).take();
    }
}

impl Session {
    pub fn start<T>(&self, work: impl FnOnce() -> Outcome<T> + Send + 'static) -> Outcome<Call>
    where
        T: for<'py> IntoPyObject<'py> + Send + 'static,
    {
        Call::start(self.threads, work)
    }
}

#[pymethods]
impl Session {
    #[new]
    #[pyo3(signature = (*, engine = "auto", budget = None, threads = 0, simd = None, explain = false, has_executor = false))]
    fn new(
        engine: &str,
        budget: Option<f64>,
        threads: usize,
        simd: Option<&str>,
        explain: bool,
        has_executor: bool,
    ) -> Outcome<Self> {
        let mut run = Run::new().engine(choice("engine", engine)?).explain(explain).spelling(as_keyword);
        if let Some(seconds) = budget {
            run = run.budget(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
        }
        if let Some(path) = simd {
            run = run.simd(path);
        }
        let queue = TaskQueue::default();
        if has_executor {
            run = run.executor(queue.clone());
        }
        Ok(Self { run, threads, queue })
    }

    fn cancel(&self) {
        self.run.cancel();
    }

    fn is_cancelled(&self) -> bool {
        self.run.is_cancelled()
    }

    fn progress(&self) -> (String, f64) {
        let progress = self.run.progress();
        (progress.label, progress.fraction)
    }

    fn take_notices(&self) -> Vec<String> {
        self.run.take_notices()
    }

    fn take_tasks(&self) -> Option<Tasks> {
        lock(&self.queue.0).pop_front()
    }

    /// Performs one task of a job, as a worker does.
    fn perform(&self, job: PyBackedBytes, task: usize) -> Outcome<Call> {
        let (job, run) = (job.to_vec(), self.run.clone());
        self.start(move || Ok(sumrate::perform(&job, task, &run)?))
    }
}
