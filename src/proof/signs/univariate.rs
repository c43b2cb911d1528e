//! The signs of a function of one parameter along a range.
//!
//! The function is taken apart in three steps, until what is left can go to `bisection.rs`:
//!
//! 1. Each maximum is replaced by its larger operand, which the sign of their difference tells.
//! 2. The signs of the divisors and of the arguments of logarithms give the domain. Inside it, the function is analytic.
//! 3. A product, power or logarithm takes its sign from its operands. A sum is zero by its normal form, or is bisected.

use std::cmp::Ordering;
use std::ops::Mul;

use itertools::Itertools;
use num_rational::BigRational;
use num_traits::{One, Zero};

use super::{Domain, Ends, Piecewise, Segment, SignSolver, Signs};
use crate::exact::form::{Reducer, Terms, shared_factors, unshared};
use crate::exact::real::{AtZero, Term};
use crate::exact::{Polynomial, Real, Weight, irregular_fraction};

/// The limit for the normal form that factors a function after bisection has failed.
const SECONDS_TO_FACTOR: f64 = 2.0;
/// The least cost of resolving one maximum, for each unit of [`Real::complexity`]. Nested maxima have exponentially many
/// branches, and this lets the budget end them.
const SECONDS_FOR_A_MAXIMUM: f64 = 2e-4;

/// A logarithm or a reciprocal within a function, which restricts the function's domain.
pub struct Restriction<'a> {
    operation: &'a Real,
    pub argument: &'a Real,
}

impl<'a> Restriction<'a> {
    pub fn all_in(function: &'a Real) -> Vec<Self> {
        let restriction = |operation: &'a Real| match operation.kind() {
            Term::Ln(argument) | Term::Inverse(argument) => Some(Self { operation, argument }),
            _ => None,
        };
        function.symbolic_parts().into_iter().filter_map(restriction).collect()
    }

    /// Whether the operation has a value on a set where its argument has these signs.
    pub fn domain(&self, argument: Signs) -> Domain {
        let for_sign = |sign: Ordering| match (self.operation.kind(), sign, self.operation.traits().at_zero) {
            (_, Ordering::Greater, _) | (Term::Inverse(_), Ordering::Less, _) => Domain::Interior,
            (_, Ordering::Equal, AtZero::Vanishes) => Domain::Boundary,
            (_, Ordering::Equal, AtZero::Depends) => Domain::Unknown,
            _ => Domain::Outside,
        };
        let without_argument = argument.may_be(Signs::UNDEFINED).then_some(Domain::Outside);
        let either = |x: Domain, y: Domain| match (x, y) {
            _ if x == y => x,
            _ if x.is_defined() && y.is_defined() => Domain::Boundary,
            _ => Domain::Unknown,
        };
        argument.orderings().map(for_sign).chain(without_argument).reduce(either).unwrap_or(Domain::Unknown)
    }
}

/// Which operands of max(x, y) are needed to give its value, on a set where x − y has these signs. Where the two are
/// equal, either will do.
pub fn needed_operands(difference: Signs) -> [bool; 2] {
    let needs_second = difference.may_be(Signs::NEGATIVE);
    let needs_first = difference.may_be(Signs::POSITIVE) || difference.may_be(Signs::ZERO) && !needs_second;
    [needs_first, needs_second]
}

/// Whether a function has nothing to vary with on a range.
fn is_constant_on(function: &Real, [low, high]: &Ends) -> bool {
    low == high || function.parameters().next().is_none()
}

/// An interval on which a function is analytic. Its ends may be irrational.
struct AnalyticInterval {
    /// A range with rational ends that contains the interval.
    hull: Ends,
    /// A point of the interval. The laws of powers depend on the signs of the bases there.
    inside: BigRational,
}

/// Whether a sum that bisection does not settle is factored and tried again.
#[derive(Clone, Copy, PartialEq)]
enum Factoring {
    Allowed,
    AlreadyDone,
}

impl SignSolver {
    /// The signs of a function of the first parameter at each point of a closed range.
    pub fn signs_along(&self, function: &Real, ends: &Ends) -> Piecewise<Signs> {
        if is_constant_on(function, ends) {
            return Piecewise::constant(ends, function.signs_at(&ends[0]));
        }
        let key = (function.identity(), ends.clone());
        if let Some((_, signs)) = self.known.borrow().get(&key) {
            return signs.clone();
        }
        let inside = &ends[0] + (&ends[1] - &ends[0]) * irregular_fraction();
        let signs = if function.has_maxima_that_cancel(&|_| inside.clone()) {
            self.domain(function, ends).map(Domain::signs_of_zero)
        } else {
            self.on_each_branch(function, ends, &|branch, ends| self.signs_without_maxima(branch, ends))
        };
        self.known.borrow_mut().insert(key, (function.clone(), signs.clone()));
        signs
    }

