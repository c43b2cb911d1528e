//! Which symbols make the cosets, which groups fill the lanes, and what that will cost.

use itertools::Itertools;

use super::arithmetic::planes;
use crate::engine::cost;
use crate::engine::job::{Job, Partition};
use crate::expr::{Algebra, Poly};

/// The outcomes of a group that a symbol ties together.
const LARGEST_GROUP: f64 = 65536.0;
/// The outcomes of a group of one block.
const LARGEST_BLOCK: f64 = (1u64 << 22) as f64;
/// A smaller coset would not fill enough vectors to pay for its fold.
const SMALLEST_COSET: f64 = 4096.0;
const MOST_LANES: f64 = (1u64 << 17) as f64;
/// Pairs of a class of the lanes and a class of the loops.
const MOST_CLASS_PAIRS: f64 = (1u64 << 24) as f64;
/// Counters of a worker's dense tally, and of its sparse one.
const MOST_COUNTERS: f64 = (1u64 << 26) as f64;
const MOST_SPARSE_COUNTERS: f64 = (1u64 << 22) as f64;

pub struct Plan {
    pub(super) groups: Vec<GroupPlan>,
    /// The number of groups, from the first, that fill the lanes.
    pub(super) inner: usize,
    /// The symbols that the circuit computes.
    pub(super) remainder: Vec<Poly>,
    pub(super) is_dense: bool,
    /// If the keys of a coset may not fit in memory, it is visited this often, each time for a part of them.
    pub(super) passes: u64,
    /// So many that their tallies together stay within a few GiB.
    pub(super) most_threads: usize,
    /// The parts that the loops of one coset can be cut into.
    pub(super) most_shares: u64,
    /// Estimated, on one core.
    pub seconds: f64,
}

pub(super) struct GroupPlan {
    pub blocks: Vec<usize>,
    /// The symbols that split it into fibres.
    pub symbols: Vec<Poly>,
    outcomes: f64,
}

impl GroupPlan {
    /// The mean size of a fibre, if the symbols take every value that they can.
    fn fibre(&self) -> f64 {
        (self.outcomes / self.symbols.iter().map(|symbol| f64::from(symbol.field.order())).product::<f64>()).max(1.0)
    }
}

impl Plan {
    /// `None` if the tables that it needs would not fit in memory.
    pub fn new(job: &Job) -> Option<Self> {
        let (mut groups, mut remainder) = group(job);
        let coset = |groups: &[GroupPlan]| groups.iter().map(GroupPlan::fibre).product::<f64>();
        for index in 0..groups.len() {
            if coset(&groups) < SMALLEST_COSET.min(job.outcomes().sqrt()) {
                remainder.append(&mut groups[index].symbols);
            }
        }
        let (pairs, coset, width) = (job.outcomes(), coset(&groups), job.width() as f64);
        let bits =
            remainder.iter().map(|symbol| planes(symbol.field)).sum::<usize>() + usize::from(job.condition.is_some());
        let gates = gates(job, &remainder);
        // In nanoseconds for a pair: a turn of the innermost loop, and the filling of the lanes.
        let overhead = |inner: usize| {
            let lanes: f64 = groups[..inner].iter().map(GroupPlan::fibre).product();
            let turns: f64 = groups[inner..].iter().map(|group| group.outcomes).product();
            let filling = (cost::FILLED_ENTRY + cost::FILLING_START / lanes) * width + cost::HOISTED_GATE * gates;
            if inner > 1 && lanes > MOST_LANES { f64::INFINITY } else { cost::TURN / lanes + filling / turns }
        };
        let inner = (1..=groups.len()).min_by(|&x, &y| overhead(x).total_cmp(&overhead(y)))?;
        let classes_in = |groups: &[GroupPlan]| classes(job, groups.iter().flat_map(|group| &group.blocks));
        let (classes, class_pairs) = (classes_in(&groups), classes_in(&groups[..inner]) * classes_in(&groups[inner..]));
        let keys = (bits as f64).exp2();
        let is_dense = keys * classes <= MOST_COUNTERS.min(64.0 * coset.max(256.0));
        let alphabet: f64 = remainder.iter().map(|symbol| f64::from(symbol.field.order())).product();
        let sparse_counters = if is_dense { 0.0 } else { (alphabet * classes).min(coset) };
        let passes = (sparse_counters / MOST_SPARSE_COUNTERS).ceil().max(1.0);
        if groups.iter().any(|group| group.outcomes > LARGEST_BLOCK)
            || class_pairs > MOST_CLASS_PAIRS
            || passes * pairs / coset > 1e18
        {
            return None;
        }
        let lanes: f64 = groups[..inner].iter().map(GroupPlan::fibre).product();
        let stretch = (lanes / classes_in(&groups[..inner])).max(1.0);
        let (counting, folding) = if is_dense {
            let by_masks = keys * (cost::MASKED_KEY + cost::REDUCED_KEY / stretch);
            let by_scattering = cost::SCATTER + cost::SCATTER_COUNTER * keys * classes + cost::SCATTER_START / stretch;
            (
                by_masks.min(by_scattering),
                cost::FOLDED_KEY * alphabet.min(coset) + cost::SCANNED_COUNTER * keys * classes,
            )
        } else {
            let hashing = cost::HASHED_KEY + cost::HASHED_COUNTER * sparse_counters / passes;
            (hashing + cost::FURTHER_PASS * (passes - 1.0), cost::FOLDED_HASHED_COUNTER * sparse_counters)
        };
        let innermost_gates = gates / groups.len() as f64;
        let prepared = class_pairs + classes + groups.iter().map(|group| group.outcomes).sum::<f64>();
        let each_pair = overhead(inner) + cost::INNER_GATE * innermost_gates + counting + folding / coset;
        let seconds = 1e-9 * (cost::KERNEL_START + cost::PREPARED_ITEM * prepared + pairs * each_pair);
        // A dense counter is 4 bytes, and a hashed one about 100 with its key, its mass and the table's slack.
        let bytes = if is_dense { 4.0 * keys * classes } else { 100.0 * sparse_counters / passes };
        let most_shares =
            groups[inner..].iter().map(GroupPlan::fibre).product::<f64>().min(pairs / 1e5).max(1.0) as u64;
        Some(Self {
            groups,
            inner,
            remainder,
            is_dense,
            passes: passes as u64,
            most_threads: (4e9 / bytes).max(1.0) as usize,
            most_shares,
            seconds,
        })
    }
}

