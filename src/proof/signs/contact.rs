//! Points of contact that are roots of polynomials, as that of h(4p(1 − p)) and 1 is.
//!
//! Logarithms can cancel at such a point only where their arguments are related there. The usual case is that each is a
//! fraction. An enclosure suggests the fractions, and algebra then shows whether the function vanishes.

use num_rational::BigRational;
use num_traits::{One, Zero};

use super::{Locus, Signs, bits_of, jet};
use crate::exact::form::{Indeterminate, Reducer, Terms};
use crate::exact::interval::Interval;
use crate::exact::{Polynomial, Real, Weight, simplest_between};

const SECONDS: f64 = 0.5;

/// The function's one zero on a short stretch, with its signs before and after it.
pub fn contact(function: &Real, ends: [&BigRational; 2]) -> Option<(Locus, [Signs; 2])> {
    let bits = 128 + 4 * bits_of(ends[0]).max(bits_of(ends[1]));
    let derivatives = jet::bounds(function, ends[0], ends[1], bits)?.derivatives;
    let (order, after) = derivatives
        .iter()
        .enumerate()
        .find_map(|(order, own)| Some((order, own.sign().filter(|sign| sign.is_ne())?)))?;
    // If the lower derivatives vanish at one point, Taylor's theorem gives the signs from this one.
    let (mut derivative, mut common) = (function.clone(), Polynomial::zero());
    for _ in 0..order {
        common = common.common_factor(&vanishing_factor(&derivative, ends, bits)?);
        derivative = derivative.derivative(0)?;
    }
    let changes_sign = |factor: &Polynomial| factor.at(ends[0]) * factor.at(ends[1]) < Zero::zero();
    let factor = common
        .by_multiplicity()
        .into_iter()
        .find(|own| changes_sign(own) && own.max_roots_between(ends[0], ends[1]) == 1)?;
    let root = Locus::root(&factor.to_real(), ends, factor.at(ends[0]).cmp(&Zero::zero()).into());
    Some((root, [if order % 2 == 0 { after } else { after.reverse() }, after].map(Signs::from)))
}

/// A polynomial at whose roots on the stretch the function is zero. The function must be smooth there.
fn vanishing_factor(function: &Real, ends: [&BigRational; 2], bits: u64) -> Option<Polynomial> {
    let (mut reducer, stretch) = (Reducer::new(SECONDS), [Interval::between(ends[0], ends[1], bits)]);
    let form = reducer.form(function)?;
    reducer.real(&form.denominator).range(&stretch, bits)?.sign().filter(|sign| sign.is_ne())?;
    let (mut common, mut terms) = (Polynomial::zero(), Vec::new());
    for (product, coefficient) in &form.numerator.0 {
        let mut term = coefficient.to_real();
        for &index in product {
            let Indeterminate::Log(argument) = &reducer.indeterminates[index] else {
                term = term * reducer.real(&Terms::single([index][..].into(), One::one()));
                continue;
            };
            let [low, high] = argument
                .to_real()
                .range(&stretch, bits)?
                .ends()
                .map(|end| crate::exact::quotient(end.numer(), end.denom()));
            let value = argument.constant().map_or_else(|| simplest_between(&low, &high), BigRational::from);
            common = common
                .common_factor(&argument.times(&value.denom().clone().into()).minus(&value.numer().clone().into()));
            term = term * Real::rational(num_traits::Signed::abs(&value)).ln().ok()?;
        }
        terms.push(term);
    }
    let rest = Reducer::new(SECONDS).normal_form(&Real::sum(terms))?;
    Some(rest.numerator.0.values().fold(common, |common, coefficient| common.common_factor(coefficient)))
}
