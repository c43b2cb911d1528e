//! The front door of the engines: conditional entropies, probabilities, and whether some symbols determine others.
//!
//! A [`Measure`] reduces each list of symbols to a [`Basis`], whose key is the same for lists that determine each other
//! by a linear identity, and caches joint entropies under that key. So H(A, B) and H(B, A + B) are computed once.

mod bases;
mod repetition;

use std::hash::Hash;
use std::sync::{Arc, Mutex};

use rustc_hash::FxHashMap;

pub use bases::Bases;
use repetition::Repetition;
pub use repetition::{SumEntropies, UNKNOWN_FRACTIONS};

use crate::base::error::{Error, ErrorKind, Result};
use crate::base::limits;
use crate::base::run::{Engine, Run, lock};
use crate::engine::{Distribution, Probe};
use crate::exact::Real;
use crate::expr::{Algebra, Basis, Poly};

/// The outcomes that are searched for a counterexample to "these symbols determine those", before entropies decide it.
const PROBED_OUTCOMES: usize = 4096;
/// If those entropies would visit every outcome, a second search may try one in this many of all outcomes.
const OUTCOMES_FOR_ONE_PROBED: f64 = 4096.0;

/// The fraction of the budget that an enclosing measure gives to each entropy or bound that it computes.
const BUDGET_FRACTION_FOR_BOUNDS: f64 = 1.0 / 50.0;
/// The fraction of the budget that it gives to a transform in floats, whose enclosure is nearly as good as an exact value.
const BUDGET_FRACTION_FOR_TRANSFORMS: f64 = 1.0 / 8.0;

/// Results by key. The lock is not held while one is computed, so computing one may ask for another.
pub struct Cache<K, V>(Mutex<FxHashMap<K, V>>);

impl<K, V> Default for Cache<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Hash + Eq, V: Clone> Cache<K, V> {
    /// The value under `key`, which is computed and stored if there is none yet.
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

    /// Empties the cache if it has more than `max_entries` entries.
    pub fn clear_above(&self, max_entries: usize) {
        let mut known = lock(&self.0);
        if known.len() > max_entries {
            known.clear();
        }
    }
}

/// A distribution, with caches of the entropies and probabilities that were asked of it.
pub struct Measure {
    pub distribution: Distribution,
    /// The cache of bases, which all points of a sweep share.
    pub bases: Arc<Bases>,
    /// Exact joint entropies, by the key of their basis. Copies of this measure with other budgets share them.
    joints: Arc<Cache<Vec<Poly>, Real>>,
    /// The error of each joint entropy that could not be computed at this budget, by the key of its basis.
    refusals: Arc<Mutex<FxHashMap<Vec<Poly>, Error>>>,
    /// In a measure that [`Self::enclosing`] made, the refusals of the original. What was too large for the original's
    /// budget is not tried again with the smaller one.
    inherited_refusals: Arc<Mutex<FxHashMap<Vec<Poly>, Error>>>,
    /// Enclosures of the refused entropies. Present only in a measure that [`Self::enclosing`] made.
    enclosures: Option<Cache<Vec<Poly>, Real>>,
    /// For each event that was conditioned on, the measure of the source given that event.
    conditioned: Cache<Poly, Arc<Measure>>,
    /// The probability of each event that was asked for.
    probabilities: Cache<Poly, Real>,
    /// Conditional graph entropies, by the keys of the encoder's symbols and of what the receiver knows.
    pub graph_entropies: Cache<[Vec<Poly>; 2], Result<Option<Real>>>,
    /// Present if the size of the source is symbolic. `distribution` is then the template: the source with two groups
    /// of rows, from which entropies for any number of groups are derived.
    repetition: Option<Arc<Repetition>>,
}

impl Measure {
    /// A measure with empty caches, apart from the shared `bases`.
    pub fn new(distribution: Distribution, bases: &Arc<Bases>) -> Self {
        Self {
            distribution,
            bases: bases.clone(),
            joints: Arc::default(),
            refusals: Arc::default(),
            inherited_refusals: Arc::default(),
            enclosures: None,
            conditioned: Cache::default(),
            probabilities: Cache::default(),
            graph_entropies: Cache::default(),
            repetition: None,
        }
    }

