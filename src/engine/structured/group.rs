//! The additive group of a tuple of symbols, and exact convolution of laws on it.
//!
//! As an additive group, GF(p^k) is k digits modulo p. So a tuple of symbols, even over different fields, is a tuple of
//! digits that add one by one. They are packed into one integer, so that a sum takes a few machine operations.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::base::meter::Meter;
use crate::base::meter::OverBudget;
use crate::engine::cost;
use crate::engine::enumeration::Estimate;
use crate::exact::Weight;
use crate::exact::field::Field;

/// A tuple of symbols, as packed digits. Each digit has one bit more than it needs, which takes the carry of a sum.
pub type Element = u128;

/// A law on a [`SumGroup`], not normalised: the elements in increasing order, each with a weight that is not 0.
pub type SumLaw<W> = Vec<(Element, W)>;

/// The additive group of a tuple of symbols, which says how an [`Element`] is laid out.
pub struct SumGroup {
    /// The field of each symbol, and the first bit of its digits.
    symbols: Vec<(Field, u32)>,
    /// Each characteristic, with a mask of the lowest bit of each of its digits.
    primes: Vec<(u32, Element)>,
}

/// The bits that a digit modulo `prime` takes in an element, with its carry bit.
fn width(prime: u32) -> u32 {
    (prime - 1).ilog2() + 2
}

/// The result of a method that runs on a meter, or else an estimate of what it would need to finish.
pub type MeteredResult<T> = Result<T, Estimate>;

impl From<OverBudget> for Estimate {
    fn from(refusal: OverBudget) -> Self {
        Self::Over(refusal.seconds)
    }
}

/// The 64-bit words of memory that the laws of one entropy may take: 400 MB.
pub const MAX_WORDS: f64 = 5e7;

/// About the words of memory that a law takes.
pub fn words<W: Weight>(law: &SumLaw<W>) -> f64 {
    law.iter().map(|(_, weight)| weight.words() + 8.0).sum()
}

/// The total weight of a law.
pub fn mass<W: Weight>(law: &SumLaw<W>) -> W {
    W::total(law.iter().map(|(_, weight)| weight))
}

impl SumGroup {
    /// The group of tuples with one symbol from each of these fields. `None` if the digits do not fit an [`Element`].
    pub fn new(fields: impl IntoIterator<Item = Field>) -> Option<Self> {
        let (mut group, mut used) = (Self { symbols: Vec::new(), primes: Vec::new() }, 0);
        for field in fields {
            let prime = field.characteristic();
            group.symbols.push((field, used));
            if group.primes.iter().all(|(known, _)| *known != prime) {
                group.primes.push((prime, 0));
            }
            for _ in 0..field.degree() {
                group.primes.iter_mut().find(|(known, _)| *known == prime)?.1 |= Element::checked_shl(1, used)?;
                used += width(prime);
            }
        }
        if used < Element::BITS { Some(group) } else { None }
    }

    /// The number of elements.
    pub fn order(&self) -> f64 {
        self.symbols.iter().map(|(field, _)| f64::from(field.order())).product()
    }

    /// The element whose symbols have these values.
    pub fn element(&self, values: &[u32]) -> Element {
        let digits = |(&(field, start), &value): (&(Field, u32), &u32)| {
            let prime = field.characteristic();
            (0..field.degree()).map(move |i| Element::from(value / prime.pow(i) % prime) << (start + i * width(prime)))
        };
        self.symbols.iter().zip(values).flat_map(digits).sum()
    }

    /// The values of the symbols of an element.
    pub fn values(&self, element: Element) -> impl Iterator<Item = u32> {
        self.symbols.iter().map(move |&(field, start)| {
            let (prime, mask) = (field.characteristic(), (1 << width(field.characteristic())) - 1);
            (0..field.degree()).map(|i| (element >> (start + i * width(prime)) & mask) as u32 * prime.pow(i)).sum()
        })
    }

