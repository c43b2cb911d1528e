//! The `sumrate` command: it parses the arguments, calls the library, and prints. No other module prints.
//!
//! The words of the command line go in, and text on standard output and standard error and an exit status come out.
//! This module uses only the library's public interface, so that whatever the command can do, a program can do too.
//! Read `args.rs` first, then `commands.rs`. `watch.rs` has the progress bar and Ctrl-C.

// Outside this crate a non-exhaustive struct can only be filled field by field, and this module is written as if there.
#![allow(clippy::field_reassign_with_default)]

mod args;
mod codes;
mod commands;
mod help;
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
use std::sync::Arc;

use sumrate::{Error, Format, Report, Run, Style};

use watch::Console;

/// The exit status if a claim did not get its expected verdict, or a word failed to decode.
const REFUTED: u8 = 1;
/// The exit status for bad input, or a job over a limit.
const FAILED: u8 = 2;
/// The exit status after Ctrl-C, which is what a shell reports for a program that SIGINT ended.
const INTERRUPTED: u8 = 130;
/// How many errors are printed. A sweep may have thousands of points that are too large.
const MAX_FAILURES_SHOWN: usize = 10;

/// Why a command, or a part of it, has no result.
enum Failure {
    Library(Error),
    /// A failure that the command found itself, with a hint on how to fix it.
    Command {
        cause: String,
        help: Option<&'static str>,
    },
}

/// What a command has left to print when its work is done.
#[derive(Default)]
struct Output {
    /// The text for standard output, apart from any that was written during the work.
    results: String,
    /// The command's own notices, which follow those of the run.
    notices: Vec<String>,
    failures: Vec<Failure>,
    /// Whether a claim did not get its expected verdict, or was not solved in full.
    is_refuted: bool,
    /// A line for each word of a message that failed to decode.
    failed_words: Vec<String>,
}

impl Failure {
    fn new(cause: impl Into<String>) -> Self {
        Self::Command { cause: cause.into(), help: None }
    }

    fn with_help(cause: impl Into<String>, help: &'static str) -> Self {
        Self::Command { cause: cause.into(), help: Some(help) }
    }

    fn is_of_kind(&self, kind: sumrate::ErrorKind) -> bool {
        matches!(self, Self::Library(error) if error.kind() == kind)
    }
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
            Self::Command { cause, help: None } => f.write_str(&printable(cause)),
            Self::Command { cause, help: Some(help) } => write!(f, "{}\n  = help: {help}", printable(cause)),
        }
    }
}

impl Output {
    /// The output for a complete answer.
    fn of(report: &impl Report, style: Style) -> Self {
        Self::new(report.write(style), &report.heading(), report.unfinished(), style)
    }

    fn new(results: String, heading: &[String], unfinished: &[Error], style: Style) -> Self {
        let mut output = Self { results, ..Self::default() };
        output.failures.extend(unfinished.iter().cloned().map(Failure::from));
        // CSV has no place for how the source was read, so that becomes a notice.
        if let (Format::Csv, [source, size, ..]) = (style.format, heading) {
            output.notices.push(format!("{source}: {size}"));
        }
        output
    }

    /// The output of a command whose result is a file.
    fn of_notice(notice: String) -> Self {
        Self { notices: vec![notice], ..Self::default() }
    }

    fn failed(failure: Failure) -> Self {
        Self { failures: vec![failure], ..Self::default() }
    }
}

/// Replaces control characters in users' text, since a terminal would obey them.
fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// Runs the `sumrate` command on the arguments of this process. It is no part of the library's interface.
pub fn main() -> ExitCode {
    ExitCode::from(main_with(std::env::args_os().collect()))
}

/// Like [`main`], on some words, the first of which is the program's name. Returns the exit status. For a usage error or
/// a request for help it ends the process instead.
pub fn main_with(words: Vec<OsString>) -> u8 {
    let (command, run, console) = (help::parse(words).command, Run::new(), Arc::new(Console::new()));
    let (run_of_work, console_of_work) = (run.clone(), console.clone());
    let work = move || commands::answer(command, run_of_work, &console_of_work).unwrap_or_else(Output::failed);
    print(watch::while_it_runs(&run, &console, work), &run, &console)
}

/// Prints the notices, the results and the errors, in that order, and returns the exit status.
fn print(
    Output { results, notices, mut failures, is_refuted, failed_words }: Output,
    run: &Run,
    console: &Console,
) -> u8 {
    // If standard error is closed, there is no one to tell.
    let tell = |line: String| drop(writeln!(std::io::stderr(), "{}", screen::message(&line)));
    let has_results = !results.is_empty() || console.has_written_results();
    if has_results || !notices.is_empty() {
        for notice in run.take_notices().iter().chain(&notices) {
            tell(format!("note: {}", printable(notice)));
        }
    }
    let mut stdout = std::io::stdout().lock();
    // A reader such as `head` may close the pipe once it has seen enough, which is no failure.
    if let Err(cause) = stdout.write_all(results.as_bytes()).and_then(|()| stdout.flush())
        && cause.kind() != ErrorKind::BrokenPipe
    {
        failures.push(Failure::new(format!("cannot write to standard output: {cause}")));
    }
    failures.retain(|failure| !failure.is_of_kind(sumrate::ErrorKind::Cancelled));
    for failure in failures.iter().take(MAX_FAILURES_SHOWN) {
        tell(format!("error: {failure}"));
    }
    if failures.len() > MAX_FAILURES_SHOWN {
        tell(format!("error: and {} more", failures.len() - MAX_FAILURES_SHOWN));
    }
    failed_words.iter().for_each(|line| tell(format!("error: {line}")));
    if run.is_cancelled() {
        tell(format!("error: interrupted{}", if has_results { "; only what was done is shown" } else { "" }));
        INTERRUPTED
    } else if !failures.is_empty() {
        FAILED
    } else if is_refuted || !failed_words.is_empty() {
        REFUTED
    } else {
        0
    }
}
