//! The one place that decides what the rows and columns of a table are.
//!
//! An option decides first. Then comes a header that names its weights (`named_list`), then a sum of 1 (`sums`), and
//! last the way in which rows repeat (`repeats`). Where two readings remain, the table is refused, and the error names
//! each (`advice`). `reshape`, `titles`, `cells`, `patch`, `first_rows` and `margins` prepare the evidence. `totals` and
//! `list_totals` set apart what only sums up the rest.

mod advice;
mod cells;
mod first_rows;
mod header;
mod list_totals;
mod margins;
mod named_list;
mod patch;
mod repeats;
mod reshape;
mod sums;
mod titles;
mod totals;

use itertools::Itertools;

use super::record::{Dialect, Record, Records, Separator};
use super::{ReadOptions, TableLayout, channel, limits, names};
use crate::base::error::{Error, Result};
use crate::base::option::option;
use Interpretation::{Grid, List, Samples};
pub use cells::{Cells, is_blank, is_word};
use first_rows::FirstRows;
pub use header::Header;
use sums::GridSums;
pub use totals::GridBody;

/// The rows that are looked at before a list or samples are read as a stream, and the most memory that they take.
const PREAMBLE_ROWS: usize = 1000;
const PREAMBLE_BYTES: u64 = 64 << 20;

/// One way to read a rectangle of cells.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Interpretation {
    /// With this many rows of labels above it, and columns of labels at its left.
    Grid(usize, usize),
    /// With its weights in this column.
    List(usize),
    Samples,
}

/// A table whose layout is known.
pub enum Arranged {
    /// A list or samples, with the rows that were read already.
    Rows(Header, Vec<Record>),
    /// Samples with a row for each variable, after this many columns of names.
    SampleColumns(Cells, usize),
    Grid(Cells, GridBody),
}

/// Reads as many rows as it takes to know the layout: all, for a grid.
pub fn decide(records: &mut dyn Records, dialect: &Dialect, options: &ReadOptions) -> Result<Arranged> {
    options.check()?;
    let mut rows = Vec::new();
    let is_whole = read_on(records, &mut rows, PREAMBLE_ROWS, PREAMBLE_BYTES, options)?;
    if is_whole && options.layout != Some(TableLayout::Samples) {
        reshape::simplify(&mut rows);
    }
    if matches!(options.layout, None | Some(TableLayout::List | TableLayout::Channel))
        && let Some((header, start)) = named_list::find(&rows, dialect.separator, options)?
    {
        rows.drain(..start);
        return Ok(Arranged::Rows(header, rows));
    }
    if !is_whole {
        let start = Cells::new(rows.clone(), dialect.separator)?;
        if let Some(reading) = reading_from_the_start(&start, dialect, options)? {
            return arrange(start, reading, dialect, options);
        } else if !read_on(records, &mut rows, limits::ROWS + 1, limits::HELD_BYTES, options)? {
            return Err(Error::too_large(
                "the table is too large for a grid, and has no header that names its weights",
            )
            .help(format!("give {} or {}", option("layout list"), option("layout samples"))));
        }
    }
    let mut cells = Cells::new(rows, dialect.separator)?;
    let reading = match asked_for(&cells, options)? {
        Some(reading) => reading,
        None => {
            let reading = only(&cells, &readings(&cells, dialect, options)?, options)?;
            cells.notices.extend(advice::notice_of_choice(&cells, reading));
            reading
        }
    };
    arrange(cells, reading, dialect, options)
}

/// Fails if the first entries of an array with one dimension may be samples, and not only weights.
pub fn refuse_vector_of_samples(entries: Vec<String>) -> Result<()> {
    let cells = Cells::new(
        entries.iter().zip(1..).map(|(entry, line)| Record::new(line, [entry])).collect(),
        Separator::Cells,
    )?;
    let column = cells.without(0, 0);
    let are_shares = column.has_fractions() && column.sum() <= 1.2;
    if are_shares || !repeats::may_be_samples(&column) {
        return Ok(());
    }
    Err(advice::doubt(&cells, &[Samples, Grid(0, 0)], &ReadOptions::default()))
}

/// Whether rows are so many, and have so few `distinct` ones, that counts hardly would.
pub fn are_surely_samples(rows: usize, distinct: usize) -> bool {
    rows >= repeats::LONG && distinct * 4 <= rows
}

