//! `solve`: the set on which a claim is true, in one range of a parameter or of sizes.

use itertools::Itertools;
use num_rational::BigRational;

use super::budget::Budget;
use super::point::{Effort, PointEvaluator, TOO_CLOSE};
use super::range::RangeAnalysis;
use super::signs::Segment;
use super::truth::{Truth, or_undefined};
use crate::base::error::{Error, Result};
use crate::exact::Real;
use crate::expr::{Expr, Kind, parse_text};
use crate::study::answer::Swept;
use crate::study::{Grid, Point, Study, Sweep, Values};

/// The values of a parameter from one to another. A single value has two equal ends.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stretch {
    /// Each is an exact fraction, or a root that is enclosed to over a hundred digits.
    pub ends: [Real; 2],
    /// Whether each end belongs to it.
    pub includes: [bool; 2],
    /// Whether the two ends are one number. Comparing their enclosures could not show that.
    pub(crate) is_a_point: bool,
}

/// The set on which a claim is true. Wherever none of its lists says otherwise, the claim is false.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// The claim as it was given.
    pub id: String,
    /// The parameter that has the range.
    pub parameter: String,
    /// Where the claim is true, from left to right. For a size, each stands for the sizes in it that the model allows.
    pub intervals: Vec<Stretch>,
    /// Where it is not known to be true or false.
    pub undecided: Vec<Stretch>,
    /// Why that is so.
    pub reason: Option<String>,
    /// Where a side has no value.
    pub undefined: Vec<Stretch>,
}

impl Stretch {
    pub(super) fn point(x: Real) -> Self {
        Self { ends: [x.clone(), x], includes: [true; 2], is_a_point: true }
    }

    pub(super) fn of_segment(segment: Segment) -> Self {
        match segment {
            Segment::Point(point) => Self::point(point.to_real()),
            Segment::Interval(from, to) => {
                Self { ends: [from.to_real(), to.to_real()], includes: [false; 2], is_a_point: false }
            }
        }
    }

    /// The union with a set that starts where this one ends.
    pub(super) fn followed_by(self, next: Self) -> Self {
        let ([from, _], [_, to]) = (self.ends, next.ends);
        Self { ends: [from, to], includes: [self.includes[0], next.includes[1]], is_a_point: false }
    }
}

/// The one range of a question, with the other parameters at a point.
pub(super) struct Line<'a> {
    pub study: &'a Study,
    fixed: &'a Point,
    pub range: &'a Values,
    grid: &'a Grid,
}

impl Line<'_> {
    /// The analysis of a range of real numbers, or `None` for a range of sizes.
    pub fn analysis(&self) -> Option<RangeAnalysis<'_>> {
        let Values { name, typed_ends, is_continuous, .. } = self.range;
        let budget = Budget::unlimited(&self.study.run);
        is_continuous.then(|| RangeAnalysis::new(self.study, self.fixed, name, typed_ends.clone(), &budget))
    }

    /// For a range of sizes, each one that the model allows, with its point.
    pub fn sizes(&self) -> impl Iterator<Item = (&BigRational, Point)> {
        let point = |size: &BigRational| [&[(self.range.name.clone(), size.clone())], &self.fixed[..]].concat();
        self.range.points.iter().map(move |size| (size, point(size))).filter(|(_, point)| !self.grid.passes_over(point))
    }

    fn solve(&self, claim: &Expr) -> Result<Solution> {
        let mut parts = Vec::new();
        let reason = if let Some(range) = self.analysis() {
            parts.extend(range.truth(claim)?.segments().map(|(segment, truth)| (Stretch::of_segment(segment), truth)));
            range.reason()
        } else {
            let budget = Budget::unlimited(&self.study.run);
            for (size, point) in self.sizes() {
                let evaluator = PointEvaluator::new(self.study, &point, &budget);
                let truth = or_undefined(evaluator.and_then(|evaluator| evaluator.truth(claim, Effort::Normal)))?;
                parts.push((Stretch::point(Real::rational(size.clone())), truth));
            }
            TOO_CLOSE.to_owned()
        };
        let undecided = joined_where(&parts, |truth| !truth.is_certain());
        Ok(Solution {
            id: claim.span.document.text.clone(),
            parameter: self.range.name.clone(),
            intervals: joined_where(&parts, |truth| truth == Truth::TRUE),
            reason: (!undecided.is_empty()).then(|| self.study.run.spell(&reason)),
            undecided,
            undefined: joined_where(&parts, |truth| truth == Truth::UNDEFINED),
        })
    }
}

