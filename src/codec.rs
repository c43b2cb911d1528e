//! Real codes: two encoders and a receiver that compute D from samples, at a finite length.
//!
//! In go a case, a scheme of sends and sums, a length and a probability of error. Out comes a [`Code`], which turns each
//! encoder's samples into a message, and the two messages into the products. Read `blueprint` first: it says what a code
//! is. The other files follow the data.
//!
//! - **Building** (`design`): `compile` splits the source into independent groups, and `tabulate` lists the outcomes of
//!   each kind of group. `plan` pools the digits that have one law, and chooses their polar codes by `density`.
//! - **Coding** (this file): `samples` and `message` stream the files, and `word` codes one word with `polar` and `tree`.
//! - **Data** for trying a code: `draw` samples a source, and `pmf` writes out a law.
//!
//! Floats decide only how many bits are sent and how often a word fails. The products come from tables of whole
//! numbers, and a checksum vouches for the digits that look them up.

mod blueprint;
mod compile;
mod density;
mod design;
mod digits;
mod draw;
mod layout;
mod limits;
mod message;
mod plan;
mod pmf;
mod polar;
mod random;
mod samples;
mod source;
mod tabulate;
mod tree;
mod word;

use std::fmt;
use std::io::{Read, Seek, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

pub use design::{BuiltCode, CodeOptions, Codes};
pub(crate) use layout::label_as_cell;
pub use pmf::Pmf;
pub use samples::SampleFormat;

use crate::base::error::{Error, Result};
use crate::base::run::Run;
use crate::file::Rereadable;
use blueprint::Blueprint;
use message::{MessageReader, MessageWriter};
use samples::SampleWriter;
use word::WordCoder;

/// One of the two encoders, by the matrix that it sees.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[value(rename_all = "UPPER")]
pub enum Encoder {
    /// The encoder that sees A
    A,
    /// The encoder that sees B
    B,
}

/// A linear code for one scheme, source and length. It is all that the two encoders and the receiver share.
///
/// ```
/// use std::io::Cursor;
/// use sumrate::{Code, CodeOptions, Encoder, SampleFormat, Source, Study};
///
/// let sweep = Study::new(Source::builtin("crossed")?).sweep(&["m=2", "p=1/10"])?;
/// let built = sweep.code(&CodeOptions::new(&[256]).scheme("km").error(1e-6))?;
/// let code = Code::from_bytes("km.code", built.codes[0].code.as_bytes())?;
///
/// let (mut a, mut b, mut products) = (Vec::new(), Vec::new(), Vec::new());
/// code.encode(Encoder::A, "a.csv", "1,0\n1,1\n".as_bytes(), &mut a)?;
/// code.encode(Encoder::B, "b.csv", "0,1\n1,0\n".as_bytes(), &mut b)?;
/// let decoded = code.decode([("a", Cursor::new(a)), ("b", Cursor::new(b))], SampleFormat::Csv, &mut products)?;
/// assert!(decoded.failed_words.is_empty());
/// assert_eq!(products, b"0\n1\n");
/// # Ok::<(), sumrate::Error>(())
/// ```
#[derive(Clone)]
pub struct Code {
    coder: Arc<WordCoder>,
    file: Arc<[u8]>,
    /// The digest of the file, which each message repeats.
    id: u64,
    run: Run,
}

/// What an encoder did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Encoded {
    /// The samples that it read.
    pub samples: u64,
    /// The words that hold them.
    pub words: u64,
    /// The size of the message.
    pub bytes: u64,
}

/// What the receiver did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Decoded {
    /// The samples in each message.
    pub samples: u64,
    /// The words that hold them.
    pub words: u64,
    /// The sizes of the two messages.
    pub bytes: [u64; 2],
    /// The words that failed to decode, counted from 0. [`Code::samples_of`] gives their samples, which have no value.
    pub failed_words: Vec<u64>,
}

impl fmt::Debug for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Code({}, length {})", self.description(), self.length())
    }
}

