//! Certified lower bounds on the quantity Δ of the envelope converse.
//!
//! One encoder sees X and the other Y, and Z is what the receiver wants, or a function of it. For λ ≥ 1,
//!
//! ```text
//! Δ_X(λ) = min over U of  I(U;Y) + λ·I(X;Z|U),      where U – X – (Y,Z) is a Markov chain,
//! ```
//!
//! and Δ_Y is the same with the encoders exchanged. By the theorem in `docs/converses.md`, the rates (r1, r2) that the
//! encoders need beyond their graph entropies obey μ·r1 + r2 ≥ μ·Δ_X(1/μ) for every *slope* μ in (0, 1].
//!
//! **In** goes an [`EnvelopeQuestion`], and **out** come [`Gains`]: lower bounds on Δ at the slopes that matter. The
//! minimum is not convex in U, so finding a good U proves nothing: it only bounds Δ from above. A lower bound needs a
//! *certificate* that holds for all U at once. Floats search for one, and interval arithmetic then says what it proves,
//! so a failed search can only weaken the bound. Read `certificate.rs` first.
//!
//! | Step | Files | Must it be right for the bound to be true? |
//! |---|---|---|
//! | Split the source into independent parts, and find their laws | `parts`, `joint`, `types`, `broadcast` | Yes |
//! | Test whether Δ is exactly I(X;Y) | `degradation` | Yes |
//! | Choose the slopes | `slopes` | Only where it adds up the parts' bounds |
//! | Find a good U, and a certificate that nearly matches it | `auxiliary`, `proposal`, `descent` | No |
//! | Evaluate the certificate | `certificate`, `cover` | Yes |

mod auxiliary;
mod broadcast;
mod certificate;
mod cost;
mod cover;
mod degradation;
mod descent;
mod joint;
mod parts;
mod proposal;
mod slopes;
#[cfg(test)]
mod tests;
mod types;

use itertools::Itertools;

use crate::base::error::Result;
use crate::base::meter::Meter;
use crate::engine::measure::Measure;
use crate::exact::Real;
use crate::expr::Poly;
use parts::SplitSource;
use slopes::SlopeSearches;

/// By how many nats a bound on the sum rate may fall short of the theorem's. With its rounding, that is under 1e-4
/// bits.
pub const TOLERANCE: f64 = 5.5e-5;
/// Once the tolerance is met, the search may go on for this many seconds towards an eighth of it.
const POLISHING_SECONDS: f64 = 0.003;
/// By how many nats the boundary of a region may fall short, in any direction.
const BOUNDARY_TOLERANCE: f64 = 6e-5;
/// If Z has at most this many values, the search has the whole budget. Its cost grows fast with that number.
const FEW_VALUES: usize = 3;
/// A Z with more values than this is always replaced by a function of it.
const MAX_VALUES: usize = 8;

/// A source as two encoders and a receiver see it, and the direction in which the rate region is to be bounded.
pub struct EnvelopeQuestion<'a> {
    /// The symbols that each encoder sees.
    pub seen: [&'a [Poly]; 2],
    /// The symbols that the receiver wants.
    pub wanted: &'a [Poly],
    /// About a lower bound on Δ(1) that the caller has already, in nats. No work is spent on matching it.
    pub known: f64,
    /// The weights of the two rates in the sum that is to be bounded. The larger is 1.
    pub weights: [f64; 2],
    /// By how many nats the bound on that sum may fall short of the theorem's.
    pub tolerance: f64,
    /// Whether the caller wants half-planes in all directions, and not only those that bound the weighted sum.
    pub wants_region: bool,
}

/// A proved statement: Δ(1/`slope`) of one encoder is at least `least` nats.
pub struct CertifiedGain {
    pub encoder: usize,
    pub slope: f64,
    pub least: f64,
}

/// Why the theorem may give more than was proved.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shortfall {
    /// A part of the source was too large, and was left out.
    TooLarge,
    /// Z has too many values, so functions of it were used.
    ManyValues,
    /// The budget ended some step early.
    Budget,
}

/// Lower bounds on Δ: what the envelope gains over the graph entropies.
#[derive(Default)]
pub struct Gains {
    /// The exact Δ(1) in nats, for each encoder that passes the degradation test.
    pub degraded: Vec<Real>,
    /// The bounds that certificates prove.
    pub proved: Vec<CertifiedGain>,
    /// `None` if the bounds are within the tolerance of the theorem's, and no step ran out of budget.
    pub shortfall: Option<Shortfall>,
    /// About what these bounds add to the weighted sum of the rates.
    estimate: f64,
    /// Whether the budget ended any step early.
    was_cut_short: bool,
}

/// The seconds for searching with functions of a Z that has many values, on a part with this many `pairs` (x, y).
///
/// It is quadratic in the budget. So it is small at the budget of a table of all rows, which it must not slow down, and
/// grows fast when a user asks for more.
fn seconds_for_functions(budget: f64, pairs: usize) -> f64 {
    (budget * budget * (5e-4 + 2e-8 * pairs.min(1 << 16) as f64)).min(budget / 4.0)
}

