//! Delimited text: comments, quotes, and the cells of each line.
//!
//! A CSV library would not do: a comment can start only outside quotes, and runs of spaces separate cells too.

use super::lines::Lines;
use crate::base::error::{Error, Result};
use crate::table::number::{is_invisible, looks_numeric};
use crate::table::record::{Place, Record, Records, Separator};
use crate::table::symbols::is_spreadsheet_error;
use crate::table::{limits, names};

const LINES_SEARCHED_FOR_SIGN_SYMBOLS: usize = 1000;

/// The rows of a text, without its blank lines and decorations.
pub struct TextRecords<'a> {
    lines: Lines<'a>,
    separator: Separator,
    /// The length of the longest symbol that is made of signs, such as `+-`, or 0. In a file with such symbols, `--` is
    /// one too, and not a horizontal rule.
    longest_sign_symbol: usize,
    /// Whether a row such as `,,` is given out too, as a sample that is all gaps.
    pub keeps_empty_rows: bool,
}

/// The error that a quote does not close on its line, with the number of the cell in which it opens.
struct OpenQuote(usize);

impl<'a> TextRecords<'a> {
    pub fn new(lines: Lines<'a>, separator: Separator) -> Self {
        let rows = lines.start().lines().take(LINES_SEARCHED_FOR_SIGN_SYMBOLS).map(str::split_ascii_whitespace);
        let words = rows.filter(|words| words.clone().all(is_signs)).flatten();
        let cannot_be_a_rule = |word: &&str| word.contains("++") || ["+", "+-", "-+"].contains(word);
        let longest_sign_symbol = words.filter(cannot_be_a_rule).map(str::len).max().unwrap_or(0);
        Self { lines, separator, longest_sign_symbol, keeps_empty_rows: false }
    }

    /// Splits a row that may run over several lines, since a quoted cell may hold line breaks.
    fn read_quoted(&mut self, number: usize, mut text: String, record: &mut Record) -> Result<()> {
        let splitter = Splitter { separator: self.separator, is_code_page: self.lines.is_code_page() };
        for _ in 0..limits::QUOTED_LINES {
            let Some((_, line)) = self.lines.next_line()? else { break };
            text.extend(["\n", line]);
            if text.len() > limits::LINE_BYTES || line.contains('"') && splitter.split(number, &text, record).is_ok() {
                break;
            }
        }
        splitter.split(number, &text, record).map_err(|OpenQuote(column)| {
            Place { line: number, column }.error("a quote opens here and does not close").help("close it, or remove it")
        })
    }
}

