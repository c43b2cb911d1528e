//! Tables without a list's header: grids with or without labels, and bare lists of scalars.

use clap::ValueEnum;
use itertools::Itertools;
use num_rational::BigRational;
use num_traits::{Signed, Zero};

use super::builder::Scale;
use super::header::Header;
use super::list::{self, is_total};
use super::number::{self, looks_numeric};
use super::{Arrangement, Builder, Record, Separator, Table, TableLayout};
use crate::error::{Error, Result, shorten};

/// Rows of equal width, from the cell `first` on.
struct Grid {
    rows: Vec<Record>,
    first: usize,
    width: usize,
}

fn is_word(cell: &str) -> bool {
    !is_blank(cell) && !looks_numeric(cell)
}

/// Textbooks leave an impossible outcome empty, or put a dash.
fn is_blank(cell: &str) -> bool {
    ["", "-", "–", "—"].contains(&cell)
}

fn value(cell: &str) -> Option<BigRational> {
    number::parse(cell).ok()?.map(|number| number.written.value())
}

pub fn read(records: Vec<Record>, mut builder: Builder) -> Result<Table> {
    let grid = Grid::new(records, &mut builder)?;
    if let Some(layout) = builder.options.layout.or_else(|| grid.evident_layout()) {
        return grid.read(layout, builder);
    }
    // All cells are numbers. A reading under which they are probabilities that sum to 1 beats those where they are not.
    let layouts = grid.plausible_layouts();
    let mut strict = builder.clone();
    strict.options.normalize = false;
    let is_pmf =
        |layout: &TableLayout| grid.scale(*layout) == Scale::Probability && grid.read(*layout, strict.clone()).is_ok();
    let mut readings =
        if layouts.len() > 1 { layouts.iter().copied().filter(is_pmf).collect_vec() } else { layouts.clone() };
    if readings.is_empty() {
        readings = layouts.iter().copied().filter(|layout| grid.read(*layout, builder.clone()).is_ok()).collect();
    }
    let name = |layout: &TableLayout| {
        layout.to_possible_value().map(|value| format!("--layout {}", value.get_name())).unwrap_or_default()
    };
    match readings[..] {
        [] => grid.read(layouts[layouts.len() - 1], builder),
        [TableLayout::Grid] => grid.read(TableLayout::Grid, builder),
        [layout] => {
            builder.notices.push(format!("the table has no header, and is a PMF only as {} reads it", name(&layout)));
            grid.read(layout, builder)
        }
        _ => Err(Error::input("the table has no header, and can be read in more than one way")
            .help(format!("say which with {}, or add a header such as a,b,p", readings.iter().map(name).join(" or ")))),
    }
}

impl Grid {
    fn new(mut rows: Vec<Record>, builder: &mut Builder) -> Result<Self> {
        rows.retain(|row| !row.is_comment);
        let Some(last) = rows.last().map(|last| last.cells.len()) else {
            return Err(Error::input("the file holds no table")
                .help("give a header such as a,b,p and a row for each outcome, or a grid"));
        };
        let words = |row: &Record| row.cells.iter().filter(|cell| is_word(cell)).count();
        let filled = |row: &Record| row.cells.iter().filter(|cell| !cell.is_empty()).count();
        let is_title = |(row, next): &(&Record, &Record)| {
            let heads_a_grid = next.cell(0).contains('\\') || next.cell(0).is_empty() && words(row) > 1;
            let starts_with_word = row.cells.iter().find(|cell| !cell.is_empty()).is_some_and(is_word);
            let is_prose =
                row.cells.iter().any(|cell| cell.contains(' ')) && words(row) == filled(row) && row.cells.len() != last;
            starts_with_word
                && (filled(row) == 1 || heads_a_grid || is_prose || !(last - 1..=last).contains(&row.cells.len()))
        };
        let titles = rows.iter().tuple_windows().take_while(is_title).count();
        if let Some(title) = rows.drain(..titles).find(|title| title.cells.iter().any(looks_numeric)) {
            builder.notices.push(format!("line {} was read as a title", title.line));
        }
        // R and pandas print no corner above the row labels.
        if rows.len() > 1
            && rows[1..].iter().all(|row| row.cells.len() == rows[0].cells.len() + 1 && row.filled() == row.cells.len())
        {
            rows[0].cells = std::iter::once("").chain(&rows[0].cells.clone()).collect();
        }
        let end = rows.iter().map(Record::filled).max().unwrap_or(0);
        if let Some(short) = rows.iter().find(|row| row.cells.len() < end && builder.separator != Separator::Cells) {
            let error = short
                .place(short.cells.len())
                .error(format!("this row has {} cells, but others have {end}", short.cells.len()));
            return Err(error.help("a grid needs every cell, and a list needs a header such as a,b,p"));
        }
        let first = (0..end).find(|&column| rows.iter().any(|row| !row.cell(column).is_empty())).unwrap_or(0);
        super::builder::check_size(rows.len() * (end - first), 2)?;
        Ok(Self { rows, first, width: end - first })
    }

