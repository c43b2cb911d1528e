//! A chart as the bytes of a file in each format. PNG and PDF are converted from SVG, with the embedded fonts.

use std::collections::HashMap;
use std::fmt::Display;
use std::path::Path;
use std::sync::Arc;

use pdf_writer::{Content, Finish, Name, Pdf, Rect, Ref};
use resvg::{tiny_skia, usvg};

use super::canvas::TextAs;
use super::font::Font;
use super::look::PIXELS_PER_INCH;
use super::page::Page;
use super::{Chart, pgfplots, svg};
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

fn failed(error: impl Display) -> Error {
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
        ImageFormat::Pdf => pdf(&tree()?),
        ImageFormat::Png => png(&tree()?, if chart.look.is_for_print() { PRINT_DPI } else { SCREEN_DPI }),
    }
}

/// Converts an SVG to a PDF of one page.
///
/// pdflatex warns of a PDF version above its own, and of two included pictures that each have a page group. So the page
/// is written here, and svg2pdf supplies only its content.
fn pdf(tree: &usvg::Tree) -> Result<Vec<u8>> {
    const PICTURE: Name = Name(b"Picture");
    let (chunk, picture) = svg2pdf::to_chunk(tree, Default::default()).map_err(failed)?;
    let mut next = Ref::new(1);
    let [catalog, pages, page, content] = [(); 4].map(|()| next.bump());
    let mut numbers = HashMap::new();
    let chunk = chunk.renumber(|old| *numbers.entry(old).or_insert_with(|| next.bump()));
    let [width, height] =
        [tree.size().width(), tree.size().height()].map(|pixels| pixels * 72.0 / PIXELS_PER_INCH as f32);

    let mut file = Pdf::new();
    file.set_version(1, 4);
    file.catalog(catalog).pages(pages);
    file.pages(pages).kids([page]).count(1);
    let mut only_page = file.page(page);
    only_page.parent(pages).media_box(Rect::new(0.0, 0.0, width, height)).contents(content);
    only_page.resources().x_objects().pair(PICTURE, numbers[&picture]);
    only_page.finish();
    let mut drawing = Content::new();
    drawing.transform([width, 0.0, 0.0, height, 0.0, 0.0]).x_object(PICTURE);
    file.stream(content, &drawing.finish());
    file.extend(&chunk);
    Ok(file.finish())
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
