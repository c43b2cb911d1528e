//! Removing from a list of symbols those that algebra alone shows to be functions of the others.
//!
//! The entropy of a list does not change if a symbol is dropped that the others determine. Gaussian elimination finds
//! such symbols in two passes, without looking at the source:
//!
//! 1. The affine symbols are eliminated as vectors. One that is a combination of earlier ones is dropped. The rest are
//!    brought to reduced row echelon form: rows r_1, …, r_k, where r_i has the pivot atom x_i.
//! 2. From each other symbol f, the polynomial g = f(x_i := r_i, other atoms := 0) is subtracted. As g is a function of
//!    the rows, f and f − g determine each other given the affine symbols. The differences are then eliminated as
//!    vectors too, with a coordinate for each monomial.
//!
//! Each step can be undone by someone who knows the symbols that are kept, so the result is sound on every source. It
//! is not complete: a symbol may be kept although the others determine it. If adding the wanted function D to a
//! scheme's messages leaves the reduced rows unchanged, the scheme decodes at any size, with no outcome visited.

use std::collections::BTreeMap;

use itertools::Itertools;
use rustc_hash::FxHashMap;
use smallvec::smallvec;

use super::{Atom, Monomial, Poly};
use crate::base::error::{Error, Result};
use crate::base::limits;

/// Symbols that carry the same information as the list that they came from, on every source.
pub struct Basis {
    /// The members of the list that were not shown to be functions of the others.
    pub symbols: Vec<Poly>,
    /// The reduced rows. Two lists with the same key determine each other, and so have the same entropy.
    pub key: Vec<Poly>,
}

impl Basis {
    pub fn of<'a>(list: impl IntoIterator<Item = &'a Poly>) -> Result<Self> {
        Self::of_list(list.into_iter().collect())
    }

    /// The body of [`Self::of`], which is not generic so that it is compiled once.
    fn of_list(mut list: Vec<&Poly>) -> Result<Self> {
        // Short symbols go first, so that those which are kept couple as few entries as they can.
        list.sort_by_key(|symbol| symbol.terms().len());
        let (affine, others): (Vec<_>, Vec<_>) = list.into_iter().partition(|symbol| symbol.is_affine());
        let mut symbols = Vec::new();
        let mut linear = Echelon::default();
        for symbol in affine {
            if linear.insert(symbol)? {
                symbols.push(symbol.clone());
            }
        }
        linear.reduce_fully()?;
        let mut nonlinear = Echelon::default();
        for symbol in others {
            // `known` is the g of step 2. It is given up if it grows too long, which only loses a simplification.
            let image = |atom| linear.row_of(atom).cloned().unwrap_or_else(|| Poly::constant(symbol.field, 0));
            let known = symbol.substitute(64 * symbol.terms().len(), image);
            if nonlinear.insert(&known.map_or_else(|| symbol.clone(), |known| symbol.minus(&known)))? {
                symbols.push(symbol.clone());
            }
        }
        nonlinear.reduce_fully()?;
        Ok(Self { symbols, key: linear.into_rows().chain(nonlinear.into_rows()).collect() })
    }
}

/// Polynomials in row echelon form, as vectors with a coordinate for each monomial. Constant terms are ignored. The
/// pivot of a row is its last monomial, and has the coefficient 1.
#[derive(Default)]
pub struct Echelon {
    /// Each row, under its pivot.
    rows: FxHashMap<Monomial, Poly>,
    /// The terms that row operations have touched so far.
    work: usize,
}

impl Echelon {
    /// Adds `poly` as a row if it is linearly independent of the rows so far, and tells whether it was.
    pub fn insert(&mut self, poly: &Poly) -> Result<bool> {
        let rest = self.reduce(poly)?;
        let Some((pivot, coefficient)) = rest.terms().last() else { return Ok(false) };
        self.rows.insert(pivot.clone(), rest.scaled(rest.field.inverse(*coefficient)));
        Ok(true)
    }

    /// Whether `poly` is a combination of the rows.
    pub fn spans(&mut self, poly: &Poly) -> Result<bool> {
        Ok(self.reduce(poly)?.is_zero())
    }

    /// What is left of `poly` once multiples of the rows are subtracted to clear every pivot.
    fn reduce(&mut self, poly: &Poly) -> Result<Poly> {
        let field = poly.field;
        let varying = poly.terms().iter().filter(|(monomial, _)| !monomial.is_empty()).cloned();
        if !poly.terms().iter().any(|(monomial, _)| self.rows.contains_key(monomial)) {
            return Ok(Poly::new(field, varying.collect()));
        }
        let (mut pending, mut rest): (BTreeMap<_, _>, _) = (varying.collect(), Vec::new());
        while let Some((monomial, coefficient)) = pending.pop_last() {
            if coefficient == 0 {
                continue;
            }
            let Some(row) = self.rows.get(&monomial) else {
                rest.push((monomial, coefficient));
                continue;
            };
            self.work += row.terms().len();
            if self.work > 4 * limits::EXPANDED_TERMS {
                return Err(Error::too_large("the variables are too long to simplify"));
            }
            for (monomial, factor) in row.terms().iter().rev().skip(1) {
                let entry = pending.entry(monomial.clone()).or_insert(0);
                *entry = field.sub(*entry, field.mul(coefficient, *factor));
            }
        }
        Ok(Poly::new(field, rest))
    }

    /// Clears each pivot from the other rows, which makes the rows depend on their span alone.
    pub fn reduce_fully(&mut self) -> Result<()> {
        for pivot in self.rows.keys().cloned().sorted_unstable() {
            if let Some(row) = self.rows.remove(&pivot) {
                let row = self.reduce(&row)?;
                self.rows.insert(pivot, row);
            }
        }
        Ok(())
    }

    /// The row whose pivot is this atom.
    pub fn row_of(&self, pivot: Atom) -> Option<&Poly> {
        let pivot: Monomial = smallvec![(pivot, 1)];
        self.rows.get(&pivot)
    }

    /// Drops the rows whose pivot is the atom `first` or a later one, and returns how many there were.
    pub fn remove_rows_from(&mut self, first: Atom) -> usize {
        self.rows.extract_if(|pivot, _| pivot[0].0 >= first).count()
    }

    /// The rows, in the order of their pivots.
    pub fn into_rows(self) -> impl Iterator<Item = Poly> {
        self.rows.into_iter().sorted_unstable_by(|x, y| x.0.cmp(&y.0)).map(|(_, row)| row)
    }
}
