//! The layout of a chart: the title, the frame, the curves, and a legend below them that can cover nothing.

use itertools::Itertools;
use plotters::style::RGBColor;
use plotters::style::text_anchor::HPos;

use super::axis::Axis;
use super::canvas::{Canvas, INK, colour, has_glyph, text_width};
use super::{Chart, Markers, Polyline, Position, Swatch};
use crate::error::Result;

const WIDTH: f64 = 640.0;
pub(super) const FRAME_HEIGHT: f64 = 340.0;
const MARGIN: f64 = 12.0;
const TITLE_SIZE: f64 = 15.0;
const AXIS_SIZE: f64 = 14.0;
const TEXT_SIZE: f64 = 12.5;
const ROW_HEIGHT: f64 = 20.0;
/// The width of a sample of a line in the legend.
const SAMPLE: f64 = 46.0;
const MARKERS_ON_A_CURVE: f64 = 5.0;
const GRID: RGBColor = RGBColor(0xe4, 0xe4, 0xe4);
const SHADE: f64 = 0.2;

/// Where the data goes.
struct Viewport {
    left: f64,
    right: f64,
    top: f64,
    bottom: f64,
    x: Axis,
    y: Axis,
}

/// Lines of at most `width`. A word that is longer is cut.
fn wrapped(text: &str, size: f64, width: f64) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace().take(200) {
        match lines.last_mut() {
            Some(line) if text_width(&format!("{line} {word}"), size) <= width => *line += &format!(" {word}"),
            _ => lines.push(fitted(word, size, width)),
        }
    }
    lines
}

fn fitted(text: &str, size: f64, width: f64) -> String {
    let mut used = 0.0;
    let fits = |c: &char| {
        used += text_width(&c.to_string(), size);
        used <= width - size
    };
    if text_width(text, size) <= width {
        text.to_owned()
    } else {
        text.chars().take_while(fits).chain(['…']).collect()
    }
}

impl Viewport {
    fn place(&self, [x, y]: Position) -> Position {
        [
            self.left + self.x.share(x) * (self.right - self.left),
            self.bottom - self.y.share(y) * (self.bottom - self.top),
        ]
    }

    fn holds(&self, [x, y]: Position) -> bool {
        (self.left - 0.5..=self.right + 0.5).contains(&x) && (self.top - 0.5..=self.bottom + 0.5).contains(&y)
    }

    /// Each tick, as its place on the frame and the direction across it.
    fn ticks(&self) -> impl Iterator<Item = (Position, Position, Option<&String>)> {
        let across = self.x.ticks.iter().map(|(share, label)| {
            ([self.left + share * (self.right - self.left), self.bottom], [0.0, -1.0], label.as_ref())
        });
        across.chain(self.y.ticks.iter().map(|(share, label)| {
            ([self.left, self.bottom - share * (self.bottom - self.top)], [1.0, 0.0], label.as_ref())
        }))
    }

    fn draw_grid(&self, canvas: &mut Canvas) -> Result<()> {
        let mut major = self.ticks().filter(|(.., label)| label.is_some());
        major.try_for_each(|([x, y], [dx, dy], _)| {
            canvas.rule(&[[x, y], [x + dx * (self.right - self.left), y + dy * (self.bottom - self.top)]], GRID, 0.7)
        })
    }

    fn draw_axes(&self, canvas: &mut Canvas) -> Result<()> {
        let Self { left, right, top, bottom, .. } = *self;
        canvas.rule(
            &[[left, bottom], [left, top], [right, top], [right, bottom], [left, bottom], [left, top]],
            INK,
            0.9,
        )?;
        for ([x, y], [dx, dy], label) in self.ticks() {
            let length = if label.is_some() { 5.0 } else { 3.0 };
            canvas.rule(&[[x, y], [x - dx * length, y - dy * length]], INK, 0.9)?;
            let (at, anchor) = if dx == 0.0 { ([x, y + 16.0], HPos::Center) } else { ([x - 9.0, y], HPos::Right) };
            label.into_iter().try_for_each(|label| canvas.text(label, at, TEXT_SIZE, anchor, false))?;
        }
        Ok(())
    }

