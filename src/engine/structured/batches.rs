//! Random vectors in independent batches, and the law of the span of each batch.
//!
//! The entries of the vectors are polynomials in some independent [`KnownVariable`]s. Vectors that read a common variable
//! form a [`Batch`], so different batches are independent. The law of a batch's span comes from visiting the values of
//! its variables, with one of two symmetries if it applies. `spans.rs` then joins the batches.

use itertools::Itertools;
use num_bigint::BigInt;
use num_traits::One;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::group::MeteredResult;
use super::noise::evaluate;
use super::subspace::{Subspace, Vector};
use crate::base::meter::Meter;
use crate::engine::cost;
use crate::engine::enumeration::Estimate;
use crate::engine::job::{Partition, count_up};
use crate::exact::Weight;
use crate::exact::field::Field;
use crate::expr::{Atom, Echelon, Poly};

/// The most spans that are held in memory at once.
pub const MAX_SPANS: usize = 1 << 20;
/// In a batch with at most this many values, it is not worth testing whether the variables can be permuted.
const FEW_VALUES: f64 = 256.0;

/// The entries of a vector that are not 0, each with its position.
pub type SparseVector = Vec<(usize, Poly)>;
/// The tags of the values of some variables, for those variables that have tags.
pub type Tags = SmallVec<[u32; 8]>;

/// The space that the vectors lie in. A vector has `length` positions, of which the first `head` are its *head*. Of a
/// span, the caller needs only the dimension and the *tail*: the subspace of its vectors that are 0 in the head.
#[derive(Clone, Copy)]
pub struct Shape {
    pub field: Field,
    pub head: usize,
    pub length: usize,
}

/// What tells two spans apart.
#[derive(PartialEq, Eq, Hash)]
pub struct SpanKey<V> {
    /// The dimension of the whole span.
    pub dimension: usize,
    /// The span's vectors that are 0 in the head. With a head of length 0, that is the whole span.
    pub tail: Subspace<V>,
    pub tags: Tags,
}

/// The law of a span: the weight of each.
pub type Spans<V, W> = FxHashMap<SpanKey<V>, W>;

/// Some known atoms that are independent of all other known atoms, as one random variable.
#[derive(PartialEq)]
pub struct KnownVariable<W> {
    pub atoms: Vec<Atom>,
    /// The law of the variable. It is empty for a single uniform atom, whose values are not listed.
    pub values: Vec<KnownValue<W>>,
}

/// One value of a [`KnownVariable`].
#[derive(PartialEq)]
pub struct KnownValue<W> {
    /// The value of each atom.
    pub symbols: Vec<u32>,
    /// A number that the caller needs along with the span. Spans with different tags are never merged.
    pub tag: Option<u32>,
    pub weight: W,
}

/// The symmetry that lets a batch visit only some values of its variables.
#[derive(Clone, Copy, PartialEq)]
enum Symmetry {
    /// All values are visited.
    None,
    /// Multiplying all variables by a constant only scales each vector, so one value on each line through 0 is visited.
    Scaling,
    /// Permuting the variables keeps the span and the weight, so one value of each type (multiset) is visited.
    Permutation,
}

/// Some vectors, and the variables that they read and no other batch does.
pub struct Batch<'a, W> {
    field: Field,
    pub variables: Vec<&'a KnownVariable<W>>,
    vectors: Vec<&'a SparseVector>,
    symmetry: Symmetry,
}

impl<W> KnownVariable<W> {
    /// The number of values.
    fn size(&self, field: Field) -> usize {
        if self.values.is_empty() { field.order() as usize } else { self.values.len() }
    }

    pub fn has_tags(&self) -> bool {
        self.values.first().is_some_and(|value| value.tag.is_some())
    }
}

