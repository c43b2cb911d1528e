//! The extent and the ticks of an axis. A logarithmic axis is a linear one in log10 of the values.

use itertools::Itertools;
use plotters::coord::ranged1d::Ranged;
use plotters::coord::types::RangedCoordf64;

use super::AxisSpec;

/// The labels of an axis that has room for them.
pub const MOST_LABELS: usize = 8;

pub struct Axis {
    pub is_log: bool,
    pub low: f64,
    pub high: f64,
    /// Each as a share of the axis. Minor ticks have no label.
    pub ticks: Vec<(f64, Option<String>)>,
}

impl AxisSpec {
    /// Where a value lies before scaling, if it can be shown at all.
    pub fn transform(&self, value: f64) -> Option<f64> {
        Some(if self.is_log { value.log10() } else { value }).filter(|place| place.abs() < 1e300)
    }

    /// The ends of the data, or the user's limits, before scaling.
    pub fn ends(&self) -> [f64; 2] {
        let own = self.range.and_then(|[low, high]| self.transform(low).zip(self.transform(high)));
        let (low, high) = own.unwrap_or((0.0, 1.0));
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
    /// With at most about `most` labels.
    pub fn new(spec: &AxisSpec, most: usize) -> Self {
        let [mut low, mut high] = spec.ends();
        if high - low <= (1e-9 * high.abs().max(low.abs())).max(1e-290) {
            let is_zero = low == 0.0 && !spec.is_log && spec.limits[1].is_none();
            let reach = if high.abs() < 1e-280 || spec.is_log { 0.5 } else { high.abs() / 10.0 };
            (low, high) = (if is_zero { 0.0 } else { low - reach }, high + reach);
        }
        if !spec.is_tight {
            // A rate is best seen against zero, unless that would flatten the curves.
            let starts_at_zero = !spec.is_log && low >= 0.0 && low < 0.3 * high;
            let margin = 0.04 * (high - low);
            (low, high) = (if starts_at_zero { 0.0 } else { low - margin }, high + margin);
        }
        let [low, high] = [(spec.limits[0], low), (spec.limits[1], high)]
            .map(|(limit, own)| limit.and_then(|end| spec.transform(end)).unwrap_or(own));
        let ticks = match &spec.categories[..] {
            [] if spec.is_log => log_ticks(low, high, most),
            [] => linear_ticks(low, high, most),
            names => named_ticks(names, most),
        };
        let shares = ticks.into_iter().map(|(place, label)| ((place - low) / (high - low), label));
        let ticks = shares.filter(|(share, _)| (-1e-9..=1.0 + 1e-9).contains(share)).collect();
        Self { is_log: spec.is_log, low, high, ticks }
    }

    /// With as many labels as fit into `length`, where each takes the `room` that a function gives.
    pub fn fitted(spec: &AxisSpec, length: f64, room: impl Fn(&str) -> f64) -> Self {
        let most = if spec.categories.is_empty() { MOST_LABELS } else { 2 * MOST_LABELS };
        let fits = |axis: &Self| {
            let mut pairs = axis.labels().map(|(share, label)| (share, room(label))).tuple_windows();
            pairs.all(|(first, second)| (second.0 - first.0) * length >= (first.1 + second.1) / 2.0)
        };
        let mut choices = (2..=most).rev().map(|most| Self::new(spec, most)).filter(|axis| axis.labels().count() > 1);
        let mut sparsest = None;
        let found = choices.find_map(|axis| if fits(&axis) { Some(axis) } else { sparsest.replace(axis).and(None) });
        found.or(sparsest).unwrap_or_else(|| Self::new(spec, most))
    }

    pub fn labels(&self) -> impl Iterator<Item = (f64, &str)> + Clone {
        self.ticks.iter().filter_map(|(share, label)| Some((*share, label.as_deref()?)))
    }

    /// From 0 at one end to 1 at the other.
    pub fn share(&self, value: f64) -> f64 {
        ((if self.is_log { value.log10() } else { value } - self.low) / (self.high - self.low)).clamp(-1e9, 1e9)
    }
}

fn named_ticks(names: &[String], most: usize) -> Vec<(f64, Option<String>)> {
    let chosen = names.iter().enumerate().step_by(names.len().div_ceil(most));
    chosen.map(|(index, name)| (index as f64, Some(name.clone()))).collect()
}

fn superscript(n: i32) -> String {
    n.to_string()
        .chars()
        .map(|c| c.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize)).unwrap_or('⁻'))
        .collect()
}

fn linear_ticks(low: f64, high: f64, most: usize) -> Vec<(f64, Option<String>)> {
    // Plotters chooses round steps, but is only sure-footed near 1.
    let scale = 10f64.powi((high - low).log10().floor() as i32);
    let rough = RangedCoordf64::from(0.0..(high - low) / scale).key_points(most);
    let step = scale * rough.iter().tuple_windows().map(|(x, y)| y - x).next().unwrap_or(1.0);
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

fn log_ticks(low: f64, high: f64, most: usize) -> Vec<(f64, Option<String>)> {
    let decades = high - low;
    if decades < 0.7 {
        return linear_ticks(10f64.powf(low), 10f64.powf(high), most)
            .into_iter()
            .map(|(value, label)| (value.log10(), label))
            .collect();
    }
    let strides = [1, 2, 5, 10, 20, 50, 100];
    let stride = strides.into_iter().find(|&stride| decades / f64::from(stride) <= most as f64).unwrap_or(200);
    let is_short = decades < 2.2 && 3.0 * decades <= most as f64;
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
