//! Literals of Python, NumPy, SymPy, JSON, MATLAB, Julia and Mathematica, as tables.
//!
//! `parser` gives a tree of lists and dictionaries. Nested lists are an array, and a dictionary or a list of
//! dictionaries becomes rows under a header.

mod parser;

use itertools::Itertools;

use super::Decoded;
use crate::base::error::{Error, Result};
use crate::base::option::option;
use crate::table::array::{self, Array};
use crate::table::formula::CellFormula;
use crate::table::layout::{are_surely_samples, is_word};
use crate::table::record::{Dialect, Record};
use crate::table::{TableLayout, limits, names, number};
pub use parser::begins_one;
use parser::{Assignment, LiteralValue};

/// The table in a literal. `None` if the text only began like one, as a title in brackets does.
pub fn decode(text: &str, layout: Option<TableLayout>) -> Result<Option<Decoded<'static>>> {
    let Some(Assignment { value, factors, is_transposed }) = parser::parse(text)? else { return Ok(None) };
    let rows = match value {
        LiteralValue::Map(entries) => rows_of_map(&entries, layout)?,
        LiteralValue::List(items) if matches!(items.first(), Some(LiteralValue::Map(_))) => rows_of_maps(&items)?,
        value => return array(value, &factors, is_transposed).map(Some),
    };
    if !factors.is_empty() || is_transposed {
        return Err(Error::input("only a matrix can be scaled or transposed"));
    }
    Ok(Some(Decoded::Records(records(rows))))
}

fn records(rows: Vec<Vec<String>>) -> Vec<Record> {
    rows.into_iter().zip(1..).map(|(row, line)| Record::new(line, row)).collect()
}

fn irregular() -> Error {
    Error::input("the rows of the literal differ in length or in kind").help("a grid needs every cell")
}

/// Nested lists as an array, which is walked level by level to find its shape.
fn array(value: LiteralValue, factors: &[String], is_transposed: bool) -> Result<Decoded<'static>> {
    let (mut shape, mut level) = (Vec::new(), vec![value]);
    while let Some(LiteralValue::List(first)) = level.first() {
        let (length, mut next) = (first.len(), Vec::new());
        for item in level {
            match item {
                LiteralValue::List(items) if items.len() == length => next.extend(items),
                _ => return Err(irregular()),
            }
        }
        shape.push(length);
        level = next;
    }
    let mut entries: Vec<String> =
        level.iter().map(|item| scaled(item.text().ok_or_else(irregular)?, factors)).try_collect()?;
    if is_transposed {
        shape.reverse();
        entries = (0..entries.len()).map(|position| entries[array::column_major(&shape, position)].clone()).collect();
    }
    if let [_, width] = shape[..]
        && level.iter().any(|item| matches!(item, LiteralValue::Quoted(_)))
    {
        return Ok(Decoded::Words(records(entries.chunks(width).map(<[_]>::to_vec).collect())));
    }
    let dialect = Dialect { is_array: true, ..Dialect::default() };
    Ok(Decoded::Array(Array { shape, entry: Box::new(move |position| entries[position].clone()), dialect }))
}

/// An entry times factors such as `*(1/16)` or `/(16)`.
fn scaled(entry: &str, factors: &[String]) -> Result<String> {
    if factors.is_empty() {
        return Ok(entry.to_owned());
    }
    let product = format!("({entry}){}", factors.concat());
    match CellFormula::parse(&product, None).filter(|formula| formula.parameters.is_empty()) {
        Some(constant) => Ok(constant.constant()?.to_string()),
        None => Ok(product),
    }
}

fn texts(items: &[LiteralValue]) -> Result<Vec<String>> {
    items.iter().map(|item| item.text().map(str::to_owned).ok_or_else(irregular)).collect()
}

/// A dictionary from outcomes to weights, from names to columns, or from labels to the rows of a grid.
fn rows_of_map(entries: &[(LiteralValue, LiteralValue)], layout: Option<TableLayout>) -> Result<Vec<Vec<String>>> {
    let keys = || entries.iter().map(|(key, _)| key.text().map(str::to_owned).ok_or_else(irregular));
    match entries.first() {
        Some((_, LiteralValue::List(_))) => {
            let column = |(key, (_, value)): (Result<String>, &(LiteralValue, LiteralValue))| match value {
                LiteralValue::List(items) => Ok([vec![key?], texts(items)?].concat()),
                _ => Err(irregular()),
            };
            transposed(keys().zip(entries).map(column).try_collect()?)
        }
        Some((_, LiteralValue::Map(_))) => {
            let mut rows = rows_of_maps(&entries.iter().map(|(_, value)| value.clone()).collect_vec())?;
            let labels: Vec<String> = keys().try_collect()?;
            // pandas writes a table by columns.
            let is_long = rows[0].len() > 2 * labels.len() && labels.iter().all(|label| is_word(label));
            let are_headings = labels.iter().any(|label| label != "n" && names::weight_scale(label).is_some())
                || is_long && (rows[0][0] == "0" || are_numbered_samples(&rows, layout)?);
            rows.iter_mut()
                .zip(std::iter::once(String::new()).chain(labels))
                .for_each(|(row, label)| row.insert(0, label));
            if are_headings { transposed(rows) } else { Ok(rows) }
        }
        _ => weighted_outcomes(entries),
    }
}

