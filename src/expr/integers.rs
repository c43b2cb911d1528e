//! Integer values, such as `integer(A)`, ranks and weights, as polynomials that an engine can evaluate.
//!
//! The engines know only finite fields. An integer is therefore a polynomial over [`Field::INTEGERS`], a prime field of
//! about 2^32 elements, and interval arithmetic on its terms keeps it below [`MAX_MAGNITUDE`], so that nothing wraps.
//! Before an engine sees an integer with values in [low, high], it is reduced modulo a prime above high − low. Distinct
//! values stay distinct, so every entropy is unchanged.
//!
//! Remainders, maxima and absolute values need no operations of their own. Each is built below from comparisons and
//! from lifts between prime fields.

use super::{Algebra, Atom, Operation, Poly};
use crate::exact::field::Field;

/// The largest absolute value that an integer, or any partial sum of its terms, may reach.
pub const MAX_MAGNITUDE: f64 = (1u64 << 30) as f64;

/// A lower and an upper bound. Within [`MAX_MAGNITUDE`], floats hold these whole numbers exactly.
type Range = [f64; 2];

fn product([a, b]: Range, [c, d]: Range) -> Range {
    let corners = [a * c, a * d, b * c, b * d];
    [corners.into_iter().fold(f64::INFINITY, f64::min), corners.into_iter().fold(f64::NEG_INFINITY, f64::max)]
}

/// The smallest prime field in which the integers from `low` to `high` are distinct.
fn field_holding([low, high]: [i64; 2]) -> Field {
    Field::smallest_prime_above((high - low) as u32).expect("an integer stays below the largest field")
}

/// An integer constant, reduced into a prime field.
fn constant(field: Field, value: i64) -> Poly {
    Poly::constant(field, field.reduce(value))
}

/// Bounds on integers.
impl Algebra {
    fn range_of_atom(&self, atom: Atom) -> Range {
        let Some(derived) = self.definition(atom) else { return [0.0, f64::INFINITY] };
        let operand = &derived.operands[0];
        match derived.operation {
            Operation::Lift if operand.field == Field::INTEGERS => self.range(operand),
            Operation::Lift | Operation::Determinant => [0.0, f64::from(operand.field.order() - 1)],
            Operation::Equal | Operation::Less => [0.0, 1.0],
            Operation::Rank { rows } => [0.0, rows.min(derived.operands.len() / rows) as f64],
        }
    }

    fn ranges_of_terms(&self, integer: &Poly) -> impl Iterator<Item = Range> {
        integer.terms().iter().map(|(monomial, coefficient)| {
            let mut range = [Field::INTEGERS.signed(*coefficient) as f64; 2];
            for &(atom, exponent) in monomial {
                let [low, high] = self.range_of_atom(atom);
                let largest = low.abs().max(high).powf(exponent.into()).round();
                let least = if low < 0.0 { -largest } else { 0.0 };
                range = product(range, if exponent == 1 { [low, high] } else { [least, largest] });
            }
            range
        })
    }

    fn range(&self, integer: &Poly) -> Range {
        self.ranges_of_terms(integer).fold([0.0; 2], |sum, term| [sum[0] + term[0], sum[1] + term[1]])
    }

    /// A lower and an upper bound on an integer. They need not be reached.
    fn bounds(&self, integer: &Poly) -> [i64; 2] {
        self.range(integer).map(|end| end as i64)
    }

    /// A bound on the absolute value of an integer, and of each partial sum of its terms.
    pub(super) fn magnitude(&self, integer: &Poly) -> f64 {
        self.ranges_of_terms(integer).map(|[low, high]| low.abs().max(high)).sum()
    }
}

/// From integers to finite fields.
impl Algebra {
    /// An integer modulo the order of a prime field. Reduction is a ring homomorphism, so it is done atom by atom.
    pub(super) fn reduced(&self, integer: &Poly, field: Field) -> Poly {
        let image = |atom| match self.definition(atom) {
            Some(derived) if derived.operation == Operation::Lift => self.lift(&derived.operands[0], field),
            Some(derived) => self.derive(derived.operation, derived.operands.clone(), field),
            None => unreachable!("no entry of a source is an integer"),
        };
        self.compose(integer, field, |coefficient| field.reduce(Field::INTEGERS.signed(coefficient)), image)
    }

    /// The smallest prime field in which the values of an integer are known to stay distinct.
    pub(super) fn field_for(&self, integer: &Poly) -> Field {
        field_holding(self.bounds(integer))
    }

    /// A symbol over a finite field that carries the same information as `symbol`, which may be an integer.
    pub fn narrowed(&self, symbol: &Poly) -> Poly {
        if symbol.field == Field::INTEGERS { self.reduced(symbol, self.field_for(symbol)) } else { symbol.clone() }
    }