    fn cell(&self, row: usize, column: usize) -> &str {
        self.rows[row].cell(self.first + column)
    }

    fn top(&self, skip: usize) -> impl Iterator<Item = &str> + Clone {
        (skip..self.width).map(|column| self.cell(0, column))
    }

    fn column(&self, column: usize, skip: usize) -> impl Iterator<Item = &str> + Clone {
        (skip..self.rows.len()).map(move |row| self.cell(row, column))
    }

    /// The layout, if words or an empty corner settle it.
    fn evident_layout(&self) -> Option<TableLayout> {
        let corner = self.cell(0, 0);
        let names_both = corner.contains(['\\', '/']) && is_word(corner) || ["a", "b", "A", "B"].contains(&corner);
        let (words_on_top, words_at_side) = (self.top(1).any(is_word), self.column(0, 1).any(is_word));
        let [labels_on_top, labels_at_side] = [self.top(1).collect_vec(), self.column(0, 1).collect_vec()]
            .map(|cells| cells.iter().all(|cell| is_word(cell) || is_label(cell)));
        if self.rows.len() == 1 || self.width == 1 {
            None
        } else if self.width == 3 && self.column(1, 1).any(is_word) && self.column(2, 0).all(looks_numeric) {
            Some(TableLayout::List)
        } else if names_both || corner.is_empty() && (labels_on_top && labels_at_side || words_on_top || words_at_side)
        {
            Some(TableLayout::LabelledGrid)
        } else if !is_word(corner) {
            // A stray word among numbers is an error, which reading the cell will point at.
            (words_on_top || words_at_side).then_some(TableLayout::Grid)
        } else if self.top(0).enumerate().all(|(index, cell)| is_default_name(cell, index)) {
            Some(TableLayout::ColumnLabels)
        } else {
            (words_on_top && words_at_side).then_some(TableLayout::LabelledGrid)
        }
    }

    /// The layouts that the cells allow, the one to blame for errors last.
    fn plausible_layouts(&self) -> Vec<TableLayout> {
        let counts_up = |cells: Vec<&str>| {
            cells.len() > 1
                && (cells.iter().all(|cell| is_word(cell))
                    || [0, 1].iter().any(|start| {
                        cells
                            .iter()
                            .zip(*start..)
                            .all(|(cell, n)| value(cell) == Some(BigRational::from_integer(n.into())))
                    }))
        };
        let is_small = |cell: &str| {
            is_word(cell)
                || is_label(cell) && value(cell).is_some_and(|value| value.to_integer() <= self.rows.len().into())
        };
        let has_body = self.rows.len() > 1 && self.width > 1;
        let has_words = self.top(0).chain(self.column(0, 0)).any(is_word);
        let is_list = self.width == 3
            && (0..2).all(|column| {
                self.column(column, 0).all(is_small)
                    || !self.column(2, 0).all(is_label) && self.column(column, 0).all(is_label)
            });
        let layouts = [
            (TableLayout::ColumnLabels, has_body && counts_up(self.top(0).collect())),
            (TableLayout::RowLabels, has_body && counts_up(self.column(0, 0).collect())),
            (
                TableLayout::LabelledGrid,
                has_body && counts_up(self.top(1).collect()) && counts_up(self.column(0, 1).collect()),
            ),
            (TableLayout::Grid, !has_words || !has_body),
            (TableLayout::List, is_list),
        ];
        let plausible =
            layouts.into_iter().filter_map(|(layout, is_plausible)| is_plausible.then_some(layout)).collect_vec();
        if plausible.is_empty() { vec![TableLayout::Grid] } else { plausible }
    }

    /// The rows and the columns of labels.
    fn margins(layout: TableLayout) -> (usize, usize) {
        match layout {
            TableLayout::List => (0, 2),
            TableLayout::Grid => (0, 0),
            TableLayout::LabelledGrid => (1, 1),
            TableLayout::RowLabels => (0, 1),
            TableLayout::ColumnLabels => (1, 0),
        }
    }

    /// Whole numbers alone can only be counts.
    fn scale(&self, layout: TableLayout) -> Scale {
        let (top, left) = Self::margins(layout);
        let is_count = |cell: &str| is_blank(cell) || is_label(cell);
        if (left..self.width).all(|column| self.column(column, top).all(is_count)) {
            Scale::Count
        } else {
            Scale::Probability
        }
    }

