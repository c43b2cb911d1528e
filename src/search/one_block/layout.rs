//! The first block of a source, and how a scheme file names the rows of every block.

use itertools::Itertools;
use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::ToPrimitive;

use crate::base::error::Result;
use crate::bounds::Instance;
use crate::engine::{Part, Place};
use crate::exact::field::Field;
use crate::exact::{FloatInterval, Weight};
use crate::expr::Poly;

/// The smallest set of rows that holds the first row, is independent of the other rows, and shares no term of D with
/// them. It has the same rows of A and of B.
pub struct Block {
    pub field: Field,
    /// Counted from 0, in rising order.
    pub rows: Vec<usize>,
    pub outcomes: Vec<Outcome>,
}

pub struct Outcome {
    /// The block's entries of A and of B, each by rows.
    pub entries: [Vec<u32>; 2],
    pub probability: f64,
}

impl Block {
    /// `None` if that block is the whole source, or listing it would take more than `seconds`.
    pub fn first_of(instance: &Instance, seconds: f64) -> Result<Option<Self>> {
        let schema = instance.schema();
        schema.field.require_arithmetic()?;
        // With several letters, the parameter m no longer counts the rows.
        if !schema.has_equal_heights() || schema.letters.count > 1 {
            return Ok(None);
        }
        // No term may read two blocks, so products of the entries of each row keep that row of A and of B together.
        let [a, b] = schema.encoders.each_ref().map(|encoder| encoder.matrix());
        let rows = a.rows().into_iter().zip(b.rows());
        let ties = rows
            .flat_map(|(of_a, of_b)| of_a.iter().chain(&of_b).tuple_windows().map(|(x, y)| x.times(y)).collect_vec());
        let lists: [Vec<Poly>; 4] = [instance.seen_by(0), instance.seen_by(1), ties.collect(), instance.wanted()?];
        let split =
            instance.measure.distribution.split_into_blocks(&lists.each_ref().map(Vec::as_slice), 3, seconds)?;
        let Some(split) = split else { return Ok(None) };
        let block_of = |place: &Place| match *place {
            Place::Local { kind, copy, .. } => Some((kind, copy)),
            _ => None,
        };
        let Some(first @ (kind, _)) = block_of(&split.places[0][0]) else { return Ok(None) };
        let [entries_of_a, entries_of_b] = [0, 1].map(|encoder| {
            split.places[encoder].iter().positions(|place| block_of(place) == Some(first)).collect_vec()
        });
        let rows = entries_of_a.iter().map(|entry| entry / a.ncols()).dedup().collect_vec();
        // An entry that is constant is in no block.
        if entries_of_a.len() != rows.len() * a.ncols() || entries_of_b.len() != rows.len() * b.ncols() {
            return Ok(None);
        }

        let kind = &split.kinds[kind];
        let Some(class_weights) = kind.listing.class_weights() else { return Ok(None) };
        let weights = kind.listing.class_of.iter().map(|&class| &class_weights[class as usize]);
        let total = BigInt::total(weights.clone());
        let outcomes = weights.enumerate().map(|(outcome, weight)| Outcome {
            entries: [0, 1].map(|encoder| kind.values(&[Part::Local(encoder)], outcome)),
            probability: FloatInterval::ratio(weight, &total).middle(),
        });
        Ok(Some(Self { field: schema.field, rows, outcomes: outcomes.collect() }))
    }
}

/// Which rows of the source are the rows of block number k, for blocks of g rows in a source of m.
#[derive(Clone, Copy)]
enum Pattern {
    /// g·(k − 1) + 1 to g·k.
    Consecutive,
    /// k, k + m/g, k + 2·m/g and so on.
    Strided,
    /// k and m + 1 − k.
    Mirrored,
}

/// Writes the indices of rows in a way that holds for any number of blocks.
pub struct Layout {
    pattern: Pattern,
    /// The rows of one block.
    pub height: usize,
    /// The rows of the source are this many times its parameter m, as (numerator, denominator).
    rows_per_m: (usize, usize),
    /// The name of the index that runs over the blocks.
    index: String,
}

