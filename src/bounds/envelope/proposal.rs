//! Proposing a certificate, in floats. Nothing here has to be right for a bound to be true.
//!
//! A settled auxiliary gives each x a price. Each tile then needs a guess that charges every x nearly that much. A
//! tile that has none is cut, unless it shows a value that the auxiliary lacks, which is then added.

use itertools::Itertools;
use ndarray::{Array1, Array2, Axis, aview1};

use super::auxiliary::{self, Auxiliary};
use super::broadcast::{Broadcast, ln};
use super::certificate::Certificate;
use super::cost::step_seconds;
use super::cover::{Cover, HazardBox};
use super::descent::{Descent, least};
use crate::base::meter::Meter;

/// Rounds after which a tile is cut, and after which one that is too small to cut is left as it is.
const ROUNDS_TO_CUT: usize = 20;
const MOST_ROUNDS: usize = 2000;
const DEEPEST: usize = 200;
/// Numbers in all the guesses of a cover, which bounds its memory.
const MOST_NUMBERS: usize = 1 << 24;
/// New values in a row that gain nothing, after which the aim is lowered.
const MOST_STALLS: usize = 4;

/// A certificate, with about the bound that it gives.
pub struct Proposal {
    pub certificate: Certificate,
    pub estimate: f64,
}

#[derive(Clone)]
struct Guess {
    /// A law of X, as one row. The guess at Y is what it leads to.
    posterior: Array2<f64>,
    /// For each x, the mean logarithm of the guess at Y.
    mean_logs: Array1<f64>,
}

/// One walk over a cover.
struct Walk<'a> {
    broadcast: &'a Broadcast,
    slope: f64,
    tolerance: f64,
    prices: Array1<f64>,
    /// How far below its price each x may be charged. The rare ones may be far below.
    slack: Array1<f64>,
    cuts_left: &'a mut usize,
    meter: &'a Meter,
}

/// How the search for one tile's guess ended.
enum GuessOutcome {
    Left,
    TooWide,
    NewValue,
}

fn logs_of_other(broadcast: &Broadcast, posterior: &Array2<f64>) -> Array1<f64> {
    let mut outputs = Array1::zeros(broadcast.to_other.ncols());
    for (&share, row) in posterior.iter().zip(broadcast.to_other.rows()) {
        outputs.scaled_add(share, &row);
    }
    outputs.mapv_into(ln)
}

fn mean_logs(broadcast: &Broadcast, posterior: &Array2<f64>) -> Array1<f64> {
    broadcast.to_other.dot(&logs_of_other(broadcast, posterior))
}

/// The cover of one broadcast. It is kept from one slope to the next, where most of its guesses nearly serve.
pub struct Proposer {
    cover: Cover<Guess>,
    cuts_left: usize,
}

impl Proposer {
    pub fn new(broadcast: &Broadcast) -> Self {
        let posterior = broadcast.law.clone().insert_axis(Axis(0));
        Self {
            cover: Cover::Whole(Guess { mean_logs: mean_logs(broadcast, &posterior), posterior }),
            cuts_left: MOST_NUMBERS / (2 * broadcast.size() + broadcast.to_other.ncols() + 40),
        }
    }

    /// Improves `auxiliary`, and looks for a certificate that comes within `tolerance` of it.
    pub fn propose(
        &mut self,
        broadcast: &Broadcast,
        slope: f64,
        mut tolerance: f64,
        auxiliary: &mut Auxiliary,
        meter: &Meter,
    ) -> Proposal {
        let (Self { cover, cuts_left }, tile, size) = (self, broadcast.tile(), broadcast.size() as f64);
        let (mut best, mut stalls) = (f64::INFINITY, 0);
        loop {
            let settled = auxiliary.settle(broadcast, slope, tolerance / 4.0, meter);
            stalls = if settled.value < best - tolerance * 1e-4 { 0 } else { stalls + 1 };
            best = best.min(settled.value);
            if stalls >= MOST_STALLS {
                tolerance *= 1.25;
            }
            let slack = broadcast.law.mapv(|share| tolerance * (0.75 + 0.25 / (size * share).max(1e-9)));
            let mut walk = Walk { broadcast, slope, tolerance, prices: settled.prices, slack, cuts_left, meter };
            match walk.mend(cover, &tile, 0) {
                Some(posterior) => auxiliary.add(broadcast, slope, posterior.view(), meter),
                None => break,
            }
        }
        let mut charges = Array1::from_elem(broadcast.size(), f64::INFINITY);
        for (tile, guess) in cover.leaves(tile) {
            let own = &guess.mean_logs + slope * broadcast.to_wanted.dot(&tile.form());
            charges.zip_mut_with(&own, |least, &own| *least = least.min(own));
        }
        let certificate = cover.map(&|guess| logs_of_other(broadcast, &guess.posterior));
        Proposal { certificate, estimate: broadcast.offset(slope) + broadcast.law.dot(&charges) }
    }
}

