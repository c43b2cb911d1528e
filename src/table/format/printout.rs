//! What pandas, R's tibbles and dit print, turned back into the tables that they show.

use itertools::Itertools;

use super::fixed_width;
use super::lines::Lines;
use super::text::TextRecords;
use crate::base::error::{Error, Result};
use crate::base::option::option;
use crate::table::layout::{are_surely_samples, is_word};
use crate::table::record::{Record, Records, Separator};
use crate::table::{ReadOptions, names};

pub fn is_from_dit(text: &str) -> bool {
    text.trim_start().starts_with("Class:") && text.lines().any(|line| line.starts_with("Alphabet:"))
}

/// The list in a printout of dit. That has a few lines about the distribution, a header such as `x p(X,Y)`, and then an
/// outcome with its probability on each line.
pub fn dit(text: &str) -> Result<Vec<Record>> {
    let field = |name: &str| text.lines().find_map(|line| line.strip_prefix(name)).map(str::trim);
    if field("Base:").is_some_and(|base| base != "linear") {
        return Err(Error::input("the distribution holds logarithms").help("print it after d.set_base('linear')"));
    }
    let mut lines = text.lines().map(str::trim).zip(1..).filter(|(line, _)| !line.is_empty());
    let (header, header_line) = lines
        .find(|(line, _)| line.starts_with("x ") && line.ends_with(')'))
        .ok_or_else(|| Error::input("the header `x  p(x)` of the printout is missing"))?;
    // Earlier versions print an outcome of several variables as one string.
    let has_strings = field("Outcome Class:") == Some("str");
    let mut rows = Vec::new();
    for (line, number) in lines {
        let (outcome, probability) = line.rsplit_once(' ').unwrap_or((line, ""));
        let symbols = match outcome.trim() {
            outcome if has_strings => outcome.chars().map(String::from).collect(),
            outcome => items_of_tuple(outcome),
        };
        rows.push(Record::new(number, symbols.iter().map(String::as_str).chain([probability])));
    }
    let count = rows.first().map_or(1, |row| row.width() - 1);
    let listed = field("RV Names:").filter(|names| *names != "None").map(items_of_tuple);
    let in_header =
        names::argument_of_probability(header[1..].trim()).map(|inside| inside.split(',').map(str::to_owned).collect());
    let headings =
        listed.or(in_header).filter(|names| names.len() == count).unwrap_or_else(|| names::by_position(count));
    let heading = if header.contains('|') { "p(b|a)" } else { "probability" };
    rows.insert(0, Record::new(header_line, headings.iter().map(String::as_str).chain([heading])));
    Ok(rows)
}

/// The items of Python's `('a', 1)`, or else the text itself.
fn items_of_tuple(text: &str) -> Vec<String> {
    let Some(inside) = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')) else {
        return vec![text.to_owned()];
    };
    let (mut quote, mut depth) = (None, 0);
    let separates = |c: char| {
        match (c, quote) {
            ('\'' | '"', None) => quote = Some(c),
            (_, Some(open)) if c == open => quote = None,
            ('(', None) => depth += 1,
            (')', None) => depth -= 1,
            _ => {}
        }
        c == ',' && quote.is_none() && depth == 0
    };
    let items = inside.split(separates).map(str::trim).filter(|item| !item.is_empty());
    items.map(|item| item.trim_matches(['\'', '"']).to_owned()).collect()
}

/// The rows of a text whose cells are set off by spaces, with the habits of pandas and R undone.
pub fn aligned(text: &str, is_code_page: bool, options: &ReadOptions) -> Result<Vec<Record>> {
    let lines = text.lines().collect_vec();
    // A tibble says in a comment how many rows it left out.
    if let Some(index) = lines
        .iter()
        .position(|line| line.starts_with("# ") && (line.contains(" more row") || line.contains(" more variable")))
    {
        let error = Error::input(format!("line {}: the printout leaves rows or columns out", index + 1));
        return Err(error.help("save the table as CSV"));
    }
    let (mut records, mut record) =
        (TextRecords::new(Lines::of_text(text, is_code_page), Separator::Space), Record::default());
    let (mut rows, mut is_a_series, mut series_name) = (Vec::new(), false, None);
    while records.read(&mut record)? {
        let line = lines[record.line - 1].trim();
        // pandas ends a series with a line such as `Name: count, dtype: int64`.
        if line.starts_with("dtype: ") || line.starts_with("Name: ") && line.contains(", dtype: ") {
            is_a_series = true;
            series_name = line.strip_prefix("Name: ").and_then(|rest| rest.split(',').next());
        } else if !is_about_the_table(line, &record) {
            rows.push(record.clone());
        }
    }
    // A table of symbols may have `=` among them, but then its rows are all as long as each other.
    if !rows.iter().filter(|row| !row.is_comment).map(Record::width).all_equal() {
        rows.iter_mut().for_each(join_events);
    }
    fixed_width::join_words(&mut rows, &lines);
    if is_a_series {
        if series_name.is_none() && options.layout.is_none() && options.weight.is_none() {
            refuse_series_of_samples(&rows)?;
        }
        name_series(&mut rows, series_name.unwrap_or("count"));
    } else {
        align_header_lines(&mut rows, &lines);
    }
    refuse_title_like_header(&rows, &lines)?;
    Ok(rows)
}

