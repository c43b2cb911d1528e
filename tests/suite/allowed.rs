//! A verdict speaks of just the points that a model allows, and at which a value exists.

use serde_json::Value;
use sumrate::{Source, Study, Verdict};

use crate::support::Folder;

/// A is a uniform m×l matrix of bits, so H(A) = m·l, and B is A with each entry flipped with probability p.
fn noisy_matrix(top: &str) -> String {
    format!(
        "q = 2\n{top}\n[parameters]\nm = 2\nl = 1\nd = '1/2'\np = '1/10'\n[[block]]\nfor = ['i = 1:m', 'j = 1:l']\n\
         entries = {{ a = 'A(i, j)', b = 'B(i, j)' }}\n\
         table = [{{ when = 'a == b', probability = '(1 - p)/2' }}, {{ probability = 'p/2' }}]"
    )
}

fn requiring(condition: &str) -> Study {
    let model = noisy_matrix(&format!("require = {{ condition = '{condition}' }}"));
    Study::new(Source::from_model("model", &model).unwrap())
}

/// A is 1 with probability (p² − r)²/2.
const RARE_ONE: &str = "q = 2\nm = 1\n[parameters]\np = 0\nr = '1/2'\n[[block]]\nentries = { a = 'A', b = 'B' }\n\
    table = [{ when = 'a == 1', probability = '(p^2 - r)^2/4' }, { probability = '1/2 - (p^2 - r)^2/4' }]";

fn sending_both_if(condition: &str) -> Folder {
    let scheme = format!("require = {{ condition = '{condition}' }}\n[[stage]]\nsend = 'A'\n[[stage]]\nsend = 'B'");
    Folder::new().with("own.toml", scheme)
}

/// The place and the status of each exception of the first formula.
fn exceptions(output: &Value) -> Vec<(&str, Option<&str>)> {
    let all = output["results"][0]["exceptions"].as_array().unwrap();
    all.iter().map(|own| (own["at"].as_str().unwrap(), own["status"].as_str())).collect()
}

#[test]
fn beside_every_size_another_is_passed_over_only_if_none_allows_it() {
    let tall = requiring("l <= m");
    for first in ["m=2..inf", "m=3..inf"] {
        assert_eq!(tall.prove("H(A) <= 2*m", &[first, "l=1..3"]).unwrap().verdict, Verdict::Fails, "{first}");
        assert_eq!(tall.prove("H(A) <= 3*m", &[first, "l=1..3", "p=0..1"]).unwrap().verdict, Verdict::Proved);
        let formulas = tall.sweep(&[first, "l=1..3"]).unwrap().formulas(&["H(A)"]).unwrap();
        assert_eq!(formulas.points[2].results[0].text().as_deref(), Some("3*m"));
    }
    let narrow = requiring("l <= 2").prove("H(A) <= 2*m", &["m=1..inf", "l=1..3", "p=0..1"]).unwrap();
    assert_eq!(narrow.verdict, Verdict::Proved);
}

#[test]
fn a_size_that_is_allowed_between_the_points_of_a_grid_leaves_no_proof() {
    // At m = 3 and p = 1/3 the left side is 6.
    let verdict =
        |condition| requiring(condition).check("(m - 1)*(m - 2)*H(A) == 0", &["m=1..3", "p=0..1"]).unwrap().verdict;
    assert_eq!([verdict("m < 3 || p == 1/3"), verdict("m < 3")], [Verdict::Holds, Verdict::Proved]);
}

#[test]
fn an_interval_keeps_an_end_that_the_model_rejects() {
    // H(A|B) is positive from d = 1/4 on, where one flip is allowed.
    let model = noisy_matrix("require = { condition = 'd < 1' }\ngiven = 'weight(A - B) <= d*m'");
    let outcome = Folder::new().with("ball.toml", model).run("solve ball.toml m=4 d=0..1 \"H(A|B) > 0\"");
    assert!(outcome.status == 2 && outcome.err.contains("needs d < 1"), "{}{}", outcome.out, outcome.err);
}

#[test]
fn a_counterexample_is_a_point_that_the_model_allows() {
    let finding = requiring("m*p <= 20").prove("m*p <= 20", &["m=2..inf", "p=0..1"]);
    assert!(!finding.is_ok_and(|finding| finding.verdict == Verdict::Fails));
}

