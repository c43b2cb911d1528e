//! Expanding a matrix expression into polynomials, with its shapes and fields checked.
//!
//! Expansion takes two passes over the syntax tree. [`Expander::field_of`] finds the field that the variables of an
//! expression are over. [`Expander::expand`] then builds the entries, and reads each number and each condition as an
//! element of that field.

use std::sync::Arc;

use itertools::Itertools;
use ndarray::{Array2, Axis};

use super::arithmetic::aligned;
use super::matrix_functions::{FUNCTIONS, INTEGER_FUNCTIONS};
use super::variables::Binding;
use super::{Algebra, Context, Expr, Kind, Numbers, OfRow, Operator, Poly, Scope, Variables};
use crate::base::error::{Error, Result};
use crate::base::limits;
use crate::exact::field::Field;

/// The value of a matrix expression. It is never empty, and all its entries are over one field.
pub type Matrix = Array2<Poly>;

/// Expands matrix expressions on one source, within a limit on the terms that it makes.
pub struct Expander<'a> {
    pub(super) variables: &'a Variables,
    pub(super) numbers: &'a Numbers,
    pub(super) scope: Scope,
    /// Whether the expression is part of a scheme's stage. Its author means the field's arithmetic, and needs no
    /// notices about that.
    pub(super) is_in_a_stage: bool,
    pub(super) max_terms: usize,
    /// The terms that have been made so far.
    terms: usize,
    /// The variables whose definitions are being expanded.
    expanding: Vec<&'a Binding>,
}

/// The shape of a matrix, for messages.
pub(super) fn size<T>(matrix: &Array2<T>) -> String {
    format!("{}×{}", matrix.nrows(), matrix.ncols())
}

pub(super) fn scalar(value: Poly) -> Matrix {
    Array2::from_elem((1, 1), value)
}

pub(super) fn as_scalar(matrix: &Matrix) -> Option<&Poly> {
    matrix.iter().exactly_one().ok()
}

impl<'a> Expander<'a> {
    /// An expander for a user's expression.
    pub fn new(variables: &'a Variables, numbers: &'a Numbers) -> Self {
        Self {
            variables,
            numbers,
            scope: Scope::User,
            is_in_a_stage: false,
            max_terms: limits::EXPANDED_TERMS,
            terms: 0,
            expanding: Vec::new(),
        }
    }

    pub fn in_scope(self, scope: Scope) -> Self {
        Self { scope, ..self }
    }

    /// The expander for a message of a scheme's stage, which may make up to `max_terms` terms.
    pub fn in_a_stage(self, max_terms: usize) -> Self {
        Self { max_terms, is_in_a_stage: true, ..self }
    }

    /// The terms that have been made so far.
    pub fn terms(&self) -> usize {
        self.terms
    }

    /// The value of an expression, over the field that its variables are in.
    pub fn matrix(&mut self, expr: &Expr) -> Result<Matrix> {
        let field = self.field_of(expr)?.unwrap_or_else(|| self.default_field_for(&[expr]));
        self.expand(expr, field)
    }

    /// The entries of a matrix by rows, or those of each member of a list. Integers are moved to a finite field, so
    /// that an engine can take them.
    pub fn symbols(&mut self, expr: &Expr) -> Result<Vec<Poly>> {
        let mut symbols = Vec::new();
        for member in self.variables.members(expr, self.scope, self.numbers) {
            let mut inner =
                Expander { numbers: &member.numbers, scope: member.scope, expanding: self.expanding.clone(), ..*self };
            let matrix = inner.matrix(member.expr);
            self.terms = inner.terms;
            symbols.extend(matrix?.iter().map(|entry| self.algebra().narrowed(entry)));
        }
        Ok(symbols)
    }

    /// The entries of two matrices that are to be added, in pairs. Each pair is over one finite field.
    pub fn addends(&mut self, x: &Expr, y: &Expr) -> Result<Vec<[Poly; 2]>> {
        let field = self.first_field([x, y])?.unwrap_or_else(|| self.default_field());
        field.require_arithmetic()?;
        let parts = [self.expand(x, field)?, self.expand(y, field)?];
        let [left, right] = self.padded(parts);
        let (left, right) = aligned(&left, &right).map_err(|error| error.at(&y.span))?;
        let mut addends = Vec::new();
        for (x, y) in left.iter().zip(right) {
            // Integers are added in a field that is too large for their sum to wrap.
            let field = if field == Field::INTEGERS {
                self.algebra().field_for(&self.sum(field, [x.clone(), y.clone()])?)
            } else {
                field
            };
            addends.push([x, y].map(|part| self.algebra().lift(part, field)));
        }
        Ok(addends)
    }

