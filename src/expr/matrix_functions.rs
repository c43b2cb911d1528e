//! Indexing, and the functions whose arguments are matrices.

use itertools::Itertools;
use ndarray::{Array1, Array2, Axis};

use super::arithmetic::{aligned, check_magnitude};
use super::integers::MAX_MAGNITUDE;
use super::matrix::{scalar, size};
use super::{Context, Expander, Expr, Kind, Matrix, Operation, Poly};
use crate::base::error::{Error, Result};
use crate::exact::Real;
use crate::exact::field::Field;

/// The functions whose value is always a matrix. `sum` with three arguments is another function, of real numbers.
pub const FUNCTIONS: [&str; 14] = [
    "lift", "ones", "zeros", "eye", "sum", "trace", "diag", "pairs", "rank", "weight", "det", "kron", "cumsum",
    "integer",
];
/// The functions that take matrices of integers, and also real numbers.
pub const INTEGER_FUNCTIONS: [&str; 4] = ["mod", "abs", "max", "min"];

impl Expander<'_> {
    /// Expands `head(arguments)`, which calls a function or indexes a matrix.
    pub(super) fn apply(&mut self, head: &Expr, arguments: &[(char, Expr)], field: Field) -> Result<Matrix> {
        if let Some((_, argument)) = arguments.iter().find(|(separator, _)| matches!(separator, ';' | '|')) {
            return Err(argument.error("only commas separate arguments here"));
        }
        let arguments = arguments.iter().map(|(_, argument)| argument).collect_vec();
        match (self.function(head), head.name()) {
            (Some(function), _) => self.call(function, &arguments, field),
            (None, Some(name)) => match self.variable(name) {
                Some(matrix) => self.index(&*matrix?, &arguments),
                None => Err(Error::unknown(
                    "matrix or matrix function",
                    name,
                    self.variables.names().chain(FUNCTIONS).chain(INTEGER_FUNCTIONS),
                )
                .at(&head.span)),
            },
            (None, None) => {
                let matrix = self.expand(head, field)?;
                self.index(&matrix, &arguments)
            }
        }
    }

    /// The field that the second argument of `lift` gives the order of.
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
                self.reserve_entries(rows, columns)?;
                let is_one = |(row, column)| function == "ones" || function == "eye" && row == column;
                Ok(Array2::from_shape_fn((rows, columns), |index| Poly::constant(field, is_one(index).into())))
            }
            ("sum", [value]) => {
                let value = self.expand(value, field)?;
                let axis = default_axis(&value);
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
            ("integer", [value]) => self.integers(value),
            ("mod", [value, modulus]) => self.remainders(value, modulus),
            ("abs", [value]) => Ok(self.integer_argument(value, function)?.map(|entry| self.algebra().abs(entry))),
            ("max" | "min", _) => self.extremes(function, arguments),
            ("mod", _) => Err(Error::input("mod takes integers and a modulus, as in mod(integer(A), 4)")),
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

    /// An error unless Gaussian elimination can be done on a matrix, as `function` needs.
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

    /// `integer(X)`: each entry as the integer that the table or the field writes it as.
    pub fn integers(&mut self, value: &Expr) -> Result<Matrix> {
        let field = self.field_of(value)?.unwrap_or(Field::INTEGERS);
        let matrix = self.expand(value, field)?;
        let entries: Result<Vec<_>> = matrix.iter().map(|entry| self.as_integer(entry)).collect();
        let entries = entries.map_err(|error| error.at(&value.span))?;
        Ok(Array2::from_shape_vec(matrix.dim(), entries).expect("one integer for each entry"))
    }

    /// An argument of one of the [`INTEGER_FUNCTIONS`]. A value over F_q is refused, as its arithmetic may have wrapped.
    fn integer_argument(&mut self, value: &Expr, function: &str) -> Result<Matrix> {
        if let Some(field) = self.field_of(value)?
            && field != Field::INTEGERS
        {
            return Err(value
                .error(format!("{function} needs integers, but this is over {field}"))
                .help("read each variable as an integer first, as in integer(A) + integer(B)"));
        }
        let matrix = self.expand(value, Field::INTEGERS)?;
        for entry in &matrix {
            check_magnitude(self.algebra().magnitude(entry))?;
            self.spend(entry.terms().len())?;
        }
        Ok(matrix)
    }

    /// `mod(X, n)`, for a constant n.
    fn remainders(&mut self, value: &Expr, modulus: &Expr) -> Result<Matrix> {
        let matrix = self.integer_argument(value, "mod")?;
        if self.field_of(modulus)?.is_some() {
            return Err(modulus.error("the modulus must be a number, and cannot be a variable"));
        }
        let number = Context::plain(self.numbers).integer(modulus)?;
        if !(1..=MAX_MAGNITUDE as i64).contains(&number) {
            return Err(modulus.error(format!("the modulus must be from 1 to 2^30, but it is {number}")));
        }
        Ok(matrix.map(|entry| self.algebra().modulo(entry, number as u32)))
    }

    /// `max` or `min`, as in MATLAB: of each column of one matrix, or of one vector; or of several, entry by entry.
    fn extremes(&mut self, function: &str, arguments: &[&Expr]) -> Result<Matrix> {
        let mut operands: Vec<_> =
            arguments.iter().map(|value| self.integer_argument(value, function)).try_collect()?;
        if let [only] = &operands[..] {
            let axis = default_axis(only);
            operands = only.axis_chunks_iter(axis, 1).map(|line| line.to_owned()).collect();
        }
        let algebra = self.algebra();
        let extreme = |(x, y): (&Poly, &Poly)| {
            check_magnitude(algebra.magnitude(x) + algebra.magnitude(y))?;
            Ok(if function == "max" { algebra.max(x, y) } else { algebra.max(&x.negated(), &y.negated()).negated() })
        };
        let of_two = |x: Result<Matrix>, y: Result<Matrix>| {
            let (x, y) = (x?, y?);
            let (left, right) = aligned(&x, &y)?;
            let entries = left.iter().zip(&right).map(extreme).collect::<Result<_>>()?;
            Ok(Array2::from_shape_vec(left.dim(), entries).expect("one result for each entry"))
        };
        // A balanced tree keeps the derived atoms shallow.
        operands.into_iter().map(Ok).tree_reduce(of_two).expect("a call has an argument")
    }

    /// `kron(X, Y)`: the Kronecker product.
    fn kronecker(&mut self, x: &Expr, y: &Expr, field: Field) -> Result<Matrix> {
        let (x, y) = (self.expand(x, field)?, self.expand(y, field)?);
        let (rows, columns) = (x.nrows() * y.nrows(), x.ncols() * y.ncols());
        self.reserve_entries(rows, columns)?;
        let mut entries = Vec::new();
        for (row, column) in (0..rows).cartesian_product(0..columns) {
            entries.push(
                self.multiply(&x[[row / y.nrows(), column / y.ncols()]], &y[[row % y.nrows(), column % y.ncols()]])?,
            );
        }
        Ok(Array2::from_shape_vec((rows, columns), entries).expect("one product for each entry"))
    }

    /// `cumsum(X)` or `cumsum(X, dimension)`.
    fn running_sums(&mut self, value: &Expr, dimension: Option<&Expr>, field: Field) -> Result<Matrix> {
        let mut matrix = self.expand(value, field)?;
        let axis = match dimension {
            None => default_axis(&matrix),
            Some(dimension) => match Context::plain(self.numbers).integer(dimension)? {
                1 => Axis(0),
                2 => Axis(1),
                _ => return Err(dimension.error("the dimension is 1, for down the columns, or 2, for along the rows")),
            },
        };
        for mut line in matrix.lanes_mut(axis) {
            for index in 1..line.len() {
                line[index] = self.sum(field, [line[index - 1].clone(), line[index].clone()])?;
                self.spend(line[index].terms().len())?;
            }
        }
        Ok(matrix)
    }

    /// The value of an argument that must be a square matrix.
    fn square(&mut self, value: &Expr, field: Field) -> Result<Matrix> {
        let matrix = self.expand(value, field)?;
        if matrix.is_square() {
            Ok(matrix)
        } else {
            Err(value.error(format!("this must be square, but it is {}", size(&matrix))))
        }
    }

    /// The value of an argument that is a number of rows or columns.
    fn length(&self, expr: &Expr) -> Result<usize> {
        let length = usize::try_from(Context::plain(self.numbers).integer(expr)?).ok().filter(|&length| length > 0);
        length.ok_or_else(|| expr.error("a size must be at least 1"))
    }

    /// `X(rows, columns)` or `X(entries)`.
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

    /// The positions that an index such as `2:end` picks out of `length`. They are distinct, and count from 0.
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

/// The axis along which MATLAB sums a matrix: down the columns, or along a single row.
fn default_axis(matrix: &Matrix) -> Axis {
    Axis(usize::from(matrix.nrows() == 1))
}
