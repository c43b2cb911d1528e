//! The structured engine: entropies without a visit to every pair.
//!
//! It reads the structure off the blocks and the polynomials, so it serves any model as it serves a built-in.

mod affine;
mod batches;
mod convolution;
mod coordinates;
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
pub use group::Metered;
pub use linear::simplified;
pub use ranks::by_ranks;
pub use sums::FunctionsOfSums;
pub use uniform::by_coordinates;
pub use uniform_ranks::by_uniform_ranks;

use super::job::{Job, Partition};
use crate::exact::field::Field;
use crate::expr::{Algebra, Operation, Poly};

/// The parts of a job that no symbol and no conjunct of the condition connects. Their entropies add, and the
/// probabilities of their conditions multiply. Equal parts come once, with their number.
pub fn independent_parts(job: &Job) -> Vec<(Job, usize)> {
    let conjuncts = job.condition.iter().flat_map(|condition| conjuncts(condition, &job.algebra)).collect_vec();
    let reaches = job.symbols.iter().chain(&conjuncts).map(|poly| job.blocks_of(poly.atoms())).collect_vec();
    let mut partition = Partition::new(job.blocks.len());
    reaches.iter().for_each(|blocks| partition.join(blocks));
    let (sets, set_of) = partition.sets();
    let mut owners = reaches.iter().map(|blocks| blocks.first().map_or(0, |&block| set_of[block]));
    let (mut symbols, mut conditions) = (vec![Vec::new(); sets.len()], vec![None::<Poly>; sets.len()]);
    for (symbol, set) in job.symbols.iter().zip(&mut owners) {
        symbols[set].push(symbol.clone());
    }
    for (conjunct, set) in conjuncts.iter().zip(owners) {
        conditions[set] =
            Some(conditions[set].as_ref().map_or_else(|| conjunct.clone(), |others| others.times(conjunct)));
    }
    // The condition as it was written is the shorter one to evaluate.
    if let Ok(only) = conditions.iter_mut().filter(|condition| condition.is_some()).exactly_one() {
        only.clone_from(&job.condition);
    }
    let needed = izip!(&sets, &symbols, &conditions)
        .filter(|(_, symbols, condition)| !symbols.is_empty() || condition.is_some());
    count_copies(needed.map(|(blocks, symbols, condition)| job.part(blocks, symbols, condition.as_ref())))
}

/// Conditions that are all true exactly if this one is.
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
