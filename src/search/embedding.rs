//! Embeddings in a product of prime fields, after Krithivasan and Pradhan.
//!
//! Each value of each encoder starts as a basis vector of its own, so the sum tells the pair. Giving two pairs one sum
//! adds a linear relation for each prime. It is kept if the sum and the classes that were sent still tell D.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::cells::{Pair, Support, entropy};
use super::partition::Classes;
use crate::base::meter::Meter;

pub const PRIMES: [u8; 4] = [2, 3, 5, 7];
/// What a pair takes on the meter when its sum is looked up, and what one digit of a vector does.
const PAIR_SECONDS: f64 = 2.5e-8;
const DIGIT_SECONDS: f64 = 2e-9;

/// A random linear image of a vector, as 32 digits of four bits. If two sums wrongly have one print, the search only
/// thinks that they tell less than they do.
type Print = u128;
const ONES: Print = Print::MAX / 15;

/// What the receiver knows of a pair: its classes, and its sums.
type Known = (usize, [Print; PRIMES.len()]);

fn add(x: Print, y: Print, prime: u8) -> Print {
    let sum = x + y;
    sum - ((sum + ONES * Print::from(8 - prime)) >> 3 & ONES) * Print::from(prime)
}

/// The vectors over one prime field, for the first encoder's values and then for the second's.
#[derive(Clone)]
pub struct Space {
    pub prime: u8,
    pub vectors: Vec<Vec<u8>>,
    prints: Vec<Print>,
}

/// A vector that is to become 0, scaled to have a 1 at its pivot.
struct Relation {
    vector: Vec<u8>,
    pivot: usize,
    /// The print of each negative multiple.
    prints: Vec<Print>,
}

#[derive(Clone)]
pub struct Embedding {
    pub spaces: Vec<Space>,
    /// The pairs that were given one sum, by their places in the list.
    pub merges: Vec<[usize; 2]>,
    /// Where the second encoder's values start.
    offset: usize,
}

impl Space {
    fn free(prime: u8, values: usize, rng: &mut fastrand::Rng) -> Self {
        let unit = |value: usize| (0..values).map(|place| u8::from(place == value)).collect();
        let mut print = |value: usize| match values {
            ..=32 => 1 << (4 * value),
            _ => (0..32).fold(0, |print, _| print << 4 | Print::from(rng.u8(..prime))),
        };
        Self { prime, vectors: (0..values).map(unit).collect(), prints: (0..values).map(&mut print).collect() }
    }

    fn multiple(&self, print: Print, factor: u8) -> Print {
        (0..factor).fold(0, |sum, _| add(sum, print, self.prime))
    }

    /// `None` if the two sums are one already.
    fn relation(&self, [[a, b], [c, d]]: [[usize; 2]; 2]) -> Option<Relation> {
        let (prime, vectors, prints) = (self.prime, &self.vectors, &self.prints);
        let difference = |place: usize| {
            (vectors[a][place] + vectors[b][place] + 2 * prime - vectors[c][place] - vectors[d][place]) % prime
        };
        let pivot = (0..vectors[a].len()).find(|&place| difference(place) != 0)?;
        let inverse = (1..prime).find(|factor| factor * difference(pivot) % prime == 1)?;
        let print =
            add(add(prints[a], prints[b], prime), self.multiple(add(prints[c], prints[d], prime), prime - 1), prime);
        Some(Relation {
            vector: (0..vectors[a].len()).map(|place| difference(place) * inverse % prime).collect(),
            pivot,
            prints: (0..prime).map(|factor| self.multiple(print, (prime - factor) * inverse % prime)).collect(),
        })
    }

    fn print_under(&self, relation: Option<&Relation>, value: usize) -> Print {
        relation.map_or(self.prints[value], |relation| {
            add(self.prints[value], relation.prints[usize::from(self.vectors[value][relation.pivot])], self.prime)
        })
    }

    fn impose(&mut self, relation: &Relation) {
        self.prints = (0..self.prints.len()).map(|value| self.print_under(Some(relation), value)).collect();
        for vector in &mut self.vectors {
            let factor = self.prime - vector[relation.pivot];
            if factor != self.prime {
                vector
                    .iter_mut()
                    .zip(&relation.vector)
                    .for_each(|(digit, own)| *digit = (*digit + factor * own) % self.prime);
            }
            vector.swap_remove(relation.pivot);
        }
    }
}

/// An embedding that is being coarsened for some classes.
pub struct Merging<'a> {
    cells: &'a Support,
    classes: &'a Classes,
    meter: &'a Meter,
    pub embedding: Embedding,
    /// Relations that confuse two values of D, as they will under any further ones.
    refused: FxHashSet<Vec<Print>>,
    seen: FxHashMap<Known, u32>,
}

impl Embedding {
    fn places(&self, pair: &Pair) -> [usize; 2] {
        [pair.values[0], self.offset + pair.values[1]]
    }

    /// The symbols that an encoder adds for a value, over one of the fields.
    pub fn image(&self, space: usize, encoder: usize, value: usize) -> &[u8] {
        &self.spaces[space].vectors[encoder * self.offset + value]
    }

