//! Residuals that are affine in the hidden coordinates, once the known ones are fixed.
//!
//! They are then M·u + N·h, with u uniform and h noise. That is uniform on a coset of the image of M, so its entropy is
//! the rank of M in digits, plus the entropy of the linear forms in h that tell the coset.

use itertools::Itertools;
use num_bigint::BigInt;
use rustc_hash::{FxHashMap, FxHashSet};

use super::batches::{Batch, Shape, SparseVector, Unknown};
use super::coordinates::Coordinates;
use super::group::Metered;
use super::noise::{LinearForms, NoiseGroup, mass};
use super::spans::{Tail, tails};
use super::states::{Mixture, merged};
use super::subspace::{Digits, annihilator};
use crate::base::error::Result;
use crate::base::meter::Meter;
use crate::engine::cost;
use crate::engine::distribution::check_mass;
use crate::engine::enumeration::Estimate;
use crate::engine::job::Partition;
use crate::engine::spectrum::Numbering;
use crate::exact::field::Field;
use crate::exact::{Polynomial, Real, Weight};
use crate::expr::{Atom, Poly};

/// Residuals that differ only in which hidden atoms they read are equal.
#[derive(PartialEq)]
pub struct AffineResiduals<W> {
    field: Field,
    /// Of each group of noise that has columns in N, their number.
    widths: Vec<usize>,
    /// Of [M N], which has `uniform` columns of M and `noise` columns of N.
    rows: Vec<SparseVector>,
    uniform: usize,
    noise: usize,
    /// The known coordinates that the matrix reads. The tag of a value is the mixture that it leaves of its group.
    unknowns: Vec<Unknown<W>>,
    mixtures: Vec<Mixture<W>>,
    /// For each of those groups, where its mixture is found.
    sources: Vec<MixtureSource>,
}

#[derive(Clone, Copy, PartialEq)]
enum MixtureSource {
    /// The matrix reads nothing that is known of the group, so it has this one.
    Fixed(u32),
    /// It is the tag of the unknown that has this first atom.
    Tag(Atom),
}

impl<W: Weight> Coordinates<W> {
    pub fn is_affine(&self) -> bool {
        self.residuals.iter().flat_map(Poly::terms).all(|(monomial, _)| self.hidden_degree(monomial) == 1)
    }

    /// For each hidden atom of an affine residual, its coefficient.
    pub fn coefficients(&self, residual: &Poly) -> Vec<(Atom, Poly)> {
        let terms = residual.terms().iter().filter_map(|(monomial, factor)| {
            let (mut rest, place) = (monomial.clone(), monomial.iter().position(|(atom, _)| !self.is_known(*atom))?);
            Some((rest.remove(place).0, (rest, *factor)))
        });
        let by_atom = terms.into_group_map().into_iter().sorted_by_key(|(atom, _)| *atom);
        by_atom.map(|(atom, terms)| (atom, Poly::new(self.field, terms))).collect()
    }
}

impl<W: Weight + Into<Polynomial>> AffineResiduals<W> {
    /// Given what is known, residuals that share nothing hidden are independent. Equal parts come once, with their number.
    pub fn parts(coordinates: &Coordinates<W>, groups: &[NoiseGroup<W>]) -> Vec<(Self, usize)> {
        let first_of_group = groups.iter().flat_map(|group| group.hidden.iter().map(|&atom| (atom, group.hidden[0])));
        let (first_of_group, residuals): (FxHashMap<_, _>, _) = (first_of_group.collect(), &coordinates.residuals);
        let (mut partition, mut readers) = (Partition::new(residuals.len()), FxHashMap::default());
        for (index, residual) in residuals.iter().enumerate() {
            for atom in residual.atoms().filter(|&atom| !coordinates.is_known(atom)) {
                partition.join(&[
                    index,
                    *readers.entry(first_of_group.get(&atom).copied().unwrap_or(atom)).or_insert(index),
                ]);
            }
        }
        let sets =
            partition.sets().0.into_iter().map(|set| set.into_iter().map(|index| &residuals[index]).collect_vec());
        let parts = sets.map(|residuals| Self::new(coordinates, &residuals, groups));
        parts.dedup_with_count().map(|(count, part)| (part, count)).collect()
    }

    fn new(coordinates: &Coordinates<W>, residuals: &[&Poly], groups: &[NoiseGroup<W>]) -> Self {
        let read: FxHashSet<_> = residuals.iter().flat_map(|residual| residual.atoms()).collect();
        let uniform = read.iter().copied().filter(|&atom| coordinates.is_uniform(atom)).sorted();
        let (known, mut hidden): (Vec<_>, Vec<_>) = uniform.partition(|&atom| coordinates.is_known(atom));
        let mut unknowns =
            known.into_iter().map(|atom| Unknown { atoms: vec![atom], values: Vec::new() }).collect_vec();
        let (uniform, mut mixtures, mut widths, mut sources) =
            (hidden.len(), Numbering::default(), Vec::new(), Vec::new());
        for group in groups {
            let places = group.known.iter().positions(|atom| read.contains(atom)).collect_vec();
            let has_columns = group.hidden.iter().any(|atom| read.contains(atom));
            if has_columns {
                hidden.extend(&group.hidden);
                widths.push(group.hidden.len());
                sources.push(match places.first() {
                    Some(&place) => MixtureSource::Tag(group.known[place]),
                    None => MixtureSource::Fixed(mixtures.number(group.mixture())),
                });
            }
            if !places.is_empty() {
                let values = group.values.iter().zip(group.masses()).map(|((known, law, _), weight)| {
                    let tag = has_columns.then(|| mixtures.number(vec![(law.clone(), W::one())]));
                    ((places.iter().map(|&place| known[place]).collect_vec(), tag), weight)
                });
                let values =
                    merged(values.collect()).into_iter().map(|((known, tag), weight)| (known, tag, weight)).collect();
                unknowns.push(Unknown { atoms: places.iter().map(|&place| group.known[place]).collect(), values });
            }
        }
        let columns: FxHashMap<_, _> = hidden.iter().zip(0..).collect();
        let row = |residual: &&Poly| {
            coordinates.coefficients(residual).into_iter().map(|(atom, entry)| (columns[&atom], entry)).collect()
        };
        let (rows, noise, mixtures) =
            (residuals.iter().map(row).collect(), hidden.len() - uniform, mixtures.into_items());
        Self { field: coordinates.field, widths, rows, uniform, noise, unknowns, mixtures, sources }
    }

