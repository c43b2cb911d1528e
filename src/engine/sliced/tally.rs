//! Counting the keys of a coset by class, and folding the counts into the spectrum.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::counters::Counters;
use super::lanes::set;
use super::registers::{Keys, REGISTER_LINES, Register};
use super::simd::{Fields, Isa, LANES, Line, WORDS, unrolled};
use super::transpose::{each_field, field, of_one_line, transpose};
use crate::engine::spectrum::{Class, Key, Mass, Spectrum, add_to};

/// Lanes of a tile that are in one class.
pub struct ClassRun {
    /// Which lanes of its first line and of its last belong to it.
    edges: [Line; 2],
    class: u32,
    lanes: Range<usize>,
}

impl ClassRun {
    pub fn new(class: u32, lanes: Range<usize>) -> Self {
        let mask = |lanes: Range<usize>| {
            let mut words = [0; WORDS + 1];
            set(&mut words, lanes);
            Line(std::array::from_fn(|word| words[word]))
        };
        Self { edges: [mask(lanes.start % LANES..LANES), mask(0..(lanes.end - 1) % LANES + 1)], class, lanes }
    }

    fn lines(&self) -> Range<usize> {
        self.lanes.start / LANES..self.lanes.end.div_ceil(LANES)
    }
}

/// The cosets that are finished.
#[derive(Default)]
pub struct Folded {
    masses: FxHashMap<Mass, u64>,
    rejected: Mass,
}

impl Folded {
    pub fn add(&mut self, mass: &[(u32, u64)], keys: u64, is_rejected: bool) {
        if is_rejected {
            mass.iter().for_each(|&(class, count)| add_to(&mut self.rejected, class, count * keys));
        } else if let Some(known) = self.masses.get_mut(mass) {
            *known += keys;
        } else if !mass.is_empty() {
            self.masses.insert(mass.into(), keys);
        }
    }

    pub fn merge(mut self, other: Self) -> Self {
        other.masses.iter().for_each(|(mass, keys)| self.add(mass, *keys, false));
        self.add(&other.rejected, 1, true);
        self
    }

    pub fn into_spectrum(self, classes: Vec<Class>) -> Spectrum {
        Spectrum { classes, masses: self.masses.into_iter().collect(), rejected: self.rejected }
    }
}

pub struct Tally {
    bits: usize,
    /// Whether the key's top bit says that the condition fails.
    has_condition: bool,
    dense: Option<Counters>,
    sparse: FxHashMap<Key, Mass>,
    /// Only part `i` of `n` of the keys is counted.
    pub pass: (u64, u64),
    /// For each 16 bits of the key, one line of lanes, transposed.
    transposed: Vec<[Fields; 16]>,
    pub folded: Folded,
}

impl Tally {
    pub fn new(bits: usize, classes: usize, has_condition: bool, is_dense: bool) -> Self {
        let (dense, transposed) =
            (is_dense.then(|| Counters::new(1 << bits, classes)), vec![Default::default(); bits.div_ceil(16)]);
        Self {
            bits,
            has_condition,
            dense,
            sparse: FxHashMap::default(),
            pass: (0, 1),
            transposed,
            folded: Folded::default(),
        }
    }

