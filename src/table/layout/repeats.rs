//! The readings of cells that do not sum to 1. Counts and samples have no sum, so they are told by what repeats.
//!
//! Samples repeat whole rows. A list repeats the values in each column, but no outcome. A grid repeats neither.

use itertools::Itertools;

use super::Interpretation::{self, Grid, List, Samples};
use super::cells::{CellKind, Cells};
use super::patch::{FEWEST_SAMPLES, Patch};
use super::{margins, totals};
use crate::table::names;

/// A grid of counts whose rows are numbered 0, 1, 2, ... is seldom higher than this.
const MOST_NUMBERED_ROWS: usize = 12;
/// A table that is this long, and many times as long as it is wide, may be samples even if no row repeats.
pub const LONG: usize = 30;

/// The readings that are left, given the `grids` that can be read. Empty if none makes sense.
pub fn readings(cells: &Cells, grids: Vec<Interpretation>, is_array: bool) -> Vec<Interpretation> {
    let mut readings = if margins::has_headings(cells) {
        under_headings(cells, grids)
    } else {
        without_headings(cells, grids, is_array)
    };
    // `uniq -c` and some queries put the counts first.
    let table = margins::variables(cells);
    let (counts, keys) = (table.column(table.columns.start), table.with_columns(table.columns.start + 1..cells.width));
    let may_be_counted = counts.is_like_counts()
        && !counts.counts_up()
        && counts.largest() > keys.largest()
        && table.height() > table.width();
    if may_be_counted
        && is_like_a_product(&keys)
        && keys.is_sorted()
        && !keys.has_repeated_rows()
        && !keys.has_fractions()
    {
        readings.extend(readings.is_empty().then_some(Samples));
        readings.push(List(table.columns.start));
    }
    readings.extend(weights_of_a_whole_product(cells).map(List));
    readings
}

/// A column that is headed as weights may be, beside several others that hold each combination of their values once.
fn weights_of_a_whole_product(cells: &Cells) -> Option<usize> {
    if !margins::has_headings(cells) {
        return None;
    }
    let table = margins::variables(cells);
    let is_suggested =
        |&column: &usize| names::may_head_weights(cells.at(0, column)) && table.column(column).may_be_weights();
    let weights = table.columns.clone().filter(is_suggested).exactly_one().ok()?;
    let keys = table.columns.clone().filter(|&column| column != weights).collect_vec();
    let sizes = keys.iter().map(|&key| table.column(key).texts().unique().count()).collect_vec();
    let is_whole = sizes.iter().fold(1, |product: usize, size| product.saturating_mul(*size)) == table.height();
    let mut outcomes = table.rows.clone().map(|row| keys.iter().map(|&key| cells.at(row, key)).collect_vec());
    (sizes.len() > 1 && !sizes.contains(&1) && is_whole && outcomes.all_unique()).then_some(weights)
}

fn under_headings(cells: &Cells, grids: Vec<Interpretation>) -> Vec<Interpretation> {
    let is_labelled = grids.contains(&Grid(1, 1));
    let (top, side) = (cells.without(0, 1).row(0), cells.without(1, 0).column(0));
    if is_labelled && top.texts().sorted().eq(side.texts().sorted()) {
        // A confusion matrix has the same labels on both sides.
        return vec![Grid(1, 1)];
    }
    if are_samples_beside_remarks(cells) {
        return vec![Samples];
    }
    with_counts_last(cells, &grids)
        .or_else(|| if is_labelled { with_distinct_first_column(cells) } else { None })
        .unwrap_or_else(|| with_plain_columns(cells, grids))
}

/// Whether rows repeat as samples do, once columns such as `note` or `time` after the first are left aside.
fn are_samples_beside_remarks(cells: &Cells) -> bool {
    let table = margins::variables(cells);
    let is_aside = |column: &usize| {
        *column > 0 && cells.at(0, *column).len() > 1 && names::suggests_identifiers(cells.at(0, *column))
    };
    let (aside, others): (Vec<_>, Vec<_>) = table.columns.clone().partition(is_aside);
    let distinct = || {
        table.rows.clone().map(|row| others.iter().map(|&column| cells.at(row, column)).collect_vec()).unique().count()
    };
    !aside.is_empty() && others.len() > 1 && super::repeat_like_samples(table.height(), distinct())
}

/// Whether the last column may be the counts of the outcomes before it, each of which is there once.
fn may_be_counted(table: &Patch) -> bool {
    let last = table.column(table.columns.end - 1);
    table.width() > 1
        && table.height() > 1
        && last.may_be_weights()
        && last.contents().all(|kind| kind != CellKind::Blank)
        && !table.without_last_column().has_repeated_rows()
}

/// Whether there are several columns, and each takes some value twice.
fn is_like_a_product(keys: &Patch) -> bool {
    keys.width() > 1 && keys.each_column().all(|column| !column.is_distinct())
}

