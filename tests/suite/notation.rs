//! Events, labels, probabilities and probability vectors, against values worked out by hand.

use approx::assert_abs_diff_eq;
use itertools::Itertools;

use crate::support::{Folder, h, row, value};

/// Each expression has its value on the table, and the run gives these notices.
#[track_caller]
fn notices_of(table: &str, words: &[&str], expected: &[(&str, f64)]) -> String {
    let words = ["eval", "t.csv", "--format", "json"].iter().chain(words).chain(expected.iter().map(|(text, _)| text));
    let ran = Folder::new().with("t.csv", table).run_with(&words.map(|&word| word.to_owned()).collect_vec(), b"");
    assert_eq!(ran.status, 0, "{}", ran.err);
    let document = serde_json::from_str(&ran.out).unwrap();
    for (text, expected) in expected {
        assert!((value(&document, text) - expected).abs() < 1e-12, "{} is not {expected}", row(&document, text));
    }
    ran.err
}

const WEATHER: &str = "sky,road surface,speed,count\nsun,dry,50,4\nsun,wet,30,1\nrain,wet,30,2\nrain,wet,2.5,1\n";

#[test]
fn an_event_conditions_and_a_comparison_is_a_variable() {
    let table = "x,y,z,count\n0,0,0,1\n1,0,1,1\n0,1,0,1\n0,2,1,3\n1,2,1,2\n";
    let events =
        [("H(x|y=0)", 1.0), ("H(x|y=1)", 0.0), ("H(x|z,y=2)", h(0.4)), ("I(x;z|y=0)", 1.0), ("H(y|x=0,z=0)", 1.0)];
    assert!(!notices_of(table, &[], &events).contains("event"));
    assert!(
        notices_of(table, &[], &[("H(x|y==1)", 7.0 / 8.0 * h(3.0 / 7.0))]).contains("an event is written with one =")
    );
    let chances = [
        ("P(y=2)", 0.625),
        ("P(x=1,z=1)", 0.375),
        ("P(x==1|y=2)", 0.4),
        ("P(y!=1 && x<z)", 0.375),
        ("P([x;y]==[1;2])", 0.25),
    ];
    notices_of(table, &[], &chances);
}

#[test]
fn labels_are_compared_as_they_are_written() {
    let expected = [
        ("P(sky == \"rain\")", 0.375),
        ("P(Sky != 'Rain')", 0.625),
        ("H(sky|road_surface=\"wet\")", h(0.25)),
        ("P(`road surface` == “dry”)", 0.5),
        ("P([A;B] == [\"sun\";\"wet\"])", 0.125),
        ("P(speed == 5/2)", 0.125),
        ("P(speed >= 30)", 0.875),
        ("P(2.5 < speed < 50)", 0.375),
    ];
    notices_of(WEATHER, &[], &expected);
    assert!(notices_of(WEATHER, &[], &[("P(speed == 40)", 0.0)]).contains("`speed` is never 40"));
    let signs = "a,b,p\n-1,-1,0.4\n-1,+1,0.1\n+1,-1,0.2\n+1,+1,0.3\n";
    for words in [&[][..], &["q=2"]] {
        notices_of(
            signs,
            words,
            &[("P(B == -1)", 0.6), ("P(B == 1)", 0.4), ("P(A < 0)", 0.5), ("P(A > B)", 0.2), ("P(A == B)", 0.7)],
        );
    }
}

#[test]
fn columns_that_are_numbered_apart_are_compared_as_they_are_written() {
    let expected = [("P(a == b)", 0.25), ("P(b != a)", 0.75), ("P(a < b)", 0.75), ("P([a; b] == [b; b])", 0.25)];
    notices_of("a,b,p\n-1,0,1/2\n1,1,1/4\n-1,1,1/4\n", &["q=2"], &expected);
    notices_of("a,b,p\nrain,snow,1/2\nsun,sun,1/4\nrain,sun,1/4\n", &["q=2"], &[("P(a == b)", 0.25)]);
}

