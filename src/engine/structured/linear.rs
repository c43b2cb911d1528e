//! Simplifying the linear symbols of a job: removing those that a uniform entry makes uniform, and shortening the
//! others.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::error::Result;
use crate::engine::job::Job;
use crate::exact::Weight;
use crate::exact::field::Field;
use crate::expr::{Algebra, Atom, Echelon, Poly};
use crate::source::{Law, Weights};

/// Whether a symbol is a linear function of entries over the source's field.
pub fn is_linear(symbol: &Poly, field: Field) -> bool {
    symbol.field == field && symbol.is_affine() && symbol.atoms().all(Algebra::is_entry)
}

/// The *free* entries: those that are uniform, and independent of all other entries that the job reads.
pub fn free_entries(job: &Job, weights: &Weights, field: Field) -> FxHashSet<Atom> {
    let read = job.algebra.entries(job.polys().iter().flat_map(Poly::atoms));
    let (mut free, mut known) = (FxHashSet::default(), FxHashMap::default());
    for (block, entries) in &read.into_iter().chunk_by(|&entry| job.block_of(entry)) {
        let block = &job.blocks[block];
        let positions = entries.map(|entry| (entry - block.first_entry) as usize).collect_vec();
        let found = known.entry((block.id, positions)).or_insert_with_key(|(_, positions)| match weights {
            Weights::Fixed(weight_table) => free_positions(&block.law, positions, weight_table, field),
            Weights::Symbolic(weight_table) => free_positions(&block.law, positions, weight_table, field),
        });
        free.extend(found.iter().map(|&position| block.first_entry + position as Atom));
    }
    free
}

/// Those of the `positions` in a block whose entry is uniform and independent of the entries at the other `positions`.
fn free_positions<W: Weight>(law: &Arc<Law>, positions: &[usize], weight_table: &[W], field: Field) -> Vec<usize> {
    let order = field.order() as usize;
    if law.width == 1 && law.size() == order && law.outcomes_by_probability().len() == 1 {
        return vec![0];
    }
    let (mut marginal, mut outcome) = (FxHashMap::<Vec<u32>, W>::default(), vec![0; law.width]);
    for index in 0..law.size() {
        let probability_index = law.outcome(index, &mut outcome);
        *marginal.entry(positions.iter().map(|&at| outcome[at]).collect()).or_insert_with(W::zero) +=
            &weight_table[probability_index as usize];
    }
    // An entry is free if changing it to the next value, cyclically, never changes the marginal weight.
    let is_free = |place: usize| {
        marginal.iter().all(|(values, weight)| {
            let mut next = values.clone();
            next[place] = (next[place] + 1) % field.order();
            marginal.get(&next) == Some(weight)
        })
    };
    (0..positions.len()).filter(|&place| is_free(place)).map(|place| positions[place]).collect()
}

/// A simpler job and a number k, such that H(job) = H(simpler job) + k·ln q. `None` if nothing gets simpler.
///
/// Row operations on the linear symbols are invertible, so they keep the entropy. They can eliminate a free entry from
/// all linear symbols but one. If no other symbol and no condition reads that entry, the one symbol left with it is
/// uniform and independent of the rest, so it adds ln q and is dropped. The remaining linear symbols are put in reduced
/// echelon form, which turns a cumulative sum back into its terms, for example.
pub fn simplified(job: &Job, weights: &Weights, field: Field) -> Result<Option<(Job, usize)>> {
    let (linear, others): (Vec<_>, Vec<_>) = job.symbols.iter().cloned().partition(|symbol| is_linear(symbol, field));
    let read_by_others = job.algebra.entries(others.iter().chain(&job.condition).flat_map(Poly::atoms));
    let is_only_in_linear = |entry: &Atom| read_by_others.binary_search(entry).is_err();
    let mut free = FxHashSet::default();
    if linear.iter().flat_map(Poly::atoms).any(|entry| is_only_in_linear(&entry)) {
        free.extend(free_entries(job, weights, field).into_iter().filter(is_only_in_linear));
    }
    // Pivots fall on the highest atoms, so the free entries move above the others.
    let (width, mut rows) = (job.width() as Atom, Echelon::default());
    for symbol in &linear {
        rows.insert(&symbol.renamed(|entry| if free.contains(&entry) { entry + width } else { entry }))?;
    }
    let uniform = rows.remove_rows_from(width);
    rows.reduce_fully()?;
    let rest = rows.into_rows().collect_vec();
    let length = |symbols: &[Poly]| symbols.iter().map(|symbol| symbol.atoms().count()).sum::<usize>();
    let is_simpler = uniform > 0 || length(&rest) < length(&linear);
    Ok(if is_simpler { Some((Job { symbols: [rest, others].concat(), ..job.clone() }, uniform)) } else { None })
}
