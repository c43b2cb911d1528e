//! Questions that need the outcomes one by one, since a spectrum forgets which outcome has which value.
//!
//! - A [`Listing`] holds every outcome with the values of some variables. Graph entropies and converses start from it.
//! - A [`Probe`] searches for a *confusion*: two outcomes that agree on what a receiver knows, and differ on what it
//!   wants.
//! - A channel adds a random output to each outcome.

use std::sync::Arc;

use itertools::Itertools;
use num_bigint::BigInt;
use num_traits::Zero;
use rustc_hash::FxHashMap;

use super::job::{Job, count_up};
use super::reference::{pack, unpack};
use super::spectrum::{Class, Classifier, Key, Mass, Numbering, Spectrum, add_to, class_values, impossible_condition};
use super::{Distribution, cost, show_count};
use crate::base::error::{Error, Result};
use crate::base::limits;
use crate::base::option::option;
use crate::exact::Real;
use crate::exact::field::Field;
use crate::expr::{Algebra, Atom, Monomial, Poly, Program};
use crate::source::{Block, Law, ProbabilityIndex, Weights};

/// The outcomes that meet the condition, with the value of some variables on each. A variable is a list of symbols.
pub struct Listing {
    /// For each variable, its label on each outcome. The labels number the variable's values from 0.
    pub labels: Vec<Vec<u32>>,
    /// For each variable, the value that each label stands for.
    keys: Vec<Vec<Key>>,
    /// For each outcome, the number of its class. Outcomes of one class are equally likely.
    pub class_of: Vec<u32>,
    pub(super) classes: Vec<Class>,
    weights: Weights,
}

/// The result of looking for two outcomes that agree on what is known, but not on what is wanted.
pub enum Probe {
    /// Two such outcomes, each as the values of the source's entries, indexed by atom.
    Found([Vec<u32>; 2]),
    /// The whole support was searched, and has no two such outcomes.
    NoneExists,
    /// The part of the support that was searched has none, which proves nothing.
    NoneFound,
}

/// A block that a probe varies, and the indices of the outcomes that it tries.
struct ProbedBlock {
    block: usize,
    outcomes: Vec<usize>,
}

impl Listing {
    /// The values of a variable's `symbols` on an outcome.
    pub fn values(&self, variable: usize, symbols: &[Poly], outcome: usize) -> Vec<u32> {
        unpack(symbols, &self.keys[variable][self.labels[variable][outcome] as usize])
    }

    /// The weight of one outcome of each class. `None` if a parameter is symbolic.
    pub fn class_weights(&self) -> Option<Vec<BigInt>> {
        if let Weights::Fixed(weight_table) = &self.weights {
            Some(class_values(&self.classes, weight_table))
        } else {
            None
        }
    }

    /// The entropy in nats of a pair of labels, where `values` gives the pair on each outcome.
    pub fn entropy(&self, values: impl Iterator<Item = (u32, u32)>) -> Real {
        let mut masses = FxHashMap::<_, Mass>::default();
        values.zip(&self.class_of).for_each(|(value, &class)| add_to(masses.entry(value).or_default(), class, 1));
        let spectrum = Spectrum::new(self.classes.clone(), masses.into_values(), Mass::new());
        match &self.weights {
            Weights::Fixed(weight_table) => spectrum.weigh(weight_table).entropy,
            Weights::Symbolic(weight_table) => spectrum.weigh(weight_table).entropy,
        }
    }
}

impl Distribution {
    /// Fails unless the job's outcomes fit in memory and the budget, when each is listed `growth` times. A table is in
    /// memory already, so it may have any length.
    pub(super) fn check_listable(&self, job: &Job, growth: usize) -> Result<()> {
        let outcomes = job.outcomes() * growth as f64;
        let is_a_table = job.blocks.len() == 1 && growth == 1;
        let is_too_long = !is_a_table && outcomes > limits::LISTED_OUTCOMES;
        if is_too_long || outcomes * job.terms() * cost::TERM * 1e-9 > self.settings.budget {
            let count = show_count(job.blocks.iter().map(|block| block.law.size()).chain([growth]));
            let or_more_time = if is_too_long { String::new() } else { format!(", or a larger {}", option("budget")) };
            return Err(Error::too_large(format!("too large: this needs a list of all {count} outcomes"))
                .help(format!("use a smaller size{or_more_time}")));
        }
        self.schema.field.require_multiplication()
    }