    /// Counts the keys of some turns of one class. `class_of` turns the class of a run into the class of its pairs.
    #[inline(always)]
    pub fn count<I: Isa>(&mut self, isa: I, keys: Keys, runs: &[ClassRun], class_of: &[u32]) {
        // A mask for each key and vector, against an increment for each lane. Measured, the latter is worth 6.
        let (values, turns) = (self.dense.as_ref().map(|dense| dense.keys), keys.batch.turns);
        let is_masked = |run: &ClassRun| {
            values.is_some_and(|values| {
                values * (run.lines().len() * turns + 2) * I::COUNT_COST < (6 * run.lanes.len() + 300) * turns
            })
        };
        let mut is_done = true;
        for run in runs {
            let Some(dense) = self.dense.as_mut().filter(|_| is_masked(run)) else {
                is_done = false;
                continue;
            };
            let pairs = (run.lanes.len() * turns) as u32;
            let row = dense.row(class_of[run.class as usize], pairs);
            match keys.outputs.len() {
                0 => row[0] += pairs,
                1 => count_by_masks::<I, 2>(isa, keys, run, row),
                2 => count_by_masks::<I, 4>(isa, keys, run, row),
                3 => count_by_masks::<I, 8>(isa, keys, run, row),
                _ => count_by_masks::<I, 16>(isa, keys, run, row),
            }
        }
        let (mut turns, fits_a_byte) = (keys.turns(), values.is_some_and(|values| (2..=256).contains(&values)));
        while !is_done && let Some((start, flips)) = turns.next() {
            // Two turns then share a transposition, and each load of a field.
            let twin = if fits_a_byte { turns.next() } else { None };
            let mut transposed_line = None;
            for run in runs.iter().filter(|run| !is_masked(run)) {
                for line in run.lines() {
                    if transposed_line.replace(line) != Some(line) {
                        let mut flips = flips | twin.map_or(0, |(_, flips)| flips << 8);
                        for (planes, target) in keys.outputs.chunks(16).zip(&mut self.transposed) {
                            let bytes = match twin {
                                Some((other, _)) => [(planes, start + line), (planes, other + line)],
                                None => of_one_line(planes, start + line),
                            };
                            transpose(isa, keys.registers, bytes, flips as u16, target);
                            flips >>= 16;
                        }
                    }
                    let first = line * LANES;
                    let lanes = run.lanes.start.max(first) - first..(run.lanes.end - first).min(LANES);
                    self.scatter(class_of[run.class as usize], lanes, twin.is_some());
                }
            }
        }
    }

    /// Counts some lanes of the transposed line, one by one. With `has_twins`, each byte of a field is a key.
    #[inline(always)]
    fn scatter(&mut self, class: u32, lanes: Range<usize>, has_twins: bool) {
        let word = |parts: &[[Fields; 16]], lane| {
            parts.iter().rev().fold(0, |word, part| word << 16 | u64::from(field(part, lane)))
        };
        let Some(dense) = &mut self.dense else {
            for lane in lanes {
                let key: Key = self.transposed.chunks(4).map(|parts| word(parts, lane)).collect();
                let mixed = key.iter().fold(0, |mixed: u64, word| (mixed ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15));
                if ((u128::from(mixed) * u128::from(self.pass.1)) >> 64) as u64 == self.pass.0 {
                    add_to(self.sparse.entry(key).or_default(), class, 1);
                }
            }
            return;
        };
        let [part] = &self.transposed[..] else {
            let row = dense.row(class, lanes.len() as u32);
            return lanes.for_each(|lane| row[word(&self.transposed, lane) as usize] += 1);
        };
        let row = dense.short_row(class, (lanes.len() as u32) << u8::from(has_twins));
        if has_twins {
            each_field(part, lanes, |keys| {
                row[usize::from(keys & 0xff)] += 1;
                row[usize::from(keys >> 8)] += 1;
            });
        } else {
            each_field(part, lanes, |key| row[usize::from(key)] += 1);
        }
    }

    #[inline(always)]
    pub fn fold(&mut self) {
        let Self { bits, has_condition, folded, .. } = self;
        if let Some(dense) = &mut self.dense {
            let kept = dense.keys >> u8::from(*has_condition);
            for (keys, is_rejected) in [(0..kept, false), (kept..dense.keys, true)] {
                dense.drain(keys, |mass, keys| folded.add(mass, keys, is_rejected));
            }
            dense.forget_rows();
        }
        for (key, mass) in self.sparse.drain() {
            folded.add(&mass, 1, *has_condition && key[(*bits - 1) / 64] >> ((*bits - 1) % 64) == 1);
        }
    }

    /// Like [`Self::fold`], but the counts go to `receive` with their keys, to be merged in another process.
    pub fn take_by_key(&mut self, mut receive: impl FnMut(&[u64], &[(u32, u64)], bool)) {
        let top = self.bits.saturating_sub(1);
        let mut hand_over = |key: &[u64], mass: &[(u32, u64)]| {
            if !mass.is_empty() {
                receive(key, mass, self.has_condition && key[top / 64] >> (top % 64) == 1);
            }
        };
        if let Some(dense) = &mut self.dense {
            for key in 0..dense.keys {
                dense.drain(key..key + 1, |mass, _| hand_over(&[key as u64], mass));
            }
            dense.forget_rows();
        }
        self.sparse.drain().for_each(|(key, mass)| hand_over(&key, &mass));
    }

