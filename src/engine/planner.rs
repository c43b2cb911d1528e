//! The planner: it chooses a method for each joint entropy by estimated cost, and words its choice for `explain`.
//!
//! A job is first split into independent parts, whose entropies add. Each part goes to the first of these rules that
//! applies and is cheap enough. Every rule is exact, so the choice changes the time and never the value. The module
//! named with each rule gives its formula, and says why it is sound.
//!
//! 1. **Rank counts** (`structured::ranks`). All entries are uniform, and the symbols are linear or form a matrix
//!    product.
//! 2. **Cached counts.** Another point of the sweep has enumerated this job, so only the weights need to go in.
//! 3. **Linear elimination** (`structured::linear`). Linear symbols that a uniform entry makes uniform add ln q each.
//!    The smaller job that is left is planned afresh.
//! 4. **Conditions** (`conditioned`). The job has a condition, and its entropy follows from probabilities of events.
//! 5. **Convolution** (`structured::convolution`), for sums of independent terms, and **a change of coordinates**
//!    (`structured::uniform`), which separates what is uniform from the noise. Their costs show only as they run, so
//!    they take turns with a growing limit.
//! 6. **Statistics** (`structured::uniform_ranks`, `structured::sums`). The job reads its entries only through a few
//!    ranks or sums, whose joint law is found first.
//! 7. **Enumeration** (`enumeration`), by the cheaper of the reference and the sliced engine. If that is over the
//!    budget too, the entropy is refused as too large.

use std::sync::Arc;

use itertools::Itertools;

use super::enumeration::{Enumeration, Estimate, TRIVIAL_SECONDS};
use super::job::Job;
use super::reference::SymbolLaw;
use super::spectrum::EntropyAndWeights;
use super::structured::{self, Convolution, FunctionsOfSums};
use super::{Distribution, reference};
use crate::base::error::Result;
use crate::base::meter::Meter;
use crate::base::run::Engine;
use crate::exact::Real;
use crate::expr::{Basis, Poly};
use crate::source::Weights;

/// A structured method may cost at most the enumeration that it would replace, divided by this.
const ATTEMPT_DIVISOR: f64 = 3.0;

/// A convolution that is cheap at all is the cheapest method. So its first turn is short: this many seconds, or the
/// cost of enumerating over [`FIRST_TURN_DIVISOR`] if that is less.
const FIRST_TURN_SECONDS: f64 = 0.05;
const FIRST_TURN_DIVISOR: f64 = 30.0;
/// Each turn of the methods is this many times as long as the one before.
const TURN_FACTOR: f64 = 6.0;
/// About the seconds that changing the coordinates of a small job takes.
const COORDINATE_SECONDS: f64 = 5e-4;

/// A method whose cost shows only as it runs.
#[derive(Clone, Copy, PartialEq)]
enum MeteredMethod {
    Convolution,
    Coordinates,
}

/// A result, and a description of the method that found it.
type WithMethod<T> = (T, String);

/// What came of giving a [`MeteredMethod`] a limited time.
enum Attempt {
    /// The entropy in nats.
    Finished(WithMethod<Real>),
    /// The method stopped, with this estimate of what it needs.
    GaveUp(Estimate),
    /// The method does not apply to the job, or is not worth trying.
    NotApplicable,
}

fn entropy_of((weighed, method): WithMethod<EntropyAndWeights>) -> Result<WithMethod<Real>> {
    Ok((weighed.conditional_entropy()?, method))
}

impl Distribution {
    /// The exact joint entropy in nats of the symbols of a [`Basis`], with the method that found it.
    pub fn entropy(&self, symbols: &[Poly]) -> Result<WithMethod<Real>> {
        let mut whole = self.job(symbols)?;
        // Writing out the entries that a model computes can make the symbols dependent again.
        if !self.schema.computed.is_empty() {
            whole.symbols = Basis::of(&whole.symbols)?.symbols;
        }
        if self.visits_every_outcome() { entropy_of(self.weigh_part(&whole)?) } else { self.entropy_by_parts(&whole) }
    }

    /// Whether every entropy is found by enumeration: the run forces such an engine, or the source is a single block,
    /// which has no independence to use.
    pub fn visits_every_outcome(&self) -> bool {
        matches!(self.settings.run.engine, Engine::Reference | Engine::Sliced) || self.blocks.len() == 1
    }

