//! Schemes as lists of stages, the converses, and the rate region.

mod converse;
mod cost;
mod entropies;
mod envelope;
mod file;
mod instance;
mod map;
mod outer;
mod rate;
mod region;
mod stages;
mod stored;

use std::path::Path;
use std::sync::{Arc, OnceLock};

pub(crate) use converse::{CONVERSES, Converse, ENVELOPE};
pub(crate) use entropies::{Entropies, Schemes};
pub(crate) use instance::Instance;
pub(crate) use outer::{Weighting, weigh};
pub use rate::{Rate, Status};
pub(crate) use rate::{Standing, note_skipped, ranked, representatives};
pub use region::{Corner, Region};
pub(crate) use stages::{Messages, Step};
pub(crate) use stored::StoredRate;

use crate::base::error::{Error, Result};
use crate::expr::{Expr, Loops, Scope};
use crate::source::Requirement;
use map::Payload;

macro_rules! embedded {
    ($($id:literal),*) => { [$(($id, include_str!(concat!("../../schemes/", $id, ".toml")))),*] };
}

/// The built-in schemes: each one's id, and its file.
pub(crate) const BUILTIN: [(&str, &str); 21] = embedded![
    "sw",
    "km-sum",
    "km",
    "km-sym",
    "km-sym-max",
    "km-columns",
    "ah",
    "ah-max",
    "km-or",
    "or-given-b",
    "or-given-a",
    "embed",
    "km-recursive",
    "km-recursive-sym",
    "km-nested",
    "km-norm",
    "km-weight",
    "a-alone",
    "b-alone",
    "parity-first",
    "z6"
];

/// A way to give the receiver what it wants: an ordered list of stages, read from a scheme file.
///
/// ```
/// use sumrate::{Scheme, Source, Status, Study};
///
/// let scheme = Scheme::parse("mine.toml", "id = 'mine'\n[[stage]]\nsum = { a = 'A', b = 'B' }")?;
/// let study = Study::new(Source::builtin("elementwise")?).function("A + B")?.scheme(scheme)?;
/// let rate = study.case(&["m=1", "p=1/2"])?.rate("mine")?;
/// assert_eq!(rate.status, Status::Achievable);
/// assert_eq!(rate.sum.and_then(|sum| sum.exact()).as_deref(), Some("2"));
/// # Ok::<(), sumrate::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Scheme(Arc<Definition>);

#[derive(Debug)]
struct Definition {
    id: String,
    /// The name of its file, and the text.
    file: String,
    text: String,
    scope: Scope,
    title: String,
    paper: String,
    requirements: Vec<Requirement>,
    stages: Vec<Stage>,
    /// Rates that are stated in place of the stages' costs, and so are unproven.
    claimed: Option<[Expr; 2]>,
    /// A bound on the sum rate in q-ary digits, and the receiver's multiplications, as in the paper's Table I.
    counts: Option<[Expr; 2]>,
}

#[derive(Debug)]
enum Stage {
    Sum(Vec<(Loops, [Payload; 2])>),
    Send {
        messages: Vec<(Loops, Payload)>,
        channel: Option<Vec<Vec<Expr>>>,
        either_order: bool,
    },
    /// From this encoder.
    Graph(usize),
}

impl Scheme {
    /// A scheme from the text of its file. Messages call it `name`, and so does its row if the file gives no `id`.
    pub fn parse(name: &str, text: &str) -> Result<Self> {
        Self::parse_in(Scope::User, name, text)
    }

    fn parse_in(scope: Scope, name: &str, text: &str) -> Result<Self> {
        Ok(Self(Arc::new(file::parse(name, text, scope)?)))
    }

    /// Reads a scheme file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::parse(&path.as_ref().display().to_string(), &crate::file::read_toml(path.as_ref())?)
    }

    pub(crate) fn builtins() -> Result<&'static [Self]> {
        static PARSED: OnceLock<Result<Vec<Scheme>>> = OnceLock::new();
        let parsed =
            PARSED.get_or_init(|| BUILTIN.iter().map(|(id, text)| Self::parse_in(Scope::Builtin, id, text)).collect());
        parsed.as_deref().map_err(Error::clone)
    }

    /// The name of its row.
    pub fn id(&self) -> &str {
        &self.0.id
    }

    pub(crate) fn file(&self) -> &str {
        &self.0.file
    }

    pub(crate) fn text(&self) -> &str {
        &self.0.text
    }

    pub(crate) fn title(&self) -> &str {
        &self.0.title
    }

    /// Where the paper has it.
    pub(crate) fn paper(&self) -> &str {
        &self.0.paper
    }

    pub(crate) fn counts(&self) -> Option<&[Expr; 2]> {
        self.0.counts.as_ref()
    }

    pub(crate) fn requirements(&self) -> &[Requirement] {
        &self.0.requirements
    }

    pub(crate) fn scope(&self) -> Scope {
        self.0.scope
    }

    /// How many times H(A,B) its stages can cost at most. Both encoders may pay for all, and each graph stage again.
    pub(crate) fn most_copies(&self) -> Option<usize> {
        let graphs = self.0.stages.iter().filter(|stage| matches!(stage, Stage::Graph(_))).count();
        (!self.is_claimed()).then_some(2 + graphs)
    }

    fn has_graph_stage(&self) -> bool {
        self.0.stages.iter().any(|stage| matches!(stage, Stage::Graph(_)))
    }

    pub(crate) fn is_claimed(&self) -> bool {
        self.0.claimed.is_some()
    }
}
