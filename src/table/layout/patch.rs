//! A part of the cells, and the evidence that it gives. Nothing here decides.

use std::ops::Range;

use itertools::Itertools;

use super::cells::{CellKind, Cells};
use crate::table::weights::MOST_MISS;

/// With fewer rows than this, repeats are too likely to be chance.
pub const FEWEST_SAMPLES: usize = 8;

#[derive(Clone)]
pub struct Patch<'a> {
    cells: &'a Cells,
    pub rows: Range<usize>,
    pub columns: Range<usize>,
    is_transposed: bool,
}

/// The sum of some cells, and how far their rounding may have moved it.
pub fn sum_and_rounding(contents: impl Iterator<Item = CellKind>) -> (f64, f64) {
    let (mut sum, mut rounding) = (0.0, 0.0);
    for content in contents {
        sum += content.value();
        if let CellKind::Fraction(value, half_unit) = content {
            rounding += f64::from(half_unit) + 1e-5 * value.abs();
        }
    }
    (sum, rounding)
}

impl Cells {
    /// All but the first `top` rows and the first `left` columns.
    pub fn without(&self, top: usize, left: usize) -> Patch<'_> {
        let (rows, columns) = (top.min(self.rows.len())..self.rows.len(), left.min(self.width)..self.width);
        Patch { cells: self, rows, columns, is_transposed: false }
    }
}

impl<'a> Patch<'a> {
    pub fn height(&self) -> usize {
        self.rows.len()
    }

    pub fn width(&self) -> usize {
        self.columns.len()
    }

    pub fn transposed(&self) -> Self {
        Self { rows: self.columns.clone(), columns: self.rows.clone(), is_transposed: !self.is_transposed, ..*self }
    }

    pub fn with_rows(&self, rows: Range<usize>) -> Self {
        Self { rows, ..self.clone() }
    }

    pub fn with_columns(&self, columns: Range<usize>) -> Self {
        Self { columns, ..self.clone() }
    }

    /// A row of the cells, as wide as this.
    pub fn row(&self, row: usize) -> Self {
        self.with_rows(row..row + 1)
    }

    /// A column of the cells, as high as this.
    pub fn column(&self, column: usize) -> Self {
        self.with_columns(column..column + 1)
    }

    pub fn each_row(&self) -> impl Iterator<Item = Self> {
        self.rows.clone().map(|row| self.row(row))
    }

    pub fn each_column(&self) -> impl Iterator<Item = Self> {
        self.columns.clone().map(|column| self.column(column))
    }

    pub fn without_last_column(&self) -> Self {
        self.with_columns(self.columns.start..self.columns.end.saturating_sub(1))
    }

    fn places(&self) -> impl Iterator<Item = (usize, usize)> + Clone + use<> {
        let is_transposed = self.is_transposed;
        itertools::iproduct!(self.rows.clone(), self.columns.clone())
            .map(move |(x, y)| if is_transposed { (y, x) } else { (x, y) })
    }

    pub fn texts(&self) -> impl Iterator<Item = &'a str> + Clone + use<'a> {
        let cells = self.cells;
        self.places().map(move |(row, column)| cells.at(row, column))
    }

    pub fn contents(&self) -> impl Iterator<Item = CellKind> + Clone + use<'a> {
        let cells = self.cells;
        self.places().map(move |(row, column)| cells.content(row, column))
    }

    pub fn has_words(&self) -> bool {
        self.contents().any(CellKind::is_word)
    }

    pub fn is_all_words(&self) -> bool {
        self.contents().all(CellKind::is_word)
    }

    pub fn has_fractions(&self) -> bool {
        self.contents().any(CellKind::is_fraction)
    }

    /// Whether it is not empty, and holds neither a word nor a negative number.
    pub fn may_be_weights(&self) -> bool {
        self.contents().next().is_some() && self.contents().all(|content| !content.is_word() && content.value() >= 0.0)
    }

    /// Whether no text is there twice.
    pub fn is_distinct(&self) -> bool {
        self.texts().all_unique()
    }

    pub fn may_be_labels(&self) -> bool {
        self.is_distinct() && self.contents().all(|content| content.is_word() || content.is_whole())
    }

    /// Whether it reads 0, 1, 2, ... or 1, 2, 3, ...
    pub fn counts_up(&self) -> bool {
        let starts_at =
            |start: u32| self.contents().zip(start..).all(|(content, n)| content == CellKind::Whole(n.into()));
        self.contents().nth(1).is_some() && (starts_at(0) || starts_at(1))
    }

    pub fn sum(&self) -> f64 {
        self.contents().map(CellKind::value).sum()
    }

    pub fn largest(&self) -> f64 {
        self.contents().map(CellKind::value).fold(0.0, f64::max)
    }

    /// Whether it holds probabilities, and not only whole numbers, that sum to 1 up to their rounding.
    pub fn is_pmf(&self) -> bool {
        self.may_be_weights() && self.has_fractions() && self.sums_to_one()
    }

    fn sums_to_one(&self) -> bool {
        let (sum, rounding) = sum_and_rounding(self.contents());
        (sum - 1.0).abs() <= rounding.min(1.0 / MOST_MISS as f64) + 1e-9
    }

    pub fn each_row_sums_to_one(&self) -> bool {
        self.height() > 1 && self.may_be_weights() && self.each_row().all(|row| row.sums_to_one())
    }

    /// Whether its columns are the inputs of a channel. Coarse rounding may let the rows pass for them too.
    pub fn has_inputs_across(&self) -> bool {
        let worst_miss = |lines: &Self| lines.each_row().map(|line| (line.sum() - 1.0).abs()).fold(0.0, f64::max);
        let rows_miss = !self.each_row_sums_to_one() || worst_miss(self) > 0.02 + worst_miss(&self.transposed());
        rows_miss && self.transposed().each_row_sums_to_one()
    }

    /// Whether the numbers are larger than the symbols of a small alphabet mostly are.
    pub fn is_like_counts(&self) -> bool {
        self.may_be_weights() && self.sum() > 2.0 * (self.height() * self.width()) as f64
    }

    pub fn distinct_rows(&self) -> usize {
        self.each_row().map(|row| row.texts().collect_vec()).unique().count()
    }

    pub fn has_repeated_rows(&self) -> bool {
        self.distinct_rows() < self.height()
    }

    /// Whether each column takes each of its values `times` times or more, on average.
    pub fn repeats_values(&self, times: f64) -> bool {
        self.each_column().all(|column| column.texts().unique().count() as f64 * times <= self.height() as f64)
    }

    /// Whether the rows are in order, with the first or the last column changing slowest. Words are in any order.
    pub fn is_sorted(&self) -> bool {
        let rows = || self.each_row().map(|row| row.contents().map(CellKind::value).collect_vec());
        rows().is_sorted() || rows().map(|row| row.into_iter().rev().collect_vec()).is_sorted()
    }

    /// Whether its rows repeat as observations do, and as the rows of a grid hardly ever do.
    pub fn is_like_samples(&self) -> bool {
        let (height, width) = (self.height(), self.width());
        let has_many_repeats = || super::repeat_like_samples(height, self.distinct_rows());
        height >= FEWEST_SAMPLES
            && height > width
            && (has_many_repeats() || height >= 2 * width && self.repeats_values(3.0))
    }
}
