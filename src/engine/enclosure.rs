//! Certified bounds on an entropy that is out of reach.

use itertools::Itertools;

use super::Distribution;
use super::job::Job;
use super::structured::{self, Convolution};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::meter::Meter;
use crate::exact::Real;
use crate::expr::{Atom, Basis, Poly};
use crate::source::Weights;

/// The values of the sums that give a lower bound where all of them are too many.
const FEW_VALUES: f64 = 512.0;

/// The logarithm of the values that some symbols can have.
fn capacity(symbols: &[Poly]) -> Real {
    let orders = symbols.iter().map(|symbol| symbol.field.order()).sorted().dedup_with_count();
    Real::sum(orders.map(|(count, order)| Real::ln_integer(order).scaled(count)))
}

fn ends(value: &Real) -> (f64, f64) {
    value.bounds().unwrap_or((0.0, f64::INFINITY))
}

impl Distribution {
    /// The joint entropy in nats of symbols that a [`Basis`] chose, as an enclosure.
    pub fn enclose(&self, symbols: &[Poly]) -> Result<Real> {
        let mut whole = self.job(symbols)?;
        whole.symbols = Basis::of(&whole.symbols)?.symbols;
        let mut terms = Vec::new();
        for (part, copies) in structured::independent_parts(&whole) {
            let (low, high) = self.bounds_of_part(&part)?;
            terms.push(
                Real::between(low, high)
                    .ok_or_else(|| Error::internal("an entropy has no finite bound"))?
                    .scaled(copies),
            );
        }
        Ok(Real::sum(terms))
    }

    /// `None` if it is too large.
    fn entropy_of_some(&self, job: &Job, symbols: Vec<Poly>) -> Result<Option<Real>> {
        match self.entropy_by_parts(&Job { symbols, ..job.clone() }) {
            Err(error) if error.kind() == ErrorKind::TooLarge => Ok(None),
            found => Ok(Some(found?.0)),
        }
    }

    fn bounds_of_sums(&self, job: &Job) -> Result<Option<[Real; 2]>> {
        let convolution = Convolution::plan(job).filter(|convolution| convolution.seconds <= self.settings.budget);
        let (Some(convolution), Weights::Fixed(cells)) = (convolution, &self.weights) else { return Ok(None) };
        let meter = Meter::new(self.settings.budget, &self.settings.run);
        Ok(convolution.bounds(cells, |group| self.tabulate(group), &meter)?.ok())
    }

    /// Some of the symbols have no more entropy than all, and each further one adds at most the logarithm of its values.
    fn bounds_of_part(&self, job: &Job) -> Result<(f64, f64)> {
        let (linear, others): (Vec<_>, Vec<_>) = job.symbols.iter().cloned().partition(Poly::is_affine);
        let mut bounds = vec![[Real::zero(), capacity(&job.symbols)]];
        if job.condition.is_none() && job.blocks.len() > 1 {
            let entries = (0..job.width() as Atom).map(|entry| Poly::atom(self.schema.field, entry)).collect();
            bounds.extend(self.entropy_of_some(job, entries)?.map(|all| [Real::zero(), all]));
        }
        if !others.is_empty() {
            let of_linear = self.entropy_of_some(job, linear.clone())?;
            bounds.extend(of_linear.map(|own| [own.clone(), own + capacity(&others)]));
        }
        if let Some(of_all) = self.bounds_of_sums(job)? {
            bounds.push(of_all);
        } else {
            let mut values = 1.0;
            let fits = |symbol: &&Poly| {
                values *= f64::from(symbol.field.order());
                values <= FEW_VALUES
            };
            let (few, rest) = others.split_at(others.iter().take_while(fits).count());
            let of_few = self.bounds_of_sums(&Job { symbols: [&linear, few].concat(), ..job.clone() })?;
            bounds.extend(of_few.map(|[low, high]| [low, high + capacity(rest)]));
        }
        Ok(bounds.iter().fold((0.0, f64::INFINITY), |(low, high), [own_low, own_high]| {
            (ends(own_low).0.max(low), ends(own_high).1.min(high))
        }))
    }
}