/// Makes one cell of a label such as `x = 1`.
fn join_events(row: &mut Record) {
    if row.is_comment || !row.cells().contains(&"=") {
        return;
    }
    let (mut cells, mut words) = (Vec::<String>::new(), row.cells());
    while let Some(word) = words.next() {
        match cells.last_mut() {
            Some(name) if word == "=" && names::is_identifier(name) && words.len() > 0 => {
                *name = format!("{name}={}", words.next().unwrap_or_default());
            }
            _ => cells.push(word.to_owned()),
        }
    }
    drop(words);
    *row = Record::new(row.line, cells);
}

/// Whether a line is pandas' `[6 rows x 3 columns]`, or a tibble's row of types.
fn is_about_the_table(line: &str, record: &Record) -> bool {
    let is_a_type = |cell: &str| {
        ["<int>", "<dbl>", "<chr>", "<fct>", "<lgl>", "<ord>", "<num>", "<char>", "<fctr>"].contains(&cell)
    };
    line.starts_with('[') && line.ends_with(" columns]") || record.cells().all(is_a_type)
}

/// Pads rows at the left to one width, since pandas leaves out the first labels of a row where they are those of the
/// row above.
fn align_right(rows: &mut [Record], width: usize) {
    rows.iter_mut().filter(|row| !row.is_comment).for_each(|row| row.indent(width.saturating_sub(row.width())));
}

/// Fails if the index of a series only numbers its values, and those repeat as samples do.
fn refuse_series_of_samples(rows: &[Record]) -> Result<()> {
    let is_a_sample = |(row, number): (&Record, usize)| {
        row.width() == 2 && row.cell(0) == number.to_string() && !row.cell(1).trim_end_matches(".0").contains('.')
    };
    let distinct = rows.iter().map(|row| row.cell(1)).unique().count();
    if rows.iter().zip(0..).all(is_a_sample) && are_surely_samples(rows.len(), distinct) {
        let [samples, list] = ["layout samples", "layout list"].map(option);
        return Err(Error::input("the series may hold samples, or counts").help(format!("give {samples} or {list}")));
    }
    Ok(())
}

/// Gives a series a header. pandas prints the names of its index above it, and the `name` of its values below.
fn name_series(rows: &mut Vec<Record>, name: &str) {
    let width = rows.iter().map(Record::width).max().unwrap_or(0);
    let has_names = rows.first().is_some_and(|first| first.width() + 1 == width && first.cells().all(is_word));
    if !has_names {
        // Without names, the index of a single column only numbers the rows.
        let line = rows.first().map_or(1, |first| first.line);
        rows.insert(0, Record::new(line, vec![""; width.saturating_sub(1)]));
    }
    let is_also_an_index = rows[0].cells().contains(&name);
    rows[0].push(if is_also_an_index { "count" } else { name });
    align_right(&mut rows[1..], width);
}

/// A data frame has the labels of its columns on one line, and the names of its index on the next. This puts their
/// cells where a CSV file has them.
fn align_header_lines(rows: &mut [Record], lines: &[&str]) {
    let start = rows.iter().take_while(|row| row.is_comment).count();
    let [labels, index, body @ ..] = &mut rows[start..] else { return };
    let Some(first) = body.first().filter(|first| first.width() > index.width()) else { return };
    let (width, columns) = (first.width(), first.width() - index.width());
    let line = |record: &Record| lines[record.line - 1];
    let length = |record: &Record| line(record).trim_end().chars().count();
    let names_the_index = index.cells().all(is_word) && !line(index).starts_with(' ');
    let heads_the_cells =
        (columns..=columns + 1).contains(&labels.width()) && (index.width() == 1 || length(labels) == length(first));
    if names_the_index && heads_the_cells {
        labels.indent(width - labels.width());
        if index.width() > 1 {
            align_right(body, width);
        }
        (0..columns).for_each(|_| index.push(""));
    }
}

/// Fails if the first row may be headings or a title. Above rows of numbers, words that are one too few may head a
/// table with row labels. But programs indent or quote such headings, or number the rows.
fn refuse_title_like_header(rows: &[Record], lines: &[&str]) -> Result<()> {
    let rows = rows.iter().filter(|row| !row.is_comment).collect_vec();
    let [words, body @ ..] = &rows[..] else { return Ok(()) };
    let names_variables =
        words.cells().any(|word| names::encoder_of(word).is_some()) || names::are_like_variables(words.cells());
    let is_bare =
        words.width() > 1 && lines[words.line - 1].starts_with(char::is_alphabetic) && words.cells().all(is_word);
    if body.iter().any(|row| row.width() != words.width() + 1) {
        return Ok(());
    }
    let labels: Option<Vec<u64>> = body.iter().map(|row| row.cell(0).parse().ok()).collect();
    let is_a_run =
        |labels: &[u64]| labels.iter().tuple_windows().all(|(label, next)| next.checked_sub(1) == Some(*label));
    if is_bare && !names_variables && labels.is_some_and(|labels| labels.iter().all_unique() && !is_a_run(&labels)) {
        return Err(Error::input(format!("line {} may be a title, or may head all columns but the first", words.line))
            .help("begin a title with #, or give the first column a heading too"));
    }
    Ok(())
}
