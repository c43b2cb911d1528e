//! A table as one question sees it.
//!
//! A table is read before the question is known, so a gap or a doubt in one column cannot refuse the file. It is kept
//! as a [`Fault`] of that column, and becomes an error only if the question reads the column. Every other column with a
//! fault is left out, so that no result can depend on it.

use std::borrow::Cow;
use std::sync::Arc;

use itertools::Itertools;
use num_bigint::BigInt;
use num_traits::ToPrimitive;
use serde::{Deserialize, Serialize};

use super::outcomes::OutcomeSet;
use super::symbols::{FIRST_LABEL, GAP};
use super::{Arrangement, Table, TableColumn, TableWeights, names, probabilities};
use crate::base::error::{Error, Result, shorten};
use crate::base::option::option;
use crate::exact::field::Field;
use crate::expr::{ENCODERS, Expr, HALVES, Kind, Schema, Variables, WANTED, is_real_function};

/// With fewer samples than this for each outcome, the entropies are noticeably biased: by 0.04 bits or more.
const MIN_SAMPLES_PER_OUTCOME: u64 = 10;

/// An error that waits until a question reads what it is about.
#[derive(Clone, Serialize, Deserialize)]
pub struct Fault {
    pub message: String,
    pub help: String,
}

impl Fault {
    pub fn error(&self) -> Error {
        Error::input(&self.message).help(&self.help)
    }
}

/// What a question mentions, as far as it decides which columns are read.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Question {
    /// The names that may stand for variables.
    pub names: Vec<String>,
    /// Whether it needs what both encoders see and what the receiver wants, as a rate or a graph entropy does.
    pub has_rates: bool,
    /// Whether the user said what the receiver wants, so that D is not the column `f` or A'B.
    pub has_function: bool,
}

impl Question {
    pub fn of_rates() -> Self {
        Self { names: Vec::new(), has_rates: true, has_function: false }
    }

    /// Adds what an expression mentions.
    pub fn add(&mut self, expr: &Expr) {
        self.has_rates |= matches!(expr.kind, Kind::OfRow(..))
            || matches!(&expr.kind, Kind::Apply(head, _) if head.name() == Some("HG"));
        if let Some(name) = expr.name()
            && !self.names.iter().any(|known| known == name)
        {
            self.names.push(name.to_owned());
        }
        // The `H` of `H(x)` is no mention of a column `h`.
        let is_a_call = matches!(&expr.kind, Kind::Apply(head, arguments)
            if head.name().is_some_and(|name| is_real_function(name, arguments.len())));
        expr.children().into_iter().skip(is_a_call.into()).for_each(|part| self.add(part));
    }
}

/// How often the outcomes of some columns were observed.
pub struct SampleCounts {
    pub samples: u64,
    pub distinct: u64,
    /// The outcomes that were observed exactly once.
    pub seen_once: u64,
}

/// The parts of a table that a question reads.
struct Reads {
    columns: Vec<usize>,
    encoders: bool,
    function: bool,
}

impl TableColumn {
    fn serves_any_question(&self) -> bool {
        !self.is_auxiliary && !self.has_gaps && self.fault.is_none()
    }
}

impl Table {
    /// A name reads the columns that it heads. A and B, and any built-in variable such as U, read what the encoders
    /// see. D and a rate also read the column `f`, unless the user gave a function.
    fn reads(&self, question: &Question) -> Reads {
        let (mut columns, mut encoders, mut function) = (Vec::new(), [question.has_rates; 2], question.has_rates);
        let builtins = Variables::standard(&Arc::new(Schema::of_shapes(Field::LABELS, [(1, 1); 2])), None);
        for name in &question.names {
            let named = self.columns_named(name);
            let is_part_of = |encoder: usize| name == ENCODERS[encoder] || HALVES[encoder].contains(&name.as_str());
            if let Some(encoder) = (0..2).find(|&encoder| is_part_of(encoder)) {
                encoders[encoder] |= name == ENCODERS[encoder]
                    || named.iter().all(|column| self.roles.seen_by(encoder).contains(column));
            } else if named.is_empty() && name == WANTED {
                function = true;
            } else if named.is_empty() && builtins.as_ref().is_ok_and(|builtins| builtins.is_builtin(name)) {
                encoders = [true; 2];
            }
            if !ENCODERS.contains(&name.as_str()) {
                columns.extend(named);
            }
        }
        function &= !question.has_function;
        match self.roles.function {
            Some(column) if function => columns.push(column),
            None if function => encoders = [true; 2],
            _ => {}
        }
        columns.extend((0..2).filter(|&encoder| encoders[encoder]).flat_map(|encoder| self.roles.seen_by(encoder)));
        Reads { columns: columns.into_iter().sorted().dedup().collect(), encoders: encoders.contains(&true), function }
    }

