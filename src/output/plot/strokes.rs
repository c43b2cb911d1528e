//! From the samples of curves to polylines with their pens, and the legend that tells them apart.

use itertools::Itertools;

use super::curves::{Curve, Family};
use super::pen::{FOREGROUND, Pen, Weight};
use super::sampling::{Sample, Sampler, float};
use super::{Caption, Chart, Markers, Polyline, Position};
use crate::bounds::Status;
use crate::exact::show_rational;
use crate::study::Point;

/// Whether a value with this status is an achievable rate, a valid bound, or simply the value of an expression.
fn is_established(status: Option<Status>) -> bool {
    matches!(status, None | Some(Status::Achievable | Status::Valid))
}

/// The statuses of a curve at the points where it has a value, the commonest first. If it has no value anywhere, all
/// points count.
fn statuses(families: &[Family], curve: usize) -> Vec<Option<Status>> {
    let values = families.iter().flat_map(|family| &family.samples).map(|sample| &sample.values[curve]);
    let has_values = values.clone().any(|value| value.value.is_some());
    let counts = values.filter(|entry| entry.value.is_some() || !has_values).map(|entry| entry.status).counts();
    let ranked = counts.into_iter().sorted_by_key(|(status, count)| (*count, status.map(|status| status as u8)));
    ranked.rev().map(|(status, _)| status).collect()
}

/// The legend entry of a curve. Its caveat follows its name in brackets; or else, unless the user gave a label, a word
/// on its statuses does.
fn legend_text(curve: &Curve, statuses: &[Option<Status>]) -> Caption {
    let faint = statuses.iter().filter(|status| !is_established(**status)).flatten().join(" or ");
    let in_words = match statuses.first().copied().flatten() {
        Some(Status::Valid) => "converse".to_owned(),
        Some(Status::Achievable) if !faint.is_empty() => format!("hollow: {faint}"),
        _ => faint,
    };
    let (caption, in_words) = (curve.caption(), curve.label.is_none().then(|| Caption::plain(&in_words)));
    match curve.caveat.clone().or(in_words).filter(|remark| !remark.is_empty() && !caption.is_empty()) {
        Some(remark) => caption.then(" (").and(&remark).then(")"),
        None => caption,
    }
}

/// The settings of `point` that are not common to all the points, such as `m = 4`.
pub fn distinguishing_settings<'a>(point: &Point, all: impl Iterator<Item = &'a Point> + Clone) -> Caption {
    let distinct = point.iter().filter(|setting| all.clone().any(|other| !other.contains(setting)));
    Caption::of_settings(distinct.map(|(name, value)| (name.as_str(), show_rational(value))))
}

/// A connected part of a curve, along which its status is the same.
struct Segment {
    points: Vec<Position>,
    weight: Weight,
}

/// Splits the curve of index `curve` at its gaps, its jumps and its changes of status.
fn segments(
    chart: &Chart,
    family: &Family,
    curve: usize,
    weight_of: impl Fn(Option<Status>) -> Weight,
) -> Vec<Segment> {
    let position = |sample: &Sample| {
        let at = [float(&sample.x), sample.values[curve].float];
        chart.x.transform(at[0]).and(chart.y.transform(at[1])).map(|_| at)
    };
    let are_joined = |from: &Sample, to: &Sample| {
        position(from).and(position(to)).is_some()
            && from.values[curve].status == to.values[curve].status
            && !Sampler::of(chart).jumps(from, to, curve)
    };
    let segment = |samples: &[Sample]| Segment {
        points: samples.iter().filter_map(position).collect(),
        weight: weight_of(samples[0].values[curve].status),
    };
    family.samples.chunk_by(are_joined).map(segment).filter(|segment| !segment.points.is_empty()).collect()
}

/// How one curve is drawn in all families.
struct Stroke<'a> {
    curve: &'a Curve,
    /// The curve's statuses, the commonest first.
    statuses: Vec<Option<Status>>,
    /// The weight of its commonest status.
    weight: Weight,
    /// The curve's segments in each family.
    lines: Vec<Vec<Segment>>,
    /// The index of its dash pattern.
    dash: usize,
    /// The dash pattern of its segments of the opposite weight, if the legend names those apart.
    other_dash: Option<usize>,
}

impl<'a> Stroke<'a> {
    fn new(chart: &Chart, curve: &'a Curve, families: &[Family], index: usize) -> Self {
        let statuses = statuses(families, index);
        let weight_of =
            |status| if curve.caveat.is_none() && is_established(status) { Weight::Heavy } else { Weight::Faint };
        let weight = statuses.first().map_or(Weight::Faint, |status| weight_of(*status));
        let lines = families.iter().map(|family| segments(chart, family, index, weight_of)).collect();
        Self { curve, statuses, weight, lines, dash: 0, other_dash: None }
    }

    fn has_lines_of_both_weights(&self) -> bool {
        self.lines.iter().flatten().any(|segment| segment.points.len() > 1 && segment.weight != self.weight)
    }

    fn dash_of(&self, weight: Weight) -> usize {
        if weight == self.weight { self.dash } else { self.other_dash.unwrap_or(self.dash) }
    }

