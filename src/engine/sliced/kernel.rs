//! The loops of one coset.

use std::cell::Cell;
use std::ops::Range;

use itertools::Itertools;

use super::arithmetic::encode;
use super::circuit::Gate;
use super::compile::{Compiled, compile};
use super::groups::Group;
use super::lanes::Lanes;
use super::plan::Plan;
use super::simd::{Isa, LANES, Line, WORDS};
use super::tally::{ClassRun, Folded, Tally};
use crate::engine::job::{Job, count_up, digits_of};
use crate::engine::spectrum::{Class, class_products};
use crate::error::Result;
use crate::expr::Program;
use crate::run::Run;

/// The vectors that a gate runs over to pay for its dispatch. A register is then 1 KiB, and the live ones stay in L1.
pub const TILE: usize = 16;

/// One plane of a tile. Cells, since a gate may write the register that it reads.
pub type Register = [Cell<Line>; TILE];

/// What all workers share.
pub struct Kernel {
    inner: Vec<Group>,
    outer: Vec<Group>,
    /// The fibres of each group, inner ones first.
    fibre_counts: Vec<usize>,
    compiled: Compiled,
    programs: Vec<Program>,
    /// For each inner group, the position and the plane of each input that it has.
    inputs: Vec<Vec<(usize, usize)>>,
    /// Where each input of the circuit lies among the planes of the lanes.
    plane_of_input: Vec<usize>,
    classes: Vec<Class>,
    /// The class of a pair, by the class of its loops and then that of its lane.
    class_table: Vec<u32>,
    lane_classes: usize,
    width: usize,
    has_condition: bool,
    is_dense: bool,
    passes: u64,
    run: Run,
}

impl Kernel {
    pub fn new(job: &Job, plan: &Plan, run: &Run) -> Result<Self> {
        let (inner, lane_classes) = Group::list(job, &plan.groups[..plan.inner], run)?;
        let (outer, loop_classes) = Group::list(job, &plan.groups[plan.inner..], run)?;
        let (classes, class_table) = class_products(&loop_classes, &lane_classes);
        let compiled = compile(&plan.remainder, job.condition.as_ref(), &outer, &job.algebra);
        let (mut inputs, mut plane_of_input, mut planes) =
            (vec![Vec::new(); inner.len()], vec![0; compiled.inputs.len()], 0);
        for (group, inputs) in inner.iter().zip(&mut inputs) {
            for (input, (entry, bit)) in compiled.inputs.iter().enumerate() {
                if let Some(position) = group.entries.iter().position(|own| own == entry) {
                    inputs.push((position, *bit));
                    (plane_of_input[input], planes) = (planes, planes + 1);
                }
            }
        }
        Ok(Self {
            run: run.clone(),
            fibre_counts: inner.iter().chain(&outer).map(|group| group.fibres.len()).collect(),
            programs: compiled.scalars.iter().map(|scalars| Program::new(scalars, &job.algebra)).collect(),
            lane_classes: lane_classes.len(),
            width: job.width(),
            has_condition: job.condition.is_some(),
            is_dense: plan.is_dense,
            passes: plan.passes,
            inner,
            outer,
            compiled,
            inputs,
            plane_of_input,
            classes,
            class_table,
        })
    }

    /// Each pass over a coset counts as one.
    pub fn cosets(&self) -> u64 {
        self.fibre_counts.iter().map(|&count| count as u64).product::<u64>() * self.passes
    }

    /// Rounds a number of consecutive cosets down to those that share their lanes, so that no two workers fill the same.
    pub fn round_to_lanes(&self, cosets: u64) -> u64 {
        let sharing: u64 = self.outer.iter().map(|group| group.fibres.len() as u64).product();
        if cosets > sharing { cosets - cosets % sharing } else { cosets }
    }

    pub fn into_classes(self) -> Vec<Class> {
        self.classes
    }
}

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
struct Tile {
    lines: usize,
    stretches: Range<usize>,
    /// Where its hoisted registers start.
    hoisted: usize,
}

// Its own cache lines, since workers lie side by side and write their fields all the time.
#[repr(align(128))]
pub struct Worker<'a> {
    kernel: &'a Kernel,
    /// The fibres in the lanes, and the product of each number of them.
    filled: Vec<usize>,
    products: Vec<Lanes>,
    tiles: Vec<Tile>,
    stretches: Vec<ClassRun>,
    hoisted: Vec<Line>,
    registers: Vec<Register>,
    programs: Vec<Program>,
    entries: Vec<u32>,
    scalars: Vec<u64>,
    tally: Tally,
}

