//! Each verdict can occur, and a small change to a true claim makes it fail.

use sumrate::{Source, Study, Verdict};

use crate::support::{Folder, json, output, project, row};

#[track_caller]
fn verdict(source: &str, parameters: &str, claim: &str) -> Verdict {
    let parameters: Vec<_> = parameters.split_whitespace().collect();
    Study::new(Source::builtin(source).unwrap()).check(claim, &parameters).unwrap().verdict
}

const EXAMPLE_ONE: &str = "2*H(U,V,W) == 2*m*h(p) + 2*(1 - (1-p)^m)";

#[test]
fn an_identity_is_proved_only_over_a_range() {
    assert_eq!(verdict("crossed", "m=2,4,6 p=0..1", EXAMPLE_ONE), Verdict::Proved);
    assert_eq!(verdict("crossed", "m=2,4 p=0,1/3,1", EXAMPLE_ONE), Verdict::Holds);
    assert_eq!(verdict("ternary", "p=0..1 zeta=0..1/2", "H(A,B) == m*(h(2*zeta) + 1 - 2*zeta + h(p))"), Verdict::Holds);
}

#[test]
fn changing_any_constant_of_a_true_claim_makes_it_fail() {
    let places: Vec<_> = EXAMPLE_ONE.match_indices(char::is_numeric).map(|(place, _)| place).collect();
    assert_eq!(places.len(), 5);
    for place in places {
        let changed = format!("{}.{}1{}", &EXAMPLE_ONE[..=place], "0".repeat(39), &EXAMPLE_ONE[place + 1..]);
        assert_eq!(verdict("crossed", "m=2,4 p=0..1", &changed), Verdict::Fails, "{changed}");
    }
}

#[test]
fn claims_that_are_true_on_the_grid_alone_fail() {
    let vanishing: Vec<_> = (0..=100).map(|step| format!("(p - {step}/100)")).collect();
    let claims = [
        format!("H(A|B) == m*h(p) + {}", vanishing.join("*")),
        "H(A|B) + 1e-9 < m*h(p) + (p - 0.123456789)^2*1e9".to_owned(),
        "(p - 1/3)^2 > 0".to_owned(),
        "H(A|B) == m*h(p) + max(0, 1e-16 - (p - 0.54321)^2)".to_owned(),
        "p <= 0.3141 => p < 0.314".to_owned(),
        "h(p) <= 0.5 => h(p) < 0.49999".to_owned(),
        "1/(3*p - 1)^2 < 1e20".to_owned(),
        "h(p) <= 100*p".to_owned(),
        "h(p) <= 100*(1 - p)".to_owned(),
    ];
    for claim in claims {
        assert_eq!(verdict("crossed", "p=0..1", &claim), Verdict::Fails, "{claim}");
    }
}

#[test]
fn an_identity_inside_a_range_is_still_checked_at_its_ends() {
    assert_eq!(verdict("elementwise", "p=0..1", "HG(A|Y) == m"), Verdict::Fails);
    assert_eq!(verdict("elementwise", "p=1/100..99/100", "HG(A|Y) == m"), Verdict::Proved);
}

#[test]
fn an_identity_is_checked_where_the_support_shrinks_inside_a_range() {
    // At p = 1/3, B is always 0, and then D does not depend on A.
    let model = "q = 2\nm = 1\n[parameters]\np = 0\n[[block]]\nentries = { a = 'A', b = 'B' }\n\
                 table = [{ when = 'b == 1', probability = '(p - 1/3)^2/2' }, { probability = '(1 - (p - 1/3)^2)/2' }]";
    let finding = Study::new(Source::from_model("dip", model).unwrap()).check("HG(A|B) == 1", &["p=0..1"]).unwrap();
    assert!(finding.witness.unwrap().parameters.contains(&("p".to_owned(), "1/3".to_owned())));
    let formulas = Folder::new().with("dip.toml", model).json("eval dip.toml p=0..1 HG(A|B) --formula");
    let formula = &formulas["results"][0];
    assert_eq!(
        [&formula["exact"], &formula["exceptions"][0]["at"], &formula["exceptions"][0]["exact"]],
        ["1", "1/3", "0"]
    );
}

