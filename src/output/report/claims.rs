//! The output of `check` and `prove`.

use itertools::Itertools;
use serde_json::{Value, json};

use super::heading::with_unfinished;
use super::json::{self, joined};
use super::{DIGITS, Datum, FEWER_DIGITS, Format, Render, Sheet, Style};
use crate::base::error::printable;
use crate::exact::Real;
use crate::proof::{Checked, Claim, Finding, Verdict, Witness};
use crate::study::Heading;

impl Render for Checked {
    fn json(&self, style: Style) -> Value {
        let results = json::results(self.rows().map(|(claim, finding)| self.json_row(claim, finding, style)));
        match self.source() {
            Some(heading) => heading.document(results, &self.unfinished),
            None => with_unfinished(joined([json!({"unit": "bits"}), results]), &self.unfinished),
        }
    }

    fn text(&self, style: Style) -> String {
        match style.format {
            Format::Markdown => self.page(style),
            Format::Csv => self.sheet(style).write(style),
            Format::Latex => self.sheet_for_a_paper(style).write(style),
            Format::Table | Format::Json => self.listing(style),
        }
    }

    fn source(&self) -> Option<&Heading> {
        self.claims.heading.as_ref()
    }
}

fn one_line(text: &str) -> String {
    printable(text).split_whitespace().join(" ")
}

impl Style {
    /// With enough digits to show that the sides differ.
    fn for_witness(self, witness: &Witness, least: usize) -> Self {
        Self { digits: Some(self.digits.unwrap_or(least).max(Real::digits_to_tell_apart(&witness.sides))), ..self }
    }

    fn side_cells(self, finding: &Finding, least_digits: usize) -> [Datum; 2] {
        let sides = finding.witness.as_ref().map(|witness| self.sides(witness, least_digits).map(Datum::Number));
        sides.unwrap_or([Datum::Empty, Datum::Empty])
    }

    fn sides(self, witness: &Witness, least_digits: usize) -> [String; 2] {
        witness
            .sides
            .each_ref()
            .map(|side| self.for_witness(witness, least_digits).number(Some(side)).plain().to_owned())
    }
}

impl Checked {
    fn expected(&self, claim: &Claim) -> String {
        let by_default = if self.is_proof { "proved" } else { "true" };
        claim.expected.map_or_else(|| by_default.to_owned(), |verdict| verdict.to_string())
    }

    /// The verdict, so written that an expected failure does not look like a pass.
    fn verdict(&self, claim: &Claim, finding: &Finding) -> String {
        let word = if matches!(finding.verdict, Verdict::Fails | Verdict::Undecided) {
            finding.verdict.to_string().to_uppercase()
        } else {
            finding.verdict.to_string()
        };
        if self.expects(claim, finding.verdict) || claim.expected.is_none() {
            word
        } else {
            format!("{word}, but `{}` was recorded", self.expected(claim))
        }
    }

    fn json_row(&self, claim: &Claim, finding: &Finding, style: Style) -> Value {
        let parameters = match &finding.witness {
            Some(witness) => {
                json::texts(witness.parameters.iter().map(|(name, value)| (name.as_str(), value.as_str())))
            }
            None => json::texts(claim.grids[0].typed()),
        };
        let head = json!({
            "id": claim.id,
            "parameters": parameters,
            "status": finding.verdict.to_string(),
            "value": null,
            "decimal": null,
            "exact": null,
            "claim": one_line(claim.expr.text()),
            "source": claim.study.source().name(),
            "unit": claim.study.get_unit().name(),
            "cases": self.grids(claim).map(|grid| grid.text()).collect_vec(),
            "expected": self.expected(claim),
            "as_expected": self.expects(claim, finding.verdict),
            "points": finding.points,
            "evidence": finding.evidence,
        });
        let Some(witness) = &finding.witness else { return head };
        let (sides, precise) = (&witness.sides, style.for_witness(witness, DIGITS));
        let [left, right] =
            [0, 1].map(|side| joined([json!({"id": witness.texts[side]}), precise.fields(Some(&sides[side]))]));
        let comparison =
            json!({"left": left, "relation": witness.relation, "right": right, "command": witness.command});
        joined([head, style.fields(Some(&(&sides[0] - &sides[1]))), comparison])
    }

    fn sheet(&self, style: Style) -> Sheet {
        let mut sheet = Sheet::new(["id", "status", "expected", "evidence", "left", "right", "unit"]);
        for (claim, finding) in self.rows() {
            let [left, right] = style.side_cells(finding, DIGITS);
            let unit = Datum::text(claim.study.get_unit().name());
            sheet.rows.push(vec![
                Datum::text(&claim.id),
                Datum::text(finding.verdict),
                Datum::text(self.expected(claim)),
                Datum::text(&finding.evidence),
                left,
                right,
                unit,
            ]);
        }
        sheet
    }

    /// What concerns only the run is in comments.
    fn sheet_for_a_paper(&self, style: Style) -> Sheet {
        let mut sheet = Sheet::new(["claim", "verdict", "evidence", "left", "right"]);
        for (claim, finding) in self.rows() {
            let texts = [&claim.id, &self.verdict(claim, finding), &finding.evidence].map(Datum::text);
            sheet.rows.push(texts.into_iter().chain(style.side_cells(finding, FEWER_DIGITS)).collect());
            sheet.expressions.push(claim.expr.text().to_owned());
        }
        let units = self.rows().map(|(claim, _)| claim.study.get_unit().in_words()).unique().join(" or ");
        sheet.notes = vec![format!("Entropies and rates are in {units}.")];
        sheet.heading = self.source().map(Heading::lines).into_iter().flatten().chain(self.summary()).collect();
        sheet.without_empty_columns()
    }

