//! Values from an independent floating-point brute force, and from closed forms.

use approx::assert_abs_diff_eq;
use itertools::Itertools;
use serde_json::Value;

use crate::support::{Folder, h, json, project, row, value};

fn compare(engine: &str, is_included: impl Fn(&[String]) -> bool) {
    let mut compared = 0;
    for line in std::fs::read_to_string(project("tests/data/values.jsonl")).unwrap().lines() {
        let case: Value = serde_json::from_str(line).unwrap();
        let words = case["args"].as_array().unwrap().iter().map(|word| word.as_str().unwrap().to_owned()).collect_vec();
        if !is_included(&words) {
            continue;
        }
        let ran = Folder::new().run_with(
            &[words.clone(), ["--format", "json", "--engine", engine].map(str::to_owned).to_vec()].concat(),
            b"",
        );
        let document = serde_json::from_str(&ran.out).unwrap_or_else(|_| panic!("{words:?}: {}", ran.err));
        for (id, bits) in case["bits"].as_object().unwrap() {
            let expected = bits.as_f64().unwrap();
            let tolerance = if ["graph", "km-or", "or-given-a", "or-given-b"].contains(&id.as_str()) {
                1e-6
            } else {
                1e-9 * expected.max(1.0)
            };
            assert!(
                (value(&document, id) - expected).abs() <= tolerance,
                "{words:?}: {} is not {expected}",
                row(&document, id)
            );
            assert!(
                case["status"][id].is_null() || case["status"][id] == row(&document, id)["status"],
                "{words:?}: {}",
                row(&document, id)
            );
        }
        compared += 1;
    }
    assert!(compared >= 20);
}

fn is_small(words: &[String]) -> bool {
    words[0] == "rates" && words[2] != "m=100"
}

#[test]
fn the_planner_agrees_on_every_case() {
    compare("auto", |_| true);
}

#[test]
fn each_engine_agrees_on_the_rates() {
    ["reference", "sliced", "structured"].into_iter().for_each(|engine| compare(engine, is_small));
}

#[test]
fn sixty_digits_agree_with_example_one() {
    // 4·h(p) + 1 − (1 − p)^4 at p = 1e-30, by mpmath at 200 digits.
    let digits = "4.08402151550039335373878030262725504263404573052746897333751e-28";
    assert_eq!(row(&json("eval crossed m=4 p=1e-30 H(U,V,W) --digits 60"), "H(U,V,W)")["decimal"], digits);
}

#[test]
fn counts_do_not_overflow_at_2_to_the_36_pairs() {
    let [sliced, structured] = ["sliced", "structured"]
        .map(|engine| json(&format!("eval elementwise m=18 H(U,V,W) H(D) --digits 50 --engine {engine}")));
    assert_eq!(sliced["results"], structured["results"]);
}

#[test]
fn every_row_is_answered_at_m_1000() {
    let (rates, p) = (json("rates crossed m=1000 p=1/1000"), 0.001f64);
    let closed_forms = [
        ("sw", "achievable", 1000.0 * (1.0 + h(p))),
        ("km", "achievable", 2000.0 * h(p) + 2.0 * (1.0 - (1.0 - p).powi(1000))),
        ("hk", "valid", 2000.0 * h(p)),
        ("graph", "valid", 2000.0 * h(p)),
        ("km-sum", "undecodable", 1000.0 * (1.0 + h(2.0 * p * (1.0 - p)))),
    ];
    for (id, status, sum) in closed_forms {
        assert_abs_diff_eq!(value(&rates, id), sum, epsilon = 1e-9);
        assert_eq!(row(&rates, id)["status"], status);
    }
    assert!(["ah", "function", "side-info"].iter().all(|id| value(&rates, id) > 0.0));
    assert_eq!(row(&rates, "km-weight")["status"], "skipped");
    assert!(row(&rates, "km-weight")["reason"].as_str().unwrap().contains("too large"));
}

#[test]
fn every_field_up_to_256_multiplies_as_a_field() {
    // For uniform a and b, ab is 0 with probability (2q − 1)/q², and otherwise uniform.
    let document = json("eval uniform q=2..256 m=1 H(D) --engine sliced");
    let rows = document["results"].as_array().unwrap();
    assert_eq!(rows.len(), 70);
    for row in rows {
        let q: f64 = row["parameters"]["q"].as_str().unwrap().parse().unwrap();
        let zero = (2.0 * q - 1.0) / (q * q);
        assert_abs_diff_eq!(row["value"].as_f64().unwrap(), h(zero) + (1.0 - zero) * (q - 1.0).log2(), epsilon = 1e-12);
    }
}
