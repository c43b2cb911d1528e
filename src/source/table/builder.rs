//! Collecting the outcomes of a table, and turning their written probabilities into an exact PMF.

use std::collections::BTreeMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};
use rustc_hash::FxHashMap;

use super::number::{self, Evidence, Number};
use super::{Arrangement, DecimalMark, FIRST_WORD, LetterCase, Place, ReadOptions, Separator, Table};
use crate::error::{Error, Result, shorten};
use crate::exact::{Weight, Written, fraction, quotient, show_decimal, show_rational};
use crate::limits;
use crate::option::option;
use crate::source::{Cell, Law};

/// No rounding excuses a sum that misses 1 by more than one part in this many, however many cells there are.
const MOST_MISS: i64 = 5;
/// What programs write where they have no value.
const MISSING: [&str; 14] = [
    super::xlsx::DATE,
    super::xlsx::FORMULA,
    "nan",
    "inf",
    "-inf",
    "infinity",
    "na",
    "n/a",
    "null",
    "<na>",
    "#n/a",
    "#ref!",
    "#value!",
    "#div/0!",
];

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Scale {
    Probability,
    Percent,
    Count,
}

#[derive(Clone)]
pub struct Builder {
    pub options: ReadOptions,
    pub separator: Separator,
    pub notices: Vec<String>,
    symbols: Vec<u32>,
    weights: Vec<Written>,
    lines: Vec<usize>,
    words: Vec<String>,
    /// By lower-case text, unless case is to be kept apart.
    word_symbols: FxHashMap<String, u32>,
    /// The first symbol that is a label, and where it is.
    first_label: Option<(Place, String)>,
    /// How many weights were rounded at each power of ten.
    roundings: BTreeMap<i32, u64>,
    /// The error of the floating-point arithmetic that made the weights.
    slack: BigRational,
    /// For the point and for the comma, the first cell that shows it to be the decimal mark.
    marks: [Option<Place>; 2],
    /// Weights whose mark may group thousands, and the first one's place and text.
    doubtful: Vec<(usize, DecimalMark)>,
    first_doubtful: Option<(Place, String)>,
}

pub fn check_size(rows: usize, width: usize) -> Result<()> {
    if rows > limits::TABLE_ROWS || rows.saturating_mul(width) > limits::TABLE_SYMBOLS {
        return Err(Error::too_large(format!(
            "a table may have at most {} rows and {} symbols",
            limits::TABLE_ROWS,
            limits::TABLE_SYMBOLS
        )));
    }
    Ok(())
}

impl Builder {
    pub fn new(options: &ReadOptions, separator: Separator) -> Self {
        let (notices, symbols, weights, lines, words, word_symbols, roundings, doubtful) = Default::default();
        let (options, slack, marks, first_label, first_doubtful) =
            (options.clone(), BigRational::zero(), [None; 2], None, None);
        Self {
            options,
            separator,
            notices,
            symbols,
            weights,
            lines,
            words,
            word_symbols,
            first_label,
            roundings,
            slack,
            marks,
            doubtful,
            first_doubtful,
        }
    }

    pub fn with_slack(self, slack: BigRational) -> Self {
        Self { slack, ..self }
    }

