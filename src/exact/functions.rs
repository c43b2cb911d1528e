//! Logarithms, exponentials, powers and maxima of reals.
//!
//! For a fixed argument outside its domain, each function gives an error. For a symbolic argument it gives a value that
//! is undefined at some points, which `symbolic.rs` keeps track of.

use std::cmp::Ordering;

use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive, Zero};

use super::real::{AtZero, Term};
use super::{Real, Weight};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::limits;

/// The error for a symbolic power of a base that is not positive. Its kind is not `Undefined`, since the power does
/// have a value at whole exponents.
fn no_formula_for_the_base() -> Error {
    Error::input("a power with a varying exponent has a formula only if its base is positive")
}

impl Real {
    pub(crate) fn ln(&self) -> Result<Self> {
        match (self.as_rational(), self.sign()) {
            (Some(x), Some(Ordering::Greater)) => {
                Ok(&Self::ln_integer(x.numer().clone()) - &Self::ln_integer(x.denom().clone()))
            }
            (_, Some(Ordering::Less | Ordering::Equal)) => {
                Err(Error::undefined("the logarithm of a value that is not positive"))
            }
            (_, None) if !self.is_symbolic() => {
                Err(Error::input("the logarithm of a value that cannot be told from zero"))
            }
            _ => Ok(Self::new(Term::Ln(self.clone()))),
        }
    }

    /// The logarithm, as a part of a term that behaves as `at_zero` says where the argument is 0.
    fn ln_within_term(&self, at_zero: AtZero) -> Result<Self> {
        if self.is_symbolic() {
            Ok(Self::marked(Term::Ln(self.clone()), |traits| traits.at_zero = at_zero))
        } else {
            self.ln()
        }
    }

    /// x·ln x, which is 0 at 0.
    pub(crate) fn times_ln(&self) -> Result<Self> {
        if self.is_zero() == Some(true) {
            return Ok(self * &Self::zero());
        }
        Ok(self * &self.ln_within_term(AtZero::Vanishes)?)
    }

    pub(crate) fn exp(&self) -> Result<Self> {
        if self.sign() == Some(Ordering::Equal) {
            return Ok(Self::integer(1));
        }
        Self::new(Term::Exp(self.clone())).within_range()
    }

    /// The value, or an error if it is too large or too small to be enclosed.
    pub(crate) fn within_range(self) -> Result<Self> {
        if self.is_symbolic() || self.first_enclosure(super::log_sum::FIRST_TIER_BITS).is_some() {
            return Ok(self);
        }
        Err(Error::too_large("this value is too large, or too small, to work with"))
    }

    /// The value to a power. A whole exponent allows any base, and is done by repeated squaring.
    pub(crate) fn pow(&self, exponent: &Self) -> Result<Self> {
        if exponent.is_symbolic() {
            // An exponent that only seems to vary may be whole, and then a negative base keeps its sign.
            return match exponent.to_rational() {
                Some(fixed) => Ok(self.pow(&Self::rational(fixed))?.with_gaps_of(exponent)),
                None if self.sign() == Some(Ordering::Less) => self.alternating_power(exponent),
                None => self.fractional_power(exponent),
            };
        }
        // A fixed exponent such as log2(4) may be whole too. That matters only if the base may not be positive.
        let fixed = match exponent.as_rational() {
            Some(plain) => Some(plain.clone()),
            None if self.sign() == Some(Ordering::Greater) => None,
            None => exponent.to_rational(),
        };
        let Some(power) = fixed.filter(BigRational::is_integer) else {
            return self.fractional_power(exponent);
        };
        let too_large = || Error::too_large(format!("an exponent is beyond ±{}", limits::POWER));
        let power = power
            .numer()
            .to_i64()
            .filter(|power| power.unsigned_abs() <= limits::POWER as u64)
            .ok_or_else(too_large)?;
        let base = if power < 0 { Self::integer(1).divide(self)? } else { self.clone() };
        let power = power.unsigned_abs();
        if power == 0 {
            return Ok(Self::integer(1).with_gaps_of(self));
        }
        let step =
            |result: Self, bit| if power >> bit & 1 == 1 { &(&result * &result) * &base } else { &result * &result };
        (0..u64::BITS - power.leading_zeros()).rev().fold(Self::integer(1), step).within_range()
    }

