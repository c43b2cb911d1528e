//! The layout of a chart at its printed size: the frame, the title, the axis labels, the legend and the colour bar.
//!
//! Lengths are in page units, in which the font size is always [`TEXT_SIZE`]. So lines and markers scale with the font.
//! The origin is the top left corner, and y points down.

use super::axis::Axis;
use super::caption::Paragraph;
use super::font::Font;
use super::legend::{Legend, LegendPlace, LegendShape};
use super::look::{PIXELS_PER_INCH, PIXELS_PER_POINT};
use super::viewport::Viewport;
use super::{AxisSpec, Chart, Position};
use crate::base::error::{Error, Result};

/// The font size in page units.
pub const TEXT_SIZE: f64 = 12.5;
/// The width of a picture without a given size, in pixels.
const WIDTH: f64 = 640.0;
/// The height of the frame in such a picture.
pub const FRAME_HEIGHT: f64 = 340.0;
/// A smaller frame is not worth printing.
const MIN_FRAME_SIZE: Position = [60.0, 40.0];
/// The font is made smaller, but not below this size, until the frame has [`MIN_FRAME_FRACTION`] of the height.
const MIN_FONT_POINTS: u8 = 6;
const MIN_FRAME_FRACTION: f64 = 0.4;
/// The width of a heat map's colour bar.
pub const BAR_WIDTH: f64 = 12.0;

/// Font sizes and spacings. There is a generous set for the screen, and a tight one for print.
pub struct Metrics {
    margin: f64,
    pub title_size: f64,
    pub axis_size: f64,
    /// The distance from one line of text to the next.
    pub row: f64,
    /// The length of a major tick.
    pub tick: f64,
    /// The gap between a tick and its label.
    pub after_tick: f64,
    /// The gap between the tick labels and the axis label, and before a legend.
    pub gap: f64,
    /// The width of the key beside a legend entry.
    pub swatch_width: f64,
    pub after_swatch: f64,
    pub column_gap: f64,
}

const ON_SCREEN: Metrics = Metrics {
    margin: 12.0,
    title_size: 15.0,
    axis_size: 14.0,
    row: 20.0,
    tick: 5.0,
    after_tick: 4.0,
    gap: 6.0,
    swatch_width: 46.0,
    after_swatch: 8.0,
    column_gap: 20.0,
};

const IN_PRINT: Metrics = Metrics {
    margin: 2.0,
    title_size: TEXT_SIZE,
    axis_size: TEXT_SIZE,
    row: 16.0,
    tick: 4.0,
    after_tick: 3.0,
    gap: 3.0,
    swatch_width: 32.0,
    after_swatch: 5.0,
    column_gap: 12.0,
};

/// The position of every part of a chart.
pub struct Page {
    pub metrics: &'static Metrics,
    /// The pixels in one page unit.
    pub scale: f64,
    pub size: Position,
    pub frame: Viewport,
    /// The title, with the position of the middle of its first line. The axis labels are given likewise.
    pub title: (Paragraph, Position),
    pub x_label: (Paragraph, Position),
    pub y_label: (Paragraph, Position),
    pub legend: Legend,
    pub colour_bar: Option<ColourBar>,
}

/// The scale of a heat map, to the right of the frame.
pub struct ColourBar {
    pub axis: Axis,
    pub left: f64,
    pub label: (Paragraph, Position),
}

fn label_width(label: &str) -> f64 {
    Font::Upright.shape(label).1 * TEXT_SIZE
}

fn widest_label(axis: &Axis) -> f64 {
    axis.labels().map(|(_, label)| label_width(label)).fold(0.0, f64::max)
}

impl Page {
    /// Lays out a chart. Unless a font size is given, it takes the largest that leaves the frame enough room.
    pub fn of(chart: &Chart) -> Result<Self> {
        let look = &chart.look;
        let in_points = |points: u8| f64::from(points) * PIXELS_PER_POINT;
        let sizes = match (look.font_size, look.width.unwrap_or(WIDTH) / PIXELS_PER_INCH) {
            (Some(size), _) => vec![size],
            _ if !look.is_for_print() => vec![TEXT_SIZE],
            (None, ..5.0) => (MIN_FONT_POINTS..=8).rev().map(in_points).collect(),
            (None, inches) => (MIN_FONT_POINTS..=(1.25 * inches).max(9.0) as u8).rev().map(in_points).collect(),
        };
        let mut smallest = None;
        for page in sizes.into_iter().filter_map(|size| Self::with_scale(chart, size / TEXT_SIZE)) {
            if page.frame.size()[1] >= MIN_FRAME_FRACTION * page.size[1] || look.height.is_none() {
                return Ok(page);
            }
            smallest = Some(page);
        }
        smallest.ok_or_else(|| {
            Error::too_large("the legend and the labels do not fit into the picture")
                .help("make it larger or its font smaller, draw fewer curves, or put the legend elsewhere")
        })
    }

