//! The output of `eval`. At one point it has a line for each expression, and over a sweep a line for each point.

use std::convert::Infallible;

use serde_json::json;

use super::dimension::is_in_the_unit;
use super::json::{self, extend, joined};
use super::stream::{Line, PointJson, SweepLayout};
use super::{Datum, Format, Render, Sheet, Style};
use crate::base::error::{ErrorKind, Result};
use crate::bounds::Status;
use crate::exact::Real;
use crate::study::answer::{AtPoint, Expressions, Swept, Value};
use crate::study::{Heading, Point, Sweep, Unit};

/// The most characters of an exact value that a table for people shows. A longer one is left out.
const MAX_EXACT_LENGTH: usize = 100;

impl Render for Swept<Vec<Value>> {
    fn json(&self, style: Style) -> serde_json::Value {
        ValuesLayout::document(self, style)
    }

    fn text(&self, style: Style) -> String {
        if !self.heading.varying().is_empty() {
            return ValuesLayout::text(self, style);
        }
        let AtPoint { results, to_digits, .. } = &self.points[0];
        let lines = results.iter().map(|value| ValueCells::of(value, to_digits.as_ref(), style)).collect();
        table_at_one_point(lines, &self.heading, style)
    }

    fn source(&self) -> Option<&Heading> {
        Some(&self.heading)
    }
}

/// Evaluates expressions at a sweep's only point, and returns the answer with its text.
///
/// Finding the digits of a value can take longer than computing it. So each value is written as soon as it is computed,
/// and cancelling loses only the expression that was under way and those after it.
pub(super) fn evaluate_and_write(
    sweep: &Sweep,
    question: Expressions,
    style: Style,
) -> Result<(Swept<Vec<Value>>, String)> {
    if style.format == Format::Json {
        let (values, rows) = sweep.eval_and_convert(question, move |value, point, _| json_row(value, point, style))?;
        let text = format!("{:#}\n", values.heading.document(json::results(rows), &values.unfinished));
        return Ok((values, text));
    }
    let convert = move |value: &Value, _: &Point, to_digits: Option<&Real>| ValueCells::of(value, to_digits, style);
    let (values, lines) = sweep.eval_and_convert(question, convert)?;
    let text = style.fit_if_table(table_at_one_point(lines, &values.heading, style));
    Ok((values, text))
}

fn json_row(value: &Value, point: &Point, style: Style) -> serde_json::Value {
    let head = json!({"id": value.id, "parameters": json::parameters(point)});
    let mut fields = joined([head, style.fields(value.value.as_ref().ok())]);
    if let Err(error) = &value.value {
        extend(&mut fields, json!({"reason": error.message()}));
    }
    fields
}

/// The digits of a value, or for people a word for why there are none.
fn number(value: &Value, style: Style) -> Datum {
    match &value.value {
        Ok(value) => style.number(Some(value)),
        Err(_) if style.is_csv() => Datum::Empty,
        Err(error) if error.kind() == ErrorKind::Undefined => Datum::text("undefined"),
        Err(_) => Datum::text(Status::Skipped),
    }
}

/// An amount of information in q-ary digits. It is empty without a factor `to_digits`.
fn in_q_ary_digits(value: &Value, to_digits: Option<&Real>, style: Style) -> Datum {
    style.number(value.value.as_ref().ok().zip(to_digits).map(|(value, factor)| value * factor).as_ref())
}

/// The cells of one expression in the table at one point.
struct ValueCells {
    id: String,
    /// Whether the expression is an amount of information, and not, say, a ratio.
    is_in_the_unit: bool,
    number: Datum,
    q_ary_digits: Datum,
    exact: Datum,
}

