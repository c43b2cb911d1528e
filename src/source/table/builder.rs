//! Collecting the rows of a table, whatever its layout, and making them a [`Table`].

use std::sync::Arc;

use itertools::Itertools;
use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::channel::{self, ChannelInput};
use super::formula::{self, Amount, Branch, OpenWeights};
use super::outcomes::OutcomeSet;
use super::record::{Dialect, Place};
use super::roles::Roles;
use super::symbols::SymbolReader;
use super::weights::{Scale, WrittenWeights, show_sum, wrong_sum};
use super::{Arrangement, ReadOptions, Table, TableColumn, TableWeights, limits};
use crate::error::{Error, Result, shorten};
use crate::exact::{Weight, fraction, quotient};
use crate::option::option;
use crate::source::{Cell, Law};

/// With fewer samples than this for each outcome, the entropies are noticeably biased: by about 0.07 bits or more.
const SAMPLES_PER_OUTCOME: u64 = 10;

pub struct Builder<'a> {
    pub options: &'a ReadOptions,
    pub roles: Roles,
    pub symbols: SymbolReader,
    pub notices: Vec<String>,
    headings: Vec<String>,
    /// For each column, whether a bad cell is an error. Any other column is left out at its first bad cell.
    is_needed: Vec<bool>,
    is_left_out: Vec<bool>,
    outcomes: OutcomeSet,
    /// The outcome and the line of each row. Samples have a row for each distinct outcome.
    rows: Vec<(u32, usize)>,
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

    /// Whether outcomes have come, and the encoders have seen no label among them.
    pub fn has_only_numbers(&self) -> bool {
        !self.rows.is_empty() && self.symbols.notice_of_labels(&self.roles.seen()).is_none()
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
        self.rows.push((number as u32, place.line));
        Ok(number == known)
    }

    /// Counts one sample.
    #[inline]
    pub fn count(&mut self, outcome: &[u32], line: usize) -> Result<()> {
        self.options.run.checkpoint()?;
        let number = self.outcomes.insert(outcome)?;
        if number == self.sample_counts.len() {
            self.sample_counts.push(0);
            self.rows.push((number as u32, line));
        }
        self.sample_counts[number] += 1;
        Ok(())
    }

    pub fn finish(mut self, arrangement: Arrangement) -> Result<Table> {
        if self.rows.is_empty() {
            return Err(Error::input("the table has no outcomes")
                .help("give a header such as a,b,p and a row for each outcome, or a grid"));
        }
        self.weights.resolve_marks()?;
        let label_notice = self.symbols.notice_of_labels(&self.roles.seen());
        let kept = self.is_left_out.iter().positions(|is_left_out| !is_left_out).collect_vec();
        self.notices.extend(kept.iter().find_map(|&column| self.symbols.notice_of_spellings(column)));
        let (inputs, marginal) = self.branches()?;
        let in_marginal = marginal.iter().filter_map(Amount::formula);
        let parameters = formula::parameters(
            self.weights.formulas.iter().map(|(_, own)| own).chain(in_marginal),
            self.weights.scale,
        )?;
        let fixed = if parameters.is_empty() { Some(self.fixed_weights(&inputs, &marginal)?) } else { None };
        let is_possible = match &fixed {
            Some(weights) => weights.iter().map(|weight| !weight.is_zero()).collect(),
            None => self.weights.may_be_positive(),
        };
        self.check_function(&is_possible)?;
        self.keep_columns(&kept)?;
        self.note_repeats(&is_possible);
        self.notices.extend(label_notice);

        let column = |&column: &usize| TableColumn {
            name: self.headings[column].clone(),
            alphabet: self.symbols.alphabet(column),
        };
        let columns = kept.iter().map(column).collect();
        let (cell_of, weights) = match fixed {
            Some(weights) => distinct_weights(&self.rows, weights, self.outcomes.count()),
            None => open_weights(&self.rows, self.weights, &is_possible, inputs.into_iter().zip(marginal))?,
        };
        let symbols = self.outcomes.into_symbols(|outcome| cell_of.get(outcome).is_some_and(Option::is_some));
        let law = Arc::new(Law::listed(kept.len(), symbols, cell_of.into_iter().flatten().collect()));
        let (roles, vocabulary, notices) = (self.roles, self.symbols.vocabulary, self.notices);
        Ok(Table { law, weights, parameters, columns, roles, vocabulary, arrangement, notices })
    }

    /// The sets of rows that each sum to 1, and the probability of each set. Only a channel has more than one.
    fn branches(&mut self) -> Result<(Vec<ChannelInput>, Vec<Amount>)> {
        if !self.options.is_channel() {
            let all = ChannelInput { subject: "the probabilities".to_owned(), rows: (0..self.rows.len()).collect() };
            return Ok((vec![all], vec![Amount::Fixed(fraction(1, 1))]));
        }
        let inputs = self.rows_by_value_of(0)?;
        let marginal = channel::marginal(inputs.len(), self.options, &mut self.notices)?;
        Ok((inputs, marginal))
    }

    /// The rows for each value that an encoder sees, in the order in which the values first appear.
    fn rows_by_value_of(&self, encoder: usize) -> Result<Vec<ChannelInput>> {
        let (values, value_of) = self.outcomes.projected(&self.roles.seen_by(encoder).collect_vec())?;
        let input = |value: usize| {
            let text = values.get(value).iter().map(|&symbol| self.symbols.vocabulary.text(symbol)).join(",");
            ChannelInput { subject: format!("the probabilities for the input {}", shorten(&text)), rows: Vec::new() }
        };
        let mut inputs = (0..values.count()).map(input).collect_vec();
        for (row, &(outcome, _)) in self.rows.iter().enumerate() {
            inputs[value_of[outcome as usize]].rows.push(row);
        }
        Ok(inputs)
    }

    /// The weight of each row, after checking that they make a PMF.
    fn fixed_weights(&mut self, inputs: &[ChannelInput], marginal: &[Amount]) -> Result<Vec<BigInt>> {
        if !self.sample_counts.is_empty() {
            self.note_samples();
            return Ok(self.sample_counts.iter().map(|&count| count.into()).collect());
        } else if self.options.is_channel() {
            let marginal = marginal.iter().filter_map(Amount::number).cloned().collect_vec();
            return channel::joint_weights(inputs, &marginal, &self.weights, &mut self.notices);
        }
        let (weights, denominator) = self.weights.over_common_denominator()?;
        let sum = quotient(&BigInt::total(&weights), &denominator);
        if sum.is_zero() {
            return Err(Error::input("every probability is zero"));
        } else if self.weights.scale == Scale::Count || sum.is_one() {
            return Ok(weights);
        } else if self.weights.is_relative || self.weights.may_round_to(&sum, 0..weights.len()) {
            self.notices.push(format!("the probabilities sum to {}, and were scaled to sum to 1", show_sum(&sum)));
            return Ok(weights);
        }
        // A spreadsheet shows 40% for a cell that holds 0.4.
        if self.weights.scale == Scale::Percent && (&sum * BigInt::from(100) - BigInt::one()).abs() < fraction(1, 1000)
        {
            self.notices.push("the column of percentages holds shares of 1, and was read so".to_owned());
            return Ok(weights);
        }
        // Scaling a channel would give it a uniform input that nobody asked for.
        for encoder in 0..2 {
            if channel::is_stochastic(&self.rows_by_value_of(encoder)?, &self.weights, &weights, &denominator) {
                let name = self.roles.encoders[encoder].as_ref().map_or("", |group| &group.name);
                let error = channel::refusal(&format!("for each value of {}, the probability", ["A", "B"][encoder]));
                return Err(if encoder == 0 {
                    error
                } else {
                    error.or_else(&format!("and give {}", option(format!("a {name}"))))
                });
            }
        }
        let help = format!("add the missing outcomes, or scale these with {}", option("normalize"));
        Err(wrong_sum("the probabilities", &sum).help(help))
    }

    fn note_samples(&mut self) {
        let (samples, outcomes) = (self.sample_counts.iter().sum::<u64>(), self.sample_counts.len() as u64);
        self.notices.push(if samples == 1 {
            "1 sample was counted".to_owned()
        } else {
            format!("{samples} samples were counted")
        });
        if samples < SAMPLES_PER_OUTCOME * outcomes && outcomes > 1 {
            self.notices.push(format!(
                "that is few for {outcomes} distinct outcomes, so the results are biased: entropies tend to be too low, \
                 and mutual informations too high"
            ));
        }
    }

    /// The column `f` must be a function of what the encoders see. Among further variables it may just be one more.
    fn check_function(&mut self, is_possible: &[bool]) -> Result<()> {
        let Some(function) = self.roles.function else { return Ok(()) };
        let seen = self.roles.seen();
        let (arguments, argument_of) = self.outcomes.projected(&seen)?;
        let mut firsts = vec![None; arguments.count()];
        for (&(outcome, line), _) in self.rows.iter().zip(is_possible).filter(|(_, is_possible)| **is_possible) {
            let value = self.outcomes.get(outcome as usize)[function];
            let (first_value, first_line) = *firsts[argument_of[outcome as usize]].get_or_insert((value, line));
            if value == first_value {
                continue;
            } else if seen.len() + 1 == self.headings.len() {
                let message = format!("line {line}: this outcome has another value of f on line {first_line}");
                return Err(Error::input(message).help("f must be a function of A and B"));
            }
            self.roles.function = None;
            self.notices
                .push("the column `f` is no function of A and B, so it is not what the receiver wants".to_owned());
            break;
        }
        Ok(())
    }

    fn keep_columns(&mut self, kept: &[usize]) -> Result<()> {
        if kept.len() < self.headings.len() {
            let (outcomes, renumbered) = self.outcomes.projected(kept)?;
            self.rows.iter_mut().for_each(|(outcome, _)| *outcome = renumbered[*outcome as usize] as u32);
            self.outcomes = outcomes;
            self.roles.keep(kept);
        }
        Ok(())
    }

    fn note_repeats(&mut self, is_possible: &[bool]) {
        if self.rows.len() == self.outcomes.count() || !self.sample_counts.is_empty() {
            return;
        }
        let mut first_lines = vec![None; self.outcomes.count()];
        let rows = self.rows.iter().zip(is_possible).filter(|(_, is_possible)| **is_possible);
        let mut repeats =
            rows.filter_map(|(&(outcome, line), _)| Some((first_lines[outcome as usize].replace(line)?, line)));
        let Some((first, second)) = repeats.next() else { return };
        let more = match repeats.count() {
            0 => String::new(),
            count => format!(", as were {count} more repeated rows"),
        };
        self.notices.push(format!(
            "two rows give the same outcome (lines {first} and {second}), and were added together{more}"
        ));
    }
}

