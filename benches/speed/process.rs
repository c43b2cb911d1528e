//! Running a process, and measuring it.

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::time::Instant;

const CHILD: &str = "SUMRATE_BENCH_CHILD";

pub struct Timed {
    pub seconds: f64,
    /// The peak resident size, where the system tells it.
    pub mebibytes: Option<f64>,
    pub output: String,
}

/// The benchmark starts itself to run sumrate's own `main`, so that it can read the peak memory before the end.
pub fn act_as_sumrate() -> Option<ExitCode> {
    std::env::var_os(CHILD)?;
    let status = sumrate::run_command_line();
    eprintln!("{}", std::fs::read_to_string("/proc/self/status").unwrap_or_default());
    Some(status)
}

pub fn scratch(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(name)
}

pub fn baseline(name: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("benches/baseline").join(name)
}

/// The benchmark's own Python, with these packages installed.
pub fn python_with(packages: &[&str]) -> PathBuf {
    let python = scratch("python/bin/python");
    if !python.exists() {
        timed(Command::new("python3").args(["-m", "venv", "python"]));
    }
    timed(Command::new(&python).args(["-m", "pip", "install"]).args(packages));
    python
}

pub fn try_timed(command: &mut Command) -> Result<Timed, String> {
    let start = Instant::now();
    let ended = command.current_dir(scratch("")).output().map_err(|error| format!("{command:?}: {error}"))?;
    let (seconds, errors) = (start.elapsed().as_secs_f64(), String::from_utf8_lossy(&ended.stderr));
    if !ended.status.success() {
        return Err(format!("{command:?}: {errors}"));
    }
    let kibibytes =
        errors.lines().find_map(|line| line.strip_prefix("VmHWM:")?.trim_end_matches("kB").trim().parse::<f64>().ok());
    Ok(Timed {
        seconds,
        mebibytes: kibibytes.map(|size| size / 1024.0),
        output: String::from_utf8_lossy(&ended.stdout).into_owned(),
    })
}

pub fn timed(command: &mut Command) -> Timed {
    try_timed(command).unwrap_or_else(|error| panic!("{error}"))
}

pub fn try_sumrate(line: &str) -> Result<Timed, String> {
    try_timed(Command::new(std::env::current_exe().unwrap()).env(CHILD, "1").args(line.split_whitespace()))
}

pub fn sumrate(line: &str) -> Timed {
    try_sumrate(line).unwrap_or_else(|error| panic!("{error}"))
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

impl Timed {
    /// The first result of JSON output.
    pub fn result(&self) -> serde_json::Value {
        serde_json::from_str::<serde_json::Value>(&self.output).unwrap()["results"][0].take()
    }

    pub fn memory(&self) -> String {
        self.mebibytes.map_or("unknown".to_owned(), |size| format!("{size:.0} MiB"))
    }
}

pub fn mark(is_met: bool) -> &'static str {
    if is_met { "" } else { " MISSED" }
}
