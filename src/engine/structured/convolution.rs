//! The entropy of sums of independent terms, by convolution.
//!
//! **It needs** a job with no condition, whose blocks fall into small groups so that each symbol is either *local* to
//! one group or a *sum* with one term from each group. For example, A'B is a sum with a term for each row, and each row
//! of A + B is local.
//!
//! **The formula.** Let Z_k be the local symbols of group k, G_k its terms, and G = Σ G_k. By independence and the
//! chain rule,
//!
//! ```text
//! H(Z, G) = Σ_k H(Z_k) + Σ_z P(z)·H(G | Z = z),
//! ```
//!
//! and given Z = z the law of G is the convolution of the laws of the G_k given Z_k = z_k.
//!
//! **Why it is fast.** Shifting the law of a term only shifts the law of the sum, which keeps its entropy. So
//! conditional laws that are equal up to a shift are merged, and usually a few are left. The law of G then depends only
//! on the *type* of z: how many groups have each of those laws. `states.rs` goes through the types.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use itertools::{Itertools, iproduct};
use num_bigint::BigInt;
use num_integer::Integer;
use rustc_hash::FxHashMap;

use super::count_copies;
use super::float_sums::{self, TermKind};
use super::fourier;
use super::group::{MeteredResult, SumGroup, SumLaw, mass};
use super::states::{Mixture, States, merged};
use crate::base::error::{Error, Result};
use crate::base::meter::{Meter, NANOSECOND};
use crate::engine::distribution::{check_mass, total_weight};
use crate::engine::enclosure::EntropyBounds;
use crate::engine::job::{Job, Partition};
use crate::engine::reference::{self, SymbolLaw};
use crate::engine::spectrum::{class_values, value_of};
use crate::engine::{Settings, cost};
use crate::exact::{LogSum, Real, Weight};
use crate::expr::Poly;

/// The most outcomes that one group may have.
const MAX_OUTCOMES: f64 = (1u64 << 24) as f64;

/// A job's blocks in groups, ready to be convolved.
pub struct Convolution {
    /// Each distinct group as a job, with its number of copies. The job's symbols are the group's terms of the sums,
    /// followed by its local symbols.
    kinds: Vec<(Job, usize)>,
    /// The number of sums.
    sums: usize,
    /// The additive group in which the sums take their values.
    group: SumGroup,
    /// The estimated seconds for tabulating one group of each kind.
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
    /// Groups the job's blocks, or returns `None` if the job is no sum over several small groups.
    ///
    /// The finest grouping only keeps each term within one group. Joining all groups that a symbol reads makes that
    /// symbol local, which gives larger groups but fewer sums. The symbols are made local in the order of the number of
    /// groups that they read, and the cheapest grouping on the way is chosen.
    pub fn plan(job: &Job) -> Option<Self> {
        if job.condition.is_some() || job.symbols.iter().any(|symbol| !symbol.field.multiplies()) {
            return None;
        }
        let mut partition = Partition::new(job.blocks.len());
        // For each symbol, one block of each of its terms that is not constant. It tells the term's group.
        let mut blocks_of_terms = Vec::new();
        for symbol in &job.symbols {
            let mut term_blocks = Vec::new();
            for (monomial, _) in symbol.terms() {
                let blocks = job.blocks_of(monomial.iter().map(|(atom, _)| *atom));
                partition.join(&blocks);
                term_blocks.extend(blocks.first().copied());
            }
            blocks_of_terms.push(term_blocks);
        }
        let groups_read = |partition: &mut Partition, term_blocks: &[usize]| {
            term_blocks.iter().map(|&block| partition.leader(block)).unique().count()
        };
        let by_groups_read = blocks_of_terms
            .iter()
            .map(|term_blocks| (groups_read(&mut partition, term_blocks), term_blocks))
            .into_group_map();
        let mut best: Option<(f64, Partition)> = None;
        for threshold in by_groups_read.keys().copied().chain([1]).sorted().dedup() {
            by_groups_read.get(&threshold).into_iter().flatten().for_each(|term_blocks| partition.join(term_blocks));
            let sets = partition.sets().0;
            let largest = sets.iter().map(|set| job.outcomes_of(set.iter().copied())).fold(0.0, f64::max);
            if sets.len() == 1 || largest > MAX_OUTCOMES {
                break;
            }
            let sums = job
                .symbols
                .iter()
                .zip(&blocks_of_terms)
                .filter(|(_, term_blocks)| groups_read(&mut partition, term_blocks) > 1);
            let cost =
                largest + sums.map(|(symbol, _)| f64::from(symbol.field.order())).product::<f64>() * sets.len() as f64;
            if best.as_ref().is_none_or(|(least, _)| cost < *least) {
                best = Some((cost, partition.clone()));
            }
        }
        Self::with_groups(job, &mut best?.1, &blocks_of_terms)
    }

