//! Collecting the rows of a table, whatever its layout.

mod cells;
mod finish;

use super::outcomes::OutcomeSet;
use super::record::{Dialect, Place};
use super::roles::Roles;
use super::symbols::SymbolReader;
use super::weights::{Scale, WrittenWeights};
use super::{ReadOptions, limits};
use crate::base::error::{Error, Result, shorten};

/// Which outcome a row gives, and where it stands.
struct RowOrigin {
    outcome: usize,
    line: usize,
}

pub struct Builder<'a> {
    pub options: &'a ReadOptions,
    pub roles: Roles,
    pub symbols: SymbolReader,
    pub notices: Vec<String>,
    /// The names of a channel's input, if the table gives them, as `P(y|x)` does.
    pub given: Vec<String>,
    headings: Vec<String>,
    /// For each column, whether a bad cell is an error. Any other column is left out at its first bad cell.
    is_needed: Vec<bool>,
    is_left_out: Vec<bool>,
    outcomes: OutcomeSet,
    /// Samples have a row for each distinct outcome.
    rows: Vec<RowOrigin>,
    weights: WrittenWeights,
    sample_counts: Vec<u64>,
}

impl<'a> Builder<'a> {
    pub fn new(headings: Vec<String>, scale: Scale, dialect: &Dialect, options: &'a ReadOptions) -> Result<Self> {
        let width = headings.len();
        if width > limits::COLUMNS {
            return Err(Error::too_large(format!("a table may have at most {} variables", limits::COLUMNS)));
        }
        let roles = Roles::new(&headings, options)?;
        let mut is_needed = vec![false; width];
        roles.seen().into_iter().chain(roles.function).for_each(|column| is_needed[column] = true);
        Ok(Self {
            options,
            roles,
            symbols: SymbolReader::new(width, options.letter_case, dialect.is_code_page),
            notices: Vec::new(),
            given: Vec::new(),
            headings,
            is_needed,
            is_left_out: vec![false; width],
            outcomes: OutcomeSet::new(width),
            rows: Vec::new(),
            weights: WrittenWeights::new(scale, dialect, options),
            sample_counts: Vec::new(),
        })
    }

    #[inline]
    pub fn symbol(&mut self, column: usize, cell: &str, place: Place) -> Result<u32> {
        if self.is_left_out[column] {
            return Ok(0);
        }
        self.symbols.symbol(column, cell, place).or_else(|error| self.leave_out(column, error))
    }

    #[cold]
    fn leave_out(&mut self, column: usize, error: Error) -> Result<u32> {
        if self.is_needed[column] {
            return Err(error);
        }
        self.is_left_out[column] = true;
        self.notice(format!("the column `{}` was not used ({})", shorten(&self.headings[column]), error.message()));
        Ok(0)
    }

    /// The symbols of the outcomes so far, column by column.
    pub fn symbol_texts(&self) -> impl Iterator<Item = String> {
        let symbols = (0..self.headings.len()).flat_map(|column| self.symbols.alphabet(column));
        symbols.map(|symbol| self.symbols.vocabulary.text(symbol))
    }

    /// Adds a notice of a kind that a file could give rise to without end.
    pub fn notice(&mut self, notice: String) {
        if self.notices.len() < 8 {
            self.notices.push(notice);
        }
    }

    /// Adds an outcome with the weight in `cell`. False if it was there already.
    pub fn add(&mut self, outcome: &[u32], cell: &str, place: Place) -> Result<bool> {
        self.options.run.checkpoint()?;
        limits::check_size(self.rows.len() + 1, outcome.len())?;
        self.weights.push(cell, place)?;
        let known = self.outcomes.count();
        let number = self.outcomes.insert(outcome)?;
        self.rows.push(RowOrigin { outcome: number, line: place.line });
        Ok(number == known)
    }

    /// Counts one sample.
    #[inline]
    pub fn count(&mut self, outcome: &[u32], line: usize) -> Result<()> {
        self.options.run.checkpoint()?;
        let number = self.outcomes.insert(outcome)?;
        if number == self.sample_counts.len() {
            self.sample_counts.push(0);
            self.rows.push(RowOrigin { outcome: number, line });
        }
        self.sample_counts[number] += 1;
        Ok(())
    }
}
