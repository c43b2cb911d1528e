//! Subgroups of the additive group of a tuple of symbols, by Gaussian elimination.
//!
//! A symbol of GF(p^d) is d digits over F_p. So the tuples form a product of vector spaces, one for each prime p among
//! their fields. Every subgroup is a product of subspaces, because a suitable multiple of any element is its component
//! for one prime alone.

use itertools::Itertools;

use crate::exact::Real;
use crate::exact::field::Field;

/// A subspace of F_p^n, as the rows of a matrix in reduced row echelon form.
pub struct Subspace {
    /// A field of characteristic p. Its symbols below p are those of F_p.
    field: Field,
    /// The nonzero entries of each row as (column, value), by rising column. The first is the pivot, and is 1.
    rows: Vec<Vec<(usize, u32)>>,
}

impl Subspace {
    pub fn zero(field: Field) -> Self {
        Self { field, rows: Vec::new() }
    }

    pub fn rows(&self) -> &[Vec<(usize, u32)>] {
        &self.rows
    }

    /// The one vector in the coset of `vector` that is zero at every pivot.
    fn reduced(&self, mut vector: Vec<u32>) -> Vec<u32> {
        self.rows.iter().for_each(|row| clear_pivot(self.field, &mut vector, row));
        vector
    }

    /// Adds a vector to the span. If that enlarges it, the result is the new row.
    pub fn insert(&mut self, vector: Vec<u32>) -> Option<&[(usize, u32)]> {
        let (field, width) = (self.field, vector.len());
        let vector = self.reduced(vector);
        let pivot = vector.iter().position(|&entry| entry != 0)?;
        let inverse = field.inverse(vector[pivot]);
        let new_row = nonzero_entries(vector.into_iter().map(|entry| field.mul(entry, inverse)));
        for row in self.rows.iter_mut().filter(|row| row.iter().any(|&(column, _)| column == pivot)) {
            let mut dense = vec![0; width];
            row.iter().for_each(|&(column, value)| dense[column] = value);
            clear_pivot(field, &mut dense, &new_row);
            *row = nonzero_entries(dense.into_iter());
        }
        self.rows.push(new_row);
        self.rows.last().map(Vec::as_slice)
    }
}

/// Subtracts the multiple of `row` that makes the vector zero in the column of the row's pivot.
fn clear_pivot(field: Field, vector: &mut [u32], row: &[(usize, u32)]) {
    if vector[row[0].0] != 0 {
        let factor = field.neg(vector[row[0].0]);
        for &(column, value) in row {
            vector[column] = field.add(vector[column], field.mul(factor, value));
        }
    }
}

fn nonzero_entries(vector: impl Iterator<Item = u32>) -> Vec<(usize, u32)> {
    vector.enumerate().filter(|&(_, value)| value != 0).collect()
}

/// One digit of one symbol of a tuple.
#[derive(Clone, Copy, Debug)]
pub struct Digit {
    /// The position of the symbol in the tuple.
    pub symbol: usize,
    /// The power of the characteristic that the digit is worth in the symbol's number.
    pub place_value: u32,
}

/// The component of a subgroup for one prime.
pub struct Component {
    /// A field that has the prime as its characteristic.
    pub field: Field,
    /// The columns of the subspace: the digits of all symbols of this characteristic, in the order of the symbols.
    pub digits: Vec<Digit>,
    pub subspace: Subspace,
}

impl Component {
    /// The digits of x − y for this prime.
    pub fn difference(&self, x: &[u32], y: &[u32]) -> Vec<u32> {
        let prime = self.field.characteristic();
        let digit = |tuple: &[u32], digit: &Digit| tuple[digit.symbol] / digit.place_value % prime;
        let subtract = |place: &Digit| {
            if x[place.symbol] == y[place.symbol] { 0 } else { self.field.sub(digit(x, place), digit(y, place)) }
        };
        self.digits.iter().map(subtract).collect()
    }
}

/// A subgroup of the tuples of symbols over some fields.
pub struct Subgroup {
    pub components: Vec<Component>,
}

impl Subgroup {
    /// The subgroup that has only the zero tuple.
    pub fn zero(fields: &[Field]) -> Self {
        let component = |&field: &Field| {
            let prime = field.characteristic();
            let symbols = fields.iter().positions(|other| other.characteristic() == prime);
            let digits = symbols.flat_map(|symbol| {
                (0..fields[symbol].degree()).map(move |power| Digit { symbol, place_value: prime.pow(power) })
            });
            Component { field, digits: digits.collect(), subspace: Subspace::zero(field) }
        };
        Self { components: fields.iter().unique_by(|field| field.characteristic()).map(component).collect() }
    }

    /// Adds x − y to the generators.
    pub fn insert_difference(&mut self, x: &[u32], y: &[u32]) {
        for component in &mut self.components {
            let difference = component.difference(x, y);
            component.subspace.insert(difference);
        }
    }

    /// A name for the coset that x − y lies in. Two differences get the same name exactly if they are in the same coset.
    pub fn coset_of_difference(&self, x: &[u32], y: &[u32]) -> Vec<u32> {
        self.components.iter().flat_map(|component| component.subspace.reduced(component.difference(x, y))).collect()
    }

    /// The number of rows of all its subspaces.
    pub fn dimension(&self) -> usize {
        self.components.iter().map(|component| component.subspace.rows.len()).sum()
    }

    /// Whether the subgroup holds every tuple.
    pub fn is_everything(&self) -> bool {
        self.components.iter().all(|component| component.subspace.rows.len() == component.digits.len())
    }

    /// The positions of the symbols in which some row has its pivot, in rising order. An element of the subgroup is
    /// determined by its values there.
    pub fn pivot_symbols(&self) -> Vec<usize> {
        let pivots = self
            .components
            .iter()
            .flat_map(|component| component.subspace.rows.iter().map(|row| component.digits[row[0].0].symbol));
        pivots.sorted_unstable().dedup().collect()
    }

    /// The natural logarithm of the number of elements whose first `symbols` symbols are zero. Those elements are
    /// spanned by the rows whose pivots lie in the later symbols.
    pub fn log_order_with_zero_in_first(&self, symbols: usize) -> Real {
        Real::sum(self.components.iter().map(|Component { field, digits, subspace }| {
            let dimension = subspace.rows.iter().filter(|row| digits[row[0].0].symbol >= symbols).count();
            Real::ln_integer(field.characteristic()).scaled(dimension)
        }))
    }
}
