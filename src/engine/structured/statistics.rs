//! A job that reads its entries only through a few statistics, as a far smaller job on those.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::base::error::Result;
use crate::engine::job::{Job, JobBlock};
use crate::engine::spectrum::Weighed;
use crate::engine::{Settings, reference};
use crate::exact::{Polynomial, Weight};
use crate::expr::{Atom, Poly};
use crate::source::{Law, ProbabilityIndex};

/// The joint law of some statistics: their values on one outcome after another, and the weight of each outcome.
pub type StatisticsLaw<W> = (Vec<u32>, Vec<W>);

/// The job's symbols and condition in terms of statistics, which are its entries.
pub struct OnStatistics<W> {
    pub job: Job,
    pub cells: Vec<W>,
}

/// The atom that stands for a statistic while the job's own entries are still about.
pub fn stand_in(job: &Job, statistic: usize) -> Atom {
    (job.width() + statistic) as Atom
}

/// `symbols` and the job's condition with `replacements`, and with the statistics numbered from 0. `None` if they still
/// read an entry.
pub fn rewritten(job: &Job, symbols: &[Poly], replacements: &FxHashMap<Atom, Poly>) -> Result<Option<Job>> {
    let polys = job.algebra.substituted(&[symbols, job.condition.as_slice()].concat(), replacements)?;
    let first = stand_in(job, 0);
    if job.algebra.entries(polys.iter().flat_map(Poly::atoms)).first().is_some_and(|&entry| entry < first) {
        return Ok(None);
    }
    let mut symbols = job.algebra.renamed(&polys, |entry| entry - first);
    let condition = job.condition.as_ref().and_then(|_| symbols.pop());
    Ok(Some(Job { blocks: Vec::new(), symbols, condition, algebra: job.algebra.clone() }))
}

impl<W: Weight + Into<Polynomial>> OnStatistics<W> {
    /// From a [`rewritten`] job, and independent laws that give its statistics in their order.
    pub fn new(mut job: Job, laws: Vec<StatisticsLaw<W>>) -> Self {
        let mut cells = Vec::new();
        for (id, (values, weights)) in laws.into_iter().enumerate() {
            let own = (cells.len() as ProbabilityIndex..).take(weights.len()).collect();
            let law = Arc::new(Law::listed(values.len() / weights.len(), values, own));
            job.blocks.push(JobBlock { id, law, first_entry: job.width() as Atom, variable: 0 });
            cells.extend(weights);
        }
        Self { job, cells }
    }

    /// `None` if even this job is over the budget.
    pub fn weigh(&self, settings: &Settings) -> Result<Option<Weighed>> {
        let Some(seconds) = reference::seconds(&self.job).filter(|&seconds| seconds <= settings.budget) else {
            return Ok(None);
        };
        settings.total_work.record(seconds);
        Ok(Some(reference::spectrum(&self.job, &settings.run)?.weigh(&self.cells)))
    }
}
