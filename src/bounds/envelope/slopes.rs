//! Which half-planes are worth a proof.
//!
//! Beyond the graph entropies, the rates (r1, r2) obey μ·r1 + r2 ≥ μ·Δ_X(1/μ) for each *tilt* μ in [0, 1], and the
//! mirror. The auxiliaries found so far bound both fans from above. The two tilts that look best by those are tried
//! next, until the certificates come near enough: Kelley's cutting planes.

use itertools::{Itertools, iproduct};

use super::auxiliary::Auxiliary;
use super::broadcast::Broadcast;
use super::proposal::{Proposal, Proposer};
use crate::base::error::Result;
use crate::base::meter::Meter;
use crate::base::run::Run;

/// Tilts are multiples of the inverse of this.
const TILT_STEPS: f64 = (1 << 20) as f64;
const MOST_ROUNDS: usize = 40;
/// Each round of certificates aims at this part of the gap. Rough ones are cheap, and show values that U lacks.
const NARROWING: f64 = 1.0 / 12.0;

/// Independent parts, each some number of times. Δ adds over them.
pub type Parts = Vec<(Broadcast, usize)>;

/// A tilt with about the bound there, and the certificate of each part. One without certificates is known exactly.
struct Tangent {
    tilt: f64,
    estimate: f64,
    proposals: Vec<Proposal>,
}

/// What is known of one encoder's half-planes.
pub struct Fan {
    parts: Parts,
    proposers: Vec<Proposer>,
    /// About (I(U;Y), I(X;Z|U)), for each auxiliary that was found.
    reached: Vec<[f64; 2]>,
    /// The auxiliaries of the parts, by their tilt.
    starts: Vec<(f64, Vec<Auxiliary>)>,
    tangents: Vec<Tangent>,
}

impl Fan {
    /// `known` is a bound on Δ(1) that needs no certificate.
    pub fn new(parts: Parts, known: f64) -> Self {
        let total = |which: usize| parts.iter().map(|(part, count)| part.informations()[which] * *count as f64).sum();
        let reached = vec![[total(0), 0.0], [0.0, total(1)]];
        let starts = vec![(1.0, parts.iter().map(|(part, _)| Auxiliary::constant(part)).collect())];
        let exact = |(tilt, estimate)| Tangent { tilt, estimate, proposals: Vec::new() };
        let proposers = parts.iter().map(|(part, _)| Proposer::new(part)).collect();
        Self { parts, proposers, reached, starts, tangents: [(0.0, 0.0), (1.0, known)].map(exact).into() }
    }

    /// About the most that μ·Δ(1/μ) can be.
    fn ceiling(&self, tilt: f64) -> f64 {
        self.reached.iter().map(|[told, left]| tilt * told + left).fold(f64::INFINITY, f64::min)
    }

    /// The ceiling where it bends, and at the tilt `own`.
    fn bends(&self, own: f64) -> Vec<[f64; 2]> {
        let crossing = |[first, second]: [&[f64; 2]; 2]| {
            let tilt = (second[1] - first[1]) / (first[0] - second[0]);
            (tilt > 0.0 && tilt < 1.0 && tilt * first[0] + first[1] < self.ceiling(tilt) + 1e-12).then_some(tilt)
        };
        let tilts = self.reached.iter().array_combinations().filter_map(crossing).chain([0.0, own.min(1.0), 1.0]);
        tilts.map(|tilt| [tilt, self.ceiling(tilt)]).collect()
    }

    /// About the bound that the tangents give at a tilt. The truth is concave, so it lies above their chords.
    fn floor(&self, tilt: f64) -> f64 {
        let chord = |(left, right): (&Tangent, &Tangent)| {
            let share = if left.tilt < right.tilt { (tilt - left.tilt) / (right.tilt - left.tilt) } else { 0.0 };
            (left.tilt <= tilt && tilt <= right.tilt)
                .then_some(left.estimate + share * (right.estimate - left.estimate))
        };
        iproduct!(&self.tangents, &self.tangents).filter_map(chord).fold(0.0, f64::max)
    }

    /// The auxiliaries of the tilt that is nearest.
    fn start(&self, tilt: f64) -> Vec<Auxiliary> {
        let distance = |start: &&(f64, _)| (start.0 / tilt).ln().abs();
        let nearest = self.starts.iter().rev().min_by(|x, y| distance(x).total_cmp(&distance(y)));
        nearest.map(|(_, start)| start.clone()).unwrap_or_default()
    }