    /// Lists all outcomes, with the values of these variables. Fails if there are too many.
    pub fn list(&self, variables: &[&[Poly]]) -> Result<Listing> {
        let job = self.job(&variables.concat())?;
        self.check_listable(&job, 1)?;
        self.list_job(&job, &variables.iter().map(|symbols| symbols.len()).collect_vec())
    }

    /// Lists the outcomes of a job. Its symbols are those of the variables in order, and `lengths` says how many each
    /// has.
    pub(super) fn list_job(&self, job: &Job, lengths: &[usize]) -> Result<Listing> {
        let mut rest = job.symbols.as_slice();
        let variables = lengths.iter().filter_map(|&length| rest.split_off(..length)).collect_vec();
        let mut program = Program::new(&[job.condition.as_slice(), &job.symbols].concat(), &job.algebra);
        let mut numberings = variables.iter().map(|_| Numbering::default()).collect_vec();
        let (mut labels, mut classes, mut class_list) =
            (vec![Vec::new(); variables.len()], Classifier::default(), Vec::new());
        job.visit(&self.settings.run, |entries, probability_indices| {
            let mut values = program.run(entries);
            if job.condition.is_none() || values.next() == Some(1) {
                for ((symbols, numbering), labels) in variables.iter().zip(&mut numberings).zip(&mut labels) {
                    labels.push(numbering.number(pack(symbols, &mut values)));
                }
                class_list.push(classes.number(probability_indices));
            }
        })?;
        if class_list.is_empty() {
            return Err(impossible_condition());
        }
        let keys = numberings.into_iter().map(Numbering::into_items).collect();
        Ok(Listing { labels, keys, class_of: class_list, classes: classes.into_items(), weights: self.weights.clone() })
    }

    /// The number of outcomes that meet the condition. `None` if there are too many to count them quickly.
    pub fn support(&self) -> Result<Option<usize>> {
        if self.outcomes() > 1e6 && self.blocks.len() > 1 {
            return Ok(None);
        }
        Ok(Some(self.list(&[])?.class_of.len()))
    }

    /// Searches for two outcomes that agree on `known` and differ on `wanted`. It tries about `max_outcomes` outcomes,
    /// or all the rows of a table.
    ///
    /// Any two such outcomes prove that `known` does not determine `wanted`, and a small corner of the support often
    /// has some. So in a large source only a few blocks vary: those that some terms of `wanted` read, and those that
    /// short known symbols tie to them. The other blocks stay at their first outcome.
    pub fn find_confusion(&self, known: &[Poly], wanted: &[Poly], max_outcomes: usize) -> Probe {
        let Ok(job) = self.job(&[known, wanted].concat()) else { return Probe::NoneFound };
        if !self.schema.field.multiplies() {
            return Probe::NoneFound;
        }
        if job.blocks.len() == 1 {
            let whole_table = ProbedBlock { block: 0, outcomes: (0..job.blocks[0].law.size()).collect() };
            return self.probe(&job, known.len(), &[whole_table]);
        }
        let (known, wanted) = job.symbols.split_at(known.len());
        let probe_terms = |terms| self.probe(&job, known.len(), &blocks_to_probe(&job, known, terms, max_outcomes));
        // First one term of each of several wanted symbols, and then several terms of one symbol.
        let first_terms = wanted.iter().filter_map(|symbol| varying_terms(symbol).next()).take(4).collect();
        match (probe_terms(first_terms), wanted.get(1)) {
            (Probe::NoneFound, Some(second)) => probe_terms(varying_terms(second).take(12).collect()),
            (found, _) => found,
        }
    }

