//! The search among schemes whose maps are arbitrary tables.
//!
//! In such a scheme each encoder sends which class its value is in (`partition.rs`). Unless the classes determine D, a
//! sum of one image of each value follows (`embedding.rs`). The classes come first because the sum is paid for twice,
//! and conditioning on them makes it cheaper. Nothing here needs algebra on the source, so these schemes serve any
//! function on any small table, labels included. `write.rs` turns one into text.

mod embedding;
mod partition;
mod write;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::support::{Support, entropy};
use super::{Findings, Goal, TOLERANCE};
use crate::base::error::Result;
use crate::base::meter::Meter;
use crate::study::Case;
use embedding::{Embedding, EmbeddingBuilder, MAX_COMPONENTS, MAX_MODULUS, Merge};
use partition::Partitions;

/// Sums are tried where A and B together have at most this many values.
const MAX_VALUES_TO_EMBED: usize = 256;
/// A descent ends after this many changes in a row that gain nothing, for each value of A and of B.
const IDLE_CHANGES_PER_VALUE: usize = 6;
/// For each second of the budget, the rounds in a row that may find nothing better before the search gives up.
const IDLE_ROUNDS_PER_SECOND: f64 = 150.0;
/// Sums in the rings Z_4, Z_8 and Z_9 are tried where A and B together have at most this many values.
const MAX_VALUES_FOR_RINGS: usize = 64;
/// The greedy partitions that a round compares, if they fit in their fraction of the budget.
const PARTITIONS_PER_ROUND: usize = 11;

// The fractions of the budget for the partitions of one round, for one descent, and for one embedding.
const PARTITIONS_BUDGET_FRACTION: f64 = 1.0 / 200.0;
const DESCENT_BUDGET_FRACTION: f64 = 1.0 / 20.0;
const EMBEDDING_BUDGET_FRACTION: f64 = 1.0 / 10.0;

// The estimated seconds that the cost of some partitions takes to compute.
const COST_SECONDS: f64 = 3e-6;
const COST_SECONDS_PER_PAIR: f64 = 4e-8;

/// Searches for partitions and embeddings that beat the goal.
pub fn search(case: &Case, goal: Goal) -> Result<Findings> {
    let Some(support) = Support::of(&case.instance)? else {
        return Ok(Findings {
            coverage: "The source is too large for maps as tables".to_owned(),
            ..Findings::default()
        });
    };
    // The support is that of all letters together, and costs are for one.
    let letters = case.instance.schema().letters.count as f64;
    let goal = Goal { weights: goal.weights.map(|weight| weight / letters), ..goal };
    let (meter, rng) = (Meter::new(goal.budget, case.run()), fastrand::Rng::with_seed(goal.seed));
    let groups = groups(&support);
    let mut search = TabularSearch { support: &support, groups: &groups, goal, meter, rng, candidates: 0 };
    let (mut best, mut cost_to_beat, mut idle_rounds) = (None, goal.cost_to_beat, 0);
    for round in 0.. {
        case.run().checkpoint()?;
        if idle_rounds >= goal.patience(IDLE_ROUNDS_PER_SECOND)
            || search.meter.is_exhausted()
            || cost_to_beat <= goal.converse + TOLERANCE
        {
            break;
        }
        let mut scheme = search.round(round)?;
        idle_rounds += 1;
        if scheme.cost < cost_to_beat - TOLERANCE {
            (cost_to_beat, idle_rounds) = (scheme.cost, 0);
            scheme.embedding = scheme.embedding.map(|embedding| embedding.trimmed(&support, &scheme.partitions));
            let draft = scheme.draft(&support, goal.first_sender, &case.instance);
            (goal.on_improvement)(&draft, search.candidates)?;
            best = Some(draft);
        }
    }
    let coverage = if search.tries_sums() {
        "Partitions and embeddings were merged greedily from random starts"
    } else {
        "Partitions were merged greedily from random starts, and the source is too large for embeddings"
    };
    let drafts = best.into_iter().collect();
    Ok(Findings { drafts, candidates: search.candidates, coverage: coverage.to_owned(), is_complete: false })
}

/// A product of powers of Z_n, given by the prime powers n.
type Group = Vec<u8>;

