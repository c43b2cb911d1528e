//! Taking out of a function what it is a polynomial in. Its sign is then that which all its coefficients share.

use itertools::Itertools;
use num_traits::One;

use super::boxes::Boxed;
use super::{ParameterRange, Signs};
use crate::exact::form::{Indeterminate, Reducer, Terms};
use crate::exact::real::Term;
use crate::exact::{Polynomial, Real, Weight};

const SECONDS_FOR_A_FORM: f64 = 2.0;

impl Boxed<'_> {
    /// Whether it has at most one parameter, and that has two ends.
    fn is_on_one_range(self, function: &Real) -> bool {
        function.parameters().at_most_one().is_ok_and(|only| only.is_none_or(|only| self.reaches[only].high.is_some()))
    }

    /// Takes out what the function is a polynomial in: a power that a size takes to 0, or a parameter.
    pub fn by_algebra(self, function: &Real) -> Signs {
        if self.is_on_one_range(function) {
            return self.smooth(function).by_continuity();
        }
        let mut reducer = Reducer::new(SECONDS_FOR_A_FORM);
        let Some(form) = reducer.normal_form(function) else { return Signs::ANY };
        let [above, below] = [&form.numerator, &form.denominator].map(|terms| self.of_terms(&reducer, terms));
        above * below.without(Signs::ZERO)
    }

    fn of_terms(self, reducer: &Reducer, terms: &Terms) -> Signs {
        let function = reducer.real(terms);
        let within = terms
            .0
            .keys()
            .flatten()
            .copied()
            .unique()
            .map(|index| (index, reducer.real(&Terms::single([index][..].into(), One::one()))))
            .collect_vec();
        if self.is_on_one_range(&function) {
            return self.smooth(&function).by_continuity();
        } else if let Some((product, coefficient)) = terms.only().filter(|(product, _)| !product.is_empty()) {
            let factors = within
                .iter()
                .flat_map(|(index, factor)| product.iter().filter(move |own| *own == index).map(move |_| factor));
            return factors.fold(self.smooth(&coefficient.to_real()), |signs, factor| signs * self.of_factor(factor));
        }
        // Ends that belong go first, then the sizes, which have no upper end.
        let is_free = |parameter: &usize| within.iter().all(|(_, factor)| !factor.depends_on(*parameter));
        let order = |parameter: &usize| (!self.reaches[*parameter].is_closed, self.reaches[*parameter].high.is_some());
        let free = function.parameters().filter(is_free).min_by_key(order);
        let falling =
            || within.iter().find_map(|(index, _)| Some((*index, self.ceiling(&reducer.indeterminates[*index])?)));
        match free.filter(|parameter| self.reaches[*parameter].is_closed).map_or_else(falling, |_| None) {
            Some((index, ceiling)) => self.without_power(reducer, terms, index, &ceiling),
            None => free.map_or(Signs::ANY, |parameter| self.without_parameter(reducer, terms, parameter)),
        }
    }

    /// A logarithm in a normal form is of a magnitude.
    fn of_factor(self, factor: &Real) -> Signs {
        match factor.kind() {
            Term::SymbolicLogs(sum) => self.smooth(&sum.terms[0].0.power(2).minus(&Polynomial::one()).to_real()),
            _ => self.smooth(factor),
        }
    }

    /// The value at the least size of a power that falls as the size grows. The power lies strictly between 0 and that.
    fn ceiling(self, indeterminate: &Indeterminate) -> Option<Real> {
        let Indeterminate::Opaque(power) = indeterminate else { return None };
        let Term::Exp(exponent) = power.kind() else { return None };
        let size = power.parameters().find(|&parameter| self.reaches[parameter].high.is_none())?;
        let slope = exponent.derivative(size).filter(|slope| self.smooth(slope) == Signs::NEGATIVE);
        slope.and_then(|_| power.with(size, &Real::rational(self.reaches[size].low.clone())))
    }

    /// With z = ceiling·s/(1 + s), the terms are a polynomial in a positive s, over a power of 1 + s.
    fn without_power(self, reducer: &Reducer, terms: &Terms, index: usize, ceiling: &Real) -> Signs {
        let mut by_power: Vec<Terms> = Vec::new();
        for (product, coefficient) in &terms.0 {
            let power = product.iter().filter(|own| **own == index).count();
            by_power.resize_with(by_power.len().max(power + 1), Terms::default);
            by_power[power].add(product.iter().copied().filter(|own| *own != index).collect(), coefficient.clone());
        }
        let (degree, mut scale) = (by_power.len() - 1, Real::integer(1));
        let mut coefficients = vec![Vec::new(); degree + 1];
        for (power, terms) in by_power.iter().enumerate() {
            let (term, spread) =
                (reducer.real(terms) * &scale, Polynomial::linear(1, 1).power((degree - power) as u32));
            coefficients[power..]
                .iter_mut()
                .zip(spread.integers())
                .for_each(|(sum, count)| sum.push(term.scaled(count.clone())));
            scale = scale * ceiling;
        }
        self.of_positive_mixture(coefficients.into_iter().map(Real::sum), false)
    }

    fn without_parameter(self, reducer: &Reducer, terms: &Terms, parameter: usize) -> Signs {
        let ParameterRange { low, high, is_closed } = &self.reaches[parameter];
        let degree = terms.0.values().map(|coefficient| coefficient.degree_in(parameter)).max().unwrap_or(0);
        let mut by_power = vec![Terms::default(); degree + 1];
        for (product, coefficient) in &terms.0 {
            let mapped = coefficient.on_positive_axis(parameter, low, high.as_ref(), degree);
            by_power
                .iter_mut()
                .zip(mapped.by_powers_of(parameter).iter())
                .for_each(|(sum, c)| sum.add(product.clone(), c.clone()));
        }
        self.of_positive_mixture(by_power.iter().map(|terms| reducer.real(terms)), *is_closed)
    }

    /// The signs of a sum of parts with positive weights. If ends belong, the first or the last part may be all of it.
    fn of_positive_mixture(self, parts: impl Iterator<Item = Real>, has_ends: bool) -> Signs {
        let (mut sum, mut each) = (Signs::ZERO, Vec::new());
        for part in parts {
            each.push(self.smooth(&part).by_continuity());
            sum = sum.plus(each[each.len() - 1]);
            if sum == Signs::ANY {
                return sum;
            }
        }
        sum | (each[0] | each[each.len() - 1]).only_if(has_ends)
    }
}
