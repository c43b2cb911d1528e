//! The rectangle of cells that is left of a file once its titles and margins are cut off.

use itertools::Itertools;
use num_traits::ToPrimitive;

use crate::base::error::{Error, Result};
use crate::exact::{Real, Written, fraction};
use crate::expr::Numbers;
use crate::table::formula::{CellFormula, is_like_a_parameter};
use crate::table::number::{self, looks_numeric};
use crate::table::record::{Place, Record, Separator};
use crate::table::{limits, names};

/// What a cell holds, roughly. It is evidence for a layout, and never enters a result.
#[derive(Clone, Copy, PartialEq)]
pub enum CellKind {
    Blank,
    Word,
    Whole(f64),
    /// With half a unit in its last place, if it may have been rounded.
    Fraction(f64, f32),
}

impl CellKind {
    pub fn of(cell: &str) -> Self {
        let number = match number::parse(cell) {
            _ if is_blank(cell) => return Self::Blank,
            Ok(Some(number)) => number,
            Ok(None) => return Self::Word,
            // Reading the cell will say what is wrong with it.
            Err(_) => return Self::Fraction(0.0, 0.0),
        };
        let Written { digits, exponent, divisor } = &number.written;
        let unit = 10f64.powi(exponent - if number.is_percent { 2 } else { 0 });
        let value = match digits.to_f64().filter(|_| divisor.is_none() && exponent.abs() < 200 && digits.bits() < 200) {
            Some(digits) => digits * unit,
            None => number.written.value().to_f64().unwrap_or(f64::MAX) / if number.is_percent { 100.0 } else { 1.0 },
        };
        let may_be_whole = !number.is_percent && (value - value.round()).abs() <= 1e-9 * value.abs();
        if may_be_whole && (*exponent == 0 && divisor.is_none() || number.written.value().is_integer()) {
            Self::Whole(value.round())
        } else if cell.contains(',') && number.may_group_thousands() && !number.is_percent {
            Self::Whole((value * 1000.0).round())
        } else {
            Self::Fraction(value, if divisor.is_none() && unit < 1.0 { unit as f32 / 2.0 } else { 0.0 })
        }
    }

    pub fn number(self) -> Option<f64> {
        if let Self::Whole(value) | Self::Fraction(value, _) = self { Some(value) } else { None }
    }

    /// 0 for what is no number.
    pub fn value(self) -> f64 {
        self.number().unwrap_or(0.0)
    }

    pub fn is_word(self) -> bool {
        self == Self::Word
    }

    pub fn is_whole(self) -> bool {
        matches!(self, Self::Whole(_))
    }

    pub fn is_fraction(self) -> bool {
        matches!(self, Self::Fraction(..))
    }
}

/// Textbooks leave an impossible outcome empty, or put a dash.
pub fn is_blank(cell: &str) -> bool {
    ["", "-", "–", "—", "\u{a0}"].contains(&cell)
}

pub fn is_word(cell: &str) -> bool {
    !is_blank(cell) && !looks_numeric(cell)
}

/// Rows of equal width, from the cell `first` on.
pub struct Cells {
    pub rows: Vec<Record>,
    pub first: usize,
    pub width: usize,
    /// A name alone on the line above, where R prints the variable of the columns.
    pub caption: Option<String>,
    /// A name alone in a column at the left, where a textbook puts the variable of the rows.
    pub side_caption: Option<String>,
    /// The comment just above, if it has a word for each column, as `numpy.savetxt` writes a header.
    pub comment: Option<Record>,
    /// Whether a title of several cells was left out, which may have been a header that does not fit its rows.
    pub has_long_title: bool,
    pub notices: Vec<String>,
    contents: Vec<CellKind>,
}

/// The only cell of a line that is not empty, if it is a name.
fn lone_name<'a>(line: impl Iterator<Item = &'a str>) -> Option<String> {
    line.filter(|cell| !cell.is_empty()).exactly_one().ok().filter(|cell| names::is_identifier(cell)).map(str::to_owned)
}

