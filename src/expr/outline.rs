//! Showing, from its text alone, that a matrix expression treats all groups of rows alike, however many there are.
//!
//! This is a type check. The type of a matrix, its *outline*, gives the stripes of its rows and columns (see
//! `bands.rs`) and what its entries depend on. Each rule below admits an operation only if every entry of the result is
//! one of these:
//!
//! - in a band, a function of one group, and the same function for every group;
//! - a function of the single rows;
//! - a sum over all groups of one function of each, perhaps plus a function of the single rows.
//!
//! So the entries at the template's size tell what they are at every size. An expression without an outline is refused,
//! even if it does treat the groups alike.

use itertools::Itertools;

use super::bands::{Bands, Stripes};
use super::{Context, Expr, Kind, Numbers, Operator, Scope};
use crate::base::error::{Error, Result};
use crate::base::limits;
use crate::exact::Real;

/// What the entries of a matrix may depend on. Each variant includes those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Entries {
    /// No entry depends on the source.
    Constant,
    /// An entry in a band depends only on its own group, and any other entry only on the single rows.
    Local,
    /// An entry may be a sum over all groups. Such a matrix has no bands.
    Sums,
}

/// The shape of a matrix at every size, and the kind of its entries. Its rows or its columns may have bands, but not
/// both.
#[derive(Clone)]
pub struct MatrixOutline {
    pub rows: Stripes,
    pub columns: Stripes,
    pub entries: Entries,
}

impl MatrixOutline {
    pub fn has_bands(&self) -> bool {
        self.rows.has_bands() || self.columns.has_bands()
    }

    fn is_scalar(&self) -> bool {
        self.rows.is_one() && self.columns.is_one()
    }

    fn transposed(self) -> Self {
        Self { rows: self.columns, columns: self.rows, ..self }
    }

    /// The outline, if it is one that a matrix may have.
    fn checked(self) -> Option<Self> {
        let has_bands_both_ways = self.rows.has_bands() && self.columns.has_bands();
        let has_sums_in_a_band = self.has_bands() && self.entries == Entries::Sums;
        if has_bands_both_ways || has_sums_in_a_band { None } else { Some(self) }
    }

    /// The outline of an entrywise sum, or of an entrywise product if `is_product` is set.
    pub fn combined(&self, other: &Self, is_product: bool) -> Option<Self> {
        // A random scalar that is spread over a band would tie the groups together.
        let can_fill = |scalar: &Self, matrix: &Self| {
            scalar.is_scalar() && (scalar.entries == Entries::Constant || !matrix.has_bands())
        };
        let shape = if (&self.rows, &self.columns) == (&other.rows, &other.columns) || can_fill(other, self) {
            self
        } else if can_fill(self, other) {
            other
        } else {
            return None;
        };
        let entries = if is_product { self.entries.times(other.entries)? } else { self.entries.max(other.entries) };
        Self { entries, ..shape.clone() }.checked()
    }

    /// The outline of the matrix product. If the inner dimension has bands, its entries are sums over the groups.
    fn product(&self, other: &Self) -> Option<Self> {
        // Each group of an outer band would read the whole of the other factor.
        let ties_groups = |outer: &Stripes, factor: &Self| outer.has_bands() && factor.entries != Entries::Constant;
        if self.columns != other.rows || ties_groups(&self.rows, other) || ties_groups(&other.columns, self) {
            return None;
        }
        let entries = if self.columns.has_bands() { Entries::Sums } else { self.entries.times(other.entries)? };
        Self { rows: self.rows.clone(), columns: other.columns.clone(), entries }.checked()
    }

    fn stacked(self, lower: Self) -> Option<Self> {
        if self.columns != lower.columns {
            return None;
        }
        let rows = Stripes([self.rows.0, lower.rows.0].concat());
        Self { rows, columns: self.columns, entries: self.entries.max(lower.entries) }.checked()
    }
}

impl Entries {
    /// The kind of a product. A sum over the groups stays one only if the other factor is constant.
    fn times(self, other: Self) -> Option<Self> {
        match (self.min(other), self.max(other)) {
            (Self::Local | Self::Sums, Self::Sums) => None,
            (_, wider) => Some(wider),
        }
    }
}

