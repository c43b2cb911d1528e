//! Outcomes one by one, for the questions that a spectrum cannot answer.

use std::sync::Arc;

use itertools::Itertools;
use num_bigint::BigInt;
use num_traits::Zero;
use rustc_hash::FxHashMap;

use super::job::{Job, Partition, count_up};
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

/// The outcomes that meet the condition, with the value of some variables on each.
pub struct Listing {
    /// For each variable, its value on each outcome. Values are numbered from 0.
    pub labels: Vec<Vec<u32>>,
    /// For each variable, the value that each number stands for.
    keys: Vec<Vec<Key>>,
    pub class_of: Vec<u32>,
    classes: Vec<Class>,
    weights: Weights,
}

/// The result of looking for two outcomes that agree on what is known, but not on what is wanted.
pub enum Probe {
    /// The entries of the two, by atom.
    Found([Vec<u32>; 2]),
    /// The whole support has none.
    NoneExists,
    NoneFound,
}

impl Listing {
    /// The values of a variable's `symbols` on an outcome.
    pub fn values(&self, variable: usize, symbols: &[Poly], outcome: usize) -> Vec<u32> {
        unpack(symbols, &self.keys[variable][self.labels[variable][outcome] as usize])
    }

    /// The weight of each class, unless a parameter is open.
    pub fn class_weights(&self) -> Option<Vec<BigInt>> {
        if let Weights::Fixed(cells) = &self.weights { Some(class_values(&self.classes, cells)) } else { None }
    }

    /// The entropy in nats of a variable with these values on the outcomes.
    pub fn entropy(&self, values: impl Iterator<Item = (u32, u32)>) -> Real {
        let mut masses = FxHashMap::<_, Mass>::default();
        values.zip(&self.class_of).for_each(|(value, &class)| add_to(masses.entry(value).or_default(), class, 1));
        let spectrum = Spectrum::new(self.classes.clone(), masses.into_values(), Mass::new());
        match &self.weights {
            Weights::Fixed(cells) => spectrum.weigh(cells).entropy,
            Weights::Symbolic(cells) => spectrum.weigh(cells).entropy,
        }
    }
}

impl Distribution {
    fn check_listable(&self, job: &Job, growth: usize) -> Result<()> {
        let outcomes = self.outcomes() * growth as f64;
        let is_a_table = job.blocks.len() == 1 && growth == 1;
        let is_too_long = !is_a_table && outcomes > limits::LISTED_OUTCOMES;
        if is_too_long || outcomes * job.terms() * cost::TERM * 1e-9 > self.settings.budget {
            let count = show_count(self.sizes().chain([growth]));
            let or_more_time = if is_too_long { String::new() } else { format!(", or a larger {}", option("budget")) };
            return Err(Error::too_large(format!("too large: this needs a list of all {count} outcomes"))
                .help(format!("use a smaller size{or_more_time}")));
        }
        self.schema.field.require_multiplication()
    }

    pub fn list(&self, variables: &[&[Poly]]) -> Result<Listing> {
        let job = self.job(&variables.concat())?;
        self.check_listable(&job, 1)?;
        self.list_job(&job, &variables.iter().map(|symbols| symbols.len()).collect_vec())
    }

    /// Each variable is as many of the job's symbols as its length says.
    pub(super) fn list_job(&self, job: &Job, lengths: &[usize]) -> Result<Listing> {
        let mut rest = job.symbols.as_slice();
        let variables = lengths.iter().filter_map(|&length| rest.split_off(..length)).collect_vec();
        let mut program = Program::new(&[job.condition.as_slice(), &job.symbols].concat(), &job.algebra);
        let mut numberings = variables.iter().map(|_| Numbering::default()).collect_vec();
        let (mut labels, mut classes, mut class_list) =
            (vec![Vec::new(); variables.len()], Classifier::default(), Vec::new());
        job.visit(&self.settings.run, |entries, cells| {
            let mut values = program.run(entries);
            if job.condition.is_none() || values.next() == Some(1) {
                for ((symbols, numbering), labels) in variables.iter().zip(&mut numberings).zip(&mut labels) {
                    labels.push(numbering.number(pack(symbols, &mut values)));
                }
                class_list.push(classes.number(cells));
            }
        })?;
        if class_list.is_empty() {
            return Err(impossible_condition());
        }
        let keys = numberings.into_iter().map(Numbering::into_items).collect();
        Ok(Listing { labels, keys, class_of: class_list, classes: classes.into_items(), weights: self.weights.clone() })
    }

