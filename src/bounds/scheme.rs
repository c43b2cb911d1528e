//! Coding schemes, each an ordered list of stages in which the encoders send or sum functions of what they see.
//!
//! A scheme passes through three forms. `file` parses its text into [`Stage`]s, which hold expressions and serve every
//! size. `steps` expands those at one size into [`Step`]s, which hold polynomials in the entries of A and B. `cost`
//! then finds what the receiver learns from the steps, and what each encoder pays for them. Where that is out of reach,
//! `by_blocks` works on one block of the source. The scheme of Ahlswede and Han has no stages in its file, and
//! `auxiliary` finds its steps for each source.

mod auxiliary;
mod by_blocks;
mod cost;
mod file;
mod payload;
mod ring;
mod steps;

use std::path::Path;
use std::sync::{Arc, OnceLock};

pub(crate) use auxiliary::{AuxiliaryProblem, Effort, wanted_as_sum};
pub(crate) use steps::{Messages, Step};

use crate::base::error::{Error, Result};
use crate::exact::field::Field;
use crate::expr::{Expr, Loops, Scope};
use crate::source::Requirement;
use payload::Payload;

macro_rules! embedded {
    ($($id:literal),*) => { [$(($id, include_str!(concat!("../../schemes/", $id, ".toml")))),*] };
}

/// The built-in schemes: each one's id, and its file.
pub(crate) const BUILTIN: [(&str, &str); 26] = embedded![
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
    "z6",
    "ah-aux",
    "km-first",
    "patch",
    "patch-crossed",
    "km-difference"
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

/// The contents of a scheme file.
#[derive(Debug)]
struct Definition {
    id: String,
    /// The name of the file, for error messages.
    file: String,
    text: String,
    /// Whether the expressions see the user's names, or only the built-in ones.
    scope: Scope,
    title: String,
    /// The theorem or section of the paper that has the scheme.
    paper: String,
    /// Conditions on the parameters, outside which the scheme is inapplicable.
    requirements: Vec<Requirement>,
    stages: Vec<Stage>,
    /// Whether the steps are optimised auxiliaries and a sum. There are then no stages.
    optimises_auxiliaries: bool,
    /// R1 and R2 in bits, if the file states them in place of the stages' costs. Such rates are unproven.
    claimed: Option<[Expr; 2]>,
    /// A bound on the sum rate in q-ary digits, and the receiver's multiplications, as in the paper's Table I.
    counts: Option<[Expr; 2]>,
}

/// One `[[stage]]` of a scheme file.
#[derive(Debug)]
struct Stage {
    /// A condition on the parameters. Where it is false, the stage does nothing.
    when: Option<Expr>,
    action: Action,
}

/// What the encoders do in a stage. They are numbered 0 for A and 1 for B.
#[derive(Debug)]
enum Action {
    /// Both encoders use one linear code, so that the receiver learns only the sum of their parts (Körner–Marton).
    Sum(Vec<SumMessage>),
    /// One encoder sends a function of its matrix (Slepian–Wolf). What the messages read tells which encoder it is.
    Send {
        messages: Vec<SendMessage>,
        /// If present, the receiver gets the output of this channel instead (Ahlswede–Han). It has a row of output
        /// probabilities for each value of the messages.
        channel: Option<Vec<Vec<Expr>>>,
        /// Whether the stage may change places with the send stage before it.
        either_order: bool,
    },
    /// The encoder with this number sends just enough for the receiver to compute D (Orlitsky–Roche).
    Graph(usize),
}

/// A message of a sum stage, repeated for each value of the indices of its `for`.
#[derive(Debug)]
struct SumMessage {
    loops: Loops,
    /// What each of the two encoders adds.
    parts: [Payload; 2],
    /// A prime power, if the parts are integers that are added modulo that. Otherwise they are added in their field.
    modulus: Option<u32>,
}

/// A message of a send stage, repeated for each value of the indices of its `for`.
#[derive(Debug)]
struct SendMessage {
    loops: Loops,
    value: Payload,
}

impl Scheme {
    /// A scheme from the text of its file. Errors call the file `name`, which also names the row if there is no `id`.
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

    /// The schemes of [`BUILTIN`], which are parsed once.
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

    /// The theorem or section of the paper that has this scheme.
    pub(crate) fn paper(&self) -> &str {
        &self.0.paper
    }

    /// The stated bound on the sum rate in q-ary digits, and the stated number of multiplications.
    pub(crate) fn counts(&self) -> Option<&[Expr; 2]> {
        self.0.counts.as_ref()
    }

    pub(crate) fn requirements(&self) -> &[Requirement] {
        &self.0.requirements
    }

    pub(crate) fn scope(&self) -> Scope {
        self.0.scope
    }

    /// A number k such that the sum rate is at most k·H(A,B), unless the rates are claimed. The sum and send stages
    /// together cost each encoder at most H(A,B), or r times that with sums modulo p^r. Each graph stage costs at most
    /// H(A,B) again.
    pub(crate) fn max_copies(&self) -> Option<usize> {
        if self.is_claimed() {
            return None;
        }
        let (mut largest_exponent, mut graphs) = (1, 0);
        for stage in &self.0.stages {
            match &stage.action {
                Action::Sum(messages) => {
                    let moduli = messages.iter().filter_map(|message| message.modulus);
                    let exponents = moduli.map(|modulus| Field::prime_factors(modulus).len());
                    largest_exponent = exponents.fold(largest_exponent, usize::max);
                }
                Action::Send { .. } => {}
                Action::Graph(_) => graphs += 1,
            }
        }
        Some(2 * largest_exponent + graphs)
    }

    pub(crate) fn has_graph_stage(&self) -> bool {
        self.0.stages.iter().any(|stage| matches!(stage.action, Action::Graph(_)))
    }

    /// Whether a message has a `for`.
    pub(crate) fn has_loops(&self) -> bool {
        self.0.stages.iter().any(|stage| match &stage.action {
            Action::Sum(messages) => messages.iter().any(|message| !message.loops.bindings().is_empty()),
            Action::Send { messages, .. } => messages.iter().any(|message| !message.loops.bindings().is_empty()),
            Action::Graph(_) => false,
        })
    }

    /// Whether its steps are found by optimisation, and not written in its file.
    pub(crate) fn optimises_auxiliaries(&self) -> bool {
        self.0.optimises_auxiliaries
    }

    /// Whether the file states rates in place of the costs of its stages.
    pub(crate) fn is_claimed(&self) -> bool {
        self.0.claimed.is_some()
    }
}
