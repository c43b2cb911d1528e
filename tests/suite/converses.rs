//! The converses `overlap` and `envelope`, and when a sum rate is called optimal.

use std::time::Duration;

use approx::assert_abs_diff_eq;
use itertools::{Itertools, iproduct};
use sumrate::{Run, Search, Status};

use crate::support::{Folder, h, json, output, project, rounds, row, table, value};

fn entropy(law: impl IntoIterator<Item = f64>) -> f64 {
    law.into_iter().filter(|&p| p > 0.0).map(|p| -p * p.log2()).sum()
}

/// Δ(λ) from its definition, for a binary X: a U splits P(X = 1) into two posteriors, which a grid goes through.
/// Each cell is x, y, z and its probability.
fn delta_of_a_bit(cells: &[([usize; 3], f64)]) -> impl Fn(f64) -> f64 {
    const STEPS: usize = 600;
    let prior: f64 = cells.iter().filter(|(cell, _)| cell[0] == 1).map(|(_, p)| p).sum();
    let output = |posterior: f64, variable: usize| {
        let scaled = |&(cell, p): &([usize; 3], f64)| {
            (cell[variable], if cell[0] == 1 { p * posterior / prior } else { p * (1.0 - posterior) / (1.0 - prior) })
        };
        entropy(cells.iter().map(scaled).into_grouping_map().sum().into_values())
    };
    let grid = (0..=STEPS).map(|step| (step as f64 / STEPS as f64 * std::f64::consts::FRAC_PI_2).sin().powi(2));
    let points =
        grid.chain([prior]).map(|posterior| [posterior, output(posterior, 1), output(posterior, 2)]).collect_vec();
    let (of_other, noise) = (output(prior, 1), prior * output(1.0, 2) + (1.0 - prior) * output(0.0, 2));
    move |slope| {
        let (below, above): (Vec<&[f64; 3]>, Vec<_>) = points.iter().partition(|point| point[0] <= prior);
        let chord = |(low, high): (&&[f64; 3], &&[f64; 3])| {
            let share = (prior - low[0]) / (high[0] - low[0]);
            (1.0 - share) * (slope * low[2] - low[1]) + share * (slope * high[2] - high[1])
        };
        of_other - slope * noise + iproduct!(&below, &above).map(chord).fold(f64::INFINITY, f64::min)
    }
}

/// The largest value of a concave function on [0, 1].
fn top(function: impl Fn(f64) -> f64) -> f64 {
    let (mut low, mut high) = (0.0, 1.0);
    for _ in 0..55 {
        let [left, right] = [1.0, 2.0].map(|third| low + third * (high - low) / 3.0);
        if function(left) < function(right) { low = left } else { high = right }
    }
    function(low)
}

#[test]
fn the_envelope_of_two_bits_is_that_of_the_definition() {
    // Each is its own mirror image, so one tilt serves both encoders.
    for (counts, functions) in
        [([70, 9, 9, 12], [0, 1, 1, 0]), ([5, 30, 30, 2], [0, 0, 0, 1]), ([50, 2, 2, 46], [0, 1, 1, 2])]
    {
        let total = f64::from(counts.iter().sum::<i32>());
        let cells =
            (0..4).map(|cell| ([cell / 2, cell % 2, functions[cell]], f64::from(counts[cell]) / total)).collect_vec();
        let lines = cells.iter().zip(counts).map(|(([a, b, f], _), count)| format!("{a},{b},{f},{count}\n"));
        let case = table(&format!("a,b,f,count\n{}", lines.collect::<String>())).case(&[]).unwrap();
        let gain = case.eval("rate(envelope) - rate(graph)").unwrap().to_f64();
        let delta = delta_of_a_bit(&cells);
        // With a share s of each of the two half-planes, where s·(1 + λ) = 1.
        let expected = top(|twice| twice * delta(2.0 / twice.max(1e-9) - 1.0));
        assert!(expected > 1e-3 && gain <= expected + 1e-9 && gain > expected - 1e-4, "{gain} for {expected}");
    }
}

#[test]
fn types_give_what_a_list_of_all_outcomes_gives() {
    // Six places, of two kinds. As a table, nothing says that they are independent.
    let model = "q = 2\nm = 6\n[[block]]\nfor = 'i = 1:m'\nentries = { a = 'A(i)', b = 'B(i)' }\n\
        table = [{ when = 'a == b', probability = '1/2 - (1 + floor(i/5))/40' }, { probability = '(1 + floor(i/5))/40' }]";
    let line = |(a, b): (u32, u32)| {
        let count: u64 = (0..6).map(|i| [[19, 1], [18, 2]][usize::from(i >= 4)][((a ^ b) >> i & 1) as usize]).product();
        format!("x{a},y{b},{},{count}\n", (a & b).count_ones() % 2)
    };
    let list = format!("a,b,f,count\n{}", iproduct!(0..64, 0..64).map(line).join(""));
    let folder = Folder::new().with("m.toml", model).with("t.csv", list);
    let [by_types, by_list] =
        ["m.toml", "t.csv"].map(|file| folder.json(&format!("rates {file} --only envelope,graph,overlap")));
    assert_abs_diff_eq!(value(&by_types, "envelope"), value(&by_list, "envelope"), epsilon = 1e-4);
    assert!(value(&by_types, "envelope") > value(&by_types, "graph").max(value(&by_types, "overlap")) + 0.05);
}

