//! Searching for a certificate, in floats. Nothing here has to be right for a bound to be true.
//!
//! A locally optimal auxiliary U gives each x a *price*: the least that any value of U costs for it (see
//! `auxiliary.rs`). In the certificate's formula, each tile *charges* each x the term in brackets. If every tile
//! charges every x nearly its price, the certificate proves nearly what U reaches, and so both are nearly optimal.
//!
//! So the search walks through the tiles, and adjusts each tile's guess until it charges enough. Where that fails,
//! there are two possible causes. The tile may be so wide that its linear form loses too much, and it is then split. Or
//! the attempt has found a law of X that costs less than the prices, so U was not globally optimal. U then gets a new
//! value with that law, and the walk starts again.

use itertools::Itertools;
use ndarray::{Array1, Array2, Axis, aview1};

use super::auxiliary::{self, Auxiliary};
use super::broadcast::{Broadcast, ln};
use super::certificate::Certificate;
use super::cost::step_seconds;
use super::cover::{Cover, HazardBox};
use super::descent::{Descent, least};
use crate::base::meter::Meter;

/// The rounds of descent on a tile's guess after which the tile may be split.
const ROUNDS_TO_SPLIT: usize = 20;
/// The rounds of descent after which a tile that cannot be split is left as it is.
const MAX_ROUNDS: usize = 2000;
/// The greatest depth of a cover's tree.
const MAX_DEPTH: usize = 200;
/// The most floats in all the guesses of a cover, which bounds its memory.
const MAX_NUMBERS: usize = 1 << 24;
/// After this many new values of U in a row that gain nothing, the tolerance is loosened.
const MAX_STALLS: usize = 4;

/// A certificate, and about the lower bound on Δ that it proves.
pub struct Proposal {
    pub certificate: Certificate,
    pub estimate: f64,
}

/// A tile's guess s on Y, in the form that the search adjusts.
#[derive(Clone)]
struct Guess {
    /// A law of X, as a matrix with one row. The guess s is the law of Y that it leads to.
    posterior: Array2<f64>,
    /// Σ_y P(y|x)·ln s(y) for each x.
    mean_logs: Array1<f64>,
}

/// One walk through the tiles of a cover, at fixed prices.
struct Walk<'a> {
    broadcast: &'a Broadcast,
    lambda: f64,
    tolerance: f64,
    /// The price of each x.
    prices: Array1<f64>,
    /// How far below its price each x may be charged. The mean of this is about `tolerance`, and a rare x gets more.
    slack: Array1<f64>,
    /// How many more tiles may be split.
    splits_left: &'a mut usize,
    meter: &'a Meter,
}

/// How the search for one tile's guess ended.
enum GuessOutcome {
    /// The guess charges enough, or is as good as the time allows.
    Done,
    /// The tile should be split.
    TooWide,
    /// The guess's law of X costs less than the prices, so the auxiliary lacks a value.
    NewValue,
}

/// ln s(y) for each y, where s is the law of Y when X has the law `posterior`.
fn logs_of_guess(broadcast: &Broadcast, posterior: &Array2<f64>) -> Array1<f64> {
    let mut outputs = Array1::zeros(broadcast.y_given_x.ncols());
    for (&probability, row) in posterior.iter().zip(broadcast.y_given_x.rows()) {
        outputs.scaled_add(probability, &row);
    }
    outputs.mapv_into(ln)
}

/// Σ_y P(y|x)·ln s(y) for each x, with the same s.
fn mean_logs(broadcast: &Broadcast, posterior: &Array2<f64>) -> Array1<f64> {
    broadcast.y_given_x.dot(&logs_of_guess(broadcast, posterior))
}

/// The cover of one part of the source. It is kept from one λ to the next, where most of its guesses nearly serve.
pub struct Proposer {
    cover: Cover<Guess>,
    splits_left: usize,
}

