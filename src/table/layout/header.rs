//! The header of a list or of samples: which columns are variables, and which holds the weights.

use std::iter::repeat_n;

use itertools::Itertools;

use super::cells::{CellKind, Cells, is_word};
use super::evidence::{Column, FirstRow, LONG, MIN_SAMPLES, Outcomes};
use super::list_totals::{ListTotals, WeightedRows};
use super::{Layout, PREAMBLE_ROWS, samples_advice};
use crate::base::error::{Result, shorten};
use crate::base::option::option;
use crate::table::record::{Dialect, Record};
use crate::table::weights::Scale;
use crate::table::{ReadOptions, TableLayout, names, symbols};

pub struct HeaderVariable {
    /// Its position in each row.
    pub cell: usize,
    pub name: String,
}

pub struct WeightColumn {
    pub cell: usize,
    pub scale: Scale,
    /// What messages call it: its heading in quotes, or its number.
    pub name: String,
    /// Whether the table may be samples after all, so that errors name that way out.
    pub may_be_a_variable: bool,
}

impl WeightColumn {
    pub fn notice(&self) -> String {
        format!("the column {} was taken for the weights; {}", self.name, samples_advice())
    }
}

#[derive(Default)]
pub struct Header {
    /// The main variables, and then the auxiliary ones: indices and notes, which no encoder sees by default.
    pub variables: Vec<HeaderVariable>,
    pub auxiliaries: usize,
    /// `None` for samples.
    pub weight: Option<WeightColumn>,
    /// The cells up to the last that has a name.
    pub width: usize,
    /// Cells between the named ones that have no name, and so must stay empty.
    pub unnamed_cells: Vec<usize>,
    /// Whether a row's first cells may be left empty where they repeat those above, as merged cells are.
    pub has_merged_cells: bool,
    pub totals: ListTotals,
    /// The names after the bar, if the weights are headed like `P(y|x)`.
    pub given: Vec<String>,
    /// Whether a row that repeats the headings is left out, as it must be where files were joined.
    pub skips_copies: bool,
    pub notices: Vec<String>,
}

/// Cells that no heading declared, as a list with its weights in this column, or else as samples.
pub fn arrange_rows(
    mut cells: Cells,
    first_row: FirstRow,
    weights: Option<usize>,
    dialect: &Dialect,
    options: &ReadOptions,
) -> Result<Layout> {
    let top = usize::from(first_row != FirstRow::Data);
    let headings = match (&cells.heading_comment, &cells.caption) {
        _ if top == 1 => Some(cells.rows[0].clone()),
        _ if options.headings.is_some() => None,
        (None, Some(name)) if cells.width == 1 => Some(Record::new(0, repeat_n("", cells.first).chain([&**name]))),
        (comment, _) => comment.clone(),
    };
    let body = cells.without(top, 0).with_rows(top..cells.rows.len().min(top + PREAMBLE_ROWS));
    let columns = (0..cells.width).map(|index| Column::of(&body, index)).collect_vec();
    let is_guessed = options.weight.is_none() && matches!(options.layout, None | Some(TableLayout::Channel));
    let weight = weights.map(|index| WeightColumn {
        cell: cells.first + index,
        scale: scale_of(&Column::of(&cells.without(top, 0), index)),
        name: if top == 1 { format!("`{}`", shorten(cells.at(0, index))) } else { (index + 1).to_string() },
        may_be_a_variable: is_guessed && !options.is_channel(),
    });
    let mut notices = cells.notices.clone();
    notices.extend(weight.iter().filter(|weight| weight.may_be_a_variable).map(WeightColumn::notice));
    if options.headings.is_none() && !dialect.is_headed {
        notices.extend(notice_of_first_row(&cells, top == 1, weight.is_none(), dialect));
    }
    if weight.is_none() && top == 1 && is_guessed {
        notices.extend(notice_of_unused_weights(&cells, &columns));
    }
    let mut header = match headings {
        Some(headings) => Header::new(&headings, &columns, weight, options)?,
        None => {
            let (positions, width) = (cells.first..cells.first + cells.width, cells.first + cells.width);
            let positions = positions.filter(|&cell| weight.as_ref().is_none_or(|weight| weight.cell != cell));
            Header { variables: by_position(positions.collect()), weight, width, ..Header::default() }
        }
    };
    header.notices.splice(..0, notices);
    let rows = cells.rows.drain(top..).merge_by(cells.skipped, |row, skipped| row.line < skipped.line);
    Ok(Layout::Rows(header, rows.collect()))
}

