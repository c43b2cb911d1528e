//! Exact real numbers: sums of logarithms, with certified digits and decidable equality.
//!
//! A [`Real`] is a lazy expression. Its enclosure at 128 bits answers nearly every question. Where it cannot, the
//! value is reduced to a normal form over pairwise coprime numbers, or polynomials, whose logarithms are linearly
//! independent; that settles equality, and enclosures at rising precision settle the rest.

mod arithmetic;
mod coprime;
mod decide;
mod decimal;
mod float_interval;
mod form;
mod formula;
mod interval;
mod log_sum;
mod logarithm;
mod notation;
mod open;
mod polynomial;
mod rational;
mod real;
mod stored;
#[cfg(test)]
mod tests;
mod weight;

pub(crate) use decide::any;
pub(crate) use float_interval::FloatInterval;
pub(crate) use formula::ClosedForm;
pub(crate) use log_sum::LogSum;
pub(crate) use notation::Notation;
pub(crate) use polynomial::Polynomial;
pub(crate) use rational::{
    Written, fraction, ln_estimate, parse_number, quotient, show_decimal, show_rational, simplest_between,
};
pub use real::Real;
pub(crate) use stored::StoredReals;
pub(crate) use weight::Weight;
