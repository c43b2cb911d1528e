//! Schemes for true matrix products, and the block rule that decides them at any size.

use std::time::Duration;

use fastrand::Rng;
use itertools::Itertools;
use sumrate::{Engine, Rate, Run, Scheme, Source, Status, Study};

use crate::cases::{assert_all_agree, read};
use crate::support::{Folder, assert_equal, h, json, output, rounds, row, value};

#[test]
#[ignore = "slow; `.ci/run` runs it"]
fn products_give_their_results() {
    assert_all_agree(&read("tests/data/cases/products.jsonl"), &[]);
}

/// The bound of the manual on the sum rate of `patch`, in bits.
fn bound_on_patch(q: f64, m: f64, l: f64, p: f64) -> f64 {
    let noise = m * l * (h(p) + p * (q - 1.0).log2());
    2.0 * noise + (2.0 * m * l * (1.0 - (1.0 - p).powf(l)) + l * (l + 1.0)) * q.log2()
}

#[test]
fn patch_decodes_within_its_bound_in_every_kind_of_field() {
    for (q, l) in [(2, 1), (2, 5), (3, 3), (4, 1), (4, 3), (5, 2), (8, 2), (9, 2)] {
        let table = json(&format!("rates elementwise q={q} m=1000 l={l} p=1/1000 --only patch --budget 0.2"));
        assert_eq!(row(&table, "patch")["status"], "achievable", "q={q} l={l}");
        let [rate, bound] = [value(&table, "patch"), bound_on_patch(q.into(), 1000.0, l.into(), 0.001)];
        let converse = 2000.0 * f64::from(l) * (h(0.001) + 0.001 * f64::from(q - 1).log2());
        assert!(converse < rate && rate <= bound + 1e-5, "q={q} l={l}: {rate} against {bound}");
    }
}

#[test]
fn patch_crossed_decodes_in_every_kind_of_field() {
    for (q, l) in [(2, 3), (3, 2), (4, 2), (5, 1), (8, 1), (9, 1)] {
        let table = json(&format!("rates crossed q={q} m=300 l={l} p=1/1000 --only patch-crossed,sw --budget 0.5"));
        assert_eq!(row(&table, "patch-crossed")["status"], "achievable", "q={q} l={l}");
        assert!(value(&table, "patch-crossed") < value(&table, "sw") / 4.0, "q={q} l={l}");
    }
}

#[test]
fn the_bound_on_patch_is_proved_for_every_size_in_odd_characteristic_too() {
    let bound = |constant| format!("2*m*l*(h(p) + p*log2(q - 1)) + (2*m*l*(1 - (1-p)^l) + {constant})*log2(q)");
    let status = |constant| {
        let line =
            format!("prove elementwise q=3 m=2..inf l=2 p=0..1 \"rate(patch) <= {}\" --format json", bound(constant));
        serde_json::from_str::<serde_json::Value>(&Folder::new().run(&line).out).unwrap()["results"][0]["status"]
            .clone()
    };
    assert_eq!(status("l*(l + 1)"), "proved");
    // Without noise, A'A alone costs nearly l(l + 1)/2 symbols.
    assert_ne!(status("2"), "proved");
}

#[test]
fn a_symbol_that_ties_all_rows_does_not_hide_that_the_others_decode() {
    // The second bits of the weights tie all rows together. Beside Y, they cost at most 2 bits, and the parity 1.
    let table = json("rates elementwise m=64 p=0.045 --function weight(A+B) --only km-weight");
    assert_eq!(row(&table, "km-weight")["status"], "achievable");
    assert!((0.0..3.0 + 1e-5).contains(&(value(&table, "km-weight") - 128.0 * h(0.045))));
}

#[test]
fn a_scheme_without_blocks_gets_a_bound_only_if_it_beats_slepian_wolf() {
    // A pair of rows has 2^32 outcomes, too many to list. U and V cost 2·128·h(p), and WS at most 2·28 bits more.
    let table = |p| json(&format!("rates crossed m=16 l=8 p={p} --function A2+B1 --only km-sym,sw --budget 0.1"));
    let sparse = table("1/100");
    assert_eq!(row(&sparse, "km-sym")["status"], "achievable");
    assert!(row(&sparse, "km-sym")["lower"].is_f64() && value(&sparse, "km-sym") < value(&sparse, "sw"));
    assert_eq!(row(&table("1/3"), "km-sym")["status"], "skipped");
}

