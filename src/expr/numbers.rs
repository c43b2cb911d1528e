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
    pub fn with(&self, name: &str, value: Real) -> Self {
        self.and(Named { name: name.into(), value, is_index: false })
    }

    /// With the index of a sum or a loop.
    pub fn with_index(&self, name: &str, value: i64) -> Self {
        self.and(Named { name: name.into(), value: Real::integer(value), is_index: true })
    }

    fn and(&self, last: Named) -> Self {
        Self([self.0.as_slice(), &[last]].concat())
    }

    /// What a definition sees, wherever its name is used.
    pub fn without_indices(&self) -> Self {
        Self(self.0.iter().filter(|own| !own.is_index).cloned().collect())
    }

    pub fn get(&self, name: &str) -> Option<&Real> {
        self.0.iter().rev().find(|own| *own.name == *name).map(|own| &own.value)
    }

    pub fn is_index(&self, name: &str) -> bool {
        self.0.iter().any(|own| own.is_index && *own.name == *name)
    }

    /// Whether an index or a definition may not have this name. Every source has a width `n`, which gives way.
    pub fn is_taken(&self, name: &str) -> bool {
        name != "n" && self.get(name).is_some()
    }

    /// The numbers where each open parameter has the value at its index. One that has none there is left out.
    pub fn at_point(&self, point: &[BigRational]) -> Self {
        self.changed(&|own| own.at_point(|index| point.get(index).cloned().unwrap_or_default()))
    }

    /// The numbers with a rational function put for an open parameter. One that has no value then is left out.
    pub fn with_parameter(&self, parameter: usize, value: &Real) -> Self {
        self.changed(&|own| own.with(parameter, value))
    }

    fn changed(&self, change: &dyn Fn(&Real) -> Option<Real>) -> Self {
        Self(self.0.iter().filter_map(|own| Some(Named { value: change(&own.value)?, ..own.clone() })).collect())
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|own| &*own.name)
    }
}
