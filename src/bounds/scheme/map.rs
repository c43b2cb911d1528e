//! An encoder's map that a scheme file gives as a table, and the values of messages.

use std::sync::Arc;

use itertools::Itertools;
use num_traits::ToPrimitive;
use rustc_hash::FxHashSet;

use super::Instance;
use crate::base::error::{Error, Result, Span};
use crate::exact::field::Field;
use crate::expr::{ENCODERS, Expander, Expr, HALVES, Kind, Operator, Poly};
use crate::file::Item;

#[derive(Debug)]
pub struct TableMap {
    of: Expr,
    field: Field,
    rows: Vec<MapRow>,
    /// The image of every value that has no row.
    otherwise: Option<Vec<u32>>,
    width: usize,
    span: Span,
}

#[derive(Debug)]
struct MapRow {
    /// The entries of `of`, by rows.
    values: Vec<Expr>,
    image: Vec<u32>,
    span: Span,
}

/// What one encoder sends, or adds to a sum.
#[derive(Debug)]
pub struct Payload {
    pub expr: Expr,
    /// If the expression is the name of a map.
    map: Option<Arc<TableMap>>,
}

fn whole_number(item: &Item) -> Result<u32> {
    let number = item.number()?;
    let whole = number.to_integer().to_u32().filter(|_| number.is_integer());
    whole.ok_or_else(|| item.span.error("this must be a whole number from 0 to 2^32 - 1"))
}

/// A label, which also serves for a number.
fn written_value(item: &Item) -> Result<Expr> {
    Ok(Expr { kind: Kind::Label(item.string()?.to_owned()), span: item.span.clone() })
}

impl TableMap {
    pub fn parse(item: &Item) -> Result<Self> {
        let section = item.section(&["of", "modulo", "table"])?;
        let (mut rows, mut otherwise, mut images) = (Vec::new(), None, Vec::new());
        for item in section.require("table")?.list() {
            let row = item.section(&["values", "image"])?;
            let image: Vec<_> = row.require("image")?.list().iter().map(whole_number).try_collect()?;
            if otherwise.is_some() {
                return Err(item.span.error("this comes after the row without `values`, which takes all that is left"));
            }
            images.push((image.clone(), &item.span));
            match row.get("values") {
                Some(_) => {
                    rows.push(MapRow { values: row.list("values", written_value)?, image, span: item.span.clone() })
                }
                None => otherwise = Some(image),
            }
        }
        let width = images.first().map_or(0, |(image, _)| image.len());
        if width == 0 {
            return Err(item.span.error("a map needs a table, with an image in each row"));
        } else if let Some((_, span)) = images.iter().find(|(image, _)| image.len() != width) {
            return Err(span.error(format!("the first image has {width} symbols, and this one does not")));
        }
        let largest = images.iter().flat_map(|(image, _)| image).copied().max().unwrap_or(0);
        let field = match section.get("modulo") {
            None => Field::smallest_prime_above(largest).map_err(|error| error.at(&item.span))?,
            Some(modulo) => match Field::new(whole_number(modulo)?.into()) {
                Ok(field) if field.degree() == 1 => field,
                _ => return Err(modulo.span.error("this must be a prime")),
            },
        };
        if let Some((_, span)) = images.iter().find(|(image, _)| image.iter().any(|&symbol| symbol >= field.order())) {
            return Err(span.error(format!("an image modulo {0} has symbols below {0}", field.order())));
        }
        Ok(Self { of: section.require("of")?.expr()?, field, rows, otherwise, width, span: item.span.clone() })
    }

