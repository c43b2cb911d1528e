//! PNG and PDF, made from the SVG with the one font that is shipped.

use std::path::Path;

use resvg::{tiny_skia, usvg};

use super::Chart;
use crate::error::{Error, Result};

/// Pixels of a PNG for each of the SVG: about 450 dots an inch in one column of a journal.
const PNG_SCALE: f32 = 2.5;

#[derive(Clone, Copy)]
pub enum ImageFormat {
    Svg,
    Png,
    Pdf,
}

impl ImageFormat {
    pub const ALL: [(&str, Self); 3] = [("svg", Self::Svg), ("png", Self::Png), ("pdf", Self::Pdf)];

    pub fn of(path: &Path) -> Result<Self> {
        let extension = path.extension().unwrap_or_default();
        let found = Self::ALL.into_iter().find(|(name, _)| extension.eq_ignore_ascii_case(name));
        found.map(|(_, format)| format).ok_or_else(|| {
            Error::input(format!("cannot tell what kind of picture {} is", path.display()))
                .help("end its name in .svg, .png or .pdf")
        })
    }
}

pub fn export(chart: &Chart, format: ImageFormat) -> Result<Vec<u8>> {
    let failed = |error: &dyn std::fmt::Display| Error::internal(format!("the picture cannot be converted: {error}"));
    let svg = chart.svg()?;
    let tree = || {
        let mut options = usvg::Options::default();
        options.fontdb_mut().load_font_data(dejavu::sans::regular().to_vec());
        usvg::Tree::from_str(&svg, &options).map_err(|error| failed(&error))
    };
    match format {
        ImageFormat::Svg => Ok(svg.into_bytes()),
        ImageFormat::Pdf => svg2pdf::to_pdf(&tree()?, Default::default(), svg2pdf::PageOptions { dpi: 96.0 })
            .map_err(|error| failed(&error)),
        ImageFormat::Png => {
            let tree = tree()?;
            let [width, height] = [tree.size().width(), tree.size().height()].map(|length| (length * PNG_SCALE) as u32);
            let mut pixmap = tiny_skia::Pixmap::new(width, height).ok_or_else(|| failed(&"it has no area"))?;
            resvg::render(&tree, tiny_skia::Transform::from_scale(PNG_SCALE, PNG_SCALE), &mut pixmap.as_mut());
            pixmap.encode_png().map_err(|error| failed(&error))
        }
    }
}
