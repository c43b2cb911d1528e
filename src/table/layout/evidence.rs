//! The facts that a layout is decided from: whether the first row holds headings, and what each column holds.
//!
//! Nothing that is known of a [`Column`] depends on the order of its rows, so shuffled samples are read alike.

use std::cell::OnceCell;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::cells::{CellKind, Cells};
use super::range::CellRange;
use crate::table::record::Dialect;
use crate::table::weights::MAX_MISS_DENOMINATOR;
use crate::table::{Headings, ReadOptions, formula, names, symbols};

/// With fewer rows than this, repeats are too likely to be chance.
pub const MIN_SAMPLES: usize = 8;
/// A grid of counts whose rows are numbered 0, 1, 2, ... seldom has more rows than this.
pub const MAX_NUMBERED_ROWS: usize = 12;
/// A table with this many rows may be samples even if no row repeats.
pub const LONG: usize = 30;
/// The most that rounded probabilities may sum to.
pub const MAX_ROUNDED_SUM: f64 = 1.0 + 1.0 / MAX_MISS_DENOMINATOR as f64;

#[derive(Clone, Copy, PartialEq)]
pub enum FirstRow {
    /// A name for each column.
    Headings,
    /// Names and numbers, as in `sex,group,1,2,3`. Above a list or samples these are headings too.
    Mixed,
    Data,
}

impl FirstRow {
    /// Headings are words that do not come again below them, as the words of a sample mostly do.
    pub fn of(cells: &Cells, dialect: &Dialect, options: &ReadOptions) -> Self {
        if let Some(headings) = options.headings {
            return if headings == Headings::Yes { Self::Headings } else { Self::Data };
        }
        let (top, below, corner) = (cells.all().row(0), cells.without(1, 0), cells.at(0, 0));
        let is_name = |column: usize| match cells.at(0, column) {
            "" => column + 1 < cells.width,
            text => cells.kind(0, column).is_word() && !text.contains('\\') && names::name_and_value(text).is_none(),
        };
        let heads_numbers = |column: usize| {
            let is_a_word = cells.kind(0, column).is_word() && !symbols::is_missing(cells.at(0, column));
            is_a_word && below.height() > 0 && !below.column(column).has_words()
        };
        let heads_answers = |&column: &usize| {
            let is_an_answer = |text: &str| ["yes", "no", "true", "false"].contains(&text.to_lowercase().as_str());
            let has_answers = below.height() >= MIN_SAMPLES && below.column(column).texts().all(is_an_answer);
            has_answers && !is_an_answer(cells.at(0, column))
        };
        let heads_an_index = names::is_index(corner) && cells.width > 1 && cells.all().column(0).is_distinct();
        // The columns whose first word comes again, and the others.
        let (recurring, unique): (Vec<_>, Vec<_>) = (0..cells.width).partition(|&column| cells.recurs(column));
        let are_variables = names::are_like_variables(top.texts());
        let has_headings = if !(0..cells.width).all(is_name) {
            // pandas numbers the rows and the columns that have no names.
            corner.is_empty() && cells.without(0, 1).row(0).counts_up() && Column::of(&below, 0).numbers_the_rows()
        } else if recurring.is_empty() {
            true
        } else if unique.is_empty() {
            // Files that were joined have their header again.
            let is_a_sample = |row: &usize| !names::are_like_variables(below.row(*row).texts());
            are_variables && cells.rows_between_headers().is_some_and(|rows| rows.iter().all(is_a_sample))
        } else {
            // A heading may be a value too, as `smoker` is. Then the other headings must stand out.
            are_variables || heads_an_index || unique.iter().all(heads_answers) || (0..cells.width).any(heads_numbers)
        };
        let names = (0..cells.width).take_while(|&column| cells.kind(0, column).is_word()).count();
        let ends_in_numbering = || {
            names > 1 && cells.without(0, names).row(0).counts_up() && below.with_columns(0..names).is_like_samples()
        };
        if has_headings {
            Self::Headings
        } else if dialect.is_headed && cells.rows[0].line == 1
            || heads_an_index && top.has_words() && (!corner.is_empty() || recurring.is_empty())
            || recurring.is_empty() && ((0..cells.width).any(heads_numbers) || ends_in_numbering())
        {
            Self::Mixed
        } else {
            Self::Data
        }
    }
}

impl Cells {
    /// Whether the first cell of a column is a word that comes again below it.
    pub(super) fn recurs(&self, column: usize) -> bool {
        self.kind(0, column).is_word() && self.without(1, 0).column(column).texts().contains(&self.at(0, column))
    }

    /// The rows that are no copy of the first, if its words come again only all together, and never in the next row.
    pub(super) fn rows_between_headers(&self) -> Option<Vec<usize>> {
        let shared =
            |row: &usize| (0..self.width).filter(|&column| self.at(*row, column) == self.at(0, column)).count();
        let (copies, others): (Vec<_>, Vec<_>) = (0..self.rows.len()).partition(|row| shared(row) == self.width);
        let are_apart = copies.iter().tuple_windows().all(|(row, next)| row + 1 < *next);
        (self.width > 1 && are_apart && !others.is_empty() && others.iter().all(|row| shared(row) == 0))
            .then_some(others)
    }

