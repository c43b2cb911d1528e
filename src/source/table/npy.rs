//! NumPy's `.npy` format: a two-dimensional array of any numeric type, in either order.

use itertools::Itertools;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};

use super::Record;
use crate::error::{Error, Result, shorten};
use crate::exact::{fraction, parse_number, show_decimal};

pub const MAGIC: &[u8] = b"\x93NUMPY";

/// The rows as text, and how far the rounding of this type of float may move their sum.
pub fn records(bytes: &[u8]) -> Result<(Vec<Record>, BigRational)> {
    let damaged = || Error::input("this .npy file is damaged or cut short").help("save it again with numpy.save");
    let start = if bytes.get(6) == Some(&1) { 10 } else { 12 };
    let length = little_endian(bytes.get(8..start).ok_or_else(damaged)?.iter()) as usize;
    let (header, data) = bytes[start..].split_at_checked(length).ok_or_else(damaged)?;
    let header = String::from_utf8_lossy(header).replace('"', "'").replace(' ', "");
    let field = |key: &str, end: char| Some(header.split_once(key)?.1.split_once(end)?.0);

    let shape = field("'shape':(", ')').ok_or_else(damaged)?.split_terminator(',');
    let shape: Vec<usize> =
        shape.map(|length| length.trim_end_matches('L').parse()).try_collect().map_err(|_| damaged())?;
    let [rows, columns] = shape[..] else {
        return Err(Error::input(format!("the array has {} dimensions, but a grid has 2", shape.len()))
            .help("reshape it to P[a, b]"));
    };
    let kind = field("'descr':'", '\'').unwrap_or("a record type");
    let (letter, size) =
        (kind.get(1..2).unwrap_or_default(), kind.get(2..).and_then(|size| size.parse().ok()).unwrap_or(0));
    // The file does not say which long double it has, so it is taken to be this processor's.
    let is_long_double = (letter, size) == ("f", 16) && cfg!(target_arch = "x86_64");
    if !is_long_double
        && !matches!((letter, size), ("b", 1) | ("i" | "u", 1 | 2 | 4 | 8) | ("f", 2 | 4 | 8) | ("c", 8 | 16))
    {
        return Err(Error::input(format!("the array's type is {}, which is not a portable number", shorten(kind)))
            .help("save array.astype(float)"));
    }
    super::builder::check_size(rows.max(1).saturating_mul(columns.max(1)), 2)?;
    if data.len() != rows * columns * size {
        return Err(damaged());
    }
    let (is_fortran, is_big_endian) = (header.contains("'fortran_order':True"), kind.starts_with('>'));
    let part = if letter == "c" { size / 2 } else { size };
    let bits =
        |bytes: &[u8]| if is_big_endian { little_endian(bytes.iter().rev()) } else { little_endian(bytes.iter()) };
    let text = |row: usize, column: usize| {
        let (real, imaginary) =
            data[size * if is_fortran { column * rows + row } else { row * columns + column }..][..size].split_at(part);
        match letter {
            "c" if bits(imaginary) << (129 - 8 * part) != 0 => {
                format!("{}+{}j", float(bits(real), part), float(bits(imaginary), part))
            }
            "f" | "c" => float(bits(real), part),
            "i" => ((bits(real) << (128 - 8 * size)) as i128 >> (128 - 8 * size)).to_string(),
            _ => bits(real).to_string(),
        }
    };
    let record = |row: usize| Record {
        line: row + 1,
        cells: (0..columns).map(|column| text(row, column)).collect(),
        is_comment: false,
    };
    let slack = fraction(1, 10i64.pow(if part >= 8 { 12 } else { part as u32 + 1 }));
    Ok(((0..rows).filter(|_| columns > 0).map(record).collect(), slack))
}

fn little_endian<'a>(bytes: impl DoubleEndedIterator<Item = &'a u8>) -> u128 {
    bytes.rev().fold(0, |value, &byte| value << 8 | u128::from(byte))
}

/// The shortest decimal that reads back as the float of `size` bytes with these bits.
fn float(bits: u128, size: usize) -> String {
    // The sign, the exponent, and the mantissa with its leading bit, of the types that Rust does not have.
    let (is_negative, exponent, mantissa) = match size {
        8 => return format!("{:e}", f64::from_bits(bits as u64)),
        4 => return format!("{:e}", f32::from_bits(bits as u32)),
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
