//! The probability of an event.

use super::job::Job;
use super::spectrum::impossible_condition;
use super::{Distribution, structured};
use crate::base::error::Result;
use crate::exact::Real;
use crate::expr::{Poly, Program};

impl Distribution {
    /// The probability that `event` is 1.
    pub fn probability(&self, event: &Poly) -> Result<Real> {
        let of_condition = self.chance(self.job(&[])?)?;
        if of_condition.is_zero() != Some(false) {
            return Err(impossible_condition());
        }
        Ok(self.chance(self.given(event).job(&[])?)?.over(&of_condition))
    }

    /// Whether `event` is true on every outcome. False also if that cannot be told within the budget.
    pub fn is_certain(&self, event: &Poly) -> bool {
        let failure = Poly::constant(event.field, 1).minus(event);
        let may_be_certain = self.given(&failure).job(&[]).is_ok_and(|job| !self.is_met_at_random(&job));
        may_be_certain && self.probability(&failure).is_ok_and(|chance| chance.is_zero() == Some(true))
    }

    /// Whether one of a few outcomes meets the job's condition.
    fn is_met_at_random(&self, job: &Job) -> bool {
        const TRIES: usize = 100;
        if !self.schema.field.multiplies() {
            return false;
        }
        let (mut program, mut entries) = (Program::new(job.condition.as_slice(), &job.algebra), vec![0; job.width()]);
        let mut rng = fastrand::Rng::with_seed(1);
        (0..TRIES).any(|_| {
            for block in &job.blocks {
                block.law.outcome(
                    rng.usize(..block.law.size()),
                    &mut entries[block.first_entry as usize..][..block.law.width],
                );
            }
            program.run(&entries).all(|truth| truth == 1)
        })
    }

    /// The probability of the condition of a job without symbols.
    fn chance(&self, job: Job) -> Result<Real> {
        let Some(condition) = &job.condition else { return Ok(Real::integer(1)) };
        if let Some(truth) = condition.as_constant() {
            return Ok(Real::integer(truth));
        } else if self.visits_every_outcome() {
            return self.chance_of_part(&job);
        }
        let negation = Poly::constant(condition.field, 1).minus(condition);
        if negation.terms().len() == 1 {
            return Ok(Real::integer(1) - self.chance(Job { condition: Some(negation), ..job })?);
        }
        let mut product = Real::integer(1);
        for (part, copies) in structured::independent_parts(&job) {
            product = product * self.chance_of_part(&part)?.pow(&Real::integer(copies))?;
        }
        Ok(product)
    }

    fn chance_of_part(&self, job: &Job) -> Result<Real> {
        let (weighed, method) = self.weigh_part(job)?;
        self.settings.run.note_method(format_args!("a probability: {method}"));
        Ok(weighed.chance())
    }
}
