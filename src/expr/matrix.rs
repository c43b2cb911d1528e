//! Expanding a matrix expression into polynomials, with its shapes and fields checked.

use std::sync::Arc;

use itertools::Itertools;
use ndarray::{Array2, ArrayView2, Axis, Zip, concatenate};
use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::ToPrimitive;

use super::matrix_functions::FUNCTIONS;
use super::variables::Binding;
use super::{Context, Expr, Kind, Numbers, Operator, Poly, Scope, Variables};
use crate::error::{Error, Result};
use crate::exact::show_rational;
use crate::field::{Field, LARGEST_TABULATED};
use crate::limits;

/// Never empty, and with all entries in one field.
pub type Matrix = Array2<Poly>;

pub struct Expander<'a> {
    pub(super) variables: &'a Variables,
    pub(super) numbers: &'a Numbers,
    scope: Scope,
    most_terms: usize,
    terms: usize,
    /// The variables whose definitions are being expanded.
    within: Vec<&'a Binding>,
}

pub(super) fn size(matrix: &Matrix) -> String {
    format!("{}×{}", matrix.nrows(), matrix.ncols())
}

fn scalar(value: Poly) -> Matrix {
    Array2::from_elem((1, 1), value)
}

fn as_scalar(matrix: &Matrix) -> Option<&Poly> {
    matrix.iter().exactly_one().ok()
}

impl<'a> Expander<'a> {
    pub fn new(variables: &'a Variables, numbers: &'a Numbers) -> Self {
        Self {
            variables,
            numbers,
            scope: Scope::User,
            most_terms: limits::EXPANDED_TERMS,
            terms: 0,
            within: Vec::new(),
        }
    }

    pub fn in_scope(self, scope: Scope) -> Self {
        Self { scope, ..self }
    }

    pub fn with_limit(self, most_terms: usize) -> Self {
        Self { most_terms, ..self }
    }

    /// The terms that have been made so far.
    pub fn terms(&self) -> usize {
        self.terms
    }

    pub fn matrix(&mut self, expr: &Expr) -> Result<Matrix> {
        let field = self.field_of(expr)?.unwrap_or_else(|| self.default_field());
        self.expand(expr, field)
    }

    /// The entries, by rows.
    pub fn symbols(&mut self, expr: &Expr) -> Result<Vec<Poly>> {
        Ok(self.matrix(expr)?.into_iter().collect())
    }

    /// The entries of two matrices that are to be added, side by side.
    pub fn addends(&mut self, x: &Expr, y: &Expr) -> Result<Vec<[Poly; 2]>> {
        let field = self.first_field([x, y])?.unwrap_or_else(|| self.default_field());
        field.require_arithmetic()?;
        let (left, right) = (self.expand(x, field)?, self.expand(y, field)?);
        let [left, right] = aligned(&left, &right).map_err(|error| error.at(&y.span))?;
        Ok(left.iter().zip(right).map(|(x, y)| [x.clone(), y.clone()]).collect())
    }

    /// A symbol that is 1 where the condition is true, and 0 elsewhere.
    pub fn condition(&mut self, expr: &Expr) -> Result<Poly> {
        self.truth(expr, Field::BINARY)
    }

    fn default_field(&self) -> Field {
        let field = self.variables.schema.field;
        if field == Field::LABELS { Field::BINARY } else { field }
    }

    /// Accounts for terms that are about to be made.
    pub(super) fn spend(&mut self, terms: usize) -> Result<()> {
        self.terms = self.terms.saturating_add(terms);
        if self.terms > self.most_terms {
            return Err(Error::too_large(format!("the expression expands to more than {} terms", self.most_terms)));
        }
        Ok(())
    }

    pub(super) fn make_room(&mut self, rows: usize, columns: usize) -> Result<()> {
        if rows.saturating_mul(columns) > limits::MATRIX_ENTRIES {
            let message = format!("a {rows}×{columns} matrix has more than {} entries", limits::MATRIX_ENTRIES);
            return Err(Error::too_large(message));
        }
        self.spend(rows * columns)
    }

