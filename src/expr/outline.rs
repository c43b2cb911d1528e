//! Showing from its text that a matrix expression treats all groups of rows alike, however many there are.
//!
//! An expression that has an outline has three kinds of entry: one function of each group alone, for each group; sums
//! over all groups of one function of each; and functions of the single rows, which may be added to those sums. So its
//! entries at one size tell what they are at every size.

use itertools::Itertools;

use super::bands::{Bands, Stripes};
use super::{Context, Expr, Kind, Numbers, Operator, Scope};
use crate::base::error::{Error, Result};
use crate::base::limits;
use crate::exact::Real;

/// What the entries of a matrix are. Each kind includes those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Entries {
    Constant,
    /// Those in a band depend on their own group, and the others on the single rows.
    Local,
    /// A matrix of these has no bands.
    Sums,
}

/// At most one of its sides has bands.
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

    fn checked(self) -> Option<Self> {
        let is_square_of_bands = self.rows.has_bands() && self.columns.has_bands();
        (!(is_square_of_bands || self.has_bands() && self.entries == Entries::Sums)).then_some(self)
    }

    /// Entry by entry. A scalar that fills a band must be the same for every source.
    pub fn combined(&self, other: &Self, is_product: bool) -> Option<Self> {
        let fills = |scalar: &Self, matrix: &Self| {
            scalar.is_scalar() && (scalar.entries == Entries::Constant || !matrix.has_bands())
        };
        let shape = if (&self.rows, &self.columns) == (&other.rows, &other.columns) || fills(other, self) {
            self
        } else {
            fills(self, other).then_some(other)?
        };
        let entries = if is_product { self.entries.times(other.entries)? } else { self.entries.max(other.entries) };
        Self { entries, ..shape.clone() }.checked()
    }

    fn product(&self, other: &Self) -> Option<Self> {
        (self.columns == other.rows).then_some(())?;
        let spreads = |banded: &Stripes, factor: &Self| banded.has_bands() && factor.entries != Entries::Constant;
        (!spreads(&self.rows, other) && !spreads(&other.columns, self)).then_some(())?;
        let entries = if self.columns.has_bands() { Entries::Sums } else { self.entries.times(other.entries)? };
        Self { rows: self.rows.clone(), columns: other.columns.clone(), entries }.checked()
    }

    fn stacked(self, lower: Self) -> Option<Self> {
        (self.columns == lower.columns).then_some(())?;
        let rows = Stripes([self.rows.0, lower.rows.0].concat());
        Self { rows, columns: self.columns, entries: self.entries.max(lower.entries) }.checked()
    }
}

impl Entries {
    /// A sum stays one only under a constant factor.
    fn times(self, other: Self) -> Option<Self> {
        (self.max(other) < Self::Sums || self.min(other) == Self::Constant).then_some(self.max(other))
    }
}

/// What a name stands for.
pub enum Meaning<'a> {
    Matrix(MatrixOutline),
    Defined(&'a Expr, Scope),
    /// A matrix that has no outline.
    Unlike,
}

pub struct Outliner<'a> {
    pub bands: &'a Bands,
    /// The parameters, with the size left open.
    pub parameters: &'a Numbers,
    pub meaning: &'a dyn Fn(&str, Scope, &Numbers) -> Option<Meaning<'a>>,
}

/// Where an expression stands.
#[derive(Clone, Copy)]
struct Setting<'a> {
    numbers: &'a Numbers,
    scope: Scope,
    depth: usize,
}

pub fn not_alike(expr: &Expr) -> Error {
    let text = crate::base::error::shorten(expr.text());
    Error::too_large(format!("`{text}` is not shown to be a stack or a sum of like parts, one for each group of rows"))
}

impl Outliner<'_> {
    pub fn outline(&self, expr: &Expr, numbers: &Numbers, scope: Scope) -> Result<MatrixOutline> {
        self.of(expr, Setting { numbers, scope, depth: 0 })
    }

    fn of(&self, expr: &Expr, setting: Setting) -> Result<MatrixOutline> {
        let constant =
            || MatrixOutline { rows: Stripes::fixed(1), columns: Stripes::fixed(1), entries: Entries::Constant };
        let outline = match &expr.kind {
            Kind::Number(_) => Some(constant()),
            Kind::Name(name) => match (self.meaning)(name, setting.scope, setting.numbers) {
                Some(Meaning::Matrix(outline)) => Some(outline),
                Some(Meaning::Defined(definition, scope)) if setting.depth < limits::NESTING => {
                    Some(self.of(definition, Setting { numbers: self.parameters, scope, depth: setting.depth + 1 })?)
                }
                Some(_) => None,
                None => setting.numbers.get(name).filter(|value| !value.is_symbolic()).map(|_| constant()),
            },
            Kind::Negate(x) => Some(self.of(x, setting)?),
            Kind::Transpose(x) => Some(self.of(x, setting)?.transposed()),
            Kind::Power(base, exponent) => {
                let is_fixed = Context::plain(setting.numbers).integer(exponent).is_ok();
                Some(self.of(base, setting)?)
                    .filter(|base| is_fixed && !base.has_bands() && base.entries < Entries::Sums)
            }
            Kind::Arithmetic(first, rest) => {
                let mut whole = Some(self.of(first, setting)?);
                for (operator, right) in rest {
                    let right = self.of(right, setting)?;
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
                    let blocks: Vec<_> =
                        row.iter().map(|block| self.of(block, setting).map(MatrixOutline::transposed)).try_collect()?;
                    strips.push(stack(blocks.into_iter().map(Some)).map(MatrixOutline::transposed));
                }
                stack(strips.into_iter())
            }
            Kind::Apply(head, arguments) => {
                self.applied(head, &arguments.iter().map(|(_, x)| x).collect_vec(), setting)?
            }
            _ => None,
        };
        outline.ok_or_else(|| not_alike(expr))
    }

    fn applied(&self, head: &Expr, arguments: &[&Expr], setting: Setting) -> Result<Option<MatrixOutline>> {
        let function = head.name().filter(|name| (self.meaning)(name, setting.scope, setting.numbers).is_none());
        let side = |length: &Expr| self.bands.stripes(&Context::plain(setting.numbers).real(length).ok()?);
        let operand = || self.of(arguments.first().copied().unwrap_or(head), setting);
        Ok(match (function, arguments) {
            (None, _) => self.indexed(self.of(head, setting)?, arguments, setting.numbers),
            (Some("lift"), [_, order]) => {
                let is_fixed = Context::plain(setting.numbers).integer(order).is_ok();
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

    /// The stripes that an index picks, if it cuts no band.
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
        let border =
            |rows_before: Real| offsets.iter().position(|offset| Some(*offset) == self.bands.length(&rows_before));
        let (from, to) = (border(context.real(first).ok()? - Real::integer(1))?, border(context.real(last).ok()?)?);
        (from < to).then(|| Stripes(stripes.0[from..to].to_vec()))
    }
}

fn is_everything(index: &Expr) -> bool {
    matches!(&index.kind, Kind::Range(parts) if parts.is_empty())
}

fn stack(parts: impl Iterator<Item = Option<MatrixOutline>>) -> Option<MatrixOutline> {
    parts.reduce(|upper, lower| upper?.stacked(lower?))?
}
