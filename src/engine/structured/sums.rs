//! Comparisons, ranks and other functions of a few sums over independent groups, such as `weight(A - B) <= 2`.
//!
//! The joint law of the sums is a convolution. The functions are then taken on its values.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::count_copies;
use super::group::{SumGroup, SumLaw};
use super::statistics::{OnStatistics, rewritten, stand_in};
use crate::base::error::Result;
use crate::base::meter::Meter;
use crate::engine::Settings;
use crate::engine::distribution::{check_mass, total_weight};
use crate::engine::job::Job;
use crate::engine::reference::{self, Tabulated};
use crate::engine::spectrum::{Weighed, class_values, value_of};
use crate::exact::{Polynomial, Weight};
use crate::expr::{Operation, Poly};

/// The values that the sums may have together, and so the most sums that there can be.
const MOST_VALUES: f64 = (1u64 << 22) as f64;
const MOST_SUMS: usize = 22;

pub struct FunctionsOfSums {
    /// On the sums, as statistics.
    reduced: Job,
    group: SumGroup,
    /// Each kind of group, with its terms of the sums as its symbols, and its number.
    kinds: Vec<(Job, usize)>,
}

impl FunctionsOfSums {
    /// `None` unless the job reads its entries only through a few operands, which are sums over several groups.
    pub fn plan(job: &Job) -> Result<Option<Self>> {
        let (mut sums, mut replacements) = (Vec::<Poly>::new(), FxHashMap::default());
        for atom in job.polys().iter().flat_map(Poly::atoms).unique() {
            let Some(derived) = job.algebra.definition(atom).filter(|_| sums.len() <= MOST_SUMS) else {
                return Ok(None);
            };
            let mut operands = derived.operands.clone();
            if derived.operation == Operation::Equal {
                operands =
                    operands.iter().tuples().flat_map(|(x, y)| [x.minus(y), Poly::constant(x.field, 0)]).collect();
            }
            for operand in operands.iter_mut().filter(|operand| operand.as_constant().is_none()) {
                let varying = operand.without_constant();
                let index = sums.iter().take(MOST_SUMS).position(|sum| *sum == varying).unwrap_or(sums.len());
                *operand = operand.minus(&varying).plus(&Poly::atom(operand.field, stand_in(job, index)));
                sums.extend((index == sums.len()).then_some(varying));
            }
            replacements.insert(atom, job.algebra.derive(derived.operation, operands, derived.field));
        }
        let group = SumGroup::new(sums.iter().map(|sum| sum.field))
            .filter(|group| group.order() <= MOST_VALUES.min(job.outcomes() / 2.0));
        let (sets, set_of) = job.summands(&sums);
        let is_convolvable = sets.len() > 1 && !sums.is_empty() && sums.iter().all(|sum| sum.field.multiplies());
        let Some(group) = group.filter(|_| is_convolvable) else { return Ok(None) };
        let mut shares = vec![vec![Vec::new(); sums.len()]; sets.len()];
        for (index, sum) in sums.iter().enumerate() {
            for term in sum.terms() {
                shares[set_of[job.blocks_of([term.0[0].0])[0]]][index].push(term.clone());
            }
        }
        let kinds = count_copies(sets.iter().zip(shares).map(|(blocks, terms)| {
            job.part(
                blocks,
                &sums.iter().zip(terms).map(|(sum, terms)| Poly::new(sum.field, terms)).collect_vec(),
                None,
            )
        }));
        Ok(rewritten(job, &job.symbols, &replacements)?.map(|reduced| Self { reduced, group, kinds }))
    }

    /// `None` if it would take more than `limit` seconds.
    pub fn weigh<W: Weight + Into<Polynomial>>(
        self,
        job: &Job,
        cells: &[W],
        tabulate: impl Fn(&Job) -> Result<Arc<Tabulated>>,
        limit: f64,
        settings: &Settings,
    ) -> Result<Option<Weighed>> {
        let meter = Meter::new(limit, &settings.run);
        let mut whole: SumLaw<W> = vec![(0, W::one())];
        for (kind, copies) in &self.kinds {
            if meter.spend_nanos(reference::seconds(kind).unwrap_or(f64::INFINITY) * 1e9).is_err() {
                return Ok(None);
            }
            let counted = tabulate(kind)?;
            let classes = class_values(&counted.classes, cells);
            let element = |key| self.group.element(&reference::unpack(&kind.symbols, key));
            let law = counted.masses.iter().map(|(key, mass)| (element(key), value_of(mass, &classes)));
            let law = law.filter(|(_, weight)| !weight.is_zero()).sorted_unstable().collect();
            let power = self.group.power(&law, *copies, &meter);
            let Ok(sum) = power.and_then(|power| self.group.convolve(&whole, &power, &meter)) else {
                return Ok(None);
            };
            whole = sum;
        }
        settings.total_work.record(meter.spent());
        check_mass(total_weight(job, cells), &W::total(whole.iter().map(|(_, weight)| weight)))?;
        let values = whole.iter().flat_map(|(element, _)| self.group.values(*element)).collect();
        OnStatistics::new(self.reduced, vec![(values, whole.into_iter().map(|(_, weight)| weight).collect())])
            .weigh(settings)
    }
}
