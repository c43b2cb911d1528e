//! A certified enclosure of what one component of a characteristic graph adds to the graph entropy.
//!
//! Let j range over the maximal independent sets. The entropy is the minimum, over conditional laws r(j|y), of the
//! convex function
//!
//! ```text
//! F(r) = −Σ_x P(x) · ln Σ_{j∋x} Π_y r(j|y)^P(y|x).
//! ```
//!
//! The alternating iteration of Harangi, Niu and Bai multiplies each r(j|y) by the factor g(j,y) = −(∂F/∂r(j|y)) /
//! P(y). For any positive r, normalised or not,
//!
//! ```text
//! F(r) − Σ_y P(y) · ln max_j g(j,y)   ≤   min F   ≤   F(r) + Σ_y P(y) · ln Σ_j r(j|y).
//! ```
//!
//! The lower bound comes from a tangent plane, which lies below a convex function. The upper bound is the value of F at
//! r once that is normalised. So the iteration runs in plain floats, and need not be trusted. The same code then
//! evaluates both bounds in interval arithmetic, at the best r that it found for each.

use std::iter::Sum;
use std::ops::{Add, Mul, Sub};

use itertools::Itertools;
use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::independent_sets::{self, VertexSet};
use crate::base::error::{Error, Result};
use crate::base::meter::Meter;
use crate::exact::{FloatInterval, Weight};

const MAX_VERTICES: usize = 2048;
/// The most terms of F: pairs of an independent set and an outcome of one of its members.
const MAX_TERMS: usize = 4_000_000;
/// The steps of the iteration for each second of the budget. A step evaluates one term: a product and an exponential.
pub const STEPS_PER_SECOND: f64 = 1.5e7;
/// Once the enclosure is this narrow, in nats, the iteration goes on only for about as long again.
const SUFFICIENT_WIDTH: f64 = 2e-8;
/// At this width the iteration stops at once.
const FINAL_WIDTH: f64 = 1e-13;

/// The arithmetic that F is evaluated in: plain floats for the iteration, and intervals for the proof.
trait Scalar: Copy + From<f64> + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Sum {
    /// A constant that is known as an interval.
    fn from_interval(interval: FloatInterval) -> Self;
    fn exp(self) -> Self;
    fn ln(self) -> Self;
    fn max(self, other: Self) -> Self;
    /// A float near the value.
    fn approximate(self) -> f64;
}

impl Scalar for f64 {
    fn from_interval(interval: FloatInterval) -> Self {
        interval.high
    }

    fn exp(self) -> Self {
        // The standard library's exponential is slow where it underflows.
        if self < -700.0 { 0.0 } else { self.min(700.0).exp() }
    }

    fn ln(self) -> Self {
        self.max(1e-290).ln()
    }

    fn max(self, other: Self) -> Self {
        self.max(other)
    }

    fn approximate(self) -> f64 {
        self
    }
}

impl Scalar for FloatInterval {
    fn from_interval(interval: FloatInterval) -> Self {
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

    fn approximate(self) -> f64 {
        self.middle()
    }
}

/// An outcome of one value of X, in the labels of a listing.
#[derive(Clone, Copy)]
pub struct Outcome<'a> {
    pub y: u32,
    pub d: u32,
    pub weight: &'a BigInt,
}

/// A value y that can occur with some x.
struct Pair {
    /// The index of y within the component.
    y: usize,
    /// P(y|x).
    y_given_x: FloatInterval,
    /// ln P(x|y). It is kept as a logarithm, since a probability that is too small for a float may meet a huge factor.
    ln_x_given_y: FloatInterval,
}

/// The function F of one component.
pub struct Component {
    /// For each x, the values of y that can occur with it.
    outcomes: Vec<Vec<Pair>>,
    /// P(x) and P(y) in the whole source, so that they sum to the probability of the component.
    p_x: Vec<FloatInterval>,
    p_y: Vec<FloatInterval>,
    /// The unknowns r(j|y) are numbered. For each x, this has the number of r(j|y) for each y that occurs with x: first
    /// for one set j that holds x, then for the next.
    unknowns: Vec<Vec<usize>>,
    /// The y of each unknown.
    y_of_unknown: Vec<usize>,
}

/// The two bounds on min F at one r, and the factor g of each unknown there.
struct Evaluation<T> {
    lower: T,
    upper: T,
    factors: Vec<T>,
}

/// The best value of one of the two bounds so far, and the logarithms of the r that gave it.
struct BestBound {
    value: f64,
    logs: Vec<f64>,
}

