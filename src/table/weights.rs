//! The written probabilities or counts of a table's rows, as exact integers over one denominator.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};
use rustc_hash::FxHashMap;

use super::decimal_marks::DecimalMarks;
use super::formula::{Amount, CellFormula};
use super::layout::WeightColumn;
use super::number::{self, MarkEvidence, Number};
use super::record::{Dialect, Place};
use super::{ReadOptions, limits};
use crate::base::error::{Error, Result, shorten};
use crate::base::option::option;
use crate::exact::{Weight, Written, fraction, show_decimal, show_rational};

/// No rounding excuses a sum that misses 1 by more than one part in this many, however many cells there are.
pub const MAX_MISS_DENOMINATOR: i64 = 5;

/// What the weights of a table sum to: 1, 100, or anything.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Scale {
    Probability,
    Percent,
    Count,
}

/// The weight of each row as it was written, so that its rounding is known.
pub struct WrittenWeights {
    pub scale: Scale,
    /// Whether any positive weights will do, and not only those that sum to 1.
    pub is_relative: bool,
    /// The weight of each row, or 0 where that is a formula with parameters.
    pub values: Vec<Written>,
    /// The rows that hold a parameter.
    pub formulas: Vec<(usize, CellFormula)>,
    /// For each row, the power of ten at which it was rounded, or 0 if it is exact.
    rounded_at: Vec<i16>,
    /// The error of the floating-point arithmetic that made the weights.
    slack: BigRational,
    marks: DecimalMarks,
}

pub fn not_a_number(cell: &str) -> Error {
    let found = if cell.is_empty() {
        "the probability is missing".to_owned()
    } else {
        format!("`{}` is not a number", shorten(cell))
    };
    Error::input(found).help(if cell == super::symbols::UNCOMPUTED {
        "open the workbook in a spreadsheet program, recalculate it and save it"
    } else {
        "write a decimal, a fraction or a percentage, such as 0.25, 1/4 or 25%"
    })
}

/// What would make a probability above 1 a weight.
fn advice_on_large_weight(evidence: MarkEvidence, column: Option<&WeightColumn>) -> String {
    match column {
        Some(WeightColumn { name, scale: Scale::Probability, may_be_a_variable: true, .. }) => {
            format!("for counts or weights, give {}", option(format!("weight {}", name.trim_matches('`'))))
        }
        Some(WeightColumn { may_be_a_variable: true, .. }) => "correct it if it is a probability".to_owned(),
        _ if matches!(evidence, MarkEvidence::Ambiguous(_)) => {
            format!(
                "give {} if its point groups thousands, or {} for weights",
                option("decimal comma"),
                option("normalize")
            )
        }
        _ => format!("for counts or weights, use {}", option("normalize")),
    }
}

impl WrittenWeights {
    pub fn new(scale: Scale, dialect: &Dialect, options: &ReadOptions) -> Self {
        let (values, formulas, rounded_at) = Default::default();
        let (is_relative, slack) = (scale == Scale::Count || options.normalize, dialect.slack.clone());
        let marks = DecimalMarks::new(options.decimal, dialect.separator);
        Self { scale, is_relative, values, formulas, rounded_at, slack, marks }
    }

    /// Adds the weight of the next row. `column` is the one that holds the weights, if one does.
    pub fn push(&mut self, cell: &str, place: Place, column: Option<&WeightColumn>) -> Result<()> {
        let Some(Number { mut written, evidence, is_percent }) =
            number::parse(cell).map_err(|error| place.locate(error))?
        else {
            return self.push_formula(cell, place);
        };
        if is_percent || self.scale == Scale::Percent {
            written.exponent -= 2;
        }
        self.check_range(&written, cell, place, || advice_on_large_weight(evidence, column))?;
        self.marks.note(evidence, self.is_relative.then_some(self.values.len()), cell, place)?;
        // `0.0` is how programs write an exact zero.
        let is_exact = written.divisor.is_some() || written.digits.is_zero() && written.exponent == -1;
        self.rounded_at.push(if is_exact { 0 } else { written.exponent.min(0) as i16 });
        // Fifteen digits or more are those of a computed float.
        if self.slack.is_zero() && written.digits.bits() > 46 && written.divisor.is_none() {
            self.slack = fraction(1, 1_000_000_000_000);
        }
        let shortest = if self.scale == Scale::Percent { None } else { number::shortest_of_saved_float(cell) };
        self.values.push(shortest.unwrap_or(written));
        Ok(())
    }

