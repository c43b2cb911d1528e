//! Real codes, from `code` through `encode` and `decode`, and the commands that give them data.

use std::io::Cursor;

use approx::assert_abs_diff_eq;
use itertools::{Itertools, iproduct};
use sumrate::{Code, CodeOptions, Encoder, SampleFormat, Source, Status, Study};

use crate::inputs::npy;
use crate::support::{Folder, assert_equal, h, json, output, random_list, rounds, table, value};

/// Samples of `elementwise`, drawn here and not by sumrate, with their products.
struct Samples {
    shape: [usize; 3],
    a: Vec<u8>,
    b: Vec<u8>,
    products: Vec<i64>,
}

impl Samples {
    fn new(q: u8, [count, m, l]: [usize; 3], p: f64) -> Self {
        let mut rng = fastrand::Rng::with_seed(1);
        let a = (0..count * m * l).map(|_| rng.u8(..q)).collect_vec();
        let b = a.iter().map(|&x| if rng.f64() < p { (x + rng.u8(1..q)) % q } else { x }).collect_vec();
        let product = |(sample, i, j): (usize, usize, usize)| {
            let rows = (sample * m..(sample + 1) * m).map(|row| i64::from(a[row * l + i]) * i64::from(b[row * l + j]));
            rows.sum::<i64>() % i64::from(q)
        };
        Self { shape: [count, m, l], products: iproduct!(0..count, 0..l, 0..l).map(product).collect(), a, b }
    }

    fn array(&self, entries: &[u8]) -> Vec<u8> {
        npy("|u1", false, &format!("({})", self.shape.iter().join(", ")), entries)
    }
}

fn bytes(folder: &Folder, name: &str) -> Vec<u8> {
    std::fs::read(folder.path(name)).unwrap()
}

/// The entries of an array that sumrate wrote.
fn entries(array: &[u8]) -> Vec<i64> {
    array[128..].as_chunks().0.iter().map(|&entry| i64::from_le_bytes(entry)).collect()
}

/// The receiver's folder, after each encoder has worked in a folder of its own.
fn transmit(question: &str, a: &[u8], b: &[u8]) -> Folder {
    let designer = Folder::new();
    designer.output(&format!("code {question} --trials 0 --out code"));
    let code = bytes(&designer, "code");
    let mut receiver = Folder::new().with("code", &code);
    for (encoder, samples) in [("A", a), ("B", b)] {
        let folder = Folder::new().with("code", &code).with("samples", samples);
        folder.output(&format!("encode code {encoder} samples --out message"));
        receiver = receiver.with(encoder, bytes(&folder, "message"));
    }
    receiver
}

#[test]
fn three_separate_parties_compute_the_product() {
    for (q, m, l, id) in
        [(2, 4, 1, "km"), (3, 2, 1, "km"), (3, 2, 2, "sw"), (2, 30, 3, "patch"), (3, 12, 2, "patch"), (5, 40, 1, "km")]
    {
        // The last word is not full.
        let samples = Samples::new(q, [150, m, l], 0.02);
        let question = format!("elementwise q={q} m={m} l={l} p=0.02 --use {id} --length 64 --error 1e-4");
        let receiver = transmit(&question, &samples.array(&samples.a), &samples.array(&samples.b));
        receiver.output("decode code A B --out d.npy");
        let array = bytes(&receiver, "d.npy");
        assert!(String::from_utf8_lossy(&array[..128]).contains(&format!("'shape': (150, {l}, {l})")));
        assert_eq!(entries(&array), samples.products, "{question}");
    }
}

