use itertools::{Itertools, iproduct};
use ndarray::{Array1, Array2, Axis};
use num_bigint::BigInt;

use super::auxiliary::Auxiliary;
use super::broadcast::Broadcast;
use super::certificate::Certificate;
use super::cover::Cover;
use super::joint::{Joint, JointRow};
use super::proposal::Proposer;
use crate::base::meter::Meter;
use crate::base::run::Run;

fn random_laws(shape: (usize, usize), rng: &mut fastrand::Rng) -> Array2<f64> {
    let mut laws = Array2::from_shape_simple_fn(shape, || if rng.u8(..4) == 0 { 0.0 } else { rng.f64().powi(3) });
    laws.rows_mut().into_iter().for_each(|mut law| law[rng.usize(..shape.1)] += 0.01);
    &laws / &laws.sum_axis(Axis(1)).insert_axis(Axis(1))
}

/// I(U;Y) + λ·I(X;Z|U) from the definitions, for P(u, x). No bound on Δ may be above it.
fn cost_of(joint: &Array2<f64>, broadcast: &Broadcast, lambda: f64) -> f64 {
    let entropy = |law: Array2<f64>| -law.iter().filter(|&&p| p > 0.0).map(|p| p * p.ln()).sum::<f64>();
    let [of_u, of_x] = [1, 0].map(|axis| joint.sum_axis(Axis(axis)).insert_axis(Axis(0)));
    let with_x = &broadcast.z_given_x * &of_x.t();
    let told =
        entropy(of_u.clone()) + entropy(of_x.dot(&broadcast.y_given_x)) - entropy(joint.dot(&broadcast.y_given_x));
    told + lambda * (entropy(joint.dot(&broadcast.z_given_x)) - entropy(of_u) - entropy(with_x) + entropy(of_x))
}

/// Damages a certificate: changes the guesses by about `harm`, makes some NaN or infinite, and joins tiles or splits
/// them along other hazards at random.
fn spoiled(certificate: &Certificate, harm: f64, hazards: usize, rng: &mut fastrand::Rng) -> Certificate {
    match certificate {
        Cover::Split { halves, .. } if rng.f64() < harm / 10.0 => spoiled(&halves[0], harm, hazards, rng),
        Cover::Split { hazard, halves } => Cover::Split {
            hazard: if rng.f64() < harm { rng.usize(..hazards) } else { *hazard },
            halves: Box::new(halves.each_ref().map(|half| spoiled(half, harm, hazards, rng))),
        },
        Cover::Whole(guess) => {
            let shift = rng.f64() * 20.0 - 10.0;
            let spoil = |log: f64| match rng.f64() {
                chance if chance < harm / 100.0 => {
                    [f64::NAN, f64::INFINITY, -f64::INFINITY, 1e300, -1e300][rng.usize(..5)]
                }
                _ => log + shift + harm * (rng.f64() - 0.3),
            };
            Cover::Whole(guess.mapv(spoil))
        }
    }
}

#[test]
fn any_proposal_gives_a_true_bound() {
    let (run, mut sharp) = (Run::new(), 0);
    for seed in 0..60 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (size, lambda) = (rng.usize(2..6), 1.0 / rng.f64().max(0.05));
        let law: Array1<f64> = random_laws((1, size), &mut rng).row(0).to_owned();
        let [y_given_x, z_given_x] = [6, 5].map(|limit| random_laws((size, rng.usize(2..limit)), &mut rng));
        let broadcast = Broadcast::new(law, &y_given_x, &z_given_x);
        let (mut auxiliary, meter) = (Auxiliary::constant(&broadcast), Meter::new(0.05, &run));
        let proposal = Proposer::new(&broadcast).propose(&broadcast, lambda, 1e-4, &mut auxiliary, &meter);
        let upper_bound = cost_of(&auxiliary.joint(&broadcast), &broadcast, lambda).max(0.0) + 1e-12;
        for harm in [0.0, 1e-5, 1e-3, 0.1, 1.0, 8.0] {
            let certificate = spoiled(&proposal.certificate, harm, broadcast.z_values().max(2) - 1, &mut rng);
            let bound = broadcast.certify(&certificate, lambda, &run).unwrap();
            assert!(bound <= upper_bound, "seed {seed}, harm {harm}: {bound} is above {upper_bound}");
            sharp += usize::from(harm == 0.0 && upper_bound > 0.01 && bound > upper_bound - 2e-4);
        }
    }
    assert!(sharp >= 30, "only {sharp} bounds are sharp, so one that is too high might not show");
}

/// A joint law from the weights of Z and of Y for each value of X.
fn joint(rows: &[(&[u32], &[u32])]) -> Joint {
    let weighted = |weights: &[u32]| {
        weights
            .iter()
            .enumerate()
            .filter(|(_, weight)| **weight > 0)
            .map(|(value, &weight)| (value, BigInt::from(weight)))
            .collect()
    };
    Joint(rows.iter().map(|(wanted, others)| JointRow { others: weighted(others), wanted: weighted(wanted) }).collect())
}

#[test]
fn an_erasure_degrades_to_a_flip_exactly_down_to_half_its_probability() {
    // Z has more values than X, so the channel is not unique, and the simplex method decides.
    let run = Run::new();
    for (erased, flipped) in iproduct!(1..12, 0..=6) {
        let rows = joint(&[
            (&[12 - erased, erased, 0], &[12 - flipped, flipped]),
            (&[0, erased, 12 - erased], &[flipped, 12 - flipped]),
        ]);
        let found = rows.is_degraded(&Meter::new(1.0, &run));
        assert_eq!(found, Some(2 * flipped >= erased), "{erased} and {flipped}");
    }
}

#[test]
fn lumping_keeps_apart_values_that_differ_only_through_the_other_side() {
    // The first two have one law of Z. They differ in how often they meet the y that speaks for the third.
    let rows =
        joint(&[(&[12, 0], &[6, 6, 0]), (&[12, 0], &[6, 0, 6]), (&[0, 12], &[0, 0, 12]), (&[24, 0], &[12, 12, 0])]);
    let lumped = rows.lumped();
    assert_eq!(lumped.classes[0], [0, 1, 2, 0]);
    assert_eq!(lumped.classes[1].iter().unique().count(), 3);
}
