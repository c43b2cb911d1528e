//! Logarithms and exponentials with proven error bounds.

use std::cell::RefCell;
use std::sync::{Arc, OnceLock};

use dashu_float::FBig;
use dashu_float::round::mode::Down;
use dashu_int::{IBig, Sign};
use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};
use rustc_hash::FxHashMap;

use super::interval::Interval;
use super::weight::{from_dashu, to_dashu};

/// Fraction bits of the fixed-point logarithm.
pub const FIXED_BITS: u64 = 120;
/// A bound on the error of [`fixed_ln`], in units of its last place.
pub const FIXED_ERROR: u32 = 16;

/// The number 1 in fixed point.
const ONE: u128 = 1 << FIXED_BITS;
const HALF_BITS: u64 = FIXED_BITS / 2;

/// The product of two fixed-point numbers below 2. It is too small by less than 2 units.
fn fixed_mul(x: u128, y: u128) -> u128 {
    let halves = |n: u128| (u128::from((n >> HALF_BITS) as u64), u128::from(n as u64 & ((1 << HALF_BITS) - 1)));
    let ((x_high, x_low), (y_high, y_low)) = (halves(x), halves(y));
    x_high * y_high + ((x_high * y_low + x_low * y_high) >> HALF_BITS)
}

/// Writes a positive `n` as `2^k · x` with 1 ≤ x < 2, and returns k and ln x in fixed point.
///
/// A factor r from a table brings x to 1 + t with 0 ≤ t < 2^-7.9, and ln x = ln(1 + t) − ln r. In units of the last
/// place: truncating x costs 1, forming t costs 2, the table costs 2, and the terms after the fifteenth cost under 1.
/// Each Horner step costs 3, but all of that is multiplied by t, so the series costs under 3. That is 9 in all.
pub fn fixed_ln(n: &BigInt) -> (u64, u128) {
    const RECIPROCALS: [u128; 16] = {
        let (mut table, mut k) = ([0; 16], 1);
        while k < 16 {
            table[k] = ONE / k as u128;
            k += 1;
        }
        table
    };
    static MINUS_LN_FACTOR: [OnceLock<u128>; 256] = [const { OnceLock::new() }; 256];
    let low_words = |n: &BigInt| n.iter_u64_digits().rev().fold(0, |sum: u128, word| sum << 64 | u128::from(word));

    let k = n.bits() - 1;
    let x = if k > FIXED_BITS { low_words(&(n >> (k - FIXED_BITS))) } else { low_words(n) << (FIXED_BITS - k) };
    let index = (x >> (FIXED_BITS - 8)) as usize - 256;
    // Rounded up to 32 bits, with a margin that keeps x·r at 1 or more after truncation.
    let factor = (1u128 << 40).div_ceil(256 + index as u128) + u128::from(index > 0);
    let minus_ln_factor = MINUS_LN_FACTOR[index].get_or_init(|| {
        // −ln r = ln(2^32 / factor) = 2·atanh of this quotient.
        let ln = PreciseLogs::series_of_ratio((1 << 32) - factor, (1 << 32) + factor, FIXED_BITS + 16);
        low_words(&(ln >> 16))
    });
    let t = fixed_mul(x, factor << (FIXED_BITS - 32)) - ONE;
    let series = RECIPROCALS[1..].iter().rev().fold(0, |tail, reciprocal| reciprocal - fixed_mul(t, tail));
    (k, fixed_mul(t, series) + minus_ln_factor)
}

/// Logarithms of many integers in fixed point, at any precision. The crate dashu rounds each result correctly, which a
/// sum does not need and which is many times slower. The tests compare the two.
pub struct PreciseLogs {
    /// The bits after the binary point.
    pub bits: u64,
    /// ln(1 + i/256) for i up to 256.
    table: Vec<OnceLock<BigInt>>,
}

impl PreciseLogs {
    /// For 128 fraction bits or more.
    fn new(bits: u64) -> Self {
        Self { bits, table: vec![OnceLock::new(); 257] }
    }

    /// Logarithms with at least these bits. Each thread keeps the tables that it has filled.
    pub fn shared(bits: u64) -> Arc<Self> {
        const MAX_TABLES: usize = 16;
        thread_local!(static TABLES: RefCell<FxHashMap<u64, Arc<PreciseLogs>>> = RefCell::default());
        let bits = bits.next_multiple_of(32);
        TABLES.with_borrow_mut(|tables| {
            if tables.len() == MAX_TABLES && !tables.contains_key(&bits) {
                tables.clear();
            }
            tables.entry(bits).or_insert_with(|| Arc::new(Self::new(bits))).clone()
        })
    }

    /// A bound on the error of each result, in units of its last place.
    ///
    /// For z ≤ 1/3, each power in the series of atanh is off by under 2 units, each term by under 3, and the terms
    /// that are left out sum to under 3. There are at most bits/3 + 1 terms, and a result is twice two such series.
    pub fn error(&self) -> u64 {
        5 * self.bits
    }

