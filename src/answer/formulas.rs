//! Values as functions of the one parameter that has a range.

use std::cmp::Ordering;
use std::fmt;

use itertools::Itertools;
use num_rational::BigRational;

use super::every_size::Asked;
use super::{Rows, Swept};
use crate::claim::{Landmarks, analysis_for, points_to_try, where_it_applies};
use crate::error::{Error, ErrorKind, Result};
use crate::exact::{ClosedForm, Notation, Real, Signs, fraction, show_rational};
use crate::expr::{Expr, parse_text};
use crate::option::option;
use crate::scheme::{Scheme, Status};
use crate::source::{Grid, Point, Values};
use crate::study::{Case, Sweep};

/// The part of an entropy's budget that goes into writing it as a formula.
const SHARE_OF_THE_BUDGET: f64 = 1.0 / 6.0;

/// An expression, or a row's sum rate, as a function of the parameter that has a range.
#[derive(Clone)]
#[non_exhaustive]
pub struct Formula {
    /// The expression as it was given, or the row's id.
    pub id: String,
    /// A row's status inside the range.
    pub status: Option<Status>,
    /// The points at which the formula does not give the value.
    pub exceptions: Vec<Exception>,
    /// False if there may be more exceptions, as where the support shrinks or a divisor is 0 at an irrational point.
    pub exceptions_complete: bool,
    /// For a formula in the size too: a condition on the parameters, if it is proved only where that is true.
    pub condition: Option<String>,
    /// For such a formula, the exceptions in words.
    pub(crate) remarks: Vec<String>,
    /// Or why there is none.
    pub(crate) form: std::result::Result<ClosedForm, String>,
    /// Present if no parameter is open.
    pub(crate) value: Option<Real>,
}

/// A point at which a [`Formula`] does not hold.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Exception {
    /// The value of the parameter.
    pub at: Real,
    /// The true value there, if there is one.
    pub value: Option<Real>,
    /// A row's status there, if that is not its status inside the range.
    pub status: Option<Status>,
}

impl Formula {
    pub(super) fn new(id: &str, status: Option<Status>, form: std::result::Result<ClosedForm, String>) -> Self {
        let (exceptions, condition, remarks, value) = Default::default();
        Self { id: id.to_owned(), status, exceptions, exceptions_complete: true, condition, remarks, form, value }
    }

    /// In sumrate's own language, as in `4*h(p) + 1 - (1 - p)^4`. `None` if there is no formula.
    pub fn text(&self) -> Option<String> {
        self.write(Notation::Plain)
    }

    /// As text that SymPy reads, with `h` written out. `None` also if that would exceed 4000 characters.
    pub fn exact(&self) -> Option<String> {
        self.form.as_ref().ok()?.for_sympy()
    }

    /// As LaTeX, for mathematics mode.
    pub fn latex(&self) -> Option<String> {
        self.write(Notation::Latex)
    }

    /// Why a row has no formula.
    pub fn reason(&self) -> Option<&str> {
        self.form.as_ref().err().map(String::as_str)
    }

    fn write(&self, notation: Notation) -> Option<String> {
        self.form.as_ref().ok().map(|form| form.write(notation))
    }
}

impl fmt::Debug for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Formula").field("id", &self.id).field("text", &self.text()).finish_non_exhaustive()
    }
}

/// An expression or a row, in one case.
struct Observed {
    status: Option<Status>,
    /// Or why there is none.
    value: std::result::Result<Real, String>,
}

type Observe<'a> = &'a dyn Fn(&Case) -> Result<Observed>;

/// The source along its range, with the other parameters fixed.
struct AlongRange<'a> {
    /// With the parameter open.
    case: &'a Case,
    point: &'a Point,
    range: Option<&'a Values>,
    /// The ends, and the points where the support shrinks.
    special: Vec<(BigRational, Case)>,
    special_are_exact: bool,
    /// Whether the source is certain to be defined on the whole range.
    is_defined: bool,
}

fn with_value(point: &Point, range: Option<&Values>, value: &BigRational) -> Point {
    point.iter().cloned().chain(range.map(|range| (range.name.clone(), value.clone()))).collect()
}

impl<'a> AlongRange<'a> {
    fn new(case: &'a Case, point: &'a Point, range: Option<&'a Values>) -> Result<Self> {
        let mut along = Self { case, point, range, special: Vec::new(), special_are_exact: true, is_defined: true };
        if let Some(range) = range {
            let (points, are_all) = points_to_try(case, &analysis_for(&case.study), &range.typed_ends);
            for x in points {
                along.case_at(&x).map_err(|error| error.context(format!("at {}={}", range.name, show_rational(&x))))?;
            }
            along.is_defined = are_all;
        }
        if let Some((low, high)) = range.map(Values::ends) {
            let (vanishing, are_exact) = case.instance.measure.distribution.vanishing_points(low, high);
            for x in std::iter::once(low).chain(&vanishing).chain([high]) {
                along.special.push((x.clone(), along.case_at(x)?));
            }
            // A probability can change its sign only where it vanishes.
            Landmarks::new(low, high, vanishing).probes().iter().try_for_each(|x| along.case_at(x).map(drop))?;
            along.special_are_exact = are_exact;
        }
        Ok(along)
    }

