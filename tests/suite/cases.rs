//! Commands with their right results, which come from NumPy and from derivations by hand.
//!
//! A case has `args`, where `@/` is the folder of the cases, and any of these. The id `*` is the first row, and
//! `scheme` and `converse` are the best of each.
//!
//! | Key | Meaning |
//! |---|---|
//! | `bits` | The value of each id |
//! | `between` | The least and the greatest that it may be |
//! | `encloses` | A value that `lower` and `upper` lie around, and how far apart they may be |
//! | `status` | The status of each id, or a list of those that will do |
//! | `fields` | Further numbers of the first row |
//! | `complete` | No row is skipped |
//! | `notice` | Text that standard error must hold |
//! | `silent` | Text that standard error must not hold |
//! | `flags` | Texts on standard error that make any outcome do, for a file that can be read in two ways |
//! | `refuses` | Texts that standard error must hold, with exit status 2. Beside `bits`, either outcome will do |

use itertools::Itertools;
use serde_json::Value;

use crate::support::{Folder, project, row};

/// Rows that hold a graph entropy, which may be an enclosure.
const GRAPH_ROWS: [&str; 4] = ["graph", "km-or", "or-given-a", "or-given-b"];

fn value_of(document: &Value, id: &str) -> f64 {
    let rows = document["results"].as_array().unwrap();
    let values = |status: &str| {
        rows.iter().filter(|row| row["status"] == status).flat_map(|row| row["value"].as_f64()).collect_vec()
    };
    let value = match id {
        "*" => rows[0]["value"].as_f64(),
        "scheme" => values("achievable").into_iter().reduce(f64::min),
        "converse" => values("valid").into_iter().reduce(f64::max),
        id => row(document, id)["value"].as_f64(),
    };
    value.unwrap_or(f64::NAN)
}

/// What nested lists hold.
fn leaves(value: &Value) -> Vec<&Value> {
    value.as_array().map_or(vec![value], |items| items.iter().flat_map(leaves).collect())
}

/// What a run of the case gets wrong.
pub fn faults(case: &Value, more_words: &[&str]) -> Vec<String> {
    let folder = format!("{}/", project("tests/data/cases").display());
    let words =
        case["args"].as_array().unwrap().iter().map(|word| word.as_str().unwrap()).chain(more_words.iter().copied());
    let ran = Folder::new()
        .run_with(&words.chain(["--format", "json"]).map(|word| word.replace("@/", &folder)).collect_vec(), b"");
    let says = |text: &Value| ran.err.to_lowercase().contains(&text.as_str().unwrap_or_default().to_lowercase());
    if case["flags"].as_array().is_some_and(|texts| texts.iter().all(says)) {
        return Vec::new();
    }
    match (case["refuses"].as_array(), ran.status) {
        (Some(texts), 2) if texts.iter().all(says) => return Vec::new(),
        (Some(_), 0) if case["bits"].is_null() => return vec!["it is not refused".to_owned()],
        (_, 0) => {}
        (None, 1) if ["check", "prove"].iter().any(|command| case["args"][0] == *command) => {}
        (_, status) => return vec![format!("exit {status}: {}", ran.err)],
    }
    let (document, mut faults): (Value, _) = (serde_json::from_str(&ran.out).unwrap(), Vec::new());
    let entries = |key: &str| case[key].as_object().into_iter().flatten();
    for (id, expected) in entries("bits") {
        let (found, expected) = (value_of(&document, id), expected.as_f64().unwrap());
        let is_enclosed = GRAPH_ROWS.contains(&id.as_str()) || id.contains("HG(");
        let is_near = (found - expected).abs() <= if is_enclosed { 1e-6 } else { 1e-9 * expected.abs().max(1.0) };
        faults.extend((!is_near).then(|| format!("{id} is {found}, not {expected}")));
    }
    for (id, ends) in entries("between") {
        let (found, range) = (value_of(&document, id), ends[0].as_f64().unwrap()..=ends[1].as_f64().unwrap());
        faults.extend((!range.contains(&found)).then(|| format!("{id} is {found}, not in {ends}")));
    }
    for (_, stated) in entries("encloses") {
        let [lower, upper] = ["lower", "upper"].map(|end| document["results"][0][end].as_f64().unwrap_or(f64::NAN));
        let [value, width] = [0, 1].map(|place| stated[place].as_f64().unwrap());
        let is_around = lower - 1e-9 <= value && value <= upper + 1e-9 && upper - lower <= width;
        faults.extend((!is_around).then(|| format!("[{lower}, {upper}] is not within {width} around {value}")));
    }
    let skipped = document["results"].as_array().unwrap().iter().filter(|row| row["status"] == "skipped");
    faults.extend(skipped.filter(|_| case["complete"] == true).map(|row| format!("{} is skipped", row["id"])));
    for (id, status) in entries("status") {
        let found = &if id == "*" { &document["results"][0] } else { row(&document, id) }["status"];
        faults.extend((!leaves(status).contains(&found)).then(|| format!("{id} is {found}, not {status}")));
    }
    for (name, expected) in entries("fields") {
        let [found, numbers] = [&document["results"][0][name], expected].map(leaves);
        let is_near =
            |(x, y): (&&Value, &&Value)| x.as_f64().zip(y.as_f64()).is_some_and(|(x, y)| (x - y).abs() < 1e-8);
        let agrees = found.len() == numbers.len() && found.iter().zip(&numbers).all(is_near);
        faults.extend((!agrees).then(|| format!("{name} is {found:?}, not {expected}")));
    }
    faults.extend(
        (case["silent"].is_string() && says(&case["silent"])).then(|| format!("a notice has {}", case["silent"])),
    );
    faults.extend((!says(&case["notice"])).then(|| format!("no notice has {}", case["notice"])));
    faults
}

pub fn read(file: &str) -> Vec<Value> {
    std::fs::read_to_string(project(file)).unwrap().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[track_caller]
pub fn assert_all_agree(cases: &[Value], more_words: &[&str]) {
    let faults_of = |case: &Value| {
        faults(case, more_words).into_iter().map(|fault| format!("{}: {fault}\n", case["args"])).join("")
    };
    assert!(cases.len() >= 10);
    assert_eq!(cases.iter().map(faults_of).join(""), "");
}

#[test]
fn models_give_their_results() {
    assert_all_agree(&read("tests/data/cases/models.jsonl"), &[]);
}

#[test]
fn tables_give_their_results() {
    assert_all_agree(&read("tests/data/cases/tables.jsonl"), &[]);
}

#[test]
fn ordinary_files_of_samples_give_their_results() {
    assert_all_agree(&read("tests/data/cases/samples.jsonl"), &[]);
}

#[test]
fn converses_give_their_results() {
    // A quarter of the default budget finds these schemes too.
    let (searches, others): (Vec<_>, Vec<_>) =
        read("tests/data/cases/converses.jsonl").into_iter().partition(|case| case["args"][0] == "search");
    assert_all_agree(&others, &[]);
    assert_eq!(searches.iter().flat_map(|case| faults(case, &["--budget", "2"])).join("\n"), "");
}

#[test]
fn proofs_give_their_results() {
    assert_all_agree(&read("tests/data/cases/proofs.jsonl"), &[]);
}

#[test]
#[ignore = "slow; `.ci/run` runs it"]
fn real_matrices_are_reached() {
    assert_all_agree(&read("tests/data/cases/reach.jsonl"), &[]);
}