    /// Searches all combinations of the outcomes in `choices`, with the other blocks at their first outcome. The first
    /// `known_count` symbols of the job are the known ones, and the rest are wanted.
    fn probe(&self, job: &Job, known_count: usize, choices: &[ProbedBlock]) -> Probe {
        let sizes = choices.iter().map(|choice| choice.outcomes.len()).collect_vec();
        let covers_support = sizes.iter().map(|&size| size as f64).product::<f64>() == job.outcomes();
        let mut entries = vec![0; job.width()];
        let set_outcome = |entries: &mut [u32], block: usize, outcome: usize| {
            let block = &job.blocks[block];
            block.law.outcome(outcome, &mut entries[block.first_entry as usize..][..block.law.width]);
        };
        (0..job.blocks.len()).for_each(|block| set_outcome(&mut entries, block, 0));
        // The entries that stay fixed are substituted once, which makes the symbols far shorter to evaluate.
        let varying = choices.iter().map(|choice| choice.block).sorted().collect_vec();
        let is_fixed = |atom: Atom| Algebra::is_entry(atom) && varying.binary_search(&job.block_of(atom)).is_err();
        let with_fixed_entries = |poly: &Poly| {
            let image = |atom| {
                if is_fixed(atom) {
                    Poly::constant(poly.field, entries[atom as usize])
                } else {
                    Poly::atom(poly.field, atom)
                }
            };
            poly.substitute(64 * poly.terms().len(), image).unwrap_or_else(|| poly.clone())
        };
        let [known, wanted] = [&job.symbols[..known_count], &job.symbols[known_count..]].map(|symbols| {
            symbols
                .iter()
                .map(with_fixed_entries)
                .filter(|symbol| symbol.as_constant().is_none())
                .unique()
                .collect_vec()
        });
        let mut program = Program::new(&[job.condition.as_slice(), &known, &wanted].concat(), &job.algebra);

        let outcome = |entries: &mut [u32], digits: &[usize]| {
            for (choice, &digit) in choices.iter().zip(digits) {
                set_outcome(entries, choice.block, choice.outcomes[digit]);
            }
        };
        // For each value of the known symbols, `seen` has the first outcome with it, and the wanted value there.
        let (mut seen, mut digits) = (FxHashMap::default(), vec![0; sizes.len()]);
        let each = cost::PROBED_OUTCOME + cost::PROBED_SYMBOL * (known.len() + wanted.len()) as f64;
        self.settings.total_work.record(sizes.iter().product::<usize>() as f64 * each * 1e-9);
        for index in 0u64.. {
            outcome(&mut entries, &digits);
            let mut values = program.run(&entries);
            if job.condition.is_none() || values.next() == Some(1) {
                let (key, value) = (pack(&known, &mut values), pack(&wanted, &mut values));
                let (first_value, first) = seen.entry(key).or_insert_with(|| (value.clone(), index));
                if *first_value != value {
                    let atoms = self.entries();
                    return Probe::Found([*first, index].map(|index| {
                        let mut entries = entries.clone();
                        outcome(&mut entries, &super::job::digits_of(index, &sizes));
                        let mut by_atom = vec![0; self.unused_atom() as usize];
                        atoms.iter().zip(entries).for_each(|(&atom, value)| by_atom[atom as usize] = value);
                        by_atom
                    }));
                }
            }
            if self.settings.run.is_cancelled() {
                return Probe::NoneFound;
            } else if count_up(&mut digits, &sizes).is_none() {
                break;
            }
        }
        if covers_support { Probe::NoneExists } else { Probe::NoneFound }
    }

    /// The first atom after all those that the source uses.
    pub(super) fn unused_atom(&self) -> Atom {
        self.entries().into_iter().map(|entry| entry + 1).fold(self.schema.atom_count() as Atom, Atom::max)
    }