    /// Like [`Self::addends`], but the entries are read as integers, as by `integer(X)`.
    pub fn integer_addends(&mut self, x: &Expr, y: &Expr) -> Result<Vec<[Poly; 2]>> {
        let parts = [self.integers(x)?, self.integers(y)?];
        let (left, right) = aligned(&parts[0], &parts[1]).map_err(|error| error.at(&y.span))?;
        left.iter().zip(right).map(|(x, y)| self.integer_pair([x, y])).collect()
    }

    /// Two symbols as integers, after checking that their sum is small enough to be exact.
    pub fn integer_pair(&mut self, [x, y]: [&Poly; 2]) -> Result<[Poly; 2]> {
        let pair = [self.as_integer(x)?, self.as_integer(y)?];
        self.sum(Field::INTEGERS, pair.clone())?;
        Ok(pair)
    }

    /// Pads two matrices with zeros to one shape, if they differ only because A and B have different widths.
    fn padded(&self, [x, y]: [Matrix; 2]) -> [Matrix; 2] {
        let [l, n] = self.variables.schema.encoders.each_ref().map(|matrix| matrix.columns());
        let fits = |first: usize, second: usize| first == second || [(l, n), (n, l)].contains(&(first, second));
        if x.dim() == y.dim() || !fits(x.ncols(), y.ncols()) || !fits(x.nrows(), y.nrows()) {
            return [x, y];
        }
        let (shape, zero) = ((x.nrows().max(y.nrows()), x.ncols().max(y.ncols())), Poly::constant(x[[0, 0]].field, 0));
        [x, y].map(|matrix| Array2::from_shape_fn(shape, |index| matrix.get(index).unwrap_or(&zero).clone()))
    }