impl ValueCells {
    fn of(value: &Value, to_digits: Option<&Real>, style: Style) -> Self {
        let is_in_the_unit = is_in_the_unit(&value.id);
        let has_q_ary_digits = is_in_the_unit && !style.is_csv();
        let exact = value.value.as_ref().ok().and_then(Real::short_formula).map(|formula| Datum::math(&formula));
        Self {
            id: value.id.clone(),
            is_in_the_unit,
            number: number(value, style),
            q_ary_digits: if has_q_ary_digits { in_q_ary_digits(value, to_digits, style) } else { Datum::Empty },
            exact: match exact {
                Some(exact) if style.is_csv() || exact.plain().len() <= MAX_EXACT_LENGTH => exact,
                _ => Datum::Empty,
            },
        }
    }
}

/// If all values are amounts of information, the unit heads their column. Otherwise it stands beside each one that is.
fn table_at_one_point(lines: Vec<ValueCells>, heading: &Heading, style: Style) -> String {
    let (unit, is_mixed) = (heading.unit().in_words(), lines.iter().any(|line| !line.is_in_the_unit));
    let mut sheet = heading.sheet(if style.is_csv() {
        vec!["expression", "value", "exact"]
    } else {
        vec!["expression", if is_mixed { "value" } else { unit }, "unit", Unit::Q.in_words(), "exact"]
    });
    for ValueCells { id, is_in_the_unit, number, q_ary_digits, exact } in lines {
        let unit = if is_mixed && is_in_the_unit { Datum::text(unit) } else { Datum::Empty };
        sheet.rows.push(if style.is_csv() {
            vec![Datum::text(&id), number, exact]
        } else {
            vec![Datum::text(&id), number, unit, q_ary_digits, exact]
        });
        sheet.expressions.push(id);
    }
    heading.write_quantities(sheet, style)
}

/// The columns of a sweep's table: one for each expression, and for people another with its q-ary digits.
pub struct ValuesLayout {
    style: Style,
    columns: Vec<Column>,
}

struct Column {
    id: String,
    is_in_the_unit: bool,
}

impl ValuesLayout {
    /// Such a column stays empty over F_2, and is then dropped.
    fn has_q_ary_digits(&self, column: &Column) -> bool {
        column.is_in_the_unit && !self.style.is_csv()
    }
}

impl SweepLayout for ValuesLayout {
    type Results = Vec<Value>;
    type Note = Infallible;

    fn json(point: &AtPoint<Vec<Value>>, _: &Heading, style: Style) -> PointJson {
        PointJson {
            results: point.results.iter().map(|value| json_row(value, &point.point, style)).collect(),
            best: None,
        }
    }

    fn new(values: &Vec<Value>, _: &Heading, style: Style) -> Self {
        let column = |value: &Value| Column { id: value.id.clone(), is_in_the_unit: is_in_the_unit(&value.id) };
        Self { style, columns: values.iter().map(column).collect() }
    }

    fn line(&self, point: &AtPoint<Vec<Value>>, heading: &Heading) -> Line<Infallible> {
        let mut cells = heading.place(&point.point, self.style);
        for (value, column) in point.results.iter().zip(&self.columns) {
            cells.push(number(value, self.style));
            if self.has_q_ary_digits(column) {
                cells.push(in_q_ary_digits(value, point.to_digits.as_ref(), self.style));
            }
        }
        Line { cells, notes: Vec::new() }
    }

    fn is_same_note(note: &Infallible, _: &Infallible) -> bool {
        match *note {}
    }

    fn sheet(&self, rows: Vec<Vec<Datum>>, _: &[Infallible], heading: &Heading) -> Sheet {
        let mut sheet = Sheet { rows, ..heading.sheet(heading.varying()) };
        for column in &self.columns {
            sheet.columns.push(column.id.clone());
            if self.has_q_ary_digits(column) {
                sheet.columns.push(format!("{} in q-ary digits", column.id));
            }
        }
        sheet.expressions.extend(self.columns.iter().map(|column| column.id.clone()));
        if self.style.is_csv() && self.columns.iter().all(|column| !column.is_in_the_unit) {
            return sheet.with_unit("");
        }
        heading.finished(sheet, self.style)
    }
}
