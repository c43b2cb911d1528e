//! Splitting the text of an expression into tokens.

use super::syntax::Operator;
use crate::base::error::{Result, Span};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token {
    Number,
    /// A name. In backticks, it may hold any character.
    Name,
    /// Text in quotes.
    Label,
    Operator(Operator),
    /// The `->` of a limit.
    Arrow,
    /// One of `( ) [ ] , ; | : ' ^ =`.
    Mark(char),
    End,
}

/// Longer spellings come before their prefixes. The non-ASCII ones are what a copy from a paper gives.
const SPELLINGS: [(&str, Token); 26] = [
    ("=>", Token::Operator(Operator::Implies)),
    ("||", Token::Operator(Operator::Or)),
    ("&&", Token::Operator(Operator::And)),
    ("==", Token::Operator(Operator::Equal)),
    ("!=", Token::Operator(Operator::Unequal)),
    ("~=", Token::Operator(Operator::Unequal)),
    ("<=", Token::Operator(Operator::AtMost)),
    (">=", Token::Operator(Operator::AtLeast)),
    (".*", Token::Operator(Operator::MultiplyEntries)),
    ("->", Token::Arrow),
    ("**", Token::Mark('^')),
    ("<", Token::Operator(Operator::Less)),
    (">", Token::Operator(Operator::Greater)),
    ("+", Token::Operator(Operator::Add)),
    ("-", Token::Operator(Operator::Subtract)),
    ("*", Token::Operator(Operator::Multiply)),
    ("/", Token::Operator(Operator::Divide)),
    ("≤", Token::Operator(Operator::AtMost)),
    ("≥", Token::Operator(Operator::AtLeast)),
    ("≠", Token::Operator(Operator::Unequal)),
    ("−", Token::Operator(Operator::Subtract)),
    ("·", Token::Operator(Operator::Multiply)),
    ("×", Token::Operator(Operator::Multiply)),
    ("’", Token::Mark('\'')),
    ("′", Token::Mark('\'')),
    ("ᵀ", Token::Mark('\'')),
];

/// The tokens of `span`, closed by [`Token::End`].
pub fn tokens(span: &Span) -> Result<Vec<(Token, Span)>> {
    let mut tokens: Vec<(Token, Span)> = Vec::new();
    let mut rest = span.text().trim_start();
    while let Some(first) = rest.chars().next() {
        let start = span.range.end - rest.len();
        let (token, length) = if let Some(length) = number_length(rest) {
            (Token::Number, length)
        } else if continues_a_name(first) && first != '_' {
            (Token::Name, rest.find(|c: char| !continues_a_name(c)).unwrap_or(rest.len()))
        } else if let Some(close) = closing_quote(first, tokens.last().map(|(token, _)| *token)) {
            let Some(inside) = rest[first.len_utf8()..].find(close) else {
                return Err(span.with_range(start..start + first.len_utf8()).error("this quote is never closed"));
            };
            (if first == '`' { Token::Name } else { Token::Label }, first.len_utf8() + inside + close.len_utf8())
        } else if let Some((spelling, token)) = SPELLINGS.iter().find(|(spelling, _)| rest.starts_with(spelling)) {
            (*token, spelling.len())
        } else if "()[],;|:'^=".contains(first) {
            (Token::Mark(first), 1)
        } else {
            let place = span.with_range(start..start + first.len_utf8());
            return Err(place.error(format!("the character {first:?} has no meaning in an expression")));
        };
        tokens.push((token, span.with_range(start..start + length)));
        rest = rest[length..].trim_start();
    }
    tokens.push((Token::End, span.with_range(span.range.end..span.range.end)));
    Ok(tokens)
}

fn continues_a_name(c: char) -> bool {
    (c.is_alphanumeric() || c == '_') && c != 'ᵀ' && !"²³¹".contains(c)
}

/// If `c` opens quoted text, the character that closes it. `before` is the previous token: after a value, `'` is a
/// transpose and opens nothing.
fn closing_quote(c: char, before: Option<Token>) -> Option<char> {
    match c {
        '"' | '`' => Some(c),
        '“' => Some('”'),
        '\'' if matches!(before, Some(Token::Operator(_) | Token::Mark('=' | '[' | ',' | ';'))) => Some(c),
        _ => None,
    }
}

/// The text of a name or a label, without its quotes.
pub fn unquoted(text: &str) -> &str {
    let mut inside = text.chars();
    if inside.next().is_some_and(|first| "\"`“'".contains(first)) && inside.next_back().is_some() {
        inside.as_str()
    } else {
        text
    }
}

/// The length in bytes of the number that `text` starts with, such as `12`, `.5` or `1e-3`.
fn number_length(text: &str) -> Option<usize> {
    let after_digits = |from: usize| from + text[from..].bytes().take_while(u8::is_ascii_digit).count();
    let mut end = after_digits(0);
    if text[end..].starts_with('.') && after_digits(end + 1) > end + 1 {
        end = after_digits(end + 1);
    }
    if end > 0 && text[end..].starts_with(['e', 'E']) {
        let digits = end + 1 + usize::from(text[end + 1..].starts_with(['+', '-']));
        if after_digits(digits) > digits {
            end = after_digits(digits);
        }
    }
    (end > 0).then_some(end)
}
