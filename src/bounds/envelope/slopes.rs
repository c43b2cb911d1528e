//! Choosing the slopes at which a certificate is worth finding.
//!
//! Each slope μ in [0, 1] gives the half-plane μ·r1 + r2 ≥ g(μ), where g(μ) = μ·Δ_X(1/μ), and likewise for the other
//! encoder. As g(μ) is the minimum over U of μ·I(U;Y) + I(X;Z|U), it is concave, and the search holds it between two
//! estimates.
//!
//! - The *ceiling*: each auxiliary U that was found gives a line that lies above g.
//! - The *floor*: each certificate gives a point below g, and by concavity the chords between such points lie below g
//!   too.
//!
//! The search takes the pair of slopes, one for each encoder, that gives the best bound on the weighted rate by the
//! ceilings. It looks for better auxiliaries and for certificates there, and repeats until the floors give nearly as
//! much. This is Kelley's cutting-plane method. All of it is in plain floats, apart from [`SlopeSearch::certify`].

use itertools::{Itertools, iproduct};

use super::auxiliary::Auxiliary;
use super::broadcast::Broadcast;
use super::proposal::{Proposal, Proposer};
use crate::base::error::Result;
use crate::base::meter::Meter;
use crate::base::run::Run;

/// The slopes of certificates are multiples of the inverse of this, so that their half-planes have short weights.
const SLOPE_STEPS: f64 = (1 << 20) as f64;
/// The most rounds of each loop of the search.
const MAX_ROUNDS: usize = 40;
/// Each round aims to leave this fraction of the gap between ceiling and floor. Loose certificates are cheap, and the
/// search for them reveals values that the auxiliary lacks.
const NARROWING: f64 = 1.0 / 12.0;

/// The independent parts of a source, each with its number of copies. Δ adds over them.
pub type Parts = Vec<(Broadcast, usize)>;

/// A point of the floor: a slope, and the half-plane that is proposed there.
struct FloorPoint {
    slope: f64,
    /// About the lower bound on g at this slope.
    estimate: f64,
    /// The certificate for each part. It is empty at a point that is known without certificates.
    proposals: Vec<Proposal>,
}

/// What an auxiliary U reaches, approximately. Its line μ·I(U;Y) + I(X;Z|U) lies above g.
struct AuxiliaryLine {
    /// I(U;Y).
    information_on_y: f64,
    /// I(X;Z|U).
    information_left: f64,
}

impl AuxiliaryLine {
    fn at(&self, slope: f64) -> f64 {
        slope * self.information_on_y + self.information_left
    }
}

/// An estimate of g at one slope.
#[derive(Clone, Copy)]
struct Point {
    slope: f64,
    bound: f64,
}

/// A bound on the weighted sum of the rates, from one half-plane of each encoder.
#[derive(Clone, Copy, Default)]
pub struct CombinedBound {
    pub bound: f64,
    /// The slope of each encoder's half-plane, or 0 if that is not used.
    pub slopes: [f64; 2],
}

/// The search for one encoder's half-planes.
pub struct SlopeSearch {
    parts: Parts,
    /// For each part, the cover that its certificates are made from.
    proposers: Vec<Proposer>,
    /// The line of each auxiliary that was found. The ceiling is their minimum.
    lines: Vec<AuxiliaryLine>,
    /// The auxiliaries that were found, one for each part, with the slope that they were found at.
    starts: Vec<(f64, Vec<Auxiliary>)>,
    /// The points of the floor.
    floor_points: Vec<FloorPoint>,
}

impl SlopeSearch {
    /// A search that knows only the trivial auxiliaries U = X and U = constant, and `known` as a lower bound on Δ(1).
    pub fn new(parts: Parts, known: f64) -> Self {
        let total = |which: usize| parts.iter().map(|(part, count)| part.informations()[which] * *count as f64).sum();
        let lines = vec![
            AuxiliaryLine { information_on_y: total(0), information_left: 0.0 },
            AuxiliaryLine { information_on_y: 0.0, information_left: total(1) },
        ];
        let starts = vec![(1.0, parts.iter().map(|(part, _)| Auxiliary::constant(part)).collect())];
        let exact = |(slope, estimate)| FloorPoint { slope, estimate, proposals: Vec::new() };
        let proposers = parts.iter().map(|(part, _)| Proposer::new(part)).collect();
        Self { parts, proposers, lines, starts, floor_points: [(0.0, 0.0), (1.0, known)].map(exact).into() }
    }

