//! From polynomials to gates. What does not depend on the lanes is left to scalar code, and broadcast. What depends on
//! one group of the lanes alone is tabulated for that group's outcomes, and is an input. In characteristic 2, adding a
//! scalar to a symbol only flips bits of the key, which is done as the key is read.

use std::collections::BTreeMap;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::arithmetic::{Bits, constant, planes, widen};
use super::circuit::{COMBINED, Circuit, Gate, Schedule};
use super::lanes::InputPlane;
use crate::exact::field::Field;
use crate::expr::{Algebra, Atom, Derived, Monomial, Operation, Poly};

pub struct Compiled {
    /// Its outputs are the bits of the key, and then, if there is a condition, whether that fails.
    pub schedule: Schedule,
    /// For each level, the scalars that it broadcasts, or that flip the key.
    pub scalars: Vec<Vec<Poly>>,
    pub flips: Vec<Vec<Flip>>,
    /// For each group of the lanes, the polynomials that are inputs.
    pub tabulated: Vec<Vec<Poly>>,
    /// Each input of the circuit, with its group.
    pub inputs: Vec<(usize, InputPlane)>,
}

/// A scalar that is added to the key, from one of its first 64 bits on.
#[derive(Clone, Copy)]
pub struct Flip {
    pub scalar: usize,
    pub first_bit: usize,
}

/// `inner` and `outer` have the entries of each group of the lanes, and of each loop.
pub fn compile(
    symbols: &[Poly],
    condition: Option<&Poly>,
    [inner, outer]: [&[Vec<Atom>]; 2],
    algebra: &Algebra,
) -> Compiled {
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
    Compiled { schedule: circuit.schedule(&outputs, outer.len() + 1), scalars, flips, tabulated, inputs }
}

struct Compiler<'a> {
    circuit: Circuit,
    algebra: &'a Algebra,
    /// The group of each entry in the lanes, and the level of each that a loop sets.
    lane_groups: FxHashMap<Atom, usize>,
    loops: FxHashMap<Atom, usize>,
    scalars: Vec<Vec<Poly>>,
    flips: Vec<Vec<Flip>>,
    tabulated: Vec<Vec<Poly>>,
    inputs: Vec<(usize, InputPlane)>,
    /// The inputs, and the derived atoms.
    known: FxHashMap<Poly, Bits>,
}

impl Compiler<'_> {
    /// The one group of the lanes whose entries a monomial is made of.
    fn lane_group(&self, monomial: &Monomial) -> Option<usize> {
        monomial.iter().map(|(atom, _)| self.lane_groups.get(atom).copied()).all_equal_value().ok()?
    }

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

    /// A polynomial in the lanes.
    fn varying(&mut self, field: Field, terms: Vec<(Monomial, u32)>) -> Bits {
        let mut by_group = BTreeMap::<_, Vec<_>>::new();
        for term in terms {
            by_group.entry(self.lane_group(&term.0)).or_default().push(term);
        }
        let mut addends = Vec::new();
        for (group, terms) in by_group {
            // A multiple of one entry shares that entry's planes.
            match group.filter(|_| !matches!(&terms[..], [(monomial, _)] if matches!(monomial[..], [(_, 1)]))) {
                Some(group) => addends.push(self.input(Poly::new(field, terms), group)),
                None => {
                    addends.extend(terms.iter().map(|(monomial, coefficient)| self.term(field, monomial, *coefficient)))
                }
            }
        }
        self.sum(field, addends)
    }

    /// The innermost loop that the atoms depend on, or `None` if they depend on the lanes.
    fn scalar_level(&self, atoms: impl IntoIterator<Item = Atom>) -> Option<usize> {
        self.algebra.entries(atoms).iter().try_fold(0, |level: usize, entry| Some(level.max(*self.loops.get(entry)?)))
    }

    /// Takes the terms that the loops alone set out of a symbol that starts at `first_bit` of the key, if they can be flips.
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

    fn scalar_index(&mut self, scalar: Poly, level: usize) -> usize {
        let scalars = &mut self.scalars[level];
        scalars.iter().position(|known| *known == scalar).unwrap_or_else(|| {
            scalars.push(scalar);
            scalars.len() - 1
        })
    }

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

    /// Σ scalar · varying as one gate in the loop of the scalars, if it can be. That spares all stores but one.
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
        let poly = Poly::atom(field, atom);
        let Some(derived) = self.algebra.definition(atom) else { return self.input(poly, self.lane_groups[&atom]) };
        if let Some(bits) = self.known.get(&poly) {
            return bits.clone();
        }
        let bits = self.derived(&derived);
        self.known.insert(poly, bits.clone());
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
