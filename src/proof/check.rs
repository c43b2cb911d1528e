//! `check`: a test for an identity, and exact comparison at many points.
//!
//! The identity test is [`RangeAnalysis::truth_of_identity`]. The points need no formula, so `prove` uses them too, to
//! look for a counterexample to what it could not prove. Where there are formulas, they show which points are worth trying.

use std::cmp::Ordering;

use itertools::Itertools;
use num_rational::BigRational;
use num_traits::Signed;
use rustc_hash::FxHashSet;

use super::budget::Budget;
use super::claim::{Assertion, Comparison};
use super::finding::{Coverage, Step, Stop};
use super::point::{Effort, PointEvaluator, TOO_CLOSE, extended};
use super::range::{Partition, RangeAnalysis};
use super::sampling::{irregular_points, near_local_minima, points_around, thinned, zeros_and_poles};
use super::signs::{Domain, Position, SignSolver};
use super::truth::Truth;
use super::{Claim, Finding, Witness};
use crate::base::error::{Error, ErrorKind, Result};
use crate::exact::{Real, fraction, show_rational};
use crate::expr::{Expr, Kind, Operator};
use crate::study::{Case, Grid, Point, Study, Values, show_point};

/// The steps that narrow a local minimum of a margin: to about 1e-25 if it has a formula, and otherwise to about 1e-6,
/// since each step then builds a case.
const STEPS_WITH_A_FORMULA: usize = 160;
const STEPS_WITHOUT_A_FORMULA: usize = 30;
/// The precision of a formula's estimates. It tells apart the values at points that are 1e-40 apart.
const ESTIMATE_BITS: u64 = 320;
/// The cost of one such estimate, for each unit of the formula's complexity.
const SECONDS_FOR_AN_ESTIMATE: f64 = 2e-5;
/// The limit for isolating the roots on one range. A smaller budget for entropies does not lower it.
const SECONDS_FOR_ROOTS: f64 = 1.0;
/// The limit for finding the intervals on which an identity has no value. That only adds points to try, and it is slow
/// where a divisor is nearly zero.
const SECONDS_FOR_GAPS: f64 = 0.03;

pub fn check(claim: &Claim, assertion: &Assertion) -> Result<Finding> {
    let mut checker = Checker::new(claim, assertion, Budget::unlimited(&claim.study.run));
    match checker.check_grids(&claim.grids) {
        Ok(()) => Ok(checker.finding()),
        Err(stop) => stop.into_finding(claim, checker.compared),
    }
}

/// The finding `fails`, if one of the points of `check` on some grids is a counterexample and the budget reaches it.
pub fn find_counterexample(
    claim: &Claim,
    assertion: &Assertion,
    grids: &[Grid],
    budget: Budget,
) -> Result<Option<Finding>> {
    let mut checker = Checker::new(claim, assertion, budget);
    match checker.check_grids(grids) {
        Ok(()) => Ok(None),
        Err(Stop::Error(error)) if error.kind() == ErrorKind::TooLarge => Ok(None),
        Err(stop) => stop.into_finding(claim, checker.compared).map(Some),
    }
}

fn prepare(claim: &Claim, grid: &Grid) -> Result<Study> {
    if let Some(size) = &grid.every_size {
        return Err(size.refusal());
    }
    claim.study.check_parameters(grid)?;
    Ok(claim.study.shared_by(grid))
}

/// The finding for a point at which no precision decides the claim.
fn too_close(point: &Point, points: usize, witness: Option<Witness>) -> Finding {
    let point = witness.as_ref().map_or(point, |witness| &witness.point);
    let evidence =
        if point.is_empty() { TOO_CLOSE.to_owned() } else { format!("{TOO_CLOSE} at {}", show_point(point)) };
    Finding::undecided(evidence, points, witness)
}

struct Checker<'a> {
    claim: &'a Claim,
    assertion: &'a Assertion,
    /// The claim's study, prepared for the current grid.
    study: Study,
    budget: Budget,
    /// What the identity test covers, and the points without a value.
    coverage: Coverage,
    tried: FxHashSet<Point>,
    /// The number of points at which the premise may be true and the sides have values.
    compared: usize,
    /// The first point at which the claim is undecided, with the comparison that is.
    undecided: Option<(Point, Option<Witness>)>,
}

