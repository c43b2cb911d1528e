//! Figure files.

use std::path::Path;

use itertools::Itertools;

use super::{AxisSpec, Chart, Curve, Plot, Quantity, region_chart};
use crate::engine::Settings;
use crate::error::{Error, Result};
use crate::file::{Item, Section};
use crate::report::{Format, Heading, Style, region};
use crate::scheme::Region;
use crate::source::{ReadOptions, Sweep};
use crate::study::Study;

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

pub struct Figure {
    plot: Plot,
    is_region: bool,
}

impl Figure {
    pub fn parse(name: &str, text: &str, options: &ReadOptions, settings: &Settings) -> Result<Self> {
        let keys = ["title", "kind", "parameters", "families", "x", "x_label", "y_label", "log_x", "log_y", "curve"];
        let top = Section::parse(name, text, &[&keys[..], &Study::KEYS].concat())?;
        let study = Study::from_section(&top, Path::new(name).parent().unwrap_or(Path::new("")), options, settings)?;
        let sweep = top.optional("parameters", |item| Sweep::from_item(item, study.source()))?.unwrap_or_default();
        let families = top.list("families", |item| Ok(Sweep::from_item(item, study.source())?.points()))?.concat();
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
            plot_key.or(top.get("parameters").filter(|_| sweep.varying().count() > 0)).filter(|_| is_region)
        {
            return Err(item.span.error("a region is drawn for one value of each parameter, and has no curves"));
        } else if !is_region && chart.y.label.is_empty() {
            chart.y.label = format!("Sum rate R₁ + R₂ ({})", study.get_unit().in_words());
        }
        let plot =
            Plot { study, sweep, along: top.optional("x", Item::string)?.map(str::to_owned), families, curves, chart };
        if !is_region {
            top.require("curve")?;
            plot.check().map_err(|error| error.context(name))?;
        }
        Ok(Self { plot, is_region })
    }

    pub fn title(&self) -> &str {
        &self.plot.chart.title
    }

    pub fn study(&self) -> &Study {
        &self.plot.study
    }

    /// The picture, and its data as CSV.
    pub fn compute(self) -> Result<(Chart, String)> {
        if !self.is_region {
            return self.plot.compute().map(|(chart, data)| (chart, data.write(Format::Csv)));
        }
        let Plot { study, sweep, chart: given, .. } = self.plot;
        let case = study.case_at(&sweep.points().concat(), None)?;
        let rates = case.rates()?;
        let regions = Region::of(&rates);
        let mut chart = region_chart(&regions, given.title, study.get_unit(), [given.x.is_log, given.y.is_log]);
        for (axis, label) in [(&mut chart.x, given.x.label), (&mut chart.y, given.y.label)]
            .into_iter()
            .filter(|(_, label)| !label.is_empty())
        {
            axis.label = label;
        }
        Ok((
            chart,
            region::region(
                &Heading::new(&case, &sweep)?,
                &regions,
                &rates,
                Style { format: Format::Csv, digits: None },
            ),
        ))
    }
}

fn curve(item: &Item, study: &Study) -> Result<Curve> {
    let section = item.section(&["rate", "value", "label", "caveat"])?;
    let Ok((key, given)) = section.entries().filter(|(key, _)| ["rate", "value"].contains(key)).exactly_one() else {
        return Err(section
            .span
            .error("a curve needs either `rate`, the id of a scheme or converse, or `value`, an expression"));
    };
    let quantity = match key {
        "rate" => Quantity::Rate(
            given.choice("scheme or converse", &study.ids()?.into_iter().map(|id| (id, id)).collect_vec())?.to_owned(),
        ),
        _ => Quantity::Value(given.expr()?),
    };
    let label = section.get("label").unwrap_or(given).string()?.to_owned();
    Ok(Curve { quantity, label, caveat: section.optional("caveat", Item::string)?.map(str::to_owned) })
}
