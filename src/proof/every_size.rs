//! Formulas in the size as well. Each is proved before it is given, on every size and on the ends of each range.

use itertools::Itertools;
use num_rational::BigRational;

use super::Formula;
use crate::base::error::{Error, ErrorKind, Result};
use crate::bounds::scheme::Status;
use crate::exact::{ClosedForm, Notation, Real, fraction, show_rational};
use crate::expr::Expr;
use crate::proof::signs::ParameterRange;
use crate::proof::{Claim, Verdict, analysis_for};
use crate::study::answer::{Swept, is_local};
use crate::study::{Around, Opened, SizeClass, Study, Sweep};
use crate::study::{EverySize, Grid, Point, Values, show_point};

/// The part of an entropy's budget that goes into writing it as a formula.
const SHARE_OF_THE_BUDGET: f64 = 1.0 / 6.0;

type OrWhyNot<T> = std::result::Result<T, String>;

/// An expression, or the sum rate of a row.
pub(super) struct Asked {
    pub id: String,
    pub expr: Expr,
    pub is_a_row: bool,
}

/// What one class of sizes has inside the ranges.
struct OfClass {
    class: SizeClass,
    status: Option<Status>,
    form: OrWhyNot<ClosedForm>,
}

struct Sizes<'a> {
    study: Study,
    /// With one value for each list.
    grid: &'a Grid,
    size: &'a EverySize,
    fixed: &'a Point,
    ranges: &'a [Values],
}

