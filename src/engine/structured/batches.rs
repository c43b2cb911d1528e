//! The vectors of a matrix whose entries are polynomials in independent unknowns, in batches that share no unknown.

use itertools::Itertools;
use num_bigint::BigInt;
use num_traits::One;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::group::Metered;
use super::noise::evaluate;
use super::subspace::{Subspace, Vector};
use crate::base::meter::Meter;
use crate::engine::cost;
use crate::engine::enumeration::Estimate;
use crate::engine::job::{Partition, count_up};
use crate::exact::Weight;
use crate::exact::field::Field;
use crate::expr::{Atom, Echelon, Poly};

/// Spans that are held at once.
pub const MOST_SPANS: usize = 1 << 20;
/// With fewer values than this, no symmetry is looked for.
const FEW_VALUES: f64 = 256.0;

/// The entries of a vector that are not 0, each with its place.
pub type SparseVector = Vec<(usize, Poly)>;
/// The tags of some unknowns' values.
pub type Tags = SmallVec<[u32; 8]>;

/// Vectors of some `length`, whose first places are their `head`.
#[derive(Clone, Copy)]
pub struct Shape {
    pub field: Field,
    pub head: usize,
    pub length: usize,
}

/// The dimension of a span, its vectors that are 0 before some place, and the tags of its unknowns.
pub type SpanKey<V> = (usize, Subspace<V>, Tags);
pub type Spans<V, W> = FxHashMap<SpanKey<V>, W>;

/// Known coordinates that are independent of all others.
#[derive(PartialEq)]
pub struct Unknown<W> {
    pub atoms: Vec<Atom>,
    /// Each value with its tag and its weight. There are none for one uniform atom.
    pub values: Vec<(Vec<u32>, Option<u32>, W)>,
}

/// Which values of a batch's unknowns are visited.
#[derive(Clone, Copy, PartialEq)]
enum Visited {
    All,
    /// One of each line through 0, since scaling the unknowns scales the vectors.
    Lines,
    /// One of each type, since permuting the unknowns keeps the span.
    Types,
}

pub struct Batch<'a, W> {
    field: Field,
    pub unknowns: Vec<&'a Unknown<W>>,
    vectors: Vec<&'a SparseVector>,
    visited: Visited,
}

impl<W> Unknown<W> {
    fn size(&self, field: Field) -> usize {
        if self.values.is_empty() { field.order() as usize } else { self.values.len() }
    }

    pub fn has_tags(&self) -> bool {
        self.values.first().is_some_and(|(_, tag, _)| tag.is_some())
    }
}

impl<'a, W: Weight> Batch<'a, W> {
    pub fn all(vectors: &'a [SparseVector], unknowns: &'a [Unknown<W>], field: Field) -> Vec<Self> {
        let owners = unknowns
            .iter()
            .zip(vectors.len()..)
            .flat_map(|(own, item)| own.atoms.iter().map(move |&atom| (atom, item)));
        let (owners, mut partition): (FxHashMap<_, _>, _) =
            (owners.collect(), Partition::new(vectors.len() + unknowns.len()));
        for (index, vector) in vectors.iter().enumerate() {
            vector.iter().flat_map(|(_, entry)| entry.atoms()).for_each(|atom| partition.join(&[index, owners[&atom]]));
        }
        let batch = |set: Vec<usize>| {
            let (own, others) = set.split_at(set.partition_point(|&item| item < vectors.len()));
            let unknowns = others.iter().map(|item| &unknowns[item - vectors.len()]).collect();
            let mut batch = Self {
                field,
                unknowns,
                vectors: own.iter().map(|&item| &vectors[item]).collect(),
                visited: Visited::All,
            };
            if batch.size() > FEW_VALUES && batch.is_exchangeable() {
                batch.visited = Visited::Types;
            } else if batch.is_homogeneous() {
                batch.visited = Visited::Lines;
            }
            batch
        };
        partition.sets().0.into_iter().map(batch).collect()
    }

    fn is_homogeneous(&self) -> bool {
        let degrees = |vector: &SparseVector| {
            let terms = vector.iter().flat_map(|(_, entry)| entry.terms());
            terms.map(|(monomial, _)| monomial.iter().map(|(_, exponent)| exponent).sum::<u32>()).all_equal()
        };
        self.unknowns.iter().all(|unknown| unknown.values.is_empty())
            && self.vectors.iter().all(|vector| degrees(vector))
    }

