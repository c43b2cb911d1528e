//! The readings that the evidence leaves open, for cells whose header does not name a column of weights.
//!
//! Probabilities are told by their sum. Counts and samples have none, so they are told by how their rows repeat.

use itertools::Itertools;

use super::cells::{CellKind, Cells};
use super::patch::{FEWEST_SAMPLES, Patch};
use crate::source::table::names;

/// A grid of counts whose rows are numbered 0, 1, 2, ... is seldom higher than this.
const MOST_NUMBERED_ROWS: usize = 12;
/// A table that is this long, and many times as long as it is wide, may be samples even if no row repeats.
const LONG: usize = 30;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Interpretation {
    /// With this many rows of labels above it, and columns of labels at its left.
    Grid(usize, usize),
    /// With its weights in this column.
    List(usize),
    Samples,
}

use Interpretation::{Grid, List, Samples};

/// Whether the first row names the columns. It does not if one of its words comes again below, as a sample's would.
pub fn has_headings(cells: &Cells) -> bool {
    let (all, below) = (cells.without(0, 0), cells.without(1, 0));
    let headings = all.row(0).texts().collect_vec();
    let is_name = |column: usize| {
        let heading = headings[column];
        let is_unnamed_count = heading == "0" && column + 1 == cells.width && column > 1;
        cells.content(0, column).is_word() && !heading.contains('\\') && names::name_and_value(heading).is_none()
            || heading.is_empty() && column + 1 < cells.width
            || is_unnamed_count
                && cells.content(0, column - 1).is_word()
                && below.column(column - 1).repeats_values(1.01)
    };
    let recurs =
        |column: usize| below.column(column).texts().contains(&headings[column]) && cells.content(0, column).is_word();
    let is_known = names::are_like_variables(headings.iter().copied()) && !(0..cells.width).all(recurs);
    (0..cells.width).all(is_name) && all.row(0).has_words() && (is_known || !(0..cells.width).any(recurs))
        || headings[0].is_empty() && all.with_columns(1..cells.width).row(0).counts_up() && below.column(0).counts_up()
}

/// The rows below any headings, without a first column of row numbers.
pub fn variables(cells: &Cells) -> Patch<'_> {
    let has_headings = has_headings(cells);
    let has_index = has_headings
        && cells.width > 1
        && names::is_passed_over(cells.at(0, 0))
        && cells.without(1, 0).column(0).is_distinct();
    cells.without(usize::from(has_headings), usize::from(has_index))
}

fn names_an_axis(corner: &str) -> bool {
    corner.contains(['\\', '/', '|'])
        || names::argument_of_probability(corner).is_some()
        || ["a", "b", "A", "B"].contains(&corner)
}

/// The kind of grid, if words or an empty corner settle it.
fn evident_grid(cells: &Cells) -> Option<Interpretation> {
    let (corner, is_word) = (cells.at(0, 0), cells.content(0, 0).is_word());
    let (top, side) = (cells.without(0, 1).row(0), cells.without(1, 0).column(0));
    let heads_a_column = corner.len() == 1 && top.is_all_words() && !side.is_distinct();
    let has_labels = top.may_be_labels() && side.may_be_labels() || top.has_words() || side.has_words();
    if cells.rows.len() == 1 || cells.width == 1 {
        None
    } else if is_word && names_an_axis(corner) && !heads_a_column || corner.is_empty() && has_labels {
        Some(Grid(1, 1))
    } else if !is_word {
        // A stray word among numbers is an error, which reading the cell will point at.
        (top.has_words() || side.has_words()).then_some(Grid(0, 0))
    } else if cells.without(0, 0).row(0).texts().enumerate().all(|(index, cell)| names::is_made_up(cell, index)) {
        Some(Grid(1, 0))
    } else {
        (top.has_words() && side.has_words()).then_some(Grid(1, 1))
    }
}

/// The kinds of grid that the first row and column allow, the one to blame for errors last.
pub fn grids(cells: &Cells, is_array: bool) -> Vec<Interpretation> {
    if is_array {
        return vec![Grid(0, 0)];
    } else if let Some(evident) = evident_grid(cells) {
        return vec![evident];
    }
    let are_headings = |line: Patch| line.contents().nth(1).is_some() && (line.is_all_words() || line.counts_up());
    let (all, top, side) = (cells.without(0, 0), cells.without(0, 1).row(0), cells.without(1, 0).column(0));
    let has_corner = cells.content(0, 0).is_word();
    let has_both =
        if has_corner { top.is_distinct() && side.is_distinct() } else { are_headings(top) && are_headings(side) };
    let labelled =
        [(Grid(1, 0), are_headings(all.row(0))), (Grid(0, 1), are_headings(all.column(0))), (Grid(1, 1), has_both)];
    let has_body = cells.rows.len() > 1 && cells.width > 1;
    let mut grids = labelled.into_iter().filter_map(|(grid, fits)| (fits && has_body).then_some(grid)).collect_vec();
    grids.extend((grids.is_empty() || !has_corner).then_some(Grid(0, 0)));
    grids
}

