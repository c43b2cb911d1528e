//! Exact entropies and rate regions for distributed matrix multiplication.
//!
//! Two encoders see correlated matrices A and B over F_q, and a receiver wants A'B. From their joint PMF, this crate
//! computes entropies, the rates of coding schemes and the converses of Derya Malak, *Structured Codes for Distributed
//! Matrix Multiplication* (arXiv 2501.00371). Every digit and every verdict is exact or certified.
//!
//! A [`Source`] is a model or a table. A [`Study`] adds the question, and a [`Case`] fixes the parameters:
//!
//! ```
//! use sumrate::{Source, Status, Study};
//!
//! let case = Study::new(Source::builtin("crossed")?).case(&["m=2", "p=1/2"])?;
//! assert_eq!(case.eval("2*H(U,V,W)")?.exact().as_deref(), Some("11/2"));
//! assert_eq!(case.rate("km")?.status, Status::Achievable);
//! assert_eq!(case.rate("km-sum")?.status, Status::Undecodable);
//! # Ok::<(), sumrate::Error>(())
//! ```
//!
//! Work runs on the current [rayon](https://docs.rs/rayon) pool, and results do not depend on its size. The default
//! feature `plot` serves only the command line's pictures; without it, the crate builds faster.

mod claim;
mod cli;
mod engine;
mod error;
mod exact;
mod expr;
mod field;
mod file;
mod graph;
mod limits;
mod measure;
#[cfg(feature = "plot")]
mod plot;
mod progress;
mod report;
mod scheme;
mod search;
mod source;
mod study;

pub use claim::{Finding, Verdict, Witness};
#[doc(hidden)]
pub use cli::main as run_command_line;
pub use engine::Engine;
pub use error::{Error, ErrorKind, Result};
pub use exact::Real;
pub use scheme::{Corner, Rate, Region, Scheme, Status};
pub use source::{DecimalMark, LetterCase, ReadOptions, Source, TableLayout};
pub use study::{Case, Study, Unit};
