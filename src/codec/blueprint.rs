//! A code as plain tables of numbers, and the code file that holds them.
//!
//! The file has no expression, model or scheme, and an encoder computes with whole numbers only. So a file gives the
//! same messages on any machine, and under any later version of the language.
//!
//! The types here are format 1 of that file, in the `postcard` encoding. Changing one needs a new format.

use std::hash::Hasher;
use std::ops::Range;

use serde::{Deserialize, Serialize};
use siphasher::sip::SipHasher24;

use super::layout::Layout;
use super::{limits, polar};
use crate::base::error::{Error, Result};

/// The first bytes of a code file. The number of its format follows them, and a digest of all before it ends the file.
pub const MAGIC: &[u8; 4] = b"\x93SRC";
const FORMAT: u8 = 1;

/// All that the two encoders and the receiver need.
///
/// The entries of the source fall into independent groups. A *local* digit of the messages reads one group, and a
/// *global* digit is a sum of one term for each group. With z the local digits of a group and G the global ones, the
/// product is D = constant + Σ φ(z) + L·G, where φ is a table and L is linear.
#[derive(Clone, Serialize, Deserialize)]
pub struct Blueprint {
    /// The scheme and the source, in words.
    pub description: String,
    /// The samples in a word.
    pub length: usize,
    /// What each encoder sees.
    pub inputs: [Layout; 2],
    pub product: Layout,
    pub kinds: Vec<Kind>,
    pub groups: Vec<Group>,
    /// They are sent as they are.
    pub globals: Vec<Digit>,
    /// L.
    pub linear_map: Vec<LinearTerm>,
    /// For each digit of the product.
    pub constant: Vec<u32>,
    /// Whether a pair (A, B) of probability 0 may give a wrong product that the receiver cannot notice.
    pub trusts_support: bool,
}

/// One digit that the receiver learns for each sample: the sum of the encoders' parts.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Digit {
    pub prime: u32,
    /// Which encoders have a part in it. The part of the other is 0.
    pub senders: [bool; 2],
}

/// An entry of L: a digit of the product gains `factor` times a global digit.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct LinearTerm {
    pub product: usize,
    pub global: usize,
    pub factor: u32,
}

/// Entries that are independent of all others, and what the columns of their kind's tables stand for.
#[derive(Clone, Serialize, Deserialize)]
pub struct Group {
    pub kind: usize,
    /// For each encoder, the entries of its matrix that belong to the group.
    pub entries: [Vec<usize>; 2],
    /// The global digits, and the digits of the product, in which the group has a term.
    pub globals: Vec<usize>,
    pub products: Vec<usize>,
}

/// The tables that like groups share.
#[derive(Clone, Serialize, Deserialize)]
pub struct Kind {
    /// The local digits, in the order in which they are decoded.
    pub digits: Vec<Digit>,
    pub encoders: [EncoderTable; 2],
    /// The values that the local digits can have together, in lexicographic order.
    pub classes: Vec<Class>,
    /// φ, with a row for each class.
    pub product_terms: Table,
    /// Between them they have each local digit, in order.
    pub pools: Vec<Pool>,
}

/// Three tables with a row for each value that one encoder can see in a group.
#[derive(Clone, Serialize, Deserialize)]
pub struct EncoderTable {
    pub entries: Table,
    /// The encoder's parts of the local digits, and its terms of the global digits.
    pub locals: Table,
    pub globals: Table,
}

/// The outcomes of a group that give the same local digits.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Class {
    /// One of those outcomes, as a row of each encoder's table.
    pub rows: [u32; 2],
    pub probability: f64,
}

/// Consecutive local digits that have one law, and are coded together over all samples and all groups of their kind.
#[derive(Clone, Serialize, Deserialize)]
pub struct Pool {
    /// How many digits it takes from each group.
    pub width: usize,
    pub coding: Coding,
}

/// What is sent of a pool.
#[derive(Clone, Serialize, Deserialize)]
pub enum Coding {
    /// Nothing, since the earlier digits determine these.
    Determined,
    /// The digits as they are.
    Plain,
    /// A syndrome for each segment of the pool. The positions of the transform come in runs of these lengths, which are
    /// in turn sent and not sent. Their sum is the length of a segment.
    Polar { runs: Vec<u32> },
}

/// Rows of numbers.
#[derive(Clone, Serialize, Deserialize)]
pub struct Table {
    pub height: usize,
    pub width: usize,
    cells: Vec<u32>,
}

