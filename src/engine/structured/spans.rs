//! The law of the span of several independent batches of random vectors.
//!
//! The span of all vectors is the sum of the batches' spans. So its law is built like a convolution: each span so far
//! is added to each span of the next batch, their weights are multiplied, and equal results merge. The work grows with
//! the number of distinct subspaces, and not with the number of values of all variables together.

use itertools::Itertools;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::batches::{Batch, MAX_SPANS, Shape, SpanKey, Spans, Tags};
use super::group::MeteredResult;
use super::subspace::{Digits, Subspace, Vector};
use crate::base::meter::Meter;
use crate::engine::cost;
use crate::engine::enumeration::Estimate;
use crate::engine::spectrum::Numbering;
use crate::exact::Weight;

/// For forecasts of the cost: each batch is taken to multiply the number of spans by this many times less than the
/// batch before it did.
const GROWTH_DECAY: f64 = 3.0;

/// One value of the law of the span, reduced to what the caller needs.
pub struct Tail<W> {
    /// The dimension of the whole span.
    pub dimension: usize,
    /// A basis of the span's vectors that are 0 in the head, in reduced echelon form and without the head.
    pub rows: Vec<Digits>,
    /// The tags of the variables' values, in the order of the batches and of their variables.
    pub tags: Tags,
    pub weight: W,
}

/// The law of the sum of two independent spans, which must both be stored whole. Of each sum, only the tail after
/// `head` is kept.
fn joined<V: Vector, W: Weight>(
    before: Spans<V, W>,
    batch: Spans<V, W>,
    Shape { field, head, length }: Shape,
    meter: &Meter,
) -> MeteredResult<Spans<V, W>> {
    let rows: usize = batch.keys().map(|key| key.dimension).sum();
    let words = before.values().next().map_or(0.0, W::words);
    // The batch's spans are grouped by weight. Equal sums are counted within a group before anything is multiplied,
    // which leaves few products of long numbers.
    let mut numbering = Numbering::default();
    let numbered = |(key, weight): (SpanKey<V>, W)| (weight, (key.tail, numbering.number(key.tags)));
    let (by_weight, batch_tags) = (batch.into_iter().map(numbered).into_group_map(), numbering.into_items());
    let joins = by_weight.values().map(|spans| spans.len() as f64 * cost::JOINED_SPAN + cost::multiply(words, 1.0));
    meter.spend_nanos(before.len() as f64 * (joins.sum::<f64>() + rows as f64 * V::cost(length)))?;
    let (before, run) = (before.into_iter().collect_vec(), meter.run());
    let join_chunk = |chunk: &[(SpanKey<V>, W)]| {
        let (mut joined, mut counts) = (Spans::<V, W>::default(), FxHashMap::default());
        // The dimension, the tail and the number of the batch's tags. Most sums have been met before, so this one key
        // is overwritten, and copied only if it is new.
        let mut key = (0, Subspace::default(), 0);
        for ((SpanKey { tail: span, tags, .. }, weight), (factor, others)) in chunk.iter().cartesian_product(&by_weight)
        {
            for (other, number) in others {
                key.1.set_to_sum(span, other, field);
                (key.0, key.2) = (key.1.keep_from(head), *number);
                match counts.get_mut(&key) {
                    Some(count) => *count += 1,
                    None => _ = counts.insert(key.clone(), 1),
                }
            }
            let both = weight.times(factor);
            for ((dimension, span, number), count) in counts.drain() {
                let mut tags = Tags::from_slice(tags);
                tags.extend_from_slice(&batch_tags[number as usize]);
                *joined.entry(SpanKey { dimension, tail: span, tags }).or_insert_with(W::zero) += &both.scaled(count);
            }
            if joined.len() > MAX_SPANS || run.is_cancelled() {
                return None;
            }
        }
        Some(joined)
    };
    let merge = |mut all: Spans<V, W>, more: Spans<V, W>| {
        more.into_iter().for_each(|(key, weight)| *all.entry(key).or_insert_with(W::zero) += &weight);
        if all.len() <= MAX_SPANS { Some(all) } else { None }
    };
    let chunks = before.par_chunks(before.len().div_ceil(rayon::current_num_threads().min(4)).max(64));
    chunks.map(join_chunk).try_reduce_with(merge).flatten().ok_or(Estimate::TooMuchMemory)
}

/// The law of the span of all batches. Spans are kept whole until the last batch is added, and only then cut to their
/// tails. It gives up as soon as the batches so far show that the rest would exceed the meter's limit.
pub fn tails<V: Vector, W: Weight>(batches: &[Batch<W>], shape: Shape, meter: &Meter) -> MeteredResult<Vec<Tail<W>>> {
    let whole = Shape { head: 0, ..shape };
    let Some((last, others)) = batches.split_last() else { return Ok(Vec::new()) };
    meter.check_nanos(batches.iter().map(|batch| batch.cost::<V>(shape.length)).sum())?;
    let mut spans: Option<Spans<V, W>> = None;
    for (index, batch) in others.iter().enumerate() {
        let (of_batch, spent) = (batch.spans(whole, meter)?, meter.spent());
        let Some(before) = spans.take() else {
            spans = Some(of_batch);
            continue;
        };
        let (count, after) = (before.len() as f64, joined(before, of_batch, whole, meter)?);
        // The spans go on multiplying, though ever less, and each later batch costs in proportion.
        let (mut growth, mut step, mut rest) = (after.len() as f64 / count, meter.spent() - spent, 0.0);
        for _ in index..others.len() {
            step *= growth.max(1.0);
            (growth, rest) = (growth / GROWTH_DECAY, rest + step);
        }
        meter.check(rest)?;
        spans = Some(after);
    }
    let tails = match spans {
        None => last.spans(shape, meter)?,
        Some(before) => joined(before, last.spans(whole, meter)?, shape, meter)?,
    };
    let finished = |(SpanKey { dimension, tail, tags }, weight): (SpanKey<V>, W)| Tail {
        dimension,
        rows: tail.digits(shape.head..shape.length),
        tags,
        weight,
    };
    Ok(tails.into_iter().map(finished).collect())
}
