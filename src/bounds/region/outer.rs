//! The outer bound on the rate region: the intersection of the half-planes that converses give.

use std::cmp::Ordering::Less;

use itertools::Itertools;
use num_rational::BigRational;
use num_traits::Zero;

use super::Corner;
use crate::exact::{Real, fraction};

/// The weights W1 and W2 of a weighted sum of the two rates. They are not negative, and not both zero.
pub type Weighting = [BigRational; 2];

/// The weighted sum W1·R1 + W2·R2.
pub fn weigh(weights: &Weighting, rates: &[Real; 2]) -> Real {
    Real::sum(rates.iter().zip(weights).map(|(rate, weight)| rate * &Real::rational(weight.clone())))
}

/// The rates with W1·R1 + W2·R2 ≥ value. The inequality is scaled so that the larger weight is 1.
#[derive(Clone, Debug)]
pub struct HalfPlane {
    pub weights: Weighting,
    pub value: Real,
}

impl HalfPlane {
    pub fn new(weights: &Weighting, value: &Real) -> Self {
        let larger = (&weights[0]).max(&weights[1]);
        Self {
            weights: weights.each_ref().map(|weight| weight / larger),
            value: value.over(&Real::rational(larger.clone())),
        }
    }

    /// R1 ≥ value for encoder 0, and R2 ≥ value for encoder 1.
    pub fn on_encoder(encoder: usize, value: Real) -> Self {
        Self { weights: [0, 1].map(|index| fraction((index == encoder).into(), 1)), value }
    }

    /// R1 + R2 ≥ value.
    pub fn on_sum(value: Real) -> Self {
        Self { weights: [fraction(1, 1), fraction(1, 1)], value }
    }

    /// The encoder whose rate this bounds, if the other rate has the weight zero.
    pub fn encoder(&self) -> Option<usize> {
        self.weights.iter().rposition(Zero::is_zero).map(|other| 1 - other)
    }

    /// A key that sorts half-planes by their slope: −1 for a bound on R1, 0 for the sum, and 1 for a bound on R2.
    fn direction(&self) -> BigRational {
        &self.weights[1] - &self.weights[0]
    }

    /// The point where the boundary lines of this half-plane and of one with a later direction cross, by Cramer's rule.
    fn crossing(&self, later: &Self) -> [Real; 2] {
        let ([a, b], [c, d]) = (&self.weights, &later.weights);
        let (values, determinant) = ([self.value.clone(), later.value.clone()], a * d - b * c);
        [[d.clone(), -b], [-c, a.clone()]].map(|inverse| weigh(&inverse.map(|entry| entry / &determinant), &values))
    }
}

/// The strongest half-plane of one direction, with the converses that may give it.
struct Edge {
    plane: HalfPlane,
    ids: Vec<String>,
}

/// The intersection of some half-planes with the positive quadrant.
pub struct OuterBound {
    /// One for each direction, including those that do not touch the region.
    edges: Vec<Edge>,
    /// The vertices of the region, by rising R1.
    pub corners: Vec<Corner>,
}

impl OuterBound {
    /// Intersects half-planes, each of which comes with the id of its converse.
    ///
    /// They are sorted by direction and pushed on a stack, as in a convex hull. The top one is redundant if its two
    /// neighbours cross at a point that already satisfies it.
    pub fn of(mut planes: Vec<(&HalfPlane, &str)>) -> Self {
        planes.sort_by_key(|(plane, _)| plane.direction());
        let mut edges = planes.chunk_by(|x, y| x.0.weights == y.0.weights).map(strongest).collect_vec();
        let axis = |encoder| Edge { plane: HalfPlane::on_encoder(encoder, Real::zero()), ids: Vec::new() };
        if edges.first().is_none_or(|edge| edge.plane.encoder() != Some(0)) {
            edges.insert(0, axis(0));
        }
        if edges[edges.len() - 1].plane.encoder() != Some(1) {
            edges.push(axis(1));
        }
        // An edge stays only if it certainly cuts a corner off. Leaving one out can only make the region larger.
        let mut boundary: Vec<&Edge> = Vec::new();
        for edge in &edges {
            while let [.., before, last] = boundary[..]
                && weigh(&last.plane.weights, &before.plane.crossing(&edge.plane)).compare(&last.plane.value)
                    != Some(Less)
            {
                boundary.pop();
            }
            boundary.push(edge);
        }
        let corner = |(first, second): (&Edge, &Edge)| {
            let single_rates_first = [first, second].into_iter().sorted_by_key(|edge| edge.plane.encoder().is_none());
            let ids = single_rates_first.flat_map(|edge| &edge.ids).unique().cloned().collect();
            Corner { rates: first.plane.crossing(&second.plane), ids }
        };
        let corners = boundary.into_iter().tuple_windows().map(corner).collect();
        Self { edges, corners }
    }

