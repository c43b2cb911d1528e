//! Claims about a source, and their verdicts.

mod judge;
mod margin;
mod statement;

use std::fmt;
use std::path::Path;

use itertools::Itertools;

use crate::engine::Settings;
use crate::error::{Error, Result};
use crate::exact::Real;
use crate::expr::{Expr, parse_text};
use crate::file::{Item, Section};
use crate::source::{Point, ReadOptions, Sweep};
use crate::study::Study;
use statement::Statement;

/// The claims of the paper.
pub(crate) const BUILTIN: &str = include_str!("../claims/paper.toml");

/// What checking a claim found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// The two sides are one function of the parameter over its whole range, at each size listed.
    Proved,
    /// It is true at every point tried, by exact comparison. That is not a proof.
    Holds,
    /// There is a counterexample.
    Fails,
    /// Enclosures of the two sides overlap at the precision limit.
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
        Claim::typed(self.clone(), Sweep::parse(parameters, self.source())?, claim)?.check()
    }
}

pub(crate) struct Claim {
    pub id: String,
    /// What is printed, in words.
    pub says: String,
    /// How it is read, and what follows.
    pub note: String,
    pub expr: Expr,
    statement: Statement,
    pub study: Study,
    pub sweeps: Vec<Sweep>,
    /// `None` for true: proved or holding.
    pub expected: Option<Verdict>,
}

/// A file of claims.
pub(crate) struct Claims {
    pub title: String,
    pub introduction: String,
    pub claims: Vec<Claim>,
}

impl Claims {
    pub fn parse(name: &str, text: &str, options: &ReadOptions, settings: &Settings) -> Result<Self> {
        let top = Section::parse(name, text, &["title", "introduction", "claim"])?;
        let folder = Path::new(name).parent().unwrap_or(Path::new(""));
        let claims = top.list("claim", |item| Claim::parse(item, folder, options, settings))?;
        if let Some(repeated) = claims.iter().duplicates_by(|claim| &claim.id).next() {
            return Err(repeated.expr.error(format!("two claims have the id `{}`", repeated.id)));
        } else if claims.is_empty() {
            return Err(Error::input(format!("{name} holds no claim"))
                .help("add a [[claim]]; `sumrate list claims` shows some"));
        }
        Ok(Self { title: top.text("title")?, introduction: top.text("introduction")?, claims })
    }
}

impl Claim {
    pub fn typed(study: Study, sweep: Sweep, text: &str) -> Result<Self> {
        let (expr, says, note) = (parse_text(text)?, String::new(), String::new());
        Ok(Self {
            id: text.to_owned(),
            says,
            note,
            statement: Statement::of(&expr)?,
            expr,
            study,
            sweeps: vec![sweep],
            expected: None,
        })
    }

    fn parse(item: &Item, folder: &Path, options: &ReadOptions, settings: &Settings) -> Result<Self> {
        use Verdict::{Fails, Holds, Proved, Undecided};
        let section =
            item.section(&[&["id", "says", "note", "claim", "parameters", "expect"], &Study::KEYS[..]].concat())?;
        let (expr, study) =
            (section.require("claim")?.expr()?, Study::from_section(section, folder, options, settings)?);
        let mut sweeps = section.list("parameters", |item| Sweep::from_item(item, study.source()))?;
        sweeps.resize_with(sweeps.len().max(1), Sweep::default);
        let verdicts = [
            ("true", None),
            ("proved", Some(Proved)),
            ("holds", Some(Holds)),
            ("fails", Some(Fails)),
            ("undecided", Some(Undecided)),
        ];
        Ok(Self {
            id: section.optional("id", Item::string)?.unwrap_or(expr.text()).to_owned(),
            says: section.text("says")?,
            note: section.text("note")?,
            expected: section.optional("expect", |item| item.choice("verdict", &verdicts))?.flatten(),
            statement: Statement::of(&expr)?,
            expr,
            study,
            sweeps,
        })
    }

    pub fn check(&self) -> Result<Finding> {
        self.study.settings.progress.set_label(&self.id);
        judge::judge(self)
    }

    pub fn expects(&self, verdict: Verdict) -> bool {
        self.expected.map_or(matches!(verdict, Verdict::Proved | Verdict::Holds), |expected| expected == verdict)
    }

    /// The source and its options, as words of a command line.
    pub fn words(&self, parameters: &str) -> String {
        let source = self.study.source();
        let options = self.study.options().into_iter().map(|(flag, value)| format!("{flag} {}", shell_word(&value)));
        let flags = source.flags().iter().map(|flag| shell_word(flag));
        [shell_word(source.name()), parameters.to_owned()]
            .into_iter()
            .chain(flags)
            .chain(options)
            .filter(|word| !word.is_empty())
            .join(" ")
    }
}

/// Text that a POSIX shell reads as one word.
fn shell_word(text: &str) -> String {
    if text.chars().all(|c| c.is_alphanumeric() || "-_./=".contains(c)) {
        text.to_owned()
    } else if text.contains(['"', '$', '`', '\\', '!']) {
        format!("'{}'", text.replace('\'', r"'\''"))
    } else {
        format!("\"{text}\"")
    }
}
