//! The probability of an event.

use super::job::Job;
use super::spectrum::impossible_condition;
use super::{Distribution, structured};
use crate::base::error::Result;
use crate::exact::Real;
use crate::expr::{Poly, Program};

impl Distribution {
    /// The probability that `event` is 1, given the distribution's condition.
    pub fn probability(&self, event: &Poly) -> Result<Real> {
        let of_condition = self.probability_of_condition(self.job(&[])?)?;
        if of_condition.is_zero() != Some(false) {
            return Err(impossible_condition());
        }
        let of_both = self.probability_of_condition(self.given(event).job(&[])?)?;
        Ok(of_both.over(&of_condition))
    }

    /// Whether `event` is shown to be true on every outcome. It is false also if that cannot be told within the budget.
    pub fn is_certain(&self, event: &Poly) -> bool {
        let failure = Poly::constant(event.field, 1).minus(event);
        let may_be_certain = self.given(&failure).job(&[]).is_ok_and(|job| !self.is_met_at_random(&job));
        may_be_certain && self.probability(&failure).is_ok_and(|probability| probability.is_zero() == Some(true))
    }

    /// Whether one of a few pseudo-random outcomes meets the job's condition, which proves that it is possible.
    fn is_met_at_random(&self, job: &Job) -> bool {
        const TRIES: usize = 100;
        if !self.schema.field.multiplies() {
            return false;
        }
        let (mut program, mut entries) = (Program::new(job.condition.as_slice(), &job.algebra), vec![0; job.width()]);
        let mut rng = fastrand::Rng::with_seed(1);
        (0..TRIES).any(|_| {
            for block in &job.blocks {
                let entries_of_block = &mut entries[block.first_entry as usize..][..block.law.width];
                block.law.outcome(rng.usize(..block.law.size()), entries_of_block);
            }
            program.run(&entries).all(|truth| truth == 1)
        })
    }

    /// The probability of the condition of a job without symbols.
    ///
    /// A conjunction is a single monomial in truth values, and its independent parts multiply. The negation of a
    /// conjunction is found as 1 minus its probability, so that it splits too.
    fn probability_of_condition(&self, job: Job) -> Result<Real> {
        let Some(condition) = &job.condition else { return Ok(Real::integer(1)) };
        if let Some(truth) = condition.as_constant() {
            return Ok(Real::integer(truth));
        } else if self.visits_every_outcome() {
            return self.probability_of_part(&job);
        }
        let negation = Poly::constant(condition.field, 1).minus(condition);
        if negation.terms().len() == 1 {
            return Ok(Real::integer(1) - self.probability_of_condition(Job { condition: Some(negation), ..job })?);
        }
        let mut product = Real::integer(1);
        for (part, copies) in structured::independent_parts(&job) {
            product = product * self.probability_of_part(&part)?.pow(&Real::integer(copies))?;
        }
        Ok(product)
    }

    /// The probability of the condition of a job that is not split any further.
    fn probability_of_part(&self, job: &Job) -> Result<Real> {
        let (weighed, method) = self.weigh_part(job)?;
        self.settings.run.note_method(format_args!("a probability: {method}"));
        Ok(weighed.probability_of_condition())
    }
}
