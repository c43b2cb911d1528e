//! Tokens to a syntax tree.
//!
//! ```text
//! whole    = chain [ "->" chain "as" NAME ]
//! chain    = unary { OPERATOR unary }          loosest first:  =>   ||   &&   == != < <= > >=   + -   * .* /
//! unary    = ("-" | "+") unary | postfix [ "^" unary ]
//! postfix  = atom { "'" | "^T" | "(" argument { ("," | ";" | "|") argument } ")" }
//! argument = ":" | chain [ ":" chain [ ":" chain ] ]
//! atom     = NUMBER | NAME | OF_ROW "(" ID ")" | "(" chain ")" | "[" chain { ("," | ";") chain } "]"
//! ```

use super::lexer::{Token, tokens};
use super::syntax::{Expr, Kind, OfRow, Operator};
use crate::error::{Error, Result, Span, shorten};
use crate::exact::parse_number;
use crate::limits;
use crate::option::option;

pub fn parse(span: &Span) -> Result<Expr> {
    let mut parser = Parser { tokens: tokens(span)?, position: 0, depth: 0 };
    let whole = parser.whole()?;
    parser.expect(Token::End, "an operator or the end")?;
    Ok(whole)
}

pub fn parse_text(text: &str) -> Result<Expr> {
    parse(&Span::whole(None, text))
}

/// Parses `name = value`, where the value may be a range.
pub fn parse_binding(span: &Span) -> Result<(String, Expr)> {
    let mut parser = Parser { tokens: tokens(span)?, position: 0, depth: 0 };
    let name = parser.expect(Token::Name, "a name, as in `Z = A + B`")?.text().to_owned();
    parser.expect(Token::Mark('='), "`=`")?;
    let value = parser.argument()?;
    parser.expect(Token::End, "an operator or the end")?;
    Ok((name, value))
}

pub fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic()) && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

struct Parser {
    tokens: Vec<(Token, Span)>,
    position: usize,
    depth: usize,
}

impl Parser {
    fn peek(&self) -> Token {
        self.tokens[self.position].0
    }

    fn here(&self) -> &Span {
        &self.tokens[self.position].1
    }

    fn previous(&self) -> &(Token, Span) {
        &self.tokens[self.position.saturating_sub(1)]
    }

    fn advance(&mut self) -> Span {
        let span = self.here().clone();
        self.position = (self.position + 1).min(self.tokens.len() - 1);
        span
    }

    fn accept(&mut self, token: Token) -> bool {
        (self.peek() == token).then(|| self.advance()).is_some()
    }

    fn expect(&mut self, token: Token, wanted: &str) -> Result<Span> {
        if self.peek() == token { Ok(self.advance()) } else { Err(self.unexpected(wanted)) }
    }

    fn unexpected(&self, wanted: &str) -> Error {
        let found =
            if self.peek() == Token::End { "the end".to_owned() } else { format!("`{}`", shorten(self.here().text())) };
        let error = self.here().error(format!("expected {wanted}, but found {found}"));
        match (self.previous().0, self.peek()) {
            (_, Token::Mark('=')) => error.help("equality is written `==`"),
            (
                Token::Name | Token::Number | Token::Mark(')' | ']' | '\''),
                Token::Name | Token::Number | Token::Mark('('),
            ) => error.help("a product needs its `*`, and the entries of a list need commas"),
            _ => error,
        }
    }

    /// A node that reaches from the token at `start` to the last one read.
    fn node(&self, start: usize, kind: Kind) -> Expr {
        let first = &self.tokens[start].1;
        Expr { kind, span: first.with_range(first.range.start..self.previous().1.range.end) }
    }

    fn descend(&mut self) -> Result<()> {
        self.depth += 1;
        if self.depth > limits::NESTING {
            let error = Error::too_large(format!("the expression is nested more than {} deep", limits::NESTING));
            return Err(error.at(self.here()).help(format!("name its parts with {}", option("let"))));
        }
        Ok(())
    }

    fn whole(&mut self) -> Result<Expr> {
        let value = self.chain(0)?;
        if !self.accept(Token::Arrow) {
            return Ok(value);
        }
        let limit = self.chain(0)?;
        if self.here().text() != "as" {
            return Err(self.unexpected("`as` and the parameter that moves"));
        }
        self.advance();
        let parameter = self.expect(Token::Name, "a parameter")?.text().to_owned();
        Ok(self.node(0, Kind::Limit(Box::new(value), Box::new(limit), parameter)))
    }

    fn next_operator(&self) -> Option<Operator> {
        let (before, span) = self.previous();
        match self.peek() {
            Token::Operator(operator) => Some(operator),
            // A'B, as the paper writes it.
            Token::Name if *before == Token::Mark('\'') && span.range.end == self.here().range.start => {
                Some(Operator::Multiply)
            }
            _ => None,
        }
    }

