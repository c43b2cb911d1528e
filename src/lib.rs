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
//! A [`Sweep`] gives the parameters lists and ranges, and answers every question that the command does. Each answer is
//! a [`Report`], which can be written as the command prints it. A [`Run`] holds the budget and the threads, and lets
//! another thread watch the work or stop it.
//!
//! ```
//! use std::time::Duration;
//! use sumrate::{Engine, ErrorKind, Format, Report, Rows, Run, Search, Source, Study};
//!
//! // A sweep: at p = 1/2 both matrices are uniform and independent, so Slepian–Wolf needs 2m bits.
//! let crossed = Study::new(Source::builtin("crossed")?);
//! let tables = crossed.sweep(&["m=2,4,6", "p=1/2"])?.rates(&Rows::only(&["sw", "km"]))?;
//! let needed: Vec<_> = tables.points.iter().flat_map(|point| point.results.get("sw")?.sum.as_ref()?.exact()).collect();
//! assert_eq!(needed, ["4", "8", "12"]);
//! assert!(tables.write(Format::Csv.into()).starts_with("m,sw,sw-status,km,km-status,unit\n"));
//!
//! // A formula: the paper's Example 1.
//! let formulas = crossed.sweep(&["m=4", "p=0..1"])?.formulas(&["H(U,V,W)"])?;
//! assert_eq!(formulas.points[0].results[0].text().as_deref(), Some("4*h(p) + 1 - (1 - p)^4"));
//!
//! // A search: for A − B over F_3, it finds that encoder 2 should negate its symbol, which meets the converse.
//! let difference = Study::new(Source::builtin("elementwise")?).function("A - B")?;
//! let searched = difference.sweep(&["q=3", "m=1", "p=1/100"])?.search(&Search::default())?;
//! assert!(searched.is_optimal && !searched.schemes[0].is_builtin);
//!
//! // A cancelled run keeps what is done. The second point has 2^52 pairs, and would take days.
//! let run = Run::new().engine(Engine::Sliced).budget(Duration::MAX);
//! let sweep = crossed.run(&run).sweep(&["m=2,26", "p=1/2"])?;
//! let values = std::thread::scope(|scope| {
//!     let work = scope.spawn(|| sweep.eval(&["H(U,V,W)"]));
//!     while run.progress().fraction < 0.5 && !work.is_finished() {
//!         std::thread::yield_now();
//!     }
//!     run.cancel();
//!     work.join().unwrap()
//! })?;
//! assert_eq!(values.points.len(), 1);
//! assert_eq!(values.points[0].results[0].value.clone()?.exact().as_deref(), Some("11/4"));
//! assert_eq!(values.unfinished()[0].kind(), ErrorKind::Cancelled);
//! # Ok::<(), sumrate::Error>(())
//! ```
//!
//! The default feature `plot` adds `Figure` and `Picture`; without it, the crate builds faster.

// The command line names this crate as any other program would.
extern crate self as sumrate;

mod base;
mod bounds;
mod cli;
mod codec;
mod engine;
mod exact;
mod expr;
mod file;
mod output;
mod proof;
mod search;
mod source;
mod study;
mod table;

pub use base::error::{Error, ErrorKind, Result};
pub use base::option::Spelling;
pub use base::run::{Engine, Executor, Progress, Run, TaskBatch};
pub use bounds::{Corner, Rate, Region, Scheme, Status};
#[doc(hidden)]
pub use cli::{main as run_command_line, main_with as run_command_line_with};
pub use codec::{BuiltCode, Code, CodeOptions, Codes, Decoded, Encoded, Encoder, Pmf, SampleFormat};
pub use exact::Real;
pub use file::OutputFile;
pub use output::catalog::{builtin_file, builtins, builtins_in};
#[cfg(feature = "plot")]
pub use output::plot::{Axes, Figure, Look, Picture};
pub use output::report::{Format, Report, Streamed, Style};
pub use proof::{Checked, Claims, Exception, Extremum, Finding, Formula, Solution, Stretch, Verdict, Witness};
pub use search::{Found, Regions, Search, Searched};
pub use study::answer::{AtPoint, Counts, RateTable, Rows, Swept, Value, perform};
pub use study::{Case, Source, Study, Sweep, Unit};
pub use table::{DecimalMark, Headings, LetterCase, Missing, ReadOptions, TableLayout, Totals};
