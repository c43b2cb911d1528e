//! Signs along a range: at some places, and on the open stretches between them.

use std::cmp::Ordering;

use itertools::Itertools;
use num_rational::BigRational;

use super::{Locus, Signs};

/// The first and the last place are fractions, and may be one. The brackets of neighbours do not meet.
#[derive(Clone)]
pub struct SignChart {
    places: Vec<(Locus, Signs)>,
    /// One fewer than the places.
    stretches: Vec<Signs>,
}

/// One place of a chart, or the open stretch between two.
#[derive(Clone, Copy)]
pub enum Segment<'a> {
    At(&'a Locus),
    Between(&'a Locus, &'a Locus),
}

impl<'a> Segment<'a> {
    pub fn ends(self) -> [&'a Locus; 2] {
        match self {
            Self::At(place) => [place, place],
            Self::Between(from, to) => [from, to],
        }
    }

    pub fn is_stretch(self) -> bool {
        matches!(self, Self::Between(..))
    }

    /// Two fractions that it lies between.
    pub fn hull(self) -> [BigRational; 2] {
        let [[low, _], [_, high]] = self.ends().map(Locus::ends);
        [low, high]
    }

    /// A fraction in it. An irrational place has none.
    pub fn sample(self) -> Option<BigRational> {
        match self {
            Self::At(place) => place.as_fraction(),
            Self::Between(from, to) => Some(from.sample_before(to)),
        }
    }
}

impl SignChart {
    pub fn point(x: &BigRational, signs: Signs) -> Self {
        Self { places: vec![(x.clone().into(), signs)], stretches: Vec::new() }
    }

    pub fn constant([low, high]: &[BigRational; 2], signs: Signs) -> Self {
        let mut chart = Self::point(low, signs);
        if low < high {
            chart.push(signs, high.clone().into(), signs);
        }
        chart
    }

    /// `signs` on one segment of this chart, and none elsewhere.
    pub fn only_on(&self, segment: Segment, signs: Signs) -> Self {
        let ([low, high], [from, to]) = (self.ends(), segment.ends());
        let at_ends = signs.only_if(!segment.is_stretch());
        let mut chart = Self::point(&low, at_ends.only_if(from.as_fraction().as_ref() == Some(&low)));
        if from.as_fraction() != Some(low) {
            chart.push(Signs::NONE, from.clone(), at_ends);
        }
        if segment.is_stretch() {
            chart.push(signs, to.clone(), at_ends);
        }
        if to.as_fraction().as_ref() != Some(&high) {
            chart.push(Signs::NONE, high.into(), Signs::NONE);
        }
        chart
    }

    /// The signs of another chart on one segment of this one, and none elsewhere.
    pub fn part_of(&self, other: &Self, segment: Segment) -> Self {
        self.only_on(segment, Signs::UNKNOWN).zip(other, |mask, own| mask & own)
    }

    pub fn ends(&self) -> [BigRational; 2] {
        Segment::Between(&self.places[0].0, &self.places[self.places.len() - 1].0).hull()
    }

    /// Adds a stretch and the place that ends it. A place at which nothing changes is dropped.
    pub(super) fn push(&mut self, stretch: Signs, place: Locus, signs: Signs) {
        if self.stretches.last() == Some(&stretch) && self.places[self.places.len() - 1].1 == stretch {
            self.places.pop();
        } else {
            self.stretches.push(stretch);
        }
        self.places.push((place, signs));
    }

    /// From left to right.
    pub fn segments(&self) -> impl Iterator<Item = (Segment<'_>, Signs)> {
        let places = self.places.iter().map(|(place, signs)| (Segment::At(place), *signs));
        let between = self.places.iter().tuple_windows().map(|((from, _), (to, _))| Segment::Between(from, to));
        places.interleave(between.zip(self.stretches.iter().copied()))
    }

    /// A fraction from each stretch that has just these signs.
    pub fn inside_stretches(&self, signs: Signs) -> Vec<BigRational> {
        let stretches = self.segments().filter(|(segment, own)| segment.is_stretch() && *own == signs);
        stretches.filter_map(|(stretch, _)| stretch.sample()).collect()
    }

    /// All that is anywhere on it.
    pub fn all(&self) -> Signs {
        self.segments().fold(Signs::NONE, |all, (_, signs)| all | signs)
    }

