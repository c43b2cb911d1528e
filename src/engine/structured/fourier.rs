//! A certified enclosure of the entropy of a sum of independent terms, by a Fourier transform in floats.
//!
//! **It needs** the law of each term on a group Z_p1 × … × Z_pn, where the p_i are primes, and memory for one or two
//! arrays with an entry for each of the group's N elements. **It returns** an interval that holds the entropy.
//!
//! The transform of the sum's law is the product of the transforms of the terms' laws. Transforming that product once
//! more gives N times the law of minus the sum, which has the same entropy. If all p_i are 2, this is the
//! Walsh–Hadamard transform and is real. Otherwise it is complex.
//!
//! # The error bound
//!
//! Only `+ − × ÷` of the hardware are trusted, each to a relative error of u = 2^−53. Let M be the number of terms.
//!
//! 1. **One stage** of a transform handles one digit, and makes each output a sum of p inputs times roots of unity.
//!    Its error is at most g times the sum of those inputs' sizes. For p = 2 the roots are ±1, and g = u. Otherwise
//!    g = τ + (p + 3)·u, for a root that is off by τ, a complex product and p − 1 additions. In the 2-norm, the stage's
//!    relative error is at most κ = u for p = 2, and κ = g·√p otherwise, by the Cauchy–Schwarz inequality. Let ε be
//!    1.01 times the sum of κ over the stages and of the error of rounding a probability. The factor covers all products
//!    of errors, since the method is refused unless M·ε ≤ 0.01.
//! 2. **The transform of a term.** The probabilities sum to 1, so each computed entry is within ε of the true one. The
//!    true one has a size of at most 1.
//! 3. **The product** of M such factors. Those whose computed size is at least 1/2 have a relative error of at most 2ε
//!    each. If there are j others, their product is off by at most j·ε·(1/2 + ε)^(j − 1) < 1.1·ε. Each multiplication
//!    adds a relative error below ε. So a computed entry S of the product is within 2ε + 4·M·ε·|S| of the true one.
//! 4. **The transform back**, with its division by N, divides 2-norms by √N, and a 1-norm is at most √N times the
//!    2-norm. So the error of step 3 adds its own 2-norm to the 1-norm of the error of the law. The rounding of this
//!    transform and of the division adds at most 2ε·‖S‖₂. Taking real parts, and clamping them to the range of
//!    probabilities, only moves them nearer to the truth. In all, the computed law is within
//!
//!    ```text
//!    δ = 2·ε·√N + 6·M·ε·‖S‖₂
//!    ```
//!
//!    of the true one in the 1-norm. Numbers below [`TINY`] are not kept apart from 0. That and any underflow add less
//!    than 2^−100·N, which the slack from 1.1 to 2 in step 3 covers.
//! 5. **The entropy.** For δ ≤ 1/2, the sums of −x·ln x over two such vectors differ by at most δ·ln(N/δ). This is
//!    Cover and Thomas's Theorem 17.3.3, whose proof does not need the vectors to sum to 1. Evaluating the sum adds at
//!    most [`ENTROPY_ROUNDING`].
//!
//! ‖S‖₂ is 1 for a uniform sum, and √N for a constant one. For N = 2^25 the enclosure is a few times 1e-9 nats wide,
//! unless the sum is nearly constant although it has very many terms.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2, LN_2};
use std::ops::{Add, Mul, Sub};
use std::sync::Mutex;

use itertools::{Itertools, izip};
use smallvec::SmallVec;

use crate::base::error::Result;
use crate::base::run::{Run, lock};
use crate::engine::cost;
use crate::exact::FloatInterval;

/// The largest relative error of one rounded operation: u above.
const UNIT_ROUNDOFF: f64 = f64::EPSILON / 2.0;
/// The largest relative error of a probability in a [`FloatLaw`].
const INPUT_ERROR: f64 = 8.0 * UNIT_ROUNDOFF;
/// Smaller numbers are replaced by 0 or by this, so that no product is subnormal, which would be slow. It is 2^−120.
const TINY: f64 = 1.0 / (1u128 << 120) as f64;
/// A bound on the error of evaluating Σ −x·ln x, for numbers from [`TINY`] to 1 whose sum is at most 2. Each logarithm
/// is below 84 in size and is off by less than 1e-13. The products and the float sum of a [`CHUNK`] add a relative error
/// below 1.2e-13. That makes 2·1e-13 + 2·84·1.2e-13. The sums of the chunks are added as intervals.
const ENTROPY_ROUNDING: f64 = 3e-11;

