//! Each fast engine against the reference, exactly, on seeded random sources and expressions.
//!
//! `SUMRATE_TEST_ROUNDS=20 cargo test` runs twenty times as many.

use std::cmp::Ordering;

use fastrand::Rng;
use itertools::Itertools;
use sumrate::{Case, Engine, ErrorKind, Real, Run, Source, Study};

use crate::support::rounds;

fn seeds(count: u32) -> impl Iterator<Item = (u64, Rng)> {
    (0..rounds(count).into()).map(|seed| (seed, Rng::with_seed(seed)))
}

fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

struct Model {
    text: String,
    q: usize,
    m: usize,
}

/// Blocks of one to three entries with sparse tables, in one of a few patterns, and at most `most` outcomes.
fn random_model(rng: &mut Rng, most: f64) -> Model {
    loop {
        let (q, m, l) = (pick(rng, &[2usize, 2, 2, 3, 3, 4, 5, 7, 8, 9]), rng.usize(1..=9), pick(rng, &[1, 1, 2, 3]));
        let patterns: [&[&[&str]]; 4] = [
            &[&["A(i,j)", "B(i,j)"]],
            &[&["B(mod(i,m)+1,j)", "A(i,j)"]],
            &[&["A(i,j)"], &["B(i,j)"]],
            &[&["A(i,j)", "B(m+1-i,l+1-j)"]],
        ];
        let (mut text, mut outcomes) = (format!("q = {q}\nm = {m}\nl = {l}\n[parameters]\np = '1/3'\n"), 1.0);
        for entries in pick(rng, &patterns) {
            let mut rows = std::iter::repeat_n(0..q, entries.len()).multi_cartesian_product().collect_vec();
            rng.shuffle(&mut rows);
            rows.truncate(if rng.bool() { rows.len() } else { rng.usize(1..=rows.len()) });
            outcomes *= (rows.len() as f64).powi((m * l) as i32);
            let kinds = &["1", "p", "(1-p)", "(p+i)"][..pick(rng, &[1, 2, 3, 3, 4])];
            let weights = rows.iter().map(|_| pick(rng, kinds)).collect_vec();
            let total =
                weights.iter().counts().iter().sorted().map(|(weight, count)| format!("{count}*{weight}")).join("+");
            let table = rows
                .iter()
                .zip(weights)
                .map(|(row, weight)| format!("{{ values = {row:?}, probability = '{weight}/({total})' }}"))
                .join(", ");
            let names = entries.iter().enumerate().map(|(index, entry)| format!("x{index} = '{entry}'")).join(", ");
            text += &format!("[[block]]\nfor = ['i = 1:m', 'j = 1:l']\nentries = {{ {names} }}\ntable = [{table}]\n");
        }
        if outcomes <= most && outcomes > most / 200.0 {
            return Model { text, q, m };
        }
    }
}

fn random_scalar(rng: &mut Rng, model: &Model, depth: u32) -> String {
    let inner = |rng: &mut Rng| random_scalar(rng, model, depth - 1);
    match rng.usize(..if depth == 0 { 5 } else { 12 }) {
        0..=2 => format!("{}({},1)", pick(rng, &["A", "B"]), rng.usize(1..=model.m)),
        3 => pick(rng, &["D(1,1)", "W(end,1)", "sum(A(:))", "pairs(B(:,1))"]).to_owned(),
        4 => format!("({}*A(1,end) + 1)", rng.usize(..model.q)),
        5..=9 => format!("({} {} {})", inner(rng), pick(rng, &["+", "-", "*", "*"]), inner(rng)),
        10 => format!("({} {} {})", inner(rng), pick(rng, &["==", "<", ">=", "!="]), inner(rng)),
        _ => format!("{}^{}", inner(rng), rng.usize(2..6)),
    }
}

fn random_entropy(rng: &mut Rng, model: &Model) -> String {
    let named = [
        "U",
        "V",
        "U,V",
        "W",
        "D",
        "D",
        "Y",
        "A",
        "B2",
        "WS",
        "WA",
        "A'*A",
        "A - B",
        "lift(A,3) + lift(B,3)",
        "lift(A,5)'*lift(B,5)",
        "lift(D,2)",
    ];
    let variables = (0..rng.usize(1..4))
        .map(|_| if rng.usize(..4) > 0 { pick(rng, &named).to_owned() } else { random_scalar(rng, model, 3) });
    format!("H({})", variables.collect_vec().join(", "))
}

