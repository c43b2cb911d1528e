//! The section `[matrices]` of a model: the random matrices with their shapes, and those that are computed from others.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::base::error::{Error, Result, Span};
use crate::base::limits;
use crate::exact::Real;
use crate::expr::{
    Bands, Context, ENCODERS, Entries, Expander, Expr, Matrix, MatrixOutline, Numbers, Schema, Variable, Variables,
    is_name,
};
use crate::file::{Item, Section};
use crate::source::factorization;

/// The matrices that `[matrices]` lists. A and B are random and m×l unless they are among them.
#[derive(Default)]
pub struct Matrices(Vec<DeclaredMatrix>);

struct DeclaredMatrix {
    name: String,
    span: Span,
    content: Declaration,
}

enum Declaration {
    /// A matrix whose entries the blocks draw, with its rows and its columns. The default is one column.
    Random(Expr, Option<Expr>),
    /// A function of other matrices.
    Computed(Expr),
}

impl Matrices {
    pub fn parse(section: &Section, is_parameter: impl Fn(&str) -> bool) -> Result<Self> {
        let declared = |(name, item): (&str, &Item)| {
            if !is_name(name) {
                return Err(item
                    .span
                    .error(format!("`{name}` cannot name a matrix"))
                    .help("use a letter, then letters, digits or _"));
            } else if is_parameter(name) {
                return Err(item.span.error(format!("`{name}` already names a parameter")).help("choose another name"));
            }
            let content = if item.is_table() {
                let shape = item.section(&["rows", "columns"])?;
                Declaration::Random(shape.require("rows")?.expr()?, shape.optional("columns", Item::expr)?)
            } else {
                Declaration::Computed(item.expr()?)
            };
            if name == "given" && matches!(&content, Declaration::Computed(value) if value.is_condition()) {
                let error = item.span.error("under [matrices], `given` would name a matrix, and condition nothing");
                return Err(error.help("move it above the first table"));
            }
            Ok(DeclaredMatrix { name: name.to_owned(), span: item.span.clone(), content })
        };
        section.entries().map(declared).collect::<Result<_>>().map(Self)
    }

    fn get(&self, name: &str) -> Option<&DeclaredMatrix> {
        self.0.iter().find(|declared| declared.name == name)
    }

    /// Where a matrix is declared in the file.
    pub fn place_of(&self, name: &str) -> Option<&Span> {
        self.get(name).map(|declared| &declared.span)
    }

    pub fn is_computed(&self, name: &str) -> bool {
        self.computed().any(|(computed, _)| computed == name)
    }

    /// Whether A or B is not declared, and so has the shape m×l.
    pub fn needs_default_shape(&self) -> bool {
        ENCODERS.iter().any(|name| self.get(name).is_none())
    }

    pub fn mentions(&self, name: &str) -> bool {
        self.0.iter().any(|declared| match &declared.content {
            Declaration::Random(rows, columns) => {
                rows.mentions(name) || columns.iter().any(|columns| columns.mentions(name))
            }
            Declaration::Computed(value) => value.mentions(name),
        })
    }

    /// The outline of each random matrix, where the size is symbolic. It is `None` unless the numbers of columns are
    /// fixed, and the numbers of rows grow by whole bands.
    pub fn random_outlines(&self, numbers: &Numbers, bands: &Bands) -> Option<FxHashMap<String, MatrixOutline>> {
        let (mut outlines, value) = (FxHashMap::default(), |length: &Expr| Context::plain(numbers).real(length).ok());
        for name in ENCODERS.into_iter().chain(self.0.iter().map(|declared| declared.name.as_str())) {
            let (rows, columns) = match self.get(name).map(|declared| &declared.content) {
                None => (numbers.get("m")?.clone(), numbers.get("l")?.clone()),
                Some(Declaration::Random(rows, columns)) => {
                    (value(rows)?, columns.as_ref().map_or(Some(Real::integer(1)), value)?)
                }
                Some(Declaration::Computed(_)) => continue,
            };
            let (rows, columns) =
                (bands.stripes(&rows)?, bands.stripes(&columns).filter(|stripes| !stripes.has_bands())?);
            outlines.insert(name.to_owned(), MatrixOutline { rows, columns, entries: Entries::Local });
        }
        Some(outlines)
    }

    /// The name and the definition of each computed matrix.
    pub fn computed(&self) -> impl Iterator<Item = (&str, &Expr)> {
        self.0.iter().filter_map(|declared| match &declared.content {
            Declaration::Computed(value) => Some((declared.name.as_str(), value)),
            Declaration::Random(..) => None,
        })
    }

    /// The names that a block's entries may use: the schema's variables, and the other computed matrices.
    pub fn names(&self, schema: &Arc<Schema>) -> Variables {
        self.names_over(schema, schema.variables().collect())
    }