/// Whether a grid's cells are all numbers, and its labels all distinct.
pub fn is_readable(cells: &Cells, grid: Interpretation) -> bool {
    let Grid(top, left) = grid else { return false };
    let body = cells.without(top, left);
    body.may_be_weights() && (top == 0 || body.row(0).is_distinct()) && (left == 0 || body.column(0).is_distinct())
}

/// The columns that may be the probabilities of a list: those beside which the others hold symbols.
pub fn columns_of_probabilities(cells: &Cells) -> Vec<usize> {
    let (table, is_named) = (variables(cells), has_headings(cells));
    let holds_shares = |column: &Patch| column.has_fractions() && column.may_be_weights() && column.largest() <= 1.0;
    let shares = table
        .each_column()
        .filter(|column| {
            holds_shares(column)
                && (!is_named || !column.repeats_values(2.0) || column.is_pmf() || column.columns.end == cells.width)
        })
        .collect_vec();
    let [weights] = &shares[..] else { return Vec::new() };
    let keys = table.without_last_column();
    let is_last = weights.columns.end == cells.width;
    let has_symbols = keys.contents().all(|content| content != CellKind::Blank) && !keys.has_repeated_rows();
    let is_a_row_of_a_grid = !is_named && (table.height() == 1 && table.width() != 3 || keys.has_fractions());
    let is_a_list = table.width() > 1
        && !is_a_row_of_a_grid
        && (is_named || is_last && has_symbols)
        && !cells.at(0, 0).contains('\\');
    is_a_list.then_some(weights.columns.start).into_iter().collect()
}

/// Whether the last column may be the counts of the outcomes before it, each of which is there once.
fn may_be_counted(table: &Patch) -> bool {
    let (keys, last) = (table.without_last_column(), table.column(table.columns.end - 1));
    table.width() > 1
        && last.may_be_weights()
        && last.contents().all(|content| content != CellKind::Blank)
        && !keys.has_repeated_rows()
}

/// The readings of cells that do not sum to 1, given the `grids` that can be read. Empty if none makes sense.
pub fn without_a_sum(cells: &Cells, grids: Vec<Interpretation>, is_array: bool) -> Vec<Interpretation> {
    if has_headings(cells) { under_headings(cells, grids) } else { without_headings(cells, grids, is_array) }
}

fn under_headings(cells: &Cells, grids: Vec<Interpretation>) -> Vec<Interpretation> {
    let table = variables(cells);
    let (headings, last) = (table.row(0), cells.width - 1);
    let (keys, side) = (table.without_last_column(), cells.without(1, 0).column(0));
    let is_labelled = grids.contains(&Grid(1, 1));
    if is_labelled && cells.without(0, 1).row(0).texts().sorted().eq(side.texts().sorted()) {
        return vec![Grid(1, 1)];
    }
    let last_heading = cells.at(0, last);
    let is_suggested = names::suggests_weights(last_heading) || names::weight_scale(last_heading).is_some();
    let is_an_entry =
        names::encoder_of(last_heading).is_some() && headings.texts().all(|name| names::encoder_of(name).is_some());
    if may_be_counted(&table) && !is_an_entry && table.height() > 1 {
        let weights = table.column(last);
        let is_a_product = keys.width() > 1 && keys.repeats_values(1.01);
        let is_of_words = keys.width() == 2 && keys.has_words() && grids.is_empty() && table.height() < LONG;
        let is_ordered = is_a_product && (keys.is_sorted() || weights.largest() > keys.largest());
        if is_suggested
            && (is_a_product || grids.is_empty() || keys.width() == 1 && keys.has_words())
            && (weights.is_like_counts() || last_heading == "0")
            || is_of_words
                && weights.has_fractions() == (weights.largest() <= 1.0)
                && !weights.has_fractions()
                && weights.largest() > 1.0
        {
            return vec![List(last)];
        } else if is_ordered
            || is_suggested && !names::is_total(last_heading)
            || !is_labelled && keys.width() == 1 && keys.is_sorted() && keys.height() > 3
        {
            let grids = grids.into_iter().filter(|_| !is_a_product);
            return [List(last), Samples].into_iter().chain(grids).collect();
        }
    }
    if is_labelled && let Some(readings) = with_distinct_first_column(cells) {
        return readings;
    }
    let are_variables = names::are_like_variables(headings.texts());
    let is_evident = table.is_like_samples()
        || table.is_all_words()
        || are_variables && (table.has_repeated_rows() || table.height() >= FEWEST_SAMPLES && !table.has_fractions())
        || is_an_entry && are_variables && !table.is_like_counts() && !table.has_fractions()
        || grids.is_empty() && table.has_repeated_rows();
    if is_evident {
        vec![Samples]
    } else if grids.contains(&Grid(1, 0)) && !are_variables && table.height() <= table.width() + 2 && !side.counts_up()
    {
        vec![Grid(1, 0)]
    } else if grids.is_empty() && table.each_column().any(|column| column.has_words() && !column.is_all_words()) {
        Vec::new()
    } else {
        let is_plausible = |grid: &Interpretation| *grid != Grid(1, 1) || side.has_words() || side.is_sorted();
        let list = may_be_counted(&table)
            .then_some(List(last))
            .filter(|_| grids.is_empty() || keys.width() < 3 && !is_an_entry);
        [Samples].into_iter().chain(list).chain(grids.into_iter().filter(is_plausible)).collect()
    }
}

