//! Choosing how a code sends its local digits: which are pooled, and which positions of each polar code are sent.

use std::ops::Range;

use itertools::Itertools;

use super::blueprint::{Blueprint, Coding, Digit, Kind, Pool};
use super::density::{Channel, Evolution, Resolution, Risk};
use super::tree::PrefixTree;
use super::{limits, polar};
use crate::base::error::Result;
use crate::base::run::Run;

/// The estimated seconds, on one core, that the density evolution of one code may take.
const EVOLUTION_SECONDS: f64 = 10.0;
/// A short code gains little from a fine evolution, so it gets only this time for each of its digits.
const EVOLUTION_SECONDS_PER_DIGIT: f64 = 2e-4;
/// A polar code over a large prime is cut into segments to fit that time, but not into shorter ones than this.
const MIN_SEGMENT_DIGITS: usize = 256;

/// A pool that gets a polar code.
struct PolarPool {
    kind: usize,
    pool: usize,
    digit: Digit,
    channel: Channel,
    segments: usize,
    segment_digits: usize,
}

/// Fills in the pools of a blueprint, so that a word fails with a probability of at most `error`. Returns the bound on
/// that probability which was reached.
pub fn plan(blueprint: &mut Blueprint, trees: &[PrefixTree], error: f64, run: &Run) -> Result<f64> {
    let (copies, mut polar_pools) = (blueprint.groups.iter().counts_by(|group| group.kind), Vec::new());
    for (index, (kind, tree)) in blueprint.kinds.iter_mut().zip(trees).enumerate() {
        let mut start = 0;
        while start < kind.digits.len() {
            let (depths, digit) = (pool_from(start, kind, tree), kind.digits[start]);
            let coding = if tree.is_determined(start) { Coding::Determined } else { Coding::Plain };
            if !tree.is_determined(start) && suits_a_polar_code(kind, tree, start) {
                let items = blueprint.length * copies[&index];
                let segments = items.div_ceil(longest_segment(digit.prime) / depths.len());
                polar_pools.push(PolarPool {
                    kind: index,
                    pool: kind.pools.len(),
                    digit,
                    channel: channel(tree, start, digit.prime),
                    segments,
                    segment_digits: items.div_ceil(segments) * depths.len(),
                });
            } else if !tree.is_determined(start) {
                run.notice(format!("sums over F_{} are too costly to decode, and are sent as they are", digit.prime));
            }
            kind.pools.push(Pool { width: depths.len(), coding });
            start = depths.end;
            run.checkpoint()?;
        }
    }
    let risks = evolve(&polar_pools, error, run)?;
    let (unsent, bound) = choose_unsent(&polar_pools, risks, error);
    for (pool, unsent) in polar_pools.iter().zip(unsent) {
        if !unsent.is_empty() {
            let runs = runs_of(unsent, pool.segment_digits);
            blueprint.kinds[pool.kind].pools[pool.pool].coding = Coding::Polar { runs };
        }
    }
    Ok(bound)
}

/// Whether the decoder can take the prime of the digit at `depth`, and hold its law for every node.
fn suits_a_polar_code(kind: &Kind, tree: &PrefixTree, depth: usize) -> bool {
    let prime = kind.digits[depth].prime;
    prime <= polar::MAX_PRIME && tree.nodes(depth) * prime as usize <= limits::TABLE_CELLS / 4
}

fn longest_segment(prime: u32) -> usize {
    let mut digits = limits::segment_digits(prime);
    while digits > MIN_SEGMENT_DIGITS && Resolution::coarsest(prime).seconds(digits) > EVOLUTION_SECONDS {
        digits /= 2;
    }
    digits
}

/// The digits from `start` on that can share one polar code.
///
/// Density evolution needs the digits of a code to be independent, and so does what the receiver knows of each. Those of
/// different samples and groups are. Digits of one group are too, if each is a function of the digits before the pool
/// plus a noise that has one law whatever came before.
fn pool_from(start: usize, kind: &Kind, tree: &PrefixTree) -> Range<usize> {
    let mut end = start + 1;
    let has_room = |end: usize| kind.digits.get(end) == Some(&kind.digits[start]) && end - start < MIN_SEGMENT_DIGITS;
    if tree.is_determined(start) {
        while has_room(end) && tree.is_determined(end) {
            end += 1;
        }
        return start..end;
    } else if !suits_a_polar_code(kind, tree, start) {
        return start..end;
    }
    let noise = centred(tree.law(start, 0));
    // For each node at the depth that has been reached, its ancestor at the start of the pool.
    let mut ancestors = Vec::from_iter(0..tree.nodes(start));
    let is_noise = |depth: usize, ancestors: &[usize]| {
        let nodes = Vec::from_iter(0..ancestors.len());
        nodes.chunk_by(|&x, &y| ancestors[x] == ancestors[y]).all(|family| {
            let law = tree.law(depth, family[0]);
            family.iter().all(|&node| are_alike(&tree.law(depth, node), &law)) && are_alike(&centred(law), &noise)
        })
    };
    if is_noise(start, &ancestors) {
        while has_room(end) && suits_a_polar_code(kind, tree, end) {
            ancestors = tree.descend(end - 1, &ancestors, |ancestor, _| ancestor);
            if !is_noise(end, &ancestors) {
                break;
            }
            end += 1;
        }
    }
    start..end
}