    /// The same, without its two ends.
    pub fn all_inside(&self) -> Signs {
        self.segments().take(2 * self.stretches.len()).skip(1).fold(Signs::NONE, |all, (_, signs)| all | signs)
    }

    pub fn map(&self, change: impl Fn(Signs) -> Signs) -> Self {
        self.map_segments(|_, signs| change(signs))
    }

    pub fn map_segments(&self, mut change: impl FnMut(Segment, Signs) -> Signs) -> Self {
        let changed = self.segments().map(|(segment, signs)| change(segment, signs)).collect_vec();
        let mut chart = Self { places: vec![(self.places[0].0.clone(), changed[0])], stretches: Vec::new() };
        for ((place, _), pair) in self.places[1..].iter().zip(changed[1..].chunks(2)) {
            chart.push(pair[0], place.clone(), pair[1]);
        }
        chart
    }

    /// Combines two charts at each point of this one's range. The other has nothing outside its own.
    pub fn zip(&self, other: &Self, combine: impl Fn(Signs, Signs) -> Signs) -> Self {
        let (mut left, mut right) = (self.clone(), other.widened_to(self.ends()));
        let mut chart = Self {
            places: vec![(left.places[0].0.clone(), combine(left.places[0].1, right.places[0].1))],
            stretches: Vec::new(),
        };
        let (mut i, mut j) = (1, 1);
        while i < left.places.len() {
            let Some(order) = left.places[i].0.compare(&right.places[j].0) else {
                left.blur(i);
                right.blur(j);
                return left.zip(&right, combine);
            };
            let (before, others_before) = (left.stretches[i - 1], right.stretches[j - 1]);
            let (own, others) = (&left.places[i], &right.places[j]);
            let (place, signs) = match order {
                Ordering::Less => (&own.0, combine(own.1, others_before)),
                Ordering::Equal => (&own.0, combine(own.1, others.1)),
                Ordering::Greater => (&others.0, combine(before, others.1)),
            };
            chart.push(combine(before, others_before), place.clone(), signs);
            (i, j) = (i + usize::from(order.is_le()), j + usize::from(order.is_ge()));
        }
        chart
    }

    fn widened_to(&self, [low, high]: [BigRational; 2]) -> Self {
        let (mut chart, [own_low, own_high]) = (self.clone(), self.ends());
        if low < own_low {
            chart.places.insert(0, (low.into(), Signs::NONE));
            chart.stretches.insert(0, Signs::NONE);
        }
        if own_high < high {
            chart.places.push((high.into(), Signs::NONE));
            chart.stretches.push(Signs::NONE);
        }
        chart
    }

    /// Puts its bracket in the place of a root, with all the signs that it holds.
    fn blur(&mut self, index: usize) {
        let (place, signs) = self.places[index].clone();
        let [low, high] = place.ends();
        if low < high {
            let (before, after) = (self.stretches[index - 1], self.stretches[index]);
            self.places.splice(index..=index, [(low.into(), before), (high.into(), after)]);
            self.stretches.insert(index, before | signs | after);
        }
    }

    /// The chart that `chart_of` gives wherever the signs of this one are `wanted`, with nothing elsewhere.
    pub fn where_it_has(
        &self,
        wanted: impl Fn(Signs) -> bool,
        mut chart_of: impl FnMut(&[BigRational; 2]) -> Self,
    ) -> Self {
        let mut hulls: Vec<[BigRational; 2]> = Vec::new();
        for [low, high] in self.segments().filter(|(_, signs)| wanted(*signs)).map(|(segment, _)| segment.hull()) {
            match hulls.last_mut() {
                Some([_, end]) if low <= *end => *end = high,
                _ => hulls.push([low, high]),
            }
        }
        let mut whole = Self::constant(&self.ends(), Signs::NONE);
        for hull in hulls {
            whole = whole.zip(&chart_of(&hull), |x, y| x | y);
        }
        self.zip(&whole, |own, signs| signs.only_if(wanted(own)))
    }

    /// Zero at its inner places and at each zero, positive where it is certain and strict, and else anything.
    pub fn as_cuts(&self) -> Self {
        self.map_segments(|segment, signs| match segment {
            Segment::At(_) => Signs::ZERO,
            Segment::Between(..) if signs.is_certain() => Signs::POSITIVE,
            Segment::Between(..) => Signs::UNKNOWN,
        })
    }
}
