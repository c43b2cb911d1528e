//! Ranks and determinants of uniform matrices, by counting the matrices of each rank.

use itertools::Itertools;
use num_bigint::BigInt;
use num_traits::Zero;
use rustc_hash::{FxHashMap, FxHashSet};

use super::linear::{free_entries, is_linear};
use super::ranks::RankCounts;
use super::statistics::{OnStatistics, StatisticsLaw, rewritten, stand_in};
use crate::base::error::Result;
use crate::engine::distribution::check_mass;
use crate::engine::job::Job;
use crate::engine::spectrum::{Weighed, class_values, value_of};
use crate::engine::{Settings, cost, reference};
use crate::exact::field::Field;
use crate::exact::{Real, Weight, quotient};
use crate::expr::{Atom, Echelon, Operation, Poly};
use crate::source::Weights;

/// The largest field in which each value of a determinant is listed.
const MOST_DETERMINANTS: u32 = 1 << 20;

/// A matrix whose rank or determinant a job reads. Its statistics are the two, in that order.
struct Ranked {
    rows: usize,
    entries: Vec<Poly>,
    has_determinant: bool,
    /// Whether the linear symbols give all its entries.
    is_revealed: bool,
}

/// The job's result, if it has only linear symbols and functions of ranks and determinants, the matrices are uniform
/// and independent, and the linear symbols give each of them wholly or not at all.
pub fn by_uniform_ranks(job: &Job, weights: &Weights, field: Field, settings: &Settings) -> Result<Option<Weighed>> {
    let (linear, others): (Vec<_>, Vec<_>) = job.symbols.iter().cloned().partition(|symbol| is_linear(symbol, field));
    let Some((mut matrices, replacements)) = matrices_in(job, field) else { return Ok(None) };
    let Some(mut reduced) = rewritten(job, &others, &replacements)? else { return Ok(None) };
    let mut span = Echelon::default();
    for symbol in &linear {
        span.insert(symbol)?;
    }
    for matrix in &mut matrices {
        matrix.is_revealed =
            matrix.entries.iter().map(|entry| span.spans(entry)).fold_ok(true, |all, one| all && one)?;
    }
    let free = free_entries(job, weights, field);
    let entries =
        |all: bool| matrices.iter().filter(move |matrix| all || !matrix.is_revealed).flat_map(|matrix| &matrix.entries);
    let seconds: f64 = matrices.iter().map(|matrix| matrix.seconds(field)).sum();
    if seconds > settings.budget
        || !are_uniform(entries(true), &free)?
        || !are_uniform(entries(false).chain(&linear), &free)?
    {
        return Ok(None);
    }
    // A matrix that is revealed tells its statistics, and then which of the matrices with those it is.
    let statistics = |index: usize| [0, 1].map(|own| Poly::atom(Field::LABELS, (2 * index + own) as Atom));
    let revealed = matrices.iter().positions(|matrix| matrix.is_revealed).collect_vec();
    reduced.symbols.extend(revealed.iter().flat_map(|&index| statistics(index)));
    let laws: Vec<_> = matrices.iter().map(|matrix| matrix.law(field)).try_collect()?;
    let reduced = OnStatistics::new(reduced, laws);
    let Some(mut weighed) = reduced.weigh(settings)? else { return Ok(None) };
    let digits = linear.len() + entries(false).count() - entries(true).count();
    let mut terms = vec![weighed.entropy, Real::ln_integer(field.order()).scaled(digits)];
    for index in revealed.into_iter().filter(|_| !weighed.kept.is_zero()) {
        terms.push(mean_ln_count(&reduced, index, statistics(index).to_vec(), settings)?);
    }
    weighed.entropy = Real::sum(terms);
    Ok(Some(weighed))
}

type Replacements = FxHashMap<Atom, Poly>;