    fn markers(&self, line: &Polyline) -> Vec<Position> {
        let points = line.points.iter().map(|&point| self.place(point)).collect_vec();
        let Markers::Spread(shift) = line.markers else { return points };
        let on_curve = |index: u8| {
            let x = self.left + (f64::from(index) + shift) / MARKERS_ON_A_CURVE * (self.right - self.left);
            let ([x0, y0], [x1, y1]) =
                points.iter().copied().tuple_windows().find(|(from, to)| from[0] <= x && x < to[0])?;
            Some([x, y0 + (y1 - y0) * (x - x0) / (x1 - x0)])
        };
        if points.len() == 1 { points } else { (0..MARKERS_ON_A_CURVE as u8).filter_map(on_curve).collect() }
    }
}

impl Chart {
    /// What the picture cannot show.
    pub fn notices(&self) -> impl Iterator<Item = String> {
        let texts = [&self.title, &self.x.label, &self.y.label]
            .into_iter()
            .chain(self.legend.iter().map(|(text, _)| text))
            .chain(self.labels.iter().map(|label| &label.text));
        let missing = texts.flat_map(|text| text.chars()).find(|&c| !has_glyph(c));
        let font = missing.map(|c| format!("the font of PNG and PDF pictures has no `{c}`; an SVG keeps it as text"));
        font.into_iter().chain(self.has_extremes.then(|| "values beyond 1e±300 in size were not drawn".to_owned()))
    }

    pub(super) fn svg(&self) -> Result<String> {
        let (x, y) = (Axis::new(&self.x), Axis::new(&self.y));
        let widest = |axis: &Axis| {
            axis.ticks.iter().flat_map(|(_, label)| label).map(|label| text_width(label, TEXT_SIZE)).fold(0.0, f64::max)
        };
        let title = wrapped(&self.title, TITLE_SIZE, WIDTH - 2.0 * MARGIN);
        let top = MARGIN + title.len() as f64 * ROW_HEIGHT + 6.0;
        let (left, right) = (MARGIN + 34.0 + widest(&y), WIDTH - MARGIN - (widest(&x) / 2.0).max(8.0));
        let frame = Viewport { left, right, top, bottom: top + FRAME_HEIGHT, x, y };
        let (legend, legend_height) = self.legend_places();
        let legend_top = frame.bottom + 68.0;
        let mut canvas = Canvas::new([WIDTH, legend_top + legend_height]);

        for (line, row) in title.iter().zip(0u8..) {
            canvas.text(
                line,
                [WIDTH / 2.0, MARGIN + 8.0 + f64::from(row) * ROW_HEIGHT],
                TITLE_SIZE,
                HPos::Center,
                false,
            )?;
        }
        let placed = |points: &[Position]| points.iter().map(|&point| frame.place(point)).collect_vec();
        canvas.clipped([[left - 1.0, top - 1.0], [right + 1.0, frame.bottom + 1.0]], |canvas| {
            frame.draw_grid(canvas)?;
            self.areas.iter().try_for_each(|(outline, index)| canvas.fill(&placed(outline), colour(*index), SHADE))?;
            self.lines
                .iter()
                .filter(|line| line.points.len() > 1)
                .try_for_each(|line| canvas.stroke(&placed(&line.points), line.pen))
        })?;
        frame.draw_axes(&mut canvas)?;
        for line in &self.lines {
            let size = if let Markers::AtEachPoint(size) = line.markers { size } else { 1.0 };
            frame
                .markers(line)
                .into_iter()
                .filter(|&at| frame.holds(at))
                .try_for_each(|at| canvas.marker(at, line.pen, size))?;
        }
        self.draw_labels(&mut canvas, &frame)?;
        canvas.text(
            &fitted(&self.x.label, AXIS_SIZE, right - left),
            [(left + right) / 2.0, frame.bottom + 39.0],
            AXIS_SIZE,
            HPos::Center,
            false,
        )?;
        canvas.text(
            &fitted(&self.y.label, AXIS_SIZE, FRAME_HEIGHT),
            [MARGIN + 7.0, top + FRAME_HEIGHT / 2.0],
            AXIS_SIZE,
            HPos::Center,
            true,
        )?;
        for ((_, key), ([x, y], lines)) in self.legend.iter().zip(legend) {
            let (y, Swatch::Line(pen) | Swatch::Area(_, pen)) = (y + legend_top, *key);
            if let Swatch::Area(index, _) = key {
                canvas.fill(
                    &[[x, y - 7.0], [x + SAMPLE, y - 7.0], [x + SAMPLE, y + 7.0], [x, y + 7.0]],
                    colour(*index),
                    SHADE,
                )?;
            }
            canvas.stroke(&[[x, y], [x + SAMPLE, y]], pen)?;
            canvas.marker([x + SAMPLE / 2.0, y], pen, 1.0)?;
            lines.iter().zip(0u8..).try_for_each(|(line, row)| {
                canvas.text(line, [x + SAMPLE + 8.0, y + f64::from(row) * ROW_HEIGHT], TEXT_SIZE, HPos::Left, false)
            })?;
        }
        Ok(canvas.into_svg())
    }

