//! Known theorems are proved, and no claim is that has been spoiled, however slightly.

use sumrate::{Finding, Run, Source, Study, Verdict};

use crate::support::{Folder, rounds};

#[track_caller]
pub fn prove(line: &str, claim: &str) -> Finding {
    let words: Vec<_> = line.split_whitespace().collect();
    Study::new(Source::builtin(words[0]).unwrap()).prove(claim, &words[1..]).unwrap()
}

#[track_caller]
pub fn assert_verdicts(line: &str, verdict: Verdict, claims: &[&str]) {
    for claim in claims {
        let finding = prove(line, claim);
        assert_eq!(finding.verdict, verdict, "{claim}: {}", finding.evidence);
    }
}

const COIN: &str = "elementwise m=1 p=0..1";

#[test]
fn sides_that_touch_are_parted_by_their_expansions() {
    assert_verdicts(
        COIN,
        Verdict::Proved,
        &[
            // Topsøe's bounds on the binary entropy.
            "4*p*(1-p) <= h(p) <= (4*p*(1-p))^(1/ln(4))",
            "ln(2)*log2(p)*log2(1-p) <= h(p) <= log2(p)*log2(1-p)",
            // Pinsker's inequality, where the first three derivatives agree.
            "1 - h(p) >= 2*(p - 1/2)^2/ln(2)",
            // Concavity.
            "h(p) >= 2*min(p, 1-p)",
            "h(p) <= h(0.1234567) + (p - 0.1234567)*log2(0.8765433/0.1234567)",
            "0 < p < 1/2 => h(p) > 2*p",
            "h(h(p)/2) >= h(p)/2",
            "h(4*p*(1-p)) <= 1",
            "h(p) < 1 + 1e-300",
            "exp(p) >= 1 + p + p^2/2 + p^3/6",
            "exp(-1/p) < p^2",
        ],
    );
}

#[test]
fn maxima_roots_and_conditions_may_turn_at_irrational_points() {
    assert_verdicts(
        COIN,
        Verdict::Proved,
        &[
            "sqrt((p - 1/2)^2) == abs(p - 1/2)",
            "sqrt(2*p)*sqrt(2) == 2*sqrt(p)",
            "abs(h(p) - 1/2) >= h(p) - 1/2",
            "h(p) >= 1/4 => h(p)^2 >= 1/16",
            "p^2 >= 1/2 => sqrt(p^2 - 1/2) < 1",
            "h(max(0, p - 1/2)) <= h(p/2)",
            "(p^2 - 1/2)^2*h(p) + (p^2 - 1/2)^2 >= 0",
        ],
    );
    assert_verdicts(
        COIN,
        Verdict::Fails,
        &["sqrt((p - 1/2)^2) == p - 1/2", "h(p) > 4*p*(1-p)", "h(p) >= 1/4 => h(p)^2 >= 1/16 + 1e-40"],
    );
}

#[test]
fn what_is_not_proved_is_undecided_with_its_place_and_its_reason() {
    let finding = prove(COIN, "(p^2 - 1/2)^2 > 0");
    assert_eq!(finding.verdict, Verdict::Undecided);
    assert!(
        finding.evidence.contains("p≈0.707106781187: it is false there, but at no fraction"),
        "{}",
        finding.evidence
    );
    // It is false below 2^-1000000.
    assert_eq!(prove(COIN, "h(p) <= 1e6*p").verdict, Verdict::Undecided);
    let ran = Folder::new().run("prove crossed m=4 p=0..0.19 \"rate(km) < rate(sw) + 0*floor(p)\"");
    assert!(ran.status == 1 && ran.out.contains("there is no formula"), "{}", ran.out);
    let hurried = Folder::new().run("prove elementwise m=1 p=0..1 \"h(p) >= 4*p*(1-p)\" --budget 0.001");
    assert!(hurried.status == 1 && hurried.out.contains("the budget ended the search"), "{}", hurried.out);
}

#[test]
fn single_points_without_a_value_are_named_and_a_stretch_is_an_error() {
    assert!(prove(COIN, "1/(3*p - 1)^2 > 0").evidence.ends_with("not defined at m=1 p=1/3"));
    let study = Study::new(Source::builtin("elementwise").unwrap());
    for claim in
        ["ln((p - 0.1234)^2 - 1e-40) < 1", "sqrt(abs(h(p) - 1/2) - 1e-30) >= 0", "h(1 + 1e-30 - (p - 0.777)^2) <= 1"]
    {
        assert!(study.prove(claim, &["m=1", "p=0..1"]).is_err(), "{claim}");
    }
}

