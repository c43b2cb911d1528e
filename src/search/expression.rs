//! Writing symbols, which are polynomials in the entries of A and B, back in the expression language.

use itertools::Itertools;

use crate::exact::field::Field;
use crate::expr::{Atom, Derived, Monomial, Operation, Poly, Schema};

/// Writes the symbols of one encoder.
#[derive(Clone, Copy)]
pub struct ExpressionWriter<'a> {
    pub schema: &'a Schema,
    /// An entry that both encoders see is written as an entry of this one's matrix.
    pub encoder: usize,
}

impl ExpressionWriter<'_> {
    /// An expression that expands to the symbol.
    pub fn symbol(self, symbol: &Poly) -> String {
        polynomial_text(symbol, |monomial| product_text(monomial, |atom| self.atom(atom)))
    }

    fn atom(self, atom: Atom) -> String {
        match self.schema.algebra.definition(atom) {
            Some(derived) => self.derived(&derived),
            None => self.entry(atom),
        }
    }

    /// An entry of the source, with as few indices as its matrix needs.
    fn entry(self, atom: Atom) -> String {
        for encoder in [self.encoder, 1 - self.encoder] {
            let Some((row, column)) = self.schema.place(encoder, atom) else { continue };
            let matrix = &self.schema.encoders[encoder];
            return match (matrix.rows(), matrix.columns()) {
                (1, 1) => matrix.name.clone(),
                (_, 1) => format!("{}({})", matrix.name, row + 1),
                _ => format!("{}({},{})", matrix.name, row + 1, column + 1),
            };
        }
        self.schema.entry_name(atom)
    }

    /// A lift, a comparison, a rank or a determinant.
    fn derived(self, derived: &Derived) -> String {
        let Derived { operation, operands, field } = derived;
        let lifted = |text: String| {
            if *field == Field::INTEGERS {
                format!("integer({text})")
            } else {
                format!("lift({text}, {})", field.order())
            }
        };
        // A comparison is read as a symbol of the source's field unless it is lifted.
        let truth_value = |text: String| if *field == self.schema.field { format!("({text})") } else { lifted(text) };
        let matrix = |rows: usize| {
            let row = |row: &[Poly]| row.iter().map(|entry| self.symbol(entry)).join(", ");
            format!("[{}]", operands.chunks(operands.len() / rows).map(row).join("; "))
        };
        match *operation {
            Operation::Lift if operands[0].field == *field => format!("({})", self.symbol(&operands[0])),
            Operation::Lift => lifted(self.symbol(&operands[0])),
            Operation::Less => truth_value(operands.iter().map(|operand| self.compared(operand)).join(" < ")),
            Operation::Equal => truth_value(operands.iter().tuples().map(|(x, y)| self.equation(x, y)).join(" && ")),
            Operation::Rank { rows } => lifted(format!("rank({})", matrix(rows))),
            Operation::Determinant => format!("det({})", matrix(operands.len().isqrt())),
        }
    }

    /// One side of a comparison. A constant is never written with a minus there, which would mean a negative integer.
    fn compared(self, operand: &Poly) -> String {
        operand.as_constant().map_or_else(|| self.symbol(operand), |constant| constant.to_string())
    }

    /// `x == y`, where a constant that is compared with an entry that has labels is written as a label.
    fn equation(self, x: &Poly, y: &Poly) -> String {
        let has_labels = x.as_atom().is_some_and(|atom| self.schema.labels.contains_key(&atom));
        match y.as_constant() {
            Some(value) if has_labels => format!("{} == \"{}\"", self.compared(x), self.schema.show(x, value)),
            _ => format!("{} == {}", self.compared(x), self.compared(y)),
        }
    }
}

/// A polynomial as a sum of terms, each with the coefficient nearest to 0: −x in place of 4·x over F_5.
/// `monomial_text` writes each monomial but the constant one.
pub fn polynomial_text(poly: &Poly, monomial_text: impl Fn(&Monomial) -> String) -> String {
    let mut text = String::new();
    for (monomial, coefficient) in poly.terms() {
        let mut magnitude = poly.field.neg(*coefficient).min(*coefficient);
        // A leading −2 would be read as a number outside the field, with a notice.
        if text.is_empty() && (magnitude > 1 || monomial.is_empty()) {
            magnitude = *coefficient;
        }
        let is_negative = magnitude != *coefficient;
        text += match (text.is_empty(), is_negative) {
            (true, false) => "",
            (true, true) => "-",
            (false, false) => " + ",
            (false, true) => " - ",
        };
        text += &match (monomial.is_empty(), magnitude) {
            (true, _) => magnitude.to_string(),
            (false, 1) => monomial_text(monomial),
            (false, _) => format!("{magnitude}*{}", monomial_text(monomial)),
        };
    }
    if text.is_empty() { "0".to_owned() } else { text }
}

/// A monomial as a product of powers, as in `x^2*y`.
pub fn product_text(monomial: &Monomial, atom_text: impl Fn(Atom) -> String) -> String {
    let power = |&(atom, exponent): &(Atom, u32)| match exponent {
        1 => atom_text(atom),
        _ => format!("{}^{exponent}", atom_text(atom)),
    };
    monomial.iter().map(power).join("*")
}

/// A matrix with these rows of entries, or just the entry if there is one.
pub fn matrix_text(rows: &[Vec<String>]) -> String {
    match rows {
        [row] if row.len() == 1 => row[0].clone(),
        _ => format!("[{}]", rows.iter().map(|row| row.join(", ")).join("; ")),
    }
}

/// The sum of some expressions, with `x - y` in place of `x + -y`, and without those that are `0`.
pub fn sum_text(terms: impl Iterator<Item = String>) -> String {
    let text = terms.filter(|term| term != "0").join(" + ").replace(" + -", " - ");
    if text.is_empty() { "0".to_owned() } else { text }
}

/// An expression that can be a factor or be transposed: in parentheses if it has an operator outside all brackets.
pub fn parenthesised(text: &str) -> String {
    if has_outer_operator(text, "+-*") { format!("({text})") } else { text.to_owned() }
}

pub fn negated(text: &str) -> String {
    if has_outer_operator(text, "+-") { format!("-({text})") } else { format!("-{text}") }
}

/// Whether one of some `operators` stands outside all parentheses and brackets.
fn has_outer_operator(text: &str, operators: &str) -> bool {
    let mut depth = 0;
    text.chars().any(|character| {
        depth += i32::from("([".contains(character)) - i32::from(")]".contains(character));
        depth == 0 && operators.contains(character)
    })
}
