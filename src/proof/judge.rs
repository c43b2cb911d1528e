//! Deciding a claim: by normal forms over a range, by exact comparison at points, and by a search for a counterexample.

mod along;

use std::ops::ControlFlow::{self, Break, Continue};

use itertools::Itertools;
use num_rational::BigRational;
use rustc_hash::FxHashSet;

use super::margin::off_grid;
use super::statement::{Link, Statement};
use super::{Claim, Finding, Verdict, Witness};
use crate::base::error::{Error, ErrorKind, Result};
use crate::exact::{Real, fraction, show_rational};
use crate::expr::Expr;
use crate::study::Study;
use crate::study::{Grid, Point, Values, show_point};

/// Why the checking ends early.
pub enum Stop {
    Fails(Box<Witness>),
    Error(Error),
}

pub type Flow<T = ()> = ControlFlow<Stop, T>;

pub fn flow<T>(result: Result<T>) -> Flow<T> {
    result.map_or_else(|error| Break(Stop::Error(error)), Continue)
}

struct Judge<'a> {
    claim: &'a Claim,
    study: Study,
    tried: FxHashSet<Point>,
    compared: usize,
    /// Points of a range where a side is not defined.
    undefined: Vec<Point>,
    undecided: Option<Witness>,
    is_identity: bool,
}

pub fn judge(claim: &Claim) -> Result<Finding> {
    let (tried, undefined) = Default::default();
    let mut judge =
        Judge { claim, study: claim.study.clone(), tried, compared: 0, undefined, undecided: None, is_identity: true };
    let steps = claim.study.run.steps(claim.grids.len());
    let outcome = claim.grids.iter().try_for_each(|grid| {
        flow(grid.every_size.as_ref().map_or_else(|| claim.study.check_parameters(grid), |size| Err(size.refusal())))?;
        judge.study = claim.study.shared_by(grid);
        match &claim.statement {
            Statement::Links { premise, links } => judge.check_grid(grid, premise.as_ref(), links)?,
            Statement::Limit { link, parameter } => judge.check_limit(grid, link, parameter)?,
        }
        flow(steps.advance())
    });
    match outcome {
        Break(Stop::Error(error)) => Err(error),
        Break(Stop::Fails(witness)) => Ok(failure(claim, *witness, judge.compared)),
        Continue(()) => Ok(judge.finding()),
    }
}

pub fn failure(claim: &Claim, witness: Witness, points: usize) -> Finding {
    let place = show_point(&witness.point);
    let evidence = if claim.is_a_limit() {
        format!("the distance does not shrink, or is not yet below 0.01, at {place}: evidence, not proof")
    } else if place.is_empty() {
        "false for this source".to_owned()
    } else {
        format!("false at {place}")
    };
    Finding { verdict: Verdict::Fails, evidence, points, witness: Some(witness), undefined: Vec::new() }
}

/// What the evidence must add about its ranges.
pub fn caveats<'a>(grids: impl IntoIterator<Item = &'a Grid>) -> String {
    let caveats = grids.into_iter().flat_map(|grid| &grid.values).filter_map(Values::caveat);
    caveats.unique().map(|caveat| format!("; {caveat}")).join("")
}

fn with(point: &Point, name: &str, value: &BigRational) -> Point {
    point.iter().cloned().chain([(name.to_owned(), value.clone())]).collect()
}

