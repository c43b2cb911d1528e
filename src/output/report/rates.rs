//! The output of `rates`.
//!
//! JSON and CSV have every row. People get an overview of the rows that matter (`overview.rs`), or else every row that
//! they asked for in detail, which this file writes. `sweep.rs` has the table over several points, `names.rs` the name
//! of each row, and `summary.rs` the closing lines.

mod names;
mod overview;
mod summary;
mod sweep;

use itertools::Itertools;
use num_rational::BigRational;
use serde_json::{Value, json};

use self::names::RowName;
use self::summary::{Summary, known_bounds};
pub(super) use self::sweep::RatesLayout;
use super::json::{self, extend, joined};
use super::stream::{PointJson, SweepLayout};
use super::{Datum, Render, Sheet, Style};
use crate::bounds::{ENVELOPE, Rate, Status, ranked};
use crate::exact::{Real, fraction, show_decimal};
use crate::study::answer::{self, AtPoint, RateTable, Swept};
use crate::study::{Heading, Point};

impl Render for Swept<RateTable> {
    fn json(&self, style: Style) -> Value {
        RatesLayout::document(self, style)
    }

    fn text(&self, style: Style) -> String {
        let (point, heading) = (&self.points[0], &self.heading);
        if !heading.varying().is_empty() {
            return RatesLayout::text(self, style);
        }
        let table = OnePoint { point, heading, rates: ranked(point.results.rows.clone()), style };
        heading.write(if is_overview(&point.results, style) { table.overview() } else { table.details() }, style)
    }

    fn source(&self) -> Option<&Heading> {
        Some(&self.heading)
    }
}

/// Whether to show only the rows that matter. That is so if a person reads the table and has not chosen its rows.
fn is_overview(table: &RateTable, style: Style) -> bool {
    table.has_all_rows && !style.all_rows && !style.is_csv()
}

/// The JSON fields of a scheme or converse that `rates`, `table1` and `search` have in common.
pub(super) fn json_row(rate: &Rate, point: &Point, heading: &Heading, style: Style) -> Value {
    let corners = rate.corners.iter().map(|corner| corner.each_ref().map(Real::to_f64)).collect_vec();
    let head = json!({"id": rate.id, "parameters": json::parameters(point), "status": rate.status.to_string()});
    let tail = json!({
        "kind": if rate.is_converse { "converse" } else { "scheme" },
        "r1": corners.first().map(|corner| corner[0]),
        "r2": corners.first().map(|corner| corner[1]),
        "corners": corners,
    });
    let mut row = joined([head, style.fields(rate.sum.as_ref()), tail]);
    if let Some((lower, upper)) = known_bounds(rate) {
        extend(&mut row, json!({"lower": lower, "upper": upper}));
    }
    if let Some(reason) = rate.reason.clone().or_else(|| width_notice(rate, heading)) {
        extend(&mut row, json!({"reason": reason}));
    }
    row
}

/// The JSON of all rows at one point, best first, and of their summary.
fn json_at_point(
    AtPoint { point, results: table, .. }: &AtPoint<RateTable>,
    heading: &Heading,
    style: Style,
) -> PointJson {
    let rates = ranked(table.rows.clone());
    let row = |rate: &Rate| {
        let gain = table.gain(rate).and_then(Result::ok).map(|gain| gain.to_f64());
        let mut row = joined([json_row(rate, point, heading, style), json!({"gain": gain})]);
        if let Some((_, leak)) = table.leaks.iter().find(|(id, _)| *id == rate.id) {
            extend(&mut row, json!({"leak": style.fields(leak.as_ref())}));
        }
        if let Some((_, outcomes)) = table.confusions.iter().find(|(id, _)| *id == rate.id) {
            extend(&mut row, json!({"confuses": outcomes}));
        }
        row
    };
    PointJson { results: rates.iter().map(row).collect(), best: Some(Summary::of(&rates, heading).json(point)) }
}

/// The table of rates at a single point, on its way to a [`Sheet`].
struct OnePoint<'a> {
    point: &'a AtPoint<RateTable>,
    heading: &'a Heading,
    /// The rows of `point`, ranked: the schemes from the best down, and then the converses.
    rates: Vec<Rate>,
    style: Style,
}

