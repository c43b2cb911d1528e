//! The search on one block, for a source of many independent blocks of rows in which one matrix nearly follows from
//! the other.
//!
//! Let a and b be the entries of A and B in one block, and suppose that b is mostly T(a). Then every difference
//! g(T(a)) − g(b) is mostly 0, so summing it in every block is cheap. A few such differences reveal the blocks in which
//! b ≠ T(a), and what D needs of them. The other blocks add up to a function of A alone, which its encoder sends.
//!
//! The search has three steps, and makes them again with the roles of A and B exchanged:
//!
//! 1. `prediction` finds T from the outcomes of one block.
//! 2. `messages` lists some differences, and some messages that one encoder sends. Each is written for any number of rows.
//! 3. A local search selects among those. The block rule of `engine::blocks` decides whether a selection decodes, and
//!    gives its entropies, so no step visits more than the outcomes of one block.

mod layout;
mod messages;
mod prediction;

use itertools::{Itertools, iproduct};
use rustc_hash::FxHashMap;

use super::{Findings, Goal, TOLERANCE, is_unavailable};
use crate::base::error::{Error, Result};
use crate::base::meter::Meter;
use crate::bounds::{Instance, Scheme};
use crate::engine::{BlockSplit, Decoding};
use crate::expr::Poly;
use crate::study::Case;
use layout::{Block, Layout};
use messages::{Message, MessageWriter};
use prediction::Predictor;

/// The fraction of the budget that one exact entropy may take. Beyond it, the search goes by upper bounds alone.
const ENTROPY_BUDGET_FRACTION: f64 = 1.0 / 20.0;
/// The estimated seconds for reading one message on one outcome of a block, in an entropy or in the block rule.
const SECONDS_PER_MESSAGE_AND_OUTCOME: f64 = 6e-8;
/// The estimated seconds for expanding a message in one block.
const EXPANSION_SECONDS: f64 = 1e-5;
/// The block's outcomes times the messages to select from may be this many.
const MAX_LISTED_VALUES: usize = 1 << 23;

/// Searches among the schemes that patch a prediction of one matrix from the other. It finds nothing unless the source
/// is a model of several blocks over a field.
pub fn search(case: &Case, goal: Goal) -> Result<Findings> {
    let trial_case = case.for_trials(ENTROPY_BUDGET_FRACTION * goal.budget)?;
    let mut findings = Findings::default();
    match search_both_directions(&trial_case.instance, goal, &mut findings) {
        Err(error) if !is_unavailable(&error) => Err(error),
        _ => Ok(findings),
    }
}

fn search_both_directions(instance: &Instance, goal: Goal, findings: &mut Findings) -> Result<()> {
    let Some(block) = Block::first_of(instance, goal.budget)? else { return Ok(()) };
    let Some(layout) = Layout::of(&block.rows, instance) else { return Ok(()) };
    let [Some(from_a), Some(from_b)] = [0, 1].map(|encoder| Predictor::fit(&block, encoder)) else { return Ok(()) };
    let predictors = [from_a, from_b];
    let meter = &Meter::new(goal.budget, instance.run());
    // The better predictor goes first, and may use two thirds of the budget.
    let first = usize::from(predictors[1].wrong_entries < predictors[0].wrong_entries - TOLERANCE);
    for (encoder, deadline) in [(first, goal.budget * 2.0 / 3.0), (1 - first, goal.budget)] {
        let writer = MessageWriter::new(instance, &layout, &predictors, encoder);
        let messages = writer.all_messages();
        let is_too_large = messages.len() * block.outcomes.len() > MAX_LISTED_VALUES;
        if predictors[encoder].is_constant() || is_too_large || meter.spent() >= deadline {
            continue;
        }
        let Some(split) = split_with_messages(instance, &writer, &messages, meter)? else { continue };
        let (engine_meter, entropies, tried) =
            (&instance.measure.distribution.settings.total_work, Default::default(), Default::default());
        let mut selector =
            Selector { split: &split, messages: &messages, goal, meter, engine_meter, deadline, entropies, tried };
        let selections = selector.run()?;
        findings.candidates += selector.tried.len();
        let chosen = |selection: &Selection| selection.iter().map(|&index| messages[index]).collect_vec();
        findings.drafts.extend(selections.iter().map(|selection| writer.draft(&chosen(selection), goal.first_sender)));
        findings.coverage = "Messages of one block were selected by a local search".to_owned();
    }
    Ok(())
}

