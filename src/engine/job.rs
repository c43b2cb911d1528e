//! A [`Job`], which is all that an engine is given, and two small tools that the engines share: counting in mixed
//! radix, and a union–find structure.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::base::error::Result;
use crate::base::run::Run;
use crate::expr::{Algebra, Atom, Derived, Poly};
use crate::source::{Law, ProbabilityIndex};

/// The question "what is H(symbols | condition)?" on some independent blocks.
///
/// The entries are numbered from 0, block by block. So two jobs that ask the same of like blocks of one source are
/// equal, and need to be computed only once.
#[derive(Clone)]
pub struct Job {
    pub blocks: Vec<JobBlock>,
    /// Polynomials in the entries, and in atoms that are derived from the entries.
    pub symbols: Vec<Poly>,
    /// Only the outcomes on which this polynomial is 1 count.
    pub condition: Option<Poly>,
    /// The definitions of the derived atoms, such as comparisons and ranks.
    pub algebra: Arc<Algebra>,
}

/// One independent block of a job.
#[derive(Clone)]
pub struct JobBlock {
    /// The index of the block's law in the source. Blocks with equal indices have the same law.
    pub id: usize,
    pub law: Arc<Law>,
    /// The block's entries are the `law.width` atoms from this one on.
    pub first_entry: Atom,
    /// Which of the schema's variables the first entry belongs to.
    pub variable: usize,
}

impl Job {
    /// What decides whether two jobs on one source are equal.
    fn identity(&self) -> (Vec<(usize, usize)>, &[Poly], &Option<Poly>) {
        (self.blocks.iter().map(|block| (block.id, block.variable)).collect(), &self.symbols, &self.condition)
    }

    /// The number of entries in all blocks.
    pub fn width(&self) -> usize {
        self.blocks.last().map_or(0, |block| block.first_entry as usize + block.law.width)
    }

    /// The number of outcomes, as a float. It is infinite if it overflows.
    pub fn outcomes(&self) -> f64 {
        self.outcomes_of(0..self.blocks.len())
    }

    /// The number of joint outcomes of the blocks with these indices.
    pub fn outcomes_of(&self, blocks: impl IntoIterator<Item = usize>) -> f64 {
        blocks.into_iter().map(|block| self.blocks[block].law.size() as f64).product()
    }

    /// The index of the block that holds an entry.
    pub fn block_of(&self, entry: Atom) -> usize {
        self.blocks.partition_point(|block| block.first_entry <= entry) - 1
    }

    /// The indices of the blocks that the atoms depend on, in increasing order.
    pub fn blocks_of(&self, atoms: impl IntoIterator<Item = Atom>) -> Vec<usize> {
        self.algebra.entries(atoms).into_iter().map(|entry| self.block_of(entry)).dedup().collect()
    }

    /// The symbols, and the condition after them.
    pub fn polys(&self) -> Vec<Poly> {
        self.symbols.iter().chain(&self.condition).cloned().collect()
    }

    /// About the number of field operations that evaluating the symbols and the condition on one outcome takes.
    pub fn terms(&self) -> f64 {
        let polys = || self.symbols.iter().chain(&self.condition);
        let derived = self
            .algebra
            .closure(polys().flat_map(Poly::atoms))
            .into_iter()
            .filter_map(|atom| self.algebra.definition(atom));
        let length = |poly: &Poly| 1 + poly.terms().iter().map(|(monomial, _)| monomial.len().max(1)).sum::<usize>();
        // A rank or a determinant goes through its matrix once for each pivot, with a product and a sum for each entry.
        let eliminating = |derived: &Derived| {
            let entries = derived.operands.len();
            derived.matrix_rows().map_or(0, |rows| 4 * entries * rows.min(entries / rows))
        };
        let deriving =
            derived.map(|derived| derived.operands.iter().map(length).sum::<usize>() + eliminating(&derived));
        (polys().map(length).sum::<usize>() + deriving.sum::<usize>()) as f64
    }

    /// The finest grouping of the blocks in which every term of `polys` reads one group only. Each polynomial is then a
    /// sum of independent terms, one for each group. Returns the groups, and the index of each block's group.
    pub fn summands(&self, polys: &[Poly]) -> (Vec<Vec<usize>>, Vec<usize>) {
        let mut partition = Partition::new(self.blocks.len());
        for (monomial, _) in polys.iter().flat_map(Poly::terms) {
            partition.join(&self.blocks_of(monomial.iter().map(|(atom, _)| *atom)));
        }
        partition.sets()
    }

