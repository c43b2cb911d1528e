//! A list of symbols, stripped of those that algebra shows to be functions of the others.

use std::collections::BTreeMap;

use itertools::Itertools;
use rustc_hash::FxHashMap;
use smallvec::smallvec;

use super::{Atom, Monomial, Poly};
use crate::base::error::{Error, Result};
use crate::base::limits;

/// Symbols that carry the same information as the list that they came from, on every source.
pub struct Basis {
    /// Members of the list.
    pub symbols: Vec<Poly>,
    /// Lists with the same key determine each other.
    pub key: Vec<Poly>,
}

impl Basis {
    pub fn of<'a>(list: impl IntoIterator<Item = &'a Poly>) -> Result<Self> {
        Self::of_list(list.into_iter().collect())
    }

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
            // With each pivot's row put for it, and zero for the free atoms, the symbol becomes a function of the
            // rows. The receiver can subtract that.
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

/// Gaussian elimination on polynomials, constants ignored. A row's pivot is its last term, with coefficient 1.
#[derive(Default)]
pub struct Echelon {
    rows: FxHashMap<Monomial, Poly>,
    work: usize,
}

impl Echelon {
    /// Whether `poly` is independent of the rows so far.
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

    fn reduce(&mut self, poly: &Poly) -> Result<Poly> {
        let field = poly.field;
        let varying = poly.terms().iter().filter(|(monomial, _)| !monomial.is_empty()).cloned();
        if !poly.terms().iter().any(|(monomial, _)| self.rows.contains_key(monomial)) {
            return Ok(Poly::new(field, varying.collect()));
        }
        let (mut pending, mut rest): (BTreeMap<_, _>, _) = (varying.collect(), Vec::new());
        while let Some((monomial, coefficient)) = pending.pop_last() {
            let Some(row) = self.rows.get(&monomial).filter(|_| coefficient != 0) else {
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

    pub fn row_of(&self, pivot: Atom) -> Option<&Poly> {
        let pivot: Monomial = smallvec![(pivot, 1)];
        self.rows.get(&pivot)
    }

    /// Drops the rows whose pivots are atoms from `first` on, and gives their number.
    pub fn remove_rows_from(&mut self, first: Atom) -> usize {
        self.rows.extract_if(|pivot, _| pivot[0].0 >= first).count()
    }

    pub fn into_rows(self) -> impl Iterator<Item = Poly> {
        self.rows.into_iter().sorted_unstable_by(|x, y| x.0.cmp(&y.0)).map(|(_, row)| row)
    }
}