impl Code {
    /// Reads a code file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::from_bytes(&path.display().to_string(), &crate::file::read(path, limits::HELD_BYTES)?)
    }

    /// A code from the bytes of its file. Errors call it `name`.
    pub fn from_bytes(name: &str, bytes: &[u8]) -> Result<Self> {
        let read = || {
            let (blueprint, id) = Blueprint::from_file(bytes)?;
            Ok(Self { coder: Arc::new(WordCoder::new(blueprint)?), file: bytes.into(), id, run: Run::new() })
        };
        read().map_err(|error: Error| error.context(name))
    }

    /// The bytes of the code file. They give the same messages on any machine.
    pub fn as_bytes(&self) -> &[u8] {
        &self.file
    }

    /// Makes coding part of `run`, which can cancel it and collects its notices.
    #[must_use]
    pub fn run(self, run: &Run) -> Self {
        Self { run: run.clone(), ..self }
    }

    /// The scheme and the source that it was built for.
    pub fn description(&self) -> &str {
        &self.coder.blueprint.description
    }

    /// The samples in a word.
    pub fn length(&self) -> usize {
        self.coder.blueprint.length
    }

    /// The rows and the columns of a product.
    pub fn product_shape(&self) -> (usize, usize) {
        (self.coder.blueprint.product.rows, self.coder.blueprint.product.columns)
    }

    /// The samples of a word, counted from 0, in a message of `count` samples.
    pub fn samples_of(&self, word: u64, count: u64) -> Range<u64> {
        let start_of = |word: u64| word.saturating_mul(self.length() as u64).min(count);
        start_of(word)..start_of(word.saturating_add(1))
    }

    /// Encodes one encoder's samples, a word at a time. They are a `.npy` array of shape (count, rows, columns), or CSV
    /// with one matrix on each line. Errors call them `name`.
    pub fn encode(
        &self,
        encoder: Encoder,
        name: &str,
        mut samples: impl Read,
        mut message: impl Write,
    ) -> Result<Encoded> {
        self.encode_stream(encoder as usize, name, &mut samples, &mut message)
    }

    fn encode_stream(
        &self,
        encoder: usize,
        name: &str,
        samples: &mut dyn Read,
        message: &mut dyn Write,
    ) -> Result<Encoded> {
        let (layout, length) = (&self.coder.blueprint.inputs[encoder], self.length() as u64);
        let mut writer = MessageWriter::new(message, self.id, encoder)?;
        let (mut entries, mut count, mut words) = (Vec::new(), 0, 0);
        let mut first_impossible = None;
        let mut write_word = |entries: &[u32]| {
            self.run.checkpoint()?;
            let word = self.coder.encode(encoder, entries);
            first_impossible = first_impossible.or(word.impossible_sample.map(|index| words * length + index as u64));
            words += 1;
            writer.write(&word.bytes)
        };
        let mut add_sample = |sample: &[u32]| {
            entries.extend_from_slice(sample);
            count += 1;
            if count % length == 0 {
                write_word(&entries)?;
                entries.clear();
            }
            Ok(())
        };
        samples::read(samples, layout, &mut add_sample).map_err(|error| error.in_file(name))?;
        if count == 0 {
            return Err(Error::input(format!("{name} has no samples")));
        } else if !entries.is_empty() {
            write_word(&entries)?;
        }
        writer.finish(count)?;
        if let Some(index) = first_impossible {
            self.run.notice(format!(
                "{name}: sample {} has probability 0 in the code's source. A word with such a sample will fail to decode",
                index + 1
            ));
        }
        Ok(Encoded { samples: count, words, bytes: message::message_bytes(&self.coder, encoder, count) })
    }

    /// Decodes the messages of A and of B, each with the name that errors call it, and writes the product of each sample.
    ///
    /// Both messages are checked before anything is written. A word that fails to decode is no error, and is listed in
    /// the result. Its samples keep their places, with `nan` in CSV. In an array they have −1, or the least `i64` if an
    /// entry can be negative.
    pub fn decode(
        &self,
        messages: [(&str, impl Read + Seek); 2],
        format: SampleFormat,
        mut products: impl Write,
    ) -> Result<Decoded> {
        let [(name_a, mut a), (name_b, mut b)] = messages;
        self.decode_streams([name_a, name_b], [&mut a, &mut b], format, &mut products)
    }

    fn decode_streams(
        &self,
        names: [&str; 2],
        [a, b]: [&mut dyn Rereadable; 2],
        format: SampleFormat,
        products: &mut dyn Write,
    ) -> Result<Decoded> {
        let in_message = |encoder: usize| move |error: Error| error.context(names[encoder]);
        let mut a = MessageReader::open(a, &self.coder, self.id, 0, &self.run).map_err(in_message(0))?;
        let mut b = MessageReader::open(b, &self.coder, self.id, 1, &self.run).map_err(in_message(1))?;
        let count = a.count;
        if b.count != count {
            return Err(Error::input(format!(
                "the numbers of samples differ: {} has {count}, but {} has {}",
                names[0], names[1], b.count
            ))
            .help("the two encoders must see the same samples"));
        }
        if self.coder.blueprint.trusts_support {
            self.run.notice(
                "this code trusts the support: a pair (A, B) of probability 0 may give a wrong product unnoticed",
            );
        }
        let mut writer = SampleWriter::new(products, &self.coder.blueprint.product, format, count)?;
        let (words, mut failed_words) = (count.div_ceil(self.length() as u64), Vec::new());
        let steps = self.run.steps(words as usize);
        for word in 0..words {
            let samples = self.samples_of(word, count).count();
            let first = a.read(self.coder.word_bytes(0, samples)).map_err(in_message(0))?;
            let second = b.read(self.coder.word_bytes(1, samples)).map_err(in_message(1))?;
            match self.coder.decode([&first, &second], samples) {
                Some(products) => writer.write(&products)?,
                None => {
                    writer.write_missing(samples)?;
                    failed_words.push(word);
                }
            }
            steps.advance()?;
        }
        writer.finish()?;
        let bytes = [0, 1].map(|encoder| message::message_bytes(&self.coder, encoder, count));
        Ok(Decoded { samples: count, words, bytes, failed_words })
    }
}
