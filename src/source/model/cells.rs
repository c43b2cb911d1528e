//! The probabilities of a model's cells at some values of its parameters.

use std::sync::Arc;

use num_traits::{One, Signed};

use crate::base::error::{Result, Span};
use crate::exact::{Polynomial, Real, show_rational};
use crate::expr::{Context, Expr, Numbers};
use crate::source::factorization::{Probabilities, over_one_denominator};
use crate::source::{Law, Weights};

/// The probability of one cell.
pub struct CellRule {
    /// `None` for the one cell of a uniform law.
    pub probability: Option<Expr>,
    pub indices: Vec<(String, Real)>,
    pub block: Span,
}

impl CellRule {
    fn value(&self, probability: &Expr, numbers: &Numbers) -> Result<Real> {
        let numbers = self.indices.iter().fold(numbers.clone(), |all, (name, value)| all.with(name, value.clone()));
        Context::plain(&numbers).real(probability)
    }
}

impl Probabilities for Vec<CellRule> {
    fn weights(&self, laws: &[Arc<Law>], numbers: &Numbers, is_symbolic: bool) -> Result<(Weights, Vec<Real>)> {
        let (mut weights, mut probabilities) = (vec![Polynomial::one(); self.len()], Vec::new());
        for law in laws {
            let counts = law.outcomes_by_probability();
            let (mut ratios, mut shares) = (Vec::new(), Vec::new());
            for &(cell, count) in &counts {
                let rule = &self[cell as usize];
                let Some(expr) = &rule.probability else { continue };
                let value = rule.value(expr, numbers)?;
                ratios.push(
                    value.as_ratio().ok_or_else(|| expr.error("a probability must be rational in the parameters"))?,
                );
                if let Some(value) = value.to_rational().filter(|value| value.is_negative() || *value > One::one()) {
                    return Err(expr.error(format!("this probability is {}, outside [0, 1]", show_rational(&value))));
                }
                shares.push(value.scaled(count));
                probabilities.push(value);
            }
            let total = Real::sum(shares);
            if !ratios.is_empty() && !(&total - &Real::integer(1)).is_identically_zero() {
                let sum = total
                    .to_rational()
                    .map_or_else(|| "a function of the parameter".to_owned(), |sum| show_rational(&sum));
                let error = self[counts[0].0 as usize]
                    .block
                    .error(format!("the probabilities of this block sum to {sum}, not 1"));
                return Err(error.help("a row gives the probability of each outcome that it matches"));
            }
            for ((cell, _), weight) in counts.iter().zip(over_one_denominator(&ratios)) {
                weights[*cell as usize] = weight;
            }
        }
        Ok((Weights::new(weights, is_symbolic), probabilities))
    }
}
