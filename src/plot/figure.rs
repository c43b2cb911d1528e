//! What to draw: the curves of a sweep, or a figure file.

use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::{Axes, AxisSpec, Chart, Curve, ImageFormat, Picture, Plot, Quantity, export};
use crate::answer::{RateTable, Rows, Swept};
use crate::error::{Error, Result};
use crate::expr::Context;
use crate::file::{self, Item, OutputFile, Section};
use crate::report::Format;
use crate::scheme::{Status, representatives};
use crate::source::{Grid, Point, ReadOptions};
use crate::study::{Study, Sweep};

macro_rules! embedded {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../figures/", $name, ".toml")))),*] };
}

/// The built-in figures: each one's name, and its file.
pub const BUILTIN: [(&str, &str); 9] = embedded![
    "fig2",
    "fig2-exact",
    "fig3",
    "fig4-top-left",
    "fig4-top-right",
    "fig4-bottom",
    "region",
    "km-weight",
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
    /// The stem of its files.
    name: String,
    plot: Plot,
    is_region: bool,
}

/// The name and the title of each built-in figure.
pub fn titles() -> Result<Vec<[String; 2]>> {
    let figures = Figure::named(&[] as &[&str], &ReadOptions::default())?;
    Ok(figures.into_iter().map(|figure| [figure.name, figure.plot.chart.title]).collect())
}

impl Figure {
    /// The sum rates of some rows, against the sweep's range or else its longest list.
    pub fn of_rates(sweep: &Sweep, rows: &Rows, axes: Axes) -> Result<Self> {
        let curve = |id: String| Curve { label: id.clone(), quantity: Quantity::Rate(id), caveat: None };
        let curves = sweep.study.chosen_ids(&rows.only)?.into_iter().map(curve).collect();
        Self::of_curves(&sweep.for_rows(&rows.only), curves, sum_rate_label(&sweep.study), axes)
    }

    /// Like [`Self::of_rates`], for the values of expressions.
    pub fn of_values(sweep: &Sweep, expressions: &[&str], axes: Axes) -> Result<Self> {
        let curves = sweep.parse_expressions(expressions)?.into_iter().map(|expr| Curve {
            label: expr.text().to_owned(),
            quantity: Quantity::Value(expr),
            caveat: None,
        });
        let unit = format!(" (entropies in {})", sweep.study.get_unit().in_words());
        let has_unit = expressions.iter().any(|text| crate::report::is_in_the_unit(text));
        Self::of_curves(sweep, curves.collect(), format!("Value{}", if has_unit { &unit } else { "" }), axes)
    }

    fn of_curves(Sweep { study, grid }: &Sweep, curves: Vec<Curve>, y_label: String, axes: Axes) -> Result<Self> {
        let mut title = vec![study.source().name().to_owned()];
        let fixed = grid.values.iter().filter(|values| values.points.len() == 1);
        title.extend(fixed.map(|values| format!("{} = {}", values.name, values.text)));
        title.extend(grid.dependents.iter().map(|(name, value)| format!("{name} = {}", value.text())));
        title.extend(study.function_text().map(|function| format!("function {function}")));
        title.extend(study.condition_text().map(|condition| format!("given {condition}")));
        let x = AxisSpec { is_log: axes.log_x, ..AxisSpec::default() };
        let y = AxisSpec { is_log: axes.log_y, label: y_label, ..AxisSpec::default() };
        let chart = Chart { title: title.join(", "), x, y, ..Chart::default() };
        let plot = Plot { study: study.clone(), grid: grid.clone(), along: None, families: Vec::new(), curves, chart };
        plot.check().map_err(|error| error.spelled(study.run.spelling))?;
        Ok(Self { name: String::new(), plot, is_region: false })
    }