/// What a name stands for.
pub enum Meaning<'a> {
    Matrix(MatrixOutline),
    /// A definition, whose outline is found from its text.
    Defined(&'a Expr, Scope),
    /// A matrix that has no outline.
    Unlike,
}

/// Finds the outlines of expressions.
pub struct Outliner<'a> {
    pub bands: &'a Bands,
    /// The parameters, of which the size is symbolic. They are the numbers that a definition sees.
    pub parameters: &'a Numbers,
    /// What a name stands for, or `None` if it names no matrix.
    pub meaning: &'a dyn Fn(&str, Scope, &Numbers) -> Option<Meaning<'a>>,
}

/// The names that an expression sees, and how many definitions it is nested in.
#[derive(Clone, Copy)]
struct Environment<'a> {
    numbers: &'a Numbers,
    scope: Scope,
    depth: usize,
}

/// The error for an expression that has no outline.
pub fn not_alike(expr: &Expr) -> Error {
    let text = crate::base::error::shorten(expr.text());
    Error::too_large(format!("`{text}` is not shown to be a stack or a sum of like parts, one for each group of rows"))
}

impl Outliner<'_> {
    /// The outline of an expression, or an error that quotes the smallest part of it that has none.
    pub fn outline(&self, expr: &Expr, numbers: &Numbers, scope: Scope) -> Result<MatrixOutline> {
        self.of(expr, Environment { numbers, scope, depth: 0 })
    }

    fn of(&self, expr: &Expr, environment: Environment) -> Result<MatrixOutline> {
        let constant =
            || MatrixOutline { rows: Stripes::fixed(1), columns: Stripes::fixed(1), entries: Entries::Constant };
        let outline = match &expr.kind {
            Kind::Number(_) => Some(constant()),
            Kind::Name(name) => match (self.meaning)(name, environment.scope, environment.numbers) {
                Some(Meaning::Matrix(outline)) => Some(outline),
                Some(Meaning::Defined(definition, scope)) if environment.depth < limits::NESTING => Some(
                    self.of(definition, Environment { numbers: self.parameters, scope, depth: environment.depth + 1 })?,
                ),
                Some(_) => None,
                None => environment.numbers.get(name).filter(|value| !value.is_symbolic()).map(|_| constant()),
            },
            Kind::Negate(x) => Some(self.of(x, environment)?),
            Kind::Transpose(x) => Some(self.of(x, environment)?.transposed()),
            Kind::Power(base, exponent) => {
                let is_fixed = Context::plain(environment.numbers).integer(exponent).is_ok();
                Some(self.of(base, environment)?)
                    .filter(|base| is_fixed && !base.has_bands() && base.entries < Entries::Sums)
            }
            Kind::Arithmetic(first, rest) => {
                let mut whole = Some(self.of(first, environment)?);
                for (operator, right) in rest {
                    let right = self.of(right, environment)?;
                    whole = whole.and_then(|left| match operator {
                        Operator::Multiply if !left.is_scalar() && !right.is_scalar() => left.product(&right),
                        Operator::Divide if right.entries != Entries::Constant => None,
                        _ => left.combined(&right, !matches!(operator, Operator::Add | Operator::Subtract)),
                    });
                }
                whole
            }
            Kind::Blocks(rows) => {
                let mut strips = Vec::new();
                for row in rows {
                    let blocks: Vec<_> = row
                        .iter()
                        .map(|block| self.of(block, environment).map(MatrixOutline::transposed))
                        .try_collect()?;
                    strips.push(stack(blocks.into_iter().map(Some)).map(MatrixOutline::transposed));
                }
                stack(strips.into_iter())
            }
            Kind::Apply(head, arguments) => {
                self.applied(head, &arguments.iter().map(|(_, x)| x).collect_vec(), environment)?
            }
            _ => None,
        };
        outline.ok_or_else(|| not_alike(expr))
    }

    /// The outline of `head(arguments)`, which calls a function or indexes a matrix.
    fn applied(&self, head: &Expr, arguments: &[&Expr], environment: Environment) -> Result<Option<MatrixOutline>> {
        let function =
            head.name().filter(|name| (self.meaning)(name, environment.scope, environment.numbers).is_none());
        let side = |length: &Expr| self.bands.stripes(&Context::plain(environment.numbers).real(length).ok()?);
        let operand = || self.of(arguments.first().copied().unwrap_or(head), environment);
        Ok(match (function, arguments) {
            (None, _) => self.indexed(self.of(head, environment)?, arguments, environment.numbers),
            (Some("lift"), [_, order]) => {
                let is_fixed = Context::plain(environment.numbers).integer(order).is_ok();
                Some(operand()?).filter(|value| is_fixed && value.entries < Entries::Sums)
            }
            (Some(name @ ("ones" | "zeros" | "eye")), [rows, ..]) => {
                let sides = side(rows).zip(side(arguments[arguments.len() - 1]));
                let filled = sides
                    .and_then(|(rows, columns)| MatrixOutline { rows, columns, entries: Entries::Constant }.checked());
                filled.filter(|filled| name != "eye" || !filled.has_bands())
            }
            (Some("sum"), [_]) => {
                let value = operand()?;
                let value = if value.rows.is_one() { value.transposed() } else { value };
                MatrixOutline { rows: Stripes::fixed(1), columns: value.rows.clone(), entries: Entries::Constant }
                    .product(&value)
            }
            (Some(name @ ("trace" | "diag")), [_]) => {
                Some(operand()?).filter(|value| !value.has_bands()).map(|value| MatrixOutline {
                    rows: if name == "diag" { value.rows } else { Stripes::fixed(1) },
                    columns: Stripes::fixed(1),
                    entries: value.entries,
                })
            }
            _ => None,
        })
    }

    fn indexed(&self, matrix: MatrixOutline, indices: &[&Expr], numbers: &Numbers) -> Option<MatrixOutline> {
        let (rows, columns) = match indices {
            [rows, columns] => {
                (self.picked(&matrix.rows, rows, numbers)?, self.picked(&matrix.columns, columns, numbers)?)
            }
            [entries] if matrix.rows.is_one() && !is_everything(entries) => {
                (matrix.rows, self.picked(&matrix.columns, entries, numbers)?)
            }
            // One index runs down the columns.
            [entries] if !matrix.columns.has_bands() => (
                self.picked(&Stripes(matrix.rows.0.repeat(matrix.columns.0.len())), entries, numbers)?,
                Stripes::fixed(1),
            ),
            _ => return None,
        };
        Some(MatrixOutline { rows, columns, entries: matrix.entries })
    }

    /// The stripes that an index picks. It is `None` if the index takes only a part of some band.
    pub fn picked(&self, stripes: &Stripes, index: &Expr, numbers: &Numbers) -> Option<Stripes> {
        if is_everything(index) {
            return Some(stripes.clone());
        }
        let numbers = numbers.with("end", self.bands.total(stripes));
        let context = Context::plain(&numbers);
        if !stripes.has_bands() {
            return context.integers(index).ok().map(|positions| Stripes::fixed(positions.len()));
        }
        let (first, last) = match &index.kind {
            Kind::Range(parts) => parts.iter().collect_tuple()?,
            _ => (index, index),
        };
        let offsets = self.bands.offsets(stripes);
        let boundary =
            |rows_before: Real| offsets.iter().position(|offset| Some(*offset) == self.bands.length(&rows_before));
        let (from, to) = (boundary(context.real(first).ok()? - Real::integer(1))?, boundary(context.real(last).ok()?)?);
        (from < to).then(|| Stripes(stripes.0[from..to].to_vec()))
    }
}

/// Whether an index is a bare `:`.
fn is_everything(index: &Expr) -> bool {
    matches!(&index.kind, Kind::Range(parts) if parts.is_empty())
}

fn stack(parts: impl Iterator<Item = Option<MatrixOutline>>) -> Option<MatrixOutline> {
    parts.reduce(|upper, lower| upper?.stacked(lower?))?
}
