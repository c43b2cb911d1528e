//! A scheme's row from one block of each kind, for sizes at which the source as a whole is out of reach.
//!
//! The block rule of `engine::blocks` gives the status. The cost of each step is a difference of two joint entropies,
//! which is exact if both can be computed. Otherwise it is enclosed, from enclosures of the two and from the bound on a
//! conditional entropy that one block gives.

use itertools::Itertools;

use super::{Messages, Scheme, Step};
use crate::base::error::{Error, ErrorKind, Result};
use crate::bounds::{Instance, Rate, Status};
use crate::engine::measure::Cache;
use crate::engine::{BlockSplit, Decoding};
use crate::exact::Real;
use crate::expr::Poly;

/// The messages of a scheme that only sends and sums, as the lists of symbols of a [`BlockSplit`].
struct BlockProblem {
    messages: Messages,
    /// The symbols of each step, and then those of D.
    lists: Vec<Vec<Poly>>,
}

impl Scheme {
    /// The scheme's row in nats, with enclosures for the rates that are too large to compute. The instance's measure
    /// must be one that gives enclosures.
    ///
    /// `None` unless the scheme only sends and sums, and the source splits into blocks that can be listed in `seconds`.
    pub(crate) fn rate_by_blocks(&self, instance: &Instance, seconds: f64) -> Result<Option<Rate>> {
        let Some(problem) = BlockProblem::new(self, instance)? else { return Ok(None) };
        let measure = &instance.measure;
        let split = unless_too_large(measure.distribution.split_into_blocks(&problem.lists(), 0, seconds))?;
        let Some(split) = split.flatten() else { return Ok(None) };
        let decodes = match problem.decodes(&split)? {
            None => unless_too_large(measure.determines(&problem.symbols(&problem.steps()), &instance.wanted()?))?,
            verdict => verdict,
        };
        let joint = |steps: &[usize]| unless_too_large(measure.entropy(&problem.symbols(steps), &[]));
        problem.row(self.id(), decodes, &split, joint).map(Some)
    }

    /// Like [`Self::rate_by_blocks`], for the source with this many like groups of rows. It is given as its `template`,
    /// an instance with two groups and a symbolic size, so no message is expanded for more than two groups.
    ///
    /// `None` also if the text of the scheme does not show that it treats all groups alike, or if the block rule gives
    /// no verdict.
    pub(crate) fn rate_by_template(&self, template: &Instance, groups: usize, seconds: f64) -> Result<Option<Rate>> {
        let (Some(grouping), Some(problem)) = (&template.grouping, BlockProblem::new(self, template)?) else {
            return Ok(None);
        };
        let group_of_atom = grouping.groups_of_atoms(template.schema());
        let split = template.measure.distribution.split_template(&problem.lists(), &group_of_atom, groups, seconds);
        let Some(split) = unless_too_large(split)?.flatten() else { return Ok(None) };
        let Some(decodes) = problem.decodes(&split)? else { return Ok(None) };
        problem.row(self.id(), Some(decodes), &split, |steps| split.entropy_by_types(steps, seconds)).map(Some)
    }
}

fn unless_too_large<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::TooLarge => Ok(None),
        result => result.map(Some),
    }
}

/// The intersection of an enclosure, if there is one, with the interval from `lower` to `upper`.
fn narrowed(enclosure: Option<&Real>, lower: &Real, upper: &Real) -> Result<Real> {
    let ends = |value: &Real| value.bounds().unwrap_or((0.0, f64::INFINITY));
    let (low, high) = enclosure.map_or((0.0, f64::INFINITY), ends);
    Real::between(low.max(ends(lower).0).max(0.0), high.min(ends(upper).1))
        .ok_or_else(|| Error::internal("an entropy has no finite bound"))
}

impl BlockProblem {
    /// `None` if the scheme is inapplicable, is too large to expand, or has a graph stage, a channel, a ring sum or claimed
    /// rates; and for a source of several letters.
    fn new(scheme: &Scheme, instance: &Instance) -> Result<Option<Self>> {
        if scheme.is_claimed()
            || scheme.has_graph_stage()
            || scheme.optimises_auxiliaries()
            || instance.schema().letters.count > 1
        {
            return Ok(None);
        }
        let Some(Ok(messages)) = unless_too_large(scheme.messages(instance))? else { return Ok(None) };
        let Some(wanted) = unless_too_large(instance.wanted())? else { return Ok(None) };
        if messages.steps.iter().any(|step| matches!(step, Step::Send { channel: Some(_), .. } | Step::RingSum(_))) {
            return Ok(None);
        }
        let lists = messages.steps.iter().map(Step::symbols).chain([wanted]).collect();
        Ok(Some(Self { messages, lists }))
    }

    fn lists(&self) -> Vec<&[Poly]> {
        self.lists.iter().map(Vec::as_slice).collect()
    }

    /// The indices of all steps.
    fn steps(&self) -> Vec<usize> {
        (0..self.messages.steps.len()).collect()
    }

    fn symbols(&self, steps: &[usize]) -> Vec<Poly> {
        steps.iter().flat_map(|&step| &self.lists[step]).cloned().collect()
    }

    /// The verdict of the block rule, if it has one.
    fn decodes(&self, split: &BlockSplit) -> Result<Option<bool>> {
        Ok(match split.decoding(&self.steps(), self.messages.steps.len())? {
            Decoding::Decodes(_) => Some(true),
            Decoding::Confused(_) => Some(false),
            Decoding::Unknown => None,
        })
    }

    /// The scheme's row. `compute_joint` gives the joint entropy of some steps, or an enclosure of it, if it can.
    fn row(
        &self,
        id: &str,
        decodes: Option<bool>,
        split: &BlockSplit,
        compute_joint: impl Fn(&[usize]) -> Result<Option<Real>>,
    ) -> Result<Rate> {
        let joints = Cache::default();
        let joint = |steps: &[usize]| {
            let steps = steps.iter().copied().sorted().collect_vec();
            joints.get_or_try(steps.clone(), || match compute_joint(&steps)? {
                Some(exact) if !exact.is_enclosure() => Ok(exact),
                enclosure => {
                    let upper = split.entropy_upper_bound(&steps, &[])?;
                    narrowed(enclosure.as_ref(), &split.entropy_lower_bound(&steps), &upper)
                }
            })
        };
        let mut corners = Vec::new();
        for order in &self.messages.orders {
            let (mut known, mut rates) = (Vec::new(), [Real::zero(), Real::zero()]);
            for steps in self.messages.with_sums_joined(order) {
                let mut cost = joint(&[&known, steps].concat())? - joint(&known)?;
                if cost.is_enclosure() {
                    cost = narrowed(Some(&cost), &Real::zero(), &split.entropy_upper_bound(steps, &known)?)?;
                }
                match self.messages.steps[steps[0]] {
                    Step::Send { encoder, .. } => rates[encoder] = &rates[encoder] + &cost,
                    _ => rates = rates.map(|rate| &rate + &cost),
                }
                known.extend(steps);
            }
            corners.push(rates);
        }
        let status = match decodes {
            Some(true) => Status::Achievable,
            Some(false) => Status::Undecodable,
            None => Status::Skipped,
        };
        Ok(Rate::of_scheme(id, status, corners, None))
    }
}
