//! The rules that take out what is uniform, against the reference engine; and the bounds on what is out of reach.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::time::Duration;

use fastrand::Rng;
use itertools::{Itertools, iproduct};
use sumrate::{Engine, Run, Source, Status, Study};

use crate::support::{json, output, rounds, row};

const RULES: [&str; 4] =
    ["taking out what is uniform", "completing a product", "ranks of the known factors", "spans of the coefficients"];

fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

/// B is a multiple of A, permuted, plus noise, as one table or through a hidden matrix. A is uniform but for one in six.
fn noisy_copy(rng: &mut Rng) -> String {
    let sizes = [
        (2, 2, 2),
        (2, 4, 2),
        (2, 2, 3),
        (2, 2, 4),
        (2, 8, 1),
        (2, 3, 2),
        (3, 2, 2),
        (3, 4, 1),
        (4, 2, 2),
        (4, 3, 1),
        (5, 2, 1),
        (9, 2, 1),
    ];
    let (q, m, l): (u32, u32, u32) = pick(rng, &sizes);
    let partner = pick(
        rng,
        &[
            "i, j",
            "i, j",
            "mod(i - 1 + floor(m/2), m) + 1, j",
            "mod(i - 1 + floor(m/2), m) + 1, j",
            "m + 1 - i, l + 1 - j",
        ],
    );
    let (factor, is_skewed, is_even) = (pick(rng, &["-1", "-1", "1"]), rng.usize(..6) == 0, rng.bool());
    let of_noise = (0..q).map(|value| {
        if value == 0 {
            "(1 + p)".to_owned()
        } else if is_even {
            "p".to_owned()
        } else {
            format!("{}*p", rng.u32(..3))
        }
    });
    let of_noise = of_noise.collect_vec();
    let (total, head) = (of_noise.join(" + "), format!("q = {q}\nm = {m}\nl = {l}\n[parameters]\np = '1/3'\n"));
    let each = "[[block]]\nfor = ['i = 1:m', 'j = 1:l']";
    if rng.usize(..4) == 0 {
        let rows = of_noise
            .iter()
            .enumerate()
            .map(|(e, weight)| format!("{{ values = [{e}], probability = '{weight}/({total})' }}"));
        let uniform = "[[block]]\nentries = { a = 'A' }\nuniform = true";
        let matrices = format!("[matrices]\nE = {{ rows = 'm', columns = 'l' }}\nB = '{factor}*A + E'");
        return format!(
            "{head}{matrices}\n{uniform}\n{each}\nentries = {{ e = 'E(i, j)' }}\ntable = [{}]",
            rows.format(", ")
        );
    }
    let rows = iproduct!([true, false], of_noise.iter().enumerate()).map(|(is_zero, (e, weight))| {
        let of_a = if is_skewed { ["1/(q + 1)", "2/(q + 1)"][usize::from(is_zero)] } else { "1/q" };
        format!(
            "{{ when = 'a {} 0 && b == {factor}*a + {e}', probability = '{of_a}*{weight}/({total})' }}",
            ["!=", "=="][usize::from(is_zero)]
        )
    });
    format!("{head}{each}\nentries = {{ a = 'A(i, j)', b = 'B({partner})' }}\ntable = [{}]", rows.format(", "))
}

fn entropy(rng: &mut Rng) -> &'static str {
    let of_schemes = [
        "H(U,V,W)",
        "H(U,V,W)",
        "H(U,V,W)",
        "H(U,V,WS)",
        "H(A1,B2,U,WA)",
        "H(sent(km-recursive))",
        "H(sent(km-columns))",
    ];
    let others = [
        "H(D,B)",
        "H(D,A)",
        "H(D,Y)",
        "H(Y,A(1,:))",
        "H(U,V,W(:,1))",
        "H(U,V,W,A(1,1))",
        "H(U,V,diag(W))",
        "H(B,D(1,:),A(end,end))",
        "H(B,B.*B.*A,sum(B)'*sum(A))",
        "H(A - B,pairs(A(:)) - pairs(B(:)))",
        "H(A - B,sum(A(:)),pairs(A(:)) - pairs(B(:)))",
        "H(A - B,A'*A - B'*B)",
        "H(A - B,pairs(A(:)) - pairs(B(:)) + A(1)*A(1) - B(1)*B(1))",
    ];
    if rng.bool() { pick(rng, &of_schemes) } else { pick(rng, &others) }
}