    /// The columns that a name stands for: those of a column or a vector that is named exactly so, or else alike.
    fn columns_named(&self, name: &str) -> Vec<usize> {
        let find = |is_it: &dyn Fn(&str) -> bool| {
            let vectors = self.roles.vectors.iter().filter(|vector| is_it(&vector.name));
            let singles = (0..self.columns.len()).filter(|&column| is_it(&self.variable_name(column)));
            singles.chain(vectors.flat_map(|vector| vector.columns.iter().copied())).collect_vec()
        };
        let exact = find(&|heading| heading == name);
        if exact.is_empty() { find(&|heading| names::are_alike(heading, name)) } else { exact }
    }

    /// Whether one question may be refused, or may get other outcomes, where another is not.
    pub fn depends_on_question(&self) -> bool {
        let has_faulty_roles = self.roles.encoder_fault.is_some() || self.roles.function_fault.is_some();
        has_faulty_roles || !self.left_out.is_empty() || !self.columns.iter().all(TableColumn::serves_any_question)
    }

    /// Fails if the question reads a column, an encoder or a function that has a fault.
    pub fn check(&self, question: &Question) -> Result<()> {
        let reads = self.reads(question);
        // A parameter or an index of a sum may have the name of a column that was given up.
        let is_named = |heading: &str| {
            heading.len() > 1
                && !self.parameters.iter().any(|name| name == heading)
                && question.names.iter().any(|name| name == heading)
        };
        let mut faults = Vec::new();
        if reads.encoders {
            faults.extend(&self.roles.encoder_fault);
        }
        if reads.function {
            faults.extend(&self.roles.function_fault);
        }
        faults.extend(reads.columns.iter().flat_map(|&column| &self.columns[column].fault));
        faults.extend(self.left_out.iter().filter(|(heading, _)| is_named(heading)).map(|(_, fault)| fault));
        faults.first().map_or(Ok(()), |fault| Err(fault.error()))
    }

