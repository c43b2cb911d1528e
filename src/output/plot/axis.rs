//! The extent and the ticks of an axis. A logarithmic axis is a linear one in log10 of the values.

use itertools::Itertools;
use plotters::coord::ranged1d::Ranged;
use plotters::coord::types::RangedCoordf64;

use super::AxisSpec;

/// The number of tick labels on an axis that has room for them all.
pub const MAX_LABELS: usize = 8;

/// An axis with its final ends and its ticks. On a logarithmic axis, `low` and `high` are logarithms to base 10.
pub struct Axis {
    pub is_log: bool,
    pub low: f64,
    pub high: f64,
    /// The position of each tick as a fraction of the axis, and its label. Minor ticks have no label.
    pub ticks: Vec<(f64, Option<String>)>,
}

impl AxisSpec {
    /// The position of a value along the axis: the value itself, or its logarithm. `None` if it cannot be shown.
    pub fn transform(&self, value: f64) -> Option<f64> {
        Some(if self.is_log { value.log10() } else { value }).filter(|position| position.abs() < 1e300)
    }

    /// The positions of the two ends: the user's limits where they are given, and otherwise those of the data.
    pub fn ends(&self) -> [f64; 2] {
        let of_data = self.range.and_then(|[low, high]| self.transform(low).zip(self.transform(high)));
        let (low, high) = of_data.unwrap_or((0.0, 1.0));
        // One limit may lie beyond all the data.
        match self.limits.map(|end| self.transform(end?)) {
            [Some(low), Some(high)] => [low, high],
            [Some(low), None] => [low, high.max(low)],
            [None, Some(high)] => [low.min(high), high],
            [None, None] => [low, high],
        }
    }

    pub fn is_within_limits(&self, value: f64) -> bool {
        self.limits[0].is_none_or(|low| low <= value) && self.limits[1].is_none_or(|high| value <= high)
    }
}

impl Axis {
    /// The axis with at most about `max_labels` tick labels.
    pub fn new(spec: &AxisSpec, max_labels: usize) -> Self {
        let [mut low, mut high] = spec.ends();
        if high - low <= (1e-9 * high.abs().max(low.abs())).max(1e-290) {
            let is_zero = low == 0.0 && !spec.is_log && spec.limits[1].is_none();
            let half_width = if high.abs() < 1e-280 || spec.is_log { 0.5 } else { high.abs() / 10.0 };
            (low, high) = (if is_zero { 0.0 } else { low - half_width }, high + half_width);
        }
        if !spec.is_tight {
            // A rate is best seen against zero, unless that would flatten the curves.
            let starts_at_zero = !spec.is_log && low >= 0.0 && low < 0.3 * high;
            let margin = 0.04 * (high - low);
            (low, high) = (if starts_at_zero { 0.0 } else { low - margin }, high + margin);
        }
        let [low, high] = [(spec.limits[0], low), (spec.limits[1], high)]
            .map(|(limit, automatic)| limit.and_then(|end| spec.transform(end)).unwrap_or(automatic));
        let ticks = match &spec.categories[..] {
            [] if spec.is_log => log_ticks(low, high, max_labels),
            [] => linear_ticks(low, high, max_labels),
            names => named_ticks(names, max_labels),
        };
        let fractions = ticks.into_iter().map(|(position, label)| ((position - low) / (high - low), label));
        let ticks = fractions.filter(|(fraction, _)| (-1e-9..=1.0 + 1e-9).contains(fraction)).collect();
        Self { is_log: spec.is_log, low, high, ticks }
    }

    /// The axis with as many tick labels as fit into `length`, where `label_length` gives the room that each needs.
    pub fn fitted(spec: &AxisSpec, length: f64, label_length: impl Fn(&str) -> f64) -> Self {
        let max_labels = if spec.categories.is_empty() { MAX_LABELS } else { 2 * MAX_LABELS };
        let fits = |axis: &Self| {
            let mut pairs = axis.labels().map(|(fraction, label)| (fraction, label_length(label))).tuple_windows();
            pairs.all(|(first, second)| (second.0 - first.0) * length >= (first.1 + second.1) / 2.0)
        };
        let choices = (2..=max_labels)
            .rev()
            .map(|max_labels| Self::new(spec, max_labels))
            .filter(|axis| axis.labels().count() > 1);
        let mut sparsest = None;
        for axis in choices {
            if fits(&axis) {
                return axis;
            }
            sparsest = Some(axis);
        }
        sparsest.unwrap_or_else(|| Self::new(spec, max_labels))
    }