impl Table {
    pub fn new(width: usize) -> Self {
        Self { height: 0, width, cells: Vec::new() }
    }

    pub fn push(&mut self, row: impl IntoIterator<Item = u32>) -> Result<()> {
        self.cells.extend(row);
        self.height += 1;
        if self.cells.len() > limits::TABLE_CELLS {
            let message = format!("too large: a table of the code has more than {} numbers", limits::TABLE_CELLS);
            return Err(Error::too_large(message));
        }
        Ok(())
    }

    #[inline]
    pub fn row(&self, index: u32) -> &[u32] {
        &self.cells[index as usize * self.width..][..self.width]
    }

    pub fn rows(&self) -> impl Iterator<Item = &[u32]> {
        (0..self.height as u32).map(|index| self.row(index))
    }

    /// The largest number in each column. `None` if the table is malformed.
    fn maxima(&self, height: usize) -> Option<Vec<u32>> {
        let has_its_shape = self.height == height && height.checked_mul(self.width) == Some(self.cells.len());
        if !has_its_shape || !(1..=limits::GROUP_OUTCOMES).contains(&height) {
            return None;
        }
        let mut maxima = vec![0; self.width];
        for row in self.rows() {
            maxima.iter_mut().zip(row).for_each(|(maximum, &cell)| *maximum = cell.max(*maximum));
        }
        Some(maxima)
    }
}

impl Kind {
    /// The value of a local digit on the outcome with these rows in the encoders' tables.
    #[inline]
    pub fn digit(&self, rows: [u32; 2], index: usize) -> u32 {
        let part = |encoder: usize| self.encoders[encoder].locals.row(rows[encoder])[index];
        super::digits::add(part(0), part(1), self.digits[index].prime)
    }

    /// Each pool, with the local digits that it has.
    pub fn pools_with_digits(&self) -> impl Iterator<Item = (&Pool, Range<usize>)> {
        self.pools.iter().scan(0, |end, pool| {
            *end += pool.width;
            Some((pool, *end - pool.width..*end))
        })
    }

    fn has_valid_pools(&self) -> bool {
        let widths = self.pools.iter().map(|pool| pool.width);
        if widths.clone().any(|width| !(1..=self.digits.len()).contains(&width))
            || widths.sum::<usize>() != self.digits.len()
        {
            return false;
        }
        self.pools_with_digits().all(|(pool, range)| {
            let first = self.digits[range.start];
            let is_decodable = match &pool.coding {
                Coding::Polar { runs } if first.prime <= polar::MAX_PRIME => {
                    let length: u64 = runs.iter().map(|&run| u64::from(run)).sum();
                    (1..=limits::segment_digits(first.prime) as u64).contains(&length)
                        && length.is_multiple_of(pool.width as u64)
                }
                Coding::Polar { .. } => false,
                Coding::Determined | Coding::Plain => true,
            };
            is_decodable && self.digits[range].iter().all(|digit| *digit == first)
        })
    }
}

/// Whether each column of a table stands for one of the `primes`, and holds only digits below it.
fn holds_digits(maxima: &[u32], columns: &[usize], primes: &[u32]) -> bool {
    let is_below = |(maximum, &column): (&u32, &usize)| primes.get(column).is_some_and(|prime| maximum < prime);
    maxima.len() == columns.len() && maxima.iter().zip(columns).all(is_below)
}

/// The digest that ends a code file and a message file.
pub fn hasher() -> SipHasher24 {
    SipHasher24::new()
}

fn digest(bytes: &[u8]) -> u64 {
    let mut hasher = hasher();
    hasher.write(bytes);
    hasher.finish()
}

/// The error for a file of a format that this version does not know.
pub fn unknown_format(what: &str, format: u8) -> Error {
    Error::input(format!("this {what} has format {format}, and this version of sumrate reads format {FORMAT}"))
        .help("use a newer sumrate, unless the file is damaged")
}

pub fn damaged() -> Error {
    Error::input("this code file is damaged or cut short").help("copy it again, as a binary file")
}

impl Blueprint {
    /// The bytes of the code file.
    pub fn to_file(&self) -> Result<Vec<u8>> {
        let start = [MAGIC.as_slice(), &[FORMAT]].concat();
        let mut bytes = postcard::to_extend(self, start).map_err(|cause| Error::internal(cause.to_string()))?;
        bytes.extend(digest(&bytes).to_le_bytes());
        Ok(bytes)
    }

