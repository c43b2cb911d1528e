//! No verdict rests on unfinished work, or on what was seen at one size alone.

use std::time::Duration;

use itertools::{Itertools, iproduct};
use sumrate::{ErrorKind, Source, Study, Verdict};

use crate::support::{Folder, json, rounds, row};

fn study(source: &str) -> Study {
    Study::new(Source::builtin(source).unwrap())
}

fn with_budget(study: &Study, seconds: f64) -> Study {
    study.clone().budget(Duration::from_secs_f64(seconds))
}

/// The first row of a command's JSON, whatever its exit status.
#[track_caller]
fn finding(line: &str) -> serde_json::Value {
    let ran = Folder::new().run(&format!("{line} --format json"));
    let document: serde_json::Value = serde_json::from_str(&ran.out).unwrap_or_else(|_| panic!("{line}: {}", ran.err));
    document["results"][0].clone()
}

#[test]
fn a_skipped_row_is_not_left_out_of_a_claim() {
    // The two halves of A and B sum to almost nothing here, so some scheme beats sw.
    let source = "crossed m=8 l=2 p=1/100";
    assert_eq!(finding(&format!("prove {source} \"rate(best) == rate(sw)\""))["status"], "fails");
    for line in [
        format!("prove {source} --budget 1e-4 \"rate(best) == rate(sw)\""),
        format!("check {source} --budget 1e-4 \"rate(best) < rate(sw)\""),
    ] {
        assert_eq!(finding(&line)["status"], "undecided", "{line}");
    }
    // The bounds alone decide these, although one of them is the other side.
    for claim in ["rate(best) <= rate(sw)", "rate(best) >= 0", "rate(converse) <= rate(sw)"] {
        assert_eq!(finding(&format!("prove {source} --budget 1e-4 \"{claim}\""))["status"], "proved", "{claim}");
    }
    let shown = Folder::new().run(&format!("eval {source} --budget 1e-4 rate(best)-rate(sw) --format json"));
    assert!(
        shown.out.contains("\"exact\": \"0\"") && shown.err.contains("the best of the rows that could be computed")
    );
}

#[test]
fn a_row_without_a_formula_is_enclosed_along_a_range() {
    // The channels of ah-aux are optimised at each point, so that row has no formula.
    let verdict = |claim| study("elementwise").prove(claim, &["m=1", "p=0..1"]).unwrap().verdict;
    assert_eq!([verdict("0 <= rate(best) <= rate(sw)"), verdict("rate(converse) <= rate(sw)")], [Verdict::Proved; 2]);
    assert_eq!(verdict("rate(best) > rate(sw)"), Verdict::Fails);
}

#[test]
#[ignore = "slow; `.ci/run` runs it"]
fn the_bound_of_a_skipped_row_can_refute_a_claim() {
    assert_eq!(finding("prove crossed m=100 l=20 p=1/1000 \"rate(best) == rate(sw)\"")["status"], "fails");
}

#[test]
fn an_envelope_that_the_budget_weakened_decides_only_what_its_bounds_do() {
    // The overlap bound is 2.43 bits here, and the envelope 3.07.
    let verdict = |seconds, claim| {
        with_budget(&study("crossed"), seconds).prove(claim, &["q=3", "m=2", "p=1/10"]).unwrap().verdict
    };
    assert_eq!([verdict(10.0, "rate(envelope) < 3"), verdict(10.0, "rate(converse) < 3")], [Verdict::Fails; 2]);
    assert_eq!([verdict(1e-4, "rate(envelope) < 3"), verdict(1e-4, "rate(converse) < 3")], [Verdict::Undecided; 2]);
}

#[test]
fn a_pole_below_the_range_leaves_the_face_to_be_proved() {
    // z = 1/(m - 2 + p) has no value at m = 2 and p = 0. At p = 0 and any larger m, B is A.
    let found = finding("prove @/cases/files/pole-below-range.toml m=3..inf p=0..1/2 \"m >= 5 => H(B|A) > 0\"");
    assert_eq!([&found["status"], &found["evidence"]], ["fails", "false at p=0 m=5"]);
}

#[test]
fn check_knows_what_prove_does_of_a_constant() {
    for claim in ["sqrt(2)*sqrt(2) == 2", "2^h(1/4) == 4/3^(3/4)", "exp(2*ln(3)) <= 9"] {
        let verdicts = [
            study("crossed").check(claim, &[]),
            study("crossed").check(claim, &["p=0..1"]),
            study("crossed").prove(claim, &[]),
        ];
        assert_eq!(verdicts.map(|found| found.unwrap().verdict), [Verdict::Holds, Verdict::Proved, Verdict::Proved]);
    }
}

