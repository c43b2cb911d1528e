//! The entropy of a sum of independent terms, given something that is known about each term.
//!
//! What is known of a term leaves it with one of a few conditional laws: a [`Mixture`]. What is known of all terms
//! leaves the sum with the convolution of one law for each term. Such a law of the sum, in standard form, is a *state*.
//! [`States`] adds the terms one at a time, and keeps the weight with which each state occurs. Equal states merge, so
//! there is at most one for each *type*: each way to say how many terms have each law. The conditional entropy is the
//! mean entropy of the states.

use std::collections::BTreeMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use itertools::Itertools;
use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::group::{MAX_WORDS, MeteredResult, SumGroup, SumLaw, words};
use crate::base::meter::Meter;
use crate::base::run::Run;
use crate::engine::cost;
use crate::engine::enumeration::Estimate;
use crate::exact::Weight;

/// The conditional laws of a term: distinct laws in standard form, each with a factor. A factor times a weight of its
/// law is a joint weight of that value and of all the known values that leave this law.
pub type Mixture<W> = Vec<(SumLaw<W>, W)>;

/// Sorts weighted items, and adds up the weights of equal ones.
pub fn merged<T: Ord, W: Weight>(mut items: Vec<(T, W)>) -> Vec<(T, W)> {
    items.sort_unstable_by(|x, y| x.0.cmp(&y.0));
    items.into_iter().coalesce(|x, y| if x.0 == y.0 { Ok((x.0, x.1 + y.1)) } else { Err((x, y)) }).collect()
}

/// The conditional laws of the sum of the terms that were added so far.
pub struct States<'a, W> {
    group: &'a SumGroup,
    pub meter: &'a Meter,
    /// The law of every state that was met, by its number.
    laws: Vec<Arc<SumLaw<W>>>,
    /// The number of each law in `laws`.
    numbers: FxHashMap<Arc<SumLaw<W>>, usize>,
    /// The words of memory that `laws` takes.
    stored_words: f64,
    /// The states that the sum has now, each with its factor, as in a [`Mixture`].
    weights: BTreeMap<usize, W>,
}

impl<'a, W: Weight> States<'a, W> {
    /// The states of a sum with no terms, which is 0.
    pub fn new(group: &'a SumGroup, meter: &'a Meter) -> Self {
        let start = Arc::new(vec![(0, W::one())]);
        let (laws, numbers, weights) =
            (vec![start.clone()], [(start, 0)].into_iter().collect(), [(0, W::one())].into());
        Self { group, meter, laws, numbers, stored_words: 0.0, weights }
    }

    /// Convolves a state with a `law` that has the factor `weight`. Returns the new state, and what the old state's
    /// factor must be multiplied by.
    fn step(&mut self, state: usize, law: &SumLaw<W>, weight: &W) -> MeteredResult<(usize, W)> {
        let sum = self.group.convolve(&self.laws[state], law, self.meter)?;
        let (factor, sum) = self.group.standardize(sum, self.meter)?;
        let next = *self.numbers.entry(Arc::new(sum)).or_insert_with_key(|law| {
            self.stored_words += words(law);
            self.laws.push(law.clone());
            self.laws.len() - 1
        });
        if self.stored_words > MAX_WORDS { Err(Estimate::TooMuchMemory) } else { Ok((next, factor.times(weight))) }
    }

