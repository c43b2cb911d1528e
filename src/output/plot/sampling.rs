//! Adaptive sampling of curves: more points where a curve bends, and enough to tell a jump from a steep slope.
//!
//! The step between two neighbouring samples is bisected while the curve deviates from its chord by more than
//! [`FLATNESS`]. A step that stays tall is bisected much further. A continuous curve then flattens out, so a step that
//! is still taller than [`JUMP`] at the greatest depth is drawn as a discontinuity.

use itertools::Itertools;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};

use super::look::Limits;
use super::page::FRAME_HEIGHT;
use super::{AxisSpec, Chart};
use crate::base::error::{Error, Result};
use crate::bounds::Status;
use crate::exact::{Real, parse_number};
use crate::study::Values;

/// The pixels by which a curve may deviate from its chord.
const FLATNESS: f64 = 0.25;
/// The height in pixels from which a step may be a jump.
const JUMP: f64 = 3.0;
/// How often a step is bisected at a bend.
const BEND_DEPTH: u32 = 8;
/// How often a step is bisected at the edge of a gap in a curve.
const GAP_DEPTH: u32 = 6;
/// How often a step is bisected before it counts as a jump.
const JUMP_DEPTH: u32 = 24;
/// The number of samples that refinement may add to one family.
const MAX_ADDED_SAMPLES: usize = 1500;

/// The value of one curve at one point.
#[derive(Clone)]
pub struct CurveValue {
    pub value: Option<Real>,
    pub status: Option<Status>,
    /// The value as it is drawn. NaN if there is none, or if it is beyond the range of floats.
    pub float: f64,
}

/// The values of all curves of a family at one x.
pub struct Sample {
    pub x: BigRational,
    pub values: Vec<CurveValue>,
    /// How often the step to the next sample has been bisected.
    depth: u32,
}

pub fn float(x: &BigRational) -> f64 {
    x.to_f64().unwrap_or(f64::NAN)
}

/// As many points as `grid` has, evenly spaced on a logarithmic axis, and rounded to few digits.
fn geometric(grid: &[BigRational]) -> Vec<BigRational> {
    let (Some(low), Some(high)) = (grid.iter().find(|x| x.is_positive()), grid.last()) else { return Vec::new() };
    let (start, end) = (float(low).log10(), float(high).log10());
    let steps = (grid.len() - 1) as f64;
    // The decimal places that tell each point from the next.
    let places = (steps / ((end - start) * std::f64::consts::LN_10)).log10().ceil().clamp(2.0, 16.0) as usize;
    let inner = (1..grid.len()).filter_map(|step| {
        parse_number(&format!("{:.places$e}", 10f64.powf(start + (end - start) * step as f64 / steps))).ok()
    });
    std::iter::once(low.clone()).chain(inner.filter(|x| low < x && x < high)).chain([high.clone()]).dedup().collect()
}

/// The values of a parameter to draw, in rising order. A range keeps its number of points, but they are spread over the
/// part of it that is within the limits of the axis.
pub fn along_axis(values: &Values, axis: &AxisSpec, [from, to]: &Limits) -> Result<Vec<BigRational>> {
    let mut points = values.points.iter().cloned().sorted().dedup().collect_vec();
    let outside = || Error::input(format!("no value of {} lies within the limits of its axis", values.name));
    if values.is_interval {
        let (low, high) = values.ends();
        let (low, high) = (from.iter().fold(low, Ord::max), to.iter().fold(high, Ord::min));
        if low >= high {
            return Err(outside());
        }
        let steps = BigInt::from(points.len() - 1);
        points = (0..points.len()).map(|index| low + (high - low) * BigInt::from(index) / &steps).collect();
    } else if !points.iter().any(|point| axis.is_within_limits(float(point))) {
        return Err(outside());
    }
    if axis.is_log && geometric(&points).len() < 2 {
        return Err(Error::input(format!("a logarithmic axis needs positive values of {}", values.name)));
    }
    Ok(if axis.is_log && values.is_interval { geometric(&points) } else { points })
}

impl CurveValue {
    pub fn new(value: Option<Real>, status: Option<Status>) -> Self {
        let drawable = |value: &Real| {
            let float = value.to_f64();
            let is_in_range = (1e-300..1e300).contains(&float.abs()) || value.sign().is_none_or(|sign| sign.is_eq());
            if is_in_range { float } else { f64::NAN }
        };
        Self { float: value.as_ref().map_or(f64::NAN, drawable), value, status }
    }

    /// Whether there is a value, but it is too large or too small for a float.
    pub fn is_out_of_range(&self) -> bool {
        self.value.is_some() && self.float.is_nan()
    }
}