    /// About the most that g can be at this slope.
    fn ceiling(&self, slope: f64) -> f64 {
        self.lines.iter().map(|line| line.at(slope)).fold(f64::INFINITY, f64::min)
    }

    /// The ceiling at each of its corners, at the slopes 0 and 1, and at `extra_slope`.
    fn corners(&self, extra_slope: f64) -> Vec<Point> {
        let corner = |[first, second]: [&AuxiliaryLine; 2]| {
            let slope =
                (second.information_left - first.information_left) / (first.information_on_y - second.information_on_y);
            let is_on_ceiling = slope > 0.0 && slope < 1.0 && first.at(slope) < self.ceiling(slope) + 1e-12;
            if is_on_ceiling { Some(slope) } else { None }
        };
        let slopes = self.lines.iter().array_combinations().filter_map(corner).chain([0.0, extra_slope.min(1.0), 1.0]);
        slopes.map(|slope| Point { slope, bound: self.ceiling(slope) }).collect()
    }

    /// About the lower bound on g at this slope: the highest chord between two points of the floor.
    fn floor(&self, slope: f64) -> f64 {
        let mut highest = 0.0f64;
        for (left, right) in iproduct!(&self.floor_points, &self.floor_points) {
            if left.slope <= slope && slope <= right.slope {
                let fraction =
                    if left.slope < right.slope { (slope - left.slope) / (right.slope - left.slope) } else { 0.0 };
                highest = highest.max(left.estimate + fraction * (right.estimate - left.estimate));
            }
        }
        highest
    }

    /// The auxiliaries to start from at this slope: the latest that were found at the nearest one.
    fn start(&self, slope: f64) -> Vec<Auxiliary> {
        let distance = |start: &&(f64, _)| (start.0 / slope).ln().abs();
        let nearest = self.starts.iter().rev().min_by(|x, y| distance(x).total_cmp(&distance(y)));
        nearest.map(|(_, start)| start.clone()).unwrap_or_default()
    }

    /// Adds auxiliaries that were found at this slope, one for each part, to the ceiling and to the starting points.
    fn keep(&mut self, slope: f64, auxiliaries: Vec<Auxiliary>) {
        let mut line = AuxiliaryLine { information_on_y: 0.0, information_left: 0.0 };
        for ((part, count), auxiliary) in self.parts.iter().zip(&auxiliaries) {
            let [on_y, left] = part.rates(&auxiliary.joint(part));
            line.information_on_y += on_y * *count as f64;
            line.information_left += left * *count as f64;
        }
        self.lines.push(line);
        self.starts.push((slope, auxiliaries));
    }

    /// By how much the Δ of each part may fall short, if g may fall short by `tolerance` at this slope.
    fn tolerance_per_part(&self, tolerance: f64, slope: f64) -> f64 {
        tolerance / slope / self.parts.iter().map(|(_, count)| *count as f64).sum::<f64>()
    }

    /// Lowers the ceiling at a slope by local descent from a known auxiliary. This is cheap, since it needs no
    /// certificate.
    fn lower_ceiling(&mut self, slope: f64, tolerance: f64, meter: &Meter) {
        if self.ceiling(slope) - self.floor(slope) > tolerance {
            let (mut auxiliaries, per_part) = (self.start(slope), self.tolerance_per_part(tolerance, slope));
            for ((part, _), auxiliary) in self.parts.iter().zip(&mut auxiliaries) {
                auxiliary.settle(part, 1.0 / slope, per_part, meter);
            }
            self.keep(slope, auxiliaries);
        }
    }