impl Proposer {
    /// A cover with a single tile, whose guess is the law of Y.
    pub fn new(broadcast: &Broadcast) -> Self {
        let posterior = broadcast.law.clone().insert_axis(Axis(0));
        Self {
            cover: Cover::Whole(Guess { mean_logs: mean_logs(broadcast, &posterior), posterior }),
            splits_left: MAX_NUMBERS / (2 * broadcast.size() + broadcast.y_given_x.ncols() + 40),
        }
    }

    /// Improves `auxiliary` at this λ, and returns a certificate that proves to within about `tolerance` what the
    /// auxiliary reaches. If the meter is exhausted first, the certificate is only weaker.
    pub fn propose(
        &mut self,
        broadcast: &Broadcast,
        lambda: f64,
        mut tolerance: f64,
        auxiliary: &mut Auxiliary,
        meter: &Meter,
    ) -> Proposal {
        let (Self { cover, splits_left }, tile, size) = (self, broadcast.tile(), broadcast.size() as f64);
        let (mut best, mut stalls) = (f64::INFINITY, 0);
        loop {
            let optimum = auxiliary.settle(broadcast, lambda, tolerance / 4.0, meter);
            stalls = if optimum.value < best - tolerance * 1e-4 { 0 } else { stalls + 1 };
            best = best.min(optimum.value);
            if stalls >= MAX_STALLS {
                tolerance *= 1.25;
            }
            let slack = broadcast.law.mapv(|probability| tolerance * (0.75 + 0.25 / (size * probability).max(1e-9)));
            let mut walk = Walk { broadcast, lambda, tolerance, prices: optimum.prices, slack, splits_left, meter };
            match walk.fix_tiles(cover, &tile, 0) {
                Some(posterior) => auxiliary.add(broadcast, lambda, posterior.view(), meter),
                None => break,
            }
        }
        let mut charges = Array1::from_elem(broadcast.size(), f64::INFINITY);
        for (tile, guess) in cover.leaves(tile) {
            let of_tile = &guess.mean_logs + lambda * broadcast.z_given_x.dot(&tile.form());
            charges.zip_mut_with(&of_tile, |least, &charge| *least = least.min(charge));
        }
        let certificate = cover.map(&|guess| logs_of_guess(broadcast, &guess.posterior));
        Proposal { certificate, estimate: broadcast.offset(lambda) + broadcast.law.dot(&charges) }
    }
}

