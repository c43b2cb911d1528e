//! Delimited text: comments, the separator, and the cells of each line.

use std::cmp::Reverse;

use itertools::Itertools;

use super::header::Header;
use super::number::looks_numeric;
use super::{PREAMBLE_LINES, Record, Separator};
use crate::error::{Error, Result};
use crate::limits;

/// Stands first on a line that was a comment. Decoded text never holds it.
const COMMENT: char = '\0';

/// The text line for line, with comments marked or cut, and without the marks that editors add unseen.
pub fn prepare(text: &str) -> String {
    let mut prepared = String::with_capacity(text.len() + 1);
    for line in text.lines() {
        let start = line.trim_start();
        // `#` alone may head an index column, and `#N/A` is a spreadsheet's missing value.
        let is_data =
            ["#,", "#;", "#\t", "#N/A", "#REF!", "#VALUE!", "#DIV/0!"].iter().any(|cell| start.starts_with(cell));
        match ["#", "%", "//"].iter().find_map(|mark| start.strip_prefix(mark)).filter(|_| !is_data) {
            Some(comment) => {
                prepared.extend(std::iter::once(COMMENT).chain(comment.trim().chars().filter(|&c| c != '"')))
            }
            // The fences and rules of Markdown.
            None if start.starts_with("```") || line.contains("--") && line.chars().all(|c| "-+|: ".contains(c)) => {}
            None => {
                let outside_quotes = |(at, _): &(usize, &str)| line[..*at].matches('"').count() % 2 == 0;
                let line = line.match_indices(" # ").take(8).find(outside_quotes).map_or(line, |(at, _)| &line[..at]);
                if line.is_ascii() {
                    prepared.push_str(line);
                } else {
                    prepared.extend(line.chars().filter_map(plain));
                }
            }
        }
        // A space keeps the CSV reader from passing over an empty line, which would put its line numbers out.
        prepared.push_str(if prepared.is_empty() || prepared.ends_with('\n') { " \n" } else { "\n" });
    }
    prepared
}

fn plain(c: char) -> Option<char> {
    match c {
        '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2060}' | '\u{feff}' => None,
        '\u{a0}' | '\u{202f}' | '\u{2009}' | '\u{3000}' => Some(' '),
        '“' | '”' | '„' => Some('"'),
        '−' => Some('-'),
        '⁄' => Some('/'),
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(c as u32 - 0xfee0),
        c => Some(c),
    }
}

/// The separator under which the file has a header, or else the most lines of numbers.
pub fn separator(text: &str) -> Separator {
    let candidates =
        [Separator::Other(b'\t'), Separator::Other(b';'), Separator::Other(b'|'), Separator::Comma, Separator::Space];
    let score = |separator: &Separator| {
        let records = records(text, *separator).take(PREAMBLE_LINES).map_while(Result::ok).collect_vec();
        let is_numbers = |record: &&Record| {
            !record.is_comment
                && record.filled() > 1
                && record.cells.iter().skip(1).all(|cell| cell.is_empty() || looks_numeric(cell))
        };
        let ends_in_a_number =
            |record: &&Record| record.filled() > 1 && looks_numeric(record.cell(record.filled() - 1));
        let header = Header::find(&records);
        (
            header.as_ref().ok().and_then(|found| Some(Reverse(found.as_ref()?.1.notices.len()))),
            header.is_err(),
            records.iter().filter(is_numbers).count(),
            records.iter().filter(ends_in_a_number).count(),
        )
    };
    // Of equal scores, the last wins.
    candidates.into_iter().rev().max_by_key(score).unwrap_or(Separator::Comma)
}

/// The lines that are not empty.
pub fn records(text: &str, separator: Separator) -> impl Iterator<Item = Result<Record>> {
    let delimiter = match separator {
        Separator::Other(byte) => byte,
        Separator::Space => b' ',
        Separator::Comma | Separator::Cells => b',',
    };
    let reader =
        csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let record = move |raw: csv::Result<csv::StringRecord>| {
        let raw = raw.map_err(|error| Error::input(format!("this is not a table: {error}")))?;
        let mut record =
            Record { line: raw.position().map_or(0, |position| position.line() as usize), ..Record::default() };
        record.is_comment = raw.as_slice().starts_with(COMMENT);
        record.cells = csv::StringRecord::with_capacity(raw.as_slice().len(), raw.len());
        for cell in raw.iter().map(|cell| cell.trim_start_matches(COMMENT).trim()) {
            if separator != Separator::Space {
                record.cells.push_field(unquoted(cell));
            } else {
                cell.split('\t')
                    .filter(|part| !part.is_empty())
                    .for_each(|part| record.cells.push_field(unquoted(part)));
            }
        }
        if record.cells.len() > limits::TABLE_COLUMNS {
            return Err(record
                .place(0)
                .locate(Error::too_large(format!("a line may have at most {} cells", limits::TABLE_COLUMNS))));
        }
        Ok(record)
    };
    let is_content = |record: &Record| record.filled() > 0 && !(record.line == 1 && record.cell(0).starts_with("sep="));
    reader.into_records().map(record).filter_ok(is_content)
}

/// Strips the quotes that the CSV reader leaves: those after padding, single ones, and a spreadsheet's `="..."`.
fn unquoted(cell: &str) -> &str {
    let within = |(open, close): &(&str, &str)| cell.strip_prefix(open)?.strip_suffix(close);
    [("\"", "\""), ("'", "'"), ("=\"", "\"")].iter().find_map(within).map_or(cell, str::trim)
}
