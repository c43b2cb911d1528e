//! A source as a list of cells, for the searches that need no algebra.

use itertools::Itertools;
use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use crate::base::error::{ErrorKind, Result};
use crate::bounds::scheme::Instance;
use crate::exact::{FloatInterval, Weight};

/// A model with more outcomes is not listed.
const MOST_OUTCOMES: f64 = (1 << 18) as f64;
/// Of one matrix.
const MOST_VALUES: usize = 1024;

/// A pair of values that can occur.
#[derive(Clone, Copy)]
pub struct Pair {
    pub values: [usize; 2],
    pub wanted: u32,
    pub probability: f64,
}

pub struct Support {
    /// The likeliest first.
    pub pairs: Vec<Pair>,
    /// For each encoder, the entries of each of its values.
    pub entries: [Vec<Vec<u32>>; 2],
}

/// Of masses that sum to 1.
pub fn entropy(masses: impl IntoIterator<Item = f64>) -> f64 {
    -masses.into_iter().filter(|&mass| mass > 0.0).map(|mass| mass * mass.ln()).sum::<f64>()
}

impl Support {
    /// `None` if the source is too large.
    pub fn of(instance: &Instance) -> Result<Option<Self>> {
        let (distribution, seen) = (&instance.measure.distribution, [0, 1].map(|encoder| instance.seen_by(encoder)));
        if distribution.outcomes() > MOST_OUTCOMES {
            return Ok(None);
        }
        let listing = match instance.wanted().and_then(|wanted| distribution.list(&[&seen[0], &seen[1], &wanted])) {
            Err(error) if matches!(error.kind(), ErrorKind::TooLarge | ErrorKind::NoArithmetic) => return Ok(None),
            listing => listing?,
        };
        let Some(weights) = listing.class_weights() else { return Ok(None) };
        let total = BigInt::total(listing.class_of.iter().map(|&class| &weights[class as usize]));
        let shares = weights.iter().map(|weight| FloatInterval::ratio(weight, &total).middle()).collect_vec();
        let (mut pairs, mut entries) = (FxHashMap::<_, Pair>::default(), [Vec::new(), Vec::new()]);
        for (outcome, &class) in listing.class_of.iter().enumerate() {
            let values = [0, 1].map(|encoder| listing.labels[encoder][outcome] as usize);
            // Values are numbered as they first occur.
            for encoder in (0..2).filter(|&encoder| values[encoder] == entries[encoder].len()).collect_vec() {
                entries[encoder].push(listing.values(encoder, &seen[encoder], outcome));
            }
            let pair = Pair { values, wanted: listing.labels[2][outcome], probability: 0.0 };
            pairs.entry(values).or_insert(pair).probability += shares[class as usize];
        }
        let pairs =
            pairs.into_values().sorted_by(|x, y| y.probability.total_cmp(&x.probability).then(x.values.cmp(&y.values)));
        Ok(entries.iter().all(|values| values.len() <= MOST_VALUES).then(|| Self { pairs: pairs.collect(), entries }))
    }

    pub fn sizes(&self) -> [usize; 2] {
        self.entries.each_ref().map(Vec::len)
    }
}
