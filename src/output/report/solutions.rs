//! The output of `solve`.

use itertools::Itertools;
use serde_json::{Value, json};

use super::json::{self, joined};
use super::{Datum, Render, Sheet, Style};
use crate::exact::{Real, show_rational};
use crate::proof::{Extremum, Solution, Stretch};
use crate::study::Heading;
use crate::study::answer::{AtPoint, Swept};

/// A fraction that is longer than this is shown by its digits.
const LONGEST_FRACTION: usize = 24;
/// An exact value that is longer than this does not help in a table.
const LONGEST_EXACT: usize = 60;

impl Style {
    fn end(self, end: &Real) -> String {
        let fraction = end.as_rational().filter(|x| show_rational(x).len() <= LONGEST_FRACTION);
        fraction.map_or_else(|| self.number(Some(end)), |x| self.rational(x)).plain().to_owned()
    }

    /// As a condition, such as `0 <= p < 1/4`.
    fn condition(self, name: &str, stretch: &Stretch) -> String {
        let ([from, to], [after, before]) = (
            stretch.ends.each_ref().map(|end| self.end(end)),
            stretch.includes.map(|own| if own { "<=" } else { "<" }),
        );
        if stretch.is_a_point { format!("{name} == {from}") } else { format!("{from} {after} {name} {before} {to}") }
    }

    fn json_stretches(self, stretches: &[Stretch]) -> Value {
        let end = |stretch: &Stretch, index: usize| {
            joined([self.fields(Some(&stretch.ends[index])), json!({"included": stretch.includes[index]})])
        };
        stretches.iter().map(|stretch| json!({"from": end(stretch, 0), "to": end(stretch, 1)})).collect()
    }

    /// For CSV, which has a column for each thing.
    fn cells(self, stretch: Option<&Stretch>) -> Vec<Datum> {
        let Some(Stretch { ends, includes, .. }) = stretch else { return vec![Datum::Empty; 4] };
        ends.iter().map(|end| Datum::Number(self.end(end))).chain(includes.map(Datum::text)).collect()
    }
}

const ENDS: [&str; 4] = ["from", "to", "from-included", "to-included"];

fn floats(stretches: &[Stretch]) -> Value {
    stretches.iter().map(|stretch| json!(stretch.ends.each_ref().map(Real::to_f64))).collect()
}

impl<T> Swept<T> {
    /// The fields that name a result.
    fn json_head(&self, point: &AtPoint<T>, id: &str, parameter: &str) -> Value {
        let range = json::texts(self.heading.grid.typed().filter(|(name, _)| *name == parameter));
        json!({"id": id, "parameters": joined([json::parameters(&point.point), range]), "parameter": parameter})
    }

    /// A sheet with the parameters that have lists, and then the rows that `rows_of` gives for each point.
    fn sheet_by_points(&self, columns: &[&str], style: Style, rows_of: impl Fn(&T) -> Vec<Vec<Datum>>) -> Sheet {
        let (heading, varying) = (&self.heading, self.heading.varying());
        let is_listed = |name: &&str| self.points[0].point.iter().any(|(own, _)| own == name);
        let listed = varying.iter().positions(is_listed).collect_vec();
        let mut sheet = heading.sheet(listed.iter().map(|&index| varying[index]).chain(columns.iter().copied()));
        sheet.keys = listed.len() + 1;
        for point in &self.points {
            let place = heading.place(&point.point, style);
            let with_place =
                |cells: Vec<Datum>| listed.iter().map(|&index| place[index].clone()).chain(cells).collect();
            sheet.rows.extend(rows_of(&point.results).into_iter().map(with_place));
        }
        sheet
    }
}

impl Solution {
    fn rows(&self, style: Style) -> Vec<Vec<Datum>> {
        let kinds = [("true", &self.intervals), ("undecided", &self.undecided), ("undefined", &self.undefined)];
        let mut found =
            kinds.iter().flat_map(|(kind, all)| all.iter().map(move |stretch| (*kind, Some(stretch)))).collect_vec();
        if self.intervals.is_empty() && self.undecided.is_empty() {
            found.insert(0, ("true", None));
        }
        let row = |(kind, stretch): (&str, Option<&Stretch>)| {
            let words =
                || vec![Datum::text(stretch.map_or("nowhere".to_owned(), |own| style.condition(&self.parameter, own)))];
            [
                vec![Datum::text(&self.id), Datum::text(kind)],
                if style.is_csv() { style.cells(stretch) } else { words() },
            ]
            .concat()
        };
        found.into_iter().map(row).collect()
    }
}