    /// The blueprint in a code file, and the file's digest, which identifies the code.
    pub fn from_file(bytes: &[u8]) -> Result<(Self, u64)> {
        if bytes.starts_with(super::message::MAGIC) {
            return Err(Error::input("this is a message, and not a code file").help("the code file comes first"));
        } else if !bytes.starts_with(MAGIC) {
            return Err(Error::input("this is not a code file").help("`sumrate code` writes one"));
        }
        let (sealed, seal) = bytes.split_last_chunk().ok_or_else(damaged)?;
        let (&format, body) = sealed.get(MAGIC.len()..).and_then(<[u8]>::split_first).ok_or_else(damaged)?;
        let id = u64::from_le_bytes(*seal);
        if format != FORMAT {
            return Err(unknown_format("code file", format));
        } else if digest(sealed) != id {
            return Err(damaged());
        }
        match postcard::take_from_bytes::<Self>(body) {
            Ok((blueprint, [])) if blueprint.is_valid() => blueprint.check_length().map(|()| (blueprint, id)),
            _ => Err(damaged()),
        }
    }

    /// The numbers that coding one sample handles. Memory and time are in proportion to it.
    pub fn numbers_per_sample(&self) -> usize {
        let entries = self.inputs.iter().chain([&self.product]).map(|layout| layout.entries.len());
        let locals = self.groups.iter().map(|group| 1 + self.kinds[group.kind].digits.len());
        entries.chain(locals).sum::<usize>() + self.globals.len()
    }

    /// An error if a word would take too much memory.
    pub fn check_length(&self) -> Result<()> {
        let longest = limits::WORD_NUMBERS / self.numbers_per_sample();
        if self.length > longest {
            return Err(Error::too_large(format!("too large: a word of this code may have at most {longest} samples"))
                .help("use a shorter length; a message has as many words as its samples need"));
        }
        Ok(())
    }

    /// Whether every index and digit is in range, so that coding cannot go astray whoever wrote the file.
    fn is_valid(&self) -> bool {
        if self.length == 0 || !self.inputs.iter().chain([&self.product]).all(Layout::is_valid) {
            return false;
        }
        let product_primes = self.product.primes();
        let global_primes: Vec<u32> = self.globals.iter().map(|digit| digit.prime).collect();
        let is_in_range = |term: &LinearTerm| term.product < product_primes.len() && term.global < global_primes.len();
        let mut groups_of_kinds = vec![Vec::new(); self.kinds.len()];
        for group in &self.groups {
            let Some(groups) = groups_of_kinds.get_mut(group.kind) else { return false };
            groups.push(group);
        }
        let fits =
            |(kind, groups): (&Kind, &Vec<&Group>)| self.is_valid_kind(kind, groups, &global_primes, &product_primes);
        global_primes.iter().all(|&prime| prime >= 2)
            && self.linear_map.iter().all(is_in_range)
            && holds_digits(&self.constant, &Vec::from_iter(0..product_primes.len()), &product_primes)
            && self.kinds.iter().zip(&groups_of_kinds).all(fits)
    }

    fn is_valid_kind(&self, kind: &Kind, groups: &[&Group], global_primes: &[u32], product_primes: &[u32]) -> bool {
        let local_primes: Vec<u32> = kind.digits.iter().map(|digit| digit.prime).collect();
        let is_valid_table = |encoder: usize| {
            let EncoderTable { entries, locals, globals } = &kind.encoders[encoder];
            let [Some(_), Some(locals), Some(globals)] =
                [entries, locals, globals].map(|table| table.maxima(entries.height))
            else {
                return false;
            };
            let fits = |group: &&Group| {
                group.entries[encoder].len() == entries.width
                    && group.entries[encoder].iter().all(|&entry| entry < self.inputs[encoder].entries.len())
                    && holds_digits(&globals, &group.globals, global_primes)
            };
            holds_digits(&locals, &Vec::from_iter(0..local_primes.len()), &local_primes)
                && groups.iter().all(fits)
                && kind.classes.iter().all(|class| (class.rows[encoder] as usize) < entries.height)
        };
        let Some(terms) = kind.product_terms.maxima(kind.classes.len()) else { return false };
        !groups.is_empty()
            && local_primes.iter().all(|&prime| prime >= 2)
            && kind.classes.len() * kind.digits.len() <= limits::TABLE_CELLS
            && kind.classes.iter().all(|class| class.probability > 0.0 && class.probability <= 2.0)
            && kind.has_valid_pools()
            && (0..2).all(is_valid_table)
            && groups.iter().all(|group| holds_digits(&terms, &group.products, product_primes))
    }
}
