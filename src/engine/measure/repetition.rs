//! Entropies of a source with any number of like, independent groups of rows, from its template of two groups.
//!
//! Each symbol is of one of three kinds: local to a group, read from the single rows that belong to no group, or a sum over
//! all groups. With n groups, a joint entropy is
//!
//! n·H(one group's local symbols) + H(the single symbols) + H(the sums, given all those).
//!
//! The last term has a formula in n if each term of the sums is uniform on a coset. Otherwise it is written as an unknown
//! fraction of its upper bound, and a claim must hold whatever that fraction is.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::Measure;
use crate::base::error::{Error, Result};
use crate::base::run::lock;
use crate::exact::Real;
use crate::expr::{Basis, Poly};

/// The indices of the symbolic parameters that stand for those unknown fractions. Each lies in [0, 1].
pub const UNKNOWN_FRACTIONS: Range<usize> = 16..28;

/// How the entropy of sums over all groups is given.
#[derive(Clone, Copy, PartialEq)]
pub enum SumEntropies {
    ExactWherePossible,
    /// As an unknown fraction of its upper bound, even where it has a formula.
    Bounded,
    /// Likewise, with a bound that grows with the number of groups, but is lower where few of them have noise.
    BoundedByCosets,
}

pub struct Repetition {
    /// The source at the size of the template.
    template: Measure,
    /// The group of each of the template's atoms, or `None` for an atom of a single row.
    groups_of_atoms: Vec<Option<usize>>,
    /// The number of groups, as a function of a symbolic parameter.
    groups: Real,
    sum_entropies: SumEntropies,
    /// The joint entropies with sums that were asked for so far.
    known: Mutex<Vec<KnownEntropy>>,
}

#[derive(Clone)]
struct KnownEntropy {
    symbols: Vec<Poly>,
    basis: Arc<Basis>,
    entropy: Real,
}

impl Measure {
    /// The source with this many `groups`, of which this one is the template.
    pub fn repeated(self, groups_of_atoms: Vec<Option<usize>>, groups: Real, sum_entropies: SumEntropies) -> Self {
        let measure = Self::new(self.distribution.clone(), &self.bases);
        let repetition = Repetition { template: self, groups_of_atoms, groups, sum_entropies, known: Mutex::default() };
        Self { repetition: Some(repetition.into()), ..measure }
    }

    /// The template, if the size of this source is symbolic.
    pub fn template(&self) -> Option<&Self> {
        self.repetition.as_ref().map(|repetition| &repetition.template)
    }

    /// An error if the size is symbolic. It says that `what` has no formula in the size.
    pub fn require_one_size(&self, what: &str) -> Result<()> {
        match self.repetition {
            Some(_) => Err(Error::too_large(format!("{what} is found at each size apart"))),
            None => Ok(()),
        }
    }
}

impl Repetition {
    /// The joint entropy in nats, for any number of groups, of the symbols that these are on the template.
    pub(super) fn joint(&self, symbols: &[Poly]) -> Result<Real> {
        let template = &self.template;
        let kinds = template.distribution.kinds(symbols, &self.groups_of_atoms)?;
        let without_sums =
            &self.groups * template.entropy(&kinds.local, &[])? + template.entropy(&kinds.single, &[])?;
        if kinds.sums() == 0 {
            return Ok(without_sums);
        }
        let basis = template.bases.of(symbols)?;
        if let Some(entropy) = self.known_entropy(symbols, &basis) {
            return Ok(entropy);
        }
        let laws = template.distribution.sum_laws(&kinds)?;
        let exact = match (&laws, self.sum_entropies) {
            (Some(laws), SumEntropies::ExactWherePossible) => laws.entropy(&self.groups),
            _ => None,
        };
        let mut known = lock(&self.known);
        let of_sums = match (exact, UNKNOWN_FRACTIONS.clone().nth(known.len())) {
            (Some(exact), _) => exact,
            (None, Some(unknown)) => {
                let bound = match (&laws, self.sum_entropies) {
                    (Some(laws), SumEntropies::BoundedByCosets) => laws.bound_by_cosets(&self.groups),
                    (Some(laws), _) => laws.bound_by_span(),
                    (None, _) => kinds.log_alphabet_size(),
                };
                Real::symbolic(unknown) * bound
            }
            (None, None) => return Err(Error::too_large("too many entropies of sums have no formula")),
        };
        let entropy = without_sums + of_sums;
        known.push(KnownEntropy { symbols: symbols.to_vec(), basis, entropy: entropy.clone() });
        Ok(entropy)
    }

    /// The entropy of an earlier list that determines these symbols, and that they determine, at every size. Such lists
    /// must share their unknown fraction, or their entropies could not be shown to be equal.
    fn known_entropy(&self, symbols: &[Poly], basis: &Basis) -> Option<Real> {
        let alike: Vec<_> = lock(&self.known).iter().filter(|known| known.basis.key == basis.key).cloned().collect();
        let determines = |given: &[Poly], wanted: &[Poly]| self.determines(given, wanted).unwrap_or(false);
        let is_equivalent =
            |other: &[Poly]| other == symbols || determines(other, symbols) && determines(symbols, other);
        alike.into_iter().find(|known| is_equivalent(&known.symbols)).map(|known| known.entropy)
    }

    /// Whether `wanted` is a function of `known` for every number of groups, or for none. It is an error if neither can be
    /// shown.
    pub(super) fn determines(&self, known: &[Poly], wanted: &[Poly]) -> Result<bool> {
        let (template, distribution) = (&self.template, &self.template.distribution);
        // Two outcomes that the template confuses stay confused when more groups are added to both.
        if !template.determines(known, wanted)? {
            return Ok(false);
        }
        let known = distribution.kinds(known, &self.groups_of_atoms)?;
        let wanted = distribution.kinds(wanted, &self.groups_of_atoms)?;
        let determines_the_sums = || -> Result<bool> {
            if wanted.sums() == 0 {
                return Ok(true);
            }
            let laws = distribution.sum_laws(&known.with_sums_of(&wanted))?;
            Ok(laws.is_some_and(|laws| laws.first_determine_the_rest(known.sums())))
        };
        if template.determines(&known.local, &wanted.local)?
            && template.determines(&known.single, &wanted.single)?
            && determines_the_sums()?
        {
            return Ok(true);
        }
        Err(Error::too_large("whether it decodes is found at each size apart"))
    }
}
