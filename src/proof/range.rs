//! The analysis of one range of one parameter, with all other parameters fixed.
//!
//! [`RangeAnalysis::partition`] splits the range at its *breakpoints*. They are its two ends, and each point where
//!
//! - a probability of the source is zero, so that the support changes;
//! - a divisor in the model is zero, or a requirement or a bound of the model may turn;
//! - a scheme that the expression uses starts or stops applying.
//!
//! On an open interval between two breakpoints, the support and every status are fixed. So each value is one formula in
//! the parameter, and `signs` finds where that has a value and what its sign is. At a rational breakpoint the source is
//! built anew, and the value is computed exactly. At an irrational one that is impossible, so the formula serves if the
//! value is continuous there, and otherwise nothing is known.
//!
//! Every breakpoint is exact: a fraction, or a root in an isolating interval. Where the breakpoints cannot be found, the
//! range has a piece of which nothing is known.

use std::cell::{Cell, OnceCell, RefCell};
use std::cmp::Ordering;
use std::rc::Rc;

use itertools::Itertools;
use num_rational::BigRational;
use rustc_hash::FxHashMap;

use super::budget::Budget;
use super::claim::Comparison;
use super::point::{Effort, PointEvaluator, error_at, extended};
use super::signs::{Domain, Ends, Merge, Piecewise, Position, Segment, SignSolver, Signs, Subset};
use super::truth::{ConditionEvaluator, Truth, or_undefined};
use crate::base::error::{Error, ErrorKind, Result};
use crate::bounds::Scheme;
use crate::exact::real::Term;
use crate::exact::{Real, irregular_fraction, show_rational};
use crate::expr::{Context, Expr, Numbers};
use crate::source::Requirement;
use crate::study::{Case, Point, Study, SymbolicParameter, SymbolicPoint, show_point};

/// The start of the reason that is given for a breakpoint which the formulas do not extend to.
pub const CHANGE_AT_IRRATIONAL_POINT: &str = "the support, a status or a requirement changes at an irrational point";

/// What a segment of a partition is.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Piece {
    /// Nothing changes on it, so one formula serves.
    Regular,
    /// A point at which something may change.
    Breakpoint,
    /// It may hold breakpoints that were not found.
    #[default]
    Unknown,
}

impl Merge for Piece {
    fn merge(self, other: Self) -> Self {
        if self == other { self } else { Self::Unknown }
    }
}

impl Piecewise<Piece> {
    /// A partition with a breakpoint wherever a step function changes. An interval is regular if its value `is_certain`.
    fn at_changes_of<T: Merge>(function: &Piecewise<T>, is_certain: impl Fn(T) -> bool) -> Self {
        function.map_segments(|segment, value| match segment {
            Segment::Point(_) => Piece::Breakpoint,
            Segment::Interval(..) if is_certain(value) => Piece::Regular,
            Segment::Interval(..) => Piece::Unknown,
        })
    }

    /// The partition with the breakpoints of both.
    fn refined_by(&self, other: &Self) -> Self {
        self.zip(
            other,
            |x, y| if x == Piece::Breakpoint || y == Piece::Breakpoint { Piece::Breakpoint } else { x.merge(y) },
        )
    }
}

/// A range, split at the breakpoints of one expression.
pub struct Partition {
    pub pieces: Piecewise<Piece>,
    /// The breakpoints at which the expression itself may jump. An entropy never does, but a rate can where the support
    /// or a status changes.
    jumps: Piecewise<Piece>,
    /// Whether each scheme of the expression applies on all of the inside of the range, or on none of it.
    pub has_fixed_schemes: bool,
}

impl Partition {
    pub fn regular_pieces(&self) -> impl Iterator<Item = Segment<'_>> {
        self.pieces.segments().filter(|(_, piece)| *piece == Piece::Regular).map(|(segment, _)| segment)
    }

    /// The value of another function on the range at one of the breakpoints.
    pub fn value_at<T: Merge + Default>(&self, function: &Piecewise<T>, breakpoint: &Position) -> T {
        self.pieces.subset(Segment::Point(breakpoint)).select(function).merged().unwrap_or_default()
    }
}