    /// Leaves out the built-in rows that repeat another in `tables`, or that are of use at hardly any point.
    #[must_use]
    pub fn without_repeats(mut self, tables: &Swept<RateTable>) -> Self {
        let points = tables.points.iter().map(|point| point.results.rows.as_slice()).collect_vec();
        let first = representatives(&points);
        let is_of_use = |row: usize| {
            let is_sound = |status| matches!(status, Status::Achievable | Status::Valid | Status::Unproven);
            first[row] == row && points.iter().filter(|rates| is_sound(rates[row].status)).count() * 10 > points.len()
        };
        let study = &self.plot.study;
        self.plot.curves.retain(|curve| match &curve.quantity {
            Quantity::Rate(id) if !study.has_own_scheme(id) => {
                points[0].iter().position(|rate| rate.id == *id).is_none_or(is_of_use)
            }
            _ => true,
        });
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
                files.push((name, file::read_toml(name.as_ref())?));
            } else {
                return Err(Error::unknown("figure", name, BUILTIN.iter().map(|(name, _)| name)));
            }
        }
        options.run.install(|| files.iter().unique().map(|(name, text)| Self::parse(name, text, options)).collect())
    }

    /// A figure file. Tables are read with `options`.
    pub fn open(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        let (name, text) = (path.as_ref().to_string_lossy(), file::read_toml(path.as_ref())?);
        options.run.install(|| Self::parse(&name, &text, options))
    }

    /// Draws each figure, and writes it to `folder` as SVG, PNG, PDF and CSV. `written` gets the path of each,
    /// without an ending, as soon as it is done.
    pub fn save_all(figures: &[Self], folder: &Path, mut written: impl FnMut(PathBuf)) -> Result<()> {
        let Some(run) = figures.first().map(|figure| &figure.plot.study.run) else { return Ok(()) };
        let path = |figure: &Self, ending: &str| folder.join(format!("{}.{ending}", figure.name));
        if let Some(figure) = figures.iter().duplicates_by(|figure| &figure.name).next() {
            return Err(Error::input(format!("two figures would both be written as {}", figure.name))
                .help("rename one of the files"));
        }
        let source = |figure: &Self| Path::new(figure.plot.study.source().name()).canonicalize().ok();
        let sources = figures.iter().filter_map(source).collect_vec();
        let is_a_source = |data: &PathBuf| data.canonicalize().is_ok_and(|data| sources.contains(&data));
        if let Some(clash) = figures.iter().map(|figure| path(figure, "csv")).find(is_a_source) {
            let error = Error::input(format!("a figure's data would replace its source, {}", clash.display()));
            let help = format!("rename the figure file, or choose another {}", crate::option::option("out"));
            return Err(error.help(help).spelled(run.spelling));
        }
        std::fs::create_dir_all(folder).map_err(|cause| Error::io("make the folder", folder, &cause))?;
        let steps = run.steps(figures.len());
        for figure in figures {
            let picture = figure.draw().map_err(|error| error.context(&figure.name))?;
            let chart = picture.chart.clone();
            let mut files: Vec<_> = run.wait_for(move || {
                ImageFormat::ALL.into_iter().map(|(ending, format)| Ok((ending, export(&chart, format)?))).collect()
            })?;
            files.push(("csv", picture.data().into()));
            for (ending, bytes) in files {
                OutputFile::new(path(figure, ending))?.write(&bytes)?;
            }
            written(folder.join(&figure.name));
            steps.advance()?;
        }
        Ok(())
    }

    fn parse(name: &str, text: &str, options: &ReadOptions) -> Result<Self> {
        let keys = ["title", "kind", "parameters", "families", "x", "x_label", "y_label", "log_x", "log_y", "curve"];
        let top = Section::parse(name, text, &[&keys[..], &Study::KEYS].concat())?;
        let study = Study::from_section(&top, Path::new(name).parent().unwrap_or(Path::new("")), options)?;
        let grid = top.optional("parameters", |item| Grid::from_item(item, study.source()))?.unwrap_or_default();
        let families = top.list("families", |item| family(item, &study))?.concat();
        let is_region =
            top.optional("kind", |kind| kind.choice("kind", &[("curves", false), ("region", true)]))?.unwrap_or(false);
        let axis = |name: &str| {
            Ok::<_, Error>(AxisSpec {
                label: top.text(&format!("{name}_label"))?,
                is_log: top.flag(&format!("log_{name}"))?,
                ..AxisSpec::default()
            })
        };
        let mut chart = Chart { title: top.text("title")?, x: axis("x")?, y: axis("y")?, ..Chart::default() };
        let curves = top.list("curve", |item| curve(item, &study))?;
        let plot_key = ["curve", "families", "x"].into_iter().find_map(|key| top.get(key));
        if let Some(item) =
            plot_key.or(top.get("parameters").filter(|_| grid.varying().count() > 0)).filter(|_| is_region)
        {
            return Err(item.span.error("a region is drawn for one value of each parameter, and has no curves"));
        } else if !is_region && chart.y.label.is_empty() {
            chart.y.label = sum_rate_label(&study);
        }
        let plot =
            Plot { study, grid, along: top.optional("x", Item::string)?.map(str::to_owned), families, curves, chart };
        if !is_region {
            top.require("curve")?;
            plot.check().map_err(|error| error.context(name))?;
        }
        let name = Path::new(name).file_stem().unwrap_or_default().to_string_lossy().into_owned();
        Ok(Self { name, plot, is_region })
    }

    /// Computes the values, and draws them.
    pub fn draw(&self) -> Result<Picture> {
        let (plot, run) = (self.plot.clone(), &self.plot.study.run);
        plot.study.announce();
        if !self.is_region {
            let (chart, data) =
                run.wait_for(move || plot.compute().map(|(chart, data)| (chart, data.write(Format::Csv))))?;
            return Ok(Picture::new(chart, data, run));
        }
        let Plot { study, grid, chart: given, .. } = plot;
        let regions = Sweep { study: study.shared_by(&grid), grid }.region(&Rows::default(), None)?;
        run.checkpoint()?;
        let mut picture = Picture::of_regions(&regions, Axes { log_x: given.x.is_log, log_y: given.y.is_log });
        picture.chart.title = given.title;
        for (axis, label) in [(&mut picture.chart.x, given.x.label), (&mut picture.chart.y, given.y.label)] {
            if !label.is_empty() {
                axis.label = label;
            }
        }
        Ok(picture)
    }
}