/// The matrices, and the statistics that stand for their ranks and determinants. `None` if one is not linear.
fn matrices_in(job: &Job, field: Field) -> Option<(Vec<Ranked>, Replacements)> {
    let (mut matrices, mut replacements) = (Vec::<Ranked>::new(), Replacements::default());
    for atom in job.algebra.closure(job.polys().iter().flat_map(Poly::atoms)) {
        let Some(derived) = job.algebra.definition(atom) else { continue };
        let Some(rows) = derived.matrix_rows() else { continue };
        let is_determinant = derived.operation == Operation::Determinant;
        let is_listable = !is_determinant || field.order() <= MOST_DETERMINANTS && field.multiplies();
        if !is_listable || !derived.operands.iter().all(|entry| is_linear(entry, field)) {
            return None;
        }
        let known = matrices.iter().position(|matrix| matrix.rows == rows && matrix.entries == derived.operands);
        let index = known.unwrap_or_else(|| {
            matrices.push(Ranked {
                rows,
                entries: derived.operands.clone(),
                has_determinant: false,
                is_revealed: false,
            });
            matrices.len() - 1
        });
        matrices[index].has_determinant |= is_determinant;
        let own_field = if is_determinant { field } else { Field::LABELS };
        let statistic = Poly::atom(own_field, stand_in(job, 2 * index + usize::from(is_determinant)));
        replacements.insert(atom, job.algebra.lift(&statistic, derived.field));
    }
    (!matrices.is_empty()).then_some((matrices, replacements))
}

/// Whether linear symbols are uniform together, because their parts in the free entries are independent.
fn are_uniform<'a>(symbols: impl Iterator<Item = &'a Poly>, free: &FxHashSet<Atom>) -> Result<bool> {
    let mut span = Echelon::default();
    for symbol in symbols {
        let terms = symbol.terms().iter().filter(|(monomial, _)| monomial.iter().all(|(atom, _)| free.contains(atom)));
        if !span.insert(&Poly::new(symbol.field, terms.cloned().collect()))? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// The mean of ln(the number of matrices with the same statistics), given the condition.
fn mean_ln_count(
    reduced: &OnStatistics<BigInt>,
    matrix: usize,
    statistics: Vec<Poly>,
    settings: &Settings,
) -> Result<Real> {
    let job = Job { symbols: statistics, ..reduced.job.clone() };
    let law = reference::tabulate(&job, &settings.run)?;
    let (classes, own) = (class_values(&law.classes, &reduced.cells), &job.blocks[matrix].law);
    let count_of_rank: FxHashMap<u32, &BigInt> = (0..own.size())
        .map(|index| {
            let mut values = [0; 2];
            let cell = own.outcome(index, &mut values);
            (values[0], &reduced.cells[cell as usize])
        })
        .collect();
    let mut masses = std::collections::BTreeMap::<u32, BigInt>::new();
    for (key, mass) in &law.masses {
        *masses.entry(reference::unpack(&job.symbols, key)[0]).or_default() += value_of(mass, &classes);
    }
    let total = BigInt::total(masses.values());
    let term = |(rank, mass): (&u32, &BigInt)| {
        Real::ln_integer(count_of_rank[rank].clone()) * Real::rational(quotient(mass, &total))
    };
    Ok(Real::sum(masses.iter().map(term)))
}

impl Ranked {
    fn largest_rank(&self) -> usize {
        self.rows.min(self.entries.len() / self.rows)
    }

    fn seconds(&self, field: Field) -> f64 {
        let words = self.entries.len() as f64 * f64::from(field.bits()) / 64.0;
        1e-9 * cost::rank_count(words) * 8.0 * (self.largest_rank() + 1) as f64
    }

    /// Its rank and its determinant, or 0 where that is not read. The determinant of an invertible matrix is uniform.
    fn law(&self, field: Field) -> Result<StatisticsLaw<BigInt>> {
        let (q, full) = (BigInt::from(field.order()), self.largest_rank());
        let counts = RankCounts::new(field, self.rows).of_rank(self.rows, self.entries.len() / self.rows, full);
        check_mass(q.power(self.entries.len() as u32), &BigInt::total(&counts))?;
        let (mut values, mut weights) = (Vec::new(), Vec::new());
        for (rank, count) in counts.into_iter().enumerate() {
            let determinants = if rank == full && self.has_determinant { 1..field.order() } else { 0..1 };
            weights.extend(std::iter::repeat_n(count / determinants.len(), determinants.len()));
            values.extend(determinants.flat_map(|determinant| [rank as u32, determinant]));
        }
        Ok((values, weights))
    }
}
