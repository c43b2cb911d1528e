//! Reading a table from a stream of bytes, or from values in memory.

use std::fmt::{Display, Write};
use std::io::Read;

use itertools::Itertools;

use super::array::{self, Array};
use super::record::{Dialect, Record, Records};
use super::{ReadOptions, Table, format, limits};
use crate::base::error::{Error, Result};

impl Table {
    /// Reads the bytes of a file in any supported format.
    pub fn from_reader(reader: &mut dyn Read, options: &ReadOptions) -> Result<Self> {
        format::read(reader, options)
    }

    /// Reads a list or samples from headings and rows of values.
    pub fn from_rows(
        headings: &[&str],
        rows: impl IntoIterator<Item = impl IntoIterator<Item = impl Display>>,
        options: &ReadOptions,
    ) -> Result<Self> {
        let first = (!headings.is_empty()).then(|| Record::new(1, headings.iter().map(trimmed)));
        let mut records = RowsInMemory { headings: first, rows: rows.into_iter().zip(2..), cell: String::new() };
        let dialect = Dialect { is_headed: !headings.is_empty(), ..Dialect::default() };
        Self::from_records(&mut records, &dialect, options)
    }

    /// Reads an array of the given shape, whose last index changes fastest.
    pub fn from_array(
        shape: &[usize],
        values: impl IntoIterator<Item = impl Display>,
        options: &ReadOptions,
    ) -> Result<Self> {
        let count = array::entries(shape)?;
        let mut texts = Record::default();
        for value in values.into_iter().take(count + 1) {
            options.run.checkpoint()?;
            texts.push(&trimmed(&value));
            if texts.bytes() as u64 > limits::HELD_BYTES {
                return Err(limits::too_many_bytes("as text, the values take", limits::HELD_BYTES));
            }
        }
        if texts.width() != count {
            return Err(Error::input(format!("the values do not fill a {} array", shape.iter().join("×"))));
        }
        let (entry, dialect) =
            (|position| texts.cell(position).to_owned(), Dialect { is_array: true, ..Dialect::default() });
        Array { shape: shape.to_vec(), entry: Box::new(entry), dialect }.read(options)
    }
}

/// Rows of values with their line numbers, as records. There may be millions, so all cells are written through one
/// buffer.
struct RowsInMemory<I> {
    headings: Option<Record>,
    rows: I,
    cell: String,
}

impl<I: Iterator<Item = (R, usize)>, R: IntoIterator<Item: Display>> Records for RowsInMemory<I> {
    fn read(&mut self, record: &mut Record) -> Result<bool> {
        if let Some(headings) = self.headings.take() {
            *record = headings;
            return Ok(true);
        }
        for (row, line) in &mut self.rows {
            record.restart(line, "");
            for value in row {
                self.cell.clear();
                write!(self.cell, "{value}").map_err(|_| Error::input(format!("line {line}: a value has no text")))?;
                record.push(self.cell.trim());
            }
            if record.width() > 0 {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

fn trimmed(value: &impl Display) -> String {
    let text = value.to_string();
    if text.trim().len() == text.len() { text } else { text.trim().to_owned() }
}
