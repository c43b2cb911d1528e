//! The places at which a function of one parameter may be largest, with its values there.

use std::cmp::Ordering;

use itertools::Itertools;
use num_rational::BigRational;

use super::germ::Approach;
use super::series::enclosed;
use super::{Analysis, Locus, Segment, SignChart, Signs};
use crate::exact::Real;
use crate::exact::interval::Interval;

/// A little more than the places have.
const BITS: u64 = 480;

#[derive(Clone)]
pub enum Height {
    /// Exact, or an enclosure.
    Finite(Real),
    /// With this sign.
    Infinite(Ordering),
    Unknown,
}

/// A place, or an open stretch, with the largest value that the function has or tends to there.
#[derive(Clone)]
pub struct Contender {
    pub ends: [Locus; 2],
    pub height: Height,
    /// False for a limit.
    pub is_reached: bool,
    /// Whether it is only known that the largest value on the stretch lies within the height.
    pub is_rough: bool,
}

impl Contender {
    pub fn at(place: &Locus, height: Height, is_reached: bool) -> Self {
        Self { ends: [place.clone(), place.clone()], height, is_reached, is_rough: false }
    }
}

impl Analysis {
    /// On an open stretch, the function is nowhere above all of these. Those at its ends are limits.
    pub fn contenders(&self, function: &Real, whole: &SignChart, stretch: Segment) -> Vec<Contender> {
        let ends = stretch.hull();
        let slope = self.by_branches(function, &ends, &|smooth, ends| match smooth.derivative(0) {
            Some(derivative) => self.chart(&derivative, ends),
            None => SignChart::constant(ends, Signs::UNKNOWN),
        });
        // A slope says nothing at a single place, so each place where the function or its slope breaks is kept.
        let gaps = self.domain(function, &ends).map(|signs| signs & Signs::UNDEFINED);
        let slope = slope
            .zip(&gaps, |slope, gap| if gap == Signs::NONE { slope.without(Signs::UNDEFINED) } else { Signs::UNKNOWN });
        let inside = whole.only_on(stretch, Signs::UNKNOWN).zip(&slope, |mask, slope| match slope {
            _ if mask == Signs::NONE => mask,
            Signs::NONE => Signs::ANY,
            _ => slope,
        });
        let (segments, mut contenders) = (inside.segments().collect_vec(), Vec::new());
        for (index, &(segment, slope)) in
            segments.iter().enumerate().filter(|(_, (own, slope))| own.is_stretch() && *slope != Signs::NONE)
        {
            let [from, to] = segment.ends();
            // Each end is a contender if the function does not fall towards it.
            for (end, direction, beside) in [(from, 1, index - 1), (to, -1, index + 1)] {
                if slope != if direction == 1 { Signs::POSITIVE } else { Signs::NEGATIVE } {
                    contenders.push(self.beside(function, end, direction, segments[beside].1));
                }
            }
            let height = match segment.sample().filter(|_| slope == Signs::ZERO) {
                _ if slope.is_strict() => continue,
                Some(x) => function.at(&x).map_or(Height::Unknown, Height::Finite),
                None => enclosed_on(function, &segment.hull()),
            };
            contenders.push(Contender {
                ends: [from.clone(), to.clone()],
                height,
                is_reached: true,
                is_rough: slope != Signs::ZERO,
            });
        }
        contenders
    }

    /// `there` is nothing at an end of the stretch, and may be undefined where the function may be.
    fn beside(&self, function: &Real, place: &Locus, direction: i64, there: Signs) -> Contender {
        let Some(point) = place.as_fraction() else {
            let height = function
                .range(&[place.enclosure()], BITS)
                .map_or(Height::Unknown, |range| Height::Finite(enclosed(range)));
            return Contender::at(place, height, there != Signs::NONE && !there.has(Signs::UNDEFINED));
        };
        match function
            .at(&point)
            .filter(|_| !function.symbolic_bases().iter().any(|base| base.signs_at(&point) != Signs::POSITIVE))
        {
            Some(value) => Contender::at(place, Height::Finite(value), there != Signs::NONE),
            None => Contender::at(
                place,
                self.limit(function, &Approach { point: &point, direction }).unwrap_or(Height::Unknown),
                false,
            ),
        }
    }
}

fn enclosed_on(function: &Real, [low, high]: &[BigRational; 2]) -> Height {
    let range = function.range(&[Interval::between(low, high, BITS)], BITS);
    range.map_or(Height::Unknown, |range| Height::Finite(enclosed(range)))
}
