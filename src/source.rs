//! Joint distributions of A and B, and the model files that describe them.
//!
//! A model's text and the values of its parameters go in. A [`Factorization`] comes out: the source at one size, as
//! independent blocks of entries, each with its law. A user's table becomes a factorization too, with a single block.
//! Read `factorization.rs` first, then `model.rs`.

pub mod factorization;
pub mod model;
mod requirement;

pub(crate) use factorization::{Block, Factorization, Law, ProbabilityIndex, Weights};
pub(crate) use requirement::Requirement;
