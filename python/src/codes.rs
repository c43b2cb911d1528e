//! Real codes: the records of `code` and `pmf`, and coding between files or bytes.

use std::fs::File;
use std::io::{Cursor, Read, Seek, Write};
use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use sumrate::{BuiltCode, Code, CodeOptions, Codes, Encoder, ErrorKind, OutputFile, SampleFormat};

use crate::call::Call;
use crate::failure::{Failure, Outcome, choice};
use crate::number::Number;
use crate::session::Session;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct CodeKeywords {
    length: Vec<usize>,
    #[pyo3(item("use"))]
    scheme: Option<String>,
    error: Option<f64>,
    trials: Option<usize>,
    seed: Option<u64>,
    trust_support: bool,
}

impl From<CodeKeywords> for CodeOptions {
    fn from(keywords: CodeKeywords) -> Self {
        let mut options = Self::new(&keywords.length).trust_support(keywords.trust_support);
        if let Some(id) = &keywords.scheme {
            options = options.scheme(id);
        }
        if let Some(error) = keywords.error {
            options = options.error(error);
        }
        if let Some(trials) = keywords.trials {
            options = options.trials(trials);
        }
        if let Some(seed) = keywords.seed {
            options = options.seed(seed);
        }
        options
    }
}

#[derive(IntoPyObject)]
pub struct CodeFields {
    id: String,
    length: usize,
    value: Number,
    rates: (Number, Number),
    sizes: (u64, u64),
    normal_approximation: Option<f64>,
    limit: Option<Number>,
    slepian_wolf: Option<Number>,
    error_bound: f64,
    trials: usize,
    failures: usize,
    file: Vec<u8>,
}

impl CodeFields {
    pub fn of(codes: &Codes) -> Vec<Self> {
        let fields = |built: &BuiltCode| Self {
            id: codes.limit.id.clone(),
            length: built.code.length(),
            value: built.value.clone().into(),
            rates: built.rates.clone().map(Number::from).into(),
            sizes: built.bytes.into(),
            normal_approximation: built.normal_approximation,
            limit: codes.limit.sum.clone().map(Number::from),
            slepian_wolf: codes.slepian_wolf.clone().map(Number::from),
            error_bound: built.error_bound,
            trials: built.trials,
            failures: built.failures,
            file: built.code.as_bytes().to_vec(),
        };
        codes.codes.iter().map(fields).collect()
    }
}

/// The content of a file, or its path.
#[derive(FromPyObject)]
pub enum Input {
    Content(PyBackedBytes),
    Path(PathBuf),
}

trait Rereadable: Read + Seek {}

impl<T: Read + Seek> Rereadable for T {}

impl Input {
    /// What errors call it, where `role` serves if it has no path.
    fn name(&self, role: &str) -> String {
        if let Self::Path(path) = self { path.display().to_string() } else { role.to_owned() }
    }

    fn open(&self) -> Outcome<Box<dyn Rereadable + '_>> {
        match self {
            Self::Content(bytes) => Ok(Box::new(Cursor::new(bytes))),
            Self::Path(path) => match File::open(path) {
                Ok(file) => Ok(Box::new(file)),
                Err(cause) => Err(Failure { message: format!("cannot read {}: {cause}", path.display()), kind: "io" }),
            },
        }
    }

    fn code(&self) -> sumrate::Result<Code> {
        match self {
            Self::Content(bytes) => Code::from_bytes("the code", bytes),
            Self::Path(path) => Code::open(path),
        }
    }
}

/// Writes samples to the file `out`. Without one, it returns them as a `.npy` array, or as CSV if they have words.
pub fn write_samples<T>(
    out: Option<PathBuf>,
    mut write: impl FnMut(SampleFormat, &mut dyn Write) -> sumrate::Result<T>,
) -> Outcome<(T, Vec<u8>)> {
    let mut bytes = Vec::new();
    let result = match out {
        Some(path) => OutputFile::new(&path)?.write_with(|file| write(SampleFormat::of_path(&path), file)),
        // An array refuses words before anything is written. Any other fault of the input comes again.
        None => match write(SampleFormat::Npy, &mut bytes) {
            Err(error) if error.kind() == ErrorKind::Input && bytes.is_empty() => write(SampleFormat::Csv, &mut bytes),
            result => result,
        },
    };
    Ok((result?, bytes))
}

/// Gives the message, or writes it to `out`.
#[pyfunction]
pub fn encode(session: &Session, code: Input, encoder: &str, samples: Input, out: Option<PathBuf>) -> Outcome<Call> {
    let (encoder, run): (Encoder, _) = (choice("encoder", encoder)?, session.run.clone());
    session.start(move || {
        let (code, name, input, mut message) =
            (code.code()?.run(&run), samples.name("the samples"), samples.open()?, Vec::new());
        match out {
            Some(path) => OutputFile::new(path)?.write_with(|file| code.encode(encoder, &name, input, file))?,
            None => code.encode(encoder, &name, input, &mut message)?,
        };
        Ok(message)
    })
}

/// Gives the shape of a product, the range of samples of each word that failed, and the products as `write_samples` does.
#[pyfunction]
pub fn decode(session: &Session, code: Input, a: Input, b: Input, out: Option<PathBuf>) -> Outcome<Call> {
    let run = session.run.clone();
    session.start(move || {
        let (code, names) = (code.code()?.run(&run), [a.name("message_a"), b.name("message_b")]);
        let (mut a, mut b) = (a.open()?, b.open()?);
        let (decoded, products) =
            write_samples(out, |format, file| code.decode([(&names[0], &mut a), (&names[1], &mut b)], format, file))?;
        let lost = decoded.failed_words.iter().map(|&word| (word, code.samples_of(word, decoded.samples)));
        let lost: Vec<_> = lost.map(|(word, samples)| (word, samples.start, samples.end)).collect();
        Ok((code.product_shape(), lost, products))
    })
}
