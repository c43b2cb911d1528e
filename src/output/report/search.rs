//! The output of `search`: the best schemes with their stages, the converse, and how much was searched.

use itertools::Itertools;
use serde_json::{Value, json};

use super::json::{self, joined};
use super::rates::json_row;
use super::{Datum, Render, Style};
use crate::exact::show_rational;
use crate::search::{Found, Searched};
use crate::study::Heading;

impl Searched {
    /// The weights of R1 and R2 in the objective, as text.
    fn weights(&self) -> [String; 2] {
        self.search.weights.each_ref().map(show_rational)
    }

    /// A sentence on how far the best scheme is from the converse.
    fn verdict(&self, style: Style) -> String {
        let best = &self.schemes[0];
        if self.is_optimal && self.heading.caution_on_samples().is_some() {
            return format!("{} meets the converse, on these samples only.", best.rate.id);
        }
        if self.is_optimal {
            return format!("{} is optimal: it meets the converse.", best.rate.id);
        }
        let (gap, unit) = (style.brief().number(Some(&(&best.value - &self.bound))), self.heading.unit().in_words());
        let lead = if best.is_builtin { "The search found nothing better than a built-in. " } else { "" };
        format!("{lead}{} is {} {unit} above the converse.", best.rate.id, gap.plain())
    }
}

impl Render for Searched {
    fn json(&self, style: Style) -> Value {
        let point = &self.heading.parameters;
        let row = |found: &Found| {
            // The value of a row is its weighted rate, so the bounds on its plain sum are removed.
            let mut row = json_row(&found.rate, point, &self.heading, style);
            if let Value::Object(fields) = &mut row {
                fields.retain(|key, _| key != "lower" && key != "upper");
            }
            let provenance = json!({"builtin": found.is_builtin, "origin": found.origin, "stages": found.stages});
            joined([row, style.fields(Some(&found.value)), provenance])
        };
        let converse = joined([
            json!({"id": "converse", "parameters": json::parameters(point), "status": "valid"}),
            style.fields(Some(&self.bound)),
            json!({"kind": "converse", "ids": self.converses}),
        ]);
        let caution = self.heading.caution_on_samples();
        let mut fields = json!({
            "results": self.schemes.iter().chain(&self.baseline).map(row).chain([converse]).collect_vec(),
            "weights": self.weights(),
            "optimal": self.is_optimal && caution.is_none(),
            "complete": self.is_complete,
            "candidates": self.candidates,
            "seed": self.search.seed,
        });
        if let Some(caution) = caution {
            json::extend(&mut fields, json!({"caution": caution}));
        }
        self.heading.document(fields, &self.unfinished)
    }

    fn text(&self, style: Style) -> String {
        let term =
            |(weight, rate): (&String, &str)| if weight == "1" { rate.to_owned() } else { format!("{weight}*{rate}") };
        let objective = self.weights().iter().zip(["R1", "R2"]).map(term).join(" + ");
        let columns =
            if style.is_csv() { ["id", "value", "r1", "r2", "origin"] } else { ["", &objective, "R1", "R2", ""] };
        let mut sheet = self.heading.sheet(columns);
        sheet.expressions.push(objective.clone());
        let row = |found: &Found, remark: &str| {
            let [first, second] = found.rate.corners[0].each_ref().map(|rate| style.brief().number(Some(rate)));
            vec![Datum::text(&found.rate.id), style.number(Some(&found.value)), first, second, Datum::text(remark)]
        };
        let best_builtin = match &self.better_builtin {
            Some(id) => format!("the best built-in after {id}"),
            None => "the best built-in".to_owned(),
        };
        for found in &self.schemes {
            sheet.rows.push(row(found, if found.is_builtin { &best_builtin } else { &found.origin }));
            sheet.notes.push(format!("{}:", found.rate.id));
            sheet.notes.extend(found.stages.iter().zip(1..).map(|(stage, number)| format!("  {number}. {stage}")));
        }
        sheet.rows.extend(self.baseline.iter().map(|found| row(found, "Slepian–Wolf, for comparison")));
        for found in self.schemes.iter().filter(|found| found.rate.is_upper_bound()) {
            let id = &found.rate.id;
            sheet.notes.push(format!(
                "The rates of {id} are achievable upper bounds. Its exact ones are too large to compute."
            ));
        }
        let (bound, converses) =
            (style.number(Some(&self.bound)), Datum::text(self.converses.iter().unique().join(", ")));
        sheet.rows.push(vec![Datum::text("converse"), bound, Datum::Empty, Datum::Empty, converses]);
        let (tried, seed) = (self.candidates, self.search.seed);
        let coverage = format!("The search tried {tried} distinct schemes with seed {seed}; {}.", self.coverage);
        sheet.notes.extend([String::new(), self.verdict(style), coverage]);
        sheet.notes.extend(self.heading.caution_on_samples().map(|caution| format!("Caution: {caution}")));
        self.heading.write(sheet, style)
    }

    fn source(&self) -> Option<&Heading> {
        Some(&self.heading)
    }
}
