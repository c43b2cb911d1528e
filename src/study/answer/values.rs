//! The values of expressions.

use itertools::Itertools;

use super::stored::{AnswerRow, PointQuestion};
use super::{Swept, cause_of_nothing, is_local};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::option::option;
use crate::base::run::cancelled;
use crate::exact::Real;
use crate::expr::{Expr, parse_text};
use crate::study::{Case, Sweep};

/// The width above which an enclosure is wider than its iteration aims for.
const WIDTH_AIMED_FOR: f64 = 1e-7;

/// An expression at one point.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Value {
    /// The expression as it was given.
    pub id: String,
    /// Or why there is none: it is undefined there, or too large, or the run was cancelled first.
    pub value: Result<Real>,
}

/// Whether an enclosure fixes a first digit that is not 0.
fn has_a_digit(value: &Real) -> bool {
    value.sign().is_some_and(|sign| sign.is_ne()) && value.decimal(1).is_some()
}

impl Value {
    fn of(expr: &Expr, case: &Case) -> Result<Self> {
        let id = expr.span.document.text.clone();
        let value = match case.evaluate(expr) {
            Ok(value) => value,
            Err(error) if is_local(&error) => {
                let enclosed = case.enclosing().filter(|_| error.kind() == ErrorKind::TooLarge);
                if let Some(value) = enclosed.and_then(|case| case.evaluate(expr).ok()).filter(has_a_digit) {
                    return Ok(Self { id, value: Ok(value) });
                }
                return Ok(Self { id, value: Err(error.spelled(case.run().spelling)) });
            }
            Err(error) => return Err(error),
        };
        value.prepare_digits();
        Ok(Self { id, value: Ok(value) })
    }

    /// Says so if a value is an enclosure that is wider than the iteration aims for.
    pub(crate) fn width_notice(id: &str, value: &Real) -> Option<String> {
        let (lower, upper) = value.is_enclosure().then(|| value.bounds())??;
        (upper - lower > WIDTH_AIMED_FOR).then(|| {
            let budget = option("budget");
            format!(
                "{id} is known only to lie between {lower:?} and {upper:?}: the budget ran out, and {budget} raises it"
            )
        })
    }
}

pub(super) fn compute(case: &Case, expressions: &[Expr], hand_in: &dyn Fn(Value)) -> Result<()> {
    let steps = case.run().steps(expressions.len());
    for expr in expressions {
        hand_in(Value::of(expr, case)?);
        steps.advance()?;
    }
    Ok(())
}

impl Sweep {
    pub(crate) fn parse_expressions(&self, texts: &[&str]) -> Result<Vec<Expr>> {
        if texts.is_empty() {
            return Err(Error::input("there is no expression to evaluate").help("add one, such as \"H(A,B)\""));
        }
        self.study.run.install(|| texts.iter().map(|text| parse_text(text)).collect())
    }

    /// The value of each expression at each point.
    ///
    /// An expression may be undefined at some points, such as the ends of a range. Only if it is so at all of them
    /// does that count as unfinished.
    pub fn eval(&self, expressions: &[&str]) -> Result<Swept<Vec<Value>>> {
        let parsed = self.parse_expressions(expressions)?;
        let question = PointQuestion::Values(expressions.iter().map(|&text| text.to_owned()).collect());
        let pick = |row| if let AnswerRow::Value(value) = row { Some(value) } else { None };
        let mut swept =
            self.rows_from_anywhere(question, pick, move |case, hand_in| compute(case, &parsed, hand_in))?;
        for point in &mut swept.points {
            let missing = expressions[point.results.len()..].iter();
            point.results.extend(missing.map(|&id| Value { id: id.to_owned(), value: Err(cancelled()) }));
        }
        let mut failures = Vec::new();
        for (column, id) in expressions.iter().enumerate() {
            let values = || swept.points.iter().map(|point| (&point.results[column].value, &point.given));
            let errors = values().filter_map(|(value, point)| Some((value.as_ref().err()?, point))).collect_vec();
            for &(error, point) in errors.iter().filter(|(error, _)| error.kind() == ErrorKind::TooLarge) {
                failures.push(self.placed(error.clone(), point));
            }
            if errors.len() == swept.points.len()
                && errors.iter().all(|(error, _)| error.kind() == ErrorKind::Undefined)
            {
                failures.push(errors[0].0.clone());
            }
            if let Some(notice) = values().find_map(|(value, _)| Value::width_notice(id, value.as_ref().ok()?)) {
                self.study.run.notice(notice);
            }
        }
        swept.unfinished.splice(..0, failures);
        if swept.points.iter().flat_map(|point| &point.results).all(|row| row.value.is_err()) {
            return Err(cause_of_nothing(swept.unfinished));
        }
        Ok(swept)
    }
}