#[test]
fn a_side_that_is_not_defined_is_never_passed_over() {
    let check = |claim| Study::new(Source::builtin("crossed").unwrap()).check(claim, &["p=0..1"]);
    assert!(check("(3*p - 1)/(3*p - 1) == 1").unwrap().evidence.contains("not defined at p=1/3"));
    assert!(check("ln((p - 0.311)*(p - 0.312)) == ln((p - 0.311)*(p - 0.312))").is_err());
    assert!(check("((p - 0.31)*(p - 0.39))^(1/2) >= ((p - 0.31)*(p - 0.39))^(1/2)").is_err());
}

#[test]
fn nested_maxima_are_compared() {
    assert_eq!(verdict("crossed", "p=0..1", "max(H(U), H(V), H(W)) == max(H(W), H(V), H(U))"), Verdict::Holds);
    assert_eq!(verdict("crossed", "p=0..1", "abs(max(p, 1/2) - 1) == abs(1 - max(1/2, p))"), Verdict::Proved);
}

#[test]
fn overlapping_enclosures_are_undecided() {
    let ran = Folder::new().run("check @/inputs/cards.csv \"HG(A|B) == 2/3*h(1/4)\" --format json");
    assert_eq!(ran.status, 1);
    assert!(ran.out.contains("\"status\": \"undecided\""));
    assert_eq!(verdict("crossed", "p=0..1", "p > 2 => H(A) == 7"), Verdict::Undecided);
}

#[test]
fn decodability_and_limits_are_claims_too() {
    assert_eq!(verdict("crossed", "m=2,4 p=0..1", "decodes(km)"), Verdict::Proved);
    assert_eq!(verdict("crossed", "l=2 p=0..1", "decodes(km)"), Verdict::Fails);
    assert_eq!(verdict("uniform", "q=101,65537", "Hq(D) -> 1 as q"), Verdict::Holds);
    assert_eq!(verdict("uniform", "q=101,65537", "Hq(D) -> 1.001 as q"), Verdict::Holds);
    assert_eq!(verdict("uniform", "q=101,65537", "Hq(D) -> 0.999 as q"), Verdict::Fails);
    assert_eq!(verdict("uniform", "q=101,65537", "Hq(D) -> 2 as q"), Verdict::Fails);
}

#[test]
fn the_command_of_a_counterexample_prints_both_sides() {
    let ran = Folder::new()
        .run("check crossed l=2 p=0..1 --given \"D == D'\" --unit nats \"H(A) + 1e-40 <= H(A)\" --format json");
    let document: serde_json::Value = serde_json::from_str(&ran.out).unwrap();
    let finding = &document["results"][0];
    assert_eq!((ran.status, finding["status"].as_str()), (1, Some("fails")));
    let rerun = json(finding["command"].as_str().unwrap().strip_prefix("sumrate ").unwrap());
    assert_eq!(
        [&rerun["results"][0]["decimal"], &rerun["results"][1]["decimal"]],
        [&finding["left"]["decimal"], &finding["right"]["decimal"]]
    );
    assert_ne!(finding["left"]["decimal"], finding["right"]["decimal"]);
}

#[test]
fn a_verdict_other_than_the_recorded_one_gives_status_1() {
    let file = |expect| format!("[[claim]]\nid = 'x'\nsource = 'crossed'\nclaim = 'H(A) == 3'\nexpect = '{expect}'");
    let folder = Folder::new().with("known.toml", file("fails")).with("hoped.toml", file("holds"));
    let [known, hoped] = ["known", "hoped"].map(|name| folder.run(&format!("check {name}.toml")));
    assert_eq!((known.status, hoped.status), (0, 1));
    assert!(known.out.contains("FAILS") && known.out.contains("1 FALSE") && hoped.out.contains("differ from"));
}

#[test]
fn the_false_claims_have_the_sides_that_a_brute_force_gives() {
    let sides = [
        ("ex3-km-bound", 8.3645, 7.1699),
        ("prop2-expansion", 5.6047, 5.0959),
        ("prop2-condition", 25.166, 19.020),
        ("thm5-converse", 5.1699, 2.5850),
        ("prop8-converse", 1.1071, 1.4070),
        ("prop8-gap", 12.33, 9.58),
        ("prop9-function-bound", 10.8474, 11.5530),
        ("fig4-hybrid-limit", 2.046, 1.000),
    ];
    let findings = json(&format!("check --only {}", sides.map(|(id, ..)| id).join(",")));
    for (id, left, right) in sides {
        for (side, expected) in [("left", left), ("right", right)] {
            approx::assert_relative_eq!(
                row(&findings, id)[side]["value"].as_f64().unwrap(),
                expected,
                max_relative = 6e-4
            );
        }
    }
}

