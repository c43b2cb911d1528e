//! Evaluating an expression whose value is a real number, or a condition on real numbers.

use std::cell::Cell;

use itertools::Itertools;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{ToPrimitive, Zero};

use super::matrix_functions::FUNCTIONS as MATRIX_FUNCTIONS;
use super::measures::{MEASURES, Measures};
use super::{Expr, Kind, Numbers, OfRow, Operator};
use crate::base::error::{Error, Result};
use crate::base::limits;
use crate::exact::{Real, any, fraction, show_rational};

/// Each function, and how it is called.
const FUNCTIONS: [(&str, &str); 15] = [
    ("h", "h(p), or h(p1, p2, ...)"),
    ("log2", "log2(x)"),
    ("log10", "log10(x)"),
    ("ln", "ln(x)"),
    ("log", "log(x, base); for a fixed base, use ln(x) or log2(x)"),
    ("exp", "exp(x)"),
    ("sqrt", "sqrt(x)"),
    ("abs", "abs(x)"),
    ("max", "max(x, y, ...)"),
    ("min", "min(x, y, ...)"),
    ("floor", "floor(x)"),
    ("ceil", "ceil(x)"),
    ("mod", "mod(x, y)"),
    ("binomial", "binomial(n, k)"),
    ("sum", "sum(term, i, first:last)"),
];

/// Whether a call with this many arguments gives a real number. `sum` of one argument is the sum of a matrix.
pub fn is_real_function(name: &str, arguments: usize) -> bool {
    MEASURES.contains(&name) || FUNCTIONS.iter().any(|(known, _)| *known == name) && (name != "sum" || arguments == 3)
}

/// What is needed to evaluate real expressions: the values of names, and perhaps a source to measure.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub(super) numbers: &'a Numbers,
    /// The measures of the source, and the number of nats in the unit that they are given in.
    source: Option<(&'a dyn Measures, &'a Real)>,
    /// Inside a `sum`: the number of terms so far, of it and of all sums around it.
    terms: Option<&'a Cell<usize>>,
}

impl<'a> Context<'a> {
    /// A context without a source, in which an entropy or a rate is an error.
    pub fn plain(numbers: &'a Numbers) -> Self {
        Self { numbers, source: None, terms: None }
    }

    /// A context whose entropies and rates are in a unit of `unit` nats.
    pub fn new(numbers: &'a Numbers, measures: &'a dyn Measures, unit: &'a Real) -> Self {
        Self { numbers, source: Some((measures, unit)), terms: None }
    }

    pub fn real(self, expr: &Expr) -> Result<Real> {
        self.evaluate(expr).map_err(|error| error.at(&expr.span))
    }

    /// The value of an expression that must be rational, and the same at all values of the symbolic parameters.
    pub fn rational(self, expr: &Expr) -> Result<BigRational> {
        let value = self.real(expr)?;
        if value.may_have_gaps() { Err(not_fixed(expr)) } else { fixed(expr, &value) }
    }

    pub fn integer(self, expr: &Expr) -> Result<i64> {
        let value = self.rational(expr)?;
        if !value.is_integer() {
            return Err(expr.error(format!("this must be a whole number, but it is {}", show_rational(&value))));
        }
        let small = value.numer().to_i64().filter(|value| value.unsigned_abs() < 1 << 48);
        small.ok_or_else(|| Error::too_large("this number is too large here").at(&expr.span))
    }

    /// The values of a range, of a list in brackets, or of one integer.
    pub fn integers(self, expr: &Expr) -> Result<Vec<i64>> {
        let parts: Vec<i64> = match &expr.kind {
            Kind::Range(parts) => parts.iter().map(|part| self.integer(part)).try_collect()?,
            Kind::Blocks(rows) => return rows.iter().flatten().map(|entry| self.integer(entry)).collect(),
            _ => return Ok(vec![self.integer(expr)?]),
        };
        let (first, step, last) = match parts[..] {
            [first, last] => (first, 1, last),
            [first, step, last] if step != 0 => (first, step, last),
            _ => return Err(expr.error("a range is first:last, or first:step:last with a step that is not 0")),
        };
        let count = num_integer::Integer::div_floor(&(last - first), &step) + 1;
        if count > limits::REPEATS as i64 {
            return Err(Error::too_large(format!("this range has more than {} values", limits::REPEATS)).at(&expr.span));
        }
        Ok((0..count).map(|index| first + index * step).collect())
    }

