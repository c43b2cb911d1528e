//! The search among the known schemes and their variants, which `candidate.rs` defines.
//!
//! It is a local search: a *descent* takes every single move that lowers the cost and keeps the scheme decodable, until
//! none does. The phases, with the fraction of the budget that may be spent by the end of each, are:
//!
//! 1. A descent from each base scheme, by re-labellings alone (0.45).
//! 2. Descents by all moves from each result, as it is and with all rows sent outright (0.75).
//! 3. Auxiliaries before the best schemes of one stage.
//! 4. Every re-labelling and then every mixture, if so many fit in the budget, and otherwise descents from random starts.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::candidate::{BaseScheme, Candidate, Family, Move, Outright};
use super::draft::Draft;
use super::{Findings, Goal, MAX_REPORTED, TOLERANCE, is_unavailable};
use crate::base::error::{ErrorKind, Result};
use crate::base::meter::Meter;
use crate::base::option::option;
use crate::base::run::Steps;
use crate::bounds::scheme::{AuxiliaryProblem, Effort, Messages, Step, wanted_as_sum};
use crate::expr::{Algebra, Basis, Poly};
use crate::study::Case;

/// A candidate is passed over if one of its entropies would take more than this fraction of the budget.
const ENTROPY_BUDGET_FRACTION: f64 = 1.0 / 20.0;
/// The fractions of the budget that may be spent by the end of the first phase, and of the second.
const END_OF_RELABELLING: f64 = 0.45;
const END_OF_MIXING: f64 = 0.75;
/// Removing needless symbols from the results may overrun the budget up to this fraction.
const END_OF_PRUNING: f64 = 1.2;
/// How many of the best schemes get auxiliaries, and the fraction of the budget for each.
const SCHEMES_WITH_AUXILIARIES: usize = 3;
const AUXILIARY_BUDGET_FRACTION: f64 = 0.1;
/// Auxiliaries are tried where A and B each have at most this many values.
const MAX_VALUES_FOR_AUXILIARIES: usize = 32;
/// For each second of the budget, the random starts of an optimisation of auxiliaries.
const AUXILIARY_STARTS_PER_SECOND: f64 = 8.0;
/// For each second of the budget, the random starts in a row that may find nothing better before the search gives up.
const IDLE_RESTARTS_PER_SECOND: f64 = 12.5;
/// The best this many schemes are pruned, to find those that are reported.
const MAX_PRUNED: usize = 8;
/// Of two results whose costs differ by less than this, only one is reported.
const MIN_REPORTED_DIFFERENCE: f64 = 1e-7;
/// The steps of the progress bar.
const PROGRESS_TICKS: usize = 200;

// The estimated seconds that a candidate takes beside its entropies. They are round figures for the release build, with
// which a search on `crossed m=6` takes about its budget.
const KEY_SECONDS: f64 = 5e-6;
const KEY_SECONDS_PER_TERM: f64 = 5e-7;
const SETUP_SECONDS: f64 = 5e-5;
const SETUP_SECONDS_PER_TERM: f64 = 4e-6;
/// The mean for a candidate when a whole family is listed, where most have a key that was seen before.
const LISTED_CANDIDATE_SECONDS: f64 = 2e-5;

/// Searches the variants of the study's schemes.
pub fn search(case: &Case, goal: Goal) -> Result<Findings> {
    let trial_case = case.for_trials(ENTROPY_BUDGET_FRACTION * goal.budget)?;
    let family = Family::of(trial_case.instance.schema());
    let mut search = AlgebraicSearch::new(&trial_case, &family, goal)?;
    search.run()?;
    let drafts = search.best_drafts(goal.cost_to_beat)?;
    let (candidates, coverage, is_complete) = (search.scores.len(), search.coverage(), search.is_complete());
    Ok(Findings { drafts, candidates, coverage, is_complete })
}

/// What is known of a list of stages.
#[derive(Clone, Copy)]
struct Score {
    /// Infinite if the stages cannot be computed.
    cost: f64,
    /// Whether they give the receiver D. It is computed only once the cost is low enough to matter.
    decodes: Option<bool>,
}