impl Sizes<'_> {
    fn around(&self, class: SizeClass) -> Around {
        let inside = |Values { name, points, .. }: &Values| Opened {
            name: name.clone(),
            sample: points[points.len() / 2].clone(),
            sizes: None,
        };
        let size =
            Opened { name: self.size.name.clone(), sample: class.count_from(self.size.first), sizes: Some(class) };
        Around::new(self.fixed, self.ranges.iter().map(inside).chain([size]).collect())
    }

    /// The status and the value for a class, unless the model allows none of its sizes.
    fn observe(&self, question: &Asked, class: SizeClass) -> Result<Option<(Option<Status>, OrWhyNot<Real>)>> {
        let around = self.around(class);
        if self.study.never_allows(&around)? {
            return Ok(None);
        }
        let case = self.study.case_around(&around)?;
        case.borders_of_schemes(&question.expr)?;
        if !question.is_a_row {
            return Ok(Some((None, Ok(case.evaluate(&question.expr)?))));
        }
        match case.rate(&question.id)? {
            rate if rate.status == Status::Skipped && rate.sum.is_none() => {
                Err(Error::too_large(rate.reason.unwrap_or_default()))
            }
            rate => Ok(Some((Some(rate.status), rate.sum.ok_or(rate.reason.unwrap_or_default())))),
        }
    }

    fn closed_form(&self, value: &Real, class: SizeClass) -> OrWhyNot<ClosedForm> {
        let ranges = self.ranges.iter().map(|range| range.name.as_str()).zip(self.reaches(true));
        let sizes = ParameterRange { low: fraction(class.first, 1), high: None, is_closed: true };
        let parameters = ranges.chain([(self.size.name.as_str(), sizes)]).collect_vec();
        let index = self.ranges.len();
        let count = (Real::symbolic(index) - Real::integer(class.first)).over(&Real::integer(class.step));
        let unit = self.study.case_around(&self.around(class)).ok().and_then(|case| case.unit_base());
        let form = value
            .with(index, &count)
            .and_then(|own| own.formula_in(&parameters, unit, SHARE_OF_THE_BUDGET * self.study.run.entropy_budget()));
        form.ok_or_else(|| match value.parameters().all(|own| own <= index) {
            true => "the formula is too large".to_owned(),
            false => "the laws of its sums do not fall into finitely many classes".to_owned(),
        })
    }

    /// One formula, or one for each class of sizes if they differ.
    fn formulas(&self, question: &Asked) -> Result<Vec<Formula>> {
        let mut found = Vec::new();
        match self.study.size_classes(|class| self.observe(question, class).map(drop)) {
            Ok(classes) => {
                for class in classes {
                    let form = |value: OrWhyNot<Real>| value.and_then(|value| self.closed_form(&value, class));
                    found.extend(self.observe(question, class)?.map(|(status, value)| OfClass {
                        class,
                        status,
                        form: form(value),
                    }));
                }
            }
            Err(error) if error.kind() == ErrorKind::TooLarge && question.is_a_row => {
                return Ok(vec![Formula::new(
                    &question.id,
                    Some(Status::Skipped),
                    Err(self.study.run.spell(&error.reason())),
                )]);
            }
            Err(error) => return Err(error),
        }
        if found.is_empty() {
            let name = &self.size.name;
            return Err(Error::input(format!(
                "the model allows no large {name}, so there is no formula for every {name}"
            ))
            .help("give a list, or a range with an end"));
        }
        let text = |own: &OfClass| {
            (own.status, own.form.as_ref().map(|form| form.write(Notation::Plain)).map_err(Clone::clone))
        };
        let is_one = found.iter().map(text).all_equal();
        let classes = found.iter().map(|own| own.class).collect_vec();
        found.truncate(if is_one { 1 } else { found.len() });
        found.into_iter().map(|own| self.proved(question, own, is_one.then_some(&classes))).collect()
    }

    /// The formula with the weakest condition under which it is proved. It may stand for `all` classes.
    fn proved(&self, question: &Asked, own: OfClass, all: Option<&[SizeClass]>) -> Result<Formula> {
        let (OfClass { class, status, form }, name, is_for_all) = (own, &self.size.name, all.is_some());
        let of_class = (!is_for_all).then(|| format!("mod({name}, {}) == {}", class.step, class.first % class.step));
        let mut formula = Formula { condition: of_class.clone(), ..Formula::new(&question.id, status, form) };
        let inside = |range: &Values| {
            format!("{} < {} < {}", show_rational(range.ends().0), range.name, show_rational(range.ends().1))
        };
        let (large, inside) = (
            Some(format!("{name} >= {}", class.first)),
            Some(self.ranges.iter().map(inside).join(" && ")).filter(|own| !own.is_empty()),
        );
        let mut reason = formula.reason().map(str::to_owned);
        let mut has_failed = true;
        for limits in
            [[None, None], [large.clone(), None], [None, inside.clone()], [large, inside]].into_iter().unique()
        {
            // A condition keeps counterexamples out, but makes no hard proof easier.
            let Some(text) = formula.text().filter(|_| has_failed) else { break };
            let condition = of_class.iter().chain(limits.iter().flatten()).join(" && ");
            let claim = format!(
                "{condition}{}({}) == {text}",
                if condition.is_empty() { "" } else { " => " },
                question.expr.text()
            );
            match Claim::typed(self.study.clone(), self.grid.clone(), &claim).and_then(|claim| claim.prove()) {
                Ok(finding) if finding.verdict == Verdict::Proved => {
                    formula.condition = Some(condition).filter(|own| !own.is_empty());
                    formula.remarks.extend(
                        finding
                            .undefined
                            .iter()
                            .take(1)
                            .map(|place| format!("it or its formula has no value at {place}, and perhaps elsewhere")),
                    );
                    formula.remarks.extend(self.other_status(question, class, status, is_for_all)?);
                    formula.exceptions_complete = formula.remarks.is_empty() && limits == [None, None];
                    return Ok(formula);
                }
                Err(error) if matches!(error.kind(), ErrorKind::Cancelled | ErrorKind::Internal) => return Err(error),
                outcome => {
                    has_failed = !matches!(&outcome, Ok(finding) if finding.verdict == Verdict::Undecided);
                    reason = Some(format!(
                        "no formula is proved: {}",
                        outcome.map_or_else(|error| error.reason(), |own| own.evidence)
                    ))
                }
            }
        }
        let reason = self.study.run.spell(&reason.unwrap_or_default());
        if !question.is_a_row {
            return Err(Error::too_large(format!("{}: {reason}", question.id)));
        }
        for &class in all.unwrap_or(&[class]) {
            if self.requirement_may_turn(question, class)? {
                let reason = "its requirement may be true on a part of the sizes or ranges only".to_owned();
                return Ok(Formula { status: Some(Status::Skipped), form: Err(reason), ..formula });
            }
        }
        if status != Some(Status::Skipped) {
            formula.remarks.extend(self.other_status(question, class, status, is_for_all)?);
            formula.exceptions_complete = formula.remarks.is_empty();
        }
        Ok(Formula { form: Err(reason), ..formula })
    }

    /// The ranges of the parameters other than the size.
    fn reaches(&self, is_closed: bool) -> Vec<ParameterRange> {
        let reach = |(low, high): (&BigRational, &BigRational)| ParameterRange {
            low: low.clone(),
            high: Some(high.clone()),
            is_closed,
        };
        self.ranges.iter().map(Values::ends).map(reach).collect()
    }

    /// A row's status is found at one sample. Without a proved formula, only this tells whether it is the same elsewhere.
    fn requirement_may_turn(&self, question: &Asked, class: SizeClass) -> Result<bool> {
        let mut reaches = self.reaches(true);
        reaches.push(ParameterRange { low: class.count_from(self.size.first), high: None, is_closed: true });
        let (analysis, large) = (analysis_for(&self.study), self.around(class));
        let mut borders = self.study.case_around(&large)?.borders_of_schemes(&question.expr)?;
        if borders.is_empty() {
            return Ok(false);
        }
        for size in self.size.first..class.first {
            let fixed = [&[(self.size.name.clone(), fraction(size, 1))], &self.fixed[..]].concat();
            let small = Around::new(&fixed, large.open[..self.ranges.len()].to_vec());
            if !self.study.rules_out(&small) {
                borders.extend(self.study.case_around(&small)?.borders_of_schemes(&question.expr)?);
            }
        }
        Ok(!borders.iter().all(|border| analysis.throughout(border, &reaches).doubting_gaps().is_certain()))
    }

    /// Says so if a row has another status at a small size, at an end of a range, or where the support shrinks.
    fn other_status(
        &self,
        question: &Asked,
        class: SizeClass,
        status: Option<Status>,
        is_for_all: bool,
    ) -> Result<Option<String>> {
        let Some(status) = status else { return Ok(None) };
        if status == Status::Skipped {
            return Ok(Some("its status is found at each size apart".to_owned()));
        }
        let values = |range: &Values| {
            [0, range.points.len() / 2, range.points.len() - 1]
                .map(|index| (range.name.clone(), range.points[index].clone()))
        };
        let sizes = (self.size.first..self.size.first.max(class.first) + class.step)
            .filter(|size| is_for_all || (size - class.first) % class.step == 0);
        for (size, corner) in
            sizes.cartesian_product(self.ranges.iter().map(values).multi_cartesian_product().collect_vec())
        {
            let point = [&[(self.size.name.clone(), fraction(size, 1))], &corner[..], self.fixed].concat();
            if !self.study.rules_out(&Around::new(&point, Vec::new())) {
                let own = self.study.case_at(&point, None)?.rate(&question.id)?.status;
                if own != status {
                    return Ok(Some(format!("{own} at {}, and perhaps elsewhere", show_point(&point))));
                }
            }
        }
        // A scheme that decodes still does on a smaller support, but one that does not may start to.
        let with_faces = status == Status::Undecodable;
        let weights = self.study.case_around(&self.around(class))?.instance.measure.distribution.open_weights();
        let (analysis, reaches) = (analysis_for(&self.study), self.reaches(with_faces));
        let keeps_its_support = weights.iter().all(|weight| analysis.throughout(weight, &reaches).is_strict());
        Ok((!keeps_its_support).then(|| "its status may differ where the support shrinks".to_owned()))
    }
}

