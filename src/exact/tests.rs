//! Enclosures contain the truth and are tight; the normal form decides equality; digits are right.

use std::cmp::Ordering;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed};

use super::interval::Interval;
use super::logarithm::{FIXED_BITS, FIXED_ERROR, fixed_ln};
use super::weight::{from_dashu, to_dashu};
use super::*;

fn number(text: &str) -> Real {
    Real::rational(parse_number(text).unwrap())
}

fn random_integer(rng: &mut fastrand::Rng, bits: u64) -> BigInt {
    (1..bits).fold(BigInt::one(), |n, _| n * 2 + u8::from(rng.bool()))
}

/// ln(n / 2^k) · 2^400 by dashu, to within 2. It shares nothing with the code under test.
fn true_ln(n: &BigInt, k: u64) -> BigInt {
    let x = dashu_float::FBig::<dashu_float::round::mode::Down>::from_parts(to_dashu(n).into(), -(k as isize));
    from_dashu(&(x.with_precision(500).value().ln() << 400).to_int().value().into_parts().1)
}

#[test]
fn the_fixed_point_logarithm_keeps_its_error_bound() {
    let mut rng = fastrand::Rng::with_seed(1);
    let edges = (256u32..512).flat_map(|i| [BigInt::from(i), (BigInt::from(i + 1) << 150) - 1]);
    let random: Vec<_> = (0..500).map(|i| random_integer(&mut rng, 1 + i % 200)).collect();
    for n in edges.chain(random) {
        let (k, fraction) = fixed_ln(&n);
        let error = (BigInt::from(fraction) << (400 - FIXED_BITS)) - true_ln(&n, k);
        assert!(error.abs() < BigInt::from(FIXED_ERROR) << (400 - FIXED_BITS), "ln {n}");
    }
}

#[test]
fn enclosures_of_logarithms_contain_the_truth_and_are_tight() {
    let mut rng = fastrand::Rng::with_seed(2);
    for size in 2..150 {
        let n = random_integer(&mut rng, size);
        let truth = BigRational::new(true_ln(&n, 0), BigInt::one() << 400);
        let slack = BigRational::new(BigInt::one(), BigInt::one() << 380);
        for (bits, tight) in [(128, 112), (300, 295)] {
            let interval = Real::ln_integer(n.clone()).enclose(bits).unwrap();
            let [low, high] = interval.ends();
            assert!(low <= &truth + &slack && truth <= high, "ln {n} at {bits} bits");
            assert!(interval.is_within(tight), "ln {n} at {bits} bits");
        }
    }
}

#[test]
fn interval_arithmetic_contains_the_rational_result() {
    let mut rng = fastrand::Rng::with_seed(3);
    for _ in 0..2000 {
        let [x, y] =
            [(); 2].map(|()| fraction(rng.i64(1..1 << 40) * if rng.bool() { 1 } else { -1 }, rng.i64(1..1 << 40)));
        let [a, b] = [&x, &y].map(|value| Interval::ratio(value.numer(), value.denom(), 20));
        let results =
            [(a.add(&b), &x + &y), (a.mul(&b), &x * &y), (a.inverse(20).unwrap(), x.recip()), (a.max(&b), x.max(y))];
        for (interval, truth) in results {
            let [low, high] = interval.rounded(16).ends();
            assert!(low <= truth && truth <= high);
        }
    }
}

#[test]
fn float_intervals_contain_the_exact_logarithm_and_exponential() {
    let mut rng = fastrand::Rng::with_seed(4);
    let exact = |x: f64| Real::rational(BigRational::from_float(x).unwrap());
    for _ in 0..300 {
        let x = (rng.f64() - 0.5) * 10f64.powi(rng.i32(-8..3));
        let (point, size) = (FloatInterval::from(x), FloatInterval::from(x.abs()));
        for (interval, truth) in [(point.exp(), exact(x).exp()), (size.ln(), exact(x.abs()).ln())] {
            let truth = truth.unwrap();
            assert_eq!(exact(interval.low).compare(&truth), Some(Ordering::Less));
            assert_eq!(exact(interval.high).compare(&truth), Some(Ordering::Greater));
            assert!(interval.high - interval.low < 1e-13 * interval.high.abs().max(1.0));
        }
    }
}

#[test]
fn equality_needs_no_factoring() {
    let [p, q, r]: [BigInt; 3] = [521, 607, 127].map(|exponent| (BigInt::one() << exponent) - 1);
    let ln = |n: BigInt| Real::ln_integer(n);
    let left = &ln(&p * &q) + &ln(&q * &r);
    assert_eq!(left.compare(&(&ln(&p * &r) + &ln(q.clone()).scaled(2))), Some(Ordering::Equal));
    assert_eq!(left.compare(&ln(&p * &q * &q * &r + 1)), Some(Ordering::Less));
}

