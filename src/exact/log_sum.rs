//! Finite sums of logarithms: what an entropy is.

use std::hash::{BuildHasher, Hash, Hasher};

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};
use rayon::prelude::*;
use rustc_hash::FxBuildHasher;

use super::interval::Interval;
use super::logarithm::{FIXED_BITS, FIXED_ERROR, fixed_ln, ln, ln_two};
use super::{Polynomial, Real, Weight};

/// The precision up to which the cheap fixed-point logarithm serves.
pub const FIRST_TIER_BITS: u64 = 128;

/// `Σ coefficient · ln|argument| / denominator`, with the arguments distinct and in order.
#[derive(Debug, PartialEq, Eq)]
pub struct LogSum<W> {
    fingerprint: u64,
    pub(super) denominator: W,
    /// (argument, coefficient)
    pub(super) terms: Vec<(W, W)>,
}

impl<W> Hash for LogSum<W> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.fingerprint.hash(state);
    }
}

impl<W: Weight> LogSum<W> {
    /// From (argument, coefficient) pairs in any order. Terms with a zero argument are 0·ln 0, and are dropped.
    pub fn new(mut terms: Vec<(W, W)>, denominator: W) -> Self {
        terms.sort_unstable_by(|x, y| x.0.cmp(&y.0));
        terms.dedup_by(|later, kept| {
            let same = later.0 == kept.0;
            if same {
                kept.1 += &later.1;
            }
            same
        });
        terms.retain(|(argument, coefficient)| !(argument.is_zero() || argument.is_one() || coefficient.is_zero()));
        terms.shrink_to_fit();
        Self { fingerprint: FxBuildHasher.hash_one((&terms, &denominator)), denominator, terms }
    }

    /// The entropy in nats of (mass, multiplicity) pairs, after scaling them to sum to 1, and their sum.
    pub fn entropy(masses: impl IntoIterator<Item = (W, W)>) -> (Real, W) {
        let mut total = W::zero();
        let mut terms = Vec::new();
        for (mass, multiplicity) in masses {
            let share = mass.times(&multiplicity);
            total += &share;
            terms.push((mass, -share));
        }
        terms.push((total.clone(), total.clone()));
        (W::real(Self::new(terms, total.clone())), total)
    }
}

impl LogSum<BigInt> {
    pub(super) fn enclose(&self, bits: u64) -> Interval {
        let sum = if bits <= FIRST_TIER_BITS { self.first_tier() } else { self.precise(bits + 32) };
        sum.rounded(bits).mul(&Interval::ratio(&BigInt::one(), &self.denominator, bits))
    }

    fn first_tier(&self) -> Interval {
        let [mut twos, mut fractions, mut size] = [BigInt::ZERO; 3];
        for (argument, coefficient) in &self.terms {
            let (exponent, fraction) = fixed_ln(argument);
            twos += coefficient * exponent;
            fractions += coefficient * fraction;
            if coefficient.is_negative() { size -= coefficient } else { size += coefficient }
        }
        let error = size * FIXED_ERROR;
        let fractions = Interval { low: &fractions - &error, high: fractions + error, exponent: -(FIXED_BITS as i64) };
        fractions.add(&Interval::integer(twos).mul(ln_two()))
    }

    fn precise(&self, bits: u64) -> Interval {
        let term = |(argument, coefficient): &(BigInt, BigInt)| {
            let ln = ln(&Interval::integer(argument.abs()).rounded(bits), bits).expect("no argument is zero");
            ln.mul(&Interval::integer(coefficient.clone()))
        };
        // The sums are exact, so the order in which threads form them does not matter.
        self.terms.par_iter().map(term).reduce(|| Interval::integer(BigInt::zero()), |x, y| x.add(&y))
    }
}

impl LogSum<Polynomial> {
    /// The sum at one value of the parameter, or `None` where it has a pole.
    pub(super) fn at(&self, x: &BigRational) -> Option<LogSum<BigInt>> {
        let degree = self.terms.iter().map(|(_, c)| c.degree()).fold(self.denominator.degree(), usize::max);
        let scaled = |polynomial: &Polynomial, degree| polynomial.homogeneous(x.numer(), x.denom(), degree);
        let mut terms = Vec::new();
        for (argument, coefficient) in &self.terms {
            let (value, coefficient) = (scaled(argument, argument.degree()).abs(), scaled(coefficient, degree));
            if value.is_zero() && !coefficient.is_zero() {
                return None;
            }
            terms.push((x.denom().clone(), -&coefficient * argument.degree()));
            terms.push((value, coefficient));
        }
        let denominator = scaled(&self.denominator, degree);
        (!denominator.is_zero()).then(|| LogSum::new(terms, denominator))
    }
}
