//! A source as the envelope needs it: its independent parts, each as a [`Broadcast`] from either encoder's side.
//!
//! If Z lists the values of independent parts, Δ is the sum of theirs. No Δ is negative, so a part that is too large
//! can be left out, and the bound stays true.

use itertools::Itertools;
use num_bigint::BigInt;

use super::broadcast::Broadcast;
use super::cost::step_seconds;
use super::joint::Joint;
use super::slopes::{Parts, SlopeSearch, SlopeSearches};
use super::types::{self, Sums};
use crate::base::error::{Error, Result};
use crate::base::meter::Meter;
use crate::engine::{Distribution, IndependentPart, Listing, SourcePiece};
use crate::exact::Real;
use crate::expr::Poly;

/// A part with more outcomes than this is reduced by types if it can be, and is otherwise listed.
const FEW_OUTCOMES: f64 = 1024.0;
/// The outcomes that may be listed and lumped for each second of the budget.
const OUTCOMES_PER_SECOND: f64 = 30_000.0;
/// A part with this many outcomes is listed whatever the budget.
const ALWAYS_LISTED_OUTCOMES: f64 = 65_536.0;

/// One independent part, with X as what one of the encoders sees.
struct Side {
    broadcast: Broadcast,
    /// The exact law, which the degradation test needs. A part that was reduced by types has none.
    exact: Option<Joint>,
}

/// The independent parts of a source, for one choice of Z.
pub struct SplitSource {
    /// Each distinct part from the side of each encoder, with its number of copies.
    parts: Vec<([Side; 2], usize)>,
    /// False if a part was too large, and was left out.
    pub is_whole: bool,
    /// Whether the time ran out on some part.
    pub was_cut_short: bool,
}

/// The outcomes of a piece, and the weight of each class of them. `None` if they are too many for the budget.
fn listed(distribution: &Distribution, piece: &SourcePiece) -> Result<Option<(Listing, Vec<BigInt>)>> {
    if piece.outcomes() > (OUTCOMES_PER_SECOND * distribution.settings.budget).clamp(ALWAYS_LISTED_OUTCOMES, 4e6) {
        return Ok(None);
    }
    let listing = distribution.list_piece(piece)?;
    let weights = listing.class_weights().ok_or_else(|| Error::internal("an envelope with a symbolic parameter"))?;
    Ok(Some((listing, weights)))
}

/// Both sides of a part, by listing its outcomes and lumping them. `None` if it is too large.
fn by_listing(distribution: &Distribution, piece: &SourcePiece) -> Result<Option<[Side; 2]>> {
    let Some((listing, weights)) = listed(distribution, piece)? else { return Ok(None) };
    let side = |encoder| {
        let joint =
            Joint::new(&listing, &weights, encoder, |outcome| listing.labels[2][outcome] as usize).lumped().joint;
        let fits = joint.0.len() * joint.others() <= Broadcast::MAX_PAIRS;
        fits.then(|| Side { broadcast: joint.broadcast(), exact: Some(joint) })
    };
    let (first, second) = rayon::join(|| side(0), || side(1));
    Ok(first.zip(second).map(Into::into))
}

/// Both sides of a part that is a sum of many like summands, by their types. `None` if it is no such sum, or if the
/// summands or their types are too many.
fn by_types(distribution: &Distribution, part: &IndependentPart, meter: &Meter) -> Result<Option<[Side; 2]>> {
    let fields = part.whole.sums().iter().map(|sum| sum.field).collect();
    if !(1..=8).contains(&part.summands.len()) {
        return Ok(None);
    }
    let Some(sums) = Sums::new(fields) else { return Ok(None) };
    // For each encoder, the law of each distinct summand, with its number of copies.
    let mut letters = [Vec::new(), Vec::new()];
    for (piece, count) in &part.summands {
        let listing =
            if piece.outcomes() <= ALWAYS_LISTED_OUTCOMES / 4.0 { listed(distribution, piece)? } else { None };
        let Some((listing, weights)) = listing else { return Ok(None) };
        let wanted = |outcome| sums.number(&listing.values(2, piece.sums(), outcome));
        for (encoder, letters) in letters.iter_mut().enumerate() {
            letters.push((Joint::new(&listing, &weights, encoder, wanted).lumped().joint, *count));
        }
    }
    let side = |letters: &[_]| Some(Side { broadcast: types::broadcast(letters, &sums, meter)?, exact: None });
    Ok(side(&letters[0]).and_then(|first| Some([first, side(&letters[1])?])))
}

