//! Choosing the points of a curve: more where it bends, and enough to tell a jump from a steep slope.

use itertools::Itertools;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};

use super::AxisSpec;
use super::look::Limits;
use super::page::FRAME_HEIGHT;
use crate::base::error::{Error, Result};
use crate::bounds::scheme::Status;
use crate::exact::{Real, parse_number};
use crate::study::Values;

/// In pixels: how far a curve may lie from its chord, and how tall a step must be to count as a jump.
const FLATNESS: f64 = 0.25;
const JUMP: f64 = 3.0;
/// Halvings of a step of the grid: for a bend, for the edge of a gap, and for a step that stays tall.
const BEND_DEPTH: u32 = 8;
const GAP_DEPTH: u32 = 6;
const JUMP_DEPTH: u32 = 24;
/// Points that are added to one curve's grid.
const MOST_ADDED: usize = 1500;

/// One curve at one point.
#[derive(Clone)]
pub struct Reading {
    pub value: Option<Real>,
    pub status: Option<Status>,
    /// NaN if there is no value.
    pub float: f64,
}

/// All curves of a family at one point.
pub struct Sample {
    pub x: BigRational,
    pub readings: Vec<Reading>,
    /// How often the step to the next sample has been halved.
    depth: u32,
}

pub fn float(x: &BigRational) -> f64 {
    x.to_f64().unwrap_or(f64::NAN)
}

/// As many points as `grid` has, evenly spaced on a logarithmic axis, and with few digits.
fn geometric(grid: &[BigRational]) -> Vec<BigRational> {
    let (Some(low), Some(high)) = (grid.iter().find(|x| x.is_positive()), grid.last()) else { return Vec::new() };
    let (start, end) = (float(low).log10(), float(high).log10());
    let steps = (grid.len() - 1) as f64;
    // Enough to tell each point from the next.
    let places = (steps / ((end - start) * std::f64::consts::LN_10)).log10().ceil().clamp(2.0, 16.0) as usize;
    let inner = (1..grid.len()).filter_map(|step| {
        parse_number(&format!("{:.places$e}", 10f64.powf(start + (end - start) * step as f64 / steps))).ok()
    });
    std::iter::once(low.clone()).chain(inner.filter(|x| low < x && x < high)).chain([high.clone()]).dedup().collect()
}

/// The values of a parameter along an axis, in order. A range keeps its number of points, within the axis's limits.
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

impl Reading {
    pub fn new(value: Option<Real>, status: Option<Status>) -> Self {
        let drawable = |value: &Real| {
            let float = value.to_f64();
            ((1e-300..1e300).contains(&float.abs()) || value.sign().is_none_or(|sign| sign.is_eq())).then_some(float)
        };
        Self { float: value.as_ref().and_then(drawable).unwrap_or(f64::NAN), value, status }
    }

    /// Whether it has a value that no float comes near.
    pub fn is_extreme(&self) -> bool {
        self.value.is_some() && self.float.is_nan()
    }
}

impl Sample {
    pub fn new(x: BigRational, readings: Vec<Reading>) -> Self {
        Self { x, readings, depth: 0 }
    }
}

/// The two axes, with their ranges known.
pub struct Screen<'a>(pub &'a AxisSpec, pub &'a AxisSpec);

impl Screen<'_> {
    /// The height in pixels. All that lies well outside the frame is at one height, so that it is not refined.
    fn height(&self, reading: &Reading) -> Option<f64> {
        let [low, high] = self.1.ends();
        let share = (self.1.transform(reading.float)? - low) / (high - low).max(1e-9 * high.abs()).max(1e-300);
        Some(FRAME_HEIGHT * share.clamp(-0.1, 1.1))
    }

    fn step(&self, from: &Sample, to: &Sample, curve: usize) -> Option<f64> {
        Some((self.height(&from.readings[curve])? - self.height(&to.readings[curve])?).abs())
    }

    /// Whether a curve leaps between two samples that are next to each other.
    pub fn jumps(&self, from: &Sample, to: &Sample, curve: usize) -> bool {
        from.depth >= JUMP_DEPTH && self.step(from, to, curve).is_some_and(|step| step > JUMP)
    }

    /// How far the middle sample lies from the chord of its neighbours.
    fn bend(&self, samples: &[Sample], curve: usize) -> Option<f64> {
        let place =
            |sample: &Sample| Some((self.0.transform(float(&sample.x))?, self.height(&sample.readings[curve])?));
        let ((x0, y0), (x1, y1), (x2, y2)) = (place(&samples[0])?, place(&samples[1])?, place(&samples[2])?);
        let [left, right] = self.0.ends();
        let slope = (y2 - y0) / ((x2 - x0) / (right - left) * 1.6 * FRAME_HEIGHT);
        Some((y1 - y0 - (y2 - y0) * (x1 - x0) / (x2 - x0)).abs() / slope.hypot(1.0).sqrt())
    }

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
        let calmest = neighbours.flatten().fold(f64::INFINITY, f64::min);
        match self.step(from, to, curve) {
            // A step that dwarfs the one beside it may be a jump.
            Some(step) if step > JUMP && (from.depth >= BEND_DEPTH || step > 3.0 * calmest) => from.depth < JUMP_DEPTH,
            Some(_) if from.readings[curve].status == to.readings[curve].status => {
                from.depth < BEND_DEPTH
                    && triples.filter_map(|triple| self.bend(triple, curve)).any(|bend| bend > FLATNESS)
            }
            _ => {
                from.depth < GAP_DEPTH
                    && [from, to]
                        .iter()
                        .any(|sample| self.height(&sample.readings[curve]).is_some_and(|height| height > 0.0))
            }
        }
    }

    pub fn refine(
        &self,
        samples: &mut Vec<Sample>,
        mut read: impl FnMut(&BigRational) -> Result<Vec<Reading>>,
    ) -> Result<()> {
        let most = samples.len() + MOST_ADDED;
        loop {
            let curves = 0..samples.first().map_or(0, |sample| sample.readings.len());
            let steps = (1..samples.len())
                .map(|next| next - 1)
                .filter(|&index| curves.clone().any(|curve| self.needs_a_point(samples, index, curve)))
                .collect_vec();
            if steps.is_empty() || samples.len() + steps.len() > most {
                return Ok(());
            }
            for index in steps.into_iter().rev() {
                let x = (&samples[index].x + &samples[index + 1].x) / BigInt::from(2);
                samples[index].depth += 1;
                samples.insert(index + 1, Sample { readings: read(&x)?, x, depth: samples[index].depth });
            }
        }
    }
}
