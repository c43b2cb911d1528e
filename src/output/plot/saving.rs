//! Writing figures into a folder, in every format.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use rayon::prelude::*;

use super::export::{ImageFormat, export};

use super::{Figure, Picture};
use crate::base::error::{Error, Result};
use crate::base::option::option;
use crate::file::OutputFile;

impl Figure {
    /// Draws each figure, and writes it to `folder` as SVG, PNG, PDF, pgfplots code and CSV. `written` gets the path of
    /// each, without an ending, as soon as it is done. All files are checked before any work is done.
    pub fn save_all(figures: &[Self], folder: &Path, mut written: impl FnMut(PathBuf)) -> Result<()> {
        let Some(run) = figures.first().map(|figure| &figure.study.run) else { return Ok(()) };
        if let Some(figure) = figures.iter().duplicates_by(|figure| &figure.name).next() {
            return Err(Error::input(format!("two figures would both be written as {}", figure.name.display()))
                .help("rename one of the files"));
        }
        std::fs::create_dir_all(folder).map_err(|cause| Error::io("make the folder", folder, &cause))?;
        let files: Vec<_> = figures.iter().map(|figure| figure.files(folder)).try_collect()?;
        let sources = figures.iter().flat_map(|figure| &figure.sources).collect_vec();
        if let Some(clash) = files.iter().flatten().find(|file| sources.iter().any(|source| file.is_at(source))) {
            let error = Error::input(format!("a figure's data would replace its source, {}", clash.path().display()));
            let help = format!("rename the figure file, or choose another {}", option("out"));
            return Err(error.help(help).spelled(run.spelling));
        }
        let steps = run.steps(figures.len());
        for (figure, files) in figures.iter().zip(files) {
            let named = |error: Error| error.context(figure.name.display());
            let picture = figure.draw().map_err(named)?;
            let chart = picture.chart.clone();
            let images = move || ImageFormat::ALL.into_par_iter().map(|(_, format)| export(&chart, format)).collect();
            let images: Vec<_> = run.wait_for(images).map_err(named)?;
            for (file, bytes) in files.iter().zip(images.into_iter().chain([picture.data().into()])) {
                file.write(&bytes)?;
            }
            written(folder.join(&figure.name));
            steps.advance()?;
        }
        Ok(())
    }

    /// One for each image, and then one for the data.
    fn files(&self, folder: &Path) -> Result<Vec<OutputFile>> {
        let path = |ending: &str| folder.join([&self.name, OsStr::new(ending)].join(OsStr::new(".")));
        let images = ImageFormat::ALL.into_iter().map(|(ending, _)| Picture::file(path(ending)));
        images.chain([OutputFile::new(path("csv"))]).collect()
    }
}
