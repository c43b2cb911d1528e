//! Which layout a table without a list's header has. Where two are possible, the user is asked.

use clap::ValueEnum;
use itertools::Itertools;
use num_rational::BigRational;

use super::builder::Scale;
use super::cells::{Cells, is_default_name, is_whole, is_word, value};
use super::number::looks_numeric;
use super::{Builder, Record, Table, TableLayout, grid};
use crate::error::{Error, Result};

pub fn read(records: Vec<Record>, mut builder: Builder) -> Result<Table> {
    let cells = Cells::new(records, &mut builder)?;
    if let Some(layout) = builder.options.layout {
        return grid::read(&cells, layout, builder);
    }
    let evident = evident_layout(&cells);
    let mut layouts = evident.map_or_else(|| plausible_grids(&cells), |layout| vec![layout]);
    layouts.extend(may_be_a_list(&cells).then_some(TableLayout::List));
    // A reading under which the cells are probabilities that sum to 1 beats those under which they are only counts.
    let mut strict = builder.clone();
    strict.options.normalize = false;
    let is_pmf = |layout: &TableLayout| {
        grid::scale(&cells, *layout) == Scale::Probability && grid::read(&cells, *layout, strict.clone()).is_ok()
    };
    let mut readings =
        if layouts.len() > 1 { layouts.iter().copied().filter(is_pmf).collect_vec() } else { layouts.clone() };
    if readings.is_empty() {
        readings =
            layouts.iter().copied().filter(|layout| grid::read(&cells, *layout, builder.clone()).is_ok()).collect();
    }
    let option = |layout: &TableLayout| {
        layout
            .to_possible_value()
            .map(|value| crate::option::option(format!("layout {}", value.get_name())))
            .unwrap_or_default()
    };
    match readings[..] {
        [] => grid::read(&cells, layouts[layouts.len() - 1], builder),
        [layout] => {
            let is_a_guess = layout != TableLayout::Grid && evident != Some(layout);
            builder.notices.extend(is_a_guess.then(|| {
                format!("the table has no header such as a,b,p, and was read as {} reads it", option(&layout))
            }));
            grid::read(&cells, layout, builder)
        }
        _ => Err(Error::input("the table has no header such as a,b,p, and can be read in more than one way")
            .help(format!("say which with {}", readings.iter().map(option).join(" or ")))),
    }
}

fn are_labels<'a>(mut cells: impl Iterator<Item = &'a str> + Clone) -> bool {
    cells.clone().all_unique() && cells.all(|cell| is_word(cell) || is_whole(cell))
}

fn names_both_axes(corner: &str) -> bool {
    corner.contains(['\\', '/']) && is_word(corner) || ["a", "b", "A", "B"].contains(&corner)
}

/// The kind of grid, if words or an empty corner settle it.
fn evident_layout(cells: &Cells) -> Option<TableLayout> {
    let corner = cells.at(0, 0);
    let (words_on_top, words_at_side) = (cells.row(0, 1).any(is_word), cells.column(0, 1).any(is_word));
    let has_labels = are_labels(cells.row(0, 1)) && are_labels(cells.column(0, 1));
    if cells.rows.len() == 1 || cells.width == 1 {
        None
    } else if names_both_axes(corner) || corner.is_empty() && (has_labels || words_on_top || words_at_side) {
        Some(TableLayout::LabelledGrid)
    } else if !is_word(corner) {
        // A stray word among numbers is an error, which reading the cell will point at.
        (words_on_top || words_at_side).then_some(TableLayout::Grid)
    } else if cells.row(0, 0).enumerate().all(|(index, cell)| is_default_name(cell, index)) {
        Some(TableLayout::ColumnLabels)
    } else {
        (words_on_top && words_at_side).then_some(TableLayout::LabelledGrid)
    }
}

/// The kinds of grid that the cells allow, the one to blame for errors last.
fn plausible_grids(cells: &Cells) -> Vec<TableLayout> {
    let are_headings = |line: Vec<&str>| {
        let counts_from = |start: i32| {
            line.iter().zip(start..).all(|(cell, n)| value(cell) == Some(BigRational::from_integer(n.into())))
        };
        line.len() > 1 && (line.iter().all(|cell| is_word(cell)) || counts_from(0) || counts_from(1))
    };
    let has_both = if is_word(cells.at(0, 0)) {
        are_labels(cells.row(0, 1)) && are_labels(cells.column(0, 1))
    } else {
        are_headings(cells.row(0, 1).collect()) && are_headings(cells.column(0, 1).collect())
    };
    let labelled = [
        (TableLayout::ColumnLabels, are_headings(cells.row(0, 0).collect())),
        (TableLayout::RowLabels, are_headings(cells.column(0, 0).collect())),
        (TableLayout::LabelledGrid, has_both),
    ];
    let has_body = cells.rows.len() > 1 && cells.width > 1;
    let mut layouts =
        labelled.into_iter().filter_map(|(layout, fits)| (fits && has_body).then_some(layout)).collect_vec();
    layouts.extend((layouts.is_empty() || !is_word(cells.at(0, 0))).then_some(TableLayout::Grid));
    layouts
}

/// The rows of headings and the columns of row numbers, if the rest has the three columns of a list of scalars.
pub fn list_margins(cells: &Cells) -> Option<(usize, usize)> {
    let left = cells.width.checked_sub(3).filter(|&left| left == 0 || left == 1 && cells.at(0, 0).is_empty())?;
    Some((usize::from(left == 1 || is_word(cells.at(0, 2))), left))
}

/// Counts have no sum to check, so a list of them must also look like one: in order, and with symbols that repeat.
fn may_be_a_list(cells: &Cells) -> bool {
    let Some((top, left)) = list_margins(cells).filter(|_| !cells.at(0, 0).contains('\\')) else { return false };
    let [a, b, weights] = [0, 1, 2].map(|column| cells.column(left + column, top).collect_vec());
    let are_symbols = a.iter().chain(&b).all(|cell| is_word(cell) || is_whole(cell)) && a.iter().zip(&b).all_unique();
    let is_sorted_by =
        |first: &[&str], second: &[&str]| first.iter().zip(second).map(|(x, y)| (value(x), value(y))).is_sorted();
    let is_orderly = !a.iter().all_unique() && !b.iter().all_unique() && (is_sorted_by(&a, &b) || is_sorted_by(&b, &a));
    let has_words = b.iter().any(|cell| is_word(cell)) || top == 1 && left == 0;
    are_symbols
        && weights.iter().all(|cell| looks_numeric(cell))
        && (is_orderly || has_words || !weights.iter().all(|cell| is_whole(cell)))
}
