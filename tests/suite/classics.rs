//! The classical examples, integer functions, sums in rings, and sources of several letters.

use std::cmp::Ordering::Less;

use approx::assert_abs_diff_eq;
use itertools::{Itertools, iproduct};
use sumrate::{Engine, Scheme, Source, Status, Study};

use crate::cases::{faults, read};
use crate::support::{Folder, assert_equal, h, project, rounds, table};

/// The entropy in bits of some function of weighted outcomes.
fn entropy<T: std::hash::Hash + Eq>(outcomes: impl IntoIterator<Item = (T, f64)>) -> f64 {
    let masses = outcomes.into_iter().into_grouping_map().sum();
    let total: f64 = masses.values().sum();
    masses.values().map(|mass| mass / total * (total / mass).log2()).sum()
}

fn scheme(stages: &str) -> Scheme {
    Scheme::parse("mine.toml", stages).unwrap()
}

/// A random law of two numbers below `size`, with their counts, and its table.
fn random_pairs(rng: &mut fastrand::Rng, size: i64) -> (Vec<(i64, i64, f64)>, Study) {
    let mut pairs = Vec::new();
    for (a, b) in iproduct!(0..size, 0..size) {
        if a == b || rng.bool() {
            pairs.push((a, b, f64::from(rng.u32(1..8).pow(rng.u32(1..4)))));
        }
    }
    let lines = pairs.iter().map(|(a, b, count)| format!("{a},{b},{count}\n")).join("");
    (pairs, table(&format!("a,b,count\n{lines}")))
}

#[test]
fn the_classical_cases_give_their_results() {
    let cases = read("tests/data/cases/classics.jsonl");
    // A quarter of the default budget finds these schemes too.
    let run =
        |case: &serde_json::Value| faults(case, if case["args"][0] == "search" { &["--budget", "2"] } else { &[] });
    assert_eq!(cases.len(), 9);
    assert_eq!(cases.iter().flat_map(run).join("\n"), "");
}

#[test]
fn each_bold_number_of_the_manuals_examples_is_a_result_of_its_command() {
    let page = std::fs::read_to_string(project("docs/classics.md")).unwrap();
    let examples = page.split("```sh\nsumrate ").skip(1).collect_vec();
    assert!(examples.len() >= 8);
    for example in examples {
        let (command, text) = example.split_once("\n```").unwrap();
        let document = Folder::new().json(&command.replace("docs/", &format!("{}/", project("docs").display())));
        let values = document["results"].as_array().unwrap().iter().flat_map(|row| row["value"].as_f64()).collect_vec();
        let numbers = text.split("**").skip(1).step_by(2).collect_vec();
        assert!(!numbers.is_empty(), "{command}");
        for number in numbers {
            let places = number.split_once('.').unwrap().1.len();
            assert!(
                values.iter().any(|value| format!("{value:.places$}") == number),
                "{number} in {command}: {values:?}"
            );
        }
    }
}

#[test]
fn every_engine_gives_the_entropy_of_an_integer_function() {
    type Direct = fn([i64; 4]) -> i64;
    let functions: [(&str, Direct); 4] = [
        ("x'*y", |[a, b, c, d]| a * c + b * d),
        ("sum(abs(x - y))", |[a, b, c, d]| (a - c).abs() + (b - d).abs()),
        ("mod(x'*y - 3, 4)", |[a, b, c, d]| (a * c + b * d - 3).rem_euclid(4)),
        ("max(x) - min(y)", |[a, b, c, d]| a.max(b) - c.min(d)),
    ];
    for (q, (text, direct)) in iproduct!([2i64, 3, 4, 5], functions) {
        // Entries agree with probability 9/10, and are otherwise uniform on the other values.
        let weight = |a, b| if a == b { 9.0 * (q - 1) as f64 } else { 1.0 };
        let outcomes = iproduct!(0..q, 0..q, 0..q, 0..q);
        let expected = entropy(outcomes.map(|(a, b, c, d)| (direct([a, b, c, d]), weight(a, c) * weight(b, d))));
        for engine in [Engine::Reference, Engine::Sliced, Engine::Structured] {
            let study = Study::new(Source::builtin("elementwise").unwrap()).engine(engine);
            let study = study.bind("x = integer(A)").unwrap().bind("y = integer(B)").unwrap();
            let case = study.case(&[&format!("q={q}"), "m=2", "p=1/10"]).unwrap();
            assert_abs_diff_eq!(case.eval(&format!("H({text})")).unwrap().to_f64(), expected, epsilon = 1e-12);
        }
    }
}

