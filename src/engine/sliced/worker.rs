//! The loops of one coset.

use std::cell::Cell;
use std::ops::Range;

use smallvec::{SmallVec, smallvec};

use super::arithmetic::encode;
use super::groups::Fibre;
use super::kernel::Kernel;
use super::lanes::Lanes;
use super::packed::PackedTally;
use super::plan::Tallying;
use super::registers::{Keys, REGISTER_LINES, Register, TILE, TurnBatch, run_gates};
use super::simd::{Isa, LANES, Line, WORDS};
use super::tally::{ClassRun, Folded, Tally};
use crate::engine::job::{count_up, digits_of};
use crate::expr::Program;

#[derive(Clone, Copy)]
pub enum Task {
    /// Tally a coset, and fold it.
    Coset(u64),
    /// Tally part `i` of `n` of a coset.
    Part(u64, (u64, u64)),
    /// Fold the parts.
    Fold,
}

/// Up to [`TILE`] vectors of the lanes.
#[derive(Clone)]
struct Tile {
    first_lane: usize,
    lines: usize,
    /// Among the worker's, or with packed counts, among the fibres.
    runs: Range<usize>,
    /// Where its hoisted registers start.
    hoisted: usize,
}

/// One item for each loop. A coset may take under a microsecond, so these stay off the heap.
type ByLoop<T> = SmallVec<[T; 24]>;

// Its own cache lines, since workers lie side by side and write their fields all the time.
#[repr(align(128))]
pub struct Worker<'a> {
    kernel: &'a Kernel,
    /// The fibres in the lanes, and the product of each number of them.
    filled: Vec<usize>,
    products: Vec<Lanes>,
    tiles: Vec<Tile>,
    runs: Vec<ClassRun>,
    hoisted: Vec<Line>,
    registers: Vec<Register>,
    programs: Vec<Program>,
    entries: Vec<u32>,
    scalars: Vec<u64>,
    tally: Tally,
    packed: Option<PackedTally<'a>>,
}

impl<'a> Worker<'a> {
    pub fn new(kernel: &'a Kernel) -> Self {
        let schedule = &kernel.compiled.schedule;
        let (bits, is_dense) = (schedule.outputs.len(), kernel.tallying == Tallying::Dense);
        Self {
            kernel,
            filled: Vec::new(),
            products: vec![Lanes::unit(); kernel.inner.len() + 1],
            tiles: Vec::new(),
            runs: Vec::new(),
            hoisted: Vec::new(),
            registers: vec![Register::default(); schedule.registers],
            programs: kernel.programs.clone(),
            entries: vec![0; kernel.width],
            scalars: Vec::new(),
            tally: Tally::new(bits, kernel.classes.len(), kernel.has_condition, is_dense),
            packed: kernel.packing.as_ref().map(|packing| PackedTally::new(packing, bits)),
        }
    }

    #[inline(always)]
    pub fn run<I: Isa>(&mut self, isa: I, task: Task) {
        if let Task::Coset(coset) | Task::Part(coset, _) = task {
            self.visit(isa, coset, if let Task::Part(_, part) = task { part } else { (0, 1) });
        }
        if !matches!(task, Task::Part(..)) {
            self.tally.fold();
        }
    }

    /// Tallies part `i` of `n` of the pairs of a coset.
    #[inline(always)]
    fn visit<I: Isa>(&mut self, isa: I, coset: u64, (i, n): (u64, u64)) {
        let (kernel, passes) = (self.kernel, self.kernel.tallying.passes());
        let choice = digits_of(coset / passes, &kernel.fibre_counts);
        self.tally.pass = (coset % passes, passes);
        let (in_lanes, in_loops) = choice.split_at(kernel.inner.len());
        if self.filled != in_lanes {
            self.fill(in_lanes);
            self.cut_tiles(isa);
        }
        let fibres: ByLoop<_> = kernel.outer.iter().zip(in_loops).map(|(group, &fibre)| &group.fibres[fibre]).collect();
        let turns: u128 = fibres.iter().map(|fibre| fibre.classes.len() as u128).product();
        let [first, end] = [i, i + 1].map(|part| (turns * u128::from(part) / u128::from(n)) as u64);
        for tile in 0..self.tiles.len() {
            let tile = self.tiles[tile].clone();
            self.visit_tile(isa, &tile, &fibres, first..end);
            if let Some(packed) = &mut self.packed {
                packed.fold(tile.runs, tile.first_lane);
            }
        }
    }