/// Whether a dictionary of dictionaries is a frame of samples: its inner keys, in the first row, are numbers as in the
/// index of a filtered frame, and the columns below them repeat. Fails if it could as well be sparse counts.
fn are_numbered_samples(rows: &[Vec<String>], layout: Option<TableLayout>) -> Result<bool> {
    if !rows[0].iter().all(|key| key.parse::<u64>().is_ok()) {
        return Ok(false);
    } else if let Some(layout) = layout {
        return Ok(layout == TableLayout::Samples);
    }
    let columns =
        (0..rows[0].len()).map(|index| rows[1..].iter().map(|row| row[index].trim_end_matches(".0")).collect_vec());
    let columns = columns.unique().collect_vec();
    let mut values = columns.iter().flatten();
    if values.clone().any(|value| value.contains(['.', '/'])) || !are_surely_samples(rows[0].len(), columns.len()) {
        return Ok(false);
    }
    // Sparse counts repeat too, but a value that never occurs has no line among them.
    let has_empty_line = columns.iter().any(|column| column.iter().all(|value| *value == "0"));
    if !has_empty_line && values.clone().contains(&"0") && values.all(|value| value.parse::<u64>().is_ok()) {
        let [samples, grid] = ["layout samples", "layout labelled-grid"].map(option);
        return Err(
            Error::input("the numbered rows may be samples, or counts").help(format!("give {samples} or {grid}"))
        );
    }
    Ok(true)
}

/// The list for a dictionary from outcomes to weights.
fn weighted_outcomes(entries: &[(LiteralValue, LiteralValue)]) -> Result<Vec<Vec<String>>> {
    // dit writes an outcome of several variables as a string of digits.
    let digits = |key: &LiteralValue| match key {
        LiteralValue::Quoted(text) if text.bytes().all(|byte| byte.is_ascii_digit()) => Some(text.len()),
        _ => None,
    };
    let are_digit_strings =
        entries.iter().map(|(key, _)| digits(key)).all_equal_value().is_ok_and(|length| length > Some(1))
            && entries.iter().any(|(key, _)| key.text().is_some_and(|text| text.starts_with('0')));
    let mut rows = Vec::new();
    for (key, weight) in entries {
        let mut row = match key {
            LiteralValue::List(items) => texts(items)?,
            LiteralValue::Quoted(text) if are_digit_strings => text.chars().map(String::from).collect(),
            _ => texts(std::slice::from_ref(key))?,
        };
        row.push(weight.text().ok_or_else(irregular)?.to_owned());
        rows.push(row);
    }
    let width = rows.iter().map(Vec::len).all_equal_value().map_err(|_| irregular())?;
    let is_whole = |weight: &str| {
        !is_word(weight)
            && number::parse(weight).ok().flatten().is_some_and(|number| number.written.value().is_integer())
    };
    let mut headings = vec![String::new(); width - 1];
    headings.push(if rows.iter().all(|row| is_whole(&row[width - 1])) { "count" } else { "probability" }.to_owned());
    rows.insert(0, headings);
    Ok(rows)
}

/// A row for each dictionary, below a row of their keys.
fn rows_of_maps(maps: &[LiteralValue]) -> Result<Vec<Vec<String>>> {
    let (mut columns, mut rows) = (rustc_hash::FxHashMap::default(), vec![Vec::new()]);
    for map in maps {
        let LiteralValue::Map(entries) = map else { return Err(irregular()) };
        let mut row = Vec::new();
        for (key, value) in entries {
            let (key, value) = key.text().zip(value.text()).ok_or_else(irregular)?;
            let column = *columns.entry(key).or_insert_with(|| {
                rows[0].push(key.to_owned());
                rows[0].len() - 1
            });
            limits::check_size(maps.len().saturating_mul(rows[0].len()), 1)?;
            row.resize(row.len().max(column + 1), String::new());
            value.clone_into(&mut row[column]);
        }
        rows.push(row);
    }
    rows.iter_mut().for_each(|row| row.resize(columns.len(), String::new()));
    Ok(rows)
}

fn transposed(lines: Vec<Vec<String>>) -> Result<Vec<Vec<String>>> {
    let length = lines.iter().map(Vec::len).all_equal_value().map_err(|_| irregular())?;
    Ok((0..length).map(|index| lines.iter().map(|line| line[index].clone()).collect()).collect())
}
