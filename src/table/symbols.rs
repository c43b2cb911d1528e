//! From the text of a cell to its symbol. Distinct texts become one symbol only with a notice, or on request.

use std::cmp::Ordering;

use itertools::Itertools;
use num_rational::BigRational;
use num_traits::ToPrimitive;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use super::question::Fault;
use super::record::Place;
use super::{LetterCase, Missing, ReadOptions, limits, names, number};
use crate::base::error::{Result, shorten};
use crate::base::option::option;

/// The symbol of a table's first label. Whole numbers below it are their own symbols.
pub const FIRST_LABEL: u32 = 1 << 31;

/// What stands in an outcome for a cell that has no symbol.
pub const GAP: u32 = u32::MAX;

/// What a workbook's cell reads as if it holds a date. Spreadsheets turn a typed 1/4 into one.
pub const DATE: &str = "<a date>";
/// What a formula reads as if the program that wrote it did not compute it.
pub const UNCOMPUTED: &str = "<a formula with no saved value>";

/// Whether a cell is what programs write where they have no value. Letter case counts: `na` and `Nan` are words.
pub fn is_missing(cell: &str) -> bool {
    const MISSING: [&str; 14] =
        ["", "NA", "N/A", "n/a", "<NA>", "NaN", "nan", "-nan", "NAN", "NULL", "null", "<missing>", "<undefined>", DATE];
    MISSING.contains(&cell) || cell == UNCOMPUTED || is_infinite(cell) || is_spreadsheet_error(cell)
}

fn is_infinite(cell: &str) -> bool {
    ["inf", "Inf", "Infinity"].contains(&cell.strip_prefix('-').unwrap_or(cell))
}

pub fn advice_on_gaps() -> String {
    let [drop, symbol] = ["missing drop", "missing symbol"].map(option);
    format!("fill it in; or give {drop} to leave such rows out, or {symbol} to count the gap as a symbol")
}

/// Such as `#N/A`, `#NUM!`, `#NAME?` or `Err:502`.
pub fn is_spreadsheet_error(cell: &str) -> bool {
    let is_code = |code: &str| code.len() > 2 && code.chars().all(|c| c.is_uppercase() || "/0_".contains(c));
    ["#N/A", "#NV", "#DATA!"].iter().any(|error| error.eq_ignore_ascii_case(cell))
        || cell.strip_prefix('#').and_then(|rest| rest.strip_suffix(['!', '?'])).is_some_and(is_code)
        || cell.strip_prefix("Err:").is_some_and(|code| code.parse::<u16>().is_ok())
}

/// A symbol that is not one of 0, 1, 2, ...
#[derive(Serialize, Deserialize)]
pub struct LabelText {
    pub text: String,
    /// Where it is a number.
    pub value: Option<BigRational>,
}

/// The labels of a table. All columns share them, so that equal texts are equal symbols.
#[derive(Default, Serialize, Deserialize)]
pub struct Vocabulary(Vec<LabelText>);

impl Vocabulary {
    pub fn text(&self, symbol: u32) -> String {
        self.label(symbol).map_or_else(|| symbol.to_string(), |label| label.text.clone())
    }

    pub fn value(&self, symbol: u32) -> Option<BigRational> {
        self.label(symbol).map_or_else(|| Some(BigRational::from_integer(symbol.into())), |label| label.value.clone())
    }

    /// Numbers by size, and then words by their characters.
    pub fn order(&self, x: u32, y: u32) -> Ordering {
        match (self.value(x), self.value(y)) {
            (Some(x), Some(y)) => x.cmp(&y),
            (None, None) => self.text(x).cmp(&self.text(y)),
            (x, y) => y.is_some().cmp(&x.is_some()),
        }
    }

    /// The first two of these distinct symbols that are one word but for its letter case.
    pub fn differing_in_case(&self, symbols: impl Iterator<Item = u32>) -> Option<(u32, u32)> {
        let mut by_word = FxHashMap::default();
        let mut words =
            symbols.filter_map(|symbol| Some((symbol, self.label(symbol)?))).filter(|(_, label)| label.value.is_none());
        words.find_map(|(symbol, label)| {
            Some((by_word.insert(names::composed(&label.text).to_lowercase(), symbol)?, symbol))
        })
    }

    fn label(&self, symbol: u32) -> Option<&LabelText> {
        self.0.get(symbol.checked_sub(FIRST_LABEL)? as usize)
    }
}

