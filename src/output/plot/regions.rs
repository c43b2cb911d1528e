//! Drawing the inner and the outer rate region, for one case or for several.

use itertools::Itertools;

use super::curves::MAX_FAMILIES;
use super::pen::{Pen, PenChoice, WHITE, Weight};
use super::strokes::distinguishing_settings;
use super::{Caption, Chart, Label, Markers, Polyline, Position, Shading, Swatch};
use crate::base::error::{Error, Result};
use crate::bounds::Corner;
use crate::output::report::{Datum, Format, Report, Sheet};
use crate::search::Regions;

/// The strength of the fill colour of a single region.
const SHADE: f64 = 0.2;
/// The opacity of the fill of a region among several.
const SHADE_OF_SEVERAL: f64 = 0.08;
/// The index of the inner region in pairs such as [`NAMES`]. The outer region follows it.
const INNER: usize = 0;
const NAMES: [&str; 2] = ["inner region: achievable", "outer region: not ruled out by a converse"];

/// The inner and the outer region of one case, with the label and pen that a figure file gives them.
#[derive(Clone)]
pub struct RegionSeries {
    pub regions: Regions,
    pub label: Option<Caption>,
    pub pen: PenChoice,
    /// The index of this series among those that share the lists in `pen`.
    pub number: usize,
}

impl RegionSeries {
    pub fn of(regions: Regions) -> Self {
        Self { regions, label: None, pen: PenChoice::default(), number: 0 }
    }

    /// The inner corners, and the outer ones.
    fn corners(&self) -> [&[Corner]; 2] {
        [&self.regions.region.inner, &self.regions.region.outer]
    }

    /// The name of the series in the legend: its label, or else the source, function and parameters in which it differs
    /// from the others.
    fn name(&self, all: &[Self], index: usize) -> Caption {
        let heading = &self.regions.heading;
        let others = || all.iter().map(|other| &other.regions.heading);
        let mut parts = vec![distinguishing_settings(&heading.parameters, others().map(|other| &other.parameters))];
        if !others().map(|other| other.function()).all_equal() {
            parts.insert(0, Caption::of_expression(heading.function()));
        }
        if !others().map(|other| other.study.source().name()).all_equal() {
            parts.insert(0, Caption::plain(heading.study.source().name()));
        }
        let derived = Some(Caption::list(parts, ", ")).filter(|name| !name.is_empty());
        self.label.clone().or(derived).unwrap_or_else(|| Caption::plain(&format!("region {}", index + 1)))
    }
}

pub fn check_count(count: usize) -> Result<()> {
    if count > MAX_FAMILIES {
        return Err(Error::too_large(format!("a picture may have {MAX_FAMILIES} regions")).help("use shorter lists"));
    }
    Ok(())
}

fn position(corner: &Corner) -> Position {
    corner.rates.each_ref().map(|rate| rate.to_f64())
}

/// The corners that get a marker, among consecutive ones from the same bound. More than two trace a curve, which is
/// marked only where its sum rate is least.
fn corners_to_mark(run: &[Corner]) -> &[Corner] {
    let sum = |corner: &&Corner| position(corner).iter().sum::<f64>();
    let lowest = run.iter().min_by(|x, y| sum(x).total_cmp(&sum(y)));
    if run.len() <= 2 { run } else { lowest.map_or(run, std::slice::from_ref) }
}

/// Gives the axes their ranges and labels.
fn set_axes(chart: &mut Chart, series: &[RegionSeries]) {
    let all = series.iter().flat_map(RegionSeries::corners).flatten().map(position).collect_vec();
    let largest = all.iter().flatten().copied().reduce(f64::max).filter(|&largest| largest > 0.0).unwrap_or(1.0);
    let unit = series.iter().map(|pair| pair.regions.heading.study.get_unit().in_words()).unique().join(" or ");
    for (encoder, axis) in [&mut chart.x, &mut chart.y].into_iter().enumerate() {
        let least = all.iter().map(|rates| rates[encoder]).filter(|&rate| rate > 0.0).fold(largest, f64::min);
        axis.range = Some(if axis.is_log { [least / 3.0, largest * 3.0] } else { [0.0, largest * 1.3] });
        axis.is_tight = true;
        let (text, latex) = (format!("R{} ({unit})", ["₁", "₂"][encoder]), format!("$R_{}$ ({unit})", encoder + 1));
        axis.label.get_or_insert_with(|| Caption::with_latex(&text, latex));
    }
}

