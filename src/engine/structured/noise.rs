//! The noise of a job in its new [`Coordinates`]: the law of its known atoms, and what they leave of the hidden ones.
//!
//! A known atom of noise is a linear form that may read several blocks. Blocks that such forms connect are a
//! [`NoiseGroup`], and the groups are independent. Each group is small, so its outcomes are listed. [`LinearForms`]
//! then gives the entropy of linear forms in the hidden noise, as sums with one term from each group.

use std::collections::BTreeMap;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::coordinates::Coordinates;
use super::group::{MeteredResult, SumGroup, SumLaw, mass};
use super::states::{Mixture, States, merged};
use super::subspace::Digits;
use crate::base::meter::Meter;
use crate::engine::cost;
use crate::engine::enumeration::Estimate;
use crate::engine::job::{Partition, count_up};
use crate::exact::field::Field;
use crate::exact::{LogSum, Real, Weight};
use crate::expr::{Atom, Poly};

/// Blocks of noise that known atoms tie together.
pub struct NoiseGroup<W> {
    /// The group's known atoms.
    pub known: Vec<Atom>,
    /// The group's hidden atoms that some residual reads.
    pub hidden: Vec<Atom>,
    /// Each value that the known atoms can have.
    pub values: Vec<NoiseValue<W>>,
}

/// One value of the known atoms of a [`NoiseGroup`].
pub struct NoiseValue<W> {
    /// The value of each known atom.
    pub known: Vec<u32>,
    /// The conditional law of the hidden atoms, in standard form.
    pub hidden_law: SumLaw<W>,
    /// What the weights of `hidden_law` must be multiplied by to give joint weights.
    factor: W,
}

impl<W: Weight> NoiseValue<W> {
    /// The marginal weight of this value.
    pub fn weight(&self) -> W {
        self.factor.times(&mass(&self.hidden_law))
    }
}

/// The value of a polynomial, where `values` has that of each atom.
#[inline]
pub fn evaluate(poly: &Poly, values: &[u32]) -> u32 {
    let field = poly.field;
    let power = |product, &(atom, exponent): &(Atom, u32)| match exponent {
        1 => field.mul(product, values[atom as usize]),
        _ => field.mul(product, field.pow(values[atom as usize], exponent)),
    };
    poly.terms().iter().fold(0, |sum, (monomial, factor)| field.add(sum, monomial.iter().fold(*factor, power)))
}

/// The additive group F_q^length.
fn tuples(field: Field, length: usize) -> MeteredResult<SumGroup> {
    SumGroup::new(std::iter::repeat_n(field, length)).ok_or(Estimate::OutOfReach)
}

impl<W: Weight> NoiseGroup<W> {
    /// Lists the outcomes of every group that has a known atom, or a hidden atom that a residual reads.
    pub fn all(coordinates: &Coordinates<W>, meter: &Meter) -> MeteredResult<Vec<Self>> {
        let (blocks, known) = (&coordinates.noise, coordinates.known_noise());
        let block_of = |atom: Atom| blocks.partition_point(|(first, _)| *first <= atom) - 1;
        let mut partition = Partition::new(blocks.len());
        known.iter().for_each(|(_, row)| partition.join(&row.atoms().map(block_of).collect_vec()));
        let (sets, set_of) = partition.sets();
        let read: FxHashSet<_> = coordinates.residuals.iter().flat_map(Poly::atoms).collect();
        let mut rows = known.into_iter().into_group_map_by(|(atom, _)| set_of[block_of(*atom)]);
        let atoms = |block: usize| (blocks[block].0..).take(blocks[block].1[0].0.len());
        let last_atom = blocks.len().checked_sub(1).and_then(|last_block| atoms(last_block).last());
        let mut values = vec![0; last_atom.map_or(0, |last| last as usize + 1)];
        let mut groups = Vec::new();
        for (index, set) in sets.iter().enumerate() {
            let rows = rows.remove(&index).unwrap_or_default();
            let is_hidden = |atom: &Atom| read.contains(atom) && !coordinates.is_known(*atom);
            let hidden = set.iter().flat_map(|&block| atoms(block)).filter(is_hidden).collect_vec();
            if rows.is_empty() && hidden.is_empty() {
                continue;
            }
            let sizes = set.iter().map(|&block| blocks[block].1.len()).collect_vec();
            let each = cost::NOISE_OUTCOME + (set.len() + rows.len()) as f64 * cost::multiply(0.0, 0.0);
            meter.spend_nanos(sizes.iter().map(|&size| size as f64).product::<f64>() * each)?;
            let (group, mut given) = (tuples(coordinates.field, hidden.len())?, BTreeMap::<_, SumLaw<W>>::new());
            let mut indices = vec![0; set.len()];
            loop {
                let mut weight = W::one();
                for (&block, &index) in set.iter().zip(&indices) {
                    let (outcome, outcome_weight) = &blocks[block].1[index];
                    values[blocks[block].0 as usize..][..outcome.len()].copy_from_slice(outcome);
                    weight = weight.times(outcome_weight);
                }
                let element = group.element(&hidden.iter().map(|&atom| values[atom as usize]).collect_vec());
                given
                    .entry(rows.iter().map(|(_, row)| evaluate(row, &values)).collect_vec())
                    .or_default()
                    .push((element, weight));
                if count_up(&mut indices, &sizes).is_none() {
                    break;
                }
            }
            let standard = |(known, law)| {
                let standardized = group.standardize(merged(law), meter);
                standardized.map(|(factor, hidden_law)| NoiseValue { known, hidden_law, factor })
            };
            let values = given.into_iter().map(standard).try_collect()?;
            groups.push(Self { known: rows.iter().map(|(atom, _)| *atom).collect(), hidden, values });
        }
        Ok(groups)
    }

