//! Whether arithmetic modulo q differs from ordinary arithmetic on the rows of a table.
//!
//! A user who writes `X + Y` for two columns of integers may not expect the sum to wrap round. This only words a
//! notice, so it works in floats.

use itertools::Itertools;

use super::Distribution;
use crate::expr::{Algebra, Poly};

impl Distribution {
    /// Whether the source is a table, and some symbol or operand of a comparison leaves the range 0 to q − 1 on some
    /// row when it is computed in the integers.
    ///
    /// A coefficient near q may stand for itself or for a negative number. A polynomial counts as wrapping only if it
    /// does in both readings.
    pub fn arithmetic_wraps(&self, symbols: &[Poly]) -> bool {
        let (field, algebra, [block]) = (self.schema.field, &self.schema.algebra, &self.blocks[..]) else {
            return false;
        };
        let derived =
            algebra.closure(symbols.iter().flat_map(Poly::atoms)).into_iter().flat_map(|atom| algebra.definition(atom));
        let polys = symbols.iter().cloned().chain(derived.flat_map(|derived| derived.operands.clone()));
        let is_arithmetic = |poly: &Poly| {
            poly.field == field
                && poly.as_atom().is_none()
                && poly.as_constant().is_none()
                && poly.atoms().all(Algebra::is_entry)
        };
        let polys = polys.filter(is_arithmetic).unique().collect_vec();
        if polys.is_empty() {
            return false;
        }
        let (law, q) = (&self.laws[block.law], f64::from(field.order()));
        let (mut outcome, mut entries) = (vec![0; law.width], vec![0.0; self.schema.atom_count().max(law.width)]);
        // The least and the greatest value of each polynomial, with the coefficients read as unsigned and as signed.
        let mut ranges = vec![[(0.0f64, 0.0f64); 2]; polys.len()];
        for index in 0..law.size() {
            law.outcome(index, &mut outcome);
            block.entries.iter().zip(&outcome).for_each(|(&atom, &value)| entries[atom as usize] = f64::from(value));
            for (poly, ranges) in polys.iter().zip(&mut ranges) {
                let mut values = [0.0; 2];
                for (monomial, coefficient) in poly.terms() {
                    let power = |&(atom, exponent): &(u32, u32)| {
                        if exponent == 1 {
                            entries[atom as usize]
                        } else {
                            entries[atom as usize].powf(exponent.into())
                        }
                    };
                    let product: f64 = monomial.iter().map(power).product();
                    values[0] += product * f64::from(*coefficient);
                    values[1] += product * field.signed(*coefficient) as f64;
                }
                for (range, value) in ranges.iter_mut().zip(values) {
                    *range = (range.0.min(value), range.1.max(value));
                }
            }
        }
        let wraps = |&(low, high): &(f64, f64)| low < 0.0 || high >= q;
        ranges.iter().any(|readings| readings.iter().all(wraps))
    }
}
