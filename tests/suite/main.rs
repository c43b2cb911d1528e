//! Tests of the command and of the public library, in one program so that they link once.

mod allowed;
mod blocks;
mod cases;
mod claims;
mod classics;
mod codes;
mod command;
mod converses;
mod engines;
mod errors;
mod executor;
#[cfg(feature = "plot")]
mod figures;
mod fitting;
mod formats;
mod fuzz;
mod hidden;
mod inputs;
mod laws;
mod library;
mod models;
mod names;
mod notation;
mod proofs;
mod reach;
mod reference;
mod released_2_api;
mod released_2_files;
mod released_api;
mod released_codes;
mod released_json;
mod schemes;
mod screen;
mod search;
mod sizes;
mod solutions;
mod streaming;
mod structure;
mod support;
mod table_errors;
mod transform;
mod verdicts;
#[cfg(unix)]
mod writing;
