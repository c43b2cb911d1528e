//! The probabilities of a model's cells at some values of its parameters.

use std::sync::Arc;

use num_traits::{One, Signed};

use crate::error::{Result, Span};
use crate::exact::{Polynomial, Real, Weight, show_rational};
use crate::expr::{Context, Expr, Numbers};
use crate::source::factorization::CellValues;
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

impl CellValues for Vec<CellRule> {
    fn as_written(&self, laws: &[Arc<Law>], numbers: &Numbers) -> Result<Vec<Real>> {
        let used = laws.iter().flat_map(|law| law.cell_counts()).map(|(cell, _)| &self[cell as usize]);
        used.filter_map(|rule| Some(rule.value(rule.probability.as_ref()?, numbers))).collect()
    }

    fn weights(&self, laws: &[Arc<Law>], numbers: &Numbers, is_open: bool) -> Result<Weights> {
        let mut weights = vec![Polynomial::one(); self.len()];
        for law in laws {
            let counts = law.cell_counts();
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
            let common = ratios
                .iter()
                .fold(Polynomial::one(), |lcm, (_, below)| lcm.times(&below.without(&below.common_factor(&lcm))));
            for ((cell, _), (above, below)) in counts.iter().zip(ratios) {
                weights[*cell as usize] = above.times(&common.without(&below));
            }
        }
        Ok(if is_open {
            Weights::Open(Arc::new(weights))
        } else {
            Weights::Fixed(Arc::new(weights.iter().map(|weight| weight.constant().unwrap_or_default().abs()).collect()))
        })
    }
}
