//! The entropy of residuals that are affine in the hidden atoms, given the known ones.
//!
//! **It needs** residuals of the form R = M·u + N·h, where u is the vector of hidden uniform atoms, h is the hidden
//! noise, and the matrices M and N are polynomials in the known atoms.
//!
//! **The formula.** Fix the known atoms. M·u is uniform on the image of M and independent of h, so R is uniform on the
//! coset of that image which N·h picks. If the rows of L are a basis of the forms y'N with y'M = 0, then L·h tells the
//! coset, and
//!
//! ```text
//! H(R | known) = E[rank M]·ln q + E[H(L·h | known)].
//! ```
//!
//! **The method.** Both terms depend only on a span, whose law `spans.rs` finds without visiting all values of the
//! known atoms together. There are two ways, and the cheaper is tried first.
//!
//! - By rows: take the span of the rows of [M N]. Its vectors that are 0 in the columns of M span L, and rank M is its
//!   dimension less theirs.
//! - By columns: take the span of the columns of [M N; 0 I]. Its dimension is rank M plus the length of h. Its vectors
//!   that are 0 in the rows of [M N] are the h that M can cancel, and L is their annihilator.

use itertools::Itertools;
use num_bigint::BigInt;
use rustc_hash::{FxHashMap, FxHashSet};

use super::batches::{Batch, KnownValue, KnownVariable, Shape, SparseVector};
use super::coordinates::Coordinates;
use super::group::{MeteredResult, mass};
use super::noise::{LinearForms, NoiseGroup};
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

/// An independent part of the residuals, as the matrix [M N]. Parts that differ only in which hidden atoms they read
/// compare equal.
#[derive(PartialEq)]
pub struct AffineResiduals<W> {
    field: Field,
    /// For each noise group that has columns in N, the number of those columns.
    widths: Vec<usize>,
    /// The rows of [M N], one for each residual.
    rows: Vec<SparseVector>,
    /// The number of columns of M.
    uniform: usize,
    /// The number of columns of N.
    noise: usize,
    /// The known atoms that the matrix reads, as independent variables. The tag of a value is an index into `mixtures`:
    /// the law that this value leaves of the hidden noise in its group.
    variables: Vec<KnownVariable<W>>,
    /// The distinct mixtures of conditional laws of a group's hidden noise.
    mixtures: Vec<Mixture<W>>,
    /// For each noise group that has columns in N, where the index of its mixture is found.
    sources: Vec<MixtureSource>,
}

#[derive(Clone, Copy, PartialEq)]
enum MixtureSource {
    /// The matrix reads no known atom of the group, so the group always has the mixture with this index.
    Fixed(u32),
    /// The index is the tag of the value of the known variable that starts with this atom.
    Tag(Atom),
}

/// Which vectors of the matrix [M N] are spanned. See the top of this file.
#[derive(Clone, Copy, PartialEq)]
enum Orientation {
    Rows,
    Columns,
}

/// One way to find the law of the span.
struct SpanPlan<'a, W> {
    orientation: Orientation,
    batches: Vec<Batch<'a, W>>,
    shape: Shape,
    /// About the number of spans that will be visited.
    work: f64,
}

impl<W: Weight> Coordinates<W> {
    /// Whether every term of every residual has degree 1 in the hidden atoms.
    pub fn is_affine(&self) -> bool {
        self.residuals.iter().flat_map(Poly::terms).all(|(monomial, _)| self.hidden_degree(monomial) == 1)
    }

