//! The output of `table1`: each scheme's stated bound and decoding cost, beside its exact sum rate.

use itertools::Itertools;
use serde_json::{Value, json};

use super::json::{self, joined};
use super::rates::{json_row, sum_or_bounds};
use super::{Datum, Render, Style};
use crate::exact::Real;
use crate::study::Heading;
use crate::study::answer::{AtPoint, Counts, Swept};

const COLUMNS: [&str; 7] =
    ["scheme", "status", "exact sum rate", "bound", "bound in q-ary digits", "multiplications", "as a formula"];

/// The cells of one scheme, in the order of [`COLUMNS`].
fn cells(Counts { rate, bound, multiplications, formulas }: &Counts, style: Style) -> [Datum; 7] {
    // A count such as 30 is written as it is, and not with twelve digits.
    let count = |value: &Real| match value.to_rational() {
        Some(rational) => style.rational(&rational),
        None => style.number(Some(value)),
    };
    let [bound_formula, multiplications_formula] = formulas.each_ref().map(Datum::text);
    [
        Datum::text(&rate.id),
        Datum::text(rate.status),
        sum_or_bounds(rate, style),
        count(bound),
        bound_formula,
        count(multiplications),
        multiplications_formula,
    ]
}

impl Render for Swept<Vec<Counts>> {
    fn json(&self, style: Style) -> Value {
        let row = |point: &AtPoint<_>, counts: &Counts| {
            let with_formula = |value, formula| joined([style.fields(Some(value)), json!({"formula": formula})]);
            let stated = json!({
                "bound": with_formula(&counts.bound, &counts.formulas[0]),
                "multiplications": with_formula(&counts.multiplications, &counts.formulas[1]),
            });
            joined([json_row(&counts.rate, &point.point, &self.heading, style), stated])
        };
        let rows = self.each_point(style, |point| point.results.iter().map(|counts| row(point, counts)).collect_vec());
        self.heading.document(json::results(rows.into_iter().flatten()), &self.unfinished)
    }

    fn text(&self, style: Style) -> String {
        let mut sheet = self.heading.sheet(self.heading.varying().into_iter().chain(COLUMNS));
        sheet.keys = self.heading.varying().len() + 1;
        sheet.expressions.extend(self.points[0].results.iter().flat_map(|counts| counts.formulas.clone()));
        let rows_at_point = |point: &AtPoint<Vec<Counts>>| {
            let place = self.heading.place(&point.point, style);
            point.results.iter().map(|counts| [&place[..], &cells(counts, style)].concat()).collect_vec()
        };
        sheet.rows = self.each_point(style, rows_at_point).concat();
        let rates = self.points.iter().flat_map(|point| &point.results).map(|counts| &counts.rate);
        sheet.notes =
            rates.filter_map(|rate| Some(format!("{}: {}.", rate.id, rate.reason.as_ref()?))).unique().collect();
        self.heading.write(sheet, style)
    }

    fn source(&self) -> Option<&Heading> {
        Some(&self.heading)
    }
}
