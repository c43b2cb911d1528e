//! Values from an independent floating-point brute force, and from closed forms.

use approx::assert_abs_diff_eq;

use crate::cases::{assert_all_agree, read};
use crate::support::{h, json, row, value};

#[test]
fn the_planner_agrees_on_every_case() {
    assert_all_agree(&read("tests/data/values.jsonl"), &[]);
}

#[test]
fn each_engine_agrees_on_the_rates() {
    let mut small = read("tests/data/values.jsonl");
    small.retain(|case| case["args"][0] == "rates" && case["args"][2] != "m=100");
    assert!(small.len() >= 20);
    for engine in ["reference", "sliced", "structured"] {
        assert_all_agree(&small, &["--engine", engine]);
    }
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
