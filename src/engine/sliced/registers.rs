//! Running the gates of a circuit on registers of several vectors each.

use std::cell::Cell;

use super::circuit::Connective::{And, Or, Xor};
use super::circuit::{COMBINED, Gate};
use super::simd::{Isa, Line};

/// The most vectors of the lanes that are worked on at a time.
pub const TILE: usize = 16;
/// A register holds a tile several times over, once for each of some turns of the innermost loop. A gate's dispatch, and
/// the end of a count, are then paid once for all of them.
pub const REGISTER_LINES: usize = 48;
/// All registers together should stay in L1.
const LINES_IN_THE_CACHE: usize = 512;

/// Cells, since a gate may write the register that it reads.
#[derive(Clone)]
pub struct Register(pub [Cell<Line>; REGISTER_LINES]);

impl Default for Register {
    fn default() -> Self {
        Self(std::array::from_fn(|_| Cell::default()))
    }
}

/// Some turns of the innermost loop, each of which has so many lines of a register.
#[derive(Clone, Copy)]
pub struct TurnBatch {
    pub first: usize,
    pub turns: usize,
    pub lines: usize,
}

impl TurnBatch {
    /// The turns that go at once: as many as fit, and then as even as they can be.
    pub fn size(turns: usize, lines: usize, registers: usize) -> usize {
        let most = (REGISTER_LINES.min(LINES_IN_THE_CACHE / registers.max(1)) / lines).max(1);
        turns.div_ceil(turns.div_ceil(most))
    }
}

/// The keys of a tile in some turns.
#[derive(Clone, Copy)]
pub struct Keys<'a> {
    pub registers: &'a [Register],
    /// The register of each bit.
    pub outputs: &'a [u32],
    pub batch: TurnBatch,
    /// For each turn that the registers hold, the bits that they have the wrong way round.
    pub flips: &'a [u64],
}

impl Keys<'_> {
    /// The first line of each turn, and its flips.
    #[inline(always)]
    pub fn turns(self) -> impl Iterator<Item = (usize, u64)> {
        let TurnBatch { first, turns, lines } = self.batch;
        self.flips[first..][..turns].iter().zip(first..).map(move |(&flips, turn)| (turn * lines, flips))
    }
}

/// Runs gates on the first lines of the registers. `scalars` has equally many values for each turn. `input` fills a
/// register with a plane of the lanes.
#[inline(always)]
pub fn run_gates<I: Isa>(
    isa: I,
    registers: &[Register],
    gates: &[(u32, Gate)],
    batch: TurnBatch,
    scalars: &[u64],
    input: impl Fn(u32, &[Cell<Line>]),
) {
    let (all_lines, each) = (batch.turns * batch.lines, scalars.len() / batch.turns);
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
                for turn in 0..batch.turns {
                    let mut masks = [isa.splat(0); COMBINED];
                    for (mask, factor) in masks.iter_mut().zip(factors) {
                        *mask = isa.splat(scalars[turn * each + factor as usize].wrapping_neg());
                    }
                    for line in turn * batch.lines..all_lines.min((turn + 1) * batch.lines) {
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
                for (turn, cells) in target.chunks(batch.lines).enumerate() {
                    let bit = match gate {
                        Gate::Broadcast { scalar, bit } => scalars[turn * each + scalar as usize] >> bit & 1,
                        _ => u64::from(gate == Gate::Constant(true)),
                    };
                    let line = isa.store(isa.splat(0u64.wrapping_sub(bit)));
                    for cell in cells {
                        cell.set(line);
                    }
                }
            }
        }
    }
}
