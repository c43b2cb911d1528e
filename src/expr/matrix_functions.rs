//! Indexing, and the functions of matrices.

use itertools::Itertools;
use ndarray::{Array1, Array2, Axis};

use super::matrix::{scalar, size};
use super::{Context, Expander, Expr, Kind, Matrix, Operation, Poly};
use crate::base::error::{Error, Result};
use crate::exact::Real;
use crate::exact::field::Field;

pub const FUNCTIONS: [&str; 13] =
    ["lift", "ones", "zeros", "eye", "sum", "trace", "diag", "pairs", "rank", "weight", "det", "kron", "cumsum"];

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
                let sums: Vec<_> =
                    value.lanes(axis).into_iter().map(|line| self.sum(field, line.iter().cloned())).try_collect()?;
                Ok(Array1::from(sums).insert_axis(axis))
            }
            ("trace", [value]) => {
                let value = self.square(value, field)?;
                self.sum(field, value.diag().iter().cloned()).map(scalar)
            }
            ("diag", [value]) => Ok(self.square(value, field)?.diag().to_owned().insert_axis(Axis(1))),
            ("pairs", [value]) => {
                let value = self.expand(value, field)?;
                self.spend(value.len() * value.len() / 2)?;
                let products: Vec<_> =
                    value.iter().array_combinations().map(|[x, y]| self.multiply(x, y)).try_collect()?;
                self.sum(field, products).map(scalar)
            }
            ("rank", [value]) => {
                let value = self.matrix(value)?;
                Self::require_elimination(&value, function).map(|()| scalar(self.algebra().rank(&value)))
            }
            ("det", [value]) => {
                let value = self.square(value, field)?;
                Self::require_elimination(&value, function)?;
                Ok(scalar(self.algebra().derive(Operation::Determinant, value.into_iter().collect(), field)))
            }
            ("weight", [value]) => self.weight(value).map(scalar),
            ("kron", [x, y]) => self.kronecker(x, y, field),
            ("cumsum", [value, dimension @ ..]) if dimension.len() <= 1 => {
                self.running_sums(value, dimension.first().copied(), field)
            }
            ("kron", _) => Err(Error::input("kron takes two matrices")),
            ("cumsum", _) => Err(Error::input("cumsum takes a matrix, and perhaps a dimension, as in cumsum(E, 1)")),
            ("lift", _) => Err(Error::input("lift takes a matrix and a prime, as in lift(A, 3)")),
            ("ones" | "zeros" | "eye", _) => {
                Err(Error::input(format!("{function} takes a size, as in {function}(m, l)")))
            }
            _ => Err(Error::input(format!("{function} takes one matrix"))),
        }
    }

    fn require_elimination(matrix: &Matrix, function: &str) -> Result<()> {
        let field = matrix[[0, 0]].field;
        if field == Field::INTEGERS {
            return Err(Error::input(format!("{function} needs a matrix over a finite field")).help("use lift(X, r)"));
        } else if matrix.iter().all(|entry| entry.as_constant().is_some()) {
            // Constants are eliminated at once.
            field.require_multiplication()?;
        }
        field.require_arithmetic()
    }

    /// The number of entries that are not 0.
    fn weight(&mut self, value: &Expr) -> Result<Poly> {
        let (value, algebra) = (self.matrix(value)?, self.algebra());
        let field = value[[0, 0]].field;
        field.require_arithmetic()?;
        let is_zero = |entry: &Poly| {
            if field == Field::INTEGERS {
                algebra.is_zero(entry, field)
            } else {
                algebra.equal([(entry.clone(), Poly::constant(field, 0))], Field::INTEGERS)
            }
        };
        let one = Poly::constant(Field::INTEGERS, 1);
        let counts = value.iter().map(|entry| {
            if field == Field::BINARY { algebra.lift(entry, one.field) } else { one.minus(&is_zero(entry)) }
        });
        self.sum(Field::INTEGERS, counts)
    }

    fn kronecker(&mut self, x: &Expr, y: &Expr, field: Field) -> Result<Matrix> {
        let (x, y) = (self.expand(x, field)?, self.expand(y, field)?);
        let (rows, columns) = (x.nrows() * y.nrows(), x.ncols() * y.ncols());
        self.make_room(rows, columns)?;
        let mut entries = Vec::new();
        for (row, column) in (0..rows).cartesian_product(0..columns) {
            entries.push(
                self.multiply(&x[[row / y.nrows(), column / y.ncols()]], &y[[row % y.nrows(), column % y.ncols()]])?,
            );
        }
        Ok(Array2::from_shape_vec((rows, columns), entries).expect("one product for each entry"))
    }

    /// Along dimension 1 or 2. By default down the columns, or along a single row.
    fn running_sums(&mut self, value: &Expr, dimension: Option<&Expr>, field: Field) -> Result<Matrix> {
        let mut matrix = self.expand(value, field)?;
        let axis = match dimension {
            None => usize::from(matrix.nrows() == 1),
            Some(dimension) => match Context::plain(self.numbers).integer(dimension)? {
                1 => 0,
                2 => 1,
                _ => return Err(dimension.error("the dimension is 1, for down the columns, or 2, for along the rows")),
            },
        };
        for mut line in matrix.lanes_mut(Axis(axis)) {
            for index in 1..line.len() {
                line[index] = self.sum(field, [line[index - 1].clone(), line[index].clone()])?;
                self.spend(line[index].terms().len())?;
            }
        }
        Ok(matrix)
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
