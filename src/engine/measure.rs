//! Entropies of lists of symbols. Each joint entropy is computed once, however it is written.

mod bases;
mod repetition;

use std::hash::Hash;
use std::sync::{Arc, Mutex};

use rustc_hash::FxHashMap;

pub use bases::Bases;
use repetition::Repetition;
pub use repetition::UNKNOWN_SHARES;

use crate::base::error::{Error, ErrorKind, Result};
use crate::base::limits;
use crate::base::run::{Engine, Run, lock};
use crate::engine::{Distribution, Probe};
use crate::exact::Real;
use crate::expr::{Algebra, Basis, Poly};

/// The outcomes that are tried for a confusion before entropies decide whether there is one.
const PROBED_OUTCOMES: usize = 4096;
/// Where those entropies would visit every outcome, the probe may try one in so many, if that is more.
const OUTCOMES_FOR_ONE_PROBED: f64 = 4096.0;

/// The part of the budget for each entropy or bound that goes into an enclosure.
const SHARE_FOR_BOUNDS: f64 = 1.0 / 50.0;

/// Results by key. The lock is not held while one is computed, so computing one may ask for another.
pub struct Cache<K, V>(Mutex<FxHashMap<K, V>>);

impl<K, V> Default for Cache<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Hash + Eq, V: Clone> Cache<K, V> {
    pub fn get_or(&self, key: K, compute: impl FnOnce() -> V) -> V {
        let found = lock(&self.0).get(&key).cloned();
        found.unwrap_or_else(|| {
            let value = compute();
            lock(&self.0).entry(key).or_insert(value).clone()
        })
    }

    /// Like [`Self::get_or`], but a failure is not kept.
    pub fn get_or_try(&self, key: K, compute: impl FnOnce() -> Result<V>) -> Result<V> {
        let found = lock(&self.0).get(&key).cloned();
        found.map_or_else(|| compute().map(|value| self.get_or(key, || value)), Ok)
    }

    pub fn clear_above(&self, most: usize) {
        let mut known = lock(&self.0);
        if known.len() > most {
            known.clear();
        }
    }
}

pub struct Measure {
    pub distribution: Distribution,
    pub bases: Arc<Bases>,
    /// By the key of their symbols. They serve at any budget.
    joints: Arc<Cache<Vec<Poly>, Real>>,
    /// Joint entropies that could not be computed at this budget.
    refusals: Arc<Mutex<FxHashMap<Vec<Poly>, Error>>>,
    /// Those of the measure that this one encloses for.
    inherited: Arc<Mutex<FxHashMap<Vec<Poly>, Error>>>,
    /// Bounds on those, if this measure gives bounds where it has no value.
    enclosures: Option<Cache<Vec<Poly>, Real>>,
    /// The source given an event, by the event.
    conditioned: Cache<Poly, Arc<Measure>>,
    probabilities: Cache<Poly, Real>,
    /// By the keys of the encoder's symbols and of what the receiver knows.
    pub graph_entropies: Cache<[Vec<Poly>; 2], Result<Option<Real>>>,
    /// Present if the size is open. The distribution is then only a template.
    repetition: Option<Arc<Repetition>>,
}

impl Measure {
    pub fn new(distribution: Distribution, bases: &Arc<Bases>) -> Self {
        Self {
            distribution,
            bases: bases.clone(),
            joints: Arc::default(),
            refusals: Arc::default(),
            inherited: Arc::default(),
            enclosures: None,
            conditioned: Cache::default(),
            probabilities: Cache::default(),
            graph_entropies: Cache::default(),
            repetition: None,
        }
    }

    /// The source given an event, which must be possible.
    pub fn given(&self, event: &Poly) -> Result<Arc<Self>> {
        if self.probability(event)?.is_zero() == Some(true) {
            return Err(Error::undefined("what is given here has probability 0"));
        }
        Ok(self.conditioned.get_or(event.clone(), || Arc::new(Self::new(self.distribution.given(event), &self.bases))))
    }

    pub fn probability(&self, event: &Poly) -> Result<Real> {
        self.require_one_size("a probability")?;
        self.probabilities.get_or_try(event.clone(), || self.distribution.probability(event))
    }

    /// The same entropies, with another budget for those that are not known yet.
    pub fn with_budget(&self, budget: f64) -> Self {
        let mut distribution = self.distribution.clone();
        distribution.settings.budget = budget;
        Self {
            joints: self.joints.clone(),
            repetition: self.repetition.clone(),
            ..Self::new(distribution, &self.bases)
        }
    }

    /// The same entropies, with further ones by the cheapest engine. Those are kept apart, so that no row of a forced
    /// engine takes them for its own.
    pub fn by_any_engine(&self) -> Self {
        let mut measure = self.with_budget(self.distribution.settings.budget);
        measure.joints = Arc::new(Cache(Mutex::new(lock(&self.joints.0).clone())));
        measure.distribution.settings.run.engine = Engine::Auto;
        measure
    }

