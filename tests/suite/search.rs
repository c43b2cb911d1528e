//! The search finds what is known to be there, and reports only what is true.

use itertools::Itertools;

use crate::support::{Folder, h, json, random_list, rounds, row, value};

/// `crossed` as a table, with b = sign·a as the likely outcome, and its rows in another order.
fn crossed(q: u64, odds: u64, sign: u64, order: &[usize]) -> String {
    let m = order.len();
    let line = |outcome: Vec<u64>| {
        let (a, b) = outcome.split_at(m);
        let weight: u64 = (0..m).map(|i| if b[(i + m / 2) % m] == sign * a[i] % q { odds } else { 1 }).product();
        format!("{},{weight}\n", [a, b].iter().flat_map(|matrix| order.iter().map(|&i| matrix[i])).join(","))
    };
    let names = ["a", "b"].iter().flat_map(|matrix| (1..=m).map(move |i| format!("{matrix}{i}"))).join(",");
    format!("{names},count\n{}", std::iter::repeat_n(0..q, 2 * m).multi_cartesian_product().map(line).join(""))
}

fn best(document: &serde_json::Value) -> f64 {
    document["results"][0]["value"].as_f64().unwrap()
}

#[test]
fn it_names_the_schemes_that_it_could_not_compare() {
    let ran = Folder::new().run("search uniform q=65537 m=4 l=2 --budget 0.01");
    assert!(
        ran.status == 0 && ran.err.contains("left out of the search, though perhaps better: km-sym"),
        "{}",
        ran.err
    );
    assert!(!Folder::new().run("search crossed m=2 p=1/10 --budget 0.01").err.contains("left out"));
}

#[test]
fn it_undoes_a_shuffle_of_the_rows() {
    let found = Folder::new().with("t.csv", crossed(2, 19, 1, &[3, 0, 4, 2, 5, 1])).json("search t.csv --budget 3");
    assert!(best(&found) <= 12.0 * h(0.05) + 2.0 * (1.0 - 0.95f64.powi(6)) + 1e-12);
}

#[test]
fn it_finds_the_sign_that_fits() {
    let found = Folder::new().with("t.csv", crossed(3, 18, 1, &[0, 1, 2, 3])).json("search t.csv --budget 3");
    assert!(best(&found) <= 7.687_388_063_78 + 1e-9);
}

#[test]
fn an_auxiliary_beats_time_sharing_and_reads_back() {
    let (folder, source) = (Folder::new(), "@/inputs/skewed.csv --function A+B");
    let found = folder.json(&format!("search {source} --weights 6,1 --out best.toml"));
    assert!(best(&found) <= 0.25770 && found["optimal"] == false);
    approx::assert_abs_diff_eq!(value(&found, "sw"), 0.261_930, epsilon = 1e-6);
    let rates = folder.json(&format!("rates {source} --scheme best.toml"));
    assert_eq!(row(&rates, "found")["corners"], found["results"][0]["corners"]);
    assert_eq!(row(&rates, "found")["status"], "achievable");
    assert_eq!(folder.json(&format!("search {source} --weights 6,1 --threads 1")), found);
}

#[test]
fn optimal_is_said_when_the_converse_is_met() {
    assert_eq!(json("search elementwise m=1 --function A+B")["optimal"], true);
    // A − B has the entropy of the noise alone, and only a change of sign finds it.
    let found = json("search elementwise q=3 m=1 --function A-B");
    assert!(found["optimal"] == true && found["results"][0]["builtin"].is_boolean());
    approx::assert_abs_diff_eq!(best(&found), 2.0 * (h(0.1) + 0.1), epsilon = 1e-12);
}

#[test]
fn tracing_the_region_adds_corners_below_time_sharing() {
    let least = |options: &str| {
        let corners: Vec<[f64; 2]> = serde_json::from_value(
            json(&format!("region @/inputs/skewed.csv --function A+B {options}"))["inner"].clone(),
        )
        .unwrap();
        corners.iter().map(|[first, second]| 6.0 * first + second).fold(f64::INFINITY, f64::min)
    };
    assert!(least("--search") < least("") - 0.003);
}

