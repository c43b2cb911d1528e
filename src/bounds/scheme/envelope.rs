//! The half-planes R1 + λ·R2 ≥ HG(A|B) + λ·HG(B|A) + Δ_A(λ), and their mirrors.

use num_rational::BigRational;
use num_traits::{ToPrimitive, Zero};

use super::Instance;
use super::converse::{Bound, graph_entropies, informations, wanted_given_the_other};
use super::outer::{HalfPlane, OuterBound, Weighting, weigh};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::option::option;
use crate::bounds::envelope::{EnvelopeQuestion, Proved, Shortfall, TOLERANCE};
use crate::exact::{Real, fraction};

/// A proved value is rounded down to a multiple of the inverse of this, in bits, so that its digits claim no more.
const STEPS_IN_A_BIT: i64 = 1_000_000;
/// A larger weight than this does not make the search any finer.
const HEAVIEST: f64 = 10.0;

fn exactly(float: f64) -> Result<BigRational> {
    BigRational::from_float(float).ok_or_else(|| Error::internal("an envelope has no finite bound"))
}

/// The plane with these weights, of which the larger is 1, at a round value that is certainly not above `value`.
fn rounded_down(weights: &Weighting, value: &Real) -> Result<HalfPlane> {
    let (bit, steps) = (Real::ln_integer(2), fraction(STEPS_IN_A_BIT, 1));
    let low = exactly(value.over(&bit).bounds().map_or(0.0, |(low, _)| low))?;
    Ok(HalfPlane::new(weights, &(Real::rational((low * &steps).floor() / steps) * bit)))
}

impl Proved {
    fn half_plane(&self, graphs: &[Real; 2]) -> Result<(Weighting, Real)> {
        let (tilt, mut weights) = (exactly(self.tilt)?, [fraction(1, 1), fraction(1, 1)]);
        let gain = Real::rational(&tilt * exactly(self.least)?);
        weights[self.encoder] = tilt;
        let value = weigh(&weights, graphs) + gain;
        Ok((weights, value))
    }
}

fn remark(shortfall: Shortfall) -> String {
    let cause = match shortfall {
        Shortfall::TooLarge => "the source is too large for a certificate",
        Shortfall::ManyValues => "D has so many values that functions of it stood in",
        Shortfall::Budget => "the budget ended the search for a certificate",
    };
    format!("the bound is proved, but {cause}; a larger {} may raise it", option("budget"))
}

pub(super) fn bound(instance: &Instance, around: Option<&Weighting>) -> Result<Bound> {
    let (graphs, remark_on_graphs) = match graph_entropies(instance) {
        // The theorem holds with any smaller number in place of a graph entropy.
        Err(error) if error.kind() == ErrorKind::TooLarge && !instance.measure.distribution.is_open() => {
            let remark = "the graph entropies are too large to compute, so H(D|B) and H(D|A) stood in".to_owned();
            (wanted_given_the_other(instance)?, Some(remark))
        }
        graphs => (graphs?, None),
    };
    let mut bound = Bound::on_each_encoder(graphs.clone());
    bound.remark = remark_on_graphs;
    let on_sum = |gain: &Real| HalfPlane::on_sum(&(&graphs[0] + &graphs[1]) + gain);
    let exact = match informations(instance) {
        Err(error) if error.kind() == ErrorKind::TooLarge => None,
        found => Some(found?),
    };
    let (mut known, mut most) = (0.0, f64::INFINITY);
    if let Some(([between, of_a, of_b], common)) = &exact {
        // Δ_A(λ) is at most I(A;B), and at most λ·I(A;D).
        let of_both = of_a + of_b;
        if between.is_zero() == Some(true) || of_both.is_zero() == Some(true) {
            return Ok(bound);
        } else if !common.is_open() {
            (known, most) = (common.rough().max(0.0), between.rough().min(of_both.rough()));
            bound.half_planes.push(on_sum(common));
        }
    }
    if instance.measure.distribution.is_open() {
        return Err(Error::too_large("it is proved at each point apart, and has no formula"));
    }
    let given = around.cloned().unwrap_or([fraction(1, 1), fraction(1, 1)]);
    let larger = (&given[0]).max(&given[1]);
    let weights = given.each_ref().map(|weight| weight / larger);
    let (seen, wanted) = ([0, 1].map(|encoder| instance.seen_by(encoder)), instance.wanted()?);
    let question = EnvelopeQuestion {
        seen: [&seen[0], &seen[1]],
        wanted: &wanted,
        known,
        weights: weights.each_ref().map(|weight| weight.to_f64().unwrap_or(0.0)),
        tolerance: TOLERANCE / larger.to_f64().unwrap_or(HEAVIEST).clamp(1.0, HEAVIEST),
        wants_region: around.is_some(),
    };
    let gains = question.answer(&instance.measure)?;
    bound.half_planes.extend(gains.degraded.iter().map(on_sum));
    let proved = gains.proved.iter().map(|proved| proved.half_plane(&graphs)).collect::<Result<Vec<_>>>()?;
    if !proved.is_empty() && !weights.iter().any(Zero::is_zero) {
        let mut all = bound.half_planes.clone();
        all.extend(proved.iter().map(|(weights, value)| HalfPlane::new(weights, &lower_end(value))));
        let least = OuterBound::of(all.iter().map(|plane| (plane, "")).collect()).least(&weights).0;
        bound.half_planes.push(rounded_down(&weights, &least)?);
    }
    for (weights, value) in proved.iter().filter(|_| around.is_some()) {
        bound.half_planes.push(rounded_down(weights, value)?);
    }
    let reached = gains.degraded.iter().map(Real::rough).fold(known, f64::max);
    let may_be_more = around.is_some() || most - reached > TOLERANCE;
    bound.remark = bound.remark.or(gains.shortfall.filter(|_| may_be_more).map(remark));
    Ok(bound)
}

/// A rational that is not above the value, and nearly equal. It keeps comparisons of many planes quick and decided.
fn lower_end(value: &Real) -> Real {
    Real::rational(value.bounds().and_then(|(low, _)| BigRational::from_float(low)).unwrap_or_default())
}
