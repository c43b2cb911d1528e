//! A sheet as aligned columns, within the width of a terminal if that is known.

use itertools::Itertools;
use unicode_width::UnicodeWidthStr;

use super::panels::{Extent, Panel, panels};
use super::wrap::{self, NARROWEST};
use super::{Datum, Sheet};
use crate::base::error::printable;

const GAP: usize = 2;
/// Text is hard to read in a column that is narrower than this.
const NARROW_TEXT: usize = 22;

impl Sheet {
    pub(super) fn table(&self, width: Option<usize>) -> String {
        let header = self.header();
        let rows = std::iter::once(&header).chain(&self.rows).collect_vec();
        let extents = (0..self.columns.len())
            .map(|column| Extent::of_all(rows.iter().filter_map(|row| row.get(column)).map(extent)));
        let room = width.map_or(usize::MAX, |width| width.max(NARROWEST));
        let panels =
            if self.rows.is_empty() { Vec::new() } else { panels(&extents.collect_vec(), self.keys, GAP, room) };
        let bodies = panels.iter().enumerate().map(|(index, panel)| {
            let shown = rows.iter().filter(|row| index == 0 || self.has_more_than_keys(row, panel));
            shown.flat_map(|row| lines(row, panel)).join("\n").trim_matches('\n').to_owned()
        });
        let [heading, notes] =
            [&self.heading, &self.notes].map(|lines| lines.iter().map(|line| printable(line)).join("\n"));
        [heading].into_iter().chain(bodies).chain([notes]).filter(|part| !part.is_empty()).join("\n\n") + "\n"
    }
}

fn extent(cell: &Datum) -> Extent {
    let width = printable(cell.plain()).width();
    if matches!(cell, Datum::Number(_)) { Extent::unbroken(width) } else { Extent::of_text(width, NARROW_TEXT) }
}

/// One row of a panel, which takes several lines if a cell is broken.
fn lines(row: &[Datum], panel: &Panel) -> Vec<String> {
    let broken = |&(column, width): &(usize, usize)| {
        (wrap::lines(&printable(row.get(column).map_or("", Datum::plain)), width), width)
    };
    let cells = panel.iter().map(broken).collect_vec();
    let line = |index: usize| {
        let padded = cells.iter().map(|(lines, width)| {
            let text = lines.get(index).map_or("", String::as_str);
            text.to_owned() + &" ".repeat(width.saturating_sub(text.width()) + GAP)
        });
        padded.collect::<String>().trim_end().to_owned()
    };
    (0..cells.iter().map(|(lines, _)| lines.len()).max().unwrap_or(0).max(1)).map(line).collect()
}
