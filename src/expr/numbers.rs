//! The numbers that an expression may name.

use std::sync::Arc;

use num_rational::BigRational;

use crate::exact::Real;

/// Named numbers: parameters and indices. A later one hides an earlier one of the same name.
#[derive(Clone, Default)]
pub struct Numbers(Vec<Named>);

#[derive(Clone)]
struct Named {
    name: Arc<str>,
    value: Real,
    is_index: bool,
}

impl Numbers {
    /// These numbers and one more parameter.
    pub fn with(&self, name: &str, value: Real) -> Self {
        self.and(Named { name: name.into(), value, is_index: false })
    }

    /// These numbers and the index of a sum or a loop.
    pub fn with_index(&self, name: &str, value: i64) -> Self {
        self.with_symbolic_index(name, Real::integer(value))
    }

    /// Like [`Self::with_index`], for an index that may depend on a symbolic size.
    pub fn with_symbolic_index(&self, name: &str, value: Real) -> Self {
        self.and(Named { name: name.into(), value, is_index: true })
    }

    fn and(&self, last: Named) -> Self {
        Self([self.0.as_slice(), &[last]].concat())
    }

    /// The parameters alone. A definition sees only those, even if its name is used inside a loop.
    pub fn without_indices(&self) -> Self {
        Self(self.0.iter().filter(|named| !named.is_index).cloned().collect())
    }

    pub fn get(&self, name: &str) -> Option<&Real> {
        self.0.iter().rev().find(|named| *named.name == *name).map(|named| &named.value)
    }

    pub fn is_index(&self, name: &str) -> bool {
        self.0.iter().any(|named| named.is_index && *named.name == *name)
    }

    /// Whether an index or a definition may not have this name, because a number has it. The width `n` of B is an
    /// exception: every source has one, and users may reuse the letter.
    pub fn is_taken(&self, name: &str) -> bool {
        name != "n" && self.get(name).is_some()
    }

    /// The numbers with `point[i]` substituted for symbolic parameter i. A number that is undefined there is left out.
    pub fn at_point(&self, point: &[BigRational]) -> Self {
        self.changed(&|named| named.at_point(|index| point.get(index).cloned().unwrap_or_default()))
    }

    /// The numbers with a rational function substituted for one symbolic parameter. A number that is then undefined is
    /// left out.
    pub fn with_parameter(&self, parameter: usize, value: &Real) -> Self {
        self.changed(&|named| named.with(parameter, value))
    }

    fn changed(&self, change: &dyn Fn(&Real) -> Option<Real>) -> Self {
        Self(self.0.iter().filter_map(|named| Some(Named { value: change(&named.value)?, ..named.clone() })).collect())
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|named| &*named.name)
    }
}
