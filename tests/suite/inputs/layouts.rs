//! Which layout a table has, and that a table with two is refused with advice that works.

use itertools::Itertools;

use super::{CLEAN, assert_bits, assert_clean, exact, ran};
use crate::support::h;

/// The clean source as `count` times its four samples, each written by `line` from its number and its symbols.
fn samples(count: usize, line: impl Fn(usize, usize, usize) -> String) -> String {
    let outcomes = [(0, 0), (1, 1), (0, 0), (0, 1)].into_iter().cycle().take(4 * count);
    outcomes.enumerate().map(|(number, (a, b))| line(number, a, b) + "\n").collect()
}

#[test]
fn samples_in_many_styles_are_counted() {
    let word = |a: usize, b: usize| format!("{},{}", ["sun", "rain"][a], ["dry", "wet"][b]);
    for count in [3, 300] {
        for text in [
            "x,y\n".to_owned() + &samples(count, |_, a, b| format!("{a},{b}")),
            "# x y\n".to_owned() + &samples(count, |_, a, b| format!("{a}.0e+00 {b}.0e+00")),
            ",x,y\n".to_owned() + &samples(count, |n, a, b| format!("{n},{a},{b}")),
            "trial;stimulus;response\n".to_owned() + &samples(count, |n, a, b| format!("{};{a};{b}", n + 1)),
            "patient,dose,grade\n".to_owned() + &samples(count, |n, a, b| format!("P{n},{a},{b}")),
            "b,note,a\n".to_owned() + &samples(count, |n, a, b| format!("{b},\"row {n}, say\",{a}")),
            "smoker,ill\n".to_owned() + &samples(count, |_, a, b| format!("{},{}", ["y", "n"][a], ["y", "n"][b])),
            "Week one\nweather road\n".to_owned() + &samples(count, |_, a, b| word(a, b).replace(',', " ")),
            samples(count, |_, a, b| word(a, b)),
        ] {
            assert_clean(text.as_bytes(), &Default::default());
            assert!(ran(&text, "H(A)").err.contains(&format!("{} samples were counted", 4 * count)), "{text}");
        }
    }
}

#[test]
fn few_samples_for_their_outcomes_bring_a_warning() {
    let notices = |count| ran(&("x,y\n".to_owned() + &samples(count, |_, a, b| format!("{a},{b}"))), "H(A,B)").err;
    assert!(notices(7).contains("biased") && !notices(8).contains("biased"));
}

#[test]
fn a_stream_is_read_across_its_pieces() {
    // Pieces are 2^20 bytes, so line ends, quotes and characters of two bytes all come to lie on a border.
    let padding = "é".repeat(500);
    let line = |n, a: usize, b| format!("\"{}{padding}\",{b},{}\r", ["x", "y\r\n"][a], " ".repeat(n % 2));
    let text = "a,b,note\r\n".to_owned() + &samples(800, line);
    assert_clean(text.as_bytes(), &Default::default());
    let late_code_page = [b"a,b,count,note\n0,0,2,", &[b'.'; 1 << 20][..], b"\n0,\xe4,1\n1,\xe4,1\n"].concat();
    assert_clean(&late_code_page, &Default::default());
}

#[test]
fn lists_with_other_headings_are_told_from_grids_and_samples() {
    for text in [
        "x,y,n\n0,0,2\n0,1,1\n1,1,1\n",
        "x,y,0\n0,0,2\n,1,1\n1,1,1\n",
        "x,y,size\n0,0,20\n0,1,10\n1,1,10\n",
        "x,y,anteil\n0,0,0.5\n0,1,0.25\n1,1,0.25\n",
        "x,y,p(x,y)\n0,0,1/2\n0,1,1/4\n1,1,1/4\n",
        "x,y,Percent,GroupCount\n0,0,50,2\n0,1,25,1\n1,1,25,1\n",
        "x,0,0,1\ny,0,1,1\np,1/2,1/4,1/4\n",
        "0 0 7 0.5\n0 1 7 0.25\n1 1 7 0.25\n",
        "Var1,Var2,Var3,Freq\n0,0,u,1\n0,0,v,1\n0,1,u,1\n1,1,u,1\n",
        "x,y,0,1\n0,0,1,1\n0,1,1,0\n1,1,0,1\n",
    ] {
        assert_clean(text.as_bytes(), &Default::default());
    }
}