impl Sample {
    pub fn new(x: BigRational, values: Vec<CurveValue>) -> Self {
        Self { x, values, depth: 0 }
    }
}

/// Judges samples by how they would appear on two axes whose ranges are known.
pub struct Sampler<'a> {
    x: &'a AxisSpec,
    y: &'a AxisSpec,
}

impl<'a> Sampler<'a> {
    pub fn of(chart: &'a Chart) -> Self {
        Self { x: &chart.x, y: &chart.y }
    }

    /// The height of a value in pixels. It is clamped just outside the frame, so that invisible parts are not refined.
    fn height(&self, value: &CurveValue) -> Option<f64> {
        let [low, high] = self.y.ends();
        let fraction = (self.y.transform(value.float)? - low) / (high - low).max(1e-9 * high.abs()).max(1e-300);
        Some(FRAME_HEIGHT * fraction.clamp(-0.1, 1.1))
    }

    /// The difference in height of a curve between two samples, in pixels.
    fn step(&self, from: &Sample, to: &Sample, curve: usize) -> Option<f64> {
        Some((self.height(&from.values[curve])? - self.height(&to.values[curve])?).abs())
    }

    /// Whether a curve has a discontinuity between two neighbouring samples.
    pub fn jumps(&self, from: &Sample, to: &Sample, curve: usize) -> bool {
        from.depth >= JUMP_DEPTH && self.step(from, to, curve).is_some_and(|step| step > JUMP)
    }

    /// The distance in pixels of the middle one of three samples from the chord of the others, discounted where the
    /// chord is steep.
    fn bend(&self, samples: &[Sample], curve: usize) -> Option<f64> {
        let place = |sample: &Sample| Some((self.x.transform(float(&sample.x))?, self.height(&sample.values[curve])?));
        let ((x0, y0), (x1, y1), (x2, y2)) = (place(&samples[0])?, place(&samples[1])?, place(&samples[2])?);
        let [left, right] = self.x.ends();
        let slope = (y2 - y0) / ((x2 - x0) / (right - left) * 1.6 * FRAME_HEIGHT);
        Some((y1 - y0 - (y2 - y0) * (x1 - x0) / (x2 - x0)).abs() / slope.hypot(1.0).sqrt())
    }

    /// Whether a curve needs a further sample between those at `index` and `index + 1`.
    fn needs_a_point(&self, samples: &[Sample], index: usize, curve: usize) -> bool {
        let (from, to) = (&samples[index], &samples[index + 1]);
        let triples = samples[index.saturating_sub(1)..samples.len().min(index + 3)].windows(3);
        let neighbours = triples.clone().map(|triple| {
            if triple[0].x == from.x {
                self.step(&triple[1], &triple[2], curve)
            } else {
                self.step(&triple[0], &triple[1], curve)
            }
        });
        let least_neighbouring_step = neighbours.flatten().fold(f64::INFINITY, f64::min);
        match self.step(from, to, curve) {
            // A step that dwarfs the one beside it may be a jump.
            Some(step) if step > JUMP && (from.depth >= BEND_DEPTH || step > 3.0 * least_neighbouring_step) => {
                from.depth < JUMP_DEPTH
            }
            Some(_) if from.values[curve].status == to.values[curve].status => {
                from.depth < BEND_DEPTH
                    && triples.filter_map(|triple| self.bend(triple, curve)).any(|bend| bend > FLATNESS)
            }
            // The curve ends here or changes its status, so the place where it does is narrowed down.
            _ => {
                from.depth < GAP_DEPTH
                    && [from, to]
                        .iter()
                        .any(|sample| self.height(&sample.values[curve]).is_some_and(|height| height > 0.0))
            }
        }
    }

    /// Inserts samples, which `read` computes, until no curve needs more or the limit is reached.
    pub fn refine(
        &self,
        samples: &mut Vec<Sample>,
        mut read: impl FnMut(&BigRational) -> Result<Vec<CurveValue>>,
    ) -> Result<()> {
        let max_samples = samples.len() + MAX_ADDED_SAMPLES;
        loop {
            let curves = 0..samples.first().map_or(0, |sample| sample.values.len());
            let steps = (1..samples.len())
                .map(|next| next - 1)
                .filter(|&index| curves.clone().any(|curve| self.needs_a_point(samples, index, curve)))
                .collect_vec();
            if steps.is_empty() || samples.len() + steps.len() > max_samples {
                return Ok(());
            }
            for index in steps.into_iter().rev() {
                let x = (&samples[index].x + &samples[index + 1].x) / BigInt::from(2);
                samples[index].depth += 1;
                samples.insert(index + 1, Sample { values: read(&x)?, x, depth: samples[index].depth });
            }
        }
    }
}
