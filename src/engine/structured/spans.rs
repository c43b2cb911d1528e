//! The law of the span of independent batches of vectors. Equal spans merge after each batch.

use itertools::Itertools;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::batches::{Batch, MOST_SPANS, Shape, SpanKey, Spans, Tags};
use super::group::Metered;
use super::subspace::{Digits, Subspace, Vector};
use crate::base::meter::Meter;
use crate::engine::cost;
use crate::engine::enumeration::Estimate;
use crate::engine::spectrum::Numbering;
use crate::exact::Weight;

/// By about this factor, each batch multiplies the spans less than the one before.
const SLOWING: f64 = 3.0;

/// What is kept of a span: its dimension, its vectors that are 0 in the head, and the tags of its unknowns.
pub struct Tail<W> {
    pub dimension: usize,
    pub rows: Vec<Digits>,
    pub tags: Tags,
    pub weight: W,
}

/// Each whole span of `before` with each of `batch`, of which only the vectors that are 0 in the head are kept.
fn joined<V: Vector, W: Weight>(
    (before, batch): (Spans<V, W>, Spans<V, W>),
    Shape { field, head, length }: Shape,
    meter: &Meter,
) -> Metered<Spans<V, W>> {
    let rows: usize = batch.keys().map(|(dimension, ..)| dimension).sum();
    let words = before.values().next().map_or(0.0, W::words);
    // Counting the values of one weight first leaves few products of long numbers.
    let mut numbering = Numbering::default();
    let numbered = |((_, span, tags), weight)| (weight, (span, numbering.number(tags)));
    let (by_weight, batch_tags) = (batch.into_iter().map(numbered).into_group_map(), numbering.into_items());
    let joins = by_weight.values().map(|spans| spans.len() as f64 * cost::JOINED_SPAN + cost::multiply(words, 1.0));
    meter.spend_nanos(before.len() as f64 * (joins.sum::<f64>() + rows as f64 * V::cost(length)))?;
    let (before, run) = (before.into_iter().collect_vec(), meter.run());
    let share = |part: &[(SpanKey<V>, W)]| {
        let (mut joined, mut counts) = (Spans::<V, W>::default(), FxHashMap::default());
        // Most spans have been met, so one key is written over, and copied only if it is new.
        let mut key = (0, Subspace::default(), 0);
        for (((_, span, tags), weight), (factor, others)) in part.iter().cartesian_product(&by_weight) {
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
                *joined.entry((dimension, span, tags)).or_insert_with(W::zero) += &both.scaled(count);
            }
            if joined.len() > MOST_SPANS || run.is_cancelled() {
                return None;
            }
        }
        Some(joined)
    };
    let merge = |mut all: Spans<V, W>, more: Spans<V, W>| {
        more.into_iter().for_each(|(key, weight)| *all.entry(key).or_insert_with(W::zero) += &weight);
        (all.len() <= MOST_SPANS).then_some(all)
    };
    let parts = before.par_chunks(before.len().div_ceil(rayon::current_num_threads().min(4)).max(64));
    parts.map(share).try_reduce_with(merge).flatten().ok_or(Estimate::TooMuchMemory)
}

/// The tags come in the order of the batches' unknowns.
pub fn tails<V: Vector, W: Weight>(batches: &[Batch<W>], shape: Shape, meter: &Meter) -> Metered<Vec<Tail<W>>> {
    let whole = Shape { head: 0, ..shape };
    let Some((last, others)) = batches.split_last() else { return Ok(Vec::new()) };
    meter.check_nanos(batches.iter().map(|batch| batch.cost::<V>(shape.length)).sum())?;
    let mut spans: Option<Spans<V, W>> = None;
    for (index, batch) in others.iter().enumerate() {
        let (own, spent) = (batch.spans(whole, meter)?, meter.spent());
        let Some(before) = spans.take() else {
            spans = Some(own);
            continue;
        };
        let (count, after) = (before.len() as f64, joined((before, own), whole, meter)?);
        // The spans go on multiplying, though ever less, and each later batch costs in proportion.
        let (mut growth, mut step, mut rest) = (after.len() as f64 / count, meter.spent() - spent, 0.0);
        for _ in index..others.len() {
            step *= growth.max(1.0);
            (growth, rest) = (growth / SLOWING, rest + step);
        }
        meter.check(rest)?;
        spans = Some(after);
    }
    let tails = match spans {
        None => last.spans(shape, meter)?,
        Some(before) => joined((before, last.spans(whole, meter)?), shape, meter)?,
    };
    let finished = |((dimension, span, tags), weight): (SpanKey<V>, W)| Tail {
        dimension,
        rows: span.digits(shape.head..shape.length),
        tags,
        weight,
    };
    Ok(tails.into_iter().map(finished).collect())
}