impl SplitSource {
    /// Splits the source for Z = `wanted`, in about this many `seconds` at most.
    pub fn new(distribution: &Distribution, seen: [&[Poly]; 2], wanted: &[Poly], seconds: f64) -> Result<Self> {
        let (run, total_work) = (&distribution.settings.run, &distribution.settings.total_work);
        let meter = Meter::new(seconds, run);
        let mut source = Self { parts: Vec::new(), is_whole: true, was_cut_short: false };
        for (part, count) in distribution.independent_parts(seen, wanted)? {
            let mut sides = None;
            if part.whole.outcomes() > FEW_OUTCOMES && !meter.is_exhausted() {
                // Of a Z with many values only a function will be used, so its types are worth less work.
                let z_values: f64 = part.whole.sums().iter().map(|sum| f64::from(sum.field.order())).product();
                let smaller = Meter::new(meter.remaining() / 20.0, run);
                let meter = if z_values > super::FEW_VALUES as f64 { &smaller } else { &meter };
                sides = by_types(distribution, &part, meter)?;
                source.was_cut_short |= sides.is_none() && meter.is_exhausted();
                total_work.record(smaller.spent());
            }
            if sides.is_none() && !meter.is_exhausted() {
                sides = by_listing(distribution, &part.whole)?;
                meter.record(step_seconds(0, sides.as_ref().map_or(0, |_| 100 * part.whole.outcomes() as usize)));
            }
            source.is_whole &= sides.is_some();
            source.parts.extend(sides.map(|sides| (sides, count)));
        }
        total_work.record(meter.spent());
        Ok(source)
    }

    /// The number of pairs (x, y) in the largest part.
    pub fn largest_pair_count(&self) -> usize {
        self.parts.iter().flat_map(|(sides, _)| sides).map(|side| side.broadcast.y_given_x.len()).max().unwrap_or(0)
    }

    /// The exact Δ of one encoder, which is I(X;Y), if every part passes the degradation test.
    pub fn degraded(&self, encoder: usize, meter: &Meter) -> Option<Real> {
        let mut informations = Vec::new();
        for (sides, count) in &self.parts {
            let Side { broadcast, exact } = &sides[encoder];
            let (joint, [with_y, with_z]) = (exact.as_ref()?, broadcast.informations());
            // If Y is a degraded version of Z, then I(X;Y) ≤ I(X;Z), unless rare values of Z were pooled. This test in
            // floats only saves the exact one where that would fail.
            let cannot_be_degraded = with_y > with_z + 1e-9 && broadcast.z_values() < 64;
            if cannot_be_degraded || !joint.is_degraded(meter)? {
                return None;
            }
            informations.push(joint.information().scaled(*count));
        }
        Some(Real::sum(informations))
    }

    /// The largest number of values that Z has in one part, counting those that leave the same law of X as one.
    pub fn z_values(&self) -> usize {
        let sides = self.parts.iter().flat_map(|(sides, _)| sides);
        sides.map(|side| side.broadcast.with_fewer_z_values(usize::MAX).z_values()).max().unwrap_or(0)
    }

    /// Starts the searches of both encoders, with Z replaced by a function of it that has at most this many `values` in
    /// each part. `known` is a lower bound on Δ(1) that needs no certificate.
    pub fn searches(&self, values: usize, known: f64) -> SlopeSearches {
        let parts = |encoder: usize| -> Parts {
            let part =
                |(sides, count): &([Side; 2], usize)| (sides[encoder].broadcast.with_fewer_z_values(values), *count);
            self.parts.iter().map(part).collect()
        };
        SlopeSearches([0, 1].map(parts).into_iter().dedup().map(|parts| SlopeSearch::new(parts, known)).collect())
    }
}
