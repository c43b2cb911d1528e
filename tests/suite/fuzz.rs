//! Seeded fuzzing of the parser and the readers: any input gives a value or an error that can be shown.

use std::io::Cursor;
use std::time::Duration;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use sumrate::{
    Case, Code, Encoder, ErrorKind, Headings, Missing, ReadOptions, SampleFormat, Scheme, Source, Study, TableLayout,
    Totals,
};

use crate::inputs::{archive, npy, workbook};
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

/// Tables that use each part of their notation.
const WRITTEN: [&str; 9] = [
    "x\\y,0,?,1,Total\n0,1-p,p,0,1\n1,0,p,1-p,1\n",
    "x1,x2,y,f,p(x,y)\n0,0,-1,u,(1-p)/2\n0,1,\"+1\",v,p/2\n1,1,1,v,1/2\n",
    "x,y\n0,0\n0,1\n1,1\n0,0\n0,0\n1,1\n0,1\n0,0\n",
    "sep=;\n0,9;0,1\n0,2;0,8\n",
    "x,0,0,1\ny,0,1,1\np,1/2,1/4,1/4\n",
    "% P\nP = (1/4)*[2 1 ...\n 0; 0, 1 - 0 0]';",
    "{'x': {'0': 0, '1': 1}, 'p': {'0': 0.5, '1': Fraction(1, 2)}}",
    "\\begin{array}{c|cc} & \\multicolumn{2}{c}{Y} \\\\ \\diagbox{X}{Y} & 0 & 1 \\\\ 0 & \\frac12 & 2^{-1} \\end{array}",
    "            Level\nCause        P1 P2\n  late train  2  1\n  lost bag    0  1\n",
];

/// Mostly the default, which leaves the most to decide.
fn read_options() -> impl Strategy<Value = ReadOptions> {
    (0..24usize).prop_map(|choice| {
        let mut options = ReadOptions::default();
        match choice {
            0 => options.layout = Some(TableLayout::Samples),
            1 => options.layout = Some(TableLayout::List),
            2 => options.layout = Some(TableLayout::LabelledGrid),
            3 => options.layout = Some(TableLayout::RowLabels),
            4 => options.layout = Some(TableLayout::ColumnLabels),
            5 => options.marginal = vec!["uniform".to_owned()],
            6 => options.marginal = vec!["p".to_owned(), "1-p".to_owned()],
            7 => options.totals = Some(Totals::Drop),
            8 => options.weight = Some("1".to_owned()),
            9 => options.a = vec!["2".to_owned(), "1".to_owned()],
            10 => options.normalize = true,
            11 => options.missing = Some(Missing::Drop),
            12 => options.missing = Some(Missing::Symbol),
            13 => options.headings = Some(Headings::Yes),
            14 => options.headings = Some(Headings::No),
            _ => {}
        }
        options
    })
}

/// The texts, or else the other files, that other programs wrote. Long ones would only make the test slow.
fn produced(are_texts: bool) -> Vec<Vec<u8>> {
    let is_wanted = |bytes: &Vec<u8>| {
        if are_texts {
            str::is_ascii(&String::from_utf8_lossy(bytes)) && bytes.len() < 1000
        } else {
            bytes.contains(&0)
        }
    };
    files("tests/data/producers", "").into_iter().filter(is_wanted).collect()
}

/// An archive after a change inside one part. A change to the archive itself would seldom pass its checksum.
fn mutated_inside(path: &str, part: &'static str) -> impl Strategy<Value = Vec<u8>> + use<> {
    let mut original = zip::ZipArchive::new(std::fs::File::open(project(path)).unwrap()).unwrap();
    let mut parts = Vec::new();
    for index in 0..original.len() {
        let (mut file, mut bytes) = (original.by_index(index).unwrap(), Vec::new());
        std::io::Read::read_to_end(&mut file, &mut bytes).unwrap();
        parts.push((String::from_utf8_lossy(file.name_raw()).into_owned(), bytes));
    }
    let (_, unchanged) = parts.iter().find(|(name, _)| name == part).unwrap();
    mutated(vec![unchanged.clone()]).prop_map(move |changed| {
        let parts = parts.iter().map(|(name, bytes)| (name.as_str(), if name == part { &changed[..] } else { bytes }));
        archive(&parts.collect::<Vec<_>>())
    })
}

