//! Entropies and probabilities that involve ranks and determinants of uniform matrices.
//!
//! **It needs** a job whose symbols are linear, or are functions of ranks and determinants, as its condition must be
//! too. The matrices must be uniform and independent. Each must either be *revealed*, which means that the linear
//! symbols give all its entries, or be independent of the linear symbols.
//!
//! **The formula.** The rank and the determinant of a matrix are its statistics S, whose law follows from the number of
//! matrices of each rank. The nonlinear symbols F and the condition C read only those. Given its statistics, a revealed
//! matrix is uniform on the N(S) matrices that have them, and the k linear symbols that are left beside the revealed
//! matrices are uniform. So
//!
//! ```text
//! H(symbols | C) = H(F, S of the revealed matrices | C) + k·ln q + Σ_revealed E[ln N(S) | C].
//! ```

use itertools::Itertools;
use num_bigint::BigInt;
use num_traits::Zero;
use rustc_hash::{FxHashMap, FxHashSet};

use super::linear::{free_entries, is_linear};
use super::ranks::RankCounts;
use super::statistics::{StatisticsJob, StatisticsLaw, rewritten, stand_in};
use crate::base::error::Result;
use crate::engine::distribution::check_mass;
use crate::engine::job::Job;
use crate::engine::spectrum::{EntropyAndWeights, class_values, value_of};
use crate::engine::{Settings, cost, reference};
use crate::exact::field::Field;
use crate::exact::{Real, Weight, quotient};
use crate::expr::{Atom, Echelon, Operation, Poly};
use crate::source::Weights;

/// The largest field in which each value of a determinant is listed.
const MAX_DETERMINANTS: u32 = 1 << 20;

/// A matrix whose rank or determinant a job reads. Matrix i has its rank as statistic 2i, and its determinant as
/// statistic 2i + 1.
struct RankedMatrix {
    rows: usize,
    /// The entries, row by row, as linear symbols.
    entries: Vec<Poly>,
    /// Whether the job reads the determinant.
    has_determinant: bool,
    /// Whether the linear symbols give all its entries.
    is_revealed: bool,
}

/// The job's entropy and the weight of its condition, by the formula at the top of this file. `None` if the job is not
/// of that form, or is over the budget.
pub fn by_uniform_ranks(
    job: &Job,
    weights: &Weights,
    field: Field,
    settings: &Settings,
) -> Result<Option<EntropyAndWeights>> {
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
    let all_entries = matrices.iter().flat_map(|matrix| &matrix.entries).collect_vec();
    let unrevealed = matrices.iter().filter(|matrix| !matrix.is_revealed);
    let unrevealed_entries = unrevealed.flat_map(|matrix| &matrix.entries).collect_vec();
    let seconds: f64 = matrices.iter().map(|matrix| matrix.seconds(field)).sum();
    if seconds > settings.budget
        || !are_uniform(all_entries.iter().copied(), &free)?
        || !are_uniform(unrevealed_entries.iter().copied().chain(&linear), &free)?
    {
        return Ok(None);
    }
    // A matrix that is revealed tells its statistics, and then which of the matrices with those it is.
    let statistics = |index: usize| [0, 1].map(|offset| Poly::atom(Field::LABELS, (2 * index + offset) as Atom));
    let revealed = matrices.iter().positions(|matrix| matrix.is_revealed).collect_vec();
    reduced.symbols.extend(revealed.iter().flat_map(|&index| statistics(index)));
    let laws: Vec<_> = matrices.iter().map(|matrix| matrix.law(field)).try_collect()?;
    let reduced = StatisticsJob::new(reduced, laws);
    let Some(mut weighed) = reduced.weigh(settings)? else { return Ok(None) };
    let other_linear = linear.len() + unrevealed_entries.len() - all_entries.len();
    let mut terms = vec![weighed.entropy, Real::ln_integer(field.order()).scaled(other_linear)];
    if !weighed.kept.is_zero() {
        for index in revealed {
            terms.push(mean_ln_count(&reduced, index, statistics(index).to_vec(), settings)?);
        }
    }
    weighed.entropy = Real::sum(terms);
    Ok(Some(weighed))
}

/// For each derived atom that is a rank or a determinant, the statistic that takes its place.
type Replacements = FxHashMap<Atom, Poly>;

/// The matrices whose rank or determinant the job reads, and the statistics that stand for those. `None` if there are
/// none, or if one has an entry that is not linear.
fn matrices_in(job: &Job, field: Field) -> Option<(Vec<RankedMatrix>, Replacements)> {
    let (mut matrices, mut replacements) = (Vec::<RankedMatrix>::new(), Replacements::default());
    for atom in job.algebra.closure(job.polys().iter().flat_map(Poly::atoms)) {
        let Some(derived) = job.algebra.definition(atom) else { continue };
        let Some(rows) = derived.matrix_rows() else { continue };
        let is_determinant = derived.operation == Operation::Determinant;
        let is_listable = !is_determinant || field.order() <= MAX_DETERMINANTS && field.multiplies();
        if !is_listable || !derived.operands.iter().all(|entry| is_linear(entry, field)) {
            return None;
        }
        let known = matrices.iter().position(|matrix| matrix.rows == rows && matrix.entries == derived.operands);
        let index = known.unwrap_or_else(|| {
            matrices.push(RankedMatrix {
                rows,
                entries: derived.operands.clone(),
                has_determinant: false,
                is_revealed: false,
            });
            matrices.len() - 1
        });
        matrices[index].has_determinant |= is_determinant;
        let statistic_field = if is_determinant { field } else { Field::LABELS };
        let statistic = Poly::atom(statistic_field, stand_in(job, 2 * index + usize::from(is_determinant)));
        replacements.insert(atom, job.algebra.lift(&statistic, derived.field));
    }
    if matrices.is_empty() { None } else { Some((matrices, replacements)) }
}

/// Whether linear symbols are shown to be jointly uniform. They are if their terms in the `free` entries, which are
/// uniform and independent of all others, are linearly independent.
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

/// E[ln N(S) | C] for the matrix with this index, where N(S) is the number of matrices with the `statistics` S. That
/// number is the weight of S in the reduced job, and depends only on the rank.
fn mean_ln_count(
    reduced: &StatisticsJob<BigInt>,
    matrix: usize,
    statistics: Vec<Poly>,
    settings: &Settings,
) -> Result<Real> {
    let job = Job { symbols: statistics, ..reduced.job.clone() };
    let law = reference::tabulate(&job, &settings.run)?;
    let (classes, matrix_law) = (class_values(&law.classes, &reduced.weight_table), &job.blocks[matrix].law);
    let count_of_rank: FxHashMap<u32, &BigInt> = (0..matrix_law.size())
        .map(|index| {
            let mut values = [0; 2];
            let probability_index = matrix_law.outcome(index, &mut values);
            (values[0], &reduced.weight_table[probability_index as usize])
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

impl RankedMatrix {
    fn largest_rank(&self) -> usize {
        self.rows.min(self.entries.len() / self.rows)
    }

    /// The estimated seconds of [`Self::law`].
    fn seconds(&self, field: Field) -> f64 {
        let words = self.entries.len() as f64 * f64::from(field.bits()) / 64.0;
        1e-9 * cost::rank_count(words) * 8.0 * (self.largest_rank() + 1) as f64
    }

    /// The joint law of the rank and the determinant, with counts of matrices as weights. The determinant of an
    /// invertible matrix is uniform on the symbols that are not 0. If the job does not read the determinant, it is
    /// given as 0.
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
        Ok(StatisticsLaw { values, weights })
    }
}
