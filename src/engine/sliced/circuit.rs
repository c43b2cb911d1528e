//! Boolean circuits on planes, with each gate in the outermost loop that it can be in.
//!
//! A [`Circuit`] is built gate by gate, and a gate's level is the highest of its operands' levels. It is then turned
//! into a [`Schedule`]: a list of gates for each level, which read and write numbered registers.

use itertools::Itertools;
use rustc_hash::FxHashMap;

/// The output of a gate, by the gate's index in its circuit. A gate comes after its operands.
pub type Wire = u32;
/// The wire that is 0 in every lane.
pub const ZERO: Wire = 0;
/// The wire that is 1 in every lane.
pub const ONE: Wire = 1;
/// The number of terms in a [`Gate::Combination`].
pub const COMBINED: usize = 4;

/// An operation on all lanes at once. Its operands are wires in a [`Circuit`], and registers in a [`Schedule`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Gate {
    Constant(bool),
    /// A plane of the lanes.
    Input(u32),
    /// In every lane, one bit of one of the scalars that this loop computes.
    Broadcast {
        scalar: u32,
        bit: u32,
    },
    Binary(Connective, [u32; 2]),
    /// Two gates in one: second(first(x, y), z), for the connectives [first, second] and the operands [x, y, z].
    Chained([Connective; 2], [u32; 3]),
    /// The value that at least two of the three operands have, which is the carry of a full adder.
    Majority([u32; 3]),
    /// The sum over F_2 of each operand times one of the scalars that this loop computes.
    Combination {
        operands: [u32; COMBINED],
        scalars: [u32; COMBINED],
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Connective {
    And,
    Or,
    Xor,
}

impl Gate {
    fn operands(&self) -> &[u32] {
        match self {
            Self::Binary(_, operands) => operands,
            Self::Chained(_, operands) | Self::Majority(operands) => operands,
            Self::Combination { operands, .. } => operands,
            _ => &[],
        }
    }

    /// The same gate with `rename` applied to each operand.
    fn renamed(self, rename: impl Fn(u32) -> u32) -> Self {
        match self {
            Self::Binary(connective, operands) => Self::Binary(connective, operands.map(rename)),
            Self::Chained(connectives, operands) => Self::Chained(connectives, operands.map(rename)),
            Self::Majority(operands) => Self::Majority(operands.map(rename)),
            Self::Combination { operands, scalars } => Self::Combination { operands: operands.map(rename), scalars },
            gate => gate,
        }
    }
}

/// A circuit under construction. It folds constants, and builds equal gates only once.
pub struct Circuit {
    /// The gate of each wire, and its level. Level 0 depends on the lanes alone, and level k on the first k loops too.
    gates: Vec<(Gate, usize)>,
    /// The wire of each gate that was built.
    wires: FxHashMap<(Gate, usize), Wire>,
}

/// A circuit with its wires in registers.
pub struct Schedule {
    /// For each level, its gates with their target registers.
    pub levels: Vec<Vec<(u32, Gate)>>,
    /// The number of registers, from the first, that hold results of level 0 which later levels read.
    pub hoisted: usize,
    /// The number of registers.
    pub registers: usize,
    /// The register of each output.
    pub outputs: Vec<u32>,
}

impl Circuit {
    /// A circuit with only the wires [`ZERO`] and [`ONE`].
    pub fn new() -> Self {
        Self { gates: vec![(Gate::Constant(false), 0), (Gate::Constant(true), 0)], wires: FxHashMap::default() }
    }

    /// The innermost loop that a wire depends on.
    pub fn level(&self, wire: Wire) -> usize {
        self.gates[wire as usize].1
    }

    /// The wire of this gate at this level, which is added unless the circuit has it already.
    pub fn source(&mut self, gate: Gate, level: usize) -> Wire {
        *self.wires.entry((gate, level)).or_insert_with(|| {
            self.gates.push((gate, level));
            self.gates.len() as Wire - 1
        })
    }

    fn binary(&mut self, connective: Connective, x: Wire, y: Wire) -> Wire {
        self.source(Gate::Binary(connective, [x.min(y), x.max(y)]), self.level(x).max(self.level(y)))
    }

    pub fn and(&mut self, x: Wire, y: Wire) -> Wire {
        match (x.min(y), x.max(y)) {
            (ZERO, _) => ZERO,
            (low, high) if low == ONE || low == high => high,
            _ => self.binary(Connective::And, x, y),
        }
    }

    pub fn or(&mut self, x: Wire, y: Wire) -> Wire {
        match (x.min(y), x.max(y)) {
            (low, high) if low == ZERO || low == high => high,
            (ONE, _) => ONE,
            _ => self.binary(Connective::Or, x, y),
        }
    }

    pub fn xor(&mut self, x: Wire, y: Wire) -> Wire {
        match (x.min(y), x.max(y)) {
            (ZERO, other) => other,
            _ if x == y => ZERO,
            _ => self.binary(Connective::Xor, x, y),
        }
    }

    pub fn not(&mut self, x: Wire) -> Wire {
        self.xor(x, ONE)
    }

    pub fn majority(&mut self, mut wires: [Wire; 3]) -> Wire {
        wires.sort_unstable();
        match wires {
            [ZERO, x, y] => self.and(x, y),
            [ONE, x, y] => self.or(x, y),
            _ => self.source(Gate::Majority(wires), wires.map(|wire| self.level(wire)).into_iter().fold(0, usize::max)),
        }
    }

    /// Fuses two binary gates of one level into a [`Gate::Chained`] wherever only the second reads the first. The
    /// intermediate result then never goes through memory.
    pub fn chain(&mut self, outputs: &[Wire]) {
        // The number of needed gates that read each wire. An output counts twice, so that it is never fused away.
        let mut readers = vec![0; self.gates.len()];
        outputs.iter().for_each(|&wire| readers[wire as usize] += 2);
        for (wire, (gate, _)) in self.gates.iter().enumerate().rev() {
            let is_needed = usize::from(readers[wire] > 0);
            gate.operands().iter().for_each(|&operand| readers[operand as usize] += is_needed);
        }
        for wire in 0..self.gates.len() {
            let (Gate::Binary(second, [x, y]), level) = self.gates[wire] else { continue };
            for (inner, other) in [(y, x), (x, y)] {
                if let (Gate::Binary(first, [a, b]), inner_level) = self.gates[inner as usize]
                    && inner_level == level
                    && readers[inner as usize] == 1
                {
                    self.gates[wire].0 = Gate::Chained([first, second], [a, b, other]);
                    break;
                }
            }
        }
    }

    /// Assigns registers to the gates that the `outputs` need, and drops the others.
    ///
    /// An output, and a wire that an inner level reads, keeps a register to itself, since the inner loops read it again
    /// and again. Any other wire gives its register back after its last use.
    pub fn schedule(&self, outputs: &[Wire], levels: usize) -> Schedule {
        const KEPT: usize = usize::MAX;
        // For each wire: the last gate that reads it, or `KEPT`, or `None` if nothing needs it.
        let mut last_use = vec![None; self.gates.len()];
        outputs.iter().for_each(|&wire| last_use[wire as usize] = Some(KEPT));
        for (wire, &(gate, level)) in self.gates.iter().enumerate().rev() {
            if last_use[wire].is_none() {
                continue;
            }
            for &operand in gate.operands() {
                let used = if self.level(operand) == level { wire } else { KEPT };
                last_use[operand as usize] = last_use[operand as usize].max(Some(used));
            }
        }
        // The kept wires get the first registers, level by level.
        let (mut register, mut registers, mut hoisted) = (vec![0; self.gates.len()], 0, 0);
        let wires_at = |level| (0..self.gates.len()).filter(move |&wire| self.gates[wire].1 == level);
        for level in 0..levels {
            for wire in wires_at(level).filter(|&wire| last_use[wire] == Some(KEPT)) {
                (register[wire], registers) = (registers, registers + 1);
            }
            if level == 0 {
                hoisted = registers;
            }
        }
        let (mut free, mut scheduled) = (Vec::new(), vec![Vec::new(); levels]);
        for (level, gates) in scheduled.iter_mut().enumerate() {
            for wire in wires_at(level).filter(|&wire| last_use[wire].is_some()) {
                let gate = self.gates[wire].0;
                let dead = gate.operands().iter().unique().filter(|&&operand| last_use[operand as usize] == Some(wire));
                free.extend(dead.map(|&operand| register[operand as usize]));
                if last_use[wire] != Some(KEPT) {
                    register[wire] = free.pop().unwrap_or(registers);
                    registers = registers.max(register[wire] + 1);
                }
                gates.push((register[wire], gate.renamed(|operand| register[operand as usize])));
            }
        }
        let outputs = outputs.iter().map(|&wire| register[wire as usize]).collect();
        Schedule { levels: scheduled, hoisted: hoisted as usize, registers: registers as usize, outputs }
    }

    /// The value of every wire, for tests of circuits whose only sources are inputs.
    #[cfg(test)]
    pub fn evaluate(&self, inputs: u64) -> Vec<bool> {
        self.gates.iter().fold(Vec::new(), |mut values: Vec<bool>, (gate, _)| {
            let at = |wire: u32| values[wire as usize];
            let apply = |connective, x: bool, y: bool| [x & y, x | y, x ^ y][connective as usize];
            values.push(match *gate {
                Gate::Constant(value) => value,
                Gate::Input(bit) | Gate::Broadcast { bit, .. } => inputs >> bit & 1 == 1,
                Gate::Binary(connective, [x, y]) => apply(connective, at(x), at(y)),
                Gate::Chained([first, second], [x, y, z]) => apply(second, apply(first, at(x), at(y)), at(z)),
                Gate::Majority(wires) => wires.into_iter().filter(|&wire| at(wire)).count() >= 2,
                Gate::Combination { .. } => unreachable!("it reads scalars"),
            });
            values
        })
    }
}