pub struct RangeAnalysis<'a> {
    pub study: &'a Study,
    /// The values of the other parameters.
    fixed: &'a Point,
    name: &'a str,
    pub ends: Ends,
    /// Values are charged to this budget. The `solver` has a part of it.
    budget: Budget,
    pub solver: SignSolver,
    generic_case: OnceCell<Result<Rc<Case>>>,
    exact_cases: RefCell<FxHashMap<BigRational, Result<Rc<Case>>>>,
    /// The first cause of an uncertain answer, other than the solver.
    obstacle: RefCell<Option<String>>,
    /// Whether some piece has no formulas.
    lacks_formulas: Cell<bool>,
    /// Whether a formula has a power with a varying exponent, which may have a value where the formula has none.
    has_varying_powers: Cell<bool>,
}

/// Turns the failure to find a formula into the reason that a user is given. An error that must end the run stays one.
pub fn reason_for_no_formula(error: Error) -> Result<String> {
    match error.kind() {
        ErrorKind::Cancelled | ErrorKind::Internal => Err(error),
        _ => Ok(format!("there is no formula to work with: {}", error.reason())),
    }
}

impl<'a> RangeAnalysis<'a> {
    pub fn new(study: &'a Study, fixed: &'a Point, name: &'a str, ends: Ends, budget: &Budget) -> Self {
        Self {
            study,
            fixed,
            name,
            ends,
            budget: budget.clone(),
            solver: SignSolver::new(budget.part_for_signs()),
            generic_case: OnceCell::new(),
            exact_cases: RefCell::default(),
            obstacle: RefCell::default(),
            lacks_formulas: Cell::new(false),
            has_varying_powers: Cell::new(false),
        }
    }

    /// The point at which the parameter is `x`.
    pub fn point(&self, x: &BigRational) -> Point {
        extended(self.fixed, self.name, x)
    }

    /// The value that lies this fraction of the way along the range.
    pub fn part_way(&self, part: BigRational) -> BigRational {
        let [low, high] = &self.ends;
        low + (high - low) * part
    }

    /// The case at `x`. It is kept, since several questions may ask at the same breakpoint.
    pub fn exact_case(&self, x: &BigRational) -> Result<Rc<Case>> {
        let point = self.point(x);
        let build = || self.study.case_at(&point, None).map(Rc::new).map_err(|error| error_at(error, &point));
        self.exact_cases.borrow_mut().entry(x.clone()).or_insert_with(build).clone()
    }

    /// The case with the parameter symbolic, and with the schemes that apply at `x`.
    fn symbolic_case(&self, x: &BigRational) -> Result<Rc<Case>> {
        let parameter = SymbolicParameter { name: self.name.to_owned(), sample: x.clone(), sizes: None };
        self.study.symbolic_case(&SymbolicPoint::new(self.fixed, vec![parameter])).map(Rc::new)
    }

    /// The symbolic case around a point that is unlikely to be special.
    pub fn generic_case(&self) -> Result<Rc<Case>> {
        self.generic_case.get_or_init(|| self.symbolic_case(&self.part_way(irregular_fraction()))).clone()
    }

    /// The symbolic case whose formulas are right on one regular piece.
    pub fn case_on(&self, partition: &Partition, piece: Segment) -> Result<Rc<Case>> {
        match piece.sample() {
            Some(x) if !partition.has_fixed_schemes => self.symbolic_case(&x),
            _ => self.generic_case(),
        }
    }

    /// The value of an expression in one of this range's cases.
    pub fn evaluate(&self, case: &Case, expr: &Expr) -> Result<Real> {
        self.budget.evaluate(case, expr)
    }

    /// Splits the range at the breakpoints of an expression. It is an error if the model rejects an interval of it, or
    /// has a negative probability there.
    pub fn partition(&self, expr: &Expr) -> Result<Partition> {
        let support =
            self.or_unknown(|case| Ok(self.zeros_of(&case.instance.measure.distribution.symbolic_weights())))?;
        let source = self.or_unknown(|case| Ok(self.zeros_of(&case.breakpoints_of_source()?)))?;
        let schemes = self.or_unknown(|case| self.changes_of_schemes(case, expr))?;
        let changes = support.refined_by(&schemes);
        let pieces = changes.refined_by(&source);
        // A probability or a requirement can turn only at a breakpoint, so one point speaks for each interval.
        for x in pieces.intervals().filter_map(|(interval, _)| interval.sample()) {
            if let Err(error) = self.exact_case(&x)
                && error.kind() != ErrorKind::Undefined
            {
                return Err(error);
            }
        }
        let jumps = if self.study.may_jump(expr) { changes } else { self.zeros_of(&[]) };
        Ok(Partition { pieces, jumps, has_fixed_schemes: schemes.merged_inside() == Piece::Regular })
    }

