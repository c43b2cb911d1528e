//! The exact joint laws of (X, Y) and of (X, Z), and *lumping*: merging the values of X, and of Y, that behave alike.
//!
//! Δ depends on nothing but these two laws. Lumping makes them smaller before they are rounded to floats.

use std::hash::Hash;

use itertools::Itertools;
use ndarray::Array2;
use num_bigint::BigInt;
use num_traits::{One, Zero};
use rustc_hash::FxHashMap;

use super::broadcast::Broadcast;
use crate::engine::Listing;
use crate::exact::{FloatInterval, LogSum, Real, Weight};

/// The most rounds of refining the classes of a lumping. After them, no values of Y are merged at all.
const MAX_ROUNDS: usize = 12;
/// The most values of Z that a [`Broadcast`] keeps apart. The rarest are pooled into one, which gives a function of Z.
const MAX_Z_VALUES: usize = 64;

/// A law that is not normalised: values in increasing order, each with a positive weight.
pub type SparseWeights = Vec<(usize, BigInt)>;

/// The joint weights for one value x. Both lists have the same sum, which is the weight of x.
#[derive(Clone)]
pub struct JointRow {
    /// The weight of (x, y) for each y.
    pub others: SparseWeights,
    /// The weight of (x, z) for each z.
    pub wanted: SparseWeights,
}

/// The joint laws of X with Y and with Z, as a row for each value of X.
#[derive(Clone)]
pub struct Joint(pub Vec<JointRow>);

/// The result of [`Joint::lumped`].
pub struct Lumping {
    /// The joint law of the classes.
    pub joint: Joint,
    /// The class of each value of X, and the class of each value of Y.
    pub classes: [Vec<usize>; 2],
}

/// Sorts weighted values, and adds up the weights of equal ones.
pub fn summed(weights: impl IntoIterator<Item = (usize, BigInt)>) -> SparseWeights {
    let sorted = weights.into_iter().sorted_by_key(|(value, _)| *value);
    sorted.coalesce(|x, y| if x.0 == y.0 { Ok((x.0, x.1 + y.1)) } else { Err((x, y)) }).collect()
}

/// The sum of the weights.
pub fn total(weights: &SparseWeights) -> BigInt {
    BigInt::total(weights.iter().map(|(_, weight)| weight))
}

/// The law of a value's class, where `classes` has the class of each value.
fn by_class(weights: &SparseWeights, classes: &[usize]) -> SparseWeights {
    summed(weights.iter().map(|(value, weight)| (classes[*value], weight.clone())))
}

