//! The syntax tree.

use std::cmp::Ordering;

use num_rational::BigRational;

use crate::error::{Error, Span};

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: Kind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Kind {
    Number(BigRational),
    Name(String),
    Negate(Box<Expr>),
    Transpose(Box<Expr>),
    Power(Box<Expr>, Box<Expr>),
    /// Operators of one precedence, from left to right.
    Chain(Box<Expr>, Vec<(Operator, Expr)>),
    /// A call or an index. Each argument has the separator before it: `(`, `,`, `;` or `|`.
    Apply(Box<Expr>, Vec<(char, Expr)>),
    /// `rate(km-sym)` and its kin, with the id of the row.
    OfRow(OfRow, String),
    /// `first:last` or `first:step:last`. A bare `:` has no parts.
    Range(Vec<Expr>),
    /// `[a, b; c, d]`, by rows.
    Blocks(Vec<Vec<Expr>>),
    /// `value -> limit as parameter`.
    Limit(Box<Expr>, Box<Expr>, String),
}

/// A function whose argument is the id of a scheme or converse, which may hold hyphens.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OfRow {
    SumRate,
    /// Of this encoder.
    Rate(usize),
    Residual,
    Decodes,
}

impl OfRow {
    pub const NAMES: [(&str, Self); 5] = [
        ("rate", Self::SumRate),
        ("rate1", Self::Rate(0)),
        ("rate2", Self::Rate(1)),
        ("residual", Self::Residual),
        ("decodes", Self::Decodes),
    ];
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Implies,
    Or,
    And,
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Add,
    Subtract,
    Multiply,
    MultiplyEntries,
    Divide,
}

impl Operator {
    /// Higher binds tighter.
    pub fn precedence(self) -> u8 {
        match self {
            Self::Implies => 0,
            Self::Or => 1,
            Self::And => 2,
            Self::Add | Self::Subtract => 4,
            Self::Multiply | Self::MultiplyEntries | Self::Divide => 5,
            _ => 3,
        }
    }

    pub fn is_comparison(self) -> bool {
        self.precedence() == Self::Equal.precedence()
    }

    pub fn is_arithmetic(self) -> bool {
        self.precedence() > Self::Equal.precedence()
    }

    pub fn symbol(self) -> &'static str {
        ["=>", "||", "&&", "==", "!=", "<", "<=", ">", ">=", "+", "-", "*", ".*", "/"][self as usize]
    }

    /// Whether a comparison is true when its sides are in this order.
    pub fn accepts(self, order: Ordering) -> bool {
        match self {
            Self::Equal => order.is_eq(),
            Self::Less => order.is_lt(),
            Self::AtMost => order.is_le(),
            Self::Greater => order.is_gt(),
            Self::AtLeast => order.is_ge(),
            _ => order.is_ne(),
        }
    }
}

impl Expr {
    pub fn text(&self) -> &str {
        self.span.text()
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        self.span.error(message)
    }

    pub fn name(&self) -> Option<&str> {
        if let Kind::Name(name) = &self.kind { Some(name) } else { None }
    }

    fn children(&self) -> Vec<&Self> {
        match &self.kind {
            Kind::Number(_) | Kind::Name(_) | Kind::OfRow(..) => Vec::new(),
            Kind::Negate(x) | Kind::Transpose(x) => vec![x],
            Kind::Power(x, y) | Kind::Limit(x, y, _) => vec![x, y],
            Kind::Chain(first, rest) => std::iter::once(&**first).chain(rest.iter().map(|(_, x)| x)).collect(),
            Kind::Apply(head, rest) => std::iter::once(&**head).chain(rest.iter().map(|(_, x)| x)).collect(),
            Kind::Range(parts) => parts.iter().collect(),
            Kind::Blocks(rows) => rows.iter().flatten().collect(),
        }
    }

    /// Whether this or any part of it passes a test.
    pub fn any(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.children().iter().any(|child| child.any(test))
    }

    /// Whether it holds a graph entropy or a rate. Those can jump where the support shrinks, and an entropy cannot.
    pub fn may_jump(&self) -> bool {
        self.any(&|part| part.name() == Some("HG") || matches!(part.kind, Kind::OfRow(..)))
    }

    pub fn mentions(&self, name: &str) -> bool {
        self.any(&|part| part.name() == Some(name))
    }
}
