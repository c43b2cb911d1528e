//! Writing a chart as SVG, in the layout of its [`Page`].

use itertools::Itertools;

use super::axis::Axis;
use super::canvas::{Anchor, Canvas, TextAs, rounded};
use super::legend::PADDING;
use super::look::PIXELS_PER_INCH;
use super::page::{BAR_WIDTH, ColourBar, Page, TEXT_SIZE};
use super::pen::{Colour, FOREGROUND, HEAT_LEVELS, WHITE};
use super::{Caption, Chart, Position, labels};
use crate::base::error::Result;

/// The colour of the grid lines.
pub const GRID: Colour = Colour([0xe4; 3]);
/// The colour of the border of a legend.
pub const BORDER: Colour = Colour([0xb0; 3]);
/// The widths of grid lines, of the frame, and of the leader line from a point to its label, in page units.
pub const GRID_LINE: f64 = 0.7;
pub const FRAME_LINE: f64 = 0.9;
pub const LEADER_LINE: f64 = 0.5;

/// The closed outline of a rectangle.
fn outline([left, top]: Position, [right, bottom]: Position) -> [Position; 6] {
    // The first side is drawn again, so that every corner is a join.
    [[left, bottom], [left, top], [right, top], [right, bottom], [left, bottom], [left, top]]
}

/// The SVG document of a chart.
pub fn write(chart: &Chart, page: &Page, text_as: TextAs) -> Result<String> {
    let (frame, mut canvas) = (&page.frame, Canvas::new(page.size, text_as));
    canvas.paragraph(&page.title.0, page.title.1, Anchor::Middle);
    let clip = [[frame.left - 1.0, frame.top - 1.0], [frame.right + 1.0, frame.bottom + 1.0]];
    canvas.clipped(clip, |canvas| data(canvas, chart, page))?;
    canvas.thin_line(&outline([frame.left, frame.top], [frame.right, frame.bottom]), FOREGROUND, FRAME_LINE)?;
    ticks(&mut canvas, page, &frame.x, |fraction| frame.place([fraction, 0.0]), [0.0, 1.0])?;
    ticks(&mut canvas, page, &frame.y, |fraction| frame.place([0.0, fraction]), [-1.0, 0.0])?;
    for line in &chart.lines {
        let (places, size) = frame.markers(line);
        places.into_iter().try_for_each(|at| canvas.marker(frame.place(at), line.pen, size))?;
    }
    for label in labels::placed(chart, page) {
        let point = frame.place(label.point);
        let moved = |by: Position| [point[0] + by[0], point[1] + by[1]];
        if let Some(leader) = label.leader {
            canvas.thin_line(&[point, moved(leader)], FOREGROUND, LEADER_LINE)?;
        }
        canvas.paragraph(&label.text, moved(label.offset), Anchor::Start);
    }
    canvas.paragraph(&page.x_label.0, page.x_label.1, Anchor::Middle);
    canvas.paragraph(&page.y_label.0, page.y_label.1, Anchor::Upwards);
    colour_bar(&mut canvas, page)?;
    legend(&mut canvas, page)?;
    let printed = |pixels: f64| {
        if chart.look.is_for_print() {
            format!("{}in", rounded(pixels / PIXELS_PER_INCH, 4))
        } else {
            rounded(pixels, 1).to_string()
        }
    };
    Ok(canvas.into_svg(page.pixels().map(printed)))
}

/// Draws the parts that are clipped to the frame: the rectangles of a map or the grid lines, the areas, and the curves.
fn data(canvas: &mut Canvas, chart: &Chart, Page { frame, .. }: &Page) -> Result<()> {
    let placed = |path: Vec<Position>| path.into_iter().map(|point| frame.place(point)).collect_vec();
    for (colour, cells) in &chart.patches {
        canvas.rectangles(cells.iter().map(|cell| cell.map(|corner| frame.place(frame.fractions(corner)))), *colour);
    }
    if chart.patches.is_empty() {
        let vertical = frame.x.labels().map(|(x, _)| vec![[x, 0.0], [x, 1.0]]);
        for line in vertical.chain(frame.y.labels().map(|(y, _)| vec![[0.0, y], [1.0, y]])) {
            canvas.thin_line(&placed(line), GRID, GRID_LINE)?;
        }
    }
    for area in &chart.areas {
        canvas.fill(&placed(frame.polygon(&area.outline)), area.colour, area.opacity)?;
    }
    chart.lines.iter().try_for_each(|line| canvas.stroke(&placed(frame.path(&line.points)), line.pen))
}

