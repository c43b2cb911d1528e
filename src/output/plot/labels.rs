//! Placing the labels at the corners of a region, so that they cover neither each other nor the lines.

use itertools::Itertools;

use super::caption::Paragraph;
use super::font::Font;
use super::page::{Page, TEXT_SIZE};
use super::viewport::{Viewport, points_on_segment};
use super::{Chart, Label, Position};

/// The distance between the lines of a label, in page units.
const ROW: f64 = 15.0;
/// The widths at which a label is tried, as fractions of the frame.
const WIDTHS: [f64; 3] = [0.6, 0.32, 0.22];

/// The top left and the bottom right corner of a rectangle on the page.
type Rectangle = [Position; 2];

/// A label with its lines and its position.
pub struct PlacedLabel {
    /// The point that the label names, as fractions of the axes.
    pub point: Position,
    pub text: Paragraph,
    /// The offset from the point to the start of the label's first line.
    pub offset: Position,
    /// The offset from the point to the end of a leader line, if the label is far enough away to need one.
    pub leader: Option<Position>,
}

/// What is wrong with a placement. Placements are compared field by field, so the worst fault comes first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Penalty {
    leaves_the_frame: bool,
    covers_a_label: bool,
    covers_a_line: bool,
    leader_crosses_a_label: bool,
    needs_a_leader: bool,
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

    /// Points of the page along the leader line.
    fn leader_points(&self, frame: &Viewport) -> Vec<Position> {
        let [x, y] = frame.place(self.point);
        self.leader.iter().flat_map(|[dx, dy]| points_on_segment([x, y], [x + dx, y + dy])).collect()
    }
}

/// The possible placements of a label, the nearest first. Those on its preferred side come before the others, so that
/// it is not taken for the label of a neighbouring point.
fn candidates(label: &Label, frame: &Viewport, text: &Paragraph) -> Vec<PlacedLabel> {
    let (point, width, extra_height) = (frame.fractions(label.at), text.width(), text.height() - ROW);
    let (before, after) = (-8.0 - width, (frame.right - frame.place(point)[0] - width - 4.0).min(8.0));
    let (starts, direction) = if label.is_above { ([after, before], -1.0) } else { ([before, after], 1.0) };
    let on_side = |side: f64| {
        (0..10).cartesian_product(starts).map(move |(step, start)| {
            let near = side * (12.0 + ROW * f64::from(step));
            let leader = (step > 0).then(|| [0f64.clamp(start, start + width), near - side * ROW / 2.0]);
            ([start, if side < 0.0 { near - extra_height } else { near }], leader)
        })
    };
    let level = if label.is_above { None } else { Some(([-12.0 - width, -extra_height / 2.0], None)) };
    let places = on_side(direction).chain(level).chain(on_side(-direction));
    places.map(|(offset, leader)| PlacedLabel { point, text: text.clone(), offset, leader }).collect()
}

/// Places the visible labels greedily. Each takes the nearest candidate with the least [`Penalty`].
pub fn placed(chart: &Chart, Page { frame, legend, .. }: &Page) -> Vec<PlacedLabel> {
    let mut occupied = if chart.labels.is_empty() { Vec::new() } else { frame.points_along(&chart.lines) };
    let (mut placed, mut taken) = (Vec::new(), Vec::<Rectangle>::new());
    if legend.has_border() {
        taken.push([legend.corner.map(|x| x - 4.0), [0, 1].map(|i| legend.corner[i] + legend.size[i] + 4.0)]);
    }
    let is_visible = |label: &&Label| frame.fractions(label.at).iter().all(|fraction| (-1e-3..=1.0).contains(fraction));
    for label in chart.labels.iter().filter(is_visible).sorted_by_key(|label| !label.is_above) {
        let penalty = |place: &PlacedLabel| {
            let extent @ [from, to] = place.extent(frame);
            let crosses = |spot: &Position| taken.iter().any(|&other| overlap([*spot, *spot], other));
            Penalty {
                leaves_the_frame: from[0] < frame.left + 2.0
                    || to[0] > frame.right
                    || from[1] < frame.top
                    || to[1] > frame.bottom,
                covers_a_label: taken.iter().any(|&other| overlap(extent, other)),
                covers_a_line: occupied.iter().any(|&spot| overlap(extent, [spot, spot])),
                leader_crosses_a_label: place.leader_points(frame).iter().any(crosses),
                needs_a_leader: place.leader.is_some(),
            }
        };
        // No word is broken to make a label narrower.
        let longest =
            label.text.text.split(' ').map(|word| Font::Upright.shape(word).1 * TEXT_SIZE).fold(0.0, f64::max);
        let widths =
            WIDTHS.map(|fraction| (fraction * frame.size()[0]).max(longest.min(WIDTHS[0] * frame.size()[0]) + 1.0));
        let texts = widths.into_iter().map(|width| label.text.paragraph(TEXT_SIZE, ROW, width));
        if let Some(best) = texts.flat_map(|text| candidates(label, frame, &text)).min_by_key(penalty) {
            taken.push(best.extent(frame));
            occupied.extend(best.leader_points(frame));
            placed.push(best);
        }
    }
    placed
}
