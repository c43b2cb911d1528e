//! Minimising a function of several probability vectors by multiplicative updates.
//!
//! A plain step multiplies each probability by exp(−its cost), where the costs are the gradient, and normalises. The
//! function must equal the mean of its own gradient, as entropies of unnormalised laws do, and a plain step must never
//! raise it, as in the Blahut–Arimoto algorithm.
//!
//! Plain steps are very slow where a channel is noisy. So there is momentum, and each probability has its own step
//! size, which grows while the gradient keeps pulling it the same way. A step that raises the value too much is
//! rejected.

use std::collections::VecDeque;

use ndarray::{Array2, ArrayView1, Axis, Zip};

/// No probability falls below about e to this power, so that each can still grow back.
const MIN_LOG: f64 = -22.0;
/// The largest factor by which a step may be longer than a plain one.
const MAX_STEP_SIZE: f64 = 1e9;
const MAX_MOMENTUM: f64 = 0.9;
/// A step may raise the value, but not above the highest of this many values before it.
const MEMORY: usize = 8;
/// A rise of the value by less than this is taken for rounding.
const ROUNDING_NOISE: f64 = 1e-13;

/// A point of the descent, with the function's gradient and value there.
#[derive(Clone)]
pub struct Iterate {
    /// A law in each row.
    pub probabilities: Array2<f64>,
    /// The logarithms of the probabilities, less the largest in their row.
    logs: Array2<f64>,
    /// The gradient, with each row divided by its weight.
    pub costs: Array2<f64>,
    pub value: f64,
}

/// How one probability has been moving.
#[derive(Clone, Copy)]
struct Motion {
    /// The factor on its plain step.
    step_size: f64,
    /// How far its cost was below the mean of its row at the last step.
    pull: f64,
    /// The change in its logarithm that momentum carries on.
    velocity: f64,
}

/// A descent in progress, on the function whose value is Σ (weight of a row) · (mean cost in that row).
pub struct Descent<'a, F> {
    /// The weight of each row.
    weights: ArrayView1<'a, f64>,
    /// Gives the costs at a point.
    costs_at: F,
    /// The current point.
    pub at: Iterate,
    motions: Array2<Motion>,
    /// The steps since the value last rose. The momentum grows with them.
    streak: f64,
    /// The last few values.
    recent: VecDeque<f64>,
}

/// The least of some costs.
pub fn least(costs: ArrayView1<f64>) -> f64 {
    costs.fold(f64::INFINITY, |least, &cost| least.min(cost))
}

impl Iterate {
    /// The point whose rows are proportional to exp(`logs`), evaluated.
    fn new(
        mut logs: Array2<f64>,
        weights: ArrayView1<f64>,
        costs_at: impl FnOnce(&Array2<f64>) -> Array2<f64>,
    ) -> Self {
        let mut probabilities = Array2::zeros(logs.dim());
        for (mut logs, mut probabilities) in logs.rows_mut().into_iter().zip(probabilities.rows_mut()) {
            let top = logs.fold(f64::NEG_INFINITY, |top, &log| top.max(log));
            logs.mapv_inplace(|log| (log - top).max(MIN_LOG));
            probabilities.zip_mut_with(&logs, |probability, log| *probability = log.exp());
            probabilities /= probabilities.sum();
        }
        let costs = costs_at(&probabilities);
        let rows = Zip::from(probabilities.rows()).and(costs.rows()).and(weights);
        let value = rows.fold(0.0, |sum, probabilities, costs, weight| sum + weight * probabilities.dot(&costs));
        Self { probabilities, logs, costs, value }
    }
}

impl Motion {
    /// The change to make in the logarithm `log` of a probability whose cost is `pull` below the mean of its row.
    fn step(&mut self, log: f64, pull: f64, momentum: f64) -> f64 {
        let is_at_the_floor = log <= MIN_LOG;
        if pull * self.pull < 0.0 {
            self.step_size = (self.step_size * 0.5).max(1.0);
        } else if pull > 0.0 || !is_at_the_floor {
            self.step_size = (self.step_size * 1.2).min(MAX_STEP_SIZE);
        }
        // Momentum must not carry on down where the pull is up, since a probability that is too small spoils a
        // certificate.
        if pull > 0.0 || is_at_the_floor {
            self.velocity = self.velocity.max(0.0);
        }
        let plain_step = (self.step_size * pull).min(pull.max(2.0));
        (self.pull, self.velocity) = (pull, momentum * self.velocity + plain_step);
        momentum * self.velocity + plain_step
    }

    /// Drops the momentum, and multiplies the step size by `factor`.
    fn brake(&mut self, factor: f64) {
        (self.step_size, self.velocity) = ((self.step_size * factor).max(1.0), 0.0);
    }
}

impl<'a, F: FnMut(&Array2<f64>) -> Array2<f64>> Descent<'a, F> {
    /// A descent from `start`, each of whose rows is normalised first.
    pub fn new(start: &Array2<f64>, weights: ArrayView1<'a, f64>, mut costs_at: F) -> Self {
        let at = Iterate::new(start.mapv(super::broadcast::ln), weights, &mut costs_at);
        let motions = Array2::from_elem(start.dim(), Motion { step_size: 1.0, pull: 0.0, velocity: 0.0 });
        Self { weights, costs_at, recent: VecDeque::from([at.value]), at, motions, streak: 0.0 }
    }

    /// How much the value would fall if the costs stayed as they are, and each row moved to its cheapest entry. It is 0
    /// at a local minimum.
    pub fn gap(&self) -> f64 {
        self.at.value - self.weights.dot(&self.at.costs.map_axis(Axis(1), least))
    }

    /// Evaluates one more point, and moves there unless its value is too high.
    pub fn advance(&mut self) {
        let (mut logs, momentum) = (self.at.logs.clone(), (self.streak / (self.streak + 3.0)).min(MAX_MOMENTUM));
        let rows = Zip::from(logs.rows_mut()).and(self.motions.rows_mut()).and(self.at.probabilities.rows());
        rows.and(self.at.costs.rows()).for_each(|logs, motions, probabilities, costs| {
            let mean = probabilities.dot(&costs);
            Zip::from(logs).and(motions).and(costs).for_each(|log, motion, cost| {
                *log += motion.step(*log, mean - cost, momentum);
            });
        });
        let next = Iterate::new(logs, self.weights, &mut self.costs_at);
        let is_too_high = self.recent.iter().all(|&before| next.value > before + ROUNDING_NOISE);
        if next.value > self.at.value + ROUNDING_NOISE {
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
