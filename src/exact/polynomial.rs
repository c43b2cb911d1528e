//! Polynomials in the open parameter, with integer coefficients.

use std::ops::{Add, AddAssign, Mul, Neg};

use itertools::Itertools;
use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use super::{LogSum, Real, Weight, quotient, simplest_between};

/// Coefficients from the constant term up, with no zero at the end.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Polynomial(Vec<BigInt>);

impl Polynomial {
    pub fn new(mut coefficients: Vec<BigInt>) -> Self {
        while coefficients.last().is_some_and(Zero::is_zero) {
            coefficients.pop();
        }
        Self(coefficients)
    }

    pub fn linear(constant: impl Into<BigInt>, slope: impl Into<BigInt>) -> Self {
        Self::new(vec![constant.into(), slope.into()])
    }

    pub fn coefficients(&self) -> &[BigInt] {
        &self.0
    }

    pub fn degree(&self) -> usize {
        self.0.len().saturating_sub(1)
    }

    pub fn constant(&self) -> Option<BigInt> {
        (self.degree() == 0).then(|| self.0.first().cloned().unwrap_or_default())
    }

    pub fn minus(&self, other: &Self) -> Self {
        self.clone() + -other.clone()
    }

    /// `denominator^degree · self(numerator / denominator)`, for a `degree` that is at least this polynomial's.
    pub fn homogeneous<W: Weight>(&self, numerator: &W, denominator: &W, degree: usize) -> W {
        let (mut value, mut scale) = (W::zero(), denominator.power((degree - self.degree()) as u32));
        for coefficient in self.0.iter().rev() {
            value = value.times(numerator);
            value += &scale.times(&W::from(coefficient.clone()));
            scale = scale.times(denominator);
        }
        value
    }

    pub fn at(&self, x: &BigRational) -> BigRational {
        quotient(&self.homogeneous(x.numer(), x.denom(), self.degree()), &x.denom().power(self.degree() as u32))
    }

    /// As a function of the open parameter. Its halves are joined, so that a high degree makes no deep expression.
    pub fn to_real(&self) -> Real {
        let (mut parts, mut power) = (self.0.iter().cloned().map(Real::integer).collect_vec(), Real::parameter());
        while parts.len() > 1 {
            let join = |pair: &[Real]| pair.get(1).map_or_else(|| pair[0].clone(), |high| &pair[0] + high * &power);
            parts = parts.chunks(2).map(join).collect();
            power = &power * &power;
        }
        parts.pop().unwrap_or_else(Real::zero)
    }

    /// The integer content, and the primitive part with a positive leading coefficient.
    pub fn split_content(&self) -> (BigInt, Self) {
        let Some(leading) = self.0.last() else { return (BigInt::zero(), Self::zero()) };
        let content = self.0.iter().fold(BigInt::zero(), |content, c| content.common_factor(c)) * leading.signum();
        let primitive = Self(self.0.iter().map(|coefficient| coefficient / &content).collect());
        (content, primitive)
    }

    /// Whether Descartes' rule, after a few bisections, shows that there is no root strictly between the ends.
    pub fn has_no_root_between(&self, low: &BigRational, high: &BigRational, bisections: u32) -> bool {
        // (low + high·t) / (1 + t) maps the positive axis onto the interval.
        let above = Self::linear(low.numer() * high.denom(), high.numer() * low.denom());
        let common = low.denom() * high.denom();
        let mapped = self.homogeneous(&above, &Self::linear(common.clone(), common), self.degree());
        if mapped.0.iter().filter(|c| !c.is_zero()).map(Signed::is_positive).all_equal() {
            return true;
        }
        let middle = (low + high) / BigInt::from(2);
        bisections > 0
            && !self.at(&middle).is_zero()
            && self.has_no_root_between(low, &middle, bisections - 1)
            && self.has_no_root_between(&middle, high, bisections - 1)
    }

    /// Each root strictly between the ends: exactly if it is a simple enough fraction, and otherwise to 1e-40 of the
    /// interval. A pair of complex roots that near to the axis may be among them.
    pub fn roots_between(&self, low: &BigRational, high: &BigRational) -> Vec<BigRational> {
        let (mut roots, mut pending) = (Vec::new(), vec![(low.clone(), high.clone(), 0)]);
        while let Some((low, high, depth)) = pending.pop() {
            if self.has_no_root_between(&low, &high, 0) {
                continue;
            }
            // Splitting at simple fractions meets rational roots exactly.
            let quarter = (&high - &low) / BigInt::from(4);
            let split = simplest_between(&(&low + &quarter), &(&high - &quarter));
            if depth == 320 || self.at(&split).is_zero() {
                roots.push(split.clone());
            }
            if depth < 320 {
                pending.extend([(low, split.clone(), depth + 1), (split, high, depth + 1)]);
            }
        }
        roots
    }

