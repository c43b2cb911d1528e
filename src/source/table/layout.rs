//! The one place that decides what the rows and columns of a table are.
//!
//! An option decides first, then a header that names its weights (`named_list`), then a sum of 1, and last the way in
//! which rows repeat (`candidates`). Where two readings remain, the table is refused, and the error names each.

mod candidates;
mod cells;
mod header;
mod named_list;
mod patch;
mod totals;

use itertools::Itertools;

use super::record::{Dialect, Record, Records, Separator};
use super::{ReadOptions, TableLayout, channel, limits, names};
use crate::error::{Error, Result, shorten};
use crate::option::option;
use candidates::Interpretation::{self, Grid, List, Samples};
pub use cells::{Cells, is_blank, is_word};
use header::FirstRows;
pub use header::Header;
pub use totals::GridBody;

/// The rows that are looked at before a list or samples are read as a stream, and the most memory that they take.
const PREAMBLE_ROWS: usize = 1000;
const PREAMBLE_BYTES: u64 = 64 << 20;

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
            cells.notices.extend(notice_of_guess(&cells, reading, dialect));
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
    if are_shares || !candidates::may_be_samples(&column) {
        return Ok(());
    }
    only(&cells, &[Samples, Grid(0, 0)], &ReadOptions::default()).map(drop)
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
        TableLayout::List => Some(List(candidates::columns_of_probabilities(cells).pop().unwrap_or(cells.width - 1))),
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
    let shares = candidates::columns_of_probabilities(start).pop();
    let table = candidates::variables(start);
    if let Some(column) = shares.filter(|&column| table.width() > 2 && table.column(column).sum() <= 1.001)
        && (candidates::has_headings(start) || !table.column(table.columns.start).is_distinct())
    {
        return Ok(Some(List(column)));
    }
    let last = start.without(1, 1).column(start.width - 1);
    if last.has_fractions() && last.largest() <= 1.0 && (last.sum() <= 1.001 || !table.is_like_samples())
        || options.is_channel()
    {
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
    let all_grids = candidates::grids(cells, dialect.is_array);
    let grids = all_grids
        .iter()
        .copied()
        .filter(|&grid| !dialect.are_columns && candidates::is_readable(cells, grid))
        .collect_vec();
    let body = |grid: &Interpretation| match *grid {
        Grid(top, left) => totals::body(cells, (top, left), dialect, options).ok().map(|body| body.patch(cells)),
        _ => None,
    };
    let grids_where = |test: fn(&patch::Patch) -> bool| {
        grids.iter().copied().filter(|grid| body(grid).is_some_and(|body| test(&body))).collect_vec()
    };
    let by_rows = grids_where(|body| body.each_row_sums_to_one());
    let by_columns = grids_where(|body| body.transposed().each_row_sums_to_one());
    let shares = candidates::columns_of_probabilities(cells);
    if options.is_channel() {
        let lists = shares.into_iter().map(List).collect_vec();
        let choices = [by_rows, by_columns, lists, grids, all_grids];
        return Ok(choices.into_iter().find(|readings| !readings.is_empty()).unwrap_or_default());
    }

    let mut pmfs = grids_where(|body| body.is_pmf());
    let table = candidates::variables(cells);
    // One variable beside its probabilities is the same source as a grid of one column.
    if table.width() > 2
        || pmfs.is_empty()
        || candidates::has_headings(cells) && pmfs == [Grid(1, 1)] && table.columns.start == 0
    {
        let lists =
            shares.iter().filter(|&&column| table.column(column).is_pmf()).map(|&column| List(column)).collect_vec();
        pmfs = if table.width() == 2 && !lists.is_empty() { lists } else { [pmfs, lists].concat() };
    }
    if !pmfs.is_empty() {
        return Ok(pmfs);
    }
    for (channels, lines) in [(by_rows, "each row"), (by_columns, "each column")] {
        let channels = channels
            .into_iter()
            .filter(|grid| body(grid).is_some_and(|body| body.has_fractions() && body.width() > 1))
            .collect_vec();
        match (channels.is_empty(), options.normalize) {
            (true, _) => {}
            (false, true) => return Ok(channels),
            (false, false) => return Err(channel::refusal(lines)),
        }
    }

    let mut readings = candidates::without_a_sum(cells, grids, dialect.is_array);
    if readings != [Samples] {
        readings.extend(shares.into_iter().map(List).filter(|_| table.width() > 2));
    }
    if options.normalize && readings.len() > 1 {
        readings.retain(|reading| *reading != Samples);
    }
    // Where nothing can be read, reading the likeliest grid points at the cell that is wrong.
    Ok(if readings.is_empty() {
        all_grids[all_grids.len() - 1..].to_vec()
    } else {
        readings.into_iter().unique().collect()
    })
}

