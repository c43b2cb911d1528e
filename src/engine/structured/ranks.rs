//! Entropies of linear symbols and of matrix products, when all entries are uniform over F_q.
//!
//! Let X be m×l and Z be m×n, with independent uniform entries.
//!
//! - Independent linear symbols are uniform, so k of them have the entropy k·ln q.
//! - Given X, each column of X'Z is uniform on the row space of X, and the columns are independent. So H(X'Z | X) =
//!   n·E[rank X]·ln q.
//! - Invertible maps on the columns of X and of Z keep their law, so the probability of a value of X'Z depends only on
//!   its rank. H(X'Z) is then a sum with one term for each rank.
//!
//! All three need only the number of matrices of each rank, which [`RankCounts`] gives in closed form.

use itertools::Itertools;
use num_bigint::BigInt;
use num_traits::{One, Zero};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::error::{Error, Result};
use crate::base::option::option;
use crate::engine::cost;
use crate::engine::job::{Job, Partition};
use crate::exact::field::Field;
use crate::exact::{LogSum, Real, Weight, quotient};
use crate::expr::{Algebra, Atom, Poly};
use crate::source::Weights;

/// The job's entropy in nats, by the formulas at the top of this file. It is an error if the counts would take more
/// than `budget` seconds.
///
/// `None` unless all entries are uniform, there is no condition, and the symbols are either all linear, or the entries
/// of a product X'Z together with single entries: all or none of one factor's, and any that the product does not read.
/// The linear symbols must be linearly independent, as those of a basis are.
pub fn by_ranks(job: &Job, weights: &Weights, budget: f64) -> Option<Result<Real>> {
    let field = job.symbols.first()?.field;
    let is_uniform = |block: &crate::engine::job::JobBlock| {
        let weight_table =
            block.law.outcomes_by_probability().into_iter().map(|(probability_index, _)| probability_index as usize);
        u64::from(field.order()).checked_pow(block.law.width as u32) == Some(block.law.size() as u64)
            && match weights {
                Weights::Fixed(weights) => {
                    weight_table.map(|probability_index| &weights[probability_index]).all_equal()
                }
                Weights::Symbolic(weights) => {
                    weight_table.map(|probability_index| &weights[probability_index]).all_equal()
                }
            }
    };
    let is_plain = |symbol: &Poly| symbol.field == field && symbol.atoms().all(Algebra::is_entry);
    if job.condition.is_some()
        || !job.symbols.iter().all(is_plain)
        || !job.blocks.iter().unique_by(|block| block.id).all(is_uniform)
    {
        return None;
    }
    let (linear, products): (Vec<&Poly>, Vec<&Poly>) = job.symbols.iter().partition(|symbol| symbol.is_affine());
    let ln_q = Real::ln_integer(field.order());
    let of_linear = ln_q.scaled(linear.len());
    if products.is_empty() {
        return Some(Ok(of_linear));
    }
    let known: FxHashSet<Atom> =
        linear.iter().map(|symbol| symbol.atoms().exactly_one().ok()).collect::<Option<_>>()?;
    let MatrixProduct { rows, sides } = MatrixProduct::recognise(&products, job.width())?;
    let [left, right] = sides.each_ref().map(|side| side.len() / rows);
    let counts = RankCounts::new(field, rows);
    // The number of entries of X, and of Z, that are symbols themselves.
    let known_in = sides.each_ref().map(|side| side.iter().filter(|atom| known.contains(atom)).count());
    let seconds = if known_in == [0, 0] {
        counts.seconds_for_product(left, right)
    } else {
        counts.seconds_for_mean_rank(left, right)
    };
    if seconds > budget {
        let error = Error::too_large(format!("too large: counting matrices by rank would take about {seconds:.0} s"));
        return Some(Err(error.help(format!("raise {}, or use a smaller size", option("budget")))));
    }
    let of_product = match known_in {
        [0, 0] => counts.entropy_of_product(left, right),
        [all, 0] if all == sides[0].len() => Ok((&ln_q * &counts.mean_rank(left)).scaled(right)),
        [0, all] if all == sides[1].len() => Ok((&ln_q * &counts.mean_rank(right)).scaled(left)),
        _ => return None,
    };
    Some(of_product.map(|entropy| &of_linear + &entropy))
}

