//! Converting errors to `sumrate.Error`, with options spelled as Python keywords.

use clap::ValueEnum;
use pyo3::prelude::*;
use sumrate::ErrorKind;

pyo3::import_exception!(sumrate._errors, Error);

pub type Outcome<T> = Result<T, Failure>;

/// The arguments of `sumrate.Error`.
#[derive(Clone, IntoPyObject)]
pub struct Failure {
    pub message: String,
    pub kind: &'static str,
}

impl Failure {
    pub fn input(message: impl Into<String>) -> Self {
        Self { message: message.into(), kind: "input" }
    }
}

impl From<sumrate::Error> for Failure {
    fn from(error: sumrate::Error) -> Self {
        let kind = match error.kind() {
            ErrorKind::Undefined => "undefined",
            ErrorKind::TooLarge => "too-large",
            ErrorKind::Io => "io",
            ErrorKind::Internal => "internal",
            ErrorKind::Cancelled => "cancelled",
            ErrorKind::Executor => "executor",
            _ => "input",
        };
        Self { message: error.spelled(as_keyword).to_string().replace("`sumrate check`", "`sumrate.check`"), kind }
    }
}

impl From<Failure> for PyErr {
    fn from(Failure { message, kind }: Failure) -> Self {
        Error::new_err((message, kind))
    }
}

/// An option as it is written in a call: `budget=90`, `layout="samples"`, `normalize=True`.
pub fn as_keyword(name: &str, value: Option<&str>) -> String {
    const SWITCHES: [&str; 12] = [
        "all",
        "explain",
        "formula",
        "leak",
        "log-x",
        "log-y",
        "map",
        "math",
        "normalize",
        "normalise",
        "search",
        "trust-support",
    ];
    let keyword = name.replace('-', "_");
    let is_number = |text: &str| text.starts_with(|c: char| c.is_ascii_digit()) && text.parse::<f64>().is_ok();
    match value {
        None if SWITCHES.contains(&name) => format!("{keyword}=True"),
        None => format!("{keyword}="),
        Some(value) if is_number(value) => format!("{keyword}={value}"),
        Some(list) if ["marginal", "weights"].contains(&name) && list.contains(',') => {
            format!("{keyword}=[{}]", list.replace(',', ", "))
        }
        Some(value) => format!("{keyword}={value:?}"),
    }
}

/// Parses the value of a keyword that takes the same words as the command's option.
pub fn choice<T: ValueEnum>(keyword: &str, word: &str) -> Outcome<T> {
    T::from_str(&word.replace('_', "-"), false).map_err(|_| {
        let known = T::value_variants().iter().filter_map(ValueEnum::to_possible_value);
        let known: Vec<_> = known.map(|value| format!("{:?}", value.get_name())).collect();
        Failure::input(format!("{keyword}= cannot be {word:?}\n  = help: choose from {}", known.join(", ")))
    })
}

pub fn optional_choice<T: ValueEnum>(keyword: &str, word: Option<String>) -> Outcome<Option<T>> {
    word.map(|word| choice(keyword, &word)).transpose()
}
