//! Entropies of a source with any number n of like, independent groups of rows, as formulas in n.
//!
//! They are derived from the *template*: the same source with two groups. Besides its groups, a source may have *single
//! rows*, which occur once whatever n is. Each symbol must be local to one group, or local to the single rows, or a sum
//! with one term from each group and perhaps one from the single rows. The entropies of the local symbols add, so the
//! problem is the entropy of the sums given the local symbols.
//!
//! Given the local symbols of a group, its term has one of a few conditional laws. Suppose that each of those is
//! uniform on a coset of some subgroup of the sums' additive group. The sum of the n terms is then uniform on a coset
//! of the subgroup that their n subgroups span. That span lies within a subgroup G with probability ρ(G)^n, where ρ(G)
//! is the probability that one group's subgroup does. [`SumLaws::entropy`] turns this into a formula.
//!
//! With other laws, the sum has ever more laws as n grows, and there is no such formula. The span of all differences of
//! values still bounds the entropy.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use num_traits::{One, Zero};

use super::blocks::subgroup;
use super::spectrum::{class_values, value_of};
use super::{Distribution, reference};
use crate::base::error::{Error, Result};
use crate::exact::field::Field;
use crate::exact::{LogSum, Polynomial, Real, Weight};
use crate::expr::Poly;
use crate::source::Weights;

/// Subgroups are stored as lists of their elements, so each may have at most this many.
const MAX_ELEMENTS: usize = 4096;
/// The most subgroups that a formula may involve.
const MAX_SUBGROUPS: usize = 256;
/// The fraction of an entropy's budget that may go into listing the outcomes of one group.
const BUDGET_FRACTION: f64 = 0.1;

/// A value of all the sums together: an element of their additive group.
type SumValue = Vec<u32>;
/// A subgroup of the sums' additive group, as the set of its elements.
type Subgroup = BTreeSet<SumValue>;
/// A conditional law: for one value of the local symbols, the weight of each value of the terms.
type ConditionalLaw = Vec<(SumValue, Polynomial)>;

/// Some symbols of the template, sorted by their kind. Those of its second group repeat the first's, and are left out.
#[derive(Default)]
pub struct Kinds {
    /// The symbols that read only the first group.
    pub local: Vec<Poly>,
    /// The symbols that read only the single rows.
    pub single: Vec<Poly>,
    /// For each sum over all groups, the term of the first group.
    group_terms: Vec<Poly>,
    /// For each such sum, the term of the single rows, which may be 0.
    single_terms: Vec<Poly>,
}

/// The conditional laws of the terms of some sums, given the local symbols.
pub struct SumLaws {
    /// The field of each sum.
    fields: Vec<Field>,
    /// The laws of one group's terms.
    of_group: Vec<ConditionalLaw>,
    /// The laws of the terms of the single rows.
    of_single_rows: Vec<ConditionalLaw>,
}

impl Kinds {
    /// These symbols, followed by the sums of `other`.
    pub fn with_sums_of(&self, other: &Self) -> Self {
        Self {
            local: self.local.clone(),
            single: self.single.clone(),
            group_terms: [&self.group_terms[..], &other.group_terms].concat(),
            single_terms: [&self.single_terms[..], &other.single_terms].concat(),
        }
    }

    /// The number of sums over all groups.
    pub fn sums(&self) -> usize {
        self.group_terms.len()
    }

    /// The logarithm of the size of the sums' joint alphabet, which bounds their entropy.
    pub fn log_alphabet_size(&self) -> Real {
        Real::sum(self.group_terms.iter().map(|term| Real::ln_integer(term.field.order())))
    }
}

