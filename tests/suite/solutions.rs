//! Sets and extremes. The long decimals are from mpmath.

use itertools::Itertools;
use sumrate::{Extremum, Source, Stretch, Study, Sweep};

use crate::support::{Folder, json};

fn sweep(line: &str) -> Sweep {
    let words = line.split_whitespace().collect_vec();
    Study::new(Source::builtin(words[0]).unwrap()).sweep(&words[1..]).unwrap()
}

fn shown(stretches: &[Stretch]) -> String {
    let show = |Stretch { ends, includes, .. }: &Stretch| {
        let [from, to] = ends.each_ref().map(|end| end.exact().or(end.decimal(30)).unwrap());
        format!("{}{from}, {to}{}", ["(", "["][usize::from(includes[0])], [")", "]"][usize::from(includes[1])])
    };
    stretches.iter().map(show).join(" ")
}

const COIN: &str = "elementwise m=1 p=0..1";

#[test]
fn a_set_has_its_ends_and_says_which_belong() {
    let half = ["0.110027864438359551261811704335", "0.889972135561640448738188295665"];
    for (claim, set) in [
        ("h(p) >= 1/2", format!("[{}, {}]", half[0], half[1])),
        ("h(p) != 1/2 && p < 1/2", format!("[0, {0}) ({0}, 1/2)", half[0])),
        ("1/(h(p) - 1/2) < -2", format!("(0, {}) ({}, 1)", half[0], half[1])),
        ("h(p) > 4*p*(1-p)", "(0, 1/2) (1/2, 1)".to_owned()),
        ("h(p) == 4*p*(1-p)", "[0, 0] [1/2, 1/2] [1, 1]".to_owned()),
        ("max(p, 1/3) == 1/3 || p == 0.7", "[0, 1/3] [7/10, 7/10]".to_owned()),
        // At p = 1 the product is 0.
        ("HG(A|Y) == 1", "[0, 1)".to_owned()),
        ("p > 1", String::new()),
    ] {
        let solution = sweep(COIN).solve(claim).unwrap().points.remove(0).results;
        assert_eq!((shown(&solution.intervals), shown(&solution.undecided)), (set, String::new()), "{claim}");
    }
    assert_eq!(shown(&sweep(COIN).solve("1/(2*p - 1) > 0").unwrap().points[0].results.undefined), "[1/2, 1/2]");
}

#[test]
fn a_range_of_sizes_is_solved_too() {
    // By Example 1's closed forms.
    let solved = sweep("crossed m=2..40 p=3/10").solve("rate(km) < rate(sw)").unwrap();
    assert_eq!(shown(&solved.points[0].results.intervals), "[18, 40]");
}

fn described(extremum: &Extremum) -> String {
    let value = extremum.value.as_ref().map_or("none".to_owned(), |value| value.exact().or(value.decimal(30)).unwrap());
    format!("{value} {} {}", if extremum.is_reached { "at" } else { "towards" }, shown(&extremum.at))
}

#[test]
fn an_extreme_is_reached_or_only_approached() {
    for (expression, largest) in [
        ("h(p)", "1 at [1/2, 1/2]"),
        ("min(p, 1/3)", "1/3 at [1/3, 1]"),
        ("abs(p - 1/2)", "1/2 at [0, 0] [1, 1]"),
        ("h(p)/p", "none towards [0, 0]"),
        ("ln(1 + p)/p", "1 towards [0, 0]"),
        ("HG(A|Y) + p", "2 towards [1, 1]"),
        ("max(0, 1 - 1e20*abs(p - 0.1234)) + p/2", "10617/10000 at [617/5000, 617/5000]"),
    ] {
        assert_eq!(described(&sweep(COIN).maximize(expression).unwrap().points[0].results), largest, "{expression}");
    }
    let peak = "0.573391600460265917068439810004";
    let largest = sweep("crossed m=2 p=0..1").maximize("rate(km)").unwrap().points.remove(0).results;
    assert_eq!(described(&largest), format!("5.57361874914790085651553908685 at [{peak}, {peak}]"));
    assert_eq!(described(&sweep(COIN).minimize("(3*p - 1)^2 + 2").unwrap().points[0].results), "2 at [1/3, 1/3]");
}

#[test]
fn peaks_that_no_enclosure_tells_apart_are_both_named() {
    let twins = sweep(COIN).maximize("h(p)*(1 - h(p))").unwrap().points.remove(0).results;
    assert_eq!(
        (twins.value.unwrap().decimal(20).unwrap().as_str(), twins.at.len(), twins.is_placed),
        ("0.25000000000000000000", 2, false)
    );
    let tilted = sweep(COIN).maximize("h(p)*(1 - h(p)) + 1e-60*p").unwrap().points.remove(0).results;
    assert!(tilted.is_placed && tilted.at.len() == 1 && tilted.at[0].ends[0].to_f64() > 0.5);
}

#[test]
fn the_command_says_what_is_wrong_and_what_is_undecided() {
    let ends = &json("solve crossed m=4 p=0..1 \"rate(km) < rate(sw)\" --digits 30")["results"][0]["ends"][0];
    assert_eq!(ends["to"]["decimal"], "0.194402966687579325641475623206");
    assert_eq!([&ends["from"]["included"], &ends["to"]["included"]], [true, false]);
    for (line, status, text) in [
        ("solve crossed \"H(A) > 0\"", 2, "needs a range"),
        ("solve ternary p=0..1 zeta=0..1/2 \"H(A) > 0\"", 2, "only one can"),
        ("solve crossed p=0..1", 2, "one claim"),
        ("solve crossed m=2..10:3 m!=4", 2, "leave sizes out"),
        ("solve crossed p=0..1 H(A)", 2, "expected a comparison"),
        ("solve crossed p=0..1 --maximize sqrt(p-1/2)", 2, "positive base"),
        ("solve crossed p=0..1 \"floor(2*p) > 0\"", 1, "no formula"),
        ("solve crossed m=4 p=0..1 --maximize rate(km) --budget 0.01", 2, "the budget ended the search"),
        // The first enclosure is too wide for a float.
        ("solve crossed m=1200 p=0..1 --maximize rate(km) --budget 5", 2, "the budget ended the search"),
        ("solve crossed m=800 p=0..1 --maximize m*p*(1-p)^(m-1)", 0, "p == 0.00125"),
    ] {
        let ran = Folder::new().run(line);
        assert!(ran.status == status && (ran.out.clone() + &ran.err).contains(text), "{line}\n{}{}", ran.out, ran.err);
    }
}