#[test]
fn the_budget_bounds_the_whole_proof() {
    let found = finding("prove ternary m=2 p=0..1 zeta=0..1/2 --budget 1 \"rate(best) >= 0\"");
    assert_eq!(found["status"], "undecided");
    // Each of these points costs more than a ten-thousandth of a second, and there are 190 of them.
    let sizes = ["m=1..19", "l=1..10", "p=1/10"];
    let hurried = with_budget(&study("elementwise"), 0.01).prove("H(A) == m*l", &sizes).unwrap();
    assert!(hurried.points < 100 && hurried.evidence.contains("the budget ended"), "{hurried:?}");
    assert_eq!(study("elementwise").prove("H(A) == m*l", &sizes).unwrap().verdict, Verdict::Proved);
}

#[test]
fn a_rate_below_a_converse_is_shown_to_be_false() {
    for rows in ["", "--only km-sym-max"] {
        let rates = json(&format!("rates crossed q=3 m=2 p=1/10 {rows}"));
        let stated = row(&rates, "km-sym-max");
        assert_eq!(stated["status"], "unproven");
        assert!(stated["reason"].as_str().unwrap().ends_with("below the converse envelope"), "{stated}");
    }
    // This rate is 4.27 bits, which no converse excludes.
    assert!(row(&json("rates crossed q=3 m=2 p=1/10"), "ah-max")["reason"].is_null());
    let found = finding("prove --only thm2-max-rate");
    assert_eq!(found["status"], "fails");
    approx::assert_abs_diff_eq!(found["left"]["value"].as_f64().unwrap(), 2.871, epsilon = 1e-3);
    approx::assert_abs_diff_eq!(found["right"]["value"].as_f64().unwrap(), 3.071, epsilon = 1e-3);
}

#[test]
fn a_sum_that_condition_3_makes_optimal_names_that_argument() {
    // Every pair occurs, and only the outcomes (0, 0) and (0, 1) share a value of D. So H(D) < H(A,B), but Condition 3 holds.
    let line = |(a, b): (u32, u32)| format!("{a},{b},{},{}\n", (3 * a + b).max(1), if a == b { 4 } else { 1 });
    let table = format!("a,b,f,count\n{}", iproduct!(0..3, 0..3).map(line).join(""));
    let rates = Folder::new().with("t.csv", table).json("rates t.csv");
    assert!(rates["best"][0]["argument"].as_str().unwrap().contains("Condition 3"), "{}", rates["best"]);
}

#[test]
fn no_two_budgets_contradict_each_other() {
    const BUDGETS: [f64; 6] = [1e-7, 1e-5, 1e-4, 1e-3, 1e-2, 0.3];
    const CASES: [&[&str]; 6] = [
        &["crossed", "m=4", "l=2", "p=1/100"],
        &["crossed", "m=8", "l=2", "p=1/100"],
        &["crossed", "q=3", "m=2", "p=1/10"],
        &["elementwise", "m=6", "p=1/50"],
        &["crossed", "m=4", "p=0..1/4"],
        &["elementwise", "m=2..inf", "p=0..1/2"],
    ];
    const SIDES: [&str; 10] = [
        "rate(best)",
        "rate(converse)",
        "rate(envelope)",
        "rate(overlap)",
        "rate(sw)",
        "rate(km)",
        "rate(hk)",
        "H(D)",
        "2*H(U,V)",
        "m*l*(1 + h(p))",
    ];
    let (mut rng, mut changed_with_the_budget) = (fastrand::Rng::with_seed(26), 0);
    for _ in 0..rounds(24) {
        let (source, parameters) = rng.choice(CASES).unwrap().split_first().unwrap();
        // The first sides are those that rest on many rows. On a range they have no formula.
        let has_range = parameters.iter().any(|setting| setting.contains(".."));
        let [left, right] = if has_range { [4..10, 4..10] } else { [0..3, 0..10] }.map(|some| SIDES[rng.usize(some)]);
        let claim = format!("{left} {} {right}", rng.choice(["==", "<", "<=", ">", ">="]).unwrap());
        let verdicts = BUDGETS.map(|seconds| match with_budget(&study(source), seconds).prove(&claim, parameters) {
            Ok(finding) => finding.verdict,
            Err(error) if error.kind() == ErrorKind::TooLarge => Verdict::Undecided,
            Err(error) => panic!("{source} {parameters:?} {claim} at {seconds}: {error}"),
        });
        let contradict = verdicts.contains(&Verdict::Proved) && verdicts.contains(&Verdict::Fails);
        assert!(!contradict, "{source} {parameters:?} {claim}: {verdicts:?}");
        changed_with_the_budget += usize::from(!verdicts.iter().all_equal());
    }
    assert!(changed_with_the_budget >= 10, "the budget mattered for only {changed_with_the_budget} claims");
}

