//! Optimising auxiliary random variables, after Ahlswede and Han.
//!
//! Each encoder passes its matrix through a channel and describes the output to the receiver: the first encoder S, from
//! its matrix X, and then the second T, from its matrix Y. A last stage delivers some Z that determines D. With the
//! weights u on the first encoder's rate and v on the second's, the cost is
//!
//! ```text
//! u·I(S; X) + v·I(T; Y | S) + w·H(Z | S, T)
//! ```
//!
//! where w = u + v if Z is a sum, which both pay for. If one encoder sends Z, then w is its weight, and only the other
//! has a channel: that is the helper problem of Wyner, Ahlswede and Körner.
//!
//! The method is Blahut and Arimoto's. The cost is the least value, over all laws Q, of
//!
//! ```text
//! E[u·ln P(S|X) + v·ln P(T|Y) − reward(S, T, Z)],   reward = u·ln Q(S) + v·ln Q(T|S) + w·ln Q(Z|S,T).
//! ```
//!
//! For fixed channels the best Q is their true joint law. For a fixed Q and second channel, the best first channel has
//! P(s|x) proportional to exp(E[reward | x, s]/u), and likewise for the second. So these updates never raise the cost.
//! The cost is not convex, so they start from many random channels, and no optimum is claimed. All this is in floats.
//! The channels are then rounded to decimals, and the rates of those are computed exactly like any scheme's.

use itertools::{Itertools, iproduct, izip};
use ndarray::{Array2, Array3, Axis};
use num_bigint::BigInt;
use num_rational::BigRational;

use super::{Action, Messages, Scheme, Stage, Step};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::meter::Meter;
use crate::bounds::Instance;
use crate::exact::field::Field;
use crate::exact::{FloatInterval, Weight, fraction, show_decimal};
use crate::expr::{ENCODERS, Poly};

/// The values that A and B may each have in the row of the table of rates.
const MAX_VALUES_IN_ROW: usize = 16;
/// The work for that row. It is fixed, so that the row does not depend on the user's budget.
const ROW_EFFORT: Effort = Effort { starts: 16, seconds: 0.03 };
/// A channel has a row for each matrix over the field, even for one that never occurs. It may have this many.
const MAX_CHANNEL_ROWS: usize = 1024;

/// The rounds of updates from each start, and then from the best start, with the gain in nats below which they end.
const SCREENING: Convergence = Convergence { max_rounds: 300, min_gain: 1e-8 };
const POLISHING: Convergence = Convergence { max_rounds: 3000, min_gain: 1e-14 };
/// The fraction of the work that goes to polishing.
const POLISHING_FRACTION: f64 = 0.25;
/// The rounds between two computations of the cost.
const ROUNDS_PER_CHECK: usize = 10;
/// The nats that simplifying the channels may cost: merging outputs, and rounding.
const SLACK: f64 = 2e-9;
/// The nats that channels with more outputs must save to be preferred.
const MIN_SAVING: f64 = 1e-7;
const MAX_DECIMAL_PLACES: u32 = 9;
/// No entry of a channel falls far below e to this power. Products of smaller ones would be subnormal, which is slow.
const MIN_EXPONENT: f64 = -200.0;

// The estimated seconds for updating one channel: a fixed part, then for each outcome, for each outcome and pair of
// outputs, and for each logarithm or exponential.
const UPDATE_SECONDS: f64 = 5e-7;
const OUTCOME_SECONDS: f64 = 2e-8;
const PRODUCT_SECONDS: f64 = 2e-9;
const LOGARITHM_SECONDS: f64 = 1.2e-8;

/// P(output | input) with a row for each input, for the encoder that goes first and for the other. Such an index, 0 or
/// 1, is called a *turn* here.
type Channels = [Array2<f64>; 2];

/// Limits on an optimisation.
#[derive(Clone, Copy)]
pub struct Effort {
    /// The random starts for each number of outputs that is tried.
    pub starts: usize,
    /// Estimated seconds of work in all.
    pub seconds: f64,
}

#[derive(Clone, Copy)]
struct Convergence {
    max_rounds: usize,
    min_gain: f64,
}

/// A pair of matrices that can occur.
struct Outcome {
    /// X and Y, as rows of their channels.
    inputs: [usize; 2],
    /// Z, as a number below [`AuxiliaryProblem::last_values`].
    last: usize,
    probability: f64,
}

