//! Pictures: curves against a parameter, rate regions and maps, as SVG, PNG, PDF and pgfplots code.
//!
//! A picture is made in four steps. Read `figure.rs` first, and then `chart.rs`.
//!
//! | Step | Result | Files |
//! |---|---|---|
//! | Say what to draw | [`Figure`] | `figure`, `figure_file`, `look` |
//! | Compute the data | `Chart` | `curves` with `sampling` and `strokes`; `map` with `best_schemes`; `regions` |
//! | Lay it out at its printed size | `Page` | `page`, `axis`, `viewport`, `legend`, `labels` |
//! | Write it | [`Picture`] | `svg` on a `canvas`; `pgfplots`; `pdf`; `export`; `picture` |
//!
//! Text is set by `caption`, `math`, `text_box` and `font`, and `pen` has the colours, dashes and markers. Plotters
//! chooses the tick spacing and writes the lines and polygons of an SVG. Layout, text and pgfplots code are our own.
//!
//! Floats only place things on the page. The values in a picture's CSV are the certified digits of exact results.

mod axis;
mod best_schemes;
mod canvas;
mod caption;
mod chart;
mod codes;
mod curves;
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
mod pdf;
mod pen;
mod pgfplots;
mod picture;
mod regions;
mod sampling;
mod strokes;
mod svg;
mod text_box;
mod viewport;

pub use figure::Figure;
pub(crate) use figure::{BUILTIN, titles};
pub use look::Look;
pub use picture::{Axes, Picture};

use caption::Caption;
use chart::{AxisSpec, Chart, Label, Markers, Polyline, Position, Shading, Swatch};
