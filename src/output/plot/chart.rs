//! A chart: everything that a picture shows, in the coordinates of its data and with no layout yet.

use super::caption::{self, Caption};
use super::pen::{Colour, Pen};
use super::{Axes, Look, font};

/// A picture in the coordinates of its data. Every output format is written from this.
#[derive(Clone, Default)]
pub struct Chart {
    pub title: Caption,
    pub x: AxisSpec,
    pub y: AxisSpec,
    pub look: Look,
    /// The rectangles of a map, grouped by colour. Each is given by two opposite corners.
    pub patches: Vec<(Colour, Vec<[Position; 2]>)>,
    /// The axis of a heat map's colour bar: the values that its colours stand for.
    pub colour_bar: Option<AxisSpec>,
    /// Filled polygons, in the order of drawing, so that a later one covers an earlier one.
    pub areas: Vec<Shading>,
    pub lines: Vec<Polyline>,
    pub labels: Vec<Label>,
    pub legend: Vec<(Caption, Swatch)>,
    /// The index of the first legend entry that names a family of curves. Earlier entries name the curves.
    pub first_family: Option<usize>,
    /// Whether some value was left out because it is too large or too small for a float.
    pub has_values_out_of_range: bool,
}

/// What is asked of an axis. `Axis` is the result, with its final ends and its ticks.
#[derive(Clone, Default)]
pub struct AxisSpec {
    /// The label of the axis. It is `None` until the user's label or a default is put in.
    pub label: Option<Caption>,
    pub is_log: bool,
    /// The least and the greatest value that must be visible.
    pub range: Option<[f64; 2]>,
    /// Whether the axis ends exactly at `range`, with no margin.
    pub is_tight: bool,
    /// The lower and the upper end, where the user chose them. They override `range`.
    pub limits: [Option<f64>; 2],
    /// The names of the positions 0, 1, 2, … on a categorical axis. Empty on a numeric one.
    pub categories: Vec<String>,
}

/// The x and y coordinates of a point.
pub type Position = [f64; 2];

/// A filled polygon.
#[derive(Clone)]
pub struct Shading {
    pub outline: Vec<Position>,
    pub colour: Colour,
    pub opacity: f64,
}

/// Points joined by straight lines. A single point is drawn as a marker.
#[derive(Clone)]
pub struct Polyline {
    pub points: Vec<Position>,
    pub pen: Pen,
    pub markers: Markers,
}

/// Where a polyline has its markers.
#[derive(Clone, Copy)]
pub enum Markers {
    /// A marker at every point, scaled by this factor. Later curves get smaller markers, so that all can be seen where
    /// they coincide.
    AtEachPoint(f64),
    /// A few evenly spaced markers, shifted by this fraction of their spacing, so that the markers of coinciding curves
    /// alternate.
    Spread(f64),
}

/// A text that names a point, such as the schemes at a corner of a region.
#[derive(Clone)]
pub struct Label {
    pub at: Position,
    pub text: Caption,
    /// Whether the text goes above and to the right of the point. Otherwise it goes below and to the left.
    pub is_above: bool,
}

/// The key beside a legend entry: a line, a colour, or a line on a colour.
#[derive(Clone, Copy)]
pub struct Swatch {
    pub pen: Option<Pen>,
    pub fill: Option<Colour>,
}

impl From<Pen> for Swatch {
    fn from(pen: Pen) -> Self {
        Self { pen: Some(pen), fill: None }
    }
}

impl Chart {
    /// A chart with no data yet.
    pub fn new(title: Caption, axes: Axes) -> Self {
        let axis = |is_log| AxisSpec { is_log, ..AxisSpec::default() };
        Self { title, x: axis(axes.log_x), y: axis(axes.log_y), ..Self::default() }
    }

    /// A notice for each thing that the picture cannot show.
    pub fn notices(&self) -> Vec<String> {
        let named = self.legend.iter().map(|(text, _)| text).chain(self.labels.iter().map(|label| &label.text));
        let captions = || std::iter::once(&self.title).chain(&self.x.label).chain(&self.y.label).chain(named.clone());
        let missing = captions().flat_map(Caption::characters).find(|&c| !font::has_glyph(c));
        let notices = [
            missing.map(|c| format!("the font of PNG and PDF pictures has no `{c}`; an SVG keeps it as text")),
            captions()
                .any(Caption::is_truncated)
                .then(|| format!("a text was cut to {} characters", caption::MAX_CHARACTERS)),
            self.has_values_out_of_range.then(|| "values beyond 1e±300 in size were not drawn".to_owned()),
        ];
        notices.into_iter().flatten().collect()
    }
}
