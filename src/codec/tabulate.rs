//! Listing the outcomes of one group, to make the tables of its encoders and of the receiver.
//!
//! The listing checks on every outcome that the receiver's table is right, so a code rests on no earlier verdict.
//!
//! It also asks what happens to data from another law. A checksum vouches for the local digits, but a scheme may rely on
//! the support: a pair (a, b) of probability 0 may give the same digits as a possible pair, and another product. Some
//! such pairs are exposed at no cost by *guards*. If one is left, the code is marked as trusting the support.

use std::cmp::Ordering;

use itertools::{Itertools, iproduct};
use rustc_hash::FxHashMap;

use super::blueprint::{Class, Digit, EncoderTable, Kind, LinearTerm, Table};
use super::digits::{add, add_multiple};
use super::layout::Alphabet;
use super::limits;
use super::source::FloatSource;
use crate::base::error::{Error, Result};
use crate::base::run::Run;
use crate::engine::{Partition, impossible_condition};
use crate::expr::{Atom, Poly, Program};

/// A send may use any code. Over a larger prime than this, it is sent as bits, whose codes are better and faster.
const MAX_PRIME_OF_A_SEND: u32 = 7;
/// The pairs (a, b) of a group that are tried for a wrong product. With more, the code trusts the support.
const MAX_TRIED_PAIRS: usize = 1 << 22;

/// A symbol that the receiver learns: the sum of the encoders' parts.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Symbol {
    pub parts: [Poly; 2],
    /// One encoder for a send, and both for a sum.
    pub senders: [bool; 2],
    /// The position of its stage in the scheme.
    pub stage: usize,
}

/// What is computed from one group. Its atoms are numbered from 0: those that its blocks draw, and then `computed`.
#[derive(PartialEq, Eq, Hash)]
pub struct Recipe {
    /// The law of each block.
    pub laws: Vec<usize>,
    /// The entries that a model computes from those that are drawn.
    pub computed: Vec<Poly>,
    pub condition: Option<Poly>,
    /// The atoms that each encoder sees.
    pub seen: [Vec<Atom>; 2],
    pub locals: Vec<Symbol>,
    /// g, as each encoder's part; and f.
    pub globals: Vec<[Poly; 2]>,
    pub products: Vec<Poly>,
    /// L, from the digits of g to those of f.
    pub linear_map: Vec<LinearTerm>,
}

/// A kind without its pools.
pub struct Tabulated {
    pub kind: Kind,
    /// The stage of each local digit. The guards come after those, and have none.
    pub stages: Vec<usize>,
    pub trusts_support: bool,
}

/// An outcome of positive probability.
struct Outcome {
    index: u32,
    /// What each encoder sees of it, as a row of its table.
    rows: [u32; 2],
    probability: f64,
}

/// The tables of a recipe. `is_identity` says that the symbols are known to determine the product off the support too.
pub fn tabulate(recipe: &Recipe, source: &FloatSource, is_identity: bool, run: &Run) -> Result<Tabulated> {
    let mut evaluator = Evaluator::new(recipe, source);
    let (mut outcomes, entries) = evaluator.list(run)?;
    let [first, second] = [0, 1].map(|encoder| evaluator.parts(encoder, &entries[encoder]));
    let ((first_locals, first_globals), (second_locals, second_globals)) = (first?, second?);
    let (mut columns, stages) = digit_columns(&recipe.locals, [&first_locals, &second_locals]);

    let heights = entries.each_ref().map(|table| table.height);
    let is_full = outcomes.iter().map(|outcome| outcome.rows).unique().count() == heights[0] * heights[1];
    let mut components = Vec::new();
    if !is_identity && !is_full && evaluator.has_products_off_the_support() {
        components = connected_components(&outcomes, heights);
        columns.extend(guards(&components, heights));
    }

    let [first_entries, second_entries] = entries;
    let table = |encoder: usize, entries: Table, globals: Table| {
        let mut locals = Table::new(columns.len());
        (0..entries.height).try_for_each(|row| locals.push(columns.iter().map(|column| column.parts[encoder][row])))?;
        Ok::<_, Error>(EncoderTable { entries, locals, globals })
    };
    let mut kind = Kind {
        digits: columns.iter().map(|column| column.digit).collect(),
        encoders: [table(0, first_entries, first_globals)?, table(1, second_entries, second_globals)?],
        classes: Vec::new(),
        product_terms: Table::new(evaluator.product_primes.len()),
        pools: Vec::new(),
    };
    outcomes.sort_by(|x, y| compare_digits(&kind, x.rows, y.rows));
    evaluator.add_classes(&mut kind, &outcomes, run)?;
    let trusts_support = !evaluator.is_right_on(&components, &kind);
    Ok(Tabulated { kind, stages, trusts_support })
}

