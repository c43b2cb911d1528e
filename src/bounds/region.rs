//! The inner and outer bounds on the rate region: the pairs (R1, R2) that schemes reach, and those that converses allow.

mod outer;

use std::cmp::Ordering::{Equal, Greater, Less};

pub(super) use outer::{HalfPlane, OuterBound};
pub(crate) use outer::{Weighting, weigh};

use super::{Rate, Status};
use crate::exact::{Real, any};

/// A corner of a region.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Corner {
    /// R1 and R2.
    pub rates: [Real; 2],
    /// The schemes that reach it, or the converses that make it.
    pub ids: Vec<String>,
}

/// Each region is all that lies above and to the right of the line through its corners, which come by rising R1.
///
/// ```
/// use sumrate::{Source, Study};
///
/// let case = Study::new(Source::builtin("elementwise")?).function("A + B")?.case(&["m=1", "p=1/10"])?;
/// let region = case.region()?;
/// assert_eq!((region.inner.len(), region.meets), (1, Some(true)));
/// assert_eq!(region.inner[0].rates[0].exact(), case.eval("h(p)")?.exact());
/// # Ok::<(), sumrate::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Region {
    /// The hull of the achievable corners.
    pub inner: Vec<Corner>,
    /// The intersection of the valid bounds.
    pub outer: Vec<Corner>,
    /// Whether the two are one region. `None` if enclosures leave that undecided.
    pub meets: Option<bool>,
}

impl Corner {
    /// Whether two corners have the same rates. `None` if enclosures leave that undecided.
    fn equals(&self, other: &Self) -> Option<bool> {
        match [0, 1].map(|encoder| self.rates[encoder].compare(&other.rates[encoder])) {
            [Some(Equal), Some(Equal)] => Some(true),
            [Some(Less | Greater), _] | [_, Some(Less | Greater)] => Some(false),
            _ => None,
        }
    }
}

impl Region {
    /// Both regions, from the rows of a table of rates.
    pub(crate) fn of(rates: &[Rate]) -> Self {
        let mut reached: Vec<Corner> = Vec::new();
        for rate in rates.iter().filter(|rate| rate.status == Status::Achievable) {
            for corner in rate.corners.iter().map(|rates| Corner { rates: rates.clone(), ids: vec![rate.id.clone()] }) {
                match reached.iter_mut().find(|known| known.equals(&corner) == Some(true)) {
                    Some(known) if known.ids.contains(&rate.id) => {}
                    Some(known) => known.ids.extend(corner.ids),
                    None => reached.push(corner),
                }
            }
        }
        let outer = Rate::outer_bound(rates).corners;
        // The regions are equal if every outer corner is in the inner region. Time sharing cannot reach an extreme point
        // of the outer region, so such a corner must be that of a scheme.
        let is_reached = |corner: &Corner| any(reached.iter().map(|known| known.equals(corner)));
        let meets =
            any(outer.iter().map(|corner| is_reached(corner).map(|reached| !reached))).map(|is_missed| !is_missed);
        Self { inner: hull(reached), outer, meets }
    }
}

/// The lower left convex hull of some points, which is what time sharing between them reaches. A point is kept only if
/// it certainly is a vertex, so enclosures can make the region smaller but never larger.
fn hull(points: Vec<Corner>) -> Vec<Corner> {
    let order = |x: &Corner, y: &Corner, encoder: usize| x.rates[encoder].compare(&y.rates[encoder]).unwrap_or(Equal);
    // This is an insertion sort, because enclosures make the order partial, which `sort` does not allow.
    let mut sorted: Vec<Corner> = Vec::new();
    for point in points {
        let place =
            sorted.iter().position(|other| order(&point, other, 0).then_with(|| order(&point, other, 1)).is_lt());
        sorted.insert(place.unwrap_or(sorted.len()), point);
    }
    let mut hull: Vec<Corner> = Vec::new();
    for point in sorted {
        // The points come by rising R1, so one whose R2 is no lower than the last is dominated.
        if hull.last().is_some_and(|last| order(&point, last, 1).is_ge()) {
            continue;
        }
        // The middle point stays only if the cross product shows it to lie below the chord from `first` to `point`.
        while let [.., first, middle] = &hull[..] {
            let [[x1, y1], [x2, y2]] =
                [middle, &point].map(|to| [0, 1].map(|encoder| &to.rates[encoder] - &first.rates[encoder]));
            if (&x1 * &y2).compare(&(&y1 * &x2)) == Some(Greater) {
                break;
            }
            hull.pop();
        }
        hull.push(point);
    }
    hull
}
