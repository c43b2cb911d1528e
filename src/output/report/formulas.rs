//! The output of `--formula`: a closed form for each expression or row, with the points at which it does not hold.

use itertools::Itertools;
use serde_json::{Value, json};

use super::json::{self, extend, joined};
use super::{Datum, Render, Style};
use crate::exact::show_rational;
use crate::proof::{Exception, Formula};
use crate::study::answer::{AtPoint, Swept};
use crate::study::{Heading, Values};

/// The value at an exceptional point is shown exactly if that takes fewer characters than this, and else as digits.
const MAX_EXACT_LENGTH: usize = 30;

/// The value of the parameter at which an exception occurs.
fn location(exception: &Exception) -> String {
    exception.at.as_rational().map(show_rational).unwrap_or_default()
}

impl Swept<Vec<Formula>> {
    /// The range of the parameter that the formulas are functions of.
    fn symbolic_range(&self) -> Option<&Values> {
        self.heading.grid.intervals().next()
    }

    /// Whether a parameter appears in the formulas as a symbol, and so has no column of values.
    fn is_symbolic(&self, name: &str) -> bool {
        let grid = &self.heading.grid;
        grid.intervals().any(|range| range.name == name) || grid.every_size.iter().any(|size| size.name == name)
    }

    fn json_row(&self, point: &AtPoint<Vec<Formula>>, row: &Formula, style: Style) -> Value {
        let ranges = json::texts(self.heading.grid.typed().filter(|(name, _)| self.is_symbolic(name)));
        let mut fields = json!({"id": row.id, "parameters": joined([json::parameters(&point.point), ranges])});
        if let Some(status) = row.status {
            extend(&mut fields, json!({"status": status.to_string()}));
        }
        let exception = |exception: &Exception| {
            let status = exception.status.or(row.status).map(|status| status.to_string());
            joined([json!({"at": location(exception), "status": status}), style.fields(exception.value.as_ref())])
        };
        let formula = json!({
            "exact": row.exact(),
            "formula": row.text(),
            "latex": row.latex(),
            "exceptions": row.exceptions.iter().map(exception).collect_vec(),
            "exceptions_complete": row.exceptions_complete,
        });
        extend(&mut fields, joined([style.fields(row.value.as_ref()), formula]));
        if self.heading.grid.every_size.is_some() {
            extend(&mut fields, json!({"condition": row.condition, "remarks": row.remarks}));
        }
        if let Some(reason) = row.reason() {
            extend(&mut fields, json!({"reason": reason}));
        }
        fields
    }

    /// The text of the column `except`, such as `undefined at p=0`.
    fn exceptions(&self, row: &Formula) -> String {
        if self.heading.grid.every_size.is_some() {
            return row.remarks.join("; ");
        }
        let name = self.symbolic_range().map_or("", |range| &range.name);
        let describe = |exception: &Exception| {
            let value = match &exception.value {
                Some(value) => {
                    value.exact().filter(|exact| exact.len() < MAX_EXACT_LENGTH).unwrap_or_else(|| value.to_string())
                }
                None => "undefined".to_owned(),
            };
            let status = exception.status.map_or_else(String::new, |status| format!(" ({status})"));
            format!("{value}{status} at {name}={}", location(exception))
        };
        let mut parts = row.exceptions.iter().map(describe).collect_vec();
        if !row.exceptions_complete {
            parts.push("perhaps at unlisted points".to_owned());
        }
        parts.join("; ")
    }
}

impl Render for Swept<Vec<Formula>> {
    fn json(&self, style: Style) -> Value {
        let rows = self
            .each_point(style, |point| point.results.iter().map(|row| self.json_row(point, row, style)).collect_vec());
        self.heading.document(json::results(rows.into_iter().flatten()), &self.unfinished)
    }

    fn text(&self, style: Style) -> String {
        let (heading, varying) = (&self.heading, self.heading.varying());
        // The positions in `varying` of the parameters that have a list of values, and so a column.
        let listed = varying.iter().positions(|name| !self.is_symbolic(name)).collect_vec();
        let mut columns = listed.iter().map(|&index| varying[index]).collect_vec();
        columns.extend(["expression", "status", "formula", "except"]);
        // A formula for every size may hold only for some sizes, such as the even ones.
        let has_conditions = heading.grid.every_size.is_some();
        if has_conditions {
            columns.push("where");
        }
        let mut sheet = heading.sheet(columns);
        sheet.keys = listed.len() + 1;
        let rows = || self.points.iter().flat_map(|point| &point.results);
        sheet.expressions.extend(rows().filter_map(|row| row.condition.clone()));
        // A row with a status is a scheme or a converse, whose id is no expression.
        sheet.expressions.extend(rows().filter(|row| row.status.is_none()).map(|row| row.id.clone()).unique());
        for point in &self.points {
            let place = heading.place(&point.point, style);
            for row in &point.results {
                let mut cells = listed.iter().map(|&index| place[index].clone()).collect_vec();
                let status = row.status.map_or(Datum::Empty, Datum::text);
                // Where there is no formula, the reason takes its place.
                let formula = row.form.as_ref().map_or_else(Datum::text, Datum::math);
                cells.extend([Datum::text(&row.id), status, formula, Datum::Text(self.exceptions(row))]);
                if has_conditions {
                    cells.push(row.condition.as_ref().map_or(Datum::Empty, Datum::text));
                }
                sheet.rows.push(cells);
            }
        }
        if sheet.rows.iter().flatten().any(|cell| matches!(cell, Datum::Math { plain, .. } if plain.contains("h("))) {
            sheet.notes.push(format!("h is the binary entropy, in {}.", heading.unit().in_words()));
        }
        heading.write_quantities(sheet, style)
    }

    fn source(&self) -> Option<&Heading> {
        Some(&self.heading)
    }
}
