//! The header of a list: which column holds what.

use itertools::{Itertools, iproduct};
use rustc_hash::FxHashMap;

use super::Record;
use super::builder::Scale;
use super::number::looks_numeric;
use crate::error::{Error, Result, shorten};
use crate::limits;
use crate::option::option;

const NAMES: [&str; 12] = ["a", "b", "a1", "b1", "a1_1", "b1_1", "p", "prob", "probability", "count", "weight", "f"];

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Column {
    /// The encoder, the row and the column, the last two counted from 1.
    Entry(usize, usize, usize),
    Weight(Scale),
    Function,
    /// Row numbers or remarks.
    Ignored,
    Unnamed,
}

pub struct Header {
    pub rows: usize,
    pub columns: usize,
    /// The cell of each entry of A and B by rows, then the cell of `f` if there is one.
    pub symbols: Vec<usize>,
    pub weight: usize,
    pub scale: Scale,
    /// The cells up to the last that has a name.
    pub width: usize,
    /// Cells between the named ones that have no name, and so must stay empty.
    pub gaps: Vec<usize>,
    /// What was made of the headings that are not known.
    pub notices: Vec<String>,
}

fn column(cell: &str) -> Option<Column> {
    let name: String = cell.to_lowercase().split_whitespace().collect();
    Some(match name.as_str() {
        "" => Column::Unnamed,
        "p" | "pr" | "prob" | "probability" | "probabilities" | "pmf" | "p(a,b)" | "p(a;b)" | "p_ab" => {
            Column::Weight(Scale::Probability)
        }
        "%" | "percent" | "p(%)" | "p[%]" | "prob(%)" | "probability(%)" => Column::Weight(Scale::Percent),
        "count" | "counts" | "weight" | "weights" | "freq" | "frequency" | "n" => Column::Weight(Scale::Count),
        "f" => Column::Function,
        "#" | "id" | "index" | "row" | "unnamed:0" | "note" | "notes" | "comment" | "comments" => Column::Ignored,
        _ => {
            let encoder = ["a", "b"].iter().position(|matrix| name.starts_with(matrix))?;
            let indices = name[1..].split(['_', ',', '(', ')', '[', ']']).filter(|index| !index.is_empty());
            match indices.map(|index| index.parse().ok().filter(|&index| index > 0)).collect::<Option<Vec<usize>>>()?[..]
            {
                [] => Column::Entry(encoder, 1, 1),
                [row] => Column::Entry(encoder, row, 1),
                [row, column] => Column::Entry(encoder, row, column),
                _ => return None,
            }
        }
    })
}

/// Whether an unknown heading could have been meant as a known one, and so must not be passed over.
fn may_be_misspelt(cell: &str) -> bool {
    let name = shorten(cell).to_lowercase();
    let is_near = |known: &&str| known.len() > 3 && strsim::osa_distance(&name, known) <= known.len() / 3 + 1;
    name.chars().count() <= 2
        || name.starts_with(['a', 'b']) && name.contains(|c: char| c.is_ascii_digit())
        || ["f(", "p(", "fun", "prob"].iter().any(|start| name.starts_with(start))
        || NAMES.iter().any(is_near)
}

impl Header {
    /// The header of a list without one: a, b and the weight, from the cell `first` on.
    pub fn of_scalars(first: usize, scale: Scale) -> Self {
        Self {
            rows: 1,
            columns: 1,
            symbols: vec![first, first + 1],
            weight: first + 2,
            scale,
            width: first + 3,
            gaps: Vec::new(),
            notices: Vec::new(),
        }
    }

    /// The first record that is a header. An error if there is none, but one was clearly meant to be.
    pub fn find(records: &[Record]) -> Result<Option<(usize, Self)>> {
        let is_data = |record: &Record| {
            !record.is_comment && record.filled() > 2 && record.cells.iter().all(|c| c.is_empty() || looks_numeric(c))
        };
        let preamble = &records[..records.iter().position(is_data).unwrap_or(records.len())];
        // A comment is the header only if nothing else is, as in the files of numpy.savetxt.
        let (comments, lines): (Vec<_>, Vec<_>) =
            preamble.iter().enumerate().partition(|(_, record)| record.is_comment);
        let parsed = |(index, record): &(usize, &Record)| {
            Some((
                *index,
                Self::parse(record).ok().or_else(|| Self::with_other_names(record, records.get(index + 1)?))?,
            ))
        };
        // A title may happen to hold the words of a header, among others.
        if let Some(found) = lines.iter().filter_map(parsed).min_by_key(|(_, header)| header.notices.len()) {
            return Ok(Some(found));
        }
        let fits_the_next_line = |(index, record): &&(usize, &Record)| {
            records.get(index + 1).is_none_or(|next| next.filled() + 1 >= record.filled())
        };
        match lines.iter().filter(fits_the_next_line).find(|(_, record)| Self::is_meant(record)) {
            Some((_, record)) => Self::parse(record)
                .map(|_| None)
                .map_err(|error| error.or_else(&format!("for a grid, give {}", option("layout labelled-grid")))),
            None => Ok(comments.iter().rev().filter_map(parsed).find(|(_, header)| header.notices.is_empty())),
        }
    }

