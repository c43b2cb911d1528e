//! Proving identities that need the laws of powers, such as √x·√x = x and x^(m+1) = x·x^m.
//!
//! The normal form treats each exponential as an unknown of its own. Here the exponentials of each term are multiplied
//! into one. Two whose exponents differ by a sum of whole multiples of logarithms are then written as one exponential,
//! times a product of the arguments of those logarithms. The normal form does the rest.
//!
//! Since e^(ln|x|) is ±x, this needs the sign of each argument. So it holds in a connected region where no divisor and
//! no argument of a logarithm is 0, and one point inside the region gives the signs.

use itertools::Itertools;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};

use super::form::{Form, Indeterminate, Product, Reducer, Terms};
use super::real::Term;
use super::{Polynomial, Real, Weight};

/// The work that may go into one normal form.
const SECONDS: f64 = 4.0;
/// A larger whole power is not written out.
const MAX_POWER: i64 = 4096;

/// A point inside the region: the value of each symbolic parameter, by its index.
pub type PointInside<'a> = &'a dyn Fn(usize) -> BigRational;

impl Real {
    /// Whether the value is shown to be zero throughout the region that contains the point `inside`.
    pub(crate) fn is_zero_around(&self, inside: PointInside) -> bool {
        self.is_identically_zero()
            || self.as_fraction(inside).is_some_and(|[numerator, _]| numerator.is_identically_zero())
    }

    /// A numerator and a denominator, in which powers that differ by a rational factor are written with one power.
    pub(crate) fn as_fraction(&self, inside: PointInside) -> Option<[Self; 2]> {
        let mut reducer = Reducer::splitting_powers(SECONDS);
        let Form { numerator, denominator } = reducer.normal_form(self)?;
        let mut merger = PowerMerger { exponents: vec![(Self::zero(), Self::integer(1))], inside };
        Some([merger.terms(&reducer, &numerator)?, merger.terms(&reducer, &denominator)?])
    }
}

/// Rewrites exponentials in terms of as few as possible.
struct PowerMerger<'a> {
    /// Each exponent that is kept, with its exponential.
    exponents: Vec<(Real, Real)>,
    inside: PointInside<'a>,
}

impl PowerMerger<'_> {
    /// The value of some terms of a normal form, with at most one exponential in each.
    fn terms(&mut self, reducer: &Reducer, terms: &Terms) -> Option<Real> {
        let mut sum = Vec::new();
        for (product, coefficient) in &terms.0 {
            let (mut exponents, mut others) = (Vec::new(), Product::new());
            for &index in product {
                match exponent_of(&reducer.indeterminates[index]) {
                    Some(exponent) => exponents.push(exponent.clone()),
                    None => others.push(index),
                }
            }
            let rest = reducer.real(&Terms::single(others, coefficient.clone()));
            sum.push(if exponents.is_empty() { rest } else { rest * self.exp(Real::sum(exponents))? });
        }
        Some(Real::sum(sum))
    }

    /// e^`exponent`, as a multiple of an exponential that was kept earlier if that is possible.
    fn exp(&mut self, exponent: Real) -> Option<Real> {
        for (known, power) in &self.exponents {
            if let Some(factor) = self.as_product(&(&exponent - known)) {
                return Some(factor * power);
            }
        }
        let power = Real::new(Term::Exp(exponent.clone()));
        self.exponents.push((exponent, power.clone()));
        Some(power)
    }

    /// e^`exponent` as a product of whole powers, if the exponent is a sum of whole multiples of logarithms.
    fn as_product(&self, exponent: &Real) -> Option<Real> {
        let mut reducer = Reducer::splitting_powers(SECONDS);
        let form = reducer.normal_form(exponent)?;
        let (shared, divisor) = form.denominator.only()?;
        let mut product = Real::integer(1);
        for (logs, coefficient) in &form.numerator.0 {
            let (remaining, missing) = super::form::unshared(logs, shared);
            let (&[index], []) = (&remaining[..], &missing[..]) else { return None };
            let base = match &reducer.indeterminates[index] {
                Indeterminate::Log(argument) => self.magnitude(argument).to_real(),
                Indeterminate::Opaque(value) => {
                    let Term::Ln(argument) = value.kind() else { return None };
                    argument.clone()
                }
            };
            let power = coefficient.divide(divisor)?.constant()?.to_i64().filter(|power| power.abs() <= MAX_POWER)?;
            product = product * base.pow(&Real::integer(power)).ok()?;
        }
        Some(product)
    }

    /// The absolute value of a polynomial in the region.
    fn magnitude(&self, polynomial: &Polynomial) -> Polynomial {
        let point = (0..=polynomial.parameters().checked_ilog2().unwrap_or(0) as usize).map(self.inside).collect_vec();
        if polynomial.value(&|index| &point[index]).is_negative() { -polynomial.clone() } else { polynomial.clone() }
    }
}

/// The x of an indeterminate e^x. One whose x holds an entropy is left alone, since the arguments of the logarithms of an
/// entropy may change their signs inside the region.
fn exponent_of(indeterminate: &Indeterminate) -> Option<&Real> {
    let Indeterminate::Opaque(value) = indeterminate else { return None };
    match value.kind() {
        Term::Exp(exponent) if !exponent.has_entropies() => Some(exponent),
        _ => None,
    }
}