pub fn undecodable() -> Error {
    Error::input("it is undecodable: two outcomes give the same messages and different products")
}

/// Orders two pairs of rows by their local digits.
fn compare_digits(kind: &Kind, x: [u32; 2], y: [u32; 2]) -> Ordering {
    let digits = |rows: [u32; 2]| (0..kind.digits.len()).map(move |index| kind.digit(rows, index));
    digits(x).cmp(digits(y))
}

/// One local digit, with each encoder's part on each row of its table.
struct Column {
    digit: Digit,
    parts: [Vec<u32>; 2],
}

/// The local symbols as digits, and the stage of each. The tables have each encoder's part of each symbol.
fn digit_columns(symbols: &[Symbol], tables: [&Table; 2]) -> (Vec<Column>, Vec<usize>) {
    let (mut columns, mut stages) = (Vec::new(), Vec::new());
    for (index, Symbol { parts, senders, stage }) in symbols.iter().enumerate() {
        let mut alphabet = Alphabet::of(parts[0].field);
        let mut values = tables.map(|table| table.rows().map(|row| row[index]).collect_vec());
        if alphabet.prime() > MAX_PRIME_OF_A_SEND
            && let Ok(sender) = senders.iter().positions(|&sends| sends).exactly_one()
        {
            let distinct = values[sender].iter().copied().sorted_unstable().dedup().collect_vec();
            values[sender].iter_mut().for_each(|value| *value = distinct.partition_point(|other| other < value) as u32);
            alphabet = Alphabet::Field { prime: 2, degree: distinct.len().next_power_of_two().ilog2() };
        }
        let prime = alphabet.prime();
        for place in (0..alphabet.degree() as u32).map(|place| prime.pow(place)) {
            let parts = values.each_ref().map(|values| values.iter().map(|value| value / place % prime).collect());
            columns.push(Column { digit: Digit { prime, senders: *senders }, parts });
            stages.push(*stage);
        }
    }
    (columns, stages)
}

/// The rows of each encoder in each connected component of the support, as a bipartite graph.
fn connected_components(outcomes: &[Outcome], heights: [usize; 2]) -> Vec<[Vec<u32>; 2]> {
    let mut partition = Partition::new(heights[0] + heights[1]);
    for &Outcome { rows: [a, b], .. } in outcomes {
        partition.join(&[a as usize, heights[0] + b as usize]);
    }
    let as_rows = |set: Vec<usize>| {
        let (first, second) = set.split_at(set.partition_point(|&item| item < heights[0]));
        [
            first.iter().map(|&item| item as u32).collect(),
            second.iter().map(|&item| (item - heights[0]) as u32).collect(),
        ]
    };
    partition.sets().0.into_iter().map(as_rows).collect()
}