    /// The convolution whose groups are the sets of `partition`. `None` if the sums or a group are too large to store.
    fn with_groups(job: &Job, partition: &mut Partition, blocks_of_terms: &[Vec<usize>]) -> Option<Self> {
        let (sets, set_of) = partition.sets();
        let (locals, sums): (Vec<_>, Vec<_>) = job
            .symbols
            .iter()
            .zip(blocks_of_terms)
            .partition(|(_, term_blocks)| term_blocks.iter().map(|&block| set_of[block]).all_equal());
        // This refuses sums with too many values before their terms are written out.
        SumGroup::new(sums.iter().map(|(symbol, _)| symbol.field))?;
        let mut symbols = vec![Vec::new(); sets.len()];
        for (symbol, term_blocks) in &sums {
            // A constant term only shifts the sum, so it is dropped.
            let varying = symbol.terms().iter().filter(|(monomial, _)| !monomial.is_empty());
            let mut terms = term_blocks.iter().map(|&block| set_of[block]).zip(varying.cloned()).into_group_map();
            for (set, symbols) in symbols.iter_mut().enumerate() {
                symbols.push(Poly::new(symbol.field, terms.remove(&set).unwrap_or_default()));
            }
        }
        for (symbol, term_blocks) in locals {
            symbols[term_blocks.first().map_or(0, |&block| set_of[block])].push(symbol.clone());
        }
        let kinds = count_copies(sets.iter().zip(&symbols).map(|(blocks, symbols)| job.part(blocks, symbols, None)));
        Self::of_kinds(kinds, sums.len())
    }

    /// The convolution of so many copies of each job, whose first `sums` symbols are its terms of the sums and whose
    /// others are local. `None` if the sums or a group are too large to store.
    pub fn of_kinds(kinds: Vec<(Job, usize)>, sums: usize) -> Option<Self> {
        let group = SumGroup::new(kinds.first()?.0.symbols[..sums].iter().map(|term| term.field))?;
        let seconds =
            kinds.iter().map(|(job, _)| reference::seconds(job).map(|seconds| 2.0 * seconds)).sum::<Option<f64>>()?;
        Some(Self { kinds, sums, group, seconds })
    }

    /// The job's entropy in nats and the estimated seconds that it took, or an estimate of the work if that is more
    /// than `limit` seconds. `tabulate` gives the law of one group.
    pub fn entropy<W: Weight>(
        &self,
        job: &Job,
        weight_table: &[W],
        tabulate: impl Fn(&Job) -> Result<Arc<SymbolLaw>>,
        limit: f64,
        Settings { run, total_work, .. }: &Settings,
    ) -> Result<MeteredResult<(Real, f64)>> {
        let meter = Meter::new(limit, run);
        let mut states = States::new(&self.group, &meter);
        let (mut entropies, mut kinds, mut finished) = (Vec::new(), Vec::new(), Ok(()));
        for (kind, copies) in &self.kinds {
            match self.split(kind, &*tabulate(kind)?, weight_table, &meter) {
                Ok((local_entropy, mixture)) => {
                    entropies.push(local_entropy.scaled(*copies));
                    kinds.push((mixture, *copies));
                }
                Err(exhausted) => {
                    finished = Err(exhausted);
                    break;
                }
            }
        }
        // A kind of group with one conditional law never multiplies the states, so those with the fewest laws go first.
        kinds.sort_by_key(|(mixture, _)| mixture.len());
        let steps = run.steps(kinds.len());
        for (mixture, copies) in &kinds {
            finished = finished.and_then(|()| states.add(mixture, *copies, run));
            steps.advance()?;
        }
        total_work.record(states.meter.spent() + self.seconds);
        if let Err(exhausted) = finished {
            return Ok(Err(exhausted));
        }
        let (terms, mass) = states.terms();
        check_mass(total_weight(job, weight_table), &mass)?;
        entropies.push(W::real(LogSum::new(terms, mass)));
        Ok(Ok((Real::sum(entropies), states.meter.spent() + self.seconds)))
    }

