//! The output of `check`.

use itertools::Itertools;
use serde_json::{Value, json};

use super::{Cell, DIGITS, Format, Sheet, Style, joined, json_text, parameters_json};
use crate::claim::{Claim, Claims, Finding, Verdict, Witness};
use crate::error::printable;
use crate::exact::Real;

pub struct Checked<'a> {
    pub claims: &'a Claims,
    pub findings: &'a [Finding],
    /// How the source was read, if all claims are on one.
    pub heading: Option<&'a super::Heading>,
    pub style: Style,
}

fn one_line(text: &str) -> String {
    printable(text).split_whitespace().join(" ")
}

fn expected(claim: &Claim) -> String {
    claim.expected.map_or_else(|| "true".to_owned(), |verdict| verdict.to_string())
}

/// The verdict, so written that an expected failure does not look like a pass.
fn verdict(claim: &Claim, finding: &Finding) -> String {
    let word = if matches!(finding.verdict, Verdict::Fails | Verdict::Undecided) {
        finding.verdict.to_string().to_uppercase()
    } else {
        finding.verdict.to_string()
    };
    if claim.expects(finding.verdict) || claim.expected.is_none() {
        word
    } else {
        format!("{word}, but `{}` was recorded", expected(claim))
    }
}

impl Checked<'_> {
    fn rows(&self) -> impl Iterator<Item = (&Claim, &Finding)> {
        self.claims.claims.iter().zip(self.findings)
    }

    pub fn write(&self) -> String {
        match self.style.format {
            Format::Json => self.json(),
            Format::Table => self.text(),
            Format::Markdown => self.page(),
            Format::Csv | Format::Latex => self.sheet().write(self.style.format),
        }
    }

    /// With enough digits to show that the sides differ.
    fn style_for(&self, witness: &Witness, least: usize) -> Style {
        Style {
            digits: Some(self.style.digits.unwrap_or(least).max(Real::digits_to_tell_apart(&witness.sides))),
            ..self.style
        }
    }

    fn sides(&self, witness: &Witness, least_digits: usize) -> [String; 2] {
        witness.sides.each_ref().map(|side| self.style_for(witness, least_digits).number(Some(side)).plain().to_owned())
    }

    fn json(&self) -> String {
        let row = |(claim, finding): (&Claim, &Finding)| {
            let typed = claim.sweeps[0].0.iter().map(|values| (values.name.clone(), values.text.clone())).collect();
            let parameters = parameters_json(finding.witness.as_ref().map_or(&typed, |witness| &witness.parameters));
            let head = json!({
                "id": claim.id, "parameters": parameters, "status": finding.verdict.to_string(),
                "value": null, "decimal": null, "exact": null,
                "claim": one_line(claim.expr.text()), "source": claim.study.source().name(), "unit": claim.study.get_unit().name(),
                "cases": claim.sweeps.iter().map(|sweep| sweep.text()).collect_vec(),
                "expected": expected(claim), "as_expected": claim.expects(finding.verdict), "points": finding.points, "evidence": finding.evidence,
            });
            finding.witness.iter().fold(head, |head, witness| {
                let style = self.style_for(witness, DIGITS);
                let [left, right] = [0, 1]
                    .map(|side| joined(json!({"id": witness.texts[side]}), style.fields(Some(&witness.sides[side]))));
                let difference = self.style.fields(Some(&(&witness.sides[0] - &witness.sides[1])));
                joined(
                    joined(head, difference),
                    json!({"left": left, "relation": witness.relation, "right": right, "command": witness.command}),
                )
            })
        };
        let results = json!({"results": self.rows().map(row).collect::<Value>()});
        self.heading.map_or_else(
            || json_text(&joined(json!({"unit": "bits"}), results.clone())),
            |heading| heading.document(results.clone()),
        )
    }

    fn sheet(&self) -> Sheet {
        let mut sheet = Sheet::new(["id", "status", "expected", "evidence", "left", "right", "unit"]);
        for (claim, finding) in self.rows() {
            let [left, right] = finding
                .witness
                .as_ref()
                .map_or([Cell::Empty, Cell::Empty], |witness| self.sides(witness, DIGITS).map(Cell::Number));
            let unit = Cell::text(claim.study.get_unit().name());
            sheet.rows.push(vec![
                Cell::text(&claim.id),
                Cell::text(finding.verdict),
                Cell::text(expected(claim)),
                Cell::text(&finding.evidence),
                left,
                right,
                unit,
            ]);
        }
        sheet.notes = self.summary();
        sheet
    }

    fn text(&self) -> String {
        let mut lines =
            self.heading.iter().flat_map(|heading| heading.lines.iter().cloned().chain([String::new()])).collect_vec();
        for (claim, finding) in self.rows() {
            lines.push(format!("{:<9}  {}", verdict(claim, finding), one_line(&claim.id)));
            let statement = (claim.id != claim.expr.text())
                .then(|| format!("{}   on {}", one_line(claim.expr.text()), claim.words("")));
            let witness = finding.witness.iter().flat_map(|witness| {
                let sides = witness
                    .texts
                    .iter()
                    .zip(self.sides(witness, DIGITS))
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
        let count = |verdict| self.findings.iter().filter(|finding| finding.verdict == verdict).count();
        let kinds = [
            (Verdict::Fails, "FALSE"),
            (Verdict::Undecided, "undecided"),
            (Verdict::Proved, "proved"),
            (Verdict::Holds, "true at the points tried"),
        ];
        let counts = kinds
            .iter()
            .filter(|(verdict, _)| count(*verdict) > 0)
            .map(|(verdict, words)| format!("{} {words}", count(*verdict)))
            .join(", ");
        let mut lines = vec![format!(
            "{} claim{}: {counts}.",
            self.findings.len(),
            if self.findings.len() == 1 { "" } else { "s" }
        )];
        if self.rows().any(|(claim, _)| claim.expected.is_some()) {
            let ids = |test: &dyn Fn(&Claim, Verdict) -> bool| {
                self.rows()
                    .filter(|(claim, finding)| test(claim, finding.verdict))
                    .map(|(claim, _)| &claim.id)
                    .join(", ")
            };
            let (failed, differing) =
                (ids(&|_, verdict| verdict == Verdict::Fails), ids(&|claim, verdict| !claim.expects(verdict)));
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
    fn page(&self) -> String {
        let mut overview = Sheet::new(["Claim", "Verdict", "Evidence"]);
        overview.rows = self
            .rows()
            .map(|(claim, finding)| {
                vec![Cell::text(&claim.id), Cell::text(verdict(claim, finding)), Cell::text(&finding.evidence)]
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
            let cases = claim.sweeps.iter().map(|sweep| format!("`{}`", claim.words(&sweep.text()))).join(", and on ");
            let found = finding.witness.iter().map(|witness| {
                let [left, right] = self.sides(witness, 6);
                format!(" The left side is {left} and the right side is {right}:\n\n```sh\n{}\n```", witness.command)
            });
            parts.extend([
                format!("### `{}`", one_line(&claim.id)),
                one_line(&claim.says),
                format!("Read as `{}`, on {cases}.", one_line(claim.expr.text())),
            ]);
            parts.extend([
                format!("**{}**: {}.{}", verdict(claim, finding), finding.evidence, found.collect::<String>()),
                one_line(&claim.note),
            ]);
        }
        parts.iter().filter(|part| !part.is_empty()).join("\n\n") + "\n"
    }
}
