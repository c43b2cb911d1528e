//! A chart as the bytes of a file in each format. PNG and PDF are converted from SVG, with the embedded fonts.

use std::fmt::Display;
use std::path::Path;
use std::sync::Arc;

use resvg::{tiny_skia, usvg};

use super::canvas::TextAs;
use super::font::Font;
use super::look::PIXELS_PER_INCH;
use super::page::Page;
use super::{Chart, pdf, pgfplots, svg};
use crate::base::error::{Error, Result};

/// The resolution of a PNG without a given size, in dots per inch.
const SCREEN_DPI: f64 = 240.0;
/// The resolution of a PNG for print.
const PRINT_DPI: f64 = 600.0;
/// The resolution is lowered for a PNG that would have more pixels.
const MAX_PIXELS: f64 = 25e6;

#[derive(Clone, Copy, PartialEq)]
pub enum ImageFormat {
    Svg,
    Png,
    Pdf,
    Tex,
}

impl ImageFormat {
    pub const ALL: [(&str, Self); 4] = [("svg", Self::Svg), ("png", Self::Png), ("pdf", Self::Pdf), ("tex", Self::Tex)];

    /// The format that the extension of a file name stands for.
    pub fn of(path: &Path) -> Result<Self> {
        let extension = path.extension().unwrap_or_default();
        let found = Self::ALL.into_iter().find(|(name, _)| extension.eq_ignore_ascii_case(name));
        found.map(|(_, format)| format).ok_or_else(|| {
            Error::input(format!("cannot tell what kind of picture {} is", path.display()))
                .help("end its name in .svg, .png, .pdf or .tex")
        })
    }
}

pub fn failed(error: impl Display) -> Error {
    Error::internal(format!("the picture cannot be converted: {error}"))
}

pub fn svg(chart: &Chart) -> Result<String> {
    svg::write(chart, &Page::of(chart)?, TextAs::Outlines)
}

pub fn export(chart: &Chart, format: ImageFormat) -> Result<Vec<u8>> {
    let tree = || {
        let mut options = usvg::Options::default();
        for font in Font::ALL {
            options.fontdb_mut().load_font_source(usvg::fontdb::Source::Binary(Arc::new(font.data())));
        }
        usvg::Tree::from_str(&svg::write(chart, &Page::of(chart)?, TextAs::Characters)?, &options).map_err(failed)
    };
    match format {
        ImageFormat::Svg => svg(chart).map(String::into_bytes),
        ImageFormat::Tex => pgfplots::code(chart).map(String::into_bytes),
        ImageFormat::Pdf => pdf::convert(&tree()?),
        ImageFormat::Png => png(&tree()?, if chart.look.is_for_print() { PRINT_DPI } else { SCREEN_DPI }),
    }
}

/// Renders an SVG as a PNG. The file records its resolution, and so has the same printed size as the PDF.
fn png(tree: &usvg::Tree, dpi: f64) -> Result<Vec<u8>> {
    let size = [tree.size().width(), tree.size().height()].map(f64::from);
    let scale = (dpi / PIXELS_PER_INCH).min((MAX_PIXELS / (size[0] * size[1])).sqrt());
    let [width, height] = size.map(|pixels| (pixels * scale).round() as u32);
    let mut pixmap = tiny_skia::Pixmap::new(width, height).ok_or_else(|| failed("it has no area"))?;
    pixmap.fill(tiny_skia::Color::WHITE);
    resvg::render(tree, tiny_skia::Transform::from_scale(scale as f32, scale as f32), &mut pixmap.as_mut());

    let (mut bytes, pixels_per_metre) = (Vec::new(), (scale * PIXELS_PER_INCH / 0.0254).round() as u32);
    let mut encoder = png::Encoder::new(&mut bytes, width, height);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_pixel_dims(Some(png::PixelDimensions {
        xppu: pixels_per_metre,
        yppu: pixels_per_metre,
        unit: png::Unit::Meter,
    }));
    let mut opaque = Vec::with_capacity(pixmap.data().len());
    pixmap.data().chunks_exact(4).for_each(|pixel| opaque.extend_from_slice(&pixel[..3]));
    let mut writer = encoder.write_header().map_err(failed)?;
    writer.write_image_data(&opaque).and_then(|()| writer.finish()).map_err(failed)?;
    Ok(bytes)
}
