//! Giving each possible outcome the index of its probability, which is how the engines know its weight.

use std::sync::Arc;

use itertools::Itertools;
use num_bigint::BigInt;
use num_traits::Zero;
use rustc_hash::FxHashMap;

use super::channel::ChannelInput;
use super::formula::{self, Amount, Branch, SymbolicWeights};
use super::weights::WrittenWeights;
use super::{TableWeights, limits};
use crate::base::error::Result;
use crate::source::ProbabilityIndex;

/// The weights that are looked at to tell whether a table's weights repeat.
const SAMPLED_WEIGHTS: usize = 1 << 14;

/// The index for each outcome with a weight above 0, and the weights by index. Outcomes of equal weight get one index.
pub fn fixed(weights: Vec<BigInt>) -> (Vec<Option<ProbabilityIndex>>, TableWeights) {
    // A common index only saves work. Measured probabilities hardly ever repeat, and looking for repeats would cost more.
    let sample = weights.iter().filter(|weight| !weight.is_zero()).take(SAMPLED_WEIGHTS).collect_vec();
    let looks_for_repeats = sample.len() < SAMPLED_WEIGHTS || !sample.iter().all_unique();
    let (mut known, mut next) = (FxHashMap::default(), 0);
    let (mut indices, mut is_first) = (Vec::with_capacity(weights.len()), Vec::with_capacity(weights.len()));
    for weight in &weights {
        let index = match weight.is_zero() {
            true => None,
            false if looks_for_repeats => Some(*known.entry(weight).or_insert(next)),
            false => Some(next),
        };
        indices.push(index);
        is_first.push(index == Some(next));
        next += ProbabilityIndex::from(index == Some(next));
    }
    let values = weights.into_iter().zip(is_first).filter(|(_, is_first)| *is_first).map(|(weight, _)| weight);
    (indices, TableWeights::Fixed(Arc::new(values.collect())))
}

/// An index for each outcome that is possible at some parameters, and the formulas for the probabilities.
/// `outcome_of` and `is_possible` have an entry for each row.
pub fn symbolic(
    outcome_of: &[usize],
    written: WrittenWeights,
    is_possible: &[bool],
    inputs: impl Iterator<Item = (ChannelInput, Amount)>,
) -> Result<(Vec<Option<ProbabilityIndex>>, TableWeights)> {
    if outcome_of.len() > limits::FORMULA_ROWS {
        return Err(formula::too_many_rows());
    }
    let (is_relative, amounts) = (written.is_relative, written.into_amounts());
    let (mut indices, mut count, mut branches) = (vec![None; outcome_of.len()], 0, Vec::new());
    for (input, probability) in inputs {
        let mut branch = Branch { subject: input.subject, probability, rows: Vec::new() };
        for row in input.rows.into_iter().filter(|&row| is_possible[row]) {
            let index = *indices[outcome_of[row]].get_or_insert(count);
            count = count.max(index + 1);
            branch.rows.push((index as usize, amounts[row].clone()));
        }
        branches.push(branch);
    }
    Ok((indices, TableWeights::Symbolic(Arc::new(SymbolicWeights { branches, count: count as usize, is_relative }))))
}
