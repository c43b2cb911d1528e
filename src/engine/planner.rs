//! Choosing a method for each independent part of an entropy, by its estimated cost, and saying why.

use std::sync::Arc;

use itertools::Itertools;

use super::enumeration::{Enumeration, Estimate, TRIVIAL_SECONDS};
use super::job::Job;
use super::reference::Tabulated;
use super::spectrum::Weighed;
use super::structured::{self, Convolution, FunctionsOfSums, Metered};
use super::{Distribution, Settings, reference};
use crate::base::error::Result;
use crate::base::meter::Meter;
use crate::base::run::Engine;
use crate::exact::Real;
use crate::expr::{Basis, Poly};
use crate::source::Weights;

/// What a convolution costs shows only as it runs, so it is given up once it would exceed this part of an enumeration.
const ATTEMPT_DIVISOR: f64 = 3.0;

/// A convolution that is cheap at all is the cheapest method. So it first gets this long, or this part of an enumeration.
const BRIEF_SECONDS: f64 = 0.05;
const BRIEF_DIVISOR: f64 = 30.0;
/// Each turn of the methods is this much longer than the last.
const TURN_FACTOR: f64 = 6.0;
/// About what changing the coordinates of a small job takes.
const COORDINATE_SECONDS: f64 = 5e-4;

/// A method whose cost shows only as it runs.
#[derive(Clone, Copy)]
enum Attempt {
    Convolution,
    Coordinates,
}

/// A result, and how it was found.
type Explained<T> = (T, String);

fn entropy_of((weighed, method): Explained<Weighed>) -> Result<Explained<Real>> {
    Ok((weighed.conditional_entropy()?, method))
}

impl Distribution {
    /// The joint entropy in nats of symbols that a [`Basis`] chose.
    pub fn entropy(&self, symbols: &[Poly]) -> Result<Explained<Real>> {
        let mut whole = self.job(symbols)?;
        if !self.schema.computed.is_empty() {
            whole.symbols = Basis::of(&whole.symbols)?.symbols;
        }
        if self.visits_every_outcome() { entropy_of(self.weigh_part(&whole)?) } else { self.entropy_by_parts(&whole) }
    }

    /// Whether an engine is forced to, or there is no structure to use.
    pub fn visits_every_outcome(&self) -> bool {
        matches!(self.settings.run.engine, Engine::Reference | Engine::Sliced) || self.blocks.len() == 1
    }

