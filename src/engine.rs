//! From a source and some symbols to their joint entropy.
//!
//! `reference` and `sliced` visit every pair and only count: their [`Spectrum`](spectrum::Spectrum) is a polynomial in
//! the cells of the source's tables, so one enumeration serves every value of the parameters. `structured` avoids
//! most of the visits, and the planner chooses among the three.

mod distribution;
mod job;
mod listing;
mod planner;
mod reference;
mod sliced;
mod spectrum;
mod structured;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub(crate) use distribution::{Distribution, Enumerations};
pub(crate) use job::Partition;
pub(crate) use listing::{Listing, Probe};
pub(crate) use planner::show_count;
pub(crate) use sliced::Simd;

use crate::progress::Progress;

/// How joint entropies are computed. Every engine gives the same exact value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Engine {
    /// The cheapest for each entropy
    #[default]
    Auto,
    /// Visits every pair of the support, one at a time
    Reference,
    /// Visits every pair of the support, as bits of vector registers
    Sliced,
    /// Uses independent blocks, convolution powers and rank counts
    Structured,
}

#[derive(Clone)]
pub(crate) struct Settings {
    pub engine: Engine,
    /// The estimated seconds, on one core, that one entropy may take.
    pub budget: f64,
    pub simd: Simd,
    /// The parameter points that share each enumeration.
    pub points: usize,
    pub progress: Arc<Progress>,
}

impl Settings {
    pub const DEFAULT_BUDGET: f64 = 60.0;
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            engine: Engine::Auto,
            budget: Self::DEFAULT_BUDGET,
            simd: Simd::best(),
            points: 1,
            progress: Arc::default(),
        }
    }
}
