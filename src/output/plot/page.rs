//! Where the parts of a chart go at its printed size.
//!
//! Lengths are in units of which text is [`TEXT_SIZE`] high, so lines and markers grow with the type.

use super::axis::Axis;
use super::caption::Paragraph;
use super::font::Font;
use super::legend::{Legend, LegendPlace};
use super::look::{PIXELS_IN_A_POINT, PIXELS_IN_AN_INCH};
use super::viewport::Viewport;
use super::{AxisSpec, Chart, Position};
use crate::base::error::{Error, Result};

pub const TEXT_SIZE: f64 = 12.5;
/// Of a picture without a size, in pixels.
const WIDTH: f64 = 640.0;
pub const FRAME_HEIGHT: f64 = 340.0;
/// A smaller frame is not worth printing.
const SMALLEST_FRAME: Position = [60.0, 40.0];
/// Type is made smaller, down to these points, until the frame has this share of the height.
const SMALLEST_TYPE: u8 = 6;
const SHARE_OF_THE_FRAME: f64 = 0.4;
pub const BAR_WIDTH: f64 = 12.0;

pub struct Metrics {
    margin: f64,
    pub title_size: f64,
    pub axis_size: f64,
    /// From one line of text to the next.
    pub row: f64,
    /// From the frame to the end of a tick, and on to its label.
    pub tick: f64,
    pub after_tick: f64,
    /// Between the labels of the ticks and that of their axis, and before a legend.
    pub gap: f64,
    /// In a legend.
    pub sample: f64,
    pub after_sample: f64,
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
    sample: 46.0,
    after_sample: 8.0,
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
    sample: 32.0,
    after_sample: 5.0,
    column_gap: 12.0,
};

pub struct Page {
    pub metrics: &'static Metrics,
    /// The pixels in one unit.
    pub scale: f64,
    pub size: Position,
    pub frame: Viewport,
    /// Each with the middle of its first line.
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
    pub fn of(chart: &Chart) -> Result<Self> {
        let look = &chart.look;
        let in_points = |points: u8| f64::from(points) * PIXELS_IN_A_POINT;
        let sizes = match (look.font_size, look.width.unwrap_or(WIDTH) / PIXELS_IN_AN_INCH) {
            (Some(size), _) => vec![size],
            _ if !look.is_for_print() => vec![TEXT_SIZE],
            (None, ..5.0) => (SMALLEST_TYPE..=8).rev().map(in_points).collect(),
            (None, inches) => (SMALLEST_TYPE..=(1.25 * inches).max(9.0) as u8).rev().map(in_points).collect(),
        };
        let mut smallest = None;
        for page in sizes.into_iter().filter_map(|size| Self::in_type(chart, size / TEXT_SIZE)) {
            if page.frame.size()[1] >= SHARE_OF_THE_FRAME * page.size[1] || look.height.is_none() {
                return Ok(page);
            }
            smallest = Some(page);
        }
        smallest.ok_or_else(|| {
            Error::too_large("the legend and the labels do not fit into the picture")
                .help("make it larger or its font smaller, draw fewer curves, or put the legend elsewhere")
        })
    }

    /// `None` if too little is left for the frame.
    fn in_type(chart: &Chart, scale: f64) -> Option<Self> {
        let (look, place) = (&chart.look, chart.look.legend.unwrap_or_default());
        let metrics = if look.is_for_print() { &IN_PRINT } else { &ON_SCREEN };
        let Metrics { margin, row, gap, .. } = *metrics;
        let mut width = look.width.unwrap_or(WIDTH) / scale;
        let (room, to_labels) = (width - 2.0 * margin, metrics.tick + metrics.after_tick);
        let label =
            |axis: &AxisSpec, length| axis.label.clone().unwrap_or_default().paragraph(metrics.axis_size, row, length);

        let title = chart.title.paragraph(metrics.title_size, row, room);
        let mut legend = match place {
            LegendPlace::Below | LegendPlace::Above => Legend::new(chart, metrics, [room, f64::INFINITY], false),
            LegendPlace::Right => Legend::new(chart, metrics, [0.45 * room, f64::INFINITY], true),
            _ => Legend::default(),
        };
        let taken = |side: LegendPlace, length: f64| if place == side && length > 0.0 { length + gap } else { 0.0 };
        let beside = taken(LegendPlace::Right, legend.size[0] + gap);
        let x_label = label(&chart.x, 0.85 * (room - beside));

        // Half of the highest label of the y axis stands above the frame.
        let top = margin + title.height() + taken(LegendPlace::Above, legend.size[1]) + TEXT_SIZE / 2.0;
        let ticks_below = to_labels + TEXT_SIZE + gap;
        let below = ticks_below + x_label.height() + taken(LegendPlace::Below, legend.size[1]) + margin;
        let least = if place == LegendPlace::Right { legend.size[1] } else { 0.0 };
        let natural = top + (FRAME_HEIGHT / WIDTH * width).max(least) + below;
        let height = look.height.map_or(natural, |height| height / scale);
        let (bottom, frame_height) = (height - below, height - below - top);
        if frame_height < SMALLEST_FRAME[1] || top + least > height {
            return None;
        }

        let upright = |spec: &AxisSpec| Axis::fitted(spec, frame_height, |_| 1.6 * TEXT_SIZE);
        let (y, y_label) = (upright(&chart.y), label(&chart.y, frame_height + TEXT_SIZE));
        if look.width.is_none() {
            width += (y_label.height() - row).max(0.0);
        }
        let left = margin + y_label.height() + gap + widest_label(&y) + to_labels;
        let bar = chart.colour_bar.as_ref().map(|bar| (upright(bar), label(bar, frame_height + TEXT_SIZE)));
        let to_bar_label = |axis: &Axis| 3.0 * gap + BAR_WIDTH + to_labels + widest_label(axis);
        let bar_room = bar.as_ref().map_or(0.0, |(axis, label)| to_bar_label(axis) + label.height());
        let end = width - margin - beside - bar_room;
        let x = Axis::fitted(&chart.x, end - left - TEXT_SIZE, |label| label_width(label) + 0.8 * TEXT_SIZE);
        let overhang = x.labels().map(|(share, label)| label_width(label) / 2.0 - (1.0 - share) * (end - left) / 2.0);
        let right = end.min(width - margin - overhang.fold(gap, f64::max));
        if right - left < SMALLEST_FRAME[0] {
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

    /// The printed size.
    pub fn pixels(&self) -> Position {
        self.size.map(|length| length * self.scale)
    }
}
