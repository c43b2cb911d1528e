//! Achievable rates and converses, for one joint distribution and one function to compute.
//!
//! An [`Instance`](scheme::Instance) goes in, with a scheme or a converse, and a row of the table of rates comes out.
//! Read `scheme.rs` first. `graph` computes conditional graph entropies, and `envelope` certifies the converse of that
//! name.

pub mod envelope;
pub mod graph;
pub mod scheme;
