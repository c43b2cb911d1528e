//! What needs the probability of each value, and not only their entropy: a joint law, and a varentropy.

use std::hash::Hash;

use itertools::Itertools;
use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::job::{Job, Partition};
use super::spectrum::{Mass, add_to, class_values, value_of};
use super::structured::count_copies;
use super::{Distribution, Listing};
use crate::base::error::{Error, Result};
use crate::exact::{Polynomial, Real, Weight};
use crate::expr::Poly;
use crate::source::Weights;

/// The different values of P(x given y) in a varentropy. Each is a term of the exact result.
const MAX_CONDITIONAL_PROBABILITIES: usize = 100_000;

impl Distribution {
    /// Each value of some symbols that has a positive probability, in rising order, with that probability.
    pub fn joint_law(&self, symbols: &[Poly]) -> Result<Vec<(Vec<u32>, Real)>> {
        let job = self.job(symbols)?;
        let blocks = job.blocks_of(job.polys().iter().flat_map(Poly::atoms));
        let listing = self.list_part(&job.part(&blocks, &job.symbols, job.condition.as_ref()), &[symbols.len()])?;
        let classes = class_values(&listing.classes, self.fixed_weights()?);
        // For each label, its first outcome and its weight. Labels are numbered as they first appear.
        let mut values = Vec::<(usize, BigInt)>::new();
        for (outcome, (&label, &class)) in listing.labels[0].iter().zip(&listing.class_of).enumerate() {
            if label as usize == values.len() {
                values.push((outcome, BigInt::ZERO));
            }
            values[label as usize].1 += &classes[class as usize];
        }
        let total = Real::integer(values.iter().map(|(_, weight)| weight).sum::<BigInt>());
        let with_probability =
            |(outcome, weight)| (listing.values(0, symbols, outcome), Real::integer(weight).over(&total));
        let in_order = |(values, _): &(Vec<u32>, Real)| {
            let as_written = |(symbol, &value): (&Poly, &u32)| {
                if symbol.field == crate::exact::field::Field::INTEGERS {
                    symbol.field.signed(value)
                } else {
                    value.into()
                }
            };
            symbols.iter().zip(values).map(as_written).collect_vec()
        };
        Ok(values.into_iter().map(with_probability).sorted_by_cached_key(in_order).collect())
    }

    /// The variance of −ln P(of | given), in squared nats.
    ///
    /// The source splits into independent parts that no symbol joins. Then −ln P(of | given) is a sum of independent
    /// terms, one for each part, and their variances add. Only one of several like parts is listed.
    pub fn varentropy(&self, of: &[Poly], given: &[Poly]) -> Result<Real> {
        let job = self.job(&[of, given].concat())?;
        let reads = job.polys().iter().map(|poly| job.blocks_of(poly.atoms())).collect_vec();
        let mut partition = Partition::new(job.blocks.len());
        reads.iter().for_each(|blocks| partition.join(blocks));
        let (parts, part_of) = partition.sets();
        // The numbers of the polynomials that read each part. The condition comes after the symbols.
        let readers = (0..reads.len()).filter_map(|poly| Some((part_of[*reads[poly].first()?], poly))).into_group_map();
        let mut jobs = Vec::new();
        for (part, polys) in readers.into_iter().sorted() {
            let symbols = polys.iter().filter_map(|&poly| job.symbols.get(poly).cloned()).collect_vec();
            let condition = if symbols.len() < polys.len() { job.condition.as_ref() } else { None };
            jobs.push((job.part(&parts[part], &symbols, condition), polys.partition_point(|&poly| poly < of.len())));
        }
        let mut terms = Vec::new();
        for ((job, wanted), copies) in count_copies(jobs.into_iter()) {
            if wanted == 0 && job.condition.is_none() {
                continue;
            }
            let listing = self.list_part(&job, &[wanted, job.symbols.len() - wanted])?;
            let variance = match &self.weights {
                Weights::Fixed(weights) => information_variance(&listing, weights)?,
                Weights::Symbolic(weights) => information_variance(&listing, weights)?,
            };
            terms.push(variance.scaled(copies));
        }
        Ok(Real::sum(terms))
    }

    /// Lists the outcomes of a job on some of the blocks, if they fit in memory and in the budget.
    fn list_part(&self, job: &Job, lengths: &[usize]) -> Result<Listing> {
        self.check_listable(job, 1)?;
        self.list_job(job, lengths)
    }
}

/// E[i²] − E[i]² for i = ln P(y) − ln P(x, y), where x and y are the two variables of a listing.
fn information_variance<W: Weight + Hash + Eq + Into<Polynomial>>(listing: &Listing, weights: &[W]) -> Result<Real> {
    let (mut joint, mut marginal) = (FxHashMap::<(u32, u32), Mass>::default(), FxHashMap::<u32, Mass>::default());
    for ((&x, &y), &class) in listing.labels[0].iter().zip(&listing.labels[1]).zip(&listing.class_of) {
        add_to(joint.entry((x, y)).or_default(), class, 1);
        add_to(marginal.entry(y).or_default(), class, 1);
    }
    // Most pairs (x, y) share their two masses with many others.
    let pairs = joint.iter().map(|((_, y), mass)| (mass, &marginal[y])).counts();
    if pairs.len() > MAX_CONDITIONAL_PROBABILITIES {
        let message =
            format!("too large: a varentropy may have {MAX_CONDITIONAL_PROBABILITIES} different probabilities");
        return Err(Error::too_large(message));
    }
    let classes = class_values(&listing.classes, weights);
    let weigh = |mass: &Mass| Into::<Polynomial>::into(value_of::<W>(mass, &classes)).to_real();
    let (mut total, mut first_moment, mut second_moment) = (Vec::new(), Vec::new(), Vec::new());
    for ((of_pair, of_given), count) in pairs.into_iter().sorted() {
        let (of_pair, of_given) = (weigh(of_pair), weigh(of_given));
        let (weight, information) = (of_pair.scaled(count), of_given.over(&of_pair).ln()?);
        first_moment.push(&weight * &information);
        second_moment.push(&(&weight * &information) * &information);
        total.push(weight);
    }
    let total = Real::sum(total);
    let mean = Real::sum(first_moment).over(&total);
    Ok((&Real::sum(second_moment).over(&total) - &(&mean * &mean)).not_negative())
}