    /// The entropy of a job as the sum over its independent parts. Equal parts are computed once.
    pub(super) fn entropy_by_parts(&self, whole: &Job) -> Result<WithMethod<Real>> {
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

    /// The entropy of a job that does not split, by the rules at the top of this file.
    fn entropy_of_part(&self, job: &Job) -> Result<WithMethod<Real>> {
        if let Some(entropy) = structured::by_ranks(job, &self.weights, self.settings.budget) {
            return Ok((entropy?, "structured, counting matrices by rank".to_owned()));
        } else if let Some(counted) = self.weigh_if_counted(job)? {
            return entropy_of(counted);
        }
        let mut enumeration = self.plan(job);
        let limit = self.seconds_for_structure(enumeration.seconds);
        if limit > TRIVIAL_SECONDS
            && job.blocks.len() > 1
            && let Some((rest, uniform_symbols)) = structured::simplified(job, &self.weights, self.schema.field)?
        {
            let (entropy, method) = self.entropy_by_parts(&rest)?;
            let rest = if rest.symbols.is_empty() { String::new() } else { format!(", and then {method}") };
            let entropy = entropy + Real::ln_integer(self.schema.field.order()).scaled(uniform_symbols);
            return Ok((
                entropy,
                format!("structured, eliminating linear symbols, of which {uniform_symbols} are uniform{rest}"),
            ));
        }
        if limit > FIRST_TURN_SECONDS
            && job.blocks.len() > 1
            && let Some((entropy, rule)) = self.entropy_from_probabilities(job)?
        {
            return Ok((entropy, format!("structured, {rule}")));
        }
        match self.take_turns(job, limit, enumeration.seconds)? {
            Attempt::Finished((entropy, method)) => {
                return Ok((entropy, format!("structured, {method}, against {}", enumeration.estimates)));
            }
            Attempt::GaveUp(needed) => enumeration.estimates.0.push(("structured", needed)),
            Attempt::NotApplicable => {}
        }
        entropy_of(self.weigh_planned(job, &enumeration)?)
    }

    /// Tries convolution and the change of coordinates in turns, until one finishes or both have had `limit` seconds.
    ///
    /// Each turn is [`TURN_FACTOR`] times as long as the one before, so the time that is wasted on the method that
    /// fails is within a constant factor of what the other needs. A method that gives up says how much it needs at
    /// least, and sits out the turns that are shorter. If neither finishes, the result is the smaller of those
    /// estimates.
    fn take_turns(&self, job: &Job, limit: f64, enumeration_seconds: f64) -> Result<Attempt> {
        let convolution = if limit > TRIVIAL_SECONDS { Convolution::plan(job) } else { None };
        // Each method with what it is known to need, or with `None` once it is known not to apply.
        let mut methods =
            [MeteredMethod::Convolution, MeteredMethod::Coordinates].map(|method| (method, Some(Estimate::Over(0.0))));
        let mut turn_seconds = limit.min(FIRST_TURN_SECONDS).min(enumeration_seconds / FIRST_TURN_DIVISOR);
        loop {
            for (method, needed) in &mut methods {
                let allowed = match method {
                    MeteredMethod::Convolution => turn_seconds,
                    MeteredMethod::Coordinates => limit.min(turn_seconds.max(FIRST_TURN_SECONDS)),
                };
                let may_fit = matches!(needed, Some(Estimate::Over(seconds)) if *seconds <= allowed);
                if !may_fit {
                    continue;
                }
                let attempt = match (*method, &convolution) {
                    (MeteredMethod::Convolution, Some(convolution)) => {
                        self.try_convolution(job, convolution, allowed)?
                    }
                    (MeteredMethod::Convolution, None) => Attempt::NotApplicable,
                    (MeteredMethod::Coordinates, _) => self.try_coordinates(job, allowed)?,
                };
                *needed = match attempt {
                    Attempt::Finished(_) => return Ok(attempt),
                    Attempt::GaveUp(estimate) => Some(estimate),
                    Attempt::NotApplicable => None,
                };
            }
            if turn_seconds >= limit {
                break;
            }
            // The change of coordinates predicts its cost well and so wastes little. From here on it goes first.
            methods.sort_by_key(|(method, _)| *method == MeteredMethod::Convolution);
            turn_seconds = limit.min(TURN_FACTOR * turn_seconds.max(FIRST_TURN_SECONDS));
        }
        let seconds = |needed: &Estimate| if let Estimate::Over(seconds) = needed { *seconds } else { f64::INFINITY };
        let smallest =
            methods.into_iter().filter_map(|(_, needed)| needed).min_by(|x, y| seconds(x).total_cmp(&seconds(y)));
        Ok(smallest.map_or(Attempt::NotApplicable, Attempt::GaveUp))
    }

    /// Runs a planned convolution for at most `limit` seconds.
    fn try_convolution(&self, job: &Job, convolution: &Convolution, limit: f64) -> Result<Attempt> {
        if convolution.seconds > self.settings.budget {
            return Ok(Attempt::NotApplicable);
        }
        // The groups are tabulated once for all points of the sweep.
        let tabulating = convolution.seconds / self.settings.points as f64;
        if tabulating > limit {
            return Ok(Attempt::GaveUp(Estimate::Over(tabulating)));
        }
        let tabulate = |group: &Job| self.tabulate(group);
        let found = match &self.weights {
            Weights::Fixed(weight_table) => convolution.entropy(job, weight_table, tabulate, limit, &self.settings)?,
            Weights::Symbolic(weight_table) => {
                convolution.entropy(job, weight_table, tabulate, limit, &self.settings)?
            }
        };
        Ok(match found {
            Ok((entropy, seconds)) => {
                Attempt::Finished((entropy, format!("{convolution}: {}", Estimate::Seconds(seconds))))
            }
            Err(needed) => Attempt::GaveUp(needed),
        })
    }

    /// Runs the rules that need a change of coordinates for at most `limit` seconds.
    fn try_coordinates(&self, job: &Job, limit: f64) -> Result<Attempt> {
        if limit <= COORDINATE_SECONDS || job.blocks.len() <= 1 {
            return Ok(Attempt::NotApplicable);
        }
        let meter = Meter::new(limit, &self.settings.run);
        let found = match &self.weights {
            Weights::Fixed(weight_table) => structured::by_coordinates(job, weight_table, self.schema.field, &meter)?,
            Weights::Symbolic(weight_table) => {
                structured::by_coordinates(job, weight_table, self.schema.field, &meter)?
            }
        };
        let seconds = meter.spent();
        self.settings.total_work.record(seconds + COORDINATE_SECONDS);
        Ok(match found {
            Some(Ok((entropy, rule))) => {
                Attempt::Finished((entropy, format!("{rule}: {}", Estimate::Seconds(seconds))))
            }
            Some(Err(needed)) => Attempt::GaveUp(needed),
            None => Attempt::NotApplicable,
        })
    }

    /// The entropy of a job together with the probability of its condition. Only cached counts, statistics and
    /// enumeration give both.
    pub(super) fn weigh_part(&self, job: &Job) -> Result<WithMethod<EntropyAndWeights>> {
        match self.weigh_if_counted(job)? {
            Some(counted) => Ok(counted),
            None => self.weigh_planned(job, &self.plan(job)),
        }
    }

    /// Like [`Self::weigh_part`], for a job that has no cached counts and whose enumeration is planned already.
    fn weigh_planned(&self, job: &Job, enumeration: &Enumeration) -> Result<WithMethod<EntropyAndWeights>> {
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
                Weights::Fixed(weight_table) => sums.weigh(job, weight_table, tabulate, limit, &self.settings)?,
                Weights::Symbolic(weight_table) => sums.weigh(job, weight_table, tabulate, limit, &self.settings)?,
            };
            if let Some(weighed) = weighed {
                return Ok((weighed, "structured, taking functions of convolved sums".to_owned()));
            }
        }
        self.enumerate(job, enumeration)
    }

    /// The seconds that a structured method may take, if enumerating the job would take `enumerating` seconds.
    ///
    /// It gets the whole budget if it is forced, or is the only hope. Otherwise it must beat the enumeration clearly,
    /// and all the more in a sweep: it runs again at each point, while one enumeration serves them all.
    fn seconds_for_structure(&self, enumerating: f64) -> f64 {
        if self.settings.run.engine == Engine::Structured || enumerating > self.settings.budget {
            self.settings.budget
        } else {
            enumerating / (self.settings.points as f64).max(ATTEMPT_DIVISOR)
        }
    }

    /// The law of the symbols of a small job, by the reference engine. It is cached for the other points of the sweep.
    pub(super) fn tabulate(&self, group: &Job) -> Result<Arc<SymbolLaw>> {
        if let Some(law) = self.enumerations.as_ref().and_then(|known| known.laws.get(group, &self.zero_indices)) {
            return Ok(law);
        }
        let law = Arc::new(reference::tabulate(group, &self.settings.run)?);
        if let Some(known) = &self.enumerations {
            known.laws.insert(group, &self.zero_indices, law.clone());
        }
        Ok(law)
    }

    fn plan<'a>(&self, job: &'a Job) -> Enumeration<'a> {
        Enumeration::plan(job, self.settings.run.engine, self.schema.field)
    }

    /// The result from the spectrum that another point of the sweep has counted, if there is one.
    fn weigh_if_counted(&self, job: &Job) -> Result<Option<WithMethod<EntropyAndWeights>>> {
        let spectrum = self.enumerations.as_ref().and_then(|known| known.spectra.get(job, &self.zero_indices));
        spectrum
            .map(|spectrum| Ok((self.weigh(job, &spectrum)?, "counts kept from another point".to_owned())))
            .transpose()
    }

    /// Runs the enumeration, puts the weights in, and caches the spectrum for the other points of the sweep.
    fn enumerate(&self, job: &Job, enumeration: &Enumeration) -> Result<WithMethod<EntropyAndWeights>> {
        let spectrum = enumeration.count(&self.settings)?;
        let weighed = self.weigh(job, &spectrum)?;
        if let Some(known) = &self.enumerations {
            known.spectra.insert(job, &self.zero_indices, Arc::new(spectrum));
        }
        Ok((weighed, enumeration.to_string()))
    }
}
