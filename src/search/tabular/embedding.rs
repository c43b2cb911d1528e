//! Embeddings of a function in an abelian group, after Krithivasan and Pradhan.
//!
//! An embedding gives each value a of A an image g1(a), and each value b of B an image g2(b), such that the sum
//! g1(a) + g2(b) and the classes that were sent determine D. Each encoder pays the entropy of that sum given the
//! classes, so the aim is to give many likely pairs the same sum.
//!
//! The group is a product of *components*, each the vectors over one Z_n, for a prime power n. At the start each value is a basis vector of
//! its own, so the sum determines the pair. To *merge* two pairs (a, b) and (c, d) is to give them one sum: in each
//! component, g1(a) + g2(b) − g1(c) − g2(d) = 0 is solved for one coordinate, which is then eliminated from all images.
//! That may give other pairs equal sums too, so a merge is made only if D can still be decoded afterwards.
//!
//! Unless n is a prime, Z_n is a ring and not a field. The equation can then be solved only for a coordinate whose
//! coefficient is a unit, and a sum may cost more than its entropy: see [`Embedding::rate_by_coordinates`].

use itertools::{Itertools, izip};
use rustc_hash::{FxHashMap, FxHashSet};

use super::partition::Partitions;
use crate::base::meter::Meter;
use crate::search::support::{Pair, Support, entropy};

/// The components that a group can have.
pub const MAX_COMPONENTS: usize = 4;
/// The largest n. The sum of three digits must fit a byte.
pub const MAX_MODULUS: u8 = 64;
// The estimated seconds for looking up the sum of one pair, and for arithmetic on one coordinate of an image.
const PAIR_SECONDS: f64 = 2.5e-8;
const COORDINATE_SECONDS: f64 = 2e-9;

/// Two pairs that have one sum, as indices into [`Support::pairs`].
pub type Merge = [usize; 2];

/// A random linear hash of a vector over Z_n, with its digits packed into one integer.
///
/// It is linear, so the fingerprint of a sum of images is the sum of their fingerprints, which takes a few instructions.
/// If two distinct sums collide, the search takes them for one. It then believes that the receiver knows less than it
/// does, so a collision never makes a scheme seem to decode.
type Fingerprint = u128;

/// All that the receiver learns of a pair.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Observation {
    classes: usize,
    sums: [Fingerprint; MAX_COMPONENTS],
}

/// Arithmetic on all the digits of a [`Fingerprint`] at once.
#[derive(Clone, Copy)]
struct PackedDigits {
    modulus: u8,
    /// The bits of one digit. They hold the sum of two digits.
    width: u32,
    /// The fingerprint whose digits are all 1.
    ones: Fingerprint,
}

impl PackedDigits {
    fn new(modulus: u8) -> Self {
        let width = (modulus.next_power_of_two().ilog2() + 1).max(4);
        let ones = (0..Fingerprint::BITS / width).fold(0, |ones, _| ones << width | 1);
        Self { modulus, width, ones }
    }

    fn count(self) -> usize {
        (Fingerprint::BITS / self.width) as usize
    }

    /// Adds digit by digit, modulo the modulus. With `top` the highest bit of a digit, adding `top` − modulus sets that
    /// bit in just the digits that have reached the modulus.
    fn add(self, x: Fingerprint, y: Fingerprint) -> Fingerprint {
        let (sum, modulus, top) = (x + y, Fingerprint::from(self.modulus), 1 << (self.width - 1));
        let overflows = (sum + self.ones * (top - modulus)) >> (self.width - 1) & self.ones;
        sum - overflows * modulus
    }

    fn multiple(self, x: Fingerprint, factor: u8) -> Fingerprint {
        (0..factor).fold(0, |sum, _| self.add(sum, x))
    }
}

/// The images in the vectors over one Z_n. Lists by value hold the values of A, and then those of B.
#[derive(Clone)]
pub struct Component {
    digits: PackedDigits,
    images: Vec<Vec<u8>>,
    fingerprints: Vec<Fingerprint>,
}

/// A vector that a merge makes equal to 0.
struct Relation {
    /// Scaled to have a 1 at the pivot.
    vector: Vec<u8>,
    /// The coordinate that the relation eliminates.
    pivot: usize,
    /// For each c, the fingerprint of −c·vector: what an image with c at the pivot changes by.
    corrections: Vec<Fingerprint>,
}

/// What it takes to give two pairs one sum in a component.
enum Merging {
    /// They have it already.
    Done,
    By(Relation),
    /// Their sums differ, but in no coordinate by a unit.
    Impossible,
}

