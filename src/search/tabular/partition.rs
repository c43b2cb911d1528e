//! A partition of each encoder's values into classes. The encoder sends only the class.

use itertools::Itertools;
use ndarray::{Array2, Axis};
use rustc_hash::FxHashMap;

use super::noisy_priority;
use crate::base::meter::Meter;
use crate::search::support::{Pair, Support};

/// The estimated seconds for comparing two entries of the table of D.
const COMPARISON_SECONDS: f64 = 2e-9;

/// For each encoder, the class of each value. Classes are numbered from 0, in the order in which they first occur.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Partitions([Vec<usize>; 2]);

impl Partitions {
    /// The partitions in which two values are in one class if they have the same label.
    fn from_labels(labels: [Vec<usize>; 2]) -> Self {
        Self(labels.map(|labels| {
            let class_of_label: FxHashMap<_, _> = labels.iter().copied().unique().zip(0..).collect();
            labels.iter().map(|label| class_of_label[label]).collect()
        }))
    }

    /// One class for each encoder, so that nothing is sent.
    pub fn trivial(support: &Support) -> Self {
        Self(support.sizes().map(|size| vec![0; size]))
    }

    /// Each encoder's values in up to three classes, at random.
    pub fn random(support: &Support, rng: &mut fastrand::Rng) -> Self {
        Self::from_labels(support.sizes().map(|size| {
            let classes = rng.usize(1..=3);
            (0..size).map(|_| rng.usize(..classes)).collect()
        }))
    }

    pub fn class_count(&self, encoder: usize) -> usize {
        self.0[encoder].iter().max().map_or(0, |last| last + 1)
    }

    pub fn class_of(&self, encoder: usize, value: usize) -> usize {
        self.0[encoder][value]
    }

    /// One number for the two classes that a pair's values are in.
    pub fn classes_of(&self, pair: &Pair) -> usize {
        self.class_of(0, pair.values[0]) * self.0[1].len() + self.class_of(1, pair.values[1])
    }

    /// Coarse partitions whose classes determine D.
    ///
    /// D is a table with a row for each value of A, a column for each value of B, and a gap where the pair cannot
    /// occur. Two rows can be merged if they agree wherever neither has a gap, and so can two columns. The merged line
    /// then fills the gaps of both, so the smaller table still gives D. Each value in turn joins the first class that
    /// it can, or else starts one. The likeliest values go first, up to `noise` in their log-probabilities.
    pub fn greedy(support: &Support, noise: f64, rng: &mut fastrand::Rng, meter: &Meter) -> Self {
        let sizes = support.sizes();
        let mut table = Array2::from_elem(sizes, None);
        for pair in &support.pairs {
            table[pair.values] = Some(pair.wanted);
        }
        // A class is labelled by its first value, whose line of the table stands for all of it.
        let mut labels = sizes.map(|size| vec![0; size]);
        let (mut classes, mut comparisons) = ([Vec::new(), Vec::new()], 0);
        for (encoder, value) in merging_order(support, noise, rng) {
            let line = table.index_axis(Axis(encoder), value).to_owned();
            let agrees = |&class: &usize| {
                line.iter().zip(table.index_axis(Axis(encoder), class)).all(|(x, y)| {
                    comparisons += 1;
                    x.is_none() || y.is_none() || x == y
                })
            };
            if let Some(class) = classes[encoder].iter().copied().find(agrees) {
                labels[encoder][value] = class;
                table.index_axis_mut(Axis(encoder), class).zip_mut_with(&line, |x, y| *x = x.or(*y));
                table.index_axis_mut(Axis(encoder), value).fill(None);
            } else {
                labels[encoder][value] = value;
                classes[encoder].push(value);
            }
        }
        meter.record(COMPARISON_SECONDS * (comparisons + 6 * table.len() + 1000) as f64);
        Self::from_labels(labels)
    }

    /// The partitions after one to three random changes. In each, a value gets a class of its own or moves to another,
    /// or two classes become one. The classes need not determine D afterwards.
    pub fn neighbour(&self, rng: &mut fastrand::Rng) -> Self {
        let mut labels = self.0.clone();
        for _ in 0..rng.usize(1..=3) {
            let labels = &mut labels[rng.usize(..2)];
            let (value, other_value) = (rng.usize(..labels.len()), rng.usize(..labels.len()));
            let (from, to) = (labels[value], labels[other_value]);
            match rng.usize(..4) {
                0 => labels[value] = labels.iter().max().map_or(0, |last| last + 1),
                1 => labels.iter_mut().filter(|label| **label == from).for_each(|label| *label = to),
                _ => labels[value] = to,
            }
        }
        Self::from_labels(labels)
    }
}

/// Every value of both encoders as (encoder, value), by falling probability with some noise.
///
/// Merging one encoder's values fills gaps, and so leaves the other less to merge. So half of the time, one encoder
/// gets a head start that puts all its values first.
fn merging_order(support: &Support, noise: f64, rng: &mut fastrand::Rng) -> Vec<(usize, usize)> {
    let mut marginals = support.sizes().map(|size| vec![0.0; size]);
    for pair in &support.pairs {
        for (marginal, value) in marginals.iter_mut().zip(pair.values) {
            marginal[value] += pair.probability;
        }
    }
    let head_starts = [[0.0, 0.0, 100.0, -100.0][rng.usize(..4)], 0.0];
    let mut ranked = Vec::new();
    for (encoder, marginal) in marginals.iter().enumerate() {
        for (value, &probability) in marginal.iter().enumerate() {
            ranked.push((noisy_priority(probability, noise, rng) + head_starts[encoder], (encoder, value)));
        }
    }
    ranked.into_iter().sorted_by(|x, y| y.0.total_cmp(&x.0)).map(|(_, value)| value).collect()
}
