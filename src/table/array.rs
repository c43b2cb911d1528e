//! Arrays of numbers with any number of dimensions: a variable for each axis.

use super::builder::Builder;
use super::record::{Dialect, Place, Record};
use super::weights::Scale;
use super::{Arrangement, ReadOptions, Table, TableLayout, limits, names, number};
use crate::base::error::{Error, Result};

/// An array that a format has found, whose entries are made text only when they are read.
pub struct Array<'a> {
    pub shape: Vec<usize>,
    /// The text of the entry at a position, with the last index changing fastest.
    pub entry: Box<dyn Fn(usize) -> String + 'a>,
    pub dialect: Dialect,
}

/// The number of entries, if the shape is within the limits.
pub fn entries(shape: &[usize]) -> Result<usize> {
    if shape.len() > limits::DIMENSIONS {
        return Err(Error::too_large(format!("an array may have at most {} dimensions", limits::DIMENSIONS)));
    }
    let bound = shape.iter().try_fold(1usize, |count, &length| count.checked_mul(length.max(1)));
    match bound {
        Some(..=limits::SYMBOLS) => Ok(shape.iter().product()),
        _ => Err(Error::too_large(format!("an array may have at most {} entries", limits::SYMBOLS))),
    }
}

/// Where an entry lies if the first index changes fastest, from its position if the last one does.
pub fn column_major(shape: &[usize], mut position: usize) -> usize {
    let mut offset = 0;
    for &length in shape.iter().rev() {
        offset = offset * length + position % length;
        position /= length;
    }
    offset
}

impl Array<'_> {
    /// A matrix goes through the decision on layouts, as it may hold samples or a list. So does a vector of samples.
    pub fn read(self, options: &ReadOptions) -> Result<Table> {
        let count = entries(&self.shape)?;
        let columns = match self.shape[..] {
            _ if count == 0 => return Err(Error::input("the array is empty")),
            [] => return Err(Error::input("this is a single number, and not a table")),
            [_, columns] => columns,
            [_] if options.layout == Some(TableLayout::Samples) => 1,
            _ => return self.read_axes(count, options),
        };
        limits::check_size(columns, 1)?;
        let row = |row: usize| Record::new(row + 1, (0..columns).map(|column| (self.entry)(row * columns + column)));
        Table::from_records(
            &mut (0..count / columns).map(row),
            &Dialect { is_literal: true, ..self.dialect.clone() },
            options,
        )
    }

    /// Reads each entry as the weight of its indices.
    fn read_axes(&self, count: usize, options: &ReadOptions) -> Result<Table> {
        options.check()?;
        if !matches!(options.layout, None | Some(TableLayout::Grid | TableLayout::Channel)) || options.weight.is_some()
        {
            return Err(Error::input(format!("an array of {} dimensions can only be a grid", self.shape.len())));
        }
        let is_whole = |position: usize| {
            let number = number::parse(&(self.entry)(position)).ok().flatten();
            number.is_some_and(|number| number.written.value().is_integer())
        };
        if self.shape.len() == 1 && options.layout.is_none() {
            super::layout::refuse_vector_of_samples((0..count).map(&self.entry), options)?;
        }
        limits::check_size(count, self.shape.len())?;
        let scale = if (0..count).all(is_whole) { Scale::Count } else { Scale::Probability };
        let mut builder = Builder::new(names::by_position(self.shape.len()), 0, scale, &self.dialect, options)?;
        if scale == Scale::Count {
            builder.notices.push("the cells are whole numbers, and were read as counts".to_owned());
        }
        let (mut indices, last) = (vec![0; self.shape.len()], self.shape[self.shape.len() - 1]);
        for position in 0..count {
            let mut rest = position;
            for (axis, &length) in self.shape.iter().enumerate().rev() {
                indices[axis] = builder.symbols.number(axis, (rest % length) as u32);
                rest /= length;
            }
            builder.add(
                &indices,
                &(self.entry)(position),
                Place { line: position / last + 1, column: position % last + 1 },
            )?;
        }
        builder.finish(Arrangement::Array(self.shape.clone()))
    }
}
