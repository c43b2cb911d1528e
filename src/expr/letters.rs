//! Several independent copies of a source, called *letters*, as one source.
//!
//! The first letter keeps the atoms of the original source, and each further letter has the same atoms shifted by a
//! fixed stride. Every named matrix becomes the stack of its copies, with the first letter on top. So D is the function
//! of each letter, and not a function of the stacked A and B.

use itertools::Itertools;
use ndarray::Array2;
use rustc_hash::FxHashMap;

use super::{Algebra, Atom, Matrix, Poly, Schema, Variable};
use crate::base::error::{Error, Result};
use crate::base::limits;

/// How many letters a source has, and how their atoms are numbered.
#[derive(Clone, Copy)]
pub struct Letters {
    pub count: usize,
    /// The distance from an atom to the same atom of the next letter.
    stride: usize,
}

impl Letters {
    pub const ONE: Self = Self { count: 1, stride: 0 };

    /// `count` copies of a source whose atoms are all below `atoms`.
    pub fn new(count: usize, atoms: usize) -> Result<Self> {
        if count.saturating_mul(atoms) > limits::SOURCE_ENTRIES {
            let limit = limits::SOURCE_ENTRIES;
            return Err(Error::too_large(format!("too large: {count} letters have more than {limit} entries in all")));
        }
        Ok(Self { count, stride: atoms })
    }

    /// The copy in `letter` of an atom of the first letter.
    pub fn atom(self, letter: usize, atom: Atom) -> Atom {
        atom + (letter * self.stride) as Atom
    }

    /// The copies in `letter` of some symbols of the first letter.
    pub fn symbols(self, letter: usize, symbols: &[Poly], algebra: &Algebra) -> Vec<Poly> {
        algebra.renamed(symbols, |atom| self.atom(letter, atom))
    }

    /// The copies of some symbols of the first letter, letter by letter.
    pub fn all_symbols(self, symbols: &[Poly], algebra: &Algebra) -> Vec<Poly> {
        (0..self.count).flat_map(|letter| self.symbols(letter, symbols, algebra)).collect()
    }

    /// The indicator that a condition on the first letter holds in every letter.
    pub fn condition(self, condition: &Poly, algebra: &Algebra) -> Poly {
        let copies = self.all_symbols(std::slice::from_ref(condition), algebra);
        copies.iter().fold(Poly::constant(condition.field, 1), |all, copy| algebra.multiply(&all, copy))
    }

    /// The copies of a matrix of the first letter, one below another.
    pub(super) fn stack(self, matrix: &Matrix, algebra: &Algebra) -> Result<Matrix> {
        let terms: usize = matrix.iter().map(|entry| entry.terms().len().max(1)).sum();
        if terms * self.count > limits::EXPANDED_TERMS {
            let (count, limit) = (self.count, limits::EXPANDED_TERMS);
            return Err(Error::too_large(format!("for {count} letters, this expands to more than {limit} terms")));
        }
        let entries = self.all_symbols(&matrix.iter().cloned().collect_vec(), algebra);
        Ok(Array2::from_shape_vec((self.count * matrix.nrows(), matrix.ncols()), entries)
            .expect("a copy of each entry"))
    }

    fn stack_variable(self, variable: &Variable) -> Variable {
        let (rows, columns) = variable.atoms.dim();
        let atom = |(row, column): (usize, usize)| self.atom(row / rows, variable.atoms[[row % rows, column]]);
        Variable { atoms: Array2::from_shape_fn((self.count * rows, columns), atom), ..variable.clone() }
    }

    /// A map from the atoms of the first letter, extended to their copies.
    fn for_each_letter<T: Clone>(self, by_atom: &FxHashMap<Atom, T>) -> FxHashMap<Atom, T> {
        let copies = (0..self.count).cartesian_product(by_atom);
        copies.map(|(letter, (&atom, value))| (self.atom(letter, atom), value.clone())).collect()
    }

    /// The schema of all letters, from that of one. The two share their derived atoms.
    pub fn schema(self, one: &Schema) -> Result<Schema> {
        let algebra = &one.algebra;
        let mut all = Schema::new(one.field, one.encoders.each_ref().map(|matrix| self.stack_variable(matrix).atoms));
        all.letters = self;
        all.algebra = algebra.clone();
        all.others = one.others.iter().map(|variable| self.stack_variable(variable)).collect();
        all.has_headings = one.has_headings;
        all.wanted = one.wanted.as_ref().map(|variable| self.stack_variable(variable));
        all.labels = self.for_each_letter(&one.labels);
        all.largest_values = self.for_each_letter(&one.largest_values);
        let (atoms, values): (Vec<Atom>, Vec<Poly>) = one.computed.clone().into_iter().unzip();
        for letter in 0..self.count {
            let atoms = atoms.iter().map(|&atom| self.atom(letter, atom));
            all.computed.extend(atoms.zip(self.symbols(letter, &values, algebra)));
        }
        for (name, matrix) in &one.named_values {
            all.named_values.push((name.clone(), self.stack(matrix, algebra)?));
        }
        Ok(all)
    }
}
