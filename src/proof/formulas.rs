//! Values as functions of the one parameter that has a range.

mod along;

use std::fmt;

use itertools::Itertools;

use super::every_size::Asked;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::option::option;
use crate::bounds::scheme::Status;
use crate::exact::{ClosedForm, Notation, Real};
use crate::expr::parse_text;
use crate::study::Sweep;
use crate::study::answer::{Rows, Swept, is_local};
use crate::study::{Grid, Point, Values};
use along::{AlongRange, with_value};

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
                match study.case_at(&with_value(point, Some(range), value), None) {
                    Err(error) if error.kind() != ErrorKind::Undefined => return Err(error),
                    _ => {}
                }
            }
            whole
        };
        self.rows_at(others, case_at, move |case, point, hand_in| {
            let (along, steps) = (AlongRange::new(case, point, range.as_ref())?, case.run().steps(ids.len()));
            for (index, id) in ids.iter().enumerate() {
                match formula(&along, index, id) {
                    Err(error) if !is_local(&error) => return Err(error),
                    outcome => hand_in(outcome),
                }
                steps.advance()?;
            }
            Ok(())
        })
    }
}
