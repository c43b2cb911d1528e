//! A formula as a tree, and its text in sumrate's own language, for SymPy and for LaTeX.

use itertools::Itertools;
use num_bigint::BigInt;
use num_traits::{One, Signed};

use crate::base::tex;

/// A way to write a formula.
#[derive(Clone, Copy, PartialEq)]
pub enum Notation {
    /// sumrate's own language. SymPy reads it too, with `h` as an unknown function.
    Plain,
    /// With `h` written out, so that SymPy can evaluate it.
    SymPy,
    Latex,
    /// LaTeX that can be broken across lines, and is no taller than they are.
    LatexInline,
}

impl Notation {
    fn is_latex(self) -> bool {
        matches!(self, Self::Latex | Self::LatexInline)
    }

    fn in_brackets(self, text: &str) -> String {
        if self == Self::Latex { format!(r"\left({text}\right)") } else { format!("({text})") }
    }
}

/// A formula. The constructors below flatten nested sums and products, and drop zeros and ones.
#[derive(Clone, PartialEq)]
pub enum Tree {
    /// An integer that is not negative. Signs belong to the terms of a sum.
    Integer(BigInt),
    Symbol(String),
    /// Terms, each with whether it is subtracted.
    Sum(Vec<(bool, Tree)>),
    Product(Vec<Tree>),
    Quotient(Box<Tree>, Box<Tree>),
    Power(Box<Tree>, usize),
    /// A base, and an exponent that is a formula itself.
    Raised(Box<[Tree; 2]>),
    /// `log` takes its base, and `h` the base of its logarithms, as an optional second argument.
    Call(&'static str, Vec<Tree>),
}

/// Names of several letters that SymPy reads as symbols. Any other is quoted, since SymPy and Python have hundreds of
/// their own.
const FREE_NAMES: [&str; 12] =
    ["alpha", "delta", "eps", "epsilon", "eta", "theta", "kappa", "mu", "nu", "rho", "sigma", "tau"];
/// The names of one letter, perhaps with a digit, that mean something to SymPy.
const SYMPY_NAMES: [&str; 7] = ["E", "E1", "I", "N", "O", "Q", "S"];

impl Tree {
    /// An integer as a term of a sum: whether it is subtracted, and its absolute value.
    pub fn signed(n: &BigInt) -> (bool, Self) {
        (n.is_negative(), Self::Integer(n.abs()))
    }

    /// A sum of terms, each with whether it is subtracted. The first term that is added goes first, to avoid a leading
    /// minus.
    pub fn sum(terms: impl IntoIterator<Item = (bool, Self)>) -> Self {
        let flat = |(minus, term)| match term {
            Self::Sum(inner) => inner.into_iter().map(|(inner_minus, term)| (minus != inner_minus, term)).collect(),
            term => vec![(minus, term)],
        };
        let mut terms =
            terms.into_iter().flat_map(flat).filter(|(_, term)| *term != Self::Integer(BigInt::ZERO)).collect_vec();
        if let Some(first_added) = terms.iter().position(|(minus, _)| !minus) {
            terms[..=first_added].rotate_right(1);
        }
        match terms.as_slice() {
            [] => Self::Integer(BigInt::ZERO),
            [(false, term)] => term.clone(),
            _ => Self::Sum(terms),
        }
    }

    pub fn product(factors: impl IntoIterator<Item = Self>) -> Self {
        let flat = |factor| if let Self::Product(inner) = factor { inner } else { vec![factor] };
        let mut factors = factors.into_iter().flat_map(flat).filter(|factor| !factor.is_one()).collect_vec();
        match factors.len() {
            0 => Self::Integer(BigInt::one()),
            1 => factors.remove(0),
            _ => Self::Product(factors),
        }
    }

    pub fn over(self, divisor: Self) -> Self {
        if divisor.is_one() { self } else { Self::Quotient(Box::new(self), Box::new(divisor)) }
    }

    pub fn power(self, exponent: usize) -> Self {
        match exponent {
            0 => Self::Integer(BigInt::one()),
            1 => self,
            _ => Self::Power(Box::new(self), exponent),
        }
    }

    fn is_one(&self) -> bool {
        matches!(self, Self::Integer(n) if n.is_one())
    }

    /// How tightly the text binds: a sum least, an atom most.
    fn precedence(&self) -> u8 {
        match self {
            Self::Sum(_) => 0,
            Self::Product(_) | Self::Quotient(..) => 1,
            Self::Power(..) | Self::Raised(_) => 2,
            _ => 3,
        }
    }

    /// The text as an operand that needs at least this precedence, and so in brackets if it has less.
    fn operand(&self, precedence: u8, notation: Notation) -> String {
        let text = self.write(notation);
        if self.precedence() >= precedence { text } else { notation.in_brackets(&text) }
    }

