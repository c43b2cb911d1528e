//! The named matrices: A and B, the paper's variables, and the user's own.

use std::sync::{Arc, OnceLock};

use ndarray::Array2;

use super::{Algebra, Atom, Expr, Matrix, Poly, parse_text};
use crate::error::{Error, Result};
use crate::field::Field;

/// The paper's variables, in terms of the halves of A and B.
const PREDEFINED: [(&str, &str); 6] = [
    ("U", "A2 + B1"),
    ("V", "A1 + B2"),
    ("Y", "A + B"),
    ("W", "A2'*A1 + B1'*B2"),
    ("WS", "W + W'"),
    ("WA", "A1'*A2 + B1'*B2"),
];

/// A and B, each in F_q^(m×l). Their entries are atoms, numbered by rows: A's, then B's, then any further columns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    pub field: Field,
    pub rows: usize,
    pub columns: usize,
}

impl Shape {
    /// The entries of one matrix.
    pub fn entries(self) -> usize {
        self.rows * self.columns
    }

    /// A for encoder 0, B for encoder 1.
    pub fn matrix(self, encoder: usize) -> Matrix {
        let atom =
            |(row, column)| Poly::atom(self.field, (encoder * self.entries() + row * self.columns + column) as Atom);
        Array2::from_shape_fn((self.rows, self.columns), atom)
    }

    /// The encoder that sees an entry.
    pub fn encoder_of(self, entry: Atom) -> Option<usize> {
        Some(entry as usize / self.entries()).filter(|&encoder| encoder < 2)
    }

    /// An entry of A or B as the language writes it.
    pub fn entry_name(self, entry: Atom) -> String {
        let (matrix, index) =
            (if (entry as usize) < self.entries() { 'A' } else { 'B' }, entry as usize % self.entries());
        format!("{matrix}({},{})", index / self.columns + 1, index % self.columns + 1)
    }

    /// The upper or lower half of a matrix, after a zero row is added to an odd number.
    fn half(self, encoder: usize, half: usize) -> Matrix {
        let (whole, rows) = (self.matrix(encoder), self.rows.div_ceil(2));
        let entry = |(row, column)| whole.get((half * rows + row, column)).cloned();
        Array2::from_shape_fn((rows, self.columns), |index| {
            entry(index).unwrap_or_else(|| Poly::constant(self.field, 0))
        })
    }
}

pub(super) struct Variable {
    pub name: String,
    /// Expanded on first use, since many are never needed and some are large.
    pub definition: Option<Expr>,
    pub is_builtin: bool,
    pub value: OnceLock<Result<Arc<Matrix>>>,
}

pub struct Variables {
    pub field: Field,
    pub algebra: Arc<Algebra>,
    pub(super) named: Vec<Variable>,
}

impl Variables {
    pub fn empty(field: Field) -> Self {
        Self { field, algebra: Arc::default(), named: Vec::new() }
    }

    /// A, B, their halves and the paper's variables. D is left to the caller.
    pub fn standard(shape: Shape) -> Result<Self> {
        let mut variables = Self::empty(shape.field);
        for (encoder, name) in ["A", "B"].into_iter().enumerate() {
            variables.set(name, shape.matrix(encoder));
            (0..2).for_each(|half| variables.set(&format!("{name}{}", half + 1), shape.half(encoder, half)));
        }
        PREDEFINED.into_iter().try_for_each(|(name, text)| variables.define_builtin(name, text))?;
        Ok(variables)
    }

    pub fn set(&mut self, name: &str, value: Matrix) {
        let value = OnceLock::from(Ok(Arc::new(value)));
        self.named.push(Variable { name: name.to_owned(), definition: None, is_builtin: true, value });
    }

    pub fn define_builtin(&mut self, name: &str, text: &str) -> Result<()> {
        let definition = Some(parse_text(text)?);
        self.named.push(Variable { name: name.to_owned(), definition, is_builtin: true, value: OnceLock::new() });
        Ok(())
    }

    pub fn define(&mut self, name: &str, definition: &Expr) -> Result<()> {
        if self.get(name).is_some() {
            return Err(Error::input(format!("`{name}` already names a variable"))
                .at(&definition.span)
                .help("choose another name"));
        }
        let definition = Some(definition.clone());
        self.named.push(Variable { name: name.to_owned(), definition, is_builtin: false, value: OnceLock::new() });
        Ok(())
    }

    pub(super) fn get(&self, name: &str) -> Option<&Variable> {
        self.named.iter().find(|variable| variable.name == name)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.named.iter().map(|variable| variable.name.as_str())
    }
}
