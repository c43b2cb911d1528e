//! The rank of a matrix of independent entries with one law, from the lattice of subspaces of its shorter side.
//!
//! All n columns lie in a subspace S with probability P(S)ⁿ. Summed over the S of dimension k, that is the mean number
//! of such subspaces that hold the span, and these means give the law of its dimension by a triangular system.

use std::sync::{Arc, Mutex};

use itertools::Itertools;
use num_bigint::BigInt;
use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;

use super::group::Metered;
use super::ranks::RankCounts;
use crate::base::meter::Meter;
use crate::base::run::{Run, lock};
use crate::engine::cost;
use crate::engine::enumeration::Estimate;
use crate::engine::spectrum::Numbering;
use crate::exact::field::Field;
use crate::exact::{Polynomial, Real, Weight};

/// Of the shorter side.
const MOST_VECTORS: usize = 1 << 12;

/// For each dimension, how many subspaces have so many vectors in each class.
type Census = Vec<FxHashMap<Vec<u32>, u64>>;

/// A field, and the class of each vector over it.
type Classified = (Field, Vec<u32>);

/// The points of a sweep differ only in the weights of the classes, so the last census mostly serves the next.
static LAST_CENSUS: Mutex<Option<(Classified, Arc<Census>)>> = Mutex::new(None);

/// Goes through the subspaces, each as its reduced echelon form from the last row up.
struct Lattice<'a> {
    field: Field,
    order: usize,
    length: usize,
    /// For each vector, the number of its weight.
    class_of: Vec<u32>,
    /// The vectors of the subspace at hand, and how many are in each class.
    members: Vec<usize>,
    counts: Vec<u32>,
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

    /// Counts the subspace at hand, whose rows end at the `pivots`, and all that further rows with higher pivots give.
    fn extend(&mut self, pivots: &mut Vec<usize>) {
        match self.found[pivots.len()].get_mut(&self.counts) {
            Some(count) => *count += 1,
            None => _ = self.found[pivots.len()].insert(self.counts.clone(), 1),
        }
        let size = self.members.len();
        for pivot in pivots.last().map_or(0, |last| last + 1)..self.length {
            let free = (0..pivot)
                .filter(|place| !pivots.contains(place))
                .map(|place| self.order.pow(place as u32))
                .collect_vec();
            pivots.push(pivot);
            for index in (0..self.order.pow(free.len() as u32)).take_while(|_| !self.run.is_cancelled()) {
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

fn census(field: Field, length: usize, class_of: Vec<u32>, classes: usize, run: &Run) -> Metered<Arc<Census>> {
    if let Some(((own_field, own_classes), census)) = &*lock(&LAST_CENSUS)
        && (*own_field, own_classes) == (field, &class_of)
    {
        return Ok(census.clone());
    }
    let (mut counts, found) = (vec![0; classes], vec![FxHashMap::default(); length + 1]);
    counts[class_of[0] as usize] = 1;
    let order = field.order() as usize;
    let mut lattice = Lattice { field, order, length, class_of, members: vec![0], counts, found, run };
    lattice.extend(&mut Vec::new());
    // A cancelled walk is not whole, and no other run may find it.
    run.checkpoint().map_err(|_| Estimate::OutOfReach)?;
    let census = Arc::new(lattice.found);
    *lock(&LAST_CENSUS) = Some(((field, lattice.class_of), census.clone()));
    Ok(census)
}

/// `law` has the weight of each symbol.
pub fn mean_rank<W: Weight + Into<Polynomial>>(
    field: Field,
    shape: [usize; 2],
    law: &[W],
    meter: &Meter,
) -> Metered<Real> {
    let (length, columns, order) = (shape[0].min(shape[1]), shape[0].max(shape[1]), field.order() as usize);
    let vectors =
        order.checked_pow(length as u32).filter(|&vectors| vectors <= MOST_VECTORS).ok_or(Estimate::OutOfReach)?;
    let subspaces = |dimension: usize| RankCounts::new(field, 0).subspaces(dimension, dimension);
    let each =
        |(count, size): (BigInt, usize)| count.to_f64().unwrap_or(f64::INFINITY) * cost::subspace(size, order, length);
    meter
        .spend_nanos(subspaces(length).into_iter().zip((0..).map(|dimension| order.pow(dimension))).map(each).sum())?;
    let mut weights = Numbering::<Option<W>>::default();
    let weight = |vector: usize| {
        (0..length as u32).fold(W::one(), |product, power| product.times(&law[vector / order.pow(power) % order]))
    };
    let class_of = (0..vectors).map(|vector| weights.number(Some(weight(vector)))).collect_vec();
    let weights = weights.into_items().into_iter().flatten().collect_vec();
    let found = census(field, length, class_of, weights.len(), meter.run())?;
    let total = W::total(law).power((length * columns) as u32);
    meter.spend_nanos(
        found.iter().map(|own| own.len() as f64).sum::<f64>() * 2.0 * cost::multiply(total.words(), total.words()),
    )?;
    let mut of_rank = Vec::<W>::new();
    for (dimension, found) in found.iter().enumerate() {
        let holding = |(counts, copies): (&Vec<u32>, &u64)| {
            let inside =
                weights.iter().zip(counts).fold(W::zero(), |sum, (weight, &count)| sum + weight.scaled(count.into()));
            inside.power(columns as u32).scaled(*copies)
        };
        let by_less = of_rank
            .iter()
            .enumerate()
            .map(|(rank, weight)| -weight.times(&subspaces(length - rank).swap_remove(dimension - rank).into()));
        of_rank.push(found.iter().map(holding).chain(by_less).fold(W::zero(), |sum, term| sum + term));
    }
    let sum = of_rank.iter().zip(0..).fold(W::zero(), |sum, (weight, rank)| sum + weight.scaled(rank));
    Ok(sum.into().to_real().over(&total.into().to_real()))
}