    /// Each column of N gets a 1 in a further place of its own. The vectors of the span that are 0 in the head are then
    /// the h that M can cancel.
    fn columns(&self) -> Vec<SparseVector> {
        let mut columns = vec![Vec::new(); self.uniform + self.noise];
        for (index, row) in self.rows.iter().enumerate() {
            row.iter().for_each(|(column, entry)| columns[*column].push((index, entry.clone())));
        }
        for (column, place) in columns[self.uniform..].iter_mut().zip(self.rows.len()..) {
            column.push((place, Poly::constant(self.field, 1)));
        }
        columns
    }

    /// The entropy of the residuals given all that is known, by the rows or by the columns, whichever is within reach.
    pub fn entropy(&self, meter: &Meter) -> Result<Metered<Real>> {
        let (field, columns) = (self.field, self.columns());
        let mut ways = [(&self.rows, self.uniform, false), (&columns, self.rows.len(), true)].map(
            |(vectors, head, by_columns)| {
                let batches = Batch::all(vectors, &self.unknowns, field);
                let sizes = batches.iter().map(Batch::size);
                // Columns of N never merge, so all their combinations are gone through.
                let work = if by_columns && self.noise > 0 { sizes.product::<f64>() / 8.0 } else { sizes.sum() };
                (work, batches, Shape { field, head, length: head + self.noise }, by_columns)
            },
        );
        ways.sort_by(|x, y| x.0.total_cmp(&y.0).then(x.2.length.cmp(&y.2.length)));
        let mut failure = Estimate::OutOfReach;
        for (work, batches, shape, by_columns) in &ways {
            let found = meter.check_nanos(work * cost::JOINED_SPAN).map_err(Estimate::from).and_then(|()| {
                match (field.order(), shape.length) {
                    (2, ..=64) => tails::<u64, W>(batches, *shape, meter),
                    (2, ..=128) => tails::<u128, W>(batches, *shape, meter),
                    _ => tails::<Digits, W>(batches, *shape, meter),
                }
            });
            match found {
                Ok(found) => return self.weigh(found, batches, *by_columns, meter),
                Err(needed) if matches!(failure, Estimate::OutOfReach) => failure = needed,
                Err(_) => {}
            }
        }
        Ok(Err(failure))
    }

    fn weigh(
        &self,
        tails: Vec<Tail<W>>,
        batches: &[Batch<W>],
        by_columns: bool,
        meter: &Meter,
    ) -> Result<Metered<Real>> {
        let whole = |unknown: &Unknown<W>| match &unknown.values[..] {
            [] => W::from(BigInt::from(self.field.order())),
            values => W::total(values.iter().map(|(.., weight)| weight)),
        };
        let total = self.unknowns.iter().fold(W::one(), |product, unknown| product.times(&whole(unknown)));
        check_mass(&total, &&W::total(tails.iter().map(|tail| &tail.weight)))?;
        let (mut mixtures, mut of_unread) = (vec![0; self.sources.len()], W::one());
        for (mixture, source) in mixtures.iter_mut().zip(&self.sources) {
            if let MixtureSource::Fixed(own) = *source {
                let masses = self.mixtures[own as usize].iter().map(|(law, factor)| factor.times(&mass(law)));
                (*mixture, of_unread) = (own, of_unread.times(&W::total(&masses.collect_vec())));
            }
        }
        let group_of =
            |own: &&Unknown<W>| self.sources.iter().position(|source| *source == MixtureSource::Tag(own.atoms[0]));
        let tagged = batches.iter().flat_map(|batch| &batch.unknowns).filter_map(group_of).collect_vec();
        if let Err(needed) = meter.spend_nanos(tails.len() as f64 * cost::gathered_forms(self.noise)) {
            return Ok(Err(needed.into()));
        }
        let (mut forms, mut ranks) = (LinearForms::new(self.field, &self.widths), W::zero());
        for Tail { dimension, rows, tags, weight } in tails {
            ranks += &weight.scaled((dimension - if by_columns { self.noise } else { rows.len() }) as u64);
            tagged.iter().zip(tags).for_each(|(&group, tag)| mixtures[group] = tag);
            let rows = if by_columns { annihilator(&rows, self.noise, self.field) } else { rows };
            forms.add(&rows, &mixtures, &weight.times(&of_unread));
        }
        let mean_rank = ranks.into().to_real().over(&total.clone().into().to_real());
        let of_noise = forms.entropy(&self.mixtures, total.times(&of_unread), meter);
        Ok(of_noise.map(|of_noise| of_noise + mean_rank * Real::ln_integer(self.field.order())))
    }
}
