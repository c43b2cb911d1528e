//! Times whole processes beside each other, in one run, and checks that their answers agree.
//!
//! ```text
//! cargo bench                      all parts
//! cargo bench -- kernel            against scalar C, on each SIMD path, and on two threads; needs `cc`
//! cargo bench -- peers             against NumPy and dit; installs them with `python3` into target/
//! cargo bench -- tables            reading long tables, against pandas; installs it in the same way
//! cargo bench -- python            the Python package: a small question, against dit, and on a Dask cluster
//! cargo bench -- tasks             whole commands against their limits of time and memory
//! cargo bench -- codes             real codes, and their decoder against komm's; installs it in the same way
//! cargo bench -- estimates         the planner's estimates against the time taken
//! ```
//!
//! The tables are in Markdown. The exit status is 1 if a target is missed.

mod codes;
mod estimates;
mod kernel;
mod package;
mod process;
mod tables;
mod tasks;

use std::process::ExitCode;

fn main() -> ExitCode {
    if let Some(status) = process::act_as_sumrate() {
        return status;
    }
    let chosen: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let parts = [
        ("kernel", kernel::against_c as fn() -> bool),
        ("peers", kernel::against_python),
        ("tables", tables::against_pandas),
        ("python", package::all),
        ("tasks", tasks::all),
        ("codes", codes::all),
        ("estimates", estimates::all),
    ];
    assert!(
        chosen.iter().all(|name| parts.iter().any(|(known, _)| known == name)),
        "choose from {:?}",
        parts.map(|(name, _)| name)
    );
    let cpu = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = cpu.lines().find_map(|line| line.strip_prefix("model name\t: ")).unwrap_or("an unknown processor");
    println!("On {model}, {} cores.", std::thread::available_parallelism().map_or(1, usize::from));
    let missed = parts
        .iter()
        .filter(|(name, _)| chosen.is_empty() || chosen.iter().any(|chosen| chosen == name))
        .filter(|(_, part)| !part());
    ExitCode::from(u8::from(missed.count() > 0))
}