#[test]
fn a_row_without_a_formula_lists_where_its_status_differs() {
    // At p = 0 and p = 1, A tells B, and so D.
    let alone = Folder::new().json("rates elementwise m=1 p=0..1 --only a-alone --formula");
    assert_eq!(alone["results"][0]["status"], "undecodable");
    assert_eq!(exceptions(&alone), [("0", Some("achievable")), ("1", Some("achievable"))]);
    let line = "rates elementwise m=1 p=0..1 --scheme own.toml --only own --formula";
    assert_eq!(exceptions(&sending_both_if("p == 0").json(line)), [("0", Some("achievable"))]);
    assert_eq!(sending_both_if("p^2 != 1/2").json(line)["results"][0]["status"], "skipped");
}

#[test]
fn a_status_for_every_size_holds_in_each_class_of_sizes() {
    // The scheme applies at m = 7, or at m = 21.
    for condition in ["mod(m, 2) == 1 && m > 5", "m*mod(m, 2) > 20"] {
        let line = "rates elementwise m=5..inf p=0..1 --scheme own.toml --only own --formula";
        let output = sending_both_if(condition).json(line);
        assert!(output["results"].as_array().unwrap().iter().any(|row| row["status"] == "skipped"), "{output}");
    }
}

#[test]
fn rounding_keeps_the_gaps_of_its_argument() {
    let coin = Study::new(Source::builtin("elementwise").unwrap());
    let sweep = coin.sweep(&["m=1", "p=0..1"]).unwrap();
    for rounded in ["floor(x)", "ceil(x)", "mod(x, 2)", "mod(3, 2*x)", "1 + H(0*x, 1)"] {
        let pole = sweep.formulas(&[&rounded.replace('x', "((3*p - 1)/(3*p - 1))")]).unwrap();
        let places: Vec<_> = pole.points[0].results[0].exceptions.iter().map(|own| own.at.fraction()).collect();
        assert_eq!(places, [Some("1/3".to_owned())], "{rounded}");
        let claim = format!("{} == 1", rounded.replace('x', "(ln(p - 1/2)/ln(p - 1/2))"));
        assert!(sweep.solve(&claim).is_err(), "{claim}");
    }
    assert!(sweep.formulas(&["binomial(4, p/p)"]).is_err());
}

#[test]
fn a_formula_misses_no_gap() {
    let folder = Folder::new().with("rare.toml", RARE_ONE);
    let certain = folder.json("eval rare.toml r=1e-6 p=0..1 1/H(A) --formula");
    assert_eq!(exceptions(&certain), [("1/1000", None)]);
    // The logarithm is within 1/10 of 0 from p = 0.00081 to 0.00121.
    assert_eq!(folder.run("eval rare.toml p=0..1 sqrt(ln(500*p+1/2)^2-1/100) --formula").status, 2);
    // This is 0 to a negative power at p = 1/√2.
    let power = folder.json("eval rare.toml p=0..1 ((p^2-1/2)^2)^(p-1) --formula");
    assert_eq!(power["results"][0]["exceptions_complete"], false);
}

#[test]
fn an_extreme_at_an_irrational_cut_is_reached_if_it_has_a_value() {
    let sweep = Study::new(Source::from_model("rare", RARE_ONE).unwrap()).sweep(&["p=0..1"]).unwrap();
    for value in ["P(A==1)/(1 + p)", "max(P(A==1), p - 1)"] {
        let least = sweep.minimize(value).unwrap().points.remove(0).results;
        assert!(least.is_reached, "{value}");
        assert_eq!(least.at[0].ends[0].decimal(8).as_deref(), Some("0.70710678"));
    }
}

#[test]
fn a_premise_hides_no_negative_base() {
    // At p = 1/√2 the exponent is 1, and the sides have opposite signs.
    let claim = "p*(p^2 - 1/2) == 0 => (p - 1)^(2*p^2) == (1 - p)^(2*p^2)";
    let finding = Study::new(Source::builtin("elementwise").unwrap()).check(claim, &["m=1", "p=0..1"]).unwrap();
    assert_ne!(finding.verdict, Verdict::Proved);
}
