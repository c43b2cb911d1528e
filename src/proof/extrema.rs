//! The largest or least value of an expression in one range, and where it is reached.
//!
//! The candidates are the breakpoints of the range, and on each piece between them the points that the signs of the
//! derivative leave. A minimum is found as the maximum of the negated expression.

use std::cmp::Ordering;

use itertools::Itertools;

use super::Stretch;
use super::point::error_at;
use super::range::{CHANGE_AT_IRRATIONAL_POINT, Partition, Piece, RangeAnalysis};
use super::signs::{Candidate, Domain, Height, Position, Segment};
use super::solutions::Line;
use crate::base::error::{Error, ErrorKind, Result};
use crate::exact::Real;
use crate::expr::{Expr, parse_text};
use crate::study::answer::Swept;
use crate::study::{Point, Study, Sweep};

/// The largest value of an expression, or its least.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Extremum {
    /// The expression as it was given.
    pub id: String,
    /// The parameter that has the range.
    pub parameter: String,
    /// False for the least value.
    pub is_maximum: bool,
    /// Exact, or an enclosure. `None` if the expression has no bound.
    pub value: Option<Real>,
    /// False if the expression only tends to it.
    pub is_reached: bool,
    /// Where that happens, from left to right. Never empty.
    pub at: Vec<Stretch>,
    /// False if it is only known to happen somewhere among those, as with two peaks that no enclosure tells apart.
    pub is_placed: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Goal {
    Maximum,
    Minimum,
}

struct Objective<'a> {
    expr: &'a Expr,
    goal: Goal,
}