    fn keep(&mut self, tilt: f64, auxiliaries: Vec<Auxiliary>) {
        let mut reached = [0.0; 2];
        for ((part, count), auxiliary) in self.parts.iter().zip(&auxiliaries) {
            let rates = part.rates(&auxiliary.joint(part));
            reached = [0, 1].map(|which| reached[which] + rates[which] * *count as f64);
        }
        self.reached.push(reached);
        self.starts.push((tilt, auxiliaries));
    }

    /// What each part may lose in Δ, if all may lose `tolerance` in μ·Δ.
    fn share_of(&self, tolerance: f64, tilt: f64) -> f64 {
        tolerance / tilt / self.parts.iter().map(|(_, count)| *count as f64).sum::<f64>()
    }

    /// Lowers the ceiling at a tilt, as far as small changes to a known auxiliary can.
    fn scout(&mut self, tilt: f64, tolerance: f64, meter: &Meter) {
        if self.ceiling(tilt) - self.floor(tilt) > tolerance {
            let (mut auxiliaries, each) = (self.start(tilt), self.share_of(tolerance, tilt));
            for ((part, _), auxiliary) in self.parts.iter().zip(&mut auxiliaries) {
                auxiliary.settle(part, 1.0 / tilt, each, meter);
            }
            self.keep(tilt, auxiliaries);
        }
    }

    /// Proposes a half-plane at a tilt, unless the bound there is within `tolerance` of the ceiling already.
    fn probe(&mut self, tilt: f64, tolerance: f64, meter: &Meter) {
        let tilt = (tilt * TILT_STEPS).round() / TILT_STEPS;
        if self.ceiling(tilt) - self.floor(tilt) <= tolerance || meter.is_exhausted() {
            return;
        }
        let (mut auxiliaries, each) = (self.start(tilt), self.share_of(tolerance, tilt));
        let mut tangent = Tangent { tilt, estimate: 0.0, proposals: Vec::new() };
        for ((part, count), proposer, auxiliary) in itertools::izip!(&self.parts, &mut self.proposers, &mut auxiliaries)
        {
            let proposal = proposer.propose(part, 1.0 / tilt, each, auxiliary, meter);
            tangent.estimate += tilt * proposal.estimate.max(0.0) * *count as f64;
            tangent.proposals.push(proposal);
        }
        self.keep(tilt, auxiliaries);
        if tangent.estimate > self.floor(tilt) {
            self.tangents.push(tangent);
            let is_above =
                |tangent: &Tangent| tangent.proposals.is_empty() || tangent.estimate > self.floor(tangent.tilt) - 1e-12;
            let mut kept = self.tangents.iter().map(is_above).collect_vec().into_iter();
            self.tangents.retain(|_| kept.next() == Some(true));
        }
    }

    /// Probes wherever the floor is farthest below the ceiling, until it is within `tolerance` at every tilt.
    pub fn trace(&mut self, tolerance: f64, meter: &Meter) {
        for _ in 0..2 * MOST_ROUNDS {
            let gaps = self.bends(1.0).into_iter().map(|[tilt, ceiling]| (ceiling - self.floor(tilt), tilt));
            match gaps.max_by(|x, y| x.0.total_cmp(&y.0)) {
                Some((gap, tilt)) if gap > tolerance && !meter.is_exhausted() => {
                    self.probe(tilt, (gap * NARROWING).max(tolerance / 2.0), meter);
                }
                _ => break,
            }
        }
    }

    /// The tilts that have certificates.
    pub fn tilts(&self) -> impl Iterator<Item = f64> {
        self.tangents.iter().filter(|tangent| !tangent.proposals.is_empty()).map(|tangent| tangent.tilt)
    }

    /// Those of them that the floor at a tilt rests on.
    pub fn tilts_around(&self, tilt: f64) -> Vec<f64> {
        let below = self.tilts().filter(|&own| own <= tilt).max_by(f64::total_cmp);
        let above = self.tilts().filter(|&own| own >= tilt).min_by(f64::total_cmp);
        below.into_iter().chain(above).filter(|_| tilt > 0.0).collect()
    }

    /// A number that Δ(1/μ) is certainly not below.
    pub fn certify(&self, tilt: f64, run: &Run) -> Result<f64> {
        let mut bound = 0.0f64;
        for tangent in self.tangents.iter().filter(|tangent| tangent.tilt == tilt) {
            let mut sum = 0.0;
            for ((part, count), proposal) in self.parts.iter().zip(&tangent.proposals) {
                // Δ rises with λ, so λ may be rounded down.
                let own = part.certify(&proposal.certificate, (1.0 / tilt).next_down().max(1.0), run)?;
                sum = (sum + (own * *count as f64).next_down()).next_down();
            }
            bound = bound.max(sum);
        }
        Ok(bound)
    }
}

