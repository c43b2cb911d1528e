//! Finding polynomials over a finite field that take given values.

use itertools::Itertools;

use crate::exact::field::Field;
use crate::expr::{Atom, Monomial, Poly};

/// A polynomial is sought among at most this many monomials.
const MAX_MONOMIALS: usize = 128;

/// A point, and the value that each of the polynomials should take there.
pub struct Sample {
    pub point: Vec<u32>,
    pub values: Vec<u32>,
}

/// One polynomial of at most this `degree` for each value of the samples. Its atom i is the coordinate i of a point.
/// `None` if there are too many monomials of that degree.
///
/// Each sample is a linear equation in the coefficients. The samples are taken in order, and one whose equation depends
/// on the earlier ones is passed over. So if some polynomials fit all samples, the result does, and otherwise it fits
/// the first samples that determine it. Where the samples leave a choice, monomials of lower degree are used.
pub fn interpolate(field: Field, samples: &[Sample], degree: usize) -> Option<Vec<Poly>> {
    let monomials = monomials(field, samples[0].point.len(), degree)?;
    // The equations in reduced row echelon form, each with its pivot. A row holds the monomials' values, then the sample's.
    let mut rows: Vec<(usize, Vec<u32>)> = Vec::new();
    for Sample { point, values } in samples {
        if rows.len() == monomials.len() {
            break;
        }
        let of_monomials = monomials.iter().map(|monomial| monomial_value(field, monomial, point));
        let mut new_row = of_monomials.chain(values.iter().copied()).collect_vec();
        for (pivot, row) in &rows {
            clear_column(field, &mut new_row, *pivot, row);
        }
        let Some(pivot) = new_row[..monomials.len()].iter().position(|&entry| entry != 0) else { continue };
        let inverse = field.inverse(new_row[pivot]);
        new_row.iter_mut().for_each(|entry| *entry = field.mul(*entry, inverse));
        for (_, row) in &mut rows {
            clear_column(field, row, pivot, &new_row);
        }
        rows.push((pivot, new_row));
    }
    let polynomial = |output: usize| {
        let terms = rows.iter().map(|(pivot, row)| (monomials[*pivot].clone(), row[monomials.len() + output]));
        Poly::new(field, terms.collect())
    };
    Some((0..samples[0].values.len()).map(polynomial).collect())
}

/// The value at a point of a polynomial whose atom i is the coordinate i.
pub fn evaluate(poly: &Poly, point: &[u32]) -> u32 {
    let field = poly.field;
    let terms = poly.terms().iter();
    terms.fold(0, |sum, (monomial, coefficient)| {
        field.add(sum, field.mul(*coefficient, monomial_value(field, monomial, point)))
    })
}

fn monomial_value(field: Field, monomial: &Monomial, point: &[u32]) -> u32 {
    monomial.iter().fold(1, |product, &(atom, exponent)| field.mul(product, field.pow(point[atom as usize], exponent)))
}

/// The monomials in some `variables` up to a `degree`, by rising degree. Since x^q = x, no exponent reaches q.
fn monomials(field: Field, variables: usize, degree: usize) -> Option<Vec<Monomial>> {
    let factor_lists = (0..=degree).flat_map(|degree| (0..variables as Atom).combinations_with_replacement(degree));
    let monomials = factor_lists
        .map(|factors| factors.into_iter().dedup_with_count().map(|(count, atom)| (atom, count as u32)).collect())
        .filter(|monomial: &Monomial| monomial.iter().all(|&(_, exponent)| exponent < field.order()))
        .take(MAX_MONOMIALS + 1)
        .collect_vec();
    (monomials.len() <= MAX_MONOMIALS).then_some(monomials)
}

/// Subtracts from `row` the multiple of `pivot_row`, which has a 1 in this `column`, that leaves a 0 there.
fn clear_column(field: Field, row: &mut [u32], column: usize, pivot_row: &[u32]) {
    let factor = row[column];
    if factor != 0 {
        for (entry, &subtrahend) in row.iter_mut().zip(pivot_row) {
            *entry = field.sub(*entry, field.mul(factor, subtrahend));
        }
    }
}