    fn listing(&self, style: Style) -> String {
        let mut lines = self.source().map(Heading::lines).unwrap_or_default();
        if !lines.is_empty() {
            lines.push(String::new());
        }
        for (claim, finding) in self.rows() {
            lines.push(format!("{:<9}  {}", self.verdict(claim, finding), one_line(&claim.id)));
            let statement = (claim.id != claim.expr.text())
                .then(|| format!("{}   on {}", one_line(claim.expr.text()), claim.words("")));
            let witness = finding.witness.iter().flat_map(|witness| {
                let sides = witness
                    .texts
                    .iter()
                    .zip(style.sides(witness, DIGITS))
                    .zip(["left: ", "right:"])
                    .map(|((text, value), side)| format!("{side} {value}   {text}"));
                sides.chain([format!("rerun: {}", witness.command)])
            });
            lines.extend(
                statement
                    .into_iter()
                    .chain([finding.evidence.clone()])
                    .chain(witness)
                    .map(|line| format!("{:11}{line}", "")),
            );
        }
        lines.push(String::new());
        lines.into_iter().chain(self.summary()).map(|line| printable(&line) + "\n").collect()
    }

    fn summary(&self) -> Vec<String> {
        let count = |verdict| self.rows().filter(|(_, finding)| finding.verdict == verdict).count();
        let kinds = [
            (Verdict::Fails, "FALSE"),
            (Verdict::Undecided, "undecided"),
            (Verdict::Proved, "proved"),
            (Verdict::Holds, if self.is_proof { "with evidence for a limit" } else { "true at the points tried" }),
        ];
        let counts = kinds
            .iter()
            .filter(|(verdict, _)| count(*verdict) > 0)
            .map(|(verdict, words)| format!("{} {words}", count(*verdict)))
            .join(", ");
        let mut lines = vec![format!(
            "{} claim{}: {counts}.",
            self.rows().count(),
            if self.rows().count() == 1 { "" } else { "s" }
        )];
        if !self.is_proof
            && self.rows().any(|(claim, finding)| finding.verdict == Verdict::Holds && !claim.is_a_limit())
        {
            lines.push("`sumrate prove` takes the same claims, and looks for a proof of those that hold.".to_owned());
        }
        if self.rows().any(|(claim, _)| claim.expected.is_some()) {
            let ids = |test: &dyn Fn(&Claim, Verdict) -> bool| {
                self.rows()
                    .filter(|(claim, finding)| test(claim, finding.verdict))
                    .map(|(claim, _)| &claim.id)
                    .join(", ")
            };
            let (failed, differing) =
                (ids(&|_, verdict| verdict == Verdict::Fails), ids(&|claim, verdict| !self.expects(claim, verdict)));
            lines.extend((!failed.is_empty()).then(|| format!("False: {failed}.")));
            lines.push(match (differing.is_empty(), failed.is_empty()) {
                (true, true) => "Each verdict is the one that the file records.".to_owned(),
                (true, false) => "Each verdict is the one that the file records. That makes the exit status 0; it does not make the false claims true.".to_owned(),
                (false, _) => format!("These verdicts differ from what the file records: {differing}."),
            });
        }
        lines
    }

    /// The file's title, introduction, statements and notes are Markdown already.
    fn page(&self, style: Style) -> String {
        let mut overview = Sheet::new(["Claim", "Verdict", "Evidence"]);
        overview.rows = self
            .rows()
            .map(|(claim, finding)| {
                vec![Datum::text(&claim.id), Datum::text(self.verdict(claim, finding)), Datum::text(&finding.evidence)]
            })
            .collect();
        overview.heading = self.summary().into_iter().take(1).collect();
        let title = if self.claims.title.is_empty() { "Claims" } else { &self.claims.title };
        let mut parts = vec![
            format!("# {title}"),
            self.claims.introduction.trim().to_owned(),
            "## Verdicts".to_owned(),
            overview.write(Format::Markdown).trim().to_owned(),
            "## Findings".to_owned(),
        ];
        for (claim, finding) in self.rows() {
            let cases = self.grids(claim).map(|grid| format!("`{}`", claim.words(&grid.text()))).join(", and on ");
            let found = finding.witness.iter().map(|witness| {
                let [left, right] = style.sides(witness, 6);
                format!(" The left side is {left} and the right side is {right}:\n\n```sh\n{}\n```", witness.command)
            });
            parts.extend([
                format!("### `{}`", one_line(&claim.id)),
                one_line(&claim.says),
                format!("Read as `{}`, on {cases}.", one_line(claim.expr.text())),
            ]);
            parts.extend([
                format!("**{}**: {}.{}", self.verdict(claim, finding), finding.evidence, found.collect::<String>()),
                one_line(&claim.note),
            ]);
        }
        parts.iter().filter(|part| !part.is_empty()).join("\n\n") + "\n"
    }
}
