//! Tables: a joint law from whatever people save or paste, as a list, samples, a grid, a channel or an array.
//!
//! Bytes or values go in, with the user's [`ReadOptions`], and a [`Table`] comes out. Read `layout` first.
//!
//! 1. `format` turns bytes into rows of text cells (`record`), as the file's format defines them.
//! 2. `layout` decides what the rows and columns are, or refuses.
//! 3. `list`, `grid` or `array` walks the cells and fills a `builder`, which has `symbols` number the labels, `roles`
//!    give the columns to the encoders, and `weights` make the probabilities exact.
//! 4. Once the question and q are known, `question` keeps the columns and rows that can be used, and `schema` makes
//!    them a source over F_q.

mod array;
mod builder;
mod channel;
mod decimal_marks;
mod format;
mod formula;
mod grid;
mod input;
mod layout;
mod limits;
mod list;

mod names;
mod number;
mod options;
mod outcomes;
mod probabilities;
mod question;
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

use crate::base::error::{Error, ErrorKind, Result, shorten};
use crate::expr::ENCODERS;
use crate::source::Law;
pub(crate) use format::{Lines, NpyHeader};
use formula::SymbolicWeights;
use layout::Layout;
pub(crate) use names::names_a_variable;
pub use options::{DecimalMark, Headings, LetterCase, Missing, ReadOptions, TableLayout, Totals};
use question::Fault;
pub(crate) use question::{Question, SampleCounts};
use record::{Dialect, Records};
use roles::Roles;
use symbols::Vocabulary;
pub(crate) use symbols::is_missing;

/// A joint law of a file's variables.
#[derive(Clone, Serialize, Deserialize)]
pub struct Table {
    /// The outcomes, with a symbol for each of the columns.
    law: Arc<Law>,
    weights: TableWeights,
    parameters: Vec<String>,
    columns: Vec<TableColumn>,
    /// The headings of the columns that were given up in reading, each with the error for a question that names it.
    left_out: Vec<(String, Fault)>,
    roles: Roles,
    vocabulary: Arc<Vocabulary>,
    arrangement: Arrangement,
    /// What messages call the column that holds the weights, if one does.
    pub weight_column: Option<String>,
    /// Whether the user has yet to say if words that differ only in case are one symbol.
    is_letter_case_unsettled: bool,
    /// For a question that reads the encoders, if their symbols are labels.
    notice_of_labels: Option<String>,
    /// What reading assumed or changed, whatever the question.
    pub notices: Vec<String>,
}

/// A variable of the file: a column of a list, or an axis of a grid.
#[derive(Clone, Serialize, Deserialize)]
struct TableColumn {
    /// Empty if the file gives none.
    name: String,
    /// All its symbols in rising order, also those of weight 0. Never empty.
    alphabet: Vec<u32>,
    /// An index or a note, which is a variable only for a question that names it.
    is_auxiliary: bool,
    /// Whether some outcomes have [`symbols::GAP`] in it.
    has_gaps: bool,
    fault: Option<Fault>,
    /// For a question that reads it.
    notice: Option<String>,
}

/// The probabilities that the outcomes refer to by index.
#[derive(Clone, Serialize, Deserialize)]
enum TableWeights {
    /// Integers in proportion to the probabilities.
    Fixed(Arc<Vec<BigInt>>),
    Symbolic(Arc<SymbolicWeights>),
}

/// The layout that a table was read in.
#[derive(Clone, Serialize, Deserialize)]
enum Arrangement {
    List {
        is_channel: bool,
    },
    Samples {
        count: u64,
    },
    Grid {
        /// Its numbers of rows and columns.
        size: [usize; 2],
        has_row_labels: bool,
        has_column_labels: bool,
        is_channel: bool,
        /// Whether the table's first variable is the one across the columns.
        is_transposed: bool,
    },
    /// With its shape.
    Array(Vec<usize>),
}

impl Table {
    fn from_records(records: &mut dyn Records, dialect: &Dialect, options: &ReadOptions) -> Result<Self> {
        let (table, may_be_samples) = match layout::decide(records, dialect, options)? {
            Layout::Rows(header, first_rows) => {
                let may_be_samples = header.weight.as_ref().is_some_and(|weight| weight.may_be_a_variable);
                (list::read(&header, first_rows, records, dialect, options), may_be_samples)
            }
            Layout::SamplesAcross { cells, has_names } => {
                (list::read_across(&cells, has_names, dialect, options), false)
            }
            Layout::Grid(cells, body) => (grid::read(&cells, &body, dialect, options), body.may_be_samples),
        };
        let with_way_out = |error: Error| match error.kind() {
            ErrorKind::Input if may_be_samples && !options.is_channel() => error.or_else(&layout::samples_advice()),
            _ => error,
        };
        table.map_err(with_way_out)
    }

    /// What expressions call a column. One without a heading is `x` and its number.
    fn variable_name(&self, column: usize) -> String {
        match self.columns[column].name.as_str() {
            "" => format!("x{}", column + 1),
            name => name.to_owned(),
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
            Arrangement::Samples { .. } => "samples".to_owned(),
            Arrangement::Array(shape) if shape.len() == 1 => format!("an array of {} entries", shape[0]),
            Arrangement::Array(shape) => format!("a {} array", shape.iter().join("×")),
            Arrangement::Grid { size: [rows, columns], has_row_labels, has_column_labels, is_channel, .. } => {
                let labels = match [has_column_labels, has_row_labels] {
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
        format!("{layout}, where A is {} and B is {}", self.encoder_in_words(0), self.encoder_in_words(1))
    }

    /// What an encoder sees, in words.
    fn encoder_in_words(&self, encoder: usize) -> String {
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