    /// For each row, a symbol that is 1 where it applies.
    fn matches(&self, expander: &mut Expander, field: Field) -> Result<Vec<Poly>> {
        let (matrix, mut seen) = (expander.matrix(&self.of)?, FxHashSet::default());
        let matches = |MapRow { values, span, .. }: &MapRow| {
            if values.len() != matrix.len() {
                let (text, entries) = (self.of.text(), matrix.len());
                return Err(
                    span.error(format!("`{text}` has {entries} entries, but this row has {} values", values.len()))
                );
            }
            let node = |kind| Expr { kind, span: span.clone() };
            let written = node(Kind::Blocks(values.chunks(matrix.ncols()).map(<[Expr]>::to_vec).collect()));
            let truth = expander
                .truth(&node(Kind::Chain(Box::new(self.of.clone()), vec![(Operator::Equal, written)])), field)?;
            if !truth.is_zero() && !seen.insert(truth.clone()) {
                return Err(span.error("an earlier row has these values already"));
            }
            Ok(truth)
        };
        self.rows.iter().map(matches).collect()
    }

    fn symbols(&self, instance: &Instance, expander: &mut Expander) -> Result<Vec<Poly>> {
        if self.otherwise.is_none() {
            let listed = Poly::sum(Field::BINARY, self.matches(expander, Field::BINARY)?);
            let missing = instance.measure.probability(&Poly::constant(Field::BINARY, 1).minus(&listed))?;
            if missing.is_zero() != Some(true) {
                let error =
                    self.span.error(format!("`{}` can have a value that this map has no row for", self.of.text()));
                return Err(error.help("add it, or end the table with a row without `values`"));
            }
        }
        let (field, matches) = (self.field, self.matches(expander, self.field)?);
        let symbol = |place: usize| {
            let base = self.otherwise.as_ref().map_or(0, |image| image[place]);
            let change =
                |(row, truth): (&MapRow, &Poly)| truth.times(&Poly::constant(field, field.sub(row.image[place], base)));
            Poly::sum(field, self.rows.iter().zip(&matches).map(change).chain([Poly::constant(field, base)]))
        };
        Ok((0..self.width).map(symbol).collect())
    }
}

impl Payload {
    pub fn parse(item: &Item, maps: &[(&str, Arc<TableMap>)]) -> Result<Self> {
        let expr = item.expr()?;
        let map = maps.iter().find(|(name, _)| matches!(&expr.kind, Kind::Name(own) if own == name));
        Ok(Self { map: map.map(|(_, map)| map.clone()), expr })
    }

    pub fn names_matrix_of(&self, encoder: usize) -> bool {
        let read = self.map.as_ref().map_or(&self.expr, |map| &map.of);
        read.mentions(ENCODERS[encoder]) || HALVES[encoder].iter().any(|half| read.mentions(half))
    }

    pub fn is_a_map(&self) -> bool {
        self.map.is_some()
    }

    pub fn symbols(&self, instance: &Instance, expander: &mut Expander) -> Result<Vec<Poly>> {
        match &self.map {
            Some(map) => map.symbols(instance, expander),
            None => expander.symbols(&self.expr),
        }
    }

    /// Each encoder's part of each symbol of a sum.
    pub fn addends(
        [first, second]: &[Self; 2],
        instance: &Instance,
        expander: &mut Expander,
    ) -> Result<Vec<[Poly; 2]>> {
        if first.map.is_none() && second.map.is_none() {
            return expander.addends(&first.expr, &second.expr);
        }
        let (left, right) = (first.symbols(instance, expander)?, second.symbols(instance, expander)?);
        let shape = |symbols: &[Poly]| {
            format!("{} over {}", symbols.len(), symbols.iter().map(|symbol| symbol.field).dedup().join(", "))
        };
        if !left.iter().map(|symbol| symbol.field).eq(right.iter().map(|symbol| symbol.field)) {
            let message =
                format!("these symbols cannot be added: `a` has {}, and `b` has {}", shape(&left), shape(&right));
            return Err(Error::input(message)
                .at(&second.expr.span)
                .help("give both maps one `modulo`, and images of one length"));
        }
        Ok(left.into_iter().zip(right).map(Into::into).collect())
    }
}