impl Objective<'_> {
    /// Turns a value of the expression into a height that is to be maximised, or the reverse.
    fn oriented(&self, value: Real) -> Real {
        if self.goal == Goal::Maximum { value } else { -value }
    }

    fn height_at(&self, study: &Study, point: &Point) -> Result<Real> {
        let value = study.case_at(point, None).and_then(|case| case.certified_value(self.expr));
        Ok(self.oriented(value.map_err(|error| error_at(error, point))?))
    }

    /// The candidate at a point, unless the expression has no value there.
    fn candidate_at(&self, study: &Study, point: &Point, position: &Position) -> Result<Option<Candidate>> {
        match self.height_at(study, point) {
            Ok(height) => Ok(Some(Candidate::reached_at(position, height))),
            Err(error) if error.kind() == ErrorKind::Undefined => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// The same along a range. Nothing can be computed at an irrational position.
    fn candidate_along(&self, range: &RangeAnalysis, position: &Position) -> Result<Option<Candidate>> {
        position.as_fraction().map_or(Ok(None), |x| self.candidate_at(range.study, &range.point(&x), position))
    }

    /// Candidates that include every point where the supremum can be. It is an error if some part of the range is too
    /// little known for that.
    fn candidates_in(&self, range: &RangeAnalysis) -> Result<Vec<Candidate>> {
        let partition = range.partition(self.expr)?;
        if let Some((unknown, _)) = partition.pieces.intervals().find(|(_, piece)| *piece == Piece::Unknown) {
            return Err(not_found(range, unknown.ends(), &range.reason()));
        }
        let mut candidates = Vec::new();
        for (segment, _) in partition.pieces.segments() {
            match segment {
                Segment::Interval(..) => candidates.extend(self.candidates_on_piece(range, &partition, segment)?),
                Segment::Point(point)
                    if point.as_fraction().is_none() && !range.formulas_extend_to(&partition, point) =>
                {
                    return Err(not_found(range, segment.ends(), CHANGE_AT_IRRATIONAL_POINT));
                }
                Segment::Point(point) => candidates.extend(self.candidate_along(range, point)?),
            }
        }
        range.study.run.checkpoint()?;
        match candidates.iter().find(|candidate| blocks_the_answer(candidate, &candidates)) {
            Some(candidate) => {
                let reason = range.reason_or("it has no close bound that could be certified");
                Err(not_found(range, candidate.ends.each_ref(), &reason))
            }
            None => Ok(candidates),
        }
    }

    /// The candidates on an open interval between two breakpoints, from the expression's formula there.
    fn candidates_on_piece(
        &self,
        range: &RangeAnalysis,
        partition: &Partition,
        piece: Segment,
    ) -> Result<Vec<Candidate>> {
        const MAY_HAVE_NO_VALUE: &str = "it may have no value there";
        let [from, to] = piece.ends();
        // An error in the expression shows here, where it cannot be taken for the lack of a formula.
        self.candidate_at(range.study, &range.point(&from.sample_before(to)), from)?;
        let formula = self.oriented(range.evaluate(&*range.case_on(partition, piece)?, self.expr)?);
        let (inside, hull) = (partition.pieces.subset(piece), piece.hull());
        let domain = range.solver.domain(&formula, &hull);

        let mut candidates = Vec::new();
        for (gap, domain) in inside.select(&domain).segments() {
            match (gap, domain) {
                (_, None | Some(Domain::Interior | Domain::Boundary)) => {}
                // The expression may have a value at a single point where its formula has none.
                (Segment::Point(point), _) => candidates.extend(self.candidate_along(range, point)?),
                (Segment::Interval(from, to), domain) => {
                    if domain == Some(Domain::Outside) {
                        // This gives the error that says why there is no value.
                        self.height_at(range.study, &range.point(&from.sample_before(to)))?;
                    }
                    return Err(not_found(range, gap.ends(), MAY_HAVE_NO_VALUE));
                }
            }
        }
        for mut candidate in range.solver.candidates_for_maximum(&formula, &inside, &hull) {
            // The formula extends to an irrational breakpoint. So a limit there is reached, if the formula has a value.
            let is_its_position = |end: &&Position| end.as_fraction().is_none() && are_equal(end, &candidate.ends[0]);
            if let Some(breakpoint) = [from, to].into_iter().find(is_its_position) {
                match partition.value_at(&domain, breakpoint) {
                    Domain::Outside => {}
                    Domain::Interior | Domain::Boundary => candidate.is_reached = true,
                    Domain::Unknown => return Err(not_found(range, [breakpoint; 2], MAY_HAVE_NO_VALUE)),
                }
            }
            candidates.push(candidate);
        }
        Ok(candidates)
    }

    fn extremum(&self, line: &Line) -> Result<Extremum> {
        line.study.run.set_label(self.expr.text());
        let candidates = match line.analysis() {
            Some(range) => self.candidates_in(&range)?,
            None => {
                let each =
                    line.sizes().map(|(size, point)| self.candidate_at(line.study, &point, &size.clone().into()));
                each.flatten_ok().try_collect()?
            }
        };
        let Winners { height, candidates: mut winners, are_certain } = Winners::among(&candidates);
        if winners.is_empty() {
            return Err(Error::undefined(format!("`{}` has no value in this range", self.expr.text())));
        }
        let is_reached = winners.iter().any(|winner| winner.is_reached);
        if is_reached && are_certain {
            winners.retain(|winner| winner.is_reached);
        }
        Ok(Extremum {
            id: self.expr.span.document.text.clone(),
            parameter: line.range.name.clone(),
            is_maximum: self.goal == Goal::Maximum,
            value: height.map(|height| self.oriented(height)),
            is_reached,
            at: joined(winners),
            is_placed: are_certain,
        })
    }
}

/// The candidates that may have the greatest height.
struct Winners<'a> {
    /// `None` if there is no upper bound.
    height: Option<Real>,
    candidates: Vec<&'a Candidate>,
    /// Whether each of them certainly has that height.
    are_certain: bool,
}

impl<'a> Winners<'a> {
    fn among(candidates: &'a [Candidate]) -> Self {
        let unbounded = candidates.iter().filter(|one| matches!(one.height, Height::Infinite(Ordering::Greater)));
        let unbounded = unbounded.collect_vec();
        let finite = || candidates.iter().filter_map(|candidate| Some((candidate, candidate.height.finite()?)));
        let greatest = match finite().map(|(_, height)| height.clone()).reduce(|x, y| x.max(&y)) {
            Some(greatest) if unbounded.is_empty() => greatest,
            _ => return Self { height: None, candidates: unbounded, are_certain: true },
        };
        let compared = finite().map(|(candidate, height)| (candidate, height.compare(&greatest)));
        let (candidates, orders): (Vec<_>, Vec<_>) =
            compared.filter(|(_, order)| *order != Some(Ordering::Less)).unzip();
        let are_one_point =
            candidates.iter().flat_map(|one| &one.ends).all(|end| are_equal(end, &candidates[0].ends[0]));
        let all_tie = orders.iter().all(Option::is_some) && candidates.iter().all(|one| !one.is_unresolved);
        Self { height: Some(greatest), candidates, are_certain: are_one_point || all_tie }
    }
}

