//! The serialisable form of a [`Study`], in which a client sends it to worker processes.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::{Study, Unit};
use crate::base::error::Result;
use crate::base::run::{Run, StoredRun};
use crate::bounds::Scheme;
use crate::expr::{Expr, parse_text};
use crate::study::StoredSource;

/// A study whose expressions are the texts that the user typed, so that a worker's errors point into the same text.
#[derive(Serialize, Deserialize)]
pub struct StoredStudy {
    source: StoredSource,
    function: Option<String>,
    given: Option<String>,
    letters: usize,
    /// The definitions, each as `name = expression`.
    bindings: Vec<String>,
    /// The position of the unit in [`Unit::NAMES`].
    unit: usize,
    has_chosen_unit: bool,
    /// The name and the text of the file of each of the user's schemes.
    schemes: Vec<(String, String)>,
    run: StoredRun,
    points_per_size: usize,
    /// The name and the expression of each dependent parameter.
    dependents: Vec<(String, String)>,
}

impl Study {
    /// Whether the study can be sent to workers. It cannot if one of its expressions is a part of a claims file or a
    /// figure file, since only whole texts are stored.
    pub(crate) fn can_be_stored(&self) -> bool {
        let named = self.definitions.iter().chain(&self.dependents).map(|(_, expr)| expr);
        named.chain(&self.function).chain(&self.given).all(|expr| expr.span.document.name.is_none())
    }
}

impl StoredStudy {
    pub fn of(study: &Study) -> Self {
        let Study { source, function, given, definitions, unit, schemes, run, points_per_size, dependents, .. } = study;
        let typed = |expr: &Expr| expr.span.document.text.clone();
        Self {
            source: StoredSource::of(source),
            function: function.as_ref().map(typed),
            given: given.as_ref().map(typed),
            letters: study.letters,
            bindings: definitions.iter().map(|(_, value)| typed(value)).collect(),
            unit: *unit as usize,
            has_chosen_unit: study.has_chosen_unit,
            schemes: schemes.iter().map(|scheme| (scheme.file().to_owned(), scheme.text().to_owned())).collect(),
            run: run.stored(),
            points_per_size: *points_per_size,
            dependents: dependents.iter().map(|(name, value)| (name.clone(), typed(value))).collect(),
        }
    }

    /// Rebuilds the study on a worker whose run is `host`.
    pub fn restore(self, host: &Run) -> Result<Study> {
        let mut study = Study::new(self.source.restore()?).unit(Unit::NAMES[self.unit].1).run(&self.run.restore(host));
        study.has_chosen_unit = self.has_chosen_unit;
        study.letters = self.letters;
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
        Ok(Study { dependents: dependents.try_collect()?, points_per_size: self.points_per_size, ..study })
    }
}