    /// A partition that is found from the generic case, or one unknown piece if that has no formula.
    fn or_unknown(&self, find: impl FnOnce(&Case) -> Result<Piecewise<Piece>>) -> Result<Piecewise<Piece>> {
        self.generic_case().and_then(|case| find(&case)).or_else(|error| {
            self.note_lack_of_formula(error)?;
            Ok(Piecewise::at_changes_of(&Piecewise::constant(&self.ends, Signs::UNKNOWN), Signs::is_certain))
        })
    }

    /// The partition at the ends of the range, and wherever one of some functions changes its sign or is zero.
    fn zeros_of(&self, functions: &[Real]) -> Piecewise<Piece> {
        let ends_only = Piecewise::at_changes_of(&Piecewise::constant(&self.ends, Signs::POSITIVE), Signs::is_certain);
        functions.iter().fold(ends_only, |pieces, function| {
            pieces.refined_by(&Piecewise::at_changes_of(
                &self.solver.signs_along(function, &self.ends),
                Signs::is_certain,
            ))
        })
    }

    /// The partition wherever the requirements of a scheme in the expression turn, or lose their value.
    fn changes_of_schemes(&self, case: &Case, expr: &Expr) -> Result<Piecewise<Piece>> {
        let mut pieces = self.zeros_of(&[]);
        for scheme in self.study.schemes_in(expr)? {
            let Some(applies) = self.where_scheme_applies(scheme)? else { continue };
            pieces = pieces.refined_by(&Piecewise::at_changes_of(&applies, Truth::is_certain));
            for difference in case.breakpoints_of_scheme(scheme)? {
                let domain = self.solver.domain(&difference, &self.ends);
                pieces = pieces.refined_by(&Piecewise::at_changes_of(&domain, |domain| domain != Domain::Unknown));
            }
        }
        Ok(pieces)
    }

    /// Where all requirements of a scheme are true. `None` if they do not depend on the parameter.
    pub fn where_scheme_applies(&self, scheme: &Scheme) -> Result<Option<Piecewise<Truth>>> {
        let case = self.generic_case()?;
        if case.breakpoints_of_scheme(scheme)?.is_empty() {
            return Ok(None);
        }
        self.where_met(scheme.requirements(), &case.instance.symbolic_numbers_in(scheme.scope())).map(Some)
    }

    fn where_met(&self, requirements: &[Requirement], numbers: &Numbers) -> Result<Piecewise<Truth>> {
        let value_of = |expr: &Expr| Context::plain(numbers).real(expr);
        let signs_on = |difference: &Real, subset: &Subset| self.signs_on(difference, subset);
        ConditionEvaluator::new(&value_of, &signs_on)
            .truth_of_all(requirements.iter().map(Requirement::condition), &Subset::constant(&self.ends, true))
    }

    fn signs_on(&self, function: &Real, subset: &Subset) -> Piecewise<Signs> {
        subset.compute_on(|hull| self.solver.signs_along(function, hull))
    }

    /// Whether the formulas beside a breakpoint are right at it too. They are if the source is certainly defined there,
    /// and the expression cannot jump.
    pub fn formulas_extend_to(&self, partition: &Partition, breakpoint: &Position) -> bool {
        let Ok(case) = self.generic_case() else { return false };
        let is_allowed = || {
            let met = self.where_met(self.study.source().requirements(), &case.instance.numbers);
            met.is_ok_and(|met| partition.value_at(&met, breakpoint) == Truth::TRUE)
        };
        let is_nonzero =
            |divisor: &Real| partition.value_at(&self.solver.signs_along(divisor, &self.ends), breakpoint).is_strict();
        partition.value_at(&partition.jumps, breakpoint) == Piece::Regular
            && is_allowed()
            && case.divisors_of_source().iter().all(is_nonzero)
    }