#[test]
fn a_power_of_a_base_that_is_not_positive_is_not_passed_over_as_undefined() {
    let sizes = "crossed m=2..inf p=0..1";
    // At p = 1 the base is −1, so these are false at m = 12 and at m = 50.
    assert_verdicts(sizes, Verdict::Fails, &["p == 1 => H(A) < 10 + (1-2*p)^m", "p == 1 => m*(1-2*p)^m < 50"]);
    assert_verdicts("elementwise m=1..inf", Verdict::Proved, &["(-2)^m == (1 - 2*mod(m, 2))*2^m"]);
    let is_proved = |source, parameters: &[&str], claim| {
        let finding = Study::new(Source::builtin(source).unwrap()).prove(claim, parameters);
        finding.is_ok_and(|finding| finding.verdict == Verdict::Proved)
    };
    // 0^0 is 1, and (−50)^50 is large.
    for claim in ["p == 1 => m*(1-2*p)^m < 50", "p == 0 => p^((m-50)^2) == 0", "p == 0 && m > 40 => (-m)^m < 0"] {
        assert!(!is_proved("elementwise", &["m=1..inf", "p=0..1"], claim), "{claim}");
    }
    // The first three have a value at zeta = 1/5 or 2/5, and are false there. The last has none.
    for claim in [
        "p == 1 => (-p)^(5*zeta) < 0",
        "p == 1 => (zeta - p)^(5*zeta) < 0",
        "p == 0 => H([p, 2*zeta, 3*zeta]) == 0",
        "p == 1 => sqrt(zeta - p) > 4",
    ] {
        assert!(!is_proved("ternary", &["m=1", "p=0..1", "zeta=1/10..1/2"], claim), "{claim}");
    }
}

#[test]
fn an_exponent_may_be_whole_without_looking_so() {
    assert_verdicts("elementwise m=2..inf p=0..1", Verdict::Fails, &["p == 1 => (-1)^log2(4) < 0"]);
    assert_verdicts("elementwise m=2", Verdict::Proved, &["(-1)^H(A) == 1", "0^(H(A) - 2) == 1"]);
    // The exponent is 2 there, and the power 1/2.
    assert_verdicts(COIN, Verdict::Undecided, &["p^2 == 1/2 => (-p)^(4*p^2) < 0"]);
    assert_eq!(Folder::new().run("prove crossed m=2..inf p=0..1 \"p == 1 => (-1)^(sqrt(2)^2) < 0\"").status, 2);
}

/// m rows, in each of which B differs from a uniform A with this probability.
fn noisy_rows(probability: &str, more: &str) -> Study {
    let model = format!(
        "q = 2\n{more}\n[parameters]\nm = 4\nt = 1\np = '1/10'\n[[block]]\nfor = 'i = 1:m'\n\
         entries = {{ a = 'A(i, 1)', b = 'B(i, 1)' }}\n\
         table = [{{ when = 'a == b', probability = '(1 - {probability})/2' }}, {{ probability = '{probability}/2' }}]"
    );
    Study::new(Source::from_model("rows", &model).unwrap())
}

#[test]
fn a_probability_that_touches_0_inside_a_box_is_seen() {
    let verdict =
        |probability, claim| noisy_rows(probability, "").prove(claim, &["m=1..inf", "p=0..1"]).unwrap().verdict;
    // Where there is no noise, B tells A.
    assert_eq!(verdict("(p - 1/3)^2", "m > 2 => H(A|B) > 0"), Verdict::Fails);
    assert_eq!(verdict("(p - 1/3)^2", "m > 2 => H(A,B) > m"), Verdict::Fails);
    assert_eq!(verdict("(p^2 - 1/2)^2", "m > 2 => H(A|B) > 0"), Verdict::Undecided);
    assert_eq!(verdict("(p - 1/3)^2", "H(A,B) >= m"), Verdict::Proved);
    // At p = 1/√2 the condition is impossible.
    let conditioned = noisy_rows("(p^2 - 1/2)^2", "given = 'A(1) != B(1)'");
    assert_eq!(conditioned.prove("H(A) == 4", &["p=0..1"]).unwrap().verdict, Verdict::Undecided);
}

