//! The question of `eval`: the value of each of some expressions at each point.

use std::sync::Arc;

use itertools::Itertools;

use super::tasks::{TaskQuestion, TaskRow};
use super::{AtPoint, Question, Swept, cause_of_nothing, is_local};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::option::option;
use crate::base::run::cancelled;
use crate::exact::Real;
use crate::expr::{Expr, parse_text};
use crate::study::{Case, Point, Sweep};

/// The iterations that enclose a graph entropy aim for this width. A wider enclosure gets a notice.
const TARGET_WIDTH: f64 = 1e-7;

/// An expression at one point.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Value {
    /// The expression as it was given.
    pub id: String,
    /// The value, or why there is none: it is undefined there, or too large, or the run was cancelled first.
    pub value: Result<Real>,
}

impl Value {
    /// Evaluates an expression. One that is too large gets an enclosure instead, if a useful one can be found.
    fn of(expr: &Expr, case: &Case) -> Result<Self> {
        let value = match case.evaluate(expr) {
            Ok(value) => {
                value.prepare_digits();
                Ok(value)
            }
            Err(error) if !is_local(&error) => return Err(error),
            Err(error) if error.kind() == ErrorKind::TooLarge => useful_enclosure(expr, case).ok_or(error),
            Err(error) => Err(error),
        };
        Ok(Self { id: typed_text(expr), value: value.map_err(|error| error.spelled(case.run().spelling)) })
    }

    /// A notice for a value that is only a wide enclosure.
    pub(crate) fn width_notice(id: &str, value: &Real) -> Option<String> {
        if !value.is_enclosure() {
            return None;
        }
        let ((lower, upper), budget) = (value.bounds()?, option("budget"));
        (upper - lower > TARGET_WIDTH).then(|| {
            format!("{id} is known only to lie between {lower:?} and {upper:?}: a larger {budget} may narrow that")
        })
    }
}

/// An expression as the user typed it, with any spaces around it.
fn typed_text(expr: &Expr) -> String {
    expr.span.document.text.clone()
}

/// An enclosure of an expression that is too large to compute, if it fixes the sign and the first significant digit.
fn useful_enclosure(expr: &Expr, case: &Case) -> Option<Real> {
    let enclosure = case.enclosing()?.evaluate(expr).ok()?;
    let is_useful = enclosure.sign()?.is_ne() && enclosure.decimal(1).is_some();
    is_useful.then_some(enclosure)
}

/// The expressions to evaluate at each point.
pub(crate) struct Expressions(pub(super) Vec<Expr>);

impl Expressions {
    /// The question, and the sweep that is to answer it.
    pub(crate) fn parse(sweep: &Sweep, texts: &[&str]) -> Result<(Self, Sweep)> {
        let expressions = sweep.parse_expressions(texts)?;
        let sweep = sweep.asking(&expressions);
        Ok((Self(expressions), sweep))
    }
}

/// What the points so far have shown about each expression, in the order of the expressions.
#[derive(Default)]
pub(crate) struct ValuesReview {
    columns: Vec<ColumnReview>,
    has_a_value: bool,
}

/// What the points so far have shown about one expression.
struct ColumnReview {
    /// An error for each point at which the expression is too large.
    too_large: Vec<Error>,
    /// The error at the first point, as long as the expression is undefined at every point.
    undefined_throughout: Option<Error>,
    /// The notice on its first wide enclosure.
    width_notice: Option<String>,
}

impl Question for Expressions {
    type Row = Value;
    type Results = Vec<Value>;
    type Review = ValuesReview;

    fn compute(&self, case: &Case, deliver: &dyn Fn(Value)) -> Result<()> {
        let steps = case.run().steps(self.0.len());
        for expr in &self.0 {
            deliver(Value::of(expr, case)?);
            steps.advance()?;
        }
        Ok(())
    }

    fn assemble(&self, mut values: Vec<Value>) -> Vec<Value> {
        let unreached = &self.0[values.len()..];
        values.extend(unreached.iter().map(|expr| Value { id: typed_text(expr), value: Err(cancelled()) }));
        values
    }

