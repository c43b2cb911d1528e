//! A [`Distribution`]: a source with its weights, and perhaps a condition. The other files of `engine` add the methods
//! that compute with it.

use std::sync::{Arc, Mutex};

use itertools::Itertools;
use num_bigint::BigInt;
use num_traits::Zero;
use rustc_hash::FxHashMap;

use super::Settings;
use super::job::{Job, JobBlock};
use super::reference::SymbolLaw;
use super::spectrum::{EntropyAndWeights, Spectrum};
use crate::base::error::{Error, Result};
use crate::base::run::lock;
use crate::exact::{Polynomial, Real, Weight};
use crate::expr::{Algebra, Atom, Basis, Poly, Schema};
use crate::source::{Block, Factorization, Law, ProbabilityIndex, Weights};

/// Cached counts. They depend on no weight, so all points of a sweep that have one size share them.
#[derive(Default)]
pub struct Enumerations {
    pub(super) spectra: CountCache<Spectrum>,
    pub(super) laws: CountCache<SymbolLaw>,
}

/// The counts of a job over the support that it had at some point.
struct CachedCounts<T> {
    /// The probability indices whose weight was 0 at that point. Their outcomes were not counted.
    left_out: Vec<ProbabilityIndex>,
    counts: Arc<T>,
}

/// Counts by job, with an entry for each support that the job was counted over.
pub(super) struct CountCache<T>(Mutex<FxHashMap<Job, Vec<CachedCounts<T>>>>);

impl<T> Default for CountCache<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> CountCache<T> {
    /// Counts that serve a point at which the weights with the sorted `zero_indices` are 0. Counts over a larger support
    /// serve too, since the extra outcomes weigh nothing.
    pub fn get(&self, job: &Job, zero_indices: &[ProbabilityIndex]) -> Option<Arc<T>> {
        let known = lock(&self.0);
        let covers_support =
            |cached: &&CachedCounts<T>| cached.left_out.iter().all(|index| zero_indices.binary_search(index).is_ok());
        known.get(job)?.iter().find(covers_support).map(|cached| cached.counts.clone())
    }

    /// Stores counts that left out the outcomes with the `zero_indices`.
    pub fn insert(&self, job: &Job, zero_indices: &[ProbabilityIndex], counts: Arc<T>) {
        lock(&self.0).entry(job.clone()).or_default().push(CachedCounts { left_out: zero_indices.to_vec(), counts });
    }
}

/// A source at one point of its parameters, or with some of them symbolic, and perhaps given a condition.
#[derive(Clone)]
pub struct Distribution {
    /// The named variables of the source, and their atoms.
    pub schema: Arc<Schema>,
    pub settings: Settings,
    /// The independent blocks. Each names its law by an index into `laws`.
    pub(super) blocks: Vec<Block>,
    /// The laws of the blocks, without the outcomes that have probability 0 at this point.
    pub(super) laws: Vec<Arc<Law>>,
    /// The probability indices whose weight is 0 at this point, in increasing order.
    pub(super) zero_indices: Vec<ProbabilityIndex>,
    /// The weight table: the weight that each probability index stands for.
    pub(super) weights: Weights,
    /// The event that is given, as a polynomial that is 1 where it holds and 0 elsewhere.
    pub(super) condition: Option<Poly>,
    /// The cache of counts. It is absent where no other point could use them.
    pub(super) enumerations: Option<Arc<Enumerations>>,
}