impl Sweep {
    pub(super) fn formulas_for_every_size(
        &self,
        size: &EverySize,
        questions: Vec<Asked>,
    ) -> Result<Swept<Vec<Formula>>> {
        let ranges = self.grid.values.iter().filter(|values| values.is_continuous).cloned().collect_vec();
        let grid = ranges.iter().fold(self.grid.clone(), |others, range| others.without(&range.name));
        let open = ranges.iter().map(|range| range.name.clone()).chain([size.name.clone()]).collect_vec();
        let (whole, sweep, size) = (self.clone(), self.clone(), size.clone());
        let typical = move |point: &Point| whole.typical_case(point, &open.iter().map(String::as_str).collect_vec());
        self.rows_at(Self { study: self.study.clone(), grid }, typical, move |case, fixed, hand_in| {
            let (grid, steps) = (sweep.grid.pinned(fixed), case.run().steps(questions.len()));
            for question in &questions {
                let study = if question.is_a_row { sweep.study.showing_statuses() } else { sweep.study.clone() };
                // A fault of the expression shows here, where it cannot be taken for the lack of a formula.
                if !question.is_a_row
                    && let Some(error) = case.evaluate(&question.expr).err().filter(|error| !is_local(error))
                {
                    return Err(error);
                }
                match (Sizes { study, grid: &grid, size: &size, fixed, ranges: &ranges }).formulas(question) {
                    Ok(formulas) => formulas.into_iter().map(Ok).for_each(hand_in),
                    Err(error) if is_local(&error) => hand_in(Err(error)),
                    Err(error) => return Err(error),
                }
                steps.advance()?;
            }
            Ok(())
        })
    }
}
