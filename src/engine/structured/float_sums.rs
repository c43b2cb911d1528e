//! A narrow enclosure of the entropy of a sum of independent terms, given the local symbols of each term.
//!
//! This is the formula of `convolution.rs`, for sums with too many values to convolve exactly. Given its local symbols,
//! each term has one law of a [`Mixture`]. The law of the sum then depends only on the *type*: how many terms of each
//! kind have each law. So
//!
//! ```text
//! H(sum | local symbols) = Σ_types P(type)·H(sum | type).
//! ```
//!
//! P(type) is an exact product of multinomial probabilities, and `fourier.rs` encloses each H(sum | type). Without
//! local symbols there is a single type, and the work hardly depends on the number of terms.

use itertools::Itertools;
use num_bigint::BigInt;
use num_traits::One;

use super::fourier::{self, FloatLaw, Fourier, Terms};
use super::group::{SumGroup, SumLaw, mass};
use super::states::Mixture;
use crate::base::error::Result;
use crate::base::meter::Meter;
use crate::engine::cost;
use crate::exact::{FloatInterval, Weight};

/// The most types, whatever the budget. Those of each kind are held in memory.
const MAX_TYPES: f64 = 1e6;

/// Like terms of a sum.
pub struct TermKind {
    /// The conditional laws of one term.
    pub mixture: Mixture<BigInt>,
    pub copies: usize,
}

/// One way for the terms of one kind to have their laws.
#[derive(Clone)]
struct Type<'a> {
    probability: FloatInterval,
    terms: Vec<Terms<'a>>,
}

impl TermKind {
    /// The weight with which one term has each law.
    fn weights(&self) -> Vec<BigInt> {
        self.mixture.iter().map(|(law, factor)| factor * mass(law)).collect()
    }

    /// The number of types: multisets of `copies` laws.
    fn type_count(&self) -> f64 {
        (1..self.mixture.len()).map(|i| (self.copies + i) as f64 / i as f64).product::<f64>().round()
    }

    /// The estimated nanoseconds of [`Self::types`], and of rounding the laws to floats.
    fn nanoseconds(&self) -> f64 {
        let outcomes: usize = self.mixture.iter().map(|(law, _)| law.len()).sum();
        let words = BigInt::total(&self.weights()).words_of_power(self.copies as u32);
        let one_type = cost::ROUNDED_RATIO + self.copies as f64 * cost::multiply(words, 1.0);
        outcomes as f64 * cost::ROUNDED_RATIO + if self.mixture.len() > 1 { self.type_count() * one_type } else { 0.0 }
    }

    /// Every type, where `laws` are those of the mixture in floats.
    fn types<'a>(&self, laws: &'a [FloatLaw]) -> Vec<Type<'a>> {
        if let [law] = laws {
            return vec![Type { probability: 1.0.into(), terms: vec![Terms { law, copies: self.copies }] }];
        }
        let weights = self.weights();
        let total = BigInt::total(&weights).power(self.copies as u32);
        let type_of = |law_of_each_term: Vec<usize>| {
            // The multinomial coefficient grows by (terms so far)/(terms so far with this law) for each term.
            let (mut weight, mut placed, mut terms) = (BigInt::one(), 0usize, Vec::new());
            for (copies, law) in law_of_each_term.into_iter().dedup_with_count() {
                for with_this_law in 1..=copies {
                    placed += 1;
                    weight = weight * placed / with_this_law * &weights[law];
                }
                terms.push(Terms { law: &laws[law], copies });
            }
            Type { probability: FloatInterval::ratio(&weight, &total), terms }
        };
        (0..laws.len()).combinations_with_replacement(self.copies).map(type_of).collect()
    }
}

/// The law with each probability rounded to the nearest float, or to its neighbour.
fn in_floats(law: &SumLaw<BigInt>, group: &SumGroup) -> FloatLaw {
    let total = mass(law);
    law.iter().map(|(element, weight)| (group.index(*element), FloatInterval::ratio(weight, &total).middle())).collect()
}

