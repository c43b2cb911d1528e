//! Entropies of any number n of like, independent groups, from a template that has two.
//!
//! The symbols are local to a group, or to the single rows, or are sums with a term from each. Local entropies add.
//! Given the local symbols, each group adds to the sums a term whose law is one of a few. If each of those is uniform on a
//! coset, the sums are uniform on a coset of the subgroup that they span together, and that is within a subgroup G with
//! probability ρ(G)^n. No other laws fall into finitely many classes; for those, the span is still a bound.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use num_traits::{One, Zero};

use super::spectrum::{class_values, value_of};
use super::{Distribution, reference};
use crate::base::error::{Error, Result};
use crate::exact::field::Field;
use crate::exact::{LogSum, Polynomial, Real, Weight};
use crate::expr::Poly;
use crate::source::Weights;

/// Subgroups are listed, so they and their number must be small.
const MOST_ELEMENTS: usize = 4096;
const MOST_SUBGROUPS: usize = 256;
/// The part of an entropy's budget that may go into listing the outcomes of one group.
const SHARE_OF_THE_BUDGET: f64 = 0.1;

/// A value of the sums.
type SumValue = Vec<u32>;
type Subgroup = BTreeSet<SumValue>;
/// For one value of the local symbols, the weight of each value of the terms.
type Conditional = Vec<(SumValue, Polynomial)>;

/// Some symbols of the template by their kind. Those of its second group are left out.
#[derive(Default)]
pub struct Kinds {
    pub local: Vec<Poly>,
    pub single: Vec<Poly>,
    /// For each sum, the term of the first group, and that of the single rows.
    terms: [Vec<Poly>; 2],
}

/// The laws of the terms of some sums, given the local symbols.
pub struct SumLaws {
    fields: Vec<Field>,
    /// Of a group, and of the single rows.
    laws: [Vec<Conditional>; 2],
}

impl Kinds {
    /// With the sums of another as well, after its own.
    pub fn with_sums_of(&self, other: &Self) -> Self {
        let terms = [0, 1].map(|part| [&self.terms[part][..], &other.terms[part]].concat());
        Self { local: self.local.clone(), single: self.single.clone(), terms }
    }

    pub fn sums(&self) -> usize {
        self.terms[0].len()
    }

    /// The logarithm of the number of values that the sums have room for.
    pub fn room(&self) -> Real {
        Real::sum(self.terms[0].iter().map(|term| Real::ln_integer(term.field.order())))
    }
}

impl Distribution {
    /// `groups` has the group of each atom. The symbols must have an outline.
    pub fn kinds(&self, symbols: &[Poly], groups: &[Option<usize>]) -> Result<Kinds> {
        let (mut kinds, mixed) = (Kinds::default(), || Error::too_large("a symbol ties its group of rows to another"));
        for symbol in self.schema.resolved(symbols)? {
            let mut parts = BTreeMap::<_, Vec<_>>::new();
            for term in symbol.without_constant().terms() {
                let entries = self.schema.algebra.entries(term.0.iter().map(|(atom, _)| *atom));
                let group =
                    entries.iter().map(|&entry| groups[entry as usize]).all_equal_value().map_err(|_| mixed())?;
                parts.entry(group).or_default().push(term.clone());
            }
            let part = |group| Poly::new(symbol.field, parts.get(&group).cloned().unwrap_or_default());
            match [None, Some(0), Some(1)].map(|group| parts.contains_key(&group)) {
                [false, false, _] => {}
                [false, true, false] => kinds.local.push(symbol),
                [true, false, false] => kinds.single.push(symbol),
                [_, true, true] => {
                    kinds.terms[0].push(part(Some(0)));
                    kinds.terms[1].push(part(None));
                }
                _ => return Err(mixed()),
            }
        }
        Ok(kinds)
    }

    /// `None` if a group has too many outcomes.
    pub fn sum_laws(&self, kinds: &Kinds) -> Result<Option<SumLaws>> {
        let of_group = self.conditionals(&kinds.local, &kinds.terms[0])?;
        let laws = of_group.zip(self.conditionals(&kinds.single, &kinds.terms[1])?).map(Into::into);
        Ok(laws.map(|laws| SumLaws { fields: kinds.terms[0].iter().map(|term| term.field).collect(), laws }))
    }

    fn conditionals(&self, given: &[Poly], terms: &[Poly]) -> Result<Option<Vec<Conditional>>> {
        if terms.iter().all(Poly::is_zero) {
            return Ok(Some(vec![vec![(vec![0; terms.len()], Polynomial::one())]]));
        }
        let whole = self.job(&[given, terms].concat())?;
        let job = whole.part(&whole.blocks_of(whole.symbols.iter().flat_map(Poly::atoms)), &whole.symbols, None);
        let (Weights::Symbolic(cells), Some(seconds)) = (&self.weights, reference::seconds(&job)) else {
            return Ok(None);
        };
        if seconds > SHARE_OF_THE_BUDGET * self.settings.budget {
            return Ok(None);
        }
        let law = reference::tabulate(&job, &self.settings.run)?;
        let (classes, mut conditionals) = (class_values(&law.classes, cells), BTreeMap::<_, Conditional>::new());
        for (key, mass) in &law.masses {
            let mut values = reference::unpack(&job.symbols, key);
            let term = values.split_off(given.len());
            conditionals.entry(values).or_default().push((term, value_of(mass, &classes)));
        }
        Ok(Some(conditionals.into_values().collect()))
    }
}

