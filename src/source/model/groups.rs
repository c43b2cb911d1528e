//! Showing from a model's text that, at every size, it consists of n identical and independent groups of rows, and a
//! few single rows.
//!
//! Its matrices must have outlines (see `expr/outline.rs`). Each block must hold only single rows, or be made once for
//! each group from that group's rows alone (see `expr/group_loops.rs`).

use rustc_hash::FxHashMap;

use super::Model;
use super::blocks::BlockRule;
use crate::base::error::{Error, Result};
use crate::exact::Real;
use crate::expr::{
    Bands, ENCODERS, Expr, Iteration, MatrixOutline, Meaning, Numbers, Outliner, Scope, depends_on_the_groups,
};

impl Model {
    /// The outline of each matrix, or an error if the model is not shown to consist of identical groups. `numbers` and
    /// `bands` depend on the size through the symbolic parameter with the index `count`.
    pub fn outlines(&self, numbers: &Numbers, bands: &Bands, count: usize) -> Result<FxHashMap<String, MatrixOutline>> {
        let unlike = |cause: &str| {
            Error::too_large(format!("{} is not shown to be a number of like groups of rows: {cause}", self.name))
        };
        if self.given.is_some() {
            return Err(unlike("its condition ties them together"));
        } else if numbers.get("q").is_some_and(Real::is_symbolic) {
            return Err(unlike("its field grows"));
        }
        let mut outlines =
            self.matrices.random_outlines(numbers, bands).ok_or_else(|| unlike("its shapes do not fit"))?;
        let random = outlines.clone();
        let meaning = |name: &str, _, _: &Numbers| match self
            .matrices
            .computed()
            .find(|(computed_name, _)| *computed_name == name)
        {
            Some((_, value)) => Some(Meaning::Defined(value, Scope::User)),
            None => random.get(name).cloned().map(Meaning::Matrix),
        };
        for (name, value) in self.matrices.computed() {
            match (Outliner { bands, parameters: numbers, meaning: &meaning }).outline(value, numbers, Scope::User) {
                Ok(outline) if !outline.columns.has_bands() => drop(outlines.insert(name.to_owned(), outline)),
                _ if ENCODERS.contains(&name) => return Err(unlike(&format!("{name} mixes them"))),
                _ => {}
            }
        }
        let bands = bands.around_the_current_group();
        let numbers = bands.in_terms_of_groups(numbers, count);
        let outliner = Outliner { bands: &bands, parameters: &numbers, meaning: &meaning };
        for rule in &self.blocks {
            let accepts = |numbers: &Numbers, iteration| rule.treats_groups_alike(&outliner, numbers, iteration);
            if !bands.all_iterations(&rule.loops, &numbers, &accepts) {
                let (line, _) = rule.span.line_and_column();
                return Err(unlike(&format!("the block at line {line} does not treat them all alike")));
            }
        }
        Ok(outlines)
    }
}

impl BlockRule {
    /// Whether one iteration of the rule's loops makes a block within the current group, or one of single rows, or
    /// uniform blocks of whole bands. Its table must be the same for every group and size.
    fn treats_groups_alike(&self, outliner: &Outliner, numbers: &Numbers, iteration: Iteration) -> bool {
        let fits = |(_, entry): &(String, Expr)| match iteration {
            Iteration::OfEachGroup => outliner.is_row_of_the_current_group(entry, numbers, Scope::User),
            Iteration::Single => {
                let outline = outliner.outline(entry, numbers, Scope::User);
                outline.is_ok_and(|outline| !outline.has_bands() || self.is_uniform())
            }
        };
        let changes_the_table =
            |name: &str| numbers.get(name).is_some_and(depends_on_the_groups) && self.table_mentions(name);
        self.entries.iter().all(fits) && !numbers.names().any(changes_the_table)
    }
}
