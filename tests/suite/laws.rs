//! Theorems of information theory as property tests. Every comparison is exact.

use std::cmp::Ordering::{Equal, Greater, Less};

use itertools::Itertools;
use sumrate::Status;

use crate::support::{assert_equal, random_list, rounds, table};

#[test]
fn the_chain_rule_and_submodularity_hold_exactly() {
    let variables = ["A", "B", "D", "U", "V", "W", "Y", "A1", "WA"];
    for seed in 0..rounds(100) {
        let (text, q) = random_list(seed);
        let (case, mut rng) = (table(&text).case(&[&q]).unwrap(), fastrand::Rng::with_seed(seed.into()));
        let [x, y, z] = [(); 3].map(|()| variables[rng.usize(..variables.len())]);
        let eval = |text: String| case.eval(&text).unwrap();
        assert_equal(&eval(format!("H({x},{y},{z})")), &eval(format!("H({z}) + H({y}|{z}) + H({x}|{z},{y})")));
        assert_equal(&eval(format!("I({x};{y}|{z})")), &eval(format!("I({y};{x}|{z})")));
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
