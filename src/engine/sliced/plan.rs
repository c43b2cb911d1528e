//! The plan of a sliced enumeration: which symbols make the cosets, which groups fill the lanes, how keys are tallied,
//! and what that will cost.
//!
//! A few candidate plans are built and the cheapest is taken. Any plan gives the same counts. `sliced.rs` defines the
//! terms, and `cost.rs` has the constants of the estimates.

use itertools::Itertools;

use super::arithmetic::planes;
use super::packed::PackedMass;
use super::registers::TILE;
use super::simd::LANES;
use crate::engine::cost;
use crate::engine::job::{Job, Partition};
use crate::expr::{Algebra, Echelon, Poly};

/// The most outcomes of a group that a symbol ties together.
const MAX_GROUP_OUTCOMES: f64 = 65536.0;
/// The most outcomes of any group, even one that is a single block, since all are listed in memory.
const MAX_BLOCK_OUTCOMES: f64 = (1u64 << 22) as f64;
/// A coset with fewer outcomes would not fill enough vectors to pay for its fold.
const MIN_COSET_OUTCOMES: f64 = 4096.0;
/// The most lanes that several groups together may fill.
const MAX_LANES: f64 = (1u64 << 17) as f64;
/// The most entries of the table that combines a class of the lanes with a class of the loops.
const MAX_CLASS_PAIRS: f64 = (1u64 << 24) as f64;
/// The most counters in a worker's dense tally.
const MAX_COUNTERS: f64 = (1u64 << 26) as f64;
/// The most counters in a worker's hashed tally.
const MAX_SPARSE_COUNTERS: f64 = (1u64 << 22) as f64;
/// A key of at most this many bits is counted by masks, so it does not pay to shorten it with larger groups.
const NARROW_KEY_BITS: usize = 6;
/// The most iterations of the loops in a coset with a packed tally, which stores the keys of all of them.
const MAX_PACKED_ITERATIONS: f64 = 256.0;

/// How the keys of a coset are counted.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum TallyKind {
    /// A counter for each class and key.
    Dense,
    /// In a hash table. If the keys of a coset may not fit in memory, the coset is visited in several `passes`, each of
    /// which counts the keys that hash to it.
    Hashed { passes: u64 },
    /// For tiny cosets: a whole mass is one integer, with `bits` bits for the count of each class. See `packed.rs`.
    Packed { bits: u32 },
}

impl TallyKind {
    /// How many times each coset is visited.
    pub fn passes(self) -> u64 {
        if let Self::Hashed { passes } = self { passes } else { 1 }
    }
}

/// How a job will be enumerated.
pub struct Plan {
    /// All groups, with the inner ones first.
    pub(super) groups: Vec<GroupPlan>,
    /// The number of groups, from the first, that fill the lanes.
    pub(super) inner: usize,
    /// The symbols that make no fibres, and that the circuit therefore computes.
    pub(super) remainder: Vec<Poly>,
    pub(super) tally_kind: TallyKind,
    /// The most threads whose tallies together stay within a few GiB.
    pub(super) max_threads: usize,
    /// The most parts that the loops of one coset are worth cutting into.
    pub(super) max_parts: u64,
    /// The estimated time on one core.
    pub seconds: f64,
}

/// One group of blocks.
#[derive(Clone)]
pub(super) struct GroupPlan {
    /// The indices of its blocks in the job.
    pub blocks: Vec<usize>,
    /// The symbols that split it into fibres.
    pub symbols: Vec<Poly>,
    outcomes: f64,
}

impl GroupPlan {
    /// The mean size of a fibre, if the symbols take every value that they can.
    fn mean_fibre(&self) -> f64 {
        (self.outcomes / alphabet_size(&self.symbols)).max(1.0)
    }

    /// An upper bound on the size of a fibre. If the group has every outcome over the field, each linear symbol that is
    /// independent of those before it divides the size by the order of the field.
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

    /// Two groups as one.
    fn joined(mut self, other: Self) -> Self {
        self.blocks.extend(other.blocks);
        self.symbols.extend(other.symbols);
        Self { outcomes: self.outcomes * other.outcomes, ..self }
    }
}

/// The number of values that the symbols have room for together.
fn alphabet_size(symbols: &[Poly]) -> f64 {
    symbols.iter().map(|symbol| f64::from(symbol.field.order())).product()
}

/// About how many values the symbols take within one coset. Linear symbols take all that they can, but products fewer.
fn likely_values(symbols: &[Poly]) -> f64 {
    let fraction_of_bits = |symbol: &Poly| if symbol.is_affine() { 1.0 } else { cost::BITS_USED_BY_PRODUCTS };
    symbols.iter().map(|symbol| f64::from(symbol.field.order()).powf(fraction_of_bits(symbol))).product()
}

/// The mean number of outcomes in a product of one fibre from each of these groups.
fn mean_coset_size(groups: &[GroupPlan]) -> f64 {
    groups.iter().map(GroupPlan::mean_fibre).product()
}

