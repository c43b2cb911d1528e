//! Counting the keys of a coset by class, and folding the counts into the spectrum.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::kernel::Register;
use super::lanes::set;
use super::simd::{Isa, LANES, Line, WORDS};
use crate::engine::spectrum::{Class, Key, Mass, Spectrum, add_to};

/// Lanes of a tile that are in one class.
pub struct Run {
    /// Which lanes of its first line and of its last belong to it.
    edges: [Line; 2],
    class: u32,
    lanes: Range<usize>,
}

impl Run {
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
    dense: Option<Dense>,
    sparse: FxHashMap<Key, Mass>,
    /// For each 16 bits of the key, one line of lanes, transposed.
    transposed: Vec<[Line; 16]>,
    pub folded: Folded,
}

/// A row of counters for each class that the coset has met, so that few classes take little cache.
struct Dense {
    keys: usize,
    counters: Vec<u32>,
    /// How often a counter has wrapped round.
    carries: FxHashMap<usize, u64>,
    row_of: Vec<u32>,
    classes: Vec<u32>,
}

impl Dense {
    const NO_ROW: u32 = u32::MAX;

    /// The first counter of a class.
    #[inline(always)]
    fn row(&mut self, class: u32) -> usize {
        if self.row_of[class as usize] == Self::NO_ROW {
            self.row_of[class as usize] = self.classes.len() as u32;
            self.classes.push(class);
            self.counters.resize(self.counters.len().max(self.classes.len() * self.keys), 0);
        }
        self.row_of[class as usize] as usize * self.keys
    }

    #[inline(always)]
    fn add(&mut self, counter: usize, count: u32) {
        let (sum, wrapped) = self.counters[counter].overflowing_add(count);
        self.counters[counter] = sum;
        if wrapped {
            carry(&mut self.carries, counter);
        }
    }

    fn take(&mut self, counter: usize) -> u64 {
        let carried = if self.carries.is_empty() { 0 } else { self.carries.remove(&counter).unwrap_or(0) };
        u64::from(std::mem::take(&mut self.counters[counter])) + (carried << u32::BITS)
    }

    /// Passes on the mass of each key, once for keys in a row that have the same, and clears the counters.
    fn drain(&mut self, keys: Range<usize>, mut receive: impl FnMut(&[(u32, u64)], u64)) {
        const CHUNK: usize = 16;
        self.classes.sort_unstable();
        let rows: Mass = self
            .classes
            .iter()
            .map(|&class| (class, u64::from(self.row_of[class as usize]) * self.keys as u64))
            .collect();
        let (mut mass, mut last, mut repeats) = (Vec::new(), Vec::new(), 0);
        for start in keys.clone().step_by(CHUNK) {
            let length = CHUNK.min(keys.end - start);
            // One bit for each key of the chunk that was met.
            let met = |&(_, row): &(u32, u64)| {
                self.counters[row as usize + start..][..length]
                    .iter()
                    .enumerate()
                    .fold(0, |met, (key, &count)| met | u32::from(count != 0) << key)
            };
            let mut met = if self.carries.is_empty() {
                rows.iter().map(met).fold(0, |all, met| all | met)
            } else {
                (1 << length) - 1
            };
            while met != 0 {
                let key = start + met.trailing_zeros() as usize;
                met &= met - 1;
                mass.clear();
                for &(class, row) in &rows {
                    let count = self.take(row as usize + key);
                    if count != 0 {
                        mass.push((class, count));
                    }
                }
                if mass != last {
                    receive(&last, repeats);
                    std::mem::swap(&mut mass, &mut last);
                    repeats = 0;
                }
                repeats += 1;
            }
        }
        receive(&last, repeats);
    }

    fn forget_rows(&mut self) {
        self.classes.drain(..).for_each(|class| self.row_of[class as usize] = Self::NO_ROW);
    }
}

#[cold]
fn carry(carries: &mut FxHashMap<usize, u64>, counter: usize) {
    *carries.entry(counter).or_default() += 1;
}

