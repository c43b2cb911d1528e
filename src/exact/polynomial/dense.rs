//! Arithmetic on lists of coefficients, from the constant term up. They are integers, or polynomials themselves.

use num_traits::Zero;

use crate::exact::Weight;

/// The coefficients without zeros at the high end.
pub fn trimmed<W: Weight>(mut coefficients: Vec<W>) -> Vec<W> {
    while coefficients.last().is_some_and(Zero::is_zero) {
        coefficients.pop();
    }
    coefficients
}

pub fn plus<W: Weight>(mut sum: Vec<W>, other: &[W]) -> Vec<W> {
    sum.resize(sum.len().max(other.len()), W::zero());
    sum.iter_mut().zip(other).for_each(|(sum, coefficient)| *sum += coefficient);
    sum
}

pub fn times<W: Weight>(left: &[W], right: &[W]) -> Vec<W> {
    let mut product = vec![W::zero(); (left.len() + right.len()).saturating_sub(1)];
    for (i, x) in left.iter().enumerate().filter(|(_, x)| !x.is_zero()) {
        product[i..].iter_mut().zip(right).for_each(|(sum, y)| *sum += &x.times(y));
    }
    product
}

/// The quotient, if the division is exact.
pub fn divide<W: Weight>(dividend: &[W], divisor: &[W]) -> Option<Vec<W>> {
    let leading = divisor.last()?;
    let mut rest = dividend.to_vec();
    let mut quotient = vec![W::zero(); (rest.len() + 1).saturating_sub(divisor.len())];
    for (place, digit) in quotient.iter_mut().enumerate().rev() {
        *digit = rest[place + divisor.len() - 1].divide(leading)?;
        let negated = -digit.clone();
        rest[place..].iter_mut().zip(divisor).for_each(|(rest, c)| *rest += &negated.times(c));
    }
    rest.iter().all(Zero::is_zero).then_some(quotient)
}

pub fn derivative<W: Weight>(coefficients: &[W]) -> Vec<W> {
    coefficients.iter().zip(0..).skip(1).map(|(coefficient, power)| coefficient.scaled(power)).collect()
}

/// `denominator^degree` times the value at `numerator / denominator`, by Horner's rule. `degree` must be at least the
/// polynomial's.
pub fn homogeneous<W: Weight>(coefficients: &[W], numerator: &W, denominator: &W, degree: usize) -> W {
    let (mut value, mut scale) = (W::zero(), denominator.power((degree - coefficients.len().saturating_sub(1)) as u32));
    for coefficient in coefficients.iter().rev() {
        value = value.times(numerator);
        value += &scale.times(coefficient);
        scale = scale.times(denominator);
    }
    value
}