    /// The prime of each digit, from the lowest.
    pub fn primes_of_digits(&self) -> Vec<usize> {
        let of_field = |(field, _): &(Field, u32)| vec![field.characteristic() as usize; field.degree() as usize];
        self.symbols.iter().flat_map(of_field).collect()
    }

    /// The element's digits read as one number in mixed radix, with the lowest digit least significant. The order of the
    /// group must fit a `usize`.
    pub fn index(&self, element: Element) -> usize {
        let (mut index, mut place) = (0, 1);
        for (value, (field, _)) in self.values(element).zip(&self.symbols) {
            index += value as usize * place;
            place *= field.order() as usize;
        }
        index
    }

    /// Reduces each digit modulo its prime p, where it is below 2p. Adding 2^top − p to a digit sets its carry bit
    /// exactly if it is at least p, and that bit selects the digits from which p is subtracted.
    fn reduce(&self, element: Element) -> Element {
        self.primes.iter().fold(element, |element, &(prime, ones)| {
            let (top, prime) = (width(prime) - 1, Element::from(prime));
            element - ((element + ones * ((1 << top) - prime)) >> top & ones) * prime
        })
    }

    /// The difference x − y. The prime is added to each digit first, so that none borrows from the next.
    pub fn subtract(&self, x: Element, y: Element) -> Element {
        self.reduce(x + self.primes.iter().map(|&(prime, ones)| ones * Element::from(prime)).sum::<Element>() - y)
    }

    /// Writes a law as a factor times a shift of a law in standard form, and returns the factor and that form.
    ///
    /// The factor is the greatest common divisor of the weights. The shift moves an element of the largest weight to 0,
    /// and among the first few such elements the one that gives the least list is chosen. Laws that differ by a factor
    /// and a shift have equal entropies, before and after any convolution, and nearly always get the same form. If two
    /// do not, they are only treated apart, which costs time but changes no value.
    pub fn standardize<W: Weight>(&self, law: SumLaw<W>, meter: &Meter) -> MeteredResult<(W, SumLaw<W>)> {
        const SHIFTS_TRIED: usize = 8;
        meter.spend_nanos(cost::standardize(words(&law), law[0].1.words()))?;
        let mut factor = W::zero();
        for (_, weight) in &law {
            if factor.is_zero() || !factor.is_one() && weight.divide(&factor).is_none() {
                factor = factor.common_factor(weight);
            }
        }
        let first = law[0].1.without(&factor);
        let factor = if -first.clone() > first { -factor } else { factor };
        let law = if factor.is_one() {
            law
        } else {
            law.into_iter().map(|(element, weight)| (element, weight.without(&factor))).collect()
        };
        let shifted = |(origin, _): &(Element, W)| {
            law.iter()
                .map(|(element, weight)| (self.subtract(*element, *origin), weight))
                .sorted_unstable_by_key(|(element, _)| *element)
                .collect_vec()
        };
        let best = law
            .iter()
            .max_set_by_key(|(_, weight)| weight)
            .into_iter()
            .take(SHIFTS_TRIED)
            .map(shifted)
            .min()
            .unwrap_or_default();
        Ok((factor, best.into_iter().map(|(element, weight)| (element, weight.clone())).collect()))
    }

    /// The estimated nanoseconds of [`Self::convolve`].
    fn convolution_cost<W: Weight>(x: &SumLaw<W>, y: &SumLaw<W>) -> f64 {
        (x.len() * y.len()) as f64 * cost::multiply(x[0].1.words(), y[0].1.words())
    }

    /// The law of the sum of two independent elements with the laws `x` and `y`.
    pub fn convolve<W: Weight>(&self, x: &SumLaw<W>, y: &SumLaw<W>, meter: &Meter) -> MeteredResult<SumLaw<W>> {
        meter.spend_nanos(Self::convolution_cost(x, y))?;
        if self.order().min((x.len() * y.len()) as f64) * (x[0].1.words() + y[0].1.words() + 16.0) > MAX_WORDS {
            return Err(Estimate::TooMuchMemory);
        }
        let mut sums = FxHashMap::<Element, W>::default();
        for (left, a) in x {
            // This adds no work, and only notices a cancelled run.
            meter.check_nanos(0.0)?;
            for (right, b) in y {
                *sums.entry(self.reduce(left + right)).or_insert_with(W::zero) += &a.times(b);
            }
        }
        Ok(sums.into_iter().sorted_unstable_by_key(|(element, _)| *element).collect())
    }

