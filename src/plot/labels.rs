//! The places of the labels at the corners of a region.

use itertools::Itertools;

use super::caption::Paragraph;
use super::page::{Page, TEXT_SIZE};
use super::{Chart, Position};

const ROW: f64 = 15.0;

pub struct PlacedLabel {
    /// The point that it names, as shares of the axes.
    pub point: Position,
    pub text: Paragraph,
    /// From the point to the left end of the middle of its first line.
    pub offset: Position,
    /// From the point to the end of a line that leads to it, if it is far.
    pub leader: Option<Position>,
}

/// Each label takes the nearest place by its point that is inside the frame, and clear of other labels and of lines.
pub fn placed(chart: &Chart, page: &Page) -> Vec<PlacedLabel> {
    let frame = &page.frame;
    let ink = if chart.labels.is_empty() { Vec::new() } else { frame.ink(&chart.lines) };
    let (mut placed, mut taken) = (Vec::new(), Vec::<[Position; 2]>::new());
    if page.legend.has_border() {
        let (corner, size) = (page.legend.corner, page.legend.size);
        taken.push([corner.map(|x| x - 4.0), [0, 1].map(|i| corner[i] + size[i] + 4.0)]);
    }
    for label in chart.labels.iter().sorted_by_key(|label| !label.is_above) {
        let point = frame.shares(label.at);
        if point.iter().any(|share| !(-1e-3..=1.0).contains(share)) {
            continue;
        }
        let text = label.text.paragraph(TEXT_SIZE, ROW, 0.6 * frame.size()[0]);
        let ([x, y], width) = (frame.place(point), text.width());
        let extent =
            |[start, row]: Position| [[start, row - ROW / 2.0], [start + width, row - ROW / 2.0 + text.height()]];
        let faults = |place: &Position| {
            let [from, to] = extent(*place);
            let covers = |[low, high]: [Position; 2]| {
                from[0] < high[0] + 3.0 && low[0] < to[0] + 3.0 && from[1] < high[1] && low[1] < to[1]
            };
            (
                from[0] < frame.left + 2.0 || to[0] > frame.right || from[1] < frame.top || to[1] > frame.bottom,
                taken.iter().any(|&other| covers(other)),
                ink.iter().any(|&spot| covers([spot, spot])),
            )
        };
        let (before, after) = (x - 8.0 - width, (x + 8.0).min(frame.right - width - 4.0));
        let (starts, direction) = if label.is_above { ([after, before], -1.0) } else { ([before, after], 1.0) };
        // A label keeps to its own side where it can, so that it is not taken for that of a neighbour.
        let on_side = |side: f64| {
            let rows = (0..10).map(move |step| y + side * (12.0 + ROW * f64::from(step)));
            rows.cartesian_product(starts).map(|(row, start)| [start, row])
        };
        let level = (!label.is_above).then_some([x - 20.0 - width, y]);
        let places = on_side(direction).chain(level).chain(on_side(-direction));
        let [start, row] = places.min_by_key(faults).unwrap_or([x, y]);
        let leader = [x.clamp(start, start + width) - x, row - 7f64.copysign(row - y) - y];
        taken.push(extent([start, row]));
        let leader = ((row - y).abs() > 13.0).then_some(leader);
        placed.push(PlacedLabel { point, text, offset: [start - x, row - y], leader });
    }
    placed
}