    /// The minimum of W1·R1 + W2·R2 over the region, and the ids of the converses that give it.
    pub fn least(&self, weights: &Weighting) -> (Real, Vec<String>) {
        let values = self.corners.iter().map(|corner| weigh(weights, &corner.rates)).collect_vec();
        let at_corners = values.iter().cloned().reduce(|x, y| x.min(&y)).unwrap_or_else(Real::zero);
        let lowest = self.corners.iter().zip(&values).filter(|(_, value)| at_corners.compare(value) != Some(Less));
        let ids = lowest.flat_map(|(corner, _)| &corner.ids).unique().cloned().collect();
        // An edge with these very weights is exact even where its corners are only enclosed.
        let unit = HalfPlane::new(weights, &Real::integer(1));
        match self.edges.iter().find(|edge| edge.plane.weights == unit.weights) {
            Some(edge) => {
                let on_edge = edge.plane.value.over(&unit.value);
                let is_enough = !edge.ids.is_empty() && on_edge.compare(&at_corners) != Some(Less);
                (on_edge.max(&at_corners), if is_enough { edge.ids.clone() } else { ids })
            }
            None => (at_corners, ids),
        }
    }
}

/// The strongest of some half-planes with equal weights. Every converse that is not certainly weaker gets the credit.
fn strongest(parallel: &[(&HalfPlane, &str)]) -> Edge {
    let mut plane = parallel[0].0.clone();
    for (other, _) in &parallel[1..] {
        plane.value = plane.value.max(&other.value);
    }
    let not_weaker = parallel.iter().filter(|(other, _)| other.value.compare(&plane.value) != Some(Less));
    let ids = not_weaker.map(|(_, id)| (*id).to_owned()).collect();
    Edge { plane, ids }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plane([w1, w2, value]: [i64; 3]) -> HalfPlane {
        HalfPlane::new(&[fraction(w1, 1), fraction(w2, 1)], &Real::integer(value))
    }

    #[test]
    fn half_planes_of_any_direction_cut_the_region() {
        // The third is implied by the first two, which meet at (1, 2); the fourth is weaker than the first.
        let planes = [[2, 1, 4], [1, 2, 5], [1, 1, 3], [4, 2, 7], [0, 1, 1]].map(plane);
        let bound = OuterBound::of(planes.iter().zip(["steep", "flat", "implied", "weak", "floor"]).collect());
        let corners = bound.corners.iter().map(|corner| {
            format!("({}) {}", corner.rates.iter().flat_map(Real::exact).join(", "), corner.ids.join(" "))
        });
        assert_eq!(corners.collect_vec(), ["(0, 4) steep", "(1, 2) steep flat", "(3, 1) floor flat"]);
        assert_eq!(bound.least(&[fraction(2, 1), fraction(3, 1)]).0.exact().unwrap(), "8");
        let (least, ids) = bound.least(&[fraction(4, 1), fraction(2, 1)]);
        assert_eq!((least.exact().unwrap(), ids), ("8".to_owned(), vec!["steep".to_owned()]));
    }
}