    pub(super) fn algebra(&self) -> &'a Algebra {
        &self.variables.schema.algebra
    }

    /// The field of an expression that has no variables outside of conditions: F_q, or F_2 if the source has labels.
    pub(super) fn default_field(&self) -> Field {
        let field = self.variables.schema.field;
        if field == Field::LABELS { Field::BINARY } else { field }
    }

    /// [`Self::default_field`], with a notice if one of `parts` would count conditions in it.
    pub(super) fn default_field_for(&self, parts: &[&Expr]) -> Field {
        parts.iter().for_each(|part| self.note_sum_of_conditions(part, self.default_field()));
        self.default_field()
    }

    /// Accounts for terms that are about to be made.
    pub(super) fn spend(&mut self, terms: usize) -> Result<()> {
        self.terms = self.terms.saturating_add(terms);
        if self.terms > self.max_terms {
            return Err(Error::too_large(format!("the expression expands to more than {} terms", self.max_terms)));
        }
        Ok(())
    }

    /// Accounts for a matrix of this shape that is about to be made.
    pub(super) fn reserve_entries(&mut self, rows: usize, columns: usize) -> Result<()> {
        if rows.saturating_mul(columns) > limits::MATRIX_ENTRIES {
            let message = format!("a {rows}×{columns} matrix has more than {} entries", limits::MATRIX_ENTRIES);
            return Err(Error::too_large(message));
        }
        self.spend(rows * columns)
    }

    /// The value of a named matrix, or `None` if no matrix has that name. A definition is expanded only once.
    pub fn variable(&mut self, name: &str) -> Option<Result<Arc<Matrix>>> {
        let variable = self.variables.get(name, self.scope, self.numbers)?;
        self.variables.note_ambiguity(name, variable);
        self.value_of(variable, name)
    }

    /// The value of a binding, which messages call `name`.
    pub(super) fn value_of(&self, variable: &'a Binding, name: &str) -> Option<Result<Arc<Matrix>>> {
        if let Some(value) = variable.value.get() {
            return Some(value.clone());
        } else if self.expanding.iter().any(|outer| std::ptr::eq(*outer, variable)) {
            return Some(Err(Error::input(format!("`{name}` is defined in terms of itself"))));
        } else if self.expanding.len() >= limits::NESTING {
            return Some(Err(Error::too_large(format!("definitions are nested more than {} deep", limits::NESTING))));
        }
        let (definition, scope) = variable.definition.as_ref()?;
        let expanding = [self.expanding.as_slice(), &[variable]].concat();
        let numbers = self.numbers.without_indices();
        let mut inner = Expander { expanding, scope: *scope, ..Expander::new(self.variables, &numbers) };
        let value = match inner.matrix(definition) {
            Ok(matrix) => Ok(Arc::new(matrix)),
            // An error in a built-in definition belongs where the user wrote the name.
            Err(error) if *scope == Scope::Builtin => {
                Err(error.unplaced().context(format!("{name} = {}", definition.text())))
            }
            Err(error) => Err(error),
        };
        Some(variable.value.get_or_init(|| value).clone())
    }

    /// Whether an expression is a real number, and reads no matrix.
    pub(super) fn is_number(&self, expr: &Expr) -> bool {
        expr.is_number(&|name| self.variables.means_a_matrix(name, self.scope, self.numbers), self.numbers)
    }

    /// The field that the variables in `expr` are over. It is `None` for numbers and conditions, which take the field
    /// of whatever surrounds them.
    pub(super) fn field_of(&mut self, expr: &Expr) -> Result<Option<Field>> {
        let parts = match &expr.kind {
            Kind::Name(name) => {
                let matrix = self.variable(name).transpose().map_err(|error| error.at(&expr.span))?;
                return Ok(matrix.map(|matrix| matrix[[0, 0]].field));
            }
            Kind::Negate(x) | Kind::Transpose(x) | Kind::Power(x, _) => vec![&**x],
            Kind::Arithmetic(first, rest) => std::iter::once(&**first).chain(rest.iter().map(|(_, x)| x)).collect(),
            Kind::Apply(head, arguments) => match (self.function(head), arguments.as_slice()) {
                (Some("lift"), [_, (_, order)]) => return self.prime_field(order).map(Some),
                (Some(name), _) if INTEGER_FUNCTIONS.contains(&name) && self.is_number(expr) => Vec::new(),
                (Some(name), _) if INTEGER_FUNCTIONS.contains(&name) => return Ok(Some(Field::INTEGERS)),
                (Some("integer" | "rank" | "weight"), _) => return Ok(Some(Field::INTEGERS)),
                (Some("kron"), _) => arguments.iter().map(|(_, argument)| argument).collect(),
                (Some(_), _) => vec![&arguments[0].1],
                (None, _) => vec![&**head],
            },
            Kind::Blocks(rows) => rows.iter().flatten().collect(),
            Kind::List(members) => members.iter().collect(),
            _ => Vec::new(),
        };
        self.first_field(parts)
    }

    fn first_field<'e>(&mut self, parts: impl IntoIterator<Item = &'e Expr>) -> Result<Option<Field>> {
        parts.into_iter().find_map(|part| self.field_of(part).transpose()).transpose()
    }

    /// The value of an expression, which must be over `field`.
    pub(super) fn expand(&mut self, expr: &Expr, field: Field) -> Result<Matrix> {
        let matrix = self.expand_node(expr, field).map_err(|error| error.at(&expr.span))?;
        let found = matrix[[0, 0]].field;
        if found == field {
            return Ok(matrix);
        }
        let help = if [found, field].contains(&Field::INTEGERS) {
            "read symbols as integers with integer(X), or bring both into one prime field with lift(X, r)"
        } else {
            [found, field].into_iter().try_for_each(Field::require_arithmetic).map_err(|error| error.at(&expr.span))?;
            "bring both into one prime field with lift(X, r)"
        };
        Err(expr.error(format!("this is over {found}, but it is combined with a value over {field}")).help(help))
    }

    /// [`Self::expand`], before errors get their place and the field of the result is checked.
    fn expand_node(&mut self, expr: &Expr, field: Field) -> Result<Matrix> {
        match &expr.kind {
            Kind::Number(value) => self.constant(value, field).map(scalar),
            Kind::Name(name) => match self.variable(name) {
                Some(matrix) => {
                    let matrix = matrix?;
                    // Copying a term costs about a quarter of making one.
                    self.terms += matrix.iter().map(|entry| entry.terms().len().max(1)).sum::<usize>() / 4;
                    self.spend(0).map(|()| Matrix::clone(&matrix))
                }
                None if self.numbers.get(name).is_some() => {
                    self.note_hidden_column(name);
                    self.constant(&Context::plain(self.numbers).rational(expr)?, field).map(scalar)
                }
                None if self.variables.schema.labels.values().any(|labels| labels.values().contains(name)) => {
                    Err(Error::input(format!("unknown variable `{name}`"))
                        .help(format!("a label needs quotes: \"{name}\"")))
                }
                None => Err(Error::unknown("variable", name, self.variables.names().chain(self.numbers.names()))),
            },
            Kind::Negate(x) => match &x.kind {
                // As one constant, −1 gets the notice that it is reduced modulo a q which the user did not choose.
                Kind::Number(value) if self.variables.is_guessed(field) && field.degree() == 1 => {
                    self.constant(&-value, field).map(scalar)
                }
                _ => {
                    field.require_arithmetic()?;
                    Ok(self.expand(x, field)?.map(Poly::negated))
                }
            },
            Kind::Transpose(x) => {
                self.refuse_transposed_number(expr, x)?;
                Ok(self.expand(x, field)?.reversed_axes())
            }
            Kind::Power(base, exponent) => {
                let base = self.expand(base, field)?;
                self.power(&base, Context::plain(self.numbers).integer(exponent)?)
            }
            Kind::Arithmetic(first, rest) => {
                let mut whole = self.expand(first, field)?;
                field.require_arithmetic()?;
                self.note_sum_in_extension_field(rest[0].0, field);
                for (operator, right) in rest {
                    let mut operands = [whole, self.expand(right, field)?];
                    if self.scope == Scope::Builtin && *operator == Operator::Add {
                        operands = self.padded(operands);
                    }
                    let place = expr.span.with_range(expr.span.range.start..right.span.range.end);
                    whole = self.arithmetic(*operator, &operands[0], &operands[1]).map_err(|error| error.at(&place))?;
                }
                Ok(whole)
            }
            Kind::Comparison(..) | Kind::Logic(..) => {
                field.require_arithmetic()?;
                self.truth(expr, field).map(scalar)
            }
            // A call such as mod(m, 2), of numbers alone, is a constant of any field.
            Kind::Apply(head, _)
                if self.function(head).is_some_and(|name| INTEGER_FUNCTIONS.contains(&name))
                    && self.is_number(expr) =>
            {
                self.constant(&Context::plain(self.numbers).rational(expr)?, field).map(scalar)
            }
            Kind::Apply(head, arguments) => self.apply(head, arguments, field),
            Kind::Blocks(rows) => {
                let mut strips = Vec::new();
                for row in rows {
                    row.iter().for_each(|entry| self.note_sign_after_space(entry));
                    let blocks: Vec<_> = row.iter().map(|block| self.expand(block, field)).try_collect()?;
                    strips.push(self.join(Axis(1), &blocks)?);
                }
                self.join(Axis(0), &strips)
            }
            Kind::List(members) => {
                let mut entries = Vec::new();
                for member in members {
                    entries.extend(self.expand(member, field)?);
                }
                self.reserve_entries(entries.len(), 1)?;
                Ok(ndarray::Array1::from(entries).insert_axis(Axis(1)))
            }
            Kind::Label(_) => Err(Error::input("a label can only be compared with a variable, by == or !=")),
            Kind::OfRow(OfRow::Sent, _) => Err(Error::input("sent(ID) can only be a whole argument of H, I or HG")),
            Kind::OfRow(..) | Kind::Range(_) | Kind::Limit(..) | Kind::Event(_) => {
                Err(Error::input("expected a matrix here"))
            }
        }
    }

    /// The matrix function that `head` names, unless a user's matrix has exactly that name.
    pub(super) fn function(&self, head: &Expr) -> Option<&'static str> {
        let name = head.name()?;
        if self.variables.get(name, self.scope, self.numbers).is_some_and(|binding| binding.name == name) {
            return None;
        }
        FUNCTIONS.into_iter().chain(INTEGER_FUNCTIONS).find(|function| *function == name)
    }
}
