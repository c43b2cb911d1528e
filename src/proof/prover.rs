//! Proving a claim. Where that fails, `check` looks for a counterexample, which needs no formula.

use std::ops::ControlFlow::{Break, Continue};

use itertools::Itertools;
use num_rational::BigRational;
use rustc_hash::FxHashSet;

use super::edge::BoxEdge;
use super::judge::{Flow, Stop, caveats, failure, flow, judge};
use super::range::{OnRange, analysis_for};
use super::statement::Statement;
use super::truth::{or_undefined, truth_at};
use super::{Claim, Finding, Verdict};
use crate::base::error::{ErrorKind, Result};
use crate::exact::{fraction, show_rational};
use crate::expr::Operator;
use crate::proof::signs::{Analysis, Signs};
use crate::study::Study;
use crate::study::{Grid, Point, Values, show_point};

const FIRST_SHARES: [(i64, i64); 3] = [(1, 2), (1, 10), (9, 10)];

pub struct Prover<'a> {
    pub(super) claim: &'a Claim,
    pub(super) study: Study,
    /// The boxes that have been started, since neighbours share faces.
    pub(super) covered: FxHashSet<(Point, Vec<BoxEdge>)>,
    /// All boxes at one point of the other parameters share these.
    pub(super) analysis: Analysis,
    pub(super) splits: usize,
    /// On a face of a box with several ranges, a side may be undefined throughout.
    pub(super) is_on_a_face: bool,
    /// Where a side is not defined.
    pub(super) undefined: Vec<String>,
    /// Where the claim is not proved, and why.
    doubts: Vec<(String, String)>,
    points: usize,
}

/// Some fixed parameters and some ranges, in words.
pub(super) fn place_of(point: &Point, ranges: &str) -> String {
    [show_point(point), ranges.to_owned()].iter().filter(|part| !part.is_empty()).join(" ")
}

pub fn prove(claim: &Claim) -> Result<Finding> {
    let source = claim.study.source();
    if claim.is_a_limit() {
        return judge(claim);
    }
    let grids = claim.grids.iter().chain(&claim.further_grids).collect_vec();
    let has_ranges = |grid: &&Grid| grid.every_size.is_some() || grid.values.iter().any(|values| values.is_continuous);
    let (covered, undefined, doubts) = Default::default();
    let mut prover = Prover {
        claim,
        study: claim.study.clone(),
        covered,
        analysis: analysis_for(&claim.study),
        splits: 0,
        is_on_a_face: false,
        undefined,
        doubts,
        points: 0,
    };
    let steps = claim.study.run.steps(grids.len());
    match grids.iter().try_for_each(|grid| prover.grid(grid).map_continue(|()| drop(steps.advance()))) {
        Break(Stop::Error(error)) => Err(error),
        Break(Stop::Fails(witness)) => Ok(failure(claim, *witness, prover.points)),
        Continue(()) => {
            let finding = prover.finding(&grids, grids.iter().any(has_ranges));
            let sampled =
                grids.iter().copied().filter(|grid| finding.verdict == Verdict::Undecided && has_ranges(grid));
            match judge(&Claim { grids: sampled.map(|grid| grid.with_first_sizes(source)).collect(), ..claim.clone() })
            {
                Ok(checked) if checked.verdict == Verdict::Fails => Ok(checked),
                Err(error) if error.kind() != ErrorKind::TooLarge => Err(error),
                _ => Ok(finding),
            }
        }
    }
}