/// All that the score of a stage depends on. Many candidates have the same keys, and are scored once.
#[derive(PartialEq, Eq, Hash)]
struct StageKey {
    /// `None` for a sum, which both encoders pay for.
    sender: Option<usize>,
    /// The [`Basis`] key of the stage's symbols, which is the same for lists that determine each other.
    information: Vec<Poly>,
}

/// A scheme that decodes, at the end of a descent.
#[derive(Clone)]
struct LocalOptimum {
    cost: f64,
    origin: String,
    steps: Vec<Step>,
}

/// The moves that a descent may take.
#[derive(Clone, Copy)]
enum Moves {
    Relabellings,
    All,
}

/// How much of the family was listed in full.
#[derive(Clone, Copy, PartialEq)]
enum Coverage {
    Partial,
    AllRelabellings,
    AllMixtures,
}

struct AlgebraicSearch<'a> {
    case: &'a Case,
    /// The case's meter, on which its entropies record their work too.
    meter: &'a Meter,
    family: &'a Family,
    /// Its cost to beat falls with each improvement.
    goal: Goal<'a>,
    bases: Vec<BaseScheme>,
    scores: FxHashMap<Vec<StageKey>, Score>,
    optima: Vec<LocalOptimum>,
    /// The least cost among the `optima`.
    least_cost: f64,
    progress: Steps<'a>,
    ticks_shown: usize,
    coverage: Coverage,
    /// Whether some candidate was too large to compute.
    has_passed_over: bool,
    has_tried_auxiliaries: bool,
}

/// The study's schemes that apply to the case, in the form that candidates are made from.
fn base_schemes(case: &Case) -> Result<Vec<BaseScheme>> {
    let mut bases = Vec::new();
    for scheme in case.study.all_schemes()?.filter(|scheme| !scheme.is_claimed() && !scheme.optimises_auxiliaries()) {
        let Ok(Ok(messages)) = scheme.messages(&case.instance) else { continue };
        // Re-labelling scales entries in F_q, which means nothing for the integers of a ring sum.
        if messages.steps.iter().any(|step| matches!(step, Step::RingSum(_))) {
            continue;
        }
        // In place of a graph stage, its encoder sends all that it sees. Descents then drop what is not needed.
        let simplified = messages.steps.into_iter().filter_map(|step| match step {
            Step::Graph(encoder) => {
                Some(Step::Send { encoder, symbols: case.instance.seen_by(encoder), channel: None })
            }
            Step::Send { channel: Some(_), .. } => None,
            step => Some(step).filter(|step| step.len() > 0),
        });
        bases.push(BaseScheme { id: scheme.id().to_owned(), steps: simplified.collect() });
    }
    bases.extend(sending_wanted(case).map(|step| BaseScheme { id: "D itself".to_owned(), steps: vec![step] }));
    let letters = case.instance.schema().letters.count;
    let with_differences = bases.iter().filter_map(|base| differences_first(base, letters)).collect_vec();
    bases.splice(..0, with_differences);
    Ok(bases)
}

/// For a scheme that is one sum x_i + y_i in each of several `letters` i: the scheme in which the encoders first send
/// x_i − x_1 and y_i − y_1. Those and x_1 + y_1 determine every sum, so both encoders pay only for that one. The
/// differences also tell the receiver something about x_1 and y_1, which makes it cheaper still.
fn differences_first(base: &BaseScheme, letters: usize) -> Option<BaseScheme> {
    let [Step::Sum(parts)] = &base.steps[..] else { return None };
    if letters == 1 || parts.len() % letters != 0 {
        return None;
    }
    let (first_letter, other_letters) = parts.split_at(parts.len() / letters);
    let pairs = || other_letters.iter().zip(first_letter.iter().cycle());
    if pairs().any(|(later, first)| later[0].field != first[0].field) {
        return None;
    }
    let send = |encoder: usize| {
        let symbols = pairs().map(|(later, first)| later[encoder].minus(&first[encoder])).collect();
        Step::Send { encoder, symbols, channel: None }
    };
    // The sums of the other letters stay, at no cost, so that a descent can drop differences one by one.
    let steps = vec![send(0), send(1), base.steps[0].clone()];
    Some(BaseScheme { id: format!("{}; differences between letters sent first", base.id), steps })
}