    /// Operators that bind at least as tightly as `loosest`.
    fn chain(&mut self, loosest: u8) -> Result<Expr> {
        let start = self.position;
        let mut first = self.unary()?;
        while let Some(precedence) = self.next_operator().map(Operator::precedence).filter(|&p| p >= loosest) {
            let mut rest = Vec::new();
            while let Some(operator) = self.next_operator().filter(|operator| operator.precedence() == precedence) {
                self.accept(Token::Operator(operator));
                rest.push((operator, self.chain(precedence + 1)?));
            }
            first = self.node(start, Kind::Chain(Box::new(first), rest));
        }
        Ok(first)
    }

    fn unary(&mut self) -> Result<Expr> {
        let (start, depth) = (self.position, self.depth);
        self.descend()?;
        let value = if self.accept(Token::Operator(Operator::Subtract)) {
            let operand = self.unary()?;
            self.node(start, Kind::Negate(Box::new(operand)))
        } else if self.accept(Token::Operator(Operator::Add)) {
            self.unary()?
        } else {
            let base = self.postfix()?;
            if self.accept(Token::Mark('^')) {
                let exponent = self.unary()?;
                self.node(start, Kind::Power(Box::new(base), Box::new(exponent)))
            } else {
                base
            }
        };
        self.depth = depth;
        Ok(value)
    }

    fn postfix(&mut self) -> Result<Expr> {
        let start = self.position;
        let mut value = self.atom()?;
        loop {
            let caret_t = self.peek() == Token::Mark('^') && self.tokens[self.position + 1].1.text() == "T";
            let kind = if caret_t || self.peek() == Token::Mark('\'') {
                self.position += 1 + usize::from(caret_t);
                Kind::Transpose(Box::new(value))
            } else if !matches!(value.kind, Kind::Number(_)) && self.accept(Token::Mark('(')) {
                Kind::Apply(Box::new(value), self.arguments()?)
            } else {
                return Ok(value);
            };
            value = self.node(start, kind);
            self.descend()?;
        }
    }

    fn arguments(&mut self) -> Result<Vec<(char, Expr)>> {
        let mut arguments = vec![('(', self.argument()?)];
        while let Token::Mark(separator @ (',' | ';' | '|')) = self.peek() {
            self.advance();
            arguments.push((separator, self.argument()?));
        }
        self.expect(Token::Mark(')'), "`,` or `)`")?;
        Ok(arguments)
    }

    fn argument(&mut self) -> Result<Expr> {
        let start = self.position;
        if self.accept(Token::Mark(':')) {
            return Ok(self.node(start, Kind::Range(Vec::new())));
        }
        let mut parts = vec![self.chain(0)?];
        while parts.len() < 3 && self.accept(Token::Mark(':')) {
            parts.push(self.chain(0)?);
        }
        Ok(if parts.len() == 1 { parts.remove(0) } else { self.node(start, Kind::Range(parts)) })
    }

    fn atom(&mut self) -> Result<Expr> {
        let start = self.position;
        let kind = match self.peek() {
            Token::Number => {
                let span = self.advance();
                Kind::Number(parse_number(span.text()).map_err(|error| error.at(&span))?)
            }
            Token::Name => {
                let name = self.advance().text().to_owned();
                if let Some((_, function)) = OfRow::NAMES.into_iter().find(|(known, _)| *known == name)
                    && self.accept(Token::Mark('('))
                {
                    Kind::OfRow(function, self.id()?)
                } else {
                    Kind::Name(name)
                }
            }
            Token::Mark('(') => {
                self.advance();
                let inner = self.chain(0)?;
                self.expect(Token::Mark(')'), "`)`")?;
                inner.kind
            }
            Token::Mark('[') => {
                let mut rows: Vec<Vec<Expr>> = Vec::new();
                while rows.is_empty() || matches!(self.peek(), Token::Mark(',' | ';')) {
                    let continues = self.advance().text() == ",";
                    let block = self.chain(0)?;
                    match rows.last_mut() {
                        Some(row) if continues => row.push(block),
                        _ => rows.push(vec![block]),
                    }
                }
                self.expect(Token::Mark(']'), "`,`, `;` or `]`")?;
                Kind::Blocks(rows)
            }
            _ => return Err(self.unexpected("a value")),
        };
        Ok(self.node(start, kind))
    }

    fn id(&mut self) -> Result<String> {
        let mut id = self.expect(Token::Name, "the id of a scheme or converse")?.text().to_owned();
        while matches!(self.peek(), Token::Name | Token::Number | Token::Operator(Operator::Subtract)) {
            id += self.advance().text();
        }
        self.expect(Token::Mark(')'), "`)`")?;
        Ok(id)
    }
}
