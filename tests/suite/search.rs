//! The search finds what is known to be there, and reports only what is true.

use itertools::Itertools;

use crate::support::{Folder, h, json, project, random_list, rounds, row, value};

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

/// A list of counts, from a row of counts for each value of A.
fn counts<const N: usize>(rows: &[[u32; N]]) -> String {
    let lines = (0..rows.len()).cartesian_product(0..N).map(|(a, b)| format!("{a},{b},{}\n", rows[a][b]));
    format!("a,b,count\n{}", lines.format(""))
}

fn stages(found: &serde_json::Value) -> Vec<&str> {
    found["results"][0]["stages"].as_array().unwrap().iter().map(|stage| stage.as_str().unwrap()).collect()
}

#[test]
fn the_row_of_auxiliaries_reaches_an_independent_optimum_whatever_the_budget() {
    let folder = Folder::new().with("t.csv", counts(&[[1, 2, 28], [28, 9, 1], [27, 3, 1]]));
    let rates = folder.json("rates t.csv q=3 --function A+B");
    // A separate optimisation with NumPy reaches this bound.
    assert!(value(&rates, "ah-aux") <= 2.021_608_378_244_419_4 && row(&rates, "ah-aux")["status"] == "achievable");
    let rushed = folder.json("rates t.csv q=3 --function A+B --only ah-aux --budget 0.001");
    assert_eq!(row(&rushed, "ah-aux")["corners"], row(&rates, "ah-aux")["corners"]);
    let explained = folder.run("rates t.csv q=3 --function A+B --only ah-aux --explain");
    assert!((explained.out + &explained.err).contains("A through the channel ["));
}

#[test]
fn the_row_of_auxiliaries_lies_between_the_converses_and_its_two_extremes() {
    for seed in 0..rounds(20) {
        let mut rng = fastrand::Rng::with_seed(seed.into());
        let table: [[u32; 3]; 3] = std::array::from_fn(|_| std::array::from_fn(|_| rng.u32(1..6).pow(3)));
        let rates = Folder::new().with("t.csv", counts(&table)).json("rates t.csv q=3 --function A+B");
        let found = value(&rates, "ah-aux");
        assert!(found <= value(&rates, "sw").min(value(&rates, "km-sum")) + 1e-12, "seed {seed}");
        let valid = rates["results"].as_array().unwrap().iter().filter(|row| row["status"] == "valid");
        assert!(valid.filter_map(|row| row["value"].as_f64()).all(|bound| bound <= found + 1e-9), "seed {seed}");
    }
}

#[test]
fn the_row_of_auxiliaries_counts_the_values_that_occur() {
    assert_eq!(row(&json("rates elementwise m=5 --function A+B --only ah-aux,sw"), "ah-aux")["status"], "inapplicable");
    // Over F_17 there are too many matrices, but only two of them occur.
    let rates = Folder::new()
        .with("t.csv", "a,b,count\n0,0,9\n0,16,1\n16,0,1\n16,16,5\n")
        .json("rates t.csv q=17 --function A+B");
    assert_eq!(row(&rates, "ah-aux")["status"], "achievable");
}

#[test]
fn a_helper_reaches_wyners_region() {
    // By Mrs. Gerber's lemma, the best helper is a binary symmetric channel.
    let weighted = |flip: f64| 2.0 * h(0.1 * (1.0 - flip) + 0.9 * flip) + 1.0 - h(flip);
    let least = (0..=500_000).map(|step| weighted(f64::from(step) * 1e-6)).fold(f64::INFINITY, f64::min);
    let found = assert_reads_back(&Folder::new(), "elementwise m=1 p=0.1 --function A", "--weights 2,1");
    approx::assert_abs_diff_eq!(best(&found), least, epsilon = 1e-7);
}

/// Krithivasan and Pradhan's first example. The sum modulo 4 has the law (1/2, 0, 1/4, 1/4).
const MODULO_4: [[u32; 4]; 4] = [[2, 0, 1, 1], [0, 1, 1, 2], [1, 1, 2, 0], [1, 2, 0, 1]];

#[test]
fn every_seed_finds_the_sum_modulo_4() {
    let folder = Folder::new().with("t.csv", counts(&MODULO_4));
    for seed in 1..=8 {
        let found =
            folder.json(&format!("search t.csv --function mod(integer(A)+integer(B),4) --seed {seed} --budget 0.2"));
        assert!(best(&found) == 3.0 && found["optimal"] == true, "seed {seed}");
        assert_eq!(stages(&found), ["both encoders: sum integer(A) + integer(B) modulo 4"]);
    }
}

#[test]
fn a_ring_is_found_behind_labels() {
    let names = ["north", "south", "west", "east"];
    let line =
        |(a, b): (usize, usize)| format!("{},{},{},{}\n", names[a], names[3 - b], names[(a + b) % 4], MODULO_4[a][b]);
    let text = format!("a,b,f,count\n{}", (0..4).cartesian_product(0..4).map(line).join(""));
    assert_eq!(best(&assert_reads_back(&Folder::new().with("t.csv", text), "t.csv", "")), 3.0);
}

