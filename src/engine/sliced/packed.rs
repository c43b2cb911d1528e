//! Tallying cosets of a few pairs each.
//!
//! Such a coset would leave the lanes empty. So they hold all fibres of their group side by side, and a turn of the loops
//! gives each of those cosets some of its pairs. Its counts are so small that a whole mass fits one number, with a few
//! bits for each class.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::lanes::Lanes;
use super::registers::Keys;
use super::simd::{Fields, Isa, LANES};
use super::transpose::{field, of_one_line, transpose};
use crate::engine::spectrum::Mass;

pub type PackedMass = u128;

/// The masses of so many cosets are looked up together, while they are still in L1.
const FIBRES_AT_ONCE: usize = 16;
const RECENT_BITS: u32 = 12;

pub struct Packing {
    pub lanes: Lanes,
    class_of_lane: Vec<u32>,
    /// The mass of one pair, by the class of its loops and then that of its lane.
    units: Vec<PackedMass>,
    /// Of each class's count.
    bits: u32,
}

impl Packing {
    pub fn new(lanes: Lanes, class_of_lane: Vec<u32>, class_table: &[u32], bits: u32) -> Self {
        Self { lanes, class_of_lane, units: class_table.iter().map(|class| 1 << (class * bits)).collect(), bits }
    }
}

/// How many keys have each mass. There are few masses, so a table with one place for each answers nearly every lookup.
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

pub struct PackedTally<'a> {
    packing: &'a Packing,
    /// For each turn so far on one tile, where its units start; and the keys of its lanes.
    rows: Vec<usize>,
    keys: Vec<u16>,
    /// The mass of each key in one coset. It is all zero between two.
    by_key: Vec<PackedMass>,
    found: Vec<PackedMass>,
    masses: MassCounts,
}

impl<'a> PackedTally<'a> {
    /// For keys of up to 16 bits.
    pub fn new(packing: &'a Packing, bits: usize) -> Self {
        let (rows, keys, found) = Default::default();
        Self { packing, rows, keys, by_key: vec![0; 1 << bits], found, masses: MassCounts::new() }
    }

    /// Keeps the keys of some turns, whose units start at `row`.
    #[inline(always)]
    pub fn keep<I: Isa>(&mut self, isa: I, keys: Keys, row: usize) {
        let mut transposed = [Fields::default(); 16];
        for (start, flips) in keys.turns() {
            self.rows.push(row);
            for line in start..start + keys.batch.lines {
                transpose(isa, keys.registers, of_one_line(keys.outputs, line), flips as u16, &mut transposed);
                let in_order: [u16; LANES] = std::array::from_fn(|lane| field(&transposed, lane));
                self.keys.extend_from_slice(&in_order);
            }
        }
    }

    /// Finishes the cosets of the fibres of a tile, once all turns are kept.
    #[inline(always)]
    pub fn fold(&mut self, fibres: Range<usize>, first_lane: usize) {
        let Packing { lanes, class_of_lane, units, .. } = self.packing;
        let Self { rows, keys, by_key, found, masses, .. } = self;
        let (by_key, length) = (&mut by_key[..], keys.len() / rows.len().max(1));
        for fibres in lanes.runs[fibres].chunks(FIBRES_AT_ONCE) {
            let pairs = rows.len() * fibres.iter().map(|(_, fibre)| fibre.len()).sum::<usize>();
            found.resize(found.len().max(pairs + 1), 0);
            let (found, mut count) = (&mut found[..], 0);
            for (_, fibre) in fibres {
                let (classes, start) = (&class_of_lane[fibre.clone()], fibre.start - first_lane);
                for (keys, &row) in keys.chunks_exact(length).zip(&*rows) {
                    for (&key, &class) in keys[start..].iter().zip(classes) {
                        by_key[usize::from(key)] += units[row + class as usize];
                    }
                }
                for keys in keys.chunks_exact(length) {
                    for &key in &keys[start..][..classes.len()] {
                        // No branch, since whether a key comes again cannot be foreseen.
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

    /// Gives each mass, and how many keys have it.
    pub fn unpack(self, mut receive: impl FnMut(&[(u32, u64)], u64)) {
        let bits = self.packing.bits;
        for (packed, keys) in self.masses.into_map() {
            let counts = (0..PackedMass::BITS / bits)
                .map(|class| (class, (packed >> (class * bits)) as u64 & ((1 << bits) - 1)));
            receive(&counts.filter(|(_, count)| *count != 0).collect::<Mass>(), keys);
        }
    }
}
