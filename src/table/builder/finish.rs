//! Checking that the collected rows are a PMF, and making them a [`Table`].
//!
//! The weights become exact integers, or formulas if there are parameters. Rows that give one outcome are added
//! together, and outcomes of weight 0 are left out.

use std::sync::Arc;

use itertools::Itertools;
use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};

use super::{Builder, RowOrigin};
use crate::base::error::{Error, Result, shorten};
use crate::base::option::option;
use crate::exact::{Weight, fraction, quotient};
use crate::table::channel::{self, ChannelInput};
use crate::table::formula::{self, Amount};
use crate::table::question::Fault;
use crate::table::symbols::GAP;
use crate::table::weights::{Scale, show_sum, wrong_sum};
use crate::table::{Arrangement, Table, TableColumn, names, probabilities};

impl Builder<'_> {
    pub fn arrangement_of_samples(&self) -> Arrangement {
        Arrangement::Samples { count: self.sample_counts.iter().sum() }
    }

    pub fn finish(mut self, arrangement: Arrangement) -> Result<Table> {
        if self.rows.is_empty() {
            return Err(Error::input("the table has no outcomes")
                .help("give a header such as a,b,p and a row for each outcome, or a grid"));
        }
        self.notices.extend(self.weights.resolve_marks()?);
        if self.options.is_channel() {
            self.settle_faults()?;
        }
        let (inputs, marginal) = self.branches()?;
        let in_cells = self.weights.formulas.iter().map(|(_, formula)| formula);
        let parameters =
            formula::parameters(in_cells.chain(marginal.iter().filter_map(Amount::formula)), self.weights.scale)?;
        if !parameters.is_empty() {
            self.settle_faults()?;
        }
        let fixed = if parameters.is_empty() { Some(self.fixed_weights(&inputs, &marginal)?) } else { None };
        let is_possible = match &fixed {
            Some(weights) => weights.iter().map(|weight| !weight.is_zero()).collect(),
            None => self.weights.may_be_positive(),
        };
        self.check_function(&is_possible)?;
        self.note_repeats(&is_possible)?;
        let notice_of_labels = self.symbols.notice_of_labels(&self.roles.seen());
        let columns = self.keep_columns()?;
        let outcome_of = self.rows.iter().map(|row| row.outcome).collect_vec();
        let (indices, weights) = match fixed {
            Some(weights) if self.outcomes.count() == self.rows.len() => probabilities::fixed(weights),
            Some(weights) => {
                let mut sums = vec![BigInt::ZERO; self.outcomes.count()];
                outcome_of.iter().zip(weights).for_each(|(&outcome, weight)| sums[outcome] += weight);
                probabilities::fixed(sums)
            }
            None => probabilities::symbolic(&outcome_of, self.weights, &is_possible, inputs.into_iter().zip(marginal))?,
        };
        Ok(Table {
            law: Arc::new(self.outcomes.into_law(indices)),
            weights,
            parameters,
            columns,
            left_out: self
                .headings
                .into_iter()
                .zip(self.left_out)
                .filter_map(|(name, fault)| Some((name, fault?)))
                .collect(),
            roles: self.roles,
            vocabulary: Arc::new(self.symbols.vocabulary),
            arrangement,
            weight_column: self.weight_column.map(|column| column.name.clone()),
            is_letter_case_unsettled: self.options.letter_case.is_none(),
            notice_of_labels,
            notices: self.notices,
        })
    }

    /// Formulas and channels need every row, so no question can leave rows out later. A fault is an error at once if an
    /// encoder sees its column, and otherwise costs that column.
    fn settle_faults(&mut self) -> Result<()> {
        self.leave_out_auxiliaries();
        self.leave_out_faulty_columns();
        let faults = self.faults_of_headings().into_iter().enumerate();
        for (column, of_heading) in faults.filter(|(column, _)| self.left_out[*column].is_none()) {
            if let Some(fault) = of_heading.or_else(|| self.symbols.fault(column)) {
                return Err(fault.error());
            } else if self.symbols.has_gaps(column) {
                return Err(Error::input(format!("{} is not for a table with parameters", option("missing drop"))));
            }
        }
        Ok(())
    }

    /// For each column, the fault that another has its name.
    fn faults_of_headings(&self) -> Vec<Option<Fault>> {
        let uses = self.headings.iter().counts();
        let fault = |name: &String| Fault {
            message: format!("the column `{}` is there twice", shorten(name)),
            help: "remove or rename one".to_owned(),
        };
        self.headings.iter().map(|name| (!name.is_empty() && uses[name] > 1).then(|| fault(name))).collect()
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
            let samples: u64 = self.sample_counts.iter().sum();
            self.notices.push(if samples == 1 {
                "1 sample was counted".to_owned()
            } else {
                format!("{samples} samples were counted")
            });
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
            self.notices.push("the column of percentages holds fractions of 1, and was read so".to_owned());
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
        // Outcomes that are missing or rounded do not explain a large sum, so such a column is more likely a variable.
        let is_doubtful = self.weight_column.is_some_and(|column| column.may_be_a_variable) && sum > fraction(6, 5);
        let help = if is_doubtful {
            "correct them if they are probabilities".to_owned()
        } else {
            format!("add the missing outcomes, or scale these with {}", option("normalize"))
        };
        Err(wrong_sum("the probabilities", &sum).help(help))
    }

    /// The column `f` must be a function of what the encoders see. Among further variables it may just be one more.
    fn check_function(&mut self, is_possible: &[bool]) -> Result<()> {
        let Some(function) = self.roles.function else { return Ok(()) };
        let seen = self.roles.seen();
        let (arguments, argument_of) = self.outcomes.projected(&seen)?;
        let mut firsts = vec![None; arguments.count()];
        for (&RowOrigin { outcome, line }, &is_possible) in self.rows.iter().zip(is_possible) {
            let (argument, value) = (argument_of[outcome], self.outcomes.get(outcome)[function]);
            if !is_possible || value == GAP || arguments.get(argument).contains(&GAP) {
                continue;
            }
            let (first_value, first_line) = *firsts[argument].get_or_insert((value, line));
            if value == first_value {
                continue;
            } else if seen.len() + 1 == self.main_columns {
                let message = format!("line {line}: this outcome has another value of f on line {first_line}");
                self.roles.function_fault = Some(Fault { message, help: "f must be a function of A and B".to_owned() });
            } else {
                self.roles.function = None;
                self.roles.function_notice =
                    Some("the column `f` is no function of A and B, so it is not what the receiver wants".to_owned());
            }
            break;
        }
        Ok(())
    }

    /// Removes the columns that were left out from the outcomes, and describes the others.
    fn keep_columns(&mut self) -> Result<Vec<TableColumn>> {
        let kept = self.left_out.iter().positions(Option::is_none).collect_vec();
        if kept.len() < self.headings.len() {
            let (outcomes, renumbered) = self.outcomes.projected(&kept)?;
            self.rows.iter_mut().for_each(|row| row.outcome = renumbered[row.outcome]);
            self.outcomes = outcomes;
            self.roles.keep(&kept);
        }
        let mut faults = self.faults_of_headings();
        let describe = |column: usize| {
            let alphabet = self.symbols.alphabet(column);
            TableColumn {
                name: self.headings[column].clone(),
                alphabet: if alphabet.is_empty() { vec![0] } else { alphabet },
                is_auxiliary: column >= self.main_columns,
                has_gaps: self.symbols.has_gaps(column),
                fault: faults[column].take().or_else(|| self.symbols.fault(column)),
                notice: self.symbols.notice_of_spellings(column),
            }
        };
        Ok(kept.into_iter().map(describe).collect())
    }

    /// Says so if rows of a list give one outcome, apart from any index.
    fn note_repeats(&mut self, is_possible: &[bool]) -> Result<()> {
        let main = (0..self.main_columns).filter(|&column| self.left_out[column].is_none()).collect_vec();
        if !self.sample_counts.is_empty()
            || main.len() == self.headings.len() && self.rows.len() == self.outcomes.count()
        {
            return Ok(());
        }
        let (outcomes, outcome_of) = self.outcomes.projected(&main)?;
        let mut last_lines = vec![None; outcomes.count()];
        let rows = self.rows.iter().zip(is_possible).filter(|(_, is_possible)| **is_possible);
        let mut repeats =
            rows.filter_map(|(row, _)| Some((last_lines[outcome_of[row.outcome]].replace(row.line)?, row.line)));
        let Some((first, second)) = repeats.next() else { return Ok(()) };
        let more = match repeats.count() {
            0 => String::new(),
            count => format!(", as were {count} more repeated rows"),
        };
        self.notices.push(format!(
            "two rows give the same outcome (lines {first} and {second}), and were added together{more}"
        ));
        Ok(())
    }
}