impl Distribution {
    /// Sorts symbols of the template by their kind, and fails if one is of no kind. `groups` has the group of each
    /// atom, or `None` for an atom of the single rows. The caller must have checked that the symbols treat all groups
    /// alike.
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
            // Whether the symbol has terms in the single rows, in the first group, and in the second group.
            match [None, Some(0), Some(1)].map(|group| parts.contains_key(&group)) {
                [false, false, _] => {}
                [false, true, false] => kinds.local.push(symbol),
                [true, false, false] => kinds.single.push(symbol),
                [_, true, true] => {
                    kinds.group_terms.push(part(Some(0)));
                    kinds.single_terms.push(part(None));
                }
                _ => return Err(mixed()),
            }
        }
        Ok(kinds)
    }

    /// The conditional laws of the terms of the sums. `None` if a group has too many outcomes to list.
    pub fn sum_laws(&self, kinds: &Kinds) -> Result<Option<SumLaws>> {
        let of_group = self.conditionals(&kinds.local, &kinds.group_terms)?;
        let of_single_rows = self.conditionals(&kinds.single, &kinds.single_terms)?;
        let (Some(of_group), Some(of_single_rows)) = (of_group, of_single_rows) else { return Ok(None) };
        let fields = kinds.group_terms.iter().map(|term| term.field).collect();
        Ok(Some(SumLaws { fields, of_group, of_single_rows }))
    }

    /// The law of `terms` for each value of `given`. `None` if it takes too long, or if no parameter is symbolic.
    fn conditionals(&self, given: &[Poly], terms: &[Poly]) -> Result<Option<Vec<ConditionalLaw>>> {
        if terms.iter().all(Poly::is_zero) {
            return Ok(Some(vec![vec![(vec![0; terms.len()], Polynomial::one())]]));
        }
        let whole = self.job(&[given, terms].concat())?;
        let job = whole.part(&whole.blocks_of(whole.symbols.iter().flat_map(Poly::atoms)), &whole.symbols, None);
        let (Weights::Symbolic(weight_table), Some(seconds)) = (&self.weights, reference::seconds(&job)) else {
            return Ok(None);
        };
        if seconds > BUDGET_FRACTION * self.settings.budget {
            return Ok(None);
        }
        let law = reference::tabulate(&job, &self.settings.run)?;
        let (classes, mut conditionals) =
            (class_values(&law.classes, weight_table), BTreeMap::<_, ConditionalLaw>::new());
        for (key, mass) in &law.masses {
            let mut values = reference::unpack(&job.symbols, key);
            let term = values.split_off(given.len());
            conditionals.entry(values).or_default().push((term, value_of(mass, &classes)));
        }
        Ok(Some(conditionals.into_values().collect()))
    }
}

impl SumLaws {
    /// The sum or the difference of two values, by applying `operation` in the field of each sum.
    fn combined(&self, x: &SumValue, y: &SumValue, operation: fn(Field, u32, u32) -> u32) -> SumValue {
        itertools::izip!(&self.fields, x, y).map(|(&field, &x, &y)| operation(field, x, y)).collect()
    }

