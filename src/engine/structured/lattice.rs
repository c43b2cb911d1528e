//! The mean rank of a matrix whose entries are independent and have one law, which need not be uniform.
//!
//! Take the matrix as n columns in F_q^d, where d is its shorter side. All columns lie in a subspace S with probability
//! P(S)^n. A span of dimension r lies in [d − r, k − r] subspaces of dimension k, where the bracket is the Gaussian
//! binomial coefficient. So, summing over the subspaces S of dimension k,
//!
//! ```text
//! Σ_S P(S)^n = Σ_(r ≤ k) P(rank = r)·[d − r, k − r].
//! ```
//!
//! This triangular system gives the law of the rank. It needs a visit to every subspace of F_q^d, so d must be small,
//! but n may be large.

use std::sync::{Arc, Mutex};

use itertools::Itertools;
use num_bigint::BigInt;
use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;

use super::group::MeteredResult;
use super::ranks::RankCounts;
use crate::base::meter::Meter;
use crate::base::run::{Run, lock};
use crate::engine::cost;
use crate::engine::enumeration::Estimate;
use crate::engine::spectrum::Numbering;
use crate::exact::field::Field;
use crate::exact::{Polynomial, Real, Weight};

/// The most vectors that F_q^d may have.
const MAX_VECTORS: usize = 1 << 12;

/// A summary of all subspaces. Vectors of equal weight form a class, and P(S) depends only on how many vectors of each
/// class S has. For each dimension, this maps those counts to the number of subspaces that have them.
type Census = Vec<FxHashMap<Vec<u32>, u64>>;

/// A census, with the field and the class of each vector that it was taken for.
struct CachedCensus {
    field: Field,
    class_of: Vec<u32>,
    census: Arc<Census>,
}

/// The points of a sweep mostly differ only in the weights of the classes, so the last census serves the next point.
static LAST_CENSUS: Mutex<Option<CachedCensus>> = Mutex::new(None);

/// A depth-first walk through all subspaces of F_q^d. Each is reached once, by adding the rows of its reduced echelon
/// form one at a time. A vector is stored as a number in base q, and a row's pivot is its highest digit that is not 0.
struct Lattice<'a> {
    field: Field,
    /// The order q of the field.
    order: usize,
    /// The length d of the vectors.
    length: usize,
    /// The class of each vector.
    class_of: Vec<u32>,
    /// All vectors of the current subspace.
    members: Vec<usize>,
    /// How many of the `members` are in each class.
    counts: Vec<u32>,
    /// The census of the subspaces so far.
    found: Census,
    run: &'a Run,
}

impl Lattice<'_> {
    /// x + factor·y, for vectors that are numbers in base q.
    #[inline]
    fn combine(&self, x: usize, y: usize, factor: u32) -> usize {
        if self.order == 2 {
            return x ^ y;
        }
        let digit = |place: usize| {
            let [x, y] = [x, y].map(|vector| (vector / place % self.order) as u32);
            self.field.add(x, self.field.mul(factor, y)) as usize * place
        };
        (0..self.length as u32).map(|power| digit(self.order.pow(power))).sum()
    }

    /// Counts the current subspace, whose rows have these `pivots`, and then every subspace that further rows with
    /// higher pivots give.
    fn extend(&mut self, pivots: &mut Vec<usize>) {
        match self.found[pivots.len()].get_mut(&self.counts) {
            Some(count) => *count += 1,
            None => _ = self.found[pivots.len()].insert(self.counts.clone(), 1),
        }
        let size = self.members.len();
        for pivot in pivots.last().map_or(0, |last| last + 1)..self.length {
            // A new row is 1 at its pivot, 0 at the other pivots, and free in the remaining places below its pivot.
            let free = (0..pivot)
                .filter(|place| !pivots.contains(place))
                .map(|place| self.order.pow(place as u32))
                .collect_vec();
            pivots.push(pivot);
            for index in 0..self.order.pow(free.len() as u32) {
                if self.run.is_cancelled() {
                    break;
                }
                let (mut row, mut rest) = (self.order.pow(pivot as u32), index);
                for place in &free {
                    (row, rest) = (row + rest % self.order * place, rest / self.order);
                }
                for (factor, member) in (1..self.order as u32).cartesian_product(0..size) {
                    let vector = self.combine(self.members[member], row, factor);
                    self.counts[self.class_of[vector] as usize] += 1;
                    self.members.push(vector);
                }
                self.extend(pivots);
                self.members.drain(size..).for_each(|vector| self.counts[self.class_of[vector] as usize] -= 1);
            }
            pivots.pop();
        }
    }
}

