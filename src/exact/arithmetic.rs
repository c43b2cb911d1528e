//! The public arithmetic of [`Real`]: operators on values and on references, and conversions from numbers and text.

use std::iter::Sum;
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::str::FromStr;

use super::{Real, parse_number};
use crate::base::error::{Error, Result};

/// The quotient, or an error if the divisor is zero or cannot be told from zero.
///
/// ```
/// use sumrate::Real;
///
/// let (third, six) = ("1/3".parse::<Real>()?, Real::from(6));
/// assert_eq!(((&third + &six) / (&six - &third * Real::from(2)))?.exact().as_deref(), Some("19/16"));
/// assert!((third / Real::from(0)).is_err());
/// # Ok::<(), sumrate::Error>(())
/// ```
impl Div for &Real {
    type Output = Result<Real>;

    fn div(self, divisor: Self) -> Result<Real> {
        self.divide(divisor)
    }
}

impl Real {
    /// The value to a power, or why that is not defined. A power that is not whole needs a positive base.
    pub fn power(&self, exponent: &Self) -> Result<Self> {
        self.pow(&exponent.to_rational().map_or_else(|| exponent.clone(), Self::rational))
    }

    /// The value in lowest terms, as in `-3/4` or `2`, if it is found to be rational. Unlike [`Self::exact`], it may
    /// have any length.
    pub fn fraction(&self) -> Option<String> {
        self.to_rational().map(|value| value.to_string())
    }
}

/// Implements an operation on owned operands by the one on references.
macro_rules! by_value {
    ($($operation:ident $method:ident -> $output:ty),*) => { $(
        by_value!(@one $operation $method $output, Real, Real);
        by_value!(@one $operation $method $output, Real, &Real);
        by_value!(@one $operation $method $output, &Real, Real);
    )* };
    (@one $operation:ident $method:ident $output:ty, $left:ty, $right:ty) => {
        impl $operation<$right> for $left {
            type Output = $output;

            fn $method(self, other: $right) -> $output {
                <&Real as $operation>::$method(&self, &other)
            }
        }
    };
}

by_value!(Add add -> Real, Sub sub -> Real, Mul mul -> Real, Div div -> Result<Real>);

impl Neg for Real {
    type Output = Self;

    fn neg(self) -> Self {
        -&self
    }
}

impl Sum for Real {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        Self::sum(terms)
    }
}

impl From<i64> for Real {
    fn from(value: i64) -> Self {
        Self::integer(value)
    }
}

/// Reads an integer, a fraction or a decimal exactly: `0.1` is 1/10.
impl FromStr for Real {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        parse_number(text).map(Self::rational)
    }
}
