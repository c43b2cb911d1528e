//! Compiling polynomials to a circuit with as few gates as possible in the innermost loop.
//!
//! An entry is either in the lanes or set by a loop. The compiler avoids gates in three ways.
//!
//! - What depends on the loops alone is a *scalar*. Ordinary code computes it once per iteration, and it is broadcast
//!   to all lanes.
//! - What depends on one inner group alone is tabulated for that group's outcomes, and is an input of the circuit.
//! - In characteristic 2, adding a scalar to a symbol only inverts some bits of the key in all lanes. Such a [`Flip`]
//!   is applied as the key is read, and needs no gate.
//!
//! The *level* of a value is the innermost loop that it depends on, counted from 1, or 0 if it depends on no loop.

use std::collections::BTreeMap;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::arithmetic::{Bits, constant, planes, widen};
use super::circuit::{COMBINED, Circuit, Gate, Schedule};
use super::lanes::InputPlane;
use crate::exact::field::Field;
use crate::expr::{Algebra, Atom, Derived, Monomial, Operation, Poly};

/// A circuit, and what must be computed outside it.
pub struct CompiledCircuit {
    /// The gates. Their outputs are the bits of the key. If there is a condition, a last bit says whether it fails.
    pub schedule: Schedule,
    /// For each level, the scalars that its loop computes.
    pub scalars: Vec<Vec<Poly>>,
    /// For each level, the flips that its scalars cause.
    pub flips: Vec<Vec<Flip>>,
    /// For each inner group, the polynomials whose values are inputs of the circuit.
    pub tabulated: Vec<Vec<Poly>>,
    /// Each input of the circuit, with the index of its inner group.
    pub inputs: Vec<(usize, InputPlane)>,
}

/// A scalar that is XORed into the key. It must lie within the key's first 64 bits.
#[derive(Clone, Copy)]
pub struct Flip {
    /// The index among the scalars of its level.
    pub scalar: usize,
    /// The bit of the key at which the scalar's lowest bit goes.
    pub first_bit: usize,
}

/// Compiles the symbols and the condition. `inner` has the entries of each inner group, and `outer` those of each loop,
/// outermost first.
pub fn compile(
    symbols: &[Poly],
    condition: Option<&Poly>,
    [inner, outer]: [&[Vec<Atom>]; 2],
    algebra: &Algebra,
) -> CompiledCircuit {
    let numbered = |groups: &[Vec<Atom>], first: usize| {
        groups
            .iter()
            .zip(first..)
            .flat_map(|(entries, number)| entries.iter().map(move |&entry| (entry, number)))
            .collect()
    };
    let mut compiler = Compiler {
        circuit: Circuit::new(),
        algebra,
        lane_groups: numbered(inner, 0),
        loops: numbered(outer, 1),
        scalars: vec![Vec::new(); outer.len() + 1],
        flips: vec![Vec::new(); outer.len() + 1],
        tabulated: vec![Vec::new(); inner.len()],
        inputs: Vec::new(),
        known: FxHashMap::default(),
    };
    let mut outputs = Vec::new();
    for symbol in symbols {
        let rest = compiler.without_flips(symbol, outputs.len());
        outputs.extend(compiler.poly(&rest));
    }
    if let Some(condition) = condition {
        let holds = compiler.poly(condition)[0];
        outputs.push(compiler.circuit.not(holds));
    }
    compiler.circuit.chain(&outputs);
    let Compiler { circuit, scalars, flips, tabulated, inputs, .. } = compiler;
    CompiledCircuit { schedule: circuit.schedule(&outputs, outer.len() + 1), scalars, flips, tabulated, inputs }
}

