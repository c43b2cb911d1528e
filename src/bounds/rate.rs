//! One row of the table of rates, and how the rows are ranked.

mod stored;

use std::cmp::Ordering;
use std::fmt;

use itertools::Itertools;
use num_rational::BigRational;

pub(crate) use stored::StoredRate;

use super::region::{HalfPlane, OuterBound, weigh};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::run::Run;
use crate::exact::{Real, fraction};

/// A certified bound is rounded outwards to a millionth of a bit, so that it shows no accidental digits.
pub(super) const STEPS_PER_BIT: i64 = 1_000_000;

/// Whether the numbers of a scheme can be reached, or those of a converse are a bound, on one source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// The scheme gives the receiver D.
    Achievable,
    /// The scheme decodes, but the rate stated for it does not follow from its stages.
    Unproven,
    /// Two outcomes give the same messages and different values of D.
    Undecodable,
    /// The converse bounds every scheme.
    Valid,
    /// The scheme is not defined for this source, or the converse's condition fails.
    Inapplicable,
    /// The row is too large to compute.
    Skipped,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// The rates of a scheme, or the bounds of a converse.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Rate {
    /// The id of the scheme or converse.
    pub id: String,
    /// Whether this is a lower bound.
    pub is_converse: bool,
    /// Whether the row holds. This depends on the source's support, and not on its probabilities.
    pub status: Status,
    /// R1 + R2, or a converse's bound on it. For a scheme that also has an `enclosure`, this and the corners are upper
    /// bounds on its rates, and so achievable too.
    pub sum: Option<Real>,
    /// (R1, R2) for each order of a scheme's stages, or a converse's bounds on the two.
    pub corners: Vec<[Real; 2]>,
    /// Why the row is inapplicable or skipped, or what else a reader should know of it.
    pub reason: Option<String>,
    /// For a row whose exact sum is too large to compute: certified bounds on that sum.
    pub enclosure: Option<Real>,
    /// Whether this is a converse that a larger budget may raise. It is valid as it stands.
    pub(crate) is_provisional: bool,
    /// A converse's inequalities, from which its sum and its corner are computed. A scheme has none.
    pub(super) half_planes: Vec<HalfPlane>,
}

impl Rate {
    /// A scheme's row. The sum rate is the same at each corner.
    pub(crate) fn of_scheme(id: &str, status: Status, corners: Vec<[Real; 2]>, reason: Option<String>) -> Self {
        let sum = corners.first().map(|[first, second]| first + second);
        Self {
            id: id.to_owned(),
            is_converse: false,
            status,
            sum,
            corners,
            reason,
            enclosure: None,
            is_provisional: false,
            half_planes: Vec::new(),
        }
    }

    /// A converse's row. It has a corner if it bounds both R1 and R2 alone. Its sum is the least that its half-planes
    /// allow together.
    pub(super) fn of_converse(id: &str, status: Status, half_planes: Vec<HalfPlane>) -> Self {
        let bound_on = |encoder| half_planes.iter().find(|plane| plane.encoder() == Some(encoder));
        let corners = match (bound_on(0), bound_on(1)) {
            (Some(first), Some(second)) => vec![[first.value.clone(), second.value.clone()]],
            _ => Vec::new(),
        };
        let mut row = Self { is_converse: true, ..Self::of_scheme(id, status, corners, None) };
        if half_planes.iter().any(|plane| plane.encoder().is_none()) {
            let bound = OuterBound::of(half_planes.iter().map(|plane| (plane, id)).collect());
            row.sum = Some(bound.least(&[fraction(1, 1), fraction(1, 1)]).0);
        }
        Self { half_planes, ..row }
    }

    /// A skipped row, which has no numbers.
    pub(crate) fn skipped(id: &str, is_converse: bool, reason: Option<String>) -> Self {
        Self { is_converse, ..Self::of_scheme(id, Status::Skipped, Vec::new(), reason) }
    }