    pub fn variable(&mut self, name: &str) -> Option<Result<Arc<Matrix>>> {
        let variable = self.variables.get(name, self.scope, self.numbers)?;
        if let Some(value) = variable.value.get() {
            return Some(value.clone());
        } else if self.within.iter().any(|outer| std::ptr::eq(*outer, variable)) {
            return Some(Err(Error::input(format!("`{name}` is defined in terms of itself"))));
        } else if self.within.len() >= limits::NESTING {
            return Some(Err(Error::too_large(format!("definitions are nested more than {} deep", limits::NESTING))));
        }
        let within = [self.within.as_slice(), &[variable]].concat();
        let (definition, scope) = variable.definition.as_ref()?;
        let mut inner = Self { within, scope: *scope, ..Self::new(self.variables, self.numbers) };
        let value = inner.matrix(definition).map(Arc::new);
        // An error in a built-in definition belongs where the user wrote the name.
        let context = || format!("{name} = {}", definition.text());
        let value =
            value.map_err(|error| if *scope == Scope::Builtin { error.unplaced().context(context()) } else { error });
        Some(variable.value.get_or_init(|| value).clone())
    }

    /// The field that the variables in `expr` fix. Numbers and comparisons take the field of what surrounds them.
    fn field_of(&mut self, expr: &Expr) -> Result<Option<Field>> {
        let parts = match &expr.kind {
            Kind::Name(name) => {
                let matrix = self.variable(name).transpose().map_err(|error| error.at(&expr.span))?;
                return Ok(matrix.map(|matrix| matrix[[0, 0]].field));
            }
            Kind::Negate(x) | Kind::Transpose(x) | Kind::Power(x, _) => vec![&**x],
            Kind::Chain(first, rest) if rest[0].0.is_arithmetic() => {
                std::iter::once(&**first).chain(rest.iter().map(|(_, x)| x)).collect()
            }
            Kind::Apply(head, arguments) => match (self.function(head), arguments.as_slice()) {
                (Some("lift"), [_, (_, order)]) => return self.prime_field(order).map(Some),
                (Some(_), _) => vec![&arguments[0].1],
                (None, _) => vec![&**head],
            },
            Kind::Blocks(rows) => rows.iter().flatten().collect(),
            _ => Vec::new(),
        };
        self.first_field(parts)
    }

