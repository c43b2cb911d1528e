//! The syntax tree.

use std::cmp::Ordering;

use num_rational::BigRational;

use super::Numbers;
use super::matrix_functions::INTEGER_FUNCTIONS;
use super::real::is_real_function;
use crate::base::error::{Error, Span};

/// A node of the syntax tree, with the text that it was parsed from.
#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: Kind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Kind {
    Number(BigRational),
    Name(String),
    /// Text in quotes.
    Label(String),
    /// `Y = 4` among the arguments of a measure. It holds the comparison `Y == 4`.
    Event(Box<Expr>),
    /// `A, B`: several matrices, as what the receiver wants or as a definition.
    List(Vec<Expr>),
    Negate(Box<Expr>),
    Transpose(Box<Expr>),
    Power(Box<Expr>, Box<Expr>),
    /// A sum or a product, such as `a - b + c`: the first operand, then each operator with the operand after it. The
    /// operators have one precedence, and apply from left to right.
    Arithmetic(Box<Expr>, Vec<(Operator, Expr)>),
    /// `a < b <= c`, which holds if each operand compares so with the next.
    Comparison(Box<Expr>, Vec<(Operator, Expr)>),
    /// Conditions joined by one of `&&`, `||` and `=>`, from left to right.
    Logic(Box<Expr>, Vec<(Operator, Expr)>),
    /// A call or an index. Each argument has the separator before it: `(`, `,`, `;` or `|`.
    Apply(Box<Expr>, Vec<(char, Expr)>),
    /// A question about a row of the table of rates, such as `rate(km-sym)`, with the id of that row.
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
    /// `rate1` or `rate2`: the rate of encoder 0 or 1.
    Rate(usize),
    Residual,
    Decodes,
    Sent,
    Leak,
}

impl OfRow {
    pub const NAMES: [(&str, Self); 7] = [
        ("rate", Self::SumRate),
        ("rate1", Self::Rate(0)),
        ("rate2", Self::Rate(1)),
        ("residual", Self::Residual),
        ("decodes", Self::Decodes),
        ("sent", Self::Sent),
        ("leak", Self::Leak),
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

    /// Whether this comparison is true when its left side is in this order to its right side.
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
    pub fn of_number(value: BigRational, span: Span) -> Self {
        Self { kind: Kind::Number(value), span }
    }

    pub fn text(&self) -> &str {
        self.span.text()
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        self.span.error(message)
    }

    /// The name, if the expression is nothing but a name.
    pub fn name(&self) -> Option<&str> {
        if let Kind::Name(name) = &self.kind { Some(name) } else { None }
    }

    /// The expressions directly below this one.
    pub fn children(&self) -> Vec<&Self> {
        match &self.kind {
            Kind::Number(_) | Kind::Name(_) | Kind::Label(_) | Kind::OfRow(..) => Vec::new(),
            Kind::Negate(x) | Kind::Transpose(x) | Kind::Event(x) => vec![x],
            Kind::Power(x, y) | Kind::Limit(x, y, _) => vec![x, y],
            Kind::Arithmetic(first, rest) | Kind::Comparison(first, rest) | Kind::Logic(first, rest) => {
                std::iter::once(&**first).chain(rest.iter().map(|(_, x)| x)).collect()
            }
            Kind::Apply(head, rest) => std::iter::once(&**head).chain(rest.iter().map(|(_, x)| x)).collect(),
            Kind::Range(parts) | Kind::List(parts) => parts.iter().collect(),
            Kind::Blocks(rows) => rows.iter().flatten().collect(),
        }
    }

    /// Whether the expression, or any part of it, passes a test.
    pub fn any(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.children().iter().any(|child| child.any(test))
    }

    /// Whether the expression holds a graph entropy, a rate or an event. Such a value can be discontinuous, or
    /// undefined, where a probability of the source becomes 0. An entropy is continuous there.
    pub fn may_jump(&self) -> bool {
        self.any(&|part| part.name() == Some("HG") || matches!(part.kind, Kind::OfRow(..) | Kind::Event(_)))
    }

    /// Whether the expression is a comparison, or joins comparisons with `&&`, `||` or `=>`.
    pub fn is_condition(&self) -> bool {
        matches!(&self.kind, Kind::Comparison(..) | Kind::Logic(..))
    }

    /// Whether the expression is a real number, built from numbers, parameters and measures, and not a matrix.
    /// `is_matrix` tells which names mean matrices.
    pub fn is_number(&self, is_matrix: &impl Fn(&str) -> bool, numbers: &Numbers) -> bool {
        match &self.kind {
            Kind::Number(_) => true,
            Kind::Name(name) => numbers.get(name).is_some() && !is_matrix(name),
            Kind::Apply(head, arguments) => {
                head.name().is_some_and(|name| is_real_function(name, arguments.len()))
                    && !self.reads_a_matrix(is_matrix)
            }
            Kind::Arithmetic(..) | Kind::Negate(_) | Kind::Power(..) => {
                self.children().iter().all(|part| part.is_number(is_matrix, numbers))
            }
            _ => false,
        }
    }

    /// Whether the value of a matrix enters the expression, as in `max(weight(A), 1)`. In `max(H(A), 1)` it does not,
    /// since a function such as `H` gives a real number whatever its arguments are.
    fn reads_a_matrix(&self, is_matrix: &impl Fn(&str) -> bool) -> bool {
        if let Kind::Apply(head, arguments) = &self.kind
            && let Some(name) = head.name()
            && is_real_function(name, arguments.len())
            && !INTEGER_FUNCTIONS.contains(&name)
        {
            return is_matrix(name);
        }
        self.name().is_some_and(is_matrix) || self.children().iter().any(|part| part.reads_a_matrix(is_matrix))
    }

    /// Every name in the expression, with repeats.
    pub fn names(&self) -> Vec<&str> {
        self.name().into_iter().chain(self.children().into_iter().flat_map(Self::names)).collect()
    }

    pub fn mentions(&self, name: &str) -> bool {
        self.any(&|part| part.name() == Some(name))
    }
}
