//! Waiting for a command's work: the progress bar, Ctrl-C, and results that are printed while the work goes on.

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use signal_hook::consts::SIGINT;
use signal_hook::flag;
use sumrate::Run;

use super::{Failure, INTERRUPTED, Output, printable};

const POLLING: Duration = Duration::from_millis(25);
/// A command that is done sooner than this shows no progress bar.
const DELAY_OF_THE_BAR: Duration = Duration::from_secs(1);
const BAR_STEPS: u64 = 1000;
/// After Ctrl-C, the time allowed for the digits of results that were kept in exact form.
pub const GRACE_FOR_DIGITS: Duration = Duration::from_millis(350);
/// After Ctrl-C, the time after which work that does not respond, such as a read from a terminal, is abandoned.
const GRACE_IN_ALL: Duration = Duration::from_millis(850);

/// The state of the terminal, which the thread that works shares with the thread that waits for it.
pub struct Console {
    bar: ProgressBar,
    has_written_results: AtomicBool,
    is_keeping_results: AtomicBool,
}

impl Console {
    pub fn new() -> Self {
        let style = ProgressStyle::with_template("{bar:30} {percent:>3}%  {elapsed}  {wide_msg}");
        let bar = ProgressBar::with_draw_target(Some(BAR_STEPS), ProgressDrawTarget::hidden())
            .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        Self { bar, has_written_results: AtomicBool::new(false), is_keeping_results: AtomicBool::new(false) }
    }

    /// Whether any results went out through [`Self::stdout`].
    pub fn has_written_results(&self) -> bool {
        self.has_written_results.load(Ordering::Relaxed)
    }

    /// Declares that from now on the work responds to Ctrl-C by writing what it has finished. It is then never
    /// abandoned, however long the writing takes.
    pub fn keep_results(&self) {
        self.is_keeping_results.store(true, Ordering::Relaxed);
    }

    /// Standard output, for results that are written while the work goes on.
    pub fn stdout(&self) -> EarlyOutput<'_> {
        EarlyOutput { console: self, is_closed: false }
    }

    fn show_progress(&self, run: &Run) {
        if self.bar.is_finished() {
            return;
        }
        if self.bar.is_hidden() {
            self.bar.set_draw_target(ProgressDrawTarget::stderr());
        }
        let progress = run.progress();
        self.bar.set_position(self.bar.position().max((progress.fraction * BAR_STEPS as f64) as u64));
        self.bar.set_message(printable(&progress.label));
    }
}

/// Writes to standard output. If that is a terminal, the first write removes the progress bar, which would garble it.
pub struct EarlyOutput<'a> {
    console: &'a Console,
    /// Whether the reader has closed the pipe.
    pub is_closed: bool,
}

impl EarlyOutput<'_> {
    fn noting_a_closed_pipe<T>(&mut self, outcome: io::Result<T>) -> io::Result<T> {
        self.is_closed |= outcome.as_ref().is_err_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe);
        outcome
    }
}

impl Write for EarlyOutput<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let has_written_before = self.console.has_written_results.swap(true, Ordering::Relaxed);
        if !has_written_before && io::stdout().is_terminal() {
            self.console.bar.finish_and_clear();
        }
        self.noting_a_closed_pipe(io::stdout().write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.noting_a_closed_pipe(io::stdout().flush())
    }
}

/// Does `work` on another thread, and waits for its output.
///
/// The first Ctrl-C cancels `run`. A second one, or one after the work is done, ends the process at once. Two signals
/// within one polling interval count as one, since programs such as `timeout` send theirs twice.
pub fn while_it_runs(run: &Run, console: &Console, work: impl FnOnce() -> Output + Send + 'static) -> Output {
    let [is_interrupted, ends_the_process] = [(); 2].map(|()| Arc::new(AtomicBool::new(false)));
    // If no handler can be installed, Ctrl-C ends the process in the usual way.
    if flag::register_conditional_shutdown(SIGINT, INTERRUPTED.into(), ends_the_process.clone()).is_ok() {
        drop(flag::register(SIGINT, is_interrupted.clone()));
    }
    let (sender, receiver) = mpsc::channel();
    if let Err(cause) = std::thread::Builder::new().spawn(move || drop(sender.send(work()))) {
        return Output::failed(Failure::new(format!("cannot start a thread: {cause}")));
    }
    let (start, mut cancelled_at) = (Instant::now(), None::<Instant>);
    let output = loop {
        match receiver.recv_timeout(POLLING) {
            Ok(output) => break output,
            Err(mpsc::RecvTimeoutError::Disconnected) => {
                let help = "this is a fault in sumrate: please report the command";
                break Output::failed(Failure::with_help("the computation stopped", help));
            }
            Err(mpsc::RecvTimeoutError::Timeout) => {}
        }
        if let Some(cancelled_at) = cancelled_at {
            ends_the_process.store(true, Ordering::Relaxed);
            if cancelled_at.elapsed() > GRACE_IN_ALL && !console.is_keeping_results.load(Ordering::Relaxed) {
                break Output::default();
            }
        } else if is_interrupted.load(Ordering::Relaxed) {
            run.cancel();
            cancelled_at = Some(Instant::now());
        } else if start.elapsed() >= DELAY_OF_THE_BAR && io::stderr().is_terminal() {
            console.show_progress(run);
        }
    };
    ends_the_process.store(true, Ordering::Relaxed);
    console.bar.finish_and_clear();
    output
}
