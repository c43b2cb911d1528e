//! The range of values of a symbolic parameter.

use num_rational::BigRational;

use super::{Real, fraction};

/// The values of one parameter.
#[derive(Clone)]
pub struct ParameterRange {
    pub low: BigRational,
    /// `None` if there is no end.
    pub high: Option<BigRational>,
    /// Whether the ends belong.
    pub is_closed: bool,
}

impl ParameterRange {
    /// The value that stands for a share between 0 and 1.
    pub fn at(&self, share: &Real) -> Real {
        let offset = match &self.high {
            Some(high) => share * Real::rational(high - &self.low),
            None => share.over(&(Real::integer(1) - share)),
        };
        Real::rational(self.low.clone()) + offset
    }

    pub fn sample(&self, share: &BigRational) -> BigRational {
        &self.low
            + self.high.as_ref().map_or_else(|| share / (fraction(1, 1) - share), |high| (high - &self.low) * share)
    }
}
