//! The law of a source in floats: listing the outcomes of some blocks, and drawing outcomes at random.
//!
//! An *outcome* here is a slice with the value of each atom.

use std::sync::Arc;

use itertools::Itertools;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;

use super::limits;
use super::random::Random;
use crate::base::error::{Error, Result};
use crate::base::run::Run;
use crate::engine::{Distribution, impossible_condition};
use crate::expr::{Algebra, Atom, Poly, Program};
use crate::source::{Block, Law, ProbabilityIndex};

/// Drawing gives up if a condition holds in fewer than one of so many draws, over many draws.
const MAX_DRAWS_PER_OUTCOME: u64 = 100_000;

/// The law of a block, with the value of each of its probabilities.
pub struct BlockLaw {
    law: Arc<Law>,
    probabilities: FxHashMap<ProbabilityIndex, f64>,
}

/// A source at one point of its parameters.
pub struct FloatSource<'a> {
    pub blocks: &'a [Block],
    pub laws: Vec<BlockLaw>,
    /// In the atoms that are drawn.
    pub condition: Option<Poly>,
    pub algebra: &'a Algebra,
    /// The block of each atom that is drawn.
    block_of: FxHashMap<Atom, usize>,
}

impl<'a> FloatSource<'a> {
    pub fn new(distribution: &'a Distribution) -> Result<Self> {
        let (schema, weights, blocks) = (&distribution.schema, distribution.fixed_weights()?, distribution.blocks());
        schema.field.require_multiplication()?;
        let with_values = |law: &Arc<Law>| {
            let counts = law.outcomes_by_probability();
            let total: BigInt = counts.iter().map(|&(index, count)| &weights[index as usize] * count).sum();
            let value =
                |index: ProbabilityIndex| BigRational::new_raw(weights[index as usize].clone(), total.clone()).to_f64();
            let probabilities = counts.iter().map(|&(index, _)| (index, value(index).unwrap_or(0.0))).collect();
            BlockLaw { law: law.clone(), probabilities }
        };
        let places =
            blocks.iter().enumerate().flat_map(|(index, block)| block.entries.iter().map(move |&atom| (atom, index)));
        Ok(Self {
            blocks,
            laws: distribution.laws().iter().map(with_values).collect(),
            condition: schema.resolved(distribution.condition().cloned().as_slice())?.pop(),
            algebra: &schema.algebra,
            block_of: places.collect(),
        })
    }

    /// The blocks that some atoms read, in rising order. Atoms that a model computes read none.
    pub fn blocks_of(&self, atoms: impl IntoIterator<Item = Atom>) -> Vec<usize> {
        let entries = self.algebra.entries(atoms);
        entries.iter().filter_map(|entry| self.block_of.get(entry).copied()).sorted().dedup().collect()
    }

    pub fn blocks_of_condition(&self) -> Vec<usize> {
        self.blocks_of(self.condition.iter().flat_map(Poly::atoms))
    }

    /// The outcomes of blocks with these laws, before any condition. `None` if they are too many to list.
    pub fn count_outcomes(&self, laws: impl IntoIterator<Item = usize>) -> Option<usize> {
        let mut count = 1usize;
        for law in laws {
            count = count.checked_mul(self.laws[law].law.size())?;
        }
        (count <= limits::GROUP_OUTCOMES).then_some(count)
    }

    /// Writes the outcome with this index of blocks with these laws, one block after another, and returns its
    /// probability. A probability too small for a float is raised, so that the outcome stays possible.
    pub fn write_outcome(&self, laws: &[usize], mut index: usize, mut entries: &mut [u32]) -> f64 {
        let mut probability = 1.0;
        for &law in laws {
            let BlockLaw { law, probabilities } = &self.laws[law];
            let (of_block, rest) = entries.split_at_mut(law.width);
            probability *= probabilities[&law.outcome(index % law.size(), of_block)];
            (index, entries) = (index / law.size(), rest);
        }
        probability.max(1e-300)
    }

    pub fn width(&self, law: usize) -> usize {
        self.laws[law].law.width
    }
}

/// Draws the outcomes of one law.
struct Urn {
    law: Arc<Law>,
    /// For each outcome, the probability of it and of those before it. It is empty if all are equally likely.
    cumulative: Vec<f64>,
}

impl Urn {
    fn new(law: Arc<Law>, probabilities: impl Iterator<Item = f64>) -> Self {
        let running_sum = |sum: &mut f64, probability| {
            *sum += probability;
            Some(*sum)
        };
        Self { law, cumulative: probabilities.scan(0.0, running_sum).collect() }
    }

