//! Polynomials in the symbolic parameters, with integer coefficients.
//!
//! One in several parameters is stored recursively: as a polynomial in its last parameter, whose coefficients are
//! polynomials in the earlier ones.

mod dense;
mod gcd;
mod roots;

use std::borrow::Cow;
use std::hash::{Hash, Hasher};
use std::ops::{Add, AddAssign, Mul, Neg};

use itertools::Itertools;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use super::{LogSum, Real, Weight, quotient};

/// Coefficients go from the constant term up, and the last is not zero. So equal polynomials have equal
/// representations.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Polynomial {
    /// A polynomial in parameter 0 alone, or a constant.
    First(Vec<BigInt>),
    /// A polynomial of degree at least 1 in the parameter with this index, which is above 0.
    Later(usize, Vec<Polynomial>),
}

impl Polynomial {
    /// The polynomial in parameter 0 with these coefficients.
    pub fn new(coefficients: Vec<BigInt>) -> Self {
        Self::First(dense::trimmed(coefficients))
    }

    /// The polynomial in `parameter` with these coefficients, which must depend only on earlier parameters.
    fn later(parameter: usize, coefficients: Vec<Self>) -> Self {
        let mut coefficients = dense::trimmed(coefficients);
        if coefficients.len() > 1 {
            Self::Later(parameter, coefficients)
        } else {
            coefficients.pop().unwrap_or_default()
        }
    }

    pub fn linear(constant: impl Into<BigInt>, slope: impl Into<BigInt>) -> Self {
        Self::new(vec![constant.into(), slope.into()])
    }

    pub fn parameter(index: usize) -> Self {
        if index == 0 { Self::linear(0, 1) } else { Self::Later(index, vec![Self::zero(), Self::one()]) }
    }

    /// Bit i is set if the polynomial depends on parameter i.
    pub fn parameters(&self) -> u32 {
        match self {
            Self::First(coefficients) => u32::from(coefficients.len() > 1),
            Self::Later(last, coefficients) => coefficients.iter().fold(1 << last, |all, c| all | c.parameters()),
        }
    }

    fn last_parameter(&self) -> usize {
        if let Self::Later(last, _) = self { *last } else { 0 }
    }

    /// The coefficients of the powers of `parameter`, which must be above 0 and not before the polynomial's last
    /// parameter.
    fn by_last(&self, parameter: usize) -> &[Self] {
        match self {
            Self::Later(last, coefficients) if *last == parameter => coefficients,
            _ if self.is_zero() => &[],
            _ => std::slice::from_ref(self),
        }
    }

