//! A sliced enumeration whose shards are the tasks of an executor, and so run in other processes.
//!
//! The client sends the job, and each worker builds the same plan from it, counts one shard, and replies with the
//! counts. The client merges the replies.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::kernel::Kernel;
use super::tally::KeyStatus;
use super::worker::Worker;
use super::{Part, Plan, Shard, Simd, count_on_worker};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::run::wire::{self, Digest};
use crate::base::run::{Run, TaskKind};
use crate::engine::job::Job;
use crate::engine::spectrum::{Class, Key, Mass, Spectrum, add_to};
use crate::engine::stored::{StoredJob, StoredMass, StoredSpectrum};

/// The scheduler's overhead would matter beside a task of fewer seconds.
const MIN_TASK_SECONDS: f64 = 0.25;
/// A task of more seconds would lose too much work if its machine failed.
const MAX_TASK_SECONDS: f64 = 60.0;
const MIN_TASKS: f64 = 4.0;
const MAX_TASKS: f64 = 32768.0;
/// A part of a coset sends back its whole tally, which the client must merge. This many seconds of counting pay for
/// sending the largest tally, which is one that only a single thread may have. Smaller tallies need less in proportion.
const SECONDS_FOR_A_TALLY: f64 = 400.0;

/// All that a worker needs to find its shard.
#[derive(Serialize, Deserialize)]
struct ShardedJob {
    job: StoredJob,
    /// The name of the instruction set that the run asks for, if any.
    simd: Option<String>,
    sharding: Sharding,
    /// A digest of the client's plan. A worker with another plan would count other outcomes, so it refuses.
    layout: Digest,
}

/// How the cosets are divided among the tasks. Either `cosets_per_shard` or `parts` is 1.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Sharding {
    cosets: u64,
    cosets_per_shard: u64,
    /// The number of parts of each coset.
    parts: u64,
}

/// A worker's reply.
#[derive(Serialize, Deserialize)]
enum CountedShard {
    /// For whole cosets: their spectrum, without the classes, which the client has.
    Folded(StoredSpectrum),
    /// For a part of a coset: the mass of each key, and the mass of the outcomes that fail the condition.
    ByKey(Vec<(Vec<u64>, StoredMass)>, StoredMass),
}

impl Sharding {
    /// Both the number of tasks and their length grow with the square root of the work, so the number of workers need
    /// not be known.
    fn of(kernel: &Kernel, plan: &Plan) -> Self {
        let seconds = (plan.seconds.sqrt() / 16.0).clamp(MIN_TASK_SECONDS, MAX_TASK_SECONDS);
        let tasks = |seconds: f64| (plan.seconds / seconds).clamp(MIN_TASKS, MAX_TASKS) as u64;
        let (cosets, seconds_for_a_part) =
            (kernel.cosets(), seconds.max(SECONDS_FOR_A_TALLY / plan.max_threads as f64));
        let parts = (tasks(seconds_for_a_part) / cosets).clamp(1, plan.max_parts.max(1));
        Self { cosets, cosets_per_shard: cosets.div_ceil(tasks(seconds)), parts }
    }

    /// The number of tasks.
    fn tasks(self) -> usize {
        (self.cosets.div_ceil(self.cosets_per_shard) * self.parts) as usize
    }

    /// The shard of the task with this index.
    fn shard(self, task: usize) -> Shard {
        let (task, size) = (task as u64, self.cosets_per_shard);
        if self.parts == 1 {
            Shard::Cosets(task * size..self.cosets.min((task + 1) * size))
        } else {
            Shard::Part { coset: task / self.parts, part: Part { index: task % self.parts, count: self.parts } }
        }
    }
}

/// The plan and the kernel of a job, and a digest of all that decides which outcomes a shard has.
fn prepare(job: &Job, run: &Run) -> Result<(Plan, Kernel, Digest)> {
    let plan = Plan::new(job).ok_or_else(|| Error::internal("a job that was shared out has no plan"))?;
    let kernel = Kernel::new(job, &plan, run)?;
    let groups: Vec<_> = plan.groups.iter().map(|group| (&group.blocks, group.symbols.len())).collect();
    let layout = wire::digest(&wire::encode(&(groups, plan.inner, plan.tally_kind.passes(), kernel.cosets()))?);
    Ok((plan, kernel, layout))
}

