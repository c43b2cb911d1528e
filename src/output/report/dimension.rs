//! Dimensional analysis of expressions, which decides whether a value is shown with the unit.
//!
//! An entropy has the unit to the power 1, a ratio of two entropies to the power 0, and a variance of information to the
//! power 2. Only a value of power 1 is an amount of information, which is labelled in bits and can be converted.

use num_traits::ToPrimitive;

use crate::expr::{Expr, Kind, OfRow, Operator, parse_text};

/// Whether the value of an expression is in the unit of entropies.
pub fn is_in_the_unit(expression: &str) -> bool {
    parse_text(expression).is_ok_and(|expr| power_of_the_unit(&expr) == Some(1))
}

/// The power of the unit in an expression's value, or `None` if it has no definite one.
fn power_of_the_unit(expr: &Expr) -> Option<i64> {
    match &expr.kind {
        Kind::OfRow(OfRow::Decodes | OfRow::Sent, _) => None,
        Kind::OfRow(..) => Some(1),
        Kind::Number(_) | Kind::Name(_) => Some(0),
        Kind::Negate(x) => power_of_the_unit(x),
        Kind::Power(base, exponent) => match (power_of_the_unit(base)?, &exponent.kind) {
            (0, _) => Some(0),
            (power, Kind::Number(times)) if times.is_integer() => power.checked_mul(times.to_i64()?),
            _ => None,
        },
        Kind::Arithmetic(first, rest) if matches!(rest[0].0, Operator::Add | Operator::Subtract) => {
            common_power(std::iter::once(&**first).chain(rest.iter().map(|(_, term)| term)))
        }
        Kind::Arithmetic(first, rest) => {
            let power = rest.iter().try_fold(power_of_the_unit(first)?, |power, (operator, factor)| {
                let power_of_factor = power_of_the_unit(factor)?;
                if *operator == Operator::Divide {
                    power.checked_sub(power_of_factor)
                } else {
                    power.checked_add(power_of_factor)
                }
            })?;
            // A logarithm beside an entropy changes its unit, as in H(A)/log2(3).
            let is_a_scale = |factor: &Expr| factor.any(&is_logarithm) && power_of_the_unit(factor) == Some(0);
            let converts = is_a_scale(first) || rest.iter().any(|(_, factor)| is_a_scale(factor));
            if converts && power != 0 { None } else { Some(power) }
        }
        Kind::Apply(head, arguments) => match head.name()? {
            "H" | "I" | "HG" | "h" => Some(1),
            "varentropy" => Some(2),
            "Hq" => None,
            "abs" | "max" | "min" | "floor" | "ceil" => common_power(arguments.iter().map(|(_, argument)| argument)),
            "sum" => power_of_the_unit(&arguments.first()?.1),
            _ => Some(0),
        },
        _ => None,
    }
}

fn is_logarithm(expr: &Expr) -> bool {
    matches!(&expr.kind, Kind::Apply(head, _) if matches!(head.name(), Some("ln" | "log" | "log2" | "log10")))
}

/// The power of terms that are added or compared, or `None` if they disagree. A plain number takes the unit of the
/// other terms, as in `H(A) - 1`.
fn common_power<'a>(mut terms: impl Iterator<Item = &'a Expr>) -> Option<i64> {
    terms.try_fold(0, |common, term| match power_of_the_unit(term)? {
        0 => Some(common),
        power if common == 0 || common == power => Some(power),
        _ => None,
    })
}
