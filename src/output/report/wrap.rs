//! Breaking text into lines of a terminal.

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// Nothing is fitted into fewer columns than these.
pub const NARROWEST: usize = 20;
/// The longest label, such as `Best converse:`, that further lines are aligned behind.
const LONGEST_LABEL: usize = 16;
/// What stands before a command, which must still run when it is pasted.
const BEFORE_A_COMMAND: &str = "rerun: ";

/// The length in bytes of the longest start of a text that fits, or of its first character.
fn fitting(text: &str, width: usize) -> usize {
    let mut used = 0;
    let mut ends = text.char_indices().filter(|&(index, c)| {
        used += c.width().unwrap_or(0);
        used > width && index > 0
    });
    ends.next().map_or(text.len(), |(index, _)| index)
}

/// In the second half of a line: the last place before a term or after a semicolon, within the fewest brackets.
fn best_pause(line: &str) -> Option<usize> {
    let (mut depth, mut pauses) = (0, Vec::new());
    for (at, c) in line.char_indices() {
        depth += i32::from(c == '(') - i32::from(c == ')');
        let is_pause = line[at..].starts_with(" + ") || line[at..].starts_with(" - ") || line[..at].ends_with(';');
        if c == ' ' && is_pause && 2 * at > line.len() {
            pauses.push((-depth, at));
        }
    }
    pauses.into_iter().max().map(|(_, at)| at)
}

/// The first line of a text, and the rest. It ends at a space if it can, and else after a sign. Digits that go on in
/// the next line end in a backslash, so that they are not taken for two numbers.
fn first_line(text: &str, width: usize) -> (String, &str) {
    let end = fitting(text, width);
    if end == text.len() {
        return (text.to_owned(), "");
    }
    let start = &text[..end];
    let is_early = |at: usize| 3 * at < end;
    let at_space = if text[end..].starts_with(' ') { Some(end) } else { start.rfind(' ').filter(|&at| at > 0) };
    let before_term = best_pause(start);
    let after_sign = start.rfind([',', ';', '|', '+', '*', '/', '=', ')']).map(|at| at + 1).filter(|&at| !is_early(at));
    let next_word_fits = |&at: &usize| text[at..].split_whitespace().next().is_none_or(|word| word.width() <= width);
    let mut at =
        before_term.or(at_space.filter(next_word_fits)).or(after_sign).or(at_space.filter(|&at| !is_early(at)));
    let is_in_digits = start.ends_with(|c: char| c.is_ascii_digit()) && end > 1;
    if at.is_none() && is_in_digits {
        return (format!("{}\\", &text[..end - 1]), &text[end - 1..]);
    }
    let (line, rest) = text.split_at(*at.get_or_insert(end));
    (line.trim_end().to_owned(), rest.trim_start())
}

/// Lines of at most `width`.
pub fn lines(mut text: &str, width: usize) -> Vec<String> {
    let mut lines = Vec::new();
    while !text.is_empty() {
        let (line, rest) = first_line(text, width);
        lines.push(line);
        text = rest;
    }
    lines
}

/// A text with its long lines broken. What goes on is indented, behind the line's label if it has one.
pub fn fitted(text: &str, width: usize) -> String {
    let width = width.max(NARROWEST);
    let fit = |line: &str| {
        let body = line.trim_start_matches(' ');
        let margin = line.len() - body.len();
        if line.width() <= width {
            return line.to_owned();
        } else if body.starts_with(BEFORE_A_COMMAND) {
            return command(line, margin + 2, width);
        }
        let label = body.find("  ").or(body.find(": ").map(|at| at + 1));
        let label = label.map(|at| body.len() - body[at..].trim_start().len()).filter(|&end| end < LONGEST_LABEL);
        let indent = (margin + label.map_or(2, |end| body[..end].width())).min(width / 2);
        let margin = margin.min(width / 2);
        let (first, rest) = first_line(body, width - margin);
        let further = lines(rest, width - indent).into_iter().map(|line| format!("\n{:indent$}{line}", ""));
        format!("{:margin$}{first}{}", "", further.collect::<String>())
    };
    text.split('\n').map(fit).collect::<Vec<_>>().join("\n")
}

/// Broken with backslashes, as a shell reads it: between words, or at a space within double quotes.
fn command(line: &str, indent: usize, width: usize) -> String {
    let (mut quote, mut is_escaped) = (None, false);
    let words = line.trim_start().split(|c| {
        match c {
            _ if std::mem::take(&mut is_escaped) => return false,
            '\\' if quote != Some('\'') => is_escaped = true,
            '"' | '\'' if quote.is_none() => quote = Some(c),
            _ if quote == Some(c) => quote = None,
            _ => {}
        }
        c == ' ' && quote.is_none()
    });
    let mut lines = vec![" ".repeat(indent - 2)];
    for word in words {
        let is_divisible = word.starts_with('"') && indent + word.width() + 2 > width;
        for (index, part) in word.splitn(if is_divisible { usize::MAX } else { 1 }, ' ').enumerate() {
            match lines.last_mut() {
                Some(last) if last.trim().is_empty() || last.width() + part.width() < width - 1 => *last += part,
                // An indent within quotes would become part of the word.
                _ => lines.push(format!("{}{part}", " ".repeat(if index > 0 { 0 } else { indent }))),
            }
            lines.last_mut().into_iter().for_each(|last| last.push(' '));
        }
    }
    lines.join("\\\n").trim_end().to_owned()
}