/// The entropy in nats of polynomials in uniform atoms, all of which are below `width`. `None` unless they are the
/// entries of a product X'Z, each up to a constant factor, and the counts take at most `seconds`.
pub fn entropy_of_product(symbols: &[Poly], width: usize, seconds: f64) -> Option<Result<Real>> {
    let field = symbols.first()?.field;
    let scaled = symbols.iter().map(|symbol| symbol.scaled(field.inverse(symbol.terms()[0].1))).collect_vec();
    let MatrixProduct { rows, sides } = MatrixProduct::recognise(&scaled.iter().collect_vec(), width)?;
    let (counts, [left, right]) = (RankCounts::new(field, rows), sides.map(|side| side.len() / rows));
    if counts.seconds_for_product(left, right) <= seconds { Some(counts.entropy_of_product(left, right)) } else { None }
}

/// A product X'Z of two matrices whose entries are distinct atoms.
struct MatrixProduct {
    /// The number of rows of X, and of Z.
    rows: usize,
    /// The atoms of X, and those of Z, in no particular order.
    sides: [Vec<Atom>; 2],
}

impl MatrixProduct {
    /// Finds X and Z such that the symbols are exactly the entries of X'Z, in any order. All atoms are below `width`.
    ///
    /// Entry (i, j) of the product is Σ_k X_ki·Z_kj. So two atoms are in one column if they occur in the same symbols,
    /// and in one row if a chain of monomials links them. The split of the atoms into X and Z is guessed from the first
    /// symbol, and everything is then checked.
    fn recognise(symbols: &[&Poly], width: usize) -> Option<Self> {
        let (mut occurrences, mut rows) = (FxHashMap::<Atom, Vec<usize>>::default(), Partition::new(width));
        for (index, symbol) in symbols.iter().enumerate() {
            for (monomial, coefficient) in symbol.terms() {
                let [(x, 1), (z, 1)] = monomial[..] else { return None };
                if *coefficient != 1 {
                    return None;
                }
                [x, z].iter().for_each(|&atom| occurrences.entry(atom).or_default().push(index));
                rows.join(&[x as usize, z as usize]);
            }
        }
        // The guess: the first atom is in X, and the atoms of Z are those in other columns that share a symbol with it.
        let first = &occurrences[&symbols[0].atoms().next()?];
        let meets_first =
            |column: &Vec<usize>| column != first && column.iter().any(|index| first.binary_search(index).is_ok());
        let mut atoms_of_z: FxHashSet<_> =
            occurrences.keys().copied().filter(|atom| meets_first(&occurrences[atom])).collect();
        if atoms_of_z.is_empty() {
            // A single inner product has the same symbols in both columns, so either factor of each term will do.
            atoms_of_z.extend(symbols[0].terms().iter().map(|(monomial, _)| monomial[1].0));
        }
        let is_in_z = |atom: Atom| atoms_of_z.contains(&atom);
        let mut terms = symbols.iter().flat_map(|symbol| symbol.terms());
        if !terms.all(|(monomial, _)| is_in_z(monomial[0].0) != is_in_z(monomial[1].0)) {
            return None;
        }
        let (height, row_of) = (symbols[0].terms().len(), rows.sets().1);
        let sides =
            [false, true].map(|side| occurrences.keys().copied().filter(|&atom| is_in_z(atom) == side).collect_vec());
        let widths = sides.each_ref().map(|side| side.len() / height);
        // A side is a matrix if it has exactly one atom in each row and column, and each of its columns occurs in one
        // symbol for each column of the other side.
        let is_matrix = |side: usize| {
            let atoms = &sides[side];
            let columns = atoms.iter().map(|atom| &occurrences[atom]).unique().collect_vec();
            let places = atoms.iter().map(|atom| (row_of[*atom as usize], &occurrences[atom])).collect_vec();
            atoms.len() == height * widths[side]
                && columns.len() == widths[side]
                && columns.iter().all(|column| column.len() == widths[1 - side])
                && columns.iter().copied().flatten().all_unique()
                && places.iter().all_unique()
                && places.iter().map(|(row, _)| row).unique().count() == height
        };
        // Each symbol must belong to another pair of a column of X and a column of Z.
        let mut pairs = symbols.iter().map(|symbol| {
            symbol.atoms().take(2).sorted_by_key(|&atom| is_in_z(atom)).map(|atom| &occurrences[&atom]).collect_vec()
        });
        let is_product = symbols.len() == widths[0] * widths[1] && is_matrix(0) && is_matrix(1) && pairs.all_unique();
        if is_product { Some(Self { rows: height, sides }) } else { None }
    }
}

