//! The laws that a sum can have, given what is known of its terms, as independent terms are added.

use std::collections::BTreeMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use itertools::Itertools;
use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::group::{MOST_WORDS, Metered, SumGroup, SumLaw, words};
use crate::base::meter::Meter;
use crate::base::run::Run;
use crate::engine::cost;
use crate::engine::enumeration::Estimate;
use crate::exact::Weight;

/// Distinct laws in standard form, each with its weight.
pub type Mixture<W> = Vec<(SumLaw<W>, W)>;

/// In rising order, with the weights of equal items added.
pub fn merged<T: Ord, W: Weight>(mut items: Vec<(T, W)>) -> Vec<(T, W)> {
    items.sort_unstable_by(|x, y| x.0.cmp(&y.0));
    items.into_iter().coalesce(|x, y| if x.0 == y.0 { Ok((x.0, x.1 + y.1)) } else { Err((x, y)) }).collect()
}

/// The conditional laws of the sums over the groups so far.
pub struct States<'a, W> {
    group: &'a SumGroup,
    pub meter: &'a Meter,
    laws: Vec<Arc<SumLaw<W>>>,
    numbers: FxHashMap<Arc<SumLaw<W>>, usize>,
    stored_words: f64,
    /// The laws that occur now. Their weights times these are joint probabilities, summed over the local values.
    weights: BTreeMap<usize, W>,
}

impl<'a, W: Weight> States<'a, W> {
    pub fn new(group: &'a SumGroup, meter: &'a Meter) -> Self {
        let start = Arc::new(vec![(0, W::one())]);
        let (laws, numbers, weights) =
            (vec![start.clone()], [(start, 0)].into_iter().collect(), [(0, W::one())].into());
        Self { group, meter, laws, numbers, stored_words: 0.0, weights }
    }

    /// The state after convolving with `law`, and the factor that goes to its weight.
    fn step(&mut self, state: usize, law: &SumLaw<W>, weight: &W) -> Metered<(usize, W)> {
        let sum = self.group.convolve(&self.laws[state], law, self.meter)?;
        let (factor, sum) = self.group.standardize(sum, self.meter)?;
        let next = *self.numbers.entry(Arc::new(sum)).or_insert_with_key(|law| {
            self.stored_words += words(law);
            self.laws.push(law.clone());
            self.laws.len() - 1
        });
        if self.stored_words > MOST_WORDS { Err(Estimate::TooMuchMemory) } else { Ok((next, factor.times(weight))) }
    }

    /// With two laws, each type is a power of one times a power of the other, and the types of fewer groups are not
    /// needed. `None` where going group by group is cheaper.
    fn types_of_two(&mut self, classes: [&(SumLaw<W>, W); 2], copies: usize) -> Metered<Option<Mixture<W>>> {
        let total =
            W::total(classes.iter().flat_map(|(law, weight)| law.iter().map(|(_, value)| value).chain([weight])));
        let largest = self.group.order().min(classes.iter().map(|(law, _)| law.len() as f64).product::<f64>().powi(8));
        if largest > 8.0 * copies as f64
            || copies as f64 * largest * total.words_of_power(copies as u32) > MOST_WORDS / 8.0
        {
            return Ok(None);
        }
        let mut powers = [vec![(0, W::one())], vec![(0, W::one())]];
        for (powers, (law, weight)) in powers.iter_mut().zip(classes) {
            for count in 0..copies {
                let (state, factor) = self.step(powers[count].0, law, weight)?;
                powers.push((state, factor.times(&powers[count].1)));
            }
        }
        let (mut types, mut ways) = (BTreeMap::new(), BigInt::from(1));
        for (count, ((first, x), (second, y))) in powers[0].iter().zip(powers[1].iter().rev()).enumerate() {
            let (state, weight) =
                self.step(*first, &self.laws[*second].clone(), &x.times(y).times(&W::from(ways.clone())))?;
            self.meter.spend_nanos(3.0 * cost::multiply(x.words(), y.words()))?;
            *types.entry(state).or_insert_with(W::zero) += &weight;
            ways = ways * (copies - count) / (count + 1);
        }
        Ok(Some(types.into_iter().map(|(state, weight)| (SumLaw::clone(&self.laws[state]), weight)).collect()))
    }