#[test]
fn each_rule_agrees_with_the_reference() {
    let mut uses = BTreeMap::<&str, usize>::new();
    for seed in 0..rounds(300) {
        let mut rng = Rng::with_seed(seed.into());
        let (model, entropy) = (noisy_copy(&mut rng), entropy(&mut rng));
        let (study, context) =
            (Study::new(Source::from_model("random", &model).unwrap()), format!("seed {seed}, {entropy} on\n{model}"));
        let expected = study.clone().engine(Engine::Reference).case(&[]).unwrap().eval(entropy).unwrap();
        let run = Run::new().engine(Engine::Structured).explain(true);
        let case = study.clone().run(&run).case(&[]).unwrap();
        assert_eq!(case.eval(entropy).unwrap().compare(&expected), Some(Ordering::Equal), "{context}");
        let methods = run.take_notices().concat();
        RULES.into_iter().filter(|rule| methods.contains(rule)).for_each(|rule| *uses.entry(rule).or_default() += 1);
        if seed % 10 == 0 {
            let formulas = study.run(&run).sweep(&["p=1/4..1/2:2"]).unwrap().formulas(&[entropy]).unwrap();
            let text = formulas.points[0].results[0].text().unwrap();
            assert_eq!(case.eval(&text).unwrap().compare(&expected), Some(Ordering::Equal), "{context}");
        }
    }
    assert!(RULES.iter().all(|rule| uses.get(rule) >= Some(&3)), "{uses:?}");
}

#[test]
fn types_agree_with_visiting_every_pair() {
    for source in ["elementwise m=11", "noise m=10", "noise q=3 m=6"] {
        for entropy in
            ["H(A-B,pairs(A)-pairs(B))", "H(A-B,sum(A),pairs(A)-pairs(B))", "H(A-B,pairs(A(2:m))-pairs(B(2:m)))"]
        {
            let [by_types, by_pairs] = ["structured", "sliced"]
                .map(|engine| json(&format!("eval {source} {entropy} --engine {engine} --digits 40")));
            assert_eq!(by_types["results"][0]["decimal"], by_pairs["results"][0]["decimal"], "{entropy} on {source}");
        }
    }
}

/// Spans are held in one word, in two, or digit by digit.
#[test]
fn spans_of_every_length_have_their_rank() {
    for m in [41, 101, 141] {
        let run = Run::new().engine(Engine::Structured).explain(true);
        let case = Study::new(Source::builtin("uniform").unwrap()).run(&run).case(&[&format!("m={m}")]).unwrap();
        // The m − 1 forms in B are independent, unless both factors are 0.
        let entropy = case.eval("H(A(1:2), A(1)*B(1:m-1) + A(2)*B(2:m))").unwrap();
        assert_eq!(entropy.exact(), Some((2 + 3 * (m - 1) / 4).to_string()));
        assert!(run.take_notices().concat().contains("spans of the coefficients"));
    }
}

#[test]
fn the_bounds_of_a_skipped_row_hold_its_value() {
    let (mut enclosed, mut narrow) = (0, 0);
    for (source, size) in [
        ("elementwise", ["m=4", "l=2"]),
        ("crossed", ["m=4", "l=2"]),
        ("ternary", ["m=6", "p=1/3"]),
        ("markov", ["m=8", "l=1"]),
        ("noise", ["m=5", "q=3"]),
    ] {
        let study = Study::new(Source::builtin(source).unwrap());
        let exact = study.case(&size).unwrap();
        for microseconds in [30, 300, 3000] {
            let hurried =
                study.clone().run(&Run::new().budget(Duration::from_micros(microseconds))).case(&size).unwrap();
            for rate in
                hurried.rates().unwrap().iter().filter(|rate| {
                    (rate.status == Status::Skipped || rate.enclosure.is_some()) && rate.id != "envelope"
                })
            {
                let (lower, upper) = rate.enclosure.as_ref().or(rate.sum.as_ref()).unwrap().bounds().unwrap();
                let Some(value) = exact.rate(&rate.id).unwrap().sum.map(|sum| sum.to_f64()) else { continue };
                assert!(
                    lower - 1e-9 <= value && value <= upper + 1e-9,
                    "{} on {source}: {value} is not in [{lower}, {upper}]",
                    rate.id
                );
                (enclosed, narrow) = (enclosed + 1, narrow + usize::from(lower > upper / 2.0));
            }
        }
    }
    assert!(enclosed > 50 && narrow > 10, "{narrow} of {enclosed}");
}

