//! An exact real number for Python, with a limit on how deeply it is nested.
//!
//! A `Real` is an expression tree that is evaluated and dropped recursively. A Python loop can build an arbitrarily
//! deep one, so each value records its depth, and an operation that would risk a stack overflow is refused.

use std::cmp::Reverse;

use pyo3::prelude::*;
use rayon::prelude::*;
use sumrate::Real;

use crate::call::{Call, STACK_BYTES};
use crate::failure::{Failure, Outcome};

/// The greatest number of nested operations that Python may add to a value from the library.
const MAX_DEPTH: u32 = 4000;
/// A deeper value is dropped on a thread with a large stack, since a Python thread may have a small one.
const MAX_DEPTH_TO_DROP_IN_PLACE: u32 = 100;
/// The depth that a power adds. An integer power is a chain of squarings.
const DEPTH_OF_A_POWER: u32 = 45;

#[pyclass(frozen, module = "sumrate._native")]
pub struct Number {
    value: Real,
    #[pyo3(get)]
    depth: u32,
    /// If the value is a sum: its partial sums, each with its depth, the deepest first.
    addends: Vec<(Real, u32)>,
}

impl From<Real> for Number {
    fn from(value: Real) -> Self {
        Self { value, depth: 0, addends: Vec::new() }
    }
}

impl Drop for Number {
    fn drop(&mut self) {
        if self.depth > MAX_DEPTH_TO_DROP_IN_PLACE {
            let parts = (std::mem::replace(&mut self.value, Real::from(0)), std::mem::take(&mut self.addends));
            // If no thread can start, leaking is better than crashing.
            let parts = std::mem::ManuallyDrop::new(parts);
            let free = move || drop(std::mem::ManuallyDrop::into_inner(parts));
            drop(std::thread::Builder::new().stack_size(STACK_BYTES).spawn(free));
        }
    }
}

fn within_limit(depth: u32) -> Outcome<u32> {
    if depth <= MAX_DEPTH {
        return Ok(depth);
    }
    let message = format!("a Real may be nested at most {MAX_DEPTH} operations deep\n  = help: go on with float(x)");
    Err(Failure { message, kind: "too-large" })
}

impl Number {
    fn at_depth(depth: u32, value: Real) -> Self {
        Self { value, depth, addends: Vec::new() }
    }

    fn depth_with(&self, other: &Self, more: u32) -> Outcome<u32> {
        within_limit(self.depth.max(other.depth) + more)
    }

    fn addends(&self) -> Vec<(Real, u32)> {
        if self.addends.is_empty() { vec![(self.value.clone(), self.depth)] } else { self.addends.clone() }
    }

    fn start_call<T>(&self, question: impl FnOnce(&Real) -> Outcome<T> + Send + 'static) -> Outcome<Call>
    where
        T: for<'py> IntoPyObject<'py> + Send + 'static,
    {
        let value = self.value.clone();
        Call::start(0, move || question(&value))
    }
}

#[pymethods]
impl Number {
    #[new]
    fn parse(text: &str) -> Outcome<Self> {
        Ok(text.parse::<Real>()?.into())
    }

    /// Adds two values. Partial sums of equal depth are merged, like the carries of a binary counter, so a sum of n
    /// terms has a depth of about log n.
    fn plus(&self, other: &Self) -> Outcome<Self> {
        let (mut parts, mut addends) = ([self.addends(), other.addends()].concat(), Vec::<(Real, u32)>::new());
        within_limit(parts.iter().map(|(_, depth)| depth + 2).max().unwrap_or(0))?;
        parts.sort_by_key(|(_, depth)| Reverse(*depth));
        for (mut value, mut depth) in parts {
            while let Some((last, _)) = addends.pop_if(|(_, last)| *last <= depth) {
                (value, depth) = (last + value, depth + 1);
            }
            addends.push((value, depth));
        }
        let (value, depth) = (addends.iter().map(|(value, _)| value.clone()).sum(), addends[0].1 + 1);
        Ok(Self { value, depth, addends })
    }

    fn times(&self, other: &Self) -> Outcome<Self> {
        Ok(Self::at_depth(self.depth_with(other, 1)?, &self.value * &other.value))
    }

    fn over(&self, other: &Self) -> Outcome<Call> {
        let (depth, divisor) = (self.depth_with(other, 2)?, other.value.clone());
        self.start_call(move |value| Ok(Self::at_depth(depth, (value / &divisor)?)))
    }

    fn power(&self, other: &Self) -> Outcome<Call> {
        let (depth, exponent) = (self.depth_with(other, DEPTH_OF_A_POWER)?, other.value.clone());
        self.start_call(move |value| Ok(Self::at_depth(depth, value.power(&exponent)?)))
    }

    fn compare(&self, other: &Self) -> Outcome<Call> {
        let other = other.value.clone();
        self.start_call(move |value| Ok(value.compare(&other).map(|order| order as i8)))
    }

    fn decimal(&self, digits: usize) -> Outcome<Call> {
        self.start_call(move |value| Ok(value.decimal(digits)))
    }

    fn exact(&self) -> Outcome<Call> {
        self.start_call(|value| Ok(value.exact()))
    }

    fn fraction(&self) -> Outcome<Call> {
        self.start_call(|value| Ok(value.fraction()))
    }

    fn bounds(&self) -> Outcome<Call> {
        self.start_call(|value| Ok(value.bounds()))
    }

    fn is_enclosure(&self) -> bool {
        self.value.is_enclosure()
    }

    fn to_json(&self) -> Outcome<Call> {
        self.start_call(|value| serde_json::to_string(value).map_err(|cause| Failure::input(cause.to_string())))
    }

    #[staticmethod]
    fn from_json(text: String, depth: u32) -> Outcome<Call> {
        let restore = move || serde_json::from_str(&text).map_err(|cause| Failure::input(cause.to_string()));
        Call::start(0, move || Ok(Self::at_depth(depth, restore()?)))
    }
}

/// The nearest float to each value.
#[pyfunction]
pub fn floats(numbers: Vec<PyRef<'_, Number>>) -> Outcome<Call> {
    let values: Vec<_> = numbers.iter().map(|number| number.value.clone()).collect();
    Call::start(0, move || Ok(values.par_iter().map(Real::to_f64).collect::<Vec<_>>()))
}
