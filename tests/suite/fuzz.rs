//! Seeded fuzzing of the parser and the readers: any input gives a value or an error that can be shown.

use std::time::Duration;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use sumrate::{Case, ErrorKind, ReadOptions, Scheme, Source, Study};

use crate::inputs::{npy, workbook};
use crate::support::{project, rounds};

const TOKENS: [&str; 62] = [
    "H(",
    "I(",
    "HG(",
    "h(",
    "rate(km)",
    "max(",
    "ln(",
    "lift(",
    "sum(",
    "ones(",
    "pairs(",
    "sqrt(",
    "A",
    "B",
    "D",
    "U",
    "W",
    "m",
    "p",
    "end",
    "0",
    "1",
    "2",
    "3",
    "1e3",
    "0.5",
    "1e-400",
    "99999999999999999999",
    "(",
    ")",
    ")",
    ")",
    "[",
    "]",
    ",",
    ",",
    ";",
    "|",
    ":",
    "'",
    "^",
    "^T",
    "+",
    "-",
    "*",
    ".*",
    "/",
    "==",
    "<",
    "&&",
    "||",
    "=>",
    "->",
    " ",
    "\n",
    "\"",
    "é",
    "#",
    "\t",
    "%",
    "\\",
    "=",
];

fn text() -> impl Strategy<Value = String> {
    vec(select(&TOKENS[..]), 1..14).prop_map(|tokens| tokens.concat())
}

/// Well formed, so that evaluation is reached.
fn expression(leaves: &'static [&'static str], forms: &'static [&'static str]) -> impl Strategy<Value = String> {
    select(leaves).prop_map(str::to_owned).prop_recursive(4, 12, 2, move |inner| {
        (select(forms), inner.clone(), inner).prop_map(|(form, x, y)| form.replace('$', &x).replace('@', &y))
    })
}

/// One of the samples after a few cuts, insertions and changed bytes.
fn mutated(samples: Vec<Vec<u8>>) -> impl Strategy<Value = Vec<u8>> {
    (select(samples), vec((any::<Index>(), 0..5, any::<u8>(), select(&TOKENS[..])), 1..4)).prop_map(
        |(mut bytes, changes)| {
            for (place, kind, byte, token) in changes {
                let at = place.index(bytes.len() + 1);
                let until = |length: usize| bytes.len().min(at + length);
                let (end, new) = match kind {
                    0 => (until(usize::from(byte % 16)), Vec::new()),
                    1 => (until(1), vec![byte]),
                    2 => (at, bytes[at..until(usize::from(byte))].to_vec()),
                    3 => (until(1), vec![b'0' + byte % 10]),
                    _ => (at, token.as_bytes().to_vec()),
                };
                bytes.splice(at..end, new);
            }
            bytes
        },
    )
}

fn files(folder: &str, ending: &str) -> Vec<Vec<u8>> {
    let mut paths: Vec<_> = std::fs::read_dir(project(folder)).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
        .iter()
        .filter(|path| path.to_string_lossy().ends_with(ending))
        .map(|path| std::fs::read(path).unwrap())
        .collect()
}

fn case(source: Source) -> sumrate::Result<Case> {
    Study::new(source).budget(Duration::from_millis(50)).case(&[])
}

fn settles<T>(result: sumrate::Result<T>) -> Option<T> {
    result
        .inspect_err(|error| {
            assert!(error.kind() != ErrorKind::Internal && error.to_string().contains(char::is_alphabetic), "{error}")
        })
        .ok()
}

/// Whatever was read must be a PMF, so its entropies obey their bounds.
fn check_source(source: sumrate::Result<Source>) {
    if let Some(case) = settles(source.and_then(case))
        && let Some(information) = settles(case.eval("I(A;B)"))
    {
        assert!(information.sign().is_some_and(|sign| sign.is_ge()));
    }
}

fn evaluate(text: &str) {
    if let Some(value) = settles(case(Source::builtin("crossed").unwrap()).unwrap().eval(text)) {
        assert!(value.decimal(12).is_none_or(|digits| digits.parse::<f64>().is_ok()), "{text}");
        value.exact();
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: rounds(1500), rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_text_is_an_expression_or_an_error(text in text()) {
        evaluate(&text);
        evaluate(&format!("H({text})"));
    }

    #[test]
    fn any_matrix_has_an_entropy_or_an_error(text in expression(
        &["A", "B", "D", "U", "W", "0", "1", "2", "m", "A(1)", "A(:)"],
        &["($ + @)", "($ * @)", "($ .* @)", "($ / @)", "$'", "[$; @]", "[$, @]", "($ == @)", "($ < @)", "lift($, 3)", "($)^3", "($)(@)", "($)(:, @)", "sum($)", "pairs($)", "ones($, @)", "diag($)"],
    )) {
        evaluate(&format!("H({text})"));
    }

    #[test]
    fn any_number_has_digits_or_an_error(text in expression(
        &["0", "1", "2", "p", "1e-90", "1e90", "H(D)", "H(A) - 2", "HG(A|B)"],
        &["($ + @)", "($ - @)", "($ * @)", "($ / @)", "($)^(@)", "h($)", "ln($)", "exp($)", "max($, @)", "sqrt($)", "log($, @)", "floor($)", "mod($, @)", "binomial($, @)"],
    )) {
        evaluate(&text);
    }

    #[test]
    fn any_text_is_a_table_or_an_error(bytes in mutated(files("tests/data/inputs", ""))) {
        check_source(Source::from_table("fuzz", &bytes, &ReadOptions::default()));
    }

    #[test]
    fn any_array_or_workbook_is_a_table_or_an_error(bytes in mutated(vec![
        npy("<f8", false, "(2, 2)", &[0.25f64.to_le_bytes(); 4].concat()),
        npy(">i2", true, "(1, 3)", &[0, 1, 0, 2, 0, 3]),
        workbook(&[("pmf", "a,b,p\n0,0,0.5\n1,1,0.5")]),
    ])) {
        check_source(Source::from_table("fuzz", &bytes, &ReadOptions::default()));
    }

    #[test]
    fn any_text_is_a_model_or_an_error(bytes in mutated([files("pmfs", ".toml"), files("tests/data/format-1", "model.toml")].concat())) {
        check_source(Source::from_model("fuzz", &String::from_utf8_lossy(&bytes)));
    }

    #[test]
    fn any_text_is_a_scheme_or_an_error(bytes in mutated([files("schemes", ".toml"), files("tests/data/format-1", "scheme.toml")].concat())) {
        let text = String::from_utf8_lossy(&bytes).replacen("id = \"", "id = \"my-", 1);
        if let Some(scheme) = settles(Scheme::parse("fuzz", &text)) {
            let (id, study) = (scheme.id().to_owned(), Study::new(Source::builtin("crossed").unwrap()));
            settles(study.scheme(scheme).and_then(|study| study.case(&[])?.rate(&id)));
        }
    }
}
