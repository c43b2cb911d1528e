//! The JSON that the second release printed, and files with the keys that it added. Never edit this test or its data.

use approx::assert_abs_diff_eq;
use serde_json::Value;

use crate::support::{Folder, h, json, project, row, value};

/// Fields that are prose or count the work done, so that only their presence is promised.
const FREE: [&str; 8] = ["best", "cases", "evidence", "lower", "notices", "points", "reason", "upper"];

/// Asserts that every field of `released` is in `now` with the same value. New fields may come.
#[track_caller]
fn assert_contains(now: &Value, released: &Value, path: &str) {
    if let Some(fields) = released.as_object() {
        for (key, field) in fields {
            let kept = now.get(key).unwrap_or_else(|| panic!("{path}: `{key}` is gone"));
            if !FREE.contains(&key.as_str()) {
                assert_contains(kept, field, &format!("{path}, {key}"));
            }
        }
    } else if let Some(items) = released.as_array() {
        assert_eq!(now.as_array().map(Vec::len), Some(items.len()), "{path}");
        items.iter().enumerate().for_each(|(index, item)| assert_contains(&now[index], item, path));
    } else if let (Some(now), Some(released)) = (now.as_f64(), released.as_f64()) {
        assert!((now - released).abs() < 1e-12, "{path}: {now} is not {released}");
    } else {
        assert_eq!(now, released, "{path}");
    }
}

#[test]
fn prove_and_solve_print_all_that_the_second_release_did() {
    let cases = std::fs::read_to_string(project("tests/data/released-2/commands.jsonl")).unwrap();
    for case in cases.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()) {
        let command = case["command"].as_str().unwrap();
        let ran = Folder::new().run(&format!("{command} --format json"));
        assert_eq!(case["status"], ran.status, "{command}");
        assert_contains(&serde_json::from_str(&ran.out).unwrap(), &case["printed"], command);
    }
    assert_eq!(cases.lines().count(), 9);
}

#[test]
fn a_model_with_hidden_matrices_opens() {
    assert_abs_diff_eq!(value(&json("eval @/released-2/model.toml H(B|A)"), "H(B|A)"), 2.0 * h(0.25), epsilon = 1e-12);
}

#[test]
fn a_scheme_with_tabulated_maps_opens() {
    let rates = json("rates @/released-2/weather.csv --function sky --scheme @/released-2/scheme.toml --only maps");
    // The two maps differ with probability 1/4, and their sum does not tell the sky.
    assert_abs_diff_eq!(value(&rates, "maps"), 2.0 * h(0.25), epsilon = 1e-12);
    assert_eq!(row(&rates, "maps")["status"], "undecodable");
}

#[test]
fn a_claim_for_every_size_opens() {
    assert_eq!(row(&json("prove @/released-2/claims.toml"), "noise")["cases"][1], "m=2..inf p=0..1");
}

#[cfg(feature = "plot")]
#[test]
fn figures_with_pens_maps_and_regions_open() {
    let folder = Folder::new();
    folder.output("figures @/released-2/curves.toml @/released-2/map.toml @/released-2/regions.toml --out .");
    assert!(folder.read("curves.svg").to_lowercase().contains("#dc143c"));
    assert!(folder.read("map.csv").contains("km"));
    assert!(folder.read("regions.svg").contains("independent") && folder.read("regions.svg").contains("equal"));
}
