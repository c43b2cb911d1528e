//! Rounding rationals and enclosures to decimals, with no digit that is not certain.

use std::fmt;

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{Signed, Zero};

use super::{Weight, ln_estimate};

/// `digits · 10^exponent`.
#[derive(PartialEq)]
pub struct Decimal {
    digits: BigInt,
    exponent: i64,
}

/// `value / 10^exponent`, as a numerator and a denominator.
fn shifted(value: &BigRational, exponent: i64) -> (BigInt, BigInt) {
    let power = |exponent: i64| BigInt::from(10).power(exponent.max(0) as u32);
    (value.numer() * power(-exponent), value.denom() * power(exponent))
}

/// The power of ten of the leading digit of a value that is not zero. It may be off by one.
fn magnitude(value: &BigRational) -> i64 {
    ((ln_estimate(&value.numer().abs()) - ln_estimate(value.denom())) / std::f64::consts::LN_10).floor() as i64
}

impl Decimal {
    /// The nearest decimal with `count` significant digits. Halves round away from zero.
    pub fn nearest(value: &BigRational, count: usize) -> Self {
        if value.is_zero() {
            return Self { digits: BigInt::zero(), exponent: 0 };
        }
        let bound = BigInt::from(10).power(count as u32);
        let mut exponent = magnitude(value) - count as i64;
        loop {
            let (numerator, denominator) = shifted(value, exponent);
            let digits = (numerator.abs() * 2u8 + &denominator).div_floor(&(denominator * 2u8));
            if digits < bound {
                return Self { digits: digits * numerator.signum(), exponent };
            }
            exponent += 1;
        }
    }

    /// The longest decimal, of at most `count` digits, that is within one unit in its last place of every number from
    /// `low` to `high`. `None` if there is none.
    pub fn certain(low: &BigRational, high: &BigRational, count: usize) -> Option<Self> {
        let covers = |decimal: &Self| {
            [low, high]
                .into_iter()
                .map(|end| shifted(end, decimal.exponent))
                .all(|(numerator, denominator)| (numerator - &decimal.digits * &denominator).abs() < denominator)
        };
        let (left, right) = (low.numer() * high.denom(), high.numer() * low.denom());
        let common = low.denom() * high.denom();
        if left == right {
            return Some(Self::nearest(low, count));
        }
        // The width of the enclosure shows about how many digits can be certain, and `covers` checks that exactly.
        let place = magnitude(&BigRational::new_raw(&right - &left, common.clone()));
        if low.is_positive() || high.is_negative() {
            let middle = BigRational::new_raw(left + right, common * 2u8);
            let max_digits = (magnitude(&middle) - place + 3).clamp(1, count as i64) as usize;
            return (1..=max_digits).rev().map(|count| Self::nearest(&middle, count)).find(covers);
        }
        // Zeros after the point say how small the value is, without claiming that it is zero.
        (place.max(-(count as i64))..0).map(|exponent| Self { digits: BigInt::zero(), exponent }).find(covers)
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.digits.is_negative() { "-" } else { "" };
        let digits = self.digits.magnitude().to_string();
        let whole = digits.len() as i64 + self.exponent;
        if self.exponent == 0 {
            write!(f, "{sign}{digits}")
        } else if self.exponent < 0 && whole > 0 {
            write!(f, "{sign}{}.{}", &digits[..whole as usize], &digits[whole as usize..])
        } else if self.exponent < 0 && (whole > -5 || self.digits.is_zero()) {
            write!(f, "{sign}0.{}{digits}", "0".repeat(-whole as usize))
        } else {
            let point = if digits.len() > 1 { "." } else { "" };
            write!(f, "{sign}{}{point}{}e{}", &digits[..1], &digits[1..], whole - 1)
        }
    }
}
