//! Enumerating all outcomes of a job: choosing between the reference and the sliced engine, checking the budget, and
//! running it here or through an executor.

use std::fmt;

use itertools::Itertools;

use super::job::Job;
use super::spectrum::Spectrum;
use super::stored::{StoredJob, StoredSpectrum};
use super::{Settings, reference, sliced};
use crate::base::error::{Error, Result};
use crate::base::limits;
use crate::base::option::option;
use crate::base::run::wire::{self, Digest};
use crate::base::run::{Engine, Role, cancelled};
use crate::exact::field::Field;

/// An enumeration of fewer seconds is not worth planning another way, since the planning takes about as long.
pub const TRIVIAL_SECONDS: f64 = 2e-4;

/// An enumeration of fewer seconds is not worth sending to other processes.
const MIN_SECONDS_TO_DISTRIBUTE: f64 = 0.05;
/// A worker that computes one point of a sweep hands the point back to the client if it meets a sliced enumeration this
/// long, since the client can distribute that over all workers.
const MAX_SECONDS_ON_A_WORKER: f64 = 1.0;
/// A spectrum with more masses is too long to send with each task.
const MAX_MASSES_TO_SEND: usize = 1 << 17;

/// Advice on a refusal never suggests a budget of more seconds than these, which are a day.
const LONGEST_WAIT: f64 = 86_400.0;

/// What an engine is expected to take.
#[derive(Clone, Copy)]
pub enum Estimate {
    /// It needs about this many seconds.
    Seconds(f64),
    /// It needs more than this many seconds: it was given up when that became clear.
    Over(f64),
    /// Its tables would not fit in memory.
    TooMuchMemory,
    /// It is beyond a fixed limit, so no budget would help.
    OutOfReach,
}

