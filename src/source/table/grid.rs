//! Reading a rectangle of cells under one layout.

use itertools::Itertools;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Signed, Zero};
use rustc_hash::FxHashSet;

use super::builder::Scale;
use super::cells::{Cells, is_blank, is_default_name, is_whole, is_word, value};
use super::guess::list_margins;
use super::header::Header;
use super::list::{self, is_total};
use super::{Arrangement, Builder, Separator, Table, TableLayout};
use crate::error::{Error, Result, shorten};

/// The rows and the columns before the probabilities.
fn margins(cells: &Cells, layout: TableLayout) -> (usize, usize) {
    match layout {
        TableLayout::List => list_margins(cells).map_or((0, 0), |(top, left)| (top, left + 2)),
        TableLayout::Grid => (0, 0),
        TableLayout::LabelledGrid => (1, 1),
        TableLayout::RowLabels => (0, 1),
        TableLayout::ColumnLabels => (1, 0),
    }
}

/// Whole numbers alone can only be counts.
pub fn scale(cells: &Cells, layout: TableLayout) -> Scale {
    let (top, left) = margins(cells, layout);
    let are_counts =
        (left..cells.width).all(|column| cells.column(column, top).all(|cell| is_blank(cell) || is_whole(cell)));
    if are_counts { Scale::Count } else { Scale::Probability }
}

pub fn read(cells: &Cells, layout: TableLayout, mut builder: Builder) -> Result<Table> {
    let (scale, (top, left)) = (scale(cells, layout), margins(cells, layout));
    builder
        .notices
        .extend((scale == Scale::Count).then(|| "the cells are whole numbers, and were read as counts".to_owned()));
    if layout == TableLayout::List {
        let error =
            || Error::input("a list without a header needs three columns").help("add a header such as a1,a2,b1,b2,p");
        let header = Header::of_scalars(cells.first + left.checked_sub(2).ok_or_else(error)?, scale);
        return list::read(&header, cells.rows[top..].iter().cloned().map(Ok), builder);
    }
    let (rows, columns) = without_totals(cells, (top, left), &mut builder.notices);
    note_gaps(cells, (top, left), &mut builder);
    // Names that R and MATLAB make up count from 1, and stand for positions.
    let made_up =
        top == 1 && columns.iter().enumerate().all(|(index, &column)| is_default_name(cells.at(0, column), index));
    let rows_made_up = made_up
        && rows
            .iter()
            .zip(1..)
            .all(|(&row, n): (_, usize)| cells.at(row, 0).trim_matches(['[', ',', ']']) == n.to_string());
    let row_symbols = symbols(cells, rows.iter().map(|&row| (row, 0)), left == 1 && !rows_made_up, &mut builder)?;
    let column_symbols = symbols(cells, columns.iter().map(|&column| (0, column)), top == 1 && !made_up, &mut builder)?;
    let is_transposed = has_rows_for_b(cells, (top, left));
    builder
        .notices
        .extend(is_transposed.then(|| "the labels say that the rows are for B, and they were read so".to_owned()));
    for (&row, &a) in rows.iter().zip(&row_symbols) {
        for (&column, &b) in columns.iter().zip(&column_symbols) {
            let cell = Some(cells.at(row, column)).filter(|cell| !is_blank(cell)).unwrap_or("0");
            builder.add(&if is_transposed { [b, a] } else { [a, b] }, cell, cells.place(row, column), scale)?;
        }
    }
    builder.finish(Arrangement::Grid { size: [rows.len(), columns.len()], labels: [top == 1, left == 1] }, scale, false)
}

/// Whether the corner reads `b` or `b\a`, the rows `B=0` or `b1`, or the columns `A=0` or `a1`.
fn has_rows_for_b(cells: &Cells, (top, left): (usize, usize)) -> bool {
    let after = |cell: &str, name: char| {
        cell.strip_prefix([name, name.to_ascii_uppercase()]).map(|rest| rest.trim_start().chars().next())
    };
    let names = |cell: &str, name| after(cell, name).flatten().is_some_and(|next| next == '=' || next.is_ascii_digit());
    top + left == 2 && matches!(after(cells.at(0, 0), 'b'), Some(None | Some('\\' | '/')))
        || left == 1 && cells.rows.len() > top && cells.column(0, top).all(|cell| names(cell, 'b') || is_total(cell))
        || top == 1 && cells.width > left && cells.row(0, left).all(|cell| names(cell, 'a') || is_total(cell))
}

