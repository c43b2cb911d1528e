//! The real roots of a polynomial in parameter 0.

use itertools::Itertools;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Signed, Zero};

use super::Polynomial;

impl Polynomial {
    /// Changes one parameter x to a t such that t > 0 corresponds to `low` < x < `high`, or to x > `low` if there is no
    /// `high`. The result has the same sign as the polynomial, so Descartes' rule can be used on it. `degree` must be
    /// at least the degree in x.
    pub fn on_positive_axis(
        &self,
        parameter: usize,
        low: &BigRational,
        high: Option<&BigRational>,
        degree: usize,
    ) -> Self {
        let linear =
            |constant: BigInt, slope: BigInt| Self::from(constant) + Self::from(slope) * Self::parameter(parameter);
        let (numerator, denominator) = match high {
            // (low + high·t) / (1 + t)
            Some(high) => {
                let common = low.denom() * high.denom();
                (linear(low.numer() * high.denom(), high.numer() * low.denom()), linear(common.clone(), common))
            }
            None => (linear(low.numer().clone(), low.denom().clone()), low.denom().clone().into()),
        };
        self.with(parameter, &numerator, &denominator, degree)
    }

    /// By Descartes' rule, the roots strictly between the ends are this many, or fewer by an even number.
    pub fn max_roots_between(&self, low: &BigRational, high: &BigRational) -> usize {
        let mapped = self.on_positive_axis(0, low, Some(high), self.degree());
        mapped.integers().filter(|c| !c.is_zero()).map(Signed::is_positive).dedup().count().saturating_sub(1)
    }

    /// Whether a few bisections show that there is no root strictly between the ends.
    pub fn has_no_root_between(&self, low: &BigRational, high: &BigRational, bisections: u32) -> bool {
        if self.max_roots_between(low, high) == 0 {
            return true;
        }
        let middle = (low + high) / BigInt::from(2);
        bisections > 0
            && !self.at(&middle).is_zero()
            && self.has_no_root_between(low, &middle, bisections - 1)
            && self.has_no_root_between(&middle, high, bisections - 1)
    }
}