    #[inline(always)]
    fn visit_tile<I: Isa>(&mut self, isa: I, tile: &Tile, fibres: &[&Fibre], turns: Range<u64>) {
        let (kernel, schedule) = (self.kernel, &self.kernel.compiled.schedule);
        let sizes: ByLoop<_> = fibres.iter().map(|fibre| fibre.classes.len()).collect();
        let (lines, loops) = (tile.lines, sizes.len());
        let at_once = sizes.last().map_or(1, |&size| TurnBatch::size(size, lines, self.registers.len()));
        for (register, saved) in
            self.registers.iter().zip(self.hoisted[tile.hoisted..].chunks(lines)).take(schedule.hoisted)
        {
            for copy in register.0.chunks(lines).take(at_once) {
                for (cell, line) in copy.iter().zip(saved) {
                    cell.set(*line);
                }
            }
        }
        let (mut outcomes, mut classes): (_, ByLoop<_>) = (digits_of(turns.start, &sizes), smallvec![0; loops + 1]);
        let (mut outer_flips, mut flips): (ByLoop<_>, _) = (smallvec![0; loops + 1], [0; REGISTER_LINES]);
        let (mut left, mut changed) = (turns.end - turns.start, 0);
        while left > 0 && !kernel.run.is_cancelled() {
            let count = outcomes.last().map_or(1, |done| at_once.min(sizes[loops - 1] - done)).min(left as usize);
            for level in changed..loops {
                // An outer loop has one outcome for all the turns that go at once.
                let (own, lines) = if level + 1 == loops { (count, lines) } else { (1, at_once * lines) };
                self.scalars.clear();
                for (flips, outcome) in flips.iter_mut().zip(outcomes[level]..outcomes[level] + own) {
                    let values = kernel.outer[level].values(fibres[level], outcome);
                    for (&entry, &symbol) in kernel.loop_entries[level].iter().zip(values) {
                        self.entries[entry as usize] = symbol;
                    }
                    *flips = outer_flips[level] ^ self.add_scalars(level + 1);
                }
                outer_flips[level + 1] = flips[0];
                classes[level + 1] =
                    kernel.outer[level].combine(classes[level], fibres[level].classes[outcomes[level]]);
                let batch = TurnBatch { first: 0, turns: own, lines };
                run_gates(isa, &self.registers, &schedule.levels[level + 1], batch, &self.scalars, |_, _| {});
            }
            let (mut first, own) =
                (0, fibres.last().map_or(&[0][..], |fibre| &fibre.classes[outcomes[loops - 1]..][..count]));
            for alike in own.chunk_by(|x, y| x == y) {
                let class = kernel.outer.last().map_or(0, |group| group.combine(classes[loops - 1], alike[0]));
                let (batch, row) =
                    (TurnBatch { first, turns: alike.len(), lines }, class as usize * kernel.lane_classes);
                let keys = Keys { registers: &self.registers, outputs: &schedule.outputs, batch, flips: &flips };
                match &mut self.packed {
                    Some(packed) => packed.keep(isa, keys, row),
                    None => self.tally.count(isa, keys, &self.runs[tile.runs.clone()], &kernel.class_table[row..]),
                }
                first += alike.len();
            }
            if let Some(last) = outcomes.last_mut() {
                *last += count - 1;
            }
            (left, changed) = (left - count as u64, count_up(&mut outcomes, &sizes).unwrap_or(0));
        }
    }

