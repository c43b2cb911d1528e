//! The bit-sliced engine: one lane of a vector register for each pair (A, B).
//!
//! Short symbols tie the blocks into small *groups*, and split each group's outcomes into *fibres*, one for each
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
pub mod distributed;
mod groups;
mod kernel;
mod lanes;
mod matrices;
mod packed;
mod plan;
mod registers;
mod simd;
mod tally;
mod transpose;
mod worker;

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

pub use plan::Plan;
pub use simd::Simd;

use super::job::Job;
use super::spectrum::Spectrum;
use crate::base::error::Result;
use crate::base::run::Run;
use kernel::Kernel;
use tally::Folded;
use worker::{Task, Worker};

/// Fewer pairs than this are done before other threads would have started.
pub const PAIRS_FOR_THREADS: f64 = 1e6;
/// The work is cut into about this many shares, for balance and for the progress bar.
const SHARES: u64 = 256;

/// A unit of work. Counts are integers, so it does not matter which worker counts which.
enum Share {
    /// Each is folded as soon as it is tallied.
    Cosets(Range<u64>),
    /// Part `i` of `n` of one coset. One key may occur in several parts, so they must merge before they fold.
    Part(u64, (u64, u64)),
}

/// Plans the shares, counts each, merges the counts, and finishes the spectrum.
pub fn spectrum(job: &Job, plan: &Plan, simd: Simd, run: &Run) -> Result<Spectrum> {
    let (kernel, is_small) = (Kernel::new(job, plan, run)?, job.outcomes() < PAIRS_FOR_THREADS);
    let threads = if is_small { 1 } else { rayon::current_num_threads().min(plan.most_threads) };
    let mut workers: Vec<_> = (0..threads).map(|_| Worker::new(&kernel)).collect();
    let rounds = rounds(&kernel, plan, is_small);
    let steps = run.steps(rounds.len());
    for shares in &rounds {
        share_out(&mut workers, shares, simd, run)?;
        if let [Share::Part(..), ..] = shares[..] {
            merge_parts(&mut workers, simd);
        }
        steps.advance()?;
    }
    let folded = workers.into_iter().map(Worker::into_folded).reduce(Folded::merge).unwrap_or_default();
    Ok(folded.into_spectrum(kernel.into_classes()))
}

/// Shares that can be counted side by side: all of them, or with few cosets, the parts of one coset after another.
fn rounds(kernel: &Kernel, plan: &Plan, is_small: bool) -> Vec<Vec<Share>> {
    let cosets = kernel.cosets();
    if cosets >= SHARES / 4 || is_small || kernel.packing.is_some() {
        let size = kernel.round_to_lanes(cosets.div_ceil(SHARES));
        let share = |index: u64| Share::Cosets(index * size..cosets.min((index + 1) * size));
        return vec![(0..cosets.div_ceil(size)).map(share).collect()];
    }
    let parts = (SHARES / cosets).min(plan.most_shares);
    (0..cosets).map(|coset| (0..parts).map(|part| Share::Part(coset, (part, parts))).collect()).collect()
}

/// Counts each share once, on whichever worker is free.
fn share_out(workers: &mut [Worker], shares: &[Share], simd: Simd, run: &Run) -> Result<()> {
    let (next, steps) = (AtomicUsize::new(0), run.steps(shares.len()));
    let work = |worker: &mut Worker| {
        while let Some(share) = shares.get(next.fetch_add(1, Ordering::Relaxed)) {
            count(worker, share, simd, run)?;
            steps.advance()?;
        }
        Ok(())
    };
    if let [only] = workers { work(only) } else { workers.par_iter_mut().try_for_each(work) }
}

fn count(worker: &mut Worker, share: &Share, simd: Simd, run: &Run) -> Result<()> {
    match share {
        Share::Cosets(cosets) => {
            for coset in cosets.clone() {
                simd.run(worker, Task::Coset(coset));
                run.checkpoint()?;
            }
        }
        Share::Part(coset, part) => simd.run(worker, Task::Part(*coset, *part)),
    }
    Ok(())
}

fn merge_parts(workers: &mut [Worker], simd: Simd) {
    if let [first, others @ ..] = workers {
        others.iter_mut().for_each(|other| first.take_counts(other));
        simd.run(first, Task::Fold);
    }
}
