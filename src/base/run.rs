//! The context of a computation: its budget, threads, progress, cancellation and notices.
//!
//! This file has the [`Run`] with its settings, and its notices: the remarks to the user that are not errors.
//! `threads.rs` runs work on its thread pool and `progress.rs` tracks how far that has come. The other files let
//! several processes do the work: `executor.rs` hands out tasks, `role.rs` has the state of a client or a worker, and
//! `wire.rs` has the byte format.

mod executor;
mod progress;
mod role;
mod threads;
pub(crate) mod wire;

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::Duration;

use rustc_hash::FxHashSet;

pub use executor::{Executor, TaskBatch};
pub(crate) use executor::{TaskKind, WorkOrder};
pub use progress::Progress;
pub(crate) use progress::Steps;
pub(crate) use role::{Role, StoredRun};

use crate::base::error::{Error, ErrorKind, Result};
use crate::base::option::{Spelling, as_flag, spell};

/// The default budget for one entropy. Every budget is in estimated seconds on one core.
const ENTROPY_SECONDS: f64 = 60.0;
/// The default budget for one entropy when all schemes and converses are computed.
const FULL_TABLE_SECONDS: f64 = 10.0;
/// The same for the limit of a real code.
const CODE_LIMIT_SECONDS: f64 = 2.0;
/// The default budget for a whole search.
const SEARCH_SECONDS: f64 = 8.0;
/// The default budget for the whole proof of one claim.
const PROOF_SECONDS: f64 = 600.0;

/// How joint entropies are computed. Every engine gives the same exact value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Engine {
    /// The cheapest for each entropy
    #[default]
    Auto,
    /// Visits every pair of the support, one at a time
    Reference,
    /// Visits every pair of the support, as bits of vector registers
    Sliced,
    /// Uses independent blocks, convolution powers and rank counts
    Structured,
}

/// How work is done, and a handle on it while it runs. The default is the command's.
///
/// Clones share their progress, their notices and their cancellation, so another thread can watch a run and stop it.
///
/// ```
/// use sumrate::{Run, Source, Study};
///
/// let run = Run::new().threads(1).explain(true);
/// let case = Study::new(Source::builtin("crossed")?).run(&run).case(&["m=100"])?;
/// case.eval("H(U,V,W)")?;
/// assert!(run.take_notices()[0].contains("convolving 50 groups"));
/// # Ok::<(), sumrate::Error>(())
/// ```
#[derive(Clone)]
pub struct Run {
    budget: Option<f64>,
    threads: Option<usize>,
    pub(crate) engine: Engine,
    pub(crate) simd: Option<String>,
    explains: bool,
    pub(crate) spelling: Spelling,
    pub(crate) role: Arc<Role>,
    shared: Arc<Shared>,
}

/// The state that all clones of a run have in common.
#[derive(Default)]
struct Shared {
    is_cancelled: AtomicBool,
    loops: Mutex<progress::ActiveLoops>,
    notices: Mutex<Notices>,
    /// The failure of the executor that made the run cancel itself, if there was one.
    fault: Mutex<Option<Error>>,
    /// The runs of the tasks that a worker performs under this run. Cancelling this run cancels them too.
    task_runs: Mutex<Vec<Weak<Shared>>>,
}

/// A remark for the user. Of several notices with the same key, only the first is given.
#[derive(serde::Serialize, serde::Deserialize)]
pub(crate) struct Notice {
    pub key: String,
    pub text: String,
}

#[derive(Default)]
struct Notices {
    in_order: Vec<Notice>,
    seen_keys: FxHashSet<String>,
}