    /// A power of a negative base, whose symbolic exponent must be whole and have the same parity at all values of the
    /// counts.
    fn alternating_power(&self, exponent: &Self) -> Result<Self> {
        let parity = exponent.floor_over(&Self::integer(2)).and_then(|half| (exponent - half.scaled(2)).to_rational());
        match parity.filter(BigRational::is_integer) {
            Some(parity) => Ok((-self).pow(exponent)?.scaled(if parity.is_zero() { 1 } else { -1 })),
            None => Err(no_formula_for_the_base()),
        }
    }

    /// x^y as e^(y·ln x), for a y that is not known to be whole. An exact root of a rational stays rational.
    fn fractional_power(&self, exponent: &Self) -> Result<Self> {
        let is_positive = exponent.sign() == Some(Ordering::Greater) || exponent.is_positive_at_all_counts();
        if is_positive && self.is_zero() == Some(true) {
            return Ok((self * &Self::zero()).with_gaps_of(exponent));
        }
        if let (Some(base), Some(power)) =
            (self.as_rational().filter(|base| base.is_positive()), exponent.as_rational())
            && let Some(index) = power.denom().to_u32().filter(|index| *index <= 64)
            && let [numerator, denominator] = [base.numer(), base.denom()].map(|n| n.nth_root(index))
            && (&numerator.power(index), &denominator.power(index)) == (base.numer(), base.denom())
        {
            return Self::rational(BigRational::new_raw(numerator, denominator))
                .pow(&Self::integer(power.numer().clone()));
        }
        let at_zero = match (is_positive, exponent.is_symbolic()) {
            (true, _) => AtZero::Vanishes,
            (false, true) => AtZero::Depends,
            (false, false) => AtZero::Undefined,
        };
        let may_be_whole =
            || exponent.to_rational().is_none() && exponent.bounds().is_none_or(|(low, high)| low.ceil() <= high);
        let ln = self.ln_within_term(at_zero).map_err(|error| match error.kind() {
            ErrorKind::Undefined if exponent.is_symbolic() => no_formula_for_the_base(),
            ErrorKind::Undefined if may_be_whole() => {
                Error::input("this base is not positive, and its exponent cannot be told from a whole number")
            }
            ErrorKind::Undefined => Error::undefined("a power that is not whole needs a positive base"),
            _ => error,
        })?;
        (&ln * exponent).exp()
    }

    /// The larger value. If the two cannot be ordered, the result is an unevaluated maximum.
    pub(crate) fn max(&self, other: &Self) -> Self {
        match self.compare(other) {
            Some(Ordering::Less) => other.clone(),
            Some(_) => self.clone(),
            None => Self::new(Term::Max([self.clone(), other.clone()])),
        }
    }

    /// For a value that is known not to be negative: the same value, with its enclosure cut off at 0.
    pub(crate) fn not_negative(self) -> Self {
        if self.is_enclosure() { Self::new(Term::Max([self, Self::zero()])) } else { self }
    }

    pub(crate) fn min(&self, other: &Self) -> Self {
        -&(-self).max(&-other)
    }

    /// The binary entropy function, in nats.
    pub(crate) fn binary_entropy(&self) -> Result<Self> {
        let rest = &Self::integer(1) - self;
        let signs = [self.sign(), rest.sign()];
        if signs.contains(&Some(Ordering::Less)) {
            return Err(Error::undefined("h needs an argument in [0, 1]"));
        } else if [self, &rest].iter().any(|probability| probability.is_zero() == Some(true)) {
            return Ok(self * &Self::zero());
        }
        Ok(-(self.times_ln()? + rest.times_ln()?))
    }
}
