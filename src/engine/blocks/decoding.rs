//! The block rule: deciding on one block whether some symbols determine others, for any number of blocks.
//!
//! The receiver knows the local symbols z_k of each block and the global sums G = Σ g_k, and wants F = Σ f_k. Take all
//! pairs of outcomes of a block that have the same z, and let V be the group that their differences (Δg, Δf) generate.
//!
//! If V has no element (0, Δf) with Δf ≠ 0, it is the graph of an additive map L. Then f − L·g is a function φ of z, and
//! F = Σ φ(z_k) + L·G, however many blocks there are.
//!
//! If V has such an element, it is a sum of some of the differences. Let each of those pairs occur in a block of its own,
//! and let all other blocks agree. That gives two outcomes of the source with the same z_k and G and a different F,
//! provided that there are enough blocks. With too few, the rule gives no verdict.
//!
//! Wanted symbols that are local must be functions of their block's z. Otherwise, let two blocks of one kind exchange two
//! outcomes that show this: the sums stay the same, and the wanted symbols do not.

use itertools::{Itertools, izip};

use super::subgroup::{Component, Digit, Subgroup, Subspace};
use super::{BlockSplit, Part};
use crate::base::error::{ErrorKind, Result};
use crate::engine::job::digits_of;
use crate::engine::{Distribution, Probe};
use crate::exact::field::Field;
use crate::expr::Poly;

/// The multiples of a relation among differences that are tried, to find one that needs few enough blocks.
const MAX_MULTIPLES: u32 = 64;

/// The rule may take this long for each outcome of the whole source, which is about what enumerating it would take.
const SECONDS_PER_OUTCOME_OF_THE_SOURCE: f64 = 1e-8;

/// The verdict of the block rule.
pub enum Decoding {
    /// The known symbols determine the wanted ones, and this is the map L.
    Decodes(LinearMap),
    /// They do not. The source has two outcomes that differ by these substitutions, which it confuses.
    Confused(Vec<Substitution>),
    /// There is no linear map, but the blocks are too few for the confusion that this would give.
    Unknown,
}

/// An additive map L from the known global symbols to the wanted ones, such that f − L·g depends only on z.
pub struct LinearMap {
    /// The fields of the known global symbols.
    pub from: Vec<Field>,
    /// The digits of G that the map reads, each with its image when it is 1. Other digits have the image zero.
    pub columns: Vec<(Digit, Vec<u32>)>,
}

/// A way in which two outcomes of the source differ: in so many blocks of one kind, the first has the first of two
/// outcomes of that block, and the second has the second.
#[derive(Clone, Copy)]
pub struct Substitution {
    kind: usize,
    outcomes: [usize; 2],
    blocks: usize,
}

/// Two outcomes of a block with the same local symbols, whose difference is one of the generators of V.
struct Generator {
    kind: usize,
    outcomes: [usize; 2],
    /// The terms (g, f) on each of the two.
    terms: [Vec<u32>; 2],
}

impl Distribution {
    /// Looks for two outcomes that agree on `known` and differ on `wanted`, by the block rule.
    ///
    /// A known symbol may tie all blocks together, and yet not be needed. So if the rule gives no verdict, it is tried on
    /// the linear symbols alone. That can show that there is no confusion, but not that there is one.
    pub fn find_confusion_by_blocks(&self, known: &[Poly], wanted: &[Poly]) -> Result<Probe> {
        let probe = self.apply_block_rule(known, wanted)?;
        let linear = known.iter().filter(|symbol| symbol.is_affine()).cloned().collect_vec();
        if matches!(probe, Probe::NoneFound)
            && (1..known.len()).contains(&linear.len())
            && matches!(self.apply_block_rule(&linear, wanted)?, Probe::NoneExists)
        {
            return Ok(Probe::NoneExists);
        }
        Ok(probe)
    }

