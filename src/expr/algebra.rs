//! Atoms for what a short polynomial cannot say: lifts, comparisons, ranks, and products too long to expand.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Atom, Matrix, Poly};
use crate::base::error::{Error, Result};
use crate::base::limits;
use crate::exact::field::Field;

/// Entries of a source are numbered below this, and derived atoms from it, each after those that it reads.
const FIRST_DERIVED: Atom = 1 << 30;
/// A product with more terms than this is kept as a product.
const LONGEST_EXPANSION: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub enum Operation {
    /// The one operand, read as an integer modulo the order of the result's field.
    Lift,
    /// 1 if the operands are equal two by two.
    Equal,
    /// 1 if the first operand is the smaller integer.
    Less,
    /// Of the matrix that has the operands as its entries, by rows. A rank is reduced as a lift is.
    Rank {
        rows: usize,
    },
    Determinant,
}

impl Operation {
    /// The result in the field `to`, of operands in the field `from`. They may be overwritten.
    #[inline]
    pub fn apply(self, from: Field, operands: &mut [u32], to: Field) -> u32 {
        match self {
            Self::Lift => operands[0] % to.order(),
            Self::Equal => operands.iter().tuples().all(|(x, y)| x == y).into(),
            Self::Less => (operands[0] < operands[1]).into(),
            Self::Rank { rows } => from.eliminate(operands, rows).0 as u32 % to.order(),
            Self::Determinant => from.eliminate(operands, operands.len().isqrt()).1,
        }
    }
}

impl Derived {
    /// The rows of the matrix whose rank or determinant this is.
    pub fn matrix_rows(&self) -> Option<usize> {
        match self.operation {
            Operation::Rank { rows } => Some(rows),
            Operation::Determinant => Some(self.operands.len().isqrt()),
            _ => None,
        }
    }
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

    pub fn derive(&self, operation: Operation, operands: Vec<Poly>, field: Field) -> Poly {
        let from = operands[0].field;
        if let Some(mut values) = operands.iter().map(Poly::as_constant).collect::<Option<Vec<_>>>() {
            return Poly::constant(field, operation.apply(from, &mut values, field));
        }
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
        if value.field == field {
            value.clone()
        } else if value.field == Field::INTEGERS {
            self.reduced(value, field)
        } else {
            self.derive(Operation::Lift, vec![value.clone()], field)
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

    /// An integer.
    pub fn rank(&self, matrix: &Matrix) -> Poly {
        self.derive(Operation::Rank { rows: matrix.nrows() }, matrix.iter().cloned().collect(), Field::INTEGERS)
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

    /// A polynomial over `field`, with these coefficients and with a polynomial over `field` for each atom.
    pub(super) fn compose(
        &self,
        poly: &Poly,
        field: Field,
        coefficient: impl Fn(u32) -> u32,
        image: impl Fn(Atom) -> Poly,
    ) -> Poly {
        let term = |(monomial, own): &(super::Monomial, u32)| {
            let mut product = Poly::constant(field, coefficient(*own));
            for &(atom, exponent) in monomial {
                product = self.multiply(&product, &self.power(&image(atom), exponent));
            }
            product
        };
        Poly::sum(field, poly.terms().iter().map(term))
    }

    fn power(&self, base: &Poly, exponent: u32) -> Poly {
        if exponent == 1 {
            return base.clone();
        }
        let root = self.power(base, exponent / 2);
        let square = self.multiply(&root, &root);
        if exponent % 2 == 1 { self.multiply(&square, base) } else { square }
    }

    /// The polynomials with some atoms replaced, also within the derived atoms that read them.
    pub fn substituted(&self, polys: &[Poly], replacements: &FxHashMap<Atom, Poly>) -> Result<Vec<Poly>> {
        let (mut rederived, mut terms) = (FxHashMap::<Atom, Poly>::default(), 0);
        let mut apply = |poly: &Poly, rederived: &FxHashMap<Atom, Poly>| {
            let known = |atom| replacements.get(&atom).or_else(|| rederived.get(&atom));
            if poly.atoms().all(|atom| known(atom).is_none()) {
                return Ok(poly.clone());
            }
            let length = |atom| known(atom).map_or(1, |image: &Poly| image.terms().len().max(1));
            for (monomial, _) in poly.terms() {
                let expanded = monomial.iter().fold(1usize, |product, &(atom, _)| product.saturating_mul(length(atom)));
                terms +=
                    expanded.min(monomial.iter().map(|&(atom, _)| length(atom)).sum::<usize>() + LONGEST_EXPANSION);
            }
            if terms > limits::EXPANDED_TERMS {
                let most = limits::EXPANDED_TERMS;
                return Err(Error::too_large(format!(
                    "too large: in the random matrices, this has more than {most} terms"
                )));
            }
            let image = |atom| known(atom).cloned().unwrap_or_else(|| Poly::atom(poly.field, atom));
            Ok(self.compose(poly, poly.field, |coefficient| coefficient, image))
        };
        for atom in self.closure(polys.iter().flat_map(Poly::atoms).filter(|&atom| !Self::is_entry(atom))) {
            let Some(derived) = self.definition(atom).filter(|_| !replacements.contains_key(&atom)) else { continue };
            let operands: Vec<_> = derived.operands.iter().map(|operand| apply(operand, &rederived)).try_collect()?;
            if operands == derived.operands {
                continue;
            }
            let image = match derived.operation {
                Operation::Lift => self.lift(&operands[0], derived.field),
                // As differences, so that what both sides share is no longer read.
                Operation::Equal => self.equal(
                    operands.iter().tuples().map(|(x, y)| (x.minus(y), Poly::constant(x.field, 0))),
                    derived.field,
                ),
                operation => self.derive(operation, operands, derived.field),
            };
            rederived.insert(atom, image);
        }
        polys.iter().map(|poly| apply(poly, &rederived)).collect()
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
