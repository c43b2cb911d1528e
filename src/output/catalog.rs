//! The output of `list`: tables of the built-in sources, schemes, converses and figures, and the file of each.

use itertools::Itertools;

use crate::base::error::{Error, Result};
use crate::bounds::{CONVERSES, Scheme, scheme};
use crate::output::report::{Datum, Sheet, Style};
use crate::study::Source;

#[cfg(feature = "plot")]
use crate::output::plot::{BUILTIN as FIGURES, titles as figure_titles};

#[cfg(not(feature = "plot"))]
const FIGURES: [(&str, &str); 0] = [];

#[cfg(not(feature = "plot"))]
fn figure_titles() -> Result<Vec<[String; 2]>> {
    Ok(Vec::new())
}

/// The file of a built-in source, scheme or figure, or of the paper's `claims`. A copy is a start for one's own.
pub fn builtin_file(name: &str) -> Result<String> {
    let claims = [("claims", crate::proof::BUILTIN)];
    let files = || crate::study::BUILTIN.iter().chain(&scheme::BUILTIN).chain(&FIGURES).chain(&claims);
    if let Some((_, text)) = files().find(|(known, _)| *known == name) {
        return Ok((*text).to_owned());
    }
    match CONVERSES.iter().find(|converse| converse.id == name) {
        Some(converse) => Ok(format!("# {name} is the converse {}. A converse has no file.\n", converse.title)),
        None => Err(Error::unknown("built-in", name, files().map(|(name, _)| name))),
    }
}

/// Tables of the built-in sources, schemes, converses and figures.
pub fn builtins() -> Result<String> {
    builtins_in(Style::default())
}

/// Like [`builtins`], in a format and a width.
pub fn builtins_in(style: Style) -> Result<String> {
    let source_row = |(name, _): &(&str, _)| {
        let source = Source::builtin(name)?;
        Ok([
            (*name).to_owned(),
            source.defaults().iter().map(|(name, default)| format!("{name}={}", default.text())).join(" "),
            source.title().to_owned(),
        ])
    };
    let sources: Vec<_> = crate::study::BUILTIN.iter().map(source_row).collect::<Result<_>>()?;
    let schemes = Scheme::builtins()?.iter().map(|scheme| [scheme.id(), scheme.title(), scheme.paper()]);
    let tables = [
        table(["source", "defaults", "law"], sources),
        table(["scheme", "stages", "in the paper"], schemes),
        table(["converse", "bound"], CONVERSES.iter().map(|converse| [converse.id, converse.title])),
        table(["figure", "title"], figure_titles()?),
    ];
    Ok(tables.iter().map(|sheet| sheet.write(style)).join("\n"))
}

/// A sheet of text with these columns.
fn table<const N: usize>(columns: [&str; N], rows: impl IntoIterator<Item = [impl ToString; N]>) -> Sheet {
    let rows = rows.into_iter().map(|row| row.into_iter().map(Datum::text).collect()).collect();
    Sheet { rows, ..Sheet::new(columns) }
}
