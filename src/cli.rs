//! The command line. It parses, calls the library's public interface, and prints. Nothing else prints.

// Outside this crate a non-exhaustive struct can only be filled field by field, and this module is written as if there.
#![allow(clippy::field_reassign_with_default)]

mod args;
mod commands;
#[cfg(feature = "plot")]
mod pictures;
#[cfg(not(feature = "plot"))]
#[path = "cli/no_pictures.rs"]
mod pictures;
mod reading;
mod screen;
mod watch;

use std::ffi::OsString;
use std::fmt;
use std::io::{ErrorKind, Write};
use std::process::ExitCode;

use clap::Parser;
use sumrate::{Error, Format, Report, Run, Style};

use args::Arguments;

const REFUTED: u8 = 1;
const FAILED: u8 = 2;
/// What a shell gives for a program that SIGINT ended.
const INTERRUPTED: u8 = 130;
/// A sweep may have thousands of points that are too large.
const MOST_FAILURES_SHOWN: usize = 10;

/// Why a command, or a part of it, has no result.
enum Failure {
    Library(Error),
    /// The cause, and how to mend it.
    Usage(String, Option<&'static str>),
}

/// What a command has to say.
#[derive(Default)]
struct Output {
    results: String,
    notices: Vec<String>,
    failures: Vec<Failure>,
    /// Whether a claim did not get its expected verdict, or was not solved in full.
    is_refuted: bool,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Library(error)
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Library(error) => error.fmt(f),
            Self::Usage(cause, None) => f.write_str(&printable(cause)),
            Self::Usage(cause, Some(help)) => write!(f, "{}\n  = help: {help}", printable(cause)),
        }
    }
}

impl Output {
    fn of(report: &impl Report, style: Style) -> Self {
        let mut output = Self { results: report.write(style), ..Self::default() };
        output.failures.extend(report.unfinished().iter().cloned().map(Failure::from));
        // CSV has no place for how the source was read.
        if let (Format::Csv, [source, size, ..]) = (style.format, &report.heading()[..]) {
            output.notices.push(format!("{source}: {size}"));
        }
        output
    }

    fn failed(failure: Failure) -> Self {
        Self { failures: vec![failure], ..Self::default() }
    }
}

/// Users' text without control characters, which a terminal would obey.
fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// Runs the `sumrate` command on the arguments of this process. It is no part of the library's interface.
pub fn main() -> ExitCode {
    ExitCode::from(main_with(std::env::args_os().collect()))
}

/// The same on some words, the first of which is the program's name. Gives the exit status, or ends the process.
pub fn main_with(words: Vec<OsString>) -> u8 {
    let (command, run) = (Arguments::parse_from(words).command, Run::new());
    let shared = run.clone();
    let output = watch::while_it_runs(&run, move || commands::answer(command, shared).unwrap_or_else(Output::failed));
    print(output, &run)
}

/// Gives the exit status.
fn print(Output { results, notices, mut failures, is_refuted }: Output, run: &Run) -> u8 {
    // If standard error is closed, there is no one to tell.
    let tell = |line: String| drop(writeln!(std::io::stderr(), "{}", screen::message(&line)));
    if !results.is_empty() {
        for notice in run.take_notices().iter().chain(&notices) {
            tell(format!("note: {}", printable(notice)));
        }
    }
    let mut stdout = std::io::stdout().lock();
    if let Err(cause) = stdout.write_all(results.as_bytes()).and_then(|()| stdout.flush())
        && cause.kind() != ErrorKind::BrokenPipe
    {
        failures.push(Failure::Usage(format!("cannot write to standard output: {cause}"), None));
    }
    failures
        .retain(|failure| !matches!(failure, Failure::Library(error) if error.kind() == sumrate::ErrorKind::Cancelled));
    for failure in failures.iter().take(MOST_FAILURES_SHOWN) {
        tell(format!("error: {failure}"));
    }
    if failures.len() > MOST_FAILURES_SHOWN {
        tell(format!("error: and {} more", failures.len() - MOST_FAILURES_SHOWN));
    }
    if run.is_cancelled() {
        tell(format!("error: interrupted{}", if results.is_empty() { "" } else { "; only what was done is shown" }));
        INTERRUPTED
    } else if !failures.is_empty() {
        FAILED
    } else if is_refuted {
        REFUTED
    } else {
        0
    }
}
