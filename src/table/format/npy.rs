//! NumPy's `.npy` format: an array of any numeric type, in either order.

use itertools::Itertools;

use super::float::{NumberKind, NumberType};
use crate::base::error::{Error, Result, shorten};
use crate::table::array::{self, Array};

pub const MAGIC: &[u8] = b"\x93NUMPY";

/// What the start of a `.npy` file says about its array.
pub struct NpyHeader {
    pub shape: Vec<usize>,
    pub number_type: NumberType,
    /// Whether the first index changes fastest in the data, and not the last.
    pub is_fortran: bool,
}

impl NpyHeader {
    pub const MAGIC: &[u8] = MAGIC;

    pub fn damaged() -> Error {
        Error::input("this .npy file is damaged or cut short").help("save it again with numpy.save")
    }

    /// The header at the start of some bytes, and the bytes after it.
    pub fn parse(bytes: &[u8]) -> Result<(Self, &[u8])> {
        // The length of the header's text has two bytes in version 1, and four in later versions.
        let start = if bytes.get(6) == Some(&1) { 10 } else { 12 };
        let length = bytes.get(8..start).ok_or_else(Self::damaged)?;
        let length = length.iter().rev().fold(0, |sum, &byte| sum << 8 | usize::from(byte));
        let (header, data) = bytes[start..].split_at_checked(length).ok_or_else(Self::damaged)?;
        let header = String::from_utf8_lossy(header).replace('"', "'").replace(' ', "");
        let field = |key: &str, end: char| Some(header.split_once(key)?.1.split_once(end)?.0);

        let shape = field("'shape':(", ')').ok_or_else(Self::damaged)?.split_terminator(',');
        let shape =
            shape.map(|length| length.trim_end_matches('L').parse()).try_collect().map_err(|_| Self::damaged())?;
        let number_type = number_type(field("'descr':'", '\'').unwrap_or("a record type"))?;
        Ok((Self { shape, number_type, is_fortran: header.contains("'fortran_order':True") }, data))
    }

    /// Where an entry lies in the data, from its position if the last index changes fastest.
    pub fn offset(&self, position: usize) -> usize {
        if self.is_fortran { array::column_major(&self.shape, position) } else { position }
    }
}

pub fn array(bytes: &[u8]) -> Result<Array<'_>> {
    let (header, data) = NpyHeader::parse(bytes)?;
    let (shape, number_type) = (header.shape.clone(), header.number_type);
    if data.len() != array::entries(&shape)? * number_type.size {
        return Err(NpyHeader::damaged());
    }
    let entry = move |position| number_type.text(data, header.offset(position));
    Ok(Array { shape, entry: Box::new(entry), dialect: number_type.dialect() })
}

/// From NumPy's code for it, such as `<f8`.
fn number_type(code: &str) -> Result<NumberType> {
    let size = code.get(2..).and_then(|size| size.parse().ok()).unwrap_or(0);
    let kind = match (code.get(1..2).unwrap_or_default(), size) {
        ("b", 1) | ("u", 1 | 2 | 4 | 8) => NumberKind::Unsigned,
        ("i", 1 | 2 | 4 | 8) => NumberKind::Signed,
        ("f", 2 | 4 | 8) => NumberKind::Float,
        // The file does not say which long double it has, so it is taken to be this processor's.
        ("f", 16) if cfg!(target_arch = "x86_64") => NumberKind::Float,
        ("c", 8 | 16) => NumberKind::Complex,
        _ => {
            return Err(Error::input(format!("the array's type is {}, which is not a portable number", shorten(code)))
                .help("save array.astype(float), or save the table as CSV"));
        }
    };
    Ok(NumberType { kind, size, is_big_endian: code.starts_with('>') })
}