    /// The coefficients of the powers of any one parameter.
    pub fn by_powers_of(&self, parameter: usize) -> Cow<'_, [Self]> {
        match self {
            Self::First(coefficients) if parameter == 0 => coefficients.iter().cloned().map(Self::from).collect(),
            Self::Later(last, coefficients) if parameter < *last => {
                let inner = coefficients.iter().map(|c| c.by_powers_of(parameter)).collect_vec();
                let of_power = |power: usize| inner.iter().map(|c| c.get(power).cloned().unwrap_or_default()).collect();
                (0..=self.degree_in(parameter)).map(|power| Self::later(*last, of_power(power))).collect()
            }
            _ => Cow::Borrowed(self.by_last(parameter)),
        }
    }

    /// The terms that are not zero, each with the power of every parameter up to its last.
    pub fn monomials(&self) -> Vec<(Vec<usize>, &BigInt)> {
        match self {
            Self::First(coefficients) => coefficients
                .iter()
                .enumerate()
                .filter(|(_, c)| !c.is_zero())
                .map(|(power, c)| (vec![power], c))
                .collect(),
            Self::Later(last, coefficients) => {
                let mut all = Vec::new();
                for (power, coefficient) in coefficients.iter().enumerate() {
                    for (mut powers, integer) in coefficient.monomials() {
                        powers.resize(*last, 0);
                        powers.push(power);
                        all.push((powers, integer));
                    }
                }
                all
            }
        }
    }

    /// All integer coefficients, with the leading one last.
    pub fn integers(&self) -> Box<dyn Iterator<Item = &BigInt> + '_> {
        match self {
            Self::First(coefficients) => Box::new(coefficients.iter()),
            Self::Later(_, coefficients) => Box::new(coefficients.iter().flat_map(Self::integers)),
        }
    }

    fn map_integers(&self, change: &dyn Fn(&BigInt) -> BigInt) -> Self {
        match self {
            Self::First(coefficients) => Self::new(coefficients.iter().map(change).collect()),
            Self::Later(last, inner) => Self::later(*last, inner.iter().map(|c| c.map_integers(change)).collect()),
        }
    }

    /// The total degree.
    pub fn degree(&self) -> usize {
        match self {
            Self::First(coefficients) => coefficients.len().saturating_sub(1),
            Self::Later(_, inner) => inner.iter().enumerate().map(|(power, c)| power + c.degree()).max().unwrap_or(0),
        }
    }

    pub fn degree_in(&self, parameter: usize) -> usize {
        match self {
            Self::First(_) if parameter == 0 => self.degree(),
            Self::First(_) => 0,
            Self::Later(last, coefficients) if *last == parameter => coefficients.len() - 1,
            Self::Later(_, coefficients) => coefficients.iter().map(|c| c.degree_in(parameter)).max().unwrap_or(0),
        }
    }

    /// The value, if the polynomial is a constant.
    pub fn constant(&self) -> Option<BigInt> {
        let Self::First(coefficients) = self else { return None };
        (coefficients.len() <= 1).then(|| coefficients.first().cloned().unwrap_or_default())
    }

    pub fn minus(&self, other: &Self) -> Self {
        self.clone() + -other.clone()
    }

    pub fn derivative(&self, parameter: usize) -> Self {
        match self {
            Self::First(coefficients) if parameter == 0 => Self::new(dense::derivative(coefficients)),
            Self::First(_) => Self::zero(),
            Self::Later(last, inner) if *last == parameter => Self::later(*last, dense::derivative(inner)),
            Self::Later(last, inner) => Self::later(*last, inner.iter().map(|c| c.derivative(parameter)).collect()),
        }
    }

    /// Substitutes `numerator / denominator` for a parameter, and multiplies by `denominator^degree` to clear
    /// fractions. `degree` must be at least the degree in that parameter.
    pub fn with(&self, parameter: usize, numerator: &Self, denominator: &Self, degree: usize) -> Self {
        dense::homogeneous(&self.by_powers_of(parameter), numerator, denominator, degree)
    }

    /// [`Self::with`] for a number `x` and parameter 0. `None` if the polynomial depends on another parameter.
    pub fn scaled_at(&self, x: &BigRational, degree: usize) -> Option<BigInt> {
        let Self::First(coefficients) = self else { return None };
        Some(dense::homogeneous(coefficients, x.numer(), x.denom(), degree))
    }

    /// The value where each parameter is `x`.
    pub fn at(&self, x: &BigRational) -> BigRational {
        self.value(&|_| x)
    }

    /// The value where each parameter has the value that `point` gives for its index.
    pub fn value<'a>(&self, point: &dyn Fn(usize) -> &'a BigRational) -> BigRational {
        match self {
            Self::First(coefficients) => {
                let (x, degree) = (point(0), self.degree());
                quotient(
                    &dense::homogeneous(coefficients, x.numer(), x.denom(), degree),
                    &x.denom().power(degree as u32),
                )
            }
            Self::Later(last, inner) => {
                inner.iter().rev().fold(Zero::zero(), |sum, c| sum * point(*last) + c.value(point))
            }
        }
    }

    /// The polynomial as a real. Estrin's scheme keeps the expression shallow, even for a high degree.
    pub fn to_real(&self) -> Real {
        let mut parts = match self {
            Self::First(coefficients) => coefficients.iter().cloned().map(Real::integer).collect_vec(),
            Self::Later(_, coefficients) => coefficients.iter().map(Self::to_real).collect(),
        };
        let mut power = Real::symbolic(self.last_parameter());
        while parts.len() > 1 {
            let join = |pair: &[Real]| pair.get(1).map_or_else(|| pair[0].clone(), |high| &pair[0] + high * &power);
            parts = parts.chunks(2).map(join).collect();
            power = &power * &power;
        }
        parts.pop().unwrap_or_else(Real::zero)
    }

    /// The integer content, and the primitive part with a positive leading coefficient.
    pub fn split_content(&self) -> (BigInt, Self) {
        let Some(leading) = self.integers().last() else { return (BigInt::zero(), Self::zero()) };
        let content = self.integers().fold(BigInt::zero(), |content, c| content.common_factor(c)) * leading.signum();
        let primitive = self.map_integers(&|coefficient| coefficient / &content);
        (content, primitive)
    }
}

