//! One claim: its parts, the points that it is about, and the command line that repeats one of its comparisons.

use itertools::Itertools;

use super::{Finding, Verdict, Witness, check, prove};
use crate::base::error::Result;
use crate::base::option::as_flag;
use crate::exact::{Real, show_rational};
use crate::expr::{Expr, Kind, OfRow, Operator, parse_text};
use crate::study::{Case, Grid, Point, Study, show_point};

/// The digits that the command prints unless it is asked for more.
const DEFAULT_DIGITS: usize = 12;

#[derive(Clone)]
pub(crate) struct Claim {
    pub id: String,
    /// The claim in words, as its source states it.
    pub says: String,
    /// Remarks on how it is read, and on what follows from the verdict.
    pub note: String,
    pub expr: Expr,
    pub(super) statement: Statement,
    pub study: Study,
    pub grids: Vec<Grid>,
    /// Further grids that only `prove` takes.
    pub(super) grids_to_prove: Vec<Grid>,
    /// The verdict that its file records. `None` means that it should be true.
    pub expected: Option<Verdict>,
}

#[derive(Clone)]
pub enum Statement {
    Assertion(Assertion),
    /// The left side tends to the right as the parameter goes through its list.
    Limit {
        comparison: Comparison,
        parameter: String,
    },
}

/// Some comparisons that must all be true wherever the premise is.
#[derive(Clone)]
pub struct Assertion {
    pub premise: Option<Expr>,
    pub conclusion: Expr,
    /// The parts of the conclusion.
    pub comparisons: Vec<Comparison>,
}

#[derive(Clone)]
pub struct Comparison {
    pub sides: [Expr; 2],
    pub operator: Operator,
}

impl Statement {
    pub fn of(expr: &Expr) -> Result<Self> {
        let (premise, conclusion) = match &expr.kind {
            Kind::Limit(value, limit, parameter) => {
                let comparison =
                    Comparison { sides: [(**value).clone(), (**limit).clone()], operator: Operator::Equal };
                return Ok(Self::Limit { comparison, parameter: parameter.clone() });
            }
            Kind::Logic(premise, rest) if let [(Operator::Implies, conclusion)] = &rest[..] => {
                (Some((**premise).clone()), conclusion)
            }
            _ => (None, expr),
        };
        Ok(Self::Assertion(Assertion {
            premise,
            conclusion: conclusion.clone(),
            comparisons: comparisons_in(conclusion)?,
        }))
    }
}

/// Splits a conclusion at each `&&`, and a chain such as `x <= y < z` into its comparisons.
fn comparisons_in(expr: &Expr) -> Result<Vec<Comparison>> {
    match &expr.kind {
        Kind::Logic(_, rest) if rest[0].0 == Operator::And => {
            expr.children().into_iter().map(comparisons_in).flatten_ok().collect()
        }
        Kind::Comparison(_, rest) if rest.iter().all(|(operator, _)| *operator != Operator::Unequal) => {
            let comparison = |(left, (operator, right)): (&Expr, &(Operator, Expr))| Comparison {
                sides: [left.clone(), right.clone()],
                operator: *operator,
            };
            Ok(expr.children().into_iter().zip(rest).map(comparison).collect())
        }
        Kind::OfRow(OfRow::Decodes, id) => Ok(vec![Comparison {
            sides: [parse_text(&format!("residual({id})"))?, parse_text("0")?],
            operator: Operator::Equal,
        }]),
        _ => Err(expr
            .error("this is not a claim")
            .help("compare two values with == <= < >= or >, or write decodes(ID), or X -> LIMIT as q")),
    }
}

impl Comparison {
    /// The values of the two sides.
    pub fn evaluate(&self, value_of: impl Fn(&Expr) -> Result<Real>) -> Result<[Real; 2]> {
        Ok([value_of(&self.sides[0])?, value_of(&self.sides[1])?])
    }
}