/// The estimate of each engine that was considered, by name.
#[derive(Clone, Default)]
pub struct Estimates(pub Vec<(&'static str, Estimate)>);

/// The cheaper way to visit all outcomes of a job.
pub struct Enumeration<'a> {
    job: &'a Job,
    /// The plan of the sliced engine, or `None` if the reference engine is chosen.
    sliced: Option<sliced::Plan>,
    /// The estimate for the chosen engine. It is infinite if neither can do the job.
    pub seconds: f64,
    /// The estimates of all engines that were considered, for messages.
    pub estimates: Estimates,
}

impl<'a> Enumeration<'a> {
    /// Chooses the cheaper engine among those that `engine` allows. `field` is that of the source: outcomes can be
    /// visited only if it is small enough to multiply in.
    pub fn plan(job: &'a Job, engine: Engine, field: Field) -> Self {
        let is_reachable = job.outcomes() <= limits::PAIRS && field.multiplies();
        let estimate = |seconds: Option<f64>| match seconds {
            Some(seconds) => Estimate::Seconds(seconds),
            None if is_reachable => Estimate::TooMuchMemory,
            None => Estimate::OutOfReach,
        };
        let mut plan = Self { job, sliced: None, seconds: f64::INFINITY, estimates: Estimates::default() };
        // One block has no product structure to slice, so its rows are walked.
        let can_slice = job.blocks.len() > 1 && engine != Engine::Reference;
        if !can_slice || engine != Engine::Sliced {
            let seconds = if is_reachable { reference::seconds(job) } else { None };
            plan.estimates.0.push(("reference", estimate(seconds)));
            plan.seconds = seconds.unwrap_or(f64::INFINITY);
        }
        if can_slice && plan.seconds >= TRIVIAL_SECONDS {
            let sliced = if is_reachable { sliced::Plan::new(job) } else { None };
            plan.estimates.0.push(("sliced", estimate(sliced.as_ref().map(|sliced| sliced.seconds))));
            if let Some(sliced) = sliced.filter(|sliced| sliced.seconds <= plan.seconds) {
                (plan.seconds, plan.sliced) = (sliced.seconds, Some(sliced));
            }
        }
        plan
    }

    /// Visits every outcome, or fails as too large if the estimate is over the budget.
    ///
    /// With an executor, the client distributes a long sliced enumeration, and sends the spectra that many points need
    /// along with its later tasks. A worker that needs such a spectrum and was not sent it cancels its task, and the
    /// client then computes that point itself.
    pub fn count(&self, settings: &Settings) -> Result<Spectrum> {
        if self.seconds > settings.budget {
            return Err(self.over_budget(settings));
        }
        settings.total_work.record(self.seconds);
        let (run, is_long) = (&settings.run, self.seconds >= MIN_SECONDS_TO_DISTRIBUTE);
        let serves_many_points = is_long && settings.points > 1;
        match &*run.role {
            Role::Client { .. } => {
                let is_asked_for =
                    run.engine == Engine::Sliced && self.job.outcomes() >= sliced::MIN_OUTCOMES_FOR_THREADS;
                let spectrum = if self.sliced.is_some() && (is_long || is_asked_for) {
                    sliced::distributed::spectrum(self.job, run)?
                } else {
                    self.count_here(settings)?
                };
                if serves_many_points && spectrum.masses.len() <= MAX_MASSES_TO_SEND {
                    run.keep_for_workers(self.digest()?, wire::encode(&StoredSpectrum::of(&spectrum))?);
                }
                Ok(spectrum)
            }
            Role::Worker { counted }
                if serves_many_points || self.sliced.is_some() && self.seconds >= MAX_SECONDS_ON_A_WORKER =>
            {
                let digest = self.digest()?;
                let Some((_, spectrum)) = counted.iter().find(|(job, _)| *job == digest) else {
                    // The run is cancelled so that no caller can take this error for "too large" and go on without the
                    // value.
                    run.cancel();
                    return Err(cancelled());
                };
                wire::decode(spectrum).map(StoredSpectrum::restore)
            }
            _ => self.count_here(settings),
        }
    }

    /// A digest of the job that is the same in every process. The job is stored and restored once first, since that
    /// numbers its derived atoms in a canonical way.
    fn digest(&self) -> Result<Digest> {
        Ok(wire::digest(&wire::encode(&StoredJob::of(&StoredJob::of(self.job).restore()?))?))
    }

    /// Runs the chosen engine in this process.
    fn count_here(&self, settings: &Settings) -> Result<Spectrum> {
        match &self.sliced {
            Some(plan) => sliced::spectrum(self.job, plan, settings.simd, &settings.run),
            None => reference::spectrum(self.job, &settings.run),
        }
    }

    /// The number of outcomes, as text. Messages call an outcome a pair (A, B).
    fn pairs(&self) -> String {
        show_count(self.job.blocks.iter().map(|block| block.law.size()))
    }

    /// The error for an enumeration that is over the budget, with advice on what would help.
    fn over_budget(&self, settings: &Settings) -> Error {
        let (pairs, budget) = (self.pairs(), Estimate::Seconds(settings.budget));
        let error = Error::too_large(format!(
            "too large: {pairs} pairs (estimates: {}; the budget is {budget})",
            self.estimates
        ));
        let is_near = |(_, estimate): &(_, _)| matches!(estimate, Estimate::Over(seconds) if *seconds <= LONGEST_WAIT);
        error.help(match settings.run.engine {
            _ if self.seconds <= LONGEST_WAIT => {
                let enough = option(format!("budget {:.0}", (self.seconds * 1.05).ceil()));
                format!("allow it with {enough}, or use a smaller size")
            }
            Engine::Reference | Engine::Sliced => format!("try {}, or a smaller size", option("engine auto")),
            _ if self.estimates.0.iter().any(is_near) => {
                format!("use a smaller size, or try a larger {}", option("budget"))
            }
            _ => "use a smaller size".to_owned(),
        })
    }
}

impl fmt::Display for Enumeration<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let engine = if self.sliced.is_some() { "sliced" } else { "reference" };
        write!(f, "{engine}, {} pairs (estimates: {})", self.pairs(), self.estimates)
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Seconds(seconds @ ..1e-3) => write!(f, "{:.0} µs", seconds * 1e6),
            Self::Seconds(seconds @ ..1.0) => write!(f, "{:.0} ms", seconds * 1e3),
            Self::Seconds(seconds @ ..1e5) => write!(f, "{seconds:.0} s"),
            Self::Seconds(seconds) => write!(f, "{seconds:.0e} s"),
            Self::Over(seconds) => write!(f, "over {}", Self::Seconds(seconds)),
            Self::TooMuchMemory => f.write_str("too much memory"),
            Self::OutOfReach => f.write_str("out of reach"),
        }
    }
}

impl fmt::Display for Estimates {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.iter().map(|(engine, estimate)| format!("{engine} {estimate}")).join(", "))
    }
}

/// A product of sizes as text: in full below ten million, and else as powers, such as `3·4^25`.
pub fn show_count(sizes: impl Iterator<Item = usize>) -> String {
    let powers = sizes.filter(|&size| size > 1).sorted_unstable().dedup_with_count().collect_vec();
    let product =
        powers.iter().try_fold(1usize, |product, &(count, size)| product.checked_mul(size.checked_pow(count as u32)?));
    match product {
        Some(product) if product < 10_000_000 => product.to_string(),
        _ => powers
            .iter()
            .map(|(count, size)| if *count == 1 { size.to_string() } else { format!("{size}^{count}") })
            .join("·"),
    }
}
