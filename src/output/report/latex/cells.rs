//! One cell of a sheet as LaTeX: its code, an estimate of its width, and the places where its lines may be broken.

use itertools::Itertools;

use super::{Fragment, LINES_ON_A_PAGE, latex_expression};
use crate::base::tex;
use crate::output::report::Datum;
use crate::output::report::panels::Extent;

/// Widths are counted in hundredths of an em.
pub const EM: usize = 100;
/// Text is hard to read in a column that is narrower than this.
const NARROW_TEXT: usize = 11 * EM;
/// In a narrowed column, a word or a number that is longer than this may be broken.
const MAX_WORD_LENGTH: usize = 14;
/// How comparisons are typed, and how they are set.
const COMPARISONS: [(&str, &str); 8] = [
    (">=", r"\ge"),
    ("<=", r"\le"),
    ("!=", r"\ne"),
    ("==", "="),
    ("->", r"\to"),
    ("=>", r"\Rightarrow"),
    ("<", "<"),
    (">", ">"),
];

/// A cell that is ready to be set.
pub struct TexCell {
    pieces: Vec<Piece>,
    pub extent: Extent,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Text,
    Math,
}

/// Some code that is all in one mode. Mathematics does not have its `$` signs yet.
struct Piece {
    code: String,
    mode: Mode,
}

impl Mode {
    fn piece(self, code: String) -> Piece {
        Piece { code, mode: self }
    }

    /// Code of this mode as it stands in running text.
    fn delimited(self, code: &str) -> String {
        if self == Self::Math { format!("${code}$") } else { code.to_owned() }
    }
}

/// An expression that is set as mathematics wherever a cell quotes it.
pub struct Formula<'a> {
    typed: &'a str,
    latex: String,
}

/// The formulas of those texts that parse as expressions. The longest come first, since one may contain another.
pub fn formulas(expressions: &[String]) -> Vec<Formula<'_>> {
    let texts = expressions.iter().unique().sorted_by_key(|text| std::cmp::Reverse(text.len()));
    texts.filter_map(|typed| Some(Formula { typed, latex: latex_expression(typed)? })).collect()
}

/// An estimate of a text's width in Computer Modern, which errs on the large side. Times is narrower.
fn width(text: &str, mode: Mode) -> usize {
    let is_math = mode == Mode::Math;
    let width_of = |c: char| match c {
        '0'..='9' => 50,
        ' ' if is_math => 0,
        '+' | '-' | '=' | '<' | '>' if is_math => 134,
        ',' | ';' | '*' if is_math => 48,
        '|' if is_math => 84,
        'm' | 'w' | 'M' | 'W' if is_math => 108,
        'A'..='Z' if is_math => 91,
        'a'..='z' if is_math => 56,
        'i' | 'l' | '.' | ',' | ':' | ';' | '\'' | '|' | '!' | '[' | ']' => 28,
        ' ' | '-' | 'f' | 'j' => 34,
        'r' | 's' | 't' | 'I' | '(' | ')' => 40,
        'c' | 'e' | 'z' => 45,
        'a' | 'g' | 'o' | '/' | '*' => 50,
        'M' | 'W' => 103,
        'm' | '%' | '#' => 84,
        'w' | 'A'..='Z' | '+' | '=' | '<' | '>' | '&' | '@' => 78,
        _ if c.is_ascii() => 56,
        // Such a character is shown as its code point.
        _ if tex::text(&c.to_string()).contains("[U+") => 480,
        _ => 110,
    };
    text.chars().map(width_of).sum()
}

/// One word of text as LaTeX. A comparison such as `<=` becomes its symbol, and `F_2` gets a subscript.
fn word(word: &str) -> String {
    let stem = word.trim_end_matches([',', ';', ':', '.']);
    if let Some(order) = stem.strip_prefix("F_")
        && (order == "q" || order.parse::<u64>().is_ok())
    {
        return format!(r"$\mathrm{{F}}_{{{order}}}${}", &word[stem.len()..]);
    }
    match COMPARISONS.iter().find(|(typed, _)| *typed == word) {
        Some((_, symbol)) => format!("${symbol}$"),
        None => tex::text(word),
    }
}

/// A text, with the first of the `formulas` that it quotes set as mathematics.
fn prose(text: &str, formulas: &[Formula]) -> Vec<Piece> {
    let words = |text: &str| Mode::Text.piece(text.split(' ').map(word).join(" "));
    for Formula { typed, latex } in formulas {
        // A bare name such as `p` counts only as the whole text, since it could be an ordinary word.
        let is_recognisable = text == *typed || typed.contains(['(', ' ']);
        if is_recognisable
            && let Some((before, after)) = text.split_once(typed)
            && (before.is_empty() || before.ends_with(' '))
            && !after.starts_with(char::is_alphanumeric)
        {
            return vec![words(before), Mode::Math.piece(latex.clone()), words(after)];
        }
    }
    vec![words(text)]
}