#[test]
fn a_long_sum_is_enclosed_around_its_value() {
    // The exact convolution has a state for each type, and takes far longer than the bounds.
    let [exact, enclosed] =
        ["60", "0.5"].map(|budget| json(&format!("eval elementwise m=24 l=2 p=1/5 H(D|B) --budget {budget}")));
    let [lower, upper] = ["lower", "upper"].map(|end| enclosed["results"][0][end].as_f64().unwrap());
    let value = exact["results"][0]["value"].as_f64().unwrap();
    assert!(lower <= value && value <= upper && upper - lower < 1e-2, "{value} and [{lower}, {upper}]");
}

#[test]
fn the_last_lines_say_whether_a_skipped_row_could_be_best() {
    let rates = json("rates crossed m=8 l=8 --only sw,km-columns,km-sym");
    // Whatever W adds, U and V cost 2·64·h(1/10) = 60.03 bits, and its 28 free entries at most 56 more.
    let [lower, upper] = ["lower", "upper"].map(|end| row(&rates, "km-sym")[end].as_f64().unwrap());
    assert!(60.0 < lower && upper < 116.1 && row(&rates, "km-sym")["value"].is_null());
    assert!(
        output("rates crossed m=8 l=8 --only sw,km-columns,km-sym")
            .contains("Skipped:       km-sym could still be better")
    );
    assert!(output("rates crossed m=8 l=8 --only sw,km-columns").contains("none of those can be better"));
}

#[test]
fn chances_give_the_entropies_under_a_condition() {
    for source in ["uniform m=7", "elementwise m=7 p=1/5", "crossed q=3 m=4", "noise m=4 l=2"] {
        for condition in ["weight(A-B)<=2", "D==D'&&weight(A+B)>0"] {
            let line = |engine| {
                format!("eval {source} --given {condition} H(A,B) H(B) H(A(1,:)) H(A-B) --engine {engine} --digits 40")
            };
            let [by_chances, by_pairs] = ["structured", "reference"].map(|engine| json(&line(engine)));
            let digits =
                |values: serde_json::Value| (0..4).map(|row| values["results"][row]["decimal"].clone()).collect_vec();
            assert_eq!(digits(by_chances), digits(by_pairs), "{condition} on {source}");
        }
    }
    // B is uniform, and the noise has at most one 1: none with the odds 9 to 80, or else any of the 80.
    let entropy = json("eval elementwise m=80 --given weight(A-B)<=1 H(A,B)")["results"][0]["value"].as_f64().unwrap();
    approx::assert_abs_diff_eq!(
        entropy,
        80.0 + crate::support::h(9.0 / 89.0) + 80.0 / 89.0 * 80f64.log2(),
        epsilon = 1e-11
    );
}

#[test]
fn a_rule_that_needs_more_than_its_first_turn_gets_another() {
    // At p = 1/2 the noise is uniform, so the rank counts give the same. Beside it, the lattice of F_2^9 is needed.
    let values = json("eval crossed m=18 l=9 p=1/2,0.5000001 H(U,V,W)");
    let [at, beside] = [0, 1].map(|point| values["results"][point]["value"].as_f64().unwrap());
    assert!(values["results"][1]["exact"].is_string() || values["results"][1]["decimal"].as_str().unwrap().len() > 12);
    approx::assert_abs_diff_eq!(at, beside, epsilon = 1e-4);
}
