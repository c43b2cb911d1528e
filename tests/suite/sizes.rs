//! Proofs and formulas for every size come from a model's text, and agree with the engines at each size.

use sumrate::{Formula, Source, Study, Verdict};

use crate::proofs::{assert_verdicts, prove};
use crate::support::{Folder, assert_equal};

#[test]
fn the_examples_hold_for_every_size() {
    assert_verdicts(
        "crossed m=2..inf p=0..1",
        Verdict::Proved,
        // The last is Bernoulli's inequality.
        &[
            "decodes(km)",
            "H(U,V,W) == H(U,V,D)",
            "H(U,V,W) == m*h(p) + 1 - (1-p)*(1-p)^(m - 1)",
            "rate(km) <= 2*m*(h(p) + p)",
        ],
    );
    assert_verdicts("crossed m=4..inf p=0..0.19", Verdict::Proved, &["rate(km) < rate(sw)"]);
    assert_verdicts("crossed m=2..inf p=0..0.19", Verdict::Fails, &["rate(km) < rate(sw)"]);
    assert_verdicts("noise q=3 m=1..inf l=2 p=0..1", Verdict::Proved, &["H(B|A) == m*l*(h(p) + p)"]);
}

#[test]
fn a_large_size_gives_its_counterexample() {
    let at = |claim| {
        prove("crossed m=2..inf p=0..1", claim)
            .witness
            .unwrap()
            .parameters
            .into_iter()
            .find(|(name, _)| name == "m")
            .unwrap()
            .1
    };
    assert_eq!(at("H(A) == m + max(0, 1 - abs(m - 1000))"), "1000");
    assert!(at("H(A) < 1e5").parse::<u32>().unwrap() >= 100_000);
    // The model has no odd size.
    assert_verdicts("crossed m=2..inf p=0..1", Verdict::Proved, &["H(A) == m + max(0, 1 - abs(m - 1001))"]);
}

/// Each is true at every size up to 40 or more, and false at some larger one.
#[test]
fn no_structure_is_inferred_from_the_first_sizes() {
    for (line, claim) in [
        ("uniform q=53 m=1..inf", "Hq(m*A) == m"),
        ("uniform q=53 m=1..inf", "Hq(A*(ones(1,m)*ones(m,1))) == m"),
        ("uniform q=53 m=1..inf", "Hq(A + sum(A)) == m"),
        ("uniform q=53 m=1..inf", "Hq(sum(A(1)*ones(m,1))) == 1"),
        ("uniform m=1..inf", "H(A(1:min(m, 50))) == m"),
        ("uniform m=1..inf", "H(A) == m + floor(m/50)"),
    ] {
        assert_ne!(prove(line, claim).verdict, Verdict::Proved, "{claim}");
    }
    let model = |rows: &str, partner: &str, chance: &str| {
        format!(
            "q = 2\n[parameters]\nm = 1\n[[block]]\nfor = 'i = {rows}'\nentries = {{ a = 'A(i)', b = 'B({partner})' }}\n\
             table = [{{ when = 'a == b', probability = '(1 - {chance})/2' }}, {{ probability = '{chance}/2' }}]"
        )
    };
    let verdict = |text: String| {
        Study::new(Source::from_model("m", &text).unwrap()).prove("H(A + B) == 0", &["m=1..inf"]).unwrap().verdict
    };
    assert_eq!(verdict(model("1:m", "i", "0")), Verdict::Proved);
    for (partner, chance) in [("i", "floor(i/50)/i"), ("i", "floor(m/50)/m"), ("mod(i - 1 + floor(m/50), m) + 1", "0")]
    {
        assert_ne!(verdict(model("1:m", partner, chance)), Verdict::Proved, "{partner}, {chance}");
    }
}

fn formulas(study: &Study, parameters: &[&str], expression: &str) -> Vec<Formula> {
    study.sweep(parameters).unwrap().formulas(&[expression]).unwrap().points.remove(0).results
}

#[test]
fn a_formula_for_every_size_gives_what_the_engines_do() {
    // Rows come in pairs, and the last one is drawn apart.
    let paired = "q = 2\nm = '2*k + 1'\n[parameters]\nk = 1\np = 0\n[[block]]\nentries = { a = 'A', b = 'B(m)' }\nuniform = true\n\
                  [[block]]\nfor = 'i = 1:2:m - 1'\nentries = { x = 'B(i)', y = 'B(i + 1)' }\n\
                  table = [{ when = 'x == y', probability = '(1 - p)/2' }, { probability = 'p/2' }]";
    let builtin = |name| Study::new(Source::builtin(name).unwrap());
    let questions = [
        (builtin("crossed"), "m", "l=1", "H(U,V,W)", [8, 14]),
        (builtin("crossed"), "m", "l=2", "H(U,V,A1'*A1) - H(A1'*A1|U,V)", [6, 10]),
        (builtin("elementwise"), "m", "q=3", "H(U,V)", [7, 10]),
        (builtin("elementwise"), "m", "q=3", "H(A'*(B - A)|B - A)", [5, 8]),
        (builtin("noise"), "m", "l=2", "H(E'*A|E)", [5, 6]),
        (builtin("elementwise"), "m", "l=1", "rate(ah)", [6, 9]),
        (Study::new(Source::from_model("paired", paired).unwrap()), "k", "l=1", "H(B, A'*B)", [3, 4]),
    ];
    for (study, size, other, expression, sizes) in questions {
        let Ok(found) = study.sweep(&[&format!("{size}=2..inf"), other, "p=0..1"]).unwrap().formulas(&[expression])
        else {
            // Only these have sums whose laws are not uniform, and so no formula.
            assert!(["A1'*A1", "rate(ah)"].iter().any(|part| expression.contains(part)), "{expression}");
            continue;
        };
        for at in sizes {
            let parameters = [&format!("{size}={at}"), other, "p=2/7"];
            let applies = |formula: &&Formula| {
                formula
                    .condition
                    .as_ref()
                    .is_none_or(|own| study.check(own, &parameters).unwrap().verdict == Verdict::Holds)
            };
            let (case, formula) =
                (study.case(&parameters).unwrap(), found.points[0].results.iter().find(applies).unwrap());
            assert_equal(&case.eval(&formula.text().unwrap()).unwrap(), &case.eval(expression).unwrap());
        }
    }
}

#[test]
fn one_formula_has_the_size_and_the_ranges() {
    let text = |source, parameters: &[&str], expression| {
        formulas(&Study::new(Source::builtin(source).unwrap()), parameters, expression)[0].text().unwrap()
    };
    assert_eq!(text("crossed", &["m=2..inf", "p=0..1"], "rate(km)"), "2*m*h(p) + 2 - 2*(1 - p)^m");
    assert_eq!(text("crossed", &["m=2..inf", "p=1/2"], "H(U,V,W)"), "1 + m - (1/2)^m");
    let refusal = Folder::new().run("rates crossed m=2..inf");
    assert!(refusal.status == 2 && refusal.err.contains("has no end"), "{}", refusal.err);
    assert_eq!(Folder::new().run("check crossed m=2..inf \"H(A) == m\"").status, 2);
}
