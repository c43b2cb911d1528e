//! A job in coordinates that show what is uniform, and what its linear symbols tell.
//!
//! A block whose table a shift leaves unchanged is a uniform vector along that shift, plus independent *noise*. Each
//! linear symbol then takes the place of one coordinate, a uniform one if it can. Those coordinates are *known*, and the
//! others are *hidden*. The known uniform ones are independent of everything else.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::linear::is_linear;
use super::subspace::{Digits, Subspace};
use crate::base::error::Result;
use crate::engine::job::Job;
use crate::engine::spectrum::Numbering;
use crate::exact::Weight;
use crate::exact::field::Field;
use crate::expr::{Algebra, Atom, Echelon, Poly};
use crate::source::Law;

/// The possible outcomes of a block in which shifts are looked for.
const MOST_PLACES: usize = 1 << 22;
const MOST_SHIFTS_TRIED: usize = 256;
/// Terms in all symbols, once they are in the new coordinates.
const MOST_TERMS: usize = 2_000_000;

/// Outcomes, each with its weight.
pub type NoiseLaw<W> = Arc<Vec<(Vec<u32>, W)>>;

pub struct Coordinates<W> {
    pub field: Field,
    /// The independent blocks of noise, each with its first atom. Their atoms are numbered before the uniform ones.
    pub noise: Vec<(Atom, NoiseLaw<W>)>,
    first_uniform: Atom,
    /// For each atom that is known, what it stands for, in the atoms before the change.
    known: FxHashMap<Atom, Poly>,
    /// The other symbols, without the terms that are known.
    pub residuals: Vec<Poly>,
}

/// A law as a uniform vector in a subspace, plus noise in the places that are no pivots of that.
struct SplitLaw<W> {
    shifts: Subspace<Digits>,
    places: Vec<usize>,
    noise: NoiseLaw<W>,
}

/// The subspace of shifts that leave a law unchanged. It may miss some.
fn invariant_shifts<W: Weight>(law: &Law, cells: &[W], field: Field) -> Subspace<Digits> {
    let (order, mut shifts) = (field.order() as usize, Subspace::default());
    let Some(places) = order.checked_pow(law.width as u32).filter(|&places| places <= MOST_PLACES) else {
        return shifts;
    };
    let mut weights = Numbering::default();
    let kinds: FxHashMap<_, _> = law
        .outcomes_by_probability()
        .into_iter()
        .map(|(cell, _)| (cell, weights.number(Some(&cells[cell as usize])) + 1))
        .collect();
    let (mut kind_at, mut symbols) = (vec![0; places], vec![0; law.width * law.size()]);
    let place =
        |outcome: &mut dyn Iterator<Item = u32>| outcome.fold(0, |place, symbol| place * order + symbol as usize);
    let mut outcomes = Vec::new();
    for (index, outcome) in symbols.chunks_mut(law.width).enumerate() {
        let kind = kinds[&law.outcome(index, outcome)];
        kind_at[place(&mut outcome.iter().copied())] = kind;
        outcomes.push((kind, &*outcome));
    }
    // The rarest weight leaves the fewest shifts to try, and refutes a wrong one soonest.
    let counts = outcomes.iter().map(|(kind, _)| *kind).counts();
    outcomes.sort_by_key(|(kind, _)| (counts[kind], *kind));
    let (rarest, start) = outcomes[0];
    let keeps = |shift: &[u32], factor: u32| {
        let scaled = shift.iter().map(|&step| field.mul(step, factor)).collect_vec();
        let moved = |outcome: &[u32]| place(&mut outcome.iter().zip(&scaled).map(|(&x, &step)| field.add(x, step)));
        outcomes.iter().all(|(kind, outcome)| kind_at[moved(outcome)] == *kind)
    };
    for (_, other) in outcomes[1..].iter().take_while(|(kind, _)| *kind == rarest).take(MOST_SHIFTS_TRIED) {
        let shift: Digits = other.iter().zip(start).map(|(&x, &y)| field.sub(x, y)).collect();
        // These multiples generate all others.
        let mut factors = (0..field.degree()).map(|power| field.characteristic().pow(power));
        if !shifts.holds(&shift, field) && factors.all(|factor| keeps(&shift, factor)) {
            shifts.insert(shift, field);
        }
    }
    shifts
}

impl<W: Weight> SplitLaw<W> {
    fn of(law: &Law, cells: &[W], field: Field) -> Self {
        if law.width == 1 && law.size() == field.order() as usize && law.outcomes_by_probability().len() == 1 {
            return Self {
                shifts: Subspace::spanned_by([Digits::from_slice(&[1])], field),
                places: Vec::new(),
                noise: Arc::default(),
            };
        }
        let shifts = invariant_shifts(law, cells, field);
        let pivots = shifts.pivots().collect_vec();
        let places = (0..law.width).filter(|place| !pivots.contains(place)).collect_vec();
        let (mut noise, mut outcome) = (Vec::new(), vec![0; law.width]);
        for index in 0..law.size() {
            let cell = law.outcome(index, &mut outcome);
            if pivots.iter().all(|&pivot| outcome[pivot] == 0) {
                noise.push((places.iter().map(|&place| outcome[place]).collect(), cells[cell as usize].clone()));
            }
        }
        Self { shifts, places, noise: Arc::new(noise) }
    }
}

