//! The ways in which a table enters: as a file, a stream, bytes, or values in memory.

use std::fmt::Display;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use itertools::Itertools;

use super::{ReadOptions, Table, TableLayout};
use crate::error::{Error, Result};
use crate::source::{Origin, Source};
use crate::{file, limits};

impl Source {
    pub(in crate::source) fn open_table(name: &str, path: &Path, options: &ReadOptions) -> Result<Self> {
        Self::from_table(name, &file::read(path, limits::TABLE_BYTES)?, options)
    }

    /// A list or a grid from the bytes of its file. Messages call it `name`.
    pub fn from_table(name: &str, bytes: &[u8], options: &ReadOptions) -> Result<Self> {
        Self::of_table(name, options, || Table::read(bytes, options))
    }

    /// A table from a stream, such as standard input. Messages call it `name`.
    pub fn from_reader(name: &str, reader: impl Read, options: &ReadOptions) -> Result<Self> {
        let place = if name == "-" { "standard input" } else { name };
        Self::from_table(name, &file::read_from(reader, place.as_ref(), limits::TABLE_BYTES)?, options)
    }

    /// A list from values in memory: its headings, and a row for each outcome.
    ///
    /// A value is read as it displays, so a float is its shortest decimal, and a fraction stays exact.
    ///
    /// ```
    /// use sumrate::{ReadOptions, Source, Study};
    ///
    /// let rows = [[0, 0, 2], [0, 1, 1], [1, 1, 1]];
    /// let source = Source::from_rows("counts", &["a", "b", "count"], rows, &ReadOptions::default())?;
    /// assert_eq!(Study::new(source).case(&[])?.eval("H(A,B)")?.exact().as_deref(), Some("3/2"));
    /// # Ok::<(), sumrate::Error>(())
    /// ```
    pub fn from_rows(
        name: &str,
        headings: &[&str],
        rows: impl IntoIterator<Item = impl IntoIterator<Item = impl Display>>,
        options: &ReadOptions,
    ) -> Result<Self> {
        let rows = rows.into_iter().map(|row| row.into_iter().map(|value| value.to_string()).collect());
        Self::of_table(name, options, || Table::from_cells(std::iter::once(headings.into()).chain(rows), options))
    }

    /// A grid P\[a\]\[b\] of probabilities or counts from values in memory, with the last index changing fastest.
    ///
    /// ```
    /// use sumrate::{ReadOptions, Source, Study};
    ///
    /// let source = Source::from_array("grid", &[2, 2], [0.03, 0.07, 0.27, 0.63], &ReadOptions::default())?;
    /// assert_eq!(Study::new(source).case(&[])?.eval("I(A;B)")?.exact().as_deref(), Some("0"));
    /// # Ok::<(), sumrate::Error>(())
    /// ```
    pub fn from_array(
        name: &str,
        shape: &[usize],
        values: impl IntoIterator<Item = impl Display>,
        options: &ReadOptions,
    ) -> Result<Self> {
        Self::of_table(name, options, || {
            let values = values.into_iter().take(limits::TABLE_ROWS + 1).map(|value| value.to_string()).collect_vec();
            let &[rows, columns] = shape else {
                return Err(Error::input(format!("the array has {} dimensions, but a grid has 2", shape.len())));
            };
            if columns == 0 || rows.checked_mul(columns) != Some(values.len()) {
                return Err(Error::input(format!("{} values do not fill a {rows}×{columns} grid", values.len())));
            }
            let options = ReadOptions { layout: options.layout.or(Some(TableLayout::Grid)), ..options.clone() };
            Table::from_cells(values.chunks(columns).map(Into::into), &options)
        })
    }

    fn of_table(name: &str, options: &ReadOptions, read: impl FnOnce() -> Result<Table>) -> Result<Self> {
        let run = &options.run;
        run.set_label(&format!("reading {name}"));
        let table = read();
        run.checkpoint()?;
        let table = table.map_err(|error| error.in_file(name).spelled(run.spelling))?;
        let notices = table.notices.iter().map(|notice| run.spell(notice)).collect();
        Ok(Self { name: name.to_owned(), origin: Origin::Table(Arc::new(table)), options: options.given(), notices })
    }
}