/// m rows, in each of which B differs from a uniform A with the probability `noise`. z is used by nothing but claims.
fn noisy_rows(noise: &str, z: &str, requirement: &str) -> Study {
    let model = format!(
        "q = 2\nrequire = {{ condition = '{requirement}' }}\n[parameters]\nm = 12\np = '1/10'\nz = '{z}'\n\
         [[block]]\nfor = 'i = 1:m'\nentries = {{ a = 'A(i, 1)', b = 'B(i, 1)' }}\n\
         table = [{{ when = 'a == b', probability = '(1 - {noise})/2' }}, {{ probability = '({noise})/2' }}]"
    );
    Study::new(Source::from_model("rows", &model).unwrap())
}

#[test]
fn a_proof_for_every_size_agrees_with_each_size_on_each_face() {
    const NOISES: [&str; 4] = ["p", "(p - 1/4)^2", "p^2/p", "p*(1 - 2*p)/(1 - 2*p)"];
    const POLES: [&str; 6] = ["1", "1/m", "1/(m - 2 + p)", "1/(m - 4 + p)", "1/(m - 1 - 2*p)", "1/(2*m - 15)"];
    const REQUIREMENTS: [&str; 5] = ["m > 0", "m > 0", "m >= 6", "mod(m, 2) == 0", "m != 9"];
    const PREMISES: [&str; 5] = ["", "m >= 5 => ", "m > 20 => ", "p > 0 => ", "p == 0 => "];
    const CONCLUSIONS: [&str; 9] = [
        "H(B|A) > 0",
        "H(B|A) >= 0",
        "H(B|A) < m",
        "H(A) == m",
        "H(A,B) <= 2*m",
        "H(B|A) == m*h(p)",
        "H(B|A)/p > 0",
        "H(D|A) <= 1",
        "H(A)*z > 0",
    ];
    let (mut rng, mut counts) = (fastrand::Rng::with_seed(26), [0; 2]);
    for _ in 0..rounds(60) {
        let model = [&NOISES[..], &POLES, &REQUIREMENTS].map(|choices| *rng.choice(choices).unwrap());
        let claim = [&PREMISES[..], &CONCLUSIONS].map(|choices| *rng.choice(choices).unwrap()).concat();
        let (study, first) = (with_budget(&noisy_rows(model[0], model[1], model[2]), 2.0), rng.u32(1..7));
        let context = format!("{model:?} m={first}..inf: {claim}");
        // The claim may have no value along an interval, which is an error.
        let Ok(finding) = study.prove(&claim, &[&format!("m={first}..inf"), "p=0..1/2"]) else { continue };
        let at = |m: &str, p: &str| study.prove(&claim, &[&format!("m={m}"), &format!("p={p}")]);
        if let Some(witness) = finding.witness {
            let value = |wanted: &str| &witness.parameters.iter().find(|(name, _)| name == wanted).unwrap().1;
            assert!(value("m").parse::<u32>().unwrap() >= first, "{context}");
            assert_eq!(at(value("m"), value("p")).unwrap().verdict, Verdict::Fails, "{context}");
            counts[0] += 1;
        } else if finding.verdict == Verdict::Proved {
            let mut has_a_gap = false;
            for (m, p) in iproduct!((first..12).chain([21, 22, 80]), ["0", "1/4", "2/7", "1/2"]) {
                match at(&m.to_string(), p) {
                    Ok(direct) => assert_eq!(direct.verdict, Verdict::Proved, "{context} at m={m} p={p}"),
                    Err(error) if error.kind() == ErrorKind::Undefined => has_a_gap = true,
                    Err(error) => assert!(error.to_string().contains("needs"), "{context}: {error}"),
                }
            }
            assert!(has_a_gap || !finding.evidence.contains("not defined"), "{context}: {}", finding.evidence);
            counts[1] += 1;
        }
    }
    assert!(counts.iter().all(|&count| count >= 8), "counterexamples and proofs: {counts:?}");
}