    /// The measure of the source given an event. Fails if the event has probability 0.
    pub fn given(&self, event: &Poly) -> Result<Arc<Self>> {
        if self.probability(event)?.is_zero() == Some(true) {
            return Err(Error::undefined("what is given here has probability 0"));
        }
        Ok(self.conditioned.get_or(event.clone(), || Arc::new(Self::new(self.distribution.given(event), &self.bases))))
    }

    /// The probability that `event` is 1.
    pub fn probability(&self, event: &Poly) -> Result<Real> {
        self.require_one_size("a probability")?;
        self.probabilities.get_or_try(event.clone(), || self.distribution.probability(event))
    }

    /// A copy that shares the known entropies, and has another budget for those that are not known yet.
    pub fn with_budget(&self, budget: f64) -> Self {
        let mut distribution = self.distribution.clone();
        distribution.settings.budget = budget;
        Self {
            joints: self.joints.clone(),
            repetition: self.repetition.clone(),
            ..Self::new(distribution, &self.bases)
        }
    }

    /// A copy that starts with the known entropies, and computes further ones by the cheapest engine even if the run
    /// forces one. Its results go to a separate cache, so that none is reported as the result of the forced engine.
    pub fn by_any_engine(&self) -> Self {
        let mut measure = self.with_budget(self.distribution.settings.budget);
        measure.joints = Arc::new(Cache(Mutex::new(lock(&self.joints.0).clone())));
        measure.distribution.settings.run.engine = Engine::Auto;
        measure
    }

    /// A copy that shares the known entropies, has a small budget for further ones, and returns an enclosure where an
    /// entropy is too large for that.
    pub fn enclosing(&self) -> Self {
        let budget = self.distribution.settings.budget;
        Self {
            inherited_refusals: self.refusals.clone(),
            enclosures: Some(Cache::default()),
            ..self.with_budget(budget * BUDGET_FRACTION_FOR_BOUNDS)
        }
    }

    /// Whether this measure returns enclosures of the entropies that are too large.
    pub fn encloses(&self) -> bool {
        self.enclosures.is_some()
    }

    /// The run that the work belongs to.
    pub fn run(&self) -> &Run {
        &self.distribution.settings.run
    }

    /// The joint entropy of a basis in nats: exact if possible, and else an enclosure if this measure gives those.
    fn joint(&self, Basis { symbols, key }: &Basis) -> Result<Real> {
        match (self.exact_joint(symbols, key), &self.enclosures) {
            (Err(error), Some(enclosures)) if error.kind() == ErrorKind::TooLarge => {
                enclosures.get_or_try(key.clone(), || {
                    self.run().note_method(format_args!("{} symbols: enclosed", symbols.len()));
                    let full_budget = self.distribution.settings.budget / BUDGET_FRACTION_FOR_BOUNDS;
                    self.distribution.enclose(symbols, full_budget * BUDGET_FRACTION_FOR_TRANSFORMS)
                })
            }
            (exact, _) => exact,
        }
    }

    /// The exact joint entropy of `symbols`, whose basis has this `key`. Values and refusals are both cached.
    fn exact_joint(&self, symbols: &[Poly], key: &Vec<Poly>) -> Result<Real> {
        if symbols.is_empty() {
            return Ok(Real::zero());
        }
        for refusals in [&self.refusals, &self.inherited_refusals] {
            if let Some(refusal) = lock(refusals).get(key) {
                return Err(refusal.clone());
            }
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

    /// Empties each cache of joint entropies that has more than this many, to bound the memory of a long search.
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

    /// Whether `wanted` has derived atoms, such as comparisons or ranks, and `known` determines every entry of the
    /// source that `wanted` reads. It then determines `wanted` too, though no linear identity shows it.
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
    ///
    /// The cheap tests come first. An algebraic identity proves that it is. Two outcomes that agree on `known` and
    /// differ on `wanted` prove that it is not. The block rule can prove either. Otherwise the answer is whether
    /// H(wanted | known) is 0.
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
        let longer_probe = self.distribution.outcomes() / OUTCOMES_FOR_ONE_PROBED;
        if matches!(probe, Probe::NoneFound)
            && self.distribution.visits_every_outcome()
            && (2.0 * PROBED_OUTCOMES as f64..=limits::LISTED_OUTCOMES).contains(&longer_probe)
        {
            probe = self.distribution.find_confusion(known, wanted, longer_probe as usize);
        }
        if matches!(probe, Probe::NoneFound) && !self.distribution.visits_every_outcome() {
            probe = self.distribution.find_confusion_by_blocks(known, wanted)?;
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
