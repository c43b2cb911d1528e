//! Tables: PMFs as lists, samples, grids, channels and arrays, from whatever people save or paste.
//!
//! Reading has four steps.
//!
//! 1. `format` turns bytes into rows of text cells, as the format defines them.
//! 2. `layout` decides what the rows and columns are, or refuses. Nothing else guesses.
//! 3. `list`, `grid` or `array` walks the cells and fills a `builder`, which has `symbols` number the labels, `roles`
//!    give the columns to the encoders, and `weights` make the probabilities exact.
//! 4. Once q is known, `schema` makes the [`Table`] a source over that field.

mod array;
mod builder;
mod channel;
mod format;
mod formula;
mod grid;
mod input;
mod layout;
mod limits;
mod list;
mod marks;
mod names;
mod number;
mod options;
mod outcomes;
mod record;
mod renumbering;
mod roles;
mod schema;
mod symbols;
mod weights;

use std::sync::Arc;

use itertools::Itertools;
use num_bigint::BigInt;
use serde::{Deserialize, Serialize};

use crate::base::error::{Result, shorten};
use crate::expr::ENCODERS;
use crate::source::Law;
use formula::OpenWeights;
use layout::Arranged;
pub use options::{DecimalMark, LetterCase, ReadOptions, TableLayout, Totals};
use record::{Dialect, Records};
use roles::Roles;
use symbols::Vocabulary;

#[derive(Serialize, Deserialize)]
pub struct Table {
    /// The outcomes, with a symbol for each of the columns.
    law: Arc<Law>,
    weights: TableWeights,
    parameters: Vec<String>,
    columns: Vec<TableColumn>,
    roles: Roles,
    vocabulary: Vocabulary,
    arrangement: Arrangement,
    pub notices: Vec<String>,
}

/// A variable of the file: a column of a list, or an axis of a grid.
#[derive(Serialize, Deserialize)]
struct TableColumn {
    /// Empty if the file gives none.
    name: String,
    /// All its symbols in rising order, also those of weight 0.
    alphabet: Vec<u32>,
}

#[derive(Serialize, Deserialize)]
enum TableWeights {
    Fixed(Arc<Vec<BigInt>>),
    Open(Arc<OpenWeights>),
}

#[derive(Serialize, Deserialize)]
enum Arrangement {
    List {
        is_channel: bool,
    },
    Samples,
    Grid {
        /// Its numbers of rows and columns.
        size: [usize; 2],
        /// Whether it has a row and a column of labels.
        labels: [bool; 2],
        is_channel: bool,
        /// Whether the table's first variable is the one across the columns.
        is_transposed: bool,
    },
    Array(Vec<usize>),
}

impl Table {
    fn from_records(records: &mut dyn Records, dialect: &Dialect, options: &ReadOptions) -> Result<Self> {
        match layout::decide(records, dialect, options)? {
            Arranged::Rows(header, first_rows) => list::read(&header, first_rows, records, dialect, options),
            Arranged::SampleColumns(cells, left) => list::read_columns(&cells, left, dialect, options),
            Arranged::Grid(cells, body) => grid::read(&cells, &body, dialect, options),
        }
    }

    /// The parameters that its cells hold. They have no defaults.
    pub fn parameters(&self) -> &[String] {
        &self.parameters
    }

    /// How the file was read, and which variables the encoders see unless they are simply a and b.
    pub fn description(&self) -> String {
        let layout = match &self.arrangement {
            Arrangement::List { is_channel: false } => "a list".to_owned(),
            Arrangement::List { is_channel: true } => "a list of a channel's probabilities".to_owned(),
            Arrangement::Samples => "samples".to_owned(),
            Arrangement::Array(shape) if shape.len() == 1 => format!("an array of {} entries", shape[0]),
            Arrangement::Array(shape) => format!("a {} array", shape.iter().join("×")),
            Arrangement::Grid { size: [rows, columns], labels, is_channel, .. } => {
                let labels = match labels {
                    [false, false] => "no labels",
                    [false, true] => "labelled rows",
                    [true, false] => "labelled columns",
                    [true, true] => "labelled rows and columns",
                };
                format!("a {rows}×{columns} {} with {labels}", if *is_channel { "channel" } else { "grid" })
            }
        };
        let is_plain = |encoder: usize| match &self.roles.encoders[encoder] {
            Some(group) if group.name.is_empty() => self.roles.seen_by(encoder).eq([encoder]),
            Some(group) => group.name.eq_ignore_ascii_case(ENCODERS[encoder]),
            None => false,
        };
        if is_plain(0) && is_plain(1) {
            return layout;
        }
        format!("{layout}, where A is {} and B is {}", self.sight(0), self.sight(1))
    }

    /// What an encoder sees, in words.
    fn sight(&self, encoder: usize) -> String {
        let Some(group) = &self.roles.encoders[encoder] else { return "constant".to_owned() };
        let name_of = |column: usize| match (self.columns[column].name.as_str(), &self.arrangement) {
            ("", Arrangement::Grid { is_transposed, .. }) => {
                ["the row", "the column"][column ^ usize::from(*is_transposed)].to_owned()
            }
            ("", _) => format!("variable {}", column + 1),
            (name, _) => name.to_owned(),
        };
        let names = shorten(&group.columns.iter().take(30).map(|&column| name_of(column)).join(","));
        if group.columns.len() == 1 { names } else { format!("({names})") }
    }
}