#[test]
fn large_sources_go_by_types() {
    for source in ["elementwise m=200 p=1/1000", "crossed m=60 p=1/100", "noise q=3 m=10 p=1/50"] {
        let rates = json(&format!("rates {source} --only envelope,graph,overlap,sw"));
        assert!(row(&rates, "envelope")["reason"].is_null(), "{source}");
        let (bound, exact) = (value(&rates, "envelope"), value(&rates, "graph").max(value(&rates, "overlap")));
        assert!(exact + 1e-3 < bound && bound < value(&rates, "sw"), "{source}");
    }
}

#[test]
fn the_gain_adds_over_independent_entries() {
    let gain = |sizes: &str| {
        value(&json(&format!("eval {sizes} rate(envelope)-rate(graph) --budget 10")), "rate(envelope)-rate(graph)")
    };
    let one = gain("elementwise m=1 p=7/10");
    assert_abs_diff_eq!(gain("elementwise m=20 p=7/10 --function A.*B"), 20.0 * one, epsilon = 20.0 * 1e-4);
    // The diagonal of D is a function of it.
    assert!(gain("elementwise m=12 l=2 p=1/100") > 2.0 * gain("elementwise m=12 p=1/100") - 1e-3);
}

#[test]
fn overlap_is_its_formula_at_any_size() {
    let formula = "HG(A|B)+HG(B|A)+I(A;B)-I(A;B|D)";
    for source in ["elementwise m=300 p=1/100", "ternary m=3", "@/inputs/independent.csv"] {
        assert_eq!(json(&format!("eval {source} rate(overlap)-({formula})"))["results"][0]["exact"], "0", "{source}");
    }
}

#[test]
fn optimal_is_said_only_on_an_exact_argument() {
    let last_line = |source: &str| output(&format!("rates {source}")).lines().last().unwrap().to_owned();
    // For AND the test holds up to (√5 − 1)/2 = 0.6180…
    for p in ["1/10", "0.618"] {
        assert!(last_line(&format!("elementwise m=1 p={p}")).ends_with("is optimal, by the degradation test"));
    }
    assert!(last_line("ternary m=6").ends_with("is optimal, by R1 + R2 >= H(D)"));
    let close = json("rates elementwise m=1 p=0.6181");
    assert!(close["best"][0]["optimal"] == false && close["best"][0]["gap"].as_f64().unwrap() < 1e-3);
    assert!(last_line("elementwise m=1 p=0.6181").ends_with("bits"));
    assert_abs_diff_eq!(value(&json("rates elementwise m=1 p=0.618"), "envelope"), 1.0 + h(0.618), epsilon = 1e-13);
}

#[test]
fn the_outer_region_is_cut_in_every_direction() {
    let source = "@/inputs/skewed.csv --function A+B";
    let outer: Vec<[f64; 2]> = serde_json::from_value(json(&format!("region {source}"))["outer"].clone()).unwrap();
    let least = outer.iter().map(|[first, second]| 6.0 * first + second).fold(f64::INFINITY, f64::min);
    assert!((0.2546..0.255_203).contains(&least), "{least}");
}

#[test]
fn a_bound_that_has_no_formula_is_never_left_out_of_one() {
    let ran = Folder::new().run("eval crossed p=0..1 rate(converse) --formula");
    assert!(ran.status == 2 && ran.err.contains("envelope has none"), "{}", ran.err);
    let verdict = Folder::new().run("check crossed p=0..1/2:3 \"rate(converse) == rate(graph)\"");
    assert_eq!(verdict.status, 1, "{}", verdict.out);
}

