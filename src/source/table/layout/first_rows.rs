//! The first rows below a header, and the evidence that they give.

use itertools::Itertools;

use super::cells::{CellKind, is_word};
use super::patch::FEWEST_SAMPLES;
use crate::source::table::names;
use crate::source::table::record::Record;

/// A row that misses the sum of the others by more than this share is not their total, however they were rounded.
const MOST_MISS_OF_A_TOTAL: f64 = 0.05;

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
        let [(one, one_rounding), (other, other_rounding)] = [one, other].map(|column| self.shares(column));
        let misses = || one.iter().zip(&other).map(|(x, y)| (x - y).abs());
        // In a long list all shares are small, so their misses must be small together, or else come from rounding.
        let is_rounding = |(miss, share): (f64, &f64)| miss <= one_rounding + other_rounding + 0.1 * share;
        misses().all(|miss| miss <= 0.01) && (misses().sum::<f64>() <= 0.1 || misses().zip(&one).all(is_rounding))
    }

    /// Each cell's share of a column, and how far rounding may have moved one. Whole numbers may be percentages.
    fn shares(self, column: usize) -> (Vec<f64>, f64) {
        let sum: f64 = self.contents(column).map(CellKind::value).sum();
        let half_unit =
            |content| if let CellKind::Fraction(_, half_unit) = content { Some(f64::from(half_unit)) } else { None };
        let of_wholes = if (80.0..=120.0).contains(&sum) { 0.5 } else { 0.0 };
        let rounding = self.contents(column).filter_map(half_unit).reduce(f64::max).unwrap_or(of_wholes);
        (self.contents(column).map(|content| content.value() / sum).collect(), rounding / sum)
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

    /// Whether the rows with a label such as `Sum` in this column weigh as much as all others. Rows with such a label
    /// for another of the `variables` count for neither.
    pub fn show_margins(self, column: usize, variables: &[usize], weight: usize) -> bool {
        let is_margin = |row: &&Record| names::is_total(row.cell(column));
        if !self.texts(column).any(|text| is_word(text) && names::is_total(text)) {
            return false;
        }
        let is_plain = |row: &&Record| variables.iter().all(|&cell| cell == column || !names::is_total(row.cell(cell)));
        let mut rows = self.rows().filter(is_plain).collect_vec();
        if self.may_go_on()
            && let Some(last) = rows.iter().rposition(is_margin)
        {
            // The total of the last rows is yet to come.
            rows.truncate(last + 1);
        }
        let (margins, others): (Vec<_>, Vec<_>) = rows.into_iter().partition(is_margin);
        others.len() > 1 && is_total_of(sum(margins, weight), sum(others, weight))
    }

    /// A row whose symbols all look like the label of a total, as `ALL` does, but whose weight is none.
    pub fn false_total(self, variables: &[usize], weight: usize) -> Option<&'a Record> {
        let is_in_doubt = |label: &str| is_word(label) && names::is_total(label) && !names::is_surely_total(label);
        let row = self.rows().find(|row| variables.iter().all(|&cell| is_in_doubt(row.cell(cell))))?;
        let own = CellKind::of(row.cell(weight)).number()?;
        let others =
            sum(self.rows().filter(|row| !variables.iter().any(|&cell| names::is_total(row.cell(cell)))), weight);
        let is_false =
            if self.may_go_on() { own < others } else { (own - others).abs() > MOST_MISS_OF_A_TOTAL * others };
        is_false.then_some(row)
    }

    /// Whether the file may have more rows.
    fn may_go_on(self) -> bool {
        self.rows().count() + super::named_list::MOST_TITLES >= super::PREAMBLE_ROWS
    }
}

fn sum<'a>(rows: impl IntoIterator<Item = &'a Record>, column: usize) -> f64 {
    rows.into_iter().map(|row| CellKind::of(row.cell(column)).value()).sum()
}

/// Counts add up exactly, and probabilities roughly.
fn is_total_of(total: f64, sum: f64) -> bool {
    (total - sum).abs() <= if sum.fract() == 0.0 && sum > 1.0 { 0.0 } else { 0.02 * sum }
}