    fn names_over(&self, schema: &Arc<Schema>, variables: Vec<&Variable>) -> Variables {
        let mut names = Variables::only(schema, variables.iter().copied());
        for (name, value) in self.computed().filter(|(name, _)| variables.iter().all(|variable| variable.name != *name))
        {
            names.compute(name, value);
        }
        names
    }

    /// The schema of the model at the size in `numbers`.
    ///
    /// The random matrices get the first atoms, A and B before the others. A computed A or B gets atoms too, so that a
    /// scheme can be checked to read only its own matrix.
    pub fn schema(&self, numbers: &Numbers) -> Result<Schema> {
        let (field, mut atoms, mut variables) = (factorization::field(numbers)?, 0, Vec::new());
        let mut declare = |name: &str, shape: (usize, usize)| {
            atoms += shape.0 * shape.1;
            if shape.0 * shape.1 > limits::SOURCE_ENTRIES || atoms > limits::MODEL_ENTRIES {
                let (each, all) = (limits::SOURCE_ENTRIES, limits::MODEL_ENTRIES);
                return Err(self.at(
                    name,
                    Error::too_large(format!("a model's matrices may have {each} entries each, and {all} in all")),
                ));
            }
            Ok(Variable::numbered(name, field, shape, atoms - shape.0 * shape.1))
        };
        for name in ENCODERS.into_iter().chain(self.0.iter().map(|declared| declared.name.as_str())).unique() {
            match self.get(name).map(|declared| &declared.content) {
                None => variables.push(declare(name, factorization::shape(numbers)?)?),
                Some(Declaration::Random(rows, columns)) => {
                    let columns = columns.as_ref().map_or(Ok(1), |columns| length(columns, numbers))?;
                    variables.push(declare(name, (length(rows, numbers)?, columns))?);
                }
                Some(Declaration::Computed(_)) => {}
            }
        }
        // The shapes of a computed A and B are not known yet. Expanding needs only the field and the algebra of a schema.
        let placeholder = Arc::new(Schema::of_shapes(field, [(1, 1); 2]));
        let (random, mut computed) = (self.names_over(&placeholder, variables.iter().collect()), Vec::new());
        for (name, value) in self.computed().filter(|(name, _)| ENCODERS.contains(name)) {
            let matrix = value_of(name, &random, numbers)?;
            if matrix[[0, 0]].field != field {
                return Err(
                    value.error(format!("{name} must be over {field}, but this is over {}", matrix[[0, 0]].field))
                );
            }
            variables.push(declare(name, matrix.dim())?);
            computed.extend(variables[variables.len() - 1].atoms.iter().copied().zip(matrix));
        }
        let names = self.names_over(&placeholder, variables.iter().collect());
        let others = self.computed().filter(|(name, _)| !ENCODERS.contains(name));
        let named_values =
            others.map(|(name, _)| Ok((name.to_owned(), value_of(name, &names, numbers)?))).collect::<Result<_>>()?;

        let (mut seen, hidden): (Vec<_>, Vec<_>) =
            variables.into_iter().partition(|variable| ENCODERS.contains(&variable.name.as_str()));
        seen.sort_by(|x, y| x.name.cmp(&y.name));
        let mut schema = Schema::new(field, [0, 1].map(|encoder| seen[encoder].atoms.clone()));
        if !schema.has_equal_heights() {
            let error = Error::input(format!(
                "A has {} rows and B has {}, so A'B is not defined",
                seen[0].rows(),
                seen[1].rows()
            ));
            return Err(self.at("A", self.at("B", error)).help("A and B may differ in width, but not in height"));
        }
        (schema.algebra, schema.others) = (placeholder.algebra.clone(), hidden);
        (schema.computed, schema.named_values) = (computed.into_iter().collect(), named_values);
        Ok(schema)
    }

    /// The error, placed at the declaration of a matrix if there is one.
    fn at(&self, name: &str, error: Error) -> Error {
        match self.place_of(name) {
            Some(place) => error.at(place),
            None => error,
        }
    }
}

fn value_of(name: &str, names: &Variables, numbers: &Numbers) -> Result<Matrix> {
    let matrix = Expander::new(names, numbers).variable(name).transpose()?;
    matrix.map(Arc::unwrap_or_clone).ok_or_else(|| Error::internal(format!("{name} is not defined")))
}

/// A number of rows or columns. A huge one is capped just above the limit, so that products of sizes cannot overflow.
fn length(expr: &Expr, numbers: &Numbers) -> Result<usize> {
    match Context::plain(numbers).integer(expr)? {
        ..1 => Err(expr.error("a size must be at least 1")),
        length => Ok(length.min(limits::SOURCE_ENTRIES as i64 + 1) as usize),
    }
}
