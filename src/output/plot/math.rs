//! A recursive-descent parser for the subset of TeX mathematics that labels need. It sets a formula as a [`TextBox`].
//!
//! Only known commands are accepted, so an accepted formula is also safe to pass on to LaTeX.

mod vocabulary;

use self::vocabulary::{Alphabet, Command};
pub use self::vocabulary::{fallbacks, for_latex};
use super::font::Font;
use super::text_box::TextBox;
use crate::base::error::{Error, Result};
use crate::base::limits;
use crate::base::tex::{self, Spacing};

/// An atom of a formula, with the class that decides the space around it. An explicit space has no class.
type Part = (Option<Spacing>, TextBox);

/// The style in force at some point of a formula.
#[derive(Clone, Copy)]
struct Mode {
    alphabet: Alphabet,
    /// Whether this is within a subscript or superscript, where operators get no space around them.
    is_script: bool,
    depth: usize,
}

/// The parser, which holds the part of the formula that is still to be read.
struct MathParser<'a>(&'a str);

/// Sets the text between two `$`.
pub fn typeset(source: &str) -> Result<TextBox> {
    let mut parser = MathParser(source);
    let formula = parser.list(Mode { alphabet: Alphabet::Default, is_script: false, depth: 0 }, None)?;
    if parser.0.is_empty() { Ok(formula) } else { Err(Error::input("a `}` or a `\\right` closes nothing")) }
}

/// The space in ems between two neighbouring atoms, by TeX's rules.
fn space_between(left: Spacing, right: Spacing, is_script: bool) -> f64 {
    use Spacing::{Binary, Closing, Letter, Operator, Ordinary, Punctuation, Relation};
    match (left, right) {
        (Operator, Letter | Ordinary | Operator) | (Letter | Ordinary | Closing, Operator) => 0.17,
        _ if is_script => 0.0,
        (Relation, Relation) => 0.0,
        (Relation, _) | (_, Relation) => 0.22,
        (Binary, _) | (_, Binary) => 0.17,
        (Punctuation, _) => 0.17,
        _ => 0.0,
    }
}

/// Sets atoms side by side. A binary operator that follows no value is spaced as a sign, as in −x.
fn joined(parts: Vec<Part>, is_script: bool) -> TextBox {
    let (mut formula, mut before) = (TextBox::default(), None);
    for (spacing, part) in parts {
        if let Some(mut spacing) = spacing {
            let follows_a_value = matches!(before, Some(Spacing::Letter | Spacing::Ordinary | Spacing::Closing));
            if spacing == Spacing::Binary && !follows_a_value {
                spacing = Spacing::Ordinary;
            }
            formula.width += before.map_or(0.0, |before| space_between(before, spacing, is_script));
            before = Some(spacing);
        }
        formula.append(part);
    }
    formula
}