/// A law, shifted so that its likeliest value is 0.
fn centred(mut law: Vec<f64>) -> Vec<f64> {
    let likeliest = law.iter().position_max_by(|x, y| x.total_cmp(y)).unwrap_or(0);
    law.rotate_left(likeliest);
    law
}

/// Whether two laws agree apart from rounding.
fn are_alike(law: &[f64], other: &[f64]) -> bool {
    law.iter().zip(other).all(|(x, y)| (x - y).abs() <= 1e-9 * x.max(*y))
}

/// The digit at `depth`, with the digits before it as side information.
fn channel(tree: &PrefixTree, depth: usize, prime: u32) -> Channel {
    let joint =
        |(node, probability): (usize, f64)| tree.law(depth, node).iter().map(|given| probability * given).collect();
    Channel::new(prime, tree.node_probabilities(depth).into_iter().enumerate().map(joint))
}

/// The risks in a segment of each pool. The pools share the time in proportion to their least needs.
fn evolve(pools: &[PolarPool], error: f64, run: &Run) -> Result<Vec<Vec<Risk>>> {
    let need = |pool: &PolarPool| {
        let seconds = Resolution::coarsest(pool.digit.prime).seconds(pool.segment_digits);
        if pool.channel.is_uniform() { 0.0 } else { seconds }
    };
    let total_need: f64 = pools.iter().map(need).sum();
    let total_digits: usize = pools.iter().map(|pool| pool.segments * pool.segment_digits).sum();
    let (steps, mut risks) = (run.steps(pools.len()), Vec::new());
    for pool in pools {
        let fraction_of_the_time = EVOLUTION_SECONDS * need(pool) / total_need;
        let seconds = fraction_of_the_time.min(EVOLUTION_SECONDS_PER_DIGIT * pool.segment_digits as f64);
        let evolution = Evolution {
            resolution: Resolution::finest_within(pool.digit.prime, pool.segment_digits, seconds),
            max_error: error,
            // All such positions together use up less than a third of the error, and mostly far less.
            negligible_error: 0.3 * error / total_digits as f64,
            run,
        };
        risks.push(evolution.risks(&pool.channel, pool.segment_digits));
        steps.advance()?;
    }
    Ok(risks)
}

/// Leaves out the positions that save the most bits for their risk, while the sum of the risks stays within `error`.
/// Returns those of each pool, and the sum.
fn choose_unsent(pools: &[PolarPool], risks: Vec<Vec<Risk>>, error: f64) -> (Vec<Vec<Range<usize>>>, f64) {
    let mut candidates = Vec::new();
    for (index, (pool, risks)) in pools.iter().zip(risks).enumerate() {
        let senders = pool.digit.senders.iter().filter(|&&sends| sends).count();
        let bits = f64::from(pool.digit.prime).log2() * senders as f64;
        candidates
            .extend(risks.into_iter().map(|risk| (risk.error / (bits * risk.positions.len() as f64), index, risk)));
    }
    candidates.sort_by(|x, y| x.0.total_cmp(&y.0));
    let (mut unsent, mut total) = (vec![Vec::new(); pools.len()], 0.0);
    for (_, index, risk) in candidates {
        let with_it = total + risk.error * pools[index].segments as f64;
        if with_it <= error {
            total = with_it;
            unsent[index].push(risk.positions);
        }
    }
    (unsent, total)
}

/// The lengths of the runs that are in turn sent and not sent.
fn runs_of(mut unsent: Vec<Range<usize>>, length: usize) -> Vec<u32> {
    unsent.sort_by_key(|positions| positions.start);
    let joined = unsent.into_iter().coalesce(|x, y| if x.end == y.start { Ok(x.start..y.end) } else { Err((x, y)) });
    let boundaries =
        [0].into_iter().chain(joined.flat_map(|positions| [positions.start, positions.end])).chain([length]);
    boundaries.tuple_windows().map(|(start, end)| (end - start) as u32).collect()
}