impl Tally {
    pub fn new(bits: usize, classes: usize, has_condition: bool, is_dense: bool) -> Self {
        let (counters, carries, row_of) = (Vec::new(), FxHashMap::default(), vec![Dense::NO_ROW; classes]);
        let dense = is_dense.then(|| Dense { keys: 1 << bits, counters, carries, row_of, classes: Vec::new() });
        let transposed = vec![Default::default(); bits.div_ceil(16)];
        Self { bits, has_condition, dense, sparse: FxHashMap::default(), transposed, folded: Folded::default() }
    }

    /// Counts the keys in the `outputs` of a tile. `class_of` turns the class of a run into the class of its pairs.
    #[inline(always)]
    pub fn count<I: Isa>(&mut self, isa: I, registers: &[Register], outputs: &[u32], runs: &[Run], class_of: &[u32]) {
        let mut transposed_line = None;
        for run in runs {
            let class = class_of[run.class as usize];
            if let Some(dense) = &mut self.dense
                && dense.keys * (run.lines().len() + 2) * I::COUNT_COST < 20 * run.lanes.len() + 200
            {
                let row = dense.row(class);
                match outputs.len() {
                    0 => dense.add(row, run.lanes.len() as u32),
                    1 => count_by_masks::<I, 2>(isa, registers, outputs, run, dense, row),
                    2 => count_by_masks::<I, 4>(isa, registers, outputs, run, dense, row),
                    3 => count_by_masks::<I, 8>(isa, registers, outputs, run, dense, row),
                    _ => count_by_masks::<I, 16>(isa, registers, outputs, run, dense, row),
                }
                continue;
            }
            for line in run.lines() {
                if transposed_line.replace(line) != Some(line) {
                    for (planes, target) in outputs.chunks(16).zip(&mut self.transposed) {
                        transpose(isa, registers, planes, line, target);
                    }
                }
                let first = line * LANES;
                self.scatter(class, run.lanes.start.max(first) - first..(run.lanes.end - first).min(LANES));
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
                add_to(
                    self.sparse.entry(self.transposed.chunks(4).map(|parts| word(parts, lane)).collect()).or_default(),
                    class,
                    1,
                );
            }
            return;
        };
        let row = dense.row(class);
        if let ([part], LANES) = (&self.transposed[..], lanes.len()) {
            let counters = &mut dense.counters[row..][..dense.keys];
            for word in part.iter().flat_map(|line| line.0) {
                for key in [0, 16, 32, 48].map(|shift| usize::from((word >> shift) as u16)) {
                    counters[key] = counters[key].wrapping_add(1);
                    if counters[key] == 0 {
                        carry(&mut dense.carries, row + key);
                    }
                }
            }
        } else {
            lanes.for_each(|lane| dense.add(row + word(&self.transposed, lane) as usize, 1));
        }
    }

    pub fn fold(&mut self) {
        let Self { bits, has_condition, folded, .. } = self;
        if let Some(dense) = &mut self.dense {
            let kept = dense.keys >> u8::from(*has_condition);
            dense.drain(0..kept, |mass, keys| folded.add(mass, keys, false));
            dense.drain(kept..dense.keys, |mass, keys| folded.add(mass, keys, true));
            dense.forget_rows();
        }
        for (key, mass) in self.sparse.drain() {
            folded.add(&mass, 1, *has_condition && key[(*bits - 1) / 64] >> ((*bits - 1) % 64) == 1);
        }
    }

    /// Moves the counts of `other` here.
    pub fn take(&mut self, other: &mut Self) {
        if let (Some(dense), Some(from)) = (&mut self.dense, &mut other.dense) {
            for class in from.classes.clone() {
                let (row, source) = (dense.row(class), from.row(class));
                for key in 0..dense.keys {
                    let count = from.take(source + key);
                    dense.add(row + key, count as u32);
                    (0..count >> u32::BITS).for_each(|_| carry(&mut dense.carries, row + key));
                }
            }
            from.forget_rows();
        }
        for (key, mass) in other.sparse.drain() {
            let known = self.sparse.entry(key).or_default();
            mass.into_iter().for_each(|(class, count)| add_to(known, class, count));
        }
    }
}