/// A number as mathematics, followed by its mark, such as `(x)`, as text.
fn number(number: &str) -> Vec<Piece> {
    let (digits, mark) = number.split_at(number.find(' ').unwrap_or(number.len()));
    let digits = match digits.split_once('e') {
        Some((mantissa, exponent)) => format!(r"{mantissa}\times 10^{{{exponent}}}"),
        None => digits.replace("inf", r"\infty"),
    };
    vec![Mode::Math.piece(digits), Mode::Text.piece(tex::text(mark))]
}

/// Splits code into words between which a line may end.
///
/// A word ends before a space. A long word is also split, with `\allowbreak` inserted, but not inside a short number and
/// not before a character that belongs to the one before it. Commands, groups in braces and `$…$` stay whole.
fn breakable_words(code: &str) -> Vec<String> {
    let mut words = vec![String::new()];
    // What the characters so far have opened.
    let (mut brace_depth, mut in_dollars, mut after_backslash, mut in_command_name) = (0, false, false, false);
    // The printed characters of the current word, and how many digits it ends in.
    let (mut word_length, mut trailing_digits) = (0, 0);
    for c in code.chars() {
        let follows_a_command = in_command_name && !c.is_ascii_alphabetic();
        in_command_name &= !follows_a_command;
        let is_digit = c.is_ascii_digit() || c == '.';
        let is_in_a_short_number = is_digit && (1..MAX_WORD_LENGTH).contains(&trailing_digits);
        trailing_digits = if is_digit { trailing_digits + 1 } else { 0 };

        let can_break = brace_depth == 0 && !in_dollars && !after_backslash && !in_command_name;
        let is_attached = "{^_'".contains(c) || follows_a_command && c != '\\' && c != '(' || is_in_a_short_number;
        if can_break && c == ' ' && !follows_a_command {
            word_length = 0;
            words.push(String::new());
        } else if can_break && word_length >= MAX_WORD_LENGTH && !is_attached {
            word_length = 0;
            words.push(r"\allowbreak{}".to_owned());
        }
        if !in_command_name && !"\\{}$".contains(c) {
            word_length += 1;
        }

        match c {
            _ if after_backslash => (after_backslash, in_command_name) = (false, c.is_ascii_alphabetic()),
            '\\' => after_backslash = true,
            '{' => brace_depth += 1,
            '}' => brace_depth -= 1,
            '$' => in_dollars = !in_dollars,
            _ => {}
        }
        if let Some(word) = words.last_mut() {
            word.push(c);
        }
    }
    words.retain(|word| !word.is_empty());
    words
}

impl TexCell {
    pub fn of(cell: &Datum, formulas: &[Formula]) -> Self {
        let plain = cell.plain();
        let pieces = match cell {
            Datum::Math { latex, .. } => vec![Mode::Math.piece(latex.clone())],
            Datum::Number(text) => {
                // A minus sign is wider than a hyphen, and an `e` becomes `× 10`.
                let extra = 45 * text.matches('-').count() + 2 * EM * text.matches('e').count();
                return Self { pieces: number(text), extent: Extent::unbroken(width(text, Mode::Text) + extra) };
            }
            Datum::Empty | Datum::Text(_) => prose(plain, formulas),
        };
        let mut natural = width(plain, Mode::Text);
        if pieces.iter().any(|piece| piece.mode == Mode::Math) {
            natural = natural.max(width(plain, Mode::Math));
        }
        Self { pieces, extent: Extent::of_text(natural, NARROW_TEXT) }
    }

    pub(super) fn on_one_line(&self) -> Fragment {
        Fragment { code: self.pieces.iter().map(|piece| piece.mode.delimited(&piece.code)).collect(), lines: 1 }
    }

    /// The cell as a paragraph of this width. One that is taller than a third of a page is cut into several.
    pub(super) fn wrapped(&self, width: usize) -> Vec<Fragment> {
        if self.extent.natural <= width {
            return vec![self.on_one_line()];
        }
        // Lines with a ragged right edge are about seven eighths full.
        let lines = (self.extent.natural * 8 / 7).div_ceil(width.max(1)).max(1);
        let paragraphs = lines.div_ceil(LINES_ON_A_PAGE / 3);
        let words_of_piece =
            |piece: &Piece| breakable_words(&piece.code).into_iter().map(|word| piece.mode.piece(word)).collect_vec();
        let words = self.pieces.iter().flat_map(words_of_piece).collect_vec();
        let paragraph = |words: &[Piece]| {
            let runs = words.chunk_by(|x, y| x.mode == y.mode);
            let code = runs.map(|run| run[0].mode.delimited(&run.iter().map(|word| &word.code).join("")));
            Fragment { code: code.collect(), lines: lines.div_ceil(paragraphs) }
        };
        words.chunks(words.len().div_ceil(paragraphs).max(1)).map(paragraph).collect()
    }
}