    /// The number of outcomes that meet the condition, if they are few enough to count at once.
    pub fn support(&self) -> Result<Option<usize>> {
        if self.outcomes() > 1e6 && self.blocks.len() > 1 {
            return Ok(None);
        }
        Ok(Some(self.list(&[])?.class_of.len()))
    }

    /// Tries about `most` outcomes, or all the rows of a table.
    ///
    /// In a larger source, the blocks that the first terms tie together vary, and the others stay at their first
    /// outcome. Any two outcomes of the support that are confused prove the point, so a small corner of it often does.
    pub fn find_confusion(&self, known: &[Poly], wanted: &[Poly], most: usize) -> Probe {
        let Some(job) = self.job(&[known, wanted].concat()).ok().filter(|_| self.schema.field.multiplies()) else {
            return Probe::NoneFound;
        };
        if job.blocks.len() == 1 {
            return self.probe(&job, known, vec![(0, (0..job.blocks[0].law.size()).collect())]);
        }
        // First one term of several wanted symbols, and then several terms of one.
        let (ties, wanted) = job.symbols.split_at(known.len());
        let firsts = wanted.iter().filter_map(|symbol| varying_terms(symbol).next()).take(4).collect();
        match (self.probe(&job, known, outcomes_to_probe(&job, ties, firsts, most)), wanted.get(1)) {
            (Probe::NoneFound, Some(second)) => {
                self.probe(&job, known, outcomes_to_probe(&job, ties, varying_terms(second).take(12).collect(), most))
            }
            (found, _) => found,
        }
    }

    /// The job's symbols are the known ones, and then the wanted. `choices` has some blocks, with some outcomes of each.
    fn probe(&self, job: &Job, known: &[Poly], choices: Vec<(usize, Vec<usize>)>) -> Probe {
        let sizes = choices.iter().map(|(_, outcomes): &(usize, Vec<usize>)| outcomes.len()).collect_vec();
        let is_whole = sizes.iter().map(|&size| size as f64).product::<f64>() == job.outcomes();
        let mut entries = vec![0; job.width()];
        let set = |entries: &mut [u32], block: usize, outcome: usize| {
            let block = &job.blocks[block];
            block.law.outcome(outcome, &mut entries[block.first_entry as usize..][..block.law.width]);
        };
        (0..job.blocks.len()).for_each(|block| set(&mut entries, block, 0));
        let varying = choices.iter().map(|(block, _)| *block).sorted().collect_vec();
        let is_fixed = |atom: Atom| Algebra::is_entry(atom) && varying.binary_search(&job.block_of(atom)).is_err();
        let fixed = |poly: &Poly| {
            let image = |atom| {
                if is_fixed(atom) {
                    Poly::constant(poly.field, entries[atom as usize])
                } else {
                    Poly::atom(poly.field, atom)
                }
            };
            poly.substitute(64 * poly.terms().len(), image).unwrap_or_else(|| poly.clone())
        };
        let [known, wanted] = [&job.symbols[..known.len()], &job.symbols[known.len()..]].map(|symbols| {
            symbols.iter().map(fixed).filter(|symbol| symbol.as_constant().is_none()).unique().collect_vec()
        });
        let mut program = Program::new(&[job.condition.as_slice(), &known, &wanted].concat(), &job.algebra);

        let outcome = |entries: &mut [u32], digits: &[usize]| {
            choices.iter().zip(digits).for_each(|((block, outcomes), &digit)| set(entries, *block, outcomes[digit]));
        };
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
        if is_whole { Probe::NoneExists } else { Probe::NoneFound }
    }

    fn unused_atom(&self) -> Atom {
        self.entries().into_iter().map(|entry| entry + 1).fold(self.schema.atom_count() as Atom, Atom::max)
    }