#[test]
#[ignore = "checks that generated files are fresh; `.ci/run` runs it"]
fn the_page_of_claims_is_current() {
    let page = std::fs::read_to_string(project("docs/claims.md")).unwrap();
    assert!(output("prove --format markdown") == page, "run `sumrate prove --format markdown > docs/claims.md`");
    // The paper has 14 false claims, and 4 true limits.
    assert!(page.contains("49 claims: 14 FALSE, 31 proved, 4 with evidence for a limit."));
}

#[test]
fn table_one_sets_the_bounds_beside_the_rates() {
    let table = json("table1 ternary m=4 --unit q");
    for (id, bound, multiplications) in
        [("km-recursive", "30", "6"), ("km-recursive-sym", "28", "8"), ("km-nested", "26", "11")]
    {
        let row = row(&table, id);
        assert_eq!([&row["bound"]["exact"], &row["multiplications"]["exact"]], [bound, multiplications]);
        approx::assert_abs_diff_eq!(row["value"].as_f64().unwrap(), 13.598_475_066_36 / 3f64.log2(), epsilon = 1e-9);
    }
    // Three rows are padded to four, and then U, V and W have five symbols, which both encoders send.
    assert_eq!(row(&json("table1 uniform m=3 l=1"), "km-recursive")["bound"]["exact"], "10");
}

#[test]
fn no_number_of_curved_parts_hides_a_special_point() {
    let curved = (1..=5).map(|k| format!("h(h(p/{k}))")).collect::<Vec<_>>().join(" + ");
    let dip = "((p - 0.123)^2 - 1e-8)";
    for claim in [
        format!("sqrt({dip}^2) + {curved} == {dip}^(1 + p - p) + {curved}"),
        format!("max(0, 1 - 1e5*abs(p - 0.1234)) + {curved} <= {curved}"),
        format!("p < 0.1 || 0.1234 < p < 0.1235 => p + {curved} < 0.11 + {curved}"),
    ] {
        let ran = Folder::new().run(&format!("check elementwise m=1 p=0..1 \"{claim}\" --format json"));
        assert!(ran.status == 1 && ran.out.contains("\"fails\""), "{claim}: {}{}", ran.out, ran.err);
    }
}

#[test]
fn what_has_no_value_along_a_stretch_gets_no_proof_and_no_formula() {
    let model = "q = 2\nm = 1\n[parameters]\np = 0\n[[block]]\nentries = { a = 'A', b = 'B' }\n\
        table = [{ when = 'b == 0', probability = '1/2 - ((p - 0.1234)^2 - 2e-6)/4' }, { probability = '((p - 0.1234)^2 - 2e-6)/4' }]";
    let folder = Folder::new().with("negative.toml", model);
    for line in [
        "check elementwise p=0..1 \"0*ln((p - 0.123)^2 - 1e-8) == 0\"",
        "check elementwise p=0..1 \"ln((p - 0.123)^2 - 1e-8)^0 == 1\"",
        "eval elementwise p=0..1 h(2*p) --formula",
        "eval elementwise p=0..1 sqrt(p-2) --formula",
        "eval elementwise p=0..1 ln(h(p)-1/2) --formula",
        "eval negative.toml p=0..1 H(B) --formula",
    ] {
        assert_eq!(folder.run(line).status, 2, "{line}");
    }
    let pole = folder.json("eval elementwise m=1 p=0..1 h(H(A))+1/(3*p-1) --formula");
    assert_eq!(pole["results"][0]["exceptions"][0]["at"], "1/3");
}

#[test]
fn a_formula_names_each_point_without_a_value_or_says_that_it_may_not() {
    for (expression, points, is_complete) in [
        ("p/p", &["0"][..], true),
        ("ln(p)", &["0"], true),
        ("H(A|B)/h(p)", &["0", "1"], true),
        ("h(p)+1/(2+p)", &[], true),
        ("1/(2*p^2-1)", &[], false),
        ("1/(h(p)-1/2)", &[], false),
    ] {
        let row = &Folder::new().json(&format!("eval crossed p=0..1 {expression} --formula"))["results"][0];
        let named: Vec<_> =
            row["exceptions"].as_array().unwrap().iter().map(|own| own["at"].as_str().unwrap()).collect();
        assert_eq!((&named[..], &row["exceptions_complete"]), (points, &is_complete.into()), "{expression}");
    }
}