/// Whether there are enough of some rows, and so few `distinct` ones, that they look like samples.
fn repeat_like_samples(rows: usize, distinct: usize) -> bool {
    rows >= patch::FEWEST_SAMPLES && distinct * 4 <= rows * 3
}

/// Reads until there are so many rows or bytes. True if the file ended first.
fn read_on(
    records: &mut dyn Records,
    rows: &mut Vec<Record>,
    most_rows: usize,
    most_bytes: u64,
    options: &ReadOptions,
) -> Result<bool> {
    let (mut record, mut bytes, mut count) = (Record::default(), 0, 0);
    while count < most_rows && bytes < most_bytes || count < 4 && bytes < limits::HELD_BYTES {
        options.run.checkpoint()?;
        if !records.read(&mut record)? {
            return Ok(true);
        }
        bytes += record.bytes() as u64;
        count += usize::from(!record.is_comment);
        rows.push(record.clone());
    }
    Ok(false)
}

/// The reading that an option settles.
fn asked_for(cells: &Cells, options: &ReadOptions) -> Result<Option<Interpretation>> {
    if let Some(name) = &options.weight {
        let number = name.parse::<usize>().ok().filter(|number| (1..=cells.width).contains(number));
        let headings = cells.without(0, 0).row(0).texts().filter(|heading| is_word(heading));
        let unknown =
            || Error::unknown("column", name, headings).or_else(&format!("or give a number from 1 to {}", cells.width));
        return Ok(Some(List(number.ok_or_else(unknown)? - 1)));
    }
    Ok(options.layout.and_then(|layout| match layout {
        TableLayout::List => Some(List(sums::column_of_shares(cells).unwrap_or(cells.width - 1))),
        TableLayout::Samples => Some(Samples),
        TableLayout::Grid => Some(Grid(0, 0)),
        TableLayout::LabelledGrid => Some(Grid(1, 1)),
        TableLayout::RowLabels => Some(Grid(0, 1)),
        TableLayout::ColumnLabels => Some(Grid(1, 0)),
        TableLayout::Channel => None,
    }))
}

/// The reading of a long file, if its first rows show that it is a list or samples. `None` if all must be read.
fn reading_from_the_start(start: &Cells, dialect: &Dialect, options: &ReadOptions) -> Result<Option<Interpretation>> {
    if let Some(reading) = asked_for(start, options)? {
        return Ok(Some(reading).filter(|reading| !matches!(reading, Grid(..))));
    }
    let (table, last) = (margins::variables(start), start.without(1, 1).column(start.width - 1));
    let may_sum_to_one = |column: &patch::Patch| column.sum() <= 1.001;
    let shares = sums::column_of_shares(start).filter(|&column| may_sum_to_one(&table.column(column)));
    // Without headings, a first column of distinct values may label the rows of a grid.
    let has_symbols = margins::has_headings(start) || !table.column(table.columns.start).is_distinct();
    if let Some(column) = shares.filter(|_| table.width() > 2 && has_symbols) {
        return Ok(Some(List(column)));
    }
    let are_shares =
        last.has_fractions() && last.largest() <= 1.0 && (may_sum_to_one(&last) || !table.is_like_samples());
    if are_shares || options.is_channel() {
        return Ok(None);
    }
    let readings = readings(start, dialect, options)?;
    if readings.iter().all(|reading| matches!(reading, Grid(..))) {
        return Ok(None);
    }
    only(start, &readings, options).map(Some)
}

/// The readings that the evidence leaves, at least one.
fn readings(cells: &Cells, dialect: &Dialect, options: &ReadOptions) -> Result<Vec<Interpretation>> {
    let mut grids = margins::grids(cells, dialect.is_array);
    // Where nothing can be read, reading the likeliest grid points at the cell that is wrong.
    let to_blame = Vec::from_iter(grids.last().copied());
    grids.retain(|&grid| !dialect.are_columns && margins::is_readable(cells, grid));
    grids.retain(|&grid| !(starts_with_headings(cells, dialect) && matches!(grid, Grid(0, _))));
    let sums = GridSums::new(cells, &grids, dialect, options);
    let list = Vec::from_iter(sums::column_of_shares(cells).map(List));
    let first_of = |choices: Vec<Vec<Interpretation>>| choices.into_iter().find(|readings| !readings.is_empty());
    if options.is_channel() {
        return Ok(first_of(vec![sums.channels(), list, grids]).unwrap_or(to_blame));
    }
    let suggested = Vec::from_iter(sums::suggested_shares(cells).map(List));
    if let Some(laws) = first_of(vec![sums.joint_laws(cells), suggested]) {
        // The first row of a channel may happen to read 0, 1.
        if laws == [Grid(1, 0)] && cells.without(0, 0).each_row_sums_to_one() {
            let labelled = format!("or give {} if the first row labels the columns", option("layout column-labels"));
            return Err(channel::refusal("each row").or_else(&labelled));
        }
        return Ok(laws);
    }
    if let Err(refusal) = sums.refuse_channel() {
        return if options.normalize { Ok(sums.channels()) } else { Err(refusal) };
    }
    let mut readings = repeats::readings(cells, grids, dialect.is_array);
    if readings != [Samples] && margins::variables(cells).width() > 2 {
        readings.extend(list);
    }
    if options.normalize && readings.len() > 1 {
        readings.retain(|reading| *reading != Samples);
    }
    if readings.contains(&Samples) && chooses_by_heading(cells, options) {
        readings.retain(|reading| *reading != Grid(1, 0));
    }
    Ok(if readings.is_empty() { to_blame } else { readings.into_iter().unique().collect() })
}

