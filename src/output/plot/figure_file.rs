//! CurveValue a figure file.

use std::path::Path;

use itertools::Itertools;

use super::curves::{Curve, Plot, Quantity};
use super::figure::{RegionPlan, Subject, sum_rate_label, value_label};
use super::map::MapPlan;
use super::pen::PenChoice;
use super::{Axes, Caption, Chart, Figure, Look};
use crate::base::error::Result;
use crate::expr::Context;
use crate::file::{self, Item, Section};
use crate::study::answer::Rows;
use crate::study::{Grid, Point};
use crate::study::{Study, Sweep};
use crate::table::ReadOptions;

const KEYS: [&str; 13] = [
    "title",
    "kind",
    "parameters",
    "families",
    "x",
    "x_label",
    "y_label",
    "log_x",
    "log_y",
    "math",
    "only",
    "curve",
    "region",
];

#[derive(Clone, Copy)]
enum FigureKind {
    Curves,
    Region,
    Map,
}

/// A parsed figure file, with the study that its top-level keys describe.
struct FigureFile<'a> {
    top: Section,
    study: Study,
    folder: &'a Path,
    options: &'a ReadOptions,
}

/// The text of a figure file.
pub fn read(path: &Path, options: &ReadOptions) -> Result<String> {
    let (text, is_code_page) = file::read_toml_and_encoding(path)?;
    if is_code_page {
        let name = path.display();
        options.run.notice(format!("{name} was read as Windows-1252; if its texts come out wrong, save it as UTF-8"));
    }
    Ok(text)
}

/// The figure that a file describes. Its relative paths start at the file's folder.
pub fn parse(path: &Path, text: &str, options: &ReadOptions) -> Result<Figure> {
    let (name, folder) = (path.to_string_lossy(), path.parent().unwrap_or(Path::new("")));
    let top = Section::parse(&name, text, &[&KEYS[..], &Study::KEYS, &Look::KEYS].concat())?;
    let file = FigureFile { study: Study::from_section(&top, folder, options)?, top, folder, options };
    let top = &file.top;

    let axes = Axes { log_x: top.flag("log_x")?, log_y: top.flag("log_y")? };
    let mut chart = Chart::new(file.caption(top, "title")?.unwrap_or_default(), axes);
    (chart.x.label, chart.y.label) = (file.caption(top, "x_label")?, file.caption(top, "y_label")?);
    chart.look = Look::from_section(top)?;
    let kinds = [("curves", FigureKind::Curves), ("region", FigureKind::Region), ("map", FigureKind::Map)];
    let subject = match top.optional("kind", |kind| kind.choice("kind", &kinds))?.unwrap_or(FigureKind::Curves) {
        FigureKind::Curves => file.curves(&mut chart)?,
        FigureKind::Region => file.regions()?,
        FigureKind::Map => file.map()?,
    };
    let figure = Figure::new(&file.study, chart, subject).map_err(|error| error.context(&name))?;
    let sections = top.list("region", Item::table)?.into_iter().chain([top]);
    let sources = sections.filter_map(|section| Some(folder.join(section.get("source")?.string().ok()?))).collect();
    Ok(Figure { name: path.file_stem().unwrap_or_default().to_owned(), sources, ..figure })
}

/// Fails if the section has one of these keys, which do not apply to `what`.
fn reject_keys(section: &Section, keys: &[&str], what: &str) -> Result<()> {
    match section.entries().find(|(key, _)| keys.contains(key)) {
        Some((key, item)) => Err(item.span.error(format!("`{key}` does not apply to {what}"))),
        None => Ok(()),
    }
}

fn row_id(item: &Item, study: &Study) -> Result<String> {
    Ok(study.row(item.string()?).map_err(|error| error.at(&item.span))?.id().to_owned())
}