impl Records for TextRecords<'_> {
    fn read(&mut self, record: &mut Record) -> Result<bool> {
        let splitter = Splitter { separator: self.separator, is_code_page: self.lines.is_code_page() };
        while let Some((number, line)) = self.lines.next_line()? {
            let is_blank = line.trim_ascii_start().is_empty() && !line.contains('\t');
            if splitter.split_plain(number, line, record) {
                return Ok(true);
            } else if is_decoration(number, line) && !holds_sign_symbols(number, line, self.longest_sign_symbol) {
                continue;
            } else if let Some(comment) = comment_in(line) {
                drop(splitter.split(number, &comment.replace('"', ""), record));
                record.is_comment = true;
            } else if splitter.split(number, line, record).is_err() {
                let line = line.to_owned();
                self.read_quoted(number, line, record)?;
            }
            if record.width() > limits::ROWS {
                return Err(record
                    .place(0)
                    .locate(Error::too_large(format!("a line may have at most {} cells", limits::ROWS))));
            } else if record.filled() > 0 || self.keeps_empty_rows && !is_blank && !record.is_comment {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// The text of a line that is a comment.
pub fn comment_in(line: &str) -> Option<&str> {
    let line = line.trim_start_matches(|c: char| c.is_ascii_whitespace() || is_invisible(c));
    let text = ["#", "%", "//"].iter().find_map(|mark| line.strip_prefix(mark))?;
    // `#` alone may head an index column, and `#N/A` is a spreadsheet's missing value.
    let first_cell = line.split([',', ';', '\t', ' ', '|']).next().unwrap_or_default();
    let is_data = ["#,", "#;", "#\t"].iter().any(|start| line.starts_with(start)) || is_spreadsheet_error(first_cell);
    (!is_data).then_some(text.trim())
}

/// Whether a line is Excel's `sep=`, a fence or a rule of Markdown, the underlining of MATLAB's tables, or its `P =`
/// above a matrix.
fn is_decoration(number: usize, line: &str) -> bool {
    let line = line.trim();
    let is_rule = |strokes: &[&str]| {
        strokes.iter().any(|stroke| line.contains(stroke)) && line.chars().all(|c| "-_=+|: ".contains(c))
    };
    number == 1 && super::separator::declared(line).is_some()
        || line.starts_with("```")
        || is_rule(&["--", "__", "==", "_ "])
        || line.strip_suffix('=').is_some_and(|name| names::is_identifier(name.trim_end()))
}

fn is_signs(word: &str) -> bool {
    word.bytes().all(|byte| byte == b'+' || byte == b'-')
}

/// Whether a line has only words of at most `longest` signs, and does not underline a header.
fn holds_sign_symbols(number: usize, line: &str, longest: usize) -> bool {
    let underlines = number <= 3
        && line.split_ascii_whitespace().filter(|word| word.starts_with("--")).count() > 1
        && !line.contains('+');
    !underlines && line.split_ascii_whitespace().all(|word| is_signs(word) && word.len() <= longest)
}

/// Splits one line into cells.
#[derive(Clone, Copy)]
struct Splitter {
    separator: Separator,
    is_code_page: bool,
}

impl Splitter {
    /// The quick way to split a line of plain words and numbers with single separators between them. False, with
    /// `record` in any state, if the line is not of that kind.
    #[inline]
    fn split_plain(self, number: usize, line: &str, record: &mut Record) -> bool {
        let mark = match self.separator {
            Separator::Mark(mark) if mark.is_ascii() => mark as u8,
            Separator::Space => b' ',
            _ => return false,
        };
        // Without an early exit, the compiler tests many bytes at once.
        let is_bare =
            |byte: u8| byte.is_ascii_alphanumeric() | (byte == b'.') | (byte == b'-') | (byte == b'+') | (byte == mark);
        let is_a_rule = matches!(line.as_bytes(), [b'-' | b'+', b'-' | b' ', ..]);
        if !line.bytes().fold(true, |all, byte| all & is_bare(byte)) || is_a_rule || line.len() > limits::ROWS {
            return false;
        }
        record.restart(number, line);
        let mut start = 0;
        for (at, &byte) in line.as_bytes().iter().enumerate() {
            if byte == mark {
                if at == start {
                    return false;
                }
                record.push_part(start..at);
                start = at + 1;
            }
        }
        record.push_part(start..line.len());
        start < line.len()
    }

    fn is_padding(self, c: char) -> bool {
        let is_space = if self.is_code_page { c.is_ascii_whitespace() } else { c.is_whitespace() || is_invisible(c) };
        is_space && self.separator != Separator::Mark(c)
    }

    /// The text before the next separator, and the text after it if there is one.
    fn first_cell(self, text: &str) -> (&str, Option<&str>) {
        let found = match self.separator {
            Separator::Mark(mark) => text.split_once(mark),
            _ => text.split_once(|c| c == ' ' || c == '\t' || !self.is_code_page && c == '\u{a0}' || c == '\u{3000}'),
        };
        found.map_or((text, None), |(cell, rest)| (cell, Some(rest)))
    }

    /// As [`Self::first_cell`], but a heading such as `P(x, y)` stays whole.
    fn first_unquoted_cell(self, text: &str) -> (&str, Option<&str>) {
        let (cell, rest) = self.first_cell(text);
        if cell.starts_with(['p', 'P'])
            && cell.contains('(')
            && !cell.contains(')')
            && let Some(end) = text.bytes().take(40).position(|byte| byte == b')')
            && names::argument_of_probability(&text[..=end]).is_some()
        {
            let (tail, rest) = self.first_cell(&text[end..]);
            return (&text[..end + tail.len()], rest);
        }
        (cell, rest)
    }

    /// Splits any line, with its quotes, its padding, and a comment at its end.
    fn split(self, number: usize, line: &str, record: &mut Record) -> std::result::Result<(), OpenQuote> {
        record.restart(number, "");
        let has_marks = matches!(self.separator, Separator::Mark(_));
        // Markdown puts a bar before the first cell and after the last.
        let within_bars = || line.trim_ascii().strip_prefix('|')?.strip_suffix('|');
        let mut rest = Some(if self.separator == Separator::Mark('|') { within_bars().unwrap_or(line) } else { line });
        while record.width() <= limits::ROWS
            && let Some(text) = rest
        {
            let text = text.trim_start_matches(|c| self.is_padding(c));
            if !has_marks && (text.is_empty() || record.width() > 0 && text.starts_with("# ")) {
                break;
            } else if let Some(quoted) = text.strip_prefix('"').or_else(|| text.strip_prefix("=\"")) {
                let end = closing_quote(quoted).ok_or(OpenQuote(record.width() + 1))?;
                let (inside, tail);
                (inside, (tail, rest)) = (&quoted[..end], self.first_cell(&quoted[end + 1..]));
                if tail.is_empty() && !inside.contains('"') {
                    record.push(inside.trim_matches(|c| self.is_padding(c)));
                } else {
                    let tail = tail.split(" # ").next().unwrap_or_default();
                    record.push((inside.replace("\"\"", "\"") + tail).trim_matches(|c| self.is_padding(c)));
                }
            } else {
                let cell;
                (cell, rest) = self.first_unquoted_cell(text);
                let before_comment = before_comment(cell);
                let cell = self.unquoted(before_comment.unwrap_or(cell));
                if self.separator == Separator::Mark('|')
                    && cell.len() > 2
                    && cell.starts_with('$')
                    && cell.ends_with('$')
                {
                    // Markdown takes its mathematics from LaTeX.
                    record.push(&super::latex::cell_text(cell).text);
                } else {
                    record.push(cell);
                }
                if before_comment.is_some() {
                    break;
                }
            }
        }
        Ok(())
    }

    /// Without padding, and without the single or curly quotes that CSV does not know.
    fn unquoted(self, cell: &str) -> &str {
        let cell = cell.trim_matches(|c| self.is_padding(c));
        let quotes = [('\'', '\''), ('“', '”'), ('„', '“')];
        let within = |&(open, close): &(char, char)| cell.strip_prefix(open)?.strip_suffix(close);
        // In a code page, the bytes of curly quotes may be letters.
        quotes[..if self.is_code_page { 1 } else { 3 }].iter().find_map(within).map_or(cell, str::trim_ascii)
    }
}

/// Where a quoted cell ends. Two quotes in a row stand for one.
fn closing_quote(text: &str) -> Option<usize> {
    let mut from = 0;
    loop {
        let at = from + text[from..].bytes().position(|byte| byte == b'"')?;
        if !text[at + 1..].starts_with('"') {
            return Some(at);
        }
        from = at + 2;
    }
}

/// What is left of a cell that ends in a comment. Only a number or a known heading can have one: `Class # 1` is a
/// label.
fn before_comment(cell: &str) -> Option<&str> {
    let (before, comment) = cell.contains('#').then(|| cell.split_once(" # "))??;
    let is_known =
        names::weight_scale(before).is_some() || before.trim() == "f" || names::encoder_of(before.trim()).is_some();
    let is_numbering = comment.trim().bytes().all(|byte| byte.is_ascii_digit());
    ((looks_numeric(before.trim()) || is_known) && !is_numbering).then_some(before)
}
