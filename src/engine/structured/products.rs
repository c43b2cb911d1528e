//! Residuals that are products of matrices with a hidden uniform factor.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::coordinates::{Coordinates, substituted};
use super::group::Metered;
use super::lattice::mean_rank;
use super::noise::NoiseGroup;
use super::ranks::RankCounts;
use crate::base::meter::Meter;
use crate::exact::{Polynomial, Real, Weight};
use crate::expr::{Atom, Poly};

/// X'Y + Z'T, where Y and Z are hidden and uniform, and X and T are independent and known. One term may be missing.
///
/// If X and T have the ranks r and s, and l and n columns, it is uniform on a space of dimension n·r + l·s − r·s.
pub struct UniformFactors<W>(Vec<KnownFactor<W>>);

/// A matrix of independent entries with one law.
struct KnownFactor<W> {
    rows: usize,
    columns: usize,
    /// The weight of each value of an entry. `None` if it is uniform.
    law: Option<Vec<W>>,
}

impl<W: Weight + Into<Polynomial>> UniformFactors<W> {
    /// From affine residuals.
    pub fn recognise(coordinates: &Coordinates<W>, groups: &[NoiseGroup<W>]) -> Option<Self> {
        let mut hidden = FxHashMap::<Atom, Vec<(usize, Poly)>>::default();
        for (index, residual) in coordinates.residuals.iter().enumerate() {
            for (atom, coefficient) in coordinates.coefficients(residual) {
                coordinates.is_uniform(atom).then(|| hidden.entry(atom).or_default().push((index, coefficient)))?;
            }
        }
        // The residuals that a hidden atom is in are a line of the grid, and its coefficients are a row of a factor.
        let rows = hidden.into_values().map(|terms| terms.into_iter().unzip::<_, _, Vec<_>, Vec<_>>());
        let lines = rows.into_group_map().into_iter().sorted_by(|x, y| x.0.cmp(&y.0)).collect_vec();
        let crosses = |line: &Vec<usize>| *line != lines[0].0 && line.iter().any(|index| lines[0].0.contains(index));
        let (across, along): (Vec<_>, Vec<_>) = lines.iter().partition(|(line, _)| crosses(line));
        let fills = |family: &[&(Vec<usize>, _)]| {
            family.iter().flat_map(|(line, _)| line.iter().copied()).sorted().eq(0..coordinates.residuals.len())
        };
        // In a grid, the i-th residual of each line of one family lies in the i-th line of the other.
        let is_grid = || {
            along.iter().all(|(line, _)| line.len() == across.len())
                && across
                    .iter()
                    .enumerate()
                    .all(|(place, (line, _))| line.iter().eq(along.iter().map(|(own, _)| &own[place])))
        };
        let families = [along.clone(), across.clone()].into_iter().filter(|family| !family.is_empty()).collect_vec();
        if families.is_empty() || !families.iter().all(|family| fills(family)) || !across.is_empty() && !is_grid() {
            return None;
        }
        let single_atom = |entry: &Poly| match entry.terms() {
            [(monomial, factor)] if matches!(monomial[..], [(_, 1)]) => Some((monomial[0].0, *factor)),
            _ => None,
        };
        let laws: FxHashMap<_, _> =
            groups.iter().filter(|group| group.known.len() == 1).map(|group| (group.known[0], group)).collect();
        let law_of = |(atom, factor): (Atom, u32)| {
            if coordinates.is_uniform(atom) {
                return Some(None);
            }
            let (group, mut law) = (laws.get(&atom)?, vec![W::zero(); coordinates.field.order() as usize]);
            for ((value, ..), mass) in group.values.iter().zip(group.masses()) {
                law[coordinates.field.mul(value[0], factor) as usize] = mass;
            }
            Some(Some(law))
        };
        let (mut factors, mut atoms) = (Vec::new(), Vec::new());
        for family in families {
            let matrix = |(_, rows): &&(_, Vec<Vec<Poly>>)| {
                let rows = rows.iter().map(|row| row.iter().map(single_atom).collect::<Option<Vec<_>>>());
                Some(rows.collect::<Option<Vec<_>>>()?.into_iter().sorted().collect_vec())
            };
            let matrix = family.iter().map(matrix).all_equal_value().ok()??;
            let law = matrix.iter().flatten().map(|&entry| law_of(entry)).all_equal_value().ok()??;
            atoms.extend(matrix.iter().flatten().map(|(atom, _)| *atom));
            factors.push(KnownFactor { rows: matrix.len(), columns: matrix[0].len(), law });
        }
        atoms.iter().all_unique().then_some(Self(factors))
    }

    /// Of these `residuals`, given all that is known.
    pub fn entropy(&self, coordinates: &Coordinates<W>, meter: &Meter) -> Metered<Real> {
        let (field, mut ranks, mut terms) = (coordinates.field, Vec::<Real>::new(), Vec::new());
        for (index, own @ KnownFactor { rows, columns, law }) in self.0.iter().enumerate() {
            let first = &self.0[0];
            let rank = match law {
                _ if index > 0 && (first.rows, first.columns, &first.law) == (own.rows, own.columns, law) => {
                    ranks[0].clone()
                }
                None => RankCounts::new(field, *rows).mean_rank(*columns),
                Some(law) => mean_rank(field, [*rows, *columns], law, meter)?,
            };
            terms.push(rank.scaled(coordinates.residuals.len() / columns));
            ranks.push(rank);
        }
        if let [first, second] = &ranks[..] {
            terms.push(-&(first * second));
        }
        Ok(Real::sum(terms) * Real::ln_integer(field.order()))
    }
}

impl<W: Weight> Coordinates<W> {
    /// The residuals as polynomials in hidden uniform atoms alone, if shifting those by known amounts makes them so. That
    /// completes each product: c·x·z + a·x is c·x·(z + a/c).
    pub fn completed(&self) -> Option<Vec<Poly>> {
        let (field, mut shifts) = (self.field, FxHashMap::<Atom, Poly>::default());
        for residual in &self.residuals {
            let (linear, products): (Vec<_>, Vec<_>) =
                residual.terms().iter().cloned().partition(|(monomial, _)| self.hidden_degree(monomial) == 1);
            let coefficients: FxHashMap<_, _> = self.coefficients(&Poly::new(field, linear)).into_iter().collect();
            for (monomial, factor) in products {
                let [(x, 1), (z, 1)] = monomial[..] else { return None };
                for (shifted, partner) in [(x, z), (z, x)] {
                    let amount = coefficients.get(&partner).map(|amount| amount.scaled(field.inverse(factor)));
                    shifts.entry(shifted).or_insert(amount.unwrap_or_else(|| Poly::constant(field, 0)));
                }
            }
        }

        let image = |atom| {
            shifts.get(&atom).map_or_else(|| Poly::atom(field, atom), |amount| Poly::atom(field, atom).minus(amount))
        };
        let are_uniform = shifts.keys().all(|&atom| self.is_uniform(atom));
        let completed = self.without_known_terms(&substituted(&self.residuals, image).filter(|_| are_uniform)?);
        let is_pure = completed.iter().flat_map(Poly::atoms).all(|atom| self.is_uniform(atom) && !self.is_known(atom));
        is_pure.then_some(completed)
    }
}
