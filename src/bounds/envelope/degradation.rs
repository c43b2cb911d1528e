//! The degradation test: is there a channel T with P(y|x) = Σ_z P(z|x)·T(y|z)?
//!
//! If so, I(X;Y|U) ≤ I(X;Z|U) for every U, and Δ(λ) is exactly I(X;Y). It is a linear program over the rationals.

use itertools::{Itertools, iproduct};
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use super::cost::step_seconds;
use super::joint::{Joint, Weighted};
use crate::base::meter::Meter;
use crate::exact::Weight;

/// Numbers in a system of equations.
const MOST_NUMBERS: usize = 1 << 18;

type Equations = Vec<Vec<BigRational>>;

/// Makes an entry 1, and the rest of its column 0. `None` if the meter is spent.
fn pivot(rows: &mut Equations, [row, column]: [usize; 2], meter: &Meter) -> Option<()> {
    let scaled = rows[row].iter().map(|entry| entry / &rows[row][column]).collect_vec();
    let words: f64 = scaled.iter().filter(|entry| !entry.is_zero()).map(|entry| entry.denom().words().powi(2)).sum();
    for other in rows.iter_mut().filter(|other| !other[column].is_zero()) {
        meter.record(step_seconds(0, 100 * words as usize));
        if meter.is_exhausted() {
            return None;
        }
        let factor = other[column].clone();
        other
            .iter_mut()
            .zip(&scaled)
            .filter(|(_, own)| !own.is_zero())
            .for_each(|(entry, own)| *entry -= own * &factor);
    }
    rows[row] = scaled;
    Some(())
}

/// Whether unknowns that are not negative solve equations, each with its right side last. This is the first phase of
/// the simplex method, with Bland's rule.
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
    /// `None` if that is too much work to tell.
    pub fn is_degraded(&self, meter: &Meter) -> Option<bool> {
        let values = self.0.iter().flat_map(|row| &row.wanted).map(|(value, _)| *value).sorted().dedup().collect_vec();
        let (wanted, others) = (values.len(), self.others());
        if self.0.len() * (wanted + others) > MOST_NUMBERS {
            return None;
        }
        let at = |weights: &Weighted, value: usize| {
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
        } else if (rank * others + wanted) * wanted * others > MOST_NUMBERS {
            return None;
        }
        let equation = |coefficient: &dyn Fn(usize, usize) -> Option<BigRational>, right: BigRational| {
            iproduct!(0..wanted, 0..others).map(|(z, y)| coefficient(z, y).unwrap_or_default()).chain([right]).collect()
        };
        let mixes = iproduct!(&rows, 0..others)
            .map(|(row, own)| equation(&|z, y| (y == own).then(|| row[z].clone()), row[wanted + own].clone()));
        let laws = (0..wanted).map(|own| equation(&|z, _| (z == own).then(BigRational::one), BigRational::one()));
        is_feasible(mixes.chain(laws).collect(), meter)
    }
}
