//! Spreadsheets: `.xlsx`, `.ods` and `.xls`.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Cursor;

use calamine::{Data, Ods, Reader, SheetVisible, Xls, Xlsx, XlsxError};
use itertools::Itertools;

use super::archive::Archive;
use crate::base::error::{Error, Result};
use crate::base::option::option;
use crate::table::record::{Place, Record};
use crate::table::symbols::{DATE, UNCOMPUTED};
use crate::table::{ReadOptions, limits};

fn unreadable(kind: &str, cause: impl std::fmt::Display) -> Error {
    Error::input(format!("this is not a readable {kind} workbook ({cause})"))
        .help("save the table as xlsx, CSV or .npy")
}

/// The rows of a sheet, from its cells in the order in which the file has them.
#[derive(Default)]
struct SheetRows {
    rows: BTreeMap<usize, Record>,
    bytes: u64,
    /// The columns that have a truth value, and those that have a number.
    with_truth_values: BTreeSet<usize>,
    with_numbers: BTreeSet<usize>,
}

impl SheetRows {
    /// Adds the next cell of its row. `is_uncomputed` is for a formula whose saved value is only a placeholder.
    fn add(&mut self, (row, column): (u32, u32), value: &Data, is_uncomputed: bool) -> Result<()> {
        let place = Place { line: row as usize + 1, column: column as usize + 1 };
        let text = match value {
            _ if is_uncomputed => UNCOMPUTED.to_owned(),
            Data::DateTime(_) | Data::DateTimeIso(_) | Data::DurationIso(_) => DATE.to_owned(),
            value => value.to_string().trim().to_owned(),
        };
        if text.is_empty() {
            return Ok(());
        }
        match value {
            Data::Bool(_) => self.with_truth_values.insert(column as usize),
            Data::Int(_) | Data::Float(_) => self.with_numbers.insert(column as usize),
            _ => false,
        };
        let record = self.rows.entry(place.line).or_insert_with(|| {
            let mut record = Record::new(place.line, [""; 0]);
            record.is_comment = text.starts_with("# ");
            record
        });
        let gap = (column as usize)
            .checked_sub(record.width())
            .ok_or_else(|| place.error("the workbook's cells are out of order"))?;
        self.bytes += 8 * gap as u64 + text.len() as u64 + 8;
        if self.bytes > limits::HELD_BYTES {
            return Err(place.locate(limits::too_many_bytes("the sheet unpacks to", limits::HELD_BYTES)));
        }
        std::iter::repeat_n("", gap).chain([text.as_str()]).for_each(|cell| record.push(cell));
        Ok(())
    }

    /// The rows. In a column with numbers, FALSE and TRUE are 0 and 1, as they are to the spreadsheet's own arithmetic.
    fn into_records(self) -> Vec<Record> {
        let mixed = &self.with_truth_values & &self.with_numbers;
        let as_numbers = |row: Record| {
            if mixed.is_empty() || row.is_comment {
                return row;
            }
            let cells = row.cells().enumerate().map(|(column, cell)| match cell {
                "false" if mixed.contains(&column) => "0",
                "true" if mixed.contains(&column) => "1",
                _ => cell,
            });
            Record::new(row.line, cells)
        };
        self.rows.into_values().map(as_numbers).collect()
    }
}

/// The rows of the sheet that is asked for, or of the only one that is neither empty nor hidden.
fn chosen_sheet(
    sheets: &[calamine::Sheet],
    options: &ReadOptions,
    mut read: impl FnMut(&str) -> Result<SheetRows>,
) -> Result<Vec<Record>> {
    let mut rows_of = |name: &str| read(name).map(SheetRows::into_records);
    if let Some(name) = &options.sheet {
        let known = sheets.iter().map(|sheet| &sheet.name);
        return if known.clone().contains(name) { rows_of(name) } else { Err(Error::unknown("sheet", name, known)) };
    }
    let (visible, hidden): (Vec<_>, Vec<_>) = sheets.iter().partition(|sheet| sheet.visible == SheetVisible::Visible);
    for sheets in [visible, hidden] {
        let (mut names, mut last) = (Vec::new(), None);
        for sheet in sheets {
            let rows = rows_of(&sheet.name);
            if !rows.as_ref().is_ok_and(Vec::is_empty) {
                names.push(&sheet.name);
                last = Some(rows);
            }
        }
        if names.len() > 1 {
            let error = Error::input(format!("the workbook has several sheets: {}", names.iter().join(", ")));
            return Err(error.help(format!("choose one with {}", option("sheet NAME"))));
        } else if let Some(rows) = last {
            return rows;
        }
    }
    Ok(Vec::new())
}