    /// An interval that contains the true logarithm, from a computed `result`.
    pub fn enclose(&self, result: &BigInt) -> Interval {
        Interval { low: result - self.error(), high: result + self.error(), exponent: -(self.bits as i64) }
    }

    /// ln((1 + z)/(1 − z)), from z in fixed point and a way to multiply by z².
    fn series(z: BigInt, times_square: impl Fn(&BigInt) -> BigInt) -> BigInt {
        let powers = std::iter::successors(Some(z), |power| Some(times_square(power)));
        powers
            .take_while(|power| !power.is_zero())
            .zip((1u32..).step_by(2))
            .map(|(power, odd)| power / odd)
            .sum::<BigInt>()
            * 2
    }

    /// The series for z = numerator/denominator, whose square is cheap to multiply by.
    fn series_of_ratio(numerator: u128, denominator: u128, bits: u64) -> BigInt {
        Self::series((BigInt::from(numerator) << bits) / denominator, |power| {
            power * (numerator * numerator) / (denominator * denominator)
        })
    }

    /// ln(1 + index/256).
    fn tabulated(&self, index: u32) -> &BigInt {
        self.table[index as usize].get_or_init(|| Self::series_of_ratio(index.into(), (index + 512).into(), self.bits))
    }

    pub fn ln_two(&self) -> &BigInt {
        self.tabulated(256)
    }

    /// Like [`fixed_ln`]. With y the first 9 bits of x, ln x = ln y + 2·atanh((x − y)/(x + y)), and ln y is in the
    /// table.
    pub fn ln(&self, n: &BigInt) -> (u64, BigInt) {
        let k = n.bits() - 1;
        let x = if k > self.bits { n >> (k - self.bits) } else { n << (self.bits - k) };
        let leading = &x >> (self.bits - 8);
        let nearby = &leading << (self.bits - 8);
        let z = ((&x - &nearby) << self.bits) / (x + nearby);
        let square = (&z * &z) >> self.bits;
        (
            k,
            Self::series(z, |power| (power * &square) >> self.bits)
                + self.tabulated(leading.iter_u32_digits().sum::<u32>() - 256),
        )
    }
}

/// An enclosure of the logarithm of an interval, or `None` unless the whole interval is positive.
pub fn ln(x: &Interval, bits: u64) -> Option<Interval> {
    x.low.is_positive().then(|| {
        let logs = PreciseLogs::shared(bits + 64);
        let (twos, fraction) = logs.ln(&x.low);
        let twos = Interval::integer((twos as i64 + x.exponent).into());
        let low = logs.enclose(&fraction).add(&twos.mul(&logs.enclose(logs.ln_two())));
        // ln(high) ≤ ln(low) + (high − low) / low saves a second logarithm.
        low.hull(&low.add(&Interval::ratio(&(&x.high - &x.low), &x.low, 32)))
    })
}

/// e^(mantissa · 2^exponent), from dashu, which rounds it correctly.
fn exp_of(mantissa: &BigInt, exponent: i64, bits: u64) -> Interval {
    let sign = if mantissa.is_negative() { Sign::Negative } else { Sign::Positive };
    let precision = bits.max(mantissa.bits());
    let argument = FBig::<Down>::from_parts(IBig::from_parts(sign, to_dashu(mantissa)), exponent as isize);
    let (significand, exponent) = argument.with_precision(precision as usize).value().exp().into_repr().into_parts();
    let magnitude = from_dashu(&significand.into_parts().1);
    let padding = precision.saturating_sub(magnitude.bits());
    let low = magnitude << padding;
    Interval { high: &low + 1, low, exponent: exponent as i64 - padding as i64 }
}

/// An enclosure of the exponential of an interval, or `None` if it would be astronomically large or small.
pub fn exp(x: &Interval, bits: u64) -> Option<Interval> {
    let end = |end: &BigInt| match end.bits() as i64 + x.exponent {
        _ if end.is_zero() => Some(Interval::integer(BigInt::one())),
        size if size > 20 => None,
        size if size < -(bits as i64) => Some(Interval {
            low: (BigInt::one() << bits) - 1,
            high: (BigInt::one() << bits) + 1,
            exponent: -(bits as i64),
        }),
        _ => Some(exp_of(end, x.exponent, bits)),
    };
    Some(end(&x.low)?.hull(&end(&x.high)?))
}

/// ln 2, good enough to multiply any exponent of a fixed-point logarithm.
pub fn ln_two() -> &'static Interval {
    static LN_TWO: OnceLock<Interval> = OnceLock::new();
    LN_TWO.get_or_init(|| {
        let logs = PreciseLogs::new(2 * FIXED_BITS);
        logs.enclose(logs.ln_two())
    })
}
