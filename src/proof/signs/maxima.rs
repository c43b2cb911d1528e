//! The points at which a function of one parameter may be largest, found from the signs of its derivative.

use std::cmp::Ordering;

use itertools::Itertools;

use super::expansion::{Approach, Side};
use super::series::enclosed;
use super::{Ends, Piecewise, Position, SignSolver, Signs, Subset};
use crate::exact::Real;
use crate::exact::interval::Interval;

/// The precision of a value at an irrational point: a little more than that of the point.
const BITS: u64 = 480;

/// The value that a function has or tends to.
#[derive(Clone)]
pub enum Height {
    /// An exact value, or an enclosure.
    Finite(Real),
    /// The function tends to infinity with this sign.
    Infinite(Ordering),
    Unknown,
}

impl Height {
    pub fn finite(&self) -> Option<&Real> {
        if let Self::Finite(value) = self { Some(value) } else { None }
    }
}

/// A point or an open interval where a function may have its supremum.
#[derive(Clone)]
pub struct Candidate {
    /// They are equal for a point.
    pub ends: [Position; 2],
    pub height: Height,
    /// False if the height is only a limit.
    pub is_reached: bool,
    /// True for an interval on which the derivative's sign is not known. The height then encloses all values there.
    pub is_unresolved: bool,
}

impl Candidate {
    /// A point at which the function has this value.
    pub fn reached_at(point: &Position, value: Real) -> Self {
        Self {
            ends: [point.clone(), point.clone()],
            height: Height::Finite(value),
            is_reached: true,
            is_unresolved: false,
        }
    }
}

impl SignSolver {
    /// Candidates for the supremum of a function on an open interval: no value there is above all their heights.
    ///
    /// The interval is given as a subset of a range, with its [`hull`](super::Segment::hull). It is split wherever the
    /// derivative changes its sign or the function has a gap. The candidates are the ends that the function does not
    /// fall towards, and the parts on which it is not strictly monotone.
    pub fn candidates_for_maximum(&self, function: &Real, interval: &Subset, hull: &Ends) -> Vec<Candidate> {
        let slope = self.on_each_branch(function, hull, &|branch, ends| match branch.derivative(0) {
            Some(derivative) => self.signs_along(&derivative, ends),
            None => Piecewise::constant(ends, Signs::UNKNOWN),
        });
        // From here on, `UNDEFINED` marks a possible gap of the function itself, and not one of its derivative.
        let slope = slope.zip(&self.domain(function, hull), |slope, domain| match slope.without(Signs::UNDEFINED) {
            _ if !domain.is_defined() => Signs::UNKNOWN,
            Signs::EMPTY => Signs::ANY,
            defined => defined,
        });
        let slope = interval.select(&slope);
        let (segments, mut candidates) = (slope.segments().collect_vec(), Vec::new());
        for (index, &(segment, slope)) in segments.iter().enumerate() {
            let (true, Some(slope)) = (segment.is_interval(), slope) else { continue };
            let [from, to] = segment.ends();
            if slope != Signs::POSITIVE {
                candidates.push(self.candidate_at_end(function, from, Side::Right, segments[index - 1].1));
            }
            if slope != Signs::NEGATIVE {
                candidates.push(self.candidate_at_end(function, to, Side::Left, segments[index + 1].1));
            }
            if slope.is_strict() {
                continue;
            }
            let is_constant = slope == Signs::ZERO;
            let height = if is_constant {
                segment.sample().and_then(|x| function.at(&x)).map_or(Height::Unknown, Height::Finite)
            } else {
                let [low, high] = segment.hull();
                height_on(function, Interval::between(&low, &high, BITS))
            };
            let ends = [from.clone(), to.clone()];
            candidates.push(Candidate { ends, height, is_reached: true, is_unresolved: !is_constant });
        }
        candidates
    }

    /// The value that the function tends to at `end`, from one side. `slope` is what is known at the end itself, and is
    /// `None` if the end does not belong to the interval that is searched.
    fn candidate_at_end(&self, function: &Real, end: &Position, side: Side, slope: Option<Signs>) -> Candidate {
        let candidate = |height, is_reached| Candidate {
            ends: [end.clone(), end.clone()],
            height,
            is_reached,
            is_unresolved: false,
        };
        let Some(x) = end.as_fraction() else {
            let is_reached = slope.is_some_and(|slope| !slope.may_be(Signs::UNDEFINED));
            return candidate(height_on(function, end.enclosure()), is_reached);
        };
        // A power with a varying exponent can jump where its base is zero, so its value there is not its limit.
        let is_continuous = || function.symbolic_bases().iter().all(|base| base.signs_at(&x) == Signs::POSITIVE);
        match function.at(&x) {
            Some(value) if is_continuous() => candidate(Height::Finite(value), slope.is_some()),
            _ => candidate(self.limit(function, &Approach { point: &x, side }).unwrap_or(Height::Unknown), false),
        }
    }
}

/// An enclosure of the function's values on an interval.
fn height_on(function: &Real, interval: Interval) -> Height {
    function.enclose_on_box(&[interval], BITS).map_or(Height::Unknown, |bounds| Height::Finite(enclosed(bounds)))
}
