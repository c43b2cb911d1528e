//! Tables: PMFs as lists of outcomes or as grids, from text, xlsx and npy files.
//!
//! A format turns bytes into [`Record`]s of text. `list` reads those under a header; without one, `guess` finds the
//! layout and `grid` reads it. Both fill a [`Builder`], which checks and normalises the probabilities.

mod builder;
mod cells;
mod entry;
mod grid;
mod guess;
mod header;
mod list;
mod npy;
mod number;
mod text;
mod xlsx;

use std::sync::Arc;

use num_bigint::BigInt;

use super::factorization::{self, whole};
use super::{Block, Factorization, Law};
use crate::error::{Error, Result};
use crate::exact::Real;
use crate::expr::{Atom, Labels, Numbers, Schema, Variable};
use crate::field::Field;
use crate::file;
use crate::option::option;
use crate::run::Run;
use builder::Builder;
use header::Header;

/// How to read a table where the file alone does not settle it. The default settles nothing.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Scale the probabilities to sum to 1, however far they miss.
    pub normalize: bool,
    /// What a table without a header is.
    pub layout: Option<TableLayout>,
    /// The decimal mark; the other mark then groups thousands.
    pub decimal: Option<DecimalMark>,
    /// Whether words that differ only in case are one symbol.
    pub letter_case: Option<LetterCase>,
    /// The sheet of a workbook.
    pub sheet: Option<String>,
    /// The run that reading is part of, which can cancel it and spells the options in its messages.
    pub run: Run,
}

impl ReadOptions {
    /// The options that are set, each with its value if it takes one.
    pub(crate) fn given(&self) -> Vec<(&'static str, Option<String>)> {
        fn name(value: Option<impl clap::ValueEnum>) -> Option<String> {
            Some(value?.to_possible_value()?.get_name().to_owned())
        }
        let values = [
            ("layout", name(self.layout)),
            ("decimal", name(self.decimal)),
            ("letter-case", name(self.letter_case)),
            ("sheet", self.sheet.clone()),
        ];
        let switches = self.normalize.then_some(("normalize", None));
        values.into_iter().filter(|(_, value)| value.is_some()).chain(switches).collect()
    }
}

/// What the rows and columns of a table are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum TableLayout {
    /// Columns a, b and the probability
    List,
    /// Probabilities only, with rows for A
    Grid,
    /// A grid with labels in its first row and first column
    #[value(alias = "labeled-grid")]
    LabelledGrid,
    /// A grid with labels in its first column
    RowLabels,
    /// A grid with labels in its first row
    ColumnLabels,
}

/// The mark between the whole part of a number and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum DecimalMark {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

/// Whether `Rain` and `rain` are one symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum LetterCase {
    /// They are one symbol
    Same,
    /// They are two symbols
    Distinct,
}

/// One line of a file that is not empty.
#[derive(Clone, Debug, Default)]
struct Record {
    line: usize,
    /// Trimmed, and without quotes.
    cells: csv::StringRecord,
    is_comment: bool,
}

impl Record {
    fn cell(&self, column: usize) -> &str {
        self.cells.get(column).unwrap_or_default()
    }

    /// The cells up to the last that is not empty.
    fn filled(&self) -> usize {
        (0..self.cells.len()).rfind(|&column| !self.cell(column).is_empty()).map_or(0, |last| last + 1)
    }

    fn place(&self, column: usize) -> Place {
        Place { line: self.line, column: column + 1 }
    }
}

/// A cell of a table, counted from 1.
#[derive(Clone, Copy)]
struct Place {
    line: usize,
    column: usize,
}

impl Place {
    fn locate(self, error: Error) -> Error {
        error.context(format!("line {}, column {}", self.line, self.column))
    }

    fn error(self, message: impl Into<String>) -> Error {
        self.locate(Error::input(message))
    }
}

/// How the cells of a line were told apart, which says what a ragged line or a `.` can mean.
#[derive(Clone, Copy, PartialEq)]
enum Separator {
    Comma,
    Space,
    Other(u8),
    /// A workbook or an array: numbers are in Rust's notation.
    Cells,
}

