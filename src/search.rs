//! Looking for a scheme with a lower weighted rate.
//!
//! Floats guide the search. Each scheme that it reports is written out as a scheme file, read back, and computed
//! exactly like any other.

mod auxiliary;
mod candidate;
mod explore;
mod write;

use std::cmp::Ordering;

use itertools::Itertools;
use num_traits::{Signed, ToPrimitive, Zero};

use crate::error::{Error, Result};
use crate::exact::{Real, fraction, parse_number};
use crate::option::option;
use crate::scheme::{Messages, Rate, Scheme, Schemes, Status, Step, Weighting, weigh};
use crate::study::{Case, Heading, Sweep};
use explore::Explorer;

/// The schemes that are reported beside the best built-in.
const MOST_FOUND: usize = 3;
/// A candidate that would take more than this part of the budget for one entropy is passed over.
const SHARE_FOR_AN_ENTROPY: f64 = 1.0 / 20.0;

/// What a search minimises, and where its random starts come from. The default is the sum rate, with seed 1.
#[derive(Clone, Debug)]
pub struct Search {
    pub(crate) weights: Weighting,
    pub(crate) seed: u64,
}

/// A scheme with its stages in their best order.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Found {
    /// Its row, with one corner.
    pub rate: Rate,
    /// W1·R1 + W2·R2.
    pub value: Real,
    /// Whether it is the best of the schemes that the study had already.
    pub is_builtin: bool,
    /// What it was made from.
    pub origin: String,
    /// Each stage in words and formulas.
    pub stages: Vec<String>,
    /// The text of its scheme file, for [`Scheme::parse`].
    pub file: String,
}

/// What a search found.
#[derive(Clone)]
#[non_exhaustive]
pub struct Searched {
    /// The best first. One of them is the best built-in.
    pub schemes: Vec<Found>,
    /// The least weighted rate that the converses allow.
    pub bound: Real,
    /// The converses that give the bound.
    pub converses: Vec<String>,
    /// Whether the best scheme meets the bound exactly.
    pub is_optimal: bool,
    /// Whether every re-labelling and mixture was tried.
    pub is_complete: bool,
    /// The distinct schemes that were tried.
    pub candidates: usize,
    /// What was covered, in words.
    pub(crate) coverage: String,
    pub(crate) search: Search,
    pub(crate) unfinished: Vec<Error>,
    pub(crate) heading: Heading,
}

impl Default for Search {
    fn default() -> Self {
        Self { weights: [fraction(1, 1), fraction(1, 1)], seed: 1 }
    }
}

fn is_less(x: &Real, y: &Real) -> bool {
    x.compare(y) == Some(Ordering::Less)
}

impl Sweep {
    /// Looks for a better scheme at the sweep's one point. A cancelled run gives the best that it had found.
    pub fn search(&self, search: &Search) -> Result<Searched> {
        let (seconds, row_seconds) = self.study.run.search_budgets();
        let (sweep, search) = (self.with_seconds(row_seconds), search.clone());
        let (mut standings, ending) = self.study.run.collect(move |hand_in| {
            let case = sweep.only_case("search")?;
            hand_in(search.run(&case, &Heading::new(&case, &sweep.grid)?, seconds, hand_in)?);
            Ok(())
        });
        match (standings.pop(), ending) {
            (Some(last), Ok(())) => Ok(last),
            (Some(last), Err(error)) if self.study.run.is_cancelled() => {
                Ok(Searched { unfinished: vec![error], ..last })
            }
            (_, ending) => Err(ending.err().unwrap_or_else(|| Error::internal("a search has no result"))),
        }
    }
}

impl Search {
    /// Minimises W1·R1 + W2·R2, from a text such as `6,1`.
    pub fn weights(self, weights: &str) -> Result<Self> {
        let weights: Vec<_> =
            weights.split(',').map(parse_number).try_collect().map_err(|error| error.context(option("weights")))?;
        match Weighting::try_from(weights) {
            Ok(weights) if !weights.iter().any(Signed::is_negative) && !weights.iter().all(Zero::is_zero) => {
                Ok(self.with_weights(weights))
            }
            _ => Err(Error::input(format!("{} takes two numbers, not negative and not both zero", option("weights")))
                .help(format!("write it as {}", option("weights 6,1")))),
        }
    }