#[test]
fn integers_are_read_as_the_table_writes_them() {
    let folder = Folder::new()
        .with("signs.csv", "a,b,count\n-1,10,1\n1,10,2\n-1,12,4\n1,-3,8\n")
        .with("mixed.csv", "a,b,age,count\nrain,1,170,1\nsun,2,20,3\n");
    let value = |line: &str| folder.json(line)["results"][0]["value"].as_f64().unwrap();
    assert_abs_diff_eq!(value("eval signs.csv P(integer(a)+integer(b)==11)"), 6.0 / 15.0, epsilon = 1e-15);
    assert_abs_diff_eq!(value("eval signs.csv q=3 P(integer(a)*integer(b)<-9)"), 5.0 / 15.0, epsilon = 1e-15);
    assert_abs_diff_eq!(value("eval mixed.csv P(integer(age)-integer(b)==169)"), 0.25, epsilon = 1e-15);
    for (expression, cause) in [
        ("H(integer(a))", "the label `rain` is not an integer"),
        ("H(max(age,1))", "max needs integers"),
        ("H(mod(integer(age),0))", "from 1 to 2^30"),
        ("H(mod(integer(age),integer(b)))", "cannot be a variable"),
        ("H(integer(age)^5)", "below 2^30"),
    ] {
        let ran = folder.run(&format!("eval mixed.csv {expression}"));
        assert!(ran.status == 2 && ran.err.contains(cause), "{expression}: {}", ran.err);
    }
}

#[test]
fn a_sum_in_a_ring_costs_the_largest_of_its_terms() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut later_terms_that_bind = 0;
    for (prime, exponent, _) in iproduct!([2i64, 3], 1..=3u32, 0..3) {
        let (modulus, (pairs, study)) = (prime.pow(exponent), random_pairs(&mut rng, 6));
        let stages = format!(
            "[[stage]]\nsend = 'A < 2'\n[[stage]]\nsum = {{ a = '2*integer(A)', b = '-integer(B)', modulo = {modulus} }}"
        );
        // The entropy of the first message with the sum modulo p^i.
        let joint =
            |i| entropy(pairs.iter().map(|&(a, b, count)| ((a < 2, (2 * a - b).rem_euclid(prime.pow(i))), count)));
        let term = |i| f64::from(exponent) / f64::from(exponent - i) * (joint(exponent) - joint(i));
        let cost = (0..exponent).map(term).fold(0.0, f64::max);
        later_terms_that_bind += u32::from(cost > term(0));

        let function = format!("mod(2*integer(A) - integer(B), {modulus})");
        let case = study.function(&function).unwrap().scheme(scheme(&stages)).unwrap().case(&[]).unwrap();
        let rate = case.rate("mine").unwrap();
        assert_eq!(rate.status, Status::Achievable);
        assert_abs_diff_eq!(rate.corners[0][0].to_f64(), joint(0) + cost, epsilon = 1e-12);
        assert_abs_diff_eq!(rate.corners[0][1].to_f64(), cost, epsilon = 1e-12);
    }
    assert!(later_terms_that_bind >= 3);
    assert!(Scheme::parse("mine.toml", "[[stage]]\nsum = { a = 'A', b = 'B', modulo = 6 }").is_err());
}

