//! How far a run has come. The work writes it, and the command line reads it to draw a bar.

use std::sync::{Mutex, MutexGuard, PoisonError};

#[derive(Default)]
pub struct Progress(Mutex<State>);

#[derive(Default)]
struct State {
    label: String,
    /// The estimated seconds of all work so far. Unlike the clock, it is the same in every run.
    work: f64,
    /// From the outermost loop inwards, the steps that are done and the steps in all.
    loops: Vec<(u64, u64)>,
}

/// A loop that is under way. It ends when this is dropped.
pub struct Steps<'a> {
    progress: &'a Progress,
    depth: usize,
}

impl Progress {
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts a loop inside the current step of the loop before it.
    pub fn steps(&self, total: usize) -> Steps<'_> {
        let mut state = self.state();
        state.loops.push((0, total.max(1) as u64));
        Steps { progress: self, depth: state.loops.len() - 1 }
    }

    pub fn set_label(&self, label: &str) {
        label.clone_into(&mut self.state().label);
    }

    pub fn add_work(&self, seconds: f64) {
        self.state().work += seconds;
    }

    pub fn work(&self) -> f64 {
        self.state().work
    }

    /// What is being done, and the share of the whole that is done.
    pub fn read(&self) -> (String, f64) {
        let state = self.state();
        let share =
            state.loops.iter().rev().fold(0.0, |inner, &(done, total)| ((done as f64 + inner) / total as f64).min(1.0));
        (state.label.clone(), share)
    }
}

impl Steps<'_> {
    pub fn advance(&self) {
        if let Some((done, _)) = self.progress.state().loops.get_mut(self.depth) {
            *done += 1;
        }
    }
}

impl Drop for Steps<'_> {
    fn drop(&mut self) {
        self.progress.state().loops.truncate(self.depth);
    }
}
