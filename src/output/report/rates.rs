//! The output of `rates`.

use itertools::Itertools;
use num_rational::BigRational;
use serde_json::{Value, json};

use super::json::{self, extend, joined};
use super::summary::{Summary, limits};
use super::{Datum, Format, Render, Sheet, Style};
use crate::base::option::option;
use crate::bounds::scheme::{ENVELOPE, Rate, Status, ranked, representatives};
use crate::exact::{Real, fraction, show_decimal};
use crate::study::Point;
use crate::study::answer::{self, AtPoint, RateTable, Swept};
use crate::study::{Heading, Row};

/// With more columns than this, a sweep has fewer digits, and none in q-ary digits.
const MOST_WIDE_COLUMNS: usize = 5;

fn width_notice(rate: &Rate, heading: &Heading) -> Option<String> {
    answer::Value::width_notice(&rate.id, rate.sum.as_ref()?).map(|notice| heading.study.run.spell(&notice))
}

/// The sum, or for people the bounds on one that is skipped, rounded outwards.
fn sum_or_limits(rate: &Rate, style: Style) -> Datum {
    let thousandths = |end: f64| BigRational::from_float(end).map(|end| end * fraction(1000, 1));
    let ends = limits(rate).filter(|_| rate.sum.is_none() && !style.is_csv());
    match ends.and_then(|(lower, upper)| Some([thousandths(lower)?.floor(), thousandths(upper)?.ceil()])) {
        Some(ends) => Datum::text(ends.map(|end| show_decimal(&(end / fraction(1000, 1)), 30)).join(" to ")),
        None => style.number(rate.sum.as_ref()),
    }
}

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
    if let Some((lower, upper)) = limits(rate) {
        extend(&mut row, json!({"lower": lower, "upper": upper}));
    }
    if let Some(reason) = rate.reason.clone().or_else(|| width_notice(rate, heading)) {
        extend(&mut row, json!({"reason": reason}));
    }
    row
}

impl Render for Swept<RateTable> {
    fn json(&self, style: Style) -> Value {
        let at_point = |AtPoint { point, results: table, .. }: &AtPoint<RateTable>| {
            let rates = ranked(table.rows.clone());
            let row = |rate: &Rate| {
                let gain = table.gain(rate).and_then(Result::ok).map(|gain| gain.to_f64());
                let mut row = joined([json_row(rate, point, &self.heading, style), json!({"gain": gain})]);
                if let Some((_, leak)) = table.leaks.iter().find(|(id, _)| *id == rate.id) {
                    extend(&mut row, json!({"leak": style.fields(leak.as_ref())}));
                }
                if let Some((_, outcomes)) = table.confusions.iter().find(|(id, _)| *id == rate.id) {
                    extend(&mut row, json!({"confuses": outcomes}));
                }
                row
            };
            (rates.iter().map(row).collect_vec(), Summary::of(&rates).json(point))
        };
        let (rows, best): (Vec<_>, Vec<_>) = self.each_point(style, at_point).into_iter().unzip();
        self.heading
            .document(joined([json::results(rows.into_iter().flatten()), json!({"best": best})]), &self.unfinished)
    }

    fn text(&self, style: Style) -> String {
        let sheet = if self.heading.varying().is_empty() { self.one_point(style) } else { self.sweep(style) };
        self.heading.write(sheet, style)
    }

    fn source(&self) -> Option<&Heading> {
        Some(&self.heading)
    }
}

fn in_digits(rate: &Rate, point: &AtPoint<RateTable>, style: Style) -> Datum {
    style.brief().number(rate.sum.as_ref().zip(point.to_digits.as_ref()).map(|(sum, factor)| sum * factor).as_ref())
}

fn leak(rate: &Rate, table: &RateTable, style: Style) -> Datum {
    match table.leaks.iter().find(|(id, _)| *id == rate.id) {
        Some((_, None)) if !style.is_csv() => Datum::text(Status::Skipped),
        found => style.brief().number(found.and_then(|(_, leak)| leak.as_ref())),
    }
}

fn gain(rate: &Rate, table: &RateTable, style: Style) -> Datum {
    let is_zero = |value: &Option<Real>| value.as_ref().and_then(Real::is_zero);
    match table.gain(rate).filter(|_| style.is_csv() || rate.status != Status::Undecodable) {
        None => Datum::Empty,
        Some(Ok(gain)) => style.brief().number(Some(&gain)),
        Some(Err(_)) if is_zero(&rate.sum) == Some(true) && is_zero(&table.baseline) == Some(false) => {
            Datum::text("infinite")
        }
        Some(Err(_)) => Datum::text("undefined"),
    }
}

