//! How far a run has come. The work writes it, and a front end reads it to draw a bar.

use super::{Run, lock};
use crate::base::error::Result;

/// A step has work left after its inner loop, such as handing in its result, so that loop never fills it.
const MOST_OF_AN_OPEN_STEP: f64 = 0.999;

/// How far a [`Run`] has come.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// What is being done: a row's id, an expression, or a file that is read.
    pub label: String,
    /// The share of the current question that is done, from 0 to 1. Without an executor, the values or rates of a sweep
    /// of n points reach k/n only when k points are over, so cancelling then keeps their results.
    pub fraction: f64,
}

#[derive(Default)]
pub struct OpenLoops {
    label: String,
    /// From the outermost loop inwards, the steps that are done and the steps in all.
    counts: Vec<(u64, u64)>,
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
        for &(done, total) in loops.counts.iter().rev() {
            fraction = ((done as f64 + fraction.min(MOST_OF_AN_OPEN_STEP)) / total as f64).min(1.0);
        }
        Progress { label: loops.label.clone(), fraction }
    }

    /// Starts a loop inside the current step of the loop before it.
    pub(crate) fn steps(&self, total: usize) -> Steps<'_> {
        let mut loops = lock(&self.shared.loops);
        loops.counts.push((0, total.max(1) as u64));
        Steps { run: self, depth: loops.counts.len() - 1 }
    }

    pub(crate) fn set_label(&self, label: &str) {
        label.clone_into(&mut lock(&self.shared.loops).label);
    }
}

impl Steps<'_> {
    /// Counts a step, and fails if the run was cancelled.
    pub fn advance(&self) -> Result<()> {
        if let Some((done, _)) = lock(&self.run.shared.loops).counts.get_mut(self.depth) {
            *done += 1;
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
