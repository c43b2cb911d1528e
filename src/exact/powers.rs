//! The laws of powers, which the normal form alone does not know: √x·√x = x, and x^(m+1) = x·x^m.
//!
//! They hold up to signs. So all of this is for a connected region in which no divisor and no argument of a logarithm is
//! 0, and one point inside it tells the signs.

use itertools::Itertools;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};

use super::form::{Form, Indeterminate, Product, Reducer, Terms};
use super::real::Term;
use super::{Polynomial, Real, Weight};

/// The work that may go into one normal form.
const SECONDS: f64 = 4.0;
/// A larger whole power is not written out.
const MOST_POWER: i64 = 4096;

/// The values of the parameters, by index.
pub type PointInside<'a> = &'a dyn Fn(usize) -> BigRational;

impl Real {
    /// Whether it is zero throughout the region of `inside`.
    pub(crate) fn is_zero_around(&self, inside: PointInside) -> bool {
        self.is_identically_zero() || self.as_fraction(inside).is_some_and(|[above, _]| above.is_identically_zero())
    }

    /// A numerator and a denominator, in which powers that differ by a rational factor are written with one power.
    pub(crate) fn as_fraction(&self, inside: PointInside) -> Option<[Self; 2]> {
        let mut reducer = Reducer::splitting_powers(SECONDS);
        let Form { numerator, denominator } = reducer.normal_form(self)?;
        let mut merger = Merger { exponents: vec![(Self::zero(), Self::integer(1))], inside };
        Some([merger.terms(&reducer, &numerator)?, merger.terms(&reducer, &denominator)?])
    }
}

struct Merger<'a> {
    /// One of each class of exponents, and e to that.
    exponents: Vec<(Real, Real)>,
    inside: PointInside<'a>,
}

impl Merger<'_> {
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

    /// e to a sum of whole multiples of logarithms, as a product.
    fn as_product(&self, exponent: &Real) -> Option<Real> {
        let mut reducer = Reducer::splitting_powers(SECONDS);
        let form = reducer.normal_form(exponent)?;
        let (shared, below) = form.denominator.only()?;
        let mut product = Real::integer(1);
        for (logs, coefficient) in &form.numerator.0 {
            let (own, missing) = super::form::unshared(logs, shared);
            let (&[index], []) = (&own[..], &missing[..]) else { return None };
            let base = match &reducer.indeterminates[index] {
                Indeterminate::Log(argument) => self.magnitude(argument).to_real(),
                Indeterminate::Opaque(value) => {
                    let Term::Ln(argument) = value.kind() else { return None };
                    argument.clone()
                }
            };
            let power = coefficient.divide(below)?.constant()?.to_i64().filter(|power| power.abs() <= MOST_POWER)?;
            product = product * base.pow(&Real::integer(power)).ok()?;
        }
        Some(product)
    }

    fn magnitude(&self, polynomial: &Polynomial) -> Polynomial {
        let point = (0..=polynomial.parameters().checked_ilog2().unwrap_or(0) as usize).map(self.inside).collect_vec();
        if polynomial.value(&|index| &point[index]).is_negative() { -polynomial.clone() } else { polynomial.clone() }
    }
}

/// An entropy in an exponent is left as it is, since the arguments of its logarithms may change their signs.
fn exponent_of(indeterminate: &Indeterminate) -> Option<&Real> {
    let Indeterminate::Opaque(value) = indeterminate else { return None };
    let Term::Exp(exponent) = value.kind() else { return None };
    (!exponent.has_entropies()).then_some(exponent)
}
