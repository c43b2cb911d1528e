//! From a source and some symbols to their joint entropy.
//!
//! `reference` and `sliced` visit every pair and only count: their [`Spectrum`](spectrum::Spectrum) is a polynomial in
//! the cells of the source's tables, so one enumeration serves every value of the parameters. `structured` avoids
//! most of the visits, and the planner chooses among the three.

mod conditioned;
mod cost;
mod distribution;
mod enclosure;
mod enumeration;
mod job;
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

pub(crate) use distribution::{Distribution, Enumerations};
pub(crate) use enumeration::show_count;
pub(crate) use job::Partition;
pub(crate) use listing::{Listing, Probe};
pub(crate) use pieces::{IndependentPart, SourcePiece};
pub(crate) use sliced::Simd;
pub(crate) use sliced::distributed::count_share;

use crate::base::error::Result;
use crate::base::meter::Meter;
use crate::base::run::Run;

/// What the engines take from a run.
#[derive(Clone)]
pub(crate) struct Settings {
    pub run: Run,
    /// The estimated seconds, on one core, that one entropy may take.
    pub budget: f64,
    pub simd: Simd,
    /// The parameter points that share each enumeration.
    pub points: usize,
    /// The estimated seconds of all work so far. It has no limit.
    pub total_work: Arc<Meter>,
}

impl Settings {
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