#[test]
fn the_reported_rate_is_the_size_of_the_files_and_beats_slepian_wolf() {
    let question = "elementwise m=60 l=2 p=1/100 --use patch --length 50";
    let samples = Samples::new(2, [50, 60, 2], 0.01);
    let receiver = transmit(question, &samples.array(&samples.a), &samples.array(&samples.b));
    let row = &json(&format!("code {question} --trials 0"))["results"][0];
    let [rate, normal, limit, slepian_wolf] =
        ["value", "normal_approximation", "limit", "slepian_wolf"].map(|field| row[field].as_f64().unwrap());
    assert_abs_diff_eq!(
        rate,
        8.0 * (bytes(&receiver, "A").len() + bytes(&receiver, "B").len()) as f64 / 50.0,
        epsilon = 1e-9
    );
    assert_abs_diff_eq!(slepian_wolf, 120.0 * (1.0 + h(0.01)), epsilon = 1e-9);
    assert!(limit < normal && normal < rate && rate < slepian_wolf, "{row}");
}

#[test]
fn failures_agree_with_the_error_that_was_asked_for() {
    // The bound is nearly tight, so the counts are about binomial. The ranges allow three standard deviations.
    for (question, expected) in [("crossed m=4 --error 0.01", 1..=20), ("crossed q=3 m=2 --error 0.1", 50..=128)] {
        let row = &json(&format!("code {question} --use km --length 100 --trials 1000"))["results"][0];
        assert!(row["error_bound"].as_f64() <= row["error"].as_f64());
        assert!(expected.contains(&row["failures"].as_u64().unwrap()), "{row}");
    }
}

/// A trial fails with an internal error if a word decodes to anything but D as the language computes it.
#[test]
fn every_achievable_scheme_of_sends_and_sums_has_a_code_that_is_right() {
    let builtin = |name: &str| Study::new(Source::builtin(name).unwrap());
    let mut cases = vec![
        (builtin("crossed"), "m=4".to_owned()),
        (builtin("crossed"), "q=4 m=2".to_owned()),
        (builtin("elementwise").function("A - B").unwrap(), "q=9 m=1".to_owned()),
        (builtin("elementwise").function("A - B").unwrap(), "q=11 m=1".to_owned()),
        (builtin("elementwise").function("weight(A) - weight(B)").unwrap(), "m=3".to_owned()),
        (builtin("crossed").given("D == D'").unwrap(), "m=2 l=2".to_owned()),
        (builtin("ternary"), "m=2".to_owned()),
        (builtin("markov"), "m=3".to_owned()),
    ];
    cases.extend((0..rounds(10)).map(random_list).map(|(list, q)| (table(&list), q)));
    let mut built = 0;
    for (study, parameters) in cases {
        let parameters = parameters.split(' ').collect_vec();
        let (sweep, case) = (study.sweep(&parameters).unwrap(), study.case(&parameters).unwrap());
        for id in ["sw", "km-sum", "km", "km-sym", "km-columns", "ah", "embed", "km-weight", "z6", "patch"] {
            let codes = sweep.code(&CodeOptions::new(&[20]).scheme(id).error(1e-6).trials(3).trust_support(true));
            assert_eq!(
                codes.is_ok(),
                case.rate(id).unwrap().status == Status::Achievable,
                "{id} at {parameters:?}: {:?}",
                codes.err()
            );
            if let Ok(codes) = codes {
                assert_eq!(codes.codes[0].failures, 0, "{id} at {parameters:?}");
                built += 1;
            }
        }
    }
    assert!(built > 50, "{built}");
}

#[test]
fn the_block_rule_serves_extension_fields_and_computed_matrices() {
    for question in [
        "crossed q=4 m=20 --use km",
        "crossed q=9 m=10 --use km",
        "noise m=30 --use km",
        "crossed m=20 l=2 --use patch-crossed",
    ] {
        let row = &json(&format!("code {question} --length 16 --error 1e-6 --trials 4"))["results"][0];
        assert_eq!([&row["trials"], &row["failures"]], [4, 0], "{question}");
    }
}

