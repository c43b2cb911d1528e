//! Visiting all outcomes of a job: the plan, with the cheaper engine, and the count.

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

/// An enumeration this short is not worth planning another way: that takes about as long.
pub const TRIVIAL_SECONDS: f64 = 2e-4;

/// An enumeration this short is not worth sending to another process.
const SECONDS_TO_SHARE: f64 = 0.05;
/// A task that does a point gives it back, rather than spend this long on an enumeration that could be shared out.
const SECONDS_IN_A_POINT: f64 = 1.0;
/// A spectrum with more masses is too long to send with each task.
const MOST_MASSES_TO_SEND: usize = 1 << 17;

/// No budget above a day is suggested.
const LONGEST_WAIT: f64 = 86_400.0;

/// What an engine is expected to take.
#[derive(Clone, Copy)]
pub enum Estimate {
    Seconds(f64),
    /// It was given up when this much showed.
    Over(f64),
    TooMuchMemory,
    OutOfReach,
}

/// The estimate of each engine that was considered, by name.
#[derive(Clone, Default)]
pub struct Estimates(pub Vec<(&'static str, Estimate)>);

/// The cheaper way to visit all outcomes of a job.
pub struct Enumeration<'a> {
    job: &'a Job,
    /// `None` for the reference engine.
    sliced: Option<sliced::Plan>,
    /// Infinite if no engine can do it.
    pub seconds: f64,
    pub estimates: Estimates,
}

impl<'a> Enumeration<'a> {
    /// `multiplies` says whether outcomes over the source's field can be visited at all.
    pub fn plan(job: &'a Job, engine: Engine, multiplies: bool) -> Self {
        let is_reachable = job.outcomes() <= limits::PAIRS && multiplies;
        let estimate = |seconds: Option<f64>| match seconds {
            Some(seconds) => Estimate::Seconds(seconds),
            None if is_reachable => Estimate::TooMuchMemory,
            None => Estimate::OutOfReach,
        };
        let mut plan = Self { job, sliced: None, seconds: f64::INFINITY, estimates: Estimates::default() };
        // One block has no product structure to slice, so its rows are walked.
        let can_slice = job.blocks.len() > 1 && engine != Engine::Reference;
        if !can_slice || engine != Engine::Sliced {
            let seconds = is_reachable.then(|| reference::seconds(job)).flatten();
            plan.estimates.0.push(("reference", estimate(seconds)));
            plan.seconds = seconds.unwrap_or(f64::INFINITY);
        }
        if can_slice && plan.seconds >= TRIVIAL_SECONDS {
            let sliced = is_reachable.then(|| sliced::Plan::new(job)).flatten();
            plan.estimates.0.push(("sliced", estimate(sliced.as_ref().map(|sliced| sliced.seconds))));
            if let Some(sliced) = sliced.filter(|sliced| sliced.seconds <= plan.seconds) {
                (plan.seconds, plan.sliced) = (sliced.seconds, Some(sliced));
            }
        }
        plan
    }

    /// Visits every outcome, if the budget allows.
    pub fn count(&self, settings: &Settings) -> Result<Spectrum> {
        if self.seconds > settings.budget {
            return Err(self.over_budget(settings));
        }
        settings.total_work.record(self.seconds);
        let (run, is_long) = (&settings.run, self.seconds >= SECONDS_TO_SHARE);
        let serves_many_points = is_long && settings.points > 1;
        match &*run.role {
            Role::Client { .. } => {
                let is_asked_for = run.engine == Engine::Sliced && self.job.outcomes() >= sliced::PAIRS_FOR_THREADS;
                let spectrum = if self.sliced.is_some() && (is_long || is_asked_for) {
                    sliced::distributed::spectrum(self.job, run)?
                } else {
                    self.count_here(settings)?
                };
                if serves_many_points && spectrum.masses.len() <= MOST_MASSES_TO_SEND {
                    run.keep_for_workers(self.digest()?, wire::encode(&StoredSpectrum::of(&spectrum))?);
                }
                Ok(spectrum)
            }
            Role::Worker { counted }
                if serves_many_points || self.sliced.is_some() && self.seconds >= SECONDS_IN_A_POINT =>
            {
                let digest = self.digest()?;
                let Some((_, spectrum)) = counted.iter().find(|(job, _)| *job == digest) else {
                    // Cancelling throws away whatever a helper makes of this error.
                    run.cancel();
                    return Err(cancelled());
                };
                wire::decode(spectrum).map(StoredSpectrum::restore)
            }
            _ => self.count_here(settings),
        }
    }

    /// The same for equal jobs in any process. Restoring a job numbers its derived atoms afresh.
    fn digest(&self) -> Result<Digest> {
        Ok(wire::digest(&wire::encode(&StoredJob::of(&StoredJob::of(self.job).restore()?))?))
    }

    fn count_here(&self, settings: &Settings) -> Result<Spectrum> {
        match &self.sliced {
            Some(plan) => sliced::spectrum(self.job, plan, settings.simd, &settings.run),
            None => reference::spectrum(self.job, &settings.run),
        }
    }

    fn pairs(&self) -> String {
        show_count(self.job.blocks.iter().map(|block| block.law.size()))
    }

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

/// A product of sizes: in full where it is short, and else as powers.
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
