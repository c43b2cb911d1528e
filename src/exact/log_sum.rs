//! Finite sums of logarithms, which is what every entropy of a rational PMF is.
//!
//! With integer masses w_i that sum to W, the entropy is (W·ln W − Σ w_i·ln w_i)/W. If a parameter is symbolic, the
//! masses are polynomials in it.

use std::hash::{BuildHasher, Hash, Hasher};
use std::ops::Mul;

use itertools::Itertools;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed};
use rayon::prelude::*;
use rustc_hash::FxBuildHasher;

use super::interval::Interval;
use super::logarithm::{FIXED_BITS, FIXED_ERROR, PreciseLogs, fixed_ln, ln_two};
use super::{Polynomial, Real, Weight};

/// The precision of the first enclosure of any value. Up to it, the fast logarithm on machine integers serves.
pub const FIRST_TIER_BITS: u64 = 128;

/// A sum with this many terms is not sorted unless an argument repeats. It outgrows the cache, and is quicker to walk
/// in the order in which its terms were allocated.
const LONG_SUM: usize = 1 << 16;

/// `Σ coefficient · ln|argument| / denominator`, with equal arguments merged.
#[derive(Debug)]
pub struct LogSum<W> {
    /// A hash that does not depend on the order of the terms.
    fingerprint: u64,
    pub(crate) denominator: W,
    /// Each argument with its coefficient. No argument is 0 or 1, and no coefficient is 0.
    pub(crate) terms: Vec<(W, W)>,
}

/// A long sum may have its terms in any order.
impl<W: Ord> PartialEq for LogSum<W> {
    fn eq(&self, other: &Self) -> bool {
        self.fingerprint == other.fingerprint
            && self.denominator == other.denominator
            && (self.terms == other.terms || self.terms.iter().sorted().eq(other.terms.iter().sorted()))
    }
}

impl<W: Ord> Eq for LogSum<W> {}

impl<W> Hash for LogSum<W> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.fingerprint.hash(state);
    }
}

fn may_repeat_an_argument<W: Weight>(terms: &[(W, W)]) -> bool {
    let mut hashes = terms.iter().map(|(argument, _)| FxBuildHasher.hash_one(argument)).collect_vec();
    hashes.par_sort_unstable();
    hashes.windows(2).any(|pair| pair[0] == pair[1])
}

impl<W: Weight> LogSum<W> {
    /// From (argument, coefficient) pairs in any order. Terms with a zero argument are 0·ln 0, and are dropped.
    pub fn new(mut terms: Vec<(W, W)>, denominator: W) -> Self {
        if terms.len() < LONG_SUM || may_repeat_an_argument(&terms) {
            // Any fixed order brings equal arguments together, and that of their hashes follows no pointers.
            // A collision can leave two equal arguments apart, which does not change the value.
            terms.sort_by_cached_key(|(argument, _)| FxBuildHasher.hash_one(argument));
            terms.dedup_by(|later, kept| {
                let same = later.0 == kept.0;
                if same {
                    kept.1 += &later.1;
                }
                same
            });
        }
        terms.retain(|(argument, coefficient)| !(argument.is_zero() || argument.is_one() || coefficient.is_zero()));
        terms.shrink_to_fit();
        let hashes = terms.iter().map(|term| FxBuildHasher.hash_one(term));
        Self { fingerprint: hashes.fold(FxBuildHasher.hash_one(&denominator), u64::wrapping_add), denominator, terms }
    }

    /// The entropy in nats of a law, and its total mass. Each pair has a mass, and the number of values that have it.
    pub fn entropy(masses: impl IntoIterator<Item = (W, W)>) -> (Real, W) {
        let mut total = W::zero();
        let mut terms = Vec::new();
        for (mass, multiplicity) in masses {
            let total_mass = if multiplicity.is_one() { mass.clone() } else { mass.times(&multiplicity) };
            total += &total_mass;
            terms.push((mass, -total_mass));
        }
        terms.push((total.clone(), total.clone()));
        (W::real(Self::new(terms, total.clone())), total)
    }
}

impl LogSum<BigInt> {
    /// An interval that contains the sum.
    ///
    /// Each argument is written as 2^k·x with 1 ≤ x < 2, and ln x is found in fixed point with an error of at most e
    /// units. The sums Σ c·k and Σ c·ln x are then formed exactly in integers, so the whole error is at most e·Σ|c|
    /// units.
    pub(crate) fn enclose(&self, bits: u64) -> Interval {
        let sum = if bits <= FIRST_TIER_BITS { self.first_tier() } else { self.precise(bits + 32) };
        sum.rounded(bits).mul(&Interval::ratio(&BigInt::one(), &self.denominator, bits))
    }

    fn first_tier(&self) -> Interval {
        self.add_up(4096, fixed_ln).enclose(FIXED_BITS, FIXED_ERROR.into(), ln_two())
    }

    /// Adds up the terms in parallel, with the fixed-point logarithm `ln`. The sums are exact, so the result does not
    /// depend on the threads.
    fn add_up<T>(&self, terms_for_a_thread: usize, ln: impl Fn(&BigInt) -> (u64, T) + Sync) -> FixedPointSum
    where
        for<'a> &'a BigInt: Mul<T, Output = BigInt>,
    {
        let parts = self.terms.par_chunks(terms_for_a_thread).map(|terms| FixedPointSum::of::<T>(terms, &ln));
        parts.reduce(FixedPointSum::default, FixedPointSum::plus)
    }

