//! The proof of a lower bound on Δ. This file, the covers and the making of a broadcast are all that must be right.
//!
//! Give each tile k of a cover its form L_k, and any law s_k on Y. Then Gibbs' inequality gives
//!
//! ```text
//! Δ(λ)  ≥  H(Y) − λ·H(Z|X) + Σ_x P(x) · min_k [ Σ_y P(y|x)·ln s_k(y) + λ·L_k(P(·|x)) ].
//! ```

use ndarray::{Array1, Array2, ArrayView1};

use super::broadcast::Broadcast;
use super::cover::{Cover, HazardBox, centre};
use crate::base::error::Result;
use crate::base::run::Run;
use crate::exact::FloatInterval;

/// For each tile, the logarithms of s, which need not sum to 1.
pub type Certificate = Cover<Array1<f64>>;

/// A guess is cut off here, at both signs.
const LARGEST_LOG: f64 = 600.0;
/// What one conditional entropy can change by when a joint law moves by a total variation δ of at most
/// 4·[`Broadcast::ROUNDING`]. Alhejji and Smith bound it by δ·ln n + h(δ), and n is below 2^24.
const CONTINUITY: f64 = 200.0 * Broadcast::ROUNDING;

fn total(values: ArrayView1<f64>) -> FloatInterval {
    values.iter().map(|&value| FloatInterval::from(value)).sum()
}

/// Encloses a law's floats once they are scaled to sum to 1.
fn scaled(law: ArrayView1<f64>) -> Vec<FloatInterval> {
    let total = total(law);
    law.iter().map(|&share| FloatInterval::from(share) / total).collect()
}

/// −p·ln p.
fn entropy_term(p: FloatInterval) -> FloatInterval {
    if p.low > 1e-200 {
        return -(p * p.ln());
    }
    // The function is not negative on [0, 1], and it is below √p.
    FloatInterval { low: 0.0, high: p.high.max(0.0).sqrt().next_up() }
}

impl Broadcast {
    /// A tile that holds every mixture of the rows P(z|x). A hazard of a mixture lies between those of the rows.
    pub fn tile(&self) -> HazardBox {
        let ends = |hazard: usize| {
            let tails = self.to_wanted.rows().into_iter().map(|row| row.slice_move(ndarray::s![hazard..]));
            let hazards = tails
                .filter(|tail| tail.iter().any(|&share| share > 0.0))
                .map(|tail| FloatInterval::from(tail[0]) / total(tail));
            let [low, high] = hazards.fold([1.0f64, 0.0], |[low, high], own| [low.min(own.low), high.max(own.high)]);
            [low.min(high).max(0.0), high.min(1.0)]
        };
        HazardBox((0..self.wanted_values() - 1).map(ends).collect())
    }

    /// A number that Δ(`slope`) is certainly not below, in nats, whatever the certificate holds.
    pub fn certify(&self, certificate: &Certificate, slope: f64, run: &Run) -> Result<f64> {
        let (law, slope) = (scaled(self.law.view()), FloatInterval::from(slope));
        let to_wanted: Vec<_> = self.to_wanted.rows().into_iter().map(scaled).collect();
        let mut least = vec![f64::INFINITY; self.size()];
        for (tile, guess) in certificate.leaves(self.tile()) {
            run.checkpoint()?;
            let form = proven_form(&tile);
            for (least, of_other, row) in itertools::izip!(&mut least, mean_logs(&self.to_other, guess), &to_wanted) {
                let of_wanted: FloatInterval = row.iter().zip(&form).map(|(&share, &cost)| share * cost).sum();
                *least = least.min((of_other + slope * of_wanted).low);
            }
        }
        let mean = |values: &mut dyn Iterator<Item = FloatInterval>| -> FloatInterval {
            law.iter().zip(values).map(|(&share, value)| share * value).sum()
        };
        let noise = mean(&mut to_wanted.iter().map(|row| row.iter().copied().map(entropy_term).sum()));
        let rounding = FloatInterval::from(2.0 * CONTINUITY) * (slope + 1.0.into());
        let bound = self.other_entropy() - slope * noise + mean(&mut least.into_iter().map(Into::into)) - rounding;
        Ok(bound.low.max(0.0))
    }

    /// H(Y).
    fn other_entropy(&self) -> FloatInterval {
        let mut marginal = vec![FloatInterval::from(0.0); self.to_other.ncols()];
        for (share, row) in scaled(self.law.view()).into_iter().zip(self.to_other.rows()) {
            let factor = share / total(row);
            marginal.iter_mut().zip(row).for_each(|(sum, &own)| *sum = *sum + factor * own.into());
        }
        marginal.into_iter().map(entropy_term).sum()
    }
}

/// Σ_y P(y|x)·ln s(y) for each x.
fn mean_logs(channel: &Array2<f64>, guess: &Array1<f64>) -> impl Iterator<Item = FloatInterval> + use<> {
    let logs = guess.mapv(|log| if log.is_nan() { 0.0 } else { log.clamp(-LARGEST_LOG, LARGEST_LOG) });
    let scale = logs.iter().map(|&log| FloatInterval::from(log).exp()).sum::<FloatInterval>().ln();
    // In any order, a float sum of n products is within n·ε of the truth, relative to the sum of their sizes. A row's
    // floats sum to within ROUNDING of 1. Both are doubled, to cover their product and the underflows.
    let relative = 2.0 * (logs.len() as f64 * f64::EPSILON + Broadcast::ROUNDING);
    let error = relative * logs.fold(1.0f64, |largest, log| largest.max(log.abs()));
    let shift = FloatInterval { low: -error, high: error } - scale;
    channel.dot(&logs).into_iter().map(move |mean| FloatInterval::from(mean) + shift)
}

/// Encloses −ln q(z) − ρ for each z. A divergence is convex, so on a range it is largest at an end; and by the chain
/// rule, that of a law is the sum over the hazards, each weighed by the probability of getting that far.
fn proven_form(tile: &HazardBox) -> Vec<FloatInterval> {
    let one = FloatInterval::from(1.0);
    let (mut form, mut passed, mut radius, mut left) = (Vec::new(), FloatInterval::from(0.0), 0.0.into(), one);
    for &ends in &tile.0 {
        let centre = FloatInterval::from(centre(ends));
        let (stops, goes_on) = (-centre.ln(), -(one - centre).ln());
        let [low, high] = ends
            .map(FloatInterval::from)
            .map(|end| end * stops + (one - end) * goes_on - entropy_term(end) - entropy_term(one - end));
        radius = radius + left * FloatInterval::from(low.high.max(high.high).max(0.0));
        left = left * (one - ends[0].into());
        form.push(passed + stops);
        passed = passed + goes_on;
    }
    form.into_iter().chain([passed]).map(|cost| cost - radius).collect()
}
