//! The shape of a matrix in a file of samples, and how each of its entries is written there.

use itertools::Itertools;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::base::error::{Error, Result, shorten};
use crate::bounds::Instance;
use crate::exact::field::Field;
use crate::expr::{Expr, Poly, Schema, Scope};

/// The values of a symbol. Each is a number with one or more digits in a prime base, and symbols add digit by digit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Alphabet {
    /// GF(prime^degree).
    Field { prime: u32, degree: u32 },
    /// Integers, as one digit. The upper half of its values stands for the negative ones.
    Integers,
    /// Values without arithmetic, as one digit.
    Labels,
}

impl Alphabet {
    /// The base of integers and labels. It is part of the code file's format.
    const LARGE_PRIME: u32 = 4_294_967_291;

    pub fn of(field: Field) -> Self {
        if field == Field::INTEGERS {
            Self::Integers
        } else if field == Field::LABELS {
            Self::Labels
        } else {
            Self::Field { prime: field.characteristic(), degree: field.degree() }
        }
    }

    pub fn prime(self) -> u32 {
        if let Self::Field { prime, .. } = self { prime } else { Self::LARGE_PRIME }
    }

    pub fn degree(self) -> usize {
        if let Self::Field { degree, .. } = self { degree as usize } else { 1 }
    }

    /// The number of values. `None` in a damaged code file.
    pub fn order(self) -> Option<u32> {
        if self.prime() < 2 || self.degree() == 0 { None } else { self.prime().checked_pow(self.degree() as u32) }
    }

    /// The digits of a symbol, the least significant first.
    pub fn digits(self, symbol: u32) -> impl Iterator<Item = u32> {
        let prime = self.prime();
        (0..self.degree() as u32).map(move |place| symbol / prime.pow(place) % prime)
    }

    /// The symbol with these digits.
    pub fn symbol(self, digits: &[u32]) -> u32 {
        digits.iter().rev().fold(0, |symbol, digit| symbol * self.prime() + digit)
    }
}

/// One entry of a matrix.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Entry {
    pub alphabet: Alphabet,
    /// The symbols that the user's table did not write as their numbers, in rising order, each with its text.
    pub labels: Vec<(u32, String)>,
}

impl Entry {
    fn of(symbol: &Poly, schema: &Schema) -> Self {
        let labels = symbol.as_atom().and_then(|atom| schema.labels.get(&atom));
        let labels = labels.iter().flat_map(|labels| labels.iter()).map(|(&symbol, text)| (symbol, text.clone()));
        Self { alphabet: Alphabet::of(symbol.field), labels: labels.sorted().collect() }
    }

    pub fn label(&self, symbol: u32) -> Option<&str> {
        let index = self.labels.binary_search_by_key(&symbol, |(labelled, _)| *labelled).ok()?;
        Some(&self.labels[index].1)
    }

    /// The number that a symbol without a label is written as.
    pub fn number(&self, symbol: u32) -> i64 {
        let is_negative = self.alphabet == Alphabet::Integers && symbol > Alphabet::LARGE_PRIME / 2;
        i64::from(symbol) - if is_negative { i64::from(Alphabet::LARGE_PRIME) } else { 0 }
    }
}

/// A matrix, as a file of samples holds it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Layout {
    pub rows: usize,
    pub columns: usize,
    /// By rows.
    pub entries: Vec<Entry>,
}

impl Layout {
    /// The layout of an expression, and its entries. A list such as `A,B` is one column.
    pub fn of(expr: &Expr, scope: Scope, instance: &Instance) -> Result<(Self, Vec<Poly>)> {
        let members = instance.variables.members(expr, scope, &instance.numbers);
        let (mut symbols, mut columns) = (Vec::new(), 1);
        for member in &members {
            let matrix = instance.expander(&instance.numbers, member.scope).matrix(member.expr)?;
            if members.len() == 1 {
                columns = matrix.ncols();
            }
            symbols.extend(matrix);
        }
        if symbols.is_empty() {
            return Err(expr.error("this matrix has no entries"));
        }
        let entries = symbols.iter().map(|symbol| Entry::of(symbol, instance.schema())).collect();
        Ok((Self { rows: symbols.len() / columns, columns, entries }, symbols))
    }

    pub fn is_valid(&self) -> bool {
        !self.entries.is_empty()
            && self.rows.checked_mul(self.columns) == Some(self.entries.len())
            && self.entries.iter().all(|entry| entry.alphabet.order().is_some())
    }

    /// The prime of each digit of the entries in turn.
    pub fn primes(&self) -> Vec<u32> {
        let primes = |entry: &Entry| std::iter::repeat_n(entry.alphabet.prime(), entry.alphabet.degree());
        self.entries.iter().flat_map(primes).collect()
    }
}

/// A label as a cell of a CSV file. A spreadsheet would run text that starts like a formula, so that gets a `'`.
pub fn label_as_cell(label: &str) -> String {
    let is_like_a_formula = label.trim_start().starts_with(['=', '+', '-', '@']) && label.parse::<f64>().is_err();
    if is_like_a_formula { format!("'{label}") } else { label.to_owned() }
}

/// Finds the symbol of one entry from what a file of samples writes for it.
pub struct Dictionary<'a> {
    entry: &'a Entry,
    order: i64,
    by_text: FxHashMap<String, u32>,
    /// For labels that are whole numbers, such as `+1`.
    by_number: FxHashMap<i64, u32>,
}

impl<'a> Dictionary<'a> {
    pub fn new(entry: &'a Entry) -> Self {
        let labels = || entry.labels.iter();
        let as_cells = labels().map(|(symbol, text)| (label_as_cell(text), *symbol));
        Self {
            entry,
            order: entry.alphabet.order().unwrap_or(0).into(),
            by_text: as_cells.chain(labels().map(|(symbol, text)| (text.clone(), *symbol))).collect(),
            by_number: labels().filter_map(|(symbol, text)| Some((whole_number(text)?, *symbol))).collect(),
        }
    }

    pub fn symbol_of_number(&self, number: i64) -> Option<u32> {
        if let Some(&symbol) = self.by_number.get(&number) {
            return Some(symbol);
        }
        let is_a_symbol = (0..self.order).contains(&number) && self.entry.label(number as u32).is_none();
        is_a_symbol.then_some(number as u32)
    }

    pub fn symbol_of_text(&self, text: &str) -> Option<u32> {
        self.by_text.get(text).copied().or_else(|| self.symbol_of_number(whole_number(text)?))
    }

    /// The error for a text that is no symbol.
    pub fn refusal(&self, text: &str) -> Error {
        let (text, order) = (shorten(text), self.order);
        if self.entry.labels.is_empty() && self.entry.alphabet != Alphabet::Labels {
            return Error::input(format!("`{text}` is not a symbol of F_{order}"))
                .help(format!("the symbols are the whole numbers from 0 to {}", order - 1));
        }
        Error::unknown("symbol", &text, self.entry.labels.iter().map(|(_, label)| label))
    }
}

/// The value of `1`, `1.0` or `1.000e+00`, as `numpy.savetxt` writes it, and of `True` and `False`.
fn whole_number(text: &str) -> Option<i64> {
    if let Ok(number) = text.parse() {
        return Some(number);
    } else if let Ok(truth) = text.to_ascii_lowercase().parse::<bool>() {
        return Some(truth.into());
    }
    let float: f64 = text.replace(',', ".").parse().ok()?;
    (float.fract() == 0.0).then_some(float as i64)
}
