//! The picture of real codes: their rates against their lengths, above the limit.

use itertools::Itertools;

use super::figure::sum_rate_label;
use super::pen::{Pen, Weight};
use super::{Caption, Chart, Markers, Polyline, Position};
use crate::base::error::{Error, Result};
use crate::base::option::option;
use crate::codec::{BuiltCode, Codes};

/// Fails unless there are enough lengths for a curve.
pub fn check(codes: &Codes) -> Result<()> {
    if codes.codes.iter().map(|built| built.code.length()).all_equal() {
        return Err(Error::input("a plot needs a list of lengths for its x axis")
            .help(format!("give {} several, such as 1024,4096,16384", option("length"))));
    }
    Ok(())
}

/// Adds the curves to the chart.
pub fn draw(chart: &mut Chart, codes: &Codes) {
    let by_length = codes.codes.iter().sorted_by_key(|built| built.code.length()).collect_vec();
    let curve = |value: &dyn Fn(&BuiltCode) -> Option<f64>| -> Vec<Position> {
        let points = by_length.iter().filter_map(|built| Some([built.code.length() as f64, value(built)?]));
        points.filter(|point| chart.y.transform(point[1]).is_some()).collect()
    };
    let curves = [
        ("real code".to_owned(), curve(&|built| Some(built.value.to_f64()))),
        ("normal approximation".to_owned(), curve(&|built| built.normal_approximation)),
        (
            format!(
                "{} of {}",
                if codes.limit.is_upper_bound() { "bound on the limit" } else { "limit" },
                codes.limit.id
            ),
            curve(&|_| Some(codes.limit.sum.as_ref()?.to_f64())),
        ),
        ("limit of Slepian–Wolf".to_owned(), curve(&|_| Some(codes.slepian_wolf.as_ref()?.to_f64()))),
    ];
    let range =
        |axis: usize| curves.iter().flat_map(|(_, points)| points).map(|point| point[axis]).minmax().into_option();
    (chart.x.range, chart.y.range) = (range(0).map(Into::into), range(1).map(Into::into));
    chart.x.label = Some(Caption::with_latex("Samples in a word, n", "Samples in a word, $n$".to_owned()));
    chart.y.label = Some(sum_rate_label(&codes.heading.study));
    for (index, (name, points)) in curves.into_iter().enumerate().filter(|(_, (_, points))| !points.is_empty()) {
        // Only the real codes exist at some lengths alone, so only they get markers.
        let pen = Pen::numbered(index, Some(index), Weight::Heavy);
        let pen = if index == 0 { pen } else { Pen { marker: None, ..pen } };
        chart.lines.push(Polyline { points, pen, markers: Markers::AtEachPoint(1.0) });
        chart.legend.push((Caption::plain(&name), pen.into()));
    }
}
