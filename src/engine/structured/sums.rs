//! Comparisons, ranks and other functions of a few sums over independent groups, such as `weight(A - B) <= 2`.
//!
//! The job must read its entries only through derived atoms, whose operands are sums with one term from each group. The
//! joint law of those sums is the convolution of the groups' laws. The symbols and the condition are functions of the
//! sums, so they have the same law when they are evaluated on that convolution, which has far fewer outcomes.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::count_copies;
use super::group::{SumGroup, SumLaw};
use super::statistics::{StatisticsJob, StatisticsLaw, rewritten, stand_in};
use crate::base::error::Result;
use crate::base::meter::Meter;
use crate::engine::Settings;
use crate::engine::distribution::{check_mass, total_weight};
use crate::engine::job::Job;
use crate::engine::reference::{self, SymbolLaw};
use crate::engine::spectrum::{EntropyAndWeights, class_values, value_of};
use crate::exact::{Polynomial, Weight};
use crate::expr::{Operation, Poly};

/// The most values that the sums may have together.
const MAX_VALUES: f64 = (1u64 << 22) as f64;
/// Each sum has at least two values, so there can be at most this many.
const MAX_SUMS: usize = 22;

/// A job that is ready to be computed from the law of its sums.
pub struct FunctionsOfSums {
    /// The job's symbols and condition, with the sums as their entries.
    reduced: Job,
    /// The additive group in which the sums take their values.
    group: SumGroup,
    /// Each distinct group of blocks, as a job whose symbols are its terms of the sums, with its number of copies.
    kinds: Vec<(Job, usize)>,
}

impl FunctionsOfSums {
    /// `None` unless the job reads its entries only through a few operands, which are sums over several groups.
    pub fn plan(job: &Job) -> Result<Option<Self>> {
        let (mut sums, mut replacements) = (Vec::<Poly>::new(), FxHashMap::default());
        for atom in job.polys().iter().flat_map(Poly::atoms).unique() {
            let Some(derived) = job.algebra.definition(atom) else { return Ok(None) };
            if sums.len() > MAX_SUMS {
                return Ok(None);
            }
            let mut operands = derived.operands.clone();
            // x = y is read as x − y = 0, which needs one sum and not two.
            if derived.operation == Operation::Equal {
                operands =
                    operands.iter().tuples().flat_map(|(x, y)| [x.minus(y), Poly::constant(x.field, 0)]).collect();
            }
            for operand in operands.iter_mut().filter(|operand| operand.as_constant().is_none()) {
                let varying = operand.without_constant();
                let index = sums.iter().take(MAX_SUMS).position(|sum| *sum == varying).unwrap_or(sums.len());
                *operand = operand.minus(&varying).plus(&Poly::atom(operand.field, stand_in(job, index)));
                if index == sums.len() {
                    sums.push(varying);
                }
            }
            replacements.insert(atom, job.algebra.derive(derived.operation, operands, derived.field));
        }
        let Some(group) = SumGroup::new(sums.iter().map(|sum| sum.field)) else { return Ok(None) };
        let (sets, set_of) = job.summands(&sums);
        let is_convolvable = sets.len() > 1 && !sums.is_empty() && sums.iter().all(|sum| sum.field.multiplies());
        if !is_convolvable || group.order() > MAX_VALUES.min(job.outcomes() / 2.0) {
            return Ok(None);
        }
        let mut terms_by_group = vec![vec![Vec::new(); sums.len()]; sets.len()];
        for (index, sum) in sums.iter().enumerate() {
            for term in sum.terms() {
                let (first_atom, _) = term.0[0];
                terms_by_group[set_of[job.blocks_of([first_atom])[0]]][index].push(term.clone());
            }
        }
        let kinds = count_copies(sets.iter().zip(terms_by_group).map(|(blocks, terms)| {
            job.part(
                blocks,
                &sums.iter().zip(terms).map(|(sum, terms)| Poly::new(sum.field, terms)).collect_vec(),
                None,
            )
        }));
        Ok(rewritten(job, &job.symbols, &replacements)?.map(|reduced| Self { reduced, group, kinds }))
    }

    /// The job's entropy and the weight of its condition. `None` if it would take more than `limit` seconds.
    pub fn weigh<W: Weight + Into<Polynomial>>(
        self,
        job: &Job,
        weight_table: &[W],
        tabulate: impl Fn(&Job) -> Result<Arc<SymbolLaw>>,
        limit: f64,
        settings: &Settings,
    ) -> Result<Option<EntropyAndWeights>> {
        let meter = Meter::new(limit, &settings.run);
        let mut whole: SumLaw<W> = vec![(0, W::one())];
        for (kind, copies) in &self.kinds {
            if meter.spend_nanos(reference::seconds(kind).unwrap_or(f64::INFINITY) * 1e9).is_err() {
                return Ok(None);
            }
            let counted = tabulate(kind)?;
            let classes = class_values(&counted.classes, weight_table);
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
        check_mass(total_weight(job, weight_table), &W::total(whole.iter().map(|(_, weight)| weight)))?;
        let values = whole.iter().flat_map(|(element, _)| self.group.values(*element)).collect();
        let weights = whole.into_iter().map(|(_, weight)| weight).collect();
        StatisticsJob::new(self.reduced, vec![StatisticsLaw { values, weights }]).weigh(settings)
    }
}
