//! Deciding a claim: by normal forms over a range, by exact comparison at points, and by a search for a counterexample.

use std::cmp::Ordering;
use std::ops::ControlFlow::{self, Break, Continue};

use itertools::Itertools;
use num_rational::BigRational;

use rustc_hash::FxHashSet;

use super::margin::{Landmarks, MARGIN_BITS, STEPS_WITH_FORMULA, borders, dips, near_zeros, off_grid};
use super::statement::{Link, Statement};
use super::{Claim, Finding, Verdict, Witness};
use crate::error::{Error, ErrorKind, Result};
use crate::exact::{Real, fraction, show_rational};
use crate::expr::Expr;
use crate::source::{Grid, Point, Values, show_point};
use crate::study::{Case, Study};

/// Narrowings of a dip in the margin, where each needs a case of its own.
const STEPS_WITHOUT: usize = 30;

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
        let is_open = |values: &&Values| values.is_interval && !self.study.is_shaped_by(&values.name);
        let ranges = grid.values.iter().filter(is_open).collect_vec();
        // One normal form covers one parameter. With more ranges, each is covered along some lines of the others.
        self.is_identity &= ranges.len() == 1 && grid.values.iter().filter(|values| values.is_continuous).count() == 1;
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

    /// Checks the claim along one range, with the other parameters at `point`.
    fn check_along_range(&mut self, point: &Point, range: &Values, premise: Option<&Expr>, links: &[Link]) -> Flow {
        let (low, high) = range.ends();
        let open = self.study.case_at(&with(point, &range.name, low), Some(&range.name)).ok();
        let difference = |case: &Case, link: &Link| link.values(case).ok().map(|[left, right]| &left - &right);
        // The simplest points go first, so that a counterexample is easy to check by hand. The ends go last.
        let simplest_first = |points: &[BigRational]| {
            points.iter().cloned().sorted_by_key(|x| (x == low || x == high, x.denom().clone())).collect_vec()
        };
        self.check_points(point, range, simplest_first(&thinned(&range.points, 10)), premise, links)?;

        let formulas = links.iter().map(|link| difference(open.as_ref()?, link)).collect_vec();
        let is_identity = |(link, formula): (&Link, &Option<Real>)| {
            link.operator.accepts(Ordering::Equal)
                && formula.as_ref().is_some_and(|formula| formula.is_zero() == Some(true))
        };
        let identities = links.iter().zip(&formulas).map(is_identity).collect_vec();
        let (vanishing, are_exact) = open
            .as_ref()
            .map_or((Vec::new(), false), |case| case.instance.measure.distribution.vanishing_points(low, high));
        // The probes below find where a base is negative only if they know its roots.
        let bases = formulas.iter().flatten().flat_map(Real::open_bases);
        // The open case takes each requirement of a scheme as met, and only the probes find where it is not.
        let requirements = open.as_ref().and_then(|case| case.borders_of_schemes(&self.claim.expr).ok());
        let keeps_its_schemes =
            requirements.as_ref().is_some_and(|own| own.is_empty() || !self.study.chooses_a_scheme(&self.claim.expr));
        let requirements = requirements.unwrap_or_default();
        let is_proved = (are_exact || !self.study.may_jump(&self.claim.expr))
            && keeps_its_schemes
            && identities.iter().all(|&is_identity| is_identity)
            && Landmarks::new(low, high, Vec::new()).add_all(bases.chain(requirements.clone())).is_empty();
        self.is_identity &= is_proved;

        // An identity says nothing of the points where the support shrinks, or where a side is not defined.
        let mut landmarks = Landmarks::new(low, high, vanishing);
        let unproved = formulas
            .iter()
            .zip(&identities)
            .filter(|(_, is_identity)| !**is_identity)
            .flat_map(|(formula, _)| formula.clone());
        let borders =
            premise.iter().zip(&open).flat_map(|(premise, case)| borders(case.context(), premise)).collect_vec();
        let parts = formulas.iter().flatten().flat_map(Real::critical_parts).chain(borders).chain(requirements);
        let curved = landmarks.add_all(parts);
        for formula in unproved {
            landmarks.add_roots(&formula);
        }
        self.check_points(point, range, landmarks.probes(), premise, links)?;
        if is_proved && curved.is_empty() {
            return Continue(());
        }
        let irregular = off_grid(low, high).into_iter().filter(|_| !is_proved);
        let points = simplest_first(&range.points).into_iter().chain(irregular).collect_vec();
        self.check_points(point, range, points.clone(), premise, links)?;

        let points = points.into_iter().sorted().dedup().collect_vec();
        let mut suspects = near_zeros(&curved, &points);
        for (link, formula, _) in
            itertools::izip!(links, &formulas, identities).filter(|(.., is_identity)| !is_identity)
        {
            // The sides of an equation are analytic between the landmarks, and would have differed at some probe.
            let Some(sign) = [(Ordering::Less, -1), (Ordering::Greater, 1)]
                .into_iter()
                .find_map(|(order, sign)| link.operator.accepts(order).then_some(sign))
            else {
                continue;
            };
            let at = |x: &BigRational| difference(&self.study.case_at(&with(point, &range.name, x), None).ok()?, link);
            suspects.extend(match formula {
                Some(formula) => {
                    dips(&points, STEPS_WITH_FORMULA, |x| formula.at(x)?.scaled(sign).estimate(MARGIN_BITS))
                }
                None => dips(&points, STEPS_WITHOUT, |x| at(x)?.scaled(sign).estimate(0)),
            });
        }
        self.check_points(point, range, suspects, premise, links)
    }

    /// A side may be undefined at a few points of a range, such as its ends, but not along a stretch.
    fn check_points(
        &mut self,
        point: &Point,
        range: &Values,
        values: Vec<BigRational>,
        premise: Option<&Expr>,
        links: &[Link],
    ) -> Flow {
        for value in values {
            let at = with(point, &range.name, &value);
            if !self.tried.insert(at.clone()) {
                continue;
            }
            match self.check_point(at.clone(), premise, links) {
                Ok(None) => {}
                Ok(Some(witness)) => return Break(Stop::Fails(Box::new(witness))),
                Err(error)
                    if error.kind() == ErrorKind::Undefined
                        && self.is_isolated(point, range, &value, premise, links) =>
                {
                    self.undefined.push(at)
                }
                Err(error) => return Break(Stop::Error(error.context(format!("at {}", show_point(&at))))),
            }
        }
        Continue(())
    }

    fn is_isolated(
        &mut self,
        point: &Point,
        range: &Values,
        value: &BigRational,
        premise: Option<&Expr>,
        links: &[Link],
    ) -> bool {
        let (low, high) = range.ends();
        let step = (high - low) * fraction(1, 1_000_000_007);
        let mut neighbours = [value - &step, value + &step].into_iter().filter(|x| low < x && x < high);
        let is_undefined = |error: Error| error.kind() == ErrorKind::Undefined;
        !neighbours.any(|x| self.check_point(with(point, &range.name, &x), premise, links).is_err_and(is_undefined))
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
