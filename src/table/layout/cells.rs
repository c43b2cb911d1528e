//! The rectangle of cells that is left of a file once its titles, comments and empty margins are cut off.

use itertools::Itertools;
use num_traits::ToPrimitive;

use super::evidence::MIN_SAMPLES;
use crate::base::error::{Error, Result};
use crate::exact::Written;
use crate::table::number::{self, MarkEvidence, looks_numeric};
use crate::table::record::{Place, Record, Separator};
use crate::table::{DecimalMark, ReadOptions, formula, limits, names};

/// What a cell holds, approximately. It is evidence for a layout, and never enters a result.
#[derive(Clone, Copy, PartialEq)]
pub enum CellKind {
    Blank,
    Word,
    Whole(f64),
    /// Any other number. `half_unit` is half a unit in its last place, or 0 if it cannot have been rounded.
    Fraction {
        value: f64,
        half_unit: f32,
    },
}

impl CellKind {
    /// `decimal` is the decimal mark, if the user gave it.
    pub fn of(cell: &str, decimal: Option<DecimalMark>) -> Self {
        let number = match number::parse(cell) {
            _ if is_blank(cell) => return Self::Blank,
            Ok(Some(number)) => number,
            Ok(None) => return Self::Word,
            // Reading the cell will say what is wrong with it.
            Err(_) => return Self::Fraction { value: 0.0, half_unit: 0.0 },
        };
        let Written { digits, exponent, divisor } = &number.written;
        let unit = 10f64.powi(exponent - if number.is_percent { 2 } else { 0 });
        let value = match digits.to_f64() {
            Some(float) if divisor.is_none() && exponent.abs() < 200 && digits.bits() < 200 => float * unit,
            _ => number.written.value().to_f64().unwrap_or(f64::MAX) / if number.is_percent { 100.0 } else { 1.0 },
        };
        let groups_thousands = matches!(number.evidence, MarkEvidence::Ambiguous(mark)
            if mark == DecimalMark::Comma || decimal == Some(DecimalMark::Comma));
        let may_be_whole = !number.is_percent && (value - value.round()).abs() <= 1e-9 * value.abs();
        if may_be_whole && (*exponent == 0 && divisor.is_none() || number.written.value().is_integer()) {
            Self::Whole(value.round())
        } else if groups_thousands && !number.is_percent {
            Self::Whole((value * 1000.0).round())
        } else {
            Self::Fraction { value, half_unit: if divisor.is_none() && unit < 1.0 { unit as f32 / 2.0 } else { 0.0 } }
        }
    }

    /// The number, or 0 for a word or a blank.
    pub fn value(self) -> f64 {
        if let Self::Whole(value) | Self::Fraction { value, .. } = self { value } else { 0.0 }
    }

    pub fn is_word(self) -> bool {
        self == Self::Word
    }

    pub fn is_whole(self) -> bool {
        matches!(self, Self::Whole(_))
    }

    pub fn is_fraction(self) -> bool {
        matches!(self, Self::Fraction { .. })
    }
}

/// Textbooks leave an impossible outcome empty, or put a dash.
pub fn is_blank(cell: &str) -> bool {
    ["", "-", "–", "—", "\u{a0}"].contains(&cell)
}

pub fn is_word(cell: &str) -> bool {
    !is_blank(cell) && !looks_numeric(cell)
}

/// The rows of a table, cut to one width.
#[derive(Default)]
pub struct Cells {
    pub rows: Vec<Record>,
    /// The cell of each row at which the table starts.
    pub first: usize,
    pub width: usize,
    /// A name alone on the line above, where R prints the variable of the columns.
    pub caption: Option<String>,
    /// A name alone in a column at the left, where a textbook puts the variable of the rows.
    pub side_caption: Option<String>,
    /// The comment just above, if it has a word for each column, as `numpy.savetxt` writes a header.
    pub heading_comment: Option<Record>,
    /// The comments that look like rows of the table, and the rows that are all empty.
    pub skipped: Vec<Record>,
    /// Whether a title of several cells was left out, which may have been a header that does not fit its rows.
    pub has_long_title: bool,
    pub notices: Vec<String>,
    kinds: Vec<CellKind>,
}