impl Judge<'_> {
    fn finding(self) -> Finding {
        let points =
            if self.compared == 1 { "the 1 point".to_owned() } else { format!("all {} points", self.compared) };
        let (verdict, mut evidence) = match (&self.claim.statement, &self.undecided) {
            (_, Some(witness)) => {
                let place = if witness.point.is_empty() {
                    String::new()
                } else {
                    format!(" at {}", show_point(&witness.point))
                };
                (Verdict::Undecided, format!("the two sides cannot be told apart{place}"))
            }
            _ if self.compared == 0 => (Verdict::Undecided, "the premise is true at no point tried".to_owned()),
            (Statement::Limit { parameter, .. }, _) => (
                Verdict::Holds,
                format!(
                    "the distance shrinks with {parameter} and ends below 0.01, over {} points: evidence, not proof",
                    self.compared
                ),
            ),
            _ if self.is_identity => {
                (Verdict::Proved, format!("an identity for {}", self.claim.grids.iter().map(Grid::text).join("; ")))
            }
            (Statement::Links { premise: Some(_), .. }, _) => {
                (Verdict::Holds, format!("true at {points} tried where the premise is true; not a proof"))
            }
            _ => (Verdict::Holds, format!("true at {points} tried; not a proof")),
        };
        evidence += &caveats(&self.claim.grids);
        if let Some(first) = self.undefined.first() {
            let others = if self.undefined.len() > 1 {
                format!(" and at {} more", self.undefined.len() - 1)
            } else {
                String::new()
            };
            evidence += &format!("; not defined at {}{others}", show_point(first));
        }
        let undefined = self.undefined.iter().map(show_point).collect();
        Finding { verdict, evidence, points: self.compared, witness: self.undecided, undefined }
    }

    /// Checks the claim at one point, exactly.
    fn check_point(&mut self, point: Point, premise: Option<&Expr>, links: &[Link]) -> Result<Option<Witness>> {
        self.study.run.checkpoint()?;
        let case = self.study.case_at(&point, None)?;
        let applies = premise.map_or(Ok(Some(true)), |premise| case.context().truth(premise))?;
        let mut undefined = None;
        for link in links.iter().filter(|_| applies != Some(false)) {
            let sides = match link.values(&case) {
                // A later link may still be false here.
                Err(error) if error.kind() == ErrorKind::Undefined => {
                    undefined.get_or_insert(error);
                    continue;
                }
                sides => sides?,
            };
            let compare = if self.undecided.is_some() { Real::compare_briefly } else { Real::compare };
            match compare(&sides[0], &sides[1]).map(|order| link.operator.accepts(order)) {
                Some(true) => {}
                Some(false) if applies == Some(true) => {
                    self.compared += 1;
                    return Ok(Some(self.claim.witness(&case, &point, link, sides, link.operator.symbol())));
                }
                _ if self.undecided.is_none() => {
                    self.undecided = Some(self.claim.witness(&case, &point, link, sides, link.operator.symbol()))
                }
                _ => {}
            }
        }
        self.compared += usize::from(applies != Some(false) && undefined.is_none());
        undefined.map_or(Ok(None), Err)
    }

    fn check_grid(&mut self, grid: &Grid, premise: Option<&Expr>, links: &[Link]) -> Flow {
        let is_symbolic = |values: &&Values| values.is_interval && !self.study.is_shaped_by(&values.name);
        let ranges = grid.values.iter().filter(is_symbolic).collect_vec();
        // One normal form covers one parameter. With more ranges, each is covered along some lines of the others.
        self.is_identity &= ranges.len() == 1 && grid.values.iter().filter(|values| values.is_continuous).count() == 1;
        self.is_identity &= grid.sizes_in_doubt(self.study.source()).is_empty();
        let run = self.study.run.clone();
        if ranges.is_empty() {
            let steps = run.steps(grid.points().len());
            for point in grid.points() {
                if let Some(witness) = flow(self.check_point(point, premise, links))? {
                    return Break(Stop::Fails(Box::new(witness)));
                }
                flow(steps.advance())?;
            }
        }
        let steps = run.steps(ranges.len());
        for range in ranges {
            let mut others = grid.without(&range.name);
            for values in others.values.iter_mut().filter(|values| values.is_interval) {
                let irregular = off_grid(values.ends().0, values.ends().1).into_iter().take(10);
                values.points = thinned(&values.points, 10).into_iter().chain(irregular).collect();
            }
            let lines = run.steps(others.points().len());
            for point in others.points() {
                self.check_along_range(&point, range, premise, links)?;
                flow(lines.advance())?;
            }
            flow(steps.advance())?;
        }
        Continue(())
    }

    fn check_limit(&mut self, grid: &Grid, link: &Link, parameter: &str) -> Flow {
        let missing = || {
            self.claim
                .expr
                .error(format!("a limit needs a list of values for {parameter}"))
                .help("give two or more, the nearest to the limit last, as in q=101,65537")
        };
        let values = flow(grid.varying().find(|values| values.name == parameter).ok_or_else(missing))?;
        for others in grid.without(parameter).points() {
            let mut before: Option<Real> = None;
            let allowed =
                values.points.iter().filter(|value| !grid.passes_over(&with(&others, parameter, value))).collect_vec();
            for (index, &value) in allowed.iter().enumerate() {
                let point = with(&others, parameter, value);
                let case = flow(self.study.case_at(&point, None))?;
                let sides = flow(
                    link.values(&case)
                        .map_err(|error| error.context(format!("at {parameter}={}", show_rational(value)))),
                )?;
                let distance = (&sides[0] - &sides[1]).max(&(&sides[1] - &sides[0]));
                let bounds =
                    before.into_iter().chain((index + 1 == allowed.len()).then(|| Real::rational(fraction(1, 100))));
                self.compared += 1;
                for bound in bounds.filter(|_| distance.is_zero() != Some(true)) {
                    let witness = || self.claim.witness(&case, &point, link, sides.clone(), "->");
                    match distance.compare(&bound) {
                        Some(order) if order.is_ge() => return Break(Stop::Fails(Box::new(witness()))),
                        Some(_) => {}
                        None => self.undecided = Some(witness()),
                    }
                }
                before = Some(distance);
            }
        }
        Continue(())
    }
}

/// About `steps` + 1 of the points, with both ends.
fn thinned(points: &[BigRational], steps: usize) -> Vec<BigRational> {
    (0..=steps).map(|step| points[step * (points.len() - 1) / steps].clone()).dedup().collect()
}