    /// A narrow enclosure of the job's entropy in nats, in which the entropy of the sums comes from Fourier transforms
    /// in floats. `None` if those would take more time than the meter has, or too much memory.
    pub fn enclose_in_floats(
        &self,
        weight_table: &[BigInt],
        tabulate: impl Fn(&Job) -> Result<Arc<SymbolLaw>>,
        meter: &Meter,
    ) -> Result<Option<Real>> {
        // The groups are not tabulated unless at least the cheapest case would fit: one law for each kind.
        let Some(least) = fourier::nanoseconds(&self.group.primes_of_digits(), self.kinds.len(), 1) else {
            return Ok(None);
        };
        if meter.check(self.seconds + least * NANOSECOND).is_err() {
            return Ok(None);
        }
        meter.record(self.seconds);
        let (mut entropies, mut kinds) = (Vec::new(), Vec::new());
        for (kind, copies) in &self.kinds {
            let Ok((local_entropy, mixture)) = self.split(kind, &*tabulate(kind)?, weight_table, meter) else {
                return Ok(None);
            };
            entropies.push(local_entropy.scaled(*copies));
            kinds.push(TermKind { mixture, copies: *copies });
        }
        let Some(of_sums) = float_sums::conditional_entropy(&self.group, &kinds, meter)? else { return Ok(None) };
        let of_sums = Real::between(of_sums.low, of_sums.high);
        entropies.push(of_sums.ok_or_else(|| Error::internal("a transform has no finite bound"))?);
        Ok(Some(Real::sum(entropies)))
    }

    /// Bounds on the job's entropy in nats. They need one convolution, where the exact value needs one for each type.
    ///
    /// Let G and G* be two copies of the sums that are independent given the same local symbols Z. Then
    ///
    /// ```text
    /// −ln P(G = G*) ≤ H(G | Z) ≤ ln |support of G − G*|.
    /// ```
    ///
    /// The left side holds since Shannon entropy is at least collision entropy for each z, and −ln is convex. The right
    /// side holds since the support of G given any z has no more elements than its set of differences. And G − G* is a
    /// sum of independent terms with no condition left, so its law is a plain convolution.
    pub fn bounds(
        &self,
        weight_table: &[BigInt],
        tabulate: impl Fn(&Job) -> Result<Arc<SymbolLaw>>,
        meter: &Meter,
    ) -> Result<MeteredResult<EntropyBounds>> {
        let laws: Vec<_> = self.kinds.iter().map(|(kind, _)| tabulate(kind)).try_collect()?;
        Ok(self.collision_bounds(&laws, weight_table, meter))
    }

    /// [`Self::bounds`], from the law of each kind of group.
    fn collision_bounds(
        &self,
        laws: &[Arc<SymbolLaw>],
        weight_table: &[BigInt],
        meter: &Meter,
    ) -> MeteredResult<EntropyBounds> {
        let (mut local_entropies, mut differences) = (Vec::new(), vec![(0, BigInt::from(1))]);
        for ((kind, copies), law) in self.kinds.iter().zip(laws) {
            let (local_entropy, mixture) = self.split(kind, law, weight_table, meter)?;
            let power = self.group.power(&self.law_of_difference(&mixture, meter)?, *copies, meter)?;
            differences = self.group.convolve(&differences, &power, meter)?;
            local_entropies.push(local_entropy.scaled(*copies));
        }
        // The first element of the law is 0, which is the event G = G*.
        let collision_entropy = Real::ln_integer(mass(&differences)) - Real::ln_integer(differences[0].1.clone());
        let local = Real::sum(local_entropies);
        Ok(EntropyBounds { lower: &local + &collision_entropy, upper: local + Real::ln_integer(differences.len()) })
    }

    /// The law of the difference of two independent draws from one law, which is itself drawn from the mixture.
    fn law_of_difference(&self, mixture: &Mixture<BigInt>, meter: &Meter) -> MeteredResult<SumLaw<BigInt>> {
        let denominator = mixture.iter().fold(BigInt::from(1), |common, (law, _)| common.lcm(&mass(law)));
        let pairs: f64 = mixture.iter().map(|(law, _)| (law.len() as f64).powi(2)).sum();
        meter.spend_nanos(3.0 * pairs * cost::multiply(denominator.words(), 1.0))?;
        let mut difference = Vec::new();
        for (law, weight) in mixture {
            let factor = weight * &denominator / mass(law);
            difference
                .extend(iproduct!(law, law).map(|((x, p), (y, q))| (self.group.subtract(*x, *y), p * q * &factor)));
            difference = merged(difference);
        }
        Ok(difference)
    }

    /// Splits the `law` of one kind of group into the entropy of its local symbols, and the mixture of the conditional
    /// laws of its terms given those symbols.
    fn split<W: Weight>(
        &self,
        kind: &Job,
        law: &SymbolLaw,
        weight_table: &[W],
        meter: &Meter,
    ) -> MeteredResult<(Real, Mixture<W>)> {
        let classes = class_values(&law.classes, weight_table);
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
