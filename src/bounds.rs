//! Achievable rates and converses, for one joint distribution and one function to compute.
//!
//! An [`Instance`] goes in, with a [`Scheme`] or a [`Converse`], and a [`Rate`] comes out: one row of the table of
//! rates. The rows together give a [`Region`]. Read `scheme.rs` first, and then `converse.rs`.
//!
//! `graph` computes conditional graph entropies, `envelope` certifies the converse of that name, and `entropies` gives
//! the functions `H`, `I` and `P` of an expression their values.

mod converse;
mod entropies;
pub mod envelope;
pub mod graph;
mod instance;
mod rate;
mod region;
pub mod scheme;

pub(crate) use converse::{CONVERSES, Converse, ENVELOPE};
pub(crate) use entropies::{Entropies, Schemes};
pub(crate) use instance::Instance;
#[cfg(feature = "plot")]
pub(crate) use rate::representatives;
pub use rate::{Rate, Status};
pub(crate) use rate::{Standing, StoredRate, note_skipped, ranked};
pub use region::{Corner, Region};
pub(crate) use region::{Weighting, weigh};
pub use scheme::Scheme;
