//! Which mark separates the cells of a text.

use itertools::Itertools;

use super::lines::Lines;
use super::text::TextRecords;
use crate::table::layout::is_word;
use crate::table::names;
use crate::table::number::looks_numeric;
use crate::table::record::{Record, Records, Separator};

/// From the mark that is least likely to stand inside a cell to the one that is most likely to.
const MARKS: [char; 6] = ['\t', ';', '；', '|', '，', ','];
const TAB: Separator = Separator::Mark('\t');
const SAMPLE_ROWS: usize = 200;
const SAMPLE_BYTES: usize = 1 << 18;

/// The mark in a first line such as `sep=;`, which Excel obeys.
pub fn declared(line: &str) -> Option<char> {
    let rest = line.trim_start_matches('"').strip_prefix("sep=")?;
    Some(rest.chars().next().unwrap_or('\t'))
}

/// The separator of the text that begins so.
pub fn of(start: &str, is_code_page: bool) -> Separator {
    match declared(start.lines().next().unwrap_or_default()) {
        Some(' ') => return Separator::Space,
        Some(mark) => return Separator::Mark(mark),
        None => {}
    }
    let start = &start[..start.floor_char_boundary(SAMPLE_BYTES)];
    let rows = |separator: Separator| {
        let mut records = TextRecords::new(Lines::of_text(start, is_code_page), separator);
        let (mut rows, mut record, mut count) = (Vec::new(), Record::default(), 0);
        while count < SAMPLE_ROWS && records.read(&mut record).unwrap_or(false) {
            count += usize::from(!record.is_comment);
            rows.push(record.clone());
        }
        rows
    };
    let present = MARKS.into_iter().filter(|&mark| start.contains(mark)).map(Separator::Mark);
    let scored = present.chain([Separator::Space]).map(|separator| (score(&rows(separator), separator), separator));
    let scored = scored.collect_vec();
    // Of equal scores, the last wins.
    match scored.iter().copied().rev().max_by_key(|(score, _)| *score) {
        Some(((false, _, 0, 0), _)) | None => Separator::Mark(','),
        // Spaces split whatever tabs do, and would win by splitting a title too.
        Some(((false, ..), Separator::Space)) if scored[0].1 == TAB && is_split_by_tabs(&rows(TAB)) => TAB,
        Some((_, separator)) => separator,
    }
}

/// Whether the rows below any titles have one width, and no cell that holds several numbers.
fn is_split_by_tabs(records: &[Record]) -> bool {
    let rows = records.iter().filter(|record| !record.is_comment).skip_while(|row| row.width() == 1).collect_vec();
    let holds_numbers = |cell: &str| is_word(cell) && cell.split_whitespace().all(looks_numeric);
    rows.len() > 1
        && rows.iter().map(|row| row.width()).all_equal()
        && !rows.iter().any(|row| row.cells().any(holds_numbers))
}

/// Whether there is a header of a list; then how many rows are numbers, have the usual width, and end in a number.
fn score(records: &[Record], separator: Separator) -> (bool, usize, usize, usize) {
    let stronger = MARKS.into_iter().take_while(|&mark| separator != Separator::Mark(mark)).collect_vec();
    let is_split = |row: &&Record| {
        let holds_a_mark = |cell: &str| cell.contains(&stronger[..]) && is_word(cell) && !cell.contains(['[', '(']);
        row.filled() > 1 && !row.cells().any(holds_a_mark)
    };
    let rows = records.iter().filter(|record| !record.is_comment).collect_vec();
    let is_header = |(row, next): (&&Record, &&Record)| {
        let names_an_encoder = |encoder| row.cells().any(|cell| names::encoder_of(cell) == Some(encoder));
        let fits = next.filled().abs_diff(row.filled()) <= 1 || separator != Separator::Space;
        fits && names_an_encoder(0)
            && names_an_encoder(1)
            && row.cells().any(|cell| names::weight_scale(cell).is_some())
    };
    let split = rows.iter().copied().filter(is_split);
    (
        rows.iter().tuple_windows().any(is_header),
        split.clone().filter(|row| !row.cells().skip(1).any(is_word)).count(),
        split.map(Record::width).counts().into_values().max().filter(|&count| 2 * count >= rows.len()).unwrap_or(0),
        rows.iter().filter(|row| row.filled() > 1 && looks_numeric(row.cell(row.filled() - 1))).count(),
    )
}
