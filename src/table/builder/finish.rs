//! Checking that the collected rows are a PMF, and making them a [`Table`].

use std::sync::Arc;

use itertools::Itertools;
use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};

use super::{Builder, RowOrigin, cells};
use crate::base::error::{Error, Result, shorten};
use crate::base::option::option;
use crate::exact::{Weight, fraction, quotient};
use crate::source::Law;
use crate::table::channel::{self, ChannelInput};
use crate::table::formula::{self, Amount};
use crate::table::weights::{Scale, show_sum, wrong_sum};
use crate::table::{Arrangement, Table, TableColumn, names};

/// With fewer samples than this for each outcome, the entropies are noticeably biased: by 0.04 bits or more.
const SAMPLES_PER_OUTCOME: u64 = 10;

impl Builder<'_> {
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
            Some(weights) => cells::distinct_weights(&self.rows, weights, self.outcomes.count()),
            None => cells::open_weights(&self.rows, self.weights, &is_possible, inputs.into_iter().zip(marginal))?,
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
        let mut columns = self.roles.seen_by(0).collect_vec();
        if let Some(given) = self.given_columns().filter(|given| given.iter().sorted().ne(columns.iter().sorted())) {
            let names = shorten(&self.given.join(","));
            self.notices.push(format!("the channel's input is {names}, so the marginal is its law"));
            columns = given;
        }
        let inputs = self.rows_by_value_of(&columns)?;
        let marginal = channel::marginal(inputs.len(), self.options, &mut self.notices)?;
        Ok((inputs, marginal))
    }

    /// The columns that the table gives as the input, unless the user chose A.
    fn given_columns(&self) -> Option<Vec<usize>> {
        let column = |name: &String| self.headings.iter().position(|heading| names::are_alike(heading, name));
        let columns: Vec<usize> = self.given.iter().map(column).collect::<Option<_>>()?;
        (!columns.is_empty() && self.options.a.is_empty()).then_some(columns)
    }

    /// The rows for each value of some columns, in the order in which the values first appear.
    fn rows_by_value_of(&self, columns: &[usize]) -> Result<Vec<ChannelInput>> {
        let (values, value_of) = self.outcomes.projected(columns)?;
        let input = |value: usize| {
            let text = values.get(value).iter().map(|&symbol| self.symbols.vocabulary.text(symbol)).join(",");
            ChannelInput { subject: format!("the probabilities for the input {}", shorten(&text)), rows: Vec::new() }
        };
        let mut inputs = (0..values.count()).map(input).collect_vec();
        for (row, &RowOrigin { outcome, .. }) in self.rows.iter().enumerate() {
            inputs[value_of[outcome]].rows.push(row);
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
            let inputs = self.rows_by_value_of(&self.roles.seen_by(encoder).collect_vec())?;
            if channel::is_stochastic(&inputs, &self.weights, &weights, &denominator) {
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
        for (&RowOrigin { outcome, line }, _) in
            self.rows.iter().zip(is_possible).filter(|(_, is_possible)| **is_possible)
        {
            let value = self.outcomes.get(outcome)[function];
            let (first_value, first_line) = *firsts[argument_of[outcome]].get_or_insert((value, line));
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
            self.rows.iter_mut().for_each(|row| row.outcome = renumbered[row.outcome]);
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
            rows.filter_map(|(&RowOrigin { outcome, line }, _)| Some((first_lines[outcome].replace(line)?, line)));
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
