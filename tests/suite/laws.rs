//! Theorems of information theory as property tests. Every comparison is exact.

use std::cmp::Ordering::{Equal, Greater, Less};

use itertools::Itertools;
use sumrate::{Real, Status};

use crate::support::{assert_equal, random_list, rounds, table};

/// The rows of a list of counts for two vectors of length 2 over F_q, and the list.
fn random_vectors(rng: &mut fastrand::Rng, q: u64) -> (Vec<([u64; 4], u64)>, String) {
    let outcomes = (0..rng.usize(2..30)).map(|_| [(); 4].map(|()| rng.u64(..q))).unique().collect_vec();
    let rows = outcomes.into_iter().map(|outcome| (outcome, rng.u64(1..30))).collect_vec();
    let lines = rows.iter().map(|(outcome, count)| format!("{},{count}\n", outcome.iter().join(","))).join("");
    (rows, format!("a1,a2,b1,b2,count\n{lines}"))
}

/// The product computes H(X|Z) as H(X,Z) − H(Z), so the chain rule in that form cannot fail. Here the other side is the
/// definition: the mean over z of the entropy of another source, which is conditioned on Z = z.
#[test]
fn a_conditional_entropy_is_the_mean_entropy_of_the_conditioned_sources() {
    for seed in 0..rounds(60) {
        let mut rng = fastrand::Rng::with_seed(seed.into());
        let (q, x) = ([2, 3, 5][rng.usize(..3)], ["A", "D", "W", "U,V", "Y"][rng.usize(..5)]);
        let ((rows, text), size) = (random_vectors(&mut rng, q), format!("q={q}"));
        let masses = rows
            .iter()
            .map(|([a1, _, _, b2], count)| (a1 * b2 % q, count))
            .into_grouping_map()
            .fold(0, |sum, _, n| sum + n);
        let share = |(z, mass): (&u64, &u64)| {
            let conditioned = table(&text).given(&format!("A(1)*B(2) == {z}")).unwrap().case(&[&size]).unwrap();
            conditioned.eval(&format!("{mass}/{}*H({x})", masses.values().sum::<u64>())).unwrap()
        };
        let expected: Real = masses.iter().map(share).sum();
        assert_equal(&table(&text).case(&[&size]).unwrap().eval(&format!("H({x}|A(1)*B(2))")).unwrap(), &expected);
    }
}

/// I(X;Y|Z) against Σ P(x,y,z)·log(P(x,y,z)·P(z) / (P(x,z)·P(y,z))), with the counts made here.
#[test]
fn mutual_information_is_a_divergence_in_either_order() {
    for seed in 0..rounds(60) {
        let (rows, text) = random_vectors(&mut fastrand::Rng::with_seed(seed.into()), 3);
        let values = |[a1, a2, b1, b2]: [u64; 4]| [a1 * 3 + a2, (a1 * b1 + a2 * b2) % 3, (a2 + b1) % 3];
        let count = |of: [u64; 4], which: &[usize]| {
            let agree = rows.iter().filter(|(other, _)| which.iter().all(|&i| values(*other)[i] == values(of)[i]));
            agree.map(|(_, count)| count).sum::<u64>()
        };
        let term = |&(outcome, own): &([u64; 4], u64)| {
            let [all, z, xz, yz, total] =
                [&[0, 1, 2][..], &[2], &[0, 2], &[1, 2], &[]].map(|which| count(outcome, which));
            format!("{own}/{total}*log2({all}*{z}/({xz}*{yz}))")
        };
        let case = table(&text).case(&["q=3"]).unwrap();
        let expected = case.eval(&rows.iter().map(term).join(" + ")).unwrap();
        for text in ["I(A;D|U)", "I(D;A|U)"] {
            assert_equal(&case.eval(text).unwrap(), &expected);
        }
    }
}

#[test]
fn submodularity_holds_exactly() {
    let variables = ["A", "B", "D", "U", "V", "W", "Y", "A1", "WA"];
    for seed in 0..rounds(100) {
        let (text, q) = random_list(seed);
        let (case, mut rng) = (table(&text).case(&[&q]).unwrap(), fastrand::Rng::with_seed(seed.into()));
        let [x, y, z] = [(); 3].map(|()| variables[rng.usize(..variables.len())]);
        let eval = |text: String| case.eval(&text).unwrap();
        let slack = eval(format!("H({x},{z}) + H({y},{z}) - H({x},{y},{z}) - H({z})"));
        assert!(matches!(slack.sign(), Some(Equal | Greater)), "seed {seed}");
    }
}

