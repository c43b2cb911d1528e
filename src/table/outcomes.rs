//! The distinct outcomes of a table, numbered as they first appear.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::limits;
use crate::base::error::Result;
use crate::source::{Law, ProbabilityIndex};

pub struct OutcomeSet {
    /// The symbols in one outcome.
    width: usize,
    count: usize,
    /// The outcomes, one after another.
    symbols: Vec<u32>,
    /// Each outcome's number, with enough of its hash to grow the table without looking at the symbols again.
    numbers: HashTable<(u32, u32)>,
}

impl OutcomeSet {
    pub fn new(width: usize) -> Self {
        Self { width, count: 0, symbols: Vec::new(), numbers: HashTable::new() }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn get(&self, number: usize) -> &[u32] {
        &self.symbols[number * self.width..][..self.width]
    }

    /// The number of an outcome, which is added if it is new.
    #[inline]
    pub fn insert(&mut self, outcome: &[u32]) -> Result<usize> {
        // `HashTable` takes the bucket from the low bits of a hash and a tag from the high bits, so both must vary.
        let widened = |hash: u32| u64::from(hash) << 32 | u64::from(hash);
        let hash = FxBuildHasher.hash_one(outcome) as u32;
        let is_it = |&(number, stored): &(u32, u32)| stored == hash && self.get(number as usize).iter().eq(outcome);
        if let Some(&(number, _)) = self.numbers.find(widened(hash), is_it) {
            return Ok(number as usize);
        }
        limits::check_size(self.count + 1, self.width)?;
        self.numbers.insert_unique(widened(hash), (self.count as u32, hash), |&(_, hash)| widened(hash));
        self.symbols.extend_from_slice(outcome);
        self.count += 1;
        Ok(self.count - 1)
    }

    /// The distinct values of some columns, and the number among them of each outcome here.
    pub fn projected(&self, columns: &[usize]) -> Result<(Self, Vec<usize>)> {
        let (mut projection, mut numbers, mut part) = (Self::new(columns.len()), Vec::new(), Vec::new());
        for number in 0..self.count {
            part.clear();
            part.extend(columns.iter().map(|&column| self.get(number)[column]));
            numbers.push(projection.insert(&part)?);
        }
        Ok((projection, numbers))
    }

    /// The law of the outcomes that have the index of a probability. The others are impossible, and are left out.
    pub fn into_law(mut self, indices: Vec<Option<ProbabilityIndex>>) -> Law {
        let mut end = 0;
        for number in (0..self.count).filter(|&number| indices[number].is_some()) {
            if end != number * self.width {
                self.symbols.copy_within(number * self.width..(number + 1) * self.width, end);
            }
            end += self.width;
        }
        self.symbols.truncate(end);
        Law::listed(self.width, self.symbols, indices.into_iter().flatten().collect())
    }
}
