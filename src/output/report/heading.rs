//! The start of every output, which says how the source was read, and the parts of a sheet that depend on the source.

use itertools::Itertools;
use serde_json::{Value, json};

use super::dimension::is_in_the_unit;
use super::json::{joined, with_unfinished};
use super::{Datum, Format, Sheet, Style};
use crate::base::error::Error;
use crate::bounds::CONVERSES;
use crate::exact::field::Field;
use crate::exact::show_rational;
use crate::study::{Heading, Point, Unit, show_point};

/// Samples hardly repeat if at least this fraction of them occur only once.
const MIN_FRACTION_OF_NEW_SAMPLES: f64 = 0.25;

impl Heading {
    pub(super) fn unit(&self) -> Unit {
        self.study.get_unit()
    }

    /// A line each for the source with its parameters, the size of its matrices, the function and the unit, and any letters.
    pub(crate) fn lines(&self) -> Vec<String> {
        if !self.study.has_source {
            return Vec::new();
        }
        let (source, varying) = (self.study.source(), self.varying());
        let mut first = source.name().to_owned();
        for name in self.parameters.iter().map(|(name, _)| name.as_str()).chain(varying.iter().copied()).unique() {
            let typed = self.text_of_varying(name).map(str::to_owned);
            let value = typed.or_else(|| value_of(&self.parameters, name).map(show_rational));
            first += &format!(" {name}={}", value.unwrap_or_default());
        }
        if let Some(table) = source.description() {
            first += &format!(", read as {table}");
        }
        if let Some(column) = source.weight_column() {
            first += &format!(", with the weights in column {column}");
        }
        if let Some(condition) = self.study.condition_text() {
            first += &format!(", given {condition}");
        }
        let place = self.parameters.iter().filter(|(name, _)| varying.contains(&name.as_str())).cloned().collect_vec();
        let size = if place.is_empty() { self.size() } else { format!("At {}, {}", show_point(&place), self.size()) };
        let mut lines = vec![first, size, format!("D is {}. The unit is {}.", self.function(), self.unit().in_words())];
        if let count @ 2.. = self.study.letter_count() {
            lines.push(format!("Each matrix stacks {count} independent letters of this. Rates are per letter."));
        }
        lines
    }

    /// The shapes and the field of A and B, and their number of outcomes.
    fn size(&self) -> String {
        let [a, b] = self.schema.encoders.each_ref().map(|matrix| format!("{}×{}", matrix.rows(), matrix.columns()));
        let shapes = if a == b { format!("A and B are {a}") } else { format!("A is {a} and B is {b}") };
        let symbols = match self.schema.field {
            field if field == Field::LABELS => "labels".to_owned(),
            field if self.study.source().is_table() && !self.grid.sets("q") => {
                format!("over {field} (q is the smallest that fits; q= sets another)")
            }
            field => format!("over {field}"),
        };
        format!("{shapes}, {symbols}; {} outcome{}", self.outcomes, if self.outcomes == "1" { "" } else { "s" })
    }

    /// Whether the receiver wants A'B, for which most built-in schemes were constructed.
    pub(super) fn wants_the_product(&self) -> bool {
        let function = self.function().replace([' ', '*'], "");
        ["A'B", "A^TB", "AᵀB"].contains(&function.as_str())
    }

    /// A warning if the source is a table of samples that hardly repeat. No result may then be called optimal.
    ///
    /// The fraction of the samples that occur only once estimates the probability that the next one is new (Good and
    /// Turing). If that is large, a scheme can exploit the gaps in the data: where each value of A was seen with only
    /// one value of B, A seems to determine B.
    pub(super) fn caution_on_samples(&self) -> Option<String> {
        let counts = self.study.source().sample_counts()?;
        let (samples, seen_once) = (counts.samples, counts.seen_once);
        if (seen_once as f64) < MIN_FRACTION_OF_NEW_SAMPLES * samples as f64 {
            return None;
        }
        Some(format!(
            "{seen_once} of the {samples} samples occur only once, so these data cannot support a rate: what is shown \
             holds for these samples, and not for their source. A model of the source can support one, such as the \
             built-in `elementwise`."
        ))
    }

