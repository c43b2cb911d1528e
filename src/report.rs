//! Results as a table, JSON, CSV, LaTeX or Markdown.

pub mod claims;
pub mod rates;
pub mod region;
pub mod search;
mod sheet;
pub mod values;

use itertools::Itertools;
use serde_json::{Map, Value, json};

pub use sheet::{Cell, Sheet};

use crate::error::Result;
use crate::exact::{Formula, Notation, Real, parse_number, show_decimal};
use crate::field::Field;
use crate::source::Sweep;
use crate::study::{Case, Unit};

const DIGITS: usize = 12;
/// For values that stand beside the main one in a table.
const FEWER_DIGITS: usize = 6;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    #[default]
    Table,
    Json,
    Csv,
    Latex,
    Markdown,
}

#[derive(Clone, Copy, Default)]
pub struct Style {
    pub format: Format,
    pub digits: Option<usize>,
}

/// Parameters with their exact values, as text.
pub type Parameters = Vec<(String, String)>;

/// What was computed at one point.
pub struct AtPoint<T> {
    pub parameters: Parameters,
    /// The q-ary digits in one unit, where a table should show those too.
    pub to_digits: Option<Real>,
    pub results: T,
}

impl<T> AtPoint<T> {
    pub fn new(case: &Case, results: T) -> Self {
        let (field, unit) = (case.shape().field, case.study().get_unit());
        let shows_digits = field != Field::LABELS && field.order() > 2 && unit != Unit::Q;
        Self {
            parameters: case.parameters(),
            to_digits: shows_digits.then(|| case.unit_in_nats().over(&Real::ln_integer(field.order()))),
            results,
        }
    }
}

/// How the source was read, which every output begins with.
pub struct Heading {
    pub lines: Vec<String>,
    json: Value,
    unit: Unit,
    /// The parameters that differ from row to row.
    varying: Vec<String>,
}

impl Heading {
    /// From the case at one point of the sweep.
    pub fn new(case: &Case, sweep: &Sweep) -> Result<Self> {
        let (study, shape) = (case.study(), case.shape());
        let varying = sweep.varying().map(|values| values.name.clone()).collect_vec();
        let typed =
            |name: &String| sweep.get(name).filter(|_| varying.contains(name)).map(|values| values.text.clone());
        let mut parameters = case.parameters();
        parameters.extend(
            varying
                .iter()
                .filter(|name| case.parameters().iter().all(|(known, _)| known != *name))
                .map(|name| (name.clone(), String::new())),
        );
        let settings = parameters
            .iter()
            .map(|(name, value)| format!("{name}={}", typed(name).unwrap_or_else(|| value.clone())))
            .join(" ");
        let outcomes = case.count_outcomes()?;
        let symbols = match shape.field {
            field if field == Field::LABELS => "labels".to_owned(),
            field if study.source().is_table() && sweep.get("q").is_none() => {
                format!("over {field} (q is the smallest that fits; q= sets another)")
            }
            field => format!("over {field}"),
        };
        let size = format!(
            "A and B are {}×{}, {symbols}; {outcomes} outcome{}",
            shape.rows,
            shape.columns,
            if outcomes == "1" { "" } else { "s" }
        );
        let place = case
            .parameters()
            .into_iter()
            .filter(|(name, _)| varying.contains(name))
            .map(|(name, value)| format!(" {name}={value}"))
            .collect::<String>();
        let given = study.options().into_iter().find(|(flag, _)| *flag == "--given").map(|(_, condition)| condition);
        let lines = vec![
            format!(
                "{} {settings}{}{}",
                study.source().name(),
                study.source().description().map(|table| format!(", read as {table}")).unwrap_or_default(),
                given.iter().map(|condition| format!(", given {condition}")).collect::<String>()
            ),
            if place.is_empty() { size } else { format!("At{place}, {size}") },
            format!("D is {}. The unit is {}.", case.function_text(), study.get_unit().in_words()),
        ];
        let q = (shape.field != Field::LABELS).then(|| shape.field.order());
        let json = json!({
            "name": study.source().name(), "q": q, "m": shape.rows, "l": shape.columns, "outcomes": outcomes, "read_as": study.source().description(),
            "function": case.function_text(), "given": given, "notices": study.source().notices(),
        });
        Ok(Self { lines, json, unit: study.get_unit(), varying })
    }

