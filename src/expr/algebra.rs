//! Derived atoms: names for the values that a short polynomial cannot express.
//!
//! A comparison, a rank, or a symbol that is moved to another field has no short polynomial in the entries of the
//! source. Each gets a new atom, whose definition is an [`Operation`] on some polynomials. Equal definitions share one
//! atom.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Atom, Matrix, Poly};
use crate::base::error::{Error, Result};
use crate::base::limits;
use crate::exact::field::Field;

/// The entries of a source are the atoms below this. A derived atom has a higher number than every atom that it reads.
const FIRST_DERIVED: Atom = 1 << 30;
/// A product that would have more terms than this is not expanded: each factor becomes an atom.
const MAX_EXPANDED_PRODUCT: usize = 1024;

/// How a derived atom is computed from its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub enum Operation {
    /// The one operand, read as an integer modulo the order of the result's field.
    Lift,
    /// 1 if the first operand equals the second, the third equals the fourth, and so on; otherwise 0.
    Equal,
    /// 1 if the first operand is less than the second, both read as integers; otherwise 0.
    Less,
    /// The rank of the matrix whose entries, by rows, are the operands. It is reduced modulo the order of the result's
    /// field.
    Rank { rows: usize },
    /// The determinant of the square matrix whose entries, by rows, are the operands.
    Determinant,
}

impl Operation {
    /// The result, in the field `to`, for operands in the field `from`. The operands may be overwritten.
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

/// The definition of a derived atom.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Derived {
    pub operation: Operation,
    /// At least one, and all over one field.
    pub operands: Vec<Poly>,
    /// The field of the result.
    pub field: Field,
}

impl Derived {
    /// For a rank or a determinant, the number of rows of its matrix.
    pub fn matrix_rows(&self) -> Option<usize> {
        match self.operation {
            Operation::Rank { rows } => Some(rows),
            Operation::Determinant => Some(self.operands.len().isqrt()),
            _ => None,
        }
    }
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

    /// The result of an operation as a polynomial over `field`: a constant if all operands are, and otherwise an atom.
    pub fn derive(&self, operation: Operation, operands: Vec<Poly>, field: Field) -> Poly {
        let from = operands[0].field;
        if let Some(mut values) = operands.iter().map(Poly::as_constant).collect::<Option<Vec<_>>>() {
            return Poly::constant(field, operation.apply(from, &mut values, field));
        }
        Poly::atom(field, self.intern(Derived { operation, operands, field }))
    }

    /// Whether an atom is an entry of the source, as opposed to a derived one.
    pub fn is_entry(atom: Atom) -> bool {
        atom < FIRST_DERIVED
    }

    /// The definition of a derived atom, or `None` for an entry of the source.
    pub fn definition(&self, atom: Atom) -> Option<Arc<Derived>> {
        atom.checked_sub(FIRST_DERIVED).map(|index| self.interned().definitions[index as usize].clone())
    }

    /// A symbol read as an integer, and reduced into `field`.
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

    /// 1 in `field` if x < y as integers, and 0 otherwise.
    pub fn less(&self, x: &Poly, y: &Poly, field: Field) -> Poly {
        self.derive(Operation::Less, vec![x.clone(), y.clone()], field)
    }

    /// The rank of a matrix, as an integer.
    pub fn rank(&self, matrix: &Matrix) -> Poly {
        self.derive(Operation::Rank { rows: matrix.nrows() }, matrix.iter().cloned().collect(), Field::INTEGERS)
    }

    /// The product x·y. If its expansion would be too long, it is the product of two atoms that stand for x and y.
    pub fn multiply(&self, x: &Poly, y: &Poly) -> Poly {
        let lengths = [x.terms().len(), y.terms().len()];
        if lengths.contains(&1) || lengths[0] * lengths[1] <= MAX_EXPANDED_PRODUCT {
            return x.times(y);
        }
        let [x, y] = [x, y].map(|factor| self.derive(Operation::Lift, vec![factor.clone()], factor.field));
        x.times(&y)
    }

