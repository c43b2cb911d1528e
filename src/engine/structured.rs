//! The structured engine: exact entropies without a visit to every outcome.
//!
//! It reads the structure off the blocks and the polynomials, so it serves a user's model as it serves a built-in
//! source. This file splits a job into independent parts. The planner then tries the rules below on each part.
//!
//! | Rule | File | It is built on |
//! |---|---|---|
//! | Linear symbols that are uniform | `linear` | |
//! | Products of uniform matrices | `ranks` | |
//! | Sums of independent terms | `convolution` | `group`, `states` |
//! | The same in floats, as an enclosure, if nothing exact is in reach | `float_sums` | `fourier` |
//! | Functions of a few sums | `sums` | `group`, `statistics` |
//! | Ranks and determinants of uniform matrices | `uniform_ranks` | `ranks`, `statistics` |
//! | A change of coordinates that separates uniform entries from noise | `uniform` | `coordinates`, `noise`, and the next two |
//! | … and then a product with a hidden uniform factor | `products` | `lattice` |
//! | … or symbols that are affine in what is hidden | `affine` | `batches`, `spans`, `subspace` |

mod affine;
mod batches;
mod convolution;
mod coordinates;
mod float_sums;
mod fourier;
mod group;
mod lattice;
mod linear;
mod noise;
mod products;
mod ranks;
mod spans;
mod states;
mod statistics;
mod subspace;
mod sums;
mod uniform;
mod uniform_ranks;

use std::hash::Hash;

use itertools::{Itertools, izip};
use rustc_hash::FxHashMap;

pub use convolution::Convolution;
pub use linear::simplified;
pub use ranks::by_ranks;
pub use sums::FunctionsOfSums;
pub use uniform::by_coordinates;
pub use uniform_ranks::by_uniform_ranks;

use super::job::{Job, Partition};
use crate::exact::field::Field;
use crate::expr::{Algebra, Operation, Poly};

/// Splits a job into the parts that no symbol and no conjunct of the condition connects. Each distinct part comes once,
/// with its number of copies. Blocks that nothing reads are dropped.
///
/// The blocks are independent, and a condition that is a conjunction of one event for each part keeps the parts
/// independent. So the parts' entropies add, and the probabilities of their conditions multiply.
pub fn independent_parts(job: &Job) -> Vec<(Job, usize)> {
    let conjuncts = job.condition.iter().flat_map(|condition| conjuncts(condition, &job.algebra)).collect_vec();
    let blocks_read = job.symbols.iter().chain(&conjuncts).map(|poly| job.blocks_of(poly.atoms())).collect_vec();
    let mut partition = Partition::new(job.blocks.len());
    blocks_read.iter().for_each(|blocks| partition.join(blocks));
    let (sets, set_of) = partition.sets();
    let mut part_of_each = blocks_read.iter().map(|blocks| blocks.first().map_or(0, |&block| set_of[block]));
    let (mut symbols, mut conditions) = (vec![Vec::new(); sets.len()], vec![None::<Poly>; sets.len()]);
    for (symbol, set) in job.symbols.iter().zip(&mut part_of_each) {
        symbols[set].push(symbol.clone());
    }
    for (conjunct, set) in conjuncts.iter().zip(part_of_each) {
        conditions[set] =
            Some(conditions[set].as_ref().map_or_else(|| conjunct.clone(), |others| others.times(conjunct)));
    }
    // If all conjuncts fall in one part, it gets the condition as it was written, which is shorter to evaluate.
    if let Ok(only) = conditions.iter_mut().filter(|condition| condition.is_some()).exactly_one() {
        only.clone_from(&job.condition);
    }
    let needed = izip!(&sets, &symbols, &conditions)
        .filter(|(_, symbols, condition)| !symbols.is_empty() || condition.is_some());
    count_copies(needed.map(|(blocks, symbols, condition)| job.part(blocks, symbols, condition.as_ref())))
}

/// Conditions that are all true exactly if this one is. A product of truth values splits into its factors, and an
/// equality of two matrices into the equalities of their entries.
fn conjuncts(condition: &Poly, algebra: &Algebra) -> Vec<Poly> {
    let [(monomial, _)] = condition.terms() else { return vec![condition.clone()] };
    let mut conjuncts = Vec::new();
    for &(atom, _) in monomial {
        match algebra.definition(atom).filter(|derived| derived.operation == Operation::Equal) {
            Some(equal) => {
                let pairs = equal.operands.iter().cloned().tuples();
                conjuncts.extend(pairs.map(|pair| algebra.equal([pair], Field::BINARY)));
            }
            None => conjuncts.push(Poly::atom(Field::BINARY, atom)),
        }
    }
    conjuncts
}

/// Each distinct item with its count, in the order of first occurrence.
pub fn count_copies<T: Clone + Eq + Hash>(items: impl Iterator<Item = T>) -> Vec<(T, usize)> {
    let (mut distinct, mut index) = (Vec::new(), FxHashMap::default());
    for item in items {
        let position = *index.entry(item).or_insert_with_key(|item| {
            distinct.push((item.clone(), 0));
            distinct.len() - 1
        });
        distinct[position].1 += 1;
    }
    distinct
}
