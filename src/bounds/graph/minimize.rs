//! A certified enclosure of the graph entropy of one component.
//!
//! With j over the maximal independent sets, the entropy is the minimum over r(j|y) of the convex function
//!
//! ```text
//! F(r) = −Σ_x P(x) · ln Σ_{j∋x} Π_y r(j|y)^P(y|x).
//! ```
//!
//! The alternating iteration of Harangi, Niu and Bai multiplies each r(j|y) by a factor g(j,y), which is the gradient
//! over −P(y). For any positive r, normalised or not, the tangent plane and the value give
//!
//! ```text
//! F(r) − Σ_y P(y) · ln max_j g(j,y)   ≤   min F   ≤   F(r) + Σ_y P(y) · ln Σ_j r(j|y).
//! ```
//!
//! Floats find a good r. The same code then evaluates both bounds there in interval arithmetic.

use std::iter::Sum;
use std::ops::{Add, Mul, Sub};

use itertools::Itertools;
use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::independent_sets::{self, VertexSet};
use crate::base::error::{Error, Result};
use crate::base::run::Run;
use crate::exact::{FloatInterval, Weight};

const MOST_VERTICES: usize = 2048;
/// Pairs of an independent set and an outcome of one of its members.
const MOST_TERMS: usize = 4_000_000;
/// The width in nats that is enough, and the width worth a little more work.
const ENOUGH: f64 = 2e-8;
const BEST: f64 = 1e-13;

trait Scalar: Copy + From<f64> + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Sum {
    fn enclosing(interval: FloatInterval) -> Self;
    fn exp(self) -> Self;
    fn ln(self) -> Self;
    fn max(self, other: Self) -> Self;
    fn rough(self) -> f64;
}

impl Scalar for f64 {
    fn enclosing(interval: FloatInterval) -> Self {
        interval.high
    }

    fn exp(self) -> Self {
        // The library is slow to underflow.
        if self < -700.0 { 0.0 } else { self.min(700.0).exp() }
    }

    fn ln(self) -> Self {
        self.max(1e-290).ln()
    }

    fn max(self, other: Self) -> Self {
        self.max(other)
    }

    fn rough(self) -> f64 {
        self
    }
}

impl Scalar for FloatInterval {
    fn enclosing(interval: FloatInterval) -> Self {
        interval
    }

    fn exp(self) -> Self {
        self.exp()
    }

    fn ln(self) -> Self {
        self.ln()
    }

    fn max(self, other: Self) -> Self {
        self.max(other)
    }

    fn rough(self) -> f64 {
        self.middle()
    }
}

pub struct Component {
    /// For each x, its outcomes: y, P(y|x) and ln P(x|y). A probability too small for a float may meet a huge factor.
    outcomes: Vec<Vec<(usize, FloatInterval, FloatInterval)>>,
    p_x: Vec<FloatInterval>,
    p_y: Vec<FloatInterval>,
    /// For each x and each set that holds it, the unknown r(j|y) of each of its outcomes.
    unknowns: Vec<Vec<usize>>,
    y_of_unknown: Vec<usize>,
}

/// The two bounds at one r, and the factors of the iteration.
struct Evaluation<T> {
    lower: T,
    upper: T,
    factors: Vec<T>,
}

fn too_many_sets() -> Error {
    Error::too_large("too large: the characteristic graph has too many maximal independent sets")
}

impl Component {
    pub fn check_size(vertices: usize) -> Result<()> {
        if vertices > MOST_VERTICES {
            return Err(Error::too_large(format!(
                "too large: listing the maximal independent sets of a graph with {vertices} vertices"
            )));
        }
        Ok(())
    }

    /// From the (y, D, weight) of each x. The limits are shared among `components` like this one.
    pub fn new(rows: &[Vec<(u32, u32, &BigInt)>], total: &BigInt, components: usize) -> Result<Self> {
        let by_y = rows
            .iter()
            .enumerate()
            .flat_map(|(x, row)| row.iter().map(move |&(y, d, weight)| (y, (d, x, weight))))
            .into_group_map();
        let ys = by_y.keys().copied().sorted().collect_vec();
        let mut closed = vec![VertexSet::empty(rows.len()); rows.len()];
        for y in &ys {
            let set_of = |members: &[(u32, usize, &BigInt)]| {
                let mut set = VertexSet::empty(rows.len());
                members.iter().for_each(|(_, x, _)| set.insert(*x));
                set
            };
            let all = set_of(&by_y[y]);
            for cell in by_y[y].iter().copied().sorted().collect_vec().chunk_by(|a, b| a.0 == b.0) {
                let others = all.combined(&set_of(cell), |all, same| all & !same);
                cell.iter().for_each(|&(_, x, _)| closed[x] = closed[x].combined(&others, |known, new| known | new));
            }
        }
        closed.iter_mut().enumerate().for_each(|(x, neighbours)| neighbours.insert(x));
        let most_terms = (4 * MOST_TERMS / components).clamp(2000, MOST_TERMS);
        let mean_outcomes = rows.iter().map(Vec::len).sum::<usize>().div_ceil(rows.len());
        let sets = independent_sets::maximal(&closed, most_terms / mean_outcomes).ok_or_else(too_many_sets)?;

        let of_y = ys.iter().map(|y| BigInt::total(by_y[y].iter().map(|(.., weight)| *weight))).collect_vec();
        let of_x = rows.iter().map(|row| BigInt::total(row.iter().map(|(.., weight)| *weight))).collect_vec();
        let outcome = |x: usize, &(y, _, weight): &(u32, u32, &BigInt)| {
            let y = ys.partition_point(|&other| other < y);
            (y, FloatInterval::ratio(weight, &of_x[x]), FloatInterval::ln_ratio(weight, &of_y[y]))
        };
        let outcomes = rows
            .iter()
            .enumerate()
            .map(|(x, row)| row.iter().map(|entry| outcome(x, entry)).collect_vec())
            .collect_vec();
        let (mut unknowns, mut y_of_unknown) = (vec![Vec::new(); rows.len()], Vec::new());
        for set in sets {
            let mut own = FxHashMap::default();
            for (x, &(y, ..)) in set.into_iter().flat_map(|x| outcomes[x].iter().map(move |outcome| (x, outcome))) {
                unknowns[x].push(*own.entry(y).or_insert_with(|| {
                    y_of_unknown.push(y);
                    y_of_unknown.len() - 1
                }));
            }
        }
        let [p_x, p_y] =
            [of_x, of_y].map(|weights| weights.iter().map(|weight| FloatInterval::ratio(weight, total)).collect());
        Ok(Self { outcomes, p_x, p_y, unknowns, y_of_unknown })
    }