/// Under headings, the readings if something speaks for a list whose last column holds counts.
fn with_counts_last(cells: &Cells, grids: &[Interpretation]) -> Option<Vec<Interpretation>> {
    let (table, last) = (margins::variables(cells), cells.width - 1);
    let heading = cells.at(0, last);
    if !may_be_counted(&table) || names::encoder_of(heading).is_some() {
        return None;
    }
    let (keys, weights) = (table.without_last_column(), table.column(last));
    let is_a_product = is_like_a_product(&keys);
    let has_words_at_side = grids.contains(&Grid(1, 1)) && cells.without(1, 0).column(0).has_words();
    // A few small counts of a grid may well come twice.
    let is_beyond_chance = is_a_product && (keys.is_sorted() || keys.repeats_values(2.0));
    // The rows of a list are seldom named by words, and hardly end in their own sums.
    let is_a_crosstab = has_words_at_side && cells.at(0, 0).is_empty() && keys.width() > 1 && !is_beyond_chance;
    if is_a_crosstab || totals::has_column_of_totals(cells) {
        return None;
    }
    // Beside `y`, the `n` of a grid means no.
    let is_suggested =
        names::may_head_weights(heading) && !(heading.len() == 1 && has_words_at_side && keys.width() > 1);
    let has_no_rival = is_beyond_chance
        || is_a_product && !grids.contains(&Grid(1, 1))
        || grids.is_empty()
        || keys.width() == 1 && keys.has_words();
    // Samples of two variables with few words would soon repeat a pair.
    let are_pairs_of_words =
        keys.width() == 2 && keys.has_words() && grids.is_empty() && (is_a_product || table.height() < LONG);
    let are_counts = !weights.has_fractions() && weights.largest() > 1.0;
    if is_suggested && has_no_rival && weights.is_like_counts() || are_pairs_of_words && are_counts {
        return Some(vec![List(last)]);
    }
    let has_row_labels = has_words_at_side || grids.contains(&Grid(1, 1)) && table.height() < 4;
    // The first rows of a long list may all have one value of the first variable.
    let is_begun = keys.height() >= LONG && !keys.column(keys.columns.start).is_distinct();
    let stands_out = is_a_product && weights.largest() > keys.largest();
    let is_orderly = !has_row_labels && (stands_out || (is_a_product || is_begun) && keys.is_sorted());
    let is_a_histogram = keys.width() == 1 && keys.height() > 3 && keys.is_sorted() && !grids.contains(&Grid(1, 1));
    if !is_orderly && !is_a_histogram && (!is_suggested || names::is_total(heading)) {
        return None;
    }
    let rivals = grids.iter().copied().filter(|grid| !is_a_product || *grid == Grid(1, 1));
    Some([List(last), Samples].into_iter().chain(rivals).collect())
}

/// Under headings, a first column of distinct values holds the labels of a grid, or else tells samples apart.
fn with_distinct_first_column(cells: &Cells) -> Option<Vec<Interpretation>> {
    let (body, side, corner) = (cells.without(1, 1), cells.without(1, 0).column(0), cells.at(0, 0));
    let (height, has_names) = (body.height(), body.row(0).has_words());
    let are_variables = names::are_like_variables(body.row(0).texts());
    let are_identifiers = names::suggests_identifiers(corner);
    let either = vec![Samples, Grid(1, 1)];
    if body.is_like_samples() {
        let is_an_index = are_identifiers || side.counts_up() && (are_variables || height > MOST_NUMBERED_ROWS);
        let is_unnamed = corner.is_empty() && !side.has_words() && height >= LONG;
        let is_evident = (is_an_index || is_unnamed) && (has_names || height >= LONG);
        return Some(if is_evident { vec![Samples] } else { either });
    }
    if side.has_words() || corner.is_empty() || names::encoder_of(corner).is_none() && margins::names_an_axis(corner) {
        let are_few_samples =
            height > 3 && !body.has_fractions() && (are_identifiers || are_variables && side.counts_up());
        let is_a_long_index = has_names && side.counts_up() && height >= LONG.max(4 * body.width());
        return Some(if are_few_samples || is_a_long_index { either } else { vec![Grid(1, 1)] });
    }
    let is_a_crosstab = side.counts_up()
        && height <= MOST_NUMBERED_ROWS
        && body.width() > 1
        && (body.is_like_counts() || body.has_fractions());
    (is_a_crosstab && !are_variables && !are_identifiers).then(|| vec![Grid(1, 1)])
}

