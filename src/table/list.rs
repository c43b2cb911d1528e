//! Lists and samples: one outcome a row, read as a stream.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::builder::Builder;
use super::layout::{Cells, Header, is_blank};
use super::names;
use super::number::looks_numeric;
use super::record::{Dialect, LineCount, Record, Records, Separator};
use super::weights::Scale;
use super::{Arrangement, ReadOptions, Table, Totals};
use crate::base::error::{Error, Result, shorten};
use crate::base::option::option;

struct ListReader<'a> {
    header: &'a Header,
    separator: Separator,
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
    /// The comments that look like rows.
    comments: LineCount,
    empty_counts: LineCount,
}

/// Reads the `first_rows` below the header, and then the `rest`.
pub fn read(
    header: &Header,
    first_rows: Vec<Record>,
    rest: &mut dyn Records,
    dialect: &Dialect,
    options: &ReadOptions,
) -> Result<Table> {
    let headings = header.variables.iter().map(|variable| variable.name.clone()).collect();
    let scale = header.weight.as_ref().map_or(Scale::Count, |weight| weight.scale);
    let mut builder = Builder::new(headings, header.auxiliaries, scale, dialect, options)?;
    builder.notices.extend(header.notices.iter().take(8).cloned());
    builder.given.clone_from(&header.given);
    builder.weight_column = header.weight.as_ref();
    let mut reader = ListReader {
        header,
        separator: dialect.separator,
        seen: builder.roles.seen().into_iter().map(|column| header.variables[column].cell).collect(),
        builder,
        outcome: Vec::new(),
        has_filled_down: false,
        has_skipped_margins: false,
        totals: FxHashMap::default(),
        comments: LineCount::default(),
        empty_counts: LineCount::default(),
    };
    for record in first_rows {
        reader.take(&record)?;
    }
    let mut record = Record::default();
    while rest.read(&mut record)? {
        reader.take(&record)?;
    }
    reader.finish()
}

