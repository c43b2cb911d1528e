//! Writing an expression of sumrate's language as LaTeX mathematics, with only the brackets that it needs.

use itertools::Itertools;

use crate::base::error::Span;
use crate::base::tex;
use crate::expr::{Expr, Kind, OfRow, Operator, parse, parse_list};

/// The precedence of a name, a number or a call, which is above that of every operator.
const ATOM: u8 = 9;
/// The precedence of a power or a transpose.
const POWER: u8 = 8;

/// The code of an expression or a list of them, for mathematics mode. `None` if the text does not parse.
pub fn latex_expression(text: &str) -> Option<String> {
    let span = Span::whole(None, text);
    parse(&span).or_else(|_| parse_list(&span)).ok().map(|expr| write(&expr))
}

/// How tightly the outermost operation of an expression binds, once it is written as mathematics.
fn precedence(expr: &Expr) -> u8 {
    match &expr.kind {
        Kind::Arithmetic(_, rest) | Kind::Comparison(_, rest) | Kind::Logic(_, rest) => rest[0].0.precedence(),
        Kind::Negate(_) => Operator::Add.precedence(),
        // `1e-3` is written as a product.
        Kind::Number(_) if expr.text().contains(['e', 'E']) => Operator::Multiply.precedence(),
        Kind::Power(..) | Kind::Transpose(_) => POWER,
        Kind::Limit(..) | Kind::List(_) | Kind::Range(_) | Kind::Event(_) => 0,
        _ => ATOM,
    }
}

/// Writes an operand, in brackets if its precedence is below `min_precedence`.
fn operand(expr: &Expr, min_precedence: u8) -> String {
    if precedence(expr) >= min_precedence { write(expr) } else { format!("({})", write(expr)) }
}

fn symbol(operator: Operator) -> &'static str {
    match operator {
        Operator::Implies => r" \Rightarrow ",
        Operator::Or => r" \lor ",
        Operator::And => r" \land ",
        Operator::Equal => " = ",
        Operator::Unequal => r" \ne ",
        Operator::Less => " < ",
        Operator::AtMost => r" \le ",
        Operator::Greater => " > ",
        Operator::AtLeast => r" \ge ",
        Operator::Add => " + ",
        Operator::Subtract => " - ",
        Operator::Multiply => r"\,",
        Operator::MultiplyEntries => r" \odot ",
        Operator::Divide => "/",
    }
}

/// Writes operands that are joined by operators of one precedence, such as `a + b - c`.
fn chain(first: &Expr, rest: &[(Operator, Expr)]) -> String {
    let level = rest[0].0.precedence();
    // Arithmetic associates to the left, so its first operand needs no brackets at the same level, nor for a minus sign.
    let mut text = match (rest[0].0.is_arithmetic(), &first.kind) {
        (true, Kind::Negate(_)) => write(first),
        (true, _) => operand(first, level),
        (false, _) => operand(first, level + 1),
    };
    let mut follows_a_quotient = false;
    for (operator, expr) in rest {
        let next = operand(expr, level + 1);
        // Side by side, 2 3 would read as 23, and 1/2 x as 1/(2x).
        let needs_a_dot = follows_a_quotient || next.starts_with(|c: char| c.is_ascii_digit() || c == '.');
        text += if *operator == Operator::Multiply && needs_a_dot { r" \cdot " } else { symbol(*operator) };
        text += &next;
        follows_a_quotient = *operator == Operator::Divide;
    }
    text
}

/// Ordinary text inside a formula.
fn upright(text: &str) -> String {
    format!(r"\mbox{{{}}}", tex::text(text))
}

/// Writes a function call or an indexing. Each argument comes with the separator that precedes it.
fn call(head: &Expr, arguments: &[(char, Expr)]) -> String {
    let argument = |(separator, expr): &(char, Expr)| {
        let separator = match separator {
            '|' => r" \mid ",
            ',' => ", ",
            ';' => "; ",
            _ => "",
        };
        // `H(A|D == 1)` conditions on an indicator. Written plainly, it would read as conditioning on the event D = 1.
        let is_an_indicator = matches!(head.name(), Some("H" | "Hq" | "HG" | "I")) && expr.is_condition();
        separator.to_owned()
            + &if is_an_indicator { format!(r"\mathbf{{1}}\{{{}\}}", write(expr)) } else { write(expr) }
    };
    let inside = arguments.iter().map(argument).join("");
    let name = match head.name() {
        Some("abs") => return format!("|{inside}|"),
        Some("floor") => return format!(r"\lfloor {inside}\rfloor "),
        Some("ceil") => return format!(r"\lceil {inside}\rceil "),
        Some("sqrt") if inside.len() < 24 => return format!(r"\sqrt{{{inside}}}"),
        Some("log2") => r"\log_2".to_owned(),
        Some("log10") => r"\log_{10}".to_owned(),
        Some("HG") => "H_G".to_owned(),
        Some("Hq") => "H_q".to_owned(),
        Some(name @ ("ln" | "log" | "exp" | "max" | "min" | "det")) => format!(r"\{name}"),
        Some(name) if name.len() > 2 && name.bytes().all(|c| c.is_ascii_lowercase()) => format!(r"\mathrm{{{name}}}"),
        _ => operand(head, POWER),
    };
    format!("{name}({inside})")
}

fn write(expr: &Expr) -> String {
    match &expr.kind {
        Kind::Number(_) => {
            let digits = expr.text().trim_matches(|c: char| c.is_whitespace() || "()+".contains(c));
            match digits.split_once(['e', 'E']) {
                Some((mantissa, exponent)) => format!(r"{mantissa} \times 10^{{{exponent}}}"),
                None => digits.to_owned(),
            }
        }
        Kind::Name(name) if name.len() > 2 && name.bytes().all(|c| c.is_ascii_lowercase()) => {
            tex::name(name).replace(r"\mathit", r"\mathrm")
        }
        Kind::Name(name) => tex::name(name),
        Kind::Label(label) => upright(&format!("“{label}”")),
        Kind::Event(comparison) => write(comparison),
        Kind::List(parts) => parts.iter().map(write).join(", "),
        Kind::Negate(x) => format!("-{}", operand(x, Operator::Multiply.precedence())),
        Kind::Transpose(x) => format!(r"{}^{{\top}}", operand(x, ATOM)),
        Kind::Power(base, exponent) => format!("{}^{{{}}}", operand(base, ATOM), write(exponent)),
        Kind::Arithmetic(first, rest) | Kind::Comparison(first, rest) | Kind::Logic(first, rest) => chain(first, rest),
        Kind::Apply(head, arguments) => call(head, arguments),
        Kind::OfRow(function, id) => {
            let name = OfRow::NAMES.iter().find(|(_, named)| named == function).map_or("", |(name, _)| name);
            format!(r"\mathrm{{{name}}}({})", upright(id))
        }
        Kind::Range(parts) if parts.is_empty() => "{:}".to_owned(),
        Kind::Range(parts) => parts.iter().map(write).join("{:}"),
        Kind::Blocks(rows) => format!("[{}]", rows.iter().map(|row| row.iter().map(write).join(", ")).join("; ")),
        Kind::Limit(value, limit, name) => {
            format!(r"{} \to {} \mbox{{ as }} {}", write(value), write(limit), tex::name(name))
        }
    }
}
