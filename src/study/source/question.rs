//! Telling a table what is asked of it, since its gaps and doubts matter only in the columns that a question reads.
//!
//! Unless it is told otherwise, a source expects a question about rates, which reads all that the encoders see.

use std::sync::Arc;

use super::Source;
use crate::base::error::Result;
use crate::expr::Expr;
use crate::study::{Study, Sweep};
use crate::table::{Question, SampleCounts};

impl Source {
    /// The notices that depend on the question, such as the number of samples that it leaves out.
    pub(crate) fn notices_of_question(&self) -> &[String] {
        &self.notices()[self.notices_of_reading.len()..]
    }

    /// For a table of samples, how often the outcomes of the columns that the question reads were observed.
    pub(crate) fn sample_counts(&self) -> Option<SampleCounts> {
        self.table()?.sample_counts(&self.question)
    }

    /// Fails if a table has a fault in what the encoders see or the receiver wants.
    pub(crate) fn check_rates(&self) -> Result<()> {
        let Some(table) = self.table().filter(|table| table.depends_on_question()) else { return Ok(()) };
        let question = Question { names: Vec::new(), has_rates: true, ..self.question };
        table.check(&question).map_err(|error| error.in_file(&self.name))
    }

    /// Whether the joint law differs from question to question.
    pub(crate) fn depends_on_question(&self) -> bool {
        self.table().is_some_and(|table| table.depends_on_question())
    }
}

impl Study {
    /// The study for a question that holds these expressions, and asks for rates only where they do.
    pub(crate) fn asking<'a>(&self, expressions: impl IntoIterator<Item = &'a Expr>) -> Self {
        let mut question = Question::default();
        expressions.into_iter().for_each(|expr| question.add(expr));
        let study = self.with_question(question);
        study.announce_question();
        study
    }

    /// The study with its source told of this question, and of the study's own definitions, function and condition.
    pub(in crate::study) fn with_question(&self, mut question: Question) -> Self {
        if !self.source.is_table() {
            return self.clone();
        }
        let definitions = self.definitions.iter().map(|(_, expr)| expr);
        definitions.chain(&self.function).chain(&self.given).for_each(|expr| question.add(expr));
        question.names.retain(|name| self.definitions.iter().all(|(defined, _)| defined != name));
        question.has_function = self.function.is_some();
        if question == self.source.question {
            return self.clone();
        }
        let frames = if self.source.depends_on_question() { Arc::default() } else { self.frames.clone() };
        Self { source: Source { question, notices: Arc::default(), ..self.source.clone() }, frames, ..self.clone() }
    }

    pub(in crate::study) fn announce_question(&self) {
        for notice in self.source.notices_of_question() {
            self.run.notice(format!("{}: {notice}", self.source.name()));
        }
    }
}

impl Sweep {
    /// See [`Study::asking`].
    pub(crate) fn asking<'a>(&self, expressions: impl IntoIterator<Item = &'a Expr>) -> Self {
        Self { study: self.study.asking(expressions), grid: self.grid.clone() }
    }
}