    fn sheet<S: Into<String>>(&self, columns: impl IntoIterator<Item = S>) -> Sheet {
        Sheet { heading: self.lines.clone(), ..Sheet::new(columns) }
    }

    /// A JSON document with the source, the unit, and then `fields`.
    fn document(&self, fields: Value) -> String {
        json_text(&joined(json!({"source": self.json, "unit": self.unit.name()}), fields))
    }

    /// The cells of the parameters that vary.
    fn place<T>(&self, point: &AtPoint<T>, style: Style) -> Vec<Cell> {
        let value =
            |name: &String| point.parameters.iter().find(|(known, _)| known == name).map_or("", |(_, value)| value);
        self.varying.iter().map(|name| Cell::Number(style.parameter(value(name)))).collect()
    }
}

impl Style {
    fn is_csv(self) -> bool {
        self.format == Format::Csv
    }

    fn decimal(self, value: &Real) -> Option<String> {
        value.decimal(self.digits.unwrap_or(DIGITS))
    }

    fn number(self, value: Option<&Real>) -> Cell {
        value.map_or(Cell::Empty, |value| self.decimal(value).map_or_else(|| Cell::text("unknown"), Cell::Number))
    }

    /// The style of a value that matters less.
    fn brief(self) -> Self {
        if self.is_csv() { self } else { Self { digits: self.digits.or(Some(FEWER_DIGITS)), ..self } }
    }

    /// A decimal where that is exact, and in CSV always, since programs read no fractions.
    fn parameter(self, exact: &str) -> String {
        let Ok(value) = parse_number(exact) else { return exact.to_owned() };
        let decimal = show_decimal(&value, self.digits.unwrap_or(0).max(20));
        if self.is_csv() || parse_number(&decimal).is_ok_and(|read| read == value) { decimal } else { exact.to_owned() }
    }

    /// The JSON fields of a value.
    fn fields(self, value: Option<&Real>) -> Value {
        let exact = value.and_then(Real::exact);
        let bounds = value.filter(|_| exact.is_none()).and_then(Real::bounds);
        let fields = json!({"value": value.map(Real::to_f64), "decimal": value.and_then(|value| self.decimal(value)), "exact": exact});
        bounds
            .into_iter()
            .fold(fields, |fields, (lower, upper)| joined(fields, json!({"lower": lower, "upper": upper})))
    }
}

/// The JSON fields of a function of the open parameter.
fn formula_fields(formula: Option<&Formula>) -> Value {
    let [exact, plain, latex] = [Notation::SymPy, Notation::Plain, Notation::Latex]
        .map(|notation| formula.map(|formula| formula.write(notation)));
    json!({"exact": exact, "formula": plain, "latex": latex})
}

fn parameters_json(parameters: &Parameters) -> Value {
    parameters.iter().map(|(name, value)| (name.clone(), json!(value))).collect::<Map<_, _>>().into()
}

/// The fields of two objects.
fn joined(mut first: Value, second: Value) -> Value {
    if let (Value::Object(first), Value::Object(second)) = (&mut first, second) {
        first.extend(second);
    }
    first
}

fn json_text(document: &Value) -> String {
    format!("{document:#}\n")
}

/// Says so if a value is an enclosure that is wider than the iteration aims for.
pub fn width_notice(id: &str, value: &Real) -> Option<String> {
    let (lower, upper) = value.is_enclosure().then(|| value.bounds())??;
    (upper - lower > 1e-7).then(|| {
        format!("{id} is known only to lie between {lower} and {upper}: the budget ran out, and --budget raises it")
    })
}