/// The entries that are worked on together, so that they stay in the L1 cache.
const CHUNK: usize = 1024;
/// The most memory that the arrays may take: 768 MiB.
const MAX_BYTES: f64 = (3u64 << 28) as f64;
/// Arrays of more bytes than this are used by one thread at a time, so that the points of a sweep do not add up their
/// memory. The holder of the lock starts no parallel work, and so never waits for a thread that waits for the lock.
const MAX_UNLOCKED_BYTES: f64 = (1u64 << 25) as f64;
static LARGE_ARRAYS: Mutex<()> = Mutex::new(());

/// A law in floats: distinct elements, by their index in the group, each with its probability to within [`INPUT_ERROR`].
pub type FloatLaw = Vec<(usize, f64)>;

/// Some independent terms of a sum that all have one law.
#[derive(Clone, Copy)]
pub struct Terms<'a> {
    pub law: &'a FloatLaw,
    pub copies: usize,
}

/// The Fourier transform on a product of cyclic groups of prime order. The index of an element has its digits in mixed
/// radix, with the first digit least significant.
pub struct Fourier {
    stages: Vec<Stage>,
    /// The number of elements: N above.
    size: usize,
}

/// The part of a transform that handles one digit.
#[derive(Clone)]
struct Stage {
    prime: usize,
    /// exp(2πi·k/p) for each k below the prime p. It is empty for p = 2.
    roots: Vec<Complex>,
    /// A bound on the stage's relative error in the 2-norm: κ above.
    error: f64,
}

/// A complex number. The error bound relies on these very formulas, whose product has a relative error below 3u.
#[derive(Clone, Copy)]
struct Complex {
    re: f64,
    im: f64,
}

impl From<f64> for Complex {
    fn from(re: f64) -> Self {
        Self { re, im: 0.0 }
    }
}

impl Add for Complex {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl Sub for Complex {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl Mul for Complex {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self { re: self.re * other.re - self.im * other.im, im: self.re * other.im + self.im * other.re }
    }
}

/// An entry of a transform: real if every digit is binary, and else complex.
trait Entry: Copy + From<f64> + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> {
    fn real_part(self) -> f64;
    fn squared_size(self) -> f64;
    /// The stage for an odd prime. `values` is p consecutive slices, one for each value of the digit.
    fn odd_stage(values: &mut [Self], roots: &[Complex]);

    /// The product, or 0 if that is below [`TINY`].
    #[inline]
    fn times_or_zero(self, other: Self) -> Self {
        let product = self * other;
        if product.squared_size() < TINY * TINY { Self::from(0.0) } else { product }
    }
}

impl Entry for f64 {
    fn real_part(self) -> f64 {
        self
    }

    fn squared_size(self) -> f64 {
        self * self
    }

    fn odd_stage(_: &mut [Self], _: &[Complex]) {
        unreachable!("a group with an odd digit has a complex transform")
    }
}

impl Entry for Complex {
    fn real_part(self) -> f64 {
        self.re
    }

    fn squared_size(self) -> f64 {
        self.re * self.re + self.im * self.im
    }

    fn odd_stage(values: &mut [Self], roots: &[Complex]) {
        let (prime, stride) = (roots.len(), values.len() / roots.len());
        let mut inputs = SmallVec::<[Self; 16]>::from_elem(Self::from(0.0), prime);
        let inputs = &mut inputs[..];
        for offset in 0..stride {
            for (digit, input) in inputs.iter_mut().enumerate() {
                *input = values[digit * stride + offset];
            }
            values[offset] = inputs[1..].iter().fold(inputs[0], |sum, &input| sum + input);
            for frequency in 1..prime {
                // `exponent` is digit·frequency modulo the prime.
                let (mut sum, mut exponent) = (inputs[0], 0);
                for &input in &inputs[1..] {
                    exponent += frequency;
                    if exponent >= prime {
                        exponent -= prime;
                    }
                    sum = sum + input * roots[exponent];
                }
                values[frequency * stride + offset] = sum;
            }
        }
    }
}

impl Stage {
    fn new(prime: usize) -> Self {
        if prime == 2 {
            return Self { prime, roots: Vec::new(), error: UNIT_ROUNDOFF };
        }
        let enclosures = (0..prime).map(|k| root_of_unity(k, prime)).collect_vec();
        let width = |interval: &FloatInterval| interval.high - interval.low;
        let root_error = enclosures.iter().map(|[cos, sin]| width(cos) + width(sin)).fold(0.0, f64::max);
        Self {
            prime,
            roots: enclosures.iter().map(|[cos, sin]| Complex { re: cos.middle(), im: sin.middle() }).collect(),
            error: (root_error + (prime + 3) as f64 * UNIT_ROUNDOFF) * (prime as f64).sqrt(),
        }
    }

