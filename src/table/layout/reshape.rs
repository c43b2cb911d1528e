//! Tables that are a list or a grid once their header is straightened out: those of pandas and R with a named index,
//! and a textbook's list that runs across the page.

use itertools::Itertools;

use super::cells::{CellKind, is_word};
use crate::table::record::Record;
use crate::table::{limits, names};

/// Rewrites such a table as a grid with a corner, or as a list, and leaves any other as it is. Returns a notice if the
/// table could as well be samples.
pub fn simplify(rows: &mut Vec<Record>) -> Option<String> {
    let start = rows.iter().take_while(|row| row.is_comment).count();
    let [labels, second, rest @ ..] = &rows[start..] else { return None };
    // pandas puts the labels of the columns on one line, and the `depth` names of the index on the next.
    let (width, depth) = (labels.filled(), second.filled());
    let names_the_index = (1..width).contains(&depth)
        && rest.first().is_some_and(|row| row.filled() > depth)
        && second.cells().take(depth).all(is_word)
        && labels.cells().take(depth - 1).all(str::is_empty)
        && labels.cells().take(width).skip(depth).all(|label| !label.is_empty());
    // Below an empty corner, a label with no cells may be a row of zeros. Then the other labels are words too.
    let may_be_zeros = depth == 1 && labels.cell(0).is_empty() && rest.iter().all(|row| is_word(row.cell(0)));
    if names_the_index && !may_be_zeros && !labels.cell(0).contains('\\') {
        let (index, labels) = (second.clone(), labels.clone());
        let axis = labels.cell(depth - 1);
        let across = labels.cells().take(width).skip(depth).collect_vec();
        let mut header = index.cells().take(depth).map(str::to_owned).collect_vec();
        if depth > 1 && !axis.is_empty() {
            if let Some(list) = as_list(index.line, &header, axis, &across, rest) {
                replace(rows, start, list);
            }
            return None;
        } else if !axis.is_empty() {
            header[0] = format!("{}\\{axis}", header[0]);
        }
        rows.splice(start..start + 2, [Record::new(index.line, header.iter().map(String::as_str).chain(across))]);
        return None;
    }
    if let Some(list) = list_from_one_header(labels, &rows[start + 1..]) {
        replace(rows, start, list);
        return Some(format!("the numbered columns were taken for the weights; {}", super::samples_advice()));
    } else if let Some(list) = list_from_across(&rows[start..]) {
        replace(rows, start, list);
    }
    None
}

/// The list for a header like `x,y,0,1`, where the names of the index share a line with the labels of the columns. Only
/// labels that count up can be told from names.
fn list_from_one_header(header: &Record, body: &[Record]) -> Option<Vec<Record>> {
    let index = header.cells().take_while(|heading| is_word(heading)).map(str::to_owned).collect_vec();
    let across = header.cells().take(header.filled()).skip(index.len()).collect_vec();
    let numbers =
        across.iter().filter(|label| !names::is_total(label)).map(|label| label.parse::<usize>().ok()).collect_vec();
    let counts_from = |first: usize| numbers.iter().zip(first..).all(|(number, next)| *number == Some(next));
    let outcomes = body.iter().map(|row| row.cells().take(index.len()).collect_vec());
    let is_a_grid = index.len() > 1
        && numbers.len() > 1
        && (counts_from(0) || counts_from(1))
        && index.iter().all(|heading| names::weight_scale(heading).is_none())
        && body.iter().all(|row| row.filled() <= header.filled())
        && !body.iter().map(|row| row.cell(index.len() - 1)).all_unique()
        && outcomes.filter(|labels| !labels.contains(&"")).all_unique();
    if is_a_grid { as_list(header.line, &index, "column", &across, body) } else { None }
}

/// The list for a row for each variable, such as `x,1,2,3`, above one such as `p(x),1/2,1/4,1/4`.
fn list_from_across(rows: &[Record]) -> Option<Vec<Record>> {
    let (weights, variables) =
        rows.split_last().filter(|(weights, _)| names::weight_scale(weights.cell(0)).is_some())?;
    let has_fractions = |row: &Record| row.cells().any(|cell| CellKind::of(cell, None).is_fraction());
    let is_a_variable = |row: &Record| {
        names::is_identifier(row.cell(0))
            && row.filled() == weights.filled()
            && row.cells().all(|cell| names::weight_scale(cell).is_none())
    };
    // Below several rows, `n` or `P(y)` may label one more row of a grid.
    let is_no_grid = variables.len() == 1
        || has_fractions(weights) && !variables.iter().any(has_fractions) && !variables[0].cells().all_unique();
    let is_a_list = weights.filled() > 2 && variables.iter().all(is_a_variable) && is_no_grid;
    let outcome = |column: usize| Record::new(weights.line, rows.iter().map(|row| row.cell(column)));
    is_a_list.then(|| (0..weights.filled()).map(outcome).collect())
}

fn replace(rows: &mut Vec<Record>, start: usize, list: Vec<Record>) {
    rows.truncate(start);
    rows.extend(list);
}

/// A row for each cell of a grid that has a column of labels for each name in `index`. `None` if that is too many.
fn as_list(line: usize, index: &[String], axis: &str, across: &[&str], body: &[Record]) -> Option<Vec<Record>> {
    let (depth, mut bytes) = (index.len(), 0);
    let are_counts = body.iter().all(|row| row.cells().skip(depth).all(|cell| !CellKind::of(cell, None).is_fraction()));
    let weight = if are_counts { "count" } else { "probability" };
    let mut list = vec![Record::new(line, index.iter().map(String::as_str).chain([axis, weight]))];
    let mut labels = vec![""; depth];
    for row in body.iter().filter(|row| !row.is_comment) {
        let merged = row.cells().take(depth - 1).take_while(|label| label.is_empty()).count();
        (merged..depth).for_each(|column| labels[column] = row.cell(column));
        for (column, label) in across.iter().enumerate() {
            let weight = Some(row.cell(depth + column)).filter(|cell| !cell.is_empty()).unwrap_or("0");
            let outcome = Record::new(row.line, labels.iter().chain([label, &weight]));
            bytes += outcome.bytes() as u64;
            if bytes > limits::HELD_BYTES {
                return None;
            }
            list.push(outcome);
        }
    }
    Some(list)
}