/// The state of a compilation. The fields that it shares with [`CompiledCircuit`] are explained there.
struct Compiler<'a> {
    circuit: Circuit,
    algebra: &'a Algebra,
    /// The inner group of each entry that is in the lanes.
    lane_groups: FxHashMap<Atom, usize>,
    /// The level of each entry that a loop sets.
    loops: FxHashMap<Atom, usize>,
    scalars: Vec<Vec<Poly>>,
    flips: Vec<Vec<Flip>>,
    tabulated: Vec<Vec<Poly>>,
    inputs: Vec<(usize, InputPlane)>,
    /// The wires of the inputs and the derived atoms that are compiled already.
    known: FxHashMap<Poly, Bits>,
}

impl Compiler<'_> {
    /// The inner group that holds all atoms of a monomial, if there is one.
    fn lane_group(&self, monomial: &Monomial) -> Option<usize> {
        monomial.iter().map(|(atom, _)| self.lane_groups.get(atom).copied()).all_equal_value().ok()?
    }

    /// The wires of a polynomial in one inner group, which becomes an input of the circuit.
    fn input(&mut self, poly: Poly, group: usize) -> Bits {
        if let Some(bits) = self.known.get(&poly) {
            return bits.clone();
        }
        let (first, position, field) = (self.inputs.len(), self.tabulated[group].len(), poly.field);
        self.inputs.extend((0..planes(field)).map(|bit| (group, InputPlane { position, field, bit })));
        let bits: Bits =
            (first..self.inputs.len()).map(|input| self.circuit.source(Gate::Input(input as u32), 0)).collect();
        self.tabulated[group].push(poly.clone());
        self.known.insert(poly, bits.clone());
        bits
    }

    /// The wires of a sum of terms that depend on the lanes and have no scalar factor.
    fn varying(&mut self, field: Field, terms: Vec<(Monomial, u32)>) -> Bits {
        let mut by_group = BTreeMap::<_, Vec<_>>::new();
        for term in terms {
            by_group.entry(self.lane_group(&term.0)).or_default().push(term);
        }
        let mut addends = Vec::new();
        for (group, terms) in by_group {
            // A multiple of one entry is not tabulated, so that all its multiples share that entry's planes.
            let is_one_entry = matches!(&terms[..], [(monomial, _)] if matches!(monomial[..], [(_, 1)]));
            match group {
                Some(group) if !is_one_entry => addends.push(self.input(Poly::new(field, terms), group)),
                _ => {
                    addends.extend(terms.iter().map(|(monomial, coefficient)| self.term(field, monomial, *coefficient)))
                }
            }
        }
        self.sum(field, addends)
    }

    /// The level of a scalar in these atoms, or `None` if they depend on the lanes.
    fn scalar_level(&self, atoms: impl IntoIterator<Item = Atom>) -> Option<usize> {
        self.algebra.entries(atoms).iter().try_fold(0, |level: usize, entry| Some(level.max(*self.loops.get(entry)?)))
    }

    /// Turns the scalar terms of a symbol into flips if it can, and returns the rest of the symbol. The symbol's bits
    /// start at `first_bit` of the key.
    fn without_flips(&mut self, symbol: &Poly, first_bit: usize) -> Poly {
        let field = symbol.field;
        if field.characteristic() != 2 || first_bit + planes(field) > 64 {
            return symbol.clone();
        }
        let (mut by_level, mut rest) = (BTreeMap::<usize, Vec<_>>::new(), Vec::new());
        for term in symbol.terms() {
            match self.scalar_level(term.0.iter().map(|(atom, _)| *atom)) {
                Some(level @ 1..) => by_level.entry(level).or_default().push(term.clone()),
                _ => rest.push(term.clone()),
            }
        }
        for (level, terms) in by_level {
            let scalar = self.scalar_index(Poly::new(field, terms), level);
            self.flips[level].push(Flip { scalar, first_bit });
        }
        Poly::new(field, rest)
    }

    /// The index of a scalar among those of its level, to which it is added if it is new.
    fn scalar_index(&mut self, scalar: Poly, level: usize) -> usize {
        let scalars = &mut self.scalars[level];
        scalars.iter().position(|known| *known == scalar).unwrap_or_else(|| {
            scalars.push(scalar);
            scalars.len() - 1
        })
    }

    /// Wires that carry a scalar in every lane.
    fn broadcast(&mut self, scalar: Poly, level: usize) -> Bits {
        let field = scalar.field;
        if let Some(value) = scalar.as_constant() {
            return constant(field, value);
        }
        let index = self.scalar_index(scalar, level);
        (0..planes(field) as u32)
            .map(|bit| self.circuit.source(Gate::Broadcast { scalar: index as u32, bit }, level))
            .collect()
    }

    /// The wires of any polynomial. It is written as Σ scalar · (polynomial in the lanes), so that each polynomial in
    /// the lanes is computed outside the loops, and only the products and the sum are inside.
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
        let mut products = BTreeMap::<usize, Vec<_>>::new();
        for (scalar, terms) in by_scalar {
            let level = self.scalar_level(scalar.iter().map(|(atom, _)| *atom)).unwrap_or(0);
            products.entry(level).or_default().push((Poly::new(field, vec![(scalar, 1)]), self.varying(field, terms)));
        }
        for (level, products) in products {
            for products in products.chunks(COMBINED) {
                if let Some(bits) = self.combination(products, level) {
                    addends.push(bits);
                    continue;
                }
                for (scalar, varying) in products {
                    let factor = self.broadcast(scalar.clone(), level);
                    addends.push(self.circuit.multiply(field, varying, &factor));
                }
            }
        }
        self.sum(field, addends)
    }

    /// Σ scalar · (wires) as a single [`Gate::Combination`] at the scalars' level, which saves all stores but one.
    /// `None` unless there are exactly [`COMBINED`] products over F_2, and their wires are ready by that level.
    fn combination(&mut self, products: &[(Poly, Bits)], level: usize) -> Option<Bits> {
        let products: &[_; COMBINED] = products.try_into().ok()?;
        let fits =
            |(scalar, varying): &(Poly, Bits)| scalar.field.order() == 2 && self.circuit.level(varying[0]) <= level;
        if level == 0 || !products.iter().all(fits) {
            return None;
        }
        let operands = products.each_ref().map(|(_, varying)| varying[0]);
        let scalars = products.each_ref().map(|(scalar, _)| self.scalar_index(scalar.clone(), level) as u32);
        Some(std::iter::once(self.circuit.source(Gate::Combination { operands, scalars }, level)).collect())
    }

    /// The wires of a sum. The addends of the outer levels go first, so that their partial sums stay out of the inner
    /// loops.
    fn sum(&mut self, field: Field, mut addends: Vec<Bits>) -> Bits {
        addends.sort_by_key(|bits| bits.iter().map(|&wire| self.circuit.level(wire)).max());
        addends.iter().fold(constant(field, 0), |sum, addend| self.circuit.add(field, &sum, addend))
    }

    /// The wires of one term, by multiplying out its powers.
    fn term(&mut self, field: Field, monomial: &Monomial, coefficient: u32) -> Bits {
        monomial.iter().fold(constant(field, coefficient), |product, &(atom, exponent)| {
            let base = self.atom(field, atom);
            let power = self.circuit.power(field, &base, exponent);
            self.circuit.multiply(field, &product, &power)
        })
    }

    /// The wires of an entry in the lanes, or of a derived atom.
    fn atom(&mut self, field: Field, atom: Atom) -> Bits {
        let poly = Poly::atom(field, atom);
        let Some(derived) = self.algebra.definition(atom) else { return self.input(poly, self.lane_groups[&atom]) };
        if let Some(bits) = self.known.get(&poly) {
            return bits.clone();
        }
        let bits = self.derived(&derived);
        self.known.insert(poly, bits.clone());
        bits
    }

    /// The wires of a lift, a rank, a determinant or a comparison.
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