impl Cells {
    /// Finds the table among the rows of a file.
    pub fn new(records: Vec<Record>, separator: Separator, options: &ReadOptions) -> Result<Self> {
        let (mut rows, mut skipped): (Vec<_>, Vec<_>) = records.into_iter().partition(Record::is_data);
        let Some(last_width) = rows.last().map(Record::width) else {
            return Err(Error::input("the file holds no table")
                .help("give a header such as a,b,p and a row for each outcome, or a grid"));
        };
        // Above a single column, a title looks like a heading or a sample, and the option says which it is.
        let titles = if last_width == 1 && options.headings.is_some() { 0 } else { count_titles(&rows, separator) };
        let titles = rows.drain(..titles).collect_vec();
        // R and pandas print no corner above the row labels.
        let is_one_longer = |row: &Record| row.width() == rows[0].width() + 1 && row.filled() == row.width();
        if rows.len() > 1 && rows[1..].iter().all(is_one_longer) && rows[1..].iter().map(|row| row.cell(0)).all_unique()
        {
            rows[0].indent(1);
        }
        let end = rows.iter().map(Record::filled).max().unwrap_or(0);
        if separator != Separator::Cells
            && let Some(short) = rows.iter().find(|row| row.width() < end)
        {
            let message = format!("this row ends after cell {}, but others have {end}", short.width());
            let error = short.place(short.width()).error(message);
            return Err(error.help("a grid needs every cell, and a list needs a header such as a,b,p"));
        }
        let mut first = (0..end).find(|&column| rows.iter().any(|row| !row.cell(column).is_empty())).unwrap_or(0);
        let has_empty_corner = rows[0].cell(first).is_empty() || rows[0].cell(first + 1).is_empty();
        let may_have_side_caption = has_empty_corner && end > first + 3 && rows.len() > 2;
        let side_caption = if may_have_side_caption { lone_name(rows.iter().map(|row| row.cell(first))) } else { None };
        first += usize::from(side_caption.is_some());
        limits::check_size(rows.len().saturating_mul(end - first), 2)?;

        let top = rows[0].line;
        let above = skipped.iter().rfind(|comment| comment.is_comment && comment.line < top);
        let heading_comment =
            above.filter(|above| above.filled() == end && above.cells().take(end).all(is_word)).cloned();
        skipped.retain(|row| {
            let has_numbers =
                row.is_comment && end > 1 && row.width() == last_width && row.cells().skip(1).all(looks_numeric);
            let is_among_rows =
                row.line > top && (!row.is_comment || separator != Separator::Space && row.filled() == end);
            has_numbers || is_among_rows
        });
        let numeric_title = titles.iter().find(|title| title.cells().any(looks_numeric));
        Ok(Self {
            caption: titles.last().and_then(|title| lone_name(title.cells())),
            has_long_title: titles.last().is_some_and(|title| title.filled() > 1),
            notices: Vec::from_iter(numeric_title.map(|title| format!("line {} was read as a title", title.line))),
            side_caption,
            heading_comment,
            skipped,
            ..Self::of_rows(rows, first..end, options)
        })
    }

    /// Some columns of rows that are known to be a table.
    pub fn of_rows(rows: Vec<Record>, columns: std::ops::Range<usize>, options: &ReadOptions) -> Self {
        let (first, width) = (columns.start, columns.len());
        let text = |index: usize| rows[index / width].cell(first + index % width);
        let mut kinds = (0..rows.len() * width).map(|index| CellKind::of(text(index), options.decimal)).collect_vec();
        // With a value for each formula, sums can tell the layout as they do for numbers.
        if kinds.len() <= 2 * limits::FORMULA_ROWS {
            let words = kinds.iter().positions(|kind| kind.is_word()).map(|index| (index, text(index))).collect_vec();
            for (index, value) in formula::trial_values(&words) {
                kinds[index] = CellKind::Fraction { value: value.abs(), half_unit: 0.0 };
            }
        }
        Self { rows, first, width, kinds, ..Self::default() }
    }