    /// The symbol in a cell: a whole number as it stands, and anything else as a label.
    pub fn symbol(&mut self, cell: &str, place: Place, is_function: bool) -> Result<u32> {
        // `01` is a word of bits, and not the number 1.
        let is_padded = cell.len() > 1 && cell.starts_with('0') && cell.bytes().all(|byte| byte.is_ascii_digit());
        if let Some(symbol) = cell.parse().ok().filter(|&symbol| symbol < FIRST_WORD && !is_padded) {
            return Ok(symbol);
        } else if cell.is_empty() || MISSING.iter().any(|missing| missing.eq_ignore_ascii_case(cell)) {
            let found = if cell.is_empty() { String::new() } else { format!(" (`{cell}`)") };
            return Err(place.error(format!("the symbol is missing{found}")).help("fill it in, or remove the row"));
        }
        let number =
            number::parse(cell).map_err(|error| place.locate(error))?.filter(|number| !is_padded && !number.is_percent);
        let value = number.map(|number| number.written.value());
        let whole = value.as_ref().filter(|value| value.is_integer()).and_then(|value| value.numer().to_u32());
        if let Some(symbol) = whole.filter(|&symbol| symbol < FIRST_WORD) {
            return Ok(symbol);
        }
        if !is_function && self.first_label.is_none() {
            self.first_label = Some((place, cell.to_owned()));
        }
        let word = value.map_or_else(|| cell.to_owned(), |value| value.to_string());
        let key =
            if self.options.letter_case == Some(LetterCase::Distinct) { word.clone() } else { word.to_lowercase() };
        let symbol = *self.word_symbols.entry(key).or_insert_with(|| {
            self.words.push(word.clone());
            FIRST_WORD + self.words.len() as u32 - 1
        });
        let known = &self.words[(symbol - FIRST_WORD) as usize];
        if *known != word && self.options.letter_case.is_none() {
            let error = place.error(format!("`{}` and `{}` may be one symbol or two", shorten(&word), shorten(known)));
            return Err(error.help(format!(
                "say which with {} or {}",
                option("letter-case same"),
                option("letter-case distinct")
            )));
        }
        Ok(symbol)
    }

    pub fn add(&mut self, symbols: &[u32], cell: &str, place: Place, scale: Scale) -> Result<()> {
        self.options.run.checkpoint()?;
        check_size(self.weights.len() + 1, symbols.len())?;
        let Some(Number { mut written, evidence, is_percent }) =
            number::parse(cell).map_err(|error| place.locate(error))?
        else {
            let found = if cell.is_empty() {
                "the probability is missing".to_owned()
            } else {
                format!("`{}` is not a number", shorten(cell))
            };
            return Err(place
                .error(found)
                .help("write a decimal, a fraction or a percentage, such as 0.25, 1/4 or 25%"));
        };
        let is_percent = is_percent || scale == Scale::Percent;
        written.exponent -= if is_percent { 2 } else { 0 };
        let exceeds_one = || {
            written.digits.bits() as f64 * 0.302 + f64::from(written.exponent) > 0.0
                && written.value() > fraction(1, 1) + &self.slack
        };
        if written.digits.is_negative() || scale != Scale::Count && !self.options.normalize && exceeds_one() {
            let error = place.error(format!("the probability {} is outside [0, 1]", shorten(cell)));
            return Err(error.help(if written.digits.is_negative() {
                "no probability or count can be negative".to_owned()
            } else {
                format!("for counts or weights, use {}", option("normalize"))
            }));
        }
        self.note_mark(evidence, cell, place, scale)?;
        // `0.0` is how programs write an exact zero.
        if written.exponent < 0 && written.divisor.is_none() && !(written.digits.is_zero() && written.exponent == -1) {
            *self.roundings.entry(written.exponent).or_default() += 1;
        }
        if self.slack.is_zero() && written.digits.bits() > 46 && written.divisor.is_none() {
            self.slack = fraction(1, 1_000_000_000_000);
        }
        self.weights.push(number::shortest_of_saved_float(cell).filter(|_| !is_percent).unwrap_or(written));
        self.symbols.extend(symbols);
        self.lines.push(place.line);
        Ok(())
    }

    fn note_mark(&mut self, evidence: Evidence, cell: &str, place: Place, scale: Scale) -> Result<()> {
        match evidence {
            Evidence::Shows(mark) if self.separator != Separator::Cells => {
                let other = self.marks[1 - mark as usize].map(|other| format!("line {}", other.line));
                if let Some(other) =
                    other.or(self.options.decimal.filter(|&given| given != mark).map(|_| option("decimal")))
                {
                    return Err(place
                        .error(format!("`{}` and {other} disagree on the decimal mark", shorten(cell)))
                        .help("use one mark throughout"));
                }
                self.marks[mark as usize].get_or_insert(place);
            }
            Evidence::Either(mark)
                if (scale == Scale::Count || self.options.normalize)
                    && (self.separator != Separator::Cells || mark == DecimalMark::Comma) =>
            {
                self.doubtful.push((self.weights.len(), mark));
                self.first_doubtful.get_or_insert_with(|| (place, cell.to_owned()));
            }
            _ => {}
        }
        Ok(())
    }

