//! Noise in independent groups: what is known of each, and what that leaves of the rest.

use std::collections::BTreeMap;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::coordinates::Coordinates;
use super::group::{Metered, SumGroup, SumLaw};
use super::states::{Mixture, States, merged};
use super::subspace::Digits;
use crate::base::meter::Meter;
use crate::engine::cost;
use crate::engine::enumeration::Estimate;
use crate::engine::job::{Partition, count_up};
use crate::exact::field::Field;
use crate::exact::{LogSum, Real, Weight};
use crate::expr::{Atom, Poly};

/// Blocks of noise that known coordinates tie together.
pub struct NoiseGroup<W> {
    pub known: Vec<Atom>,
    /// Those that some residual reads.
    pub hidden: Vec<Atom>,
    /// Each value of the known atoms, with the law that it leaves of the hidden ones, and the factor on that.
    pub values: Vec<(Vec<u32>, SumLaw<W>, W)>,
}

pub fn mass<W: Weight>(law: &SumLaw<W>) -> W {
    W::total(law.iter().map(|(_, weight)| weight))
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

fn tuples(field: Field, length: usize) -> Metered<SumGroup> {
    SumGroup::new(std::iter::repeat_n(field, length)).ok_or(Estimate::OutOfReach)
}

impl<W: Weight> NoiseGroup<W> {
    /// The groups that are known in part, or that a residual reads.
    pub fn all(coordinates: &Coordinates<W>, meter: &Meter) -> Metered<Vec<Self>> {
        let (blocks, known) = (&coordinates.noise, coordinates.known_noise());
        let block_of = |atom: Atom| blocks.partition_point(|(first, _)| *first <= atom) - 1;
        let mut partition = Partition::new(blocks.len());
        known.iter().for_each(|(_, row)| partition.join(&row.atoms().map(block_of).collect_vec()));
        let (sets, set_of) = partition.sets();
        let read: FxHashSet<_> = coordinates.residuals.iter().flat_map(Poly::atoms).collect();
        let mut rows = known.into_iter().into_group_map_by(|(atom, _)| set_of[block_of(*atom)]);
        let atoms = |block: usize| (blocks[block].0..).take(blocks[block].1[0].0.len());
        let mut values =
            vec![
                0;
                blocks.len().checked_sub(1).and_then(|last| atoms(last).last()).map_or(0, |last| last as usize + 1)
            ];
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
                    let (outcome, own) = &blocks[block].1[index];
                    values[blocks[block].0 as usize..][..outcome.len()].copy_from_slice(outcome);
                    weight = weight.times(own);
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
            let standard =
                |(known, law)| group.standardize(merged(law), meter).map(|(factor, law)| (known, law, factor));
            let values = given.into_iter().map(standard).try_collect()?;
            groups.push(Self { known: rows.iter().map(|(atom, _)| *atom).collect(), hidden, values });
        }
        Ok(groups)
    }

    /// The weight of each value of the known atoms.
    pub fn masses(&self) -> impl Iterator<Item = W> {
        self.values.iter().map(|(_, law, factor)| factor.times(&mass(law)))
    }

    /// The distinct laws of the hidden atoms, each with its weight.
    pub fn mixture(&self) -> Mixture<W> {
        merged(self.values.iter().map(|(_, law, factor)| (law.clone(), factor.clone())).collect())
    }

    /// The entropy of all that is known of some groups.
    pub fn known_entropy(groups: &[Self]) -> Real {
        let laws = groups.iter().map(|group| group.masses().sorted().collect_vec()).sorted().dedup_with_count();
        Real::sum(
            laws.map(|(count, masses)| {
                LogSum::entropy(masses.into_iter().map(|mass| (mass, W::one()))).0.scaled(count)
            }),
        )
    }
}

/// One group's share of some linear forms: the number of its mixture, and for each form its coefficients.
type FormShare = (u32, Vec<u32>);

/// The mean entropy of linear forms in the hidden noise, given what is known. It is gathered form by form, in parts that
/// share no group, and parts that differ only in the order of their groups are one.
pub struct LinearForms<W> {
    field: Field,
    /// Where each group's hidden atoms start in a form, and where the last group's end.
    starts: Vec<usize>,
    parts: FxHashMap<(usize, Vec<FormShare>), W>,
}

impl<W: Weight> LinearForms<W> {
    /// For groups with these numbers of hidden atoms.
    pub fn new(field: Field, widths: &[usize]) -> Self {
        let ends = widths.iter().scan(0, |end, width| Some(*end + width).inspect(|next| *end = *next));
        Self { field, starts: [0].into_iter().chain(ends).collect(), parts: FxHashMap::default() }
    }

    /// Adds some forms with a weight. `mixtures` has the number of each group's mixture.
    pub fn add(&mut self, forms: &[Digits], mixtures: &[u32], weight: &W) {
        let share = |form: &Digits, group: usize| {
            form[self.starts[group]..self.starts[group + 1]].iter().any(|&digit| digit != 0)
        };
        let mut partition = Partition::new(forms.len());
        let readers = (0..mixtures.len())
            .map(|group| forms.iter().positions(|form| share(form, group)).collect_vec())
            .collect_vec();
        readers.iter().for_each(|readers| partition.join(readers));
        let (sets, set_of) = partition.sets();
        let mut parts = vec![Vec::new(); sets.len()];
        for (group, readers) in readers.iter().enumerate().filter(|(_, readers)| !readers.is_empty()) {
            let (set, places) = (set_of[readers[0]], self.starts[group]..self.starts[group + 1]);
            parts[set].push((
                mixtures[group],
                sets[set].iter().flat_map(|&form| &forms[form][places.clone()]).copied().collect(),
            ));
        }
        for (set, mut shares) in sets.iter().zip(parts) {
            shares.sort_unstable();
            *self.parts.entry((set.len(), shares)).or_insert_with(W::zero) += weight;
        }
    }

    /// The weights must sum to `total`, and be multiples of the masses of the mixtures that they were given with.
    pub fn entropy(self, mixtures: &[Mixture<W>], total: W, meter: &Meter) -> Metered<Real> {
        let (field, mut terms) = (self.field, Vec::new());
        let (mut done, count, before) = (0.0, self.parts.len() as f64, meter.spent());
        for ((forms, shares), weight) in self.parts.into_iter().sorted_unstable_by(|x, y| x.0.cmp(&y.0)) {
            let sums = tuples(field, forms)?;
            let mut states = States::new(&sums, meter);
            for (mixture, coefficients) in shares {
                let (width, mut images) = (coefficients.len() / forms, Vec::new());
                let hidden = tuples(field, width)?;
                let image = |element| {
                    let values = hidden.values(element).collect_vec();
                    let form =
                        |own: &[u32]| own.iter().zip(&values).fold(0, |sum, (&x, &y)| field.add(sum, field.mul(x, y)));
                    sums.element(&coefficients.chunks(width).map(form).collect_vec())
                };
                for (law, factor) in &mixtures[mixture as usize] {
                    let law = merged(law.iter().map(|(element, weight)| (image(*element), weight.clone())).collect());
                    let (more, law) = sums.standardize(law, meter)?;
                    images.push((law, more.times(factor)));
                }
                states.add(&merged(images), 1, meter.run())?;
            }
            let (own, mass) = states.terms();
            let factor = weight.without(&mass);
            terms.extend(own.into_iter().map(|(argument, coefficient)| (argument, coefficient.times(&factor))));
            done += 1.0;
            // The parts come by rising size, so the rest cost at least as much as these did.
            meter.check((meter.spent() - before) / done * (count - done))?;
        }
        Ok(W::real(LogSum::new(terms, total)))
    }
}
