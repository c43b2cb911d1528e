//! A good auxiliary U, found by local descent in floats. It bounds Δ from above, and so tells the search for a
//! certificate what to aim for.
//!
//! Only λ·H(Z|U) − H(Y|U) depends on U. That is Σ P(u, x)·c(x, u), where the *cost* of the value u for x is
//!
//! ```text
//! c(x, u) = Σ_y P(y|x)·ln P(y|u) − λ·Σ_z P(z|x)·ln P(z|u).
//! ```
//!
//! At a local minimum, each x is mapped only to the values u that cost it least.

use ndarray::{Array1, Array2, ArrayView1, Axis};

use super::broadcast::{Broadcast, ln};
use super::cost::step_seconds;
use super::descent::{Descent, least};
use crate::base::meter::Meter;

/// A value of U with less probability than this is dropped.
const NEGLIGIBLE: f64 = 1e-8;
/// The most rounds of one descent.
const MAX_ROUNDS: usize = 3000;

/// A channel from X to U: the matrix P(u|x), with a row for each x.
#[derive(Clone)]
pub struct Auxiliary(Array2<f64>);

/// What an auxiliary reaches once no small change improves it.
pub struct LocalOptimum {
    /// λ·H(Z|U) − H(Y|U).
    pub value: f64,
    /// The price of each x: the least cost c(x, u) over all u.
    pub prices: Array1<f64>,
}

/// The costs c(x, u), with a row for each x. `joint` has a row for each u, which is P(u, x) up to a factor.
pub fn costs(broadcast: &Broadcast, lambda: f64, joint: &Array2<f64>) -> Array2<f64> {
    let mean_logs = |channel: &Array2<f64>| {
        let mut outputs = joint.dot(channel);
        for mut row in outputs.rows_mut() {
            let total = row.sum().max(1e-300);
            row.mapv_inplace(|probability| ln(probability / total));
        }
        channel.dot(&outputs.t())
    };
    mean_logs(&broadcast.y_given_x) - lambda * mean_logs(&broadcast.z_given_x)
}

impl Auxiliary {
    /// The auxiliary with a single value.
    pub fn constant(broadcast: &Broadcast) -> Self {
        Self(Array2::ones((broadcast.size(), 1)))
    }

    /// P(u, x), with a row for each u.
    pub fn joint(&self, broadcast: &Broadcast) -> Array2<f64> {
        &self.0.t() * &broadcast.law
    }

    /// Charges one evaluation of the costs to the meter.
    fn record_round(&self, broadcast: &Broadcast, meter: &Meter) {
        let (values, others) = (self.0.ncols(), broadcast.y_given_x.ncols());
        meter.record(step_seconds(
            2 * (values + 2) * broadcast.size() * others / 3,
            values * (2 * broadcast.size() + others) + 100,
        ));
    }

    /// λ·H(Z|U) − H(Y|U).
    fn value(&self, broadcast: &Broadcast, lambda: f64, meter: &Meter) -> f64 {
        self.record_round(broadcast, meter);
        let joint = self.joint(broadcast);
        (&costs(broadcast, lambda, &joint).t() * &joint).sum()
    }

    /// Descends to a local minimum, until the mean price is within about `tolerance` of the value. The descent is
    /// restarted at growing intervals, and needless values of U are removed in between.
    pub fn settle(&mut self, broadcast: &Broadcast, lambda: f64, tolerance: f64, meter: &Meter) -> LocalOptimum {
        let mut rounds = 0;
        loop {
            let costs_at =
                |probabilities: &Array2<f64>| costs(broadcast, lambda, &(&probabilities.t() * &broadcast.law));
            let mut descent = Descent::new(&self.0, broadcast.law.view(), costs_at);
            let until = 2 * rounds + 30;
            while descent.gap() > tolerance && rounds < until && !meter.is_exhausted() {
                descent.advance();
                self.record_round(broadcast, meter);
                rounds += 1;
            }
            let is_done = descent.gap() <= tolerance || rounds >= MAX_ROUNDS || meter.is_exhausted();
            self.0 = descent.at.probabilities;
            if !self.simplify(broadcast, lambda, tolerance, meter) && is_done {
                return LocalOptimum { value: descent.at.value, prices: descent.at.costs.map_axis(Axis(1), least) };
            }
        }
    }

    /// Drops the values of U that have died out, or else merges two that leave nearly the same law of Z. Returns
    /// whether it changed anything.
    fn simplify(&mut self, broadcast: &Broadcast, lambda: f64, tolerance: f64, meter: &Meter) -> bool {
        let (masses, count) = (broadcast.law.dot(&self.0), self.0.ncols());
        let alive: Vec<_> = (0..count).filter(|&value| masses[value] > NEGLIGIBLE).collect();
        if alive.len() < count {
            self.0 = self.0.select(Axis(1), &alive);
            return true;
        }
        let wanted = self.joint(broadcast).dot(&broadcast.z_given_x);
        let weighted_entropy = |row: ArrayView1<f64>| super::broadcast::entropy(row) + row.sum() * ln(row.sum());
        meter.record(step_seconds(0, count * count * broadcast.z_values()));
        for (kept, merged) in (0..count).flat_map(|merged| (0..merged).map(move |kept| (kept, merged))) {
            let [first, second] = [kept, merged].map(|value| wanted.row(value));
            let loss = lambda
                * (weighted_entropy((&first + &second).view()) - weighted_entropy(first) - weighted_entropy(second));
            if loss < tolerance * masses[kept].min(masses[merged]) {
                let probabilities = self.0.column(merged).to_owned();
                self.0.column_mut(kept).scaled_add(1.0, &probabilities);
                self.0.remove_index(Axis(1), merged);
                self.0 = self.0.as_standard_layout().into_owned();
                return true;
            }
        }
        false
    }

    /// Adds a value of U given which X has about the law `posterior`. Several probabilities are tried for it, and the
    /// one with the lowest value is kept.
    pub fn add(&mut self, broadcast: &Broadcast, lambda: f64, posterior: ArrayView1<f64>, meter: &Meter) {
        let with = |mass: f64| {
            let odds = ndarray::Zip::from(posterior).and(&broadcast.law);
            let taken = odds.map_collect(|probability, prior| (mass * probability / prior.max(1e-300)).min(0.999));
            let taken = taken.insert_axis(Axis(1));
            Self(ndarray::concatenate![Axis(1), &self.0 * &(1.0 - &taken), taken].as_standard_layout().into_owned())
        };
        let tries = (0..9).map(|step| with(0.5 * 0.25f64.powi(step)));
        let best = tries.map(|more| (more.value(broadcast, lambda, meter), more)).min_by(|x, y| x.0.total_cmp(&y.0));
        if let Some((_, best)) = best {
            *self = best;
        }
    }
}
