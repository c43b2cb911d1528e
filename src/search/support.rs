//! A small source as a plain list of the pairs of values that can occur, with floats for probabilities.

use itertools::Itertools;
use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::is_unavailable;
use crate::base::error::Result;
use crate::bounds::Instance;
use crate::exact::{FloatInterval, Weight};

/// A source with more outcomes is not listed.
const MAX_OUTCOMES: f64 = (1 << 18) as f64;
/// Nor is one in which A or B has more values.
const MAX_VALUES: usize = 1024;

/// A value of A and a value of B that can occur together.
#[derive(Clone, Copy)]
pub struct Pair {
    /// The two values, as indices into [`Support::entries`].
    pub values: [usize; 2],
    /// A number that stands for the value of D.
    pub wanted: u32,
    pub probability: f64,
}

/// The support of (A, B).
pub struct Support {
    /// The likeliest first.
    pub pairs: Vec<Pair>,
    /// For each encoder and each value of its matrix, the entries by rows.
    pub entries: [Vec<Vec<u32>>; 2],
}

/// The entropy in nats of probabilities that sum to 1.
pub fn entropy(probabilities: impl IntoIterator<Item = f64>) -> f64 {
    -probabilities.into_iter().filter(|&p| p > 0.0).map(|p| p * p.ln()).sum::<f64>()
}

impl Support {
    /// `None` if the source is too large to list, or D cannot be computed on it.
    pub fn of(instance: &Instance) -> Result<Option<Self>> {
        let distribution = &instance.measure.distribution;
        if distribution.outcomes() > MAX_OUTCOMES {
            return Ok(None);
        }
        let seen = [0, 1].map(|encoder| instance.seen_by(encoder));
        let listing = match instance.wanted().and_then(|wanted| distribution.list(&[&seen[0], &seen[1], &wanted])) {
            Err(error) if is_unavailable(&error) => return Ok(None),
            listing => listing?,
        };
        let Some(class_weights) = listing.class_weights() else { return Ok(None) };
        let total = BigInt::total(listing.class_of.iter().map(|&class| &class_weights[class as usize]));
        let probabilities =
            class_weights.iter().map(|weight| FloatInterval::ratio(weight, &total).middle()).collect_vec();

        // Several outcomes give one pair if the source has variables that no encoder sees.
        let (mut pairs, mut entries) = (FxHashMap::<_, Pair>::default(), [Vec::new(), Vec::new()]);
        for (outcome, &class) in listing.class_of.iter().enumerate() {
            let values = [0, 1].map(|encoder| listing.labels[encoder][outcome] as usize);
            for encoder in 0..2 {
                // The listing numbers the values in the order in which they first occur.
                if values[encoder] == entries[encoder].len() {
                    entries[encoder].push(listing.values(encoder, &seen[encoder], outcome));
                }
            }
            let pair = Pair { values, wanted: listing.labels[2][outcome], probability: 0.0 };
            pairs.entry(values).or_insert(pair).probability += probabilities[class as usize];
        }
        if entries.iter().any(|values| values.len() > MAX_VALUES) {
            return Ok(None);
        }
        let likeliest_first =
            |x: &Pair, y: &Pair| y.probability.total_cmp(&x.probability).then(x.values.cmp(&y.values));
        Ok(Some(Self { pairs: pairs.into_values().sorted_by(likeliest_first).collect(), entries }))
    }

    /// The number of values of A, and of B.
    pub fn sizes(&self) -> [usize; 2] {
        self.entries.each_ref().map(Vec::len)
    }

    /// The number of values of A and of B together.
    pub fn value_count(&self) -> usize {
        self.sizes().iter().sum()
    }
}
