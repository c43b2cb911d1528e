//! Step functions on a range, with exact breakpoints. They say what is known at each point: a sign, a truth, a domain.

use std::cmp::Ordering;

use itertools::Itertools;
use num_rational::BigRational;

use super::{Ends, Position};

/// A statement about a set of points that can be weakened to cover a larger set.
pub trait Merge: Copy + PartialEq {
    /// A statement that is right wherever either of two is.
    fn merge(self, other: Self) -> Self;
}

/// Merging only ever enlarges a [`Subset`].
impl Merge for bool {
    fn merge(self, other: Self) -> Self {
        self || other
    }
}

/// `None` marks the points that were not asked about.
impl<T: Merge> Merge for Option<T> {
    fn merge(self, other: Self) -> Self {
        [self, other].into_iter().flatten().reduce(T::merge)
    }
}

/// A step function on a closed range. It has one value at each of some points, and one on each open interval between
/// two neighbouring points.
///
/// The first and the last point are the ends of the range. They are fractions, and may be the same. The isolating
/// intervals of neighbouring points are disjoint.
#[derive(Clone)]
pub struct Piecewise<T> {
    points: Vec<(Position, T)>,
    /// The value between each point and the next.
    intervals: Vec<T>,
}

/// A subset of a range, as its indicator function.
pub type Subset = Piecewise<bool>;

/// One point of a step function, or the open interval between two neighbouring points.
#[derive(Clone, Copy)]
pub enum Segment<'a> {
    Point(&'a Position),
    Interval(&'a Position, &'a Position),
}

impl<'a> Segment<'a> {
    pub fn ends(self) -> [&'a Position; 2] {
        match self {
            Self::Point(position) => [position, position],
            Self::Interval(from, to) => [from, to],
        }
    }

    pub fn is_interval(self) -> bool {
        matches!(self, Self::Interval(..))
    }

    /// A closed range with rational ends that contains the segment.
    pub fn hull(self) -> Ends {
        let [[low, _], [_, high]] = self.ends().map(Position::bounds);
        [low, high]
    }

    /// A fraction in the segment. Only an irrational point has none.
    pub fn sample(self) -> Option<BigRational> {
        match self {
            Self::Point(position) => position.as_fraction(),
            Self::Interval(from, to) => Some(from.sample_before(to)),
        }
    }
}

impl<T: Merge> Piecewise<T> {
    /// A function on a range of one point, which [`Self::push`] can extend.
    pub fn at_point(x: &BigRational, value: T) -> Self {
        Self::starting(x.clone().into(), value)
    }

    fn starting(position: Position, value: T) -> Self {
        Self { points: vec![(position, value)], intervals: Vec::new() }
    }

    pub fn constant([low, high]: &Ends, value: T) -> Self {
        let mut function = Self::at_point(low, value);
        if low < high {
            function.push(value, high.clone().into(), value);
        }
        function
    }

    /// Extends the range to the right by an open interval and the point that ends it. The old end is dropped if the
    /// value does not change there.
    pub(super) fn push(&mut self, on_interval: T, end: Position, at_end: T) {
        let (_, at_old_end) = self.points[self.points.len() - 1];
        if self.intervals.last() == Some(&on_interval) && at_old_end == on_interval {
            self.points.pop();
        } else {
            self.intervals.push(on_interval);
        }
        self.points.push((end, at_end));
    }

    pub fn ends(&self) -> Ends {
        Segment::Interval(&self.points[0].0, &self.points[self.points.len() - 1].0).hull()
    }

    /// Each segment with its value, from left to right. Points and intervals alternate.
    pub fn segments(&self) -> impl Iterator<Item = (Segment<'_>, T)> {
        let points = self.points.iter().map(|(position, value)| (Segment::Point(position), *value));
        points.interleave(self.intervals())
    }

    /// Each open interval with its value, from left to right.
    pub fn intervals(&self) -> impl Iterator<Item = (Segment<'_>, T)> {
        let intervals = self.points.iter().tuple_windows().map(|((from, _), (to, _))| Segment::Interval(from, to));
        intervals.zip(self.intervals.iter().copied())
    }

    /// The points other than the two ends, from left to right.
    pub fn inner_points(&self) -> impl Iterator<Item = &Position> {
        self.points.iter().take(self.intervals.len()).skip(1).map(|(position, _)| position)
    }

    /// One statement for the whole range.
    pub fn merged(&self) -> T {
        self.segments().map(|(_, value)| value).fold(self.points[0].1, T::merge)
    }

    /// One statement for the range without its ends, or for the one point of a range that has no more.
    pub fn merged_inside(&self) -> T {
        let inside = self.segments().take(2 * self.intervals.len()).skip(1);
        inside.map(|(_, value)| value).reduce(T::merge).unwrap_or(self.points[0].1)
    }

    pub fn map<U: Merge>(&self, change: impl Fn(T) -> U) -> Piecewise<U> {
        self.with_values(self.segments().map(|(_, value)| change(value)).collect())
    }

    /// Like [`Self::map`], for a change that looks at the segment too. It is called from left to right.
    pub fn map_segments<U: Merge>(&self, mut change: impl FnMut(Segment, T) -> U) -> Piecewise<U> {
        self.with_values(self.segments().map(|(segment, value)| change(segment, value)).collect())
    }

