//! Reading long tables, against pandas' `read_csv` and `groupby`. Both are whole processes.

use std::io::{BufWriter, Write};
use std::process::Command;

use crate::process::{Timed, baseline, mark, median, python_with, scratch, sumrate, timed};
use crate::tasks::write_table;

const ROUNDS: usize = 3;
/// The most memory, in MiB, that ten times as many samples of the same outcomes may add.
const MOST_GROWTH: f64 = 2.0;

/// Samples of four symbols of F_3, so that there are 81 distinct outcomes.
fn write_samples(count: usize) {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut file = BufWriter::new(std::fs::File::create(scratch(&format!("{count}-samples.csv"))).unwrap());
    writeln!(file, "a1,a2,b1,b2").unwrap();
    for _ in 0..count {
        let [a1, a2, b1, b2] = [(); 4].map(|()| rng.u8(..3));
        writeln!(file, "{a1},{a2},{b1},{b2}").unwrap();
    }
    file.flush().unwrap();
}

fn ours(file: &str) -> Timed {
    sumrate(&format!("eval {file} H(A) H(A,B) --format json"))
}

fn assert_agrees(ours: &Timed, theirs: &Timed) {
    let document: serde_json::Value = serde_json::from_str(&ours.output).unwrap();
    for (index, expected) in theirs.output.lines().enumerate() {
        let found = document["results"][index]["value"].as_f64().unwrap();
        assert!(
            (found - expected.parse::<f64>().unwrap()).abs() < 1e-8,
            "sumrate gives {found}, but pandas gives {expected}"
        );
    }
}

pub fn against_pandas() -> bool {
    let python = python_with(&["pandas"]);
    write_table(1_000_000);
    [1_000_000, 10_000_000].into_iter().for_each(write_samples);
    println!("\n| Table | pandas | sumrate | Ratio of times | Limit | Peak memory |\n|{}", "---|".repeat(6));
    let mut is_met = true;
    for (name, file) in
        [("10⁶ weighted rows of 16 symbols", "1000000.csv"), ("10⁷ samples of 4 symbols", "10000000-samples.csv")]
    {
        let rounds =
            [(); ROUNDS].map(|()| (ours(file), timed(Command::new(&python).arg(baseline("tables.py")).arg(file))));
        assert_agrees(&rounds[0].0, &rounds[0].1);
        let ratio = median(rounds.iter().map(|(ours, theirs)| ours.seconds / theirs.seconds));
        println!(
            "| {name} | {:.2} s | {:.2} s | {ratio:.2}{} | 1.00 | {} |",
            median(rounds.iter().map(|(_, theirs)| theirs.seconds)),
            median(rounds.iter().map(|(ours, _)| ours.seconds)),
            mark(ratio <= 1.0),
            rounds[0].0.memory(),
        );
        is_met &= ratio <= 1.0;
    }
    let [few, many] = ["1000000-samples.csv", "10000000-samples.csv"].map(ours);
    let is_flat = few.mebibytes.zip(many.mebibytes).is_none_or(|(few, many)| many <= few + MOST_GROWTH);
    println!("\nPeak memory: {} for 10⁶ samples, and {} for 10⁷.{}", few.memory(), many.memory(), mark(is_flat));
    is_met && is_flat
}
