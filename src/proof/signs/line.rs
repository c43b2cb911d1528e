//! The signs of any function of one parameter: its maxima are resolved, its domain is found, and it is taken apart.

use std::cmp::Ordering;
use std::ops::Mul;

use itertools::Itertools;
use num_rational::BigRational;
use num_traits::{One, Zero};

use super::{Analysis, Segment, SignChart, Signs};
use crate::exact::form::{Reducer, Terms, shared_factors, unshared};
use crate::exact::real::{AtZero, Term};
use crate::exact::{Polynomial, Real, Weight, irregular_fraction};

/// The work that may go into a normal form that only helps.
const SECONDS_TO_FACTOR: f64 = 2.0;
/// Each branch of a maximum costs at least this, so that many nested ones end with the budget.
const SECONDS_FOR_A_BRANCH: f64 = 2e-4;

/// From the signs of an argument to what they mean for its function: positive where that is smooth, zero where it is
/// only continuous, or else not defined.
pub fn domain_of(part: &Real, argument: Signs) -> Signs {
    argument.flat_map(|sign| match (part.kind(), sign, part.traits().at_zero) {
        (_, Ordering::Greater, _) | (Term::Inverse(_), Ordering::Less, _) => Signs::POSITIVE,
        (_, Ordering::Equal, AtZero::Vanishes) => Signs::ZERO,
        (_, Ordering::Equal, AtZero::Depends) => Signs::UNKNOWN,
        _ => Signs::UNDEFINED,
    })
}

/// The parts that restrict a domain, each with its argument.
pub fn restrictions(function: &Real) -> Vec<(&Real, &Real)> {
    let is_restricting = |part: &&Real| matches!(part.kind(), Term::Ln(_) | Term::Inverse(_));
    function
        .symbolic_parts()
        .into_iter()
        .filter(is_restricting)
        .map(|part| (part, &part.kind().operands()[0]))
        .collect()
}

/// Which operands of a maximum can be its value, for these signs of their difference.
pub fn branches(difference: Signs) -> [bool; 2] {
    let needs_second = difference.has(Signs::NEGATIVE);
    [difference.has(Signs::POSITIVE) || difference.has(Signs::ZERO) && !needs_second, needs_second]
}

impl Analysis {
    /// The signs of a function of the first parameter, at and between the ends.
    pub fn chart(&self, function: &Real, ends: &[BigRational; 2]) -> SignChart {
        if ends[0] == ends[1] || function.parameters().next().is_none() {
            return SignChart::constant(ends, function.signs_at(&ends[0]));
        }
        let key = (function.identity(), ends.clone());
        if let Some((_, chart)) = self.charts.borrow().get(&key) {
            return chart.clone();
        }
        let chart =
            if function.is_zero_whatever_its_maxima(&|_| &ends[0] + (&ends[1] - &ends[0]) * irregular_fraction()) {
                self.domain(function, ends).map(|signs| signs.flat_map(|_| Signs::ZERO))
            } else {
                self.by_branches(function, ends, &|smooth, ends| self.chart_without_maxima(smooth, ends))
            };
        self.charts.borrow_mut().insert(key, (function.clone(), chart.clone()));
        chart
    }

    /// Joins what `chart_of` gives for each function without maxima that this one is on some part of the range.
    pub(super) fn by_branches(
        &self,
        function: &Real,
        ends: &[BigRational; 2],
        chart_of: &dyn Fn(&Real, &[BigRational; 2]) -> SignChart,
    ) -> SignChart {
        let Some((maximum, operands)) = function.innermost_max() else { return chart_of(function, ends) };
        if !self.spend(SECONDS_FOR_A_BRANCH * function.size()) {
            return SignChart::constant(ends, Signs::UNKNOWN);
        }
        let difference = self.chart(&(&operands[0] - &operands[1]), ends);
        let mut whole = difference.map(|signs| signs & Signs::UNDEFINED);
        // At a place where the two are equal, the branch beside it serves.
        let beside =
            difference.segments().filter(|(segment, _)| segment.is_stretch()).map(|(_, signs)| signs).collect_vec();
        let mut passed = 0;
        let difference = difference.map_segments(|segment, signs| {
            passed += usize::from(segment.is_stretch());
            let neighbours = &beside[passed.saturating_sub(1)..beside.len().min(passed + 1)];
            let serving = neighbours.iter().find(|neighbour| neighbour.is_strict());
            if signs == Signs::ZERO && !segment.is_stretch() { serving.copied().unwrap_or(signs) } else { signs }
        });
        for (index, operand) in operands.iter().enumerate() {
            let mut branch = None;
            let chart = difference.where_it_has(
                |signs| branches(signs)[index],
                |hull| match branch.get_or_insert_with(|| function.replacing(maximum, operand)) {
                    Some(branch) => self.by_branches(branch, hull, chart_of),
                    None => SignChart::constant(hull, Signs::UNDEFINED),
                },
            );
            whole = whole.zip(&chart, |x, y| x | y);
        }
        whole
    }

    /// Positive where the function is defined, or zero where an argument has reached 0 and it still is.
    pub fn domain(&self, function: &Real, ends: &[BigRational; 2]) -> SignChart {
        let both = |x: Signs, y: Signs| match x | y {
            _ if x == Signs::UNDEFINED || y == Signs::UNDEFINED => Signs::UNDEFINED,
            _ if !x.is_certain() || !y.is_certain() => Signs::UNKNOWN,
            Signs::POSITIVE => Signs::POSITIVE,
            _ => Signs::ZERO,
        };
        let own = |(part, argument): (&Real, &Real)| self.chart(argument, ends).map(|signs| domain_of(part, signs));
        restrictions(function)
            .into_iter()
            .map(own)
            .fold(SignChart::constant(ends, Signs::POSITIVE), |all, own| all.zip(&own, both))
    }