/// Reads a table, and uses it as it stands, over a small field, and with a parameter.
fn check_table(bytes: &[u8], options: &ReadOptions) {
    let Some(source) = settles(Source::from_table("fuzz", bytes, options)) else { return };
    for parameters in [&[][..], &["q=3"], &["p=1/3"]] {
        check_case(Study::new(source.clone()).budget(Duration::from_millis(50)).case(parameters));
    }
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
fn check_case(case: sumrate::Result<Case>) {
    if let Some(case) = settles(case)
        && let Some(information) = settles(case.eval("I(A;B)"))
    {
        assert!(information.sign().is_some_and(|sign| sign.is_ge()));
    }
}

fn check_source(source: sumrate::Result<Source>) {
    check_case(source.and_then(case));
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

proptest! {
    #![proptest_config(ProptestConfig { cases: rounds(600), rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_notation_is_a_table_or_an_error(bytes in mutated(WRITTEN.map(Vec::from).to_vec()), options in read_options()) {
        check_table(&bytes, &options);
    }

    #[test]
    fn any_printout_or_literal_is_a_table_or_an_error(bytes in mutated(produced(true)), options in read_options()) {
        check_table(&bytes, &options);
    }

    #[test]
    fn any_saved_file_is_a_table_or_an_error(bytes in mutated(produced(false)), options in read_options()) {
        check_table(&bytes, &options);
    }

    #[test]
    fn any_part_of_an_archive_is_a_table_or_an_error(bytes in prop_oneof![
        mutated_inside("tests/data/producers/pandas-merged.ods", "content.xml"),
        mutated_inside("tests/data/producers/pandas-merged.xlsx", "xl/worksheets/sheet1.xml"),
        mutated_inside("tests/data/producers/numpy-columns.npz", "x.npy"),
    ]) {
        check_table(&bytes, &ReadOptions::default());
    }

    #[test]
    fn any_few_cells_are_a_table_or_an_error(
        rows in vec(vec(select(&["", "0", "0", "1", "1", "2", "0.5", "1/4", "x", "y", "a", "p", "n", "Total", "1-p", "X=0"][..]), 1..5), 1..6),
        separator in select(&[",", " ", "  ", "|"][..]),
        options in read_options(),
    ) {
        let width = rows[0].len();
        let line = |row: &Vec<&str>| row.iter().cycle().take(width.max(row.len() - 1)).copied().collect::<Vec<_>>().join(separator) + "\n";
        check_table(rows.iter().map(line).collect::<String>().as_bytes(), &options);
    }
}

/// The frozen code files, by name.
const CODES: [&str; 3] = ["patch", "gf4", "labels"];

fn of_code(name: &str, ending: &str) -> Vec<u8> {
    std::fs::read(project(&format!("tests/data/code-format-1/{name}{ending}"))).unwrap()
}

/// The name of a code, and one of its files after a few changes.
fn mutated_file(ending: &'static str) -> impl Strategy<Value = (&'static str, Vec<u8>)> {
    select(&CODES[..]).prop_flat_map(move |name| (Just(name), mutated(vec![of_code(name, ending)])))
}

/// A code file or a message with its digest made right again. A change would seldom pass the digest otherwise.
fn resealed(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.truncate(bytes.len().saturating_sub(8));
    let digest = siphasher::sip::SipHasher24::new().hash(&bytes);
    bytes.extend(digest.to_le_bytes());
    bytes
}

/// The products as CSV, with `nan` for those of a word that failed.
fn products(code: &Code, a: &[u8], b: &[u8]) -> Option<String> {
    let mut products = Vec::new();
    settles(code.decode([("a", Cursor::new(a)), ("b", Cursor::new(b))], SampleFormat::Csv, &mut products))?;
    Some(String::from_utf8(products).unwrap())
}

fn encoded(code: &Code, encoder: Encoder, samples: &[u8]) -> Option<Vec<u8>> {
    let mut message = Vec::new();
    settles(code.encode(encoder, "fuzz", samples, &mut message)).map(|_| message)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: rounds(1000), rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_change_to_a_code_file_is_noticed_and_cannot_derail_coding((name, bytes) in mutated_file(".code")) {
        assert_eq!(settles(Code::from_bytes("fuzz", &bytes)).is_some(), bytes == of_code(name, ".code"));
        if let Some(code) = settles(Code::from_bytes("fuzz", &resealed(bytes)))
            && let Some(a) = encoded(&code, Encoder::A, &of_code(name, "-a.csv"))
            && let Some(b) = encoded(&code, Encoder::B, &of_code(name, "-b.csv"))
        {
            assert!(products(&code, &a, &b).is_some());
        }
    }

    #[test]
    fn any_change_to_a_message_is_noticed_and_cannot_derail_decoding((name, bytes) in mutated_file("-a.msg")) {
        let (code, b) = (Code::from_bytes(name, &of_code(name, ".code")).unwrap(), of_code(name, "-b.msg"));
        assert_eq!(products(&code, &bytes, &b).is_some(), bytes == of_code(name, "-a.msg"));
        products(&code, &resealed(bytes), &b);
    }

    #[test]
    fn any_file_is_samples_or_an_error(bytes in mutated(vec![
        of_code("gf4", "-a.csv"),
        npy("<f8", false, "(2, 2, 1)", &[1f64.to_le_bytes(); 4].concat()),
        npy(">i2", true, "(2, 2)", &[0, 1, 0, 2, 0, 3, 0, 0]),
    ])) {
        encoded(&Code::from_bytes("gf4", &of_code("gf4", ".code")).unwrap(), Encoder::A, &bytes);
    }
}
