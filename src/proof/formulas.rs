//! Expressions and sum rates as formulas in the parameter that has a range, with the points at which they do not hold.
//!
//! A formula is the value in the symbolic case of the range. By `range.rs`, it can be wrong only at a breakpoint or where
//! it has no value, so those points are computed exactly and compared with it. `every_size.rs` has the formulas in a size.

mod every_size;

use std::cmp::Ordering;
use std::fmt;

use itertools::Itertools;
use num_rational::BigRational;

use super::budget::Budget;
use super::point::{error_at, extended};
use super::range::{Partition, Piece, RangeAnalysis};
use super::signs::{Domain, Segment, SignSolver};
use super::truth::Truth;
use crate::base::error::{Error, ErrorKind, Result, Span};
use crate::base::option::option;
use crate::base::run::Run;
use crate::bounds::{Scheme, Status};
use crate::exact::{ClosedForm, Notation, Real, fraction};
use crate::expr::{Expr, Kind, OfRow};
use crate::study::answer::{Rows, Swept, is_local};
use crate::study::{Case, Grid, Point, Sweep, Values};

/// A result, or the reason that a user is given for its absence.
type OrReason<T> = std::result::Result<T, String>;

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
    /// For a formula in the size too: the exceptions in words.
    pub(crate) remarks: Vec<String>,
    /// The formula, or why there is none.
    pub(crate) form: OrReason<ClosedForm>,
    /// The value, if no parameter has a range.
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
    fn new(id: &str, status: Option<Status>, form: OrReason<ClosedForm>) -> Self {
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

/// The limit for writing one value as a formula: a sixth of what one entropy may take.
fn seconds_to_write(run: &Run) -> f64 {
    run.entropy_budget() / 6.0
}

/// What a formula is asked for: an expression, or the sum rate of a row.
struct Quantity {
    id: String,
    /// For a row, this is `rate(id)`.
    expr: Expr,
    is_a_row: bool,
}

/// A [`Quantity`] in one case.
struct Observation {
    /// Only a row has one.
    status: Option<Status>,
    value: OrReason<Real>,
}

impl Quantity {
    fn row(id: String) -> Self {
        let span = Span::whole(None, format!("rate({id})"));
        Self { expr: Expr { kind: Kind::OfRow(OfRow::SumRate, id.clone()), span }, id, is_a_row: true }
    }

    fn observe(&self, case: &Case) -> Result<Observation> {
        if !self.is_a_row {
            case.run().set_label(self.expr.text());
            return Ok(Observation { status: None, value: Ok(case.certified_value(&self.expr)?) });
        }
        let rate = case.rate_alone(&self.id)?;
        let exact_sum = if rate.is_upper_bound() { None } else { rate.sum };
        Ok(Observation { status: Some(rate.status), value: exact_sum.ok_or(rate.reason.unwrap_or_default()) })
    }

    /// The formula of an observation, without any exceptions yet. `range` is that of its parameter, if it has one. A row
    /// may lack a formula, but for an expression that is an error.
    fn formula(&self, case: &Case, observed: &Observation, range: Option<&Values>) -> Result<Formula> {
        let (zero, one) = (fraction(0, 1), fraction(1, 1));
        let (name, ends) = range.map_or(("", (&zero, &one)), |range| (&range.name, range.ends()));
        let form = observed.value.clone().and_then(|value| {
            let reason = if value.is_enclosure() { "only an enclosure is known" } else { "the formula is too large" };
            value.formula(name, ends, case.unit_base(), seconds_to_write(case.run())).ok_or(reason.to_owned())
        });
        if let Err(reason) = &form
            && !self.is_a_row
        {
            let (budget, formula) = (option("budget"), option("formula"));
            return Err(Error::too_large(format!("{}: {reason}", self.id))
                .help(format!("use a smaller size or a larger {budget}, or leave {formula} out")));
        }
        Ok(Formula::new(&self.id, observed.status, form))
    }

    /// The exact form of the value in a case without a range. It is the value that `eval` gives.
    fn formula_at_point(&self, case: &Case) -> Result<Formula> {
        let observed = if self.is_a_row {
            self.observe(case)?
        } else {
            Observation { status: None, value: Ok(case.evaluate(&self.expr)?) }
        };
        Ok(Formula { value: observed.value.clone().ok(), ..self.formula(case, &observed, None)? })
    }

    fn formula_along(&self, line: &RangeAnalysis, range: &Values) -> Result<Formula> {
        let (partition, generic) = (line.partition(&self.expr)?, line.generic_case()?);
        let inside = match self.scheme_that_does_not_apply(line)? {
            Some(unmet) => unmet,
            None => self.observe(&generic)?,
        };
        let mut finder = ExceptionFinder { quantity: self, line, exceptions: Vec::new(), is_complete: true };
        if let Ok(value) = &inside.value {
            finder.add_gaps(value, inside.status)?;
        }
        let formula = self.formula(&generic, &inside, Some(range))?;
        // Without a formula there is only a status, which a gap does not change.
        finder.is_complete |= formula.form.is_err();
        let value = if formula.form.is_ok() { inside.value.as_ref().ok() } else { None };
        finder.add_breakpoints(&partition, value, inside.status)?;
        let ExceptionFinder { mut exceptions, is_complete, .. } = finder;
        exceptions.sort_by_key(|exception| exception.at.as_rational().cloned());
        exceptions.dedup_by_key(|exception| exception.at.as_rational().cloned());
        Ok(Formula { exceptions, exceptions_complete: is_complete, ..formula })
    }

    /// For a row whose scheme is not certain to apply on all of the inside of the range: its status, and why. For an
    /// expression that uses such a scheme, that is an error.
    fn scheme_that_does_not_apply(&self, line: &RangeAnalysis) -> Result<Option<Observation>> {
        let schemes: Vec<&Scheme> = if self.is_a_row {
            Vec::from_iter(line.study.row(&self.id)?.scheme())
        } else {
            line.study.schemes_in(&self.expr)?
        };
        for scheme in schemes {
            let Some(applies) = line.where_scheme_applies(scheme)? else { continue };
            let (status, reason) = match applies.merged_inside() {
                Truth::TRUE => continue,
                Truth::FALSE => (Status::Inapplicable, "its requirement is false inside the range"),
                _ if applies.segments().all(|(_, truth)| truth.is_certain()) => {
                    (Status::Skipped, "its requirement is true on a part of the range only")
                }
                _ => (Status::Skipped, "its requirement may be true on a part of the range only"),
            };
            if self.is_a_row {
                return Ok(Some(Observation { status: Some(status), value: Err(reason.to_owned()) }));
            }
            return Err(Error::input(format!("{} depends on {}, and {reason}", self.id, scheme.id()))
                .help("give a range on which the scheme applies"));
        }
        Ok(None)
    }
}

/// Collects the points of a range at which a quantity differs from its formula.
struct ExceptionFinder<'a> {
    quantity: &'a Quantity,
    line: &'a RangeAnalysis<'a>,
    exceptions: Vec<Exception>,
    /// False once there may be an exception that cannot be listed, as one at an irrational point cannot.
    is_complete: bool,
}

