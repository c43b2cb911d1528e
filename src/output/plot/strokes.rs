//! From the samples of curves to their lines, and the legend that tells them apart.

use itertools::Itertools;

use super::curves::{Curve, Family};
use super::pen::Pen;
use super::sampling::{Sample, Screen, float};
use super::{Caption, Chart, Markers, Polyline, Position};
use crate::bounds::scheme::Status;
use crate::exact::show_rational;
use crate::study::Point;

fn is_sound(status: Option<Status>) -> bool {
    matches!(status, None | Some(Status::Achievable | Status::Valid))
}

/// The statuses that a curve has where it has a value, or else anywhere, the commonest first.
fn statuses(families: &[Family], curve: usize) -> Vec<Option<Status>> {
    let readings = families.iter().flat_map(|family| &family.samples).map(|sample| &sample.readings[curve]);
    let has_values = readings.clone().any(|reading| reading.value.is_some());
    let counts = readings.filter(|own| own.value.is_some() || !has_values).map(|own| own.status).counts();
    let ranked = counts.into_iter().sorted_by_key(|(status, count)| (*count, status.map(|status| status as u8)));
    ranked.rev().map(|(status, _)| status).collect()
}

/// A curve without a label of its own gets beside its name the first of some statuses, and the others that are faint.
fn legend_text(curve: &Curve, statuses: &[Option<Status>]) -> Caption {
    let faint = statuses.iter().filter(|status| !is_sound(**status)).flatten().join(" or ");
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

/// The settings of a point that not all of some points have.
pub fn distinctive<'a>(point: &Point, all: impl Iterator<Item = &'a Point> + Clone) -> Caption {
    let own = point.iter().filter(|setting| all.clone().any(|other| !other.contains(setting)));
    Caption::of_settings(own.map(|(name, value)| (name.as_str(), show_rational(value))))
}

/// The stretches of a curve between its gaps, jumps and changes of status, each with whether it is sound.
fn stretches(chart: &Chart, family: &Family, curve: usize) -> Vec<(Vec<Position>, bool)> {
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

/// How one curve is drawn.
struct Stroke<'a> {
    curve: &'a Curve,
    statuses: Vec<Option<Status>>,
    is_faint: bool,
    /// For each family, its stretches, each with whether it is faint.
    lines: Vec<Vec<(Vec<Position>, bool)>>,
    dash: usize,
    /// The dash of the lines that are faint where most are heavy, or heavy where most are faint, if there are any.
    other_dash: Option<usize>,
}

impl<'a> Stroke<'a> {
    fn new(chart: &Chart, curve: &'a Curve, families: &[Family], index: usize) -> Self {
        let statuses = statuses(families, index);
        let is_faint = |is_sound: bool| curve.caveat.is_some() || !is_sound;
        let lines = |family| {
            stretches(chart, family, index).into_iter().map(|(points, is_sound)| (points, is_faint(is_sound))).collect()
        };
        let is_faint = is_faint(statuses.first().is_some_and(|status| is_sound(*status)));
        Self { curve, statuses, is_faint, lines: families.iter().map(lines).collect(), dash: 0, other_dash: None }
    }

    fn has_lines_of_both_kinds(&self) -> bool {
        self.lines.iter().flatten().any(|(points, is_faint)| points.len() > 1 && *is_faint != self.is_faint)
    }

    fn dash_of(&self, is_faint: bool) -> usize {
        self.other_dash.filter(|_| is_faint != self.is_faint).unwrap_or(self.dash)
    }

    /// The entries of a legend that tells curves by their dashes alone.
    fn entries_by_dash(&self) -> Vec<(Caption, Pen)> {
        let pen = |is_faint| self.curve.pen.applied(Pen::numbered(self.dash_of(is_faint), None, is_faint), 0);
        if self.other_dash.is_none() {
            return vec![(legend_text(self.curve, &self.statuses), pen(self.is_faint))];
        }
        let entry = |is_faint: bool| {
            let statuses = self.statuses.iter().copied().filter(|status| is_sound(*status) != is_faint).collect_vec();
            (legend_text(self.curve, &statuses), pen(is_faint))
        };
        vec![entry(self.is_faint), entry(!self.is_faint)]
    }
}

