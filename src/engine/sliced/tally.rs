//! Counting the outcomes of a coset by key and class, and folding those counts into the spectrum.
//!
//! The circuit leaves a key as planes. There are two ways to count them, and each run of lanes takes the cheaper.
//!
//! - **By masks.** For each possible key, AND the planes or their complements into a mask of the lanes that have it,
//!   and count the bits of the mask. The cost grows with the number of possible keys, so this is for narrow keys.
//! - **By scattering.** Transpose the planes to get each lane's key as a number, and increment its counter. The cost
//!   grows with the number of lanes.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::Part;
use super::counters::Counters;
use super::kernel::Kernel;
use super::lanes::set;
use super::plan::TallyKind;
use super::registers::{Keys, REGISTER_LINES, Register};
use super::simd::{Fields, Isa, LANES, Line, WORDS, unrolled};
use super::transpose::{each_field, field, of_one_line, transpose};
use crate::engine::spectrum::{Class, Key, Mass, Spectrum, add_to};

/// The lanes of a tile that are in one class.
pub struct ClassRun {
    /// Masks of the lanes that belong to the run, in its first line and in its last.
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

    /// The lines that the run touches.
    fn lines(&self) -> Range<usize> {
        self.lanes.start / LANES..self.lanes.end.div_ceil(LANES)
    }
}

/// Whether the outcomes with some key meet the job's condition.
#[derive(Clone, Copy)]
pub enum KeyStatus {
    Kept,
    Rejected,
}

impl KeyStatus {
    /// The status of a key of this many `bits`. If the job has a condition, the top bit says that it fails.
    #[inline(always)]
    fn of(key: &[u64], bits: usize, has_condition: bool) -> Self {
        if has_condition && key[(bits - 1) / 64] >> ((bits - 1) % 64) == 1 { Self::Rejected } else { Self::Kept }
    }
}

/// The spectrum of the cosets that are folded so far.
#[derive(Default)]
pub struct PartialSpectrum {
    /// Each mass, and how many keys have it.
    masses: FxHashMap<Mass, u64>,
    /// The mass of the outcomes that fail the condition.
    rejected: Mass,
}

impl PartialSpectrum {
    /// Adds a number of `keys` that each have this mass.
    pub fn add(&mut self, mass: &[(u32, u64)], keys: u64, status: KeyStatus) {
        if matches!(status, KeyStatus::Rejected) {
            mass.iter().for_each(|&(class, count)| add_to(&mut self.rejected, class, count * keys));
        } else if let Some(known) = self.masses.get_mut(mass) {
            *known += keys;
        } else if !mass.is_empty() {
            self.masses.insert(mass.into(), keys);
        }
    }

    pub fn merge(mut self, other: Self) -> Self {
        other.masses.iter().for_each(|(mass, keys)| self.add(mass, *keys, KeyStatus::Kept));
        self.add(&other.rejected, 1, KeyStatus::Rejected);
        self
    }

    pub fn into_spectrum(self, classes: Vec<Class>) -> Spectrum {
        Spectrum { classes, masses: self.masses.into_iter().collect(), rejected: self.rejected }
    }
}

/// What a 16-bit field of a transposed line holds.
#[derive(Clone, Copy)]
enum FieldLayout {
    /// 16 bits of one key.
    OneKey,
    /// A key of one iteration in the low byte, and a key of the next iteration in the high byte.
    TwoKeys,
}

/// A worker's counts of the current coset, and its spectrum of the cosets before it.
pub struct Tally {
    /// The bits of a key.
    bits: usize,
    /// Whether the job has a condition, so that a key's top bit says that it fails.
    has_condition: bool,
    /// The counts, if the plan has a dense tally.
    dense: Option<Counters>,
    /// The counts otherwise.
    sparse: FxHashMap<Key, Mass>,
    /// The current pass over the coset. Only the keys that hash to this part are counted.
    pub pass: Part,
    /// One line of lanes, transposed, for each 16 bits of the key.
    transposed: Vec<[Fields; 16]>,
    pub folded: PartialSpectrum,
}

impl Tally {
    /// An empty tally for a kernel whose keys have this many `bits`.
    pub fn new(bits: usize, kernel: &Kernel) -> Self {
        Self {
            bits,
            has_condition: kernel.has_condition,
            dense: (kernel.tally_kind == TallyKind::Dense).then(|| Counters::new(1 << bits, kernel.classes.len())),
            sparse: FxHashMap::default(),
            pass: Part::WHOLE,
            transposed: vec![Default::default(); bits.div_ceil(16)],
            folded: PartialSpectrum::default(),
        }
    }

