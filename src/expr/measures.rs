//! Evaluating the calls `H`, `Hq`, `I`, `HG`, `varentropy` and `P` of an expression.

use std::cmp::Ordering;

use itertools::Itertools;

use super::{Context, Expr, Kind, Numbers};
use crate::base::error::{Error, Result};
use crate::exact::{Real, show_rational};

/// The functions that take matrices, or conditions on them, and give a real number.
pub const MEASURES: [&str; 6] = ["H", "Hq", "I", "HG", "varentropy", "P"];

/// What an expression can ask of a source. Entropies and rates are in nats. A list `given` may hold both variables and
/// events.
pub trait Measures {
    /// H(of | given).
    fn entropy(&self, of: &[&Expr], given: &[&Expr], numbers: &Numbers) -> Result<Real>;
    /// The conditional graph entropy of `of` given `given`, for the function that the receiver wants.
    fn graph_entropy(&self, of: &[&Expr], given: &[&Expr], numbers: &Numbers) -> Result<Real>;
    /// The variance of −ln P(of | given), in squared nats.
    fn varentropy(&self, of: &[&Expr], given: &[&Expr], numbers: &Numbers) -> Result<Real>;
    /// The probability that all conditions in `of` are true, given that all in `given` are.
    fn probability(&self, of: &[&Expr], given: &[&Expr], numbers: &Numbers) -> Result<Real>;
    /// The rate of one encoder in the row `id`, or the sum rate if `encoder` is `None`.
    fn rate(&self, id: &str, encoder: Option<usize>) -> Result<Real>;
    /// H(D | what the scheme `id` sends).
    fn residual(&self, id: &str) -> Result<Real>;
    /// H(what the scheme `id` sends | D).
    fn leak(&self, id: &str) -> Result<Real>;
    /// Whether a name means a matrix.
    fn is_variable(&self, name: &str, numbers: &Numbers) -> bool;
    /// Tells the user something that does not stop the evaluation.
    fn notice(&self, text: String);
}

impl Context<'_> {
    /// The value of a call of one of the [`MEASURES`].
    pub(super) fn measure(self, name: &str, arguments: &[(char, Expr)]) -> Result<Real> {
        let (measures, unit) = self.source()?;
        // For I(X,Y;Z|W), the lists are [X, Y], [Z] and [W], and the pattern is "(;|".
        let mut lists: Vec<Vec<&Expr>> = Vec::new();
        for (separator, argument) in arguments {
            match lists.last_mut() {
                Some(list) if *separator == ',' => list.push(argument),
                _ => lists.push(vec![argument]),
            }
        }
        let pattern: String = arguments.iter().map(|(separator, _)| separator).filter(|&&c| c != ',').collect();
        let given = if pattern.ends_with('|') { lists.pop().unwrap_or_default() } else { Vec::new() };
        if name != "P"
            && let Some(indicator) = given.iter().find(|given| given.is_condition())
        {
            let text = indicator.text();
            measures.notice(format!(
                "{name}(…|{text}) is given whether that is true; an event is written with one =, as in H(X|Y=4)"
            ));
        }
        let entropy = |given: &[&Expr]| match self.probabilities(&lists[0]) {
            Some(probabilities) if pattern == "(" => self.entropy_of_probabilities(&probabilities),
            _ => measures.entropy(&lists[0], given, self.numbers),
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
            ("varentropy", "(" | "(|") => {
                Ok(measures.varentropy(&lists[0], &given, self.numbers)?.over(unit).over(unit))
            }
            ("I", "(;" | "(;|") => {
                Ok((&entropy(&given)? - &entropy(&[given.as_slice(), &lists[1]].concat())?).over(unit))
            }
            ("P", "(" | "(|") => measures.probability(&lists[0], &given, self.numbers),
            ("I", _) => Err(Error::input("I is written I(X;Y) or I(X;Y|Z), with a semicolon")),
            ("P", _) => Err(Error::input("P is written P(X == 1), or P(X == 1 | Y == 0)")),
            _ => Err(Error::input(format!("{name} is written {name}(X,Y) or {name}(X,Y|Z)"))),
        }
    }

    /// The arguments of H as a probability vector, if they are numbers or one vector of numbers. A single whole number
    /// is not one: it is a constant symbol, with entropy 0.
    fn probabilities<'e>(self, arguments: &[&'e Expr]) -> Option<Vec<&'e Expr>> {
        let entries = match arguments {
            [Expr { kind: Kind::Blocks(rows), .. }] => rows.iter().flatten().collect(),
            _ => arguments.to_vec(),
        };
        if !entries.iter().all(|entry| entry.is_number(&|name| self.is_variable(name), self.numbers)) {
            return None;
        }
        let is_whole = |entry: &Expr| self.rational(entry).is_ok_and(|value| value.is_integer());
        if matches!(entries[..], [only] if is_whole(only)) { None } else { Some(entries) }
    }

    /// The entropy of a probability vector, in nats. A single entry p stands for the vector (p, 1 − p).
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
            // A sum that depends on a parameter may be 1 at some points, so the entropy is not undefined everywhere.
            let error =
                if sum.is_symbolic() && fixed.is_none() { Error::input(message) } else { Error::undefined(message) };
            return Err(error.help("write rounded ones as fractions, and divide counts by their total"));
        }
        Ok(Real::sum(terms))
    }
}