/// The texts that one column has held.
#[derive(Clone, Default)]
struct Spellings {
    /// A bit for each number below 64 that was written in plain digits. Most columns hold nothing else.
    small: u64,
    /// The larger numbers in plain digits.
    large: FxHashSet<u32>,
    /// Any other text, with its symbol.
    others: FxHashMap<Box<str>, u32>,
    /// Each spelling of a label, in the order of their first places.
    labels: Vec<(u32, Place)>,
    has_gaps: bool,
    /// The first cell that has no symbol, unless the user said what becomes of it.
    fault: Option<Fault>,
}

impl Spellings {
    fn plain(&self) -> impl Iterator<Item = u32> {
        (0..64).filter(|bit| self.small >> bit & 1 == 1).chain(self.large.iter().copied())
    }
}

/// Numbers the texts of a table's variables as they stream in.
pub struct SymbolReader {
    pub vocabulary: Vocabulary,
    columns: Vec<Spellings>,
    /// The symbol of each label by its value, or by its text, which is in lower case if case is to be ignored.
    labels: FxHashMap<String, u32>,
    letter_case: Option<LetterCase>,
    missing: Option<Missing>,
    is_code_page: bool,
    /// Approximately the memory that the labels take.
    bytes: u64,
}

impl SymbolReader {
    pub fn new(columns: usize, options: &ReadOptions, is_code_page: bool) -> Self {
        Self {
            vocabulary: Vocabulary::default(),
            columns: vec![Spellings::default(); columns],
            labels: FxHashMap::default(),
            letter_case: options.letter_case,
            missing: options.missing,
            is_code_page,
            bytes: 0,
        }
    }

    /// Notes a symbol that is a position, and has no text.
    #[inline]
    pub fn number(&mut self, column: usize, number: u32) -> u32 {
        let spellings = &mut self.columns[column];
        if number < 64 {
            spellings.small |= 1 << number;
        } else {
            spellings.large.insert(number);
        }
        number
    }

    /// The symbol in a cell: a whole number as it stands, [`GAP`] if there is none, and anything else as a label.
    #[inline]
    pub fn symbol(&mut self, column: usize, cell: &str, place: Place) -> Result<u32> {
        if let Some(number) = plain_number(cell) {
            return Ok(self.number(column, number));
        }
        match self.columns[column].others.get(cell) {
            Some(&symbol) => Ok(symbol),
            None => self.new_spelling(column, cell, place),
        }
    }

    #[cold]
    fn new_spelling(&mut self, column: usize, cell: &str, place: Place) -> Result<u32> {
        self.bytes += 3 * cell.len() as u64 + 64;
        if self.bytes > limits::HELD_BYTES {
            return Err(place.locate(limits::too_many_bytes("the labels take", limits::HELD_BYTES)));
        }
        let symbol = if let Some(fault) = self.fault_of(cell, place) {
            self.columns[column].fault.get_or_insert(fault);
            GAP
        } else if is_missing(cell) && self.missing == Some(Missing::Drop) {
            GAP
        } else if is_missing(cell) && !is_infinite(cell) {
            self.label("NA", None)
        } else {
            let value = self.value_of(cell);
            match value.as_ref().filter(|value| value.is_integer()).and_then(|value| value.numer().to_u32()) {
                Some(whole @ ..FIRST_LABEL) => whole,
                _ => self.label(cell, value),
            }
        };
        let spellings = &mut self.columns[column];
        spellings.others.insert(cell.into(), symbol);
        match symbol {
            GAP => spellings.has_gaps = true,
            FIRST_LABEL.. => spellings.labels.push((symbol, place)),
            _ => {}
        }
        Ok(symbol)
    }

    /// What is wrong with a cell that gives no symbol, unless it is a gap and the user said what becomes of those.
    fn fault_of(&self, cell: &str, place: Place) -> Option<Fault> {
        let help = match cell {
            ".." | "..." | "…" | "⋮" if self.missing.is_none() => {
                let help = format!("save the table as CSV, or give {} if this is a symbol", option("missing symbol"));
                return Some(Fault { message: format!("{place}: the printout leaves rows or columns out here"), help });
            }
            DATE => "format the column as text, and type its values again".to_owned(),
            UNCOMPUTED => "open the workbook in a spreadsheet program, recalculate it and save it".to_owned(),
            _ if is_missing(cell) && self.missing.is_none() => advice_on_gaps(),
            _ => return None,
        };
        let found = if cell.is_empty() { String::new() } else { format!(" (`{}`)", shorten(cell)) };
        Some(Fault { message: format!("{place}: the symbol is missing{found}"), help })
    }

