//! A verdict speaks of just the points that a model allows, and at which a value exists.

use serde_json::Value;
use sumrate::{ErrorKind, Source, Study, Verdict};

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

#[test]
fn a_size_that_a_model_fixes_follows_its_parameters() {
    let model = noisy_matrix("m = '2*k'").replace("m = 2\n", "k = 1\n");
    let folder = Folder::new().with("half.toml", model);
    let refused = folder.run("prove half.toml k=2,3 p=1/m..1 \"m*p > 1\"");
    assert!(refused.status == 2 && refused.err.contains("cannot depend on k"), "{}{}", refused.out, refused.err);
    assert!(folder.output("eval half.toml k=1..3 H(A)").contains(" m=2*k "));
    assert!(!folder.output("eval half.toml k=1..inf H(A) --formula").contains("m=2"));
    assert!(folder.output("eval uniform l=1..3 H(B)").contains(" n=l\n"));
}

#[test]
fn a_requirement_at_its_border_is_decided() {
    // √8 = 2√2, so the model rejects m = 8.
    let finding = requiring("sqrt(m) > 2*sqrt(l)").prove("m > 4*l", &["m=1..12", "l=2"]).unwrap();
    assert_eq!(finding.verdict, Verdict::Proved);
    let line = "rates elementwise m=1 p=1/2 --scheme own.toml --only own";
    assert_eq!(sending_both_if("2^h(p) < 2").json(line)["results"][0]["status"], "inapplicable");
    // The sides are equal, as (1 + √2)² = 3 + 2√2, but no rule shows it.
    let tied = sending_both_if("sqrt(3 + 2*sqrt(2)) < 1 + sqrt(2)").run(line);
    assert!(tied.status == 2 && tied.err.contains("cannot be told apart"), "{}{}", tied.out, tied.err);
}

#[test]
fn a_probability_keeps_a_gap_that_cancels() {
    // A geometric law on four outcomes. It tends to the uniform one at r = 1, where it has no value.
    let cell = |power: u32| format!("r^{power}*(1 - r)/(1 - r^4)");
    let rows = (0..4).map(|i| format!("{{ values = [{}, {}], probability = '{}' }}", i / 2, i % 2, cell(i)));
    let model = format!(
        "q = 2\nm = 1\n[parameters]\nr = 0\n[[block]]\nentries = {{ a = 'A', b = 'B' }}\ntable = [{}]",
        rows.collect::<Vec<_>>().join(", ")
    );
    let table =
        (0..4).fold("a,b,probability\n".to_owned(), |all, i| all + &format!("{},{},{}\n", i / 2, i % 2, cell(i)));
    let rows = model
        .replace("m = 1\n[parameters]", "[parameters]\nm = 1")
        .replace("entries = { a = 'A', b = 'B' }", "for = 'i = 1:m'\nentries = { a = 'A(i)', b = 'B(i)' }");
    let folder = Folder::new().with("rows.toml", rows).with("law.toml", model).with("law.csv", table);
    for file in ["law.toml", "law.csv"] {
        let greatest = &folder.json(&format!("solve {file} r=0..3 --maximize H(A,B)"))["results"][0];
        assert_eq!(greatest["reached"], false, "{file}");
        for question in ["prove r=0..3 H(A,B)<2", "check r=0..7 I(A;B)==0"] {
            let output = folder.output(&question.replacen(' ', &format!(" {file} "), 1));
            assert!(output.contains("proved") && output.contains("not defined at r=1"), "{output}");
        }
        for range in ["r=0..7", "r=0..2"] {
            assert_eq!(exceptions(&folder.json(&format!("eval {file} {range} P(A==0) --formula"))), [("1", None)]);
        }
    }
    let output = folder.output("prove rows.toml m=1..inf r=0..3 I(A;B)==0");
    assert!(output.contains("proved") && output.contains("not defined at r=1"), "{output}");
}

#[test]
fn a_formula_writes_a_power_as_one() {
    let sweep = Study::new(Source::builtin("elementwise").unwrap()).sweep(&["p=0..1"]).unwrap();
    assert_eq!(sweep.formulas(&["sqrt(p)"]).unwrap().points[0].results[0].text().as_deref(), Some("p^(1/2)"));
    // This is −1/2 at p = 1/2, and has no value at p = 1/4.
    assert!(sweep.formulas(&["(p - 1)^(2*p)"]).is_err());
}