    /// The table without the outcomes that have a gap in a column that the question reads, and without the other columns
    /// that are auxiliary or have a gap or a fault. An encoder cannot lose a column, so it sees a constant there.
    pub(super) fn for_question(&self, question: &Question) -> Result<Cow<'_, Self>> {
        self.check(question)?;
        if self.columns.iter().all(TableColumn::serves_any_question) {
            return Ok(Cow::Borrowed(self));
        }
        let (read, seen) = (self.reads(question).columns, self.roles.seen());
        let is_used = (0..self.columns.len())
            .map(|column| self.columns[column].serves_any_question() || read.contains(&column))
            .collect_vec();
        let kept = (0..self.columns.len()).filter(|column| is_used[*column] || seen.contains(column)).collect_vec();
        let symbol = |outcome: &[u32], column: usize| {
            if is_used[column] { outcome[column] } else { self.columns[column].alphabet[0] }
        };
        let (outcomes, weights) = self.projected(&read, &kept, symbol)?;
        if weights.is_empty() {
            return Err(Error::input("every row has a gap in a column that the question reads")
                .help(format!("give {} to count the gaps", option("missing symbol"))));
        }
        let (indices, weights) = probabilities::fixed(weights);
        let mut roles = self.roles.clone();
        roles.keep(&kept);
        Ok(Cow::Owned(Self {
            law: Arc::new(outcomes.into_law(indices)),
            weights,
            columns: kept.iter().map(|&column| self.columns[column].clone()).collect(),
            roles,
            ..self.clone()
        }))
    }

    /// The distinct outcomes of the `kept` columns with their weights, from the rows that have no gap in the `read` ones.
    fn projected(
        &self,
        read: &[usize],
        kept: &[usize],
        symbol: impl Fn(&[u32], usize) -> u32,
    ) -> Result<(OutcomeSet, Vec<BigInt>)> {
        let TableWeights::Fixed(weights) = &self.weights else {
            return Err(Error::internal("a table with parameters has kept a column with a fault"));
        };
        let (mut outcomes, mut sums) = (OutcomeSet::new(kept.len()), Vec::new());
        let (mut whole, mut part) = (vec![0; self.law.width], Vec::new());
        for position in 0..self.law.size() {
            let weight = &weights[self.law.outcome(position, &mut whole) as usize];
            if read.iter().any(|&column| whole[column] == GAP) {
                continue;
            }
            part.clear();
            part.extend(kept.iter().map(|&column| symbol(&whole, column)));
            match sums.get_mut(outcomes.insert(&part)?) {
                Some(sum) => *sum += weight,
                None => sums.push(weight.clone()),
            }
        }
        Ok((outcomes, sums))
    }

    /// For samples, how often the outcomes of the columns that a question reads were observed.
    pub fn sample_counts(&self, question: &Question) -> Option<SampleCounts> {
        let (Arrangement::Samples { .. }, read) = (&self.arrangement, self.reads(question).columns) else {
            return None;
        };
        let counts = match &self.weights {
            TableWeights::Fixed(weights) if read.len() == self.columns.len() && !self.has_gaps(&read) => {
                let uses = self.law.outcomes_by_probability().into_iter();
                uses.map(|(index, outcomes)| (weights[index as usize].to_u64().unwrap_or(0), outcomes)).collect_vec()
            }
            _ => {
                let (_, weights) = self.projected(&read, &read, |outcome, column| outcome[column]).ok()?;
                weights.iter().map(|weight| (weight.to_u64().unwrap_or(0), 1)).collect()
            }
        };
        Some(SampleCounts {
            samples: counts.iter().map(|(times, outcomes)| times * outcomes).sum(),
            distinct: counts.iter().map(|(_, outcomes)| outcomes).sum(),
            seen_once: counts.iter().filter(|(times, _)| *times == 1).map(|(_, outcomes)| outcomes).sum(),
        })
    }

    fn has_gaps(&self, columns: &[usize]) -> bool {
        columns.iter().any(|&column| self.columns[column].has_gaps)
    }

    /// The notices that depend on which columns a question reads. There are none for a question that is refused.
    pub fn notices_for(&self, question: &Question) -> Vec<String> {
        if self.check(question).is_err() {
            return Vec::new();
        }
        let reads = self.reads(question);
        let mut notices = Vec::from_iter(reads.columns.iter().find_map(|&column| self.columns[column].notice.clone()));
        notices.extend(self.notice_of_letter_case(&reads.columns));
        if reads.function {
            notices.extend(self.roles.function_notice.clone());
        }
        if reads.encoders {
            notices.extend(self.notice_of_labels.clone());
        }
        let counts = self.sample_counts(question);
        if self.has_gaps(&reads.columns) {
            let with_gaps = reads.columns.iter().filter(|&&column| self.columns[column].has_gaps);
            let names =
                with_gaps.take(5).map(|&column| format!("`{}`", shorten(&self.variable_name(column)))).join(" or ");
            let (count, noun) = match (&self.arrangement, &counts) {
                (Arrangement::Samples { count }, Some(counts)) => (count - counts.samples, "sample"),
                _ => (self.outcomes_with_gaps(&reads.columns), "outcome"),
            };
            let (plural, verb) = if count == 1 { ("", "was") } else { ("s", "were") };
            notices.push(format!("{count} {noun}{plural} with a gap in {names} {verb} left out"));
        }
        if let Some(SampleCounts { samples, distinct, .. }) = counts
            && distinct > 1
            && samples < MIN_SAMPLES_PER_OUTCOME * distinct
        {
            notices.push(format!(
                "{samples} samples are few for {distinct} distinct outcomes, so the results are biased: entropies tend to \
                 be too low, and mutual informations too high"
            ));
        }
        notices
    }

    fn outcomes_with_gaps(&self, columns: &[usize]) -> u64 {
        let mut outcome = vec![0; self.law.width];
        let has_a_gap = |&position: &usize| {
            self.law.outcome(position, &mut outcome);
            columns.iter().any(|&column| outcome[column] == GAP)
        };
        (0..self.law.size()).filter(has_a_gap).count() as u64
    }

    /// Within one column, `Rain` beside `rain` is a fault. In two columns they are two symbols, which matters only to a
    /// comparison.
    fn notice_of_letter_case(&self, columns: &[usize]) -> Option<String> {
        if !self.is_letter_case_unsettled || columns.len() < 2 {
            return None;
        }
        let labels =
            columns.iter().flat_map(|&column| &self.columns[column].alphabet).filter(|&&symbol| symbol >= FIRST_LABEL);
        let (one, other) = self.vocabulary.differing_in_case(labels.copied().unique())?;
        let [one, other] = [one, other].map(|symbol| shorten(&self.vocabulary.text(symbol)));
        Some(format!(
            "`{one}` and `{other}` are in different columns, and are two symbols unless you give {}",
            option("letter-case same")
        ))
    }
}
