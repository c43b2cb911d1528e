//! The output of `table1`.

use itertools::Itertools;
use serde_json::{Value, json};

use super::json::{self, joined};
use super::rates::json_row;
use super::{Datum, Render, Style};
use crate::exact::Real;
use crate::study::Heading;
use crate::study::answer::{AtPoint, Counts, Swept};

impl Render for Swept<Vec<Counts>> {
    fn json(&self, style: Style) -> Value {
        let row = |point: &AtPoint<_>, row: &Counts| {
            let stated = |value, formula| joined([style.fields(Some(value)), json!({"formula": formula})]);
            let counts = json!({
                "bound": stated(&row.bound, &row.formulas[0]),
                "multiplications": stated(&row.multiplications, &row.formulas[1]),
            });
            joined([json_row(&row.rate, &point.point, &self.heading, style), counts])
        };
        let rows = self.each_point(style, |point| point.results.iter().map(|counts| row(point, counts)).collect_vec());
        self.heading.document(json::results(rows.into_iter().flatten()), &self.unfinished)
    }

    fn text(&self, style: Style) -> String {
        let columns =
            ["scheme", "status", "exact sum rate", "bound", "bound in q-ary digits", "multiplications", "as a formula"];
        let mut sheet = self.heading.sheet(self.heading.varying().into_iter().chain(columns));
        sheet.keys = self.heading.varying().len() + 1;
        sheet.expressions.extend(self.points[0].results.iter().flat_map(|counts| counts.formulas.clone()));
        let short = |value: &Real| {
            value.to_rational().map_or_else(|| style.number(Some(value)), |value| style.rational(&value))
        };
        let row = |point: &AtPoint<_>, Counts { rate, bound, multiplications, formulas }: &Counts| {
            let cells = [
                Datum::text(&rate.id),
                Datum::text(rate.status),
                style.number(rate.sum.as_ref()),
                short(bound),
                Datum::text(&formulas[0]),
                short(multiplications),
                Datum::text(&formulas[1]),
            ];
            self.heading.place(&point.point, style).into_iter().chain(cells).collect_vec()
        };
        sheet.rows = self
            .each_point(style, |point| point.results.iter().map(|counts| row(point, counts)).collect_vec())
            .concat();
        let rates = self.points.iter().flat_map(|point| &point.results).map(|counts| &counts.rate);
        sheet.notes =
            rates.filter_map(|rate| Some(format!("{}: {}.", rate.id, rate.reason.as_ref()?))).unique().collect();
        self.heading.write(sheet, style)
    }

    fn source(&self) -> Option<&Heading> {
        Some(&self.heading)
    }
}