fn too_many_sets() -> Error {
    Error::too_large("too large: the characteristic graph has too many maximal independent sets")
}

impl Component {
    /// Fails if a component with this many vertices is too large.
    pub fn check_size(vertices: usize) -> Result<()> {
        if vertices > MAX_VERTICES {
            return Err(Error::too_large(format!(
                "too large: listing the maximal independent sets of a graph with {vertices} vertices"
            )));
        }
        Ok(())
    }

    /// Builds F from the outcomes of each x in the component, where `total` is the weight of the whole source. The
    /// limit on terms is divided among so many `components`.
    pub fn new(rows: &[Vec<Outcome>], total: &BigInt, components: usize) -> Result<Self> {
        // For each y, its outcomes as (D, x, weight).
        let by_y = rows
            .iter()
            .enumerate()
            .flat_map(|(x, row)| row.iter().map(move |&Outcome { y, d, weight }| (y, (d, x, weight))))
            .into_group_map();
        let ys = by_y.keys().copied().sorted().collect_vec();
        // The closed neighbourhoods. At each y, a value x is adjacent to all those that have another D there.
        let mut closed = vec![VertexSet::empty(rows.len()); rows.len()];
        for y in &ys {
            let set_of = |members: &[(u32, usize, &BigInt)]| {
                let mut set = VertexSet::empty(rows.len());
                members.iter().for_each(|(_, x, _)| set.insert(*x));
                set
            };
            let all = set_of(&by_y[y]);
            for with_one_d in by_y[y].iter().copied().sorted().collect_vec().chunk_by(|a, b| a.0 == b.0) {
                let others = all.combined(&set_of(with_one_d), |all, same| all & !same);
                with_one_d
                    .iter()
                    .for_each(|&(_, x, _)| closed[x] = closed[x].combined(&others, |known, new| known | new));
            }
        }
        closed.iter_mut().enumerate().for_each(|(x, neighbours)| neighbours.insert(x));
        let max_terms = (4 * MAX_TERMS / components).clamp(2000, MAX_TERMS);
        let mean_outcomes = rows.iter().map(Vec::len).sum::<usize>().div_ceil(rows.len());
        let sets = independent_sets::maximal(&closed, max_terms / mean_outcomes).ok_or_else(too_many_sets)?;

        let of_y = ys.iter().map(|y| BigInt::total(by_y[y].iter().map(|(.., weight)| *weight))).collect_vec();
        let of_x = rows.iter().map(|row| BigInt::total(row.iter().map(|outcome| outcome.weight))).collect_vec();
        let outcome = |x: usize, &Outcome { y, weight, .. }: &Outcome| {
            let y = ys.partition_point(|&other| other < y);
            Pair {
                y,
                y_given_x: FloatInterval::ratio(weight, &of_x[x]),
                ln_x_given_y: FloatInterval::ln_ratio(weight, &of_y[y]),
            }
        };
        let outcomes = rows
            .iter()
            .enumerate()
            .map(|(x, row)| row.iter().map(|entry| outcome(x, entry)).collect_vec())
            .collect_vec();
        let (mut unknowns, mut y_of_unknown) = (vec![Vec::new(); rows.len()], Vec::new());
        for set in sets {
            // The set has an unknown only for those y that occur with one of its members.
            let mut unknown_of_y = FxHashMap::default();
            for x in set {
                for &Pair { y, .. } in &outcomes[x] {
                    unknowns[x].push(*unknown_of_y.entry(y).or_insert_with(|| {
                        y_of_unknown.push(y);
                        y_of_unknown.len() - 1
                    }));
                }
            }
        }
        let [p_x, p_y] =
            [of_x, of_y].map(|weights| weights.iter().map(|weight| FloatInterval::ratio(weight, total)).collect());
        Ok(Self { outcomes, p_x, p_y, unknowns, y_of_unknown })
    }

