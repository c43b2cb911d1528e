//! The named variables of a source: the shape, the field and the atoms of each.
//!
//! This is the one place that knows which atom is which entry. Nothing else may assume how atoms are numbered, or that
//! A and B have one shape.

use std::sync::Arc;

use ndarray::Array2;
use rustc_hash::FxHashMap;

use super::{Algebra, Atom, Letters, Matrix, Poly};
use crate::base::error::Result;
use crate::exact::field::Field;

/// The names of the matrices that the two encoders see. They are the only names that a user cannot redefine.
pub const ENCODERS: [&str; 2] = ["A", "B"];

/// A matrix of atoms with a name. Variables may share atoms, as a table's column and the vector that holds it do.
#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub field: Field,
    /// Never empty.
    pub atoms: Array2<Atom>,
}

/// For each value of one atom, the text that the user's table has for it.
pub type Labels = FxHashMap<u32, String>;

/// The variables of a source at one size. It says nothing about their probabilities.
pub struct Schema {
    /// The field of A and B: F_q, or [`Field::LABELS`] if their symbols have no arithmetic.
    pub field: Field,
    /// The derived atoms of all expressions on this source.
    pub algebra: Arc<Algebra>,
    /// What each encoder sees.
    pub encoders: [Variable; 2],
    /// The variables besides A and B: a table's columns, or a model's other random matrices.
    pub others: Vec<Variable>,
    /// Whether `others` are named by the headings of a table, which an expression may write in any letter case.
    pub has_headings: bool,
    /// What the receiver wants, where the source gives it: a table's column `f`.
    pub wanted: Option<Variable>,
    /// The labels of each atom whose values the table does not write as those numbers: words, or renumbered symbols.
    pub labels: FxHashMap<Atom, Arc<Labels>>,
    /// The largest value of each atom that is a table's column. Over [`Field::LABELS`], nothing else bounds it.
    pub largest_values: FxHashMap<Atom, u32>,
    /// If a model computes A or B from other random matrices: each atom of A or B, as a polynomial in the atoms of
    /// those.
    pub computed: FxHashMap<Atom, Poly>,
    /// The other matrices that a model computes.
    pub named_values: Vec<(String, Matrix)>,
    /// The independent copies of a source that this one consists of. Each variable is the stack of its copies.
    pub letters: Letters,
    /// For each encoder, the row and the column of each atom that it sees.
    places: [FxHashMap<Atom, (usize, usize)>; 2],
}

impl Variable {
    /// A variable whose atoms are numbered by rows, from `first` on.
    pub fn numbered(name: &str, field: Field, (rows, columns): (usize, usize), first: usize) -> Self {
        let atoms = Array2::from_shape_fn((rows, columns), |(row, column)| (first + row * columns + column) as Atom);
        Self { name: name.to_owned(), field, atoms }
    }

    pub fn rows(&self) -> usize {
        self.atoms.nrows()
    }

    pub fn columns(&self) -> usize {
        self.atoms.ncols()
    }

    pub fn matrix(&self) -> Matrix {
        self.atoms.map(|&atom| Poly::atom(self.field, atom))
    }

    /// The entries, by rows.
    pub fn symbols(&self) -> Vec<Poly> {
        self.atoms.iter().map(|&atom| Poly::atom(self.field, atom)).collect()
    }
}

impl Schema {
    /// A schema with only A and B, which have these atoms. No atom may occur twice in one of them.
    pub fn new(field: Field, [a, b]: [Array2<Atom>; 2]) -> Self {
        let places = [&a, &b].map(|atoms| atoms.indexed_iter().map(|(place, &atom)| (atom, place)).collect());
        let encoders = [(ENCODERS[0], a), (ENCODERS[1], b)];
        Self {
            field,
            algebra: Arc::default(),
            encoders: encoders.map(|(name, atoms)| Variable { name: name.to_owned(), field, atoms }),
            others: Vec::new(),
            has_headings: false,
            wanted: None,
            labels: FxHashMap::default(),
            largest_values: FxHashMap::default(),
            computed: FxHashMap::default(),
            named_values: Vec::new(),
            letters: Letters::ONE,
            places,
        }
    }

    /// A schema with only A and B, of these shapes. A has the first atoms, by rows, and B the next.
    pub fn of_shapes(field: Field, [a, b]: [(usize, usize); 2]) -> Self {
        Self::new(
            field,
            [(a, 0), (b, a.0 * a.1)].map(|(shape, first)| Variable::numbered("", field, shape, first).atoms),
        )
    }

    pub fn variables(&self) -> impl Iterator<Item = &Variable> {
        self.encoders.iter().chain(&self.others).chain(&self.wanted)
    }

    /// One more than the highest atom of any variable.
    pub fn atom_count(&self) -> usize {
        self.variables().flat_map(|variable| &variable.atoms).max().map_or(0, |&last| last as usize + 1)
    }

    /// The row and the column of an atom in an encoder's matrix, if the encoder sees it.
    pub fn place(&self, encoder: usize, atom: Atom) -> Option<(usize, usize)> {
        self.places[encoder].get(&atom).copied()
    }

    pub fn sees(&self, encoder: usize, atom: Atom) -> bool {
        self.places[encoder].contains_key(&atom)
    }

    /// The symbols with each [computed](Self::computed) atom replaced by its polynomial, so that they read only random
    /// entries.
    pub fn resolved(&self, symbols: &[Poly]) -> Result<Vec<Poly>> {
        if self.computed.is_empty() { Ok(symbols.to_vec()) } else { self.algebra.substituted(symbols, &self.computed) }
    }

    /// For each atom, the position among [`Self::variables`] of the first that has it.
    pub fn owners(&self) -> Vec<usize> {
        let mut owners = vec![usize::MAX; self.atom_count()];
        for (index, variable) in self.variables().enumerate() {
            variable.atoms.for_each(|&atom| owners[atom as usize] = owners[atom as usize].min(index));
        }
        owners
    }

    /// An entry as an expression would name it, such as `A(2,1)`.
    pub fn entry_name(&self, atom: Atom) -> String {
        let name_in = |(index, variable): (usize, &Variable)| {
            let ((row, column), _) = variable.atoms.indexed_iter().find(|(_, other)| **other == atom)?;
            let is_bare = index >= ENCODERS.len() && variable.atoms.len() == 1;
            Some(if is_bare { variable.name.clone() } else { format!("{}({},{})", variable.name, row + 1, column + 1) })
        };
        self.variables().enumerate().find_map(name_in).unwrap_or_default()
    }

    /// A value of a symbol as the user would write it.
    pub fn show(&self, symbol: &Poly, value: u32) -> String {
        let label = symbol.as_atom().and_then(|atom| self.labels.get(&atom)?.get(&value));
        let number = if symbol.field == Field::INTEGERS { symbol.field.signed(value) } else { value.into() };
        label.cloned().unwrap_or_else(|| number.to_string())
    }

    /// Whether A'B is defined, and A and B can be added once the narrower is padded.
    pub fn has_equal_heights(&self) -> bool {
        self.encoders[0].rows() == self.encoders[1].rows()
    }

    /// The default of what the receiver wants, for a source without a column `f`.
    pub fn default_function(&self) -> &'static str {
        if self.field != Field::LABELS && self.has_equal_heights() { "A'*B" } else { "A,B" }
    }

    pub fn has_equal_shapes(&self) -> bool {
        self.encoders[0].atoms.dim() == self.encoders[1].atoms.dim()
    }
}
