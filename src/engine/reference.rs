//! The reference engine: visit each outcome, evaluate the symbols, and count.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::cost;
use super::job::Job;
use super::spectrum::{Class, Classifier, Key, Mass, Spectrum, add_to};
use crate::base::error::Result;
use crate::base::run::Run;
use crate::expr::{Algebra, Poly, Program};

/// The distinct values of a variable that are held in memory at once.
const MOST_VALUES: f64 = (1u64 << 24) as f64;
const OUTCOMES_IN_A_STEP: usize = 1 << 16;

/// The law of a job's symbols.
pub struct Tabulated {
    pub classes: Vec<Class>,
    pub masses: FxHashMap<Key, Mass>,
    pub rejected: Mass,
}

pub fn tabulate(job: &Job, run: &Run) -> Result<Tabulated> {
    let mut program = Program::new(&job.polys(), &job.algebra);
    let (mut classes, mut masses, mut rejected) = (Classifier::default(), FxHashMap::default(), Mass::new());
    let (steps, mut visited) = (run.steps(job.outcomes() as usize / OUTCOMES_IN_A_STEP), 0);
    job.visit(run, |entries, cells| {
        let mut values = program.run(entries);
        let key = pack(&job.symbols, &mut values);
        let mass = if values.all(|condition| condition == 1) { masses.entry(key).or_default() } else { &mut rejected };
        add_to(mass, classes.number(cells), 1);
        visited += 1;
        if visited % OUTCOMES_IN_A_STEP == 0 {
            // The visit itself stops when the run is cancelled.
            drop(steps.advance());
        }
    })?;
    Ok(Tabulated { classes: classes.into_items(), masses, rejected })
}

pub fn spectrum(job: &Job, run: &Run) -> Result<Spectrum> {
    if let Some(spectrum) = spectrum_of_all_entries(job) {
        return Ok(spectrum);
    }
    let Tabulated { classes, masses, rejected } = tabulate(job, run)?;
    Ok(Spectrum::new(classes, masses.into_values(), rejected))
}

/// Symbols that hold every entry of the one block tell all its outcomes apart, so there is nothing to count.
fn spectrum_of_all_entries(job: &Job) -> Option<Spectrum> {
    let ([block], None) = (&job.blocks[..], &job.condition) else { return None };
    let entries = job.symbols.iter().filter_map(Poly::as_atom).filter(|&atom| Algebra::is_entry(atom));
    if entries.unique().count() < block.law.width {
        return None;
    }
    let counts = block.law.outcomes_by_probability();
    let classes = counts.iter().map(|&(cell, _)| Class::from_slice(&[(cell, 1)])).collect();
    let masses = counts.iter().zip(0..).map(|(&(_, count), class)| (Mass::from_slice(&[(class, 1)]), count)).collect();
    Some(Spectrum { classes, masses, rejected: Mass::new() })
}

/// Estimated seconds, or `None` if the values would not fit in memory.
pub fn seconds(job: &Job) -> Option<f64> {
    let alphabet: f64 = job.symbols.iter().map(|symbol| f64::from(symbol.field.order())).product();
    let values = job.outcomes().min(alphabet);
    let each = cost::OUTCOME + cost::BLOCK * job.blocks.len() as f64 + cost::TERM * job.terms();
    let nanoseconds = job.outcomes() * each + cost::DISTINCT_VALUE * values;
    (values <= MOST_VALUES).then_some(nanoseconds * 1e-9)
}

/// Takes a value for each symbol. A value never straddles two words.
#[inline]
pub fn pack(symbols: &[Poly], values: &mut impl Iterator<Item = u32>) -> Key {
    let (mut key, mut word, mut used) = (Key::new(), 0, 0);
    for (symbol, value) in symbols.iter().zip(values) {
        if used + symbol.field.bits() > u64::BITS {
            key.push(word);
            (word, used) = (0, 0);
        }
        word |= u64::from(value) << used;
        used += symbol.field.bits();
    }
    key.push(word);
    key
}

pub fn unpack(symbols: &[Poly], key: &Key) -> Vec<u32> {
    let (mut word, mut used) = (0, 0);
    let value = |symbol: &Poly| {
        if used + symbol.field.bits() > u64::BITS {
            (word, used) = (word + 1, 0);
        }
        used += symbol.field.bits();
        (key[word] >> (used - symbol.field.bits()) & ((1 << symbol.field.bits()) - 1)) as u32
    };
    symbols.iter().map(value).collect()
}
