//! A source at one point of its parameters, or with one of them left open.

use std::sync::{Arc, Mutex};

use itertools::Itertools;
use num_rational::BigRational;
use num_traits::Zero;
use rustc_hash::FxHashMap;

use super::Settings;
use super::job::{Job, JobBlock};
use super::reference::Tabulated;
use super::spectrum::{Spectrum, Weighed};
use crate::base::error::{Error, Result};
use crate::base::run::lock;
use crate::exact::{Polynomial, Real, Weight};
use crate::expr::{Algebra, Atom, Basis, Poly, Schema};
use crate::source::{Block, Factorization, Law, ProbabilityIndex, Weights};

/// Counts that every point of one size can use.
#[derive(Default)]
pub struct Enumerations {
    pub(super) spectra: Memo<Spectrum>,
    pub(super) laws: Memo<Tabulated>,
}

/// Counts, with the cells that were zero, and so left out, when they were made.
type Remembered<T> = (Vec<ProbabilityIndex>, Arc<T>);

pub(super) struct Memo<T>(Mutex<FxHashMap<Job, Vec<Remembered<T>>>>);

impl<T> Default for Memo<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> Memo<T> {
    /// Counts over a larger support serve too: the extra outcomes weigh nothing.
    pub fn get(&self, job: &Job, zero_cells: &[ProbabilityIndex]) -> Option<Arc<T>> {
        let known = lock(&self.0);
        let fits = |(left_out, _): &&(Vec<ProbabilityIndex>, _)| {
            left_out.iter().all(|cell| zero_cells.binary_search(cell).is_ok())
        };
        known.get(job)?.iter().find(fits).map(|(_, counts)| counts.clone())
    }

    pub fn insert(&self, job: &Job, zero_cells: &[ProbabilityIndex], counts: Arc<T>) {
        lock(&self.0).entry(job.clone()).or_default().push((zero_cells.to_vec(), counts));
    }
}

#[derive(Clone)]
pub struct Distribution {
    pub schema: Arc<Schema>,
    pub settings: Settings,
    pub(super) blocks: Vec<Block>,
    /// Without the outcomes that have probability zero here.
    pub(super) laws: Vec<Arc<Law>>,
    pub(super) zero_cells: Vec<ProbabilityIndex>,
    pub(super) weights: Weights,
    pub(super) condition: Option<Poly>,
    /// Absent where no other point could use the counts.
    pub(super) enumerations: Option<Arc<Enumerations>>,
}

impl Distribution {
    pub fn new(
        source: &Factorization,
        weights: Weights,
        condition: Option<Poly>,
        enumerations: Option<Arc<Enumerations>>,
        settings: Settings,
    ) -> Self {
        let zero_cells = match &weights {
            Weights::Fixed(weights) => {
                weights.iter().positions(Zero::is_zero).map(|cell| cell as ProbabilityIndex).collect_vec()
            }
            Weights::Symbolic(weights) => {
                weights.iter().positions(Zero::is_zero).map(|cell| cell as ProbabilityIndex).collect_vec()
            }
        };
        let support = |law: &Arc<Law>| {
            law.without(|cell| zero_cells.binary_search(&cell).is_ok()).map_or_else(|| law.clone(), Arc::new)
        };
        let (laws, blocks) = (source.laws.iter().map(support).collect(), source.blocks.clone());
        let condition = condition.filter(|condition| condition.as_constant() != Some(1));
        Self { schema: source.schema.clone(), settings, blocks, laws, zero_cells, weights, condition, enumerations }
    }

    /// The values of the open parameter strictly between two at which the support shrinks, and whether they are exact.
    pub fn vanishing_points(&self, low: &BigRational, high: &BigRational) -> (Vec<BigRational>, bool) {
        let Weights::Symbolic(weights) = &self.weights else { return (Vec::new(), true) };
        let roots = weights.iter().unique().flat_map(|weight| {
            weight.roots_between(low, high).into_iter().map(move |root| (weight.at(&root).is_zero(), root))
        });
        let (are_exact, roots): (Vec<_>, Vec<_>) = roots.unzip();
        (roots.into_iter().sorted().dedup().collect(), !are_exact.contains(&false))
    }