impl Component {
    /// Each of the `values` has a basis vector of its own.
    fn free(modulus: u8, values: usize, rng: &mut fastrand::Rng) -> Self {
        let digits = PackedDigits::new(modulus);
        let basis_vector = |value: usize| (0..values).map(|coordinate| u8::from(coordinate == value)).collect();
        let fingerprint = |value: usize| {
            if values <= digits.count() {
                // The vector fits, so it is its own fingerprint and nothing collides.
                return 1 << (digits.width * value as u32);
            }
            (0..digits.count()).fold(0, |packed, _| packed << digits.width | Fingerprint::from(rng.u8(..modulus)))
        };
        let fingerprints = (0..values).map(fingerprint).collect();
        Self { digits, images: (0..values).map(basis_vector).collect(), fingerprints }
    }

    pub fn modulus(&self) -> u8 {
        self.digits.modulus
    }

    /// The prime of which the modulus is a power.
    fn prime(&self) -> u8 {
        (2..self.modulus()).find(|divisor| self.modulus().is_multiple_of(*divisor)).unwrap_or(self.modulus())
    }

    /// Whether Z_n is a field.
    pub fn is_field(&self) -> bool {
        self.prime() == self.modulus()
    }

    /// The inverse of a digit, if it is a unit.
    pub fn inverse(&self, digit: u8) -> Option<u8> {
        (1..self.modulus()).find(|&factor| self.multiply_add(factor, digit, 0) == 1)
    }

    /// The number of coordinates of an image.
    pub fn dimension(&self) -> usize {
        self.images[0].len()
    }

    /// (x·y + z) modulo the modulus.
    pub fn multiply_add(&self, x: u8, y: u8, z: u8) -> u8 {
        ((u16::from(x) * u16::from(y) + u16::from(z)) % u16::from(self.modulus())) as u8
    }

    /// One coordinate of the sum of the images of two values.
    fn sum(&self, [a, b]: [usize; 2], coordinate: usize) -> u8 {
        (self.images[a][coordinate] + self.images[b][coordinate]) % self.modulus()
    }

    /// How to give two pairs of values the same sum.
    fn merging(&self, [first, second]: [[usize; 2]; 2]) -> Merging {
        let (digits, modulus) = (self.digits, self.modulus());
        let difference = |coordinate| (self.sum(first, coordinate) + modulus - self.sum(second, coordinate)) % modulus;
        let mut differing = (0..self.dimension()).filter(|&coordinate| difference(coordinate) != 0).peekable();
        if differing.peek().is_none() {
            return Merging::Done;
        }
        let with_inverse = |coordinate| Some((coordinate, self.inverse(difference(coordinate))?));
        let Some((pivot, inverse)) = differing.find_map(with_inverse) else { return Merging::Impossible };
        let vector = (0..self.dimension()).map(|coordinate| self.multiply_add(difference(coordinate), inverse, 0));

        let of_sum = |[a, b]: [usize; 2]| digits.add(self.fingerprints[a], self.fingerprints[b]);
        let of_difference = digits.add(of_sum(first), digits.multiple(of_sum(second), modulus - 1));
        let correction = digits.multiple(of_difference, modulus - inverse);
        let corrections = std::iter::successors(Some(0), |&multiple| Some(digits.add(multiple, correction)));
        Merging::By(Relation {
            vector: vector.collect(),
            pivot,
            corrections: corrections.take(modulus.into()).collect(),
        })
    }

    /// The fingerprint that a value's image would have once a relation is imposed.
    fn fingerprint_after(&self, relation: Option<&Relation>, value: usize) -> Fingerprint {
        let Some(relation) = relation else { return self.fingerprints[value] };
        let at_pivot = usize::from(self.images[value][relation.pivot]);
        self.digits.add(self.fingerprints[value], relation.corrections[at_pivot])
    }

    /// Subtracts from each image the multiple of the relation that clears its pivot, and removes that coordinate.
    fn impose(&mut self, relation: &Relation) {
        self.fingerprints = (0..self.images.len()).map(|value| self.fingerprint_after(Some(relation), value)).collect();
        let mut images = std::mem::take(&mut self.images);
        for image in &mut images {
            if image[relation.pivot] != 0 {
                let factor = self.modulus() - image[relation.pivot];
                for (coordinate, &of_relation) in image.iter_mut().zip(&relation.vector) {
                    *coordinate = self.multiply_add(factor, of_relation, *coordinate);
                }
            }
            image.swap_remove(relation.pivot);
        }
        self.images = images;
    }
}

/// An image of each value of A and of B in a product of components.
#[derive(Clone)]
pub struct Embedding {
    pub components: Vec<Component>,
    /// The merges that made it, in order.
    pub merges: Vec<Merge>,
    /// The number of values of A, after which those of B start in a component's lists.
    values_of_a: usize,
}

impl Embedding {
    /// Where a component lists the two values of a pair.
    fn indices(&self, pair: &Pair) -> [usize; 2] {
        [pair.values[0], self.values_of_a + pair.values[1]]
    }