    /// Whether a comment such as `# x y` or the caption of a single column names the variables.
    pub(super) fn has_names_above(&self) -> bool {
        self.width == 1 && self.caption.is_some()
            || self.heading_comment.as_ref().is_some_and(|comment| names::are_like_variables(comment.cells()))
    }

    /// Whether the corner is like `x\y`, which declares a grid.
    pub(super) fn has_axes_in_corner(&self) -> bool {
        self.at(0, 0).contains('\\') && self.rows.len() > 1 && self.width > 1 && !self.recurs(0)
    }

    /// Whether samples would lie in a few long rows, and not in columns.
    pub(super) fn has_samples_across(&self, first_row: FirstRow) -> bool {
        let (height, top) = (self.rows.len(), self.all().row(0));
        let has_names =
            first_row == FirstRow::Headings || first_row == FirstRow::Mixed && names::is_index(self.at(0, 0));
        (height <= 2 && self.width > 3 || self.width >= 8 * height) && !(has_names && top.is_distinct())
    }

    /// Whether the first row is 0, 1, 2, ..., which pandas writes above columns that have no names.
    pub(super) fn may_number_the_columns(&self) -> bool {
        self.at(0, 0) == "0" && self.all().row(0).counts_up()
    }
}

/// What one column holds, below any headings.
pub struct Column<'a> {
    pub index: usize,
    pub cells: CellRange<'a>,
    /// This and the next three are numbers of cells.
    pub words: usize,
    pub blanks: usize,
    pub fractions: usize,
    pub negatives: usize,
    pub sum: f64,
    pub smallest: f64,
    pub largest: f64,
    distinct: OnceCell<usize>,
}

impl<'a> Column<'a> {
    pub fn of(body: &CellRange<'a>, index: usize) -> Self {
        let cells = body.column(index);
        let count = |test: fn(CellKind) -> bool| cells.kinds().filter(|&kind| test(kind)).count();
        Self {
            index,
            words: count(CellKind::is_word),
            blanks: count(|kind| kind == CellKind::Blank),
            fractions: count(CellKind::is_fraction),
            negatives: count(|kind| kind.value() < 0.0),
            sum: cells.sum(),
            smallest: cells.kinds().map(CellKind::value).fold(f64::INFINITY, f64::min),
            largest: cells.largest(),
            distinct: OnceCell::new(),
            cells,
        }
    }

    pub fn height(&self) -> usize {
        self.cells.height()
    }

    /// The number of different texts.
    pub fn distinct(&self) -> usize {
        *self.distinct.get_or_init(|| self.cells.texts().collect::<FxHashSet<_>>().len())
    }

    pub fn is_distinct(&self) -> bool {
        self.distinct() == self.height()
    }

    /// Whether it holds consecutive whole numbers, each once and in any order.
    pub fn is_consecutive(&self) -> bool {
        let spans_its_height = self.largest - self.smallest + 1.0 == self.height() as f64;
        self.words + self.blanks + self.fractions == 0 && spans_its_height && self.is_distinct()
    }

    pub fn numbers_the_rows(&self) -> bool {
        self.height() > 1 && (0.0..=1.0).contains(&self.smallest) && self.is_consecutive()
    }

    /// Whether most of its cells are words that can be neither a slip among weights nor a parameter.
    pub fn holds_labels(&self) -> bool {
        let may_be_a_weight =
            |text: &str| symbols::is_missing(text) || self.height() < MIN_SAMPLES && formula::is_bare_parameter(text);
        let words =
            self.cells.texts().zip(self.cells.kinds()).filter(|(text, kind)| kind.is_word() && !may_be_a_weight(text));
        self.words > 1 && 2 * words.count() > self.height() - self.blanks
    }

    /// Whether it holds the symbols of an alphabet, and not measurements: words, small whole numbers, many
    /// consecutive ones, or values that come again.
    pub fn holds_symbols(&self) -> bool {
        let is_small = self.fractions == 0 && self.largest.max(-self.smallest) <= self.height() as f64;
        is_small || self.height() >= MIN_SAMPLES && self.is_consecutive() || 3 * self.distinct() <= 2 * self.height()
    }

    pub fn may_be_weights(&self) -> bool {
        self.height() > 0 && self.words + self.negatives == 0
    }

    /// Whether it holds numbers from 0 to 1, not all of them whole. Their sum is not looked at.
    pub fn holds_probabilities(&self) -> bool {
        self.may_be_weights() && self.fractions > 0 && self.largest <= 1.0
    }

    /// The sum of the rows that no cell labels as a total.
    pub fn sum_without_totals(&self) -> f64 {
        let all = self.cells.cells.all();
        let rows = self.cells.rows.clone().filter(|&row| !all.row(row).texts().any(names::is_total));
        rows.map(|row| all.cells.kind(row, self.index).value()).sum()
    }
}

/// Some columns of a table that may together give the outcome of each row.
pub struct Outcomes<'a>(pub Vec<&'a Column<'a>>);

