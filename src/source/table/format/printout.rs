//! What pandas, R's tibbles and dit print, turned back into the tables that they show.

use itertools::Itertools;

use super::lines::Lines;
use super::text::TextRecords;
use crate::error::{Error, Result};
use crate::source::table::layout::is_word;
use crate::source::table::names;
use crate::source::table::record::{Record, Records, Separator};

pub fn is_from_dit(text: &str) -> bool {
    text.trim_start().starts_with("Class:") && text.lines().any(|line| line.starts_with("Alphabet:"))
}

/// A few lines about the distribution, a header such as `x  p(X,Y)`, and an outcome with its probability on each line.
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
    let heading = if header.contains('|') { "p(y|x)" } else { "probability" };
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
pub fn aligned(text: &str, separator: Separator, is_code_page: bool) -> Result<Vec<Record>> {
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
        (TextRecords::new(Lines::of_text(text, is_code_page), separator), Record::default());
    let (mut rows, mut series_name) = (Vec::new(), None);
    while records.read(&mut record)? {
        let line = lines[record.line - 1].trim();
        if line.starts_with("dtype: ") || line.starts_with("Name: ") && line.contains(", dtype: ") {
            series_name = Some(line.strip_prefix("Name: ").and_then(|rest| rest.split(',').next()).unwrap_or("count"));
        } else if !is_about_the_table(line, &record) {
            rows.push(record.clone());
        }
    }
    match series_name {
        Some(name) => name_series(&mut rows, name),
        None => join_header_lines(&mut rows, &lines),
    }
    Ok(rows)
}

/// pandas' `[6 rows x 3 columns]`, or a tibble's row of types.
fn is_about_the_table(line: &str, record: &Record) -> bool {
    let is_a_type = |cell: &str| {
        ["<int>", "<dbl>", "<chr>", "<fct>", "<lgl>", "<ord>", "<num>", "<char>", "<fctr>"].contains(&cell)
    };
    line.starts_with('[') && line.ends_with(" columns]") || record.cells().all(is_a_type)
}

/// pandas leaves out the first labels of a row where they are those of the row above.
fn align_right(rows: &mut [Record], width: usize) {
    rows.iter_mut().filter(|row| !row.is_comment).for_each(|row| row.indent(width.saturating_sub(row.width())));
}

/// A series has the names of its index above it, and its own name below.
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

/// A data frame has the labels of its columns on one line, and the names of its index on the next.
fn join_header_lines(rows: &mut Vec<Record>, lines: &[&str]) {
    let start = rows.iter().take_while(|row| row.is_comment).count();
    let [labels, index, first, ..] = &rows[start..] else { return };
    let line = |record: &Record| lines[record.line - 1];
    let is_indented = |record: &Record| line(record).starts_with(' ');
    let Some(columns) = first.width().checked_sub(index.width()).filter(|&columns| columns > 0) else { return };
    let has_axis_name = !is_indented(labels);
    let ends_above_the_cells = line(labels).trim_end().chars().count() == line(first).trim_end().chars().count();
    let is_a_header =
        labels.width() == columns + usize::from(has_axis_name) && index.cells().all(is_word) && !is_indented(index);
    if !is_a_header || !ends_above_the_cells && index.width() > 1 {
        return;
    }
    let (labels, mut header, width) = (labels.clone(), index.clone(), first.width());
    let mut body = rows.split_off(start + 2);
    rows.truncate(start);
    if header.width() > 1 {
        align_right(&mut body, width);
    }
    if has_axis_name && header.width() > 1 {
        // Labels in several columns make no grid, so each cell becomes a row of a list.
        let depth = header.width();
        [labels.cell(0), "weight"].into_iter().for_each(|heading| header.push(heading));
        let entry = |(row, column): (&Record, usize)| {
            let index = row.cells().take(depth).map(|label| if column == 0 { label } else { "" });
            Record::new(row.line, index.chain([labels.cell(1 + column), row.cell(depth + column)]))
        };
        body = body.iter().cartesian_product(0..columns).map(entry).collect();
    } else {
        if has_axis_name {
            header = Record::new(header.line, [format!("{}\\{}", header.cell(0), labels.cell(0))]);
        }
        labels.cells().skip(usize::from(has_axis_name)).for_each(|label| header.push(label));
    }
    rows.push(header);
    rows.extend(body);
}