    /// 1 in `field` if a symbol, read as an integer, is below `bound`, and 0 otherwise.
    pub(super) fn is_below(&self, symbol: &Poly, bound: i64, field: Field) -> Poly {
        let (working_field, [low, high]) = if symbol.field == Field::INTEGERS {
            (self.field_for(symbol), self.bounds(symbol))
        } else {
            (symbol.field, [0, i64::from(symbol.field.order()) - 1])
        };
        if bound <= low || bound > high {
            return Poly::constant(field, (bound > high).into());
        }
        // symbol − low lies between 0 and the order of the working field, so its residue is its value.
        let from_zero = self.lift(symbol, working_field).minus(&constant(working_field, low));
        self.less(&from_zero, &Poly::constant(working_field, (bound - low) as u32), field)
    }

    /// 1 in `field` if an integer is 0, and 0 otherwise.
    pub(super) fn is_zero(&self, integer: &Poly, field: Field) -> Poly {
        let [low, high] = self.bounds(integer);
        if low > 0 || high < 0 {
            return Poly::constant(field, 0);
        }
        let working_field = self.field_for(integer);
        self.equal([(self.reduced(integer, working_field), Poly::constant(working_field, 0))], field)
    }
}

/// Functions of integers. Their arguments must be within [`MAX_MAGNITUDE`].
impl Algebra {
    /// The integer that is at least `low`, is below `low` plus the order of the prime field of `residue`, and is
    /// congruent to `residue`. However long `residue` is, the bounds of the result are no wider than its field.
    pub(super) fn with_residue(&self, residue: &Poly, low: i64) -> Poly {
        let from_zero = residue.minus(&constant(residue.field, low));
        self.lift(&from_zero, Field::INTEGERS).plus(&constant(Field::INTEGERS, low))
    }

    /// max(x, y), as y + (x − y)·[y < x]. The difference x − y must be within [`MAX_MAGNITUDE`] too.
    pub(super) fn max(&self, x: &Poly, y: &Poly) -> Poly {
        let ([x_low, x_high], [y_low, y_high]) = (self.bounds(x), self.bounds(y));
        let bounds = [x_low.max(y_low), x_high.max(y_high)];
        let field = field_holding(bounds);
        let is_x_larger = self.is_below(&y.minus(x), 0, field);
        let excess = self.multiply(&self.reduced(&x.minus(y), field), &is_x_larger);
        self.with_residue(&self.reduced(y, field).plus(&excess), bounds[0])
    }

    /// |x|, as x·(1 − 2·[x < 0]).
    pub(super) fn abs(&self, x: &Poly) -> Poly {
        let [low, high] = self.bounds(x);
        let field = field_holding([0, low.abs().max(high)]);
        let sign = constant(field, 1).minus(&self.is_below(x, 0, field).scaled(field.reduce(2)));
        self.with_residue(&self.multiply(&self.reduced(x, field), &sign), 0)
    }

    /// The lowest digits of an integer in a mixed radix of primes p_1, p_2, …, with digit i in the field of order p_i.
    /// The first k digits and x mod p_1·…·p_k determine each other, also for a negative x.
    ///
    /// The first digit is d = x mod p_1, and the others are those of the quotient (x − d)/p_1. That division is exact,
    /// so it can be done in any prime field other than F_(p_1) that is large enough to hold the quotient.
    pub fn digits(&self, integer: &Poly, radixes: &[Field]) -> Vec<Poly> {
        let (mut quotient, mut digits) = (integer.clone(), Vec::new());
        for (place, &radix) in radixes.iter().enumerate() {
            let digit = self.reduced(&quotient, radix);
            if place + 1 < radixes.len() {
                let prime = i64::from(radix.order());
                let [low, high] = self.bounds(&quotient).map(|end| end.div_euclid(prime));
                let mut field = field_holding([low, high]);
                if field == radix {
                    field = field_holding([0, prime]);
                }
                let multiple = self.reduced(&quotient, field).minus(&self.lift(&digit, field));
                quotient = self.with_residue(&multiple.scaled(field.inverse(field.reduce(prime))), low);
            }
            digits.push(digit);
        }
        digits
    }

    /// The remainder of an integer, from 0 to `modulus` − 1. The modulus must be from 1 to [`MAX_MAGNITUDE`].
    pub fn modulo(&self, integer: &Poly, modulus: u32) -> Poly {
        let [low, high] = self.bounds(integer);
        if low >= 0 && high < i64::from(modulus) {
            return integer.clone();
        }
        let (mut terms, mut place_value) = (Vec::new(), 1);
        for digit in self.digits(integer, &Field::prime_factors(modulus)) {
            terms.push(self.lift(&digit, Field::INTEGERS).scaled(place_value));
            place_value *= digit.field.order();
        }
        Poly::sum(Field::INTEGERS, terms)
    }
}
