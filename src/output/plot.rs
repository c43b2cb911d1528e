//! Pictures: curves against a parameter, rate regions and maps, as SVG, PNG, PDF and pgfplots code.
//!
//! A [`Figure`] computes a `Chart`, which is in the coordinates of its data. `page` lays that out at its printed size,
//! and `draw` or `pgfplots` writes the page.

mod axis;
mod canvas;
mod caption;
mod curves;
mod draw;
mod export;
mod figure;
mod figure_file;
mod font;
mod labels;
mod legend;
mod look;
mod map;
mod math;
mod page;
mod pen;
mod pgfplots;
mod picture;
mod regions;
mod sampling;
mod saving;
mod strokes;
mod typeset;
mod viewport;
mod winners;

pub use figure::Figure;
pub(crate) use figure::{BUILTIN, titles};
pub use look::Look;
pub use picture::{Axes, Picture};

use caption::Caption;
use pen::{Colour, Pen};

/// A picture in the coordinates of its data.
#[derive(Clone, Default)]
struct Chart {
    title: Caption,
    x: AxisSpec,
    y: AxisSpec,
    look: Look,
    /// The cells of a map, by colour: two opposite corners of each.
    patches: Vec<(Colour, Vec<[Position; 2]>)>,
    /// The values that the colours of a heat map stand for.
    colour_bar: Option<AxisSpec>,
    /// The one at the back first.
    areas: Vec<Shading>,
    lines: Vec<Polyline>,
    labels: Vec<Label>,
    legend: Vec<(Caption, Swatch)>,
    /// The entry of the legend from which on it names families, and not curves.
    first_family: Option<usize>,
    /// Whether a value was too large or too small to be a float.
    has_extremes: bool,
}

#[derive(Clone, Default)]
struct AxisSpec {
    /// `None` until a default is put in.
    label: Option<Caption>,
    is_log: bool,
    /// The values that must be visible.
    range: Option<[f64; 2]>,
    /// Whether the axis ends exactly there.
    is_tight: bool,
    /// The ends that the user chose.
    limits: [Option<f64>; 2],
    /// If there are any, the axis has the values 0, 1, 2, … and these are their names.
    categories: Vec<String>,
}

type Position = [f64; 2];

/// A polygon.
#[derive(Clone)]
struct Shading {
    outline: Vec<Position>,
    colour: Colour,
    opacity: f64,
}

/// Points that are joined. One point alone is drawn as a marker.
#[derive(Clone)]
struct Polyline {
    points: Vec<Position>,
    pen: Pen,
    markers: Markers,
}

#[derive(Clone, Copy)]
enum Markers {
    /// At this scale. Later curves have smaller ones, so that those that coincide lie inside each other.
    AtEachPoint(f64),
    /// A few, shifted by this share of their spacing, so that those of curves that coincide take turns.
    Spread(f64),
}

#[derive(Clone)]
struct Label {
    at: Position,
    text: Caption,
    /// Above and to the right of the point, or else below and to the left.
    is_above: bool,
}

/// The sample beside an entry of the legend: a line, a colour, or a line on a colour.
#[derive(Clone, Copy)]
struct Swatch {
    pen: Option<Pen>,
    fill: Option<Colour>,
}

impl From<Pen> for Swatch {
    fn from(pen: Pen) -> Self {
        Self { pen: Some(pen), fill: None }
    }
}

impl Chart {
    /// What the picture cannot show.
    fn notices(&self) -> Vec<String> {
        let named = self.legend.iter().map(|(text, _)| text).chain(self.labels.iter().map(|label| &label.text));
        let captions = || std::iter::once(&self.title).chain(&self.x.label).chain(&self.y.label).chain(named.clone());
        let missing = captions().flat_map(Caption::characters).find(|&c| !font::has_glyph(c));
        let notices = [
            missing.map(|c| format!("the font of PNG and PDF pictures has no `{c}`; an SVG keeps it as text")),
            captions().any(Caption::is_cut).then(|| format!("a text was cut to {} characters", caption::LONGEST)),
            self.has_extremes.then(|| "values beyond 1e±300 in size were not drawn".to_owned()),
        ];
        notices.into_iter().flatten().collect()
    }
}