/// The stage that gives the receiver D itself: a send if one encoder knows D, and otherwise a sum, if D is one.
fn sending_wanted(case: &Case) -> Option<Step> {
    let Ok(Some(Step::Sum(parts))) = wanted_as_sum(&case.instance) else { return None };
    // Comparisons and functions of integers are left to the tabular search.
    if !parts.iter().flatten().flat_map(Poly::atoms).all(Algebra::is_entry) {
        return None;
    }
    let knows_all = |&encoder: &usize| parts.iter().all(|pair| pair[1 - encoder].as_constant().is_some());
    Some(match (0..2).find(knows_all) {
        Some(encoder) => Step::Send { encoder, symbols: Step::Sum(parts).symbols(), channel: None },
        None => Step::Sum(parts),
    })
}

impl<'a> AlgebraicSearch<'a> {
    /// The `case` must have done no work yet, since its meter counts against the budget.
    fn new(case: &'a Case, family: &'a Family, goal: Goal<'a>) -> Result<Self> {
        let bases = base_schemes(case)?;
        case.run().set_label("search");
        Ok(Self {
            case,
            meter: &case.instance.measure.distribution.settings.total_work,
            family,
            goal,
            bases,
            scores: FxHashMap::default(),
            optima: Vec::new(),
            least_cost: f64::INFINITY,
            progress: case.run().steps(PROGRESS_TICKS),
            ticks_shown: 0,
            coverage: Coverage::Partial,
            has_passed_over: false,
            has_tried_auxiliaries: false,
        })
    }

    /// Goes through the four phases.
    fn run(&mut self) -> Result<()> {
        use Outright::{After, Before, Never};
        let mut rng = fastrand::Rng::with_seed(self.goal.seed);
        let bases = self.distinct_bases()?;

        // Most descents end early, so each may spend two or three times its even part of what is left of the phase.
        let mut starts = Vec::new();
        for (index, &base) in bases.iter().enumerate() {
            let limit = self.part_of_phase(END_OF_RELABELLING, (bases.len() - index).div_ceil(2));
            starts.push(self.descend(self.family.unchanged(base), Moves::Relabellings, limit)?);
        }
        for start in starts.clone() {
            starts.extend([[Before, Before], [After, Never]].map(|times| start.sending_all_rows(times)));
        }
        for (index, start) in starts.iter().enumerate() {
            let limit = self.part_of_phase(END_OF_MIXING, (starts.len() - index).div_ceil(3));
            self.descend(start.clone(), Moves::All, limit)?;
        }
        self.try_auxiliaries(&mut rng)?;
        self.coverage = self.list_family(&bases)?;
        if self.coverage != Coverage::AllMixtures && !bases.is_empty() {
            self.restart_at_random(&bases, &mut rng)?;
        }
        Ok(())
    }

    /// The indices of the base schemes, without those that tell the receiver the same as an earlier one.
    fn distinct_bases(&mut self) -> Result<Vec<usize>> {
        let mut distinct = Vec::new();
        for base in 0..self.bases.len() {
            let keys_before = self.scores.len();
            self.cost_if_better(&self.steps_of(&self.family.unchanged(base)), f64::INFINITY)?;
            if self.scores.len() > keys_before {
                distinct.push(base);
            }
        }
        Ok(distinct)
    }

