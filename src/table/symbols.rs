//! From the text of a cell to its symbol. Distinct texts become one symbol only with a notice, or on request.

use std::cmp::Ordering;

use itertools::Itertools;
use num_rational::BigRational;
use num_traits::ToPrimitive;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use super::record::Place;
use super::{LetterCase, limits, number};
use crate::base::error::{Result, shorten};
use crate::base::option::option;

/// The symbol of a table's first label. Whole numbers below it are their own symbols.
pub const FIRST_LABEL: u32 = 1 << 31;

/// What a workbook's cell reads as if it holds a date. Spreadsheets turn a typed 1/4 into one.
pub const DATE: &str = "<a date>";
/// What a formula reads as if the program that wrote it did not compute it.
pub const UNCOMPUTED: &str = "<a formula with no saved value>";

/// Whether a cell is what programs write where they have no value.
pub fn is_missing(cell: &str) -> bool {
    const MISSING: [&str; 13] = [
        "",
        DATE,
        UNCOMPUTED,
        "nan",
        "inf",
        "-inf",
        "infinity",
        "na",
        "n/a",
        "null",
        "<na>",
        "<missing>",
        "<undefined>",
    ];
    MISSING.iter().any(|missing| missing.eq_ignore_ascii_case(cell)) || is_spreadsheet_error(cell)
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

    fn label(&self, symbol: u32) -> Option<&LabelText> {
        self.0.get(symbol.checked_sub(FIRST_LABEL)? as usize)
    }
}

/// The texts that one column has held.
#[derive(Clone, Default)]
struct Spellings {
    /// A bit for each number below 64 that was written in plain digits. Most columns hold nothing else.
    small: u64,
    large: FxHashSet<u32>,
    others: FxHashMap<Box<str>, u32>,
    first_label: Option<(Place, u32)>,
}

impl Spellings {
    fn plain(&self) -> impl Iterator<Item = u32> {
        (0..64).filter(|bit| self.small >> bit & 1 == 1).chain(self.large.iter().copied())
    }
}

pub struct SymbolReader {
    pub vocabulary: Vocabulary,
    columns: Vec<Spellings>,
    /// By value, or by text: in lower case, unless case is to be kept apart.
    labels: FxHashMap<String, u32>,
    letter_case: Option<LetterCase>,
    is_code_page: bool,
    bytes: u64,
}

impl SymbolReader {
    pub fn new(columns: usize, letter_case: Option<LetterCase>, is_code_page: bool) -> Self {
        let (vocabulary, labels) = Default::default();
        Self { vocabulary, columns: vec![Spellings::default(); columns], labels, letter_case, is_code_page, bytes: 0 }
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

    /// The symbol in a cell: a whole number as it stands, and anything else as a label.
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
        if is_missing(cell) {
            let found = if cell.is_empty() { String::new() } else { format!(" (`{}`)", shorten(cell)) };
            return Err(place.error(format!("the symbol is missing{found}")).help("fill it in, or remove the row"));
        } else if ["..", "...", "…", "⋮"].contains(&cell) {
            return Err(place.error("the printout leaves rows or columns out here").help("save the table as CSV"));
        }
        self.bytes += 3 * cell.len() as u64 + 64;
        if self.bytes > limits::HELD_BYTES {
            return Err(place.locate(limits::too_many_bytes("the labels take", limits::HELD_BYTES)));
        }
        let value = self.value_of(cell).map_err(|error| place.locate(error))?;
        let whole = value.as_ref().filter(|value| value.is_integer()).and_then(|value| value.numer().to_u32());
        let symbol = match whole.filter(|&symbol| symbol < FIRST_LABEL) {
            Some(symbol) => symbol,
            None => self.label(cell, value, place)?,
        };
        let spellings = &mut self.columns[column];
        spellings.others.insert(cell.into(), symbol);
        if symbol >= FIRST_LABEL {
            spellings.first_label.get_or_insert((place, symbol));
        }
        Ok(symbol)
    }

    fn value_of(&self, cell: &str) -> Result<Option<BigRational>> {
        // `01` is a word of bits, and not the number 1.
        let is_padded = cell.starts_with('0') && cell.bytes().all(|byte| byte.is_ascii_digit());
        let may_be_letters = self.is_code_page && !cell.bytes().any(|byte| byte.is_ascii_digit());
        if is_padded || may_be_letters {
            return Ok(None);
        }
        Ok(number::parse(cell)?.filter(|number| !number.is_percent).map(|number| number.written.value()))
    }

    fn label(&mut self, cell: &str, value: Option<BigRational>, place: Place) -> Result<u32> {
        let is_word = value.is_none();
        let text = if self.is_code_page && is_word { cell.into() } else { number::plain(cell) };
        let key = match &value {
            Some(value) => value.to_string(),
            None if self.letter_case == Some(LetterCase::Distinct) => text.to_string(),
            None => text.to_lowercase(),
        };
        let Some(&symbol) = self.labels.get(&key) else {
            let symbol = FIRST_LABEL + self.vocabulary.0.len() as u32;
            let text = if is_word { cell.to_owned() } else { text.replace(',', ".") };
            self.vocabulary.0.push(LabelText { text, value });
            self.labels.insert(key, symbol);
            return Ok(symbol);
        };
        let known = self.vocabulary.text(symbol);
        if is_word && self.letter_case.is_none() && known != cell && number::plain(&known) != text {
            let [same, distinct] = ["letter-case same", "letter-case distinct"].map(option);
            return Err(place
                .error(format!("`{}` and `{}` may be one symbol or two", shorten(cell), shorten(&known)))
                .help(format!("say which with {same} or {distinct}")));
        }
        Ok(symbol)
    }

    /// All symbols that a column has held, in rising order.
    pub fn alphabet(&self, column: usize) -> Vec<u32> {
        let spellings = &self.columns[column];
        spellings.plain().chain(spellings.others.values().copied()).sorted_unstable().dedup().collect()
    }

    /// The notice that symbols are labels, if one of these columns has any.
    pub fn notice_of_labels(&self, columns: &[usize]) -> Option<String> {
        let firsts = columns.iter().filter_map(|&column| self.columns[column].first_label);
        let (place, symbol) = firsts.min_by_key(|(place, _)| (place.line, place.column))?;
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
        let others = spellings.others.iter().map(|(text, &symbol)| (symbol, text.to_string()));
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