impl Swept<RateTable> {
    fn has_leaks(&self) -> bool {
        self.points.iter().any(|point| !point.results.leaks.is_empty())
    }

    /// The rows to show, and notes on those that are left out.
    fn fold(&self, points: &[&[Rate]], style: Style) -> (Vec<usize>, Vec<String>) {
        let (study, rates) = (&self.heading.study, points[0]);
        // Finding the rows that repeat another takes an exact comparison at each point.
        let is_hurried = points.len() > 1 && style.grace.is_some() && study.run.is_cancelled();
        if style.all_rows || style.is_csv() || is_hurried || !self.points[0].results.has_all_rows {
            return ((0..rates.len()).collect(), Vec::new());
        }
        let everywhere = |row: usize, test: &dyn Fn(&Rate) -> bool| points.iter().all(|rates| test(&rates[row]));
        // Schemes with one rate may differ in their leaks.
        let first = if self.has_leaks() { (0..rates.len()).collect() } else { representatives(points) };
        let reason = |row: usize| match first[row] {
            _ if study.has_own_scheme(&rates[row].id) => None,
            _ if everywhere(row, &|rate| rate.status == Status::Inapplicable && rate.sum.is_none()) => {
                Some("not applicable".to_owned())
            }
            _ if points.len() == 1 && rates[row].status == Status::Undecodable && rates[row].sum.is_none() => {
                Some("a graph stage cannot work".to_owned())
            }
            _ if points.len() > 1 && everywhere(row, &|rate| rate.status == Status::Undecodable) => {
                Some("undecodable throughout".to_owned())
            }
            other => (other != row).then(|| format!("same sum as {}", rates[other].id)),
        };
        let reasons = (0..rates.len()).map(reason).collect_vec();
        let ids = |reason: &String| {
            reasons.iter().positions(|other| other.as_ref() == Some(reason)).map(|row| &rates[row].id).join(", ")
        };
        let mut notes =
            reasons.iter().flatten().unique().map(|reason| format!("  {reason}: {}", ids(reason))).collect_vec();
        if !notes.is_empty() {
            notes.insert(0, study.run.spell(&format!("Not shown ({} shows every row):", option("all"))));
        }
        (reasons.iter().positions(Option::is_none).collect(), notes)
    }

    fn one_point(&self, style: Style) -> Sheet {
        let (point, heading) = (&self.points[0], &self.heading);
        let rates = ranked(point.results.rows.clone());
        let (shown, folded) = self.fold(&[&rates], style);
        let mut sheet = heading.sheet(if style.is_csv() {
            vec!["id", "status", "value", "r1", "r2", "gain", "reason"]
        } else {
            vec!["", "status", "R1 + R2", "q-ary", "R1", "R2", "gain", ""]
        });
        if self.has_leaks() {
            sheet.columns.insert(sheet.columns.len() - 1, "leak".to_owned());
        }
        for (index, rate) in shown.iter().map(|&row| &rates[row]).enumerate() {
            if rate.is_converse && index > 0 && !rates[shown[index - 1]].is_converse {
                sheet.rows.push(Vec::new());
            }
            let mut cells = vec![Datum::text(&rate.id), Datum::text(rate.status), sum_or_limits(rate, style)];
            cells.extend((!style.is_csv()).then(|| in_digits(rate, point, style)));
            cells.extend(
                [0, 1].map(|encoder| style.brief().number(rate.corners.first().map(|corner| &corner[encoder]))),
            );
            let last =
                if style.is_csv() { rate.reason.as_deref() } else { heading.study.row(&rate.id).ok().map(Row::title) };
            cells.push(gain(rate, &point.results, style));
            cells.extend(self.has_leaks().then(|| leak(rate, &point.results, style)));
            cells.push(Datum::text(last.unwrap_or_default()));
            sheet.rows.push(cells);
        }
        set_aside(&mut sheet, folded, style);
        // Nothing can raise a bound that a scheme meets.
        let summary = Summary::of(&rates);
        let is_settled = summary.argument.is_some();
        let is_remarkable = |rate: &&Rate| !(is_settled && rate.is_converse && rate.id == ENVELOPE);
        sheet.notes.extend(remarks(shown.iter().map(|&row| &rates[row]).filter(is_remarkable), heading));
        for (id, outcomes) in &point.results.confusions {
            sheet.notes.extend(match outcomes {
                Some([first, second]) => {
                    vec![format!("{id} cannot tell these apart:"), format!("  {first}"), format!("  {second}")]
                }
                None => vec![format!("{id}: the source is too large to find two outcomes that it confuses.")],
            });
        }
        let summary = summary.lines(self.heading.unit().in_words(), style);
        if !sheet.notes.is_empty() && !summary.is_empty() {
            sheet.notes.push(String::new());
        }
        sheet.notes.extend(summary);
        sheet
    }

