//! Waiting for a command: the progress bar, and Ctrl-C.

use std::io::IsTerminal;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use signal_hook::consts::SIGINT;
use signal_hook::flag;
use sumrate::Run;

use super::{Failure, INTERRUPTED, Output, printable};

const POLLING: Duration = Duration::from_millis(25);
const BEFORE_THE_BAR: Duration = Duration::from_secs(1);
/// After Ctrl-C: for the digits of the rows that are done, and for everything, such as a read from a terminal.
pub const GRACE_FOR_DIGITS: Duration = Duration::from_millis(350);
const GRACE_IN_ALL: Duration = Duration::from_millis(850);

/// Does `work` on another thread. The first Ctrl-C cancels `run`; a second, or one during printing, ends the process.
pub fn while_it_runs(run: &Run, work: impl FnOnce() -> Output + Send + 'static) -> Output {
    let is_interrupted = Arc::new(AtomicBool::new(false));
    // Without a handler, Ctrl-C still ends the process.
    if flag::register_conditional_shutdown(SIGINT, INTERRUPTED.into(), is_interrupted.clone()).is_ok() {
        drop(flag::register(SIGINT, is_interrupted.clone()));
    }
    let (sender, receiver) = mpsc::channel();
    if let Err(cause) = std::thread::Builder::new().spawn(move || drop(sender.send(work()))) {
        return Output::failed(Failure::Usage(format!("cannot start a thread: {cause}"), None));
    }
    let (start, mut cancelled_at, mut bar) = (Instant::now(), None, None);
    let output = loop {
        match receiver.recv_timeout(POLLING) {
            Ok(output) => break output,
            Err(mpsc::RecvTimeoutError::Disconnected) => {
                let help = "this is a fault in sumrate: please report the command";
                break Output::failed(Failure::Usage("the computation stopped".to_owned(), Some(help)));
            }
            Err(_) if is_interrupted.load(Ordering::Relaxed) => {
                run.cancel();
                if cancelled_at.get_or_insert_with(Instant::now).elapsed() > GRACE_IN_ALL {
                    break Output::default();
                }
            }
            Err(_) if start.elapsed() < BEFORE_THE_BAR || !std::io::stderr().is_terminal() => {}
            Err(_) => {
                let (bar, progress) = (bar.get_or_insert_with(|| new_bar(start)), run.progress());
                bar.set_position(bar.position().max((progress.fraction * 1000.0) as u64));
                bar.set_message(printable(&progress.label));
            }
        }
    };
    is_interrupted.store(true, Ordering::Relaxed);
    bar.iter().for_each(ProgressBar::finish_and_clear);
    output
}

fn new_bar(start: Instant) -> ProgressBar {
    let style = ProgressStyle::with_template("{bar:30} {percent:>3}%  {elapsed}  {wide_msg}");
    ProgressBar::new(1000)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_elapsed(start.elapsed())
}
