//! Claims about a source, and their verdicts.

mod command;
mod cover;
mod domain;
mod edge;
mod every_size;
mod extrema;
mod file;
mod formulas;
mod judge;
mod margin;
mod prover;
mod range;
mod signs;
mod solutions;
mod statement;
mod truth;
mod witness;

use std::fmt;

pub(crate) use domain::{cuts_of_source, source_is_defined_at, where_it_applies};
pub use extrema::Extremum;
pub(crate) use file::BUILTIN;
pub use file::{Checked, Claims};
pub use formulas::{Exception, Formula};
pub(crate) use margin::Landmarks;
pub(crate) use range::{OnRange, analysis_for};
pub use solutions::{Solution, Stretch};
pub(crate) use truth::{or_undefined, truth_at};

use crate::base::error::Result;
use crate::exact::Real;
use crate::expr::{Expr, parse_text};
use crate::study::Study;
use crate::study::{Grid, Point};
use statement::Statement;

/// What checking a claim found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// It is true on the whole of each range, and at each size listed.
    Proved,
    /// It is true at every point tried, by exact comparison. That is not a proof.
    Holds,
    /// There is a counterexample.
    Fails,
    /// Neither a proof nor a counterexample was found. The evidence says where, and why.
    Undecided,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// A verdict and its evidence.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding {
    /// The verdict.
    pub verdict: Verdict,
    /// The evidence, in a sentence.
    pub evidence: String,
    /// The points at which the two sides were compared.
    pub points: usize,
    /// Where the claim fails, or else where it is undecided.
    pub witness: Option<Witness>,
    /// The places at which a side has no value.
    pub(crate) undefined: Vec<String>,
}

/// A point, and the two sides of a comparison there.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Witness {
    /// Each parameter's name and exact value.
    pub parameters: Vec<(String, String)>,
    /// The left and the right side.
    pub sides: [Real; 2],
    /// A command line that prints both sides.
    pub command: String,
    pub(crate) point: Point,
    pub(crate) texts: [String; 2],
    pub(crate) relation: &'static str,
}

impl Study {
    /// Decides a claim over lists and ranges of parameters.
    ///
    /// ```
    /// use sumrate::{Source, Study, Verdict};
    ///
    /// let study = Study::new(Source::builtin("crossed")?);
    /// assert_eq!(study.check("H(A|B) == m*h(p)", &["m=2,4", "p=0..1"])?.verdict, Verdict::Proved);
    /// assert_eq!(study.check("rate(km) < rate(sw)", &["m=2,4", "p=0..1"])?.verdict, Verdict::Fails);
    /// # Ok::<(), sumrate::Error>(())
    /// ```
    pub fn check(&self, claim: &str, parameters: &[&str]) -> Result<Finding> {
        let claim = self.typed_claim(claim, parameters)?;
        self.run.wait_for(move || claim.check())
    }

    /// Proves a claim on the whole of each range, or finds a counterexample, or says where it is undecided. A size may
    /// have a range without end. A limit gets the verdict of [`Self::check`].
    ///
    /// ```
    /// use sumrate::{Source, Study, Verdict};
    ///
    /// let study = Study::new(Source::builtin("crossed")?);
    /// assert_eq!(study.prove("h(p) >= 4*p*(1-p)", &["p=0..1"])?.verdict, Verdict::Proved);
    /// assert_eq!(study.prove("H(A|B) == m*h(p)", &["m=2..inf", "p=0..1"])?.verdict, Verdict::Proved);
    /// # Ok::<(), sumrate::Error>(())
    /// ```
    pub fn prove(&self, claim: &str, parameters: &[&str]) -> Result<Finding> {
        let claim = self.typed_claim(claim, parameters)?;
        self.run.wait_for(move || claim.prove())
    }

    fn typed_claim(&self, claim: &str, parameters: &[&str]) -> Result<Claim> {
        self.announce();
        self.run.install(|| Claim::typed(self.clone(), Grid::parse(parameters, self.source())?, claim))
    }
}

#[derive(Clone)]
pub(crate) struct Claim {
    pub id: String,
    /// What is printed, in words.
    pub says: String,
    /// How it is read, and what follows.
    pub note: String,
    pub expr: Expr,
    statement: Statement,
    pub study: Study,
    pub grids: Vec<Grid>,
    /// For a proof only.
    further_grids: Vec<Grid>,
    /// `None` for true.
    pub expected: Option<Verdict>,
}

impl Claim {
    pub fn typed(study: Study, grid: Grid, text: &str) -> Result<Self> {
        let (expr, says, note) = (parse_text(text)?, String::new(), String::new());
        Ok(Self {
            id: text.to_owned(),
            says,
            note,
            statement: Statement::of(&expr)?,
            expr,
            study,
            grids: vec![grid],
            further_grids: Vec::new(),
            expected: None,
        })
    }

    pub fn check(&self) -> Result<Finding> {
        self.study.run.set_label(&self.id);
        judge::judge(self)
    }

    pub fn prove(&self) -> Result<Finding> {
        self.study.run.set_label(&self.id);
        prover::prove(self)
    }

    pub fn is_a_limit(&self) -> bool {
        matches!(self.statement, Statement::Limit { .. })
    }
}
