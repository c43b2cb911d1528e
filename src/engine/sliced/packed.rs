//! TallyKind cosets that have only a few outcomes each.
//!
//! One such coset would leave the lanes nearly empty. So the lanes hold all fibres of the inner group side by side,
//! each for another coset. The keys of all iterations of the loops are stored, and the cosets are then folded one by
//! one.
//!
//! The counts of such a coset are so small that a whole mass fits one integer, with a few bits for each class. Counting
//! an outcome is then one addition, and looking up a mass is one comparison.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::lanes::Lanes;
use super::registers::Keys;
use super::simd::{Fields, Isa, LANES};
use super::transpose::{field, of_one_line, transpose};
use crate::engine::spectrum::Mass;

/// A mass as one integer, in which class c has its count at bit c · `bits`.
pub type PackedMass = u128;

/// The masses of this many cosets are looked up together, while they are still in the L1 cache.
const FIBRES_AT_ONCE: usize = 16;
/// The base-2 logarithm of the number of places in the direct-mapped table of [`MassCounts`].
const RECENT_BITS: u32 = 12;

/// What all workers with a packed tally share.
pub struct Packing {
    /// All fibres of the inner group, with a run for each.
    pub lanes: Lanes,
    class_of_lane: Vec<u32>,
    /// The mass of one outcome, indexed like the kernel's table of classes.
    units: Vec<PackedMass>,
    /// The bits of each class's count.
    bits: u32,
}

impl Packing {
    pub fn new(lanes: Lanes, class_of_lane: Vec<u32>, class_table: &[u32], bits: u32) -> Self {
        Self { lanes, class_of_lane, units: class_table.iter().map(|class| 1 << (class * bits)).collect(), bits }
    }
}

/// How many keys have each mass. There are few distinct masses, so a direct-mapped table answers nearly every lookup,
/// and a hash map takes the counts that are displaced from it.
struct MassCounts {
    recent: Box<[(PackedMass, u64); 1 << RECENT_BITS]>,
    displaced: FxHashMap<PackedMass, u64>,
}

impl MassCounts {
    fn new() -> Self {
        Self { recent: Box::new([(0, 0); 1 << RECENT_BITS]), displaced: FxHashMap::default() }
    }

    #[inline(always)]
    fn add(&mut self, mass: PackedMass) {
        let mixed = (mass as u64 ^ ((mass >> 64) as u64).rotate_left(3)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let place = (mixed >> (64 - RECENT_BITS)) as usize;
        if self.recent[place].0 != mass {
            self.displace(place, mass);
        }
        self.recent[place].1 += 1;
    }

    #[cold]
    fn displace(&mut self, place: usize, by: PackedMass) {
        let (mass, keys) = std::mem::replace(&mut self.recent[place], (by, 0));
        if keys > 0 {
            *self.displaced.entry(mass).or_default() += keys;
        }
    }

    fn into_map(mut self) -> FxHashMap<PackedMass, u64> {
        (0..self.recent.len()).for_each(|place| self.displace(place, 0));
        self.displaced
    }
}

/// A worker's state for a packed tally.
pub struct PackedTally<'a> {
    packing: &'a Packing,
    /// For each iteration so far on the current tile, where the row for its class starts in `units`.
    rows: Vec<usize>,
    /// For each of those iterations, the key of every lane of the tile.
    keys: Vec<u16>,
    /// The mass of each key in the coset that is being folded. It is all 0 between two cosets.
    by_key: Vec<PackedMass>,
    /// A buffer for the masses of the keys of a few cosets.
    found: Vec<PackedMass>,
    /// The spectrum of the cosets that are folded so far.
    masses: MassCounts,
}

impl<'a> PackedTally<'a> {
    /// An empty tally for keys of this many `bits`, which are at most 16.
    pub fn new(packing: &'a Packing, bits: usize) -> Self {
        let (rows, keys, found) = Default::default();
        Self { packing, rows, keys, by_key: vec![0; 1 << bits], found, masses: MassCounts::new() }
    }

    /// Stores the keys of a batch of iterations, whose class has its row of `units` at `row`.
    #[inline(always)]
    pub fn keep<I: Isa>(&mut self, isa: I, keys: Keys, row: usize) {
        let mut transposed = [Fields::default(); 16];
        for (start, flips) in keys.iterations() {
            self.rows.push(row);
            for line in start..start + keys.batch.lines {
                transpose(isa, keys.registers, of_one_line(keys.outputs, line), flips as u16, &mut transposed);
                let in_order: [u16; LANES] = std::array::from_fn(|lane| field(&transposed, lane));
                self.keys.extend_from_slice(&in_order);
            }
        }
    }

    /// Folds the cosets of these `fibres`, which lie in the tile that starts at `first_lane`. The keys of all
    /// iterations on that tile must have been stored.
    #[inline(always)]
    pub fn fold(&mut self, fibres: Range<usize>, first_lane: usize) {
        let Packing { lanes, class_of_lane, units, .. } = self.packing;
        let Self { rows, keys, by_key, found, masses, .. } = self;
        let (by_key, length) = (&mut by_key[..], keys.len() / rows.len().max(1));
        for fibres in lanes.runs[fibres].chunks(FIBRES_AT_ONCE) {
            let outcomes = rows.len() * fibres.iter().map(|(_, fibre)| fibre.len()).sum::<usize>();
            found.resize(found.len().max(outcomes + 1), 0);
            let (found, mut count) = (&mut found[..], 0);
            for (_, fibre) in fibres {
                let (classes, start) = (&class_of_lane[fibre.clone()], fibre.start - first_lane);
                // One pass over the coset's outcomes adds up the mass of each key, and a second collects and clears
                // them.
                for (keys, &row) in keys.chunks_exact(length).zip(&*rows) {
                    for (&key, &class) in keys[start..].iter().zip(classes) {
                        by_key[usize::from(key)] += units[row + class as usize];
                    }
                }
                for keys in keys.chunks_exact(length) {
                    for &key in &keys[start..][..classes.len()] {
                        // There is no branch here, since it is unpredictable whether a key has been collected already.
                        let mass = std::mem::take(&mut by_key[usize::from(key)]);
                        found[count] = mass;
                        count += usize::from(mass != 0);
                    }
                }
            }
            found[..count].iter().for_each(|&mass| masses.add(mass));
        }
        self.rows.clear();
        self.keys.clear();
    }

    /// Calls `receive` with each distinct mass, and the number of keys that have it.
    pub fn unpack(self, mut receive: impl FnMut(&[(u32, u64)], u64)) {
        let bits = self.packing.bits;
        for (packed, keys) in self.masses.into_map() {
            let counts = (0..PackedMass::BITS / bits)
                .map(|class| (class, (packed >> (class * bits)) as u64 & ((1 << bits) - 1)));
            receive(&counts.filter(|(_, count)| *count != 0).collect::<Mass>(), keys);
        }
    }
}