/// The census of the subspaces of F_q^length, where `class_of` puts each vector in one of so many `classes`.
fn census(field: Field, length: usize, class_of: Vec<u32>, classes: usize, run: &Run) -> MeteredResult<Arc<Census>> {
    if let Some(last) = &*lock(&LAST_CENSUS)
        && last.field == field
        && last.class_of == class_of
    {
        return Ok(last.census.clone());
    }
    let (mut counts, found) = (vec![0; classes], vec![FxHashMap::default(); length + 1]);
    counts[class_of[0] as usize] = 1;
    let order = field.order() as usize;
    let mut lattice = Lattice { field, order, length, class_of, members: vec![0], counts, found, run };
    lattice.extend(&mut Vec::new());
    // A cancelled walk is incomplete, so it must not be cached for another run to find.
    run.checkpoint().map_err(|_| Estimate::OutOfReach)?;
    let census = Arc::new(lattice.found);
    *lock(&LAST_CENSUS) = Some(CachedCensus { field, class_of: lattice.class_of, census: census.clone() });
    Ok(census)
}

/// The mean rank of a matrix of this `shape` with independent entries, where `law` has the weight of each symbol of the
/// field.
pub fn mean_rank<W: Weight + Into<Polynomial>>(
    field: Field,
    shape: [usize; 2],
    law: &[W],
    meter: &Meter,
) -> MeteredResult<Real> {
    let (length, columns, order) = (shape[0].min(shape[1]), shape[0].max(shape[1]), field.order() as usize);
    let vectors =
        order.checked_pow(length as u32).filter(|&vectors| vectors <= MAX_VECTORS).ok_or(Estimate::OutOfReach)?;
    let subspaces = |dimension: usize| RankCounts::new(field, 0).subspaces(dimension, dimension);
    let cost_of_dimension =
        |(count, size): (BigInt, usize)| count.to_f64().unwrap_or(f64::INFINITY) * cost::subspace(size, order, length);
    meter.spend_nanos(
        subspaces(length).into_iter().zip((0..).map(|dimension| order.pow(dimension))).map(cost_of_dimension).sum(),
    )?;
    let mut weights = Numbering::<Option<W>>::default();
    let weight = |vector: usize| {
        (0..length as u32).fold(W::one(), |product, power| product.times(&law[vector / order.pow(power) % order]))
    };
    let class_of = (0..vectors).map(|vector| weights.number(Some(weight(vector)))).collect_vec();
    let weights = weights.into_items().into_iter().flatten().collect_vec();
    let found = census(field, length, class_of, weights.len(), meter.run())?;
    let total = W::total(law).power((length * columns) as u32);
    meter.spend_nanos(
        found.iter().map(|of_dimension| of_dimension.len() as f64).sum::<f64>()
            * 2.0
            * cost::multiply(total.words(), total.words()),
    )?;
    // Solve the triangular system, from rank 0 up.
    let mut weight_of_rank = Vec::<W>::new();
    for (dimension, found) in found.iter().enumerate() {
        let weight_inside = |(counts, copies): (&Vec<u32>, &u64)| {
            let inside =
                weights.iter().zip(counts).fold(W::zero(), |sum, (weight, &count)| sum + weight.scaled(count.into()));
            inside.power(columns as u32).scaled(*copies)
        };
        let from_lower_ranks = weight_of_rank
            .iter()
            .enumerate()
            .map(|(rank, weight)| -weight.times(&subspaces(length - rank).swap_remove(dimension - rank).into()));
        weight_of_rank
            .push(found.iter().map(weight_inside).chain(from_lower_ranks).fold(W::zero(), |sum, term| sum + term));
    }
    let sum = weight_of_rank.iter().zip(0..).fold(W::zero(), |sum, (weight, rank)| sum + weight.scaled(rank));
    Ok(sum.into().to_real().over(&total.into().to_real()))
}