    /// Without the symbols that tell the receiver nothing more, and the fields that then have none.
    pub fn trimmed(mut self, cells: &Support, classes: &Classes) -> Self {
        let distinct = |embedding: &Self| {
            let known = |pair: &Pair| {
                let [a, b] = embedding.places(pair);
                let sums = |space: &Space| {
                    space.vectors[a].iter().zip(&space.vectors[b]).map(|(x, y)| (x + y) % space.prime).collect_vec()
                };
                (classes.of(pair.values), embedding.spaces.iter().flat_map(sums).collect_vec())
            };
            cells.pairs.iter().map(known).unique().count()
        };
        let needed = distinct(&self);
        for space in (0..self.spaces.len()).rev() {
            for place in (0..self.spaces[space].vectors[0].len()).rev() {
                let mut fewer = self.clone();
                fewer.spaces[space].vectors.iter_mut().for_each(|vector| _ = vector.remove(place));
                if distinct(&fewer) == needed {
                    self = fewer;
                }
            }
        }
        self.spaces.retain(|space| !space.vectors[0].is_empty());
        self
    }
}

impl<'a> Merging<'a> {
    pub fn new(
        cells: &'a Support,
        classes: &'a Classes,
        primes: &[u8],
        rng: &mut fastrand::Rng,
        meter: &'a Meter,
    ) -> Self {
        let [offset, more] = cells.sizes();
        let spaces = primes.iter().map(|&prime| Space::free(prime, offset + more, rng)).collect();
        let embedding = Embedding { spaces, merges: Vec::new(), offset };
        Self { cells, classes, meter, embedding, refused: FxHashSet::default(), seen: FxHashMap::default() }
    }

    fn known(&self, pair: &Pair, relations: &[Option<Relation>]) -> Known {
        let ([a, b], mut sums) = (self.embedding.places(pair), [0; PRIMES.len()]);
        for (index, (space, sum)) in self.embedding.spaces.iter().zip(&mut sums).enumerate() {
            let relation = relations.get(index).and_then(Option::as_ref);
            *sum = add(space.print_under(relation, a), space.print_under(relation, b), space.prime);
        }
        (self.classes.of(pair.values), sums)
    }

    fn decodes_under(&mut self, relations: &[Option<Relation>]) -> bool {
        self.seen.clear();
        let confused = self.cells.pairs.iter().position(|pair| {
            let known = self.known(pair, relations);
            *self.seen.entry(known).or_insert(pair.wanted) != pair.wanted
        });
        self.meter.record(PAIR_SECONDS * (confused.unwrap_or(self.cells.pairs.len()) * relations.len().max(1)) as f64);
        confused.is_none()
    }

    /// Gives two pairs one sum, unless that loses D. Returns whether they have one now.
    pub fn merge(&mut self, pairs: [usize; 2]) -> bool {
        let places = pairs.map(|pair| self.embedding.places(&self.cells.pairs[pair]));
        let relations = self.embedding.spaces.iter().map(|space| space.relation(places)).collect_vec();
        let digits: usize = self.embedding.spaces.iter().map(|space| space.vectors[0].len()).sum();
        self.meter.record(DIGIT_SECONDS * (2 * digits + 100 * relations.len()) as f64);
        if relations.iter().all(Option::is_none) {
            return true;
        }
        let key =
            relations.iter().map(|relation| relation.as_ref().map_or(0, |relation| relation.prints[1])).collect_vec();
        if self.refused.contains(&key) || !self.decodes_under(&relations) {
            self.refused.insert(key);
            return false;
        }
        for (space, relation) in self.embedding.spaces.iter_mut().zip(&relations) {
            relation.iter().for_each(|relation| space.impose(relation));
            self.meter.record(DIGIT_SECONDS * (10 * space.prints.len() + digits) as f64);
        }
        self.embedding.merges.push(pairs);
        true
    }

    /// Merges each pair in turn with the first earlier one that it can, until the meter shows `until`.
    pub fn complete(&mut self, order: &[usize], until: f64) {
        let mut leaders = FxHashMap::<_, Vec<usize>>::default();
        for &pair in order {
            let Pair { values, wanted, .. } = self.cells.pairs[pair];
            let (alike, own) = (
                leaders.entry((self.classes.of(values), wanted)).or_default(),
                self.known(&self.cells.pairs[pair], &[]),
            );
            self.meter.record(PAIR_SECONDS * (1 + alike.len() / 2) as f64);
            if self.meter.spent() > until {
                return;
            } else if alike.iter().all(|&leader| self.known(&self.cells.pairs[leader], &[]) != own)
                && !alike.iter().any(|&leader| self.merge([leader, pair]))
            {
                alike.push(pair);
            }
        }
    }

    /// About the entropy of all that the receiver knows.
    pub fn entropy(&self) -> f64 {
        let mut masses = FxHashMap::<Known, f64>::default();
        self.cells.pairs.iter().for_each(|pair| *masses.entry(self.known(pair, &[])).or_default() += pair.probability);
        entropy(masses.into_values())
    }
}
