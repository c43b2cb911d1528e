//! A chart on its page, as SVG.

use itertools::Itertools;

use super::axis::Axis;
use super::canvas::{Anchor, Canvas, TextAs, rounded};
use super::legend::PADDING;
use super::look::PIXELS_IN_AN_INCH;
use super::page::{BAR_WIDTH, ColourBar, Page, TEXT_SIZE};
use super::pen::{Colour, INK, LEVELS, WHITE};
use super::{Caption, Chart, Position, labels};
use crate::base::error::Result;

pub const GRID: Colour = Colour([0xe4; 3]);
pub const BORDER: Colour = Colour([0xb0; 3]);
/// The widths of lines.
pub const GRID_LINE: f64 = 0.7;
pub const FRAME_LINE: f64 = 0.9;
pub const LEADER_LINE: f64 = 0.5;

fn outline([left, top]: Position, [right, bottom]: Position) -> [Position; 6] {
    // The first side is drawn again, so that every corner is a join.
    [[left, bottom], [left, top], [right, top], [right, bottom], [left, bottom], [left, top]]
}

pub fn svg(chart: &Chart, page: &Page, text_as: TextAs) -> Result<String> {
    let (frame, mut canvas) = (&page.frame, Canvas::new(page.size, text_as));
    canvas.paragraph(&page.title.0, page.title.1, Anchor::Middle);
    let around = [[frame.left - 1.0, frame.top - 1.0], [frame.right + 1.0, frame.bottom + 1.0]];
    canvas.clipped(around, |canvas| data(canvas, chart, page))?;
    canvas.rule(&outline([frame.left, frame.top], [frame.right, frame.bottom]), INK, FRAME_LINE)?;
    ticks(&mut canvas, page, &frame.x, |share| frame.place([share, 0.0]), [0.0, 1.0])?;
    ticks(&mut canvas, page, &frame.y, |share| frame.place([0.0, share]), [-1.0, 0.0])?;
    for line in &chart.lines {
        let (places, size) = frame.markers(line);
        places.into_iter().try_for_each(|at| canvas.marker(frame.place(at), line.pen, size))?;
    }
    for label in labels::placed(chart, page) {
        let point = frame.place(label.point);
        let moved = |by: Position| [point[0] + by[0], point[1] + by[1]];
        if let Some(leader) = label.leader {
            canvas.rule(&[point, moved(leader)], INK, LEADER_LINE)?;
        }
        canvas.paragraph(&label.text, moved(label.offset), Anchor::Start);
    }
    canvas.paragraph(&page.x_label.0, page.x_label.1, Anchor::Middle);
    canvas.paragraph(&page.y_label.0, page.y_label.1, Anchor::Upwards);
    colour_bar(&mut canvas, page)?;
    legend(&mut canvas, page)?;
    let printed = |pixels: f64| match chart.look.is_for_print() {
        true => format!("{}in", rounded(pixels / PIXELS_IN_AN_INCH, 4)),
        false => rounded(pixels, 1).to_string(),
    };
    Ok(canvas.into_svg(page.pixels().map(printed)))
}

/// All that the frame cuts off.
fn data(canvas: &mut Canvas, chart: &Chart, Page { frame, .. }: &Page) -> Result<()> {
    let placed = |path: Vec<Position>| path.into_iter().map(|point| frame.place(point)).collect_vec();
    for (colour, cells) in &chart.patches {
        canvas.rectangles(cells.iter().map(|cell| cell.map(|corner| frame.place(frame.shares(corner)))), *colour);
    }
    if chart.patches.is_empty() {
        let upright = frame.x.labels().map(|(x, _)| vec![[x, 0.0], [x, 1.0]]);
        for line in upright.chain(frame.y.labels().map(|(y, _)| vec![[0.0, y], [1.0, y]])) {
            canvas.rule(&placed(line), GRID, GRID_LINE)?;
        }
    }
    for area in &chart.areas {
        canvas.fill(&placed(frame.path(&area.outline, true)), area.colour, area.opacity)?;
    }
    chart.lines.iter().try_for_each(|line| canvas.stroke(&placed(frame.path(&line.points, false)), line.pen))
}

/// Each tick starts at its `place`, and points `outwards`.
fn ticks(
    canvas: &mut Canvas,
    page: &Page,
    axis: &Axis,
    place: impl Fn(f64) -> Position,
    outwards: Position,
) -> Result<()> {
    let metrics = page.metrics;
    for (share, label) in &axis.ticks {
        let at = |distance: f64| [0, 1].map(|i| place(*share)[i] + outwards[i] * distance);
        canvas.rule(&[at(0.0), at(metrics.tick * if label.is_some() { 1.0 } else { 0.6 })], INK, FRAME_LINE)?;
        let Some(label) = label else { continue };
        let (further, anchor) = match outwards[0] {
            0.0 => (TEXT_SIZE / 2.0, Anchor::Middle),
            ..0.0 => (0.0, Anchor::End),
            _ => (0.0, Anchor::Start),
        };
        let text = Caption::plain(label).paragraph(TEXT_SIZE, metrics.row, f64::MAX);
        canvas.paragraph(&text, at(metrics.tick + metrics.after_tick + further), anchor);
    }
    Ok(())
}

fn colour_bar(canvas: &mut Canvas, page: &Page) -> Result<()> {
    let Some(ColourBar { axis, left, label }) = &page.colour_bar else { return Ok(()) };
    canvas.paragraph(&label.0, label.1, Anchor::Upwards);
    let (right, height) = (left + BAR_WIDTH, |share: f64| page.frame.place([0.0, share])[1]);
    for level in 0..LEVELS {
        let [low, high] = [level, level + 1].map(|level| height(level as f64 / LEVELS as f64));
        canvas.rectangles([[[*left, low], [right, high]]], Colour::of_level(level));
    }
    canvas.rule(&outline([*left, page.frame.top], [right, page.frame.bottom]), INK, FRAME_LINE)?;
    ticks(canvas, page, axis, |share| [right, height(share)], [1.0, 0.0])
}

fn legend(canvas: &mut Canvas, Page { legend, metrics, .. }: &Page) -> Result<()> {
    if legend.has_border() {
        let end = [0, 1].map(|i| legend.corner[i] + legend.size[i] + PADDING);
        let border = outline(legend.corner.map(|x| x - PADDING), end);
        canvas.fill(&border, WHITE, 1.0)?;
        canvas.rule(&border, BORDER, GRID_LINE)?;
    }
    for entry in legend.columns.iter().flatten() {
        let [x, y] = [legend.corner[0] + entry.at[0], legend.corner[1] + entry.at[1] + entry.text.leading / 2.0];
        let (end, reach) = (x + legend.sample, 0.35 * metrics.row);
        if let Some(colour) = entry.swatch.fill {
            let patch = outline([x, y - reach], [end, y + reach]);
            canvas.fill(&patch, colour, 1.0)?;
            if entry.swatch.pen.is_none() {
                canvas.rule(&patch, INK, LEADER_LINE)?;
            }
        }
        if let Some(pen) = entry.swatch.pen {
            canvas.stroke(&[[x, y], [end, y]], pen)?;
            canvas.marker([(x + end) / 2.0, y], pen, 1.0)?;
        }
        canvas.paragraph(&entry.text, [end + metrics.after_sample, y], Anchor::Start);
    }
    Ok(())
}