/// The parts of a range whose truth passes a test, with neighbours joined.
fn joined_where(parts: &[(Stretch, Truth)], is_wanted: fn(Truth) -> bool) -> Vec<Stretch> {
    let runs = parts.chunk_by(|(_, x), (_, y)| is_wanted(*x) == is_wanted(*y)).filter(|run| is_wanted(run[0].1));
    runs.filter_map(|run| run.iter().map(|(part, _)| part.clone()).reduce(Stretch::followed_by)).collect()
}

impl Sweep {
    /// Where a claim is true in the one range, at each point of the other parameters. It may use `!=` and `||` too.
    ///
    /// ```
    /// use sumrate::{Source, Study};
    ///
    /// let sweep = Study::new(Source::builtin("crossed")?).sweep(&["m=4", "p=0..1"])?;
    /// let solution = &sweep.solve("rate(km) < rate(sw)")?.points[0].results;
    /// assert_eq!(solution.intervals[0].ends[1].decimal(8).as_deref(), Some("0.19440297"));
    /// assert_eq!(solution.intervals[0].includes, [true, false]);
    /// # Ok::<(), sumrate::Error>(())
    /// ```
    pub fn solve(&self, claim: &str) -> Result<Swept<Solution>> {
        let claim = self.study.run.install(|| parse_text(claim))?;
        if matches!(claim.kind, Kind::Limit(..)) {
            return Err(claim
                .error("a limit is not true at some points and false at others")
                .help("`sumrate check` takes limits"));
        }
        self.asking([&claim]).on_each_line(move |line| line.solve(&claim))
    }

    /// The range that `solve` works in. It is the one range of real numbers, or if there is none, the one range of sizes.
    fn only_range(&self) -> Result<&Values> {
        if let Some(size) = &self.grid.every_size {
            return Err(size.refusal().spelled(self.study.run.spelling));
        }
        let ranges = self.grid.values.iter().filter(|values| values.text.contains(".."));
        let range = match ranges.max_set_by_key(|values| values.is_continuous)[..] {
            [range] => range,
            [] => return Err(Error::input("one parameter needs a range").help("add one, such as p=0..1")),
            [first, second, ..] => {
                let message = format!("{} and {} both have a range, and only one can", first.name, second.name);
                return Err(Error::input(message).help("give the other a value or a list"));
            }
        };
        let Values { name, text, .. } = range;
        match text.split_once(':') {
            Some((without_count, _)) if !range.is_continuous => {
                Err(Error::input(format!("{name}={text} may leave sizes out, and `solve` needs them all"))
                    .help(format!("write {name}={without_count}")))
            }
            _ => Ok(range),
        }
    }

    /// An answer for the one range, at each point of the other parameters.
    pub(super) fn on_each_line<T: Send + 'static>(
        &self,
        answer: impl Fn(&Line) -> Result<T> + Send + 'static,
    ) -> Result<Swept<T>> {
        let range = self.only_range()?.clone();
        if let Some(caveat) = range.caveat() {
            self.study.run.notice(caveat);
        }
        let others = Self { study: self.study.clone(), grid: self.grid.without(&range.name) };
        let (whole, name) = (self.clone(), range.name.clone());
        let Self { study, grid } = self.clone();
        let swept = self.rows_at(
            others,
            move |fixed| whole.typical_case(fixed, &[&name]),
            move |_, fixed, deliver| {
                deliver(Ok(answer(&Line { study: &study, fixed, range: &range, grid: &grid })?));
                Ok(())
            },
        )?;
        Ok(swept.map(|mut rows| rows.remove(0)))
    }
}
