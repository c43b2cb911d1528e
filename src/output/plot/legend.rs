//! The entries of a legend in columns, and its place.

use itertools::Itertools;

use super::caption::Paragraph;
use super::page::{Metrics, TEXT_SIZE};
use super::viewport::Viewport;
use super::{Chart, Position, Swatch};

/// Between a legend within the frame and its border, and between that and the frame.
pub const PADDING: f64 = 4.0;
const INSET: f64 = 5.0;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum LegendPlace {
    #[default]
    Below,
    Above,
    Right,
    /// Within the frame. 0 is the left or the bottom, and 1 the right or the top.
    Within(Position),
    /// Within the frame, where it covers least.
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

pub struct LegendEntry {
    pub swatch: Swatch,
    pub text: Paragraph,
    /// The left end of the top of its first line, from the legend's top left corner.
    pub at: Position,
}

#[derive(Default)]
pub struct Legend {
    pub columns: Vec<Vec<LegendEntry>>,
    pub size: Position,
    /// The width of a swatch.
    pub sample: f64,
    pub place: LegendPlace,
    /// The top left corner, on the page.
    pub corner: Position,
}

impl Legend {
    /// In as many columns as fit the width of `room`, or with `is_upright`, in as few as fit its height.
    pub fn new(chart: &Chart, metrics: &Metrics, room: Position, is_upright: bool) -> Self {
        let has_lines = chart.legend.iter().any(|(_, swatch)| swatch.pen.is_some());
        let sample = if has_lines { metrics.sample } else { metrics.row };
        let indent = sample + metrics.after_sample;
        let shown = chart.legend.iter().enumerate().filter(|(_, (caption, _))| !caption.is_empty());
        let (numbers, entries): (Vec<_>, Vec<_>) = shown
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
            entries.split_at(numbers.partition_point(|&index| Some(index) < chart.first_family.or(Some(usize::MAX))));
        let mut layouts =
            (1..=entries.len()).map(|rows| curves.chunks(rows).chain(families.chunks(rows)).collect_vec());
        let fits = |columns: &Vec<Column>| size(columns)[0] <= room[0] && size(columns)[1] <= room[1];
        let single = vec![&entries[..]];
        let chosen = match is_upright {
            true if fits(&single) => None,
            true => layouts.rfind(fits),
            false => layouts.find(fits),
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
        Self { columns, size, sample, ..Self::default() }
    }

    /// The legend within the frame, at some place or else where it covers least. `None` if it is too large.
    pub fn within(chart: &Chart, metrics: &Metrics, frame: &Viewport, place: LegendPlace) -> Option<Self> {
        let room = frame.size().map(|length| length - 2.0 * (INSET + PADDING));
        let legend = Self::new(chart, metrics, room, true);
        let spare = [0, 1].map(|i| room[i] - legend.size[i]);
        let corner = |[x, y]: Position| {
            [frame.left + INSET + PADDING + x * spare[0], frame.top + INSET + PADDING + (1.0 - y) * spare[1]]
        };
        let at = match place {
            LegendPlace::Within(at) => at,
            _ => {
                let ink = frame.ink(&chart.lines);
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
                    ink.iter().filter(|[x, y]| holds(0, *x) && holds(1, *y)).count()
                };
                named.chain(others).min_by_key(covered)?
            }
        };
        let (corner, place) = (corner(at), LegendPlace::Within(at));
        spare.iter().all(|&length| length >= -1e-6).then_some(Self { corner, place, ..legend })
    }

    pub fn has_border(&self) -> bool {
        matches!(self.place, LegendPlace::Within(_)) && !self.columns.is_empty()
    }
}