#[test]
fn a_loop_over_the_rows_is_not_expanded_for_each() {
    // Written out, the last stage would have 1.1 million terms, and the first 640,000. Both are over the limit.
    let table = json("rates elementwise m=10000 l=8 p=1/1000 --only patch");
    let (patch, bound) = (row(&table, "patch"), bound_on_patch(2.0, 10_000.0, 8.0, 0.001));
    assert_eq!(patch["status"], "achievable");
    assert!((value(&table, "patch") - bound).abs() < 1e-5, "{patch} against {bound}");
    // The lower end lacks the 72 bits of the two sends, and takes them off the sum at each encoder.
    assert!(patch["lower"].as_f64().unwrap() > bound - 216.1 && patch["upper"].as_f64().unwrap() < bound + 1e-5);
}

#[test]
fn an_upper_bound_is_never_taken_for_the_rate() {
    let (folder, point) = (Folder::new(), "elementwise q=3 m=100 l=2 p=1/100");
    let bound = value(&json(&format!("rates {point} --only patch")), "patch");
    let claim = folder.run(&format!("check {point} \"rate(patch) >= {}\"", bound - 1e-3));
    assert_ne!(claim.status, 0, "{}", claim.out);
    let rate = json(&format!("eval {point} rate(patch)"));
    let [lower, upper] = ["lower", "upper"].map(|end| rate["results"][0][end].as_f64().unwrap());
    assert!(lower < bound - 0.1 && (upper - bound).abs() < 1e-5, "[{lower}, {upper}] against {bound}");
    assert!(output(&format!("check {point} decodes(patch)")).contains("holds"));
}

#[test]
fn a_confusion_that_needs_many_blocks_appears_when_there_are_enough() {
    // The weight modulo 17 gives the parity until the weight can be 17.
    let folder = Folder::new().with("count.toml", "[[stage]]\nsend = 'sum(lift(A, 17))'");
    let table =
        |m| folder.json(&format!("rates uniform m={m} --function sum(A) --scheme count.toml --only count --why count"));
    assert_eq!(row(&table(16), "count")["status"], "achievable");
    let confused = table(17);
    assert_eq!(row(&confused, "count")["status"], "undecodable");
    let ones_in_a = |text: &serde_json::Value| text.as_str().unwrap().split("B =").next().unwrap().matches('1').count();
    let outcomes = row(&confused, "count")["confuses"].as_array().unwrap();
    assert_eq!(outcomes.iter().map(ones_in_a).sorted().collect_vec(), [0, 17]);
}

#[test]
fn only_loops_that_treat_all_rows_alike_are_proved_for_every_size() {
    let verdict = |message: &str| {
        let scheme = format!("[[stage]]\nsend = 'B'\n[[stage]]\nsend = {{ {message} }}");
        let ran = Folder::new()
            .with("own.toml", scheme)
            .run("prove elementwise m=2..inf p=0..1 --scheme own.toml decodes(own)");
        ran.out.lines().any(|line| line.starts_with("proved"))
    };
    assert!(verdict("for = 'k = 1:m', value = 'A(k)'"));
    assert!(verdict("for = 'k = 1:m', value = 'A(k) == 1'"));
    // Each of these decodes at the first sizes, and not at m = 1000.
    assert!(!verdict("for = 'k = 1:min(m, 999)', value = 'A(k)'"));
    assert!(!verdict("for = 'k = 1:m', value = 'A(min(k, 999))'"));
    assert!(!verdict("for = 'k = 1:m', value = 'A(k)*(k < 999)'"));
    assert!(!verdict("for = 'k = 1:m', value = 'A(k)*(m < 999)'"));
}

