//! The row of the envelope converse.
//!
//! For each λ ≥ 1, the theorem in `docs/converses.md` gives R1 + λ·R2 ≥ HG(A|B) + λ·HG(B|A) + Δ_A(λ), and the same with
//! the encoders exchanged. `bounds::envelope` certifies lower bounds on Δ, which are called gains. This file adds the
//! graph entropies to them, and makes half-planes of the results.

use num_rational::BigRational;
use num_traits::{ToPrimitive, Zero};

use super::{Bound, MutualInformations, graph_entropies, wanted_given_the_other};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::option::option;
use crate::bounds::Instance;
use crate::bounds::envelope::{CertifiedGain, EnvelopeQuestion, Shortfall, TOLERANCE};
use crate::bounds::region::{HalfPlane, OuterBound, Weighting, weigh};
use crate::exact::{Real, fraction};

/// A certified bound is rounded down to a millionth of a bit, so that it shows no digits that are accidents of the search.
const STEPS_PER_BIT: i64 = 1_000_000;
/// The tolerance of the search is divided by the larger weight, but by no more than this.
const MAX_TOLERANCE_DIVISOR: f64 = 10.0;

/// The width in nats up to which the enclosure of a graph entropy counts as finished.
const MAX_WIDTH: f64 = 1e-7;

/// The rational number that a float stands for.
fn exactly(float: f64) -> Result<BigRational> {
    BigRational::from_float(float).ok_or_else(|| Error::internal("an envelope has no finite bound"))
}

/// The half-plane for these weights, of which the larger must be 1, with `value` rounded down by [`STEPS_PER_BIT`].
fn rounded_down(weights: &Weighting, value: &Real) -> Result<HalfPlane> {
    let (bit, steps) = (Real::ln_integer(2), fraction(STEPS_PER_BIT, 1));
    let low = exactly(value.over(&bit).bounds().map_or(0.0, |(low, _)| low))?;
    Ok(HalfPlane::new(weights, &(Real::rational((low * &steps).floor() / steps) * bit)))
}

impl CertifiedGain {
    /// The weights and the right side of the inequality that this certificate proves, given both graph entropies.
    fn inequality(&self, graphs: &[Real; 2]) -> Result<(Weighting, Real)> {
        let (slope, mut weights) = (exactly(self.slope)?, [fraction(1, 1), fraction(1, 1)]);
        let gain = Real::rational(&slope * exactly(self.least)?);
        weights[self.encoder] = slope;
        let value = weigh(&weights, graphs) + gain;
        Ok((weights, value))
    }
}

/// Tells the user why the bound may be weaker than the theorem allows.
fn remark(shortfall: Shortfall) -> String {
    let cause = match shortfall {
        Shortfall::TooLarge => "the source is too large for a certificate",
        Shortfall::ManyValues => "D has too many values, so it was computed for coarser functions of D",
        Shortfall::Budget => "the budget ended the search for a certificate",
    };
    format!("the bound is proved, but {cause}; a larger {} may raise it", option("budget"))
}