/// Gives heavy lines and faint ones their dashes in turn. False if there are too few.
fn deal_dashes(strokes: &mut [Stroke], are_told_by_dash: bool) -> bool {
    let mut counts = [0, 0];
    let mut next = |is_faint: bool| {
        counts[usize::from(is_faint)] += 1;
        counts[usize::from(is_faint)] - 1
    };
    strokes.iter_mut().for_each(|stroke| stroke.dash = next(stroke.is_faint));
    for stroke in strokes.iter_mut().filter(|stroke| are_told_by_dash && stroke.has_lines_of_both_kinds()) {
        stroke.other_dash = Some(next(!stroke.is_faint));
    }
    [false, true].into_iter().all(|is_faint| counts[usize::from(is_faint)] <= Pen::dashes(is_faint))
}

/// One family gives each curve its own colour, dash and marker. Several share the dashes, and differ in the rest; or the
/// other way round, if there are more curves than dashes. Once the user chooses colours or markers, the legend names each
/// curve of each family.
pub fn draw(chart: &mut Chart, curves: &[Curve], families: &[Family], is_interval: bool) {
    let is_alone = families.len() == 1;
    let names_each = is_alone || curves.iter().any(|curve| curve.pen.overrides_families());
    let name = |family: &Family| distinctive(&family.point, families.iter().map(|other| &other.point));
    let mut strokes =
        curves.iter().zip(0..).map(|(curve, index)| Stroke::new(chart, curve, families, index)).collect_vec();
    let has_enough = deal_dashes(&mut strokes, !names_each);
    let dashes_families = !has_enough && !names_each && !curves.iter().any(|curve| curve.pen.has_a_dash());
    for (index, stroke) in strokes.iter().enumerate() {
        let text = legend_text(stroke.curve, &stroke.statuses);
        let pen = |family: usize, is_faint: bool| {
            let dash = if dashes_families { family } else { stroke.dash_of(is_faint) };
            let shade = if is_alone || dashes_families { index } else { family };
            stroke.curve.pen.applied(Pen::numbered(dash, Some(shade), is_faint), family)
        };
        if dashes_families {
            chart.legend.push((text.clone(), pen(0, stroke.is_faint).into()));
        } else if !names_each {
            chart.legend.extend(stroke.entries_by_dash().into_iter().map(|(text, pen)| (text, pen.into())));
        }
        for (number, (family, lines)) in families.iter().zip(&stroke.lines).enumerate() {
            if names_each && !text.is_empty() {
                let entry = Caption::list([text.clone(), name(family)], ", ");
                chart.legend.push((entry, pen(number, stroke.is_faint).into()));
            }
            let shift = (0.5 + (index * families.len() + number) as f64) / (families.len() * curves.len()) as f64;
            let markers = if is_interval { Markers::Spread(shift) } else { Markers::AtEachPoint(1.5 - 0.9 * shift) };
            for (points, is_faint) in lines {
                let pen = pen(number, *is_faint);
                let pen = if points.len() == 1 { pen.for_one_point() } else { pen };
                chart.lines.push(Polyline { pen, points: points.clone(), markers });
            }
        }
    }
    if names_each {
        return;
    }
    chart.first_family = Some(chart.legend.len());
    for (number, family) in families.iter().enumerate() {
        let pen =
            if dashes_families { Pen::numbered(number, None, false) } else { Pen::numbered(0, Some(number), false) };
        chart.legend.push((name(family), pen.into()));
    }
    if dashes_families && strokes.iter().any(|stroke| stroke.is_faint || stroke.other_dash.is_some()) {
        let entry = |(number, family)| (name(family), Pen::numbered(number, None, true).into());
        chart.legend.extend(families.iter().enumerate().map(entry));
    }
}
