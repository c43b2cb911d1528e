//! A study on its way to another process.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::{Study, Unit};
use crate::base::error::Result;
use crate::base::run::{Run, StoredRun};
use crate::bounds::scheme::Scheme;
use crate::expr::{Expr, parse_text};
use crate::study::StoredSource;

/// Expressions are as they were typed, so that an error points into the same text.
#[derive(Serialize, Deserialize)]
pub struct StoredStudy {
    source: StoredSource,
    function: Option<String>,
    given: Option<String>,
    bindings: Vec<String>,
    unit: usize,
    /// The name of each file, and its text.
    schemes: Vec<(String, String)>,
    run: StoredRun,
    sharing_points: usize,
    dependents: Vec<(String, String)>,
}

impl Study {
    /// False if an expression is a part of a file of claims or of a figure.
    pub(crate) fn can_be_stored(&self) -> bool {
        let named = self.definitions.iter().chain(&self.dependents).map(|(_, expr)| expr);
        named.chain(&self.function).chain(&self.given).all(|expr| expr.span.document.name.is_none())
    }
}

impl StoredStudy {
    pub fn of(study: &Study) -> Self {
        let Study { source, function, given, definitions, unit, schemes, run, sharing_points, dependents, .. } = study;
        let typed = |expr: &Expr| expr.span.document.text.clone();
        Self {
            source: StoredSource::of(source),
            function: function.as_ref().map(typed),
            given: given.as_ref().map(typed),
            bindings: definitions.iter().map(|(_, value)| typed(value)).collect(),
            unit: *unit as usize,
            schemes: schemes.iter().map(|scheme| (scheme.file().to_owned(), scheme.text().to_owned())).collect(),
            run: run.stored(),
            sharing_points: *sharing_points,
            dependents: dependents.iter().map(|(name, value)| (name.clone(), typed(value))).collect(),
        }
    }

    pub fn restore(self, host: &Run) -> Result<Study> {
        let mut study = Study::new(self.source.restore()?).unit(Unit::NAMES[self.unit].1).run(&self.run.restore(host));
        for binding in &self.bindings {
            study = study.bind(binding)?;
        }
        if let Some(function) = &self.function {
            study = study.function(function)?;
        }
        if let Some(condition) = &self.given {
            study = study.given(condition)?;
        }
        for (name, text) in &self.schemes {
            study = study.scheme(Scheme::parse(name, text)?)?;
        }
        let dependents = self.dependents.into_iter().map(|(name, text)| parse_text(&text).map(|value| (name, value)));
        Ok(Study { dependents: dependents.try_collect()?, sharing_points: self.sharing_points, ..study })
    }
}
