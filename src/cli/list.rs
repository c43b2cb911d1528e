//! `list`.

use itertools::Itertools;

use super::pictures;
use crate::error::{Error, Result};
use crate::report::{Cell, Format, Sheet};
use crate::scheme::{self, CONVERSES, Scheme};
use crate::source::{self, Source, show_point};

pub fn list(name: Option<&str>) -> Result<String> {
    let Some(name) = name else { return overview() };
    let files = || {
        source::BUILTIN
            .iter()
            .chain(&scheme::BUILTIN)
            .chain(pictures::BUILTIN)
            .chain(&[("claims", crate::claim::BUILTIN)])
    };
    match (files().find(|(known, _)| *known == name), CONVERSES.iter().find(|converse| converse.id == name)) {
        (Some((_, text)), _) => Ok((*text).to_owned()),
        (_, Some(converse)) => Ok(format!("# {name} is the converse {}. A converse has no file.\n", converse.title)),
        _ => Err(Error::unknown("built-in", name, files().map(|(name, _)| name))),
    }
}

fn overview() -> Result<String> {
    let sheet = |columns: &[&str], rows: Vec<Vec<String>>| {
        Sheet {
            rows: rows.iter().map(|row| row.iter().map(Cell::text).collect()).collect(),
            ..Sheet::new(columns.iter().copied())
        }
        .write(Format::Table)
    };
    let source = |(name, _): &(&str, _)| {
        let source = Source::builtin(name)?;
        Ok(vec![(*name).to_owned(), show_point(&source.complete(&Vec::new())?), source.title().to_owned()])
    };
    let scheme = |scheme: &Scheme| [scheme.id(), scheme.title(), scheme.paper()].map(str::to_owned).to_vec();
    let parts = [
        sheet(&["source", "defaults", "law"], source::BUILTIN.iter().map(source).collect::<Result<_>>()?),
        sheet(&["scheme", "stages", "in the paper"], Scheme::builtins()?.iter().map(scheme).collect()),
        sheet(
            &["converse", "bound"],
            CONVERSES.iter().map(|converse| vec![converse.id.to_owned(), converse.title.to_owned()]).collect(),
        ),
        sheet(&["figure", "title"], pictures::titles()?),
        "`sumrate list NAME` prints the file of one, and `sumrate list claims` the paper's claims.\n".to_owned(),
    ];
    Ok(parts.iter().join("\n"))
}