    /// The coordinates of all components together.
    fn dimension(&self) -> usize {
        self.components.iter().map(Component::dimension).sum()
    }

    /// The image of one of an encoder's values in one of the components.
    pub fn image<'a>(&self, component: &'a Component, encoder: usize, value: usize) -> &'a [u8] {
        &component.images[encoder * self.values_of_a + value]
    }

    /// The embedding without the coordinates that the others and the classes determine, and without the components
    /// that then have none. Its fingerprints are out of date, so it can only be written.
    pub fn trimmed(mut self, support: &Support, partitions: &Partitions) -> Self {
        let needed = self.observation_count(support, partitions);
        for component in (0..self.components.len()).rev() {
            for coordinate in (0..self.components[component].dimension()).rev() {
                let mut shorter = self.clone();
                for image in &mut shorter.components[component].images {
                    image.remove(coordinate);
                }
                if shorter.observation_count(support, partitions) == needed {
                    self = shorter;
                }
            }
        }
        self.components.retain(|component| component.dimension() > 0);
        self
    }

    /// The nats that each encoder pays if the coordinates are summed one after another.
    ///
    /// A sum Z in Z_(p^r), with K known, costs the largest of r/(r − i)·H(Z | K, Z mod p^i) over 0 ≤ i < r, because a
    /// code over the ring must also work within each of its subgroups. For a field that is H(Z | K).
    fn rate_by_coordinates(&self, support: &Support, partitions: &Partitions) -> f64 {
        // For each pair, a number that stands for all that the receiver knows of it so far.
        let mut known = support.pairs.iter().map(|pair| partitions.classes_of(pair)).collect_vec();
        let mut rate = 0.0;
        for component in &self.components {
            let (prime, modulus) = (component.prime(), component.modulus());
            let exponent = modulus.ilog(prime);
            for coordinate in 0..component.dimension() {
                let sums = support.pairs.iter().map(|pair| component.sum(self.indices(pair), coordinate)).collect_vec();
                let entropy_with_sum_modulo = |divisor: u8| {
                    let mut law = FxHashMap::<_, f64>::default();
                    for (pair, known, sum) in izip!(&support.pairs, &known, &sums) {
                        *law.entry((known, sum % divisor)).or_default() += pair.probability;
                    }
                    entropy(law.into_values())
                };
                let with_whole_sum = entropy_with_sum_modulo(modulus);
                let in_subgroup = |i: u32| {
                    f64::from(exponent) / f64::from(exponent - i)
                        * (with_whole_sum - entropy_with_sum_modulo(prime.pow(i)))
                };
                rate += (0..exponent).map(in_subgroup).fold(0.0, f64::max);
                let mut first_pair_with = FxHashMap::default();
                for (index, (known, sum)) in known.iter_mut().zip(sums).enumerate() {
                    *known = *first_pair_with.entry((*known, sum)).or_insert(index);
                }
            }
        }
        rate
    }

    /// How many values the classes and the sum take together. It reads the images, and so is exact.
    fn observation_count(&self, support: &Support, partitions: &Partitions) -> usize {
        let observation = |pair: &Pair| {
            let sum = self.components.iter().flat_map(|component| {
                (0..component.dimension()).map(|coordinate| component.sum(self.indices(pair), coordinate))
            });
            (partitions.classes_of(pair), sum.collect_vec())
        };
        support.pairs.iter().map(observation).unique().count()
    }
}

/// An embedding that is built by merges, for fixed partitions. It decodes at all times.
pub struct EmbeddingBuilder<'a> {
    support: &'a Support,
    partitions: &'a Partitions,
    meter: &'a Meter,
    embedding: Embedding,
    /// The fingerprints of relations that lose D. Further merges only lose more, so these need no second test.
    refused: FxHashSet<Vec<Fingerprint>>,
    /// The value of D for each observation. It is scratch space for [`Self::decodes_after`].
    wanted_by_observation: FxHashMap<Observation, u32>,
}

impl<'a> EmbeddingBuilder<'a> {
    /// Starts with a free component for each of the `moduli`.
    pub fn new(
        support: &'a Support,
        partitions: &'a Partitions,
        moduli: &[u8],
        rng: &mut fastrand::Rng,
        meter: &'a Meter,
    ) -> Self {
        let components = moduli.iter().map(|&modulus| Component::free(modulus, support.value_count(), rng)).collect();
        let embedding = Embedding { components, merges: Vec::new(), values_of_a: support.sizes()[0] };
        let (refused, wanted_by_observation) = Default::default();
        Self { support, partitions, meter, embedding, refused, wanted_by_observation }
    }

