//! What an answer says of its source before any result.

use std::sync::Arc;

use super::{Case, Study};
use crate::base::error::Result;
use crate::engine::show_count;
use crate::expr::Schema;
use crate::study::{Grid, Point};

/// The source as it was read, at one point of a grid.
#[derive(Clone)]
pub struct Heading {
    pub study: Study,
    pub grid: Grid,
    pub parameters: Point,
    pub schema: Arc<Schema>,
    /// The number of outcomes of positive probability, which may be far beyond any integer type.
    pub outcomes: String,
}

impl Heading {
    pub fn new(case: &Case, grid: &Grid) -> Result<Self> {
        let distribution = &case.instance.measure.distribution;
        let mut outcomes = show_count(distribution.sizes());
        if distribution.is_conditioned() {
            outcomes = distribution.support()?.map_or_else(|| format!("at most {outcomes}"), |count| count.to_string());
        }
        let (study, schema) = (case.study.clone(), distribution.schema.clone());
        Ok(Self { study, grid: grid.clone(), parameters: case.parameters.clone(), schema, outcomes })
    }

    /// What the receiver wants.
    pub fn function(&self) -> &str {
        let default = if self.schema.wanted.is_some() { "the column f" } else { self.schema.default_function() };
        self.study.function_text().unwrap_or(default)
    }

    /// The parameters that differ from row to row.
    pub fn varying(&self) -> Vec<&str> {
        let following = self.grid.dependents.iter().map(|(name, _)| name.as_str()).filter(|name| self.follows(name));
        self.with_several_values().chain(following).collect()
    }

    /// What stands for the value of a parameter that differs from row to row: its text as typed, or the model's rule.
    pub fn text_of_varying(&self, name: &str) -> Option<&str> {
        match self.grid.typed().find(|(own, _)| *own == name) {
            Some((_, text)) => self.varying().contains(&name).then_some(text),
            None => {
                let rules = self.study.source().rules(&self.grid.dependents);
                rules.into_iter().find(|(own, _)| *own == name && self.follows(name)).map(|(_, rule)| rule.text())
            }
        }
    }

    fn with_several_values(&self) -> impl Iterator<Item = &str> {
        let every_size = self.grid.every_size.iter().map(|size| size.name.as_str());
        every_size.chain(self.grid.varying().map(|values| values.name.as_str()))
    }

    /// Whether a parameter is worked out from one that has several values.
    fn follows(&self, name: &str) -> bool {
        let (source, dependents) = (self.study.source(), &self.grid.dependents);
        self.with_several_values().any(|own| source.reaches(own, dependents, &|other| other == name))
    }
}