/// The bits of the number of the component, as sums. Both encoders know that number, which is the common part of Gács
/// and Körner. So the sums are 0 on the support, and they enter the checksum without being sent.
fn guards(components: &[[Vec<u32>; 2]], heights: [usize; 2]) -> impl Iterator<Item = Column> {
    (0..components.len().next_power_of_two().ilog2()).map(move |place| {
        let parts = [0, 1].map(|encoder| {
            let mut bits = vec![0; heights[encoder]];
            for (component, number) in components.iter().zip(0u32..) {
                component[encoder].iter().for_each(|&row| bits[row as usize] = number >> place & 1);
            }
            bits
        });
        Column { digit: Digit { prime: 2, senders: [true; 2] }, parts }
    })
}

/// Evaluates the polynomials of a recipe on one outcome at a time.
struct Evaluator<'a> {
    recipe: &'a Recipe,
    source: &'a FloatSource<'a>,
    /// The value of each atom. The first `drawn` are those of the blocks.
    atoms: Vec<u32>,
    drawn: usize,
    computed: Program,
    products: Program,
    product_primes: Vec<u32>,
}

impl<'a> Evaluator<'a> {
    fn new(recipe: &'a Recipe, source: &'a FloatSource<'a>) -> Self {
        let drawn = recipe.laws.iter().map(|&law| source.width(law)).sum();
        let primes = |entry: &Poly| std::iter::repeat_n(entry.field.characteristic(), entry.field.degree() as usize);
        Self {
            recipe,
            source,
            atoms: vec![0; drawn + recipe.computed.len()],
            drawn,
            computed: Program::new(&recipe.computed, source.algebra),
            products: Program::new(&recipe.products, source.algebra),
            product_primes: recipe.products.iter().flat_map(primes).collect(),
        }
    }

    /// Sets the atoms to the outcome with this index, and returns its probability.
    fn set_outcome(&mut self, index: usize) -> f64 {
        let (drawn, computed) = self.atoms.split_at_mut(self.drawn);
        let probability = self.source.write_outcome(&self.recipe.laws, index, drawn);
        computed.iter_mut().zip(self.computed.run(drawn)).for_each(|(atom, value)| *atom = value);
        probability
    }

    fn set_seen(&mut self, encoder: usize, values: &[u32]) {
        self.recipe.seen[encoder].iter().zip(values).for_each(|(&atom, &value)| self.atoms[atom as usize] = value);
    }

    /// The outcomes that meet the condition, and the table of what each encoder can see.
    fn list(&mut self, run: &Run) -> Result<(Vec<Outcome>, [Table; 2])> {
        let Recipe { laws, condition, seen, .. } = self.recipe;
        let mut condition = Program::new(condition.as_slice(), self.source.algebra);
        let mut tables = seen.each_ref().map(|atoms| Table::new(atoms.len()));
        let (mut known_rows, mut outcomes) = (<[FxHashMap<Vec<u32>, u32>; 2]>::default(), Vec::new());
        for index in 0..self.source.count_outcomes(laws.iter().copied()).unwrap_or(0) {
            run.checkpoint()?;
            let probability = self.set_outcome(index);
            if condition.run(&self.atoms).any(|holds| holds != 1) {
                continue;
            }
            let mut rows = [0; 2];
            for (encoder, table) in tables.iter_mut().enumerate() {
                let values = seen[encoder].iter().map(|&atom| self.atoms[atom as usize]);
                rows[encoder] = *known_rows[encoder].entry(values.clone().collect()).or_insert(table.height as u32);
                if rows[encoder] as usize == table.height {
                    table.push(values)?;
                }
            }
            outcomes.push(Outcome { index: index as u32, rows, probability });
        }
        if outcomes.is_empty() { Err(impossible_condition()) } else { Ok((outcomes, tables)) }
    }