    /// The same entropies, with a small budget for further ones, and with enclosures of those that are too large.
    pub fn enclosing(&self) -> Self {
        let budget = self.distribution.settings.budget;
        Self {
            inherited: self.refusals.clone(),
            enclosures: Some(Cache::default()),
            ..self.with_budget(budget * SHARE_FOR_BOUNDS)
        }
    }

    pub fn encloses(&self) -> bool {
        self.enclosures.is_some()
    }

    pub fn run(&self) -> &Run {
        &self.distribution.settings.run
    }

    fn joint(&self, Basis { symbols, key }: &Basis) -> Result<Real> {
        match (self.exact_joint(symbols, key), &self.enclosures) {
            (Err(error), Some(enclosures)) if error.kind() == ErrorKind::TooLarge => {
                enclosures.get_or_try(key.clone(), || {
                    self.run().note_method(format_args!("{} symbols: enclosed", symbols.len()));
                    self.distribution.enclose(symbols)
                })
            }
            (exact, _) => exact,
        }
    }

    fn exact_joint(&self, symbols: &[Poly], key: &Vec<Poly>) -> Result<Real> {
        if symbols.is_empty() {
            return Ok(Real::zero());
        } else if let Some(refusal) =
            [&self.refusals, &self.inherited].into_iter().find_map(|own| lock(own).get(key).cloned())
        {
            return Err(refusal);
        }
        self.joints.get_or_try(key.clone(), || {
            self.run().checkpoint()?;
            let result = self.distribution.entropy(symbols);
            let method = result.as_ref().map_or_else(Error::message, |(_, method)| method);
            self.run().note_method(format_args!("{} symbols: {method}", symbols.len()));
            if let Err(error) = &result
                && error.kind() != ErrorKind::Cancelled
            {
                lock(&self.refusals).insert(key.clone(), error.clone());
            }
            result.map(|(entropy, _)| entropy)
        })
    }

    /// Frees memory in a long run of unrelated questions.
    pub fn keep_at_most(&self, entropies: usize) {
        self.joints.clear_above(entropies);
        let mut refusals = lock(&self.refusals);
        if refusals.len() > entropies {
            refusals.clear();
        }
    }

    /// H(of | given), in nats.
    pub fn entropy(&self, of: &[Poly], given: &[Poly]) -> Result<Real> {
        if let Some(repetition) = &self.repetition {
            return Ok(repetition.joint(&[given, of].concat())? - repetition.joint(given)?);
        }
        let (both, given) = (self.bases.of(given.iter().chain(of))?, self.bases.of(given)?);
        if both.key == given.key {
            return Ok(Real::zero());
        }
        let steps = self.run().steps(1 + usize::from(!given.key.is_empty()));
        let both = self.joint(&both)?;
        steps.advance()?;
        Ok((&both - &self.joint(&given)?).not_negative())
    }

    /// Whether `known` gives every entry that the comparisons, ranks and the like in `wanted` are derived from.
    fn determines_each_entry(&self, known: &[Poly], wanted: &[Poly]) -> Result<bool> {
        let (schema, atoms) = (&self.distribution.schema, || wanted.iter().flat_map(Poly::atoms));
        if atoms().all(Algebra::is_entry) {
            return Ok(false);
        }
        let entries = schema.algebra.entries(atoms());
        let are_seen = entries.iter().all(|&entry| schema.sees(0, entry) || schema.sees(1, entry));
        let entries: Vec<_> = entries.into_iter().map(|entry| Poly::atom(schema.field, entry)).collect();
        Ok(are_seen && self.bases.determines(known, &entries)?)
    }

    /// Whether `wanted` is a function of `known` on the support.
    pub fn determines(&self, known: &[Poly], wanted: &[Poly]) -> Result<bool> {
        if let Some(repetition) = &self.repetition {
            return repetition.determines(known, wanted);
        }
        let schema = &self.distribution.schema;
        if self.bases.determines(known, wanted)?
            || !schema.computed.is_empty()
                && self.bases.determines(&schema.resolved(known)?, &schema.resolved(wanted)?)?
            || self.determines_each_entry(known, wanted)?
        {
            return Ok(true);
        }
        let mut probe = self.distribution.find_confusion(known, wanted, PROBED_OUTCOMES);
        let more = self.distribution.outcomes() / OUTCOMES_FOR_ONE_PROBED;
        if matches!(probe, Probe::NoneFound)
            && self.distribution.visits_every_outcome()
            && (2.0 * PROBED_OUTCOMES as f64..=limits::LISTED_OUTCOMES).contains(&more)
        {
            probe = self.distribution.find_confusion(known, wanted, more as usize);
        }
        match probe {
            Probe::Found(_) => Ok(false),
            Probe::NoneExists => Ok(true),
            Probe::NoneFound => {
                let residual = self.entropy(wanted, known)?;
                residual.is_zero().ok_or_else(|| Error::too_large("cannot tell whether a conditional entropy is zero"))
            }
        }
    }
}
