//! Symbols that are each local to one group of blocks, or a sum of one term for each group.
//!
//! The entropies of the local symbols add. Given them, the sums have a convolution of the groups' conditional laws as
//! their law. Conditional laws that are equal up to a shift merge, and so do their convolutions, which leaves at most
//! one state for each type: each way to share the groups out among the distinct laws.

use std::collections::BTreeMap;
use std::collections::hash_map::Entry;
use std::fmt;
use std::sync::Arc;

use itertools::Itertools;
use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::count_copies;
use super::group::{MOST_WORDS, Meter, Metered, SumGroup, SumLaw, words};
use crate::engine::distribution::{check_mass, total_weight};
use crate::engine::enumeration::Estimate;
use crate::engine::job::{Job, Partition};
use crate::engine::reference::{self, Tabulated};
use crate::engine::spectrum::{class_values, value_of};
use crate::engine::{Settings, cost};
use crate::error::Result;
use crate::exact::{LogSum, Real, Weight};
use crate::expr::Poly;
use crate::run::Run;

/// The outcomes of one group.
const MOST_OUTCOMES: f64 = (1u64 << 24) as f64;

/// Distinct laws in standard form, each with its weight.
type Mixture<W> = Vec<(SumLaw<W>, W)>;

pub struct Convolution {
    /// Each kind of group, with its number. Its symbols are its terms of the sums, and then its local symbols.
    kinds: Vec<(Job, usize)>,
    sums: usize,
    group: SumGroup,
    /// The estimate for visiting one group of each kind.
    pub seconds: f64,
}

impl fmt::Display for Convolution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let groups: usize = self.kinds.iter().map(|(_, copies)| copies).sum();
        let largest = self.kinds.iter().map(|(job, _)| job.outcomes()).fold(0.0, f64::max);
        write!(f, "convolving {groups} groups of up to {largest} outcomes")
    }
}

impl Convolution {
    /// The best of the groupings that come from making the symbols local in the order of their reach.
    pub fn plan(job: &Job) -> Option<Self> {
        if job.condition.is_some() || job.symbols.iter().any(|symbol| !symbol.field.multiplies()) {
            return None;
        }
        let mut partition = Partition::new(job.blocks.len());
        let mut reaches = Vec::new();
        for symbol in &job.symbols {
            let blocks =
                symbol.terms().iter().map(|(monomial, _)| job.blocks_of(monomial.iter().map(|(atom, _)| *atom)));
            reaches.push(
                blocks
                    .inspect(|blocks| partition.join(blocks))
                    .filter_map(|blocks| blocks.first().copied())
                    .collect_vec(),
            );
        }
        let span = |partition: &mut Partition, reach: &[usize]| {
            reach.iter().map(|&block| partition.leader(block)).unique().count()
        };
        let by_span = reaches.iter().map(|reach| (span(&mut partition, reach), reach)).into_group_map();
        let mut best: Option<(f64, Partition)> = None;
        for threshold in by_span.keys().copied().chain([1]).sorted().dedup() {
            by_span.get(&threshold).into_iter().flatten().for_each(|reach| partition.join(reach));
            let sets = partition.sets().0;
            let largest = sets.iter().map(|set| job.outcomes_of(set.iter().copied())).fold(0.0, f64::max);
            if sets.len() == 1 || largest > MOST_OUTCOMES {
                break;
            }
            let sums = job.symbols.iter().zip(&reaches).filter(|(_, reach)| span(&mut partition, reach) > 1);
            let cost =
                largest + sums.map(|(symbol, _)| f64::from(symbol.field.order())).product::<f64>() * sets.len() as f64;
            if best.as_ref().is_none_or(|(least, _)| cost < *least) {
                best = Some((cost, partition.clone()));
            }
        }
        Self::with_groups(job, &mut best?.1, &reaches)
    }

