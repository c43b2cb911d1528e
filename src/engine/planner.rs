//! Choosing an engine by its estimated cost, and saying why.

use std::sync::Arc;

use itertools::Itertools;

use super::job::Job;
use super::structured::{self, Convolution};
use super::{Distribution, Engine, reference, sliced};
use crate::error::{Error, Result};
use crate::exact::Real;
use crate::expr::Poly;
use crate::limits;
use crate::source::Weights;

/// An enumeration this short is not worth a search for structure.
const TRIVIAL_SECONDS: f64 = 2e-4;

/// What a convolution costs shows only as it runs, so it is given up once it would exceed this part of an enumeration.
const ATTEMPT_DIVISOR: f64 = 3.0;

/// The cheaper way to visit all outcomes of a job.
struct Visit {
    sliced: Option<sliced::Plan>,
    seconds: f64,
    /// The estimate of each engine that was allowed.
    estimates: String,
}

impl Distribution {
    /// The joint entropy in nats of symbols that a [`Basis`](crate::expr::Basis) chose, and how it was found.
    pub fn entropy(&self, symbols: &[Poly]) -> Result<(Real, String)> {
        let whole = self.job(symbols);
        if matches!(self.settings.engine, Engine::Reference | Engine::Sliced) || whole.blocks.len() == 1 {
            return self.enumerate(&whole, self.plan_visit(&whole));
        }
        let parts = structured::independent_parts(&whole);
        let is_whole = matches!(&parts[..], [(part, 1)] if part.blocks.len() == whole.blocks.len());
        let (mut terms, mut methods, steps) = (Vec::new(), Vec::new(), self.settings.progress.steps(parts.len()));
        for (part, copies) in &parts {
            let (entropy, method) = self.entropy_of_part(part)?;
            terms.push(entropy.scaled(*copies));
            methods.push(if is_whole { method } else { format!("{copies} × [{method}]") });
            steps.advance();
        }
        let more = if methods.len() > 3 { format!(" + {} more", methods.len() - 3) } else { String::new() };
        let methods = methods.iter().take(3).join(" + ") + &more;
        Ok((Real::sum(terms), if is_whole { methods } else { format!("structured, independent parts: {methods}") }))
    }

    fn entropy_of_part(&self, job: &Job) -> Result<(Real, String)> {
        if let Some(entropy) = structured::by_ranks(job, &self.weights, self.settings.budget) {
            return Ok((entropy?, "structured, counting matrices by rank".to_owned()));
        }
        let visit = self.plan_visit(job);
        let to_beat = if self.settings.engine == Engine::Structured {
            f64::INFINITY
        } else {
            visit.seconds / (self.settings.points as f64).max(ATTEMPT_DIVISOR)
        };
        let limit = if visit.seconds <= self.settings.budget {
            to_beat.min(self.settings.budget)
        } else {
            self.settings.budget
        };
        let plan = (limit > TRIVIAL_SECONDS).then(|| Convolution::plan(job)).flatten();
        if let Some(plan) = plan
            .filter(|plan| plan.seconds / self.settings.points as f64 <= limit && plan.seconds <= self.settings.budget)
        {
            let tabulate = |group: &Job| {
                let memo = self.enumerations.as_ref().map(|enumerations| &enumerations.laws);
                memo.and_then(|memo| memo.get(group, &self.zero_cells)).unwrap_or_else(|| {
                    let law = Arc::new(reference::tabulate(group, &self.settings.progress));
                    memo.inspect(|memo| memo.insert(group, &self.zero_cells, law.clone()));
                    law
                })
            };
            let outcome = match &self.weights {
                Weights::Fixed(cells) => plan.entropy(job, cells, tabulate, limit, &self.settings.progress)?,
                Weights::Open(cells) => plan.entropy(job, cells, tabulate, limit, &self.settings.progress)?,
            };
            match outcome {
                Ok((entropy, seconds)) => {
                    return Ok((
                        entropy,
                        format!("structured, {plan}: {}, against {}", show_seconds(seconds), visit.estimates),
                    ));
                }
                Err(needed) => {
                    let estimates = format!(
                        "{}, structured {}",
                        visit.estimates,
                        needed.map_or_else(
                            || "too much memory".to_owned(),
                            |seconds| format!("over {}", show_seconds(seconds))
                        )
                    );
                    return self.enumerate(job, Visit { estimates, ..visit });
                }
            }
        }
        self.enumerate(job, visit)
    }

