//! Which of a grid's cells are outcomes, and which are totals.
//!
//! A last row or column is left out if it adds up and is labelled as a total, or if the rest then sums to 1. Counts
//! that add up without a label may do so by chance, so the user is asked.

use std::ops::Range;

use itertools::Itertools;

use super::cells::{CellKind, Cells};
use super::range::{CellRange, sum_and_rounding};
use super::readings::Labels;
use crate::base::error::{Error, Result};
use crate::base::option::option;
use crate::table::record::Dialect;
use crate::table::{ReadOptions, Totals, names};

/// Counts whose totals on one side are smaller than this, together, may well add up by chance.
const MIN_TELLING_TOTAL: f64 = 20.0;

/// The cells of a grid that hold its weights.
#[derive(Clone)]
pub struct GridBody {
    pub rows: Range<usize>,
    pub columns: Range<usize>,
    /// For a channel: whether its columns sum to 1, while its rows do not.
    pub has_inputs_across: bool,
    /// Whether the table may be samples after all, so that errors name that way out.
    pub may_be_samples: bool,
    /// Whether no option asked for a grid.
    pub is_guessed: bool,
}

impl GridBody {
    pub fn range<'a>(&self, cells: &'a Cells) -> CellRange<'a> {
        cells.all().with_rows(self.rows.clone()).with_columns(self.columns.clone())
    }
}

/// Whether each row's last cell is the sum of its others, up to their rounding, a relative `tolerance` or an absolute
/// `slack`.
fn rows_add_up(range: &CellRange, tolerance: f64, slack: f64) -> bool {
    let adds_up = |row: CellRange| {
        let total = row.kinds().last().unwrap_or(CellKind::Blank);
        let (sum, rounding) = sum_and_rounding(row.kinds());
        // Textbooks leave the corner of the totals empty.
        let is_corner = total == CellKind::Blank && row.rows.end == range.rows.end && range.height() > 1;
        let allowed = (tolerance * total.value()).max(rounding.min(total.value() / 10.0)).max(slack) + 1e-9;
        is_corner || (sum - 2.0 * total.value()).abs() <= allowed
    };
    range.width() > 1 && range.each_row().all(adds_up)
}

/// Whether the rows add up, if whole numbers may have been rounded too.
fn rounded_rows_add_up(range: &CellRange) -> bool {
    rows_add_up(range, 0.0, if range.has_fractions() { 0.0 } else { range.width() as f64 / 2.0 })
}

/// Whether the rows add up as rounded percentages do: of each row, or of the whole.
fn percentages_add_up(range: &CellRange) -> bool {
    let totals = range.column(range.columns.end - 1);
    let is_whole = totals.kinds().map(|total| total == CellKind::Whole(100.0));
    let are_percentages = is_whole.clone().all(|is_whole| is_whole)
        || (totals.sum() - 100.0).abs() <= range.height() as f64 / 2.0
        || is_whole.last() == Some(true) && rounded_rows_add_up(&range.transposed());
    are_percentages && rounded_rows_add_up(range)
}

fn rows_nearly_add_up(range: &CellRange) -> bool {
    rows_add_up(range, 0.02, 0.0) || percentages_add_up(range)
}

/// Whether the last column is headed as the total of several others, and is that.
pub fn has_column_of_totals(cells: &Cells) -> bool {
    let adds_up = |body: CellRange| body.width() > 2 && body.may_be_weights() && rows_nearly_add_up(&body);
    names::is_total(cells.at(0, cells.width - 1)) && (adds_up(cells.without(1, 1)) || adds_up(cells.without(1, 0)))
}

/// Whether the last of some labels is that of totals. A word after numbers may be, in any language, but only if the
/// line `is_a_sum`.
fn last_stands_out(labels: &CellRange, is_a_sum: bool) -> bool {
    let kinds = labels.kinds().collect_vec();
    let (Some((last, others)), Some(text)) = (kinds.split_last(), labels.texts().last()) else { return false };
    let follows_numbers = last.is_word() && others.len() > 1 && others.iter().all(|label| label.is_whole());
    names::is_total(text) || text.is_empty() || follows_numbers && is_a_sum && !names::is_erasure(text)
}

/// Whether the rows and the columns end in one word, as totals do in any language, and differ in their other labels.
fn end_in_one_word(labels: &[Option<CellRange>; 2]) -> bool {
    let [Some(side), Some(top)] = labels else { return false };
    side.kinds().last().is_some_and(CellKind::is_word)
        && side.texts().last() == top.texts().last()
        && side.texts().last().is_some_and(|text| !names::is_erasure(text))
        && side.texts().ne(top.texts())
        && side.height().min(top.width()) > 2
}

/// Whether the last row holds one number, the sum of all others.
fn ends_in_grand_total(range: &CellRange) -> bool {
    let last = range.row(range.rows.end - 1);
    range.height() > 2
        && last.kinds().filter(|kind| *kind != CellKind::Blank).count() == 1
        && (range.sum() - 2.0 * last.sum()).abs() <= 1e-6 * last.sum()
}

/// Whether all rows are multiples of one, as for independent variables.
fn has_proportional_rows(range: &CellRange) -> bool {
    let first = range.row(range.rows.start);
    let (first_sum, first) = (first.sum(), first.kinds().map(CellKind::value).collect_vec());
    range.each_row().all(|row| {
        let sum = row.sum();
        row.kinds().zip(&first).all(|(kind, other)| kind.value() * first_sum == other * sum)
    })
}