    /// Lays out a chart with `scale` pixels in a page unit. `None` if too little room is left for the frame.
    fn with_scale(chart: &Chart, scale: f64) -> Option<Self> {
        let (look, place) = (&chart.look, chart.look.legend.unwrap_or_default());
        let metrics = if look.is_for_print() { &IN_PRINT } else { &ON_SCREEN };
        let Metrics { margin, row, gap, .. } = *metrics;
        let mut width = look.width.unwrap_or(WIDTH) / scale;
        let (room, tick_room) = (width - 2.0 * margin, metrics.tick + metrics.after_tick);
        let label =
            |axis: &AxisSpec, length| axis.label.clone().unwrap_or_default().paragraph(metrics.axis_size, row, length);

        let title = chart.title.paragraph(metrics.title_size, row, room);
        let mut legend = match place {
            LegendPlace::Below | LegendPlace::Above => {
                Legend::new(chart, metrics, [room, f64::INFINITY], LegendShape::Wide)
            }
            LegendPlace::Right => Legend::new(chart, metrics, [0.45 * room, f64::INFINITY], LegendShape::Tall),
            _ => Legend::default(),
        };
        let taken = |side: LegendPlace, length: f64| if place == side && length > 0.0 { length + gap } else { 0.0 };
        let legend_width = taken(LegendPlace::Right, legend.size[0] + gap);
        let x_label = label(&chart.x, 0.85 * (room - legend_width));

        // Half of the highest label of the y axis stands above the frame.
        let top = margin + title.height() + taken(LegendPlace::Above, legend.size[1]) + TEXT_SIZE / 2.0;
        let ticks_below = tick_room + TEXT_SIZE + gap;
        let below = ticks_below + x_label.height() + taken(LegendPlace::Below, legend.size[1]) + margin;
        let legend_height = if place == LegendPlace::Right { legend.size[1] } else { 0.0 };
        let natural = top + (FRAME_HEIGHT / WIDTH * width).max(legend_height) + below;
        let height = look.height.map_or(natural, |height| height / scale);
        let (bottom, frame_height) = (height - below, height - below - top);
        if frame_height < MIN_FRAME_SIZE[1] || top + legend_height > height {
            return None;
        }

        let vertical_axis = |spec: &AxisSpec| Axis::fitted(spec, frame_height, |_| 1.6 * TEXT_SIZE);
        let (y, y_label) = (vertical_axis(&chart.y), label(&chart.y, frame_height + TEXT_SIZE));
        if look.width.is_none() {
            width += (y_label.height() - row).max(0.0);
        }
        let left = margin + y_label.height() + gap + widest_label(&y) + tick_room;
        let bar = chart.colour_bar.as_ref().map(|bar| (vertical_axis(bar), label(bar, frame_height + TEXT_SIZE)));
        let to_bar_label = |axis: &Axis| 3.0 * gap + BAR_WIDTH + tick_room + widest_label(axis);
        let bar_room = bar.as_ref().map_or(0.0, |(axis, label)| to_bar_label(axis) + label.height());
        let end = width - margin - legend_width - bar_room;
        let x = Axis::fitted(&chart.x, end - left - TEXT_SIZE, |label| label_width(label) + 0.8 * TEXT_SIZE);
        let overhang =
            x.labels().map(|(fraction, label)| label_width(label) / 2.0 - (1.0 - fraction) * (end - left) / 2.0);
        let right = end.min(width - margin - overhang.fold(gap, f64::max));
        if right - left < MIN_FRAME_SIZE[0] {
            return None;
        }
        let frame = Viewport { left, right, top, bottom, x, y };

        let centred = (width - legend.size[0]) / 2.0;
        (legend.place, legend.corner) = match place {
            LegendPlace::Above => (place, [centred, margin + title.height() + gap]),
            LegendPlace::Right => (place, [width - margin - legend.size[0], top]),
            _ => (place, [centred, height - margin - legend.size[1]]),
        };
        if matches!(place, LegendPlace::Within(_) | LegendPlace::Emptiest) {
            legend = Legend::within(chart, metrics, &frame, place)?;
        }
        let x_middle = ((left + right) / 2.0).min(width - margin - x_label.width() / 2.0);
        let places = [
            [width / 2.0, margin + title.leading / 2.0],
            [x_middle, bottom + ticks_below + x_label.leading / 2.0],
            [margin + y_label.leading / 2.0, (top + bottom) / 2.0],
        ];
        Some(Self {
            metrics,
            scale,
            size: [width, if look.is_for_print() { height } else { height.ceil() }],
            frame,
            title: (title, places[0]),
            x_label: (x_label, places[1]),
            y_label: (y_label, places[2]),
            legend,
            colour_bar: bar.map(|(axis, label)| {
                let at = [right + to_bar_label(&axis) + label.leading / 2.0, places[2][1]];
                ColourBar { axis, left: right + 2.0 * gap, label: (label, at) }
            }),
        })
    }

    /// The printed width and height in pixels.
    pub fn pixels(&self) -> Position {
        self.size.map(|length| length * self.scale)
    }
}