    fn plan_visit(&self, job: &Job) -> Visit {
        if self.enumerations.as_ref().is_some_and(|known| known.spectra.get(job, &self.zero_cells).is_some()) {
            return Visit { sliced: None, seconds: 0.0, estimates: String::new() };
        }
        let is_reachable = job.outcomes() <= limits::PAIRS && self.shape.field.multiplies();
        // One block has no product structure to slice, so its rows are walked.
        let can_slice = job.blocks.len() > 1 && self.settings.engine != Engine::Reference;
        let can_walk = !can_slice || self.settings.engine != Engine::Sliced;
        let walk = (is_reachable && can_walk).then(|| reference::cost(job)).flatten();
        let is_trivial = walk.is_some_and(|seconds| seconds < TRIVIAL_SECONDS);
        let plan = (is_reachable && can_slice && !is_trivial).then(|| sliced::Plan::new(job)).flatten();
        let costs = [
            ("reference", walk, can_walk),
            ("sliced", plan.as_ref().map(|plan| plan.seconds), can_slice && !is_trivial),
        ];
        let show = |(name, seconds, _): &(&str, Option<f64>, bool)| {
            format!(
                "{name} {}",
                seconds.map_or_else(
                    || if is_reachable { "too much memory" } else { "out of reach" }.to_owned(),
                    show_seconds
                )
            )
        };
        let estimates = costs.iter().filter(|(.., is_allowed)| *is_allowed).map(show).join(", ");
        let seconds = costs.iter().filter_map(|(_, seconds, _)| *seconds).fold(f64::INFINITY, f64::min);
        Visit { sliced: plan.filter(|plan| plan.seconds <= seconds), seconds, estimates }
    }

    fn enumerate(&self, job: &Job, visit: Visit) -> Result<(Real, String)> {
        let memo = self.enumerations.as_ref().map(|enumerations| &enumerations.spectra);
        if let Some(spectrum) = memo.and_then(|memo| memo.get(job, &self.zero_cells)) {
            return Ok((self.entropy_of(job, &spectrum)?, "counts kept from another point".to_owned()));
        }
        let pairs = show_count(job.blocks.iter().map(|block| block.law.size()));
        if visit.seconds > self.settings.budget {
            let error = Error::too_large(format!(
                "too large: {pairs} pairs (estimates: {}; the budget is {})",
                visit.estimates,
                show_seconds(self.settings.budget)
            ));
            return Err(error.help(match self.settings.engine {
                _ if visit.seconds.is_finite() => {
                    format!("allow it with --budget {:.0}, or use a smaller size", (visit.seconds * 1.05).ceil())
                }
                Engine::Reference | Engine::Sliced => "try --engine auto, or a smaller size".to_owned(),
                _ => "use a smaller size, or try a larger --budget".to_owned(),
            }));
        }
        self.settings.progress.add_work(visit.seconds);
        let (engine, spectrum) = match &visit.sliced {
            Some(plan) => ("sliced", sliced::spectrum(job, plan, self.settings.simd, &self.settings.progress)),
            None => ("reference", reference::spectrum(job, &self.settings.progress)),
        };
        let entropy = self.entropy_of(job, &spectrum)?;
        if let Some(memo) = memo {
            memo.insert(job, &self.zero_cells, Arc::new(spectrum));
        }
        Ok((entropy, format!("{engine}, {pairs} pairs (estimates: {})", visit.estimates)))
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

fn show_seconds(seconds: f64) -> String {
    match seconds {
        ..1e-3 => format!("{:.0} µs", seconds * 1e6),
        ..1.0 => format!("{:.0} ms", seconds * 1e3),
        ..1e5 => format!("{seconds:.0} s"),
        _ => format!("{seconds:.0e} s"),
    }
}
