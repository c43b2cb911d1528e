//! The characteristic graph of a list of outcomes, and its entropy: exact on the components that have a best colouring,
//! and enclosed on the others.
//!
//! Two values of X *meet* if some y can occur with both.

use itertools::{EitherOrBoth, Itertools};
use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::minimize::{Component, Outcome, STEPS_PER_SECOND};
use crate::base::error::{Error, Result};
use crate::engine::measure::Measure;
use crate::engine::{Listing, Partition};
use crate::exact::{FloatInterval, Real, Weight};

/// The most steps that comparing the outcomes of pairs of values may take.
const MAX_STEPS: usize = 1 << 30;

/// A characteristic graph. It stores the outcomes and not the edges, which may be far more.
pub struct Characteristic {
    /// For each x, the pairs (y, D) that occur with it, in increasing order.
    of_x: Vec<Vec<(u32, u32)>>,
    /// For each y, the pairs (D, x) that occur with it, in increasing order.
    of_y: Vec<Vec<(u32, u32)>>,
}

/// For each key, the distinct pairs (first, second) that occur with it, in increasing order.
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
    /// The graph of a listing whose variables are X, Y and D.
    pub fn new(listing: &Listing) -> Self {
        let [x, y, d] = [0, 1, 2].map(|variable| listing.labels[variable].as_slice());
        Self { of_x: grouped(x, y, d), of_y: grouped(y, d, x) }
    }

    /// Whether some y gives two values of X different values of D. It adds its work to `steps`, and fails if those are
    /// too many.
    fn are_adjacent(&self, first: usize, second: usize, steps: &mut usize) -> Result<bool> {
        let mut merged =
            self.of_x[first].iter().merge_join_by(&self.of_x[second], |a, b| a.0.cmp(&b.0)).inspect(|_| *steps += 1);
        let are_adjacent = merged.any(|pair| matches!(pair, EitherOrBoth::Both(a, b) if a.1 != b.1));
        if *steps > MAX_STEPS { Err(too_large()) } else { Ok(are_adjacent) }
    }

    /// The pairs of values that meet at some y with the same D. Only these can meet without being adjacent.
    fn agreeing_pairs(&self) -> impl Iterator<Item = [usize; 2]> {
        let agreeing = self.of_y.iter().flat_map(|values| values.chunk_by(|a, b| a.0 == b.0));
        agreeing.flat_map(|values_with_one_d| values_with_one_d.iter().map(|&(_, x)| x as usize).array_combinations())
    }

    /// Whether all values that meet are adjacent.
    pub fn is_complete(&self) -> Result<bool> {
        let mut steps = 0;
        for [first, second] in self.agreeing_pairs() {
            if !self.are_adjacent(first, second, &mut steps)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// H_G(X | Y) in nats.
    ///
    /// Values that meet and are not adjacent get one colour, and so do chains of them. Given y, the possible members of
    /// any independent set then have one colour, so H(colour | Y) is a lower bound. If no colour holds two adjacent
    /// values, sending the colour attains that bound, and the entropy is exact.
    ///
    /// Values that no chain of meetings links are in different components. The receiver knows the component from y, so
    /// the components' contributions add. Only those with a colour that is not independent need the iteration of
    /// `minimize.rs`.
    pub fn entropy(&self, listing: &Listing, measure: &Measure) -> Result<Real> {
        let (mut colours, mut linked, mut steps) =
            (Partition::new(self.of_x.len()), Partition::new(self.of_x.len()), 0);
        for [first, second] in self.agreeing_pairs() {
            steps += 2;
            if colours.leader(first) != colours.leader(second) && !self.are_adjacent(first, second, &mut steps)? {
                colours.join(&[first, second]);
            } else if steps > MAX_STEPS {
                return Err(too_large());
            }
        }
        self.of_y.iter().for_each(|values| linked.join(&values.iter().map(|&(_, x)| x as usize).collect_vec()));
        let ((components, component_of), colour_of) = (linked.sets(), colours.sets().1);
        let mut needs_iteration = vec![false; components.len()];
        for values in &self.of_y {
            let colours = values.iter().map(|&(d, x)| (colour_of[x as usize], d)).sorted_unstable().dedup();
            needs_iteration[component_of[values[0].1 as usize]] |= colours.tuple_windows().any(|(a, b)| a.0 == b.0);
        }
        let iterated = components
            .iter()
            .zip(&needs_iteration)
            .filter(|(_, needs_iteration)| **needs_iteration)
            .map(|(members, _)| members.as_slice())
            .collect_vec();
        let enclosure = if iterated.is_empty() { Real::zero() } else { self.enclose(&iterated, listing, measure)? };
        // One colour for all the iterated components makes them add nothing to the exact part.
        let outcomes = || listing.labels[0].iter().zip(&listing.labels[1]);
        let colour = |x: u32| if needs_iteration[component_of[x as usize]] { 0 } else { colour_of[x as usize] as u32 };
        let exact = &listing.entropy(outcomes().map(|(&x, &y)| (colour(x), y)))
            - &listing.entropy(outcomes().map(|(_, &y)| (0, y)));
        Ok(&exact + &enclosure)
    }

    /// Encloses what these components, each given by its values of X, add to the graph entropy.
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
            let outcomes_of = |&x: &usize| {
                self.of_x[x].iter().map(|&(y, d)| Outcome { y, d, weight: &weights[&(x as u32, y)] }).collect()
            };
            let rows = members.iter().map(outcomes_of).collect_vec();
            Component::new(&rows, &total, components.len())
        };
        let settings = &measure.distribution.settings;
        let max_steps = STEPS_PER_SECOND * settings.budget / components.len() as f64;
        let steps = measure.run().steps(components.len());
        let mut sum = 0.0.into();
        for component in components.iter().map(build) {
            sum = sum + component?.minimum(max_steps, &settings.total_work)?;
            steps.advance()?;
        }
        let FloatInterval { low, high } = sum;
        measure.run().note_method(format!("graph entropy by iteration, to a width of {:.1e} nats", high - low));
        Real::between(low.max(0.0), high).ok_or_else(|| Error::internal("a graph entropy has no finite bound"))
    }
}

fn too_large() -> Error {
    Error::too_large("too large: the characteristic graph has too many pairs of values to compare")
}