/// Under headings, a first column of distinct values holds the labels of a grid, or else tells samples apart.
fn with_distinct_first_column(cells: &Cells) -> Option<Vec<Interpretation>> {
    let (body, side, corner) = (cells.without(1, 1), cells.without(1, 0).column(0), cells.at(0, 0));
    let are_variables = names::are_like_variables(body.row(0).texts());
    let are_identifiers = names::suggests_identifiers(corner);
    let is_few = body.height() <= MOST_NUMBERED_ROWS;
    let both = vec![Samples, Grid(1, 1)];
    if body.is_like_samples() {
        let is_an_index = are_identifiers || side.counts_up() && (are_variables || !is_few);
        return Some(if is_an_index && (body.row(0).has_words() || body.height() >= LONG) {
            vec![Samples]
        } else {
            both
        });
    }
    let is_like_few_samples =
        body.height() > 3 && (are_identifiers || are_variables && side.counts_up()) && !body.has_fractions();
    if side.has_words() || corner.is_empty() || names_an_axis(corner) && corner.len() > 1 {
        let is_long_index =
            side.counts_up() && body.height() >= LONG && body.height() > 4 * body.width() && body.row(0).has_words();
        return Some(if is_like_few_samples || is_long_index { both } else { vec![Grid(1, 1)] });
    }
    let is_crosstab = side.counts_up() && is_few && body.width() > 1 && (body.is_like_counts() || body.has_fractions());
    (is_crosstab && !are_variables && !are_identifiers).then(|| vec![Grid(1, 1)])
}

fn without_headings(cells: &Cells, mut grids: Vec<Interpretation>, is_array: bool) -> Vec<Interpretation> {
    let (all, top) = (cells.without(0, 0), cells.without(0, 1).row(0));
    let has_corner = cells.content(0, 0).is_word() || cells.at(0, 0).is_empty();
    // A row of counts is hardly ever 0, 1, 2, ...
    if grids.contains(&Grid(1, 1)) && has_corner && (grids.len() == 1 || top.counts_up() && cells.rows.len() > 2) {
        return vec![Grid(1, 1)];
    }
    if may_be_counted(&all) && all.height() > 1 && !all.without_last_column().has_fractions() {
        let keys = all.without_last_column();
        let is_a_product = keys.width() > 1
            && (keys.repeats_values(1.01) && keys.is_sorted()
                || keys.height() > 3
                    && keys.repeats_values(2.0)
                    && all.column(cells.width - 1).largest() > keys.largest());
        let is_of_words =
            keys.width() > 1 && grids.is_empty() && keys.each_column().any(|column| column.is_all_words());
        if is_a_product && (keys.width() == 2 && !is_array || all.height() > all.width()) || is_of_words {
            grids.push(List(cells.width - 1));
        }
    }
    let named_rows = cells.without(0, usize::from(all.column(0).is_all_words() && cells.width > 2)).transposed();
    let has_room_for_samples = [all.clone(), named_rows].iter().any(may_be_samples);
    if all.is_all_words() && has_room_for_samples
        || grids.is_empty() && all.is_like_samples() && all.has_words() && !all.has_fractions() && is_uniform(&all)
    {
        return vec![Samples];
    }
    grids.extend(has_room_for_samples.then_some(Samples));
    grids
}

/// Whether each column holds only words or none.
fn is_uniform(table: &Patch) -> bool {
    table.each_column().all(|column| column.is_all_words() || !column.has_words())
}

/// Whether the rows of a table without headings may be observations.
pub fn may_be_samples(table: &Patch) -> bool {
    let (height, width) = (table.height(), table.width());
    let has_repeats = || table.distinct_rows() * 6 <= height * 5;
    let is_binary_with_zeros = || table.largest() <= 1.0 && table.each_row().any(|row| row.largest() == 0.0);
    match width {
        _ if table.is_all_words() => table.has_repeated_rows() && height > width,
        1 => height >= LONG || height > MOST_NUMBERED_ROWS && has_repeats(),
        _ => {
            height >= LONG && height > 8 * width
                || height > 2 * width && (table.is_like_samples() || has_repeats() && !table.is_like_counts())
                || height > width.max(3) && !table.has_fractions() && is_binary_with_zeros()
        }
    }
}