impl Walk<'_> {
    /// Gives each tile a guess that serves, or stops at a law of X that the auxiliary should have.
    fn mend(&mut self, cover: &mut Cover<Guess>, tile: &HazardBox, depth: usize) -> Option<Array1<f64>> {
        if let Cover::Whole(guess) = cover {
            let radii = tile.radii();
            let may_cut = depth < DEEPEST && *self.cuts_left > 0;
            let room = self.slope * radii.iter().sum::<f64>();
            match self.improve(guess, tile, (may_cut && room > self.tolerance / 16.0).then_some(room)) {
                GuessOutcome::Left => return None,
                GuessOutcome::NewValue => return Some(self.polished(&guess.posterior)),
                GuessOutcome::TooWide => {
                    let hazard = radii.into_iter().position_max_by(f64::total_cmp)?;
                    *self.cuts_left -= 1;
                    // For the proof of the further tile.
                    self.meter.record(step_seconds(0, 40 * self.broadcast.to_other.ncols() + 300 * tile.0.len()));
                    *cover = Cover::Cut { hazard, halves: Box::new([cover.clone(), cover.clone()]) };
                }
            }
        }
        let Cover::Cut { hazard, halves } = cover else { return None };
        halves.iter_mut().zip(tile.halves(*hazard)).find_map(|(half, tile)| self.mend(half, &tile, depth + 1))
    }

    fn spend(&mut self) {
        let (size, others) = self.broadcast.to_other.dim();
        self.meter.record(step_seconds(2 * size * others, 2 * size + others));
    }

    /// `room` is what cutting the tile could gain, if it may be cut.
    fn improve(&mut self, guess: &mut Guess, tile: &HazardBox, room: Option<f64>) -> GuessOutcome {
        let broadcast = self.broadcast;
        let surplus = self.slope * broadcast.to_wanted.dot(&tile.form()) - &self.prices + &self.slack;
        self.meter.record(step_seconds(8 * broadcast.size(), 50));
        if least((&guess.mean_logs + &surplus).view()) >= 0.0 || self.meter.is_exhausted() {
            return GuessOutcome::Left;
        }
        let costs_at = |posterior: &Array2<f64>| (mean_logs(broadcast, posterior) + &surplus).insert_axis(Axis(0));
        let mut descent = Descent::new(&guess.posterior, aview1(&[1.0]), costs_at);
        let (mut finding, mut best) = (GuessOutcome::Left, (f64::NEG_INFINITY, descent.at.clone()));
        for round in 0..MOST_ROUNDS {
            self.spend();
            let (at, worst) = (&descent.at, least(descent.at.costs.row(0)));
            let is_hopeless = at.value < 0.0;
            if worst > best.0 || is_hopeless {
                best = (worst, at.clone());
            }
            // A little to spare lets the guess outlast a change of the prices.
            if worst >= 0.0 && (worst >= at.value / 2.0 || round >= ROUNDS_TO_CUT / 2) || self.meter.is_exhausted() {
                break;
            } else if self.is_lacking(at.shares.row(0), &(&at.costs.row(0) - &surplus)) {
                (finding, best) = (GuessOutcome::NewValue, (worst, at.clone()));
                break;
            } else if room.is_some_and(|room| is_hopeless || round >= ROUNDS_TO_CUT && at.value < room) {
                finding = GuessOutcome::TooWide;
                break;
            }
            descent.advance();
        }
        *guess = Guess { mean_logs: &best.1.costs.row(0) - &surplus, posterior: best.1.shares };
        finding
    }

    /// Whether a value of U that leaves this law of X would cost clearly less than the prices.
    fn is_lacking(&self, posterior: ndarray::ArrayView1<f64>, mean_logs: &Array1<f64>) -> bool {
        let spread = super::broadcast::entropy(posterior.dot(&self.broadcast.to_wanted).view());
        posterior.dot(mean_logs) + self.slope * spread < posterior.dot(&self.prices) - 0.75 * posterior.dot(&self.slack)
    }

    /// A law of X near this one that undercuts the prices most.
    fn polished(&mut self, posterior: &Array2<f64>) -> Array1<f64> {
        let (broadcast, slope, aims) = (self.broadcast, self.slope, &self.prices - &(0.75 * &self.slack));
        let costs_at =
            |law: &Array2<f64>| (&auxiliary::costs(broadcast, slope, law).column(0) - &aims).insert_axis(Axis(0));
        let mut descent = Descent::new(posterior, aview1(&[1.0]), costs_at);
        for _ in 0..2 * ROUNDS_TO_CUT {
            if descent.gap() < -descent.at.value / 8.0 {
                break;
            }
            descent.advance();
            self.spend();
        }
        descent.at.shares.row(0).to_owned()
    }
}
