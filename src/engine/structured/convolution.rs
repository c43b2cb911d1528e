//! Symbols that are each local to one group of blocks, or a sum of one term for each group.
//!
//! The entropies of the local symbols add. Given them, the sums have a convolution of the groups' conditional laws as
//! their law. Conditional laws that are equal up to a shift merge, and so do their convolutions, which leaves at most
//! one state for each type: each way to share the groups out among the distinct laws.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use itertools::{Itertools, iproduct};
use num_bigint::BigInt;
use num_integer::Integer;
use rustc_hash::FxHashMap;

use super::count_copies;
use super::group::{Metered, SumGroup, SumLaw};
use super::noise::mass;
use super::states::{Mixture, States, merged};
use crate::base::error::Result;
use crate::base::meter::Meter;
use crate::engine::distribution::{check_mass, total_weight};
use crate::engine::job::{Job, Partition};
use crate::engine::reference::{self, Tabulated};
use crate::engine::spectrum::{class_values, value_of};
use crate::engine::{Settings, cost};
use crate::exact::{LogSum, Real, Weight};
use crate::expr::Poly;

/// The outcomes of one group.
const MOST_OUTCOMES: f64 = (1u64 << 24) as f64;

pub struct Convolution {
    /// Each kind of group, with its number. Its symbols are its terms of the sums, and then its local symbols.
    kinds: Vec<(Job, usize)>,
    sums: usize,
    group: SumGroup,
    /// The estimate for visiting one group of each kind.
    pub seconds: f64,
}

impl fmt::Display for Convolution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let groups: usize = self.kinds.iter().map(|(_, copies)| copies).sum();
        let largest = self.kinds.iter().map(|(job, _)| job.outcomes()).fold(0.0, f64::max);
        write!(f, "convolving {groups} groups of up to {largest} outcomes")
    }
}

impl Convolution {
    /// The best of the groupings that come from making the symbols local in the order of their reach.
    pub fn plan(job: &Job) -> Option<Self> {
        if job.condition.is_some() || job.symbols.iter().any(|symbol| !symbol.field.multiplies()) {
            return None;
        }
        let mut partition = Partition::new(job.blocks.len());
        let mut reaches = Vec::new();
        for symbol in &job.symbols {
            let blocks =
                symbol.terms().iter().map(|(monomial, _)| job.blocks_of(monomial.iter().map(|(atom, _)| *atom)));
            reaches.push(
                blocks
                    .inspect(|blocks| partition.join(blocks))
                    .filter_map(|blocks| blocks.first().copied())
                    .collect_vec(),
            );
        }
        let span = |partition: &mut Partition, reach: &[usize]| {
            reach.iter().map(|&block| partition.leader(block)).unique().count()
        };
        let by_span = reaches.iter().map(|reach| (span(&mut partition, reach), reach)).into_group_map();
        let mut best: Option<(f64, Partition)> = None;
        for threshold in by_span.keys().copied().chain([1]).sorted().dedup() {
            by_span.get(&threshold).into_iter().flatten().for_each(|reach| partition.join(reach));
            let sets = partition.sets().0;
            let largest = sets.iter().map(|set| job.outcomes_of(set.iter().copied())).fold(0.0, f64::max);
            if sets.len() == 1 || largest > MOST_OUTCOMES {
                break;
            }
            let sums = job.symbols.iter().zip(&reaches).filter(|(_, reach)| span(&mut partition, reach) > 1);
            let cost =
                largest + sums.map(|(symbol, _)| f64::from(symbol.field.order())).product::<f64>() * sets.len() as f64;
            if best.as_ref().is_none_or(|(least, _)| cost < *least) {
                best = Some((cost, partition.clone()));
            }
        }
        Self::with_groups(job, &mut best?.1, &reaches)
    }

    fn with_groups(job: &Job, partition: &mut Partition, reaches: &[Vec<usize>]) -> Option<Self> {
        let (sets, set_of) = partition.sets();
        let (locals, sums): (Vec<_>, Vec<_>) = job
            .symbols
            .iter()
            .zip(reaches)
            .partition(|(_, reach)| reach.iter().map(|&block| set_of[block]).all_equal());
        let group = SumGroup::new(sums.iter().map(|(symbol, _)| symbol.field))?;
        let mut symbols = vec![Vec::new(); sets.len()];
        for (symbol, reach) in &sums {
            let varying = symbol.terms().iter().filter(|(monomial, _)| !monomial.is_empty());
            let mut terms = reach.iter().map(|&block| set_of[block]).zip(varying.cloned()).into_group_map();
            (0..sets.len())
                .for_each(|set| symbols[set].push(Poly::new(symbol.field, terms.remove(&set).unwrap_or_default())));
        }
        locals
            .into_iter()
            .for_each(|(symbol, reach)| symbols[reach.first().map_or(0, |&block| set_of[block])].push(symbol.clone()));
        let kinds = count_copies(sets.iter().zip(&symbols).map(|(blocks, symbols)| job.part(blocks, symbols, None)));
        let seconds =
            kinds.iter().map(|(job, _)| reference::seconds(job).map(|seconds| 2.0 * seconds)).sum::<Option<f64>>()?;
        Some(Self { kinds, sums: sums.len(), group, seconds })
    }