#[test]
fn a_larger_budget_tries_more() {
    let folder = Folder::new().with("t.csv", counts(&[[39, 23], [1, 37]]));
    let tried =
        |budget: u32| folder.json(&format!("search t.csv --function A+B --budget {budget}"))["candidates"].as_u64();
    assert!(tried(8).unwrap() > tried(4).unwrap() * 3 / 2);
}

#[test]
fn three_letters_beat_one_by_their_differences() {
    let folder = Folder::new().with("t.csv", counts(&[[39, 23], [1, 37]]));
    // The bound is the rate of the scheme of differences, from a brute force with NumPy.
    assert!(best(&assert_reads_back(&folder, "t.csv --function A+B --letters 3", "")) <= 1.577_764_452_064_715_4);
}

#[test]
fn stages_are_written_with_whole_rows() {
    let found = assert_reads_back(&Folder::new(), "elementwise q=5 m=2 l=2 p=1/100 --function 2*A-2*B", "");
    assert_eq!(stages(&found), ["both encoders: sum A - B"]);
}

/// A scheme that takes the place of the row `envelope`, which is slow on large sources and of no interest here.
const NO_ENVELOPE: &str = "id = 'envelope'\n[[stage]]\nsend = 'A'";

#[test]
#[ignore = "slow; `.ci/run` runs it"]
fn one_block_gives_a_short_file_for_every_height() {
    let folder = Folder::new().with("row.toml", NO_ENVELOPE);
    let model = project("docs/examples/mixed-columns.toml").display().to_string();
    let found = folder.json(&format!("search \"{model}\" m=50 p=1/100 --budget 0.5 --scheme row.toml --out best.toml"));
    // The noise has this entropy in each row. The upper end, from NumPy, is for `patch` with A·M in place of A.
    let noise = 2.0 * (h(0.01) + 0.01);
    assert!((100.0 * noise..=25.780_810_167_489_204).contains(&best(&found)), "{}", best(&found));
    assert!(folder.read("best.toml").len() < 600);
    for m in [1, 3, 1000] {
        let rates = folder.json(&format!("rates \"{model}\" m={m} p=1/100 --scheme best.toml --only found"));
        assert_eq!(row(&rates, "found")["status"], "achievable");
        // Beside the noise, a row that differs costs its two entries at each encoder, and A'A and B'B have six in all.
        let bound = f64::from(m) * (2.0 * noise + 4.0 * 0.0199 * 3f64.log2()) + 6.0 * 3f64.log2();
        assert!(value(&rates, "found") <= bound, "m={m}");
    }
}

/// A model in which `computed` defines one of A and B from the other, which is uniform, and from a sparse E.
fn noisy_copy(q: u32, l: u32, computed: &str) -> String {
    let drawn = if computed.starts_with('B') { "A" } else { "B" };
    format!(
        "[parameters]\nq = {q}\nm = 4\nl = {l}\n[matrices]\nE = {{ rows = 'm', columns = 'l' }}\n{computed}\n\
         [[block]]\nentries = {{ x = '{drawn}' }}\nuniform = true\n\
         [[block]]\nfor = ['i = 1:m', 'j = 1:l']\nentries = {{ e = 'E(i, j)' }}\n\
         table = [{{ values = [0], probability = '99/100' }}, {{ probability = '1/(100*(q - 1))' }}]\n"
    )
}

#[test]
#[ignore = "slow; `.ci/run` runs it"]
fn one_block_shows_how_one_matrix_follows_the_other() {
    let models = [
        (2, 2, "A = 'B*[1, 1; 0, 1] + E'", "A(k,:) is near B(k,:)*[1, 1; 0, 1]"),
        (5, 1, "B = 'A.*A.*A + 1 + E'", "B(k,:) is near 1 + A(k,:).*A(k,:).*A(k,:)"),
        (4, 1, "B = '2*A + E'", "B(k,:) is near 2*A(k,:)"),
        (3, 1, "B = 'A(m:-1:1, :) + E'", "B(k,:) is near A(m+1-k,:)"),
        (3, 1, "B = 'kron(eye(m/2), [1, 1; 0, 1])*A + E'", "B(2*k-1,:) is near A(2*k-1,:) + A(2*k,:)"),
        (3, 1, "B = 'kron([1, 1; 0, 1], eye(m/2))*A + E'", "B(k,:) is near A(k,:) + A(k+m/2,:)"),
    ];
    for (q, l, computed, origin) in models {
        let folder = Folder::new().with("model.toml", noisy_copy(q, l, computed)).with("row.toml", NO_ENVELOPE);
        let found = folder.json("search model.toml m=40 --budget 0.2 --scheme row.toml --out best.toml");
        assert!(found["results"][0]["origin"].as_str().unwrap().starts_with(origin), "{computed}: {found}");
        // Slepian and Wolf pay for the whole uniform matrix.
        assert!(best(&found) < 0.6 * f64::from(40 * l) * f64::from(q).log2(), "{computed}");
        // The engine that visits every outcome knows nothing of blocks.
        let rates = folder.json("rates model.toml m=4 --scheme best.toml --only found --engine reference");
        assert_eq!(row(&rates, "found")["status"], "achievable", "{computed}");
    }
}
