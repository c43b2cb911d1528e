//! Results as dictionaries and tuples, from which the Python package builds its dataclasses.

use pyo3::prelude::*;
use sumrate::{
    AtPoint, Checked, Corner, Exception, Extremum, Formula, Found, Rate, RateTable, Real, Regions, Searched, Solution,
    Stretch, Swept, Value, Witness,
};

use crate::failure::Failure;
use crate::number::Number;

fn number(value: &Real) -> Number {
    value.clone().into()
}

fn pair([first, second]: &[Real; 2]) -> (Number, Number) {
    (number(first), number(second))
}

/// Each parameter's name and exact value.
type Parameters = Vec<(String, Option<String>)>;

/// The parameters and the converted results at each point of a sweep.
pub fn at_each_point<T, U>(swept: &Swept<T>, convert: impl Fn(&T) -> U) -> Vec<(Parameters, U)> {
    let parameters = |point: &AtPoint<T>| {
        point.parameters().into_iter().map(|(name, value)| (name.to_owned(), value.fraction())).collect()
    };
    swept.points.iter().map(|point| (parameters(point), convert(&point.results))).collect()
}

#[derive(IntoPyObject)]
pub struct ValueFields {
    id: String,
    value: Option<Number>,
    failure: Option<Failure>,
}

impl ValueFields {
    pub fn of(row: &Value) -> Self {
        let (value, failure) = (row.value.as_ref().ok().map(number), row.value.clone().err().map(Failure::from));
        Self { id: row.id.clone(), value, failure }
    }
}

#[derive(IntoPyObject)]
pub struct RateFields {
    id: String,
    is_converse: bool,
    status: String,
    sum: Option<Number>,
    corners: Vec<(Number, Number)>,
    reason: Option<String>,
    bounds: Option<(f64, f64)>,
    gain: Option<Number>,
    leak: Option<Number>,
    confuses: Option<(String, String)>,
}

impl RateFields {
    fn of(rate: &Rate) -> Self {
        Self {
            id: rate.id.clone(),
            is_converse: rate.is_converse,
            status: rate.status.to_string(),
            sum: rate.sum.as_ref().map(number),
            corners: rate.corners.iter().map(pair).collect(),
            reason: rate.reason.clone(),
            bounds: rate.enclosure.as_ref().and_then(Real::bounds),
            gain: None,
            leak: None,
            confuses: None,
        }
    }

    fn in_table(rate: &Rate, table: &RateTable) -> Self {
        let leak = table.leaks.iter().find(|(id, _)| *id == rate.id).and_then(|(_, leak)| leak.as_ref());
        let outcomes = table.confusions.iter().find(|(id, _)| *id == rate.id).and_then(|(_, both)| both.clone());
        let gain = table.gain(rate).and_then(Result::ok).map(Number::from);
        Self { gain, leak: leak.map(number), confuses: outcomes.map(Into::into), ..Self::of(rate) }
    }
}

#[derive(IntoPyObject)]
pub struct TableFields {
    rows: Vec<RateFields>,
    best_scheme: Option<String>,
    best_converse: Option<String>,
}

impl TableFields {
    pub fn of(table: &RateTable) -> Self {
        Self {
            rows: table.rows.iter().map(|rate| RateFields::in_table(rate, table)).collect(),
            best_scheme: table.best_scheme().map(|rate| rate.id.clone()),
            best_converse: table.best_converse().map(|rate| rate.id.clone()),
        }
    }
}

#[derive(IntoPyObject)]
pub struct FormulaFields {
    id: String,
    status: Option<String>,
    text: Option<String>,
    exact: Option<String>,
    latex: Option<String>,
    reason: Option<String>,
    exceptions: Vec<(Number, Option<Number>, Option<String>)>,
    exceptions_complete: bool,
}

impl FormulaFields {
    pub fn of(formula: &Formula) -> Self {
        let exception = |point: &Exception| {
            (number(&point.at), point.value.as_ref().map(number), point.status.map(|status| status.to_string()))
        };
        Self {
            id: formula.id.clone(),
            status: formula.status.map(|status| status.to_string()),
            text: formula.text(),
            exact: formula.exact(),
            latex: formula.latex(),
            reason: formula.reason().map(str::to_owned),
            exceptions: formula.exceptions.iter().map(exception).collect(),
            exceptions_complete: formula.exceptions_complete,
        }
    }
}

