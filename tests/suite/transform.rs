//! The enclosures that the Fourier transform in floats gives, where a sum is too large for the exact engines.

use std::time::Duration;

use sumrate::{Run, Source, Study};

use crate::support::json;

/// The ends of the first result of a command.
fn ends(line: &str) -> [f64; 2] {
    let document = json(line);
    ["lower", "upper"].map(|end| document["results"][0][end].as_f64().unwrap())
}

/// The budget is halved until the exact engines give up. The transform, which is cheaper, then still fits.
#[test]
fn a_transform_encloses_the_exact_value_and_never_replaces_it() {
    for (source, point, entropy) in [
        ("elementwise", "m=400 l=3 p=1/1000", "H(D)"),
        ("elementwise", "q=3 m=100 l=2 p=1/700", "H(D)"),
        ("elementwise", "q=4 m=1000 l=2 p=1/9999", "H(D)"),
        ("elementwise", "m=12 l=3 p=1/7", "H(D, A(:,1) + B(:,1))"),
    ] {
        let (study, point) = (Study::new(Source::builtin(source).unwrap()), point.split(' ').collect::<Vec<_>>());
        let value_within = |seconds: f64| {
            let run = Run::new().budget(Duration::from_secs_f64(seconds)).explain(true);
            let swept = study.clone().run(&run).sweep(&point).unwrap().eval(&[entropy]).unwrap();
            (swept.points[0].results[0].value.clone().unwrap(), run.take_notices().concat())
        };
        let (exact, explanation) = value_within(60.0);
        assert!(!exact.is_enclosure() && !explanation.contains("Fourier"), "{point:?}");
        let mut with_less = (0..20).map(|halvings| value_within(0.25 * 0.5f64.powi(halvings)));
        let (enclosure, explanation) = with_less.find(|(value, _)| value.is_enclosure()).unwrap();
        let ((lower, upper), value) = (enclosure.bounds().unwrap(), exact.to_f64());
        assert!(explanation.contains("Fourier"), "{point:?}: {explanation}");
        assert!(lower <= value && value <= upper && upper - lower < 1e-7, "{point:?}: {value} in [{lower}, {upper}]");
    }
}

/// The value is from an independent Walsh–Hadamard transform in doubles, to ten decimals.
#[test]
#[ignore = "slow; `.ci/run` runs it"]
fn the_product_of_five_by_five_matrices_is_enclosed_to_a_millionth() {
    let [lower, upper] = ends("eval elementwise m=5 l=5 p=1/10 H(D)");
    assert!(lower - 1e-10 <= 23.2934594058 && 23.2934594058 <= upper + 1e-10 && upper - lower < 1e-6);
    // With this many rows, D is uniform to far more digits than a float has.
    let [lower, upper] = ends("eval elementwise m=2000 l=5 p=1/10 H(D)");
    assert!(lower <= 25.0 && 25.0 <= upper + 1e-12 && upper - lower < 1e-6);
}
