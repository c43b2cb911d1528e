//! The threads that work runs on, and waiting for it in a way that cancelling can cut short.
//!
//! A helper may treat an error as "not known" and go on to a weaker result, and cancelling raises errors anywhere. So
//! whatever is finished after the run was cancelled is thrown away here.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::{Run, cancelled, lock};
use crate::base::error::{Error, Result};
use crate::base::limits;
use crate::base::option::option;

/// Definitions may nest expressions, which may nest in turn. Only the part that is used takes memory.
const STACK_BYTES: usize = 64 << 20;
/// How often a caller that waits looks whether the run was cancelled.
const POLLING: Duration = Duration::from_millis(25);
const MOST_POOLS: usize = 4;

/// A pool with this many threads. Runs share it, since starting threads takes longer than a small question.
fn shared_pool(threads: usize) -> Result<Arc<ThreadPool>> {
    static POOLS: Mutex<Vec<(u32, usize, Arc<ThreadPool>)>> = Mutex::new(Vec::new());
    if threads > limits::THREADS {
        return Err(Error::too_large(format!("a run may have at most {} threads", limits::THREADS)));
    }
    // A forked process inherits the pools, but not their threads.
    let (process, mut pools) = (std::process::id(), lock(&POOLS));
    if let Some((.., pool)) = pools.iter().find(|known| (known.0, known.1) == (process, threads)) {
        return Ok(pool.clone());
    }
    let pool = ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES).build().map_err(|cause| {
        Error::input(format!("cannot start the threads: {cause}")).help(format!("use fewer with {}", option("threads")))
    })?;
    if pools.len() == MOST_POOLS {
        pools.remove(0);
    }
    let pool = Arc::new(pool);
    pools.push((process, threads, pool.clone()));
    Ok(pool)
}

impl Run {
    /// `None` if the caller is on a pool that will do.
    fn pool(&self) -> Result<Option<Arc<ThreadPool>>> {
        let pool = match self.threads {
            None if rayon::current_thread_index().is_some() => return Ok(None),
            None => shared_pool(rayon::current_num_threads().min(limits::THREADS))?,
            Some(threads) => shared_pool(threads)?,
        };
        Ok(pool.current_thread_index().is_none().then_some(pool))
    }

    /// Does `work` on the run's threads, even if the run was cancelled.
    pub(crate) fn on_threads<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        let mut result = None;
        self.enter_pool(Box::new(|| result = Some(work())));
        result.expect("the work is done")
    }

    /// This and `wait` take boxes, so that the code of the pool is compiled once, and not for each caller.
    fn enter_pool(&self, work: Box<dyn FnOnce() + Send + '_>) {
        match self.pool() {
            Ok(Some(pool)) => pool.install(work),
            _ => work(),
        }
    }

    /// Does `work` on the run's threads. Cancelling stops it at its next checkpoint.
    pub(crate) fn install<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        let result = self.checkpoint().and_then(|()| self.pool()).and_then(|_| self.on_threads(work));
        let result = if self.is_cancelled() { Err(self.cause_of_stop()) } else { result };
        result.map_err(|error| error.spelled(self.spelling))
    }

    /// Does `work` on the run's threads, and gives the pieces that it hands in, with how it ended.
    ///
    /// On cancelling this returns at once, though the work may be deep in one long multiplication. That winds down
    /// behind the caller, at its next checkpoint.
    pub(crate) fn collect<T: Send + 'static>(
        &self,
        work: impl FnOnce(&dyn Fn(T)) -> Result<()> + Send + 'static,
    ) -> (Vec<T>, Result<()>) {
        let pieces = Arc::new(Mutex::new(Vec::new()));
        let (run, handed_in) = (self.clone(), pieces.clone());
        let hand_in = move |piece| {
            if !run.is_cancelled() {
                lock(&handed_in).push(piece);
            }
        };
        let ending = self.wait(Box::new(move || work(&hand_in)));
        (std::mem::take(&mut lock(&pieces)), ending)
    }

    /// How some work on the run's threads ended, or that it was cancelled.
    fn wait(&self, work: Box<dyn FnOnce() -> Result<()> + Send>) -> Result<()> {
        let (run, (ended, end)) = (self.clone(), mpsc::channel());
        // No one listens after a cancellation.
        let task = move || drop(ended.send(catch_unwind(AssertUnwindSafe(|| run.install(work)))));
        match self.pool() {
            Ok(Some(pool)) => pool.spawn(task),
            _ => task(),
        }
        loop {
            match end.recv_timeout(POLLING) {
                Ok(ending) => break ending.unwrap_or_else(|panic| resume_unwind(panic)),
                Err(_) if self.is_cancelled() => break Err(self.cause_of_stop()),
                Err(_) => {}
            }
        }
    }

    /// Like [`Self::collect`], for work that has one result.
    pub(crate) fn wait_for<T: Send + 'static>(&self, work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
        let (mut results, ending) = self.collect(|hand_in| work().map(hand_in));
        results.pop().ok_or_else(|| ending.err().unwrap_or_else(cancelled))
    }
}