impl SumLaws {
    fn combined(&self, x: &SumValue, y: &SumValue, operation: fn(Field, u32, u32) -> u32) -> SumValue {
        itertools::izip!(&self.fields, x, y).map(|(&field, &x, &y)| operation(field, x, y)).collect()
    }

    /// The least subgroup that holds one and some more elements. `None` if it is too large.
    fn extended<'a>(&self, mut subgroup: Subgroup, more: impl IntoIterator<Item = &'a SumValue>) -> Option<Subgroup> {
        for element in more {
            let (before, mut multiple) =
                (if subgroup.contains(element) { continue } else { subgroup.clone() }, element.clone());
            while !before.contains(&multiple) {
                (subgroup.len() + before.len() <= MOST_ELEMENTS).then_some(())?;
                subgroup.extend(before.iter().map(|own| self.combined(own, &multiple, Field::add)));
                multiple = self.combined(&multiple, element, Field::add);
            }
        }
        Some(subgroup)
    }

    /// What the differences of the values within each of some laws span.
    fn span<'a>(&self, laws: impl IntoIterator<Item = &'a Conditional>) -> Option<Subgroup> {
        let differences =
            |law: &'a Conditional| law.iter().map(|(value, _)| self.combined(value, &law[0].0, Field::sub));
        self.extended(
            Subgroup::from([vec![0; self.fields.len()]]),
            &laws.into_iter().flat_map(differences).unique().collect_vec(),
        )
    }

    /// The logarithm of the most values that the sums can have, given the local symbols.
    pub fn most_entropy(&self) -> Option<Real> {
        self.span(self.laws.iter().flatten()).map(|all| Real::ln_integer(all.len()))
    }

    /// Whether, given the local symbols, the first so many sums determine the others, for any number of groups.
    pub fn first_determine_the_rest(&self, first: usize) -> bool {
        self.span(self.laws.iter().flatten())
            .is_some_and(|all| all.iter().map(|element| &element[..first]).all_unique())
    }

    /// The entropy of the sums given the local symbols, if each law of a group's terms is uniform on a coset.
    pub fn entropy(&self, groups: &Real) -> Option<Real> {
        let mut weights = BTreeMap::<Subgroup, Polynomial>::new();
        for law in &self.laws[0] {
            let span = self
                .span([law])
                .filter(|span| span.len() == law.len() && law.iter().map(|(_, mass)| mass).all_equal())?;
            *weights.entry(span).or_default() += &Polynomial::total(law.iter().map(|(_, mass)| mass));
        }
        let mut spans: BTreeSet<Subgroup> = weights.keys().cloned().collect();
        for generator in weights.keys() {
            let joins: Vec<_> =
                spans.iter().map(|span| self.extended(span.clone(), generator)).collect::<Option<_>>()?;
            spans.extend(joins);
            (spans.len() <= MOST_SUBGROUPS).then_some(())?;
        }
        // The entropy for a span is the sum of the coefficients of the subgroups that hold it.
        let (total, mut coefficients) = (Polynomial::total(weights.values()), Vec::<(&Subgroup, Real)>::new());
        for span in spans.iter().sorted_by_key(|span| span.len()).rev() {
            let above = coefficients.iter().filter(|(larger, _)| span.is_subset(larger)).map(|(_, own)| own.clone());
            let coefficient = Real::ln_integer(span.len()) + self.entropy_of_cosets(span) - Real::sum(above);
            coefficients.push((span, coefficient));
        }
        let mut terms = Vec::new();
        for (span, coefficient) in coefficients.into_iter().filter(|(_, own)| !own.is_identically_zero()) {
            let within =
                Polynomial::total(weights.iter().filter(|(own, _)| own.is_subset(span)).map(|(_, weight)| weight));
            let common = within.common_factor(&total);
            let chance = within.without(&common).to_real().over(&total.without(&common).to_real());
            terms.push(coefficient * chance.pow(groups).ok()?);
        }
        Some(Real::sum(terms))
    }

    /// The entropy of the coset that the terms of the single rows fall in, given the symbols of those rows.
    fn entropy_of_cosets(&self, subgroup: &Subgroup) -> Real {
        let (mut joint, mut given) = (Vec::new(), Vec::new());
        for law in &self.laws[1] {
            let mut cosets = BTreeMap::<_, Polynomial>::new();
            for (value, mass) in law {
                *cosets.entry(subgroup.iter().map(|own| self.combined(own, value, Field::add)).min()).or_default() +=
                    mass;
            }
            given.push(Polynomial::total(cosets.values()));
            joint.extend(cosets.into_values().filter(|mass| !mass.is_zero()));
        }
        if joint.len() == given.len() {
            return Real::zero();
        }
        let entropy =
            |masses: Vec<Polynomial>| LogSum::entropy(masses.into_iter().map(|mass| (mass, Polynomial::one()))).0;
        entropy(joint) - entropy(given)
    }
}
