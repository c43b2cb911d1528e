//! Choosing a method for each independent part of an entropy, by its estimated cost, and saying why.

use std::sync::Arc;

use itertools::Itertools;

use super::enumeration::{Enumeration, Estimate, TRIVIAL_SECONDS};
use super::job::Job;
use super::reference::Tabulated;
use super::structured::{self, Convolution, Metered};
use super::{Distribution, reference};
use crate::error::Result;
use crate::exact::Real;
use crate::expr::Poly;
use crate::run::Engine;
use crate::source::Weights;

/// What a convolution costs shows only as it runs, so it is given up once it would exceed this part of an enumeration.
const ATTEMPT_DIVISOR: f64 = 3.0;

/// An entropy in nats, and how it was found.
type Explained = (Real, String);

impl Distribution {
    /// The joint entropy of symbols that a [`Basis`](crate::expr::Basis) chose.
    pub fn entropy(&self, symbols: &[Poly]) -> Result<Explained> {
        let whole = self.job(symbols);
        if matches!(self.settings.run.engine, Engine::Reference | Engine::Sliced) || whole.blocks.len() == 1 {
            return self.entropy_if_counted(&whole).unwrap_or_else(|| self.enumerate(&whole, &self.plan(&whole)));
        }
        let parts = structured::independent_parts(&whole);
        let is_whole = matches!(&parts[..], [(part, 1)] if part.blocks.len() == whole.blocks.len());
        let (mut terms, mut methods, steps) = (Vec::new(), Vec::new(), self.settings.run.steps(parts.len()));
        for (part, copies) in &parts {
            let (entropy, method) = self.entropy_of_part(part)?;
            terms.push(entropy.scaled(*copies));
            methods.push(if is_whole { method } else { format!("{copies} × [{method}]") });
            steps.advance()?;
        }
        let more = if methods.len() > 3 { format!(" + {} more", methods.len() - 3) } else { String::new() };
        let methods = methods.iter().take(3).join(" + ") + &more;
        Ok((Real::sum(terms), if is_whole { methods } else { format!("structured, independent parts: {methods}") }))
    }

    fn entropy_of_part(&self, job: &Job) -> Result<Explained> {
        if let Some(entropy) = structured::by_ranks(job, &self.weights, self.settings.budget) {
            return Ok((entropy?, "structured, counting matrices by rank".to_owned()));
        } else if let Some(entropy) = self.entropy_if_counted(job) {
            return entropy;
        }
        let mut enumeration = self.plan(job);
        let limit = self.seconds_for_a_convolution(enumeration.seconds);
        let is_worth_trying = |convolution: &Convolution| {
            convolution.seconds / self.settings.points as f64 <= limit && convolution.seconds <= self.settings.budget
        };
        if limit > TRIVIAL_SECONDS
            && let Some(convolution) = Convolution::plan(job).filter(is_worth_trying)
        {
            match self.convolve(job, &convolution, limit)? {
                Ok((entropy, seconds)) => {
                    let (taken, others) = (Estimate::Seconds(seconds), &enumeration.estimates);
                    return Ok((entropy, format!("structured, {convolution}: {taken}, against {others}")));
                }
                Err(needed) => enumeration.estimates.0.push(("structured", needed)),
            }
        }
        self.enumerate(job, &enumeration)
    }

    /// A convolution is done again at each point of a sweep, while one enumeration serves them all.
    fn seconds_for_a_convolution(&self, enumerating: f64) -> f64 {
        if self.settings.run.engine == Engine::Structured || enumerating > self.settings.budget {
            self.settings.budget
        } else {
            enumerating / (self.settings.points as f64).max(ATTEMPT_DIVISOR)
        }
    }

    fn convolve(&self, job: &Job, convolution: &Convolution, limit: f64) -> Result<Metered<(Real, f64)>> {
        let tabulate = |group: &Job| self.tabulate(group);
        match &self.weights {
            Weights::Fixed(cells) => convolution.entropy(job, cells, tabulate, limit, &self.settings),
            Weights::Open(cells) => convolution.entropy(job, cells, tabulate, limit, &self.settings),
        }
    }

    fn tabulate(&self, group: &Job) -> Result<Arc<Tabulated>> {
        if let Some(law) = self.enumerations.as_ref().and_then(|known| known.laws.get(group, &self.zero_cells)) {
            return Ok(law);
        }
        let law = Arc::new(reference::tabulate(group, &self.settings.run)?);
        if let Some(known) = &self.enumerations {
            known.laws.insert(group, &self.zero_cells, law.clone());
        }
        Ok(law)
    }

    fn plan<'a>(&self, job: &'a Job) -> Enumeration<'a> {
        Enumeration::plan(job, self.settings.run.engine, self.schema.field.multiplies())
    }

    fn entropy_if_counted(&self, job: &Job) -> Option<Result<Explained>> {
        let spectrum = self.enumerations.as_ref()?.spectra.get(job, &self.zero_cells)?;
        Some(self.entropy_of(job, &spectrum).map(|entropy| (entropy, "counts kept from another point".to_owned())))
    }

    fn enumerate(&self, job: &Job, enumeration: &Enumeration) -> Result<Explained> {
        let spectrum = enumeration.count(&self.settings)?;
        let entropy = self.entropy_of(job, &spectrum)?;
        if let Some(known) = &self.enumerations {
            known.spectra.insert(job, &self.zero_cells, Arc::new(spectrum));
        }
        Ok((entropy, enumeration.to_string()))
    }
}