#[test]
fn a_range_is_not_silently_taken_for_its_whole_values() {
    // This is true at p = 0 and 1. At p = 1/2, the left side is log2(11).
    let (typical, claim) = (noisy_rows("1/2", "given = 'weight(A - B) <= m*p'"), "H(A|B) == 4*p");
    assert_ne!(typical.prove(claim, &["p=0..1"]).unwrap().verdict, Verdict::Proved);
    assert!(!typical.sweep(&["p=0..1"]).unwrap().solve(claim).unwrap().points[0].results.undecided.is_empty());
    let beside_a_range = typical.check("H(A|B) + t == 4*p + t", &["p=0..1", "t=0..1"]).unwrap();
    assert_ne!(beside_a_range.verdict, Verdict::Proved);
    for (range, points, is_told) in [("p=0..1", 2, true), ("p=0..1:5", 5, false)] {
        let run = Run::new();
        let values = typical.clone().run(&run).sweep(&[range]).unwrap().eval(&["H(A)"]).unwrap();
        assert_eq!(values.points.len(), points);
        assert_eq!(run.take_notices().iter().any(|notice| notice.contains("p=0..1:101")), is_told, "{range}");
    }
    // At m = 5 the model allows p = 1/3 alone, and there H(A) = 5.
    let narrow = noisy_rows("p", "require = { condition = 'm < 3 || 3*p == 1' }");
    assert_eq!(narrow.prove("H(A) <= 2", &["m=1..5", "p=0..1"]).unwrap().verdict, Verdict::Undecided);
    let finding = noisy_rows("1/2", "given = 'weight(A - B) <= t'").prove("H(A|B) >= t", &["t=0..4"]).unwrap();
    assert!(finding.verdict == Verdict::Proved && finding.evidence.ends_with("t takes only whole values"));
}

#[test]
fn a_part_without_a_value_hides_no_false_part() {
    let study = Study::new(Source::builtin("elementwise").unwrap());
    for claim in ["h(p)/p >= h(p) > 0", "0 < h(p) <= h(p)/p", "h(p)/p >= 2 && h(p) > 0"] {
        for finding in [Study::check, Study::prove].map(|decide| decide(&study, claim, &["p=0..1/2"]).unwrap()) {
            assert_eq!(finding.verdict, Verdict::Fails, "{claim}");
            assert!(finding.evidence.ends_with("p=0"), "{claim}: {}", finding.evidence);
        }
    }
}

#[test]
fn a_value_that_is_out_of_range_near_an_end_leaves_a_verdict() {
    // The left side over p^20 is largest at p = 1/20, where it is (20/e)^20, or 2.2e17.
    assert_verdicts(COIN, Verdict::Fails, &["exp(-1/p) <= p^20*10^17"]);
    let hurried = Folder::new().run(&format!("prove {COIN} \"exp(-1/p) <= p^20*10^18\" --budget 1"));
    assert!(hurried.status == 1 && hurried.out.contains("undecided"), "{}{}", hurried.out, hurried.err);
}

#[test]
fn a_support_or_a_status_that_changes_is_seen() {
    let model = |weight: &str| {
        format!(
            "q = 2\nm = 1\n[parameters]\np = 0\n[[block]]\nentries = {{ a = 'A', b = 'B' }}\n\
             table = [{{ when = 'b == 1', probability = '({weight})/2' }}, {{ probability = '(1 - ({weight}))/2' }}]"
        )
    };
    let verdict = |weight, claim| {
        Study::new(Source::from_model("m", &model(weight))?).prove(claim, &["p=0..1"]).map(|own| own.verdict)
    };
    // Where B is always 0, D does not depend on A.
    assert_eq!(verdict("(p - 0.1234567)^2", "HG(A|B) == 1").unwrap(), Verdict::Fails);
    assert_eq!(verdict("(p^2 - 1/2)^2", "HG(A|B) == 1").unwrap(), Verdict::Undecided);
    assert_eq!(verdict("(p^2 - 1/2)^2", "H(A|B) == 1").unwrap(), Verdict::Proved);
    assert!(verdict("(p - 0.1234567)^2 - 1e-40", "H(A|B) == 1").is_err());

    let scheme =
        "id = 'sw'\nrequire = [{ condition = 'abs(p - 0.1234) > 1e-9' }]\n[[stage]]\nsend = 'A'\n[[stage]]\nsend = 'B'";
    let folder = Folder::new().with("sw.toml", scheme);
    assert_eq!(folder.run(&format!("prove {COIN} --scheme sw.toml \"rate(sw) <= 2\"")).status, 2);
    assert_eq!(folder.run(&format!("prove {COIN} --scheme sw.toml \"p > 0.2 => rate(sw) <= 2\"")).status, 0);
}