impl OnePoint<'_> {
    /// Every row, with its status, its rate at each encoder and its definition.
    fn details(&self) -> Sheet {
        let (table, style) = (&self.point.results, self.style);
        let mut columns = if style.is_csv() {
            vec!["id", "status", "value", "r1", "r2", "gain", "reason"]
        } else {
            vec!["", "status", "R1 + R2", "q-ary", "R1", "R2", "gain", ""]
        };
        if table.has_leaks {
            columns.insert(columns.len() - 1, "leak");
        }
        let mut sheet = self.heading.sheet(columns);
        for rates in self.rates.chunk_by(|x, y| x.is_converse == y.is_converse) {
            sheet.add_rule();
            sheet.rows.extend(rates.iter().map(|rate| self.detailed_row(rate)));
        }
        let shown = self.rates.iter().collect_vec();
        self.add_closing_notes(&mut sheet, &shown, &shown);
        sheet
    }

    fn detailed_row(&self, rate: &Rate) -> Vec<Datum> {
        let (table, style) = (&self.point.results, self.style);
        let mut cells = vec![Datum::text(&rate.id), Datum::text(rate.status), sum_or_bounds(rate, style)];
        if !style.is_csv() {
            cells.push(in_q_ary_digits(rate, self.point, style));
        }
        cells.extend([0, 1].map(|encoder| style.brief().number(rate.corners.first().map(|corner| &corner[encoder]))));
        cells.push(gain(rate, table, style));
        if table.has_leaks {
            cells.push(leak(rate, table, style));
        }
        cells.push(if style.is_csv() {
            Datum::text(rate.reason.as_deref().unwrap_or_default())
        } else {
            Datum::text(RowName::of(&rate.id, self.heading).with_definition())
        });
        cells
    }

    /// Adds what follows the table: the remarks on the rows in `explained`, the outcomes that schemes confuse, and the
    /// summary, which names only rows that are `shown`.
    fn add_closing_notes(&self, sheet: &mut Sheet, shown: &[&Rate], explained: &[&Rate]) {
        let summary = Summary::of(&self.rates, self.heading);
        // The envelope's remark says how it could be raised, which is pointless once a scheme meets a converse.
        let is_pointless = |rate: &Rate| summary.argument.is_some() && rate.is_converse && rate.id == ENVELOPE;
        sheet.notes.extend(remarks(explained.iter().copied().filter(|rate| !is_pointless(rate)), self.heading));
        for (id, outcomes) in &self.point.results.confusions {
            sheet.notes.extend(match outcomes {
                Some([first, second]) => {
                    vec![format!("{id} cannot tell these apart:"), format!("  {first}"), format!("  {second}")]
                }
                None => vec![format!("{id}: the source is too large to find two outcomes that it confuses.")],
            });
        }
        let lines = summary.lines(shown, self.style);
        if !sheet.notes.is_empty() && !lines.is_empty() {
            sheet.notes.push(String::new());
        }
        sheet.notes.extend(lines);
    }
}

/// A value, with `<=` before it for people if it is only an upper bound.
pub(super) fn at_most(value: Option<&Real>, is_upper_bound: bool, style: Style) -> Datum {
    match style.number(value) {
        Datum::Number(digits) if is_upper_bound && !style.is_csv() => Datum::text(format!("<= {digits}")),
        number => number,
    }
}

/// A row's sum rate. For a row without one, people get its bounds instead, rounded outwards to three decimals.
pub(super) fn sum_or_bounds(rate: &Rate, style: Style) -> Datum {
    if rate.sum.is_some() || style.is_csv() {
        return at_most(rate.sum.as_ref(), rate.is_upper_bound(), style);
    }
    let thousandths = |end: f64| Some(BigRational::from_float(end)? * fraction(1000, 1));
    let outwards = |(lower, upper)| Some([thousandths(lower)?.floor(), thousandths(upper)?.ceil()]);
    match known_bounds(rate).and_then(outwards) {
        Some(ends) => Datum::text(ends.map(|end| show_decimal(&(end / fraction(1000, 1)), 30)).join(" to ")),
        None => Datum::Empty,
    }
}

/// A row's sum rate in q-ary digits. It is empty unless the point shows those beside its unit.
fn in_q_ary_digits(rate: &Rate, point: &AtPoint<RateTable>, style: Style) -> Datum {
    style.brief().number(rate.sum.as_ref().zip(point.to_digits.as_ref()).map(|(sum, factor)| sum * factor).as_ref())
}

fn leak(rate: &Rate, table: &RateTable, style: Style) -> Datum {
    match table.leaks.iter().find(|(id, _)| *id == rate.id) {
        Some((_, Some(leak))) => style.brief().number(Some(leak)),
        Some((_, None)) if !style.is_csv() => Datum::text(Status::Skipped),
        _ => Datum::Empty,
    }
}

/// The Slepian–Wolf sum rate divided by a scheme's. People are shown none for a scheme that does not decode.
fn gain(rate: &Rate, table: &RateTable, style: Style) -> Datum {
    if rate.status == Status::Undecodable && !style.is_csv() {
        return Datum::Empty;
    }
    let is_zero = |value: &Option<Real>| value.as_ref().and_then(Real::is_zero);
    match table.gain(rate) {
        None => Datum::Empty,
        Some(Ok(gain)) => style.brief().number(Some(&gain)),
        Some(Err(_)) if is_zero(&rate.sum) == Some(true) && is_zero(&table.baseline) == Some(false) => {
            Datum::text("infinite")
        }
        Some(Err(_)) => Datum::text("undefined"),
    }
}

/// A notice for a row whose sum rate is only a wide enclosure.
fn width_notice(rate: &Rate, heading: &Heading) -> Option<String> {
    answer::Value::width_notice(&rate.id, rate.sum.as_ref()?).map(|notice| heading.study.run.spell(&notice))
}

/// The notes on some rows: their reasons, and the notices on wide enclosures.
pub(super) fn remarks<'a>(rates: impl Iterator<Item = &'a Rate>, heading: &Heading) -> Vec<String> {
    let rates = rates.collect_vec();
    let reasons = rates.iter().filter_map(|rate| Some((rate.id.as_str(), rate.reason.as_deref()?))).collect_vec();
    let mut lines = reason_lines(&reasons);
    lines.extend(rates.iter().filter_map(|rate| width_notice(rate, heading)));
    lines
}

/// From pairs of an id and a reason, a line for each distinct reason, as in `km-nested, km-norm: needs an odd q.`
fn reason_lines(reasons: &[(&str, &str)]) -> Vec<String> {
    let ids_with = |reason: &str| reasons.iter().filter(|(_, other)| *other == reason).map(|(id, _)| id).join(", ");
    reasons.iter().map(|(_, reason)| reason).unique().map(|reason| format!("{}: {reason}.", ids_with(reason))).collect()
}
