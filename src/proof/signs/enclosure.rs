//! Plain interval arithmetic on a function over a box.
//!
//! The bounds are wider than those of `taylor.rs`, but they need no derivative. So they also serve where the argument of
//! √x or x·ln x reaches zero.

use num_bigint::BigInt;
use num_traits::{Signed, Zero};
use rustc_hash::FxHashMap;

use crate::exact::interval::Interval;
use crate::exact::real::{AtZero, Term};
use crate::exact::{LogSum, Polynomial, Real, Weight, fraction, logarithm};

impl Real {
    /// An interval that contains the function's value at each point of a box where it has one. `sides` has an interval
    /// for each parameter. `None` if no finite bound is found.
    pub(super) fn enclose_on_box(&self, sides: &[Interval], bits: u64) -> Option<Interval> {
        BoxEvaluator { sides, bits, done: FxHashMap::default() }.enclose(self)
    }
}

impl Interval {
    /// The interval itself, or `None` if it is so large or so small that sums with it would take long.
    pub(super) fn if_moderate(self) -> Option<Self> {
        const MAX_EXPONENT: i64 = 1 << 18;
        if self.low.is_zero() && self.high.is_zero() {
            return Some(zero());
        }
        (self.exponent.abs() < MAX_EXPONENT).then_some(self)
    }
}

pub fn zero() -> Interval {
    Interval::integer(BigInt::zero())
}

fn upper_end(x: &Interval) -> Interval {
    Interval { low: x.high.clone(), ..x.clone() }
}

/// ln x, or `None` unless x is positive. A wide interval gets the logarithms of its two ends, which is tighter.
pub fn ln(x: &Interval, bits: u64) -> Option<Interval> {
    if x.is_within(8) {
        return logarithm::ln(x, bits);
    }
    let lower_end = Interval { high: x.low.clone(), ..x.clone() };
    Some(logarithm::ln(&lower_end, bits)?.hull(&logarithm::ln(&upper_end(x), bits)?))
}

/// ln|x|, or `None` if x may be 0.
pub fn ln_abs(x: &Interval, bits: u64) -> Option<Interval> {
    if x.high.is_negative() { ln(&x.negated(), bits) } else { ln(x, bits) }
}

/// x·ln|x|, which is 0 at 0.
fn times_ln_abs(x: &Interval, bits: u64) -> Interval {
    if let Some(ln) = ln_abs(x, bits) {
        return x.mul(&ln);
    }
    // On [0, end] the function falls until 1/e, where it is above −3/8, and then rises. It is odd, which gives x < 0.
    let from_zero_to = |end: Interval| {
        let Some(ln) = logarithm::ln(&end, bits) else { return zero() };
        let between_ends = end.mul(&ln).hull(&zero());
        if end.ends()[1] <= fraction(1, 3) {
            return between_ends;
        }
        between_ends.hull(&Interval::between(&fraction(-3, 8), &fraction(0, 1), bits))
    };
    from_zero_to(upper_end(x)).hull(&from_zero_to(upper_end(&x.negated())).negated())
}

struct BoxEvaluator<'a> {
    sides: &'a [Interval],
    bits: u64,
    /// The enclosures of shared parts, by their [`Real::identity`].
    done: FxHashMap<usize, Interval>,
}

impl BoxEvaluator<'_> {
    fn enclose(&mut self, value: &Real) -> Option<Interval> {
        if !value.is_symbolic() {
            return value.enclose(self.bits);
        }
        if let Some(known) = self.done.get(&value.identity()) {
            return Some(known.clone());
        }
        let bounds = self.enclose_operation(value)?.rounded(self.bits).if_moderate()?;
        self.done.insert(value.identity(), bounds.clone());
        Some(bounds)
    }

    fn enclose_operation(&mut self, value: &Real) -> Option<Interval> {
        let bits = self.bits;
        if let Some(x) = value.as_times_ln() {
            return Some(times_ln_abs(&self.enclose(x)?.max(&zero()), bits));
        }
        if let Some([base, exponent]) = value.as_power()
            && !self.enclose(base)?.low.is_positive()
        {
            // The power is exp(ln(base)·exponent), and its logarithm is marked if the exponent is positive.
            let logarithm_of_base = &value.kind().operands()[0].kind().operands()[0];
            if logarithm_of_base.traits().at_zero != AtZero::Vanishes {
                return None;
            }
            // Such a power rises from 0 with its base.
            let largest = logarithm::ln(&upper_end(&self.enclose(base)?), bits)?.mul(&self.enclose(exponent)?);
            return Some(logarithm::exp(&largest.rounded(bits), bits)?.hull(&zero()));
        }
        match value.kind() {
            Term::Parameter(index) => Some(self.sides[*index].clone()),
            Term::SymbolicLogs(sum) => self.enclose_logs(sum),
            Term::Sum(terms) => terms.iter().try_fold(zero(), |sum, term| Some(sum.add(&self.enclose(term)?))),
            Term::Product([x, y]) => Some(self.enclose(x)?.mul(&self.enclose(y)?)),
            Term::Inverse(x) => self.enclose(x)?.inverse(bits),
            Term::Ln(x) => ln(&self.enclose(x)?, bits),
            Term::Exp(x) => logarithm::exp(&self.enclose(x)?, bits),
            Term::Max([x, y]) => Some(self.enclose(x)?.max(&self.enclose(y)?)),
            _ => None,
        }
    }

    /// By Horner's rule in each parameter.
    fn enclose_polynomial(&self, polynomial: &Polynomial) -> Interval {
        let (side, coefficients): (_, Vec<_>) = match polynomial {
            Polynomial::First(integers) => (&self.sides[0], integers.iter().cloned().map(Interval::integer).collect()),
            Polynomial::Later(last, inner) => {
                (&self.sides[*last], inner.iter().map(|coefficient| self.enclose_polynomial(coefficient)).collect())
            }
        };
        let step = |sum: Interval, coefficient: Interval| sum.mul(side).add(&coefficient).rounded(self.bits);
        coefficients.into_iter().rev().reduce(step).unwrap_or_else(zero)
    }

    /// An entropy, Σ c·ln|x| over a denominator. Where x may be 0, it divides c, and the term is (c/x)·x·ln|x|.
    fn enclose_logs(&self, sum: &LogSum<Polynomial>) -> Option<Interval> {
        let mut total = zero();
        for (argument, coefficient) in &sum.terms {
            let x = self.enclose_polynomial(argument);
            let term = match ln_abs(&x, self.bits) {
                Some(ln) => self.enclose_polynomial(coefficient).mul(&ln),
                None => self.enclose_polynomial(&coefficient.divide(argument)?).mul(&times_ln_abs(&x, self.bits)),
            };
            total = total.add(&term).rounded(self.bits);
        }
        Some(total.mul(&self.enclose_polynomial(&sum.denominator).inverse(self.bits)?))
    }
}
