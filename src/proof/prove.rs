//! `prove`: covering a parameter grid with sets on which the truth of a claim is certain.
//!
//! Each combination of the listed values leaves a box of ranges, and [`Prover::cover`] works down its dimension. A point is
//! compared exactly, and one range goes to [`RangeAnalysis`]. A box of several is its inside, where each value is one
//! formula, and its faces, which are boxes of their own because the support may shrink there.
//!
//! "Every size" is one more side of the box. Its formulas come from a template of two groups of rows, which
//! `study/symbolic.rs` builds once the model's text shows that all groups are alike.

use std::cell::RefCell;

use itertools::Itertools;
use num_rational::BigRational;
use rustc_hash::FxHashSet;

use super::budget::Budget;
use super::check::find_counterexample;
use super::claim::Assertion;
use super::finding::{Coverage, Step, Stop};
use super::parameter_box::{ParameterBox, SAMPLES, Side};
use super::point::{Effort, PointEvaluator, TOO_CLOSE, signs_of_constant};
use super::range::{RangeAnalysis, reason_for_no_formula};
use super::signs::{Ends, SignSolver, Signs};
use super::truth::{Truth, or_undefined, truth_on_whole_set};
use super::{Claim, Finding, Witness};
use crate::base::error::{Error, ErrorKind, Result};
use crate::engine::measure::{SumEntropies, UNKNOWN_FRACTIONS};
use crate::exact::field::Field;
use crate::exact::{Real, fraction, show_rational};
use crate::expr::{Expr, Operator};
use crate::study::{EverySize, Grid, Point, SizeClass, Study, SymbolicPoint, Values, show_point};

/// The part of a proof's budget that is kept for the points of `check`, in case the claim is left undecided.
const FRACTION_FOR_COUNTEREXAMPLES: f64 = 0.25;
/// Up to this size, a face of one size is computed as any other case is. Beyond it, the formula for every size serves.
const MAX_COMPUTED_SIZE: i64 = 70;
/// The same limit for the many sizes that are only probed for a counterexample.
const MAX_PROBED_SIZE: i64 = MAX_COMPUTED_SIZE / 4;
/// A formula is probed for a counterexample at 1, 2, 4, … further groups, up to 2 to this power.
const MAX_PROBED_DOUBLINGS: u32 = 17;
/// If all sizes at once have no proof, so many of the first are set aside in turn, to be proved one by one.
const SIZES_SET_ASIDE: [i64; 5] = [1, 2, 4, 8, 16];
/// Each split of a box makes more faces, so their number is limited.
const MAX_SPLITS: usize = 64;

pub fn prove(claim: &Claim, assertion: &Assertion) -> Result<Finding> {
    let (run, grids) = (&claim.study.run, claim.grids.iter().chain(&claim.grids_to_prove).collect_vec());
    let budget = Budget::new(run, (1.0 - FRACTION_FOR_COUNTEREXAMPLES) * run.proof_budget());
    let mut prover = Prover {
        claim,
        assertion,
        study: claim.study.clone(),
        solver: SignSolver::new(budget.part_for_signs()),
        budget,
        splits: 0,
        visited: FxHashSet::default(),
        coverage: Coverage::default(),
        compared: 0,
    };
    if let Err(stop) = prover.cover_grids(&grids) {
        return stop.into_finding(claim, prover.compared);
    }
    let has_ranges = |grid: &&&Grid| grid.every_size.is_some() || grid.values.iter().any(|values| values.is_continuous);
    let with_ranges = grids.iter().filter(has_ranges).collect_vec();
    if !prover.coverage.is_complete() {
        let samples = with_ranges.iter().map(|grid| grid.with_first_sizes(claim.study.source())).collect_vec();
        let budget = Budget::new(run, FRACTION_FOR_COUNTEREXAMPLES * run.proof_budget());
        if let Some(failure) = find_counterexample(claim, assertion, &samples, budget)? {
            return Ok(failure);
        }
    }
    let cases = grids.iter().map(|grid| grid.text()).filter(|text| !text.is_empty()).join("; ");
    let are_equations = assertion.comparisons.iter().all(|comparison| comparison.operator == Operator::Equal);
    let evidence = if cases.is_empty() {
        "true by exact comparison".to_owned()
    } else if with_ranges.is_empty() {
        format!("true by exact comparison at {cases}")
    } else if are_equations && assertion.premise.is_none() {
        format!("an identity for {cases}")
    } else {
        format!("true throughout {cases}, by certified signs")
    };
    Ok(prover.coverage.conclude(claim, evidence, prover.compared).with_caveats(grids, &prover.coverage))
}

