//! The one decision on what the rows and columns of a table are.
//!
//! [`decide`] takes the rows of a file and returns a [`Layout`], or a refusal that names the options that would work.
//! `cells` cuts the table out of the file, `evidence` describes its columns, and `readings` lists the readings that
//! pass the hard tests. The first of these tiers that singles out a reading wins:
//!
//! 1. An option.
//! 2. A declaration: a heading such as `p` or `count` (`declaration`), or a corner such as `x\y`.
//! 3. Probabilities that sum to 1.
//! 4. Being the only admissible reading.
//! 5. A rule in the closed table of `guesses`.
//!
//! `header` then gives each column of a list or of samples its part, and `grid_totals` and `list_totals` set apart the
//! lines that only sum up the others.

mod cells;
mod declaration;
mod evidence;
mod grid_totals;
mod guesses;
mod header;
mod list_totals;
mod range;
mod readings;
mod reshape;

use itertools::Itertools;

use super::record::{Dialect, Record, Records, Separator};
use super::{Headings, ReadOptions, TableLayout, channel, limits};
use crate::base::error::{Error, Result};
use crate::base::option::option;
pub use cells::{Cells, is_blank, is_word};
use evidence::{Evidence, FirstRow, LONG, MIN_SAMPLES};
pub use grid_totals::GridBody;
pub use header::{Header, WeightColumn};
use readings::Reading::{Grid, List, Samples};
pub use readings::samples_advice;
use readings::{Candidates, Fit, Labels, Reading};

/// The rows that decide the layout of a list or of samples, whose other rows are then read as a stream.
const PREAMBLE_ROWS: usize = 1000;
const PREAMBLE_BYTES: u64 = 64 << 20;

/// A table whose layout is known.
pub enum Layout {
    /// A list or samples, with the rows below the header that were taken from the stream already.
    Rows(Header, Vec<Record>),
    /// Samples with a row for each variable, whose name may stand in the first column.
    SamplesAcross {
        cells: Cells,
        has_names: bool,
    },
    Grid(Cells, GridBody),
}

/// Reads as many rows as it takes to know the layout: all, for a grid.
pub fn decide(records: &mut dyn Records, dialect: &Dialect, options: &ReadOptions) -> Result<Layout> {
    options.check()?;
    let mut rows = Vec::new();
    let is_complete = read_more(records, &mut rows, PREAMBLE_ROWS, PREAMBLE_BYTES, options)?;
    let may_have_headings = options.headings != Some(Headings::No);
    let mut notice = None;
    if is_complete && may_have_headings && options.layout != Some(TableLayout::Samples) {
        notice = reshape::simplify(&mut rows);
    }
    let may_be_a_list = matches!(options.layout, None | Some(TableLayout::List | TableLayout::Channel));
    if may_be_a_list
        && may_have_headings
        && let Some((mut header, header_row)) = declaration::find(&rows, dialect, options)?
    {
        header.notices.extend(notice);
        rows.drain(..=header_row);
        return Ok(Layout::Rows(header, rows));
    }
    if !is_complete {
        let preamble = Cells::new(rows.clone(), dialect.separator, options)?;
        if let Some(reading) = choose_from_preamble(&Evidence::new(&preamble, dialect, options))? {
            return arrange(preamble, reading, dialect, options);
        }
        if !read_more(records, &mut rows, limits::ROWS + 1, limits::HELD_BYTES, options)? {
            let error = Error::too_large("the table is too large for a grid, and has no header that names its weights");
            return Err(error.help(format!("give {} or {}", option("layout list"), option("layout samples"))));
        }
    }
    let cells = Cells::new(rows, dialect.separator, options)?;
    let evidence = Evidence::new(&cells, dialect, options);
    let reading = match reading_by_option(&evidence)? {
        Some(reading) => reading,
        None => choose(&Candidates::new(&evidence))?,
    };
    arrange(cells, reading, dialect, options)
}

