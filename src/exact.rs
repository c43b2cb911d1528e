//! Exact real numbers, with certified digits and an exact test of equality; and finite fields.
//!
//! An entropy of a rational PMF is a finite sum of logarithms, a [`LogSum`]. A [`Real`] is an unevaluated expression
//! over such sums, rationals and *symbolic parameters*, which are parameters that have not been given a value. Digits,
//! signs and formulas come out. An enclosure at 128 bits answers nearly every question. Where it cannot, a normal form
//! settles equality, and enclosures at higher precision settle the rest.
//!
//! Read `real.rs` first, then `decide.rs`.
//!
//! | Files | Their job |
//! |---|---|
//! | `real`, `arithmetic`, `functions`, `stored` | Building and saving reals |
//! | `decide`, `decimal` | Signs and digits |
//! | `interval`, `logarithm`, `log_sum`, `float_interval` | Enclosures |
//! | `form`, `coprime`, `powers` | The normal form |
//! | `symbolic`, `derivative`, `counts`, `parameter_range` | Reals as functions of symbolic parameters |
//! | `formula`, `notation` | Formulas as text |
//! | `rational`, `polynomial`, `weight`, `field` | Rationals, integer polynomials, and finite fields |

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
