//! Entropies given a condition C that follow from probabilities of events, which the engines reach at sizes where they
//! cannot enumerate.
//!
//! There are two rules. If the symbols determine all entries, the entropy is a mean of logarithms of weights. If they
//! are independent of everything that C reads, conditioning does not change their entropy.

use itertools::Itertools;

use super::job::{Job, JobBlock};
use super::spectrum::impossible_condition;
use super::{Distribution, cost};
use crate::base::error::{ErrorKind, Result};
use crate::exact::field::Field;
use crate::exact::{LogSum, Polynomial, Real, Weight};
use crate::expr::{Algebra, Atom, Basis, Operation, Poly};

use crate::source::Weights;

/// Linear forms in the entries that together determine the condition. An equality of two linear expressions reads only
/// their difference, and anything nonlinear is taken to read each of its entries.
fn linear_forms_read_by(condition: &Poly, algebra: &Algebra, field: Field) -> Vec<Poly> {
    let mut polys = vec![condition.clone()];
    for derived in algebra.closure(condition.atoms()).into_iter().filter_map(|atom| algebra.definition(atom)) {
        if derived.operation == Operation::Equal {
            polys.extend(derived.operands.iter().tuples().map(|(x, y)| x.minus(y)));
        } else {
            polys.extend(derived.operands.iter().cloned());
        }
    }
    let forms = |poly: Poly| {
        if poly.is_affine() && poly.atoms().all(Algebra::is_entry) {
            return vec![poly];
        }
        poly.atoms().filter(|&atom| Algebra::is_entry(atom)).map(|entry| Poly::atom(field, entry)).collect()
    };
    polys.into_iter().flat_map(forms).collect()
}

/// The logarithm of a weight.
fn ln<W: Weight>(weight: &W) -> Real {
    W::real(LogSum::new(vec![(weight.clone(), W::one())], W::one()))
}

impl Distribution {
    /// The job's entropy in nats, with the name of the rule that gave it. `None` if no rule applies within the budget.
    pub(super) fn entropy_from_probabilities(&self, job: &Job) -> Result<Option<(Real, &'static str)>> {
        match self.try_probability_rules(job) {
            Err(error) if error.kind() == ErrorKind::TooLarge => Ok(None),
            found => found,
        }
    }

    fn try_probability_rules(&self, job: &Job) -> Result<Option<(Real, &'static str)>> {
        let Some(condition) = &job.condition else { return Ok(None) };
        if job.symbols.is_empty() {
            return Ok(None);
        }
        let field = self.schema.field;
        let entries = (0..job.width() as Atom).map(|entry| Poly::atom(field, entry)).collect_vec();
        if Basis::of(job.symbols.iter().chain(&entries))?.key == Basis::of(&job.symbols)?.key {
            let entropy = match &self.weights {
                Weights::Fixed(weight_table) => self.entropy_of_all(job, condition, weight_table)?,
                Weights::Symbolic(weight_table) => self.entropy_of_all(job, condition, weight_table)?,
            };
            return Ok(entropy.map(|entropy| (entropy, "all entries, from the chances of each block's outcomes")));
        } else if !job.symbols.iter().all(Poly::is_affine) {
            return Ok(None);
        }
        let unconditioned = |symbols: &[Poly]| -> Result<Real> {
            Ok(self.entropy_by_parts(&Job { symbols: Basis::of(symbols)?.symbols, condition: None, ..job.clone() })?.0)
        };
        // The symbols are independent of the condition if I(symbols; forms) = 0, for forms that determine the
        // condition.
        let (forms, entropy) = (linear_forms_read_by(condition, &job.algebra, field), unconditioned(&job.symbols)?);
        let information =
            &(&entropy + &unconditioned(&forms)?) - &unconditioned(&[forms.as_slice(), &job.symbols].concat())?;
        if information.is_zero() != Some(true) {
            return Ok(None);
        }
        // Nothing is defined given an impossible condition, so that must still be an error.
        self.positive_probability(job, condition.clone())?;
        Ok(Some((entropy, "symbols that are independent of the condition")))
    }

    /// The probability of a condition on the job's blocks. Fails if it is 0.
    fn positive_probability(&self, job: &Job, condition: Poly) -> Result<Real> {
        let of_condition = self
            .weigh_part(&Job { symbols: Vec::new(), condition: Some(condition), ..job.clone() })?
            .0
            .probability_of_condition();
        if of_condition.is_zero() == Some(true) { Err(impossible_condition()) } else { Ok(of_condition) }
    }

    /// The entropy of all entries given the condition C. `None` if it would exceed the budget.
    ///
    /// Given C, an outcome x has the probability Π_k P(x_k) / P(C), where x_k is the outcome of block k. So
    ///
    /// ```text
    /// H(X | C) = ln P(C) − Σ_k Σ_x P(X_k = x | C)·ln P(x).
    /// ```
    ///
    /// Each P(X_k = x | C) is the probability of an event, which the planner finds. As these sum to 1 over x, they are
    /// not needed for the outcomes that have the block's commonest weight.
    fn entropy_of_all<W: Weight + Into<Polynomial>>(
        &self,
        job: &Job,
        condition: &Poly,
        weight_table: &[W],
    ) -> Result<Option<Real>> {
        let (of_condition, started) =
            (self.positive_probability(job, condition.clone())?, self.settings.total_work.spent());
        let mut terms = vec![of_condition.ln()?];
        for (done, JobBlock { law, first_entry, .. }) in job.blocks.iter().enumerate() {
            let counts = law.outcomes_by_probability().into_iter().sorted_by_key(|(_, count)| *count).collect_vec();
            let total = counts.iter().fold(W::zero(), |sum, &(probability_index, count)| {
                sum + weight_table[probability_index as usize].scaled(count)
            });
            let commonest = &weight_table[counts[counts.len() - 1].0 as usize];
            terms.push(ln(&total) - ln(commonest));
            if counts.len() == 1 {
                continue;
            }
            let mut outcome = vec![0; law.width];
            for index in 0..law.size() {
                let weight = &weight_table[law.outcome(index, &mut outcome) as usize];
                if weight == commonest {
                    continue;
                }
                let field = self.schema.field;
                let pairs = (*first_entry..)
                    .zip(&outcome)
                    .map(|(entry, &value)| (Poly::atom(field, entry), Poly::constant(field, value)));
                let both = job.algebra.multiply(condition, &job.algebra.equal(pairs, Field::BINARY));
                let joint = self
                    .weigh_part(&Job { symbols: Vec::new(), condition: Some(both), ..job.clone() })?
                    .0
                    .probability_of_condition();
                terms.push(joint.over(&of_condition) * (ln(commonest) - ln(weight)));
                self.settings.total_work.record(cost::PLANNED_TERM * 1e-9 * job.terms());
                let spent = self.settings.total_work.spent() - started;
                // Stop as soon as the blocks so far have used more than their part of the budget.
                if spent * job.blocks.len() as f64 > self.settings.budget * (done + 1) as f64 {
                    return Ok(None);
                }
            }
        }
        Ok(Some(Real::sum(terms)))
    }
}
