//! Breaking text into lines that fit a terminal.
//!
//! A general word wrapper would not do, since the text has long formulas and numbers without spaces, and commands that
//! must still run when they are pasted. A width is a number of terminal columns.

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// A terminal that is narrower than this is treated as if it had this width.
pub const MIN_WIDTH: usize = 20;
/// A label such as `Best converse: ` must be shorter than this for further lines to be aligned behind it.
const MAX_LABEL_LENGTH: usize = 16;
/// The indent of a continued line that has no label.
const INDENT: usize = 2;
/// The start of a line that holds a shell command.
const COMMAND_LABEL: &str = "rerun: ";

/// Breaks a text into lines of at most `width`.
pub fn lines(mut text: &str, width: usize) -> Vec<String> {
    let mut lines = Vec::new();
    while !text.is_empty() {
        let (line, rest) = split_first_line(text, width);
        lines.push(line);
        text = rest;
    }
    lines
}

/// Breaks each line of a text that is wider than `width`, and indents its continuation.
pub fn fitted(text: &str, width: usize) -> String {
    text.split('\n').map(|line| fitted_line(line, width.max(MIN_WIDTH))).collect::<Vec<_>>().join("\n")
}

fn fitted_line(line: &str, width: usize) -> String {
    if line.width() <= width {
        return line.to_owned();
    }
    let body = line.trim_start_matches(' ');
    let margin = line.len() - body.len();
    if body.starts_with(COMMAND_LABEL) {
        return fitted_command(body, margin, width);
    }
    let indent = (margin + label_width(body).unwrap_or(INDENT)).min(width / 2);
    let margin = margin.min(width / 2);
    let (first, rest) = split_first_line(body, width - margin);
    let continuation = lines(rest, width - indent).into_iter().map(|line| format!("\n{:indent$}{line}", ""));
    format!("{:margin$}{first}{}", "", continuation.collect::<String>())
}

/// The width of a short label at the start of a line, with the spaces after it. A label ends in two spaces or a colon.
fn label_width(line: &str) -> Option<usize> {
    let first_space = line.find("  ").or(line.find(": ").map(|colon| colon + 1))?;
    let label = &line[..line.len() - line[first_space..].trim_start().len()];
    (label.len() < MAX_LABEL_LENGTH).then(|| label.width())
}

/// Splits a text into a first line of at most `width`, and the rest.
///
/// If there is no good place to break, the line is simply filled. Digits that then go on in the next line end in a
/// backslash, so that they are not taken for two numbers.
fn split_first_line(text: &str, width: usize) -> (String, &str) {
    let end = length_that_fits(text, width);
    if end == text.len() {
        return (text.to_owned(), "");
    }
    let position = best_break(text, end, width);
    if position.is_none() && end > 1 && text[..end].ends_with(|c: char| c.is_ascii_digit()) {
        return (format!("{}\\", &text[..end - 1]), &text[end - 1..]);
    }
    let (line, rest) = text.split_at(position.unwrap_or(end));
    (line.trim_end().to_owned(), rest.trim_start())
}

/// The length in bytes of the longest prefix of a text that fits `width`. It has at least one character.
fn length_that_fits(text: &str, width: usize) -> usize {
    let mut used = 0;
    for (index, c) in text.char_indices() {
        used += c.width().unwrap_or(0);
        if used > width && index > 0 {
            return index;
        }
    }
    text.len()
}

/// The best position at which to break a text whose first `end` bytes fit. In order of preference it is: between the
/// terms of a formula; the last space, if the next word fits a line; after the last operator; the last space. The last
/// two do not count in the first third of the line.
fn best_break(text: &str, end: usize, width: usize) -> Option<usize> {
    let line = &text[..end];
    let last_space = if text[end..].starts_with(' ') { Some(end) } else { line.rfind(' ').filter(|&at| at > 0) };
    let after_last_operator = line.rfind([',', ';', '|', '+', '*', '/', '=', ')']).map(|at| at + 1);
    let next_word_fits = |&at: &usize| text[at..].split_whitespace().next().is_none_or(|word| word.width() <= width);
    let is_late_enough = |&at: &usize| 3 * at >= end;
    break_between_terms(line)
        .or(last_space.filter(next_word_fits))
        .or(after_last_operator.filter(is_late_enough))
        .or(last_space.filter(is_late_enough))
}

/// A space in the second half of a line that precedes a `+` or `-`, or follows a semicolon. Among those inside the
/// fewest brackets, it is the last.
fn break_between_terms(line: &str) -> Option<usize> {
    let (mut depth, mut candidates) = (0, Vec::new());
    for (at, c) in line.char_indices() {
        depth += i32::from(c == '(') - i32::from(c == ')');
        let is_between_terms =
            line[at..].starts_with(" + ") || line[at..].starts_with(" - ") || line[..at].ends_with(';');
        if c == ' ' && is_between_terms && 2 * at > line.len() {
            candidates.push((-depth, at));
        }
    }
    candidates.into_iter().max().map(|(_, at)| at)
}

/// Breaks a shell command with backslashes, so that it runs as before. It is broken between words, and inside a word in
/// double quotes only if that word does not fit a line.
fn fitted_command(command: &str, margin: usize, width: usize) -> String {
    let indent = margin + INDENT;
    let (mut finished_lines, mut line) = (Vec::new(), " ".repeat(margin));
    for word in shell_words(command) {
        let must_be_split = word.starts_with('"') && indent + word.width() + " \\".len() > width;
        let parts = if must_be_split { word.split(' ').collect() } else { vec![word] };
        for (index, part) in parts.into_iter().enumerate() {
            if !line.trim().is_empty() && line.width() + part.width() >= width - 1 {
                // An indent within quotes would become part of the word.
                let is_within_quotes = index > 0;
                let next_line = if is_within_quotes { String::new() } else { " ".repeat(indent) };
                finished_lines.push(std::mem::replace(&mut line, next_line));
            }
            line += part;
            line.push(' ');
        }
    }
    finished_lines.push(line);
    finished_lines.join("\\\n").trim_end().to_owned()
}

/// Splits a command at each space that is neither quoted nor escaped. The words keep their quotes.
fn shell_words(command: &str) -> impl Iterator<Item = &str> {
    let (mut open_quote, mut is_escaped) = (None, false);
    command.split(move |c| {
        if std::mem::take(&mut is_escaped) {
            return false;
        }
        match c {
            '\\' if open_quote != Some('\'') => is_escaped = true,
            '"' | '\'' if open_quote.is_none() => open_quote = Some(c),
            _ if open_quote == Some(c) => open_quote = None,
            _ => {}
        }
        c == ' ' && open_quote.is_none()
    })
}