impl Weight for Polynomial {
    fn times(&self, other: &Self) -> Self {
        if let (Self::First(x), Self::First(y)) = (self, other) {
            return Self::new(dense::times(x, y));
        }
        let last = self.last_parameter().max(other.last_parameter());
        Self::later(last, dense::times(self.by_last(last), other.by_last(last)))
    }

    fn scaled(&self, count: u64) -> Self {
        self.map_integers(&|coefficient| coefficient * count)
    }

    fn common_factor(&self, other: &Self) -> Self {
        gcd::gcd(self, other)
    }

    fn divide(&self, divisor: &Self) -> Option<Self> {
        if let (Self::First(x), Self::First(y)) = (self, divisor) {
            return dense::divide(x, y).map(Self::new);
        }
        let last = self.last_parameter().max(divisor.last_parameter());
        Some(Self::later(last, dense::divide(self.by_last(last), divisor.by_last(last))?))
    }

    fn words(&self) -> f64 {
        match self {
            // An allocation for each coefficient costs as much as several words of arithmetic.
            Self::First(coefficients) => coefficients.iter().map(|coefficient| coefficient.words() + 4.0).sum(),
            Self::Later(_, coefficients) => coefficients.iter().map(|coefficient| coefficient.words() + 4.0).sum(),
        }
    }

    fn words_of_power(&self, exponent: u32) -> f64 {
        let (exponent, count) = (f64::from(exponent), self.integers().count() as f64);
        let largest = self.integers().map(Weight::words).fold(0.0, f64::max) + count.log2() / 64.0;
        let terms = (0..=self.last_parameter()).map(|parameter| self.degree_in(parameter) as f64 * exponent + 1.0);
        terms.product::<f64>() * (largest * exponent + 4.0)
    }

    fn real(sum: LogSum<Self>) -> Real {
        Real::symbolic_logs(sum)
    }
}

impl Default for Polynomial {
    fn default() -> Self {
        Self::First(Vec::new())
    }
}

impl Hash for Polynomial {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Self::First(coefficients) => coefficients.hash(state),
            Self::Later(last, coefficients) => (last, coefficients).hash(state),
        }
    }
}

impl From<BigInt> for Polynomial {
    fn from(constant: BigInt) -> Self {
        Self::new(vec![constant])
    }
}

impl AddAssign<&Self> for Polynomial {
    fn add_assign(&mut self, other: &Self) {
        let last = self.last_parameter().max(other.last_parameter());
        *self = match (std::mem::take(self), other) {
            (Self::First(x), Self::First(y)) => Self::new(dense::plus(x, y)),
            (Self::Later(its_last, x), _) if its_last == last => Self::later(last, dense::plus(x, other.by_last(last))),
            (x, _) => Self::later(last, dense::plus(vec![x], other.by_last(last))),
        };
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
        match self {
            Self::First(coefficients) => Self::First(coefficients.into_iter().map(Neg::neg).collect()),
            Self::Later(last, coefficients) => Self::Later(last, coefficients.into_iter().map(Neg::neg).collect()),
        }
    }
}

impl Zero for Polynomial {
    fn zero() -> Self {
        Self::default()
    }

    fn is_zero(&self) -> bool {
        matches!(self, Self::First(coefficients) if coefficients.is_empty())
    }
}

impl One for Polynomial {
    fn one() -> Self {
        BigInt::one().into()
    }
}