/// The cell of each outcome that is possible, and the cells' values. Outcomes of equal weight share a cell.
fn distinct_weights(
    rows: &[(u32, usize)],
    mut weights: Vec<BigInt>,
    outcomes: usize,
) -> (Vec<Option<Cell>>, TableWeights) {
    if outcomes < rows.len() {
        let mut sums = vec![BigInt::ZERO; outcomes];
        rows.iter().zip(weights).for_each(|(&(outcome, _), weight)| sums[outcome as usize] += weight);
        weights = sums;
    }
    let (mut cells, mut is_first) =
        (FxHashMap::with_capacity_and_hasher(outcomes, FxBuildHasher), Vec::with_capacity(outcomes));
    let mut cell_of = Vec::with_capacity(outcomes);
    for weight in &weights {
        let next = cells.len() as Cell;
        let cell = (!weight.is_zero()).then(|| *cells.entry(weight).or_insert(next));
        cell_of.push(cell);
        is_first.push(cell == Some(next));
    }
    let values = weights.into_iter().zip(is_first).filter_map(|(weight, is_first)| is_first.then_some(weight));
    (cell_of, TableWeights::Fixed(Arc::new(values.collect())))
}

/// A cell for each outcome that can be possible, and the formulas that give the cells their values.
fn open_weights(
    rows: &[(u32, usize)],
    written: WrittenWeights,
    is_possible: &[bool],
    inputs: impl Iterator<Item = (ChannelInput, Amount)>,
) -> Result<(Vec<Option<Cell>>, TableWeights)> {
    if rows.len() > limits::FORMULA_ROWS {
        return Err(formula::too_many_rows());
    }
    let (is_relative, amounts) = (written.is_relative, written.into_amounts());
    let (mut cell_of, mut cells, mut branches) = (vec![None; rows.len()], 0, Vec::new());
    for (input, probability) in inputs {
        let mut branch = Branch { subject: input.subject, probability, rows: Vec::new() };
        for row in input.rows.into_iter().filter(|&row| is_possible[row]) {
            let cell = *cell_of[rows[row].0 as usize].get_or_insert(cells);
            cells = cells.max(cell + 1);
            branch.rows.push((cell as usize, amounts[row].clone()));
        }
        branches.push(branch);
    }
    Ok((cell_of, TableWeights::Open(Arc::new(OpenWeights { branches, cells: cells as usize, is_relative }))))
}
