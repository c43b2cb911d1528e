//! Which of a grid's cells are outcomes, and which are totals.

use std::ops::Range;

use itertools::Itertools;

use super::cells::{CellKind, Cells};
use super::patch::{Patch, sum_and_rounding};
use crate::base::error::Result;
use crate::base::option::option;
use crate::table::record::Dialect;
use crate::table::{ReadOptions, Totals, names};

/// Counts whose totals on one side are smaller than this, together, may well add up by chance.
const SMALLEST_TELLING_TOTAL: f64 = 20.0;

/// The cells of a grid that hold its weights.
#[derive(Clone)]
pub struct GridBody {
    pub rows: Range<usize>,
    pub columns: Range<usize>,
    /// For a channel: whether its columns sum to 1, while its rows do not.
    pub has_inputs_across: bool,
}

impl GridBody {
    pub fn patch<'a>(&self, cells: &'a Cells) -> Patch<'a> {
        cells.without(0, 0).with_rows(self.rows.clone()).with_columns(self.columns.clone())
    }
}

/// Whether each row's last cell is the sum of its others: up to their rounding, or to within this share of it or
/// this `slack`.
fn rows_add_up(patch: &Patch, share: f64, slack: f64) -> bool {
    let adds_up = |row: Patch| {
        let total = row.contents().last().unwrap_or(CellKind::Blank);
        let (sum, rounding) = sum_and_rounding(row.contents());
        // Textbooks leave the corner of the totals empty.
        let is_corner = total == CellKind::Blank && row.rows.end == patch.rows.end && patch.height() > 1;
        let allowed = (share * total.value()).max(rounding.min(total.value() / 10.0)).max(slack) + 1e-9;
        is_corner || (sum - 2.0 * total.value()).abs() <= allowed
    };
    patch.width() > 1 && patch.each_row().all(adds_up)
}

/// The same, where whole numbers may have been rounded too.
fn rounded_rows_add_up(patch: &Patch) -> bool {
    rows_add_up(patch, 0.0, if patch.has_fractions() { 0.0 } else { patch.width() as f64 / 2.0 })
}

/// Whether the rows add up as rounded percentages do: of each row, or of the whole.
fn percentages_add_up(patch: &Patch) -> bool {
    let totals = patch.column(patch.columns.end - 1);
    let is_whole = totals.contents().map(|total| total == CellKind::Whole(100.0));
    let are_percentages = is_whole.clone().all(|is_whole| is_whole)
        || (totals.sum() - 100.0).abs() <= patch.height() as f64 / 2.0
        || is_whole.last() == Some(true) && rounded_rows_add_up(&patch.transposed());
    are_percentages && rounded_rows_add_up(patch)
}

fn rows_roughly_add_up(patch: &Patch) -> bool {
    rows_add_up(patch, 0.02, 0.0) || percentages_add_up(patch)
}

/// Whether the last column is headed as the total of several others, and is that.
pub fn has_column_of_totals(cells: &Cells) -> bool {
    let adds_up = |body: Patch| body.width() > 2 && body.may_be_weights() && rows_roughly_add_up(&body);
    names::is_total(cells.at(0, cells.width - 1)) && (adds_up(cells.without(1, 1)) || adds_up(cells.without(1, 0)))
}

/// Whether the last of some labels is that of totals. A word after numbers may be, in any language, but only if the
/// line `is_a_sum`.
fn last_stands_out(labels: &Patch, is_a_sum: bool) -> bool {
    let contents = labels.contents().collect_vec();
    let (Some((last, others)), Some(text)) = (contents.split_last(), labels.texts().last()) else { return false };
    let follows_numbers = last.is_word() && others.len() > 1 && others.iter().all(|label| label.is_whole());
    names::is_total(text) || text.is_empty() || follows_numbers && is_a_sum && !names::is_erasure(text)
}

/// Whether the rows and the columns end in one word, as totals do in any language, and differ in their other labels.
fn share_only_the_last(labels: &[Option<Patch>; 2]) -> bool {
    let [Some(side), Some(top)] = labels else { return false };
    side.contents().last().is_some_and(CellKind::is_word)
        && side.texts().last() == top.texts().last()
        && side.texts().last().is_some_and(|text| !names::is_erasure(text))
        && side.texts().ne(top.texts())
        && side.height().min(top.width()) > 2
}

/// Whether the last row holds one number, the sum of all others.
fn ends_in_grand_total(patch: &Patch) -> bool {
    let last = patch.row(patch.rows.end - 1);
    patch.height() > 2
        && last.contents().filter(|content| *content != CellKind::Blank).count() == 1
        && (patch.sum() - 2.0 * last.sum()).abs() <= 1e-6 * last.sum()
}