    /// The major ticks, each with its position as a fraction of the axis.
    pub fn labels(&self) -> impl Iterator<Item = (f64, &str)> + Clone {
        self.ticks.iter().filter_map(|(fraction, label)| Some((*fraction, label.as_deref()?)))
    }

    /// The position of a value as a fraction of the axis: 0 at the lower end, and 1 at the upper.
    pub fn fraction(&self, value: f64) -> f64 {
        ((if self.is_log { value.log10() } else { value } - self.low) / (self.high - self.low)).clamp(-1e9, 1e9)
    }
}

/// Ticks at evenly spaced categories.
fn named_ticks(names: &[String], max_labels: usize) -> Vec<(f64, Option<String>)> {
    let chosen = names.iter().enumerate().step_by(names.len().div_ceil(max_labels));
    chosen.map(|(index, name)| (index as f64, Some(name.clone()))).collect()
}

fn superscript(n: i32) -> String {
    n.to_string()
        .chars()
        .map(|c| c.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize)).unwrap_or('⁻'))
        .collect()
}

/// Ticks at the multiples of a round step. Very large and very small values are written with a power of ten.
fn linear_ticks(low: f64, high: f64, max_labels: usize) -> Vec<(f64, Option<String>)> {
    // Plotters chooses round steps, but only for ranges of moderate size, so the range is scaled first.
    let scale = 10f64.powi((high - low).log10().floor() as i32);
    let round_ticks = RangedCoordf64::from(0.0..(high - low) / scale).key_points(max_labels);
    let step = scale * round_ticks.iter().tuple_windows().map(|(x, y)| y - x).next().unwrap_or(1.0);
    let largest = high.abs().max(low.abs()).log10().floor() as i32;
    let exponent = if (-4..6).contains(&largest) { 0 } else { largest };
    let decimals = (exponent - (step * 1.0001).log10().floor() as i32).max(0) as usize;
    let label = |value: f64| match format!("{:.decimals$}", value / 10f64.powi(exponent)).replace('-', "−") {
        _ if value == 0.0 => "0".to_owned(),
        text if exponent == 0 => text,
        text => format!("{text}×10{}", superscript(exponent)),
    };
    ((low / step).floor() as i64..=(high / step).ceil() as i64)
        .map(|index| index as f64 * step)
        .map(|value| (value, Some(label(value))))
        .collect()
}

/// Ticks at the powers of ten, with minor ticks between them. An axis shorter than 0.7 decades gets linear ticks.
fn log_ticks(low: f64, high: f64, max_labels: usize) -> Vec<(f64, Option<String>)> {
    let decades = high - low;
    if decades < 0.7 {
        return linear_ticks(10f64.powf(low), 10f64.powf(high), max_labels)
            .into_iter()
            .map(|(value, label)| (value.log10(), label))
            .collect();
    }
    let strides = [1, 2, 5, 10, 20, 50, 100];
    let stride = strides.into_iter().find(|&stride| decades / f64::from(stride) <= max_labels as f64).unwrap_or(200);
    let is_short = decades < 2.2 && 3.0 * decades <= max_labels as f64;
    let label = |decade: i32, multiple: i32| match multiple {
        1 | 2 | 5 if is_short && (-3..5).contains(&decade) => {
            Some(format!("{:.*}", (-decade).max(0) as usize, f64::from(multiple) * 10f64.powi(decade)))
        }
        2 | 5 if is_short => Some(format!("{multiple}×10{}", superscript(decade))),
        1 if decade % stride == 0 => Some(format!("10{}", superscript(decade))),
        _ => None,
    };
    let ticks = (low.floor() as i32..=high.ceil() as i32).cartesian_product(1..if stride == 1 { 10 } else { 2 });
    ticks
        .map(|(decade, multiple)| (f64::from(decade) + f64::from(multiple).log10(), label(decade, multiple)))
        .filter(|(_, label)| stride <= 5 || label.is_some())
        .collect()
}
