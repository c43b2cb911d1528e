//! Looking for a scheme with a lower weighted rate W1·R1 + W2·R2.
//!
//! A study at one point of its parameters goes in, and the best few schemes come out, each with the text of its scheme
//! file. Floats guide the search, but decide nothing that is printed: each scheme that it reports is written as a file,
//! read back, and computed exactly like a user's.
//!
//! Read [`Search::run`] first. It runs one search for each family of schemes:
//!
//! | File | Family |
//! |---|---|
//! | `one_block` | On a model of many like blocks: schemes that patch a prediction of one matrix from the other |
//! | `algebraic` | The known schemes with rows re-labelled, sent outright or dropped, and with auxiliaries |
//! | `tabular` | Schemes whose maps are arbitrary tables, which serve any function on a small source |
//!
//! Each family hands in a [`Draft`], which is a scheme as text. `regions` runs searches at several weights to trace the
//! boundary of the rate region.

mod algebraic;
mod candidate;
mod draft;
mod expression;
mod interpolation;
mod matrix_form;
mod one_block;
mod regions;
mod support;
mod tabular;

pub use regions::Regions;

use std::cmp::Ordering;

use itertools::Itertools;
use num_traits::{Signed, ToPrimitive, Zero};

use crate::base::error::{Error, ErrorKind, Result};
use crate::base::option::option;
use crate::bounds::scheme::Messages;
use crate::bounds::{Rate, Scheme, Schemes, Status, Weighting, note_skipped, ranked, weigh};
use crate::exact::{Real, fraction, parse_number};
use crate::file::quoted;
use crate::study::{Case, Heading, Sweep};
use draft::Draft;

/// Built-in rows that are themselves results of the search's families: a re-labelled sum, and a sum with auxiliaries.
/// Scripts look for such schemes under the id `found`, so they never take the place of the best built-in.
const ROWS_REPORTED_AS_FOUND: [&str; 2] = ["km-difference", "ah-aux"];
/// The estimated seconds for each entropy in the first look at the study's schemes.
const QUICK_ROW_SECONDS: f64 = 0.1;
/// How many schemes are reported beside the best built-in.
const MAX_REPORTED: usize = 3;
/// The algebraic search gets the whole budget, and each of the others this fraction of it on top.
const EXTRA_BUDGET_FRACTION: f64 = 0.5;
/// Where A and B have more entries than this, a built-in scheme with a `for` is reported by its own file. Written out, it
/// would have a line for each row.
const MAX_WRITTEN_ENTRIES: usize = 16;
/// A smaller budget gets the [patience](Goal::patience) of this one, as far as its work allows.
const MIN_SECONDS_OF_PATIENCE: f64 = 2.0;
/// Two costs in floats that differ by less than this count as equal.
const TOLERANCE: f64 = 1e-11;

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
    /// Slepian–Wolf for comparison, unless it is the best built-in or too large.
    pub(crate) baseline: Option<Found>,
    /// A built-in row that beats the best built-in among `schemes`, but is itself reported as found.
    pub(crate) better_builtin: Option<String>,
    pub(crate) search: Search,
    /// Why the search ended early, if it did.
    pub(crate) unfinished: Vec<Error>,
    pub(crate) heading: Heading,
}

/// What the search of one family is asked to do.
///
/// The families compare schemes by their *cost*: the weighted rate in nats per letter, as a float, with the weights scaled so that
/// the larger is 1. The scaling lets one [`TOLERANCE`] serve all weights.
#[derive(Clone, Copy)]
struct Goal<'a> {
    /// The scaled weights of R1 and R2.
    weights: [f64; 2],
    /// The encoder with the smaller weight. Where both send, it goes first, since the second message is conditioned on
    /// the first and so costs less.
    first_sender: usize,
    /// The cost of the best scheme that is known already.
    cost_to_beat: f64,
    /// The cost below which the converses allow no scheme. A search that reaches it stops.
    converse: f64,
    /// Estimated seconds of work.
    budget: f64,
    seed: u64,
    /// Gets each scheme that is the best so far, with the number of candidates tried, so that an interrupted search has
    /// a result.
    on_improvement: &'a dyn Fn(&Draft, usize) -> Result<()>,
}

impl Goal<'_> {
    /// How many fruitless tries a search allows itself, if it has this many for each second of its budget. So a larger
    /// budget tries more even on a source so small that no single try is slow.
    fn patience(&self, tries_per_second: f64) -> usize {
        (tries_per_second * self.budget.max(MIN_SECONDS_OF_PATIENCE)).ceil() as usize
    }
}

/// What the search of one family found.
#[derive(Default)]
struct Findings {
    /// The best first.
    drafts: Vec<Draft>,
    /// How many candidates were tried.
    candidates: usize,
    /// How much of the family was tried, as sentences without the last full stop.
    coverage: String,
    /// Whether all of it was.
    is_complete: bool,
}

