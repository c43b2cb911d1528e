//! The ways in which a table enters: as a file, a stream, bytes, or values in memory.

use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use super::{Origin, Source};
use crate::base::error::{Error, Result};
use crate::table::{ReadOptions, Table};

impl Source {
    pub(super) fn open_table(name: &str, path: &Path, options: &ReadOptions) -> Result<Self> {
        let unreadable = |cause| Error::io("read", path, &cause);
        let file = File::open(path).map_err(unreadable)?;
        if path.is_dir() {
            return Err(unreadable(std::io::ErrorKind::IsADirectory.into()));
        }
        Self::from_reader(name, file, options)
    }

    /// A table from the bytes of its file. Messages call it `name`.
    pub fn from_table(name: &str, bytes: &[u8], options: &ReadOptions) -> Result<Self> {
        Self::from_reader(name, bytes, options)
    }

    /// A table from a stream, such as standard input. Messages call it `name`.
    ///
    /// Samples are counted as they come, so memory follows the distinct outcomes.
    pub fn from_reader(name: &str, mut reader: impl Read, options: &ReadOptions) -> Result<Self> {
        Self::of_table(name, options, || Table::from_reader(&mut reader, options))
    }

    /// A list or samples from values in memory: the headings, and the rows. They are read as a file's would be.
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
        Self::of_table(name, options, || Table::from_rows(headings, rows, options))
    }

    /// An array of probabilities or counts from values in memory, with the last index changing fastest.
    ///
    /// Each axis is a variable: P\[a\]\[b\] for two, and `x1`, `x2`, `x3`, ... for more. With
    /// [`TableLayout::Samples`](crate::TableLayout::Samples), each row of a matrix is one observation instead.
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
        Self::of_table(name, options, || Table::from_array(shape, values, options))
    }

    /// Runs `read` as a step of the options' run, and puts the source's name into its errors.
    fn of_table(name: &str, options: &ReadOptions, read: impl FnOnce() -> Result<Table>) -> Result<Self> {
        let run = &options.run;
        run.set_label(&format!("reading {name}"));
        let table = read();
        run.checkpoint()?;
        let table = table.map_err(|error| error.in_file(name).spelled(run.spelling))?;
        let notices_of_reading = table.notices.iter().map(|notice| run.spell(notice)).collect();
        Ok(Self {
            options: options.given(),
            notices_of_reading,
            spelling: run.spelling,
            ..Self::new(name, Origin::Table(Arc::new(table)))
        })
    }
}
