//! The rows of a study's table of rates: the built-in schemes, the user's schemes, and the converses.
//!
//! A user's scheme replaces a built-in row with the same id.

use itertools::Itertools;

use super::Study;
use crate::base::error::{Error, Result};
use crate::bounds::scheme::BUILTIN;
use crate::bounds::{CONVERSES, Converse, Instance, Rate, Scheme, Schemes, Weighting};

/// The definition of one row. Computing it at a case gives a [`Rate`].
#[derive(Clone, Copy)]
pub enum Row<'a> {
    Scheme(&'a Scheme),
    Converse(&'static Converse),
}

impl<'a> Row<'a> {
    pub fn is_builtin(id: &str) -> bool {
        BUILTIN.iter().any(|(known, _)| *known == id) || CONVERSES.iter().any(|converse| converse.id == id)
    }

    pub fn id(self) -> &'a str {
        match self {
            Self::Scheme(scheme) => scheme.id(),
            Self::Converse(converse) => converse.id,
        }
    }

    pub fn title(self) -> &'a str {
        match self {
            Self::Scheme(scheme) => scheme.title(),
            Self::Converse(converse) => converse.title,
        }
    }

    pub fn scheme(self) -> Option<&'a Scheme> {
        if let Self::Scheme(scheme) = self { Some(scheme) } else { None }
    }

    /// The row's result when it was not computed.
    pub fn skipped(self, reason: Option<String>) -> Rate {
        Rate::skipped(self.id(), self.scheme().is_none(), reason)
    }

    /// Computes the row, in nats. If it is too large, or needs arithmetic on labels, its status says so and there is
    /// no error.
    pub fn rate(self, instance: &Instance) -> Result<Rate> {
        self.rate_around(instance, None)
    }

    /// Like [`Self::rate`]. With `weights`, a converse bounds the whole rate region, most tightly at those weights.
    pub fn rate_around(self, instance: &Instance, weights: Option<&Weighting>) -> Result<Rate> {
        let rate = match self {
            Self::Scheme(scheme) => scheme.rate(instance),
            Self::Converse(converse) => converse.rate(instance, weights),
        };
        rate.or_else(|error| self.skipped(None).without_verdict(error))
    }
}

impl Schemes for Study {
    fn scheme_named(&self, id: &str) -> Result<&Scheme> {
        self.source.check_rates()?;
        let schemes = self.all_schemes()?;
        schemes
            .clone()
            .find(|scheme| scheme.id() == id)
            .ok_or_else(|| Error::unknown("scheme", id, schemes.map(Scheme::id)))
    }
}

impl Study {
    /// All rows, in this order: the built-in schemes, the user's schemes, and the converses.
    pub(crate) fn rows(&self) -> Result<Vec<Row<'_>>> {
        let is_kept = |row: &Row| !self.has_own_scheme(row.id());
        let builtins = Scheme::builtins()?.iter().map(Row::Scheme).filter(is_kept);
        let converses = CONVERSES.iter().map(Row::Converse).filter(is_kept);
        Ok(builtins.chain(self.schemes.iter().map(Row::Scheme)).chain(converses).collect())
    }

    pub(crate) fn row(&self, id: &str) -> Result<Row<'_>> {
        self.source.check_rates()?;
        let rows = self.rows()?;
        let found = rows.iter().find(|row| row.id() == id).copied();
        found.ok_or_else(|| Error::unknown("scheme or converse", id, rows.iter().map(|row| row.id())))
    }

    pub(crate) fn all_schemes(&self) -> Result<impl Iterator<Item = &Scheme> + Clone> {
        Ok(self.rows()?.into_iter().filter_map(Row::scheme))
    }

    /// Whether the user added a scheme with this id.
    pub(crate) fn has_own_scheme(&self, id: &str) -> bool {
        self.schemes.iter().any(|scheme| scheme.id() == id)
    }

    /// The ids of the rows to compute: all of them if `only` is empty, and otherwise those in it and the user's schemes.
    pub(crate) fn chosen_ids(&self, only: &[String]) -> Result<Vec<String>> {
        let rows =
            if only.is_empty() { self.rows()? } else { only.iter().map(|id| self.row(id.trim())).try_collect()? };
        Ok(rows
            .into_iter()
            .map(Row::id)
            .chain(self.schemes.iter().map(Scheme::id))
            .unique()
            .map(str::to_owned)
            .collect())
    }
}