    fn chart_without_maxima(&self, function: &Real, ends: &[BigRational; 2]) -> SignChart {
        if ends[0] == ends[1] || function.parameters().next().is_none() {
            return SignChart::constant(ends, function.signs_at(&ends[0]));
        }
        let domain = self.domain(function, ends);
        let mut whole = SignChart::constant(ends, Signs::NONE);
        for (segment, _) in
            domain.segments().filter(|(segment, signs)| segment.is_stretch() && *signs == Signs::POSITIVE)
        {
            let [[_, low], [high, _]] = segment.ends().map(|place| place.ends());
            let inside = &low + (high - &low) * irregular_fraction();
            let chart = self.smooth(function, &Smooth { hull: segment.hull(), inside }, true);
            // At its ends the function is continuous, if it is defined.
            let closure =
                segment.ends().map(Segment::At).into_iter().chain([segment]).map(|own| domain.only_on(own, Signs::ANY));
            let closure = closure.fold(SignChart::constant(ends, Signs::NONE), |all, own| all.zip(&own, |x, y| x | y));
            whole = whole.zip(&closure.zip(&chart, |mask, signs| signs & mask), |x, y| x | y);
        }
        let charted = domain.zip(&whole, |domain, signs| match domain {
            Signs::POSITIVE | Signs::ZERO if signs != Signs::NONE => signs,
            Signs::UNDEFINED => domain,
            _ => Signs::UNKNOWN,
        });
        charted.map_segments(|segment, signs| match segment {
            Segment::At(place) if !signs.is_certain() => place.as_fraction().map_or(signs, |x| function.signs_at(&x)),
            _ => signs,
        })
    }

    /// The signs on a stretch where the function is smooth, and at its ends where it is defined.
    fn smooth(&self, function: &Real, stretch: &Smooth, may_factor: bool) -> SignChart {
        let (ends, one) = (&stretch.hull, Real::integer(1));
        let of = |part: &Real| self.smooth(part, stretch, may_factor);
        match (function.kind(), function.as_times_ln(), function.as_power()) {
            _ if function.parameters().next().is_none() => SignChart::constant(ends, function.signs_at(&ends[0])),
            (_, Some(x), _) => of(x).zip(&of(&(x - one)), Signs::mul),
            (_, _, Some([base, _])) => of(base),
            (Term::Product([x, y]), ..) if x.identity() == y.identity() => {
                of(x).map(|signs| signs.flat_map(|sign| Signs::from(sign) * sign.into()))
            }
            (Term::Product([x, y]), ..) => of(x).zip(&of(y), Signs::mul),
            (Term::Inverse(x), ..) => of(x),
            (Term::Ln(x), ..) => of(&(x - one)),
            (Term::Exp(_), ..) => SignChart::constant(ends, Signs::POSITIVE),
            _ => self.smooth_sum(function, stretch, may_factor),
        }
    }

    fn smooth_sum(&self, function: &Real, stretch: &Smooth, may_factor: bool) -> SignChart {
        let Smooth { hull: ends, inside } = stretch;
        if function.seems_zero_at(&|_| inside.clone()) && function.is_zero_around(&|_| inside.clone()) {
            return SignChart::constant(ends, Signs::ZERO);
        } else if let Some((above, below)) = (function.traits().logs == 0).then(|| function.as_ratio()).flatten() {
            return self.trace_polynomial(&above, ends).zip(&self.trace_polynomial(&below, ends), Signs::mul);
        }
        let traced = self.trace(function, ends);
        let is_settled = traced.segments().all(|(_, signs)| signs.is_certain());
        let factored = (may_factor && !is_settled && !self.has_run_out()).then(|| factored(function, inside)).flatten();
        let Some(factored) = factored else { return traced };
        let better =
            |own: Signs, other: Signs| if own.is_certain() || other.has(Signs::UNDEFINED) { own } else { own & other };
        traced.zip(&self.smooth(&factored, stretch, false), better)
    }
}

/// A stretch, as two fractions around it and one inside.
struct Smooth {
    hull: [BigRational; 2],
    inside: BigRational,
}

/// A product with the sign of the function: what all terms of its numerator share, the rest, and so for its denominator.
/// `None` if there is only one factor that varies.
fn factored(function: &Real, inside: &BigRational) -> Option<Real> {
    let mut factors = Vec::new();
    for part in function.as_fraction(&|_| inside.clone())? {
        let mut reducer = Reducer::new(SECONDS_TO_FACTOR);
        let form = reducer.normal_form(&part)?;
        for terms in [form.numerator, form.denominator] {
            let content = terms.0.values().fold(Polynomial::zero(), |all, coefficient| all.common_factor(coefficient));
            let shared = terms.0.keys().cloned().reduce(|x, y| shared_factors(&x, &y))?;
            let rest = terms.0.iter().map(|(product, c)| (unshared(product, &shared).0, c.without(&content)));
            let parts = [Terms::single(shared.clone(), Polynomial::one()), Terms(rest.collect())];
            factors.extend(parts.iter().map(|terms| reducer.real(terms)).chain([content.to_real()]));
        }
    }
    (factors.iter().filter(|factor| factor.is_symbolic()).count() > 1
        || factors.iter().all(|factor| factor.traits().logs == 0 || !factor.is_symbolic()))
    .then(|| factors.into_iter().fold(Real::integer(1), |x, y| x * y))
}
