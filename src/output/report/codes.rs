//! The output of `code` and of `pmf`.

use itertools::Itertools;
use serde_json::{Value, json};

use super::json::{self, joined};
use super::rates::at_most;
use super::{Datum, Format, Render, Sheet, Style};
use crate::codec::{BuiltCode, Codes, Pmf, label_as_cell};
use crate::exact::Real;
use crate::study::Heading;

/// The normal approximation is only that, so it gets few digits.
fn approximation(value: Option<f64>) -> Datum {
    value.map_or(Datum::Empty, |value| Datum::Number(format!("{value:.4}")))
}

impl Codes {
    fn csv_sheet(&self, style: Style) -> Sheet {
        let columns = "id,length,value,r1,r2,normal_approximation,limit,slepian_wolf,error,error_bound,trials,failures";
        let mut sheet = self.heading.sheet(columns.split(','));
        for built in &self.codes {
            let mut row = vec![Datum::text(&self.limit.id), Datum::Number(built.code.length().to_string())];
            row.extend([&built.value, &built.rates[0], &built.rates[1]].map(|rate| style.number(Some(rate))));
            row.push(approximation(built.normal_approximation));
            row.extend([&self.limit.sum, &self.slepian_wolf].map(|limit| style.number(limit.as_ref())));
            row.extend([self.error, built.error_bound].map(|error| Datum::Number(format!("{error:e}"))));
            row.extend([built.trials, built.failures].map(|count| Datum::Number(count.to_string())));
            sheet.rows.push(row);
        }
        sheet
    }

    fn table_sheet(&self, style: Style) -> Sheet {
        let columns = ["length", "R1 + R2", "R1", "R2", "normal approximation", "failures"];
        let (mut sheet, style) = (self.heading.sheet(columns), style.brief());
        for built in &self.codes {
            let mut row = vec![Datum::Number(built.code.length().to_string())];
            row.extend([&built.value, &built.rates[0], &built.rates[1]].map(|rate| style.number(Some(rate))));
            row.push(approximation(built.normal_approximation));
            let failures = format!("{} in {}", built.failures, built.trials);
            row.push(if built.trials == 0 { Datum::Empty } else { Datum::Text(failures) });
            sheet.rows.push(row);
        }
        let (id, error) = (&self.limit.id, self.error);
        sheet.notes.push(format!("A code for {id}, whose words fail with a probability of at most {error}."));
        sheet.notes.push("Its rates are the sizes of the message files of one word, for each sample.".to_owned());
        let limits = [
            (id.as_str(), at_most(self.limit.sum.as_ref(), self.limit.is_upper_bound(), style)),
            ("Slepian-Wolf coding", style.number(self.slepian_wolf.as_ref())),
        ];
        let known = limits.iter().filter(|(_, limit)| !limit.plain().is_empty());
        let needs = known.map(|(name, limit)| format!("{name} needs {}", limit.plain())).join(", and ");
        if !needs.is_empty() {
            sheet.notes.push(format!("At infinite length, {needs}."));
        }
        sheet
    }
}

impl Render for Codes {
    fn json(&self, style: Style) -> Value {
        let row = |built: &BuiltCode| {
            let parameters = json::parameters(&self.heading.parameters);
            let details = json!({
                "r1": built.rates[0].to_f64(),
                "r2": built.rates[1].to_f64(),
                "bytes": built.bytes,
                "normal_approximation": built.normal_approximation,
                "limit": self.limit.sum.as_ref().map(Real::to_f64),
            "limit_is_upper_bound": self.limit.is_upper_bound(),
                "slepian_wolf": self.slepian_wolf.as_ref().map(Real::to_f64),
                "error": self.error,
                "error_bound": built.error_bound,
                "trials": built.trials,
                "failures": built.failures,
            });
            let about = json!({"id": self.limit.id, "parameters": parameters, "length": built.code.length()});
            joined([about, style.fields(Some(&built.value)), details])
        };
        self.heading.document(json::results(self.codes.iter().map(row)), &self.unfinished)
    }

    fn text(&self, style: Style) -> String {
        self.heading.write(if style.is_csv() { self.csv_sheet(style) } else { self.table_sheet(style) }, style)
    }

    fn source(&self) -> Option<&Heading> {
        Some(&self.heading)
    }
}

impl Render for Pmf {
    fn json(&self, style: Style) -> Value {
        let row = |(entries, probability): &(Vec<String>, _)| {
            joined([json!({"outcome": entries}), style.fields(Some(probability))])
        };
        let fields = joined([json!({"columns": self.columns}), json::results(self.outcomes.iter().map(row))]);
        self.heading.document(fields, &self.unfinished)
    }

    /// The default format is CSV too, so that the output can be read back.
    fn text(&self, style: Style) -> String {
        let mut sheet = self.heading.sheet(self.columns.iter().map(String::as_str).chain(["p"]));
        for (entries, probability) in &self.outcomes {
            // A negative number is no formula, and must stay as it is.
            let cell = |text: &String| {
                if text.starts_with('-') && label_as_cell(text) == *text {
                    Datum::Number(text.clone())
                } else {
                    Datum::text(text)
                }
            };
            sheet.rows.push(
                entries.iter().map(cell).chain([Datum::Number(probability.exact().unwrap_or_default())]).collect(),
            );
        }
        sheet.write(if style.format == Format::Table { Style { format: Format::Csv, ..style } } else { style })
    }

    fn source(&self) -> Option<&Heading> {
        Some(&self.heading)
    }
}