    /// The embedding, and the nats that each encoder pays for its sum.
    pub fn finish(self) -> (Embedding, f64) {
        if self.embedding.components.iter().all(Component::is_field) {
            let rate = self.entropy_given_classes();
            return (self.embedding, rate);
        }
        // In a ring a needless coordinate can cost something, so those go first.
        let dimension = self.embedding.dimension();
        self.meter.record(PAIR_SECONDS * (self.support.pairs.len() * (dimension + 2) * (dimension + 10)) as f64 / 3.0);
        let embedding = self.embedding.trimmed(self.support, self.partitions);
        let rate = embedding.rate_by_coordinates(self.support, self.partitions);
        (embedding, rate)
    }

    /// What the receiver would learn of a pair once some `relations` are imposed. They are listed by component.
    fn observe_after(&self, relations: &[Option<Relation>], pair: &Pair) -> Observation {
        let (indices, mut sums) = (self.embedding.indices(pair), [0; MAX_COMPONENTS]);
        for (index, component) in self.embedding.components.iter().enumerate() {
            let relation = relations.get(index).and_then(Option::as_ref);
            let [of_a, of_b] = indices.map(|value| component.fingerprint_after(relation, value));
            sums[index] = component.digits.add(of_a, of_b);
        }
        Observation { classes: self.partitions.classes_of(pair), sums }
    }

    fn observe(&self, pair: &Pair) -> Observation {
        self.observe_after(&[], pair)
    }

    /// Whether the observations would still determine D once some `relations` are imposed.
    fn decodes_after(&mut self, relations: &[Option<Relation>]) -> bool {
        self.wanted_by_observation.clear();
        let pairs = &self.support.pairs;
        let first_conflict = pairs.iter().position(|pair| {
            let observation = self.observe_after(relations, pair);
            *self.wanted_by_observation.entry(observation).or_insert(pair.wanted) != pair.wanted
        });
        self.meter.record(PAIR_SECONDS * (first_conflict.unwrap_or(pairs.len()) * relations.len().max(1)) as f64);
        first_conflict.is_none()
    }

    /// Gives two pairs one sum, unless that loses D. Returns whether they have one sum now.
    pub fn try_merge(&mut self, merge: Merge) -> bool {
        let indices = merge.map(|pair| self.embedding.indices(&self.support.pairs[pair]));
        let (coordinates, mut relations) = (self.embedding.dimension(), Vec::new());
        self.meter.record(COORDINATE_SECONDS * (2 * coordinates + 100 * self.embedding.components.len()) as f64);
        for component in &self.embedding.components {
            relations.push(match component.merging(indices) {
                Merging::Done => None,
                Merging::By(relation) => Some(relation),
                Merging::Impossible => return false,
            });
        }
        if relations.iter().all(Option::is_none) {
            return true;
        }
        let fingerprint = |relation: &Option<Relation>| relation.as_ref().map_or(0, |relation| relation.corrections[1]);
        let key = relations.iter().map(fingerprint).collect_vec();
        if self.refused.contains(&key) || !self.decodes_after(&relations) {
            self.refused.insert(key);
            return false;
        }
        for (component, relation) in self.embedding.components.iter_mut().zip(&relations) {
            if let Some(relation) = relation {
                component.impose(relation);
            }
            self.meter.record(COORDINATE_SECONDS * (10 * component.images.len() + coordinates) as f64);
        }
        self.embedding.merges.push(merge);
        true
    }

    /// Merges each pair, in this `order`, with the first earlier one that it can, until the meter shows `deadline`.
    pub fn merge_greedily(&mut self, order: &[usize], deadline: f64) {
        let pairs = &self.support.pairs;
        // Only pairs with the same classes and the same D are merged. Among those, one pair stands for each sum.
        let mut representatives = FxHashMap::<_, Vec<usize>>::default();
        for &index in order {
            let observation = self.observe(&pairs[index]);
            let earlier = representatives.entry((observation.classes, pairs[index].wanted)).or_default();
            self.meter.record(PAIR_SECONDS * (1 + earlier.len() / 2) as f64);
            if self.meter.spent() > deadline {
                return;
            }
            let is_merged = earlier.iter().any(|&other| self.observe(&pairs[other]) == observation)
                || earlier.iter().any(|&other| self.try_merge([other, index]));
            if !is_merged {
                earlier.push(index);
            }
        }
    }

    /// The entropy of the sum given the classes, in nats.
    fn entropy_given_classes(&self) -> f64 {
        let (mut of_classes, mut of_all) = (FxHashMap::<usize, f64>::default(), FxHashMap::<_, f64>::default());
        for pair in &self.support.pairs {
            let observation = self.observe(pair);
            *of_classes.entry(observation.classes).or_default() += pair.probability;
            *of_all.entry(observation).or_default() += pair.probability;
        }
        entropy(of_all.into_values()) - entropy(of_classes.into_values())
    }
}
