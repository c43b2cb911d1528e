//! The bit-sliced engine: it enumerates 512 outcomes at a time, one in each bit of a vector register.
//!
//! **It needs** a job with several blocks. **It returns** the same [`Spectrum`] as the reference engine. Read `plan.rs`
//! first, and then `worker.rs`, which has the loops.
//!
//! **Bit slicing.** A *lane* is one bit position of the vectors, and stands for one outcome. A *plane* holds one bit of
//! some value for all lanes. The symbols are compiled to a Boolean circuit, so that one AND or XOR of two planes does a
//! step of their evaluation on every lane. The circuit's output bits in a lane are that outcome's *key*.
//!
//! **Cosets.** Symbols that read few blocks tie those into small *groups*. The outcomes of a group on which these
//! symbols have one value are a *fibre*, and a choice of one fibre in every group is a *coset*. (For linear symbols,
//! these are the cosets of their kernel.) Outcomes in different cosets differ in some symbol, so they never add to the
//! same probability. A coset can therefore be *tallied*, which counts its outcomes by key and class; then *folded*,
//! which adds the mass of each key to the spectrum; and then forgotten. So memory does not grow with the number of
//! values of the symbols, and the circuit needs only the symbols that made no fibres.
//!
//! **Lanes and loops.** A coset is a product of fibres. Those of the first groups, the *inner* ones, are multiplied out
//! into the lanes, sorted by class. Each of the other, *outer* groups is a loop around the circuit:
//!
//! ```text
//! for each coset:
//!     fill the lanes, and run the gates that read only the lanes (level 0)
//!     for each outcome of the first outer fibre: run the gates of level 1
//!         for each outcome of the second: run the gates of level 2
//!             ...
//!                 tally the keys of all lanes
//!     fold the tally
//! ```
//!
//! **Why it is sound.** The cosets partition the outcomes, each is visited once, and all counts are integers. The
//! caller also checks that the masses add up to the exact total weight of the source.
//!
//! | Step | Files |
//! |---|---|
//! | Choose the groups and the kind of tally | `plan` |
//! | List the fibres, and fill the lanes | `groups`, `lanes` |
//! | Build the circuit | `compile`, `arithmetic`, `matrices`, `circuit` |
//! | Run it | `kernel`, `worker`, `registers`, `simd` |
//! | Count the keys | `tally`, `transpose`, `counters`, `packed` |
//! | Spread the work over processes | `distributed` |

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
use tally::PartialSpectrum;
use worker::{Task, Worker};

/// A job with fewer outcomes than this is done before other threads would have started.
pub const MIN_OUTCOMES_FOR_THREADS: f64 = 1e6;
/// The work is cut into about this many shards, to balance the threads and to move the progress bar.
const SHARDS: u64 = 256;

/// A unit of work. Counts are integers, so it does not matter which worker counts which shard.
enum Shard {
    /// Whole cosets, by their numbers. Each is folded as soon as it is tallied.
    Cosets(Range<u64>),
    /// A part of one coset. A key may occur in several parts, so their tallies must be merged before the fold.
    Part { coset: u64, part: Part },
}

/// One of several nearly equal parts of something.
#[derive(Clone, Copy)]
struct Part {
    /// From 0 to `count` − 1.
    index: u64,
    count: u64,
}

impl Part {
    const WHOLE: Self = Self { index: 0, count: 1 };
}

/// Enumerates a job by its plan, on the threads of the run.
pub fn spectrum(job: &Job, plan: &Plan, simd: Simd, run: &Run) -> Result<Spectrum> {
    let (kernel, is_small) = (Kernel::new(job, plan, run)?, job.outcomes() < MIN_OUTCOMES_FOR_THREADS);
    let threads = if is_small { 1 } else { rayon::current_num_threads().min(plan.max_threads) };
    let mut workers: Vec<_> = (0..threads).map(|_| Worker::new(&kernel)).collect();
    let rounds = rounds(&kernel, plan, is_small);
    let steps = run.steps(rounds.len());
    for shards in &rounds {
        count_shards(&mut workers, shards, simd, run)?;
        if let [Shard::Part { .. }, ..] = shards[..] {
            merge_parts(&mut workers, simd);
        }
        steps.advance()?;
    }
    let folded = workers.into_iter().map(Worker::into_folded).reduce(PartialSpectrum::merge).unwrap_or_default();
    Ok(folded.into_spectrum(kernel.into_classes()))
}

/// The shards, in rounds that run one after another. With many cosets there is one round of whole cosets. With few, the
/// threads would not all have work, so each coset is a round, and is cut into parts.
fn rounds(kernel: &Kernel, plan: &Plan, is_small: bool) -> Vec<Vec<Shard>> {
    let cosets = kernel.cosets();
    if cosets >= SHARDS / 4 || is_small || kernel.packing.is_some() {
        let size = kernel.round_to_lanes(cosets.div_ceil(SHARDS));
        let shard = |index: u64| Shard::Cosets(index * size..cosets.min((index + 1) * size));
        return vec![(0..cosets.div_ceil(size)).map(shard).collect()];
    }
    let parts = (SHARDS / cosets).min(plan.max_parts);
    let shard = |coset, index| Shard::Part { coset, part: Part { index, count: parts } };
    (0..cosets).map(|coset| (0..parts).map(|index| shard(coset, index)).collect()).collect()
}

/// Counts each shard once, on whichever worker is free.
fn count_shards(workers: &mut [Worker], shards: &[Shard], simd: Simd, run: &Run) -> Result<()> {
    let (next, steps) = (AtomicUsize::new(0), run.steps(shards.len()));
    let work = |worker: &mut Worker| {
        while let Some(shard) = shards.get(next.fetch_add(1, Ordering::Relaxed)) {
            count_on_worker(worker, shard, simd, run)?;
            steps.advance()?;
        }
        Ok(())
    };
    if let [only] = workers { work(only) } else { workers.par_iter_mut().try_for_each(work) }
}

/// Counts one shard. The counts stay in the worker.
fn count_on_worker(worker: &mut Worker, shard: &Shard, simd: Simd, run: &Run) -> Result<()> {
    match shard {
        Shard::Cosets(cosets) => {
            for coset in cosets.clone() {
                simd.run(worker, Task::Coset(coset));
                run.checkpoint()?;
            }
        }
        &Shard::Part { coset, part } => simd.run(worker, Task::Part { coset, part }),
    }
    Ok(())
}

/// Moves all workers' tallies of one coset to the first worker, which folds them.
fn merge_parts(workers: &mut [Worker], simd: Simd) {
    if let [first, others @ ..] = workers {
        others.iter_mut().for_each(|other| first.take_counts(other));
        simd.run(first, Task::Fold);
    }
}
