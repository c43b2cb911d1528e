//! Formulas in a size that has no end, and in any number of ranges.
//!
//! The symbolic case of each class of sizes suggests a formula. It is given only after `prove` has shown the quantity to
//! equal it, which also covers the small sizes and the ends of the ranges.

use itertools::Itertools;

use super::{Formula, Observation, OrReason, Quantity, seconds_to_write};
use crate::base::error::{Error, ErrorKind, Result};
use crate::bounds::Status;
use crate::exact::{ClosedForm, Notation, ParameterRange, Real, fraction, show_rational};
use crate::proof::budget::Budget;
use crate::proof::signs::SignSolver;
use crate::proof::{Claim, Finding, Verdict};
use crate::study::answer::{Swept, is_local};
use crate::study::{
    EverySize, Grid, Point, SizeClass, Study, Sweep, SymbolicParameter, SymbolicPoint, Values, show_point,
};

/// A formula that is not proved yet, with the status that its row has inside the ranges.
struct Conjecture {
    /// The classes of sizes that it is for. The first one suggested it.
    classes: Vec<SizeClass>,
    /// A condition that is true for just those classes, unless the model allows no others.
    condition: Option<String>,
    status: Option<Status>,
    form: OrReason<ClosedForm>,
}

/// The proof of a [`Conjecture`].
struct Proof {
    finding: Finding,
    /// What it needed beyond the conjecture's own condition.
    restrictions: Vec<String>,
}

/// The search for the formulas of one quantity, at one combination of the listed values.
struct FormulaSearch<'a> {
    quantity: &'a Quantity,
    study: Study,
    /// The grid that a formula is proved on.
    grid: &'a Grid,
    size: &'a EverySize,
    fixed: &'a Point,
    ranges: &'a [Values],
}

