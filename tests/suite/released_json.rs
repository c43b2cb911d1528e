//! The JSON that the first release printed for each command is still printed. Never edit this test or its data.
//!
//! New rows and fields may come. Prose may be reworded, and a better scheme or converse may change what is best.

use serde_json::Value;

use crate::support::project;

/// Fields of which only the shape is promised.
const FREE: [&str; 11] = [
    "best",
    "reason",
    "evidence",
    "points",
    "notices",
    "origin",
    "stages",
    "candidates",
    "ids",
    "complete",
    "confuses",
];

#[track_caller]
fn assert_kept(released: &Value, now: &Value, is_free: bool, path: &str) {
    match (released, now) {
        (Value::Object(released), Value::Object(now)) => {
            for (key, value) in released {
                let kept = now.get(key).unwrap_or_else(|| panic!("{path}: `{key}` is gone"));
                assert_kept(value, kept, is_free || FREE.contains(&key.as_str()), &format!("{path}, {key}"));
            }
        }
        (Value::Array(released), Value::Array(now)) if is_free => {
            released.iter().zip(now).for_each(|(released, now)| assert_kept(released, now, true, path));
        }
        (Value::Array(released), Value::Array(now)) if path.ends_with("results") => {
            for row in released {
                let is_same = |other: &&Value| {
                    let mut parameters = row["parameters"].as_object().unwrap().iter();
                    other["id"] == row["id"] && parameters.all(|(name, value)| other["parameters"][name] == *value)
                };
                let kept = now.iter().find(is_same).unwrap_or_else(|| panic!("{path}: {} is gone", row["id"]));
                assert_kept(row, kept, false, &format!("{path}, {}", row["id"]));
            }
        }
        (Value::Array(released), Value::Array(now)) => {
            assert_eq!(released.len(), now.len(), "{path}");
            released.iter().zip(now).for_each(|(released, now)| assert_kept(released, now, false, path));
        }
        _ if is_free => assert_eq!(std::mem::discriminant(released), std::mem::discriminant(now), "{path}"),
        // The middle of an enclosure may move within it.
        (Value::Number(released), Value::Number(now)) => {
            approx::assert_abs_diff_eq!(released.as_f64().unwrap(), now.as_f64().unwrap(), epsilon = 1e-12);
        }
        _ => assert_eq!(released, now, "{path}"),
    }
}

#[test]
fn each_command_prints_all_that_the_first_release_did() {
    let cases = std::fs::read_to_string(project("tests/data/released-1/commands.jsonl")).unwrap();
    for case in cases.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()) {
        let command = case["command"].as_str().unwrap();
        let ran = std::process::Command::new(env!("CARGO_BIN_EXE_sumrate"))
            .current_dir(project("tests/data"))
            .args(command.split(' ').chain(["--format", "json"]))
            .output()
            .unwrap();
        assert_eq!(case["status"], ran.status.code().unwrap(), "{command}");
        assert_kept(&case["printed"], &serde_json::from_slice(&ran.stdout).unwrap(), false, command);
    }
    assert_eq!(cases.lines().count(), 14);
}
