//! Entropies of a template that stands for any number of its groups.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::Measure;
use crate::base::error::{Error, Result};
use crate::base::run::lock;
use crate::exact::Real;
use crate::expr::{Basis, Poly};

/// The indices of the open parameters that stand for unknown shares, each of which lies from 0 to 1.
pub const UNKNOWN_SHARES: Range<usize> = 16..28;

pub struct Repetition {
    /// The template at its own size.
    template: Measure,
    /// The group of each atom.
    groups_of_atoms: Vec<Option<usize>>,
    groups: Real,
    /// Whether the entropy of sums is an unknown share of its bound even where it has a formula.
    bounds_only: bool,
    joints: Mutex<Vec<JointWithSums>>,
}

/// Some symbols of which some are sums over all groups, and their joint entropy.
#[derive(Clone)]
struct JointWithSums {
    symbols: Vec<Poly>,
    basis: Arc<Basis>,
    entropy: Real,
}

impl Measure {
    /// This source as the template of one with so many groups.
    pub fn repeated(self, groups_of_atoms: Vec<Option<usize>>, groups: Real, bounds_only: bool) -> Self {
        let measure = Self::new(self.distribution.clone(), &self.bases);
        let repetition = Repetition { template: self, groups_of_atoms, groups, bounds_only, joints: Mutex::default() };
        Self { repetition: Some(repetition.into()), ..measure }
    }

    /// The source at the size of its template, if its own size is open.
    pub fn template(&self) -> Option<&Self> {
        self.repetition.as_ref().map(|repetition| &repetition.template)
    }

    /// An error if the size is open. `what` is then found at each size apart.
    pub fn require_one_size(&self, what: &str) -> Result<()> {
        if self.repetition.is_some() {
            Err(Error::too_large(format!("{what} is found at each size apart")))
        } else {
            Ok(())
        }
    }
}

impl Repetition {
    pub(super) fn joint(&self, symbols: &[Poly]) -> Result<Real> {
        let kinds = self.template.distribution.kinds(symbols, &self.groups_of_atoms)?;
        let local =
            &self.groups * self.template.entropy(&kinds.local, &[])? + self.template.entropy(&kinds.single, &[])?;
        if kinds.sums() == 0 {
            return Ok(local);
        }
        // Symbols that determine each other must get the same unknown.
        let basis = self.template.bases.of(symbols)?;
        let alike: Vec<_> = lock(&self.joints).iter().filter(|own| own.basis.key == basis.key).cloned().collect();
        let is_certain = |known: &[Poly], wanted: &[Poly]| self.determines(known, wanted).unwrap_or(false);
        let is_the_same = |own: &[Poly]| own == symbols || is_certain(own, symbols) && is_certain(symbols, own);
        if let Some(known) = alike.into_iter().find(|own| is_the_same(&own.symbols)) {
            return Ok(known.entropy);
        }
        let laws = self.template.distribution.sum_laws(&kinds)?;
        let mut joints = lock(&self.joints);
        let of_sums = match laws.as_ref().filter(|_| !self.bounds_only).and_then(|laws| laws.entropy(&self.groups)) {
            Some(exact) => exact,
            None => {
                let share = UNKNOWN_SHARES
                    .clone()
                    .nth(joints.len())
                    .ok_or_else(|| Error::too_large("too many entropies of sums have no formula"))?;
                Real::symbolic(share) * laws.and_then(|laws| laws.most_entropy()).unwrap_or_else(|| kinds.room())
            }
        };
        let entropy = local + of_sums;
        joints.push(JointWithSums { symbols: symbols.to_vec(), basis, entropy: entropy.clone() });
        Ok(entropy)
    }

    pub(super) fn determines(&self, known: &[Poly], wanted: &[Poly]) -> Result<bool> {
        // Two outcomes that the template confuses stay confused when more groups are added to both.
        if !self.template.determines(known, wanted)? {
            return Ok(false);
        }
        let distribution = &self.template.distribution;
        let [known, wanted] =
            [distribution.kinds(known, &self.groups_of_atoms)?, distribution.kinds(wanted, &self.groups_of_atoms)?];
        let has_sums = || {
            Ok::<_, Error>(
                wanted.sums() == 0
                    || distribution
                        .sum_laws(&known.with_sums_of(&wanted))?
                        .is_some_and(|laws| laws.first_determine_the_rest(known.sums())),
            )
        };
        if self.template.determines(&known.local, &wanted.local)?
            && self.template.determines(&known.single, &wanted.single)?
            && has_sums()?
        {
            return Ok(true);
        }
        Err(Error::too_large("whether it decodes is found at each size apart"))
    }
}
