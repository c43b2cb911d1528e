//! LaTeX's `array`, `tabular` and matrices, as rows of plain cells.
//!
//! The body of the one table is split at `\\` and `&`. In each cell, a command gives way to what it stands for:
//! `\frac{1}{4}` to `1/4`, `\epsilon` to `ε`, and a rule or a typeface to nothing.

use itertools::Itertools;

use crate::base::error::{Error, Result};
use crate::table::limits;
use crate::table::number::looks_numeric;
use crate::table::record::Record;

/// The environments that hold a table, and how many arguments come before its cells.
const TABLES: [(&str, usize); 13] = [
    ("array", 1),
    ("tabular", 1),
    ("longtable", 1),
    ("tabular*", 2),
    ("tabularx", 2),
    ("matrix", 0),
    ("pmatrix", 0),
    ("bmatrix", 0),
    ("Bmatrix", 0),
    ("vmatrix", 0),
    ("Vmatrix", 0),
    ("smallmatrix", 0),
    ("tblr", 1),
];
/// Commands that only draw or make room, and their numbers of arguments.
const SILENT: [(&str, usize); 27] = [
    ("hline", 0),
    ("toprule", 0),
    ("midrule", 0),
    ("bottomrule", 0),
    ("addlinespace", 0),
    ("cline", 1),
    ("cmidrule", 1),
    ("hhline", 1),
    ("rule", 2),
    ("noalign", 1),
    ("rowcolor", 1),
    ("cellcolor", 1),
    ("phantom", 1),
    ("hspace", 1),
    ("vspace", 1),
    ("label", 1),
    ("caption", 1),
    ("left", 0),
    ("right", 0),
    ("displaystyle", 0),
    ("quad", 0),
    ("bf", 0),
    ("bfseries", 0),
    ("it", 0),
    ("rm", 0),
    ("small", 0),
    ("strut", 0),
];
/// Commands that only choose a typeface for their argument.
const TYPEFACES: [&str; 14] = [
    "text",
    "textbf",
    "textit",
    "textrm",
    "texttt",
    "textsf",
    "emph",
    "mathbf",
    "mathrm",
    "mathit",
    "mathtt",
    "boldsymbol",
    "mbox",
    "num",
];

/// Whether a text holds a table of LaTeX, or only the rows of one.
pub fn is_in(text: &str) -> bool {
    let is_a_row =
        |line: &&str| line.contains('&') && (line.trim_end().ends_with("\\\\") || line.trim_end().ends_with("\\hline"));
    environments(text).next().is_some() || text.lines().take(3).any(|line| is_a_row(&line))
}

/// For each table in the text: the position after its `\begin{…}`, its name, and its number of arguments.
fn environments(text: &str) -> impl Iterator<Item = (usize, &'static str, usize)> {
    text.match_indices("\\begin{").filter_map(|(at, begin)| {
        let rest = &text[at + begin.len()..];
        let (name, arguments) =
            TABLES.iter().find(|(name, _)| rest.strip_prefix(name).is_some_and(|rest| rest.starts_with('}')))?;
        Some((at + begin.len() + name.len() + 1, *name, *arguments))
    })
}

/// Whether the table is a matrix, which has no labels.
pub fn is_matrix(text: &str) -> bool {
    environments(text).next().is_some_and(|(at, name, _)| {
        name.ends_with("matrix") || text[..at].trim_end_matches("\\begin{array}").trim_end().ends_with(['(', '['])
    })
}

/// The rows of the one table in a text.
pub fn records(text: &str) -> Result<Vec<Record>> {
    let text = text.lines().map(|line| split_outside_escapes(line, "%").next().unwrap_or_default()).join("\n");
    let (start, body) = match environments(&text).at_most_one() {
        Err(_) => return Err(Error::input("the text holds several LaTeX tables").help("keep one alone in the file")),
        Ok(None) => (0, text.as_str()),
        Ok(Some((start, name, arguments))) => {
            let mut rest = &text[start..];
            if arguments > 0 {
                skip_arguments(&mut rest, arguments);
            }
            let end = format!("\\end{{{name}}}");
            let (body, after) = rest.split_once(&end).ok_or_else(|| Error::input(format!("`{end}` is missing")))?;
            if after.trim_start().trim_start_matches("\\right").trim_start_matches([')', ']']).starts_with(['^', '\''])
            {
                return Err(Error::input("the matrix is transposed or raised to a power").help("write out the result"));
            }
            (text.len() - rest.len(), body)
        }
    };
    let (mut records, mut line) = (Vec::new(), text[..start].matches('\n').count() + 1);
    let mut cells = 0;
    for whole_row in body.split("\\\\") {
        // A length after `\\` is the room between two rows.
        let has_length = whole_row
            .strip_prefix('[')
            .is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit() || ".-".contains(c)));
        let row = if has_length { whole_row.split_once(']').map_or(whole_row, |(_, row)| row) } else { whole_row };
        let mut record = Record::new(line + row[..row.find('&').unwrap_or(0)].matches('\n').count(), [""; 0]);
        for cell in split_outside_escapes(row, "&") {
            let CellText { text, span } = cell_text(cell);
            record.push(&text);
            cells += span;
            limits::check_size(cells, 1)?;
            (1..span).for_each(|_| record.push(""));
        }
        if record.filled() > 0 {
            records.push(record);
        }
        line += whole_row.matches('\n').count();
    }
    Ok(records)
}