    /// Searches for certificates at a slope, unless the floor there is within `tolerance` of the ceiling already.
    fn raise_floor(&mut self, slope: f64, tolerance: f64, meter: &Meter) {
        let slope = (slope * SLOPE_STEPS).round() / SLOPE_STEPS;
        if self.ceiling(slope) - self.floor(slope) <= tolerance || meter.is_exhausted() {
            return;
        }
        let (mut auxiliaries, per_part) = (self.start(slope), self.tolerance_per_part(tolerance, slope));
        let mut point = FloorPoint { slope, estimate: 0.0, proposals: Vec::new() };
        for ((part, count), proposer, auxiliary) in itertools::izip!(&self.parts, &mut self.proposers, &mut auxiliaries)
        {
            let proposal = proposer.propose(part, 1.0 / slope, per_part, auxiliary, meter);
            point.estimate += slope * proposal.estimate.max(0.0) * *count as f64;
            point.proposals.push(proposal);
        }
        self.keep(slope, auxiliaries);
        if point.estimate > self.floor(slope) {
            self.floor_points.push(point);
            // Points that now lie below a chord are of no more use.
            let is_above =
                |point: &FloorPoint| point.proposals.is_empty() || point.estimate > self.floor(point.slope) - 1e-12;
            let mut kept = self.floor_points.iter().map(is_above).collect_vec().into_iter();
            self.floor_points.retain(|_| kept.next() == Some(true));
        }
    }

    /// Raises the floor wherever it is farthest below the ceiling, until it is within `tolerance` at every slope.
    pub fn trace(&mut self, tolerance: f64, meter: &Meter) {
        for _ in 0..2 * MAX_ROUNDS {
            let gaps = self.corners(1.0).into_iter().map(|Point { slope, bound }| (bound - self.floor(slope), slope));
            match gaps.max_by(|x, y| x.0.total_cmp(&y.0)) {
                Some((gap, slope)) if gap > tolerance && !meter.is_exhausted() => {
                    self.raise_floor(slope, (gap * NARROWING).max(tolerance / 2.0), meter);
                }
                _ => break,
            }
        }
    }

    /// The slopes that have certificates.
    pub fn slopes(&self) -> impl Iterator<Item = f64> {
        self.floor_points.iter().filter(|point| !point.proposals.is_empty()).map(|point| point.slope)
    }

    /// The nearest slopes with certificates on either side of this one. The floor there rests on them.
    pub fn slopes_around(&self, slope: f64) -> Vec<f64> {
        if slope <= 0.0 {
            return Vec::new();
        }
        let below = self.slopes().filter(|&other| other <= slope).max_by(f64::total_cmp);
        let above = self.slopes().filter(|&other| other >= slope).min_by(f64::total_cmp);
        below.into_iter().chain(above).collect()
    }

    /// A number that Δ(1/μ) is certainly not below, at a slope μ that has certificates. It is the sum of what they
    /// prove for the parts, with every operation rounded down.
    pub fn certify(&self, slope: f64, run: &Run) -> Result<f64> {
        let mut bound = 0.0f64;
        for point in self.floor_points.iter().filter(|point| point.slope == slope) {
            let mut sum = 0.0;
            for ((part, count), proposal) in self.parts.iter().zip(&point.proposals) {
                // Δ rises with λ, so λ may be rounded down.
                let of_part = part.certify(&proposal.certificate, (1.0 / slope).next_down().max(1.0), run)?;
                sum = (sum + (of_part * *count as f64).next_down()).next_down();
            }
            bound = bound.max(sum);
        }
        Ok(bound)
    }
}

/// The best bound on w1·r1 + w2·r2 that follows from one of the `first` encoder's points and one of the `second`'s.
///
/// The points say that μ·r1 + r2 ≥ x and r1 + ν·r2 ≥ y. The rates are not negative, so a times the first plus b times
/// the second gives the bound a·x + b·y, if a·μ + b ≤ w1 and a + b·ν ≤ w2. The best (a, b) is a corner of that polygon.
fn best_pair([first, second]: [Vec<Point>; 2], [w1, w2]: [f64; 2]) -> CombinedBound {
    let mut best = CombinedBound::default();
    for (&Point { slope: mu, bound: x }, &Point { slope: nu, bound: y }) in iproduct!(&first, &second) {
        let both = [(w2 - nu * w1) / (1.0 - mu * nu), (w1 - mu * w2) / (1.0 - mu * nu)];
        for [a, b] in [both, [w2.min(w1 / mu), 0.0], [0.0, w1.min(w2 / nu)]] {
            let is_feasible = (0.0..=1.0).contains(&a) && (0.0..=1.0).contains(&b);
            if is_feasible && a * x + b * y > best.bound + 1e-13 {
                let slopes = [if a > 0.0 { mu } else { 0.0 }, if b > 0.0 { nu } else { 0.0 }];
                best = CombinedBound { bound: a * x + b * y, slopes };
            }
        }
    }
    best
}

