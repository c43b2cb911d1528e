//! A best colouring of a characteristic graph by algebra, for sources on which every x can occur with every y.
//!
//! Write D as a polynomial in y whose coefficients are polynomials in x. A reduced polynomial over a finite field is
//! determined by its values. So two values of x give the same D for all y exactly if all coefficients agree on them,
//! and they are adjacent otherwise. The coefficients are therefore a colouring in which any two colours are adjacent,
//! and H_G(X | Y) = H(coefficients | Y).

use std::collections::BTreeMap;

use itertools::Itertools;

use super::GraphQuestion;
use crate::base::error::Result;
use crate::base::limits;
use crate::engine::measure::Measure;
use crate::expr::{Algebra, Atom, Echelon, Monomial, Poly};

impl GraphQuestion<'_> {
    /// The coefficients, as symbols of the source. `None` unless all outcomes are possible, X and Y are linear symbols
    /// that are linearly independent of each other, and D is a polynomial in them.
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

/// Rewrites polynomials in the entries so that atom i stands for the i-th of the `coordinates`, which are linear and
/// have no constant term. `None` if those are linearly dependent, or if the result still needs an entry.
fn in_terms_of(polys: &[Poly], coordinates: &[Poly]) -> Result<Option<Vec<Poly>>> {
    // The equations coordinate − atom = 0 are solved for the entries. Pivots fall on the highest atoms, so the entries
    // are renumbered to come after the coordinates.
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