    /// The truth of a condition at every point of the range. It is an error if the condition has no value on an interval.
    pub fn truth(&self, condition: &Expr) -> Result<Piecewise<Truth>> {
        let partition = self.partition(condition)?;
        let by_formulas =
            self.on_each_piece(&partition, |case, subset| self.truth_by_signs(case, condition, subset, |signs| signs))?;
        self.with_exact_points(condition, &by_formulas)
    }

    /// Like [`Self::truth`], for a condition that is true wherever all its `comparisons` are. `None` unless each of those
    /// is an identity by its normal form.
    ///
    /// No sign is needed then, so this is quick. But it does not look for gaps between the breakpoints: there, `TRUE`
    /// means true wherever the sides have values.
    pub fn truth_of_identity(
        &self,
        partition: &Partition,
        condition: &Expr,
        comparisons: &[Comparison],
    ) -> Result<Option<Piecewise<Truth>>> {
        if !comparisons.iter().all(|comparison| comparison.operator.accepts(Ordering::Equal)) {
            return Ok(None);
        }
        let (has_formulas, all_vanish) = (Cell::new(false), Cell::new(true));
        let by_formulas = self.on_each_piece(partition, |case, subset| {
            let sides = comparisons.iter().map(|comparison| comparison.evaluate(|expr| self.evaluate(case, expr)));
            let differences: Vec<Real> = match sides.map_ok(|[left, right]| left - right).collect() {
                Ok(differences) => differences,
                // A scheme may not apply on this piece. The condition is then true only if its premise is false.
                Err(error) if error.kind() == ErrorKind::Input && !partition.has_fixed_schemes => {
                    return self.truth_by_signs(case, condition, subset, |signs| signs);
                }
                Err(error) => return Err(error),
            };
            has_formulas.set(true);
            if !differences.iter().all(|difference| difference.is_zero() == Some(true)) {
                all_vanish.set(false);
                return Ok(subset.filled_with(Truth::UNKNOWN));
            }
            // The normal form takes x^y as exp(y·ln|x|), which is right only for a positive base.
            let mut truth = subset.filled_with(Truth::TRUE);
            for base in differences.iter().flat_map(Real::symbolic_bases) {
                let may_be_wrong =
                    self.signs_on(&base, subset).map(|signs| signs.without(Signs::POSITIVE) != Signs::EMPTY);
                truth = truth.merged_with(&may_be_wrong.filled_with(Truth::UNKNOWN));
            }
            Ok(truth)
        })?;
        if !has_formulas.get() || !all_vanish.get() {
            return Ok(None);
        }
        self.with_exact_points(condition, &by_formulas).map(Some)
    }

    /// Whether a condition is proved to have no value anywhere inside the range, and is false at no breakpoint. This is so
    /// on a face of a box where a divisor is identically zero.
    pub fn is_undefined_throughout(&self, condition: &Expr) -> bool {
        let by_formulas = self.partition(condition).and_then(|partition| {
            self.on_each_piece(&partition, |case, subset| {
                self.truth_by_signs(case, condition, subset, Signs::unknown_if_undefined)
            })
        });
        let is_undefined = |(segment, truth): (Segment, Truth)| match (truth, segment.sample()) {
            (Truth::EMPTY, Some(x)) => {
                matches!(or_undefined(self.truth_at(&x, condition, Effort::Normal)), Ok(Truth::UNDEFINED | Truth::TRUE))
            }
            _ => truth == Truth::UNDEFINED,
        };
        by_formulas.is_ok_and(|truth| truth.segments().all(is_undefined))
    }