/// The symbol of a table's first word. Whole numbers below it are their own symbols.
const FIRST_WORD: u32 = 1 << 31;

/// The lines among which a list's header is looked for.
const PREAMBLE_LINES: usize = 200;

pub struct Table {
    law: Arc<Law>,
    weights: Arc<Vec<BigInt>>,
    arrangement: Arrangement,
    /// `None` if a symbol of A or B is a label.
    largest_symbol: Option<u32>,
    /// The largest value of the column `f`, where there is one.
    largest_function_value: Option<u32>,
    words: Arc<Labels>,
    pub notices: Vec<String>,
}

#[derive(Clone, Copy)]
enum Arrangement {
    List {
        rows: usize,
        columns: usize,
    },
    /// With its numbers of rows and columns, and whether it has a row and a column of labels.
    Grid {
        size: [usize; 2],
        labels: [bool; 2],
    },
}

impl Table {
    /// From rows of cells, which are read as those of a workbook are.
    pub fn from_cells(rows: impl Iterator<Item = csv::StringRecord>, options: &ReadOptions) -> Result<Self> {
        let records = rows.zip(1..).map(|(mut cells, line)| {
            cells.trim();
            Ok(Record { line, cells, is_comment: false })
        });
        Self::from_records(records, Separator::Cells, options)
    }

    pub fn read(bytes: &[u8], options: &ReadOptions) -> Result<Self> {
        if bytes.starts_with(b"PK\x03\x04") {
            return Self::from_records(
                xlsx::records(bytes, options.sheet.as_deref())?.into_iter().map(Ok),
                Separator::Cells,
                options,
            );
        } else if options.sheet.is_some() {
            return Err(Error::input(format!("{} is for xlsx workbooks, and this is none", option("sheet"))));
        } else if bytes.starts_with(b"\xD0\xCF\x11\xE0")
            || bytes.starts_with(b"MATLAB ")
            || bytes.starts_with(b"\x1f\x8b")
        {
            return Err(Error::input("this is an xls, MAT or compressed file, which sumrate does not read")
                .help("save it as CSV or xlsx"));
        } else if bytes.starts_with(npy::MAGIC) {
            let options = ReadOptions { layout: options.layout.or(Some(TableLayout::Grid)), ..options.clone() };
            let (records, slack) = npy::records(bytes)?;
            return guess::read(records, Builder::new(&options, Separator::Cells).with_slack(slack));
        }
        let text = text::prepare(&file::decode(bytes)?);
        if text.lines().take(PREAMBLE_LINES).any(|line| line.trim() == "[[block]]") {
            return Err(Error::input("this is a model, and not a table")
                .help("a model is read from a file whose name ends in .toml"));
        }
        let separator = text::separator(&text);
        Self::from_records(text::records(&text, separator), separator, options)
    }

    fn from_records(
        mut records: impl Iterator<Item = Result<Record>>,
        separator: Separator,
        options: &ReadOptions,
    ) -> Result<Self> {
        let builder = Builder::new(options, separator);
        let mut preamble: Vec<Record> = records.by_ref().take(PREAMBLE_LINES).collect::<Result<_>>()?;
        if options.layout.is_none_or(|layout| layout == TableLayout::List)
            && let Some((index, header)) = Header::find(&preamble)?
        {
            return list::read(&header, preamble.drain(index + 1..).map(Ok).chain(records), builder);
        }
        guess::read(preamble.into_iter().map(Ok).chain(records).collect::<Result<_>>()?, builder)
    }