    /// Settles whether weights such as `1,234` hold a decimal mark or a mark between thousands.
    fn resolve_marks(&mut self) -> Result<()> {
        let Some((place, cell)) = &self.first_doubtful else { return Ok(()) };
        let all_have = |mark| self.doubtful.iter().all(|(_, own)| *own == mark);
        let shown =
            [DecimalMark::Point, DecimalMark::Comma].into_iter().find(|&mark| self.marks[mark as usize].is_some());
        // Where commas separate cells, they are not the decimal mark of those who wrote the points.
        let implied =
            (self.separator == Separator::Comma && all_have(DecimalMark::Point)).then_some(DecimalMark::Point);
        match self.options.decimal.or(shown).or(implied) {
            Some(decimal) => self
                .doubtful
                .iter()
                .filter(|(_, mark)| *mark != decimal)
                .for_each(|(i, _)| self.weights[*i].exponent += 3),
            // Both readings give the same PMF if every weight is in doubt alike.
            None if all_have(self.doubtful[0].1)
                && self.doubtful.len() == self.weights.iter().filter(|w| !w.digits.is_zero()).count() => {}
            None => {
                let error = place.error(format!("in `{cell}`, the mark may be a decimal mark or may group thousands"));
                return Err(error.help(format!(
                    "say which with {} or {}",
                    option("decimal point"),
                    option("decimal comma")
                )));
            }
        }
        Ok(())
    }

    /// The weights as integers, and what they are to be divided by.
    fn over_common_denominator(&mut self) -> Result<(Vec<BigInt>, BigInt)> {
        let written = std::mem::take(&mut self.weights);
        let exponents =
            || written.iter().filter(|weight| !weight.digits.is_zero()).map(|weight| weight.exponent).chain([0]);
        let (finest, coarsest) = (exponents().min().unwrap_or(0), exponents().max().unwrap_or(0));
        let check = |bits: u64| match bits.saturating_mul(written.len() as u64) {
            total if total > limits::TABLE_WEIGHT_BITS || bits > limits::RATIONAL_BITS => {
                Err(Error::too_large("the probabilities have too large a common denominator")
                    .help("write them as decimals with fewer digits"))
            }
            _ => Ok(()),
        };
        let decimal_bits = (coarsest - finest) as u64 * 10 / 3;
        let mut common = BigInt::one();
        check(decimal_bits)?;
        for divisor in written.iter().filter_map(|weight| weight.divisor.as_deref()) {
            common *= divisor / common.common_factor(divisor);
            check(common.bits() + decimal_bits)?;
        }
        let mut scales = FxHashMap::default();
        let mut scale = |exponent: i32| {
            scales
                .entry(exponent)
                .or_insert_with(|| BigInt::from(10).power((exponent - finest).max(0) as u32) * &common)
                .clone()
        };
        let whole = |Written { digits, exponent, divisor }| {
            divisor.into_iter().fold(digits * scale(exponent), |weight: BigInt, divisor: Box<BigInt>| weight / *divisor)
        };
        Ok((written.into_iter().map(whole).collect(), scale(0)))
    }

    fn check_sum(&mut self, sum: &BigRational) -> Result<()> {
        let half_unit = |(&exponent, &count)| {
            Written { digits: BigInt::from(count) * 5, exponent: exponent - 1i32, divisor: None }.value()
        };
        let rounding = self.roundings.iter().map(half_unit).sum::<BigRational>() + &self.slack;
        let (miss, sign) = ((sum - BigInt::one()).abs(), if *sum > fraction(1, 1) { '+' } else { '-' });
        let decimal = if miss < fraction(1, 1_000_000) {
            format!("1 {sign} {}", show_decimal(&miss, 2))
        } else {
            show_decimal(sum, 12)
        };
        if sum.is_one() {
            return Ok(());
        } else if self.options.normalize || miss <= rounding.min(fraction(1, MOST_MISS)) {
            self.notices.push(format!("the probabilities sum to {decimal}, and were scaled to sum to 1"));
            return Ok(());
        }
        let exact = Some(show_rational(sum)).filter(|exact| exact.len() < 20 && *exact != decimal);
        let shown = exact.map_or_else(|| decimal.to_owned(), |exact| format!("{exact} ({decimal})"));
        Err(Error::input(format!("the probabilities sum to {shown}, which misses 1 by more than their rounding"))
            .help(format!("add the missing outcomes, or scale these with {}", option("normalize"))))
    }

