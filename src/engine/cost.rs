//! What each step of the engines costs, in nanoseconds on one core.
//!
//! The planner builds its estimates from these constants, compares the estimates, and checks them against the budget.
//! They never affect a value. They are not measured at run time, so that what is skipped is the same on every machine.
//!
//! Each is a round figure for the release build on an x86-64 server core with AVX-512. None was timed alone: they were
//! fitted as a set, so that whole estimates stay within a factor of about 4 of the time taken. The heading of each
//! group below names the workloads that it was fitted to. `cargo bench -- estimates` checks the fit, for all groups but
//! the rank counts.

// The reference engine, for H(D) on `elementwise` with narrow and with wide keys.

/// Stepping to an outcome, and looking up its key: the values of the symbols.
pub const OUTCOME: f64 = 20.0;
/// What each block of the job adds to an outcome.
pub const BLOCK: f64 = 3.0;
/// What each term of a symbol adds to an outcome.
pub const TERM: f64 = 1.0;
/// A key that was not met before: storing it, sorting its mass, and taking the logarithm.
pub const DISTINCT_VALUE: f64 = 300.0;
/// Trying one outcome in the search for two that some symbols fail to tell apart.
pub const PROBED_OUTCOME: f64 = 30.0;
/// What each symbol adds to such a try.
pub const PROBED_SYMBOL: f64 = 3.0;

// The sliced engine, for the workloads of the benchmark's kernel table. `sliced.rs` defines the terms. A cost is for
// one lane, unless it says otherwise.

/// Compiling the circuit and starting the workers, once for each enumeration.
pub const KERNEL_START: f64 = 1e5;
/// Listing one outcome of a group, or numbering one class, before the enumeration starts.
pub const PREPARED_ITEM: f64 = 200.0;
/// An iteration of the innermost loop, for all lanes together.
pub const ITERATION: f64 = 150.0;
/// Filling a lane with the bits of one entry.
pub const FILLED_ENTRY: f64 = 0.05;
/// The fixed cost of filling in one entry, for all lanes together.
pub const FILLING_START: f64 = 100.0;
/// A gate outside the loops, which runs once for each filling of the lanes.
pub const HOISTED_GATE: f64 = 1.0 / 500.0;
/// A gate in the innermost loop, whose registers are in the L1 cache.
pub const INNER_GATE: f64 = 1.0 / 1500.0;
/// Masking and counting one possible key.
pub const MASKED_KEY: f64 = 1.0 / 2000.0;
/// Adding up the vector of counts of one key, once for each run of lanes in one class.
pub const REDUCED_KEY: f64 = 1.0;
/// Transposing a key, and incrementing its counter in a dense tally.
pub const SCATTER: f64 = 0.5;
/// What each counter of the dense tally adds to that, by cache misses.
pub const SCATTER_COUNTER: f64 = 1.0 / 2e6;
/// Starting to scatter, once for each run of lanes in one class.
pub const SCATTER_START: f64 = 8.0;
/// Transposing a key, and counting it in a hashed tally.
pub const HASHED_KEY: f64 = 25.0;
/// What each counter of the hashed tally adds to that, by cache misses.
pub const HASHED_COUNTER: f64 = 1.0 / 1e5;
/// Each further pass over a coset whose keys do not fit in memory at once.
pub const FURTHER_PASS: f64 = 12.0;
/// An outcome of a tiny coset: storing its key, adding up its packed mass, and looking that mass up.
pub const PACKED_OUTCOME: f64 = 5.0;
/// Folding one key that occurs into the spectrum.
pub const FOLDED_KEY: f64 = 3.0;
/// What each class adds to folding a key.
pub const FOLDED_CLASS: f64 = 2.0;
/// Scanning one counter of a dense tally in a fold.
pub const SCANNED_COUNTER: f64 = 0.03;
/// Folding one counter of a hashed tally.
pub const FOLDED_HASHED_COUNTER: f64 = 30.0;
/// Not a time: the fraction of its bits that a nonlinear symbol is expected to use within a coset. For example, W on
/// 4×4 matrices takes 2^12 of its 2^16 values.
pub const BITS_USED_BY_PRODUCTS: f64 = 0.75;

// Convolution, for H(U,V,W) on `ternary` and H(D) on `elementwise` with many rows.

/// Multiplying two long integers of these lengths in 64-bit words, and adding the product to a sum. That is two
/// allocations, and then about Karatsuba's growth in the shorter factor.
pub fn multiply(x_words: f64, y_words: f64) -> f64 {
    50.0 + (x_words.max(y_words) + 1.0) * (x_words.min(y_words) + 1.0).powf(0.8)
}

/// Bringing a law to its standard form: copying and sorting its words, and one gcd, which is quadratic.
pub fn standardize(law_words: f64, weight_words: f64) -> f64 {
    20.0 * law_words + 4.0 * weight_words.powi(2)
}

/// A Walsh–Hadamard transform there and back. About one value in eight is new, and needs its power taken.
pub fn hadamard(size: usize, words: f64) -> f64 {
    size as f64 * (multiply(words, words) / 8.0 + f64::from(size.ilog2()) * (60.0 + words))
}

// The Fourier transform in floats, for H(D) on `elementwise` with 2^25, 5^9 and 3^16 values. All but the first two are
// for each 8 bytes of the array.

/// Rounding a quotient of long integers to a float.
pub const ROUNDED_RATIO: f64 = 300.0;
/// Setting up one transform and its buffers.
pub const TRANSFORM_START: f64 = 1500.0;
/// The stage for a binary digit.
pub const BINARY_STAGE: f64 = 0.35;
/// The stage for a digit modulo an odd prime, divided by that prime.
pub const ODD_STAGE: f64 = 0.7;
/// Each bit of the exponent of a power.
pub const POWER_BIT: f64 = 0.3;
/// Allocating the array, and taking its norm and its entropy.
pub const FLOAT_ENTROPY: f64 = 10.0;

// Rank counts, for H(D) on `uniform` at a large q.

/// One product or quotient of counts that are this many 64-bit words long.
pub fn rank_count(words: f64) -> f64 {
    3.0 * words.powf(1.6)
}

// The change of coordinates, for `ah` on `elementwise` and `km` on `crossed` with square matrices.

/// Listing one outcome of a group of noise blocks, without the multiplications that give its weight.
pub const NOISE_OUTCOME: f64 = 200.0;
/// Evaluating one term of a coefficient.
pub const COEFFICIENT_TERM: f64 = 8.0;
/// Copying a span and looking it up, without the cost of the vectors that are added to it.
pub const JOINED_SPAN: f64 = 30.0;

/// Splitting a set of linear forms in this many atoms into independent parts, and looking those up.
pub fn gathered_forms(atoms: usize) -> f64 {
    500.0 + 500.0 * atoms as f64
}

/// Listing one subspace that has this many `vectors`, each of `length` symbols of a field of this `order`.
pub fn subspace(vectors: usize, order: usize, length: usize) -> f64 {
    40.0 + vectors as f64 * if order == 2 { 3.0 } else { 15.0 * length as f64 }
}

/// Planning one of the probabilities that a conditioned entropy needs, for each term of its job.
pub const PLANNED_TERM: f64 = 5000.0;
