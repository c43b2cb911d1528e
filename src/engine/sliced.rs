//! The bit-sliced engine: one lane of a vector register for each pair (A, B).
//!
//! Short linear symbols tie the blocks into small *groups*, and split each group's outcomes into *fibres*, one for each
//! value of those symbols. A choice of one fibre in every group is a *coset*. Pairs in different cosets have different
//! keys, so a coset is tallied, folded into the spectrum and forgotten, and memory does not grow with the keys.
//!
//! Within a coset, the first groups fill the lanes, sorted by weight class, and the others are loops around a Boolean
//! circuit for the remaining symbols. Each gate sits in the outermost loop that it can. A run of lanes in one class is
//! tallied by masks and population counts if the key is narrow, and by transposing and scattering if it is wide.

mod arithmetic;
mod circuit;
mod compile;
mod counters;
mod groups;
mod kernel;
mod lanes;
mod plan;
mod simd;
mod tally;

use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

pub use plan::Plan;
pub use simd::Simd;

use super::job::Job;
use super::spectrum::Spectrum;
use crate::progress::Progress;
use kernel::{Kernel, Task, Worker};
use tally::Folded;

/// Fewer pairs than this are done before other threads would have started.
const PAIRS_FOR_THREADS: f64 = 1e6;
/// The work is cut into about this many tasks, for balance and for the progress bar.
const TASKS: u64 = 256;

pub fn spectrum(job: &Job, plan: &Plan, simd: Simd, progress: &Progress) -> Spectrum {
    let kernel = Kernel::new(job, plan);
    let threads =
        if job.outcomes() < PAIRS_FOR_THREADS { 1 } else { rayon::current_num_threads().min(plan.most_threads) };
    let mut workers: Vec<_> = (0..threads).map(|_| Worker::new(&kernel)).collect();
    let cosets = kernel.cosets();
    if cosets >= TASKS / 4 || threads == 1 && job.outcomes() < PAIRS_FOR_THREADS {
        let chunk = kernel.round_to_lanes(cosets.div_ceil(TASKS));
        share_out(&mut workers, cosets.div_ceil(chunk), progress, |worker, task| {
            for coset in task * chunk..cosets.min((task + 1) * chunk) {
                simd.run(worker, Task::Coset(coset));
            }
        });
    } else {
        let (steps, shares) = (progress.steps(cosets as usize), (TASKS / cosets).min(plan.most_shares));
        for coset in 0..cosets {
            share_out(&mut workers, shares, progress, |worker, share| {
                simd.run(worker, Task::Share(coset, (share, shares)))
            });
            if let [first, others @ ..] = &mut workers[..] {
                others.iter_mut().for_each(|other| first.take_counts(other));
                simd.run(first, Task::Fold);
            }
            steps.advance();
        }
    }
    let folded = workers.into_iter().map(Worker::into_folded).reduce(Folded::merge).unwrap_or_default();
    folded.into_spectrum(kernel.into_classes())
}

/// Runs each task once, on whichever worker is free. Counts are integers, so the result does not depend on which.
fn share_out<'a>(
    workers: &mut [Worker<'a>],
    tasks: u64,
    progress: &Progress,
    run: impl Fn(&mut Worker<'a>, u64) + Sync,
) {
    let (next, steps) = (AtomicU64::new(0), progress.steps(tasks as usize));
    let work = |worker: &mut Worker<'a>| {
        for task in std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed)).take_while(|&task| task < tasks) {
            run(worker, task);
            steps.advance();
        }
    };
    if let [only] = workers { work(only) } else { workers.par_iter_mut().for_each(work) }
}
