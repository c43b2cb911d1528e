//! Whole-number arithmetic on values that depend on counts, such as a size that is left open.

use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{Signed, Zero};

use super::{Polynomial, Real, Weight, fraction};

/// The quotients that are tried where the divisor varies too. An index wraps around a size once or twice.
const MOST_WRAPS: i64 = 4;

impl Real {
    /// Its constant term and the rest, each over the third, if it is a polynomial in counts alone.
    fn in_counts(&self) -> Option<[Polynomial; 3]> {
        (self.traits().parameters & !self.traits().counts == 0).then_some(())?;
        let (above, below) = self.as_ratio()?;
        let sign = Polynomial::from(below.constant()?.signum());
        let (above, below) = (above.times(&sign), below.times(&sign));
        let constant = Polynomial::from(above.at(&fraction(0, 1)).to_integer());
        Some([constant.clone(), above.minus(&constant), below])
    }

    /// Its value where all counts are 0, if its coefficients show that no other is less.
    fn least_at_all_counts(&self) -> Option<BigRational> {
        let [constant, rest, below] = self.in_counts()?;
        (!rest.integers().any(Signed::is_negative)).then_some(BigRational::new(constant.constant()?, below.constant()?))
    }

    pub(crate) fn is_positive_at_all_counts(&self) -> bool {
        self.traits().counts != 0 && self.least_at_all_counts().is_some_and(|least| least.is_positive())
    }

    /// ⌊self / divisor⌋, if one formula gives it for all values of the counts.
    pub(crate) fn floor_over(&self, divisor: &Self) -> Option<Self> {
        let Some(fixed) = divisor.to_rational() else {
            let fits = |&wraps: &i64| {
                let remainder = self - divisor.scaled(wraps);
                remainder.least_at_all_counts().is_some_and(|least| !least.is_negative())
                    && (divisor - remainder).least_at_all_counts().is_some_and(|least| least.is_positive())
            };
            return (-MOST_WRAPS..=MOST_WRAPS).find(fits).map(Self::integer);
        };
        let quotient = self.over(&Self::rational(Some(fixed).filter(|fixed| !fixed.is_zero())?));
        let [constant, rest, below] = quotient.in_counts()?;
        rest.divide(&below)?;
        let below = below.constant()?;
        Some(quotient - Self::rational(BigRational::new(constant.constant()?.mod_floor(&below), below)))
    }
}
