//! A job that reads its entries only through a few *statistics*, such as sums or ranks, as a far smaller job on those.
//!
//! The symbols and the condition are functions of the statistics. So once a rule has found the joint law of the
//! statistics, the reference engine can enumerate their values in place of the outcomes of the source.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::base::error::Result;
use crate::engine::job::{Job, JobBlock};
use crate::engine::spectrum::EntropyAndWeights;
use crate::engine::{Settings, reference};
use crate::exact::{Polynomial, Weight};
use crate::expr::{Atom, Poly};
use crate::source::{Law, ProbabilityIndex};

/// The joint law of some statistics.
pub struct StatisticsLaw<W> {
    /// The value of each statistic on the first outcome, then on the second, and so on.
    pub values: Vec<u32>,
    /// The weight of each outcome.
    pub weights: Vec<W>,
}

/// A job whose entries are the statistics of a larger job, with the weight table of its laws.
pub struct StatisticsJob<W> {
    pub job: Job,
    pub weight_table: Vec<W>,
}

/// The atom that stands for a statistic while a job is being rewritten. It comes after all the job's entries.
pub fn stand_in(job: &Job, statistic: usize) -> Atom {
    (job.width() + statistic) as Atom
}

/// Rewrites `symbols` and the job's condition in terms of statistics, where `replacements` maps derived atoms to
/// polynomials in [`stand_in`] atoms. The result is a job without blocks, whose entries are the statistics, numbered
/// from 0. `None` if something still reads an entry of the source.
pub fn rewritten(job: &Job, symbols: &[Poly], replacements: &FxHashMap<Atom, Poly>) -> Result<Option<Job>> {
    let polys = job.algebra.substituted(&[symbols, job.condition.as_slice()].concat(), replacements)?;
    let first = stand_in(job, 0);
    if job.algebra.entries(polys.iter().flat_map(Poly::atoms)).first().is_some_and(|&entry| entry < first) {
        return Ok(None);
    }
    let mut symbols = job.algebra.renamed(&polys, |entry| entry - first);
    let condition = if job.condition.is_some() { symbols.pop() } else { None };
    Ok(Some(Job { blocks: Vec::new(), symbols, condition, algebra: job.algebra.clone() }))
}

impl<W: Weight + Into<Polynomial>> StatisticsJob<W> {
    /// Completes a [`rewritten`] job with a block for each of some independent `laws`, which give its statistics in
    /// order.
    pub fn new(mut job: Job, laws: Vec<StatisticsLaw<W>>) -> Self {
        let mut weight_table = Vec::new();
        for (id, StatisticsLaw { values, weights }) in laws.into_iter().enumerate() {
            let indices = (weight_table.len() as ProbabilityIndex..).take(weights.len()).collect();
            let law = Arc::new(Law::listed(values.len() / weights.len(), values, indices));
            job.blocks.push(JobBlock { id, law, first_entry: job.width() as Atom, variable: 0 });
            weight_table.extend(weights);
        }
        Self { job, weight_table }
    }

    /// The entropy and the weight of the condition, by enumeration. `None` if even this job is over the budget.
    pub fn weigh(&self, settings: &Settings) -> Result<Option<EntropyAndWeights>> {
        let Some(seconds) = reference::seconds(&self.job).filter(|&seconds| seconds <= settings.budget) else {
            return Ok(None);
        };
        settings.total_work.record(seconds);
        Ok(Some(reference::spectrum(&self.job, &settings.run)?.weigh(&self.weight_table)))
    }
}