    /// Where along a range a function has a value.
    pub fn domain(&self, function: &Real, ends: &Ends) -> Piecewise<Domain> {
        let mut domain = Piecewise::constant(ends, Domain::Interior);
        for restriction in Restriction::all_in(function) {
            let allowed = self.signs_along(restriction.argument, ends).map(|signs| restriction.domain(signs));
            domain = domain.zip(&allowed, Domain::and);
        }
        domain
    }

    /// Resolves the maxima of a function. A branch is the function with one operand in the place of each maximum.
    /// `signs_of` is called for each branch on the part of the range where it equals the function.
    pub(super) fn on_each_branch(
        &self,
        function: &Real,
        ends: &Ends,
        signs_of: &dyn Fn(&Real, &Ends) -> Piecewise<Signs>,
    ) -> Piecewise<Signs> {
        let Some((maximum, operands)) = function.innermost_max() else { return signs_of(function, ends) };
        if !self.budget.spend(SECONDS_FOR_A_MAXIMUM * function.complexity()) {
            return Piecewise::constant(ends, Signs::UNKNOWN);
        }
        let difference = self.signs_along(&(&operands[0] - &operands[1]), ends);
        let mut signs = difference.map(|signs| signs & Signs::UNDEFINED);
        let difference = with_ties_broken(&difference);
        for (index, operand) in operands.iter().enumerate() {
            let needed = difference.map(|signs| needed_operands(signs)[index]);
            if !needed.merged() {
                continue;
            }
            signs = signs.merged_with(&match function.replacing(maximum, operand) {
                Some(branch) => needed.compute_on(|hull| self.on_each_branch(&branch, hull, signs_of)),
                None => needed.filled_with(Signs::UNDEFINED),
            });
        }
        signs
    }

    fn signs_without_maxima(&self, function: &Real, ends: &Ends) -> Piecewise<Signs> {
        if is_constant_on(function, ends) {
            return Piecewise::constant(ends, function.signs_at(&ends[0]));
        }
        // Only intervals in the interior are worked on. Their results serve their ends too, by continuity.
        let domain = self.domain(function, ends).map_segments(|segment, domain| match domain {
            Domain::Boundary if segment.is_interval() => Domain::Unknown,
            _ => domain,
        });
        let mut found = Piecewise::constant(ends, Signs::EMPTY);
        for (segment, _) in domain.intervals().filter(|(_, domain)| *domain == Domain::Interior) {
            let [[_, low], [high, _]] = segment.ends().map(|end| end.bounds());
            let interval =
                AnalyticInterval { hull: segment.hull(), inside: &low + (high - &low) * irregular_fraction() };
            let signs = self.signs_of_analytic(function, &interval, Factoring::Allowed);
            let [from, to] = segment.ends().map(|end| domain.subset(Segment::Point(end)));
            let closure = domain.subset(segment).merged_with(&from).merged_with(&to);
            found = found.merged_with(&closure.select(&signs).map(Option::unwrap_or_default));
        }
        let signs = domain.zip(&found, |domain, signs| match domain {
            Domain::Interior | Domain::Boundary if signs != Signs::EMPTY => signs,
            Domain::Outside => Signs::UNDEFINED,
            _ => Signs::UNKNOWN,
        });
        // At a fraction, the function can simply be evaluated.
        signs.map_segments(|segment, signs| match segment {
            Segment::Point(point) if !signs.is_certain() => {
                point.as_fraction().map_or(signs, |x| function.signs_at(&x))
            }
            _ => signs,
        })
    }