fn case(study: &Study, run: &Run) -> Case {
    study.clone().run(run).case(&[]).unwrap()
}

/// Those that this processor has.
fn simd_paths() -> Vec<&'static str> {
    let study = Study::new(Source::builtin("uniform").unwrap());
    let is_available = |path: &&str| study.clone().run(&Run::new().simd(path)).case(&[]).is_ok();
    ["portable", "avx2", "avx512"].into_iter().filter(is_available).collect()
}

#[track_caller]
fn assert_same(found: &Real, expected: &Real, context: &str) {
    assert_eq!(found.compare(expected), Some(Ordering::Equal), "{found} is not {expected}: {context}");
}

#[test]
fn sliced_agrees_with_reference_on_every_simd_path() {
    let (mut compared, paths) = (0, simd_paths());
    assert_eq!(paths[0], "portable");
    for (seed, mut rng) in seeds(150) {
        let model = random_model(&mut rng, if seed % 3 == 0 { 3e5 } else { 2e4 });
        let (mut study, entropy) =
            (Study::new(Source::from_model("random", &model.text).unwrap()), random_entropy(&mut rng, &model));
        if seed % 4 == 0 {
            study = study.given(&format!("{} != 1 || D == D'", random_scalar(&mut rng, &model, 1))).unwrap();
        }
        let Ok(expected) = study.clone().engine(Engine::Reference).case(&[]).and_then(|case| case.eval(&entropy))
        else {
            continue;
        };
        for path in &paths {
            let (run, context) = (
                Run::new().engine(Engine::Sliced).simd(path),
                format!("seed {seed}, {entropy} with {path} on\n{}", model.text),
            );
            assert_same(&case(&study, &run).eval(&entropy).unwrap(), &expected, &context);
        }
        compared += 1;
    }
    assert!(compared > 140, "only {compared} conditions were possible");
}

#[test]
fn structured_agrees_with_reference_at_a_point_and_with_the_parameter_open() {
    let mut convolved = 0;
    for (seed, mut rng) in seeds(250) {
        let model = random_model(&mut rng, 2e4);
        let (study, entropy) =
            (Study::new(Source::from_model("random", &model.text).unwrap()), random_entropy(&mut rng, &model));
        let context = format!("seed {seed}, {entropy} on\n{}", model.text);
        let expected = case(&study, &Run::new().engine(Engine::Reference)).eval(&entropy).unwrap();
        let run = Run::new().engine(Engine::Structured).explain(true);
        let structured = case(&study, &run);
        assert_same(&structured.eval(&entropy).unwrap(), &expected, &context);
        convolved += usize::from(run.take_notices().concat().contains("convolving"));
        if seed % 5 == 0 && !model.text.contains("p+i") {
            let formulas = study.run(&run).sweep(&["p=1/4..1/2:2"]).unwrap().formulas(&[&entropy]).unwrap();
            assert_same(&structured.eval(&formulas.points[0].results[0].text().unwrap()).unwrap(), &expected, &context);
        }
    }
    assert!(convolved > 50, "only {convolved} cases had a convolution");
}

#[test]
fn rank_counts_agree_with_enumeration() {
    let study = Study::new(Source::builtin("uniform").unwrap());
    for size in [
        ["q=2", "m=1", "l=1"],
        ["q=2", "m=3", "l=2"],
        ["q=2", "m=2", "l=4"],
        ["q=3", "m=2", "l=3"],
        ["q=4", "m=2", "l=2"],
        ["q=9", "m=3", "l=1"],
    ] {
        let runs = [Engine::Structured, Engine::Sliced].map(|engine| Run::new().engine(engine).explain(true));
        let [ranks, pairs] = runs.each_ref().map(|run| study.clone().run(run).case(&size).unwrap());
        // The last three look like products, but are not.
        for entropy in
            ["H(D)", "H(D|A)", "H(D|B)", "H(A(:,1)'*B)", "H(Y,U)", "H(diag(D), D(1,:))", "H(D + D')", "H(D|A1)"]
        {
            assert_same(
                &ranks.eval(entropy).unwrap(),
                &pairs.eval(entropy).unwrap(),
                &format!("{entropy} at {size:?}"),
            );
        }
        assert!(runs[0].take_notices()[0].contains("by rank"));
    }
}

