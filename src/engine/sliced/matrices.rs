//! Circuits for the rank and the determinant. Neither divides, nor branches on a pivot.

use itertools::Itertools;

use super::arithmetic::{Bits, constant, widen};
use super::circuit::{Circuit, Wire, ZERO};
use crate::exact::field::Field;

impl Circuit {
    fn negate(&mut self, field: Field, x: &[Wire]) -> Bits {
        self.multiply(field, &constant(field, field.neg(1)), x)
    }

    /// `chosen` in the lanes where `choice` is 1, and `otherwise` in the others.
    fn select(&mut self, choice: Wire, chosen: &[Wire], otherwise: &[Wire]) -> Bits {
        let pick = |(&x, &y): (&Wire, &Wire)| {
            let difference = self.xor(x, y);
            let change = self.and(choice, difference);
            self.xor(y, change)
        };
        chosen.iter().zip(otherwise).map(pick).collect()
    }

    /// The rank of a matrix over the field `from`, modulo the order of `to`. `entries` has the matrix row by row.
    ///
    /// This is Gaussian elimination in which every lane takes the same steps. For each column, the pivot row is
    /// selected as the first row that is not 0 there. Every row, that one too, is then multiplied by the pivot, and
    /// loses the multiple of the pivot row that clears the column. That makes the pivot row 0, and lowers the rank by
    /// exactly 1. In a lane with no pivot, the factor is 1 and nothing changes.
    pub fn rank(&mut self, from: Field, entries: &[Bits], rows: usize, to: Field) -> Bits {
        let mut matrix = entries.chunks(entries.len() / rows).map(<[Bits]>::to_vec).collect_vec();
        let (zero, mut rank) = (constant(from, 0), constant(to, 0));
        while !matrix[0].is_empty() {
            let mut pivots = vec![zero.clone(); matrix[0].len()];
            pivots[0] = constant(from, 1);
            let mut has_pivot = ZERO;
            for row in matrix.iter().rev() {
                let is_zero = self.equal(&row[0], &zero);
                pivots = pivots.iter().zip(row).map(|(kept, entry)| self.select(is_zero, kept, entry)).collect();
                let is_pivot = self.not(is_zero);
                has_pivot = self.or(has_pivot, is_pivot);
            }
            rank = self.add(to, &rank, &widen(to, has_pivot));
            for row in &mut matrix {
                let factor = self.negate(from, &row.remove(0));
                for (entry, pivot) in row.iter_mut().zip(&pivots[1..]) {
                    let [scaled, taken] = [self.multiply(from, &pivots[0], entry), self.multiply(from, &factor, pivot)];
                    *entry = self.add(from, &scaled, &taken);
                }
            }
        }
        rank
    }

    /// The determinant of a square matrix A that is given row by row, by Bird's division-free algorithm.
    ///
    /// Start with X = A, and replace X by μ(X)·A, n − 1 times. Here μ keeps what lies above the diagonal, and puts in
    /// each diagonal place minus the sum of the later diagonal entries. The first entry of X is then (−1)^(n − 1)·det
    /// A.
    pub fn determinant(&mut self, field: Field, entries: &[Bits]) -> Bits {
        let (size, mut current) = (entries.len().isqrt(), entries.to_vec());
        for _ in 1..size {
            let (mut next, mut later) = (current.clone(), constant(field, 0));
            for row in (0..size).rev() {
                let diagonal = self.negate(field, &later);
                for column in 0..size {
                    let mut sum = self.multiply(field, &diagonal, &entries[row * size + column]);
                    for middle in row + 1..size {
                        let term =
                            self.multiply(field, &current[row * size + middle], &entries[middle * size + column]);
                        sum = self.add(field, &sum, &term);
                    }
                    next[row * size + column] = sum;
                }
                later = self.add(field, &later, &current[row * size + row]);
            }
            current = next;
        }
        if size % 2 == 0 { self.negate(field, &current[0]) } else { current.swap_remove(0) }
    }
}
