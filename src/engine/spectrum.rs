//! The result of counting: the distinct probabilities of a variable, as polynomials in the cells.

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

/// A product of powers of cells: the probability that all outcomes of one weight class have.
pub type Class = SmallVec<[(ProbabilityIndex, u32); 2]>;

/// A probability, as the number of outcomes in each class, in rising order of class.
pub type Mass = SmallVec<[(u32, u64); 1]>;

/// A value of a variable, packed into words.
pub type Key = SmallVec<[u64; 2]>;

/// Numbers the classes of outcomes.
#[derive(Default)]
pub struct Classifier {
    products: Numbering<Class>,
    /// For outcomes of one block, a class is a cell, and a table may have millions: the number of each, plus one.
    singles: Vec<u32>,
    cells: Vec<ProbabilityIndex>,
}

impl Classifier {
    /// All outcomes must have equally many cells.
    #[inline]
    pub fn number(&mut self, cells: &[ProbabilityIndex]) -> u32 {
        if let [cell] = *cells {
            self.singles.resize(self.singles.len().max(cell as usize + 1), 0);
            if self.singles[cell as usize] == 0 {
                self.cells.push(cell);
                self.singles[cell as usize] = self.cells.len() as u32;
            }
            return self.singles[cell as usize] - 1;
        }
        let mut class = Class::new();
        for &cell in cells {
            match class.binary_search_by_key(&cell, |(cell, _)| *cell) {
                Ok(index) => class[index].1 += 1,
                Err(index) => class.insert(index, (cell, 1)),
            }
        }
        self.products.number(class)
    }

    pub fn into_items(self) -> Vec<Class> {
        self.cells.into_iter().map(|cell| Class::from_slice(&[(cell, 1)])).chain(self.products.into_items()).collect()
    }
}

/// The classes of two independent parts together, and for each pair of their classes, by rows, the one it falls in.
pub fn class_products(left: &[Class], right: &[Class]) -> (Vec<Class>, Vec<u32>) {
    let power =
        |pair: EitherOrBoth<&(ProbabilityIndex, u32)>| pair.map_any(|x| *x, |y| *y).reduce(|x, y| (x.0, x.1 + y.1));
    let mut classes = Numbering::default();
    let table = iproduct!(left, right)
        .map(|(x, y)| classes.number(x.iter().merge_join_by(y, |x, y| x.0.cmp(&y.0)).map(power).collect()));
    let table = table.collect();
    (classes.into_items(), table)
}

fn class_value<W: Weight>(class: &Class, cells: &[W]) -> W {
    let powers = class.iter().map(|&(cell, exponent)| cells[cell as usize].power(exponent));
    powers.reduce(|x, y| x.times(&y)).unwrap_or_else(W::one)
}

pub fn class_values<W: Weight>(classes: &[Class], cells: &[W]) -> Vec<W> {
    classes.iter().map(|class| class_value(class, cells)).collect()
}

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
    pub fn number(&mut self, item: T) -> u32 {
        let next = self.0.len() as u32;
        *self.0.entry(item).or_insert(next)
    }

    pub fn into_items(self) -> Vec<T> {
        let mut items = vec![T::default(); self.0.len()];
        self.0.into_iter().for_each(|(item, number)| items[number as usize] = item);
        items
    }
}

pub struct Spectrum {
    pub classes: Vec<Class>,
    /// Each mass, and how many values have it.
    pub masses: Vec<(Mass, u64)>,
    /// The outcomes that fail the condition.
    pub rejected: Mass,
}

impl Spectrum {
    pub fn new(classes: Vec<Class>, masses: impl IntoIterator<Item = Mass>, rejected: Mass) -> Self {
        let mut masses = masses.into_iter().collect_vec();
        masses.par_sort_unstable();
        let masses = masses.into_iter().dedup_with_count().map(|(count, mass)| (mass, count as u64));
        Self { classes, masses: masses.collect(), rejected }
    }

    pub fn weigh<W: Weight + Into<Polynomial>>(&self, cells: &[W]) -> Weighed {
        // A table may have millions of classes, each of which is one cell.
        let value = |class: &Class| match class[..] {
            [(cell, 1)] => Cow::Borrowed(&cells[cell as usize]),
            _ => Cow::Owned(class_value(class, cells)),
        };
        let classes = self.classes.iter().map(value).collect_vec();
        let weigh = |(mass, count): &(Mass, u64)| (value_of::<W>(mass, &classes), W::from(BigInt::from(*count)));
        let masses: Vec<_> = self.masses.par_iter().with_min_len(1024).map(weigh).collect();
        let (entropy, kept) = LogSum::entropy(masses);
        let total = value_of::<W>(&self.rejected, &classes) + kept.clone();
        Weighed { entropy, kept: kept.into(), total: total.into() }
    }
}

/// A spectrum at some values of its cells.
pub struct Weighed {
    /// In nats, given the condition. It means nothing if no outcome is kept.
    pub entropy: Real,
    /// The weight of the outcomes that meet the condition, and of all.
    pub kept: Polynomial,
    pub total: Polynomial,
}

impl Weighed {
    pub fn conditional_entropy(self) -> Result<Real> {
        if self.kept.is_zero() { Err(impossible_condition()) } else { Ok(self.entropy) }
    }

    /// The probability of the condition.
    pub fn chance(&self) -> Real {
        self.kept.to_real().over(&self.total.to_real())
    }
}

pub fn impossible_condition() -> Error {
    Error::undefined("the condition has probability 0")
        .help(format!("weaken {}, or change the parameters", option("given")))
}