    /// The gcd of two primitive polynomials, after Char, Geddes and Gonnet: read the gcd of their values at a large
    /// power of two as a polynomial. If that divides both, it is their gcd; at a large enough power it does.
    fn primitive_gcd(&self, other: &Self) -> Self {
        let mut bits = self.0.iter().chain(&other.0).map(BigInt::bits).max().unwrap_or(0) + 16;
        loop {
            let value = |polynomial: &Self| polynomial.0.iter().rev().fold(BigInt::zero(), |sum, c| (sum << bits) + c);
            let (radix, half) = (BigInt::one() << bits, BigInt::one() << (bits - 1));
            let (mut rest, mut digits) = (value(self).common_factor(&value(other)), Vec::new());
            while !rest.is_zero() {
                let (higher, digit) = (rest + &half).div_mod_floor(&radix);
                digits.push(digit - &half);
                rest = higher;
            }
            let candidate = Self::new(digits).split_content().1;
            if candidate.is_one() || self.divide(&candidate).is_some() && other.divide(&candidate).is_some() {
                return candidate;
            }
            bits *= 2;
        }
    }
}

impl Weight for Polynomial {
    fn times(&self, other: &Self) -> Self {
        let mut product = vec![BigInt::zero(); (self.0.len() + other.0.len()).saturating_sub(1)];
        for (i, x) in self.0.iter().enumerate().filter(|(_, x)| !x.is_zero()) {
            product[i..].iter_mut().zip(&other.0).for_each(|(sum, y)| *sum += x * y);
        }
        Self::new(product)
    }

    fn scaled(&self, count: u64) -> Self {
        Self::new(self.0.iter().map(|coefficient| coefficient * count).collect())
    }

    fn common_factor(&self, other: &Self) -> Self {
        let ((x_content, x), (y_content, y)) = (self.split_content(), other.split_content());
        let primitive = match (x.degree(), y.degree()) {
            _ if x.is_zero() || x == y => y,
            _ if y.is_zero() => x,
            (0, _) | (_, 0) => Self::one(),
            _ => x.primitive_gcd(&y),
        };
        primitive.times(&x_content.common_factor(&y_content).into())
    }

    fn divide(&self, divisor: &Self) -> Option<Self> {
        let leading = divisor.0.last()?;
        let mut rest = self.0.clone();
        let mut quotient = vec![BigInt::zero(); (rest.len() + 1).saturating_sub(divisor.0.len())];
        for (place, digit) in quotient.iter_mut().enumerate().rev() {
            *digit = rest[place + divisor.degree()].divide(leading)?;
            rest[place..].iter_mut().zip(&divisor.0).for_each(|(rest, c)| *rest -= &*digit * c);
        }
        rest.iter().all(Zero::is_zero).then(|| Self::new(quotient))
    }

    fn words(&self) -> f64 {
        // An allocation for each coefficient costs as much as several words of arithmetic.
        self.0.iter().map(|coefficient| coefficient.words() + 4.0).sum()
    }

    fn words_of_power(&self, exponent: u32) -> f64 {
        let largest = self.0.iter().map(Weight::words).fold(0.0, f64::max) + (self.0.len() as f64).log2() / 64.0;
        (self.degree() as f64 * f64::from(exponent) + 1.0) * (largest * f64::from(exponent) + 4.0)
    }

    fn real(sum: LogSum<Self>) -> Real {
        Real::open_logs(sum)
    }
}

impl From<BigInt> for Polynomial {
    fn from(constant: BigInt) -> Self {
        Self::new(vec![constant])
    }
}

impl AddAssign<&Self> for Polynomial {
    fn add_assign(&mut self, other: &Self) {
        let mut sum = std::mem::take(&mut self.0);
        sum.resize(sum.len().max(other.0.len()), BigInt::zero());
        sum.iter_mut().zip(&other.0).for_each(|(sum, coefficient)| *sum += coefficient);
        *self = Self::new(sum);
    }
}

impl Add for Polynomial {
    type Output = Self;

    fn add(mut self, other: Self) -> Self {
        self += &other;
        self
    }
}

impl Mul for Polynomial {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        self.times(&other)
    }
}

impl Neg for Polynomial {
    type Output = Self;

    fn neg(self) -> Self {
        Self(self.0.into_iter().map(Neg::neg).collect())
    }
}

impl Zero for Polynomial {
    fn zero() -> Self {
        Self::default()
    }

    fn is_zero(&self) -> bool {
        self.0.is_empty()
    }
}

impl One for Polynomial {
    fn one() -> Self {
        BigInt::one().into()
    }
}