impl Walk<'_> {
    /// Gives every leaf of `cover` a guess that charges enough, and splits leaves as needed. It stops early if it finds
    /// a law of X that the auxiliary lacks a value for, and returns that law.
    fn fix_tiles(&mut self, cover: &mut Cover<Guess>, tile: &HazardBox, depth: usize) -> Option<Array1<f64>> {
        if let Cover::Whole(guess) = cover {
            let radii = tile.radii();
            let may_split = depth < MAX_DEPTH && *self.splits_left > 0;
            let split_gain = self.lambda * radii.iter().sum::<f64>();
            let is_worth_splitting = may_split && split_gain > self.tolerance / 16.0;
            match self.improve(guess, tile, if is_worth_splitting { Some(split_gain) } else { None }) {
                GuessOutcome::Done => return None,
                GuessOutcome::NewValue => return Some(self.polished(&guess.posterior)),
                GuessOutcome::TooWide => {
                    let hazard = radii.into_iter().position_max_by(f64::total_cmp)?;
                    *self.splits_left -= 1;
                    // This pays for evaluating one more tile in interval arithmetic later.
                    self.meter.record(step_seconds(0, 40 * self.broadcast.y_given_x.ncols() + 300 * tile.0.len()));
                    *cover = Cover::Split { hazard, halves: Box::new([cover.clone(), cover.clone()]) };
                }
            }
        }
        let Cover::Split { hazard, halves } = cover else { return None };
        halves.iter_mut().zip(tile.halves(*hazard)).find_map(|(half, tile)| self.fix_tiles(half, &tile, depth + 1))
    }

    /// Charges one round of descent to the meter.
    fn record_round(&mut self) {
        let (size, others) = self.broadcast.y_given_x.dim();
        self.meter.record(step_seconds(2 * size * others, 2 * size + others));
    }

    /// Adjusts a tile's guess so that the x that it charges least, relative to its price, is charged as much as
    /// possible. `split_gain` is the most that splitting the tile could add to a charge, or `None` if it may not be
    /// split.
    fn improve(&mut self, guess: &mut Guess, tile: &HazardBox, split_gain: Option<f64>) -> GuessOutcome {
        let broadcast = self.broadcast;
        // With the guess's mean logarithms added, this is how much more each x is charged than it must be.
        let surplus = self.lambda * broadcast.z_given_x.dot(&tile.form()) - &self.prices + &self.slack;
        self.meter.record(step_seconds(8 * broadcast.size(), 50));
        if least((&guess.mean_logs + &surplus).view()) >= 0.0 || self.meter.is_exhausted() {
            return GuessOutcome::Done;
        }
        let costs_at = |posterior: &Array2<f64>| (mean_logs(broadcast, posterior) + &surplus).insert_axis(Axis(0));
        let mut descent = Descent::new(&guess.posterior, aview1(&[1.0]), costs_at);
        let (mut outcome, mut best) = (GuessOutcome::Done, (f64::NEG_INFINITY, descent.at.clone()));
        for round in 0..MAX_ROUNDS {
            self.record_round();
            let (at, worst) = (&descent.at, least(descent.at.costs.row(0)));
            // The descent's value is at least the best worst case that any guess can have.
            let is_hopeless = at.value < 0.0;
            if worst > best.0 || is_hopeless {
                best = (worst, at.clone());
            }
            // A little to spare lets the guess survive a change of the prices.
            if worst >= 0.0 && (worst >= at.value / 2.0 || round >= ROUNDS_TO_SPLIT / 2) || self.meter.is_exhausted() {
                break;
            } else if self.is_lacking(at.probabilities.row(0), &(&at.costs.row(0) - &surplus)) {
                (outcome, best) = (GuessOutcome::NewValue, (worst, at.clone()));
                break;
            } else if split_gain
                .is_some_and(|split_gain| is_hopeless || round >= ROUNDS_TO_SPLIT && at.value < split_gain)
            {
                outcome = GuessOutcome::TooWide;
                break;
            }
            descent.advance();
        }
        *guess = Guess { mean_logs: &best.1.costs.row(0) - &surplus, posterior: best.1.probabilities };
        outcome
    }

    /// Whether a value of U given which X has the law `posterior` would cost clearly less than the prices. `mean_logs`
    /// are those of its guess.
    fn is_lacking(&self, posterior: ndarray::ArrayView1<f64>, mean_logs: &Array1<f64>) -> bool {
        let z_entropy = super::broadcast::entropy(posterior.dot(&self.broadcast.z_given_x).view());
        posterior.dot(mean_logs) + self.lambda * z_entropy
            < posterior.dot(&self.prices) - 0.75 * posterior.dot(&self.slack)
    }

    /// A law of X near `posterior` that undercuts the prices further, by a few rounds of descent.
    fn polished(&mut self, posterior: &Array2<f64>) -> Array1<f64> {
        let (broadcast, lambda, aims) = (self.broadcast, self.lambda, &self.prices - &(0.75 * &self.slack));
        let costs_at =
            |law: &Array2<f64>| (&auxiliary::costs(broadcast, lambda, law).column(0) - &aims).insert_axis(Axis(0));
        let mut descent = Descent::new(posterior, aview1(&[1.0]), costs_at);
        for _ in 0..2 * ROUNDS_TO_SPLIT {
            if descent.gap() < -descent.at.value / 8.0 {
                break;
            }
            descent.advance();
            self.record_round();
        }
        descent.at.probabilities.row(0).to_owned()
    }
}
