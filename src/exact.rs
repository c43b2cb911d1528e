//! Exact real numbers: sums of logarithms, with certified digits and decidable equality.
//!
//! A [`Real`] is a lazy expression. Its enclosure at 128 bits answers nearly every question. Where it cannot, the
//! value is reduced to a normal form over pairwise coprime numbers, or polynomials, whose logarithms are linearly
//! independent; that settles equality, and enclosures at rising precision settle the rest.

mod arithmetic;
mod coprime;
mod counts;
mod decide;
mod decimal;
mod derivative;
pub mod field;
mod float_interval;
pub(crate) mod form;
mod formula;
mod functions;
pub(crate) mod interval;
pub(crate) mod log_sum;
pub(crate) mod logarithm;
mod notation;
mod parameter_range;
mod polynomial;
pub(crate) mod powers;
mod rational;
pub(crate) mod real;
mod stored;
mod symbolic;
#[cfg(test)]
mod tests;
mod weight;

pub(crate) use decide::any;
pub(crate) use float_interval::FloatInterval;
pub(crate) use formula::ClosedForm;
pub(crate) use log_sum::LogSum;
pub(crate) use notation::Notation;
pub(crate) use parameter_range::ParameterRange;
pub(crate) use polynomial::Polynomial;
pub(crate) use rational::{
    Written, fraction, irregular_fraction, ln_estimate, parse_number, quotient, show_decimal, show_rational,
    simplest_between, simplest_inside,
};
pub use real::Real;
pub(crate) use stored::StoredReals;
pub(crate) use weight::Weight;