#[test]
fn the_index_of_a_sum_does_not_enter_a_definition() {
    // Z holds A's second column and B, which has 4 bits.
    let output = Folder::new().json("eval uniform m=2 l=2 --let \"Z = A(:,n), B\" \"sum(H(Z|A(:,2)), n, 1:2)\"");
    assert_eq!(output["results"][0]["exact"], "8");
    // Nor does that of a loop, so A's first column is never sent.
    let scheme = "[[stage]]\nsend = { for = 'n = 1:l', value = 'Z' }\n[[stage]]\nsend = 'B'";
    let line = "rates uniform m=2 l=2 --let Z=A(1,n),A(2,n) --scheme own.toml --only own";
    assert_eq!(Folder::new().with("own.toml", scheme).json(line)["results"][0]["exact"], "6");
}

#[test]
fn a_status_for_every_size_is_not_stated_for_points_that_differ() {
    let line = "rates elementwise m=1..inf p=0..1 --scheme own.toml --only own --formula";
    // It applies at m = 1 and p = 1/4.
    assert_eq!(sending_both_if("m + 100*(p - 1/4)^2 < 3/2").json(line)["results"][0]["status"], "skipped");
    // A alone serves at p = 0.
    let model = noisy_matrix("require = { condition = 'm >= 10' }");
    let folder = Folder::new().with("large.toml", model).with("own.toml", "[[stage]]\nsend = 'A'");
    let output = folder.json(&line.replace("elementwise", "large.toml"));
    assert_eq!(output["results"][0]["exceptions_complete"], false, "{output}");
}

#[test]
fn a_point_or_a_stretch_that_a_model_rejects_is_in_no_answer() {
    let sweep = requiring("p^2 != 1/2").sweep(&["p=0..1"]).unwrap();
    assert!(sweep.solve("p^2 == 1/2").unwrap().points[0].results.intervals.is_empty());
    assert!(sweep.minimize("(p^2 - 1/2)^2").is_err());
    assert!(!sweep.formulas(&["H(A|B)"]).unwrap().points[0].results[0].exceptions_complete);
    let everywhere = requiring("h(p) <= 1/2 || m >= 2");
    assert_eq!(everywhere.prove("H(A|B) <= m", &["p=0..1"]).unwrap().verdict, Verdict::Proved);
    let formulas = everywhere.sweep(&["p=0..1"]).unwrap().formulas(&["H(A|B)"]).unwrap();
    assert!(formulas.points[0].results[0].exceptions_complete);
    let gapped = requiring("p < 0.331 || p > 0.332");
    assert!(gapped.check("H(A|B) == m*h(p)", &["p=0..1"]).is_err());
    assert!(gapped.sweep(&["p=0..1"]).unwrap().formulas(&["H(A|B)"]).is_err());
}

#[test]
fn other_sizes_find_their_own_among_every_size() {
    let even = requiring("mod(m, 2) == 0 && mod(l, 2) == 0").sweep(&["m=2..inf", "l=1..4"]).unwrap();
    let texts: Vec<_> = even.formulas(&["H(A)"]).unwrap().points.iter().map(|own| own.results[0].text()).collect();
    assert_eq!(texts, ["2*m", "4*m"].map(|text| Some(text.to_owned())));
    assert_eq!(requiring("l <= m").prove("H(A) == m*l", &["m=1..inf", "l=1,5"]).unwrap().verdict, Verdict::Proved);
    let few = requiring("mod(l, m) == 0").sweep(&["m=1..inf", "l=2"]).unwrap().formulas(&["H(A)"]);
    assert!(few.is_err_and(|error| error.kind() != ErrorKind::Internal));
}

#[test]
fn a_quotient_of_sizes_and_a_default_without_a_formula_leave_every_size_open() {
    let blocks = noisy_matrix("m = '2*k'")
        .replace("m = 2\n", "k = 1\n")
        .replace("['i = 1:m', 'j = 1:l']", "['i = 1:k', 'j = 1:m/k']")
        .replace("(i, j)", "((i - 1)*m/k + j)");
    let blocks = Study::new(Source::from_model("blocks", &blocks).unwrap());
    assert_eq!(blocks.prove("H(A|B) == m*h(p)", &["k=1..inf", "p=0..1"]).unwrap().verdict, Verdict::Proved);
    let top = "require = [{ condition = 'm > 1' }, { condition = 'l <= 2' }]";
    let folder = Folder::new().with("m.toml", noisy_matrix(top).replace("d = '1/2'", "d = 'floor(m/2)'"));
    let outcome = folder.run("eval m.toml m=1..inf l=1..3 H(A) --formula");
    assert!(outcome.status == 0 && outcome.err.contains("passed over: needs l <= 2"), "{}", outcome.err);
}