fn by_position(cells: Vec<usize>) -> Vec<HeaderVariable> {
    names::by_position(cells.len()).into_iter().zip(cells).map(|(name, cell)| HeaderVariable { cell, name }).collect()
}

/// Says how the first row was read, if it could be headings as well as a sample.
fn notice_of_first_row(cells: &Cells, is_header: bool, is_samples: bool, dialect: &Dialect) -> Option<String> {
    let (line, top, [yes, no]) = (cells.rows[0].line, cells.all().row(0), ["headings yes", "headings no"].map(option));
    if is_samples && !is_header && !dialect.is_array && cells.may_number_the_columns() {
        return Some(format!("line {line} was counted as a sample; give {yes} if it numbers the columns"));
    } else if dialect.is_literal && (is_header || cells.caption.is_some()) {
        return Some(format!("the first row was read as headings; give {no} if it is an outcome"));
    }
    let (recurring, unique): (Vec<_>, Vec<_>) = (0..cells.width).partition(|&column| cells.recurs(column));
    let is_rare = |others: Vec<usize>| (cells.rows.len() - others.len()) * MIN_SAMPLES <= others.len();
    let is_odd = !unique.is_empty() || cells.rows_between_headers().is_some_and(is_rare);
    let is_plain = is_header && (names::are_like_variables(top.texts()) || names::is_index(cells.at(0, 0)));
    if !is_odd || !top.is_all_words() || is_plain {
        return None;
    }
    let word = shorten(cells.at(0, *recurring.first()?));
    Some(if is_header {
        format!("line {line} was read as headings, though `{word}` is a value too; give {no} if it is a sample")
    } else {
        format!("line {line} was read as an outcome, since `{word}` comes again; give {yes} if it names the columns")
    })
}

/// Says that samples have a column which is headed as weights, or which could be the counts of a list.
fn notice_of_unused_weights(cells: &Cells, columns: &[Column]) -> Option<String> {
    let heading = |column: &Column| shorten(cells.at(0, column.index));
    if let Some(column) = columns.iter().find(|column| names::weight_scale(&heading(column)).is_some()) {
        return Some(format!("the column `{}` was read as a variable, and not as weights", heading(column)));
    }
    let (last, others) = columns.split_last()?;
    let outcomes = Outcomes(others.iter().filter(|column| !names::is_auxiliary(&heading(column))).collect());
    let may_be_counts = last.may_be_weights() && last.fractions + last.blanks == 0 && last.largest > 1.0;
    (may_be_counts && outcomes.are_like_a_product() && outcomes.are_like_a_list()).then(|| {
        format!(
            "no outcome repeats; give {} if the last column holds counts",
            option(format!("weight {}", heading(last)))
        )
    })
}

