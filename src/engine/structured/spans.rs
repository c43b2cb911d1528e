//! The law of the span of independent batches of vectors. Equal spans merge after each batch.

use std::hash::Hash;

use itertools::Itertools;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::batches::{Batch, MOST_SPANS, Tags};
use super::group::{Meter, Metered};
use super::subspace::{Digits, Subspace, Vector};
use crate::engine::cost;
use crate::engine::enumeration::Estimate;
use crate::exact::Weight;
use crate::field::Field;

/// By about this factor, each batch multiplies the spans less than the one before.
const SLOWING: f64 = 3.0;

/// What is kept of a span: its dimension, its vectors that are 0 in the head, and the tags of its unknowns.
pub struct Tail<W> {
    pub dimension: usize,
    pub rows: Vec<Digits>,
    pub tags: Tags,
    pub weight: W,
}

/// Vectors of some `length`, whose first places are their `head`.
#[derive(Clone, Copy)]
pub struct Shape {
    pub field: Field,
    pub head: usize,
    pub length: usize,
}

type Spans<V, W> = FxHashMap<(Subspace<V>, Tags), W>;

fn joined<V: Vector, W: Weight, K: Hash + Eq + Send>(
    (before, batch): (Spans<V, W>, Spans<V, W>),
    Shape { field, length, .. }: Shape,
    shorten: impl Fn(Subspace<V>, Tags) -> K + Sync,
    meter: &mut Meter,
) -> Metered<FxHashMap<K, W>> {
    let rows: usize = batch.keys().map(|(span, _)| span.rows().len()).sum();
    let words = before.values().next().map_or(0.0, W::words);
    // Counting the values of one weight first leaves few products of long numbers.
    let by_weight = batch.into_iter().map(|(span, weight)| (weight, span)).into_group_map();
    let joins = by_weight.values().map(|spans| spans.len() as f64 * cost::JOINED_SPAN + cost::multiply(words, 1.0));
    meter.spend(before.len() as f64 * (joins.sum::<f64>() + rows as f64 * V::cost(length)))?;
    let (before, run) = (before.into_iter().collect_vec(), &meter.run);
    let share = |part: &[((Subspace<V>, Tags), W)]| {
        let (mut joined, mut counts) = (FxHashMap::<K, W>::default(), FxHashMap::<K, u64>::default());
        for (((span, tags), weight), (factor, others)) in part.iter().cartesian_product(&by_weight) {
            for (other, more) in others {
                let (mut span, mut tags) = (span.clone(), tags.clone());
                other.rows().iter().for_each(|row| span.insert(row.clone(), field));
                tags.extend_from_slice(more);
                *counts.entry(shorten(span, tags)).or_default() += 1;
            }
            let both = weight.times(factor);
            counts.drain().for_each(|(key, count)| *joined.entry(key).or_insert_with(W::zero) += &both.scaled(count));
            if joined.len() > MOST_SPANS || run.is_cancelled() {
                return None;
            }
        }
        Some(joined)
    };
    let merge = |mut all: FxHashMap<K, W>, more: FxHashMap<K, W>| {
        more.into_iter().for_each(|(key, weight)| *all.entry(key).or_insert_with(W::zero) += &weight);
        (all.len() <= MOST_SPANS).then_some(all)
    };
    let parts = before.par_chunks(before.len().div_ceil(rayon::current_num_threads().min(4)).max(64));
    parts.map(share).try_reduce_with(merge).flatten().ok_or(Estimate::TooMuchMemory)
}

/// The tags come in the order of the batches' unknowns.
pub fn tails<V: Vector, W: Weight>(batches: &[Batch<W>], shape: Shape, meter: &mut Meter) -> Metered<Vec<Tail<W>>> {
    let whole = |span: Subspace<V>, tags: Tags| (span, tags);
    let tail = |mut span: Subspace<V>, tags: Tags| {
        let dimension = span.rows().len();
        span.keep_from(shape.head);
        (dimension, span, tags)
    };
    let Some((last, others)) = batches.split_last() else { return Ok(Vec::new()) };
    meter.foresee(batches.iter().map(|batch| batch.cost::<V>(shape.length)).sum())?;
    let mut spans: Option<Spans<V, W>> = None;
    for (index, batch) in others.iter().enumerate() {
        let (own, spent) = (batch.spans(shape.length, whole, meter)?, meter.spent);
        let Some(before) = spans.take() else {
            spans = Some(own);
            continue;
        };
        let (count, after) = (before.len() as f64, joined((before, own), shape, whole, meter)?);
        // The spans go on multiplying, though ever less, and each later batch costs in proportion.
        let (mut growth, mut step, mut rest) = (after.len() as f64 / count, meter.spent - spent, 0.0);
        for _ in index..others.len() {
            step *= growth.max(1.0);
            (growth, rest) = (growth / SLOWING, rest + step);
        }
        meter.foresee(rest)?;
        spans = Some(after);
    }
    let tails = match spans {
        None => last.spans(shape.length, tail, meter)?,
        Some(before) => joined((before, last.spans(shape.length, whole, meter)?), shape, tail, meter)?,
    };
    let finished = |((dimension, span, tags), weight): ((usize, Subspace<V>, Tags), W)| Tail {
        dimension,
        rows: span.digits(shape.head..shape.length),
        tags,
        weight,
    };
    Ok(tails.into_iter().map(finished).collect())
}
