//! Weights: the numerators of probabilities over a common denominator.

use std::fmt::Debug;
use std::hash::Hash;
use std::ops::{AddAssign, Neg};

use dashu_int::UBig;
use dashu_int::ops::Gcd;
use num_bigint::{BigInt, Sign};
use num_integer::Integer;
use num_traits::{One, Pow, Signed, Zero};

use super::{LogSum, Real};

/// An integer, or a polynomial in the symbolic parameters. Code that is generic over `Weight` serves both a single
/// point and a formula.
pub trait Weight:
    Clone
    + Debug
    + Ord
    + Hash
    + Send
    + Sync
    + Zero
    + One
    + From<BigInt>
    + Neg<Output = Self>
    + for<'a> AddAssign<&'a Self>
    + 'static
{
    fn times(&self, other: &Self) -> Self;

    fn scaled(&self, count: u64) -> Self;

    /// The greatest common divisor, with a positive leading coefficient.
    fn common_factor(&self, other: &Self) -> Self;

    /// The quotient, if the division is exact. The divisor is not zero.
    fn divide(&self, divisor: &Self) -> Option<Self>;

    /// Machine words of storage, for estimates of cost.
    fn words(&self) -> f64;

    /// An estimate of [`Self::words`] of a power.
    fn words_of_power(&self, exponent: u32) -> f64 {
        self.words() * f64::from(exponent)
    }

    /// The value of a sum of logarithms of such weights.
    fn real(sum: LogSum<Self>) -> Real;

    /// Adds `count` times a weight.
    fn add_scaled(&mut self, weight: &Self, count: u64) {
        if count == 1 { *self += weight } else { *self += &weight.scaled(count) }
    }

    /// The quotient by a known factor.
    fn without(&self, factor: &Self) -> Self {
        self.divide(factor).expect("a known factor divides exactly")
    }

    fn power(&self, exponent: u32) -> Self {
        match exponent {
            0 => Self::one(),
            1 => self.clone(),
            _ => {
                let root = self.power(exponent / 2);
                let square = root.times(&root);
                if exponent % 2 == 1 { square.times(self) } else { square }
            }
        }
    }

    fn total<'a>(weights: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut sum = Self::zero();
        weights.into_iter().for_each(|weight| sum += weight);
        sum
    }
}

/// The absolute value of an integer, as the crate dashu represents it.
pub fn to_dashu(n: &BigInt) -> UBig {
    UBig::from_le_bytes(&n.magnitude().to_bytes_le())
}

pub fn from_dashu(n: &UBig) -> BigInt {
    BigInt::from_bytes_le(Sign::Plus, &n.to_le_bytes())
}

impl Weight for BigInt {
    fn times(&self, other: &Self) -> Self {
        self * other
    }

    fn scaled(&self, count: u64) -> Self {
        self * count
    }

    fn common_factor(&self, other: &Self) -> Self {
        match (u64::try_from(self.magnitude()), u64::try_from(other.magnitude())) {
            (Ok(x), Ok(y)) => Integer::gcd(&x, &y).into(),
            (Ok(0), _) | (_, Ok(0)) => (self + other).abs(),
            (Ok(1), _) | (_, Ok(1)) => Self::one(),
            // Lehmer's algorithm in dashu is far quicker on long numbers than the binary one in num-bigint.
            _ => from_dashu(&Gcd::gcd(to_dashu(self), to_dashu(other))),
        }
    }

    fn divide(&self, divisor: &Self) -> Option<Self> {
        let (quotient, remainder) = self.div_rem(divisor);
        remainder.is_zero().then_some(quotient)
    }

    fn words(&self) -> f64 {
        self.bits() as f64 / 64.0
    }

    fn real(sum: LogSum<Self>) -> Real {
        Real::logs(sum)
    }

    fn power(&self, exponent: u32) -> Self {
        Pow::pow(self, exponent)
    }
}
