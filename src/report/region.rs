//! The output of `region`.

use itertools::Itertools;
use serde_json::{Value, json};

use super::rates::remarks;
use super::{Cell, Format, Heading, Style};
use crate::exact::Real;
use crate::scheme::{Corner, Rate, Region, Status};

pub fn region(heading: &Heading, region: &Region, rates: &[Rate], style: Style) -> String {
    let skipped = || rates.iter().filter(|rate| rate.status == Status::Skipped);
    if style.format == Format::Json {
        let pairs = |corners: &[Corner]| {
            corners.iter().map(|corner| json!(corner.rates.each_ref().map(Real::to_f64))).collect::<Value>()
        };
        let details = |corners: &[Corner]| {
            let detail = |corner: &Corner| json!({"ids": corner.ids, "r1": style.fields(Some(&corner.rates[0])), "r2": style.fields(Some(&corner.rates[1]))});
            corners.iter().map(detail).collect::<Value>()
        };
        return heading.document(json!({
            "inner": pairs(&region.inner), "outer": pairs(&region.outer), "meets": region.meets,
            "inner_corners": details(&region.inner), "outer_corners": details(&region.outer),
            "skipped": skipped().map(|rate| &rate.id).collect_vec(),
        }));
    }
    let mut sheet = heading.sheet(["region", "R1", "R2", "from"]);
    for (name, corners) in [("inner", &region.inner), ("outer", &region.outer)] {
        sheet.rows.extend((!sheet.rows.is_empty()).then(Vec::new));
        for Corner { rates: [first, second], ids } in corners {
            sheet.rows.push(vec![
                Cell::text(name),
                style.number(Some(first)),
                style.number(Some(second)),
                Cell::text(ids.join(", ")),
            ]);
        }
    }
    sheet.notes = remarks(skipped());
    sheet.notes.push(match (region.meets, &region.outer[..]) {
        (Some(true), [only]) => {
            let [first, second] = only.rates.each_ref().map(|rate| style.number(Some(rate)));
            format!("The regions meet: both are the one corner ({}, {}).", first.plain(), second.plain())
        }
        (Some(true), _) => "The regions meet: they have the same corners, so this is the rate region.".to_owned(),
        (Some(false), _) => "The regions do not meet: the rate region lies between them.".to_owned(),
        (None, _) => "The regions agree within their enclosures, which cannot show that they meet.".to_owned(),
    });
    if style.is_csv() { sheet.with_unit(heading.unit.name()) } else { sheet }.write(style.format)
}
