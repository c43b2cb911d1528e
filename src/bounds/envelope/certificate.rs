//! The proof of a lower bound on Δ(λ), the least I(U;Y) + λ·I(X;Z|U) over U, from an untrusted certificate.
//!
//! By the Markov chain U – X – (Y,Z),
//!
//! ```text
//! I(U;Y) + λ·I(X;Z|U)  =  H(Y) − λ·H(Z|X) + E_u[ λ·H(Z|U=u) − H(Y|U=u) ].
//! ```
//!
//! A *certificate* is a cover of all laws of Z by tiles k, with a law s_k on Y for each, which is called its *guess*.
//! On tile k, a linear form L_k lies below the entropy (see `cover.rs`). If the law of Z given u is in tile k, then
//! H(Z|U=u) ≥ L_k(P(·|u)), and Gibbs' inequality gives −H(Y|U=u) ≥ Σ_y P(y|u)·ln s_k(y). Both right sides are linear in
//! P(x|u). So taking for each x the tile that gives least, and averaging over u, removes U altogether:
//!
//! ```text
//! Δ(λ)  ≥  H(Y) − λ·H(Z|X) + Σ_x P(x) · min_k [ Σ_y P(y|x)·ln s_k(y) + λ·L_k(P(·|x)) ].
//! ```
//!
//! This holds for any tiles and any guesses. It is evaluated in interval arithmetic, less an allowance for the rounding
//! of the source's law to floats.

use ndarray::{Array1, Array2, ArrayView1};

use super::broadcast::Broadcast;
use super::cover::{Cover, HazardBox, centre};
use crate::base::error::Result;
use crate::base::run::Run;
use crate::exact::FloatInterval;

/// A cover whose guesses are the logarithms of s_k. They need not be normalised.
pub type Certificate = Cover<Array1<f64>>;

/// The logarithms of a guess are clamped to plus or minus this, so that their exponentials are finite and positive.
const MAX_LOG: f64 = 600.0;
/// The most that one conditional entropy changes when a joint law moves by a total variation δ of at most
/// 4·[`Broadcast::ROUNDING`]. For an alphabet of n values, Alhejji and Smith bound it by δ·ln n + h(δ), and n < 2^24.
const CONTINUITY: f64 = 200.0 * Broadcast::ROUNDING;

/// Encloses the sum of some floats.
fn total(values: ArrayView1<f64>) -> FloatInterval {
    values.iter().map(|&value| FloatInterval::from(value)).sum()
}

/// Encloses each of a law's floats divided by their sum.
fn normalised(law: ArrayView1<f64>) -> Vec<FloatInterval> {
    let total = total(law);
    law.iter().map(|&probability| FloatInterval::from(probability) / total).collect()
}

/// Encloses −p·ln p.
fn entropy_term(p: FloatInterval) -> FloatInterval {
    if p.low > 1e-200 {
        return -(p * p.ln());
    }
    // The function is not negative on [0, 1], and it is below √p.
    FloatInterval { low: 0.0, high: p.high.max(0.0).sqrt().next_up() }
}

impl Broadcast {
    /// A tile that holds every law that Z can have given U. Such a law is a mixture of the rows P(z|x), and each hazard
    /// of a mixture lies between the least and the greatest of that hazard among the rows.
    pub fn tile(&self) -> HazardBox {
        let ends = |hazard: usize| {
            let tails = self.z_given_x.rows().into_iter().map(|row| row.slice_move(ndarray::s![hazard..]));
            let hazards = tails
                .filter(|tail| tail.iter().any(|&probability| probability > 0.0))
                .map(|tail| FloatInterval::from(tail[0]) / total(tail));
            let [low, high] =
                hazards.fold([1.0f64, 0.0], |[low, high], hazard| [low.min(hazard.low), high.max(hazard.high)]);
            [low.min(high).max(0.0), high.min(1.0)]
        };
        HazardBox((0..self.z_values() - 1).map(ends).collect())
    }

