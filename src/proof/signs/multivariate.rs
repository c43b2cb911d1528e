//! The signs of a function of several parameters throughout a box.
//!
//! The answer is one set of signs for the whole box. Maxima, the domain and products are treated as in `univariate.rs`. A
//! sum is zero by its normal form, or is reduced to functions of fewer parameters. Three methods are tried, and their
//! answers are intersected:
//!
//! 1. Elimination. If the sum is a polynomial in one parameter, its sign is the one that its Bernstein coefficients share.
//! 2. Monotonicity. If a partial derivative keeps its sign, the sum is bounded by its values on a face.
//! 3. Bisection of the box, which settles a sum that stays away from zero.

use std::cmp::Ordering;
use std::collections::VecDeque;

use itertools::Itertools;
use num_rational::BigRational;
use num_traits::One;

use super::univariate::{Restriction, needed_operands};
use super::{Domain, Ends, Piecewise, SignSolver, Signs};
use crate::exact::form::{Indeterminate, Reducer, Terms};
use crate::exact::interval::Interval;
use crate::exact::real::Term;
use crate::exact::{ParameterRange, Polynomial, Real, Weight, fraction};

/// The highest order of a derivative that the method of monotonicity looks at.
const MAX_DERIVATIVES: u32 = 2;
/// Bisection gives up after this many boxes. Where the function touches zero, no number would be enough.
const MAX_BOXES: usize = 20_000;
/// Costs for each unit of [`Real::complexity`]: of an enclosure on one box, and of one step of taking a function apart.
const SECONDS_FOR_A_BOX: f64 = 2e-5;
const SECONDS_FOR_A_STEP: f64 = 2e-4;
const SECONDS_FOR_A_NORMAL_FORM: f64 = 2.0;
/// The precision of bisection.
const BITS: u64 = 64;

impl SignSolver {
    /// All the signs that a function has in a box. `ranges` has the range of each parameter.
    pub fn signs_in_box(&self, function: &Real, ranges: &[ParameterRange]) -> Signs {
        BoxSolver { solver: self, ranges, derivatives_left: MAX_DERIVATIVES }.signs(function)
    }

    /// The signs of a function of one parameter, whose range is mapped onto [0, 1] as [`ParameterRange::sample`] does. So
    /// a range without an end is covered too.
    pub fn signs_on_unit_range(&self, function: &Real, parameter: usize, range: &ParameterRange) -> Piecewise<Signs> {
        let ends = [fraction(0, 1), fraction(1, 1)];
        match function.with(parameter, &range.at(&Real::parameter())) {
            Some(mapped) => self.signs_along(&mapped, &ends),
            None => Piecewise::constant(&ends, Signs::UNKNOWN),
        }
    }
}

#[derive(Clone, Copy)]
struct BoxSolver<'a> {
    solver: &'a SignSolver,
    ranges: &'a [ParameterRange],
    derivatives_left: u32,
}

