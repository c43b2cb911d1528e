//! The output of `search`.

use itertools::Itertools;
use serde_json::json;

use super::rates::json_row;
use super::{Cell, Format, Heading, Parameters, Style, joined, parameters_json};
use crate::exact::show_rational;
use crate::search::{Found, Outcome, Search};

pub fn search(heading: &Heading, parameters: &Parameters, search: &Search, outcome: &Outcome, style: Style) -> String {
    let weights = search.weights.each_ref().map(show_rational);
    if style.format == Format::Json {
        let row = |found: &Found| {
            let story = json!({"builtin": found.is_builtin, "origin": found.origin, "stages": found.stages});
            // The weighted rate takes the place of the sum.
            let mut row = json_row(&found.rate, parameters, style);
            row.as_object_mut().into_iter().for_each(|row| row.retain(|key, _| key != "lower" && key != "upper"));
            [style.fields(Some(&found.value)), story].into_iter().fold(row, joined)
        };
        let head = json!({"id": "converse", "parameters": parameters_json(parameters), "status": "valid"});
        let converse = [style.fields(Some(&outcome.bound)), json!({"kind": "converse", "ids": outcome.converses})]
            .into_iter()
            .fold(head, joined);
        return heading.document(json!({
            "results": outcome.schemes.iter().map(row).chain([converse]).collect_vec(),
            "weights": weights, "optimal": outcome.is_optimal, "complete": outcome.is_complete,
            "candidates": outcome.candidates, "seed": search.seed,
        }));
    }
    let objective = weights
        .iter()
        .zip(["R1", "R2"])
        .map(|(weight, rate)| if weight == "1" { rate.to_owned() } else { format!("{weight}*{rate}") })
        .join(" + ");
    let mut sheet = heading.sheet(if style.is_csv() {
        ["id", "value", "r1", "r2", "origin"]
    } else {
        ["", &objective, "R1", "R2", ""]
    });
    for found in &outcome.schemes {
        let [first, second] = found.rate.corners[0].each_ref().map(|rate| style.brief().number(Some(rate)));
        let origin = if found.is_builtin { "the best built-in" } else { &found.origin };
        sheet.rows.push(vec![
            Cell::text(&found.rate.id),
            style.number(Some(&found.value)),
            first,
            second,
            Cell::text(origin),
        ]);
        sheet.notes.push(format!("{}:", found.rate.id));
        sheet.notes.extend(found.stages.iter().zip(1..).map(|(stage, number)| format!("  {number}. {stage}")));
    }
    sheet.rows.push(vec![
        Cell::text("converse"),
        style.number(Some(&outcome.bound)),
        Cell::Empty,
        Cell::Empty,
        Cell::text(outcome.converses.join(", ")),
    ]);
    let (best, unit) = (&outcome.schemes[0], heading.unit.in_words());
    let verdict = if outcome.is_optimal {
        format!("{} is optimal: it meets the converse.", best.rate.id)
    } else {
        let gap = style.brief().number(Some(&(&best.value - &outcome.bound)));
        let lead = if best.is_builtin { "The search found nothing better than a built-in. " } else { "" };
        format!("{lead}{} is {} {unit} above the converse.", best.rate.id, gap.plain())
    };
    sheet.notes.extend([
        String::new(),
        verdict,
        format!(
            "The search tried {} distinct schemes with seed {}; {}.",
            outcome.candidates, search.seed, outcome.coverage
        ),
    ]);
    if style.is_csv() { sheet.with_unit(heading.unit.name()) } else { sheet }.write(style.format)
}