/// Locks a mutex, even if another thread panicked while it held the lock.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Run {
    /// The most threads that a run may have.
    pub const MOST_THREADS: usize = crate::base::limits::THREADS;

    /// A run with every default.
    pub fn new() -> Self {
        Self {
            budget: None,
            threads: None,
            engine: Engine::Auto,
            simd: None,
            explains: false,
            spelling: as_flag,
            role: Arc::new(Role::Alone),
            shared: Arc::default(),
        }
    }

    /// Sets how long one entropy, a whole search, or the whole proof of a claim may take by estimate on one core.
    ///
    /// The default is 60 seconds for an entropy, 10 where all rows are computed, 8 for a search, and 600 for a proof.
    #[must_use]
    pub fn budget(self, budget: Duration) -> Self {
        Self { budget: Some(budget.max(Duration::from_nanos(1)).as_secs_f64()), ..self }
    }

    /// Sets the number of threads, where 0 is one for each core. Results do not depend on it.
    ///
    /// The default is that of the current [rayon](https://docs.rs/rayon) pool.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Sets the engine. The default chooses by cost.
    #[must_use]
    pub fn engine(self, engine: Engine) -> Self {
        Self { engine, ..self }
    }

    /// Sets the instructions of the sliced engine: `avx512`, `avx2` or `portable`. The default is the best at hand.
    #[must_use]
    pub fn simd(self, path: &str) -> Self {
        Self { simd: Some(path.to_owned()), ..self }
    }

    /// Whether a notice says which engine computed each entropy, and why.
    #[must_use]
    pub fn explain(self, explains: bool) -> Self {
        Self { explains, ..self }
    }

    /// Sets how notices, reasons and errors write an option that they name.
    #[must_use]
    pub fn spelling(self, spelling: Spelling) -> Self {
        Self { spelling, ..self }
    }

    /// Stops all work of this run and of its clones, for good.
    ///
    /// A sweep then gives the rows that are done, and anything else an error of kind [`ErrorKind::Cancelled`].
    pub fn cancel(&self) {
        self.shared.is_cancelled.store(true, Ordering::Relaxed);
        for task_run in lock(&self.shared.task_runs).iter().filter_map(Weak::upgrade) {
            task_run.is_cancelled.store(true, Ordering::Relaxed);
        }
    }

    /// Whether [`Self::cancel`] was called, or a fault of the [`Executor`] has stopped the run.
    #[inline]
    pub fn is_cancelled(&self) -> bool {
        self.shared.is_cancelled.load(Ordering::Relaxed)
    }

    /// What was assumed, changed or chosen since the last call, each said once.
    pub fn take_notices(&self) -> Vec<String> {
        std::mem::take(&mut *lock(&self.shared.notices)).in_order.into_iter().map(|notice| notice.text).collect()
    }

    /// Fails if the run was cancelled. Long loops call this so that they stop promptly.
    pub(crate) fn checkpoint(&self) -> Result<()> {
        if self.is_cancelled() { Err(cancelled()) } else { Ok(()) }
    }

    /// The error of a cancelled run: the executor's failure if there was one, or else "interrupted".
    fn cause_of_stop(&self) -> Error {
        lock(&self.shared.fault).clone().unwrap_or_else(cancelled)
    }

    /// Writes the marked options in a text as this run's front end spells them.
    pub(crate) fn spell(&self, marked: &str) -> String {
        spell(marked, self.spelling)
    }

    /// Gives the user a notice, unless the same text was given before.
    pub(crate) fn notice(&self, marked: impl AsRef<str>) {
        self.notice_once(marked.as_ref(), || marked.as_ref().to_owned());
    }

    /// Gives a notice unless one with this key was given before. So a remark that holds at many points of a sweep can
    /// name the first of them, and is not repeated.
    pub(crate) fn notice_once(&self, key: &str, marked: impl FnOnce() -> String) {
        if lock(&self.shared.notices).seen_keys.insert(key.to_owned()) {
            let text = self.spell(&marked());
            lock(&self.shared.notices).in_order.push(Notice { key: key.to_owned(), text });
        }
    }

    /// Whether the user asked how each result was found.
    pub(crate) fn explains(&self) -> bool {
        self.explains
    }

    /// If the run explains its work, gives a notice of the method that was used for the current row or expression.
    pub(crate) fn note_method(&self, method: impl fmt::Display) {
        if self.explains {
            self.notice(format!("{}: {method}", self.progress().label));
        }
    }

    /// The seconds allowed for one entropy.
    pub(crate) fn entropy_budget(&self) -> f64 {
        self.budget.unwrap_or(ENTROPY_SECONDS)
    }

    /// The seconds allowed for one entropy when all rows are computed. The default is smaller, so that one costly row
    /// does not hold up the others, unless the user forced an engine and so expects it to be slow.
    pub(crate) fn full_table_budget(&self) -> f64 {
        self.budget.unwrap_or(if self.engine == Engine::Auto { FULL_TABLE_SECONDS } else { ENTROPY_SECONDS })
    }

    /// The seconds allowed for one entropy of the limit that a real code is set beside. By default they are few, since
    /// the code does not depend on the limit.
    pub(crate) fn code_limit_budget(&self) -> f64 {
        self.budget.unwrap_or(CODE_LIMIT_SECONDS)
    }

    /// The seconds allowed for the whole proof of one claim.
    pub(crate) fn proof_budget(&self) -> f64 {
        self.budget.unwrap_or(PROOF_SECONDS)
    }

    /// The seconds allowed for a whole search, and those for each entropy of the built-in rows that it starts from.
    pub(crate) fn search_budgets(&self) -> (f64, f64) {
        (self.budget.unwrap_or(SEARCH_SECONDS), self.budget.unwrap_or(0.0).max(FULL_TABLE_SECONDS))
    }

    /// A clone of the run with another budget.
    pub(crate) fn with_seconds(&self, budget: f64) -> Self {
        Self { budget: Some(budget), ..self.clone() }
    }
}

/// The error of work that was cancelled.
pub(crate) fn cancelled() -> Error {
    Error::new(ErrorKind::Cancelled, "interrupted")
}

impl Default for Run {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Run")
            .field("budget", &self.budget)
            .field("threads", &self.threads)
            .field("engine", &self.engine)
            .finish_non_exhaustive()
    }
}
