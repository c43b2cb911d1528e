//! A source at one size: which entries are independent of which, and which outcomes they can have.
//!
//! The probabilities are kept apart. An outcome has only a [`ProbabilityIndex`], and the [`Weights`] give the value of
//! each index at some point of the parameters. So outcomes that are counted once serve every point of that size.

use std::sync::Arc;

use itertools::{Either, Itertools};
use num_bigint::BigInt;
use num_traits::{One, Signed, ToPrimitive};
use serde::{Deserialize, Serialize};

use crate::base::error::{Error, Result};
use crate::base::limits;
use crate::exact::field::Field;
use crate::exact::{Polynomial, Real, Weight, show_rational};
use crate::expr::{Atom, Letters, Numbers, Schema};

/// The number of one of the distinct probabilities in a source's laws. The engines count outcomes by this index, and
/// never see the probability itself.
pub type ProbabilityIndex = u32;

/// The possible outcomes of a block of `width` entries, each with the index of its probability.
#[derive(Debug, Serialize, Deserialize)]
pub struct Law {
    pub width: usize,
    outcomes: Outcomes,
}

#[derive(Debug, Serialize, Deserialize)]
enum Outcomes {
    /// A single entry that is uniform on 0 to `order` − 1, which may be far too many values to list.
    Uniform { order: u32, probability: ProbabilityIndex },
    /// Distinct outcomes. `symbols` has their entries, one outcome after another.
    Listed { symbols: Vec<u32>, probabilities: Vec<ProbabilityIndex> },
}

impl Law {
    pub fn uniform(order: u32, probability: ProbabilityIndex) -> Self {
        Self { width: 1, outcomes: Outcomes::Uniform { order, probability } }
    }

    pub fn listed(width: usize, symbols: Vec<u32>, probabilities: Vec<ProbabilityIndex>) -> Self {
        Self { width, outcomes: Outcomes::Listed { symbols, probabilities } }
    }

    /// The number of outcomes.
    pub fn size(&self) -> usize {
        match &self.outcomes {
            Outcomes::Uniform { order, .. } => *order as usize,
            Outcomes::Listed { probabilities, .. } => probabilities.len(),
        }
    }

    /// Writes the entries of outcome number `index` into `symbols`, and returns the index of its probability.
    #[inline]
    pub fn outcome(&self, index: usize, symbols: &mut [u32]) -> ProbabilityIndex {
        match &self.outcomes {
            Outcomes::Uniform { probability, .. } => {
                symbols[0] = index as u32;
                *probability
            }
            Outcomes::Listed { symbols: all, probabilities } => {
                symbols.copy_from_slice(&all[index * self.width..][..self.width]);
                probabilities[index]
            }
        }
    }

    /// Each probability index that the law uses, in increasing order, with the number of outcomes that have it.
    pub fn outcomes_by_probability(&self) -> Vec<(ProbabilityIndex, u64)> {
        match &self.outcomes {
            Outcomes::Uniform { order, probability } => vec![(*probability, u64::from(*order))],
            Outcomes::Listed { probabilities, .. } => probabilities
                .iter()
                .sorted_unstable()
                .dedup_with_count()
                .map(|(count, &probability)| (probability, count as u64))
                .collect(),
        }
    }

    /// The law without the outcomes whose probability index `is_dropped`, or `None` if it has no such outcome.
    pub fn without(&self, is_dropped: impl Fn(ProbabilityIndex) -> bool) -> Option<Self> {
        let Outcomes::Listed { symbols, probabilities } = &self.outcomes else { return None };
        if !probabilities.iter().any(|&index| is_dropped(index)) {
            return None;
        }
        let (mut kept_symbols, mut kept_probabilities) = (Vec::new(), Vec::new());
        for (outcome, &index) in symbols.chunks(self.width).zip(probabilities) {
            if !is_dropped(index) {
                kept_symbols.extend(outcome);
                kept_probabilities.push(index);
            }
        }
        Some(Self::listed(self.width, kept_symbols, kept_probabilities))
    }
}

/// Some entries of the source that are independent of all others.
#[derive(Clone, Debug)]
pub struct Block {
    pub entries: Vec<Atom>,
    /// The position of the block's law in [`Factorization::laws`]. Many blocks may share one.
    pub law: usize,
}

/// The weight of each probability index: its probability times a denominator that is common to its law.
#[derive(Clone)]
pub enum Weights {
    /// At a point, where every parameter has a value.
    Fixed(Arc<Vec<BigInt>>),
    /// As polynomials in the symbolic parameters.
    Symbolic(Arc<Vec<Polynomial>>),
}

impl Weights {
    /// Weights from polynomials, which must be constants unless `is_symbolic`.
    pub(crate) fn new(weights: Vec<Polynomial>, is_symbolic: bool) -> Self {
        if is_symbolic {
            Self::Symbolic(Arc::new(weights))
        } else {
            Self::Fixed(Arc::new(weights.iter().map(|weight| weight.constant().unwrap_or_default().abs()).collect()))
        }
    }
}

