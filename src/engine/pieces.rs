//! A source in independent pieces, as two encoders and a receiver of sums see it.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::job::{Job, Partition};
use super::structured::count_copies;
use super::{Distribution, Listing};
use crate::base::error::Result;
use crate::expr::Poly;

/// A part with more sums than this is not split into summands.
const MOST_SUMS: usize = 8;

/// Some blocks, with what each encoder sees of them, and their share of the sums. Like pieces are equal.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct SourcePiece {
    job: Job,
    /// How many of the job's symbols each encoder sees.
    seen: [usize; 2],
}

/// A piece whose sums read no other.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct IndependentPart {
    pub whole: SourcePiece,
    /// Independent pieces whose shares add up to the sums, each with how often it occurs. There may be none.
    pub summands: Vec<(SourcePiece, usize)>,
}

/// A job's blocks in groups, so that each seen symbol, and each term of a sum, reads one group.
struct Grouping {
    job: Job,
    blocks: Vec<Vec<usize>>,
    /// For each group, what each encoder sees of it.
    seen: Vec<[Vec<Poly>; 2]>,
    /// For each sum, its share in each group that it reads.
    shares: Vec<FxHashMap<usize, Poly>>,
}

impl SourcePiece {
    pub fn outcomes(&self) -> f64 {
        self.job.outcomes()
    }

    pub fn sums(&self) -> &[Poly] {
        &self.job.symbols[self.seen[0] + self.seen[1]..]
    }
}

impl Grouping {
    fn new(job: Job, [first, second]: [usize; 2]) -> Self {
        let (seen_symbols, sums) = job.symbols.split_at(first + second);
        let mut partition = Partition::new(job.blocks.len());
        job.summands(sums).0.iter().for_each(|blocks| partition.join(blocks));
        seen_symbols.iter().for_each(|symbol| partition.join(&job.blocks_of(symbol.atoms())));
        if job.condition.is_some() {
            partition.join(&(0..job.blocks.len()).collect_vec());
        }
        let (blocks, group_of_block) = partition.sets();
        let group_of = |atoms: Vec<_>| job.blocks_of(atoms).first().map(|&block| group_of_block[block]);
        let mut seen = vec![[Vec::new(), Vec::new()]; blocks.len()];
        for (index, symbol) in seen_symbols.iter().enumerate() {
            if let Some(group) = group_of(symbol.atoms().collect()) {
                seen[group][usize::from(index >= first)].push(symbol.clone());
            }
        }
        let shares_of = |sum: &Poly| {
            let placed = sum
                .terms()
                .iter()
                .filter_map(|term| Some((group_of(term.0.iter().map(|(atom, _)| *atom).collect())?, term.clone())));
            placed.into_group_map().into_iter().map(|(group, terms)| (group, Poly::new(sum.field, terms))).collect()
        };
        let shares = sums.iter().map(shares_of).collect();
        Self { job, blocks, seen, shares }
    }

    fn sum(&self, index: usize) -> &Poly {
        &self.job.symbols[self.job.symbols.len() - self.shares.len() + index]
    }

    fn piece(&self, groups: &[usize], sums: Vec<Poly>) -> SourcePiece {
        let blocks = groups.iter().flat_map(|&group| self.blocks[group].iter().copied()).collect_vec();
        let [first, second] =
            [0, 1].map(|encoder| groups.iter().flat_map(|&group| self.seen[group][encoder].clone()).collect_vec());
        let seen = [first.len(), second.len()];
        SourcePiece { job: self.job.part(&blocks, &[first, second, sums].concat(), self.job.condition.as_ref()), seen }
    }

    fn part(&self, groups: &[usize], sums: &[usize]) -> IndependentPart {
        let summand = |group: &usize| {
            let zero = |sum: usize| Poly::constant(self.sum(sum).field, 0);
            let share = |&sum: &usize| self.shares[sum].get(group).cloned().unwrap_or_else(|| zero(sum));
            self.piece(&[*group], sums.iter().map(share).collect())
        };
        let is_split = groups.len() > 1 && sums.len() <= MOST_SUMS;
        IndependentPart {
            whole: self.piece(groups, sums.iter().map(|&sum| self.sum(sum).clone()).collect()),
            summands: if is_split { count_copies(groups.iter().map(summand)) } else { Vec::new() },
        }
    }
}

impl Distribution {
    fn grouping(&self, seen: [&[Poly]; 2], sums: &[Poly]) -> Result<Grouping> {
        Ok(Grouping::new(self.job(&[seen[0], seen[1], sums].concat())?, seen.map(<[Poly]>::len)))
    }

    /// The parts that some of the sums read, each with how often it occurs.
    pub fn independent_parts(&self, seen: [&[Poly]; 2], sums: &[Poly]) -> Result<Vec<(IndependentPart, usize)>> {
        let grouping = self.grouping(seen, sums)?;
        let mut parts = Partition::new(grouping.blocks.len());
        grouping.shares.iter().for_each(|shares| parts.join(&shares.keys().copied().collect_vec()));
        let (parts, part_of) = parts.sets();
        let placed = (0..sums.len()).filter_map(|sum| Some((part_of[*grouping.shares[sum].keys().next()?], sum)));
        let sums_of = placed.into_group_map().into_iter().sorted();
        Ok(count_copies(sums_of.map(|(part, sums)| grouping.part(&parts[part], &sums))))
    }

    /// Some of the sums that read no block in common, those that read the fewest first.
    pub fn disjoint_sums(&self, seen: [&[Poly]; 2], sums: &[Poly]) -> Result<Vec<Poly>> {
        let (read, job) = (self.schema.resolved(sums)?, self.job(&seen.concat())?);
        let mut tied = Partition::new(job.blocks.len());
        job.symbols.iter().for_each(|symbol| tied.join(&job.blocks_of(symbol.atoms())));
        let block_of: FxHashMap<_, _> = self
            .blocks
            .iter()
            .zip(0..)
            .flat_map(|(block, index)| block.entries.iter().map(move |&entry| (entry, index)))
            .collect();
        let mut groups_of = |sum: &Poly| {
            let entries = self.schema.algebra.entries(sum.atoms());
            entries.iter().map(|entry| tied.leader(block_of[entry])).sorted().dedup().collect_vec()
        };
        let (mut is_taken, mut chosen) = (vec![false; job.blocks.len()], Vec::new());
        for (groups, sum) in read.iter().map(&mut groups_of).zip(sums).sorted_by_key(|(groups, _)| groups.len()) {
            if !groups.is_empty() && groups.iter().all(|&group| !is_taken[group]) {
                groups.into_iter().for_each(|group| is_taken[group] = true);
                chosen.push(sum.clone());
            }
        }
        Ok(chosen)
    }

    /// The outcomes of a piece, with what each encoder sees and with its sums.
    pub fn list_piece(&self, piece: &SourcePiece) -> Result<Listing> {
        self.schema.field.require_multiplication()?;
        self.list_job(&piece.job, &[piece.seen[0], piece.seen[1], piece.sums().len()])
    }
}