impl ExceptionFinder<'_> {
    /// The quantity at `x`, or `None` if it or the source has no value there.
    fn observe_at(&self, x: &BigRational) -> Result<Option<Observation>> {
        match self.line.exact_case(x).and_then(|case| self.quantity.observe(&case)) {
            Err(error) if error.kind() == ErrorKind::Undefined => Ok(None),
            observed => observed.map(Some),
        }
    }

    /// Lists a point with the value that was observed there. A status is listed if it differs from `usual_status`.
    fn add(&mut self, x: BigRational, observed: Option<Observation>, usual_status: Option<Status>) {
        let (value, status) = observed.map_or((None, None), |observed| (observed.value.ok(), observed.status));
        let status = if status == usual_status { None } else { status };
        self.exceptions.push(Exception { at: Real::rational(x), value, status });
    }

    /// Adds the points at which the formula has no value. A whole interval of them is an error.
    fn add_gaps(&mut self, formula: &Real, status: Option<Status>) -> Result<()> {
        let domain = self.line.solver.domain(formula, &self.line.ends);
        for (segment, domain) in domain.segments().filter(|(_, domain)| !domain.is_defined()) {
            let Some(x) = segment.sample() else {
                self.is_complete = false;
                continue;
            };
            self.is_complete &= !segment.is_interval();
            if segment.is_interval() && domain == Domain::Outside {
                // If the quantity has a value here, x is one of the single points at which a negative base has a power.
                let error = self.quantity.observe(&*self.line.exact_case(&x)?).err();
                let error = error.unwrap_or_else(|| Error::input("a power has no formula where its base is negative"));
                return Err(error_at(error, &self.line.point(&x)));
            }
            if formula.at(&x).is_none() {
                let observed = self.observe_at(&x)?;
                self.add(x, observed, status);
            }
        }
        Ok(())
    }

    /// Adds the breakpoints at which the source has no value, or at which the quantity has another status than inside the
    /// range, or another value than its formula, if it has one.
    fn add_breakpoints(&mut self, partition: &Partition, formula: Option<&Real>, status: Option<Status>) -> Result<()> {
        let line = self.line;
        // Nothing is stated of a skipped row that has no formula, so nothing can be an exception.
        let is_stated = formula.is_some() || status != Some(Status::Skipped);
        let may_differ = is_stated && line.study.may_jump(&self.quantity.expr);
        for (segment, piece) in partition.pieces.segments() {
            self.is_complete &= piece != Piece::Unknown || !is_stated;
            let Some(x) = segment.sample() else {
                self.is_complete &= !is_stated || line.formulas_extend_to(partition, segment.ends()[0]);
                continue;
            };
            match (line.exact_case(&x), segment) {
                (Err(error), Segment::Point(_)) if error.kind() == ErrorKind::Undefined => self.add(x, None, status),
                (Err(error), _) => return Err(error),
                (Ok(_), Segment::Point(_)) if may_differ => {
                    let observed = self.observe_at(&x)?;
                    let value = observed.as_ref().and_then(|observed| observed.value.as_ref().ok());
                    let is_right = |formula: &Real| {
                        value.zip(formula.at(&x)).and_then(|(value, stated)| value.compare(&stated))
                            == Some(Ordering::Equal)
                    };
                    let has_other_status = observed.as_ref().is_some_and(|observed| observed.status != status);
                    if has_other_status || !formula.is_none_or(is_right) {
                        self.add(x, observed, status);
                    }
                }
                (Ok(_), _) => {}
            }
        }
        Ok(())
    }
}

