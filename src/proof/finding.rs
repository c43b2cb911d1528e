//! Verdicts, and the one way to each.
//!
//! A [`Finding`] can be made only in this file. `fails` needs a [`Witness`], and `proved` needs a [`Coverage`] in which
//! nothing is left undecided.

use std::fmt;

use itertools::Itertools;

use super::Claim;
use super::range::RangeAnalysis;
use super::signs::Piecewise;
use super::truth::Truth;
use crate::base::error::{Error, Result};
use crate::exact::Real;
use crate::study::{Grid, Point, Values, show_point};

/// What checking a claim found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// It is true on the whole of each range, and at each size listed.
    Proved,
    /// It is true at every point tried, by exact comparison. That is not a proof.
    Holds,
    /// There is a counterexample.
    Fails,
    /// Neither a proof nor a counterexample was found. The evidence says where, and why.
    Undecided,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// A verdict and its evidence.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding {
    /// The verdict.
    pub verdict: Verdict,
    /// The evidence, in a sentence.
    pub evidence: String,
    /// The number of points at which the two sides were compared.
    pub points: usize,
    /// Where the claim fails, or else where it is undecided.
    pub witness: Option<Witness>,
    /// The places at which a side has no value, in words.
    undefined: Vec<String>,
}

/// A point, and the two sides of a comparison there.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Witness {
    /// Each parameter's name and exact value.
    pub parameters: Vec<(String, String)>,
    /// The left and the right side.
    pub sides: [Real; 2],
    /// A command line that prints both sides.
    pub command: String,
    /// The parameters that the command sets.
    pub(crate) point: Point,
    /// The two sides as they were written.
    pub(crate) texts: [String; 2],
    pub(crate) relation: &'static str,
}

impl Finding {
    fn new(verdict: Verdict, evidence: String, points: usize) -> Self {
        Self { verdict, evidence, points, witness: None, undefined: Vec::new() }
    }

    pub(super) fn holds(evidence: String, points: usize) -> Self {
        Self::new(Verdict::Holds, evidence, points)
    }

    pub(super) fn undecided(evidence: String, points: usize, witness: Option<Witness>) -> Self {
        Self { witness, ..Self::new(Verdict::Undecided, evidence, points) }
    }

    pub(super) fn fails(claim: &Claim, witness: Witness, points: usize) -> Self {
        let place = show_point(&witness.point);
        let evidence = if claim.is_a_limit() {
            format!("the distance does not shrink, or is not yet below 0.01, at {place}: evidence, not proof")
        } else if place.is_empty() {
            "false for this source".to_owned()
        } else {
            format!("false at {place}")
        };
        Self { witness: Some(witness), ..Self::new(Verdict::Fails, evidence, points) }
    }

    /// Adds what the verdict does not speak of: the values between the whole numbers of some ranges, and the places where
    /// a side has no value.
    pub(super) fn with_caveats<'a>(mut self, grids: impl IntoIterator<Item = &'a Grid>, coverage: &Coverage) -> Self {
        for caveat in grids.into_iter().flat_map(|grid| &grid.values).filter_map(Values::caveat).unique() {
            self.evidence += &format!("; {caveat}");
        }
        self.undefined = coverage.undefined.iter().unique().cloned().collect();
        if let Some(first) = self.undefined.first() {
            self.evidence += &format!("; not defined at {}", first_of_many(first, self.undefined.len()));
        }
        self
    }

    /// The first place at which a side has no value.
    pub(super) fn first_undefined(&self) -> Option<&str> {
        self.undefined.first().map(String::as_str)
    }
}

fn first_of_many(first: &str, count: usize) -> String {
    if count > 1 { format!("{first} and at {} more", count - 1) } else { first.to_owned() }
}

/// The record of a proof. Its caller splits the parameter grid into points, ranges and boxes, and enters each one here.
#[derive(Default)]
pub struct Coverage {
    undecided: Vec<UndecidedPlace>,
    /// The places at which a side is proved to have no value.
    undefined: Vec<String>,
}

/// A place where the claim is not proved, and why.
struct UndecidedPlace {
    place: String,
    reason: String,
}

impl Coverage {
    /// Enters the truth of the claim on a set, which `place` names. Unless it is certainly true on all of that set, or
    /// certainly has no value, the set is left undecided for this `reason`.
    pub fn record(&mut self, place: String, truth: Truth, reason: impl FnOnce() -> String) {
        match truth {
            Truth::TRUE => {}
            Truth::UNDEFINED => self.undefined.push(place),
            _ => self.undecided.push(UndecidedPlace { place, reason: reason() }),
        }
    }

    pub fn leave_undecided(&mut self, place: String, reason: &str) {
        self.record(place, Truth::UNKNOWN, || reason.to_owned());
    }

    /// Enters each segment of a range. Neighbouring segments that are left undecided count as one place.
    pub fn record_range(&mut self, range: &RangeAnalysis, truth: &Piecewise<Truth>) {
        let is_undecided = |truth: Truth| truth != Truth::TRUE && truth != Truth::UNDEFINED;
        let segments = truth.segments().collect_vec();
        for run in segments.chunk_by(|(_, left), (_, right)| is_undecided(*left) && is_undecided(*right)) {
            let ((first_segment, first), (last_segment, _)) = (run[0], run[run.len() - 1]);
            if first == Truth::TRUE {
                continue;
            }
            let place = range.place([first_segment.ends()[0], last_segment.ends()[1]]);
            if run.iter().any(|(_, truth)| *truth == Truth::FALSE) {
                self.leave_undecided(place, "it is false there, but at no fraction");
            } else {
                self.record(place, first, || range.reason());
            }
        }
    }

    pub fn is_complete(&self) -> bool {
        self.undecided.is_empty()
    }

    /// `proved` with this `evidence` if nothing is left undecided, and otherwise `undecided` with the first such place.
    pub fn conclude(&self, claim: &Claim, evidence: String, points: usize) -> Finding {
        let Some(UndecidedPlace { place, reason }) = self.undecided.first() else {
            return Finding::new(Verdict::Proved, evidence, points);
        };
        let reason = claim.study.run.spell(reason);
        if place.is_empty() {
            return Finding::undecided(reason, points, None);
        }
        Finding::undecided(
            format!("not proved at {}: {reason}", first_of_many(place, self.undecided.len())),
            points,
            None,
        )
    }
}

/// Why the work on a claim ends early.
pub enum Stop {
    Counterexample(Box<Witness>),
    Error(Error),
}

/// The outcome of one step of that work.
pub type Step<T = ()> = std::result::Result<T, Stop>;

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

impl From<Witness> for Stop {
    fn from(witness: Witness) -> Self {
        Self::Counterexample(Box::new(witness))
    }
}

impl Stop {
    /// The finding `fails` after so many points were compared, or the error.
    pub fn into_finding(self, claim: &Claim, points: usize) -> Result<Finding> {
        match self {
            Self::Counterexample(witness) => Ok(Finding::fails(claim, *witness, points)),
            Self::Error(error) => Err(error),
        }
    }
}