impl Distribution {
    /// The distribution of `source` with these weights. Outcomes of weight 0 are dropped from its laws.
    pub fn new(
        source: &Factorization,
        weights: Weights,
        condition: Option<Poly>,
        enumerations: Option<Arc<Enumerations>>,
        settings: Settings,
    ) -> Self {
        let zero_indices = match &weights {
            Weights::Fixed(weights) => weights
                .iter()
                .positions(Zero::is_zero)
                .map(|probability_index| probability_index as ProbabilityIndex)
                .collect_vec(),
            Weights::Symbolic(weights) => weights
                .iter()
                .positions(Zero::is_zero)
                .map(|probability_index| probability_index as ProbabilityIndex)
                .collect_vec(),
        };
        let support = |law: &Arc<Law>| {
            law.without(|probability_index| zero_indices.binary_search(&probability_index).is_ok())
                .map_or_else(|| law.clone(), Arc::new)
        };
        let (laws, blocks) = (source.laws.iter().map(support).collect(), source.blocks.clone());
        let condition = condition.filter(|condition| condition.as_constant() != Some(1));
        Self { schema: source.schema.clone(), settings, blocks, laws, zero_indices, weights, condition, enumerations }
    }

    /// The weights and the totals of the laws, as functions of the symbolic parameters. Only at their zeros can the
    /// support shrink, or a probability turn negative.
    pub fn symbolic_weights(&self) -> Vec<Real> {
        let Weights::Symbolic(weights) = &self.weights else { return Vec::new() };
        let total = |law: &Arc<Law>| {
            let counts = law.outcomes_by_probability().into_iter();
            counts.fold(Polynomial::zero(), |sum, (probability_index, count)| {
                sum + weights[probability_index as usize].scaled(count)
            })
        };
        let all = weights.iter().cloned().chain(self.laws.iter().map(total)).map(|weight| weight.split_content().1);
        all.filter(|weight| weight.degree() > 0).unique().map(|weight| weight.to_real()).collect()
    }

    /// The distribution given `event`, in addition to any condition that it has.
    pub fn given(&self, event: &Poly) -> Self {
        let both = match &self.condition {
            Some(condition) => self.schema.algebra.multiply(condition, event),
            None => event.clone(),
        };
        let is_always_true = both.as_constant() == Some(1);
        Self { condition: if is_always_true { None } else { Some(both) }, ..self.clone() }
    }

    /// Whether an outcome that other parameters allow has probability 0 here.
    pub fn has_zero_cells(&self) -> bool {
        !self.zero_indices.is_empty()
    }

    /// Whether the weights are polynomials in symbolic parameters.
    pub fn is_symbolic(&self) -> bool {
        matches!(self.weights, Weights::Symbolic(_))
    }

    /// The independent blocks. Each names its law by an index into [`Self::laws`].
    pub fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    pub fn laws(&self) -> &[Arc<Law>] {
        &self.laws
    }

    /// The weight that each probability index stands for. Fails if a parameter is symbolic.
    pub fn fixed_weights(&self) -> Result<&[BigInt]> {
        match &self.weights {
            Weights::Fixed(weights) => Ok(weights),
            Weights::Symbolic(_) => Err(Error::input("this needs a value for every parameter")),
        }
    }

    pub fn condition(&self) -> Option<&Poly> {
        self.condition.as_ref()
    }

    /// Whether an event is given.
    pub fn is_conditioned(&self) -> bool {
        self.condition.is_some()
    }

    /// The number of outcomes before any condition, as a float. It is infinite if it overflows.
    pub fn outcomes(&self) -> f64 {
        self.sizes().map(|size| size as f64).product()
    }

    /// The number of outcomes of each block.
    pub fn sizes(&self) -> impl Iterator<Item = usize> {
        self.blocks.iter().map(|block| self.laws[block.law].size())
    }

