//! What every other module relies on: errors, limits on input, the [`Run`](run::Run) and its work meter.
//!
//! Nothing here knows about entropies or sources. A computation takes a `Run` in, for its budget, threads and
//! cancellation, and gives an [`Error`](error::Error) out when it fails. Read `run.rs` first, then `error.rs`.

pub mod error;
pub mod limits;
pub mod meter;
pub mod option;
pub mod run;
pub mod tex;