impl EnvelopeQuestion<'_> {
    /// Proves what it can within the measure's budget.
    ///
    /// Any function of Z may stand for Z, and gives a bound that is true but may be weaker. So if Z has many values,
    /// the search runs on those of its entries that read no block in common, and then on functions of Z with three
    /// values, four, and so on, while the time lasts.
    pub fn answer(&self, measure: &Measure) -> Result<Gains> {
        let (distribution, run) = (&measure.distribution, measure.run());
        let (budget, total_work) = (distribution.settings.budget, &*distribution.settings.total_work);
        let mut gains = Gains { estimate: self.known * self.weights[0].min(self.weights[1]), ..Gains::default() };
        let whole = SplitSource::new(distribution, self.seen, self.wanted, budget / 4.0)?;
        gains.was_cut_short = whole.was_cut_short;
        for encoder in 0..2 {
            let meter = Meter::new(budget / 40.0, run);
            let exact = whole.degraded(encoder, &meter);
            gains.was_cut_short |= exact.is_none() && meter.is_exhausted();
            gains.degraded.extend(exact);
            total_work.record(meter.spent());
        }
        let known = gains.degraded.iter().map(Real::approximate).fold(self.known, f64::max);
        let values = whole.z_values();
        if whole.is_whole && values <= FEW_VALUES {
            let is_tight =
                self.improve(whole.searches(values, known), &mut gains, &Meter::new(budget, run), total_work)?;
            gains.was_cut_short |= !is_tight;
        } else {
            gains.shortfall = Some(if whole.is_whole { Shortfall::ManyValues } else { Shortfall::TooLarge });
            let disjoint = distribution.disjoint_sums(self.seen, self.wanted)?;
            if !disjoint.is_empty() && disjoint.len() < self.wanted.len() {
                let entries = SplitSource::new(distribution, self.seen, &disjoint, budget / 10.0)?;
                let meter = Meter::new(seconds_for_functions(budget, entries.largest_pair_count()), run);
                let is_tight = self.improve(entries.searches(FEW_VALUES, known), &mut gains, &meter, total_work)?;
                gains.was_cut_short |= entries.was_cut_short || !is_tight;
                if entries.is_whole {
                    gains.shortfall = Some(Shortfall::ManyValues);
                }
            }
            let meter = Meter::new(seconds_for_functions(budget, whole.largest_pair_count()), run);
            for kept_values in FEW_VALUES.min(values)..=values.min(MAX_VALUES) {
                let is_tight = self.improve(whole.searches(kept_values, known), &mut gains, &meter, total_work)?;
                if !is_tight {
                    break;
                } else if kept_values == values && whole.is_whole {
                    gains.shortfall = None;
                }
            }
        }
        if gains.shortfall.is_none() && gains.was_cut_short {
            gains.shortfall = Some(Shortfall::Budget);
        }
        run.checkpoint()?;
        Ok(gains)
    }

    /// Searches for certificates with one choice of Z, and adds what they prove to `gains`. Returns whether that is
    /// within the tolerance of all that this Z can prove. The work is limited by `meter`, and is added to `total_work`.
    fn improve(
        &self,
        mut searches: SlopeSearches,
        gains: &mut Gains,
        meter: &Meter,
        total_work: &Meter,
    ) -> Result<bool> {
        let spent_before = meter.spent();
        let gap = searches.tighten(self.weights, self.tolerance, gains.estimate, meter);
        let polishing = Meter::new(meter.remaining().min(POLISHING_SECONDS), meter.run());
        searches.tighten(self.weights, self.tolerance / 8.0, gains.estimate, &polishing);
        gains.was_cut_short |= polishing.is_exhausted() && polishing.limit() < POLISHING_SECONDS;
        total_work.record(meter.spent() - spent_before + polishing.spent());

        // Only the certificates that the caller can use are evaluated.
        let floor = searches.floor(self.weights);
        let mut useful_slopes = [0, 1].map(|encoder| searches.of(encoder).slopes_around(floor.slopes[encoder]));
        if self.wants_region {
            for search in &mut searches.0 {
                let tracing = Meter::new(meter.remaining() / 8.0, meter.run());
                search.trace(BOUNDARY_TOLERANCE, &tracing);
                total_work.record(tracing.spent());
            }
            useful_slopes = [0, 1].map(|encoder| searches.of(encoder).slopes().collect());
        } else if floor.bound <= gains.estimate {
            useful_slopes = Default::default();
        }
        for (index, search) in searches.0.iter().enumerate() {
            // On a symmetric source, one search serves both encoders.
            let encoders = (0..2).filter(|encoder| encoder % searches.0.len() == index).collect_vec();
            let slopes = encoders.iter().flat_map(|&encoder| &useful_slopes[encoder]).copied();
            for slope in slopes.unique_by(|slope| slope.to_bits()) {
                let least = search.certify(slope, meter.run())?;
                gains.proved.extend(encoders.iter().map(|&encoder| CertifiedGain { encoder, slope, least }));
            }
        }
        gains.estimate = gains.estimate.max(floor.bound);
        meter.run().note_method(format_args!("envelope by certificates, which lose about {:.1e} nats", gap.max(0.0)));
        Ok(gap <= self.tolerance)
    }
}