/// The half-planes of the envelope converse. `region_weights` are the weights of [`super::Converse::rate`].
///
/// Exact lower bounds on Δ come first: zero, the co-information, and those of the degradation test. Certificates from
/// the numerical search are added to them, except where Δ is known to be zero.
pub(super) fn bound(instance: &Instance, region_weights: Option<&Weighting>) -> Result<Bound> {
    let (graphs, remark_on_graphs) = match graph_entropies(instance) {
        // The theorem holds with any smaller number in place of a graph entropy.
        Err(error) if error.kind() == ErrorKind::TooLarge && !instance.measure.distribution.is_symbolic() => {
            let remark =
                "the graph entropies are too large to compute, so their lower bounds H(D|B) and H(D|A) were used"
                    .to_owned();
            (wanted_given_the_other(instance)?, Some(remark))
        }
        graphs => (graphs?, None),
    };
    let mut bound = Bound::on_each_encoder(graphs.clone());
    // The certificates start from the lower ends of the graph entropies, which more work would raise if they are wide.
    let is_wide =
        |value: &Real| value.is_enclosure() && value.bounds().is_none_or(|(low, high)| high - low > MAX_WIDTH);
    bound.is_provisional = remark_on_graphs.is_some() || instance.measure.encloses() || graphs.iter().any(is_wide);
    bound.remark = remark_on_graphs;
    let on_sum = |gain: &Real| HalfPlane::on_sum(&(&graphs[0] + &graphs[1]) + gain);
    let informations = match MutualInformations::of(instance) {
        Err(error) if error.kind() == ErrorKind::TooLarge => None,
        found => Some(found?),
    };
    // Approximate ends of an interval that holds the gain on the sum rate. They only steer the search and its remark.
    let (mut known_gain, mut max_gain) = (0.0, f64::INFINITY);
    if let Some(MutualInformations { a_and_b, a_and_d, b_and_d, co_information }) = &informations {
        // Δ_A(λ) is at most I(A;B), and at most λ·I(A;D).
        let with_d = a_and_d + b_and_d;
        if a_and_b.is_zero() == Some(true) || with_d.is_zero() == Some(true) {
            return Ok(bound);
        }
        if !co_information.is_symbolic() {
            known_gain = co_information.approximate().max(0.0);
            max_gain = a_and_b.approximate().min(with_d.approximate());
            bound.half_planes.push(on_sum(co_information));
        }
    }
    if instance.measure.distribution.is_symbolic() {
        return Err(Error::too_large("it is proved at each point apart, and has no formula"));
    }
    let given = region_weights.cloned().unwrap_or([fraction(1, 1), fraction(1, 1)]);
    let larger = (&given[0]).max(&given[1]);
    let weights = given.each_ref().map(|weight| weight / larger);
    let (seen, wanted) = ([0, 1].map(|encoder| instance.seen_by(encoder)), instance.wanted()?);
    let question = EnvelopeQuestion {
        seen: [&seen[0], &seen[1]],
        wanted: &wanted,
        known: known_gain,
        weights: weights.each_ref().map(|weight| weight.to_f64().unwrap_or(0.0)),
        tolerance: TOLERANCE / larger.to_f64().unwrap_or(MAX_TOLERANCE_DIVISOR).clamp(1.0, MAX_TOLERANCE_DIVISOR),
        wants_region: region_weights.is_some(),
    };
    let gains = question.answer(&instance.measure)?;
    bound.half_planes.extend(gains.degraded.iter().map(on_sum));
    let proved = gains.proved.iter().map(|proved| proved.inequality(&graphs)).collect::<Result<Vec<_>>>()?;
    if !proved.is_empty() && !weights.iter().any(Zero::is_zero) {
        // Several certificates together bound the weighted sum better than any one does. That bound gets its own plane.
        let mut all = bound.half_planes.clone();
        all.extend(proved.iter().map(|(weights, value)| HalfPlane::new(weights, &lower_end(value))));
        let least = OuterBound::of(all.iter().map(|plane| (plane, "")).collect()).least(&weights).0;
        bound.half_planes.push(rounded_down(&weights, &least)?);
    }
    if region_weights.is_some() {
        for (weights, value) in &proved {
            bound.half_planes.push(rounded_down(weights, value)?);
        }
    }
    bound.is_provisional |= gains.shortfall.is_some() || informations.is_none();
    let exact_gain = gains.degraded.iter().map(Real::approximate).fold(known_gain, f64::max);
    let may_be_stronger = region_weights.is_some() || max_gain - exact_gain > TOLERANCE;
    if bound.remark.is_none() && may_be_stronger {
        bound.remark = gains.shortfall.map(remark);
    }
    Ok(bound)
}

/// The lower end of an enclosure of a value. Half-planes with such rational values are quick to compare, and no
/// comparison of them stays undecided.
fn lower_end(value: &Real) -> Real {
    Real::rational(value.bounds().and_then(|(low, _)| BigRational::from_float(low)).unwrap_or_default())
}
