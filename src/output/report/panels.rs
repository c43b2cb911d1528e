//! Fitting the columns of a table into a given width, for a terminal and for LaTeX alike.
//!
//! Columns of text are narrowed first, by breaking their lines. If the table is still too wide, it is split into
//! *panels*: tables with some of the columns each, which are set one below another. Every panel repeats the key columns,
//! which identify a row. Widths may be in any unit, as long as it is the same throughout.

use itertools::Itertools;

/// The range of widths that a cell or a column can be given.
#[derive(Clone, Copy)]
pub struct Extent {
    /// The narrowest width at which it is still readable, with its text broken into lines.
    pub min: usize,
    /// Its width on one line.
    pub natural: usize,
}

impl Extent {
    /// The extent of content that must stay on one line, such as a number.
    pub fn unbroken(natural: usize) -> Self {
        Self { min: natural, natural }
    }

    /// The extent of a text, which may be broken to the width `narrow`. A long text needs twice that, or it would take
    /// too many lines.
    pub fn of_text(natural: usize, narrow: usize) -> Self {
        let readable = if natural > 4 * narrow { 2 * narrow } else { narrow };
        Self { min: natural.min(readable), natural }
    }

    /// The extent of a column with these cells.
    pub fn of_all(cells: impl Iterator<Item = Self>) -> Self {
        let wider = |x: Self, y: Self| Self { min: x.min.max(y.min), natural: x.natural.max(y.natural) };
        cells.fold(Self::unbroken(0), wider)
    }
}

/// A column of a panel.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct PanelColumn {
    /// Its position among the columns of the whole table.
    pub index: usize,
    pub width: usize,
}

pub type Panel = Vec<PanelColumn>;

/// The width of some columns side by side, with a `gap` between each two.
pub fn total_width(columns: &[PanelColumn], gap: usize) -> usize {
    columns.iter().map(|column| column.width + gap).sum::<usize>().saturating_sub(gap)
}

/// Splits columns with these `extents` into as few panels as fit the width `room`. The first `keys` columns are the key
/// columns, and `gap` is the space between two columns.
pub fn panels(extents: &[Extent], keys: usize, gap: usize, room: usize) -> Vec<Panel> {
    let greedy = greedy_panels(extents, keys, gap, room);
    let has_breakable_text = extents.iter().any(|extent| extent.min < extent.natural);
    if greedy.len() == 1 || has_breakable_text {
        return greedy;
    }
    // Filling each panel may leave the last with a single column. To spread the columns evenly, the room is shrunk for
    // as long as the number of panels and their key columns stay the same, and no column is cut.
    let is_as_good = |panels: &Vec<Panel>| {
        panels.len() == greedy.len()
            && panels[1][0] == greedy[1][0]
            && panels.iter().flatten().all(|column| column.width == extents[column.index].natural)
    };
    let narrower = (1..room / gap).rev().map(|gaps| greedy_panels(extents, keys, gap, gaps * gap));
    narrower.take_while(is_as_good).last().unwrap_or(greedy)
}

/// Gives each panel in turn as many columns as fit at their least widths, and then widens those.
fn greedy_panels(extents: &[Extent], keys: usize, gap: usize, room: usize) -> Vec<Panel> {
    let columns =
        extents.iter().enumerate().map(|(index, extent)| PanelColumn { index, width: extent.min }).collect_vec();
    // Only as many key columns are repeated as fit into half of the room.
    let keys = (0..=keys.min(columns.len())).rfind(|&keys| 2 * total_width(&columns[..keys], gap) <= room).unwrap_or(0);
    let (keys, others) = columns.split_at(keys);
    let taken_by_keys = if keys.is_empty() { 0 } else { total_width(keys, gap) + gap };
    let max_width = room.saturating_sub(taken_by_keys).max(1);
    let mut panels = vec![keys.to_vec()];
    for column in others {
        let column = PanelColumn { width: column.width.min(max_width), ..*column };
        match panels.last_mut() {
            Some(panel) if panel.len() == keys.len() || total_width(panel, gap) + gap + column.width <= room => {
                panel.push(column);
            }
            _ => panels.push([keys, &[column]].concat()),
        }
    }
    for panel in &mut panels {
        let spare = room.saturating_sub(total_width(panel, gap));
        widen(panel, extents, spare);
    }
    panels
}

/// Divides a panel's `spare` width equally among its narrowed columns. No column grows beyond its natural width, and
/// those that need the least go first, so that what they leave goes to the others.
fn widen(panel: &mut Panel, extents: &[Extent], mut spare: usize) {
    let shortfall = |column: &PanelColumn| extents[column.index].natural.saturating_sub(column.width);
    let narrowed = panel.iter_mut().filter(|column| shortfall(column) > 0).sorted_by_key(|column| shortfall(column));
    for (columns_left, column) in (1..=narrowed.len()).rev().zip(narrowed) {
        let extra = shortfall(column).min(spare / columns_left);
        column.width += extra;
        spare -= extra;
    }
}
