//! The output of `eval`.

use itertools::Itertools;
use serde_json::json;

use super::dimension::is_in_the_unit;
use super::json::{self, extend, joined};
use super::{Datum, Render, Sheet, Style};
use crate::base::error::ErrorKind;
use crate::bounds::scheme::Status;
use crate::exact::Real;
use crate::study::answer::{AtPoint, Swept, Value};
use crate::study::{Heading, Unit};

/// An exact value that is longer than this does not help in a table.
const LONGEST_IN_A_TABLE: usize = 100;

fn cell(row: &Value, style: Style) -> Datum {
    match &row.value {
        Ok(value) => style.number(Some(value)),
        Err(_) if style.is_csv() => Datum::Empty,
        Err(error) if error.kind() == ErrorKind::Undefined => Datum::text("undefined"),
        Err(_) => Datum::text(Status::Skipped),
    }
}

/// The value of an amount of information in q-ary digits, where a table shows those.
fn in_digits(row: &Value, point: &AtPoint<Vec<Value>>) -> Option<Real> {
    Some(row.value.as_ref().ok()? * point.to_digits.as_ref()?)
}

impl Render for Swept<Vec<Value>> {
    fn json(&self, style: Style) -> serde_json::Value {
        let row = |point: &AtPoint<_>, row: &Value| {
            let head = json!({"id": row.id, "parameters": json::parameters(&point.point)});
            let mut fields = joined([head, style.fields(row.value.as_ref().ok())]);
            if let Err(error) = &row.value {
                extend(&mut fields, json!({"reason": error.message()}));
            }
            fields
        };
        let rows = self.each_point(style, |point| point.results.iter().map(|value| row(point, value)).collect_vec());
        self.heading.document(json::results(rows.into_iter().flatten()), &self.unfinished)
    }

    fn text(&self, style: Style) -> String {
        let in_unit = self.points[0].results.iter().map(|row| is_in_the_unit(&row.id)).collect_vec();
        let shows_digits = !style.is_csv() && self.points.iter().any(|point| point.to_digits.is_some());
        let has_digits = in_unit.iter().map(|&in_unit| in_unit && shows_digits).collect_vec();
        let is_one_point = self.heading.varying().is_empty();
        let mut sheet =
            if is_one_point { self.one_point(&has_digits, &in_unit, style) } else { self.sweep(&has_digits, style) };
        sheet.expressions.extend(self.points[0].results.iter().map(|row| row.id.clone()));
        if is_one_point {
            self.heading.write_quantities(sheet, style)
        } else if style.is_csv() && !in_unit.contains(&true) {
            sheet.with_unit("").write(style)
        } else {
            self.heading.write(sheet, style)
        }
    }

    fn source(&self) -> Option<&Heading> {
        Some(&self.heading)
    }
}

impl Swept<Vec<Value>> {
    /// Unless all values are in the unit, each one that is has it beside it.
    fn one_point(&self, has_digits: &[bool], in_unit: &[bool], style: Style) -> Sheet {
        let (unit, is_mixed) = (self.heading.unit().in_words(), in_unit.contains(&false));
        let columns = if style.is_csv() {
            vec!["expression", "value", "exact"]
        } else {
            vec!["expression", if is_mixed { "value" } else { unit }, "unit", Unit::Q.in_words(), "exact"]
        };
        let mut sheet = self.heading.sheet(columns);
        for (row, &has_digits, &in_unit) in itertools::izip!(&self.points[0].results, has_digits, in_unit) {
            let mut cells = vec![Datum::text(&row.id), cell(row, style)];
            if !style.is_csv() {
                cells.push(if is_mixed && in_unit { Datum::text(unit) } else { Datum::Empty });
                cells.push(style.number(in_digits(row, &self.points[0]).as_ref().filter(|_| has_digits)));
            }
            let exact = row.value.as_ref().ok().and_then(Real::short_formula).map(|formula| Datum::math(&formula));
            cells.push(
                exact
                    .filter(|exact| style.is_csv() || exact.plain().len() <= LONGEST_IN_A_TABLE)
                    .unwrap_or(Datum::Empty),
            );
            sheet.rows.push(cells);
        }
        sheet
    }

    fn sweep(&self, has_digits: &[bool], style: Style) -> Sheet {
        let mut sheet = self.heading.sheet(self.heading.varying());
        for (row, &has_digits) in self.points[0].results.iter().zip(has_digits) {
            sheet.columns.push(row.id.clone());
            sheet.columns.extend(has_digits.then(|| format!("{} in q-ary digits", row.id)));
        }
        sheet.rows = self.each_point(style, |point| {
            let mut cells = self.heading.place(&point.point, style);
            for (row, &has_digits) in point.results.iter().zip(has_digits) {
                cells.push(cell(row, style));
                cells.extend(has_digits.then(|| style.number(in_digits(row, point).as_ref())));
            }
            cells
        });
        sheet
    }
}