    /// Each hidden atom of an affine residual, with its coefficient, which is a polynomial in the known atoms.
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
    /// Splits the residuals into parts that share no hidden uniform atom and no noise group. Given the known atoms
    /// these are independent, so their entropies add. Equal parts in a row come once, with their number of copies.
    pub fn parts(coordinates: &Coordinates<W>, groups: &[NoiseGroup<W>]) -> Vec<(Self, usize)> {
        let first_of_group = groups.iter().flat_map(|group| group.hidden.iter().map(|&atom| (atom, group.hidden[0])));
        let (first_of_group, residuals): (FxHashMap<_, _>, _) = (first_of_group.collect(), &coordinates.residuals);
        let (mut partition, mut readers) = (Partition::new(residuals.len()), FxHashMap::default());
        for (index, residual) in residuals.iter().enumerate() {
            for atom in residual.atoms().filter(|&atom| !coordinates.is_known(atom)) {
                // The hidden atoms of one noise group are dependent, so the first of them stands for all.
                let hidden = first_of_group.get(&atom).copied().unwrap_or(atom);
                let first_reader = *readers.entry(hidden).or_insert(index);
                partition.join(&[index, first_reader]);
            }
        }
        let sets =
            partition.sets().0.into_iter().map(|set| set.into_iter().map(|index| &residuals[index]).collect_vec());
        let parts = sets.map(|residuals| Self::new(coordinates, &residuals, groups));
        parts.dedup_with_count().map(|(count, part)| (part, count)).collect()
    }

