//! The output of `--formula`.

use itertools::Itertools;
use serde_json::{Value, json};

use super::json::{self, extend, joined};
use super::{Datum, Render, Style};
use crate::exact::show_rational;
use crate::proof::{Exception, Formula};
use crate::study::Heading;
use crate::study::Values;
use crate::study::answer::{AtPoint, Swept};

/// An exception's exact value is shown if it is shorter than this.
const LONGEST_EXCEPTION: usize = 30;

fn place(exception: &Exception) -> String {
    exception.at.as_rational().map(show_rational).unwrap_or_default()
}

impl Swept<Vec<Formula>> {
    fn open_range(&self) -> Option<&Values> {
        self.heading.grid.intervals().next()
    }

    fn is_symbolic(&self, name: &str) -> bool {
        let grid = &self.heading.grid;
        grid.intervals()
            .map(|range| &range.name)
            .chain(grid.every_size.iter().map(|size| &size.name))
            .any(|own| own == name)
    }

    fn json_row(&self, point: &AtPoint<Vec<Formula>>, row: &Formula, style: Style) -> Value {
        let open = json::texts(self.heading.grid.typed().filter(|(name, _)| self.is_symbolic(name)));
        let mut fields = json!({"id": row.id, "parameters": joined([json::parameters(&point.point), open])});
        if let Some(status) = row.status {
            extend(&mut fields, json!({"status": status.to_string()}));
        }
        let exception = |exception: &Exception| {
            let status = exception.status.or(row.status).map(|status| status.to_string());
            joined([json!({"at": place(exception), "status": status}), style.fields(exception.value.as_ref())])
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

    fn exceptions(&self, row: &Formula) -> String {
        let name = self.open_range().map_or("", |range| &range.name);
        let describe = |exception: &Exception| {
            let value = match &exception.value {
                Some(value) => {
                    value.exact().filter(|exact| exact.len() < LONGEST_EXCEPTION).unwrap_or_else(|| value.to_string())
                }
                None => "undefined".to_owned(),
            };
            let status = exception.status.map_or_else(String::new, |status| format!(" ({status})"));
            format!("{value}{status} at {name}={}", place(exception))
        };
        if self.heading.grid.every_size.is_some() {
            return row.remarks.join("; ");
        }
        let more = (!row.exceptions_complete).then(|| "perhaps at unlisted points".to_owned());
        row.exceptions.iter().map(describe).chain(more).join("; ")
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
        let listed = varying.iter().positions(|name| !self.is_symbolic(name)).collect_vec();
        let names = listed.iter().map(|&index| varying[index]);
        let has_conditions = heading.grid.every_size.is_some();
        let mut sheet = heading
            .sheet(names.chain(["expression", "status", "formula", "except"]).chain(has_conditions.then_some("where")));
        let rows = || self.points.iter().flat_map(|point| &point.results);
        sheet.expressions.extend(rows().filter_map(|row| row.condition.clone()));
        sheet.keys = listed.len() + 1;
        sheet.expressions.extend(rows().filter(|row| row.status.is_none()).map(|row| row.id.clone()).unique());
        for point in &self.points {
            let place = heading.place(&point.point, style);
            for row in &point.results {
                let status = row.status.map_or(Datum::Empty, Datum::text);
                let formula = row.form.as_ref().map_or_else(Datum::text, Datum::math);
                let cells = [Datum::text(&row.id), status, formula, Datum::Text(self.exceptions(row))];
                let condition = has_conditions.then(|| row.condition.as_ref().map_or(Datum::Empty, Datum::text));
                sheet
                    .rows
                    .push(listed.iter().map(|&index| place[index].clone()).chain(cells).chain(condition).collect());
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