    fn push_formula(&mut self, cell: &str, place: Place) -> Result<()> {
        // Counts have no sum that would expose a date or a range read as a difference.
        let is_allowed = |formula: &CellFormula| self.scale != Scale::Count || !formula.parameters.is_empty();
        let formula =
            CellFormula::parse(cell, place).filter(is_allowed).ok_or_else(|| place.locate(not_a_number(cell)))?;
        let mut written = Written { digits: BigInt::ZERO, exponent: 0, divisor: None };
        if formula.parameters.is_empty() {
            let (digits, divisor) = formula.constant()?.into_raw();
            let exponent = if self.scale == Scale::Percent { -2 } else { 0 };
            written = Written { digits, exponent, divisor: Some(Box::new(divisor)) };
            self.check_range(&written, cell, place, || advice_on_large_weight(MarkEvidence::None, None))?;
        } else if self.formulas.len() < limits::FORMULA_ROWS {
            self.formulas.push((self.values.len(), formula));
        } else {
            return Err(super::formula::too_many_rows());
        }
        self.values.push(written);
        self.rounded_at.push(0);
        Ok(())
    }

    /// Fails if a weight is negative, or is a probability above 1, for which `advice` gives the help.
    fn check_range(&self, written: &Written, cell: &str, place: Place, advice: impl Fn() -> String) -> Result<()> {
        // A bit is under 0.302 digits, so most weights are seen to be small without being divided out.
        let exceeds_one = || {
            written.digits.bits() as i64 * 302 + i64::from(written.exponent) * 1000 > 0
                && written.value() > fraction(1, 1) + &self.slack
        };
        let help = if written.digits.is_negative() {
            "no probability or count can be negative".to_owned()
        } else if !self.is_relative && exceeds_one() {
            advice()
        } else {
            return Ok(());
        };
        Err(place.error(format!("the probability {} is outside [0, 1]", shorten(cell))).help(help))
    }

    /// Settles the decimal mark once all weights are in, and returns a notice if it was guessed.
    pub fn resolve_marks(&mut self) -> Result<Option<String>> {
        self.marks.resolve(&mut self.values)
    }

    /// For each row, whether it holds anything but the number 0.
    pub fn may_be_positive(&self) -> Vec<bool> {
        let mut may_be_positive: Vec<_> = self.values.iter().map(|value| !value.digits.is_zero()).collect();
        self.formulas.iter().for_each(|(row, _)| may_be_positive[*row] = true);
        may_be_positive
    }

    /// Each row's weight, as a number or a formula.
    pub fn into_amounts(self) -> Vec<Amount> {
        let mut amounts: Vec<_> = self.values.iter().map(|value| Amount::Fixed(value.value())).collect();
        for (row, formula) in self.formulas {
            amounts[row] = Amount::Formula(if self.scale == Scale::Percent { formula.in_percent() } else { formula });
        }
        amounts
    }

    /// The weights as integers, and what they are to be divided by.
    ///
    /// A weight is digits × 10^exponent / divisor. The denominator is the least common multiple of the divisors, times
    /// the power of ten that clears the finest exponent.
    pub fn over_common_denominator(&self) -> Result<(Vec<BigInt>, BigInt)> {
        let exponents = self.values.iter().filter(|weight| !weight.digits.is_zero()).map(|weight| weight.exponent);
        let (finest, coarsest) =
            exponents.fold((0, 0), |(low, high), exponent| (exponent.min(low), exponent.max(high)));
        let divisors = self.values.iter().filter_map(|weight| weight.divisor.as_deref());
        let common = common_multiple(divisors, (coarsest - finest) as u64 * 10 / 3, self.values.len())?;
        let factor = |exponent: i32| BigInt::from(10).power((exponent - finest).max(0) as u32) * &common;
        let mut factors = vec![None; (coarsest - finest) as usize + 1];
        let whole = |Written { digits, exponent, divisor }: &Written| {
            let exponent = (*exponent).clamp(finest, coarsest);
            let scaled = digits * &*factors[(exponent - finest) as usize].get_or_insert_with(|| factor(exponent));
            match divisor {
                Some(divisor) => scaled / &**divisor,
                None => scaled,
            }
        };
        Ok((self.values.iter().map(whole).collect(), factor(0)))
    }