impl Sweep {
    /// Each expression as a function of the parameter that has a range, at each point of the other parameters.
    ///
    /// With a size that has no end, as in `m=2..inf`, it is a function of that too, and of any number of ranges. An
    /// expression may then have several formulas, each with its [`Formula::condition`].
    pub fn formulas(&self, expressions: &[&str]) -> Result<Swept<Vec<Formula>>> {
        let quantity = |(id, expr): (&&str, Expr)| Quantity { id: (*id).to_owned(), expr, is_a_row: false };
        let parsed = self.parse_expressions(expressions)?;
        self.asking(&parsed).formulas_of(expressions.iter().zip(parsed).map(quantity).collect())
    }

    /// Like [`Self::formulas`], for the sum rate of each row.
    pub fn rate_formulas(&self, rows: &Rows) -> Result<Swept<Vec<Formula>>> {
        let quantities = self.study.chosen_ids(&rows.only)?.into_iter().map(Quantity::row).collect();
        self.for_rows(&rows.only).formulas_of(quantities)
    }

    /// The range whose parameter a formula is in, if there is one.
    fn range_of_formulas(&self) -> Result<Option<Values>> {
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

    fn formulas_of(&self, quantities: Vec<Quantity>) -> Result<Swept<Vec<Formula>>> {
        if let Some(size) = &self.grid.every_size {
            return self.formulas_for_every_size(size, quantities);
        }
        let range = self.range_of_formulas()?;
        let grid = range.as_ref().map_or_else(|| self.grid.clone(), |range| self.grid.without(&range.name));
        let others = Self { study: self.study.shared_by(&Grid::of_dependents(&grid)), grid };
        let (study, range_of_heading) = (others.study.clone(), range.clone());
        let case_for_heading = move |fixed: &Point| {
            let Some(Values { name, points, .. }) = &range_of_heading else { return study.case_at(fixed, None) };
            // The symbolic case comes first, so that its notices speak of the range and not of one end.
            let symbolic = study.case_at(&extended(fixed, name, &points[0]), Some(name));
            // If there is none because the table is no PMF, the error at a point says so more clearly.
            for x in points {
                match study.case_at(&extended(fixed, name, x), None) {
                    Err(error) if error.kind() != ErrorKind::Undefined => return Err(error),
                    _ => {}
                }
            }
            symbolic
        };
        self.rows_at(others, case_for_heading, move |case, fixed, deliver| {
            let (budget, steps) = (Budget::unlimited(case.run()), case.run().steps(quantities.len()));
            let mut line = range.as_ref().map(|range| {
                (RangeAnalysis::new(&case.study, fixed, &range.name, range.typed_ends.clone(), &budget), range)
            });
            for quantity in &quantities {
                let formula = match &mut line {
                    Some((line, range)) => {
                        // The quantities share the cases of the range, but each has its own budget for signs.
                        line.solver = SignSolver::new(budget.part_for_signs());
                        quantity.formula_along(line, range)
                    }
                    None => quantity.formula_at_point(case),
                };
                match formula {
                    Err(error) if !is_local(&error) => return Err(error),
                    formula => deliver(formula),
                }
                steps.advance()?;
            }
            Ok(())
        })
    }
}