    /// Writes some of the residuals as a matrix, and collects the laws of the known atoms and the noise that they read.
    fn new(coordinates: &Coordinates<W>, residuals: &[&Poly], groups: &[NoiseGroup<W>]) -> Self {
        let read: FxHashSet<_> = residuals.iter().flat_map(|residual| residual.atoms()).collect();
        let uniform = read.iter().copied().filter(|&atom| coordinates.is_uniform(atom)).sorted();
        let (known, mut hidden): (Vec<_>, Vec<_>) = uniform.partition(|&atom| coordinates.is_known(atom));
        let mut variables =
            known.into_iter().map(|atom| KnownVariable { atoms: vec![atom], values: Vec::new() }).collect_vec();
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
                let values = group.values.iter().map(|value| {
                    let tag = has_columns.then(|| mixtures.number(vec![(value.hidden_law.clone(), W::one())]));
                    ((places.iter().map(|&place| value.known[place]).collect_vec(), tag), value.weight())
                });
                let values = merged(values.collect()).into_iter();
                let values = values.map(|((symbols, tag), weight)| KnownValue { symbols, tag, weight }).collect();
                variables
                    .push(KnownVariable { atoms: places.iter().map(|&place| group.known[place]).collect(), values });
            }
        }
        let columns: FxHashMap<_, _> = hidden.iter().zip(0..).collect();
        let row = |residual: &&Poly| {
            coordinates.coefficients(residual).into_iter().map(|(atom, entry)| (columns[&atom], entry)).collect()
        };
        let (rows, noise, mixtures) =
            (residuals.iter().map(row).collect(), hidden.len() - uniform, mixtures.into_items());
        Self { field: coordinates.field, widths, rows, uniform, noise, variables, mixtures, sources }
    }

    /// The columns of [M N; 0 I]: each column of N gets a 1 in a further row that is 0 in all other columns.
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

    /// Prepares to span `vectors`, which are the rows or the columns.
    fn plan<'a>(&'a self, orientation: Orientation, vectors: &'a [SparseVector]) -> SpanPlan<'a, W> {
        let batches = Batch::all(vectors, &self.variables, self.field);
        let sizes = batches.iter().map(Batch::size);
        // Spans that hold columns of N never merge, so all combinations of the batches' values are visited.
        let never_merge = orientation == Orientation::Columns && self.noise > 0;
        let work = if never_merge { sizes.product::<f64>() / 8.0 } else { sizes.sum() };
        let head = match orientation {
            Orientation::Rows => self.uniform,
            Orientation::Columns => self.rows.len(),
        };
        SpanPlan { orientation, batches, shape: Shape { field: self.field, head, length: head + self.noise }, work }
    }

    /// The entropy in nats of the residuals given the known atoms, by rows or by columns, whichever is within reach.
    pub fn entropy(&self, meter: &Meter) -> Result<MeteredResult<Real>> {
        let columns = self.columns();
        let mut plans = [self.plan(Orientation::Rows, &self.rows), self.plan(Orientation::Columns, &columns)];
        plans.sort_by(|x, y| x.work.total_cmp(&y.work).then(x.shape.length.cmp(&y.shape.length)));
        let mut failure = Estimate::OutOfReach;
        for plan @ SpanPlan { batches, shape, work, .. } in &plans {
            let found = meter.check_nanos(work * cost::JOINED_SPAN).map_err(Estimate::from).and_then(|()| {
                match (self.field.order(), shape.length) {
                    (2, ..=64) => tails::<u64, W>(batches, *shape, meter),
                    (2, ..=128) => tails::<u128, W>(batches, *shape, meter),
                    _ => tails::<Digits, W>(batches, *shape, meter),
                }
            });
            match found {
                Ok(tails) => return self.entropy_from_tails(tails, plan, meter),
                Err(needed) if matches!(failure, Estimate::OutOfReach) => failure = needed,
                Err(_) => {}
            }
        }
        Ok(Err(failure))
    }

    /// Evaluates the formula at the top of this file, from the law of the span that `plan` has given.
    fn entropy_from_tails(
        &self,
        tails: Vec<Tail<W>>,
        plan: &SpanPlan<W>,
        meter: &Meter,
    ) -> Result<MeteredResult<Real>> {
        let whole = |variable: &KnownVariable<W>| match &variable.values[..] {
            [] => W::from(BigInt::from(self.field.order())),
            values => W::total(values.iter().map(|value| &value.weight)),
        };
        let total = self.variables.iter().fold(W::one(), |product, variable| product.times(&whole(variable)));
        check_mass(&total, &&W::total(tails.iter().map(|tail| &tail.weight)))?;
        // `mixtures` has the index of each group's mixture. `of_unread` is the total weight of the groups with a fixed
        // one.
        let (mut mixtures, mut of_unread) = (vec![0; self.sources.len()], W::one());
        for (mixture, source) in mixtures.iter_mut().zip(&self.sources) {
            if let MixtureSource::Fixed(fixed) = *source {
                let masses = self.mixtures[fixed as usize].iter().map(|(law, factor)| factor.times(&mass(law)));
                (*mixture, of_unread) = (fixed, of_unread.times(&W::total(&masses.collect_vec())));
            }
        }
        let group_of = |variable: &&KnownVariable<W>| {
            self.sources.iter().position(|source| *source == MixtureSource::Tag(variable.atoms[0]))
        };
        // The group that each tag of a tail belongs to.
        let tagged = plan.batches.iter().flat_map(|batch| &batch.variables).filter_map(group_of).collect_vec();
        if let Err(needed) = meter.spend_nanos(tails.len() as f64 * cost::gathered_forms(self.noise)) {
            return Ok(Err(needed.into()));
        }
        let (mut forms, mut ranks) = (LinearForms::new(self.field, &self.widths), W::zero());
        for Tail { dimension, rows, tags, weight } in tails {
            let (rank, coset_forms) = match plan.orientation {
                Orientation::Rows => (dimension - rows.len(), rows),
                Orientation::Columns => (dimension - self.noise, annihilator(&rows, self.noise, self.field)),
            };
            ranks += &weight.scaled(rank as u64);
            tagged.iter().zip(tags).for_each(|(&group, tag)| mixtures[group] = tag);
            forms.add(&coset_forms, &mixtures, &weight.times(&of_unread));
        }
        let mean_rank = ranks.into().to_real().over(&total.clone().into().to_real());
        let of_noise = forms.entropy(&self.mixtures, total.times(&of_unread), meter);
        Ok(of_noise.map(|of_noise| of_noise + mean_rank * Real::ln_integer(self.field.order())))
    }
}
