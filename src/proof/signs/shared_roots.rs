//! Showing by algebra that one function is zero at another's root, which no enclosure can show.

use itertools::Itertools;
use num_rational::BigRational;
use num_traits::{One, Zero};

use super::bits_of;
use crate::exact::form::{Form, Product, Reducer, Terms, shared_factors, unshared};
use crate::exact::interval::Interval;
use crate::exact::{Polynomial, Real, Weight};

const SECONDS: f64 = 1.0;

/// Whether `other` is zero where `function` has its one zero between the ends.
pub fn vanishes_with(function: &Real, other: &Real, [low, high]: &[BigRational; 2]) -> bool {
    let bits = 128 + 2 * bits_of(low).max(bits_of(high));
    let bracket = [Interval::between(low, high, bits)];
    let mut reducer = Reducer::new(SECONDS);
    let Some((own, others)) = reducer.form(function).zip(reducer.form(other)) else { return false };
    let Some(Form { numerator: dividend, denominator: divisor }) =
        reducer.over_coprime_base(&Form { numerator: others.numerator, denominator: own.numerator })
    else {
        return false;
    };
    let range = |reducer: &Reducer, terms: &Terms| reducer.real(terms).range(&bracket, bits);
    let is_never_zero = |reducer: &Reducer, terms: &Terms| {
        range(reducer, terms).and_then(|range| range.sign()).is_some_and(|sign| sign.is_ne())
    };
    if !is_never_zero(&reducer, &others.denominator) || range(&reducer, &dividend).is_none() {
        return false;
    }
    // A polynomial factor of both that changes its sign has a root here, which is then the one zero of each.
    let common = dividend.0.values().chain(divisor.0.values()).fold(Polynomial::zero(), |all, c| all.common_factor(c));
    if common.by_multiplicity().iter().any(|factor| factor.at(low) * factor.at(high) < Zero::zero()) {
        return range(&reducer, &divisor).is_some();
    }
    let logs = divisor.0.keys().cloned().reduce(|x, y| shared_factors(&x, &y)).unwrap_or_default();
    let divisor = Terms(divisor.0.iter().map(|(product, c)| (unshared(product, &logs).0, c.clone())).collect());
    let Some((multiple, quotient)) = divide(&mut reducer, dividend, &divisor) else { return false };
    is_never_zero(&reducer, &Terms::single(logs, multiple)) && range(&reducer, &quotient).is_some()
}

fn leading(terms: &Terms) -> Option<(&Product, &Polynomial)> {
    terms.0.iter().max_by_key(|(product, _)| (product.len(), *product))
}

/// A polynomial k and terms Q with k·dividend = Q·divisor.
fn divide(reducer: &mut Reducer, mut rest: Terms, divisor: &Terms) -> Option<(Polynomial, Terms)> {
    let (top, scale) = leading(divisor)?;
    let (mut multiple, mut quotient) = (Polynomial::one(), Terms::default());
    while let Some((product, coefficient)) = leading(&rest) {
        let (factor, missing) = unshared(product, top);
        missing.is_empty().then_some(())?;
        let (factor, coefficient) = (factor.into_iter().sorted().collect::<Product>(), coefficient.clone());
        let scaling = Terms::constant(scale.clone());
        (rest, quotient) = (reducer.multiply(&rest, &scaling)?, reducer.multiply(&quotient, &scaling)?);
        multiple = multiple.times(scale);
        for (product, coefficient) in reducer.multiply(divisor, &Terms::single(factor.clone(), -coefficient.clone()))?.0
        {
            rest.add(product, coefficient);
        }
        quotient.add(factor, coefficient);
    }
    Some((multiple, quotient))
}
