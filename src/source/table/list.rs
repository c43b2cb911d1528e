//! Lists: one outcome on each line.

use rustc_hash::FxHashSet;

use super::cells::is_blank;
use super::header::Header;
use super::number::looks_numeric;
use super::{Arrangement, Builder, Record, Separator, Table};
use crate::error::{Result, shorten};

/// What heads a row or a column of totals.
pub fn is_total(cell: &str) -> bool {
    let cell = cell.to_lowercase();
    let is_word_for_it = |word| ["total", "totals", "sum", "all", "σ", "summe", "gesamt", "marginal"].contains(&word);
    cell.starts_with("p(") || cell.split([' ', ':', '_']).any(is_word_for_it)
}

pub fn read(header: &Header, records: impl Iterator<Item = Result<Record>>, mut builder: Builder) -> Result<Table> {
    // R and pandas print row names under no heading at all, which shifts every row by one cell.
    let (mut shift, mut row_names) = (None, FxHashSet::default());
    let mut symbols = Vec::new();
    builder.notices.extend(header.notices.iter().take(5).cloned());
    for record in records {
        let record = record?;
        if record.is_comment {
            if record.filled() == header.width && looks_numeric(record.cell(header.weight)) && builder.notices.len() < 5
            {
                builder
                    .notices
                    .push(format!("line {} looks like an outcome, but is a comment, and was left out", record.line));
            }
            continue;
        }
        let has_row_names = builder.separator != Separator::Cells
            && builder.separator != Separator::Comma
            && record.filled() == header.width + 1;
        let shift = *shift.get_or_insert(usize::from(has_row_names));
        let cell = |index: usize| record.cell(index + shift);
        let is_extra = |index: &usize| !record.cell(*index).is_empty();
        let extra =
            header.gaps.iter().map(|gap| gap + shift).chain(header.width + shift..record.filled()).find(is_extra);
        if let Some(extra) =
            extra.or((shift == 1 && !row_names.insert(record.cell(0).to_owned())).then_some(header.width))
        {
            let error = record.place(extra).error(format!("`{}` stands under no heading", shorten(record.cell(extra))));
            return Err(error.help("name every column; where commas separate cells, a decimal comma needs quotes"));
        } else if let Some(column) = record.cells.iter().position(|cell| cell.contains('\n')) {
            return Err(record
                .place(column)
                .error("a quote opens here and does not close on this line")
                .help("close it, or remove it"));
        } else if header.symbols.iter().all(|&index| is_blank(cell(index)) || is_total(cell(index)))
            && record.cells.iter().any(is_total)
        {
            builder.notices.push(format!("line {} is a total, and was left out", record.line));
            continue;
        } else if record.filled() == 1 && record.cell(0).contains(": ") {
            builder.notices.push(format!("line {} is a remark, and was left out", record.line));
            continue;
        }
        symbols.clear();
        for (position, &index) in header.symbols.iter().enumerate() {
            let is_function = position == 2 * header.rows * header.columns;
            symbols.push(builder.symbol(cell(index), record.place(index + shift), is_function)?);
        }
        builder.add(&symbols, cell(header.weight), record.place(header.weight + shift), header.scale)?;
    }
    if shift == Some(1) {
        builder.notices.push("the first column has no heading, and was read as row names".to_owned());
    }
    let has_function = header.symbols.len() > 2 * header.rows * header.columns;
    builder.finish(Arrangement::List { rows: header.rows, columns: header.columns }, header.scale, has_function)
}
