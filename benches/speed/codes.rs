//! Real codes: their rates, the time and memory of each party, and the decoder against komm's.

use std::process::Command;

use crate::process::{Timed, baseline, mark, median, python_with, scratch, sumrate, timed};

/// The source, the scheme, the samples in a word, and the most bits that a sample may take.
const TARGETS: [(&str, &str, usize, f64); 2] =
    [("crossed m=4 p=1/10", "km", 65536, 5.25), ("elementwise m=100 l=3 p=1/100", "patch", 1024, 130.0)];
const MAX_SECONDS_TO_BUILD: f64 = 30.0;
const MAX_SECONDS_TO_CODE: f64 = 1.0;
const MAX_MEBIBYTES: f64 = 256.0;
/// What ten times the samples may take: a multiple of the time, and further MiB.
const MAX_SLOWDOWN: f64 = 12.0;
const MAX_GROWTH: f64 = 8.0;
const MIN_SPEEDUP_OVER_KOMM: f64 = 10.0;

/// Draws samples, encodes and decodes them, and checks the products. Returns the runs of encoder A and of the receiver.
fn transmit(source: &str, count: usize) -> [Timed; 2] {
    for matrix in ["A", "B", "D"] {
        sumrate(&format!("sample {source} {matrix} --count {count} --out {matrix}.npy"));
    }
    let [encoding, _] =
        ["A", "B"].map(|encoder| sumrate(&format!("encode bench.code {encoder} {encoder}.npy --out {encoder}.msg")));
    let decoding = sumrate("decode bench.code A.msg B.msg --out products.npy");
    let read = |name| std::fs::read(scratch(name)).unwrap();
    assert!(read("products.npy") == read("D.npy"), "the products of {source} are wrong");
    [encoding, decoding]
}

fn cell(run: &Timed, max_seconds: f64, max_mebibytes: f64) -> (String, bool) {
    let is_met = run.seconds <= max_seconds && run.mebibytes.is_none_or(|used| used <= max_mebibytes);
    (format!("{:.2} s, {}{}", run.seconds, run.memory(), mark(is_met)), is_met)
}

pub fn all() -> bool {
    println!(
        "\n| Code | Samples | Bits a sample | Limit | Build | Encode | Decode | Encode ×10 | Decode ×10 |\n|{}",
        "---|".repeat(9)
    );
    let mut is_met = true;
    for (source, id, length, max_bits) in TARGETS {
        let building = sumrate(&format!("code {source} --use {id} --length {length} --out bench.code --format json"));
        let bits = building.result()["value"].as_f64().unwrap();
        let (one, ten) = (transmit(source, length), transmit(source, 10 * length));
        let mut cells = vec![cell(&building, MAX_SECONDS_TO_BUILD, MAX_MEBIBYTES)];
        cells.extend(one.iter().map(|run| cell(run, MAX_SECONDS_TO_CODE, MAX_MEBIBYTES)));
        cells.extend(ten.iter().zip(&one).map(|(ten, one)| {
            cell(ten, MAX_SLOWDOWN * one.seconds, one.mebibytes.unwrap_or(MAX_MEBIBYTES) + MAX_GROWTH)
        }));
        let (texts, verdicts): (Vec<_>, Vec<_>) = cells.into_iter().unzip();
        println!(
            "| `{id}` on `{source}` | {length} | {bits:.3}{} | {max_bits} | {} |",
            mark(bits <= max_bits),
            texts.join(" | ")
        );
        is_met &= bits <= max_bits && !verdicts.contains(&false);
    }
    against_komm() && is_met
}

/// Ours is the whole command, with its checksums and files. Of komm, only the call of its decoder is timed.
fn against_komm() -> bool {
    const BITS: usize = 1024 * 4096;
    let source = "elementwise m=1 p=1/10 --function A+B";
    sumrate(&format!("code {source} --use km-sum --length 1024 --error 1e-6 --out bench.code"));
    let ours = BITS as f64 / median([(); 3].map(|()| transmit(source, BITS)[1].seconds)) / 1e6;
    let theirs = timed(Command::new(python_with(&["komm"])).arg(baseline("polar.py")));
    let theirs: f64 = theirs.output.trim().parse().unwrap();
    let (speedup, is_met) = (ours / theirs, ours >= MIN_SPEEDUP_OVER_KOMM * theirs);
    println!(
        "\nDecoding at length 1024: {ours:.1} Mbit/s, and komm {theirs:.2} Mbit/s. That is {speedup:.0} times.{}",
        mark(is_met)
    );
    is_met
}
