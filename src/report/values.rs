//! The output of `eval`, of `--formula` and of `table1`.

use itertools::Itertools;
use rayon::prelude::*;
use serde_json::{Value, json};

use super::{AtPoint, Cell, Format, Heading, Sheet, Style, formula_fields, joined, parameters_json};
use crate::exact::{Formula, Real};
use crate::scheme::{Rate, Status};
use crate::study::Unit;

/// An exact value that is longer than this does not help in a table.
const LONGEST_IN_A_TABLE: usize = 100;

pub struct Evaluated {
    pub id: String,
    /// In a sweep, a value may be undefined at some points.
    pub value: crate::Result<Real>,
    /// The same expression with `--unit q`, where a table shows that.
    pub in_digits: Option<Real>,
}

fn finish(sheet: Sheet, heading: &Heading, style: Style) -> String {
    if style.is_csv() { sheet.with_unit(heading.unit.name()) } else { sheet.without_empty_columns() }
        .write(style.format)
}

pub fn values(heading: &Heading, points: &[AtPoint<Vec<Evaluated>>], style: Style) -> String {
    if style.format == Format::Json {
        let rows = |point: &AtPoint<Vec<Evaluated>>| {
            let row = |row: &Evaluated| {
                let head = joined(
                    json!({"id": row.id, "parameters": parameters_json(&point.parameters)}),
                    style.fields(row.value.as_ref().ok()),
                );
                row.value
                    .as_ref()
                    .err()
                    .into_iter()
                    .fold(head, |head, error| joined(head, json!({"reason": error.message()})))
            };
            point.results.iter().map(row).collect_vec()
        };
        return heading.document(json!({"results": points.par_iter().flat_map_iter(rows).collect::<Vec<_>>()}));
    }
    let value = |row: &Evaluated| {
        if row.value.is_err() && !style.is_csv() {
            Cell::text("undefined")
        } else {
            style.number(row.value.as_ref().ok())
        }
    };
    let differs = |row: &Evaluated| {
        row.in_digits
            .as_ref()
            .zip(row.value.as_ref().ok())
            .is_some_and(|(x, y)| x.compare(y).is_none_or(|order| order.is_ne()))
    };
    let has_digits = points
        .iter()
        .flat_map(|point| &point.results)
        .filter(|row| differs(row))
        .map(|row| &row.id)
        .unique()
        .collect_vec();
    let in_digits = |row: &Evaluated| style.number(row.in_digits.as_ref().filter(|_| has_digits.contains(&&row.id)));
    if let ([point], true) = (points, heading.varying.is_empty()) {
        let mut sheet = heading.sheet(["expression", if style.is_csv() { "value" } else { heading.unit.in_words() }]);
        sheet
            .columns
            .extend((!style.is_csv()).then_some(Unit::Q.in_words()).into_iter().chain(["exact"]).map(str::to_owned));
        for row in &point.results {
            let exact = row.value.as_ref().ok().and_then(Real::short_formula).map(|formula| Cell::math(&formula));
            let exact = exact
                .filter(|exact| style.is_csv() || exact.plain().len() <= LONGEST_IN_A_TABLE)
                .unwrap_or(Cell::Empty);
            let cells = [Cell::text(&row.id), value(row)].into_iter().chain((!style.is_csv()).then(|| in_digits(row)));
            sheet.rows.push(cells.chain([exact]).collect());
        }
        return finish(sheet, heading, style);
    }
    let columns = |row: &Evaluated| {
        std::iter::once(row.id.clone()).chain((!style.is_csv()).then(|| format!("{} in q-ary digits", row.id)))
    };
    let mut sheet = heading.sheet(heading.varying.iter().cloned().chain(points[0].results.iter().flat_map(columns)));
    let cells = |row: &Evaluated| std::iter::once(value(row)).chain((!style.is_csv()).then(|| in_digits(row)));
    sheet.rows = points
        .par_iter()
        .map(|point| heading.place(point, style).into_iter().chain(point.results.iter().flat_map(cells)).collect())
        .collect();
    finish(sheet, heading, style)
}

/// An expression or a row of `rates`, as a function of the open parameter.
pub struct Symbolic {
    pub id: String,
    pub status: Option<Status>,
    /// Or why there is none.
    pub formula: Result<Formula, String>,
    /// Present if no parameter is open.
    pub value: Option<Real>,
    /// Values of the open parameter at which the formula does not give the value, with the value there if it has one.
    pub exceptions: Vec<(String, Option<Real>)>,
    /// Whether there may be more, at irrational points where the support shrinks.
    pub may_have_more: bool,
}