    /// Whether a condition is true, or `None` if that cannot be decided.
    pub fn truth(self, expr: &Expr) -> Result<Option<bool>> {
        match &expr.kind {
            Kind::Logic(first, rest) => {
                rest.iter().try_fold(self.truth(first)?, |left, (operator, right)| {
                    // One true side settles `||`, and one false side settles `&&`. `a => b` is read as `!a || b`.
                    let decisive = *operator != Operator::And;
                    let left = left.map(|left| left != (*operator == Operator::Implies));
                    let right = if left == Some(decisive) { left } else { self.truth(right)? };
                    Ok(if right == Some(decisive) { right } else { left.and(right) })
                })
            }
            _ => {
                let comparisons = self.comparisons(expr)?;
                let is_false = |(x, operator, y): &(Real, Operator, Real)| {
                    let difference = Some(x - y).filter(|difference| !difference.is_symbolic())?;
                    difference.sign().map(|order| !operator.accepts(order))
                };
                Ok(any(comparisons.iter().map(is_false)).map(|is_false| !is_false))
            }
        }
    }

    /// The differences between the sides of each comparison in a condition. The condition can change its truth only
    /// where one of them changes its sign.
    pub fn breakpoints(self, condition: &Expr) -> Result<Vec<Real>> {
        match &condition.kind {
            Kind::Logic(first, rest) => {
                let parts = std::iter::once(&**first).chain(rest.iter().map(|(_, part)| part));
                parts.map(|part| self.breakpoints(part)).flatten_ok().collect()
            }
            _ => Ok(self.comparisons(condition)?.iter().map(|(left, _, right)| left - right).collect()),
        }
    }

    /// Each comparison of a chain such as `x <= y == z`, with its two sides. `decodes(id)` counts as `residual(id) ==
    /// 0`.
    pub fn comparisons(self, expr: &Expr) -> Result<Vec<(Real, Operator, Real)>> {
        match &expr.kind {
            Kind::Comparison(first, rest) => {
                let sides = std::iter::once(&**first).chain(rest.iter().map(|(_, side)| side));
                let sides: Vec<_> = sides.map(|side| self.real(side)).try_collect()?;
                Ok(sides
                    .into_iter()
                    .tuple_windows()
                    .zip(rest)
                    .map(|((x, y), (operator, _))| (x, *operator, y))
                    .collect())
            }
            Kind::OfRow(OfRow::Decodes, id) => {
                let residual = self.in_units(|measures| measures.residual(id)).map_err(|error| error.at(&expr.span))?;
                Ok(vec![(residual, Operator::Equal, Real::zero())])
            }
            _ => Err(expr.error("expected a comparison").help("join two values with one of == <= < >= > !=")),
        }
    }

    pub(super) fn is_variable(self, name: &str) -> bool {
        self.source.is_some_and(|(measures, _)| measures.is_variable(name, self.numbers))
    }

    pub(super) fn source(self) -> Result<(&'a dyn Measures, &'a Real)> {
        self.source.ok_or_else(|| Error::input("an entropy or a rate cannot be used here"))
    }

    /// A measure that is computed in nats, converted to the context's unit.
    fn in_units(self, nats: impl FnOnce(&dyn Measures) -> Result<Real>) -> Result<Real> {
        let (measures, unit) = self.source()?;
        Ok(nats(measures)?.over(unit))
    }

