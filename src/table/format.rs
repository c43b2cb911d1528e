//! Telling a file's format from its content, and reading it as that format defines.
//!
//! Each reader here gives rows of text cells, or an array of numbers, and leaves their meaning to `layout`. The list of
//! formats is closed: others are refused by name, so that none is misread as delimited text.

mod archive;
mod fixed_width;
mod float;
mod latex;
mod lines;
mod literal;
mod mat;
mod named_arrays;
mod npy;
mod printout;
mod separator;
mod text;
mod workbook;

use std::io::Read;

use super::array::Array;
use super::record::{Dialect, Record, Separator};
use super::{ReadOptions, Table, limits};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::option::option;
use archive::Archive;
pub use lines::Lines;
pub use npy::NpyHeader;
use text::TextRecords;

/// The bytes that are looked at to tell the format, the encoding and the separator.
const START_BYTES: u64 = 1 << 20;

const ZIP: &[u8] = b"PK\x03\x04";
const XLS: &[u8] = b"\xD0\xCF\x11\xE0";
/// Compressed files and archives, by their first bytes.
const PACKED: [(&[u8], &str); 7] = [
    (b"\x1f\x8b", "compressed with gzip, as R's own files are"),
    (b"\xfd7zXZ\0", "compressed with xz"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd"),
    (b"\x04\x22\x4d\x18", "compressed with lz4"),
    (b"\x1f\x9d", "compressed with compress"),
    (b"7z\xbc\xaf", "a compressed 7-Zip archive"),
    (b"Rar!\x1a", "a compressed RAR archive"),
];
/// Other formats that are known by their first bytes, but are not read.
const UNREAD: [(&[u8], &str); 8] = [
    (b"\x89HDF", "an HDF5 file"),
    (b"MATLAB 7.3", "a MAT-file of version 7.3; MATLAB saves an earlier one with '-v7'"),
    (b"PAR1", "a Parquet file"),
    (b"ARROW1", "a Feather file"),
    (b"%PDF-", "a PDF file"),
    (b"\x80\x04\x95", "a Python pickle"),
    (b"SQLite format 3\0", "an SQLite database"),
    (b"<stata_dta>", "a Stata file"),
];

fn not_read(what: &str) -> Error {
    Error::input(format!("sumrate does not read this file, which is {what}")).help("save it as CSV")
}

/// Fails if the first bytes are those of a binary format that is not read.
fn refuse_binary(start: &[u8]) -> Result<()> {
    let known = |formats: &[(&[u8], &'static str)]| {
        formats.iter().find(|(magic, _)| start.starts_with(magic)).map(|(_, what)| *what)
    };
    let has_at = |offset: usize, magic: &[u8]| start.get(offset..).is_some_and(|rest| rest.starts_with(magic));
    let packed = match known(&PACKED) {
        None if has_at(0, b"BZh") && has_at(4, b"1AY&SY") => Some("compressed with bzip2"),
        None if has_at(257, b"ustar\0") || has_at(257, b"ustar  \0") => Some("a tar archive"),
        packed => packed,
    };
    match (packed, known(&UNREAD)) {
        (Some(what), _) => Err(not_read(what).help("unpack it first, or pipe its text to `-`")),
        (_, Some(what)) => Err(not_read(what)),
        _ => Ok(()),
    }
}

/// Fails if a text is in a format that is not read, and whose lines might pass for rows.
fn refuse_text(start: &str) -> Result<()> {
    let start = start[..start.floor_char_boundary(1 << 16)].trim_start().to_lowercase();
    let is_markup =
        start.starts_with('<') && (start.starts_with("<?xml") || start.contains("</") || start.contains("/>"));
    if start.starts_with("%%matrixmarket") {
        Err(not_read("in the Matrix Market format"))
    } else if is_markup
        && ["<!doctype html", "<html", "<table"].iter().any(|tag| start.contains(tag))
        && !start.starts_with("<?xml")
    {
        Err(not_read("HTML"))
    } else if is_markup {
        Err(not_read("XML"))
    } else if start.lines().any(|line| line.starts_with("@relation ")) {
        Err(not_read("in the ARFF format"))
    } else {
        Ok(())
    }
}

fn unreadable(cause: std::io::Error) -> Error {
    Error::new(ErrorKind::Io, format!("it cannot be read: {cause}"))
}

/// Appends at max_bytes `max_bytes` bytes.
fn read_up_to(reader: &mut dyn Read, max_bytes: u64, bytes: &mut Vec<u8>) -> Result<()> {
    reader.take(max_bytes).read_to_end(bytes).map(drop).map_err(unreadable)
}

/// What a literal turns out to hold.
enum Decoded<'a> {
    /// Rows whose headings the literal gives, as the keys of a dictionary do.
    Records(Vec<Record>),
    /// Nested lists with strings in them, whose first row may or may not be headings.
    Words(Vec<Record>),
    Array(Array<'a>),
}

pub fn read(reader: &mut dyn Read, options: &ReadOptions) -> Result<Table> {
    let mut bytes = Vec::new();
    read_up_to(reader, START_BYTES, &mut bytes)?;
    refuse_binary(&bytes)?;
    if ![ZIP, XLS, mat::MAGIC, npy::MAGIC].iter().any(|magic| bytes.starts_with(magic)) {
        return read_text(Lines::new(&bytes, reader)?, options);
    }
    read_up_to(reader, limits::HELD_BYTES + 1 - bytes.len() as u64, &mut bytes)?;
    if bytes.len() as u64 > limits::HELD_BYTES {
        return Err(limits::too_many_bytes("the file has", limits::HELD_BYTES));
    }
    read_binary(&bytes, options)
}

fn refuse_sheet(options: &ReadOptions) -> Result<()> {
    match options.sheet {
        Some(_) => {
            Err(Error::input(format!("{} is for workbooks, .mat and .npz files, and this is none", option("sheet"))))
        }
        None => Ok(()),
    }
}

fn read_cells(records: Vec<Record>, options: &ReadOptions) -> Result<Table> {
    Table::from_records(&mut records.into_iter(), &Dialect::default(), options)
}

fn read_binary(bytes: &[u8], options: &ReadOptions) -> Result<Table> {
    if bytes.starts_with(npy::MAGIC) {
        refuse_sheet(options)?;
        return npy::array(bytes)?.read(options);
    } else if bytes.starts_with(mat::MAGIC) {
        return named_arrays::read(mat::arrays(bytes, options)?, options);
    } else if bytes.starts_with(XLS) {
        return read_cells(workbook::xls(bytes, options)?, options);
    }
    let mut archive = Archive::open(bytes, options)?;
    if archive.names().iter().all(|name| name.ends_with(".npy")) {
        named_arrays::read_npz(&mut archive, options)
    } else if archive.has("content.xml") {
        read_cells(workbook::ods(bytes, &mut archive, options)?, options)
    } else if archive.names().iter().any(|name| name.to_lowercase().starts_with("xl/") || name.starts_with("xl\\")) {
        read_cells(workbook::xlsx(bytes, &mut archive, options)?, options)
    } else {
        Err(not_read("a compressed zip archive, and no workbook").help("unpack it first"))
    }
}

fn read_text(mut lines: Lines, options: &ReadOptions) -> Result<Table> {
    if lines.start().lines().take(200).any(|line| line.trim() == "[[block]]") {
        return Err(Error::input("this is a model, and not a table")
            .help("a model is read from a file whose name ends in .toml"));
    } else if mat::is_from_octave(lines.start()) {
        return named_arrays::read(mat::octave_arrays(&lines.whole_text()?), options);
    }
    refuse_text(lines.start())?;
    refuse_sheet(options)?;
    if printout::is_from_dit(lines.start()) {
        return read_cells(printout::dit(&lines.whole_text()?)?, options);
    } else if literal::begins_one(lines.start()) {
        match literal::decode(&lines.whole_text()?, options.layout)? {
            Some(Decoded::Records(records)) => return read_cells(records, options),
            Some(Decoded::Words(records)) => {
                return Table::from_records(
                    &mut records.into_iter(),
                    &Dialect { is_literal: true, ..Dialect::default() },
                    options,
                );
            }
            Some(Decoded::Array(array)) => return array.read(options),
            None => {}
        }
    }
    if latex::is_in(lines.start()) {
        let text = lines.whole_text()?;
        let dialect = Dialect { is_array: latex::is_matrix(&text), ..Dialect::default() };
        return Table::from_records(&mut latex::records(&text)?.into_iter(), &dialect, options);
    }
    let (separator, is_code_page) = (separator::of(lines.start(), lines.is_code_page()), lines.is_code_page());
    let dialect = Dialect { separator, is_code_page, ..Dialect::default() };
    if separator == Separator::Space && lines.is_all_read() {
        let records = printout::aligned(&lines.whole_text()?, is_code_page, options)?;
        return Table::from_records(&mut records.into_iter(), &dialect, options);
    }
    let mut records = TextRecords::new(lines, separator);
    records.keeps_empty_rows = options.missing.is_some();
    Table::from_records(&mut records, &dialect, options)
}