/// The formulas of a claim along one range, as far as it has any.
struct Formulas {
    /// For each comparison, its left side minus its right.
    differences: Vec<Option<Real>>,
    /// The functions at whose zeros a side may bend or lose its value, or the premise or a requirement may turn.
    critical: Vec<Real>,
}

impl<'a> Checker<'a> {
    fn new(claim: &'a Claim, assertion: &'a Assertion, budget: Budget) -> Self {
        Self {
            claim,
            assertion,
            study: claim.study.clone(),
            budget,
            coverage: Coverage::default(),
            tried: FxHashSet::default(),
            compared: 0,
            undecided: None,
        }
    }

    fn finding(self) -> Finding {
        let (claim, points) = (self.claim, self.compared);
        let finding = if let Some((point, witness)) = self.undecided {
            too_close(&point, points, witness)
        } else if points == 0 {
            Finding::undecided("the premise is true at no point tried".to_owned(), points, None)
        } else if self.coverage.is_complete() {
            let evidence = format!("an identity for {}", claim.grids.iter().map(Grid::text).join("; "));
            self.coverage.conclude(claim, evidence, points)
        } else {
            let count = if points == 1 { "the 1 point".to_owned() } else { format!("all {points} points") };
            let restriction = if self.assertion.premise.is_some() { " where the premise is true" } else { "" };
            Finding::holds(format!("true at {count} tried{restriction}; not a proof"), points)
        };
        finding.with_caveats(&claim.grids, &self.coverage)
    }

    fn check_grids(&mut self, grids: &[Grid]) -> Step {
        let steps = self.claim.study.run.steps(grids.len());
        for grid in grids {
            self.study = prepare(self.claim, grid)?;
            self.check_grid(grid)?;
            steps.advance()?;
        }
        Ok(())
    }

    /// Without a range, each point of the grid is tried. Otherwise each range is checked along some lines, on which the
    /// other ranges have about twenty values each.
    fn check_grid(&mut self, grid: &Grid) -> Step {
        let (study, run) = (self.study.clone(), self.study.run.clone());
        let ranges = grid.intervals().filter(|range| !study.is_shaped_by(&range.name)).collect_vec();
        let has_one_range = ranges.len() == 1 && grid.values.iter().filter(|values| values.is_continuous).count() == 1;
        if !has_one_range || !grid.sizes_in_doubt(study.source()).is_empty() {
            self.coverage.leave_undecided(grid.text(), "the lines that are checked do not cover it");
        }
        if ranges.is_empty() {
            let points = grid.points();
            let steps = run.steps(points.len());
            for point in points {
                self.check_point(&point)?;
                steps.advance()?;
            }
        }
        let steps = run.steps(ranges.len());
        for range in ranges {
            let mut others = grid.without(&range.name);
            for values in others.values.iter_mut().filter(|values| values.is_interval) {
                let irregular = irregular_points(&values.typed_ends).into_iter().take(10);
                values.points = thinned(&values.points, 10).into_iter().chain(irregular).collect();
            }
            let lines = others.points();
            let line_steps = run.steps(lines.len());
            for fixed in &lines {
                let mut line = RangeAnalysis::new(&study, fixed, &range.name, range.typed_ends.clone(), &self.budget);
                line.solver = SignSolver::new(self.budget.part(Budget::seconds_for_signs(&run).max(SECONDS_FOR_ROOTS)));
                self.check_line(&line, range)?;
                line_steps.advance()?;
            }
            steps.advance()?;
        }
        Ok(())
    }

