//! Interval arithmetic in floats, for certificates that have millions of terms and need only a dozen digits.
//!
//! Only the hardware's `+ − × ÷` are trusted. Each result is within one unit in the last place of the truth, so moving
//! each end one float outwards gives an enclosure. `exp` and `ln` are series in those operations, with an interval for
//! the tail.

use std::f64::consts::LN_2;
use std::iter::Sum;
use std::ops::{Add, Div, Mul, Neg, Sub};

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::ToPrimitive;

/// The real numbers from `low` to `high`.
#[derive(Clone, Copy, Debug)]
pub struct FloatInterval {
    pub low: f64,
    pub high: f64,
}

impl From<f64> for FloatInterval {
    fn from(x: f64) -> Self {
        Self { low: x, high: x }
    }
}

impl FloatInterval {
    const EVERYTHING: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    /// The interval between two rounded results, moved one float outwards at each end.
    fn widened(low: f64, high: f64) -> Self {
        if low.is_nan() || high.is_nan() {
            Self::EVERYTHING
        } else {
            Self { low: low.next_down(), high: high.next_up() }
        }
    }

    /// The interval that contains four rounded results.
    fn hull(corners: [f64; 4]) -> Self {
        if corners.iter().any(|corner| corner.is_nan()) {
            return Self::EVERYTHING;
        }
        Self::widened(
            corners.into_iter().fold(f64::INFINITY, f64::min),
            corners.into_iter().fold(f64::NEG_INFINITY, f64::max),
        )
    }

    /// An enclosure of a quotient of integers.
    pub fn ratio(numerator: &BigInt, denominator: &BigInt) -> Self {
        let nearest = BigRational::new_raw(numerator.clone(), denominator.clone()).to_f64().unwrap_or(f64::NAN);
        Self::widened(nearest, nearest)
    }

    /// The logarithm of a quotient of positive numbers, however far it is from 1.
    pub fn ln_ratio(numerator: &BigInt, denominator: &BigInt) -> Self {
        let twos = numerator.bits() as i64 - denominator.bits() as i64;
        let near_one = Self::ratio(&(numerator << (-twos).max(0)), &(denominator << twos.max(0)));
        near_one.ln() + Self::from(twos as f64) * Self::widened(LN_2, LN_2)
    }

    pub fn middle(self) -> f64 {
        self.low / 2.0 + self.high / 2.0
    }

    pub fn max(self, other: Self) -> Self {
        Self { low: self.low.max(other.low), high: self.high.max(other.high) }
    }

    /// e^x as 2^k·e^r, with r = x − k·ln 2 and the Taylor series of e^r.
    pub fn exp(self) -> Self {
        let bound = |x: f64| match x {
            ..-700.0 => Self { low: 0.0, high: 1e-300 },
            700.0.. => Self { low: 1e300, high: f64::INFINITY },
            _ => {
                let twos = (x / LN_2).round();
                let rest = Self::from(x) - Self::from(twos) * Self::widened(LN_2, LN_2);
                // |rest| < 0.35, so the tail of the series, scaled to start at 1, lies between 0 and 2.
                let step = |tail, k: u8| Self::from(1.0) + rest * tail / Self::from(f64::from(k));
                (1..=15).rev().fold(Self { low: 0.0, high: 2.0 }, step) * Self::from(power_of_two(twos as i64))
            }
        };
        self.image_under_increasing(bound)
    }

    /// The image of the interval under an increasing function, which `bound` encloses at one point.
    fn image_under_increasing(self, bound: impl Fn(f64) -> Self) -> Self {
        let first = bound(self.low);
        if self.low == self.high { first } else { Self { low: first.low, high: bound(self.high).high } }
    }

    /// ln x as k·ln 2 + ln y, where y = x/2^k is near 1.
    pub fn ln(self) -> Self {
        let bound = |x: f64| {
            if !(1e-300..1e300).contains(&x) {
                return Self::EVERYTHING;
            }
            let twos = x.log2().round();
            let near_one = Self::from(x * power_of_two(-twos as i64));
            // ln y = 2·atanh t with |t| < 0.18, and the tail Σ t^(2j) / (2j + 25) lies between 0 and 1.
            let t = (near_one - Self::from(1.0)) / (near_one + Self::from(1.0));
            let step = |tail, k: u8| Self::from(1.0) / Self::from(f64::from(2 * k + 1)) + t * t * tail;
            let series = (0..12).rev().fold(Self { low: 0.0, high: 1.0 }, step);
            Self::from(2.0) * t * series + Self::from(twos) * Self::widened(LN_2, LN_2)
        };
        self.image_under_increasing(bound)
    }
}

/// 2^`exponent` exactly, for an exponent from −1022 to 1023.
fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits(((1023 + exponent) as u64) << 52)
}

impl Add for FloatInterval {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::widened(self.low + other.low, self.high + other.high)
    }
}

impl Neg for FloatInterval {
    type Output = Self;

    fn neg(self) -> Self {
        Self { low: -self.high, high: -self.low }
    }
}

impl Sub for FloatInterval {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for FloatInterval {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self::hull([self.low * other.low, self.low * other.high, self.high * other.low, self.high * other.high])
    }
}

impl Div for FloatInterval {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        if other.low <= 0.0 && other.high >= 0.0 {
            return Self::EVERYTHING;
        }
        Self::hull([self.low / other.low, self.low / other.high, self.high / other.low, self.high / other.high])
    }
}

impl Sum for FloatInterval {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.reduce(Add::add).unwrap_or(0.0.into())
    }
}
