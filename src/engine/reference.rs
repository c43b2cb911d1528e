//! The reference engine: visit each outcome, evaluate the symbols, and count.
//!
//! It is the simplest method, and the others are tested against it. They also use it to tabulate their small groups.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::cost;
use super::job::Job;
use super::spectrum::{Class, Classifier, Key, Mass, Spectrum, add_to};
use crate::base::error::Result;
use crate::base::run::Run;
use crate::expr::{Algebra, Poly, Program};

/// The most distinct values of the symbols that are held in memory at once.
const MAX_VALUES: f64 = (1u64 << 24) as f64;
/// The outcomes that make one step of the progress bar.
const OUTCOMES_IN_A_STEP: usize = 1 << 16;

/// The joint law of a job's symbols, before the weights go in.
pub struct SymbolLaw {
    /// The classes that the masses refer to by number.
    pub classes: Vec<Class>,
    /// The mass of each value of the symbols that occurs. [`unpack`] reads a key.
    pub masses: FxHashMap<Key, Mass>,
    /// The mass of the outcomes that fail the condition.
    pub rejected: Mass,
}

/// The joint law of the job's symbols, by a visit to every outcome.
pub fn tabulate(job: &Job, run: &Run) -> Result<SymbolLaw> {
    let mut program = Program::new(&job.polys(), &job.algebra);
    let (mut classes, mut masses, mut rejected) = (Classifier::default(), FxHashMap::default(), Mass::new());
    let (steps, mut visited) = (run.steps(job.outcomes() as usize / OUTCOMES_IN_A_STEP), 0);
    job.visit(run, |entries, probability_indices| {
        let mut values = program.run(entries);
        let key = pack(&job.symbols, &mut values);
        // The one value that `pack` leaves over, if any, is that of the condition.
        let mass = if values.all(|condition| condition == 1) { masses.entry(key).or_default() } else { &mut rejected };
        add_to(mass, classes.number(probability_indices), 1);
        visited += 1;
        if visited % OUTCOMES_IN_A_STEP == 0 {
            // The visit itself stops when the run is cancelled.
            drop(steps.advance());
        }
    })?;
    Ok(SymbolLaw { classes: classes.into_items(), masses, rejected })
}

/// The spectrum of the job's symbols: their law, without which value has which mass.
pub fn spectrum(job: &Job, run: &Run) -> Result<Spectrum> {
    if let Some(spectrum) = spectrum_of_all_entries(job) {
        return Ok(spectrum);
    }
    let SymbolLaw { classes, masses, rejected } = tabulate(job, run)?;
    Ok(Spectrum::new(classes, masses.into_values(), rejected))
}

/// The spectrum without a visit, if the job is one block with no condition and every entry is a symbol. Each outcome is
/// then a value by itself.
fn spectrum_of_all_entries(job: &Job) -> Option<Spectrum> {
    let ([block], None) = (&job.blocks[..], &job.condition) else { return None };
    let entries = job.symbols.iter().filter_map(Poly::as_atom).filter(|&atom| Algebra::is_entry(atom));
    if entries.unique().count() < block.law.width {
        return None;
    }
    let counts = block.law.outcomes_by_probability();
    let classes = counts.iter().map(|&(probability_index, _)| Class::from_slice(&[(probability_index, 1)])).collect();
    let masses = counts.iter().zip(0..).map(|(&(_, count), class)| (Mass::from_slice(&[(class, 1)]), count)).collect();
    Some(Spectrum { classes, masses, rejected: Mass::new() })
}

/// The estimated seconds that [`tabulate`] takes, or `None` if the values would not fit in memory.
pub fn seconds(job: &Job) -> Option<f64> {
    let alphabet: f64 = job.symbols.iter().map(|symbol| f64::from(symbol.field.order())).product();
    let values = job.outcomes().min(alphabet);
    let each = cost::OUTCOME + cost::BLOCK * job.blocks.len() as f64 + cost::TERM * job.terms();
    let nanoseconds = job.outcomes() * each + cost::DISTINCT_VALUE * values;
    if values <= MAX_VALUES { Some(nanoseconds * 1e-9) } else { None }
}

/// Takes one value for each symbol from `values`, and packs them into a key. A value never straddles two words.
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

/// The value of each symbol in a key that [`pack`] made.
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
