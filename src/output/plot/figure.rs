//! A figure: the description of curves, regions or a map to draw, from a sweep or from a figure file.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use itertools::Itertools;
use rayon::prelude::*;

use super::curves::{Curve, Plot, Quantity};
use super::export::{ImageFormat, export};
use super::map::MapPlan;
use super::pen::PenChoice;
use super::regions::{self, RegionSeries};
use super::{Axes, Caption, Chart, Look, Picture, codes, figure_file};
use crate::base::error::{Error, Result};
use crate::base::option::option;
use crate::bounds::{Status, note_skipped, representatives};
use crate::codec::Codes;
use crate::file::OutputFile;
use crate::output::report::{Format, Report, Sheet};
use crate::search::Regions;
use crate::study::answer::{RateTable, Rows, Swept, Value};
use crate::study::{Study, Sweep};
use crate::table::ReadOptions;

macro_rules! embedded {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../../figures/", $name, ".toml")))),*] };
}

/// The built-in figures: each one's name, and its file.
pub const BUILTIN: [(&str, &str); 16] = embedded![
    "fig2",
    "fig2-exact",
    "fig3",
    "fig3-optimal",
    "fig4-top-left",
    "fig4-top-right",
    "fig4-bottom",
    "fig4-envelope-top-left",
    "fig4-envelope-top-right",
    "fig4-envelope-bottom",
    "best-scheme",
    "region",
    "regions",
    "km-weight",
    "true-products",
    "cor5-ratio"
];

/// What to draw. Making one finds what is wrong with it, and [`Self::draw`] does the work.
///
/// ```
/// use sumrate::{Axes, Figure, Rows, Source, Study};
///
/// let sweep = Study::new(Source::builtin("crossed")?).sweep(&["p=0..1:5"])?;
/// let picture = Figure::of_rates(&sweep, &Rows::only(&["sw"]), Axes::default())?.draw()?;
/// assert!(picture.svg()?.starts_with("<svg") && picture.data().contains("\n0.5,4.00000000000,achievable"));
/// # Ok::<(), sumrate::Error>(())
/// ```
#[derive(Clone)]
pub struct Figure {
    /// The name of its files, without their extensions.
    pub(super) name: OsString,
    /// The paths of its sources, which its output must not overwrite.
    pub(super) sources: Vec<PathBuf>,
    pub(super) study: Study,
    /// The chart with its texts, axes and look, but no data yet.
    pub(super) chart: Chart,
    pub(super) subject: Subject,
}

/// What a figure shows.
#[derive(Clone)]
pub enum Subject {
    Curves(Box<Plot>),
    Map(Box<MapPlan>),
    Regions(Vec<RegionPlan>),
    ComputedRegions(Vec<RegionSeries>),
    Codes(Box<Codes>),
}

/// The regions at each point of a sweep, yet to be computed.
#[derive(Clone)]
pub struct RegionPlan {
    pub sweep: Sweep,
    pub rows: Rows,
    pub label: Option<Caption>,
    pub pen: PenChoice,
    /// The number of regions of earlier families that share the lists in `pen`.
    pub earlier_regions: usize,
}

/// The name and the title of each built-in figure.
pub fn titles() -> Result<Vec<[String; 2]>> {
    let figures = Figure::named(&[] as &[&str], &ReadOptions::default())?;
    Ok(figures.into_iter().map(|figure| [figure.name.display().to_string(), figure.chart.title.text]).collect())
}

pub fn sum_rate_label(study: &Study) -> Caption {
    let unit = study.get_unit().in_words();
    Caption::with_latex(&format!("Sum rate R₁ + R₂ ({unit})"), format!("Sum rate $R_1 + R_2$ ({unit})"))
}

/// The default title: the source, its fixed parameters, the function and the condition.
fn source_title(Sweep { study, grid }: &Sweep) -> Caption {
    let fixed = grid.typed().filter(|(name, _)| grid.varying().all(|values| values.name != *name));
    let mut parts = vec![
        Caption::plain(study.source().name()),
        Caption::of_settings(fixed.map(|(name, text)| (name, text.to_owned()))),
    ];
    for (word, text) in [("function ", study.function_text()), ("given ", study.condition_text())] {
        parts.extend(text.map(|text| Caption::plain(word).and(&Caption::of_expression(text))));
    }
    Caption::list(parts, ", ")
}

fn rate_curves(sweep: &Sweep, rows: &Rows) -> Result<Vec<Curve>> {
    Ok(sweep.study.chosen_ids(&rows.only)?.into_iter().map(|id| Curve::of(Quantity::Rate(id))).collect())
}

fn value_curves(sweep: &Sweep, expressions: &[&str]) -> Result<Vec<Curve>> {
    Ok(sweep.parse_expressions(expressions)?.into_iter().map(|expr| Curve::of(Quantity::Value(expr))).collect())
}