    /// A sheet without rows, under this heading. The parameters that vary are expected in its first columns.
    pub(super) fn sheet<S: Into<String>>(&self, columns: impl IntoIterator<Item = S>) -> Sheet {
        let parameters = self.varying().into_iter().map(str::to_owned);
        let expressions = parameters.chain(["R1", "R2", "R1 + R2"].map(str::to_owned));
        let expressions = expressions.chain(CONVERSES.iter().map(|converse| converse.title.to_owned())).collect();
        Sheet { heading: self.lines(), keys: self.varying().len().max(1), expressions, ..Sheet::new(columns) }
    }

    /// Finishes a sheet and writes it.
    pub(super) fn write(&self, sheet: Sheet, style: Style) -> String {
        self.finished(sheet, style).write(style)
    }

    /// Makes sure that a sheet states its unit, and drops its empty columns. CSV keeps them, and since it has no heading
    /// it gets a column with the unit.
    pub(super) fn finished(&self, mut sheet: Sheet, style: Style) -> Sheet {
        let unit = self.unit().in_words();
        // In LaTeX the heading is a comment, which the paper's reader does not see.
        let mut visible_texts = sheet.columns.iter().chain(&sheet.notes);
        if style.format == Format::Latex
            && !visible_texts.any(|text| text == unit || text.contains(&format!(" {unit}")))
        {
            sheet.notes.insert(0, format!("Entropies and rates are in {unit}."));
        }
        if style.is_csv() { sheet.with_unit(self.unit().name()) } else { sheet.without_empty_columns() }
    }

    /// Like [`Self::write`], for a sheet whose last key column names an expression or a row of rates. In CSV, the unit
    /// is left empty beside an expression that is no amount of information, such as a ratio.
    pub(super) fn write_quantities(&self, sheet: Sheet, style: Style) -> String {
        if !style.is_csv() {
            return self.write(sheet, style);
        }
        let mut sheet = sheet.with_unit(self.unit().name());
        for row in &mut sheet.rows {
            let key = row[sheet.keys - 1].plain();
            let is_an_expression = sheet.expressions.iter().any(|text| text == key);
            if is_an_expression
                && !is_in_the_unit(key)
                && let Some(unit) = row.last_mut()
            {
                *unit = Datum::Empty;
            }
        }
        sheet.write(style)
    }

    /// A JSON document with the source, the unit, `fields`, and what is unfinished.
    pub(super) fn document(&self, fields: Value, unfinished: &[Error]) -> Value {
        let (source, field, a) = (self.study.source(), self.schema.field, &self.schema.encoders[0]);
        let about = json!({
            "name": source.name(),
            "q": (field != Field::LABELS).then(|| field.order()),
            "m": a.rows(),
            "l": a.columns(),
            "n": self.schema.encoders[1].columns(),
            "outcomes": self.outcomes,
            "read_as": source.description(),
        "weights": source.weight_column().map(|column| column.trim_matches('`')),
            "function": self.function(),
            "given": self.study.condition_text(),
            "letters": self.study.letter_count(),
            "notices": source.notices(),
        });
        let about = if self.study.has_source { about } else { Value::Null };
        with_unfinished(joined([json!({"source": about, "unit": self.unit().name()}), fields]), unfinished)
    }

    /// The first cells of a point's line: the value of each parameter that varies, or nothing if it is symbolic.
    pub(super) fn place(&self, point: &Point, style: Style) -> Vec<Datum> {
        let cell = |name| value_of(point, name).map_or(Datum::Empty, |value| style.rational(value));
        self.varying().into_iter().map(cell).collect()
    }
}

fn value_of<'a>(point: &'a Point, name: &str) -> Option<&'a num_rational::BigRational> {
    point.iter().find(|(known, _)| known == name).map(|(_, value)| value)
}