/// Draws the ticks of an axis with their labels. `place` gives the start of the tick at a fraction of the axis, and
/// `outwards` is its direction.
fn ticks(
    canvas: &mut Canvas,
    page: &Page,
    axis: &Axis,
    place: impl Fn(f64) -> Position,
    outwards: Position,
) -> Result<()> {
    let metrics = page.metrics;
    for (fraction, label) in &axis.ticks {
        let at = |distance: f64| [0, 1].map(|i| place(*fraction)[i] + outwards[i] * distance);
        canvas.thin_line(
            &[at(0.0), at(metrics.tick * if label.is_some() { 1.0 } else { 0.6 })],
            FOREGROUND,
            FRAME_LINE,
        )?;
        let Some(label) = label else { continue };
        let (extra_distance, anchor) = match outwards[0] {
            0.0 => (TEXT_SIZE / 2.0, Anchor::Middle),
            ..0.0 => (0.0, Anchor::End),
            _ => (0.0, Anchor::Start),
        };
        let text = Caption::plain(label).paragraph(TEXT_SIZE, metrics.row, f64::MAX);
        canvas.paragraph(&text, at(metrics.tick + metrics.after_tick + extra_distance), anchor);
    }
    Ok(())
}

fn colour_bar(canvas: &mut Canvas, page: &Page) -> Result<()> {
    let Some(ColourBar { axis, left, label }) = &page.colour_bar else { return Ok(()) };
    canvas.paragraph(&label.0, label.1, Anchor::Upwards);
    let (right, height) = (left + BAR_WIDTH, |fraction: f64| page.frame.place([0.0, fraction])[1]);
    for level in 0..HEAT_LEVELS {
        let [low, high] = [level, level + 1].map(|level| height(level as f64 / HEAT_LEVELS as f64));
        canvas.rectangles([[[*left, low], [right, high]]], Colour::of_level(level));
    }
    canvas.thin_line(&outline([*left, page.frame.top], [right, page.frame.bottom]), FOREGROUND, FRAME_LINE)?;
    ticks(canvas, page, axis, |fraction| [right, height(fraction)], [1.0, 0.0])
}

fn legend(canvas: &mut Canvas, Page { legend, metrics, .. }: &Page) -> Result<()> {
    if legend.has_border() {
        let end = [0, 1].map(|i| legend.corner[i] + legend.size[i] + PADDING);
        let border = outline(legend.corner.map(|x| x - PADDING), end);
        canvas.fill(&border, WHITE, 1.0)?;
        canvas.thin_line(&border, BORDER, GRID_LINE)?;
    }
    for entry in legend.columns.iter().flatten() {
        let [x, y] = [legend.corner[0] + entry.at[0], legend.corner[1] + entry.at[1] + entry.text.leading / 2.0];
        let (end, half_height) = (x + legend.swatch_width, 0.35 * metrics.row);
        if let Some(colour) = entry.swatch.fill {
            let patch = outline([x, y - half_height], [end, y + half_height]);
            canvas.fill(&patch, colour, 1.0)?;
            if entry.swatch.pen.is_none() {
                canvas.thin_line(&patch, FOREGROUND, LEADER_LINE)?;
            }
        }
        if let Some(pen) = entry.swatch.pen {
            canvas.stroke(&[[x, y], [end, y]], pen)?;
            canvas.marker([(x + end) / 2.0, y], pen, 1.0)?;
        }
        canvas.paragraph(&entry.text, [end + metrics.after_swatch, y], Anchor::Start);
    }
    Ok(())
}
