//! The output of `rates`.

use itertools::Itertools;
use rayon::prelude::*;
use serde_json::{Value, json};

use super::{AtPoint, Cell, Format, Heading, Parameters, Sheet, Style, joined, parameters_json, width_notice};
use crate::exact::Real;
use crate::scheme::{CONVERSES, Rate, Scheme, Standing, Status, ranked, representatives};
use crate::study::Study;

pub struct Rates {
    /// In the same order at every point.
    pub rows: Vec<Rate>,
    /// The Slepian–Wolf sum rate, which gains are taken over.
    pub baseline: Option<Real>,
    /// For the undecodable schemes that were asked about, two outcomes that each confuses.
    pub confusions: Vec<(String, Option<[String; 2]>)>,
}

pub struct Layout<'a> {
    pub study: &'a Study,
    pub heading: &'a Heading,
    pub style: Style,
    /// Whether rows that do not apply, or that repeat another, are left out of a table.
    pub folds: bool,
}

/// The gain, or a word for why it is not a number.
fn gain(rate: &Rate, baseline: Option<&Real>) -> Option<Result<Real, &'static str>> {
    let (sum, baseline) = (rate.sum.as_ref().filter(|_| !rate.is_converse)?, baseline?);
    Some(baseline.divide(sum).map_err(|_| {
        if sum.is_zero() == Some(true) && baseline.is_zero() == Some(false) { "infinite" } else { "undefined" }
    }))
}

pub(super) fn json_row(rate: &Rate, parameters: &Parameters, style: Style) -> Value {
    let corners = rate.corners.iter().map(|corner| corner.each_ref().map(Real::to_f64)).collect_vec();
    let head = json!({"id": rate.id, "parameters": parameters_json(parameters), "status": rate.status.to_string()});
    let tail = json!({
        "kind": if rate.is_converse { "converse" } else { "scheme" },
        "r1": corners.first().map(|corner| corner[0]), "r2": corners.first().map(|corner| corner[1]), "corners": corners,
    });
    let reason = rate.reason.clone().or_else(|| width_notice(&rate.id, rate.sum.as_ref()?));
    [style.fields(rate.sum.as_ref()), tail]
        .into_iter()
        .chain(reason.map(|reason| json!({"reason": reason})))
        .fold(head, joined)
}

