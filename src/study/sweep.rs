//! A study over lists and ranges of its parameters: checking their grid, and the order in which its points are visited.
//!
//! The questions that a sweep answers are in `answer.rs` and the files below it.

use std::collections::BTreeMap;

use super::{Case, Grid, Point, Study, Values, show_point};
use crate::base::error::{Error, ErrorKind, Result};

/// A study with a value, a list or a range for each parameter. It answers every question that the command does.
///
/// Each answer is a [`Report`](crate::Report). A point that is too large, or a cancelled run, does not lose the rest:
/// the answer holds what is done, and [`Report::unfinished`](crate::Report::unfinished) says what is not. It is an
/// error only if nothing is done.
#[derive(Clone)]
pub struct Sweep {
    pub(crate) study: Study,
    pub(crate) grid: Grid,
}

/// A point of a sweep, with its position among the points of the parameter grid. Results are listed by position.
#[derive(Clone)]
pub(super) struct NumberedPoint {
    pub position: usize,
    pub point: Point,
}

impl Study {
    /// The study over values (`p=1/10`), lists (`m=2,4,8`) and ranges (`p=0..1`, or `p=0..1:21` for 21 points).
    pub fn sweep(&self, parameters: &[&str]) -> Result<Sweep> {
        self.announce();
        self.run.install(|| {
            let grid = Grid::parse(parameters, &self.source)?;
            self.check_parameters(&grid)?;
            Ok(Sweep { study: self.shared_by(&grid), grid })
        })
    }

    /// Checks the parameters at every point of a grid, so that a bad value is reported before any work is done. A point
    /// that is only too large passes, and fails later without stopping the others.
    pub(crate) fn check_parameters(&self, grid: &Grid) -> Result<()> {
        if let Some(reason) = &grid.reason_to_pass_over {
            self.run.notice(format!("{}: some sizes of the range were passed over: {reason}", self.source.name()));
        }
        for notice in grid.values.iter().filter_map(Values::notice_of_few_points) {
            self.run.notice(notice);
        }
        for point in grid.with_first_sizes(&self.source).iter_points() {
            match self.source.numbers(&point, &grid.dependents, &[]) {
                Err(error) if error.kind() != ErrorKind::TooLarge => return Err(error),
                _ => self.run.checkpoint()?,
            }
        }
        Ok(())
    }

    /// The study as all points of a grid use it: with the grid's dependent parameters, its range without an end, and
    /// its number of points of each size.
    pub(crate) fn shared_by(&self, grid: &Grid) -> Self {
        let study = self.with_question(self.source.question.clone());
        let study = Self { dependents: grid.dependents.clone(), every_size: grid.every_size.clone(), ..study };
        let outside_the_size = grid.values.iter().filter(|values| !study.is_shaped_by(&values.name));
        Self { points_per_size: outside_the_size.map(|values| values.points.len()).product(), ..study }
    }
}

impl Sweep {
    /// Whether a word sets a parameter, as `p=0..1` does and `H(A) == 1` does not.
    pub fn is_setting(word: &str) -> bool {
        Grid::is_setting(word)
    }

    /// The names of the parameters that have more than one value.
    pub fn varying(&self) -> impl Iterator<Item = &str> {
        self.grid.varying().map(|values| values.name.as_str())
    }

    /// The sweep with a budget of this many seconds for each entropy.
    pub(crate) fn with_seconds(&self, budget: f64) -> Self {
        Self { study: self.study.with_seconds(budget), grid: self.grid.clone() }
    }

    /// The sweep with the right budget for computing the rows in `only`. An empty list means all rows, which have a
    /// smaller default budget.
    pub(crate) fn for_rows(&self, only: &[String]) -> Self {
        if only.is_empty() { self.with_seconds(self.study.run.full_table_budget()) } else { self.clone() }
    }