/// The groups that sums are tried in. The first is the cyclic one with as many elements as D has values, which is the
/// right one if D is a sum modulo that number.
fn groups(support: &Support) -> Vec<Group> {
    let mut groups = Vec::from_iter(cyclic_group(support.pairs.iter().map(|pair| pair.wanted).unique().count()));
    groups.extend([vec![2, 3, 5], vec![2, 3], vec![2], vec![3], vec![2, 3, 5, 7], vec![5]]);
    let rings = [4, 8, 9]
        .into_iter()
        .filter(|&modulus| (modulus.into()..=MAX_VALUES_FOR_RINGS).contains(&support.value_count()));
    groups.extend(rings.map(|modulus: u8| vec![modulus]));
    groups.into_iter().unique().collect()
}

/// Z_order as a product over its prime powers, if an embedding can have those as components.
fn cyclic_group(mut order: usize) -> Option<Group> {
    let mut moduli = Vec::new();
    // A divisor that is not a prime no longer divides what is left when its turn comes.
    for divisor in 2..=usize::from(MAX_MODULUS) {
        let mut power = 1;
        while order.is_multiple_of(divisor) {
            (order, power) = (order / divisor, power * divisor);
        }
        if power > 1 {
            moduli.push(u8::try_from(power).ok().filter(|&power| power <= MAX_MODULUS)?);
        }
    }
    (order == 1 && (1..=MAX_COMPONENTS).contains(&moduli.len())).then_some(moduli)
}

/// A scheme that decodes: each encoder sends its class, and a sum may follow.
#[derive(Clone)]
struct TabularScheme {
    partitions: Partitions,
    /// `None` if the classes determine D by themselves.
    embedding: Option<Embedding>,
    cost: f64,
}

/// Whether a descent may change the partitions that it starts from.
#[derive(Clone, Copy, PartialEq)]
enum PartitionChanges {
    Forbidden,
    Allowed,
}

struct TabularSearch<'a> {
    support: &'a Support,
    groups: &'a [Group],
    goal: Goal<'a>,
    meter: Meter,
    rng: fastrand::Rng,
    /// How many schemes were scored.
    candidates: usize,
}