/// The source split into blocks, with one list of symbols for each of the `messages`, and then one for D. Each message
/// is expanded from its text, so the search scores exactly what a file would say.
fn split_with_messages(
    instance: &Instance,
    writer: &MessageWriter,
    messages: &[Message],
    meter: &Meter,
) -> Result<Option<BlockSplit>> {
    let mut lists = Vec::new();
    for &message in messages {
        instance.run().checkpoint()?;
        let file = writer.draft(&[message], 0).file("message", instance);
        let steps = Scheme::parse("message", &file)?.messages(instance)?.map_err(Error::internal)?.steps;
        lists.push(steps[0].symbols());
        meter.record(EXPANSION_SECONDS * lists[lists.len() - 1].len() as f64);
    }
    lists.push(instance.wanted()?);
    let lists: Vec<&[Poly]> = lists.iter().map(Vec::as_slice).collect();
    // The caller has bounded the size of the listing.
    instance.measure.distribution.split_into_blocks(&lists, 0, f64::MAX)
}

/// Some of the messages, as their indices in rising order.
type Selection = Vec<usize>;

/// How the joint entropy of some messages is found.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Precision {
    /// The sums over all blocks count as uniform on the values that they can have. That is quick, and close if many
    /// blocks differ from their prediction.
    UpperBound,
    /// By a sum over types.
    Exact,
}

/// A local search for the cheapest selection of messages that decodes.
struct Selector<'a> {
    /// It has a list for each message, and then one for D.
    split: &'a BlockSplit,
    messages: &'a [Message],
    goal: Goal<'a>,
    meter: &'a Meter,
    /// Where the engine records its work on exact entropies, which is then copied to `meter`.
    engine_meter: &'a Meter,
    /// What the meter shows when the search must end.
    deadline: f64,
    /// `None` where an exact entropy was too slow.
    entropies: FxHashMap<(Selection, Precision), Option<f64>>,
    /// Every selection that was looked at, with whether it decodes if that is known.
    tried: FxHashMap<Selection, Option<bool>>,
}

