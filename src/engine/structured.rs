//! The structured engine: entropies without a visit to every pair.
//!
//! It reads the structure off the blocks and the polynomials, so it serves any model as it serves a built-in.

mod convolution;
mod group;
mod ranks;

use rustc_hash::FxHashMap;

pub use convolution::Convolution;
pub use group::Metered;
pub use ranks::by_ranks;

use super::job::{Job, Partition};

/// The parts of a job that no symbol connects, whose entropies add. Equal parts come once, with their number.
pub fn independent_parts(job: &Job) -> Vec<(Job, usize)> {
    let mut partition = Partition::new(job.blocks.len());
    let reach: Vec<_> = job.symbols.iter().chain(&job.condition).map(|poly| job.blocks_of(poly.atoms())).collect();
    reach.iter().for_each(|blocks| partition.join(blocks));
    let (sets, set_of) = partition.sets();
    let mut symbols = vec![Vec::new(); sets.len()];
    for (symbol, blocks) in job.symbols.iter().zip(&reach) {
        symbols[blocks.first().map_or(0, |&block| set_of[block])].push(symbol.clone());
    }
    let conditioned =
        job.condition.as_ref().map(|_| reach[job.symbols.len()].first().map_or(0, |&block| set_of[block]));
    let needed = sets
        .iter()
        .zip(symbols)
        .enumerate()
        .filter(|(set, (_, symbols))| !symbols.is_empty() || conditioned == Some(*set));
    count_copies(needed.map(|(set, (blocks, symbols))| {
        job.part(blocks, &symbols, job.condition.as_ref().filter(|_| conditioned == Some(set)))
    }))
}

fn count_copies(jobs: impl Iterator<Item = Job>) -> Vec<(Job, usize)> {
    let (mut distinct, mut index) = (Vec::new(), FxHashMap::default());
    for job in jobs {
        let position = *index.entry(job).or_insert_with_key(|job| {
            distinct.push((job.clone(), 0));
            distinct.len() - 1
        });
        distinct[position].1 += 1;
    }
    distinct
}
