//! Uniform entries: linear symbols, and products of two matrices, by counting matrices of each rank.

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

/// The entropy in nats, if all entries are uniform and the symbols are linear, or are the entries of X'Z for two
/// matrices of distinct entries, perhaps together with X or Z. Linear symbols must be independent.
pub fn by_ranks(job: &Job, weights: &Weights, budget: f64) -> Option<Result<Real>> {
    let field = job.symbols.first()?.field;
    let is_uniform = |block: &crate::engine::job::JobBlock| {
        let cells = block.law.outcomes_by_probability().into_iter().map(|(cell, _)| cell as usize);
        u64::from(field.order()).checked_pow(block.law.width as u32) == Some(block.law.size() as u64)
            && match weights {
                Weights::Fixed(weights) => cells.map(|cell| &weights[cell]).all_equal(),
                Weights::Symbolic(weights) => cells.map(|cell| &weights[cell]).all_equal(),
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
    let digit = Real::ln_integer(field.order());
    let of_linear = digit.scaled(linear.len());
    if products.is_empty() {
        return Some(Ok(of_linear));
    }
    let known: FxHashSet<Atom> =
        linear.iter().map(|symbol| symbol.atoms().exactly_one().ok()).collect::<Option<_>>()?;
    let MatrixProduct { rows, sides } = MatrixProduct::recognise(&products, job.width())?;
    let [left, right] = sides.each_ref().map(|side| side.len() / rows);
    let counts = RankCounts::new(field, rows);
    let known_in = sides.each_ref().map(|side| side.iter().filter(|atom| known.contains(atom)).count());
    let seconds = counts.seconds([left, right], known_in == [0, 0]);
    if seconds > budget {
        let error = Error::too_large(format!("too large: counting matrices by rank would take about {seconds:.0} s"));
        return Some(Err(error.help(format!("raise {}, or use a smaller size", option("budget")))));
    }
    let of_product = match known_in {
        [0, 0] => counts.entropy_of_product(left, right),
        [all, 0] if all == sides[0].len() => Ok((&digit * &counts.mean_rank(left)).scaled(right)),
        [0, all] if all == sides[1].len() => Ok((&digit * &counts.mean_rank(right)).scaled(left)),
        _ => return None,
    };
    Some(of_product.map(|entropy| &of_linear + &entropy))
}

/// The entropy in nats of polynomials in uniform atoms below `width`, if they are X'Z, each up to a factor, and if
/// counting that takes at most `seconds`.
pub fn entropy_of_product(symbols: &[Poly], width: usize, seconds: f64) -> Option<Result<Real>> {
    let field = symbols.first()?.field;
    let scaled = symbols.iter().map(|symbol| symbol.scaled(field.inverse(symbol.terms()[0].1))).collect_vec();
    let MatrixProduct { rows, sides } = MatrixProduct::recognise(&scaled.iter().collect_vec(), width)?;
    let (counts, [left, right]) = (RankCounts::new(field, rows), sides.map(|side| side.len() / rows));
    (counts.seconds([left, right], true) <= seconds).then(|| counts.entropy_of_product(left, right))
}

/// X'Z, by the number of rows and the entries of X and of Z.
struct MatrixProduct {
    rows: usize,
    sides: [Vec<Atom>; 2],
}

impl MatrixProduct {
    fn recognise(symbols: &[&Poly], width: usize) -> Option<Self> {
        // Two entries are in one column if they occur in the same symbols, and in one row if products link them.
        let (mut occurrences, mut rows) = (FxHashMap::<Atom, Vec<usize>>::default(), Partition::new(width));
        for (index, symbol) in symbols.iter().enumerate() {
            for (monomial, coefficient) in symbol.terms() {
                let [(x, 1), (z, 1)] = monomial[..] else { return None };
                (*coefficient == 1).then_some(())?;
                [x, z].iter().for_each(|&atom| occurrences.entry(atom).or_default().push(index));
                rows.join(&[x as usize, z as usize]);
            }
        }
        // A guess at the two factors, which is then checked: a column of Z meets the first column of X, and is another.
        let first = &occurrences[&symbols[0].atoms().next()?];
        let crosses = |own: &&Vec<usize>| *own != first && own.iter().any(|index| first.binary_search(index).is_ok());
        let mut seconds: FxHashSet<_> =
            occurrences.keys().copied().filter(|atom| crosses(&&occurrences[atom])).collect();
        if seconds.is_empty() {
            seconds.extend(symbols[0].terms().iter().map(|(monomial, _)| monomial[1].0));
        }
        let is_second = |atom: Atom| seconds.contains(&atom);
        let mut terms = symbols.iter().flat_map(|symbol| symbol.terms());
        terms.all(|(monomial, _)| is_second(monomial[0].0) != is_second(monomial[1].0)).then_some(())?;
        let (height, row_of) = (symbols[0].terms().len(), rows.sets().1);
        let sides =
            [false, true].map(|side| occurrences.keys().copied().filter(|&atom| is_second(atom) == side).collect_vec());
        let widths = sides.each_ref().map(|side| side.len() / height);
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
        let mut pairs = symbols.iter().map(|symbol| {
            symbol.atoms().take(2).sorted_by_key(|&atom| is_second(atom)).map(|atom| &occurrences[&atom]).collect_vec()
        });
        (symbols.len() == widths[0] * widths[1] && is_matrix(0) && is_matrix(1) && pairs.all_unique())
            .then_some(Self { rows: height, sides })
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
    /// The estimate for the law of X'Z, whose factors have these columns, or else for a mean rank.
    fn seconds(&self, [left, right]: [usize; 2], is_whole_law: bool) -> f64 {
        let ranks = self.rows.min(left).min(right) as f64 + 1.0;
        let words = (self.rows * (left + right)) as f64 * (&self.q - 1u8).bits() as f64 / 64.0;
        1e-9 * cost::rank_count(words) * ranks * if is_whole_law { ranks } else { 8.0 }
    }

    fn power(&self, exponent: usize) -> BigInt {
        self.q.power(exponent as u32)
    }

    /// For each k up to `most`, the lists of k independent vectors in dimension n.
    fn independent(&self, n: usize, most: usize) -> Vec<BigInt> {
        (0..most).fold(vec![BigInt::one()], |mut counts, k| {
            counts.push(&counts[k] * (self.power(n) - self.power(k)));
            counts
        })
    }

    /// For each k up to `most`, the subspaces of dimension k in dimension n.
    pub fn subspaces(&self, n: usize, most: usize) -> Vec<BigInt> {
        (0..most).fold(vec![BigInt::one()], |mut counts, k| {
            counts.push(&counts[k] * (self.power(n - k) - 1) / (self.power(k + 1) - 1));
            counts
        })
    }

    /// For each rank, the matrices of this size that have it.
    pub fn of_rank(&self, rows: usize, columns: usize, most: usize) -> Vec<BigInt> {
        self.subspaces(columns, most)
            .into_iter()
            .zip(self.independent(rows, most))
            .map(|(spaces, bases)| spaces * bases)
            .collect()
    }

    pub fn mean_rank(&self, columns: usize) -> Real {
        let counts = self.of_rank(self.rows, columns, self.rows.min(columns));
        let sum = counts.into_iter().enumerate().map(|(rank, count)| count * rank).sum();
        Real::rational(quotient(&sum, &self.power(self.rows * columns)))
    }

    /// Given X of rank s, each column of X'Z is uniform on X's row space. So a product of rank r comes from each X
    /// whose row space holds its column space, together with q^((rows − s)·right) matrices Z.
    fn entropy_of_product(&self, left: usize, right: usize) -> Result<Real> {
        let (left, right) = (left.min(right), left.max(right));
        let most = self.rows.min(left);
        let bases = self.independent(self.rows, most);
        let pairs =
            bases.iter().enumerate().map(|(rank, bases)| bases * self.power((self.rows - rank) * right)).collect_vec();
        let mass = |rank: usize| {
            self.subspaces(left - rank, most - rank)
                .iter()
                .zip(&pairs[rank..])
                .fold(BigInt::zero(), |sum, (spaces, pairs)| sum + spaces * pairs)
        };
        let (entropy, total) = LogSum::entropy((0..=most).map(mass).zip(self.of_rank(right, left, most)));
        if total == self.power(self.rows * (left + right)) {
            Ok(entropy)
        } else {
            Err(Error::internal("the counts by rank do not sum to 1"))
        }
    }
}