pub fn value_label(curves: &[Curve], study: &Study) -> Caption {
    if curves.iter().any(Curve::is_in_the_unit) {
        Caption::plain("Value").then(&format!(" (entropies in {})", study.get_unit().in_words()))
    } else {
        Caption::plain("Value")
    }
}

impl Figure {
    /// The sum rates of some rows, against the sweep's range or else its longest list.
    pub fn of_rates(sweep: &Sweep, rows: &Rows, axes: Axes) -> Result<Self> {
        Self::of_curves(&sweep.for_rows(&rows.only), rate_curves(sweep, rows)?, sum_rate_label(&sweep.study), axes)
    }

    /// Like [`Self::of_rates`], for the values of expressions.
    pub fn of_values(sweep: &Sweep, expressions: &[&str], axes: Axes) -> Result<Self> {
        let curves = value_curves(sweep, expressions)?;
        let label = value_label(&curves, &sweep.study);
        Self::of_curves(sweep, curves, label, axes)
    }

    /// A map of which of some schemes is best, over the two parameters that have a range or a list.
    pub fn map_of_rates(sweep: &Sweep, rows: &Rows, axes: Axes) -> Result<Self> {
        let chart = Chart::new(Caption::plain("The best scheme on ").and(&source_title(sweep)), axes);
        let map = MapPlan::new(sweep.for_rows(&rows.only), None, rate_curves(sweep, rows)?)?;
        Self::new(&sweep.study, chart, Subject::Map(Box::new(map)))
    }

    /// Like [`Self::map_of_rates`]: a heat map of the one expression in the list.
    pub fn map_of_values(sweep: &Sweep, expressions: &[&str], axes: Axes) -> Result<Self> {
        let (chart, curves) = (Chart::new(source_title(sweep), axes), value_curves(sweep, expressions)?);
        Self::new(&sweep.study, chart, Subject::Map(Box::new(MapPlan::new(sweep.clone(), None, curves)?)))
    }

    /// The regions at each point, in one picture.
    pub fn of_regions(regions: &Swept<Regions>, axes: Axes) -> Result<Self> {
        let series = regions.points.iter().map(|point| RegionSeries::of(point.results.clone())).collect();
        let chart = Chart::new(Caption::plain(&regions.heading.lines()[0]), axes);
        Self::new(&regions.heading.study, chart, Subject::ComputedRegions(series))
    }

    /// The rates of real codes and the normal approximation, above the limit. The axis of the lengths is logarithmic.
    pub fn of_codes(codes: &Codes, axes: Axes) -> Result<Self> {
        let sweep = Sweep { study: codes.heading.study.clone(), grid: codes.heading.grid.clone() };
        let title = source_title(&sweep).then(&format!(", error {}", codes.error));
        Self::new(
            &sweep.study,
            Chart::new(title, Axes { log_x: true, ..axes }),
            Subject::Codes(Box::new(codes.clone())),
        )
    }

    fn of_curves(sweep: &Sweep, curves: Vec<Curve>, y_label: Caption, axes: Axes) -> Result<Self> {
        let mut chart = Chart::new(source_title(sweep), axes);
        chart.y.label = Some(y_label);
        let Sweep { study, grid } = sweep.clone();
        let plot = Plot { study, grid, along: None, families: Vec::new(), curves };
        Self::new(&sweep.study, chart, Subject::Curves(Box::new(plot)))
    }

    pub(super) fn new(study: &Study, chart: Chart, subject: Subject) -> Result<Self> {
        let sources = vec![study.source().name().into()];
        Self { name: OsString::new(), sources, study: study.clone(), chart, subject }.look(&Look::default())
    }

    /// The figure with all that `look` sets.
    pub fn look(mut self, look: &Look) -> Result<Self> {
        let checked = self.chart.restyle(look).and_then(|()| match &self.subject {
            Subject::Curves(plot) => plot.check(&self.chart),
            Subject::Map(map) => map.check(&self.chart),
            Subject::Regions(plans) => {
                regions::check_count(plans.iter().map(|plan| plan.sweep.grid.points().len()).sum())
            }
            Subject::ComputedRegions(series) => regions::check_count(series.len()),
            Subject::Codes(built) => codes::check(built),
        });
        checked.map_err(|error| error.spelled(self.study.run.spelling)).map(|()| self)
    }