impl<'a, W: Weight> Batch<'a, W> {
    /// Splits the vectors and the variables into batches, and finds the symmetry of each.
    pub fn all(vectors: &'a [SparseVector], variables: &'a [KnownVariable<W>], field: Field) -> Vec<Self> {
        // The items of the partition are the vectors, followed by the variables.
        let owners = variables
            .iter()
            .zip(vectors.len()..)
            .flat_map(|(variable, item)| variable.atoms.iter().map(move |&atom| (atom, item)));
        let (owners, mut partition): (FxHashMap<_, _>, _) =
            (owners.collect(), Partition::new(vectors.len() + variables.len()));
        for (index, vector) in vectors.iter().enumerate() {
            vector.iter().flat_map(|(_, entry)| entry.atoms()).for_each(|atom| partition.join(&[index, owners[&atom]]));
        }
        let batch = |set: Vec<usize>| {
            let (vector_items, variable_items) = set.split_at(set.partition_point(|&item| item < vectors.len()));
            let variables = variable_items.iter().map(|item| &variables[item - vectors.len()]).collect();
            let mut batch = Self {
                field,
                variables,
                vectors: vector_items.iter().map(|&item| &vectors[item]).collect(),
                symmetry: Symmetry::None,
            };
            if batch.size() > FEW_VALUES && batch.is_exchangeable() {
                batch.symmetry = Symmetry::Permutation;
            } else if batch.is_homogeneous() {
                batch.symmetry = Symmetry::Scaling;
            }
            batch
        };
        partition.sets().0.into_iter().map(batch).collect()
    }

    /// Whether all variables are uniform, and all terms of each vector have one degree. Scaling the variables then
    /// scales each vector, which keeps the span.
    fn is_homogeneous(&self) -> bool {
        let degrees = |vector: &SparseVector| {
            let terms = vector.iter().flat_map(|(_, entry)| entry.terms());
            terms.map(|(monomial, _)| monomial.iter().map(|(_, exponent)| exponent).sum::<u32>()).all_equal()
        };
        self.variables.iter().all(|variable| variable.values.is_empty())
            && self.vectors.iter().all(|vector| degrees(vector))
    }

    /// Whether the variables have one law, and any permutation of them keeps the span. It is enough to test one swap
    /// and one cycle, which generate all permutations. The test is on the polynomials, so it holds for every value.
    fn is_exchangeable(&self) -> bool {
        let count = self.variables.len();
        let is_alike =
            self.variables.iter().map(|variable| &variable.values).all_equal() && !self.variables[0].has_tags();
        let Some(marker) = self.variables.iter().flat_map(|variable| &variable.atoms).max() else { return false };
        if !is_alike || count <= 2 {
            return false;
        }
        // A vector is written as one polynomial, in which each position is marked by a new atom after `marker`.
        let marked = |(place, entry): &(usize, Poly)| entry.times(&Poly::atom(self.field, marker + 1 + *place as Atom));
        let polys = self.vectors.iter().map(|vector| Poly::sum(self.field, vector.iter().map(marked))).collect_vec();
        let mut span = Echelon::default();
        let is_built = polys.iter().all(|poly| span.insert(poly).is_ok());
        let mut keeps = |image: &dyn Fn(usize) -> usize| {
            let pairs = (0..count)
                .flat_map(|index| self.variables[index].atoms.iter().zip(&self.variables[image(index)].atoms));
            let images: FxHashMap<_, _> = pairs.collect();
            polys.iter().all(|poly| {
                span.spans(&poly.renamed(|atom| images.get(&atom).map_or(atom, |image| **image))).unwrap_or(false)
            })
        };
        is_built && keeps(&|index| if index < 2 { 1 - index } else { index }) && keeps(&|index| (index + 1) % count)
    }

    /// The number of values that are visited.
    pub fn size(&self) -> f64 {
        let all = self.variables.iter().map(|variable| variable.size(self.field) as f64).product::<f64>();
        match self.symmetry {
            Symmetry::None => all,
            Symmetry::Scaling => 1.0 + (all - 1.0) / f64::from(self.field.order() - 1),
            Symmetry::Permutation => {
                (1..self.variables[0].size(self.field)).map(|k| (self.variables.len() + k) as f64 / k as f64).product()
            }
        }
    }

