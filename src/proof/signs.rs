//! The sign of a function at every point of a range, or throughout a box, with proof.
//!
//! Each answer is a set of [`Signs`] that is certain to hold the true one. Where the work runs out, or no rule applies,
//! the set is only larger.

mod boxes;
mod chart;
mod contact;
mod elimination;
mod enclosure;
mod extremes;
mod germ;
mod jet;
mod line;
mod locus;
mod series;
mod set;
mod shared_roots;
mod trace;

use std::cell::RefCell;
use std::cmp::Ordering;

use num_rational::BigRational;
use rustc_hash::FxHashMap;

pub(crate) use crate::exact::ParameterRange;
pub use chart::{Segment, SignChart};
pub use extremes::{Contender, Height};
pub use locus::Locus;
pub use set::Signs;

use crate::base::meter::Meter;
use crate::base::run::Run;
use crate::exact::Real;
use crate::exact::log_sum::FIRST_TIER_BITS;
use crate::exact::powers::PointInside;

/// A value that this many bits, beyond what its point needs, do not tell from zero is left undecided.
const MOST_SPARE_BITS: u64 = 1 << 13;

/// The identity of a function, and two ends.
type ChartKey = (usize, [BigRational; 2]);

/// Some work on signs, with the estimated seconds that it may still take.
pub struct Analysis {
    meter: Meter,
    /// Each function is kept beside its chart, so that its identity stays its own.
    charts: RefCell<FxHashMap<ChartKey, (Real, SignChart)>>,
}

impl Analysis {
    pub fn new(run: &Run, seconds: f64) -> Self {
        Self { meter: Meter::new(seconds, run), charts: RefCell::default() }
    }

    /// Whether some answer may be wider than it would be with more time. A cancelled run has none left.
    pub fn has_run_out(&self) -> bool {
        self.meter.check(0.0).is_err()
    }

    /// False if there is no time for it.
    fn spend(&self, seconds: f64) -> bool {
        self.meter.record(seconds);
        !self.has_run_out()
    }
}

/// The bits of precision that it takes to tell a point from its neighbours.
fn bits_of(x: &BigRational) -> u64 {
    x.numer().bits().max(x.denom().bits())
}

impl Real {
    /// The sign of a value with no open parameter. Unlike [`Self::sign`] it knows the laws of powers.
    pub(crate) fn exact_sign(&self) -> Option<Ordering> {
        self.sign_from(FIRST_TIER_BITS)
    }

    /// `bits` of precision are likely to be needed.
    fn sign_from(&self, bits: u64) -> Option<Ordering> {
        let value = self.at_point(|_| BigRational::default())?;
        let at = |bits| value.enclose(bits)?.sign();
        let mut finer =
            value.precisions(bits.max(2 * FIRST_TIER_BITS)).take_while(|&own| own <= bits + MOST_SPARE_BITS);
        at(FIRST_TIER_BITS)
            .or_else(|| at(finer.next()?))
            .or_else(|| value.is_zero_around(&|_| BigRational::default()).then_some(Ordering::Equal))
            .or_else(|| finer.find_map(at))
    }

    fn seems_zero_at(&self, point: PointInside) -> bool {
        self.at_point(point).is_some_and(|value| value.compare_briefly(&Self::zero()).is_none_or(Ordering::is_eq))
    }

    /// Whether it has maxima that cancel as they stand, so that it does not matter where they switch.
    fn is_zero_whatever_its_maxima(&self, inside: PointInside) -> bool {
        self.innermost_max().is_some() && self.seems_zero_at(inside) && self.is_identically_zero()
    }

    /// The sign where the first parameter, which is its only one, is `x`.
    fn signs_at(&self, x: &BigRational) -> Signs {
        self.at(x).map_or(Signs::UNDEFINED, |value| value.sign_from(4 * bits_of(x)).into())
    }
}