#[test]
fn the_result_lies_between_the_converses_and_the_best_builtin() {
    let mut improved = 0;
    for seed in 0..rounds(40) {
        let ((text, q), [first, second]) =
            (random_list(seed), [[1.0, 1.0], [3.0, 1.0], [0.5, 2.0], [0.0, 1.0]][seed as usize % 4]);
        let folder = Folder::new().with("t.csv", text);
        let found = folder
            .json(&format!("search t.csv {q} --weights {first},{second} --budget 0.2 --seed {seed} --out best.toml"));
        let rates = folder.json(&format!("rates t.csv {q} --scheme best.toml"));
        let weigh = |row: &serde_json::Value| {
            let corners: Vec<[f64; 2]> = serde_json::from_value(row["corners"].clone()).unwrap();
            corners.iter().map(|[x, y]| first * x + second * y).reduce(f64::min)
        };
        let of = |status: &'static str| {
            rates["results"]
                .as_array()
                .unwrap()
                .iter()
                .filter(move |row| row["status"] == status && row["id"] != "found")
                .filter_map(weigh)
        };
        assert!(of("achievable").all(|builtin| best(&found) <= builtin + 1e-7), "seed {seed}");
        assert!(
            of("valid")
                .chain([first.min(second) * value(&rates, "function")])
                .all(|bound| best(&found) >= bound - 1e-7),
            "seed {seed}"
        );
        assert_eq!(row(&rates, "found")["status"], "achievable", "seed {seed}");
        approx::assert_abs_diff_eq!(weigh(row(&rates, "found")).unwrap(), best(&found), epsilon = 1e-12);
        improved += usize::from(found["results"][0]["builtin"] == false);
    }
    assert!(improved >= 3, "only {improved} searches found anything");
}

/// The corners of the best scheme that a search reports, and of its file when that is read back.
fn assert_reads_back(folder: &Folder, source: &str, options: &str) -> serde_json::Value {
    let found = folder.json(&format!("search {source} {options} --budget 1 --out best.toml"));
    let rates = folder.json(&format!("rates {source} --scheme best.toml --only sw"));
    assert_eq!(row(&rates, "found")["corners"], found["results"][0]["corners"]);
    assert_eq!(row(&rates, "found")["status"], "achievable");
    found
}

#[test]
fn a_comparison_is_written_with_its_field() {
    let source = "elementwise q=3 m=1 p=1/100 --function \"lift((A==0)+(B==0),2)\"";
    let found = assert_reads_back(&Folder::new(), source, "--scheme @/cases/files/sum-of-comparisons.toml");
    // The two comparisons differ with probability 2p/3.
    approx::assert_abs_diff_eq!(best(&found), 2.0 * h(0.02 / 3.0), epsilon = 1e-12);
}

#[test]
fn labels_that_hide_a_sum_are_embedded() {
    // D tells the difference modulo 3 of two values whose names say nothing. Sending it meets the converse.
    let (firsts, seconds) = (["fog", "\"sun, low\"", "rain"], ["up", "down", "it's \\ off"]);
    let line = |(a, b): (usize, usize)| {
        format!(
            "{},{},{},{}\n",
            firsts[a],
            seconds[b],
            ["same", "next", "last"][(a + 3 - b) % 3],
            if a == b { 18 } else { 1 }
        )
    };
    let text = format!("a,b,f,count\n{}", (0..3).cartesian_product(0..3).map(line).join(""));
    let found = assert_reads_back(&Folder::new().with("t.csv", text), "t.csv", "");
    approx::assert_abs_diff_eq!(best(&found), 2.0 * (h(0.1) + 0.1), epsilon = 1e-12);
    assert_eq!(found["optimal"], true);
}

#[test]
fn two_primes_are_found_together() {
    let rates = json("rates crossed m=2 p=1/10 --only z6");
    let found = assert_reads_back(&Folder::new().with("t.csv", words_for_crossed()), "t.csv", "");
    assert!(best(&found) <= value(&rates, "z6") + 1e-12);
}

/// `crossed m=2 p=1/10`, in labels.
fn words_for_crossed() -> String {
    let line = |(a, b): (u32, u32)| {
        let flips = (b ^ (a >> 1 | a << 1 & 2)).count_ones();
        format!("x{a},y{b},d{},{}\n", (a & b).count_ones() % 2, 9u32.pow(2 - flips))
    };
    format!("a,b,f,count\n{}", (0..4).cartesian_product(0..4).map(line).join(""))
}