    /// The law of the sum of `count` independent copies: by a transform if the law is binary and the sum fills the
    /// group, and else by doubling the number of copies for each bit of `count`.
    pub fn power<W: Weight>(&self, law: &SumLaw<W>, count: usize, meter: &Meter) -> MeteredResult<SumLaw<W>> {
        let is_dense = (law.len() as f64).powi(count.min(64) as i32) >= self.order();
        if count > 2 && is_dense && self.order() <= f64::from(1 << 20) && matches!(self.primes[..], [(2, _)]) {
            return self.binary_power(law, count, meter);
        }
        let (mut power, mut copies) = (law.clone(), 1);
        for bit in (0..count.ilog2()).rev() {
            // Doubling by single steps is cheaper than squaring while the power has far more elements than the law.
            let is_squared = power.len() <= copies * law.len();
            let steps = if is_squared { 0 } else { copies } + (count >> bit & 1);
            let cost = if is_squared { Self::convolution_cost(&power, &power) } else { 0.0 }
                + steps as f64 * Self::convolution_cost(&power, law);
            meter.check_nanos(cost * f64::from(1 + bit))?;
            if is_squared {
                power = self.convolve(&power, &power, meter)?;
            }
            for _ in 0..steps {
                power = self.convolve(&power, law, meter)?;
            }
            copies = count >> bit;
        }
        Ok(power)
    }

    /// [`Self::power`] in characteristic 2. There the Walsh–Hadamard transform needs only sums and differences, so it
    /// is exact, and it turns convolution into a product. Applying it twice multiplies by the order of the group.
    fn binary_power<W: Weight>(&self, law: &SumLaw<W>, count: usize, meter: &Meter) -> MeteredResult<SumLaw<W>> {
        let size = self.order() as usize;
        let final_words = W::total(law.iter().map(|(_, weight)| weight)).words_of_power(count as u32) + 8.0;
        if 2.0 * size as f64 * final_words > MAX_WORDS {
            return Err(Estimate::TooMuchMemory);
        }
        meter.spend_nanos(cost::hadamard(size, final_words))?;
        // The bits of an index are the digits of its element, where each takes two bits.
        let element =
            |index: usize| (0..size.ilog2()).map(|bit| ((index >> bit & 1) as Element) << (2 * bit)).sum::<Element>();
        let weight = |index| {
            law.binary_search_by_key(&element(index), |(element, _)| *element)
                .map_or_else(|_| W::zero(), |at| law[at].1.clone())
        };
        let mut powers = FxHashMap::default();
        let raised = hadamard((0..size).map(weight).collect())
            .into_iter()
            .map(|value| powers.entry(value).or_insert_with_key(|value| value.power(count as u32)).clone());
        let scale = W::one().scaled(size as u64);
        let weights = hadamard(raised.collect()).into_iter().enumerate().filter(|(_, weight)| !weight.is_zero());
        Ok(weights.map(|(index, weight)| (element(index), weight.without(&scale))).collect())
    }
}

/// The Walsh–Hadamard transform of a vector whose length is a power of 2, without normalisation.
fn hadamard<W: Weight>(mut values: Vec<W>) -> Vec<W> {
    for half in (0..values.len().ilog2()).map(|level| 1 << level) {
        for (low, high) in values.chunks_mut(2 * half).flat_map(|chunk| {
            let (lows, highs) = chunk.split_at_mut(half);
            lows.iter_mut().zip(highs)
        }) {
            let mut difference = -high.clone();
            difference += low;
            *low += high;
            *high = difference;
        }
    }
    values
}