impl Prover<'_> {
    fn grid(&mut self, grid: &Grid) -> Flow {
        flow(self.claim.study.check_parameters(grid))?;
        (self.study, self.covered) = (self.claim.study.shared_by(grid), FxHashSet::default());
        let edge = |values: &Values| BoxEdge {
            name: values.name.clone(),
            low: values.typed_ends[0].clone(),
            high: Some(values.typed_ends[1].clone()),
            sizes: None,
        };
        let edges = grid.values.iter().filter(|values| values.is_continuous).map(edge).collect_vec();
        let points = edges.iter().fold(grid.clone(), |others, edge| others.without(&edge.name)).points();
        for size in grid.sizes_in_doubt(self.study.source()) {
            self.doubt(&size, "", "the model may allow this size at some point of the range")?;
        }
        let steps = self.claim.study.run.steps(points.len());
        for point in points {
            (self.analysis, self.splits) = (analysis_for(&self.study), 0);
            match &grid.every_size {
                Some(size) => self.cover_every_size(&point, &edges, size)?,
                None if edges.is_empty() => {
                    let truth = flow(truth_at(&self.study, &point, &self.claim.expr))?;
                    self.record(&point, truth)?;
                }
                None => self.cover(&point, &edges)?,
            }
            flow(steps.advance())?;
        }
        Continue(())
    }

    pub(super) fn doubt(&mut self, point: &Point, ranges: &str, reason: &str) -> Flow {
        self.doubts.push((place_of(point, ranges), self.study.run.spell(reason)));
        Continue(())
    }

    /// Stops at a counterexample.
    fn refute(&mut self, point: &Point, truth: Signs) -> Flow {
        self.points += 1;
        match (truth == Signs::FALSE).then(|| self.claim.counterexample(&self.study, point)) {
            Some(witness) => Break(Stop::Fails(Box::new(flow(witness)?))),
            None => Continue(()),
        }
    }

    pub(super) fn try_point(&mut self, point: &Point) -> Flow {
        let truth = flow(or_undefined(truth_at(&self.study, point, &self.claim.expr)))?;
        self.refute(point, truth)
    }

    fn record(&mut self, point: &Point, truth: Signs) -> Flow {
        self.refute(point, truth)?;
        match truth {
            Signs::TRUE => {}
            Signs::UNDEFINED => self.undefined.push(show_point(point)),
            _ => self.doubt(point, "", "the two sides cannot be told apart")?,
        }
        Continue(())
    }

    pub(super) fn at_point(&mut self, point: &Point) -> Flow {
        let truth = truth_at(&self.study, point, &self.claim.expr);
        let truth = flow(if self.is_on_a_face { or_undefined(truth) } else { truth })?;
        self.record(point, truth)
    }

    pub(super) fn along(&mut self, point: &Point, name: &str, ends: [BigRational; 2]) -> Flow {
        let study = self.study.clone();
        let range = OnRange::new(&study, point, name, ends);
        // Most false claims fail at a simple point, and computing a few of those costs little beside a proof.
        for (above, below) in FIRST_SHARES {
            self.try_point(
                &range.point(&(&range.ends[0] + (&range.ends[1] - &range.ends[0]) * fraction(above, below))),
            )?;
        }
        let chart = match range.truth(&self.claim.expr) {
            Err(error)
                if error.kind() == ErrorKind::Undefined && self.is_on_a_face && self.is_undefined_along(&range) =>
            {
                self.undefined.push(show_point(point));
                return Continue(());
            }
            chart => flow(chart)?,
        };
        // The simplest points go first, so that a counterexample is easy to check by hand.
        let suspects =
            chart.segments().filter(|(_, truth)| truth.has(Signs::FALSE)).filter_map(|(segment, _)| segment.sample());
        for x in suspects.sorted_by_key(|x| show_rational(x).len()) {
            match self.try_point(&range.point(&x)) {
                Break(Stop::Error(error)) if error.kind() == ErrorKind::TooLarge => range.note(error.reason()),
                tried => tried?,
            }
        }
        for (is_doubt, run) in &chart.segments().chunk_by(|(_, truth)| truth.has(Signs::FALSE) || !truth.is_certain()) {
            let run = run.collect_vec();
            if is_doubt {
                let is_false = run.iter().any(|(_, truth)| *truth == Signs::FALSE);
                let reason = if is_false { "it is false there, but at no fraction".to_owned() } else { range.reason() };
                self.doubt(point, &range.describe([run[0].0.ends()[0], run[run.len() - 1].0.ends()[1]]), &reason)?;
            }
            let undefined = run.iter().filter(|(_, truth)| *truth == Signs::UNDEFINED);
            self.undefined.extend(undefined.map(|(segment, _)| place_of(point, &range.describe(segment.ends()))));
        }
        Continue(())
    }

    /// Whether the claim has no value on all of a face, as when a divisor is 0 there.
    fn is_undefined_along(&self, range: &OnRange) -> bool {
        let Ok(chart) = range.by_formulas_alone(&self.claim.expr, Signs::doubting_gaps) else { return false };
        let at = |x: BigRational| or_undefined(truth_at(&self.study, &range.point(&x), &self.claim.expr));
        let mut cuts = chart.segments().filter(|(_, truth)| *truth == Signs::NONE).map(|(cut, _)| cut.sample().map(at));
        chart.all() == Signs::UNDEFINED && cuts.all(|truth| matches!(truth, Some(Ok(Signs::UNDEFINED | Signs::TRUE))))
    }

    fn finding(self, grids: &[&Grid], has_ranges: bool) -> Finding {
        let more = |count: usize| if count > 1 { format!(" and at {} more", count - 1) } else { String::new() };
        let cases = grids.iter().map(|grid| grid.text()).filter(|text| !text.is_empty()).join("; ");
        let is_identity = matches!(&self.claim.statement, Statement::Links { premise: None, links } if links.iter().all(|link| link.operator == Operator::Equal));
        let mut evidence = match self.doubts.first() {
            Some((place, reason)) if place.is_empty() => reason.clone(),
            Some((place, reason)) => format!("not proved at {place}{}: {reason}", more(self.doubts.len())),
            None if cases.is_empty() => "true by exact comparison".to_owned(),
            None if !has_ranges => format!("true by exact comparison at {cases}"),
            None if is_identity => format!("an identity for {cases}"),
            None => format!("true throughout {cases}, by certified signs"),
        };
        evidence += &caveats(grids.iter().copied());
        let undefined = self.undefined.iter().unique().collect_vec();
        if let Some(first) = undefined.first() {
            evidence += &format!("; not defined at {first}{}", more(undefined.len()));
        }
        let verdict = if self.doubts.is_empty() { Verdict::Proved } else { Verdict::Undecided };
        Finding { verdict, evidence, points: self.points, witness: None, undefined: self.undefined }
    }
}