impl Outcomes<'_> {
    pub fn width(&self) -> usize {
        self.0.len()
    }

    fn height(&self) -> usize {
        self.0.first().map_or(0, |column| column.height())
    }

    pub fn distinct(&self) -> usize {
        let Some(CellRange { cells, rows, .. }) = self.0.first().map(|column| &column.cells) else { return 0 };
        let outcome = |row: usize| self.0.iter().map(|column| cells.at(row, column.index)).collect_vec();
        rows.clone().map(outcome).collect::<FxHashSet<_>>().len()
    }

    pub fn are_distinct(&self) -> bool {
        self.distinct() == self.height()
    }

    /// Whether there are several columns, and each takes some value twice, as in the product of their alphabets.
    pub fn are_like_a_product(&self) -> bool {
        self.width() > 1 && !self.0.iter().any(|column| column.is_distinct())
    }

    /// Whether the rows are as many as the product of the alphabets, or, if they are not few, half as many. Samples
    /// would hardly get so far without a repeat.
    pub fn fill_their_product(&self) -> bool {
        let product = self.0.iter().fold(1, |product: usize, column| product.saturating_mul(column.distinct()));
        product <= self.height() * if self.height() < MIN_SAMPLES { 1 } else { 2 }
    }

    /// Whether the rows are those of a typical list: each outcome once, and no column of measurements.
    pub fn are_like_a_list(&self) -> bool {
        self.are_symbols() && self.are_distinct()
    }

    pub fn are_symbols(&self) -> bool {
        self.0.iter().all(|column| column.holds_symbols())
    }

    pub fn has_words(&self) -> bool {
        self.0.iter().any(|column| column.words > 0)
    }

    pub fn has_column_of_words(&self) -> bool {
        self.0.iter().any(|column| column.words == column.height())
    }

    pub fn has_fractions(&self) -> bool {
        self.0.iter().any(|column| column.fractions > 0)
    }

    pub fn largest(&self) -> f64 {
        self.0.iter().map(|column| column.largest).fold(0.0, f64::max)
    }
}

/// All that is known of a table before its layout is.
pub struct Evidence<'a> {
    pub cells: &'a Cells,
    pub dialect: &'a Dialect,
    pub options: &'a ReadOptions,
    pub first_row: FirstRow,
    /// Every column, below the first row if that holds [`FirstRow::Headings`].
    pub columns: Vec<Column<'a>>,
    /// The same cells, without a first column that is headed as an index and is one.
    pub body: CellRange<'a>,
}

impl<'a> Evidence<'a> {
    pub fn new(cells: &'a Cells, dialect: &'a Dialect, options: &'a ReadOptions) -> Self {
        let first_row = FirstRow::of(cells, dialect, options);
        let top = usize::from(first_row == FirstRow::Headings);
        let columns = (0..cells.width).map(|index| Column::of(&cells.without(top, 0), index)).collect_vec();
        let has_index = top == 1 && cells.width > 1 && names::is_auxiliary(cells.at(0, 0)) && columns[0].is_distinct();
        Self { cells, dialect, options, first_row, columns, body: cells.without(top, usize::from(has_index)) }
    }

    pub fn has_headings(&self) -> bool {
        self.first_row == FirstRow::Headings
    }

    /// Empty if the table has no headings.
    pub fn heading(&self, column: usize) -> &str {
        if self.has_headings() { self.cells.at(0, column) } else { "" }
    }

    /// The columns of [`Self::body`].
    pub fn variables(&self) -> &[Column<'a>] {
        &self.columns[self.body.columns.start..]
    }

    pub fn last_column(&self) -> &Column<'a> {
        &self.columns[self.columns.len() - 1]
    }

    /// The outcomes that a list would have with its weights in this column.
    pub fn outcomes_beside(&self, weights: &Column) -> Outcomes<'_> {
        Outcomes(self.variables().iter().filter(|column| column.index != weights.index).collect())
    }

    /// The only column that may hold the probabilities of a list. Without headings it must be the last, or sum to 1
    /// beside words, and the outcomes must be distinct.
    pub fn probability_column(&self) -> Option<&Column<'a>> {
        if self.body.width() < 2 || self.cells.at(0, 0).contains('\\') {
            return None;
        }
        let is_last = |column: &Column| column.index + 1 == self.cells.width;
        // Under a heading, a few fractions that come again and again are the levels of a variable.
        let holds_levels = |column: &Column| {
            self.has_headings()
                && !is_last(column)
                && 2 * column.distinct() <= column.height()
                && !column.cells.is_pmf()
        };
        let candidates = self.variables().iter().filter(|column| column.holds_probabilities() && !holds_levels(column));
        let column = candidates.exactly_one().ok()?;
        if self.has_headings() {
            return Some(column);
        }
        let outcomes = self.outcomes_beside(column);
        let is_a_row_of_a_grid = self.body.height() == 1 && self.body.width() != 3;
        let are_symbols = outcomes.0.iter().all(|column| column.blanks + column.fractions == 0);
        let is_in_place = is_last(column) || outcomes.has_words() && column.cells.is_pmf();
        (is_in_place && are_symbols && !is_a_row_of_a_grid && outcomes.are_distinct()).then_some(column)
    }
}