#[test]
fn a_stage_applies_only_when_its_condition_holds() {
    let folder = Folder::new().with("own.toml", "[[stage]]\nsend = 'A'\n[[stage]]\nwhen = 'p > 1/4'\nsend = 'B'");
    let table =
        |p: &str, more: &str| folder.json(&format!("rates elementwise m=1 p={p} --scheme own.toml --only own {more}"));
    assert_eq!(value(&table("1/4", ""), "own"), 1.0);
    assert_eq!(value(&table("1/2", ""), "own"), 2.0);
    assert_eq!(table("0..1", "--formula")["results"][0]["status"], "skipped");
}

/// Functions of one matrix X with a value for each row, and sums over its rows.
const OF_EACH_ROW: [&str; 5] = ["X(#,:)", "X(#,1)", "X(#,1).*X(#,l)", "X(#,l).*X(#,l)", "lift(X(#,1), 5)"];
const OVER_ALL_ROWS: [&str; 5] =
    ["X'*X", "sum(X(:,1))", "X(:,1)'*X(:,l)", "sum(lift(X(:,l), 3))", "sum(lift(X(:,1), 5))"];
const FUNCTIONS: [&str; 6] =
    ["A'*B", "A(:,1)'*B(:,l)", "sum(A(:,1) + B(:,l))", "A'*A - B'*B", "weight(A - B)", "A(:,1).*B(:,1), sum(A(:,l))"];

/// A random problem on like rows, of which the last may have another law.
struct RandomProblem {
    model: String,
    function: &'static str,
    /// One scheme, written with whole columns and written with `for`.
    schemes: [String; 2],
    /// A number of rows at which the reference engine is quick.
    rows: u32,
}

impl RandomProblem {
    fn new(seed: u32) -> Self {
        let mut rng = Rng::with_seed(seed.into());
        let (q, l) = [(2u32, 1), (2, 2), (3, 1), (4, 1), (3, 2)][rng.usize(..5)];
        let entries =
            ["A", "B"].map(|name| (1..=l).map(|j| format!("{}{j} = '{name}(i, {j})'", name.to_lowercase())).join(", "));
        let (mut model, mut most_outcomes) = (format!("[parameters]\nq = {q}\nm = 2\nl = {l}\n"), 2);
        for rows in if rng.usize(..4) == 0 { vec!["1:m-1", "m:m"] } else { vec!["1:m"] } {
            let outcomes =
                (0..rng.usize(2..10)).map(|_| (0..2 * l).map(|_| rng.u32(..q)).join(", ")).unique().collect_vec();
            let weights = outcomes.iter().map(|_| rng.u32(1..5).pow(3)).collect_vec();
            let total: u32 = weights.iter().sum();
            let line = |(values, weight)| format!("{{ values = [{values}], probability = '{weight}/{total}' }}");
            let table = outcomes.iter().zip(&weights).map(line).join(", ");
            model +=
                &format!("[[block]]\nfor = 'i = {rows}'\nentries = {{ {} }}\ntable = [{table}]\n", entries.join(", "));
            most_outcomes = most_outcomes.max(outcomes.len() as u32);
        }
        let mut schemes = [String::new(), String::new()];
        for _ in 0..rng.usize(1..5) {
            let is_local = rng.bool();
            let text = if is_local { OF_EACH_ROW[rng.usize(..5)] } else { OVER_ALL_ROWS[rng.usize(..5)] };
            let [a, b] = ["A", "B"].map(|name| text.replace('X', name));
            let (key, parts) = match rng.usize(..4) {
                0 => ("send", format!("value = \"{a}\"")),
                1 => ("send", format!("value = \"{b}\"")),
                2 => ("sum", format!("a = \"{a}\", b = \"{b}\"")),
                _ => ("sum", format!("a = \"{a}\", b = \"-{b}\"")),
            };
            let loops = if is_local { "for = 'k = 1:m', " } else { "" };
            schemes[0] += &format!("[[stage]]\n{key} = {{ {} }}\n", parts.replace('#', ":"));
            schemes[1] += &format!("[[stage]]\n{key} = {{ {loops}{} }}\n", parts.replace('#', "k"));
        }
        Self { model, function: FUNCTIONS[rng.usize(..6)], schemes, rows: 10_000u32.ilog(most_outcomes).min(8) }
    }