/// Whether the last value is the sum of the others, give or take a share of 1/`precision`.
fn sums_up<'a>(line: impl Iterator<Item = &'a str>, precision: u32) -> bool {
    let mut values = line.map(|cell| value(cell).unwrap_or_else(BigRational::zero)).collect_vec();
    values
        .pop()
        .is_some_and(|total| (values.iter().sum::<BigRational>() - &total).abs() * BigInt::from(precision) <= total)
}

/// The rows and the columns of outcomes. A last one is of totals if it adds up, and its label is not like a symbol's.
fn without_totals(cells: &Cells, (top, left): (usize, usize), notices: &mut Vec<String>) -> (Vec<usize>, Vec<usize>) {
    let (mut rows, mut columns) = ((top..cells.rows.len()).collect_vec(), (left..cells.width).collect_vec());
    let (Some(&last_row), Some(&last_column)) = (rows.last(), columns.last()) else { return (rows, columns) };
    let stands_out = |labels: Vec<&str>| {
        labels.split_last().is_some_and(|(last, others)| {
            is_total(last)
                || last.is_empty()
                || is_word(last) && others.len() > 1 && others.iter().all(|label| is_whole(label))
        })
    };
    let columns_add_up = rows.len() > 1 && columns.iter().all(|&column| sums_up(cells.column(column, top), 50));
    let rows_add_up = columns.len() > 1 && rows.iter().all(|&row| sums_up(cells.row(row, left), 50));
    let is_grand_total = cells.row(last_row, left).filter(|cell| !is_blank(cell)).count() == 1 && rows.len() > 2 && {
        let body = rows.iter().flat_map(|&row| cells.row(row, left)).filter(|cell| !is_blank(cell));
        sums_up(body, 1_000_000)
    };
    let drops_row = left == 1 && stands_out(cells.column(0, top).collect()) && (columns_add_up || is_grand_total);
    let drops_column = top == 1 && stands_out(cells.row(0, left).collect()) && rows_add_up;
    notices.extend(drops_row.then(|| rows.pop()).map(|_| "the last row holds totals, and was left out".to_owned()));
    notices.extend(
        drops_column.then(|| columns.pop()).map(|_| "the last column holds totals, and was left out".to_owned()),
    );
    if !drops_row && !drops_column && (columns_add_up && rows_add_up && rows.len() > 2 || is_grand_total) {
        let place = cells.place(last_row, last_column);
        notices.push(format!(
            "line {} equals the sum of the others, but was read as outcomes; if it holds totals, remove them",
            place.line
        ));
    }
    (rows, columns)
}

/// Without labels, a row or a column of empty cells that is passed over renumbers the symbols after it.
fn note_gaps(cells: &Cells, (top, left): (usize, usize), builder: &mut Builder) {
    if let Some((before, _)) =
        cells.rows[top..].iter().tuple_windows().find(|(row, next)| next.line > row.line + 1).filter(|_| left == 0)
    {
        builder
            .notices
            .push(format!("line {} was left out; a row of impossible outcomes needs its zeros", before.line + 1));
    }
    if cells.first > 0 && top == 0 && !matches!(builder.separator, Separator::Cells | Separator::Other(b'|')) {
        builder
            .notices
            .push("the empty first column was left out; a column of impossible outcomes needs its zeros".to_owned());
    }
}

/// The symbols that the labels at these rows and columns give, or else their positions.
fn symbols(
    cells: &Cells,
    places: impl Iterator<Item = (usize, usize)>,
    are_labels: bool,
    builder: &mut Builder,
) -> Result<Vec<u32>> {
    let (mut symbols, mut seen) = (Vec::new(), FxHashSet::default());
    for (position, (row, column)) in places.enumerate() {
        let (label, place) = (cells.at(row, column), cells.place(row, column));
        let bare =
            label.split_once('=').filter(|(name, _)| name.trim().len() == 1).map_or(label, |(_, bare)| bare.trim());
        let unlabelled = |error: Error| {
            if label.is_empty() { error.help("a grid has one row and one column of labels at most") } else { error }
        };
        symbols.push(if are_labels {
            builder.symbol(bare, place, false).map_err(unlabelled)?
        } else {
            position as u32
        });
        if !seen.insert(symbols[position]) {
            let error = place.error(format!("the label `{}` is there twice", shorten(label)));
            return Err(error.help("a grid needs distinct labels, and a list needs a header such as a,b,p"));
        }
    }
    Ok(symbols)
}