    /// Transforms the most significant digit of the indices of `values`.
    #[inline]
    fn apply<T: Entry>(&self, values: &mut [T]) {
        if self.prime > 2 {
            return T::odd_stage(values, &self.roots);
        }
        let (lows, highs) = values.split_at_mut(values.len() / 2);
        for (low, high) in lows.iter_mut().zip(highs) {
            (*low, *high) = (*low + *high, *low - *high);
        }
    }
}

/// Two binary stages in one pass over the memory, with the same operations as one after the other.
#[inline]
fn two_binary_stages<T: Entry>(values: &mut [T]) {
    let quarter = values.len() / 4;
    let (lows, highs) = values.split_at_mut(2 * quarter);
    let ((first, second), (third, fourth)) = (lows.split_at_mut(quarter), highs.split_at_mut(quarter));
    for (a, b, c, d) in izip!(first, second, third, fourth) {
        let (low_sum, low_difference, high_sum, high_difference) = (*a + *b, *a - *b, *c + *d, *c - *d);
        (*a, *c) = (low_sum + high_sum, low_sum - high_sum);
        (*b, *d) = (low_difference + high_difference, low_difference - high_difference);
    }
}

/// Transforms `values` in place, without normalising. The slices for the values of the last digit are finished one
/// after another before they are combined, so most stages work within a cache. It stops early if the run is cancelled.
fn transform<T: Entry>(values: &mut [T], stages: &[Stage], run: &Run) {
    let (lower_stages, slices) = match stages {
        [] => return,
        [lower @ .., Stage { prime: 2, .. }, Stage { prime: 2, .. }] => (lower, 4),
        [lower @ .., last] => (lower, last.prime),
    };
    if !lower_stages.is_empty() {
        for slice in values.chunks_exact_mut(values.len() / slices) {
            transform(slice, lower_stages, run);
        }
    }
    if values.len() > CHUNK && run.is_cancelled() {
        return;
    }
    match &stages[lower_stages.len()..] {
        [last] => last.apply(values),
        _ => two_binary_stages(values),
    }
}

/// Raises each value to a power of at least 1, by squaring and multiplying.
fn raise<T: Entry>(values: &mut [T], exponent: usize) {
    let mut bases = [T::from(0.0); CHUNK];
    for powers in values.chunks_mut(CHUNK) {
        bases[..powers.len()].copy_from_slice(powers);
        for bit in (0..exponent.ilog2()).rev() {
            powers.iter_mut().for_each(|power| *power = power.times_or_zero(*power));
            if exponent >> bit & 1 == 1 {
                powers.iter_mut().zip(&bases).for_each(|(power, &base)| *power = power.times_or_zero(base));
            }
        }
    }
}

/// Encloses the cosine and the sine of 2π·k/n.
fn root_of_unity(k: usize, n: usize) -> [FloatInterval; 2] {
    // The angle is a number of right angles, plus a rest of at most π/4 in size.
    let right_angles = (4 * k + n / 2) / n;
    let right_angle = FloatInterval { low: FRAC_PI_2.next_down(), high: FRAC_PI_2.next_up() };
    let rest = right_angle * ((4 * k) as f64 - (right_angles * n) as f64).into() / (n as f64).into();
    // The Taylor series of cos x and of (sin x)/x alternate and shrink. So each tail, scaled to start at 1, is in [0, 1].
    let series = |first_factor: u8| {
        (0..12).rev().fold(FloatInterval { low: 0.0, high: 1.0 }, |tail, term| {
            let factor = f64::from(first_factor + 2 * term);
            FloatInterval::from(1.0) - rest * rest * tail / (factor * (factor + 1.0)).into()
        })
    };
    let (cos, sin) = (series(1), rest * series(2));
    [[cos, sin], [-sin, cos], [-cos, -sin], [sin, -cos]][right_angles % 4]
}

/// ln x to within 1e-13, for x from [`TINY`] to 1. It has no branches, so a loop over it is vectorised.
///
/// Write x = 2^e·y with y between √½ and √2. Then ln y = 2·atanh t for t = (y − 1)/(y + 1), and |t| < 0.172. The series
/// of atanh up to t^15 leaves an error below 2e-14, and its roundings add less than 1e-15. As |e·ln 2| < 84, the
/// rounding of that product and of the last sum adds less than 3e-14.
#[inline]
fn ln(x: f64) -> f64 {
    // Subtracting the bits of √½ leaves e in the exponent's field. Adding those of 1 keeps it positive.
    let biased_exponent = (x.to_bits() + (1.0f64.to_bits() - FRAC_1_SQRT_2.to_bits())) >> 52;
    let y = f64::from_bits(x.to_bits() + 1.0f64.to_bits() - (biased_exponent << 52));
    let t = (y - 1.0) / (y + 1.0);
    let series = [13.0, 11.0, 9.0, 7.0, 5.0, 3.0, 1.0].iter().fold(1.0 / 15.0, |tail, odd| 1.0 / odd + t * t * tail);
    f64::from(biased_exponent as i32 - 1023) * LN_2 + 2.0 * t * series
}

/// Adds up `term` of each value: in floats within a chunk, and in intervals across the chunks.
fn sum_by_chunks<T: Copy>(values: &[T], term: impl Fn(T) -> f64) -> FloatInterval {
    let mut terms = [0.0; CHUNK];
    let sum_of_chunk = |chunk: &[T]| {
        // The terms are stored first, since a loop that also adds them up would not be vectorised.
        terms.iter_mut().zip(chunk).for_each(|(stored, &value)| *stored = term(value));
        FloatInterval::from(terms[..chunk.len()].iter().sum::<f64>())
    };
    values.chunks(CHUNK).map(sum_of_chunk).sum()
}

/// The bytes of one array for the group whose digits have these primes.
fn bytes_of_array(primes: impl Iterator<Item = usize> + Clone) -> f64 {
    let entry = if primes.clone().all(|prime| prime == 2) { size_of::<f64>() } else { size_of::<Complex>() };
    primes.map(|prime| prime as f64).product::<f64>() * entry as f64
}

/// The estimated nanoseconds of [`Fourier::entropy`] on the group whose digits have these primes, for terms with this
/// many distinct `laws` and at most `max_copies` of each. `None` if the arrays would not fit in memory.
pub fn nanoseconds(primes: &[usize], laws: usize, max_copies: usize) -> Option<f64> {
    let bytes = bytes_of_array(primes.iter().copied());
    if bytes * laws.min(2) as f64 > MAX_BYTES {
        return None;
    }
    // The costs are for each 8 bytes, so a complex entry counts twice.
    let stage = |&prime: &usize| if prime == 2 { cost::BINARY_STAGE } else { cost::ODD_STAGE * prime as f64 };
    let one_transform: f64 = primes.iter().map(stage).sum();
    let power = cost::POWER_BIT * f64::from(max_copies.max(1).ilog2() + 1);
    let per_word = laws as f64 * (one_transform + power) + one_transform + cost::FLOAT_ENTROPY;
    Some(bytes / 8.0 * per_word + (laws + 1) as f64 * cost::TRANSFORM_START)
}

impl Fourier {
    /// The transform on the group whose digits have these primes. [`nanoseconds`] must have found that it fits.
    pub fn new(primes: &[usize]) -> Self {
        let distinct = primes.iter().dedup_with_count();
        let stages = distinct.flat_map(|(count, &prime)| std::iter::repeat_n(Stage::new(prime), count)).collect();
        Self { stages, size: primes.iter().product() }
    }

