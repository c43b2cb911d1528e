//! Labels that hold spaces, in a printout whose columns are aligned.
//!
//! Splitting at spaces makes two cells of `late train`. But a program pads its columns, so a real boundary is a space in
//! every row. A single space lies inside a label if another row has a character at that position, or if there is no
//! heading on one side of it.

use std::ops::Range;

use itertools::Itertools;

use crate::table::layout::is_word;
use crate::table::record::Record;

/// The intervals of positions that are filled.
fn filled_intervals(is_filled: impl Iterator<Item = bool>) -> Vec<Range<usize>> {
    let mut intervals: Vec<Range<usize>> = Vec::new();
    for position in is_filled.positions(|is_filled| is_filled) {
        match intervals.last_mut() {
            Some(last) if last.end == position => last.end += 1,
            _ => intervals.push(position..position + 1),
        }
    }
    intervals
}

/// Joins the cells of a row that lie in one column of the printout. `lines` are the lines of the whole text.
pub fn join_words(rows: &mut [Record], lines: &[&str]) {
    let line = |row: &Record| lines[row.line - 1];
    let Some(length) = rows.iter().rfind(|row| !row.is_comment).map(|last| line(last).chars().count()) else { return };
    // Programs pad all rows of a table to one length. Only the names of an index may fall short.
    let is_aligned =
        |row: &Record| !row.is_comment && line(row).chars().count() == length && !line(row).contains(['"', '\t']);
    let table = rows.iter().filter(|row| is_aligned(row)).collect_vec();
    let is_padded = table.iter().any(|row| line(row).contains("  "));
    let others = rows.iter().filter(|row| !row.is_comment).count() - table.len();
    let is_rectangle = others == 0 && table.iter().map(|row| row.width()).all_equal();
    if table.len() < 2 || others > 3 || !is_padded || is_rectangle {
        return;
    }
    let words_of = |row: &Record| filled_intervals(line(row).chars().map(|c| c != ' '));
    let mut is_filled = vec![false; length];
    table.iter().flat_map(|row| words_of(row)).for_each(|word| is_filled[word].fill(true));

    // The header is the first aligned row and the one above it, and perhaps a row of words below.
    let first = rows.iter().position(is_aligned).unwrap_or(0);
    let header = rows[first.saturating_sub(1)..].iter().take(3).filter(|row| !row.is_comment);
    let header = header.enumerate().filter(|(index, row)| *index <= first.min(1) || row.cells().all(is_word));
    let headings = header.flat_map(|(_, row)| words_of(row)).collect_vec();
    let is_headed =
        |column: &Range<usize>| headings.iter().any(|word| word.start < column.end && column.start < word.end);
    let mut lacks_a_heading = vec![false; length];
    for (left, right) in filled_intervals(is_filled.iter().copied()).iter().tuple_windows() {
        if left.end + 1 == right.start && (!is_headed(right) || !is_headed(left) && left.start > 0) {
            lacks_a_heading[left.end] = true;
        }
    }

    // Two numbers are never one label, and the weaker sign of a missing heading joins only words.
    let is_inside_a_label = |space: usize, before: &str, after: &str| {
        is_filled[space] && (is_word(before) || is_word(after))
            || lacks_a_heading[space] && is_word(before) && is_word(after)
    };
    for row in rows.iter_mut().filter(|row| is_aligned(row)) {
        let (words, mut cells) = (words_of(row), Vec::<String>::new());
        if words.len() != row.width() {
            continue;
        }
        for (index, cell) in row.cells().enumerate() {
            if let Some(last) = cells.last_mut()
                && words[index - 1].end + 1 == words[index].start
                && is_inside_a_label(words[index - 1].end, last, cell)
            {
                *last = format!("{last} {cell}");
            } else {
                cells.push(cell.to_owned());
            }
        }
        *row = Record::new(row.line, cells);
    }
}