#[test]
fn independent_variables_have_exactly_no_mutual_information() {
    for seed in 0..rounds(30) {
        let mut rng = fastrand::Rng::with_seed(seed.into());
        let [left, right] = [(); 2].map(|()| (0..rng.usize(2..9)).map(|_| rng.u64(1..1 << 31)).collect_vec());
        let rows = itertools::iproduct!(left.iter().enumerate(), right.iter().enumerate())
            .map(|((a, x), (b, y))| format!("{a},{b},{}\n", x * y));
        let text = format!("a,b,count\n{}", rows.collect::<String>());
        assert_eq!(table(&text).case(&[]).unwrap().eval("I(A;B)").unwrap().decimal(12).unwrap(), "0");
        assert_eq!(table(&format!("{text}0,0,1\n")).case(&[]).unwrap().eval("I(A;B)").unwrap().sign(), Some(Greater));
    }
}

#[test]
fn no_achievable_corner_lies_outside_the_outer_region() {
    let mut enclosures = 0;
    for seed in 0..rounds(200) {
        let (text, q) = random_list(seed);
        let rates = table(&text).case(&[&q]).unwrap().rates().unwrap();
        let of = |status| rates.iter().filter(move |rate| rate.status == status);
        assert!(of(Status::Achievable).count() >= 3 && of(Status::Valid).count() >= 3, "seed {seed}");
        for (scheme, converse) in of(Status::Achievable).cartesian_product(of(Status::Valid)) {
            let each = scheme
                .corners
                .iter()
                .cartesian_product(&converse.corners)
                .flat_map(|(corner, bounds)| corner.iter().zip(bounds));
            for (rate, bound) in each.chain(scheme.sum.iter().zip(&converse.sum)) {
                assert_ne!(rate.compare(bound), Some(Less), "seed {seed}: {} beats {}", scheme.id, converse.id);
            }
        }
        for (lower, upper) in
            rates.iter().flat_map(|rate| &rate.sum).filter(|sum| sum.is_enclosure()).map(|sum| sum.bounds().unwrap())
        {
            assert!(upper - lower < 1e-7, "seed {seed}: an enclosure is {} wide", upper - lower);
            enclosures += 1;
        }
    }
    assert!(enclosures > 50, "only {enclosures} graph entropies needed the iteration");
}

#[test]
fn graph_entropy_lies_between_the_two_conditional_entropies() {
    for seed in 0..rounds(100) {
        let (text, q) = random_list(seed);
        let case = table(&text).case(&[&q]).unwrap();
        let [least, graph, most] = ["H(D|B)", "HG(A|B)", "H(A|B)"].map(|text| case.eval(text).unwrap());
        assert!(graph.compare(&least) != Some(Less) && graph.compare(&most) != Some(Greater), "seed {seed}");
    }
}

#[test]
fn the_inner_region_is_the_hull_of_the_corners() {
    for seed in 0..rounds(60) {
        let (text, q) = random_list(seed);
        let case = table(&text).case(&[&q]).unwrap();
        let (rates, region) = (case.rates().unwrap(), case.region().unwrap());
        assert!(
            region.inner.iter().tuple_windows().all(|(x, y)| x.rates[0].compare(&y.rates[0]) == Some(Less)
                && x.rates[1].compare(&y.rates[1]) == Some(Greater))
        );
        for weight in [0.0, 0.1, 0.3, 0.5, 0.7, 0.9, 1.0] {
            let weigh = |[x, y]: &[sumrate::Real; 2]| weight * x.to_f64() + (1.0 - weight) * y.to_f64();
            let of_all = rates
                .iter()
                .filter(|rate| rate.status == Status::Achievable)
                .flat_map(|rate| &rate.corners)
                .map(weigh)
                .fold(f64::INFINITY, f64::min);
            let of_hull = region.inner.iter().map(|corner| weigh(&corner.rates)).fold(f64::INFINITY, f64::min);
            approx::assert_abs_diff_eq!(of_hull, of_all, epsilon = 1e-7);
        }
    }
}
