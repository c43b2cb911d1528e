//! Conditions on matrices: comparisons, also with labels and integers, and what joins them.

use itertools::Itertools;
use ndarray::Array2;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};

use super::arithmetic::aligned;
use super::labels::{Constant, number_in};
use super::matrix::{as_scalar, size};
use super::{Context, Expander, Expr, Kind, Matrix, Operation, Operator, Poly};
use crate::base::error::{Error, Result};
use crate::exact::field::Field;
use crate::exact::show_rational;

fn not(truth: &Poly) -> Poly {
    Poly::constant(truth.field, 1).minus(truth)
}

/// Far beyond any symbol, a whole number is as good as any other of its sign.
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

    fn compare(&mut self, x: &Expr, operator: Operator, y: &Expr, field: Field) -> Result<Poly> {
        match (operator, self.literals(x)?, self.literals(y)?) {
            (Operator::Unequal, ..) => Ok(not(&self.compare(x, Operator::Equal, y, field)?)),
            (Operator::AtLeast, ..) => Ok(not(&self.compare(x, Operator::Less, y, field)?)),
            (Operator::AtMost, ..) => Ok(not(&self.compare(y, Operator::Less, x, field)?)),
            (Operator::Greater, ..) => self.compare(y, Operator::Less, x, field),
            (Operator::Equal, None, Some(literals)) => self.equals_literals(x, &literals, y, field),
            (Operator::Equal, Some(literals), None) => self.equals_literals(y, &literals, x, field),
            (Operator::Equal, ..) => {
                let [left, right] = self.comparable(x, y)?;
                let [left, right] = aligned(&left, &right)?;
                let (mut written_alike, mut pairs) = (Poly::constant(field, 1), Vec::new());
                for (x, y) in left.iter().zip(right) {
                    match self.are_written_alike(x, y, field)? {
                        Some(truth) => written_alike = self.multiply(&written_alike, &truth)?,
                        None => pairs.push((x.clone(), y.clone())),
                    }
                }
                let are_equal = self.all_equal(pairs, field)?;
                self.multiply(&written_alike, &are_equal)
            }
            (_, Some(left), Some(right)) => {
                Ok(Poly::constant(field, (only_number(&left)? < only_number(&right)?).into()))
            }
            (_, None, Some(bound)) => {
                let symbol = self.matrix(x)?;
                self.is_below(only_symbol(&symbol)?, &only_number(&bound)?, false, field)
            }
            (_, Some(bound), None) => {
                let symbol = self.matrix(y)?;
                Ok(not(&self.is_below(only_symbol(&symbol)?, &only_number(&bound)?, true, field)?))
            }
            (_, None, None) => {
                let [left, right] = self.comparable(x, y)?;
                aligned(&left, &right)?;
                self.is_less(only_symbol(&left)?, only_symbol(&right)?, field)
            }
        }
    }

    /// The entries of a side that is a label, a number, or a matrix of those.
    fn literals(&self, expr: &Expr) -> Result<Option<Array2<Constant>>> {
        let literal = |expr: &Expr| match &expr.kind {
            Kind::Label(text) => Ok(Some(Constant::Text(text.clone()))),
            _ if expr
                .is_number(&|name| self.variables.means_a_matrix(name, self.scope, self.numbers), self.numbers) =>
            {
                Context::plain(self.numbers).rational(expr).map(|number| Some(Constant::Number(number)))
            }
            _ => Ok(None),
        };
        let Kind::Blocks(rows) = &expr.kind else {
            return Ok(literal(expr)?.map(|only| Array2::from_elem((1, 1), only)));
        };
        let entries: Option<Vec<_>> = rows.iter().flatten().map(literal).collect::<Result<_>>()?;
        let is_rectangle = rows.iter().map(Vec::len).all_equal();
        Ok(entries
            .filter(|_| is_rectangle)
            .and_then(|entries| Array2::from_shape_vec((rows.len(), rows[0].len()), entries).ok()))
    }

    /// Two sides over one field. Beside integers or labels, a symbol of a field is the number that it is written as.
    fn comparable(&mut self, x: &Expr, y: &Expr) -> Result<[Matrix; 2]> {
        let fields = [self.field_of(x)?, self.field_of(y)?];
        let wide = [Field::INTEGERS, Field::LABELS].into_iter().find(|wide| fields.contains(&Some(*wide)));
        let (Some(wide), [Some(first), Some(second)]) = (wide, fields) else {
            let common = fields[0].or(fields[1]).unwrap_or_else(|| self.default_field_for(&[x, y]));
            return Ok([self.expand(x, common)?, self.expand(y, common)?]);
        };
        let sides = [self.expand(x, first)?, self.expand(y, second)?];
        let is_renumbered = |symbol: &Poly| symbol.field != wide && self.labels_of(symbol).is_some();
        if sides.iter().flatten().any(is_renumbered) || fields.contains(&Some(Field::LABELS)) && wide != Field::LABELS {
            return Err(Error::input(format!("symbols over {first} and over {second} cannot be compared here"))
                .help("compare each with a constant"));
        }
        Ok(sides.map(|side| side.map(|symbol| self.algebra().lift(symbol, wide))))
    }

    fn all_equal(&mut self, pairs: Vec<(Poly, Poly)>, field: Field) -> Result<Poly> {
        let (algebra, mut truth, mut in_fields) = (self.algebra(), Poly::constant(field, 1), Vec::new());
        for (x, y) in pairs {
            let definition = x.as_atom().and_then(|atom| algebra.definition(atom));
            let part = match definition.filter(|derived| derived.operation == Operation::Determinant && y.is_zero()) {
                // Ranks can be counted at any q, and the values of a determinant cannot.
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

    fn equals_literals(
        &mut self,
        side: &Expr,
        literals: &Array2<Constant>,
        place: &Expr,
        field: Field,
    ) -> Result<Poly> {
        let matrix = self.matrix(side)?;
        let (own, is_number) = (matrix[[0, 0]].field, |literal: &Constant| matches!(literal, Constant::Number(_)));
        let is_plain =
            ![Field::LABELS, Field::INTEGERS].contains(&own) && matrix.iter().all(|x| self.labels_of(x).is_none());
        if is_plain && literals.iter().all(is_number) {
            // Arithmetic on the constants is then the field's.
            let constants = self.expand(place, own)?;
            let [left, right] = aligned(&matrix, &constants)?;
            return self.all_equal(left.iter().cloned().zip(right.iter().cloned()).collect(), field);
        }
        let shape = if matrix.len() == 1 { literals.dim() } else { matrix.dim() };
        let fitted = literals.broadcast(shape).filter(|_| literals.len() == 1 || literals.dim() == shape);
        let Some((symbols, literals)) = matrix.broadcast(shape).zip(fitted) else {
            let (rows, columns) = literals.dim();
            return Err(Error::input(format!("the sizes {} and {rows}×{columns} do not fit", size(&matrix)))
                .help("both sides need one size, or one must be a scalar"));
        };
        let mut pairs = Vec::new();
        for (symbol, literal) in symbols.iter().zip(literals) {
            match self.symbol_written_as(literal, symbol, side).map_err(|error| error.at(&place.span))? {
                Some(value) => pairs.push((symbol.clone(), value)),
                None => return Ok(Poly::constant(field, 0)),
            }
        }
        self.all_equal(pairs, field)
    }

    /// Whether a symbol is below a number, or perhaps equal to it.
    fn is_below(&mut self, symbol: &Poly, bound: &BigRational, or_equal: bool, field: Field) -> Result<Poly> {
        let Some(labels) = self.numbered_labels(symbol)? else {
            let whole = if or_equal { clamped(&bound.floor()) + 1 } else { clamped(&bound.ceil()) };
            let truth = self.algebra().is_below(symbol, whole, field);
            // The arithmetic is gone from a truth that is constant, so no later look at the rows sees it wrap.
            let is_arithmetic = symbol.as_atom().is_none() && symbol.as_constant().is_none();
            if truth.as_constant().is_some() && is_arithmetic && self.variables.is_guessed(symbol.field) {
                self.variables.run.notice(format!(
                    "arithmetic is modulo {}, the smallest q that fits the table, so a comparison with {} has one value on \
                     all rows. Give a larger q, and write x - y < 0 as x < y",
                    symbol.field.order(),
                    show_rational(bound)
                ));
            }
            return Ok(truth);
        };
        self.spend(labels.len())?;
        let below = labels.into_iter().filter(|(_, number)| number < bound || or_equal && number == bound);
        Ok(Poly::sum(field, below.map(|(value, _)| self.has_value(symbol, value, field))))
    }

    fn is_less(&mut self, x: &Poly, y: &Poly, field: Field) -> Result<Poly> {
        let mut cases = Vec::new();
        match (self.numbered_labels(x)?, self.numbered_labels(y)?) {
            (None, None) if x.field == Field::INTEGERS => {
                return Ok(self.algebra().is_below(&self.sum(x.field, [x.clone(), y.negated()])?, 0, field));
            }
            (None, None) => return Ok(self.algebra().less(x, y, field)),
            (Some(labels), _) => {
                for (value, number) in labels {
                    cases.push((self.has_value(x, value, field), not(&self.is_below(y, &number, true, field)?)));
                }
            }
            (None, Some(labels)) => {
                for (value, number) in labels {
                    cases.push((self.has_value(y, value, field), self.is_below(x, &number, false, field)?));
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

fn only_number(literals: &Array2<Constant>) -> Result<BigRational> {
    match literals.iter().exactly_one() {
        Ok(Constant::Number(number)) => Ok(number.clone()),
        Ok(Constant::Text(text)) => {
            number_in(text).ok_or_else(|| Error::input("a label has no size").help("compare labels with == or !="))
        }
        Err(_) => Err(Error::input("only single symbols can be compared by size")),
    }
}