/// The bits of a key: those of the `remainder`, and one that says whether the condition fails.
fn key_bits(job: &Job, remainder: &[Poly]) -> usize {
    remainder.iter().map(|symbol| planes(symbol.field)).sum::<usize>() + usize::from(job.condition.is_some())
}

/// Upper bounds on the number of classes of all groups, and on the number of pairs of a class of the first `inner`
/// groups and a class of the others.
fn class_counts(job: &Job, groups: &[GroupPlan], inner: usize) -> (f64, f64) {
    let of = |groups: &[GroupPlan]| classes(job, groups.iter().flat_map(|group| &group.blocks));
    (of(groups), of(&groups[..inner]) * of(&groups[inner..]))
}

/// The estimated nanoseconds of the work before the first outcome.
fn preparation_nanos(job: &Job, groups: &[GroupPlan], inner: usize) -> f64 {
    let (classes, class_pairs) = class_counts(job, groups, inner);
    cost::KERNEL_START
        + cost::PREPARED_ITEM * (class_pairs + classes + groups.iter().map(|group| group.outcomes).sum::<f64>())
}

impl Plan {
    /// The cheapest of three plans: with groups that linear symbols tie, with groups that any short symbols tie, and
    /// with a packed tally. `None` if the tables that they need would not fit in memory.
    pub fn new(job: &Job) -> Option<Self> {
        let (groups, remainder) = group_blocks(job, Poly::is_affine);
        let tied_by_all = (key_bits(job, &remainder) > NARROW_KEY_BITS).then(|| group_blocks(job, |_| true));
        let plans = [
            Self::by_cosets(job, groups.clone(), remainder.clone()),
            tied_by_all.and_then(|(groups, remainder)| Self::by_cosets(job, groups, remainder)),
            Self::packed(job, groups, remainder),
        ];
        plans.into_iter().flatten().min_by(|x, y| x.seconds.total_cmp(&y.seconds))
    }

    /// A plan for tiny cosets, in which the lanes hold all fibres of the first group. `None` if the cosets are too
    /// large.
    fn packed(job: &Job, mut groups: Vec<GroupPlan>, remainder: Vec<Poly>) -> Option<Self> {
        // The first group grows until it fills a tile.
        while groups.len() > 2
            && groups[0].outcomes < (TILE * LANES) as f64
            && groups[0].outcomes * groups[1].outcomes <= MAX_LANES
        {
            let second = groups.remove(1);
            groups[0] = groups[0].clone().joined(second);
        }
        let (lanes, iterations) =
            (groups[0].largest_fibre(job), groups[1..].iter().map(|group| group.largest_fibre(job)).product::<f64>());
        let (bits, (classes, _)) = ((lanes * iterations + 1.0).log2().ceil(), class_counts(job, &groups, 1));
        let fits = bits * classes <= f64::from(PackedMass::BITS) && key_bits(job, &remainder) <= 16;
        let is_small = lanes <= LANES as f64
            && iterations <= MAX_PACKED_ITERATIONS
            && groups.iter().all(|group| group.outcomes <= MAX_BLOCK_OUTCOMES);
        if !fits || !is_small || groups.len() <= 1 || job.condition.is_some() {
            return None;
        }
        let per_outcome =
            cost::ITERATION / groups[0].outcomes + cost::INNER_GATE * gates(job, &remainder) + cost::PACKED_OUTCOME;
        let seconds = 1e-9 * (preparation_nanos(job, &groups, 1) + job.outcomes() * per_outcome);
        let tally_kind = TallyKind::Packed { bits: bits as u32 };
        Some(Self { groups, inner: 1, remainder, tally_kind, max_threads: usize::MAX, max_parts: 1, seconds })
    }

