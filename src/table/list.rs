//! Lists and samples: one outcome a row, read as a stream.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::builder::Builder;
use super::layout::{Cells, Header, is_blank};
use super::names;
use super::number::looks_numeric;
use super::record::{Dialect, Record, Records};
use super::weights::Scale;
use super::{Arrangement, ReadOptions, Table, Totals};
use crate::base::error::{Error, Result, shorten};
use crate::base::option::option;

struct ListReader<'a> {
    header: &'a Header,
    builder: Builder<'a>,
    /// The cells that the encoders see.
    seen: Vec<usize>,
    /// The outcome of the last row.
    outcome: Vec<u32>,
    /// Whether a row has taken a symbol from the row above.
    has_filled_down: bool,
    has_skipped_margins: bool,
    /// The labels of the rows that were left out as totals, each with its first line.
    totals: FxHashMap<String, usize>,
}

/// Reads the `first_rows` below the header, and then the `rest`.
pub fn read(
    header: &Header,
    first_rows: Vec<Record>,
    rest: &mut dyn Records,
    dialect: &Dialect,
    options: &ReadOptions,
) -> Result<Table> {
    let headings = header.variables.iter().map(|(_, name)| name.clone()).collect();
    let mut builder = Builder::new(headings, header.weight.map_or(Scale::Count, |(_, scale)| scale), dialect, options)?;
    builder.notices.extend(header.notices.iter().take(5).cloned());
    let seen = builder.roles.seen().into_iter().map(|column| header.variables[column].0).collect();
    builder.given.clone_from(&header.given);
    let (outcome, has_filled_down, has_skipped_margins, totals) = Default::default();
    let mut reader = ListReader { header, builder, seen, outcome, has_filled_down, has_skipped_margins, totals };
    for record in first_rows {
        reader.take(&record)?;
    }
    let mut record = Record::default();
    while rest.read(&mut record)? {
        reader.take(&record)?;
    }
    reader.refuse_subtotals()?;
    let mut builder = reader.builder;
    if reader.has_filled_down {
        builder.notices.push("empty cells at the start of a row were read as merged with those above".to_owned());
    }
    if reader.has_skipped_margins {
        builder.notices.push("the rows that hold totals were left out".to_owned());
    }
    let is_channel = options.is_channel();
    builder.finish(if header.weight.is_some() { Arrangement::List { is_channel } } else { Arrangement::Samples })
}