    /// About the nanoseconds of [`Self::spans`].
    pub fn cost<V: Vector>(&self, length: usize) -> f64 {
        let terms: usize = self.vectors.iter().copied().flatten().map(|(_, entry)| entry.terms().len()).sum();
        let weighing = self.variables.iter().filter(|variable| !variable.values.is_empty()).count() + 2;
        let vectors = self.vectors.len() as f64 * (V::cost(length) + length as f64);
        self.size() * (cost::COEFFICIENT_TERM * terms as f64 + vectors + weighing as f64 * cost::multiply(0.0, 0.0))
    }

    /// Calls `visit` on each value that the symmetry leaves, with the index of each variable's value, and the number of
    /// values that this one stands for.
    fn visit(&self, visit: &mut dyn FnMut(&[usize], &BigInt) -> MeteredResult<()>) -> MeteredResult<()> {
        let sizes = self.variables.iter().map(|variable| variable.size(self.field)).collect_vec();
        let mut visit_with_prefix = |prefix: &[usize], copies: BigInt| {
            let mut indices = [prefix, &vec![0; sizes.len() - prefix.len()]].concat();
            loop {
                visit(&indices, &copies)?;
                if count_up(&mut indices[prefix.len()..], &sizes[prefix.len()..]).is_none() {
                    return Ok(());
                }
            }
        };
        match self.symmetry {
            Symmetry::None => visit_with_prefix(&[], BigInt::one()),
            // The value 0, and then the values whose first digit that is not 0 is 1.
            Symmetry::Scaling => {
                visit_with_prefix(&vec![0; sizes.len()], BigInt::one())?;
                (0..sizes.len()).try_for_each(|zeros| {
                    visit_with_prefix(&[vec![0; zeros], vec![1]].concat(), (self.field.order() - 1).into())
                })
            }
            // The sorted values, each with its multinomial coefficient.
            Symmetry::Permutation => (0..sizes[0]).combinations_with_replacement(sizes.len()).try_for_each(|indices| {
                let repeats = indices.chunk_by(|x, y| x == y).flat_map(|run| 1..=run.len());
                visit_with_prefix(
                    &indices,
                    repeats.zip(1usize..).fold(BigInt::one(), |ways, (repeat, placed)| ways * placed / repeat),
                )
            }),
        }
    }

    /// The law of the batch's span, of which the dimension, the tail and the tags are kept.
    pub fn spans<V: Vector>(&self, Shape { head, length, .. }: Shape, meter: &Meter) -> MeteredResult<Spans<V, W>> {
        meter.spend_nanos(self.cost::<V>(length))?;
        let atoms =
            self.variables.iter().flat_map(|variable| &variable.atoms).max().map_or(0, |&last| last as usize + 1);
        let (mut values, mut digits, mut spans) = (vec![0; atoms], vec![0; length], FxHashMap::default());
        self.visit(&mut |indices, copies| {
            let (mut weight, mut tags, mut span) = (W::from(copies.clone()), Tags::new(), Subspace::default());
            for (variable, &index) in self.variables.iter().zip(indices) {
                match variable.values.get(index) {
                    None => values[variable.atoms[0] as usize] = index as u32,
                    Some(value) => {
                        for (&atom, &symbol) in variable.atoms.iter().zip(&value.symbols) {
                            values[atom as usize] = symbol;
                        }
                        tags.extend(value.tag);
                        weight = weight.times(&value.weight);
                    }
                }
            }
            for vector in &self.vectors {
                digits.fill(0);
                vector.iter().for_each(|(place, entry)| digits[*place] = evaluate(entry, &values));
                span.insert(V::from_digits(&digits), self.field);
            }
            let dimension = span.keep_from(head);
            *spans.entry(SpanKey { dimension, tail: span, tags }).or_insert_with(W::zero) += &weight;
            if spans.len() > MAX_SPANS { Err(Estimate::TooMuchMemory) } else { Ok(meter.check(0.0)?) }
        })?;
        Ok(spans)
    }
}
