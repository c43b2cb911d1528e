//! Multiplicative descent on several laws at once.
//!
//! The function must be the mean of its own gradient, as entropies of unnormalised laws are, and a plain step must never
//! raise it, as in the Blahut–Arimoto algorithm. Plain steps crawl where a channel is noisy, so there is momentum, and
//! each share has a gain that grows while it is pulled one way.

use std::collections::VecDeque;

use ndarray::{Array2, ArrayView1, Axis, Zip};

/// No share falls below about e to this power, so that each can still grow back.
const LOWEST_LOG: f64 = -22.0;
const MOST_GAIN: f64 = 1e9;
const MOST_MOMENTUM: f64 = 0.9;
/// A step may raise the value, but not above the highest of this many before it.
const MEMORY: usize = 8;
const NOISE: f64 = 1e-13;

#[derive(Clone)]
pub struct Iterate {
    /// A law in each row.
    pub shares: Array2<f64>,
    logs: Array2<f64>,
    /// The gradient, over the weight of its row.
    pub costs: Array2<f64>,
    pub value: f64,
}

/// How one share has been moving.
#[derive(Clone, Copy)]
struct Motion {
    gain: f64,
    pull: f64,
    velocity: f64,
}

pub struct Descent<'a, F> {
    /// Of each row.
    weights: ArrayView1<'a, f64>,
    costs_at: F,
    pub at: Iterate,
    motions: Array2<Motion>,
    /// Steps since the value last rose.
    streak: f64,
    recent: VecDeque<f64>,
}

pub fn least(costs: ArrayView1<f64>) -> f64 {
    costs.fold(f64::INFINITY, |least, &cost| least.min(cost))
}

impl Iterate {
    fn new(
        mut logs: Array2<f64>,
        weights: ArrayView1<f64>,
        costs_at: impl FnOnce(&Array2<f64>) -> Array2<f64>,
    ) -> Self {
        let mut shares = Array2::zeros(logs.dim());
        for (mut logs, mut shares) in logs.rows_mut().into_iter().zip(shares.rows_mut()) {
            let top = logs.fold(f64::NEG_INFINITY, |top, &log| top.max(log));
            logs.mapv_inplace(|log| (log - top).max(LOWEST_LOG));
            shares.zip_mut_with(&logs, |share, log| *share = log.exp());
            shares /= shares.sum();
        }
        let costs = costs_at(&shares);
        let rows = Zip::from(shares.rows()).and(costs.rows()).and(weights);
        let value = rows.fold(0.0, |sum, shares, costs, weight| sum + weight * shares.dot(&costs));
        Self { shares, logs, costs, value }
    }
}

impl Motion {
    /// The change in a logarithm whose cost is `pull` below the mean.
    fn step(&mut self, log: f64, pull: f64, momentum: f64) -> f64 {
        let is_at_the_floor = log <= LOWEST_LOG;
        if pull * self.pull < 0.0 {
            self.gain = (self.gain * 0.5).max(1.0);
        } else if pull > 0.0 || !is_at_the_floor {
            self.gain = (self.gain * 1.2).min(MOST_GAIN);
        }
        // Momentum must not carry on down where the pull is up: a share that is too small spoils a certificate.
        if pull > 0.0 || is_at_the_floor {
            self.velocity = self.velocity.max(0.0);
        }
        let own = (self.gain * pull).min(pull.max(2.0));
        (self.pull, self.velocity) = (pull, momentum * self.velocity + own);
        momentum * self.velocity + own
    }

    fn brake(&mut self, factor: f64) {
        (self.gain, self.velocity) = ((self.gain * factor).max(1.0), 0.0);
    }
}

impl<'a, F: FnMut(&Array2<f64>) -> Array2<f64>> Descent<'a, F> {
    /// Each row of `start` is scaled to be a law.
    pub fn new(start: &Array2<f64>, weights: ArrayView1<'a, f64>, mut costs_at: F) -> Self {
        let at = Iterate::new(start.mapv(super::broadcast::ln), weights, &mut costs_at);
        let motions = Array2::from_elem(start.dim(), Motion { gain: 1.0, pull: 0.0, velocity: 0.0 });
        Self { weights, costs_at, recent: VecDeque::from([at.value]), at, motions, streak: 0.0 }
    }

    /// How much the value would fall if the costs stayed as they are.
    pub fn gap(&self) -> f64 {
        self.at.value - self.weights.dot(&self.at.costs.map_axis(Axis(1), least))
    }

    /// Evaluates one more point, and moves there unless it is too high.
    pub fn advance(&mut self) {
        let (mut logs, momentum) = (self.at.logs.clone(), (self.streak / (self.streak + 3.0)).min(MOST_MOMENTUM));
        let rows = Zip::from(logs.rows_mut()).and(self.motions.rows_mut()).and(self.at.shares.rows());
        rows.and(self.at.costs.rows()).for_each(|logs, motions, shares, costs| {
            let mean = shares.dot(&costs);
            Zip::from(logs).and(motions).and(costs).for_each(|log, motion, cost| {
                *log += motion.step(*log, mean - cost, momentum);
            });
        });
        let next = Iterate::new(logs, self.weights, &mut self.costs_at);
        let is_too_high = self.recent.iter().all(|&before| next.value > before + NOISE);
        if next.value > self.at.value + NOISE {
            self.streak = 0.0;
            self.motions.map_inplace(|motion| motion.brake(if is_too_high { 0.3 } else { 0.7 }));
        }
        if !is_too_high {
            if self.recent.len() == MEMORY {
                self.recent.pop_front();
            }
            self.recent.push_back(next.value);
            (self.at, self.streak) = (next, self.streak + 1.0);
        }
    }
}