#[test]
fn no_valid_converse_lies_above_a_ring_sum_or_a_scheme_of_several_letters() {
    let ring = "[[stage]]\nsum = { a = 'A', b = 'B', modulo = 4 }";
    let two_rings = "[[stage]]\nsum = [{ a = 'A', b = 'B', modulo = 4 }, { a = 'A', b = 'B', modulo = 3 }]";
    let helped = format!("[[stage]]\nsend = 'mod(integer(A), 2)'\n{ring}");
    let differences = std::fs::read_to_string(project("docs/examples/differences.toml")).unwrap();
    let (modulo_4, sum) = ("mod(integer(A) + integer(B), 4)", "integer(A) + integer(B)");
    let problems = [
        (4, modulo_4, 1, ring),
        (4, modulo_4, 2, ring),
        (4, modulo_4, 1, &helped),
        (4, sum, 1, two_rings),
        (2, sum, 1, ring),
        (2, "A + B", 3, &differences),
        (3, "A + B", 2, &differences),
    ];
    for (seed, (size, function, letters, stages)) in iproduct!(0..rounds(6), problems) {
        let (_, study) = random_pairs(&mut fastrand::Rng::with_seed(seed.into()), size);
        let (study, scheme) = (study.function(function).unwrap().letters(letters).unwrap(), scheme(stages));
        let rates = study.scheme(scheme.clone()).unwrap().case(&[]).unwrap().rates().unwrap();
        let of = |status| rates.iter().filter(move |rate| rate.status == status);
        assert!(of(Status::Achievable).any(|rate| rate.id == scheme.id()) && of(Status::Valid).count() >= 3);
        for (scheme, converse) in iproduct!(of(Status::Achievable), of(Status::Valid)) {
            let corners =
                iproduct!(&scheme.corners, &converse.corners).flat_map(|(rates, bounds)| rates.iter().zip(bounds));
            for (rate, bound) in corners.chain(scheme.sum.iter().zip(&converse.sum)) {
                assert_ne!(
                    rate.compare(bound),
                    Some(Less),
                    "seed {seed}, {function}: {} beats {}",
                    scheme.id,
                    converse.id
                );
            }
        }
    }
}

#[test]
fn letters_are_independent_copies_with_the_function_of_each() {
    let builtin = |name: &str| Study::new(Source::builtin(name).unwrap());
    let words = table("a,b,f,count\nrain,wet,1,5\nrain,dry,0,1\nsun,wet,0,2\nsun,dry,0,7\n");
    let studies = [
        (builtin("crossed"), &["m=2", "p=1/10"][..]),
        (builtin("crossed").given("A(1) != B(1)").unwrap(), &["m=2", "p=1/10"]),
        (builtin("noise").bind("Z = A'*B").unwrap().function("Z, weight(A)").unwrap(), &["m=2"]),
        (words, &[]),
    ];
    for (study, parameters) in studies {
        let [one, three] = [1, 3].map(|count| study.clone().letters(count).unwrap().case(parameters).unwrap());
        for entropy in ["H(D)", "H(A,B)", "H(D|A)", "H(sent(sw))"] {
            assert_equal(&three.eval(entropy).unwrap(), &one.eval(&format!("3*{entropy}")).unwrap());
        }
        for rate in ["rate(sw)", "rate(function)", "leak(sw)"] {
            assert_equal(&three.eval(rate).unwrap(), &one.eval(rate).unwrap());
        }
    }
    let case = builtin("crossed").letters(2).unwrap().case(&["m=2", "p=1/10"]).unwrap();
    // Each of the two encoders pays for all that is summed, which has two letters.
    assert_equal(&case.eval("H(sent(km))").unwrap(), &case.eval("rate(km)").unwrap());
    assert_eq!(case.eval("I(A(1:2), B(1:2); A(3:4), D(2))").unwrap().exact().as_deref(), Some("0"));
    assert!(builtin("crossed").letters(0).is_err());
}

#[test]
fn letters_have_formulas_in_a_probability_but_none_in_the_size() {
    let folder = Folder::new().with("mine.toml", "[[stage]]\nsum = { a = 'A', b = 'B' }");
    let line = |command: &str, rest: &str| {
        format!("{command} elementwise --function A+B --letters 2 --scheme mine.toml {rest}")
    };
    let status = |rest: &str| folder.run(&line("prove", rest)).status;
    assert_abs_diff_eq!(
        folder.json(&line("eval", "m=3 p=0.1 rate(mine)"))["results"][0]["value"].as_f64().unwrap(),
        6.0 * h(0.1),
        epsilon = 1e-12
    );
    assert_eq!(status("m=3 p=0..1 rate(mine)==6*h(p)"), 0);
    // These hold only at the size that stands for all sizes.
    for claim in ["rate(sw)==2+2*h(p)", "rate(function)==2*h(p)", "H(A)==4"] {
        assert_ne!(status(&format!("m=2..inf p=0.1 {claim}")), 0, "{claim}");
    }
}
