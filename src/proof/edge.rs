//! The ranges that make a box, and points inside it.

use itertools::Itertools;
use num_rational::BigRational;

use crate::engine::measure::UNKNOWN_SHARES;
use crate::exact::{fraction, show_rational};
use crate::proof::signs::ParameterRange;
use crate::study::Point;
use crate::study::{Around, Opened, SizeClass};

/// A parameter with its range. That of a size is in counts of groups, and may be a single one.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct BoxEdge {
    pub name: String,
    pub low: BigRational,
    pub high: Option<BigRational>,
    pub sizes: Option<SizeClass>,
}

impl BoxEdge {
    pub fn is_flat(&self) -> bool {
        self.high.as_ref() == Some(&self.low)
    }

    pub fn reach(&self) -> ParameterRange {
        ParameterRange { low: self.low.clone(), high: self.high.clone(), is_closed: false }
    }

    pub fn at(&self, sample: BigRational) -> Opened {
        Opened { name: self.name.clone(), sample, sizes: self.sizes }
    }

    /// At a point inside it. That of a size is whole, and is an end if no other is.
    pub fn inside(&self, share: &BigRational) -> Opened {
        let sample = self.reach().sample(share);
        self.at(if self.sizes.is_some() && !self.is_flat() { &self.low + fraction(1, 1) } else { sample })
    }

    pub fn describe(&self) -> String {
        let value = |x: &BigRational| show_rational(&self.at(x.clone()).value());
        let range =
            format!("{}={}..{}", self.name, value(&self.low), self.high.as_ref().map_or("inf".to_owned(), value));
        match self.sizes {
            _ if self.is_flat() => format!("{}={}", self.name, value(&self.low)),
            Some(SizeClass { step: step @ 2.., .. }) => format!("{range} in steps of {step}"),
            _ => range,
        }
    }
}

/// Irregular shares, which differ from one parameter to the next.
fn share(number: usize, index: usize) -> BigRational {
    fraction([3, 1, 5, 2, 6, 4][(number + 2 * index) % 6], 7)
}

/// Around one of a few points inside a box, by its number.
pub fn around(point: &Point, edges: &[BoxEdge], number: usize) -> Around {
    Around::new(point, edges.iter().enumerate().map(|(index, edge)| edge.inside(&share(number, index))).collect())
}

/// The reaches of the ranges, and of the shares that stand for entropies with no formula.
pub fn reaches(edges: &[BoxEdge]) -> Vec<ParameterRange> {
    let mut reaches = edges.iter().map(BoxEdge::reach).collect_vec();
    reaches.resize(
        UNKNOWN_SHARES.end,
        ParameterRange { low: fraction(0, 1), high: Some(fraction(1, 1)), is_closed: true },
    );
    reaches
}

/// The box with other ends for one edge.
pub fn with_ends(edges: &[BoxEdge], index: usize, low: &BigRational, high: Option<&BigRational>) -> Vec<BoxEdge> {
    let mut edges = edges.to_vec();
    (edges[index].low, edges[index].high) = (low.clone(), high.cloned());
    edges
}
