//! Running the gates of a schedule.
//!
//! The schedule is interpreted, so a gate must do much work to pay for its dispatch. A register is therefore many
//! *lines* of 512 lanes. It holds a *tile*, which is a range of the lanes, once for each of several iterations of the
//! innermost loop.

use std::cell::Cell;

use super::circuit::Connective::{And, Or, Xor};
use super::circuit::{COMBINED, Gate};
use super::simd::{Isa, Line};

/// The most lines in a tile.
pub const TILE: usize = 16;
/// The lines in a register.
pub const REGISTER_LINES: usize = 48;
/// The lines that all registers together should stay within, to fit the L1 cache.
const LINES_IN_THE_CACHE: usize = 512;

/// The lines of one register. They are in `Cell`s, since a gate may write the register that it reads.
#[derive(Clone)]
pub struct Register(pub [Cell<Line>; REGISTER_LINES]);

impl Default for Register {
    fn default() -> Self {
        Self(std::array::from_fn(|_| Cell::default()))
    }
}

/// Consecutive iterations of a loop that the registers hold side by side.
#[derive(Clone, Copy)]
pub struct IterationBatch {
    /// The position of the first of them among those in the registers.
    pub first: usize,
    /// How many there are.
    pub iterations: usize,
    /// The lines of a register that each takes.
    pub lines: usize,
}

impl IterationBatch {
    /// How many of a loop's `iterations` go into one batch: as many as fit the registers and the cache, and then as evenly
    /// as possible.
    pub fn size(iterations: usize, lines: usize, registers: usize) -> usize {
        let fitting = (REGISTER_LINES.min(LINES_IN_THE_CACHE / registers.max(1)) / lines).max(1);
        iterations.div_ceil(iterations.div_ceil(fitting))
    }
}

/// The keys of a tile in a batch of iterations, as the circuit has left them in the registers.
#[derive(Clone, Copy)]
pub struct Keys<'a> {
    pub registers: &'a [Register],
    /// The register that holds each bit of the key.
    pub outputs: &'a [u32],
    pub batch: IterationBatch,
    /// For each iteration in the registers, the bits of the key that must still be inverted.
    pub flips: &'a [u64],
}

impl Keys<'_> {
    /// For each iteration of the batch, its first line in the registers and its flips.
    #[inline(always)]
    pub fn iterations(self) -> impl Iterator<Item = (usize, u64)> {
        let IterationBatch { first, iterations, lines } = self.batch;
        self.flips[first..][..iterations].iter().zip(first..).map(move |(&flips, iteration)| (iteration * lines, flips))
    }
}

/// Runs the gates on the lines of the registers that `batch` covers. `scalars` has the scalars of the first iteration,
/// then those of the second, and so on. `input` copies a plane of the lanes into a register.
#[inline(always)]
pub fn run_gates<I: Isa>(
    isa: I,
    registers: &[Register],
    gates: &[(u32, Gate)],
    batch: IterationBatch,
    scalars: &[u64],
    input: impl Fn(u32, &[Cell<Line>]),
) {
    let (all_lines, scalars_per_iteration) = (batch.iterations * batch.lines, scalars.len() / batch.iterations);
    let register = |index: u32| &registers[index as usize].0[..all_lines];
    // A macro, since a closure would not inherit the caller's target features.
    macro_rules! apply {
        ($target:expr, $operands:expr, |$($name:ident),*| $value:expr) => {{
            let [$($name),*] = $operands.map(register);
            for (line, target) in $target.iter().enumerate() {
                $(let $name = isa.load($name[line].get());)*
                target.set(isa.store($value));
            }
        }};
    }
    macro_rules! chained {
        ($target:expr, $operands:expr, $first:ident, $second:expr) => {
            match $second {
                And => apply!($target, $operands, |x, y, z| isa.and(isa.$first(x, y), z)),
                Or => apply!($target, $operands, |x, y, z| isa.or(isa.$first(x, y), z)),
                Xor => apply!($target, $operands, |x, y, z| isa.xor(isa.$first(x, y), z)),
            }
        };
    }
    for &(target, gate) in gates {
        let target = register(target);
        match gate {
            Gate::Binary(And, operands) => apply!(target, operands, |x, y| isa.and(x, y)),
            Gate::Binary(Or, operands) => apply!(target, operands, |x, y| isa.or(x, y)),
            Gate::Binary(Xor, operands) => apply!(target, operands, |x, y| isa.xor(x, y)),
            Gate::Chained([And, second], operands) => chained!(target, operands, and, second),
            Gate::Chained([Or, second], operands) => chained!(target, operands, or, second),
            Gate::Chained([Xor, second], operands) => chained!(target, operands, xor, second),
            Gate::Majority(operands) => {
                apply!(target, operands, |x, y, z| isa.or(isa.and(x, y), isa.and(isa.or(x, y), z)))
            }
            Gate::Combination { operands, scalars: factors } => {
                let operands = operands.map(register);
                for iteration in 0..batch.iterations {
                    let mut masks = [isa.splat(0); COMBINED];
                    for (mask, factor) in masks.iter_mut().zip(factors) {
                        *mask = isa.splat(scalars[iteration * scalars_per_iteration + factor as usize].wrapping_neg());
                    }
                    for line in iteration * batch.lines..all_lines.min((iteration + 1) * batch.lines) {
                        let mut sum = isa.splat(0);
                        for (operand, &mask) in operands.iter().zip(&masks) {
                            sum = isa.xor(sum, isa.and(isa.load(operand[line].get()), mask));
                        }
                        target[line].set(isa.store(sum));
                    }
                }
            }
            Gate::Input(plane) => input(plane, target),
            Gate::Constant(_) | Gate::Broadcast { .. } => {
                for (iteration, lines) in target.chunks(batch.lines).enumerate() {
                    let bit = match gate {
                        Gate::Broadcast { scalar, bit } => {
                            scalars[iteration * scalars_per_iteration + scalar as usize] >> bit & 1
                        }
                        _ => u64::from(gate == Gate::Constant(true)),
                    };
                    let line = isa.store(isa.splat(0u64.wrapping_sub(bit)));
                    for cell in lines {
                        cell.set(line);
                    }
                }
            }
        }
    }
}