    /// Evaluates the bounds and the factors at r = exp(`logs`). With logarithms, the sets that are not needed can fade
    /// without underflow.
    fn evaluate<T: Scalar>(&self, logs: &[f64]) -> Evaluation<T> {
        let (mut value, mut factors, mut products) = (T::from(0.0), vec![T::from(0.0); logs.len()], Vec::new());
        for (outcomes, unknowns, p_x) in itertools::izip!(&self.outcomes, &self.unknowns, &self.p_x) {
            // The logarithm of Π_y r(j|y)^P(y|x), for one set j.
            let product = |unknowns: &[usize]| {
                outcomes
                    .iter()
                    .zip(unknowns)
                    .map(|(pair, &i)| T::from_interval(pair.y_given_x) * logs[i].into())
                    .sum::<T>()
            };
            products.clear();
            products.extend(unknowns.chunks(outcomes.len()).map(product));
            let shift = T::from(products.iter().map(|product| product.approximate()).fold(f64::NEG_INFINITY, f64::max));
            let ln_sum = shift + products.iter().map(|&product| (product - shift).exp()).sum::<T>().ln();
            value = value - T::from_interval(*p_x) * ln_sum;
            for (unknowns, &product) in unknowns.chunks(outcomes.len()).zip(&products) {
                for (pair, &i) in outcomes.iter().zip(unknowns) {
                    factors[i] =
                        factors[i] + (T::from_interval(pair.ln_x_given_y) + product - ln_sum - logs[i].into()).exp();
                }
            }
        }
        let (mut largest, mut sums) = (vec![T::from(0.0); self.p_y.len()], vec![T::from(0.0); self.p_y.len()]);
        for (&y, &log, &factor) in itertools::izip!(&self.y_of_unknown, logs, &factors) {
            (largest[y], sums[y]) = (largest[y].max(factor), sums[y] + T::from(log).exp());
        }
        let mean_ln = |values: Vec<T>| {
            values.into_iter().zip(&self.p_y).map(|(value, p_y)| T::from_interval(*p_y) * value.ln()).sum::<T>()
        };
        Evaluation { lower: value - mean_ln(largest), upper: value + mean_ln(sums), factors }
    }

    /// Encloses min F in nats, after about `max_steps` steps at most. The work is added to `total_work`.
    pub fn minimum(&self, max_steps: f64, total_work: &Meter) -> Result<FloatInterval> {
        let terms = self.unknowns.iter().map(Vec::len).sum::<usize>() as f64 + 20.0;
        let max_rounds = (max_steps / terms).clamp(10.0, 2e6) as usize;
        let enough = SUFFICIENT_WIDTH * self.p_y.iter().map(|p| p.high).sum::<f64>();
        let mut logs = vec![0.0; self.y_of_unknown.len()];
        let (mut previous, mut streak, mut last_upper) = (logs.clone(), 0.0, f64::INFINITY);
        let mut lower = BestBound { value: f64::NEG_INFINITY, logs: logs.clone() };
        let mut upper = BestBound { value: f64::INFINITY, logs: logs.clone() };
        let (mut last_round, steps) = (max_rounds, total_work.run().steps(max_rounds));
        for round in 0.. {
            let evaluation = self.evaluate::<f64>(&logs);
            if evaluation.lower > lower.value {
                lower = BestBound { value: evaluation.lower, logs: logs.clone() };
            }
            if evaluation.upper < upper.value {
                upper = BestBound { value: evaluation.upper, logs: logs.clone() };
            }
            let width = upper.value - lower.value;
            if width < enough {
                last_round = last_round.min(2 * round + (2e5 / terms) as usize);
            }
            if round >= last_round || width < FINAL_WIDTH {
                total_work.record((round + 1) as f64 * terms / STEPS_PER_SECOND);
                break;
            }
            // The plain iteration can converge sublinearly, so it has Nesterov's momentum, which is dropped whenever
            // the value rises.
            streak = if evaluation.upper > last_upper + 1e-15 { 0.0 } else { streak + 1.0 };
            last_upper = evaluation.upper;
            for (log, previous, factor) in itertools::izip!(&mut logs, &mut previous, evaluation.factors) {
                let next = *log + Scalar::ln(factor);
                // Momentum must not carry on down where the gradient points up, since that spoils the lower bound.
                let velocity = if factor > 1.0 { (next - *previous).max(0.0) } else { next - *previous };
                (*log, *previous) = (next + velocity * (streak - 1.0f64).max(0.0) / (streak + 2.0), next);
            }
            steps.advance()?;
        }
        // Sending x itself costs at most the logarithm of the number of its values.
        let trivial = self.p_x.iter().copied().sum::<FloatInterval>() * FloatInterval::from(self.p_x.len() as f64).ln();
        let lower = self.evaluate::<FloatInterval>(&lower.logs).lower;
        let upper = self.evaluate::<FloatInterval>(&upper.logs).upper;
        Ok(FloatInterval { low: lower.low.max(0.0), high: upper.high.min(trivial.high) })
    }
}