    /// Checks the claim along one range, with the cheapest and likeliest points first.
    fn check_line(&mut self, line: &RangeAnalysis, range: &Values) -> Step {
        // Simple fractions go first, so that a counterexample is easy to check by hand. The ends go last.
        let simplest_first = |points: &[BigRational]| {
            points.iter().cloned().sorted_by_key(|x| (line.ends.contains(x), x.denom().clone())).collect_vec()
        };
        self.check_values(line, simplest_first(&thinned(&range.points, 10)))?;

        let partition = line.partition(&self.claim.expr)?;
        let formulas = self.formulas(line, &partition);
        let transcendental = self.check_special_points(line, &partition, &formulas)?;

        let identity = line.truth_of_identity(&partition, &self.claim.expr, &self.assertion.comparisons)?;
        match &identity {
            Some(truth) => self.coverage.record_range(line, truth),
            None => self.coverage.leave_undecided(range.text.clone(), "it is no identity"),
        }
        let is_proved = identity.is_some_and(|truth| !truth.merged().may_be(Truth::FALSE));
        let mut points = simplest_first(&range.points);
        if is_proved {
            // It remains only to find where the sides have no value.
            self.check_gaps(line, &formulas)?;
            if transcendental.is_empty() {
                return Ok(());
            }
        } else {
            points.extend(irregular_points(&line.ends));
        }
        self.check_values(line, points.clone())?;

        let points = points.into_iter().sorted().dedup().collect_vec();
        let near_zeros = transcendental.iter().flat_map(|function| {
            near_local_minima(&points, STEPS_WITH_A_FORMULA, &|x| Some(self.estimate(function, x)?.abs()))
        });
        let mut suspects = points_around(&near_zeros.sorted().dedup().collect_vec(), &line.ends);
        for (comparison, difference) in self.assertion.comparisons.iter().zip(&formulas.differences) {
            suspects.extend(self.near_least_margins(line, comparison, difference.as_ref(), &points));
        }
        self.check_values(line, suspects)
    }

    /// The formulas on the first piece of the range where every comparison has one, or else those of the generic case.
    fn formulas(&self, line: &RangeAnalysis, partition: &Partition) -> Formulas {
        let comparisons = &self.assertion.comparisons;
        let differences_in = |case: &Case| {
            let sides = comparisons.iter().map(|comparison| comparison.evaluate(|expr| line.evaluate(case, expr)).ok());
            sides.map(|sides| sides.map(|[left, right]| left - right)).collect_vec()
        };
        let Ok(generic) = line.generic_case() else {
            return Formulas { differences: vec![None; comparisons.len()], critical: Vec::new() };
        };
        let mut differences = differences_in(&generic);
        if differences.iter().any(Option::is_none) && !partition.has_fixed_schemes {
            let cases = partition.regular_pieces().filter_map(|piece| line.case_on(partition, piece).ok());
            let complete = cases.map(|case| differences_in(&case)).find(|all| all.iter().all(Option::is_some));
            differences = complete.unwrap_or(differences);
        }
        let mut critical = differences.iter().flatten().flat_map(Real::critical_parts).collect_vec();
        if let Some(premise) = &self.assertion.premise {
            add_differences(premise, &|expr| line.evaluate(&generic, expr).ok(), &mut critical);
        }
        critical.extend(generic.breakpoints_of_schemes(&self.claim.expr).unwrap_or_default());
        Formulas { differences, critical }
    }

    /// Tries points at, between and beside the breakpoints and the roots of the rational formulas. Returns the critical
    /// functions that are not rational, whose zeros are left to a numerical search.
    fn check_special_points(
        &mut self,
        line: &RangeAnalysis,
        partition: &Partition,
        formulas: &Formulas,
    ) -> Step<Vec<Real>> {
        let solver = SignSolver::new(self.budget.part(SECONDS_FOR_ROOTS));
        let mut special = partition.pieces.inner_points().map(Position::nearby_fraction).collect_vec();
        let has_breakpoints = !special.is_empty();
        let mut transcendental = Vec::new();
        for function in &formulas.critical {
            match zeros_and_poles(&solver, function, &line.ends) {
                Some(roots) => special.extend(roots),
                None => transcendental.push(function.clone()),
            }
        }
        for difference in formulas.differences.iter().flatten() {
            special.extend(zeros_and_poles(&solver, difference, &line.ends).unwrap_or_default());
        }
        self.check_values(line, points_around(&special, &line.ends))?;
        if has_breakpoints {
            // Two irrational breakpoints may be too close for the points above to lie between them.
            self.check_values(line, partition.pieces.intervals().filter_map(|(piece, _)| piece.sample()).collect())?;
        }
        Ok(transcendental)
    }