/// The cost to minimise, for one source, one last stage and one pair of weights.
pub struct AuxiliaryProblem<'a> {
    instance: &'a Instance,
    outcomes: Vec<Outcome>,
    /// For each turn, the encoder.
    encoders: [usize; 2],
    /// For each turn and each input, the matrix as a number in base q.
    matrices: [Vec<usize>; 2],
    /// For each turn, whether the encoder may use a channel.
    has_channel: [bool; 2],
    last_values: usize,
    /// u and v.
    weights: [f64; 2],
    /// w.
    last_weight: f64,
}

impl Scheme {
    /// The steps of a scheme with `auxiliaries = true`, for the least sum rate, or why there are none.
    pub(super) fn messages_with_auxiliaries(instance: &Instance) -> Result<std::result::Result<Messages, String>> {
        instance.schema().field.require_arithmetic()?;
        instance.measure.require_one_size("the rate of a channel")?;
        let too_many_values = format!("needs matrices of at most {MAX_VALUES_IN_ROW} values");
        if !may_have_few_values(instance, MAX_VALUES_IN_ROW) {
            return Ok(Err(too_many_values));
        }
        if instance.measure.distribution.is_symbolic() {
            return Err(Error::too_large("its channels are optimised at each point apart"));
        }
        let Some(sum) = cheapest_sum(instance)? else { return Ok(Err("needs a sum that determines D".to_owned())) };
        let Some(problem) = AuxiliaryProblem::new(instance, &sum, [1.0, 1.0], 0, MAX_VALUES_IN_ROW)? else {
            return Ok(Err(too_many_values));
        };
        let meter = Meter::new(ROW_EFFORT.seconds, instance.run());
        let mut steps = problem.optimise(ROW_EFFORT, &meter, &mut fastrand::Rng::with_seed(1));
        instance.measure.distribution.settings.total_work.record(meter.spent());
        instance.run().checkpoint()?;
        instance.run().note_method(describe(&steps));
        steps.push(sum);
        let mut messages = Messages::in_order(steps);
        if messages.steps.len() == 3 {
            // Either encoder may describe its auxiliary first.
            messages.orders.push(vec![1, 0, 2]);
        }
        Ok(Ok(messages))
    }
}

/// The sum that follows the auxiliaries in the table's row. It is D itself if D is a sum of a function of A and one of
/// B, as in the literature. Otherwise it is the built-in scheme of one sum stage that decodes at the least entropy.
fn cheapest_sum(instance: &Instance) -> Result<Option<Step>> {
    if let Some(sum) = wanted_as_sum(instance)? {
        return Ok(Some(sum));
    }
    let (measure, wanted) = (&instance.measure, instance.wanted()?);
    let mut best: Option<(f64, Step)> = None;
    for scheme in Scheme::builtins()?
        .iter()
        .filter(|scheme| matches!(scheme.0.stages[..], [Stage { action: Action::Sum(_), .. }]))
    {
        let sum = match scheme.messages(instance) {
            Ok(Ok(mut messages)) => messages.steps.remove(0),
            Err(error) if error.kind() != ErrorKind::NoArithmetic => return Err(error),
            _ => continue,
        };
        if measure.determines(&sum.symbols(), &wanted)? {
            let entropy = measure.entropy(&sum.symbols(), &[])?.approximate();
            if best.as_ref().is_none_or(|(least, _)| entropy < least - SLACK) {
                best = Some((entropy, sum));
            }
        }
    }
    Ok(best.map(|(_, sum)| sum))
}

/// The stage that sums D itself, if one encoder or the other can compute each term of each of its entries.
pub fn wanted_as_sum(instance: &Instance) -> Result<Option<Step>> {
    let (schema, mut parts) = (instance.schema(), Vec::new());
    for symbol in instance.wanted()? {
        if symbol.field == Field::LABELS || symbol.field == Field::INTEGERS {
            return Ok(None);
        }
        let mut terms = [Vec::new(), Vec::new()];
        for term in symbol.terms() {
            let entries = schema.algebra.entries(term.0.iter().map(|&(atom, _)| atom));
            let sees_all = |&encoder: &usize| entries.iter().all(|&entry| schema.sees(encoder, entry));
            let Some(encoder) = (0..2).find(sees_all) else { return Ok(None) };
            terms[encoder].push(term.clone());
        }
        parts.push(terms.map(|terms| Poly::new(symbol.field, terms)));
    }
    Ok(Some(Step::Sum(parts)))
}

