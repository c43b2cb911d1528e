//! The characteristic graph of a list of outcomes, and the parts of it whose entropy is exact.

use itertools::{EitherOrBoth, Itertools};
use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::minimize::Component;
use crate::base::error::{Error, Result};
use crate::engine::measure::Measure;
use crate::engine::{Listing, Partition};
use crate::exact::{Real, Weight};

/// Steps of comparing the neighbourhoods of two values.
const MOST_STEPS: usize = 1 << 30;
/// Steps of the iteration for each second of the budget. A step is a product and an exponential, about 30 ns.
const ITERATION_STEPS: f64 = 1.5e7;

pub struct Characteristic {
    /// For each x, the (y, D) that it has, in rising order.
    of_x: Vec<Vec<(u32, u32)>>,
    /// For each y, the (D, x) that it has, in rising order.
    of_y: Vec<Vec<(u32, u32)>>,
}

fn grouped(keys: &[u32], firsts: &[u32], seconds: &[u32]) -> Vec<Vec<(u32, u32)>> {
    let mut groups = vec![Vec::new(); keys.iter().max().map_or(0, |&last| last as usize + 1)];
    itertools::izip!(keys, firsts, seconds)
        .for_each(|(&key, &first, &second)| groups[key as usize].push((first, second)));
    for group in &mut groups {
        group.sort_unstable();
        group.dedup();
    }
    groups
}

impl Characteristic {
    /// From the labels of x, y and D.
    pub fn new(listing: &Listing) -> Self {
        let [x, y, d] = [0, 1, 2].map(|variable| listing.labels[variable].as_slice());
        Self { of_x: grouped(x, y, d), of_y: grouped(y, d, x) }
    }

    fn are_adjacent(&self, first: usize, second: usize, steps: &mut usize) -> Result<bool> {
        let mut merged =
            self.of_x[first].iter().merge_join_by(&self.of_x[second], |a, b| a.0.cmp(&b.0)).inspect(|_| *steps += 1);
        let are_adjacent = merged.any(|pair| matches!(pair, EitherOrBoth::Both(a, b) if a.1 != b.1));
        if *steps > MOST_STEPS { Err(too_large()) } else { Ok(are_adjacent) }
    }

    /// The pairs of values that meet at some y with the same D. Any other pair that meets is adjacent.
    fn agreeing_pairs(&self) -> impl Iterator<Item = [usize; 2]> {
        let cells = self.of_y.iter().flat_map(|values| values.chunk_by(|a, b| a.0 == b.0));
        cells.flat_map(|cell| cell.iter().map(|&(_, x)| x as usize).array_combinations())
    }

    pub fn is_complete(&self) -> Result<bool> {
        let mut steps = 0;
        self.agreeing_pairs()
            .map(|[first, second]| self.are_adjacent(first, second, &mut steps))
            .find(|adjacent| !matches!(adjacent, Ok(true)))
            .unwrap_or(Ok(true))
    }

    /// Values that meet and are not adjacent are given one colour. An independent set, seen at one y, lies within a
    /// colour, so H(colour | y) is a lower bound; and where each colour is independent, sending it attains the bound.
    /// Values that no chain of meetings links can be coded apart, so only the other components need the iteration.
    pub fn entropy(&self, listing: &Listing, measure: &Measure) -> Result<Real> {
        let (mut colours, mut linked, mut steps) =
            (Partition::new(self.of_x.len()), Partition::new(self.of_x.len()), 0);
        for [first, second] in self.agreeing_pairs() {
            steps += 2;
            if colours.leader(first) != colours.leader(second) && !self.are_adjacent(first, second, &mut steps)? {
                colours.join(&[first, second]);
            } else if steps > MOST_STEPS {
                return Err(too_large());
            }
        }
        self.of_y.iter().for_each(|values| linked.join(&values.iter().map(|&(_, x)| x as usize).collect_vec()));
        let ((components, component_of), colour_of) = (linked.sets(), colours.sets().1);
        let mut is_hard = vec![false; components.len()];
        for values in &self.of_y {
            let colours = values.iter().map(|&(d, x)| (colour_of[x as usize], d)).sorted_unstable().dedup();
            is_hard[component_of[values[0].1 as usize]] |= colours.tuple_windows().any(|(a, b)| a.0 == b.0);
        }
        let hard = components
            .iter()
            .zip(&is_hard)
            .filter(|(_, is_hard)| **is_hard)
            .map(|(members, _)| members.as_slice())
            .collect_vec();
        let enclosure = if hard.is_empty() { Real::zero() } else { self.enclose(&hard, listing, measure)? };
        let outcomes = || listing.labels[0].iter().zip(&listing.labels[1]);
        let colour = |x: u32| if is_hard[component_of[x as usize]] { 0 } else { colour_of[x as usize] as u32 };
        let exact = &listing.entropy(outcomes().map(|(&x, &y)| (colour(x), y)))
            - &listing.entropy(outcomes().map(|(_, &y)| (0, y)));
        Ok(&exact + &enclosure)
    }

    fn enclose(&self, components: &[&[usize]], listing: &Listing, measure: &Measure) -> Result<Real> {
        let no_formula =
            || Error::input("this graph entropy is known only as an enclosure at each point, so it has no formula");
        let classes = listing.class_weights().ok_or_else(no_formula)?;
        components.iter().try_for_each(|members| Component::check_size(members.len()))?;
        let mut weights = FxHashMap::<(u32, u32), BigInt>::default();
        for (&x, &y, &class) in itertools::izip!(&listing.labels[0], &listing.labels[1], &listing.class_of) {
            *weights.entry((x, y)).or_default() += &classes[class as usize];
        }
        let total = BigInt::total(weights.values());
        let build = |members: &&[usize]| {
            let rows = members
                .iter()
                .map(|&x| self.of_x[x].iter().map(|&(y, d)| (y, d, &weights[&(x as u32, y)])).collect())
                .collect_vec();
            Component::new(&rows, &total, components.len())
        };
        let budget = ITERATION_STEPS * measure.distribution.settings.budget / components.len() as f64;
        let steps = measure.run().steps(components.len());
        let mut sum = 0.0.into();
        for component in components.iter().map(build) {
            sum = sum + component?.minimum(budget, measure.run())?;
            steps.advance()?;
        }
        let crate::exact::FloatInterval { low, high } = sum;
        measure.run().note_method(format!("graph entropy by iteration, to a width of {:.1e} nats", high - low));
        Real::between(low.max(0.0), high).ok_or_else(|| Error::internal("a graph entropy has no finite bound"))
    }
}

fn too_large() -> Error {
    Error::too_large("too large: the characteristic graph has too many pairs of values to compare")
}