impl BoxSolver<'_> {
    /// One of a fixed sequence of points inside the box, whose coordinates are in no simple relation.
    fn sample(self, number: i64) -> impl Fn(usize) -> BigRational {
        move |parameter| {
            let scrambled = 3_141 + 6_133 * number + 2_719 * parameter as i64 * (number + 1);
            let part = fraction(1 + scrambled % 10_006, 10_007);
            self.ranges.get(parameter).map_or(part.clone(), |range| range.sample(&part))
        }
    }

    fn is_bounded(self, parameter: usize) -> bool {
        self.ranges[parameter].high.is_some()
    }

    /// The signs of a function of at most one parameter, by `univariate.rs`. `None` if it has more.
    fn univariate_signs(self, function: &Real) -> Option<Signs> {
        let Some(parameter) = function.parameters().at_most_one().ok()? else {
            return Some(function.signs_at(&fraction(0, 1)));
        };
        let range = &self.ranges[parameter];
        let signs = self.solver.signs_on_unit_range(function, parameter, range);
        Some(if range.is_closed { signs.merged() } else { signs.merged_inside() })
    }

    /// Whether a function has at most one parameter, and that is bounded. The methods of this file then add nothing to
    /// [`Self::univariate_signs`]. On a range without an end they may.
    fn is_on_one_bounded_range(self, function: &Real) -> bool {
        function.parameters().at_most_one().is_ok_and(|only| only.is_none_or(|only| self.is_bounded(only)))
    }

    fn signs(self, function: &Real) -> Signs {
        match self.univariate_signs(function) {
            Some(signs) if signs.is_certain() || self.is_on_one_bounded_range(function) => signs,
            Some(signs) => signs & self.signs_by_parts(function),
            None => self.signs_by_parts(function),
        }
    }

    /// Resolves the maxima, and makes sure of the domain.
    fn signs_by_parts(self, function: &Real) -> Signs {
        if !self.solver.budget.spend(SECONDS_FOR_A_STEP * function.complexity()) {
            return Signs::UNKNOWN;
        }
        let may_have_a_pole = |part: &Real| match part.kind() {
            Term::SymbolicLogs(sum) => !self.signs_of_analytic(&sum.denominator.to_real()).is_strict(),
            _ => false,
        };
        if function.symbolic_parts().into_iter().any(may_have_a_pole) {
            return Signs::UNKNOWN;
        }
        if function.has_maxima_that_cancel(&self.sample(0)) {
            return self.domain(function).signs_of_zero();
        }
        if let Some((maximum, operands)) = function.innermost_max() {
            let difference = self.signs(&(&operands[0] - &operands[1]));
            let mut signs = difference & Signs::UNDEFINED;
            for (operand, is_needed) in operands.iter().zip(needed_operands(difference)) {
                if is_needed {
                    let branch = function.replacing(maximum, operand);
                    signs = signs | branch.map_or(Signs::UNDEFINED, |branch| self.signs(&branch));
                }
            }
            return signs;
        }
        if self.domain(function) == Domain::Interior { self.signs_of_analytic(function) } else { Signs::UNKNOWN }
    }

    fn domain(self, function: &Real) -> Domain {
        let each = Restriction::all_in(function).into_iter().map(|part| part.domain(self.signs(part.argument)));
        each.fold(Domain::Interior, Domain::and)
    }

    /// The signs of a function whose expression contains no `max`, and that is defined throughout the box.
    fn signs_of_analytic(self, function: &Real) -> Signs {
        let known = self.univariate_signs(function).unwrap_or(Signs::ANY);
        if known.is_certain() || self.is_on_one_bounded_range(function) {
            return known;
        }
        let by_operands = match function.kind() {
            Term::Product([x, y]) if x.identity() == y.identity() => self.signs_of_analytic(x).squared(),
            Term::Product([x, y]) => self.signs_of_analytic(x) * self.signs_of_analytic(y),
            Term::Inverse(x) => self.signs_of_analytic(x).without(Signs::ZERO),
            Term::Ln(x) => self.signs_of_analytic(&(x - Real::integer(1))),
            Term::Exp(_) => Signs::POSITIVE,
            _ => self.signs_of_sum(function),
        };
        known & by_operands
    }

    fn signs_of_sum(self, sum: &Real) -> Signs {
        // A few samples show which of the costly methods are worth trying.
        let sign_at_sample = |number| sum.at_point(self.sample(number))?.compare_briefly(&Real::zero());
        let strict_signs_seen = (0..6).filter_map(sign_at_sample).filter(|sign| sign.is_ne()).unique().count();
        let inside = self.sample(0);
        if strict_signs_seen == 0 && sum.is_zero_around(&inside) {
            return Signs::ZERO;
        }
        if strict_signs_seen > 1 || !self.solver.budget.spend(SECONDS_FOR_A_STEP * sum.complexity()) {
            return Signs::ANY;
        }
        let mut signs = match sum.as_fraction(&inside) {
            Some([numerator, denominator]) => {
                self.by_elimination(&numerator) * self.by_elimination(&denominator).without(Signs::ZERO)
            }
            None => Signs::ANY,
        };
        for parameter in sum.parameters() {
            if self.derivatives_left > 0 && !signs.is_certain() {
                signs = signs & self.by_monotonicity(sum, parameter);
            }
        }
        let is_a_derivative = self.derivatives_left < MAX_DERIVATIVES;
        if signs.may_be(Signs::POSITIVE) && signs.may_be(Signs::NEGATIVE) && !is_a_derivative {
            signs = signs & self.by_bisection(sum);
        }
        signs
    }

    /// The signs from the numerator and the denominator of the normal form.
    fn by_elimination(self, function: &Real) -> Signs {
        if self.is_on_one_bounded_range(function) {
            return self.signs_of_analytic(function).zero_if_undefined();
        }
        let mut reducer = Reducer::new(SECONDS_FOR_A_NORMAL_FORM);
        let Some(form) = reducer.normal_form(function) else { return Signs::ANY };
        let numerator = self.signs_of_terms(&reducer, &form.numerator);
        numerator * self.signs_of_terms(&reducer, &form.denominator).without(Signs::ZERO)
    }

    /// Eliminates one quantity that the terms are a polynomial in. The first choice is a parameter with a closed range,
    /// the next a power that falls as the size grows, then the size, and last any other parameter.
    fn signs_of_terms(self, reducer: &Reducer, terms: &Terms) -> Signs {
        let function = reducer.real(terms);
        if self.is_on_one_bounded_range(&function) {
            return self.signs_of_analytic(&function).zero_if_undefined();
        }
        let value_of = |index: usize| reducer.real(&Terms::single([index][..].into(), One::one()));
        if let Some((product, coefficient)) = terms.only()
            && !product.is_empty()
        {
            let factors = product.iter().map(|&index| self.signs_of_indeterminate(&value_of(index)));
            return factors.fold(self.signs_of_analytic(&coefficient.to_real()), |signs, factor| signs * factor);
        }
        let indices = terms.0.keys().flatten().copied().unique().collect_vec();
        let values = indices.iter().map(|&index| value_of(index)).collect_vec();
        let is_only_in_coefficients = |parameter: &usize| values.iter().all(|value| !value.depends_on(*parameter));
        let preference = |parameter: &usize| (!self.ranges[*parameter].is_closed, self.is_bounded(*parameter));
        let parameter = function.parameters().filter(is_only_in_coefficients).min_by_key(preference);
        if parameter.is_none_or(|parameter| !self.ranges[parameter].is_closed) {
            for &index in &indices {
                if let Some(supremum) = self.supremum_of_falling_power(&reducer.indeterminates[index]) {
                    return self.eliminate_power(reducer, terms, index, &supremum);
                }
            }
        }
        parameter.map_or(Signs::ANY, |parameter| self.eliminate_parameter(reducer, terms, parameter))
    }

    /// A logarithm in a normal form is ln|x|, which has the sign of x² − 1.
    fn signs_of_indeterminate(self, value: &Real) -> Signs {
        match value.kind() {
            Term::SymbolicLogs(sum) => {
                let (x, _) = &sum.terms[0];
                self.signs_of_analytic(&x.power(2).minus(&Polynomial::one()).to_real())
            }
            _ => self.signs_of_analytic(value),
        }
    }

    /// For a power that falls as the size grows, such as (1 − p)^m: its value at the smallest size. Inside the box, the
    /// power lies strictly between 0 and that.
    fn supremum_of_falling_power(self, indeterminate: &Indeterminate) -> Option<Real> {
        let Indeterminate::Opaque(power) = indeterminate else { return None };
        let Term::Exp(exponent) = power.kind() else { return None };
        let size = power.parameters().find(|&parameter| !self.is_bounded(parameter))?;
        if self.signs_of_analytic(&exponent.derivative(size)?) != Signs::NEGATIVE {
            return None;
        }
        power.with(size, &Real::rational(self.ranges[size].low.clone()))
    }

    /// The signs of Σ c_k·z^k, where z is the indeterminate at `index` and 0 < z < supremum.
    ///
    /// With z = supremum·s/(1 + s) and the degree d, the sum times (1 + s)^d is Σ c_k·supremum^k·s^k·(1 + s)^(d − k). That
    /// is a polynomial in s > 0, whose coefficients no longer have z.
    fn eliminate_power(self, reducer: &Reducer, terms: &Terms, index: usize, supremum: &Real) -> Signs {
        let mut by_power: Vec<Terms> = Vec::new();
        for (product, coefficient) in &terms.0 {
            let power = product.iter().filter(|factor| **factor == index).count();
            by_power.resize_with(by_power.len().max(power + 1), Terms::default);
            by_power[power]
                .add(product.iter().copied().filter(|factor| *factor != index).collect(), coefficient.clone());
        }
        let degree = by_power.len() - 1;
        let (mut coefficients, mut supremum_power) = (vec![Vec::new(); degree + 1], Real::integer(1));
        for (power, terms) in by_power.iter().enumerate() {
            let term = reducer.real(terms) * &supremum_power;
            let binomials = Polynomial::linear(1, 1).power((degree - power) as u32);
            for (addends, binomial) in coefficients[power..].iter_mut().zip(binomials.integers()) {
                addends.push(term.scaled(binomial.clone()));
            }
            supremum_power = supremum_power * supremum;
        }
        self.signs_on_positive_axis(coefficients.into_iter().map(Real::sum)).inside
    }

    /// The signs of terms that have a parameter only in their coefficients. Mapping its range onto s > 0 gives a
    /// polynomial in s, whose coefficients are the Bernstein coefficients up to positive factors.
    fn eliminate_parameter(self, reducer: &Reducer, terms: &Terms, parameter: usize) -> Signs {
        let ParameterRange { low, high, is_closed } = &self.ranges[parameter];
        let degree = terms.0.values().map(|coefficient| coefficient.degree_in(parameter)).max().unwrap_or(0);
        let mut by_power = vec![Terms::default(); degree + 1];
        for (product, coefficient) in &terms.0 {
            let mapped = coefficient.on_positive_axis(parameter, low, high.as_ref(), degree);
            for (sum, coefficient) in by_power.iter_mut().zip(mapped.by_powers_of(parameter).iter()) {
                sum.add(product.clone(), coefficient.clone());
            }
        }
        let signs = self.signs_on_positive_axis(by_power.iter().map(|terms| reducer.real(terms)));
        if *is_closed { signs.inside | signs.at_ends } else { signs.inside }
    }

    /// The signs of a polynomial in s > 0 whose coefficients are functions on the box.
    fn signs_on_positive_axis(self, coefficients: impl Iterator<Item = Real>) -> AxisSigns {
        let (mut inside, mut each) = (Signs::ZERO, Vec::new());
        for coefficient in coefficients {
            let signs = self.signs_of_analytic(&coefficient).zero_if_undefined();
            inside = inside.plus(signs);
            if inside == Signs::ANY {
                return AxisSigns { inside, at_ends: Signs::ANY };
            }
            each.push(signs);
        }
        AxisSigns { inside, at_ends: each[0] | each[each.len() - 1] }
    }

    fn for_derivative(self) -> Self {
        Self { derivatives_left: self.derivatives_left - 1, ..self }
    }

    /// A function that is monotone in a parameter is its value on a face, plus a change whose sign the derivative gives.
    fn by_monotonicity(self, function: &Real, parameter: usize) -> Signs {
        let (inner, range) = (self.for_derivative(), &self.ranges[parameter]);
        let Some(derivative) = function.derivative(parameter) else { return Signs::ANY };
        let slope = inner.signs(&derivative);
        if slope.may_be(Signs::UNDEFINED) || slope.may_be(Signs::POSITIVE) && slope.may_be(Signs::NEGATIVE) {
            return self.by_turning_point(function, &derivative, parameter).unwrap_or(Signs::ANY);
        }
        let mut signs = Signs::ANY;
        for (end, change) in [(Some(&range.low), slope), (range.high.as_ref(), -slope)] {
            let Some(face) = end.and_then(|end| function.with(parameter, &Real::rational(end.clone()))) else {
                continue;
            };
            let on_face = inner.signs(&face);
            if !on_face.may_be(Signs::UNDEFINED) {
                let off_face = on_face.plus(change);
                signs = signs & if range.is_closed { off_face | on_face } else { off_face };
            }
        }
        signs
    }

    /// The same for a function that is monotone on each side of one fraction, whatever the other parameters are. One line
    /// through the box suggests the fraction, and the derivative's signs on the two halves then prove it.
    fn by_turning_point(self, function: &Real, derivative: &Real, parameter: usize) -> Option<Signs> {
        let (range, inside) = (&self.ranges[parameter], self.sample(1));
        if range.is_closed {
            return None;
        }
        let mut on_a_line = derivative.clone();
        for other in derivative.parameters().filter(|other| *other != parameter) {
            on_a_line = on_a_line.with(other, &Real::rational(inside(other)))?;
        }
        let along_line = self.solver.signs_on_unit_range(&on_a_line, parameter, range);
        let turn = range.sample(&along_line.inner_points().exactly_one().ok()?.as_fraction()?);
        let inner = self.for_derivative();
        let slope_between = |low: &BigRational, high: Option<&BigRational>| {
            let mut ranges = self.ranges.to_vec();
            ranges[parameter] = ParameterRange { low: low.clone(), high: high.cloned(), is_closed: false };
            BoxSolver { ranges: &ranges, ..inner }.signs(derivative)
        };
        let change = -slope_between(&range.low, Some(&turn)) | slope_between(&turn, range.high.as_ref()) | Signs::ZERO;
        let signs = inner.signs(&function.with(parameter, &Real::rational(turn))?).plus(change);
        (!signs.may_be(Signs::UNDEFINED)).then_some(signs)
    }

    /// Halves a bounded box, one parameter after another, until the function has a strict sign on each part.
    fn by_bisection(self, function: &Real) -> Signs {
        let parameters = function.parameters().collect_vec();
        if !parameters.iter().all(|&parameter| self.is_bounded(parameter)) {
            return Signs::ANY;
        }
        let partial = |&parameter: &usize| Some((parameter, function.derivative(parameter)?));
        let Some(gradient) = parameters.iter().map(partial).collect::<Option<Vec<_>>>() else { return Signs::ANY };
        let complexity = function.complexity() + gradient.iter().map(|(_, partial)| partial.complexity()).sum::<f64>();
        // An unbounded parameter does not occur in the function, so any value will do for it.
        let side = |range: &ParameterRange| [range.low.clone(), range.high.as_ref().unwrap_or(&range.low).clone()];
        let mut pending = VecDeque::from([(self.ranges.iter().map(side).collect_vec(), 0)]);
        let mut signs = Signs::EMPTY;
        for _ in 0..MAX_BOXES {
            let Some((sides, splits)) = pending.pop_front() else { return signs };
            if !self.solver.budget.spend(SECONDS_FOR_A_BOX * complexity) {
                break;
            }
            if let Some(sign) = strict_sign_on(function, &gradient, &sides) {
                signs = signs | sign.into();
                continue;
            }
            let parameter = parameters[splits % parameters.len()];
            let middle = (&sides[parameter][0] + &sides[parameter][1]) * fraction(1, 2);
            for moved_end in 0..2 {
                let mut half = sides.clone();
                half[parameter][moved_end] = middle.clone();
                pending.push_back((half, splits + 1));
            }
        }
        Signs::ANY
    }
}

