//! The commands for real codes: `code`, `encode`, `decode`, `sample` and `pmf`.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use clap::Args;
use sumrate::{Code, CodeOptions, Decoded, Encoder, OutputFile, Run, SampleFormat};

use super::args::{CommonArgs, PictureArgs, QuestionArgs};
use super::commands::{Outcome, split_settings};
use super::pictures::Drawing;
use super::{Failure, Output};

/// The words that failed are named up to this many.
const MAX_WORDS_NAMED: usize = 20;

#[derive(Args)]
pub struct CodeArgs {
    /// The samples in a word, or a list of such lengths
    #[arg(long, value_name = "N,...", value_delimiter = ',', required = true)]
    length: Vec<usize>,
    /// The scheme [default: the one with the least sum rate that has a code]
    #[arg(long = "use", value_name = "ID")]
    scheme: Option<String>,
    /// The largest probability that a word fails to decode
    #[arg(long, value_name = "P", default_value = "0.01", value_parser = probability)]
    error: f64,
    /// The words of fresh samples to try the code on [default: 100, or fewer for a long code]
    #[arg(long, value_name = "T")]
    trials: Option<usize>,
    /// The seed of those samples
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Allow a scheme that may give a wrong product, unnoticed, on a pair (A, B) of probability 0
    #[arg(long)]
    trust_support: bool,
    /// Write the code to a file, for `encode` and `decode`
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    question: QuestionArgs,
    #[command(flatten)]
    picture: PictureArgs,
}

#[derive(Args)]
pub struct EncodeArgs {
    /// The file that `sumrate code` wrote
    code: PathBuf,
    /// Which encoder this is
    #[arg(ignore_case = true)]
    encoder: Encoder,
    /// A .npy array of shape (count, rows, columns), CSV with one matrix on each line, or - for standard input
    samples: PathBuf,
    /// The message to write
    #[arg(long, value_name = "MESSAGE")]
    out: PathBuf,
}

#[derive(Args)]
pub struct DecodeArgs {
    /// The file that `sumrate code` wrote
    code: PathBuf,
    /// The message of encoder A
    message_a: PathBuf,
    /// The message of encoder B
    message_b: PathBuf,
    /// The products to write: an array if the name ends in .npy, and CSV otherwise
    #[arg(long, value_name = "PRODUCTS")]
    out: PathBuf,
}

#[derive(Args)]
pub struct SampleArgs {
    /// A built-in source, a model or table file, or - for a table on standard input
    source: OsString,
    /// Parameters, as in m=4, and one matrix, as in A or "A'*B"
    #[arg(value_name = "NAME=VALUE | EXPR", required = true)]
    words: Vec<String>,
    /// The number of outcomes to draw
    #[arg(long, value_name = "N")]
    count: u64,
    /// One seed gives the same outcomes for every matrix
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// The file to write: an array if the name ends in .npy, and CSV otherwise
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    #[command(flatten)]
    common: CommonArgs,
}

#[derive(Args)]
pub struct PmfArgs {
    /// A built-in source, a model or table file, or - for a table on standard input
    source: OsString,
    /// Parameters, as in m=4, and matrices, as in A or "A + B"
    #[arg(value_name = "NAME=VALUE | EXPR", required = true)]
    words: Vec<String>,
    #[command(flatten)]
    common: CommonArgs,
}

/// A decimal or a fraction.
fn probability(text: &str) -> Result<f64, &'static str> {
    let (numerator, denominator) = text.split_once('/').unwrap_or((text, "1"));
    match (numerator.trim().parse::<f64>(), denominator.trim().parse::<f64>()) {
        (Ok(numerator), Ok(denominator)) => Ok(numerator / denominator),
        _ => Err("expected a number such as 0.01 or 1/100"),
    }
}

/// The file at `path`, unless it is one of the command's inputs.
fn output_file(path: &Path, inputs: &[&OsStr]) -> Outcome<OutputFile> {
    let file = OutputFile::new(path)?;
    if inputs.iter().any(|input| file.is_at(input)) {
        let cause = format!("the result would replace the input {}", path.display());
        return Err(Failure::with_help(cause, "choose another --out"));
    }
    Ok(file)
}

fn open(path: &Path) -> Outcome<File> {
    File::open(path).map_err(|cause| Failure::new(format!("cannot read {}: {cause}", path.display())))
}

/// `1 word`, or `2 words`.
fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The size of a message, or of both.
fn size(bytes: u64, samples: u64) -> String {
    format!("{bytes} bytes, or {:.4} bits a sample", 8.0 * bytes as f64 / samples as f64)
}

