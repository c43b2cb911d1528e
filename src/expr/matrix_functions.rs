//! Indexing, and the functions of matrices.

use itertools::Itertools;
use ndarray::{Array2, Axis};

use super::matrix::size;
use super::{Context, Expander, Expr, Kind, Matrix, Poly};
use crate::error::{Error, Result};
use crate::exact::Real;
use crate::field::Field;

pub const FUNCTIONS: [&str; 8] = ["lift", "ones", "zeros", "eye", "sum", "trace", "diag", "pairs"];

impl Expander<'_> {
    pub(super) fn apply(&mut self, head: &Expr, arguments: &[(char, Expr)], field: Field) -> Result<Matrix> {
        if let Some((_, argument)) = arguments.iter().find(|(separator, _)| matches!(separator, ';' | '|')) {
            return Err(argument.error("only commas separate arguments here"));
        }
        let arguments = arguments.iter().map(|(_, argument)| argument).collect_vec();
        match (self.function(head), head.name()) {
            (Some(function), _) => self.call(function, &arguments, field),
            (None, Some(name)) => match self.variable(name) {
                Some(matrix) => self.index(&*matrix?, &arguments),
                None => Err(Error::unknown("matrix or matrix function", name, self.variables.names().chain(FUNCTIONS))
                    .at(&head.span)),
            },
            (None, None) => {
                let matrix = self.expand(head, field)?;
                self.index(&matrix, &arguments)
            }
        }
    }

    pub(super) fn prime_field(&self, order: &Expr) -> Result<Field> {
        let value = Context::plain(self.numbers).integer(order)?;
        let field =
            u64::try_from(value).ok().and_then(|order| Field::new(order).ok()).filter(|field| field.degree() == 1);
        field.ok_or_else(|| order.error(format!("lift needs a prime below 2^32, but this is {value}")))
    }

    fn call(&mut self, function: &str, arguments: &[&Expr], field: Field) -> Result<Matrix> {
        field.require_arithmetic()?;
        let column = |entries: Vec<Poly>| ndarray::Array1::from(entries).insert_axis(Axis(1));
        match (function, arguments) {
            ("lift", [value, order]) => {
                let (value, target) = (self.matrix(value)?, self.prime_field(order)?);
                value[[0, 0]].field.require_arithmetic()?;
                Ok(value.map(|entry| self.variables.schema.algebra.lift(entry, target)))
            }
            ("ones" | "zeros" | "eye", [rows, ..]) if arguments.len() <= 2 => {
                let (rows, columns) = (self.length(rows)?, self.length(arguments[arguments.len() - 1])?);
                self.make_room(rows, columns)?;
                let is_one = |(row, column)| function == "ones" || function == "eye" && row == column;
                Ok(Array2::from_shape_fn((rows, columns), |index| Poly::constant(field, is_one(index).into())))
            }
            ("sum", [value]) => {
                let value = self.expand(value, field)?;
                let axis = Axis(usize::from(value.nrows() == 1));
                Ok(value.map_axis(axis, |line| Poly::sum(field, line.iter().cloned())).insert_axis(axis))
            }
            ("trace", [value]) => Ok(column(vec![Poly::sum(field, self.square(value, field)?.diag().iter().cloned())])),
            ("diag", [value]) => Ok(column(self.square(value, field)?.diag().to_vec())),
            ("pairs", [value]) => {
                let value = self.expand(value, field)?;
                self.spend(value.len() * value.len() / 2)?;
                let products: Vec<_> =
                    value.iter().array_combinations().map(|[x, y]| self.multiply(x, y)).try_collect()?;
                Ok(column(vec![Poly::sum(field, products)]))
            }
            ("lift", _) => Err(Error::input("lift takes a matrix and a prime, as in lift(A, 3)")),
            ("ones" | "zeros" | "eye", _) => {
                Err(Error::input(format!("{function} takes a size, as in {function}(m, l)")))
            }
            _ => Err(Error::input(format!("{function} takes one matrix"))),
        }
    }

    fn square(&mut self, value: &Expr, field: Field) -> Result<Matrix> {
        let matrix = self.expand(value, field)?;
        if matrix.is_square() {
            Ok(matrix)
        } else {
            Err(value.error(format!("this must be square, but it is {}", size(&matrix))))
        }
    }

    fn length(&self, expr: &Expr) -> Result<usize> {
        let length = usize::try_from(Context::plain(self.numbers).integer(expr)?).ok().filter(|&length| length > 0);
        length.ok_or_else(|| expr.error("a size must be at least 1"))
    }

    fn index(&mut self, matrix: &Matrix, arguments: &[&Expr]) -> Result<Matrix> {
        let picked = match arguments {
            [rows, columns] => {
                let (rows, columns) = (self.positions(rows, matrix.nrows())?, self.positions(columns, matrix.ncols())?);
                Array2::from_shape_fn((rows.len(), columns.len()), |(i, j)| &matrix[[rows[i], columns[j]]])
            }
            // One index runs down the columns, as in MATLAB.
            [entries] => {
                let positions = self.positions(entries, matrix.len())?;
                let entry = |i: usize| &matrix[[positions[i] % matrix.nrows(), positions[i] / matrix.nrows()]];
                let stays_a_row =
                    matrix.nrows() == 1 && !matches!(&entries.kind, Kind::Range(parts) if parts.is_empty());
                let shape = if stays_a_row { (1, positions.len()) } else { (positions.len(), 1) };
                Array2::from_shape_fn(shape, |(i, j)| entry(i + j))
            }
            _ => return Err(Error::input("a matrix takes one index or two")),
        };
        self.spend(picked.iter().map(|entry| entry.terms().len()).sum())?;
        Ok(picked.mapv(Poly::clone))
    }

    /// The distinct positions, from 0, that an index picks out of `length`.
    fn positions(&self, index: &Expr, length: usize) -> Result<Vec<usize>> {
        if matches!(&index.kind, Kind::Range(parts) if parts.is_empty()) {
            return Ok((0..length).collect());
        }
        let positions = Context::plain(&self.numbers.with("end", Real::integer(length))).integers(index)?;
        match positions.iter().find(|&&position| position < 1 || position > length as i64) {
            Some(outside) => Err(index.error(format!("the index {outside} is outside 1 to {length}"))),
            None if positions.is_empty() => Err(index.error("this range is empty")),
            None if !positions.iter().all_unique() => Err(index.error("this names a position twice")),
            None => Ok(positions.into_iter().map(|position| position as usize - 1).collect()),
        }
    }
}