/// Draws the boundary through some corners, and fills the region above and to the right of it.
fn draw_boundary(chart: &mut Chart, corners: &[Corner], pen: Pen, opacity: f64, size: f64) {
    let [[left, right], [bottom, top]] = [&chart.x, &chart.y].map(|axis| {
        let ends = axis.range.into_iter().flatten().chain(axis.limits.into_iter().flatten());
        let (low, high) = ends.minmax().into_option().unwrap_or_default();
        // Zero lies outside a logarithmic axis.
        [if axis.is_log { low / 10.0 } else { 0.0 }, 4.0 * high]
    });
    let points = corners.iter().map(position).collect_vec();
    let (Some(&first), Some(&last)) = (points.first(), points.last()) else { return };
    // Time-sharing is a straight line only on linear axes.
    let steps = if chart.x.is_log || chart.y.is_log { 64 } else { 1 };
    let between = |(from, to): (Position, Position)| {
        (0..steps).map(move |step| [0, 1].map(|i| from[i] + (to[i] - from[i]) * f64::from(step) / f64::from(steps)))
    };
    let edge = std::iter::once([first[0], top])
        .chain(points.iter().copied().tuple_windows().flat_map(between))
        .chain([last, [right, last[1]]]);
    let edge = edge.map(|[x, y]| [x.max(left), y.max(bottom)]).collect_vec();
    if opacity > 0.0 {
        let colour = if opacity < 1.0 { pen.colour } else { WHITE.towards(pen.colour, SHADE) };
        chart.areas.push(Shading { outline: edge.iter().copied().chain([[right, top]]).collect(), colour, opacity });
    }
    let markers = Markers::AtEachPoint(size);
    chart.lines.push(Polyline { points: edge, pen: Pen { marker: None, ..pen }, markers });
    let marked = corners.chunk_by(|x, y| x.ids == y.ids).flat_map(corners_to_mark);
    chart.lines.extend(marked.map(|corner| Polyline { points: vec![position(corner)], pen, markers }));
}

/// Draws the only series. Its two regions have a colour each, and each corner is labelled with its schemes or
/// converses.
fn draw_one(chart: &mut Chart, pair: &RegionSeries) {
    let lowest = [&chart.x, &chart.y].map(|axis| axis.range.unwrap_or_default()[0]);
    for (kind, corners) in pair.corners().into_iter().enumerate().rev().filter(|(_, corners)| !corners.is_empty()) {
        let (mut pen, mut name) = (Pen::numbered(kind, Some(kind), Weight::Heavy), Caption::plain(NAMES[kind]));
        if kind == INNER {
            (pen, name) = (pair.pen.applied(pen, 0), pair.label.clone().unwrap_or(name));
        }
        draw_boundary(chart, corners, pen, 1.0, 1.0 + 0.3 * kind as f64);
        for corner in corners.chunk_by(|x, y| x.ids == y.ids).flat_map(corners_to_mark) {
            let text = corner.ids.iter().take(3).join(", ") + if corner.ids.len() > 3 { ", …" } else { "" };
            let at = [0, 1].map(|i| position(corner)[i].max(lowest[i]));
            chart.labels.push(Label { at, text: Caption::plain(&text), is_above: kind == INNER });
        }
        chart.legend.insert(0, (name, Swatch { pen: Some(pen), fill: Some(WHITE.towards(pen.colour, SHADE)) }));
    }
}

/// Draws several series. Each has one colour, and its outer boundary is dashed.
fn draw_several(chart: &mut Chart, series: &[RegionSeries]) {
    for (kind, name) in ["inner: achievable", "outer: not ruled out"].into_iter().enumerate() {
        if series.iter().any(|pair| !pair.corners()[kind].is_empty()) {
            chart.legend.push((Caption::plain(name), Pen::numbered(kind, None, Weight::Heavy).into()));
        }
    }
    chart.first_family = Some(chart.legend.len());
    for (index, pair) in series.iter().enumerate() {
        let (pen, [inner, outer]) =
            (pair.pen.applied(Pen::numbered(0, Some(index), Weight::Heavy), pair.number), pair.corners());
        draw_boundary(chart, outer, Pen { colour: pen.colour, ..Pen::numbered(1, None, Weight::Heavy) }, 0.0, 1.0);
        draw_boundary(chart, inner, pen, SHADE_OF_SEVERAL, 1.0);
        chart.legend.push((pair.name(series, index), pen.into()));
    }
}

/// Adds the regions to a chart. Returns the chart, and the corners as CSV.
pub fn draw(mut chart: Chart, series: &[RegionSeries]) -> (Chart, String) {
    set_axes(&mut chart, series);
    if let [only] = series {
        draw_one(&mut chart, only);
        return (chart, only.regions.write(Format::Csv.into()));
    }
    draw_several(&mut chart, series);
    let mut sheet = Sheet::new(["label", "region", "R1", "R2", "from", "unit"]);
    for (index, pair) in series.iter().enumerate() {
        let rows = pair.regions.corners(&[Datum::text(pair.name(series, index).text)], Format::Csv.into());
        let unit = Datum::text(pair.regions.heading.study.get_unit().name());
        sheet.rows.extend(rows.into_iter().filter(|row| !row.is_empty()).map(|row| [row, vec![unit.clone()]].concat()));
    }
    (chart, sheet.write(Format::Csv))
}
