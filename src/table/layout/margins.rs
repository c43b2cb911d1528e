//! What the first row and the first column may be: headings, labels, or cells like any other.

use itertools::Itertools;

use super::Interpretation::{self, Grid};
use super::cells::Cells;
use super::patch::{FEWEST_SAMPLES, Patch};
use crate::base::error::shorten;
use crate::table::names;
use crate::table::weights::Scale;

/// Whether the first row names the columns. Its words seldom come again below, and a sample's mostly do.
pub fn has_headings(cells: &Cells) -> bool {
    let below = cells.without(1, 0);
    let is_name = |column: usize| match cells.at(0, column) {
        "" => column + 1 < cells.width,
        text => cells.content(0, column).is_word() && !text.contains('\\') && names::name_and_value(text).is_none(),
    };
    if !(0..cells.width).all(is_name) {
        // pandas numbers the rows and the columns that have no names.
        return cells.at(0, 0).is_empty() && cells.without(0, 1).row(0).counts_up() && below.column(0).counts_up();
    }
    let (recurring, unique): (Vec<_>, Vec<_>) = (0..cells.width).partition(|&column| recurs(cells, column));
    if recurring.is_empty() {
        true
    } else if unique.is_empty() {
        // Files that were joined have their header again.
        let are_unlike = |others: Vec<usize>| !others.into_iter().any(|row| is_like_variables(cells, row));
        is_like_variables(cells, 0) && rows_between_copies(cells).is_some_and(are_unlike)
    } else {
        is_like_variables(cells, 0) || unique.iter().all(|&column| heads_answers(cells, column))
    }
}

/// Whether the first row has names and then numbers, as in `sex,group,1,2,3`, and is no sample.
pub fn has_names_and_numbers(cells: &Cells) -> bool {
    let is_a_name = |&column: &usize| cells.content(0, column).is_word() && !recurs(cells, column);
    let names = (0..cells.width).take_while(is_a_name).count();
    let repeats = || cells.without(1, 0).with_columns(0..names).is_like_samples();
    names > 1 && cells.without(0, names).row(0).counts_up() && repeats()
}

/// Whether a column has a word above many answers, all yes or no.
fn heads_answers(cells: &Cells, column: usize) -> bool {
    let below = cells.without(1, 0).column(column);
    let is_an_answer = |text: &str| ["yes", "no", "true", "false"].contains(&text.to_lowercase().as_str());
    below.height() >= FEWEST_SAMPLES && below.texts().all(is_an_answer) && !is_an_answer(cells.at(0, column))
}

/// Whether a word of the first row comes again in its column.
fn recurs(cells: &Cells, column: usize) -> bool {
    cells.content(0, column).is_word() && cells.without(1, 0).column(column).texts().contains(&cells.at(0, column))
}

fn is_like_variables(cells: &Cells, row: usize) -> bool {
    names::are_like_variables(cells.without(0, 0).row(row).texts())
}

/// The rows that are no copy of the first, if its words come again only all together, and never in the next row.
fn rows_between_copies(cells: &Cells) -> Option<Vec<usize>> {
    let shared = |row: &usize| (0..cells.width).filter(|&column| cells.at(*row, column) == cells.at(0, column)).count();
    let (copies, others): (Vec<_>, Vec<_>) = (0..cells.rows.len()).partition(|row| shared(row) == cells.width);
    let are_apart = copies.iter().tuple_windows().all(|(row, next)| row + 1 < *next);
    (cells.width > 1 && are_apart && !others.is_empty() && others.iter().all(|row| shared(row) == 0)).then_some(others)
}

/// The notice of how a first row of words was read, if its words come again, but not as a sample's mostly do.
pub fn notice_of_first_row(cells: &Cells, is_header: bool) -> Option<String> {
    let (recurring, unique): (Vec<_>, Vec<_>) = (0..cells.width).partition(|&column| recurs(cells, column));
    let is_rare = |others: Vec<usize>| (cells.rows.len() - others.len()) * FEWEST_SAMPLES <= others.len();
    let is_odd = !unique.is_empty() || rows_between_copies(cells).is_some_and(is_rare);
    if !is_odd || !cells.without(0, 0).row(0).is_all_words() || is_header && is_like_variables(cells, 0) {
        return None;
    }
    let (line, word) = (cells.rows[0].line, shorten(cells.at(0, *recurring.first()?)));
    Some(if is_header {
        format!("line {line} was read as headings, though `{word}` is a value too; if it is a sample, add a header")
    } else {
        format!("line {line} was read as an outcome, since `{word}` comes again; a header needs names that do not")
    })
}

/// Whether the first row is 0, 1, 2, ..., which pandas writes above columns that have no names.
pub fn may_number_the_columns(cells: &Cells) -> bool {
    cells.at(0, 0) == "0" && cells.without(0, 0).row(0).counts_up()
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

/// If samples lie in a few long rows, and not in columns: the number of columns that name the rows.
pub fn samples_across(cells: &Cells) -> Option<usize> {
    let height = cells.rows.len();
    let is_long = height <= 2 && cells.width > 3 || cells.width >= 8 * height;
    let is_headed = has_headings(cells) && cells.without(0, 0).row(0).is_distinct();
    let is_name = |row: usize| {
        cells.content(row, 0).is_word() && !cells.without(0, 1).row(row).texts().contains(&cells.at(row, 0))
    };
    (is_long && !is_headed).then(|| usize::from((0..height).all(is_name)))
}

pub fn names_an_axis(corner: &str) -> bool {
    corner.contains(['\\', '/', '|'])
        || names::weight_scale(corner) == Some(Scale::Probability)
        || ["a", "b", "A", "B"].contains(&corner)
}

/// The kind of grid, if words or an empty corner settle it.
pub fn evident_grid(cells: &Cells) -> Option<Interpretation> {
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
