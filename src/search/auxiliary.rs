//! Ahlswede–Han auxiliaries: a channel at each encoder before a sum stage Z.
//!
//! With the encoder of weight u first, the weighted rate is u·I(S;X) + v·I(T;Y|S) + (u + v)·H(Z|S,T). Each term is a
//! minimum over a guess at a marginal, so updating the guesses and the channels in turn never raises it, as in the
//! Blahut–Arimoto algorithm. The function is not convex, hence the many starts.

use itertools::{Itertools, iproduct};
use ndarray::{Array2, Array3, Axis};
use num_rational::BigRational;
use num_traits::ToPrimitive;

use crate::bounds::scheme::{Instance, Step};
use crate::engine::Settings;
use crate::exact::{Weight, fraction};

/// The values of one matrix, above which no channel is tried.
const MOST_INPUTS: usize = 32;
const MOST_STARTS: usize = 24;
const MOST_ROUNDS: usize = 3000;
/// What a round takes on the meter: its allocations, and for each pair of outputs, each outcome and each value of
/// Z. They are round figures for the release build, and decide only how many starts a budget buys.
const ROUND_SECONDS: f64 = 5e-7;
const OUTCOME_SECONDS: f64 = 8e-9;
const SUM_SECONDS: f64 = 2e-8;
/// What rounding the channels, or leaving one out, may cost in nats.
const SLACK: f64 = 2e-9;

/// P(output | input) for the first encoder and for the second.
type Channels = [Array2<f64>; 2];

pub struct ChannelSearch {
    /// The first encoder's value, the second's, Z, and the probability.
    outcomes: Vec<([usize; 3], f64)>,
    /// The values of the first encoder's matrix, and of the second's.
    inputs: [usize; 2],
    sums: usize,
    weights: [f64; 2],
    first: usize,
}

fn x_ln_x(x: f64) -> f64 {
    if x > 0.0 { x * x.ln() } else { 0.0 }
}

impl ChannelSearch {
    /// `None` if the alphabets are too large.
    pub fn new(instance: &Instance, sum: &Step, weights: [f64; 2], first: usize) -> Option<Self> {
        let seen = [instance.seen_by(first), instance.seen_by(1 - first)];
        let order = instance.schema().field.order() as usize;
        let values = |side: usize| order.checked_pow(seen[side].len() as u32).filter(|&inputs| inputs <= MOST_INPUTS);
        let inputs = [values(0)?, values(1)?];
        let listing = instance.measure.distribution.list(&[&seen[0], &seen[1], &sum.symbols()]).ok()?;
        let classes = listing.class_weights()?;
        let total = num_bigint::BigInt::total(listing.class_of.iter().map(|&class| &classes[class as usize]));
        let outcome = |(index, &class): (usize, &u32)| {
            let [x, y] = [0, 1].map(|side| {
                listing
                    .values(side, &seen[side], index)
                    .into_iter()
                    .fold(0, |value, symbol| value * order + symbol as usize)
            });
            (
                [x, y, listing.labels[2][index] as usize],
                BigRational::new_raw(classes[class as usize].clone(), total.clone()).to_f64().unwrap_or(0.0),
            )
        };
        let (outcomes, sums) =
            (listing.class_of.iter().enumerate().map(outcome).collect(), *listing.labels[2].iter().max()? as usize + 1);
        Some(Self {
            outcomes,
            inputs,
            sums,
            weights: [weights[first], weights[1 - first]].map(|weight| weight.max(1e-6)),
            first,
        })
    }

    /// P(s, t, z).
    fn joint(&self, [of_x, of_y]: &Channels) -> Array3<f64> {
        let mut joint = Array3::zeros((of_x.ncols(), of_y.ncols(), self.sums));
        for (&([x, y, z], p), s, t) in iproduct!(&self.outcomes, 0..of_x.ncols(), 0..of_y.ncols()) {
            joint[[s, t, z]] += p * of_x[[x, s]] * of_y[[y, t]];
        }
        joint
    }

    fn value(&self, channels: &Channels) -> f64 {
        let ([u, v], joint) = (self.weights, self.joint(channels));
        let pairs = joint.sum_axis(Axis(2));
        let entropy = |values: &mut dyn Iterator<Item = &f64>| -values.map(|&p| x_ln_x(p)).sum::<f64>();
        let (all, both, first) =
            (entropy(&mut joint.iter()), entropy(&mut pairs.iter()), entropy(&mut pairs.sum_axis(Axis(1)).iter()));
        let noise = |side: usize| {
            self.outcomes
                .iter()
                .map(|(values, p)| p * entropy(&mut channels[side].row(values[side]).iter()))
                .sum::<f64>()
        };
        u * (first - noise(0)) + v * (both - first - noise(1)) + (u + v) * (all - both)
    }

