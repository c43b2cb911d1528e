//! Conditions on matrices: comparisons, and the `&&`, `||` and `=>` that join them.
//!
//! A condition expands to its indicator, a symbol that is 1 where it is true and 0 elsewhere. So "not" is 1 − x, and
//! "and" is a product. Every comparison is reduced to `==` or `<`. A constant is compared as it is written: it is not
//! reduced modulo q for `<`, and it is matched against a table's labels where there are some.

use itertools::Itertools;
use ndarray::Array2;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};

use super::arithmetic::aligned;
use super::labels::{Literal, number_in};
use super::matrix::as_scalar;
use super::{Context, Expander, Expr, Kind, Matrix, Operation, Operator, Poly};
use crate::base::error::{Error, Result};
use crate::exact::field::Field;
use crate::exact::show_rational;

/// The right side of `x < number` or of `x <= number`.
#[derive(Clone, Copy)]
enum UpperBound<'a> {
    Below(&'a BigRational),
    AtMost(&'a BigRational),
}

impl UpperBound<'_> {
    fn admits(self, value: &BigRational) -> bool {
        match self {
            Self::Below(bound) => value < bound,
            Self::AtMost(bound) => value <= bound,
        }
    }
}

fn not(truth: &Poly) -> Poly {
    Poly::constant(truth.field, 1).minus(truth)
}

/// A whole number, limited to ±2^40. No symbol comes near that, so no comparison changes.
fn clamped(whole: &BigRational) -> i64 {
    const FAR: i64 = 1 << 40;
    whole.to_integer().to_i64().unwrap_or(if whole.is_negative() { -FAR } else { FAR }).clamp(-FAR, FAR)
}

