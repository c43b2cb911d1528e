//! MATLAB's MAT-files of level 5, which versions 5 to 7 write, and Octave's text files.
//!
//! After its header, a MAT-file is a series of data elements, each a type, a length and some bytes. An array is an
//! element, perhaps compressed, that holds further elements: its flags, its dimensions, its name and its numbers, by
//! columns.

use std::io::Read;

use flate2::read::ZlibDecoder;
use itertools::Itertools;

use super::float::{NumberKind, NumberType};
use super::named_arrays::NamedArray;
use crate::base::error::{Error, Result};
use crate::table::array::{self, Array};
use crate::table::record::Dialect;
use crate::table::{ReadOptions, limits};

pub const MAGIC: &[u8] = b"MATLAB 5.0 MAT-file";
const HEADER_BYTES: usize = 128;
/// Types of data element.
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
/// Classes of array, and the flag of complex numbers.
const SPARSE: u32 = 5;
const SINGLE: u32 = 7;
const NUMERIC: std::ops::RangeInclusive<u32> = 6..=15;
const COMPLEX: u32 = 0x800;

fn damaged() -> Error {
    Error::input("this MAT-file is damaged or cut short").help("save it again, or write it with writematrix")
}

/// The data elements of a file or of an array, one after another.
struct DataElements<'a> {
    rest: &'a [u8],
    is_big_endian: bool,
}

impl<'a> DataElements<'a> {
    /// The 32-bit number that some bytes start with.
    fn word(&self, bytes: &[u8]) -> Result<u32> {
        let bytes = *bytes.first_chunk().ok_or_else(damaged)?;
        Ok(if self.is_big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) })
    }

    /// The type and the bytes of the next element.
    fn next(&mut self) -> Result<(u32, &'a [u8])> {
        let (tag, rest) = self.rest.split_at_checked(8).ok_or_else(damaged)?;
        let kind = self.word(tag)?;
        if kind >> 16 != 0 {
            // Up to four bytes lie in the tag itself.
            self.rest = rest;
            return Ok((kind & 0xffff, tag[4..].get(..(kind >> 16) as usize).ok_or_else(damaged)?));
        }
        let length = self.word(&tag[4..])? as usize;
        let data = rest.get(..length).ok_or_else(damaged)?;
        self.rest =
            rest.get(if kind == COMPRESSED { length } else { length.next_multiple_of(8) }..).unwrap_or_default();
        Ok((kind, data))
    }

    /// The elements that another element holds.
    fn within<'b>(&self, bytes: &'b [u8]) -> DataElements<'b> {
        DataElements { rest: bytes, is_big_endian: self.is_big_endian }
    }
}

/// The variables of a MAT-file.
pub fn arrays(bytes: &[u8], options: &ReadOptions) -> Result<Vec<NamedArray<'static>>> {
    let (header, rest) = bytes.split_at_checked(HEADER_BYTES).ok_or_else(damaged)?;
    let mut elements = DataElements { rest, is_big_endian: header.ends_with(b"MI") };
    let (mut arrays, mut room) = (Vec::new(), limits::HELD_BYTES);
    while !elements.rest.is_empty() {
        options.run.checkpoint()?;
        let mut unpacked = Vec::new();
        let (kind, data) = match elements.next()? {
            (COMPRESSED, packed) => {
                ZlibDecoder::new(packed).take(room + 1).read_to_end(&mut unpacked).map_err(|_| damaged())?;
                let too_large = || limits::too_many_bytes("the arrays unpack to", limits::HELD_BYTES);
                room = room.checked_sub(unpacked.len() as u64).ok_or_else(too_large)?;
                elements.within(&unpacked).next()?
            }
            element => element,
        };
        if kind == MATRIX && !data.is_empty() {
            arrays.extend(matrix(elements.within(data))?);
        }
    }
    Ok(arrays)
}

/// The array that these elements describe. `None` if it has no name, like the store behind MATLAB's objects.
fn matrix(mut parts: DataElements) -> Result<Option<NamedArray<'static>>> {
    let (_, flags) = parts.next()?;
    let flags = parts.word(flags)?;
    let (class, (_, second)) = (flags & 0xff, parts.next()?);
    // An object, such as a table, has no dimensions before its name.
    let name = String::from_utf8_lossy(if class > 16 { second } else { parts.next()?.1 }).into_owned();
    let array = if class == SPARSE {
        Err(Error::input("it is a sparse matrix").help("save full(P) instead"))
    } else if !NUMERIC.contains(&class) || flags & COMPLEX != 0 {
        Err(Error::input("it is not an array of real numbers").help("save a plain matrix, or use writetable"))
    } else {
        let shape: Vec<usize> =
            second.chunks(4).map(|length| parts.word(length).map(|length| length as usize)).try_collect()?;
        let (kind, data) = parts.next()?;
        numbers(shape, kind, data, class, parts.is_big_endian)
    };
    Ok(if name.is_empty() { None } else { Some(NamedArray { name, array }) })
}