impl Default for Search {
    fn default() -> Self {
        Self { weights: [fraction(1, 1), fraction(1, 1)], seed: 1 }
    }
}

impl Sweep {
    /// Looks for a better scheme at the sweep's one point. A cancelled run gives the best that it had found.
    pub fn search(&self, search: &Search) -> Result<Searched> {
        let (search_seconds, row_seconds) = self.study.run.search_budgets();
        let (sweep, search) = (self.with_seconds(row_seconds), search.clone());
        let (mut results_so_far, ending) = self.study.run.collect(move |hand_in| {
            let case = sweep.only_case("search")?;
            hand_in(search.run(&case, &Heading::new(&case, &sweep.grid)?, search_seconds, hand_in)?);
            Ok(())
        });
        match (results_so_far.pop(), ending) {
            (Some(last), Ok(())) => Ok(last),
            (Some(last), Err(error)) if self.study.run.is_cancelled() => {
                Ok(Searched { unfinished: vec![error], ..last })
            }
            (_, Err(error)) => Err(error),
            (None, Ok(())) => Err(Error::internal("a search has no result")),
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

    /// Searches for about `seconds` of estimated work. `on_progress` gets the result so far whenever it improves.
    ///
    /// The table of all rows comes first. It gives the scheme to beat, and the converse at which the search can stop.
    /// Then each family is searched in turn, and must beat the best of all before it.
    pub(crate) fn run(
        &self,
        case: &Case,
        heading: &Heading,
        seconds: f64,
        on_progress: &dyn Fn(Searched),
    ) -> Result<Searched> {
        let progress = case.run().steps(2);
        let rates = self.starting_rows(case)?;
        note_skipped(&rates, case.run(), "the search");
        progress.advance()?;
        let mut ranking = Ranking::new(self, case, heading, &rates)?;
        on_progress(ranking.result.clone());

        let mut search_family = |family: fn(&Case, Goal) -> Result<Findings>, budget: f64| {
            if ranking.result.is_optimal {
                return Ok(Findings::default());
            }
            let on_improvement = |draft: &Draft, candidates: usize| {
                ranking.with(std::slice::from_ref(draft), candidates).map(|better| on_progress(better.result))
            };
            let findings = family(case, self.goal(case, &ranking.result, budget, &on_improvement))?;
            ranking = ranking.with(&findings.drafts, findings.candidates)?;
            on_progress(ranking.result.clone());
            Ok::<_, Error>(findings)
        };
        let one_block = search_family(one_block::search, EXTRA_BUDGET_FRACTION * seconds)?;
        let algebraic = search_family(algebraic::search, seconds)?;
        let tabular = search_family(tabular::search, EXTRA_BUDGET_FRACTION * seconds)?;
        // The search usually finds these rows again, or beats them. This makes sure that its result is no worse.
        let found_rows = rates.iter().filter(|rate| is_reported_as_found(case, rate));
        if let Some(corner) = BestCorner::among(found_rows, &self.weights)
            && is_less(&corner.value, &ranking.result.schemes[0].value)
        {
            ranking = ranking.with(&[corner.draft(case)?], 0)?;
        }
        Ok(ranking.finish(algebraic.is_complete, &[algebraic.coverage, one_block.coverage, tabular.coverage]))
    }

    /// Every row of the study. A scheme whose exact rates are slow to compute keeps a quick upper bound, if its quick lower
    /// bound shows that it cannot be the best. On a large source that saves most of the time.
    fn starting_rows(&self, case: &Case) -> Result<Vec<Rate>> {
        let quick_case = case.for_trials(QUICK_ROW_SECONDS)?;
        let mut rates = case.all_rows(|case, id| match case.study.row(id)?.scheme() {
            Some(_) => quick_case.rate(id),
            None => case.rate_around(id, &self.weights),
        })?;
        let best_value = BestCorner::among(rates.iter(), &self.weights).map(|best| best.value);
        let smaller_weight = Real::rational((&self.weights[0]).min(&self.weights[1]).clone());
        for rate in rates.iter_mut().filter(|rate| !rate.is_converse) {
            let needs_full_budget = match (rate.status, rate.enclosure.as_ref().or(rate.sum.as_ref())) {
                (Status::Skipped, _) => !case.study.scheme_named(&rate.id)?.is_claimed(),
                (Status::Achievable, Some(sum)) if sum.is_enclosure() => {
                    !best_value.as_ref().is_some_and(|best| is_less(best, &(sum * &smaller_weight)))
                }
                _ => false,
            };
            if needs_full_budget {
                *rate = case.rate(&rate.id)?;
            }
        }
        // Claimed rates are never achievable, so it is no loss if they were skipped.
        rates.retain(|rate| {
            rate.is_converse || case.study.scheme_named(&rate.id).is_ok_and(|scheme| !scheme.is_claimed())
        });
        Ok(ranked(rates))
    }

    /// The goal of beating the best scheme `so_far`.
    fn goal<'a>(
        &self,
        case: &Case,
        so_far: &Searched,
        budget: f64,
        on_improvement: &'a dyn Fn(&Draft, usize) -> Result<()>,
    ) -> Goal<'a> {
        let larger_weight = (&self.weights[0]).max(&self.weights[1]);
        let cost = |value: &Real| (value * &case.unit * Real::rational(larger_weight.recip())).approximate();
        Goal {
            weights: self.weights.each_ref().map(|weight| (weight / larger_weight).to_f64().unwrap_or(0.0)),
            first_sender: usize::from(self.weights[1] < self.weights[0]),
            cost_to_beat: cost(&so_far.schemes[0].value),
            converse: cost(&so_far.bound),
            budget,
            seed: self.seed,
            on_improvement,
        }
    }
}

