//! How far a run has come. The work records it, and a front end reads it to draw a bar.
//!
//! Work is a nest of loops, such as points, rows and the parts of an enumeration. Each loop counts its [`Steps`], and
//! an inner loop counts as the finished fraction of the current step of the loop around it.

use super::{Run, lock};
use crate::base::error::Result;

/// The most that an unfinished step counts for. When its inner loop is done, a step must still deliver its result.
const MAX_FRACTION_OF_UNFINISHED_STEP: f64 = 0.999;

/// How far a [`Run`] has come.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// What is being done: a row's id, an expression, or a file that is read.
    pub label: String,
    /// The fraction of the current question that is done, from 0 to 1. Without an executor, the values or rates of a
    /// sweep of n points reach k/n only when k points are over, so cancelling then keeps their results.
    pub fraction: f64,
}

/// The loops that are under way.
#[derive(Default)]
pub struct ActiveLoops {
    label: String,
    /// The outermost loop comes first.
    counts: Vec<StepCount>,
}

struct StepCount {
    done: u64,
    total: u64,
}

/// A loop that is under way. It ends when this is dropped.
pub struct Steps<'a> {
    run: &'a Run,
    depth: usize,
}

impl Run {
    /// How far the work has come.
    pub fn progress(&self) -> Progress {
        let loops = lock(&self.shared.loops);
        let mut fraction: f64 = 0.0;
        for &StepCount { done, total } in loops.counts.iter().rev() {
            fraction = ((done as f64 + fraction.min(MAX_FRACTION_OF_UNFINISHED_STEP)) / total as f64).min(1.0);
        }
        Progress { label: loops.label.clone(), fraction }
    }

    /// Starts a loop of `total` steps, inside the current step of the innermost loop that is under way.
    pub(crate) fn steps(&self, total: usize) -> Steps<'_> {
        let mut loops = lock(&self.shared.loops);
        loops.counts.push(StepCount { done: 0, total: total.max(1) as u64 });
        Steps { run: self, depth: loops.counts.len() - 1 }
    }

    /// Sets [`Progress::label`].
    pub(crate) fn set_label(&self, label: &str) {
        label.clone_into(&mut lock(&self.shared.loops).label);
    }
}

impl Steps<'_> {
    /// Counts a step, and fails if the run was cancelled.
    pub fn advance(&self) -> Result<()> {
        if let Some(count) = lock(&self.run.shared.loops).counts.get_mut(self.depth) {
            count.done += 1;
        }
        self.run.checkpoint()
    }
}

impl Drop for Steps<'_> {
    fn drop(&mut self) {
        lock(&self.run.shared.loops).counts.truncate(self.depth);
    }
}

#[cfg(test)]
mod tests {
    use super::Run;

    #[test]
    fn a_step_is_not_done_until_it_is_counted() {
        let run = Run::new();
        let (points, enumeration) = (run.steps(2), run.steps(1));
        enumeration.advance().unwrap();
        assert!((0.49..0.5).contains(&run.progress().fraction));
        drop(enumeration);
        points.advance().unwrap();
        assert_eq!(run.progress().fraction, 0.5);
    }
}
