//! Joint entropies: from a source and a list of symbols to H(symbols), exactly or as an enclosure.
//!
//! In goes a [`Distribution`], which is a source at given values of its parameters, and some *symbols*, which are
//! polynomials in the entries of the source. Out comes a `Real` in nats. The rest of the crate asks through
//! [`measure::Measure`], which caches the answers. Read `planner.rs` first: it lists the methods in the order in which
//! they are tried.
//!
//! There are three engines, and all give the same exact value.
//!
//! - `reference` visits every outcome of the source, evaluates the symbols on it, and counts.
//! - `sliced` makes the same counts for 512 outcomes at a time, with Boolean circuits on vector registers.
//! - `structured` uses independence, sums and uniformity to avoid visiting the outcomes.
//!
//! The first two *enumerate*, and never see the value of a probability. A source is a product of independent *blocks*,
//! and each outcome of a block names its probability by an index into the *weight table*. A *weight* is a probability
//! without its denominator: an integer, or a polynomial in a symbolic parameter. An enumeration counts by those indices
//! and returns a [`Spectrum`](spectrum::Spectrum), into which the weights go afterwards. So one enumeration serves
//! every value of the parameters.
//!
//! An entropy that no engine reaches within the budget can still be bounded: see `enclosure.rs`. On a source of many
//! like blocks, `blocks.rs` answers some questions from the outcomes of one.

mod blocks;
mod conditioned;
mod cost;
mod distribution;
mod enclosure;
mod enumeration;
mod job;
mod joint_law;
mod listing;
pub mod measure;
mod pieces;
mod planner;
mod probability;
mod reference;
mod repeated;
mod sliced;
mod spectrum;
mod stored;
mod structured;
mod wrapping;

use std::sync::Arc;

pub(crate) use blocks::{BlockSplit, Decoding, Part, Place};
pub(crate) use distribution::{Distribution, Enumerations};
pub(crate) use enumeration::show_count;
pub(crate) use job::Partition;
pub(crate) use listing::{Listing, Probe};
pub(crate) use pieces::{IndependentPart, SourcePiece};
pub(crate) use sliced::Simd;
pub(crate) use sliced::distributed::count_shard;
pub(crate) use spectrum::impossible_condition;

use crate::base::error::Result;
use crate::base::meter::Meter;
use crate::base::run::Run;

/// What the engines take from a run.
#[derive(Clone)]
pub(crate) struct Settings {
    pub run: Run,
    /// The estimated seconds, on one core, that one entropy may take.
    pub budget: f64,
    /// The instruction set that the sliced engine uses.
    pub simd: Simd,
    /// The number of parameter points in the sweep. They all share each enumeration, which makes it cheaper per point.
    pub points: usize,
    /// The estimated seconds of all work so far. It has no limit.
    pub total_work: Arc<Meter>,
}

impl Settings {
    /// The settings for a sweep of `points` points. Fails if the run asks for an instruction set that the processor
    /// lacks.
    pub fn new(run: &Run, points: usize) -> Result<Self> {
        let simd = run.simd.as_deref().map_or_else(|| Ok(Simd::best()), Simd::named)?;
        Ok(Self {
            run: run.clone(),
            budget: run.entropy_budget(),
            simd,
            points,
            total_work: Arc::new(Meter::new(f64::INFINITY, run)),
        })
    }
}