/// The numerators of some ratios over their least common denominator.
pub(crate) fn over_one_denominator(ratios: &[(Polynomial, Polynomial)]) -> Vec<Polynomial> {
    let mut common = Polynomial::one();
    for (_, denominator) in ratios {
        common = common.times(&denominator.without(&denominator.common_factor(&common)));
    }
    ratios.iter().map(|(numerator, denominator)| numerator.times(&common.without(denominator))).collect()
}

/// What gives each probability index its value: the formulas of a model, or the numbers of a table.
pub(crate) trait Probabilities: Send + Sync {
    /// The weights at some values of the parameters, after checking that each of the `laws` is then a PMF. The second
    /// result has the probabilities as they are written, before any factor cancels.
    fn weights(&self, laws: &[Arc<Law>], numbers: &Numbers, is_symbolic: bool) -> Result<(Weights, Vec<Real>)>;
}

/// The weights of a table without parameters.
impl Probabilities for Arc<Vec<BigInt>> {
    fn weights(&self, _: &[Arc<Law>], _: &Numbers, _: bool) -> Result<(Weights, Vec<Real>)> {
        Ok((Weights::Fixed(self.clone()), Vec::new()))
    }
}

/// A source at one size: its variables, and their joint law as a product over blocks.
pub struct Factorization {
    pub schema: Arc<Schema>,
    pub blocks: Vec<Block>,
    pub laws: Vec<Arc<Law>>,
    /// What was assumed in order to get this size, for the user to see.
    pub notices: Vec<String>,
    pub(crate) probabilities: Box<dyn Probabilities>,
}

/// The field whose order is the parameter q. Without a q, the symbols are labels.
pub(crate) fn field(numbers: &Numbers) -> Result<Field> {
    whole(numbers, "q")?.map_or(Ok(Field::LABELS), Field::new)
}

/// The parameters m and l, as numbers of rows and columns.
pub(crate) fn shape(numbers: &Numbers) -> Result<(usize, usize)> {
    let (rows, columns) = (whole(numbers, "m")?.unwrap_or(1), whole(numbers, "l")?.unwrap_or(1));
    if rows.saturating_mul(columns) > limits::SOURCE_ENTRIES as u64 {
        return Err(Error::too_large(format!("m·l may be at most {}", limits::SOURCE_ENTRIES)));
    }
    Ok((rows as usize, columns as usize))
}

/// All letters of a source use the laws, and so the probabilities, of the first.
impl Probabilities for Arc<Factorization> {
    fn weights(&self, laws: &[Arc<Law>], numbers: &Numbers, is_symbolic: bool) -> Result<(Weights, Vec<Real>)> {
        self.probabilities.weights(laws, numbers, is_symbolic)
    }
}

impl Factorization {
    /// `count` independent copies of this source, as one source.
    pub fn letters(self: &Arc<Self>, count: usize) -> Result<Self> {
        let entries = self.blocks.iter().flat_map(|block| &block.entries);
        let atoms = entries.map(|&atom| atom as usize + 1).fold(self.schema.atom_count(), usize::max);
        let letters = Letters::new(count, atoms)?;
        let copy = |(letter, block): (usize, &Block)| Block {
            entries: block.entries.iter().map(|&atom| letters.atom(letter, atom)).collect(),
            law: block.law,
        };
        Ok(Self {
            schema: Arc::new(letters.schema(&self.schema)?),
            blocks: (0..count).cartesian_product(&self.blocks).map(copy).collect(),
            laws: self.laws.clone(),
            notices: Vec::new(),
            probabilities: Box::new(self.clone()),
        })
    }

    /// The weights at some values of the parameters, after checking that each law is then a PMF. If a parameter
    /// `is_symbolic`, the second result has the [`divisors`] of the probabilities.
    pub fn weights_and_divisors(&self, numbers: &Numbers, is_symbolic: bool) -> Result<(Weights, Vec<Real>)> {
        let (weights, probabilities) = self.probabilities.weights(&self.laws, numbers, is_symbolic)?;
        Ok((weights, if is_symbolic { divisors(probabilities) } else { Vec::new() }))
    }
}

/// The functions of the symbolic parameters at whose zeros one of the probabilities may be undefined. The weights do
/// not show a divisor that cancels, as 1 − r does in (1 − r)/(1 − r⁴).
fn divisors(probabilities: Vec<Real>) -> Vec<Real> {
    let parts = Real::sum(probabilities).critical_parts();
    let (ratios, others): (Vec<_>, Vec<_>) = parts.into_iter().partition_map(|part| match part.as_ratio() {
        Some((numerator, _)) => Either::Left(numerator),
        None => Either::Right(part),
    });
    ratios.iter().unique().map(Polynomial::to_real).chain(others).collect()
}

/// The value of the parameter `name`, if it is set. It must be a whole number of at least 1, as q, m and l are.
pub(crate) fn whole(numbers: &Numbers, name: &str) -> Result<Option<u64>> {
    let Some(value) = numbers.get(name) else { return Ok(None) };
    match value.to_rational() {
        Some(value) if value.is_integer() && value.is_positive() => {
            Ok(Some(value.numer().to_u64().unwrap_or(u64::MAX)))
        }
        Some(value) => Err(Error::input(format!(
            "{name} must be a whole number of at least 1, but it is {}",
            show_rational(&value)
        ))),
        None => Err(Error::input(format!("{name} must be a whole number"))),
    }
}