impl FormulaSearch<'_> {
    /// The symbolic parameters: the ranges around their middles, and last the size around its first value in a class.
    fn sample(&self, class: SizeClass) -> SymbolicPoint {
        let middle = |Values { name, points, .. }: &Values| SymbolicParameter {
            name: name.clone(),
            sample: points[points.len() / 2].clone(),
            sizes: None,
        };
        let sample = class.count_from(self.size.first);
        let size = SymbolicParameter { name: self.size.name.clone(), sample, sizes: Some(class) };
        SymbolicPoint::new(self.fixed, self.ranges.iter().map(middle).chain([size]).collect())
    }

    /// The fixed parameters and one size.
    fn at_size(&self, size: i64) -> Point {
        [&[(self.size.name.clone(), fraction(size, 1))], &self.fixed[..]].concat()
    }

    /// The ranges of the parameters other than the size, with their ends.
    fn closed_ranges(&self) -> Vec<ParameterRange> {
        let closed = |(low, high): (&_, &_)| ParameterRange {
            low: Clone::clone(low),
            high: Some(Clone::clone(high)),
            is_closed: true,
        };
        self.ranges.iter().map(Values::ends).map(closed).collect()
    }

    fn solver(&self) -> SignSolver {
        SignSolver::new(Budget::unlimited(&self.study.run).part_for_signs())
    }

    /// The quantity in a class of sizes. `None` if the model allows no size of that class.
    fn observe(&self, class: SizeClass) -> Result<Option<Observation>> {
        let sample = self.sample(class);
        if self.study.rules_out_class(&sample)? {
            return Ok(None);
        }
        let case = self.study.symbolic_case(&sample)?;
        // The requirements of the schemes need formulas too.
        case.breakpoints_of_schemes(&self.quantity.expr)?;
        match self.quantity.observe(&case)? {
            Observation { status: Some(Status::Skipped), value: Err(reason) } => Err(Error::too_large(reason)),
            observed => Ok(Some(observed)),
        }
    }

    /// Writes a value, which is a function of the count of groups, as a formula in the size itself.
    fn closed_form(&self, value: &Real, class: SizeClass) -> OrReason<ClosedForm> {
        let size_index = self.ranges.len();
        let sizes = ParameterRange { low: fraction(class.first, 1), high: None, is_closed: true };
        let ranges = self.ranges.iter().map(|range| range.name.as_str()).zip(self.closed_ranges());
        let parameters = ranges.chain([(self.size.name.as_str(), sizes)]).collect_vec();
        let count = (Real::symbolic(size_index) - Real::integer(class.first)).over(&Real::integer(class.step));
        let unit = self.study.symbolic_case(&self.sample(class)).ok().and_then(|case| case.unit_base());
        let in_size = value.with(size_index, &count);
        in_size.and_then(|value| value.formula_in(&parameters, unit, seconds_to_write(&self.study.run))).ok_or_else(
            || {
                let has_unknown_entropies = value.parameters().any(|parameter| parameter > size_index);
                if has_unknown_entropies {
                    "the laws of its sums do not fall into finitely many classes".to_owned()
                } else {
                    "the formula is too large".to_owned()
                }
            },
        )
    }

    /// One formula, or one for each class of sizes if they differ.
    fn formulas(&self) -> Result<Vec<Formula>> {
        let (Quantity { id, is_a_row, .. }, name) = (self.quantity, &self.size.name);
        let classes = match self.study.size_classes(|class| self.observe(class).map(drop)) {
            Err(error) if error.kind() == ErrorKind::TooLarge && *is_a_row => {
                return Ok(vec![Formula::new(id, Some(Status::Skipped), Err(self.study.run.spell(&error.reason())))]);
            }
            classes => classes?,
        };
        let mut conjectures = Vec::new();
        for class in classes {
            let Some(Observation { status, value }) = self.observe(class)? else { continue };
            conjectures.push(Conjecture {
                classes: vec![class],
                condition: Some(format!("mod({name}, {}) == {}", class.step, class.first % class.step)),
                status,
                form: value.and_then(|value| self.closed_form(&value, class)),
            });
        }
        if conjectures.is_empty() {
            return Err(Error::input(format!(
                "the model allows no large {name}, so there is no formula for every {name}"
            ))
            .help("give a list, or a range with an end"));
        }
        let as_written = |conjecture: &Conjecture| {
            (conjecture.status, conjecture.form.as_ref().map(|form| form.write(Notation::Plain)).map_err(String::clone))
        };
        if conjectures.iter().map(as_written).all_equal() {
            let classes = conjectures.iter().map(|conjecture| conjecture.classes[0]).collect();
            conjectures = vec![Conjecture { classes, condition: None, ..conjectures.swap_remove(0) }];
        }
        conjectures.iter().map(|conjecture| self.settle(conjecture)).collect()
    }

    /// The formula of a conjecture if it is proved. Otherwise a row keeps only its status, and an expression is an error.
    fn settle(&self, conjecture: &Conjecture) -> Result<Formula> {
        let Conjecture { classes, condition, status, form } = conjecture;
        let mut formula =
            Formula { condition: condition.clone(), ..Formula::new(&self.quantity.id, *status, form.clone()) };
        match self.prove(conjecture)? {
            Ok(Proof { finding, restrictions }) => {
                if !restrictions.is_empty() {
                    formula.condition = Some(condition.iter().chain(&restrictions).join(" && "));
                }
                if let Some(place) = finding.first_undefined() {
                    formula.remarks.push(format!("it or its formula has no value at {place}, and perhaps elsewhere"));
                }
                formula.remarks.extend(self.remark_on_status(conjecture)?);
                formula.exceptions_complete = formula.remarks.is_empty() && restrictions.is_empty();
            }
            Err(reason) => {
                let reason = self.study.run.spell(&reason);
                if !self.quantity.is_a_row {
                    return Err(Error::too_large(format!("{}: {reason}", self.quantity.id)));
                }
                for &class in classes {
                    if self.requirement_may_turn(class)? {
                        let reason = "its requirement may be true on a part of the sizes or ranges only".to_owned();
                        return Ok(Formula { status: Some(Status::Skipped), form: Err(reason), ..formula });
                    }
                }
                formula.form = Err(reason);
                if *status != Some(Status::Skipped) {
                    formula.remarks.extend(self.remark_on_status(conjecture)?);
                    formula.exceptions_complete = formula.remarks.is_empty();
                }
            }
        }
        Ok(formula)
    }

    /// Proves that the quantity equals a conjectured formula. If that fails, it tries again without the sizes below the
    /// template's, without the ends of the ranges, and without both.
    fn prove(&self, conjecture: &Conjecture) -> Result<OrReason<Proof>> {
        let formula = match &conjecture.form {
            Ok(form) => form.write(Notation::Plain),
            Err(reason) => return Ok(Err(reason.clone())),
        };
        let large = vec![format!("{} >= {}", self.size.name, conjecture.classes[0].first)];
        let strictly_inside = |range: &Values| {
            let (low, high) = range.ends();
            format!("{} < {} < {}", show_rational(low), range.name, show_rational(high))
        };
        let inside = self.ranges.iter().map(strictly_inside).collect_vec();
        let mut reason = String::new();
        for restrictions in [Vec::new(), large.clone(), inside.clone(), [large, inside].concat()].into_iter().unique() {
            let premise = conjecture.condition.iter().chain(&restrictions).join(" && ");
            let equation = format!("({}) == {formula}", self.quantity.expr.text());
            let claim = if premise.is_empty() { equation } else { format!("{premise} => {equation}") };
            match Claim::parse(self.study.clone(), self.grid.clone(), &claim).and_then(|claim| claim.prove()) {
                Ok(finding) if finding.verdict == Verdict::Proved => return Ok(Ok(Proof { finding, restrictions })),
                Ok(finding) => {
                    reason = finding.evidence;
                    // A restriction keeps counterexamples out, but it makes no hard proof easier.
                    if finding.verdict == Verdict::Undecided {
                        break;
                    }
                }
                Err(error) if matches!(error.kind(), ErrorKind::Cancelled | ErrorKind::Internal) => return Err(error),
                Err(error) => reason = error.reason(),
            }
        }
        Ok(Err(format!("no formula is proved: {reason}")))
    }

    /// Whether a requirement of the row's scheme may be true at some sizes or points and false at others. A status is found
    /// at one sample, so without a proved formula only this shows it to be the same elsewhere.
    fn requirement_may_turn(&self, class: SizeClass) -> Result<bool> {
        let differences_at =
            |sample: &SymbolicPoint| self.study.symbolic_case(sample)?.breakpoints_of_schemes(&self.quantity.expr);
        let large = self.sample(class);
        let mut differences = differences_at(&large)?;
        if differences.is_empty() {
            return Ok(false);
        }
        for size in self.size.first..class.first {
            let small = SymbolicPoint::new(&self.at_size(size), large.symbolic[..self.ranges.len()].to_vec());
            if !self.study.rules_out(&small) {
                differences.extend(differences_at(&small)?);
            }
        }
        let (solver, mut ranges) = (self.solver(), self.closed_ranges());
        ranges.push(ParameterRange { low: class.count_from(self.size.first), high: None, is_closed: true });
        let keeps_its_sign =
            |difference: &Real| solver.signs_in_box(difference, &ranges).unknown_if_undefined().is_certain();
        Ok(!differences.iter().all(keeps_its_sign))
    }

    /// A remark if a row has another status than the conjectured one at a small size or at an end of a range, or may have
    /// one where the support shrinks.
    fn remark_on_status(&self, conjecture: &Conjecture) -> Result<Option<String>> {
        let (Some(status), class) = (conjecture.status, conjecture.classes[0]) else { return Ok(None) };
        if status == Status::Skipped {
            return Ok(Some("its status is found at each size apart".to_owned()));
        }
        let ends_and_middle = |Values { name, points, .. }: &Values| {
            [0, points.len() / 2, points.len() - 1].map(|index| (name.clone(), points[index].clone()))
        };
        let places = self.ranges.iter().map(ends_and_middle).multi_cartesian_product().collect_vec();
        let is_meant = |size: &i64| conjecture.condition.is_none() || (size - class.first) % class.step == 0;
        let small_sizes = (self.size.first..self.size.first.max(class.first) + class.step).filter(is_meant);
        for (size, place) in small_sizes.cartesian_product(&places) {
            let point = [&[(self.size.name.clone(), fraction(size, 1))], &place[..], self.fixed].concat();
            if self.study.rules_out(&SymbolicPoint::new(&point, Vec::new())) {
                continue;
            }
            let found = self.study.case_at(&point, None)?.rate_alone(&self.quantity.id)?.status;
            if found != status {
                return Ok(Some(format!("{found} at {}, and perhaps elsewhere", show_point(&point))));
            }
        }
        // A scheme that decodes still does on a smaller support. One that does not may start to, also at an end of a range.
        let is_closed = status == Status::Undecodable;
        let ranges = self.closed_ranges().into_iter().map(|range| ParameterRange { is_closed, ..range }).collect_vec();
        let (solver, case) = (self.solver(), self.study.symbolic_case(&self.sample(class))?);
        let probabilities = case.instance.measure.distribution.symbolic_weights();
        let keeps_its_support =
            probabilities.iter().all(|probability| solver.signs_in_box(probability, &ranges).is_strict());
        Ok((!keeps_its_support).then(|| "its status may differ where the support shrinks".to_owned()))
    }
}