    pub fn at(&self, row: usize, column: usize) -> &str {
        self.rows[row].cell(self.first + column)
    }

    pub fn kind(&self, row: usize, column: usize) -> CellKind {
        self.kinds[row * self.width + column]
    }

    pub fn place(&self, row: usize, column: usize) -> Place {
        self.rows[row].place(self.first + column)
    }
}

/// The only cell of a line that is not empty, if it is a name.
fn lone_name<'a>(line: impl Iterator<Item = &'a str>) -> Option<String> {
    let cell = line.filter(|cell| !cell.is_empty()).exactly_one().ok()?;
    names::is_identifier(cell).then(|| cell.to_owned())
}

/// How many of the first rows are titles, and no part of the table.
fn count_titles(rows: &[Record], separator: Separator) -> usize {
    let width = rows.last().map_or(0, Record::width);
    let mut titles = rows.iter().tuple_windows().take_while(|(row, next)| is_title(row, next, width)).count();
    if width == 1 && rows.iter().all(|row| row.filled() == 1) && titles > 2 {
        // A single column of words is a table, and not a series of titles.
        return 0;
    } else if width == 1 {
        // A word that comes again is a sample.
        let recurs = |title: usize| rows[title + 1..].iter().any(|row| row.cells().eq(rows[title].cells()));
        titles = (0..titles).find(|&title| recurs(title)).unwrap_or(titles);
    }
    titles + usize::from(separator == Separator::Space && starts_with_title_in_words(&rows[titles..]))
}

/// Whether a row of words is too short, too long or too much like prose to head a table of this width.
fn is_title(row: &Record, next: &Record, width: usize) -> bool {
    let filled = row.cells().filter(|cell| !cell.is_empty()).collect_vec();
    let words = filled.iter().filter(|cell| is_word(cell)).count();
    // In Shift JIS, a backslash may be the second half of a letter.
    let is_above_a_corner = next.cell(0).contains('\\') && (next.cell(0).is_ascii() || row.filled() != width);
    let is_above_a_grid = is_above_a_corner || next.cell(0).is_empty() && words > 1 && row.filled() != width;
    let is_prose = words == filled.len()
        && filled.iter().any(|cell| cell.contains(' '))
        && (row.width() != width || filled.len() + 1 < width);
    // pandas heads a series `,x`.
    let heads_a_series = width == 2 && row.width() == 2 && row.cell(0).is_empty() && !next.cell(0).is_empty();
    filled.first().is_some_and(|cell| is_word(cell))
        && !heads_a_series
        && (filled.len() == 1 || is_above_a_grid || is_prose || !(width - 1..=width).contains(&row.width()))
}

/// Where spaces separate cells, a title may have as many words as the table has columns. It gives itself away by a
/// colon, by a header below it, or by being one word short above rows that have no names.
fn starts_with_title_in_words(rows: &[Record]) -> bool {
    let [row, next, .., last] = rows else { return false };
    let heads_numbers =
        next.cells().next_back().is_some_and(is_word) && last.cells().next_back().is_some_and(looks_numeric);
    let recurs_in = |record: &Record, others: &[Record], column: usize| {
        others.iter().any(|other| other.cell(column) == record.cell(column))
    };
    let heads_samples = (0..last.width())
        .all(|column| !recurs_in(next, &rows[2..], column) && recurs_in(last, &rows[2..rows.len() - 1], column));
    let is_above_a_header = next.cells().all(is_word) && (heads_numbers || heads_samples && rows.len() > MIN_SAMPLES);
    let is_one_short = row.width() + 1 == last.width() && !rows[1..].iter().map(|row| row.cell(0)).all_unique();
    let has_colon = row.cells().any(|cell| cell.len() > 1 && cell.ends_with(':')) && !next.cell(0).ends_with(':');
    is_word(row.cell(0)) && (has_colon || row.cells().all(is_word) && (is_above_a_header || is_one_short))
}
