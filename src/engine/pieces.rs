//! A source in independent pieces, as two encoders and a receiver of some sums see it.
//!
//! A converse for a large source is built from converses for small pieces of it. This file finds the pieces. It is
//! given the symbols that each encoder sees, and the *sums*: the symbols that the receiver wants. The blocks are
//! grouped so that each seen symbol, and each term of a sum, reads one group. Groups that a sum connects form an
//! [`IndependentPart`], and each group of a part is one of its summands.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::job::{Job, Partition};
use super::structured::count_copies;
use super::{Distribution, Listing};
use crate::base::error::Result;
use crate::expr::Poly;

/// A part with more sums than this is not split into summands.
const MAX_SUMS: usize = 8;

/// Some blocks, with what each encoder sees of them, and their terms of the sums. Like pieces compare equal.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct SourcePiece {
    /// Its symbols are those that the first encoder sees, then those that the second sees, and then the sums.
    job: Job,
    /// How many of the job's symbols each encoder sees.
    seen: [usize; 2],
}

/// Some of the sums and the blocks that they read, which no other sum reads.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct IndependentPart {
    /// The part as one piece.
    pub whole: SourcePiece,
    /// Independent pieces whose terms add up to the sums, each with how often it occurs. It is empty if the part is a
    /// single group, or has too many sums to split.
    pub summands: Vec<(SourcePiece, usize)>,
}

/// A job's blocks in groups, so that each seen symbol, and each term of a sum, reads one group.
struct Grouping {
    /// Its symbols are ordered like those of a [`SourcePiece`].
    job: Job,
    /// The blocks of each group.
    blocks: Vec<Vec<usize>>,
    /// For each group, what each encoder sees of it.
    seen: Vec<[Vec<Poly>; 2]>,
    /// For each sum, its term in each group that it reads.
    terms: Vec<FxHashMap<usize, Poly>>,
}

impl SourcePiece {
    /// The number of outcomes of the piece's blocks.
    pub fn outcomes(&self) -> f64 {
        self.job.outcomes()
    }

    /// The piece's terms of the sums.
    pub fn sums(&self) -> &[Poly] {
        &self.job.symbols[self.seen[0] + self.seen[1]..]
    }
}

impl Grouping {
    /// Groups the blocks of a job whose first symbols are the `first` and the `second` that the encoders see. A
    /// condition may tie any blocks together, so it makes them all one group.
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
        let terms_by_group = |sum: &Poly| {
            let placed = sum
                .terms()
                .iter()
                .filter_map(|term| Some((group_of(term.0.iter().map(|(atom, _)| *atom).collect())?, term.clone())));
            placed.into_group_map().into_iter().map(|(group, terms)| (group, Poly::new(sum.field, terms))).collect()
        };
        let terms = sums.iter().map(terms_by_group).collect();
        Self { job, blocks, seen, terms }
    }

    /// The whole sum with this index.
    fn sum(&self, index: usize) -> &Poly {
        &self.job.symbols[self.job.symbols.len() - self.terms.len() + index]
    }

    /// The piece that consists of these groups, with `sums` as what the receiver wants of them.
    fn piece(&self, groups: &[usize], sums: Vec<Poly>) -> SourcePiece {
        let blocks = groups.iter().flat_map(|&group| self.blocks[group].iter().copied()).collect_vec();
        let [first, second] =
            [0, 1].map(|encoder| groups.iter().flat_map(|&group| self.seen[group][encoder].clone()).collect_vec());
        let seen = [first.len(), second.len()];
        SourcePiece { job: self.job.part(&blocks, &[first, second, sums].concat(), self.job.condition.as_ref()), seen }
    }

    /// The part that consists of these groups and the sums with these indices.
    fn part(&self, groups: &[usize], sums: &[usize]) -> IndependentPart {
        let summand = |group: &usize| {
            let zero = |sum: usize| Poly::constant(self.sum(sum).field, 0);
            let term_of = |&sum: &usize| self.terms[sum].get(group).cloned().unwrap_or_else(|| zero(sum));
            self.piece(&[*group], sums.iter().map(term_of).collect())
        };
        let is_split = groups.len() > 1 && sums.len() <= MAX_SUMS;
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

    /// The independent parts that some sum reads, each with how often it occurs. `seen` has the symbols of each
    /// encoder.
    pub fn independent_parts(&self, seen: [&[Poly]; 2], sums: &[Poly]) -> Result<Vec<(IndependentPart, usize)>> {
        let grouping = self.grouping(seen, sums)?;
        let mut parts = Partition::new(grouping.blocks.len());
        grouping.terms.iter().for_each(|terms| parts.join(&terms.keys().copied().collect_vec()));
        let (parts, part_of) = parts.sets();
        let placed = (0..sums.len()).filter_map(|sum| Some((part_of[*grouping.terms[sum].keys().next()?], sum)));
        let sums_of = placed.into_group_map().into_iter().sorted();
        Ok(count_copies(sums_of.map(|(part, sums)| grouping.part(&parts[part], &sums))))
    }

    /// A subset of the sums of which no two read the same group, so that they are independent. It is chosen greedily,
    /// starting with the sums that read the fewest groups.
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

    /// Lists the outcomes of a piece. The listing's three variables are what each encoder sees, and the sums.
    pub fn list_piece(&self, piece: &SourcePiece) -> Result<Listing> {
        self.schema.field.require_multiplication()?;
        self.list_job(&piece.job, &[piece.seen[0], piece.seen[1], piece.sums().len()])
    }
}
