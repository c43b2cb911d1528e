//! Telling a file's format from its content, and reading it as that format defines.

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
use lines::Lines;
use text::TextRecords;

/// The bytes that are looked at to tell the format, the encoding and the separator.
const START_BYTES: u64 = 1 << 20;

const ZIP: &[u8] = b"PK\x03\x04";
const XLS: &[u8] = b"\xD0\xCF\x11\xE0";
/// Formats that are known by their first bytes, but are not read.
const UNREAD: [(&[u8], &str); 7] = [
    (b"\x1f\x8b", "compressed with gzip, as R's own files are"),
    (b"\x89HDF", "an HDF5 file"),
    (b"MATLAB 7.3", "a MAT-file of version 7.3; MATLAB saves an earlier one with '-v7'"),
    (b"PAR1", "a Parquet file"),
    (b"ARROW1", "a Feather file"),
    (b"%PDF-", "a PDF file"),
    (b"\x80\x04\x95", "a Python pickle"),
];

fn unreadable(cause: std::io::Error) -> Error {
    Error::new(ErrorKind::Io, format!("it cannot be read: {cause}"))
}

/// Appends at most `most` bytes.
fn read_up_to(reader: &mut dyn Read, most: u64, bytes: &mut Vec<u8>) -> Result<()> {
    reader.take(most).read_to_end(bytes).map(drop).map_err(unreadable)
}

/// What a text in some language turns out to hold.
enum Decoded<'a> {
    Records(Vec<Record>),
    Array(Array<'a>),
}

pub fn read(reader: &mut dyn Read, options: &ReadOptions) -> Result<Table> {
    let mut bytes = Vec::new();
    read_up_to(reader, START_BYTES, &mut bytes)?;
    if let Some((_, what)) = UNREAD.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        return Err(Error::input(format!("sumrate does not read this file, which is {what}")).help("save it as CSV"));
    } else if ![ZIP, XLS, mat::MAGIC, npy::MAGIC].iter().any(|magic| bytes.starts_with(magic)) {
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
    } else {
        read_cells(workbook::xlsx(bytes, &mut archive, options)?, options)
    }
}

fn read_text(mut lines: Lines, options: &ReadOptions) -> Result<Table> {
    if lines.start().lines().take(200).any(|line| line.trim() == "[[block]]") {
        return Err(Error::input("this is a model, and not a table")
            .help("a model is read from a file whose name ends in .toml"));
    } else if mat::is_from_octave(lines.start()) {
        return named_arrays::read(mat::octave_arrays(&lines.whole_text()?), options);
    }
    refuse_sheet(options)?;
    if printout::is_from_dit(lines.start()) {
        return read_cells(printout::dit(&lines.whole_text()?)?, options);
    } else if literal::begins_one(lines.start()) {
        match literal::decode(&lines.whole_text()?, options.layout)? {
            Some(Decoded::Records(records)) => return read_cells(records, options),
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
    Table::from_records(&mut TextRecords::new(lines, separator), &dialect, options)
}
