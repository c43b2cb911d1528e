//! Binary numbers of any width, as text. A float is its shortest decimal.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};

use crate::exact::{fraction, parse_number, show_decimal};
use crate::table::record::Dialect;

#[derive(Clone, Copy, PartialEq)]
pub enum NumberKind {
    Signed,
    Unsigned,
    Float,
    Complex,
}

/// How the entries of an array are stored.
#[derive(Clone, Copy)]
pub struct NumberType {
    pub kind: NumberKind,
    /// In bytes, at most 16.
    pub size: usize,
    pub is_big_endian: bool,
}

impl NumberType {
    /// The entry at an offset, which is counted in entries.
    pub fn text(self, data: &[u8], offset: usize) -> String {
        let (real, imaginary) = data[offset * self.size..][..self.size].split_at(self.part());
        let (bits, size) = (self.bits(real), real.len());
        match self.kind {
            NumberKind::Complex if self.bits(imaginary) << (129 - 8 * size) != 0 => {
                format!("complex({}, {})", shortest_decimal(bits, size), shortest_decimal(self.bits(imaginary), size))
            }
            NumberKind::Float | NumberKind::Complex => shortest_decimal(bits, size),
            NumberKind::Signed => ((bits << (128 - 8 * size)) as i128 >> (128 - 8 * size)).to_string(),
            NumberKind::Unsigned => bits.to_string(),
        }
    }

    /// The entry at an offset, if it is a whole number of a common type. This is much faster than [`Self::text`].
    pub fn integer(self, data: &[u8], offset: usize) -> Option<i64> {
        let (bits, unused) = (self.bits(&data[offset * self.size..][..self.size]), 128 - 8 * self.size);
        let float = match (self.kind, self.size) {
            (NumberKind::Signed, _) => return i64::try_from((bits << unused) as i128 >> unused).ok(),
            (NumberKind::Unsigned, _) => return i64::try_from(bits).ok(),
            (NumberKind::Float, 8) => f64::from_bits(bits as u64),
            (NumberKind::Float, 4) => f32::from_bits(bits as u32).into(),
            _ => return None,
        };
        (float as i32 as f64 == float).then_some(float as i64)
    }

    /// That of an array of this type, with how far its rounding may move a sum.
    pub fn dialect(self) -> Dialect {
        let digits = if self.part() >= 8 { 12 } else { self.part() as u32 + 1 };
        Dialect { is_array: true, slack: fraction(1, 10i64.pow(digits)), ..Dialect::default() }
    }

    /// The bytes of the real part.
    fn part(self) -> usize {
        if self.kind == NumberKind::Complex { self.size / 2 } else { self.size }
    }

    pub fn bits(self, bytes: &[u8]) -> u128 {
        let append = |value: u128, byte: &u8| value << 8 | u128::from(*byte);
        if self.is_big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) }
    }
}

/// A float without an exponent where that is short, since it may be a label.
pub fn written(float: impl std::fmt::Display + std::fmt::LowerExp) -> String {
    Some(float.to_string()).filter(|text| text.len() < 8 && text != "-0").unwrap_or_else(|| format!("{float:e}"))
}

/// The shortest decimal that reads back as the float of `size` bytes with these bits.
fn shortest_decimal(bits: u128, size: usize) -> String {
    // The sign, the exponent, and the mantissa with its leading bit, of the types that Rust does not have.
    let (is_negative, exponent, mantissa) = match size {
        8 => return written(f64::from_bits(bits as u64)),
        4 => return written(f32::from_bits(bits as u32)),
        2 if bits >> 10 & 31 < 31 => (
            bits >> 15 == 1,
            (bits >> 10 & 31).max(1) as i32 - 25,
            bits & 0x3ff | u128::from(bits >> 10 & 31 > 0) << 10,
        ),
        16 if bits >> 64 & 0x7fff < 0x7fff => {
            (bits >> 79 & 1 == 1, (bits >> 64 & 0x7fff).max(1) as i32 - 16446, bits & u128::from(u64::MAX))
        }
        _ => return "NaN".to_owned(),
    };
    let unit = fraction(2, 1).pow(exponent);
    let value = &unit * BigInt::from(mantissa) * BigInt::from(if is_negative { -1 } else { 1 });
    // A long double is most often a double that was widened.
    if let Some(double) =
        value.to_f64().filter(|&double| size == 16 && BigRational::from_float(double).as_ref() == Some(&value))
    {
        return format!("{double:e}");
    }
    let reads_back =
        |text: &String| parse_number(text).is_ok_and(|read| (read - &value).abs() * BigInt::from(2) < unit);
    (1..25).map(|digits| show_decimal(&value, digits)).find(reads_back).unwrap_or_else(|| "NaN".to_owned())
}
