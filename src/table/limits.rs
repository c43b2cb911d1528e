//! Every bound on the size of a table. `docs/tables.md` lists them for users.

use crate::base::error::{Error, Result};

/// Bytes of delimited text, which is read as a stream.
pub const STREAMED_BYTES: u64 = 1 << 36;
/// Bytes of whatever is held whole: a binary file, what it unpacks to, the text of a grid, or a table's labels.
pub const HELD_BYTES: u64 = 1 << 30;
/// Bytes in the unpacked parts of a workbook that are not sheets.
pub const WORKBOOK_EXTRA_BYTES: u64 = 128 << 20;
/// Bytes on one line, and in a literal, a LaTeX table or a printout.
pub const LINE_BYTES: usize = 64 << 20;
/// Lines that one quoted cell runs over.
pub const QUOTED_LINES: usize = 1000;
/// Rows of a list, distinct samples, cells of a grid, and cells on one line.
pub const ROWS: usize = 1 << 24;
/// Symbols in all outcomes together.
pub const SYMBOLS: usize = 1 << 28;
/// Variables of a table.
pub const COLUMNS: usize = 1 << 18;
/// Dimensions of an array, and nesting of a literal.
pub const DIMENSIONS: usize = 32;
/// Bits in all of a table's probabilities, once they share a denominator.
pub const WEIGHT_BITS: u64 = 1 << 33;
/// Rows of a table that has parameters.
pub const FORMULA_ROWS: usize = 1 << 16;
/// Bytes in a cell's formula.
pub const FORMULA_BYTES: usize = 500;

/// Fails if so many rows of so many symbols each are too many.
pub fn check_size(rows: usize, width: usize) -> Result<()> {
    if rows > ROWS || rows.saturating_mul(width) > SYMBOLS {
        return Err(Error::too_large(format!("a table may have at max_bytes {ROWS} rows and {SYMBOLS} symbols")));
    }
    Ok(())
}

/// The error for too many bytes. `subject` ends in a verb, as in "the sheets unpack to".
pub fn too_many_bytes(subject: &str, max_bytes: u64) -> Error {
    Error::too_large(format!("{subject} more than {} MiB", max_bytes >> 20))
}
