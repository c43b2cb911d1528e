//! Fitting columns into a width: text is narrowed, and what is still too wide is split into panels, one below another.

use itertools::Itertools;

/// The widths that a column can do with, in any unit.
#[derive(Clone, Copy)]
pub struct Extent {
    /// With its text broken into lines.
    pub least: usize,
    pub natural: usize,
}

impl Extent {
    pub fn unbroken(natural: usize) -> Self {
        Self { least: natural, natural }
    }

    /// Text can be read in a `narrow` column, but a long text needs twice that.
    pub fn of_text(natural: usize, narrow: usize) -> Self {
        Self { least: natural.min(if natural > 4 * narrow { 2 * narrow } else { narrow }), natural }
    }

    /// Of a column with these cells.
    pub fn of_all(cells: impl Iterator<Item = Self>) -> Self {
        let wider = |x: Self, y: Self| Self { least: x.least.max(y.least), natural: x.natural.max(y.natural) };
        cells.fold(Self::unbroken(0), wider)
    }
}

/// Some columns, each with its width.
pub type Panel = Vec<(usize, usize)>;

pub fn total(panel: &[(usize, usize)], gap: usize) -> usize {
    panel.iter().map(|(_, width)| width + gap).sum::<usize>().saturating_sub(gap)
}

/// Every panel starts with the first `keys` columns, which say what a row is about.
pub fn panels(extents: &[Extent], keys: usize, gap: usize, room: usize) -> Vec<Panel> {
    let fullest = filled(extents, keys, gap, room);
    if fullest.len() == 1 || extents.iter().any(|extent| extent.least < extent.natural) {
        return fullest;
    }
    // Columns of numbers are shared out evenly, so that the last panel is no stub.
    let is_as_good = |panels: &Vec<Panel>| {
        panels.len() == fullest.len()
            && panels[1][0] == fullest[1][0]
            && panels.iter().flatten().all(|&(column, width)| width == extents[column].natural)
    };
    let narrower = (1..room / gap).rev().map(|gaps| filled(extents, keys, gap, gaps * gap));
    narrower.take_while(is_as_good).last().unwrap_or(fullest)
}

/// Each panel takes as many columns as fit.
fn filled(extents: &[Extent], keys: usize, gap: usize, room: usize) -> Vec<Panel> {
    let total = |panel: &[(usize, usize)]| total(panel, gap);
    let columns = extents.iter().map(|extent| extent.least).enumerate().collect_vec();
    // Keys that would crowd out the rest are not repeated.
    let keys = (0..=keys.min(columns.len())).rfind(|&keys| 2 * total(&columns[..keys]) <= room).unwrap_or(0);
    let (keys, others) = columns.split_at(keys);
    let widest = room.saturating_sub(total(keys) + if keys.is_empty() { 0 } else { gap }).max(1);
    let mut panels = vec![keys.to_vec()];
    for &(column, width) in others {
        let width = width.min(widest);
        match panels.last_mut() {
            Some(panel) if panel.len() == keys.len() || total(panel) + gap + width <= room => {
                panel.push((column, width))
            }
            _ => panels.push([keys, &[(column, width)]].concat()),
        }
    }
    for panel in &mut panels {
        // Those that lack the least are served first, and leave the rest to the others.
        let mut spare = room.saturating_sub(total(panel));
        let lack = |&(column, width): &(usize, usize)| extents[column].natural.saturating_sub(width);
        let narrowed = panel.iter_mut().filter(|column| lack(column) > 0).sorted_by_key(|column| lack(column));
        for (waiting, column) in (1..=narrowed.len()).rev().zip(narrowed) {
            let share = lack(column).min(spare / waiting);
            column.1 += share;
            spare -= share;
        }
    }
    panels
}
