//! Lists of claims, typed or read from a file. They are decided one by one, so that a cancelled run keeps its verdicts.

use std::path::Path;

use itertools::Itertools;

use super::claim::Statement;
use super::{Claim, Finding, Verdict};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::run::Run;
use crate::file::{self, Item, Section};
use crate::study::{Grid, Heading, Study, Sweep};
use crate::table::ReadOptions;

/// The claims of the paper.
pub const BUILTIN: &str = include_str!("../../claims/paper.toml");

/// Claims that are ready to be checked.
///
/// ```
/// use sumrate::{Claims, ReadOptions, Verdict};
///
/// let checked = Claims::paper(&ReadOptions::default())?.only(&["ex1-km", "ex3-km-bound"])?.check()?;
/// let verdicts: Vec<_> = checked.findings().map(|(id, finding)| (id, finding.verdict)).collect();
/// assert_eq!(verdicts, [("ex1-km", Verdict::Proved), ("ex3-km-bound", Verdict::Fails)]);
/// assert!(checked.is_as_expected());
/// # Ok::<(), sumrate::Error>(())
/// ```
#[derive(Clone)]
pub struct Claims {
    pub(crate) title: String,
    pub(crate) introduction: String,
    claims: Vec<Claim>,
    /// The description of the source, if the claims were typed for one. Those of a file each name their own.
    pub(crate) heading: Option<Heading>,
    pub(crate) run: Run,
}

/// The verdicts on some [`Claims`].
#[derive(Clone)]
pub struct Checked {
    pub(crate) claims: Claims,
    /// Each finding with the index of its claim.
    findings: Vec<(usize, Finding)>,
    /// Why some claims have no finding.
    pub(crate) unfinished: Vec<Error>,
    /// Whether the findings are those of `prove`, and not of `check`.
    pub(crate) is_proof: bool,
}

impl Sweep {
    /// Claims such as `H(A|B) == m*h(p)`, over this sweep. A range stands for its whole interval.
    pub fn claims(&self, claims: &[&str]) -> Result<Claims> {
        if claims.is_empty() {
            return Err(Error::input("there is no claim to check").help("add one, such as \"H(A|B) == m*h(p)\""));
        }
        let (study, grid) = (&self.study, &self.grid);
        study.run.install(|| {
            let mut claims: Vec<_> =
                claims.iter().map(|text| Claim::parse(study.clone(), grid.clone(), text)).try_collect()?;
            let study = study.asking(claims.iter().map(|claim| &claim.expr));
            claims.iter_mut().for_each(|claim| claim.study = study.clone());
            let typical = grid.with_first_sizes(study.source()).typical_point();
            let heading = Some(Heading::new(&study.case_at(&typical, None)?, grid)?);
            Ok(Claims { title: String::new(), introduction: String::new(), claims, heading, run: study.run.clone() })
        })
    }
}

impl Claims {
    /// The claims of the paper. They are checked as part of the run of `options`.
    pub fn paper(options: &ReadOptions) -> Result<Self> {
        Self::parse("claims", BUILTIN, options)
    }

    /// Reads a file of claims. Its tables are read with `options`, and it is checked as part of their run.
    pub fn open(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        Self::parse(&path.as_ref().display().to_string(), &file::read_toml(path.as_ref())?, options)
    }

    /// Like [`Self::open`], from the text of the file at the path `name`.
    pub fn parse(name: &str, text: &str, options: &ReadOptions) -> Result<Self> {
        options.run.install(|| {
            let top = Section::parse(name, text, &["title", "introduction", "claim"])?;
            let folder = Path::new(name).parent().unwrap_or(Path::new(""));
            let claims = top.list("claim", |item| parse_claim(item, folder, options))?;
            if let Some(repeated) = claims.iter().duplicates_by(|claim| &claim.id).next() {
                return Err(repeated.expr.error(format!("two claims have the id `{}`", repeated.id)));
            }
            if claims.is_empty() {
                return Err(Error::input(format!("{name} holds no claim"))
                    .help("add a [[claim]]; `sumrate list claims` shows some"));
            }
            let (title, introduction) = (top.text("title")?, top.text("introduction")?);
            Ok(Self { title, introduction, claims, heading: None, run: options.run.clone() })
        })
    }

    /// Keeps the claims with these ids, or all if there is none.
    pub fn only(mut self, ids: &[impl AsRef<str>]) -> Result<Self> {
        let ids = ids.iter().map(AsRef::as_ref).collect_vec();
        if let Some(id) = ids.iter().find(|id| self.claims.iter().all(|claim| claim.id != **id)) {
            return Err(Error::unknown("claim", id, self.claims.iter().map(|claim| &claim.id)));
        }
        self.claims.retain(|claim| ids.is_empty() || ids.contains(&claim.id.as_str()));
        Ok(self)
    }