impl ListReader<'_> {
    fn take(&mut self, record: &Record) -> Result<()> {
        let header = self.header;
        if self.skips(record) {
            return Ok(());
        }
        // In samples, a column without a name moves no weight, and is passed over.
        let unnamed = if header.weight.is_some() { header.unnamed_cells.as_slice() } else { &[] };
        let mut beyond = unnamed.iter().copied().chain(header.width..record.width());
        if let Some(extra) = beyond.find(|&cell| !record.cell(cell).is_empty()) {
            let error = record.place(extra).error(format!("`{}` stands under no heading", shorten(record.cell(extra))));
            return Err(error.help("name every column; where commas separate cells, a decimal comma needs quotes"));
        }
        let merged = self.merged_cells(record);
        self.outcome.truncate(merged);
        for (column, variable) in header.variables.iter().enumerate().skip(merged) {
            self.outcome.push(self.builder.symbol(column, record.cell(variable.cell), record.place(variable.cell))?);
        }
        let Some(weight) = &header.weight else { return self.builder.count(&self.outcome, record.line) };
        let mut cell = record.cell(weight.cell);
        // An empty count is 0, as in a grid. A line of text that ends too soon may have been cut short.
        if weight.scale == Scale::Count
            && is_blank(cell)
            && (weight.cell < record.width() || self.separator == Separator::Cells)
        {
            self.empty_counts.add(record.line);
            cell = "0";
        }
        let is_new = self.builder.add(&self.outcome, cell, record.place(weight.cell))?;
        if merged > 0 && !is_new {
            // The cell was not merged after all: merged cells give each outcome once.
            let error = record.place(header.variables[0].cell).error("the symbol is missing");
            return Err(error.help(super::symbols::advice_on_gaps()));
        }
        self.has_filled_down |= merged > 0;
        Ok(())
    }

    fn finish(mut self) -> Result<Table> {
        self.refuse_subtotals()?;
        let notices = &mut self.builder.notices;
        notices.extend(self.comments.notice_of_comments());
        if let (LineCount { count: count @ 1.., first }, Some(weight)) = (self.empty_counts, &self.header.weight) {
            let cells =
                if count == 1 { "the empty cell".to_owned() } else { format!("{count} empty cells, the first") };
            notices.push(format!("in the column {}, 0 was read for {cells} on line {first}", weight.name));
            if weight.may_be_a_variable && !notices.contains(&weight.notice()) {
                notices.push(weight.notice());
            }
        }
        if self.has_filled_down {
            let missing = option("missing drop");
            notices.push(format!("empty cells at the start of a row were read as merged with those above; if they are gaps, give {missing}"));
        }
        if self.has_skipped_margins {
            let keep = option("totals keep");
            notices.push(format!("the rows that hold totals were left out; if they are outcomes, give {keep}"));
        }
        let arrangement = match self.header.weight {
            Some(_) => Arrangement::List { is_channel: self.builder.options.is_channel() },
            None => self.builder.arrangement_of_samples(),
        };
        self.builder.finish(arrangement)
    }

    /// The label of a total must be no symbol of other rows. Those would be subtotals that do not add up.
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
        all_but_last.iter().take_while(|variable| record.cell(variable.cell).is_empty()).count()
    }

    /// Whether a row with the labels of a total is an outcome after all. `Total,Total` never is.
    fn is_outcome_despite_labels(&self, record: &Record) -> bool {
        let mut labels = self.seen.iter().map(|&cell| record.cell(cell));
        let is_grand_total = self.seen.len() > 1 && labels.clone().all(names::is_surely_total);
        self.header.totals.false_total == Some(record.line)
            || self.header.totals.choice == Some(Totals::Keep) && !is_grand_total && !labels.any(is_blank)
    }

    /// Whether a row is no outcome, but a comment, a total, a remark or the header once more. Takes note of it if so.
    fn skips(&mut self, record: &Record) -> bool {
        let (header, line) = (self.header, record.line);
        if record.is_comment {
            let is_like_an_outcome = match &header.weight {
                Some(weight) => looks_numeric(record.cell(weight.cell)),
                None => self.separator != Separator::Space || looks_numeric(record.cell(header.width - 1)),
            };
            if record.filled() == header.width && is_like_an_outcome {
                self.comments.add(line);
            }
            return true;
        }
        let is_total = |cell: &str| header.totals.is_label(cell);
        let mut variables = header.main_variables().iter();
        if header.totals.choice == Some(Totals::Drop) && variables.any(|variable| is_total(record.cell(variable.cell)))
        {
            self.has_skipped_margins = true;
            return true;
        } else if record.cell(self.seen[0]).starts_with(|c: char| c.is_ascii_digit()) {
            // Most rows of a large file end here.
            return false;
        } else if header.weight.is_some() && record.filled() == 0 {
            return true;
        }
        let has_no_symbols =
            || self.seen.iter().all(|&cell| is_blank(record.cell(cell)) || is_total(record.cell(cell)));
        let is_header = || header.main_variables().iter().all(|variable| record.cell(variable.cell) == variable.name);
        let kind = if header.weight.is_some()
            && has_no_symbols()
            && record.cells().any(is_total)
            && !self.is_outcome_despite_labels(record)
        {
            for label in record.cells().filter(|label| is_total(label)) {
                self.totals.entry(label.to_owned()).or_insert(line);
            }
            "a total"
        } else if header.width > 1 && record.filled() == 1 && record.cell(0).contains(": ") {
            "a remark"
        } else if header.skips_copies && is_header() {
            "the header again"
        } else {
            return false;
        };
        self.builder.notice(format!("line {line} is {kind}, and was left out"));
        true
    }
}

/// Samples with a row for each variable. If the table `has_names`, they are in its first column.
pub fn read_across(cells: &Cells, has_names: bool, dialect: &Dialect, options: &ReadOptions) -> Result<Table> {
    let rows = 0..cells.rows.len();
    let headings = if has_names {
        rows.clone().map(|row| cells.at(row, 0).to_owned()).collect_vec()
    } else {
        names::by_position(rows.len())
    };
    let mut builder = Builder::new(headings, 0, Scale::Count, dialect, options)?;
    builder.notices.extend(cells.notices.iter().cloned());
    builder.notices.extend(LineCount::of_comments(&cells.skipped).notice_of_comments());
    builder.notices.push("each column was read as one sample".to_owned());
    for column in usize::from(has_names)..cells.width {
        let symbol = |row| builder.symbol(row, cells.at(row, column), cells.place(row, column));
        let outcome: Vec<u32> = rows.clone().map(symbol).try_collect()?;
        builder.count(&outcome, cells.rows[0].line)?;
    }
    let arrangement = builder.arrangement_of_samples();
    builder.finish(arrangement)
}
