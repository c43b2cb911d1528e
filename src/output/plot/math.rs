//! The part of TeX's mathematics that labels need. What it accepts is also safe to hand on to LaTeX.

mod vocabulary;

use self::vocabulary::{Lettering, Word};
pub use self::vocabulary::{fallbacks, for_latex};
use super::font::Font;
use super::typeset::Typeset;
use crate::base::error::{Error, Result};
use crate::base::limits;
use crate::base::tex::{self, Spacing};

/// A part of a formula that is spaced as one. `None` for a space, which its neighbours look past.
type Part = (Option<Spacing>, Typeset);

#[derive(Clone, Copy)]
struct Mode {
    lettering: Lettering,
    /// Scripts have no spaces around their signs.
    is_script: bool,
    depth: usize,
}

/// What is still to be read.
struct Setter<'a>(&'a str);

/// Sets the text between two `$`.
pub fn typeset(source: &str) -> Result<Typeset> {
    let mut setter = Setter(source);
    let formula = setter.list(Mode { lettering: Lettering::Default, is_script: false, depth: 0 }, None)?;
    if setter.0.is_empty() { Ok(formula) } else { Err(Error::input("a `}` or a `\\right` closes nothing")) }
}

/// In ems, as TeX spaces two neighbours.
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

fn joined(parts: Vec<Part>, is_script: bool) -> Typeset {
    let (mut whole, mut before) = (Typeset::default(), None);
    for (spacing, part) in parts {
        if let Some(mut spacing) = spacing {
            let follows_a_value = matches!(before, Some(Spacing::Letter | Spacing::Ordinary | Spacing::Closing));
            if spacing == Spacing::Binary && !follows_a_value {
                spacing = Spacing::Ordinary;
            }
            whole.width += before.map_or(0.0, |before| space_between(before, spacing, is_script));
            before = Some(spacing);
        }
        whole.append(part);
    }
    whole
}

impl<'a> Setter<'a> {
    /// The next character or command, after any spaces. Empty at the end.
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

    /// Up to the end of the group, or to a token that is to `close` it.
    fn list(&mut self, mut mode: Mode, close: Option<&str>) -> Result<Typeset> {
        let mut parts = Vec::new();
        while !["", "}", r"\right"].contains(&self.peek()) && Some(self.peek()) != close {
            if let Some(Word::Switch(lettering)) = vocabulary::look_up(self.peek()) {
                mode.lettering = lettering.unwrap_or(mode.lettering);
                self.next();
                continue;
            }
            let (spacing, base) = match self.peek() {
                "^" | "_" | "'" => (Some(Spacing::Ordinary), Typeset::default()),
                _ => self.part(mode)?,
            };
            parts.push((spacing, self.scripts(base, mode)?));
        }
        self.0 = self.0.trim_start();
        Ok(joined(parts, mode.is_script))
    }

    fn scripts(&mut self, mut base: Typeset, mode: Mode) -> Result<Typeset> {
        let (mut scripts, mut has_primes) = ([None, None], false);
        loop {
            if self.peek() == "'" && scripts[1].is_none() {
                base.append(Typeset::space(0.05));
                base.append(Typeset::text("′", Font::Upright));
                has_primes = true;
                self.next();
                continue;
            }
            let Some(index) = ["_", "^", "'"].iter().position(|mark| *mark == self.peek()) else { break };
            let follows_primes_and_more = has_primes && index == 1 && scripts[0].is_some();
            self.next();
            if index == 2 || scripts[index].is_some() || follows_primes_and_more {
                return Err(Error::input("there are two subscripts or two superscripts in a row").help("add braces"));
            }
            scripts[index] = Some(self.argument(Mode { is_script: true, ..mode })?);
        }
        let [below, above] = scripts;
        Ok(if below.is_none() && above.is_none() { base } else { base.with_scripts(below, above) })
    }

    fn argument(&mut self, mode: Mode) -> Result<Typeset> {
        if ["", "}", "^", "_", "'", r"\right"].contains(&self.peek()) {
            return Err(Error::input("an argument is missing"));
        }
        Ok(self.part(mode)?.1)
    }

    fn bracket(&mut self, mode: Mode) -> Result<Typeset> {
        let token = self.next();
        match vocabulary::look_up(token) {
            _ if token == "." => Ok(Typeset::default()),
            Some(Word::Sign(c, _)) if "()[]{}|‖/⌊⌋⌈⌉⟨⟩".contains(c) => {
                Ok(mode.lettering.set(c, Spacing::Ordinary))
            }
            _ => Err(Error::input(format!("expected a bracket, but found `{token}`"))),
        }
    }

    /// The argument of `\text`.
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

    fn part(&mut self, mode: Mode) -> Result<Part> {
        if mode.depth >= limits::NESTING {
            return Err(Error::too_large(format!("this is nested more than {} deep", limits::NESTING)));
        }
        let (token, mode) = (self.next(), Mode { depth: mode.depth + 1, ..mode });
        let small = Mode { is_script: true, ..mode };
        let set = match vocabulary::look_up(token).ok_or_else(|| vocabulary::unknown(token))? {
            Word::Sign(c, spacing) => return Ok((Some(spacing), mode.lettering.set(c, spacing))),
            Word::Space(width) => return Ok((None, Typeset::space(width))),
            Word::Function => return Ok((Some(Spacing::Operator), Typeset::text(&token[1..], Font::Upright))),
            Word::Modulo => return Ok((Some(Spacing::Relation), Typeset::text("mod", Font::Upright))),
            Word::Operator => {
                return Ok((Some(Spacing::Operator), self.argument(Mode { lettering: Lettering::Upright, ..small })?));
            }
            Word::Switch(_) => return Err(Error::input(format!("`{token}` needs braces around it and what follows"))),
            Word::Group => {
                let inside = self.list(mode, None)?;
                self.expect("}").map(|()| inside)?
            }
            Word::Letters(lettering) => self.argument(Mode { lettering, ..mode })?,
            Word::Text(font) => Typeset::text(&self.words()?, font),
            Word::Fraction => Typeset::stacked(self.argument(small)?, self.argument(small)?, true),
            Word::Binomial => {
                let [left, right] = ["(", ")"].map(|bracket| Typeset::text(bracket, Font::Upright));
                Typeset::stacked(self.argument(small)?, self.argument(small)?, false).enclosed(left, right)
            }
            Word::Root => {
                let mut degree = None;
                if self.peek() == "[" {
                    self.next();
                    degree = Some(self.list(small, Some("]"))?);
                    self.expect("]")?;
                }
                self.argument(mode)?.root(degree)
            }
            Word::Accent(mark, size) => self.argument(mode)?.accented(Typeset::text(mark, Font::Upright).scaled(size)),
            Word::Rule { is_above } => self.argument(mode)?.ruled(is_above),
            Word::Big => self.bracket(mode)?,
            Word::Left => {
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
        _ => match tex::signs().find(|(own, ..)| *own == c) {
            Some((.., spacing)) => spacing,
            None if c.is_alphabetic() => Spacing::Letter,
            None => Spacing::Ordinary,
        },
    }
}
