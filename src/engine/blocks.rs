//! Answering questions about many independent blocks from the outcomes of one.
//!
//! A [`BlockSplit`] divides a source into independent blocks, so that each of some symbols is either *local*, a function
//! z of one block, or *global*, a sum G = Σ g_k with a term from each block. A block here is a union of the model's
//! blocks, such as one row of A with the same row of B. Blocks with the same law and the same functions are of one
//! *kind*, and only one block of each kind is listed. So the work on a split does not grow with the number of blocks.
//!
//! `decoding` decides whether some symbols determine others, `entropy` bounds entropies, and `adjacency` decides
//! whether a characteristic graph is complete. The first two rest on the linear algebra of `subgroup`.

mod adjacency;
mod decoding;
mod entropy;
pub(super) mod subgroup;

use std::ops::Range;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

pub use decoding::Decoding;

use super::job::{Job, Partition};
use super::measure::Cache;
use super::{Distribution, Listing, cost};
use crate::base::error::Result;
use crate::base::limits;
use crate::base::meter::NANOSECOND;
use crate::exact::Real;
use crate::exact::field::Field;
use crate::expr::Poly;
use crate::source::Weights;

/// A symbol that reads at most this many blocks is made local, by joining those blocks, if they can still be listed.
const MAX_JOINED: usize = 8;
/// The limit on the number of blocks times the number of global symbols, each pair of which needs a polynomial.
const MAX_GLOBAL_TERMS: usize = limits::EXPANDED_TERMS;
/// The estimated nanoseconds of comparing the values of two lists of symbols, for each outcome.
const LISTED_VALUE: f64 = 150.0;

/// Some lists of symbols on a source that is split into independent blocks. Methods name the lists by their positions.
pub struct BlockSplit {
    pub kinds: Vec<BlockKind>,
    /// For each list, where each of its symbols went.
    pub places: Vec<Vec<Place>>,
    /// For each list, the fields of its global symbols.
    global_fields: Vec<Vec<Field>>,
    distribution: Distribution,
}

/// What one symbol of a list is in a [`BlockSplit`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// It reads no block.
    Constant,
    /// It is the list's local symbol number `index` in block number `copy` of a kind.
    Local { kind: usize, copy: usize, index: usize },
    /// It is its constant term plus the list's global symbol with this number.
    Global(usize),
}

/// Blocks that are alike, with the outcomes of one of them.
pub struct BlockKind {
    /// The number of such blocks.
    pub copies: usize,
    /// For each block, the indices of the model's blocks that it unites.
    members: Vec<Vec<usize>>,
    /// One block. For each list in turn, its symbols are the local ones and then the terms of the global ones.
    job: Job,
    /// The positions of those runs among the job's symbols. Run number [`Part::variable`] belongs to a part.
    runs: Vec<Range<usize>>,
    /// The outcomes of the block that have a positive probability, with one variable for each run.
    pub listing: Listing,
    /// The joint entropies of parts, by their variables in rising order.
    entropies: Cache<Vec<usize>, Real>,
}

/// The symbols that one block has of a list.
#[derive(Clone, Copy)]
pub enum Part {
    /// The local symbols of the list at this position.
    Local(usize),
    /// The block's terms of the global symbols of the list at this position.
    Terms(usize),
}

impl Part {
    /// The number of the variable that holds this part in a kind's listing.
    fn variable(self) -> usize {
        match self {
            Self::Local(list) => 2 * list,
            Self::Terms(list) => 2 * list + 1,
        }
    }

    fn locals(lists: &[usize]) -> Vec<Self> {
        lists.iter().copied().map(Self::Local).collect()
    }

    fn terms(lists: &[usize]) -> Vec<Self> {
        lists.iter().copied().map(Self::Terms).collect()
    }
}

impl BlockKind {
    /// The number of outcomes of one block.
    pub fn outcomes(&self) -> usize {
        self.listing.class_of.len()
    }

    /// The symbols of a part, as polynomials in the entries of one block.
    pub fn symbols(&self, part: Part) -> &[Poly] {
        &self.job.symbols[self.runs[part.variable()].clone()]
    }

    /// The values of some parts on an outcome, one part after another.
    pub fn values(&self, parts: &[Part], outcome: usize) -> Vec<u32> {
        parts.iter().flat_map(|&part| self.listing.values(part.variable(), self.symbols(part), outcome)).collect()
    }

    /// For each outcome, the first outcome on which all of some parts have the same values.
    pub fn representatives(&self, parts: &[Part]) -> Vec<u32> {
        let mut representatives = vec![0; self.outcomes()];
        for &part in parts.iter().filter(|&&part| !self.symbols(part).is_empty()) {
            let mut first_with = FxHashMap::default();
            let labels = &self.listing.labels[part.variable()];
            for (outcome, (representative, &label)) in representatives.iter_mut().zip(labels).enumerate() {
                *representative = *first_with.entry((*representative, label)).or_insert(outcome as u32);
            }
        }
        representatives
    }