impl Header {
    /// From the row of headings, and the first rows of each column below it.
    pub fn new(
        headings: &Record,
        columns: &[Column],
        weight: Option<WeightColumn>,
        options: &ReadOptions,
    ) -> Result<Self> {
        let (cells, rows) = (columns[0].cells.cells, &columns[0].cells.cells.rows[columns[0].cells.rows.clone()]);
        let mut header = Self { width: headings.filled(), weight, ..Self::default() };
        let (main, mut auxiliary) = header.sort_columns(headings, columns, options);
        let main_columns = main.iter().map(|&cell| &columns[cell - cells.first]).collect_vec();
        let Some(first) = main_columns.first().map(|column| column.cells.texts()) else {
            return Err(headings.place(0).error("no column holds a variable").help("give a header such as a,b,p"));
        };
        if let Some(WeightColumn { cell, scale, .. }) = header.weight {
            // Merged cells leave the first variable empty below each of its values, and never repeat one at once.
            header.has_merged_cells = main.len() > 1
                && options.missing.is_none()
                && (auxiliary.is_empty() || first.clone().contains(""))
                && first.clone().next().is_some_and(|text| !text.is_empty())
                && first.filter(|text| !text.is_empty()).tuple_windows().all(|(text, next)| text != next);
            if header.has_merged_cells {
                auxiliary.clear();
            }
            header.given = names::given_in(headings.cell(cell));
            let list = WeightedRows { rows, variables: &main, weight: cell, scale };
            header.totals = ListTotals::find(list, options.totals);
            header.notices.extend(header.totals.notice());
        } else if main.len() > 1 {
            if options.headings.is_none() && rows.len() > MIN_SAMPLES && is_second_header(&main_columns) {
                let help = format!("keep one row of headings; or give {} if it is a sample", option("headings yes"));
                return Err(rows[0].place(main[0]).error("this row holds words, and those below it do not").help(help));
            }
            let shared = |row: &Record| main.iter().filter(|&&cell| row.cell(cell) == headings.cell(cell)).count();
            header.skips_copies = rows.iter().all(|row| [0, main.len()].contains(&shared(row)));
        }
        // pandas writes no names for an index that has none.
        let named = |cell: usize| HeaderVariable { cell, name: names::composed(headings.cell(cell)).into_owned() };
        let has_names = main.iter().all(|&cell| !headings.cell(cell).is_empty());
        header.variables = if has_names { main.into_iter().map(named).collect() } else { by_position(main) };
        header.auxiliaries = auxiliary.len();
        header.variables.extend(auxiliary.into_iter().map(named));
        Ok(header)
    }

    /// The cells of the main variables, and those of the auxiliary ones. Takes note of the columns that are neither.
    fn sort_columns(
        &mut self,
        headings: &Record,
        columns: &[Column],
        options: &ReadOptions,
    ) -> (Vec<usize>, Vec<usize>) {
        let (first, weight) = (columns[0].cells.cells.first, self.weight.as_ref().map(|weight| weight.cell));
        let column_at = |cell: usize| &columns[cell - first];
        let is_repeating_index = |&cell: &usize| {
            !headings.cell(cell).is_empty() && names::is_index(headings.cell(cell)) && !column_at(cell).is_distinct()
        };
        // Beside `col`, a `row` that repeats is a variable like it.
        let has_col = headings.cells().any(|name| ["col", "column"].contains(&name.to_lowercase().as_str()));
        let (mut main, mut auxiliary) = (Vec::new(), Vec::new());
        for cell in (first..self.width).filter(|&cell| Some(cell) != weight) {
            let name = headings.cell(cell);
            if name.is_empty() && (!main.is_empty() || weight.is_some_and(|weight| weight < cell)) {
                self.unnamed_cells.push(cell);
            } else if options.names(name) || has_col && name.eq_ignore_ascii_case("row") && is_repeating_index(&cell) {
                main.push(cell);
            } else if names::is_auxiliary(name) {
                auxiliary.push(cell);
            } else if weight.is_some_and(|weight| repeats_weights(column_at(cell), name, column_at(weight))) {
                self.notices.push(format!("the column `{}` repeats the weights, and was not used", shorten(name)));
            } else {
                main.push(cell);
            }
        }
        // An encoder sees an index that repeats if there are not two other variables.
        while main.len() < 2
            && let Some(position) = auxiliary.iter().position(is_repeating_index)
        {
            main.push(auxiliary.remove(position));
            main.sort_unstable();
        }
        for position in (0..main.len()).rev() {
            let (column, name) = (column_at(main[position]), headings.cell(main[position]));
            let is_first_of_samples = position == 0 && weight.is_none();
            if main.len() > 2 && !options.names(name) && holds_identifiers(column, name, is_first_of_samples) {
                self.notices
                    .push(format!("the column `{}` differs in every row, so no encoder sees it", shorten(name)));
                auxiliary.push(main.remove(position));
            }
        }
        auxiliary.retain(|&cell| column_at(cell).cells.texts().any(|text| !text.is_empty()));
        if main.is_empty() {
            return (auxiliary, main);
        }
        auxiliary.retain(|&cell| !headings.cell(cell).is_empty());
        (main, auxiliary)
    }

