//! The bounds on the size of a code and of its files. `docs/codes.md` lists them for users.

/// Outcomes of one group of entries, which the code's tables list.
pub const GROUP_OUTCOMES: usize = 1 << 20;
/// Numbers in one of those tables.
pub const TABLE_CELLS: usize = 1 << 26;
/// Entries and digits in all the samples of one word.
pub const WORD_NUMBERS: usize = 1 << 27;
/// Bytes in a code file, and in an array of samples in Fortran order, which cannot be streamed.
pub const HELD_BYTES: u64 = 1 << 30;
/// Samples in a message, and in a file that `sample` writes.
pub const SAMPLES: u64 = 1 << 40;
/// The probabilities of error that a code may be built for.
pub const ERRORS: std::ops::RangeInclusive<f64> = 1e-9..=0.5;

/// Digits over F_`prime` in one segment of a pool. The decoder holds `prime` floats for each.
pub fn segment_digits(prime: u32) -> usize {
    (1 << 22) / (prime as usize).next_power_of_two().max(4)
}