    /// Takes each move that helps, until none does or the fraction `limit` of the budget is spent.
    fn descend(&mut self, mut candidate: Candidate, moves: Moves, limit: f64) -> Result<Candidate> {
        let family = self.family;
        let symbols = self.bases[candidate.base].steps.iter().map(Step::len).sum();
        let mut cost = self.cost_if_better(&self.steps_of(&candidate), f64::INFINITY)?.unwrap_or(f64::INFINITY);
        let mut has_moved = true;
        while has_moved {
            has_moved = false;
            let changes: Box<dyn Iterator<Item = Move>> = match moves {
                Moves::Relabellings => Box::new(family.relabelling_moves()),
                Moves::All => Box::new(family.all_moves(symbols)),
            };
            for change in changes {
                if !self.may_continue(limit) || cost <= self.goal.converse + TOLERANCE {
                    break;
                }
                let neighbour = family.after(&candidate, change);
                if neighbour != candidate
                    && let Some(lower_cost) = self.cost_if_better(&self.steps_of(&neighbour), cost)?
                {
                    (candidate, cost, has_moved) = (neighbour, lower_cost, true);
                }
            }
        }
        if cost.is_finite() {
            let origin = candidate.describe(&self.bases[candidate.base]);
            self.record(LocalOptimum { cost, origin, steps: self.steps_of(&candidate) })?;
        }
        Ok(candidate)
    }

    /// Puts optimised channels before the best schemes of one stage: at both encoders before a sum, and at the other
    /// encoder, as a helper, before a send.
    fn try_auxiliaries(&mut self, rng: &mut fastrand::Rng) -> Result<()> {
        let (instance, Goal { weights, first_sender, budget, .. }) = (&self.case.instance, self.goal);
        let starts = self.goal.patience(AUXILIARY_STARTS_PER_SECOND);
        let effort = Effort { starts, seconds: AUXILIARY_BUDGET_FRACTION * budget };
        let by_cost =
            self.optima.iter().filter(|optimum| optimum.steps.len() == 1).sorted_by(|x, y| x.cost.total_cmp(&y.cost));
        let distinct =
            by_cost.dedup_by(|x, y| y.cost - x.cost < TOLERANCE && sender(&x.steps[0]) == sender(&y.steps[0]));
        for LocalOptimum { cost, origin, steps } in distinct.take(SCHEMES_WITH_AUXILIARIES).cloned().collect_vec() {
            if !self.may_continue(1.0) {
                break;
            }
            let problem =
                match AuxiliaryProblem::new(instance, &steps[0], weights, first_sender, MAX_VALUES_FOR_AUXILIARIES) {
                    Ok(Some(problem)) => problem,
                    Err(error) if !is_unavailable(&error) => return Err(error),
                    _ => continue,
                };
            self.has_tried_auxiliaries = true;
            let steps = [problem.optimise(effort, self.meter, rng), steps].concat();
            if let Some(cost) = self.cost_if_better(&steps, cost)? {
                self.record(LocalOptimum { cost, origin: format!("{origin}; Ahlswede-Han auxiliaries"), steps })?;
            }
        }
        Ok(())
    }

    /// Tries every re-labelling of the `bases`, and then every mixture of those, as far as they fit in the budget.
    fn list_family(&mut self, bases: &[usize]) -> Result<Coverage> {
        let family = self.family;
        let relabellings = || bases.iter().flat_map(|&base| family.relabellings(base));
        let count = family.relabelling_count() * bases.len() as f64;
        if !self.try_all(count, relabellings())? || !family.has_all_factors() {
            return Ok(Coverage::Partial);
        }
        if !self.try_all(count * family.mixture_count(), relabellings().flat_map(Candidate::mixtures))? {
            return Ok(Coverage::AllRelabellings);
        }
        Ok(Coverage::AllMixtures)
    }

    /// Descends from each of `count` candidates that is the best so far. Returns whether the budget sufficed for all.
    fn try_all(&mut self, count: f64, candidates: impl Iterator<Item = Candidate>) -> Result<bool> {
        if count * LISTED_CANDIDATE_SECONDS >= self.goal.budget - self.meter.spent() {
            return Ok(false);
        }
        for candidate in candidates {
            if !self.may_continue(1.0) {
                return Ok(false);
            }
            if self.cost_if_better(&self.steps_of(&candidate), self.least_cost)?.is_some() {
                self.descend(candidate, Moves::All, 1.0)?;
            }
        }
        Ok(true)
    }