    pub(super) fn entropy_by_parts(&self, whole: &Job) -> Result<Explained<Real>> {
        let parts = structured::independent_parts(whole);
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

    fn entropy_of_part(&self, job: &Job) -> Result<Explained<Real>> {
        if let Some(entropy) = structured::by_ranks(job, &self.weights, self.settings.budget) {
            return Ok((entropy?, "structured, counting matrices by rank".to_owned()));
        } else if let Some(counted) = self.weigh_if_counted(job)? {
            return entropy_of(counted);
        }
        let mut enumeration = self.plan(job);
        let limit = self.seconds_for_structure(enumeration.seconds);
        if limit > TRIVIAL_SECONDS
            && job.blocks.len() > 1
            && let Some((rest, uniform)) = structured::simplified(job, &self.weights, self.schema.field)?
        {
            let (entropy, method) = self.entropy_by_parts(&rest)?;
            let rest = if rest.symbols.is_empty() { String::new() } else { format!(", and then {method}") };
            let entropy = entropy + Real::ln_integer(self.schema.field.order()).scaled(uniform);
            return Ok((
                entropy,
                format!("structured, eliminating linear symbols, of which {uniform} are uniform{rest}"),
            ));
        }
        if limit > BRIEF_SECONDS
            && job.blocks.len() > 1
            && let Some((entropy, rule)) = self.entropy_from_chances(job)?
        {
            return Ok((entropy, format!("structured, {rule}")));
        }
        let convolution = (limit > TRIVIAL_SECONDS).then(|| Convolution::plan(job)).flatten();
        // The methods take turns with ever more time, so that the one that fails wastes no more than the other needs.
        let mut rivals =
            [Attempt::Convolution, Attempt::Coordinates].map(|attempt| (attempt, Some(Estimate::Over(0.0))));
        let mut allowed = limit.min(BRIEF_SECONDS).min(enumeration.seconds / BRIEF_DIVISOR);
        loop {
            for (attempt, needed) in &mut rivals {
                let allowed = if matches!(attempt, Attempt::Coordinates) {
                    limit.min(allowed.max(BRIEF_SECONDS))
                } else {
                    allowed
                };
                if matches!(needed, Some(Estimate::Over(seconds)) if *seconds <= allowed) {
                    match self.attempt(*attempt, job, convolution.as_ref(), allowed)?.transpose() {
                        Ok(Some((entropy, method))) => {
                            return Ok((entropy, format!("structured, {method}, against {}", enumeration.estimates)));
                        }
                        failure => *needed = failure.err(),
                    }
                }
            }
            if allowed >= limit {
                break;
            }
            // Coordinates foresee their cost well, so from here on they go first.
            rivals.sort_by_key(|(attempt, _)| matches!(attempt, Attempt::Convolution));
            allowed = limit.min(TURN_FACTOR * allowed.max(BRIEF_SECONDS));
        }
        let seconds = |needed: &Estimate| if let Estimate::Over(seconds) = needed { *seconds } else { f64::INFINITY };
        let nearest =
            rivals.into_iter().filter_map(|(_, needed)| needed).min_by(|x, y| seconds(x).total_cmp(&seconds(y)));
        enumeration.estimates.0.extend(nearest.map(|needed| ("structured", needed)));
        entropy_of(self.weigh_planned(job, &enumeration)?)
    }

    /// `None` if the method does not apply, or is not worth trying.
    fn attempt(
        &self,
        attempt: Attempt,
        job: &Job,
        convolution: Option<&Convolution>,
        limit: f64,
    ) -> Result<Option<Metered<Explained<Real>>>> {
        let Settings { run, points, budget, total_work, .. } = &self.settings;
        match (attempt, convolution) {
            (Attempt::Convolution, Some(convolution)) if convolution.seconds <= *budget => {
                // The groups are tabulated once for all points.
                let first_step = convolution.seconds / *points as f64;
                if first_step > limit {
                    return Ok(Some(Err(Estimate::Over(first_step))));
                }
                let found = self.convolve(job, convolution, limit)?;
                Ok(Some(
                    found.map(|(entropy, seconds)| (entropy, format!("{convolution}: {}", Estimate::Seconds(seconds)))),
                ))
            }
            (Attempt::Coordinates, _) if limit > COORDINATE_SECONDS && job.blocks.len() > 1 => {
                let meter = Meter::new(limit, run);
                let found = match &self.weights {
                    Weights::Fixed(cells) => structured::by_coordinates(job, cells, self.schema.field, &meter)?,
                    Weights::Symbolic(cells) => structured::by_coordinates(job, cells, self.schema.field, &meter)?,
                };
                let seconds = meter.spent();
                total_work.record(seconds + COORDINATE_SECONDS);
                Ok(found.map(|found| {
                    found.map(|(entropy, rule)| (entropy, format!("{rule}: {}", Estimate::Seconds(seconds))))
                }))
            }
            _ => Ok(None),
        }
    }

    /// By a method that gives the weight of the condition too.
    pub(super) fn weigh_part(&self, job: &Job) -> Result<Explained<Weighed>> {
        match self.weigh_if_counted(job)? {
            Some(counted) => Ok(counted),
            None => self.weigh_planned(job, &self.plan(job)),
        }
    }

    fn weigh_planned(&self, job: &Job, enumeration: &Enumeration) -> Result<Explained<Weighed>> {
        let limit = self.seconds_for_structure(enumeration.seconds);
        if self.visits_every_outcome() || limit <= TRIVIAL_SECONDS {
            return self.enumerate(job, enumeration);
        } else if let Some(weighed) =
            structured::by_uniform_ranks(job, &self.weights, self.schema.field, &self.settings)?
        {
            return Ok((weighed, "structured, counting uniform matrices by rank".to_owned()));
        } else if let Some(sums) = FunctionsOfSums::plan(job)? {
            let tabulate = |group: &Job| self.tabulate(group);
            let weighed = match &self.weights {
                Weights::Fixed(cells) => sums.weigh(job, cells, tabulate, limit, &self.settings)?,
                Weights::Symbolic(cells) => sums.weigh(job, cells, tabulate, limit, &self.settings)?,
            };
            if let Some(weighed) = weighed {
                return Ok((weighed, "structured, taking functions of convolved sums".to_owned()));
            }
        }
        self.enumerate(job, enumeration)
    }

    /// Structure is worked out again at each point of a sweep, while one enumeration serves them all.
    fn seconds_for_structure(&self, enumerating: f64) -> f64 {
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
            Weights::Symbolic(cells) => convolution.entropy(job, cells, tabulate, limit, &self.settings),
        }
    }

    pub(super) fn tabulate(&self, group: &Job) -> Result<Arc<Tabulated>> {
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

    fn weigh_if_counted(&self, job: &Job) -> Result<Option<Explained<Weighed>>> {
        let spectrum = self.enumerations.as_ref().and_then(|known| known.spectra.get(job, &self.zero_cells));
        spectrum
            .map(|spectrum| Ok((self.weigh(job, &spectrum)?, "counts kept from another point".to_owned())))
            .transpose()
    }

    fn enumerate(&self, job: &Job, enumeration: &Enumeration) -> Result<Explained<Weighed>> {
        let spectrum = enumeration.count(&self.settings)?;
        let weighed = self.weigh(job, &spectrum)?;
        if let Some(known) = &self.enumerations {
            known.spectra.insert(job, &self.zero_cells, Arc::new(spectrum));
        }
        Ok((weighed, enumeration.to_string()))
    }
}
