//! Evaluating the probabilities of a model at some values of its parameters.

use std::sync::Arc;

use num_traits::{One, Signed};

use crate::base::error::{Result, Span};
use crate::exact::{Polynomial, Real, show_rational};
use crate::expr::{Context, Expr, Numbers};
use crate::source::factorization::{Probabilities, over_one_denominator};
use crate::source::{Law, Weights};

/// What one probability index of a model stands for.
pub struct ProbabilityFormula {
    /// The probability of each outcome with this index, or `None` for the only index of a uniform law.
    pub probability: Option<Expr>,
    /// The values of the loop indices that the expression may use.
    pub indices: Vec<(String, Real)>,
    /// The block of the file that it comes from, for errors.
    pub block: Span,
}

impl ProbabilityFormula {
    fn value(&self, probability: &Expr, numbers: &Numbers) -> Result<Real> {
        let numbers = self.indices.iter().fold(numbers.clone(), |all, (name, value)| all.with(name, value.clone()));
        Context::plain(&numbers).real(probability)
    }
}

impl Probabilities for Vec<ProbabilityFormula> {
    fn weights(&self, laws: &[Arc<Law>], numbers: &Numbers, is_symbolic: bool) -> Result<(Weights, Vec<Real>)> {
        let (mut weights, mut probabilities) = (vec![Polynomial::one(); self.len()], Vec::new());
        for law in laws {
            // A uniform law has no formula, and keeps the weight 1.
            let counts = law.outcomes_by_probability();
            let (mut ratios, mut masses) = (Vec::new(), Vec::new());
            for &(index, count) in &counts {
                let formula = &self[index as usize];
                let Some(expr) = &formula.probability else { continue };
                let value = formula.value(expr, numbers)?;
                ratios.push(
                    value.as_ratio().ok_or_else(|| expr.error("a probability must be rational in the parameters"))?,
                );
                if let Some(value) = value.to_rational().filter(|value| value.is_negative() || *value > One::one()) {
                    return Err(expr.error(format!("this probability is {}, outside [0, 1]", show_rational(&value))));
                }
                masses.push(value.scaled(count));
                probabilities.push(value);
            }
            let total = Real::sum(masses);
            if !ratios.is_empty() && !(&total - &Real::integer(1)).is_identically_zero() {
                let sum = total
                    .to_rational()
                    .map_or_else(|| "a function of the parameter".to_owned(), |sum| show_rational(&sum));
                let error = self[counts[0].0 as usize]
                    .block
                    .error(format!("the probabilities of this block sum to {sum}, not 1"));
                return Err(error.help("a row gives the probability of each outcome that it matches"));
            }
            for ((index, _), weight) in counts.iter().zip(over_one_denominator(&ratios)) {
                weights[*index as usize] = weight;
            }
        }
        Ok((Weights::new(weights, is_symbolic), probabilities))
    }
}
