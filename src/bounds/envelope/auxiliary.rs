//! A good auxiliary U, found in floats. It shows what Δ can be at most, and what a certificate must reach.

use ndarray::{Array1, Array2, ArrayView1, Axis};

use super::broadcast::{Broadcast, ln};
use super::cost::step_seconds;
use super::descent::{Descent, least};
use crate::base::meter::Meter;

/// A value of U with less probability is dropped.
const NEGLIGIBLE: f64 = 1e-8;
const MOST_ROUNDS: usize = 3000;

/// P(u|x), with a row for each x.
#[derive(Clone)]
pub struct Auxiliary(Array2<f64>);

/// An auxiliary that no small change improves.
pub struct Settled {
    /// λ·H(Z|U) − H(Y|U).
    pub value: f64,
    /// For each x, the least that a value of U charges for it.
    pub prices: Array1<f64>,
}

/// For each x, and each row of `joint`, which is P(u, x) up to a factor: the mean of ln P(y|u) − λ·ln P(z|u).
pub fn costs(broadcast: &Broadcast, slope: f64, joint: &Array2<f64>) -> Array2<f64> {
    let mean_logs = |channel: &Array2<f64>| {
        let mut outputs = joint.dot(channel);
        for mut row in outputs.rows_mut() {
            let total = row.sum().max(1e-300);
            row.mapv_inplace(|share| ln(share / total));
        }
        channel.dot(&outputs.t())
    };
    mean_logs(&broadcast.to_other) - slope * mean_logs(&broadcast.to_wanted)
}

impl Auxiliary {
    pub fn constant(broadcast: &Broadcast) -> Self {
        Self(Array2::ones((broadcast.size(), 1)))
    }

    /// P(u, x), with a row for each u.
    pub fn joint(&self, broadcast: &Broadcast) -> Array2<f64> {
        &self.0.t() * &broadcast.law
    }

    fn spend(&self, broadcast: &Broadcast, meter: &Meter) {
        let (values, others) = (self.0.ncols(), broadcast.to_other.ncols());
        meter.record(step_seconds(
            2 * (values + 2) * broadcast.size() * others / 3,
            values * (2 * broadcast.size() + others) + 100,
        ));
    }

    fn value(&self, broadcast: &Broadcast, slope: f64, meter: &Meter) -> f64 {
        self.spend(broadcast, meter);
        let joint = self.joint(broadcast);
        (&costs(broadcast, slope, &joint).t() * &joint).sum()
    }

    /// Descends until the prices are right to about `tolerance`.
    pub fn settle(&mut self, broadcast: &Broadcast, slope: f64, tolerance: f64, meter: &Meter) -> Settled {
        let mut rounds = 0;
        loop {
            let costs_at = |shares: &Array2<f64>| costs(broadcast, slope, &(&shares.t() * &broadcast.law));
            let mut descent = Descent::new(&self.0, broadcast.law.view(), costs_at);
            let until = 2 * rounds + 30;
            while descent.gap() > tolerance && rounds < until && !meter.is_exhausted() {
                descent.advance();
                self.spend(broadcast, meter);
                rounds += 1;
            }
            let is_done = descent.gap() <= tolerance || rounds >= MOST_ROUNDS || meter.is_exhausted();
            self.0 = descent.at.shares;
            if !self.simplify(broadcast, slope, tolerance, meter) && is_done {
                return Settled { value: descent.at.value, prices: descent.at.costs.map_axis(Axis(1), least) };
            }
        }
    }

    /// Drops the values that have died out, or else merges two that say nearly the same of Z. Returns whether it did.
    fn simplify(&mut self, broadcast: &Broadcast, slope: f64, tolerance: f64, meter: &Meter) -> bool {
        let (masses, count) = (broadcast.law.dot(&self.0), self.0.ncols());
        let alive: Vec<_> = (0..count).filter(|&value| masses[value] > NEGLIGIBLE).collect();
        if alive.len() < count {
            self.0 = self.0.select(Axis(1), &alive);
            return true;
        }
        let wanted = self.joint(broadcast).dot(&broadcast.to_wanted);
        let spread = |row: ArrayView1<f64>| super::broadcast::entropy(row) + row.sum() * ln(row.sum());
        meter.record(step_seconds(0, count * count * broadcast.wanted_values()));
        for (kept, gone) in (0..count).flat_map(|gone| (0..gone).map(move |kept| (kept, gone))) {
            let [first, second] = [kept, gone].map(|value| wanted.row(value));
            let loss = slope * (spread((&first + &second).view()) - spread(first) - spread(second));
            if loss < tolerance * masses[kept].min(masses[gone]) {
                let shares = self.0.column(gone).to_owned();
                self.0.column_mut(kept).scaled_add(1.0, &shares);
                self.0.remove_index(Axis(1), gone);
                self.0 = self.0.as_standard_layout().into_owned();
                return true;
            }
        }
        false
    }

    /// Adds a value that leaves about this law of X, with as much probability as serves best.
    pub fn add(&mut self, broadcast: &Broadcast, slope: f64, posterior: ArrayView1<f64>, meter: &Meter) {
        let with = |mass: f64| {
            let odds = ndarray::Zip::from(posterior).and(&broadcast.law);
            let taken = odds.map_collect(|share, prior| (mass * share / prior.max(1e-300)).min(0.999));
            let taken = taken.insert_axis(Axis(1));
            Self(ndarray::concatenate![Axis(1), &self.0 * &(1.0 - &taken), taken].as_standard_layout().into_owned())
        };
        let tries = (0..9).map(|step| with(0.5 * 0.25f64.powi(step)));
        let best = tries.map(|more| (more.value(broadcast, slope, meter), more)).min_by(|x, y| x.0.total_cmp(&y.0));
        if let Some((_, best)) = best {
            *self = best;
        }
    }
}