    /// Some rows at one size. The two forms of the scheme have the ids `columns` and `loops`.
    fn rates<const N: usize>(&self, run: &Run, rows: u32, ids: [&str; N]) -> [Rate; N] {
        let mut study =
            Study::new(Source::from_model("random.toml", &self.model).unwrap()).function(self.function).unwrap();
        for (id, text) in ["columns", "loops"].iter().zip(&self.schemes) {
            study = study.scheme(Scheme::parse(id, text).unwrap()).unwrap();
        }
        let case = study.run(run).case(&[&format!("m={rows}")]).unwrap();
        ids.map(|id| case.rate(id).unwrap())
    }
}

/// Checks a row against the `exact` one. Its status must be the same, unless it is skipped. Its rates must be equal, or
/// else upper bounds, with the exact sum in its enclosure.
#[track_caller]
fn assert_consistent(found: &Rate, exact: &Rate, context: &str) {
    assert!(found.status == exact.status || found.status == Status::Skipped, "{found:?} is not {exact:?}: {context}");
    let exact_sum = exact.sum.as_ref().unwrap();
    let Some(enclosure) = &found.enclosure else {
        return found.sum.iter().for_each(|sum| assert_equal(sum, exact_sum));
    };
    let ((lower, upper), sum) = (enclosure.bounds().unwrap(), exact_sum.to_f64());
    assert!(lower - 1e-9 <= sum && sum <= upper + 1e-9, "{sum} is not in [{lower}, {upper}]: {context}");
    assert_eq!(found.sum.is_some(), found.status == Status::Achievable, "{context}");
    for (bound, rate) in found.corners.iter().flatten().zip(exact.corners.iter().flatten()) {
        assert!(bound.to_f64() >= rate.to_f64() - 1e-9, "{bound} is below {rate}: {context}");
    }
}

#[test]
fn the_block_rule_agrees_with_the_reference_engine() {
    // How often each status came from the block rule: of a scheme without an exact rate, or of `hk` without a list.
    let mut verdicts = Vec::new();
    for seed in 0..rounds(80) {
        let (problem, ids) = (RandomProblem::new(seed), ["loops", "patch", "hk"]);
        let context = format!("seed {seed}, D = {}\n{}\n{}", problem.function, problem.model, problem.schemes[1]);
        let exact = problem.rates(&Run::new().engine(Engine::Reference), problem.rows, ids);
        // With the short budgets, one block can be listed and the whole source cannot.
        for microseconds in [10, 20, 40, 80, 10_000_000] {
            let hurried = problem.rates(&Run::new().budget(Duration::from_micros(microseconds)), problem.rows, ids);
            for (found, exact) in hurried.iter().zip(&exact) {
                assert_consistent(found, exact, &context);
                if found.enclosure.is_some() || found.is_converse && microseconds < 40 {
                    verdicts.push(found.status);
                }
            }
        }
    }
    let counts = verdicts.into_iter().counts();
    for status in [Status::Achievable, Status::Undecodable, Status::Valid, Status::Inapplicable] {
        assert!(counts.get(&status).is_some_and(|&count| count >= 10), "{counts:?}");
    }
}

#[test]
fn the_template_agrees_with_the_expanded_scheme() {
    let (run, mut exact) = (Run::new().budget(Duration::from_millis(20)), 0);
    for seed in 0..rounds(40) {
        let problem = RandomProblem::new(seed);
        let context = format!("seed {seed}, D = {}\n{}\n{}", problem.function, problem.model, problem.schemes[1]);
        let [from_template, expanded] = problem.rates(&run, 260, ["loops", "columns"]);
        assert_eq!(from_template.status, expanded.status, "{context}");
        // A scheme that decodes many rows decodes fewer.
        let [small] = problem.rates(&Run::new().engine(Engine::Reference), problem.rows, ["columns"]);
        assert!(small.status == Status::Achievable || from_template.status == Status::Undecodable, "{context}");
        if expanded.enclosure.is_none() {
            assert_consistent(&from_template, &expanded, &context);
            exact += usize::from(from_template.enclosure.is_none());
        } else if from_template.enclosure.is_none() {
            assert_consistent(&expanded, &from_template, &context);
        }
    }
    assert!(exact >= 10, "{exact}");
}