    /// The job on the blocks with these indices, with the entries numbered afresh. `symbols` and `condition` must read
    /// only those blocks.
    pub fn part(&self, blocks: &[usize], symbols: &[Poly], condition: Option<&Poly>) -> Self {
        let (mut chosen, mut starts, mut width) = (Vec::new(), FxHashMap::default(), 0);
        for &index in blocks {
            chosen.push(JobBlock { first_entry: width, ..self.blocks[index].clone() });
            starts.insert(index, width);
            width += self.blocks[index].law.width as Atom;
        }
        let rename = |entry| {
            let block = self.block_of(entry);
            starts[&block] + entry - self.blocks[block].first_entry
        };
        let condition =
            condition.and_then(|condition| self.algebra.renamed(std::slice::from_ref(condition), rename).pop());
        Self {
            blocks: chosen,
            symbols: self.algebra.renamed(symbols, rename),
            condition,
            algebra: self.algebra.clone(),
        }
    }

    /// Calls `visit` on each outcome, with the value of every entry and the probability index of every block. Fails if
    /// the run is cancelled on the way.
    pub fn visit(&self, run: &Run, mut visit: impl FnMut(&[u32], &[ProbabilityIndex])) -> Result<()> {
        let (mut entries, mut probability_indices) = (vec![0; self.width()], vec![0; self.blocks.len()]);
        let sizes = self.blocks.iter().map(|block| block.law.size()).collect_vec();
        let (mut indices, mut changed) = (vec![0; sizes.len()], Some(0));
        while let Some(first_changed) = changed {
            for (index, block) in self.blocks.iter().enumerate().skip(first_changed) {
                probability_indices[index] =
                    block.law.outcome(indices[index], &mut entries[block.first_entry as usize..][..block.law.width]);
            }
            visit(&entries, &probability_indices);
            changed = if run.is_cancelled() { None } else { count_up(&mut indices, &sizes) };
        }
        run.checkpoint()
    }
}

impl PartialEq for Job {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for Job {}

impl Hash for Job {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
}

/// Adds 1 to a number in mixed radix whose last digit is the least significant. Returns the position of the first digit
/// that changed, or `None` if the number has wrapped round to 0.
#[inline]
pub fn count_up(digits: &mut [usize], radices: &[usize]) -> Option<usize> {
    for (place, (digit, radix)) in digits.iter_mut().zip(radices).enumerate().rev() {
        *digit += 1;
        if *digit < *radix {
            return Some(place);
        }
        *digit = 0;
    }
    None
}

/// The digits of `index` in mixed radix, with the least significant last.
pub fn digits_of(mut index: u64, radices: &[usize]) -> Vec<usize> {
    let mut digits = vec![0; radices.len()];
    for (digit, &radix) in digits.iter_mut().zip(radices).rev() {
        (index, *digit) = (index / radix as u64, (index % radix as u64) as usize);
    }
    digits
}

/// A partition of the items 0, 1, 2, … into sets that can be joined: a union–find structure. It stores the parent of
/// each item, and the root of a set is its smallest member.
#[derive(Clone)]
pub struct Partition(Vec<usize>);

impl Partition {
    /// Each item in a set by itself.
    pub fn new(items: usize) -> Self {
        Self((0..items).collect())
    }

    /// The smallest member of the item's set.
    pub fn leader(&mut self, mut item: usize) -> usize {
        while self.0[item] != item {
            self.0[item] = self.0[self.0[item]];
            item = self.0[item];
        }
        item
    }

    /// Joins the sets of all these items into one.
    pub fn join(&mut self, items: &[usize]) {
        for pair in items.windows(2) {
            let (x, y) = (self.leader(pair[0]), self.leader(pair[1]));
            self.0[x.max(y)] = x.min(y);
        }
    }

    /// The sets in the order of their leaders, and the index of each item's set.
    pub fn sets(&mut self) -> (Vec<Vec<usize>>, Vec<usize>) {
        let (mut sets, mut set_of): (Vec<Vec<usize>>, Vec<usize>) = (Vec::new(), Vec::new());
        for item in 0..self.0.len() {
            let set = set_of.get(self.leader(item)).copied().unwrap_or(sets.len());
            sets.resize_with(sets.len().max(set + 1), Vec::new);
            sets[set].push(item);
            set_of.push(set);
        }
        (sets, set_of)
    }
}
