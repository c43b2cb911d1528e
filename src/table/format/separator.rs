//! Which mark separates the cells of a text.
//!
//! The first rows are split by each mark that the text holds, and by spaces. The split that looks most like a table
//! wins.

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
    let splits = present.chain([Separator::Space]).map(|separator| (separator, rows(separator))).collect_vec();
    if let Ok((mark @ Separator::Mark(_), _)) = splits.iter().filter(|(_, rows)| is_regular(rows)).exactly_one() {
        return *mark;
    }
    // `max_by_key` takes the last of equal scores, and the first mark should win.
    match splits
        .iter()
        .rev()
        .map(|(separator, rows)| (Score::of(rows, *separator), *separator))
        .max_by_key(|(score, _)| *score)
    {
        Some((Score { has_header: false, regular_rows: 0, rows_ending_in_number: 0, .. }, _)) | None => {
            Separator::Mark(',')
        }
        // Spaces split whatever tabs do, and would win by splitting a title too.
        Some((Score { has_header: false, .. }, Separator::Space))
            if splits[0].0 == TAB && is_split_by_tabs(&splits[0].1) =>
        {
            TAB
        }
        Some((_, separator)) => separator,
    }
}

/// Whether the first row has several words, and every row as many cells. The last row may have been cut short.
fn is_regular(records: &[Record]) -> bool {
    let rows = records.iter().filter(|record| !record.is_comment).collect_vec();
    let [first, _, middle @ .., _] = &rows[..] else { return false };
    let has_headings = first.width() > 2 && first.cells().all(|cell| cell.is_empty() || is_word(cell));
    has_headings && middle.iter().chain([&rows[1]]).all(|row| row.width() == first.width())
}

/// Whether the rows below any titles have one width, and no cell that holds several numbers.
fn is_split_by_tabs(records: &[Record]) -> bool {
    let rows = records.iter().filter(|record| !record.is_comment).skip_while(|row| row.width() == 1).collect_vec();
    let holds_numbers = |cell: &str| is_word(cell) && cell.split_whitespace().all(looks_numeric);
    rows.len() > 1
        && rows.iter().map(|row| row.width()).all_equal()
        && !rows.iter().any(|row| row.cells().any(holds_numbers))
}

/// How much some rows look like a table. An earlier field counts for more than all later ones.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Score {
    /// Whether a row names both encoders and the weights.
    has_header: bool,
    /// The rows that hold only numbers after their first cell.
    numeric_rows: usize,
    /// The rows of the commonest width, if they are at least half of all.
    regular_rows: usize,
    rows_ending_in_number: usize,
}

impl Score {
    fn of(records: &[Record], separator: Separator) -> Self {
        // A word that holds a likelier separator shows that its row was split in the wrong places.
        let likelier = MARKS.into_iter().take_while(|&mark| separator != Separator::Mark(mark)).collect_vec();
        let is_split = |row: &&Record| {
            let holds_a_mark = |cell: &str| cell.contains(&likelier[..]) && is_word(cell) && !cell.contains(['[', '(']);
            row.filled() > 1 && !row.cells().any(holds_a_mark)
        };
        let is_header = |(row, next): (&&Record, &&Record)| {
            let names_an_encoder = |encoder| row.cells().any(|cell| names::encoder_of(cell) == Some(encoder));
            let fits = next.filled().abs_diff(row.filled()) <= 1 || separator != Separator::Space;
            fits && names_an_encoder(0)
                && names_an_encoder(1)
                && row.cells().any(|cell| names::weight_scale(cell).is_some())
        };
        let rows = records.iter().filter(|record| !record.is_comment).collect_vec();
        let split = rows.iter().copied().filter(is_split);
        let commonest = split.clone().map(Record::width).counts().into_values().max().unwrap_or(0);
        Self {
            has_header: rows.iter().tuple_windows().any(is_header),
            numeric_rows: split.filter(|row| !row.cells().skip(1).any(is_word)).count(),
            regular_rows: if 2 * commonest >= rows.len() { commonest } else { 0 },
            rows_ending_in_number: rows
                .iter()
                .filter(|row| row.filled() > 1 && looks_numeric(row.cell(row.filled() - 1)))
                .count(),
        }
    }
}