#[test]
fn a_name_that_may_be_taken_for_another_gets_a_notice() {
    let rows = (0..8).map(|x| format!("{0},{1},{2},{0},{1},{2},1/8\n", x / 4, x / 2 % 2, x % 2)).join("");
    let bits = format!("A1,A2,A3,B1,B2,B3,p\n{rows}");
    assert!(notices_of(&bits, &[], &[("H(A1)", 2.0)]).contains("A1 is a half of A, and not the column"));
    assert_eq!(notices_of(&bits, &[], &[("H(A(1))", 1.0), ("H(A3)", 1.0)]), "");
    let constant_d = "a,b,d,p\n0,0,0,1/2\n1,1,0,1/2\n";
    assert!(notices_of(constant_d, &[], &[("H(D)", 0.0), ("rate(function)", 1.0)]).contains("the source's own `d`"));
}

#[test]
fn a_constant_in_a_comparison_by_size_is_not_reduced() {
    let expected = [
        ("P(A <= 3)", 1.0),
        ("P(A > -1)", 1.0),
        ("P(A < 1.5)", 0.75),
        ("P(4 <= A)", 0.0),
        ("P(A >= q - 1)", 0.25),
        ("P(A == -1)", 0.25),
    ];
    notices_of("a,b,count\n0,0,1\n1,0,2\n2,0,1\n", &["q=3"], &expected);
}

#[test]
fn numbers_in_an_entropy_are_probabilities() {
    let expected = [
        ("H(1/2,1/4,1/4)", 1.5),
        ("h(0.5,0,0.25,0.25)", 1.5),
        ("H([1/2,1/2])", 1.0),
        ("H(1/4)", h(0.25)),
        ("H(1)", 0.0),
        ("H(P(A=0),P(A=1))", h(0.25)),
    ];
    notices_of("a,b,count\n0,0,3\n1,0,1\n", &[], &expected);
    let folder = Folder::new();
    assert_eq!(
        folder.json("check elementwise q=3 m=1 p=0..1 H(B|A)==H(1-p,p/2,p/2)")["results"][0]["status"],
        "proved"
    );
    assert_eq!(folder.json("check elementwise m=2 p=0..1 P(D=1|A=B)==1/2")["results"][0]["status"], "proved");
}

#[test]
fn a_sum_that_wraps_around_a_guessed_q_gets_the_advice_to_use_integers() {
    let dice = format!("a,b,count\n{}", (1..=6).cartesian_product(1..=6).map(|(a, b)| format!("{a},{b},1\n")).join(""));
    let entropy = |counts: &[f64]| counts.iter().map(|count| count / 36.0 * (36.0 / count).log2()).sum::<f64>();
    let (modulo_7, ordinary) =
        (entropy(&[6., 5., 5., 5., 5., 5., 5.]), entropy(&[1., 2., 3., 4., 5., 6., 5., 4., 3., 2., 1.]));
    assert!(notices_of(&dice, &[], &[("H(A+B)", modulo_7)]).contains("integer(A) + integer(B)"));
    assert!(notices_of(&dice, &[], &[("P(A+B < 3)", 16.0 / 36.0)]).contains("modulo 7"));
    for always_false in ["P(A+B >= 7)", "P(A-B < 0)"] {
        assert!(notices_of(&dice, &[], &[(always_false, 0.0)]).contains("modulo 7"), "{always_false}");
    }
    // The differences 3, 4, 5 and -4 to -1 come up 6 and 14 times.
    let negative = notices_of(&dice, &[], &[("P(A-B > 2)", 20.0 / 36.0)]);
    assert!(negative.contains("integer(A)"), "{negative}");
    let distance = entropy(&[6., 10., 8., 6., 4., 2.]);
    let integers = [("H(integer(A)+integer(B))", ordinary), ("H(abs(integer(A)-integer(B)))", distance)];
    assert_eq!(notices_of(&dice, &[], &integers), "");
    assert!(notices_of(&dice, &[], &[("H(integer(A+B))", modulo_7)]).contains("`A+B` wraps"));
    assert!(notices_of("a,b,count\n1,3,1\n3,1,1\n", &["q=4"], &[("H(A+B)", 0.0)]).contains("not addition modulo 4"));
    assert!(notices_of(&dice, &[], &[("P(A == -1)", 1.0 / 6.0)]).contains("-1 is taken modulo 7"));
    assert!(notices_of(&dice, &[], &[("P(A == 8)", 1.0 / 6.0)]).contains("8 is taken modulo 7"));
    assert_eq!(notices_of(&dice, &["q=13"], &[("H(A+B)", ordinary)]), "");
    assert_eq!(notices_of(&dice, &["q=7"], &[("H(A+B)", modulo_7)]), "");
    assert_eq!(notices_of("a,b,count\n0,1,1\n1,0,1\n", &[], &[("H(A+B)", 0.0), ("H(A*B)", 0.0)]), "");
}