    /// Moves the counts of `other` here.
    pub fn absorb(&mut self, other: &mut Self) {
        if let (Some(dense), Some(from)) = (&mut self.dense, &mut other.dense) {
            dense.absorb(from);
        }
        for (key, mass) in other.sparse.drain() {
            let known = self.sparse.entry(key).or_default();
            mass.into_iter().for_each(|(class, count)| add_to(known, class, count));
        }
    }
}

/// Counts `N` keys at a time: one vpand, vpopcntq and vpaddq for each key and vector, with the sums in registers.
///
/// It counts the lanes where each subset of the low bits is all ones, which takes half the masks of counting each
/// value, and finds the values by inclusion and exclusion.
#[inline(always)]
fn count_by_masks<I: Isa, const N: usize>(isa: I, keys: Keys, run: &ClassRun, row: &mut [u32]) {
    let (registers, (low, high)) = (keys.registers, keys.outputs.split_at(N.ilog2() as usize));
    let low: [&Register; 4] = std::array::from_fn(|bit| &registers[low[bit % low.len()] as usize]);
    let lines = run.lines();
    for (upper, row) in row.as_chunks_mut::<N>().0.iter_mut().enumerate() {
        let mut sums = [isa.splat(0); 16];
        for (start, flips) in keys.turns() {
            let mut low_flips = [isa.splat(0); 4];
            unrolled!(bit in [0 1 2 3] {
                low_flips[bit] = isa.splat((flips >> bit & 1).wrapping_neg());
            });
            let upper = upper as u64 ^ flips >> N.ilog2();
            let (mut mask, last) = (isa.load(run.edges[0]), start + lines.end - 1);
            // One check here spares those in the loop.
            assert!(last < REGISTER_LINES);
            for line in start + lines.start..last + 1 {
                if line == last {
                    mask = isa.and(mask, isa.load(run.edges[1]));
                }
                for (bit, &output) in high.iter().enumerate() {
                    let flip = isa.splat((upper >> bit & 1).wrapping_sub(1));
                    mask = isa.and(mask, isa.xor(isa.load(registers[output as usize].0[line].get()), flip));
                }
                let mut masks = [mask; 16];
                unrolled!(subset below 16 {
                    if subset < N {
                        let rest = subset & subset.wrapping_sub(1);
                        if rest > 0 {
                            masks[subset] = isa.and(masks[rest], masks[subset - rest]);
                        } else if subset > 0 {
                            let bit = subset.trailing_zeros() as usize;
                            masks[subset] = isa.and(mask, isa.xor(isa.load(low[bit].0[line].get()), low_flips[bit]));
                        }
                        sums[subset] = isa.add(sums[subset], isa.count_ones(masks[subset]));
                    }
                });
                mask = isa.splat(!0);
            }
        }
        // A register has fewer than 2^16 lanes, so four sums share one reduction.
        let mut words = [0u64; 4];
        unrolled!(word in [0 1 2 3] {
            if 4 * word < N {
                let mut packed = sums[4 * word];
                unrolled!(next in [1 2 3] {
                    packed = isa.or(packed, isa.shift_left(sums[4 * word + next], 16 * next as u32));
                });
                let total: u64 = isa.store(packed).0.iter().sum();
                let total = total - (total >> 16 & 0x0000_ffff_0000_ffff);
                words[word] = total - (total >> 32);
            }
        });
        // No count goes below 0, so nothing is borrowed from the next.
        let words = [words[0] - words[1] - (words[2] - words[3]), words[1] - words[3], words[2] - words[3], words[3]];
        for (counters, word) in row.chunks_mut(4).zip(words) {
            let fields = word.to_le_bytes();
            for (counter, &field) in counters.iter_mut().zip(fields.as_chunks::<2>().0) {
                *counter += u32::from(u16::from_le_bytes(field));
            }
        }
    }
}