    /// Joins what `truth_on` finds for each regular piece, given the piece's case and the subset on which its formulas are
    /// right. The rational breakpoints get the empty set, and are left to exact evaluation.
    fn on_each_piece(
        &self,
        partition: &Partition,
        truth_on: impl Fn(&Case, &Subset) -> Result<Piecewise<Truth>>,
    ) -> Result<Piecewise<Truth>> {
        let pieces = &partition.pieces;
        let is_irrational = |point: &Position| point.as_fraction().is_none();
        let mut truth = pieces.map_segments(|segment, piece| match segment {
            Segment::Point(point) if is_irrational(point) && !self.formulas_extend_to(partition, point) => {
                self.note_obstacle(CHANGE_AT_IRRATIONAL_POINT.to_owned() + ", where nothing can be computed");
                Truth::UNKNOWN
            }
            _ if piece == Piece::Unknown => Truth::UNKNOWN,
            _ => Truth::EMPTY,
        });
        for piece in partition.regular_pieces() {
            let mut subset = pieces.subset(piece);
            for end in piece.ends() {
                if is_irrational(end) && self.formulas_extend_to(partition, end) {
                    subset = subset.merged_with(&pieces.subset(Segment::Point(end)));
                }
            }
            let on_piece =
                self.case_on(partition, piece).and_then(|case| truth_on(&case, &subset)).or_else(|error| {
                    self.note_lack_of_formula(error)?;
                    Ok::<_, Error>(subset.filled_with(Truth::UNKNOWN))
                })?;
            truth = truth.merged_with(&on_piece);
        }
        Ok(truth)
    }

    /// The truth of a condition on a subset, from the signs of its formulas in a symbolic case. `adjust` is applied to
    /// those signs first.
    fn truth_by_signs(
        &self,
        case: &Case,
        condition: &Expr,
        subset: &Subset,
        adjust: fn(Signs) -> Signs,
    ) -> Result<Piecewise<Truth>> {
        let value_of = |expr: &Expr| self.budget.record_work_in(case, || case.formula_with_unknowns(expr));
        let signs_on = |difference: &Real, subset: &Subset| {
            if !difference.symbolic_bases().is_empty() {
                self.has_varying_powers.set(true);
            }
            self.signs_over_unknowns(difference, subset).map(adjust)
        };
        ConditionEvaluator::new(&value_of, &signs_on).truth(condition, subset)
    }

    /// The signs that a function of the range's parameter may have, whatever values in [0, 1] its other parameters take.
    /// If it is affine in such an unknown, it lies between its values for 0 and for 1. Otherwise nothing is known.
    fn signs_over_unknowns(&self, function: &Real, subset: &Subset) -> Piecewise<Signs> {
        let Some(unknown) = function.parameters().find(|&parameter| parameter > 0) else {
            return self.signs_on(function, subset);
        };
        let keeps_it_affine = |part: &&Real| match part.kind() {
            Term::Parameter(_) | Term::Sum(_) => true,
            Term::Product([x, y]) => !(x.depends_on(unknown) && y.depends_on(unknown)),
            _ => !part.depends_on(unknown),
        };
        let ends = [0, 1].map(|end| function.with(unknown, &Real::integer(end)));
        self.note_obstacle("there is no formula for some rows, and their bounds do not settle it".to_owned());
        match ends {
            [Some(at_0), Some(at_1)] if function.symbolic_parts().iter().all(keeps_it_affine) => {
                let both =
                    self.signs_over_unknowns(&at_0, subset).merged_with(&self.signs_over_unknowns(&at_1, subset));
                both.map(|signs| {
                    if signs.may_be(Signs::NEGATIVE) && signs.may_be(Signs::POSITIVE) {
                        signs | Signs::ZERO
                    } else {
                        signs
                    }
                })
            }
            _ => subset.filled_with(Signs::UNKNOWN),
        }
    }

    fn truth_at(&self, x: &BigRational, condition: &Expr, effort: Effort) -> Result<Truth> {
        PointEvaluator::new(self.study, &self.point(x), &self.budget)?.truth(condition, effort)
    }

    /// Completes what the formulas gave, by exact evaluation wherever there is a fraction to evaluate at.
    fn with_exact_points(&self, condition: &Expr, by_formulas: &Piecewise<Truth>) -> Result<Piecewise<Truth>> {
        let mut truths = Vec::new();
        for (segment, truth) in by_formulas.segments() {
            let fallback = if truth.is_decided() { truth } else { Truth::UNKNOWN };
            truths.push(match segment.sample() {
                None => self.at_irrational_point(truth),
                Some(_) if self.budget.is_spent() => fallback,
                Some(x) => match self.after_evaluating(condition, segment, &x, truth) {
                    // A value such as exp(−1/p) is out of range near an end, which says nothing of the rest.
                    Err(error) if error.kind() == ErrorKind::TooLarge && !self.lacks_formulas.get() => {
                        if !truth.is_decided() {
                            self.note_obstacle(error.reason());
                        }
                        fallback
                    }
                    truth => truth?,
                },
            });
        }
        self.study.run.checkpoint()?;
        // One true point between two uncertain intervals is not worth naming. Points have the even indices.
        for index in (2..truths.len().saturating_sub(1)).step_by(2) {
            if truths[index] == Truth::TRUE && !truths[index - 1].is_certain() && !truths[index + 1].is_certain() {
                truths[index] = truths[index + 1].merge(Truth::TRUE);
            }
        }
        Ok(by_formulas.with_values(truths))
    }

