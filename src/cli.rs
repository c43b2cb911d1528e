//! The command line: arguments, progress and exit status. Nothing else prints.

mod args;
mod check;
mod compute;
mod formulas;
mod list;
#[cfg(feature = "plot")]
mod pictures;
#[cfg(not(feature = "plot"))]
#[path = "cli/no_pictures.rs"]
mod pictures;
mod search;
mod setup;

use std::io::{ErrorKind, IsTerminal, Write};
use std::process::ExitCode;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use clap::{CommandFactory, Parser};
use indicatif::{ProgressBar, ProgressStyle};

use crate::error::{Error, Result, printable};
use crate::progress::Progress;
use args::{Arguments, Command};

/// Definitions may nest expressions, which may nest in turn. Only the part that is used takes memory.
const STACK_BYTES: usize = 64 << 20;
const BEFORE_THE_BAR: Duration = Duration::from_secs(1);

/// What a command has to say.
#[derive(Default)]
struct Output {
    results: String,
    notices: Vec<String>,
    /// Whether a claim did not get its expected verdict.
    is_refuted: bool,
}

/// Runs the `sumrate` command on the arguments of this process. It is no part of the library's interface.
pub fn main() -> ExitCode {
    let outcome = with_progress_bar(Arguments::parse().command);
    let mut errors = std::io::stderr().lock();
    let written = outcome.and_then(|output| {
        // If standard error is closed, there is no one to tell.
        output.notices.iter().for_each(|notice| drop(writeln!(errors, "note: {}", printable(notice))));
        let mut results = std::io::stdout().lock();
        match results.write_all(output.results.as_bytes()).and_then(|()| results.flush()) {
            Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
                Err(Error::io("write to", "standard output".as_ref(), &cause))
            }
            _ => Ok(output.is_refuted),
        }
    });
    ExitCode::from(written.inspect_err(|error| drop(writeln!(errors, "error: {error}"))).map_or(2, u8::from))
}

fn with_progress_bar(command: Command) -> Result<Output> {
    let (progress, (sender, receiver)) = (Arc::new(Progress::default()), mpsc::channel());
    let shared = progress.clone();
    let worker =
        std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || sender.send(run(command, &shared)).is_ok());
    worker.map_err(|cause| Error::io("start", "a thread".as_ref(), &cause))?;
    let (start, mut bar) = (Instant::now(), None);
    let outcome = loop {
        match receiver.recv_timeout(Duration::from_millis(100)) {
            Ok(outcome) => break outcome,
            Err(mpsc::RecvTimeoutError::Disconnected) => break Err(Error::internal("the computation stopped")),
            Err(_) if start.elapsed() < BEFORE_THE_BAR || !std::io::stderr().is_terminal() => {}
            Err(_) => {
                let style = || {
                    ProgressStyle::with_template("{bar:30} {percent:>3}%  {elapsed}  {wide_msg}")
                        .unwrap_or_else(|_| ProgressStyle::default_bar())
                };
                let bar =
                    bar.get_or_insert_with(|| ProgressBar::new(1000).with_style(style()).with_elapsed(start.elapsed()));
                let (label, share) = progress.read();
                bar.set_position(bar.position().max((share * 1000.0) as u64));
                bar.set_message(printable(&label));
            }
        }
    };
    bar.iter().for_each(ProgressBar::finish_and_clear);
    outcome
}

fn run(command: Command, progress: &Arc<Progress>) -> Result<Output> {
    match command {
        Command::Rates(arguments) => compute::rates(&arguments, progress),
        Command::Eval(arguments) => compute::eval(&arguments, progress),
        Command::Region(arguments) => search::region(&arguments, progress),
        Command::Check(arguments) => check::check(&arguments, progress),
        Command::Table1(arguments) => compute::table_one(&arguments, progress),
        Command::Figures(arguments) => pictures::figures(&arguments, progress),
        Command::Search(arguments) => search::search(&arguments, progress),
        Command::List { name } => Ok(Output { results: list::list(name.as_deref())?, ..Output::default() }),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "sumrate", &mut script);
            Ok(Output { results: String::from_utf8_lossy(&script).into_owned(), ..Output::default() })
        }
    }
}