    /// Pairs of outcomes that agree on the local symbols of some lists. Whenever two outcomes agree on those, the
    /// difference of their `terms` is a combination of the differences within these pairs.
    fn generating_pairs(&self, lists: &[usize], terms: &[Part]) -> Vec<[usize; 2]> {
        let (same_locals, same_terms) = (self.representatives(&Part::locals(lists)), self.representatives(terms));
        let mut seen = FxHashSet::default();
        let pairs = same_locals.iter().enumerate().map(|(outcome, &first)| [outcome, first as usize]);
        pairs.filter(|&[x, y]| same_terms[x] != same_terms[y] && seen.insert([same_terms[x], same_terms[y]])).collect()
    }
}

impl Distribution {
    /// Splits the source into blocks on which every symbol of the `lists` is local or global. The symbols of the first
    /// `local_lists` lists are all made local.
    ///
    /// `None` if that leaves a single block, if a condition ties the blocks together, or if listing one block of each
    /// kind would take more than `seconds`.
    pub fn split_into_blocks(&self, lists: &[&[Poly]], local_lists: usize, seconds: f64) -> Result<Option<BlockSplit>> {
        if self.condition.is_some() || self.blocks.len() == 1 || !self.schema.field.multiplies() {
            return Ok(None);
        }
        let job = self.job(&lists.concat())?;
        let lengths = lists.iter().map(|list| list.len()).collect_vec();
        // No term may read two blocks.
        let mut partition = Partition::new(job.blocks.len());
        job.summands(&job.symbols).0.iter().for_each(|blocks| partition.join(blocks));
        let reads = job.symbols.iter().map(|symbol| job.blocks_of(symbol.atoms())).collect_vec();
        reads[..lengths[..local_lists].iter().sum()].iter().for_each(|blocks| partition.join(blocks));
        for partition in coarsenings(partition, &reads).into_iter().rev() {
            let Some(plan) = Plan::new(&job, &lengths, partition.clone().sets()) else { continue };
            if plan.kinds.iter().map(|kind| kind.members.len()).sum::<usize>() > 1 && plan.seconds() <= seconds {
                return plan.list(self).map(Some);
            }
        }
        Ok(None)
    }

    /// The split of a source with this many like `groups` of rows, from its template, which has two. Each group is a
    /// block, and so are all other rows together. The symbols must treat all groups alike, and `group_of_atom` says which
    /// of the two an entry belongs to, if either.
    ///
    /// The split has the outcomes of each kind of block, but its `places` and `members` are those of the template.
    pub fn split_template(
        &self,
        lists: &[&[Poly]],
        group_of_atom: &[Option<usize>],
        groups: usize,
        seconds: f64,
    ) -> Result<Option<BlockSplit>> {
        const OTHER_ROWS: usize = 2;
        if self.condition.is_some() || !self.schema.field.multiplies() {
            return Ok(None);
        }
        let job = self.job(&lists.concat())?;
        let block_of = self.blocks.iter().map(|block| group_of_atom[block.entries[0] as usize].unwrap_or(OTHER_ROWS));
        let block_of = block_of.collect_vec();
        if !job.summands(&job.symbols).0.iter().all(|tied| tied.iter().map(|&block| block_of[block]).all_equal()) {
            return Ok(None);
        }
        let members = [0, 1, OTHER_ROWS].map(|block| block_of.iter().positions(|&other| other == block).collect_vec());
        let lengths = lists.iter().map(|list| list.len()).collect_vec();
        let Some(mut plan) = Plan::new(&job, &lengths, (members.to_vec(), block_of)) else { return Ok(None) };
        let has_both_groups = |kind: &&mut PlannedKind| members[..2].iter().all(|group| kind.members.contains(group));
        let Some(kind) = plan.kinds.iter_mut().find(has_both_groups) else { return Ok(None) };
        kind.copies += groups - 2;
        if plan.seconds() > seconds {
            return Ok(None);
        }
        // The weights of a template are polynomials even if they are constant, and integers are much faster.
        let mut source = self.clone();
        if let Weights::Symbolic(weights) = &self.weights
            && weights.iter().all(|weight| weight.constant().is_some())
        {
            source.weights = Weights::new(weights.to_vec(), false);
        }
        plan.list(&source).map(Some)
    }
}

/// A partition of the model's blocks, and then ever coarser ones that make the shortest global symbols local. `reads`
/// has the model's blocks that each symbol reads.
fn coarsenings(mut partition: Partition, reads: &[Vec<usize>]) -> Vec<Partition> {
    let span = |blocks: &&Vec<usize>| blocks.iter().map(|&block| partition.leader(block)).unique().count();
    let by_span = reads.iter().into_group_map_by(span);
    let mut partitions = vec![partition.clone()];
    for symbols in (2..=MAX_JOINED).filter_map(|span| by_span.get(&span)) {
        symbols.iter().for_each(|blocks| partition.join(blocks));
        partitions.push(partition.clone());
    }
    partitions
}

/// A [`BlockSplit`] before its outcomes are listed.
struct Plan {
    kinds: Vec<PlannedKind>,
    places: Vec<Vec<Place>>,
    global_fields: Vec<Vec<Field>>,
}

