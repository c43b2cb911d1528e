//! The output of `solve`: the intervals on which a claim is true, or the extreme value of an expression and its places.

use itertools::Itertools;
use serde_json::{Value, json};

use super::json::{self, joined};
use super::{Datum, Render, Sheet, Style};
use crate::exact::{Real, show_rational};
use crate::proof::{Extremum, Solution, Stretch};
use crate::study::Heading;
use crate::study::answer::{AtPoint, Swept};

/// An end of an interval is shown as a fraction if that takes at most this many characters, and else as digits.
const MAX_FRACTION_LENGTH: usize = 24;
/// The most characters of an exact value that a table for people shows.
const MAX_EXACT_LENGTH: usize = 60;
/// What stands in the place of a condition for a claim that is never true.
const NOWHERE: &str = "nowhere";
/// The columns of an interval in CSV. Other formats have one column `where`, with a condition.
const CSV_COLUMNS: [&str; 4] = ["from", "to", "from-included", "to-included"];

impl Style {
    /// An end of an interval: exact if it is a short fraction, and else its digits.
    fn end(self, end: &Real) -> String {
        let datum = match end.as_rational() {
            Some(fraction) if show_rational(fraction).len() <= MAX_FRACTION_LENGTH => self.rational(fraction),
            _ => self.number(Some(end)),
        };
        datum.plain().to_owned()
    }

    /// An interval as a condition on the parameter `name`, such as `0 <= p < 1/4`.
    fn condition(self, name: &str, interval: &Stretch) -> String {
        let [from, to] = interval.ends.each_ref().map(|end| self.end(end));
        let [after, before] = interval.includes.map(|is_included| if is_included { "<=" } else { "<" });
        if interval.is_a_point { format!("{name} == {from}") } else { format!("{from} {after} {name} {before} {to}") }
    }

    /// Intervals as JSON, with all the fields of a value for each end.
    fn json_intervals(self, intervals: &[Stretch]) -> Value {
        let end = |interval: &Stretch, index: usize| {
            joined([self.fields(Some(&interval.ends[index])), json!({"included": interval.includes[index]})])
        };
        intervals.iter().map(|interval| json!({"from": end(interval, 0), "to": end(interval, 1)})).collect()
    }

    /// The titles of the columns that give an interval.
    fn interval_columns(self) -> &'static [&'static str] {
        if self.is_csv() { &CSV_COLUMNS } else { &["where"] }
    }

    /// The cells of an interval under [`CSV_COLUMNS`]. They are empty if there is no interval.
    fn csv_cells(self, interval: Option<&Stretch>) -> Vec<Datum> {
        let Some(Stretch { ends, includes, .. }) = interval else { return vec![Datum::Empty; 4] };
        ends.iter().map(|end| Datum::Number(self.end(end))).chain(includes.map(Datum::text)).collect()
    }
}

/// Intervals as JSON pairs of floats.
fn floats(intervals: &[Stretch]) -> Value {
    intervals.iter().map(|interval| json!(interval.ends.each_ref().map(Real::to_f64))).collect()
}

impl<T> Swept<T> {
    /// The JSON fields that identify a result: its claim or expression, its point, and the parameter solved for.
    fn json_head(&self, point: &AtPoint<T>, id: &str, parameter: &str) -> Value {
        let range = json::texts(self.heading.grid.typed().filter(|(name, _)| *name == parameter));
        json!({"id": id, "parameters": joined([json::parameters(&point.point), range]), "parameter": parameter})
    }

    /// A sheet with the rows that `rows_of` gives for each point. Each row starts with the values of the parameters
    /// that have lists, and then has the `columns`.
    fn sheet_by_points(&self, columns: &[&str], style: Style, rows_of: impl Fn(&T) -> Vec<Vec<Datum>>) -> Sheet {
        let (heading, varying) = (&self.heading, self.heading.varying());
        let is_listed = |name: &&str| self.points[0].point.iter().any(|(known, _)| known == name);
        let listed = varying.iter().positions(is_listed).collect_vec();
        let mut sheet = heading.sheet(listed.iter().map(|&index| varying[index]).chain(columns.iter().copied()));
        sheet.keys = listed.len() + 1;
        for point in &self.points {
            let place = heading.place(&point.point, style);
            let with_place =
                |cells: Vec<Datum>| listed.iter().map(|&index| place[index].clone()).chain(cells).collect();
            sheet.rows.extend(rows_of(&point.results).into_iter().map(with_place));
        }
        // The claim or expression, and the condition in the last column, are mathematics.
        let cells = sheet.rows.iter().flat_map(|row| [&row[sheet.keys - 1], &row[row.len() - 1]]);
        let texts = cells.map(Datum::plain).filter(|text| *text != NOWHERE).unique().map(str::to_owned).collect_vec();
        sheet.expressions.extend(texts);
        sheet
    }
}