    pub fn main_variables(&self) -> &[HeaderVariable] {
        &self.variables[..self.variables.len() - self.auxiliaries]
    }
}

/// Whether the first row below the headings holds units or names, which must not be counted as a sample: words that never
/// come again, and that stand above numbers or are like `x,y`.
pub fn is_second_header(columns: &[&Column]) -> bool {
    let words = columns.iter().filter_map(|column| column.cells.texts().next());
    let is_new = |(column, word): (&&Column, &str)| {
        is_word(word) && !symbols::is_missing(word) && !column.cells.texts().skip(1).contains(word)
    };
    columns.iter().zip(words.clone()).all(is_new)
        && (columns.iter().any(|column| column.words == 1) || names::are_like_variables(words))
}

/// Whether a column only tells the rows apart: by its heading, or as the first column of samples, by holding names,
/// evenly spaced numbers, or many whole numbers.
fn holds_identifiers(column: &Column, heading: &str, is_first_of_samples: bool) -> bool {
    let height = column.height();
    if height <= 2 || names::encoder_of(heading).is_some() || !column.is_distinct() {
        return false;
    }
    let values = column.cells.kinds().map(CellKind::value).sorted_by(f64::total_cmp);
    let step = (column.largest - column.smallest) / (height - 1) as f64;
    let is_even = values.tuple_windows().all(|(value, next)| (next - value - step).abs() <= step / 100.0);
    let is_many = height >= LONG && column.fractions == 0 && heading.len() > 1;
    names::suggests_identifiers(heading) && (is_first_of_samples || heading.len() > 1)
        || is_first_of_samples && height >= MIN_SAMPLES && (column.words == height || is_even || is_many)
}

/// What a column of weights holds, if its heading does not say. Fractions up to 1 must sum to 1.
pub fn scale_of(column: &Column) -> Scale {
    if column.largest <= 1.0 && column.fractions + column.words > 0 { Scale::Probability } else { Scale::Count }
}

/// Whether a column only gives the weights again, as `percent` does beside `count`.
pub fn repeats_weights(column: &Column, heading: &str, weights: &Column) -> bool {
    names::may_head_weights(heading) && are_proportional(column, weights)
}

/// Whether one column is a multiple of another, up to coarse rounding.
pub fn are_proportional(one: &Column, other: &Column) -> bool {
    let pairs = || one.cells.kinds().zip(other.cells.kinds()).map(|(x, y)| (x.value(), y.value()));
    let misses = || pairs().map(|(x, y)| (x / one.sum - y / other.sum).abs());
    // In a long list all fractions are small, so their misses must be small together, or else come from rounding.
    let [half_x, half_y] = [one, other].map(|column| {
        let half_unit =
            |kind| if let CellKind::Fraction { half_unit, .. } = kind { Some(f64::from(half_unit)) } else { None };
        let of_percentages = if (50.0..=120.0).contains(&column.sum) { 0.5 } else { 0.0 };
        column.cells.kinds().filter_map(half_unit).reduce(f64::max).unwrap_or(of_percentages)
    });
    let least_factor = pairs().map(|(x, y)| (x - half_x) / (y + half_y)).fold(0.0, f64::max);
    let greatest_factor = pairs().map(|(x, y)| (x + half_x) / (y - half_y).max(0.0)).fold(f64::INFINITY, f64::min);
    misses().all(|miss| miss <= 0.01) && (misses().sum::<f64>() <= 0.1 || least_factor <= 1.001 * greatest_factor)
}
