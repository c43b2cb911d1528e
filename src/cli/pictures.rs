//! `figures`, and `--plot`.

use sumrate::{Axes, Figure, OutputFile, Picture, RateTable, Regions, Rows, Run, Sweep, Swept};

use super::Output;
use super::args::{FiguresArgs, PictureArgs};
use super::commands::Outcome;

pub fn figures(arguments: &FiguresArgs, run: &Run) -> Outcome {
    let options = arguments.reading.options(run);
    let names: Vec<_> = arguments.names.iter().filter_map(|name| name.to_str()).collect();
    let mut figures =
        if names.is_empty() && !arguments.names.is_empty() { Vec::new() } else { Figure::named(&names, &options)? };
    for path in arguments.names.iter().filter(|name| name.to_str().is_none()) {
        figures.push(Figure::open(path, &options)?);
    }
    let mut output = Output::default();
    let list = |stem: std::path::PathBuf| output.results += &format!("{}.{{svg,png,pdf,csv}}\n", stem.display());
    let ending = Figure::save_all(&figures, &arguments.out, list);
    output.failures.extend(ending.err().map(Into::into));
    Ok(output)
}

/// The file of `--plot`, checked before any work is done.
pub fn file(picture: &PictureArgs) -> Outcome<Option<OutputFile>> {
    Ok(picture.plot.as_ref().map(Picture::file).transpose()?)
}

fn axes(picture: &PictureArgs) -> Axes {
    let mut axes = Axes::default();
    (axes.log_x, axes.log_y) = (picture.log_x, picture.log_y);
    axes
}

/// Writes a picture of complete results. One that cannot be drawn is a mistake in the command, while a file that cannot
/// be written leaves the results to print.
fn add(mut output: Output, file: Option<OutputFile>, draw: impl FnOnce() -> sumrate::Result<Picture>) -> Outcome {
    let Some(file) = file else { return Ok(output) };
    if !output.failures.is_empty() {
        output.notices.push(format!("{} was not written, as some results are missing", file.path().display()));
        return Ok(output);
    }
    match draw().and_then(|picture| picture.save(&file)) {
        Ok(()) => output.notices.push(format!("wrote {}", file.path().display())),
        Err(error) if error.kind() == sumrate::ErrorKind::Input => return Err(error.into()),
        Err(error) => output.failures.push(error.into()),
    }
    Ok(output)
}

pub fn add_region(output: Output, regions: &Regions, file: Option<OutputFile>, picture: &PictureArgs) -> Outcome {
    add(output, file, || Ok(Picture::of_regions(regions, axes(picture))))
}

/// The picture of a `rates` or an `eval`, if one was asked for.
pub struct Drawing(Option<(OutputFile, Figure)>);

impl Drawing {
    pub fn of_rates(sweep: &Sweep, rows: &Rows, picture: &PictureArgs) -> Outcome<Self> {
        let Some(file) = file(picture)? else { return Ok(Self(None)) };
        Ok(Self(Some((file, Figure::of_rates(sweep, rows, axes(picture))?))))
    }

    pub fn of_values(sweep: &Sweep, expressions: &[&str], picture: &PictureArgs) -> Outcome<Self> {
        let Some(file) = file(picture)? else { return Ok(Self(None)) };
        Ok(Self(Some((file, Figure::of_values(sweep, expressions, axes(picture))?))))
    }

    pub fn without_repeats(self, tables: &Swept<RateTable>) -> Self {
        Self(self.0.map(|(file, figure)| (file, figure.without_repeats(tables))))
    }

    pub fn add_to(self, output: Output) -> Outcome {
        let Some((file, figure)) = self.0 else { return Ok(output) };
        add(output, Some(file), || figure.draw())
    }
}