    fn first_field<'e>(&mut self, parts: impl IntoIterator<Item = &'e Expr>) -> Result<Option<Field>> {
        parts.into_iter().find_map(|part| self.field_of(part).transpose()).transpose()
    }

    pub(super) fn expand(&mut self, expr: &Expr, field: Field) -> Result<Matrix> {
        let matrix = self.expand_unplaced(expr, field).map_err(|error| error.at(&expr.span))?;
        let found = matrix[[0, 0]].field;
        if found != field {
            [found, field].into_iter().try_for_each(Field::require_arithmetic).map_err(|error| error.at(&expr.span))?;
            return Err(expr
                .error(format!("this is over {found}, but it is combined with a value over {field}"))
                .help("bring both into one prime field with lift(X, r)"));
        }
        Ok(matrix)
    }

    fn expand_unplaced(&mut self, expr: &Expr, field: Field) -> Result<Matrix> {
        match &expr.kind {
            Kind::Number(value) => constant(value, field).map(scalar),
            Kind::Name(name) => match self.variable(name) {
                Some(matrix) => {
                    let matrix = matrix?;
                    self.terms += matrix.iter().map(|entry| entry.terms().len().max(1)).sum::<usize>() / 4;
                    self.spend(0).map(|()| Matrix::clone(&matrix))
                }
                None if self.numbers.get(name).is_some() => {
                    constant(&Context::plain(self.numbers).rational(expr)?, field).map(scalar)
                }
                None => Err(Error::unknown("variable", name, self.variables.names().chain(self.numbers.names()))),
            },
            Kind::Negate(x) => field.require_arithmetic().and_then(|()| Ok(self.expand(x, field)?.map(Poly::negated))),
            Kind::Transpose(x) => Ok(self.expand(x, field)?.reversed_axes()),
            Kind::Power(base, exponent) => {
                let base = self.expand(base, field)?;
                self.power(&base, Context::plain(self.numbers).integer(exponent)?)
            }
            Kind::Chain(first, rest) if rest[0].0.is_arithmetic() => {
                let first = self.expand(first, field)?;
                field.require_arithmetic()?;
                rest.iter().try_fold(first, |left, (operator, right)| {
                    let value = self.expand(right, field)?;
                    let place = expr.span.with_range(expr.span.range.start..right.span.range.end);
                    self.arithmetic(*operator, &left, &value).map_err(|error| error.at(&place))
                })
            }
            Kind::Chain(..) => field.require_arithmetic().and_then(|()| self.truth(expr, field).map(scalar)),
            Kind::Apply(head, arguments) => self.apply(head, arguments, field),
            Kind::Blocks(rows) => {
                let mut strips = Vec::new();
                for row in rows {
                    let blocks: Vec<_> = row.iter().map(|block| self.expand(block, field)).try_collect()?;
                    strips.push(self.join(Axis(1), &blocks)?);
                }
                self.join(Axis(0), &strips)
            }
            Kind::OfRow(..) | Kind::Range(_) | Kind::Limit(..) => Err(Error::input("expected a matrix here")),
        }
    }

    pub(super) fn function(&self, head: &Expr) -> Option<&'static str> {
        let is_hidden =
            |name: &str| self.variables.get(name, self.scope, self.numbers).is_some_and(|own| own.name == name);
        let name = head.name().filter(|name| !is_hidden(name))?;
        FUNCTIONS.into_iter().find(|function| *function == name)
    }

    fn join(&mut self, axis: Axis, blocks: &[Matrix]) -> Result<Matrix> {
        let across = blocks[0].len_of(Axis(1 - axis.index()));
        let along = blocks.iter().map(|block| block.len_of(axis)).sum();
        if axis.index() == 0 { self.make_room(along, across) } else { self.make_room(across, along) }?;
        concatenate(axis, &blocks.iter().map(|block| block.view()).collect_vec()).map_err(|_| {
            let how = if axis.index() == 0 {
                "stacked: they need equally many columns"
            } else {
                "put side by side: they need equally many rows"
            };
            Error::input(format!(
                "matrices of sizes {} cannot be {how}",
                blocks.iter().map(size).dedup().take(4).join(", ")
            ))
        })
    }

    fn arithmetic(&mut self, operator: Operator, x: &Matrix, y: &Matrix) -> Result<Matrix> {
        let length = |matrix: &Matrix| matrix.iter().map(|entry| entry.terms().len()).sum::<usize>();
        let has_scalar = as_scalar(x).or(as_scalar(y)).is_some();
        match operator {
            Operator::Multiply if !has_scalar => self.product(x, y),
            Operator::Divide => match as_scalar(y).and_then(Poly::as_constant) {
                Some(0) => Err(Error::input(format!("this divides by zero in {}", y[[0, 0]].field))),
                Some(divisor) => Ok(x.map(|entry| entry.scaled(entry.field.inverse(divisor)))),
                None => Err(Error::input("a matrix can only be divided by a constant")),
            },
            _ => {
                let [left, right] = aligned(x, y)?;
                let copied = length(x) * (left.len() / x.len()) + length(y) * (left.len() / y.len());
                // A long sum of scalars copies its running total again and again, which costs little.
                self.spend(if left.len() == 1 { copied / 256 } else { copied })?;
                if matches!(operator, Operator::Add | Operator::Subtract) {
                    return Ok(Zip::from(left).and(right).map_collect(if operator == Operator::Add {
                        Poly::plus
                    } else {
                        Poly::minus
                    }));
                }
                let products: Vec<_> = left.iter().zip(&right).map(|(x, y)| self.multiply(x, y)).try_collect()?;
                Ok(Array2::from_shape_vec(left.dim(), products).expect("one product for each entry"))
            }
        }
    }

    pub(super) fn multiply(&mut self, x: &Poly, y: &Poly) -> Result<Poly> {
        let product = self.variables.schema.algebra.multiply(x, y);
        self.spend(product.terms().iter().map(|(monomial, _)| monomial.len().div_ceil(2)).sum::<usize>().max(1))?;
        Ok(product)
    }

    fn product(&mut self, x: &Matrix, y: &Matrix) -> Result<Matrix> {
        if x.ncols() != y.nrows() {
            let error = Error::input(format!("a {} matrix cannot multiply a {} matrix", size(x), size(y)));
            return Err(error.help(if x.nrows() == y.nrows() {
                "transpose the first, as in A'*B, or multiply entry by entry with .*"
            } else {
                "the first needs as many columns as the second has rows"
            }));
        }
        self.make_room(x.nrows(), y.ncols())?;
        let work = x.len() * y.ncols();
        if work > self.most_terms {
            self.spend(work)?;
        }
        let mut entries = Vec::new();
        for row in x.rows() {
            for column in y.columns() {
                let products: Vec<_> = row.iter().zip(column).map(|(x, y)| self.multiply(x, y)).try_collect()?;
                entries.push(Poly::sum(row[0].field, products));
            }
        }
        Ok(Array2::from_shape_vec((x.nrows(), y.ncols()), entries).expect("one sum for each row and column"))
    }

    fn power(&mut self, base: &Matrix, exponent: i64) -> Result<Matrix> {
        let field = base[[0, 0]].field;
        field.require_arithmetic()?;
        if !base.is_square() || !(0..=limits::POWER).contains(&exponent) {
            return Err(Error::input(format!(
                "a power needs a square matrix and an exponent from 0 to {}",
                limits::POWER
            )));
        }
        let identity = Array2::from_shape_fn(base.dim(), |(row, column)| Poly::constant(field, (row == column).into()));
        (0..i64::BITS - exponent.leading_zeros()).rev().try_fold(identity, |power, bit| {
            let square = self.product(&power, &power)?;
            if exponent >> bit & 1 == 1 { self.product(&square, base) } else { Ok(square) }
        })
    }

    fn truth(&mut self, expr: &Expr, field: Field) -> Result<Poly> {
        let (first, rest) = match &expr.kind {
            Kind::Chain(first, rest) if !rest[0].0.is_arithmetic() => (first, rest),
            _ => return Err(expr.error("expected a condition").help("compare two matrices, as in D == D' or A ~= 0")),
        };
        let algebra = &self.variables.schema.algebra;
        let not = |truth: &Poly| Poly::constant(field, 1).minus(truth);
        if !rest[0].0.is_comparison() {
            return rest.iter().try_fold(self.truth(first, field)?, |left, (operator, right)| {
                let right = self.truth(right, field)?;
                match operator {
                    Operator::And => self.multiply(&left, &right),
                    Operator::Or => Ok(not(&self.multiply(&not(&left), &not(&right))?)),
                    _ => Ok(not(&self.multiply(&left, &not(&right))?)),
                }
            });
        }
        let sides = std::iter::once(&**first).chain(rest.iter().map(|(_, side)| side)).collect_vec();
        let common = self.first_field(sides.iter().copied())?.unwrap_or_else(|| self.default_field());
        let sides: Vec<_> = sides.into_iter().map(|side| self.expand(side, common)).try_collect()?;
        let mut all = Poly::constant(field, 1);
        for ((operator, _), (x, y)) in rest.iter().zip(sides.iter().tuple_windows()) {
            let [left, right] = aligned(x, y).map_err(|error| error.at(&expr.span))?;
            let equal = || algebra.equal(left.iter().cloned().zip(right.iter().cloned()), field);
            let truth = match (operator, as_scalar(x).zip(as_scalar(y))) {
                (Operator::Equal, _) => equal(),
                (Operator::Unequal, _) => not(&equal()),
                (_, None) => return Err(expr.error("only single symbols can be compared by size")),
                (_, Some((x, y))) => {
                    common.require_arithmetic().map_err(|error| error.at(&expr.span))?;
                    let swapped = matches!(operator, Operator::Greater | Operator::AtMost);
                    let less = if swapped { algebra.less(y, x, field) } else { algebra.less(x, y, field) };
                    if matches!(operator, Operator::Less | Operator::Greater) { less } else { not(&less) }
                }
            };
            all = self.multiply(&all, &truth)?;
        }
        Ok(all)
    }
}