    /// The distinct conditional laws of the hidden atoms, each with its factor.
    pub fn mixture(&self) -> Mixture<W> {
        merged(self.values.iter().map(|value| (value.hidden_law.clone(), value.factor.clone())).collect())
    }

    /// The joint entropy in nats of the known atoms of all the groups. Groups with equal laws are computed once.
    pub fn known_entropy(groups: &[Self]) -> Real {
        let laws = groups.iter().map(|group| group.values.iter().map(NoiseValue::weight).sorted().collect_vec());
        let entropy = |law: Vec<W>| LogSum::entropy(law.into_iter().map(|weight| (weight, W::one()))).0;
        Real::sum(laws.sorted().dedup_with_count().map(|(copies, law)| entropy(law).scaled(copies)))
    }
}

/// One noise group's term of some linear forms.
#[derive(PartialEq, Eq, PartialOrd, Ord, Hash, Clone)]
struct GroupTerm {
    /// The index of the mixture of conditional laws of the group's hidden atoms.
    mixture: u32,
    /// The coefficients of the hidden atoms in the first form, then in the second, and so on.
    coefficients: Vec<u32>,
}

/// Linear forms that are connected through the groups that they read.
#[derive(PartialEq, Eq, PartialOrd, Ord, Hash)]
struct ConnectedForms {
    count: usize,
    /// Sorted, so that sets of forms that differ only in the order of their groups are equal.
    terms: Vec<GroupTerm>,
}

/// The mean entropy of a random set of linear forms in the hidden noise, given the known atoms.
///
/// Each set of forms is added with its weight, and is split into parts that share no group. The entropies of those
/// parts add, and the same parts occur in many sets. So only the total weight of each distinct part is kept, and its
/// entropy is computed once at the end.
pub struct LinearForms<W> {
    field: Field,
    /// Where each group's hidden atoms start in a form, and where the last group's end.
    starts: Vec<usize>,
    parts: FxHashMap<ConnectedForms, W>,
}

impl<W: Weight> LinearForms<W> {
    /// No forms yet, for groups that have these numbers of hidden atoms.
    pub fn new(field: Field, widths: &[usize]) -> Self {
        let ends = widths.iter().scan(0, |end, width| Some(*end + width).inspect(|next| *end = *next));
        Self { field, starts: [0].into_iter().chain(ends).collect(), parts: FxHashMap::default() }
    }

    /// Adds a set of forms that occurs with this weight. `mixtures` has the index of each group's mixture.
    pub fn add(&mut self, forms: &[Digits], mixtures: &[u32], weight: &W) {
        let reads = |form: &Digits, group: usize| {
            form[self.starts[group]..self.starts[group + 1]].iter().any(|&digit| digit != 0)
        };
        let mut partition = Partition::new(forms.len());
        let readers = (0..mixtures.len())
            .map(|group| forms.iter().positions(|form| reads(form, group)).collect_vec())
            .collect_vec();
        readers.iter().for_each(|readers| partition.join(readers));
        let (sets, set_of) = partition.sets();
        let mut parts = vec![Vec::new(); sets.len()];
        for (group, readers) in readers.iter().enumerate().filter(|(_, readers)| !readers.is_empty()) {
            let (set, places) = (set_of[readers[0]], self.starts[group]..self.starts[group + 1]);
            let coefficients = sets[set].iter().flat_map(|&form| &forms[form][places.clone()]).copied().collect();
            parts[set].push(GroupTerm { mixture: mixtures[group], coefficients });
        }
        for (set, mut terms) in sets.iter().zip(parts) {
            terms.sort_unstable();
            *self.parts.entry(ConnectedForms { count: set.len(), terms }).or_insert_with(W::zero) += weight;
        }
    }

    /// The mean entropy in nats. Each part is a sum with one independent term for each group, which [`States`]
    /// computes.
    ///
    /// The weights that were added must sum to `total`. Each must be a multiple of the total weights of the mixtures
    /// that it was added with, so that dividing by those is exact.
    pub fn entropy(self, mixtures: &[Mixture<W>], total: W, meter: &Meter) -> MeteredResult<Real> {
        let (field, mut terms) = (self.field, Vec::new());
        let (mut done, count, before) = (0.0, self.parts.len() as f64, meter.spent());
        for (part, weight) in self.parts.into_iter().sorted_unstable_by(|x, y| x.0.cmp(&y.0)) {
            let forms = part.count;
            let sums = tuples(field, forms)?;
            let mut states = States::new(&sums, meter);
            for GroupTerm { mixture, coefficients } in part.terms {
                let (width, mut images) = (coefficients.len() / forms, Vec::new());
                let hidden = tuples(field, width)?;
                let image = |element| {
                    let values = hidden.values(element).collect_vec();
                    let form =
                        |row: &[u32]| row.iter().zip(&values).fold(0, |sum, (&x, &y)| field.add(sum, field.mul(x, y)));
                    sums.element(&coefficients.chunks(width).map(form).collect_vec())
                };
                for (law, factor) in &mixtures[mixture as usize] {
                    let law = merged(law.iter().map(|(element, weight)| (image(*element), weight.clone())).collect());
                    let (more, law) = sums.standardize(law, meter)?;
                    images.push((law, more.times(factor)));
                }
                states.add(&merged(images), 1, meter.run())?;
            }
            let (part_terms, mass) = states.terms();
            let factor = weight.without(&mass);
            terms.extend(part_terms.into_iter().map(|(argument, coefficient)| (argument, coefficient.times(&factor))));
            done += 1.0;
            // The parts come in increasing size, so each of the rest costs at least the mean of those so far.
            meter.check((meter.spent() - before) / done * (count - done))?;
        }
        Ok(W::real(LogSum::new(terms, total)))
    }
}
