//! Which symbols make the cosets, which groups fill the lanes, and what that will cost.

use itertools::Itertools;

use super::arithmetic::planes;
use super::packed::PackedMass;
use super::registers::TILE;
use super::simd::LANES;
use crate::engine::cost;
use crate::engine::job::{Job, Partition};
use crate::expr::{Algebra, Echelon, Poly};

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
/// A key with no more bits is counted by masks, and gains nothing from groups that only make it shorter.
const NARROW_KEY: usize = 6;
/// With packed masses, the keys of all turns on a tile are kept.
const MOST_PACKED_TURNS: f64 = 256.0;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Tallying {
    /// A counter for each class and key.
    Dense,
    /// If the keys of a coset may not fit in memory, it is visited several times, each time for a part of them.
    Hashed { passes: u64 },
    /// For tiny cosets, with so many bits for the count of each class.
    Packed { bits: u32 },
}

impl Tallying {
    pub fn passes(self) -> u64 {
        if let Self::Hashed { passes } = self { passes } else { 1 }
    }
}

pub struct Plan {
    pub(super) groups: Vec<GroupPlan>,
    /// The number of groups, from the first, that fill the lanes.
    pub(super) inner: usize,
    /// The symbols that the circuit computes.
    pub(super) remainder: Vec<Poly>,
    pub(super) tallying: Tallying,
    /// So many that their tallies together stay within a few GiB.
    pub(super) most_threads: usize,
    /// The parts that the loops of one coset can be cut into.
    pub(super) most_shares: u64,
    /// Estimated, on one core.
    pub seconds: f64,
}

#[derive(Clone)]
pub(super) struct GroupPlan {
    pub blocks: Vec<usize>,
    /// The symbols that split it into fibres.
    pub symbols: Vec<Poly>,
    outcomes: f64,
}

impl GroupPlan {
    /// The mean size of a fibre, if the symbols take every value that they can.
    fn fibre(&self) -> f64 {
        (self.outcomes / values(&self.symbols)).max(1.0)
    }

    /// No fibre is larger. If the group has every outcome over the field, independent linear symbols cut it evenly.
    fn largest_fibre(&self, job: &Job) -> f64 {
        let (mut echelon, mut largest) = (Echelon::default(), self.outcomes);
        let width: usize = self.blocks.iter().map(|&block| job.blocks[block].law.width).sum();
        for symbol in self.symbols.iter().filter(|symbol| symbol.is_affine() && symbol.atoms().all(Algebra::is_entry)) {
            let order = f64::from(symbol.field.order());
            if order.powi(width as i32) == self.outcomes && echelon.insert(symbol).unwrap_or(false) {
                largest /= order;
            }
        }
        largest
    }

    fn joined(mut self, other: Self) -> Self {
        self.blocks.extend(other.blocks);
        self.symbols.extend(other.symbols);
        Self { outcomes: self.outcomes * other.outcomes, ..self }
    }
}

fn values(symbols: &[Poly]) -> f64 {
    symbols.iter().map(|symbol| f64::from(symbol.field.order())).product()
}

/// Linear symbols take all their values in a coset, but products few.
fn likely_values(symbols: &[Poly]) -> f64 {
    let share = |symbol: &Poly| if symbol.is_affine() { 1.0 } else { cost::BITS_USED_BY_PRODUCTS };
    symbols.iter().map(|symbol| f64::from(symbol.field.order()).powf(share(symbol))).product()
}

fn coset(groups: &[GroupPlan]) -> f64 {
    groups.iter().map(GroupPlan::fibre).product()
}

fn key_bits(job: &Job, remainder: &[Poly]) -> usize {
    remainder.iter().map(|symbol| planes(symbol.field)).sum::<usize>() + usize::from(job.condition.is_some())
}

/// The classes of all groups, and the pairs of a class of the lanes and a class of the loops.
fn class_counts(job: &Job, groups: &[GroupPlan], inner: usize) -> (f64, f64) {
    let of = |groups: &[GroupPlan]| classes(job, groups.iter().flat_map(|group| &group.blocks));
    (of(groups), of(&groups[..inner]) * of(&groups[inner..]))
}