    fn apply_block_rule(&self, known: &[Poly], wanted: &[Poly]) -> Result<Probe> {
        // One block that is nearly the whole source is better left to the engines, which visit outcomes much faster.
        let seconds = self.settings.budget.min(self.outcomes() * SECONDS_PER_OUTCOME_OF_THE_SOURCE);
        let split = match self.split_into_blocks(&[known, wanted], 0, seconds) {
            Ok(Some(split)) => split,
            Err(error) if error.kind() != ErrorKind::TooLarge => return Err(error),
            _ => return Ok(Probe::NoneFound),
        };
        Ok(match split.decoding(&[0], 1)? {
            Decoding::Decodes(_) => Probe::NoneExists,
            Decoding::Confused(substitutions) => Probe::Found(split.confused_outcomes(&substitutions)),
            Decoding::Unknown => Probe::NoneFound,
        })
    }
}

impl BlockSplit {
    /// Whether the symbols of the `known` lists determine those of the list `wanted`.
    pub fn decoding(&self, known: &[usize], wanted: usize) -> Result<Decoding> {
        if let Some(verdict) = self.local_obstacle(known, wanted) {
            return Ok(verdict);
        }
        let lists = [known, &[wanted]].concat();
        let (terms, fields) = (Part::terms(&lists), self.global_fields(&lists));
        let known_sums = self.global_fields(known).len();
        let mut span = Subgroup::zero(&fields);
        // For each prime, the generators that have enlarged its subspace.
        let mut generators = span.components.iter().map(|_| Vec::new()).collect_vec();
        for (kind, block) in self.kinds.iter().enumerate() {
            for outcomes in block.generating_pairs(known, &terms) {
                self.distribution.settings.run.checkpoint()?;
                let values = outcomes.map(|outcome| block.values(&terms, outcome));
                for (component, generators) in span.components.iter_mut().zip(&mut generators) {
                    let difference = component.difference(&values[0], &values[1]);
                    let Some(pivot) = component.subspace.insert(difference).map(|row| row[0].0) else { continue };
                    generators.push(Generator { kind, outcomes, terms: values.clone() });
                    if component.digits[pivot].symbol >= known_sums {
                        let confusion = self.confusion_from(generators, component, &fields[..known_sums]);
                        return Ok(confusion.map_or(Decoding::Unknown, Decoding::Confused));
                    }
                }
            }
        }
        Ok(Decoding::Decodes(linear_map(&span, &fields, known_sums)))
    }

    /// The verdict, if one block shows that there is no decoder of the rule's form: it has two outcomes that the receiver
    /// confuses, or wanted local symbols that its known local symbols do not determine.
    fn local_obstacle(&self, known: &[usize], wanted: usize) -> Option<Decoding> {
        let (locals, all_known) = (Part::locals(known), [Part::locals(known), Part::terms(known)].concat());
        let mut verdict = None;
        for (kind, block) in self.kinds.iter().enumerate() {
            let confused_pair = |known: &[Part], wanted: &[Part]| {
                let (same_known, same_wanted) = (block.representatives(known), block.representatives(wanted));
                let mut pairs = same_known.iter().enumerate().map(|(outcome, &first)| [outcome, first as usize]);
                pairs.find(|&[x, y]| same_wanted[x] != same_wanted[y])
            };
            let once = |outcomes| Substitution { kind, outcomes, blocks: 1 };
            if let Some(pair) = confused_pair(&all_known, &[Part::Local(wanted), Part::Terms(wanted)]) {
                return Some(Decoding::Confused(vec![once(pair)]));
            }
            match confused_pair(&locals, &[Part::Local(wanted)]) {
                Some([x, y]) if block.copies > 1 => return Some(Decoding::Confused(vec![once([x, y]), once([y, x])])),
                Some(_) => verdict = Some(Decoding::Unknown),
                None => {}
            }
        }
        verdict
    }

