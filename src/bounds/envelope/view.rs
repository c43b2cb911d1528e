//! A source as the envelope sees it, with some entries of D for Z: independent parts, from each encoder's side.

use itertools::Itertools;
use num_bigint::BigInt;

use super::broadcast::Broadcast;
use super::cost::step_seconds;
use super::joint::Joint;
use super::slopes::{Fan, Fans, Parts};
use super::types::{self, Sums};
use crate::base::error::{Error, Result};
use crate::base::meter::Meter;
use crate::engine::{Distribution, IndependentPart, Listing, SourcePiece};
use crate::exact::Real;
use crate::expr::Poly;

/// A sum with more outcomes than this goes by types, if it can.
const FEW_OUTCOMES: f64 = 1024.0;
/// Outcomes that are listed and lumped, for each second of the budget.
const OUTCOMES_A_SECOND: f64 = 30_000.0;
/// Tables of any size may have this many.
const LEAST_OUTCOMES: f64 = 65_536.0;

/// One independent part, from one encoder's side.
struct Side {
    broadcast: Broadcast,
    /// Unless it goes by types.
    exact: Option<Joint>,
}

pub struct View {
    parts: Vec<([Side; 2], usize)>,
    /// False if a part was too large, and is left out.
    pub is_whole: bool,
}

fn listed(distribution: &Distribution, piece: &SourcePiece) -> Result<Option<(Listing, Vec<BigInt>)>> {
    if piece.outcomes() > (OUTCOMES_A_SECOND * distribution.settings.budget).clamp(LEAST_OUTCOMES, 4e6) {
        return Ok(None);
    }
    let listing = distribution.list_piece(piece)?;
    let weights = listing.class_weights().ok_or_else(|| Error::internal("an envelope with an open parameter"))?;
    Ok(Some((listing, weights)))
}

fn by_listing(distribution: &Distribution, piece: &SourcePiece) -> Result<Option<[Side; 2]>> {
    let Some((listing, weights)) = listed(distribution, piece)? else { return Ok(None) };
    let side = |encoder| {
        let joint =
            Joint::new(&listing, &weights, encoder, |outcome| listing.labels[2][outcome] as usize).lumped().joint;
        let fits = joint.0.len() * joint.others() <= Broadcast::MOST_CELLS;
        fits.then(|| Side { broadcast: joint.broadcast(), exact: Some(joint) })
    };
    let (first, second) = rayon::join(|| side(0), || side(1));
    Ok(first.zip(second).map(Into::into))
}

fn by_types(distribution: &Distribution, part: &IndependentPart, meter: &Meter) -> Result<Option<[Side; 2]>> {
    let fields = part.whole.sums().iter().map(|sum| sum.field).collect();
    let few_kinds = (1..=8).contains(&part.summands.len());
    let Some(sums) = few_kinds.then(|| Sums::new(fields)).flatten() else { return Ok(None) };
    let mut letters = [Vec::new(), Vec::new()];
    for (piece, count) in &part.summands {
        let listing = if piece.outcomes() <= LEAST_OUTCOMES / 4.0 { listed(distribution, piece)? } else { None };
        let Some((listing, weights)) = listing else { return Ok(None) };
        let wanted = |outcome| sums.number(&listing.values(2, piece.sums(), outcome));
        for (encoder, letters) in letters.iter_mut().enumerate() {
            letters.push((Joint::new(&listing, &weights, encoder, wanted).lumped().joint, *count));
        }
    }
    // Only a function of a Z with many values will be used, so its types are worth less work.
    let lesser = Meter::new(meter.remaining() / 20.0, meter.run());
    let meter = if sums.order() > super::FEW_VALUES { &lesser } else { meter };
    let side = |letters: &[_]| Some(Side { broadcast: types::broadcast(letters, &sums, meter)?, exact: None });
    Ok(side(&letters[0]).and_then(|first| Some([first, side(&letters[1])?])))
}

impl View {
    pub fn new(distribution: &Distribution, seen: [&[Poly]; 2], wanted: &[Poly], meter: &Meter) -> Result<Self> {
        let mut view = Self { parts: Vec::new(), is_whole: true };
        for (part, count) in distribution.independent_parts(seen, wanted)? {
            let mut sides = None;
            if part.whole.outcomes() > FEW_OUTCOMES && !meter.is_exhausted() {
                sides = by_types(distribution, &part, meter)?;
            }
            if sides.is_none() && !meter.is_exhausted() {
                sides = by_listing(distribution, &part.whole)?;
                meter.record(step_seconds(0, sides.as_ref().map_or(0, |_| 100 * part.whole.outcomes() as usize)));
            }
            view.is_whole &= sides.is_some();
            view.parts.extend(sides.map(|sides| (sides, count)));
        }
        Ok(view)
    }

    /// Pairs of x and y in the largest part.
    pub fn cells(&self) -> usize {
        self.parts.iter().flat_map(|(sides, _)| sides).map(|side| side.broadcast.to_other.len()).max().unwrap_or(0)
    }

    /// Δ of one encoder, if every part passes the degradation test.
    pub fn degraded(&self, encoder: usize, meter: &Meter) -> Option<Real> {
        let mut informations = Vec::new();
        for (sides, count) in &self.parts {
            let (joint, [to_other, to_wanted]) =
                (sides[encoder].exact.as_ref()?, sides[encoder].broadcast.informations());
            // A degraded channel tells less. This only saves work.
            if to_other > to_wanted + 1e-9 && sides[encoder].broadcast.wanted_values() < 64
                || !joint.is_degraded(meter)?
            {
                return None;
            }
            informations.push(joint.information().scaled(*count));
        }
        Some(Real::sum(informations))
    }

    /// The most values that Z has in one part, without those that say the same of X.
    pub fn wanted_values(&self) -> usize {
        let sides = self.parts.iter().flat_map(|(sides, _)| sides);
        sides.map(|side| side.broadcast.with_fewer_wanted(usize::MAX).wanted_values()).max().unwrap_or(0)
    }

    /// With a function of Z that has at most `values` values in each part. `known` is a bound on Δ(1).
    pub fn fans(&self, values: usize, known: f64) -> Fans {
        let parts = |encoder: usize| -> Parts {
            let part =
                |(sides, count): &([Side; 2], usize)| (sides[encoder].broadcast.with_fewer_wanted(values), *count);
            self.parts.iter().map(part).collect()
        };
        Fans([0, 1].map(parts).into_iter().dedup().map(|parts| Fan::new(parts, known)).collect())
    }
}