/// The weights divided by their greatest common divisor, so that laws that differ by a factor become equal.
fn proportions(mut weights: SparseWeights) -> SparseWeights {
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

/// A number for each key, from 0 in the order of first appearance, so that equal keys get equal numbers.
fn numbered<K: Hash + Eq>(keys: impl Iterator<Item = K>) -> Vec<usize> {
    let mut numbers = FxHashMap::default();
    let number = |key| {
        let next = numbers.len();
        *numbers.entry(key).or_insert(next)
    };
    keys.map(number).collect()
}

/// The number of classes, given the class of each value.
pub fn count(classes: &[usize]) -> usize {
    classes.iter().max().map_or(0, |last| last + 1)
}

/// weight / total as a float: the nearest one, or its neighbour.
pub fn to_probability(weight: &BigInt, total: &BigInt) -> f64 {
    FloatInterval::ratio(weight, total).middle().max(0.0)
}

impl Joint {
    /// The law from a listing whose first two variables are what the encoders see. X is what `encoder` sees, and Y is
    /// what the other does. `weights` has the weight of each class of outcomes, and `wanted` gives Z on an outcome.
    pub fn new(listing: &Listing, weights: &[BigInt], encoder: usize, wanted: impl Fn(usize) -> usize) -> Self {
        let [x_labels, y_labels] = [encoder, 1 - encoder].map(|variable| &listing.labels[variable]);
        let by_value = (0..x_labels.len()).sorted_by_key(|&outcome| x_labels[outcome]).collect_vec();
        let row = |outcomes: &[usize]| {
            let weighted = |value: &dyn Fn(usize) -> usize| {
                let weight = |outcome: usize| weights[listing.class_of[outcome] as usize].clone();
                summed(outcomes.iter().map(|&outcome| (value(outcome), weight(outcome))))
            };
            JointRow { others: weighted(&|outcome| y_labels[outcome] as usize), wanted: weighted(&wanted) }
        };
        Self(by_value.chunk_by(|&x, &y| x_labels[x] == x_labels[y]).map(row).collect())
    }

    /// The number of values of Y.
    pub fn others(&self) -> usize {
        self.0.iter().filter_map(|row| row.others.last()).map(|(value, _)| value + 1).max().unwrap_or(0)
    }

    /// For each y, the weight of (x, y) for each x.
    fn columns(&self) -> Vec<SparseWeights> {
        let mut columns = vec![Vec::new(); self.others()];
        for (index, row) in self.0.iter().enumerate() {
            row.others.iter().for_each(|(value, weight)| columns[*value].push((index, weight.clone())));
        }
        columns
    }

    /// Merges the values of X, and those of Y, into classes in a way that keeps Δ.
    ///
    /// The classes of X start as the values with one law of Z. Two steps then alternate until nothing changes. Values
    /// of Y are in one class if they leave the same law of the class of X, and a class of X is split unless its values
    /// have the same law of the class of Y.
    ///
    /// This is sound: replacing Y by a function of it can only lower Δ, and values of X with the same laws of Y and of
    /// Z can be merged without changing Δ. It also loses nothing, since the class of Y says as much about the class of
    /// X as Y does.
    pub fn lumped(&self) -> Lumping {
        let (columns, mut x_classes) =
            (self.columns(), numbered(self.0.iter().map(|row| proportions(row.wanted.clone()))));
        for round in 0.. {
            let y_classes = if round < MAX_ROUNDS {
                numbered(columns.iter().map(|column| proportions(by_class(column, &x_classes))))
            } else {
                (0..columns.len()).collect()
            };
            let finer = numbered(
                self.0
                    .iter()
                    .zip(&x_classes)
                    .map(|(row, class)| (class, proportions(by_class(&row.others, &y_classes)))),
            );
            if count(&finer) == count(&x_classes) {
                let members = (0..x_classes.len()).into_group_map_by(|&value| x_classes[value]).into_iter().sorted();
                let merged = |(_, members): (_, Vec<usize>)| JointRow {
                    others: summed(members.iter().flat_map(|&value| by_class(&self.0[value].others, &y_classes))),
                    wanted: summed(members.iter().flat_map(|&value| self.0[value].wanted.clone())),
                };
                return Lumping { joint: Self(members.map(merged).collect()), classes: [x_classes, y_classes] };
            }
            x_classes = finer;
        }
        unreachable!("the classes cannot be refined for ever")
    }

    /// I(X;Y) in nats.
    pub fn information(&self) -> Real {
        let entropy = |masses: Vec<BigInt>| LogSum::entropy(masses.into_iter().map(|mass| (mass, BigInt::one()))).0;
        let of_x = entropy(self.0.iter().map(|row| total(&row.others)).collect());
        let of_pair = entropy(self.0.iter().flat_map(|row| &row.others).map(|(_, weight)| weight.clone()).collect());
        &(&of_x + &entropy(self.columns().iter().map(total).collect())) - &of_pair
    }

    /// The law in floats. Each probability is rounded once, so each law is off by a few times the machine epsilon in
    /// all.
    pub fn broadcast(&self) -> Broadcast {
        let masses = summed(self.0.iter().flat_map(|row| row.wanted.clone()));
        let likeliest = masses.into_iter().sorted_by(|x, y| y.1.cmp(&x.1)).map(|(value, _)| value);
        let places: FxHashMap<_, _> =
            likeliest.zip(0..).map(|(value, place)| (value, place.min(MAX_Z_VALUES - 1))).collect();
        let totals = self.0.iter().map(|row| total(&row.others)).collect_vec();
        let mut y_given_x = Array2::zeros((self.0.len(), self.others()));
        let mut z_given_x = Array2::zeros((self.0.len(), places.len().min(MAX_Z_VALUES)));
        for (index, (row, total)) in self.0.iter().zip(&totals).enumerate() {
            row.others.iter().for_each(|(value, weight)| y_given_x[[index, *value]] = to_probability(weight, total));
            let pooled = summed(row.wanted.iter().map(|(value, weight)| (places[value], weight.clone())));
            pooled.iter().for_each(|(place, weight)| z_given_x[[index, *place]] = to_probability(weight, total));
        }
        let all = BigInt::total(&totals);
        Broadcast::new(totals.iter().map(|weight| to_probability(weight, &all)).collect(), &y_given_x, &z_given_x)
    }
}