    fn sweep(&self, style: Style) -> Sheet {
        let all = self.points.iter().map(|point| point.results.rows.as_slice()).collect_vec();
        let (shown, folded) = self.fold(&all, style);
        let has_digits = !style.is_csv() && shown.len() <= MOST_WIDE_COLUMNS;
        let style = if shown.len() > MOST_WIDE_COLUMNS { style.brief() } else { style };
        let mut sheet = self.heading.sheet(self.heading.varying());
        let has_leaks = self.has_leaks();
        for Rate { id, is_converse, .. } in shown.iter().map(|&row| &all[0][row]) {
            sheet.columns.push(id.clone());
            sheet.columns.extend(style.is_csv().then(|| format!("{id}-status")));
            sheet.columns.extend(has_digits.then(|| format!("{id} q-ary")));
            sheet.columns.extend((has_leaks && !is_converse).then(|| format!("{id}-leak")));
        }
        sheet.rows = self.each_point(style, |point| {
            let mut cells = self.heading.place(&point.point, style);
            for rate in shown.iter().map(|&row| &point.results.rows[row]) {
                cells.push(match (style.number(rate.sum.as_ref()), rate.status) {
                    (value, _) if style.is_csv() => value,
                    (Datum::Empty, status) => Datum::text(status),
                    (value, Status::Achievable | Status::Valid) => value,
                    (value, status) => Datum::Number(format!("{} {}", value.plain(), mark(status))),
                });
                cells.extend(style.is_csv().then(|| Datum::text(rate.status)));
                cells.extend(has_digits.then(|| in_digits(rate, point, style)));
                cells.extend((has_leaks && !rate.is_converse).then(|| leak(rate, &point.results, style)));
            }
            cells
        });
        let visible = || all.iter().flat_map(|rates| shown.iter().map(|&row| &rates[row]));
        let marked = visible()
            .filter(|rate| rate.sum.is_some() && !matches!(rate.status, Status::Achievable | Status::Valid))
            .map(|rate| rate.status)
            .unique();
        sheet.notes.push(format!("Each value is a sum rate{}.", if has_leaks { ", or a leak" } else { "" }));
        sheet.notes.extend(marked.map(|status| format!("{} {status}", mark(status))));
        set_aside(&mut sheet, folded, style);
        let skipped = visible().filter(|rate| rate.status == Status::Skipped).unique_by(|rate| &rate.id);
        sheet.notes.extend(remarks(skipped, &self.heading));
        let first_wide = |&row: &usize| {
            let mut rates = all.iter().map(|rates| &rates[row]).filter(|rate| rate.status != Status::Skipped);
            rates.find_map(|rate| width_notice(rate, &self.heading))
        };
        sheet.notes.extend(shown.iter().filter_map(first_wide).map(|notice| format!("At one point, {notice}")));
        sheet
    }
}

/// Adds the notes on rows that are left out. They are for the author of a paper, and not for its reader.
fn set_aside(sheet: &mut Sheet, folded: Vec<String>, style: Style) {
    if style.format == Format::Latex { &mut sheet.heading } else { &mut sheet.notes }.extend(folded);
}

fn mark(status: Status) -> &'static str {
    match status {
        Status::Undecodable => "(x)",
        Status::Unproven => "(?)",
        Status::Skipped => "(s)",
        _ => "(i)",
    }
}

/// The reasons of some rows, each once.
pub(super) fn remarks<'a>(rates: impl Iterator<Item = &'a Rate>, heading: &Heading) -> Vec<String> {
    let (mut reasons, mut notices) = (Vec::new(), Vec::new());
    for rate in rates {
        reasons.extend(rate.reason.iter().map(|reason| (reason, &rate.id)));
        notices.extend(width_notice(rate, heading));
    }
    let line = |reason: &&String| {
        format!("{}: {reason}.", reasons.iter().filter(|(other, _)| other == reason).map(|(_, id)| id).join(", "))
    };
    reasons.iter().map(|(reason, _)| reason).unique().map(line).chain(notices).collect()
}