/// Whether all rows are multiples of one, as for independent variables.
fn has_proportional_rows(patch: &Patch) -> bool {
    let first = patch.row(patch.rows.start);
    let (first_sum, first) = (first.sum(), first.contents().map(CellKind::value).collect_vec());
    patch.each_row().all(|row| {
        let sum = row.sum();
        row.contents().zip(&first).all(|(own, other)| own.value() * first_sum == other * sum)
    })
}

/// The body of the grid that has `top` rows and `left` columns of labels.
pub fn body(cells: &Cells, (top, left): (usize, usize), dialect: &Dialect, options: &ReadOptions) -> Result<GridBody> {
    let all = cells.without(top, left);
    let without = |[row, column]: [bool; 2]| GridBody {
        rows: all.rows.start..all.rows.end - usize::from(row),
        columns: all.columns.start..all.columns.end - usize::from(column),
        has_inputs_across: false,
    };
    if !all.may_be_weights() || options.totals == Some(Totals::Keep) {
        return Ok(without([false; 2]));
    }
    let has_grand_total = ends_in_grand_total(&all);
    let roughly = [rows_roughly_add_up(&all.transposed()) || has_grand_total, rows_roughly_add_up(&all)];
    let labels = [(left == 1).then(|| all.column(0)), (top == 1).then(|| all.row(0))];
    // A line of two cells adds up whenever they are equal, which says nothing.
    let exactly = [all.transposed(), all.clone()]
        .map(|lines| lines.width() > 2 && (rows_add_up(&lines, 0.0, 0.0) || percentages_add_up(&lines)));
    let is_a_law = all.is_pmf() || options.is_channel() && all.has_fractions() && all.each_row_sums_to_one();
    let is_a_sum = [rounded_rows_add_up(&all.transposed()) || has_grand_total, rounded_rows_add_up(&all)]
        .map(|adds_up| adds_up && !is_a_law || options.totals == Some(Totals::Drop));
    let have_one_name = roughly == [true; 2] && is_a_sum == [true; 2] && share_only_the_last(&labels);
    // Totals may count a few missing answers too. Erasures can be near the sum as well, but their channel has zeros.
    let is_full = !is_a_law && all.contents().all(|content| content.value() > 0.0);
    let labelled = [0, 1].map(|side| {
        let stands_out = |labels| last_stands_out(labels, is_a_sum[side] || is_full);
        have_one_name || roughly[side] && labels[side].as_ref().is_some_and(stands_out)
    });
    if options.totals == Some(Totals::Drop) {
        let dropped = [0, 1].map(|side| labelled[side] || exactly[side] || side == 0 && has_grand_total);
        if dropped == [false; 2] {
            return Err(crate::base::error::Error::input(
                "neither the last row nor the last column is the sum of the others",
            )
            .help(format!("remove the totals from the file, or leave {} out", option("totals"))));
        }
        return Ok(without(dropped));
    }
    let body = without(labelled);
    refuse_label_of_totals(cells, &body)?;
    if body.patch(cells).is_pmf() || options.is_channel() || all.has_fractions() && all.each_row_sums_to_one() {
        return Ok(body);
    }
    // Probabilities settle it: they sum to 1 only without their totals.
    let suspects = [0, 1].map(|side| labelled[side] || exactly[side] || side == 0 && has_grand_total);
    for dropped in [suspects, [suspects[0], labelled[1]], [labelled[0], suspects[1]]] {
        if without(dropped).patch(cells).is_pmf() {
            return Ok(without(dropped));
        }
    }
    let is_telling = match exactly {
        _ if suspects == labelled => false,
        [true, true] => true,
        _ if has_grand_total => true,
        _ if dialect.is_array || all.height() < 2 || all.width() < 2 => false,
        _ => all.sum() >= 2.0 * SMALLEST_TELLING_TOTAL && !has_proportional_rows(&all),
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
    let (all, lines) = (cells.without(0, 0), body.patch(cells));
    let (labels, lines, own) =
        if row == 0 { (all.row(0), lines, column) } else { (all.column(0), lines.transposed(), row) };
    cells.at(row, column) == "total" && lines.each_row().any(|line| line.column(own).sum() < line.largest())
        || labels.texts().any(|label| label.eq_ignore_ascii_case("partial"))
}

/// A line that is headed `Total` is no outcome, even where it is not the last or does not add up.
fn refuse_label_of_totals(cells: &Cells, body: &GridBody) -> Result<()> {
    let side = body.rows.clone().filter(|_| body.columns.start == 1).map(|row| (row, 0));
    let top = body.columns.clone().filter(|_| body.rows.start == 1).map(|column| (0, column));
    let is_a_total = |&(row, column): &(usize, usize)| {
        names::is_surely_total(cells.at(row, column)) && !is_a_level(cells, body, (row, column))
    };
    match side.chain(top).find(is_a_total) {
        Some((row, column)) => Err(cells
            .place(row, column)
            .error("this is headed as a total, but is not a last row or column that adds up")
            .help(format!("remove it, or give {} if it holds outcomes", option("totals keep")))),
        None => Ok(()),
    }
}