pub fn code(arguments: &CodeArgs, run: Run) -> Outcome {
    let CodeArgs { length, scheme, error, trials, seed, trust_support, out, question, picture } = arguments;
    if out.is_some() && length.len() > 1 {
        return Err(Failure::new("--out takes one length, and not a list"));
    }
    let file = out.as_ref().map(|path| output_file(path, &[&question.source])).transpose()?;
    let drawing = Drawing::new(picture)?;
    let mut options = CodeOptions::new(length).error(*error).seed(*seed).trust_support(*trust_support);
    if let Some(id) = scheme {
        options = options.scheme(id);
    }
    if let Some(trials) = trials {
        options = options.trials(*trials);
    }
    let codes = question.sweep(run)?.code(&options)?;
    let mut output = drawing.of_codes(&codes)?.add_to(Output::of(&codes, question.common.style()))?;
    if let Some(file) = file {
        match file.write(codes.codes[0].code.as_bytes()) {
            Ok(()) => output.notices.push(format!("wrote the code to {}", file.path().display())),
            Err(error) => output.failures.push(error.into()),
        }
    }
    Ok(output)
}

pub fn encode(EncodeArgs { code, encoder, samples, out }: &EncodeArgs, run: &Run) -> Outcome {
    let file = output_file(out, &[code.as_ref(), samples.as_ref()])?;
    let code = Code::open(code)?.run(run);
    let input: Box<dyn Read> =
        if samples == "-" { Box::new(std::io::stdin().lock()) } else { Box::new(open(samples)?) };
    let encoded = file.write_with(|message| code.encode(*encoder, &samples.to_string_lossy(), input, message))?;
    let (samples, words) = (counted(encoded.samples, "sample"), counted(encoded.words, "word"));
    Ok(Output::of_notice(format!(
        "wrote {samples} in {words} to {}: {}",
        out.display(),
        size(encoded.bytes, encoded.samples)
    )))
}

pub fn decode(DecodeArgs { code, message_a, message_b, out }: &DecodeArgs, run: &Run) -> Outcome {
    let file = output_file(out, &[code.as_ref(), message_a.as_ref(), message_b.as_ref()])?;
    let code = Code::open(code)?.run(run);
    let names = [message_a, message_b].map(|path| path.to_string_lossy());
    let messages = [(&*names[0], open(message_a)?), (&*names[1], open(message_b)?)];
    let decoded = file.write_with(|products| code.decode(messages, SampleFormat::of_path(out), products))?;
    let lost: u64 =
        decoded.failed_words.iter().map(|&word| code.samples_of(word, decoded.samples).count() as u64).sum();
    let (products, both) =
        (counted(decoded.samples - lost, "product"), size(decoded.bytes.iter().sum(), decoded.samples));
    let mut output = Output::of_notice(format!("wrote {products} to {}; the two messages have {both}", out.display()));
    output.failed_words = failed_words(&code, &decoded);
    Ok(output)
}

/// A line for each word that failed. Words and samples are counted from 1.
fn failed_words(code: &Code, Decoded { samples, words, failed_words, .. }: &Decoded) -> Vec<String> {
    let line = |&word: &u64| {
        let lost = code.samples_of(word, *samples);
        format!(
            "word {} of {words} failed to decode, so samples {} to {} have no value",
            word + 1,
            lost.start + 1,
            lost.end
        )
    };
    let mut lines: Vec<String> = failed_words.iter().take(MAX_WORDS_NAMED).map(line).collect();
    if failed_words.len() > MAX_WORDS_NAMED {
        lines.push(format!("{} of the {words} words failed in all", failed_words.len()));
    }
    if 2 * failed_words.len() as u64 > *words
        && let Some(last) = lines.last_mut()
    {
        *last += &format!(
            "\n  = help: do the samples belong together, and follow the code's law? It is {}",
            super::printable(code.description())
        );
    }
    lines
}

pub fn sample(SampleArgs { source, words, count, seed, out, common }: &SampleArgs, run: Run) -> Outcome {
    let (settings, expressions) = split_settings(words);
    let [expression] = expressions[..] else {
        let help = "run it once for each matrix, with the same --seed";
        return Err(Failure::with_help("sample takes one matrix, such as A", help));
    };
    let file = output_file(out, &[source])?;
    let sweep = common.sweep(source, &settings, run)?;
    let (rows, columns) =
        file.write_with(|samples| sweep.sample(expression, *count, *seed, SampleFormat::of_path(out), samples))?;
    Ok(Output::of_notice(format!(
        "wrote {} of {expression}, each {rows}×{columns}, to {}",
        counted(*count, "sample"),
        out.display()
    )))
}

pub fn pmf(PmfArgs { source, words, common }: &PmfArgs, run: Run) -> Outcome {
    let (settings, expressions) = split_settings(words);
    let mut style = common.style();
    // The list is for a program to read, so its lines are never broken.
    style.width = None;
    Ok(Output::of(&common.sweep(source, &settings, run)?.pmf(&expressions)?, style))
}
