//! One cell as LaTeX, with a width that errs on the large side, and with places where it may be broken.

use itertools::Itertools;

use super::{LINES_ON_A_PAGE, Slab, latex_expression};
use crate::base::tex;
use crate::output::report::Datum;
use crate::output::report::panels::Extent;

/// Widths are counted in hundredths of an em.
pub const EM: usize = 100;
/// Text is hard to read in a column that is narrower than this.
const NARROW_TEXT: usize = 11 * EM;
/// In a narrowed column, a word or a number that is longer than this may be broken.
const LONGEST_WORD: usize = 14;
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

pub struct TexCell {
    /// The code, in pieces that are each text or mathematics.
    pieces: Vec<(String, bool)>,
    pub extent: Extent,
}

/// Each text that is an expression, with its mathematics, the longest first.
pub fn formulas(expressions: &[String]) -> Vec<(&str, String)> {
    let texts = expressions.iter().unique().sorted_by_key(|text| std::cmp::Reverse(text.len()));
    texts.filter_map(|text| Some((text.as_str(), latex_expression(text)?))).collect()
}

/// In Computer Modern. Times is narrower.
fn width(text: &str, is_math: bool) -> usize {
    let of = |c: char| match c {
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
        _ if tex::text(&c.to_string()).contains("[U+") => 480,
        _ => 110,
    };
    text.chars().map(of).sum()
}

/// A word of prose, where a comparison is a sign and `F_2` has a subscript.
fn word(word: &str) -> String {
    let stem = word.trim_end_matches([',', ';', ':', '.']);
    let order = stem.strip_prefix("F_").filter(|order| order.parse::<u64>().is_ok() || *order == "q");
    match (order, COMPARISONS.iter().find(|(typed, _)| *typed == word)) {
        (Some(order), _) => format!(r"$\mathrm{{F}}_{{{order}}}${}", &word[stem.len()..]),
        (_, Some((_, sign))) => format!("${sign}$"),
        _ => tex::text(word),
    }
}

/// Text, with the first few of `formulas` that it quotes set as mathematics.
fn prose(text: &str, formulas: &[(&str, String)]) -> Vec<(String, bool)> {
    let quoted =
        formulas.iter().filter(|(typed, _)| text == *typed || typed.contains(['(', ' '])).find_map(|formula| {
            let (before, after) = text.split_once(formula.0)?;
            let stands_alone =
                (before.is_empty() || before.ends_with(' ')) && !after.starts_with(char::is_alphanumeric);
            stands_alone.then_some((before, &formula.1, after))
        });
    let words = |text: &str| (text.split(' ').map(word).join(" "), false);
    match quoted {
        Some((before, math, after)) => vec![words(before), (math.clone(), true), words(after)],
        None => vec![words(text)],
    }
}

/// Code in parts between which a line may end: at its spaces, and within long words. Braces and `$…$` are kept whole.
fn breakable(code: &str) -> Vec<String> {
    let (mut parts, mut depth, mut is_math, mut run) = (vec![String::new()], 0, false, 0);
    let (mut is_escaped, mut in_command, mut digits) = (false, false, 0);
    for c in code.chars() {
        let ends_a_command = in_command && !c.is_ascii_alphabetic();
        in_command &= !ends_a_command;
        let is_free = depth == 0 && !is_math && !is_escaped && !in_command;
        let is_in_a_short_number = (c.is_ascii_digit() || c == '.') && (1..LONGEST_WORD).contains(&digits);
        digits = if c.is_ascii_digit() || c == '.' { digits + 1 } else { 0 };
        let is_bound = "{^_'".contains(c) || ends_a_command && c != '\\' && c != '(' || is_in_a_short_number;
        if is_free && c == ' ' && !ends_a_command {
            run = 0;
            parts.push(String::new());
        } else if is_free && run >= LONGEST_WORD && !is_bound {
            run = 0;
            parts.push(r"\allowbreak{}".to_owned());
        }
        run += usize::from(!in_command && !"\\{}$".contains(c));
        match c {
            _ if std::mem::take(&mut is_escaped) => in_command = c.is_ascii_alphabetic(),
            '\\' => is_escaped = true,
            '{' => depth += 1,
            '}' => depth -= 1,
            '$' => is_math = !is_math,
            _ => {}
        }
        parts.last_mut().into_iter().for_each(|part| part.push(c));
    }
    parts
}

fn delimited(code: &str, is_math: bool) -> String {
    if is_math { format!("${code}$") } else { code.to_owned() }
}

impl TexCell {
    pub fn of(cell: &Datum, formulas: &[(&str, String)]) -> Self {
        let plain = cell.plain();
        let pieces = match cell {
            Datum::Math { latex, .. } => vec![(latex.clone(), true)],
            Datum::Number(number) => {
                let (digits, mark) = number.split_at(number.find(' ').unwrap_or(number.len()));
                let digits = match digits.split_once('e') {
                    Some((mantissa, exponent)) => format!(r"{mantissa}\times 10^{{{exponent}}}"),
                    None => digits.replace("inf", r"\infty"),
                };
                vec![(digits, true), (tex::text(mark), false)]
            }
            _ => prose(plain, formulas),
        };
        let extent = if let Datum::Number(number) = cell {
            let natural = width(plain, false) + 45 * number.matches('-').count() + 2 * EM * number.matches('e').count();
            Extent::unbroken(natural)
        } else {
            let is_math = pieces.iter().any(|(_, is_math)| *is_math);
            let natural = width(plain, false).max(if is_math { width(plain, true) } else { 0 });
            Extent::of_text(natural, NARROW_TEXT)
        };
        Self { pieces, extent }
    }

    pub fn whole(&self) -> String {
        self.pieces.iter().map(|(code, is_math)| delimited(code, *is_math)).collect()
    }

    /// The cell in a column of some width. It has several parts if it would run over a page.
    pub fn parts(&self, width: usize) -> Vec<Slab> {
        // Ragged lines are about this full.
        let lines = (self.extent.natural * 8 / 7).div_ceil(width.max(1)).max(1);
        if self.extent.natural <= width {
            return vec![(self.whole(), 1)];
        }
        let words = self.pieces.iter().enumerate().flat_map(|(piece, (code, _))| {
            breakable(code).into_iter().filter(|word| !word.is_empty()).map(move |word| (piece, word))
        });
        let words = words.collect_vec();
        let count = lines.div_ceil(LINES_ON_A_PAGE / 3);
        let part = |words: &[(usize, String)]| {
            let runs = words.chunk_by(|x, y| x.0 == y.0);
            let code = runs.map(|run| delimited(&run.iter().map(|(_, word)| word).join(""), self.pieces[run[0].0].1));
            (code.collect(), lines.div_ceil(count))
        };
        words.chunks(words.len().div_ceil(count).max(1)).map(part).collect()
    }
}
