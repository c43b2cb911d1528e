//! Whole commands, against the time and memory that they should stay within.

use itertools::Itertools;

use crate::process::{Timed, mark, median, scratch, sumrate};

/// The command, and its limits in seconds and MiB.
const TASKS: [(&str, f64, f64); 33] = [
    ("eval crossed m=2 H(U,V,W)", 0.02, 1024.0),
    ("rates crossed m=4 p=1/10", 0.25, 1024.0),
    ("rates elementwise m=8", 1.0, 1024.0),
    ("rates 100000.csv", 10.0, 1024.0),
    ("eval 1000000.csv H(A,B) H(U,V,W)", 10.0, 1024.0),
    ("rates crossed m=1000 p=1/1000", 2.0, 1024.0),
    ("eval elementwise m=100 p=1/100 H(U,V,W)", 2.0, 1024.0),
    ("rates ternary m=100 p=0..1 --only sw,km-columns", 10.0, 1024.0),
    ("eval elementwise m=100 l=3 p=1/100 H(D)", 1.0, 1024.0),
    ("eval elementwise m=5 l=5 p=1/10 H(D)", 5.0, 1024.0),
    ("eval uniform q=65537 m=64 l=32 H(D) H(D|A)", 2.0, 1024.0),
    ("eval crossed m=4 l=4 p=1/10 H(U,V,W) --engine sliced --threads 1", 30.0, 256.0),
    ("rates crossed m=4 l=4 --only km-recursive --engine sliced --threads 1", 40.0, 256.0),
    ("rates crossed m=4 l=4 --only km-columns --engine sliced --threads 1", 40.0, 256.0),
    ("eval crossed q=256 m=2 H(U,V,W) --engine sliced --threads 1", 40.0, 256.0),
    ("rates crossed m=4 p=0..1", 5.0, 1024.0),
    ("rates crossed m=4 l=4", 10.0, 1024.0),
    ("rates elementwise m=4 l=4", 10.0, 1024.0),
    ("rates crossed m=8 l=3", 5.0, 1024.0),
    ("rates elementwise m=100", 5.0, 1024.0),
    ("rates crossed m=16 l=16 --only km", 5.0, 1024.0),
    ("rates crossed q=3 m=16 l=16 --only km", 5.0, 1024.0),
    ("rates crossed m=16 l=16 p=0..1 --only km", 10.0, 1024.0),
    ("rates uniform q=101 m=2 l=2 --only ah", 20.0, 1024.0),
    ("rates elementwise m=6 l=6 --only side-info", 20.0, 1024.0),
    ("rates uniform m=64 --given weight(A-B)<=2 --only sw,hk", 1.0, 1024.0),
    ("eval elementwise m=100 l=3 H(D|B)", 1.0, 1024.0),
    ("rates ternary m=50", 6.0, 1024.0),
    ("rates crossed q=256", 6.0, 1024.0),
    ("rates crossed m=8 l=8", 5.0, 1024.0),
    ("check", 30.0, 1024.0),
    ("prove", 90.0, 1024.0),
    ("figures --out figures", 20.0, 1024.0),
];

/// Two commands, and the most that the first may take as a multiple of the second.
const RATIOS: [(&str, &str, f64); 3] = [
    ("eval 1000000.csv H(A,B) H(U,V,W)", "eval 100000.csv H(A,B) H(U,V,W)", 13.0),
    (
        "eval elementwise m=16 p=0..1 H(U,V,W) --engine sliced",
        "eval elementwise m=16 p=1/10 H(U,V,W) --engine sliced",
        2.0,
    ),
    (
        "eval elementwise m=18 H(U,V,W) --engine sliced --threads 2",
        "eval elementwise m=18 H(U,V,W) --engine sliced --threads 1",
        1.0 / 1.8,
    ),
];

/// Distinct random outcomes over GF(3) with m = 4 and l = 2, and probabilities of 17 digits.
pub fn write_table(rows: usize) {
    let mut rng = fastrand::Rng::with_seed(1);
    let weights = (0..rows).map(|_| rng.f64()).collect_vec();
    let total: f64 = weights.iter().sum();
    let names = itertools::iproduct!(["a", "b"], 1..=4, 1..=2)
        .map(|(matrix, row, column)| format!("{matrix}{row}_{column}"))
        .join(",");
    let outcomes = std::iter::repeat_with(|| rng.u32(..3u32.pow(16))).unique();
    let line = |(weight, outcome): (&f64, u32)| {
        format!("{},{:.16e}\n", (0..16).map(|place| outcome / 3u32.pow(place) % 3).join(","), weight / total)
    };
    std::fs::write(
        scratch(&format!("{rows}.csv")),
        format!("{names},p\n{}", weights.iter().zip(outcomes).map(line).join("")),
    )
    .unwrap();
}

fn code(line: &str) -> String {
    format!("`{}`", line.replace('|', r"\|"))
}

pub fn all() -> bool {
    [100_000, 1_000_000].into_iter().for_each(write_table);
    println!("\n| Command | Time | Limit | Peak memory |\n|---|---|---|---|");
    let is_within = |&(line, most_seconds, most_memory): &(&str, f64, f64)| {
        let runs: [Timed; 3] = std::array::from_fn(|_| sumrate(line));
        let seconds = median(runs.iter().map(|run| run.seconds));
        let [is_quick, is_small] = [seconds <= most_seconds, runs[0].mebibytes.is_none_or(|size| size <= most_memory)];
        println!(
            "| {} | {seconds:.3} s{} | {most_seconds} s | {}{} |",
            code(line),
            mark(is_quick),
            runs[0].memory(),
            mark(is_small)
        );
        is_quick && is_small
    };
    let missed = TASKS.iter().filter(|task| !is_within(task)).count();
    println!("\n| Command | Against | Ratio of times | Limit |\n|---|---|---|---|");
    let is_in_proportion = |&(first, second, most): &(&str, &str, f64)| {
        let ratio = median((0..5).map(|_| sumrate(first).seconds / sumrate(second).seconds));
        println!("| {} | {} | {ratio:.2}{} | {most:.2} |", code(first), code(second), mark(ratio <= most));
        ratio <= most
    };
    missed + RATIOS.iter().filter(|ratio| !is_in_proportion(ratio)).count() == 0
}