/// The auxiliaries of some send stages in words, with each channel as a matrix.
fn describe(steps: &[Step]) -> String {
    let mut phrases = Vec::new();
    for step in steps {
        let Step::Send { encoder, channel, .. } = step else { continue };
        let matrix = ENCODERS[*encoder];
        phrases.push(match channel {
            None => format!("{matrix} itself"),
            Some(rows) => {
                let mut rows = rows.iter().map(|row| row.iter().map(|entry| show_decimal(entry, 20)).join(", "));
                format!("{matrix} through the channel [{}]", rows.join("; "))
            }
        });
    }
    if phrases.is_empty() {
        return "no auxiliary was found that beats the sum alone".to_owned();
    }
    format!("the auxiliaries are {}", phrases.join(", and "))
}

/// The number of matrices over the field that have the shape of an encoder's, if a channel can have so many rows.
fn channel_rows(instance: &Instance, encoder: usize) -> Option<usize> {
    let schema = instance.schema();
    let rows = (schema.field.order() as usize).checked_pow(schema.encoders[encoder].atoms.len() as u32)?;
    (rows <= MAX_CHANNEL_ROWS).then_some(rows)
}

/// A quick test that rules out most sources in which A or B has more than `max_values`, without listing them.
fn may_have_few_values(instance: &Instance, max_values: usize) -> bool {
    let has_few_outcomes = instance.measure.distribution.outcomes() <= (max_values * max_values) as f64;
    (0..2).all(|encoder| channel_rows(instance, encoder).is_some_and(|rows| rows <= max_values || has_few_outcomes))
}

impl<'a> AuxiliaryProblem<'a> {
    /// The problem for a `last` stage that is a sum or a send, with `weights` on R1 and R2. `None` if A or B has more
    /// than `max_values`, or a parameter is symbolic.
    pub fn new(
        instance: &'a Instance,
        last: &Step,
        weights: [f64; 2],
        first_sender: usize,
        max_values: usize,
    ) -> Result<Option<Self>> {
        if !may_have_few_values(instance, max_values) {
            return Ok(None);
        }
        let encoders = [first_sender, 1 - first_sender];
        let seen = encoders.map(|encoder| instance.seen_by(encoder));
        let listing = instance.measure.distribution.list(&[&seen[0], &seen[1], &last.symbols()])?;
        let Some(class_weights) = listing.class_weights() else { return Ok(None) };
        let total = BigInt::total(listing.class_of.iter().map(|&class| &class_weights[class as usize]));

        let order = instance.schema().field.order() as usize;
        let (mut matrices, mut outcomes) = ([Vec::new(), Vec::new()], Vec::<Outcome>::new());
        for (index, &class) in listing.class_of.iter().enumerate() {
            let inputs = [0, 1].map(|turn| listing.labels[turn][index] as usize);
            for turn in 0..2 {
                // The listing numbers the values in the order in which they first occur.
                if inputs[turn] == matrices[turn].len() {
                    let entries = listing.values(turn, &seen[turn], index);
                    matrices[turn].push(entries.into_iter().fold(0, |number, entry| number * order + entry as usize));
                }
            }
            let probability = FloatInterval::ratio(&class_weights[class as usize], &total).middle();
            // Several outcomes give one pair of matrices if the source has variables that no encoder sees.
            match outcomes.iter_mut().find(|outcome| outcome.inputs == inputs) {
                Some(outcome) => outcome.probability += probability,
                None => outcomes.push(Outcome { inputs, last: listing.labels[2][index] as usize, probability }),
            }
        }
        if matrices.iter().any(|values| values.len() > max_values) {
            return Ok(None);
        }
        let (has_channel, last_weight) = match *last {
            Step::Send { encoder: sender, .. } => (encoders.map(|encoder| encoder != sender), weights[sender]),
            _ => ([true, true], weights[0] + weights[1]),
        };
        let last_values = outcomes.iter().map(|outcome| outcome.last + 1).max().unwrap_or(1);
        // An update divides by its encoder's weight.
        let weights = encoders.map(|encoder| weights[encoder].max(1e-6));
        Ok(Some(Self { instance, outcomes, encoders, matrices, has_channel, last_values, weights, last_weight }))
    }

