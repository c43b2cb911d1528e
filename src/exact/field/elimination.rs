//! The rank and the determinant of a matrix of symbols.

use super::Field;

impl Field {
    /// The rank of a matrix, and its determinant if it is square, by Gaussian elimination. `entries` has the matrix by
    /// rows, and is overwritten.
    ///
    /// For each column, a row with an entry that is not zero there becomes the next pivot row, and multiples of it
    /// clear the rows below. That changes neither the rank nor the determinant, except that swapping two rows negates
    /// the determinant. The rank is then the number of pivots, and the determinant their product.
    pub fn eliminate(self, entries: &mut [u32], rows: usize) -> (usize, u32) {
        let (columns, mut rank, mut determinant) = (entries.len() / rows, 0, 1);
        for column in 0..columns {
            let Some(pivot_row) = (rank..rows).find(|row| entries[row * columns + column] != 0) else {
                determinant = 0;
                continue;
            };
            if pivot_row != rank {
                (0..columns).for_each(|other| entries.swap(pivot_row * columns + other, rank * columns + other));
                determinant = self.neg(determinant);
            }
            let (pivots, below) = entries[rank * columns..].split_at_mut(columns);
            determinant = self.mul(determinant, pivots[column]);
            let inverse = self.inverse(pivots[column]);
            for row in below.chunks_mut(columns).filter(|row| row[column] != 0) {
                let factor = self.neg(self.mul(row[column], inverse));
                for (entry, &pivot) in row.iter_mut().zip(&*pivots).skip(column) {
                    *entry = self.add(*entry, self.mul(factor, pivot));
                }
            }
            rank += 1;
        }
        (rank, determinant)
    }
}
