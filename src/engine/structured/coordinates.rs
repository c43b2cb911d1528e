//! A linear change of coordinates that shows what is uniform in a job, and what its linear symbols reveal.
//!
//! **Uniform part and noise.** Suppose that shifting a block's outcome by any vector of a subspace V leaves its
//! probability unchanged. The block is then a uniform vector in V plus independent *noise*, which tells the coset of V.
//! For example, a pair (a, b) with a uniform and b = a + e is a uniform multiple of (1, 1), plus the noise e.
//!
//! **Known and hidden atoms.** The linear symbols are written in the uniform and the noise coordinates, and put in
//! reduced echelon form. Each row takes the place of its pivot, which is a uniform coordinate if the row has any. These
//! new coordinates are *known*, since the linear symbols are equivalent to them, and the others are *hidden*. A uniform
//! coordinate plus anything independent of it is still uniform, so all uniform atoms, known or hidden, are independent
//! of each other and of the noise.
//!
//! **Residuals.** The nonlinear symbols are rewritten in the new coordinates. Terms in known atoms alone are dropped,
//! since they do not change an entropy given the known atoms. What is left are the *residuals*.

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

/// Shifts are looked for only in blocks whose space F_q^width has at most this many points.
const MAX_POINTS: usize = 1 << 22;
/// The most shifts that are tested on one law.
const MAX_SHIFTS_TRIED: usize = 256;
/// The most terms that all symbols together may have in the new coordinates.
const MAX_TERMS: usize = 2_000_000;

/// The law of a block of noise: the values of its atoms on each outcome, with the outcome's weight.
pub type NoiseLaw<W> = Arc<Vec<(Vec<u32>, W)>>;

/// A job after the change of coordinates. Its atoms are the new coordinates, and no longer the entries of the source.
pub struct Coordinates<W> {
    pub field: Field,
    /// The independent blocks of noise, each with its first atom. Their atoms are numbered before the uniform ones.
    pub noise: Vec<(Atom, NoiseLaw<W>)>,
    /// The atoms from this one on are uniform, and those before it are noise.
    first_uniform: Atom,
    /// For each known atom, the linear form in the uniform and noise coordinates that has taken its place.
    known: FxHashMap<Atom, Poly>,
    /// The nonlinear symbols in the new atoms, without the terms that have no hidden atom.
    pub residuals: Vec<Poly>,
}

/// A block's law as a uniform vector in a subspace, plus independent noise.
struct SplitLaw<W> {
    /// The subspace of shifts that leave the law unchanged.
    shifts: Subspace<Digits>,
    /// The positions in the block that are no pivots of `shifts`. The noise is 0 at all others.
    places: Vec<usize>,
    /// The law of the noise at those positions.
    noise: NoiseLaw<W>,
}

