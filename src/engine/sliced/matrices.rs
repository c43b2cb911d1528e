//! Circuits for the rank and the determinant. Neither divides, nor branches on a pivot.

use itertools::Itertools;

use super::arithmetic::{Bits, constant, widen};
use super::circuit::{Circuit, Wire, ZERO};
use crate::exact::field::Field;

impl Circuit {
    fn negate(&mut self, field: Field, x: &[Wire]) -> Bits {
        self.multiply(field, &constant(field, field.neg(1)), x)
    }

    fn select(&mut self, choice: Wire, chosen: &[Wire], otherwise: &[Wire]) -> Bits {
        let pick = |(&x, &y): (&Wire, &Wire)| {
            let difference = self.xor(x, y);
            let change = self.and(choice, difference);
            self.xor(y, change)
        };
        chosen.iter().zip(otherwise).map(pick).collect()
    }

    /// The rank of a matrix over `from` that is given by rows, modulo the order of `to`.
    ///
    /// For each column, the first row that is not zero there is the pivot row. Every row, that one too, then loses its
    /// multiple of it, after being scaled by the pivot. Without a pivot, the scale is 1 and nothing changes.
    pub fn rank(&mut self, from: Field, entries: &[Bits], rows: usize, to: Field) -> Bits {
        let mut matrix = entries.chunks(entries.len() / rows).map(<[Bits]>::to_vec).collect_vec();
        let (zero, mut rank) = (constant(from, 0), constant(to, 0));
        while !matrix[0].is_empty() {
            let mut pivots = vec![zero.clone(); matrix[0].len()];
            pivots[0] = constant(from, 1);
            let mut has_pivot = ZERO;
            for row in matrix.iter().rev() {
                let is_zero = self.equal(&row[0], &zero);
                pivots = pivots.iter().zip(row).map(|(kept, own)| self.select(is_zero, kept, own)).collect();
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

    /// Bird's algorithm: n − 1 times, X becomes μ(X)·A, where μ keeps what lies above the diagonal, and puts on the
    /// diagonal minus the sum of the later diagonal entries. The first entry is then ± the determinant.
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
