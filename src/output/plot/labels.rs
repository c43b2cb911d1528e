//! The places of the labels at the corners of a region.

use itertools::Itertools;

use super::caption::Paragraph;
use super::font::Font;
use super::page::{Page, TEXT_SIZE};
use super::viewport::{Viewport, along};
use super::{Chart, Label, Position};

const ROW: f64 = 15.0;
/// The widths that a label's lines are tried at, as shares of the frame.
const WIDTHS: [f64; 3] = [0.6, 0.32, 0.22];

/// Its top left corner, and its bottom right one.
type Rectangle = [Position; 2];

pub struct PlacedLabel {
    /// The point that it names, as shares of the axes.
    pub point: Position,
    pub text: Paragraph,
    /// From the point to the left end of the middle of its first line.
    pub offset: Position,
    /// From the point to the end of a line that leads to it, if it is far.
    pub leader: Option<Position>,
}

fn overlap([from, to]: Rectangle, [low, high]: Rectangle) -> bool {
    from[0] < high[0] + 3.0 && low[0] < to[0] + 3.0 && from[1] < high[1] && low[1] < to[1]
}

impl PlacedLabel {
    fn extent(&self, frame: &Viewport) -> Rectangle {
        let [x, y] = frame.place(self.point);
        let from = [x + self.offset[0], y + self.offset[1] - ROW / 2.0];
        [from, [from[0] + self.text.width(), from[1] + self.text.height()]]
    }

    /// Places on the page along its leader.
    fn trail(&self, frame: &Viewport) -> Vec<Position> {
        let [x, y] = frame.place(self.point);
        self.leader.iter().flat_map(|[dx, dy]| along([x, y], [x + dx, y + dy])).collect()
    }
}

/// The places for a label, the nearest first. It keeps to its own side where it can, so that it is not taken for that
/// of a neighbour.
fn candidates(label: &Label, frame: &Viewport, text: &Paragraph) -> Vec<PlacedLabel> {
    let (point, width, further) = (frame.shares(label.at), text.width(), text.height() - ROW);
    let (before, after) = (-8.0 - width, (frame.right - frame.place(point)[0] - width - 4.0).min(8.0));
    let (starts, direction) = if label.is_above { ([after, before], -1.0) } else { ([before, after], 1.0) };
    let on_side = |side: f64| {
        (0..10).cartesian_product(starts).map(move |(step, start)| {
            let near = side * (12.0 + ROW * f64::from(step));
            let leader = (step > 0).then(|| [0f64.clamp(start, start + width), near - side * ROW / 2.0]);
            ([start, if side < 0.0 { near - further } else { near }], leader)
        })
    };
    let level = (!label.is_above).then_some(([-12.0 - width, -further / 2.0], None));
    let places = on_side(direction).chain(level).chain(on_side(-direction));
    places.map(|(offset, leader)| PlacedLabel { point, text: text.clone(), offset, leader }).collect()
}

/// Each label takes the nearest place by its point that is inside the frame, and clear of other labels and of lines.
pub fn placed(chart: &Chart, Page { frame, legend, .. }: &Page) -> Vec<PlacedLabel> {
    let mut ink = if chart.labels.is_empty() { Vec::new() } else { frame.ink(&chart.lines) };
    let (mut placed, mut taken) = (Vec::new(), Vec::<Rectangle>::new());
    if legend.has_border() {
        taken.push([legend.corner.map(|x| x - 4.0), [0, 1].map(|i| legend.corner[i] + legend.size[i] + 4.0)]);
    }
    let is_seen = |label: &&Label| frame.shares(label.at).iter().all(|share| (-1e-3..=1.0).contains(share));
    for label in chart.labels.iter().filter(is_seen).sorted_by_key(|label| !label.is_above) {
        let faults = |place: &PlacedLabel| {
            let extent @ [from, to] = place.extent(frame);
            let crosses = |spot: &Position| taken.iter().any(|&other| overlap([*spot, *spot], other));
            (
                from[0] < frame.left + 2.0 || to[0] > frame.right || from[1] < frame.top || to[1] > frame.bottom,
                taken.iter().any(|&other| overlap(extent, other)),
                ink.iter().any(|&spot| overlap(extent, [spot, spot])),
                place.trail(frame).iter().any(crosses),
                place.leader.is_some(),
            )
        };
        // No word is broken to make a label narrower.
        let longest =
            label.text.text.split(' ').map(|word| Font::Upright.shape(word).1 * TEXT_SIZE).fold(0.0, f64::max);
        let widths = WIDTHS.map(|share| (share * frame.size()[0]).max(longest.min(WIDTHS[0] * frame.size()[0]) + 1.0));
        let texts = widths.into_iter().map(|width| label.text.paragraph(TEXT_SIZE, ROW, width));
        if let Some(best) = texts.flat_map(|text| candidates(label, frame, &text)).min_by_key(faults) {
            taken.push(best.extent(frame));
            ink.extend(best.trail(frame));
            placed.push(best);
        }
    }
    placed
}
