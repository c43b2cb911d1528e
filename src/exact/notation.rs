//! A formula as a tree, and its text for people, for SymPy and for LaTeX.

use itertools::Itertools;
use num_bigint::BigInt;
use num_traits::{One, Signed};

use crate::error::printable;

/// A way to write a formula.
#[derive(Clone, Copy, PartialEq)]
pub enum Notation {
    /// sumrate's own language. SymPy reads it too, with `h` as an unknown function.
    Plain,
    /// With `h` written out, so that SymPy can evaluate it.
    SymPy,
    Latex,
}

#[derive(Clone, PartialEq)]
pub enum Tree {
    /// Not negative.
    Integer(BigInt),
    Symbol(String),
    /// Terms, each with whether it is subtracted.
    Sum(Vec<(bool, Tree)>),
    Product(Vec<Tree>),
    Quotient(Box<Tree>, Box<Tree>),
    Power(Box<Tree>, usize),
    /// `log` takes its base, and `h` the base of its logarithms, as an optional second argument.
    Call(&'static str, Vec<Tree>),
}

/// Names that SymPy would take for one of its own functions or constants.
const SYMPY_NAMES: [&str; 14] =
    ["zeta", "beta", "gamma", "lambda", "pi", "E", "I", "N", "O", "Q", "S", "re", "im", "nan"];
const GREEK: [&str; 15] = [
    "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "kappa", "lambda", "mu", "nu", "rho",
    "sigma", "tau",
];

impl Tree {
    pub fn signed(n: &BigInt) -> (bool, Self) {
        (n.is_negative(), Self::Integer(n.abs()))
    }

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
    fn binding(&self) -> u8 {
        match self {
            Self::Sum(_) => 0,
            Self::Product(_) | Self::Quotient(..) => 1,
            Self::Power(..) => 2,
            _ => 3,
        }
    }

    fn operand(&self, binding: u8, notation: Notation) -> String {
        let text = self.write(notation);
        match notation {
            _ if self.binding() >= binding => text,
            Notation::Latex => format!(r"\left({text}\right)"),
            _ => format!("({text})"),
        }
    }

    pub fn write(&self, notation: Notation) -> String {
        let latex = notation == Notation::Latex;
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
            Self::Product(factors) => {
                factors.iter().map(|f| f.operand(1, notation)).join(if latex { r"\," } else { "*" })
            }
            Self::Quotient(x, y) if latex => format!(r"\frac{{{}}}{{{}}}", x.write(notation), y.write(notation)),
            Self::Quotient(x, y) => format!("{}/{}", x.operand(1, notation), y.operand(2, notation)),
            Self::Power(base, exponent) => match (base.operand(3, notation), notation) {
                (base, Notation::Plain) => format!("{base}^{exponent}"),
                (base, Notation::SymPy) => format!("{base}**{exponent}"),
                (base, Notation::Latex) => format!("{base}^{{{exponent}}}"),
            },
            Self::Call(name, arguments) => call(name, arguments, notation),
        }
    }
}

fn symbol(name: &str, notation: Notation) -> String {
    match notation {
        Notation::SymPy if SYMPY_NAMES.contains(&name) => format!("Symbol('{name}')"),
        Notation::Latex if GREEK.contains(&name) => format!(r"\{name} "),
        Notation::Latex if name.len() > 1 => format!(r"\mathit{{{}}}", latex_text(name)),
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
        (Notation::Latex, "log", [_]) => format!(r"\ln\left({}\right)", first()),
        (Notation::Latex, "log", [_, base]) => format!(r"\log_{{{}}}\left({}\right)", base.write(notation), first()),
        (Notation::Latex, ..) => format!(r"\{name}\left({}\right)", all()),
        _ => format!("{name}({})", all()),
    }
}

/// Text that LaTeX prints as it stands.
pub fn latex_text(text: &str) -> String {
    let escape = |c| match c {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!(r"\{c}"),
        '\\' => r"\textbackslash{}".to_owned(),
        '^' => r"\textasciicircum{}".to_owned(),
        '~' => r"\textasciitilde{}".to_owned(),
        '|' => r"\textbar{}".to_owned(),
        '<' => r"\textless{}".to_owned(),
        '>' => r"\textgreater{}".to_owned(),
        // After the `\\` that ends a row, a bare one would be read as its option.
        '[' | '*' => format!("{{{c}}}"),
        c => c.to_string(),
    };
    printable(text).chars().map(escape).collect()
}
