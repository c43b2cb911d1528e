//! How far a run has come. The work writes it, and a front end reads it to draw a bar.

use super::{Run, lock};
use crate::error::Result;

/// How far a [`Run`] has come.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// What is being done: a row's id, an expression, or a file that is read.
    pub label: String,
    /// The share of the current question that is done, from 0 to 1.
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
            fraction = ((done as f64 + fraction) / total as f64).min(1.0);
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
