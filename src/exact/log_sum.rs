//! Finite sums of logarithms: what an entropy is.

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

/// The precision up to which the cheap fixed-point logarithm serves.
pub const FIRST_TIER_BITS: u64 = 128;

/// From this many terms on, they outgrow the cache, and are quicker to walk in the order in which they were made.
const LONG_SUM: usize = 1 << 16;

/// `Σ coefficient · ln|argument| / denominator`, with equal arguments merged.
#[derive(Debug)]
pub struct LogSum<W> {
    fingerprint: u64,
    pub(crate) denominator: W,
    /// (argument, coefficient)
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

    /// The entropy in nats of (mass, multiplicity) pairs, after scaling them to sum to 1, and their sum.
    pub fn entropy(masses: impl IntoIterator<Item = (W, W)>) -> (Real, W) {
        let mut total = W::zero();
        let mut terms = Vec::new();
        for (mass, multiplicity) in masses {
            let share = if multiplicity.is_one() { mass.clone() } else { mass.times(&multiplicity) };
            total += &share;
            terms.push((mass, -share));
        }
        terms.push((total.clone(), total.clone()));
        (W::real(Self::new(terms, total.clone())), total)
    }
}

impl LogSum<BigInt> {
    pub(crate) fn enclose(&self, bits: u64) -> Interval {
        let sum = if bits <= FIRST_TIER_BITS { self.first_tier() } else { self.precise(bits + 32) };
        sum.rounded(bits).mul(&Interval::ratio(&BigInt::one(), &self.denominator, bits))
    }

    fn first_tier(&self) -> Interval {
        self.add_up(4096, fixed_ln).enclose(FIXED_BITS, FIXED_ERROR.into(), ln_two())
    }

    /// The sums are exact, so the order in which threads form them does not matter.
    fn add_up<T>(&self, terms_for_a_thread: usize, ln: impl Fn(&BigInt) -> (u64, T) + Sync) -> Partial
    where
        for<'a> &'a BigInt: Mul<T, Output = BigInt>,
    {
        let parts = self.terms.par_chunks(terms_for_a_thread).map(|terms| Partial::of::<T>(terms, &ln));
        parts.reduce(Partial::default, Partial::plus)
    }

    fn precise(&self, bits: u64) -> Interval {
        let logs = PreciseLogs::shared(bits);
        let sum = self.add_up(((1 << 26) / bits.pow(2)).max(1) as usize, |n| logs.ln(n));
        sum.enclose(logs.bits, logs.error(), &logs.enclose(logs.ln_two()))
    }
}

/// Σ c·k, Σ c·ln x in fixed point, and Σ |c|, over terms c·ln(2^k·x).
#[derive(Default)]
struct Partial([BigInt; 3]);

impl Partial {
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
        Self([twos, fractions, size])
    }

    fn plus(mut self, other: Self) -> Self {
        self.0.iter_mut().zip(other.0).for_each(|(sum, addend)| *sum += addend);
        self
    }

    fn enclose(self, fraction_bits: u64, error_of_each: u64, ln_two: &Interval) -> Interval {
        let [twos, fractions, size] = self.0;
        let error = size * error_of_each;
        let fractions =
            Interval { low: &fractions - &error, high: fractions + error, exponent: -(fraction_bits as i64) };
        fractions.add(&Interval::integer(twos).mul(ln_two))
    }
}

impl LogSum<Polynomial> {
    /// A bit for each parameter that it depends on.
    pub(crate) fn parameters(&self) -> u32 {
        self.terms.iter().fold(self.denominator.parameters(), |all, (x, c)| all | x.parameters() | c.parameters())
    }

    /// The sum with `above / below` put for a parameter, or `None` if that is a pole.
    pub(crate) fn with(&self, parameter: usize, above: &Polynomial, below: &Polynomial) -> Option<Real> {
        let sum = if let (0, 0 | 1, Some(above), Some(below)) =
            (parameter, self.parameters(), above.constant(), below.constant())
        {
            let x = BigRational::new_raw(above, below);
            return self.substituted(0, x.denom(), |of, degree| of.scaled_at(&x, degree)).map(closed);
        } else {
            self.substituted(parameter, below, |of, degree| Some(of.with(parameter, above, below, degree)))?
        };
        if sum.parameters() != 0 {
            return Some(Real::symbolic_logs(sum));
        }
        sum.substituted(0, &BigInt::one(), |of, _| of.constant()).map(closed)
    }

    /// `scaled` gives the value of a polynomial, times `below` to a power.
    fn substituted<W: Weight>(
        &self,
        parameter: usize,
        below: &W,
        scaled: impl Fn(&Polynomial, usize) -> Option<W>,
    ) -> Option<LogSum<W>> {
        let coefficients = self.terms.iter().map(|(_, coefficient)| coefficient).chain([&self.denominator]);
        let degree = coefficients.map(|coefficient| coefficient.degree_in(parameter)).max().unwrap_or(0);
        let mut terms = Vec::new();
        for (argument, coefficient) in &self.terms {
            let own_degree = argument.degree_in(parameter);
            let (value, coefficient) = (scaled(argument, own_degree)?, scaled(coefficient, degree)?);
            if value.is_zero() && !coefficient.is_zero() {
                return None;
            }
            terms.push((below.clone(), -coefficient.scaled(own_degree as u64)));
            terms.push((value, coefficient));
        }
        let denominator = scaled(&self.denominator, degree)?;
        (!denominator.is_zero()).then(|| LogSum::new(terms, denominator))
    }
}

/// The logarithms of an open sum are of magnitudes, and those of a closed one are of positive numbers.
fn closed(sum: LogSum<BigInt>) -> Real {
    if sum.terms.iter().all(|(argument, _)| argument.is_positive()) {
        return Real::logs(sum);
    }
    let terms = sum.terms.into_iter().map(|(argument, coefficient)| (argument.abs(), coefficient));
    Real::logs(LogSum::new(terms.collect(), sum.denominator))
}