    /// The number that a symbol is, if it is one.
    fn value_of(&self, cell: &str) -> Option<BigRational> {
        // `01` is a word of bits, and not the number 1.
        let is_padded = cell.starts_with('0') && cell.bytes().all(|byte| byte.is_ascii_digit());
        let may_be_letters = self.is_code_page && !cell.bytes().any(|byte| byte.is_ascii_digit());
        if is_padded || may_be_letters {
            return None;
        }
        number::parse(cell).ok()?.filter(|number| !number.is_percent).map(|number| number.written.value())
    }

    /// The symbol of a label, which is added if it is new.
    fn label(&mut self, cell: &str, value: Option<BigRational>) -> u32 {
        let text = if self.is_code_page && value.is_none() { cell.into() } else { number::plain(cell) };
        let key = match &value {
            Some(value) => value.to_string(),
            None if self.letter_case == Some(LetterCase::Same) => names::composed(&text).to_lowercase(),
            None => names::composed(&text).into_owned(),
        };
        *self.labels.entry(key).or_insert_with(|| {
            let text = if value.is_none() { names::composed(cell).into_owned() } else { text.replace(',', ".") };
            self.vocabulary.0.push(LabelText { text, value });
            FIRST_LABEL + self.vocabulary.0.len() as u32 - 1
        })
    }

    /// All symbols that a column has held, in rising order.
    pub fn alphabet(&self, column: usize) -> Vec<u32> {
        let spellings = &self.columns[column];
        let symbols = spellings.plain().chain(spellings.others.values().copied());
        symbols.filter(|&symbol| symbol != GAP).sorted_unstable().dedup().collect()
    }

    pub fn has_gaps(&self, column: usize) -> bool {
        self.columns[column].has_gaps
    }

    /// Why a column cannot be used: a cell without a symbol, or two words that differ only in case.
    pub fn fault(&self, column: usize) -> Option<Fault> {
        let Spellings { fault, labels, .. } = &self.columns[column];
        if fault.is_some() || self.letter_case.is_some() {
            return fault.clone();
        }
        let (known, new) = self.vocabulary.differing_in_case(labels.iter().map(|(symbol, _)| *symbol).unique())?;
        let (_, place) = labels.iter().find(|(symbol, _)| *symbol == new)?;
        let [new, known] = [new, known].map(|symbol| shorten(&self.vocabulary.text(symbol)));
        let [same, distinct] = ["letter-case same", "letter-case distinct"].map(option);
        Some(Fault {
            message: format!("{place}: `{new}` and `{known}` may be one symbol or two"),
            help: format!("say which with {same} or {distinct}"),
        })
    }

    /// The notice that symbols are labels, if one of these columns has any.
    pub fn notice_of_labels(&self, columns: &[usize]) -> Option<String> {
        let firsts = columns.iter().filter_map(|&column| self.columns[column].labels.first());
        let &(symbol, place) = firsts.min_by_key(|(_, place)| (place.line, place.column))?;
        Some(format!(
            "the symbols are labels, with no field arithmetic unless q= is given, as `{}` on line {} is not one of 0, 1, 2, ...",
            shorten(&self.vocabulary.text(symbol)),
            place.line
        ))
    }

    /// A notice if two texts of a column were read as one symbol, or were kept apart though they look alike.
    pub fn notice_of_spellings(&self, column: usize) -> Option<String> {
        let spellings = &self.columns[column];
        if spellings.others.is_empty() {
            return None;
        }
        let others = spellings
            .others
            .iter()
            .filter(|(_, symbol)| **symbol != GAP)
            .map(|(text, &symbol)| (symbol, text.to_string()));
        let all = spellings.plain().map(|number| (number, number.to_string())).chain(others).sorted().collect_vec();
        let was_asked = |x: &str, y: &str| self.letter_case.is_some() && x.to_lowercase() == y.to_lowercase();
        if let Some((x, y)) = all.iter().tuple_windows().find(|(x, y)| x.0 == y.0 && !was_asked(&x.1, &y.1)) {
            return Some(format!("`{}` and `{}` were read as one symbol", shorten(&x.1), shorten(&y.1)));
        }
        all.iter().find_map(|(symbol, text)| {
            let core = text.split(" # ").next()?.trim();
            spellings.others.get(core).filter(|other| *other != symbol)?;
            Some(format!("`{}` and `{}` were read as two symbols", shorten(core), shorten(text)))
        })
    }
}

/// A whole number in plain digits that is its own symbol.
#[inline]
fn plain_number(cell: &str) -> Option<u32> {
    match *cell.as_bytes() {
        [digit @ b'0'..=b'9'] => Some(u32::from(digit - b'0')),
        [b'1'..=b'9', ..] => cell.parse().ok().filter(|&number| number < FIRST_LABEL),
        _ => None,
    }
}