impl Claim {
    /// A claim that was typed, and so is its own id.
    pub fn parse(study: Study, grid: Grid, text: &str) -> Result<Self> {
        let expr = parse_text(text)?;
        Ok(Self {
            id: text.to_owned(),
            says: String::new(),
            note: String::new(),
            statement: Statement::of(&expr)?,
            expr,
            study,
            grids: vec![grid],
            grids_to_prove: Vec::new(),
            expected: None,
        })
    }

    pub fn check(&self) -> Result<Finding> {
        self.study.run.set_label(&self.id);
        match &self.statement {
            Statement::Assertion(assertion) => check::check(self, assertion),
            Statement::Limit { comparison, parameter } => check::check_limit(self, comparison, parameter),
        }
    }

    /// A limit cannot be proved from a list of values, so it is only checked.
    pub fn prove(&self) -> Result<Finding> {
        self.study.run.set_label(&self.id);
        match &self.statement {
            Statement::Assertion(assertion) => prove::prove(self, assertion),
            Statement::Limit { .. } => self.check(),
        }
    }

    pub fn is_a_limit(&self) -> bool {
        matches!(self.statement, Statement::Limit { .. })
    }

    /// The source, these parameters and the claim's options, as words of a command line.
    pub fn words(&self, parameters: &str) -> String {
        let source = self.study.source();
        let reading = source.options().iter().map(|(name, value)| match value {
            Some(value) => shell_word(&format!("{}={value}", as_flag(name, None))),
            None => as_flag(name, None),
        });
        let question = self.study.options().into_iter().map(|(name, value)| as_flag(name, Some(&shell_word(&value))));
        let words = [shell_word(source.name()), parameters.to_owned()].into_iter().chain(reading).chain(question);
        words.filter(|word| !word.is_empty()).join(" ")
    }

    /// The record of one comparison, whose sides have these values in the case at `point`.
    pub(super) fn witness(&self, case: &Case, point: &Point, comparison: &Comparison, sides: [Real; 2]) -> Witness {
        let texts = comparison.sides.each_ref().map(|side| side.text().split_whitespace().join(" "));
        // A parameter that was given in terms of others gets its value, so that the command needs no more.
        let is_dependent = |(name, _): &&(String, _)| case.study.dependents.iter().any(|(other, _)| other == name);
        let point: Point = point.iter().chain(case.parameters.iter().filter(is_dependent)).cloned().collect();
        let all = case.parameters.iter().chain(&point).unique_by(|(name, _)| name);
        Witness {
            parameters: all.map(|(name, value)| (name.clone(), show_rational(value))).collect(),
            command: self.command(&point, &texts, &sides),
            relation: if self.is_a_limit() { "->" } else { comparison.operator.symbol() },
            sides,
            point,
            texts,
        }
    }

    /// A command that prints two expressions at a point, with enough digits to tell their values apart. The library and
    /// Python give a shell command too, since anyone can run it.
    fn command(&self, point: &Point, expressions: &[String; 2], values: &[Real; 2]) -> String {
        // A leading minus would be taken for an option.
        let word = |text: &String| shell_word(&if text.starts_with('-') { format!("({text})") } else { text.clone() });
        let command =
            format!("sumrate eval {} {}", self.words(&show_point(point)), expressions.iter().map(word).join(" "));
        match Real::digits_to_tell_apart(values) {
            digits if digits > DEFAULT_DIGITS => format!("{command} {}", as_flag("digits", Some(&digits.to_string()))),
            _ => command,
        }
    }
}

/// Quotes text so that a POSIX shell reads it as one word.
fn shell_word(text: &str) -> String {
    if text.chars().all(|c| c.is_alphanumeric() || "-_./=".contains(c)) {
        text.to_owned()
    } else if text.contains(['"', '$', '`', '\\', '!']) {
        format!("'{}'", text.replace('\'', r"'\''"))
    } else {
        format!("\"{text}\"")
    }
}
