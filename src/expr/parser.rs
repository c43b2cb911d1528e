//! A recursive-descent parser, from tokens to a syntax tree. Its methods are named after the rules of the grammar:
//!
//! ```text
//! whole    = chain [ "->" chain "as" NAME ]
//! chain    = unary { OPERATOR unary }          loosest first:  =>   ||   &&   == != < <= > >=   + -   * .* /
//! unary    = ("-" | "+") unary | postfix [ "^" unary ]
//! postfix  = atom { "'" | "^T" | "(" argument { ("," | ";" | "|") argument } ")" }
//! argument = ":" | chain [ ":" chain [ ":" chain ] ] | chain "=" chain          the last after "|", and in P(…)
//! atom     = NUMBER | NAME | LABEL | OF_ROW "(" ID ")" | "(" chain ")" | "[" chain { ("," | ";") chain } "]"
//! ```

use super::lexer::{Token, tokens, unquoted};
use super::syntax::{Expr, Kind, OfRow, Operator};
use crate::base::error::{Error, Result, Span, shorten};
use crate::base::limits;
use crate::base::option::option;
use crate::exact::parse_number;

/// Parses one expression. Errors point into the document that `span` is a part of.
pub fn parse(span: &Span) -> Result<Expr> {
    let mut parser = Parser { tokens: tokens(span)?, position: 0, depth: 0 };
    let whole = parser.whole()?;
    parser.expect(Token::End, "an operator or the end")?;
    Ok(whole)
}

/// Parses one expression, or several with commas between them.
pub fn parse_list(span: &Span) -> Result<Expr> {
    let mut parser = Parser { tokens: tokens(span)?, position: 0, depth: 0 };
    let list = parser.list()?;
    parser.expect(Token::End, "an operator or the end")?;
    Ok(list)
}

/// Parses one expression from text that is part of no file.
pub fn parse_text(text: &str) -> Result<Expr> {
    parse(&Span::whole(None, text))
}

/// Parses `name = value`, where the value may be a range or a list.
pub fn parse_binding(span: &Span) -> Result<(String, Expr)> {
    let mut parser = Parser { tokens: tokens(span)?, position: 0, depth: 0 };
    let name = parser.expect(Token::Name, "a name, as in `Z = A + B`")?.text().to_owned();
    parser.expect(Token::Mark('='), "`=`")?;
    let value = parser.list()?;
    parser.expect(Token::End, "an operator or the end")?;
    Ok((name, value))
}

/// Whether `text` can be written as a name without backticks.
pub fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic()) && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

struct Parser {
    tokens: Vec<(Token, Span)>,
    position: usize,
    /// How deeply the expression being read is nested.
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

    /// Moves past the next token if it is `token`, and tells whether it was.
    fn accept(&mut self, token: Token) -> bool {
        let is_next = self.peek() == token;
        if is_next {
            self.advance();
        }
        is_next
    }

    /// Moves past the next token, which must be `token`. An error describes that as `wanted`.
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

    /// Counts one more level of nesting. The limit keeps every later walk of the tree within the stack.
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

    fn list(&mut self) -> Result<Expr> {
        let (start, mut members) = (self.position, vec![self.argument()?]);
        while self.accept(Token::Mark(',')) {
            members.push(self.argument()?);
        }
        Ok(if members.len() == 1 { members.remove(0) } else { self.node(start, Kind::List(members)) })
    }

    /// The operator that comes next, which may be an implied `*`.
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

    /// Reads operands joined by operators whose precedence is at least `loosest`. A run of operators of one precedence
    /// becomes a single node, so that a long sum does not make a deep tree.
    fn chain(&mut self, loosest: u8) -> Result<Expr> {
        let start = self.position;
        let mut first = self.unary()?;
        while let Some(precedence) = self.next_operator().map(Operator::precedence).filter(|&p| p >= loosest) {
            let mut rest = Vec::new();
            while let Some(operator) = self.next_operator().filter(|operator| operator.precedence() == precedence) {
                self.accept(Token::Operator(operator));
                rest.push((operator, self.chain(precedence + 1)?));
            }
            let kind = match rest[0].0 {
                operator if operator.is_arithmetic() => Kind::Arithmetic(Box::new(first), rest),
                operator if operator.is_comparison() => Kind::Comparison(Box::new(first), rest),
                _ => Kind::Logic(Box::new(first), rest),
            };
            first = self.node(start, kind);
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
                let arguments = self.arguments(value.name() == Some("P"))?;
                Kind::Apply(Box::new(value), arguments)
            } else {
                return Ok(value);
            };
            value = self.node(start, kind);
            self.descend()?;
        }
    }

    /// Reads the arguments of a call, and its closing parenthesis. An event such as `Y = 4` may stand after a `|`, or
    /// anywhere if `takes_events` is set.
    fn arguments(&mut self, mut takes_events: bool) -> Result<Vec<(char, Expr)>> {
        let (mut arguments, mut separator) = (Vec::new(), '(');
        loop {
            let (start, mut argument) = (self.position, self.argument()?);
            if takes_events && self.accept(Token::Mark('=')) {
                let rest = vec![(Operator::Equal, self.chain(Operator::Add.precedence())?)];
                let comparison = self.node(start, Kind::Comparison(Box::new(argument), rest));
                argument = self.node(start, Kind::Event(Box::new(comparison)));
            }
            arguments.push((separator, argument));
            let Token::Mark(next @ (',' | ';' | '|')) = self.peek() else { break };
            self.advance();
            (separator, takes_events) = (next, takes_events || next == '|');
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
            Token::Label => Kind::Label(unquoted(self.advance().text()).to_owned()),
            Token::Name => {
                let name = unquoted(self.advance().text()).to_owned();
                if let Some((_, function)) = OfRow::NAMES.into_iter().find(|(known, _)| *known == name)
                    && self.is_followed_by_an_id(function)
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

    /// Whether the name of `function`, which was just read, takes the id of a row here. Users may call a matrix `sent`
    /// or `leak`, so those two do so only if an id follows: `sent(km)` has one, and `sent(1, :)` is an index.
    fn is_followed_by_an_id(&self, function: OfRow) -> bool {
        if !matches!(function, OfRow::Sent | OfRow::Leak) {
            return true;
        }
        let is_in_an_id =
            |token: &Token| matches!(token, Token::Name | Token::Number | Token::Operator(Operator::Subtract));
        let mut inside = self.tokens[self.position..].iter().skip(1).map(|(token, _)| *token).peekable();
        let is_an_id =
            inside.peek() == Some(&Token::Name) && inside.find(|token| !is_in_an_id(token)) == Some(Token::Mark(')'));
        is_an_id && self.tokens[self.position + 1].1.text() != "end"
    }

    /// Reads an id such as `km-sym`, which the lexer has split at its hyphens, and the parenthesis after it.
    fn id(&mut self) -> Result<String> {
        let mut id = self.expect(Token::Name, "the id of a scheme or converse")?.text().to_owned();
        while matches!(self.peek(), Token::Name | Token::Number | Token::Operator(Operator::Subtract)) {
            id += self.advance().text();
        }
        self.expect(Token::Mark(')'), "`)`")?;
        Ok(id)
    }
}