impl Sweep {
    pub(super) fn formulas_for_every_size(
        &self,
        size: &EverySize,
        quantities: Vec<Quantity>,
    ) -> Result<Swept<Vec<Formula>>> {
        let ranges = self.grid.values.iter().filter(|values| values.is_continuous).cloned().collect_vec();
        let listed = ranges.iter().fold(self.grid.clone(), |others, range| others.without(&range.name));
        let symbolic = ranges.iter().map(|range| range.name.clone()).chain([size.name.clone()]).collect_vec();
        let (whole, sweep, size) = (self.clone(), self.clone(), size.clone());
        let typical_case =
            move |fixed: &Point| whole.typical_case(fixed, &symbolic.iter().map(String::as_str).collect_vec());
        self.rows_at(Self { study: self.study.clone(), grid: listed }, typical_case, move |case, fixed, deliver| {
            let (grid, steps) = (sweep.grid.pinned(fixed), case.run().steps(quantities.len()));
            for quantity in &quantities {
                // An error in an expression shows here, where it cannot be taken for the lack of a formula.
                if !quantity.is_a_row
                    && let Err(error) = case.evaluate(&quantity.expr)
                    && !is_local(&error)
                {
                    return Err(error);
                }
                let study = if quantity.is_a_row { sweep.study.showing_statuses() } else { sweep.study.clone() };
                match (FormulaSearch { quantity, study, grid: &grid, size: &size, fixed, ranges: &ranges }).formulas() {
                    Ok(formulas) => formulas.into_iter().map(Ok).for_each(deliver),
                    Err(error) if is_local(&error) => deliver(Err(error)),
                    Err(error) => return Err(error),
                }
                steps.advance()?;
            }
            Ok(())
        })
    }
}
