//! Looking for a scheme with a lower weighted rate.
//!
//! Floats guide the search. Each scheme that it reports is written out as a scheme file, read back, and computed
//! exactly like any other.

mod auxiliary;
mod candidate;
mod explore;
mod write;

use itertools::Itertools;
use num_rational::BigRational;
use num_traits::ToPrimitive;

use crate::error::{Error, Result};
use crate::exact::Real;
use crate::scheme::{Messages, Rate, Region, Scheme, Status, Step};
use crate::source::Point;
use crate::study::{Case, Study};
use explore::Explorer;

/// The schemes that are reported beside the best built-in.
const MOST_FOUND: usize = 3;

#[derive(Clone)]
pub struct Search {
    /// Not negative, and not both zero.
    pub weights: [BigRational; 2],
    pub seed: u64,
    /// Estimated seconds on one core, so that a run can be repeated exactly.
    pub budget: f64,
}

/// A scheme with its stages in their best order.
pub struct Found {
    /// With one corner.
    pub rate: Rate,
    /// W1·R1 + W2·R2.
    pub value: Real,
    pub is_builtin: bool,
    /// Where it comes from.
    pub origin: String,
    /// Each stage in words and formulas.
    pub stages: Vec<String>,
    pub file: String,
}

pub struct Outcome {
    /// The best first. One of them is the best built-in.
    pub schemes: Vec<Found>,
    /// The least weighted rate that the converses allow, and those that give it.
    pub bound: Real,
    pub converses: Vec<String>,
    pub is_optimal: bool,
    /// Whether every re-labelling and mixture was tried.
    pub is_complete: bool,
    pub candidates: usize,
    /// What was covered, in words.
    pub coverage: String,
}

impl Search {
    pub const DEFAULT_BUDGET: f64 = 8.0;

    fn weigh(&self, rates: &[Real; 2]) -> Real {
        Real::sum(rates.iter().zip(&self.weights).map(|(rate, weight)| rate * &Real::rational(weight.clone())))
    }

    /// `rates` are the rows of `case`, which is `study` at `point`. Found schemes get ids that start with `name`.
    pub fn run(&self, study: &Study, point: &Point, case: &Case, rates: &[Rate], name: &str) -> Result<Outcome> {
        let is_less = |x: &Real, y: &Real| x.compare(y).is_some_and(std::cmp::Ordering::is_lt);
        let corners = rates
            .iter()
            .filter(|rate| rate.status == Status::Achievable)
            .flat_map(|rate| rate.corners.iter().enumerate().map(move |(order, corner)| (rate, order, corner)));
        let best =
            corners.reduce(|best, next| if is_less(&self.weigh(next.2), &self.weigh(best.2)) { next } else { best });
        let (rate, order, corner) = best.ok_or_else(|| {
            Error::too_large("too large: no built-in scheme can be computed to start from").help("use a smaller size")
        })?;
        let scheme = study
            .all_schemes()?
            .find(|scheme| scheme.id() == rate.id)
            .ok_or_else(|| Error::internal("a row has no scheme"))?;
        let Messages { steps, orders } = scheme.messages(case)?.map_err(Error::internal)?;
        let steps = orders[order].iter().map(|&index| steps[index].clone()).collect_vec();
        let origin = format!("{}, as it stands", rate.id);
        let builtin = Found {
            rate: Rate { corners: vec![corner.clone()], ..rate.clone() },
            value: self.weigh(corner),
            is_builtin: true,
            stages: write::in_words(&steps, case),
            file: write::as_file(name, &origin, &steps, case),
            origin,
        };
        let outer = Region::of(rates).outer;
        let bound =
            outer.iter().map(|corner| self.weigh(&corner.rates)).reduce(|x, y| x.min(&y)).unwrap_or_else(Real::zero);
        let converses = outer
            .iter()
            .filter(|corner| !is_less(&bound, &self.weigh(&corner.rates)))
            .flat_map(|corner| corner.ids.clone())
            .unique()
            .collect();
        let is_met = |value: &Real| value.compare(&bound).is_some_and(std::cmp::Ordering::is_eq);

        // A candidate that would take much of the budget is passed over.
        let mut hasty = study.clone();
        hasty.settings.budget = self.budget / 20.0;
        let scout = hasty.case_at(point, None)?;
        let mut explorer = Explorer::new(&scout, self)?;
        if !is_met(&builtin.value) {
            explorer.explore((&bound * case.unit_in_nats()).rough())?;
        }
        let mut schemes = vec![builtin];
        for (origin, steps) in explorer.best(MOST_FOUND)? {
            let id = if schemes.len() == 1 { name.to_owned() } else { format!("{name}-{}", schemes.len()) };
            let found = self.verify(&id, origin, &steps, case)?;
            if is_less(&found.value, &schemes[schemes.len() - 1].value) {
                schemes
                    .insert(schemes.iter().position(|other| is_less(&found.value, &other.value)).unwrap_or(0), found);
            }
        }
        let is_optimal = is_met(&schemes[0].value);
        let (is_complete, coverage) =
            if is_optimal { (false, "it stopped on meeting the converse".to_owned()) } else { explorer.coverage() };
        Ok(Outcome { schemes, bound, converses, is_optimal, is_complete, candidates: explorer.candidates(), coverage })
    }

    fn verify(&self, id: &str, origin: String, steps: &[Step], case: &Case) -> Result<Found> {
        let file = write::as_file(id, &origin, steps, case);
        let rate = Scheme::parse(id, &file)?.rate(case)?.in_units_of(case.unit_in_nats());
        match (rate.status, &rate.corners[..]) {
            (Status::Achievable, [corner]) => Ok(Found {
                value: self.weigh(corner),
                rate,
                is_builtin: false,
                origin,
                stages: write::in_words(steps, case),
                file,
            }),
            _ => Err(Error::internal(format!("a scheme that the search found is {}", rate.status))),
        }
    }

    /// The weights as floats, scaled so that the larger is 1, and that larger weight.
    fn rough_weights(&self) -> ([f64; 2], f64) {
        let larger = self.weights.iter().max().cloned().unwrap_or_default();
        (
            self.weights.each_ref().map(|weight| (weight / &larger).to_f64().unwrap_or(0.0)),
            larger.to_f64().unwrap_or(1.0),
        )
    }
}