    /// At r = exp(`logs`). Working with logarithms lets the sets that are not needed fade without limit.
    fn evaluate<T: Scalar>(&self, logs: &[f64]) -> Evaluation<T> {
        let (mut value, mut factors, mut products) = (T::from(0.0), vec![T::from(0.0); logs.len()], Vec::new());
        for (outcomes, unknowns, p_x) in itertools::izip!(&self.outcomes, &self.unknowns, &self.p_x) {
            let product = |unknowns: &[usize]| {
                outcomes.iter().zip(unknowns).map(|(outcome, &i)| T::enclosing(outcome.1) * logs[i].into()).sum::<T>()
            };
            products.clear();
            products.extend(unknowns.chunks(outcomes.len()).map(product));
            let shift = T::from(products.iter().map(|product| product.rough()).fold(f64::NEG_INFINITY, f64::max));
            let ln_sum = shift + products.iter().map(|&product| (product - shift).exp()).sum::<T>().ln();
            value = value - T::enclosing(*p_x) * ln_sum;
            for (unknowns, &product) in unknowns.chunks(outcomes.len()).zip(&products) {
                for (outcome, &i) in outcomes.iter().zip(unknowns) {
                    factors[i] = factors[i] + (T::enclosing(outcome.2) + product - ln_sum - logs[i].into()).exp();
                }
            }
        }
        let (mut largest, mut sums) = (vec![T::from(0.0); self.p_y.len()], vec![T::from(0.0); self.p_y.len()]);
        for (&y, &log, &factor) in itertools::izip!(&self.y_of_unknown, logs, &factors) {
            (largest[y], sums[y]) = (largest[y].max(factor), sums[y] + T::from(log).exp());
        }
        let mean_ln = |values: Vec<T>| {
            values.into_iter().zip(&self.p_y).map(|(value, p_y)| T::enclosing(*p_y) * value.ln()).sum::<T>()
        };
        Evaluation { lower: value - mean_ln(largest), upper: value + mean_ln(sums), factors }
    }

    /// This component's share of the graph entropy, in nats, after at most `budget` steps.
    pub fn minimum(&self, budget: f64, run: &Run) -> Result<FloatInterval> {
        let terms = self.unknowns.iter().map(Vec::len).sum::<usize>() as f64 + 20.0;
        let most_rounds = (budget / terms).clamp(10.0, 2e6) as usize;
        let enough = ENOUGH * self.p_y.iter().map(|p| p.high).sum::<f64>();
        let mut logs = vec![0.0; self.y_of_unknown.len()];
        let (mut previous, mut streak, mut last_upper) = (logs.clone(), 0.0, f64::INFINITY);
        let (mut lower, mut upper) = ((f64::NEG_INFINITY, logs.clone()), (f64::INFINITY, logs.clone()));
        let (mut last_round, steps) = (most_rounds, run.steps(most_rounds));
        for round in 0.. {
            let evaluation = self.evaluate::<f64>(&logs);
            if evaluation.lower > lower.0 {
                lower = (evaluation.lower, logs.clone());
            }
            if evaluation.upper < upper.0 {
                upper = (evaluation.upper, logs.clone());
            }
            if upper.0 - lower.0 < enough {
                last_round = last_round.min(2 * round + (2e5 / terms) as usize);
            }
            if round >= last_round || upper.0 - lower.0 < BEST {
                break;
            }
            // Nesterov's momentum, dropped whenever the value rises: the plain iteration can be sublinear.
            streak = if evaluation.upper > last_upper + 1e-15 { 0.0 } else { streak + 1.0 };
            last_upper = evaluation.upper;
            for (log, previous, factor) in itertools::izip!(&mut logs, &mut previous, evaluation.factors) {
                let next = *log + Scalar::ln(factor);
                // Momentum must not carry on down where the gradient points up: that is what spoils the lower bound.
                let velocity = if factor > 1.0 { (next - *previous).max(0.0) } else { next - *previous };
                (*log, *previous) = (next + velocity * (streak - 1.0f64).max(0.0) / (streak + 2.0), next);
            }
            steps.advance()?;
        }
        let trivial = self.p_x.iter().copied().sum::<FloatInterval>() * FloatInterval::from(self.p_x.len() as f64).ln();
        let (lower, upper) =
            (self.evaluate::<FloatInterval>(&lower.1).lower, self.evaluate::<FloatInterval>(&upper.1).upper);
        Ok(FloatInterval { low: lower.low.max(0.0), high: upper.high.min(trivial.high) })
    }
}
