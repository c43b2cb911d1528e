//! The threads that work runs on, and waiting for work in a way that cancelling can cut short.
//!
//! Cancelling makes every checkpoint fail, and a caller may treat such an error as "too large to compute" and go on to
//! a weaker result. So this file discards every result that is finished after the run was cancelled.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::{Run, cancelled, lock};
use crate::base::error::{Error, Result};
use crate::base::limits;
use crate::base::option::option;

/// The stack of each thread. Deeply nested expressions need this much, and only the part that is used takes memory.
const STACK_BYTES: usize = 64 << 20;
/// How often a waiting caller checks whether the run was cancelled.
const POLLING: Duration = Duration::from_millis(25);
/// How many thread pools of different sizes are kept for later runs.
const MAX_POOLS: usize = 4;

/// A thread pool that is kept for later runs.
struct KeptPool {
    /// The process that started the threads. A forked process inherits the pool, but not its threads.
    process: u32,
    /// The number of threads that was asked for, where 0 is one for each core.
    threads: usize,
    pool: Arc<ThreadPool>,
}

fn new_pool(threads: usize) -> Result<Arc<ThreadPool>> {
    if threads > limits::THREADS {
        return Err(Error::too_large(format!("a run may have at most {} threads", limits::THREADS)));
    }
    let pool = ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES).build().map_err(|cause| {
        Error::input(format!("cannot start the threads: {cause}")).help(format!("use fewer with {}", option("threads")))
    })?;
    Ok(Arc::new(pool))
}

/// A pool with this many threads. Runs reuse it, since starting threads takes longer than a small question.
fn shared_pool(threads: usize) -> Result<Arc<ThreadPool>> {
    static POOLS: Mutex<Vec<KeptPool>> = Mutex::new(Vec::new());
    let (process, mut pools) = (std::process::id(), lock(&POOLS));
    if let Some(kept) = pools.iter().find(|kept| kept.process == process && kept.threads == threads) {
        return Ok(kept.pool.clone());
    }
    let pool = new_pool(threads)?;
    if pools.len() == MAX_POOLS {
        pools.remove(0);
    }
    pools.push(KeptPool { process, threads, pool: pool.clone() });
    Ok(pool)
}

impl Run {
    /// The pool to hand work to, or `None` if the calling thread belongs to a suitable pool and can do the work itself.
    fn pool(&self) -> Result<Option<Arc<ThreadPool>>> {
        let pool = match self.threads {
            None if rayon::current_thread_index().is_some() => return Ok(None),
            None => shared_pool(rayon::current_num_threads().min(limits::THREADS))?,
            Some(threads) => shared_pool(threads)?,
        };
        let is_caller_in_pool = pool.current_thread_index().is_some();
        Ok(if is_caller_in_pool { None } else { Some(pool) })
    }

    /// Does `work` on the run's threads, even if the run was cancelled. This is how finished results are written.
    pub(crate) fn on_threads<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        let mut result = None;
        self.enter_pool(Box::new(|| result = Some(work())));
        result.expect("the work is done")
    }

    /// The body of [`Self::on_threads`]. It takes a box so that rayon's code is compiled once, and not for each caller.
    fn enter_pool(&self, work: Box<dyn FnOnce() + Send + '_>) {
        match self.pool() {
            // Cancelled work may occupy every thread of the pool until its next checkpoint, so new threads are used.
            Ok(Some(pool)) if self.is_cancelled() => new_pool(pool.current_num_threads()).unwrap_or(pool).install(work),
            Ok(Some(pool)) => pool.install(work),
            _ => work(),
        }
    }

    /// Does `work` on the run's threads. Cancelling stops it at its next checkpoint.
    pub(crate) fn install<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        // `on_threads` would fall back to the calling thread, so a pool that cannot start is reported first.
        let can_start = self.checkpoint().and_then(|()| self.pool());
        let result = can_start.and_then(|_| self.on_threads(work));
        let result = if self.is_cancelled() { Err(self.cause_of_stop()) } else { result };
        result.map_err(|error| error.spelled(self.spelling))
    }

    /// Does `work` on the run's threads, and returns its partial results together with its outcome.
    ///
    /// `work` passes each partial result to the function that it is given. If the run is cancelled, this returns at
    /// once with the results so far, while the work goes on in the background until its next checkpoint.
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
        let outcome = self.wait(Box::new(move || work(&hand_in)));
        (std::mem::take(&mut lock(&pieces)), outcome)
    }

    /// Starts `work` on the run's threads, and waits until it ends or the run is cancelled. A panic is passed on.
    fn wait(&self, work: Box<dyn FnOnce() -> Result<()> + Send>) -> Result<()> {
        let (run, (sender, receiver)) = (self.clone(), mpsc::channel());
        // Soutcome fails after a cancellation, when the caller no longer waits.
        let task = move || drop(sender.send(catch_unwind(AssertUnwindSafe(|| run.install(work)))));
        match self.pool() {
            Ok(Some(pool)) => pool.spawn(task),
            _ => task(),
        }
        loop {
            match receiver.recv_timeout(POLLING) {
                Ok(outcome) => break outcome.unwrap_or_else(|panic| resume_unwind(panic)),
                Err(_) if self.is_cancelled() => break Err(self.cause_of_stop()),
                Err(_) => {}
            }
        }
    }

    /// Like [`Self::collect`], for work that has one result.
    pub(crate) fn wait_for<T: Send + 'static>(&self, work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
        let (mut results, outcome) = self.collect(|hand_in| work().map(hand_in));
        results.pop().ok_or_else(|| outcome.err().unwrap_or_else(cancelled))
    }
}