    /// Substitutions that keep G and change F, if there are enough blocks for them.
    ///
    /// Over the prime of `component`, the last of the `generators` plus a combination of the others has Δg = 0 and
    /// Δf ≠ 0. Elimination beside an identity matrix finds the coefficients of that combination.
    fn confusion_from(
        &self,
        generators: &[Generator],
        component: &Component,
        known: &[Field],
    ) -> Option<Vec<Substitution>> {
        let (field, width) = (component.field, component.digits.len());
        let (mut subspace, mut relation) = (Subspace::zero(field), Vec::new());
        for (index, Generator { terms: [x, y], .. }) in generators.iter().enumerate() {
            let unit = (0..generators.len()).map(|other| u32::from(other == index));
            relation = subspace.insert(component.difference(x, y).into_iter().chain(unit).collect())?.to_vec();
        }
        relation.retain(|&(column, _)| column >= width);
        let normalizer = field.inverse(relation.last()?.1);
        (1..field.characteristic().min(MAX_MULTIPLES)).find_map(|multiple| {
            let scale = field.mul(normalizer, multiple);
            let substitutions = relation.iter().map(|&(column, coefficient)| {
                generators[column - width].repeated(field, field.mul(scale, coefficient), known)
            });
            let substitutions = substitutions.collect::<Option<Vec<_>>>()?;
            let needed = substitutions.iter().map(|one| (one.kind, one.blocks as u128)).into_grouping_map().sum();
            let fits = needed.into_iter().all(|(kind, blocks)| blocks <= self.kinds[kind].copies as u128);
            fits.then_some(substitutions)
        })
    }

    /// The two outcomes of the source that differ by some substitutions, each as the values of its entries by atom.
    /// All other blocks have their first outcome.
    fn confused_outcomes(&self, substitutions: &[Substitution]) -> [Vec<u32>; 2] {
        let source = &self.distribution;
        let size_of = |&block: &usize| source.laws[source.blocks[block].law].size();
        [0, 1].map(|side| {
            let mut chosen = vec![0; source.blocks.len()];
            let mut unused = self.kinds.iter().map(|kind| kind.members.iter()).collect_vec();
            for &Substitution { kind, outcomes, blocks } in substitutions {
                for members in unused[kind].by_ref().take(blocks) {
                    let digits = digits_of(outcomes[side] as u64, &members.iter().map(size_of).collect_vec());
                    members.iter().zip(digits).for_each(|(&member, digit)| chosen[member] = digit);
                }
            }
            let mut by_atom = vec![0; source.unused_atom() as usize];
            for (block, outcome) in source.blocks.iter().zip(chosen) {
                let mut values = vec![0; block.entries.len()];
                source.laws[block.law].outcome(outcome, &mut values);
                block.entries.iter().zip(values).for_each(|(&atom, value)| by_atom[atom as usize] = value);
            }
            by_atom
        })
    }
}

impl Generator {
    /// This pair in as few blocks as make its difference count `coefficient` times over the prime of `field`, and cancel
    /// in the `known` global symbols of every other prime. `None` if that number overflows.
    fn repeated(&self, field: Field, coefficient: u32, known: &[Field]) -> Option<Substitution> {
        let (prime, [x, y]) = (field.characteristic(), &self.terms);
        let changed = izip!(known, x, y).filter(|(_, x, y)| x != y).map(|(field, ..)| field.characteristic());
        let mut other_primes = changed.unique().filter(|&other| other != prime);
        let period = other_primes.try_fold(1usize, |product, other| product.checked_mul(other as usize))?;
        // The number of blocks is a multiple of the period. A negative multiple exchanges the two outcomes.
        let periods = field.mul(coefficient, field.inverse((period % prime as usize) as u32));
        let [first, second] = self.outcomes;
        let (periods, outcomes) =
            if periods <= prime / 2 { (periods, [first, second]) } else { (prime - periods, [second, first]) };
        Some(Substitution { kind: self.kind, outcomes, blocks: period.checked_mul(periods as usize)? })
    }
}

/// The map whose graph is `span`. All its pivots lie in the first `known_sums` symbols, so an element is the combination
/// of the rows that has its own digits at the pivots as coefficients.
fn linear_map(span: &Subgroup, fields: &[Field], known_sums: usize) -> LinearMap {
    let (from, to) = fields.split_at(known_sums);
    let mut columns = Vec::new();
    for Component { digits, subspace, .. } in &span.components {
        for row in subspace.rows() {
            let mut image = vec![0; to.len()];
            for &(column, value) in row {
                if let Some(symbol) = digits[column].symbol.checked_sub(known_sums) {
                    image[symbol] += value * digits[column].place_value;
                }
            }
            columns.push((digits[row[0].0], image));
        }
    }
    LinearMap { from: from.to_vec(), columns }
}
