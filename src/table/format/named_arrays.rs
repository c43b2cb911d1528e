//! Files that hold several arrays, each with a name: `.npz` and `.mat`.

use itertools::Itertools;

use super::archive::Archive;
use super::npy;
use crate::base::error::{Error, Result, shorten};
use crate::base::option::option;
use crate::table::array::Array;
use crate::table::record::{Dialect, Record};
use crate::table::{ReadOptions, Table};

pub struct NamedArray<'a> {
    pub name: String,
    /// An error matters only if this array is the one to read.
    pub array: Result<Array<'a>>,
}

impl NamedArray<'_> {
    fn shape(&self) -> Option<&[usize]> {
        self.array.as_ref().ok().map(|array| array.shape.as_slice())
    }

    fn read(self, options: &ReadOptions) -> Result<Table> {
        self.array.map_err(|error| error.context(format!("the array `{}`", shorten(&self.name))))?.read(options)
    }
}

pub fn read_npz(archive: &mut Archive, options: &ReadOptions) -> Result<Table> {
    if archive.has("format.npy") && archive.has("data.npy") {
        return Err(Error::input("this is a sparse matrix of SciPy").help("save matrix.toarray() with numpy.save"));
    }
    let names = archive.names();
    let parts: Vec<_> = names.iter().map(|name| archive.part(name)).try_collect()?;
    let named =
        |(name, bytes)| NamedArray { name: str::trim_end_matches(name, ".npy").to_owned(), array: npy::array(bytes) };
    read(names.iter().map(String::as_str).zip(parts.iter().map(Vec::as_slice)).map(named).collect(), options)
}

/// Reads the array that is asked for, or the only one. Vectors of one length are the columns of a table.
pub fn read(mut arrays: Vec<NamedArray>, options: &ReadOptions) -> Result<Table> {
    if let Some(name) = &options.sheet {
        let position = arrays.iter().position(|array| array.name == *name);
        let position = position.ok_or_else(|| Error::unknown("array", name, arrays.iter().map(|array| &array.name)))?;
        return arrays.swap_remove(position).read(options);
    }
    // A saved workspace also holds scalars, which are no tables.
    arrays.retain(|array| array.shape().is_none_or(|shape| shape.iter().product::<usize>() > 1));
    if arrays.len() > 1
        && let Ok(only) = arrays.iter().positions(|array| array.shape().is_some()).exactly_one()
        // A vector beside texts may be one column of their table.
        && arrays[only].shape().is_some_and(|shape| shape.iter().filter(|&&length| length > 1).count() > 1)
    {
        let notice = format!("only `{}` is a full numeric array, and it was read", shorten(&arrays[only].name));
        let mut table = arrays.swap_remove(only).read(options)?;
        table.notices.push(notice);
        return Ok(table);
    } else if arrays.len() <= 1 {
        return arrays.pop().ok_or_else(|| Error::input("the file holds no array"))?.read(options);
    }
    let Ok(Some(&[length])) = arrays.iter().map(NamedArray::shape).all_equal_value() else {
        let error = Error::input(format!(
            "the file has several arrays: {}",
            shorten(&arrays.iter().map(|array| &array.name).join(", "))
        ));
        return Err(error.help(format!("choose one with {}", option("sheet NAME"))));
    };
    let columns = arrays.iter().flat_map(|named| &named.array).collect_vec();
    let slack = columns.iter().map(|column| column.dialect.slack.clone()).max().unwrap_or_default();
    let rows = (0..length).map(|row| Record::new(row + 2, columns.iter().map(|column| (column.entry)(row))));
    let mut records = std::iter::once(Record::new(1, arrays.iter().map(|array| &array.name))).chain(rows);
    let table = Table::from_records(&mut records, &Dialect { slack, are_columns: true, ..Dialect::default() }, options);
    table.map_err(|error| error.or_else(&format!("to read one array alone, give {}", option("sheet NAME"))))
}
