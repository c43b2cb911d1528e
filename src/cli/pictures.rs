//! `figures`, and `--plot`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use itertools::Itertools;

use super::Output;
use super::args::{Figures, Picture};
use super::setup::Run;
use crate::engine::Settings;
use crate::error::{Error, Result};
use crate::expr::Expr;
use crate::file;
use crate::plot::{self, Chart, Curve, Figure, ImageFormat, Plot, Quantity, export, region_chart};
use crate::progress::Progress;
use crate::report::Heading;
use crate::scheme::{Rate, Region, Status, representatives};
use crate::source::ReadOptions;

pub const BUILTIN: &[(&str, &str)] = &plot::BUILTIN;

/// The name and the title of each built-in figure.
pub fn titles() -> Result<Vec<Vec<String>>> {
    let row = |(name, text): &(&str, &str)| {
        Ok(vec![
            (*name).to_owned(),
            Figure::parse(name, text, &ReadOptions::default(), &Settings::default())?.title().to_owned(),
        ])
    };
    BUILTIN.iter().map(row).collect()
}

pub fn figures(arguments: &Figures, progress: &Arc<Progress>) -> Result<Output> {
    let (options, settings) = (arguments.reading.options(), arguments.effort.settings(progress)?);
    let mut files = Vec::new();
    for name in arguments.names.iter().unique().map(Some).pad_using(1, |_| None) {
        // `fig4` stands for all its panels.
        let is_named = |(known, _): &&(&str, &str)| {
            name.is_none_or(|name| {
                known.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('-'))
            })
        };
        match (BUILTIN.iter().filter(is_named).collect_vec(), name) {
            (none, Some(name)) if none.is_empty() && name.contains(['.', '/', '\\']) => {
                files.push((name.as_str(), file::read_toml(name.as_ref())?))
            }
            (none, Some(name)) if none.is_empty() => {
                return Err(Error::unknown("figure", name, BUILTIN.iter().map(|(name, _)| name)));
            }
            (builtins, _) => files.extend(builtins.into_iter().map(|(name, text)| (*name, (*text).to_owned()))),
        }
    }
    let parse = |(name, text): &(&str, String)| {
        Figure::parse(name, text, &options, &settings)
            .map(|figure| (Path::new(name).file_stem().unwrap_or_default().to_string_lossy().into_owned(), figure))
    };
    let figures: Vec<_> = files.iter().unique().map(parse).try_collect()?;
    if let Some((stem, _)) = figures.iter().duplicates_by(|(stem, _)| stem).next() {
        return Err(
            Error::input(format!("two figures would both be written as {stem}")).help("rename one of the files")
        );
    }
    let path = |stem: &str, extension: &str| arguments.out.join(format!("{stem}.{extension}"));
    let sources = figures
        .iter()
        .filter_map(|(_, figure)| Path::new(figure.study().source().name()).canonicalize().ok())
        .collect_vec();
    if let Some(clash) = figures
        .iter()
        .map(|(stem, _)| path(stem, "csv"))
        .find(|data| data.canonicalize().is_ok_and(|data| sources.contains(&data)))
    {
        return Err(Error::input(format!("a figure's data would replace its source, {}", clash.display()))
            .help("rename the figure file, or choose another --out"));
    }
    std::fs::create_dir_all(&arguments.out).map_err(|cause| Error::io("make the folder", &arguments.out, &cause))?;
    let (mut output, steps) = (Output::default(), progress.steps(figures.len()));
    for (stem, figure) in figures {
        let source = figure.study().source();
        output.notices.extend(source.notices().iter().map(|notice| format!("{}: {notice}", source.name())));
        let (chart, data) = figure.compute().map_err(|error| error.context(&stem))?;
        output.notices.extend(chart.notices());
        let images: Vec<_> = ImageFormat::ALL
            .iter()
            .map(|(extension, format)| export(&chart, *format).map(|bytes| (*extension, bytes)))
            .try_collect()?;
        images
            .into_iter()
            .chain([("csv", data.into_bytes())])
            .try_for_each(|(extension, bytes)| file::replace(&path(&stem, extension), &bytes))?;
        output.results += &format!("{}\n", path(&stem, "{svg,png,pdf,csv}").display());
        steps.advance();
    }
    Ok(output)
}

