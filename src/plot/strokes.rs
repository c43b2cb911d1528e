//! From the samples of curves to their lines, and the legend that tells them apart.

use itertools::Itertools;

use super::curves::{Curve, Family};
use super::pen::Pen;
use super::sampling::{Sample, Screen, float};
use super::{Caption, Chart, Markers, Polyline};
use crate::exact::show_rational;
use crate::scheme::Status;
use crate::source::Point;

fn is_sound(status: Option<Status>) -> bool {
    matches!(status, None | Some(Status::Achievable | Status::Valid))
}

/// The status that a curve has at most of its points.
fn usual_status(families: &[Family], curve: usize) -> Option<Status> {
    let readings = families.iter().flat_map(|family| &family.samples).map(|sample| &sample.readings[curve]);
    let counts = readings.filter(|reading| reading.value.is_some()).map(|reading| reading.status).counts();
    let usual = counts.into_iter().max_by_key(|(status, count)| (*count, status.map(|status| status as u8)));
    usual.map_or(Some(Status::Skipped), |(status, _)| status)
}

/// A curve without a label of its own gets its status beside its name.
fn legend_text(curve: &Curve, usual: Option<Status>) -> Caption {
    let status = usual.filter(|status| *status != Status::Achievable && curve.label.is_none());
    let status = status.map(|status| if status == Status::Valid { "converse".to_owned() } else { status.to_string() });
    let (caption, remark) = (curve.caption(), curve.caveat.clone().or(status.as_deref().map(Caption::plain)));
    match remark.filter(|remark| !remark.is_empty() && !caption.is_empty()) {
        Some(remark) => caption.then(" (").and(&remark).then(")"),
        None => caption,
    }
}

/// The settings of a point that not all of some points have.
pub fn distinctive<'a>(point: &Point, all: impl Iterator<Item = &'a Point> + Clone) -> Caption {
    let own = point.iter().filter(|setting| all.clone().any(|other| !other.contains(setting)));
    Caption::of_settings(own.map(|(name, value)| (name.as_str(), show_rational(value))))
}

/// The stretches of a curve between its gaps, jumps and changes of status, each with whether it is sound.
fn stretches(chart: &Chart, family: &Family, curve: usize) -> Vec<(Vec<super::Position>, bool)> {
    let position = |sample: &Sample| {
        let at = [float(&sample.x), sample.readings[curve].float];
        chart.x.transform(at[0]).and(chart.y.transform(at[1])).map(|_| at)
    };
    let are_joined = |from: &Sample, to: &Sample| {
        position(from).and(position(to)).is_some()
            && from.readings[curve].status == to.readings[curve].status
            && !Screen(&chart.x, &chart.y).jumps(from, to, curve)
    };
    let stretch = |samples: &[Sample]| {
        (samples.iter().filter_map(position).collect_vec(), is_sound(samples[0].readings[curve].status))
    };
    family.samples.chunk_by(are_joined).map(stretch).filter(|(points, _)| !points.is_empty()).collect()
}

/// One family gives each curve its own colour, dash and marker. Several share the dashes, and differ in the rest. Once
/// the user chooses those, the legend names each curve of each family.
pub fn draw(chart: &mut Chart, curves: &[Curve], families: &[Family], is_interval: bool) {
    let is_alone = families.len() == 1;
    let names_each = is_alone || curves.iter().any(|curve| curve.pen.overrides_families());
    let name = |family: &Family| distinctive(&family.point, families.iter().map(|other| &other.point));
    // Heavy lines and faint ones each take their dashes in turn.
    let mut counts = [0, 0];
    for (index, curve) in curves.iter().enumerate() {
        let usual = usual_status(families, index);
        let (text, is_faint) = (legend_text(curve, usual), curve.caveat.is_some() || !is_sound(usual));
        let dash = counts[usize::from(is_faint)];
        counts[usize::from(is_faint)] += 1;
        if !names_each {
            chart.legend.push((text.clone(), curve.pen.applied(Pen::numbered(dash, None, is_faint), 0).into()));
        }
        for (number, family) in families.iter().enumerate() {
            let shade = if is_alone { index } else { number };
            let pen = |is_faint| curve.pen.applied(Pen::numbered(dash, Some(shade), is_faint), number);
            if names_each && !text.is_empty() {
                chart.legend.push((Caption::list([text.clone(), name(family)], ", "), pen(is_faint).into()));
            }
            let shift = (0.5 + (index * families.len() + number) as f64) / (families.len() * curves.len()) as f64;
            let markers = if is_interval { Markers::Spread(shift) } else { Markers::AtEachPoint(1.5 - 0.9 * shift) };
            for (points, is_sound) in stretches(chart, family, index) {
                let pen = pen(curve.caveat.is_some() || !is_sound);
                chart.lines.push(Polyline {
                    pen: if points.len() == 1 { pen.for_one_point() } else { pen },
                    points,
                    markers,
                });
            }
        }
    }
    if !names_each {
        chart.first_family = Some(chart.legend.len());
        let entry = |(number, family)| (name(family), Pen::numbered(0, Some(number), false).into());
        chart.legend.extend(families.iter().enumerate().map(entry));
    }
}