    fn review(&self, review: &mut ValuesReview, sweep: &Sweep, point: &AtPoint<Vec<Value>>) -> bool {
        if review.columns.is_empty() {
            let start = |first: &Value| ColumnReview {
                too_large: Vec::new(),
                undefined_throughout: first.value.as_ref().err().cloned(),
                width_notice: None,
            };
            review.columns = point.results.iter().map(start).collect();
        }
        for (column, Value { id, value }) in review.columns.iter_mut().zip(&point.results) {
            match value {
                Err(error) if error.kind() == ErrorKind::Undefined => continue,
                Err(error) if error.kind() == ErrorKind::TooLarge => {
                    column.too_large.push(sweep.placed(error.clone(), &point.given));
                }
                Ok(value) if column.width_notice.is_none() => column.width_notice = Value::width_notice(id, value),
                _ => {}
            }
            column.undefined_throughout = None;
        }
        let has_a_value = point.results.iter().any(|result| result.value.is_ok());
        review.has_a_value |= has_a_value;
        has_a_value
    }

    fn conclude(&self, review: ValuesReview, sweep: &Sweep, unfinished: Vec<Error>) -> Result<Vec<Error>> {
        let mut failures = Vec::new();
        for column in review.columns {
            failures.extend(column.too_large.into_iter().chain(column.undefined_throughout));
            if let Some(notice) = column.width_notice {
                sweep.study.run.notice(notice);
            }
        }
        failures.extend(unfinished);
        if review.has_a_value { Ok(failures) } else { Err(cause_of_nothing(failures)) }
    }

    fn for_workers(&self) -> TaskQuestion {
        TaskQuestion::Values(self.0.iter().map(typed_text).collect())
    }

    fn row_of_worker(row: TaskRow) -> Option<Value> {
        if let TaskRow::Value(value) = row { Some(value) } else { None }
    }
}

impl Sweep {
    /// Parses the expressions of a question, of which there must be at least one.
    pub(crate) fn parse_expressions(&self, texts: &[&str]) -> Result<Vec<Expr>> {
        if texts.is_empty() {
            return Err(Error::input("there is no expression to evaluate").help("add one, such as \"H(A,B)\""));
        }
        self.study.run.install(|| {
            let expressions: Vec<_> = texts.iter().map(|text| parse_text(text)).try_collect()?;
            expressions.iter().try_for_each(|expr| self.check_needs_no_source(expr))?;
            Ok(expressions)
        })
    }

    /// The value of each expression at each point.
    ///
    /// An expression may be undefined at some points, such as the ends of a range. Only if it is so at all of them
    /// does that count as unfinished.
    pub fn eval(&self, expressions: &[&str]) -> Result<Swept<Vec<Value>>> {
        let (question, sweep) = Expressions::parse(self, expressions)?;
        sweep.answer(question)
    }

    /// Like [`Self::eval`] for a sweep of one point, but also returns what `convert` makes of each value, the point and
    /// the factor to q-ary digits. A value counts as finished only once it is converted, so that `convert` can be slow
    /// and cancelling still returns at once.
    pub(crate) fn eval_and_convert<T: Send + 'static>(
        &self,
        question: Expressions,
        convert: impl Fn(&Value, &Point, Option<&Real>) -> T + Clone + Send + 'static,
    ) -> Result<(Swept<Vec<Value>>, Vec<T>)> {
        let question = Arc::new(question);
        let (question_of_work, convert_in_work) = (question.clone(), convert.clone());
        let pairs = self.rows_at_each_point(move |case, deliver| {
            question_of_work.compute(case, &|value| {
                let converted = convert_in_work(&value, &case.parameters, case.to_digits().as_ref());
                deliver((value, converted));
            })
        })?;
        let mut converted = Vec::new();
        let values = pairs.map(|pairs| {
            let values;
            (values, converted) = pairs.into_iter().unzip();
            values
        });
        let values = self.finish(&*question, values)?;
        let AtPoint { results, point, .. } = &values.points[0];
        let unreached = &results[converted.len()..];
        converted.extend(unreached.iter().map(|value| convert(value, point, None)));
        Ok((values, converted))
    }
}