    /// A number of nats that Δ(λ) is certainly not below, by the formula at the top of this file. It is true whatever
    /// the certificate holds, even NaN.
    pub fn certify(&self, certificate: &Certificate, lambda: f64, run: &Run) -> Result<f64> {
        let (law, lambda) = (normalised(self.law.view()), FloatInterval::from(lambda));
        let z_given_x: Vec<_> = self.z_given_x.rows().into_iter().map(normalised).collect();
        // For each x, a lower bound on the minimum over the tiles.
        let mut least = vec![f64::INFINITY; self.size()];
        for (tile, guess) in certificate.leaves(self.tile()) {
            run.checkpoint()?;
            let form = proven_form(&tile);
            for (least, of_y, row) in itertools::izip!(&mut least, mean_logs(&self.y_given_x, guess), &z_given_x) {
                let of_z: FloatInterval = row.iter().zip(&form).map(|(&probability, &cost)| probability * cost).sum();
                *least = least.min((of_y + lambda * of_z).low);
            }
        }
        let mean = |values: &mut dyn Iterator<Item = FloatInterval>| -> FloatInterval {
            law.iter().zip(values).map(|(&probability, value)| probability * value).sum()
        };
        let z_given_x_entropy = mean(&mut z_given_x.iter().map(|row| row.iter().copied().map(entropy_term).sum()));
        // Both I(U;Y) and I(X;Z|U) are differences of two entropies, each of which the rounding may have moved.
        let rounding = FloatInterval::from(2.0 * CONTINUITY) * (lambda + 1.0.into());
        let bound =
            self.y_entropy() - lambda * z_given_x_entropy + mean(&mut least.into_iter().map(Into::into)) - rounding;
        Ok(bound.low.max(0.0))
    }

    /// Encloses H(Y).
    fn y_entropy(&self) -> FloatInterval {
        let mut marginal = vec![FloatInterval::from(0.0); self.y_given_x.ncols()];
        for (probability, row) in normalised(self.law.view()).into_iter().zip(self.y_given_x.rows()) {
            let factor = probability / total(row);
            marginal.iter_mut().zip(row).for_each(|(sum, &transition)| *sum = *sum + factor * transition.into());
        }
        marginal.into_iter().map(entropy_term).sum()
    }
}

/// Encloses Σ_y P(y|x)·ln s(y) for each x, where s is the guess after it is clamped and normalised. The product of the
/// matrix and the vector is done in plain floats for speed, and is then widened by a bound on its error.
fn mean_logs(channel: &Array2<f64>, guess: &Array1<f64>) -> impl Iterator<Item = FloatInterval> + use<> {
    let logs = guess.mapv(|log| if log.is_nan() { 0.0 } else { log.clamp(-MAX_LOG, MAX_LOG) });
    let scale = logs.iter().map(|&log| FloatInterval::from(log).exp()).sum::<FloatInterval>().ln();
    // In any order, a float sum of n products is within n·ε of the truth, relative to the sum of their sizes. And the
    // floats of a row sum to within ROUNDING of 1. Both errors are doubled, to cover their product and any underflow.
    let relative = 2.0 * (logs.len() as f64 * f64::EPSILON + Broadcast::ROUNDING);
    let error = relative * logs.fold(1.0f64, |largest, log| largest.max(log.abs()));
    let shift = FloatInterval { low: -error, high: error } - scale;
    channel.dot(&logs).into_iter().map(move |mean| FloatInterval::from(mean) + shift)
}

/// Encloses the coefficients of the tile's linear form: −ln q(z) − ρ for each z, where q is the centre of the tile, and
/// ρ is at least the divergence D(t‖q) of every law t in it.
///
/// By the chain rule, D(t‖q) is the sum of the binary divergences of the hazards, each times the probability that Z is
/// none of the earlier values. A binary divergence is convex, so it is largest at an end of the hazard's interval, and
/// that probability is largest at the lower ends of the earlier hazards.
fn proven_form(tile: &HazardBox) -> Vec<FloatInterval> {
    let one = FloatInterval::from(1.0);
    let (mut form, mut cost_of_passing, mut radius, mut max_reach) =
        (Vec::new(), FloatInterval::from(0.0), 0.0.into(), one);
    for &ends in &tile.0 {
        let centre = FloatInterval::from(centre(ends));
        let (cost_to_stop, cost_to_go_on) = (-centre.ln(), -(one - centre).ln());
        let [low, high] = ends
            .map(FloatInterval::from)
            .map(|end| end * cost_to_stop + (one - end) * cost_to_go_on - entropy_term(end) - entropy_term(one - end));
        radius = radius + max_reach * FloatInterval::from(low.high.max(high.high).max(0.0));
        max_reach = max_reach * (one - ends[0].into());
        form.push(cost_of_passing + cost_to_stop);
        cost_of_passing = cost_of_passing + cost_to_go_on;
    }
    form.into_iter().chain([cost_of_passing]).map(|cost| cost - radius).collect()
}
