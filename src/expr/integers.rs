//! Integer symbols, such as ranks and weights. Before an engine sees one, it moves to a prime field just large enough.

use super::{Algebra, Atom, Operation, Poly};
use crate::exact::field::Field;

/// The largest size that an integer, or any part of it, may reach. It is far below the order of [`Field::INTEGERS`].
pub const LARGEST: f64 = (1u64 << 30) as f64;

/// The least and the greatest value. They are whole and small, so floats hold them exactly.
type Range = [f64; 2];

fn product([a, b]: Range, [c, d]: Range) -> Range {
    let corners = [a * c, a * d, b * c, b * d];
    [corners.into_iter().fold(f64::INFINITY, f64::min), corners.into_iter().fold(f64::NEG_INFINITY, f64::max)]
}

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
                let size = low.abs().max(high).powf(exponent.into()).round();
                range = product(
                    range,
                    if exponent == 1 { [low, high] } else { [if low < 0.0 { -size } else { 0.0 }, size] },
                );
            }
            range
        })
    }

    fn range(&self, integer: &Poly) -> Range {
        self.ranges_of_terms(integer).fold([0.0; 2], |sum, term| [sum[0] + term[0], sum[1] + term[1]])
    }

    /// A bound on the size of an integer, and of each of its coefficients.
    pub(super) fn magnitude(&self, integer: &Poly) -> f64 {
        self.ranges_of_terms(integer).map(|[low, high]| low.abs().max(high)).sum()
    }

    /// An integer modulo the order of a prime field.
    pub(super) fn reduced(&self, integer: &Poly, field: Field) -> Poly {
        let image = |atom| match self.definition(atom) {
            Some(derived) if derived.operation == Operation::Lift => self.lift(&derived.operands[0], field),
            Some(derived) => self.derive(derived.operation, derived.operands.clone(), field),
            None => unreachable!("no entry of a source is an integer"),
        };
        self.compose(integer, field, |coefficient| field.reduce(Field::INTEGERS.signed(coefficient)), image)
    }

    /// The smallest prime field in which the values of an integer stay distinct, and the least and greatest of them.
    pub(super) fn field_for(&self, integer: &Poly) -> (Field, [i64; 2]) {
        let [low, high] = self.range(integer).map(|end| end as i64);
        let field = Field::smallest_prime_above((high - low) as u32).expect("an integer stays below the largest field");
        (field, [low, high])
    }

    /// A symbol over a finite field that tells the same.
    pub fn narrowed(&self, symbol: &Poly) -> Poly {
        if symbol.field == Field::INTEGERS { self.reduced(symbol, self.field_for(symbol).0) } else { symbol.clone() }
    }

    /// 1 in `field` if a symbol, read as an integer, is below `bound`.
    pub(super) fn is_below(&self, symbol: &Poly, bound: i64, field: Field) -> Poly {
        let (own, [low, high]) = if symbol.field == Field::INTEGERS {
            self.field_for(symbol)
        } else {
            (symbol.field, [0, i64::from(symbol.field.order()) - 1])
        };
        if bound <= low || bound > high {
            return Poly::constant(field, (bound > high).into());
        }
        let from_zero = self.lift(symbol, own).minus(&Poly::constant(own, own.reduce(low)));
        self.less(&from_zero, &Poly::constant(own, (bound - low) as u32), field)
    }

    /// 1 in `field` if an integer is 0.
    pub(super) fn is_zero(&self, integer: &Poly, field: Field) -> Poly {
        match self.field_for(integer) {
            (_, [low, high]) if low > 0 || high < 0 => Poly::constant(field, 0),
            (own, _) => self.equal([(self.reduced(integer, own), Poly::constant(own, 0))], field),
        }
    }
}