    /// The send stages that go before the last stage, with the best channels that were found. An encoder whose
    /// auxiliary is a constant has no stage. The work is recorded on the `meter`.
    pub fn optimise(&self, effort: Effort, meter: &Meter, rng: &mut fastrand::Rng) -> Vec<Step> {
        let (extreme_cost, extreme_channels) = self.best_extreme();
        let most_inputs = self.matrices[0].len().max(self.matrices[1].len());
        let output_counts = [2, most_inputs.clamp(2, 6), most_inputs.min(7) + 1].into_iter().dedup().collect_vec();
        let seconds_each = effort.seconds / output_counts.len() as f64;
        let (mut least_cost, mut best) = (extreme_cost, None);
        for outputs in output_counts {
            let (cost, channels) =
                self.best_with_outputs(outputs, Effort { seconds: seconds_each, ..effort }, meter, rng);
            if cost < least_cost - MIN_SAVING {
                (least_cost, best) = (cost, Some(channels));
            }
        }
        let Some(mut channels) = best else {
            let senders = (0..2).filter(|&turn| extreme_channels[turn].ncols() > 1);
            return senders.map(|turn| self.send_stage(turn, None)).collect();
        };
        let max_cost = least_cost + SLACK;
        for turn in 0..2 {
            while let Some(simpler) = self.with_two_outputs_merged(&channels, turn, max_cost) {
                channels = simpler;
            }
        }
        let senders = (0..2).filter(|&turn| channels[turn].ncols() > 1);
        senders.map(|turn| self.rounded_stage(&channels, turn, max_cost)).collect()
    }

    /// The best channels among those that tell nothing or everything, with their cost. With both silent this is the last
    /// stage alone, and with both telling all it is Slepian–Wolf.
    fn best_extreme(&self) -> (f64, Channels) {
        let silent = |turn: usize| Array2::ones((self.matrices[turn].len(), 1));
        let extremes = |turn: usize| match self.has_channel[turn] {
            true => vec![silent(turn), Array2::eye(self.matrices[turn].len())],
            false => vec![silent(turn)],
        };
        let mut best = (f64::INFINITY, [silent(0), silent(1)]);
        for channels in iproduct!(extremes(0), extremes(1)).map(Channels::from) {
            let cost = self.cost(&channels);
            if cost < best.0 - SLACK {
                best = (cost, channels);
            }
        }
        best
    }

    /// The best channels with this many `outputs` that the `effort` finds, with their cost.
    fn best_with_outputs(
        &self,
        outputs: usize,
        effort: Effort,
        meter: &Meter,
        rng: &mut fastrand::Rng,
    ) -> (f64, Channels) {
        let deadline = meter.spent() + effort.seconds;
        let screening_deadline = deadline - POLISHING_FRACTION * effort.seconds;
        let mut from_random_start =
            || self.descend(self.random_channels(outputs, rng), SCREENING, meter, screening_deadline);
        let mut best = from_random_start();
        for _ in 1..effort.starts {
            if meter.spent() >= screening_deadline || meter.run().is_cancelled() {
                break;
            }
            let next = from_random_start();
            if next.0 < best.0 {
                best = next;
            }
        }
        self.descend(best.1, POLISHING, meter, deadline)
    }

    /// Good channels are often nearly deterministic, so some starts are too: their entries are high powers.
    fn random_channels(&self, outputs: usize, rng: &mut fastrand::Rng) -> Channels {
        [0, 1].map(|turn| {
            let shape = (self.matrices[turn].len(), if self.has_channel[turn] { outputs } else { 1 });
            let power = [1, 3, 8][rng.usize(..3)];
            let entries = Array2::from_shape_simple_fn(shape, || rng.f64().powi(power) + 1e-9);
            &entries / &entries.sum_axis(Axis(1)).insert_axis(Axis(1))
        })
    }

