//! The readings under which the cells are probabilities: they sum to 1, all together or line by line.

use itertools::Itertools;

use super::Interpretation::{self, Grid, List};
use super::cells::{CellKind, Cells};
use super::patch::Patch;
use super::{margins, totals};
use crate::base::error::Result;
use crate::table::record::Dialect;
use crate::table::{ReadOptions, channel, names};

/// The grids that can be read, each with its cells less any totals.
pub struct GridSums<'a>(Vec<(Interpretation, Patch<'a>)>);

impl<'a> GridSums<'a> {
    pub fn new(cells: &'a Cells, grids: &[Interpretation], dialect: &Dialect, options: &ReadOptions) -> Self {
        let with_body = |&grid: &Interpretation| {
            let Grid(top, left) = grid else { return None };
            Some((grid, totals::body(cells, (top, left), dialect, options).ok()?.patch(cells)))
        };
        Self(grids.iter().filter_map(with_body).collect())
    }

    fn those(&self, test: impl Fn(&Patch) -> bool) -> Vec<Interpretation> {
        self.0.iter().filter(|(_, body)| test(body)).map(|(grid, _)| *grid).collect()
    }

    /// Those whose rows each sum to 1, or else those whose columns do.
    pub fn channels(&self) -> Vec<Interpretation> {
        let by_rows = self.those(|body| body.each_row_sums_to_one());
        if by_rows.is_empty() { self.those(|body| body.transposed().each_row_sums_to_one()) } else { by_rows }
    }

    /// Fails if the cells are a channel that nobody announced. Zeros and ones alone are taken as counts.
    pub fn refuse_channel(&self) -> Result<()> {
        for (_, body) in self.0.iter().filter(|(_, body)| body.has_fractions()) {
            for (lines, subject) in [(body.clone(), "each row"), (body.transposed(), "each column")] {
                if lines.width() > 1 && lines.each_row_sums_to_one() {
                    return Err(channel::refusal(subject));
                }
            }
        }
        Ok(())
    }

    /// The grids and the list whose probabilities sum to 1.
    pub fn joint_laws(&self, cells: &Cells) -> Vec<Interpretation> {
        let (mut laws, table) = (self.those(|body| body.is_pmf()), margins::variables(cells));
        let Some(column) = column_of_shares(cells).filter(|&column| table.column(column).is_pmf()) else { return laws };
        // One variable beside its probabilities is the same source as a grid of one column, but a list keeps its name.
        if table.width() == 2 && margins::has_headings(cells) {
            laws.clear();
        }
        if table.width() > 2 || laws.is_empty() {
            laws.push(List(column));
        }
        laws
    }
}

/// The column that may be the probabilities of a list: the only one of fractions up to 1, beside columns of symbols.
pub fn column_of_shares(cells: &Cells) -> Option<usize> {
    let (table, has_headings) = (margins::variables(cells), margins::has_headings(cells));
    if table.width() < 2 || cells.at(0, 0).contains('\\') {
        return None;
    }
    let is_last = |column: &Patch| column.columns.end == cells.width;
    let holds_shares = |column: &Patch| column.has_fractions() && column.may_be_weights() && column.largest() <= 1.0;
    // Under a heading, a few fractions that come again and again are the levels of a variable.
    let holds_levels =
        |column: &Patch| has_headings && !is_last(column) && column.repeats_values(2.0) && !column.is_pmf();
    let shares =
        table.each_column().filter(|column| holds_shares(column) && !holds_levels(column)).exactly_one().ok()?;
    let keys = table.without_last_column();
    let are_outcomes = || {
        let is_a_row_of_a_grid = table.height() == 1 && table.width() != 3;
        let are_symbols = keys.contents().all(|kind| kind != CellKind::Blank && !kind.is_fraction());
        is_last(&shares) && are_symbols && !keys.has_repeated_rows() && !is_a_row_of_a_grid
    };
    (has_headings || are_outcomes()).then_some(shares.columns.start)
}

/// The column of shares, if its heading is one that probabilities often have.
pub fn suggested_shares(cells: &Cells) -> Option<usize> {
    column_of_shares(cells)
        .filter(|&column| margins::has_headings(cells) && names::may_head_weights(cells.at(0, column)))
}