/// The result of a search so far. Every scheme in it has the row that `rates` would give it.
#[derive(Clone)]
struct Ranking<'a> {
    case: &'a Case,
    result: Searched,
    /// The draft of each of the result's schemes but the last, which is the best built-in.
    drafts: Vec<Draft>,
    /// The id of the best scheme that is found. The next have `-2`, `-3` after it.
    first_id: String,
}

impl<'a> Ranking<'a> {
    /// Starts with the best achievable corner of the study's `rates`, and the bound that their converses give.
    fn new(search: &Search, case: &'a Case, heading: &Heading, rates: &[Rate]) -> Result<Self> {
        let first_id = unused_id(case)?;
        let (bound, converses) = Rate::outer_bound(rates).least(&search.weights);
        let best_of = |is_eligible: &dyn Fn(&Rate) -> bool| {
            BestCorner::among(rates.iter().filter(|rate| is_eligible(rate)), &search.weights)
        };
        let Some(best) = best_of(&|rate| !is_reported_as_found(case, rate)) else {
            let error = Error::too_large("too large: no built-in scheme can be computed to start from");
            return Err(error.help("use a smaller size"));
        };
        let builtin = best.as_builtin(case, &first_id)?;
        let baseline = best_of(&|rate| rate.id == Case::BASELINE && rate.id != best.rate.id);
        let better =
            best_of(&|rate| is_reported_as_found(case, rate)).filter(|other| is_less(&other.value, &best.value));
        let result = Searched {
            is_optimal: is_equal(&builtin.value, &bound),
            schemes: vec![builtin],
            bound,
            converses,
            is_complete: false,
            candidates: 0,
            coverage: "it was interrupted".to_owned(),
            baseline: baseline.map(|corner| corner.as_builtin(case, &first_id)).transpose()?,
            better_builtin: better.map(|corner| corner.rate.id.clone()),
            search: search.clone(),
            unfinished: Vec::new(),
            heading: heading.clone(),
        };
        Ok(Self { case, result, drafts: Vec::new(), first_id })
    }

    /// The ranking after `candidates` more were tried, with those of the `drafts` that beat the best built-in
    /// and do not repeat the value of a scheme that is ranked already.
    fn with(&self, drafts: &[Draft], candidates: usize) -> Result<Self> {
        let mut next = self.clone();
        let result = &mut next.result;
        for draft in drafts {
            let Some(found) = self.verify(draft)? else { continue };
            let is_known = self.result.schemes.iter().any(|other| is_equal(&found.value, &other.value));
            if !is_known
                && let Some(place) = result.schemes.iter().position(|other| is_less(&found.value, &other.value))
            {
                result.schemes.insert(place, found);
                next.drafts.insert(place, draft.clone());
            }
        }
        if next.drafts.len() > MAX_REPORTED {
            result.schemes.drain(MAX_REPORTED..next.drafts.len());
            next.drafts.truncate(MAX_REPORTED);
        }
        for ((found, draft), rank) in result.schemes.iter_mut().zip(&next.drafts).zip(1..) {
            found.rate.id = if rank == 1 { self.first_id.clone() } else { format!("{}-{rank}", self.first_id) };
            found.file = draft.file(&found.rate.id, &self.case.instance);
        }
        result.candidates += candidates;
        result.is_optimal = is_equal(&result.schemes[0].value, &result.bound);
        Ok(next)
    }