    /// For each value that an encoder can see: its parts of the local symbols, and its terms of the global digits.
    fn parts(&mut self, encoder: usize, entries: &Table) -> Result<(Table, Table)> {
        let locals = self.recipe.locals.iter().map(|symbol| symbol.parts[encoder].clone()).collect_vec();
        let globals = self.recipe.globals.iter().map(|parts| parts[encoder].clone()).collect_vec();
        let [mut of_locals, mut of_globals] = [&locals, &globals].map(|polys| Program::new(polys, self.source.algebra));
        let global_digits = globals.iter().map(|poly| poly.field.degree() as usize).sum();
        let mut tables = (Table::new(locals.len()), Table::new(global_digits));
        for values in entries.rows() {
            self.set_seen(encoder, values);
            tables.0.push(of_locals.run(&self.atoms))?;
            tables.1.push(digits_of(&globals, of_globals.run(&self.atoms)))?;
        }
        Ok(tables)
    }

    /// The digits of f − L·g on the atoms as they are set, where the encoders see these rows.
    fn residual(&mut self, kind: &Kind, rows: [u32; 2]) -> Vec<u32> {
        let mut digits = digits_of(&self.recipe.products, self.products.run(&self.atoms)).collect_vec();
        let [first, second] = [0, 1].map(|encoder| kind.encoders[encoder].globals.row(rows[encoder]));
        for &LinearTerm { product, global, factor } in &self.recipe.linear_map {
            let prime = self.product_primes[product];
            digits[product] =
                add_multiple(digits[product], prime - factor, add(first[global], second[global], prime), prime);
        }
        digits
    }

    /// Fills in the classes and φ, from outcomes that are sorted by their local digits.
    fn add_classes(&mut self, kind: &mut Kind, outcomes: &[Outcome], run: &Run) -> Result<()> {
        let total: f64 = outcomes.iter().map(|outcome| outcome.probability).sum();
        for outcome in outcomes {
            run.checkpoint()?;
            self.set_outcome(outcome.index as usize);
            let residual = self.residual(kind, outcome.rows);
            if kind.classes.last().is_none_or(|last| compare_digits(kind, last.rows, outcome.rows).is_ne()) {
                kind.classes.push(Class { rows: outcome.rows, probability: 0.0 });
                kind.product_terms.push(residual.iter().copied())?;
            }
            let class = kind.classes.len() - 1;
            if kind.product_terms.row(class as u32) != residual {
                return Err(undecodable());
            }
            kind.classes[class].probability += outcome.probability / total;
        }
        if kind.classes.len() * kind.digits.len() > limits::TABLE_CELLS {
            return Err(Error::too_large(format!(
                "too large: the receiver's table has more than {} digits",
                limits::TABLE_CELLS
            )));
        }
        Ok(())
    }

    /// Whether the product reads only what the encoders see. A table's column `f` has no value off the support.
    fn has_products_off_the_support(&self) -> bool {
        let read = self.source.algebra.entries(self.recipe.products.iter().flat_map(Poly::atoms));
        read.iter().all(|atom| self.recipe.seen.iter().any(|seen| seen.contains(atom)))
    }

    /// Whether every pair within a component either has digits that no class has, or gets the right term from φ.
    fn is_right_on(&mut self, components: &[[Vec<u32>; 2]], kind: &Kind) -> bool {
        if components.iter().map(|[first, second]| first.len() * second.len()).sum::<usize>() > MAX_TRIED_PAIRS {
            return false;
        }
        components.iter().flat_map(|[first, second]| iproduct!(first, second)).all(|(&a, &b)| {
            let Ok(class) = kind.classes.binary_search_by(|class| compare_digits(kind, class.rows, [a, b])) else {
                return true;
            };
            self.set_seen(0, kind.encoders[0].entries.row(a));
            self.set_seen(1, kind.encoders[1].entries.row(b));
            self.residual(kind, [a, b]) == kind.product_terms.row(class as u32)
        })
    }
}

/// The digits of the values of some polynomials.
fn digits_of(polys: &[Poly], values: impl Iterator<Item = u32>) -> impl Iterator<Item = u32> {
    polys.iter().zip(values).flat_map(|(poly, value)| Alphabet::of(poly.field).digits(value))
}
