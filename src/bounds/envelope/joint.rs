//! The exact law of X with Y and with Z, and merging the values that behave alike.

use std::hash::Hash;

use itertools::Itertools;
use ndarray::Array2;
use num_bigint::BigInt;
use num_traits::{One, Zero};
use rustc_hash::FxHashMap;

use super::broadcast::Broadcast;
use crate::engine::Listing;
use crate::exact::{FloatInterval, LogSum, Real, Weight};

/// Rounds of refining the classes, after which Y is left as it is.
const MOST_ROUNDS: usize = 12;
/// The values of Z that a broadcast keeps apart. The rarest are pooled.
const MOST_WANTED: usize = 64;

/// Positive weights, by rising value.
pub type Weighted = Vec<(usize, BigInt)>;

/// One value of X. Both lists have the same sum, which is its weight.
#[derive(Clone)]
pub struct JointRow {
    pub others: Weighted,
    pub wanted: Weighted,
}

#[derive(Clone)]
pub struct Joint(pub Vec<JointRow>);

/// A joint law, and the class in it of each value of X, and of each value of Y.
pub struct Lumped {
    pub joint: Joint,
    pub classes: [Vec<usize>; 2],
}

pub fn summed(weights: impl IntoIterator<Item = (usize, BigInt)>) -> Weighted {
    let sorted = weights.into_iter().sorted_by_key(|(value, _)| *value);
    sorted.coalesce(|x, y| if x.0 == y.0 { Ok((x.0, x.1 + y.1)) } else { Err((x, y)) }).collect()
}

pub fn total(weights: &Weighted) -> BigInt {
    BigInt::total(weights.iter().map(|(_, weight)| weight))
}

fn by_class(weights: &Weighted, classes: &[usize]) -> Weighted {
    summed(weights.iter().map(|(value, weight)| (classes[*value], weight.clone())))
}

/// The same for lists that are multiples of each other.
fn proportions(mut weights: Weighted) -> Weighted {
    let mut factor = BigInt::zero();
    for (_, weight) in &weights {
        factor = factor.common_factor(weight);
        if factor.is_one() {
            return weights;
        }
    }
    weights.iter_mut().for_each(|(_, weight)| *weight /= &factor);
    weights
}

fn numbered<K: Hash + Eq>(keys: impl Iterator<Item = K>) -> Vec<usize> {
    let mut numbers = FxHashMap::default();
    let number = |key| {
        let next = numbers.len();
        *numbers.entry(key).or_insert(next)
    };
    keys.map(number).collect()
}

pub fn count(classes: &[usize]) -> usize {
    classes.iter().max().map_or(0, |last| last + 1)
}

/// The nearest float, or its neighbour.
pub fn share(weight: &BigInt, total: &BigInt) -> f64 {
    FloatInterval::ratio(weight, total).middle().max(0.0)
}

impl Joint {
    /// From a listing of what the encoders see and of Z, with X as what `encoder` sees, and with the `weights` of its
    /// classes. `wanted` gives Z on an outcome.
    pub fn new(listing: &Listing, weights: &[BigInt], encoder: usize, wanted: impl Fn(usize) -> usize) -> Self {
        let [own, other] = [encoder, 1 - encoder].map(|variable| &listing.labels[variable]);
        let by_value = (0..own.len()).sorted_by_key(|&outcome| own[outcome]).collect_vec();
        let row = |outcomes: &[usize]| {
            let weighted = |value: &dyn Fn(usize) -> usize| {
                let weight = |outcome: usize| weights[listing.class_of[outcome] as usize].clone();
                summed(outcomes.iter().map(|&outcome| (value(outcome), weight(outcome))))
            };
            JointRow { others: weighted(&|outcome| other[outcome] as usize), wanted: weighted(&wanted) }
        };
        Self(by_value.chunk_by(|&x, &y| own[x] == own[y]).map(row).collect())
    }

    /// The number of values of Y.
    pub fn others(&self) -> usize {
        self.0.iter().filter_map(|row| row.others.last()).map(|(value, _)| value + 1).max().unwrap_or(0)
    }

    fn columns(&self) -> Vec<Weighted> {
        let mut columns = vec![Vec::new(); self.others()];
        for (index, row) in self.0.iter().enumerate() {
            row.others.iter().for_each(|(value, weight)| columns[*value].push((index, weight.clone())));
        }
        columns
    }

    /// Merges values of Y, which can only lower Δ, and values of X with one law of Z and of the class of Y, which does
    /// not change it. The values of Y in one class say the same of the class of X, so nothing is lost.
    pub fn lumped(&self) -> Lumped {
        let (columns, mut own) = (self.columns(), numbered(self.0.iter().map(|row| proportions(row.wanted.clone()))));
        for round in 0.. {
            let others = if round < MOST_ROUNDS {
                numbered(columns.iter().map(|column| proportions(by_class(column, &own))))
            } else {
                (0..columns.len()).collect()
            };
            let finer = numbered(
                self.0.iter().zip(&own).map(|(row, class)| (class, proportions(by_class(&row.others, &others)))),
            );
            if count(&finer) == count(&own) {
                let members = (0..own.len()).into_group_map_by(|&value| own[value]).into_iter().sorted();
                let merged = |(_, members): (_, Vec<usize>)| JointRow {
                    others: summed(members.iter().flat_map(|&value| by_class(&self.0[value].others, &others))),
                    wanted: summed(members.iter().flat_map(|&value| self.0[value].wanted.clone())),
                };
                return Lumped { joint: Self(members.map(merged).collect()), classes: [own, others] };
            }
            own = finer;
        }
        unreachable!("the classes cannot be refined for ever")
    }

    /// I(X;Y) in nats.
    pub fn information(&self) -> Real {
        let entropy = |masses: Vec<BigInt>| LogSum::entropy(masses.into_iter().map(|mass| (mass, BigInt::one()))).0;
        let own = entropy(self.0.iter().map(|row| total(&row.others)).collect());
        let both = entropy(self.0.iter().flat_map(|row| &row.others).map(|(_, weight)| weight.clone()).collect());
        &(&own + &entropy(self.columns().iter().map(total).collect())) - &both
    }

    /// Each number is rounded once, so a law is off by a few times ε.
    pub fn broadcast(&self) -> Broadcast {
        let masses = summed(self.0.iter().flat_map(|row| row.wanted.clone()));
        let likeliest = masses.into_iter().sorted_by(|x, y| y.1.cmp(&x.1)).map(|(value, _)| value);
        let places: FxHashMap<_, _> =
            likeliest.zip(0..).map(|(value, place)| (value, place.min(MOST_WANTED - 1))).collect();
        let totals = self.0.iter().map(|row| total(&row.others)).collect_vec();
        let mut to_other = Array2::zeros((self.0.len(), self.others()));
        let mut to_wanted = Array2::zeros((self.0.len(), places.len().min(MOST_WANTED)));
        for (index, (row, total)) in self.0.iter().zip(&totals).enumerate() {
            row.others.iter().for_each(|(value, weight)| to_other[[index, *value]] = share(weight, total));
            let pooled = summed(row.wanted.iter().map(|(value, weight)| (places[value], weight.clone())));
            pooled.iter().for_each(|(place, weight)| to_wanted[[index, *place]] = share(weight, total));
        }
        let all = BigInt::total(&totals);
        Broadcast::new(totals.iter().map(|own| share(own, &all)).collect(), &to_other, &to_wanted)
    }
}