/// A [`BlockKind`] before its outcomes are listed.
struct PlannedKind {
    copies: usize,
    members: Vec<Vec<usize>>,
    job: Job,
    /// The lengths of the runs of symbols.
    lengths: Vec<usize>,
}

impl Plan {
    /// Shares the symbols of a job out among blocks. The symbols are lists of these `lengths`. `members` has the model's
    /// blocks in each block, and `block_of` is its inverse. No term may read two blocks.
    ///
    /// `None` if there are too many global symbols.
    fn new(job: &Job, lengths: &[usize], (members, block_of): (Vec<Vec<usize>>, Vec<usize>)) -> Option<Self> {
        // For each block, its runs of symbols.
        let mut runs = vec![vec![Vec::new(); 2 * lengths.len()]; members.len()];
        let mut is_read = vec![false; members.len()];
        let (mut places, mut global_fields) = (vec![Vec::new(); lengths.len()], vec![Vec::new(); lengths.len()]);
        let list_of_each = lengths.iter().enumerate().flat_map(|(list, &length)| std::iter::repeat_n(list, length));
        let mut global_terms = 0;
        for (symbol, list) in job.symbols.iter().zip(list_of_each) {
            let varying = symbol.terms().iter().filter(|(monomial, _)| !monomial.is_empty()).cloned();
            let mut terms = varying.into_group_map_by(|(monomial, _)| block_of[job.blocks_of([monomial[0].0])[0]]);
            terms.keys().for_each(|&block| is_read[block] = true);
            let place = match terms.keys().copied().at_most_one().ok() {
                Some(None) => Place::Constant,
                Some(Some(block)) => {
                    let locals = &mut runs[block][Part::Local(list).variable()];
                    locals.push(symbol.clone());
                    // Until the kinds are known, `copy` holds the number of the block.
                    Place::Local { kind: 0, copy: block, index: locals.len() - 1 }
                }
                None => {
                    global_terms += members.len();
                    if global_terms > MAX_GLOBAL_TERMS {
                        return None;
                    }
                    for (block, runs) in runs.iter_mut().enumerate() {
                        let term = Poly::new(symbol.field, terms.remove(&block).unwrap_or_default());
                        runs[Part::Terms(list).variable()].push(term);
                    }
                    global_fields[list].push(symbol.field);
                    Place::Global(global_fields[list].len() - 1)
                }
            };
            places[list].push(place);
        }

        let (mut kinds, mut kind_numbers) = (Vec::<PlannedKind>::new(), FxHashMap::default());
        let mut kind_and_copy = vec![(0, 0); members.len()];
        for (block, (members, runs)) in members.into_iter().zip(runs).enumerate().filter(|(block, _)| is_read[*block]) {
            let key = (job.part(&members, &runs.concat(), None), runs.iter().map(Vec::len).collect_vec());
            let kind = *kind_numbers.entry(key).or_insert_with_key(|(job, lengths)| {
                kinds.push(PlannedKind { copies: 0, members: Vec::new(), job: job.clone(), lengths: lengths.clone() });
                kinds.len() - 1
            });
            kind_and_copy[block] = (kind, kinds[kind].copies);
            kinds[kind].copies += 1;
            kinds[kind].members.push(members);
        }
        for place in places.iter_mut().flatten() {
            if let Place::Local { kind, copy, .. } = place {
                (*kind, *copy) = kind_and_copy[*copy];
            }
        }
        Some(Self { kinds, places, global_fields })
    }

    /// The estimated seconds of listing one block of each kind, and of the work on the lists. It is infinite if the
    /// outcomes are too many to hold.
    fn seconds(&self) -> f64 {
        if self.kinds.iter().map(|kind| kind.job.outcomes()).sum::<f64>() > limits::LISTED_OUTCOMES {
            return f64::INFINITY;
        }
        let lists = self.places.iter().filter(|list| !list.is_empty()).count() as f64;
        let each_outcome = |job: &Job| cost::OUTCOME + cost::TERM * job.terms() + LISTED_VALUE * lists * lists;
        self.kinds.iter().map(|kind| kind.job.outcomes() * each_outcome(&kind.job) * NANOSECOND).sum()
    }

    fn list(self, distribution: &Distribution) -> Result<BlockSplit> {
        distribution.settings.total_work.record(self.seconds());
        let mut kinds = Vec::new();
        for PlannedKind { copies, members, job, lengths } in self.kinds {
            let listing = distribution.list_job(&job, &lengths)?;
            let mut end = 0;
            let runs = lengths.iter().map(|length| {
                end += length;
                end - length..end
            });
            kinds.push(BlockKind { copies, members, runs: runs.collect(), job, listing, entropies: Cache::default() });
        }
        let distribution = distribution.clone();
        Ok(BlockSplit { kinds, places: self.places, global_fields: self.global_fields, distribution })
    }
}

impl BlockSplit {
    /// The fields of the global symbols of some lists, one list after another.
    pub fn global_fields(&self, lists: &[usize]) -> Vec<Field> {
        lists.iter().flat_map(|&list| &self.global_fields[list]).copied().collect()
    }
}