/// The parts between those marks that have no backslash before them.
fn split_outside_escapes<'a>(text: &'a str, mark: &'a str) -> impl Iterator<Item = &'a str> {
    let marks = text
        .match_indices(mark)
        .map(|(at, _)| at)
        .filter(|&at| !text[..at].ends_with('\\') || text[..at].ends_with("\\\\"));
    let mut start = 0;
    marks.chain([text.len()]).map(move |end| &text[std::mem::replace(&mut start, end + 1)..end])
}

/// Takes the next argument: a group in braces, or one character.
fn argument<'a>(rest: &mut &'a str) -> &'a str {
    let text = rest.trim_start();
    let (mut depth, mut end) = (0, text.len());
    for (at, c) in text.char_indices() {
        depth += i32::from(c == '{') - i32::from(c == '}');
        if depth <= 0 {
            end = at + c.len_utf8();
            break;
        }
    }
    *rest = &text[end..];
    text[..end].strip_prefix('{').and_then(|group| group.strip_suffix('}')).unwrap_or(&text[..end])
}

/// Passes over `count` arguments, and the options in brackets before each.
fn skip_arguments(rest: &mut &str, count: usize) {
    for _ in 0..count {
        skip_option(rest);
        argument(rest);
    }
}

/// Passes over an optional argument, such as `[2pt]` or the `(lr)` of `\cmidrule`.
fn skip_option(rest: &mut &str) {
    for (open, close) in [('[', ']'), ('(', ')')] {
        if let Some((_, after)) = rest
            .strip_prefix(open)
            .filter(|option| option.chars().take(100).contains(&close))
            .and_then(|option| option.split_once(close))
        {
            *rest = after;
        }
    }
}

/// A cell as it would be typed in a CSV file.
pub struct CellText {
    pub text: String,
    /// The columns that it covers, which `\multicolumn` sets.
    span: usize,
}

pub fn cell_text(latex: &str) -> CellText {
    let mut span = 1;
    let text = tidy(&plain_text(latex, &mut span, 0));
    CellText { text, span }
}

/// Some LaTeX without its commands and braces. `span` is set if it holds a `\multicolumn`.
fn plain_text(mut rest: &str, span: &mut usize, depth: usize) -> String {
    let mut text = String::new();
    while let Some(first) = rest.chars().next() {
        if depth > limits::DIMENSIONS {
            return rest.to_owned();
        }
        rest = &rest[first.len_utf8()..];
        match first {
            '\\' => text += &command(&mut rest, span, depth + 1),
            '^' => text += &format!("^({})", plain_text(argument(&mut rest), span, depth + 1)),
            '$' | '{' | '}' => {}
            '~' | '\n' => text.push(' '),
            c => text.push(c),
        }
    }
    text
}

/// What the command after a backslash stands for.
fn command(rest: &mut &str, span: &mut usize, depth: usize) -> String {
    let letters = rest.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(rest.len());
    let name;
    (name, *rest) = rest.split_at(if letters > 0 { letters } else { rest.ceil_char_boundary(1) });
    if name == "multicolumn" {
        *span = argument(rest).trim().parse().unwrap_or(1).min(1000);
    }
    let mut next = |rest: &mut &str| plain_text(argument(rest), span, depth).trim().to_owned();
    match name {
        "frac" | "tfrac" | "dfrac" | "nicefrac" | "sfrac" => format!("(({})/({}))", next(rest), next(rest)),
        "diagbox" | "backslashbox" | "slashbox" => {
            skip_option(rest);
            format!("{}\\{}", next(rest), next(rest))
        }
        "multicolumn" | "multirow" => {
            skip_arguments(rest, if name == "multirow" { 2 } else { 1 });
            next(rest)
        }
        "backslash" | "textbackslash" | "setminus" | "diagdown" => "\\".to_owned(),
        "mid" | "vert" => "|".to_owned(),
        "cdot" | "times" => "*".to_owned(),
        "Sigma" | "sum" => "Σ".to_owned(),
        "Pr" => "Pr".to_owned(),
        "%" | "&" | "_" | "#" | "$" => name.to_owned(),
        "," | ";" | "!" | " " | "(" | ")" => String::new(),
        _ if TYPEFACES.contains(&name) => next(rest),
        _ => match SILENT.iter().find(|(silent, _)| *silent == name) {
            Some((_, arguments)) => {
                skip_arguments(rest, *arguments);
                String::new()
            }
            None => crate::table::formula::greek_letter(name).map_or_else(|| format!("\\{name} "), String::from),
        },
    }
}

/// A cell without padding, and with a fraction of two numbers written as `1/4`.
fn tidy(cell: &str) -> String {
    let cell = cell.trim();
    let parts = cell.strip_prefix("((").and_then(|rest| rest.strip_suffix("))")?.split_once(")/("));
    match parts.filter(|(above, below)| [above, below].iter().all(|part| looks_numeric(part) && !part.contains('/'))) {
        Some((above, below)) => format!("{above}/{below}"),
        None if cell == "--" || cell == "---" => "-".to_owned(),
        None => cell.to_owned(),
    }
}
