//! The frame in which the data is drawn: from data coordinates to fractions of the axes, and from those to the page.

use itertools::Itertools;

use super::axis::Axis;
use super::{Markers, Polyline, Position};

const MARKERS_ON_A_CURVE: u8 = 5;
/// The markers of a curve that has no line, and so needs more of them.
const MARKERS_WITHOUT_A_LINE: u8 = 21;
/// Paths are clipped at this fraction of an axis outside the frame, since TeX cannot take large coordinates.
const OVERHANG: f64 = 0.05;

/// The frame: its four sides on the page, and its two axes.
pub struct Viewport {
    pub left: f64,
    pub right: f64,
    pub top: f64,
    pub bottom: f64,
    pub x: Axis,
    pub y: Axis,
}

/// Clips a path to a half-plane, as in the Sutherland–Hodgman algorithm. `excess` is an affine function that is
/// positive outside it.
fn clip(path: &[Position], excess: impl Fn(Position) -> f64) -> Vec<Position> {
    let mut kept = path.first().copied().filter(|&first| excess(first) <= 0.0).into_iter().collect_vec();
    for (&from, &to) in path.iter().tuple_windows() {
        let [before, after] = [from, to].map(&excess);
        if (before > 0.0) != (after > 0.0) {
            kept.push([0, 1].map(|i| from[i] + (to[i] - from[i]) * before / (before - after)));
        }
        if after <= 0.0 {
            kept.push(to);
        }
    }
    kept
}

/// Points on a segment of the page, about two units apart.
pub fn points_on_segment(from: Position, to: Position) -> impl Iterator<Item = Position> {
    let steps = ((to[0] - from[0]).hypot(to[1] - from[1]) / 2.0).ceil().max(1.0);
    (0..=steps as u32).map(move |step| [0, 1].map(|i| from[i] + (to[i] - from[i]) * f64::from(step) / steps))
}

impl Viewport {
    pub fn size(&self) -> Position {
        [self.right - self.left, self.bottom - self.top]
    }

    /// A point of the data as fractions of the two axes.
    pub fn fractions(&self, [x, y]: Position) -> Position {
        [self.x.fraction(x), self.y.fraction(y)]
    }

    /// The position on the page of a point that is given as fractions of the axes.
    pub fn place(&self, [x, y]: Position) -> Position {
        [self.left + x * (self.right - self.left), self.bottom - y * (self.bottom - self.top)]
    }

    /// The visible part of a polyline of the data, as fractions of the axes.
    pub fn path(&self, points: &[Position]) -> Vec<Position> {
        self.clipped(points, false)
    }

    /// Like [`Self::path`], for the outline of a polygon.
    pub fn polygon(&self, points: &[Position]) -> Vec<Position> {
        self.clipped(points, true)
    }

    fn clipped(&self, points: &[Position], is_closed: bool) -> Vec<Position> {
        let mut path = points.iter().map(|&point| self.fractions(point)).collect_vec();
        for (axis, side) in [(0, -1.0), (0, 1.0), (1, -1.0), (1, 1.0)] {
            if is_closed {
                path.extend(path.first().copied());
            }
            path = clip(&path, |point| side * (point[axis] - 0.5) - 0.5 - OVERHANG);
        }
        path.into_iter().dedup().collect()
    }

    /// The positions of a polyline's visible markers as fractions of the axes, and their scale.
    pub fn markers(&self, line: &Polyline) -> (Vec<Position>, f64) {
        let points = line.points.iter().map(|&point| self.fractions(point)).collect_vec();
        let count = if line.pen.dash.is_some() { MARKERS_ON_A_CURVE } else { MARKERS_WITHOUT_A_LINE };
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
        places.retain(|place| place.iter().all(|fraction| (-1e-3..=1.0 + 1e-3).contains(fraction)));
        (places, size)
    }

    /// Closely spaced points of the page along some polylines. A legend or a label should cover few of them.
    pub fn points_along(&self, lines: &[Polyline]) -> Vec<Position> {
        let of = |line: &Polyline| {
            let path = self.path(&line.points).into_iter().map(|point| self.place(point)).collect_vec();
            path.first()
                .copied()
                .into_iter()
                .chain(path.iter().copied().tuple_windows().flat_map(|(from, to)| points_on_segment(from, to)))
                .collect_vec()
        };
        lines.iter().flat_map(of).collect()
    }
}
