//! A [`Worker`]: one thread's loops over a coset, with its lanes, its registers and its tally.

use std::cell::Cell;
use std::ops::Range;

use smallvec::{SmallVec, smallvec};

use super::Part;
use super::arithmetic::encode;
use super::groups::Fibre;
use super::kernel::Kernel;
use super::lanes::Lanes;
use super::packed::PackedTally;
use super::registers::{IterationBatch, Keys, REGISTER_LINES, Register, TILE, run_gates};
use super::simd::{Isa, LANES, Line, WORDS};
use super::tally::{ClassRun, KeyStatus, PartialSpectrum, Tally};
use crate::engine::job::{count_up, digits_of};
use crate::expr::Program;

/// What a worker is asked to do. All tasks go through one function, which is compiled once for each instruction set.
#[derive(Clone, Copy)]
pub enum Task {
    /// Tally a coset, and fold it.
    Coset(u64),
    /// Tally a part of a coset, and keep the tally.
    Part { coset: u64, part: Part },
    /// Fold the tally, once the parts of a coset have been merged into it.
    Fold,
}

/// A range of up to [`TILE`] lines of the lanes. The loops run on one tile at a time, so that the registers stay in the
/// cache.
#[derive(Clone)]
struct Tile {
    first_lane: usize,
    lines: usize,
    /// The tile's runs, as indices into the worker's `runs`. With a packed tally, they are indices of fibres.
    runs: Range<usize>,
    /// Where the tile's results of level 0 start in the worker's `hoisted`.
    hoisted: usize,
}

/// One item for each loop. A coset may take under a microsecond, so these lists stay off the heap.
type ByLoop<T> = SmallVec<[T; 24]>;

/// The state of one thread of an enumeration.
// It is aligned to separate cache lines, since workers lie side by side and write their fields all the time.
#[repr(align(128))]
pub struct Worker<'a> {
    kernel: &'a Kernel,
    /// The fibre of each inner group that the lanes hold now.
    filled: Vec<usize>,
    /// The product of the first k of those fibres, for each k. The last is the lanes, and the others save work when
    /// only the later fibres change.
    products: Vec<Lanes>,
    tiles: Vec<Tile>,
    /// The runs of all tiles, each cut to its tile.
    runs: Vec<ClassRun>,
    /// The results of level 0 that the loops read, for all tiles.
    hoisted: Vec<Line>,
    registers: Vec<Register>,
    /// For each level, the program that computes its scalars.
    programs: Vec<Program>,
    /// The value of each entry that a loop has set.
    entries: Vec<u32>,
    /// The scalars of the level and the batch that are running.
    scalars: Vec<u64>,
    tally: Tally,
    packed: Option<PackedTally<'a>>,
}