/// Encloses H(sum | local symbols) in nats. `None` if that would take more time than the meter has, or too much memory.
/// The whole cost is known beforehand, so no work is wasted.
pub fn conditional_entropy(group: &SumGroup, kinds: &[TermKind], meter: &Meter) -> Result<Option<FloatInterval>> {
    let primes = group.primes_of_digits();
    let laws_in_a_type = kinds.iter().map(|kind| kind.mixture.len().min(kind.copies)).sum();
    let max_copies = kinds.iter().map(|kind| kind.copies).max().unwrap_or(1);
    let Some(one_type) = fourier::nanoseconds(&primes, laws_in_a_type, max_copies) else { return Ok(None) };
    let type_count: f64 = kinds.iter().map(TermKind::type_count).product();
    let nanoseconds = type_count * one_type + kinds.iter().map(TermKind::nanoseconds).sum::<f64>();
    if type_count > MAX_TYPES || meter.spend_nanos(nanoseconds).is_err() {
        return Ok(None);
    }
    let laws_of = |kind: &TermKind| kind.mixture.iter().map(|(law, _)| in_floats(law, group)).collect_vec();
    let laws = kinds.iter().map(laws_of).collect_vec();
    let (fourier, steps) = (Fourier::new(&primes), meter.run().steps(type_count as usize));
    let mut entropy = FloatInterval::from(0.0);
    for types in kinds.iter().zip(&laws).map(|(kind, laws)| kind.types(laws)).multi_cartesian_product() {
        let terms = types.iter().flat_map(|of_kind| &of_kind.terms).copied().collect_vec();
        let Some(given_type) = fourier.entropy(&terms, meter.run())? else { return Ok(None) };
        entropy = entropy + types.iter().fold(given_type, |product, of_kind| product * of_kind.probability);
        steps.advance()?;
    }
    Ok(Some(entropy))
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::super::states::{States, merged};
    use super::*;
    use crate::base::run::Run;
    use crate::exact::LogSum;
    use crate::exact::field::Field;

    /// A law on up to five elements. One weight in three is huge, so that the others are rare, some beyond any float.
    fn random_law(group: &SumGroup, fields: &[Field], rng: &mut Rng) -> SumLaw<BigInt> {
        let outcomes = (0..rng.usize(1..=5)).map(|_| {
            let values = fields.iter().map(|field| rng.u32(..field.order())).collect_vec();
            let bits = [0, 0, 0, 0, 0, 0, 10, 45, 1200][rng.usize(..9)];
            (group.element(&values), BigInt::from(rng.u32(1..20)) << bits)
        });
        merged(outcomes.collect())
    }

    #[test]
    fn the_enclosure_is_narrow_and_holds_the_exact_convolution() {
        let orders: [&[u64]; 9] = [&[2], &[2, 2, 2], &[4, 8], &[3, 3], &[9, 3], &[5, 5], &[2, 3, 4], &[7, 2, 2], &[31]];
        let run = Run::new();
        for seed in 0..90 {
            let mut rng = Rng::with_seed(seed);
            let fields = orders[seed as usize % 9].iter().map(|&order| Field::new(order).unwrap()).collect_vec();
            let group = SumGroup::new(fields.iter().copied()).unwrap();
            let kinds = (0..rng.usize(1..=2)).map(|_| {
                let laws = rng.usize(1..=3);
                let mixture =
                    (0..laws).map(|_| (random_law(&group, &fields, &mut rng), rng.u32(1..5).into())).collect();
                TermKind { mixture, copies: rng.usize(1..=[11, 4, 2][laws - 1]) }
            });
            let (kinds, meter) = (kinds.collect_vec(), Meter::new(f64::INFINITY, &run));
            let mut states = States::new(&group, &meter);
            assert!(kinds.iter().all(|kind| states.add(&kind.mixture, kind.copies, &run).is_ok()));
            let (terms, total) = states.terms();
            let (lower, upper) = BigInt::real(LogSum::new(terms, total)).bounds().unwrap();
            let FloatInterval { low, high } = conditional_entropy(&group, &kinds, &meter).unwrap().unwrap();
            assert!(low <= lower && upper <= high && high - low < 1e-9, "seed {seed}: {lower} in [{low}, {high}]");
        }
    }

    #[test]
    fn work_beyond_the_meter_or_the_memory_is_refused_before_it_starts() {
        let run = Run::new();
        let mixture = vec![(vec![(0, BigInt::one()), (1, BigInt::one())], BigInt::one())];
        let kinds = [TermKind { mixture, copies: 3 }];
        for (bits, seconds) in [(25, 0.1), (27, f64::INFINITY)] {
            let (group, meter) = (SumGroup::new(vec![Field::BINARY; bits]).unwrap(), Meter::new(seconds, &run));
            assert!(conditional_entropy(&group, &kinds, &meter).unwrap().is_none());
            assert_eq!(meter.spent(), 0.0);
        }
    }
}
