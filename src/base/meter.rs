//! The meter on which all work is counted against a budget.
//!
//! Work is never timed. Each routine estimates its cost in seconds on one core, from the sizes of its inputs, and
//! records that on a [`Meter`]. So what is computed and what is skipped does not depend on the machine, its load or the
//! number of threads.

use std::sync::atomic::{AtomicU64, Ordering};

use super::run::Run;

/// One nanosecond in seconds. The costs of inner loops are estimated in nanoseconds.
pub const NANOSECOND: f64 = 1e-9;

/// Estimated seconds of work, counted against a limit. Cancelling its run exhausts a meter at once.
pub struct Meter {
    /// The bits of an `f64`. It is atomic so that threads can share a meter.
    spent: AtomicU64,
    limit: f64,
    run: Run,
}

/// The refusal of some work by a [`Meter`].
#[derive(Clone, Copy, Debug)]
pub struct OverBudget {
    /// The estimated seconds that the meter would show after that work.
    pub seconds: f64,
}

impl Meter {
    /// A meter that allows `limit` seconds of the run's work.
    pub fn new(limit: f64, run: &Run) -> Self {
        Self { spent: AtomicU64::new(0.0_f64.to_bits()), limit, run: run.clone() }
    }

    /// The seconds that were recorded so far.
    pub fn spent(&self) -> f64 {
        f64::from_bits(self.spent.load(Ordering::Relaxed))
    }

    /// The seconds that the meter allows in all.
    pub fn limit(&self) -> f64 {
        self.limit
    }

    /// The seconds that are left. They are negative once more was recorded than the limit allows.
    pub fn remaining(&self) -> f64 {
        self.limit - self.spent()
    }

    /// The run whose work is counted.
    pub fn run(&self) -> &Run {
        &self.run
    }

    /// Whether the limit is reached or the run is cancelled.
    pub fn is_exhausted(&self) -> bool {
        self.spent() >= self.limit || self.run.is_cancelled()
    }

    /// Counts work whether or not it fits the limit.
    pub fn record(&self, seconds: f64) {
        let add = |bits| Some((f64::from_bits(bits) + seconds).to_bits());
        // The update cannot fail, since `add` always returns a value.
        let _ = self.spent.fetch_update(Ordering::Relaxed, Ordering::Relaxed, add);
    }

    /// Checks that more work would fit the limit, and does not count it.
    pub fn check(&self, seconds: f64) -> Result<(), OverBudget> {
        let seconds = self.spent() + seconds;
        if seconds > self.limit || self.run.is_cancelled() { Err(OverBudget { seconds }) } else { Ok(()) }
    }

    /// Like [`Self::check`], for work in nanoseconds.
    pub fn check_nanos(&self, nanoseconds: f64) -> Result<(), OverBudget> {
        self.check(nanoseconds * NANOSECOND)
    }

    /// Counts work in nanoseconds if it fits the limit. After a refusal, smaller work may still fit.
    pub fn spend_nanos(&self, nanoseconds: f64) -> Result<(), OverBudget> {
        self.check_nanos(nanoseconds)?;
        self.record(nanoseconds * NANOSECOND);
        Ok(())
    }

    /// Counts work in nanoseconds, and fails if the limit is then passed. After a refusal, all work is refused.
    pub fn charge_nanos(&self, nanoseconds: f64) -> Result<(), OverBudget> {
        self.record(nanoseconds * NANOSECOND);
        self.check(0.0)
    }
}
