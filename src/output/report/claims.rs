//! The output of `check` and `prove`: each claim's verdict, its evidence, and its counterexample if it has one.
//!
//! Unlike other answers it has a different layout in each format: a listing for a terminal, a table for CSV, a shorter
//! table for LaTeX, and a whole page for Markdown.

use itertools::Itertools;
use serde_json::{Value, json};

use super::json::{self, joined, with_unfinished};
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
            Format::Markdown => self.markdown_page(style),
            Format::Csv => self.csv_sheet(style).write(style),
            Format::Latex => self.latex_sheet(style).write(style),
            Format::Table | Format::Json => self.listing(style),
        }
    }

    fn source(&self) -> Option<&Heading> {
        self.claims.heading.as_ref()
    }
}

/// A text with each run of white space, including line breaks, replaced by one space.
fn one_line(text: &str) -> String {
    printable(text).split_whitespace().join(" ")
}

impl Style {
    /// The style for a counterexample: it has enough digits to show that the two sides of the claim differ.
    fn for_witness(self, witness: &Witness, default_digits: usize) -> Self {
        Self {
            digits: Some(self.digits.unwrap_or(default_digits).max(Real::digits_to_tell_apart(&witness.sides))),
            ..self
        }
    }

    /// The values of the two sides at the counterexample, or empty cells if there is none.
    fn side_cells(self, finding: &Finding, default_digits: usize) -> [Datum; 2] {
        let sides = finding.witness.as_ref().map(|witness| self.sides(witness, default_digits).map(Datum::Number));
        sides.unwrap_or([Datum::Empty, Datum::Empty])
    }

    /// The digits of the two sides at a counterexample.
    fn sides(self, witness: &Witness, default_digits: usize) -> [String; 2] {
        witness
            .sides
            .each_ref()
            .map(|side| self.for_witness(witness, default_digits).number(Some(side)).plain().to_owned())
    }
}

impl Checked {
    /// The verdict that the claim's file records, or else the one that counts as a success.
    fn expected(&self, claim: &Claim) -> String {
        let by_default = if self.is_proof { "proved" } else { "true" };
        claim.expected.map_or_else(|| by_default.to_owned(), |verdict| verdict.to_string())
    }

    /// The verdict for people. A failure is in capitals even if it was expected, so that it does not look like a pass.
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

    fn csv_sheet(&self, style: Style) -> Sheet {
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

    /// A table for a paper. The summary of the run goes into the heading, which LaTeX has as comments.
    fn latex_sheet(&self, style: Style) -> Sheet {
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

    /// For a terminal: a line with each claim's verdict, and its details indented below.
    fn listing(&self, style: Style) -> String {
        let mut lines = self.source().map(Heading::lines).unwrap_or_default();
        if !lines.is_empty() {
            lines.push(String::new());
        }
        for (claim, finding) in self.rows() {
            lines.push(format!("{:<9}  {}", self.verdict(claim, finding), one_line(&claim.id)));
            let mut details = Vec::new();
            // A claim that was typed on the command line is its own id.
            if claim.id != claim.expr.text() {
                details.push(format!("{}   on {}", one_line(claim.expr.text()), claim.words("")));
            }
            details.push(finding.evidence.clone());
            if let Some(witness) = &finding.witness {
                let [left, right] = style.sides(witness, DIGITS);
                details.push(format!("left:  {left}   {}", witness.texts[0]));
                details.push(format!("right: {right}   {}", witness.texts[1]));
                details.push(format!("rerun: {}", witness.command));
            }
            lines.extend(details.iter().map(|line| format!("{:11}{line}", "")));
        }
        lines.push(String::new());
        lines.into_iter().chain(self.summary()).map(|line| printable(&line) + "\n").collect()
    }

    /// The closing lines: a count of each verdict, and how the verdicts compare with those that the file records.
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
            lines.extend(self.comparison_with_the_file());
        }
        lines
    }

    /// Names the false claims, and those whose verdicts differ from the recorded ones.
    fn comparison_with_the_file(&self) -> Vec<String> {
        let ids_where = |test: &dyn Fn(&Claim, Verdict) -> bool| {
            self.rows().filter(|(claim, finding)| test(claim, finding.verdict)).map(|(claim, _)| &claim.id).join(", ")
        };
        let failed = ids_where(&|_, verdict| verdict == Verdict::Fails);
        let differing = ids_where(&|claim, verdict| !self.expects(claim, verdict));
        let mut lines = Vec::new();
        if !failed.is_empty() {
            lines.push(format!("False: {failed}."));
        }
        let agreement = "Each verdict is the one that the file records.";
        lines.push(if !differing.is_empty() {
            format!("These verdicts differ from what the file records: {differing}.")
        } else if failed.is_empty() {
            agreement.to_owned()
        } else {
            format!("{agreement} That makes the exit status 0; it does not make the false claims true.")
        });
        lines
    }

    /// A page with a table of the verdicts and a section on each claim. The title, introduction, statements and notes
    /// of the claims file are Markdown already, and so are not escaped.
    fn markdown_page(&self, style: Style) -> String {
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
                let [left, right] = style.sides(witness, FEWER_DIGITS);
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