    /// Adds the weights of equal outcomes into the first of them.
    fn merge_repeats(&mut self, weights: &mut [BigInt], width: usize, entries: usize) -> Result<()> {
        let mut firsts = FxHashMap::with_capacity_and_hasher(weights.len(), Default::default());
        let (mut repeats, mut first_repeat) = (0, None);
        for (index, outcome) in self.symbols.chunks(width).enumerate() {
            if weights[index].is_zero() {
                continue;
            }
            let Entry::Occupied(first) = firsts.entry(&outcome[..entries]).and_modify(|_| repeats += 1) else {
                firsts.insert(&outcome[..entries], index);
                continue;
            };
            let (first, line) = (*first.get(), self.lines[index]);
            if outcome != &self.symbols[first * width..][..width] {
                let error = Error::input(format!(
                    "line {line}: this outcome has another value of f on line {}",
                    self.lines[first]
                ));
                return Err(error.help("f must be a function of A and B"));
            }
            let weight = std::mem::take(&mut weights[index]);
            weights[first] += weight;
            first_repeat.get_or_insert((self.lines[first], line));
        }
        self.notices.extend(first_repeat.map(|(first, second)| {
            let more =
                if repeats > 1 { format!(", as were {} more repeated rows", repeats - 1) } else { String::new() };
            format!("two rows give the same outcome (lines {first} and {second}), and were added together{more}")
        }));
        Ok(())
    }

    pub fn finish(mut self, arrangement: Arrangement, scale: Scale, has_function: bool) -> Result<Table> {
        if self.weights.is_empty() {
            return Err(Error::input("the table has no outcomes")
                .help("give a header such as a,b,p and a row for each outcome, or a grid"));
        }
        self.resolve_marks()?;
        let width = self.symbols.len() / self.weights.len();
        let entries = width - usize::from(has_function);
        let (mut weights, denominator) = self.over_common_denominator()?;
        let total = BigInt::total(&weights);
        if total.is_zero() {
            return Err(Error::input("every probability is zero"));
        } else if scale != Scale::Count {
            self.check_sum(&quotient(&total, &denominator))?;
        }
        self.merge_repeats(&mut weights, width, entries)?;
        let largest_in = |columns: std::ops::Range<usize>| {
            self.symbols.chunks(width).flat_map(|row| &row[columns.clone()]).copied().max()
        };
        let (largest_symbol, largest_function_value) =
            (largest_in(0..entries).filter(|&symbol| symbol < FIRST_WORD), largest_in(entries..width));
        self.notices.extend(self.first_label.map(|(place, word)| {
            format!(
                "the symbols are labels without field arithmetic, as `{}` on line {} is not one of 0, 1, 2, ...",
                shorten(&word),
                place.line
            )
        }));

        let (mut symbols, mut cells, mut distinct) =
            (Vec::with_capacity(self.symbols.len()), Vec::new(), FxHashMap::default());
        for (outcome, weight) in self.symbols.chunks(width).zip(weights).filter(|(_, weight)| !weight.is_zero()) {
            let next = distinct.len() as Cell;
            cells.push(*distinct.entry(weight).or_insert(next));
            symbols.extend(outcome);
        }
        let mut values = vec![BigInt::ZERO; distinct.len()];
        distinct.into_iter().for_each(|(weight, cell)| values[cell as usize] = weight);
        let (law, weights, words) = (
            Arc::new(Law::listed(width, symbols, cells)),
            Arc::new(values),
            Arc::new((FIRST_WORD..).zip(self.words).collect()),
        );
        Ok(Table { law, weights, arrangement, largest_symbol, largest_function_value, words, notices: self.notices })
    }
}