/// The points of one entry of `families`, with the values of its dependent parameters.
fn family(item: &Item, study: &Study) -> Result<Vec<Point>> {
    let grid = Grid::from_item(item, study.source())?;
    let mut points = grid.points();
    for point in &mut points {
        let values = grid.dependents.iter().map(|(name, expr)| {
            let outside = expr
                .names()
                .into_iter()
                .find(|used| study.source().parameter_names().contains(used) && !grid.sets(used));
            if let Some(used) = outside {
                return Err(item
                    .span
                    .error(format!("{name} depends on {used}, which this family does not set"))
                    .help("set it in `parameters`"));
            }
            let numbers =
                study.source().numbers(point, &grid.dependents, None).map_err(|error| error.at(&item.span))?;
            Ok((name.clone(), Context::plain(&numbers).rational(expr)?))
        });
        let values: Point = values.try_collect()?;
        point.extend(values);
    }
    Ok(points)
}

fn sum_rate_label(study: &Study) -> String {
    format!("Sum rate R₁ + R₂ ({})", study.get_unit().in_words())
}

fn curve(item: &Item, study: &Study) -> Result<Curve> {
    let section = item.section(&["rate", "value", "label", "caveat"])?;
    let Ok((key, given)) = section.entries().filter(|(key, _)| ["rate", "value"].contains(key)).exactly_one() else {
        return Err(section
            .span
            .error("a curve needs either `rate`, the id of a scheme or converse, or `value`, an expression"));
    };
    let quantity = match key {
        "rate" => Quantity::Rate(study.row(given.string()?).map_err(|error| error.at(&given.span))?.id().to_owned()),
        _ => Quantity::Value(given.expr()?),
    };
    let label = section.get("label").unwrap_or(given).string()?.to_owned();
    Ok(Curve { quantity, label, caveat: section.optional("caveat", Item::string)?.map(str::to_owned) })
}