#[test]
fn no_valid_bound_is_above_a_scheme_that_the_search_finds() {
    let mut near = 0;
    for seed in 0..rounds(40) {
        let mut rng = fastrand::Rng::with_seed(seed.into());
        let (sizes, values, density) = ([rng.u32(2..=4), rng.u32(2..=4)], rng.u32(2..=4), 0.4 + rng.f64());
        let line = |(a, b): (u32, u32)| {
            let (wanted, count) = (rng.u32(..values), rng.u64(1..10).pow(rng.u32(1..4)));
            (a == b || rng.f64() < density).then(|| format!("{a},{b},{wanted},{count}\n"))
        };
        let text = format!("a,b,f,count\n{}", iproduct!(0..sizes[0], 0..sizes[1]).filter_map(line).join(""));
        let weights = format!("{},{}", rng.u32(0..8), rng.u32(1..8));
        let study = table(&text).run(&Run::new().budget(Duration::from_millis(150)));
        let searched = study.sweep(&[]).unwrap().search(&Search::default().weights(&weights).unwrap()).unwrap();
        let (best, context) = (&searched.schemes[0], format!("weights {weights} on\n{text}"));
        assert_ne!(searched.bound.compare(&best.value), Some(std::cmp::Ordering::Greater), "{context}");
        for bound in study.case(&[]).unwrap().rates().unwrap().iter().filter(|rate| rate.status == Status::Valid) {
            let order = bound.sum.as_ref().unwrap().compare(best.rate.sum.as_ref().unwrap());
            assert_ne!(order, Some(std::cmp::Ordering::Greater), "{} with {context}", bound.id);
        }
        near += u32::from(
            searched.converses.contains(&"envelope".to_owned()) && best.value.to_f64() < searched.bound.to_f64() + 1e-3,
        );
    }
    assert!(near >= 5, "the envelope is tight in only {near} cases, so a bound that is too high might not show");
}

#[test]
fn condition_3_looks_at_pairs_and_not_at_hidden_outcomes() {
    let bits = |name: &str| {
        let table = "[{ values = [0], probability = '1/2' }, { values = [1], probability = '1/2' }]";
        format!("[[block]]\nfor = 'i = 1:m'\nentries = {{ x = '{name}(i)' }}\ntable = {table}\n")
    };
    let matrices = "E = { rows = 'm' }\nF = { rows = 'm' }\nA = 'sum(E)'\nB = 'sum(E) + sum(F)'";
    let model = format!("q = 7\n[parameters]\nm = 2\n[matrices]\n{matrices}\n{}{}", bits("E"), bits("F"));
    let folder = Folder::new().with("sums.toml", model);
    let status =
        |size: &str, claim: &str| folder.run(&format!("prove sums.toml m={size} --function A,B {claim}")).status;
    // A sum of m bits takes all 7 values from m = 6 on, and the support is then a rectangle.
    assert_eq!([status("6", "rate(hk)==H(A,B)"), status("5", "rate(hk)==H(A|B)+H(B|A)")], [0, 0]);
    assert_eq!(status("1..inf", "rate(hk)==H(A|B)+H(B|A)"), 1);
}

#[test]
fn an_encoder_that_knows_d_pays_its_entropy_at_any_size() {
    let scheme = "id = 'late'\n[[stage]]\nsend = 'B(1,1)'\n[[stage]]\ngraph = 'A'";
    let values = Folder::new().with("s.toml", scheme).json("eval ternary m=60 --scheme s.toml rate1(late)-H(D|B(1,1))");
    assert_eq!(values["results"][0]["exact"], "0");
}

#[test]
fn stages_after_a_graph_stage_that_cannot_work_still_count() {
    let ran = output("rates elementwise --scheme @/cases/files/graph-first.toml --only sw --why late");
    // Only outcomes that the graph stage's encoder cannot tell apart are left to show.
    let outcomes =
        ran.lines().filter(|line| line.starts_with("  A = ")).map(|line| line.split(", B").next()).collect_vec();
    assert!(outcomes.len() == 2 && outcomes[0] == outcomes[1], "{ran}");
}

#[test]
fn the_gaps_in_the_docs_are_the_present_ones() {
    let page = std::fs::read_to_string(project("docs/converses.md")).unwrap();
    let rows =
        page.lines().skip_while(|line| *line != "## The gaps that remain").filter(|line| line.starts_with("| `"));
    let rows = rows.map(|line| line.split('|').map(|cell| cell.trim().trim_matches('`')).collect_vec()).collect_vec();
    assert!(rows.len() >= 10);
    for cells in rows {
        // On large matrices, other rows would use up their budgets before they are skipped.
        let [converse, best] =
            if cells[1].contains("m=100 l=") { ["envelope", cells[4]] } else { ["converse", "best"] };
        let values = json(&format!("eval {} rate({converse}) rate({best}) rate({})", cells[1], cells[4]));
        let found = values["results"].as_array().unwrap().iter().map(|row| row["value"].as_f64().unwrap());
        for (found, stated) in found.zip([cells[2], cells[3], cells[3]]) {
            assert_abs_diff_eq!(found, stated.parse::<f64>().unwrap(), epsilon = 2e-4);
        }
    }
}
