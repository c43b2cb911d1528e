//! The output of `region`.

use itertools::Itertools;
use serde_json::{Value, json};

use super::rates::remarks;
use super::{Datum, Render, Style};
use crate::answer::Regions;
use crate::exact::Real;
use crate::scheme::{Corner, Rate, Status};
use crate::study::Heading;

impl Regions {
    fn skipped(&self) -> impl Iterator<Item = &Rate> {
        self.rows.iter().filter(|rate| rate.status == Status::Skipped)
    }

    fn verdict(&self, style: Style) -> String {
        match (self.region.meets, &self.region.outer[..]) {
            (Some(true), [only]) => {
                let [first, second] = only.rates.each_ref().map(|rate| style.number(Some(rate)));
                format!("The regions meet: both are the one corner ({}, {}).", first.plain(), second.plain())
            }
            (Some(true), _) => "The regions meet: they have the same corners, so this is the rate region.".to_owned(),
            (Some(false), _) => "The regions do not meet: the rate region lies between them.".to_owned(),
            (None, _) => "The regions agree within their enclosures, which cannot show that they meet.".to_owned(),
        }
    }
}

impl Render for Regions {
    fn json(&self, style: Style) -> Value {
        let pair = |corner: &Corner| json!(corner.rates.each_ref().map(Real::to_f64));
        let detail = |Corner { rates: [first, second], ids }: &Corner| json!({"ids": ids, "r1": style.fields(Some(first)), "r2": style.fields(Some(second))});
        let (inner, outer) = (&self.region.inner, &self.region.outer);
        let fields = json!({
            "inner": inner.iter().map(pair).collect_vec(),
            "outer": outer.iter().map(pair).collect_vec(),
            "meets": self.region.meets,
            "inner_corners": inner.iter().map(detail).collect_vec(),
            "outer_corners": outer.iter().map(detail).collect_vec(),
            "skipped": self.skipped().map(|rate| &rate.id).collect_vec(),
        });
        self.heading.document(fields, &self.unfinished)
    }

    fn text(&self, style: Style) -> String {
        let mut sheet = self.heading.sheet(["region", "R1", "R2", "from"]);
        for (name, corners) in [("inner", &self.region.inner), ("outer", &self.region.outer)] {
            sheet.rows.extend((!sheet.rows.is_empty()).then(Vec::new));
            for Corner { rates, ids } in corners {
                let [first, second] = rates.each_ref().map(|rate| style.number(Some(rate)));
                sheet.rows.push(vec![Datum::text(name), first, second, Datum::text(ids.join(", "))]);
            }
        }
        sheet.notes = remarks(self.skipped(), &self.heading);
        sheet.notes.push(self.verdict(style));
        self.heading.write(sheet, style)
    }

    fn source(&self) -> Option<&Heading> {
        Some(&self.heading)
    }
}