#[test]
fn grids_that_look_like_lists_are_grids() {
    for text in [
        "# joint counts\n2 1\n0 1\n",
        "party,y,n\nleft,20,10\nright,0,10\n",
        "truth,p,n\np,2,1\nn,0,1\n",
        "P,dry,wet\n0,2,1\n1,0,1\n",
        "topic,0,1\nchess,20,10\nspace,0,10\n",
        "dose,mild,severe\n0,20,10\n1,0,10\n",
        "x,dry,wet,P(x)\nsun,0.5,0.25,0.75\nrain,0,0.25,0.25\n",
        "0.5 0.25 0.75\n0 0.25 0.25\n0.5 0.5 1\n",
    ] {
        assert_clean(text.as_bytes(), &Default::default());
    }
}

/// Each text is the clean source under the option beside it. Its refusal must name that option, and another.
#[test]
fn a_refusal_names_both_readings_and_its_advice_gives_the_right_numbers() {
    let across = |variable: usize| samples(4, |_, a, b| [a, b][variable].to_string()).lines().join(" ");
    let cases = [
        (samples(3, |_, a, b| format!("{a} {b}")), "--layout samples"),
        (samples(300, |_, a, b| format!("{a} {b}")), "--layout samples"),
        (format!("{}\n{}\n", across(0), across(1)), "--layout samples"),
        ("sun,dry,warm,calm\n".to_owned() + &samples(1, |_, a, b| format!("{a},{b},1,0")), "--layout samples"),
        ("x,y,z\n0,0,2\n0,1,1\n1,0,0\n1,1,1\n".to_owned(), "--weight z"),
        ("20 0 0\n10 0 1\n0 1 0\n10 1 1\n".to_owned(), "--weight 1"),
        ("0 0 0 1\n0 0 1 1\n0 1 0 1\n1 1 0 0\n1 1 1 1\n".to_owned(), "--layout list"),
        ("x,y,n\n".to_owned() + &samples(3, |n, a, b| format!("{a},{b},{}", n % 5)), "--layout samples"),
        ("x,y,n\n".to_owned() + &samples(3, |_, a, b| format!("{a},{b},7")), "--weight n"),
        ("x,y,p,count\n0,0,0.1,2\n0,1,0.1,1\n1,1,0.8,1\n".to_owned(), "--weight count"),
        ("2 1 3\n0 1 1\n2 2 4\n".to_owned(), "--totals drop"),
        ("20 10 30\n0 10 10\n".to_owned(), "--totals drop"),
        ("0,1\n5.0,2.5\n0,2.5\n".to_owned(), "--layout column-labels --normalize"),
    ];
    for (text, option) in cases {
        let refusal = ran(&text, "H(A)");
        let others = refusal.err.replace(option, "");
        assert!(refusal.status == 2 && others != refusal.err && others.contains("--"), "{text}\n{}", refusal.err);
        assert_eq!(exact(&text, &format!("H(A,B) H(A) H(B) {option}")), CLEAN, "{text}");
    }
    assert_eq!(exact("1 1 2\n1 1 2\n2 2 4\n", "H(A) I(A;B) --layout grid --totals keep"), ["3/2", "0"]);
}

#[test]
fn a_channel_is_refused_until_its_input_has_a_law() {
    // With the input law (3/4, 1/4), each is the clean source.
    for text in [
        "2/3,1/3\n0,1\n",
        "2/3,0\n1/3,1\n",
        "x\\y,0,1\n0,2/3,1/3\n1,0,1\n",
        "x,y,p(y|x)\n0,0,2/3\n0,1,1/3\n1,1,1\n",
        "x,y,proportion\n0,0,0.666\n0,1,0.333\n1,1,1.000\n",
    ] {
        let refusal = ran(text, "H(A)").err;
        assert!(refusal.contains("--layout channel") && !refusal.contains("--normalize"), "{refusal}");
        assert_eq!(exact(text, "H(A,B) H(A) H(B) --layout channel --marginal 3/4,0.25"), CLEAN, "{text}");
    }
    assert_bits("0.9 0.1\n0.1 0.9\n", "I(A;B) --marginal uniform", 1.0 - h(0.1));
    // Its rows sum to 1 within their rounding too, but its columns do so exactly.
    assert_bits("0.9 0.2\n0.1 0.8\n", "H(B) --marginal 0.2,0.8", h(0.2 * 0.9 + 0.8 * 0.2));
}