/// Finds what is wrong with `--plot` before any work is done.
pub fn check(picture: &Picture) -> Result<()> {
    picture.plot.iter().try_for_each(|path| ImageFormat::of(path).and_then(|_| file::check_writable(path)))
}

fn write(run: &mut Run, chart: &Chart, path: &Path) -> Result<()> {
    file::replace(path, &export(chart, ImageFormat::of(path)?)?)?;
    run.notices.extend(chart.notices().chain([format!("wrote {}", path.display())]));
    Ok(())
}

pub fn region(run: &mut Run, heading: &Heading, region: &Region, picture: &Picture) -> Result<()> {
    let chart = |run: &Run| {
        region_chart(region, heading.lines[0].clone(), run.study.get_unit(), [picture.log_x, picture.log_y])
    };
    picture.plot.iter().try_for_each(|path| write(run, &chart(run), path))
}

/// The picture of a `rates` or an `eval`, if one was asked for.
pub struct Drawing(Option<(Plot, PathBuf)>);

impl Drawing {
    pub fn of_rates(run: &Run, ids: &[&str], picture: &Picture) -> Result<Self> {
        let curves =
            ids.iter().map(|&id| Curve { quantity: Quantity::Rate(id.to_owned()), label: id.to_owned(), caveat: None });
        Self::new(run, curves.collect(), format!("Sum rate R₁ + R₂ ({})", run.study.get_unit().in_words()), picture)
    }

    pub fn of_values(run: &Run, expressions: &[Expr], picture: &Picture) -> Result<Self> {
        let curves = expressions.iter().map(|expr| Curve {
            quantity: Quantity::Value(expr.clone()),
            label: expr.text().to_owned(),
            caveat: None,
        });
        Self::new(run, curves.collect(), format!("Value (entropies in {})", run.study.get_unit().in_words()), picture)
    }

    fn new(run: &Run, curves: Vec<Curve>, y_label: String, picture: &Picture) -> Result<Self> {
        let Some(path) = picture.plot.clone() else { return Ok(Self(None)) };
        let mut chart = Chart::default();
        let fixed = run
            .sweep
            .0
            .iter()
            .filter(|values| values.points.len() == 1)
            .map(|values| format!("{} = {}", values.name, values.text));
        let options = run
            .study
            .options()
            .into_iter()
            .filter(|(flag, _)| ["--function", "--given"].contains(flag))
            .map(|(flag, value)| format!("{} {value}", &flag[2..]));
        chart.title = std::iter::once(run.study.source().name().to_owned()).chain(fixed).chain(options).join(", ");
        chart.y.label = y_label;
        (chart.x.is_log, chart.y.is_log) = (picture.log_x, picture.log_y);
        let plot = Plot {
            study: run.study.clone(),
            sweep: run.sweep.clone(),
            along: None,
            families: Vec::new(),
            curves,
            chart,
        };
        check(picture).and_then(|()| plot.check()).map(|()| Self(Some((plot, path))))
    }

    /// With `rows`, the rates at each point, curves that repeat another or are of use nowhere are left out.
    pub fn draw(self, run: &mut Run, rows: Option<Vec<&[Rate]>>) -> Result<()> {
        let Some((mut plot, path)) = self.0 else { return Ok(()) };
        if let Some(rows) = rows {
            let first = representatives(&rows);
            let is_own = |row: usize| run.study.own_schemes().iter().any(|scheme| scheme.id() == rows[0][row].id);
            let sound = |row: usize| {
                rows.iter()
                    .filter(|rates| matches!(rates[row].status, Status::Achievable | Status::Valid | Status::Unproven))
                    .count()
            };
            let mut kept = (0..).map(|row| is_own(row) || first[row] == row && sound(row) * 10 > rows.len());
            plot.curves.retain(|_| kept.next() == Some(true));
        }
        write(run, &plot.compute()?.0, &path)
    }
}