/// The signs of a polynomial in s.
struct AxisSigns {
    /// For 0 < s < ∞, where every coefficient has a positive weight.
    inside: Signs,
    /// At s = 0 and s = ∞, where only the first or the last coefficient counts.
    at_ends: Signs,
}

/// The sign of a function on a box, by a plain enclosure or else by the mean value theorem. `gradient` has each parameter
/// of the function with its partial derivative.
fn strict_sign_on(function: &Real, gradient: &[(usize, Real)], sides: &[Ends]) -> Option<Ordering> {
    let whole = sides.iter().map(|[low, high]| Interval::between(low, high, BITS)).collect_vec();
    let by_mean_value = || {
        let middles = sides.iter().map(|[low, high]| (low + high) * fraction(1, 2));
        let centre = middles.map(|x| Interval::between(&x, &x, BITS)).collect_vec();
        let mut bounds = function.enclose_on_box(&centre, BITS)?;
        for (parameter, partial) in gradient {
            let offset = whole[*parameter].add(&centre[*parameter].negated());
            bounds = bounds.add(&partial.enclose_on_box(&whole, BITS)?.mul(&offset));
        }
        bounds.sign()
    };
    let sign = function.enclose_on_box(&whole, BITS).and_then(|bounds| bounds.sign()).or_else(by_mean_value)?;
    sign.is_ne().then_some(sign)
}