    /// Tries a point of each interval, however narrow, on which a formula has no value. That is an error, unless the
    /// premise is false there.
    fn check_gaps(&mut self, line: &RangeAnalysis, formulas: &Formulas) -> Step {
        let solver = SignSolver::new(self.budget.part(SECONDS_FOR_GAPS));
        for difference in formulas.differences.iter().flatten() {
            let domain = solver.domain(difference, &line.ends);
            let gaps = domain.intervals().filter(|(_, domain)| *domain == Domain::Outside);
            for x in gaps.filter_map(|(gap, _)| gap.sample()) {
                self.check_point(&line.point(&x))?;
            }
        }
        Ok(())
    }

    fn estimate(&self, formula: &Real, x: &BigRational) -> Option<BigRational> {
        if !self.budget.spend(SECONDS_FOR_AN_ESTIMATE * formula.complexity()) {
            return None;
        }
        formula.at(x)?.estimate(ESTIMATE_BITS)
    }

    /// The points between the sorted `points` where an inequality comes closest to failing.
    fn near_least_margins(
        &self,
        line: &RangeAnalysis,
        comparison: &Comparison,
        difference: Option<&Real>,
        points: &[BigRational],
    ) -> Vec<BigRational> {
        // The sides of an equation are analytic between the special points, so they would have differed at one already.
        if comparison.operator == Operator::Equal || difference.is_some_and(|formula| formula.is_zero() == Some(true)) {
            return Vec::new();
        }
        let margin = |difference: BigRational| {
            if comparison.operator.accepts(Ordering::Less) { -difference } else { difference }
        };
        if let Some(formula) = difference {
            return near_local_minima(points, STEPS_WITH_A_FORMULA, &|x| self.estimate(formula, x).map(margin));
        }
        near_local_minima(points, STEPS_WITHOUT_A_FORMULA, &|x| {
            if self.budget.is_spent() {
                return None;
            }
            let point = line.point(x);
            let evaluator = PointEvaluator::new(&self.study, &point, &self.budget).ok()?;
            let [left, right] = comparison.evaluate(|expr| evaluator.value(expr)).ok()?;
            (left - right).estimate(0).map(margin)
        })
    }

    /// Tries those of some values along a line that are new. A side may lack a value at a single point, such as an end of
    /// the range, but not on an interval.
    fn check_values(&mut self, line: &RangeAnalysis, values: Vec<BigRational>) -> Step {
        for x in values {
            let point = line.point(&x);
            if !self.tried.insert(point.clone()) {
                continue;
            }
            match self.check_point(&point) {
                Err(Stop::Error(error)) if error.kind() == ErrorKind::Undefined && self.is_isolated_gap(line, &x) => {
                    self.coverage.record(show_point(&point), Truth::UNDEFINED, String::new);
                }
                outcome => outcome?,
            }
        }
        Ok(())
    }

    /// Whether the claim has a value at about 1e-45 of the range from `x`, on both sides.
    fn is_isolated_gap(&mut self, line: &RangeAnalysis, x: &BigRational) -> bool {
        let [low, high] = &line.ends;
        let distance = (high - low) * fraction(1, 1_000_000_007).pow(5);
        let mut neighbours = [x - &distance, x + &distance].into_iter().filter(|x| low < x && x < high);
        let is_undefined =
            |outcome: Step| matches!(outcome, Err(Stop::Error(error)) if error.kind() == ErrorKind::Undefined);
        !neighbours.any(|x| is_undefined(self.check_point(&line.point(&x))))
    }