struct Prover<'a> {
    claim: &'a Claim,
    assertion: &'a Assertion,
    /// The claim's study, prepared for the current grid.
    study: Study,
    budget: Budget,
    /// All boxes at one combination of the listed values share this solver, and the limit on `splits`.
    solver: SignSolver,
    splits: usize,
    /// The [keys](ParameterBox::key) of the boxes that have been started, since neighbouring boxes share faces.
    visited: FxHashSet<(Point, Vec<Side>)>,
    coverage: Coverage,
    /// The number of points at which the sides were compared.
    compared: usize,
}

/// What is found for the inside of a box.
enum Interior {
    /// The claim is true on all of it, or has no value on all of it.
    Settled(Truth),
    /// Something changes where one side has this coordinate, so the two halves should be tried.
    Split { side: usize, at: BigRational },
    /// It is not proved, for this reason.
    Undecided(String),
}

impl Prover<'_> {
    fn cover_grids(&mut self, grids: &[&Grid]) -> Step {
        let steps = self.claim.study.run.steps(grids.len());
        for grid in grids {
            self.cover_grid(grid)?;
            steps.advance()?;
        }
        Ok(())
    }

    fn cover_grid(&mut self, grid: &Grid) -> Step {
        self.claim.study.check_parameters(grid)?;
        self.study = self.claim.study.shared_by(grid);
        self.visited.clear();
        for size in grid.sizes_in_doubt(self.study.source()) {
            self.coverage
                .leave_undecided(show_point(&size), "the model may allow this size at some point of the range");
        }
        let side = |range: &Values| {
            let [low, high] = range.typed_ends.clone();
            Side { name: range.name.clone(), low, high: Some(high), sizes: None }
        };
        let sides = grid.values.iter().filter(|values| values.is_continuous).map(side).collect_vec();
        let listed = sides.iter().fold(grid.clone(), |others, side| others.without(&side.name)).points();
        let steps = self.claim.study.run.steps(listed.len());
        for fixed in listed {
            (self.solver, self.splits) = (SignSolver::new(self.budget.part_for_signs()), 0);
            let region = ParameterBox { fixed, sides: sides.clone(), is_a_face: false };
            match &grid.every_size {
                Some(size) => self.cover_every_size(&region, size)?,
                None => self.cover(&region)?,
            }
            steps.advance()?;
        }
        Ok(())
    }

    /// Covers a box at each size from the first on. The large sizes fall into a few classes, each of which becomes one
    /// more side of the box. The sizes below the first class are covered one by one.
    fn cover_every_size(&mut self, region: &ParameterBox, every_size: &EverySize) -> Step {
        const FIRST_SIZES_TRIED: i64 = 4;
        let EverySize { name, text, first } = every_size;
        // An error in the claim shows here, where it cannot be taken for the lack of a formula.
        for size in *first..first + FIRST_SIZES_TRIED {
            let sample = region.with_size(name, fraction(size, 1)).sample(0);
            if !self.study.rules_out(&sample) && (name != "q" || Field::is_order(size.unsigned_abs())) {
                self.try_to_refute(&sample.point())?;
            }
        }
        let with_class = |class: SizeClass| {
            region.with_side(Side { name: name.clone(), low: class.count_from(*first), high: None, sizes: Some(class) })
        };
        let classes = match self.study.size_classes(|class| self.require_formulas(&with_class(class).sample(0))) {
            Ok(classes) => classes,
            Err(error) => {
                let reason = reason_for_no_formula(error)?;
                let place = format!("{} {name}={text}", show_point(&region.fixed)).trim_start().to_owned();
                self.coverage.leave_undecided(place, &if self.budget.is_spent() { Budget::reason() } else { reason });
                return Ok(());
            }
        };
        for class in &classes {
            self.cover(&with_class(*class))?;
        }
        for size in *first..classes[0].first {
            self.cover_if_allowed(&region.with_size(name, fraction(size, 1)))?;
        }
        Ok(())
    }

    /// An error unless each value that the claim needs has a formula in a class of sizes.
    fn require_formulas(&self, sample: &SymbolicPoint) -> Result<()> {
        if self.budget.is_spent() {
            return Err(Error::too_large(Budget::reason()));
        }
        if self.study.rules_out_class(sample)? {
            return Ok(());
        }
        let case = self.study.symbolic_case(sample)?;
        case.breakpoints_of_schemes(&self.claim.expr)?;
        // A premise such as mod(m, 2) == 0 is constant in a class, and may make the rest needless.
        let sign_if_constant = |difference: &Real| difference.to_rational().map(|x| x.cmp(&fraction(0, 1))).into();
        or_undefined(truth_on_whole_set(
            &self.claim.expr,
            &|expr| self.budget.evaluate(&case, expr),
            &sign_if_constant,
        ))?;
        Ok(())
    }

    /// Covers a box at one size, unless the model rejects that size on all of it.
    fn cover_if_allowed(&mut self, region: &ParameterBox) -> Step {
        if self.study.rules_out(&region.sample(0)) { Ok(()) } else { self.cover(region) }
    }

    /// Enters every point of a closed box in the coverage, or stops at a counterexample.
    fn cover(&mut self, region: &ParameterBox) -> Step {
        let is_large_size = |side: &Side| side.is_a_size() && side.value_at(&side.low) > fraction(MAX_COMPUTED_SIZE, 1);
        if let Some(index) = region.sides.iter().position(|side| side.is_one_value() && !is_large_size(side)) {
            let smaller = region.with_side_fixed(index);
            return if region.sides[index].is_a_size() {
                self.cover_if_allowed(&smaller)
            } else {
                self.cover(&smaller)
            };
        }
        if !self.visited.insert(region.key()) {
            return Ok(());
        }
        if self.budget.is_spent() {
            self.coverage.leave_undecided(region.describe(), &Budget::reason());
            return Ok(());
        }
        match &region.sides[..] {
            [] => self.cover_point(region),
            [Side { name, low, high: Some(high), sizes: None }] => {
                self.cover_range(region, name, [low.clone(), high.clone()])
            }
            _ => self.cover_box(region),
        }
    }

    /// The truth of the claim at a point, unless it is false there.
    fn compare_at(&mut self, point: &Point) -> Step<Truth> {
        self.compared += 1;
        let evaluator = PointEvaluator::new(&self.study, point, &self.budget)?;
        match evaluator.truth(&self.claim.expr, Effort::Normal)? {
            Truth::FALSE => {
                Err(evaluator.counterexample(self.claim, &self.assertion.comparisons, Effort::Normal)?.into())
            }
            truth => Ok(truth),
        }
    }

    /// Stops if the claim is false at a point. No proof rests on this, so it is left out once the budget is spent.
    fn try_to_refute(&mut self, point: &Point) -> Step {
        if self.budget.is_spent() {
            return Ok(());
        }
        match self.compare_at(point) {
            Err(Stop::Error(error)) if error.kind() == ErrorKind::Undefined => Ok(()),
            outcome => outcome.map(drop),
        }
    }

    fn cover_point(&mut self, region: &ParameterBox) -> Step {
        let truth = match self.compare_at(&region.fixed) {
            Err(Stop::Error(error)) if error.kind() == ErrorKind::Undefined && region.is_a_face => Truth::UNDEFINED,
            truth => truth?,
        };
        let is_spent = self.budget.is_spent();
        self.coverage.record(
            region.describe(),
            truth,
            || if is_spent { Budget::reason() } else { TOO_CLOSE.to_owned() },
        );
        Ok(())
    }

    fn cover_range(&mut self, region: &ParameterBox, name: &str, ends: Ends) -> Step {
        let study = self.study.clone();
        let range = RangeAnalysis::new(&study, &region.fixed, name, ends, &self.budget);
        // Most false claims fail at a simple point, and a few of those cost little beside a proof.
        for tenths in [5, 1, 9] {
            self.try_to_refute(&range.point(&range.part_way(fraction(tenths, 10))))?;
        }
        let truth = match range.truth(&self.claim.expr) {
            Err(error)
                if error.kind() == ErrorKind::Undefined
                    && region.is_a_face
                    && range.is_undefined_throughout(&self.claim.expr) =>
            {
                self.coverage.record(show_point(&region.fixed), Truth::UNDEFINED, String::new);
                return Ok(());
            }
            truth => truth?,
        };
        // The simplest points go first, so that a counterexample is easy to check by hand. Where the claim is known to be
        // false, one point gives the witness, so it is computed whatever is left of the budget.
        let suspects = truth.segments().filter(|(_, truth)| truth.may_be(Truth::FALSE));
        let suspects = suspects.filter_map(|(segment, truth)| Some((segment.sample()?, truth)));
        for (x, truth) in suspects.sorted_by_key(|(x, _)| show_rational(x).len()) {
            let point = range.point(&x);
            let outcome =
                if truth == Truth::FALSE { self.compare_at(&point).map(drop) } else { self.try_to_refute(&point) };
            match outcome {
                Err(Stop::Error(error)) if error.kind() == ErrorKind::TooLarge => range.note_obstacle(error.reason()),
                outcome => outcome?,
            }
        }
        self.coverage.record_range(&range, &truth);
        Ok(())
    }

    /// Covers a box that has several sides, or a range of sizes.
    fn cover_box(&mut self, region: &ParameterBox) -> Step {
        if region.size_index().is_none() {
            self.try_to_refute(&region.sample(0).point())?;
        }
        let is_empty = region.sides.iter().any(Side::has_no_inside);
        match if is_empty { Interior::Settled(Truth::TRUE) } else { self.analyse_interior(region)? } {
            Interior::Settled(truth) => self.coverage.record(region.describe(), truth, String::new),
            Interior::Split { side, at } => {
                let Side { low, high, sizes, .. } = &region.sides[side];
                let (before, after) = if sizes.is_some() { (at.floor(), at.ceil()) } else { (at.clone(), at) };
                self.splits += 1;
                self.cover(&region.with_ends(side, low, Some(&before)))?;
                return self.cover(&region.with_ends(side, &after, high.as_ref()));
            }
            Interior::Undecided(reason) => {
                self.probe(region)?;
                if let Some((side, start)) = self.later_start(region)? {
                    let mut count = region.sides[side].low.clone();
                    while count < start {
                        self.cover(&region.with_ends(side, &count, Some(&count)))?;
                        count += fraction(1, 1);
                    }
                    return self.cover(&region.with_ends(side, &start, region.sides[side].high.as_ref()));
                }
                self.coverage.leave_undecided(region.describe(), &reason);
            }
        }
        region.faces().iter().try_for_each(|face| self.cover(face))
    }

    /// The side that is a range of sizes, and a slightly later start for it, from which on the inside is settled.
    fn later_start(&self, region: &ParameterBox) -> Result<Option<(usize, BigRational)>> {
        let Some(index) = region.sides.iter().position(|side| side.is_a_size() && !side.is_one_value()) else {
            return Ok(None);
        };
        let Side { low, high, .. } = &region.sides[index];
        for set_aside in SIZES_SET_ASIDE {
            if self.solver.is_out_of_budget() {
                break;
            }
            let start = low + fraction(set_aside, 1);
            if let Some(last) = high
                && *last <= start
            {
                return Ok(Some((index, last.clone())));
            }
            if let Interior::Settled(_) = self.analyse_interior(&region.with_ends(index, &start, high.as_ref()))? {
                return Ok(Some((index, start)));
            }
        }
        Ok(None)
    }

    fn analyse_interior(&self, region: &ParameterBox) -> Result<Interior> {
        let mut sample = region.sample(0);
        let mut interior = match self.analyse_formulas(region, &sample) {
            Ok(interior) => interior,
            Err(error) => Interior::Undecided(reason_for_no_formula(error)?),
        };
        // The exact entropy of a sum has several powers of the size, which the solver takes as independent. So plain
        // bounds on that entropy sometimes prove more.
        for bounds in [SumEntropies::Bounded, SumEntropies::BoundedByCosets] {
            if matches!(interior, Interior::Undecided(_)) && region.size_index().is_some() && !self.budget.is_spent() {
                sample.sum_entropies = bounds;
                if let Ok(settled @ Interior::Settled(_)) = self.analyse_formulas(region, &sample) {
                    interior = settled;
                }
            }
        }
        self.study.run.checkpoint()?;
        Ok(interior)
    }

    /// Shows that the inside of a box has no breakpoint, in the sense of `range.rs`. Each value is then one formula on all
    /// of it, and the signs of those formulas give the truth.
    fn analyse_formulas(&self, region: &ParameterBox, sample: &SymbolicPoint) -> Result<Interior> {
        let (expr, ranges) = (&self.claim.expr, region.ranges());
        let signs_of = |function: &Real| match on_box(function, region) {
            Some(function) => self.solver.signs_in_box(&function, &ranges).unknown_if_undefined(),
            None => Signs::UNKNOWN,
        };
        let keep_their_signs = |functions: &[Real]| functions.iter().all(|function| signs_of(function).is_certain());

        let of_model = self.study.breakpoints_of_model(sample)?;
        if !keep_their_signs(&of_model) {
            return Ok(self.split_or_undecided(region, &of_model, "the model may not allow all of this"));
        }
        if region.size_index().is_some() && self.study.rules_out(sample) {
            return Ok(Interior::Settled(Truth::TRUE));
        }
        let case = match self.study.symbolic_case(sample) {
            Err(error) if error.kind() == ErrorKind::Undefined && region.is_a_face => {
                return Ok(Interior::Settled(Truth::UNDEFINED));
            }
            case => case?,
        };

        let of_case = [case.breakpoints_of_schemes(expr)?, case.divisors.clone()].concat();
        let probabilities = case.instance.measure.distribution.symbolic_weights();
        let may_change = || {
            let functions = [&of_case[..], &probabilities].concat();
            Ok(self.split_or_undecided(region, &functions, "the support or a status may change inside this"))
        };
        if !keep_their_signs(&of_case) {
            return may_change();
        }
        // A probability may touch zero without changing its sign, if the claim is continuous there.
        let mut touching_zero = Vec::new();
        for probability in &probabilities {
            match signs_of(probability) {
                signs if signs.is_strict() => {}
                signs if signs.without(Signs::ZERO).is_strict() && !self.study.may_jump(expr) => {
                    touching_zero.push(probability.clone());
                }
                _ => return may_change(),
            }
        }
        // No probability changes its sign, so one point shows that none is negative.
        self.study.check_probabilities(sample)?;

        // The solver speaks only of the points where no probability is zero. At the others an entropy is a limit of those
        // values, so a strict sign may become zero.
        let has_limit_points = !touching_zero.is_empty();
        let seen = RefCell::new(touching_zero);
        let signs_of_difference = |difference: &Real| {
            seen.borrow_mut().push(difference.clone());
            let signs = signs_of(difference);
            if has_limit_points && difference.has_entropies() { signs | Signs::ZERO } else { signs }
        };
        let value_of = |expr: &Expr| self.budget.evaluate(&case, expr);
        let truth = or_undefined(truth_on_whole_set(expr, &value_of, &signs_of_difference))?;
        if truth == Truth::TRUE || truth == Truth::UNDEFINED && region.is_a_face {
            return Ok(Interior::Settled(truth));
        }
        let seen = seen.take();
        let reason = if seen.iter().flat_map(Real::parameters).any(|parameter| UNKNOWN_FRACTIONS.contains(&parameter)) {
            "the entropy of a sum over all groups has only bounds, which do not settle it"
        } else {
            "no rule for several ranges settles it"
        };
        Ok(self.split_or_undecided(region, &seen, reason))
    }

    /// A split where one of some functions changes, or a divisor or a maximum within it does, if that depends on one side
    /// alone. Otherwise the inside is left undecided.
    fn split_or_undecided(&self, region: &ParameterBox, functions: &[Real], reason: &str) -> Interior {
        if self.splits < MAX_SPLITS {
            let functions = functions.iter().filter_map(|function| on_box(function, region));
            let mut parts = functions.flat_map(|function| function.critical_parts().into_iter().chain([function]));
            if let Some(split) = parts.find_map(|part| self.split_at_change_of(&part, region)) {
                return split;
            }
        }
        Interior::Undecided(if self.solver.is_out_of_budget() { Budget::reason() } else { reason.to_owned() })
    }

    /// The split at the first point where a function of one side changes its sign. That point must be a fraction, unless
    /// it only has to separate whole sizes.
    fn split_at_change_of(&self, function: &Real, region: &ParameterBox) -> Option<Interior> {
        let index = function.parameters().exactly_one().ok()?;
        let side = region.sides.get(index)?;
        let signs = self.solver.signs_on_unit_range(function, index, &side.interior());
        let is_usable =
            |[low, high]: &Ends| fraction(0, 1) < *low && *high < fraction(1, 1) && (low == high || side.is_a_size());
        let [part, _] = signs.inner_points().map(|point| point.bounds()).find(is_usable)?;
        Some(Interior::Split { side: index, at: side.interior().sample(&part) })
    }

    /// Looks for a counterexample at a few points inside a box, and at sizes that double.
    fn probe(&mut self, region: &ParameterBox) -> Step {
        let Some(index) = region.size_index() else {
            return (0..SAMPLES).try_for_each(|number| self.try_to_refute(&region.sample(number).point()));
        };
        let Side { low, high, .. } = &region.sides[index];
        let samples = if region.sides.len() == 1 { 1 } else { SAMPLES };
        for (doublings, number) in (0..=MAX_PROBED_DOUBLINGS).cartesian_product(0..samples) {
            let mut sample = region.sample(number);
            let count = low + fraction(1 << doublings, 1);
            sample.symbolic[index].sample = high.iter().cloned().fold(count, BigRational::min);
            if self.budget.is_spent() || self.study.rules_out(&sample) {
                continue;
            }
            if sample.symbolic[index].value() <= fraction(MAX_PROBED_SIZE, 1) {
                self.try_to_refute(&sample.point())?;
            } else if let Some(witness) = self.counterexample_by_formula(&sample) {
                return Err(witness.into());
            }
        }
        Ok(())
    }

    /// The witness, if the claim is false at a sample whose size may be too large to compute. It comes from the formulas
    /// in the size.
    fn counterexample_by_formula(&self, sample: &SymbolicPoint) -> Option<Witness> {
        // The other parameters get their values, so that the support is that of the sample itself.
        let (sizes, others): (Vec<_>, Vec<_>) = sample.symbolic.iter().cloned().partition(|one| one.sizes.is_some());
        let sample = SymbolicPoint::new(&SymbolicPoint::new(&sample.fixed, others).point(), sizes);
        if self.study.rules_out(&sample) {
            return None;
        }
        let case = self.study.symbolic_case(&sample).ok()?;
        // A value that still has a parameter at this size rests on an unknown entropy.
        let at_size =
            |formula: &Real| formula.at(&sample.symbolic[0].sample).filter(|x| x.parameters().next().is_none());
        let signs_of = |difference: &Real| {
            at_size(difference).map_or(Signs::UNKNOWN, |value| signs_of_constant(&value, Effort::Normal, &self.budget))
        };
        let value_of = |expr: &Expr| self.budget.evaluate(&case, expr);
        let is_source_defined = self.study.has_parameters_at(&sample.point());
        if !is_source_defined || truth_on_whole_set(&self.claim.expr, &value_of, &signs_of).ok()? != Truth::FALSE {
            return None;
        }
        self.assertion.comparisons.iter().find_map(|comparison| {
            let [left, right] = comparison.evaluate(value_of).ok()?;
            let sides = [at_size(&left)?, at_size(&right)?];
            let is_false = Truth::of_comparison(comparison.operator, signs_of(&(left - right))) == Truth::FALSE;
            is_false.then(|| self.claim.witness(&case, &sample.point(), comparison, sides))
        })
    }
}

/// A formula with the value put in for each side of a box that has only one. That is a size too large to compute.
fn on_box(formula: &Real, region: &ParameterBox) -> Option<Real> {
    let mut single = region.sides.iter().enumerate().filter(|(_, side)| side.is_one_value());
    single.try_fold(formula.clone(), |formula, (index, side)| formula.with(index, &Real::rational(side.low.clone())))
}