/// A subspace of shifts that leave a law unchanged. Each is verified on every outcome. Some may be missed, which only
/// leaves more of the block to the noise.
fn invariant_shifts<W: Weight>(law: &Law, weight_table: &[W], field: Field) -> Subspace<Digits> {
    let (order, mut shifts) = (field.order() as usize, Subspace::default());
    let Some(points) = order.checked_pow(law.width as u32).filter(|&points| points <= MAX_POINTS) else {
        return shifts;
    };
    // Equal weights get equal numbers, from 1 on. A point outside the support has the number 0.
    let mut weights = Numbering::default();
    let weight_numbers: FxHashMap<_, _> = law
        .outcomes_by_probability()
        .into_iter()
        .map(|(probability_index, _)| {
            (probability_index, weights.number(Some(&weight_table[probability_index as usize])) + 1)
        })
        .collect();
    let (mut weight_number_at, mut symbols) = (vec![0; points], vec![0; law.width * law.size()]);
    let index_of =
        |outcome: &mut dyn Iterator<Item = u32>| outcome.fold(0, |index, symbol| index * order + symbol as usize);
    let mut outcomes = Vec::new();
    for (index, outcome) in symbols.chunks_mut(law.width).enumerate() {
        let weight_number = weight_numbers[&law.outcome(index, outcome)];
        weight_number_at[index_of(&mut outcome.iter().copied())] = weight_number;
        outcomes.push((weight_number, &*outcome));
    }
    // A shift must take the first outcome to another of the same weight. The rarest weight leaves the fewest shifts to
    // try, and refutes a wrong one soonest.
    let counts = outcomes.iter().map(|(weight_number, _)| *weight_number).counts();
    outcomes.sort_by_key(|(weight_number, _)| (counts[weight_number], *weight_number));
    let (rarest, start) = outcomes[0];
    let keeps_law = |shift: &[u32], factor: u32| {
        let scaled = shift.iter().map(|&step| field.mul(step, factor)).collect_vec();
        let moved = |outcome: &[u32]| index_of(&mut outcome.iter().zip(&scaled).map(|(&x, &step)| field.add(x, step)));
        outcomes.iter().all(|(weight_number, outcome)| weight_number_at[moved(outcome)] == *weight_number)
    };
    for (_, other) in
        outcomes[1..].iter().take_while(|(weight_number, _)| *weight_number == rarest).take(MAX_SHIFTS_TRIED)
    {
        let shift: Digits = other.iter().zip(start).map(|(&x, &y)| field.sub(x, y)).collect();
        // The multiples of the shift by 1, x, x², … generate all its multiples by addition, so only those are tested.
        let mut factors = (0..field.degree()).map(|power| field.characteristic().pow(power));
        if !shifts.holds(&shift, field) && factors.all(|factor| keeps_law(&shift, factor)) {
            shifts.insert(shift, field);
        }
    }
    shifts
}

impl<W: Weight> SplitLaw<W> {
    fn of(law: &Law, weight_table: &[W], field: Field) -> Self {
        if law.width == 1 && law.size() == field.order() as usize && law.outcomes_by_probability().len() == 1 {
            return Self {
                shifts: Subspace::spanned_by([Digits::from_slice(&[1])], field),
                places: Vec::new(),
                noise: Arc::default(),
            };
        }
        let shifts = invariant_shifts(law, weight_table, field);
        let pivots = shifts.pivots().collect_vec();
        let places = (0..law.width).filter(|place| !pivots.contains(place)).collect_vec();
        let (mut noise, mut outcome) = (Vec::new(), vec![0; law.width]);
        // Each coset of the shifts has exactly one outcome that is 0 at all pivots. That outcome is the value of the
        // noise.
        for index in 0..law.size() {
            let probability_index = law.outcome(index, &mut outcome);
            if pivots.iter().all(|&pivot| outcome[pivot] == 0) {
                noise.push((
                    places.iter().map(|&place| outcome[place]).collect(),
                    weight_table[probability_index as usize].clone(),
                ));
            }
        }
        Self { shifts, places, noise: Arc::new(noise) }
    }
}

/// The polynomials with each atom replaced by its `image`. `None` if together they get too many terms.
pub fn substituted(polys: &[Poly], image: impl Fn(Atom) -> Poly) -> Option<Vec<Poly>> {
    let mut left = MAX_TERMS;
    let each = |poly: &Poly| {
        let result = poly.substitute(left, &image)?;
        left = left.checked_sub(result.terms().len())?;
        Some(result)
    };
    polys.iter().map(each).collect()
}