    /// Counts the keys of a tile, in a batch of iterations that all have one class. `class_of` maps the class of a run
    /// to the class of its whole outcomes in these iterations.
    #[inline(always)]
    pub fn count<I: Isa>(&mut self, isa: I, keys: Keys, runs: &[ClassRun], class_of: &[u32]) {
        // Masks cost `COUNT_COST` for each possible key and line. Scattering was measured to cost 6 in those units for
        // each lane.
        let (values, iterations) = (self.dense.as_ref().map(|dense| dense.keys), keys.batch.iterations);
        let is_masked = |run: &ClassRun| {
            values.is_some_and(|values| {
                values * (run.lines().len() * iterations + 2) * I::COUNT_COST < (6 * run.lanes.len() + 300) * iterations
            })
        };
        let mut all_are_masked = true;
        for run in runs {
            let dense = match &mut self.dense {
                Some(dense) if is_masked(run) => dense,
                _ => {
                    all_are_masked = false;
                    continue;
                }
            };
            let outcomes = (run.lanes.len() * iterations) as u32;
            let row = dense.row(class_of[run.class as usize], outcomes);
            match keys.outputs.len() {
                0 => row[0] += outcomes,
                1 => count_by_masks::<I, 2>(isa, keys, run, row),
                2 => count_by_masks::<I, 4>(isa, keys, run, row),
                3 => count_by_masks::<I, 8>(isa, keys, run, row),
                _ => count_by_masks::<I, 16>(isa, keys, run, row),
            }
        }
        // The other runs are scattered.
        let (mut iterations, fits_a_byte) =
            (keys.iterations(), values.is_some_and(|values| (2..=256).contains(&values)));
        while !all_are_masked && let Some((start, flips)) = iterations.next() {
            // If a key fits a byte, a second iteration goes into the high byte of each field, and shares the
            // transposition.
            let twin = if fits_a_byte { iterations.next() } else { None };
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
                    let layout = if twin.is_some() { FieldLayout::TwoKeys } else { FieldLayout::OneKey };
                    self.scatter(class_of[run.class as usize], lanes, layout);
                }
            }
        }
    }

    /// Counts some lanes of the transposed line one by one, all in one class.
    #[inline(always)]
    fn scatter(&mut self, class: u32, lanes: Range<usize>, layout: FieldLayout) {
        let has_twins = matches!(layout, FieldLayout::TwoKeys);
        let word = |parts: &[[Fields; 16]], lane| {
            parts.iter().rev().fold(0, |word, part| word << 16 | u64::from(field(part, lane)))
        };
        let Some(dense) = &mut self.dense else {
            for lane in lanes {
                let key: Key = self.transposed.chunks(4).map(|parts| word(parts, lane)).collect();
                // A multiplicative hash of the key, scaled to the number of passes, says which pass counts it.
                let mixed = key.iter().fold(0, |mixed: u64, word| (mixed ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15));
                if ((u128::from(mixed) * u128::from(self.pass.count)) >> 64) as u64 == self.pass.index {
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

    /// Adds the mass of each key of the finished coset to the spectrum, and empties the counts.
    #[inline(always)]
    pub fn fold(&mut self) {
        let Self { bits, has_condition, folded, .. } = self;
        if let Some(dense) = &mut self.dense {
            let kept = dense.keys >> u8::from(*has_condition);
            for (keys, status) in [(0..kept, KeyStatus::Kept), (kept..dense.keys, KeyStatus::Rejected)] {
                dense.drain(keys, |mass, keys| folded.add(mass, keys, status));
            }
            dense.forget_rows();
        }
        for (key, mass) in self.sparse.drain() {
            folded.add(&mass, 1, KeyStatus::of(&key, *bits, *has_condition));
        }
    }

    /// Like [`Self::fold`], but the counts go to `receive` with their keys, to be merged in another process.
    pub fn take_by_key(&mut self, mut receive: impl FnMut(&[u64], &[(u32, u64)], KeyStatus)) {
        let mut hand_over = |key: &[u64], mass: &[(u32, u64)]| {
            if !mass.is_empty() {
                receive(key, mass, KeyStatus::of(key, self.bits, self.has_condition));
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

    /// Moves the counts of `other`, which is tallying the same coset, into this tally.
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

/// Adds to `row` the number of lanes of a run that have each key, over a batch of iterations.
///
/// The key is split into its low log2(N) bits and its high bits, and each value of the high bits takes one pass. A pass
/// keeps N sums in vector registers, and costs one AND, one population count and one addition for each sum and line.
///
/// Sum s counts the lanes in which all the low bits in the subset s are 1, whatever the others are. That takes half the
/// masks of counting each value directly. The count of each exact value then follows by inclusion and exclusion.
#[inline(always)]
fn count_by_masks<I: Isa, const N: usize>(isa: I, keys: Keys, run: &ClassRun, row: &mut [u32]) {
    let (registers, (low, high)) = (keys.registers, keys.outputs.split_at(N.ilog2() as usize));
    let low: [&Register; 4] = std::array::from_fn(|bit| &registers[low[bit % low.len()] as usize]);
    let lines = run.lines();
    for (upper, row) in row.as_chunks_mut::<N>().0.iter_mut().enumerate() {
        let mut sums = [isa.splat(0); 16];
        for (start, flips) in keys.iterations() {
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
                // Keep the lanes whose high bits have the value of this pass.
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
        // A register has fewer than 2^16 lanes, so four sums are packed into the 16-bit fields of a word and added up
        // across the vector together. The two subtractions do the inclusion and exclusion for the two lowest bits.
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
        // The same for the next two bits. No count goes below 0, so no field borrows from its neighbour.
        let words = [words[0] - words[1] - (words[2] - words[3]), words[1] - words[3], words[2] - words[3], words[3]];
        for (counters, word) in row.chunks_mut(4).zip(words) {
            let fields = word.to_le_bytes();
            for (counter, &field) in counters.iter_mut().zip(fields.as_chunks::<2>().0) {
                *counter += u32::from(u16::from_le_bytes(field));
            }
        }
    }
}