/// The searches of the two encoders. There is only one if the source looks the same from both sides.
pub struct SlopeSearches(pub Vec<SlopeSearch>);

impl SlopeSearches {
    /// The search that serves an encoder.
    pub fn of(&self, encoder: usize) -> &SlopeSearch {
        &self.0[encoder % self.0.len()]
    }

    /// About the best bound on the weighted sum of the rates that any certificates could give. The larger weight is 1.
    fn ceiling(&self, weights: [f64; 2]) -> CombinedBound {
        best_pair([0, 1].map(|encoder| self.of(encoder).corners(weights[encoder] / weights[1 - encoder])), weights)
    }

    /// About the bound on the weighted sum of the rates that the certificates so far give.
    pub fn floor(&self, weights: [f64; 2]) -> CombinedBound {
        let points = |encoder: usize| {
            let (search, slope_of_sum) = (self.of(encoder), (weights[encoder] / weights[1 - encoder]).min(1.0));
            let slopes = search.floor_points.iter().map(|point| point.slope).chain([slope_of_sum]);
            slopes.map(|slope| Point { slope, bound: search.floor(slope) }).collect()
        };
        best_pair([0, 1].map(points), weights)
    }

    /// Does some `work` for each encoder at its slope. Two searches run in parallel, each with all the time that is
    /// left, and the longer is charged to the meter.
    fn at_slopes(&mut self, slopes: [f64; 2], meter: &Meter, work: impl Fn(&mut SlopeSearch, f64, &Meter) + Sync) {
        match &mut self.0[..] {
            [first, second] => {
                let other = Meter::new(meter.remaining(), meter.run());
                rayon::join(|| work(first, slopes[0], meter), || work(second, slopes[1], &other));
                meter.record((meter.remaining() - other.remaining()).max(0.0));
            }
            searches => {
                iproduct!(0..searches.len(), slopes).for_each(|(index, slope)| work(&mut searches[index], slope, meter))
            }
        }
    }

    /// Searches until the bound on the weighted sum is within `tolerance` of the ceiling, or the meter is exhausted,
    /// and returns about the gap that is left. `to_beat` is a bound that the caller has, and counts as a floor.
    pub fn tighten(&mut self, weights: [f64; 2], tolerance: f64, to_beat: f64, meter: &Meter) -> f64 {
        let gap = |searches: &Self| searches.ceiling(weights).bound - searches.floor(weights).bound.max(to_beat);
        let mut last_aim = tolerance;
        for _ in 0..MAX_ROUNDS {
            if gap(self) <= tolerance || meter.is_exhausted() {
                break;
            }
            // What this round's certificates may lose. Near the end it shrinks slowly, since tight ones are dear.
            let mut aim = gap(self) * NARROWING;
            if aim < 2.0 * tolerance {
                last_aim *= 0.85;
                aim = last_aim;
            }
            // First lower the ceilings at the best slopes, until those slopes stop moving.
            let CombinedBound { bound: mut ceiling, mut slopes } = self.ceiling(weights);
            for _ in 0..MAX_ROUNDS {
                self.at_slopes(slopes, meter, |search, slope, meter| search.lower_ceiling(slope, aim / 4.0, meter));
                let next = self.ceiling(weights);
                let at_these = |encoder: usize| {
                    vec![Point { slope: slopes[encoder], bound: self.of(encoder).ceiling(slopes[encoder]) }]
                };
                ceiling = ceiling.min(next.bound);
                if best_pair([0, 1].map(at_these), weights).bound > ceiling - aim / 16.0 || meter.is_exhausted() {
                    break;
                }
                slopes = next.slopes;
            }
            // Then find certificates there. What they lose counts with the factors a + b that combine them.
            let unit_points = slopes.map(|slope| vec![Point { slope, bound: f64::from(slope > 0.0) }]);
            let factors = best_pair(unit_points, weights).bound.max(0.25);
            self.at_slopes(slopes, meter, |search, slope, meter| search.raise_floor(slope, aim / factors, meter));
        }
        gap(self)
    }
}
