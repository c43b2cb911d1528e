//! Asymptotic series in t, L = ln(1/t) and ln L, for a small positive t, with rigorous remainders.
//!
//! A series equals its function exactly for every t in a [`Neighbourhood`] of zero. Each coefficient is an exact number
//! or an enclosure. An enclosure stands for some function of t that stays within it, and so absorbs the terms that are
//! cut off.

use std::cmp::Ordering;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Zero};

use super::enclosure::zero;
use crate::exact::interval::Interval;
use crate::exact::real::Term;
use crate::exact::{Real, fraction, logarithm};

/// The precision of remainders.
const BITS: u64 = 128;

/// The exponents (a, b, c) of t^a · L^−b · (ln L)^−c. Of two monomials, the lexicographically larger vanishes faster as t
/// falls to 0.
#[derive(Clone)]
pub struct Monomial(pub [Real; 3]);

/// What a monomial does as t falls to 0.
#[derive(Clone, Copy, PartialEq)]
pub enum Trend {
    Grows,
    Constant,
    Vanishes,
}

impl Monomial {
    pub fn one() -> Self {
        Self::power_of_t(0)
    }

    pub fn power_of_t(power: i64) -> Self {
        Self([power, 0, 0].map(Real::integer))
    }

    /// L.
    pub fn log() -> Self {
        Self([0, -1, 0].map(Real::integer))
    }

    /// ln L.
    pub fn log_log() -> Self {
        Self([0, 0, -1].map(Real::integer))
    }

    /// The lexicographic order, or `None` if two exponents cannot be compared.
    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        for (x, y) in self.0.iter().zip(&other.0) {
            let order = match (x.as_rational(), y.as_rational()) {
                (Some(x), Some(y)) => x.cmp(y),
                _ => (x - y).bounded_sign()?,
            };
            if order.is_ne() {
                return Some(order);
            }
        }
        Some(Ordering::Equal)
    }

    pub fn trend(&self) -> Option<Trend> {
        Some(match self.compare(&Self::one())? {
            Ordering::Less => Trend::Grows,
            Ordering::Equal => Trend::Constant,
            Ordering::Greater => Trend::Vanishes,
        })
    }

    fn times(&self, other: &Self) -> Self {
        Self([0, 1, 2].map(|index| &self.0[index] + &other.0[index]))
    }

    pub fn pow(&self, exponent: &Real) -> Self {
        Self(self.0.each_ref().map(|power| power * exponent))
    }

    pub fn inverse(&self) -> Self {
        self.pow(&Real::integer(-1))
    }
}

/// Monomials with their coefficients, the dominant one first.
#[derive(Clone, Default)]
pub struct Series(pub Vec<(Monomial, Real)>);

impl Series {
    pub fn constant(value: Real) -> Self {
        Self(vec![(Monomial::one(), value)])
    }

    /// The product with one term.
    pub fn times_term(&self, monomial: &Monomial, factor: &Real) -> Self {
        Self(self.0.iter().map(|(old, coefficient)| (old.times(monomial), coefficient * factor)).collect())
    }

    /// The series without the terms at its start whose coefficients are exactly zero.
    pub fn without_leading_zeros(&self) -> Self {
        let is_zero = |(_, coefficient): &&(Monomial, Real)| {
            !coefficient.is_enclosure() && coefficient.bounded_sign() == Some(Ordering::Equal)
        };
        Self(self.0.iter().skip_while(is_zero).cloned().collect())
    }
}

/// An unknown number in an interval.
pub fn enclosed(bounds: Interval) -> Real {
    Real::new(Term::Bounded(bounds))
}

/// An enclosure of a coefficient with a small relative width where possible. An exact coefficient may be far smaller
/// than its parts, or zero, and then needs more precision or its normal form.
fn tight_enclosure(coefficient: &Real) -> Option<Interval> {
    let first = coefficient.first_enclosure(BITS)?;
    if first.is_within(16) || coefficient.is_enclosure() {
        return Some(first);
    }
    match coefficient.bounded_sign() {
        Some(Ordering::Equal) => Some(zero()),
        Some(_) => coefficient.precisions(BITS).filter_map(|bits| coefficient.enclose(bits)).find(|x| x.is_within(16)),
        None => Some(first),
    }
}

/// The interval 0 < t ≤ 2^−depth, with arithmetic on series that are valid on it.
pub struct Neighbourhood {
    /// At least 5, so that ln L is above 1.
    pub depth: u64,
    /// The number of terms that a series keeps before its remainder.
    pub terms: usize,
}

impl Neighbourhood {
    pub fn radius(&self) -> BigRational {
        fraction(1, 1) / (BigInt::one() << self.depth)
    }