#[test]
fn threads_share_out_cosets_and_loops_without_changing_a_count() {
    let study = Study::new(Source::builtin("elementwise").unwrap());
    let jobs = [
        ("H(U,V,W)", ["q=2", "m=12", "l=1"]),
        ("H(D)", ["q=2", "m=4", "l=3"]),
        ("H(D, A(1,1))", ["q=3", "m=4", "l=2"]),
        ("H(D)", ["q=2", "m=2", "l=5"]),
    ];
    for (entropy, size) in jobs {
        let expected = study.clone().engine(Engine::Structured).case(&size).unwrap().eval(entropy).unwrap();
        for threads in [1, 3] {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let found =
                pool.install(|| study.clone().engine(Engine::Sliced).case(&size).unwrap().eval(entropy).unwrap());
            assert_same(&found, &expected, &format!("{entropy} at {size:?} on {threads} threads"));
        }
    }
}

#[test]
fn each_special_path_of_the_kernel_agrees_with_reference() {
    for (source, size, entropy) in [
        // Tiny cosets, and groups that products tie.
        ("crossed", "m=4 l=2", "H(sent(km-recursive))"),
        ("crossed", "m=2 l=4", "H(sent(km-columns))"),
        ("elementwise", "m=3 l=3", "H(sent(km-columns))"),
        ("elementwise", "q=3 m=2 l=2", "H(sent(km-recursive))"),
        ("elementwise", "q=16 m=2", "H(U,V,A(1),W)"),
        ("crossed", "m=4 l=2", "H(A,B)"),
        ("elementwise", "m=2 l=4", "H(D)"),
        // Combinations of four planes, and flips in each part of a key.
        ("uniform", "m=4 l=2", "H(D, A'*A, B'*B)"),
        ("elementwise", "m=3 l=3", "H(D*D)"),
        ("elementwise", "m=4 l=2", "H(A*D)"),
        ("elementwise", "m=9", "H(A*B')"),
        ("elementwise", "q=4 m=2 l=2", "H(A*B', D)"),
    ] {
        let (study, size) = (Study::new(Source::builtin(source).unwrap()), size.split(' ').collect_vec());
        let value = |run: Run| study.clone().run(&run).case(&size).unwrap().eval(entropy).unwrap();
        let expected = value(Run::new().engine(Engine::Reference));
        for path in simd_paths() {
            assert_same(
                &value(Run::new().engine(Engine::Sliced).simd(path)),
                &expected,
                &format!("{entropy} at {size:?}"),
            );
        }
    }
}

#[test]
fn keys_that_may_not_fit_in_memory_are_counted_in_several_passes() {
    let study = Study::new(Source::builtin("uniform").unwrap());
    let [ranks, pairs] = [Engine::Structured, Engine::Sliced]
        .map(|engine| study.clone().engine(engine).case(&["m=2", "l=6"]).unwrap().eval("H(D)").unwrap());
    assert_same(&pairs, &ranks, "2^24 pairs with keys of 36 bits");
}

#[test]
fn a_range_is_enumerated_once_and_serves_its_ends() {
    let study = Study::new(Source::builtin("elementwise").unwrap()).given("D == D'").unwrap();
    let run = Run::new().explain(true);
    let values = study.clone().run(&run).sweep(&["l=2", "p=0..1:3"]).unwrap().eval(&["H(U,V,W)"]).unwrap();
    // The ends have a smaller support, so an enumeration of theirs would have a notice of its own.
    let is_kept = run.take_notices().iter().map(|method| method.contains("kept from another point")).collect_vec();
    assert_eq!(is_kept, [false, true]);
    for (point, p) in values.points.iter().zip_eq(["p=0", "p=1/2", "p=1"]) {
        let alone = study.clone().engine(Engine::Reference).case(&["l=2", p]).unwrap().eval("H(U,V,W)").unwrap();
        assert_same(point.results[0].value.as_ref().unwrap(), &alone, p);
    }
}

#[test]
fn a_job_over_the_budget_is_refused_with_its_estimate() {
    let study = Study::new(Source::builtin("elementwise").unwrap()).engine(Engine::Sliced);
    let error = study.case(&["m=24"]).unwrap().eval("H(U,V,W)").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::TooLarge);
    assert!(error.to_string().contains("4^24 pairs") && error.to_string().contains("--budget"), "{error}");
}
