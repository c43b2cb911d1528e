//! Arranging the entries of a legend in columns, and placing it.

use itertools::Itertools;

use super::caption::Paragraph;
use super::page::{Metrics, TEXT_SIZE};
use super::viewport::Viewport;
use super::{Chart, Position, Swatch};

/// The gap between the entries of a legend within the frame and its border.
pub const PADDING: f64 = 4.0;
/// The gap between that border and the frame.
const INSET: f64 = 5.0;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum LegendPlace {
    #[default]
    Below,
    Above,
    Right,
    /// Within the frame, at these fractions of the axes: 0 is the left or the bottom, and 1 the right or the top.
    Within(Position),
    /// Within the frame, where it covers the least of the curves.
    Emptiest,
    Nowhere,
}

impl LegendPlace {
    pub const NAMES: [(&str, Self); 11] = [
        ("below", Self::Below),
        ("above", Self::Above),
        ("right", Self::Right),
        ("inside", Self::Emptiest),
        ("top-right", Self::Within([1.0, 1.0])),
        ("top-left", Self::Within([0.0, 1.0])),
        ("bottom-right", Self::Within([1.0, 0.0])),
        ("bottom-left", Self::Within([0.0, 0.0])),
        ("bottom", Self::Within([0.5, 0.0])),
        ("top", Self::Within([0.5, 1.0])),
        ("none", Self::Nowhere),
    ];
}

/// How the entries of a legend are divided into columns.
#[derive(Clone, Copy)]
pub enum LegendShape {
    /// As many columns as fit the available width.
    Wide,
    /// As few columns as fit the available height.
    Tall,
}

pub struct LegendEntry {
    pub swatch: Swatch,
    pub text: Paragraph,
    /// The top left corner of the entry, relative to that of the legend.
    pub at: Position,
}

#[derive(Default)]
pub struct Legend {
    pub columns: Vec<Vec<LegendEntry>>,
    pub size: Position,
    /// The width of the key beside each entry.
    pub swatch_width: f64,
    pub place: LegendPlace,
    /// The top left corner, on the page.
    pub corner: Position,
}

impl Legend {
    /// Arranges the chart's entries within the width and height `room`. Curves and families never share a column,
    /// unless there is only one.
    pub fn new(chart: &Chart, metrics: &Metrics, room: Position, shape: LegendShape) -> Self {
        let has_lines = chart.legend.iter().any(|(_, swatch)| swatch.pen.is_some());
        let swatch_width = if has_lines { metrics.swatch_width } else { metrics.row };
        let indent = swatch_width + metrics.after_swatch;
        let shown = chart.legend.iter().enumerate().filter(|(_, (caption, _))| !caption.is_empty());
        let (indices, entries): (Vec<_>, Vec<_>) = shown
            .map(|(index, (text, swatch))| (index, (text.paragraph(TEXT_SIZE, metrics.row, room[0] - indent), *swatch)))
            .unzip();
        type Column<'a> = &'a [(Paragraph, Swatch)];
        let width = |column: Column| indent + column.iter().map(|(text, _)| text.width()).fold(0.0, f64::max);
        let size = |columns: &[Column]| {
            let heights = columns.iter().map(|column| column.iter().map(|(text, _)| text.height()).sum());
            let widths = columns.iter().map(|column| width(column) + metrics.column_gap);
            [(widths.sum::<f64>() - metrics.column_gap).max(0.0), heights.fold(0.0, f64::max)]
        };
        let (curves, families) =
            entries.split_at(indices.partition_point(|&index| chart.first_family.is_none_or(|first| index < first)));
        let mut layouts =
            (1..=entries.len()).map(|rows| curves.chunks(rows).chain(families.chunks(rows)).collect_vec());
        let fits = |columns: &Vec<Column>| size(columns)[0] <= room[0] && size(columns)[1] <= room[1];
        let single = vec![&entries[..]];
        let chosen = match shape {
            LegendShape::Tall if fits(&single) => None,
            LegendShape::Tall => layouts.rfind(fits),
            LegendShape::Wide => layouts.find(fits),
        };
        let (chosen, mut x, mut columns) = (chosen.unwrap_or(single), 0.0, Vec::new());
        for &column in chosen.iter().filter(|column| !column.is_empty()) {
            let (mut y, mut placed) = (0.0, Vec::new());
            for (text, swatch) in column {
                placed.push(LegendEntry { swatch: *swatch, text: text.clone(), at: [x, y] });
                y += text.height();
            }
            columns.push(placed);
            x += width(column) + metrics.column_gap;
        }
        let size = if columns.is_empty() { [0.0, 0.0] } else { size(&chosen) };
        Self { columns, size, swatch_width, ..Self::default() }
    }

    /// The legend within the frame, at the given place or else where it covers least. `None` if it does not fit.
    pub fn within(chart: &Chart, metrics: &Metrics, frame: &Viewport, place: LegendPlace) -> Option<Self> {
        let room = frame.size().map(|length| length - 2.0 * (INSET + PADDING));
        let legend = Self::new(chart, metrics, room, LegendShape::Tall);
        let spare = [0, 1].map(|i| room[i] - legend.size[i]);
        let corner = |[x, y]: Position| {
            [frame.left + INSET + PADDING + x * spare[0], frame.top + INSET + PADDING + (1.0 - y) * spare[1]]
        };
        let at = match place {
            LegendPlace::Within(at) => at,
            _ => {
                let occupied = frame.points_along(&chart.lines);
                let named = LegendPlace::NAMES.into_iter().filter_map(|(_, place)| match place {
                    LegendPlace::Within(at) => Some(at),
                    _ => None,
                });
                let others =
                    (0..=10).cartesian_product(0..=10).map(|(x, y)| [x, y].map(|tenths| f64::from(tenths) / 10.0));
                let covered = |at: &Position| {
                    let from = corner(*at);
                    let holds =
                        |i: usize, x: f64| (-2.0 * PADDING..legend.size[i] + 2.0 * PADDING).contains(&(x - from[i]));
                    occupied.iter().filter(|[x, y]| holds(0, *x) && holds(1, *y)).count()
                };
                named.chain(others).min_by_key(covered)?
            }
        };
        let (corner, place) = (corner(at), LegendPlace::Within(at));
        if spare.iter().all(|&length| length >= -1e-6) { Some(Self { corner, place, ..legend }) } else { None }
    }

    pub fn has_border(&self) -> bool {
        matches!(self.place, LegendPlace::Within(_)) && !self.columns.is_empty()
    }
}