#[test]
fn schemes_without_a_code_are_refused_with_the_reason() {
    let ring = "[[stage]]\nsum = { a = 'integer(A)', b = 'integer(B)', modulo = 4 }";
    let channel = "[[stage]]\nsend = 'A'\nchannel = [[0.9, 0.1], [0.1, 0.9]]\n[[stage]]\nsend = 'B'";
    let folder = Folder::new().with("noisy.toml", channel).with("ring.toml", ring);
    for (question, reason) in [
        ("crossed --use km-or", "graph stage"),
        ("elementwise m=1 --scheme noisy.toml --use noisy", "channel"),
        ("elementwise m=1 --scheme ring.toml --use ring", "sum in a ring"),
        ("crossed --use km-sum", "undecodable"),
        ("crossed m=40 l=2 --use km", "undecodable"),
        ("crossed --use ah-max", "only stated"),
        ("crossed --use km-norm", "inapplicable"),
        ("crossed m=30 --function \"weight(A) < weight(B)\" --use sw", "too large"),
        ("crossed --error 0.7", "--error must be"),
        ("crossed m=2,4", "one value of m"),
    ] {
        let ran = folder.run(&format!("code {question} --length 10"));
        assert!(ran.status == 2 && ran.err.contains(reason), "{question}: {}", ran.err);
    }
}

#[test]
fn a_word_from_another_law_is_named_and_has_no_value() {
    let mut samples = Samples::new(2, [600, 2, 1], 0.02);
    // B is independent of A in the second of three words.
    samples.b[400..800].reverse();
    let question = "elementwise p=0.02 --use sw --length 200 --error 1e-4";
    let receiver = transmit(question, &samples.array(&samples.a), &samples.array(&samples.b));
    let ran = receiver.run("decode code A B --out d.npy");
    assert!(
        ran.status == 1 && ran.err.contains("word 2 of 3 failed to decode, so samples 201 to 400 have no value"),
        "{}",
        ran.err
    );
    samples.products[200..400].fill(-1);
    assert_eq!(entries(&bytes(&receiver, "d.npy")), samples.products);
}

#[test]
fn a_pair_outside_the_support_never_gives_a_wrong_product() {
    // At p = 0, A alone gives D. Only the checksum can show that B is not A.
    let schemes = Folder::new().with("alone.toml", "[[stage]]\nsend = 'A'");
    let question =
        &format!("elementwise p=0 --scheme \"{}\" --use alone --length 2", schemes.path("alone.toml").display());
    let receiver = transmit(question, b"0,1\n1,1\n1,0\n1,0\n", b"0,1\n1,1\n1,0\n0,0\n");
    assert_eq!(receiver.run("decode code A B --out d.csv").status, 1);
    assert_eq!(receiver.read("d.csv"), "1\n0\nnan\nnan\n");

    // Here the sum a + b gives a·b, except on the pair (1, 1), which it confuses with (0, 0).
    let folder = Folder::new().with("three.csv", "a,b,p\n0,0,1/2\n0,1,1/4\n1,0,1/4\n");
    let ran = folder.run("code three.csv --use km-sum --length 100");
    assert!(ran.status == 2 && ran.err.contains("--trust-support"), "{}", ran.err);
    folder.output("code three.csv --use km-sum --length 100 --trust-support");
    assert_ne!(folder.json("code three.csv --length 100")["results"][0]["id"], "km-sum");
}

#[test]
fn labels_are_read_and_written_as_the_table_has_them() {
    let weather = "a,b,f,count\nsun,dry,go,8\nsun,wet,stay,1\n\"rain, heavy\",wet,stay,3\n";
    let folder = Folder::new()
        .with("weather.csv", weather)
        .with("a.csv", "sky\nsun\n\"rain, heavy\"\nsun\n")
        .with("b.csv", "dry\nwet\nwet\n");
    folder.output("code weather.csv --use sw --length 3 --error 1e-6 --out code");
    folder.output("encode code A a.csv --out A");
    folder.output("encode code B b.csv --out B");
    folder.output("decode code A B --out d.csv");
    assert_eq!(folder.read("d.csv"), "go\nstay\nstay\n");
    assert!(folder.run("decode code A B --out d.npy").err.contains("write a .csv file"));
    assert!(folder.run("encode code A b.csv --out A").err.contains("unknown symbol `wet`"));
}

