//! Interval arithmetic at any precision. The result of each operation contains its value for all numbers in the
//! operands.
//!
//! Sums and products are exact. Only [`Interval::rounded`] and division lose anything, and they round outwards.

use std::cmp::Ordering;

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

/// The numbers from `low · 2^exponent` to `high · 2^exponent`.
#[derive(Clone, Debug)]
pub struct Interval {
    pub low: BigInt,
    pub high: BigInt,
    pub exponent: i64,
}

impl Interval {
    pub fn integer(n: BigInt) -> Self {
        Self { low: n.clone(), high: n, exponent: 0 }
    }

    /// `numerator / denominator`, for a denominator that is not zero.
    pub fn ratio(numerator: &BigInt, denominator: &BigInt, bits: u64) -> Self {
        let shift = (bits + denominator.bits()).saturating_sub(numerator.bits());
        let (low, rest) = (numerator << shift).div_mod_floor(denominator);
        Self { high: &low + u8::from(!rest.is_zero()), low, exponent: -(shift as i64) }.rounded(bits)
    }

    /// An interval that contains two rationals, and all between them.
    pub fn between(low: &BigRational, high: &BigRational, bits: u64) -> Self {
        Self::ratio(low.numer(), low.denom(), bits).hull(&Self::ratio(high.numer(), high.denom(), bits))
    }

    /// The interval widened until each end has at most `bits` bits, or one more after a carry.
    pub fn rounded(self, bits: u64) -> Self {
        let excess = self.low.bits().max(self.high.bits()).saturating_sub(bits);
        if excess == 0 {
            return self;
        }
        // `>>` rounds towards minus infinity.
        Self { low: self.low >> excess, high: -(-self.high >> excess), exponent: self.exponent + excess as i64 }
    }

    /// Combines the low ends of two intervals with `low`, and their high ends with `high`.
    fn endwise(&self, other: &Self, low: fn(BigInt, BigInt) -> BigInt, high: fn(BigInt, BigInt) -> BigInt) -> Self {
        let exponent = self.exponent.min(other.exponent);
        let (up, other_up) = (self.exponent - exponent, other.exponent - exponent);
        Self {
            low: low(&self.low << up, &other.low << other_up),
            high: high(&self.high << up, &other.high << other_up),
            exponent,
        }
    }

    pub fn add(&self, other: &Self) -> Self {
        let (fine, coarse) = if self.exponent <= other.exponent { (self, other) } else { (other, self) };
        let up = coarse.exponent - fine.exponent;
        Self { low: (&coarse.low << up) + &fine.low, high: (&coarse.high << up) + &fine.high, exponent: fine.exponent }
    }

    pub fn negated(&self) -> Self {
        Self { low: -&self.high, high: -&self.low, exponent: self.exponent }
    }

    /// The intersection of two intervals, which must overlap.
    pub fn meet(&self, other: &Self) -> Self {
        self.endwise(other, Ord::max, Ord::min)
    }

    /// An enclosure of max(x, y), for x and y in the two intervals.
    pub fn max(&self, other: &Self) -> Self {
        self.endwise(other, Ord::max, Ord::max)
    }

    /// The smallest interval that contains both.
    pub fn hull(&self, other: &Self) -> Self {
        self.endwise(other, Ord::min, Ord::max)
    }

    pub fn mul(&self, other: &Self) -> Self {
        let straddles = |x: &Self| x.low.is_negative() && x.high.is_positive();
        let (x, y) = if straddles(self) { (other, self) } else { (self, other) };
        let (low, high) = if straddles(x) {
            ((&x.low * &y.high).min(&x.high * &y.low), (&x.low * &y.low).max(&x.high * &y.high))
        } else {
            // x has one sign, which says at which end of y each extreme lies.
            let (for_least, for_greatest) = if x.low.is_negative() { (&y.high, &y.low) } else { (&y.low, &y.high) };
            (
                for_least * if for_least.is_negative() { &x.high } else { &x.low },
                for_greatest * if for_greatest.is_negative() { &x.low } else { &x.high },
            )
        };
        Self { low, high, exponent: x.exponent + y.exponent }
    }

    /// An enclosure of 1/x, or `None` if the interval contains zero.
    pub fn inverse(&self, bits: u64) -> Option<Self> {
        if self.sign()?.is_eq() {
            return None;
        }
        let [low, high] = [&self.low, &self.high].map(|end| Self::ratio(&BigInt::one(), end, bits));
        let hull = low.hull(&high);
        Some(Self { exponent: hull.exponent - self.exponent, ..hull })
    }

    /// The sign that every number in the interval has, if they share one.
    pub fn sign(&self) -> Option<Ordering> {
        let [low, high] = [&self.low, &self.high].map(|end| end.cmp(&BigInt::zero()));
        (low == high).then_some(low)
    }

    /// Whether the relative width is at most 2^-bits.
    pub fn is_within(&self, bits: u64) -> bool {
        (&self.high - &self.low) << bits <= self.low.abs().min(self.high.abs())
    }

    /// The two ends. They are not in lowest terms.
    pub fn ends(&self) -> [BigRational; 2] {
        let (up, down) = (self.exponent.max(0), (-self.exponent).max(0));
        [&self.low, &self.high].map(|end| BigRational::new_raw(end << up, BigInt::one() << down))
    }

    pub fn middle(&self) -> BigRational {
        let sum = Self { exponent: self.exponent - 1, ..Self::integer(&self.low + &self.high) };
        let [middle, _] = sum.ends();
        middle
    }
}
