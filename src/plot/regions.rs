//! The picture of a rate region.

use itertools::Itertools;

use super::{AxisSpec, Chart, Label, Markers, Pen, Polyline, Position, Swatch};
use crate::scheme::{Corner, Region};
use crate::study::Unit;

/// Of corners in a row that one bound makes. Many of them trace a curve, which is marked where its sum rate is least.
fn worth_marking(run: &[Corner]) -> &[Corner] {
    let sum = |corner: &&Corner| corner.rates.iter().map(|rate| rate.to_f64()).sum::<f64>();
    let lowest = run.iter().min_by(|x, y| sum(x).total_cmp(&sum(y)));
    lowest.filter(|_| run.len() > 2).map_or(run, std::slice::from_ref)
}

/// `logs` says which of the two axes are logarithmic.
pub fn region_chart(region: &Region, title: String, unit: Unit, logs: [bool; 2]) -> Chart {
    let position = |corner: &Corner| corner.rates.each_ref().map(|rate| rate.to_f64());
    let all = || region.inner.iter().chain(&region.outer).map(position);
    let axis = |encoder: usize| {
        let largest = all().flatten().fold(0.0, f64::max);
        let largest = if largest > 0.0 { largest } else { 1.0 };
        let least = all().map(|rates| rates[encoder]).filter(|&rate| rate > 0.0).fold(largest, f64::min);
        let range = if logs[encoder] { [least / 3.0, largest * 3.0] } else { [0.0, largest * 1.3] };
        AxisSpec {
            label: format!("R{} ({})", ["₁", "₂"][encoder], unit.in_words()),
            is_log: logs[encoder],
            range: Some(range),
            is_tight: true,
        }
    };
    let mut chart = Chart { title, x: axis(0), y: axis(1), ..Chart::default() };
    let [[left, right], [bottom, top]] = [&chart.x, &chart.y].map(|axis| axis.range.unwrap_or_default());
    let kinds = [
        (&region.outer, "outer region: not ruled out by a converse", 1),
        (&region.inner, "inner region: achievable", 0),
    ];
    for (corners, name, colour) in kinds.into_iter().filter(|(corners, ..)| !corners.is_empty()) {
        let points = corners.iter().map(position).collect_vec();
        // Time-sharing is a straight line only on linear axes.
        let steps = if logs.contains(&true) { 64 } else { 1 };
        let between = |(from, to): (Position, Position)| {
            (0..steps).map(move |step| [0, 1].map(|i| from[i] + (to[i] - from[i]) * f64::from(step) / f64::from(steps)))
        };
        let (first, last) = (points[0], points[points.len() - 1]);
        let edge = std::iter::once([first[0], top])
            .chain(points.iter().copied().tuple_windows().flat_map(between))
            .chain([last, [right, last[1]]]);
        // Zero lies outside a logarithmic axis.
        let edge = edge.map(|[x, y]| [x.max(left / 10.0), y.max(bottom / 10.0)]).collect_vec();
        let pen = Pen { colour: Some(colour), dash: colour, marker: Some(colour), is_faint: false };
        chart.areas.push((edge.iter().copied().chain([[right, top]]).collect(), colour));
        chart.lines.push(Polyline {
            points: edge,
            pen: Pen { marker: None, ..pen },
            markers: Markers::AtEachPoint(1.0),
        });
        for corner in corners.chunk_by(|x, y| x.ids == y.ids).flat_map(worth_marking) {
            let at = position(corner);
            let more = if corner.ids.len() > 3 { ", …" } else { "" };
            chart.lines.push(Polyline {
                points: vec![at],
                pen,
                markers: Markers::AtEachPoint(1.0 + 0.3 * colour as f64),
            });
            chart.labels.push(Label {
                at: [at[0].max(left), at[1].max(bottom)],
                text: corner.ids.iter().take(3).join(", ") + more,
                is_above: colour == 0,
            });
        }
        chart.legend.insert(0, (name.to_owned(), Swatch::Area(colour, pen)));
    }
    chart
}