    fn case_at(&self, x: &BigRational) -> Result<Case> {
        self.case.study.case_at(&with_value(self.point, self.range, x), None)
    }

    /// A status and its reason, unless a requirement on the open parameter is certain to be true inside the range.
    fn unmet(&self, scheme: &Scheme) -> Result<Option<(Status, &'static str)>> {
        let is_fixed = self.case.borders_of(scheme)?.is_empty();
        let Some(range) = self.range.filter(|_| !is_fixed) else { return Ok(None) };
        let truth = where_it_applies(scheme, self.case, &analysis_for(&self.case.study), &range.typed_ends)?;
        Ok(match truth.all_inside() {
            Signs::TRUE => None,
            Signs::FALSE => Some((Status::Inapplicable, "its requirement is false inside the range")),
            _ if truth.segments().all(|(_, own)| own.is_certain()) => {
                Some((Status::Skipped, "its requirement is true on a part of the range only"))
            }
            _ => Some((Status::Skipped, "its requirement may be true on a part of the range only")),
        })
    }

    fn expression(&self, id: &str, expr: &Expr) -> Result<Formula> {
        for scheme in self.case.study.schemes_in(expr)? {
            if let Some((_, reason)) = self.unmet(scheme)? {
                return Err(Error::input(format!("{id} depends on {}, and {reason}", scheme.id()))
                    .help("give a range on which the scheme applies"));
            }
        }
        let observe = |case: &Case| Ok(Observed { status: None, value: Ok(case.evaluate(expr)?) });
        self.formula(id, observe(self.case)?, self.case.study.may_jump(expr), &observe)
    }

    fn row(&self, id: &str) -> Result<Formula> {
        let observe = |case: &Case| {
            let rate = case.rate(id)?;
            Ok(Observed { status: Some(rate.status), value: rate.sum.ok_or(rate.reason.unwrap_or_default()) })
        };
        let inside = match self.case.study.row(id)?.scheme().map_or(Ok(None), |scheme| self.unmet(scheme))? {
            Some((status, reason)) => Observed { status: Some(status), value: Err(reason.to_owned()) },
            None => observe(self.case)?,
        };
        self.formula(id, inside, true, &observe)
    }

    /// The single fractions at which a formula has no value, and whether it is certain to have one everywhere else. A
    /// stretch without a value is an error.
    fn gaps(&self, generic: &Real, observe: Observe) -> Result<(Vec<Exception>, bool)> {
        let Some(range) = self.range else { return Ok((Vec::new(), true)) };
        let domain = analysis_for(&self.case.study).domain(generic, &range.typed_ends);
        let (mut gaps, mut are_all) = (Vec::new(), true);
        for (segment, signs) in domain.segments().filter(|(_, signs)| ![Signs::POSITIVE, Signs::ZERO].contains(signs)) {
            let sample = segment.sample();
            are_all &= sample.is_some() && !segment.is_stretch();
            if let Some(x) = sample.as_ref().filter(|_| segment.is_stretch() && signs == Signs::UNDEFINED) {
                // A power of a negative base has values at single points, which the formula would get wrong.
                let error = observe(&self.case_at(x)?).err();
                let error = error.unwrap_or_else(|| Error::input("a power has no formula where its base is negative"));
                return Err(error.context(format!("at {}={}", range.name, show_rational(x))));
            }
            let Some(x) = sample.filter(|x| generic.at(x).is_none()) else { continue };
            let value = match observe(&self.case_at(&x)?) {
                Ok(observed) => observed.value.ok(),
                Err(error) if error.kind() != ErrorKind::Undefined => return Err(error),
                Err(_) => None,
            };
            gaps.push(Exception { at: Real::rational(x), value, status: None });
        }
        Ok((gaps, are_all))
    }

    fn formula(&self, id: &str, inside: Observed, may_jump: bool, observe: Observe) -> Result<Formula> {
        let Observed { status, value } = inside;
        let form = value.as_ref().map_err(String::clone).and_then(|value| self.closed_form(value));
        let (gaps, are_all_gaps) = value.as_ref().map_or(Ok((Vec::new(), true)), |own| self.gaps(own, observe))?;
        let mut exceptions = Vec::new();
        match (&form, &value) {
            (Err(reason), _) if status.is_none() => {
                let (budget, formula) = (option("budget"), option("formula"));
                return Err(Error::too_large(format!("{id}: {reason}"))
                    .help(format!("use a smaller size or a larger {budget}, or leave {formula} out")));
            }
            (Ok(_), Ok(generic)) if may_jump => exceptions = self.exceptions(Some(generic), status, observe)?,
            (Err(_), _) if status != Some(Status::Skipped) => exceptions = self.exceptions(None, status, observe)?,
            _ => {}
        }
        exceptions.extend(gaps);
        exceptions.sort_by_key(|exception| exception.at.as_rational().cloned());
        exceptions.dedup_by_key(|exception| exception.at.as_rational().cloned());
        let exceptions_complete =
            (!may_jump || self.special_are_exact) && (are_all_gaps || form.is_err()) && self.is_defined;
        let value = value.ok().filter(|_| self.range.is_none());
        Ok(Formula { exceptions, exceptions_complete, value, ..Formula::new(id, status, form) })
    }

