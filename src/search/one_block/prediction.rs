//! Finding how one matrix follows the other within a block.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::layout::Block;
use crate::expr::Poly;
use crate::search::interpolation::{Sample, evaluate, interpolate};

/// The highest degree of a predictor.
const MAX_DEGREE: usize = 6;
/// Two probabilities whose ratio is this close to 1 count as equal.
const RELATIVE_TOLERANCE: f64 = 1e-9;

/// A map T from one encoder's entries in a block to a prediction of the other's.
pub struct Predictor {
    /// For each predicted entry, a polynomial whose atom i is the entry i of the block that it is predicted from. Both
    /// are counted by rows.
    pub entries: Vec<Poly>,
    /// The mean number of entries of a block that it gets wrong.
    pub wrong_entries: f64,
}

impl Predictor {
    /// The predictor from the entries of `encoder`. `None` if a block has too many for even an affine one.
    ///
    /// The fewest entries are wrong if each is predicted as its likeliest value given the encoder's. That rule is a
    /// table, which is interpolated by polynomials of rising degree, until they are as good as the table. If the other
    /// matrix is a polynomial map of this one plus independent noise that is 0 more often than anything else, the table
    /// is that map.
    pub fn fit(block: &Block, encoder: usize) -> Option<Self> {
        let (samples, fewest_wrong) = likeliest_values(block, encoder);
        let mut best: Option<Self> = None;
        for degree in 1..=MAX_DEGREE {
            let Some(entries) = interpolate(block.field, &samples, degree) else { break };
            let wrong_entries = wrong_entries(&entries, block, encoder);
            if best.as_ref().is_none_or(|best| is_clearly_below(wrong_entries, best.wrong_entries)) {
                best = Some(Self { entries, wrong_entries });
            }
            if !is_clearly_below(fewest_wrong, wrong_entries) {
                break;
            }
        }
        best
    }

    pub fn is_constant(&self) -> bool {
        self.entries.iter().all(|entry| entry.as_constant().is_some())
    }

    pub fn is_linear(&self) -> bool {
        self.entries.iter().all(|entry| entry.is_affine() && *entry == entry.without_constant())
    }
}

fn is_clearly_below(x: f64, y: f64) -> bool {
    x < y * (1.0 - RELATIVE_TOLERANCE)
}

/// For each value of an encoder's entries, the likeliest first, the likeliest value of each entry of the other. With
/// them comes the mean number of entries that this table gets wrong.
fn likeliest_values(block: &Block, encoder: usize) -> (Vec<Sample>, f64) {
    let by_point = block.outcomes.iter().into_group_map_by(|outcome| &outcome.entries[encoder]);
    let (mut samples, mut wrong_entries) = (Vec::new(), 0.0);
    for (point, outcomes) in by_point.into_iter().sorted_by_key(|(point, _)| *point) {
        let mut values = Vec::new();
        for entry in 0..outcomes[0].entries[1 - encoder].len() {
            let mut law = BTreeMap::<u32, f64>::new();
            for outcome in &outcomes {
                *law.entry(outcome.entries[1 - encoder][entry]).or_default() += outcome.probability;
            }
            // A tie goes to the smallest symbol, so that an entry which cannot be predicted gets a constant.
            let keep_likelier = |best: (_, &f64), next: (_, &f64)| is_clearly_below(*best.1, *next.1);
            let likeliest = law.iter().reduce(|best, next| if keep_likelier(best, next) { next } else { best });
            let value = likeliest.map_or(0, |(&value, _)| value);
            wrong_entries +=
                law.iter().filter(|(other, _)| **other != value).map(|(_, probability)| probability).sum::<f64>();
            values.push(value);
        }
        let probability: f64 = outcomes.iter().map(|outcome| outcome.probability).sum();
        samples.push((probability, Sample { point: point.clone(), values }));
    }
    samples.sort_by(|x, y| y.0.total_cmp(&x.0));
    (samples.into_iter().map(|(_, sample)| sample).collect(), wrong_entries)
}

/// The mean number of entries that some polynomials in the entries of `encoder` predict wrongly.
fn wrong_entries(predictions: &[Poly], block: &Block, encoder: usize) -> f64 {
    let mut mean = 0.0;
    for outcome in &block.outcomes {
        let pairs = predictions.iter().zip(&outcome.entries[1 - encoder]);
        let wrong = pairs.filter(|&(prediction, &actual)| evaluate(prediction, &outcome.entries[encoder]) != actual);
        mean += outcome.probability * wrong.count() as f64;
    }
    mean
}