impl FigureFile<'_> {
    /// The text under `key`, with mathematics if the file says `math = true`.
    fn caption(&self, section: &Section, key: &str) -> Result<Option<Caption>> {
        let has_math = self.top.flag("math")?;
        let Some(item) = section.get(key) else { return Ok(None) };
        let text = item.string()?;
        if has_math {
            return Caption::with_math(text).map(Some).map_err(|error| error.at(&item.span));
        } else if self.top.get("math").is_none() && text.matches('$').count() > 1 && text.contains(['\\', '_', '^']) {
            self.options.run.notice("$…$ is drawn as it stands; `math = true` in the figure file makes it mathematics");
        }
        Ok(Some(Caption::plain(text)))
    }

    fn grid(&self) -> Result<Grid> {
        Ok(self.top.optional("parameters", |item| Grid::from_item(item, self.study.source()))?.unwrap_or_default())
    }

    fn along(&self) -> Result<Option<String>> {
        Ok(self.top.optional("x", Item::string)?.map(str::to_owned))
    }

    fn curves(&self, chart: &mut Chart) -> Result<Subject> {
        reject_keys(&self.top, &["only", "region"], "curves")?;
        let (study, grid) = (self.study.clone(), self.grid()?);
        let families = self.top.list("families", |item| family(item, &study))?.concat();
        let curves = self.top.list("curve", |item| self.curve(item))?;
        self.top.require("curve")?;
        let has_rates = curves.iter().any(|curve| matches!(curve.quantity, Quantity::Rate(_)));
        chart
            .y
            .label
            .get_or_insert_with(|| if has_rates { sum_rate_label(&study) } else { value_label(&curves, &study) });
        Ok(Subject::Curves(Box::new(Plot { study, grid, along: self.along()?, families, curves })))
    }

    fn curve(&self, item: &Item) -> Result<Curve> {
        let section = item.section(&[&["rate", "value", "label", "caveat"][..], &PenChoice::KEYS].concat())?;
        let Ok((key, given)) = section.entries().filter(|(key, _)| ["rate", "value"].contains(key)).exactly_one()
        else {
            return Err(section
                .span
                .error("a curve needs either `rate`, the id of a scheme or converse, or `value`, an expression"));
        };
        Ok(Curve {
            quantity: if key == "rate" {
                Quantity::Rate(row_id(given, &self.study)?)
            } else {
                Quantity::Value(given.expr()?)
            },
            label: self.caption(section, "label")?,
            caveat: self.caption(section, "caveat")?,
            pen: PenChoice::from_section(section)?,
        })
    }

    fn map(&self) -> Result<Subject> {
        reject_keys(&self.top, &["families", "region"], "a map")?;
        self.top.list("curve", |item| reject_keys(item.table()?, &["caveat", "dash", "marker"], "a map"))?;
        let (mut curves, grid) = (self.top.list("curve", |item| self.curve(item))?, self.grid()?);
        let mut only = self.top.list("only", |item| row_id(item, &self.study))?;
        if curves.iter().all(|curve| matches!(curve.quantity, Quantity::Rate(_))) {
            only.extend(curves.iter().map(|curve| curve.name().to_owned()));
            for id in self.study.chosen_ids(&only)? {
                if curves.iter().all(|curve| curve.name() != id) {
                    curves.push(Curve::of(Quantity::Rate(id)));
                }
            }
        } else {
            reject_keys(&self.top, &["only"], "a heat map")?;
            self.top.list("curve", |item| reject_keys(item.table()?, &["colour", "color"], "a heat map"))?;
            only.push(curves[0].name().to_owned());
        }
        self.study.check_parameters(&grid)?;
        let sweep = Sweep { study: self.study.shared_by(&grid), grid }.for_rows(&only);
        let map = MapPlan::new(sweep, self.along()?, curves).map_err(|error| error.at(&self.top.span))?;
        Ok(Subject::Map(Box::new(map)))
    }

    /// A plan for each `[[region]]` in each family.
    fn regions(&self) -> Result<Subject> {
        reject_keys(&self.top, &["curve", "x"], "a region")?;
        let keys = [&["parameters", "only", "label"][..], &PenChoice::KEYS, &Study::KEYS].concat();

        let (entries, families) =
            (self.top.list("region", |item| item.section(&keys))?, self.top.list("families", Ok)?);
        let (mut plans, mut earlier_regions) = (Vec::new(), 0);
        for (entry, family) in (0..entries.len().max(1)).cartesian_product(0..families.len().max(1)) {
            if family == 0 {
                earlier_regions = 0;
            }
            let (entry, family) = (entries.get(entry).copied(), families.get(family).copied());
            let study = match entry.filter(|entry| entry.entries().any(|(key, _)| Study::KEYS.contains(&key))) {
                Some(entry) => Study::from_section(entry, self.folder, self.options)?,
                None => self.study.clone(),
            };
            let settings = [self.top.get("parameters"), family, entry.and_then(|entry| entry.get("parameters"))];
            let grid = region_grid(&settings.into_iter().flatten().collect_vec(), &study)?;
            let section_with_rows = entry.filter(|entry| entry.get("only").is_some()).unwrap_or(&self.top);
            let rows = Rows::only(&section_with_rows.list("only", |item| row_id(item, &study))?);
            let (mut label, mut pen) = (None, PenChoice::default());
            if let Some(entry) = entry {
                if families.len() > 1 || grid.varying().count() > 0 {
                    reject_keys(entry, &["label"], "the several regions of a list")?;
                }
                (label, pen) = (self.caption(entry, "label")?, PenChoice::from_section(entry)?);
            }
            let count = grid.points().len();
            plans.push(RegionPlan {
                sweep: Sweep { study: study.shared_by(&grid), grid },
                rows,
                label,
                pen,
                earlier_regions,
            });
            earlier_regions += count;
            super::regions::check_count(plans.len()).map_err(|error| error.at(&self.top.span))?;
        }
        Ok(Subject::Regions(plans))
    }
}

/// The parameter grid that several strings of settings give together.
fn region_grid(items: &[&Item], study: &Study) -> Result<Grid> {
    let Some(last) = items.last() else { return Ok(Grid::default()) };
    let words: Vec<_> = items.iter().map(|item| item.string().map(str::split_whitespace)).flatten_ok().try_collect()?;
    let grid = Grid::parse(&words, study.source()).map_err(|error| error.at(&last.span))?;
    if grid.intervals().count() > 0 {
        return Err(last.span.error("a region is drawn for one value or a list of each parameter, and not a range"));
    }
    Ok(grid)
}

/// The points of one entry of `families`, with the values of its dependent parameters.
fn family(item: &Item, study: &Study) -> Result<Vec<Point>> {
    let grid = Grid::from_item(item, study.source())?;
    if let Some(size) = &grid.every_size {
        return Err(size.refusal().at(&item.span));
    }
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
            let numbers = study.source().numbers(point, &grid.dependents, &[]).map_err(|error| error.at(&item.span))?;
            Ok((name.clone(), Context::plain(&numbers).rational(expr)?))
        });
        let values: Point = values.try_collect()?;
        point.extend(values);
    }
    Ok(points)
}
