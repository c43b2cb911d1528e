//! An enumeration whose shares are the tasks of an executor.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::kernel::Kernel;
use super::worker::Worker;
use super::{Plan, Share, Simd, count};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::run::wire::{self, Digest};
use crate::base::run::{Run, TaskKind};
use crate::engine::job::Job;
use crate::engine::spectrum::{Class, Key, Mass, Spectrum, add_to};
use crate::engine::stored::{StoredJob, StoredMass, StoredSpectrum};

/// A shorter task would cost a scheduler too much beside it, and a longer one would lose too much with its machine.
const SECONDS_FOR_A_TASK: (f64, f64) = (0.25, 60.0);
const TASKS: (f64, f64) = (4.0, 32768.0);
/// A part of a coset sends back its whole tally, which the client must merge. This is the counting that pays for a
/// tally so large that only one thread may have one.
const SECONDS_FOR_A_TALLY: f64 = 400.0;

/// All that a worker needs to find its share.
#[derive(Serialize, Deserialize)]
struct SharedJob {
    job: StoredJob,
    simd: Option<String>,
    cut: Cut,
    /// Of the client's plan. A worker with another one would count other pairs.
    layout: Digest,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Cut {
    cosets: u64,
    /// Either this many cosets make a share, or one coset has that many parts. The other number is 1.
    cosets_in_a_share: u64,
    parts: u64,
}

#[derive(Serialize, Deserialize)]
enum CountedShare {
    Folded(StoredSpectrum),
    /// The mass of each key, and that of the pairs that fail the condition.
    ByKey(Vec<(Vec<u64>, StoredMass)>, StoredMass),
}

impl Cut {
    /// Both the number of tasks and their length grow with the root of the work, so no count of workers is needed.
    fn of(kernel: &Kernel, plan: &Plan) -> Self {
        let seconds = (plan.seconds.sqrt() / 16.0).clamp(SECONDS_FOR_A_TASK.0, SECONDS_FOR_A_TASK.1);
        let tasks = |seconds: f64| (plan.seconds / seconds).clamp(TASKS.0, TASKS.1) as u64;
        let (cosets, seconds_for_a_part) =
            (kernel.cosets(), seconds.max(SECONDS_FOR_A_TALLY / plan.most_threads as f64));
        let parts = (tasks(seconds_for_a_part) / cosets).clamp(1, plan.most_shares.max(1));
        Self { cosets, cosets_in_a_share: cosets.div_ceil(tasks(seconds)), parts }
    }

    fn tasks(self) -> usize {
        (self.cosets.div_ceil(self.cosets_in_a_share) * self.parts) as usize
    }

    fn share(self, task: usize) -> Share {
        let (task, size) = (task as u64, self.cosets_in_a_share);
        if self.parts == 1 {
            Share::Cosets(task * size..self.cosets.min((task + 1) * size))
        } else {
            Share::Part(task / self.parts, (task % self.parts, self.parts))
        }
    }
}

/// The plan and the kernel of a stored job, and a digest of what decides which pairs a share has.
fn prepare(job: &Job, run: &Run) -> Result<(Plan, Kernel, Digest)> {
    let plan = Plan::new(job).ok_or_else(|| Error::internal("a job that was shared out has no plan"))?;
    let kernel = Kernel::new(job, &plan, run)?;
    let groups: Vec<_> = plan.groups.iter().map(|group| (&group.blocks, group.symbols.len())).collect();
    let layout = wire::digest(&wire::encode(&(groups, plan.inner, plan.tallying.passes(), kernel.cosets()))?);
    Ok((plan, kernel, layout))
}

/// Has the run's executor count the shares, and merges them.
pub fn spectrum(job: &Job, run: &Run) -> Result<Spectrum> {
    let job = StoredJob::of(job);
    let (plan, kernel, layout) = prepare(&job.restore()?, run)?;
    let (cut, mut merged) = (Cut::of(&kernel, &plan), MergedShares::default());
    let shared = SharedJob { job, simd: run.simd.clone(), cut, layout };
    run.distribute(TaskKind::Share, &shared, cut.tasks(), |task, counted| {
        merged.add(task as u64 / cut.parts, cut.parts, counted);
        Ok(())
    })?;
    Ok(merged.into_spectrum(kernel.into_classes()))
}

/// A worker's side: counts one share, on this thread.
pub fn count_share(shared: &[u8], task: usize, run: &Run) -> Result<Vec<u8>> {
    let SharedJob { job, simd, cut, layout } = wire::decode(shared)?;
    let (_, kernel, own_layout) = prepare(&job.restore()?, run)?;
    if own_layout != layout {
        return Err(Error::new(ErrorKind::Executor, "a worker plans the enumeration in another way than its client"));
    }
    let simd = simd.as_deref().map_or_else(|| Ok(Simd::best()), Simd::named)?;
    let (mut worker, share) = (Worker::new(&kernel), cut.share(task));
    count(&mut worker, &share, simd, run)?;
    run.checkpoint()?;
    wire::encode(&match share {
        Share::Cosets(_) => CountedShare::Folded(StoredSpectrum::of(&worker.into_folded().into_spectrum(Vec::new()))),
        Share::Part(..) => {
            let (mut kept, mut rejected) = (Vec::new(), Mass::new());
            worker.take_by_key(|key, mass, is_rejected| {
                if is_rejected { add_all(&mut rejected, mass) } else { kept.push((key.to_vec(), mass.to_vec())) }
            });
            CountedShare::ByKey(kept, rejected.to_vec())
        }
    })
}

fn add_all(sum: &mut Mass, addend: &[(u32, u64)]) {
    addend.iter().for_each(|&(class, count)| add_to(sum, class, count));
}

#[derive(Default)]
struct MergedShares {
    masses: FxHashMap<Mass, u64>,
    rejected: Mass,
    /// For each coset that still lacks a part: the number of parts so far, and the mass of each key in those.
    open: FxHashMap<u64, (u64, FxHashMap<Key, Mass>)>,
}

impl MergedShares {
    fn add(&mut self, coset: u64, parts: u64, counted: CountedShare) {
        match counted {
            CountedShare::Folded(spectrum) => {
                let Spectrum { masses, rejected, .. } = spectrum.restore();
                add_all(&mut self.rejected, &rejected);
                masses.into_iter().for_each(|(mass, keys)| *self.masses.entry(mass).or_default() += keys);
            }
            CountedShare::ByKey(kept, rejected) => {
                add_all(&mut self.rejected, &rejected);
                let (parts_so_far, mut by_key) = self.open.remove(&coset).unwrap_or_default();
                kept.iter().for_each(|(key, mass)| add_all(by_key.entry(key[..].into()).or_default(), mass));
                if parts_so_far + 1 < parts {
                    self.open.insert(coset, (parts_so_far + 1, by_key));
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
