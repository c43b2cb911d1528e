//! Counting the keys of a coset by class, and folding the counts into the spectrum.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::counters::Counters;
use super::kernel::Register;
use super::lanes::set;
use super::simd::{Isa, LANES, Line, WORDS};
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
    fn add(&mut self, mass: &[(u32, u64)], keys: u64, is_rejected: bool) {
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
    transposed: Vec<[Line; 16]>,
    pub folded: Folded,
}

/// Repeats the body for each index. The compiler does not unroll these loops, and then keeps their arrays in memory.
macro_rules! unrolled {
    ($index:ident in [$($value:literal)*] $body:block) => { $({ let $index: usize = $value; $body })* };
    ($index:ident below 16 $body:block) => { unrolled!($index in [0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15] $body) };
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

    /// Counts the keys in the `outputs` of a tile. `class_of` turns the class of a run into the class of its pairs.
    #[inline(always)]
    pub fn count<I: Isa>(
        &mut self,
        isa: I,
        registers: &[Register],
        outputs: &[u32],
        stretches: &[ClassRun],
        class_of: &[u32],
    ) {
        let mut transposed_line = None;
        for stretch in stretches {
            let class = class_of[stretch.class as usize];
            if let Some(dense) = &mut self.dense
                && dense.keys * (stretch.lines().len() + 2) * I::COUNT_COST < 20 * stretch.lanes.len() + 200
            {
                let row = dense.row(class, stretch.lanes.len() as u32);
                match outputs.len() {
                    0 => row[0] += stretch.lanes.len() as u32,
                    1 => count_by_masks::<I, 2>(isa, registers, outputs, stretch, row),
                    2 => count_by_masks::<I, 4>(isa, registers, outputs, stretch, row),
                    3 => count_by_masks::<I, 8>(isa, registers, outputs, stretch, row),
                    _ => count_by_masks::<I, 16>(isa, registers, outputs, stretch, row),
                }
                continue;
            }
            for line in stretch.lines() {
                if transposed_line.replace(line) != Some(line) {
                    for (planes, target) in outputs.chunks(16).zip(&mut self.transposed) {
                        transpose(isa, registers, planes, line, target);
                    }
                }
                let first = line * LANES;
                self.scatter(class, stretch.lanes.start.max(first) - first..(stretch.lanes.end - first).min(LANES));
            }
        }
    }

    /// Counts some lanes of the transposed line, one by one.
    #[inline(always)]
    fn scatter(&mut self, class: u32, lanes: Range<usize>) {
        // Lane 64w + 16j + i is in line i, word w, field j.
        let field = |part: &[Line; 16], lane: usize| part[lane % 16].0[lane / 64 % WORDS] >> (lane & 48) & 0xffff;
        let word = |parts: &[[Line; 16]], lane| parts.iter().rev().fold(0, |word, part| word << 16 | field(part, lane));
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
        let row = dense.row(class, lanes.len() as u32);
        let [part] = &self.transposed[..] else {
            return lanes.for_each(|lane| row[word(&self.transposed, lane) as usize] += 1);
        };
        let words = lanes.start.div_ceil(64)..(lanes.end / 64).max(lanes.start.div_ceil(64));
        for lane in (lanes.start..lanes.end.min(64 * words.start)).chain(64 * words.end..lanes.end) {
            row[field(part, lane) as usize] += 1;
        }
        for word in words {
            for line in part {
                unrolled!(shift in [0 16 32 48] {
                    row[usize::from((line.0[word % WORDS] >> shift) as u16)] += 1;
                });
            }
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
fn count_by_masks<I: Isa, const N: usize>(
    isa: I,
    registers: &[Register],
    outputs: &[u32],
    stretch: &ClassRun,
    row: &mut [u32],
) {
    let (low, high) = outputs.split_at(N.ilog2() as usize);
    let low: [&Register; 4] = std::array::from_fn(|bit| &registers[low[bit % low.len()] as usize]);
    let lines = stretch.lines();
    for (upper, row) in row.as_chunks_mut::<N>().0.iter_mut().enumerate() {
        let (mut sums, mut mask) = ([isa.splat(0); 16], isa.load(stretch.edges[0]));
        for line in lines.clone() {
            if line + 1 == lines.end {
                mask = isa.and(mask, isa.load(stretch.edges[1]));
            }
            for (bit, &output) in high.iter().enumerate() {
                let flip = isa.splat((upper as u64 >> bit & 1).wrapping_sub(1));
                mask = isa.and(mask, isa.xor(isa.load(registers[output as usize][line].get()), flip));
            }
            let mut masks = [mask; 16];
            unrolled!(subset below 16 {
                if subset < N {
                    if subset > 0 {
                        let plane = isa.load(low[subset.trailing_zeros() as usize][line].get());
                        masks[subset] = isa.and(masks[subset & subset.wrapping_sub(1)], plane);
                    }
                    sums[subset] = isa.add(sums[subset], isa.count_ones(masks[subset]));
                }
            });
            mask = isa.splat(!0);
        }
        // A tile has fewer than 2^16 lanes, so four sums share one reduction.
        let mut counts = [0u32; 16];
        unrolled!(first in [0 4 8 12] {
            if first < N {
                let mut packed = sums[first];
                unrolled!(next in [1 2 3] {
                    packed = isa.or(packed, isa.shift_left(sums[first + next], 16 * next as u32));
                });
                let total: u64 = isa.store(packed).0.iter().sum();
                unrolled!(next in [0 1 2 3] {
                    counts[first + next] = u32::from((total >> (16 * next)) as u16);
                });
            }
        });
        unrolled!(bit in [1 2 4 8] {
            unrolled!(subset below 16 {
                if subset & bit == 0 && subset | bit < N {
                    counts[subset] -= counts[subset | bit];
                }
            });
        });
        for (counter, count) in row.iter_mut().zip(counts) {
            *counter += count;
        }
    }
}

/// Transposes each 16×16 square of bits, by swapping off-diagonal squares of side 8, 4, 2 and 1.
#[inline(always)]
fn transpose<I: Isa>(isa: I, registers: &[Register], planes: &[u32], line: usize, target: &mut [Line; 16]) {
    let mut rows = [isa.splat(0); 16];
    unrolled!(row below 16 {
        if let Some(&plane) = planes.get(row) {
            rows[row] = isa.load(registers[plane as usize][line].get());
        }
    });
    unrolled!(side in [8 4 2 1] {
        // The lower half of each field of 2·side bits.
        let mask = isa.splat(u64::MAX / ((1 << side) + 1));
        unrolled!(row below 16 {
            if row & side == 0 {
                let difference = isa.and(isa.xor(isa.shift_right(rows[row], side as u32), rows[row | side]), mask);
                rows[row | side] = isa.xor(rows[row | side], difference);
                rows[row] = isa.xor(rows[row], isa.shift_left(difference, side as u32));
            }
        });
    });
    unrolled!(row below 16 {
        target[row] = isa.store(rows[row]);
    });
}
