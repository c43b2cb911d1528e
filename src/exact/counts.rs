//! Signs and floors of polynomials in *counts*: symbolic parameters that range over 0, 1, 2, …, as a symbolic size
//! does.

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{Signed, Zero};

use super::{Polynomial, Real, Weight, fraction};

/// Where the divisor is symbolic, the quotients from minus this to plus this are tried. That is enough for an index that
/// wraps around a size.
const MAX_QUOTIENT: i64 = 4;

/// (constant + varying) / denominator, where `varying` is a polynomial in counts without a constant term.
struct CountPolynomial {
    constant: BigInt,
    varying: Polynomial,
    /// Positive.
    denominator: BigInt,
}

impl Real {
    /// The value as a polynomial with rational coefficients, if it is one and all its parameters are counts.
    fn as_count_polynomial(&self) -> Option<CountPolynomial> {
        if self.traits().parameters & !self.traits().counts != 0 {
            return None;
        }
        let (numerator, denominator) = self.as_ratio()?;
        let denominator = denominator.constant()?;
        let numerator = numerator.times(&denominator.signum().into());
        let constant = numerator.at(&fraction(0, 1)).to_integer();
        let varying = numerator.minus(&constant.clone().into());
        Some(CountPolynomial { constant, varying, denominator: denominator.abs() })
    }

    /// The least value over all counts, if no coefficient but the constant is negative. It is then reached at 0.
    fn least_at_all_counts(&self) -> Option<BigRational> {
        let CountPolynomial { constant, varying, denominator } = self.as_count_polynomial()?;
        if varying.integers().any(Signed::is_negative) { None } else { Some(BigRational::new(constant, denominator)) }
    }

    /// Whether the value depends on counts, and its coefficients show it to be positive for all of them.
    pub(crate) fn is_positive_at_all_counts(&self) -> bool {
        self.traits().counts != 0 && self.least_at_all_counts().is_some_and(|least| least.is_positive())
    }

    /// ⌊self / divisor⌋, if one formula gives it for all values of the counts.
    pub(crate) fn floor_over(&self, divisor: &Self) -> Option<Self> {
        let Some(fixed) = divisor.to_rational() else {
            // The floor is the constant k if 0 ≤ self − k·divisor < divisor throughout.
            let is_the_floor = |&quotient: &i64| {
                let remainder = self - divisor.scaled(quotient);
                remainder.least_at_all_counts().is_some_and(|least| !least.is_negative())
                    && (divisor - remainder).least_at_all_counts().is_some_and(|least| least.is_positive())
            };
            return (-MAX_QUOTIENT..=MAX_QUOTIENT).find(is_the_floor).map(Self::integer);
        };
        if fixed.is_zero() {
            return None;
        }
        // If the varying part has whole coefficients, the fractional part of the quotient is that of its constant.
        let quotient = self.over(&Self::rational(fixed));
        let CountPolynomial { constant, varying, denominator } = quotient.as_count_polynomial()?;
        varying.divide(&denominator.clone().into())?;
        Some(quotient - Self::rational(BigRational::new(constant.mod_floor(&denominator), denominator)))
    }
}
