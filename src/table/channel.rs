//! Tables of P(b given a), which a marginal for A makes a joint law.

use itertools::Itertools;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Zero};

use super::ReadOptions;
use super::formula::Amount;
use super::record::{Dialect, Place};
use super::weights::{Scale, WrittenWeights, common_multiple, show_sum, wrong_sum};
use crate::base::error::{Error, Result};
use crate::base::option::option;
use crate::exact::{Weight, fraction, quotient};

/// The rows of a table that have one value of A.
pub struct ChannelInput {
    /// What messages call the weights of these rows, such as "the probabilities for the input 0".
    pub subject: String,
    pub rows: Vec<usize>,
}

/// The refusal of a table whose `lines`, such as "each row", sum to 1 one by one.
pub fn refusal(lines: &str) -> Error {
    let [channel, listed, uniform] = ["layout channel", "marginal P1,P2,...", "marginal uniform"].map(option);
    Error::input(format!("{lines} sums to 1, so this is a channel and not a joint law"))
        .help(format!("give {channel}, and the law of its input with {listed} or {uniform}"))
}

/// The probability of each of a channel's `inputs`, from the user's option. Rounded values are scaled to sum to 1, with
/// a notice.
pub fn marginal(inputs: usize, options: &ReadOptions, notices: &mut Vec<String>) -> Result<Vec<Amount>> {
    let texts = options.marginal.iter().map(|text| text.trim()).collect_vec();
    if texts == ["uniform"] {
        return Ok((0..inputs).map(|_| Amount::Fixed(fraction(1, inputs as i64))).collect());
    } else if texts.len() != inputs {
        let message = format!("the channel has {inputs} inputs, but {} gives {}", option("marginal"), texts.len());
        return Err(Error::input(message).help("give a probability for each input, in the table's order"));
    }
    let mut written = WrittenWeights::new(Scale::Probability, &Dialect::default(), options);
    for (index, text) in texts.iter().enumerate() {
        let invalid = |_| Error::input(format!("value {} of {} is not a probability", index + 1, option("marginal")));
        written.push(text, Place { line: 1, column: index + 1 }, None).map_err(invalid)?;
    }
    written.formulas.iter_mut().for_each(|(_, formula)| formula.place = None);
    let sum: BigRational = written.values.iter().map(|value| value.value()).sum();
    if !written.formulas.is_empty() || sum.is_one() {
        return Ok(written.into_amounts());
    } else if sum.is_zero() || !written.is_relative && !written.may_round_to(&sum, 0..inputs) {
        return Err(wrong_sum(&format!("the values of {}", option("marginal")), &sum));
    }
    notices.push(format!("the marginal sums to {}, and was scaled to sum to 1", show_sum(&sum)));
    Ok(written.values.iter().map(|value| Amount::Fixed(value.value() / &sum)).collect())
}

/// The sum of each input's rows.
fn totals(inputs: &[ChannelInput], weights: &[BigInt]) -> Vec<BigInt> {
    inputs.iter().map(|input| BigInt::total(input.rows.iter().map(|&row| &weights[row]))).collect()
}

/// Whether the rows of each input sum to 1, up to their rounding.
pub fn is_stochastic(
    inputs: &[ChannelInput],
    written: &WrittenWeights,
    weights: &[BigInt],
    denominator: &BigInt,
) -> bool {
    let sums_to_one = |(input, total): (&ChannelInput, BigInt)| {
        written.may_round_to(&quotient(&total, denominator), input.rows.iter().copied())
    };
    inputs.len() > 1 && inputs.iter().zip(totals(inputs, weights)).all(sums_to_one)
}

/// The joint weight of each row, for a channel without parameters.
///
/// P(a,b) = P(a) · w(a,b) / Σ_b w(a,b), where w is the written weight. Dividing by the sum makes up for rounding. The
/// results are integers over one denominator.
pub fn joint_weights(
    inputs: &[ChannelInput],
    marginal: &[BigRational],
    written: &WrittenWeights,
    notices: &mut Vec<String>,
) -> Result<Vec<BigInt>> {
    let (mut weights, denominator) = written.over_common_denominator()?;
    let (mut factors, mut is_scaled) = (Vec::new(), false);
    for ((input, total), probability) in inputs.iter().zip(totals(inputs, &weights)).zip(marginal) {
        let sum = quotient(&total, &denominator);
        if total.is_zero() {
            return Err(Error::input(format!("{} are all zero", input.subject)));
        } else if !written.is_relative && !written.may_round_to(&sum, input.rows.iter().copied()) {
            let help = format!("each row of a channel sums to 1; {} scales each", option("normalize"));
            return Err(wrong_sum(&input.subject, &sum).help(help));
        }
        is_scaled |= !sum.is_one();
        factors.push(probability / total);
    }
    notices.extend(is_scaled.then(|| "the channel's rows were scaled to sum to 1 each".to_owned()));
    let common = common_multiple(factors.iter().map(BigRational::denom), denominator.bits(), weights.len())?;
    for (input, factor) in inputs.iter().zip(factors) {
        let factor = factor.numer() * (&common / factor.denom());
        input.rows.iter().for_each(|&row| weights[row] *= &factor);
    }
    Ok(weights)
}
