//! Entropies and probabilities in an expression.

use std::cmp::Ordering;

use itertools::Itertools;

use super::{Context, Expr, Kind, Numbers};
use crate::base::error::{Error, Result};
use crate::exact::{Real, show_rational};

pub const MEASURES: [&str; 5] = ["H", "Hq", "I", "HG", "P"];

/// The quantities that need a source. Entropies and rates are in nats. What is given may be variables and events.
pub trait Measures {
    fn entropy(&self, of: &[&Expr], given: &[&Expr], numbers: &Numbers) -> Result<Real>;
    fn graph_entropy(&self, of: &[&Expr], given: &[&Expr], numbers: &Numbers) -> Result<Real>;
    /// That all of some conditions are true, given that some others are.
    fn probability(&self, of: &[&Expr], given: &[&Expr], numbers: &Numbers) -> Result<Real>;
    /// The rate of one encoder in a row, or else the sum rate.
    fn rate(&self, id: &str, encoder: Option<usize>) -> Result<Real>;
    fn residual(&self, id: &str) -> Result<Real>;
    fn leak(&self, id: &str) -> Result<Real>;
    fn is_variable(&self, name: &str, numbers: &Numbers) -> bool;
    fn notice(&self, text: String);
}

impl Context<'_> {
    pub(super) fn measure(self, name: &str, arguments: &[(char, Expr)]) -> Result<Real> {
        let (measures, unit) = self.source()?;
        let mut lists: Vec<Vec<&Expr>> = Vec::new();
        for (separator, argument) in arguments {
            match lists.last_mut() {
                Some(list) if *separator == ',' => list.push(argument),
                _ => lists.push(vec![argument]),
            }
        }
        let pattern: String = arguments.iter().map(|(separator, _)| separator).filter(|&&c| c != ',').collect();
        let given = if pattern.ends_with('|') { lists.pop().unwrap_or_default() } else { Vec::new() };
        if let Some(indicator) = given.iter().find(|given| given.is_condition()).filter(|_| name != "P") {
            let text = indicator.text();
            measures.notice(format!(
                "{name}(…|{text}) is given whether that is true; an event is written with one =, as in H(X|Y=4)"
            ));
        }
        let entropy = |given: &[&Expr]| match self.probabilities(&lists[0]).filter(|_| pattern == "(") {
            Some(probabilities) => self.entropy_of_probabilities(&probabilities),
            None => measures.entropy(&lists[0], given, self.numbers),
        };
        match (name, pattern.as_str()) {
            ("H", "(" | "(|") => Ok(entropy(&given)?.over(unit)),
            ("Hq", "(" | "(|") => {
                let q = self
                    .numbers
                    .get("q")
                    .ok_or_else(|| Error::input("Hq needs a field, but the symbols are labels"))?;
                Ok(entropy(&given)?.over(&q.ln()?))
            }
            ("HG", "(" | "(|") => Ok(measures.graph_entropy(&lists[0], &given, self.numbers)?.over(unit)),
            ("I", "(;" | "(;|") => {
                Ok((&entropy(&given)? - &entropy(&[given.as_slice(), &lists[1]].concat())?).over(unit))
            }
            ("P", "(" | "(|") => measures.probability(&lists[0], &given, self.numbers),
            ("I", _) => Err(Error::input("I is written I(X;Y) or I(X;Y|Z), with a semicolon")),
            ("P", _) => Err(Error::input("P is written P(X == 1), or P(X == 1 | Y == 0)")),
            _ => Err(Error::input(format!("{name} is written {name}(X,Y) or {name}(X,Y|Z)"))),
        }
    }

    /// The arguments of H, if they are numbers, or one vector of numbers. A single whole number is a constant symbol.
    fn probabilities<'e>(self, arguments: &[&'e Expr]) -> Option<Vec<&'e Expr>> {
        let entries = match arguments {
            [Expr { kind: Kind::Blocks(rows), .. }] => rows.iter().flatten().collect(),
            _ => arguments.to_vec(),
        };
        if !entries.iter().all(|entry| entry.is_number(&|name| self.is_variable(name), self.numbers)) {
            return None;
        }
        let is_whole = |entry: &Expr| self.rational(entry).is_ok_and(|value| value.is_integer());
        (!matches!(entries[..], [only] if is_whole(only))).then_some(entries)
    }

    /// In nats. One probability stands for itself and the rest.
    pub(super) fn entropy_of_probabilities(self, entries: &[&Expr]) -> Result<Real> {
        if let [only] = entries {
            return self.real(only)?.binary_entropy();
        }
        let values: Vec<_> = entries.iter().map(|entry| self.real(entry)).try_collect()?;
        let mut terms = Vec::new();
        for (entry, value) in entries.iter().zip(&values) {
            if value.sign() == Some(Ordering::Less) {
                return Err(Error::undefined("a probability cannot be negative").at(&entry.span));
            }
            terms.push(-value.times_ln()?);
        }
        let sum = Real::sum(values);
        if (&sum - Real::integer(1)).is_zero() != Some(true) {
            let fixed = sum.to_rational();
            let shown = fixed.as_ref().map_or_else(String::new, |sum| format!(": they sum to {}", show_rational(sum)));
            let message = format!("these probabilities do not sum to exactly 1{shown}");
            // A sum that varies may be 1 at some points, so this then only lacks a formula.
            let error =
                if sum.is_symbolic() && fixed.is_none() { Error::input(message) } else { Error::undefined(message) };
            return Err(error.help("write rounded ones as fractions, and divide counts by their total"));
        }
        Ok(Real::sum(terms))
    }
}