    /// The source with one more entry, which is the output of a channel, and that entry as a symbol.
    ///
    /// The value of `input`, read as a number whose first symbol is the most significant digit, picks a row of
    /// `channel`. The row has the weight of each output, and all rows must have the same sum. The result is a single
    /// listed block.
    pub fn through_channel(&self, input: &[Poly], channel: &[Vec<BigInt>]) -> Result<(Self, Poly)> {
        let job = self.job(input)?;
        self.check_listable(&job, channel[0].len())?;
        let Weights::Fixed(weight_table) = &self.weights else {
            return Err(Error::input("a channel needs a value for every parameter"));
        };
        let mut program = Program::new(&[job.condition.as_slice(), &job.symbols].concat(), &job.algebra);
        let (mut symbols, mut new_indices, mut weights) =
            (Vec::new(), Vec::<ProbabilityIndex>::new(), Numbering::default());
        job.visit(&self.settings.run, |entries, outcome_indices| {
            let mut values = program.run(entries);
            if job.condition.is_none() || values.next() == Some(1) {
                let row = input
                    .iter()
                    .zip(values)
                    .fold(0, |row, (symbol, value)| row * symbol.field.order() as usize + value as usize);
                let weight: BigInt = outcome_indices
                    .iter()
                    .map(|&probability_index| &weight_table[probability_index as usize])
                    .product();
                for (output, transition) in
                    channel[row].iter().enumerate().filter(|(_, transition)| !transition.is_zero())
                {
                    symbols.extend(entries.iter().chain(&[output as u32]));
                    new_indices.push(weights.number(&weight * transition));
                }
            }
        })?;
        if new_indices.is_empty() {
            return Err(impossible_condition());
        }
        let output = self.unused_atom();
        let extended = Self {
            blocks: vec![Block { entries: self.entries().into_iter().chain([output]).collect(), law: 0 }],
            laws: vec![Arc::new(Law::listed(job.width() + 1, symbols, new_indices))],
            zero_indices: Vec::new(),
            weights: Weights::Fixed(Arc::new(weights.into_items())),
            condition: None,
            enumerations: None,
            ..self.clone()
        };
        Ok((extended, Poly::atom(Field::LABELS, output)))
    }
}

/// The monomials of a symbol, without the constant.
fn varying_terms(symbol: &Poly) -> impl Iterator<Item = &Monomial> {
    symbol.terms().iter().map(|(monomial, _)| monomial).filter(|monomial| !monomial.is_empty())
}

/// The blocks that a probe should vary, with at most `max_outcomes` combinations of outcomes. First come the blocks
/// that the `terms` read, and those that `known` symbols of up to four blocks tie to them, and then any others that
/// fit.
fn blocks_to_probe(job: &Job, known: &[Poly], terms: Vec<&Monomial>, max_outcomes: usize) -> Vec<ProbedBlock> {
    let ties = known.iter().map(|symbol| job.blocks_of(symbol.atoms())).filter(|tie| tie.len() <= 4).collect_vec();
    let mut order = Vec::new();
    for monomial in terms {
        let mut next = order.len();
        order.extend(job.blocks_of(monomial.iter().map(|(atom, _)| *atom)));
        while next < order.len().min(64) {
            let tied = ties.iter().filter(|tie| tie.contains(&order[next])).flatten().copied().collect_vec();
            order = order.into_iter().chain(tied).unique().collect();
            next += 1;
        }
    }
    let is_small = job.outcomes() <= max_outcomes as f64;
    let mut combinations_left = max_outcomes;
    let choose = |block: usize| {
        let size = job.blocks[block].law.size();
        // Of a large alphabet only the two ends are tried, which hold 0, 1 and −1.
        let outcomes = if is_small || size <= 16 && job.blocks[block].law.width > 1 || size <= 3 {
            (0..size).collect()
        } else if job.blocks[block].law.width > 1 {
            (0..8).chain(size - 8..size).collect()
        } else {
            vec![0, 1, size - 1]
        };
        combinations_left /= outcomes.len();
        if combinations_left > 0 { Some(ProbedBlock { block, outcomes }) } else { None }
    };
    let mut choices = order
        .into_iter()
        .chain(0..job.blocks.len())
        .unique()
        .filter(|&block| job.blocks[block].law.size() > 1)
        .map_while(choose)
        .collect_vec();
    // The last choice varies fastest, and the first blocks are the likeliest to matter.
    choices.reverse();
    choices
}