/// Counts `N` keys at a time: one vpand, vpopcntq and vpaddq for each key and vector, with the sums in registers.
///
/// It counts the lanes where each subset of the low bits is all ones, which takes half the masks of counting each value,
/// and finds the values by inclusion and exclusion.
#[inline(always)]
fn count_by_masks<I: Isa, const N: usize>(
    isa: I,
    registers: &[Register],
    outputs: &[u32],
    run: &Run,
    dense: &mut Dense,
    row: usize,
) {
    let (low, high) = outputs.split_at(N.ilog2() as usize);
    let low: [&Register; 4] = std::array::from_fn(|bit| &registers[low[bit % low.len()] as usize]);
    let lines = run.lines();
    for upper in 0..1usize << high.len() {
        let mut sums = [isa.splat(0); N];
        for line in lines.clone() {
            let mut masks = [isa.load(if line == lines.start { run.edges[0] } else { Line([!0; WORDS]) }); N];
            if line + 1 == lines.end {
                masks[0] = isa.and(masks[0], isa.load(run.edges[1]));
            }
            for (bit, &output) in high.iter().enumerate() {
                let flip = isa.splat((upper as u64 >> bit & 1).wrapping_sub(1));
                masks[0] = isa.and(masks[0], isa.xor(isa.load(registers[output as usize][line].get()), flip));
            }
            for subset in 0..N {
                if subset > 0 {
                    let top = subset.ilog2() as usize;
                    masks[subset] = isa.and(masks[subset - (1 << top)], isa.load(low[top][line].get()));
                }
                sums[subset] = isa.add(sums[subset], isa.count_ones(masks[subset]));
            }
        }
        // A tile has fewer than 2^16 lanes, so four sums share one reduction.
        let mut counts = [0u32; N];
        for (counts, sums) in counts.chunks_mut(4).zip(sums.chunks(4)) {
            let mut packed = sums[0];
            for (&sum, shift) in sums[1..].iter().zip([16, 32, 48]) {
                packed = isa.or(packed, isa.shift_left(sum, shift));
            }
            let total: u64 = isa.store(packed).0.iter().sum();
            counts
                .iter_mut()
                .zip([0, 16, 32, 48])
                .for_each(|(count, shift)| *count = u32::from((total >> shift) as u16));
        }
        for bit in (0..N.ilog2()).map(|bit| 1 << bit) {
            for subset in (0..N).filter(|subset| subset & bit == 0) {
                counts[subset] -= counts[subset | bit];
            }
        }
        for (key, count) in counts.into_iter().enumerate() {
            dense.add(row + upper * N + key, count);
        }
    }
}

/// Transposes each 16×16 square of bits, by swapping off-diagonal squares of side 8, 4, 2 and 1.
#[inline(always)]
fn transpose<I: Isa>(isa: I, registers: &[Register], planes: &[u32], line: usize, target: &mut [Line; 16]) {
    let mut rows = [isa.splat(0); 16];
    for (row, &plane) in rows.iter_mut().zip(planes) {
        *row = isa.load(registers[plane as usize][line].get());
    }
    for (side, mask) in
        [(8, 0x00ff_00ff_00ff_00ff), (4, 0x0f0f_0f0f_0f0f_0f0f), (2, 0x3333_3333_3333_3333), (1, 0x5555_5555_5555_5555)]
    {
        for pair in 0..8 {
            let row = pair / side * 2 * side + pair % side;
            let difference =
                isa.and(isa.xor(isa.shift_right(rows[row], side as u32), rows[row + side]), isa.splat(mask));
            rows[row + side] = isa.xor(rows[row + side], difference);
            rows[row] = isa.xor(rows[row], isa.shift_left(difference, side as u32));
        }
    }
    for (line, row) in target.iter_mut().zip(rows) {
        *line = isa.store(row);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counters_carry_past_32_bits_and_keep_their_carries_when_merged() {
        let [mut first, mut second] = [(); 2].map(|()| Tally::new(1, 1, false, true));
        for tally in [&mut first, &mut second] {
            let dense = tally.dense.as_mut().unwrap();
            let row = dense.row(0);
            (0..6).for_each(|_| dense.add(row, 1 << 31));
        }
        first.take(&mut second);
        first.fold();
        assert_eq!(first.folded.into_spectrum(Vec::new()).masses, [(Mass::from_slice(&[(0, 12 << 31)]), 1)]);
    }
}