/// Appends rows until there are so many more rows or bytes, but at least four rows. True if the file ended first.
fn read_more(
    records: &mut dyn Records,
    rows: &mut Vec<Record>,
    max_rows: usize,
    max_bytes: u64,
    options: &ReadOptions,
) -> Result<bool> {
    let (mut record, mut bytes, mut count) = (Record::default(), 0, 0);
    while count < max_rows && bytes < max_bytes || count < 4 && bytes < limits::HELD_BYTES {
        options.run.checkpoint()?;
        if !records.read(&mut record)? {
            return Ok(true);
        }
        bytes += record.bytes() as u64;
        count += usize::from(record.is_data());
        rows.push(record.clone());
    }
    Ok(false)
}

fn reading_by_option(evidence: &Evidence) -> Result<Option<Reading>> {
    let width = evidence.cells.width;
    if let Some(name) = &evidence.options.weight {
        return match name.parse::<usize>() {
            Ok(number) if (1..=width).contains(&number) => Ok(Some(List(number - 1))),
            _ => Err(Error::unknown("column", name, evidence.cells.all().row(0).texts().filter(|text| is_word(text)))
                .or_else(&format!("or give a number from 1 to {width}"))),
        };
    }
    Ok(match evidence.options.layout {
        Some(TableLayout::List) => Some(List(evidence.probability_column().map_or(width - 1, |column| column.index))),
        Some(TableLayout::Samples) => Some(Samples),
        Some(TableLayout::Grid) => Some(Grid(Labels::None)),
        Some(TableLayout::LabelledGrid) => Some(Grid(Labels::Both)),
        Some(TableLayout::RowLabels) => Some(Grid(Labels::Rows)),
        Some(TableLayout::ColumnLabels) => Some(Grid(Labels::Columns)),
        Some(TableLayout::Channel) | None => None,
    })
}

/// The reading of a long file, if its first rows show a list or samples. `None` if only the whole file can tell.
fn choose_from_preamble(evidence: &Evidence) -> Result<Option<Reading>> {
    if let Some(reading) = reading_by_option(evidence)? {
        return Ok(if matches!(reading, Grid(_)) { None } else { Some(reading) });
    }
    // Without headings, a first column of distinct values may label the rows of a grid.
    let has_outcomes = evidence.body.width() > 2 && (evidence.has_headings() || !evidence.columns[0].is_distinct());
    if let Some(column) = evidence.probability_column()
        && has_outcomes
        && column.sum <= 1.001
    {
        return Ok(Some(List(column.index)));
    }
    let (candidates, last) = (Candidates::new(evidence), evidence.last_column());
    let may_end_a_grid = candidates.has_readable_grid() && !evidence.body.is_like_samples();
    let needs_its_sum = last.holds_probabilities() && (last.sum <= 1.001 || may_end_a_grid);
    if needs_its_sum || evidence.options.is_channel() || candidates.are_all_grids() {
        return Ok(None);
    }
    choose(&candidates).map(|reading| if matches!(reading, Grid(_)) { None } else { Some(reading) })
}

/// The tiers below the options and the declarations.
fn choose(candidates: &Candidates) -> Result<Reading> {
    let evidence = candidates.evidence;
    let options = evidence.options;
    if options.is_channel() {
        let lists = Vec::from_iter(evidence.probability_column().map(|column| List(column.index)));
        let grids = candidates.readable_grids().collect();
        let found = [candidates.channels(), lists, grids].into_iter().find(|readings| !readings.is_empty());
        return candidates.single(&found.unwrap_or_default());
    }
    let laws = candidates.joint_laws();
    if laws == [Grid(Labels::Columns)] && evidence.cells.all().each_row_sums_to_one() {
        // The first row of a channel may happen to read 0, 1.
        let labelled = format!("or give {} if the first row labels the columns", option("layout column-labels"));
        return Err(channel::refusal("each row").or_else(&labelled));
    } else if !laws.is_empty() {
        return candidates.single(&laws);
    }
    if let Some(lines) = candidates.lines_of_a_channel() {
        return if options.normalize {
            candidates.single(&candidates.channels())
        } else {
            Err(channel::refusal(lines))
        };
    }
    if candidates.leave_only_samples() {
        return Ok(Samples);
    }
    if let Some((guess, reading)) = guesses::first(candidates) {
        options.run.note_method(format!("the layout was guessed from {}", guess.name));
        return Ok(reading);
    }
    refuse_or_expose_fault(candidates)
}

