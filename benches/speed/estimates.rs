//! The planner's estimates against the time that the work takes. This is what its cost constants answer to.

use std::time::Instant;

use sumrate::{Engine, Run, Source, Study};

use crate::process::mark;

/// How far an estimate may be off, either way.
const FACTOR: f64 = 4.0;

/// The engine, the source, its parameters and an entropy.
const WORKLOADS: [(Engine, &str, &str, &str); 13] = [
    (Engine::Reference, "elementwise", "m=12", "H(D)"),
    (Engine::Reference, "elementwise", "m=10", "H(A,B)"),
    (Engine::Sliced, "elementwise", "m=17", "H(U,V,W)"),
    (Engine::Sliced, "elementwise", "q=3 m=10", "H(U,V,W)"),
    (Engine::Sliced, "elementwise", "m=8 l=2", "H(D)"),
    (Engine::Sliced, "elementwise", "m=4 l=4", "H(D)"),
    (Engine::Sliced, "crossed", "m=4 l=4", "H(U,V,W)"),
    (Engine::Sliced, "crossed", "m=4 l=3", "H(sent(km-columns))"),
    (Engine::Structured, "ternary", "m=16", "H(U,V,W)"),
    (Engine::Structured, "elementwise", "m=40 l=4 p=1/100", "H(D)"),
    (Engine::Structured, "elementwise", "m=4 l=4", "H(A1,B2,U,WA)"),
    (Engine::Structured, "elementwise", "m=8 l=3", "H(D,B)"),
    (Engine::Structured, "crossed", "m=18 l=9", "H(U,V,W)"),
];

/// The first time in an explanation, such as `19 ms`, in seconds.
fn estimate(explanation: &str) -> f64 {
    let words: Vec<_> = explanation.split([' ', ',', ')']).collect();
    let seconds = |pair: &[&str]| {
        let (_, scale) = [("µs", 1e-6), ("ms", 1e-3), ("s", 1.0)].into_iter().find(|(unit, _)| *unit == pair[1])?;
        Some(pair[0].parse::<f64>().ok()? * scale)
    };
    words.windows(2).find_map(seconds).unwrap_or_else(|| panic!("no estimate in: {explanation}"))
}

pub fn all() -> bool {
    println!("\n| Engine | Entropy | Source | Estimate | Time over estimate |\n|---|---|---|---|---|");
    let mut are_close = true;
    for (engine, source, parameters, entropy) in WORKLOADS {
        let run = Run::new().engine(engine).threads(1).explain(true);
        let study = Study::new(Source::builtin(source).unwrap()).run(&run);
        let (case, start) = (study.case(&parameters.split(' ').collect::<Vec<_>>()).unwrap(), Instant::now());
        case.eval(entropy).unwrap();
        let (seconds, estimate) = (start.elapsed().as_secs_f64(), estimate(&run.take_notices()[0]));
        let (ratio, engine) = (seconds / estimate, format!("{engine:?}").to_lowercase());
        let is_close = (1.0 / FACTOR..=FACTOR).contains(&ratio);
        println!(
            "| `{engine}` | {entropy} | `{source} {parameters}` | {estimate:.2} s | {ratio:.2}{} |",
            mark(is_close)
        );
        are_close &= is_close;
    }
    are_close
}
