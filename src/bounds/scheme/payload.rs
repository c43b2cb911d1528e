//! What one encoder puts into a message: an expression, or a map that the scheme file gives as a table.

use std::sync::Arc;

use itertools::Itertools;
use num_traits::ToPrimitive;
use rustc_hash::FxHashSet;

use crate::base::error::{Error, Result, Span};
use crate::bounds::Instance;
use crate::exact::field::Field;
use crate::expr::{ENCODERS, Expander, Expr, HALVES, Kind, Operator, Poly};
use crate::file::Item;

/// What one encoder sends, or adds to a sum.
#[derive(Debug)]
pub struct Payload {
    pub expr: Expr,
    /// The map that the expression names, if it is just the name of a map.
    map: Option<Arc<TableMap>>,
}

/// The maps of a scheme file, each with its name.
pub type NamedMaps<'a> = [(&'a str, Arc<TableMap>)];

/// A `[maps.NAME]` section: a function from the values of an expression to vectors over a prime field.
#[derive(Debug)]
pub struct TableMap {
    /// The expression whose value is looked up.
    of: Expr,
    /// The field of the images.
    field: Field,
    rows: Vec<MapRow>,
    /// The image of every value that has no row.
    otherwise: Option<Vec<u32>>,
    /// The number of symbols in an image.
    width: usize,
    span: Span,
}

#[derive(Debug)]
struct MapRow {
    /// The entries of the matrix that this row matches, read row by row.
    values: Vec<Expr>,
    image: Vec<u32>,
    span: Span,
}

fn whole_number(item: &Item) -> Result<u32> {
    let number = item.number()?;
    let whole = if number.is_integer() { number.to_integer().to_u32() } else { None };
    whole.ok_or_else(|| item.span.error("this must be a whole number from 0 to 2^32 - 1"))
}

/// An entry of `values` as a label. A comparison reads the label as a number where the source has numbers.
fn label(item: &Item) -> Result<Expr> {
    Ok(Expr { kind: Kind::Label(item.string()?.to_owned()), span: item.span.clone() })
}

impl TableMap {
    /// Parses a section with the keys `of`, `modulo` and `table`. Without `modulo`, the field is the smallest prime
    /// field that holds the images.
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
                Some(_) => rows.push(MapRow { values: row.list("values", label)?, image, span: item.span.clone() }),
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

    /// For each row of the table, a symbol over `field` that is 1 where `of` has that row's values, and 0 elsewhere.
    fn indicators(&self, expander: &mut Expander, field: Field) -> Result<Vec<Poly>> {
        let (matrix, mut seen) = (expander.matrix(&self.of)?, FxHashSet::default());
        let indicator = |MapRow { values, span, .. }: &MapRow| {
            if values.len() != matrix.len() {
                let (text, entries) = (self.of.text(), matrix.len());
                return Err(
                    span.error(format!("`{text}` has {entries} entries, but this row has {} values", values.len()))
                );
            }
            let node = |kind| Expr { kind, span: span.clone() };
            let written = node(Kind::Blocks(values.chunks(matrix.ncols()).map(<[Expr]>::to_vec).collect()));
            let truth = expander
                .truth(&node(Kind::Comparison(Box::new(self.of.clone()), vec![(Operator::Equal, written)])), field)?;
            if !truth.is_zero() && !seen.insert(truth.clone()) {
                return Err(span.error("an earlier row has these values already"));
            }
            Ok(truth)
        };
        self.rows.iter().map(indicator).collect()
    }

    /// Checks that every value of `of` with a positive probability has an image.
    fn check_total(&self, instance: &Instance, expander: &mut Expander) -> Result<()> {
        if self.otherwise.is_some() {
            return Ok(());
        }
        let is_listed = Poly::sum(Field::BINARY, self.indicators(expander, Field::BINARY)?);
        let is_missing = Poly::constant(Field::BINARY, 1).minus(&is_listed);
        if instance.measure.probability(&is_missing)?.is_zero() == Some(true) {
            return Ok(());
        }
        let error = self.span.error(format!("`{}` can have a value that this map has no row for", self.of.text()));
        Err(error.help("add it, or end the table with a row without `values`"))
    }

    /// The image as polynomials. At most one row matches, so each symbol is default + Σ indicator·(image − default).
    fn symbols(&self, instance: &Instance, expander: &mut Expander) -> Result<Vec<Poly>> {
        self.check_total(instance, expander)?;
        let field = self.field;
        let indicators = self.indicators(expander, field)?;
        let symbol = |place: usize| {
            let default = self.otherwise.as_ref().map_or(0, |image| image[place]);
            let changes =
                self.rows.iter().zip(&indicators).map(|(row, indicator)| {
                    indicator.times(&Poly::constant(field, field.sub(row.image[place], default)))
                });
            Poly::sum(field, changes.chain([Poly::constant(field, default)]))
        };
        Ok((0..self.width).map(symbol).collect())
    }
}

impl Payload {
    pub fn parse(item: &Item, maps: &NamedMaps) -> Result<Self> {
        let expr = item.expr()?;
        let map = maps.iter().find(|(name, _)| matches!(&expr.kind, Kind::Name(written) if written == name));
        Ok(Self { map: map.map(|(_, map)| map.clone()), expr })
    }

    /// Whether the text mentions that encoder's matrix, or one of its halves.
    pub fn names_matrix_of(&self, encoder: usize) -> bool {
        let read = self.map.as_ref().map_or(&self.expr, |map| &map.of);
        read.mentions(ENCODERS[encoder]) || HALVES[encoder].iter().any(|half| read.mentions(half))
    }

    pub fn is_a_map(&self) -> bool {
        self.map.is_some()
    }

    /// The entries of the value, as polynomials.
    pub fn symbols(&self, instance: &Instance, expander: &mut Expander) -> Result<Vec<Poly>> {
        match &self.map {
            Some(map) => map.symbols(instance, expander),
            None => expander.symbols(&self.expr),
        }
    }

    /// Like [`Self::addends`], but the parts are read as integers. Two maps need not have one `modulo` here.
    pub fn integer_addends(parts: &[Self; 2], instance: &Instance, expander: &mut Expander) -> Result<Vec<[Poly; 2]>> {
        let [first, second] = parts;
        if first.map.is_none() && second.map.is_none() {
            return expander.integer_addends(&first.expr, &second.expr);
        }
        let mut entries = |part: &Self| match &part.map {
            Some(map) => map.symbols(instance, expander),
            None => Ok(expander.integers(&part.expr)?.iter().cloned().collect()),
        };
        let (left, right) = (entries(first)?, entries(second)?);
        if left.len() != right.len() {
            let message = format!("these symbols cannot be added: `a` has {}, and `b` has {}", left.len(), right.len());
            return Err(second.expr.error(message).help("give both images of one length"));
        }
        left.iter().zip(&right).map(|(a, b)| expander.integer_pair([a, b])).collect()
    }

    /// For each symbol of the sum of two payloads, the parts that the two encoders add.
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