    /// The truth at a point where nothing can be evaluated, given what the formulas found.
    fn at_irrational_point(&self, by_formulas: Truth) -> Truth {
        if by_formulas.may_be(Truth::UNDEFINED) && self.has_varying_powers.get() {
            self.note_obstacle("a power may have a value there, though its base is not positive".to_owned());
            return Truth::UNKNOWN;
        }
        if by_formulas == Truth::EMPTY { Truth::UNKNOWN } else { by_formulas }
    }

    /// The truth on a segment, given what the formulas found and a fraction `x` in it.
    fn after_evaluating(
        &self,
        condition: &Expr,
        segment: Segment,
        x: &BigRational,
        by_formulas: Truth,
    ) -> Result<Truth> {
        match segment {
            Segment::Point(_) if by_formulas.is_decided() => Ok(by_formulas),
            Segment::Point(_) => or_undefined(self.truth_at(x, condition, Effort::Normal)),
            // The evaluation gives the error that says why. If there is none, x is one of the single points at which a
            // negative base has a power.
            Segment::Interval(..) if by_formulas == Truth::UNDEFINED => {
                self.truth_at(x, condition, Effort::Normal).map(|_| Truth::UNKNOWN)
            }
            // The proof does not need this comparison. It guards against a fault in the formulas or in the solver.
            Segment::Interval(..) if by_formulas.is_decided() => {
                let exact = or_undefined(self.truth_at(x, condition, Effort::Quick))?;
                if exact.is_decided() && exact != by_formulas {
                    let point = show_point(&self.point(x));
                    return Err(Error::internal(format!("a proof and an exact value disagree at {point}")));
                }
                Ok(by_formulas)
            }
            Segment::Interval(..) => Ok(by_formulas),
        }
    }

    fn note_lack_of_formula(&self, error: Error) -> Result<()> {
        self.note_obstacle(reason_for_no_formula(error)?);
        self.lacks_formulas.set(true);
        Ok(())
    }

    /// Records why an answer is uncertain, unless an earlier cause is known.
    pub fn note_obstacle(&self, reason: String) {
        self.obstacle.borrow_mut().get_or_insert(reason);
    }

    /// Why the truth is not certain on some segment.
    pub fn reason(&self) -> String {
        self.reason_or("the sides touch there, or are too close, and no exact derivative parts them")
    }

    /// The obstacle that was met, or the budget if that ended, or else this reason.
    pub fn reason_or(&self, otherwise: &str) -> String {
        match &*self.obstacle.borrow() {
            Some(obstacle) => obstacle.clone(),
            None if self.solver.is_out_of_budget() => Budget::reason(),
            None => otherwise.to_owned(),
        }
    }

    /// The values from one position to another in words, as in `p=1/2` or `p≈0.19 to p=1/2`.
    pub fn describe(&self, ends: [&Position; 2]) -> String {
        const MAX_FRACTION_LENGTH: usize = 16;
        let [from, to] = ends.map(|end| match end.as_fraction().map(|x| show_rational(&x)) {
            Some(exact) if exact.len() <= MAX_FRACTION_LENGTH => format!("{}={exact}", self.name),
            _ => format!("{}≈{}", self.name, end.to_real()),
        });
        if from == to { from } else { format!("{from} to {to}") }
    }

    /// Like [`Self::describe`], with the values of the other parameters.
    pub fn place(&self, ends: [&Position; 2]) -> String {
        format!("{} {}", show_point(self.fixed), self.describe(ends)).trim_start().to_owned()
    }
}
