//! The lines above a table that are no part of it.

use itertools::Itertools;

use super::cells::is_word;
use super::patch::FEWEST_SAMPLES;
use crate::table::number::looks_numeric;
use crate::table::record::{Record, Separator};

/// How many of the first rows are titles.
pub fn count(rows: &[Record], separator: Separator) -> usize {
    let width = rows.last().map_or(0, Record::width);
    let mut titles = rows.iter().tuple_windows().take_while(|(row, next)| is_title(row, next, width)).count();
    if width == 1 && rows.iter().all(|row| row.filled() == 1) && titles > 2 {
        // A single column of words is no heap of titles.
        return 0;
    } else if width == 1 {
        // A word that comes again is a sample.
        let recurs = |title: usize| rows[title + 1..].iter().any(|row| row.cells().eq(rows[title].cells()));
        titles = (0..titles).find(|&title| recurs(title)).unwrap_or(titles);
    }
    titles + usize::from(separator == Separator::Space && is_title_in_words(&rows[titles..]))
}

/// Whether a row of words is too short, too long or too much like prose to head a table of this width.
fn is_title(row: &Record, next: &Record, width: usize) -> bool {
    let filled = row.cells().filter(|cell| !cell.is_empty()).collect_vec();
    let words = filled.iter().filter(|cell| is_word(cell)).count();
    // In Shift JIS, a backslash may be the second half of a letter.
    let has_corner = next.cell(0).contains('\\') && (next.cell(0).is_ascii() || row.filled() != width);
    let heads_a_grid = has_corner || next.cell(0).is_empty() && words > 1 && row.filled() != width;
    let is_prose = words == filled.len()
        && filled.iter().any(|cell| cell.contains(' '))
        && (row.width() != width || filled.len() + 1 < width);
    // pandas heads a series `,x`.
    let heads_a_series = width == 2 && row.width() == 2 && row.cell(0).is_empty() && !next.cell(0).is_empty();
    filled.first().is_some_and(|cell| is_word(cell))
        && !heads_a_series
        && (filled.len() == 1 || heads_a_grid || is_prose || !(width - 1..=width).contains(&row.width()))
}

/// Where spaces separate cells, a title may have as many words as the table has columns. Then the next row shows it.
fn is_title_in_words(rows: &[Record]) -> bool {
    let [row, next, .., last] = rows else { return false };
    let heads_numbers =
        next.cells().next_back().is_some_and(is_word) && last.cells().next_back().is_some_and(looks_numeric);
    let recurs_in = |record: &Record, others: &[Record], column: usize| {
        others.iter().any(|other| other.cell(column) == record.cell(column))
    };
    let heads_samples = (0..last.width())
        .all(|column| !recurs_in(next, &rows[2..], column) && recurs_in(last, &rows[2..rows.len() - 1], column));
    let is_above_a_header =
        next.cells().all(is_word) && (heads_numbers || heads_samples && rows.len() > FEWEST_SAMPLES);
    let heads_no_row_names = row.width() + 1 == last.width() && !rows[1..].iter().map(|row| row.cell(0)).all_unique();
    let has_colon = row.cells().any(|cell| cell.len() > 1 && cell.ends_with(':'));
    is_word(row.cell(0))
        && (has_colon && !next.cell(0).ends_with(':')
            || row.cells().all(is_word) && (is_above_a_header || heads_no_row_names))
}
