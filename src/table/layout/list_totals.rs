//! Which rows of a list are totals, and which only have a label like one, such as `ALL` or `not at all`.
//!
//! The weights decide. A label marks margins if its rows are the sums of the rows that have the same other symbols. It
//! is a symbol if they are not, unless it also stands alone in a row that may be the total of all.

use itertools::Itertools;

use super::cells::{CellKind, is_blank, is_word};
use super::declaration::MAX_TITLES;
use super::range::sum_and_rounding;
use crate::base::error::shorten;
use crate::base::option::option;
use crate::table::record::Record;
use crate::table::weights::Scale;
use crate::table::{Totals, names};

/// A row that misses the sum of the others by more than this fraction is not their total, however they were rounded.
const MAX_MISS_OF_A_TOTAL: f64 = 0.05;

/// What the first rows settle about the totals of a list.
#[derive(Default)]
pub struct ListTotals {
    /// What becomes of rows with a label such as `Sum`, if an option or their weights settle it.
    pub choice: Option<Totals>,
    /// The line of a row that has such a label only, and yet is an outcome.
    pub false_total: Option<usize>,
    /// The labels that only look like those of totals.
    symbols: Vec<String>,
}

/// The first rows of a list, with the cells of its variables and of its weights.
#[derive(Clone, Copy)]
pub struct WeightedRows<'a> {
    pub rows: &'a [Record],
    pub variables: &'a [usize],
    pub weight: usize,
    pub scale: Scale,
}

impl ListTotals {
    /// What the first rows and the user's option settle.
    pub fn find(list: WeightedRows, asked_for: Option<Totals>) -> Self {
        let mut totals = Self { choice: asked_for, ..Self::default() };
        let is_like_a_total = |text: &str| is_word(text) && names::is_total(text);
        let columns = list.variables.iter().copied().filter(|&cell| list.texts(cell).any(is_like_a_total));
        let columns = columns.collect_vec();
        if columns.is_empty() || asked_for == Some(Totals::Keep) {
            return totals;
        }
        totals.symbols = list.labels_of_no_sums(&columns);
        totals.symbols =
            totals.symbols.iter().filter(|label| !totals.may_label_grand_total(list, label)).cloned().collect();
        if columns.iter().any(|&column| totals.has_margins_in(list, column)) {
            totals.choice = Some(Totals::Drop);
        } else if asked_for.is_some() {
            // The user says that there are totals, so they are those that do not add up.
            totals.symbols.clear();
        } else if let [variable] = *list.variables {
            let row = list.rows.iter().filter(|row| totals.is_label(row.cell(variable))).exactly_one().ok();
            totals.false_total = row.filter(|row| totals.is_clearly_an_outcome(list, row)).map(|row| row.line);
        }
        totals
    }

    /// Whether a cell marks its row as a total.
    pub fn is_label(&self, cell: &str) -> bool {
        names::is_total(cell) && !self.symbols.iter().any(|symbol| symbol == cell)
    }

    /// Says what was kept that a reader might take for a total.
    pub fn notice(&self) -> Option<String> {
        let drop = option("totals drop");
        if let Some(line) = self.false_total {
            return Some(format!("line {line} is not the sum of the others, and was kept; {drop} leaves it out"));
        }
        if self.choice.is_some() {
            return None;
        }
        let label = self.symbols.iter().find(|label| !label.contains(' '))?;
        Some(format!("the rows with `{}` are no sums of others, and were kept; {drop} leaves them out", shorten(label)))
    }

    fn labels_in(&self, list: WeightedRows, row: &Record) -> usize {
        list.variables.iter().filter(|&&cell| self.is_label(row.cell(cell))).count()
    }

    /// Whether a row has this label and no other, and may be the total of all.
    fn may_label_grand_total(&self, list: WeightedRows, label: &str) -> bool {
        let has_only_it = |row: &&Record| {
            list.variables.iter().map(|&cell| row.cell(cell)).filter(|text| !is_blank(text)).dedup().eq([label])
        };
        list.rows.iter().filter(has_only_it).any(|row| !self.is_clearly_an_outcome(list, row))
    }

    /// Whether the rows with a total's label in this column weigh as much as all others.
    fn has_margins_in(&self, list: WeightedRows, column: usize) -> bool {
        let is_margin = |row: &&Record| self.is_label(row.cell(column));
        let add_up = |rows: &[&Record]| {
            let (margins, others): (Vec<&Record>, Vec<_>) = rows.iter().copied().partition(is_margin);
            !margins.is_empty() && others.len() > 1 && is_total_of(list.sum(margins), list.sum(others))
        };
        // Another variable may have no margins but the grand total, and the total of the last rows may be yet to come.
        let has_no_other_label = |row: &&Record| self.labels_in(list, row) == usize::from(is_margin(row));
        let plain = list.rows.iter().filter(has_no_other_label).collect_vec();
        let last = if list.may_go_on() { plain.iter().rposition(is_margin) } else { None };
        add_up(&list.rows.iter().collect_vec()) || add_up(&plain) || last.is_some_and(|last| add_up(&plain[..=last]))
    }