    pub fn with_sizes(&self, given: &Numbers) -> Result<Numbers> {
        let [q, m, l] = [whole(given, "q")?, whole(given, "m")?, whole(given, "l")?];
        let (rows, columns) = match self.arrangement {
            Arrangement::List { rows, columns } => (rows as u64, columns as u64),
            Arrangement::Grid { .. } => (m.unwrap_or(1), l.unwrap_or(1)),
        };
        if m.is_some_and(|m| m != rows) || l.is_some_and(|l| l != columns) {
            return Err(Error::input(format!("its columns give m={rows} and l={columns}")).help("leave m= and l= out"));
        }
        let numbers = given.with("m", Real::integer(rows)).with("l", Real::integer(columns));
        let digits = self.digits_per_symbol(factorization::shape(&numbers)?);
        factorization::field(&numbers)?;
        let Some(largest) = self.largest_symbol else {
            let has_field = q.is_some() || digits > 1;
            return if has_field {
                Err(Error::input("its symbols are labels, so q=, m= and l= do not apply")
                    .help("write the symbols as 0, 1, 2, ..., or leave the labels of a grid out"))
            } else {
                Ok(numbers)
            };
        };
        let q = match q {
            Some(q) => q,
            None if digits == 1 => Field::smallest_prime_above(largest)?.order().into(),
            None => (2..=u64::from(largest) + 1)
                .find(|q| q.saturating_pow(digits) > largest.into())
                .filter(|q| q.checked_pow(digits) == Some(u64::from(largest) + 1))
                .ok_or_else(|| {
                    Error::input(format!("its {} indices are not q^{digits} for any q", largest + 1))
                        .help("check m= and l=, or give q=")
                })?,
        };
        let count = u64::from(Field::new(q)?.order()).saturating_pow(digits);
        match self.arrangement {
            Arrangement::Grid { size: [height, width], labels }
                if digits > 1 && labels != [true; 2] && [height, width].map(|n| n as u64) != [count; 2] =>
            {
                Err(Error::input(format!(
                    "the grid is {height}×{width}, but q, m and l call for {q}^{digits} rows and columns"
                )))
            }
            _ if u64::from(largest) >= count => {
                Err(Error::input(format!("it has the symbol {largest}, which q={q} does not allow"))
                    .help("symbols run from 0 to q − 1"))
            }
            _ => Ok(numbers.with("q", Real::integer(q))),
        }
    }

    /// The parameters that its cells hold. They have no defaults.
    pub fn parameters(&self) -> &[String] {
        &[]
    }

    /// How the file was read.
    pub fn description(&self) -> String {
        let Arrangement::Grid { size: [rows, columns], labels } = self.arrangement else { return "a list".to_owned() };
        let labels = [["no labels", "labelled rows"], ["labelled columns", "labelled rows and columns"]]
            [usize::from(labels[0])][usize::from(labels[1])];
        format!("a {rows}×{columns} grid with {labels}")
    }

    /// How many entries one symbol of the file stands for.
    fn digits_per_symbol(&self, (rows, columns): (usize, usize)) -> u32 {
        if matches!(self.arrangement, Arrangement::Grid { .. }) { (rows * columns) as u32 } else { 1 }
    }

    pub fn factorization(&self, numbers: &Numbers) -> Result<Factorization> {
        let (field, shape) = (factorization::field(numbers)?, factorization::shape(numbers)?);
        field.require_multiplication()?;
        let mut schema = Schema::of_shapes(field, [shape; 2]);
        let (mut law, width, digits) = (self.law.clone(), schema.atom_count(), self.digits_per_symbol(shape) as usize);
        if digits > 1 {
            builder::check_size(law.size(), width)?;
            let (mut symbols, mut cells) = (vec![0; law.size() * width], Vec::new());
            for (index, outcome) in symbols.chunks_mut(width).enumerate() {
                let mut pair = [0; 2];
                cells.push(law.outcome(index, &mut pair));
                outcome
                    .chunks_mut(digits)
                    .zip(pair)
                    .for_each(|(matrix, index)| field.write_digits(index.into(), matrix));
            }
            law = Arc::new(Law::listed(width, symbols, cells));
        }
        schema.wanted = self.largest_function_value.map(|largest| {
            let own_field = if largest < field.order().min(FIRST_WORD) { field } else { Field::LABELS };
            Variable::numbered("f", own_field, (1, 1), width)
        });
        let labelled = schema.variables().filter(|variable| variable.field == Field::LABELS);
        schema.labels = labelled.flat_map(|variable| &variable.atoms).map(|&atom| (atom, self.words.clone())).collect();
        Ok(Factorization {
            schema: Arc::new(schema),
            blocks: vec![Block { entries: (0..law.width as Atom).collect(), law: 0 }],
            laws: vec![law],
            notices: Vec::new(),
            cells: Box::new(self.weights.clone()),
        })
    }
}