fn small_code(error: f64) -> Code {
    let sweep = Study::new(Source::builtin("elementwise").unwrap()).sweep(&["q=3", "m=2", "l=2"]).unwrap();
    sweep.code(&CodeOptions::new(&[8]).scheme("sw").error(error).trials(0)).unwrap().codes.remove(0).code
}

fn message(code: &Code, encoder: Encoder, samples: &[u8]) -> sumrate::Result<Vec<u8>> {
    let mut message = Vec::new();
    code.encode(encoder, "samples", samples, &mut message).map(|_| message)
}

#[test]
fn samples_give_one_message_however_they_are_written() {
    let (code, by_rows) = (small_code(0.01), [0u8, 1, 2, 0, 2, 2, 1, 0]);
    let expected = message(&code, Encoder::A, b"0,1,2,0\n2,2,1,0\n").unwrap();
    let files = [
        b"\xef\xbb\xbfa11;a12;a21;a22\r\n0;1;2;0\r\n\r\n2;2;1;0".to_vec(),
        b"# savetxt\n0.0e+00 1.0e+00 2.0e+00 0.0e+00\n2 2 1 0\n".to_vec(),
        npy("|u1", false, "(2, 4)", &by_rows),
        npy("|u1", true, "(2, 2, 2)", &[0, 2, 2, 1, 1, 2, 0, 0]),
        npy(">i2", false, "(2, 2, 2)", &by_rows.map(|x| i16::from(x).to_be_bytes()).concat()),
        npy("<f8", false, "(2, 2, 2)", &by_rows.map(|x| f64::from(x).to_le_bytes()).concat()),
    ];
    for file in files {
        assert_eq!(message(&code, Encoder::A, &file).unwrap(), expected, "{}", String::from_utf8_lossy(&file));
    }
}

#[test]
fn bad_samples_and_messages_get_their_cause() {
    let code = small_code(0.01);
    for (samples, cause) in [
        (b"0,1,2,0\n0,1,3,0\n".to_vec(), "line 2, entry (2,1): `3` is not a symbol of F_3"),
        (b"0,1,2,0.5\n".to_vec(), "`0.5` is not a symbol"),
        (b"0,1,2,0\n#DIV/0!,1,2,0\n".to_vec(), "line 2, entry (1,1): `#DIV/0!` is not a symbol"),
        (b"NA,NA,NA,NA\n0,1,2,0\n".to_vec(), "line 1, entry (1,1): `NA` is not a symbol"),
        (b"0,1,2\n".to_vec(), "line 1 has 3 values"),
        (Vec::new(), "has no samples"),
        (npy("|i1", false, "(1, 2, 2)", &[0, 255, 0, 0]), "sample 1, entry (1,2): `-1` is not a symbol"),
        (npy("|u1", false, "(1, 4, 1)", &[0; 4]), "needs (count, 2, 2)"),
        (npy("|u1", false, "(2, 2, 2)", &[0; 7]), "cut short"),
    ] {
        let error = message(&code, Encoder::A, &samples).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }

    let [a, b] = [Encoder::A, Encoder::B].map(|encoder| message(&code, encoder, b"0,1,2,0\n").unwrap());
    let mut damaged = b.clone();
    damaged[15] ^= 1;
    for (messages, cause) in [
        ([&b, &a], "first: this message is from encoder B"),
        ([&a, &a], "second: this message is from encoder A"),
        ([&a, &damaged], "second: this message is damaged or cut short"),
        ([&a, &b[..b.len() - 1].to_vec()], "second: this message is damaged or cut short"),
        ([&a, &message(&small_code(0.5), Encoder::B, b"0,1,2,0\n").unwrap()], "made with another code"),
        ([&a, &message(&code, Encoder::B, b"0,1,2,0\n0,0,0,0\n").unwrap()], "first has 1, but second has 2"),
        ([&a, &code.as_bytes().to_vec()], "a code file, and not a message"),
    ] {
        let (messages, mut products) = ([("first", messages[0]), ("second", messages[1])], Vec::new());
        let error =
            code.decode(messages.map(|(name, bytes)| (name, Cursor::new(bytes))), SampleFormat::Csv, &mut products);
        let error = error.unwrap_err().to_string();
        assert!(error.contains(cause) && products.is_empty(), "{error}");
    }
}