impl<'a> Worker<'a> {
    pub fn new(kernel: &'a Kernel) -> Self {
        let schedule = &kernel.compiled.schedule;
        Self {
            kernel,
            filled: Vec::new(),
            products: vec![Lanes::unit(); kernel.inner.len() + 1],
            tiles: Vec::new(),
            stretches: Vec::new(),
            hoisted: Vec::new(),
            registers: vec![Register::default(); schedule.registers],
            programs: kernel.programs.clone(),
            entries: vec![0; kernel.width],
            scalars: Vec::new(),
            tally: Tally::new(schedule.outputs.len(), kernel.classes.len(), kernel.has_condition, kernel.is_dense),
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
        let kernel = self.kernel;
        let choice = digits_of(coset / kernel.passes, &kernel.fibre_counts);
        self.tally.pass = (coset % kernel.passes, kernel.passes);
        let (in_lanes, in_loops) = choice.split_at(kernel.inner.len());
        if self.filled != in_lanes {
            self.fill(in_lanes);
            self.cut_tiles(isa);
        }
        let fibres = kernel.outer.iter().zip(in_loops).map(|(group, &fibre)| &group.fibres[fibre]).collect_vec();
        let sizes = fibres.iter().map(|fibre| fibre.classes.len()).collect_vec();
        let turns: u128 = sizes.iter().map(|&size| size as u128).product();
        let [first, end] = [i, i + 1].map(|part| (turns * u128::from(part) / u128::from(n)) as u64);
        let mut classes = vec![0; sizes.len() + 1];
        for tile in 0..self.tiles.len() {
            let Tile { lines, hoisted, .. } = self.tiles[tile];
            for (register, saved) in
                self.registers.iter().zip(self.hoisted[hoisted..].chunks(lines)).take(kernel.compiled.schedule.hoisted)
            {
                for (cell, line) in register.iter().zip(saved) {
                    cell.set(*line);
                }
            }
            let (mut outcomes, mut changed) = (digits_of(first, &sizes), 0);
            for _ in first..end {
                if kernel.run.is_cancelled() {
                    return;
                }
                for level in changed..sizes.len() {
                    let (group, fibre) = (&kernel.outer[level], fibres[level]);
                    for (&entry, &symbol) in group.entries.iter().zip(group.symbols(fibre, outcomes[level])) {
                        self.entries[entry as usize] = symbol;
                    }
                    classes[level + 1] = group.combine(classes[level], fibre.classes[outcomes[level]]);
                    self.run_level(isa, level + 1, 0, lines);
                }
                let class_of = &kernel.class_table[classes[sizes.len()] as usize * kernel.lane_classes..];
                let stretches = &self.stretches[self.tiles[tile].stretches.clone()];
                self.tally.count(isa, &self.registers, &kernel.compiled.schedule.outputs, stretches, class_of);
                changed = count_up(&mut outcomes, &sizes).unwrap_or(0);
            }
        }
    }

    /// Keeps the product of the fibres that have not changed.
    #[inline(always)]
    fn fill(&mut self, fibres: &[usize]) {
        let kernel = self.kernel;
        let kept = self.filled.iter().zip(fibres).take_while(|(old, new)| old == new).count();
        for (index, group) in kernel.inner.iter().enumerate().skip(kept) {
            let (before, after) = self.products.split_at_mut(index + 1);
            after[0].extend(
                &before[index],
                group,
                &group.fibres[fibres[index]],
                &kernel.inputs[index],
                kernel.compiled.field,
            );
        }
        fibres.clone_into(&mut self.filled);
    }

    /// Cuts the lanes into tiles, and runs the gates that no loop changes.
    #[inline(always)]
    fn cut_tiles<I: Isa>(&mut self, isa: I) {
        let last = self.products.len() - 1;
        let (count, mut next_stretch) = (self.products[last].count, 0);
        // Tiles of equal size, so that none is too short to pay for its gates.
        let size = count.div_ceil(LANES).div_ceil(count.div_ceil(TILE * LANES)) * LANES;
        self.tiles.clear();
        self.stretches.clear();
        self.hoisted.clear();
        for start in (0..count).step_by(size) {
            let (end, first_stretch) = (count.min(start + size), self.stretches.len());
            for (class, lanes) in
                self.products[last].runs[next_stretch..].iter().take_while(|(_, lanes)| lanes.start < end)
            {
                self.stretches.push(ClassRun::new(*class, lanes.start.max(start) - start..lanes.end.min(end) - start));
                next_stretch += usize::from(lanes.end <= end);
            }
            let lines = (end - start).div_ceil(LANES);
            self.run_level(isa, 0, start / 64, lines);
            self.tiles.push(Tile {
                lines,
                stretches: first_stretch..self.stretches.len(),
                hoisted: self.hoisted.len(),
            });
            for register in &self.registers[..self.kernel.compiled.schedule.hoisted] {
                self.hoisted.extend(register[..lines].iter().map(Cell::get));
            }
        }
    }

    /// Inputs are read from the word `first_word` of the lanes on.
    #[inline(always)]
    fn run_level<I: Isa>(&mut self, isa: I, level: usize, first_word: usize, lines: usize) {
        let compiled = &self.kernel.compiled;
        self.scalars.clear();
        self.scalars.extend(
            self.programs[level]
                .run(&self.entries)
                .zip(&compiled.scalars[level])
                .map(|(value, poly)| encode(poly.field, value)),
        );
        let register = |index: u32| &self.registers[index as usize][..lines];
        // A macro, since a closure would not inherit the caller's target features.
        macro_rules! apply {
            ($operation:ident, $target:expr, $x:expr, $y:expr) => {
                for ((target, x), y) in $target.iter().zip(register($x)).zip(register($y)) {
                    target.set(isa.store(isa.$operation(isa.load(x.get()), isa.load(y.get()))));
                }
            };
        }
        for &(target, gate) in &compiled.schedule.levels[level] {
            let target = register(target);
            let bit = match gate {
                Gate::Constant(value) => value.into(),
                Gate::Broadcast { scalar, bit } => self.scalars[scalar as usize] >> bit & 1,
                _ => 0,
            };
            match gate {
                Gate::And(x, y) => apply!(and, target, x, y),
                Gate::Or(x, y) => apply!(or, target, x, y),
                Gate::Xor(x, y) => apply!(xor, target, x, y),
                Gate::Constant(_) | Gate::Broadcast { .. } => {
                    for cell in target {
                        cell.set(isa.store(isa.splat(0u64.wrapping_sub(bit))));
                    }
                }
                Gate::Input(input) => {
                    let plane =
                        &self.products[self.products.len() - 1].planes[self.kernel.plane_of_input[input as usize]];
                    for (cell, words) in target.iter().zip(plane[first_word..].as_chunks::<WORDS>().0) {
                        cell.set(Line(*words));
                    }
                }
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

    pub fn into_folded(self) -> Folded {
        self.tally.folded
    }
}
