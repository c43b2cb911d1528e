//! Results as people and programs read them: text, JSON, CSV, LaTeX and pictures.
//!
//! The results of `study`, `proof` and `search` go in, and strings or bytes come out. Nothing here prints. Read
//! `report.rs` first; `plot.rs` draws the pictures, and `catalog.rs` lists what is built in.

pub mod catalog;
#[cfg(feature = "plot")]
pub mod plot;
pub mod report;