    /// The source with one more entry, drawn from the row of `channel` that the value of `input` picks. The rows'
    /// weights have one sum.
    pub fn through_channel(&self, input: &[Poly], channel: &[Vec<BigInt>]) -> Result<(Self, Poly)> {
        let job = self.job(input)?;
        self.check_listable(&job, channel[0].len())?;
        let Weights::Fixed(cells) = &self.weights else {
            return Err(Error::input("a channel needs a value for every parameter"));
        };
        let mut program = Program::new(&[job.condition.as_slice(), &job.symbols].concat(), &job.algebra);
        let (mut symbols, mut new_cells, mut weights) =
            (Vec::new(), Vec::<ProbabilityIndex>::new(), Numbering::default());
        job.visit(&self.settings.run, |entries, outcome_cells| {
            let mut values = program.run(entries);
            if job.condition.is_none() || values.next() == Some(1) {
                let row = input
                    .iter()
                    .zip(values)
                    .fold(0, |row, (symbol, value)| row * symbol.field.order() as usize + value as usize);
                let weight: BigInt = outcome_cells.iter().map(|&cell| &cells[cell as usize]).product();
                for (output, share) in channel[row].iter().enumerate().filter(|(_, share)| !share.is_zero()) {
                    symbols.extend(entries.iter().chain(&[output as u32]));
                    new_cells.push(weights.number(&weight * share));
                }
            }
        })?;
        if new_cells.is_empty() {
            return Err(impossible_condition());
        }
        let output = self.unused_atom();
        let extended = Self {
            blocks: vec![Block { entries: self.entries().into_iter().chain([output]).collect(), law: 0 }],
            laws: vec![Arc::new(Law::listed(job.width() + 1, symbols, new_cells))],
            zero_cells: Vec::new(),
            weights: Weights::Fixed(Arc::new(weights.into_items())),
            condition: None,
            enumerations: None,
            ..self.clone()
        };
        Ok((extended, Poly::atom(Field::LABELS, output)))
    }

    /// If `sums` add over independent groups of blocks, and each of the `others` reads one group: the first group, its
    /// share of the sums, and those of the others that read it.
    pub fn first_summand(&self, sums: &[Poly], others: [&[Poly]; 2]) -> Option<(Self, Vec<Poly>, [Vec<Poly>; 2])> {
        let job = self.job(&[sums, others[0], others[1]].concat()).ok()?;
        let mut groups = Partition::new(job.blocks.len());
        job.summands(&job.symbols[..sums.len()]).0.iter().for_each(|blocks| groups.join(blocks));
        job.symbols[sums.len()..].iter().for_each(|symbol| groups.join(&job.blocks_of(symbol.atoms())));
        let group = groups
            .sets()
            .0
            .into_iter()
            .next()
            .filter(|group| group.len() < job.blocks.len() && self.condition.is_none())?;
        let blocks = group.iter().map(|&block| self.blocks[block].clone()).collect();
        let part = Self { blocks, enumerations: None, ..self.clone() };
        let entries = part.entries().into_iter().sorted().collect_vec();
        let is_inside =
            |atom: Atom| self.schema.algebra.entries([atom]).iter().all(|entry| entries.binary_search(entry).is_ok());
        let share = |symbol: &Poly| {
            let terms = symbol.terms().iter().filter(|(monomial, _)| monomial.iter().all(|(atom, _)| is_inside(*atom)));
            Poly::new(symbol.field, terms.cloned().collect())
        };
        let shares = |symbols| Some(self.schema.resolved(symbols).ok()?.iter().map(share).collect_vec());
        let inside =
            |symbols| Some(shares(symbols)?.into_iter().filter(|share| share.as_constant().is_none()).collect());
        Some((part, shares(sums)?, [inside(others[0])?, inside(others[1])?]))
    }
}

fn varying_terms(symbol: &Poly) -> impl Iterator<Item = &Monomial> {
    symbol.terms().iter().map(|(monomial, _)| monomial).filter(|monomial| !monomial.is_empty())
}

/// Some blocks, with some outcomes of each, so that there are at most `most` combinations. They are those of some terms,
/// and what the short known symbols tie to them.
fn outcomes_to_probe(job: &Job, known: &[Poly], terms: Vec<&Monomial>, most: usize) -> Vec<(usize, Vec<usize>)> {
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
    let is_small = job.outcomes() <= most as f64;
    let mut room = most;
    let choose = |block: usize| {
        let size = job.blocks[block].law.size();
        // Of a large alphabet, the ends: they hold 0, 1 and −1.
        let outcomes = if is_small || size <= 16 && job.blocks[block].law.width > 1 || size <= 3 {
            (0..size).collect()
        } else if job.blocks[block].law.width > 1 {
            (0..8).chain(size - 8..size).collect()
        } else {
            vec![0, 1, size - 1]
        };
        room /= outcomes.len();
        (room > 0).then_some((block, outcomes))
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
