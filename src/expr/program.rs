//! Evaluating polynomials on one outcome of the source at a time, as a straight-line program.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::{Algebra, Atom, Operation, Poly};
use crate::exact::field::Field;

/// An index into the values: first the constant 1, then the entries that are read, then the result of each step.
type Slot = u32;
const ONE: Slot = 0;

/// A list of polynomials, ready to be evaluated many times.
#[derive(Clone, Default)]
pub struct Program {
    /// The entries of the source that the polynomials read.
    entries: Vec<Atom>,
    steps: Vec<Instruction>,
    /// The slot of each polynomial's value.
    outputs: Vec<Slot>,
    /// The value in each slot.
    values: Vec<u32>,
    /// Scratch space for the operands of one [`Instruction::Derive`].
    operands: Vec<u32>,
}

#[derive(Clone)]
enum Instruction {
    /// Σ c·x·y over some triples (c, x, y).
    Sum(Field, Vec<(u32, Slot, Slot)>),
    Power(Field, Slot, u32),
    /// The value of a derived atom. The operands are in the first field, and the result is in the second.
    Derive(Operation, [Field; 2], Vec<Slot>),
}

impl Program {
    pub fn new(polys: &[Poly], algebra: &Algebra) -> Self {
        let atoms = algebra.closure(polys.iter().flat_map(Poly::atoms));
        let entries = atoms.iter().copied().filter(|&atom| Algebra::is_entry(atom)).collect_vec();
        let mut slots: FxHashMap<Atom, Slot> = entries.iter().copied().zip(1..).collect();
        let mut program = Self { entries, ..Self::default() };
        for (atom, derived) in atoms.into_iter().filter_map(|atom| Some((atom, algebra.definition(atom)?))) {
            let operands = derived.operands.iter().map(|operand| program.compile(operand, &slots)).collect();
            slots.insert(
                atom,
                program.push(Instruction::Derive(
                    derived.operation,
                    [derived.operands[0].field, derived.field],
                    operands,
                )),
            );
        }
        program.outputs = polys.iter().map(|poly| program.compile(poly, &slots)).collect();
        program.values = vec![1; 1 + program.entries.len() + program.steps.len()];
        program
    }

    /// Appends an instruction, and returns the slot of its result.
    fn push(&mut self, step: Instruction) -> Slot {
        self.steps.push(step);
        (self.entries.len() + self.steps.len()) as Slot
    }

    /// Appends the instructions that evaluate `poly`, and returns the slot of its value. `slots` has the slot of each
    /// atom.
    fn compile(&mut self, poly: &Poly, slots: &FxHashMap<Atom, Slot>) -> Slot {
        let field = poly.field;
        let mut terms = Vec::new();
        for (monomial, coefficient) in poly.terms() {
            // The monomial so far is x·y. Each further factor becomes y, once the earlier ones are multiplied into x.
            let (mut x, mut y) = (ONE, ONE);
            for (atom, exponent) in monomial {
                x = if x == ONE { y } else { self.push(Instruction::Sum(field, vec![(1, x, y)])) };
                y = if *exponent == 1 {
                    slots[atom]
                } else {
                    self.push(Instruction::Power(field, slots[atom], *exponent))
                };
            }
            terms.push((*coefficient, x, y));
        }
        if let [(1, ONE, slot)] = terms[..] { slot } else { self.push(Instruction::Sum(field, terms)) }
    }

    /// The value of each polynomial, when atom `i` has the value `outcome[i]`.
    pub fn run(&mut self, outcome: &[u32]) -> impl Iterator<Item = u32> {
        let values = &mut self.values;
        values[1..].iter_mut().zip(&self.entries).for_each(|(value, &entry)| *value = outcome[entry as usize]);
        for (step, target) in self.steps.iter().zip(1 + self.entries.len()..) {
            let at = |slot: &Slot| values[*slot as usize];
            values[target] = match step {
                // Over F_2, bit operations avoid a division, which would cost more than all the rest.
                Instruction::Sum(field, terms) if field.order() == 2 => {
                    terms.iter().fold(0, |sum, (_, x, y)| sum ^ at(x) & at(y))
                }
                // One reduction serves the whole sum: each term is below 2^39, and there are fewer than 2^25 terms.
                Instruction::Sum(field, terms) if field.degree() == 1 && field.order() < 1 << 13 => {
                    let products = terms.iter().map(|(c, x, y)| u64::from(c * at(x)) * u64::from(at(y)));
                    (products.sum::<u64>() % u64::from(field.order())) as u32
                }
                Instruction::Sum(field, terms) => {
                    terms.iter().fold(0, |sum, (c, x, y)| field.add(sum, field.mul(field.mul(*c, at(x)), at(y))))
                }
                Instruction::Power(field, base, exponent) => field.pow(at(base), *exponent),
                Instruction::Derive(operation, [from, to], slots) => {
                    self.operands.clear();
                    self.operands.extend(slots.iter().map(at));
                    operation.apply(*from, &mut self.operands, *to)
                }
            };
        }
        self.outputs.iter().map(|&slot| values[slot as usize])
    }
}
