//! Schemes whose maps are tables: each encoder sends a class, and a sum over some prime fields may follow.
//!
//! They need no algebra, so they serve any function on any table. What is sent anyway is best sent before the sum.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::cells::{Support, entropy};
use super::embedding::{Embedding, Merging, PRIMES};
use super::partition::Classes;
use crate::base::error::Result;
use crate::base::meter::Meter;
use crate::base::run::Run;

/// A smaller gain than this is rounding.
const TOLERANCE: f64 = 1e-11;
/// Sums are tried where both matrices together have at most this many values.
const MOST_VALUES_TO_EMBED: usize = 256;
/// Changes in a row that gain nothing, for each value of the two matrices, after which a descent ends.
const PATIENCE: usize = 6;
/// Descents in a row that find nothing better, after which the search ends.
const MOST_IDLE_DESCENTS: usize = 150;
const PRIME_SETS: [&[u8]; 6] = [&[2, 3, 5], &[2, 3], &[2], &[3], &PRIMES, &[5]];

#[derive(Clone)]
pub struct Tabular {
    pub classes: Classes,
    /// None if the classes tell D.
    pub embedding: Option<Embedding>,
    /// About the weighted rate, in nats.
    pub value: f64,
}

pub struct TabularSearch<'a> {
    cells: &'a Support,
    weights: [f64; 2],
    /// The encoder that sends its class first.
    first: usize,
    budget: f64,
    meter: Meter,
    rng: fastrand::Rng,
    pub tried: usize,
}

impl<'a> TabularSearch<'a> {
    pub fn new(cells: &'a Support, weights: [f64; 2], first: usize, budget: f64, seed: u64, run: &Run) -> Self {
        Self {
            cells,
            weights,
            first,
            budget,
            meter: Meter::new(budget, run),
            rng: fastrand::Rng::with_seed(seed),
            tried: 0,
        }
    }

    pub fn embeds(&self) -> bool {
        self.cells.sizes().iter().sum::<usize>() <= MOST_VALUES_TO_EMBED
    }

    /// The weighted rate of the classes, and their entropy.
    fn cost_of(&mut self, classes: &Classes) -> (f64, f64) {
        let (mut firsts, mut both) = (vec![0.0; classes.count(self.first)], FxHashMap::<usize, f64>::default());
        for pair in &self.cells.pairs {
            firsts[classes.0[self.first][pair.values[self.first]]] += pair.probability;
            *both.entry(classes.of(pair.values)).or_default() += pair.probability;
        }
        self.tried += 1;
        self.meter.record(3e-6 + 4e-8 * self.cells.pairs.len() as f64);
        let (first, both) = (entropy(firsts), entropy(both.into_values()));
        (self.weights[self.first] * first + self.weights[1 - self.first] * (both - first), both)
    }

    /// Classes that tell D by themselves.
    fn partition(&mut self) -> Tabular {
        let noise = [0.0, 1.0, 3.0, 30.0][self.rng.usize(..4)];
        let classes = Classes::greedy(self.cells, noise, &mut self.rng, &self.meter);
        Tabular { value: self.cost_of(&classes).0, classes, embedding: None }
    }

    /// The classes, with a sum that keeps the `merges` that still serve.
    fn with_sum(&mut self, classes: Classes, primes: &[u8], merges: &[[usize; 2]]) -> Tabular {
        let (cost, told) = self.cost_of(&classes);
        let noise = [1e-6, 1.0, 3.0, 10.0][self.rng.usize(..4)];
        let ranks = self
            .cells
            .pairs
            .iter()
            .map(|pair| pair.probability.max(1e-300).ln() + noise * self.rng.f64())
            .collect_vec();
        let order = (0..ranks.len()).sorted_by(|&x, &y| ranks[y].total_cmp(&ranks[x])).collect_vec();
        let mut merging = Merging::new(self.cells, &classes, primes, &mut self.rng, &self.meter);
        let is_of_use =
            |pairs: &&[usize; 2]| pairs.iter().map(|&pair| classes.of(self.cells.pairs[pair].values)).all_equal();
        merges.iter().filter(is_of_use).for_each(|&pairs| _ = merging.merge(pairs));
        merging.complete(&order, self.meter.spent() + self.budget / 10.0);
        let value = cost + (self.weights[0] + self.weights[1]) * (merging.entropy() - told);
        let embedding = Some(merging.embedding);
        Tabular { classes, embedding, value }
    }

    /// Undoes some merges, and perhaps changes the classes, for as long as that helps now and then.
    fn descend(&mut self, classes: Classes, changes_classes: bool, run: &Run) -> Result<Tabular> {
        let primes = PRIME_SETS[self.rng.usize(..PRIME_SETS.len())];
        let (mut best, mut idle) = (self.with_sum(classes, primes, &[]), 0);
        let until = self.budget.min(self.meter.spent() + self.budget / 20.0);
        while idle < PATIENCE * self.cells.sizes().iter().sum::<usize>() && self.meter.spent() < until {
            run.checkpoint()?;
            let is_changed = changes_classes && self.rng.bool();
            let classes = if is_changed { best.classes.nearby(&mut self.rng) } else { best.classes.clone() };
            let kept = 0.5 + self.rng.f64() / 2.0;
            let merges = best.embedding.iter().flat_map(|embedding| &embedding.merges).copied();
            let merges = merges.filter(|_| self.rng.f64() < kept).collect_vec();
            let next = self.with_sum(classes, primes, &merges);
            idle = if next.value < best.value - TOLERANCE { 0 } else { idle + 1 };
            if next.value < best.value + TOLERANCE {
                best = next;
            }
        }
        Ok(best)
    }

    /// Calls `on_better` with each scheme that beats `to_beat` and all before it. It stops at the converse `floor`.
    pub fn run(
        &mut self,
        mut to_beat: f64,
        floor: f64,
        run: &Run,
        on_better: &mut dyn FnMut(Tabular) -> Result<()>,
    ) -> Result<()> {
        let (mut idle, mut round) = (0, 0);
        while idle < MOST_IDLE_DESCENTS && self.meter.spent() < self.budget && to_beat > floor + TOLERANCE {
            run.checkpoint()?;
            let until = self.meter.spent() + self.budget / 200.0;
            let mut found = self.partition();
            for _ in 0..10 {
                if self.meter.spent() < until {
                    found = std::cmp::min_by(found, self.partition(), |x, y| x.value.total_cmp(&y.value));
                }
            }
            if self.embeds() {
                let trivial = Classes::trivial(self.cells);
                let summed = match round % 4 {
                    0 | 2 => self.descend(trivial, false, run)?,
                    1 => self.descend(trivial, true, run)?,
                    _ => self.descend(found.classes.clone(), true, run)?,
                };
                if summed.value < found.value - TOLERANCE {
                    found = summed;
                }
            }
            (idle, round) = (idle + 1, round + 1);
            if found.value < to_beat - TOLERANCE {
                (to_beat, idle) = (found.value, 0);
                let embedding = found.embedding.map(|embedding| embedding.trimmed(self.cells, &found.classes));
                on_better(Tabular { embedding, ..found })?;
            }
        }
        Ok(())
    }
}
