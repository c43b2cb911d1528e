//! Excel workbooks.

use std::collections::BTreeMap;
use std::io::{Cursor, Read};

use calamine::{Data, Reader, Xlsx, XlsxError};
use itertools::Itertools;

use super::{Place, Record};
use crate::error::{Error, Result};
use crate::limits;

/// What a cell that holds a date reads as. Spreadsheets turn a typed 1/4 into one.
pub const DATE: &str = "<a date>";

/// What a formula reads as if the program that wrote it did not compute it.
pub const FORMULA: &str = "<a formula with no saved value>";

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

fn unreadable(error: XlsxError) -> Error {
    Error::input(format!("this is a zip archive, but not a readable xlsx workbook ({error})"))
        .help("save the table as xlsx, CSV or .npy")
}

/// The reader holds a workbook's shared texts whole, and the sizes that an archive states may be false, so each part is
/// first unpacked and counted.
fn check_unpacked_size(bytes: &[u8]) -> Result<()> {
    // The reader says what is wrong with a broken archive, if it needs the broken part.
    let Ok(mut archive) = zip::ZipArchive::new(Cursor::new(bytes)) else { return Ok(()) };
    let kinds =
        [("the workbook's texts and pictures", limits::WORKBOOK_EXTRA_BYTES), ("the sheets", limits::TABLE_BYTES)];
    let mut sizes = [0; 2];
    for index in 0..archive.len() {
        let Ok(part) = archive.by_index(index) else { continue };
        let kind = usize::from(part.name_raw().to_ascii_lowercase().starts_with(b"xl/worksheets/"));
        let (what, most) = kinds[kind];
        let allowed = most + 1 - sizes[kind];
        let mut part = part.take(allowed);
        drop(std::io::copy(&mut part, &mut std::io::sink()));
        sizes[kind] += allowed - part.limit();
        if sizes[kind] > most {
            return Err(Error::too_large(format!("{what} unpack to more than {} MiB", most >> 20))
                .help("save the table alone, as CSV"));
        }
    }
    Ok(())
}

/// The rows of the named sheet, or of the only one that is not empty.
pub fn records(bytes: &[u8], sheet: Option<&str>) -> Result<Vec<Record>> {
    check_unpacked_size(bytes)?;
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?;
    let names = workbook.sheet_names();
    if let Some(sheet) = sheet {
        let is_known = names.iter().any(|name| name == sheet);
        return if is_known { rows(&mut workbook, sheet) } else { Err(Error::unknown("sheet", sheet, names)) };
    }
    let sheets = names.iter().map(|name| (name, rows(&mut workbook, name)));
    let mut filled = sheets.filter(|(_, rows)| !rows.as_ref().is_ok_and(Vec::is_empty)).collect_vec();
    if filled.len() > 1 {
        let error = Error::input(format!(
            "the workbook has several sheets: {}",
            filled.iter().map(|(name, _)| name).join(", ")
        ));
        return Err(error.help(format!("choose one with {}", crate::option::option("sheet NAME"))));
    }
    filled.pop().map_or(Ok(Vec::new()), |(_, rows)| rows)
}

/// Cells are read one by one, since a dense range would be huge if one stray cell lay far away.
fn rows(workbook: &mut Workbook, sheet: &str) -> Result<Vec<Record>> {
    let mut reader = match workbook.worksheet_cells_reader(sheet) {
        Err(XlsxError::NotAWorksheet(_)) => return Ok(Vec::new()),
        reader => reader.map_err(unreadable)?,
    };
    let (mut rows, mut size) = (BTreeMap::<usize, Record>::new(), 0);
    while let Some(cell) = reader.next_cell_with_formula().map_err(unreadable)? {
        let (row, column) = cell.pos;
        let place = Place { line: row as usize + 1, column: column as usize + 1 };
        let text = match Data::from(cell.value) {
            Data::Empty if cell.formula.is_some() => FORMULA.to_owned(),
            Data::DateTime(_) | Data::DateTimeIso(_) | Data::DurationIso(_) => DATE.to_owned(),
            value => value.to_string().trim().to_owned(),
        };
        if text.is_empty() {
            continue;
        }
        let record = rows.entry(place.line).or_insert_with(|| Record {
            line: place.line,
            is_comment: text.starts_with("# "),
            ..Record::default()
        });
        let gap = (column as usize)
            .checked_sub(record.cells.len())
            .ok_or_else(|| place.error("the workbook's cells are out of order"))?;
        size += 8 * gap as u64 + text.len() as u64 + 8;
        if size > limits::TABLE_BYTES {
            return Err(place.locate(Error::too_large(format!(
                "the sheet unpacks to more than {} MiB",
                limits::TABLE_BYTES >> 20
            ))));
        }
        record.cells.extend(std::iter::repeat_n("", gap).chain([text.as_str()]));
    }
    Ok(rows.into_values().collect())
}