    fn evaluate(self, expr: &Expr) -> Result<Real> {
        let is_variable = |expr: &Expr| expr.name().is_some_and(|name| self.is_variable(name));
        let not_a_number = || {
            Error::input("this is a matrix, where a number is needed")
                .help(format!("for its entropy, write H({})", expr.text()))
        };
        match &expr.kind {
            Kind::Number(value) => Ok(Real::rational(value.clone())),
            Kind::Name(name) => match self.numbers.get(name) {
                Some(value) => Ok(value.clone()),
                None if is_variable(expr) => Err(not_a_number()),
                None => Err(Error::unknown("parameter", name, self.numbers.names())),
            },
            Kind::Negate(x) => Ok(-&self.real(x)?),
            Kind::Power(base, exponent) => self.real(base)?.pow(&self.real(exponent)?),
            Kind::Arithmetic(first, rest) => self.arithmetic(first, rest),
            Kind::OfRow(OfRow::SumRate, id) => self.in_units(|measures| measures.rate(id, None)),
            Kind::OfRow(OfRow::Rate(encoder), id) => self.in_units(|measures| measures.rate(id, Some(*encoder))),
            Kind::OfRow(OfRow::Residual, id) => self.in_units(|measures| measures.residual(id)),
            Kind::OfRow(OfRow::Leak, id) => self.in_units(|measures| measures.leak(id)),
            Kind::Label(_) => Err(Error::input("this is a label, where a number is needed")),
            Kind::Comparison(..)
            | Kind::Logic(..)
            | Kind::Limit(..)
            | Kind::Event(_)
            | Kind::OfRow(OfRow::Decodes, _) => {
                Err(Error::input("this is a claim, where a number is needed").help("`sumrate check` decides claims"))
            }
            Kind::Apply(head, arguments) => match head.name() {
                Some(name) if MEASURES.contains(&name) => self.measure(name, arguments),
                Some(name) if name != "sum" && MATRIX_FUNCTIONS.contains(&name) => Err(not_a_number()),
                // A matrix cannot stand here, so a column `h` leaves h(p) its meaning.
                Some(name) if FUNCTIONS.iter().any(|(known, _)| *known == name) || !is_variable(head) => {
                    self.call(name, arguments).map_err(|error| error.at(&expr.span))
                }
                Some(_) => Err(not_a_number()),
                None => Err(Error::input("a product needs its `*`")),
            },
            Kind::Transpose(_) | Kind::Blocks(_) | Kind::List(_) | Kind::OfRow(OfRow::Sent, _) => Err(not_a_number()),
            Kind::Range(_) => Err(Error::input("this is a range, where a number is needed")),
        }
    }

    fn arithmetic(self, first: &Expr, rest: &[(Operator, Expr)]) -> Result<Real> {
        let mut operands = vec![self.real(first)?];
        for (operator, operand) in rest {
            let value = self.real(operand)?;
            operands.push(match operator {
                Operator::Subtract => -&value,
                Operator::Divide => Real::integer(1).divide(&value).map_err(|error| error.at(&operand.span))?,
                _ => value,
            });
        }
        if matches!(rest[0].0, Operator::Add | Operator::Subtract) {
            return Ok(Real::sum(operands));
        }
        // A balanced tree keeps the depth low, however long the product is.
        operands.into_iter().tree_reduce(|x, y| &x * &y).expect("a chain has operands").within_range()
    }

