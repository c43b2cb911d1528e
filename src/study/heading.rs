//! The description of the source that an answer starts with: its parameters, its matrices and its number of outcomes.

use std::sync::Arc;

use super::{Case, Study};
use crate::base::error::Result;
use crate::engine::show_count;
use crate::expr::Schema;
use crate::study::{Grid, Point};

/// What an answer needs in order to describe its source. The sizes are those of one letter, at the first point that was computed.
#[derive(Clone)]
pub struct Heading {
    pub study: Study,
    pub grid: Grid,
    /// Every parameter's value at that point.
    pub parameters: Point,
    pub schema: Arc<Schema>,
    /// The number of outcomes of positive probability. It is text, since it may be astronomical or only a bound.
    pub outcomes: String,
}

impl Heading {
    pub fn new(case: &Case, grid: &Grid) -> Result<Self> {
        let distribution = &case.instance.one_letter().measure.distribution;
        let mut outcomes = show_count(distribution.sizes());
        if distribution.is_conditioned() {
            outcomes = distribution.support()?.map_or_else(|| format!("at most {outcomes}"), |count| count.to_string());
        }
        let (study, schema) = (case.study.clone(), distribution.schema.clone());
        Ok(Self { study, grid: grid.clone(), parameters: case.parameters.clone(), schema, outcomes })
    }

    /// The function that the receiver wants, as text.
    pub fn function(&self) -> &str {
        let default = if self.schema.wanted.is_some() { "the column f" } else { self.schema.default_function() };
        self.study.function_text().unwrap_or(default)
    }

    /// The parameters that differ from point to point: those with several values, and dependent ones that use those.
    pub fn varying(&self) -> Vec<&str> {
        let dependent =
            self.grid.dependents.iter().map(|(name, _)| name.as_str()).filter(|name| self.depends_on_varying(name));
        self.with_several_values().chain(dependent).collect()
    }

    /// The text that describes a parameter that differs from point to point: what the user typed, such as `0..1`, or
    /// the model's rule for it. `None` for a parameter with one value.
    pub fn text_of_varying(&self, name: &str) -> Option<&str> {
        match self.grid.typed().find(|(typed, _)| *typed == name) {
            Some((_, text)) => self.varying().contains(&name).then_some(text),
            None => {
                let rules = self.study.source().rules(&self.grid.dependents);
                rules
                    .into_iter()
                    .find(|(defined, _)| *defined == name && self.depends_on_varying(name))
                    .map(|(_, rule)| rule.text())
            }
        }
    }

    /// The parameters that the user gave a list or a range.
    fn with_several_values(&self) -> impl Iterator<Item = &str> {
        let every_size = self.grid.every_size.iter().map(|size| size.name.as_str());
        every_size.chain(self.grid.varying().map(|values| values.name.as_str()))
    }

    /// Whether a parameter has several values, or is computed from one that has.
    fn depends_on_varying(&self, name: &str) -> bool {
        let (source, dependents) = (self.study.source(), &self.grid.dependents);
        self.with_several_values().any(|varying| source.reaches(varying, dependents, &|affected| affected == name))
    }
}
