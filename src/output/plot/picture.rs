//! A finished picture, and writing it to a file.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::export::{self, ImageFormat, export};
use super::regions::{self, RegionSeries};
use super::{Chart, pgfplots};
use crate::base::error::{Error, Result};
use crate::base::limits;
use crate::base::run::Run;
use crate::file::OutputFile;
use crate::search::Regions;

/// The axes of a picture. By default both are linear.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Axes {
    /// Whether the x axis is logarithmic.
    pub log_x: bool,
    /// Whether the y axis is logarithmic.
    pub log_y: bool,
}

/// Curves, regions or a map, drawn.
#[derive(Clone)]
pub struct Picture {
    pub(super) chart: Chart,
    data: String,
    run: Run,
}

/// Whether a file is a LaTeX document or a section of one, which a picture must not replace.
fn is_a_document(path: &Path) -> bool {
    let mut bytes = Vec::new();
    let is_read = path.is_file()
        && File::open(path).and_then(|file| file.take(limits::TOML_BYTES).read_to_end(&mut bytes)).is_ok();
    let text = String::from_utf8_lossy(&bytes);
    is_read && [r"\documentclass", r"\begin{document}", r"\chapter", r"\section"].iter().any(|mark| text.contains(mark))
}

impl Picture {
    /// Wraps a computed chart. What it cannot show becomes a notice of the run.
    pub(super) fn new(chart: Chart, data: String, run: &Run) -> Self {
        chart.notices().into_iter().for_each(|notice| run.notice(notice));
        Self { chart, data, run: run.clone() }
    }

    /// The picture of an inner and an outer region.
    pub fn of_regions(regions: &Regions, axes: Axes) -> Self {
        let chart = Chart::new(super::Caption::plain(&regions.heading.lines()[0]), axes);
        let (chart, data) = regions::draw(chart, &[RegionSeries::of(regions.clone())]);
        Self::new(chart, data, &regions.heading.study.run)
    }

    /// A file for [`Self::save`]. Its name must end in `.svg`, `.png`, `.pdf` or `.tex`, and it must not be a LaTeX
    /// document.
    pub fn file(path: impl AsRef<Path>) -> Result<OutputFile> {
        let path = path.as_ref();
        if ImageFormat::of(path)? == ImageFormat::Tex && is_a_document(path) {
            return Err(Error::input(format!("the picture would replace the LaTeX document {}", path.display()))
                .help("give the picture another name, and \\input it"));
        }
        OutputFile::new(path)
    }

    /// Writes the picture in the format that the file's name ends in.
    pub fn save(&self, file: &OutputFile) -> Result<()> {
        let format = ImageFormat::of(file.path())?;
        file.write(&self.run.on_threads(|| export(&self.chart, format))?)
    }

    /// The picture as SVG.
    pub fn svg(&self) -> Result<String> {
        self.run.on_threads(|| export::svg(&self.chart))
    }

    /// The picture as pgfplots code, with its data.
    pub fn pgfplots(&self) -> Result<String> {
        self.run.on_threads(|| pgfplots::code(&self.chart))
    }

    /// The values that it shows, as CSV.
    pub fn data(&self) -> &str {
        &self.data
    }
}