/// Before the first pair, in nanoseconds.
fn preparing(job: &Job, groups: &[GroupPlan], inner: usize) -> f64 {
    let (classes, class_pairs) = class_counts(job, groups, inner);
    cost::KERNEL_START
        + cost::PREPARED_ITEM * (class_pairs + classes + groups.iter().map(|group| group.outcomes).sum::<f64>())
}

impl Plan {
    /// The cheapest. `None` if the tables that it needs would not fit in memory.
    pub fn new(job: &Job) -> Option<Self> {
        let (groups, remainder) = group(job, Poly::is_affine);
        let tied_by_all = (key_bits(job, &remainder) > NARROW_KEY).then(|| group(job, |_| true));
        let plans = [
            Self::by_cosets(job, groups.clone(), remainder.clone()),
            tied_by_all.and_then(|(groups, remainder)| Self::by_cosets(job, groups, remainder)),
            Self::packed(job, groups, remainder),
        ];
        plans.into_iter().flatten().min_by(|x, y| x.seconds.total_cmp(&y.seconds))
    }

    fn packed(job: &Job, mut groups: Vec<GroupPlan>, remainder: Vec<Poly>) -> Option<Self> {
        while groups.len() > 2
            && groups[0].outcomes < (TILE * LANES) as f64
            && groups[0].outcomes * groups[1].outcomes <= MOST_LANES
        {
            let second = groups.remove(1);
            groups[0] = groups[0].clone().joined(second);
        }
        let (lanes, turns) =
            (groups[0].largest_fibre(job), groups[1..].iter().map(|group| group.largest_fibre(job)).product::<f64>());
        let (bits, (classes, _)) = ((lanes * turns + 1.0).log2().ceil(), class_counts(job, &groups, 1));
        let fits = bits * classes <= f64::from(PackedMass::BITS) && key_bits(job, &remainder) <= 16;
        let is_small = lanes <= LANES as f64
            && turns <= MOST_PACKED_TURNS
            && groups.iter().all(|group| group.outcomes <= LARGEST_BLOCK);
        (fits && is_small && groups.len() > 1 && job.condition.is_none()).then_some(())?;
        let each_pair = cost::TURN / groups[0].outcomes + cost::INNER_GATE * gates(job, &remainder) + cost::PACKED_PAIR;
        let seconds = 1e-9 * (preparing(job, &groups, 1) + job.outcomes() * each_pair);
        let tallying = Tallying::Packed { bits: bits as u32 };
        Some(Self { groups, inner: 1, remainder, tallying, most_threads: usize::MAX, most_shares: 1, seconds })
    }

