//! Sources: joint laws of A and B, as independent blocks of entries with a table each.

mod factorization;
mod model;
mod parameters;
mod requirement;
mod table;

use std::path::Path;
use std::sync::Arc;

use itertools::Itertools;
use num_rational::BigRational;

pub(crate) use factorization::{Block, Cell, Factorization, Law, Weights};
pub(crate) use parameters::{Grid, Point, Values, show_point};
pub(crate) use requirement::Requirement;
pub use table::{DecimalMark, LetterCase, ReadOptions, TableLayout};

use crate::error::{Error, Result};
use crate::expr::Numbers;
use crate::file;
use crate::option::option;
use model::Model;
use table::Table;

/// The built-in models: each one's name, and its file.
pub(crate) const BUILTIN: [(&str, &str); 4] = [
    ("crossed", include_str!("../pmfs/crossed.toml")),
    ("elementwise", include_str!("../pmfs/elementwise.toml")),
    ("ternary", include_str!("../pmfs/ternary.toml")),
    ("uniform", include_str!("../pmfs/uniform.toml")),
];

/// A joint law of A and B: a model with parameters, or a table.
///
/// ```
/// use sumrate::{ReadOptions, Source, Study};
///
/// let table = "a,b,p\n0,0,1/2\n0,1,1/4\n1,1,1/4\n";
/// let source = Source::from_table("example", table.as_bytes(), &ReadOptions::default())?;
/// assert_eq!(Study::new(source).case(&[])?.eval("H(A,B)")?.exact().as_deref(), Some("3/2"));
/// # Ok::<(), sumrate::Error>(())
/// ```
#[derive(Clone)]
pub struct Source {
    name: String,
    origin: Origin,
    /// The options that it was read with.
    options: Vec<(&'static str, Option<String>)>,
    notices: Vec<String>,
}

#[derive(Clone)]
enum Origin {
    Model(Arc<Model>),
    Table(Arc<Table>),
}

impl Source {
    /// `crossed`, `elementwise`, `ternary` or `uniform`.
    pub fn builtin(name: &str) -> Result<Self> {
        match BUILTIN.iter().find(|(known, _)| *known == name) {
            Some((_, text)) => Self::from_model(name, text),
            None => Err(Error::unknown("source", name, BUILTIN.map(|(name, _)| name))),
        }
    }

    /// Reads a model, if the name ends in `.toml`, and otherwise a table: text, xlsx or npy.
    pub fn open(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        let (path, name) = (path.as_ref(), path.as_ref().display().to_string());
        if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml")) {
            Self::from_model(&name, &file::read_toml(path)?)
        } else {
            Self::open_table(&name, path, options)
        }
    }

    /// A model from the text of its file. Messages call it `name`.
    pub fn from_model(name: &str, text: &str) -> Result<Self> {
        let origin = Origin::Model(Arc::new(Model::parse(name, text)?));
        Ok(Self { name: name.to_owned(), origin, options: Vec::new(), notices: Vec::new() })
    }

    /// A built-in, or else a file, as the command line takes the word. A model refuses options that are for tables.
    pub fn named(name: &str, options: &ReadOptions) -> Result<Self> {
        if Grid::is_setting(name) && !Path::new(name).exists() {
            return Err(Error::input(format!("expected a source before `{name}`"))
                .help("name a file, or one of those that `sumrate list` shows"));
        }
        let source = Self::named_in(name, Path::new(""), options)?;
        match options.given().first() {
            Some((given, _)) if !source.is_table() => {
                let message = format!("{} is for tables, and {} is a model", option(given), source.name);
                Err(Error::input(message).spelled(options.run.spelling))
            }
            _ => Ok(source),
        }
    }

    /// A built-in, or a file whose relative path starts at `folder`.
    pub(crate) fn named_in(name: &str, folder: &Path, options: &ReadOptions) -> Result<Self> {
        let is_builtin = BUILTIN.iter().any(|(known, _)| *known == name);
        let path = folder.join(name);
        if is_builtin || !path.exists() && !name.contains(['.', '/', '\\']) {
            Self::builtin(name)
        } else {
            Self::open(path, options)
        }
    }

    /// The built-in's name, or the file's.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What reading a table changed or assumed, such as rounded probabilities that were scaled to sum to 1.
    pub fn notices(&self) -> &[String] {
        &self.notices
    }

    pub(crate) fn options(&self) -> &[(&'static str, Option<String>)] {
        &self.options
    }

    /// How a table was read.
    pub(crate) fn description(&self) -> Option<String> {
        if let Origin::Table(table) = &self.origin { Some(table.description()) } else { None }
    }

    /// Whether a parameter changes probabilities, so that several points can share an enumeration.
    pub(crate) fn has_parameters(&self) -> bool {
        !matches!(&self.origin, Origin::Table(table) if table.parameters().is_empty())
    }

    pub(crate) fn is_table(&self) -> bool {
        matches!(self.origin, Origin::Table(_))
    }

    pub(crate) fn title(&self) -> &str {
        if let Origin::Model(model) = &self.origin { &model.title } else { "" }
    }

    /// The given values, and the defaults of the other parameters, in the source's order.
    pub(crate) fn complete(&self, given: &Point) -> Result<Point> {
        let declared: Vec<(&str, Option<&BigRational>)> = match &self.origin {
            Origin::Model(model) => model.parameters.iter().map(|p| (p.name.as_str(), Some(&p.default))).collect(),
            Origin::Table(table) => table.parameters().iter().map(|name| (name.as_str(), None)).collect(),
        };
        let known = declared
            .into_iter()
            .chain(["q", "m", "l"].map(|name| (name, None)))
            .unique_by(|(name, _)| *name)
            .collect_vec();
        if let Some((name, _)) = given.iter().find(|(name, _)| known.iter().all(|(known, _)| known != name)) {
            return Err(Error::unknown("parameter", name, known.iter().map(|(name, _)| name)).context(&self.name));
        }
        let value = |name| given.iter().find(|(given, _)| given == name).map(|(_, value)| value);
        Ok(known
            .into_iter()
            .filter_map(|(name, default)| Some((name.to_owned(), value(name).or(default)?.clone())))
            .collect())
    }

    /// Whether the blocks and their outcomes depend on a parameter, and not only their probabilities.
    pub(crate) fn is_shaped_by(&self, name: &str) -> bool {
        ["q", "m", "l"].contains(&name) || matches!(&self.origin, Origin::Model(model) if model.is_shaped_by(name))
    }

    /// Checks the parameters against the source's own conditions, and adds q, m and l where the source fixes them.
    pub(crate) fn with_sizes(&self, numbers: &Numbers) -> Result<Numbers> {
        match &self.origin {
            Origin::Model(model) => model.with_sizes(numbers),
            Origin::Table(table) => table.with_sizes(numbers).map_err(|error| error.context(&self.name)),
        }
    }

    /// The blocks, for numbers that have their sizes.
    pub(crate) fn factorization(&self, numbers: &Numbers) -> Result<Factorization> {
        match &self.origin {
            Origin::Model(model) => model.factorization(numbers),
            Origin::Table(table) => table.factorization(numbers),
        }
    }
}
