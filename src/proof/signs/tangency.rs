//! Multiple roots at irrational points that are roots of polynomials. For example, h(4p(1 − p)) touches 1 where
//! 4p(1 − p) = 1/2.
//!
//! Logarithms can cancel at such a point only if their arguments are related there, and usually each is a fraction. An
//! enclosure suggests the fractions, and algebra then shows whether the function vanishes.

use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use super::{Position, Signs, bit_length, taylor};
use crate::exact::form::{Indeterminate, Reducer, Terms};
use crate::exact::interval::Interval;
use crate::exact::{Polynomial, Real, Weight, quotient, simplest_between};

const SECONDS_FOR_A_NORMAL_FORM: f64 = 0.5;

/// The only zero of a function on an interval, with the function's signs on each side of it.
pub struct Tangency {
    pub root: Position,
    pub before: Signs,
    pub after: Signs,
}

/// Looks for a multiple root on a short interval.
///
/// Let the k-th derivative be the first that keeps a strict sign on the interval. If the function and its derivatives
/// below k all vanish at one point r, then Taylor's theorem gives f(x) = f⁽ᵏ⁾(ξ)·(x − r)ᵏ/k!, and so all the signs.
pub fn tangency(function: &Real, ends: [&BigRational; 2]) -> Option<Tangency> {
    let [low, high] = ends;
    let bits = 128 + 4 * bit_length(low).max(bit_length(high));
    let derivatives = taylor::bounds(function, low, high, bits)?.on_interval;
    let strict_sign = |bounds: &Interval| bounds.sign().filter(|sign| sign.is_ne());
    let order = derivatives.iter().position(|bounds| strict_sign(bounds).is_some())?;
    let after = Signs::from(strict_sign(&derivatives[order]));

    let (mut derivative, mut common) = (function.clone(), Polynomial::zero());
    for _ in 0..order {
        common = common.common_factor(&vanishing_polynomial(&derivative, ends, bits)?);
        derivative = derivative.derivative(0)?;
    }
    let has_one_root = |factor: &Polynomial| {
        (factor.at(low) * factor.at(high)).is_negative() && factor.max_roots_between(low, high) == 1
    };
    let factor = common.by_multiplicity().into_iter().find(has_one_root)?;
    let root = Position::root(&factor.to_real(), ends, factor.at(low).cmp(&Zero::zero()).into());
    Some(Tangency { root, before: if order % 2 == 0 { after } else { -after }, after })
}

/// A polynomial such that the function is zero at each of its roots in the interval. It may be a constant, which has
/// none. The function must be analytic there.
///
/// Each argument of a logarithm is replaced by the simplest fraction in its enclosure. The result is the greatest common
/// divisor of the polynomials that must vanish for those replacements to be exact, and of the coefficients of what
/// remains after them.
fn vanishing_polynomial(function: &Real, [low, high]: [&BigRational; 2], bits: u64) -> Option<Polynomial> {
    let (mut reducer, interval) = (Reducer::new(SECONDS_FOR_A_NORMAL_FORM), [Interval::between(low, high, bits)]);
    let form = reducer.form(function)?;
    if reducer.real(&form.denominator).enclose_on_box(&interval, bits)?.sign()?.is_eq() {
        return None;
    }
    let (mut common, mut terms) = (Polynomial::zero(), Vec::new());
    for (product, coefficient) in &form.numerator.0 {
        let mut term = coefficient.to_real();
        for &index in product {
            let Indeterminate::Log(argument) = &reducer.indeterminates[index] else {
                term = term * reducer.real(&Terms::single([index][..].into(), One::one()));
                continue;
            };
            let bounds = argument.to_real().enclose_on_box(&interval, bits)?.ends();
            let [least, greatest] = bounds.map(|bound| quotient(bound.numer(), bound.denom()));
            let guess = argument.constant().map_or_else(|| simplest_between(&least, &greatest), BigRational::from);
            let mismatch = argument.times(&guess.denom().clone().into()).minus(&guess.numer().clone().into());
            common = common.common_factor(&mismatch);
            term = term * Real::rational(guess.abs()).ln().ok()?;
        }
        terms.push(term);
    }
    let remaining = Reducer::new(SECONDS_FOR_A_NORMAL_FORM).normal_form(&Real::sum(terms))?;
    Some(remaining.numerator.0.values().fold(common, |common, coefficient| common.common_factor(coefficient)))
}