    /// Reads a draft's file as if a user had written it, and computes its row. `None` if that is too large.
    fn verify(&self, draft: &Draft) -> Result<Option<Found>> {
        let file = draft.file(&self.first_id, &self.case.instance);
        let mut case = self.case.for_trials(self.case.run().entropy_budget())?;
        case.study = case.study.scheme(Scheme::parse(&self.first_id, &file)?)?;
        let rate = case.rate(&self.first_id)?;
        let value = match (rate.status, &rate.corners[..]) {
            (Status::Achievable, [corner]) => weigh(&self.result.search.weights, corner),
            (Status::Skipped, _) => return Ok(None),
            (status, _) => return Err(Error::internal(format!("a scheme that the search found is {status}"))),
        };
        let (origin, stages) = (draft.origin.clone(), draft.stages.clone());
        Ok(Some(Found { rate, value, is_builtin: false, origin, stages, file }))
    }

    /// The final result, with each family's words on its `coverage`.
    fn finish(self, is_complete: bool, coverage: &[String]) -> Searched {
        if self.result.is_optimal {
            return Searched { coverage: "it stopped on meeting the converse".to_owned(), ..self.result };
        }
        Searched { is_complete, coverage: coverage.iter().filter(|words| !words.is_empty()).join(". "), ..self.result }
    }
}

/// The achievable corner with the least weighted rate among some rows.
struct BestCorner<'a> {
    value: Real,
    rate: &'a Rate,
    /// The index of the corner, which is also that of the order of stages that gives it.
    order: usize,
}

impl<'a> BestCorner<'a> {
    fn among(rates: impl Iterator<Item = &'a Rate>, weights: &Weighting) -> Option<Self> {
        let corners = rates.filter(|rate| rate.status == Status::Achievable).flat_map(|rate| {
            rate.corners.iter().enumerate().map(move |(order, corner)| Self {
                value: weigh(weights, corner),
                rate,
                order,
            })
        });
        corners.reduce(|best, next| if is_less(&next.value, &best.value) { next } else { best })
    }

    fn origin(&self) -> String {
        format!("{}, as it stands", self.rate.id)
    }

    /// The row's stages in the order of this corner.
    fn draft(&self, case: &Case) -> Result<Draft> {
        let messages = case.study.scheme_named(&self.rate.id)?.messages(&case.instance)?;
        let Messages { steps, orders } = messages.map_err(Error::internal)?;
        let steps = orders[self.order].iter().map(|&index| steps[index].clone()).collect_vec();
        Ok(Draft::of_steps(self.origin(), &steps, &case.instance))
    }

    /// The corner as a result of the search, whose file has the id `file_id`.
    fn as_builtin(&self, case: &Case, file_id: &str) -> Result<Found> {
        let (scheme, schema) = (case.study.scheme_named(&self.rate.id)?, case.instance.schema());
        let entries: usize = schema.encoders.iter().map(|encoder| encoder.atoms.len()).sum();
        // A built-in's own file is written for one letter.
        let (stages, file) = if entries > MAX_WRITTEN_ENTRIES && scheme.has_loops() && schema.letters.count == 1 {
            (vec![scheme.title().to_owned()], with_id(scheme.text(), file_id))
        } else {
            let draft = self.draft(case)?;
            let file = draft.file(file_id, &case.instance);
            (draft.stages, file)
        };
        let mut rate = self.rate.clone();
        rate.corners = vec![rate.corners.swap_remove(self.order)];
        Ok(Found { rate, origin: self.origin(), value: self.value.clone(), is_builtin: true, stages, file })
    }
}

fn is_reported_as_found(case: &Case, rate: &Rate) -> bool {
    ROWS_REPORTED_AS_FOUND.contains(&rate.id.as_str()) && !case.study.has_own_scheme(&rate.id)
}

/// The text of a scheme file with another `id`. No table in such a file has a key of that name.
fn with_id(file: &str, id: &str) -> String {
    let sets_id =
        |line: &&str| line.split_once('=').is_some_and(|(key, _)| key.trim().trim_matches(['"', '\'']) == "id");
    format!("id = {}\n{}\n", quoted(id), file.lines().filter(|line| !sets_id(line)).join("\n"))
}

/// An id that no row of the study starts with.
fn unused_id(case: &Case) -> Result<String> {
    let (rows, mut id) = (case.study.rows()?, "found".to_owned());
    while rows.iter().any(|row| row.id().starts_with(&id)) {
        id.insert_str(0, "new-");
    }
    Ok(id)
}

/// Whether an error only means that a candidate cannot be computed on this source, so that the search can go on.
fn is_unavailable(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::TooLarge | ErrorKind::NoArithmetic)
}

/// Whether x < y is certain.
fn is_less(x: &Real, y: &Real) -> bool {
    x.compare(y) == Some(Ordering::Less)
}

/// Whether x = y is certain.
fn is_equal(x: &Real, y: &Real) -> bool {
    x.compare(y) == Some(Ordering::Equal)
}