    /// A header such as `x,y,p`, where the two variables have names of their own.
    fn with_other_names(record: &Record, next: &Record) -> Option<Self> {
        let first =
            record.cells.iter().position(|cell| !cell.is_empty()).filter(|first| first + 3 == record.filled())?;
        let [a, b, weight] = [0, 1, 2].map(|offset| record.cell(first + offset));
        let Some(Column::Weight(scale)) = column(weight).filter(|_| !weight.eq_ignore_ascii_case("n")) else {
            return None;
        };
        let are_names = [a, b].iter().all(|name| column(name).is_none() && !looks_numeric(name));
        let notices = vec![format!("the columns `{}` and `{}` were read as a and b", shorten(a), shorten(b))];
        (are_names && next.filled() == record.filled() && looks_numeric(next.cell(first + 2)))
            .then(|| Self { notices, ..Self::of_scalars(first, scale) })
    }

    fn is_meant(record: &Record) -> bool {
        let columns = record.cells.iter().map(column).collect_vec();
        let has = |encoder| columns.iter().any(|column| matches!(column, Some(Column::Entry(e, ..)) if *e == encoder));
        // A grid's first row may hold words such as `n`, but after a corner that is empty or reads `a\b`.
        let is_corner = record.cell(0).is_empty() || record.cell(0).contains(['\\', '/']);
        let is_weight = |(cell, column): (&str, &Option<Column>)| {
            matches!(column, Some(Column::Weight(_))) && (cell.len() > 1 || !is_corner)
        };
        let has_weight = record.cells.iter().zip(&columns).any(is_weight);
        let known = columns.iter().flatten().count();
        has(0) && has(1) && 2 * known > columns.len()
            || has_weight && (record.filled() == 3 || 2 * known >= columns.len() && known > 1)
    }

    fn parse(record: &Record) -> Result<Self> {
        let mut cells = FxHashMap::default();
        let (mut gaps, mut notices) = (Vec::new(), Vec::new());
        for (index, cell) in record.cells.iter().enumerate().take(record.filled()) {
            let Some(column) = column(cell) else {
                if may_be_misspelt(cell) {
                    let error = Error::unknown("column", cell, NAMES);
                    let from_zero = cell.split(|c: char| !c.is_ascii_digit()).any(|index| index == "0");
                    return Err(record.place(index).locate(if from_zero {
                        error.help("rows and columns count from 1")
                    } else {
                        error
                    }));
                }
                notices.push(format!("the column `{}` was not used", shorten(cell)));
                continue;
            };
            match column {
                Column::Unnamed if !cells.is_empty() => gaps.push(index),
                Column::Unnamed | Column::Ignored => {}
                column if cells.insert(column, index).is_some() => {
                    return Err(record
                        .place(index)
                        .error(format!("the column `{}` is there twice", shorten(cell)))
                        .help("remove or rename one"));
                }
                _ => {}
            }
        }
        let weights =
            cells.iter().filter_map(
                |(column, &index)| if let Column::Weight(scale) = column { Some((index, *scale)) } else { None },
            );
        let (weight, scale) = match weights.sorted_by_key(|(index, _)| *index).collect_vec()[..] {
            [only] => only,
            [] => {
                return Err(record
                    .place(0)
                    .error("no column gives the probabilities")
                    .help("name one p, prob, probability, count or weight"));
            }
            [_, (second, _), ..] => {
                return Err(record
                    .place(second)
                    .error("two columns give the probabilities")
                    .help("keep one, or rename the other `note`"));
            }
        };
        let entries = cells
            .keys()
            .filter_map(|column| if let Column::Entry(_, row, column) = column { Some((*row, *column)) } else { None });
        let (rows, columns) =
            entries.fold((1, 1), |(rows, columns), (row, column)| (row.max(rows), column.max(columns)));
        let mut symbols = Vec::new();
        for (encoder, row, column) in iproduct!(0..2, 1..=rows, 1..=columns).take(2 * limits::TABLE_COLUMNS) {
            symbols.push(*cells.get(&Column::Entry(encoder, row, column)).ok_or_else(|| {
                let index = [String::new(), row.to_string(), format!("{row}_{column}")];
                let name =
                    format!("{}{}", ["a", "b"][encoder], index[if columns > 1 { 2 } else { usize::from(rows > 1) }]);
                record
                    .place(0)
                    .error(format!("the column `{name}` is missing"))
                    .help("A and B have one shape, and every entry needs a column")
            })?);
        }
        symbols.extend(cells.get(&Column::Function));
        Ok(Self { rows, columns, symbols, weight, scale, width: record.filled(), gaps, notices })
    }
}
