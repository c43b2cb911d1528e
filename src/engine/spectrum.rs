//! The result of an enumeration: the probabilities of the values of some symbols, before the weights go in.
//!
//! An outcome's probability is a product with one entry of the weight table for each block. Outcomes with the same
//! product form a [`Class`]. The probability of one value of the symbols is then a [`Mass`]: so many outcomes of each
//! class. An entropy depends only on how many values have each mass, and that is the [`Spectrum`].
//!
//! For example, take A + B for two pairs of bits, where a pair has the weight w0 if its bits agree and w1 if not. The
//! classes are w0², w0·w1 and w1². The spectrum has the mass 4·w0² once, 4·w0·w1 twice, and 4·w1² once.

use std::borrow::{Borrow, Cow};
use std::hash::Hash;

use itertools::{EitherOrBoth, Itertools, iproduct};
use num_bigint::BigInt;
use num_traits::Zero;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::base::error::{Error, Result};
use crate::base::option::option;
use crate::exact::{LogSum, Polynomial, Real, Weight};
use crate::source::ProbabilityIndex;

/// The probability that all outcomes of one class have, as a product of powers of weights. Each factor is a probability
/// index and its exponent, in increasing order of index.
pub type Class = SmallVec<[(ProbabilityIndex, u32); 2]>;

/// A probability, as pairs of a class's number and a count of outcomes in that class, in increasing order of class.
pub type Mass = SmallVec<[(u32, u64); 1]>;

/// The values of a list of symbols, packed into words.
pub type Key = SmallVec<[u64; 2]>;

/// Numbers the classes of outcomes from 0, in the order in which they first appear.
#[derive(Default)]
pub struct Classifier {
    /// The classes of outcomes of several blocks.
    products: Numbering<Class>,
    /// For outcomes of one block, a class is a single weight. A table may have millions, so they are not hashed: this
    /// holds the class's number plus 1 at each probability index, or 0 if the index has not appeared.
    numbers_of_singles: Vec<u32>,
    /// The probability index of each such class, by its number.
    singles: Vec<ProbabilityIndex>,
}

impl Classifier {
    /// The number of the class of an outcome whose blocks have these probability indices. All outcomes that one
    /// classifier sees must have equally many blocks.
    #[inline]
    pub fn number(&mut self, probability_indices: &[ProbabilityIndex]) -> u32 {
        if let [probability_index] = *probability_indices {
            self.numbers_of_singles.resize(self.numbers_of_singles.len().max(probability_index as usize + 1), 0);
            if self.numbers_of_singles[probability_index as usize] == 0 {
                self.singles.push(probability_index);
                self.numbers_of_singles[probability_index as usize] = self.singles.len() as u32;
            }
            return self.numbers_of_singles[probability_index as usize] - 1;
        }
        let mut class = Class::new();
        for &probability_index in probability_indices {
            match class.binary_search_by_key(&probability_index, |(probability_index, _)| *probability_index) {
                Ok(index) => class[index].1 += 1,
                Err(index) => class.insert(index, (probability_index, 1)),
            }
        }
        self.products.number(class)
    }

    /// The classes, by their numbers.
    pub fn into_items(self) -> Vec<Class> {
        self.singles
            .into_iter()
            .map(|probability_index| Class::from_slice(&[(probability_index, 1)]))
            .chain(self.products.into_items())
            .collect()
    }
}

/// The classes of two independent parts taken together, and a table that gives, at `i * right.len() + j`, the number of
/// the product of `left[i]` and `right[j]`.
pub fn class_products(left: &[Class], right: &[Class]) -> (Vec<Class>, Vec<u32>) {
    let power =
        |pair: EitherOrBoth<&(ProbabilityIndex, u32)>| pair.map_any(|x| *x, |y| *y).reduce(|x, y| (x.0, x.1 + y.1));
    let mut classes = Numbering::default();
    let table = iproduct!(left, right)
        .map(|(x, y)| classes.number(x.iter().merge_join_by(y, |x, y| x.0.cmp(&y.0)).map(power).collect()));
    let table = table.collect();
    (classes.into_items(), table)
}

fn class_value<W: Weight>(class: &Class, weight_table: &[W]) -> W {
    let powers =
        class.iter().map(|&(probability_index, exponent)| weight_table[probability_index as usize].power(exponent));
    powers.reduce(|x, y| x.times(&y)).unwrap_or_else(W::one)
}

/// The weight of one outcome of each class.
pub fn class_values<W: Weight>(classes: &[Class], weight_table: &[W]) -> Vec<W> {
    classes.iter().map(|class| class_value(class, weight_table)).collect()
}

