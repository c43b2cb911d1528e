//! Joint distributions of A and B, and the model files that describe them.
//!
//! A model's text and its parameters go in, and a [`Factorization`] comes out: independent blocks of entries, each with
//! its law. Read `factorization.rs` first, then `model.rs`.

pub mod factorization;
pub mod model;
mod requirement;

pub(crate) use factorization::{Block, Factorization, Law, ProbabilityIndex, Weights};
pub(crate) use requirement::Requirement;