    /// Appends the scalars of one turn, and gives the bits of the key that they flip.
    #[inline(always)]
    fn add_scalars(&mut self, level: usize) -> u64 {
        let (compiled, first) = (&self.kernel.compiled, self.scalars.len());
        for (value, poly) in self.programs[level].run(&self.entries).zip(&compiled.scalars[level]) {
            self.scalars.push(encode(poly.field, value));
        }
        compiled.flips[level].iter().fold(0, |flips, flip| flips ^ self.scalars[first + flip.scalar] << flip.first_bit)
    }

    /// Keeps the product of the fibres that have not changed.
    #[inline(always)]
    fn fill(&mut self, fibres: &[usize]) {
        let kernel = self.kernel;
        let kept = self.filled.iter().zip(fibres).take_while(|(old, new)| old == new).count();
        for (index, group) in kernel.inner.iter().enumerate().skip(kept).filter(|_| kernel.packing.is_none()) {
            let (before, after) = self.products.split_at_mut(index + 1);
            after[0].extend(&before[index], group, &group.fibres[fibres[index]], &kernel.inputs[index]);
        }
        fibres.clone_into(&mut self.filled);
    }

    /// Cuts the lanes into tiles, and runs the gates that no loop changes.
    #[inline(always)]
    fn cut_tiles<I: Isa>(&mut self, isa: I) {
        let (kernel, schedule) = (self.kernel, &self.kernel.compiled.schedule);
        self.scalars.clear();
        self.add_scalars(0);
        let lanes = kernel.packing.as_ref().map_or(&self.products[kernel.inner.len()], |packing| &packing.lanes);
        // Tiles of equal size, so that none is too short to pay for its gates. No fibre may cross their borders.
        let even = lanes.count.div_ceil(LANES).div_ceil(lanes.count.div_ceil(TILE * LANES));
        let (size, mut next) = (LANES * if kernel.packing.is_some() { TILE } else { even }, 0);
        self.tiles.clear();
        self.runs.clear();
        self.hoisted.clear();
        for start in (0..lanes.count).step_by(size) {
            let (end, first_fibre, first_run) = (lanes.count.min(start + size), next, self.runs.len());
            for (class, run) in lanes.runs[next..].iter().take_while(|(_, run)| run.start < end) {
                if kernel.packing.is_none() {
                    self.runs.push(ClassRun::new(*class, run.start.max(start) - start..run.end.min(end) - start));
                }
                next += usize::from(run.end <= end);
            }
            let lines = (end - start).div_ceil(LANES);
            let input = |input: u32, cells: &[Cell<Line>]| {
                let plane = &lanes.planes[kernel.plane_of_input[input as usize]];
                for (cell, words) in cells.iter().zip(plane[start / 64..].as_chunks::<WORDS>().0) {
                    cell.set(Line(*words));
                }
            };
            run_gates(
                isa,
                &self.registers,
                &schedule.levels[0],
                TurnBatch { first: 0, turns: 1, lines },
                &self.scalars,
                input,
            );
            let runs = if kernel.packing.is_some() { first_fibre..next } else { first_run..self.runs.len() };
            self.tiles.push(Tile { first_lane: start, lines, runs, hoisted: self.hoisted.len() });
            for register in &self.registers[..schedule.hoisted] {
                self.hoisted.extend(register.0[..lines].iter().map(Cell::get));
            }
        }
    }

    /// Takes over what another worker has tallied of the same coset.
    pub fn take_counts(&mut self, other: &mut Self) {
        self.tally.absorb(&mut other.tally);
    }

    /// Hands over what is tallied and not yet folded: each key, its mass, and whether it fails the condition.
    pub fn take_by_key(&mut self, receive: impl FnMut(&[u64], &[(u32, u64)], bool)) {
        self.tally.take_by_key(receive);
    }

    pub fn into_folded(mut self) -> Folded {
        if let Some(packed) = self.packed {
            packed.unpack(|mass, keys| self.tally.folded.add(mass, keys, false));
        }
        self.tally.folded
    }
}