    /// The functions of the open parameters at whose zeros alone the support can shrink, or a probability turn negative.
    pub fn open_weights(&self) -> Vec<Real> {
        let Weights::Symbolic(weights) = &self.weights else { return Vec::new() };
        let total = |law: &Arc<Law>| {
            let counts = law.outcomes_by_probability().into_iter();
            counts.fold(Polynomial::zero(), |sum, (cell, count)| sum + weights[cell as usize].scaled(count))
        };
        let all = weights.iter().cloned().chain(self.laws.iter().map(total)).map(|weight| weight.split_content().1);
        all.filter(|weight| weight.degree() > 0).unique().map(|weight| weight.to_real()).collect()
    }

    /// The source given an event as well.
    pub fn given(&self, event: &Poly) -> Self {
        let both =
            self.condition.as_ref().map_or_else(|| event.clone(), |own| self.schema.algebra.multiply(own, event));
        Self { condition: Some(both).filter(|both| both.as_constant() != Some(1)), ..self.clone() }
    }

    /// Whether an outcome that other parameters allow has probability 0 here.
    pub fn has_zero_cells(&self) -> bool {
        !self.zero_cells.is_empty()
    }

    pub fn is_symbolic(&self) -> bool {
        matches!(self.weights, Weights::Symbolic(_))
    }

    /// The former name of [`Self::is_symbolic`], until `bounds` uses the new one.
    pub fn is_open(&self) -> bool {
        self.is_symbolic()
    }

    pub fn is_conditioned(&self) -> bool {
        self.condition.is_some()
    }

    /// The number of outcomes before any condition. It may be infinite.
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
        // Computed entries do so if they are independent linear functions of those that are drawn.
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

    /// A job on all blocks, with the entries that a model computes written out.
    pub(super) fn job(&self, symbols: &[Poly]) -> Result<Job> {
        let (symbols, condition) = (self.schema.resolved(symbols)?, self.schema.resolved(self.condition.as_slice())?);
        let entries = self.entries();
        let mut local = vec![0; entries.iter().max().map_or(0, |&last| last as usize + 1)];
        entries.iter().zip(0..).for_each(|(&entry, index)| local[entry as usize] = index);
        let renamed = |polys: &[Poly]| self.schema.algebra.renamed(polys, |entry| local[entry as usize]);
        let owners = self.schema.owners();
        let block = |block: &Block| JobBlock {
            id: block.law,
            law: self.laws[block.law].clone(),
            first_entry: local[block.entries[0] as usize],
            variable: owners.get(block.entries[0] as usize).copied().unwrap_or_default(),
        };
        let (blocks, condition) = (self.blocks.iter().map(block).collect(), renamed(&condition).pop());
        Ok(Job { blocks, symbols: renamed(&symbols), condition, algebra: self.schema.algebra.clone() })
    }

    /// A job's spectrum at this point, after checking that its mass is exactly that of the source.
    pub(super) fn weigh(&self, job: &Job, spectrum: &Spectrum) -> Result<Weighed> {
        fn checked<W: Weight + Into<Polynomial>>(job: &Job, spectrum: &Spectrum, cells: &[W]) -> Result<Weighed> {
            let weighed = spectrum.weigh(cells);
            check_mass(total_weight(job, cells).into(), &weighed.total).map(|()| weighed)
        }
        match &self.weights {
            Weights::Fixed(cells) => checked(job, spectrum, cells),
            Weights::Symbolic(cells) => checked(job, spectrum, cells),
        }
    }
}

/// The weight of all outcomes of a job.
pub(super) fn total_weight<W: Weight>(job: &Job, cells: &[W]) -> W {
    let laws = job.blocks.iter().sorted_by_key(|block| block.id).dedup_by_with_count(|x, y| x.id == y.id);
    let total = |law: &Law| {
        let mut sum = W::zero();
        law.outcomes_by_probability()
            .into_iter()
            .for_each(|(cell, count)| sum.add_scaled(&cells[cell as usize], count));
        sum
    };
    laws.fold(W::one(), |product, (count, block)| product.times(&total(&block.law).power(count as u32)))
}

pub(super) fn check_mass<W: PartialEq>(expected: W, found: &W) -> Result<()> {
    if *found == expected {
        Ok(())
    } else {
        Err(Error::internal("the probabilities that were counted do not sum to 1"))
    }
}