    /// What some further steps will cost at least, after steps that had these costs. States that have gone on
    /// multiplying for a twentieth of the limit are types, which grow by a power law.
    fn forecast(&self, costs: &[f64], left: usize) -> f64 {
        let (done, last) = (costs.len(), costs[costs.len() - 1]);
        if last < costs[done - 2] {
            return 0.0;
        }
        let halfway = done.div_ceil(2);
        let exponent = (last / costs[halfway - 1]).ln() / (done as f64 / halfway as f64).ln();
        let is_power_law =
            self.meter.spent() > self.meter.limit() / 20.0 && done >= 8 && (2.0..20.0).contains(&exponent);
        let rising = (done + 1..=done + left).map(|step| last * (step as f64 / done as f64).powf(exponent));
        if is_power_law { 0.8 * rising.sum::<f64>() } else { last * left as f64 }
    }

    /// What some further steps will cost at least, if no two types have had the same law so far, so that none is
    /// likely to. Each step then starts from as many states as there are types, and no state gets cheaper.
    fn forecast_of_types(&self, costs: &[f64], left: usize, classes: usize, states_at_first: usize) -> f64 {
        const STEPS_TO_TRUST: usize = 5;
        let types = |groups: usize| (1..classes).map(|i| (groups + i) as f64 / i as f64).product::<f64>();
        let done = costs.len();
        if done < STEPS_TO_TRUST || (self.weights.len() as f64) < states_at_first as f64 * types(done) - 0.5 {
            return 0.0;
        }
        costs[done - 1] / types(done - 1) * (done..done + left).map(types).sum::<f64>()
    }

    pub fn add(&mut self, classes: &[(SumLaw<W>, W)], copies: usize, run: &Run) -> Metered<()> {
        if let [(law, weight)] = classes
            && copies > 1
        {
            let power = self.group.power(law, copies, self.meter)?;
            return self.add(&[(power, weight.power(copies as u32))], 1, run);
        }
        if let [first, second] = classes
            && copies > 2
            && let Some(types) = self.types_of_two([first, second], copies)?
        {
            return self.add(&types, 1, run);
        }
        let (mut known, steps) = (FxHashMap::default(), run.steps(copies));
        let (mut costs, mut last_stored, states_at_first) = (Vec::new(), 0.0, self.weights.len());
        for left in (0..copies).rev() {
            let (spent, stored) = (self.meter.spent(), self.stored_words);
            let unseen = self.weights.keys().filter(|&&state| !known.contains_key(&(state, 0)));
            let elements: usize = unseen.map(|&state| self.laws[state].len()).sum();
            self.meter.check_nanos(
                elements as f64
                    * classes.iter().map(|(law, _)| law.len() as f64).sum::<f64>()
                    * cost::multiply(0.0, 0.0),
            )?;
            let mut next = BTreeMap::new();
            for (state, weight) in std::mem::take(&mut self.weights) {
                for (class, (law, class_weight)) in classes.iter().enumerate() {
                    let (target, factor) = match known.entry((state, class)) {
                        Entry::Occupied(entry) => entry.into_mut(),
                        Entry::Vacant(entry) => entry.insert(self.step(state, law, class_weight)?),
                    };
                    self.meter.spend_nanos(cost::multiply(weight.words(), factor.words()))?;
                    *next.entry(*target).or_insert_with(W::zero) += &weight.times(factor);
                }
            }
            self.weights = next;
            // Steps that are still growing foretell the rest, so a hopeless job ends early.
            let (cost, stored) = (self.meter.spent() - spent, self.stored_words - stored);
            let is_growing = copies - left > 2;
            costs.push(cost);
            let of_types = self.forecast_of_types(&costs, left, classes.len(), states_at_first);
            self.meter.check(if is_growing { self.forecast(&costs, left).max(of_types) } else { 0.0 })?;
            if is_growing && stored >= last_stored && stored * left as f64 > MOST_WORDS {
                return Err(Estimate::TooMuchMemory);
            }
            last_stored = stored;
            steps.advance().map_err(|_| Estimate::OutOfReach)?;
        }
        Ok(())
    }

    /// The entropy of the sums given the local symbols, times the total weight, as the terms of a sum of logarithms;
    /// and that weight.
    pub fn terms(&self) -> (Vec<(W, W)>, W) {
        let (mut terms, mut mass) = (Vec::new(), W::zero());
        for (&state, weight) in &self.weights {
            let values = self.laws[state].iter().map(|(_, value)| value);
            let total = W::total(values.clone());
            for (count, value) in values.sorted_unstable().dedup_with_count() {
                terms.push((value.clone(), -weight.times(value).scaled(count as u64)));
            }
            let share = weight.times(&total);
            mass += &share;
            terms.push((total, share));
        }
        (terms, mass)
    }
}
