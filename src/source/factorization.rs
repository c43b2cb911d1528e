//! A source at one size: which entries go together, and which outcomes they can have.

use std::sync::Arc;

use itertools::{Either, Itertools};
use num_bigint::BigInt;
use num_traits::{One, Signed, ToPrimitive};
use serde::{Deserialize, Serialize};

use crate::base::error::{Error, Result};
use crate::base::limits;
use crate::exact::field::Field;
use crate::exact::{Polynomial, Real, Weight, show_rational};
use crate::expr::{Atom, Numbers, Schema};

/// One of the distinct probabilities in a source's tables. Engines count outcomes by cell, and never see its value.
pub type ProbabilityIndex = u32;

/// The outcomes of a block of `width` entries, and the cell of each.
#[derive(Debug, Serialize, Deserialize)]
pub struct Law {
    pub width: usize,
    outcomes: Outcomes,
}

#[derive(Debug, Serialize, Deserialize)]
enum Outcomes {
    /// Every outcome over an alphabet that may be far too large to list.
    Uniform { order: u32, cell: ProbabilityIndex },
    /// Distinct outcomes, one after another.
    Listed { symbols: Vec<u32>, cells: Vec<ProbabilityIndex> },
}

impl Law {
    pub fn uniform(order: u32, cell: ProbabilityIndex) -> Self {
        Self { width: 1, outcomes: Outcomes::Uniform { order, cell } }
    }

    pub fn listed(width: usize, symbols: Vec<u32>, cells: Vec<ProbabilityIndex>) -> Self {
        Self { width, outcomes: Outcomes::Listed { symbols, cells } }
    }

    /// The number of outcomes.
    pub fn size(&self) -> usize {
        match &self.outcomes {
            Outcomes::Uniform { order, .. } => *order as usize,
            Outcomes::Listed { cells, .. } => cells.len(),
        }
    }

    /// Writes an outcome into `symbols`, and returns its cell.
    #[inline]
    pub fn outcome(&self, index: usize, symbols: &mut [u32]) -> ProbabilityIndex {
        match &self.outcomes {
            Outcomes::Uniform { cell, .. } => {
                symbols[0] = index as u32;
                *cell
            }
            Outcomes::Listed { symbols: all, cells } => {
                symbols.copy_from_slice(&all[index * self.width..][..self.width]);
                cells[index]
            }
        }
    }

    /// Each cell in use, in rising order, and how many outcomes have it.
    pub fn outcomes_by_probability(&self) -> Vec<(ProbabilityIndex, u64)> {
        match &self.outcomes {
            Outcomes::Uniform { order, cell } => vec![(*cell, u64::from(*order))],
            Outcomes::Listed { cells, .. } => {
                cells.iter().sorted_unstable().dedup_with_count().map(|(count, &cell)| (cell, count as u64)).collect()
            }
        }
    }

    /// The law without the outcomes of some cells, or `None` if it has none of those.
    pub fn without(&self, is_dropped: impl Fn(ProbabilityIndex) -> bool) -> Option<Self> {
        let Outcomes::Listed { symbols, cells } = &self.outcomes else { return None };
        cells.iter().any(|&cell| is_dropped(cell)).then(|| {
            let kept = symbols.chunks(self.width).zip(cells).filter(|(_, cell)| !is_dropped(**cell));
            Self::listed(
                self.width,
                kept.clone().flat_map(|(row, _)| row).copied().collect(),
                kept.map(|(_, cell)| *cell).collect(),
            )
        })
    }
}

/// Entries that are independent of all others.
#[derive(Clone, Debug)]
pub struct Block {
    pub entries: Vec<Atom>,
    /// An index into the laws.
    pub law: usize,
}

/// The value of each cell. Those of one law share a denominator, which is left out.
#[derive(Clone)]
pub enum Weights {
    Fixed(Arc<Vec<BigInt>>),
    Symbolic(Arc<Vec<Polynomial>>),
}

impl Weights {
    /// Unless a parameter `is_symbolic`, the polynomials are constants.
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
    for (_, below) in ratios {
        common = common.times(&below.without(&below.common_factor(&common)));
    }
    ratios.iter().map(|(above, below)| above.times(&common.without(below))).collect()
}

/// What gives the cells their values.
pub(crate) trait Probabilities: Send + Sync {
    /// The weights at some parameters, after checking that each of the `laws` is then a PMF. With them come the
    /// probabilities as they are written, with any factors that cancel.
    fn weights(&self, laws: &[Arc<Law>], numbers: &Numbers, is_symbolic: bool) -> Result<(Weights, Vec<Real>)>;
}

/// Values that no parameter changes.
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
    /// What was assumed to get this size, with options marked.
    pub notices: Vec<String>,
    pub(crate) cells: Box<dyn Probabilities>,
}

/// The field that q gives. Without q, the symbols are labels.
pub(crate) fn field(numbers: &Numbers) -> Result<Field> {
    whole(numbers, "q")?.map_or(Ok(Field::LABELS), Field::new)
}

/// The rows and the columns that m and l give.
pub(crate) fn shape(numbers: &Numbers) -> Result<(usize, usize)> {
    let (rows, columns) = (whole(numbers, "m")?.unwrap_or(1), whole(numbers, "l")?.unwrap_or(1));
    if rows.saturating_mul(columns) > limits::SOURCE_ENTRIES as u64 {
        return Err(Error::too_large(format!("m·l may be at most {}", limits::SOURCE_ENTRIES)));
    }
    Ok((rows as usize, columns as usize))
}

impl Factorization {
    /// The values of the cells, after checking that each table is a PMF, and the [`divisors`] of the probabilities.
    pub fn weights_and_divisors(&self, numbers: &Numbers, is_symbolic: bool) -> Result<(Weights, Vec<Real>)> {
        let (weights, probabilities) = self.cells.weights(&self.laws, numbers, is_symbolic)?;
        Ok((weights, if is_symbolic { divisors(probabilities) } else { Vec::new() }))
    }
}

/// The functions of the open parameters at whose zeros a probability may have no value. The weights do not show one that
/// cancels, as 1 − r does in (1 − r)/(1 − r⁴).
fn divisors(probabilities: Vec<Real>) -> Vec<Real> {
    let parts = Real::sum(probabilities).critical_parts();
    let (ratios, others): (Vec<_>, Vec<_>) = parts.into_iter().partition_map(|part| match part.as_ratio() {
        Some((above, _)) => Either::Left(above),
        None => Either::Right(part),
    });
    ratios.iter().unique().map(Polynomial::to_real).chain(others).collect()
}

/// The value of q, m or l, if it is set.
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