/// Adds `count` outcomes of a class to a mass.
pub fn add_to(mass: &mut Mass, class: u32, count: u64) {
    // The rows of a table mostly bring their classes in rising order.
    if mass.last().is_none_or(|(last, _)| *last < class) {
        return mass.push((class, count));
    }
    match mass.binary_search_by_key(&class, |(class, _)| *class) {
        Ok(index) => mass[index].1 += count,
        Err(index) => mass.insert(index, (class, count)),
    }
}

/// The weight of a mass, where `classes` has the weight of one outcome of each class.
pub fn value_of<W: Weight>(mass: &Mass, classes: &[impl Borrow<W>]) -> W {
    let mut sum = W::zero();
    mass.iter().for_each(|&(class, count)| sum.add_scaled(classes[class as usize].borrow(), count));
    sum
}

/// Numbers things from 0, in the order in which they first appear.
pub struct Numbering<T>(FxHashMap<T, u32>);

impl<T> Default for Numbering<T> {
    fn default() -> Self {
        Self(FxHashMap::default())
    }
}

impl<T: Hash + Eq + Default + Clone> Numbering<T> {
    /// The item's number, which is the next free one if the item is new.
    pub fn number(&mut self, item: T) -> u32 {
        let next = self.0.len() as u32;
        *self.0.entry(item).or_insert(next)
    }

    /// The items, by their numbers.
    pub fn into_items(self) -> Vec<T> {
        let mut items = vec![T::default(); self.0.len()];
        self.0.into_iter().for_each(|(item, number)| items[number as usize] = item);
        items
    }
}

/// The distinct probabilities of the values of some symbols, and how many values have each.
pub struct Spectrum {
    /// The classes that the masses refer to by number.
    pub classes: Vec<Class>,
    /// Each mass, and how many values have it.
    pub masses: Vec<(Mass, u64)>,
    /// The mass of the outcomes that fail the condition.
    pub rejected: Mass,
}

impl Spectrum {
    /// From the mass of each value, in any order.
    pub fn new(classes: Vec<Class>, masses: impl IntoIterator<Item = Mass>, rejected: Mass) -> Self {
        let mut masses = masses.into_iter().collect_vec();
        masses.par_sort_unstable();
        let masses = masses.into_iter().dedup_with_count().map(|(count, mass)| (mass, count as u64));
        Self { classes, masses: masses.collect(), rejected }
    }

    /// Puts the weights in. If n_i values have the weight w_i, and S = Σ n_i·w_i, the entropy is ln S − Σ n_i·w_i·ln
    /// w_i / S.
    pub fn weigh<W: Weight + Into<Polynomial>>(&self, weight_table: &[W]) -> EntropyAndWeights {
        // A table may have millions of classes that are each a single weight, so those are borrowed and not copied.
        let value = |class: &Class| match class[..] {
            [(probability_index, 1)] => Cow::Borrowed(&weight_table[probability_index as usize]),
            _ => Cow::Owned(class_value(class, weight_table)),
        };
        let classes = self.classes.iter().map(value).collect_vec();
        let weigh = |(mass, count): &(Mass, u64)| (value_of::<W>(mass, &classes), W::from(BigInt::from(*count)));
        let masses: Vec<_> = self.masses.par_iter().with_min_len(1024).map(weigh).collect();
        let (entropy, kept) = LogSum::entropy(masses);
        let total = value_of::<W>(&self.rejected, &classes) + kept.clone();
        EntropyAndWeights { entropy, kept: kept.into(), total: total.into() }
    }
}

/// What a spectrum gives once the weights are in: the entropy, and the weight of the condition.
pub struct EntropyAndWeights {
    /// The entropy in nats, given the condition. It means nothing if `kept` is 0.
    pub entropy: Real,
    /// The weight of the outcomes that meet the condition.
    pub kept: Polynomial,
    /// The weight of all outcomes.
    pub total: Polynomial,
}

impl EntropyAndWeights {
    /// The entropy given the condition. Fails if the condition has probability 0.
    pub fn conditional_entropy(self) -> Result<Real> {
        if self.kept.is_zero() { Err(impossible_condition()) } else { Ok(self.entropy) }
    }

    /// The probability of the condition.
    pub fn probability_of_condition(&self) -> Real {
        self.kept.to_real().over(&self.total.to_real())
    }
}

/// The error for a condition that no outcome meets.
pub fn impossible_condition() -> Error {
    Error::undefined("the condition has probability 0")
        .help(format!("weaken {}, or change the parameters", option("given")))
}
