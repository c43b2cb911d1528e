//! Tests of the command and of the public library, in one program so that they link once.

mod claims;
mod command;
mod errors;
#[cfg(feature = "plot")]
mod figures;
mod formats;
mod fuzz;
mod inputs;
mod laws;
mod reference;
mod schemes;
mod search;
mod support;
mod table_errors;