/// The polynomials with an image for each atom. `None` if they grow too long.
pub fn substituted(polys: &[Poly], image: impl Fn(Atom) -> Poly) -> Option<Vec<Poly>> {
    let mut left = MOST_TERMS;
    let each = |poly: &Poly| {
        let result = poly.substitute(left, &image)?;
        left = left.checked_sub(result.terms().len())?;
        Some(result)
    };
    polys.iter().map(each).collect()
}

impl<W: Weight> Coordinates<W> {
    /// `None` unless the symbols are polynomials in the entries, over their field, with no condition.
    pub fn of(job: &Job, cells: &[W], field: Field) -> Result<Option<Self>> {
        let is_plain = |symbol: &Poly| symbol.field == field && symbol.atoms().all(Algebra::is_entry);
        let has_arithmetic = field.require_arithmetic().is_ok() && field.multiplies();
        if job.condition.is_some() || !has_arithmetic || !job.symbols.iter().all(is_plain) {
            return Ok(None);
        }
        let laws = job.blocks.iter().unique_by(|block| block.id);
        let splits: FxHashMap<_, _> = laws.map(|block| (block.id, SplitLaw::of(&block.law, cells, field))).collect();
        let first_uniform = job.blocks.iter().map(|block| splits[&block.id].places.len() as Atom).sum();
        let (mut entries, mut noise, mut next) = (Vec::new(), Vec::new(), [0, first_uniform]);
        for split in job.blocks.iter().map(|block| &splits[&block.id]) {
            for place in 0..split.places.len() + split.shifts.rows().len() {
                let own = split.places.iter().position(|&own| own == place).map(|index| (next[0] + index as Atom, 1));
                let shifted = split.shifts.rows().iter().zip(next[1]..).map(|(shift, atom)| (atom, shift[place]));
                let terms = own.into_iter().chain(shifted).map(|(atom, factor)| Poly::atom(field, atom).scaled(factor));
                entries.push(Poly::sum(field, terms));
            }
            noise.extend((!split.places.is_empty()).then(|| (next[0], split.noise.clone())));
            next = [next[0] + split.places.len() as Atom, next[1] + split.shifts.rows().len() as Atom];
        }
        let (linear, others): (Vec<_>, Vec<_>) =
            job.symbols.iter().cloned().partition(|symbol| is_linear(symbol, field));
        let Some(linear) = substituted(&linear, |entry| entries[entry as usize].clone()) else { return Ok(None) };
        // Pivots fall on the highest atoms, which are the uniform ones.
        let mut rows = Echelon::default();
        linear.iter().try_for_each(|symbol| rows.insert(symbol).map(drop))?;
        rows.reduce_fully()?;
        let known: FxHashMap<_, _> = rows.into_rows().filter_map(|row| Some((row.atoms().last()?, row))).collect();
        let solved = |atom| {
            let own = Poly::atom(field, atom);
            known.get(&atom).map_or_else(|| own.clone(), |row| own.plus(&own).minus(row))
        };
        let residuals = substituted(&entries, solved)
            .and_then(|entries| substituted(&others, |entry| entries[entry as usize].clone()));
        let mut coordinates = Self { field, noise, first_uniform, known, residuals: Vec::new() };
        coordinates.residuals = match residuals {
            Some(residuals) => coordinates.without_known_terms(&residuals),
            None => return Ok(None),
        };
        Ok(Some(coordinates))
    }

    pub fn is_known(&self, atom: Atom) -> bool {
        self.known.contains_key(&atom)
    }

    pub fn is_uniform(&self, atom: Atom) -> bool {
        atom >= self.first_uniform
    }

    pub fn known_uniform(&self) -> usize {
        self.known.keys().filter(|&&atom| self.is_uniform(atom)).count()
    }

    /// Each known atom of noise, in rising order, as a linear form in the atoms of the blocks.
    pub fn known_noise(&self) -> Vec<(Atom, &Poly)> {
        let rows = self.known.iter().map(|(&atom, row)| (atom, row));
        rows.filter(|(atom, _)| !self.is_uniform(*atom)).sorted_by_key(|(atom, _)| *atom).collect()
    }

    /// The degree of a monomial in the hidden atoms.
    pub fn hidden_degree(&self, monomial: &[(Atom, u32)]) -> u32 {
        monomial.iter().filter(|(atom, _)| !self.is_known(*atom)).map(|(_, exponent)| exponent).sum()
    }

    /// The receiver can subtract those. A polynomial that has no others is left out.
    pub fn without_known_terms(&self, polys: &[Poly]) -> Vec<Poly> {
        let hidden = |poly: &Poly| {
            let terms = poly.terms().iter().filter(|(monomial, _)| self.hidden_degree(monomial) > 0);
            Poly::new(self.field, terms.cloned().collect())
        };
        polys.iter().map(hidden).filter(|poly| !poly.is_zero()).collect()
    }
}