/// Under headings, columns that are all alike hold samples, or are those of a small grid.
fn with_plain_columns(cells: &Cells, grids: Vec<Interpretation>) -> Vec<Interpretation> {
    let (table, side) = (margins::variables(cells), cells.without(1, 0).column(0));
    let (height, has_repeats) = (table.height(), table.has_repeated_rows());
    let are_variables = names::are_like_variables(table.row(0).texts());
    let are_entries = table.row(0).texts().all(|heading| names::encoder_of(heading).is_some());
    let are_symbols =
        !table.has_fractions() && (height >= FEWEST_SAMPLES || (are_entries || height > 2) && !table.is_like_counts());
    let are_samples = table.is_like_samples()
        || table.is_all_words()
        || are_variables && are_symbols
        || has_repeats && (are_variables || grids.is_empty());
    if are_samples {
        return vec![Samples];
    }
    // A few samples of many variables have the shape of a grid, but only small numbers.
    let most_rows = match table.largest() {
        _ if table.is_like_counts() => table.width() + if has_repeats { 0 } else { 2 },
        _ if table.has_fractions() => table.width(),
        ..=1.0 => table.width().min(3),
        _ => table.width().min(FEWEST_SAMPLES - 1),
    };
    let is_small = height <= most_rows;
    if grids.contains(&Grid(1, 0)) && is_small && !are_variables && !side.counts_up() {
        return vec![Grid(1, 0)];
    } else if grids.is_empty() && !is_uniform(&table) {
        return Vec::new();
    }
    let may_be_a_list = may_be_counted(&table) && !are_entries && (grids.is_empty() || table.width() <= 3);
    let mut readings = vec![Samples];
    readings.extend(may_be_a_list.then_some(List(cells.width - 1)));
    readings.extend(grids.into_iter().filter(|grid| *grid != Grid(1, 1) || side.is_sorted()));
    if readings == [Samples] && (table.has_fractions() || height < LONG) {
        // Nothing speaks for samples but that no grid can be read, and a grid may have a fault.
        readings.push(Grid(1, usize::from(side.has_words() || side.counts_up())));
    }
    readings
}

fn without_headings(cells: &Cells, mut readings: Vec<Interpretation>, is_array: bool) -> Vec<Interpretation> {
    let (all, last) = (cells.without(0, 0), cells.width - 1);
    let has_corner = cells.content(0, 0).is_word() || cells.at(0, 0).is_empty();
    // A row of counts is hardly ever 0, 1, 2, ...
    let has_numbered_columns = cells.without(0, 1).row(0).counts_up() && all.height() > 2;
    if readings.contains(&Grid(1, 1)) && has_corner && (readings.len() == 1 || has_numbered_columns) {
        return vec![Grid(1, 1)];
    }
    // Words are no weights, so they leave no grid. But they may be a header that was not understood.
    let has_columns_of_words = readings.is_empty() && all.has_words() && is_uniform(&all) && !cells.has_long_title;
    let caption = cells.caption.as_deref().filter(|_| cells.width == 1);
    if caption.is_some_and(names::may_head_weights) {
        return readings;
    }
    let is_headed =
        caption.is_some() || cells.comment.as_ref().is_some_and(|comment| names::are_like_variables(comment.cells()));
    if all.is_like_samples() && !may_be_counted(&all) && (is_headed || has_columns_of_words && !all.has_fractions()) {
        return vec![Samples];
    }
    let keys = all.without_last_column();
    if may_be_counted(&all) && !keys.has_fractions() {
        let is_shuffled = keys.repeats_values(2.0);
        let is_high = all.height() > all.width() || keys.width() == 2 && !is_array;
        let is_a_product = is_like_a_product(&keys) && is_high && (keys.is_sorted() || is_shuffled);
        if has_columns_of_words
            && keys.width() > 1
            && (is_a_product || all.column(last).is_like_counts() && !all.is_like_samples())
        {
            return vec![List(last)];
        } else if is_a_product || has_columns_of_words && keys.width() > 1 {
            readings.push(List(last));
        }
    }
    let across = cells.without(0, usize::from(all.column(0).is_all_words() && cells.width > 2)).transposed();
    let may_lie_across = may_be_samples(&across) && (!across.has_words() || across.width() > 1 && is_uniform(&across));
    if may_lie_across || may_be_samples(&all) && (!all.has_words() || has_columns_of_words) {
        readings.push(Samples);
    }
    if has_columns_of_words && readings == [List(last)] {
        readings.push(Samples);
    }
    readings
}

/// Whether each column holds only words or none.
fn is_uniform(table: &Patch) -> bool {
    table.each_column().all(|column| column.is_all_words() || !column.has_words())
}

/// Whether the rows of a table without headings may be observations.
pub fn may_be_samples(table: &Patch) -> bool {
    let (height, width) = (table.height(), table.width());
    let has_repeats = || table.distinct_rows() * 6 <= height * 5;
    if table.is_all_words() {
        return height > width && table.has_repeated_rows();
    } else if width == 1 {
        return height >= LONG
            || has_repeats() && (height > MOST_NUMBERED_ROWS || height > 4 && !table.is_like_counts());
    }
    // A row of zeros is a symbol that never occurs, which a grid of counts would hardly list.
    let are_bits =
        || !table.has_fractions() && table.largest() <= 1.0 && table.each_row().any(|row| row.largest() == 0.0);
    let has_negatives = || !table.has_words() && !table.may_be_weights();
    height >= LONG.max(8 * width)
        || height > 2 * width
            && (table.is_like_samples() || has_repeats() && (!table.is_like_counts() || has_negatives()))
        || height > width.max(3) && are_bits()
}