impl TabularSearch<'_> {
    fn tries_sums(&self) -> bool {
        self.support.value_count() <= MAX_VALUES_TO_EMBED
    }

    /// The better of a scheme of classes alone, and the end of one descent among schemes with a sum. The number of the
    /// `round` chooses where that descent starts, and in which group, so that all combinations come in turn.
    fn round(&mut self, round: usize) -> Result<TabularScheme> {
        let without_sum = self.best_without_sum();
        if !self.tries_sums() {
            return Ok(without_sum);
        }
        let (start, changes) = match round / self.groups.len() % 4 {
            0 => (Partitions::trivial(self.support), PartitionChanges::Forbidden),
            1 => (without_sum.partitions.clone(), PartitionChanges::Allowed),
            2 => (Partitions::trivial(self.support), PartitionChanges::Allowed),
            _ => (Partitions::random(self.support, &mut self.rng), PartitionChanges::Allowed),
        };
        let with_sum = self.descend(start, changes, &self.groups[round % self.groups.len()])?;
        Ok(if with_sum.cost < without_sum.cost - TOLERANCE { with_sum } else { without_sum })
    }

    /// The best of a few greedy partitions whose classes determine D.
    fn best_without_sum(&mut self) -> TabularScheme {
        let deadline = self.deadline(PARTITIONS_BUDGET_FRACTION);
        let mut best = self.random_without_sum();
        for _ in 1..PARTITIONS_PER_ROUND {
            if self.meter.spent() >= deadline {
                break;
            }
            let next = self.random_without_sum();
            if next.cost < best.cost {
                best = next;
            }
        }
        best
    }

    fn random_without_sum(&mut self) -> TabularScheme {
        let noise = self.choose(&[0.0, 1.0, 3.0, 30.0]);
        let partitions = Partitions::greedy(self.support, noise, &mut self.rng, &self.meter);
        TabularScheme { cost: self.cost_of_classes(&partitions), partitions, embedding: None }
    }

    /// A local search in the group with these `moduli`. Each change undoes up to half of the embedding's merges, perhaps alters the
    /// partitions, and merges greedily again. It is kept unless it raises the cost.
    fn descend(&mut self, start: Partitions, changes: PartitionChanges, moduli: &[u8]) -> Result<TabularScheme> {
        let mut best = self.with_sum(start, moduli, &[]);
        let deadline = self.deadline(DESCENT_BUDGET_FRACTION).min(self.goal.budget);
        let mut idle_changes = 0;
        while idle_changes < IDLE_CHANGES_PER_VALUE * self.support.value_count() && self.meter.spent() < deadline {
            self.meter.run().checkpoint()?;
            let partitions = if changes == PartitionChanges::Allowed && self.rng.bool() {
                best.partitions.neighbour(&mut self.rng)
            } else {
                best.partitions.clone()
            };
            let kept_fraction = 0.5 + self.rng.f64() / 2.0;
            let merges = best.embedding.iter().flat_map(|embedding| &embedding.merges).copied();
            let kept_merges = merges.filter(|_| self.rng.f64() < kept_fraction).collect_vec();
            let next = self.with_sum(partitions, moduli, &kept_merges);
            idle_changes = if next.cost < best.cost - TOLERANCE { 0 } else { idle_changes + 1 };
            if next.cost < best.cost + TOLERANCE {
                best = next;
            }
        }
        Ok(best)
    }

    /// The partitions followed by a sum. Its embedding starts with those `merges` that are still possible, and then
    /// merges greedily, the likeliest pairs first but for some noise.
    fn with_sum(&mut self, partitions: Partitions, moduli: &[u8], merges: &[Merge]) -> TabularScheme {
        let cost_of_classes = self.cost_of_classes(&partitions);
        let (pairs, noise) = (&self.support.pairs, self.choose(&[1e-6, 1.0, 3.0, 10.0]));
        let priorities = pairs.iter().map(|pair| noisy_priority(pair.probability, noise, &mut self.rng)).collect_vec();
        let order = (0..pairs.len()).sorted_by(|&x, &y| priorities[y].total_cmp(&priorities[x])).collect_vec();

        let mut builder = EmbeddingBuilder::new(self.support, &partitions, moduli, &mut self.rng, &self.meter);
        for &merge in merges {
            // Pairs in different classes are told apart anyway, so one sum for both would save nothing.
            if merge.iter().map(|&pair| partitions.classes_of(&pairs[pair])).all_equal() {
                builder.try_merge(merge);
            }
        }
        builder.merge_greedily(&order, self.deadline(EMBEDDING_BUDGET_FRACTION));
        let (embedding, rate) = builder.finish();
        let cost = cost_of_classes + (self.goal.weights[0] + self.goal.weights[1]) * rate;
        TabularScheme { partitions, embedding: Some(embedding), cost }
    }

    /// The cost of sending the classes: H(first class) at the first sender, and H(second given first) at the other.
    fn cost_of_classes(&mut self, partitions: &Partitions) -> f64 {
        let Goal { weights, first_sender, .. } = self.goal;
        let mut first_law = vec![0.0; partitions.class_count(first_sender)];
        let mut joint_law = FxHashMap::<usize, f64>::default();
        for pair in &self.support.pairs {
            first_law[partitions.class_of(first_sender, pair.values[first_sender])] += pair.probability;
            *joint_law.entry(partitions.classes_of(pair)).or_default() += pair.probability;
        }
        self.candidates += 1;
        self.meter.record(COST_SECONDS + COST_SECONDS_PER_PAIR * self.support.pairs.len() as f64);
        let (first, joint) = (entropy(first_law), entropy(joint_law.into_values()));
        weights[first_sender] * first + weights[1 - first_sender] * (joint - first)
    }

    /// What the meter will show once this `fraction` of the budget more is spent.
    fn deadline(&self, fraction: f64) -> f64 {
        self.meter.spent() + fraction * self.goal.budget
    }

    fn choose<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.rng.usize(..options.len())]
    }
}

/// The log-probability plus a uniform amount up to `noise`. Greedy steps go by it, so that they vary from start to start.
fn noisy_priority(probability: f64, noise: f64, rng: &mut fastrand::Rng) -> f64 {
    probability.max(1e-300).ln() + noise * rng.f64()
}
