//! Showing by algebra that one function is zero at the irrational root of another. No enclosure can show that.

use itertools::Itertools;
use num_traits::{One, Zero};

use super::{Ends, bit_length};
use crate::exact::form::{Form, Product, Reducer, Terms, shared_factors, unshared};
use crate::exact::interval::Interval;
use crate::exact::{Polynomial, Real, Weight};

const SECONDS_FOR_NORMAL_FORMS: f64 = 1.0;

/// Whether `candidate` is certainly zero at the root of `function`, which has exactly one between the bounds.
///
/// Let C and F be the numerators of their normal forms, as polynomials in logarithms. There are two ways to succeed:
///
/// - C and F share a polynomial factor that changes its sign between the bounds. Its root is then the one root of F.
/// - F divides C: k·C = Q·F′, where F = L·F′ for a product L of logarithms, k·L is not zero, and Q is finite.
pub fn vanishes_at_root_of(candidate: &Real, function: &Real, [low, high]: &Ends) -> bool {
    let bits = 128 + 2 * bit_length(low).max(bit_length(high));
    let interval = [Interval::between(low, high, bits)];
    let enclose = |reducer: &Reducer, terms: &Terms| reducer.real(terms).enclose_on_box(&interval, bits);
    let is_finite = |reducer: &Reducer, terms: &Terms| enclose(reducer, terms).is_some();
    let is_nonzero = |reducer: &Reducer, terms: &Terms| {
        enclose(reducer, terms).and_then(|bounds| bounds.sign()).is_some_and(|sign| sign.is_ne())
    };

    let mut reducer = Reducer::new(SECONDS_FOR_NORMAL_FORMS);
    let (Some(function), Some(candidate)) = (reducer.form(function), reducer.form(candidate)) else { return false };
    // Reducing C/F as one form writes both over the same coprime logarithms.
    let ratio = Form { numerator: candidate.numerator, denominator: function.numerator };
    let Some(Form { numerator: dividend, denominator: divisor }) = reducer.over_coprime_base(&ratio) else {
        return false;
    };
    if !is_nonzero(&reducer, &candidate.denominator) || !is_finite(&reducer, &dividend) {
        return false;
    }

    let coefficients = dividend.0.values().chain(divisor.0.values());
    let common = coefficients.fold(Polynomial::zero(), |all, coefficient| all.common_factor(coefficient));
    if common.by_multiplicity().iter().any(|factor| factor.at(low) * factor.at(high) < Zero::zero()) {
        return is_finite(&reducer, &divisor);
    }

    let logs = divisor.0.keys().cloned().reduce(|x, y| shared_factors(&x, &y)).unwrap_or_default();
    let divisor = Terms(divisor.0.iter().map(|(product, c)| (unshared(product, &logs).0, c.clone())).collect());
    let Some((multiplier, quotient)) = pseudo_divide(&mut reducer, dividend, &divisor) else { return false };
    is_nonzero(&reducer, &Terms::single(logs, multiplier)) && is_finite(&reducer, &quotient)
}

/// The last term in the graded lexicographic order.
fn leading_term(terms: &Terms) -> Option<(&Product, &Polynomial)> {
    terms.0.iter().max_by_key(|(product, _)| (product.len(), *product))
}

/// A polynomial k and terms Q with k·dividend = Q·divisor, by long division. `None` if there is a remainder.
fn pseudo_divide(reducer: &mut Reducer, dividend: Terms, divisor: &Terms) -> Option<(Polynomial, Terms)> {
    let (divisor_product, divisor_coefficient) = leading_term(divisor)?;
    let scaling = Terms::constant(divisor_coefficient.clone());
    let (mut multiplier, mut quotient, mut remainder) = (Polynomial::one(), Terms::default(), dividend);
    while let Some((product, coefficient)) = leading_term(&remainder) {
        let (factor, missing) = unshared(product, divisor_product);
        if !missing.is_empty() {
            return None;
        }
        let (factor, coefficient) = (factor.into_iter().sorted().collect::<Product>(), coefficient.clone());
        remainder = reducer.multiply(&remainder, &scaling)?;
        quotient = reducer.multiply(&quotient, &scaling)?;
        multiplier = multiplier.times(divisor_coefficient);
        let cancelling = reducer.multiply(divisor, &Terms::single(factor.clone(), -coefficient.clone()))?;
        for (product, coefficient) in cancelling.0 {
            remainder.add(product, coefficient);
        }
        quotient.add(factor, coefficient);
    }
    Some((multiplier, quotient))
}