    /// Whether the entries that some symbols read are known to take every combination of values.
    pub fn has_full_support(&self, symbols: &[Poly]) -> bool {
        let (schema, order) = (&self.schema, u64::from(self.schema.field.order()));
        let is_full = |law: &Arc<Law>| order.checked_pow(law.width as u32) == Some(law.size() as u64);
        // A channel's output is no variable, and has an alphabet of its own.
        let has_channel = self.entries().len() + schema.computed.len() > schema.atom_count();
        let is_over_one_field = schema.variables().all(|variable| variable.field == schema.field);
        if self.condition.is_some() || has_channel || !is_over_one_field || !self.laws.iter().all(is_full) {
            return false;
        } else if schema.computed.is_empty() {
            return true;
        }
        // Entries that the model computes have full support if they are independent linear functions of the random
        // ones.
        let read = schema.algebra.entries(symbols.iter().flat_map(Poly::atoms));
        let Ok(forms) = schema.resolved(&read.iter().map(|&atom| Poly::atom(schema.field, atom)).collect_vec()) else {
            return false;
        };
        forms.iter().all(|form| form.is_affine() && form.atoms().all(Algebra::is_entry))
            && Basis::of(&forms).is_ok_and(|basis| basis.symbols.len() == forms.len())
    }

    /// The source's entries in the order in which a job on all blocks numbers them.
    pub(super) fn entries(&self) -> Vec<Atom> {
        self.blocks.iter().flat_map(|block| &block.entries).copied().collect()
    }

    /// The job for H(symbols) on all blocks. Entries that the model computes are written out in the random ones.
    pub(super) fn job(&self, symbols: &[Poly]) -> Result<Job> {
        let (symbols, condition) = (self.schema.resolved(symbols)?, self.schema.resolved(self.condition.as_slice())?);
        let entries = self.entries();
        let mut number_in_job = vec![0; entries.iter().max().map_or(0, |&last| last as usize + 1)];
        entries.iter().zip(0..).for_each(|(&entry, index)| number_in_job[entry as usize] = index);
        let renamed = |polys: &[Poly]| self.schema.algebra.renamed(polys, |entry| number_in_job[entry as usize]);
        let owners = self.schema.owners();
        let block = |block: &Block| JobBlock {
            id: block.law,
            law: self.laws[block.law].clone(),
            first_entry: number_in_job[block.entries[0] as usize],
            variable: owners.get(block.entries[0] as usize).copied().unwrap_or_default(),
        };
        let (blocks, condition) = (self.blocks.iter().map(block).collect(), renamed(&condition).pop());
        Ok(Job { blocks, symbols: renamed(&symbols), condition, algebra: self.schema.algebra.clone() })
    }

    /// Puts this point's weights into a job's spectrum, and checks that its total weight is exactly that of the job's
    /// blocks. The check catches any outcome that an engine has missed or counted twice.
    pub(super) fn weigh(&self, job: &Job, spectrum: &Spectrum) -> Result<EntropyAndWeights> {
        fn checked<W: Weight + Into<Polynomial>>(
            job: &Job,
            spectrum: &Spectrum,
            weight_table: &[W],
        ) -> Result<EntropyAndWeights> {
            let weighed = spectrum.weigh(weight_table);
            check_mass(total_weight(job, weight_table).into(), &weighed.total).map(|()| weighed)
        }
        match &self.weights {
            Weights::Fixed(weight_table) => checked(job, spectrum, weight_table),
            Weights::Symbolic(weight_table) => checked(job, spectrum, weight_table),
        }
    }
}

/// The weight of all outcomes of a job: the product of the total weights of its blocks.
pub(super) fn total_weight<W: Weight>(job: &Job, weight_table: &[W]) -> W {
    let laws = job.blocks.iter().sorted_by_key(|block| block.id).dedup_by_with_count(|x, y| x.id == y.id);
    let total = |law: &Law| {
        let mut sum = W::zero();
        law.outcomes_by_probability()
            .into_iter()
            .for_each(|(probability_index, count)| sum.add_scaled(&weight_table[probability_index as usize], count));
        sum
    };
    laws.fold(W::one(), |product, (count, block)| product.times(&total(&block.law).power(count as u32)))
}

/// Fails with an internal error unless the total weight that a method `found` is the `expected` one.
pub(super) fn check_mass<W: PartialEq>(expected: W, found: &W) -> Result<()> {
    if *found == expected {
        Ok(())
    } else {
        Err(Error::internal("the probabilities that were counted do not sum to 1"))
    }
}