    fn restart_at_random(&mut self, bases: &[usize], rng: &mut fastrand::Rng) -> Result<()> {
        let mut idle_restarts = 0;
        while self.may_continue(1.0) && idle_restarts < self.goal.patience(IDLE_RESTARTS_PER_SECOND) {
            let cost_before = self.least_cost;
            self.descend(self.family.random(bases, rng), Moves::All, 1.0)?;
            idle_restarts = if self.least_cost < cost_before - TOLERANCE { 0 } else { idle_restarts + 1 };
        }
        Ok(())
    }

    fn record(&mut self, optimum: LocalOptimum) -> Result<()> {
        self.least_cost = self.least_cost.min(optimum.cost);
        if optimum.cost < self.goal.cost_to_beat - TOLERANCE {
            self.goal.cost_to_beat = optimum.cost;
            let draft = Draft::of_steps(optimum.origin.clone(), &optimum.steps, &self.case.instance);
            (self.goal.on_improvement)(&draft, self.scores.len())?;
        }
        self.optima.push(optimum);
        Ok(())
    }

    fn fraction_spent(&self) -> f64 {
        self.meter.spent() / self.goal.budget
    }

    /// The limit for one of `parts` equal parts of what is left of a phase. Both are fractions of the budget.
    fn part_of_phase(&self, end_of_phase: f64, parts: usize) -> f64 {
        self.fraction_spent() + (end_of_phase - self.fraction_spent()) / parts as f64
    }

    /// Whether less than the fraction `limit` of the budget is spent, and the converse is not met yet.
    fn may_continue(&self, limit: f64) -> bool {
        self.fraction_spent() < limit && self.least_cost > self.goal.converse + TOLERANCE
    }

    fn steps_of(&self, candidate: &Candidate) -> Vec<Step> {
        candidate.steps(&self.bases[candidate.base], self.case.instance.schema(), self.goal.first_sender)
    }

    /// The cost of some stages, if it is below `cost_to_beat` and they decode.
    fn cost_if_better(&mut self, steps: &[Step], cost_to_beat: f64) -> Result<Option<f64>> {
        let is_better = |cost: f64| cost < cost_to_beat - TOLERANCE;
        let terms: usize = steps.iter().flat_map(Step::symbols).map(|symbol| symbol.terms().len() + 2).sum();
        self.case.run().checkpoint()?;
        self.meter.record(KEY_SECONDS + KEY_SECONDS_PER_TERM * terms as f64);
        self.show_progress()?;

        let key = key_of(steps)?;
        let score = match key.as_ref().and_then(|key| self.scores.get(key)) {
            Some(&known) if known.decodes.is_some() || !is_better(known.cost) => known,
            _ => self.compute_score(steps, terms, is_better)?,
        };
        if let Some(key) = key {
            self.scores.insert(key, score);
        }
        Ok(if is_better(score.cost) && score.decodes == Some(true) { Some(score.cost) } else { None })
    }

    /// Computes the cost of stages with this many `terms`, and if that `is_better`, also whether they decode.
    fn compute_score(&mut self, steps: &[Step], terms: usize, is_better: impl Fn(f64) -> bool) -> Result<Score> {
        let (instance, measure) = (&self.case.instance, &self.case.instance.measure);
        let entries = instance.schema().encoders[0].atoms.len();
        self.meter.record(SETUP_SECONDS + SETUP_SECONDS_PER_TERM * (terms + entries) as f64);
        // The measure caches its entropies, and each holds up to one number for each outcome.
        measure.keep_at_most((4e6 / measure.distribution.outcomes().min(1e5)) as usize);
        let messages = Messages::in_order(steps.to_vec());
        let score = messages.received(instance, measure.clone()).and_then(|received| {
            let corner = messages.corners(instance, &received)?.swap_remove(0);
            let cost = corner.iter().zip(self.goal.weights).map(|(rate, weight)| rate.approximate() * weight).sum();
            let decodes = if is_better(cost) { Some(received.decodes(instance)?) } else { None };
            Ok(Score { cost, decodes })
        });
        match score {
            Err(error) if is_unavailable(&error) => {
                self.has_passed_over |= error.kind() == ErrorKind::TooLarge;
                Ok(Score { cost: f64::INFINITY, decodes: Some(false) })
            }
            score => score,
        }
    }