    /// Whether rounding explains that these rows have this sum, and not 1.
    ///
    /// Each decimal may be off by half a unit in its last place, and the sum by the `slack` of floating-point
    /// arithmetic. Floats of 32 bits that were printed with more digits than they have may be off by 2e-6 more.
    pub fn may_round_to(&self, sum: &BigRational, rows: impl Iterator<Item = usize> + Clone) -> bool {
        let miss = (sum - BigInt::one()).abs();
        if miss <= self.slack {
            return true;
        }
        let mut counts = FxHashMap::<i16, u64>::default();
        for exponent in rows.clone().map(|row| self.rounded_at[row]).filter(|&exponent| exponent < 0) {
            *counts.entry(exponent).or_default() += 1;
        }
        let half_units = |(exponent, count): (i16, u64)| {
            Written { digits: BigInt::from(count) * 5, exponent: i32::from(exponent) - 1, divisor: None }.value()
        };
        let rounding = counts.into_iter().map(half_units).sum::<BigRational>() + &self.slack;
        miss <= rounding.clone().min(fraction(1, MAX_MISS_DENOMINATOR))
            || miss <= rounding.min(fraction(1, 1000)) + fraction(2, 1_000_000) && self.are_single_floats(rows)
    }

    /// Whether the rows are 32-bit floats that went through text: each is one to its last digit, and some are long.
    fn are_single_floats(&self, mut rows: impl Iterator<Item = usize> + Clone) -> bool {
        let is_single = |Written { digits, exponent, divisor }: &Written| {
            let Ok(double) = format!("{digits}e{exponent}").parse::<f64>() else { return false };
            let last_place = 10f64.powi(*exponent).max(double * 1e-15);
            divisor.is_none() && (f64::from(double as f32) - double).abs() <= last_place
        };
        let is_long = |row: usize| self.values[row].digits.to_u32().is_none_or(|digits| digits >= 1_000_000);
        rows.clone().any(is_long) && rows.all(|row| is_single(&self.values[row]))
    }
}

/// The least common multiple, if `count` numbers that are `extra_bits` longer than it stay within the limits.
pub fn common_multiple<'a>(numbers: impl Iterator<Item = &'a BigInt>, extra_bits: u64, count: usize) -> Result<BigInt> {
    let check = |bits: u64| {
        if bits.saturating_mul(count as u64) > limits::WEIGHT_BITS || bits > crate::base::limits::RATIONAL_BITS {
            return Err(Error::too_large("the probabilities have too large a common denominator")
                .help("write them as decimals with fewer digits"));
        }
        Ok(())
    };
    let mut common = BigInt::one();
    check(extra_bits)?;
    for number in numbers {
        common *= number / common.common_factor(number);
        check(common.bits() + extra_bits)?;
    }
    Ok(common)
}

/// A sum that is not 1, with enough digits to see that.
pub fn show_sum(sum: &BigRational) -> String {
    let (miss, sign) = ((sum - BigInt::one()).abs(), if *sum > fraction(1, 1) { '+' } else { '-' });
    if miss < fraction(1, 1_000_000) { format!("1 {sign} {}", show_decimal(&miss, 2)) } else { show_decimal(sum, 12) }
}

/// The error that `subject`, a plural, has this sum.
pub fn wrong_sum(subject: &str, sum: &BigRational) -> Error {
    let decimal = show_sum(sum);
    let exact = Some(show_rational(sum)).filter(|exact| exact.len() < 20 && *exact != decimal);
    let shown = exact.map_or_else(|| decimal.clone(), |exact| format!("{exact} ({decimal})"));
    Error::input(format!("{subject} sum to {shown}, which misses 1 by more than their rounding"))
}
