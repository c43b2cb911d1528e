//! The picture of one rate region, or of several.

use itertools::Itertools;

use super::curves::MOST_FAMILIES;
use super::pen::{Pen, PenChoice, WHITE};
use super::strokes::distinctive;
use super::{Caption, Chart, Label, Markers, Polyline, Position, Shading, Swatch};
use crate::base::error::{Error, Result};
use crate::bounds::scheme::Corner;
use crate::output::report::{Datum, Format, Report, Sheet};
use crate::search::Regions;

/// The strength of a region's colour, alone and among others.
const SHADE: f64 = 0.2;
const SHADE_OF_SEVERAL: f64 = 0.08;
const NAMES: [&str; 2] = ["inner region: achievable", "outer region: not ruled out by a converse"];

/// An inner and an outer region, with what a figure file says of them.
#[derive(Clone)]
pub struct Outline {
    pub regions: Regions,
    pub label: Option<Caption>,
    pub pen: PenChoice,
    /// Its place among those that share the pen.
    pub number: usize,
}

impl Outline {
    pub fn of(regions: Regions) -> Self {
        Self { regions, label: None, pen: PenChoice::default(), number: 0 }
    }

    /// The inner corners, and the outer ones.
    fn corners(&self) -> [&[Corner]; 2] {
        [&self.regions.region.inner, &self.regions.region.outer]
    }

    /// Its label, or else what sets it apart.
    fn name(&self, all: &[Self], index: usize) -> Caption {
        let heading = &self.regions.heading;
        let others = || all.iter().map(|other| &other.regions.heading);
        let mut parts = vec![distinctive(&heading.parameters, others().map(|other| &other.parameters))];
        if !others().map(|other| other.function()).all_equal() {
            parts.insert(0, Caption::of_expression(heading.function()));
        }
        if !others().map(|other| other.study.source().name()).all_equal() {
            parts.insert(0, Caption::plain(heading.study.source().name()));
        }
        let own = Some(Caption::list(parts, ", ")).filter(|name| !name.is_empty());
        self.label.clone().or(own).unwrap_or_else(|| Caption::plain(&format!("region {}", index + 1)))
    }
}

pub fn check_count(count: usize) -> Result<()> {
    if count > MOST_FAMILIES {
        return Err(Error::too_large(format!("a picture may have {MOST_FAMILIES} regions")).help("use shorter lists"));
    }
    Ok(())
}

fn position(corner: &Corner) -> Position {
    corner.rates.each_ref().map(|rate| rate.to_f64())
}

/// Of corners in a row that one bound makes. Many of them trace a curve, which is marked where its sum rate is least.
fn worth_marking(run: &[Corner]) -> &[Corner] {
    let sum = |corner: &&Corner| position(corner).iter().sum::<f64>();
    let lowest = run.iter().min_by(|x, y| sum(x).total_cmp(&sum(y)));
    lowest.filter(|_| run.len() > 2).map_or(run, std::slice::from_ref)
}

/// Gives the axes their ranges and labels.
fn set_axes(chart: &mut Chart, outlines: &[Outline]) {
    let all = outlines.iter().flat_map(Outline::corners).flatten().map(position).collect_vec();
    let largest = all.iter().flatten().copied().reduce(f64::max).filter(|&largest| largest > 0.0).unwrap_or(1.0);
    let unit = outlines.iter().map(|outline| outline.regions.heading.study.get_unit().in_words()).unique().join(" or ");
    for (encoder, axis) in [&mut chart.x, &mut chart.y].into_iter().enumerate() {
        let least = all.iter().map(|rates| rates[encoder]).filter(|&rate| rate > 0.0).fold(largest, f64::min);
        axis.range = Some(if axis.is_log { [least / 3.0, largest * 3.0] } else { [0.0, largest * 1.3] });
        axis.is_tight = true;
        let (text, latex) = (format!("R{} ({unit})", ["₁", "₂"][encoder]), format!("$R_{}$ ({unit})", encoder + 1));
        axis.label.get_or_insert_with(|| Caption::with_latex(&text, latex));
    }
}

/// Draws the border through some corners, and shades all that lies above and to the right of it.
fn draw_border(chart: &mut Chart, corners: &[Corner], pen: Pen, opacity: f64, size: f64) {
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
    let marked = corners.chunk_by(|x, y| x.ids == y.ids).flat_map(worth_marking);
    chart.lines.extend(marked.map(|corner| Polyline { points: vec![position(corner)], pen, markers }));
}

/// The two regions have a colour each, and their corners say where they come from.
fn draw_one(chart: &mut Chart, outline: &Outline) {
    let lowest = [&chart.x, &chart.y].map(|axis| axis.range.unwrap_or_default()[0]);
    for (kind, corners) in outline.corners().into_iter().enumerate().rev().filter(|(_, corners)| !corners.is_empty()) {
        let (mut pen, mut name) = (Pen::numbered(kind, Some(kind), false), Caption::plain(NAMES[kind]));
        if kind == 0 {
            (pen, name) = (outline.pen.applied(pen, 0), outline.label.clone().unwrap_or(name));
        }
        draw_border(chart, corners, pen, 1.0, 1.0 + 0.3 * kind as f64);
        for corner in corners.chunk_by(|x, y| x.ids == y.ids).flat_map(worth_marking) {
            let text = corner.ids.iter().take(3).join(", ") + if corner.ids.len() > 3 { ", …" } else { "" };
            let at = [0, 1].map(|i| position(corner)[i].max(lowest[i]));
            chart.labels.push(Label { at, text: Caption::plain(&text), is_above: kind == 0 });
        }
        chart.legend.insert(0, (name, Swatch { pen: Some(pen), fill: Some(WHITE.towards(pen.colour, SHADE)) }));
    }
}

/// Each pair of regions has one colour, and the outer one is dashed.
fn draw_several(chart: &mut Chart, outlines: &[Outline]) {
    for (kind, name) in ["inner: achievable", "outer: not ruled out"].into_iter().enumerate() {
        if outlines.iter().any(|outline| !outline.corners()[kind].is_empty()) {
            chart.legend.push((Caption::plain(name), Pen::numbered(kind, None, false).into()));
        }
    }
    chart.first_family = Some(chart.legend.len());
    for (index, outline) in outlines.iter().enumerate() {
        let (pen, [inner, outer]) =
            (outline.pen.applied(Pen::numbered(0, Some(index), false), outline.number), outline.corners());
        draw_border(chart, outer, Pen { colour: pen.colour, ..Pen::numbered(1, None, false) }, 0.0, 1.0);
        draw_border(chart, inner, pen, SHADE_OF_SEVERAL, 1.0);
        chart.legend.push((outline.name(outlines, index), pen.into()));
    }
}

/// The chart, and its data as CSV.
pub fn draw(mut chart: Chart, outlines: &[Outline]) -> (Chart, String) {
    set_axes(&mut chart, outlines);
    if let [only] = outlines {
        draw_one(&mut chart, only);
        return (chart, only.regions.write(Format::Csv.into()));
    }
    draw_several(&mut chart, outlines);
    let mut sheet = Sheet::new(["label", "region", "R1", "R2", "from", "unit"]);
    for (index, outline) in outlines.iter().enumerate() {
        let rows = outline.regions.corners(&[Datum::text(outline.name(outlines, index).text)], Format::Csv.into());
        let unit = Datum::text(outline.regions.heading.study.get_unit().name());
        sheet.rows.extend(rows.into_iter().filter(|row| !row.is_empty()).map(|row| [row, vec![unit.clone()]].concat()));
    }
    (chart, sheet.write(Format::Csv))
}
