//! Boolean circuits over bit planes, with each gate in the outermost loop that it can be in.

use rustc_hash::FxHashMap;

pub type Wire = u32;
pub const ZERO: Wire = 0;
pub const ONE: Wire = 1;

/// Operands are wires in a [`Circuit`], and registers in a [`Schedule`].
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
    And(u32, u32),
    Or(u32, u32),
    Xor(u32, u32),
}

impl Gate {
    fn operands(self) -> impl Iterator<Item = u32> {
        if let Self::And(x, y) | Self::Or(x, y) | Self::Xor(x, y) = self { Some([x, y]) } else { None }
            .into_iter()
            .flatten()
    }

    fn renamed(self, rename: impl Fn(u32) -> u32) -> Self {
        match self {
            Self::And(x, y) => Self::And(rename(x), rename(y)),
            Self::Or(x, y) => Self::Or(rename(x), rename(y)),
            Self::Xor(x, y) => Self::Xor(rename(x), rename(y)),
            gate => gate,
        }
    }
}

/// Folds constants and shares equal gates. Level 0 depends on the lanes alone, and level k on the first k loops too.
pub struct Circuit {
    gates: Vec<(Gate, usize)>,
    wires: FxHashMap<(Gate, usize), Wire>,
}

/// A circuit with its wires in registers.
pub struct Schedule {
    /// For each level, its gates with their target registers.
    pub levels: Vec<Vec<(u32, Gate)>>,
    /// The registers below this hold the results of level 0 that are read later.
    pub hoisted: usize,
    pub registers: usize,
    pub outputs: Vec<u32>,
}

impl Circuit {
    pub fn new() -> Self {
        Self { gates: vec![(Gate::Constant(false), 0), (Gate::Constant(true), 0)], wires: FxHashMap::default() }
    }

    pub fn level(&self, wire: Wire) -> usize {
        self.gates[wire as usize].1
    }

    pub fn source(&mut self, gate: Gate, level: usize) -> Wire {
        *self.wires.entry((gate, level)).or_insert_with(|| {
            self.gates.push((gate, level));
            self.gates.len() as Wire - 1
        })
    }

    fn binary(&mut self, gate: fn(u32, u32) -> Gate, x: Wire, y: Wire) -> Wire {
        self.source(gate(x.min(y), x.max(y)), self.level(x).max(self.level(y)))
    }

    pub fn and(&mut self, x: Wire, y: Wire) -> Wire {
        match (x.min(y), x.max(y)) {
            (ZERO, _) => ZERO,
            (low, high) if low == ONE || low == high => high,
            _ => self.binary(Gate::And, x, y),
        }
    }

    pub fn or(&mut self, x: Wire, y: Wire) -> Wire {
        match (x.min(y), x.max(y)) {
            (low, high) if low == ZERO || low == high => high,
            (ONE, _) => ONE,
            _ => self.binary(Gate::Or, x, y),
        }
    }

    pub fn xor(&mut self, x: Wire, y: Wire) -> Wire {
        match (x.min(y), x.max(y)) {
            (ZERO, other) => other,
            _ if x == y => ZERO,
            _ => self.binary(Gate::Xor, x, y),
        }
    }

    pub fn not(&mut self, x: Wire) -> Wire {
        self.xor(x, ONE)
    }

    /// Drops the gates that no output needs. A register whose value is dead within its level is used again.
    pub fn schedule(&self, outputs: &[Wire], levels: usize) -> Schedule {
        const KEPT: usize = usize::MAX;
        let mut last_use = vec![None; self.gates.len()];
        outputs.iter().for_each(|&wire| last_use[wire as usize] = Some(KEPT));
        for (wire, &(gate, level)) in self.gates.iter().enumerate().rev() {
            for operand in gate.operands().filter(|_| last_use[wire].is_some()).collect::<Vec<_>>() {
                let used = if self.level(operand) == level { wire } else { KEPT };
                last_use[operand as usize] = last_use[operand as usize].max(Some(used));
            }
        }
        let (mut register, mut registers, mut hoisted) = (vec![0; self.gates.len()], 0, 0);
        let wires_at = |level| (0..self.gates.len()).filter(move |&wire| self.gates[wire].1 == level);
        for level in 0..levels {
            for wire in wires_at(level).filter(|&wire| last_use[wire] == Some(KEPT)) {
                (register[wire], registers) = (registers, registers + 1);
            }
            hoisted = if level == 0 { registers } else { hoisted };
        }
        let (mut free, mut scheduled) = (Vec::new(), vec![Vec::new(); levels]);
        for (level, gates) in scheduled.iter_mut().enumerate() {
            for wire in wires_at(level).filter(|&wire| last_use[wire].is_some()) {
                let gate = self.gates[wire].0;
                free.extend(
                    gate.operands()
                        .filter(|&operand| last_use[operand as usize] == Some(wire))
                        .map(|operand| register[operand as usize]),
                );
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
            values.push(match *gate {
                Gate::Constant(value) => value,
                Gate::Input(bit) | Gate::Broadcast { bit, .. } => inputs >> bit & 1 == 1,
                Gate::And(x, y) => values[x as usize] & values[y as usize],
                Gate::Or(x, y) => values[x as usize] | values[y as usize],
                Gate::Xor(x, y) => values[x as usize] ^ values[y as usize],
            });
            values
        })
    }
}