    /// Sets the seed of the random starts. With one seed and one budget, a search always gives the same result.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    pub(crate) fn with_weights(&self, weights: Weighting) -> Self {
        Self { weights, ..*self }
    }

    /// Searches for about `seconds` of estimated work. `so_far` gets the standing whenever it improves.
    pub(crate) fn run(
        &self,
        case: &Case,
        heading: &Heading,
        seconds: f64,
        so_far: &dyn Fn(Searched),
    ) -> Result<Searched> {
        let steps = case.run().steps(2);
        let (rates, name) = (case.rates()?, unused_id(case)?);
        steps.advance()?;
        let (bound, converses) = Rate::outer_bound(&rates).least(&self.weights);
        let start = Searched {
            schemes: vec![self.best_builtin(case, &rates, &name)?],
            bound,
            converses,
            is_optimal: false,
            is_complete: false,
            candidates: 0,
            coverage: "it was interrupted".to_owned(),
            search: self.clone(),
            unfinished: Vec::new(),
            heading: heading.clone(),
        };
        let standing = |found: Vec<(String, Vec<Step>)>, candidates| {
            let mut searched = Searched { candidates, ..start.clone() };
            for (origin, steps) in found {
                let count = searched.schemes.len();
                let id = if count == 1 { name.clone() } else { format!("{name}-{count}") };
                searched.add(self.verify(&id, origin, &steps, case)?);
            }
            searched.is_optimal = searched.schemes[0].value.compare(&searched.bound) == Some(Ordering::Equal);
            Ok::<_, Error>(searched)
        };
        let mut searched = standing(Vec::new(), 0)?;
        if !searched.is_optimal {
            so_far(searched);
            let trial = case.for_trials(SHARE_FOR_AN_ENTROPY * seconds)?;
            let on_better = |origin: &str, steps: &[Step], candidates| {
                standing(vec![(origin.to_owned(), steps.to_vec())], candidates).map(so_far)
            };
            let [floor, to_beat] = [&start.bound, &start.schemes[0].value].map(|value| (value * &case.unit).rough());
            let mut explorer = Explorer::new(&trial, self, seconds, (to_beat, &on_better))?;
            explorer.explore(floor)?;
            searched = standing(explorer.best(MOST_FOUND)?, explorer.candidates())?;
            (searched.is_complete, searched.coverage) = explorer.coverage();
        }
        if searched.is_optimal {
            (searched.is_complete, searched.coverage) = (false, "it stopped on meeting the converse".to_owned());
        }
        Ok(searched)
    }

    /// Its file has the id `name`.
    fn best_builtin(&self, case: &Case, rates: &[Rate], name: &str) -> Result<Found> {
        let achievable = rates.iter().filter(|rate| rate.status == Status::Achievable);
        let corners = achievable.flat_map(|rate| {
            rate.corners.iter().enumerate().map(move |(order, corner)| (weigh(&self.weights, corner), rate, order))
        });
        let best = corners.reduce(|best, next| if is_less(&next.0, &best.0) { next } else { best });
        let (value, rate, order) = best.ok_or_else(|| {
            Error::too_large("too large: no built-in scheme can be computed to start from").help("use a smaller size")
        })?;
        let messages = case.study.scheme_named(&rate.id)?.messages(&case.instance)?;
        let Messages { steps, orders } = messages.map_err(Error::internal)?;
        let steps = orders[order].iter().map(|&index| steps[index].clone()).collect_vec();
        let (origin, mut rate) = (format!("{}, as it stands", rate.id), rate.clone());
        rate.corners = vec![rate.corners.swap_remove(order)];
        let (stages, file) =
            (write::in_words(&steps, &case.instance), write::as_file(name, &origin, &steps, &case.instance));
        Ok(Found { rate, value, is_builtin: true, origin, stages, file })
    }

    fn verify(&self, id: &str, origin: String, steps: &[Step], case: &Case) -> Result<Found> {
        let file = write::as_file(id, &origin, steps, &case.instance);
        let rate = Scheme::parse(id, &file)?.rate(&case.instance)?.presented(&case.unit, case.run());
        match (rate.status, &rate.corners[..]) {
            (Status::Achievable, [corner]) => {
                let (value, stages) = (weigh(&self.weights, corner), write::in_words(steps, &case.instance));
                Ok(Found { rate, value, is_builtin: false, origin, stages, file })
            }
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

impl Searched {
    /// Puts a scheme in its place, if it beats the best built-in, which is last.
    fn add(&mut self, found: Found) {
        if is_less(&found.value, &self.schemes[self.schemes.len() - 1].value) {
            let place = self.schemes.iter().position(|other| is_less(&found.value, &other.value));
            self.schemes.insert(place.unwrap_or(0), found);
        }
    }
}

/// A name that no row starts with.
fn unused_id(case: &Case) -> Result<String> {
    let (rows, mut id) = (case.study.rows()?, "found".to_owned());
    while rows.iter().any(|row| row.id().starts_with(&id)) {
        id.insert_str(0, "new-");
    }
    Ok(id)
}