    fn with_groups(job: &Job, partition: &mut Partition, reaches: &[Vec<usize>]) -> Option<Self> {
        let (sets, set_of) = partition.sets();
        let (locals, sums): (Vec<_>, Vec<_>) = job
            .symbols
            .iter()
            .zip(reaches)
            .partition(|(_, reach)| reach.iter().map(|&block| set_of[block]).all_equal());
        let group = SumGroup::new(sums.iter().map(|(symbol, _)| symbol.field))?;
        let mut symbols = vec![Vec::new(); sets.len()];
        for (symbol, reach) in &sums {
            let varying = symbol.terms().iter().filter(|(monomial, _)| !monomial.is_empty());
            let mut terms = reach.iter().map(|&block| set_of[block]).zip(varying.cloned()).into_group_map();
            (0..sets.len())
                .for_each(|set| symbols[set].push(Poly::new(symbol.field, terms.remove(&set).unwrap_or_default())));
        }
        locals
            .into_iter()
            .for_each(|(symbol, reach)| symbols[reach.first().map_or(0, |&block| set_of[block])].push(symbol.clone()));
        let kinds = count_copies(sets.iter().zip(&symbols).map(|(blocks, symbols)| job.part(blocks, symbols, None)));
        let seconds =
            kinds.iter().map(|(job, _)| reference::seconds(job).map(|seconds| 2.0 * seconds)).sum::<Option<f64>>()?;
        Some(Self { kinds, sums: sums.len(), group, seconds })
    }

    /// The entropy in nats and the estimated seconds that it took, unless that is more than `limit`.
    pub fn entropy<W: Weight>(
        &self,
        job: &Job,
        cells: &[W],
        tabulate: impl Fn(&Job) -> Result<Arc<Tabulated>>,
        limit: f64,
        Settings { run, clock, .. }: &Settings,
    ) -> Result<Metered<(Real, f64)>> {
        let mut states = States::new(&self.group, Meter { spent: 0.0, limit: limit * 1e9, run: run.clone() });
        let (mut entropies, mut kinds, mut finished) = (Vec::new(), Vec::new(), Ok(()));
        for (kind, copies) in &self.kinds {
            match self.split(kind, &*tabulate(kind)?, cells, &mut states.meter) {
                Ok((local, classes)) => {
                    entropies.push(local.scaled(*copies));
                    kinds.push((classes, *copies));
                }
                Err(exhausted) => {
                    finished = Err(exhausted);
                    break;
                }
            }
        }
        // Kinds with one law never multiply the states, so they go first.
        kinds.sort_by_key(|(classes, _)| classes.len());
        let steps = run.steps(kinds.len());
        for (classes, copies) in &kinds {
            finished = finished.and_then(|()| states.add(classes, *copies, run));
            steps.advance()?;
        }
        clock.add(states.meter.spent * 1e-9 + self.seconds);
        if let Err(exhausted) = finished {
            return Ok(Err(exhausted));
        }
        let (conditional, mass) = states.entropy();
        check_mass(total_weight(job, cells), &mass)?;
        entropies.push(conditional);
        Ok(Ok((Real::sum(entropies), states.meter.spent * 1e-9 + self.seconds)))
    }

    /// The entropy of a group's local symbols, and the distinct laws of its terms given those, each with its weight.
    fn split<W: Weight>(
        &self,
        kind: &Job,
        law: &Tabulated,
        cells: &[W],
        meter: &mut Meter,
    ) -> Metered<(Real, Mixture<W>)> {
        let classes = class_values(&law.classes, cells);
        let mut given = FxHashMap::<Vec<u32>, SumLaw<W>>::default();
        for (key, mass) in &law.masses {
            let (mut values, weight) = (reference::unpack(&kind.symbols, key), value_of(mass, &classes));
            if !weight.is_zero() {
                given.entry(values.split_off(self.sums)).or_default().push((self.group.element(&values), weight));
            }
        }
        let local =
            LogSum::entropy(given.values().map(|law| (W::total(law.iter().map(|(_, weight)| weight)), W::one()))).0;
        let mut distinct = BTreeMap::new();
        for mut law in given.into_values() {
            law.sort_unstable();
            let (factor, law) = self.group.standardize(law, meter)?;
            *distinct.entry(law).or_insert_with(W::zero) += &factor;
        }
        Ok((local, distinct.into_iter().collect()))
    }
}