    /// Updates the channels in turn until they converge or the meter shows `deadline`. Returns them with their cost.
    fn descend(&self, mut channels: Channels, until: Convergence, meter: &Meter, deadline: f64) -> (f64, Channels) {
        let output_pairs = (channels[0].ncols() * channels[1].ncols()) as f64;
        let seconds_per_update = UPDATE_SECONDS
            + self.outcomes.len() as f64 * (OUTCOME_SECONDS + PRODUCT_SECONDS * output_pairs)
            + LOGARITHM_SECONDS * (output_pairs * (self.last_values + 1) as f64 + channels[0].len() as f64);
        let mut cost = f64::INFINITY;
        for _ in 0..until.max_rounds / ROUNDS_PER_CHECK {
            for (_, turn) in iproduct!(0..ROUNDS_PER_CHECK, 0..2).filter(|&(_, turn)| self.has_channel[turn]) {
                self.update(&mut channels, turn);
                meter.record(seconds_per_update);
            }
            let previous_cost = std::mem::replace(&mut cost, self.cost(&channels));
            if previous_cost - cost < until.min_gain || meter.spent() > deadline || meter.run().is_cancelled() {
                break;
            }
        }
        (cost, channels)
    }

    /// P(z, s, t).
    fn joint_law(&self, channels: &Channels) -> Array3<f64> {
        let [(first, first_outputs), (second, second_outputs)] = channels.each_ref().map(flattened);
        let output_pairs = first_outputs * second_outputs;
        let mut joint = vec![0.0; self.last_values * output_pairs];
        for &Outcome { inputs: [x, y], last, probability } in &self.outcomes {
            let (given_x, given_y) = (row(&first, first_outputs, x), row(&second, second_outputs, y));
            let with_z = joint[last * output_pairs..].chunks_exact_mut(second_outputs);
            for (with_zs, of_s) in with_z.zip(given_x) {
                for (entry, of_t) in with_zs.iter_mut().zip(given_y) {
                    *entry += probability * of_s * of_t;
                }
            }
        }
        Array3::from_shape_vec((self.last_values, first_outputs, second_outputs), joint)
            .expect("an entry for each index")
    }

    /// u·(H(S) − H(S|X)) + v·(H(T|S) − H(T|Y)) + w·H(Z|S,T), in nats.
    fn cost(&self, channels: &Channels) -> f64 {
        let law_of_zst = self.joint_law(channels);
        let law_of_st = law_of_zst.sum_axis(Axis(0));
        let (h_zst, h_st, h_s) = (entropy(&law_of_zst), entropy(&law_of_st), entropy(&law_of_st.sum_axis(Axis(1))));
        let [h_s_given_x, h_t_given_y] = [0, 1].map(|turn| {
            let of_rows = channels[turn].rows().into_iter().map(entropy).collect_vec();
            self.outcomes.iter().map(|outcome| outcome.probability * of_rows[outcome.inputs[turn]]).sum::<f64>()
        });
        let ([u, v], w) = (self.weights, self.last_weight);
        u * (h_s - h_s_given_x) + v * (h_st - h_s - h_t_given_y) + w * (h_zst - h_st)
    }

    /// The reward of each (z, s, t) when Q is the joint law under these channels.
    fn rewards(&self, channels: &Channels) -> Array3<f64> {
        let ([u, v], w) = (self.weights, self.last_weight);
        let ln = |probability: f64| probability.max(1e-300).ln();
        let law_of_zst = self.joint_law(channels);
        let law_of_st = law_of_zst.sum_axis(Axis(0));
        let ln_s = law_of_st.sum_axis(Axis(1)).mapv(ln);
        let without_z =
            Array2::from_shape_fn(law_of_st.dim(), |(s, t)| (u - v) * ln_s[s] + (v - w) * ln(law_of_st[[s, t]]));
        law_of_zst.mapv_into(|probability| w * ln(probability)) + without_z
    }