    /// The entropy in nats and the estimated seconds that it took, unless that is more than `limit`.
    pub fn entropy<W: Weight>(
        &self,
        job: &Job,
        cells: &[W],
        tabulate: impl Fn(&Job) -> Result<Arc<Tabulated>>,
        limit: f64,
        Settings { run, total_work, .. }: &Settings,
    ) -> Result<Metered<(Real, f64)>> {
        let meter = Meter::new(limit, run);
        let mut states = States::new(&self.group, &meter);
        let (mut entropies, mut kinds, mut finished) = (Vec::new(), Vec::new(), Ok(()));
        for (kind, copies) in &self.kinds {
            match self.split(kind, &*tabulate(kind)?, cells, &mut states.meter) {
                Ok((local, classes)) => {
                    entropies.push(local.scaled(*copies));
                    kinds.push((classes, *copies));
                }
                Err(exhausted) => {
                    finished = Err(exhausted);
                    break;
                }
            }
        }
        // Kinds with one law never multiply the states, so they go first.
        kinds.sort_by_key(|(classes, _)| classes.len());
        let steps = run.steps(kinds.len());
        for (classes, copies) in &kinds {
            finished = finished.and_then(|()| states.add(classes, *copies, run));
            steps.advance()?;
        }
        total_work.record(states.meter.spent() + self.seconds);
        if let Err(exhausted) = finished {
            return Ok(Err(exhausted));
        }
        let (terms, mass) = states.terms();
        check_mass(total_weight(job, cells), &mass)?;
        entropies.push(W::real(LogSum::new(terms, mass)));
        Ok(Ok((Real::sum(entropies), states.meter.spent() + self.seconds)))
    }

    /// Bounds on the entropy in nats, which need no states. Take two sums that share their local symbols. Given those,
    /// the entropy of a sum is at least −ln P(the two are equal), and at most the logarithm of the values that their
    /// difference can have.
    pub fn bounds(
        &self,
        cells: &[BigInt],
        tabulate: impl Fn(&Job) -> Result<Arc<Tabulated>>,
        meter: &Meter,
    ) -> Result<Metered<[Real; 2]>> {
        let laws: Vec<_> = self.kinds.iter().map(|(kind, _)| tabulate(kind)).try_collect()?;
        let bounds = || {
            let (mut locals, mut differences) = (Vec::new(), vec![(0, BigInt::from(1))]);
            for ((kind, copies), law) in self.kinds.iter().zip(&laws) {
                let (local, mixture) = self.split(kind, law, cells, meter)?;
                let common = mixture.iter().fold(BigInt::from(1), |common, (law, _)| common.lcm(&mass(law)));
                let pairs: f64 = mixture.iter().map(|(law, _)| (law.len() as f64).powi(2)).sum();
                meter.spend_nanos(3.0 * pairs * cost::multiply(common.words(), 1.0))?;
                let mut own = Vec::new();
                for (law, weight) in &mixture {
                    let factor = weight * &common / mass(law);
                    own.extend(
                        iproduct!(law, law).map(|((x, p), (y, q))| (self.group.subtract(*x, *y), p * q * &factor)),
                    );
                    own = merged(own);
                }
                let power = self.group.power(&own, *copies, meter)?;
                differences = self.group.convolve(&differences, &power, meter)?;
                locals.push(local.scaled(*copies));
            }
            let (local, collision) =
                (Real::sum(locals), Real::ln_integer(mass(&differences)) - Real::ln_integer(differences[0].1.clone()));
            Ok([&local + &collision, local + Real::ln_integer(differences.len())])
        };
        Ok(bounds())
    }

    /// The entropy of a group's local symbols, and the distinct laws of its terms given those, each with its weight.
    fn split<W: Weight>(&self, kind: &Job, law: &Tabulated, cells: &[W], meter: &Meter) -> Metered<(Real, Mixture<W>)> {
        let classes = class_values(&law.classes, cells);
        let mut given = FxHashMap::<Vec<u32>, SumLaw<W>>::default();
        for (key, mass) in &law.masses {
            let (mut values, weight) = (reference::unpack(&kind.symbols, key), value_of(mass, &classes));
            if !weight.is_zero() {
                given.entry(values.split_off(self.sums)).or_default().push((self.group.element(&values), weight));
            }
        }
        let local =
            LogSum::entropy(given.values().map(|law| (W::total(law.iter().map(|(_, weight)| weight)), W::one()))).0;
        let mut distinct = BTreeMap::new();
        for mut law in given.into_values() {
            law.sort_unstable();
            let (factor, law) = self.group.standardize(law, meter)?;
            *distinct.entry(law).or_insert_with(W::zero) += &factor;
        }
        Ok((local, distinct.into_iter().collect()))
    }
}
