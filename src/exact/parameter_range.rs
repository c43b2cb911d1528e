//! The range of values of a symbolic parameter.

use num_rational::BigRational;

use super::{Real, fraction};

/// The values of one parameter.
#[derive(Clone)]
pub struct ParameterRange {
    pub low: BigRational,
    /// The upper end, or `None` if the range is unbounded.
    pub high: Option<BigRational>,
    /// Whether the ends are in the range.
    pub is_closed: bool,
}

impl ParameterRange {
    /// Maps a `position` between 0 and 1 onto the range: linearly, or by t/(1 − t) if the range is unbounded.
    pub fn at(&self, position: &Real) -> Real {
        let offset = match &self.high {
            Some(high) => position * Real::rational(high - &self.low),
            None => position.over(&(Real::integer(1) - position)),
        };
        Real::rational(self.low.clone()) + offset
    }

    /// [`Self::at`] for a rational position.
    pub fn sample(&self, position: &BigRational) -> BigRational {
        &self.low
            + self
                .high
                .as_ref()
                .map_or_else(|| position / (fraction(1, 1) - position), |high| (high - &self.low) * position)
    }
}
