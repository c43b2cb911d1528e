//! The sliced engine beside hand-written C, NumPy and dit.

use std::process::Command;

use crate::process::{Timed, baseline, mark, median, python_with, scratch, sumrate, timed, try_sumrate};

const ROUNDS: usize = 3;

struct Workload {
    name: &'static str,
    baseline: &'static str,
    question: &'static str,
    pairs: u64,
    /// Times the baseline, with AVX-512.
    target: f64,
}

const WORKLOADS: [Workload; 5] = [
    Workload { name: "dot-2", baseline: "dot 2 16", question: "q=2 m=16 H(U,V,W)", pairs: 1 << 32, target: 35.0 },
    Workload { name: "dot-3", baseline: "dot 3 10", question: "q=3 m=10 H(U,V,W)", pairs: 3u64.pow(20), target: 25.0 },
    Workload { name: "dot-7", baseline: "dot 7 6", question: "q=7 m=6 H(U,V,W)", pairs: 7u64.pow(12), target: 16.0 },
    Workload {
        name: "narrow-product",
        baseline: "product 8 2",
        question: "m=8 l=2 H(D)",
        pairs: 1 << 32,
        target: 30.0,
    },
    Workload { name: "wide-product", baseline: "product 4 4", question: "m=4 l=4 H(D)", pairs: 1 << 32, target: 3.0 },
];

fn sliced(question: &str, options: &str) -> String {
    format!("eval elementwise p=1/10 {question} --engine sliced --format json --digits 30 {options}")
}

fn assert_agrees(ours: &Timed, theirs: &Timed) {
    let (found, expected) = (
        ours.result()["value"].as_f64().unwrap(),
        theirs.output.split_whitespace().next().unwrap().parse::<f64>().unwrap(),
    );
    assert!((found - expected).abs() < 1e-8, "sumrate gives {found}, but the baseline gives {expected}");
}

pub fn against_c() -> bool {
    timed(Command::new("cc").args(["-O3", "-march=native"]).arg(baseline("scalar.c")).args(["-lm", "-o", "scalar"]));
    println!(
        "\n| Workload | Scalar C | Target | AVX-512 | AVX2 | Portable | Pairs a second | Two threads | Peak memory |\n|{}",
        "---|".repeat(9)
    );
    let is_met = |workload: &Workload| {
        let options =
            ["--threads 1 --simd avx512", "--threads 1 --simd avx2", "--threads 1 --simd portable", "--threads 2"];
        let round = |_| {
            let theirs = timed(Command::new(scratch("scalar")).args(workload.baseline.split(' ')));
            let ours = options.map(|options| try_sumrate(&sliced(workload.question, options)).ok());
            ours.iter().flatten().for_each(|ours| assert_agrees(ours, &theirs));
            assert!(
                itertools::Itertools::all_equal(&mut ours.iter().flatten().map(|ours| &ours.output)),
                "the paths differ"
            );
            (theirs, ours)
        };
        let rounds: Vec<_> = (0..ROUNDS).map(round).collect();
        let seconds = |path: usize| {
            rounds.iter().map(|(_, ours)| ours[path].as_ref().map(|ours| ours.seconds)).collect::<Option<Vec<_>>>()
        };
        let ratios = [0, 1, 2].map(|path| {
            seconds(path).map(|ours| median(rounds.iter().zip(ours).map(|((theirs, _), ours)| theirs.seconds / ours)))
        });
        let [one, two] = [(0..3).find_map(seconds), seconds(3)].map(Option::unwrap);
        let [avx512, avx2, portable] =
            ratios.map(|ratio| ratio.map_or("none".to_owned(), |ratio| format!("{ratio:.1}×")));
        let is_met = ratios[0].is_none_or(|ratio| ratio >= workload.target);
        println!(
            "| `{}` | {:.1} s | {}× | {avx512}{} | {avx2} | {portable} | {:.1}·10⁹ | {:.2}× | {} |",
            workload.name,
            median(rounds.iter().map(|(theirs, _)| theirs.seconds)),
            workload.target,
            mark(is_met),
            workload.pairs as f64 / median(one.clone()) / 1e9,
            median(one.iter().zip(two).map(|(one, two)| one / two)),
            rounds[0].1[3].as_ref().unwrap().memory(),
        );
        is_met
    };
    WORKLOADS.iter().filter(|workload| !is_met(workload)).count() == 0
}

pub fn against_python() -> bool {
    let python = python_with(&["numpy>=2", "dit"]);
    println!("\n| Peer | m | Its time, after imports | sumrate, whole process | Ratio |\n|{}", "---|".repeat(5));
    for (peer, m) in [("numpy", 16), ("dit", 10)] {
        let theirs = timed(Command::new(&python).arg(baseline("peers.py")).args([peer, &m.to_string()]));
        let runs: Vec<_> = (0..ROUNDS).map(|_| sumrate(&sliced(&format!("m={m} H(U,V,W)"), "--threads 1"))).collect();
        assert_agrees(&runs[0], &theirs);
        let (theirs, ours) = (
            theirs.output.split_whitespace().nth(1).unwrap().parse::<f64>().unwrap(),
            median(runs.iter().map(|run| run.seconds)),
        );
        println!("| {peer} | {m} | {theirs:.1} s | {ours:.3} s | {:.0}× |", theirs / ours);
    }
    true
}