impl ListReader<'_> {
    fn take(&mut self, record: &Record) -> Result<()> {
        let header = self.header;
        if self.is_skipped(record) {
            return Ok(());
        }
        let mut beyond = header.gaps.iter().copied().chain(header.width..record.width());
        if let Some(extra) = beyond.find(|&cell| !record.cell(cell).is_empty()) {
            let error = record.place(extra).error(format!("`{}` stands under no heading", shorten(record.cell(extra))));
            return Err(error.help("name every column; where commas separate cells, a decimal comma needs quotes"));
        }
        let merged = self.merged_cells(record);
        self.outcome.truncate(merged);
        for (column, &(cell, _)) in header.variables.iter().enumerate().skip(merged) {
            self.outcome.push(self.builder.symbol(column, record.cell(cell), record.place(cell))?);
        }
        let Some((cell, _)) = header.weight else { return self.builder.count(&self.outcome, record.line) };
        let is_new = self.builder.add(&self.outcome, record.cell(cell), record.place(cell))?;
        if merged > 0 && !is_new {
            // The cell was not merged after all: merged cells give each outcome once.
            let error = record.place(header.variables[0].0).error("the symbol is missing");
            return Err(error.help("fill it in, or remove the row"));
        }
        self.has_filled_down |= merged > 0;
        Ok(())
    }

    /// The label of a total is no symbol of other rows. They would be subtotals that do not add up.
    fn refuse_subtotals(&self) -> Result<()> {
        if self.totals.is_empty() || self.header.totals.choice.is_some() {
            return Ok(());
        }
        let first = self.builder.symbol_texts().filter_map(|label| Some((self.totals.get(&label)?, label))).min();
        let Some((line, label)) = first else { return Ok(()) };
        let [drop, keep] = ["totals drop", "totals keep"].map(option);
        let message = format!("line {line} looks like a total, and other rows have its `{}`", shorten(&label));
        Err(Error::input(message).help(format!("give {drop} if these are totals, or {keep} if they are outcomes")))
    }

    /// How many of the first variables are left empty because they are those of the row above.
    fn merged_cells(&self, record: &Record) -> usize {
        if !self.header.has_merged_cells || self.outcome.is_empty() {
            return 0;
        }
        let all_but_last = &self.header.variables[..self.header.variables.len() - 1];
        all_but_last.iter().take_while(|(cell, _)| record.cell(*cell).is_empty()).count()
    }

    /// Whether a row with the labels of a total is an outcome. `Total,Total` never is.
    fn is_kept(&self, record: &Record) -> bool {
        let mut labels = self.seen.iter().map(|&cell| record.cell(cell));
        let is_plain = self.seen.len() > 1 && labels.clone().all(names::is_surely_total);
        self.header.totals.false_total == Some(record.line)
            || self.header.totals.choice == Some(Totals::Keep) && !is_plain && !labels.any(is_blank)
    }

    /// Whether a row is no outcome: a comment, a total, a remark or the header once more.
    fn is_skipped(&mut self, record: &Record) -> bool {
        let (header, line) = (self.header, record.line);
        if record.is_comment {
            let last = header.weight.map_or(header.width - 1, |(cell, _)| cell);
            let is_like_an_outcome = looks_numeric(record.cell(last)) || header.weight.is_none() && record.is_terse();
            if record.filled() == header.width && is_like_an_outcome {
                self.builder.notice(format!("line {line} looks like an outcome, but is a comment, and was left out"));
            }
            return true;
        }
        let is_total = |cell: &str| header.totals.is_label(cell);
        if header.totals.choice == Some(Totals::Drop)
            && header.variables.iter().any(|(cell, _)| is_total(record.cell(*cell)))
        {
            self.has_skipped_margins = true;
            return true;
        }
        if record.cell(self.seen[0]).starts_with(|c: char| c.is_ascii_digit()) {
            return false;
        }
        let is_no_symbol = |&cell: &usize| is_blank(record.cell(cell)) || is_total(record.cell(cell));
        let is_heading = |(cell, name): &(usize, String)| record.cell(*cell) == name;
        let kind = match header.weight {
            Some(_) if self.seen.iter().all(is_no_symbol) && record.cells().any(is_total) && !self.is_kept(record) => {
                for label in record.cells().filter(|label| is_total(label)) {
                    self.totals.entry(label.to_owned()).or_insert(line);
                }
                "a total"
            }
            _ if header.width > 1 && record.filled() == 1 && record.cell(0).contains(": ") => "a remark",
            None if header.is_unlike_samples && header.variables.iter().all(is_heading) => "the header again",
            _ => return false,
        };
        self.builder.notice(format!("line {line} is {kind}, and was left out"));
        true
    }
}

/// Samples with a row for each variable. The first `left` columns, if any, name them.
pub fn read_columns(cells: &Cells, left: usize, dialect: &Dialect, options: &ReadOptions) -> Result<Table> {
    let rows = 0..cells.rows.len();
    let headings = if left == 0 {
        names::by_position(rows.len())
    } else {
        rows.clone().map(|row| cells.at(row, 0).to_owned()).collect_vec()
    };
    let mut builder = Builder::new(headings, Scale::Count, dialect, options)?;
    builder.notices.extend(cells.notices.iter().cloned());
    builder.notices.push("each column was read as one sample".to_owned());
    for column in left..cells.width {
        let outcome: Vec<u32> = rows
            .clone()
            .map(|row| builder.symbol(row, cells.at(row, column), cells.place(row, column)))
            .try_collect()?;
        builder.count(&outcome, cells.rows[0].line)?;
    }
    builder.finish(Arrangement::Samples)
}