/// Which blocks an expression is about.
#[derive(Clone, Copy)]
pub enum Extent {
    /// The one that the index of a `for` names.
    OneBlock,
    AllBlocks,
}

impl Layout {
    /// The layout whose first block has these `rows`, if there is one.
    pub fn of(rows: &[usize], instance: &Instance) -> Option<Self> {
        let (height, all_rows) = (rows.len(), instance.schema().encoders[0].rows());
        let has_stride = |stride: usize| rows.iter().enumerate().all(|(index, &row)| row == index * stride);
        let pattern = if all_rows % height != 0 {
            return None;
        } else if has_stride(1) {
            Pattern::Consecutive
        } else if has_stride(all_rows / height) {
            Pattern::Strided
        } else if height == 2 && has_stride(all_rows - 1) {
            Pattern::Mirrored
        } else {
            return None;
        };
        let m = instance.numbers.get("m")?.as_rational().filter(|m| m.is_integer())?;
        let m = m.to_integer().to_usize().filter(|&m| m > 0)?;
        let mut names = (1..).map(|length| "k".repeat(length));
        let index = names.find(|name| !instance.numbers.is_taken(name))?;
        Some(Self { pattern, height, rows_per_m: (all_rows, m), index })
    }

    /// The `for` of a message that is repeated in every block.
    pub fn repetition(&self) -> String {
        format!("{} = 1:{}", self.index, self.blocks_times(1))
    }

    /// The condition that the rows make whole blocks, unless it always holds.
    pub fn requirement(&self) -> Option<String> {
        let (_, denominator) = self.fraction_of_m(1);
        (denominator > 1).then(|| format!("mod(m, {denominator}) == 0"))
    }

    /// The index of one `row` of a block, counted from 0: a number for one block, and a range for all.
    pub fn rows(&self, row: usize, extent: Extent) -> String {
        let (k, height, last) = (&self.index, self.height, self.blocks_times(self.height));
        match (self.pattern, extent) {
            (_, Extent::OneBlock) if height == 1 => k.clone(),
            (_, Extent::AllBlocks) if height == 1 => ":".to_owned(),
            (Pattern::Consecutive, Extent::OneBlock) if row + 1 == height => format!("{height}*{k}"),
            (Pattern::Consecutive, Extent::OneBlock) => format!("{height}*{k}-{}", height - 1 - row),
            (Pattern::Consecutive, Extent::AllBlocks) => format!("{}:{height}:{last}", row + 1),
            (_, Extent::OneBlock) if row == 0 => k.clone(),
            (_, Extent::AllBlocks) if row == 0 => format!("1:{}", self.blocks_times(1)),
            (Pattern::Strided, Extent::OneBlock) => format!("{k}+{}", self.blocks_times(row)),
            (Pattern::Strided, Extent::AllBlocks) => {
                format!("{}+1:{}", self.blocks_times(row), self.blocks_times(row + 1))
            }
            (Pattern::Mirrored, Extent::OneBlock) => format!("{last}+1-{k}"),
            (Pattern::Mirrored, Extent::AllBlocks) => format!("{last}:-1:{}+1", self.blocks_times(1)),
        }
    }

    /// A multiple of the number of blocks, as an expression in m.
    pub fn blocks_times(&self, factor: usize) -> String {
        match self.fraction_of_m(factor) {
            (1, 1) => "m".to_owned(),
            (1, denominator) => format!("m/{denominator}"),
            (numerator, 1) => format!("{numerator}*m"),
            (numerator, denominator) => format!("{numerator}*m/{denominator}"),
        }
    }

    /// That multiple divided by m, in lowest terms.
    fn fraction_of_m(&self, factor: usize) -> (usize, usize) {
        let (numerator, denominator) = (factor * self.rows_per_m.0, self.height * self.rows_per_m.1);
        let divisor = numerator.gcd(&denominator);
        (numerator / divisor, denominator / divisor)
    }
}
