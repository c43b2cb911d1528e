//! Entropies under a condition that follow from probabilities alone, which sums and ranks reach at large sizes.

use itertools::Itertools;

use super::job::{Job, JobBlock};
use super::spectrum::impossible_condition;
use super::{Distribution, cost};
use crate::base::error::{ErrorKind, Result};
use crate::exact::field::Field;
use crate::exact::{LogSum, Polynomial, Real, Weight};
use crate::expr::{Algebra, Atom, Basis, Operation, Poly};

use crate::source::Weights;

/// The linear forms through which a condition reads the entries.
fn forms_of(condition: &Poly, algebra: &Algebra, field: Field) -> Vec<Poly> {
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

fn ln<W: Weight>(weight: &W) -> Real {
    W::real(LogSum::new(vec![(weight.clone(), W::one())], W::one()))
}

impl Distribution {
    /// The entropy in nats, with the name of its rule. `None` if no rule applies within the budget.
    pub(super) fn entropy_from_chances(&self, job: &Job) -> Result<Option<(Real, &'static str)>> {
        match self.try_chances(job) {
            Err(error) if error.kind() == ErrorKind::TooLarge => Ok(None),
            found => found,
        }
    }

    fn try_chances(&self, job: &Job) -> Result<Option<(Real, &'static str)>> {
        let Some(condition) = job.condition.as_ref().filter(|_| !job.symbols.is_empty()) else { return Ok(None) };
        let field = self.schema.field;
        let entries = (0..job.width() as Atom).map(|entry| Poly::atom(field, entry)).collect_vec();
        if Basis::of(job.symbols.iter().chain(&entries))?.key == Basis::of(&job.symbols)?.key {
            let entropy = match &self.weights {
                Weights::Fixed(cells) => self.entropy_of_all(job, condition, cells)?,
                Weights::Symbolic(cells) => self.entropy_of_all(job, condition, cells)?,
            };
            return Ok(entropy.map(|entropy| (entropy, "all entries, from the chances of each block's outcomes")));
        } else if !job.symbols.iter().all(Poly::is_affine) {
            return Ok(None);
        }
        let unconditioned = |symbols: &[Poly]| -> Result<Real> {
            Ok(self.entropy_by_parts(&Job { symbols: Basis::of(symbols)?.symbols, condition: None, ..job.clone() })?.0)
        };
        let (forms, own) = (forms_of(condition, &job.algebra, field), unconditioned(&job.symbols)?);
        let shared = &(&own + &unconditioned(&forms)?) - &unconditioned(&[forms.as_slice(), &job.symbols].concat())?;
        if shared.is_zero() != Some(true) {
            return Ok(None);
        }
        self.chance_of(job, condition.clone()).map(|_| Some((own, "symbols that are independent of the condition")))
    }

    /// It must be possible.
    fn chance_of(&self, job: &Job, condition: Poly) -> Result<Real> {
        let chance =
            self.weigh_part(&Job { symbols: Vec::new(), condition: Some(condition), ..job.clone() })?.0.chance();
        if chance.is_zero() == Some(true) { Err(impossible_condition()) } else { Ok(chance) }
    }

    /// Given the condition c, an outcome has the product of its blocks' probabilities, over P(c). So the entropy is
    /// ln P(c), less the mean logarithm of each block's probability.
    fn entropy_of_all<W: Weight + Into<Polynomial>>(
        &self,
        job: &Job,
        condition: &Poly,
        cells: &[W],
    ) -> Result<Option<Real>> {
        let (chance, started) = (self.chance_of(job, condition.clone())?, self.settings.total_work.spent());
        let mut terms = vec![chance.ln()?];
        for (done, JobBlock { law, first_entry, .. }) in job.blocks.iter().enumerate() {
            // The commonest cell takes the probability that the others leave.
            let counts = law.outcomes_by_probability().into_iter().sorted_by_key(|(_, count)| *count).collect_vec();
            let total = counts.iter().fold(W::zero(), |sum, &(cell, count)| sum + cells[cell as usize].scaled(count));
            let usual = &cells[counts[counts.len() - 1].0 as usize];
            terms.push(ln(&total) - ln(usual));
            let mut outcome = vec![0; law.width];
            for index in (0..law.size()).take_while(|_| counts.len() > 1) {
                let weight = &cells[law.outcome(index, &mut outcome) as usize];
                if weight == usual {
                    continue;
                }
                let field = self.schema.field;
                let pairs = (*first_entry..)
                    .zip(&outcome)
                    .map(|(entry, &value)| (Poly::atom(field, entry), Poly::constant(field, value)));
                let both = job.algebra.multiply(condition, &job.algebra.equal(pairs, Field::BINARY));
                let joint =
                    self.weigh_part(&Job { symbols: Vec::new(), condition: Some(both), ..job.clone() })?.0.chance();
                terms.push(joint.over(&chance) * (ln(usual) - ln(weight)));
                self.settings.total_work.record(cost::PLANNED_TERM * 1e-9 * job.terms());
                if (self.settings.total_work.spent() - started) * job.blocks.len() as f64
                    > self.settings.budget * (done + 1) as f64
                {
                    return Ok(None);
                }
            }
        }
        Ok(Some(Real::sum(terms)))
    }
}