impl<W: Weight> Coordinates<W> {
    /// Changes the coordinates of a job. `None` if it has a condition, if a symbol is no polynomial in the entries over
    /// `field`, or if the symbols get too long.
    pub fn of(job: &Job, weight_table: &[W], field: Field) -> Result<Option<Self>> {
        let is_plain = |symbol: &Poly| symbol.field == field && symbol.atoms().all(Algebra::is_entry);
        let has_arithmetic = field.require_arithmetic().is_ok() && field.multiplies();
        if job.condition.is_some() || !has_arithmetic || !job.symbols.iter().all(is_plain) {
            return Ok(None);
        }
        let laws = job.blocks.iter().unique_by(|block| block.id);
        let splits: FxHashMap<_, _> =
            laws.map(|block| (block.id, SplitLaw::of(&block.law, weight_table, field))).collect();
        let first_uniform = job.blocks.iter().map(|block| splits[&block.id].places.len() as Atom).sum();
        // Each entry of the job, as its noise coordinate if it has one, plus its part of the block's uniform vector.
        let (mut entries, mut noise) = (Vec::new(), Vec::new());
        let (mut next_noise, mut next_uniform): (Atom, Atom) = (0, first_uniform);
        for split in job.blocks.iter().map(|block| &splits[&block.id]) {
            for place in 0..split.places.len() + split.shifts.rows().len() {
                let noise_index = split.places.iter().position(|&noisy| noisy == place);
                let noise_term = noise_index.map(|index| (next_noise + index as Atom, 1));
                let uniform_terms =
                    split.shifts.rows().iter().zip(next_uniform..).map(|(shift, atom)| (atom, shift[place]));
                let terms = noise_term.into_iter().chain(uniform_terms);
                entries.push(Poly::sum(field, terms.map(|(atom, factor)| Poly::atom(field, atom).scaled(factor))));
            }
            if !split.places.is_empty() {
                noise.push((next_noise, split.noise.clone()));
            }
            next_noise += split.places.len() as Atom;
            next_uniform += split.shifts.rows().len() as Atom;
        }
        let (linear, others): (Vec<_>, Vec<_>) =
            job.symbols.iter().cloned().partition(|symbol| is_linear(symbol, field));
        let Some(linear) = substituted(&linear, |entry| entries[entry as usize].clone()) else { return Ok(None) };
        // Pivots fall on the highest atoms, which are the uniform ones.
        let mut rows = Echelon::default();
        linear.iter().try_for_each(|symbol| rows.insert(symbol).map(drop))?;
        rows.reduce_fully()?;
        let known: FxHashMap<_, _> = rows.into_rows().filter_map(|row| Some((row.atoms().last()?, row))).collect();
        // A row is pivot + rest. Once the pivot's atom names the row, the old coordinate is atom − rest = 2·atom − row.
        let solved = |atom| {
            let coordinate = Poly::atom(field, atom);
            match known.get(&atom) {
                Some(row) => coordinate.plus(&coordinate).minus(row),
                None => coordinate,
            }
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

    /// Whether the linear symbols give this atom. If not, it is hidden.
    pub fn is_known(&self, atom: Atom) -> bool {
        self.known.contains_key(&atom)
    }

    /// Whether this atom is uniform. If not, it is noise.
    pub fn is_uniform(&self, atom: Atom) -> bool {
        atom >= self.first_uniform
    }

    /// The number of atoms that are both known and uniform.
    pub fn known_uniform(&self) -> usize {
        self.known.keys().filter(|&&atom| self.is_uniform(atom)).count()
    }

    /// The known atoms of noise in increasing order, each with the linear form in the noise blocks that it stands for.
    pub fn known_noise(&self) -> Vec<(Atom, &Poly)> {
        let rows = self.known.iter().map(|(&atom, row)| (atom, row));
        rows.filter(|(atom, _)| !self.is_uniform(*atom)).sorted_by_key(|(atom, _)| *atom).collect()
    }

    /// The degree of a monomial in the hidden atoms.
    pub fn hidden_degree(&self, monomial: &[(Atom, u32)]) -> u32 {
        monomial.iter().filter(|(atom, _)| !self.is_known(*atom)).map(|(_, exponent)| exponent).sum()
    }

    /// The polynomials without their terms in known atoms alone, which anyone who knows those atoms can subtract. A
    /// polynomial that has no other terms is left out.
    pub fn without_known_terms(&self, polys: &[Poly]) -> Vec<Poly> {
        let hidden = |poly: &Poly| {
            let terms = poly.terms().iter().filter(|(monomial, _)| self.hidden_degree(monomial) > 0);
            Poly::new(self.field, terms.cloned().collect())
        };
        polys.iter().map(hidden).filter(|poly| !poly.is_zero()).collect()
    }
}
