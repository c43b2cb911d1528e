//! Labels that hold spaces, in a printout whose columns are aligned.

use std::ops::Range;

use itertools::Itertools;

use crate::table::layout::is_word;
use crate::table::record::Record;

/// The stretches of characters that are not spaces.
fn stretches(is_filled: impl Iterator<Item = bool>) -> Vec<Range<usize>> {
    let mut stretches: Vec<Range<usize>> = Vec::new();
    for at in is_filled.positions(|is_filled| is_filled) {
        match stretches.last_mut() {
            Some(last) if last.end == at => last.end += 1,
            _ => stretches.push(at..at + 1),
        }
    }
    stretches
}

/// Joins the cells of a row that lie in one column of the printout, as `late` and `train` do.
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
    let words_of = |row: &Record| stretches(line(row).chars().map(|c| c != ' '));
    let mut is_filled = vec![false; length];
    table.iter().flat_map(|row| words_of(row)).for_each(|word| is_filled[word].fill(true));

    // Where all labels have a space at one place, only the lack of a heading shows that two columns are one.
    let first = rows.iter().position(is_aligned).unwrap_or(0);
    let header = rows[first.saturating_sub(1)..].iter().take(3).filter(|row| !row.is_comment);
    let header = header.enumerate().filter(|(index, row)| *index <= first.min(1) || row.cells().all(is_word));
    let headings = header.flat_map(|(_, row)| words_of(row)).collect_vec();
    let is_headed =
        |column: &Range<usize>| headings.iter().any(|word| word.start < column.end && column.start < word.end);
    let mut is_doubtful = vec![false; length];
    for (left, right) in stretches(is_filled.iter().copied()).iter().tuple_windows() {
        if left.end + 1 == right.start && (!is_headed(right) || !is_headed(left) && left.start > 0) {
            is_doubtful[left.end] = true;
        }
    }

    for row in rows.iter_mut().filter(|row| is_aligned(row)) {
        let (words, mut cells) = (words_of(row), Vec::<String>::new());
        for (index, cell) in row.cells().enumerate().filter(|_| words.len() == row.width()) {
            let gap = (index > 0 && words[index - 1].end + 1 == words[index].start).then(|| words[index - 1].end);
            let continues = |last: &str| {
                let are_words = [is_word(last), is_word(cell)];
                gap.is_some_and(|gap| {
                    is_filled[gap] && are_words != [false; 2] || is_doubtful[gap] && are_words == [true; 2]
                })
            };
            match cells.last_mut() {
                Some(last) if continues(last) => {
                    *last = format!("{last} {cell}");
                }
                _ => cells.push(cell.to_owned()),
            }
        }
        if !cells.is_empty() {
            *row = Record::new(row.line, cells);
        }
    }
}