    fn precise(&self, bits: u64) -> Interval {
        let logs = PreciseLogs::shared(bits);
        let sum = self.add_up(((1 << 26) / bits.pow(2)).max(1) as usize, |n| logs.ln(n));
        sum.enclose(logs.bits, logs.error(), &logs.enclose(logs.ln_two()))
    }
}

/// Exact sums over some terms c·ln(2^k·x).
#[derive(Default)]
struct FixedPointSum {
    /// Σ c·k.
    twos: BigInt,
    /// Σ c·ln x, in fixed point.
    fractions: BigInt,
    /// Σ |c|, which multiplies the error of one logarithm.
    size: BigInt,
}

impl FixedPointSum {
    fn of<T>(terms: &[(BigInt, BigInt)], ln: impl Fn(&BigInt) -> (u64, T)) -> Self
    where
        for<'a> &'a BigInt: Mul<T, Output = BigInt>,
    {
        let [mut twos, mut fractions, mut size] = [BigInt::ZERO; 3];
        for (argument, coefficient) in terms {
            let (exponent, fraction) = ln(argument);
            twos += coefficient.scaled(exponent);
            fractions += coefficient * fraction;
            if coefficient.is_negative() { size -= coefficient } else { size += coefficient }
        }
        Self { twos, fractions, size }
    }

    fn plus(self, other: Self) -> Self {
        Self { twos: self.twos + other.twos, fractions: self.fractions + other.fractions, size: self.size + other.size }
    }

    fn enclose(self, fraction_bits: u64, error_of_each: u64, ln_two: &Interval) -> Interval {
        let Self { twos, fractions, size } = self;
        let error = size * error_of_each;
        let fractions =
            Interval { low: &fractions - &error, high: fractions + error, exponent: -(fraction_bits as i64) };
        fractions.add(&Interval::integer(twos).mul(ln_two))
    }
}

impl LogSum<Polynomial> {
    /// Bit i is set if the sum depends on symbolic parameter i.
    pub(crate) fn parameters(&self) -> u32 {
        self.terms.iter().fold(self.denominator.parameters(), |all, (x, c)| all | x.parameters() | c.parameters())
    }

    /// The sum with `numerator / denominator` substituted for a parameter, or `None` if it is undefined there.
    pub(crate) fn with(&self, parameter: usize, numerator: &Polynomial, denominator: &Polynomial) -> Option<Real> {
        // The usual case, a number for the only parameter, is done in integers.
        if parameter == 0
            && self.parameters() <= 1
            && let (Some(numerator), Some(denominator)) = (numerator.constant(), denominator.constant())
        {
            let x = BigRational::new_raw(numerator, denominator);
            return self.substituted(0, x.denom(), |of, degree| of.scaled_at(&x, degree)).map(fixed_sum);
        }
        let scaled = |of: &Polynomial, degree| Some(of.with(parameter, numerator, denominator, degree));
        let sum = self.substituted(parameter, denominator, scaled)?;
        if sum.parameters() != 0 {
            return Some(Real::symbolic_logs(sum));
        }
        sum.substituted(0, &BigInt::one(), |of, _| of.constant()).map(fixed_sum)
    }

    /// The sum at a value n/d of a parameter, without fractions. `scaled(f, k)` must give d^k·f(n/d).
    ///
    /// All coefficients and the denominator are scaled by the same power of d. An argument f of degree k becomes
    /// d^k·f(n/d), and the term −k·ln d makes up for that.
    fn substituted<W: Weight>(
        &self,
        parameter: usize,
        denominator_of_value: &W,
        scaled: impl Fn(&Polynomial, usize) -> Option<W>,
    ) -> Option<LogSum<W>> {
        let coefficients = self.terms.iter().map(|(_, coefficient)| coefficient).chain([&self.denominator]);
        let degree = coefficients.map(|coefficient| coefficient.degree_in(parameter)).max().unwrap_or(0);
        let mut terms = Vec::new();
        for (argument, coefficient) in &self.terms {
            let argument_degree = argument.degree_in(parameter);
            let (value, coefficient) = (scaled(argument, argument_degree)?, scaled(coefficient, degree)?);
            if value.is_zero() && !coefficient.is_zero() {
                return None;
            }
            terms.push((denominator_of_value.clone(), -coefficient.scaled(argument_degree as u64)));
            terms.push((value, coefficient));
        }
        let denominator = scaled(&self.denominator, degree)?;
        (!denominator.is_zero()).then(|| LogSum::new(terms, denominator))
    }
}

/// The value of a sum whose parameters have all been substituted. Its arguments are made positive, as [`Real::logs`]
/// needs.
fn fixed_sum(sum: LogSum<BigInt>) -> Real {
    if sum.terms.iter().all(|(argument, _)| argument.is_positive()) {
        return Real::logs(sum);
    }
    let terms = sum.terms.into_iter().map(|(argument, coefficient)| (argument.abs(), coefficient));
    Real::logs(LogSum::new(terms.collect(), sum.denominator))
}