    /// Compares the sides exactly at one point.
    fn check_point(&mut self, point: &Point) -> Step {
        if self.budget.is_spent() {
            self.study.run.checkpoint()?;
            return Err(Error::too_large(Budget::reason()).into());
        }
        let Assertion { premise, conclusion, comparisons } = self.assertion;
        let evaluator = PointEvaluator::new(&self.study, point, &self.budget)?;
        let applies = premise.as_ref().map_or(Ok(Truth::TRUE), |premise| evaluator.truth(premise, Effort::Full))?;
        if !applies.needs_right_of(Operator::Implies) {
            return Ok(());
        }
        // After one undecided point, only a counterexample can change the verdict.
        let effort = if self.undecided.is_some() { Effort::Quick } else { Effort::Full };
        let truth = applies.connect(Operator::Implies, evaluator.truth(conclusion, effort)?);
        self.compared += 1;
        if truth == Truth::FALSE {
            return Err(evaluator.counterexample(self.claim, comparisons, effort)?.into());
        }
        if truth != Truth::TRUE && self.undecided.is_none() {
            self.undecided = Some((point.clone(), evaluator.doubtful_comparison(self.claim, comparisons)));
        }
        Ok(())
    }
}

/// Adds the difference of the two sides of each comparison in a condition, where both have formulas.
fn add_differences(condition: &Expr, formula_of: &dyn Fn(&Expr) -> Option<Real>, differences: &mut Vec<Real>) {
    match condition.kind {
        Kind::Logic(..) => {
            condition.children().into_iter().for_each(|part| add_differences(part, formula_of, differences))
        }
        Kind::Comparison(..) => {
            let sides = condition.children().into_iter().map(formula_of);
            differences.extend(sides.tuple_windows().filter_map(|(left, right)| Some(left? - right?)));
        }
        _ => {}
    }
}

/// Checks that the distance between two sides shrinks from each value of a parameter to the next, or is zero, and ends
/// below 0.01. That is evidence for a limit, and no proof.
pub fn check_limit(claim: &Claim, comparison: &Comparison, parameter: &str) -> Result<Finding> {
    let (mut points, mut undecided) = (0, None);
    let steps = claim.study.run.steps(claim.grids.len());
    for grid in &claim.grids {
        let study = prepare(claim, grid)?;
        let Some(list) = grid.varying().find(|values| values.name == parameter) else {
            return Err(claim
                .expr
                .error(format!("a limit needs a list of values for {parameter}"))
                .help("give two or more, the nearest to the limit last, as in q=101,65537"));
        };
        for fixed in grid.without(parameter).points() {
            let is_allowed = |value: &&BigRational| !grid.passes_over(&extended(&fixed, parameter, value));
            let (values, mut previous_distance) = (list.points.iter().filter(is_allowed).collect_vec(), None);
            for (index, &value) in values.iter().enumerate() {
                let point = extended(&fixed, parameter, value);
                let case = study.case_at(&point, None)?;
                let sides = comparison
                    .evaluate(|expr| case.certified_value(expr))
                    .map_err(|error| error.context(format!("at {parameter}={}", show_rational(value))))?;
                points += 1;
                let distance = (&sides[0] - &sides[1]).max(&(&sides[1] - &sides[0]));
                let mut bounds = Vec::from_iter(previous_distance.replace(distance.clone()));
                if index + 1 == values.len() {
                    bounds.push(Real::rational(fraction(1, 100)));
                }
                if distance.is_zero() == Some(true) {
                    continue;
                }
                let witness = || claim.witness(&case, &point, comparison, sides.clone());
                for bound in bounds {
                    match distance.compare(&bound) {
                        Some(Ordering::Less) => {}
                        Some(_) => return Ok(Finding::fails(claim, witness(), points)),
                        None => undecided = Some(witness()),
                    }
                }
            }
        }
        steps.advance()?;
    }
    let finding = match undecided {
        Some(witness) => too_close(&Point::new(), points, Some(witness)),
        None => Finding::holds(
            format!(
                "the distance shrinks with {parameter} and ends below 0.01, over {points} points: evidence, not proof"
            ),
            points,
        ),
    };
    Ok(finding.with_caveats(&claim.grids, &Coverage::default()))
}