/// The body of a grid with these labels. Each pair in here is for the last row and for the last column.
pub fn body(cells: &Cells, labels: Labels, dialect: &Dialect, options: &ReadOptions) -> Result<GridBody> {
    let all = labels.body(cells);
    let without = |[row, column]: [bool; 2]| GridBody {
        rows: all.rows.start..all.rows.end - usize::from(row),
        columns: all.columns.start..all.columns.end - usize::from(column),
        has_inputs_across: false,
        may_be_samples: false,
        is_guessed: false,
    };
    if !all.may_be_weights() || options.totals == Some(Totals::Keep) {
        return Ok(without([false; 2]));
    }
    let has_grand_total = ends_in_grand_total(&all);
    let nearly = [rows_nearly_add_up(&all.transposed()) || has_grand_total, rows_nearly_add_up(&all)];
    let labels = [(all.columns.start == 1).then(|| all.column(0)), (all.rows.start == 1).then(|| all.row(0))];
    // A line of two cells adds up whenever they are equal, which says nothing.
    let exactly = [all.transposed(), all.clone()]
        .map(|lines| lines.width() > 2 && (rows_add_up(&lines, 0.0, 0.0) || percentages_add_up(&lines)));
    let is_a_law = all.is_pmf() || options.is_channel() && all.has_fractions() && all.each_row_sums_to_one();
    let is_a_sum = [rounded_rows_add_up(&all.transposed()) || has_grand_total, rounded_rows_add_up(&all)]
        .map(|adds_up| adds_up && !is_a_law || options.totals == Some(Totals::Drop));
    let have_one_name = nearly == [true; 2] && is_a_sum == [true; 2] && end_in_one_word(&labels);
    // Totals may count a few missing answers too. Erasures can be near the sum as well, but their channel has zeros.
    let is_full = !is_a_law && all.kinds().all(|kind| kind.value() > 0.0);
    let labelled = [0, 1].map(|side| {
        let stands_out = |labels| last_stands_out(labels, is_a_sum[side] || is_full);
        have_one_name || nearly[side] && labels[side].as_ref().is_some_and(stands_out)
    });
    let suspects = [0, 1].map(|side| labelled[side] || exactly[side] || side == 0 && has_grand_total);
    if options.totals == Some(Totals::Drop) {
        if suspects == [false; 2] {
            return Err(Error::input("neither the last row nor the last column is the sum of the others")
                .help(format!("remove the totals from the file, or leave {} out", option("totals"))));
        }
        return Ok(without(suspects));
    }
    let body = without(labelled);
    refuse_label_of_totals(cells, &body)?;
    if body.range(cells).is_pmf() || options.is_channel() || all.has_fractions() && all.each_row_sums_to_one() {
        return Ok(body);
    }
    // Probabilities settle it: they sum to 1 only without their totals.
    for dropped in [suspects, [suspects[0], labelled[1]], [labelled[0], suspects[1]]] {
        if without(dropped).range(cells).is_pmf() {
            return Ok(without(dropped));
        }
    }
    let is_telling = match exactly {
        _ if suspects == labelled => false,
        [true, true] => true,
        _ if has_grand_total => true,
        _ if dialect.is_array || all.height() < 2 || all.width() < 2 => false,
        _ => all.sum() >= 2.0 * MIN_TELLING_TOTAL && !has_proportional_rows(&all),
    };
    if !is_telling {
        return Ok(body);
    }
    let lines = match [0, 1].map(|side| suspects[side] && !labelled[side]) {
        [true, true] => "the last row and the last column are the sums",
        [true, false] => "the last row is the sum",
        _ => "the last column is the sum",
    };
    let [drop, keep] = ["totals drop", "totals keep"].map(option);
    let error = cells.place(all.rows.end - 1, all.columns.end - 1).error(format!("{lines} of the others"));
    Err(error.help(format!("give {drop} if these are totals, or {keep} if they are outcomes")))
}

/// Whether the label at this place is a level, as `total` is beside `partial`, or where its line is too small for sums.
fn is_a_level(cells: &Cells, body: &GridBody, (row, column): (usize, usize)) -> bool {
    let (all, lines) = (cells.all(), body.range(cells));
    let (labels, lines, position) =
        if row == 0 { (all.row(0), lines, column) } else { (all.column(0), lines.transposed(), row) };
    cells.at(row, column) == "total" && lines.each_row().any(|line| line.column(position).sum() < line.largest())
        || labels.texts().any(|label| label.eq_ignore_ascii_case("partial"))
}

/// A line that is headed `Total` is no outcome, even where it is not the last or does not add up.
fn refuse_label_of_totals(cells: &Cells, body: &GridBody) -> Result<()> {
    let side = if body.columns.start == 1 { body.rows.clone() } else { 0..0 };
    let top = if body.rows.start == 1 { body.columns.clone() } else { 0..0 };
    let is_a_total = |&(row, column): &(usize, usize)| {
        names::is_surely_total(cells.at(row, column)) && !is_a_level(cells, body, (row, column))
    };
    match side.map(|row| (row, 0)).chain(top.map(|column| (0, column))).find(is_a_total) {
        Some((row, column)) => Err(cells
            .place(row, column)
            .error("this is headed as a total, but is not a last row or column that adds up")
            .help(format!("remove it, or give {} if it holds outcomes", option("totals keep")))),
        None => Ok(()),
    }
}
