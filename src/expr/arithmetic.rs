//! Arithmetic on matrices whose entries are polynomials already, within the limits on terms and on the size of
//! integers.

use itertools::Itertools;
use ndarray::{Array2, ArrayView2, Axis, concatenate};
use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::ToPrimitive;

use super::matrix::{as_scalar, size};
use super::{Expander, Matrix, Operator, Poly, Scope, integers};
use crate::base::error::{Error, Result};
use crate::base::limits;
use crate::exact::field::{Field, LARGEST_TABULATED};
use crate::exact::show_rational;

impl Expander<'_> {
    /// Stacks matrices along axis 0, or puts them side by side along axis 1.
    pub(super) fn join(&mut self, axis: Axis, blocks: &[Matrix]) -> Result<Matrix> {
        let across = blocks[0].len_of(Axis(1 - axis.index()));
        let along = blocks.iter().map(|block| block.len_of(axis)).sum();
        if axis.index() == 0 { self.reserve_entries(along, across) } else { self.reserve_entries(across, along) }?;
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

    /// x + y, x − y, x * y, x .* y or x / y, as in MATLAB.
    pub(super) fn arithmetic(&mut self, operator: Operator, x: &Matrix, y: &Matrix) -> Result<Matrix> {
        let length = |matrix: &Matrix| matrix.iter().map(|entry| entry.terms().len()).sum::<usize>();
        let has_scalar = as_scalar(x).or(as_scalar(y)).is_some();
        match operator {
            Operator::Multiply if !has_scalar => self.product(x, y),
            Operator::Divide if x[[0, 0]].field == Field::INTEGERS => {
                Err(Error::input("an integer, such as a rank or a weight, cannot be divided")
                    .help("multiply the other side instead"))
            }
            Operator::Divide => match as_scalar(y).and_then(Poly::as_constant) {
                Some(0) => Err(Error::input(format!("this divides by zero in {}", y[[0, 0]].field))),
                Some(divisor) => Ok(x.map(|entry| entry.scaled(entry.field.inverse(divisor)))),
                None => Err(Error::input("a matrix can only be divided by a constant")),
            },
            _ => {
                let (left, right) = aligned(x, y)?;
                let copied = length(x) * (left.len() / x.len()) + length(y) * (left.len() / y.len());
                // A long sum of scalars copies its running total again and again, which costs little.
                self.spend(if left.len() == 1 { copied / 256 } else { copied })?;
                let combine = |(x, y): (&Poly, &Poly)| match operator {
                    Operator::Add => self.sum(x.field, [x.clone(), y.clone()]),
                    Operator::Subtract => self.sum(x.field, [x.clone(), y.negated()]),
                    _ => self.multiply(x, y),
                };
                let entries: Vec<_> = left.iter().zip(&right).map(combine).try_collect()?;
                Ok(Array2::from_shape_vec(left.dim(), entries).expect("one result for each entry"))
            }
        }
    }

    /// The sum of some symbols. A sum of integers must stay small enough to be exact.
    pub(super) fn sum(&self, field: Field, addends: impl IntoIterator<Item = Poly>) -> Result<Poly> {
        if field != Field::INTEGERS {
            return Ok(Poly::sum(field, addends));
        }
        let addends = addends.into_iter().collect_vec();
        check_magnitude(addends.iter().map(|addend| self.algebra().magnitude(addend)).sum())?;
        Ok(Poly::sum(field, addends))
    }

    /// The product of two symbols. A product of integers must stay small enough to be exact.
    pub(super) fn multiply(&mut self, x: &Poly, y: &Poly) -> Result<Poly> {
        if x.field == Field::INTEGERS {
            check_magnitude(self.algebra().magnitude(x) * self.algebra().magnitude(y))?;
        }
        let product = self.variables.schema.algebra.multiply(x, y);
        self.spend(product.terms().iter().map(|(monomial, _)| monomial.len().div_ceil(2)).sum::<usize>().max(1))?;
        Ok(product)
    }

    /// The matrix product.
    fn product(&mut self, x: &Matrix, y: &Matrix) -> Result<Matrix> {
        if x.ncols() != y.nrows() {
            let error = Error::input(format!("a {} matrix cannot multiply a {} matrix", size(x), size(y)));
            return Err(error.help(if x.nrows() == y.nrows() {
                "transpose the first, as in A'*B, or multiply entry by entry with .*"
            } else {
                "the first needs as many columns as the second has rows"
            }));
        }
        self.reserve_entries(x.nrows(), y.ncols())?;
        // A product that cannot fit fails here, before any of it is made.
        let work = x.len() * y.ncols();
        if work > self.max_terms {
            self.spend(work)?;
        }
        let mut entries = Vec::new();
        for row in x.rows() {
            for column in y.columns() {
                let products: Vec<_> = row.iter().zip(column).map(|(x, y)| self.multiply(x, y)).try_collect()?;
                entries.push(self.sum(row[0].field, products)?);
            }
        }
        Ok(Array2::from_shape_vec((x.nrows(), y.ncols()), entries).expect("one sum for each row and column"))
    }

    /// The element of `field` that a number in an expression stands for.
    pub(super) fn constant(&self, value: &BigRational, field: Field) -> Result<Poly> {
        if field == Field::INTEGERS && value.is_integer() {
            check_magnitude(value.to_f64().map_or(f64::INFINITY, f64::abs))?;
        } else if field == Field::INTEGERS {
            return Err(Error::input(format!("{} is not an integer", show_rational(value))));
        }
        let symbol = field_element(value, field)?;
        let is_reduced = symbol.as_constant().is_some_and(|element| value.numer() != &BigInt::from(element));
        if is_reduced && self.variables.is_guessed(field) && self.scope == Scope::User {
            let (value, q) = (show_rational(value), field.order());
            self.variables
                .run
                .notice(format!("{value} is taken modulo {q}, the smallest q that fits the table; q= sets another"));
        }
        Ok(symbol)
    }

    /// A power of a square matrix, by repeated squaring.
    pub(super) fn power(&mut self, base: &Matrix, exponent: i64) -> Result<Matrix> {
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
}

/// Two matrices with one shape, where a scalar stands for a matrix that is filled with it.
pub(super) fn aligned<'m, X, Y>(x: &'m Array2<X>, y: &'m Array2<Y>) -> Result<(ArrayView2<'m, X>, ArrayView2<'m, Y>)> {
    let shape = if x.len() == 1 { y.dim() } else { x.dim() };
    if let (Some(left), Some(right)) = (x.broadcast(shape), y.broadcast(shape))
        && (y.len() == 1 || y.dim() == shape)
    {
        return Ok((left, right));
    }
    Err(Error::input(format!("the sizes {} and {} do not fit", size(x), size(y)))
        .help("both sides need one size, or one must be a scalar"))
}

/// An error if an integer could reach this absolute value, which is too large to be represented exactly.
pub(super) fn check_magnitude(magnitude: f64) -> Result<()> {
    if magnitude > integers::MAX_MAGNITUDE {
        return Err(Error::too_large("arithmetic on integers must stay below 2^30"));
    }
    Ok(())
}

/// In a prime field, an integer is reduced. In an extension field it is the number of an element, and must be in range.
fn field_element(value: &BigRational, field: Field) -> Result<Poly> {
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
