//! Giving each possible outcome a cell, which is how engines know its weight.

use std::sync::Arc;

use itertools::Itertools;
use num_bigint::BigInt;
use num_traits::Zero;
use rustc_hash::FxHashMap;

use super::RowOrigin;
use crate::base::error::Result;
use crate::source::ProbabilityIndex;
use crate::table::channel::ChannelInput;
use crate::table::formula::{self, Amount, Branch, OpenWeights};
use crate::table::weights::WrittenWeights;
use crate::table::{TableWeights, limits};

/// The weights that are looked at to tell whether a table's weights repeat.
const TRIED_WEIGHTS: usize = 1 << 14;

/// The cell of each outcome that is possible, and the cells' values. Outcomes of equal weight share a cell.
pub(super) fn distinct_weights(
    rows: &[RowOrigin],
    mut weights: Vec<BigInt>,
    outcomes: usize,
) -> (Vec<Option<ProbabilityIndex>>, TableWeights) {
    if outcomes < rows.len() {
        let mut sums = vec![BigInt::ZERO; outcomes];
        rows.iter().zip(weights).for_each(|(row, weight)| sums[row.outcome] += weight);
        weights = sums;
    }
    // Sharing only saves work. Measured probabilities hardly ever repeat, and looking for repeats would cost more.
    let start = weights.iter().filter(|weight| !weight.is_zero()).take(TRIED_WEIGHTS).collect_vec();
    let is_worth_sharing = start.len() < TRIED_WEIGHTS || !start.iter().all_unique();
    let (mut shared, mut count) = (FxHashMap::default(), 0);
    let (mut cell_of, mut is_first) = (Vec::with_capacity(outcomes), Vec::with_capacity(outcomes));
    for weight in &weights {
        let cell =
            (!weight.is_zero()).then(|| if is_worth_sharing { *shared.entry(weight).or_insert(count) } else { count });
        cell_of.push(cell);
        is_first.push(cell == Some(count));
        count += ProbabilityIndex::from(cell == Some(count));
    }
    let values = weights.into_iter().zip(is_first).filter_map(|(weight, is_first)| is_first.then_some(weight));
    (cell_of, TableWeights::Fixed(Arc::new(values.collect())))
}

/// A cell for each outcome that can be possible, and the formulas that give the cells their values.
pub(super) fn open_weights(
    rows: &[RowOrigin],
    written: WrittenWeights,
    is_possible: &[bool],
    inputs: impl Iterator<Item = (ChannelInput, Amount)>,
) -> Result<(Vec<Option<ProbabilityIndex>>, TableWeights)> {
    if rows.len() > limits::FORMULA_ROWS {
        return Err(formula::too_many_rows());
    }
    let (is_relative, amounts) = (written.is_relative, written.into_amounts());
    let (mut cell_of, mut cells, mut branches) = (vec![None; rows.len()], 0, Vec::new());
    for (input, probability) in inputs {
        let mut branch = Branch { subject: input.subject, probability, rows: Vec::new() };
        for row in input.rows.into_iter().filter(|&row| is_possible[row]) {
            let cell = *cell_of[rows[row].outcome].get_or_insert(cells);
            cells = cells.max(cell + 1);
            branch.rows.push((cell as usize, amounts[row].clone()));
        }
        branches.push(branch);
    }
    Ok((cell_of, TableWeights::Open(Arc::new(OpenWeights { branches, cells: cells as usize, is_relative }))))
}