/// Counts of matrices over F_q that have `rows` rows.
pub struct RankCounts {
    q: BigInt,
    rows: usize,
}

impl RankCounts {
    pub fn new(field: Field, rows: usize) -> Self {
        Self { q: field.order().into(), rows }
    }

    /// The estimated seconds of [`Self::entropy_of_product`], for factors with `left` and `right` columns.
    fn seconds_for_product(&self, left: usize, right: usize) -> f64 {
        self.seconds_for_all_ranks(left, right) * (self.rows.min(left).min(right) as f64 + 1.0)
    }

    /// The estimated seconds for the mean rank of one of those factors.
    fn seconds_for_mean_rank(&self, left: usize, right: usize) -> f64 {
        self.seconds_for_all_ranks(left, right) * 8.0
    }

    /// The estimated seconds for one multiplication of counts for each rank that the product can have.
    fn seconds_for_all_ranks(&self, left: usize, right: usize) -> f64 {
        let ranks = self.rows.min(left).min(right) as f64 + 1.0;
        let words = (self.rows * (left + right)) as f64 * (&self.q - 1u8).bits() as f64 / 64.0;
        1e-9 * cost::rank_count(words) * ranks
    }

    /// q to this power.
    fn power(&self, exponent: usize) -> BigInt {
        self.q.power(exponent as u32)
    }

    /// For each k from 0 to `max_rank`, the number of lists of k independent vectors in F_q^n: Π (q^n − q^i) over i <
    /// k.
    fn independent(&self, n: usize, max_rank: usize) -> Vec<BigInt> {
        (0..max_rank).fold(vec![BigInt::one()], |mut counts, k| {
            counts.push(&counts[k] * (self.power(n) - self.power(k)));
            counts
        })
    }

    /// For each k from 0 to `max_rank`, the number of subspaces of dimension k in F_q^n: the Gaussian binomial [n, k].
    pub fn subspaces(&self, n: usize, max_rank: usize) -> Vec<BigInt> {
        (0..max_rank).fold(vec![BigInt::one()], |mut counts, k| {
            counts.push(&counts[k] * (self.power(n - k) - 1) / (self.power(k + 1) - 1));
            counts
        })
    }

    /// For each rank from 0 to `max_rank`, the number of matrices of this size that have it. Such a matrix is a choice
    /// of its row space, and of independent columns of coefficients on a fixed basis of that space.
    pub fn of_rank(&self, rows: usize, columns: usize, max_rank: usize) -> Vec<BigInt> {
        self.subspaces(columns, max_rank)
            .into_iter()
            .zip(self.independent(rows, max_rank))
            .map(|(spaces, bases)| spaces * bases)
            .collect()
    }

    /// The mean rank of a uniform matrix with this many columns.
    pub fn mean_rank(&self, columns: usize) -> Real {
        let counts = self.of_rank(self.rows, columns, self.rows.min(columns));
        let sum = counts.into_iter().enumerate().map(|(rank, count)| count * rank).sum();
        Real::rational(quotient(&sum, &self.power(self.rows * columns)))
    }

    /// H(X'Z) in nats, for uniform X and Z with `left` and `right` columns.
    ///
    /// Given an X of rank s, each column of X'Z is uniform on the row space of X. So a fixed product of rank r arises
    /// from each X whose row space holds its columns, together with q^((rows − s)·right) matrices Z. There are [left −
    /// r, s − r] such row spaces of dimension s, and as many X for each as there are lists of s independent vectors in
    /// F_q^rows. Summing over s gives the weight of one product of rank r.
    fn entropy_of_product(&self, left: usize, right: usize) -> Result<Real> {
        let (left, right) = (left.min(right), left.max(right));
        let max_rank = self.rows.min(left);
        let bases = self.independent(self.rows, max_rank);
        let pairs =
            bases.iter().enumerate().map(|(rank, bases)| bases * self.power((self.rows - rank) * right)).collect_vec();
        let mass = |rank: usize| {
            self.subspaces(left - rank, max_rank - rank)
                .iter()
                .zip(&pairs[rank..])
                .fold(BigInt::zero(), |sum, (spaces, pairs)| sum + spaces * pairs)
        };
        let (entropy, total) = LogSum::entropy((0..=max_rank).map(mass).zip(self.of_rank(right, left, max_rank)));
        if total == self.power(self.rows * (left + right)) {
            Ok(entropy)
        } else {
            Err(Error::internal("the counts by rank do not sum to 1"))
        }
    }
}
