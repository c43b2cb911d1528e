//! Collecting the outcomes of a table and their weights, whatever its layout. `finish` then makes them a table.

mod finish;

use super::layout::WeightColumn;
use super::outcomes::OutcomeSet;
use super::question::Fault;
use super::record::{Dialect, Place};
use super::roles::Roles;
use super::symbols::SymbolReader;
use super::weights::{Scale, WrittenWeights};
use super::{ReadOptions, limits};
use crate::base::error::{Error, Result, shorten};
use crate::base::option::option;

/// Beyond this many distinct outcomes, indices and notes are given up, so that memory need not follow the rows.
const MAX_OUTCOMES_WITH_AUXILIARIES: usize = 1 << 13;
/// Beyond this many, so are the columns that have a fault and that no encoder sees.
const MAX_OUTCOMES_WITH_FAULTS: usize = 1 << 20;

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
    /// The column that holds the weights, if one does.
    pub weight_column: Option<&'a WeightColumn>,
    headings: Vec<String>,
    /// The columns from this one on are auxiliary.
    main_columns: usize,
    /// For each column that was given up, the error for a question that names it. It then reads as the symbol 0.
    left_out: Vec<Option<Fault>>,
    outcomes: OutcomeSet,
    /// Samples have a row for each distinct outcome.
    rows: Vec<RowOrigin>,
    weights: WrittenWeights,
    sample_counts: Vec<u64>,
}

impl<'a> Builder<'a> {
    /// For variables with these headings, of which the last few may be `auxiliaries` that no encoder sees by default.
    pub fn new(
        headings: Vec<String>,
        auxiliaries: usize,
        scale: Scale,
        dialect: &Dialect,
        options: &'a ReadOptions,
    ) -> Result<Self> {
        let (width, main_columns) = (headings.len(), headings.len() - auxiliaries);
        if width > limits::COLUMNS {
            return Err(Error::too_large(format!("a table may have at most {} variables", limits::COLUMNS)));
        }
        Ok(Self {
            options,
            roles: Roles::new(&headings[..main_columns], options)?,
            symbols: SymbolReader::new(width, options, dialect.is_code_page),
            notices: Vec::new(),
            given: Vec::new(),
            weight_column: None,
            headings,
            main_columns,
            left_out: vec![None; width],
            outcomes: OutcomeSet::new(width),
            rows: Vec::new(),
            weights: WrittenWeights::new(scale, dialect, options),
            sample_counts: Vec::new(),
        })
    }

    #[inline]
    pub fn symbol(&mut self, column: usize, cell: &str, place: Place) -> Result<u32> {
        if self.left_out[column].is_some() { Ok(0) } else { self.symbols.symbol(column, cell, place) }
    }

    /// The symbols of the outcomes so far, column by column.
    pub fn symbol_texts(&self) -> impl Iterator<Item = String> {
        let symbols = (0..self.main_columns).flat_map(|column| self.symbols.alphabet(column));
        symbols.map(|symbol| self.symbols.vocabulary.text(symbol))
    }

    /// Adds a notice of a kind that a file could give rise to without end.
    pub fn notice(&mut self, notice: String) {
        if self.notices.len() < 8 {
            self.notices.push(notice);
        }
    }

    /// Adds an outcome with the weight in `cell`. False if the outcome was there already.
    pub fn add(&mut self, outcome: &[u32], cell: &str, place: Place) -> Result<bool> {
        self.options.run.checkpoint()?;
        limits::check_size(self.rows.len() + 1, outcome.len())?;
        self.weights.push(cell, place, self.weight_column)?;
        let known = self.outcomes.count();
        let number = self.outcomes.insert(outcome)?;
        self.push_row(number, place.line);
        Ok(number == known)
    }

    /// Counts one sample.
    #[inline]
    pub fn count(&mut self, outcome: &[u32], line: usize) -> Result<()> {
        self.options.run.checkpoint()?;
        let number = self.outcomes.insert(outcome)?;
        if number == self.sample_counts.len() {
            self.sample_counts.push(0);
            self.push_row(number, line);
        }
        self.sample_counts[number] += 1;
        Ok(())
    }

    fn push_row(&mut self, outcome: usize, line: usize) {
        self.rows.push(RowOrigin { outcome, line });
        if self.rows.len() == MAX_OUTCOMES_WITH_AUXILIARIES {
            self.leave_out_auxiliaries();
        } else if self.rows.len().is_multiple_of(MAX_OUTCOMES_WITH_FAULTS) {
            self.leave_out_faulty_columns();
        }
    }

    fn leave_out_auxiliaries(&mut self) {
        for column in self.main_columns..self.headings.len() {
            let name = shorten(&self.headings[column]);
            let help = format!("give {} to keep it", option(format!("a {name}")));
            self.left_out[column] = Some(Fault { message: format!("the column `{name}` was not kept"), help });
        }
    }

    fn leave_out_faulty_columns(&mut self) {
        let mut is_needed = vec![false; self.main_columns];
        self.roles.seen().into_iter().chain(self.roles.function).for_each(|column| is_needed[column] = true);
        for column in (0..self.main_columns).filter(|&column| !is_needed[column]) {
            self.left_out[column] = self.left_out[column].take().or_else(|| self.symbols.fault(column));
        }
    }
}
