//! The first rows below a header, and the evidence that they give.

use itertools::Itertools;

use super::cells::CellKind;
use super::patch::FEWEST_SAMPLES;
use crate::table::names;
use crate::table::record::Record;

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

    /// Whether a column only gives the weights again, as `percent` does beside `count`.
    pub fn repeats_weights(self, column: usize, heading: &str, weight: usize) -> bool {
        names::may_head_weights(heading) && self.are_proportional(column, weight)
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

    /// Whether the file may have more rows.
    pub fn may_go_on(self) -> bool {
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
        // Whole numbers may be rounded percentages, of which many small ones round to 0.
        let of_wholes = if (50.0..=120.0).contains(&values.iter().sum::<f64>()) { 0.5 } else { 0.0 };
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
