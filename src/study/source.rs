//! [`Source`]: a joint law of A and B, from a built-in model, a model's file or a table.

mod question;
mod stored;
mod tables;

use std::path::Path;
use std::sync::{Arc, OnceLock};

pub(crate) use stored::StoredSource;

use super::Grid;
use crate::base::error::{Error, Result};
use crate::base::option::{Spelling, as_flag, option, spell};
use crate::expr::{Expr, Numbers};
use crate::file;
use crate::source::Factorization;
use crate::source::model::Model;
use crate::table::{Question, ReadOptions, Table};

/// The built-in models: each one's name, and its file.
pub(crate) const BUILTIN: [(&str, &str); 8] = [
    ("crossed", include_str!("../../pmfs/crossed.toml")),
    ("elementwise", include_str!("../../pmfs/elementwise.toml")),
    ("ternary", include_str!("../../pmfs/ternary.toml")),
    ("uniform", include_str!("../../pmfs/uniform.toml")),
    ("noise", include_str!("../../pmfs/noise.toml")),
    ("markov", include_str!("../../pmfs/markov.toml")),
    ("sparse", include_str!("../../pmfs/sparse.toml")),
    ("low-rank", include_str!("../../pmfs/low-rank.toml")),
];
/// The number of built-ins, from the first on, that win over a file of the same name. A user's file wins over any later
/// one.
const RESERVED_BUILTINS: usize = 4;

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
    pub(super) name: String,
    pub(super) origin: Origin,
    /// The options that it was read with.
    options: Vec<(String, Option<String>)>,
    /// What reading a table assumed, whatever the question.
    pub(super) notices_of_reading: Vec<String>,
    pub(super) question: Question,
    /// Those of reading, and then those of the question. They are worked out on first use.
    notices: Arc<OnceLock<Vec<String>>>,
    spelling: Spelling,
}

#[derive(Clone)]
pub(super) enum Origin {
    Model(Arc<Model>),
    Table(Arc<Table>),
}

impl Source {
    fn new(name: &str, origin: Origin) -> Self {
        Self {
            name: name.to_owned(),
            origin,
            options: Vec::new(),
            notices_of_reading: Vec::new(),
            question: Question::of_rates(),
            notices: Arc::default(),
            spelling: as_flag,
        }
    }

    /// `crossed`, `elementwise`, `ternary`, `uniform`, `noise`, `markov`, `sparse` or `low-rank`.
    pub fn builtin(name: &str) -> Result<Self> {
        match BUILTIN.iter().find(|(known, _)| *known == name) {
            Some((_, text)) => Self::from_model(name, text),
            None => Err(Error::unknown("source", name, BUILTIN.map(|(name, _)| name))),
        }
    }

    /// Reads a model, if the name ends in `.toml`, and otherwise a table in any format that is supported.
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
        Ok(Self::new(name, Origin::Model(Arc::new(Model::parse(name, text)?))))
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
        let (position, path) = (BUILTIN.iter().position(|(known, _)| *known == name), folder.join(name));
        let is_builtin = position.is_some_and(|position| position < RESERVED_BUILTINS || !path.is_file());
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
        self.notices.get_or_init(|| {
            let of_question = self.table().into_iter().flat_map(|table| table.notices_for(&self.question));
            self.notices_of_reading
                .iter()
                .cloned()
                .chain(of_question.map(|notice| spell(&notice, self.spelling)))
                .collect()
        })
    }

    fn table(&self) -> Option<&Table> {
        if let Origin::Table(table) = &self.origin { Some(table) } else { None }
    }

    /// The options that it was read with, each with its value if it takes one.
    pub(crate) fn options(&self) -> &[(String, Option<String>)] {
        &self.options
    }

    /// How a table was read.
    pub(crate) fn description(&self) -> Option<String> {
        self.table().map(Table::description)
    }

    /// The column that a table's weights were taken from: its heading in backticks, or its number.
    pub(crate) fn weight_column(&self) -> Option<&str> {
        self.table()?.weight_column.as_deref()
    }

    /// Whether a parameter changes probabilities, so that several points can share an enumeration.
    pub(crate) fn has_parameters(&self) -> bool {
        !matches!(&self.origin, Origin::Table(table) if table.parameters().is_empty())
    }

    pub(crate) fn is_table(&self) -> bool {
        matches!(self.origin, Origin::Table(_))
    }

    /// A model's title, or nothing for a table.
    pub(crate) fn title(&self) -> &str {
        if let Origin::Model(model) = &self.origin { &model.title } else { "" }
    }

    /// What a model is conditioned on.
    pub(crate) fn condition(&self) -> Option<&Expr> {
        if let Origin::Model(model) = &self.origin { model.given.as_ref() } else { None }
    }

    /// The source as independent blocks, for numbers that include its sizes.
    pub(crate) fn factorization(&self, numbers: &Numbers) -> Result<Factorization> {
        match &self.origin {
            Origin::Model(model) => model.factorization(numbers),
            Origin::Table(table) => {
                table.factorization(&self.question, numbers).map_err(|error| error.in_file(&self.name))
            }
        }
    }
}