    /// The signs on an interval where the function is analytic, and at each end of it where the function is defined.
    fn signs_of_analytic(
        &self,
        function: &Real,
        interval: &AnalyticInterval,
        factoring: Factoring,
    ) -> Piecewise<Signs> {
        let (ends, one) = (&interval.hull, Real::integer(1));
        let signs_of = |part: &Real| self.signs_of_analytic(part, interval, factoring);
        if function.parameters().next().is_none() {
            return Piecewise::constant(ends, function.signs_at(&ends[0]));
        }
        if let Some(x) = function.as_times_ln() {
            return signs_of(x).zip(&signs_of(&(x - one)), Signs::mul);
        }
        if let Some([base, _]) = function.as_power() {
            return signs_of(base);
        }
        match function.kind() {
            Term::Product([x, y]) if x.identity() == y.identity() => signs_of(x).map(Signs::squared),
            Term::Product([x, y]) => signs_of(x).zip(&signs_of(y), Signs::mul),
            Term::Inverse(x) => signs_of(x),
            Term::Ln(x) => signs_of(&(x - one)),
            Term::Exp(_) => Piecewise::constant(ends, Signs::POSITIVE),
            _ => self.signs_of_sum(function, interval, factoring),
        }
    }

    fn signs_of_sum(&self, sum: &Real, interval: &AnalyticInterval, factoring: Factoring) -> Piecewise<Signs> {
        let AnalyticInterval { hull: ends, inside } = interval;
        if sum.may_be_zero_at(&|_| inside.clone()) && sum.is_zero_around(&|_| inside.clone()) {
            return Piecewise::constant(ends, Signs::ZERO);
        }
        if sum.traits().logs == 0
            && let Some((numerator, denominator)) = sum.as_ratio()
        {
            let denominator = self.signs_of_polynomial(&denominator, ends);
            return self.signs_of_polynomial(&numerator, ends).zip(&denominator, Signs::mul);
        }
        let bisected = self.bisect(sum, ends);
        let is_settled = bisected.segments().all(|(_, signs)| signs.is_certain());
        if is_settled || factoring == Factoring::AlreadyDone || self.is_out_of_budget() {
            return bisected;
        }
        // Bisection cannot settle a multiple root at an irrational point, but the factors may have simple roots there.
        let Some(product) = factored(sum, inside) else { return bisected };
        bisected.zip(&self.signs_of_analytic(&product, interval, Factoring::AlreadyDone), |bisected, factored| {
            if bisected.is_certain() || factored.may_be(Signs::UNDEFINED) { bisected } else { bisected & factored }
        })
    }
}

/// The signs of x − y, with each isolated zero given to the side beside it. Both operands of max(x, y) are right at a
/// tie, and this way no branch has to be worked out for a single point.
fn with_ties_broken(difference: &Piecewise<Signs>) -> Piecewise<Signs> {
    let on_intervals = difference.intervals().map(|(_, signs)| signs).collect_vec();
    let mut intervals_passed = 0;
    difference.map_segments(|segment, signs| {
        if segment.is_interval() {
            intervals_passed += 1;
            return signs;
        }
        let neighbours = &on_intervals[intervals_passed.max(1) - 1..on_intervals.len().min(intervals_passed + 1)];
        match neighbours.iter().find(|neighbour| neighbour.is_strict()) {
            Some(&neighbour) if signs == Signs::ZERO => neighbour,
            _ => signs,
        }
    })
}

/// A product that has the sign of the function, or `None` if that would be no easier to work with.
///
/// The numerator and the denominator of the normal form each give three factors: the logarithms that all their terms
/// share, the polynomial that all their coefficients share, and the rest.
fn factored(function: &Real, inside: &BigRational) -> Option<Real> {
    let mut factors = Vec::new();
    for part in function.as_fraction(&|_| inside.clone())? {
        let mut reducer = Reducer::new(SECONDS_TO_FACTOR);
        let form = reducer.normal_form(&part)?;
        for terms in [form.numerator, form.denominator] {
            let content = terms.0.values().fold(Polynomial::zero(), |all, coefficient| all.common_factor(coefficient));
            let logs = terms.0.keys().cloned().reduce(|x, y| shared_factors(&x, &y))?;
            let rest = terms.0.iter().map(|(product, c)| (unshared(product, &logs).0, c.without(&content))).collect();
            factors.push(reducer.real(&Terms::single(logs, Polynomial::one())));
            factors.push(reducer.real(&Terms(rest)));
            factors.push(content.to_real());
        }
    }
    let varying = factors.iter().filter(|factor| factor.is_symbolic()).collect_vec();
    let is_easier = varying.len() > 1 || varying.iter().all(|factor| factor.traits().logs == 0);
    is_easier.then(|| factors.into_iter().fold(Real::integer(1), |x, y| x * y))
}
