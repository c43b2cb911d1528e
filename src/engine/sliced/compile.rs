//! From polynomials to gates. What does not depend on the lanes is left to scalar code, and broadcast.

use std::collections::BTreeMap;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::arithmetic::{Bits, constant, planes, widen};
use super::circuit::{Circuit, Gate, Schedule};
use super::groups::Group;
use crate::expr::{Algebra, Atom, Derived, Monomial, Operation, Poly};
use crate::field::Field;

pub struct Compiled {
    /// Its outputs are the bits of the key, and then, if there is a condition, whether that fails.
    pub schedule: Schedule,
    /// For each level, the scalars that it broadcasts.
    pub scalars: Vec<Vec<Poly>>,
    /// For each input plane, the entry and the plane of that entry.
    pub inputs: Vec<(Atom, usize)>,
    /// The field of the entries, if the circuit reads any.
    pub field: Field,
}

pub fn compile(symbols: &[Poly], condition: Option<&Poly>, outer: &[Group], algebra: &Algebra) -> Compiled {
    let loops = outer
        .iter()
        .zip(1..)
        .flat_map(|(group, level)| group.entries.iter().map(move |&entry| (entry, level)))
        .collect();
    let (circuit, scalars) = (Circuit::new(), vec![Vec::new(); outer.len() + 1]);
    let mut compiler = Compiler {
        circuit,
        algebra,
        loops,
        scalars,
        inputs: Vec::new(),
        atoms: FxHashMap::default(),
        field: Field::BINARY,
    };
    let mut outputs = symbols.iter().flat_map(|symbol| compiler.poly(symbol)).collect_vec();
    if let Some(condition) = condition {
        let holds = compiler.poly(condition)[0];
        outputs.push(compiler.circuit.not(holds));
    }
    let Compiler { circuit, scalars, inputs, field, .. } = compiler;
    Compiled { schedule: circuit.schedule(&outputs, outer.len() + 1), scalars, inputs, field }
}

struct Compiler<'a> {
    circuit: Circuit,
    algebra: &'a Algebra,
    /// The level of each entry that a loop sets.
    loops: FxHashMap<Atom, usize>,
    scalars: Vec<Vec<Poly>>,
    inputs: Vec<(Atom, usize)>,
    atoms: FxHashMap<Atom, Bits>,
    field: Field,
}

impl Compiler<'_> {
    /// The innermost loop that the atoms depend on, or `None` if they depend on the lanes.
    fn scalar_level(&self, atoms: impl IntoIterator<Item = Atom>) -> Option<usize> {
        self.algebra.entries(atoms).iter().try_fold(0, |level: usize, entry| Some(level.max(*self.loops.get(entry)?)))
    }

    fn broadcast(&mut self, scalar: Poly, level: usize) -> Bits {
        let field = scalar.field;
        if let Some(value) = scalar.as_constant() {
            return constant(field, value);
        }
        let scalars = &mut self.scalars[level];
        let index = scalars.iter().position(|known| *known == scalar).unwrap_or_else(|| {
            scalars.push(scalar);
            scalars.len() - 1
        });
        (0..planes(field) as u32)
            .map(|bit| self.circuit.source(Gate::Broadcast { scalar: index as u32, bit }, level))
            .collect()
    }

    /// Writes the polynomial as Σ scalar · (polynomial in the lanes), and adds the slowest terms first.
    fn poly(&mut self, poly: &Poly) -> Bits {
        let field = poly.field;
        let (mut by_scalar, mut by_level) = (BTreeMap::<Monomial, Vec<_>>::new(), BTreeMap::<usize, Vec<_>>::new());
        for (monomial, coefficient) in poly.terms() {
            let (scalar, varying): (Monomial, Monomial) =
                monomial.iter().copied().partition(|(atom, _)| self.scalar_level([*atom]).is_some());
            match self.scalar_level(monomial.iter().map(|(atom, _)| *atom)) {
                Some(level) => by_level.entry(level).or_default().push((scalar, *coefficient)),
                None => by_scalar.entry(scalar).or_default().push((varying, *coefficient)),
            }
        }
        let mut addends =
            by_level.into_iter().map(|(level, terms)| self.broadcast(Poly::new(field, terms), level)).collect_vec();
        for (scalar, terms) in by_scalar {
            let terms = terms.iter().map(|(monomial, coefficient)| self.term(field, monomial, *coefficient)).collect();
            let varying = self.sum(field, terms);
            let level = self.scalar_level(scalar.iter().map(|(atom, _)| *atom)).unwrap_or(0);
            let factor = self.broadcast(Poly::new(field, vec![(scalar, 1)]), level);
            addends.push(self.circuit.multiply(field, &varying, &factor));
        }
        self.sum(field, addends)
    }

    fn sum(&mut self, field: Field, mut addends: Vec<Bits>) -> Bits {
        addends.sort_by_key(|bits| bits.iter().map(|&wire| self.circuit.level(wire)).max());
        addends.iter().fold(constant(field, 0), |sum, addend| self.circuit.add(field, &sum, addend))
    }

    fn term(&mut self, field: Field, monomial: &Monomial, coefficient: u32) -> Bits {
        monomial.iter().fold(constant(field, coefficient), |product, &(atom, exponent)| {
            let base = self.atom(field, atom);
            let power = self.circuit.power(field, &base, exponent);
            self.circuit.multiply(field, &product, &power)
        })
    }

    fn atom(&mut self, field: Field, atom: Atom) -> Bits {
        if let Some(bits) = self.atoms.get(&atom) {
            return bits.clone();
        }
        let bits = match self.algebra.definition(atom) {
            Some(derived) => self.derived(&derived),
            None => {
                self.field = field;
                let first = self.inputs.len();
                self.inputs.extend((0..planes(field)).map(|plane| (atom, plane)));
                (first..self.inputs.len()).map(|input| self.circuit.source(Gate::Input(input as u32), 0)).collect()
            }
        };
        self.atoms.insert(atom, bits.clone());
        bits
    }

    fn derived(&mut self, derived: &Derived) -> Bits {
        let operands = derived.operands.iter().map(|operand| self.poly(operand)).collect_vec();
        let from = derived.operands[0].field;
        match derived.operation {
            Operation::Lift => self.circuit.lift(from, &operands[0], derived.field),
            Operation::Rank { rows } => self.circuit.rank(from, &operands, rows, derived.field),
            Operation::Determinant => self.circuit.determinant(from, &operands),
            Operation::Less => widen(derived.field, self.circuit.less(from, &operands[0], &operands[1])),
            Operation::Equal => {
                let [left, right] =
                    [0, 1].map(|side| operands.iter().skip(side).step_by(2).flatten().copied().collect_vec());
                widen(derived.field, self.circuit.equal(&left, &right))
            }
        }
    }
}
