//! Certified bounds on an entropy that no engine can compute within the budget.
//!
//! Each independent part of the job gets several pairs of bounds, and the result is their intersection. With S for the
//! symbols, L for the linear ones among them, and |S| for the number of values that S has room for:
//!
//! - 0 ≤ H(S) ≤ ln |S|.
//! - H(S) ≤ H(all entries), since the symbols are functions of the entries.
//! - H(L) ≤ H(S) ≤ H(L) + ln |S without L|, by the chain rule. The engines nearly always reach H(L).
//! - For sums of independent terms, a Fourier transform in floats gives about eight digits, if it fits in the time and the
//!   memory: see [`Convolution::enclose_in_floats`]. Of the other bounds, only the first is then worth its time.
//! - For larger sums, the collision entropy is a lower bound and the size of the support an upper one:
//!   see [`Convolution::bounds`]. If the sums have too many values for that, it bounds L and the first few other
//!   symbols, and the chain rule adds the rest.

use itertools::Itertools;

use super::Distribution;
use super::enumeration::Estimate;
use super::job::Job;
use super::structured::{self, Convolution};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::meter::Meter;
use crate::exact::Real;
use crate::expr::{Atom, Basis, Poly};
use crate::source::Weights;

/// If the sums have too many values to bound them all, some are bounded that together have at most this many.
const MAX_VALUES_OF_SOME_SUMS: f64 = 512.0;

/// A lower and an upper bound on an entropy, in nats.
pub struct EntropyBounds {
    pub lower: Real,
    pub upper: Real,
}

/// The logarithm of the size of the symbols' joint alphabet, which is the most entropy that they can have.
fn ln_alphabet_size(symbols: &[Poly]) -> Real {
    let orders = symbols.iter().map(|symbol| symbol.field.order()).sorted().dedup_with_count();
    Real::sum(orders.map(|(count, order)| Real::ln_integer(order).scaled(count)))
}

/// The tightest of several bounds on one entropy, as floats that are rounded outwards.
fn intersection(bounds: &[EntropyBounds]) -> (f64, f64) {
    let lower = bounds.iter().filter_map(|bounds| bounds.lower.bounds()).map(|(low, _)| low);
    let upper = bounds.iter().filter_map(|bounds| bounds.upper.bounds()).map(|(_, high)| high);
    (lower.fold(0.0, f64::max), upper.fold(f64::INFINITY, f64::min))
}

impl Distribution {
    /// An enclosure of the joint entropy in nats of the symbols of a [`Basis`]. A transform in floats may take
    /// `transform_seconds` for each independent part. Every other bound has the budget of the settings.
    pub fn enclose(&self, symbols: &[Poly], transform_seconds: f64) -> Result<Real> {
        let mut whole = self.job(symbols)?;
        whole.symbols = Basis::of(&whole.symbols)?.symbols;
        let mut terms = Vec::new();
        for (part, copies) in structured::independent_parts(&whole) {
            let (low, high) = self.bounds_of_part(&part, transform_seconds)?;
            let enclosure =
                Real::between(low, high).ok_or_else(|| Error::internal("an entropy has no finite bound"))?;
            terms.push(enclosure.scaled(copies));
        }
        Ok(Real::sum(terms))
    }

    /// The exact entropy of other `symbols` on the job's blocks, or `None` if that is too large as well.
    fn entropy_of_some(&self, job: &Job, symbols: Vec<Poly>) -> Result<Option<Real>> {
        match self.entropy_by_parts(&Job { symbols, ..job.clone() }) {
            Err(error) if error.kind() == ErrorKind::TooLarge => Ok(None),
            found => Ok(Some(found?.0)),
        }
    }

    /// A narrow enclosure for a job whose symbols are sums of independent terms. `None` if they are not, or if it would
    /// take more than `seconds` or too much memory.
    fn enclosure_by_transform(&self, job: &Job, seconds: f64) -> Result<Option<Real>> {
        let (Some(convolution), Weights::Fixed(weight_table)) = (Convolution::plan(job), &self.weights) else {
            return Ok(None);
        };
        let (run, meter) = (&self.settings.run, Meter::new(seconds, &self.settings.run));
        let enclosure = convolution.enclose_in_floats(weight_table, |group| self.tabulate(group), &meter)?;
        self.settings.total_work.record(meter.spent());
        if enclosure.is_some() {
            let estimate = Estimate::Seconds(meter.spent());
            run.note_method(format_args!("an enclosure, {convolution} by a Fourier transform in floats: {estimate}"));
        }
        Ok(enclosure)
    }

    /// Bounds on a job whose symbols are sums of independent terms. `None` if they are not, or if it takes too long.
    fn bounds_of_sums(&self, job: &Job) -> Result<Option<EntropyBounds>> {
        let convolution = Convolution::plan(job).filter(|convolution| convolution.seconds <= self.settings.budget);
        let (Some(convolution), Weights::Fixed(weight_table)) = (convolution, &self.weights) else { return Ok(None) };
        let meter = Meter::new(self.settings.budget, &self.settings.run);
        Ok(convolution.bounds(weight_table, |group| self.tabulate(group), &meter)?.ok())
    }

    /// The ends of an enclosure of the entropy of one independent part, by the bounds at the top of this file.
    fn bounds_of_part(&self, job: &Job, transform_seconds: f64) -> Result<(f64, f64)> {
        let (linear, others): (Vec<_>, Vec<_>) = job.symbols.iter().cloned().partition(Poly::is_affine);
        let mut bounds = vec![EntropyBounds { lower: Real::zero(), upper: ln_alphabet_size(&job.symbols) }];
        if let Some(narrow) = self.enclosure_by_transform(job, transform_seconds)? {
            bounds.push(EntropyBounds { lower: narrow.clone(), upper: narrow });
            return Ok(intersection(&bounds));
        }
        if job.condition.is_none() && job.blocks.len() > 1 {
            let entries = (0..job.width() as Atom).map(|entry| Poly::atom(self.schema.field, entry)).collect();
            if let Some(of_entries) = self.entropy_of_some(job, entries)? {
                bounds.push(EntropyBounds { lower: Real::zero(), upper: of_entries });
            }
        }
        if !others.is_empty()
            && let Some(of_linear) = self.entropy_of_some(job, linear.clone())?
        {
            bounds.push(EntropyBounds { lower: of_linear.clone(), upper: of_linear + ln_alphabet_size(&others) });
        }
        if let Some(of_all) = self.bounds_of_sums(job)? {
            bounds.push(of_all);
        } else {
            let mut values = 1.0;
            let fits = |symbol: &&Poly| {
                values *= f64::from(symbol.field.order());
                values <= MAX_VALUES_OF_SOME_SUMS
            };
            let (some, rest) = others.split_at(others.iter().take_while(fits).count());
            let smaller = Job { symbols: [&linear, some].concat(), ..job.clone() };
            if let Some(EntropyBounds { lower, upper }) = self.bounds_of_sums(&smaller)? {
                bounds.push(EntropyBounds { lower, upper: upper + ln_alphabet_size(rest) });
            }
        }
        Ok(intersection(&bounds))
    }
}