    pub fn write(&self, notation: Notation) -> String {
        match self {
            Self::Integer(n) => n.to_string(),
            Self::Symbol(name) => symbol(name, notation),
            Self::Sum(terms) => {
                let sign = |index, minus| [["", "-"], [" + ", " - "]][usize::from(index > 0)][usize::from(minus)];
                let term = |(i, (minus, term)): (usize, &(bool, Self))| {
                    sign(i, *minus).to_owned() + &term.operand(1, notation)
                };
                terms.iter().enumerate().map(term).collect()
            }
            Self::Product(factors) if notation == Notation::LatexInline => {
                // Without a sign between the factors, 1/2 x could be read as 1/(2x).
                let precedence = |index: usize| if index + 1 < factors.len() { 2 } else { 1 };
                side_by_side(factors.iter().enumerate().map(|(index, f)| f.operand(precedence(index), notation)))
            }
            Self::Product(factors) if notation.is_latex() => {
                side_by_side(factors.iter().map(|f| f.operand(1, notation)))
            }
            Self::Product(factors) => factors.iter().map(|f| f.operand(1, notation)).join("*"),
            Self::Quotient(x, y) if notation == Notation::Latex => {
                format!(r"\frac{{{}}}{{{}}}", x.write(notation), y.write(notation))
            }
            Self::Quotient(x, y) => format!("{}/{}", x.operand(1, notation), y.operand(2, notation)),
            Self::Power(base, exponent) => raised(base, &Self::Integer((*exponent).into()), notation),
            Self::Raised(parts) => raised(&parts[0], &parts[1], notation),
            Self::Call(name, arguments) => call(name, arguments, notation),
        }
    }
}

/// A product in LaTeX. Without a dot, 3 2^m would read as 32^m.
fn side_by_side(factors: impl Iterator<Item = String>) -> String {
    let mut product = String::new();
    for factor in factors {
        if !product.is_empty() {
            product += if factor.starts_with(|c: char| c.is_ascii_digit()) { r" \cdot " } else { r"\," };
        }
        product += &factor;
    }
    product
}

fn raised(base: &Tree, exponent: &Tree, notation: Notation) -> String {
    let base = base.operand(3, notation);
    match notation {
        Notation::Plain => format!("{base}^{}", exponent.operand(3, notation)),
        Notation::SymPy => format!("{base}**{}", exponent.operand(3, notation)),
        Notation::Latex | Notation::LatexInline => format!("{base}^{{{}}}", exponent.write(Notation::LatexInline)),
    }
}

fn symbol(name: &str, notation: Notation) -> String {
    let is_short = name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name[1..].bytes().all(|c| c.is_ascii_digit() || c == b'_');
    match notation {
        Notation::Latex | Notation::LatexInline => tex::name(name),
        Notation::SymPy if SYMPY_NAMES.contains(&name) || !is_short && !FREE_NAMES.contains(&name) => {
            format!("Symbol('{}')", name.replace('\\', r"\\").replace('\'', r"\'"))
        }
        _ => name.to_owned(),
    }
}

fn call(name: &str, arguments: &[Tree], notation: Notation) -> String {
    let all = || arguments.iter().map(|argument| argument.write(notation)).join(", ");
    let first = || arguments[0].write(notation);
    match (notation, name, arguments) {
        (Notation::SymPy, "h", [x, base @ ..]) => {
            let rest = Tree::sum([(false, Tree::Integer(BigInt::one())), (true, x.clone())]);
            let log = |x: &Tree| Tree::Call("log", std::iter::once(x).chain(base).cloned().collect());
            let term = |x: &Tree| (true, Tree::product([x.clone(), log(x)]));
            format!("({})", Tree::sum([term(x), term(&rest)]).write(notation))
        }
        (Notation::SymPy, "max", _) => format!("Max({})", all()),
        (Notation::SymPy, "abs", _) => format!("Abs({})", all()),
        (Notation::Plain, "log", [_]) => format!("ln({})", first()),
        (Notation::Plain, "h", _) => format!("h({})", first()),
        (Notation::Latex, "h", _) => format!(r"h\!\left({}\right)", first()),
        (Notation::Latex, "abs", _) => format!(r"\left|{}\right|", all()),
        (Notation::LatexInline, "h", _) => format!("h({})", first()),
        (Notation::LatexInline, "abs", _) => format!("|{}|", all()),
        _ if !notation.is_latex() => format!("{name}({})", all()),
        (_, "log", [_]) => format!(r"\ln{}", notation.in_brackets(&first())),
        (_, "log", [_, base]) => format!(r"\log_{{{}}}{}", base.write(notation), notation.in_brackets(&first())),
        _ => format!(r"\{name}{}", notation.in_brackets(&all())),
    }
}