impl Selector<'_> {
    /// The best selection by upper bounds, and then the best by exact entropies, if that is another.
    fn run(&mut self) -> Result<Vec<Selection>> {
        let Some(start) = self.start()? else { return Ok(Vec::new()) };
        let by_bounds = self.descend(start, Precision::UpperBound)?;
        let by_exact_entropies = self.descend(by_bounds.clone(), Precision::Exact)?;
        Ok([by_exact_entropies, by_bounds].into_iter().dedup().collect())
    }

    /// A selection that decodes: the usual messages, and as few columns sent outright as a greedy pass leaves. Columns
    /// are needed where the prediction loses a part of its matrix.
    fn start(&mut self) -> Result<Option<Selection>> {
        let usual = self.messages.iter().positions(|message| message.is_in_start()).collect_vec();
        if self.decodes(&usual)? {
            return Ok(Some(usual));
        }
        let columns = self.messages.iter().positions(|message| message.is_column_of_predicting_matrix()).collect_vec();
        let mut selection = usual.into_iter().chain(columns.iter().copied()).sorted().collect_vec();
        if !self.decodes(&selection)? {
            return Ok(None);
        }
        for column in columns {
            let fewer = changed(&selection, Some(column), None);
            if self.has_time() && self.decodes(&fewer)? {
                selection = fewer;
            }
        }
        Ok(Some(selection))
    }

    /// Removes each message whose removal costs nothing, then makes the first addition or exchange that saves something,
    /// and repeats until there is none or the time is up.
    fn descend(&mut self, mut selection: Selection, precision: Precision) -> Result<Selection> {
        let Some(mut cost) = self.cost(&selection, precision)? else { return Ok(selection) };
        // The costs grow with the number of blocks, and so do their rounding errors.
        let tolerance = TOLERANCE * cost.max(1.0);
        loop {
            for removed in selection.clone() {
                let fewer = changed(&selection, Some(removed), None);
                if let Some(no_higher) = self.cost_if_below(&fewer, cost + tolerance, precision)? {
                    (selection, cost) = (fewer, no_higher);
                }
            }
            let removals = [None].into_iter().chain(selection.iter().copied().map(Some)).collect_vec();
            let additions = (0..self.messages.len()).filter(|index| !selection.contains(index)).collect_vec();
            let mut improvement = None;
            for (removed, added) in iproduct!(removals, additions) {
                let next = changed(&selection, removed, Some(added));
                if let Some(lower) = self.cost_if_below(&next, cost - 100.0 * tolerance, precision)? {
                    improvement = Some((next, lower));
                    break;
                }
            }
            let Some(improvement) = improvement else { return Ok(selection) };
            (selection, cost) = improvement;
        }
    }

    /// The cost of a selection, if there is time left, the cost is below `limit`, and the selection decodes.
    fn cost_if_below(&mut self, selection: &Selection, limit: f64, precision: Precision) -> Result<Option<f64>> {
        // An exact entropy takes far longer than the block rule, and a bound about as long.
        if !self.has_time() || precision == Precision::Exact && !self.decodes(selection)? {
            return Ok(None);
        }
        match self.cost(selection, precision)? {
            Some(cost) if cost < limit && self.decodes(selection)? => Ok(Some(cost)),
            _ => Ok(None),
        }
    }

    /// The cost of three stages: what the first sender sends, what the other does, and the sums. By the chain rule, each
    /// pays for the growth of the joint entropy.
    fn cost(&mut self, selection: &Selection, precision: Precision) -> Result<Option<f64>> {
        self.tried.entry(selection.clone()).or_default();
        let Goal { weights, first_sender, .. } = self.goal;
        let (mut cost, mut known, mut entropy_of_known) = (0.0, Vec::new(), 0.0);
        for sender in [Some(first_sender), Some(1 - first_sender), None] {
            known.extend(selection.iter().filter(|&&index| self.messages[index].sender() == sender));
            let Some(entropy) = self.joint_entropy(&known, precision)? else { return Ok(None) };
            cost += sender.map_or(weights[0] + weights[1], |encoder| weights[encoder]) * (entropy - entropy_of_known);
            entropy_of_known = entropy;
        }
        Ok(Some(cost))
    }

    fn joint_entropy(&mut self, messages: &Selection, precision: Precision) -> Result<Option<f64>> {
        let key = (messages.clone(), precision);
        if let Some(&known) = self.entropies.get(&key) {
            return Ok(known);
        }
        self.record_pass(messages)?;
        let engine_work_before = self.engine_meter.spent();
        let entropy = match precision {
            Precision::UpperBound => Some(self.split.entropy_upper_bound(messages, &[])?),
            Precision::Exact => self.split.entropy_by_types(messages, ENTROPY_BUDGET_FRACTION * self.goal.budget)?,
        };
        self.meter.record(self.engine_meter.spent() - engine_work_before);
        Ok(*self.entropies.entry(key).or_insert(entropy.map(|entropy| entropy.approximate())))
    }

    /// Whether the block rule shows that a selection decodes, for any number of blocks.
    fn decodes(&mut self, selection: &Selection) -> Result<bool> {
        if let Some(&Some(known)) = self.tried.get(selection) {
            return Ok(known);
        }
        self.record_pass(selection)?;
        let decodes = matches!(self.split.decoding(selection, self.messages.len())?, Decoding::Decodes(_));
        self.tried.insert(selection.clone(), Some(decodes));
        Ok(decodes)
    }

    /// Records the work of reading some messages on every outcome of a block.
    fn record_pass(&self, messages: &Selection) -> Result<()> {
        let outcomes: usize = self.split.kinds.iter().map(|kind| kind.outcomes()).sum();
        self.meter.record(SECONDS_PER_MESSAGE_AND_OUTCOME * ((outcomes + 100) * (messages.len() + 10)) as f64);
        self.meter.run().checkpoint()
    }

    fn has_time(&self) -> bool {
        self.meter.spent() < self.deadline
    }
}

/// A selection with one message `removed`, one `added`, or both.
fn changed(selection: &Selection, removed: Option<usize>, added: Option<usize>) -> Selection {
    selection.iter().copied().filter(|&index| Some(index) != removed).chain(added).sorted().collect()
}