/// With no tier left, asks the user. But if only one grid or list is left, it is read, so that any error points at the
/// cell or the sum that is wrong. That error names samples too.
fn refuse_or_expose_fault(candidates: &Candidates) -> Result<Reading> {
    let normalizes = candidates.evidence.options.normalize;
    let mut rivals = candidates.those(|fit| matches!(fit, Fit::Sound | Fit::Unscaled)).collect_vec();
    let samples_give_way = match rivals.iter().filter(|&&reading| reading != Samples).collect_vec()[..] {
        [] => candidates.those(|fit| fit == Fit::Faulty).next().is_some(),
        [&list @ List(_)] if candidates.fit(list) == Some(Fit::Unscaled) => true,
        _ => normalizes,
    };
    if samples_give_way {
        rivals.retain(|&reading| reading != Samples);
    }
    // Samples and counts have no sum that could expose a misreading, so they are never read just for lack of a rival.
    let is_unchecked = |&reading: &Reading| !matches!(reading, Grid(_)) && candidates.fit(reading) == Some(Fit::Sound);
    if rivals.len() > 1 || rivals.iter().any(is_unchecked) && !normalizes {
        rivals.extend(candidates.those(|fit| fit == Fit::Unlikely));
        // Under headings, a grid is the least likely.
        rivals.sort_by_key(|reading| candidates.evidence.has_headings() && matches!(reading, Grid(_)));
        return Err(candidates.refusal(&rivals));
    }
    candidates.single(&rivals)
}

/// Prepares the cells for the reader of the chosen layout.
fn arrange(mut cells: Cells, reading: Reading, dialect: &Dialect, options: &ReadOptions) -> Result<Layout> {
    let first_row = FirstRow::of(&cells, dialect, options);
    let is_asked_for = options.weight.is_some() || options.layout.is_some_and(|layout| layout != TableLayout::Channel);
    match reading {
        Grid(labels) => {
            let mut body = grid_totals::body(&cells, labels, dialect, options)?;
            body.has_inputs_across = options.is_channel() && body.range(&cells).has_inputs_across();
            if !is_asked_for {
                let is_long = cells.rows.len() >= MIN_SAMPLES;
                body.is_guessed = !cells.has_axes_in_corner();
                body.may_be_samples = body.is_guessed && (first_row != FirstRow::Data || is_long);
                let has_headings = body.is_guessed && first_row == FirstRow::Headings;
                cells.notices.extend(readings::notice_of_grid(&cells, labels, has_headings));
            }
            Ok(Layout::Grid(cells, body))
        }
        Samples if !dialect.is_headed && cells.has_samples_across(first_row) => {
            let is_a_name = |row: usize| {
                cells.kind(row, 0).is_word() && !cells.without(0, 1).row(row).texts().contains(&cells.at(row, 0))
            };
            Ok(Layout::SamplesAcross { has_names: (0..cells.rows.len()).all(is_a_name), cells })
        }
        Samples => header::arrange_rows(cells, first_row, None, dialect, options),
        List(_) if cells.width < 2 => Err(Error::input("a list needs a column of outcomes and one of probabilities")),
        List(column) => header::arrange_rows(cells, first_row, Some(column), dialect, options),
    }
}

/// Fails if the first entries of an array with one dimension may be samples, and not only weights.
pub fn refuse_vector_of_samples(entries: impl Iterator<Item = String>, options: &ReadOptions) -> Result<()> {
    let rows = entries.take(PREAMBLE_ROWS).zip(1..).map(|(entry, line)| Record::new(line, [entry]));
    let cells = Cells::new(rows.collect(), Separator::Cells, options)?;
    let are_probabilities = cells.all().has_fractions() && cells.all().sum() <= evidence::MAX_ROUNDED_SUM;
    if are_probabilities || !cells.all().may_be_samples() {
        return Ok(());
    }
    let dialect = Dialect { is_array: true, ..Dialect::default() };
    Err(Candidates::new(&Evidence::new(&cells, &dialect, options)).refusal(&[Samples, Grid(Labels::None)]))
}

/// Whether rows are so many, and have so few `distinct` ones, that they can hardly be counts.
pub fn are_surely_samples(rows: usize, distinct: usize) -> bool {
    rows >= LONG && distinct * 4 <= rows
}