    fn closed_form(&self, value: &Real) -> std::result::Result<ClosedForm, String> {
        let (zero, one) = (fraction(0, 1), fraction(1, 1));
        let (name, ends) = self.range.map_or(("", (&zero, &one)), |range| (&range.name, range.ends()));
        let seconds = SHARE_OF_THE_BUDGET * self.case.run().entropy_budget();
        value.formula(name, ends, self.case.unit_base(), seconds).ok_or_else(|| {
            if value.is_enclosure() { "only an enclosure is known" } else { "the formula is too large" }.to_owned()
        })
    }

    /// The special points with another status than the inside, or with another value than a formula, if there is one.
    fn exceptions(&self, generic: Option<&Real>, inside: Option<Status>, observe: Observe) -> Result<Vec<Exception>> {
        let mut exceptions = Vec::new();
        for (x, case) in &self.special {
            let (value, status) = match observe(case) {
                Err(error) if error.kind() == ErrorKind::Undefined => (None, None),
                observed => observed.map(|own| (own.value.ok(), own.status.filter(|_| own.status != inside)))?,
            };
            let order = |generic: &Real| value.as_ref()?.compare(&generic.at(x)?);
            if generic.is_some_and(|generic| order(generic).is_none_or(Ordering::is_ne)) || status.is_some() {
                exceptions.push(Exception { at: Real::rational(x.clone()), value, status });
            }
        }
        Ok(exceptions)
    }
}

impl Sweep {
    /// Each expression as a function of the parameter that has a range, at each point of the other parameters.
    ///
    /// With a size that has no end, as in `m=2..inf`, it is a function of that too, and of any number of ranges. An
    /// expression may then have several formulas, each with its [`Formula::condition`].
    pub fn formulas(&self, expressions: &[&str]) -> Result<Swept<Vec<Formula>>> {
        let parsed = self.parse_expressions(expressions)?;
        if let Some(size) = &self.grid.every_size {
            let subject = |(id, expr): (&&str, _)| Asked { id: (*id).to_owned(), expr, is_a_row: false };
            return self.formulas_for_every_size(size, expressions.iter().zip(parsed).map(subject).collect());
        }
        self.formulas_of(expressions.iter().map(|&text| text.to_owned()).collect(), move |along, index, id| {
            along.expression(id, &parsed[index])
        })
    }

    /// Like [`Self::formulas`], for the sum rate of each row.
    pub fn rate_formulas(&self, rows: &Rows) -> Result<Swept<Vec<Formula>>> {
        let (sweep, ids) = (self.for_rows(&rows.only), self.study.chosen_ids(&rows.only)?);
        let Some(size) = &self.grid.every_size else { return sweep.formulas_of(ids, |along, _, id| along.row(id)) };
        let subject = |id: String| Ok(Asked { expr: parse_text(&format!("rate({id})"))?, id, is_a_row: true });
        sweep.formulas_for_every_size(size, ids.into_iter().map(subject).collect::<Result<_>>()?)
    }

    /// The parameter that a formula leaves open.
    fn open_range(&self) -> Result<Option<Values>> {
        let Ok(range) = self.grid.intervals().at_most_one() else {
            return Err(Error::input(format!("{} takes one range", option("formula")))
                .help("give the other parameters values or lists")
                .spelled(self.study.run.spelling));
        };
        match range {
            Some(Values { name, .. }) if self.study.is_shaped_by(name) => {
                Err(Error::input(format!("{name} changes more than probabilities, so it cannot be left open")))
            }
            range => Ok(range.cloned()),
        }
    }

    /// `formula` gets the position of one of the `ids`, and the id.
    fn formulas_of(
        &self,
        ids: Vec<String>,
        formula: impl Fn(&AlongRange, usize, &str) -> Result<Formula> + Send + 'static,
    ) -> Result<Swept<Vec<Formula>>> {
        let range = self.open_range()?;
        let grid = self.grid.without(range.as_ref().map_or("", |range| &range.name));
        let others = Self { study: self.study.shared_by(&Grid::of_dependents(&grid)), grid };
        let (study, open) = (others.study.clone(), range.clone());
        let case_at = move |point: &Point| {
            let Some(range) = &open else { return study.case_at(point, None) };
            // First, so that notices speak of the range and not of its end.
            let whole = study.case_at(&with_value(point, Some(range), range.ends().0), Some(&range.name));
            // This finds a table that is no PMF somewhere in the range.
            for value in &range.points {
                study.case_at(&with_value(point, Some(range), value), None)?;
            }
            whole
        };
        self.rows_at(others, case_at, move |case, point, hand_in| {
            let (along, steps) = (AlongRange::new(case, point, range.as_ref())?, case.run().steps(ids.len()));
            for (index, id) in ids.iter().enumerate() {
                hand_in(formula(&along, index, id)?);
                steps.advance()?;
            }
            Ok(())
        })
    }
}