#[test]
fn several_ranges_are_proved_with_their_faces() {
    let square = "ternary m=1 p=0..1 zeta=0..1/2";
    assert_verdicts(
        square,
        Verdict::Proved,
        &["H(A,B) == h(2*zeta) + 1 - 2*zeta + h(p)", "H(A,B) <= 1 + log2(3)", "h(p*zeta) < p + 0.9"],
    );
    assert_verdicts(
        square,
        Verdict::Fails,
        &["H(A,B) < 1 + log2(3)", "H(A,B) == h(2*zeta) + 1 - 2*zeta + h(p) + 1e-40*p*zeta*(1 - p)*(1 - 2*zeta)"],
    );
    // Inside the square B tells nothing of its own once A is known, and on the face p = 0 nor does A.
    assert_verdicts("ternary m=1 p=0..1/2 zeta=1/10..1/4", Verdict::Fails, &["HG(A|B) > 0"]);
    let spike = "max(0, 1e-30 - (p - zeta/3)^2 - (zeta^2 - 1/7)^2)";
    assert_ne!(prove(square, &format!("H(A,B) + {spike} == h(2*zeta) + 1 - 2*zeta + h(p)")).verdict, Verdict::Proved);
}

#[test]
fn a_claim_without_a_range_is_proved_and_a_limit_is_not() {
    assert_verdicts("uniform q=2,3 m=2,4", Verdict::Proved, &["decodes(km)"]);
    let limit = Folder::new().run("prove uniform q=101,65537 \"Hq(D) -> 1 as q\"");
    assert!(limit.status == 1 && limit.out.contains("evidence, not proof"), "{}", limit.out);
    assert!(Folder::new().output("check crossed p=0..1 \"H(A) >= 0\"").contains("`sumrate prove`"));
}

/// True on their whole ranges, as (source and parameters, left, relation, right).
const TRUE_CLAIMS: [[&str; 4]; 5] = [
    [COIN, "h(p)", ">=", "4*p*(1-p)"],
    [COIN, "h(2*p*(1-p))", ">=", "h(p)"],
    ["crossed m=2 p=0..1", "rate(km)", "==", "2*m*h(p) + 2*(1 - (1-p)^m)"],
    ["crossed m=2..inf p=0..1", "rate(sw)", "==", "m*(1 + h(p))"],
    ["elementwise m=1..inf p=0..1", "H(A|B)", ">=", "m*h(p)"],
];

#[test]
fn no_spoiled_claim_is_proved() {
    let mut rng = fastrand::Rng::with_seed(17);
    for round in 0..rounds(40) as usize {
        let [line, left, relation, right] = TRUE_CLAIMS[round % TRUE_CLAIMS.len()];
        if round < TRUE_CLAIMS.len() {
            assert_verdicts(line, Verdict::Proved, &[&format!("{left} {relation} {right}")]);
        }
        let (width, amount) = (format!("1e-{}", rng.u32(6..25)), format!("1e-{}", rng.u32(6..60)));
        let centre = [
            format!("0.{:09}", rng.u32(1..999_999_999)),
            format!("sqrt(0.{})", rng.u32(11..99)),
            "1/2".to_owned(),
            "0".to_owned(),
        ];
        let centre = &centre[rng.usize(..centre.len())];
        // Each bump is 1 at its centre, and 0 or far less outside its stretch.
        let on_a_stretch = [
            format!("max(0, 1 - abs(p - {centre})/{width})"),
            format!("max(0, 1 - ((p - {centre})/{width})^2)"),
            format!("1/(1 + ((p - {centre})/{width})^2)"),
        ];
        let size = 2 * rng.u32(40..50_000);
        let at_a_size =
            [format!("max(0, 1 - abs(m - {size}))"), format!("max(0, m - {size})"), format!("floor(m/{size})")];
        let bumps = if line.contains("inf") && rng.bool() { at_a_size } else { on_a_stretch };
        // The spoiled side rises to the other at the bump, and then by the tiny amount more.
        let bump = &bumps[rng.usize(..bumps.len())];
        let claim = format!("{left} {relation} {right} + ({left} - ({right}) + {amount})*{bump}");
        let finding = prove(line, &claim);
        assert_ne!(finding.verdict, Verdict::Proved, "{line}: {claim}");
    }
}