    /// Encloses the entropy in nats of the sum of all the terms. `None` if the errors are too large to bound.
    pub fn entropy(&self, terms: &[Terms], run: &Run) -> Result<Option<FloatInterval>> {
        let primes = self.stages.iter().map(|stage| stage.prime);
        let _one_at_a_time = (bytes_of_array(primes.clone()) > MAX_UNLOCKED_BYTES).then(|| lock(&LARGE_ARRAYS));
        run.checkpoint()?;
        let entropy = if primes.clone().all(|prime| prime == 2) {
            self.entropy_with::<f64>(terms, run)
        } else {
            self.entropy_with::<Complex>(terms, run)
        };
        // A cancelled transform is unfinished, so its result must not be used.
        run.checkpoint()?;
        Ok(entropy)
    }

    /// The transform of the law of the sum of some like terms.
    fn transform_of<T: Entry>(&self, Terms { law, copies }: Terms, run: &Run) -> Vec<T> {
        let mut values = vec![T::from(0.0); self.size];
        for &(index, probability) in law.iter().filter(|(_, probability)| *probability >= TINY) {
            values[index] = T::from(probability);
        }
        transform(&mut values, &self.stages, run);
        raise(&mut values, copies);
        values
    }

    /// [`Self::entropy`] with entries of one type. The steps are those of the error bound at the top of this file.
    fn entropy_with<T: Entry>(&self, terms: &[Terms], run: &Run) -> Option<FloatInterval> {
        let epsilon = 1.01 * (INPUT_ERROR + self.stages.iter().map(|stage| stage.error).sum::<f64>());
        let (count, size) = (terms.iter().map(|terms| terms.copies as f64).sum::<f64>(), self.size as f64);
        if count * epsilon > 0.01 {
            return None;
        }
        let (&first, others) = terms.split_first()?;
        let mut values = self.transform_of::<T>(first, run);
        for &terms in others {
            for (value, factor) in values.iter_mut().zip(self.transform_of::<T>(terms, run)) {
                *value = value.times_or_zero(factor);
            }
        }
        let norm = sum_by_chunks(&values, T::squared_size).high.sqrt();
        // The factor 1.01 covers the rounding of the norm and of this line.
        let delta = 1.01 * (2.0 * epsilon * size.sqrt() + 6.0 * count * epsilon * norm);
        if delta > 0.5 {
            return None;
        }
        transform(&mut values, &self.stages, run);
        let scale = 1.0 / size;
        let entropy = sum_by_chunks(&values, |value| {
            let probability = (value.real_part() * scale).clamp(TINY, 1.0);
            -probability * ln(probability)
        });
        let delta = FloatInterval::from(delta);
        let error = (delta * (FloatInterval::from(size) / delta).ln() + ENTROPY_ROUNDING.into()).high;
        Some(entropy + FloatInterval { low: -error, high: error })
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    #[test]
    fn the_logarithm_is_within_its_stated_error() {
        let mut rng = fastrand::Rng::with_seed(0);
        let edges = [TINY, 0.5, FRAC_1_SQRT_2.next_down(), FRAC_1_SQRT_2, 1.0f64.next_down(), 1.0];
        for x in (0..20_000).map(|_| (-120.0 * rng.f64().powi(2)).exp2()).chain(edges) {
            assert!((ln(x) - x.ln()).abs() < 7e-14, "{x}");
        }
    }

    #[test]
    fn roots_of_unity_are_enclosed_narrowly() {
        for (k, n) in [3, 5, 7, 101].into_iter().flat_map(|n| (0..n).map(move |k| (k, n))) {
            let angle = TAU * k as f64 / n as f64;
            for (enclosure, value) in root_of_unity(k, n).into_iter().zip([angle.cos(), angle.sin()]) {
                assert!(
                    (enclosure.middle() - value).abs() < 3e-15 && enclosure.high - enclosure.low < 3e-15,
                    "{k}/{n}"
                );
            }
        }
    }

    /// Each of 12 bits is flipped by 1/12 of the terms, each time with probability p. The bits are then independent, and
    /// each is 1 with probability (1 − (1 − 2p)^n)/2 after n flips.
    #[test]
    fn a_hundred_thousand_terms_give_the_entropy_of_their_parities() {
        let (p, copies) = (0.5f64.powi(14), 10_000);
        let laws = (0..12).map(|bit| vec![(0, 1.0 - p), (1 << bit, p)]).collect_vec();
        let terms = laws.iter().map(|law| Terms { law, copies }).collect_vec();
        let odd = -(copies as f64 * (-2.0 * p).ln_1p()).exp_m1() / 2.0;
        let expected = -12.0 * (odd * odd.ln() + (1.0 - odd) * (-odd).ln_1p());
        let FloatInterval { low, high } = Fourier::new(&[2; 12]).entropy(&terms, &Run::new()).unwrap().unwrap();
        assert!(low < expected && expected < high && high - low < 1e-6, "{expected} in [{low}, {high}]");
    }
}