    /// All values of a monomial that vanishes at 0: from 0 to its value at the radius. `None` unless it is shown to rise
    /// with t on the whole neighbourhood.
    fn enclose_monomial(&self, Monomial([a, b, c]): &Monomial) -> Option<Interval> {
        let is_zero = |power: &Real| power.as_rational().is_some_and(Zero::is_zero);
        if let Some(a) = a.as_rational()
            && a.is_integer()
            && is_zero(b)
            && is_zero(c)
        {
            let exponent = -i64::try_from(a.numer()).ok()?.checked_mul(self.depth as i64)?;
            return Some(zero().hull(&Interval { exponent, ..Interval::integer(BigInt::one()) }.if_moderate()?));
        }
        // L and ln L at the radius, where they are least.
        let log = Real::ln_integer(2).scaled(self.depth);
        let log_log = log.ln().ok()?;
        // The monomial rises with t where a·L + b + c/ln L ≥ 0. Since ln L > 1, `least` is a lower bound on that.
        let negative_part = |power: &Real| power.min(&Real::zero());
        let first_two = if a.bounded_sign()?.is_gt() { a * &log + negative_part(b) } else { b.clone() };
        let least = first_two + negative_part(c);
        let is_power_of_log_log = a.bounded_sign()?.is_eq() && b.bounded_sign()?.is_eq();
        if !is_power_of_log_log && least.bounded_sign()?.is_lt() {
            return None;
        }
        let exponent = -(a * log + b * &log_log + c * log_log.ln().ok()?);
        Some(zero().hull(&logarithm::exp(&exponent.enclose(BITS)?, BITS)?.if_moderate()?))
    }

    /// An enclosure of the sum of some terms divided by `leading`, a monomial that none of them dominates.
    pub fn enclose_relative_to(&self, terms: &[(Monomial, Real)], leading: &Monomial) -> Option<Interval> {
        let terms: Vec<_> = terms.iter().map(|(x, c)| Some((x, tight_enclosure(c)?))).collect::<Option<_>>()?;
        let times_ratio = |value: &Interval, numerator: &Monomial, denominator: &Monomial| {
            let ratio = numerator.times(&denominator.inverse());
            match ratio.trend()? {
                Trend::Vanishes => Some(value.mul(&self.enclose_monomial(&ratio)?)),
                _ => Some(value.clone()),
            }
        };
        let mut term_by_term = zero();
        for (monomial, coefficient) in &terms {
            term_by_term = term_by_term.add(&times_ratio(coefficient, monomial, leading)?);
        }
        // Horner's rule lets each term outweigh those after it. That shows the sign even if the first term is tiny.
        let mut nested = zero();
        for (index, (monomial, coefficient)) in terms.iter().enumerate().rev() {
            let previous = if index == 0 { leading } else { terms[index - 1].0 };
            let Some(next) = times_ratio(&nested.add(coefficient), monomial, previous) else {
                return Some(term_by_term);
            };
            nested = next;
        }
        Some(nested.meet(&term_by_term))
    }

    /// The sum of some terms as a series: sorted, with like terms added, and with the smallest in one remainder.
    pub fn sum(&self, terms: impl IntoIterator<Item = (Monomial, Real)>) -> Option<Series> {
        let mut sorted: Vec<(Monomial, Vec<Real>)> = Vec::new();
        for (monomial, coefficient) in terms {
            let mut is_comparable = true;
            let place = sorted.binary_search_by(|(known, _)| {
                let order = known.compare(&monomial);
                is_comparable &= order.is_some();
                order.unwrap_or(Ordering::Equal)
            });
            match place {
                _ if !is_comparable => return None,
                Ok(index) => sorted[index].1.push(coefficient),
                Err(index) => sorted.insert(index, (monomial, vec![coefficient])),
            }
        }
        let sums = sorted.into_iter().map(|(monomial, coefficients)| (monomial, Real::sum(coefficients)));
        let mut terms: Vec<_> = sums.filter(|(_, sum)| !sum.as_rational().is_some_and(Zero::is_zero)).collect();
        if terms.len() > self.terms + 1 {
            let mut tail = terms.split_off(self.terms);
            for (_, coefficient) in &mut tail {
                *coefficient = enclosed(coefficient.first_enclosure(BITS)?);
            }
            let leading = tail[0].0.clone();
            let remainder = self.enclose_relative_to(&tail, &leading)?;
            terms.push((leading, enclosed(remainder)));
        }
        Some(Series(terms))
    }

    pub fn times(&self, x: &Series, y: &Series) -> Option<Series> {
        self.sum(x.0.iter().flat_map(|(monomial, coefficient)| y.times_term(monomial, coefficient).0))
    }

    /// F(u) for a series u that vanishes at 0, by Taylor's theorem with Lagrange's remainder.
    ///
    /// `taylor_coefficient(k, x)` must give F⁽ᵏ⁾(x)/k!. It is asked at x = 0 for the polynomial, and at an enclosure of u
    /// for the remainder.
    pub fn compose(&self, u: &Series, taylor_coefficient: impl Fn(usize, &Real) -> Option<Real>) -> Option<Series> {
        let origin = Real::zero();
        if u.0.is_empty() {
            return Some(Series::constant(taylor_coefficient(0, &origin)?));
        }
        let up_to_u = enclosed(self.enclose_relative_to(&u.0, &Monomial::one())?.hull(&zero()));
        let order = self.terms.div_ceil(2) + 1;
        let mut horner = Series::constant(enclosed(taylor_coefficient(order, &up_to_u)?.first_enclosure(BITS)?));
        for k in (0..order).rev() {
            let mut terms: Vec<_> = u.0.iter().flat_map(|(x, factor)| horner.times_term(x, factor).0).collect();
            terms.push((Monomial::one(), taylor_coefficient(k, &origin)?));
            horner = self.sum(terms)?;
        }
        Some(horner)
    }
}
