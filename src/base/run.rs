//! The one context of a computation: its budget and threads, its progress, its cancellation and its notices.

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

/// Estimated seconds on one core: for one entropy, for one entropy where all rows are computed, and for a search.
const ENTROPY_SECONDS: f64 = 60.0;
const FULL_TABLE_SECONDS: f64 = 10.0;
const SEARCH_SECONDS: f64 = 8.0;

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

#[derive(Default)]
struct Shared {
    is_cancelled: AtomicBool,
    loops: Mutex<progress::OpenLoops>,
    notices: Mutex<Notices>,
    /// Why the run cancelled itself, if it did.
    fault: Mutex<Option<Error>>,
    /// The runs of tasks that are cancelled with this one.
    dependents: Mutex<Vec<Weak<Shared>>>,
}

/// A key under which it is given once, and a text.
pub(crate) type Notice = (String, String);

#[derive(Default)]
struct Notices {
    in_order: Vec<Notice>,
    seen: FxHashSet<String>,
}

/// A lock whose data stays usable after a panic elsewhere.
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

    /// Sets how long one entropy, or a whole search, may take by estimate on one core.
    ///
    /// The default is 60 seconds for an entropy, 10 where all rows are computed, and 8 for a search.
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
        for dependent in lock(&self.shared.dependents).iter().filter_map(Weak::upgrade) {
            dependent.is_cancelled.store(true, Ordering::Relaxed);
        }
    }

    /// Whether [`Self::cancel`] was called, or a fault of the [`Executor`] has stopped the run.
    #[inline]
    pub fn is_cancelled(&self) -> bool {
        self.shared.is_cancelled.load(Ordering::Relaxed)
    }

    /// What was assumed, changed or chosen since the last call, each said once.
    pub fn take_notices(&self) -> Vec<String> {
        std::mem::take(&mut *lock(&self.shared.notices)).in_order.into_iter().map(|(_, text)| text).collect()
    }

    /// Where long work looks whether it should stop.
    pub(crate) fn checkpoint(&self) -> Result<()> {
        if self.is_cancelled() { Err(cancelled()) } else { Ok(()) }
    }

    /// What the caller of a cancelled run is told.
    fn cause_of_stop(&self) -> Error {
        lock(&self.shared.fault).clone().unwrap_or_else(cancelled)
    }

    pub(crate) fn spell(&self, marked: &str) -> String {
        spell(marked, self.spelling)
    }

    pub(crate) fn notice(&self, marked: impl AsRef<str>) {
        self.notice_once(marked.as_ref(), || marked.as_ref().to_owned());
    }

    /// A notice that is given once for each key, though its text may name the first point at which it arose.
    pub(crate) fn notice_once(&self, key: &str, marked: impl FnOnce() -> String) {
        if lock(&self.shared.notices).seen.insert(key.to_owned()) {
            let text = self.spell(&marked());
            lock(&self.shared.notices).in_order.push((key.to_owned(), text));
        }
    }

    /// Records how a result was found, under the name of the work that is under way.
    pub(crate) fn note_method(&self, method: impl fmt::Display) {
        if self.explains {
            self.notice(format!("{}: {method}", self.progress().label));
        }
    }

    pub(crate) fn entropy_budget(&self) -> f64 {
        self.budget.unwrap_or(ENTROPY_SECONDS)
    }

    /// Less by default, so that one costly row does not hold up the others. A forced engine is expected to be slow.
    pub(crate) fn full_table_budget(&self) -> f64 {
        self.budget.unwrap_or(if self.engine == Engine::Auto { FULL_TABLE_SECONDS } else { ENTROPY_SECONDS })
    }

    /// For a whole search, and for each entropy of the rows that it starts from.
    pub(crate) fn search_budgets(&self) -> (f64, f64) {
        (self.budget.unwrap_or(SEARCH_SECONDS), self.budget.unwrap_or(0.0).max(FULL_TABLE_SECONDS))
    }

    pub(crate) fn with_seconds(&self, budget: f64) -> Self {
        Self { budget: Some(budget), ..self.clone() }
    }
}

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
