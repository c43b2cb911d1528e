//! `check`.

use std::path::Path;
use std::sync::Arc;

use itertools::Itertools;

use super::Output;
use super::args::Check;
use super::setup::Run;
use crate::claim::{self, Claim, Claims};
use crate::error::{Error, Result};
use crate::file;
use crate::progress::Progress;
use crate::report::Heading;
use crate::report::claims::Checked;
use crate::source::{self, Sweep};

pub fn check(arguments: &Check, progress: &Arc<Progress>) -> Result<Output> {
    let (mut claims, heading) = match &arguments.words[..] {
        [] => (from_file("claims", claim::BUILTIN, arguments, progress)?, None),
        [name] if Path::new(name).extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml")) => {
            (from_file(name, &file::read_toml(name.as_ref())?, arguments, progress)?, None)
        }
        [name] if source::BUILTIN.iter().all(|(known, _)| known != name) && !Path::new(name).exists() => {
            return Err(Error::input(format!(
                "`{}` is neither a file of claims nor a source",
                crate::error::shorten(name)
            ))
            .help(
                "write `check SOURCE CLAIM`, `check FILE.toml`, or `check --only ID` for one of the paper's claims",
            ));
        }
        [source, words @ ..] => {
            typed(source, words, arguments, progress).map(|(claims, heading)| (claims, Some(heading)))?
        }
    };
    if let Some(id) = arguments.only.iter().find(|id| claims.claims.iter().all(|claim| claim.id != **id)) {
        return Err(Error::unknown("claim", id, claims.claims.iter().map(|claim| &claim.id)));
    }
    claims.claims.retain(|claim| arguments.only.is_empty() || arguments.only.contains(&claim.id));
    let steps = progress.steps(claims.claims.len());
    let check = |claim: &Claim| {
        claim
            .check()
            .map_err(|error| if heading.is_none() { error.context(&claim.id) } else { error })
            .inspect(|_| steps.advance())
    };
    let findings: Vec<_> = claims.claims.iter().map(check).try_collect()?;
    let sources = claims.claims.iter().map(|claim| claim.study.source());
    Ok(Output {
        results: Checked {
            claims: &claims,
            findings: &findings,
            heading: heading.as_ref(),
            style: arguments.common.style(),
        }
        .write(),
        notices: sources
            .flat_map(|source| source.notices().iter().map(|notice| format!("{}: {notice}", source.name())))
            .unique()
            .collect(),
        is_refuted: claims.claims.iter().zip(&findings).any(|(claim, finding)| !claim.expects(finding.verdict)),
    })
}

fn from_file(name: &str, text: &str, Check { common, .. }: &Check, progress: &Arc<Progress>) -> Result<Claims> {
    if common.function.is_some()
        || common.given.is_some()
        || common.unit.is_some()
        || !common.definitions.is_empty()
        || !common.schemes.is_empty()
    {
        return Err(Error::input("--function, --given, --let, --scheme and --unit do not apply to a file of claims")
            .help("each claim in the file sets its own"));
    }
    Claims::parse(name, text, &common.reading.options(), &common.effort.settings(progress)?)
}

fn typed(source: &str, words: &[String], arguments: &Check, progress: &Arc<Progress>) -> Result<(Claims, Heading)> {
    let (settings, texts): (Vec<_>, Vec<_>) = words.iter().partition(|word| Sweep::is_setting(word));
    if texts.is_empty() {
        return Err(Error::input("there is no claim to check").help("add one, such as \"H(A|B) == m*h(p)\""));
    }
    let run = Run::new(source, &settings, &arguments.common, progress)?;
    let claims = texts.iter().map(|text| Claim::typed(run.study.clone(), run.sweep.clone(), text)).try_collect()?;
    // Inside a range, the support is the one that nearly all of it has.
    let point = run.sweep.0.iter().map(|values| {
        (values.name.clone(), values.points[if values.is_interval { values.points.len() / 2 } else { 0 }].clone())
    });
    let heading = Heading::new(&run.study.case_at(&point.collect(), None)?, &run.sweep)?;
    Ok((Claims { title: String::new(), introduction: String::new(), claims }, heading))
}