    /// Whether a row's weight clearly differs from the sum of the other rows, and from the sum of those above it.
    /// Never if its label contains `total`, or if some weight is not a plain number.
    fn is_clearly_an_outcome(&self, list: WeightedRows, row: &Record) -> bool {
        // The sums mean nothing if a weight may have a thousands separator, as `1.234` may, or is a formula.
        let is_plain_number = |text: &str| match list.scale {
            Scale::Count => text.strip_prefix("0.").unwrap_or(text).bytes().all(|byte| byte.is_ascii_digit()),
            _ => !is_word(text),
        };
        let says_total = list.variables.iter().any(|&cell| row.cell(cell).to_lowercase().contains("total"));
        if says_total || !list.texts(list.weight).all(is_plain_number) {
            return false;
        }
        let weight = list.sum([row]);
        let misses = |sum: f64| (weight - sum).abs() > MAX_MISS_OF_A_TOTAL * sum && (weight < sum || !list.may_go_on());
        let others = || list.rows.iter().filter(|other| other.line != row.line && self.labels_in(list, other) == 0);
        let is_unlabelled = |other: &&Record| !list.variables.iter().any(|&cell| names::is_total(other.cell(cell)));
        let above = list.sum(others().filter(|other| other.line < row.line));
        misses(list.sum(others()))
            && misses(list.sum(others().filter(is_unlabelled)))
            && (above - weight).abs() >= MAX_MISS_OF_A_TOTAL * weight
            // A last row that outweighs those above may be the total of a longer list.
            && (weight < above || others().any(|other| other.line > row.line))
    }
}

impl<'a> WeightedRows<'a> {
    fn texts(self, cell: usize) -> impl Iterator<Item = &'a str> {
        self.rows.iter().map(move |row| row.cell(cell))
    }

    /// Whether the file may have more rows than these.
    fn may_go_on(self) -> bool {
        self.rows.len() + MAX_TITLES >= super::PREAMBLE_ROWS
    }

    fn sum<'b>(self, rows: impl IntoIterator<Item = &'b Record>) -> f64 {
        rows.into_iter().map(|row| CellKind::of(row.cell(self.weight), None).value()).sum()
    }

    /// The labels like a total's that stand beside symbols, and are the margin of none of these columns.
    fn labels_of_no_sums(self, columns: &[usize]) -> Vec<String> {
        let judged = columns.iter().flat_map(|&column| self.judge_labels(column));
        let (margins, others): (Vec<_>, Vec<_>) = judged.partition(|(_, is_margin)| *is_margin);
        let labels = others.into_iter().map(|(label, _)| label).unique();
        labels.filter(|label| !margins.contains(&(label, true))).map(str::to_owned).collect()
    }

    /// Each label like a total's that stands beside symbols, and whether all its rows sum up those with their symbols.
    fn judge_labels(self, column: usize) -> Vec<(&'a str, bool)> {
        let beside = |row: &&'a Record| {
            self.variables.iter().filter(|&&cell| cell != column).map(|&cell| row.cell(cell)).collect_vec()
        };
        let are_symbols =
            |cells: &[&str]| !cells.is_empty() && !cells.iter().any(|x| is_blank(x) || names::is_total(x));
        let mut groups = self.rows.iter().into_group_map_by(beside);
        groups.retain(|cells, _| are_symbols(cells));
        // Beside a single other symbol, a margin would only repeat it.
        let has_parts = groups.values().flatten().map(|row| row.cell(column)).unique().count() > 2;
        let mut fits = Vec::new();
        for group in groups.values() {
            let (labelled, plain): (Vec<&Record>, Vec<_>) =
                group.iter().partition(|row| names::is_total(row.cell(column)));
            if plain.is_empty() {
                // Another column may set each row apart, and then nothing can be told.
                continue;
            }
            let fit_together = self.weigh_alike(&labelled, &plain);
            for row in labelled {
                let rest = group.iter().copied().filter(|other| other.line != row.line).collect_vec();
                fits.push((row.cell(column), has_parts && (fit_together || self.weigh_alike(&[row], &rest))));
            }
        }
        fits.into_iter().into_grouping_map().reduce(|all, _, fits| all && fits).into_iter().sorted().collect()
    }

    /// Whether some totals may be the sum of their parts, up to rounding or to parts that are yet to come.
    fn weigh_alike(self, totals: &[&Record], parts: &[&Record]) -> bool {
        let weights = totals.iter().chain(parts).map(|row| CellKind::of(row.cell(self.weight), None));
        let of_wholes = if self.scale == Scale::Percent { weights.clone().count() as f64 / 2.0 } else { 0.0 };
        let allowed = sum_and_rounding(weights).1 + of_wholes + 1e-9;
        let excess = self.sum(totals.iter().copied()) - self.sum(parts.iter().copied());
        excess.abs() <= allowed || excess > 0.0 && self.may_go_on()
    }
}

/// Whether a weight is the total of others with this `sum`. Counts add up exactly, and probabilities and percentages
/// approximately. A total within 2 of 100 may be that of rounded percentages, so it counts as approximate.
fn is_total_of(total: f64, sum: f64) -> bool {
    let are_counts = sum.fract() == 0.0 && sum > 1.0 && (total - 100.0).abs() > 2.0;
    (total - sum).abs() <= if are_counts { 0.0 } else { 0.02 * sum }
}
