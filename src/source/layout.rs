//! A source at one size: which entries go together, and which outcomes they can have.

use std::sync::Arc;

use itertools::Itertools;
use num_bigint::BigInt;
use num_traits::{One, Signed, ToPrimitive};

use crate::error::{Error, Result, Span};
use crate::exact::{Polynomial, Real, Weight, show_rational};
use crate::expr::{Atom, Context, Expr, Numbers, Shape};
use crate::field::Field;
use crate::limits;

/// One of the distinct probabilities in a source's tables. Engines count outcomes by cell, and never see its value.
pub type Cell = u32;

/// The outcomes of a block of `width` entries, and the cell of each.
#[derive(Debug)]
pub struct Law {
    pub width: usize,
    outcomes: Outcomes,
}

#[derive(Debug)]
enum Outcomes {
    /// Every outcome over an alphabet that may be far too large to list.
    Uniform { order: u32, cell: Cell },
    /// Distinct outcomes, one after another.
    Listed { symbols: Vec<u32>, cells: Vec<Cell> },
}

impl Law {
    pub fn uniform(order: u32, cell: Cell) -> Self {
        Self { width: 1, outcomes: Outcomes::Uniform { order, cell } }
    }

    pub fn listed(width: usize, symbols: Vec<u32>, cells: Vec<Cell>) -> Self {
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
    pub fn outcome(&self, index: usize, symbols: &mut [u32]) -> Cell {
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
    pub fn cell_counts(&self) -> Vec<(Cell, u64)> {
        match &self.outcomes {
            Outcomes::Uniform { order, cell } => vec![(*cell, u64::from(*order))],
            Outcomes::Listed { cells, .. } => {
                cells.iter().sorted_unstable().dedup_with_count().map(|(count, &cell)| (cell, count as u64)).collect()
            }
        }
    }

    /// The law without the outcomes of some cells, or `None` if it has none of those.
    pub fn without(&self, is_dropped: impl Fn(Cell) -> bool) -> Option<Self> {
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
    Open(Arc<Vec<Polynomial>>),
}

/// The probability of a cell of a model.
pub(super) struct Formula {
    /// `None` for the one cell of a uniform law.
    pub probability: Option<Expr>,
    pub indices: Vec<(String, Real)>,
    pub block: Span,
}

pub(super) enum Cells {
    Known(Arc<Vec<BigInt>>),
    Formulas(Vec<Formula>),
}

pub struct Layout {
    pub shape: Shape,
    pub blocks: Vec<Block>,
    pub laws: Vec<Arc<Law>>,
    /// The field of a table's column `f`, which is the entry after B's.
    pub function_column: Option<Field>,
    /// The text of each label, from [`Self::FIRST_WORD`] on.
    pub words: Arc<Vec<String>>,
    pub(super) cells: Cells,
}

impl Layout {
    pub const FIRST_WORD: u32 = 1 << 31;

    /// The shape that settled numbers give. Without q, the symbols are labels.
    pub(super) fn shape(numbers: &Numbers) -> Result<Shape> {
        let (rows, columns) = (whole(numbers, "m")?.unwrap_or(1), whole(numbers, "l")?.unwrap_or(1));
        if rows.saturating_mul(columns) > limits::SOURCE_ENTRIES as u64 {
            return Err(Error::too_large(format!("m·l may be at most {}", limits::SOURCE_ENTRIES)));
        }
        let field = whole(numbers, "q")?.map_or(Ok(Field::LABELS), Field::new)?;
        Ok(Shape { field, rows: rows as usize, columns: columns as usize })
    }

    pub fn show_symbol(&self, symbol: u32, field: Field) -> String {
        let word = symbol
            .checked_sub(Self::FIRST_WORD)
            .filter(|_| field == Field::LABELS)
            .and_then(|i| self.words.get(i as usize));
        word.cloned().unwrap_or_else(|| symbol.to_string())
    }

    /// The values of the cells, after checking that each table is a PMF.
    pub fn weights(&self, numbers: &Numbers, is_open: bool) -> Result<Weights> {
        let formulas = match &self.cells {
            Cells::Known(weights) => return Ok(Weights::Fixed(weights.clone())),
            Cells::Formulas(formulas) => formulas,
        };
        let mut weights = vec![Polynomial::one(); formulas.len()];
        for law in &self.laws {
            let counts = law.cell_counts();
            let (mut ratios, mut shares) = (Vec::new(), Vec::new());
            for &(cell, count) in &counts {
                let Formula { probability: Some(expr), indices, .. } = &formulas[cell as usize] else { continue };
                let numbers =
                    indices.iter().fold(numbers.clone(), |numbers, (name, value)| numbers.with(name, value.clone()));
                let value = Context::plain(&numbers).real(expr)?;
                ratios.push(
                    value.as_ratio().ok_or_else(|| expr.error("a probability must be rational in the parameters"))?,
                );
                if let Some(value) = value.to_rational().filter(|value| value.is_negative() || *value > One::one()) {
                    return Err(expr.error(format!("this probability is {}, outside [0, 1]", show_rational(&value))));
                }
                shares.push(value.scaled(count));
            }
            let total = Real::sum(shares);
            if !ratios.is_empty() && !(&total - &Real::integer(1)).is_identically_zero() {
                let sum = total
                    .to_rational()
                    .map_or_else(|| "a function of the parameter".to_owned(), |sum| show_rational(&sum));
                let error = formulas[counts[0].0 as usize]
                    .block
                    .error(format!("the probabilities of this block sum to {sum}, not 1"));
                return Err(error.help("a row gives the probability of each outcome that it matches"));
            }
            let common = ratios
                .iter()
                .fold(Polynomial::one(), |lcm, (_, below)| lcm.times(&below.without(&below.common_factor(&lcm))));
            for ((cell, _), (above, below)) in counts.iter().zip(ratios) {
                weights[*cell as usize] = above.times(&common.without(&below));
            }
        }
        Ok(if is_open {
            Weights::Open(Arc::new(weights))
        } else {
            Weights::Fixed(Arc::new(weights.iter().map(|weight| weight.constant().unwrap_or_default().abs()).collect()))
        })
    }
}

/// The value of q, m or l, if it is set.
pub(super) fn whole(numbers: &Numbers, name: &str) -> Result<Option<u64>> {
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