impl<'a> Worker<'a> {
    pub fn new(kernel: &'a Kernel) -> Self {
        let schedule = &kernel.compiled.schedule;
        let bits = schedule.outputs.len();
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
            tally: Tally::new(bits, kernel),
            packed: kernel.packing.as_ref().map(|packing| PackedTally::new(packing, bits)),
        }
    }

    /// Does a task. It is inlined, with all that it calls, into a function that has the target features of `isa`.
    #[inline(always)]
    pub fn run<I: Isa>(&mut self, isa: I, task: Task) {
        // There is one call of `visit` and one of `fold`, so that each is inlined only once.
        if let Task::Coset(coset) | Task::Part { coset, .. } = task {
            self.visit(isa, coset, if let Task::Part { part, .. } = task { part } else { Part::WHOLE });
        }
        if !matches!(task, Task::Part { .. }) {
            self.tally.fold();
        }
    }

    /// Tallies a coset: all its lanes, in one `part` of the iterations of its loops.
    #[inline(always)]
    fn visit<I: Isa>(&mut self, isa: I, coset: u64, part: Part) {
        let (kernel, passes) = (self.kernel, self.kernel.tally_kind.passes());
        let choice = digits_of(coset / passes, &kernel.fibre_counts);
        self.tally.pass = Part { index: coset % passes, count: passes };
        let (in_lanes, in_loops) = choice.split_at(kernel.inner.len());
        if self.filled != in_lanes {
            self.fill(in_lanes);
            self.cut_tiles(isa);
        }
        let fibres: ByLoop<_> = kernel.outer.iter().zip(in_loops).map(|(group, &fibre)| &group.fibres[fibre]).collect();
        let iterations: u128 = fibres.iter().map(|fibre| fibre.classes.len() as u128).product();
        let [first, end] =
            [part.index, part.index + 1].map(|index| (iterations * u128::from(index) / u128::from(part.count)) as u64);
        for tile in 0..self.tiles.len() {
            let tile = self.tiles[tile].clone();
            self.visit_tile(isa, &tile, &fibres, first..end);
            if let Some(packed) = &mut self.packed {
                packed.fold(tile.runs, tile.first_lane);
            }
        }
    }

    /// Runs the nested loops over the outer `fibres` on one tile, and tallies the keys.
    ///
    /// The iterations of the whole nest are numbered in mixed radix, and `iterations` is the range to do. The loops are not
    /// written as a recursion: each step advances the numbers like an odometer, and runs the gates of the levels that
    /// changed. The innermost loop does a batch of iterations in each step.
    #[inline(always)]
    fn visit_tile<I: Isa>(&mut self, isa: I, tile: &Tile, fibres: &[&Fibre], iterations: Range<u64>) {
        let (kernel, schedule) = (self.kernel, &self.kernel.compiled.schedule);
        let sizes: ByLoop<_> = fibres.iter().map(|fibre| fibre.classes.len()).collect();
        let (lines, loops) = (tile.lines, sizes.len());
        let batch_size = sizes.last().map_or(1, |&size| IterationBatch::size(size, lines, self.registers.len()));
        // The tile's results of level 0 go into the registers, with a copy for each iteration of a batch.
        for (register, saved) in
            self.registers.iter().zip(self.hoisted[tile.hoisted..].chunks(lines)).take(schedule.hoisted)
        {
            for copy in register.0.chunks(lines).take(batch_size) {
                for (cell, line) in copy.iter().zip(saved) {
                    cell.set(*line);
                }
            }
        }
        // The current outcome of each loop, and the class and the flips of the first k loops for each k.
        let (mut outcomes, mut classes): (_, ByLoop<_>) =
            (digits_of(iterations.start, &sizes), smallvec![0; loops + 1]);
        let (mut outer_flips, mut flips): (ByLoop<_>, _) = (smallvec![0; loops + 1], [0; REGISTER_LINES]);
        // The iterations that are left, and the outermost loop whose outcome has changed.
        let (mut left, mut changed) = (iterations.end - iterations.start, 0);
        while left > 0 && !kernel.run.is_cancelled() {
            let count = outcomes.last().map_or(1, |done| batch_size.min(sizes[loops - 1] - done)).min(left as usize);
            for level in changed..loops {
                // An outer loop has one outcome for all the turns that go at once.
                let (outcome_count, lines) = if level + 1 == loops { (count, lines) } else { (1, batch_size * lines) };
                self.scalars.clear();
                for (flips, outcome) in flips.iter_mut().zip(outcomes[level]..outcomes[level] + outcome_count) {
                    let values = kernel.outer[level].values(fibres[level], outcome);
                    for (&entry, &symbol) in kernel.loop_entries[level].iter().zip(values) {
                        self.entries[entry as usize] = symbol;
                    }
                    *flips = outer_flips[level] ^ self.add_scalars(level + 1);
                }
                outer_flips[level + 1] = flips[0];
                classes[level + 1] =
                    kernel.outer[level].combine(classes[level], fibres[level].classes[outcomes[level]]);
                let batch = IterationBatch { first: 0, iterations: outcome_count, lines };
                run_gates(isa, &self.registers, &schedule.levels[level + 1], batch, &self.scalars, |_, _| {});
            }
            // Consecutive iterations of the batch that have one class are tallied together.
            let batch_classes = fibres.last().map_or(&[0][..], |fibre| &fibre.classes[outcomes[loops - 1]..][..count]);
            let mut first = 0;
            for alike in batch_classes.chunk_by(|x, y| x == y) {
                let class = kernel.outer.last().map_or(0, |group| group.combine(classes[loops - 1], alike[0]));
                let (batch, row) =
                    (IterationBatch { first, iterations: alike.len(), lines }, class as usize * kernel.lane_classes);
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

    /// Appends a level's scalars at the current entries to `scalars`, and returns the bits of the key that they flip.
    #[inline(always)]
    fn add_scalars(&mut self, level: usize) -> u64 {
        let (compiled, first) = (&self.kernel.compiled, self.scalars.len());
        for (value, poly) in self.programs[level].run(&self.entries).zip(&compiled.scalars[level]) {
            self.scalars.push(encode(poly.field, value));
        }
        compiled.flips[level].iter().fold(0, |flips, flip| flips ^ self.scalars[first + flip.scalar] << flip.first_bit)
    }

    /// Fills the lanes with the product of these fibres of the inner groups. The product of the leading fibres that
    /// have not changed is reused. The lanes of a packed tally never change.
    #[inline(always)]
    fn fill(&mut self, fibres: &[usize]) {
        let kernel = self.kernel;
        if kernel.packing.is_none() {
            let unchanged = self.filled.iter().zip(fibres).take_while(|(old, new)| old == new).count();
            for (index, group) in kernel.inner.iter().enumerate().skip(unchanged) {
                let (before, after) = self.products.split_at_mut(index + 1);
                after[0].extend(&before[index], group, &group.fibres[fibres[index]], &kernel.inputs[index]);
            }
        }
        fibres.clone_into(&mut self.filled);
    }

    /// Cuts the lanes into tiles, runs the gates of level 0 on each, and saves the results that the loops will read.
    #[inline(always)]
    fn cut_tiles<I: Isa>(&mut self, isa: I) {
        let (kernel, schedule) = (self.kernel, &self.kernel.compiled.schedule);
        self.scalars.clear();
        self.add_scalars(0);
        let lanes = kernel.packing.as_ref().map_or(&self.products[kernel.inner.len()], |packing| &packing.lanes);
        // The tiles have equal sizes, so that none is too short to pay for its gates. With a packed tally they have the
        // full size, since the fibres were laid out so that none crosses from one such tile into the next.
        let even = lanes.count.div_ceil(LANES).div_ceil(lanes.count.div_ceil(TILE * LANES));
        let (size, mut next_run) = (LANES * if kernel.packing.is_some() { TILE } else { even }, 0);
        self.tiles.clear();
        self.runs.clear();
        self.hoisted.clear();
        for start in (0..lanes.count).step_by(size) {
            let (end, first_fibre, first_run) = (lanes.count.min(start + size), next_run, self.runs.len());
            for (class, run) in lanes.runs[next_run..].iter().take_while(|(_, run)| run.start < end) {
                if kernel.packing.is_none() {
                    self.runs.push(ClassRun::new(*class, run.start.max(start) - start..run.end.min(end) - start));
                }
                next_run += usize::from(run.end <= end);
            }
            let lines = (end - start).div_ceil(LANES);
            let input = |input: u32, register: &[Cell<Line>]| {
                let plane = &lanes.planes[kernel.plane_of_input[input as usize]];
                for (cell, words) in register.iter().zip(plane[start / 64..].as_chunks::<WORDS>().0) {
                    cell.set(Line(*words));
                }
            };
            run_gates(
                isa,
                &self.registers,
                &schedule.levels[0],
                IterationBatch { first: 0, iterations: 1, lines },
                &self.scalars,
                input,
            );
            let runs = if kernel.packing.is_some() { first_fibre..next_run } else { first_run..self.runs.len() };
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

    /// Empties the tally without folding it, and calls `receive` with each key, its mass and its status.
    pub fn take_by_key(&mut self, receive: impl FnMut(&[u64], &[(u32, u64)], KeyStatus)) {
        self.tally.take_by_key(receive);
    }

    /// The masses of all cosets that this worker has folded.
    pub fn into_folded(mut self) -> PartialSpectrum {
        if let Some(packed) = self.packed {
            packed.unpack(|mass, keys| self.tally.folded.add(mass, keys, KeyStatus::Kept));
        }
        self.tally.folded
    }
}
