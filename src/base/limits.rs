//! The limits on the size of an input. Each constant is the largest number allowed of what its comment names.
//! `docs/limits.md` lists them for users.

/// Bytes in a model, scheme, claim or figure file.
pub const TOML_BYTES: u64 = 16 << 20;
/// Nesting of brackets and operators in an expression.
pub const NESTING: usize = 64;
/// Digits in a written number.
pub const NUMBER_DIGITS: usize = 5000;
/// The decimal exponent of a written number.
pub const NUMBER_EXPONENT: i64 = 2000;
/// Bits in a rational that an expression computes.
pub const RATIONAL_BITS: u64 = 1 << 20;
/// The exponent of a power.
pub const POWER: i64 = 1_000_000;
/// Entries of one matrix of a source.
pub const SOURCE_ENTRIES: usize = 100_000;
/// Entries of all the matrices of a model together.
pub const MODEL_ENTRIES: usize = 500_000;
/// Entries of a matrix that an expression builds.
pub const MATRIX_ENTRIES: usize = 1 << 18;
/// Terms in the expanded form of one variable.
pub const EXPANDED_TERMS: usize = 4_000_000;
/// Terms in the expanded form of one stage of a scheme.
pub const STAGE_TERMS: usize = 400_000;
/// Values that the indices of a `for`, or of the sums in one expression, run through.
pub const REPEATS: usize = 200_000;
/// Outcomes, in all the blocks of a model, that are matched against conditions.
pub const BLOCK_OUTCOMES: u64 = 1 << 22;
/// Outcomes that are held in memory together, for a graph entropy or a channel.
pub const LISTED_OUTCOMES: f64 = (1u64 << 22) as f64;
/// Outcomes of (A, B) that an engine will visit, whatever the budget.
pub const PAIRS: f64 = (1u64 << 56) as f64;
/// Significant digits of a result.
pub const DIGITS: usize = 10_000;
/// Parameter points in one run.
pub const POINTS: usize = 100_000;
/// Worker threads.
pub const THREADS: usize = 1024;