    /// Whether the unknowns have one law, and a swap and a cycle of them, and so any permutation, keep the span.
    fn is_exchangeable(&self) -> bool {
        let count = self.unknowns.len();
        let is_alike = self.unknowns.iter().map(|unknown| &unknown.values).all_equal() && !self.unknowns[0].has_tags();
        let Some(marker) =
            self.unknowns.iter().flat_map(|unknown| &unknown.atoms).max().filter(|_| is_alike && count > 2)
        else {
            return false;
        };
        // A vector as one polynomial, with an atom for each place.
        let marked = |(place, entry): &(usize, Poly)| entry.times(&Poly::atom(self.field, marker + 1 + *place as Atom));
        let polys = self.vectors.iter().map(|vector| Poly::sum(self.field, vector.iter().map(marked))).collect_vec();
        let mut span = Echelon::default();
        let is_built = polys.iter().all(|poly| span.insert(poly).is_ok());
        let mut keeps = |image: &dyn Fn(usize) -> usize| {
            let pairs =
                (0..count).flat_map(|index| self.unknowns[index].atoms.iter().zip(&self.unknowns[image(index)].atoms));
            let images: FxHashMap<_, _> = pairs.collect();
            polys.iter().all(|poly| {
                span.spans(&poly.renamed(|atom| images.get(&atom).map_or(atom, |image| **image))).unwrap_or(false)
            })
        };
        is_built && keeps(&|index| if index < 2 { 1 - index } else { index }) && keeps(&|index| (index + 1) % count)
    }

    /// The values that are visited.
    pub fn size(&self) -> f64 {
        let all = self.unknowns.iter().map(|unknown| unknown.size(self.field) as f64).product::<f64>();
        match self.visited {
            Visited::All => all,
            Visited::Lines => 1.0 + (all - 1.0) / f64::from(self.field.order() - 1),
            Visited::Types => {
                (1..self.unknowns[0].size(self.field)).map(|k| (self.unknowns.len() + k) as f64 / k as f64).product()
            }
        }
    }

    /// About the nanoseconds of [`Self::spans`].
    pub fn cost<V: Vector>(&self, length: usize) -> f64 {
        let terms: usize = self.vectors.iter().copied().flatten().map(|(_, entry)| entry.terms().len()).sum();
        let weighing = self.unknowns.iter().filter(|unknown| !unknown.values.is_empty()).count() + 2;
        let vectors = self.vectors.len() as f64 * (V::cost(length) + length as f64);
        self.size() * (cost::COEFFICIENT_TERM * terms as f64 + vectors + weighing as f64 * cost::multiply(0.0, 0.0))
    }

    /// Calls `visit` with the index of each unknown's value, and the number of values that these stand for.
    fn visit(&self, visit: &mut dyn FnMut(&[usize], &BigInt) -> Metered<()>) -> Metered<()> {
        let sizes = self.unknowns.iter().map(|unknown| unknown.size(self.field)).collect_vec();
        let mut from = |start: &[usize], copies: BigInt| {
            let mut indices = [start, &vec![0; sizes.len() - start.len()]].concat();
            loop {
                visit(&indices, &copies)?;
                if count_up(&mut indices[start.len()..], &sizes[start.len()..]).is_none() {
                    return Ok(());
                }
            }
        };
        match self.visited {
            Visited::All => from(&[], BigInt::one()),
            Visited::Lines => {
                from(&vec![0; sizes.len()], BigInt::one())?;
                (0..sizes.len())
                    .try_for_each(|zeros| from(&[vec![0; zeros], vec![1]].concat(), (self.field.order() - 1).into()))
            }
            Visited::Types => (0..sizes[0]).combinations_with_replacement(sizes.len()).try_for_each(|indices| {
                let repeats = indices.chunk_by(|x, y| x == y).flat_map(|run| 1..=run.len());
                from(
                    &indices,
                    repeats.zip(1usize..).fold(BigInt::one(), |ways, (repeat, placed)| ways * placed / repeat),
                )
            }),
        }
    }

    /// The weight of each span of the vectors, of which only those that are 0 in the head are kept.
    pub fn spans<V: Vector>(&self, Shape { head, length, .. }: Shape, meter: &Meter) -> Metered<Spans<V, W>> {
        meter.spend_nanos(self.cost::<V>(length))?;
        let atoms = self.unknowns.iter().flat_map(|unknown| &unknown.atoms).max().map_or(0, |&last| last as usize + 1);
        let (mut values, mut digits, mut spans) = (vec![0; atoms], vec![0; length], FxHashMap::default());
        self.visit(&mut |indices, copies| {
            let (mut weight, mut tags, mut span) = (W::from(copies.clone()), Tags::new(), Subspace::default());
            for (unknown, &index) in self.unknowns.iter().zip(indices) {
                match unknown.values.get(index) {
                    None => values[unknown.atoms[0] as usize] = index as u32,
                    Some((own, tag, share)) => {
                        unknown.atoms.iter().zip(own).for_each(|(&atom, &value)| values[atom as usize] = value);
                        tags.extend(*tag);
                        weight = weight.times(share);
                    }
                }
            }
            for vector in &self.vectors {
                digits.fill(0);
                vector.iter().for_each(|(place, entry)| digits[*place] = evaluate(entry, &values));
                span.insert(V::from_digits(&digits), self.field);
            }
            *spans.entry((span.keep_from(head), span, tags)).or_insert_with(W::zero) += &weight;
            if spans.len() > MOST_SPANS { Err(Estimate::TooMuchMemory) } else { Ok(meter.check(0.0)?) }
        })?;
        Ok(spans)
    }
}