/// The option that asks for a reading, and when that is the right one.
fn option_and_meaning(cells: &Cells, reading: Interpretation) -> (String, String) {
    let layout = |name: &str, meaning: &str| (option(format!("layout {name}")), meaning.to_owned());
    match reading {
        Grid(0, 0) => layout("grid", "every cell is a count or a probability"),
        Grid(0, _) => layout("row-labels", "the first column labels the rows of a grid"),
        Grid(_, 0) => layout("column-labels", "the first row labels the columns of a grid"),
        Grid(..) => layout("labelled-grid", "the first row and the first column label a grid"),
        Samples if lies_across(cells).is_some() => layout("samples", "each column is one observation"),
        Samples => layout("samples", "each row is one observation"),
        List(column) if candidates::has_headings(cells) && names::is_identifier(cells.at(0, column)) => {
            let name = shorten(cells.at(0, column));
            (option(format!("weight {name}")), format!("`{name}` holds counts or probabilities"))
        }
        List(_) => layout("list", "each row is an outcome and its count or probability"),
    }
}

/// The one reading, or else the error that names each. Samples that nothing speaks for are also asked about.
fn only(cells: &Cells, readings: &[Interpretation], options: &ReadOptions) -> Result<Interpretation> {
    if let [reading] = readings {
        return Ok(*reading);
    }
    let advice = |&reading: &Interpretation| {
        let (flag, meaning) = option_and_meaning(cells, reading);
        let needs_scaling = match reading {
            Grid(top, left) => {
                let body = cells.without(top, left);
                body.has_fractions() && !body.is_pmf() && !options.normalize && !options.is_channel()
            }
            _ => false,
        };
        if needs_scaling {
            format!("{flag} {} if {meaning}, and their sum need not be 1", option("normalize"))
        } else {
            format!("{flag} if {meaning}")
        }
    };
    Err(Error::input("no heading names a column of probabilities, and the table can be read in more than one way")
        .help(format!("give {}", readings.iter().map(advice).join("; or "))))
}

fn notice_of_guess(cells: &Cells, reading: Interpretation, dialect: &Dialect) -> Option<String> {
    let has_words = |line: patch::Patch| line.has_words();
    let is_evident = match reading {
        Grid(0, 0) | Samples => true,
        Grid(..) => {
            candidates::grids(cells, dialect.is_array).len() == 1
                && (!cells.content(0, 0).is_word()
                    || has_words(cells.without(0, 1).row(0))
                    || cells.at(0, 0).contains(['\\', '/', '|', '('])
                    || names::encoder_of(cells.at(0, 0)).is_some())
        }
        List(_) => false,
    };
    let (flag, _) = option_and_meaning(cells, reading);
    (!is_evident).then(|| format!("the table has no header such as a,b,p, and was read as {flag} reads it"))
}

/// If samples lie in a few long rows, and not in columns: the number of columns that name the rows.
fn lies_across(cells: &Cells) -> Option<usize> {
    let (height, all) = (cells.rows.len(), cells.without(0, 0));
    let is_long = height <= 2 && cells.width > 3 || cells.width >= 8 * height;
    let is_name = |row: usize| {
        cells.content(row, 0).is_word() && !cells.without(0, 1).row(row).texts().contains(&cells.at(row, 0))
    };
    (is_long && !(candidates::has_headings(cells) && all.row(0).is_distinct()))
        .then(|| usize::from((0..height).all(is_name)))
}

fn arrange(mut cells: Cells, reading: Interpretation, dialect: &Dialect, options: &ReadOptions) -> Result<Arranged> {
    let weight = match reading {
        Grid(top, left) => {
            let mut body = totals::body(&cells, (top, left), dialect, options)?;
            let weights = body.patch(&cells);
            body.has_inputs_across =
                options.is_channel() && !weights.each_row_sums_to_one() && weights.transposed().each_row_sums_to_one();
            return Ok(Arranged::Grid(cells, body));
        }
        Samples => match lies_across(&cells) {
            Some(left) => return Ok(Arranged::SampleColumns(cells, left)),
            None => None,
        },
        List(_) if cells.width < 2 => {
            return Err(Error::input("a list needs a column of outcomes and one of probabilities"));
        }
        List(column) => Some(column),
    };
    // A weight is a number, so a word in its place is a heading, whatever the others look like.
    let has_headings = candidates::has_headings(&cells)
        || weight.is_some_and(|column| {
            cells.content(0, column).is_word() && !cells.without(1, 0).column(column).has_words()
        });
    let top = usize::from(has_headings);
    let weight = weight
        .map(|column| (cells.first + column, named_list::scale_of(cells.without(top, 0).column(column).contents())));
    let lone_heading = cells
        .caption
        .take()
        .filter(|_| cells.width == 1)
        .map(|name| Record::new(0, std::iter::repeat_n("", cells.first).chain([name.as_str()])));
    let headings = if has_headings { Some(cells.rows.remove(0)) } else { cells.comment.take().or(lone_heading) };
    let mut header = match headings {
        Some(headings) => Header::new(&headings, weight, FirstRows(&cells.rows), options)?,
        None => Header::unnamed(cells.first..cells.first + cells.width, weight),
    };
    header.notices.splice(..0, cells.notices);
    Ok(Arranged::Rows(header, cells.rows))
}
