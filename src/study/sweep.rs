//! A study over lists and ranges of its parameters.

use itertools::Itertools;

use super::{Case, Study};
use crate::base::error::{Error, Result};
use crate::study::{Grid, Point};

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

    /// The sweep with this many seconds for each entropy.
    pub(crate) fn with_seconds(&self, budget: f64) -> Self {
        Self { study: self.study.with_seconds(budget), grid: self.grid.clone() }
    }

    /// The sweep with the budget for the rows in `only`, or for all rows if that is empty.
    pub(crate) fn for_rows(&self, only: &[String]) -> Self {
        if only.is_empty() { self.with_seconds(self.study.run.full_table_budget()) } else { self.clone() }
    }

    /// A case that shows what the source is like where some parameters are left `open`, and the others are at a point.
    /// It names none of the open ones, nor those that follow them.
    pub(crate) fn typical_case(&self, point: &Point, open: &[&str]) -> Result<Case> {
        let (source, grid) = (self.study.source(), self.grid.pinned(point));
        let grid = grid.with_first_sizes(source);
        let is_typical = |own: &Point| {
            own.iter()
                .zip(&grid.values)
                .zip(grid.typical_point())
                .all(|((own, values), typical)| !values.is_interval || *own == typical)
        };
        let typical = Some(grid.typical_point())
            .filter(|own| !grid.passes_over(own))
            .or_else(|| grid.points().into_iter().find(is_typical));
        let mut case = self.study.case_at(&typical.unwrap_or_else(|| grid.typical_point()), None)?;
        case.parameters
            .retain(|(name, _)| !open.iter().any(|own| source.reaches(own, &grid.dependents, &|other| other == name)));
        Ok(case)
    }

    /// The one case of a question that takes no lists.
    pub(crate) fn only_case(&self, question: &str) -> Result<Case> {
        match self.varying().next() {
            Some(name) => Err(Error::input(format!("{question} takes one value of {name}, and not a list or a range"))),
            None => self.study.case_at(&self.grid.points().concat(), None),
        }
    }

    /// Each point with its position, in the order in which they share the most work.
    ///
    /// The support may shrink at the ends of a range. Counts from inside it serve them too, so those go first.
    pub(crate) fn points_in_working_order(&self) -> Vec<(usize, Point)> {
        let ends = |point: &Point| {
            let settings = point.iter().zip(&self.grid.values).filter(|((name, _), _)| !self.study.is_shaped_by(name));
            settings.filter(|((_, value), values)| [values.ends().0, values.ends().1].contains(&value)).count()
        };
        let points = self.grid.points().into_iter().enumerate();
        points.sorted_by_cached_key(|(_, point)| (self.study.size_at(point), ends(point))).collect()
    }
}