#[test]
fn a_scheme_that_does_not_apply_on_a_stretch_gets_no_proof_and_no_formula() {
    let scheme = |name: &str| {
        let condition = format!("{name} <= 31/100 || {name} >= 32/100");
        format!("require = {{ condition = '{condition}' }}\n[[stage]]\nsend = 'A'\n[[stage]]\nsend = 'B'")
    };
    let folder = Folder::new().with("gap.toml", scheme("p")).with("tied.toml", scheme("zeta"));
    for question in ["check rate(gap)==1+h(p)", "check decodes(gap)", "eval rate(gap) --formula"] {
        let (command, rest) = question.split_once(' ').unwrap();
        let ask = |range: &str| folder.run(&format!("{command} elementwise m=1 p={range} --scheme gap.toml {rest}"));
        assert_eq!([ask("0..1").status, ask("0..3/10").status], [2, 0], "{question}");
    }
    let rows = folder.json("rates ternary m=1 p=0..1 zeta=p/2 --scheme tied.toml --only tied --formula");
    assert_eq!(rows["results"][0]["status"], "skipped");
    for condition in ["m >= 10", "m <= 10", "p <= 0.3"] {
        let scheme = format!("require = {{ condition = '{condition}' }}\n[[stage]]\nsum = {{ a = 'A', b = 'B' }}");
        let line = "rates elementwise m=1..inf p=0..1 --function A+B --scheme own.toml --only own --formula";
        assert_eq!(Folder::new().with("own.toml", scheme).json(line)["results"][0]["status"], "skipped", "{condition}");
    }
}

#[test]
fn a_stretch_without_a_value_is_found_however_narrow() {
    for width in ["1e-9", "1e-60"] {
        // This is h(p) - 1 at the centre, which is negative, and h(p) + 2 from one width away on.
        let notch = format!("h(p) + 2 - 3*max(0, 1 - abs(p - 0.123456)/{width})");
        let scheme = format!("require = {{ condition = '{notch} > 0' }}\n[[stage]]\nsend = 'A'\n[[stage]]\nsend = 'B'");
        let (folder, coin) = (Folder::new().with("own.toml", scheme), "elementwise m=1 p=0..1 --scheme own.toml");
        assert_eq!(folder.json(&format!("rates {coin} --only own --formula"))["results"][0]["status"], "skipped");
        for line in [
            format!("eval {coin} rate(own) --formula"),
            format!("eval {coin} \"0*sqrt({notch})\" --formula"),
            format!("check {coin} rate(own)==1+h(p)"),
            format!("check {coin} \"0*sqrt({notch}) == 0\""),
        ] {
            let outcome = folder.run(&line);
            assert_eq!(outcome.status, 2, "{line}: {}", outcome.out);
            assert!(outcome.err.contains("p=") || outcome.err.contains("a part of the range"), "{}", outcome.err);
        }
    }
}

#[test]
fn statuses_are_part_of_a_formula() {
    let model = "q = 2\nm = 1\n[parameters]\np = 0\n[[block]]\nentries = { a = 'A', b = 'B' }\n\
        table = [{ when = 'b == 0', probability = '(1 - p)/2' }, { probability = 'p/2' }]";
    let scheme = "require = { condition = 'p < 1/4' }\n[[stage]]\nsend = 'A'\n[[stage]]\nsend = 'B'";
    let folder = Folder::new().with("m.toml", model).with("small.toml", scheme);
    // At p = 0, B is 0, and so is D for both values of A.
    let hk = &folder.json("rates m.toml p=0..1 --only hk --formula")["results"][0];
    assert_eq!(
        [&hk["status"], &hk["exceptions"][0]["at"], &hk["exceptions"][0]["status"]],
        ["valid", "0", "inapplicable"]
    );
    for (range, status) in [("1/2..1", "inapplicable"), ("0..1/5", "achievable"), ("0..1", "skipped")] {
        let rows = folder.json(&format!("rates m.toml p={range} --scheme small.toml --only small --formula"));
        assert_eq!(rows["results"][0]["status"], status, "{range}");
    }
}
