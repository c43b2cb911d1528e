//! Proved lower bounds on Δ_X(λ), the least I(U;Y) + λ·I(X;Z|U) over U – X – (Y,Z), and on its mirror.
//!
//! X and Y are what the encoders see, and Z is D, or a function of it. Floats propose a certificate, and interval
//! arithmetic says what it proves. `docs/converses.md` has the theorem that turns these bounds into half-planes.

mod auxiliary;
mod broadcast;
mod certificate;
mod cost;
mod cover;
mod degradation;
mod descent;
mod joint;
mod proposal;
mod slopes;
#[cfg(test)]
mod tests;
mod types;
mod view;

use itertools::Itertools;

use crate::base::error::Result;
use crate::base::meter::Meter;
use crate::engine::measure::Measure;
use crate::exact::Real;
use crate::expr::Poly;
use slopes::Fans;
use view::View;

/// What a bound on the sum rate may lose, in nats. With its rounding, that is less than 1e-4 bits.
pub const TOLERANCE: f64 = 5.5e-5;
/// Once that is reached, a finer bound may take this long.
const POLISHING_SECONDS: f64 = 0.003;
/// What the border of a region may lose, in any direction.
const BORDER_TOLERANCE: f64 = 6e-5;
/// Up to this many values of Z, the search has the whole budget.
const FEW_VALUES: usize = 3;
const MOST_VALUES: usize = 8;

/// What is asked for.
pub struct EnvelopeQuestion<'a> {
    pub seen: [&'a [Poly]; 2],
    pub wanted: &'a [Poly],
    /// About a bound on Δ(1) that the caller has.
    pub known: f64,
    /// The weights of the two rates, of which the larger is 1, and what their weighted sum may lose in nats.
    pub weights: [f64; 2],
    pub tolerance: f64,
    /// Whether half-planes of all directions are of use.
    pub wants_region: bool,
}

/// Δ(1/`tilt`) of one encoder is at least `least` nats.
pub struct Proved {
    pub encoder: usize,
    pub tilt: f64,
    pub least: f64,
}

/// Why more may be true than is proved.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shortfall {
    TooLarge,
    ManyValues,
    Budget,
}

#[derive(Default)]
pub struct Gains {
    /// Δ(1) in nats, where the degradation test gives it for an encoder.
    pub degraded: Vec<Real>,
    pub proved: Vec<Proved>,
    pub shortfall: Option<Shortfall>,
    /// About what these add to the weighted rate.
    estimate: f64,
}

/// The work for functions of a Z with many values. It is little at the budget of a table of all rows, which it must not
/// slow down, and it grows fast with a larger one.
fn seconds_for_functions(budget: f64, cells: usize) -> f64 {
    (budget * budget * (5e-4 + 2e-8 * cells.min(1 << 16) as f64)).min(budget / 4.0)
}

impl EnvelopeQuestion<'_> {
    pub fn answer(&self, measure: &Measure) -> Result<Gains> {
        let (distribution, run) = (&measure.distribution, measure.run());
        let budget = distribution.settings.budget;
        let meter = |seconds| Meter::new(seconds, run);
        let mut gains = Gains { estimate: self.known * self.weights[0].min(self.weights[1]), ..Gains::default() };
        let whole = View::new(distribution, self.seen, self.wanted, &meter(budget / 4.0))?;
        gains.degraded.extend((0..2).filter_map(|encoder| whole.degraded(encoder, &meter(budget / 40.0))));
        let known = gains.degraded.iter().map(Real::approximate).fold(self.known, f64::max);
        let values = whole.wanted_values();
        if whole.is_whole && values <= FEW_VALUES {
            let is_tight = self.improve(whole.fans(values, known), &mut gains, &meter(budget))?;
            gains.shortfall = (!is_tight).then_some(Shortfall::Budget);
            return run.checkpoint().map(|()| gains);
        }
        gains.shortfall = Some(if whole.is_whole { Shortfall::ManyValues } else { Shortfall::TooLarge });
        let disjoint = distribution.disjoint_sums(self.seen, self.wanted)?;
        if !disjoint.is_empty() && disjoint.len() < self.wanted.len() {
            let entries = View::new(distribution, self.seen, &disjoint, &meter(budget / 10.0))?;
            let seconds = seconds_for_functions(budget, entries.cells());
            self.improve(entries.fans(FEW_VALUES, known), &mut gains, &meter(seconds))?;
            if entries.is_whole {
                gains.shortfall = Some(Shortfall::ManyValues);
            }
        }
        let meter = meter(seconds_for_functions(budget, whole.cells()));
        for most in FEW_VALUES.min(values)..=values.min(MOST_VALUES) {
            let is_tight = self.improve(whole.fans(most, known), &mut gains, &meter)?;
            if !is_tight {
                break;
            } else if most == values && whole.is_whole {
                gains.shortfall = None;
            }
        }
        run.checkpoint().map(|()| gains)
    }

    /// Adds what one choice of Z proves, and returns whether that is nearly all that it can.
    fn improve(&self, mut fans: Fans, gains: &mut Gains, meter: &Meter) -> Result<bool> {
        let gap = fans.tighten(self.weights, self.tolerance, gains.estimate, meter);
        let polishing = Meter::new(meter.remaining().min(POLISHING_SECONDS), meter.run());
        fans.tighten(self.weights, self.tolerance / 8.0, gains.estimate, &polishing);
        let (floor, tilts) = fans.floor(self.weights);
        let mut wanted = [0, 1].map(|encoder| fans.of(encoder).tilts_around(tilts[encoder]));
        if self.wants_region {
            let seconds = meter.remaining() / 8.0;
            fans.0.iter_mut().for_each(|fan| fan.trace(BORDER_TOLERANCE, &Meter::new(seconds, meter.run())));
            wanted = [0, 1].map(|encoder| fans.of(encoder).tilts().collect());
        } else if floor <= gains.estimate {
            wanted = Default::default();
        }
        for (index, fan) in fans.0.iter().enumerate() {
            let encoders = (0..2).filter(|encoder| encoder % fans.0.len() == index).collect_vec();
            for tilt in encoders.iter().flat_map(|&encoder| &wanted[encoder]).copied().unique_by(|tilt| tilt.to_bits())
            {
                let least = fan.certify(tilt, meter.run())?;
                gains.proved.extend(encoders.iter().map(|&encoder| Proved { encoder, tilt, least }));
            }
        }
        gains.estimate = gains.estimate.max(floor);
        meter.run().note_method(format_args!("envelope by certificates, which lose about {:.1e} nats", gap.max(0.0)));
        Ok(gap <= self.tolerance)
    }
}
