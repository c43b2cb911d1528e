//! Where in its range a claim is true.

use itertools::Itertools;
use num_rational::BigRational;

use crate::base::error::{Error, Result};
use crate::exact::Real;
use crate::expr::{Expr, Kind, parse_text};
use crate::proof::signs::Signs;
use crate::proof::{OnRange, or_undefined, truth_at};
use crate::study::answer::Swept;
use crate::study::{Grid, Point, Values};
use crate::study::{Study, Sweep};

/// The values of a parameter from one to another. A single value has two equal ends.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stretch {
    /// Each is an exact fraction, or a root that is enclosed to over a hundred digits.
    pub ends: [Real; 2],
    /// Whether each end belongs to it.
    pub includes: [bool; 2],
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

    pub(super) fn open(ends: [Real; 2]) -> Self {
        Self { ends, includes: [false; 2], is_a_point: false }
    }

    /// This, and one that goes on where it ends.
    pub(super) fn followed_by(self, next: Self) -> Self {
        let ([from, _], [_, to]) = (self.ends, next.ends);
        Self { ends: [from, to], includes: [self.includes[0], next.includes[1]], is_a_point: false }
    }
}

/// The one range of a question, with the other parameters at a point.
pub(super) struct OneRange<'a> {
    pub study: &'a Study,
    pub others: &'a Point,
    pub range: &'a Values,
    grid: &'a Grid,
}

impl OneRange<'_> {
    pub fn continuous(&self) -> Option<OnRange<'_>> {
        let ends = self.range.typed_ends.clone();
        self.range.is_continuous.then(|| OnRange::new(self.study, self.others, &self.range.name, ends))
    }

    /// For a range of sizes, each one that the model allows, with its point.
    pub fn sizes(&self) -> impl Iterator<Item = (&BigRational, Point)> {
        let with = |size: &BigRational| [&[(self.range.name.clone(), size.clone())], &self.others[..]].concat();
        self.range.points.iter().map(move |size| (size, with(size))).filter(|(_, point)| !self.grid.passes_over(point))
    }

    fn solve(&self, claim: &Expr) -> Result<Solution> {
        let (pieces, reason): (Vec<(Stretch, Signs)>, _) = match self.continuous() {
            Some(range) => {
                let chart = range.truth(claim)?;
                let stretch = |segment: super::signs::Segment| match segment.ends() {
                    ends if segment.is_stretch() => Stretch::open(ends.map(|end| end.to_real())),
                    [place, _] => Stretch::point(place.to_real()),
                };
                (chart.segments().map(|(segment, truth)| (stretch(segment), truth)).collect(), range.reason())
            }
            None => {
                let truth = |point: &Point| or_undefined(truth_at(self.study, point, claim));
                let each = self
                    .sizes()
                    .map(|(size, point)| Ok((Stretch::point(Real::rational(size.clone())), truth(&point)?)));
                (each.collect::<Result<_>>()?, "the two sides cannot be told apart".to_owned())
            }
        };
        let runs = |wanted: &dyn Fn(Signs) -> bool| {
            let runs = pieces.chunk_by(|x, y| wanted(x.1) == wanted(y.1)).filter(|run| wanted(run[0].1));
            runs.filter_map(|run| run.iter().map(|(stretch, _)| stretch.clone()).reduce(Stretch::followed_by))
                .collect_vec()
        };
        let undecided = runs(&|truth| !truth.is_certain());
        Ok(Solution {
            id: claim.span.document.text.clone(),
            parameter: self.range.name.clone(),
            intervals: runs(&|truth| truth == Signs::TRUE),
            reason: (!undecided.is_empty()).then(|| self.study.run.spell(&reason)),
            undecided,
            undefined: runs(&|truth| truth == Signs::UNDEFINED),
        })
    }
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
        self.on_one_range(move |range| range.solve(&claim))
    }

    /// An answer for the one range at each point of the other parameters. Without an interval, a range of sizes serves.
    pub(super) fn on_one_range<T: Send + 'static>(
        &self,
        answer: impl Fn(&OneRange) -> Result<T> + Send + 'static,
    ) -> Result<Swept<T>> {
        let ranges = self
            .grid
            .values
            .iter()
            .filter(|values| values.text.contains(".."))
            .max_set_by_key(|values| values.is_continuous);
        let range = match (&self.grid.every_size, &ranges[..]) {
            (Some(size), _) => return Err(size.refusal().spelled(self.study.run.spelling)),
            (None, [range]) => (*range).clone(),
            (None, []) => return Err(Error::input("one parameter needs a range").help("add one, such as p=0..1")),
            (None, [first, second, ..]) => {
                let message = format!("{} and {} both have a range, and only one can", first.name, second.name);
                return Err(Error::input(message).help("give the other a value or a list"));
            }
        };
        if let Some((whole, _)) = range.text.split_once(':').filter(|_| !range.is_continuous) {
            return Err(Error::input(format!(
                "{}={} may leave sizes out, and `solve` needs them all",
                range.name, range.text
            ))
            .help(format!("write {}={whole}", range.name)));
        }
        range.caveat().into_iter().for_each(|caveat| self.study.run.notice(caveat));
        let others = Self { study: self.study.clone(), grid: self.grid.without(&range.name) };
        let (whole, open) = (self.clone(), range.name.clone());
        let (study, grid) = (self.study.clone(), self.grid.clone());
        let swept = self.rows_at(
            others,
            move |point| whole.typical_case(point, &[&open]),
            move |_, others, hand_in| {
                answer(&OneRange { study: &study, others, range: &range, grid: &grid }).map(|row| hand_in(Ok(row)))
            },
        )?;
        Ok(swept.map(|mut rows| rows.remove(0)))
    }
}