impl Solution {
    /// A row for each interval on which the claim is true, undecided or undefined.
    fn rows(&self, style: Style) -> Vec<Vec<Datum>> {
        let row = |kind: &str, interval: Option<&Stretch>| {
            let place = match interval {
                _ if style.is_csv() => style.csv_cells(interval),
                Some(interval) => vec![Datum::text(style.condition(&self.parameter, interval))],
                None => vec![Datum::text(NOWHERE)],
            };
            [vec![Datum::text(&self.id), Datum::text(kind)], place].concat()
        };
        let mut rows = Vec::new();
        if self.intervals.is_empty() && self.undecided.is_empty() {
            rows.push(row("true", None));
        }
        for (kind, intervals) in
            [("true", &self.intervals), ("undecided", &self.undecided), ("undefined", &self.undefined)]
        {
            rows.extend(intervals.iter().map(|interval| row(kind, Some(interval))));
        }
        rows
    }
}

impl Render for Swept<Solution> {
    fn json(&self, style: Style) -> Value {
        let row = |point: &AtPoint<Solution>| {
            let Solution { id, parameter, intervals, undecided, reason, undefined } = &point.results;
            let fields = json!({
                "status": if undecided.is_empty() { "solved" } else { "undecided" },
                "intervals": floats(intervals),
                "ends": style.json_intervals(intervals),
                "undecided": floats(undecided),
                "undefined": floats(undefined),
                "reason": reason,
            });
            joined([self.json_head(point, id, parameter), fields])
        };
        self.heading.document(json::results(self.points.iter().map(row)), &self.unfinished)
    }

    fn text(&self, style: Style) -> String {
        let columns = [&["claim", "is"][..], style.interval_columns()].concat();
        let mut sheet = self.sheet_by_points(&columns, style, |solution| solution.rows(style));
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

    /// A row for each place at which the extreme value is reached or approached.
    fn rows(&self, style: Style) -> Vec<Vec<Datum>> {
        let unbounded = || Datum::Number(if self.is_maximum { "inf" } else { "-inf" }.to_owned());
        let value = self.value.as_ref().map_or_else(unbounded, |value| style.number(Some(value)));
        let exact = self.value.as_ref().and_then(Real::short_formula).map(|formula| Datum::math(&formula));
        let exact =
            exact.filter(|exact| style.is_csv() || exact.plain().len() <= MAX_EXACT_LENGTH).unwrap_or(Datum::Empty);
        let row = |interval: &Stretch| {
            let words = match style.condition(&self.parameter, interval) {
                condition if self.is_reached => condition,
                condition => condition.replacen("==", "->", 1),
            };
            let place = if style.is_csv() { style.csv_cells(Some(interval)) } else { vec![Datum::text(words)] };
            [vec![Datum::text(&self.id), Datum::text(self.kind()), value.clone(), exact.clone()], place].concat()
        };
        // Two places that differ only beyond the digits shown would give the same row twice.
        let reads_alike = |x: &Vec<Datum>, y: &Vec<Datum>| x.iter().map(Datum::plain).eq(y.iter().map(Datum::plain));
        self.at.iter().map(row).dedup_by(reads_alike).collect()
    }
}

impl Render for Swept<Extremum> {
    fn json(&self, style: Style) -> Value {
        let row = |point: &AtPoint<Extremum>| {
            let extremum = &point.results;
            let fields = json!({
                "at": extremum.at[0].ends[0].to_f64(),
                "at_decimal": style.decimal(&extremum.at[0].ends[0]),
                "kind": extremum.kind(),
                "bounded": extremum.value.is_some(),
                "reached": extremum.is_reached,
                "places": style.json_intervals(&extremum.at),
                "places_certain": extremum.is_placed,
            });
            joined([
                self.json_head(point, &extremum.id, &extremum.parameter),
                style.fields(extremum.value.as_ref()),
                fields,
            ])
        };
        self.heading.document(json::results(self.points.iter().map(row)), &self.unfinished)
    }

    fn text(&self, style: Style) -> String {
        let columns = [&["expression", "kind", "value", "exact"][..], style.interval_columns()].concat();
        let mut sheet = self.sheet_by_points(&columns, style, |extremum| extremum.rows(style));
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