    /// The curve's entries in a legend that tells curves apart by their dashes alone.
    fn entries_by_dash(&self) -> Vec<(Caption, Pen)> {
        let pen = |weight| self.curve.pen.applied(Pen::numbered(self.dash_of(weight), None, weight), 0);
        if self.other_dash.is_none() {
            return vec![(legend_text(self.curve, &self.statuses), pen(self.weight))];
        }
        let entry = |weight: Weight| {
            let statuses = self
                .statuses
                .iter()
                .copied()
                .filter(|status| is_established(*status) == (weight == Weight::Heavy))
                .collect_vec();
            (legend_text(self.curve, &statuses), pen(weight))
        };
        vec![entry(self.weight), entry(self.weight.opposite())]
    }
}

/// Gives the curves of each weight successive dash patterns. Returns whether there were enough.
fn assign_dashes(strokes: &mut [Stroke], are_told_by_dash: bool) -> bool {
    let mut counts = [0, 0];
    let mut next = |weight: Weight| {
        counts[weight as usize] += 1;
        counts[weight as usize] - 1
    };
    strokes.iter_mut().for_each(|stroke| stroke.dash = next(stroke.weight));
    if are_told_by_dash {
        for stroke in strokes.iter_mut().filter(|stroke| stroke.has_lines_of_both_weights()) {
            stroke.other_dash = Some(next(stroke.weight.opposite()));
        }
    }
    [Weight::Heavy, Weight::Faint].into_iter().all(|weight| counts[weight as usize] <= weight.dashes().len())
}

/// Adds the polylines and the legend of some curves to a chart.
///
/// With one family, each curve has its own colour, dash and marker. With several, the dash tells the curve and the
/// colour and marker tell the family; if there are more curves than dashes, it is the other way round. If the user
/// gives every curve one colour, the marker alone tells the family. After any other choice of colours or markers, the
/// legend names each curve of each family.
pub fn draw(chart: &mut Chart, curves: &[Curve], families: &[Family], is_interval: bool) {
    let is_one_family = families.len() == 1;
    let coloured = curves.iter().filter(|curve| !curve.pen.colours.is_empty()).count();
    let colour_tells_curve = coloured == curves.len();
    let names_each_curve = is_one_family
        || (coloured > 0 && !colour_tells_curve)
        || curves.iter().any(|curve| curve.pen.overrides_families());
    let name = |family: &Family| distinguishing_settings(&family.point, families.iter().map(|other| &other.point));
    let mut strokes =
        curves.iter().zip(0..).map(|(curve, index)| Stroke::new(chart, curve, families, index)).collect_vec();
    let has_enough_dashes = assign_dashes(&mut strokes, !names_each_curve);
    let dash_tells_family = !has_enough_dashes
        && !names_each_curve
        && !colour_tells_curve
        && !curves.iter().any(|curve| curve.pen.has_a_dash());
    for (index, stroke) in strokes.iter().enumerate() {
        let text = legend_text(stroke.curve, &stroke.statuses);
        let pen = |family: usize, weight: Weight| {
            let dash = if dash_tells_family { family } else { stroke.dash_of(weight) };
            let colour = if is_one_family || dash_tells_family { index } else { family };
            stroke.curve.pen.applied(Pen::numbered(dash, Some(colour), weight), family)
        };
        if dash_tells_family {
            chart.legend.push((text.clone(), pen(0, stroke.weight).into()));
        } else if !names_each_curve {
            chart.legend.extend(stroke.entries_by_dash().into_iter().map(|(text, pen)| (text, pen.into())));
        }
        for (number, (family, lines)) in families.iter().zip(&stroke.lines).enumerate() {
            if names_each_curve && !text.is_empty() {
                let entry = Caption::list([text.clone(), name(family)], ", ");
                chart.legend.push((entry, pen(number, stroke.weight).into()));
            }
            let shift = (0.5 + (index * families.len() + number) as f64) / (families.len() * curves.len()) as f64;
            let markers = if is_interval { Markers::Spread(shift) } else { Markers::AtEachPoint(1.5 - 0.9 * shift) };
            for Segment { points, weight } in lines {
                let pen = pen(number, *weight);
                let pen = if points.len() == 1 { pen.for_one_point() } else { pen };
                chart.lines.push(Polyline { pen, points: points.clone(), markers });
            }
        }
    }
    if names_each_curve {
        return;
    }
    chart.first_family = Some(chart.legend.len());
    for (number, family) in families.iter().enumerate() {
        let pen = if dash_tells_family {
            Pen::numbered(number, None, Weight::Heavy)
        } else {
            let pen = Pen::numbered(0, Some(number), Weight::Heavy);
            if colour_tells_curve { Pen { colour: FOREGROUND, dash: None, ..pen } } else { pen }
        };
        chart.legend.push((name(family), pen.into()));
    }
    if dash_tells_family && strokes.iter().any(|stroke| stroke.weight == Weight::Faint || stroke.other_dash.is_some()) {
        let entry = |(number, family)| (name(family), Pen::numbered(number, None, Weight::Faint).into());
        chart.legend.extend(families.iter().enumerate().map(entry));
    }
}
