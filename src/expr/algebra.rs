//! Atoms for what a short polynomial cannot say: lifts, comparisons, and products too long to expand.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Atom, Poly};
use crate::field::Field;

/// Entries of a source are numbered below this, and derived atoms from it, each after those that it reads.
const FIRST_DERIVED: Atom = 1 << 30;
/// A product with more terms than this is kept as a product.
const LONGEST_EXPANSION: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    /// The one operand, read as an integer modulo the order of the result's field.
    Lift,
    /// 1 if the operands are equal two by two.
    Equal,
    /// 1 if the first operand is the smaller integer.
    Less,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Derived {
    pub operation: Operation,
    pub operands: Vec<Poly>,
    pub field: Field,
}

/// The derived atoms that the polynomials of one source share.
#[derive(Default)]
pub struct Algebra(Mutex<Interned>);

#[derive(Default)]
struct Interned {
    atoms: FxHashMap<Arc<Derived>, Atom>,
    definitions: Vec<Arc<Derived>>,
}

impl Algebra {
    fn interned(&self) -> MutexGuard<'_, Interned> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn intern(&self, derived: Derived) -> Atom {
        let Interned { atoms, definitions } = &mut *self.interned();
        *atoms.entry(Arc::new(derived)).or_insert_with_key(|derived| {
            definitions.push(derived.clone());
            FIRST_DERIVED + definitions.len() as Atom - 1
        })
    }

    fn derive(&self, operation: Operation, operands: Vec<Poly>, field: Field) -> Poly {
        Poly::atom(field, self.intern(Derived { operation, operands, field }))
    }

    pub fn is_entry(atom: Atom) -> bool {
        atom < FIRST_DERIVED
    }

    /// `None` for an entry of the source.
    pub fn definition(&self, atom: Atom) -> Option<Arc<Derived>> {
        atom.checked_sub(FIRST_DERIVED).map(|index| self.interned().definitions[index as usize].clone())
    }

    pub fn lift(&self, value: &Poly, field: Field) -> Poly {
        match value.as_constant() {
            _ if value.field == field => value.clone(),
            Some(constant) => Poly::constant(field, constant % field.order()),
            None => self.derive(Operation::Lift, vec![value.clone()], field),
        }
    }

    /// 1 in `field` if the members of each pair are equal, and 0 otherwise.
    pub fn equal(&self, pairs: impl IntoIterator<Item = (Poly, Poly)>, field: Field) -> Poly {
        let mut operands = Vec::new();
        for (x, y) in pairs {
            match x.minus(&y).as_constant() {
                Some(0) => {}
                Some(_) => return Poly::constant(field, 0),
                None => operands.extend([x, y]),
            }
        }
        if operands.is_empty() { Poly::constant(field, 1) } else { self.derive(Operation::Equal, operands, field) }
    }

    pub fn less(&self, x: &Poly, y: &Poly, field: Field) -> Poly {
        self.derive(Operation::Less, vec![x.clone(), y.clone()], field)
    }

    pub fn multiply(&self, x: &Poly, y: &Poly) -> Poly {
        let lengths = [x.terms().len(), y.terms().len()];
        if lengths.contains(&1) || lengths[0] * lengths[1] <= LONGEST_EXPANSION {
            return x.times(y);
        }
        let [x, y] = [x, y].map(|factor| self.derive(Operation::Lift, vec![factor.clone()], factor.field));
        x.times(&y)
    }

    /// The given atoms and all that they read, in rising order.
    pub fn closure(&self, atoms: impl IntoIterator<Item = Atom>) -> Vec<Atom> {
        let mut pending = atoms.into_iter().collect_vec();
        let (mut found, mut opened) = (Vec::new(), FxHashSet::default());
        while let Some(atom) = pending.pop() {
            found.push(atom);
            if let Some(derived) = self.definition(atom).filter(|_| opened.insert(atom)) {
                pending.extend(derived.operands.iter().flat_map(Poly::atoms));
            }
        }
        found.into_iter().sorted_unstable().dedup().collect()
    }

    /// The entries of the source that the atoms depend on, in rising order.
    pub fn entries(&self, atoms: impl IntoIterator<Item = Atom>) -> Vec<Atom> {
        let mut atoms = self.closure(atoms);
        atoms.retain(|&atom| Self::is_entry(atom));
        atoms
    }

    /// The polynomials with other entries put for their entries, one to one.
    pub fn renamed(&self, polys: &[Poly], rename: impl Fn(Atom) -> Atom) -> Vec<Poly> {
        let mut derived_images = FxHashMap::default();
        let apply = |polys: &[Poly], images: &FxHashMap<Atom, Atom>| {
            let image = |atom| if Self::is_entry(atom) { rename(atom) } else { images[&atom] };
            polys.iter().map(|poly| poly.renamed(image)).collect_vec()
        };
        for atom in self.closure(polys.iter().flat_map(Poly::atoms).filter(|&atom| !Self::is_entry(atom))) {
            if let Some(derived) = self.definition(atom) {
                let operands = apply(&derived.operands, &derived_images);
                derived_images.insert(atom, self.intern(Derived { operands, ..*derived }));
            }
        }
        apply(polys, &derived_images)
    }
}