impl Render for Swept<Solution> {
    fn json(&self, style: Style) -> Value {
        let row = |point: &AtPoint<Solution>| {
            let Solution { id, parameter, intervals, undecided, reason, undefined } = &point.results;
            let fields = json!({
                "status": if undecided.is_empty() { "solved" } else { "undecided" },
                "intervals": floats(intervals),
                "ends": style.json_stretches(intervals),
                "undecided": floats(undecided),
                "undefined": floats(undefined),
                "reason": reason,
            });
            joined([self.json_head(point, id, parameter), fields])
        };
        self.heading.document(json::results(self.points.iter().map(row)), &self.unfinished)
    }

    fn text(&self, style: Style) -> String {
        let columns = [&["claim", "is"][..], if style.is_csv() { &ENDS } else { &["where"] }].concat();
        let mut sheet = self.sheet_by_points(&columns, style, |solution| solution.rows(style));
        let texts = sheet
            .rows
            .iter()
            .flat_map(|row| [&row[sheet.keys - 1], &row[row.len() - 1]])
            .map(|cell| cell.plain().to_owned());
        sheet.expressions.extend(texts.filter(|text| text != "nowhere").unique().collect_vec());
        let reasons = self.points.iter().filter_map(|point| point.results.reason.as_ref()).unique();
        sheet.notes.extend(reasons.map(|reason| format!("Undecided: {reason}.")));
        sheet.notes.push("Everywhere else in the range it is false.".to_owned());
        self.heading.write(sheet, style)
    }

    fn source(&self) -> Option<&Heading> {
        Some(&self.heading)
    }
}

impl Extremum {
    fn kind(&self) -> &'static str {
        match (self.is_reached, self.is_maximum) {
            (true, true) => "maximum",
            (true, false) => "minimum",
            (false, true) => "supremum",
            (false, false) => "infimum",
        }
    }

    fn rows(&self, style: Style) -> Vec<Vec<Datum>> {
        let unbounded = || Datum::Number(if self.is_maximum { "inf" } else { "-inf" }.to_owned());
        let value = self.value.as_ref().map_or_else(unbounded, |value| style.number(Some(value)));
        let exact = self.value.as_ref().and_then(Real::short_formula).map(|formula| Datum::math(&formula));
        let exact =
            exact.filter(|exact| style.is_csv() || exact.plain().len() <= LONGEST_EXACT).unwrap_or(Datum::Empty);
        let row = |stretch: &Stretch| {
            let words = match style.condition(&self.parameter, stretch) {
                condition if self.is_reached => condition,
                condition => condition.replacen("==", "->", 1),
            };
            let place = if style.is_csv() { style.cells(Some(stretch)) } else { vec![Datum::text(words)] };
            [vec![Datum::text(&self.id), Datum::text(self.kind()), value.clone(), exact.clone()], place].concat()
        };
        // Places may differ only beyond the digits that are shown.
        let reads_alike = |x: &Vec<Datum>, y: &Vec<Datum>| x.iter().map(Datum::plain).eq(y.iter().map(Datum::plain));
        self.at.iter().map(row).dedup_by(reads_alike).collect()
    }
}

impl Render for Swept<Extremum> {
    fn json(&self, style: Style) -> Value {
        let row = |point: &AtPoint<Extremum>| {
            let own = &point.results;
            let fields = json!({
                "at": own.at[0].ends[0].to_f64(),
                "at_decimal": style.decimal(&own.at[0].ends[0]),
                "kind": own.kind(),
                "bounded": own.value.is_some(),
                "reached": own.is_reached,
                "places": style.json_stretches(&own.at),
                "places_certain": own.is_placed,
            });
            joined([self.json_head(point, &own.id, &own.parameter), style.fields(own.value.as_ref()), fields])
        };
        self.heading.document(json::results(self.points.iter().map(row)), &self.unfinished)
    }

    fn text(&self, style: Style) -> String {
        let columns =
            [&["expression", "kind", "value", "exact"][..], if style.is_csv() { &ENDS } else { &["where"] }].concat();
        let mut sheet = self.sheet_by_points(&columns, style, |extremum| extremum.rows(style));
        let texts = sheet
            .rows
            .iter()
            .flat_map(|row| [&row[sheet.keys - 1], &row[row.len() - 1]])
            .map(|cell| cell.plain().to_owned());
        sheet.expressions.extend(texts.unique().collect_vec());
        if self.points.iter().any(|point| !point.results.is_reached) {
            sheet.notes.push("A supremum or an infimum is only approached, and not reached.".to_owned());
        }
        if self.points.iter().any(|point| !point.results.is_placed) {
            sheet.notes.push(
                "No enclosure tells these places apart: the value is that of one of them, or of several.".to_owned(),
            );
        }
        self.heading.write_quantities(sheet, style)
    }

    fn source(&self) -> Option<&Heading> {
        Some(&self.heading)
    }
}