/// The best bound on W1·r1 + W2·r2 from one (tilt, bound) of each encoder, and their tilts.
fn best_pair([first, second]: [Vec<[f64; 2]>; 2], [w1, w2]: [f64; 2]) -> (f64, [f64; 2]) {
    let combined = |(&[mu, x], &[nu, y]): (&[f64; 2], &[f64; 2])| {
        // The most of the two half-planes that the weights hold: as much of both as fits, or of one alone.
        let both = [(w2 - nu * w1) / (1.0 - mu * nu), (w1 - mu * w2) / (1.0 - mu * nu)];
        let shares = [both, [w2.min(w1 / mu), 0.0], [0.0, w1.min(w2 / nu)]];
        let fitting = shares.into_iter().filter(|shares| shares.iter().all(|share| (0.0..=1.0).contains(share)));
        fitting.map(move |[a, b]| (a * x + b * y, [if a > 0.0 { mu } else { 0.0 }, if b > 0.0 { nu } else { 0.0 }]))
    };
    let pairs = iproduct!(&first, &second).flat_map(combined);
    pairs.fold((0.0, [0.0; 2]), |best, next| if next.0 > best.0 + 1e-13 { next } else { best })
}

/// The fans of both encoders. There is one if the source looks the same from both.
pub struct Fans(pub Vec<Fan>);

impl Fans {
    pub fn of(&self, encoder: usize) -> &Fan {
        &self.0[encoder % self.0.len()]
    }

    /// About the most that W1·r1 + W2·r2 can be bounded by, and the tilts for that. The larger weight is 1.
    fn ceiling(&self, weights: [f64; 2]) -> (f64, [f64; 2]) {
        best_pair([0, 1].map(|encoder| self.of(encoder).bends(weights[encoder] / weights[1 - encoder])), weights)
    }

    /// About the bound that the certificates give, and the tilts at which it takes them.
    pub fn floor(&self, weights: [f64; 2]) -> (f64, [f64; 2]) {
        let tangents = |encoder: usize| {
            let (fan, own) = (self.of(encoder), (weights[encoder] / weights[1 - encoder]).min(1.0));
            let tilts = fan.tangents.iter().map(|tangent| tangent.tilt).chain([own]);
            tilts.map(|tilt| [tilt, fan.floor(tilt)]).collect()
        };
        best_pair([0, 1].map(tangents), weights)
    }

    /// Works on each fan at its tilt, side by side, each with the meter that is left.
    fn at_tilts(&mut self, tilts: [f64; 2], meter: &Meter, work: impl Fn(&mut Fan, f64, &Meter) + Sync) {
        match &mut self.0[..] {
            [first, second] => {
                let other = Meter::new(meter.remaining(), meter.run());
                rayon::join(|| work(first, tilts[0], meter), || work(second, tilts[1], &other));
                meter.record((meter.remaining() - other.remaining()).max(0.0));
            }
            fans => iproduct!(0..fans.len(), tilts).for_each(|(own, tilt)| work(&mut fans[own], tilt, meter)),
        }
    }

    /// Works until the floor, or else `to_beat`, is within `tolerance` of the ceiling. Returns about how far it is.
    pub fn tighten(&mut self, weights: [f64; 2], tolerance: f64, to_beat: f64, meter: &Meter) -> f64 {
        let gap = |fans: &Self| fans.ceiling(weights).0 - fans.floor(weights).0.max(to_beat);
        let mut last_aim = tolerance;
        for _ in 0..MOST_ROUNDS {
            if gap(self) <= tolerance || meter.is_exhausted() {
                break;
            }
            let mut aim = gap(self) * NARROWING;
            if aim < 2.0 * tolerance {
                last_aim *= 0.85;
                aim = last_aim;
            }
            let (mut ceiling, mut tilts) = self.ceiling(weights);
            for _ in 0..MOST_ROUNDS {
                self.at_tilts(tilts, meter, |fan, tilt, meter| fan.scout(tilt, aim / 4.0, meter));
                let (lower, next) = self.ceiling(weights);
                let at_these = |encoder: usize| vec![[tilts[encoder], self.of(encoder).ceiling(tilts[encoder])]];
                ceiling = ceiling.min(lower);
                if best_pair([0, 1].map(at_these), weights).0 > ceiling - aim / 16.0 || meter.is_exhausted() {
                    break;
                }
                tilts = next;
            }
            let in_use = best_pair(tilts.map(|tilt| vec![[tilt, f64::from(tilt > 0.0)]]), weights).0.max(0.25);
            self.at_tilts(tilts, meter, |fan, tilt, meter| fan.probe(tilt, aim / in_use, meter));
        }
        gap(self)
    }
}
