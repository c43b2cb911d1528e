//! A rectangular part of a table's cells, with its sums and its repeats.

use std::ops::Range;

use itertools::Itertools;

use super::cells::{CellKind, Cells};
use super::evidence::{LONG, MAX_NUMBERED_ROWS, MAX_ROUNDED_SUM, MIN_SAMPLES};

/// Rows and columns are numbered as in the whole table, and not from the corner of the range.
#[derive(Clone)]
pub struct CellRange<'a> {
    pub cells: &'a Cells,
    pub rows: Range<usize>,
    pub columns: Range<usize>,
    is_transposed: bool,
}

/// The sum of some cells, and how far their rounding may have moved it.
pub fn sum_and_rounding(kinds: impl Iterator<Item = CellKind>) -> (f64, f64) {
    kinds.fold((0.0, 0.0), |(sum, rounding), kind| match kind {
        CellKind::Fraction { value, half_unit } => (sum + value, rounding + f64::from(half_unit) + 1e-5 * value.abs()),
        _ => (sum + kind.value(), rounding),
    })
}

/// Whether there are enough rows, and so few `distinct` ones, that they look like samples.
pub fn repeat_like_samples(rows: usize, distinct: usize) -> bool {
    rows >= MIN_SAMPLES && distinct * 4 <= rows * 3
}

impl Cells {
    pub fn all(&self) -> CellRange<'_> {
        self.without(0, 0)
    }

    /// All but the first `top` rows and the first `left` columns.
    pub fn without(&self, top: usize, left: usize) -> CellRange<'_> {
        let (rows, columns) = (top.min(self.rows.len())..self.rows.len(), left.min(self.width)..self.width);
        CellRange { cells: self, rows, columns, is_transposed: false }
    }
}

impl<'a> CellRange<'a> {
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

    pub fn row(&self, row: usize) -> Self {
        self.with_rows(row..row + 1)
    }

    pub fn column(&self, column: usize) -> Self {
        self.with_columns(column..column + 1)
    }

    pub fn each_row(&self) -> impl Iterator<Item = Self> {
        self.rows.clone().map(|row| self.row(row))
    }

    fn places(&self) -> impl Iterator<Item = (usize, usize)> + Clone + use<> {
        let is_transposed = self.is_transposed;
        itertools::iproduct!(self.rows.clone(), self.columns.clone())
            .map(move |(row, column)| if is_transposed { (column, row) } else { (row, column) })
    }

    pub fn texts(&self) -> impl Iterator<Item = &'a str> + Clone + use<'a> {
        let cells = self.cells;
        self.places().map(move |(row, column)| cells.at(row, column))
    }

    pub fn kinds(&self) -> impl Iterator<Item = CellKind> + Clone + use<'a> {
        let cells = self.cells;
        self.places().map(move |(row, column)| cells.kind(row, column))
    }

    pub fn has_words(&self) -> bool {
        self.kinds().any(CellKind::is_word)
    }

    pub fn is_all_words(&self) -> bool {
        self.kinds().all(CellKind::is_word)
    }

    pub fn has_fractions(&self) -> bool {
        self.kinds().any(CellKind::is_fraction)
    }

    /// Whether it has cells, and none is a word or a negative number.
    pub fn may_be_weights(&self) -> bool {
        self.kinds().next().is_some() && self.kinds().all(|kind| !kind.is_word() && kind.value() >= 0.0)
    }

    /// Whether no text is there twice.
    pub fn is_distinct(&self) -> bool {
        self.texts().all_unique()
    }

    /// Whether it reads 0, 1, 2, ... or 1, 2, 3, ...
    pub fn counts_up(&self) -> bool {
        let starts_at = |start: u32| self.kinds().zip(start..).all(|(kind, n)| kind == CellKind::Whole(n.into()));
        self.kinds().nth(1).is_some() && (starts_at(0) || starts_at(1))
    }

    pub fn sum(&self) -> f64 {
        self.kinds().map(CellKind::value).sum()
    }

    pub fn largest(&self) -> f64 {
        self.kinds().map(CellKind::value).fold(0.0, f64::max)
    }

    /// Whether it holds probabilities, and not only whole numbers, that sum to 1 up to their rounding.
    pub fn is_pmf(&self) -> bool {
        self.may_be_weights() && self.has_fractions() && self.sums_to_one()
    }

    fn sums_to_one(&self) -> bool {
        let (sum, rounding) = sum_and_rounding(self.kinds());
        (sum - 1.0).abs() <= rounding.min(MAX_ROUNDED_SUM - 1.0) + 1e-9
    }

    pub fn each_row_sums_to_one(&self) -> bool {
        self.height() > 1 && self.may_be_weights() && self.each_row().all(|row| row.sums_to_one())
    }

    /// Whether its columns are the inputs of a channel. If coarse rounding lets the rows pass too, the closer sums win.
    pub fn has_inputs_across(&self) -> bool {
        let worst_miss = |lines: &Self| lines.each_row().map(|line| (line.sum() - 1.0).abs()).fold(0.0, f64::max);
        let rows_miss = !self.each_row_sums_to_one() || worst_miss(self) > 0.02 + worst_miss(&self.transposed());
        rows_miss && self.transposed().each_row_sums_to_one()
    }

    /// Whether the numbers average more than 2, which the symbols of a small alphabet seldom do.
    pub fn is_like_counts(&self) -> bool {
        self.may_be_weights() && self.sum() > 2.0 * (self.height() * self.width()) as f64
    }

    pub fn distinct_rows(&self) -> usize {
        self.each_row().map(|row| row.texts().collect_vec()).unique().count()
    }

    /// Whether its rows, or else the values in each column, repeat as observations do and as a grid's hardly ever do.
    pub fn is_like_samples(&self) -> bool {
        let (height, width) = (self.height(), self.width());
        let values_repeat = || self.transposed().each_row().all(|column| 3 * column.texts().unique().count() <= height);
        height >= MIN_SAMPLES
            && height > width
            && (repeat_like_samples(height, self.distinct_rows()) || height >= 2 * width && values_repeat())
    }

    /// Whether rows without headings may be observations: a weaker test, which only keeps a grid from being assumed.
    pub fn may_be_samples(&self) -> bool {
        let (height, width) = (self.height(), self.width());
        let has_repeats = || self.distinct_rows() * 6 <= height * 5;
        if self.is_all_words() {
            return height > width && self.distinct_rows() < height;
        } else if width == 1 {
            return height >= LONG
                || has_repeats() && (height > MAX_NUMBERED_ROWS || height > 4 && !self.is_like_counts());
        }
        // In a grid, a row of zeros would be a symbol that never occurs.
        let are_bits =
            || !self.has_fractions() && self.largest() <= 1.0 && self.each_row().any(|row| row.largest() == 0.0);
        height >= LONG.max(8 * width)
            || height > 2 * width && (self.is_like_samples() || has_repeats() && !self.is_like_counts())
            || height > width.max(3) && are_bits()
    }
}