impl Layout<'_> {
    pub fn write(&self, points: &[AtPoint<Rates>]) -> String {
        let sheet = match points {
            _ if self.style.format == Format::Json => return self.json(points),
            [point] if self.heading.varying.is_empty() => self.one_point(point),
            _ => self.sweep(points),
        };
        if self.style.is_csv() { sheet.with_unit(self.heading.unit.name()) } else { sheet.without_empty_columns() }
            .write(self.style.format)
    }

    fn json(&self, points: &[AtPoint<Rates>]) -> String {
        let at_point = |AtPoint { parameters, results, .. }: &AtPoint<Rates>| {
            let rates = ranked(results.rows.clone());
            let row = |rate: &Rate| {
                let gain = gain(rate, results.baseline.as_ref()).and_then(Result::ok).map(|gain| gain.to_f64());
                let confusion = results
                    .confusions
                    .iter()
                    .find(|(id, _)| *id == rate.id)
                    .map(|(_, outcomes)| json!({"confuses": outcomes}));
                [json!({"gain": gain})]
                    .into_iter()
                    .chain(confusion)
                    .fold(json_row(rate, parameters, self.style), joined)
            };
            let [best, bound] = [Status::Achievable, Status::Valid].map(|status| Standing::of(&rates, status));
            let gap = best.as_ref().zip(bound.as_ref()).map(|(best, bound)| (&best.sum - &bound.sum).to_f64());
            let [best, bound] = [best, bound].map(|standing| standing.map(|standing| standing.ids));
            (
                rates.iter().map(row).collect_vec(),
                json!({"parameters": parameters_json(parameters), "schemes": best, "converses": bound, "gap": gap}),
            )
        };
        let (rows, best): (Vec<_>, Vec<_>) = points.par_iter().map(at_point).unzip();
        self.heading.document(json!({"results": rows.concat(), "best": best}))
    }

    fn is_own(&self, rate: &Rate) -> bool {
        self.study.own_schemes().iter().any(|scheme| scheme.id() == rate.id)
    }

    fn description(&self, rate: &Rate) -> String {
        let scheme =
            self.study.all_schemes().into_iter().flatten().find(|scheme| scheme.id() == rate.id).map(Scheme::title);
        scheme
            .or(CONVERSES.iter().find(|converse| converse.id == rate.id).map(|converse| converse.title))
            .unwrap_or_default()
            .to_owned()
    }

    /// The rows to show, and notes on those that are left out.
    fn fold(&self, points: &[&[Rate]]) -> (Vec<usize>, Vec<String>) {
        let (rates, everywhere) =
            (points[0], |row: usize, test: &dyn Fn(&Rate) -> bool| points.iter().all(|rates| test(&rates[row])));
        if !self.folds || self.style.is_csv() {
            return ((0..rates.len()).collect(), Vec::new());
        }
        let first = representatives(points);
        let reason = |row: usize| match first[row] {
            _ if self.is_own(&rates[row]) => None,
            _ if everywhere(row, &|rate| rate.status == Status::Inapplicable && rate.sum.is_none()) => {
                Some("not applicable".to_owned())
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
        let groups =
            reasons.iter().flatten().unique().map(|reason| format!("  {reason}: {}", ids(reason))).collect_vec();
        let notes =
            groups.first().map(|_| "Not shown (--all shows every row):".to_owned()).into_iter().chain(groups).collect();
        (reasons.iter().positions(Option::is_none).collect(), notes)
    }

    fn one_point(&self, point: &AtPoint<Rates>) -> Sheet {
        let (style, Rates { rows, baseline, confusions }) = (self.style, &point.results);
        let rates = ranked(rows.clone());
        let (shown, folded) = self.fold(&[&rates]);
        let mut sheet = self.heading.sheet(if style.is_csv() {
            vec!["id", "status", "value", "r1", "r2", "gain", "reason"]
        } else {
            vec!["", "status", "R1 + R2", "q-ary", "R1", "R2", "gain", ""]
        });
        for (index, rate) in shown.iter().map(|&row| &rates[row]).enumerate() {
            if rate.is_converse && index > 0 && !rates[shown[index - 1]].is_converse {
                sheet.rows.push(Vec::new());
            }
            let in_digits = (!style.is_csv()).then(|| {
                style
                    .brief()
                    .number(rate.sum.as_ref().zip(point.to_digits.as_ref()).map(|(sum, factor)| sum * factor).as_ref())
            });
            let corner =
                [0, 1].map(|encoder| style.brief().number(rate.corners.first().map(|corner| &corner[encoder])));
            let gain = gain(rate, baseline.as_ref()).filter(|_| style.is_csv() || rate.status != Status::Undecodable);
            let gain =
                gain.map_or(Cell::Empty, |gain| gain.map_or_else(Cell::text, |gain| style.brief().number(Some(&gain))));
            let last = if style.is_csv() { rate.reason.clone().unwrap_or_default() } else { self.description(rate) };
            let cells = [Cell::text(&rate.id), Cell::text(rate.status), style.number(rate.sum.as_ref())]
                .into_iter()
                .chain(in_digits)
                .chain(corner);
            sheet.rows.push(cells.chain([gain, Cell::Text(last)]).collect());
        }
        sheet.notes = folded;
        sheet.notes.extend(remarks(shown.iter().map(|&row| &rates[row])));
        for (id, outcomes) in confusions {
            match outcomes {
                Some([first, second]) => sheet.notes.extend([
                    format!("{id} cannot tell these apart:"),
                    format!("  {first}"),
                    format!("  {second}"),
                ]),
                None => {
                    sheet.notes.push(format!("{id}: the source is too large to find two outcomes that it confuses."))
                }
            }
        }
        let summary = self.summary(&rates);
        sheet
            .notes
            .extend((!sheet.notes.is_empty() && !summary.is_empty()).then(String::new).into_iter().chain(summary));
        sheet
    }

    fn summary(&self, rates: &[Rate]) -> Vec<String> {
        let amount =
            |value: &Real| format!("{} {}", self.style.number(Some(value)).plain(), self.heading.unit.in_words());
        let [best, bound] = [Status::Achievable, Status::Valid].map(|status| Standing::of(rates, status));
        let line = |title: &str, standing: &Standing| {
            let more =
                if standing.ids.len() > 4 { format!(" and {} more", standing.ids.len() - 4) } else { String::new() };
            let rivals = if standing.rivals.is_empty() {
                String::new()
            } else {
                format!("; within its enclosure: {}", standing.rivals.join(", "))
            };
            format!("{title} {} ({}{more}{rivals})", amount(&standing.sum), standing.ids.iter().take(4).join(", "))
        };
        let gap = best.as_ref().zip(bound.as_ref()).map(|(best, bound)| &best.sum - &bound.sum).map(|gap| {
            match gap.is_zero() {
                Some(true) => "Gap:           none: this sum rate is optimal".to_owned(),
                _ => format!("Gap:           {}", amount(&gap)),
            }
        });
        [best.map(|best| line("Best scheme:  ", &best)), bound.map(|bound| line("Best converse:", &bound)), gap]
            .into_iter()
            .flatten()
            .collect()
    }

    fn sweep(&self, points: &[AtPoint<Rates>]) -> Sheet {
        let all = points.iter().map(|point| point.results.rows.as_slice()).collect_vec();
        let (shown, folded) = self.fold(&all);
        let style = if shown.len() > 5 { self.style.brief() } else { self.style };
        let has_digits = !style.is_csv() && shown.len() <= 5;
        let columns = |id: &String| {
            [
                Some(id.clone()),
                style.is_csv().then(|| format!("{id}-status")),
                has_digits.then(|| format!("{id} q-ary")),
            ]
        };
        let mut sheet = self.heading.sheet(
            self.heading
                .varying
                .iter()
                .cloned()
                .chain(shown.iter().flat_map(|&row| columns(&all[0][row].id)).flatten()),
        );
        let cells = |point: &AtPoint<Rates>, rate: &Rate| {
            let value = match (style.number(rate.sum.as_ref()), rate.status) {
                (value, _) if style.is_csv() => value,
                (Cell::Empty, status) => Cell::text(status),
                (value, Status::Achievable | Status::Valid) => value,
                (value, status) => Cell::Number(format!("{} {}", value.plain(), mark(status))),
            };
            let in_digits = || {
                style
                    .brief()
                    .number(rate.sum.as_ref().zip(point.to_digits.as_ref()).map(|(sum, factor)| sum * factor).as_ref())
            };
            [Some(value), style.is_csv().then(|| Cell::text(rate.status)), has_digits.then(in_digits)]
        };
        let row = |point: &AtPoint<Rates>| {
            self.heading
                .place(point, style)
                .into_iter()
                .chain(shown.iter().flat_map(|&row| cells(point, &point.results.rows[row])).flatten())
                .collect()
        };
        sheet.rows = points.par_iter().map(row).collect();
        let visible = || all.iter().flat_map(|rates| shown.iter().map(|&row| &rates[row]));
        let marked = visible()
            .filter(|rate| rate.sum.is_some() && !matches!(rate.status, Status::Achievable | Status::Valid))
            .map(|rate| rate.status)
            .unique();
        sheet.notes = std::iter::once("Each value is a sum rate.".to_owned())
            .chain(marked.map(|status| format!("{} {status}", mark(status))))
            .chain(folded)
            .collect();
        sheet.notes.extend(remarks(visible().filter(|rate| rate.status == Status::Skipped).unique_by(|rate| &rate.id)));
        sheet
    }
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
pub(super) fn remarks<'a>(rates: impl Iterator<Item = &'a Rate>) -> Vec<String> {
    let (mut reasons, mut notices) = (Vec::new(), Vec::new());
    for rate in rates {
        reasons.extend(rate.reason.iter().map(|reason| (reason, &rate.id)));
        notices.extend(rate.sum.as_ref().and_then(|sum| width_notice(&rate.id, sum)));
    }
    let line = |reason: &&String| {
        format!("{}: {reason}.", reasons.iter().filter(|(other, _)| other == reason).map(|(_, id)| id).join(", "))
    };
    reasons.iter().map(|(reason, _)| reason).unique().map(line).chain(notices).collect()
}