#[test]
fn quotients_are_compared_by_cross_multiplying() {
    let log = |n: u32, base: u32| Real::ln_integer(n).over(&Real::ln_integer(base));
    assert_eq!(log(9, 3).exact().unwrap(), "2");
    assert_eq!((&log(6, 2) * &log(2, 6)).compare(&number("1")), Some(Ordering::Equal));
    assert_eq!(log(12, 4).exact().unwrap(), "1 + 1/2*log(3, 2)");
}

#[test]
fn digits_are_rounded_and_written_as_expected() {
    let cases = [
        ("11/2", 12, "5.50000000000"),
        ("1/8", 2, "0.13"),
        ("-2/3", 3, "-0.667"),
        ("0.99996", 4, "1.000"),
        ("0.9999", 4, "0.9999"),
        ("1234", 2, "1.2e3"),
        ("1e-30", 3, "1.00e-30"),
        ("0.00012", 2, "0.00012"),
        ("0", 5, "0"),
    ];
    for (value, digits, text) in cases {
        assert_eq!(number(value).decimal(digits).unwrap(), text);
    }
    assert_eq!(Real::ln_integer(2).decimal(40).unwrap(), "0.6931471805599453094172321214581765680755");
}

#[test]
fn an_enclosure_shows_only_its_certain_digits() {
    let digits = |low, high| Real::between(low, high).unwrap().decimal(12);
    assert_eq!(digits(0.540_851_9, 0.540_852_2).unwrap(), "0.540852");
    assert_eq!(digits(-2e-5, 3e-5).unwrap(), "0.0000");
    assert_eq!(digits(1.0, 30.0), None);
    let enclosure = Real::between(1.0, 2.0).unwrap();
    assert_eq!(enclosure.compare(&number("1.5")), None);
    assert_eq!(enclosure.exact(), None);
    assert_eq!((&enclosure.scaled(2) - &(&enclosure + &enclosure)).sign(), Some(Ordering::Equal));
}

#[test]
fn polynomial_gcds_find_a_planted_factor() {
    let mut rng = fastrand::Rng::with_seed(5);
    for _ in 0..200 {
        let [common, x] =
            [(); 2].map(|()| Polynomial::new((0..5).map(|_| rng.i32(-9..9).into()).chain([One::one()]).collect()));
        // Two polynomials that differ by 1 are coprime.
        let y = x.clone() + Polynomial::one();
        assert_eq!(common.times(&x).common_factor(&common.times(&y)), common);
    }
}

#[test]
fn formulas_collect_binary_entropies_and_mind_signs() {
    let (p, one) = (Real::parameter(), number("1"));
    let text = |value: &Real| {
        value.formula("p", (&fraction(0, 1), &fraction(1, 1)), Some(2), 10.0).unwrap().write(Notation::Plain)
    };
    let mixed = (&p * &(&one - &p)).scaled(2).binary_entropy().unwrap();
    let sum = (&mixed + &p.binary_entropy().unwrap().scaled(3)).over(&Real::ln_integer(2));
    assert_eq!(text(&sum), "3*h(p) + h(2*p*(1 - p))");
    let distance = &one - &p.scaled(2);
    assert!(text(&(&distance * &distance).ln().unwrap()).contains("ln(abs("));
}

#[test]
fn a_product_of_intervals_runs_from_its_least_corner_to_its_greatest() {
    let ends = || (-3..=3).flat_map(|low: i64| (low..=3).map(move |high| [low, high]));
    let interval = |[low, high]: [i64; 2], exponent| Interval { low: low.into(), high: high.into(), exponent };
    for (x, y) in ends().flat_map(|x| ends().map(move |y| (x, y))) {
        let corners = [x[0] * y[0], x[0] * y[1], x[1] * y[0], x[1] * y[1]];
        let extremes = [corners.iter().min(), corners.iter().max()].map(|end| fraction(*end.unwrap(), 2));
        assert_eq!(interval(x, 1).mul(&interval(y, -2)).ends(), extremes, "{x:?} times {y:?}");
    }
}

#[test]
fn the_simplest_fraction_is_the_first_that_a_search_by_denominator_finds() {
    let mut rng = fastrand::Rng::with_seed(8);
    let searched = |low: &BigRational, high: &BigRational| {
        (1..).map(|below| (low * fraction(below, 1)).ceil() / fraction(below, 1)).find(|x| x <= high).unwrap()
    };
    for _ in 0..500 {
        let low = fraction(rng.i64(-90..90), rng.i64(1..40));
        let width = fraction(rng.i64(0..4), rng.i64(1..200));
        let (high, quarter) = (&low + &width, width / fraction(4, 1));
        assert_eq!(simplest_between(&low, &high).into_raw(), searched(&low, &high).into_raw());
        assert_eq!(simplest_inside(&low, &high), searched(&(&low + &quarter), &(&high - &quarter)));
    }
}

#[test]
fn shown_rationals_read_back() {
    for text in ["1/3", "-7/2", "1e-30", "2.5e-41", "-2.5e-41", "5.00099e-3", "12", "0", "1e40"] {
        assert_eq!(show_rational(&parse_number(text).unwrap()), text);
    }
}