    /// Prepares an error at a point for the user: its options are spelled, and it names the point if there are several.
    pub(crate) fn placed(&self, error: Error, point: &Point) -> Error {
        let error = error.spelled(self.study.run.spelling);
        if self.varying().any(|name| point.iter().any(|(given, _)| given == name)) {
            error.context(format!("at {}", show_point(point)))
        } else {
            error
        }
    }

    /// A case that represents the source when the parameters in `symbolic` have no value and the others are at `point`.
    ///
    /// It is built at typical values of the symbolic parameters, which the heading of a formula needs in order to
    /// describe the source. Its list of parameters omits the symbolic ones and those that depend on them.
    pub(crate) fn typical_case(&self, point: &Point, symbolic: &[&str]) -> Result<Case> {
        let source = self.study.source();
        let grid = self.grid.pinned(point).with_first_sizes(source);
        let mut typical = grid.typical_point();
        if grid.passes_over(&typical) {
            // The model rejects this size, so take the first allowed point with the same values on the intervals.
            let agrees_on_intervals = |candidate: &Point| {
                let mut settings = itertools::izip!(&grid.values, candidate, &typical);
                settings.all(|(values, setting, typical)| !values.is_interval || setting == typical)
            };
            typical = grid.iter_points().find(agrees_on_intervals).unwrap_or(typical);
        }
        let mut case = self.study.case_at(&typical, None)?;
        let is_symbolic = |name: &str| {
            symbolic.iter().any(|unknown| source.reaches(unknown, &grid.dependents, &|affected| affected == name))
        };
        case.parameters.retain(|(name, _)| !is_symbolic(name));
        Ok(case)
    }

    /// The sweep's only case, for a command that takes no list or range. The error calls the command `question`.
    pub(crate) fn only_case(&self, question: &str) -> Result<Case> {
        match self.varying().next() {
            Some(name) => Err(Error::input(format!("{question} takes one value of {name}, and not a list or a range"))),
            None => self.study.case_at(&self.grid.points().concat(), None),
        }
    }

    /// The points of the parameter grid, in the order in which results are listed.
    pub(super) fn numbered_points(&self) -> impl Iterator<Item = NumberedPoint> {
        self.grid.iter_points().enumerate().map(|(position, point)| NumberedPoint { position, point })
    }

    /// All points, in the order in which they are computed. See [`Self::grouped_by_size`].
    pub(super) fn points_in_working_order(&self) -> Vec<NumberedPoint> {
        self.grouped_by_size(self.numbered_points()).into_iter().flatten().collect()
    }

    /// Orders points so that they reuse the most work: in groups of one size, the smallest size first.
    ///
    /// A group starts with a point that lies at the fewest ends of ranges, and the others keep their order. The reason
    /// is that the support may shrink at an end such as p = 0. An enumeration at an inner point serves the ends too,
    /// but one at an end would have to be repeated.
    pub(super) fn grouped_by_size(&self, points: impl Iterator<Item = NumberedPoint>) -> Vec<Vec<NumberedPoint>> {
        let in_size: Vec<_> = self.grid.values.iter().map(|values| self.study.is_shaped_by(&values.name)).collect();
        let mut groups = BTreeMap::<Vec<_>, Vec<NumberedPoint>>::new();
        for numbered in points {
            let size = numbered.point.iter().zip(&in_size).filter(|(_, in_size)| **in_size);
            groups.entry(size.map(|((_, value), _)| value.clone()).collect()).or_default().push(numbered);
        }
        let ends_reached = |numbered: &NumberedPoint| {
            let settings = numbered.point.iter().zip(&self.grid.values);
            settings.filter(|((_, value), values)| value == values.ends().0 || value == values.ends().1).count()
        };
        for group in groups.values_mut() {
            let innermost = (0..group.len()).min_by_key(|&index| ends_reached(&group[index])).unwrap_or(0);
            group[..=innermost].rotate_right(1);
        }
        groups.into_values().collect()
    }
}
