//! Entropies of lists of symbols. Each joint entropy is computed once, however it is written.

use std::hash::Hash;
use std::sync::{Mutex, PoisonError};

use rustc_hash::FxHashMap;

use crate::engine::{Distribution, Probe};
use crate::error::{Error, Result};
use crate::exact::Real;
use crate::expr::{Basis, Poly};

/// The outcomes that are tried for a confusion before entropies decide whether there is one.
const PROBED_OUTCOMES: usize = 4096;

/// Results by key. The lock is not held while one is computed, so computing one may ask for another.
pub struct Cache<K, V>(Mutex<FxHashMap<K, V>>);

impl<K, V> Default for Cache<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Hash + Eq, V: Clone> Cache<K, V> {
    pub fn get_or(&self, key: K, compute: impl FnOnce() -> V) -> V {
        let known = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let found = known().get(&key).cloned();
        found.unwrap_or_else(|| {
            let value = compute();
            known().entry(key).or_insert(value).clone()
        })
    }

    pub fn clear_above(&self, most: usize) {
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if known.len() > most {
            known.clear();
        }
    }
}

pub struct Measure {
    pub distribution: Distribution,
    joints: Cache<Vec<Poly>, Result<Real>>,
    /// By the keys of the encoder's symbols and of what the receiver knows.
    pub graph_entropies: Cache<[Vec<Poly>; 2], Result<Option<Real>>>,
    methods: Mutex<Vec<String>>,
}

impl Measure {
    pub fn new(distribution: Distribution) -> Self {
        Self { distribution, joints: Cache::default(), graph_entropies: Cache::default(), methods: Mutex::default() }
    }

    fn joint(&self, Basis { symbols, key }: Basis) -> Result<Real> {
        if symbols.is_empty() {
            return Ok(Real::zero());
        }
        self.joints.get_or(key, || {
            let result = self.distribution.entropy(&symbols);
            self.note(&format!(
                "{} symbols: {}",
                symbols.len(),
                result.as_ref().map_or_else(Error::message, |(_, method)| method)
            ));
            result.map(|(entropy, _)| entropy)
        })
    }

    /// Frees memory in a long run of unrelated questions.
    pub fn keep_at_most(&self, entropies: usize) {
        self.joints.clear_above(entropies);
        self.take_methods();
    }

    /// Records how a result was found, under the name of the work that is under way.
    pub fn note(&self, method: &str) {
        let label = self.distribution.settings.progress.read().0;
        self.methods.lock().unwrap_or_else(PoisonError::into_inner).push(format!("{label}: {method}"));
    }

    /// What the planner chose, for each entropy since the last call.
    pub fn take_methods(&self) -> Vec<String> {
        std::mem::take(&mut self.methods.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// H(of | given), in nats.
    pub fn entropy(&self, of: &[Poly], given: &[Poly]) -> Result<Real> {
        let (both, given) = (Basis::of(given.iter().chain(of))?, Basis::of(given)?);
        if both.key == given.key {
            return Ok(Real::zero());
        }
        let steps = self.distribution.settings.progress.steps(1 + usize::from(!given.key.is_empty()));
        let both = self.joint(both)?;
        steps.advance();
        Ok(&both - &self.joint(given)?)
    }

    /// Whether `wanted` is a function of `known` on the support.
    pub fn determines(&self, known: &[Poly], wanted: &[Poly]) -> Result<bool> {
        if determines_by_algebra(known, wanted)? {
            return Ok(true);
        }
        match self.distribution.find_confusion(known, wanted, PROBED_OUTCOMES) {
            Probe::Found(_) => Ok(false),
            Probe::NoneExists => Ok(true),
            Probe::NoneFound => {
                let residual = self.entropy(wanted, known)?;
                residual.is_zero().ok_or_else(|| Error::too_large("cannot tell whether a conditional entropy is zero"))
            }
        }
    }
}

/// Whether an identity makes `wanted` a function of `known` on every source.
pub fn determines_by_algebra(known: &[Poly], wanted: &[Poly]) -> Result<bool> {
    Ok(Basis::of(known.iter().chain(wanted))?.key == Basis::of(known)?.key)
}
