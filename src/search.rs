//! Looking for a scheme with a lower weighted rate.
//!
//! Floats guide the search. Each scheme that it reports is written out as a scheme file, read back, and computed
//! exactly like any other.

mod auxiliary;
mod candidate;
mod cells;
mod embedding;
mod explore;
mod partition;
mod regions;
mod tabular;
mod write;
mod write_tables;

pub use regions::Regions;

use std::cmp::Ordering;

use itertools::Itertools;
use num_traits::{Signed, ToPrimitive, Zero};

use crate::base::error::{Error, Result};
use crate::base::option::option;
use crate::bounds::scheme::{Messages, Rate, Scheme, Schemes, Status, Step, Weighting, note_skipped, weigh};
use crate::exact::{Real, fraction, parse_number};
use crate::study::{Case, Heading, Sweep};
use cells::Support;
use explore::Explorer;
use tabular::TabularSearch;
use write::Draft;

/// The schemes that are reported beside the best built-in.
const MOST_FOUND: usize = 3;
/// A candidate that would take more than this part of the budget for one entropy is passed over.
const SHARE_FOR_AN_ENTROPY: f64 = 1.0 / 20.0;

/// The search among tables has a meter of its own, with this part of the budget.
const SHARE_FOR_TABLES: f64 = 0.5;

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

/// What the search among tables found.
struct AmongTables {
    best: Option<Draft>,
    tried: usize,
    coverage: &'static str,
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
        let (rates, name) = (case.all_rows(|case, id| case.rate_around(id, &self.weights))?, unused_id(case)?);
        note_skipped(&rates, case.run(), "the search");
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
        let standing = |drafts: &[Draft], candidates| {
            let mut searched = Searched { candidates, ..start.clone() };
            for draft in drafts {
                let count = searched.schemes.len();
                let id = if count == 1 { name.clone() } else { format!("{name}-{count}") };
                searched.add(self.verify(&id, draft, case)?);
            }
            searched.is_optimal = searched.schemes[0].value.compare(&searched.bound) == Some(Ordering::Equal);
            Ok::<_, Error>(searched)
        };
        let mut searched = standing(&[], 0)?;
        if !searched.is_optimal {
            so_far(searched);
            let trial = case.for_trials(SHARE_FOR_AN_ENTROPY * seconds)?;
            let draft = |origin: &str, steps: &[Step]| Draft::of_steps(origin.to_owned(), steps, &trial.instance);
            let on_better =
                |origin: &str, steps: &[Step], candidates| standing(&[draft(origin, steps)], candidates).map(so_far);
            let in_nats = |value: &Real| (value * &case.unit).rough();
            let (floor, to_beat) = (in_nats(&start.bound), in_nats(&start.schemes[0].value));
            let mut explorer = Explorer::new(&trial, self, seconds, (to_beat, &on_better))?;
            explorer.explore(floor)?;
            let mut drafts =
                explorer.best(MOST_FOUND)?.iter().map(|(origin, steps)| draft(origin, steps)).collect_vec();
            let to_beat = in_nats(&standing(&drafts[..drafts.len().min(1)], 0)?.schemes[0].value);
            let report = |draft: &Draft| standing(std::slice::from_ref(draft), explorer.candidates()).map(so_far);
            let tables = self.among_tables(case, [floor, to_beat], SHARE_FOR_TABLES * seconds, &report)?;
            drafts.splice(..0, tables.best);
            drafts.truncate(MOST_FOUND);
            searched = standing(&drafts, explorer.candidates() + tables.tried)?;
            let (is_complete, coverage) = explorer.coverage();
            (searched.is_complete, searched.coverage) = (is_complete, format!("{coverage}. {}", tables.coverage));
        }
        if searched.is_optimal {
            (searched.is_complete, searched.coverage) = (false, "it stopped on meeting the converse".to_owned());
        }
        Ok(searched)
    }

    /// Looks for a partition or an embedding whose weighted rate in nats is between `floor` and `to_beat`.
    fn among_tables(
        &self,
        case: &Case,
        [floor, to_beat]: [f64; 2],
        seconds: f64,
        report: &dyn Fn(&Draft) -> Result<()>,
    ) -> Result<AmongTables> {
        let Some(cells) = Support::of(&case.instance)? else {
            return Ok(AmongTables { best: None, tried: 0, coverage: "The source is too large for maps as tables" });
        };
        let ((weights, scale), first) = (self.rough_weights(), self.first_sender());
        let (mut search, mut best) = (TabularSearch::new(&cells, weights, first, seconds, self.seed, case.run()), None);
        search.run(to_beat / scale, floor / scale, case.run(), &mut |found| {
            report(best.insert(found.draft(&cells, first, &case.instance)))
        })?;
        let coverage = if search.embeds() {
            "Partitions and embeddings were merged greedily from random starts"
        } else {
            "Partitions were merged greedily from random starts, and the source is too large for embeddings"
        };
        Ok(AmongTables { best, tried: search.tried, coverage })
    }

    /// The encoder with the smaller weight. It should send first, so that the other's message is the conditioned one.
    fn first_sender(&self) -> usize {
        usize::from(self.weights[1] < self.weights[0])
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
        let (draft, mut rate) =
            (Draft::of_steps(format!("{}, as it stands", rate.id), &steps, &case.instance), rate.clone());
        rate.corners = vec![rate.corners.swap_remove(order)];
        let file = draft.file(name, &case.instance);
        Ok(Found { rate, value, is_builtin: true, origin: draft.origin, stages: draft.stages, file })
    }

    fn verify(&self, id: &str, draft: &Draft, case: &Case) -> Result<Found> {
        let file = draft.file(id, &case.instance);
        let rate = Scheme::parse(id, &file)?.rate(&case.instance)?.presented(&case.unit, case.run());
        match (rate.status, &rate.corners[..]) {
            (Status::Achievable, [corner]) => {
                let (value, Draft { origin, stages, .. }) = (weigh(&self.weights, corner), draft.clone());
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
