//! Reading and showing rational numbers.

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

use super::Weight;
use crate::base::error::{Error, Result, shorten};
use crate::base::limits;

/// A number as it was written, not yet reduced: `digits · 10^exponent / divisor`.
#[derive(Clone, Debug, PartialEq)]
pub struct Written {
    pub digits: BigInt,
    pub exponent: i32,
    /// The denominator, which is positive, if the number was written as a fraction.
    pub divisor: Option<Box<BigInt>>,
}

impl Written {
    /// Reads an integer, a decimal with an optional exponent, or a quotient of two. `None` if it is none of them.
    pub fn parse(text: &str) -> Result<Option<Self>> {
        let Some((numerator, denominator)) = text.split_once('/') else { return Self::decimal(text.trim()) };
        let (Some(numerator), Some(denominator)) =
            (Self::decimal(numerator.trim())?, Self::decimal(denominator.trim())?)
        else {
            return Ok(None);
        };
        if denominator.digits.is_zero() {
            return Err(Error::input(format!("`{}` divides by zero", shorten(text))));
        }
        let (digits, divisor) =
            (numerator.digits * denominator.digits.signum(), Some(Box::new(denominator.digits.abs())));
        Ok(Some(Self { digits, exponent: numerator.exponent - denominator.exponent, divisor }))
    }

    fn decimal(text: &str) -> Result<Option<Self>> {
        let all_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let unsigned = mantissa.strip_prefix(['+', '-']).unwrap_or(mantissa);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let magnitude = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
        let count = whole.len() + fraction.len();
        if count == 0 || magnitude.is_empty() || ![whole, fraction, magnitude].into_iter().all(all_digits) {
            return Ok(None);
        }
        if count > limits::NUMBER_DIGITS {
            return Err(Error::too_large(format!("a number has more than {} digits", limits::NUMBER_DIGITS)));
        }
        let range = -limits::NUMBER_EXPONENT..=limits::NUMBER_EXPONENT;
        let exponent = exponent.parse().ok().filter(|exponent| range.contains(exponent)).ok_or_else(|| {
            Error::too_large(format!("the exponent of `{}` is beyond ±{}", shorten(text), limits::NUMBER_EXPONENT))
        })?;
        let values = whole.bytes().chain(fraction.bytes()).map(|byte| byte - b'0');
        let digits = if count <= 38 {
            BigInt::from(values.fold(0, |sum, digit| sum * 10 + u128::from(digit)))
        } else {
            values.fold(BigInt::zero(), |sum, digit| sum * 10 + digit)
        };
        let digits = if mantissa.starts_with('-') { -digits } else { digits };
        Ok(Some(Self { digits, exponent: exponent as i32 - fraction.len() as i32, divisor: None }))
    }

    pub fn value(&self) -> BigRational {
        let divisor = self.divisor.as_deref().cloned().unwrap_or_else(BigInt::one);
        let scale = BigInt::from(10).pow(self.exponent.unsigned_abs());
        if self.exponent < 0 {
            quotient(&self.digits, &(divisor * scale))
        } else {
            quotient(&(&self.digits * scale), &divisor)
        }
    }
}

/// Reads a number exactly: `0.1` is 1/10.
pub fn parse_number(text: &str) -> Result<BigRational> {
    Written::parse(text)?.map(|number| number.value()).ok_or_else(|| {
        Error::input(format!("`{}` is not a number", shorten(text)))
            .help("write an integer, a fraction or a decimal, such as 4, 1/10, 0.1 or 1e-3")
    })
}

pub fn fraction(numerator: i64, denominator: i64) -> BigRational {
    BigRational::new(numerator.into(), denominator.into())
}

/// A fraction between 0 and 1 that is unlikely to be special for any function, for use as a sample point.
pub fn irregular_fraction() -> BigRational {
    fraction(3_141_593, 10_000_019)
}

/// `BigRational::new`, with a gcd that stays fast on numbers of many thousand digits.
pub fn quotient(numerator: &BigInt, denominator: &BigInt) -> BigRational {
    let common = numerator.common_factor(denominator) * denominator.signum();
    BigRational::new_raw(numerator / &common, denominator / &common)
}

/// A fraction, or scientific notation where that is exact and much shorter. [`parse_number`] reads either back.
pub fn show_rational(value: &BigRational) -> String {
    let plain = value.to_string();
    let places = value.denom().bits() as u32;
    let Some(scaled) = (value.numer() * BigInt::from(10).pow(places)).divide(value.denom()) else { return plain };
    let scaled = scaled.to_string();
    let digits = scaled.trim_end_matches('0');
    let exponent = (scaled.len() - digits.len()) as i64 - i64::from(places);
    if format!("{digits}e{exponent}").len() + 6 < plain.len() {
        let (first, rest) = digits.split_at(if value.is_negative() { 2 } else { 1 });
        format!("{first}{}{rest}e{}", if rest.is_empty() { "" } else { "." }, exponent + rest.len() as i64)
    } else {
        plain
    }
}

/// The fraction with the smallest denominator from `low` to `high`.
pub fn simplest_between(low: &BigRational, high: &BigRational) -> BigRational {
    // The continued fractions of the ends, as far as they agree. Convergents are in lowest terms, so no gcd is needed.
    let [mut low, mut high] = [low, high].map(|end| end.clone().into_raw());
    let (mut before, mut last) = ((BigInt::zero(), BigInt::one()), (BigInt::one(), BigInt::zero()));
    loop {
        let (floor, rest) = low.0.div_mod_floor(&low.1);
        let ceiling = &floor + u8::from(!rest.is_zero());
        if &ceiling * &high.1 <= high.0 {
            return BigRational::new_raw(&ceiling * last.0 + before.0, ceiling * last.1 + before.1);
        }
        let next = (&floor * &last.0 + before.0, &floor * &last.1 + before.1);
        let rest_of_high = high.0 - floor * &high.1;
        (low, high, before, last) = ((high.1, rest_of_high), (low.1, rest), last, next);
    }
}

/// The simplest fraction in the middle half of an interval.
pub fn simplest_inside(low: &BigRational, high: &BigRational) -> BigRational {
    let (from, to) = (low.numer() * high.denom(), high.numer() * low.denom());
    let denominator: BigInt = low.denom() * high.denom() * 4;
    let [first, last] = [&from * 3 + &to, from + to * 3].map(|end| BigRational::new_raw(end, denominator.clone()));
    simplest_between(&first, &last)
}

/// A decimal with no needless zeros: exact if it ends within `digits` significant digits, and otherwise rounded.
pub fn show_decimal(value: &BigRational, digits: usize) -> String {
    let text = super::decimal::Decimal::nearest(value, digits).to_string();
    let (mantissa, exponent) = text.split_at(text.find('e').unwrap_or(text.len()));
    let mantissa = if mantissa.contains('.') { mantissa.trim_end_matches('0').trim_end_matches('.') } else { mantissa };
    format!("{mantissa}{exponent}")
}

/// An approximation of ln n, for a positive n of any size. It has no error bound, so it must not decide anything.
pub fn ln_estimate(n: &BigInt) -> f64 {
    let excess = n.bits().saturating_sub(64);
    (n >> excess).to_f64().unwrap_or(f64::NAN).ln() + excess as f64 * std::f64::consts::LN_2
}
