//! Writing a sheet as aligned columns, within the width of a terminal if that is known.

use itertools::Itertools;
use unicode_width::UnicodeWidthStr;

use super::panels::{Extent, Panel, PanelColumn, panels};
use super::wrap::{self, MIN_WIDTH};
use super::{Datum, Sheet};
use crate::base::error::printable;

/// The spaces between two columns.
const GAP: usize = 2;
/// Text is hard to read in a column that is narrower than this.
const NARROW_TEXT: usize = 22;

impl Sheet {
    /// The heading, the panels of the table and the notes, with an empty line between each two. Only the table is fitted
    /// to `width` here. The caller breaks the long lines of the heading and the notes.
    pub(super) fn table(&self, width: Option<usize>) -> String {
        let header = self.header();
        let rows = std::iter::once(&header).chain(&self.rows).collect_vec();
        let column_extent = |column| Extent::of_all(rows.iter().filter_map(|row| row.get(column)).map(extent));
        let extents = (0..self.columns.len()).map(column_extent).collect_vec();
        let room = width.map_or(usize::MAX, |width| width.max(MIN_WIDTH));
        let panels = if self.rows.is_empty() { Vec::new() } else { panels(&extents, self.keys, GAP, room) };
        let tables = panels.iter().enumerate().map(|(index, panel)| {
            let shown = rows.iter().filter(|row| index == 0 || self.has_more_than_keys(row, panel));
            shown.flat_map(|row| lines_of_row(row, panel)).join("\n").trim_matches('\n').to_owned()
        });
        let [heading, notes] =
            [&self.heading, &self.notes].map(|lines| lines.iter().map(|line| printable(line)).join("\n"));
        [heading].into_iter().chain(tables).chain([notes]).filter(|part| !part.is_empty()).join("\n\n") + "\n"
    }
}

fn extent(cell: &Datum) -> Extent {
    let width = printable(cell.plain()).width();
    if matches!(cell, Datum::Number(_)) { Extent::unbroken(width) } else { Extent::of_text(width, NARROW_TEXT) }
}

/// One row of a panel. It takes several lines if a cell is broken, and a rule becomes an empty line.
fn lines_of_row(row: &[Datum], panel: &Panel) -> Vec<String> {
    let lines_of_cell =
        |column: &PanelColumn| wrap::lines(&printable(row.get(column.index).map_or("", Datum::plain)), column.width);
    let cells = panel.iter().map(lines_of_cell).collect_vec();
    let line = |index: usize| {
        let padded = cells.iter().zip(panel).map(|(lines, column)| {
            let text = lines.get(index).map_or("", String::as_str);
            text.to_owned() + &" ".repeat(column.width.saturating_sub(text.width()) + GAP)
        });
        padded.collect::<String>().trim_end().to_owned()
    };
    let height = cells.iter().map(Vec::len).max().unwrap_or(0).max(1);
    (0..height).map(line).collect()
}