    /// The mixture for the sum of `copies` terms that each have one of two laws. `None` where adding them one at a time
    /// is cheaper.
    ///
    /// The type with k terms of the first law is a convolution of two powers, and occurs in C(copies, k) ways. That
    /// takes about 3·copies convolutions, where adding one term at a time takes about copies².
    fn types_of_two(&mut self, laws: [&(SumLaw<W>, W); 2], copies: usize) -> MeteredResult<Option<Mixture<W>>> {
        let total = W::total(laws.iter().flat_map(|(law, weight)| law.iter().map(|(_, value)| value).chain([weight])));
        let largest = self.group.order().min(laws.iter().map(|(law, _)| law.len() as f64).product::<f64>().powi(8));
        if largest > 8.0 * copies as f64
            || copies as f64 * largest * total.words_of_power(copies as u32) > MAX_WORDS / 8.0
        {
            return Ok(None);
        }
        // For each law, the state and the factor of its 0th, 1st, 2nd, … power.
        let mut powers = [vec![(0, W::one())], vec![(0, W::one())]];
        for (powers, (law, weight)) in powers.iter_mut().zip(laws) {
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

    /// A low estimate of the seconds for `steps_left` more steps, after at least two steps that had these `costs`.
    ///
    /// If the steps have stopped growing, it is 0. If they have grown for a twentieth of the limit, the states are
    /// taken to be types, whose number follows a power law, and the exponent is fitted to the costs. Otherwise each
    /// further step is taken to cost as much as the last.
    fn forecast(&self, costs: &[f64], steps_left: usize) -> f64 {
        let (done, last) = (costs.len(), costs[costs.len() - 1]);
        if last < costs[done - 2] {
            return 0.0;
        }
        let halfway = done.div_ceil(2);
        let exponent = (last / costs[halfway - 1]).ln() / (done as f64 / halfway as f64).ln();
        let is_power_law =
            self.meter.spent() > self.meter.limit() / 20.0 && done >= 8 && (2.0..20.0).contains(&exponent);
        let rising = (done + 1..=done + steps_left).map(|step| last * (step as f64 / done as f64).powf(exponent));
        if is_power_law { 0.8 * rising.sum::<f64>() } else { last * steps_left as f64 }
    }

    /// A second low estimate of the seconds for `steps_left` more steps, for terms that have one of so many `laws`. It
    /// is 0 unless all types so far have had different states. Later types are then unlikely to merge, so each step
    /// starts from as many states as there are types, and no state gets cheaper.
    fn forecast_of_types(&self, costs: &[f64], steps_left: usize, laws: usize, states_at_first: usize) -> f64 {
        const STEPS_TO_TRUST: usize = 5;
        let types = |groups: usize| (1..laws).map(|i| (groups + i) as f64 / i as f64).product::<f64>();
        let done = costs.len();
        if done < STEPS_TO_TRUST || (self.weights.len() as f64) < states_at_first as f64 * types(done) - 0.5 {
            return 0.0;
        }
        costs[done - 1] / types(done - 1) * (done..done + steps_left).map(types).sum::<f64>()
    }

    /// Adds `copies` independent terms to the sum, each with this mixture of `laws`. It gives up as soon as the steps
    /// so far show that the rest would exceed the meter's limit or the memory.
    pub fn add(&mut self, laws: &[(SumLaw<W>, W)], copies: usize, run: &Run) -> MeteredResult<()> {
        if let [(law, weight)] = laws
            && copies > 1
        {
            let power = self.group.power(law, copies, self.meter)?;
            return self.add(&[(power, weight.power(copies as u32))], 1, run);
        }
        if let [first, second] = laws
            && copies > 2
            && let Some(types) = self.types_of_two([first, second], copies)?
        {
            return self.add(&types, 1, run);
        }
        // `transitions` caches the result of `step` for each state and law, since states often recur.
        let (mut transitions, steps) = (FxHashMap::default(), run.steps(copies));
        let (mut costs, mut last_stored, states_at_first) = (Vec::new(), 0.0, self.weights.len());
        for steps_left in (0..copies).rev() {
            let (spent, stored) = (self.meter.spent(), self.stored_words);
            let new_states = self.weights.keys().filter(|&&state| !transitions.contains_key(&(state, 0)));
            let elements: usize = new_states.map(|&state| self.laws[state].len()).sum();
            self.meter.check_nanos(
                elements as f64 * laws.iter().map(|(law, _)| law.len() as f64).sum::<f64>() * cost::multiply(0.0, 0.0),
            )?;
            let mut next = BTreeMap::new();
            for (state, weight) in std::mem::take(&mut self.weights) {
                for (law_index, (law, law_weight)) in laws.iter().enumerate() {
                    let (target, factor) = match transitions.entry((state, law_index)) {
                        Entry::Occupied(entry) => entry.into_mut(),
                        Entry::Vacant(entry) => entry.insert(self.step(state, law, law_weight)?),
                    };
                    self.meter.spend_nanos(cost::multiply(weight.words(), factor.words()))?;
                    *next.entry(*target).or_insert_with(W::zero) += &weight.times(factor);
                }
            }
            self.weights = next;
            // Steps that are still growing predict the cost of the rest, so a hopeless job ends early.
            let (cost, stored) = (self.meter.spent() - spent, self.stored_words - stored);
            let can_forecast = copies - steps_left > 2;
            costs.push(cost);
            let of_types = self.forecast_of_types(&costs, steps_left, laws.len(), states_at_first);
            self.meter.check(if can_forecast { self.forecast(&costs, steps_left).max(of_types) } else { 0.0 })?;
            if can_forecast && stored >= last_stored && stored * steps_left as f64 > MAX_WORDS {
                return Err(Estimate::TooMuchMemory);
            }
            last_stored = stored;
            steps.advance().map_err(|_| Estimate::OutOfReach)?;
        }
        Ok(())
    }

    /// The conditional entropy of the sum, as (Σ c·ln x) / total. Returns the pairs (x, c), and the total weight.
    ///
    /// A state with the factor f and the weights w_i, whose sum is W, contributes f·(W·ln W − Σ w_i·ln w_i).
    pub fn terms(&self) -> (Vec<(W, W)>, W) {
        let (mut terms, mut mass) = (Vec::new(), W::zero());
        for (&state, weight) in &self.weights {
            let values = self.laws[state].iter().map(|(_, value)| value);
            let total = W::total(values.clone());
            for (count, value) in values.sorted_unstable().dedup_with_count() {
                terms.push((value.clone(), -weight.times(value).scaled(count as u64)));
            }
            let state_weight = weight.times(&total);
            mass += &state_weight;
            terms.push((total, state_weight));
        }
        (terms, mass)
    }
}
