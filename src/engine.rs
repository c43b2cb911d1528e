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

use std::sync::{Arc, Mutex};

pub(crate) use distribution::{Distribution, Enumerations};
pub(crate) use enumeration::show_count;
pub(crate) use job::Partition;
pub(crate) use listing::{Listing, Probe};
pub(crate) use pieces::{IndependentPart, SourcePiece};
pub(crate) use sliced::Simd;
pub(crate) use sliced::distributed::count_share;

use crate::error::Result;
use crate::run::{Run, lock};

/// What the engines take from a run.
#[derive(Clone)]
pub(crate) struct Settings {
    pub run: Run,
    /// The estimated seconds, on one core, that one entropy may take.
    pub budget: f64,
    pub simd: Simd,
    /// The parameter points that share each enumeration.
    pub points: usize,
    pub clock: Arc<WorkClock>,
}

impl Settings {
    pub fn new(run: &Run, points: usize) -> Result<Self> {
        let simd = run.simd.as_deref().map_or_else(|| Ok(Simd::best()), Simd::named)?;
        Ok(Self { run: run.clone(), budget: run.entropy_budget(), simd, points, clock: Arc::default() })
    }
}

/// The estimated seconds of all work so far. Unlike the time of day, it is the same in every run.
#[derive(Default)]
pub(crate) struct WorkClock(Mutex<f64>);

impl WorkClock {
    pub fn add(&self, seconds: f64) {
        *lock(&self.0) += seconds;
    }

    pub fn seconds(&self) -> f64 {
        *lock(&self.0)
    }
}
