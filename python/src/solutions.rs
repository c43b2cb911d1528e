//! The results of `solve`, as the dictionaries that Python makes its records from.

use pyo3::prelude::*;
use sumrate::{Extremum, Solution, Stretch};

use crate::number::Number;

/// Each has its two ends, and whether they belong to it.
type Stretches = Vec<([Number; 2], [bool; 2])>;

fn stretches(stretches: &[Stretch]) -> Stretches {
    stretches.iter().map(|stretch| (stretch.ends.clone().map(Number::from), stretch.includes)).collect()
}

#[derive(IntoPyObject)]
pub struct SolutionFields {
    id: String,
    parameter: String,
    intervals: Stretches,
    undecided: Stretches,
    undefined: Stretches,
    reason: Option<String>,
}

impl SolutionFields {
    pub fn of(solution: &Solution) -> Self {
        Self {
            id: solution.id.clone(),
            parameter: solution.parameter.clone(),
            intervals: stretches(&solution.intervals),
            undecided: stretches(&solution.undecided),
            undefined: stretches(&solution.undefined),
            reason: solution.reason.clone(),
        }
    }
}

#[derive(IntoPyObject)]
pub struct ExtremumFields {
    id: String,
    parameter: String,
    value: Option<Number>,
    is_reached: bool,
    places: Stretches,
    is_placed: bool,
}

impl ExtremumFields {
    pub fn of(extremum: &Extremum) -> Self {
        Self {
            id: extremum.id.clone(),
            parameter: extremum.parameter.clone(),
            value: extremum.value.clone().map(Number::from),
            is_reached: extremum.is_reached,
            places: stretches(&extremum.at),
            is_placed: extremum.is_placed,
        }
    }
}
