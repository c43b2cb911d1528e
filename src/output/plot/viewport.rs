//! The frame that the data goes in. Points here are shares of its two axes.

use itertools::Itertools;

use super::axis::Axis;
use super::{Markers, Polyline, Position};

const MARKERS_ON_A_CURVE: u8 = 5;
/// A curve that has no line needs more.
const MARKERS_FOR_A_LINE: u8 = 21;
/// What lies further outside the frame than this is cut off, since TeX takes no large numbers.
const OVERHANG: f64 = 0.05;

pub struct Viewport {
    pub left: f64,
    pub right: f64,
    pub top: f64,
    pub bottom: f64,
    pub x: Axis,
    pub y: Axis,
}

/// A path with each stretch beyond a line replaced by a piece of that line. `excess` is positive beyond it.
fn cut(path: &[Position], excess: impl Fn(Position) -> f64) -> Vec<Position> {
    let mut kept = path.first().copied().filter(|&first| excess(first) <= 0.0).into_iter().collect_vec();
    for (&from, &to) in path.iter().tuple_windows() {
        let [before, after] = [from, to].map(&excess);
        if (before > 0.0) != (after > 0.0) {
            kept.push([0, 1].map(|i| from[i] + (to[i] - from[i]) * before / (before - after)));
        }
        kept.extend((after <= 0.0).then_some(to));
    }
    kept
}

/// Places on a straight line of the page, a few pixels apart.
pub fn along(from: Position, to: Position) -> impl Iterator<Item = Position> {
    let steps = ((to[0] - from[0]).hypot(to[1] - from[1]) / 2.0).ceil().max(1.0);
    (0..=steps as u32).map(move |step| [0, 1].map(|i| from[i] + (to[i] - from[i]) * f64::from(step) / steps))
}

impl Viewport {
    pub fn size(&self) -> Position {
        [self.right - self.left, self.bottom - self.top]
    }

    pub fn shares(&self, [x, y]: Position) -> Position {
        [self.x.share(x), self.y.share(y)]
    }

    /// On the page.
    pub fn place(&self, [x, y]: Position) -> Position {
        [self.left + x * (self.right - self.left), self.bottom - y * (self.bottom - self.top)]
    }

    /// A path of the data, or a polygon, as far as it can be seen.
    pub fn path(&self, points: &[Position], is_closed: bool) -> Vec<Position> {
        let mut path = points.iter().map(|&point| self.shares(point)).collect_vec();
        for (axis, side) in [(0, -1.0), (0, 1.0), (1, -1.0), (1, 1.0)] {
            path.extend(path.first().copied().filter(|_| is_closed));
            path = cut(&path, |point| side * (point[axis] - 0.5) - 0.5 - OVERHANG);
        }
        path.into_iter().dedup().collect()
    }

    /// The places of a line's markers, and their size.
    pub fn markers(&self, line: &Polyline) -> (Vec<Position>, f64) {
        let points = line.points.iter().map(|&point| self.shares(point)).collect_vec();
        let count = if line.pen.dash.is_some() { MARKERS_ON_A_CURVE } else { MARKERS_FOR_A_LINE };
        let on_curve = |x: f64| {
            let ([x0, y0], [x1, y1]) =
                points.iter().copied().tuple_windows().find(|(from, to)| from[0] <= x && x < to[0])?;
            Some([x, y0 + (y1 - y0) * (x - x0) / (x1 - x0)])
        };
        let (mut places, size) = match line.markers {
            _ if line.pen.marker.is_none() => (Vec::new(), 1.0),
            Markers::AtEachPoint(size) => (points.clone(), size),
            Markers::Spread(_) if points.len() == 1 => (points.clone(), 1.0),
            Markers::Spread(shift) => {
                ((0..count).filter_map(|index| on_curve((f64::from(index) + shift) / f64::from(count))).collect(), 1.0)
            }
        };
        places.retain(|place| place.iter().all(|share| (-1e-3..=1.0 + 1e-3).contains(share)));
        (places, size)
    }

    /// Places on the page along some lines.
    pub fn ink(&self, lines: &[Polyline]) -> Vec<Position> {
        let of = |line: &Polyline| {
            let path = self.path(&line.points, false).into_iter().map(|point| self.place(point)).collect_vec();
            path.first()
                .copied()
                .into_iter()
                .chain(path.iter().copied().tuple_windows().flat_map(|(from, to)| along(from, to)))
                .collect_vec()
        };
        lines.iter().flat_map(of).collect()
    }
}
