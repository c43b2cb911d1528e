//! A finished picture, and its files.

use std::path::Path;

use super::{Chart, ImageFormat, export, region_chart};
use crate::answer::Regions;
use crate::error::Result;
use crate::file::OutputFile;
use crate::report::{Format, Report};
use crate::run::Run;

/// The axes of a picture. By default both are linear.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Axes {
    /// Whether the x axis is logarithmic.
    pub log_x: bool,
    /// Whether the y axis is logarithmic.
    pub log_y: bool,
}

/// Curves or a region, drawn.
#[derive(Clone)]
pub struct Picture {
    pub(super) chart: Chart,
    data: String,
    run: Run,
}

impl Picture {
    /// What could not be drawn becomes a notice of the run.
    pub(super) fn new(chart: Chart, data: String, run: &Run) -> Self {
        chart.notices().for_each(|notice| run.notice(notice));
        Self { chart, data, run: run.clone() }
    }

    /// The picture of an inner and an outer region.
    pub fn of_regions(regions: &Regions, axes: Axes) -> Self {
        let study = &regions.heading.study;
        let chart = region_chart(
            &regions.region,
            regions.heading.lines().remove(0),
            study.get_unit(),
            [axes.log_x, axes.log_y],
        );
        Self::new(chart, regions.write(Format::Csv.into()), &study.run)
    }

    /// A file for [`Self::save`]. Its name must end in `.svg`, `.png` or `.pdf`.
    pub fn file(path: impl AsRef<Path>) -> Result<OutputFile> {
        ImageFormat::of(path.as_ref())?;
        OutputFile::new(path)
    }

    /// Writes the picture in the format that the file's name ends in.
    pub fn save(&self, file: &OutputFile) -> Result<()> {
        let format = ImageFormat::of(file.path())?;
        file.write(&self.run.on_threads(|| export(&self.chart, format))?)
    }

    /// The picture as SVG.
    pub fn svg(&self) -> Result<String> {
        self.chart.svg()
    }

    /// The values that it shows, as CSV.
    pub fn data(&self) -> &str {
        &self.data
    }
}