    /// Makes one channel the best for the marginals that the two have now.
    fn improve(&self, channels: &mut Channels, side: usize) {
        let ([u, v], joint) = (self.weights, self.joint(channels));
        let ln = |p: f64| p.max(1e-300).ln();
        let pairs = joint.sum_axis(Axis(2));
        let firsts = pairs.sum_axis(Axis(1));
        let gain = Array3::from_shape_fn(joint.dim(), |(s, t, z)| {
            (u - v) * ln(firsts[s]) - u * ln(pairs[[s, t]]) + (u + v) * ln(joint[[s, t, z]])
        });
        let (mut scores, mut marginal) = (Array2::<f64>::zeros(channels[side].dim()), vec![0.0; self.inputs[side]]);
        for &(values @ [.., z], p) in &self.outcomes {
            marginal[values[side]] += p;
            for outputs in iproduct!(0..joint.dim().0, 0..joint.dim().1).map(<[usize; 2]>::from) {
                scores[[values[side], outputs[side]]] +=
                    p * channels[1 - side][[values[1 - side], outputs[1 - side]]] * gain[[outputs[0], outputs[1], z]];
            }
        }
        for (mut row, scores, marginal) in itertools::izip!(channels[side].rows_mut(), scores.rows(), marginal)
            .filter(|(.., marginal)| *marginal > 0.0)
        {
            let top = scores.fold(f64::NEG_INFINITY, |top, &score| top.max(score));
            row.assign(&scores.mapv(|score| ((score - top) / marginal / self.weights[side]).exp()));
            row /= row.sum();
        }
    }

    fn descend(&self, outputs: usize, rng: &mut fastrand::Rng, settings: &Settings, until: f64) -> (f64, Channels) {
        // Good channels are often nearly certain, so some starts are too.
        let mut channels = self.inputs.map(|inputs| {
            let sharpness = [1, 3, 8][rng.usize(..3)];
            let shares = Array2::from_shape_simple_fn((inputs, outputs), || rng.f64().powi(sharpness) + 1e-9);
            &shares / &shares.sum_axis(Axis(1)).insert_axis(Axis(1))
        });
        let mut value = f64::INFINITY;
        for _ in 0..MOST_ROUNDS / 10 {
            (0..20).for_each(|round| self.improve(&mut channels, round % 2));
            let each_pair = OUTCOME_SECONDS * self.outcomes.len() as f64 + SUM_SECONDS * self.sums as f64;
            settings.total_work.record(20.0 * (ROUND_SECONDS + each_pair * (outputs * outputs) as f64));
            let before = std::mem::replace(&mut value, self.value(&channels));
            if before - value < 1e-14 || settings.total_work.spent() > until || settings.run.is_cancelled() {
                break;
            }
        }
        (value, channels)
    }

    /// Merges outputs that tell the receiver the same, as long as the value stays `allowed`.
    fn with_fewer_outputs(&self, channels: Channels, side: usize, allowed: f64) -> Channels {
        let merged = |[kept, gone]: [usize; 2]| {
            let mut fewer = channels.clone();
            fewer[side].column_mut(kept).scaled_add(1.0, &channels[side].column(gone));
            fewer[side].remove_index(Axis(1), gone);
            fewer
        };
        let fewer =
            (0..channels[side].ncols()).array_combinations().map(merged).find(|fewer| self.value(fewer) <= allowed);
        fewer.map_or(channels, |fewer| self.with_fewer_outputs(fewer, side, allowed))
    }

    /// Send stages through the best channels found in about `seconds`, rounded to decimals.
    pub fn best_channels(&self, seconds: f64, rng: &mut fastrand::Rng, instance: &Instance) -> Vec<Step> {
        let settings = &instance.measure.distribution.settings;
        let mut channels = self.inputs.map(|inputs| Array2::ones((inputs, 1)));
        let inputs = self.inputs[0].max(self.inputs[1]);
        let sizes = [2, inputs.min(6), inputs.min(7) + 1].into_iter().dedup().collect_vec();
        for &outputs in &sizes {
            let until = settings.total_work.spent() + seconds / sizes.len() as f64;
            let starts = (0..MOST_STARTS).map_while(|_| {
                (settings.total_work.spent() < until).then(|| self.descend(outputs, rng, settings, until))
            });
            if let Some((_, best)) = starts
                .min_by(|x, y| x.0.total_cmp(&y.0))
                .filter(|(value, _)| *value < self.value(&channels) - 50.0 * SLACK)
            {
                channels = best;
            }
        }
        let allowed = self.value(&channels) + SLACK;
        for side in 0..2 {
            channels = self.with_fewer_outputs(channels, side, allowed);
        }
        let mut steps = Vec::new();
        for (side, encoder) in [self.first, 1 - self.first].into_iter().enumerate() {
            let with = |channel: Array2<f64>| {
                if side == 0 { [channel, channels[1].clone()] } else { [channels[0].clone(), channel] }
            };
            if channels[side].ncols() == 1 {
                continue;
            }
            let as_floats = |unit: i64| rounded(&channels[side], unit).mapv(|count| count as f64 / unit as f64);
            let unit = (1..9)
                .map(|places| 10i64.pow(places))
                .find(|&unit| self.value(&with(as_floats(unit))) <= allowed)
                .unwrap_or(1_000_000_000);
            let counts = rounded(&channels[side], unit);
            let used = (0..counts.ncols()).filter(|&output| counts.column(output).sum() > 0).collect_vec();
            let rows = counts
                .rows()
                .into_iter()
                .map(|row| used.iter().map(|&output| fraction(row[output], unit)).collect())
                .collect();
            steps.push(Step::Send { encoder, symbols: instance.seen_by(encoder), channel: Some(rows) });
        }
        steps
    }
}

/// Whole numbers that sum to `unit` in each row. The largest takes up the error.
fn rounded(channel: &Array2<f64>, unit: i64) -> Array2<i64> {
    let mut counts = channel.mapv(|share| (share * unit as f64).round() as i64);
    for mut row in counts.rows_mut() {
        let (excess, largest) = (row.sum() - unit, row.iter().position_max().unwrap_or(0));
        row[largest] -= excess;
    }
    counts
}