/// `open` is the parameter that is left open, with its range as typed.
pub fn formulas(
    heading: &Heading,
    points: &[AtPoint<Vec<Symbolic>>],
    open: Option<(&str, &str)>,
    style: Style,
) -> String {
    let rows = || points.iter().flat_map(|point| point.results.iter().map(move |row| (point, row)));
    if style.format == Format::Json {
        let row = |(point, row): (&AtPoint<_>, &Symbolic)| {
            let parameters = point
                .parameters
                .iter()
                .cloned()
                .chain(open.map(|(name, range)| (name.to_owned(), range.to_owned())))
                .collect();
            let head = json!({"id": row.id, "parameters": parameters_json(&parameters)});
            let parts = [
                row.status.map(|status| json!({"status": status.to_string()})),
                Some(style.fields(row.value.as_ref())),
            ];
            let reason = row.formula.as_ref().err().map(|reason| json!({"reason": reason}));
            let exceptions =
                row.exceptions.iter().map(|(at, value)| joined(json!({"at": at}), style.fields(value.as_ref())));
            let exceptions = json!({"exceptions": exceptions.collect_vec(), "exceptions_complete": !row.may_have_more});
            parts
                .into_iter()
                .chain([Some(formula_fields(row.formula.as_ref().ok())), Some(exceptions), reason])
                .flatten()
                .fold(head, joined)
        };
        return heading.document(json!({"results": rows().map(row).collect_vec()}));
    }
    let listed = heading.varying.iter().positions(|name| open.is_none_or(|(open, _)| open != name)).collect_vec();
    let mut sheet = heading.sheet(listed.iter().map(|&index| heading.varying[index].as_str()).chain([
        "expression",
        "status",
        "formula",
        "except",
    ]));
    for (point, row) in rows() {
        let (place, formula) = (heading.place(point, style), row.formula.as_ref().map_or_else(Cell::text, Cell::math));
        let exception = |(at, value): &(String, Option<Real>)| {
            let value = value.as_ref().map_or("undefined".to_owned(), |value| {
                value.exact().filter(|exact| exact.len() < 30).unwrap_or_else(|| value.to_string())
            });
            format!("{value} at {}={at}", open.unwrap_or_default().0)
        };
        let except = row
            .exceptions
            .iter()
            .map(exception)
            .chain(row.may_have_more.then(|| "perhaps where the support shrinks".to_owned()))
            .join("; ");
        let cells = [Cell::text(&row.id), row.status.map_or(Cell::Empty, Cell::text), formula, Cell::Text(except)];
        sheet.rows.push(listed.iter().map(|&index| place[index].clone()).chain(cells).collect());
    }
    if sheet.rows.iter().flatten().any(|cell| matches!(cell, Cell::Math { plain, .. } if plain.contains("h("))) {
        sheet.notes.push(format!("h is the binary entropy, in {}.", heading.unit.in_words()));
    }
    if open.is_some() && rows().any(|(_, row)| row.status.is_some()) {
        sheet.notes.push("Statuses are those inside the range; they may differ where the support shrinks.".to_owned());
    }
    finish(sheet, heading, style)
}

/// A row of the paper's Table I.
pub struct Counted {
    pub rate: Rate,
    /// The bound on the sum rate, and the receiver's multiplications, each as a formula and as a value.
    pub counts: [(String, Real); 2],
}

pub fn table_one(heading: &Heading, points: &[AtPoint<Vec<Counted>>], style: Style) -> String {
    let rows = || points.iter().flat_map(|point| point.results.iter().map(move |row| (point, row)));
    if style.format == Format::Json {
        let row = |(point, row): (&AtPoint<_>, &Counted)| {
            let [bound, multiplications] = row
                .counts
                .each_ref()
                .map(|(formula, value)| joined(style.fields(Some(value)), json!({"formula": formula})));
            joined(
                super::rates::json_row(&row.rate, &point.parameters, style),
                json!({"bound": bound, "multiplications": multiplications}),
            )
        };
        return heading.document(json!({"results": rows().map(row).collect::<Value>()}));
    }
    let columns =
        ["scheme", "status", "exact sum rate", "bound", "bound in q-ary digits", "multiplications", "as a formula"];
    let mut sheet = heading.sheet(heading.varying.iter().map(String::as_str).chain(columns));
    for (point, Counted { rate, counts: [bound, multiplications] }) in rows() {
        let short = |value: &Real| {
            value
                .to_rational()
                .map_or_else(|| style.number(Some(value)), |value| Cell::Number(style.parameter(&value.to_string())))
        };
        let cells = [
            Cell::text(&rate.id),
            Cell::text(rate.status),
            style.number(rate.sum.as_ref()),
            short(&bound.1),
            Cell::text(&bound.0),
            short(&multiplications.1),
            Cell::text(&multiplications.0),
        ];
        sheet.rows.push(heading.place(point, style).into_iter().chain(cells).collect());
    }
    sheet.notes = rows()
        .filter_map(|(_, row)| Some(format!("{}: {}.", row.rate.id, row.rate.reason.as_ref()?)))
        .unique()
        .collect();
    finish(sheet, heading, style)
}