impl Expander<'_> {
    /// A symbol that is 1 where the condition is true, and 0 elsewhere.
    pub fn condition(&mut self, expr: &Expr) -> Result<Poly> {
        self.truth(expr, Field::BINARY)
    }

    /// Like [`Self::condition`], in any field.
    pub fn truth(&mut self, expr: &Expr, field: Field) -> Result<Poly> {
        let (first, rest) = match &expr.kind {
            Kind::Event(condition) => return self.truth(condition, field),
            Kind::Comparison(first, rest) | Kind::Logic(first, rest) => (first, rest),
            _ => return Err(expr.error("expected a condition").help("compare two matrices, as in D == D' or A ~= 0")),
        };
        let is_comparison = rest[0].0.is_comparison();
        let mut whole = if is_comparison { Poly::constant(field, 1) } else { self.truth(first, field)? };
        let mut left = &**first;
        for (operator, right) in rest {
            let part = if is_comparison {
                self.compare(left, *operator, right, field).map_err(|error| error.at(&expr.span))?
            } else {
                self.truth(right, field)?
            };
            whole = match operator {
                Operator::Or => not(&self.multiply(&not(&whole), &not(&part))?),
                Operator::Implies => not(&self.multiply(&whole, &not(&part))?),
                _ => self.multiply(&whole, &part)?,
            };
            left = right;
        }
        Ok(whole)
    }

    /// The indicator, in `field`, of one comparison.
    fn compare(&mut self, x: &Expr, operator: Operator, y: &Expr, field: Field) -> Result<Poly> {
        match (operator, self.literals(x)?, self.literals(y)?) {
            (Operator::Unequal, ..) => Ok(not(&self.compare(x, Operator::Equal, y, field)?)),
            (Operator::AtLeast, ..) => Ok(not(&self.compare(x, Operator::Less, y, field)?)),
            (Operator::AtMost, ..) => Ok(not(&self.compare(y, Operator::Less, x, field)?)),
            (Operator::Greater, ..) => self.compare(y, Operator::Less, x, field),
            (Operator::Equal, None, Some(literals)) => self.equals_literals(x, &literals, y, field),
            (Operator::Equal, Some(literals), None) => self.equals_literals(y, &literals, x, field),
            (Operator::Equal, ..) => self.equals(x, y, field),
            // Only x < y is left.
            (_, Some(left), Some(right)) => {
                Ok(Poly::constant(field, (only_number(&left)? < only_number(&right)?).into()))
            }
            (_, None, Some(bound)) => {
                let matrix = self.matrix(x)?;
                self.is_within(only_symbol(&matrix)?, UpperBound::Below(&only_number(&bound)?), field)
            }
            (_, Some(bound), None) => {
                let matrix = self.matrix(y)?;
                Ok(not(&self.is_within(only_symbol(&matrix)?, UpperBound::AtMost(&only_number(&bound)?), field)?))
            }
            (_, None, None) => {
                let [left, right] = self.comparable(x, y)?;
                aligned(&left, &right)?;
                self.is_less(only_symbol(&left)?, only_symbol(&right)?, field)
            }
        }
    }

    /// The indicator that two matrices are equal in every entry.
    fn equals(&mut self, x: &Expr, y: &Expr, field: Field) -> Result<Poly> {
        let [left, right] = self.comparable(x, y)?;
        let (left, right) = aligned(&left, &right)?;
        let (mut same_labels, mut pairs) = (Poly::constant(field, 1), Vec::new());
        for (x, y) in left.iter().zip(right) {
            match self.are_written_alike(x, y, field)? {
                Some(truth) => same_labels = self.multiply(&same_labels, &truth)?,
                None => pairs.push((x.clone(), y.clone())),
            }
        }
        let same_elements = self.all_equal(pairs, field)?;
        self.multiply(&same_labels, &same_elements)
    }

    /// The entries of one side of a comparison, if it is a label, a number, or a matrix of those.
    fn literals(&self, expr: &Expr) -> Result<Option<Array2<Literal>>> {
        let literal = |expr: &Expr| match &expr.kind {
            Kind::Label(text) => Ok(Some(Literal::Text(text.clone()))),
            _ if self.is_number(expr) => Ok(Some(Literal::Number(Context::plain(self.numbers).rational(expr)?))),
            _ => Ok(None),
        };
        let Kind::Blocks(rows) = &expr.kind else {
            return Ok(literal(expr)?.map(|only| Array2::from_elem((1, 1), only)));
        };
        let entries: Option<Vec<_>> = rows.iter().flatten().map(literal).collect::<Result<_>>()?;
        match (entries, rows.iter().map(Vec::len).all_equal_value()) {
            (Some(entries), Ok(columns)) => Ok(Array2::from_shape_vec((rows.len(), columns), entries).ok()),
            _ => Ok(None),
        }
    }

    /// The two sides of a comparison, over one field. If one side is over the integers or the labels, the other is
    /// lifted there. That is refused for a renumbered symbol, whose element is not the number that it is written as.
    fn comparable(&mut self, x: &Expr, y: &Expr) -> Result<[Matrix; 2]> {
        let fields = [self.field_of(x)?, self.field_of(y)?];
        let target = [Field::INTEGERS, Field::LABELS].into_iter().find(|target| fields.contains(&Some(*target)));
        let (Some(target), [Some(first), Some(second)]) = (target, fields) else {
            let common = fields[0].or(fields[1]).unwrap_or_else(|| self.default_field_for(&[x, y]));
            return Ok([self.expand(x, common)?, self.expand(y, common)?]);
        };
        let sides = [self.expand(x, first)?, self.expand(y, second)?];
        let is_renumbered = |symbol: &Poly| symbol.field != target && self.labels_of(symbol).is_some();
        if sides.iter().flatten().any(is_renumbered) || fields.contains(&Some(Field::LABELS)) && target != Field::LABELS
        {
            return Err(Error::input(format!("symbols over {first} and over {second} cannot be compared here"))
                .help("compare each with a constant"));
        }
        Ok(sides.map(|side| side.map(|symbol| self.algebra().lift(symbol, target))))
    }

    /// The indicator that the two symbols of each pair are equal.
    fn all_equal(&mut self, pairs: Vec<(Poly, Poly)>, field: Field) -> Result<Poly> {
        let (algebra, mut truth, mut in_fields) = (self.algebra(), Poly::constant(field, 1), Vec::new());
        for (x, y) in pairs {
            let definition = x.as_atom().and_then(|atom| algebra.definition(atom));
            let part = match definition.filter(|derived| derived.operation == Operation::Determinant && y.is_zero()) {
                // det X == 0 becomes rank X < n, since the engines have formulas for the law of a rank at any q.
                Some(singular) => {
                    let rows = singular.operands.len().isqrt();
                    let rank = algebra.derive(Operation::Rank { rows }, singular.operands.clone(), Field::INTEGERS);
                    algebra.is_below(&rank, rows as i64, field)
                }
                None if x.field == Field::INTEGERS => algebra.is_zero(&self.sum(x.field, [x, y.negated()])?, field),
                None => {
                    in_fields.push((x, y));
                    continue;
                }
            };
            truth = self.multiply(&truth, &part)?;
        }
        self.multiply(&truth, &algebra.equal(in_fields, field))
    }

    /// The indicator that the matrix `side` equals some literals, which come from the expression `written`.
    fn equals_literals(
        &mut self,
        side: &Expr,
        literals: &Array2<Literal>,
        written: &Expr,
        field: Field,
    ) -> Result<Poly> {
        let matrix = self.matrix(side)?;
        let side_field = matrix[[0, 0]].field;
        let has_plain_elements = ![Field::LABELS, Field::INTEGERS].contains(&side_field)
            && matrix.iter().all(|symbol| self.labels_of(symbol).is_none());
        if has_plain_elements && literals.iter().all(|literal| matches!(literal, Literal::Number(_))) {
            // The numbers are then elements of the field, and any arithmetic on them is the field's.
            let constants = self.expand(written, side_field)?;
            let (left, right) = aligned(&matrix, &constants)?;
            return self.all_equal(left.iter().cloned().zip(right.iter().cloned()).collect(), field);
        }
        let (symbols, literals) = aligned(&matrix, literals)?;
        let mut pairs = Vec::new();
        for (symbol, literal) in symbols.iter().zip(literals) {
            match self.symbol_written_as(literal, symbol, side).map_err(|error| error.at(&written.span))? {
                Some(value) => pairs.push((symbol.clone(), value)),
                None => return Ok(Poly::constant(field, 0)),
            }
        }
        self.all_equal(pairs, field)
    }

    /// The indicator that a symbol, as the number that it is written as, satisfies a bound.
    fn is_within(&mut self, symbol: &Poly, bound: UpperBound, field: Field) -> Result<Poly> {
        if let Some(labels) = self.numbered_labels(symbol)? {
            self.spend(labels.len())?;
            let admitted = labels.into_iter().filter(|(_, number)| bound.admits(number));
            return Ok(Poly::sum(field, admitted.map(|(value, _)| self.has_value(symbol, value, field))));
        }
        let (number, first_excluded) = match bound {
            UpperBound::Below(number) => (number, clamped(&number.ceil())),
            UpperBound::AtMost(number) => (number, clamped(&number.floor()) + 1),
        };
        let truth = self.algebra().is_below(symbol, first_excluded, field);
        // A constant indicator no longer holds the symbol's arithmetic, so the later check for wrapping would miss it.
        let is_arithmetic = symbol.as_atom().is_none() && symbol.as_constant().is_none();
        if truth.as_constant().is_some() && is_arithmetic && self.variables.is_guessed(symbol.field) {
            self.variables.run.notice(format!(
                "arithmetic is modulo {}, the smallest q that fits the table, so a comparison with {} has one value on \
                 all rows. For ordinary arithmetic, write integer(x) for each variable x",
                symbol.field.order(),
                show_rational(number)
            ));
        }
        Ok(truth)
    }

    /// The indicator of x < y. If one of them has labels, it is a sum over the values of that one.
    fn is_less(&mut self, x: &Poly, y: &Poly, field: Field) -> Result<Poly> {
        let mut cases = Vec::new();
        match (self.numbered_labels(x)?, self.numbered_labels(y)?) {
            (None, None) if x.field == Field::INTEGERS => {
                return Ok(self.algebra().is_below(&self.sum(x.field, [x.clone(), y.negated()])?, 0, field));
            }
            (None, None) => return Ok(self.algebra().less(x, y, field)),
            (Some(labels), _) => {
                for (value, number) in labels {
                    cases.push((
                        self.has_value(x, value, field),
                        not(&self.is_within(y, UpperBound::AtMost(&number), field)?),
                    ));
                }
            }
            (None, Some(labels)) => {
                for (value, number) in labels {
                    cases
                        .push((self.has_value(y, value, field), self.is_within(x, UpperBound::Below(&number), field)?));
                }
            }
        }
        let parts: Vec<_> = cases.iter().map(|(case, truth)| self.multiply(case, truth)).try_collect()?;
        Ok(Poly::sum(field, parts))
    }
}

fn only_symbol(matrix: &Matrix) -> Result<&Poly> {
    as_scalar(matrix).ok_or_else(|| Error::input("only single symbols can be compared by size"))
}

fn only_number(literals: &Array2<Literal>) -> Result<BigRational> {
    match literals.iter().exactly_one() {
        Ok(Literal::Number(number)) => Ok(number.clone()),
        Ok(Literal::Text(text)) => {
            number_in(text).ok_or_else(|| Error::input("a label has no size").help("compare labels with == or !="))
        }
        Err(_) => Err(Error::input("only single symbols can be compared by size")),
    }
}