    /// The given atoms and all those that they read, directly or not, in increasing order.
    pub fn closure(&self, atoms: impl IntoIterator<Item = Atom>) -> Vec<Atom> {
        let mut pending = atoms.into_iter().collect_vec();
        let (mut found, mut visited) = (Vec::new(), FxHashSet::default());
        while let Some(atom) = pending.pop() {
            found.push(atom);
            if let Some(derived) = self.definition(atom)
                && visited.insert(atom)
            {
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

    /// Rebuilds `poly` over `field`, with `coefficient(c)` for each coefficient c, and `image(atom)` for each atom.
    pub(super) fn compose(
        &self,
        poly: &Poly,
        field: Field,
        coefficient: impl Fn(u32) -> u32,
        image: impl Fn(Atom) -> Poly,
    ) -> Poly {
        let term = |(monomial, factor): &(super::Monomial, u32)| {
            let mut product = Poly::constant(field, coefficient(*factor));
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

    /// The polynomials with some atoms replaced by polynomials, also inside the derived atoms that read them.
    pub fn substituted(&self, polys: &[Poly], replacements: &FxHashMap<Atom, Poly>) -> Result<Vec<Poly>> {
        let mut substitution = Substitution { algebra: self, replacements, rederived: FxHashMap::default(), terms: 0 };
        // In increasing order, each derived atom comes after those that it reads.
        for atom in self.closure(polys.iter().flat_map(Poly::atoms).filter(|&atom| !Self::is_entry(atom))) {
            if let Some(derived) = self.definition(atom)
                && !replacements.contains_key(&atom)
            {
                substitution.rederive(atom, &derived)?;
            }
        }
        polys.iter().map(|poly| substitution.apply(poly)).collect()
    }

    /// The polynomials with each entry of the source replaced by `rename(entry)`, also inside derived atoms. Distinct
    /// entries must stay distinct.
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

/// The state of [`Algebra::substituted`].
struct Substitution<'a> {
    algebra: &'a Algebra,
    replacements: &'a FxHashMap<Atom, Poly>,
    /// The new value of each derived atom whose operands have changed.
    rederived: FxHashMap<Atom, Poly>,
    /// An estimate of the terms made so far.
    terms: usize,
}

impl Substitution<'_> {
    /// What replaces an atom, if anything does.
    fn image(&self, atom: Atom) -> Option<&Poly> {
        self.replacements.get(&atom).or_else(|| self.rederived.get(&atom))
    }

    fn apply(&mut self, poly: &Poly) -> Result<Poly> {
        if poly.atoms().all(|atom| self.image(atom).is_none()) {
            return Ok(poly.clone());
        }
        for (monomial, _) in poly.terms() {
            let lengths =
                monomial.iter().map(|&(atom, _)| self.image(atom).map_or(1, |image| image.terms().len().max(1)));
            let if_expanded = lengths.clone().fold(1, usize::saturating_mul);
            let if_kept_as_a_product = lengths.sum::<usize>() + MAX_EXPANDED_PRODUCT;
            self.terms += if_expanded.min(if_kept_as_a_product);
        }
        if self.terms > limits::EXPANDED_TERMS {
            let limit = limits::EXPANDED_TERMS;
            return Err(Error::too_large(format!(
                "too large: in the random matrices, this has more than {limit} terms"
            )));
        }
        let image = |atom| self.image(atom).cloned().unwrap_or_else(|| Poly::atom(poly.field, atom));
        Ok(self.algebra.compose(poly, poly.field, |coefficient| coefficient, image))
    }

    /// Records the new value of a derived atom, if the substitution changes its operands.
    fn rederive(&mut self, atom: Atom, derived: &Derived) -> Result<()> {
        let operands: Vec<_> = derived.operands.iter().map(|operand| self.apply(operand)).try_collect()?;
        if operands == derived.operands {
            return Ok(());
        }
        let image = match derived.operation {
            Operation::Lift => self.algebra.lift(&operands[0], derived.field),
            // x == y becomes x − y == 0, so that the terms which both sides share are no longer read.
            Operation::Equal => {
                let differences = operands.iter().tuples().map(|(x, y)| (x.minus(y), Poly::constant(x.field, 0)));
                self.algebra.equal(differences, derived.field)
            }
            operation => self.algebra.derive(operation, operands, derived.field),
        };
        self.rederived.insert(atom, image);
        Ok(())
    }
}
