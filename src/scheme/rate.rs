//! One row of the table of rates, and the order of the rows.

use std::cmp::Ordering;
use std::fmt;

use crate::error::{Error, ErrorKind, Result};
use crate::exact::Real;

/// What a scheme or a converse is worth on one source.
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
    /// It is too large to compute.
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
    /// Computed on the source's support.
    pub status: Status,
    /// R1 + R2, or the bound on it.
    pub sum: Option<Real>,
    /// (R1, R2) for each order of a scheme's stages, or a converse's bounds on the two.
    pub corners: Vec<[Real; 2]>,
    /// Why the row is inapplicable or skipped, or what else a reader should know of it.
    pub reason: Option<String>,
}

impl Rate {
    pub(crate) fn of_scheme(id: &str, status: Status, corners: Vec<[Real; 2]>, reason: Option<String>) -> Self {
        let sum = corners.first().map(|[first, second]| first + second);
        Self { id: id.to_owned(), is_converse: false, status, sum, corners, reason }
    }

    pub(crate) fn of_converse(id: &str, status: Status, bounds: Option<[Real; 2]>) -> Self {
        Self { is_converse: true, ..Self::of_scheme(id, status, bounds.into_iter().collect(), None) }
    }

    /// The row, when `error` kept its status from being found. Only bad input stops the other rows too.
    pub(crate) fn without_verdict(self, error: Error) -> Result<Self> {
        let status = match error.kind() {
            ErrorKind::TooLarge => Status::Skipped,
            ErrorKind::NoArithmetic => Status::Inapplicable,
            _ => return Err(error),
        };
        Ok(Self { status, reason: Some(error.reason()), ..self })
    }

    pub(crate) fn in_units_of(self, nats: &Real) -> Self {
        let corners = self.corners.iter().map(|corner| corner.each_ref().map(|rate| rate.over(nats))).collect();
        Self { sum: self.sum.map(|sum| sum.over(nats)), corners, ..self }
    }

    /// How this row's sum compares with another's, where less is better for a scheme and more for a converse.
    fn compare_merit(&self, other: &Self) -> Option<Ordering> {
        let order = self.sum.as_ref()?.compare(other.sum.as_ref()?)?;
        Some(if self.is_converse { order.reverse() } else { order })
    }
}

/// Schemes before converses, then by status, then the best first. Rows that are equal, or cannot be told apart, keep
/// their order.
pub fn ranked(rates: Vec<Rate>) -> Vec<Rate> {
    let group = |rate: &Rate| (rate.is_converse, rate.status as u8, rate.sum.is_none());
    // Insertion, since enclosures make the order partial, which `sort` does not allow.
    rates.into_iter().fold(Vec::new(), |mut sorted: Vec<Rate>, rate| {
        let precedes = |other: &Rate| {
            group(&rate).cmp(&group(other)).then_with(|| rate.compare_merit(other).unwrap_or(Ordering::Equal)).is_lt()
        };
        sorted.insert(sorted.iter().position(precedes).unwrap_or(sorted.len()), rate);
        sorted
    })
}

/// The best rows of one status.
pub struct Standing {
    pub ids: Vec<String>,
    /// Rows whose enclosures overlap the best one's.
    pub rivals: Vec<String>,
    pub sum: Real,
}

impl Standing {
    /// From rows that are [`ranked`].
    pub fn of(rates: &[Rate], status: Status) -> Option<Self> {
        let rows = || rates.iter().filter(move |rate| rate.status == status && rate.sum.is_some());
        let best = rows().next()?;
        let ids = |order| rows().filter(|rate| rate.compare_merit(best) == order).map(|rate| rate.id.clone()).collect();
        Some(Self { ids: ids(Some(Ordering::Equal)), rivals: ids(None), sum: best.sum.clone()? })
    }
}

/// For rows that were computed at several points, the first row with the same status and sum at every point.
pub fn representatives(points: &[&[Rate]]) -> Vec<usize> {
    let repeats = |row: &Rate, earlier: &Rate| {
        !row.is_converse
            && !earlier.is_converse
            && row.status == earlier.status
            && row.compare_merit(earlier) == Some(Ordering::Equal)
    };
    let first_like =
        |row: usize| (0..row).find(|&earlier| points.iter().all(|rates| repeats(&rates[row], &rates[earlier])));
    (0..points.first().map_or(0, |rates| rates.len())).map(|row| first_like(row).unwrap_or(row)).collect()
}