    /// The subgroup that `subgroup` and some `generators` span. `None` if it has too many elements.
    fn extended<'a>(
        &self,
        mut subgroup: Subgroup,
        generators: impl IntoIterator<Item = &'a SumValue>,
    ) -> Option<Subgroup> {
        for generator in generators {
            if subgroup.contains(generator) {
                continue;
            }
            // Each multiple of the generator adds a coset of the old subgroup, until one falls back into it.
            let (before, mut multiple) = (subgroup.clone(), generator.clone());
            while !before.contains(&multiple) {
                if subgroup.len() + before.len() > MAX_ELEMENTS {
                    return None;
                }
                subgroup.extend(before.iter().map(|element| self.combined(element, &multiple, Field::add)));
                multiple = self.combined(&multiple, generator, Field::add);
            }
        }
        Some(subgroup)
    }

    /// The smallest subgroup such that a law lies within one of its cosets. The differences of its values span it. `None`
    /// if it has too many elements.
    fn span(&self, law: &ConditionalLaw) -> Option<Subgroup> {
        let differences = law.iter().map(|(value, _)| self.combined(value, &law[0].0, Field::sub)).collect_vec();
        self.extended(Subgroup::from([vec![0; self.fields.len()]]), &differences)
    }

    /// The subgroup within a coset of which the sums lie, given the local symbols, for any number of groups. It may be
    /// large, so it is kept as a basis and not as a list.
    fn span_of_all(&self) -> subgroup::Subgroup {
        let mut span = subgroup::Subgroup::zero(&self.fields);
        for law in self.of_group.iter().chain(&self.of_single_rows) {
            law[1..].iter().for_each(|(value, _)| span.insert_difference(value, &law[0].0));
        }
        span
    }

    /// An upper bound on the entropy of the sums given the local symbols: the logarithm of the number of values that
    /// they can then have.
    pub fn bound_by_span(&self) -> Real {
        self.span_of_all().log_order_with_zero_in_first(0)
    }

    /// Another upper bound, for n = `groups` groups: ln |U| + n·H(a group's term mod U) + H(the single rows' term mod U),
    /// all given the local symbols. It holds for every subgroup U. Here U is the span of the law with the most values.
    pub fn bound_by_cosets(&self, groups: &Real) -> Real {
        let mut span = subgroup::Subgroup::zero(&self.fields);
        if let Some(widest) = self.of_group.iter().max_by_key(|law| law.len()) {
            widest[1..].iter().for_each(|(value, _)| span.insert_difference(value, &widest[0].0));
        }
        let zero = vec![0; self.fields.len()];
        let [of_group, of_single_rows] = [&self.of_group, &self.of_single_rows]
            .map(|laws| conditional_entropy(laws, |value| span.coset_of_difference(value, &zero)));
        span.log_order_with_zero_in_first(0) + groups * of_group + of_single_rows
    }

    /// Whether, given the local symbols, the `first` sums determine the others for any number of groups. This is the
    /// block rule of `blocks/decoding.rs`: no element of the span but zero is zero in those sums.
    pub fn first_determine_the_rest(&self, first: usize) -> bool {
        self.span_of_all().pivot_symbols().iter().all(|&sum| sum < first)
    }

    /// The entropy in nats of the sums given the local symbols, for n = `groups` groups. `None` unless each conditional
    /// law of a group's terms is uniform on a coset, and the subgroups are few and small.
    ///
    /// If the groups' subgroups span S, the entropy is f(S) = ln |S| + H(the coset of S that the single rows' term
    /// falls in). Möbius inversion on the lattice of possible spans gives coefficients with f(S) = Σ c(G) over G ⊇ S.
    /// Taking the mean over S,
    ///
    /// ```text
    /// H = Σ_G c(G)·P(S ⊆ G) = Σ_G c(G)·ρ(G)^n.
    /// ```
    pub fn entropy(&self, groups: &Real) -> Option<Real> {
        // The weight with which one group has each subgroup.
        let mut weights = BTreeMap::<Subgroup, Polynomial>::new();
        for law in &self.of_group {
            let span = self.span(law)?;
            let is_uniform_on_coset = span.len() == law.len() && law.iter().map(|(_, mass)| mass).all_equal();
            if !is_uniform_on_coset {
                return None;
            }
            *weights.entry(span).or_default() += &Polynomial::total(law.iter().map(|(_, mass)| mass));
        }
        // All subgroups that some of those span together.
        let mut spans: BTreeSet<Subgroup> = weights.keys().cloned().collect();
        for generator in weights.keys() {
            let joins: Vec<_> =
                spans.iter().map(|span| self.extended(span.clone(), generator)).collect::<Option<_>>()?;
            spans.extend(joins);
            if spans.len() > MAX_SUBGROUPS {
                return None;
            }
        }
        // The coefficients c(G), from the largest subgroup down.
        let mut coefficients = Vec::<(&Subgroup, Real)>::new();
        for span in spans.iter().sorted_by_key(|span| span.len()).rev() {
            let above = coefficients.iter().filter(|(larger, _)| span.is_subset(larger));
            let above = Real::sum(above.map(|(_, coefficient)| coefficient.clone()));
            coefficients.push((span, Real::ln_integer(span.len()) + self.entropy_of_cosets(span) - above));
        }
        let (total, mut terms) = (Polynomial::total(weights.values()), Vec::new());
        for (span, coefficient) in coefficients {
            if coefficient.is_identically_zero() {
                continue;
            }
            let within = weights.iter().filter(|(subgroup, _)| subgroup.is_subset(span));
            let within = Polynomial::total(within.map(|(_, weight)| weight));
            let common = within.common_factor(&total);
            let rho = within.without(&common).to_real().over(&total.without(&common).to_real());
            terms.push(coefficient * rho.pow(groups).ok()?);
        }
        Some(Real::sum(terms))
    }

    /// The entropy of the coset of `subgroup` that the terms of the single rows fall in, given the symbols of those
    /// rows.
    fn entropy_of_cosets(&self, subgroup: &Subgroup) -> Real {
        let least_of_coset = |value: &SumValue| {
            subgroup.iter().map(|element| self.combined(element, value, Field::add)).min().unwrap_or_default()
        };
        conditional_entropy(&self.of_single_rows, least_of_coset)
    }
}

/// The entropy in nats of a function of some terms given the local symbols, from the terms' conditional `laws`.
fn conditional_entropy(laws: &[ConditionalLaw], function: impl Fn(&SumValue) -> Vec<u32>) -> Real {
    let (mut joint, mut given) = (Vec::new(), Vec::new());
    for law in laws {
        let mut masses = BTreeMap::<_, Polynomial>::new();
        for (value, mass) in law {
            *masses.entry(function(value)).or_default() += mass;
        }
        given.push(Polynomial::total(masses.values()));
        joint.extend(masses.into_values().filter(|mass| !mass.is_zero()));
    }
    if joint.len() == given.len() {
        return Real::zero();
    }
    let entropy = |masses: Vec<Polynomial>| LogSum::entropy(masses.into_iter().map(|mass| (mass, Polynomial::one()))).0;
    entropy(joint) - entropy(given)
}