    fn read(&self, layout: TableLayout, mut builder: Builder) -> Result<Table> {
        let scale = self.scale(layout);
        if scale == Scale::Count {
            builder.notices.push("the cells are whole numbers, and were read as counts".to_owned());
        }
        if layout == TableLayout::List {
            if self.width != 3 {
                return Err(Error::input("a list without a header needs three columns")
                    .help("add a header such as a1,a2,b1,b2,p"));
            }
            return list::read(&Header::of_scalars(self.first, scale), self.rows.iter().cloned().map(Ok), builder);
        }
        let (top, left) = Self::margins(layout);
        let (mut rows, mut columns) = ((top..self.rows.len()).collect_vec(), (left..self.width).collect_vec());
        if left == 1 && rows.last().is_some_and(|&last| is_total(self.cell(last, 0)) && sums_up(self.column(left, top)))
        {
            builder.notices.extend(rows.pop().map(|_| "the last row holds totals, and was left out".to_owned()));
        }
        if top == 1
            && !rows.is_empty()
            && columns.last().is_some_and(|&last| {
                is_total(self.cell(0, last)) && sums_up(columns.iter().map(|&column| self.cell(top, column)))
            })
        {
            builder.notices.extend(columns.pop().map(|_| "the last column holds totals, and was left out".to_owned()));
        }
        // Names that R and MATLAB make up count from 1, and stand for positions.
        let made_up =
            top == 1 && columns.iter().enumerate().all(|(index, &column)| is_default_name(self.cell(0, column), index));
        let rows_made_up =
            made_up && rows.iter().zip(1..).all(|(&row, n): (_, usize)| self.cell(row, 0) == n.to_string());
        let row_symbols = self.symbols(rows.iter().map(|&row| (row, 0)), left == 1 && !rows_made_up, &mut builder)?;
        let column_symbols =
            self.symbols(columns.iter().map(|&column| (0, column)), top == 1 && !made_up, &mut builder)?;
        let names_b = |cell: &str, marks: &[char]| {
            cell.strip_prefix(['b', 'B']).is_some_and(|rest| rest.trim_start().starts_with(marks))
        };
        let corner = if top + left == 2 { self.cell(0, 0) } else { "" };
        let is_transposed = corner.eq_ignore_ascii_case("b")
            || names_b(corner, &['\\', '/'])
            || left == 1 && rows.first().is_some_and(|&row| names_b(self.cell(row, 0), &['=']));
        if is_transposed {
            builder.notices.push("the labels say that the rows are for B, and they were read so".to_owned());
        }
        for (&row, &a) in rows.iter().zip(&row_symbols) {
            for (&column, &b) in columns.iter().zip(&column_symbols) {
                let cell = Some(self.cell(row, column)).filter(|cell| !is_blank(cell)).unwrap_or("0");
                builder.add(
                    &if is_transposed { [b, a] } else { [a, b] },
                    cell,
                    self.rows[row].place(self.first + column),
                    scale,
                )?;
            }
        }
        builder.finish(Arrangement::Grid { size: (top + left < 2).then_some([rows.len(), columns.len()]) }, scale)
    }

    /// The symbols that the labels in these cells give, or else their positions.
    fn symbols(
        &self,
        cells: impl Iterator<Item = (usize, usize)>,
        are_labels: bool,
        builder: &mut Builder,
    ) -> Result<Vec<u32>> {
        let (mut symbols, mut seen) = (Vec::new(), rustc_hash::FxHashSet::default());
        for (position, (row, column)) in cells.enumerate() {
            let (label, place) = (self.cell(row, column), self.rows[row].place(self.first + column));
            let bare =
                label.split_once('=').filter(|(name, _)| name.trim().len() == 1).map_or(label, |(_, bare)| bare.trim());
            symbols.push(if are_labels { builder.symbol(bare, place, false)? } else { position as u32 });
            if !seen.insert(symbols[position]) {
                let error = place.error(format!("the label `{}` is there twice", shorten(label)));
                return Err(error.help("a grid needs distinct labels, and a list needs a header such as a,b,p"));
            }
        }
        Ok(symbols)
    }
}

/// Whether a cell is a whole number, as a label or a count is.
fn is_label(cell: &str) -> bool {
    !cell.ends_with('%') && (cell.parse::<u64>().is_ok() || value(cell).is_some_and(|value| value.is_integer()))
}

fn is_default_name(cell: &str, index: usize) -> bool {
    ["V", "Var", "X", "Column"].iter().any(|prefix| cell.strip_prefix(prefix) == Some(&(index + 1).to_string()))
}

/// Whether the last cell is the sum of the others, give or take their rounding.
fn sums_up<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let mut values = cells.map(|cell| value(cell).unwrap_or_else(BigRational::zero)).collect_vec();
    values.pop().is_some_and(|total| {
        (values.iter().sum::<BigRational>() - &total).abs() * num_bigint::BigInt::from(20) <= total
    })
}