/// The conditional laws of the sums over the groups so far.
struct States<'a, W> {
    group: &'a SumGroup,
    meter: Meter,
    laws: Vec<Arc<SumLaw<W>>>,
    numbers: FxHashMap<Arc<SumLaw<W>>, usize>,
    stored_words: f64,
    /// The laws that occur now. Their weights times these are joint probabilities, summed over the local values.
    weights: BTreeMap<usize, W>,
}

impl<'a, W: Weight> States<'a, W> {
    fn new(group: &'a SumGroup, meter: Meter) -> Self {
        let start = Arc::new(vec![(0, W::one())]);
        let (laws, numbers, weights) =
            (vec![start.clone()], [(start, 0)].into_iter().collect(), [(0, W::one())].into());
        Self { group, meter, laws, numbers, stored_words: 0.0, weights }
    }

    /// The state after convolving with `law`, and the factor that goes to its weight.
    fn step(&mut self, state: usize, law: &SumLaw<W>, weight: &W) -> Metered<(usize, W)> {
        let sum = self.group.convolve(&self.laws[state], law, &mut self.meter)?;
        let (factor, sum) = self.group.standardize(sum, &mut self.meter)?;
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
            self.meter.spend(3.0 * cost::multiply(x.words(), y.words()))?;
            *types.entry(state).or_insert_with(W::zero) += &weight;
            ways = ways * (copies - count) / (count + 1);
        }
        Ok(Some(types.into_iter().map(|(state, weight)| (SumLaw::clone(&self.laws[state]), weight)).collect()))
    }

    fn add(&mut self, classes: &[(SumLaw<W>, W)], copies: usize, run: &Run) -> Metered<()> {
        if let [(law, weight)] = classes
            && copies > 1
        {
            let power = self.group.power(law, copies, &mut self.meter)?;
            return self.add(&[(power, weight.power(copies as u32))], 1, run);
        }
        if let [first, second] = classes
            && copies > 2
            && let Some(types) = self.types_of_two([first, second], copies)?
        {
            return self.add(&types, 1, run);
        }
        let (mut known, steps) = (FxHashMap::default(), run.steps(copies));
        let (mut last_cost, mut last_stored) = (0.0, 0.0);
        for left in (0..copies).rev() {
            let (spent, stored) = (self.meter.spent, self.stored_words);
            let unseen = self.weights.keys().filter(|&&state| !known.contains_key(&(state, 0)));
            let elements: usize = unseen.map(|&state| self.laws[state].len()).sum();
            self.meter.foresee(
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
                    self.meter.spend(cost::multiply(weight.words(), factor.words()))?;
                    *next.entry(*target).or_insert_with(W::zero) += &weight.times(factor);
                }
            }
            self.weights = next;
            // Steps that are still growing foretell the rest, so a hopeless job ends early.
            let (cost, stored) = (self.meter.spent - spent, self.stored_words - stored);
            let is_growing = copies - left > 2;
            self.meter.foresee(if is_growing && cost >= last_cost { cost * left as f64 } else { 0.0 })?;
            if is_growing && stored >= last_stored && stored * left as f64 > MOST_WORDS {
                return Err(Estimate::TooMuchMemory);
            }
            (last_cost, last_stored) = (cost, stored);
            steps.advance().map_err(|_| Estimate::OutOfReach)?;
        }
        Ok(())
    }

    /// The entropy of the sums given the local symbols, and the total weight.
    fn entropy(&self) -> (Real, W) {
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
        (W::real(LogSum::new(terms, mass.clone())), mass)
    }
}