/// The client's side: has the run's executor count the shards, and merges their counts.
pub fn spectrum(job: &Job, run: &Run) -> Result<Spectrum> {
    let job = StoredJob::of(job);
    let (plan, kernel, layout) = prepare(&job.restore()?, run)?;
    let (sharding, mut merged) = (Sharding::of(&kernel, &plan), MergedShards::default());
    let sharded_job = ShardedJob { job, simd: run.simd.clone(), sharding, layout };
    run.distribute(TaskKind::Shard, &sharded_job, sharding.tasks(), |task, counted| {
        merged.add(task as u64 / sharding.parts, sharding.parts, counted);
        Ok(())
    })?;
    Ok(merged.into_spectrum(kernel.into_classes()))
}

/// A worker's side: counts the shard of one task on this thread, and returns the encoded reply.
pub fn count_shard(sharded_job: &[u8], task: usize, run: &Run) -> Result<Vec<u8>> {
    let ShardedJob { job, simd, sharding, layout } = wire::decode(sharded_job)?;
    let (_, kernel, worker_layout) = prepare(&job.restore()?, run)?;
    if worker_layout != layout {
        return Err(Error::new(ErrorKind::Executor, "a worker plans the enumeration in another way than its client"));
    }
    let simd = simd.as_deref().map_or_else(|| Ok(Simd::best()), Simd::named)?;
    let (mut worker, shard) = (Worker::new(&kernel), sharding.shard(task));
    count_on_worker(&mut worker, &shard, simd, run)?;
    run.checkpoint()?;
    wire::encode(&match shard {
        Shard::Cosets(_) => CountedShard::Folded(StoredSpectrum::of(&worker.into_folded().into_spectrum(Vec::new()))),
        Shard::Part { .. } => {
            let (mut kept, mut rejected) = (Vec::new(), Mass::new());
            worker.take_by_key(|key, mass, status| match status {
                KeyStatus::Kept => kept.push((key.to_vec(), mass.to_vec())),
                KeyStatus::Rejected => add_all(&mut rejected, mass),
            });
            CountedShard::ByKey(kept, rejected.to_vec())
        }
    })
}

/// Adds one mass to another.
fn add_all(sum: &mut Mass, addend: &[(u32, u64)]) {
    addend.iter().for_each(|&(class, count_on_worker)| add_to(sum, class, count_on_worker));
}

/// The client's sum of the replies so far.
#[derive(Default)]
struct MergedShards {
    masses: FxHashMap<Mass, u64>,
    rejected: Mass,
    /// For each coset that still lacks a part: the number of parts so far, and the mass of each key in those.
    incomplete: FxHashMap<u64, (u64, FxHashMap<Key, Mass>)>,
}

impl MergedShards {
    /// Adds the reply for one shard. If that is a part, it belongs to this `coset`, which has so many `parts`, and
    /// which is folded once the last of them arrives.
    fn add(&mut self, coset: u64, parts: u64, counted: CountedShard) {
        match counted {
            CountedShard::Folded(spectrum) => {
                let Spectrum { masses, rejected, .. } = spectrum.restore();
                add_all(&mut self.rejected, &rejected);
                masses.into_iter().for_each(|(mass, keys)| *self.masses.entry(mass).or_default() += keys);
            }
            CountedShard::ByKey(kept, rejected) => {
                add_all(&mut self.rejected, &rejected);
                let (parts_so_far, mut by_key) = self.incomplete.remove(&coset).unwrap_or_default();
                kept.iter().for_each(|(key, mass)| add_all(by_key.entry(key[..].into()).or_default(), mass));
                if parts_so_far + 1 < parts {
                    self.incomplete.insert(coset, (parts_so_far + 1, by_key));
                } else {
                    by_key.into_values().for_each(|mass| *self.masses.entry(mass).or_default() += 1);
                }
            }
        }
    }

    fn into_spectrum(self, classes: Vec<Class>) -> Spectrum {
        Spectrum { classes, masses: self.masses.into_iter().collect(), rejected: self.rejected }
    }
}