type CornerFields = ((Number, Number), Vec<String>);

#[derive(IntoPyObject)]
pub struct RegionFields {
    inner: Vec<CornerFields>,
    outer: Vec<CornerFields>,
    meets: Option<bool>,
    rows: Vec<RateFields>,
}

impl RegionFields {
    pub fn of(Regions { region, rows, .. }: &Regions) -> Self {
        let corners =
            |corners: &[Corner]| corners.iter().map(|corner| (pair(&corner.rates), corner.ids.clone())).collect();
        let rows = rows.iter().map(RateFields::of).collect();
        Self { inner: corners(&region.inner), outer: corners(&region.outer), meets: region.meets, rows }
    }
}

#[derive(IntoPyObject)]
struct FoundFields {
    rate: RateFields,
    value: Number,
    is_builtin: bool,
    origin: String,
    stages: Vec<String>,
    file: String,
}

#[derive(IntoPyObject)]
pub struct SearchFields {
    schemes: Vec<FoundFields>,
    bound: Number,
    converses: Vec<String>,
    is_optimal: bool,
    is_complete: bool,
    candidates: usize,
}

impl SearchFields {
    pub fn of(searched: &Searched) -> Self {
        let found = |found: &Found| FoundFields {
            rate: RateFields::of(&found.rate),
            value: number(&found.value),
            is_builtin: found.is_builtin,
            origin: found.origin.clone(),
            stages: found.stages.clone(),
            file: found.file.clone(),
        };
        Self {
            schemes: searched.schemes.iter().map(found).collect(),
            bound: number(&searched.bound),
            converses: searched.converses.clone(),
            is_optimal: searched.is_optimal,
            is_complete: searched.is_complete,
            candidates: searched.candidates,
        }
    }
}

type WitnessFields = (Vec<(String, String)>, (Number, Number), String);

#[derive(IntoPyObject)]
struct FindingFields {
    id: String,
    verdict: String,
    evidence: String,
    points: usize,
    witness: Option<WitnessFields>,
}

#[derive(IntoPyObject)]
pub struct CheckFields {
    findings: Vec<FindingFields>,
    is_as_expected: bool,
}

impl CheckFields {
    pub fn of(checked: &Checked) -> Self {
        let witness = |witness: &Witness| (witness.parameters.clone(), pair(&witness.sides), witness.command.clone());
        let findings = checked.findings().map(|(id, finding)| FindingFields {
            id: id.to_owned(),
            verdict: finding.verdict.to_string(),
            evidence: finding.evidence.clone(),
            points: finding.points,
            witness: finding.witness.as_ref().map(witness),
        });
        Self { findings: findings.collect(), is_as_expected: checked.is_as_expected() }
    }
}

/// Intervals, each with its two ends and whether they belong to it.
type Intervals = Vec<([Number; 2], [bool; 2])>;

fn intervals(intervals: &[Stretch]) -> Intervals {
    intervals.iter().map(|interval| (interval.ends.clone().map(Number::from), interval.includes)).collect()
}

#[derive(IntoPyObject)]
pub struct SolutionFields {
    id: String,
    parameter: String,
    intervals: Intervals,
    undecided: Intervals,
    undefined: Intervals,
    reason: Option<String>,
}

impl SolutionFields {
    pub fn of(solution: &Solution) -> Self {
        Self {
            id: solution.id.clone(),
            parameter: solution.parameter.clone(),
            intervals: intervals(&solution.intervals),
            undecided: intervals(&solution.undecided),
            undefined: intervals(&solution.undefined),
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
    places: Intervals,
    is_placed: bool,
}

impl ExtremumFields {
    pub fn of(extremum: &Extremum) -> Self {
        Self {
            id: extremum.id.clone(),
            parameter: extremum.parameter.clone(),
            value: extremum.value.clone().map(Number::from),
            is_reached: extremum.is_reached,
            places: intervals(&extremum.at),
            is_placed: extremum.is_placed,
        }
    }
}
