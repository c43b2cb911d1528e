//! The signs of a function of several parameters throughout a box.

use std::cmp::Ordering;
use std::collections::VecDeque;

use itertools::Itertools;
use num_rational::BigRational;

use super::line::{branches, domain_of, restrictions};
use super::{Analysis, SignChart, Signs};
use crate::exact::ParameterRange;
use crate::exact::interval::Interval;
use crate::exact::real::Term;
use crate::exact::{Real, fraction};

/// How often a derivative may stand in for its function.
const MOST_DERIVATIVES: u32 = 2;
/// Branch and bound gives up after so many boxes: where the function touches 0, no number is enough.
const MOST_BOXES: usize = 20_000;
/// Estimated seconds for each part of a function: on one box, and to take it apart.
const SECONDS_FOR_A_BOX: f64 = 2e-5;
const SECONDS_FOR_A_STEP: f64 = 2e-4;
const BITS: u64 = 64;

/// Irregular points of a box, by their number.
fn sample(reaches: &[ParameterRange], number: i64) -> impl Fn(usize) -> BigRational {
    move |index| {
        let share = fraction(1 + (3_141 + 6_133 * number + 2_719 * index as i64 * (number + 1)) % 10_006, 10_007);
        reaches.get(index).map_or(share.clone(), |reach| reach.sample(&share))
    }
}

impl Analysis {
    /// The signs of a function of one parameter, by the share of its reach, as [`ParameterRange::sample`] takes that.
    pub fn chart_by_share(&self, function: &Real, parameter: usize, reach: &ParameterRange) -> SignChart {
        let ends = [fraction(0, 1), fraction(1, 1)];
        match function.with(parameter, &reach.at(&Real::parameter())) {
            Some(mapped) => self.chart(&mapped, &ends),
            None => SignChart::constant(&ends, Signs::UNKNOWN),
        }
    }

    /// All the signs that a function has in a box, which has a reach for each parameter.
    pub fn throughout(&self, function: &Real, reaches: &[ParameterRange]) -> Signs {
        Boxed { analysis: self, reaches, derivatives: MOST_DERIVATIVES }.signs(function)
    }
}

#[derive(Clone, Copy)]
pub struct Boxed<'a> {
    analysis: &'a Analysis,
    pub reaches: &'a [ParameterRange],
    derivatives: u32,
}