    /// A plan that tallies one coset at a time. `None` if a table would be too large.
    fn by_cosets(job: &Job, mut groups: Vec<GroupPlan>, mut remainder: Vec<Poly>) -> Option<Self> {
        // While the cosets are too small, one group after another hands its symbols to the circuit and becomes one
        // fibre.
        for index in 0..groups.len() {
            if mean_coset_size(&groups) < MIN_COSET_OUTCOMES.min(job.outcomes().sqrt()) {
                remainder.append(&mut groups[index].symbols);
            }
        }
        let (outcomes, size, width, gates) =
            (job.outcomes(), mean_coset_size(&groups), job.width() as f64, gates(job, &remainder));
        // The nanoseconds per outcome that depend on the number of inner groups. More lanes spread the cost of an
        // iteration, and more iterations spread the cost of filling the lanes.
        let overhead = |inner: usize| {
            let (lanes, iterations) = (
                mean_coset_size(&groups[..inner]),
                groups[inner..].iter().map(|group| group.outcomes).product::<f64>(),
            );
            let filling = (cost::FILLED_ENTRY + cost::FILLING_START / lanes) * width + cost::HOISTED_GATE * gates;
            if inner > 1 && lanes > MAX_LANES { f64::INFINITY } else { cost::ITERATION / lanes + filling / iterations }
        };
        let inner = (1..=groups.len()).min_by(|&x, &y| overhead(x).total_cmp(&overhead(y)))?;
        let ((classes, class_pairs), keys) =
            (class_counts(job, &groups, inner), (key_bits(job, &remainder) as f64).exp2());
        // A dense tally must fit in memory, and must not take much longer to scan than its coset takes to count.
        let is_dense = keys * classes <= MAX_COUNTERS.min(64.0 * size.max(256.0));
        let sparse_counters = if is_dense { 0.0 } else { (alphabet_size(&remainder) * classes).min(size) };
        let passes = (sparse_counters / MAX_SPARSE_COUNTERS).ceil().max(1.0);
        if groups.iter().any(|group| group.outcomes > MAX_BLOCK_OUTCOMES)
            || class_pairs > MAX_CLASS_PAIRS
            || passes * outcomes / size > 1e18
        {
            return None;
        }
        // The mean length of a run of lanes in one class. Then the nanoseconds to count an outcome, and to fold a
        // coset.
        let run_length = (mean_coset_size(&groups[..inner]) / class_counts(job, &groups[..inner], 0).0).max(1.0);
        let (counting, folding) = if is_dense {
            let by_masks = keys * (cost::MASKED_KEY + cost::REDUCED_KEY / run_length);
            let by_scattering =
                cost::SCATTER + cost::SCATTER_COUNTER * keys * classes + cost::SCATTER_START / run_length;
            let keys_met = (cost::FOLDED_KEY + cost::FOLDED_CLASS * classes) * likely_values(&remainder).min(size);
            (by_masks.min(by_scattering), keys_met + cost::SCANNED_COUNTER * keys * classes)
        } else {
            let hashing = cost::HASHED_KEY + cost::HASHED_COUNTER * sparse_counters / passes;
            (hashing + cost::FURTHER_PASS * (passes - 1.0), cost::FOLDED_HASHED_COUNTER * sparse_counters)
        };
        let per_outcome = overhead(inner) + cost::INNER_GATE * gates / groups.len() as f64 + counting + folding / size;
        let seconds = 1e-9 * (preparation_nanos(job, &groups, inner) + outcomes * per_outcome);
        // A dense counter is 4 bytes, and a hashed one about 100 with its key, its mass and the table's slack.
        let bytes = if is_dense { 4.0 * keys * classes } else { 100.0 * sparse_counters / passes };
        let max_parts = mean_coset_size(&groups[inner..]).min(outcomes / 1e5).max(1.0) as u64;
        let tally_kind = if is_dense { TallyKind::Dense } else { TallyKind::Hashed { passes: passes as u64 } };
        Some(Self {
            groups,
            inner,
            remainder,
            tally_kind,
            max_threads: (4e9 / bytes).max(1.0) as usize,
            max_parts,
            seconds,
        })
    }
}

/// Groups the blocks, and returns the groups and the symbols that are left for the circuit.
///
/// The symbols are taken shortest first. One that reads a single group makes fibres there. One that reads several joins
/// them, if `may_tie` allows it and the joined group stays small.
fn group_blocks(job: &Job, may_tie: impl Fn(&Poly) -> bool) -> (Vec<GroupPlan>, Vec<Poly>) {
    let mut partition = Partition::new(job.blocks.len());
    let (mut local, mut remainder) = (Vec::new(), Vec::new());
    let largest = MAX_GROUP_OUTCOMES.min(job.outcomes().sqrt());
    let with_blocks = job.symbols.iter().map(|symbol| (job.blocks_of(symbol.atoms()), symbol));
    for (blocks, symbol) in with_blocks.sorted_by_key(|(blocks, _)| blocks.len()) {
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

/// An upper bound on the number of classes of some blocks. For the blocks that share a law, a class is a multiset of
/// that law's distinct weights.
fn classes<'a>(job: &Job, blocks: impl Iterator<Item = &'a usize>) -> f64 {
    let laws = blocks
        .map(|&block| &job.blocks[block])
        .sorted_by_key(|block| block.id)
        .dedup_by_with_count(|x, y| x.id == y.id);
    let multisets = |count: usize, weight_count: usize| {
        (1..=count).map(|i| (weight_count - 1 + i) as f64 / i as f64).product::<f64>().round()
    };
    laws.map(|(count, block)| multisets(count, block.law.outcomes_by_probability().len())).product()
}

/// About the number of gates in the circuit. Those behind a comparison or a lift count more, since they can rarely be
/// moved out of the innermost loop.
fn gates(job: &Job, remainder: &[Poly]) -> f64 {
    let circuit = Job { symbols: remainder.to_vec(), ..job.clone() };
    let widest = circuit.polys().iter().map(|poly| planes(poly.field)).max().unwrap_or(1) as f64;
    let has_derived = circuit.polys().iter().flat_map(Poly::atoms).any(|atom| !Algebra::is_entry(atom));
    // A product of w-bit symbols takes about w² full adders of 4 gates, and over F_2 one gate.
    circuit.terms() * widest * (4.0 * widest - 3.0) * if has_derived { 4.0 } else { 1.0 }
}