#[test]
fn samples_of_one_seed_belong_together_and_follow_the_law() {
    let folder = Folder::new();
    let [a, b, d] = ["A", "B", "D"].map(|matrix| {
        folder.output(&format!("sample elementwise q=3 m=2 p=1/5 {matrix} --count 5000 --seed 7 --out x.npy"));
        entries(&bytes(&folder, "x.npy"))
    });
    assert_eq!(a.chunks(2).zip(b.chunks(2)).map(|(a, b)| (a[0] * b[0] + a[1] * b[1]) % 3).collect_vec(), d);
    // Of 10,000 entries, 2000 should differ, with a standard deviation of 40.
    assert!((1850..2150).contains(&a.iter().zip(&b).filter(|(x, y)| x != y).count()));

    // The first condition is listed, and the second is met by drawing again.
    for m in [3, 30] {
        folder.output(&format!("sample uniform m={m} D --given \"D == 1\" --count 3 --out d.csv"));
        assert_eq!(folder.read("d.csv"), "1\n1\n1\n");
    }
}

#[test]
fn a_pmf_is_exact_and_reads_back() {
    assert_eq!(output("pmf elementwise m=1 p=1/3 A \"A + B\""), "A,X,p\n0,0,1/3\n0,1,1/6\n1,0,1/3\n1,1,1/6\n");
    let list = table(&output("pmf crossed q=3 m=2 l=2 A B")).case(&[]).unwrap();
    let model = Study::new(Source::builtin("crossed").unwrap()).case(&["q=3", "m=2", "l=2"]).unwrap();
    assert_equal(&list.eval("H(U,V,W)").unwrap(), &model.eval("H(U,V,W)").unwrap());
}

#[test]
fn varentropies_have_their_closed_forms() {
    let case = |parameters: &[&str]| Study::new(Source::builtin("crossed").unwrap()).case(parameters).unwrap();
    for (m, expression, expected) in [
        ("m=1000", "varentropy(B|A)", "1000*p*(1-p)*log2((1-p)/p)^2"),
        ("m=4", "varentropy(A)", "0"),
        // W costs one bit unless U = V = 0, and then nothing.
        ("m=4", "varentropy(W|U,V)", "(1-p)^4*(1 - (1-p)^4)"),
    ] {
        let case = case(&[m, "p=1/10"]);
        assert_equal(&case.eval(expression).unwrap(), &case.eval(expected).unwrap());
    }
    let in_nats = json("eval elementwise m=1 p=1/4 varentropy(B|A) --unit nats");
    assert_abs_diff_eq!(value(&in_nats, "varentropy(B|A)"), 3.0 / 16.0 * 3f64.ln().powi(2), epsilon = 1e-14);
}

#[test]
fn the_normal_approximation_follows_from_the_varentropy() {
    // Q(3.090232306) = 0.001.
    let formula = "rate(km)+2*sqrt(varentropy(U,V,W)/1000)*3.090232306";
    let expected = value(&json(&format!("eval crossed m=4 {formula}")), formula);
    assert_abs_diff_eq!(expected, 4.898, epsilon = 5e-4);
    let row = &json("code crossed m=4 --use km --length 1000 --error 0.001 --trials 0")["results"][0];
    assert_abs_diff_eq!(row["normal_approximation"].as_f64().unwrap(), expected, epsilon = 1e-8);
}

#[cfg(feature = "plot")]
#[test]
fn a_list_of_lengths_is_drawn() {
    let folder = Folder::new();
    folder.output("code crossed --use km --length 64,256 --trials 0 --plot rates.svg");
    assert!(
        ["real code", "normal approximation", "limit of km"].iter().all(|name| folder.read("rates.svg").contains(name))
    );
    assert!(folder.run("code crossed --length 64 --plot rates.svg").err.contains("a list of lengths"));
}