    /// Makes the channel of one `turn` the best for the other channel and the present joint law.
    fn update(&self, channels: &mut Channels, turn: usize) {
        let mut rewards = self.rewards(channels);
        if turn == 1 {
            rewards.swap_axes(1, 2);
        }
        let rewards = rewards.iter().copied().collect_vec();
        let ((other, other_outputs), (inputs, outputs)) = (flattened(&channels[1 - turn]), channels[turn].dim());
        // For each input, its probability, and for each output that times the mean reward.
        let (mut marginal, mut totals) = (vec![0.0; inputs], vec![0.0; inputs * outputs]);
        for outcome in &self.outcomes {
            let (input, other_law) = (outcome.inputs[turn], row(&other, other_outputs, outcome.inputs[1 - turn]));
            marginal[input] += outcome.probability;
            let rewards_by_output = row(&rewards, outputs * other_outputs, outcome.last).chunks_exact(other_outputs);
            for (total, rewards) in totals[input * outputs..].iter_mut().zip(rewards_by_output) {
                *total += outcome.probability * rewards.iter().zip(other_law).map(|(x, y)| x * y).sum::<f64>();
            }
        }
        for (mut law, totals, probability) in izip!(channels[turn].rows_mut(), totals.chunks_exact(outputs), marginal) {
            // Subtracting the largest keeps the exponentials in range.
            let largest = totals.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            for (entry, total) in law.iter_mut().zip(totals) {
                *entry = ((total - largest) / probability.max(1e-300) / self.weights[turn]).max(MIN_EXPONENT).exp();
            }
            law /= law.sum();
        }
    }

    /// The channels with two outputs of one `turn` made one, if that keeps the cost within `max_cost` for some two.
    fn with_two_outputs_merged(&self, channels: &Channels, turn: usize, max_cost: f64) -> Option<Channels> {
        let merge = |[kept, removed]: [usize; 2]| {
            let mut merged = channels.clone();
            merged[turn].column_mut(kept).scaled_add(1.0, &channels[turn].column(removed));
            merged[turn].remove_index(Axis(1), removed);
            merged
        };
        (0..channels[turn].ncols()).array_combinations().map(merge).find(|merged| self.cost(merged) <= max_cost)
    }

    /// The send stage of one `turn`, with its channel rounded to the fewest decimal places that keep within `max_cost`.
    fn rounded_stage(&self, channels: &Channels, turn: usize, max_cost: f64) -> Step {
        let is_fine_enough = |&denominator: &i64| {
            let mut trial = channels.clone();
            trial[turn] = numerators(&channels[turn], denominator).mapv(|count| count as f64 / denominator as f64);
            self.cost(&trial) <= max_cost
        };
        let mut denominators = (1..MAX_DECIMAL_PLACES).map(|places| 10i64.pow(places));
        let denominator = denominators.find(is_fine_enough).unwrap_or(10i64.pow(MAX_DECIMAL_PLACES));
        let numerators = numerators(&channels[turn], denominator);
        let used_outputs = (0..numerators.ncols()).filter(|&output| numerators.column(output).sum() > 0).collect_vec();
        let row_for = |matrix: usize| {
            // A matrix that never occurs may have any row.
            let input = self.matrices[turn].iter().position(|&occurring| occurring == matrix).unwrap_or(0);
            used_outputs.iter().map(|&output| fraction(numerators[[input, output]], denominator)).collect()
        };
        let row_count = channel_rows(self.instance, self.encoders[turn]).unwrap_or(0);
        self.send_stage(turn, Some((0..row_count).map(row_for).collect()))
    }

    fn send_stage(&self, turn: usize, channel: Option<Vec<Vec<BigRational>>>) -> Step {
        let encoder = self.encoders[turn];
        Step::Send { encoder, symbols: self.instance.seen_by(encoder), channel }
    }
}

/// A channel's entries by rows, with the length of a row. The inner loops are several times faster on plain slices.
fn flattened(channel: &Array2<f64>) -> (Vec<f64>, usize) {
    (channel.iter().copied().collect(), channel.ncols())
}

/// One of the rows of this `length` that lie one after another in `entries`.
fn row(entries: &[f64], length: usize, index: usize) -> &[f64] {
    &entries[index * length..][..length]
}

/// The entropy in nats of probabilities that sum to 1.
fn entropy<'a>(probabilities: impl IntoIterator<Item = &'a f64>) -> f64 {
    -probabilities.into_iter().filter(|&&p| p > 0.0).map(|p| p * p.ln()).sum::<f64>()
}

/// A channel rounded to multiples of 1/`denominator`. The largest entry of each row takes up the error of the row's sum.
fn numerators(channel: &Array2<f64>, denominator: i64) -> Array2<i64> {
    let mut numerators = channel.mapv(|probability| (probability * denominator as f64).round() as i64);
    for mut row in numerators.rows_mut() {
        let (excess, largest) = (row.sum() - denominator, row.iter().position_max().unwrap_or(0));
        row[largest] -= excess;
    }
    numerators
}