impl<'a> MathParser<'a> {
    /// The next token, which is a character or a command, after any spaces. Empty at the end.
    fn peek(&self) -> &'a str {
        let rest = self.0.trim_start();
        let after = rest.strip_prefix('\\').unwrap_or_default();
        let letters = after.bytes().take_while(u8::is_ascii_alphabetic).count();
        let length = if letters > 0 { 1 + letters } else { 1 + usize::from(!after.is_empty()) };
        &rest[..rest.char_indices().nth(length).map_or(rest.len(), |(end, _)| end)]
    }

    fn next(&mut self) -> &'a str {
        let token = self.peek();
        self.0 = &self.0.trim_start()[token.len()..];
        token
    }

    fn expect(&mut self, token: &str) -> Result<()> {
        if self.next() == token { Ok(()) } else { Err(Error::input(format!("a `{token}` is missing"))) }
    }

    /// Parses atoms up to the end of the group, or up to the token `close`.
    fn list(&mut self, mut mode: Mode, close: Option<&str>) -> Result<TextBox> {
        let mut parts = Vec::new();
        while !["", "}", r"\right"].contains(&self.peek()) && Some(self.peek()) != close {
            if let Some(Command::Switch(alphabet)) = vocabulary::look_up(self.peek()) {
                mode.alphabet = alphabet.unwrap_or(mode.alphabet);
                self.next();
                continue;
            }
            let (spacing, base) = match self.peek() {
                "^" | "_" | "'" => (Some(Spacing::Ordinary), TextBox::default()),
                _ => self.part(mode)?,
            };
            parts.push((spacing, self.scripts(base, mode)?));
        }
        self.0 = self.0.trim_start();
        Ok(joined(parts, mode.is_script))
    }

    /// Parses any subscript, superscript and primes, and attaches them to `base`.
    fn scripts(&mut self, mut base: TextBox, mode: Mode) -> Result<TextBox> {
        const SUBSCRIPT: usize = 0;
        const SUPERSCRIPT: usize = 1;
        const PRIME: usize = 2;
        let (mut scripts, mut has_primes) = ([None, None], false);
        loop {
            if self.peek() == "'" && scripts[SUPERSCRIPT].is_none() {
                base.append(TextBox::space(0.05));
                base.append(TextBox::text("′", Font::Upright));
                has_primes = true;
                self.next();
                continue;
            }
            let Some(index) = ["_", "^", "'"].iter().position(|mark| *mark == self.peek()) else { break };
            let follows_primes_and_more = has_primes && index == SUPERSCRIPT && scripts[SUBSCRIPT].is_some();
            self.next();
            if index == PRIME || scripts[index].is_some() || follows_primes_and_more {
                return Err(Error::input("there are two subscripts or two superscripts in a row").help("add braces"));
            }
            scripts[index] = Some(self.argument(Mode { is_script: true, ..mode })?);
        }
        let [below, above] = scripts;
        Ok(if below.is_none() && above.is_none() { base } else { base.with_scripts(below, above) })
    }

    /// Parses the argument of a command or a script: one atom, or a group in braces.
    fn argument(&mut self, mode: Mode) -> Result<TextBox> {
        if ["", "}", "^", "_", "'", r"\right"].contains(&self.peek()) {
            return Err(Error::input("an argument is missing"));
        }
        Ok(self.part(mode)?.1)
    }

    /// Parses the delimiter after `\left`, `\right` or `\big`.
    fn bracket(&mut self, mode: Mode) -> Result<TextBox> {
        let token = self.next();
        match vocabulary::look_up(token) {
            _ if token == "." => Ok(TextBox::default()),
            Some(Command::Sign(c, _)) if "()[]{}|‖/⌊⌋⌈⌉⟨⟩".contains(c) => {
                Ok(mode.alphabet.set(c, Spacing::Ordinary))
            }
            _ => Err(Error::input(format!("expected a bracket, but found `{token}`"))),
        }
    }

    /// Parses the argument of `\text`.
    fn words(&mut self) -> Result<String> {
        self.expect("{")?;
        let (mut text, mut characters) = (String::new(), self.0.chars());
        loop {
            match characters.next() {
                Some('}') => break,
                Some('\\') if characters.as_str().starts_with([' ', '%', '&', '#', '_', '$', '{', '}']) => {
                    text.extend(characters.next());
                }
                Some(c) if "\\{^_%&#".contains(c) => {
                    return Err(Error::input(format!("`{c}` cannot stand in the text within a formula")));
                }
                Some(c) => text.push(if c == '~' { ' ' } else { c }),
                None => return Err(Error::input("a `}` is missing")),
            }
        }
        self.0 = characters.as_str();
        Ok(text)
    }

    /// Parses one atom with the arguments of its command.
    fn part(&mut self, mode: Mode) -> Result<Part> {
        if mode.depth >= limits::NESTING {
            return Err(Error::too_large(format!("this is nested more than {} deep", limits::NESTING)));
        }
        let (token, mode) = (self.next(), Mode { depth: mode.depth + 1, ..mode });
        let script_mode = Mode { is_script: true, ..mode };
        let set = match vocabulary::look_up(token).ok_or_else(|| vocabulary::unknown(token))? {
            Command::Sign(c, spacing) => return Ok((Some(spacing), mode.alphabet.set(c, spacing))),
            Command::Space(width) => return Ok((None, TextBox::space(width))),
            Command::Function => return Ok((Some(Spacing::Operator), TextBox::text(&token[1..], Font::Upright))),
            Command::Modulo => return Ok((Some(Spacing::Relation), TextBox::text("mod", Font::Upright))),
            Command::Operator => {
                return Ok((
                    Some(Spacing::Operator),
                    self.argument(Mode { alphabet: Alphabet::Upright, ..script_mode })?,
                ));
            }
            Command::Switch(_) => {
                return Err(Error::input(format!("`{token}` needs braces around it and what follows")));
            }
            Command::Group => {
                let inside = self.list(mode, None)?;
                self.expect("}").map(|()| inside)?
            }
            Command::Letters(alphabet) => self.argument(Mode { alphabet, ..mode })?,
            Command::Text(font) => TextBox::text(&self.words()?, font),
            Command::Fraction => TextBox::fraction(self.argument(script_mode)?, self.argument(script_mode)?),
            Command::Binomial => {
                let [left, right] = ["(", ")"].map(|bracket| TextBox::text(bracket, Font::Upright));
                TextBox::stacked(self.argument(script_mode)?, self.argument(script_mode)?).enclosed(left, right)
            }
            Command::Root => {
                let mut degree = None;
                if self.peek() == "[" {
                    self.next();
                    degree = Some(self.list(script_mode, Some("]"))?);
                    self.expect("]")?;
                }
                self.argument(mode)?.root(degree)
            }
            Command::Accent(mark, size) => {
                self.argument(mode)?.accented(TextBox::text(mark, Font::Upright).scaled(size))
            }
            Command::Rule { is_above } => self.argument(mode)?.ruled(is_above),
            Command::Big => self.bracket(mode)?,
            Command::Left => {
                let (left, inside) = (self.bracket(mode)?, self.list(mode, None)?);
                self.expect(r"\right")?;
                inside.enclosed(left, self.bracket(mode)?)
            }
        };
        Ok((Some(Spacing::Ordinary), set))
    }
}

/// The spacing of a character that is typed as it is.
fn spacing_of(c: char) -> Spacing {
    match c {
        '+' | '−' | '∗' => Spacing::Binary,
        '=' | '<' | '>' | ':' => Spacing::Relation,
        ',' | ';' => Spacing::Punctuation,
        '(' | '[' => Spacing::Opening,
        ')' | ']' | '!' => Spacing::Closing,
        _ => match tex::signs().find(|(sign, ..)| *sign == c) {
            Some((.., spacing)) => spacing,
            None if c.is_alphabetic() => Spacing::Letter,
            None => Spacing::Ordinary,
        },
    }
}