fn are_equal(x: &Position, y: &Position) -> bool {
    x.compare(y) == Some(Ordering::Equal)
}

/// Whether a candidate may be the highest of `all`, while its height is too little known to be printed.
fn blocks_the_answer(candidate: &Candidate, all: &[Candidate]) -> bool {
    /// The widest enclosure that counts as known, relative to the height or to 1, whichever is larger.
    const MAX_WIDTH: f64 = 1e-13;
    match &candidate.height {
        Height::Finite(height) if candidate.is_unresolved => {
            let is_narrow = |(low, high): (f64, f64)| high.is_finite() && high - low <= MAX_WIDTH * high.abs().max(1.0);
            let is_higher = |other: &Candidate| match &other.height {
                Height::Finite(other) => other.compare(height) == Some(Ordering::Greater),
                other => matches!(other, Height::Infinite(Ordering::Greater)),
            };
            !height.bounds().is_some_and(is_narrow) && !all.iter().any(is_higher)
        }
        height => matches!(height, Height::Unknown),
    }
}

fn not_found(range: &RangeAnalysis, ends: [&Position; 2], reason: &str) -> Error {
    Error::too_large(format!("the extreme value is not found, for at {} {reason}", range.describe(ends)))
}

/// The sets of some candidates from left to right, without repeats, and with adjoining ones joined.
fn joined(mut candidates: Vec<&Candidate>) -> Vec<Stretch> {
    candidates.sort_by_cached_key(|candidate| candidate.ends.each_ref().map(|end| end.to_real().estimate(0)));
    let (mut sets, mut last_end): (Vec<Stretch>, Option<&Position>) = (Vec::new(), None);
    for Candidate { ends: [from, to], .. } in candidates {
        let next =
            Stretch::of_segment(if are_equal(from, to) { Segment::Point(from) } else { Segment::Interval(from, to) });
        let adjoins = last_end.is_some_and(|end| are_equal(end, from));
        match sets.last_mut() {
            Some(last) if adjoins && next.is_a_point && last.includes[1] => {}
            Some(last) if adjoins && (next.is_a_point || last.includes[1]) => *last = last.clone().followed_by(next),
            _ => sets.push(next),
        }
        last_end = Some(to);
    }
    sets
}

impl Sweep {
    /// The largest value of an expression in the one range, at each point of the other parameters.
    ///
    /// ```
    /// use sumrate::{Source, Study};
    ///
    /// let sweep = Study::new(Source::builtin("elementwise")?).sweep(&["m=3", "p=0..1"])?;
    /// let largest = &sweep.maximize("H(A|B)")?.points[0].results;
    /// assert_eq!(largest.value.as_ref().and_then(|value| value.exact()).as_deref(), Some("3"));
    /// assert_eq!(largest.at[0].ends[0].exact().as_deref(), Some("1/2"));
    /// # Ok::<(), sumrate::Error>(())
    /// ```
    pub fn maximize(&self, expression: &str) -> Result<Swept<Extremum>> {
        self.extremum(expression, Goal::Maximum)
    }

    /// Like [`Self::maximize`], for the least value.
    pub fn minimize(&self, expression: &str) -> Result<Swept<Extremum>> {
        self.extremum(expression, Goal::Minimum)
    }

    fn extremum(&self, expression: &str, goal: Goal) -> Result<Swept<Extremum>> {
        let expr = self.study.run.install(|| parse_text(expression))?;
        self.asking([&expr]).on_each_line(move |line| Objective { expr: &expr, goal }.extremum(line))
    }
}