/// Whether an encoder is given a word of the first row. That is then a variable, and no label of a grid, whose variables
/// are `a` and `b`.
fn chooses_by_heading(cells: &Cells, options: &ReadOptions) -> bool {
    let is_own_word = |name: &&String| is_word(name) && !["a", "b"].contains(&name.to_lowercase().as_str());
    let is_heading = |name: &String| cells.without(0, 0).row(0).texts().any(|text| names::are_alike(text, name));
    options.a.iter().chain(&options.b).filter(is_own_word).any(is_heading)
}

fn starts_with_headings(cells: &Cells, dialect: &Dialect) -> bool {
    dialect.is_headed && cells.rows[0].line == 1
}

/// The one reading, or else the error that names each.
fn only(cells: &Cells, readings: &[Interpretation], options: &ReadOptions) -> Result<Interpretation> {
    match readings {
        [reading] => Ok(*reading),
        _ => Err(advice::doubt(cells, readings, options)),
    }
}

fn arrange(cells: Cells, reading: Interpretation, dialect: &Dialect, options: &ReadOptions) -> Result<Arranged> {
    match reading {
        Grid(top, left) => {
            let mut body = totals::body(&cells, (top, left), dialect, options)?;
            body.has_inputs_across = options.is_channel() && body.patch(&cells).has_inputs_across();
            Ok(Arranged::Grid(cells, body))
        }
        Samples => match margins::samples_across(&cells).filter(|_| !dialect.is_headed) {
            Some(left) => Ok(Arranged::SampleColumns(cells, left)),
            None => arrange_rows(cells, None, dialect, options),
        },
        List(_) if cells.width < 2 => Err(Error::input("a list needs a column of outcomes and one of probabilities")),
        List(column) => arrange_rows(cells, Some(column), dialect, options),
    }
}

/// A list with its weights in some column, or else samples.
fn arrange_rows(mut cells: Cells, weight: Option<usize>, dialect: &Dialect, options: &ReadOptions) -> Result<Arranged> {
    let below = cells.without(1, 0);
    // A word above numbers is a heading, whatever the others look like.
    let heads_numbers = |column: usize| cells.content(0, column).is_word() && !below.column(column).has_words();
    let has_headings = starts_with_headings(&cells, dialect)
        || margins::has_headings(&cells)
        || margins::has_names_and_numbers(&cells)
        || below.height() > 0 && (0..cells.width).any(heads_numbers);
    if weight.is_none() && !dialect.is_array && !dialect.is_headed && margins::may_number_the_columns(&cells) {
        let line = cells.rows[0].line;
        cells.notices.push(format!("line {line} was counted as a sample; if it numbers the columns, remove it"));
    }
    if !starts_with_headings(&cells, dialect) {
        cells.notices.extend(margins::notice_of_first_row(&cells, has_headings));
    }
    let body = cells.without(usize::from(has_headings), 0);
    let weight = weight.map(|column| (cells.first + column, named_list::scale_of(body.column(column).contents())));
    let headings = if has_headings { Some(cells.rows.remove(0)) } else { cells.take_heading_above() };
    let mut header = match headings {
        Some(headings) => Header::new(&headings, weight, FirstRows(&cells.rows), options)?,
        None => Header::unnamed(cells.first..cells.first + cells.width, weight),
    };
    header.notices.splice(..0, cells.notices);
    Ok(Arranged::Rows(header, cells.rows))
}