    /// The row to show for a scheme whose rates in nats are only enclosed, because the exact ones are `too_large`.
    ///
    /// Rates above achievable ones are achievable, so a scheme that decodes gets the upper ends, rounded up, as its
    /// corners and its sum. Any other row keeps only the enclosure of its sum.
    pub(crate) fn with_upper_bounds(self, too_large: &str) -> Self {
        let Some((lower, upper)) = self.sum.as_ref().and_then(Real::bounds) else { return self };
        let corners = self.corners.iter().map(|[first, second]| Some([rounded_up(first)?, rounded_up(second)?]));
        let (Status::Achievable, Some(corners)) = (self.status, corners.collect::<Option<Vec<_>>>()) else {
            let status = if self.status == Status::Undecodable { self.status } else { Status::Skipped };
            let row = Self::of_scheme(&self.id, status, Vec::new(), Some(too_large.to_owned()));
            return Self { enclosure: Real::between(lower, upper), ..row };
        };
        let reason = format!("this is an achievable upper bound, since its exact rate is {too_large}");
        let row = Self::of_scheme(&self.id, self.status, corners, Some(reason));
        let upper = row.sum.as_ref().and_then(Real::bounds).map_or(upper, |(_, rounded)| rounded);
        Self { enclosure: Real::between(lower, upper), ..row }
    }

    /// Whether the row's sum is only an upper bound on the rate of its scheme.
    pub(crate) fn is_upper_bound(&self) -> bool {
        self.sum.is_some() && self.enclosure.is_some()
    }

    /// The region that the valid converses among some rows allow.
    pub(crate) fn outer_bound(rates: &[Self]) -> OuterBound {
        let valid = rates.iter().filter(|rate| rate.status == Status::Valid);
        OuterBound::of(valid.flat_map(|rate| rate.half_planes.iter().map(|plane| (plane, rate.id.as_str()))).collect())
    }

    /// If a valid converse certainly excludes a corner of this scheme: a reason that says so. Both rows must be in one unit.
    pub(crate) fn refutation_by(&self, converse: &Self) -> Option<String> {
        let is_below = |x: &Real, bound: &Real| x.compare(bound) == Some(Ordering::Less);
        let violates = |plane: &&HalfPlane| {
            self.corners.iter().any(|corner| is_below(&weigh(&plane.weights, corner), &plane.value))
        };
        let quantity = if converse.status != Status::Valid {
            return None;
        } else if is_below(self.sum.as_ref()?, converse.sum.as_ref()?) {
            "R1 + R2"
        } else {
            converse
                .half_planes
                .iter()
                .find(violates)?
                .encoder()
                .map_or("a weighted sum of R1 and R2", |index| ["R1", "R2"][index])
        };
        Some(format!("this rate is false, since {quantity} is below the converse {}", converse.id))
    }

    pub(crate) fn with_id(self, id: String) -> Self {
        Self { id, ..self }
    }

    /// The row after `error` kept its status from being found. A row that is too large, or that needs arithmetic on
    /// labels, gets a status that says so. Any other error is passed on, and ends the whole table.
    pub(crate) fn without_verdict(self, error: Error) -> Result<Self> {
        let status = match error.kind() {
            ErrorKind::TooLarge => Status::Skipped,
            ErrorKind::NoArithmetic => Status::Inapplicable,
            _ => return Err(error),
        };
        Ok(Self { status, reason: Some(error.reason()), ..self })
    }

    /// Prepares a row for the user. Its values go from nats to a unit of that many `nats`, and the options that its
    /// reason names are spelled as the run's front end spells them.
    pub(crate) fn presented(mut self, nats: &Real, run: &Run) -> Self {
        let planes = self.half_planes.iter_mut().map(|plane| &mut plane.value);
        for value in self.corners.iter_mut().flatten().chain(&mut self.sum).chain(&mut self.enclosure).chain(planes) {
            *value = value.over(nats);
        }
        Self { reason: self.reason.as_deref().map(|reason| run.spell(reason)), ..self }
    }

