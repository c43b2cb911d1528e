//! The truth of a condition at one rational point, by exact comparison.

use std::cell::RefCell;

use num_rational::BigRational;

use super::budget::Budget;
use super::claim::Comparison;
use super::signs::{MAX_EXTRA_BITS, Signs, signs_over_enclosures};
use super::truth::{Truth, truth_on_whole_set};
use super::{Claim, Witness};
use crate::base::error::{Error, ErrorKind, Result};
use crate::exact::Real;
use crate::exact::log_sum::FIRST_TIER_BITS;
use crate::expr::Expr;
use crate::study::{Case, Point, Study, show_point};

/// The cost of building a case and of evaluating a short expression in it, apart from its entropies.
const SECONDS_FOR_A_POINT: f64 = 5e-4;

/// The reason that is given for a comparison that precision and algebra both leave undecided.
pub const TOO_CLOSE: &str = "the two sides cannot be told apart";

/// How hard a sign is tried before it is left undecided.
#[derive(Clone, Copy, PartialEq)]
pub enum Effort {
    /// A few hundred bits, and no algebra. That finds a clear counterexample.
    Quick,
    /// The normal form, and the precision that the solver for ranges uses.
    Normal,
    /// The normal form, and all the precision of [`Real::sign`].
    Full,
}

/// A point with one more parameter.
pub fn extended(point: &Point, name: &str, value: &BigRational) -> Point {
    point.iter().cloned().chain([(name.to_owned(), value.clone())]).collect()
}

/// An error with the point at which it arose.
pub fn error_at(error: Error, point: &Point) -> Error {
    if point.is_empty() { error } else { error.context(format!("at {}", show_point(point))) }
}

/// The source at one point. Its errors name that point.
pub struct PointEvaluator<'a> {
    case: Case,
    point: &'a Point,
    budget: &'a Budget,
    /// The error for a value that was too large to compute, if an enclosure has stood in for it.
    refusal: RefCell<Option<Error>>,
}

impl<'a> PointEvaluator<'a> {
    pub fn new(study: &Study, point: &'a Point, budget: &'a Budget) -> Result<Self> {
        study.run.checkpoint()?;
        budget.record(SECONDS_FOR_A_POINT);
        let case = study.case_at(point, None).map_err(|error| error_at(error, point))?;
        Ok(Self { case, point, budget, refusal: RefCell::default() })
    }

    /// The truth of a condition. It is an error if the condition has no value here, or if it is undecided because a value
    /// is too large to compute.
    pub fn truth(&self, condition: &Expr, effort: Effort) -> Result<Truth> {
        let truth = truth_on_whole_set(condition, &|expr| self.value(expr), &|difference| {
            signs_of_constant(difference, effort, self.budget)
        });
        let truth = match (truth, self.refusal.take()) {
            (Ok(truth), Some(refusal)) if !truth.is_certain() => Err(refusal),
            (truth, _) => truth,
        };
        truth.map_err(|error| error_at(error, self.point))
    }

    /// The value of an expression, or an enclosure of it if it is too large to compute.
    pub fn value(&self, expr: &Expr) -> Result<Real> {
        let error = match self.budget.evaluate(&self.case, expr) {
            Err(error) if error.kind() == ErrorKind::TooLarge => error,
            value => return value,
        };
        let Some(Ok(enclosure)) = self.case.enclosing().map(|case| self.budget.evaluate(case, expr)) else {
            return Err(error);
        };
        self.refusal.borrow_mut().get_or_insert(error);
        Ok(enclosure)
    }

    /// The first of some comparisons whose truth here passes a test, with its two sides.
    fn first_comparison(
        &self,
        claim: &Claim,
        comparisons: &[Comparison],
        signs_of: impl Fn(&Real) -> Signs,
        is_wanted: impl Fn(Truth) -> bool,
    ) -> Option<Witness> {
        comparisons.iter().find_map(|comparison| {
            let sides = comparison.evaluate(|expr| self.value(expr)).ok()?;
            let truth = Truth::of_comparison(comparison.operator, signs_of(&(&sides[0] - &sides[1])));
            is_wanted(truth).then(|| claim.witness(&self.case, self.point, comparison, sides))
        })
    }

    /// The witness of a claim that [`Self::truth`] has found to be false with this effort.
    pub fn counterexample(&self, claim: &Claim, comparisons: &[Comparison], effort: Effort) -> Result<Witness> {
        // The budget may have ended since, and that must not lose the sign that was found.
        let unlimited = Budget::unlimited(self.case.run());
        let signs_of = |difference: &Real| signs_of_constant(difference, effort, &unlimited);
        self.first_comparison(claim, comparisons, signs_of, |truth| truth == Truth::FALSE)
            .ok_or_else(|| Error::internal(format!("no comparison is false at {}", show_point(self.point))))
    }

    /// The first comparison that is not certainly true here.
    pub fn doubtful_comparison(&self, claim: &Claim, comparisons: &[Comparison]) -> Option<Witness> {
        let signs_of = |difference: &Real| signs_of_constant(difference, Effort::Normal, self.budget);
        self.first_comparison(claim, comparisons, signs_of, |truth| truth != Truth::TRUE)
    }
}

/// The signs that a value without symbolic parameters may have.
pub fn signs_of_constant(difference: &Real, effort: Effort, budget: &Budget) -> Signs {
    budget.record(difference.seconds_to_enclose(FIRST_TIER_BITS));
    if effort == Effort::Quick {
        return difference.compare_briefly(&Real::zero()).into();
    }
    let mut may_try = |bits| {
        let is_allowed = (effort == Effort::Full || bits <= MAX_EXTRA_BITS) && !budget.is_spent();
        if is_allowed {
            budget.record(difference.seconds_to_enclose(bits));
        }
        is_allowed
    };
    match difference.sign_with_limit(FIRST_TIER_BITS, &mut may_try) {
        None if difference.is_enclosure() => signs_over_enclosures(difference).unwrap_or(Signs::ANY),
        sign => sign.into(),
    }
}