/// An array from the `data` of an element of type `kind`. MATLAB stores whole numbers in the narrowest type that holds
/// them, whatever the array's `class`.
fn numbers(shape: Vec<usize>, kind: u32, data: &[u8], class: u32, is_big_endian: bool) -> Result<Array<'static>> {
    // The types miINT8, miUINT8, miINT16, miUINT16, miINT32 and miUINT32 are 1 to 6.
    let (kind, size) = match kind {
        1 | 3 | 5 => (NumberKind::Signed, 1 << (kind / 2)),
        2 | 4 | 6 => (NumberKind::Unsigned, 1 << (kind / 2 - 1)),
        7 => (NumberKind::Float, 4),
        9 => (NumberKind::Float, 8),
        12 => (NumberKind::Signed, 8),
        13 => (NumberKind::Unsigned, 8),
        _ => return Err(damaged()),
    };
    if data.len() != array::entries(&shape)? * size {
        return Err(damaged());
    }
    let (stored, data) = (NumberType { kind, size, is_big_endian }, data.to_vec());
    let dialect = NumberType { kind: NumberKind::Float, size: if class == SINGLE { 4 } else { 8 }, ..stored }.dialect();
    Ok(by_columns(shape, move |offset| stored.text(&data, offset), dialect))
}

/// An array whose first index changes fastest. MATLAB has no vectors, so a single row or column stands for one.
fn by_columns(mut shape: Vec<usize>, stored: impl Fn(usize) -> String + 'static, dialect: Dialect) -> Array<'static> {
    if let [1, length] | [length, 1] = shape[..] {
        shape = vec![length];
    }
    let lengths = shape.clone();
    Array { shape, entry: Box::new(move |position| stored(array::column_major(&lengths, position))), dialect }
}

pub fn is_from_octave(text: &str) -> bool {
    text.starts_with("# Created by Octave") && text.contains("\n# name: ")
}

/// The variables of a text file that Octave saved.
pub fn octave_arrays(text: &str) -> Vec<NamedArray<'static>> {
    let named = |text: &str| NamedArray {
        name: text.lines().next().unwrap_or_default().to_owned(),
        array: octave_array(text)
            .ok_or_else(|| Error::input("it is not a full array of real numbers").help("save full(P) instead")),
    };
    text.split("\n# name: ").skip(1).map(named).collect()
}

/// One variable: its name, comments that give its type and size, and then its numbers. `None` unless it is a full array
/// of real numbers.
fn octave_array(text: &str) -> Option<Array<'static>> {
    let field = |name: &str| text.lines().find_map(|line| line.strip_prefix(name)).map(str::trim);
    let kind = field("# type:")?;
    let is_special = ["sparse", "complex", "diagonal", "permutation"].iter().any(|special| kind.contains(special));
    if is_special || !kind.ends_with("scalar") && !kind.ends_with("matrix") {
        return None;
    }
    let lines = text.lines().skip(1).filter(|line| !line.starts_with('#'));
    let mut words = lines.flat_map(str::split_whitespace).map(str::to_owned).collect_vec();
    let (shape, is_by_rows): (Vec<usize>, _) = match field("# ndims:") {
        Some(dimensions) => {
            let lengths = words.drain(..dimensions.parse::<usize>().ok()?.min(words.len()));
            (lengths.map(|length| length.parse().ok()).collect::<Option<_>>()?, false)
        }
        None if kind.ends_with("scalar") => (vec![1, 1], false),
        None => (vec![field("# rows:")?.parse().ok()?, field("# columns:")?.parse().ok()?], true),
    };
    if array::entries(&shape).ok()? != words.len() {
        return None;
    }
    if is_by_rows {
        let transposed = [shape[1], shape[0]];
        words = (0..words.len()).map(|position| words[array::column_major(&transposed, position)].clone()).collect();
    }
    // Octave writes 17 digits, of which the float's shortest decimal may need fewer.
    let shortest =
        move |offset: usize| words[offset].parse::<f64>().map_or_else(|_| words[offset].clone(), super::float::written);
    Some(by_columns(shape, shortest, Dialect { is_array: true, ..Dialect::default() }))
}
