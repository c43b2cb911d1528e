//! The degradation test: is there a channel T with P(y|x) = Σ_z P(z|x)·T(y|z)?
//!
//! If so, I(X;Y|U) ≤ I(X;Z|U) for every U by data processing. Then I(U;Y) + λ·I(X;Z|U) ≥ I(U;Y) + I(X;Y|U) = I(X;Y),
//! and U = X reaches that. So Δ(λ) is exactly I(X;Y). The test is a linear program, which is solved in exact rationals.

use itertools::{Itertools, iproduct};
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use super::cost::step_seconds;
use super::joint::{Joint, SparseWeights};
use crate::base::meter::Meter;
use crate::exact::Weight;

/// The most numbers in a system of equations.
const MAX_NUMBERS: usize = 1 << 18;

/// Linear equations, each as its coefficients followed by its right sides.
type Equations = Vec<Vec<BigRational>>;

/// A step of Gauss–Jordan elimination: makes an entry 1, and the rest of its column 0. `None` if the meter is
/// exhausted.
fn pivot(rows: &mut Equations, [row, column]: [usize; 2], meter: &Meter) -> Option<()> {
    let scaled = rows[row].iter().map(|entry| entry / &rows[row][column]).collect_vec();
    let words: f64 = scaled.iter().filter(|entry| !entry.is_zero()).map(|entry| entry.denom().words().powi(2)).sum();
    for other in rows.iter_mut().filter(|other| !other[column].is_zero()) {
        meter.record(step_seconds(0, 100 * words as usize));
        if meter.is_exhausted() {
            return None;
        }
        let factor = other[column].clone();
        for (entry, of_pivot_row) in other.iter_mut().zip(&scaled) {
            if !of_pivot_row.is_zero() {
                *entry -= of_pivot_row * &factor;
            }
        }
    }
    rows[row] = scaled;
    Some(())
}

/// Whether the equations have a solution with no negative unknown. `None` if the meter is exhausted.
///
/// This is the first phase of the simplex method. Each equation gets an artificial unknown, and their sum, which is
/// kept as an extra row, is driven to 0 if it can be. Bland's rule for the pivots makes sure that it ends.
fn is_feasible(mut rows: Equations, meter: &Meter) -> Option<bool> {
    let (count, last) = (rows.len(), rows[0].len() - 1);
    for row in rows.iter_mut().filter(|row| row[last].is_negative()) {
        row.iter_mut().for_each(|entry| *entry = -&*entry);
    }
    rows.push((0..=last).map(|column| rows.iter().map(|row| &row[column]).sum()).collect());
    let mut basis = (last..last + count).collect_vec();
    while !rows[count][last].is_zero() {
        let Some(column) = rows[count][..last].iter().position(Signed::is_positive) else { return Some(false) };
        let limiting = (0..count).filter(|&row| rows[row][column].is_positive());
        let row = limiting.min_by_key(|&row| (&rows[row][last] / &rows[row][column], basis[row]))?;
        pivot(&mut rows, [row, column], meter)?;
        basis[row] = column;
    }
    Some(true)
}

impl Joint {
    /// Whether Y is a degraded version of Z. `None` if that is too much work to tell.
    ///
    /// The equations P(x, y) = Σ_z P(x, z)·T(y|z) are first solved by elimination, for all y at once. If they have no
    /// solution, or just one, that decides it. Only otherwise is the simplex method needed.
    pub fn is_degraded(&self, meter: &Meter) -> Option<bool> {
        let values = self.0.iter().flat_map(|row| &row.wanted).map(|(value, _)| *value).sorted().dedup().collect_vec();
        let (wanted, others) = (values.len(), self.others());
        if self.0.len() * (wanted + others) > MAX_NUMBERS {
            return None;
        }
        let at = |weights: &SparseWeights, value: usize| {
            let place = weights.binary_search_by_key(&value, |(value, _)| *value);
            place.map_or_else(|_| BigRational::zero(), |place| weights[place].1.clone().into())
        };
        let sides = self.0.iter().map(|row| {
            let left = values.iter().map(|&value| at(&row.wanted, value));
            left.chain((0..others).map(|value| at(&row.others, value))).collect()
        });
        let (mut rows, mut rank): (Equations, _) = (sides.collect(), 0);
        for column in 0..wanted {
            if let Some(row) = (rank..rows.len()).find(|&row| !rows[row][column].is_zero()) {
                rows.swap(rank, row);
                pivot(&mut rows, [rank, column], meter)?;
                rank += 1;
            }
        }
        if rows.drain(rank..).flatten().any(|entry| !entry.is_zero()) {
            return Some(false);
        } else if rank == wanted {
            // The one solution has rows that sum to 1, since both sides of each equation do.
            return Some(!rows.iter().flatten().any(Signed::is_negative));
        } else if (rank * others + wanted) * wanted * others > MAX_NUMBERS {
            return None;
        }
        let equation = |coefficient: &dyn Fn(usize, usize) -> Option<BigRational>, right: BigRational| {
            iproduct!(0..wanted, 0..others).map(|(z, y)| coefficient(z, y).unwrap_or_default()).chain([right]).collect()
        };
        // The unknowns are T(y|z). They must satisfy the reduced equations for each y, and sum to 1 for each z.
        let mixes = iproduct!(&rows, 0..others)
            .map(|(row, this_y)| equation(&|z, y| (y == this_y).then(|| row[z].clone()), row[wanted + this_y].clone()));
        let laws = (0..wanted).map(|this_z| equation(&|z, _| (z == this_z).then(BigRational::one), BigRational::one()));
        is_feasible(mixes.chain(laws).collect(), meter)
    }
}
