//! A plain enclosure of a function on a box. It is wide, but needs no derivative, and so serves at a root's edge.

use num_bigint::BigInt;
use num_traits::{Signed, Zero};
use rustc_hash::FxHashMap;

use crate::exact::interval::Interval;
use crate::exact::real::{AtZero, Term};
use crate::exact::{LogSum, Polynomial, Real, Weight, fraction, logarithm};

impl Real {
    /// Holds its value at each point of the box where it has one. The box has an interval for each parameter.
    pub(super) fn range(&self, sides: &[Interval], bits: u64) -> Option<Interval> {
        Ranges { sides, bits, done: FxHashMap::default() }.of(self)
    }
}

struct Ranges<'a> {
    sides: &'a [Interval],
    bits: u64,
    done: FxHashMap<usize, Interval>,
}

fn upper_end(x: &Interval) -> Interval {
    Interval { low: x.high.clone(), ..x.clone() }
}

fn with_zero(x: &Interval) -> Interval {
    x.hull(&Interval::integer(BigInt::zero()))
}

/// ln|x|. `None` if x may be 0.
pub fn ln_magnitude(x: &Interval, bits: u64) -> Option<Interval> {
    ln(&if x.high.is_negative() { x.negated() } else { x.clone() }, bits)
}

/// Each end is taken apart if the interval is wide.
pub fn ln(x: &Interval, bits: u64) -> Option<Interval> {
    if x.is_within(8) {
        return logarithm::ln(x, bits);
    }
    let lower_end = Interval { high: x.low.clone(), ..x.clone() };
    Some(logarithm::ln(&lower_end, bits)?.hull(&logarithm::ln(&upper_end(x), bits)?))
}

impl Ranges<'_> {
    fn of(&mut self, value: &Real) -> Option<Interval> {
        if !value.is_symbolic() {
            return value.enclose(self.bits);
        } else if let Some(known) = self.done.get(&value.identity()) {
            return Some(known.clone());
        }
        let bits = self.bits;
        let range = match (value.kind(), value.as_times_ln(), value.as_power()) {
            (_, Some(x), _) => times_ln(&self.of(x)?.max(&Interval::integer(BigInt::zero())), bits)?,
            (Term::Exp(power), _, Some([base, exponent])) if !self.of(base)?.low.is_positive() => {
                (power.kind().operands()[0].traits().at_zero == AtZero::Vanishes).then_some(())?;
                // The exponent is positive, so the power rises from 0 with its base.
                let largest = logarithm::ln(&upper_end(&self.of(base)?), bits)?.mul(&self.of(exponent)?);
                with_zero(&logarithm::exp(&largest.rounded(bits), bits)?)
            }
            (Term::Parameter(index), ..) => self.sides[*index].clone(),
            (Term::SymbolicLogs(sum), ..) => self.of_logs(sum)?,
            (Term::Sum(terms), ..) => {
                terms.iter().try_fold(Interval::integer(BigInt::zero()), |sum, term| Some(sum.add(&self.of(term)?)))?
            }
            (Term::Product([x, y]), ..) => self.of(x)?.mul(&self.of(y)?),
            (Term::Inverse(x), ..) => self.of(x)?.inverse(bits)?,
            (Term::Ln(x), ..) => ln(&self.of(x)?, bits)?,
            (Term::Exp(x), ..) => logarithm::exp(&self.of(x)?, bits)?,
            (Term::Max([x, y]), ..) => self.of(x)?.max(&self.of(y)?),
            _ => return None,
        };
        let range = range.rounded(bits).moderate()?;
        self.done.insert(value.identity(), range.clone());
        Some(range)
    }

    fn of_polynomial(&self, polynomial: &Polynomial) -> Interval {
        let (side, coefficients): (_, Vec<_>) = match polynomial {
            Polynomial::First(integers) => (&self.sides[0], integers.iter().cloned().map(Interval::integer).collect()),
            Polynomial::Later(last, inner) => {
                (&self.sides[*last], inner.iter().map(|c| self.of_polynomial(c)).collect())
            }
        };
        let horner = coefficients.into_iter().rev().reduce(|sum, c| sum.mul(side).add(&c).rounded(self.bits));
        horner.unwrap_or_else(|| Interval::integer(BigInt::zero()))
    }

    fn of_logs(&self, sum: &LogSum<Polynomial>) -> Option<Interval> {
        let mut total = Interval::integer(BigInt::zero());
        for (argument, coefficient) in &sum.terms {
            let x = self.of_polynomial(argument);
            let term = match ln_magnitude(&x, self.bits) {
                Some(ln) => self.of_polynomial(coefficient).mul(&ln),
                None => self.of_polynomial(&coefficient.divide(argument)?).mul(&times_ln(&x, self.bits)?),
            };
            total = total.add(&term).rounded(self.bits);
        }
        Some(total.mul(&self.of_polynomial(&sum.denominator).inverse(self.bits)?))
    }
}

/// x·ln|x|.
fn times_ln(x: &Interval, bits: u64) -> Option<Interval> {
    if let Some(ln) = ln_magnitude(x, bits) {
        return Some(x.mul(&ln));
    }
    // From 0 it falls until 1/e, where it is above −3/8, and then rises.
    let from_zero = |end: Interval| {
        let Some(ln) = logarithm::ln(&end, bits) else { return Interval::integer(BigInt::zero()) };
        let at_end = with_zero(&end.mul(&ln));
        let floor = Interval::between(&fraction(-3, 8), &fraction(0, 1), bits);
        if end.ends()[1] <= fraction(1, 3) { at_end } else { at_end.hull(&floor) }
    };
    Some(from_zero(upper_end(x)).hull(&from_zero(upper_end(&x.negated())).negated()))
}
