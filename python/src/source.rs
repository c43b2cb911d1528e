//! Reading a source from a name, a file or data in memory.

use std::path::PathBuf;

use pyo3::prelude::*;
use sumrate::{ReadOptions, Source};

use crate::call::Call;
use crate::failure::{Failure, Outcome, optional_choice};
use crate::session::Session;

#[pyclass(frozen, module = "sumrate._native")]
pub struct LoadedSource(pub Source);

#[pymethods]
impl LoadedSource {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn parameters(&self) -> Vec<&str> {
        self.0.parameter_names()
    }

    fn notices(&self) -> Vec<String> {
        self.0.notices().to_vec()
    }

    fn to_bytes(&self) -> Outcome<Call> {
        let source = self.0.clone();
        Call::start(0, move || Ok(source.to_bytes()?))
    }

    #[staticmethod]
    fn from_bytes(bytes: &[u8]) -> Outcome<Call> {
        let bytes = bytes.to_vec();
        Call::start(0, move || Ok(Self(Source::from_bytes(&bytes)?)))
    }
}

/// The options for reading a table, as part of a run.
#[pyclass(frozen, module = "sumrate._native")]
pub struct Reader {
    session: Py<Session>,
    options: ReadOptions,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct ReadingKeywords {
    normalize: bool,
    #[pyo3(default)]
    layout: Option<String>,
    #[pyo3(default)]
    a: Vec<String>,
    #[pyo3(default)]
    b: Vec<String>,
    #[pyo3(default)]
    weight: Option<String>,
    #[pyo3(default)]
    marginal: Vec<String>,
    #[pyo3(default)]
    totals: Option<String>,
    #[pyo3(default)]
    decimal: Option<String>,
    #[pyo3(default)]
    letter_case: Option<String>,
    #[pyo3(default)]
    sheet: Option<String>,
    #[pyo3(default)]
    missing: Option<String>,
    #[pyo3(default)]
    headings: Option<String>,
}

impl Reader {
    pub fn start<T>(&self, work: impl FnOnce(&ReadOptions) -> Outcome<T> + Send + 'static) -> Outcome<Call>
    where
        T: for<'py> IntoPyObject<'py> + Send + 'static,
    {
        let options = self.options.clone();
        self.session.get().start(move || work(&options))
    }

    fn read(&self, read: impl FnOnce(&ReadOptions) -> sumrate::Result<Source> + Send + 'static) -> Outcome<Call> {
        self.start(|options| Ok(LoadedSource(read(options)?)))
    }
}

#[pymethods]
impl Reader {
    #[new]
    fn new(session: Py<Session>, keywords: ReadingKeywords) -> Outcome<Self> {
        let mut options = ReadOptions::default();
        options.normalize = keywords.normalize;
        options.layout = optional_choice("layout", keywords.layout)?;
        options.a = keywords.a;
        options.b = keywords.b;
        options.weight = keywords.weight;
        options.marginal = keywords.marginal;
        options.totals = optional_choice("totals", keywords.totals)?;
        options.decimal = optional_choice("decimal", keywords.decimal)?;
        options.letter_case = optional_choice("letter_case", keywords.letter_case)?;
        options.sheet = keywords.sheet;
        options.missing = optional_choice("missing", keywords.missing)?;
        options.headings = optional_choice("headings", keywords.headings)?;
        options.run = session.get().run.clone();
        Ok(Self { session, options })
    }

    fn named(&self, name: String) -> Outcome<Call> {
        self.read(move |options| Source::named(&name, options))
    }

    fn open(&self, path: PathBuf) -> Outcome<Call> {
        self.read(move |options| Source::open(path, options))
    }

    fn model(&self, name: String, text: String) -> Outcome<Call> {
        self.read(move |_| Source::from_model(&name, &text))
    }

    fn table(&self, name: String, bytes: &[u8]) -> Outcome<Call> {
        let bytes = bytes.to_vec();
        self.read(move |options| Source::from_table(&name, &bytes, options))
    }

    fn array(&self, name: String, shape: Vec<usize>, entries: Vec<String>) -> Outcome<Call> {
        self.read(move |options| Source::from_array(&name, &shape, entries, options))
    }

    /// Each column is its heading, its distinct texts, and for each row the position of its text, in 4 bytes.
    fn columns(&self, name: String, columns: Vec<(String, Vec<String>, Vec<u8>)>) -> Outcome<Call> {
        self.start(move |options| {
            let headings: Vec<_> = columns.iter().map(|(heading, ..)| heading.as_str()).collect();
            let codes: Vec<_> = columns.iter().map(|(_, texts, codes)| (texts, codes.as_chunks::<4>().0)).collect();
            let height = codes.first().map_or(0, |(_, codes)| codes.len());
            if codes.iter().any(|(_, codes)| codes.len() != height) {
                return Err(Failure::input(format!("{name}: the columns differ in length")));
            }
            let row =
                |row: usize| codes.iter().map(move |(texts, codes)| &texts[u32::from_ne_bytes(codes[row]) as usize]);
            Ok(LoadedSource(Source::from_rows(&name, &headings, (0..height).map(row), options)?))
        })
    }
}