    /// `Less` if this row is the better: a scheme with a smaller sum, or a converse with a larger one. `None` if a sum is
    /// missing, or if their enclosures overlap.
    fn compare_merit(&self, other: &Self) -> Option<Ordering> {
        let order = self.sum.as_ref()?.compare(other.sum.as_ref()?)?;
        Some(if self.is_converse { order.reverse() } else { order })
    }
}

/// A value in nats that is certainly no less than the given one, and is a whole number of [`STEPS_PER_BIT`].
fn rounded_up(value: &Real) -> Option<Real> {
    let (bit, steps) = (Real::ln_integer(2), fraction(STEPS_PER_BIT, 1));
    let upper = BigRational::from_float(value.over(&bit).bounds()?.1)?;
    Some(Real::rational((upper * &steps).ceil() / steps) * bit)
}

/// Sorts rows: schemes before converses, then by status, then the best first. Rows that are equal, or cannot be told apart, keep
/// their order.
pub fn ranked(rates: Vec<Rate>) -> Vec<Rate> {
    let group = |rate: &Rate| (rate.is_converse, rate.status as u8, rate.sum.is_none());
    // This is an insertion sort, because enclosures make the order partial, which `sort` does not allow.
    let mut sorted: Vec<Rate> = Vec::new();
    for rate in rates {
        let precedes = |other: &Rate| {
            group(&rate).cmp(&group(other)).then_with(|| rate.compare_merit(other).unwrap_or(Ordering::Equal)).is_lt()
        };
        sorted.insert(sorted.iter().position(precedes).unwrap_or(sorted.len()), rate);
    }
    sorted
}

/// The best rows of one status.
pub struct Standing {
    /// The rows that have exactly the best sum.
    pub ids: Vec<String>,
    /// The rows that may be as good or better, since their enclosures overlap the best one.
    pub rivals: Vec<String>,
    /// The best sum.
    pub sum: Real,
}

impl Standing {
    /// The best of the rows with this status, if one has a sum. The rows must be [`ranked`].
    pub fn of(rates: &[Rate], status: Status) -> Option<Self> {
        let rows = || rates.iter().filter(move |rate| rate.status == status && rate.sum.is_some());
        let best = rows().next()?;
        let ids = |order| rows().filter(|rate| rate.compare_merit(best) == order).map(|rate| rate.id.clone()).collect();
        Some(Self { ids: ids(Some(Ordering::Equal)), rivals: ids(None), sum: best.sum.clone()? })
    }
}

/// Finds the schemes that repeat another. `points` holds the same rows at each of several parameter points. For each
/// row, the result has the index of the first row with the same status and sum at every point, which may be itself.
#[cfg(feature = "plot")]
pub fn representatives(points: &[&[Rate]]) -> Vec<usize> {
    let repeats = |row: &Rate, earlier: &Rate| {
        !row.is_converse
            && !earlier.is_converse
            && row.status == earlier.status
            && row.compare_merit(earlier) == Some(Ordering::Equal)
    };
    let first_equal =
        |row: usize| (0..row).find(|&earlier| points.iter().all(|rates| repeats(&rates[row], &rates[earlier])));
    (0..points.first().map_or(0, |rates| rates.len())).map(|row| first_equal(row).unwrap_or(row)).collect()
}

/// Gives a notice of the skipped schemes, which are missing from a result that the notice calls `whole`.
pub(crate) fn note_skipped(rates: &[Rate], run: &Run, whole: &str) {
    let ids =
        rates.iter().filter(|rate| rate.status == Status::Skipped && !rate.is_converse).map(|rate| &rate.id).join(", ");
    if !ids.is_empty() {
        run.notice(format!("too large to compute, and so left out of {whole}, though perhaps better: {ids}"));
    }
}