    /// Leaves out the curves of built-in rows that repeat another in `tables`, or that are of use at hardly any point.
    #[must_use]
    pub fn without_repeats(mut self, tables: &Swept<RateTable>) -> Self {
        let Subject::Curves(plot) = &mut self.subject else { return self };
        let points = tables.points.iter().map(|point| point.results.rows.as_slice()).collect_vec();
        let first = representatives(&points);
        // Along a range, many a scheme decodes at the ends alone.
        let min_points = if plot.grid.intervals().next().is_some() { points.len() / 10 } else { 0 };
        let is_worth_drawing = |row: usize| {
            let is_established = |status| matches!(status, Status::Achievable | Status::Valid | Status::Unproven);
            first[row] == row && points.iter().filter(|rates| is_established(rates[row].status)).count() > min_points
        };
        plot.curves.retain(|curve| match &curve.quantity {
            Quantity::Rate(id) if !self.study.has_own_scheme(id) => {
                points[0].iter().position(|rate| rate.id == *id).is_none_or(is_worth_drawing)
            }
            _ => true,
        });
        self
    }

    /// Spares a map the work of computing `tables`, which must be the answer for its own sweep and rows.
    #[must_use]
    pub fn reusing_rates(mut self, tables: &Swept<RateTable>) -> Self {
        if let Subject::Map(map) = &mut self.subject {
            map.rates = Some(tables.clone());
        }
        self
    }

    /// Like [`Self::reusing_rates`], for a heat map.
    #[must_use]
    pub fn reusing_values(mut self, values: &Swept<Vec<Value>>) -> Self {
        if let Subject::Map(map) = &mut self.subject {
            map.values = Some(values.clone());
        }
        self
    }

    /// Built-in figures and figure files, or all built-in figures if there is no name. `fig4` stands for all its panels.
    ///
    /// Tables are read with `options`, and the figures are drawn as part of their run.
    pub fn named(names: &[impl AsRef<str>], options: &ReadOptions) -> Result<Vec<Self>> {
        let builtin = |(name, text): &(&'static str, &str)| (*name, (*text).to_owned());
        let mut files = if names.is_empty() { BUILTIN.iter().map(builtin).collect() } else { Vec::new() };
        for name in names.iter().map(AsRef::as_ref).unique() {
            let is_panel =
                |known: &str| known.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('-'));
            let panels = BUILTIN.iter().filter(|(known, _)| is_panel(known)).map(builtin).collect_vec();
            if !panels.is_empty() {
                files.extend(panels);
            } else if name.contains(['.', '/', '\\']) {
                files.push((name, figure_file::read(name.as_ref(), options)?));
            } else {
                return Err(Error::unknown("figure", name, BUILTIN.iter().map(|(name, _)| name)));
            }
        }
        let parse = |(name, text): &(&str, String)| figure_file::parse(name.as_ref(), text, options);
        options.run.install(|| files.iter().unique().map(parse).collect())
    }

    /// A figure file. Tables are read with `options`.
    pub fn open(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        let path = path.as_ref();
        options.run.install(|| figure_file::parse(path, &figure_file::read(path, options)?, options))
    }

    /// Computes the values, and draws them.
    pub fn draw(&self) -> Result<Picture> {
        let (mut chart, run) = (self.chart.clone(), &self.study.run);
        self.study.announce();
        let with_data = |chart: Chart, data: Sheet| (chart, data.write(Format::Csv));
        let (chart, data) = match self.subject.clone() {
            Subject::Curves(plot) => {
                run.wait_for(move || plot.compute(&mut chart).map(|data| with_data(chart, data)))?
            }
            Subject::Map(map) => run.wait_for(move || map.compute(&mut chart).map(|data| with_data(chart, data)))?,
            Subject::ComputedRegions(series) => run.on_threads(|| regions::draw(chart, &series)),
            Subject::Codes(built) => {
                codes::draw(&mut chart, &built);
                (chart, built.write(Format::Csv.into()))
            }
            Subject::Regions(plans) => {
                let series: Vec<_> = plans.iter().map(RegionPlan::compute).flatten_ok().try_collect()?;
                run.install(|| Ok(regions::draw(chart, &series)))?
            }
        };
        Ok(Picture::new(chart, data, run))
    }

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

    /// The files of the figure in `folder`: one for each image format, and then the CSV.
    fn files(&self, folder: &Path) -> Result<Vec<OutputFile>> {
        let path = |ending: &str| folder.join([&self.name, OsStr::new(ending)].join(OsStr::new(".")));
        let images = ImageFormat::ALL.into_iter().map(|(ending, _)| Picture::file(path(ending)));
        images.chain([OutputFile::new(path("csv"))]).collect()
    }
}

impl RegionPlan {
    fn compute(&self) -> Result<Vec<RegionSeries>> {
        self.sweep.study.announce();
        let mut swept = self.sweep.regions(&self.rows, None)?;
        if !swept.unfinished.is_empty() {
            return Err(swept.unfinished.swap_remove(0));
        }
        for point in &swept.points {
            note_skipped(&point.results.rows, &self.sweep.study.run, "the picture");
        }
        let outline =
            |(regions, number)| RegionSeries { regions, label: self.label.clone(), pen: self.pen.clone(), number };
        Ok(swept.points.into_iter().map(|point| point.results).zip(self.earlier_regions..).map(outline).collect())
    }
}
