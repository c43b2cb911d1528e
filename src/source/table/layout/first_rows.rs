//! The first rows below a header, and the evidence that they give.

use itertools::Itertools;

use super::cells::{CellKind, is_word};
use super::patch::{FEWEST_SAMPLES, may_be_percentages};
use crate::source::table::names;
use crate::source::table::record::Record;

/// Read by columns.
#[derive(Clone, Copy)]
pub struct FirstRows<'a>(pub &'a [Record]);

impl<'a> FirstRows<'a> {
    pub fn rows(self) -> impl Iterator<Item = &'a Record> + Clone {
        self.0.iter().filter(|row| !row.is_comment).take(super::PREAMBLE_ROWS)
    }

    pub fn texts(self, column: usize) -> impl Iterator<Item = &'a str> + Clone {
        self.rows().map(move |row| row.cell(column))
    }

    pub fn contents(self, column: usize) -> impl Iterator<Item = CellKind> + Clone {
        self.texts(column).map(CellKind::of)
    }

    pub fn distinct(self, columns: &[usize]) -> usize {
        self.rows().map(|row| columns.iter().map(|&column| row.cell(column)).collect_vec()).unique().count()
    }

    /// Whether one column is a multiple of another, as percentages are of counts, up to coarse rounding.
    pub fn are_proportional(self, one: usize, other: usize) -> bool {
        let [one, other] = [one, other].map(|column| Rounded::of(self.contents(column)));
        let misses = || one.shares().zip(other.shares()).map(|(x, y)| (x - y).abs());
        // In a long list all shares are small, so their misses must be small together, or else come from rounding.
        misses().all(|miss| miss <= 0.01) && (misses().sum::<f64>() <= 0.1 || one.may_be_a_multiple_of(&other))
    }

    /// Whether a column tells the rows apart, and so is no variable.
    pub fn holds_identifiers(self, column: usize, heading: &str, is_first_of_samples: bool) -> bool {
        let count = self.rows().count();
        let rises = || self.contents(column).map(CellKind::value).is_sorted();
        let is_evident = is_first_of_samples && count >= FEWEST_SAMPLES && rises();
        let is_named = names::suggests_identifiers(heading) && (is_first_of_samples || heading.len() > 1) && count > 2;
        names::encoder_of(heading).is_none() && (is_evident || is_named) && self.texts(column).all_unique()
    }

    /// Whether the first of these columns is empty below each of its values, and never repeats one at once.
    pub fn show_merged_cells(self, columns: &[usize]) -> bool {
        let [first, _, ..] = *columns else { return false };
        let texts = self.texts(first);
        texts.clone().next().is_some_and(|text| !text.is_empty())
            && texts.filter(|text| !text.is_empty()).tuple_windows().all(|(text, next)| text != next)
    }

    /// Whether the rows with a label such as `Sum` in this column weigh as much as all others.
    pub fn show_margins(self, column: usize, variables: &[usize], weight: usize) -> bool {
        if !self.texts(column).any(|text| is_word(text) && names::is_total(text)) {
            return false;
        }
        let is_margin = |row: &&Record| names::is_total(row.cell(column));
        let add_up = |rows: &[&Record]| {
            let (margins, others): (Vec<&Record>, Vec<_>) = rows.iter().copied().partition(is_margin);
            // Beside a grand total that adds up, a label such as `ALL` in other rows is a symbol.
            let count = |row: &Record| variables.iter().filter(|&&cell| names::is_total(row.cell(cell))).count();
            let are_symbols =
                margins.iter().all(|row| count(row) == variables.len()) && others.iter().any(|row| count(row) > 0);
            !are_symbols && others.len() > 1 && is_total_of(sum(margins, weight), sum(others, weight))
        };
        // Another variable may have no margins but the grand total, and the total of the last rows may be yet to come.
        let is_plain = |row: &&Record| variables.iter().all(|&cell| cell == column || !names::is_total(row.cell(cell)));
        let plain = self.rows().filter(is_plain).collect_vec();
        let last = plain.iter().rposition(is_margin).filter(|_| self.may_go_on());
        add_up(&self.rows().collect_vec()) || add_up(&plain) || last.is_some_and(|last| add_up(&plain[..=last]))
    }

    /// The line of the one row whose symbols all look like the label of a total, as `ALL` does, if it is clearly none.
    pub fn false_total(self, variables: &[usize], weight: usize) -> Option<usize> {
        let totals = |row: &Record| variables.iter().filter(|&&cell| names::is_total(row.cell(cell))).count();
        let row = self.rows().filter(|row| totals(row) == variables.len()).exactly_one().ok()?;
        // A mark may set off thousands, and a formula has no value yet.
        let is_plain = |text: &str| text.strip_prefix("0.").unwrap_or(text).bytes().all(|byte| byte.is_ascii_digit());
        let says_total = variables.iter().any(|&cell| row.cell(cell).to_lowercase().contains("total"));
        if says_total || !self.texts(weight).all(is_plain) {
            return None;
        }
        let own = CellKind::of(row.cell(weight)).number()?;
        let misses = |sum: f64| own < 0.95 * sum || own > 1.05 * sum && !self.may_go_on();
        let others = || self.rows().filter(|other| other.line != row.line);
        let above = sum(others().filter(|other| other.line < row.line), weight);
        let is_false = misses(sum(others(), weight))
            && misses(sum(others().filter(|other| totals(other) == 0), weight))
            && (above - own).abs() > 0.05 * own
            && (own < above || others().any(|other| other.line > row.line));
        is_false.then_some(row.line)
    }

    /// Whether the file may have more rows.
    fn may_go_on(self) -> bool {
        self.rows().count() + super::named_list::MOST_TITLES >= super::PREAMBLE_ROWS
    }
}

/// The values of a column, and how far rounding may have moved each.
struct Rounded {
    values: Vec<f64>,
    half_unit: f64,
}

impl Rounded {
    fn of(contents: impl Iterator<Item = CellKind> + Clone) -> Self {
        let values = contents.clone().map(CellKind::value).collect_vec();
        let half_unit = |content| if let CellKind::Fraction(_, half) = content { Some(f64::from(half)) } else { None };
        let of_wholes = if may_be_percentages(values.iter().sum()) { 0.5 } else { 0.0 };
        Self { values, half_unit: contents.filter_map(half_unit).reduce(f64::max).unwrap_or(of_wholes) }
    }

    fn shares(&self) -> impl Iterator<Item = f64> {
        let sum: f64 = self.values.iter().sum();
        self.values.iter().map(move |value| value / sum)
    }

    /// Whether one factor fits every row.
    fn may_be_a_multiple_of(&self, other: &Self) -> bool {
        let (mut least, mut most) = (0.0, f64::INFINITY);
        for (x, y) in self.values.iter().zip(&other.values) {
            least = f64::max(least, (x - self.half_unit) / (y + other.half_unit));
            most = most.min((x + self.half_unit) / (y - other.half_unit).max(0.0));
        }
        least <= 1.001 * most
    }
}

fn sum<'a>(rows: impl IntoIterator<Item = &'a Record>, column: usize) -> f64 {
    rows.into_iter().map(|row| CellKind::of(row.cell(column)).value()).sum()
}

/// Counts add up exactly, and probabilities and percentages roughly.
fn is_total_of(total: f64, sum: f64) -> bool {
    let are_counts = sum.fract() == 0.0 && sum > 1.0 && (total - 100.0).abs() > 2.0;
    (total - sum).abs() <= if are_counts { 0.0 } else { 0.02 * sum }
}