/// Groups tied by the short linear symbols, and the symbols that are left.
fn group(job: &Job) -> (Vec<GroupPlan>, Vec<Poly>) {
    let mut partition = Partition::new(job.blocks.len());
    let (mut local, mut remainder) = (Vec::new(), Vec::new());
    let largest = LARGEST_GROUP.min(job.outcomes().sqrt());
    for (blocks, symbol) in job
        .symbols
        .iter()
        .map(|symbol| (job.blocks_of(symbol.atoms()), symbol))
        .sorted_by_key(|(blocks, _)| blocks.len())
    {
        let leaders = blocks.iter().map(|&block| partition.leader(block)).unique().collect_vec();
        let joined = job.outcomes_of((0..job.blocks.len()).filter(|&block| leaders.contains(&partition.leader(block))));
        if leaders.len() == 1 || leaders.len() > 1 && symbol.is_affine() && joined <= largest {
            partition.join(&blocks);
            local.push((blocks[0], symbol.clone()));
        } else {
            remainder.push(symbol.clone());
        }
    }
    let (sets, set_of) = partition.sets();
    let plan = |blocks: Vec<usize>| GroupPlan {
        outcomes: job.outcomes_of(blocks.iter().copied()),
        blocks,
        symbols: Vec::new(),
    };
    let mut groups = sets.into_iter().map(plan).collect_vec();
    local.into_iter().for_each(|(block, symbol)| groups[set_of[block]].symbols.push(symbol));
    (groups, remainder)
}

/// At most how many weight classes the blocks have: for each law, the multisets of its cells.
fn classes<'a>(job: &Job, blocks: impl Iterator<Item = &'a usize>) -> f64 {
    let laws = blocks
        .map(|&block| &job.blocks[block])
        .sorted_by_key(|block| block.id)
        .dedup_by_with_count(|x, y| x.id == y.id);
    let multisets =
        |count: usize, cells: usize| (1..=count).map(|i| (cells - 1 + i) as f64 / i as f64).product::<f64>();
    laws.map(|(count, block)| multisets(count, block.law.cell_counts().len())).product()
}

/// Roughly the gates of the circuit. Those behind a comparison or a lift count more, as they are rarely hoisted.
fn gates(job: &Job, remainder: &[Poly]) -> f64 {
    let circuit = Job { symbols: remainder.to_vec(), ..job.clone() };
    let widest = circuit.polys().iter().map(|poly| planes(poly.field)).max().unwrap_or(1) as f64;
    let has_derived = circuit.polys().iter().flat_map(Poly::atoms).any(|atom| !Algebra::is_entry(atom));
    // A product of w-bit symbols takes about w² full adders of 4 gates, and over F_2 one gate.
    circuit.terms() * widest * (4.0 * widest - 3.0) * if has_derived { 4.0 } else { 1.0 }
}