    /// Decides each claim. One that is too large does not stop the others.
    pub fn check(&self) -> Result<Checked> {
        self.decide_each(Claim::check)
    }

    /// Like [`Self::check`], but a claim that is not a limit is proved, fails or is undecided. See [`Study::prove`].
    pub fn prove(&self) -> Result<Checked> {
        Ok(Checked { is_proof: true, ..self.decide_each(Claim::prove)? })
    }

    /// It is an error only if no claim gets a finding.
    fn decide_each(&self, decide: fn(&Claim) -> Result<Finding>) -> Result<Checked> {
        let Self { claims, run, heading, .. } = self.clone();
        let (outcomes, ending) = self.run.collect(move |deliver| {
            let steps = run.steps(claims.len());
            for (index, claim) in claims.iter().enumerate() {
                claim.study.announce();
                let named = |error: Error| if heading.is_none() { error.context(&claim.id) } else { error };
                match decide(claim).map_err(named) {
                    Err(error) if error.kind() != ErrorKind::TooLarge => return Err(error),
                    outcome => {
                        deliver(outcome.map(|finding| (index, finding)).map_err(|error| error.spelled(run.spelling)))
                    }
                }
                steps.advance()?;
            }
            Ok(())
        });
        let (findings, mut unfinished): (Vec<_>, Vec<_>) = outcomes.into_iter().partition_result();
        match ending {
            Err(error) if findings.is_empty() => return Err(error),
            Ok(()) if findings.is_empty() => return Err(unfinished.swap_remove(0)),
            ending => unfinished.extend(ending.err()),
        }
        Ok(Checked { claims: self.clone(), findings, unfinished, is_proof: false })
    }
}

impl Checked {
    /// The id of each claim that was decided, with its finding.
    pub fn findings(&self) -> impl Iterator<Item = (&str, &Finding)> {
        self.rows().map(|(claim, finding)| (claim.id.as_str(), finding))
    }

    /// Whether each verdict is the one that its claim expects. Unless its file says otherwise, that is to be true, or
    /// after [`Claims::prove`] to be proved.
    pub fn is_as_expected(&self) -> bool {
        self.rows().all(|(claim, finding)| self.expects(claim, finding.verdict))
    }

    /// Whether a verdict is the one that a claim should get. A proof is better than the `holds` that `check` recorded.
    pub(crate) fn expects(&self, claim: &Claim, verdict: Verdict) -> bool {
        match claim.expected {
            None => verdict == Verdict::Proved || verdict == Verdict::Holds && !self.is_proof,
            Some(Verdict::Holds) if self.is_proof => matches!(verdict, Verdict::Proved | Verdict::Holds),
            Some(expected) => expected == verdict,
        }
    }

    /// The grids that a claim was decided on.
    pub(crate) fn grids<'a>(&self, claim: &'a Claim) -> impl Iterator<Item = &'a Grid> {
        let further = if self.is_proof { &claim.grids_to_prove[..] } else { &[] };
        claim.grids.iter().chain(further)
    }

    /// Each claim that was decided, with its finding.
    pub(crate) fn rows(&self) -> impl Iterator<Item = (&Claim, &Finding)> {
        self.findings.iter().map(|(index, finding)| (&self.claims.claims[*index], finding))
    }
}

/// Reads one `[[claim]]` of a file whose paths start at `folder`.
fn parse_claim(item: &Item, folder: &Path, options: &ReadOptions) -> Result<Claim> {
    use Verdict::{Fails, Holds, Proved, Undecided};
    let section = item.section(
        &[&["id", "says", "note", "claim", "parameters", "also_prove", "expect"], &Study::KEYS[..]].concat(),
    )?;
    let expr = section.require("claim")?.expr()?;
    let study = Study::from_section(section, folder, options)?.asking([&expr]);
    let mut grids = section.list("parameters", |item| Grid::from_item(item, study.source()))?;
    if grids.is_empty() {
        grids.push(Grid::default());
    }
    let verdicts = [
        ("true", None),
        ("proved", Some(Proved)),
        ("holds", Some(Holds)),
        ("fails", Some(Fails)),
        ("undecided", Some(Undecided)),
    ];
    Ok(Claim {
        id: section.optional("id", Item::string)?.unwrap_or(expr.text()).to_owned(),
        says: section.text("says")?,
        note: section.text("note")?,
        expected: section.optional("expect", |item| item.choice("verdict", &verdicts))?.flatten(),
        grids_to_prove: section.list("also_prove", |item| Grid::from_item(item, study.source()))?,
        statement: Statement::of(&expr)?,
        expr,
        study,
        grids,
    })
}
