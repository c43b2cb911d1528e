//! What the engines' steps cost, in nanoseconds on one core.
//!
//! The planner compares the estimates made from these, and holds them against the budget. They never touch a value.
//! They are constants, and not measured at run time, so that what is skipped is the same on every machine.
//!
//! Each is a round figure for the step that it names, in the release build on an x86-64 server core with AVX-512. None
//! was timed alone: they hold as a set, in that whole estimates stay within a factor of about 4 of the time taken.
//! `cargo bench -- estimates` measures that, on workloads for each group below but the rank counts.

// The reference engine, for H(D) on `elementwise` with narrow and with wide keys.

/// Stepping to an outcome and looking its key up, and what each block and each term of a symbol add.
pub const OUTCOME: f64 = 20.0;
pub const BLOCK: f64 = 3.0;
pub const TERM: f64 = 1.0;
/// A new key, until it is sorted and its logarithm is taken.
pub const DISTINCT_VALUE: f64 = 300.0;
/// Trying an outcome for a confusion, and what each symbol adds.
pub const PROBED_OUTCOME: f64 = 30.0;
pub const PROBED_SYMBOL: f64 = 3.0;

// The sliced engine, for the workloads of the benchmark's kernel table. All but the first three are for one lane.

/// Compiling the circuit and starting the workers.
pub const KERNEL_START: f64 = 1e5;
/// Listing an outcome of a group, or numbering a class.
pub const PREPARED_ITEM: f64 = 200.0;
/// A turn of the innermost loop, which all lanes share.
pub const TURN: f64 = 150.0;
/// Filling the lanes with an entry's planes, and the fixed part of that, which all lanes share.
pub const FILLED_ENTRY: f64 = 0.05;
pub const FILLING_START: f64 = 100.0;
/// A gate that runs once for each filling, and one that runs in the innermost loop, where its registers are in L1.
pub const HOISTED_GATE: f64 = 1.0 / 500.0;
pub const INNER_GATE: f64 = 1.0 / 1500.0;
/// Masking and counting one possible key, and reducing that count at the end of a stretch of lanes.
pub const MASKED_KEY: f64 = 1.0 / 2000.0;
pub const REDUCED_KEY: f64 = 1.0;
/// Transposing and scattering into a dense tally; what each counter adds by cache misses; and starting a stretch.
pub const SCATTER: f64 = 0.5;
pub const SCATTER_COUNTER: f64 = 1.0 / 2e6;
pub const SCATTER_START: f64 = 8.0;
/// The same for a hashed tally, and each further pass over a coset.
pub const HASHED_KEY: f64 = 25.0;
pub const HASHED_COUNTER: f64 = 1.0 / 1e5;
pub const FURTHER_PASS: f64 = 12.0;
/// Keeping the key of a pair in a tiny coset, adding up its packed mass, and looking that up.
pub const PACKED_PAIR: f64 = 5.0;
/// Folding: a key that occurs and each class of it, a dense counter that is scanned, and a hashed counter.
pub const FOLDED_KEY: f64 = 3.0;
pub const FOLDED_CLASS: f64 = 2.0;
pub const SCANNED_COUNTER: f64 = 0.03;
pub const FOLDED_HASHED_COUNTER: f64 = 30.0;
/// No time, but a share: in a coset, W on 4×4 matrices takes 2^12 of its 2^16 values.
pub const BITS_USED_BY_PRODUCTS: f64 = 0.75;

// Convolution, for H(U,V,W) on `ternary` and H(D) on `elementwise` with many rows.

/// A product and a sum of long integers: two allocations, and then about Karatsuba's growth in the shorter factor.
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

// Rank counts, for H(D) on `uniform` at a large q.

/// One product or quotient of counts that are this long.
pub fn rank_count(words: f64) -> f64 {
    3.0 * words.powf(1.6)
}

// Taking out what is uniform, for `ah` on `elementwise` and `km` on `crossed` with square matrices.

/// Listing an outcome of a group of noise, beside the products of its weight.
pub const NOISE_OUTCOME: f64 = 200.0;
/// Evaluating one term of a coefficient.
pub const COEFFICIENT_TERM: f64 = 8.0;
/// Copying a span and looking it up, beside the vectors that are added to it.
pub const JOINED_SPAN: f64 = 30.0;

/// Splitting linear forms in this many atoms into parts, and looking those up.
pub fn gathered_forms(atoms: usize) -> f64 {
    500.0 + 500.0 * atoms as f64
}

/// Listing a subspace with this many vectors of some length.
pub fn subspace(vectors: usize, order: usize, length: usize) -> f64 {
    40.0 + vectors as f64 * if order == 2 { 3.0 } else { 15.0 * length as f64 }
}

/// Planning a further question, for each term of its job.
pub const PLANNED_TERM: f64 = 5000.0;