    fn show_progress(&mut self) -> Result<()> {
        while (self.ticks_shown as f64) < self.fraction_spent().min(1.0) * PROGRESS_TICKS as f64 {
            self.progress.advance()?;
            self.ticks_shown += 1;
        }
        Ok(())
    }

    /// The best few schemes of distinct costs that, once pruned, are below `cost_to_beat`. Among equal costs, the one with the shortest description is taken.
    fn best_drafts(&mut self, cost_to_beat: f64) -> Result<Vec<Draft>> {
        let rank =
            |optimum: &&LocalOptimum| ((optimum.cost / (100.0 * TOLERANCE)).round() as i64, optimum.origin.len());
        let distinct =
            self.optima.iter().sorted_by_key(rank).dedup_by(|x, y| y.cost - x.cost < MIN_REPORTED_DIFFERENCE);
        let mut drafts = Vec::new();
        for optimum in distinct.take(MAX_PRUNED).cloned().collect_vec() {
            let (steps, cost) = self.pruned(optimum.steps, optimum.cost)?;
            if cost < cost_to_beat - TOLERANCE && drafts.len() < MAX_REPORTED {
                drafts.push(Draft::of_steps(optimum.origin, &steps, &self.case.instance));
            }
        }
        Ok(drafts)
    }

    /// The stages without each symbol, from the last to the first, whose removal keeps them decodable at no more cost.
    /// Their cost is returned with them.
    fn pruned(&mut self, mut steps: Vec<Step>, mut cost: f64) -> Result<(Vec<Step>, f64)> {
        let non_empty = |steps: &[Step]| steps.iter().filter(|step| step.len() > 0).cloned().collect_vec();
        for stage in (0..steps.len()).rev() {
            for symbol in (0..steps[stage].len()).rev() {
                if self.fraction_spent() >= END_OF_PRUNING {
                    return Ok((non_empty(&steps), cost));
                }
                let mut fewer = steps.clone();
                fewer[stage].remove(symbol);
                if let Some(no_higher) = self.cost_if_better(&non_empty(&fewer), cost + 2.0 * TOLERANCE)? {
                    (cost, steps) = (no_higher, fewer);
                }
            }
        }
        Ok((non_empty(&steps), cost))
    }

    /// Whether every re-labelling and mixture was computed.
    fn is_complete(&self) -> bool {
        self.coverage == Coverage::AllMixtures && !self.has_passed_over
    }

    /// How much of the family was computed, in words.
    fn coverage(&self) -> String {
        let advice = self.case.run().spell(&format!("a larger {} goes further", option("budget")));
        let variants = match if self.has_passed_over { Coverage::Partial } else { self.coverage } {
            Coverage::AllMixtures => {
                "it covered every re-labelling and mixture, and dropped messages greedily".to_owned()
            }
            Coverage::AllRelabellings => format!("it covered every re-labelling, but not every mixture; {advice}"),
            Coverage::Partial => format!("it did not cover its whole family; {advice}"),
        };
        let auxiliaries = if self.has_tried_auxiliaries {
            "Auxiliaries were optimised from several starts, which proves no optimum"
        } else {
            "No auxiliary was tried"
        };
        format!("{variants}. {auxiliaries}")
    }
}

/// The encoder that pays for a stage, unless both do.
fn sender(step: &Step) -> Option<usize> {
    if let Step::Send { encoder, .. } = step { Some(*encoder) } else { None }
}

/// The key of each stage. Stages with a channel have none, since their symbols do not fix their cost.
fn key_of(steps: &[Step]) -> Result<Option<Vec<StageKey>>> {
    let mut keys = Vec::new();
    for step in steps {
        if matches!(step, Step::Send { channel: Some(_), .. }) {
            return Ok(None);
        }
        keys.push(StageKey { sender: sender(step), information: Basis::of(&step.symbols())?.key });
    }
    Ok(Some(keys))
}