/// Two matrices at one size, where a scalar stands for a matrix filled with it.
fn aligned<'m>(x: &'m Matrix, y: &'m Matrix) -> Result<[ArrayView2<'m, Poly>; 2]> {
    let shape = if x.len() == 1 { y.dim() } else { x.dim() };
    let fitted = |matrix: &'m Matrix| matrix.broadcast(shape).filter(|_| matrix.len() == 1 || matrix.dim() == shape);
    fitted(x).zip(fitted(y)).map(Into::into).ok_or_else(|| {
        Error::input(format!("the sizes {} and {} do not fit", size(x), size(y)))
            .help("both sides need one size, or one must be a scalar")
    })
}

/// The symbol that a number stands for.
fn constant(value: &BigRational, field: Field) -> Result<Poly> {
    field.require_arithmetic()?;
    let symbols = if field.multiplies() { field.order() } else { field.characteristic() };
    let symbol =
        if field.degree() == 1 { value.numer().mod_floor(&BigInt::from(symbols)) } else { value.numer().clone() };
    let symbol = symbol.to_u32().filter(|&symbol| value.is_integer() && symbol < symbols);
    symbol.map(|symbol| Poly::constant(field, symbol)).ok_or_else(|| {
        let limit =
            if field.multiplies() { String::new() } else { format!(" in a field larger than {LARGEST_TABULATED}") };
        Error::input(format!("{} is not a symbol of {field}", show_rational(value)))
            .help(format!("constants{limit} are the integers from 0 to {}", symbols - 1))
    })
}