    fn by_cosets(job: &Job, mut groups: Vec<GroupPlan>, mut remainder: Vec<Poly>) -> Option<Self> {
        for index in 0..groups.len() {
            if coset(&groups) < SMALLEST_COSET.min(job.outcomes().sqrt()) {
                remainder.append(&mut groups[index].symbols);
            }
        }
        let (pairs, size, width, gates) = (job.outcomes(), coset(&groups), job.width() as f64, gates(job, &remainder));
        // In nanoseconds for a pair: a turn of the innermost loop, and the filling of the lanes.
        let overhead = |inner: usize| {
            let (lanes, turns) =
                (coset(&groups[..inner]), groups[inner..].iter().map(|group| group.outcomes).product::<f64>());
            let filling = (cost::FILLED_ENTRY + cost::FILLING_START / lanes) * width + cost::HOISTED_GATE * gates;
            if inner > 1 && lanes > MOST_LANES { f64::INFINITY } else { cost::TURN / lanes + filling / turns }
        };
        let inner = (1..=groups.len()).min_by(|&x, &y| overhead(x).total_cmp(&overhead(y)))?;
        let ((classes, class_pairs), keys) =
            (class_counts(job, &groups, inner), (key_bits(job, &remainder) as f64).exp2());
        let is_dense = keys * classes <= MOST_COUNTERS.min(64.0 * size.max(256.0));
        let sparse_counters = if is_dense { 0.0 } else { (values(&remainder) * classes).min(size) };
        let passes = (sparse_counters / MOST_SPARSE_COUNTERS).ceil().max(1.0);
        if groups.iter().any(|group| group.outcomes > LARGEST_BLOCK)
            || class_pairs > MOST_CLASS_PAIRS
            || passes * pairs / size > 1e18
        {
            return None;
        }
        let run = (coset(&groups[..inner]) / class_counts(job, &groups[..inner], 0).0).max(1.0);
        let (counting, folding) = if is_dense {
            let by_masks = keys * (cost::MASKED_KEY + cost::REDUCED_KEY / run);
            let by_scattering = cost::SCATTER + cost::SCATTER_COUNTER * keys * classes + cost::SCATTER_START / run;
            let keys_met = (cost::FOLDED_KEY + cost::FOLDED_CLASS * classes) * likely_values(&remainder).min(size);
            (by_masks.min(by_scattering), keys_met + cost::SCANNED_COUNTER * keys * classes)
        } else {
            let hashing = cost::HASHED_KEY + cost::HASHED_COUNTER * sparse_counters / passes;
            (hashing + cost::FURTHER_PASS * (passes - 1.0), cost::FOLDED_HASHED_COUNTER * sparse_counters)
        };
        let each_pair = overhead(inner) + cost::INNER_GATE * gates / groups.len() as f64 + counting + folding / size;
        let seconds = 1e-9 * (preparing(job, &groups, inner) + pairs * each_pair);
        // A dense counter is 4 bytes, and a hashed one about 100 with its key, its mass and the table's slack.
        let bytes = if is_dense { 4.0 * keys * classes } else { 100.0 * sparse_counters / passes };
        let most_shares = coset(&groups[inner..]).min(pairs / 1e5).max(1.0) as u64;
        let tallying = if is_dense { Tallying::Dense } else { Tallying::Hashed { passes: passes as u64 } };
        Some(Self {
            groups,
            inner,
            remainder,
            tallying,
            most_threads: (4e9 / bytes).max(1.0) as usize,
            most_shares,
            seconds,
        })
    }
}

/// Groups tied by the short symbols that `may_tie`, and the symbols that are left.
fn group(job: &Job, may_tie: impl Fn(&Poly) -> bool) -> (Vec<GroupPlan>, Vec<Poly>) {
    let mut partition = Partition::new(job.blocks.len());
    let (mut local, mut remainder) = (Vec::new(), Vec::new());
    let largest = LARGEST_GROUP.min(job.outcomes().sqrt());
    let reaches = job.symbols.iter().map(|symbol| (job.blocks_of(symbol.atoms()), symbol));
    for (blocks, symbol) in reaches.sorted_by_key(|(blocks, _)| blocks.len()) {
        let leaders = blocks.iter().map(|&block| partition.leader(block)).unique().collect_vec();
        let joined = job.outcomes_of((0..job.blocks.len()).filter(|&block| leaders.contains(&partition.leader(block))));
        if leaders.len() == 1 || leaders.len() > 1 && may_tie(symbol) && joined <= largest {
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
        |count: usize, cells: usize| (1..=count).map(|i| (cells - 1 + i) as f64 / i as f64).product::<f64>().round();
    laws.map(|(count, block)| multisets(count, block.law.outcomes_by_probability().len())).product()
}

/// Roughly the gates of the circuit. Those behind a comparison or a lift count more, as they are rarely hoisted.
fn gates(job: &Job, remainder: &[Poly]) -> f64 {
    let circuit = Job { symbols: remainder.to_vec(), ..job.clone() };
    let widest = circuit.polys().iter().map(|poly| planes(poly.field)).max().unwrap_or(1) as f64;
    let has_derived = circuit.polys().iter().flat_map(Poly::atoms).any(|atom| !Algebra::is_entry(atom));
    // A product of w-bit symbols takes about w² full adders of 4 gates, and over F_2 one gate.
    circuit.terms() * widest * (4.0 * widest - 3.0) * if has_derived { 4.0 } else { 1.0 }
}
