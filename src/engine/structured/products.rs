//! Two rules for residuals that are matrix products with a hidden uniform factor: [`UniformFactors`] if the other
//! factor is known, and [`Coordinates::completed`] if it is hidden and uniform too.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::coordinates::{Coordinates, substituted};
use super::group::MeteredResult;
use super::lattice::mean_rank;
use super::noise::NoiseGroup;
use super::ranks::RankCounts;
use crate::base::meter::Meter;
use crate::exact::{Polynomial, Real, Weight};
use crate::expr::{Atom, Poly};

/// Residuals that are the entries of X'Y + Z'T, where Y and Z are hidden and uniform, and X and T are known and
/// independent. One of the two terms may be missing. This holds the known factors.
///
/// Let X have l columns and rank r, and let T have n columns and rank s. Given X and T, the residuals are a linear
/// image of uniform atoms, so they are uniform on a subspace. The first term spans n·r dimensions, the second l·s, and
/// they have r·s in common. As X and T are independent,
///
/// ```text
/// H(residuals | X, T) = (n·E[r] + l·E[s] − E[r]·E[s])·ln q.
/// ```
pub struct UniformFactors<W>(Vec<KnownFactor<W>>);

/// A matrix of independent entries with one law.
struct KnownFactor<W> {
    rows: usize,
    columns: usize,
    /// The weight of each value of an entry. `None` if it is uniform.
    law: Option<Vec<W>>,
}

impl<W: Weight + Into<Polynomial>> UniformFactors<W> {
    /// Finds the known factors, if the residuals have this form. The residuals must be affine in the hidden atoms.
    pub fn recognise(coordinates: &Coordinates<W>, groups: &[NoiseGroup<W>]) -> Option<Self> {
        // For each hidden atom, the residuals that it occurs in, each with its coefficient there.
        let mut hidden = FxHashMap::<Atom, Vec<(usize, Poly)>>::default();
        for (index, residual) in coordinates.residuals.iter().enumerate() {
            for (atom, coefficient) in coordinates.coefficients(residual) {
                if !coordinates.is_uniform(atom) {
                    return None;
                }
                hidden.entry(atom).or_default().push((index, coefficient));
            }
        }
        // An atom of Y occurs in one column of the matrix of residuals, with a row of X as its coefficients. An atom of
        // Z occurs in one row, with a row of T. So the atoms are grouped by their *line*: the residuals that they occur
        // in. The lines fall into two families: those that cross the first line, and those that run along it.
        let line_and_coefficients = hidden.into_values().map(|terms| terms.into_iter().unzip::<_, _, Vec<_>, Vec<_>>());
        let lines = line_and_coefficients.into_group_map().into_iter().sorted_by(|x, y| x.0.cmp(&y.0)).collect_vec();
        let crosses = |line: &Vec<usize>| *line != lines[0].0 && line.iter().any(|index| lines[0].0.contains(index));
        let (across, along): (Vec<_>, Vec<_>) = lines.iter().partition(|(line, _)| crosses(line));
        // The lines of a family must cover each residual exactly once.
        let fills = |family: &[&(Vec<usize>, _)]| {
            family.iter().flat_map(|(line, _)| line.iter().copied()).sorted().eq(0..coordinates.residuals.len())
        };
        // In a matrix, the i-th residual of each line of one family lies in the i-th line of the other.
        let is_matrix = || {
            along.iter().all(|(line, _)| line.len() == across.len())
                && across
                    .iter()
                    .enumerate()
                    .all(|(place, (line, _))| line.iter().eq(along.iter().map(|(other_line, _)| &other_line[place])))
        };
        let families = [along.clone(), across.clone()].into_iter().filter(|family| !family.is_empty()).collect_vec();
        if families.is_empty() || !families.iter().all(|family| fills(family)) || !across.is_empty() && !is_matrix() {
            return None;
        }
        let single_atom = |entry: &Poly| match entry.terms() {
            [(monomial, factor)] if matches!(monomial[..], [(_, 1)]) => Some((monomial[0].0, *factor)),
            _ => None,
        };
        let laws: FxHashMap<_, _> =
            groups.iter().filter(|group| group.known.len() == 1).map(|group| (group.known[0], group)).collect();
        // The law of a coefficient factor·atom: `Some(None)` if it is uniform, and `None` if it is tied to other known
        // atoms.
        let law_of = |(atom, factor): (Atom, u32)| {
            if coordinates.is_uniform(atom) {
                return Some(None);
            }
            let (group, mut law) = (laws.get(&atom)?, vec![W::zero(); coordinates.field.order() as usize]);
            for value in &group.values {
                law[coordinates.field.mul(value.known[0], factor) as usize] = value.weight();
            }
            Some(Some(law))
        };
        let (mut factors, mut atoms) = (Vec::new(), Vec::new());
        for family in families {
            // Every line of a family must have the same known matrix, whose entries are multiples of single atoms, with
            // one law.
            let matrix = |(_, rows): &&(_, Vec<Vec<Poly>>)| {
                let rows = rows.iter().map(|row| row.iter().map(single_atom).collect::<Option<Vec<_>>>());
                Some(rows.collect::<Option<Vec<_>>>()?.into_iter().sorted().collect_vec())
            };
            let matrix = family.iter().map(matrix).all_equal_value().ok()??;
            let law = matrix.iter().flatten().map(|&entry| law_of(entry)).all_equal_value().ok()??;
            atoms.extend(matrix.iter().flatten().map(|(atom, _)| *atom));
            factors.push(KnownFactor { rows: matrix.len(), columns: matrix[0].len(), law });
        }
        // The entries of the known factors are independent only if no atom occurs twice.
        if atoms.iter().all_unique() { Some(Self(factors)) } else { None }
    }

    /// The entropy in nats of the residuals given the known atoms, by the formula above.
    pub fn entropy(&self, coordinates: &Coordinates<W>, meter: &Meter) -> MeteredResult<Real> {
        let (field, mut ranks, mut terms) = (coordinates.field, Vec::<Real>::new(), Vec::new());
        for (index, factor @ KnownFactor { rows, columns, law }) in self.0.iter().enumerate() {
            let first = &self.0[0];
            let rank = match law {
                // A second factor that is like the first has the same mean rank.
                _ if index > 0 && (first.rows, first.columns, &first.law) == (factor.rows, factor.columns, law) => {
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
    /// The residuals as polynomials in hidden uniform atoms alone, if shifting those atoms by known amounts makes them
    /// so.
    ///
    /// The shifts complete each product, as one completes a square: c·x·z + a·x = c·x·(z + a/c). A uniform atom plus a
    /// known amount is again uniform and independent of the known atoms, so the entropy given those does not change.
    /// Each shift is guessed from the first product that has its atom, and the result is then checked.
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
        if !shifts.keys().all(|&atom| self.is_uniform(atom)) {
            return None;
        }
        let completed = self.without_known_terms(&substituted(&self.residuals, image)?);
        let is_hidden_and_uniform = |atom| self.is_uniform(atom) && !self.is_known(atom);
        let has_no_other_atoms = completed.iter().flat_map(Poly::atoms).all(is_hidden_and_uniform);
        if has_no_other_atoms { Some(completed) } else { None }
    }
}
