//! Expanding a matrix expression into polynomials, with its shapes and fields checked.

use std::sync::Arc;

use itertools::Itertools;
use ndarray::{Array2, Axis};

use super::arithmetic::aligned;
use super::matrix_functions::FUNCTIONS;
use super::variables::Binding;
use super::{Algebra, Context, Expr, Kind, Numbers, OfRow, Operator, Poly, Scope, Variables};
use crate::base::error::{Error, Result};
use crate::base::limits;
use crate::exact::field::Field;

/// Never empty, and with all entries in one field.
pub type Matrix = Array2<Poly>;

pub struct Expander<'a> {
    pub(super) variables: &'a Variables,
    pub(super) numbers: &'a Numbers,
    pub(super) scope: Scope,
    /// A scheme's stage is about the field's arithmetic, so there that is no surprise.
    pub(super) is_in_a_stage: bool,
    pub(super) most_terms: usize,
    terms: usize,
    /// The variables whose definitions are being expanded.
    within: Vec<&'a Binding>,
}

pub(super) fn size(matrix: &Matrix) -> String {
    format!("{}×{}", matrix.nrows(), matrix.ncols())
}

pub(super) fn scalar(value: Poly) -> Matrix {
    Array2::from_elem((1, 1), value)
}

pub(super) fn as_scalar(matrix: &Matrix) -> Option<&Poly> {
    matrix.iter().exactly_one().ok()
}

impl<'a> Expander<'a> {
    pub fn new(variables: &'a Variables, numbers: &'a Numbers) -> Self {
        Self {
            variables,
            numbers,
            scope: Scope::User,
            is_in_a_stage: false,
            most_terms: limits::EXPANDED_TERMS,
            terms: 0,
            within: Vec::new(),
        }
    }

    pub fn in_scope(self, scope: Scope) -> Self {
        Self { scope, ..self }
    }

    /// For a part of a scheme's stage, which may make so many terms.
    pub fn in_a_stage(self, most_terms: usize) -> Self {
        Self { most_terms, is_in_a_stage: true, ..self }
    }

    /// The terms that have been made so far.
    pub fn terms(&self) -> usize {
        self.terms
    }

    pub fn matrix(&mut self, expr: &Expr) -> Result<Matrix> {
        let field = self.field_of(expr)?.unwrap_or_else(|| self.default_field_for(&[expr]));
        self.expand(expr, field)
    }

    /// The entries by rows, or those of each member of a list, as symbols that an engine can take.
    pub fn symbols(&mut self, expr: &Expr) -> Result<Vec<Poly>> {
        let mut symbols = Vec::new();
        for member in self.variables.members(expr, self.scope, self.numbers) {
            let mut inner =
                Expander { numbers: &member.numbers, scope: member.scope, within: self.within.clone(), ..*self };
            let matrix = inner.matrix(member.expr);
            self.terms = inner.terms;
            symbols.extend(matrix?.iter().map(|entry| self.algebra().narrowed(entry)));
        }
        Ok(symbols)
    }

    /// The entries of two matrices that are to be added, side by side.
    pub fn addends(&mut self, x: &Expr, y: &Expr) -> Result<Vec<[Poly; 2]>> {
        let field = self.first_field([x, y])?.unwrap_or_else(|| self.default_field());
        field.require_arithmetic()?;
        let parts = [self.expand(x, field)?, self.expand(y, field)?];
        let [left, right] = self.padded(parts);
        let [left, right] = aligned(&left, &right).map_err(|error| error.at(&y.span))?;
        let mut addends = Vec::new();
        for (x, y) in left.iter().zip(right) {
            // Integers are added in a field that is too large for their sum to wrap.
            let field = if field == Field::INTEGERS {
                self.algebra().field_for(&self.sum(field, [x.clone(), y.clone()])?).0
            } else {
                field
            };
            addends.push([x, y].map(|part| self.algebra().lift(part, field)));
        }
        Ok(addends)
    }

    /// Where one matrix has A's width as a size, and the other B's, the smaller gets zeros up to the larger.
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

    pub(super) fn default_field(&self) -> Field {
        let field = self.variables.schema.field;
        if field == Field::LABELS { Field::BINARY } else { field }
    }

    /// The same, for some expressions that fix no field.
    pub(super) fn default_field_for(&self, parts: &[&Expr]) -> Field {
        parts.iter().for_each(|part| self.note_sum_of_conditions(part, self.default_field()));
        self.default_field()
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
        self.variables.note_ambiguity(name, variable);
        if let Some(value) = variable.value.get() {
            return Some(value.clone());
        } else if self.within.iter().any(|outer| std::ptr::eq(*outer, variable)) {
            return Some(Err(Error::input(format!("`{name}` is defined in terms of itself"))));
        } else if self.within.len() >= limits::NESTING {
            return Some(Err(Error::too_large(format!("definitions are nested more than {} deep", limits::NESTING))));
        }
        let within = [self.within.as_slice(), &[variable]].concat();

        let (definition, scope) = variable.definition.as_ref()?;
        let numbers = self.numbers.without_indices();
        let mut inner = Expander { within, scope: *scope, ..Expander::new(self.variables, &numbers) };
        let value = inner.matrix(definition).map(Arc::new);
        // An error in a built-in definition belongs where the user wrote the name.
        let context = || format!("{name} = {}", definition.text());
        let value =
            value.map_err(|error| if *scope == Scope::Builtin { error.unplaced().context(context()) } else { error });
        Some(variable.value.get_or_init(|| value).clone())
    }

    /// The field that the variables in `expr` fix. Numbers and comparisons take the field of what surrounds them.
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
                (Some("rank" | "weight"), _) => return Ok(Some(Field::INTEGERS)),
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
            Kind::Number(value) => self.constant(value, field).map(scalar),
            Kind::Name(name) => match self.variable(name) {
                Some(matrix) => {
                    let matrix = matrix?;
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
                Kind::Number(value) if self.variables.is_guessed(field) && field.degree() == 1 => {
                    self.constant(&-value, field).map(scalar)
                }
                _ => field.require_arithmetic().and_then(|()| Ok(self.expand(x, field)?.map(Poly::negated))),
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
                field.require_arithmetic().and_then(|()| self.truth(expr, field).map(scalar))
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
                self.make_room(entries.len(), 1)?;
                Ok(ndarray::Array1::from(entries).insert_axis(Axis(1)))
            }
            Kind::Label(_) => Err(Error::input("a label can only be compared with a variable, by == or !=")),
            Kind::OfRow(OfRow::Sent, _) => Err(Error::input("sent(ID) can only be a whole argument of H, I or HG")),
            Kind::OfRow(..) | Kind::Range(_) | Kind::Limit(..) | Kind::Event(_) => {
                Err(Error::input("expected a matrix here"))
            }
        }
    }

    pub(super) fn function(&self, head: &Expr) -> Option<&'static str> {
        let is_hidden =
            |name: &str| self.variables.get(name, self.scope, self.numbers).is_some_and(|own| own.name == name);
        let name = head.name().filter(|name| !is_hidden(name))?;
        FUNCTIONS.into_iter().find(|function| *function == name)
    }
}