impl Boxed<'_> {
    fn along(self, function: &Real, parameter: usize) -> Signs {
        let reach = &self.reaches[parameter];
        let chart = self.analysis.chart_by_share(function, parameter, reach);
        if reach.is_closed { chart.all() } else { chart.all_inside() }
    }

    fn signs(self, function: &Real) -> Signs {
        match function.parameters().collect_vec()[..] {
            [] => function.signs_at(&fraction(0, 1)),
            [only] => match self.along(function, only) {
                signs if signs.is_certain() || self.reaches[only].high.is_some() => signs,
                signs => signs & self.of_several(function),
            },
            _ => self.of_several(function),
        }
    }

    fn of_several(self, function: &Real) -> Signs {
        if !self.analysis.spend(SECONDS_FOR_A_STEP * function.size()) {
            return Signs::UNKNOWN;
        }
        let domain = || {
            restrictions(function)
                .into_iter()
                .fold(Signs::POSITIVE, |all, (part, x)| all | domain_of(part, self.signs(x)))
        };
        let has_no_pole = |part: &Real| match part.kind() {
            Term::SymbolicLogs(sum) => self.smooth(&sum.denominator.to_real()).is_strict(),
            _ => true,
        };
        if !function.symbolic_parts().into_iter().all(has_no_pole) {
            return Signs::UNKNOWN;
        } else if function.is_zero_whatever_its_maxima(&sample(self.reaches, 0)) {
            return domain().flat_map(|_| Signs::ZERO);
        } else if let Some((maximum, operands)) = function.innermost_max() {
            let difference = self.signs(&(&operands[0] - &operands[1]));
            let of_branch =
                |operand| function.replacing(maximum, operand).map_or(Signs::UNDEFINED, |own| self.signs(&own));
            let needed = operands.iter().zip(branches(difference)).filter(|(_, is_needed)| *is_needed);
            return needed.fold(difference & Signs::UNDEFINED, |all, (operand, _)| all | of_branch(operand));
        }
        if domain() == Signs::POSITIVE { self.smooth(function) } else { Signs::UNKNOWN }
    }

    /// For a function that has no maxima, and is defined throughout.
    pub fn smooth(self, function: &Real) -> Signs {
        let only = function.parameters().at_most_one().ok();
        let along = match only {
            Some(None) => return function.signs_at(&fraction(0, 1)),
            Some(Some(only)) => self.along(function, only),
            None => Signs::ANY,
        };
        if along.is_certain() || only.flatten().is_some_and(|only| self.reaches[only].high.is_some()) {
            return along;
        }
        along
            & match function.kind() {
                Term::Product([x, y]) if x.identity() == y.identity() => {
                    self.smooth(x).flat_map(|sign| Signs::from(sign) * sign.into())
                }
                Term::Product([x, y]) => self.smooth(x) * self.smooth(y),
                Term::Inverse(x) => self.smooth(x).without(Signs::ZERO),
                Term::Ln(x) => self.smooth(&(x - Real::integer(1))),
                Term::Exp(_) => Signs::POSITIVE,
                _ => self.of_sum(function),
            }
    }

    fn of_sum(self, function: &Real) -> Signs {
        let at_sample = |number| function.at_point(sample(self.reaches, number))?.compare_briefly(&Real::zero());
        let seen = (0..6).filter_map(at_sample).filter(|sign| sign.is_ne()).unique().count();
        let inside = sample(self.reaches, 0);
        if seen == 0 && function.is_zero_around(&inside) {
            return Signs::ZERO;
        } else if seen > 1 || !self.analysis.spend(SECONDS_FOR_A_STEP * function.size()) {
            return Signs::ANY;
        }
        let mut signs = match function.as_fraction(&inside) {
            Some([above, below]) => self.by_algebra(&above) * self.by_algebra(&below).without(Signs::ZERO),
            None => Signs::ANY,
        };
        for parameter in function.parameters().filter(|_| self.derivatives > 0) {
            if !signs.is_certain() {
                signs = signs & self.by_slope(function, parameter);
            }
        }
        if signs.has(Signs::POSITIVE) && signs.has(Signs::NEGATIVE) && self.derivatives == MOST_DERIVATIVES {
            signs = signs & self.by_bisection(function);
        }
        signs
    }

    /// A function that is monotone in a parameter is its value on a face, plus what it gains from there.
    fn by_slope(self, function: &Real, parameter: usize) -> Signs {
        let (inner, reach) = (Self { derivatives: self.derivatives - 1, ..self }, &self.reaches[parameter]);
        let Some(slope) = function.derivative(parameter).map(|slope| inner.signs(&slope)) else { return Signs::ANY };
        if slope.has(Signs::UNDEFINED) || slope.has(Signs::POSITIVE) && slope.has(Signs::NEGATIVE) {
            return self.by_turning_point(function, parameter).unwrap_or(Signs::ANY);
        }
        let mut signs = Signs::ANY;
        for (end, gain) in [(Some(&reach.low), slope), (reach.high.as_ref(), -slope)] {
            let face = end.and_then(|end| function.with(parameter, &Real::rational(end.clone())));
            let on_face = face.map(|face| inner.signs(&face)).filter(|signs| !signs.has(Signs::UNDEFINED));
            signs = signs & on_face.map_or(Signs::ANY, |own| own.plus(gain) | own.only_if(reach.is_closed));
        }
        signs
    }

    /// The same for a function that turns at one fraction, whatever the other parameters are.
    fn by_turning_point(self, function: &Real, parameter: usize) -> Option<Signs> {
        let (slope, reach, inside) =
            (function.derivative(parameter)?, &self.reaches[parameter], sample(self.reaches, 1));
        let mut others = slope.parameters().filter(|other| *other != parameter);
        let on_a_line = others.try_fold(slope.clone(), |own, other| own.with(other, &Real::rational(inside(other))))?;
        let chart = self.analysis.chart_by_share(&on_a_line, parameter, reach);
        let (_, (turn, _), _) = chart.segments().filter(|(segment, _)| !segment.is_stretch()).collect_tuple()?;
        let turn = reach.sample(&turn.sample().filter(|_| !reach.is_closed)?);
        let inner = Self { derivatives: self.derivatives - 1, ..self };
        let slope_on = |low: &BigRational, high: Option<&BigRational>| {
            let mut reaches = self.reaches.to_vec();
            reaches[parameter] = ParameterRange { low: low.clone(), high: high.cloned(), is_closed: false };
            Boxed { reaches: &reaches, ..inner }.signs(&slope)
        };
        let gains = -slope_on(&reach.low, Some(&turn)) | slope_on(&turn, reach.high.as_ref()) | Signs::ZERO;
        Some(inner.signs(&function.with(parameter, &Real::rational(turn))?).plus(gains))
            .filter(|signs| !signs.has(Signs::UNDEFINED))
    }

    /// Settles a function that stays away from 0 on a box with ends, by the mean value theorem on ever smaller boxes.
    fn by_bisection(self, function: &Real) -> Signs {
        let parameters = function.parameters().collect_vec();
        let slopes: Option<Vec<_>> = parameters.iter().map(|&parameter| function.derivative(parameter)).collect();
        let Some(slopes) = slopes.filter(|_| parameters.iter().all(|&own| self.reaches[own].high.is_some())) else {
            return Signs::ANY;
        };
        let whole = self
            .reaches
            .iter()
            .map(|own| [own.low.clone(), own.high.as_ref().unwrap_or(&own.low).clone()])
            .collect_vec();
        let (mut pending, mut found) = (VecDeque::from([(whole, 0)]), Signs::NONE);
        let seconds = SECONDS_FOR_A_BOX * slopes.iter().chain([function]).map(Real::size).sum::<f64>();
        for _ in 0..MOST_BOXES {
            let Some((sides, splits)) = pending.pop_front() else { return found };
            match sign_on(function, &parameters, &slopes, &sides) {
                _ if !self.analysis.spend(seconds) => break,
                Some(sign) => found = found | sign.into(),
                None => {
                    let parameter = parameters[splits % parameters.len()];
                    let middle = (&sides[parameter][0] + &sides[parameter][1]) * fraction(1, 2);
                    for end in 0..2 {
                        let mut half = sides.clone();
                        half[parameter][end] = middle.clone();
                        pending.push_back((half, splits + 1));
                    }
                }
            }
        }
        Signs::ANY
    }
}

fn sign_on(function: &Real, parameters: &[usize], slopes: &[Real], sides: &[[BigRational; 2]]) -> Option<Ordering> {
    let whole = sides.iter().map(|[low, high]| Interval::between(low, high, BITS)).collect_vec();
    let by_slopes = || {
        let middle = sides
            .iter()
            .map(|[low, high]| (low + high) * fraction(1, 2))
            .map(|x| Interval::between(&x, &x, BITS))
            .collect_vec();
        let mut range = function.range(&middle, BITS)?;
        for (&parameter, slope) in parameters.iter().zip(slopes) {
            range = range.add(&slope.range(&whole, BITS)?.mul(&whole[parameter].add(&middle[parameter].negated())));
        }
        range.sign()
    };
    function.range(&whole, BITS).and_then(|range| range.sign()).or_else(by_slopes).filter(|sign| sign.is_ne())
}