    /// The function with these values on the [`Self::segments`] of this one.
    pub fn with_values<U: Merge>(&self, values: Vec<U>) -> Piecewise<U> {
        let mut function = Piecewise::starting(self.points[0].0.clone(), values[0]);
        for ((end, _), pair) in self.points[1..].iter().zip(values[1..].chunks(2)) {
            function.push(pair[0], end.clone(), pair[1]);
        }
        function
    }

    /// Combines two functions point by point. The range of `other` may be a part of this one's, and it then has the
    /// default value outside.
    pub fn zip<U: Merge + Default, V: Merge>(&self, other: &Piecewise<U>, combine: impl Fn(T, U) -> V) -> Piecewise<V> {
        self.clone().zip_on_one_range(other.extended_to(self.ends()), &combine)
    }

    /// Walks both lists of points in order, as a merge sort does.
    fn zip_on_one_range<U: Merge, V: Merge>(
        mut self,
        mut other: Piecewise<U>,
        combine: &dyn Fn(T, U) -> V,
    ) -> Piecewise<V> {
        let mut zipped = Piecewise::starting(self.points[0].0.clone(), combine(self.points[0].1, other.points[0].1));
        let (mut i, mut j) = (1, 1);
        while i < self.points.len() {
            let ((left, at_left), (right, at_right)) = (&self.points[i], &other.points[j]);
            let Some(order) = left.compare(right) else {
                // The two roots can be neither told apart nor shown to be one.
                self.forget_root(i);
                other.forget_root(j);
                return self.zip_on_one_range(other, combine);
            };
            let (before_left, before_right) = (self.intervals[i - 1], other.intervals[j - 1]);
            let (end, at_end) = match order {
                Ordering::Less => (left, combine(*at_left, before_right)),
                Ordering::Equal => (left, combine(*at_left, *at_right)),
                Ordering::Greater => (right, combine(before_left, *at_right)),
            };
            zipped.push(combine(before_left, before_right), end.clone(), at_end);
            i += usize::from(order.is_le());
            j += usize::from(order.is_ge());
        }
        zipped
    }

    /// Replaces an irrational point by its whole isolating interval. That interval gets the merged values of the point
    /// and of both sides, so the function stays right, and its new points are fractions.
    fn forget_root(&mut self, index: usize) {
        let (root, at_root) = self.points[index].clone();
        let [low, high] = root.bounds();
        if low < high {
            let (before, after) = (self.intervals[index - 1], self.intervals[index]);
            self.points.splice(index..=index, [(low.into(), before), (high.into(), after)]);
            self.intervals.insert(index, before.merge(at_root).merge(after));
        }
    }

    /// The function on a larger range, with the default value on what is added.
    fn extended_to(&self, [low, high]: Ends) -> Self
    where
        T: Default,
    {
        let (mut extended, [old_low, old_high]) = (self.clone(), self.ends());
        if low < old_low {
            extended.points.insert(0, (low.into(), T::default()));
            extended.intervals.insert(0, T::default());
        }
        if old_high < high {
            extended.points.push((high.into(), T::default()));
            extended.intervals.push(T::default());
        }
        extended
    }

    /// [`Merge::merge`] at each point.
    pub fn merged_with(&self, other: &Self) -> Self
    where
        T: Default,
    {
        self.zip(other, T::merge)
    }

    /// One of the function's own segments, as a subset of its range.
    pub fn subset(&self, segment: Segment) -> Subset {
        let ([low, high], [from, to]) = (self.ends(), segment.ends());
        let (starts_at_low, has_ends) = (from.as_fraction().as_ref() == Some(&low), !segment.is_interval());
        let mut subset = Subset::at_point(&low, starts_at_low && has_ends);
        if !starts_at_low {
            subset.push(false, from.clone(), has_ends);
        }
        if segment.is_interval() {
            subset.push(true, to.clone(), false);
        }
        if to.as_fraction().as_ref() != Some(&high) {
            subset.push(false, high.into(), false);
        }
        subset
    }
}

impl Subset {
    /// The values of a function on this subset, and `None` elsewhere.
    pub fn select<T: Merge + Default>(&self, function: &Piecewise<T>) -> Piecewise<Option<T>> {
        self.zip(function, |is_inside, value| is_inside.then_some(value))
    }

    /// One value on this subset, and the default elsewhere.
    pub fn filled_with<T: Merge + Default>(&self, value: T) -> Piecewise<T> {
        self.map(|is_inside| if is_inside { value } else { T::default() })
    }

    /// A function on this subset, with the default value elsewhere. That must be neutral for [`Merge::merge`].
    ///
    /// `compute` only takes closed ranges with rational ends. It is called on the few such ranges that cover the subset.
    pub fn compute_on<T: Merge + Default>(&self, mut compute: impl FnMut(&Ends) -> Piecewise<T>) -> Piecewise<T> {
        let mut hulls: Vec<Ends> = Vec::new();
        for (segment, _) in self.segments().filter(|(_, is_inside)| *is_inside) {
            let [low, high] = segment.hull();
            match hulls.last_mut() {
                Some([_, end]) if low <= *end => *end = high,
                _ => hulls.push([low, high]),
            }
        }
        let mut on_hulls = Piecewise::constant(&self.ends(), T::default());
        for hull in &hulls {
            on_hulls = on_hulls.merged_with(&compute(hull));
        }
        self.zip(&on_hulls, |is_inside, value| if is_inside { value } else { T::default() })
    }
}