    fn call(self, name: &str, arguments: &[(char, Expr)]) -> Result<Real> {
        let Some((_, usage)) = FUNCTIONS.iter().find(|(function, _)| *function == name) else {
            if self.numbers.get(name).is_some() {
                return Err(
                    Error::input(format!("`{name}` is a number, not a function")).help("a product needs its `*`")
                );
            }
            return Err(Error::unknown(
                "function",
                name,
                MEASURES.into_iter().chain(FUNCTIONS.map(|f| f.0)).chain(OfRow::NAMES.map(|f| f.0)),
            ));
        };
        let misuse = || Error::input(format!("{name} is written {usage}"));
        if arguments.iter().any(|(separator, _)| matches!(separator, ';' | '|')) {
            return Err(misuse());
        }
        let arguments = arguments.iter().map(|(_, argument)| argument).collect_vec();
        let log = |x: &Expr, base: Real| self.real(x)?.ln()?.divide(&base.ln()?);
        match (name, &arguments[..]) {
            ("h", [_, ..]) => {
                let unit = self.source.map_or_else(|| Real::ln_integer(2), |(_, unit)| unit.clone());
                Ok(self.entropy_of_probabilities(&arguments)?.over(&unit))
            }
            ("log2", [x]) => log(x, Real::integer(2)),
            ("log10", [x]) => log(x, Real::integer(10)),
            ("log", [x, base]) => log(x, self.real(base)?),
            ("ln", [x]) => self.real(x)?.ln(),
            ("exp", [x]) => self.real(x)?.exp(),
            ("sqrt", [x]) => self.real(x)?.pow(&Real::rational(fraction(1, 2))),
            ("abs", [x]) => self.real(x).map(|x| x.max(&-&x)),
            ("max" | "min", [_, _, ..]) => {
                let values: Vec<_> = arguments.iter().map(|argument| self.real(argument)).try_collect()?;
                let pick = |x: Real, y: Real| if name == "max" { x.max(&y) } else { x.min(&y) };
                Ok(values.into_iter().tree_reduce(pick).expect("there are arguments"))
            }
            ("floor", [x]) => floor_over([(x, self.real(x)?), (x, Real::integer(1))]),
            ("ceil", [x]) => Ok(-floor_over([(x, -self.real(x)?), (x, Real::integer(1))])?),
            ("mod", [x, y]) => {
                let (dividend, divisor) = (self.real(x)?, self.real(y)?);
                let remainder = &dividend - floor_over([(x, dividend.clone()), (y, divisor.clone())])? * divisor;
                Ok(remainder
                    .to_rational()
                    .map(|plain| Real::rational(plain).with_gaps_of(&remainder))
                    .unwrap_or(remainder))
            }
            ("binomial", [n, k]) => binomial(self.integer(n)?, self.integer(k)?),
            ("sum", [term, index, range]) if index.name().is_some() => self.sum(term, index.text(), range),
            _ => Err(misuse()),
        }
    }

    /// `sum(term, index, range)`.
    fn sum(self, term: &Expr, index: &str, range: &Expr) -> Result<Real> {
        if self.numbers.is_taken(index) {
            return Err(
                Error::input(format!("the index `{index}` has the name of a parameter")).help("rename the index")
            );
        }
        let (outermost_count, indices) = (Cell::new(0), self.integers(range)?);
        let terms = self.terms.unwrap_or(&outermost_count);
        terms.set(terms.get() + indices.len());
        if terms.get() > limits::REPEATS {
            return Err(Error::too_large(format!("the sum has more than {} terms", limits::REPEATS)));
        }
        let value = |i| Context { numbers: &self.numbers.with_index(index, i), terms: Some(terms), ..self }.real(term);
        indices.into_iter().map(value).process_results(|values| Real::sum(values))
    }
}

fn not_fixed(expr: &Expr) -> Error {
    expr.error("this must be a fixed rational number")
}

fn fixed(expr: &Expr, value: &Real) -> Result<BigRational> {
    value.to_rational().ok_or_else(|| not_fixed(expr))
}

/// ⌊x / y⌋. Each value comes with its expression, for errors. The result is undefined wherever x or y is.
fn floor_over([(dividend, x), (divisor, y)]: [(&Expr, Real); 2]) -> Result<Real> {
    let symbolic = if x.is_symbolic() || y.is_symbolic() { x.floor_over(&y) } else { None };
    let floor = match symbolic {
        Some(floor) => floor,
        None => match (fixed(dividend, &x)?, fixed(divisor, &y)?) {
            (_, y) if y.is_zero() => return Err(Error::input("division by zero")),
            (x, y) => Real::rational((x / y).floor()),
        },
    };
    Ok(floor.with_gaps_of(&x).with_gaps_of(&y))
}

fn binomial(n: i64, k: i64) -> Result<Real> {
    const MAX_N: i64 = 20_000;
    if !(0..=MAX_N).contains(&n) {
        return Err(Error::input(format!("binomial needs n from 0 to {MAX_N}")));
    } else if k < 0 || k > n {
        return Ok(Real::zero());
    }
    Ok(Real::integer((1..=k.min(n - k)).fold(BigInt::from(1), |product, i| product * (n + 1 - i) / i)))
}