#[test]
fn a_list_asks_for_both_and_so_do_labels() {
    let both = Folder::new().json("rates elementwise m=2 --function A,B");
    assert_abs_diff_eq!(value(&both, "function"), 2.0 * (1.0 + h(0.1)), epsilon = 1e-14);
    assert_eq!((&row(&both, "km")["status"], &both["best"][0]["gap"]), (&"undecodable".into(), &0.0.into()));
    let folder = Folder::new().with("t.csv", WEATHER).with("v.csv", "x1,x2,y,count\n0,0,0,1\n0,1,1,1\n1,1,1,2\n");
    for (file, entropy) in [("t.csv", h(0.5) + h(0.25) / 2.0), ("v.csv", 1.5)] {
        let rates = folder.json(&format!("rates {file}"));
        assert_abs_diff_eq!(value(&rates, "function"), entropy, epsilon = 1e-14);
        assert_eq!([&rates["source"]["function"], &row(&rates, "km")["status"]], ["A,B", "inapplicable"]);
    }
}

#[test]
fn the_index_of_a_sum_wins_over_a_column() {
    let table = "x,y,p\n0,0,0.4\n1,0,0.1\n1,1,0.2\n2,1,0.3\n";
    let sums = [("sum(P(Y=y)*H(X|Y=y), y, 0:1)", (h(0.2) + h(0.4)) / 2.0), ("sum(x*P(X == x), x, 0:2)", 0.9)];
    notices_of(table, &[], &sums);
}

#[test]
fn an_expression_that_may_not_mean_what_it_seems_to_brings_a_notice() {
    let (sunny, dry) = ("sky==\"sun\"", "`road surface`==\"dry\"");
    let (added, counted) = (format!("P(({sunny}) + ({dry}) >= 1)"), format!("P(weight([{sunny}, {dry}]) >= 1)"));
    assert!(notices_of(WEATHER, &[], &[(&added, 1.0 / 8.0)]).contains("adds its conditions in F_2"));
    assert!(!notices_of(WEATHER, &[], &[(&counted, 5.0 / 8.0)]).contains("adds its"));

    let table = "M,L,count\n0,0,1\n1,0,1\n2,1,2\n";
    assert!(notices_of(table, &[], &[("H(m)", 0.0), ("H(M)", 1.5)]).contains("the column is written M"));
    assert!(notices_of(table, &[], &[("H([1 -1]*M)", 0.0)]).contains("two need a comma"));
    assert!(!notices_of(table, &[], &[("H([1 - 1]*M)", 0.0), ("H([1, -1]*M)", 1.5)]).contains("comma"));
    assert!(notices_of(table, &[], &[("H(M|M>0 && L==0)", 0.75 * h(1.0 / 3.0))]).contains("one ="));
}

#[test]
fn what_would_be_read_as_something_else_is_refused() {
    let model = "q = 2\n[matrices]\nE = { rows = '1' }\nB = 'A + E'\ngiven = 'E == 0'\n\
                 [[block]]\nentries = { a = 'A', e = 'E' }\nuniform = true\n";
    let folder = Folder::new().with("g.toml", model);
    assert!(folder.run("eval g.toml H(B|A)").err.contains("move it above the first table"));
    assert!(folder.run("eval uniform m=4 sum(P(weight(A)==2^T),T,0:2)").err.contains("write ^(T)"));
    // 4, 6 and 1 of the 16 vectors have the weights 1, 2 and 4.
    let power = "sum(P(weight(A)==2^(T)),T,0:2)";
    assert_abs_diff_eq!(value(&folder.json(&format!("eval uniform m=4 {power}")), power), 11.0 / 16.0);
}
