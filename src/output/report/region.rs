//! The output of `region`: the corners of the inner and the outer bound on the rate region, and whether the two meet.

use itertools::Itertools;
use serde_json::{Value, json};

use super::json::{self, joined};
use super::rates::remarks;
use super::{Datum, Render, Style};
use crate::bounds::{Corner, Rate, Status};
use crate::exact::Real;
use crate::search::Regions;
use crate::study::answer::{AtPoint, Swept};
use crate::study::{Heading, show_point};

const COLUMNS: [&str; 4] = ["region", "R1", "R2", "from"];

impl Regions {
    fn skipped(&self) -> impl Iterator<Item = &Rate> {
        self.rows.iter().filter(|rate| rate.status == Status::Skipped)
    }

    /// A sentence on whether the inner and the outer region meet.
    fn verdict(&self, style: Style) -> String {
        match (self.region.meets, &self.region.outer[..]) {
            (Some(true), _) if self.heading.caution_on_samples().is_some() => {
                "The regions meet, on these samples only.".to_owned()
            }
            (Some(true), [only]) => {
                let [first, second] = only.rates.each_ref().map(|rate| style.number(Some(rate)));
                format!("The regions meet: both are the one corner ({}, {}).", first.plain(), second.plain())
            }
            (Some(true), _) => "The regions meet: they have the same corners, so this is the rate region.".to_owned(),
            (Some(false), _) => "The regions do not meet: the rate region lies between them.".to_owned(),
            (None, _) => "The regions agree within their enclosures, which cannot show that they meet.".to_owned(),
        }
    }

    /// The JSON fields of the regions at one point.
    fn json_fields(&self, style: Style) -> Value {
        let pair = |corner: &Corner| json!(corner.rates.each_ref().map(Real::to_f64));
        let detail = |Corner { rates, ids }: &Corner| {
            let [r1, r2] = rates.each_ref().map(|rate| style.fields(Some(rate)));
            json!({"ids": ids, "r1": r1, "r2": r2})
        };
        let (inner, outer) = (&self.region.inner, &self.region.outer);
        json!({
            "inner": inner.iter().map(pair).collect_vec(),
            "outer": outer.iter().map(pair).collect_vec(),
            "meets": self.region.meets,
            "inner_corners": inner.iter().map(detail).collect_vec(),
            "outer_corners": outer.iter().map(detail).collect_vec(),
            "skipped": self.skipped().map(|rate| &rate.id).collect_vec(),
        })
    }

    /// A row of a sheet for each corner, with a rule between the two regions. Each row starts with the cells `place`.
    pub(crate) fn corners(&self, place: &[Datum], style: Style) -> Vec<Vec<Datum>> {
        let mut rows = Vec::new();
        for (name, corners) in [("inner", &self.region.inner), ("outer", &self.region.outer)] {
            if !rows.is_empty() {
                rows.push(Vec::new());
            }
            for Corner { rates, ids } in corners {
                let [first, second] = rates.each_ref().map(|rate| style.number(Some(rate)));
                rows.push([place, &[Datum::text(name), first, second, Datum::text(ids.join(", "))]].concat());
            }
        }
        rows
    }

    fn notes(&self, style: Style) -> Vec<String> {
        let mut notes = remarks(self.skipped(), &self.heading);
        notes.push(self.verdict(style));
        notes.extend(self.heading.caution_on_samples().map(|caution| format!("Caution: {caution}")));
        notes
    }
}

impl Render for Regions {
    fn json(&self, style: Style) -> Value {
        self.heading.document(self.json_fields(style), &self.unfinished)
    }

    fn text(&self, style: Style) -> String {
        let mut sheet = self.heading.sheet(COLUMNS);
        (sheet.rows, sheet.notes) = (self.corners(&[], style), self.notes(style));
        self.heading.write(sheet, style)
    }

    fn source(&self) -> Option<&Heading> {
        Some(&self.heading)
    }
}

impl Render for Swept<Regions> {
    fn json(&self, style: Style) -> Value {
        let region = |at: &AtPoint<Regions>| {
            joined([json!({"parameters": json::parameters(&at.point)}), at.results.json_fields(style)])
        };
        self.heading.document(json!({"regions": self.each_point(style, region)}), &self.unfinished)
    }

    fn text(&self, style: Style) -> String {
        let varying = self.heading.varying();
        let mut sheet = self.heading.sheet(varying.iter().copied().chain(COLUMNS));
        sheet.keys = varying.len() + 1;
        for AtPoint { point, results, .. } in &self.points {
            sheet.add_rule();
            sheet.rows.extend(results.corners(&self.heading.place(point, style), style));
            let place = point.iter().filter(|(name, _)| varying.contains(&name.as_str())).cloned().collect();
            let prefix = if varying.is_empty() { String::new() } else { show_point(&place) + ": " };
            sheet.notes.extend(results.notes(style).iter().map(|note| prefix.clone() + note));
        }
        self.heading.write(sheet, style)
    }

    fn source(&self) -> Option<&Heading> {
        Some(&self.heading)
    }
}
