//! Pictures: curves against a parameter, and rate regions, as SVG, PNG and PDF.

mod axis;
mod canvas;
mod curves;
mod draw;
mod export;
mod figure;
mod picture;
mod regions;
mod sampling;

pub use figure::Figure;
pub(crate) use figure::{BUILTIN, titles};
pub use picture::{Axes, Picture};

use curves::{Curve, Plot, Quantity};
use export::{ImageFormat, export};
use regions::region_chart;

/// A picture in the coordinates of its data.
#[derive(Clone, Default)]
pub struct Chart {
    pub title: String,
    pub x: AxisSpec,
    pub y: AxisSpec,
    /// Shaded polygons, the one at the back first, each with its colour.
    areas: Vec<(Vec<Position>, usize)>,
    lines: Vec<Polyline>,
    labels: Vec<Label>,
    legend: Vec<(String, Swatch)>,
    /// The entry of the legend from which on it names families, and not curves.
    first_family: Option<usize>,
    /// Whether a value was too large or too small to be a float.
    has_extremes: bool,
}

#[derive(Clone, Default)]
pub struct AxisSpec {
    pub label: String,
    pub is_log: bool,
    /// The values that must be visible.
    range: Option<[f64; 2]>,
    /// Whether the axis ends exactly there.
    is_tight: bool,
}

type Position = [f64; 2];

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

#[derive(Clone, Copy, PartialEq)]
struct Pen {
    /// `None` for the neutral colour of a legend.
    colour: Option<usize>,
    dash: usize,
    marker: Option<usize>,
    /// Thin, with hollow markers: not an achievable rate, nor a valid bound.
    is_faint: bool,
}

#[derive(Clone)]
struct Label {
    at: Position,
    text: String,
    /// Above and to the right of the point, or else below and to the left.
    is_above: bool,
}

#[derive(Clone, Copy)]
enum Swatch {
    Line(Pen),
    Area(usize, Pen),
}
