//! The best colouring of a characteristic graph, by algebra, where every x can meet every y.
//!
//! D is then a polynomial in y whose coefficients are polynomials in x. Two values of x are adjacent exactly if a
//! coefficient differs, so the coefficients are a best colouring.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::GraphQuestion;
use crate::base::error::Result;
use crate::base::limits;
use crate::engine::measure::Measure;
use crate::expr::{Algebra, Atom, Echelon, Monomial, Poly};

impl GraphQuestion<'_> {
    /// The colours, if all outcomes are possible, x and y are independent linear symbols, and D is a polynomial in them.
    pub(super) fn colours_on_full_support(self, measure: &Measure) -> Result<Option<Vec<Poly>>> {
        if !measure.distribution.has_full_support(&[self.seen, self.known].concat()) {
            return Ok(None);
        }
        let [seen, known] = [measure.bases.of(self.seen)?, measure.bases.of(self.known)?]
            .map(|basis| basis.symbols.iter().map(Poly::without_constant).collect_vec());
        let is_plain = |symbol: &Poly| symbol.atoms().all(Algebra::is_entry);
        if !self.wanted.iter().all(is_plain) || !seen.iter().chain(&known).all(|x| is_plain(x) && x.is_affine()) {
            return Ok(None);
        }
        let Some(wanted) = in_terms_of(self.wanted, &[seen.as_slice(), &known].concat())? else { return Ok(None) };
        let mut colours = Vec::new();
        for symbol in wanted {
            let mut coefficients = BTreeMap::<Monomial, Vec<_>>::new();
            for (monomial, coefficient) in symbol.terms() {
                let (of_x, of_y) = monomial.iter().copied().partition(|(atom, _)| (*atom as usize) < seen.len());
                coefficients.entry(of_y).or_default().push((of_x, *coefficient));
            }
            colours.extend(coefficients.into_values().map(|terms| Poly::new(symbol.field, terms)));
        }
        let in_entries = |colour: Poly| colour.substitute(limits::EXPANDED_TERMS, |atom| seen[atom as usize].clone());
        Ok(colours.into_iter().unique().map(in_entries).collect())
    }
}

/// The polynomials with atom i standing for the i-th of the linear, constant-free `coordinates`. `None` if those depend on each
/// other, or do not determine the polynomials.
fn in_terms_of(polys: &[Poly], coordinates: &[Poly]) -> Result<Option<Vec<Poly>>> {
    // Pivots fall on the highest atoms, so the entries move above the coordinates, and are solved for.
    let count = coordinates.len() as Atom;
    let moved = |poly: &Poly| poly.renamed(|atom| atom + count);
    let mut equations = Echelon::default();
    for (coordinate, atom) in coordinates.iter().zip(0..) {
        equations.insert(&moved(coordinate).minus(&Poly::atom(coordinate.field, atom)))?;
    }
    equations.reduce_fully()?;
    if (0..count).any(|atom| equations.row_of(atom).is_some()) {
        return Ok(None);
    }
    let rewrite = |poly: &Poly| {
        let solved = |atom| {
            let entry = Poly::atom(poly.field, atom);
            equations.row_of(atom).map_or_else(|| entry.clone(), |equation| entry.minus(equation))
        };
        moved(poly).substitute(limits::EXPANDED_TERMS, solved).filter(|poly| poly.atoms().all(|atom| atom < count))
    };
    Ok(polys.iter().map(rewrite).collect())
}
