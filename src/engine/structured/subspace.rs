//! Subspaces of F_q^n in reduced echelon form, so that equal subspaces are equal values.

use std::hash::Hash;
use std::hint::select_unpredictable;

use smallvec::SmallVec;

use crate::exact::field::Field;

/// A vector over any field.
pub type Digits = SmallVec<[u32; 8]>;

/// A vector over F_q, with the operations that Gaussian elimination needs. Short binary vectors are machine words.
pub trait Vector: Clone + Eq + Hash + Send + Sync {
    /// The vector with these entries.
    fn from_digits(digits: &[u32]) -> Self;

    /// The entry at a position.
    fn at(&self, place: usize) -> u32;

    /// The *lead*: the first position whose entry is not 0. `None` for the zero vector.
    fn lead(&self) -> Option<usize>;

    /// Subtracts the multiple of `row` that makes this vector 0 at the lead of `row`. The entry of `row` there must be
    /// 1.
    fn clear(&mut self, row: &Self, field: Field);

    /// Divides every entry by `divisor`, which is not 0.
    fn divide(&mut self, divisor: u32, field: Field);

    /// Swaps two vectors that are not 0 if the other has the lower lead.
    fn sort_with(&mut self, other: &mut Self) {
        if other.lead() < self.lead() {
            std::mem::swap(self, other);
        }
    }

    /// About the nanoseconds that adding a vector of this length to a small subspace takes.
    fn cost(length: usize) -> f64;
}

/// Implements [`Vector`] over F_2 for a machine word, whose bit i is entry i. The bits are unpredictable, so nothing
/// branches on them. `x & x.wrapping_neg()` is the lowest bit that is set in x: its lead.
macro_rules! bit_vector {
    ($word:ty) => {
        impl Vector for $word {
            fn from_digits(digits: &[u32]) -> Self {
                digits.iter().rev().fold(0, |bits, &digit| bits << 1 | Self::from(digit))
            }

            fn at(&self, place: usize) -> u32 {
                (self >> place & 1) as u32
            }

            #[inline]
            fn lead(&self) -> Option<usize> {
                (*self != 0).then(|| self.trailing_zeros() as usize)
            }

            #[inline]
            fn clear(&mut self, row: &Self, _: Field) {
                *self ^= select_unpredictable(*self & row & row.wrapping_neg() == 0, 0, *row);
            }

            #[inline]
            fn sort_with(&mut self, other: &mut Self) {
                let is_lower = *other & other.wrapping_neg() < *self & self.wrapping_neg();
                let change = select_unpredictable(is_lower, *self ^ *other, 0);
                (*self, *other) = (*self ^ change, *other ^ change);
            }

            fn divide(&mut self, _: u32, _: Field) {}

            fn cost(_: usize) -> f64 {
                20.0
            }
        }
    };
}
bit_vector!(u64);
bit_vector!(u128);

impl Vector for Digits {
    fn from_digits(digits: &[u32]) -> Self {
        Self::from_slice(digits)
    }

    fn at(&self, place: usize) -> u32 {
        self[place]
    }

    fn lead(&self) -> Option<usize> {
        self.iter().position(|&digit| digit != 0)
    }

    fn clear(&mut self, row: &Self, field: Field) {
        if let Some(lead) = row.lead().filter(|&lead| self[lead] != 0) {
            let factor = field.neg(self[lead]);
            self[lead..]
                .iter_mut()
                .zip(&row[lead..])
                .for_each(|(digit, &entry)| *digit = field.add(*digit, field.mul(factor, entry)));
        }
    }

    fn divide(&mut self, divisor: u32, field: Field) {
        let inverse = field.inverse(divisor);
        self.iter_mut().for_each(|digit| *digit = field.mul(*digit, inverse));
    }

    fn cost(length: usize) -> f64 {
        100.0 + 30.0 * length as f64
    }
}

/// A subspace, as the rows of its reduced echelon form in increasing order of their leads.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Subspace<V>(SmallVec<[V; 4]>);

impl<V> Default for Subspace<V> {
    fn default() -> Self {
        Self(SmallVec::new())
    }
}

impl<V: Vector> Subspace<V> {
    /// The span of some vectors.
    pub fn spanned_by(vectors: impl IntoIterator<Item = V>, field: Field) -> Self {
        let mut subspace = Self::default();
        vectors.into_iter().for_each(|vector| subspace.insert(vector, field));
        subspace
    }

    /// The basis in reduced echelon form.
    pub fn rows(&self) -> &[V] {
        &self.0
    }

    /// The lead of each row.
    pub fn pivots(&self) -> impl Iterator<Item = usize> {
        self.0.iter().filter_map(V::lead)
    }

    /// Whether the subspace contains a vector.
    pub fn holds(&self, vector: &V, field: Field) -> bool {
        let mut rest = vector.clone();
        self.0.iter().for_each(|row| rest.clear(row, field));
        rest.lead().is_none()
    }

    /// Extends the subspace by a vector, and keeps the rows reduced and sorted.
    #[inline]
    pub fn insert(&mut self, mut vector: V, field: Field) {
        self.0.iter().for_each(|row| vector.clear(row, field));
        let Some(lead) = vector.lead() else { return };
        vector.divide(vector.at(lead), field);
        // One pass clears the new pivot from the other rows, and moves the new row to its place as in an insertion
        // sort.
        let mut highest = vector.clone();
        for row in &mut self.0 {
            row.clear(&vector, field);
            row.sort_with(&mut highest);
        }
        self.0.push(highest);
    }

    /// Replaces this subspace by the sum of two others, and reuses its memory.
    #[inline]
    pub fn set_to_sum(&mut self, first: &Self, second: &Self, field: Field) {
        self.0.clear();
        first.0.iter().for_each(|row| self.0.push(row.clone()));
        second.0.iter().for_each(|row| self.insert(row.clone(), field));
    }

    /// Shrinks the subspace to its vectors that are 0 before `place`, and returns the dimension that it had before.
    #[inline]
    pub fn keep_from(&mut self, place: usize) -> usize {
        let dimension = self.0.len();
        self.0.retain(|row| row.lead() >= Some(place));
        dimension
    }

    /// The rows as plain vectors, restricted to `places`. The rows must be 0 everywhere else.
    pub fn digits(&self, places: std::ops::Range<usize>) -> Vec<Digits> {
        self.0.iter().map(|row| places.clone().map(|place| row.at(place)).collect()).collect()
    }
}

/// A basis of the linear forms that vanish on some rows in reduced echelon form.
pub fn annihilator(rows: &[Digits], length: usize, field: Field) -> Vec<Digits> {
    let pivots: Vec<_> = rows.iter().filter_map(Vector::lead).collect();
    let form = |free: usize| {
        let mut form = Digits::from_elem(0, length);
        form[free] = 1;
        rows.iter().zip(&pivots).for_each(|(row, &pivot)| form[pivot] = field.neg(row[free]));
        form
    };
    (0..length).filter(|place| !pivots.contains(place)).map(form).collect()
}