impl Cells {
    pub fn new(records: Vec<Record>, separator: Separator) -> Result<Self> {
        let (comments, mut rows): (Vec<_>, Vec<_>) = records.into_iter().partition(|record| record.is_comment);
        let Some(last) = rows.last() else {
            return Err(Error::input("the file holds no table")
                .help("give a header such as a,b,p and a row for each outcome, or a grid"));
        };
        let (last_width, mut notices) = (last.width(), Vec::new());
        let is_like_a_row = |comment: &&Record| {
            let is_among_rows = comment.line > rows[0].line && separator != Separator::Space;
            let has_symbols = comment.cells().skip(1).all(looks_numeric) || is_among_rows && comment.is_terse();
            last_width > 1 && comment.width() == last_width && has_symbols
        };
        if let Some(comment) = comments.iter().find(is_like_a_row) {
            notices.push(format!("line {} looks like a row, but is a comment, and was left out", comment.line));
        }
        let titles = super::titles::count(&rows, separator);
        let caption = rows[..titles].last().and_then(|title| lone_name(title.cells()));
        let has_long_title = rows[..titles].last().is_some_and(|title| title.filled() > 1);
        if let Some(title) = rows.drain(..titles).find(|title| title.cells().any(looks_numeric)) {
            notices.push(format!("line {} was read as a title", title.line));
        }
        // R and pandas print no corner above the row labels.
        let is_one_longer = |row: &Record| row.width() == rows[0].width() + 1 && row.filled() == row.width();
        let has_row_labels = || rows[1..].iter().map(|row| row.cell(0)).all_unique();
        if rows.len() > 1 && rows[1..].iter().all(is_one_longer) && has_row_labels() {
            rows[0].indent(1);
        }
        let end = rows.iter().map(Record::filled).max().unwrap_or(0);
        if let Some(short) = rows.iter().find(|row| row.width() < end && separator != Separator::Cells) {
            let message = format!("this row ends after cell {}, but others have {end}", short.width());
            let error = short.place(short.width()).error(message);
            return Err(error.help("a grid needs every cell, and a list needs a header such as a,b,p"));
        }
        let first_filled = |from| (from..end).find(|&column| rows.iter().any(|row| !row.cell(column).is_empty()));
        let mut first = first_filled(0).unwrap_or(0);
        let has_corner_beside =
            (rows[0].cell(first).is_empty() || rows[0].cell(first + 1).is_empty()) && end > first + 3 && rows.len() > 2;
        let side_caption = lone_name(rows.iter().map(|row| row.cell(first))).filter(|_| has_corner_beside);
        first += usize::from(side_caption.is_some());
        let width = end - first;
        limits::check_size(rows.len().saturating_mul(width), 2)?;
        let comment = comments.into_iter().rfind(|comment| comment.line < rows[0].line);
        let comment = comment.filter(|comment| comment.filled() == end && comment.cells().take(end).all(is_word));
        let contents = rows.iter().flat_map(|row| (first..end).map(|column| CellKind::of(row.cell(column)))).collect();
        let mut cells = Self { rows, first, width, caption, side_caption, comment, has_long_title, notices, contents };
        cells.try_formulas();
        Ok(cells)
    }

    /// Gives cells such as `(1-p)/2` their values at one point, so that sums can tell the layout as they do for numbers.
    fn try_formulas(&mut self) {
        if self.contents.len() > 2 * limits::FORMULA_ROWS {
            return;
        }
        let text = |index: usize| self.at(index / self.width, index % self.width);
        let words = self.contents.iter().positions(|content| content.is_word());
        let formulas = words.filter_map(|index| Some((index, CellFormula::parse(text(index), None)?))).collect_vec();
        // `x-1`, `2b` and `18-25` are more often labels.
        let is_plainly_arithmetic = |(index, formula): &&(usize, CellFormula)| {
            let cell = text(*index);
            let divides_by_number =
                cell.split('/').skip(1).any(|divisor| divisor.starts_with(|c: char| c.is_ascii_digit()));
            let subtracts = cell.starts_with(|c: char| c.is_ascii_digit()) && cell.contains(['-', '−', '+']);
            formula.parameters.iter().all(|name| is_like_a_parameter(name))
                && names::argument_of_probability(cell).is_none_or(|inside| inside.contains(['-', '−', '+']))
                && (cell.contains(['*', '^'])
                    || divides_by_number
                    || cell.contains(['-', '−']) && cell.contains('(')
                    || subtracts && !formula.parameters.is_empty())
        };
        let plain = formulas.iter().filter(is_plainly_arithmetic).collect_vec();
        let parameters = plain.iter().flat_map(|(_, formula)| &formula.parameters).unique().take(100).collect_vec();
        let mut numbers = Numbers::default();
        for (name, position) in parameters.iter().zip(0..) {
            numbers = numbers.with(name, Real::rational(fraction(1, 7 * parameters.len() as i64 + 2 * position)));
        }
        let is_arithmetic =
            |entry: &&(usize, CellFormula)| is_plainly_arithmetic(entry) || !entry.1.parameters.is_empty();
        let value = |(index, formula): &(usize, CellFormula)| {
            Some((*index, formula.at(&numbers).ok()?.to_rational()?.to_f64()?))
        };
        for (index, value) in formulas.iter().filter(is_arithmetic).filter_map(value).collect_vec() {
            self.contents[index] = CellKind::Fraction(value.abs(), 0.0);
        }
    }

    /// The headings of columns whose first row is data: a comment, or the caption of a single column.
    pub fn take_heading_above(&mut self) -> Option<Record> {
        let caption = self.caption.take().filter(|_| self.width == 1);
        let padding = std::iter::repeat_n("", self.first);
        self.comment.take().or(caption.map(|name| Record::new(0, padding.chain([name.as_str()]))))
    }

    pub fn at(&self, row: usize, column: usize) -> &str {
        self.rows[row].cell(self.first + column)
    }

    pub fn content(&self, row: usize, column: usize) -> CellKind {
        self.contents[row * self.width + column]
    }

    pub fn place(&self, row: usize, column: usize) -> Place {
        self.rows[row].place(self.first + column)
    }
}