    fn of_block(BlockLaw { law, probabilities }: &BlockLaw) -> Self {
        let (listed, mut entries) = (if probabilities.len() == 1 { 0 } else { law.size() }, vec![0; law.width]);
        Self::new(law.clone(), (0..listed).map(|index| probabilities[&law.outcome(index, &mut entries)]))
    }

    fn draw(&self, random: &mut Random, entries: &mut [u32]) {
        let index = match self.cumulative.split_last() {
            None => random.below(self.law.size() as u64) as usize,
            Some((total, earlier)) => {
                let point = random.fraction() * total;
                earlier.partition_point(|&sum| sum <= point)
            }
        };
        self.law.outcome(index, entries);
    }
}

/// Draws independent outcomes of a whole source. A seed gives the same outcomes, whatever is computed from them.
pub struct Sampler {
    /// The atoms of each block, and its urn.
    blocks: Vec<(Vec<Atom>, Arc<Urn>)>,
    /// A condition on too many outcomes to list. Outcomes are then drawn until it holds.
    condition: Option<Program>,
    /// The symbols that are computed from each outcome.
    symbols: Program,
    atoms: usize,
}

impl Sampler {
    pub fn new(distribution: &Distribution, symbols: &[Poly]) -> Result<Self> {
        let source = FloatSource::new(distribution)?;
        let urns = source.laws.iter().map(|law| Arc::new(Urn::of_block(law))).collect_vec();
        let atoms = source.block_of.keys().max().map_or(0, |&last| last as usize + 1);
        let mut condition =
            source.condition.as_ref().map(|poly| Program::new(std::slice::from_ref(poly), source.algebra));

        // If it can be listed, the part of the source that the condition reads becomes one block.
        let (mut blocks, mut merged) = (Vec::new(), Vec::new());
        let conditioned = source.blocks_of_condition();
        let laws = conditioned.iter().map(|&block| source.blocks[block].law).collect_vec();
        if let Some(count) = source.count_outcomes(laws.iter().copied())
            && let Some(mut condition) = condition.take()
        {
            let entries = conditioned.iter().flat_map(|&block| source.blocks[block].entries.clone()).collect_vec();
            let (mut values, mut outcome) = (vec![0; entries.len()], vec![0; atoms]);
            let (mut kept, mut probabilities) = (Vec::new(), Vec::new());
            for index in 0..count {
                let probability = source.write_outcome(&laws, index, &mut values);
                entries.iter().zip(&values).for_each(|(&atom, &value)| outcome[atom as usize] = value);
                if condition.run(&outcome).eq([1]) {
                    kept.extend(&values);
                    probabilities.push(probability);
                }
            }
            if probabilities.is_empty() {
                return Err(impossible_condition());
            }
            let law = Law::listed(entries.len(), kept, vec![0; probabilities.len()]);
            blocks.push((entries, Arc::new(Urn::new(Arc::new(law), probabilities.into_iter()))));
            merged = conditioned;
        }
        let others = source.blocks.iter().enumerate().filter(|(index, _)| merged.binary_search(index).is_err());
        blocks.extend(others.map(|(_, block)| (block.entries.clone(), urns[block.law].clone())));
        let symbols = Program::new(&distribution.schema.resolved(symbols)?, source.algebra);
        Ok(Self { blocks, condition, symbols, atoms })
    }

    /// Draws `count` outcomes, and calls `visit` with the values of the symbols on each.
    pub fn draw(
        &self,
        count: u64,
        mut random: Random,
        run: &Run,
        mut visit: impl FnMut(&[u32]) -> Result<()>,
    ) -> Result<()> {
        let (mut condition, mut symbols) = (self.condition.clone(), self.symbols.clone());
        let widest = self.blocks.iter().map(|(atoms, _)| atoms.len()).max().unwrap_or(0);
        let (mut outcome, mut entries, mut values) = (vec![0; self.atoms], vec![0; widest], Vec::new());
        let (mut draws, mut accepted) = (0, 0);
        while accepted < count {
            run.checkpoint()?;
            for (atoms, urn) in &self.blocks {
                urn.draw(&mut random, &mut entries[..atoms.len()]);
                atoms.iter().zip(&entries).for_each(|(&atom, &value)| outcome[atom as usize] = value);
            }
            draws += 1;
            if condition.as_mut().is_none_or(|condition| condition.run(&outcome).eq([1])) {
                values.clear();
                values.extend(symbols.run(&outcome));
                visit(&values)?;
                accepted += 1;
            } else if draws / MAX_DRAWS_PER_OUTCOME > accepted + 10 {
                let message = format!("too large: the condition held in only {accepted} of {draws} draws");
                return Err(Error::too_large(message).help("use a smaller size, or a weaker condition"));
            }
        }
        Ok(())
    }
}
