//! Running work on background threads, while Python polls for the result and handles Ctrl-C between polls.
//!
//! Each call has a thread pool to itself. So calls from several Python threads do not wait for each other, an
//! executor's task never waits for the call that it serves, and work that is still stopping after Ctrl-C does not delay
//! the next call.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, Receiver};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::failure::{Failure, Outcome};

/// The stack size of each thread. Expressions and values are walked recursively, and only the part of a stack that is
/// used takes memory.
pub const STACK_BYTES: usize = 64 << 20;
const MAX_IDLE_POOLS: usize = 16;

/// Thread pools kept for reuse, since starting threads takes longer than a small question. It is locked only while the
/// GIL is held, so a forked process never inherits it locked.
static IDLE: Mutex<Vec<Pool>> = Mutex::new(Vec::new());

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A thread pool, with the id of the process that started it.
struct Pool {
    process: u32,
    /// The number of threads that was asked for, where 0 means one for each core.
    size: usize,
    threads: ThreadPool,
}

impl Pool {
    /// An idle pool of this size, or else a new one.
    fn take(size: usize) -> Outcome<Self> {
        let (process, mut idle) = (std::process::id(), lock(&IDLE));
        // A forked process inherits the pools, but not their threads.
        idle.extract_if(.., |pool| pool.process != process).for_each(std::mem::forget);
        if let Some(position) = idle.iter().rposition(|pool| pool.size == size) {
            return Ok(idle.remove(position));
        }
        let threads = ThreadPoolBuilder::new().num_threads(size).stack_size(STACK_BYTES).build();
        let refusal =
            |cause| Failure::input(format!("cannot start the threads: {cause}\n  = help: use fewer with threads="));
        Ok(Self { process, size, threads: threads.map_err(refusal)? })
    }

    fn give_back(self) {
        let mut idle = lock(&IDLE);
        if idle.len() == MAX_IDLE_POOLS {
            idle.remove(0);
        }
        idle.push(self);
    }
}

/// A finished result, as a function that converts it to a Python object once the GIL is held.
type Delivery = Box<dyn FnOnce(Python<'_>) -> PyResult<Py<PyAny>> + Send>;

/// Work that runs in the background. The pool is returned when the outcome has arrived.
#[pyclass(frozen, module = "sumrate._native")]
pub struct Call {
    receiver: Mutex<Receiver<Outcome<Delivery>>>,
    outcome: Mutex<Option<Outcome<Delivery>>>,
    pool: Mutex<Option<Pool>>,
}

impl Call {
    /// Starts `work` on this many threads, where 0 is one for each core.
    pub fn start<T>(threads: usize, work: impl FnOnce() -> Outcome<T> + Send + 'static) -> Outcome<Self>
    where
        T: for<'py> IntoPyObject<'py> + Send + 'static,
    {
        let (pool, (sender, receiver)) = (Pool::take(threads)?, mpsc::channel());
        pool.threads.spawn(move || {
            let outcome = catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| {
                let message = "the computation stopped\n  = help: this is a fault in sumrate: please report the call";
                Err(Failure { message: message.to_owned(), kind: "internal" })
            });
            // No one listens after Ctrl-C.
            drop(sender.send(outcome.map(|result| Box::new(|py: Python<'_>| result.into_py_any(py)) as Delivery)));
        });
        Ok(Self { receiver: Mutex::new(receiver), outcome: Mutex::default(), pool: Mutex::new(Some(pool)) })
    }
}

#[pymethods]
impl Call {
    /// Whether the work has ended, after waiting at most this long for that.
    fn wait(&self, py: Python<'_>, milliseconds: u64) -> bool {
        if lock(&self.pool).is_none() {
            return true;
        }
        let Ok(outcome) = py.detach(|| lock(&self.receiver).recv_timeout(Duration::from_millis(milliseconds))) else {
            return false;
        };
        *lock(&self.outcome) = Some(outcome);
        lock(&self.pool).take().into_iter().for_each(Pool::give_back);
        true
    }

    /// The result, once, after the work has ended.
    fn result(&self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        let outcome = lock(&self.outcome).take();
        outcome.unwrap_or_else(|| Err(Failure::input("this call has no result to give")))?(py)
    }
}