    /// The place and the lines of each entry, in as many columns as fit, and the height of all.
    fn legend_places(&self) -> (Vec<(Position, Vec<String>)>, f64) {
        const GAP: f64 = 20.0;
        let room = WIDTH - 2.0 * MARGIN;
        let texts = self.legend.iter().map(|(text, _)| wrapped(text, TEXT_SIZE, room - SAMPLE - 8.0)).collect_vec();
        let width = |column: &[Vec<String>]| {
            SAMPLE + 8.0 + column.iter().flatten().map(|line| text_width(line, TEXT_SIZE)).fold(0.0, f64::max)
        };
        let total = |columns: &[&[Vec<String>]]| columns.iter().map(|column| width(column) + GAP).sum::<f64>() - GAP;
        let (curves, families) = texts.split_at(self.first_family.unwrap_or(texts.len()));
        let mut layouts = (1..=texts.len()).map(|rows| curves.chunks(rows).chain(families.chunks(rows)).collect_vec());
        let columns = layouts.find(|columns| total(columns) <= room).unwrap_or_else(|| vec![&texts]);
        let (mut x, mut places, mut height) = ((WIDTH - total(&columns)) / 2.0, Vec::new(), 0.0f64);
        for column in columns {
            let mut y = 0.0;
            for lines in column {
                places.push(([x, y], lines.clone()));
                y += ROW_HEIGHT * lines.len().max(1) as f64;
            }
            (x, height) = (x + width(column) + GAP, height.max(y));
        }
        (places, height)
    }

    /// Each label takes the nearest place by its point that is inside the frame, and clear of other labels and of lines.
    fn draw_labels(&self, canvas: &mut Canvas, frame: &Viewport) -> Result<()> {
        let segments = self.lines.iter().flat_map(|line| line.points.iter().map(|&at| frame.place(at)).tuple_windows());
        let along = |(from, to): (Position, Position)| {
            (0..=200).map(move |step| [0, 1].map(|i| from[i] + (to[i] - from[i]) * f64::from(step) / 200.0))
        };
        let ink = if self.labels.is_empty() { Vec::new() } else { segments.flat_map(along).collect_vec() };
        let mut taken: Vec<[f64; 3]> = Vec::new();
        for label in self.labels.iter().sorted_by_key(|label| !label.is_above) {
            let text = fitted(&label.text, TEXT_SIZE, 0.5 * WIDTH);
            let ([x, y], width) = (frame.place(label.at), text_width(&text, TEXT_SIZE));
            let after = (x + 8.0).min(frame.right - width - 4.0);
            let (starts, direction) =
                if label.is_above { ([after, x - 8.0 - width], -1.0) } else { ([x - 8.0 - width, after], 1.0) };
            let faults = |&[start, row]: &Position| {
                let covers = |[from, to, other]: [f64; 3], height: f64| {
                    (other - row).abs() < height && start < to + 3.0 && from < start + width + 3.0
                };
                (
                    !frame.holds([start - 2.0, row - 7.0]) || !frame.holds([start + width, row + 7.0]),
                    taken.iter().any(|&other| covers(other, 15.0)),
                    ink.iter().any(|&[x, y]| covers([x, x, y], 8.0)),
                )
            };
            // A label keeps to its own side where it can, so that it is not taken for that of a neighbour.
            let on_side = |side: f64| {
                let rows = (0..10).map(move |step| y + side * (12.0 + 15.0 * f64::from(step)));
                rows.cartesian_product(starts).map(|(row, start)| [start, row])
            };
            let level = (!label.is_above).then_some([x - 20.0 - width, y]);
            let places = on_side(direction).chain(level).chain(on_side(-direction));
            let [start, row] = places.min_by_key(faults).unwrap_or([x, y]);
            if (row - y).abs() > 13.0 {
                canvas.rule(&[[x, y], [x.clamp(start, start + width), row - 7f64.copysign(row - y)]], INK, 0.5)?;
            }
            taken.push([start, start + width, row]);
            canvas.text(&text, [start, row], TEXT_SIZE, HPos::Left, false)?;
        }
        Ok(())
    }
}