/// The rows of an `.xlsx` file. Its cells are read one by one, since a dense range would be huge if one stray cell lay
/// far away.
pub fn xlsx(bytes: &[u8], archive: &mut Archive, options: &ReadOptions) -> Result<Vec<Record>> {
    let unreadable = |cause| unreadable("xlsx", cause);
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?;
    // A program that cannot compute formulas saves 0 for each, and asks for all to be computed on loading, or
    // else says that they were not computed on saving.
    let settings = String::from_utf8_lossy(&archive.part("xl/workbook.xml").unwrap_or_default()).into_owned();
    let has_placeholders =
        ["fullCalcOnLoad=\"1\"", "fullCalcOnLoad=\"true\"", "calcOnSave=\"0\"", "calcOnSave=\"false\""]
            .iter()
            .any(|flag| settings.contains(flag));
    let sheets = workbook.sheets_metadata().to_vec();
    chosen_sheet(&sheets, options, |name| {
        let mut sheet = SheetRows::default();
        let mut cells = match workbook.worksheet_cells_reader(name) {
            Err(XlsxError::NotAWorksheet(_)) => return Ok(sheet),
            cells => cells.map_err(unreadable)?,
        };
        while let Some(cell) = cells.next_cell_with_formula().map_err(unreadable)? {
            options.run.checkpoint()?;
            let value = Data::from(cell.value);
            let is_placeholder =
                value == Data::Empty || has_placeholders && matches!(value, Data::Float(0.0) | Data::Int(0));
            sheet.add(cell.pos, &value, cell.formula.is_some() && is_placeholder)?;
        }
        Ok(sheet)
    })
}

pub fn xls(bytes: &[u8], options: &ReadOptions) -> Result<Vec<Record>> {
    // xlwt saves an empty text for each formula.
    let is_placeholder = |value: &Data| value.to_string().is_empty();
    from_ranges(Xls::new(Cursor::new(bytes)).map_err(|cause| unreadable("xls", cause))?, is_placeholder, options)
}

pub fn ods(bytes: &[u8], archive: &mut Archive, options: &ReadOptions) -> Result<Vec<Record>> {
    check_repeats(&String::from_utf8_lossy(&archive.part("content.xml")?))?;
    let is_placeholder = |value: &Data| *value == Data::Empty;
    from_ranges(Ods::new(Cursor::new(bytes)).map_err(|cause| unreadable("ods", cause))?, is_placeholder, options)
}

/// The rows of a workbook whose reader holds every sheet whole. `is_placeholder` says whether the saved value of a
/// formula was never computed.
fn from_ranges<'a, W>(mut workbook: W, is_placeholder: fn(&Data) -> bool, options: &ReadOptions) -> Result<Vec<Record>>
where
    W: Reader<Cursor<&'a [u8]>, Error: std::fmt::Display>,
{
    let sheets = workbook.sheets_metadata().to_vec();
    chosen_sheet(&sheets, options, |name| {
        let values = workbook.worksheet_range(name).map_err(|cause| unreadable("spreadsheet", cause))?;
        let formulas = workbook.worksheet_formula(name).map_err(|cause| unreadable("spreadsheet", cause))?;
        let place = |start: Option<(u32, u32)>, row: usize, column: usize| {
            let (top, left) = start.unwrap_or_default();
            (top + row as u32, left + column as u32)
        };
        let with_values = values.used_cells().map(|(row, column, _)| place(values.start(), row, column));
        let with_formulas = formulas.used_cells().map(|(row, column, _)| place(formulas.start(), row, column));
        let mut sheet = SheetRows::default();
        for place in with_values.merge(with_formulas).dedup() {
            options.run.checkpoint()?;
            let value = values.get_value(place).unwrap_or(&Data::Empty);
            let has_formula = formulas.get_value(place).is_some_and(|formula| !formula.is_empty());
            sheet.add(place, value, has_formula && is_placeholder(value))?;
        }
        Ok(sheet)
    })
}

/// Fails if the cells of an `.ods` file would take too much memory. It can repeat a cell a million times in a few
/// bytes, and its reader would hold every copy, and a rectangle up to the last cell that has a value.
fn check_repeats(content: &str) -> Result<()> {
    const CELL_BYTES: u64 = 56;
    let repeats = |element: &str, attribute: &str| {
        let digits = element.split_once(attribute).map(|(_, rest)| rest.trim_start_matches(['=', '"', '\'', ' ']));
        let digits = digits.and_then(|rest| rest.split(|c: char| !c.is_ascii_digit()).next());
        digits.map_or(1, |digits| digits.parse().unwrap_or(u64::MAX).min(1 << 20))
    };
    let mut bytes = 0u64;
    for sheet in content.split("</table:table>") {
        let (mut rows, mut height, mut width) = (0, 0, 0);
        for row in sheet.split("<table:table-row").skip(1) {
            let (copies, mut columns) = (repeats(row, "number-rows-repeated"), 0);
            rows += copies;
            for cell in row.split("<table:table-cell").flat_map(|cell| cell.split("<table:covered-table-cell")).skip(1)
            {
                let count = repeats(cell, "number-columns-repeated");
                columns += count;
                if cell.contains("value") || cell.contains("formula") {
                    (height, width) = (rows, columns.max(width));
                    bytes = bytes.saturating_add((copies * count).saturating_mul(cell.len() as u64));
                }
            }
        }
        bytes = bytes.saturating_add(height.saturating_mul(width).saturating_mul(CELL_BYTES));
    }
    if bytes > limits::HELD_BYTES {
        Err(limits::too_many_bytes("the sheets unpack to", limits::HELD_BYTES))
    } else {
        Ok(())
    }
}
